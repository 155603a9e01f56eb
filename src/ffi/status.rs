//! The version, and statuses in words.

use super::{chebdeg_status, guard};
use libc::c_char;

/// The library's version, such as "0.1.0". The string is static.
#[unsafe(no_mangle)]
pub extern "C" fn chebdeg_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

/// The name of a status, such as "CHEBDEG_ILL_POSED". The string is static, and never NULL.
#[unsafe(no_mangle)]
pub extern "C" fn chebdeg_status_string(status: chebdeg_status) -> *const c_char {
    let names = [
        c"CHEBDEG_OK",
        c"CHEBDEG_NOT_CONVERGED",
        c"CHEBDEG_INVALID_ARGUMENT",
        c"CHEBDEG_ILL_POSED",
        c"CHEBDEG_NOT_FINITE",
        c"CHEBDEG_CALLBACK_FAILED",
        c"CHEBDEG_LIMIT",
        c"CHEBDEG_UNSUPPORTED",
        c"CHEBDEG_INTERNAL",
    ];
    names.get(status as usize).unwrap_or(&c"unknown status").as_ptr()
}

/// The message of this thread's last call that did not return CHEBDEG_OK. It is never NULL, and is valid until the
/// thread's next such call.
#[unsafe(no_mangle)]
pub extern "C" fn chebdeg_last_error() -> *const c_char {
    guard::last_message()
}
