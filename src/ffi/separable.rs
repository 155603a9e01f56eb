//! Problems in two and three dimensions, and their plans.

use super::arguments::{
    User, array, array_mut, callback_result, grid_axes, hand_over, handles, moved, overlap, required, write_optional,
};
use super::constants::{end_of, interpolation_of};
use super::guard::guard;
use super::{
    chebdeg_field, chebdeg_point_function, chebdeg_problem, chebdeg_separable, chebdeg_separable_plan, chebdeg_status,
    fit_for_c,
};
use crate::error::fail;
use crate::{Outcome, PointFunction, Separable, SeparablePlan, limits};
use libc::c_void;
use safer_ffi::prelude::*;
use std::sync::Arc;

/// # Safety
/// The function must be safe to call with `user` for as long as the closure is.
pub(super) unsafe fn closure(function: chebdeg_point_function, user: *mut c_void) -> Option<PointFunction<'static>> {
    let (function, user) = (function?, User(user));
    // SAFETY: the caller's promise. The slices have the lengths that the header describes.
    Some(Arc::new(move |points, out| unsafe {
        callback_result(function(out.len(), points.as_ptr(), out.as_mut_ptr(), user.pointer()))
    }))
}

/// Makes wy Lx u + wx Ly u = f on a rectangle, or wy wz Lx u + wx wz Ly u + wx wy Lz u = f on a box, where each axis
/// has L u = -(p u')' + c u' + q u in its geometry.
///
/// The axes are copied, and must be linear and finite. Their own f is ignored. Each side has the condition that its axis
/// states there, and the tolerance is the least of the axes'. Free the result with chebdeg_separable_free.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_separable_new(
    dimensions: usize,
    axes: *const *const chebdeg_problem,
    out: *mut Option<repr_c::Box<chebdeg_separable>>,
) -> chebdeg_status {
    // SAFETY: `axes` holds `dimensions` handles, each valid or NULL, and `out` is the caller's.
    unsafe {
        hand_over(out, chebdeg_separable, || {
            Separable::check_dimensions(dimensions)?;
            Separable::new(&handles("axes", axes, dimensions)?).map(Outcome::exact)
        })
    }
}

/// Gives f as a function. NULL makes it 0, as it is at first.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_separable_set_source(
    separable: Option<&mut chebdeg_separable>,
    f: chebdeg_point_function,
    user: *mut c_void,
) -> chebdeg_status {
    // SAFETY: the host keeps the callback and `user` alive.
    guard(|| required("separable", separable).map(|held| _ = held.0.set_vector_source(unsafe { closure(f, user) })))
}

/// Gives f on a grid, which is copied. coordinates holds each axis's sizes[axis] values, one axis after another, under
/// the rules of chebdeg_set_samples. The first axis varies fastest in f. CHEBDEG_MONOTONE is not served.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_separable_set_samples(
    separable: Option<&mut chebdeg_separable>,
    sizes: *const usize,
    coordinates: *const f64,
    f: *const f64,
    interpolation: i32,
) -> chebdeg_status {
    // SAFETY: the caller's arrays have these sizes.
    guard(|| unsafe {
        let separable = &mut required("separable", separable)?.0;
        let kind = interpolation_of(interpolation)?;
        let limit = [limits::MAX_AXIS_SAMPLES, limits::MAX_EVALUATION_POINTS];
        let (axes, count) = grid_axes(separable.dimensions(), sizes, coordinates, limit)?;
        separable.set_samples(&axes, array("f", f, count)?, kind).map(drop)
    })
}

/// Replaces the value in the condition of a side by a function, which is called on that side. NULL returns to the axis's
/// own value. Axes count from 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_separable_set_side(
    separable: Option<&mut chebdeg_separable>,
    axis: usize,
    end: i32,
    value: chebdeg_point_function,
    user: *mut c_void,
) -> chebdeg_status {
    // SAFETY: the host keeps the callback and `user` alive.
    let value = unsafe { closure(value, user) };
    guard(|| required("separable", separable)?.0.set_vector_side(axis, end_of(end)?, value).map(drop))
}

/// States the mean of u, where any constant could be added to it. A source that does not balance the sides' fluxes is
/// then CHEBDEG_ILL_POSED. Elsewhere the mean is checked.
#[unsafe(no_mangle)]
pub extern "C" fn chebdeg_separable_set_mean(separable: Option<&mut chebdeg_separable>, mean: f64) -> chebdeg_status {
    guard(|| required("separable", separable)?.0.set_mean(mean).map(drop))
}

/// Solves. On CHEBDEG_OK and on CHEBDEG_NOT_CONVERGED, *out is a field to free with chebdeg_field_free.
///
/// Where two sides' values disagree at a corner, the tolerance holds outside a thousandth of each length from it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_separable_solve(
    separable: Option<&chebdeg_separable>,
    out: *mut Option<repr_c::Box<chebdeg_field>>,
) -> chebdeg_status {
    // SAFETY: `out` is the caller's.
    unsafe { hand_over(out, chebdeg_field, || required("separable", separable)?.0.solve_best()) }
}

/// Frees a separable problem. NULL does nothing.
#[unsafe(no_mangle)]
pub extern "C" fn chebdeg_separable_free(separable: Option<repr_c::Box<chebdeg_separable>>) {
    drop(separable);
}

/// Fixes nodes that resolve the problem with its present source, and factors once. min_nodes is NULL, or holds the least
/// number along each axis. On CHEBDEG_OK and on CHEBDEG_NOT_CONVERGED, *out is a plan to free with
/// chebdeg_separable_plan_free. It keeps the sides' present values.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_separable_plan_new(
    separable: Option<&chebdeg_separable>,
    min_nodes: *const usize,
    out: *mut Option<repr_c::Box<chebdeg_separable_plan>>,
) -> chebdeg_status {
    // SAFETY: `min_nodes` is NULL or has a size for each axis, and `out` is the caller's.
    unsafe {
        hand_over(out, chebdeg_separable_plan, || {
            let separable = &required("separable", separable)?.0;
            let count = if min_nodes.is_null() { 0 } else { separable.dimensions() };
            SeparablePlan::best(separable, array("min_nodes", min_nodes, count)?)
        })
    }
}

/// Writes the number of nodes along each axis.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_separable_plan_sizes(
    plan: Option<&chebdeg_separable_plan>,
    sizes: *mut usize,
) -> chebdeg_status {
    guard(|| {
        let nodes = required("plan", plan)?.0.nodes();
        // SAFETY: `sizes` has room for each axis.
        let sizes = unsafe { array_mut("sizes", sizes, nodes.len()) }?;
        sizes.iter_mut().zip(nodes).for_each(|(size, nodes)| *size = nodes.len());
        Ok(())
    })
}

/// Writes the rising nodes of each axis, one axis after another, and their quadrature weights unless weights is NULL.
/// The nodes lie strictly inside.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_separable_plan_nodes(
    plan: Option<&chebdeg_separable_plan>,
    coordinates: *mut f64,
    weights: *mut f64,
) -> chebdeg_status {
    // SAFETY: the caller's arrays have room for the nodes, and only one is in use at a time.
    guard(|| unsafe {
        let plan = &required("plan", plan)?.0;
        let nodes = plan.nodes().concat();
        array_mut("coordinates", coordinates, nodes.len())?.copy_from_slice(&nodes);
        write_optional(weights, &plan.weights().concat());
        Ok(())
    })
}

/// Solves for count sources.
///
/// f holds each source on the grid of nodes, one after another, with the first axis varying fastest. u receives the
/// solutions there, and may be f. error is NULL or receives each one's relative error estimate. A source that the nodes
/// do not resolve is still solved, and the status is then CHEBDEG_NOT_CONVERGED.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_separable_plan_solve(
    plan: Option<&chebdeg_separable_plan>,
    count: usize,
    f: *const f64,
    u: *mut f64,
    error: *mut f64,
) -> chebdeg_status {
    // SAFETY: the caller's arrays have these sizes, and `f` is not kept while `u` is written.
    guard(|| unsafe {
        let plan = &required("plan", plan)?.0;
        let total = count.saturating_mul(plan.points());
        limits::check("count times the number of nodes", total, limits::MAX_EVALUATION_POINTS)?;
        if overlap((error.cast_const(), count), (u.cast_const(), total)) {
            fail!(InvalidArgument, "error must not overlap u.");
        }
        array("f", f, total)?;
        let Outcome { best, shortfall } = plan.solve_in_place(moved("u", f, u, total)?)?;
        write_optional(error, &best);
        shortfall.map_or(Ok(()), Err)
    })
}

/// Solves for one source, as chebdeg_separable_plan_solve does, and makes a field that can be evaluated anywhere.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_separable_plan_field(
    plan: Option<&chebdeg_separable_plan>,
    f: *const f64,
    out: *mut Option<repr_c::Box<chebdeg_field>>,
) -> chebdeg_status {
    // SAFETY: `f` holds a source, and `out` is the caller's.
    unsafe {
        hand_over(out, chebdeg_field, || {
            let plan = &required("plan", plan)?.0;
            plan.field(array("f", f, plan.points())?)
        })
    }
}

/// Frees a separable problem's plan. NULL does nothing.
#[unsafe(no_mangle)]
pub extern "C" fn chebdeg_separable_plan_free(plan: Option<repr_c::Box<chebdeg_separable_plan>>) {
    drop(plan);
}

fit_for_c! {
    chebdeg_separable_new(_, _, _);
    chebdeg_separable_set_source(_, _, _);
    chebdeg_separable_set_samples(_, _, _, _, _);
    chebdeg_separable_set_side(_, _, _, _, _);
    chebdeg_separable_set_mean(_, _);
    chebdeg_separable_solve(_, _);
    chebdeg_separable_free(_);
    chebdeg_separable_plan_new(_, _, _);
    chebdeg_separable_plan_sizes(_, _);
    chebdeg_separable_plan_nodes(_, _, _);
    chebdeg_separable_plan_solve(_, _, _, _, _);
    chebdeg_separable_plan_field(_, _, _);
    chebdeg_separable_plan_free(_);
}
