//! Runs on a grid whose edges move: what the elements of [`crate::fronts`] supply to the control.

mod births;
mod control;
mod deaths;
mod ends;
mod grid_control;
mod search;
mod start;
mod state;
mod steady;
pub mod stored;

pub use control::MovingRun;
pub use start::Plan;
pub use state::Mobile;
pub use steady::{Lead, steady_state};

/// A point costs more on a moving grid, so a run there may take this share of the work limit.
pub const WORK_SHARE: f64 = 0.3;
