//! Tries one step, and chooses the next. Each check here can reject it, in the order of their cost.

use super::diagnosis::{self, Ending};
use super::memory::Verdict;
use super::run::{Run, SHORTEST_STEP, STEP_SHARE};
use super::search;
use super::sizing::{AFTER_FAILURE, Sizing};
use super::smoothing::{Outlook, Smoothing};
use super::stepper::Step;
use super::stop::Stop;
use crate::elements::Level;
use crate::error::{Error, Result};
use crate::failure::{Attempt, Failure, recover};
use crate::numerics::EPS;

/// A stop is located to this share of the tolerance on the time passed.
const STOP_SHARE: f64 = 1e-2;

impl Run<'_, '_> {
    fn next_jump(&self) -> f64 {
        let breaks = &self.course.breaks;
        let named = breaks.get(breaks.partition_point(|&t| t <= self.memory.passed));
        named.map_or(self.memory.jump, |&named| named.min(self.memory.jump))
    }

    /// Treats the present as a start, after a jump at about this time.
    pub(super) fn restart(&mut self, jump: f64) {
        self.memory.starts += f64::from(self.clock.age > 0.0);
        self.clock.restart(jump);
        self.memory.passed = self.memory.passed.max(jump);
        self.memory.jump = if self.memory.jump > jump { self.memory.jump } else { f64::INFINITY };
        self.memory.barrier = f64::INFINITY;
        self.control.step = self.control.step.min(self.control.opening_step);
        self.coarse.forget_history();
    }

    pub(super) fn try_step(&mut self) -> Result<Verdict> {
        let jump = self.next_jump();
        if self.clock.has_reached(jump) {
            self.restart(jump);
            return Ok(Verdict::Rejected);
        }
        let end = self.clock.head_for(jump, self.target).min(self.memory.barrier);
        if self.stop.is_none() {
            self.stop = Stop::new(&self.equations, &self.state.readout.globals, self.clock.seen(0.0))?;
        }
        // Equal steps up to that end can share their factors.
        let left = end - self.clock.age;
        let count = (left / self.control.step * (1.0 - SHORTEST_STEP[0].sqrt())).ceil().max(1.0);
        let step = Step { clock: self.clock, length: left / count };
        let end = if count == 1.0 { end } else { self.clock.age + step.length };
        recover(self.attempt(&step, end))?
            .or_else(|failure| self.recover_from(failure, &step).map(|()| Verdict::Rejected))
    }

    fn attempt(&mut self, step: &Step, end: f64) -> Attempt<Verdict> {
        let outlook = self.outlook(step.length, end);
        self.coarse.predict(step);
        self.solve_stages(false, step, outlook)?;
        self.coarse.estimate_error(step)?;
        let Level { space, jacobian, .. } = &self.coarse.level;
        self.memory.has_rate = (0..space.scalars).map(|scalar| jacobian.has_rate(space, scalar)).collect();
        let smoothing = Smoothing::new(space, &jacobian.layers, outlook)?;
        let weights = self.tail_weights(&smoothing, outlook);
        let errors = self.step_errors(&smoothing, outlook)?;
        let allowed = self.allowed(STEP_SHARE, &self.coarse.sizes);
        let error = errors.iter().zip(allowed).map(|(error, allowed)| error[1] / allowed).fold(0.0, f64::max);
        let tails = self.allowed_tails();

        let longest = self.longest_opening()?;
        if error > 1.0 || step.length > 2.0 * longest {
            self.foresee_sizes(&errors);
            self.control.step = match error > 1.0 {
                true if self.finds_jump(step)? => self.control.step,
                true => self.memory.sizing.after_rejection(step.length, error),
                false => longest,
            };
            return Ok(Verdict::Rejected);
        }
        let mesh = self.mesh_control(self.coarse.last_stage(), step.time(1.0), &tails, &weights);
        if let Some(edits) = mesh.needed_cuts(&self.equations)? {
            self.edit_mesh(&edits)?;
            return Ok(Verdict::Rejected);
        }
        if let Some(error) = diagnosis::shock(&mesh, &self.coarse.sizes, self.clock.now()) {
            return Ok(Verdict::Ended(self.ending_for(error)));
        }
        if self.hides_a_switch(step, outlook)? {
            return Ok(self.shorten(AFTER_FAILURE * step.length));
        }
        let longest = self.longest_for_growth()?;
        self.memory.sizing.lower_ceiling(longest);
        if Sizing::is_far_above(step.length, longest) {
            return Ok(self.shorten(longest));
        }
        if let Some(verdict) = self.search_between(step, &weights)? {
            return Ok(verdict);
        }

        let [coarse, fine] = [self.coarse.level.space.clone(), self.fine.level.space.clone()];
        self.fine.follow(&mut self.coarse, |y, other| fine.add_lifted(y, 1.0, &coarse, other));
        self.solve_stages(true, step, outlook)?;
        let slack = self.stop_slack(end);
        let stop = self.stop.as_mut().map(|stop| stop.crossing(&mut self.fine, step, slack)).transpose()?.flatten();
        if let Some(fraction) = stop.filter(|fraction| (1.0 - fraction) * step.length > slack) {
            self.memory.barrier = self.clock.age + fraction * step.length + 0.5 * slack;
            return Ok(Verdict::Rejected);
        }
        self.comparison.update((&coarse, self.coarse.last_stage()), (&fine, self.fine.last_stage()))?;
        let sizes: Vec<f64> =
            self.peaks.iter().zip(&self.comparison.sizes).map(|(peak, size)| peak.max(*size)).collect();
        let ending =
            match self.equations.admitting(&fine, step.time(1.0), self.fine.last_stage(), &self.comparison, &sizes) {
                Err(error @ Error::NotConverged(_)) => Some(Ending::Early(error)),
                Err(error) => return Err(Failure::Fatal(error)),
                // The callbacks were not shown the solution as it is.
                Ok(wider) if wider.bounds != self.equations.bounds => {
                    self.equations = wider;
                    self.comparison.sizes.clear();
                    return Ok(Verdict::Rejected);
                }
                Ok(_) => stop.map(|_| Ending::Stopped),
            };
        self.accept(step, end, error, outlook).map_err(Failure::Fatal)?;
        if longest.is_finite() && !self.memory.is_growing {
            self.coarse.state.perturb(coarse.scalars);
        }
        self.memory.is_growing = longest.is_finite();
        self.memory.has_grown |= longest.is_finite();
        Ok(ending.map_or(Verdict::Accepted(step.length), Verdict::Ended))
    }

    fn shorten(&mut self, length: f64) -> Verdict {
        self.control.step = length;
        Verdict::Rejected
    }

    /// The time within which a stop is located.
    fn stop_slack(&self, end: f64) -> f64 {
        let passed = (self.clock.now() - self.clock.age - self.began).max(0.0) + end;
        let share = (STOP_SHARE * self.equations.model.tightest()).max(4.0 * SHORTEST_STEP[0]);
        (share * passed).max(EPS * (self.target - self.began))
    }

    fn accept(&mut self, step: &Step, end: f64, error: f64, outlook: Outlook) -> Result<()> {
        self.coarse.accept(step.length)?;
        self.fine.accept(step.length)?;
        self.clock.age = end;
        self.stop.iter_mut().for_each(Stop::accept);
        self.raise_peaks();
        self.control.step = self.memory.sizing.after_success([step.length, self.control.step], error);
        if step.clock.age == 0.0 {
            self.control.opening_step = self.control.step;
        }
        if end >= self.memory.barrier {
            self.memory.barrier = f64::INFINITY;
        }
        self.memory.refusal = None;
        self.memory.has_stepped = true;

        let Level { space, jacobian, .. } = &self.coarse.level;
        let smoothing = Smoothing::new(space, &jacobian.layers, outlook)?;
        self.differences = self.remembering(&smoothing, outlook);
        // A front is about to enter the next panel.
        let ahead = if self.has_fronts() { self.control.step } else { 0.0 };
        self.memory.next_weights = self.tail_weights(&smoothing, self.outlook(step.length, end + ahead));

        let fine = &self.fine.level.space;
        let extents = search::extents(fine, &self.fine.state.y, &self.comparison.values);
        self.ranges.iter_mut().zip(&extents).for_each(|(range, now)| *range = range.including([now.low, now.high]));
        self.magnification = search::magnification(&self.course.windows, &extents);
        Ok(())
    }
}
