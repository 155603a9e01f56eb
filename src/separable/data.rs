//! Samples the source and the sides' values on products of coordinates.

use super::axis::Axis;
use super::stated::PointFunction;
use super::tensor::{count_of, shape_of};
use crate::error::{Number, Result, fail};
use crate::grid::End;
use crate::limits::{self, MAX_DIMENSIONS};

/// A function is given at most this many points at once.
const BATCH: usize = 4096;

/// The source, or the value of a side.
#[derive(Clone, Copy)]
pub struct Datum<'d, 'a> {
    /// A side's axis, its end, and the `x` of that end.
    pub side: Option<(usize, End, f64)>,
    pub function: Option<&'d PointFunction<'a>>,
    /// Its value if there is no function.
    pub constant: f64,
}

impl<'d, 'a> Datum<'d, 'a> {
    pub fn of_side(index: usize, axis: &Axis, end: End, function: Option<&'d PointFunction<'a>>) -> Self {
        Self {
            side: Some((index, end, axis.model.interval.end(end))),
            function,
            constant: axis.sides[end.index()].value,
        }
    }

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

/// A point in a message.
pub fn point_text(coordinates: impl Iterator<Item = f64>) -> String {
    format!("({})", coordinates.map(|x| format!("{:.6}", Number(x))).collect::<Vec<_>>().join(", "))
}
