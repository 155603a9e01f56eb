//! The error that one step of the coarse trajectory makes in time.
//!
//! The collocation polynomial leaves a residual at the start of the step. Filtered twice through the real factor, that
//! is the error at the step's end; filtered with the rate of the whole leg, it is what would be left at the target.

use super::stepper::{DECAY_LANE, Step, Stepper};
use crate::elements::{Equations, Fields, Instant};
use crate::error::Result;
use crate::limits;
use crate::numerics::{Entry, Lanes};

/// A step is tested for growth if a reaction alone would grow by more than this power of e in it.
const SAFE_GROWTH: f64 = 2.0;
/// The real factor's response to a uniform source is 1 without growth. If it passes the first of these, or falls below
/// minus the second, the step is too long for a growing mode.
const RESPONSE_BOUNDS: [f64; 2] = [3.0, 0.3];

/// A filter damps a fast mode only in proportion to its rate, where time damps it exponentially. So it is applied up to
/// this many more times, until what is left is `NEGLIGIBLE`, in allowed errors, or keeps a share of `LASTING`.
const MOST_FILTERS: usize = 4;
const NEGLIGIBLE: f64 = 0.01;
const LASTING: f64 = 0.5;

/// A jump in time makes up to twice the estimated error, so a step that may hold one gets this share of the allowance.
const JUMP_SHARE: f64 = 0.2;

#[derive(Default)]
pub struct LocalError {
    fields: Fields,
    /// The residual and what is stored, with the callbacks at the first stage's time, and then the last's.
    later: Vec<f64>,
    filtered: Vec<Lanes>,
    block: Vec<Lanes>,
}

impl LocalError {
    /// Writes the residual of the step's first state and rates, with the callbacks at a time.
    fn residual(&mut self, equations: &mut Equations, stepper: &mut Stepper, t: f64) -> Result<()> {
        let Stepper { space, state, evaluator, rate, dz, vector, .. } = stepper;
        evaluator.expand(equations, space, t, &state.y, &mut self.fields)?;
        evaluator.residual(equations, space, &Instant { t, y: &state.y, fields: &self.fields, rate, dz }, vector)
    }

    /// Filters the residual twice, and says whether the callbacks change with time.
    fn begin(&mut self, equations: &mut Equations, stepper: &mut Stepper, step: &Step) -> Result<bool> {
        stepper.combine_corrected(stepper.radau.start_rates(), 1.0 / step.length);
        self.later.clear();
        if equations.is_transient && equations.callbacks.are_in_equations() {
            for fraction in [stepper.radau.nodes[0], 1.0] {
                self.residual(equations, stepper, step.time(fraction))?;
                limits::reserve(&mut self.later, stepper.vector.len() + self.fields.stored().len())?;
                self.later.extend(stepper.vector.iter().chain(self.fields.stored()));
            }
        }
        self.residual(equations, stepper, step.time(0.0))?;
        let first = stepper.vector.iter().chain(self.fields.stored());
        let is_driven = first.cycle().zip(&self.later).any(|(first, later)| first != later);
        let Stepper { space, vector, lanes, factors, jacobian, .. } = stepper;
        lanes.iter_mut().zip(&*vector).for_each(|(lanes, &residual)| *lanes = Lanes::real(residual));
        factors.solve(space, jacobian, lanes);
        self.filter(stepper).map(|()| is_driven)
    }

    /// A lane of the filtered residual, in allowed errors. Scalars without a rate follow the others.
    fn measure(&self, stepper: &mut Stepper, lane: usize, scale: f64, allowed: &[f64]) -> Result<f64> {
        stepper.vector.iter_mut().zip(&self.filtered).for_each(|(error, lanes)| *error = lanes.re[lane] * scale);
        let mut errors = limits::filled(0.0, allowed.len())?;
        stepper.space.raise_to_coefficients(&stepper.vector, &mut errors);
        let has_rate = |scalar: usize| stepper.jacobian.has_rate(&stepper.space, scalar);
        let counts = |unknown: &usize| unknown.checked_sub(stepper.space.components).is_none_or(has_rate);
        Ok((0..errors.len()).filter(counts).map(|unknown| errors[unknown] / allowed[unknown]).fold(0.0, f64::max))
    }

    /// The error in allowed errors: the larger of the weighted error now, and what is left of it at the target.
    ///
    /// For smooth data the estimate has a lower order than the error, and may be `slack` times too large. But data that
    /// change with time may jump, and then both trajectories can make the same error, of the estimate's own order.
    pub fn estimate(
        &mut self,
        equations: &mut Equations,
        stepper: &mut Stepper,
        step: &Step,
        weight: f64,
        (allowed, slack): (&[f64], f64),
    ) -> Result<f64> {
        let is_driven = self.begin(equations, stepper, step)?;
        let shift = stepper.shifts(step).re[0];
        let now = weight * self.measure(stepper, 0, shift, allowed)?;
        // The residual acts for the time that the real shift gives it.
        let mut scale = step.decay * step.decay / shift;
        let mut left = f64::INFINITY;
        for filters in 0..=MOST_FILTERS {
            if filters > 0 {
                stepper.lanes.copy_from_slice(&self.filtered);
                self.filter(stepper)?;
                scale *= step.decay;
            }
            let before = std::mem::replace(&mut left, self.measure(stepper, DECAY_LANE, scale, allowed)?);
            if is_driven || left <= now.max(NEGLIGIBLE * slack) || left > LASTING * before {
                break;
            }
        }
        Ok(now.max(left) / if is_driven { JUMP_SHARE } else { slack })
    }

    /// Solves with the mass times the stepper's lanes.
    fn filter(&mut self, stepper: &mut Stepper) -> Result<()> {
        limits::refill(&mut self.filtered, stepper.lanes.len(), Lanes::ZERO)?;
        stepper.jacobian.apply_mass(&stepper.space, &stepper.lanes, &mut self.filtered, &mut self.block)?;
        stepper.factors.solve(&stepper.space, &stepper.jacobian, &mut self.filtered);
        Ok(())
    }

    /// Whether a mode grows so fast that the method would damp it. While it is below the tolerance, no error shows that.
    pub fn outruns_growth(&mut self, stepper: &mut Stepper, step: &Step) -> Result<bool> {
        if stepper.jacobian.growth * step.length <= SAFE_GROWTH {
            return Ok(false);
        }
        let sizes: Vec<f64> = stepper.sizes.iter().map(|&size| if size > 0.0 { size } else { 1.0 }).collect();
        let mut values = limits::filled(0.0, stepper.space.field_len())?;
        for (component, &size) in sizes[..stepper.space.components].iter().enumerate() {
            stepper.lanes.fill(Lanes::ZERO);
            for &vertex in stepper.space.edges.iter().flatten() {
                stepper.lanes[stepper.space.vertex(vertex).start + component] = Lanes::real(size);
            }
            self.filter(stepper)?;
            let scale = stepper.shifts(step).re[0] / size;
            stepper.vector.iter_mut().zip(&self.filtered).for_each(|(response, lanes)| *response = lanes.re[0] * scale);
            stepper.space.synthesise(&stepper.vector, &mut values, None);
            let response = stepper.space.extents(&values)[component];
            if response.high > RESPONSE_BOUNDS[0] || response.low < -RESPONSE_BOUNDS[1] * response.high {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
