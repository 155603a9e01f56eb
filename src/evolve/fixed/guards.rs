//! What a step may miss though its estimate is small: a switch, or a narrow feature.

use super::control::FixedRun;
use crate::elements::Instant;
use crate::error::Result;
use crate::evolve::search::{self, Finding, Paths, Samples};
use crate::evolve::sizing::AFTER_FAILURE;
use crate::evolve::smoothing::Outlook;
use crate::evolve::stepper::Step;
use crate::evolve::{Ending, Verdict};

impl FixedRun<'_, '_> {
    /// Whether an end function changes the unknowns that it depends on, in a step that is too long for that.
    pub(super) fn hides_a_switch(&self, step: &Step, outlook: Outlook) -> Result<bool> {
        if !self.own.equations.callbacks.has_end_function() || !self.is_long_for_a_switch(step, outlook) {
            return Ok(false);
        }
        let stepper = &self.coarse;
        let start =
            Instant { t: step.time(0.0), y: &stepper.state.y, fields: &stepper.start_fields, rate: &[], dz: &[] };
        let branches = stepper.level.end_branches(&start)?;
        for stage in 0..stepper.radau.stages() {
            if stepper.level.end_branches(&stepper.instant(step, stage))? != branches {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Rejects a step whose nodes or stages miss a feature of a callback.
    pub(super) fn search(&mut self, step: &Step) -> Result<Option<Verdict>> {
        let least = self.relative_tolerance();
        let mut finding = search::crossed_window((&self.coarse, step), &self.course.windows, &self.own.weights, least)?;
        if let (None, Some(lattice)) = (&finding, self.course.lattice.filter(|lattice| lattice.tests(step)))
            && let Some(samples) = Samples::new(&mut self.coarse, step)?
        {
            finding = lattice.search(&samples, self.course.is_retry())?;
        }
        let correction = self.coarse.last_correction;
        if finding.is_none()
            && let Some(paths) = Paths::new(&mut self.coarse, step, self.memory.steps)?
        {
            finding = paths.search_stiffness(correction)?;
            if finding.is_none() {
                finding = paths.search_in_u(&self.own.ranges)?;
            }
            if let (None, Some(lattice)) = (&finding, &self.course.lattice) {
                finding = paths.search_in_time(lattice)?;
            }
        }
        match finding {
            None => return Ok(None),
            Some(Finding::Cuts(edits)) => self.edit_mesh(&edits)?,
            Some(Finding::Abrupt) if self.finds_jump(step)? => {}
            Some(Finding::Shorter | Finding::Abrupt) => self.control.step = AFTER_FAILURE * step.length,
            Some(Finding::Event(fraction)) => self.memory.barrier = self.clock.age + fraction * step.length,
            Some(Finding::Edges { edges, is_hidden }) => {
                if !self.add_edges(&edges)? {
                    return Ok(None);
                }
                self.course.edges.extend(edges);
                if is_hidden && self.clock.age > 0.0 {
                    return Ok(Some(Verdict::Ended(Ending::Void)));
                }
            }
        }
        Ok(Some(Verdict::Rejected))
    }
}
