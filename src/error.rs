//! The one error type, and results that carry a best effort.

use std::fmt;

/// Magnitudes that a message shows without an exponent.
const PLAIN_NOTATION: std::ops::Range<f64> = 1e-4..1e7;

/// Why a call did not succeed. Each variant has one C status, and holds a message for the user.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// The tolerance was not reached.
    NotConverged(String),
    /// An argument is not valid.
    InvalidArgument(String),
    /// The problem has no solution, or no unique one.
    IllPosed(String),
    /// A callback gave NaN or infinity.
    NotFinite(String),
    /// A callback reported a failure.
    CallbackFailed(String),
    /// A size is past a limit, or its memory could not be had.
    Limit(String),
    /// A meaningful request that is not served.
    Unsupported(String),
    /// A bug in the library.
    Internal(String),
}

/// A result with this crate's [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

/// The message of an error, borrowed as the error is.
macro_rules! message {
    ($error:expr) => {{
        use Error::*;
        let (NotConverged(message)
        | InvalidArgument(message)
        | IllPosed(message)
        | NotFinite(message)
        | CallbackFailed(message)
        | Limit(message)
        | Unsupported(message)
        | Internal(message)) = $error;
        message
    }};
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(message!(self))
    }
}

impl Error {
    /// The same kind of error, with its message changed.
    pub(crate) fn reworded(mut self, change: impl FnOnce(&str) -> String) -> Self {
        let message = message!(&mut self);
        *message = change(message);
        self
    }
}

impl std::error::Error for Error {}

/// The best result found, which may have missed the tolerance.
#[derive(Clone, Debug)]
#[must_use = "the result may have missed its tolerance"]
pub struct Outcome<T> {
    /// The result. Its error estimates hold either way.
    pub best: T,
    /// [`Error::NotConverged`] if the tolerance was missed.
    pub shortfall: Option<Error>,
}

impl<T> Outcome<T> {
    /// A result with no shortfall.
    pub(crate) fn exact(best: T) -> Self {
        Self { best, shortfall: None }
    }

    pub(crate) fn map<U>(self, change: impl FnOnce(T) -> U) -> Outcome<U> {
        Outcome { best: change(self.best), shortfall: self.shortfall }
    }

    /// The result if it met the tolerance, else the reason why it did not.
    pub fn converged(self) -> Result<T> {
        self.shortfall.map_or(Ok(self.best), Err)
    }
}

/// Returns an error of the given variant with a formatted message.
macro_rules! fail {
    ($variant:ident, $($message:tt)*) => {
        return Err($crate::error::Error::$variant(format!($($message)*)))
    };
}
pub(crate) use fail;

/// Refuses NaN and infinity in the argument called `name`.
pub(crate) fn finite(name: &str, value: f64) -> Result<f64> {
    if !value.is_finite() {
        fail!(InvalidArgument, "{name} is {value}, and must be finite.");
    }
    Ok(value)
}

/// Refuses NaN and infinity in the array called `name`.
pub(crate) fn all_finite(name: &str, values: &[f64]) -> Result<()> {
    match values.iter().position(|value| !value.is_finite()) {
        Some(i) => finite(&format!("{name}[{i}]"), values[i]).map(drop),
        None => Ok(()),
    }
}

/// A number in a message: the fewest digits that identify it, or as many significant digits as the format asks for.
pub(crate) struct Number(pub f64);

impl fmt::Display for Number {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rounded = |digits: usize| format!("{:.*e}", digits.saturating_sub(1), self.0).parse().ok();
        let value: f64 = formatter.precision().and_then(rounded).unwrap_or(self.0) + 0.0;
        if value == 0.0 || PLAIN_NOTATION.contains(&value.abs()) {
            write!(formatter, "{value}")
        } else {
            write!(formatter, "{value:e}")
        }
    }
}
