//! Solves the stages of a step, and recovers when Newton's method fails on them.

use super::run::{LOOSEST, Run};
use super::sizing::AFTER_FAILURE;
use super::smoothing::Outlook;
use super::start::settle;
use super::stepper::{Goal, Step};
use crate::error::Result;
use crate::failure::{Attempt, Failure, recover};
use crate::limits;
use crate::newton::CERTAIN_STEP;
use crate::problem::Part;

/// The shares of the local tolerance to which the two trajectories' stages are solved. At fronts, where the iteration
/// is slow, they are the second number of times as large.
const NEWTON_SHARES: [f64; 2] = [0.2, 0.05];
const NEWTON_AT_FRONTS: f64 = 1.5;
/// Elsewhere they are multiplied by the step's share of the run, but by no less than this.
const LEAST_OF_RUN: f64 = 1e-3;
/// A correction that no longer shrinks is noise, if it is within this share of the local tolerance, or near rounding.
const LOUDEST_NOISE: f64 = 0.5;
/// For linear equations only rounding is left, but the stages' change of basis and narrow panels magnify it this far.
const LINEAR_CONTRACTION: f64 = 1e-7;
/// How far inside its range each trajectory evaluates a conductivity, in allowed errors. They differ, so that the
/// effect shows in their difference.
const MARGINS: [f64; 2] = [0.5, 0.25];

impl Run<'_, '_> {
    /// Solves for the stages of the coarse trajectory, or of the fine one.
    pub(super) fn solve_stages(&mut self, is_fine: bool, step: &Step, outlook: Outlook) -> Attempt<()> {
        let index = usize::from(is_fine);
        let weight = if self.has_fronts() { self.front_weight(outlook) } else { outlook.exposure };
        let model = self.equations.model;
        let margins = self.allowed(1.0 / weight, &self.scales).into_iter().zip(&self.scales);
        let margins = margins.map(|(allowed, size)| MARGINS[index] * allowed.min(LOOSEST * size));
        let equations = match self.equations.bounds.iter().all(|bounds| bounds.is_unbounded()) {
            true => self.equations.clone(),
            false => self.equations.with(|settings| settings.margins = margins.take(model.count()).collect()),
        };
        let has_fronts = self.has_fronts();
        // What the iteration leaves has the same sign in every step and in both trajectories, so it adds up unseen.
        let of_run = step.length / (self.clock.now() - self.state.origin + step.length);
        let share = NEWTON_SHARES[index] * if has_fronts { NEWTON_AT_FRONTS } else { of_run.max(LEAST_OF_RUN) };
        let factor = self.tolerance_factor() / if has_fronts { weight.sqrt() } else { 1.0 };
        let tolerance = (factor * model.tightest()).min(LOOSEST);
        let of_scalars = self.memory.has_rate.iter().map(|&has_rate| if has_rate { 1.0 } else { outlook.duration });
        let factors = std::iter::repeat_n(1.0, model.count()).chain(of_scalars);
        let shares: Vec<f64> =
            factors.map(|factor| share * tolerance / (model.tightest() * factor * self.magnification)).collect();
        // A capacity that is too large in the Jacobian makes every correction small, so only their ratio shows convergence.
        let may_creep = self.equations.callbacks.has(Part::Storage) && !has_fronts;
        let noise = (CERTAIN_STEP / tolerance).max(if may_creep { 0.0 } else { LOUDEST_NOISE }) / share;
        let is_linear = self.equations.is_linear();
        let contraction = if is_linear { Some(LINEAR_CONTRACTION) } else { may_creep.then_some(1.0) };

        let sizes = &self.local_sizes();
        let stepper = if is_fine { &mut self.fine } else { &mut self.coarse };
        stepper.level.equations = equations;
        // Growth is judged by the Jacobian, so that must be the present one.
        stepper.has_jacobian &= is_linear;
        // At a front the iteration converges only if the Jacobian's conductivity is not too small.
        let jacobian_stage = stepper.radau.stages() / 2 + usize::from(has_fronts);
        stepper.solve(step, &Goal { sizes, shares: &shares, noise, contraction, jacobian_stage })
    }

    /// The least sizes that the errors of a step are relative to. What has decayed may grow again, and then a further
    /// try follows it down.
    fn local_sizes(&self) -> Vec<f64> {
        let mut sizes: Vec<f64> = self.scales.iter().map(|scale| self.course.depth * scale).collect();
        if self.course.depth < 1.0 {
            self.coarse.level.space.raise_to_coefficients(&self.coarse.state.y, &mut sizes);
        }
        sizes
    }

    /// Prepares another try after Newton's method has failed.
    pub(super) fn recover_from(&mut self, failure: Failure, step: &Step) -> Result<()> {
        self.memory.sizing.failures += 1;
        self.memory.refusal = if let Failure::Refused(error) = failure { Some(error) } else { None };
        self.coarse.forget_history();
        let space = &self.coarse.level.space;
        let mut fields = [limits::filled(0.0, space.field_len())?, limits::filled(0.0, space.field_len())?];
        space.synthesise(&self.coarse.state.y, &mut fields[0], None);
        space.synthesise(self.coarse.last_stage(), &mut fields[1], None);
        // Each unknown has two bounds to learn.
        if self.memory.sizing.failures <= 2 * self.scales.len() + 2
            && let Some(narrowed) = self.equations.avoiding_failure(space, &[&fields[0], &fields[1]])?
        {
            self.equations = narrowed;
            return Ok(());
        }
        self.coarse.stages.chunks_mut(space.len()).for_each(|stage| stage.copy_from_slice(&self.coarse.state.y));
        if self.finds_jump(step)? {
            return Ok(());
        }
        if self.clock.age > 0.0 {
            self.memory.sizing.lower_ceiling(AFTER_FAILURE * step.length);
        }
        let has_storage = self.equations.callbacks.has(Part::Storage);
        if (self.clock.age == 0.0 && self.is_constrained()) || (has_storage && self.memory.sizing.failures > 2) {
            self.settle(step)?;
        }
        self.control.step = AFTER_FAILURE * step.length;
        Ok(())
    }

    /// Solves for the unknowns without a rate, and for `u` from what is stored, with damping.
    fn settle(&mut self, step: &Step) -> Result<()> {
        for stepper in [&mut self.coarse, &mut self.fine] {
            stepper.level.equations = stepper.level.equations.within(&self.equations.bounds);
            recover(settle(&mut stepper.level, step.time(0.0), &self.scales, &mut stepper.state))?.ok();
            stepper.has_jacobian = false;
            self.equations = self.equations.within(&stepper.level.equations.bounds);
        }
        Ok(())
    }

    fn is_constrained(&self) -> bool {
        let level = &self.coarse.level;
        level.space.scalars > 0
            || self.equations.callbacks.has_end_function()
            || level.jacobian.capacities.contains(&0.0)
    }
}
