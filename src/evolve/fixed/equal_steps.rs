//! Takes a linear system whose modes all decay to the next output in a few equal steps, with one factorisation.
//!
//! After `m` steps a mode of rate `x`, in units of that time, is multiplied by `R(-x/m)^m`, where `R` is the method's
//! stability function. That is near `exp(-x)` for every `x >= 0`, so the steps need no control, and the grid has only
//! to resolve the result (Thomee, *Galerkin Finite Element Methods for Parabolic Problems*, chapter 7).

use super::control::FixedRun;
use crate::discretisation::{Discretisation, Shifted};
use crate::elements::{Bounds, Instant, Level};
use crate::error::Result;
use crate::evolve::state::Trajectory;
use crate::evolve::stepper::Stepper;
use crate::limits;
use crate::numerics::simd::{SCALAR, with_narrow_simd};
use crate::numerics::{EPS, Entry, Lanes, add_scaled};
use crate::problem::Term;

/// The share of the allowed error that the coarse trajectory's steps may make.
const STEP_SHARE: f64 = 0.3;
/// The largest `|R(-x/m)^m - exp(-x)|` is below the first of these to the power `m`, or the second over `m` to the
/// method's order. They were found by sampling `x`, for 3 stages and for 5.
const ERROR_BOUNDS: [[f64; 2]; 2] = [[0.064, 0.016], [0.038, 0.001]];
/// The first step holds the initial data as they are, and the last gives the rates.
const LEAST_STEPS: f64 = 2.0;
/// The share for its tails. They are several times its error, and none is made along the way.
const TAIL_SHARE: f64 = 1.0;

/// The steps after which a method with these stages has a relative error below `allowed`.
fn steps_needed(stages: usize, allowed: f64) -> usize {
    let [damping, truncation] = ERROR_BOUNDS[usize::from(stages > 3)];
    let for_fast_modes = allowed.ln() / damping.ln();
    let for_slow_modes = (truncation / allowed).powf(1.0 / (2 * stages - 1) as f64);
    for_fast_modes.max(for_slow_modes).max(LEAST_STEPS).ceil() as usize
}

impl Stepper<Level<'_, '_>> {
    /// Leaves the state after equal steps in the last stage, and its rates.
    fn take_equal_steps(&mut self, length: f64, steps: usize) -> Result<()> {
        let count = self.radau.stages();
        let space = self.level.space.clone();
        let step_length = length / steps as f64;
        let shifts = self.radau.eigenvalues.scaled(1.0 / step_length);
        let ones = self.radau.to_lanes.iter().fold(Lanes::ZERO, |sum, &share| sum.plus_scaled(SCALAR, 1.0, share));
        let to_end = self.radau.from_lanes[count - 1];
        let needs_factors = !self.has_jacobian || !self.has_factors(step_length);
        let y = &mut self.stages[(count - 1) * space.len()..];
        y.copy_from_slice(&self.state.y);
        // After a jump in the data the fluxes hold an impulse, whose rounding no iteration would take out again.
        space.flux_vertices().for_each(|vertex| y[space.vertex(vertex)].fill(0.0));
        self.rate.fill(0.0);
        for step in 0..steps {
            self.level.expand(0.0, y, &mut self.fields[0])?;
            let at = Instant { t: 0.0, y, fields: &self.fields[0], rate: &self.rate, dz: &[] };
            self.level.residual(&at, &mut self.vector)?;
            self.lanes.iter_mut().zip(&self.vector).for_each(|(lanes, &residual)| *lanes = ones.scaled(residual));
            if step == 0 {
                if !std::mem::replace(&mut self.has_jacobian, true) {
                    self.level.linearise(&at, &self.sizes, 1.0)?;
                }
                if needs_factors {
                    self.level.factor(shifts)?;
                    self.factored = step_length;
                }
                // What is stored may jump, and then differs from the vector's values.
                let gaps = at.fields.u.iter().zip(&self.state.stored).zip(space.term(Term::W));
                let gaps = space.tested(&limits::collect(gaps.map(|((u, stored), w)| w * (u - stored)))?)?;
                let per_gap = ones.times(SCALAR, shifts);
                for (lanes, gap) in self.lanes.iter_mut().zip(gaps) {
                    *lanes = lanes.plus_scaled(SCALAR, gap, per_gap);
                }
            }
            self.level.solve(&mut self.lanes[..]);
            with_narrow_simd!(|simd| project(simd, to_end, &self.lanes, &mut self.vector));
            add_scaled(y, -1.0, &self.vector);
        }
        project(SCALAR, to_end.times(SCALAR, shifts).scaled(-1.0), &self.lanes, &mut self.vector);
        space.synthesise(&self.vector, &mut self.rate, None);
        Ok(())
    }

    /// Moves to the end of those steps.
    fn accept_equal_steps(&mut self) {
        let Trajectory { y, stored } = &mut self.state;
        y.copy_from_slice(&self.stages[(self.radau.stages() - 1) * self.vector.len()..]);
        self.level.space.synthesise(y, stored, None);
    }
}

#[inline(always)]
fn project<S: pulp::Simd>(simd: S, share: Lanes, lanes: &[Lanes], out: &mut [f64]) {
    out.iter_mut().zip(lanes).for_each(|(out, lanes)| *out = share.real_dot(simd, *lanes));
}

impl FixedRun<'_, '_> {
    /// Whether the equations are linear, symmetric and dissipative, ends included, and nothing is watched along the way.
    pub(super) fn can_take_equal_steps(&self) -> bool {
        let equations = &self.own.equations;
        let space = &self.coarse.level.space;
        let is_unwatched = equations.callbacks.stop.is_none() && equations.bounds.iter().all(Bounds::is_unbounded);
        let is_positive = |term: Term| space.term(term).iter().all(|&sample| sample >= 0.0);
        equations.is_linear()
            && is_unwatched
            && equations.model.ends_only_lose()
            && [Term::P, Term::Q, Term::W].into_iter().all(is_positive)
            && space.term(Term::C).iter().all(|&c| c == 0.0)
    }

    /// Goes to the target. The coarse trajectory goes there again until its grid resolves the result.
    pub(super) fn take_equal_steps(&mut self) -> Result<()> {
        if self.state.t > self.state.origin {
            self.tend_mesh(&[])?;
        }
        let length = self.target - self.state.t;
        let allowed = STEP_SHARE * self.control.tolerance_factor * self.own.equations.model.tightest();
        let steps = steps_needed(self.coarse.radau.stages(), allowed.max(EPS));
        loop {
            self.coarse.sizes.clone_from(&self.scales);
            self.coarse.take_equal_steps(length, steps)?;
            let mut sizes = self.scales.clone();
            self.coarse.level.raise_sizes(self.coarse.last_stage(), &mut sizes);
            let allowed = self.allowed(TAIL_SHARE, &sizes);
            match self.mesh_control(self.coarse.last_stage(), 0.0, &allowed, &[]).needed_cuts(&self.own.equations)? {
                Some(edits) if self.own.equations.work() < self.budget.limit => self.edit_mesh(&edits)?,
                _ => break self.fine.sizes = sizes,
            }
        }
        self.fine.take_equal_steps(length, steps)?;
        self.coarse.accept_equal_steps();
        self.fine.accept_equal_steps();
        self.clock.age = self.clock.age_at(self.target);
        self.compare()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::Radau;

    /// One step of `y' = -x y` from 1.
    fn stability(radau: &Radau, x: f64) -> f64 {
        let ones = radau.to_lanes.iter().fold(Lanes::ZERO, |sum, &share| sum.plus_scaled(SCALAR, 1.0, share));
        let matrix = radau.eigenvalues.plus_scaled(SCALAR, x, Lanes::real(1.0));
        let change = ones.scaled(-x).times(SCALAR, matrix.reciprocal());
        1.0 + radau.from_lanes[radau.stages() - 1].real_dot(SCALAR, change)
    }

    #[test]
    fn the_steps_approximate_every_decaying_mode() {
        for (stages, allowed) in [3, 5].into_iter().flat_map(|stages| [1e-3, 1e-6, 1e-9, 1e-11].map(|e| (stages, e))) {
            let steps = steps_needed(stages, allowed);
            for x in (0..500).map(|k| 1.03f64.powi(k)) {
                let factor = stability(Radau::get(stages), x / steps as f64).powi(steps as i32);
                assert!((factor - (-x).exp()).abs() < 1.1 * allowed, "{stages} stages at {x}");
            }
        }
    }
}
