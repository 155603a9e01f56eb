//! An operator on a fixed mesh: sample it, factor each panel, sweep, and expand the result in series.
//!
//! Linear solves, plans, Newton steps and eigenvalue iterations all use these steps, and differ only in their
//! [`Operator`].

mod blur;
mod cache;
mod expand;
mod layout;
mod mesh;
mod order;
mod panel;
mod sweep;
mod system;

pub use cache::Cache;
pub use expand::{Flaw, Local, expand};
pub use mesh::{Mesh, Operator};
pub use order::{is_crowded, is_mild};
pub use panel::{Panel, State};
pub use sweep::{Junction, Relation, Sweep};
pub use system::{Linear, Sampled, System, Tilt};
