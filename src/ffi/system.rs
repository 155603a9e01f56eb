//! Systems: stating them, their steady states, and whole runs in time.

use super::arguments::{Owned, User, array, hand_over, handles, required, write_optional};
use super::constants::{end_of, part_of};
use super::functions::{self, Functions};
use super::guard::guard;
use super::{
    chebdeg_end_function, chebdeg_global_function, chebdeg_part_function, chebdeg_problem, chebdeg_solution,
    chebdeg_status, chebdeg_system, fit_for_c,
};
use crate::modes::MAX_MODES;
use crate::{Error, Outcome, Result, Snapshot, System, limits};
use libc::c_void;
use safer_ffi::prelude::*;

fn change(
    system: Option<&mut chebdeg_system>,
    body: impl FnOnce(&mut System<'static>, &mut Functions) -> Result<()>,
) -> chebdeg_status {
    guard(|| required("system", system).and_then(|system| body(&mut system.0, &mut system.1)))
}

/// Makes the system w mu u_t + (flux)' + c u' + q u + w r = f + s with flux = -p k u' + g, one equation for each problem.
///
/// The problems are copied, and share an interval and a geometry. Up to 32 are served. A component with w = 0 or mu = 0
/// has no time derivative. Where p is the constant 0, g is the whole flux, and the component takes exactly the conditions
/// that its problem states. In a steady state, first-order components take one each in all, at either end and on any of
/// them. Free the system with chebdeg_system_free.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_system_new(
    components: usize,
    problems: *const *const chebdeg_problem,
    out: *mut Option<repr_c::Box<chebdeg_system>>,
) -> chebdeg_status {
    // SAFETY: `problems` holds `components` handles, each valid or NULL, and `out` is the caller's.
    unsafe {
        hand_over(
            out,
            |system| chebdeg_system(system, Functions::default()),
            || {
                limits::check("The number of components", components, limits::MAX_COMPONENTS)?;
                System::new(&handles("problems", problems, components)?).map(Outcome::exact)
            },
        )
    }
}

/// Gives a part of every equation as a function of x, t and all the unknowns. NULL removes it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_system_set_callback(
    system: Option<&mut chebdeg_system>,
    part: i32,
    function: chebdeg_part_function,
    user: *mut c_void,
) -> chebdeg_status {
    change(system, |system, kept| {
        let part = part_of(part)?;
        system.set_part(part, functions::part(function, User(user)));
        kept.parts[part as usize] = function;
        Ok(())
    })
}

/// Replaces the conditions of the N components that take one at an end by out[i] = 0 for i < N. Later entries are checked
/// against the result. The residuals may mix components, and switch between a value and a flux. NULL removes them.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_system_set_end(
    system: Option<&mut chebdeg_system>,
    end: i32,
    residuals: chebdeg_end_function,
    user: *mut c_void,
) -> chebdeg_status {
    change(system, |system, kept| {
        let end = end_of(end)?;
        system.set_end(end, functions::end(residuals, User(user)));
        kept.ends[end.index()] = residuals;
        Ok(())
    })
}

/// Replaces continuity at x by out[i] = 0, with two residuals for each component that has a flux. u and flux hold every
/// component just left of x, then every component just right of it. NULL removes the interface.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_system_set_interface(
    system: Option<&mut chebdeg_system>,
    x: f64,
    residuals: chebdeg_end_function,
    user: *mut c_void,
) -> chebdeg_status {
    change(system, |system, kept| {
        system.set_interface(x, functions::end(residuals, User(user)))?;
        kept.interfaces.retain(|other| other.0 != x);
        kept.interfaces.extend(residuals.map(|_| (x, residuals)));
        Ok(())
    })
}

/// Adds count unknowns without an x, and as many residuals that fix them. Those whose rates do not appear take start as
/// a guess. A count of 0 removes them.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_system_set_scalars(
    system: Option<&mut chebdeg_system>,
    count: usize,
    start: *const f64,
    residuals: chebdeg_global_function,
    user: *mut c_void,
) -> chebdeg_status {
    change(system, |system, kept| {
        limits::check("The number of scalars", count, limits::MAX_SCALARS)?;
        // SAFETY: the caller's array holds `count` numbers.
        system.set_scalars(unsafe { array("start", start, count) }?, functions::global(residuals, User(user)))?;
        kept.scalars = residuals;
        Ok(())
    })
}

/// Asks for a scalar's error to be within absolute + relative * max|z|. At first relative is the least nonzero one of
/// the problems.
#[unsafe(no_mangle)]
pub extern "C" fn chebdeg_system_set_scalar_tolerance(
    system: Option<&mut chebdeg_system>,
    index: usize,
    relative: f64,
    absolute: f64,
) -> chebdeg_status {
    change(system, |system, _| system.set_scalar_tolerance(index, relative, absolute).map(drop))
}

/// Ends a run, with CHEBDEG_OK, where the one value of this function changes sign, reaches 0 or leaves 0. NULL removes it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_system_set_stop(
    system: Option<&mut chebdeg_system>,
    value: chebdeg_global_function,
    user: *mut c_void,
) -> chebdeg_status {
    change(system, |system, kept| {
        system.set_stop(functions::global(value, User(user)));
        kept.stop = value;
        Ok(())
    })
}

/// Limits the points at which one call may evaluate the equations. At first that takes about a minute in time. A tolerance that
/// needs more is loosened, and the status is then CHEBDEG_NOT_CONVERGED.
#[unsafe(no_mangle)]
pub extern "C" fn chebdeg_system_set_work_limit(system: Option<&mut chebdeg_system>, points: f64) -> chebdeg_status {
    change(system, |system, _| system.set_work_limit(points).map(drop))
}

/// Gives the duration of the briefest feature that the callbacks may have in time. 0, the default, means a
/// four-thousandth of a run, or a thirtieth of an advance. Infinity, as any duration of 1e300 or more is, declares the
/// callbacks smooth in t, and skips the search between the stages of a step.
#[unsafe(no_mangle)]
pub extern "C" fn chebdeg_system_set_resolution(system: Option<&mut chebdeg_system>, duration: f64) -> chebdeg_status {
    change(system, |system, _| system.set_resolution(duration).map(drop))
}

/// Names the times of n known jumps or kinks, in any order, replacing any named before. No step crosses one, and no
/// callback is called exactly on one. Those outside a run are ignored. Jumps that are not named are found.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_system_set_breaks(
    system: Option<&mut chebdeg_system>,
    n: usize,
    t: *const f64,
) -> chebdeg_status {
    change(system, |system, _| {
        limits::check("The number of breaks", n, limits::MAX_BREAKS)?;
        // SAFETY: the caller's array holds `n` numbers.
        system.set_breaks(unsafe { array("t", t, n) }?).map(drop)
    })
}

/// Sets the handles for so many times to NULL, makes the states, and hands them over.
///
/// # Safety
/// Unless they are NULL, `solutions` has room for each component at each time, and `z` for each scalar.
unsafe fn hand_over_states(
    system: &System,
    times: usize,
    solutions: *mut Owned<chebdeg_solution>,
    z: *mut f64,
    make: impl FnOnce() -> Result<Outcome<Vec<Snapshot>>>,
) -> Result<()> {
    required("solutions", (times == 0 || !solutions.is_null()).then_some(()))?;
    // SAFETY: the caller's promise. What was there is the host's, and is not dropped.
    unsafe {
        (0..times * system.components()).for_each(|i| solutions.add(i).write(None));
        let Outcome { best, shortfall } = make()?;
        for (time, state) in best.into_iter().enumerate() {
            for (component, solution) in state.solutions.into_iter().enumerate() {
                solutions
                    .add(time * system.components() + component)
                    .write(Some(Box::new(chebdeg_solution(solution)).into()));
            }
            write_optional(if z.is_null() { z } else { z.add(time * system.scalars()) }, &state.z);
        }
        shortfall.map_or(Ok(()), Err)
    }
}

/// Finds a steady state, with t = 0, from the problems' guesses or else their initial states. On CHEBDEG_OK and on
/// CHEBDEG_NOT_CONVERGED, solutions receives one for each component, and z the scalars unless it is NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_system_solve(
    system: Option<&chebdeg_system>,
    solutions: *mut Option<repr_c::Box<chebdeg_solution>>,
    z: *mut f64,
) -> chebdeg_status {
    guard(|| {
        let system = &required("system", system)?.0;
        // SAFETY: the caller's arrays have room for one state.
        unsafe { hand_over_states(system, 1, solutions, z, || Ok(system.solve_best()?.map(|state| vec![state]))) }
    })
}

/// Linearises about the steady state that chebdeg_system_solve finds, so that a small change goes as exp(-lambda t), and
/// finds the count values of lambda with the least real parts, in rising order. Of a conjugate pair, the negative
/// imaginary part is first. Up to 256 are served. Where values accumulate before count is reached, the status is
/// CHEBDEG_UNSUPPORTED.
///
/// errors is NULL or receives absolute estimates. The relative tolerance applies to the larger of |lambda| and the gap to
/// the nearest other value. modes is NULL or receives, for each mode, the real part of every component and then the
/// imaginary part of every component, scaled so that the largest value is 1. The caller frees them. If no steady state is
/// found, CHEBDEG_NOT_CONVERGED comes with values that are NaN and with no modes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_system_eigensolve(
    system: Option<&chebdeg_system>,
    count: usize,
    real: *mut f64,
    imaginary: *mut f64,
    errors: *mut f64,
    modes: *mut Option<repr_c::Box<chebdeg_solution>>,
) -> chebdeg_status {
    guard(|| {
        let system = &required("system", system)?.0;
        limits::check("The number of modes, count,", count, MAX_MODES)?;
        let parts = if modes.is_null() { 0 } else { 2 * system.components() };
        // SAFETY: the caller's array has room for the parts of `count` modes. What was there is the host's.
        let hand_over = |place: usize, part: Owned<chebdeg_solution>| unsafe { modes.add(place).write(part) };
        let write = |index: usize, numbers: [f64; 3]| {
            for (array, number) in [real, imaginary, errors].into_iter().zip(numbers).filter(|pair| !pair.0.is_null()) {
                // SAFETY: the caller's arrays have room for `count` numbers.
                unsafe { array.add(index).write(number) };
            }
        };
        (0..count * parts).for_each(|place| hand_over(place, None));
        required("real", (count == 0 || !real.is_null()).then_some(()))?;
        required("imaginary", (count == 0 || !imaginary.is_null()).then_some(()))?;
        let found = system.eigensolve(count, parts > 0);
        if let Err(Error::NotConverged(_)) = found {
            (0..count).for_each(|index| write(index, [f64::NAN, f64::NAN, f64::INFINITY]));
        }
        let Outcome { best, shortfall } = found?;
        for (index, mode) in best.into_iter().enumerate() {
            write(index, [mode.real, mode.imaginary, mode.error]);
            for (part, solution) in mode.components.into_iter().enumerate() {
                hand_over(index * parts + part, Some(Box::new(chebdeg_solution(solution)).into()));
            }
        }
        shortfall.map_or(Ok(()), Err)
    })
}

/// Finds the state at each of count rising times, from the initial states at start. The first time may be start.
///
/// solutions and z receive each time's components and scalars in turn. z and reached may be NULL. CHEBDEG_OK means that
/// each component's whole error since the start is within its tolerance, relative to the largest |u| so far. If the run
/// ends early, the first time not reached receives the last state, and later ones NULL. Only CHEBDEG_OK and
/// CHEBDEG_NOT_CONVERGED hand anything over.
///
/// An event briefer than the system's resolution needs a break at it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_system_evolve(
    system: Option<&chebdeg_system>,
    start: f64,
    count: usize,
    times: *const f64,
    solutions: *mut Option<repr_c::Box<chebdeg_solution>>,
    z: *mut f64,
    reached: *mut f64,
) -> chebdeg_status {
    guard(|| {
        let system = &required("system", system)?.0;
        limits::check("The number of times, count,", count, limits::MAX_TIMES)?;
        // SAFETY: the caller's arrays have these sizes, and `times` is no longer in use when they are written.
        unsafe {
            hand_over_states(system, count, solutions, z, || {
                let found = system.evolve_best(start, array("times", times, count)?)?;
                write_optional(reached, &[found.best.last().map_or(start, |state| state.t)]);
                Ok(found)
            })
        }
    })
}

/// Frees a system. NULL does nothing.
#[unsafe(no_mangle)]
pub extern "C" fn chebdeg_system_free(system: Option<repr_c::Box<chebdeg_system>>) {
    drop(system);
}

fit_for_c! {
    chebdeg_system_new(_, _, _);
    chebdeg_system_set_callback(_, _, _, _);
    chebdeg_system_set_end(_, _, _, _);
    chebdeg_system_set_interface(_, _, _, _);
    chebdeg_system_eigensolve(_, _, _, _, _, _);
    chebdeg_system_set_scalars(_, _, _, _, _);
    chebdeg_system_set_scalar_tolerance(_, _, _, _);
    chebdeg_system_set_stop(_, _, _);
    chebdeg_system_set_work_limit(_, _);
    chebdeg_system_set_resolution(_, _);
    chebdeg_system_set_breaks(_, _, _);
    chebdeg_system_solve(_, _, _);
    chebdeg_system_evolve(_, _, _, _, _, _, _);
    chebdeg_system_free(_);
}
