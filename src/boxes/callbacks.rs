//! A box's callbacks, and the points at which they are called.

use crate::error::{Number, Result, fail};
use crate::problem::CallbackResult;
use crate::separable::point_text;
use crate::{interrupt, limits};
use std::sync::Arc;

/// A callback is given at most this many points at once.
const BATCH: usize = 8192;

/// The state at many points of a box.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct BoxPoints<'p> {
    /// A column of coordinates for each axis.
    pub points: &'p [f64],
    /// The time, which is 0 in a steady state.
    pub t: f64,
    /// The value at each point.
    pub u: &'p [f64],
    /// A column of derivatives for each axis.
    pub du: &'p [f64],
}

/// The state at one point of a box.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct BoxPoint {
    /// The first coordinate.
    pub x: f64,
    /// The second.
    pub y: f64,
    /// The time, which is 0 in a steady state.
    pub t: f64,
    /// The value.
    pub u: f64,
    /// Its derivative along each axis.
    pub du: [f64; 2],
}

/// Fills its second argument with a term at many points. A conductivity or an added flux has a column for each axis.
pub type BoxFunction<'a> = Arc<dyn Fn(&BoxPoints, &mut [f64]) -> CallbackResult + Send + Sync + 'a>;

pub fn pointwise<'a, const N: usize>(function: impl Fn(&BoxPoint) -> [f64; N] + Send + Sync + 'a) -> BoxFunction<'a> {
    Arc::new(move |&BoxPoints { points, t, u, du }, out| {
        let n = u.len();
        for (i, &u) in u.iter().enumerate() {
            let values = function(&BoxPoint { x: points[i], y: points[n + i], t, u, du: [du[i], du[n + i]] });
            values.into_iter().enumerate().for_each(|(column, value)| out[column * n + i] = value);
        }
        Ok(())
    })
}

/// The arguments of a callback at any number of points. An empty part of the state is 0.
#[derive(Clone, Copy)]
pub struct Arguments<'a> {
    pub coordinates: [&'a [f64]; 2],
    pub t: f64,
    /// `u`, and its derivative along each axis.
    pub state: [&'a [f64]; 3],
}

/// A callback, with what is needed to call it and to name it.
#[derive(Clone)]
pub struct Callback<'a> {
    pub function: BoxFunction<'a>,
    pub columns: usize,
    pub name: String,
}

impl Callback<'_> {
    /// Its columns, one after another. They are finite.
    pub fn call(&self, at: &Arguments) -> Result<Vec<f64>> {
        let values = self.call_unchecked(at)?;
        if let Some(i) = values.iter().position(|value| !value.is_finite()) {
            let place = at.describe(i % at.coordinates[0].len());
            fail!(NotFinite, "The callback for {} gave {} at {place}.", self.name, values[i]);
        }
        Ok(values)
    }

    pub fn call_unchecked(&self, at: &Arguments) -> Result<Vec<f64>> {
        let count = at.coordinates[0].len();
        let mut values = limits::filled(0.0, self.columns * count)?;
        let mut buffer = limits::filled(0.0, (5 + self.columns) * count.min(BATCH))?;
        for first in (0..count).step_by(BATCH) {
            interrupt::poll()?;
            let n = BATCH.min(count - first);
            let (inputs, out) = buffer[..(5 + self.columns) * n].split_at_mut(5 * n);
            for (column, source) in inputs.chunks_mut(n).zip(at.coordinates.iter().chain(&at.state)) {
                match source.get(first..first + n) {
                    Some(source) => column.copy_from_slice(source),
                    None => column.fill(0.0),
                }
            }
            out.fill(f64::NAN);
            let points =
                BoxPoints { points: &inputs[..2 * n], t: at.t, u: &inputs[2 * n..3 * n], du: &inputs[3 * n..] };
            if let Err(code) = (self.function)(&points, out) {
                let place = at.describe(first);
                fail!(CallbackFailed, "The callback for {} failed with status {code}, near {place}.", self.name);
            }
            for (column, out) in out.chunks(n).enumerate() {
                values[column * count + first..][..n].copy_from_slice(out);
            }
        }
        Ok(values)
    }
}

impl Arguments<'_> {
    /// One of the points, in a message.
    pub fn describe(&self, i: usize) -> String {
        let mut text = point_text(self.coordinates.iter().map(|x| x[i]));
        if self.t != 0.0 {
            text += &format!(" and t = {:.6}", Number(self.t));
        }
        if let Some(&u) = self.state[0].get(i) {
            text += &format!(", where u = {:.6}", Number(u));
        }
        text
    }
}

/// The coordinates of each point of a product, whose first axis varies fastest.
pub fn product(x: &[f64], y: &[f64]) -> Result<[Vec<f64>; 2]> {
    let mut columns = [limits::with_capacity(x.len() * y.len())?, limits::with_capacity(x.len() * y.len())?];
    for &y in y {
        columns[0].extend_from_slice(x);
        columns[1].extend(std::iter::repeat_n(y, x.len()));
    }
    Ok(columns)
}
