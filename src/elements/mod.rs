//! The weak form of any system, on spectral elements: residual, Jacobian, factor, solve, and remesh.
//!
//! A vanishing `p` or `k` needs no division, a principal end needs no condition, and mass is conserved exactly.

mod conditions;
mod conserved;
mod end_rule;
mod end_stages;
mod equations;
mod factors;
mod first_order;
mod hidden_power;
mod interfaces;
mod jacobian;
mod layers;
mod level;
mod linearised;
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
mod validity;
mod value_only;

pub use equations::Equations;
pub use jacobian::Partials;
pub use layers::{Layers, Share};
pub use level::Level;
pub use model::{Model, Role};
pub use output::{Comparison, Readout};
pub use parts::Parts;
pub use quadrature::{Legendre, Node, Place, Quadrature};
pub use range::Bounds;
pub use remesh::{Edit, Remesh, merged_tail};
pub use residual::{Evaluator, Fields, Instant, area_at, as_globals, interface_at};
pub use roles::fitted_model;
pub use rough::Roughness;
pub use space::{Order, STEADY_ORDERS, Space};
pub use survey::{Probe, sample_parts, sample_parts_in_x, survey, with_search};
pub use terms::{Geometry, Start, sample_start};
