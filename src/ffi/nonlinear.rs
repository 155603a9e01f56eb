//! Nonlinear terms, and where their iteration starts.

use super::arguments::{User, callback_result, change, required, scalar};
use super::{chebdeg_function, chebdeg_problem, chebdeg_solution, chebdeg_state_function, chebdeg_status, fit_for_c};
use crate::StateFunction;
use libc::c_void;

/// # Safety
/// The function must be safe to call with `user` for as long as the closure is.
unsafe fn closure(function: chebdeg_state_function, user: *mut c_void) -> Option<StateFunction<'static>> {
    let function = function?;
    let user = User(user);
    Some(Box::new(move |x, u, du, out| {
        // SAFETY: the caller's promise, and the slices are equally long.
        callback_result(unsafe {
            function(x.len(), x.as_ptr(), u.as_ptr(), du.as_ptr(), out.as_mut_ptr(), user.pointer())
        })
    }))
}

/// Adds w r(x, u, u') to the left side of the equation, so that chebdeg_solve iterates. NULL removes it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_set_reaction(
    problem: Option<&mut chebdeg_problem>,
    r: chebdeg_state_function,
    user: *mut c_void,
) -> chebdeg_status {
    // SAFETY: the callback and `user` live as long as the problem is solved with them.
    change(problem, |problem| Ok(problem.set_reaction(unsafe { closure(r, user) })))
}

/// Multiplies p by a positive k(x, u, u'), so that chebdeg_solve iterates and every flux is -p k u'. k may vanish at a
/// Dirichlet value. NULL removes it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_set_conductivity(
    problem: Option<&mut chebdeg_problem>,
    k: chebdeg_state_function,
    user: *mut c_void,
) -> chebdeg_status {
    // SAFETY: the callback and `user` live as long as the problem is solved with them.
    change(problem, |problem| Ok(problem.set_conductivity(unsafe { closure(k, user) })))
}

/// Starts the iteration from u(x). NULL returns to the default start, which is built from the end conditions.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_set_guess(
    problem: Option<&mut chebdeg_problem>,
    u: chebdeg_function,
    user: *mut c_void,
) -> chebdeg_status {
    // SAFETY: the callback and `user` live as long as the problem is solved with them.
    change(problem, |problem| match unsafe { scalar(u, user) } {
        Some(u) => Ok(problem.set_guess(u)),
        None => Ok(problem.clear_guess()),
    })
}

/// Starts the iteration from a copy of a solution, for continuation. One on another interval is stretched to fit.
#[unsafe(no_mangle)]
pub extern "C" fn chebdeg_set_guess_solution(
    problem: Option<&mut chebdeg_problem>,
    solution: Option<&chebdeg_solution>,
) -> chebdeg_status {
    change(problem, |problem| problem.set_guess_solution(&required("solution", solution)?.0))
}

fit_for_c! {
    chebdeg_set_reaction(_, _, _);
    chebdeg_set_conductivity(_, _, _);
    chebdeg_set_guess(_, _, _);
    chebdeg_set_guess_solution(_, _);
}
