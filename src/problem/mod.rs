//! What the user stated, and what follows from it before any solve: each term's powers, and what each end admits.

mod boundary;
mod callback;
mod condition;
mod equation;
pub(crate) mod infinite;
mod inner;
mod outline;
mod part;
mod polynomial;
mod power;
mod profile;
mod samples;
mod spline;
mod stated;
mod system;
mod table;
mod term;
mod tolerance;
pub(crate) mod warped;

pub(crate) use callback::{Callback, SharedStateFunction, vectorised};
pub use callback::{CallbackResult, StateFunction};
pub use condition::Condition;
pub(crate) use equation::{Equation, Scaled};
pub(crate) use inner::Point as InnerPoint;
pub(crate) use outline::{Boundary, Outline, Source};
pub(crate) use power::{Power, simple_fraction};
pub(crate) use profile::{Factor, Profile, Statement};
pub(crate) use samples::interpolate;
pub use stated::Problem;
pub(crate) use stated::{Guess, Interface, Scheme, finite_interval};
pub(crate) use system::Callbacks;
pub use system::{EndFunction, EndValues, GlobalFunction, Globals, Part, PartFunction, Point, Points, System};
pub use table::Interpolation;
pub use term::Term;
pub(crate) use tolerance::Tolerance;
