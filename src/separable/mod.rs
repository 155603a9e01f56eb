//! Separable problems on a rectangle or a box, as products of each axis's elements.
//!
//! With each axis's stiffness `K` and mass `M`, the equation is `Kx My + Mx Ky`. It is solved by fast diagonalisation,
//! or where there is convection by Bartels and Stewart's method. Two orders on one grid give the error.

mod assembly;
mod axis;
mod corners;
mod cuts;
mod data;
mod demand;
mod direct;
mod discrete;
mod field;
mod hidden;
mod indicators;
mod knots;
mod layers;
mod level;
mod lift;
mod loads;
mod margins;
mod neighbours;
mod numbering;
mod pair;
mod plan;
mod reader;
mod refine;
mod samples;
mod solve;
mod spectrum;
mod stated;
mod tolerances;

pub use data::PointFunction;
pub use field::Field;
pub use plan::SeparablePlan;
pub use stated::Separable;
