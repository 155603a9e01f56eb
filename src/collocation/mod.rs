//! One linear equation by Gauss collocation: sample it, factor each panel, sweep, estimate the error, and refine.
//!
//! Linear solves, plans, Newton steps and eigenvalue iterations all use these steps, and differ only in their
//! [`Operator`].

mod barrier;
mod cache;
mod cuts;
mod estimate;
mod expand;
mod flow;
mod green;
mod mesh;
mod order;
mod panel;
mod peclet;
mod sample;
mod sampling_error;
mod solve;
mod sweep;
mod system;
mod transfer;
mod verdict;

pub use cache::Cache;
pub use cuts::PHASE_PER_NODE;
pub use estimate::Estimate;
pub use expand::{Local, expand};
pub use green::Green;
pub use mesh::{Mesh, Operator};
pub use order::is_crowded;
pub use panel::{Collocation, DRIFT_ABSORPTION, Panel, State};
pub use sample::Sampled;
pub use solve::{refine, solve};
pub use sweep::{Edge, Relation, Sweep, substitute};
pub use system::{AddedFlux, System};
pub use transfer::Transfer;
pub use verdict::{shortfall, value_shortfall};
