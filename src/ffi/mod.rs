//! The C interface: pointers in, statuses out, no mathematics. `include/chebdeg.h` is generated from it.
//!
//! Every function trusts its caller for one thing: a pointer that is not NULL is valid for the use that the header
//! describes. The safety comments below rest on that promise.

#![allow(non_camel_case_types, reason = "these are the names in C")]
#![allow(clippy::missing_safety_doc, reason = "the rules for every call are stated once, at the top of the header")]

mod arguments;
mod constants;
/// cbindgen:ignore
mod floating_point;
mod guard;
/// cbindgen:ignore
mod names;

mod status;

mod interrupt;

mod problem;

mod conditions;

mod solution;

mod plan;

mod nonlinear;

mod eigen;

/// cbindgen:ignore
mod functions;

mod system;

mod evolution;

mod separable;

mod field;

mod cells;

mod boxes;

pub use {
    boxes::*, cells::*, conditions::*, constants::*, eigen::*, evolution::*, field::*, interrupt::*, nonlinear::*,
    plan::*, problem::*, separable::*, solution::*, status::*, system::*,
};

use libc::c_void;
use safer_ffi::prelude::*;

/// An equation with its end conditions and tolerance.
#[derive_ReprC]
#[repr(opaque)]
pub struct chebdeg_problem(crate::Problem<'static>);

/// A solved problem or an eigenfunction.
#[derive_ReprC]
#[repr(opaque)]
pub struct chebdeg_solution(crate::Solution);

/// A factored problem with fixed nodes, for many right-hand sides.
#[derive_ReprC]
#[repr(opaque)]
pub struct chebdeg_plan(crate::Plan);

/// One or more problems, and the functions of time and of all their unknowns.
#[derive_ReprC]
#[repr(opaque)]
pub struct chebdeg_system(crate::System<'static>, functions::Functions);

/// A system's state at one time, for a host that keeps its own time loop.
#[derive_ReprC]
#[repr(opaque)]
pub struct chebdeg_evolution(crate::Evolution<'static>, functions::Functions);

/// Two or three problems, as the axes of a rectangle or a box.
#[derive_ReprC]
#[repr(opaque)]
pub struct chebdeg_separable(crate::Separable<'static>);

/// A two-dimensional separable problem with time, and with terms that do not separate.
#[derive_ReprC]
#[repr(opaque)]
pub struct chebdeg_box(crate::BoxProblem<'static>);

/// A solved separable problem, or a box at one time.
#[derive_ReprC]
#[repr(opaque)]
pub struct chebdeg_field(crate::Field);

/// A factored separable problem with fixed nodes, for many sources.
#[derive_ReprC]
#[repr(opaque)]
pub struct chebdeg_separable_plan(crate::SeparablePlan);

/// What a call returns: CHEBDEG_OK, or why not.
pub type chebdeg_status = i32;

/// A function of x.
pub type chebdeg_function = Option<unsafe extern "C" fn(x: f64, user: *mut c_void) -> f64>;

/// Writes a function of x[i] to out[i] for i < n. Returns 0, or anything else to stop the solve.
pub type chebdeg_vector_function =
    Option<unsafe extern "C" fn(n: usize, x: *const f64, out: *mut f64, user: *mut c_void) -> i32>;

/// Writes a function of x[i], u[i] and the derivative du[i] to out[i] for i < n. Returns 0, or anything else to stop
/// the solve. NaN in out means that the state is outside the function's domain, and shortens the step.
pub type chebdeg_state_function = Option<
    unsafe extern "C" fn(
        n: usize,
        x: *const f64,
        u: *const f64,
        du: *const f64,
        out: *mut f64,
        user: *mut c_void,
    ) -> i32,
>;

/// Writes a part of a system at n points. u, du and out hold one column of n values for each component, and z holds the
/// scalars. Returns 0, or anything else to stop the call. NaN in out means that the state is outside its domain.
pub type chebdeg_part_function = Option<
    unsafe extern "C" fn(
        n: usize,
        x: *const f64,
        t: f64,
        u: *const f64,
        du: *const f64,
        z: *const f64,
        out: *mut f64,
        user: *mut c_void,
    ) -> i32,
>;

/// Writes the residuals of the conditions at an end. u, flux and out hold one value for each component, and out arrives
/// zeroed. Returns 0, or anything else to stop the call.
pub type chebdeg_end_function = Option<
    unsafe extern "C" fn(
        t: f64,
        u: *const f64,
        flux: *const f64,
        z: *const f64,
        out: *mut f64,
        user: *mut c_void,
    ) -> i32,
>;

/// Writes the residuals that fix the scalars z, whose rates are dz, or the value that stops a run. u and flux hold every
/// component at a, then every component at b. integral holds each one's, with x^m dx. Returns 0, or anything else to
/// stop the call.
pub type chebdeg_global_function = Option<
    unsafe extern "C" fn(
        t: f64,
        u: *const f64,
        flux: *const f64,
        integral: *const f64,
        z: *const f64,
        dz: *const f64,
        out: *mut f64,
        user: *mut c_void,
    ) -> i32,
>;

/// Writes a function at n points to out. points holds one column of n coordinates for each axis. Returns 0, or anything
/// else to stop the solve.
pub type chebdeg_point_function =
    Option<unsafe extern "C" fn(n: usize, points: *const f64, out: *mut f64, user: *mut c_void) -> i32>;

/// Writes a term of a box at n points. points and du hold one column of n values for each axis, and so does out for
/// CHEBDEG_CONDUCTIVITY and CHEBDEG_ADDED_FLUX. Returns 0, or anything else to stop the call. NaN in out means that the
/// state is outside its domain.
pub type chebdeg_box_function = Option<
    unsafe extern "C" fn(
        n: usize,
        points: *const f64,
        t: f64,
        u: *const f64,
        du: *const f64,
        out: *mut f64,
        user: *mut c_void,
    ) -> i32,
>;

/// Fails to compile unless every argument of these exported functions has a layout that C shares.
macro_rules! fit_for_c {
    ($($function:ident($($argument:tt),*);)*) => {$(
        const _: () = {
            fn check<Signature: $crate::ffi::FitForC>(_: Signature) {}
            let _ = || check($function as unsafe extern "C" fn($($argument),*) -> _);
        };
    )*};
}
use fit_for_c;

trait FitForC {}

macro_rules! signatures {
    () => {};
    ($first:ident $($rest:ident)*) => {
        impl<R, $first: safer_ffi::layout::ConcreteReprC, $($rest: safer_ffi::layout::ConcreteReprC),*> FitForC for unsafe extern "C" fn($first, $($rest),*) -> R {}
        signatures!($($rest)*);
    };
}
signatures!(A B C D E F G H);
