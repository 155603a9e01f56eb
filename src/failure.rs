//! Why an iteration found nothing. A failure gets its words only when no other method is left to try.

use crate::error::{Error, Number, Result};
use crate::limits;

#[derive(Clone, Debug, PartialEq)]
pub enum Failure {
    /// No other state, step or method would help.
    Fatal(Error),
    /// A callback has no valid value at a state that could not be avoided, or the linearised equations have no solution.
    Refused(Error),
    /// The corrections left the range of doubles.
    Overflow,
    /// They grew, or shrank too slowly.
    Diverged,
    /// They never fell below this share of the solution.
    Stalled(f64),
    OutOfWork,
    /// The solution did not hold at a higher order.
    Unconfirmed,
    /// The search kept finding a feature between the nodes, near this `x`.
    LostFeature(f64),
}

/// The result of a method that may have a successor.
pub type Attempt<T> = std::result::Result<T, Failure>;

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match error {
            Error::CallbackFailed(_) | Error::Internal(_) | Error::InvalidArgument(_) => Self::Fatal(error),
            _ if limits::is_out_of_memory(&error) => Self::Fatal(error),
            _ => Self::Refused(error),
        }
    }
}

impl From<Failure> for Error {
    fn from(failure: Failure) -> Self {
        Self::NotConverged(match failure {
            Failure::Fatal(error) | Failure::Refused(error) => return error,
            Failure::Overflow => "Its corrections grew past the range of doubles.".into(),
            Failure::Diverged => "Its corrections did not shrink.".into(),
            Failure::Stalled(least) => {
                format!("Its corrections never fell below {:.2} times the solution.", Number(least))
            }
            Failure::OutOfWork => "It reached the work limit.".into(),
            Failure::Unconfirmed => "Its result did not hold at a higher order.".into(),
            Failure::LostFeature(x) => {
                format!("A callback has a narrow feature that it kept losing, near x = {:.6}.", Number(x))
            }
        })
    }
}

/// Passes on a fatal error, and keeps any other failure for the caller to deal with.
pub fn recover<T, E: Into<Failure>>(result: std::result::Result<T, E>) -> Result<Attempt<T>> {
    match result.map_err(Into::into) {
        Err(Failure::Fatal(error)) => Err(error),
        other => Ok(other),
    }
}
