//! Eigenvalues.

use super::arguments::{Owned, required};
use super::guard::guard;
use super::{chebdeg_problem, chebdeg_solution, chebdeg_status, fit_for_c};
use crate::{Outcome, eigen, limits};
use safer_ffi::prelude::*;

/// Finds count eigenvalues of -(p u')' + c u' + q u = lambda w u, from index first. Eigenvalue k, counted from 0, is
/// the one whose function has k zeros inside the interval.
///
/// errors is NULL or receives absolute error estimates. The relative tolerance applies to the larger of |lambda| and
/// the gap to its neighbour. functions is NULL or receives count solutions for the caller to free, each scaled so that
/// the integral of w u^2 is 1 and u is positive next to a. f is ignored, and end conditions must have the value 0.
/// p must be positive, w not negative, the problem linear and the eigenvalues below any continuous spectrum; otherwise
/// CHEBDEG_UNSUPPORTED.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_eigensolve(
    problem: Option<&chebdeg_problem>,
    first: usize,
    count: usize,
    values: *mut f64,
    errors: *mut f64,
    functions: *mut Option<repr_c::Box<chebdeg_solution>>,
) -> chebdeg_status {
    guard(|| {
        let hand_over = |i: usize, function: Owned<chebdeg_solution>| {
            if !functions.is_null() {
                // SAFETY: the caller's array has room for `count` handles. What was there is the host's.
                unsafe { functions.add(i).write(function) };
            }
        };
        // An array for a count past the limit is not touched.
        if count <= limits::MAX_EIGENVALUE_INDEX + 1 {
            (0..count).for_each(|i| hand_over(i, None));
        }
        eigen::check_range(first, count)?;
        let problem = &required("problem", problem)?.0;
        required("values", (count == 0 || !values.is_null()).then_some(()))?;
        let Outcome { best, shortfall } = problem.eigensolve(first, count, !functions.is_null())?;
        for (i, pair) in best.into_iter().enumerate() {
            for (array, number) in
                [(values, pair.value), (errors, pair.error)].into_iter().filter(|(array, _)| !array.is_null())
            {
                // SAFETY: the caller's arrays have room for `count` numbers.
                unsafe { array.add(i).write(number) };
            }
            hand_over(i, pair.function.map(|function| Box::new(chebdeg_solution(function)).into()));
        }
        shortfall.map_or(Ok(()), Err)
    })
}

/// Counts the eigenvalues that are less than below. It is CHEBDEG_LIMIT if there is no end to them.
#[unsafe(no_mangle)]
pub extern "C" fn chebdeg_eigencount(
    problem: Option<&chebdeg_problem>,
    below: f64,
    count: Option<&mut usize>,
) -> chebdeg_status {
    guard(|| {
        let count = required("count", count)?;
        required("problem", problem)?.0.eigencount(below).map(|found| *count = found)
    })
}

fit_for_c! {
    chebdeg_eigencount(_, _, _);
    chebdeg_eigensolve(_, _, _, _, _, _);
}
