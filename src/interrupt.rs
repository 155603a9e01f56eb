//! Lets a host end a long call.

use crate::error::{Result, fail};
use std::cell::Cell;
use std::time::{Duration, Instant};

/// The host is asked no more often than this, as asking an interpreter is slow.
const PAUSE: Duration = Duration::from_millis(10);

/// The host's function, and when it last let the call go on.
type Polling = (fn() -> bool, Option<Instant>);

thread_local! {
    static POLLING: Cell<Option<Polling>> = const { Cell::new(None) };
}

/// Has `stop` called at least every tenth of a second in this thread's long calls, or removes it. If it returns true,
/// the call ends with [`crate::Error::CallbackFailed`].
pub fn set_interrupt(stop: Option<fn() -> bool>) {
    POLLING.set(stop.map(|stop| (stop, None)));
}

/// Asks the host whether to go on, if that is due. Every long loop calls this.
#[inline]
pub fn poll() -> Result<()> {
    POLLING.get().map_or(Ok(()), ask)
}

#[cold]
fn ask((stop, last): Polling) -> Result<()> {
    if last.is_some_and(|last| last.elapsed() < PAUSE) {
        return Ok(());
    }
    POLLING.set(Some((stop, Some(Instant::now()))));
    if stop() {
        set_interrupt(POLLING.get().map(|(stop, _)| stop));
        fail!(CallbackFailed, "The call was interrupted.");
    }
    Ok(())
}
