//! Reading a solution in two or three dimensions.

use super::arguments::{
    answer, array, array_mut, grid_axes, hand_bytes, hand_over, overlap, required, stored_bytes, write_optional,
};
use super::constants::quantity_of;
use super::guard::guard;
use super::{chebdeg_field, chebdeg_status, fit_for_c};
use crate::error::fail;
use crate::{Field, Outcome, limits};
use libc::c_void;
use safer_ffi::prelude::*;

/// Writes the value, derivative or flux at n points. points holds one column of n coordinates for each axis. axis, counted
/// from 0, is the direction of a derivative, or of a flux -p du/dx. That of a box is the whole flux, with k and g.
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

/// Writes the number of axes, and unless ends is NULL, a and b of each in turn. Room for 6 values is always enough.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_field_intervals(
    field: Option<&chebdeg_field>,
    dimensions: *mut usize,
    ends: *mut f64,
) -> chebdeg_status {
    // SAFETY: `dimensions` is the caller's, and `ends` is NULL or has room for each axis.
    guard(|| unsafe {
        answer("dimensions", dimensions, || {
            let intervals = required("field", field)?.0.intervals();
            write_optional(ends, intervals.as_flattened());
            Ok(Outcome::exact(intervals.len()))
        })
    })
}

/// Writes a field as bytes that every later release can load.
///
/// It always sets *size, so a capacity of 0 asks for it. Any other capacity below *size is an invalid argument.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_field_save(
    field: Option<&chebdeg_field>,
    capacity: usize,
    bytes: *mut c_void,
    size: *mut usize,
) -> chebdeg_status {
    // SAFETY: `size` is the caller's, and `bytes` has room for `capacity` bytes.
    guard(|| unsafe { hand_bytes(required("field", field).and_then(|field| field.0.save()), capacity, bytes, size) })
}

/// Makes the field that was saved as these bytes. On the same processor it gives the same bits. Damaged bytes are an
/// invalid argument.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_field_load(
    size: usize,
    bytes: *const c_void,
    out: *mut Option<repr_c::Box<chebdeg_field>>,
) -> chebdeg_status {
    // SAFETY: `bytes` holds `size` bytes, and `out` is the caller's.
    unsafe { hand_over(out, chebdeg_field, || Field::load(stored_bytes(size, bytes)?).map(Outcome::exact)) }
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
    chebdeg_field_intervals(_, _, _);
    chebdeg_field_save(_, _, _, _);
    chebdeg_field_load(_, _, _);
    chebdeg_field_free(_);
}
