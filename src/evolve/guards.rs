//! What a step may miss though its estimate is small: a growing mode, a switch, a jump, or a narrow feature.

use super::diagnosis::Ending;
use super::growth;
use super::memory::Verdict;
use super::run::{Run, STEP_SHARE};
use super::search::{self, Finding, Samples};
use super::sizing::AFTER_FAILURE;
use super::smoothing::Outlook;
use super::stepper::Step;
use crate::elements::{Instant, Level};
use crate::error::Result;
use crate::numerics::EPS;

/// Arnoldi's method finds a mode that grows by up to this power of e in a step.
const VISIBLE_GROWTH: f64 = 50.0;

impl Run<'_, '_> {
    /// Whether the equations are not known to damp every disturbance. One component without feedback obeys a
    /// comparison principle.
    fn may_grow(&self) -> bool {
        let (model, callbacks) = (self.equations.model, self.equations.callbacks);
        let is_coupled = (model.count() > 1 && callbacks.are_in_equations()) || model.scalars > 0;
        let is_fed = callbacks.has_end_function() || !model.ends_only_lose();
        self.equations.is_transient && (is_coupled || is_fed || self.coarse.level.jacobian.growth > 0.0)
    }

    /// The longest step just after a start, so that no mode grows too fast to be found.
    pub(super) fn longest_opening(&self) -> Result<f64> {
        let Level { space, jacobian, .. } = &self.coarse.level;
        if self.clock.age > 0.0 || !self.may_grow() {
            return Ok(f64::INFINITY);
        }
        let is_first = !self.memory.has_stepped && self.began == self.state.origin;
        let fastest =
            if is_first { jacobian.fastest_rate().max(jacobian.fastest_scalar_rate(space)?) } else { jacobian.growth };
        Ok((VISIBLE_GROWTH / (2.0 * fastest)).max(EPS * (self.target - self.state.t)))
    }

    /// Whether an end function changes the unknowns that it depends on, in a step that is too long for that. Both
    /// trajectories can misplace the switch alike, with an error of the order of the step squared.
    pub(super) fn hides_a_switch(&self, step: &Step, outlook: Outlook) -> Result<bool> {
        let tolerance = STEP_SHARE * self.tolerance_factor() * self.equations.model.tightest();
        let span = self.clock.now() - self.began + outlook.remaining + step.length;
        if !self.equations.callbacks.has_end_function() || step.length <= tolerance.sqrt() * span {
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

    /// Ends the next step on a jump in time that this one holds, if it holds one.
    pub(super) fn finds_jump(&mut self, step: &Step) -> Result<bool> {
        let samples = Samples::new(&mut self.coarse, step)?;
        let jump = samples.map(|samples| samples.jump()).transpose()?.flatten();
        let jump = jump.filter(|&jump| jump > self.memory.passed && jump < self.memory.jump);
        Ok(jump.map(|jump| self.memory.jump = jump).is_some())
    }

    /// Rejects a step whose nodes or stages miss a feature of a callback.
    pub(super) fn search_between(&mut self, step: &Step, weights: &[f64]) -> Result<Option<Verdict>> {
        let least = self.tolerance_factor() * self.equations.model.tightest();
        let mut finding = search::crossed_window(&self.coarse, &self.course.windows, weights, least)?;
        if let (None, Some(lattice)) = (&finding, &self.course.lattice) {
            finding = lattice.search(&mut self.coarse, step, self.course.is_retry())?;
        }
        match finding {
            None => return Ok(None),
            Some(Finding::Cuts(edits)) => self.edit_mesh(&edits)?,
            Some(Finding::Shorter) => self.control.step = AFTER_FAILURE * step.length,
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

    /// The longest step that the growing modes allow.
    pub(super) fn longest_for_growth(&mut self) -> Result<f64> {
        let relative = STEP_SHARE * self.tolerance_factor() * self.equations.model.tightest();
        if self.may_grow() { growth::longest_step(&mut self.coarse, relative) } else { Ok(f64::INFINITY) }
    }
}
