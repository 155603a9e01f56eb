//! Evolutions.

use super::arguments::{User, hand_bytes, hand_over, required, stored_bytes, write_optional};
use super::constants::end_of;
use super::guard::guard;
use super::{chebdeg_evolution, chebdeg_solution, chebdeg_status, chebdeg_system, fit_for_c};
use crate::{Evolution, Outcome};
use libc::c_void;
use safer_ffi::prelude::*;

/// Makes the state of a system at the time start, with consistent values for the unknowns that have no time derivative.
///
/// It outlives the system, but the callbacks and their user pointers must outlive it. On CHEBDEG_OK and on
/// CHEBDEG_NOT_CONVERGED, *out is an evolution to free with chebdeg_evolution_free.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_evolution_new(
    system: Option<&chebdeg_system>,
    start: f64,
    out: *mut Option<repr_c::Box<chebdeg_evolution>>,
) -> chebdeg_status {
    // SAFETY: `out` is the caller's.
    unsafe {
        hand_over(
            out,
            |evolution| evolution,
            || {
                let system = required("system", system)?;
                Ok(Evolution::best(&system.0, start)?.map(|evolution| chebdeg_evolution(evolution, system.1.clone())))
            },
        )
    }
}

/// Goes on to target, which may be the present, or to where the stop function changes sign. reached is NULL or receives
/// the time of the state.
///
/// It calls back only with times from the present to target, so between advances the host may change its data abruptly.
/// CHEBDEG_NOT_CONVERGED moves the state, and recurs while the accumulated error is too large. After any other failure
/// the state is as it was.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_evolution_advance(
    evolution: Option<&mut chebdeg_evolution>,
    target: f64,
    reached: *mut f64,
) -> chebdeg_status {
    guard(|| {
        let evolution = &mut required("evolution", evolution)?.0;
        let result = evolution.advance(target);
        // SAFETY: `reached` is the caller's.
        unsafe { write_optional(reached, &[evolution.read().t]) };
        result.map(drop)
    })
}

/// Replaces the value of a component's condition at an end, from now on.
#[unsafe(no_mangle)]
pub extern "C" fn chebdeg_evolution_set_value(
    evolution: Option<&mut chebdeg_evolution>,
    component: usize,
    end: i32,
    value: f64,
) -> chebdeg_status {
    guard(|| required("evolution", evolution)?.0.set_value(component, end_of(end)?, value).map(drop))
}

/// Passes user to the system's own callbacks from now on, so that many evolutions can share one system.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_evolution_set_user(
    evolution: Option<&mut chebdeg_evolution>,
    user: *mut c_void,
) -> chebdeg_status {
    guard(|| {
        required("evolution", evolution).map(|evolution| evolution.1.rebind(&mut evolution.0.callbacks, User(user)))
    })
}

/// Makes a solution of one component, counted from 0, at the present time.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_evolution_solution(
    evolution: Option<&chebdeg_evolution>,
    component: usize,
    out: *mut Option<repr_c::Box<chebdeg_solution>>,
) -> chebdeg_status {
    // SAFETY: `out` is the caller's.
    unsafe {
        hand_over(out, chebdeg_solution, || required("evolution", evolution)?.0.solution(component).map(Outcome::exact))
    }
}

/// Writes the time and the arrays of chebdeg_global_function, each of which may be NULL. It is the cheap way to couple.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_evolution_read(
    evolution: Option<&chebdeg_evolution>,
    t: *mut f64,
    u: *mut f64,
    flux: *mut f64,
    integral: *mut f64,
    z: *mut f64,
) -> chebdeg_status {
    guard(|| {
        let now = required("evolution", evolution)?.0.read();
        for (out, values) in [(t, &[now.t][..]), (u, now.u), (flux, now.flux), (integral, now.integral), (z, now.z)] {
            // SAFETY: the caller's arrays have room for these.
            unsafe { write_optional(out, values) };
        }
        Ok(())
    })
}

/// Makes a copy that goes on to the same bits, so that a host can reject its own step.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_evolution_clone(
    evolution: Option<&chebdeg_evolution>,
    out: *mut Option<repr_c::Box<chebdeg_evolution>>,
) -> chebdeg_status {
    // SAFETY: `out` is the caller's.
    unsafe {
        hand_over(
            out,
            |copy| copy,
            || {
                let evolution = required("evolution", evolution)?;
                Ok(Outcome::exact(chebdeg_evolution(evolution.0.try_clone()?, evolution.1.clone())))
            },
        )
    }
}

/// Writes the state as bytes that every later release can load.
///
/// It always sets *size, so a capacity of 0 asks for it. Any other capacity below *size is an invalid argument.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_evolution_save(
    evolution: Option<&chebdeg_evolution>,
    capacity: usize,
    bytes: *mut c_void,
    size: *mut usize,
) -> chebdeg_status {
    // SAFETY: `size` is the caller's, and `bytes` has room for `capacity` bytes.
    guard(|| unsafe {
        hand_bytes(required("evolution", evolution).and_then(|evolution| evolution.0.save()), capacity, bytes, size)
    })
}

/// Makes the evolution of a system that was saved as these bytes. On the same processor it goes on to the same bits.
/// Damaged bytes, or those of a system of another shape, are an invalid argument.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_evolution_load(
    system: Option<&chebdeg_system>,
    size: usize,
    bytes: *const c_void,
    out: *mut Option<repr_c::Box<chebdeg_evolution>>,
) -> chebdeg_status {
    // SAFETY: `bytes` holds `size` bytes, and `out` is the caller's.
    unsafe {
        hand_over(
            out,
            |evolution| evolution,
            || {
                let system = required("system", system)?;

                Ok(Outcome::exact(chebdeg_evolution(
                    Evolution::load(&system.0, stored_bytes(size, bytes)?)?,
                    system.1.clone(),
                )))
            },
        )
    }
}

/// Frees an evolution. NULL does nothing.
#[unsafe(no_mangle)]
pub extern "C" fn chebdeg_evolution_free(evolution: Option<repr_c::Box<chebdeg_evolution>>) {
    drop(evolution);
}

fit_for_c! {
    chebdeg_evolution_new(_, _, _);
    chebdeg_evolution_advance(_, _, _);
    chebdeg_evolution_set_value(_, _, _, _);
    chebdeg_evolution_set_user(_, _);
    chebdeg_evolution_solution(_, _, _);
    chebdeg_evolution_read(_, _, _, _, _, _);
    chebdeg_evolution_clone(_, _);
    chebdeg_evolution_save(_, _, _, _);
    chebdeg_evolution_load(_, _, _, _);
    chebdeg_evolution_free(_);
}
