//! End conditions and interfaces.

use super::arguments::change;
use super::constants::end_of;
use super::{chebdeg_problem, chebdeg_status, fit_for_c};
use crate::Condition;

fn set(problem: Option<&mut chebdeg_problem>, end: i32, condition: Condition) -> chebdeg_status {
    change(problem, |problem| problem.set_condition(end_of(end)?, condition))
}

/// States u = value at an end, replacing any earlier condition there.
///
/// At a principal end, such as a sphere's centre, no condition can be imposed. One that is stated there is checked:
/// the solve is CHEBDEG_ILL_POSED unless the bounded solution meets it.
#[unsafe(no_mangle)]
pub extern "C" fn chebdeg_set_dirichlet(problem: Option<&mut chebdeg_problem>, end: i32, value: f64) -> chebdeg_status {
    set(problem, end, Condition::Dirichlet(value))
}

/// States u' = value at an end. Where p vanishes this means zero flux, and a value other than 0 is checked.
#[unsafe(no_mangle)]
pub extern "C" fn chebdeg_set_neumann(problem: Option<&mut chebdeg_problem>, end: i32, value: f64) -> chebdeg_status {
    set(problem, end, Condition::Neumann(value))
}

/// States -p u' = value at an end. The flux is positive toward larger x, at both ends.
#[unsafe(no_mangle)]
pub extern "C" fn chebdeg_set_flux(problem: Option<&mut chebdeg_problem>, end: i32, value: f64) -> chebdeg_status {
    set(problem, end, Condition::Flux(value))
}

/// States cu * u + cflux * flux = value at an end. Cooling with a coefficient h to a level u0 is (h, 1, h * u0) at the
/// left end, and (h, -1, h * u0) at the right.
#[unsafe(no_mangle)]
pub extern "C" fn chebdeg_set_robin(
    problem: Option<&mut chebdeg_problem>,
    end: i32,
    cu: f64,
    cflux: f64,
    value: f64,
) -> chebdeg_status {
    set(problem, end, Condition::Robin { cu, cflux, value })
}

/// Asks for the less singular solution at an end. That is the default at a principal end, and zero flux at a regular one.
#[unsafe(no_mangle)]
pub extern "C" fn chebdeg_set_bounded(problem: Option<&mut chebdeg_problem>, end: i32) -> chebdeg_status {
    set(problem, end, Condition::Bounded)
}

/// Makes u and the flux equal at the two ends. A later end condition undoes it.
#[unsafe(no_mangle)]
pub extern "C" fn chebdeg_set_periodic(problem: Option<&mut chebdeg_problem>) -> chebdeg_status {
    change(problem, |problem| Ok(problem.set_periodic()))
}

/// States u(x-) - ratio * u(x+) = resistance * flux(x-) and flux(x+) - flux(x-) = source, at an x strictly inside: a
/// partition coefficient, a contact resistance and a point source. A second call at the same x replaces the first.
#[unsafe(no_mangle)]
pub extern "C" fn chebdeg_add_interface(
    problem: Option<&mut chebdeg_problem>,
    x: f64,
    ratio: f64,
    resistance: f64,
    source: f64,
) -> chebdeg_status {
    change(problem, |problem| problem.add_interface(x, ratio, resistance, source))
}

fit_for_c! {
    chebdeg_set_periodic(_);
    chebdeg_add_interface(_, _, _, _, _);
    chebdeg_set_dirichlet(_, _, _);
    chebdeg_set_neumann(_, _, _);
    chebdeg_set_flux(_, _, _);
    chebdeg_set_robin(_, _, _, _, _);
    chebdeg_set_bounded(_, _);
}
