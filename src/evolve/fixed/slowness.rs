//! An unknown that lingers, as within a peak of its capacity, magnifies its errors when it speeds up again.
//!
//! An error of an autonomous equation is a shift in time, and so grows with the speed. The mean speed since the start stands for
//! the speed that may return.

use super::control::FixedRun;
use crate::elements::{Bounds, Equations, Start, sample_start};
use crate::error::Result;
use crate::numerics::{Basis, LOW};
use std::sync::Arc;

/// An unknown that is slower than this has come to rest.
const MOST_SLOWNESS: f64 = 1e4;
/// No relative tolerance is tightened beyond this.
const TIGHTEST: f64 = 1e-13;
/// The mean speed includes the time spent lingering, and so understates the free one by up to this factor.
const MARGIN: f64 = 3.0;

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
    /// For each unknown, its mean speed since the start over that in the coarse step that was last solved, and at least 1.
    pub(super) fn slowness(&self) -> Vec<f64> {
        let (stepper, space) = (&self.coarse, &self.coarse.level.space);
        if self.course.first_values.is_empty() || self.has_fronts() {
            return Vec::new();
        }
        let mut changes = vec![0.0; self.peaks.len()];
        for stage in [stepper.radau.stages() / 2, stepper.radau.stages() - 1] {
            let change: Vec<f64> =
                stepper.stage(stage).iter().zip(&stepper.state.y).map(|(to, from)| to - from).collect();
            space.raise_to_coefficients(&change, &mut changes);
        }
        let middles = space.extents(&stepper.start_fields.u).into_iter().map(|own| own.middle());
        let present = middles.chain(stepper.state.y[space.first_scalar()..].iter().copied());
        let share = stepper.factored / (self.clock.now() - self.state.origin + stepper.factored);
        let most = (self.relative_tolerance() / TIGHTEST).clamp(1.0, MOST_SLOWNESS);
        let slowness = |((now, first), change): ((f64, &f64), f64)| {
            let ratio = share * (now - first).abs() / change;
            (ratio * ratio.min(MARGIN)).max(1.0).min(most)
        };
        present.zip(&*self.course.first_values).zip(changes).map(slowness).collect()
    }
}
