//! What every call passes through: it catches panics, silently, and keeps the thread's last message.

use super::constants::{CHEBDEG_OK, status_of};
use super::floating_point::Held;
use crate::{Error, Result};
use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe, PanicHookInfo};
use std::sync::OnceLock;

const MESSAGE_BYTES: usize = 1024;

// Neither has a destructor, which would keep the library from being unloaded.
thread_local! {
    static MESSAGE: Cell<[u8; MESSAGE_BYTES]> = const { Cell::new([0; MESSAGE_BYTES]) };
    static GUARDED: Cell<bool> = const { Cell::new(false) };
}

type Hook = Box<dyn Fn(&PanicHookInfo) + Send + Sync>;

/// The hook that was set before ours. A Rust host's own panics still reach it.
static HOST_HOOK: OnceLock<Hook> = OnceLock::new();

fn replace_hook() -> Hook {
    let host = panic::take_hook();
    panic::set_hook(Box::new(|info| {
        if let (false, Some(host)) = (GUARDED.get(), HOST_HOOK.get()) {
            host(info);
        }
    }));
    host
}

pub fn last_message() -> *const libc::c_char {
    MESSAGE.with(|message| message.as_ptr().cast_const().cast())
}

#[cold]
fn report(error: &Error) -> i32 {
    let text = super::names::in_c(&error.to_string());
    let mut bytes = [0; MESSAGE_BYTES];
    bytes[..MESSAGE_BYTES - 1].iter_mut().zip(text.bytes()).for_each(|(slot, byte)| *slot = byte);
    MESSAGE.set(bytes);
    status_of(error)
}

/// Runs the body of an exported function, and returns its status.
#[inline(always)]
pub fn guard(body: impl FnOnce() -> Result<()>) -> i32 {
    guard_dynamic(&mut Some(body).into_iter().map(|body| body()))
}

/// Out of line, so that no arithmetic of the body can be moved past the change of floating-point settings.
#[inline(never)]
fn guard_dynamic(body: &mut dyn Iterator<Item = Result<()>>) -> i32 {
    let _held = Held::new();
    if HOST_HOOK.get().is_none() && !std::thread::panicking() {
        HOST_HOOK.get_or_init(replace_hook);
    }
    let result = GUARDED.with(|guarded| {
        let outer = guarded.replace(true);
        let result = panic::catch_unwind(AssertUnwindSafe(|| body.next().unwrap_or(Ok(()))));
        guarded.set(outer);
        result
    });
    match result {
        Ok(Ok(())) => CHEBDEG_OK,
        Ok(Err(error)) => report(&error),
        Err(payload) => {
            let text = payload.downcast_ref::<String>().map(String::as_str).or(payload.downcast_ref::<&str>().copied());
            report(&Error::Internal(format!(
                "A bug in chebdeg stopped the call: {}. Please report it.",
                text.unwrap_or("no message")
            )))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ffi::CHEBDEG_INTERNAL;
    use std::{env, ffi::CStr, process::Command};

    #[test]
    fn a_panic_returns_internal_and_prints_nothing() {
        assert_eq!(guard(|| panic!("injected")), CHEBDEG_INTERNAL);
        // SAFETY: the message ends in a zero byte, and lives as long as this thread.
        assert!(unsafe { CStr::from_ptr(last_message()) }.to_string_lossy().contains("injected"));
        assert_eq!(guard(|| Ok(())), CHEBDEG_OK);

        // The harness captures output, so the test runs itself again without that.
        if !env::args().any(|argument| argument == "--nocapture") {
            let child = Command::new(env::current_exe().unwrap())
                .args(["a_panic_returns_internal", "--nocapture"])
                .output()
                .unwrap();
            assert!(child.status.success() && String::from_utf8_lossy(&child.stdout).contains("1 passed"));
            assert_eq!(String::from_utf8_lossy(&child.stderr), "");
        }
    }
}
