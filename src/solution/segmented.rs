//! A solution with singular points inside its interval.

use super::Solution;
use super::quantity::Quantity;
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
                    Quantity::Derivative => *divisor = rate,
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
            let interval = part.interval();
            let x = |i: usize| interval.position(End::Left, interval.length * (i as f64 + 0.5) / SAMPLES as f64);
            let mut values: [f64; SAMPLES] = std::array::from_fn(x);
            part.overwrite(what, &mut values);
            let known =
                part.pieces().filter(|_| what == Quantity::Value).map_or(0.0, |pieces| pieces.accuracy.value_peak);
            let own = peak(&values).max(known);
            let estimate = part.error_estimate(what);
            error = error.max(if estimate.is_infinite() { estimate } else { estimate * own });
            size = size.max(own);
        }
        if error == 0.0 { 0.0 } else { error / size }
    }
}
