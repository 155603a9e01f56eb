//! How solutions behave at a singular point: the kind of end, its powers and logarithms, and the frame that makes
//! them smooth. The analysis is Frobenius's (Coddington and Levinson).

mod classify;
mod frame;
mod powers;

pub use classify::{EndBehaviour, EndKind, Leading, LeadingTerms, Weight};
pub use frame::Frame;
pub use powers::{Powers, SAME_EXPONENT};
