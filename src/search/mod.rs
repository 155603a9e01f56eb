//! The search between nodes. Every solver knows a callback only at its nodes, so each of them calls this one routine to
//! learn what lies between.
//!
//! A function is interpolated at a panel's nodes, and compared with its interpolant on a lattice that meets every
//! feature as wide as the resolution. A panel on which they differ is cut, at a jump or kink if there is one, until
//! its parts are resolved or their nodes are closer than the lattice. This is Chebfun's sample test, with the edge
//! detection of Pachón, Platte and Trefethen (IMA J. Numer. Anal. 30, 2010).

mod lattice;
mod partition;
mod product;
mod reading;
mod singularity;
mod slopes;

pub use lattice::{NEAREST_FEATURE, OFFSET, RANGE_PARTS, STEP_SHARE, finest, lattice};
pub use partition::{Edge, Search, add_breaks};
pub use product::{HEIGHT_PER_GAP, is_missed, product_lattice};
pub use reading::{ROUNDINGS, Reading, inner_edges};
pub use singularity::{Singularity, find_with_rounding};
pub use slopes::{ImpliedFlux, OTHER_SLOPES, node_gap};

use crate::error::Result;
use crate::grid::{End, Interval, Joint, Span};

/// Some functions of the distance from an end, which are searched together.
pub trait Functions {
    /// Writes their values to an empty list, with a column for each. A value that is NaN is passed over.
    fn sample(&mut self, end: End, distances: &[f64], values: &mut Vec<f64>) -> Result<()>;

    /// The rising distances on a span at which they are compared with their interpolants.
    fn lattice(&mut self, interval: &Interval, span: &Span) -> Result<Vec<f64>> {
        lattice(interval, span)
    }

    /// Whether the equation divides by a function, so that its smallest values count most.
    fn is_divisor(&self, _function: usize) -> bool {
        false
    }

    /// The relative rounding error of a function near an end, times the distance from that end.
    fn cancellation(&self, _end: End, _function: usize) -> f64 {
        0.0
    }

    /// For each function, a change that the rounding of its other arguments makes all over a span. Empty if there are none.
    fn noise(&mut self, _span: &Span) -> Result<Vec<f64>> {
        Ok(Vec::new())
    }

    /// Whether a function needs a finer panel for a reason of the caller's own. `peak` is its largest on any panel.
    fn needs_cut(&self, _span: &Span, _reading: &Reading, _peak: f64) -> bool {
        false
    }

    /// The joint at a cut, which may be at a jump or kink.
    fn joint(&self, located: Option<Singularity>) -> Joint {
        if located.is_some_and(|found| found.is_jump) { Joint::Jump } else { Joint::Smooth }
    }
}
