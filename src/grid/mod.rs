//! Where things are: a segment between two points that may be singular, and the panels that cover it.
//!
//! A position is a *distance* from the nearer end, in units of a power of two near the segment's length. Powers are
//! taken of distances, never of `b - x`, which has lost its digits.

mod chain;
mod interval;
mod jump;
mod layer;
mod layout;
mod span;
mod warp;

pub use chain::Grid;
pub use interval::{End, Interval, Narrowest};
pub use jump::{EdgeReading, blind_width};
pub use layer::layer_decay;
pub use layout::{Break, Layout, sort_breaks};
pub use span::{Joint, Nodes, Span};
pub use warp::{Patch, Warp};
