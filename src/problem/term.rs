//! The terms of the equation.

use std::fmt;

/// A term of `-(p u')' + c u' + q u = f`, or the weight `w` of a reaction or an eigenvalue.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Term {
    /// The right-hand side `f`, at first 0.
    Rhs,
    /// At first 1.
    P,
    /// At first 0.
    C,
    /// At first 0.
    Q,
    /// At first 1.
    W,
}

impl Term {
    /// Each term, `p` first, with the powers of length by which its units fall short of those of `p`.
    pub(crate) const ORDERS: [(Self, f64); 5] =
        [(Self::P, 0.0), (Self::C, 1.0), (Self::Q, 2.0), (Self::Rhs, 2.0), (Self::W, 2.0)];

    pub(crate) const ALL: [Term; 5] = [Term::Rhs, Term::P, Term::C, Term::Q, Term::W];

    /// The power of `dx/dd` that the term gains in an equation that is written in the distance `d`.
    #[inline(always)]
    pub(crate) fn stretch_power(self) -> f64 {
        [1.0, -1.0, 0.0, 1.0, 1.0][self as usize]
    }

    pub(crate) fn name(self) -> &'static str {
        ["f", "p", "c", "q", "w"][self as usize]
    }
}

/// A function of `x` that a problem holds.
#[derive(Clone, Copy)]
pub(crate) enum Slot {
    Term(Term),
    Initial,
    Obstacle,
}

impl From<Term> for Slot {
    fn from(term: Term) -> Self {
        Self::Term(term)
    }
}

impl fmt::Display for Term {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.name())
    }
}
