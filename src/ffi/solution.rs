//! Solving, and reading a solution.

use super::arguments::{answer, array, hand_bytes, hand_list, hand_over, moved, required, scalar, stored_bytes};
use super::constants::quantity_of;
use super::guard::guard;
use super::{chebdeg_function, chebdeg_problem, chebdeg_solution, chebdeg_status, fit_for_c};
use crate::problem::{Factor, vectorised};
use crate::{Outcome, Solution, galerkin_condition, limits};
use libc::c_void;
use safer_ffi::prelude::*;

/// Solves a problem. On CHEBDEG_OK and on CHEBDEG_NOT_CONVERGED, *out is a solution to free with chebdeg_solution_free.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_solve(
    problem: Option<&chebdeg_problem>,
    out: *mut Option<repr_c::Box<chebdeg_solution>>,
) -> chebdeg_status {
    // SAFETY: `out` is the caller's.
    unsafe { hand_over(out, chebdeg_solution, || required("problem", problem)?.0.solve_best()) }
}

/// Writes the value, derivative or flux at n points in any order. out may be x itself.
///
/// At an end the result is the limit, which may be infinite; at a jump, the limit from the right. A point that misses
/// the interval by rounding alone counts as the end.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_evaluate(
    solution: Option<&chebdeg_solution>,
    what: i32,
    n: usize,
    x: *const f64,
    out: *mut f64,
) -> chebdeg_status {
    guard(|| {
        let solution = &required("solution", solution)?.0;
        let what = quantity_of(what)?;
        limits::check("The number of points n", n, limits::MAX_EVALUATION_POINTS)?;
        // SAFETY: the caller's arrays hold `n` numbers, and the slice of `x` is gone before `out` is written.
        unsafe {
            solution.check_points(array("x", x, n)?)?;
            solution.overwrite_polling(what, moved("out", x, out, n)?)
        }
    })
}

/// Writes an estimate of max|error| / max|what|. It is infinite for an unbounded quantity.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_error_estimate(
    solution: Option<&chebdeg_solution>,
    what: i32,
    out: *mut f64,
) -> chebdeg_status {
    // SAFETY: `out` is the caller's.
    guard(|| unsafe {
        answer("out", out, || Ok(Outcome::exact(required("solution", solution)?.0.error_estimate(quantity_of(what)?))))
    })
}

/// Writes the integral of weight(x) u(x) x^m dx. A NULL weight is 1. The weight may jump, or blow up at an end.
///
/// The status is CHEBDEG_NOT_CONVERGED if the quadrature's relative error is above both 1e-11 and the solution's own.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_integral(
    solution: Option<&chebdeg_solution>,
    weight: chebdeg_function,
    user: *mut c_void,
    out: *mut f64,
) -> chebdeg_status {
    // SAFETY: `out` is the caller's, and the callback is used during this call only.
    guard(|| unsafe {
        let weight = scalar(weight, user).map_or(Factor::Constant(1.0), |weight| Factor::Function(vectorised(weight)));
        answer("out", out, || required("solution", solution)?.0.integral_of(&weight))
    })
}

/// Writes the number of panels that a solution needed. It is 1 for the paper's scheme.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_panels(solution: Option<&chebdeg_solution>, count: *mut usize) -> chebdeg_status {
    // SAFETY: `count` is the caller's.
    guard(|| unsafe { answer("count", count, || Ok(Outcome::exact(required("solution", solution)?.0.panels()))) })
}

/// Writes the coefficients of T_0 .. T_degree of a solution from the paper's scheme.
///
/// It always sets *count, so a capacity of 0 asks for the size. Any other capacity below *count is an invalid argument.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_coefficients(
    solution: Option<&chebdeg_solution>,
    capacity: usize,
    out: *mut f64,
    count: *mut usize,
) -> chebdeg_status {
    // SAFETY: `count` is the caller's, and `out` holds `capacity` numbers.
    guard(|| unsafe {
        let found = required("solution", solution).and_then(|solution| solution.0.coefficients());
        hand_list(["out", "count", "coefficients"], found, capacity, out, count)
    })
}

/// Writes the 2-norm condition number of the paper's matrix for a degree of at least 2.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_galerkin_condition(degree: usize, out: *mut f64) -> chebdeg_status {
    // SAFETY: `out` is the caller's.
    guard(|| unsafe { answer("out", out, || galerkin_condition(degree).map(Outcome::exact)) })
}

/// Writes the ends of a solution's interval.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_solution_interval(
    solution: Option<&chebdeg_solution>,
    a: *mut f64,
    b: *mut f64,
) -> chebdeg_status {
    // SAFETY: `a` and `b` are the caller's.
    guard(|| unsafe {
        let ends = required("solution", solution)?.0.ends();
        required("b", (!b.is_null()).then_some(()))?;
        answer("a", a, || Ok(Outcome::exact(ends.0)))?;
        answer("b", b, || Ok(Outcome::exact(ends.1)))
    })
}

/// Writes a solution as bytes that every later release can load.
///
/// It always sets *size, so a capacity of 0 asks for it. Any other capacity below *size is an invalid argument.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_solution_save(
    solution: Option<&chebdeg_solution>,
    capacity: usize,
    bytes: *mut c_void,
    size: *mut usize,
) -> chebdeg_status {
    // SAFETY: `size` is the caller's, and `bytes` has room for `capacity` bytes.
    guard(|| unsafe {
        hand_bytes(required("solution", solution).and_then(|solution| solution.0.save()), capacity, bytes, size)
    })
}

/// Makes the solution that was saved as these bytes. On the same processor it gives the same bits. Damaged bytes are an
/// invalid argument.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_solution_load(
    size: usize,
    bytes: *const c_void,
    out: *mut Option<repr_c::Box<chebdeg_solution>>,
) -> chebdeg_status {
    // SAFETY: `bytes` holds `size` bytes, and `out` is the caller's.
    unsafe { hand_over(out, chebdeg_solution, || Solution::load(stored_bytes(size, bytes)?).map(Outcome::exact)) }
}

/// Writes, in rising order, the points inside the interval where u crosses a level, or reaches a stretch on which it stays
/// there, as at a front.
///
/// It always sets *count, so a capacity of 0 asks for it. Any other capacity below *count is an invalid argument.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_crossings(
    solution: Option<&chebdeg_solution>,
    level: f64,
    capacity: usize,
    x: *mut f64,
    count: *mut usize,
) -> chebdeg_status {
    guard(|| {
        let found = required("solution", solution).and_then(|solution| solution.0.crossings(level));
        // SAFETY: `count` is the caller's, and `x` has room for `capacity` numbers.
        unsafe { hand_list(["x", "count", "crossings"], found, capacity, x, count) }
    })
}

/// Frees a solution. NULL does nothing.
#[unsafe(no_mangle)]
pub extern "C" fn chebdeg_solution_free(solution: Option<repr_c::Box<chebdeg_solution>>) {
    drop(solution);
}

fit_for_c! {
    chebdeg_crossings(_, _, _, _, _);
    chebdeg_solve(_, _);
    chebdeg_evaluate(_, _, _, _, _);
    chebdeg_error_estimate(_, _, _);
    chebdeg_integral(_, _, _, _);
    chebdeg_panels(_, _);
    chebdeg_coefficients(_, _, _, _);
    chebdeg_galerkin_condition(_, _);
    chebdeg_solution_interval(_, _, _);
    chebdeg_solution_save(_, _, _, _);
    chebdeg_solution_load(_, _, _);
    chebdeg_solution_free(_);
}
