//! The right-hand sides of one call, and the record of their errors.

use crate::error::{Result, fail};
use crate::numerics::simd::with_simd;
use crate::problem::Tolerance;

/// The columns of one call.
pub struct Columns<'a> {
    /// The right-hand sides, or `None` if they are in `u`.
    pub f: Option<&'a [f64]>,
    pub u: &'a mut [f64],
    pub ends: [Option<&'a [f64]>; 2],
    pub errors: Option<&'a mut [f64]>,
    /// The number of columns that missed the tolerance, and the first of them with its error.
    pub missed: (usize, Option<(usize, f64)>),
}

impl Columns<'_> {
    pub fn end_values(&self, column: usize, own: [f64; 2]) -> [f64; 2] {
        [0, 1].map(|end| self.ends[end].map_or(own[end], |values| values[column]))
    }

    /// Records a column's error. With no tolerance, any error is accepted.
    pub fn record(&mut self, column: usize, error: f64, peak: f64, tolerance: Option<&Tolerance>) {
        let relative = if error == 0.0 {
            0.0
        } else if (error + peak).is_finite() {
            error / peak
        } else {
            f64::INFINITY
        };
        if let Some(errors) = &mut self.errors {
            errors[column] = relative;
        }
        if !(error + peak).is_finite() || tolerance.is_some_and(|tolerance| error > tolerance.allowed(peak)) {
            self.missed = (self.missed.0 + 1, self.missed.1.or(Some((column, relative))));
        }
    }
}

/// Refuses columns of `n` values that are not finite, but for the first and last.
pub fn check_columns(f: &[f64], n: usize) -> Result<()> {
    for (column, values) in f.chunks_exact(n).enumerate() {
        if with_simd!(|_simd| values[1..n - 1].iter().fold(0u64, |bad, g| bad | u64::from(!g.is_finite()))) != 0 {
            let node = (1..n - 1).find(|&node| !values[node].is_finite()).unwrap_or(0);
            fail!(
                InvalidArgument,
                "f is {} at node {node} of column {column}, both counted from 0, and must be finite.",
                values[node]
            );
        }
    }
    Ok(())
}

/// A method's nodes in the order of `x`, and their quadrature weights.
pub struct Quadrature {
    pub nodes: Vec<f64>,
    pub weights: Vec<f64>,
}
