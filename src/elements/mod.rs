//! The weak form of any system, on spectral elements: residual, Jacobian, factor, solve, and remesh.
//!
//! A vanishing `p` or `k` needs no division, a principal end needs no condition, and mass is conserved exactly.

mod conditions;
mod conserved;
mod end_rule;
mod equations;
mod factors;
mod implicit;
mod jacobian;
mod layers;
mod model;
mod output;
mod parts;
mod quadrature;
mod range;
mod remesh;
mod residual;
mod roles;
mod rough;
mod space;
mod survey;
mod terms;

pub use equations::Equations;
pub use factors::Factors;
pub use implicit::{Euler, Implicit, is_recoverable};
pub use jacobian::{EndRow, Jacobian};
pub use layers::Layers;
pub use model::{Model, Role};
pub use output::{Comparison, Readout};
pub use quadrature::{Legendre, Node, Place, Quadrature};
pub use range::Bounds;
pub use remesh::{Edit, Remesh, merged_tail};
pub use residual::{Evaluator, Fields, Instant, as_globals};
pub use roles::check_conditions_fit;
pub use rough::Roughness;
pub use space::{Order, STEADY_ORDERS, Space};
pub use survey::{Probe, sample_parts, survey, with_search};
pub use terms::{Geometry, Start, sample_start};
