//! Tools that know nothing of equations: SIMD dispatch, Gauss rules, series and small dense solves.

pub mod chebyshev;
pub mod dense;
pub mod elementary;
mod nodal;
mod rule;
pub mod simd;
mod tail;

pub use nodal::{Matrix, Nodal};
pub use rule::{HIGH, LOW, MILD, Rule};
pub use tail::Tail;

/// The spacing of doubles at 1.
pub const EPS: f64 = f64::EPSILON;
