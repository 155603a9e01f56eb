//! Cells.

use super::arguments::{User, array, callback_result, hand_bytes, hand_over, required, stored_bytes};
use super::constants::{end_of, part_of};
use super::guard::guard;
use super::{chebdeg_problem, chebdeg_solution, chebdeg_status, fit_for_c};
use crate::error::fail;
use crate::{CellFunction, Cells, EndReadings, Outcome, Result};
use libc::c_void;
use safer_ffi::prelude::*;
use std::sync::Arc;

/// Many copies of one problem, which are stepped together.
#[derive_ReprC]
#[repr(opaque)]
pub struct chebdeg_cells(Cells<'static>);

/// Writes a part at x[i] and u[i] to out[i] for i < n. Point i belongs to cell[i], which counts from 0. Returns 0, or
/// anything else to stop the call. NaN in out means that u is outside the function's domain.
pub type chebdeg_cell_function = Option<
    unsafe extern "C" fn(
        n: usize,
        cell: *const usize,
        x: *const f64,
        u: *const f64,
        out: *mut f64,
        user: *mut c_void,
    ) -> i32,
>;

/// Arrays that the caller may have left out, and which must not overlap.
///
/// # Safety
/// Unless it is NULL, each pointer must be valid for writing `count` numbers.
unsafe fn outputs<'a, const N: usize>(pointers: [*mut f64; N], count: usize) -> Result<[Option<&'a mut [f64]>; N]> {
    let overlaps =
        |i: usize| pointers[..i].iter().any(|&other| super::arguments::overlap((pointers[i], count), (other, count)));
    if (0..N).any(overlaps) {
        fail!(InvalidArgument, "Two of the arrays that are to be written overlap.");
    }
    // SAFETY: the caller's promise, and no two of them share memory.
    Ok(pointers.map(|pointer| (!pointer.is_null()).then(|| unsafe { std::slice::from_raw_parts_mut(pointer, count) })))
}

/// Makes count copies of a problem, in its initial state at the time start. Free them with chebdeg_cells_free.
///
/// They outlive the problem, but its callbacks and their user pointers must outlive them. The tolerance is 1e-4 unless
/// the problem sets one. Every array of the calls below has one entry for each cell.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_cells_new(
    problem: Option<&chebdeg_problem>,
    count: usize,
    start: f64,
    out: *mut Option<repr_c::Box<chebdeg_cells>>,
) -> chebdeg_status {
    // SAFETY: `out` is the caller's.
    unsafe {
        hand_over(out, chebdeg_cells, || Cells::new(&required("problem", problem)?.0, count, start).map(Outcome::exact))
    }
}

/// Gives CHEBDEG_CONDUCTIVITY, CHEBDEG_SOURCE, CHEBDEG_CAPACITY or CHEBDEG_STORAGE as a callback. NULL removes it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_cells_set_callback(
    cells: Option<&mut chebdeg_cells>,
    part: i32,
    function: chebdeg_cell_function,
    user: *mut c_void,
) -> chebdeg_status {
    let user = User(user);
    let closure = |function: unsafe extern "C" fn(_, _, _, _, _, _) -> _| -> CellFunction<'static> {
        Arc::new(move |at, out| {
            let (cell, x, u) = (at.cell.as_ptr(), at.x.as_ptr(), at.u.as_ptr());
            // SAFETY: the host has promised that this is safe with its `user`, and all arrays have the length that is passed.
            callback_result(unsafe { function(out.len(), cell, x, u, out.as_mut_ptr(), user.pointer()) })
        })
    };
    guard(|| required("cells", cells)?.0.set_part(part_of(part)?, function.map(closure)).map(drop))
}

/// Gives each cell a uniform initial state in place of the problem's, before the first try.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_cells_set_initial(cells: Option<&mut chebdeg_cells>, u: *const f64) -> chebdeg_status {
    guard(|| {
        let cells = &mut required("cells", cells)?.0;
        // SAFETY: `u` has an entry for each cell.
        cells.set_initial(unsafe { array("u", u, cells.count()) }?).map(drop)
    })
}

/// Replaces the value of each cell's condition at an end, for the tries that follow. cu is NULL, or replaces the weight
/// of u in a Robin condition.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_cells_set_end(
    cells: Option<&mut chebdeg_cells>,
    end: i32,
    value: *const f64,
    cu: *const f64,
) -> chebdeg_status {
    guard(|| {
        let cells = &mut required("cells", cells)?.0;
        // SAFETY: each that is not NULL has an entry for each cell.
        let (value, cu) = unsafe { (array("value", value, cells.count())?, array("cu", cu, cells.count()).ok()) };
        cells.set_end(end_of(end)?, value, cu).map(drop)
    })
}

/// Tries a step from the accepted state to the time target, with the end values held. It may be repeated with others.
///
/// CHEBDEG_NOT_CONVERGED names a cell that has missed its tolerance, and leaves a try that may be read and accepted. Any
/// other failure on the way leaves none. The accepted state stays as it was.
#[unsafe(no_mangle)]
pub extern "C" fn chebdeg_cells_try(cells: Option<&mut chebdeg_cells>, target: f64) -> chebdeg_status {
    guard(|| required("cells", cells)?.0.try_step(target))
}

/// Tries to find each cell's steady state, starting from the accepted state. The time stays as it is.
#[unsafe(no_mangle)]
pub extern "C" fn chebdeg_cells_try_steady(cells: Option<&mut chebdeg_cells>) -> chebdeg_status {
    guard(|| required("cells", cells)?.0.try_steady())
}

/// Makes the last try the state.
#[unsafe(no_mangle)]
pub extern "C" fn chebdeg_cells_accept(cells: Option<&mut chebdeg_cells>) -> chebdeg_status {
    guard(|| required("cells", cells)?.0.accept())
}

/// Writes u and the flux at an end after the last try, and their slopes by that end's value. Each array may be NULL.
///
/// Asking for a slope calls back, and costs about another try.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_cells_read(
    cells: Option<&mut chebdeg_cells>,
    end: i32,
    u: *mut f64,
    flux: *mut f64,
    du_dvalue: *mut f64,
    dflux_dvalue: *mut f64,
) -> chebdeg_status {
    guard(|| {
        let cells = &mut required("cells", cells)?.0;
        // SAFETY: each that is not NULL has an entry for each cell.
        let [u, flux, du_dvalue, dflux_dvalue] = unsafe { outputs([u, flux, du_dvalue, dflux_dvalue], cells.count()) }?;
        cells.read(end_of(end)?, EndReadings { u, flux, du_dvalue, dflux_dvalue })
    })
}

/// Writes each cell's integral of u with x^m dx after the last try, and its estimated error relative to its largest |u|
/// so far. Each array may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_cells_totals(
    cells: Option<&chebdeg_cells>,
    integral: *mut f64,
    error: *mut f64,
) -> chebdeg_status {
    guard(|| {
        let cells = &required("cells", cells)?.0;
        // SAFETY: each that is not NULL has an entry for each cell.
        let [integral, error] = unsafe { outputs([integral, error], cells.count()) }?;
        cells.totals(integral, error)
    })
}

/// Makes a solution of one cell, counted from 0, after the last try. It calls the conductivity back.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_cells_solution(
    cells: Option<&chebdeg_cells>,
    cell: usize,
    out: *mut Option<repr_c::Box<chebdeg_solution>>,
) -> chebdeg_status {
    // SAFETY: `out` is the caller's.
    unsafe { hand_over(out, chebdeg_solution, || required("cells", cells)?.0.solution(cell).map(Outcome::exact)) }
}

/// Writes the accepted state and the end values as bytes that every later release can load.
///
/// It always sets *size, so a capacity of 0 asks for it. Any other capacity below *size is an invalid argument.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_cells_save(
    cells: Option<&chebdeg_cells>,
    capacity: usize,
    bytes: *mut c_void,
    size: *mut usize,
) -> chebdeg_status {
    // SAFETY: `size` is the caller's, and `bytes` has room for `capacity` bytes.
    guard(|| unsafe { hand_bytes(required("cells", cells).and_then(|cells| cells.0.save()), capacity, bytes, size) })
}

/// Takes the state that cells made in the same way have saved. On the same processor it goes on to the same bits.
/// Damaged bytes, or those of cells of another shape, are an invalid argument.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_cells_load(
    cells: Option<&mut chebdeg_cells>,
    size: usize,
    bytes: *const c_void,
) -> chebdeg_status {
    // SAFETY: `bytes` holds `size` bytes.
    guard(|| required("cells", cells)?.0.load(unsafe { stored_bytes(size, bytes) }?))
}

/// Frees cells. NULL does nothing.
#[unsafe(no_mangle)]
pub extern "C" fn chebdeg_cells_free(cells: Option<repr_c::Box<chebdeg_cells>>) {
    drop(cells);
}

fit_for_c! {
    chebdeg_cells_new(_, _, _, _);
    chebdeg_cells_set_callback(_, _, _, _);
    chebdeg_cells_set_initial(_, _);
    chebdeg_cells_set_end(_, _, _, _);
    chebdeg_cells_try(_, _);
    chebdeg_cells_try_steady(_);
    chebdeg_cells_accept(_);
    chebdeg_cells_read(_, _, _, _, _, _);
    chebdeg_cells_totals(_, _, _);
    chebdeg_cells_solution(_, _, _);
    chebdeg_cells_save(_, _, _, _);
    chebdeg_cells_load(_, _, _);
    chebdeg_cells_free(_);
}
