//! Separable problems on a rectangle or a box, as products of each axis's elements.
//!
//! With each axis's stiffness `K` and mass `M`, the equation is `Kx My + Mx Ky`. It is solved by fast diagonalisation,
//! or where there is convection by Bartels and Stewart's method. Two orders on
//! one grid give the error.

mod axis;
mod corners;
mod data;
mod direct;
mod field;
mod forms;
mod layers;
mod level;
mod line;
mod loads;
mod pair;
mod plan;
mod quadrature;
mod refine;
mod roughness;
mod samples;
mod sampling;
mod schur;
mod solve;
mod spectrum;
mod stated;
mod tensor;

pub use field::Field;
pub use plan::SeparablePlan;
pub use stated::{PointFunction, Separable};
