//! Problems on a rectangle with time, and with terms that do not separate.

use super::arguments::{User, array, array_mut, callback_result, hand_over, required, scalar, write_optional};
use super::constants::{end_of, part_of, quantity_of};
use super::guard::guard;
use super::separable::closure;
use super::{
    chebdeg_box, chebdeg_box_function, chebdeg_field, chebdeg_function, chebdeg_point_function, chebdeg_separable,
    chebdeg_status, fit_for_c,
};
use crate::{BoxFunction, BoxProblem, Outcome, Progress, limits};
use libc::c_void;
use safer_ffi::prelude::*;
use std::mem::MaybeUninit;
use std::sync::Arc;

/// # Safety
/// The function must be safe to call with `user` for as long as the closure is.
unsafe fn box_closure(function: chebdeg_box_function, user: *mut c_void) -> Option<BoxFunction<'static>> {
    let (function, user) = (function?, User(user));
    Some(Arc::new(move |at, out| {
        let [points, u, du] = [at.points, at.u, at.du].map(<[f64]>::as_ptr);
        // SAFETY: the caller's promise. The slices have the lengths that the header describes.
        callback_result(unsafe { function(at.u.len(), points, at.t, u, du, out.as_mut_ptr(), user.pointer()) })
    }))
}

/// Makes mu u_t + wy (flux_x' + cx u_x + qx u) + wx (flux_y' + cy u_y + qy u) = f + s, where flux_i = -p_i k_i du/dx_i + g_i.
///
/// The separable problem is copied, and must have two axes. At first k and mu are 1, and g and s are 0. A tolerance that
/// no axis set is 1e-8 for a steady state and 1e-4 in time. Free the result with chebdeg_box_free.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_box_new(
    separable: Option<&chebdeg_separable>,
    out: *mut Option<repr_c::Box<chebdeg_box>>,
) -> chebdeg_status {
    // SAFETY: `out` is the caller's.
    unsafe { hand_over(out, chebdeg_box, || BoxProblem::new(&required("separable", separable)?.0).map(Outcome::exact)) }
}

/// Gives one of the five parts as a function. NULL removes it. A capacity and a storage replace each other.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_box_set_callback(
    problem: Option<&mut chebdeg_box>,
    part: i32,
    function: chebdeg_box_function,
    user: *mut c_void,
) -> chebdeg_status {
    // SAFETY: the host keeps the callback and `user` alive.
    let function = unsafe { box_closure(function, user) };
    guard(|| {
        required("problem", problem)?.0.set_callback(part_of(part)?, function);
        Ok(())
    })
}

/// Replaces the condition at one end of an axis, on the stretch from `from` to `to` of the other axis.
///
/// what is CHEBDEG_VALUE, or CHEBDEG_FLUX for the whole flux toward the larger coordinate. A flux sees u and its
/// derivative along the side, and the rest of the state is 0 there. A later stretch overrides an earlier one, and NULL
/// returns a stretch to the separable problem's condition.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_box_set_side(
    problem: Option<&mut chebdeg_box>,
    axis: usize,
    end: i32,
    from: f64,
    to: f64,
    what: i32,
    value: chebdeg_box_function,
    user: *mut c_void,
) -> chebdeg_status {
    // SAFETY: the host keeps the callback and `user` alive.
    let value = unsafe { box_closure(value, user) };
    guard(|| {
        required("problem", problem)?
            .0
            .set_vector_side(axis, end_of(end)?, [from, to], quantity_of(what)?, value)
            .map(drop)
    })
}

/// Gives the state at the start, which is also the guess for a steady state. With NULL, a run starts from 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_box_set_initial(
    problem: Option<&mut chebdeg_box>,
    u: chebdeg_point_function,
    user: *mut c_void,
) -> chebdeg_status {
    // SAFETY: the host keeps the callback and `user` alive.
    guard(|| required("problem", problem).map(|held| _ = held.0.set_vector_initial(unsafe { closure(u, user) })))
}

/// Has report called with the time after each step of a run. That goes back if the run starts again with tighter steps. It
/// returns 0, or anything else to end the call with CHEBDEG_CALLBACK_FAILED. NULL removes it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_box_set_progress(
    problem: Option<&mut chebdeg_box>,
    report: chebdeg_function,
    user: *mut c_void,
) -> chebdeg_status {
    // SAFETY: the host keeps the callback and `user` alive.
    let report = unsafe { scalar(report, user) };
    let report = report.map(|report| Arc::new(move |t: f64| report(t) == 0.0) as Progress);
    guard(|| required("problem", problem).map(|held| _ = held.0.set_progress(report)))
}

/// Finds a steady state, with t = 0. On CHEBDEG_OK and on CHEBDEG_NOT_CONVERGED, *out is a field to free with
/// chebdeg_field_free.
///
/// Where a condition changes kind, a side's value jumps or materials meet in a corner, the tolerance holds outside a
/// thousandth of each length from that point.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_box_solve(
    problem: Option<&chebdeg_box>,
    out: *mut Option<repr_c::Box<chebdeg_field>>,
) -> chebdeg_status {
    // SAFETY: `out` is the caller's.
    unsafe { hand_over(out, chebdeg_field, || required("problem", problem)?.0.solve_best()) }
}

/// Runs from start to each of count rising times, and writes a field for each to free with chebdeg_field_free.
///
/// If the run ends early, the status is CHEBDEG_NOT_CONVERGED, the first time that was not reached holds the state where it
/// ended, and later ones are NULL. reached is NULL or receives the time at which it ended. After any other failure all
/// fields are NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_box_evolve(
    problem: Option<&chebdeg_box>,
    start: f64,
    count: usize,
    times: *const f64,
    fields: *mut Option<repr_c::Box<chebdeg_field>>,
    reached: *mut f64,
) -> chebdeg_status {
    // SAFETY: the caller's arrays have these sizes, and `times` is no longer in use when `reached` is written. What `fields`
    // held is never read.
    guard(|| unsafe {
        limits::check("The number of times, count,", count, limits::MAX_TIMES)?;
        let fields = array_mut("fields", fields.cast::<MaybeUninit<Option<repr_c::Box<chebdeg_field>>>>(), count)?;
        fields.iter_mut().for_each(|field| _ = field.write(None));
        let Outcome { best, shortfall } =
            required("problem", problem)?.0.evolve_best(start, array("times", times, count)?)?;
        write_optional(reached, &[best.last().map_or(start, |last| last.0)]);
        for (slot, (_, field)) in fields.iter_mut().zip(best) {
            slot.write(Some(Box::new(chebdeg_field(field)).into()));
        }
        shortfall.map_or(Ok(()), Err)
    })
}

/// Frees a box. NULL does nothing.
#[unsafe(no_mangle)]
pub extern "C" fn chebdeg_box_free(problem: Option<repr_c::Box<chebdeg_box>>) {
    drop(problem);
}

fit_for_c! {
    chebdeg_box_new(_, _);
    chebdeg_box_set_callback(_, _, _, _);
    chebdeg_box_set_side(_, _, _, _, _, _, _, _);
    chebdeg_box_set_initial(_, _, _);
    chebdeg_box_set_progress(_, _, _);
    chebdeg_box_solve(_, _);
    chebdeg_box_evolve(_, _, _, _, _, _);
    chebdeg_box_free(_);
}
