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

#[derive(Default)]
pub struct LocalError {
    /// For each component and scalar, the error at the end of the step, and what is left of it at the target.
    pub now: Vec<f64>,
    pub at_target: Vec<f64>,
    fields: Fields,
    filtered: Vec<Lanes>,
    block: Vec<Lanes>,
}

impl LocalError {
    pub fn estimate(&mut self, equations: &mut Equations, stepper: &mut Stepper, step: &Step) -> Result<()> {
        stepper.combine_corrected(stepper.radau.start_rates(), 1.0 / step.length);
        let shifts = stepper.shifts(step);
        let Stepper { space, state, evaluator, rate, dz, vector, lanes, factors, jacobian, .. } = stepper;
        let t = step.time(0.0);
        evaluator.expand(equations, space, t, &state.y, &mut self.fields)?;
        evaluator.residual(equations, space, &Instant { t, y: &state.y, fields: &self.fields, rate, dz }, vector)?;
        lanes.iter_mut().zip(&*vector).for_each(|(lanes, &residual)| *lanes = Lanes::real(residual));
        factors.solve(space, jacobian, lanes);
        self.filter(stepper)?;
        // In the second lane the residual acts for the time that the first gives it.
        let scales = [
            (0, shifts.re[0], &mut self.now),
            (DECAY_LANE, step.decay * step.decay / shifts.re[0], &mut self.at_target),
        ];
        for (lane, scale, errors) in scales {
            stepper.vector.iter_mut().zip(&self.filtered).for_each(|(error, lanes)| *error = lanes.re[lane] * scale);
            limits::refill(errors, step.sizes.len(), 0.0)?;
            stepper.space.raise_to_coefficients(&stepper.vector, errors);
        }
        Ok(())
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
        for component in 0..stepper.space.components {
            stepper.lanes.fill(Lanes::ZERO);
            for &station in stepper.space.edges.iter().flatten() {
                stepper.lanes[stepper.space.station(station).start + component] = Lanes::real(sizes[component]);
            }
            self.filter(stepper)?;
            let scale = stepper.shifts(step).re[0] / sizes[component];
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
