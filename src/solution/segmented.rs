//! A solution with singular points inside its interval.

use super::quantity::Quantity;
use super::{Form, Solution};
use crate::grid::{End, Interval, Warp};
use crate::numerics::peak;
use std::sync::Arc;

/// The points at which a part's size is sampled.
const SAMPLES: usize = 64;
/// Points are warped this many at a time, on the stack.
const BATCH: usize = 256;

/// A solution in the variable of a warp.
#[derive(Clone, Debug)]
pub struct Warped {
    pub inner: Solution,
    pub warp: Arc<Warp>,
    /// Whether the inner flux is that through the area at the new variable, rather than at `x`.
    pub has_own_area: bool,
}

impl Warped {
    pub fn overwrite(&self, what: Quantity, points: &mut [f64]) {
        let geometry = if self.has_own_area { self.inner.interval().geometry } else { 0.0 };
        for batch in points.chunks_mut(BATCH) {
            let mut divisors = [1.0; BATCH];
            for (x, divisor) in batch.iter_mut().zip(&mut divisors) {
                let (variable, rate) = self.warp.forward(*x);
                match what {
                    Quantity::Value => *divisor = self.warp.gain(*x).recip(),
                    Quantity::Derivative => *divisor = rate / self.warp.gain(*x),
                    Quantity::Flux if variable != *x => *divisor = (*x / variable).powf(geometry),
                    _ => {}
                }
                *x = variable;
            }
            self.inner.overwrite(what, batch);
            batch
                .iter_mut()
                .zip(divisors)
                .filter(|(value, _)| **value != 0.0)
                .for_each(|(value, divisor)| *value /= divisor);
        }
    }

    /// The derivative loses its digits toward a point, even where it is bounded.
    pub fn error_estimate(&self, what: Quantity) -> f64 {
        if what == Quantity::Derivative { f64::INFINITY } else { self.inner.error_estimate(what) }
    }
}

/// Solutions on the parts into which an interval falls apart. Where there is none, `u` is 0.
#[derive(Clone, Debug)]
pub struct Segmented {
    pub interval: Interval,
    /// In the order of `x`.
    pub parts: Vec<Solution>,
}

impl Segmented {
    /// The part that holds an `x`. A point between two belongs to the one on its right.
    fn place(&self, x: f64) -> Option<usize> {
        let x = x.clamp(self.interval.a, self.interval.b);
        let place = self.parts.partition_point(|part| part.interval().a <= x).checked_sub(1)?;
        let end = self.parts[place].interval().b;
        (x < end || end == self.interval.b).then_some(place)
    }

    pub fn overwrite(&self, what: Quantity, mut points: &mut [f64]) {
        while let Some(place) = points.first().map(|&x| self.place(x)) {
            let count = points.iter().take_while(|&&x| self.place(x) == place).count();
            match place {
                Some(place) => self.parts[place].overwrite(what, &mut points[..count]),
                None => points[..count].fill(0.0),
            }
            points = &mut points[count..];
        }
    }

    pub fn error_estimate(&self, what: Quantity) -> f64 {
        let mut error: f64 = 0.0;
        let mut size: f64 = 0.0;
        for part in &self.parts {
            let own = part.size(what);
            let estimate = part.error_estimate(what);
            error = error.max(if estimate.is_infinite() { estimate } else { estimate * own });
            size = size.max(own);
        }
        if error == 0.0 { 0.0 } else { error / size }
    }
}

impl Solution {
    /// A quantity at points that are spread over an interval.
    pub(crate) fn sampled(&self, what: Quantity, interval: &Interval) -> [f64; SAMPLES] {
        let x = |i: usize| interval.position(End::Left, interval.length * (i as f64 + 0.5) / SAMPLES as f64);
        let mut values = std::array::from_fn(x);
        self.overwrite(what, &mut values);
        values
    }

    /// About the largest magnitude of a quantity.
    pub(crate) fn size(&self, what: Quantity) -> f64 {
        if let Form::Segmented(held) = &self.0 {
            return held.parts.iter().map(|part| part.size(what)).fold(0.0, f64::max);
        }
        let known = self.pieces().filter(|_| what == Quantity::Value).map_or(0.0, |pieces| pieces.accuracy.value_peak);
        peak(&self.sampled(what, self.interval())).max(known)
    }

    /// Adds its difference from another solution on its interval to its estimates.
    pub(crate) fn add_difference(&mut self, other: &Self) {
        let [own, other] = [&*self, other].map(|solution| solution.sampled(Quantity::Value, self.interval()));
        let difference = peak(&std::array::from_fn::<_, SAMPLES, _>(|i| own[i] - other[i]));
        self.add_error(difference / self.size(Quantity::Value).max(difference).max(f64::MIN_POSITIVE));
    }

    fn add_error(&mut self, share: f64) {
        match &mut self.0 {
            Form::Series(series) => series.estimates.iter_mut().for_each(|estimate| *estimate += share),
            Form::Kirchhoff(held) => held.estimates.iter_mut().for_each(|estimate| *estimate += share),
            Form::Piecewise(pieces) => _ = pieces.add_error(share),
            Form::Warped(held) => held.inner.add_error(share),
            Form::Segmented(held) => held.parts.iter_mut().for_each(|part| part.add_error(share)),
        }
    }
}
