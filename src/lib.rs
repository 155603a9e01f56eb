//! Solves `-(p u')' + c u' + q u = f` on an interval at whose ends `p` may vanish or blow up.
//!
//! ```
//! use chebdeg::{Condition, End, Problem, Quantity, Term};
//!
//! // A fin whose thickness falls to 0 at its tip: -(x^2 u')' + 2 u = 0, u(1) = 1. The solution is u = x.
//! let mut fin = Problem::new(0.0, 1.0)?;
//! fin.set_exponents(Term::P, 2.0, 0.0)?.set_constant(Term::Q, 2.0)?;
//! fin.set_condition(End::Right, Condition::Dirichlet(1.0))?;
//! assert!((fin.solve()?.at(Quantity::Value, 0.25)? - 0.25).abs() < 1e-10);
//! # Ok::<(), chebdeg::Error>(())
//! ```
//!
//! The C interface is in `include/chebdeg.h`.

#![deny(unsafe_code)]
#![warn(missing_docs, clippy::undocumented_unsafe_blocks)]

// Each module imports only from those above it.
mod error;

pub mod limits;

mod interrupt;

mod failure;

mod newton;

mod adapt;

mod numerics;

mod grid;

mod search;

mod stored;

mod ends;

mod solution;

mod problem;

mod integral;

mod galerkin;

mod collocation;

mod discretisation;

mod elements;

mod fronts;

mod evolve;

mod steady;

mod modes;

mod plan;

mod nonlinear;

mod eigen;

mod cells;

mod separable;

mod boxes;

mod dispatch;

#[allow(unsafe_code, reason = "the C boundary takes raw pointers")]
pub mod ffi;

pub use boxes::{BoxFunction, BoxPoint, BoxPoints, BoxProblem, Progress};
pub use cells::{CellFunction, CellPoints, Cells, EndReadings};
pub use eigen::Eigenpair;
pub use error::{Error, Outcome, Result};
pub use evolve::{Evolution, History, Snapshot};
pub use galerkin::galerkin_condition;
pub use grid::End;
pub use interrupt::set_interrupt;
pub use modes::Mode;
pub use plan::{Extras, Plan};
pub use problem::{
    CallbackResult, Condition, EndFunction, EndValues, GlobalFunction, Globals, Interpolation, Part, PartFunction,
    Point, Points, Problem, StateFunction, System, Term,
};
pub use separable::{Field, PointFunction, Separable, SeparablePlan};
pub use solution::{Quantity, Solution};

#[cfg(doctest)]
#[doc = include_str!("../docs/rust.md")]
struct Manual;

#[cfg(test)]
mod every_path;
