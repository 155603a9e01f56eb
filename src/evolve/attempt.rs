//! Tries one step, and chooses the next. Each check here can reject it, in the order of their cost.

use super::controlled::Controlled;
use super::growth;
use super::memory::Verdict;
use super::run::{Run, SHORTEST_STEP, STEP_SHARE};
use super::sizing::{AFTER_FAILURE, Sizing};
use super::smoothing::Outlook;
use super::stepper::Step;
use crate::error::Result;
use crate::failure::{Attempt, Failure, recover};
use crate::numerics::EPS;
use std::ops::ControlFlow;

/// Arnoldi's method finds a mode that grows by up to this power of e in a step.
const VISIBLE_GROWTH: f64 = 50.0;
/// A rejected step suggests these shares of its size: if it has no correct digit, and if it has.
const TRUSTED_SHARES: [f64; 2] = [1e-3, 0.3];
/// A stop may come at any time, so an error must be gone when the age has doubled, or by this share of the run.
const EARLIEST_STOP: f64 = 1e-6;
/// The stages of a step do not follow an unknown if the last terms of their polynomial are this share of its change.
const UNDERSAMPLED: f64 = 0.1;

impl<D: Controlled> Run<D> {
    fn next_jump(&self) -> f64 {
        let breaks = &self.course.breaks;
        let named = breaks.get(breaks.partition_point(|&t| t <= self.memory.passed));
        named.map_or(self.memory.jump, |&named| named.min(self.memory.jump))
    }

    /// Treats the present as a start, after a jump at about this time.
    pub fn restart(&mut self, jump: f64) {
        self.memory.starts += f64::from(self.clock.age > 0.0);
        self.clock.restart(jump);
        self.memory.passed = self.memory.passed.max(jump);
        self.memory.jump = if self.memory.jump > jump { self.memory.jump } else { f64::INFINITY };
        self.memory.barrier = f64::INFINITY;
        self.control.step = self.control.step.min(self.control.opening_step);
        self.coarse.forget_history();
    }

    /// Where a step of some length that ends at an age lies between the last jump and the next output.
    pub fn outlook(&self, length: f64, end: f64) -> Outlook {
        let mut horizon = self.clock.age_at(self.target.min(self.course.stop)).max(end);
        if D::may_stop(self) {
            horizon = horizon.min((2.0 * end).max(EARLIEST_STOP * horizon));
        }
        let remaining = horizon - end;
        let passed = (self.clock.now() - self.began - self.clock.age).max(0.0);
        let exposure = (self.memory.starts * end / (passed + horizon)).max(end / horizon).min(1.0);
        Outlook { remaining, exposure, duration: length / (length + remaining) }
    }

    pub(super) fn try_step(&mut self) -> Result<Verdict> {
        let jump = self.next_jump();
        if self.clock.has_reached(jump) {
            self.restart(jump);
            return Ok(Verdict::Rejected);
        }
        let end = self.clock.head_for(jump, self.target).min(self.memory.barrier);
        if !D::begin_step(self)? {
            return Ok(Verdict::Rejected);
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
        let errors = D::step_errors(self, outlook)?;
        let allowed = self.allowed(STEP_SHARE, &self.coarse.sizes);
        let error = errors.iter().zip(allowed).map(|(error, allowed)| error[1] / allowed).fold(0.0, f64::max);

        let longest = self.longest_opening()?;
        if error > 1.0 || step.length > 2.0 * longest {
            self.foresee_sizes(&errors);
            return Ok(if error > 1.0 { self.reject(step, error)? } else { self.shorten(longest) });
        }
        if let Some(verdict) = D::check_grid(self, step, outlook)? {
            return Ok(verdict);
        }
        let longest = self.longest_for_growth()?;
        self.memory.sizing.lower_ceiling(longest);
        if Sizing::is_far_above(step.length, longest) {
            return Ok(self.shorten(longest));
        }
        if let Some(verdict) = D::search_between(self, step)? {
            return Ok(verdict);
        }

        self.fine.follow(&mut self.coarse, D::add_lifted);
        self.solve_stages(true, step, outlook)?;
        if end >= self.clock.age_at(self.target) && self.is_undersampled() {
            return Ok(if self.finds_jump(step)? {
                Verdict::Rejected
            } else {
                self.shorten(AFTER_FAILURE * step.length)
            });
        }
        let ending = match D::confirm(self, step, end)? {
            ControlFlow::Break(verdict) => return Ok(verdict),
            ControlFlow::Continue(ending) => ending,
        };
        self.accept(step, end, error, outlook).map_err(Failure::Fatal)?;
        if longest.is_finite() && !self.memory.is_growing {
            self.coarse.state.perturb(self.coarse.dz.len());
        }
        self.memory.is_growing = longest.is_finite();
        self.memory.has_grown |= longest.is_finite();
        Ok(ending.map_or(Verdict::Accepted(step.length), Verdict::Ended))
    }

    /// Whether the fine stages are too few for the solution. A stiff unknown allows such steps, as its error is only that of
    /// its rate over its stiffness, and is gone after the next. But both rates are then noise, and may agree by chance.
    fn is_undersampled(&mut self) -> bool {
        let (radau, count) = (self.fine.radau, self.fine.radau.stages());
        let terms = self.fine.largest_of((count - 2..count).map(|order| radau.difference(order)));
        let allowed = self.allowed(1.0, &self.fine.sizes);
        if terms.iter().zip(&allowed).all(|(term, allowed)| term <= allowed) {
            return false;
        }
        let changes = self.fine.largest_of(radau.nodes.iter().map(|&node| radau.interpolation(count, node)));
        (0..terms.len()).any(|unknown| terms[unknown] > allowed[unknown].max(UNDERSAMPLED * changes[unknown]))
    }

    /// Shortens a step whose error is too large, or ends it on a jump that it holds.
    fn reject(&mut self, step: &Step, error: f64) -> Result<Verdict> {
        if !self.finds_jump(step)? {
            self.control.step = self.memory.sizing.after_rejection(step.length, error);
        }
        Ok(Verdict::Rejected)
    }

    /// Whether a step is too long for an end function to switch in it. Both trajectories can misplace the switch alike, with an
    /// error of the order of the step squared.
    pub fn is_long_for_a_switch(&self, step: &Step, outlook: Outlook) -> bool {
        let span = self.clock.now() - self.began + outlook.remaining + step.length;
        step.length > (STEP_SHARE * self.relative_tolerance()).sqrt() * span
    }

    pub fn shorten(&mut self, length: f64) -> Verdict {
        self.control.step = length;
        Verdict::Rejected
    }

    /// Takes the sizes in a rejected step for those that the solution will have. One that starts from 0 has no others.
    fn foresee_sizes(&mut self, errors: &[[f64; 2]]) {
        let components = self.unknowns().components();
        for (unknown, (&size, &[height, _])) in self.coarse.sizes.iter().zip(errors).enumerate() {
            if unknown < components || self.memory.has_rate[unknown - components] {
                let largest = self.course.largest.get(unknown).copied().unwrap_or(f64::INFINITY);
                self.scales[unknown] =
                    self.scales[unknown].max((TRUSTED_SHARES[usize::from(height < size)] * size).min(largest));
            }
        }
    }

    /// Ends the next step on a jump in time that this one holds, if it holds one.
    pub(super) fn finds_jump(&mut self, step: &Step) -> Result<bool> {
        let jump = D::jump(self, step)?.filter(|&jump| jump > self.memory.passed && jump < self.memory.jump);
        Ok(jump.map(|jump| self.memory.jump = jump).is_some())
    }

    /// The longest step just after a start, so that no mode grows too fast to be found.
    fn longest_opening(&self) -> Result<f64> {
        if self.clock.age > 0.0 || !D::may_grow(self) {
            return Ok(f64::INFINITY);
        }
        let fastest = D::fastest_rate(self, !self.memory.has_stepped() && self.began == self.state.origin)?;
        Ok((VISIBLE_GROWTH / (2.0 * fastest)).max(EPS * (self.target - self.state.t)))
    }

    /// The longest step that the growing modes allow.
    fn longest_for_growth(&mut self) -> Result<f64> {
        let relative = STEP_SHARE * self.relative_tolerance();
        if D::may_grow(self) { growth::longest_step(&mut self.coarse, relative) } else { Ok(f64::INFINITY) }
    }

    fn accept(&mut self, step: &Step, end: f64, error: f64, outlook: Outlook) -> Result<()> {
        self.coarse.accept(step.length)?;
        self.fine.accept(step.length)?;
        self.clock.age = end;
        self.raise_peaks();
        let ageing = if step.clock.age > 0.0 { end / step.clock.age } else { 1.0 };
        self.control.step = self.memory.sizing.after_success([step.length, self.control.step], error, ageing);
        if step.clock.age == 0.0 {
            self.control.opening_step = self.control.step;
        }
        if end >= self.memory.barrier {
            self.memory.barrier = f64::INFINITY;
        }
        self.memory.refusal = None;
        self.memory.steps += 1;
        let lasting = D::note_step(self, step, outlook)?;
        self.remember(&lasting);
        Ok(())
    }
}
