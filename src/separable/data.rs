//! Samples the source and the sides' values on products of coordinates.

use crate::error::{Number, Result, fail};
use crate::grid::{End, Interval, Span};
use crate::interrupt;
use crate::limits::{self, MAX_DIMENSIONS};
use crate::numerics::tensor::{count_of, shape_of};
use crate::problem::CallbackResult;
use crate::search::{Functions, Reading};
use std::sync::Arc;

/// A function is given at most this many points at once.
const BATCH: usize = 4096;

/// Fills its second argument with a function at `n` points. The first holds a column of `n` coordinates for each axis.
pub type PointFunction<'a> = Arc<dyn Fn(&[f64], &mut [f64]) -> CallbackResult + Send + Sync + 'a>;

/// The source, or the value of a side.
#[derive(Clone, Copy)]
pub struct Datum<'d, 'a> {
    /// A side's axis, its end, and the `x` of that end.
    pub side: Option<(usize, End, f64)>,
    pub function: Option<&'d PointFunction<'a>>,
    /// Its value if there is no function.
    pub constant: f64,
}

impl Datum<'_, '_> {
    pub fn is_zero(&self) -> bool {
        self.function.is_none() && self.constant == 0.0
    }

    pub fn lies_across(&self, axis: usize) -> bool {
        self.side.is_some_and(|side| side.0 == axis)
    }

    pub fn name(&self) -> String {
        self.side.map_or("the source".into(), |(axis, end, _)| format!("the {end} side of axis {axis}"))
    }

    /// The values on a product of coordinates. Across a side, its own one takes the place of those given.
    pub fn sample(&self, coordinates: &[&[f64]]) -> Result<Vec<f64>> {
        let own = [self.side.map_or(0.0, |side| side.2)];
        let along = |axis: usize| if self.lies_across(axis) { &own[..] } else { coordinates[axis] };
        let coordinates: Vec<&[f64]> = (0..coordinates.len()).map(along).collect();
        let shape = shape_of(coordinates.iter().map(|x| x.len()));
        let Some(function) = self.function else { return limits::filled(self.constant, count_of(shape)) };

        let mut values = limits::filled(f64::NAN, count_of(shape))?;
        let lines_per_batch = (BATCH / shape[0]).max(1);
        let mut points = limits::with_capacity(MAX_DIMENSIONS * values.len().min(lines_per_batch * shape[0]))?;
        for (batch, out) in values.chunks_mut(lines_per_batch * shape[0]).enumerate() {
            interrupt::poll()?;
            points.clear();
            for (axis, x) in coordinates.iter().enumerate() {
                for line in (batch * lines_per_batch..).take(out.len() / shape[0]) {
                    match axis {
                        0 => points.extend_from_slice(x),
                        _ => points
                            .extend(std::iter::repeat_n(x[[line % shape[1], line / shape[1]][axis - 1]], shape[0])),
                    }
                }
            }
            let count = out.len();
            let point = |i: usize| point_text(points.iter().skip(i).step_by(count).copied());
            if let Err(code) = function(&points, out) {
                fail!(CallbackFailed, "The callback for {} failed with status {code}, near {}.", self.name(), point(0));
            }
            if let Some(i) = out.iter().position(|value| !value.is_finite()) {
                fail!(NotFinite, "The callback for {} gave {} at {}.", self.name(), out[i], point(i));
            }
        }
        Ok(values)
    }
}

/// A datum along one axis, through a point.
pub struct Transect<'d, 'a> {
    pub datum: Datum<'d, 'a>,
    pub axis: usize,
    pub interval: Interval,
    pub point: Vec<f64>,
    /// The `x` at which it is compared with its interpolant. If there are none, it is known to be rough.
    pub lattice: &'d [f64],
}

impl Functions for Transect<'_, '_> {
    fn sample(&mut self, end: End, distances: &[f64], values: &mut Vec<f64>) -> Result<()> {
        let x = self.interval.all_inner_positions(end, distances)?;
        let mut coordinates: Vec<&[f64]> = self.point.chunks(1).collect();
        coordinates[self.axis] = &x;
        self.datum.sample(&coordinates).map(|sampled| *values = sampled)
    }

    fn lattice(&mut self, interval: &Interval, span: &Span) -> Result<Vec<f64>> {
        let mut distances = limits::collect(self.lattice.iter().map(|&x| interval.distance(span.end, x)))?;
        distances.retain(|&distance| span.outer < distance && distance < span.inner);
        distances.sort_unstable_by(f64::total_cmp);
        Ok(distances)
    }

    fn needs_cut(&self, _: &Span, _: &Reading, _: f64) -> bool {
        self.lattice.is_empty()
    }
}

/// A point in a message.
pub fn point_text(coordinates: impl Iterator<Item = f64>) -> String {
    // A point on a side at 0 is sampled just inside it.
    let text = |x: f64| format!("{:.6}", Number(if x.abs() <= f64::MIN_POSITIVE { 0.0 } else { x }));
    format!("({})", coordinates.map(text).collect::<Vec<_>>().join(", "))
}
