//! The weak form of any system, on spectral elements: residual, Jacobian, factor, solve, and remesh.
//!
//! A vanishing `p` or `k` needs no division, a principal end needs no condition, and mass is conserved exactly.

mod conditions;
mod end_rule;
mod equations;
mod factors;
mod implicit;
mod jacobian;
mod layers;
mod model;
mod output;
mod parts;
mod range;
mod remesh;
mod residual;
mod roles;
mod space;
mod survey;
mod terms;

pub use conditions::differences;
pub use equations::Equations;
pub use factors::Factors;
pub use implicit::{Euler, Implicit, is_recoverable};
pub use jacobian::{EndRow, Jacobian};
pub use layers::Layers;
pub use model::{Model, Role};
pub use output::{Comparison, Readout};
pub use parts::Parts;
pub use range::Bounds;
pub use remesh::{Edit, Remesh, merged_tail};
pub use residual::{Evaluator, Fields, Instant, as_globals};
pub use roles::check_conditions_fit;
pub use space::{Order, STEADY_ORDERS, Space};
pub use survey::{Probe, survey};
pub use terms::{Geometry, Start, sample_start};
