//! The statuses and selectors, and their Rust counterparts.

use crate::error::{Result, fail};
use crate::problem::Slot;
use crate::{End, Error, Interpolation, Part, Quantity, Term};

/// Status: done. For an adaptive solve, the error of u is within the tolerance.
pub const CHEBDEG_OK: i32 = 0;
/// Status: the tolerance was not reached. The best result is returned.
pub const CHEBDEG_NOT_CONVERGED: i32 = 1;
/// Status: NULL, NaN, a >= b, an unknown selector, or a point outside the interval.
pub const CHEBDEG_INVALID_ARGUMENT: i32 = 2;
/// Status: there is no solution, or no unique one.
pub const CHEBDEG_ILL_POSED: i32 = 3;
/// Status: a callback gave NaN or infinity.
pub const CHEBDEG_NOT_FINITE: i32 = 4;
/// Status: a callback returned a nonzero status.
pub const CHEBDEG_CALLBACK_FAILED: i32 = 5;
/// Status: a size is past a documented limit, or its memory could not be had.
pub const CHEBDEG_LIMIT: i32 = 6;
/// Status: a meaningful request that is not served.
pub const CHEBDEG_UNSUPPORTED: i32 = 7;
/// Status: a bug in the library.
pub const CHEBDEG_INTERNAL: i32 = 8;

/// Term: the right-hand side f, at first 0.
pub const CHEBDEG_RHS: i32 = 0;
/// Term: p, at first 1.
pub const CHEBDEG_P: i32 = 1;
/// Term: c, at first 0.
pub const CHEBDEG_C: i32 = 2;
/// Term: q, at first 0.
pub const CHEBDEG_Q: i32 = 3;
/// Term: the weight w of a reaction, a time derivative or an eigenvalue, at first 1.
pub const CHEBDEG_W: i32 = 4;
/// Term: u at the start of an evolution, at first 0.
pub const CHEBDEG_INITIAL: i32 = 5;
/// Term: the obstacle, which u may not fall below. There is none at first, and a constant of -1e300 removes it.
pub const CHEBDEG_OBSTACLE: i32 = 6;

/// End: a.
pub const CHEBDEG_LEFT: i32 = 0;
/// End: b.
pub const CHEBDEG_RIGHT: i32 = 1;

/// Interpolation: the not-a-knot cubic spline.
pub const CHEBDEG_SPLINE: i32 = 0;
/// Interpolation: straight lines.
pub const CHEBDEG_LINEAR: i32 = 1;
/// Interpolation: y[i] from x[i] to the next larger x, and the last value to b.
pub const CHEBDEG_STEPS: i32 = 2;
/// Interpolation: one polynomial, for Chebyshev or Gauss points. Points on which it is unstable are refused.
pub const CHEBDEG_POLYNOMIAL: i32 = 3;
/// Interpolation: the cubic that does not overshoot, so a positive table stays positive.
pub const CHEBDEG_MONOTONE: i32 = 4;

/// What: u.
pub const CHEBDEG_VALUE: i32 = 0;
/// What: u'.
pub const CHEBDEG_DERIVATIVE: i32 = 1;
/// What: the flux -p u', per unit area and positive toward larger x.
pub const CHEBDEG_FLUX: i32 = 2;

/// Part: k, which replaces each problem's own conductivity.
pub const CHEBDEG_CONDUCTIVITY: i32 = 0;
/// Part: g, which is added to the flux.
pub const CHEBDEG_ADDED_FLUX: i32 = 1;
/// Part: s, which is added to f.
pub const CHEBDEG_SOURCE: i32 = 2;
/// Part: mu, at first 1. It replaces a storage.
pub const CHEBDEG_CAPACITY: i32 = 3;
/// Part: theta, which makes the first term w d(theta)/dt. It replaces a capacity.
pub const CHEBDEG_STORAGE: i32 = 4;

pub(super) fn status_of(error: &Error) -> i32 {
    match error {
        Error::NotConverged(_) => CHEBDEG_NOT_CONVERGED,
        Error::InvalidArgument(_) => CHEBDEG_INVALID_ARGUMENT,
        Error::IllPosed(_) => CHEBDEG_ILL_POSED,
        Error::NotFinite(_) => CHEBDEG_NOT_FINITE,
        Error::CallbackFailed(_) => CHEBDEG_CALLBACK_FAILED,
        Error::Limit(_) => CHEBDEG_LIMIT,
        Error::Unsupported(_) => CHEBDEG_UNSUPPORTED,
        Error::Internal(_) => CHEBDEG_INTERNAL,
    }
}

#[inline]
fn select<T: Copy>(name: &str, selector: i32, choices: &[T], names: &str) -> Result<T> {
    match choices.get(selector as usize) {
        Some(&choice) => Ok(choice),
        None => fail!(InvalidArgument, "{name} is {selector}, and must be CHEBDEG_{names}."),
    }
}

pub(super) fn term_of(term: i32) -> Result<Slot> {
    match term {
        CHEBDEG_INITIAL => Ok(Slot::Initial),
        CHEBDEG_OBSTACLE => Ok(Slot::Obstacle),
        _ => select("term", term, &Term::ALL, "RHS, _P, _C, _Q, _W, _INITIAL or _OBSTACLE").map(Slot::Term),
    }
}

pub(super) fn part_of(part: i32) -> Result<Part> {
    select("part", part, &Part::ALL, "CONDUCTIVITY, _ADDED_FLUX, _SOURCE, _CAPACITY or _STORAGE")
}

pub(super) fn end_of(end: i32) -> Result<End> {
    select("end", end, &End::BOTH, "LEFT or _RIGHT")
}

pub(super) fn quantity_of(what: i32) -> Result<Quantity> {
    select("what", what, &[Quantity::Value, Quantity::Derivative, Quantity::Flux], "VALUE, _DERIVATIVE or _FLUX")
}

pub(super) fn interpolation_of(interpolation: i32) -> Result<Interpolation> {
    use Interpolation::*;
    select(
        "interpolation",
        interpolation,
        &[Spline, Linear, Steps, Polynomial, Monotone],
        "SPLINE, _LINEAR, _STEPS, _POLYNOMIAL or _MONOTONE",
    )
}
