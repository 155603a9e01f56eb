//! An unknown that lingers, as within a peak of its capacity, magnifies its errors when it speeds up again.
//!
//! An error of an autonomous equation is a shift in time, and so grows with the speed. The mean speed since the start stands for
//! the speed that may return.

use super::control::FixedRun;
use crate::elements::{Bounds, Equations, Level, Start, sample_start};
use crate::error::Result;
use crate::evolve::Controlled;
use crate::evolve::smoothing::Outlook;
use crate::numerics::{Basis, LOW};
use crate::problem::Tolerance;
use crate::search::RANGE_PARTS;
use std::sync::Arc;

/// An unknown that is slower than this has come to rest.
const MOST_SLOWNESS: f64 = 1e4;
/// The mean speed includes the time spent lingering, and so understates the free one by up to this factor.
const MARGIN: f64 = 3.0;

/// The speed at the end of a step counts if it is this many times below the mean, which a turning point seldom makes it.
const SLOWING: f64 = 4.0;
/// A last correction of Newton's method is within this share of a feature, as nothing is evaluated after it.
const FEATURE_SHARE: f64 = 1.0 / 64.0;
/// A step whose error is over this share of its change may have started at any speed.
const KNOWN_SPEED: f64 = 0.01;

/// The middle of each component's initial values, and then the scalars' starts. There are none if no unknown can linger, or if
/// the callbacks are declared smooth.
pub fn first_values(equations: &Equations, z: &[f64]) -> Result<Arc<[f64]>> {
    let model = equations.model;
    if equations.is_linear() || model.interval.narrowest.is_smooth() {
        return Ok(Arc::default());
    }
    let mut spans = Vec::new();
    model.layout().first_spans(|span| crate::limits::reserve(&mut spans, 1).map(|()| spans.push(span)))?;
    let values = sample_start(model, Start::Initial, &spans, Basis::get(LOW).nodes)?;
    let middle = |own: &[f64]| Bounds::EMPTY.including(own.iter().copied()).middle();
    Ok(values.chunks(spans.len() * LOW).map(middle).chain(z.iter().copied()).collect())
}

impl FixedRun<'_, '_> {
    /// Weighs each unknown's error in the coarse step that was last solved, and returns the weight for Newton's method.
    ///
    /// The weight is the mean speed since the start over that in the step. It is also at least the tolerance over the narrowest
    /// feature that is promised in the range that the unknown heads for. Otherwise both trajectories could step into such a
    /// feature, or out of it, by an error that is allowed.
    pub(super) fn weigh_by_slowness(&self, errors: &mut [[f64; 2]], outlook: Outlook) -> f64 {
        let (stepper, space) = (&self.coarse, &self.coarse.level.space);
        if self.course.first_values.is_empty() || self.has_fronts() {
            return 1.0;
        }
        let mut changes = vec![0.0; self.peaks.len()];
        for stage in [stepper.radau.stages() / 2, stepper.radau.stages() - 1] {
            let change: Vec<f64> =
                stepper.stage(stage).iter().zip(&stepper.state.y).map(|(to, from)| to - from).collect();
            space.raise_to_coefficients(&change, &mut changes);
        }
        // What the step would have changed at the speed that it ends with.
        let mut at_end = vec![0.0; stepper.state.y.len()];
        for (stage, rate) in stepper.radau.stage_rates(stepper.radau.stages() - 1).iter().enumerate() {
            let increments = stepper.stage(stage).iter().zip(&stepper.state.y).map(|(to, from)| to - from);
            at_end.iter_mut().zip(increments).for_each(|(sum, increment)| *sum += rate * increment);
        }
        let mut last_changes = vec![0.0; self.peaks.len()];
        space.raise_to_coefficients(&at_end, &mut last_changes);
        let middles = space.extents(&stepper.start_fields.u).into_iter().map(|own| own.middle());
        let present = middles.chain(stepper.state.y[space.first_scalar()..].iter().copied());
        let share = stepper.factored / (self.clock.now() - self.state.origin + stepper.factored);
        let most = (self.relative_tolerance() / Tolerance::TIGHTEST_STEP).clamp(1.0, MOST_SLOWNESS);
        let mut of_iteration: f64 = 1.0;
        for (unknown, (now, [_, error])) in present.zip(errors).enumerate() {
            let (travelled, change) = ((now - self.course.first_values[unknown]).abs(), changes[unknown]);
            let speed = if *error <= KNOWN_SPEED * change { change.min(SLOWING * last_changes[unknown]) } else { 0.0 };
            let ratio = share * travelled / speed;
            let range = Level::extent(self, unknown).max(travelled) + change / outlook.duration;
            let allowed = self.unknowns().tolerances[unknown].allowed(stepper.sizes[unknown]);
            let in_features = if range > allowed { allowed * RANGE_PARTS / range } else { 0.0 };
            let weight = (ratio * ratio.min(MARGIN)).max(in_features).max(1.0).min(most);
            *error *= weight;
            of_iteration = of_iteration.max(weight).max((in_features / FEATURE_SHARE).min(most));
        }
        of_iteration
    }
}
