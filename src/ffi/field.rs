//! Reading a solution in two or three dimensions.

use super::arguments::{answer, array, array_mut, grid_axes, overlap, required};
use super::constants::quantity_of;
use super::guard::guard;
use super::{chebdeg_field, chebdeg_status, fit_for_c};
use crate::error::fail;
use crate::{Outcome, limits};
use safer_ffi::prelude::*;

/// Writes the value, derivative or flux at n points. points holds one column of n coordinates for each axis. axis, counted
/// from 0, is the direction of a derivative, or of a flux -p du/dx.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_field_evaluate(
    field: Option<&chebdeg_field>,
    what: i32,
    axis: usize,
    n: usize,
    points: *const f64,
    out: *mut f64,
) -> chebdeg_status {
    // SAFETY: the caller's arrays have these sizes. If they overlap, the points are copied before `out` is borrowed.
    guard(|| unsafe {
        let field = &required("field", field)?.0;
        let what = quantity_of(what)?;
        limits::check("The number of points n", n, limits::MAX_EVALUATION_POINTS)?;
        let points = array("points", points, n * field.dimensions())?;
        let is_shared = overlap((points.as_ptr(), points.len()), (out.cast_const(), n));
        let copy = is_shared.then(|| limits::copied(points)).transpose()?;
        field.evaluate(what, axis, copy.as_deref().unwrap_or(points), array_mut("out", out, n)?)
    })
}

/// The same on a grid, which is much faster. coordinates holds each axis's sizes[axis] values, one axis after another.
/// The first axis varies fastest in out.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_field_grid(
    field: Option<&chebdeg_field>,
    what: i32,
    axis: usize,
    sizes: *const usize,
    coordinates: *const f64,
    out: *mut f64,
) -> chebdeg_status {
    // SAFETY: the caller's arrays have these sizes, and do not overlap.
    guard(|| unsafe {
        let field = &required("field", field)?.0;
        let what = quantity_of(what)?;
        let (axes, count) = grid_axes(field.dimensions(), sizes, coordinates, [limits::MAX_EVALUATION_POINTS; 2])?;
        if axes.iter().any(|x| overlap((x.as_ptr(), x.len()), (out.cast_const(), count))) {
            fail!(InvalidArgument, "out must not overlap coordinates.");
        }
        field.grid(what, axis, &axes, array_mut("out", out, count)?)
    })
}

/// Writes an estimate of max|error| / max|what|. It is infinite where the quantity may be unbounded.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_field_error_estimate(
    field: Option<&chebdeg_field>,
    what: i32,
    axis: usize,
    out: *mut f64,
) -> chebdeg_status {
    // SAFETY: `out` is the caller's.
    guard(|| unsafe {
        answer("out", out, || required("field", field)?.0.error_estimate(quantity_of(what)?, axis).map(Outcome::exact))
    })
}

/// Writes the integral of u, taken with each axis's x^m dx.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_field_integral(field: Option<&chebdeg_field>, out: *mut f64) -> chebdeg_status {
    // SAFETY: `out` is the caller's.
    guard(|| unsafe { answer("out", out, || Ok(Outcome::exact(required("field", field)?.0.integral()))) })
}

/// Frees a field. NULL does nothing.
#[unsafe(no_mangle)]
pub extern "C" fn chebdeg_field_free(field: Option<repr_c::Box<chebdeg_field>>) {
    drop(field);
}

fit_for_c! {
    chebdeg_field_evaluate(_, _, _, _, _, _);
    chebdeg_field_grid(_, _, _, _, _, _);
    chebdeg_field_error_estimate(_, _, _, _);
    chebdeg_field_integral(_, _);
    chebdeg_field_free(_);
}
