//! Ending a long call.

use super::fit_for_c;
use libc::c_void;
use std::cell::Cell;

/// Returns 0 to go on, or anything else to end the call.
pub type chebdeg_poll_function = Option<unsafe extern "C" fn(user: *mut c_void) -> i32>;

thread_local! {
    static POLL: Cell<(chebdeg_poll_function, *mut c_void)> = const { Cell::new((None, std::ptr::null_mut())) };
}

fn is_interrupted() -> bool {
    let (poll, user) = POLL.get();
    // SAFETY: the function and `user` live until they are replaced.
    poll.is_some_and(|poll| unsafe { poll(user) } != 0)
}

/// Has poll called at least every tenth of a second in this thread's long calls. If it returns anything but 0, the call
/// ends with CHEBDEG_CALLBACK_FAILED. NULL removes it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn chebdeg_set_interrupt(poll: chebdeg_poll_function, user: *mut c_void) {
    POLL.set((poll, user));
    crate::set_interrupt(poll.map(|_| is_interrupted as fn() -> bool));
}

fit_for_c! {
    chebdeg_set_interrupt(_, _);
}
