//! The search between the nodes and the stages of a step: for jumps in `t`, for features that are narrow in `t` or in
//! `x`, and for peaks that are narrow in `u`.

mod jump;
mod lattice;
mod paths;
mod peaks;
mod samples;
mod stiffness;
mod windows;

pub use lattice::{ADVANCE_PARTS, Lattice, RUN_PARTS};
pub use paths::Paths;
pub use peaks::{narrowest_peak, poles};
pub use samples::{Finding, Frozen, Samples};
pub use windows::{Window, add_windows, crossed_window, extents, magnification};
