//! Turns C arguments into Rust ones, refusing NULL.

use super::{chebdeg_function, chebdeg_problem, guard::guard};
use crate::error::{Error, Outcome, Result, fail};
use crate::{Problem, limits};
use libc::c_void;
use safer_ffi::prelude::*;
use std::slice;

/// A handle as C holds it: owned, or NULL.
pub type Owned<T> = Option<repr_c::Box<T>>;

/// A callback's `user` pointer.
#[derive(Clone, Copy)]
pub struct User(pub *mut c_void);

// SAFETY: the library never reads through the pointer. It passes it back on the thread that made the call, and a host
// that solves one problem from many threads has promised callbacks that allow it.
unsafe impl Send for User {}
// SAFETY: as above.
unsafe impl Sync for User {}

impl User {
    pub fn pointer(self) -> *mut c_void {
        self.0
    }
}

#[inline]
pub fn required<T>(name: &str, argument: Option<T>) -> Result<T> {
    argument.ok_or_else(|| Error::InvalidArgument(format!("{name} is NULL.")))
}

/// The body of a call that changes a problem.
#[inline(always)]
pub fn change(
    problem: Option<&mut chebdeg_problem>,
    body: impl for<'p> FnOnce(&'p mut Problem<'static>) -> Result<&'p mut Problem<'static>>,
) -> i32 {
    guard(|| body(&mut required("problem", problem)?.0).map(drop))
}

/// A C function of `x` as a closure.
///
/// # Safety
/// The function must be safe to call with `user` for as long as the closure is.
pub unsafe fn scalar(function: chebdeg_function, user: *mut c_void) -> Option<impl Fn(f64) -> f64 + Send + Sync> {
    let user = User(user);
    // SAFETY: the caller's promise.
    function.map(|function| move |x| unsafe { function(x, user.pointer()) })
}

/// Turns a callback's status into a result.
pub fn callback_result(status: i32) -> crate::CallbackResult {
    if status == 0 { Ok(()) } else { Err(status) }
}

/// # Safety
/// Unless it is NULL or `n` is 0, the pointer must be valid for reading `n` items.
pub unsafe fn array<'a, T>(name: &str, pointer: *const T, n: usize) -> Result<&'a [T]> {
    if n == 0 {
        return Ok(&[]);
    }
    // SAFETY: the caller's promise.
    required(name, (!pointer.is_null()).then(|| unsafe { slice::from_raw_parts(pointer, n) }))
}

/// # Safety
/// Unless it is NULL or `n` is 0, the pointer must be valid for writing `n` items, and not otherwise in use.
pub unsafe fn array_mut<'a, T>(name: &str, pointer: *mut T, n: usize) -> Result<&'a mut [T]> {
    if n == 0 {
        return Ok(&mut []);
    }
    // SAFETY: the caller's promise.
    required(name, (!pointer.is_null()).then(|| unsafe { slice::from_raw_parts_mut(pointer, n) }))
}

/// The problems of an array of handles.
///
/// # Safety
/// As for [`array`], and each handle must be valid or NULL.
pub unsafe fn handles<'a>(
    name: &str,
    pointer: *const *const chebdeg_problem,
    n: usize,
) -> Result<Vec<&'a Problem<'static>>> {
    // SAFETY: the caller's promise.
    let problem = |(i, handle): (usize, &*const chebdeg_problem)| match unsafe { handle.as_ref() } {
        Some(problem) => Ok(&problem.0),
        None => required(&format!("{name}[{i}]"), None),
    };
    // SAFETY: the caller's promise.
    unsafe { array(name, pointer, n) }?.iter().enumerate().map(problem).collect()
}

/// The coordinates of each axis of a grid, and its number of points. The limits are on a size and on that number.
///
/// # Safety
/// As for [`array`], with a size for each axis, and as many coordinates as their sum.
pub unsafe fn grid_axes<'a>(
    dimensions: usize,
    sizes: *const usize,
    coordinates: *const f64,
    [longest, most]: [usize; 2],
) -> Result<(Vec<&'a [f64]>, usize)> {
    // SAFETY: the caller's promise.
    let sizes = unsafe { array("sizes", sizes, dimensions) }?;
    sizes.iter().try_for_each(|&size| limits::check("The size of the grid along an axis", size, longest))?;
    let count = sizes.iter().copied().fold(1, usize::saturating_mul);
    limits::check("The number of points in the grid", count, most)?;
    // SAFETY: the caller's promise.
    let mut rest = unsafe { array("coordinates", coordinates, sizes.iter().sum()) }?;
    Ok((sizes.iter().filter_map(|&size| rest.split_off(..size)).collect(), count))
}

/// Writes numbers to an array that the caller may have left out.
///
/// # Safety
/// Unless it is NULL, the pointer must be valid for writing them.
pub unsafe fn write_optional(pointer: *mut f64, values: &[f64]) {
    if !pointer.is_null() {
        // SAFETY: the caller's promise. The values are the library's own, so they do not overlap it.
        unsafe { pointer.copy_from_nonoverlapping(values.as_ptr(), values.len()) };
    }
}

/// The body of a call that hands over stored bytes, or with a capacity of 0 only their number.
///
/// # Safety
/// As for [`answer`] with `size`, and for [`array_mut`] with `capacity` bytes.
pub unsafe fn hand_bytes(saved: Result<Vec<u8>>, capacity: usize, bytes: *mut c_void, size: *mut usize) -> Result<()> {
    // SAFETY: the caller's promise.
    unsafe { hand_list(["bytes", "size", "bytes"], saved, capacity, bytes.cast::<u8>(), size) }
}

/// The same for any list. The names are those of the array, of the count and of the items.
///
/// # Safety
/// As for [`answer`] with `count`, and for [`array_mut`] with `capacity` items.
pub unsafe fn hand_list<T: Copy>(
    names: [&str; 3],
    found: Result<impl AsRef<[T]>>,
    capacity: usize,
    out: *mut T,
    count: *mut usize,
) -> Result<()> {
    // SAFETY: the caller's promise.
    unsafe { answer(names[1], count, || Ok(Outcome::exact(found.as_ref().map_or(0, |found| found.as_ref().len())))) }?;
    match found?.as_ref() {
        _ if capacity == 0 => {}
        found if capacity < found.len() => {
            fail!(InvalidArgument, "capacity is {capacity}, and there are {} {}.", found.len(), names[2])
        }
        // SAFETY: the caller's promise.
        found => unsafe { array_mut(names[0], out, found.len()) }?.copy_from_slice(found),
    }
    Ok(())
}

/// Bytes that are to be loaded.
///
/// # Safety
/// As for [`array`].
pub unsafe fn stored_bytes<'a>(size: usize, bytes: *const c_void) -> Result<&'a [u8]> {
    limits::check("The number of bytes, size,", size, limits::MAX_STORED_BYTES)?;
    // SAFETY: the caller's promise.
    unsafe { array("bytes", bytes.cast::<u8>(), size) }
}

/// Whether two arrays share memory.
pub fn overlap((a, a_length): (*const f64, usize), (b, b_length): (*const f64, usize)) -> bool {
    !a.is_null() && !b.is_null() && a < b.wrapping_add(b_length) && b < a.wrapping_add(a_length)
}

/// Copies an input to an output that may overlap it, and returns the output, to be worked on in place.
///
/// # Safety
/// As for [`array`] and [`array_mut`], except that the two may overlap. No slice of the input may be in use.
pub unsafe fn moved<'a>(name: &str, from: *const f64, to: *mut f64, n: usize) -> Result<&'a mut [f64]> {
    if n > 0 && !to.is_null() && from != to {
        // SAFETY: both are valid for `n` items, and `memmove` allows overlap.
        unsafe { libc::memmove(to.cast(), from.cast(), n * size_of::<f64>()) };
    }
    // SAFETY: the caller's promise.
    unsafe { array_mut(name, to, n) }
}

/// Writes a result through a pointer, and returns its shortfall.
///
/// # Safety
/// Unless it is NULL, the pointer must be valid for a write.
#[inline(always)]
pub unsafe fn answer<T>(name: &str, out: *mut T, make: impl FnOnce() -> Result<Outcome<T>>) -> Result<()> {
    required(name, (!out.is_null()).then_some(()))?;
    let Outcome { best, shortfall } = make()?;
    // SAFETY: the caller's promise. What was there is the host's, and is not dropped.
    unsafe { out.write(best) };
    shortfall.map_or(Ok(()), Err)
}

/// The body of a call that makes a handle. The out-handle is NULL unless a result is handed over.
///
/// # Safety
/// As for [`answer`].
#[inline(always)]
pub unsafe fn hand_over<T, H: ReprC>(
    out: *mut Owned<H>,
    wrap: impl FnOnce(T) -> H,
    make: impl FnOnce() -> Result<Outcome<T>>,
) -> i32 {
    // SAFETY: the caller's promise.
    guard(|| unsafe {
        answer("out", out, || Ok(Outcome::exact(None)))?;
        answer("out", out, || {
            make().map(|Outcome { best, shortfall }| Outcome {
                best: Some(Box::write(Box::new_uninit(), wrap(best)).into()),
                shortfall,
            })
        })
    })
}
