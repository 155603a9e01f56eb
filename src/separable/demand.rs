//! The error that is laid to a panel, and the cut that would remove it.

use crate::grid::Span;
use crate::numerics::tensor::Indices;

pub struct Demand {
    pub axis: usize,
    pub panel: usize,
    pub cut: Cut,
    pub error: f64,
}

pub enum Cut {
    /// Where a panel is cut if nothing is known of the trouble.
    Natural,
    /// Where the series shows a singularity, on the line through this coefficient.
    Along(Indices),
    /// At a distance from the panel's own end.
    At(f64),
    /// Into these parts, in the order of `x`.
    Into(Vec<Span>),
}

/// The largest of some demands' errors, or 0.
pub fn largest_error(demands: &[Demand]) -> f64 {
    demands.iter().fold(0.0, |largest, demand| demand.error.max(largest))
}
