//! Systems in time, by Radau IIA on spectral elements.
//!
//! Two *trajectories* of different orders share a grid and their steps. The coarse one chooses both. The fine one is
//! the result, and their difference bounds its whole error since the start. That holds unless both make the same
//! mistake, and each rule of the step control rules out one such mistake. `docs/elements.md` has the equations.

mod advance;
mod attempt;
mod budget;
mod clock;
mod controlled;
mod course;
mod diagnosis;
mod evolution;
mod fixed;
mod growth;
mod memory;
mod moving;
mod run;
mod search;
mod sizing;
mod smoothing;
mod stages;
mod state;
mod stepper;
mod stop;
mod stored;
mod tries;
mod whole;

pub use budget::Budget;
pub use controlled::{Controlled, Estimate, Regime};
pub use course::Course;
pub use diagnosis::Ending;
pub use evolution::Evolution;
pub use fixed::{Fixed, FixedRun, start};
pub use memory::Verdict;
pub use moving::{Lead, steady_state as steady_state_with_fronts};
pub use run::Run;
pub(crate) use search::{RUN_PARTS, narrowest_peak, poles};
pub use smoothing::Outlook;
pub use state::{State, Trajectory};
pub use stepper::{Step, Stepper};
pub use tries::Tries;
pub use whole::{History, Snapshot, check_times};
