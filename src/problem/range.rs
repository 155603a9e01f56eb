//! A stated range of `u`, for the solvers that know nothing of one.

use super::stated::Problem;
use crate::error::{Error, Number, Result};
use crate::solution::{Quantity, Solution};
use std::sync::Arc;

/// A solution may pass a bound by the tolerance and this multiple of its own error.
const ERROR_MARGIN: f64 = 2.0;

/// The error for a solution that has left its range. `place` says what value it has, and where.
pub fn left_range([low, high]: [f64; 2], place: &str) -> Error {
    Error::NotConverged(format!(
        "The solution leaves its range [{}, {}]: {place}. A range is no constraint, so widen it with Problem::set_range, or \
         check the sources and end conditions.",
        Number(low),
        Number(high)
    ))
}

impl Problem<'_> {
    /// Whether a range is stated.
    pub(crate) fn has_range(&self) -> bool {
        self.range.iter().any(|bound| bound.is_finite())
    }

    /// A copy whose callbacks are shown the nearer bound for any `u` outside the range.
    pub(crate) fn clamped(&self) -> Result<Self> {
        let mut copy = self.try_clone()?;
        let [low, high] = self.range;
        for function in [&mut copy.reaction, &mut copy.conductivity].into_iter().flatten() {
            let own = function.clone();
            *function = Arc::new(move |x, u, du, out| {
                own(x, &u.iter().map(|u| u.max(low).min(high)).collect::<Vec<_>>(), du, out)
            });
        }
        Ok(copy)
    }

    /// Says so if a solution leaves the range.
    pub(crate) fn range_shortfall(&self, solution: &Solution) -> Option<Error> {
        let extent = self.has_range().then(|| solution.extent())?;
        let size = extent[0].u.abs().max(extent[1].u.abs());
        let allowed = self.tolerance.allowed(size) + ERROR_MARGIN * solution.error_estimate(Quantity::Value) * size;
        let outside = extent.into_iter().find(|at| at.u < self.range[0] - allowed || at.u > self.range[1] + allowed)?;
        Some(left_range(self.range, &format!("u = {:.6} at x = {:.6}", Number(outside.u), Number(outside.x))))
    }
}
