//! Systems in time, by Radau IIA on spectral elements.
//!
//! Two *trajectories* of different orders share a grid and their steps. The coarse one chooses both. The fine one is
//! the result, and their difference bounds its whole error since the start.

mod diagnosis;
mod end_stages;
mod evolution;
mod leap;
mod local_error;
mod mesh_control;
mod pace;
mod pilot;
mod run;
mod start;
mod state;
mod stepper;
mod stop;
mod stored;
mod tuning;
mod whole;

pub use evolution::Evolution;
pub use pace::Pace;
pub use run::{Ending, Leg, Run};
pub use start::start;
pub use state::State;
pub use whole::{History, Snapshot};
