//! Runs on a grid whose edges stand still within a step: what the elements supply to the control.

mod control;
mod equal_steps;
mod guards;
mod mesh_control;
mod scalars;
mod slopes;
mod slowness;
mod start;
mod state;
pub mod stored;
mod weights;

pub use control::FixedRun;
pub use slowness::first_values;
pub use start::start;
pub use state::{Fixed, Method};
