//! The factors that all estimates share.

use crate::numerics::EPS;

/// An error is at most this multiple of what shows it, as in one dimension.
pub const MARGIN: f64 = 2.0;
/// A sum over a panel carries this relative error of rounding.
pub const NOISE: f64 = 32.0 * EPS;
/// An error below this share of the tolerance is passed over.
pub const NEGLIGIBLE: f64 = 0.01;
/// An iteration makes progress while each step leaves at most this share of the error.
pub const PROGRESS: f64 = 0.6;
/// An error below this share of some noise has really fallen.
pub const CLEAR_FALL: f64 = 0.1;
