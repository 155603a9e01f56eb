//! Where things are: the interval, its two halves, the panels on them, and the unknowns used on each half.
//!
//! A position is a *distance* from the nearer end, in units of a power of two near the interval's length. Powers are
//! taken of distances, never of `b - x`, which has lost its digits.

mod frame;
mod interval;
mod span;

pub use frame::Frame;
pub use interval::{End, Interval};
pub use span::{Joint, Nodes, Span};
