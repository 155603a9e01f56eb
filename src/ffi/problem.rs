//! Stating a problem.

use super::arguments::{User, array, callback_result, change, hand_over, required, scalar};
use super::constants::{interpolation_of, term_of};
use super::{chebdeg_function, chebdeg_problem, chebdeg_solution, chebdeg_status, chebdeg_vector_function, fit_for_c};
use crate::error::finite;
use crate::problem::{Factor, finite_interval, vectorised};
use crate::{Outcome, Problem, limits};
use libc::c_void;
use safer_ffi::prelude::*;
use std::sync::Arc;

/// Makes the problem -u'' = 0 on (a, b), with no end conditions. Free it with chebdeg_problem_free.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_problem_new(
    a: f64,
    b: f64,
    out: *mut Option<repr_c::Box<chebdeg_problem>>,
) -> chebdeg_status {
    // SAFETY: `out` is the caller's.
    unsafe {
        hand_over(out, |interval| chebdeg_problem(Problem::on(interval)), || finite_interval(a, b).map(Outcome::exact))
    }
}

/// The same on an interval with an infinite end, as a magnitude of 1e300 or more is. scale is the length over which
/// things happen, or 0 to have it found. At an infinite end, exponents must be 0 and a value is the limit of u.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_problem_new_infinite(
    a: f64,
    b: f64,
    scale: f64,
    out: *mut Option<repr_c::Box<chebdeg_problem>>,
) -> chebdeg_status {
    // SAFETY: `out` is the caller's.
    unsafe { hand_over(out, chebdeg_problem, || Problem::infinite(a, b, scale).map(Outcome::exact)) }
}

/// Makes the paper's problem on (a, b): both exponents of p are 1/2, and u = 0 at both ends.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_problem_new_chebyshev(
    a: f64,
    b: f64,
    out: *mut Option<repr_c::Box<chebdeg_problem>>,
) -> chebdeg_status {
    // SAFETY: `out` is the caller's.
    unsafe { hand_over(out, chebdeg_problem, || Problem::chebyshev(a, b).map(Outcome::exact)) }
}

/// Makes a copy of a problem. It shares the callbacks and their user pointers.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_problem_clone(
    problem: Option<&chebdeg_problem>,
    out: *mut Option<repr_c::Box<chebdeg_problem>>,
) -> chebdeg_status {
    // SAFETY: `out` is the caller's.
    unsafe { hand_over(out, chebdeg_problem, || required("problem", problem)?.0.try_clone().map(Outcome::exact)) }
}

/// Frees a problem. NULL does nothing.
#[unsafe(no_mangle)]
pub extern "C" fn chebdeg_problem_free(problem: Option<repr_c::Box<chebdeg_problem>>) {
    drop(problem);
}

/// Makes a term's factor g constant. This and the next four calls replace the factor, and keep the exponents.
#[unsafe(no_mangle)]
pub extern "C" fn chebdeg_set_constant(problem: Option<&mut chebdeg_problem>, term: i32, value: f64) -> chebdeg_status {
    change(problem, |problem| Ok(problem.set_factor(term_of(term)?, Factor::Constant(finite("value", value)?))))
}

/// Gives a term's factor as a function. It may vanish or blow up at an end, and the solver finds the power; declaring
/// it with chebdeg_set_exponents is faster and keeps the last digits.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_set_callback(
    problem: Option<&mut chebdeg_problem>,
    term: i32,
    g: chebdeg_function,
    user: *mut c_void,
) -> chebdeg_status {
    // SAFETY: the callback and `user` live as long as the problem is solved with them.
    let g = unsafe { scalar(g, user) };
    change(problem, |problem| Ok(problem.set_factor(term_of(term)?, Factor::Function(vectorised(required("g", g)?)))))
}

/// As chebdeg_set_callback, for a function that takes many points at once and can fail.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_set_vector_callback(
    problem: Option<&mut chebdeg_problem>,
    term: i32,
    g: chebdeg_vector_function,
    user: *mut c_void,
) -> chebdeg_status {
    change(problem, |problem| {
        let term = term_of(term)?;
        let g = required("g", g)?;
        let user = User(user);
        let function = move |x: &[f64], out: &mut [f64]| {
            // SAFETY: the callback and `user` live as long as the problem is solved with them, and the slices are as long.
            callback_result(unsafe { g(x.len(), x.as_ptr(), out.as_mut_ptr(), user.pointer()) })
        };
        Ok(problem.set_factor(term, Factor::Function(Arc::new(function))))
    })
}

/// Gives a term's factor as n samples, which are copied. x may rise or fall, be uneven, reach past the interval, or
/// stop up to one spacing short of an end, where the end piece is extended. Toward an infinite end, the outermost value
/// holds. A repeated x marks a jump. The tolerance is measured against the problem with the interpolated term.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_set_samples(
    problem: Option<&mut chebdeg_problem>,
    term: i32,
    n: usize,
    x: *const f64,
    y: *const f64,
    interpolation: i32,
) -> chebdeg_status {
    change(problem, |problem| {
        let term = term_of(term)?;
        let interpolation = interpolation_of(interpolation)?;
        interpolation.check_count(n)?;
        // SAFETY: the caller's arrays hold `n` numbers.
        unsafe { problem.put_samples(term, array("x", x, n)?, array("y", y, n)?, interpolation) }
    })
}

/// Gives a term's factor as a copy of a solution, whose interval must cover the problem's.
#[unsafe(no_mangle)]
pub extern "C" fn chebdeg_set_solution(
    problem: Option<&mut chebdeg_problem>,
    term: i32,
    solution: Option<&chebdeg_solution>,
) -> chebdeg_status {
    change(problem, |problem| problem.put_solution(term_of(term)?, &required("solution", solution)?.0))
}

/// Multiplies a term's factor by (x-a)^alpha (b-x)^beta. Both start at 0.
#[unsafe(no_mangle)]
pub extern "C" fn chebdeg_set_exponents(
    problem: Option<&mut chebdeg_problem>,
    term: i32,
    alpha: f64,
    beta: f64,
) -> chebdeg_status {
    change(problem, |problem| problem.put_exponents(term_of(term)?, alpha, beta))
}

/// Makes the first term -x^-m (x^m p u')': m is 0 for a slab, 1 for a cylinder, 2 for a sphere. It needs a >= 0. The
/// flux stays -p u', and integrals and quadrature weights are taken with x^m dx.
#[unsafe(no_mangle)]
pub extern "C" fn chebdeg_set_geometry(problem: Option<&mut chebdeg_problem>, m: f64) -> chebdeg_status {
    change(problem, |problem| problem.set_geometry(m))
}

/// Gives the width in x of the narrowest feature that the callbacks may have. 0, the default, means a thousandth of the
/// interval, or on an infinite one a hundredth of the distance. Infinity, as any length of 1e300 or more is, declares
/// the callbacks smooth in x and u, and skips the search between nodes.
#[unsafe(no_mangle)]
pub extern "C" fn chebdeg_set_resolution(problem: Option<&mut chebdeg_problem>, length: f64) -> chebdeg_status {
    change(problem, |problem| problem.set_resolution(length))
}

/// Names n known jumps, kinks or narrow features in [a, b], in any order, replacing any named before. Those wider than
/// the resolution are found without one.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_set_breakpoints(
    problem: Option<&mut chebdeg_problem>,
    n: usize,
    x: *const f64,
) -> chebdeg_status {
    change(problem, |problem| {
        limits::check("The number of breakpoints n", n, limits::MAX_BREAKPOINTS)?;
        // SAFETY: the caller's array holds `n` numbers.
        problem.set_breakpoints(unsafe { array("x", x, n) }?)
    })
}

/// Lets the callbacks of a system see only values of u from low to high. Either may be infinite, as any magnitude of
/// 1e300 or more is. A conductivity may vanish at a bound. The range is no constraint: a solution that leaves it by more
/// than the tolerance is CHEBDEG_NOT_CONVERGED.
#[unsafe(no_mangle)]
pub extern "C" fn chebdeg_set_range(problem: Option<&mut chebdeg_problem>, low: f64, high: f64) -> chebdeg_status {
    change(problem, |problem| problem.set_range(low, high))
}

/// Asks for max|error| <= absolute + relative * max|u|. They start as 1e-10 (in time, 1e-6) and 0, and must not both be 0.
#[unsafe(no_mangle)]
pub extern "C" fn chebdeg_set_tolerance(
    problem: Option<&mut chebdeg_problem>,
    relative: f64,
    absolute: f64,
) -> chebdeg_status {
    change(problem, |problem| problem.set_tolerance(relative, absolute))
}

/// Selects the paper's scheme, which serves p = const * sqrt((x-a)(b-x)), c = q = 0 and Dirichlet values.
///
/// With degree >= 2 a solve is CHEBDEG_NOT_CONVERGED if it misses a tolerance from chebdeg_set_tolerance. If none was
/// set, it is CHEBDEG_OK, and the estimate tells the error. With 0 the degree grows until the tolerance is met. With
/// points > 0 the load uses the paper's Gauss-Legendre rule of that many nodes, and with 0 a fast rule.
#[unsafe(no_mangle)]
pub extern "C" fn chebdeg_set_galerkin(
    problem: Option<&mut chebdeg_problem>,
    degree: usize,
    points: usize,
) -> chebdeg_status {
    change(problem, |problem| problem.set_galerkin(degree, points))
}

fit_for_c! {
    chebdeg_problem_new(_, _, _);
    chebdeg_problem_new_infinite(_, _, _, _);
    chebdeg_problem_new_chebyshev(_, _, _);
    chebdeg_problem_clone(_, _);
    chebdeg_problem_free(_);
    chebdeg_set_solution(_, _, _);
    chebdeg_set_range(_, _, _);
    chebdeg_set_constant(_, _, _);
    chebdeg_set_callback(_, _, _, _);
    chebdeg_set_vector_callback(_, _, _, _);
    chebdeg_set_samples(_, _, _, _, _, _);
    chebdeg_set_exponents(_, _, _, _);
    chebdeg_set_geometry(_, _);
    chebdeg_set_resolution(_, _);
    chebdeg_set_breakpoints(_, _, _);
    chebdeg_set_tolerance(_, _, _);
    chebdeg_set_galerkin(_, _, _);
}
