//! Solves the stages of a step, and recovers when Newton's method fails on them.

use super::controlled::{Controlled, Regime};
use super::run::{LOOSEST, Run};
use super::sizing::AFTER_FAILURE;
use super::smoothing::Outlook;
use super::stepper::{Goal, Step};
use crate::error::Result;
use crate::failure::{Attempt, Failure};
use crate::newton::CERTAIN_STEP;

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

impl<D: Controlled> Run<D> {
    /// Solves for the stages of the coarse trajectory, or of the fine one.
    pub(super) fn solve_stages(&mut self, is_fine: bool, step: &Step, outlook: Outlook) -> Attempt<()> {
        let Regime { is_linear, has_storage, front_weight } = D::prepare(self, is_fine, outlook)?;
        let has_fronts = front_weight.is_some();
        let tightest = self.unknowns().tightest();
        // What the iteration leaves has the same sign in every step and in both trajectories, so it adds up unseen.
        let of_run = step.length / (self.clock.now() - self.state.origin + step.length);
        let share =
            NEWTON_SHARES[usize::from(is_fine)] * if has_fronts { NEWTON_AT_FRONTS } else { of_run.max(LEAST_OF_RUN) };
        let weight = front_weight.map_or(D::iteration_weight(self, outlook), f64::sqrt);
        let tolerance = (self.tolerance_factor() / weight * tightest).min(LOOSEST);
        let of_scalars = self.memory.has_rate.iter().map(|&has_rate| if has_rate { 1.0 } else { outlook.duration });
        let factors = std::iter::repeat_n(1.0, self.unknowns().components()).chain(of_scalars);
        let shares: Vec<f64> =
            factors.map(|factor| share * tolerance / (tightest * factor * self.magnification)).collect();
        // A capacity that is too large in the Jacobian makes every correction small, so only their ratio shows convergence.
        let may_creep = has_storage && !has_fronts;
        let noise = (CERTAIN_STEP / tolerance).max(if may_creep { 0.0 } else { LOUDEST_NOISE }) / share;
        let contraction = if is_linear { Some(LINEAR_CONTRACTION) } else { may_creep.then_some(1.0) };

        let sizes = &self.local_sizes();
        let stepper = if is_fine { &mut self.fine } else { &mut self.coarse };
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
            self.coarse.level.raise_sizes(&self.coarse.state.y, &mut sizes);
        }
        sizes
    }

    /// Prepares another try after Newton's method has failed.
    pub(super) fn recover_from(&mut self, failure: Failure, step: &Step) -> Result<()> {
        self.memory.sizing.failures += 1;
        self.memory.refusal = if let Failure::Refused(error) = failure { Some(error) } else { None };
        self.coarse.forget_history();
        if D::avoid(self)? {
            return Ok(());
        }
        let y = &self.coarse.state.y;
        self.coarse.stages.chunks_mut(y.len()).for_each(|stage| stage.copy_from_slice(y));
        if self.finds_jump(step)? {
            return Ok(());
        }
        if self.clock.age > 0.0 {
            self.memory.sizing.lower_ceiling(AFTER_FAILURE * step.length);
        }
        self.control.step = AFTER_FAILURE * step.length;
        D::recover(self, step)
    }
}
