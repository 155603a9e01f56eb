//! Spectral elements whose edges move with the solution. `docs/fronts.md` has the equations.
//!
//! A callback may jump, have a kink or vanish at a *threshold* of `u`. An edge follows each point where `u` crosses one, so
//! every panel lies on one *branch* of the callbacks. Where `u` stays at a threshold or on its obstacle, it *rests*.

mod branches;
mod excess;
mod factors;
mod fields;
mod fit;
mod jacobian;
mod layout;
mod medium;
mod moving;
mod output;
mod ramp;
mod residual;
mod sketch;
mod thresholds;

pub use excess::Excess;
pub use fields::Fields;
pub use fit::{Accuracy, Fitted, StateAt, fit};
pub use layout::{Branch, Edge, Layout, Map, Mark, Numbering, Panel};
pub use medium::{Layer, Medium, Site};
pub use moving::Moving;
pub use output::Reading;
pub use ramp::{Birth, end_flux_change, end_rise, source_rise};
pub use sketch::{GRADING, Sketch};
pub use thresholds::{FINEST_PART, Kind, Threshold};
