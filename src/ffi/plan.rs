//! Many right-hand sides.

use super::arguments::{answer, array, array_mut, hand_over, moved, overlap, required};
use super::guard::guard;
use super::{chebdeg_plan, chebdeg_problem, chebdeg_solution, chebdeg_status, fit_for_c};
use crate::error::fail;
use crate::{Extras, Outcome, Plan, limits};
use safer_ffi::prelude::*;

/// Fixes at least min_nodes nodes, which resolve the operator's own layers and the problem's present right-hand side,
/// and factors once. On CHEBDEG_OK and on CHEBDEG_NOT_CONVERGED, *out is a plan to free with chebdeg_plan_free.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_plan_new(
    problem: Option<&chebdeg_problem>,
    min_nodes: usize,
    out: *mut Option<repr_c::Box<chebdeg_plan>>,
) -> chebdeg_status {
    // SAFETY: `out` is the caller's.
    unsafe { hand_over(out, chebdeg_plan, || Plan::best(&required("problem", problem)?.0, min_nodes)) }
}

/// Writes the number of nodes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_plan_size(plan: Option<&chebdeg_plan>, n: *mut usize) -> chebdeg_status {
    // SAFETY: `n` is the caller's.
    guard(|| unsafe { answer("n", n, || Ok(Outcome::exact(required("plan", plan)?.0.nodes().len()))) })
}

/// Writes the nodes, and their quadrature weights unless weights is NULL.
///
/// The nodes never fall. The first is a and the last b, with weights of 0; the others lie strictly inside.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_plan_nodes(
    plan: Option<&chebdeg_plan>,
    x: *mut f64,
    weights: *mut f64,
) -> chebdeg_status {
    guard(|| {
        let plan = &required("plan", plan)?.0;
        // SAFETY: the caller's arrays have room for the nodes, and only one is in use at a time.
        unsafe {
            array_mut("x", x, plan.nodes().len())?.copy_from_slice(plan.nodes());
            if !weights.is_null() {
                array_mut("weights", weights, plan.nodes().len())?.copy_from_slice(plan.weights());
            }
        }
        Ok(())
    })
}

/// Solves for count right-hand sides.
///
/// f holds count columns of n values of the right-hand side's factor g at the nodes, one column after another; its
/// values at a and b are ignored. u receives the solutions at the nodes, and may be f. left and right hold each
/// column's value of the end condition, or are NULL for the problem's own. error is NULL or receives each column's
/// relative error estimate. A column that the nodes do not resolve is still written, and the status is then
/// CHEBDEG_NOT_CONVERGED. A successful call allocates at most once.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_plan_solve(
    plan: Option<&chebdeg_plan>,
    count: usize,
    f: *const f64,
    left: *const f64,
    right: *const f64,
    u: *mut f64,
    error: *mut f64,
) -> chebdeg_status {
    guard(|| {
        let plan = &required("plan", plan)?.0;
        limits::check("The number of columns, count,", count, limits::MAX_COLUMNS)?;
        let total = count.saturating_mul(plan.nodes().len());
        limits::check("count times the number of nodes", total, isize::MAX as usize / size_of::<f64>())?;
        let touches = |output| [left, right].into_iter().any(|input| overlap(output, (input, count)));
        let solutions = (u.cast_const(), total);
        let errors = (error.cast_const(), count);
        if touches(solutions) || touches(errors) || overlap(errors, solutions) || overlap(errors, (f, total)) {
            fail!(
                InvalidArgument,
                "u and error must not overlap left, right or each other, and error must not overlap f."
            );
        }
        // SAFETY: the caller's arrays have these sizes. Only `f` and `u` may overlap, and then `f` is not kept.
        unsafe {
            let optional = |values: *const f64| (!values.is_null()).then(|| array("", values, count)).transpose();
            let errors = (!error.is_null()).then(|| array_mut("error", error, count)).transpose()?;
            let extras = Extras { left: optional(left)?, right: optional(right)?, errors };
            if overlap((f, total), solutions) {
                plan.solve_in_place(moved("u", f, u, total)?, extras)
            } else {
                plan.solve(array("f", f, total)?, array_mut("u", u, total)?, extras)
            }
        }
    })
}

/// Solves for one column, as chebdeg_plan_solve does, and makes a solution that can be evaluated anywhere.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_plan_solution(
    plan: Option<&chebdeg_plan>,
    f: *const f64,
    left: *const f64,
    right: *const f64,
    out: *mut Option<repr_c::Box<chebdeg_solution>>,
) -> chebdeg_status {
    // SAFETY: `f` holds a column, `left` and `right` are NULL or hold a number, and `out` is the caller's.
    unsafe {
        hand_over(out, chebdeg_solution, || {
            let plan = &required("plan", plan)?.0;
            plan.solution(array("f", f, plan.nodes().len())?, left.as_ref().copied(), right.as_ref().copied())
        })
    }
}

/// Frees a plan. NULL does nothing.
#[unsafe(no_mangle)]
pub extern "C" fn chebdeg_plan_free(plan: Option<repr_c::Box<chebdeg_plan>>) {
    drop(plan);
}

fit_for_c! {
    chebdeg_plan_new(_, _, _);
    chebdeg_plan_size(_, _);
    chebdeg_plan_nodes(_, _, _);
    chebdeg_plan_solve(_, _, _, _, _, _, _);
    chebdeg_plan_solution(_, _, _, _, _);
    chebdeg_plan_free(_);
}
