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

mod numerics;

mod grid;

mod ends;

mod solution;

mod problem;

mod integral;

mod galerkin;

mod collocation;

mod elements;

mod evolve;

mod steady;

mod plan;

mod nonlinear;

mod eigen;

#[allow(unsafe_code, reason = "the C boundary takes raw pointers")]
pub mod ffi;

pub use eigen::Eigenpair;
pub use error::{Error, Outcome, Result};
pub use evolve::{Evolution, History, Snapshot};
pub use galerkin::galerkin_condition;
pub use grid::End;
pub use plan::{Extras, Plan};
pub use problem::{
    CallbackResult, Condition, EndFunction, EndValues, GlobalFunction, Globals, Interpolation, Part, PartFunction,
    Point, Points, Problem, StateFunction, System, Term,
};
pub use solution::{Quantity, Solution};

#[cfg(doctest)]
#[doc = include_str!("../docs/rust.md")]
struct Manual;

#[cfg(test)]
mod every_path;

impl Problem<'_> {
    /// Solves the problem to its tolerance, or says why not.
    pub fn solve(&self) -> Result<Solution> {
        self.solve_best()?.converged()
    }

    /// As [`Self::solve`], but a solution that misses the tolerance is returned too.
    pub fn solve_best(&self) -> Result<Outcome<Solution>> {
        match self.scheme {
            _ if self.is_coupled() => steady::solve(self),
            Some(scheme) => galerkin::solve(self, scheme),
            None if self.has_range() || (self.is_nonlinear() && !self.interval.is_finite()) => steady::solve(self),
            None if self.is_nonlinear() => nonlinear::solve(self),
            None if !self.interval.is_finite() => {
                let prepared = &problem::infinite::prepare_all(&[self.try_clone()?].into())?[0];
                let found = collocation::solve(prepared)?;
                found.best.pieces().map_or(Ok(()), |pieces| prepared.check_settled(pieces)).map(|()| found)
            }
            None => collocation::solve(self),
        }
    }

    /// Finds `count` eigenvalues of `-(p u')' + c u' + q u = lambda w u` from index `first`, with their functions if
    /// asked. Eigenvalue `k` is the one whose function has `k` zeros inside the interval.
    pub fn eigensolve(&self, first: usize, count: usize, functions: bool) -> Result<Outcome<Vec<Eigenpair>>> {
        if self.interval.is_finite() { eigen::solve(self, first, count, functions) } else { eigen::solve(&self.with_scale()?, first, count, functions) }
    }

    /// The number of eigenvalues that are less than `below`. It is [`Error::Limit`] if there is no end to them.
    pub fn eigencount(&self, below: f64) -> Result<usize> {
        if self.interval.is_finite() { eigen::count(self, below) } else { eigen::count(&self.with_scale()?, below) }
    }
}
