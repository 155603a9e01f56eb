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
mod flux;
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
mod stored;
mod tolerances;

pub use data::PointFunction;
pub use field::Field;
pub use plan::SeparablePlan;
pub use stated::Separable;

// What a box shares with a separable problem.
pub(crate) use assembly::Matrices;
pub(crate) use axis::{Axis, Imposed, naming, sides};
pub(crate) use data::point_text;
pub(crate) use flux::FluxTerm;
pub(crate) use hidden::last_coefficients;
pub(crate) use layers::grade;
pub(crate) use margins::{MARGIN, NEGLIGIBLE, NOISE, PROGRESS};
pub(crate) use numbering::{Block, Numbering};
pub(crate) use reader::{Reader, checked_places};
pub(crate) use samples::Samples;
pub(crate) use spectrum::Spectrum;
pub(crate) use stated::{Source, check_axis, pointwise};
pub(crate) use tolerances::Tolerances;
