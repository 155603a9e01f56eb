//! The accuracy that is asked for.

use crate::error::{Number, Result, fail, finite};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Tolerance {
    pub relative: f64,
    pub absolute: f64,
}

/// The flux has no digits to lose where the promised share of the range of `u` is below this many of its roundings.
const SLOPE_ROUNDINGS: f64 = 1e3;

impl Tolerance {
    /// Whether a `u` of this size changes by enough for its flux to have the promised relative accuracy.
    pub fn flux_has_digits(promised: f64, change: f64, size: f64) -> bool {
        change > 0.0 && promised >= Self::flux_rounding(change, size)
    }

    /// The relative error that the rounding of such a `u` may leave in its flux.
    pub fn flux_rounding(change: f64, size: f64) -> f64 {
        SLOPE_ROUNDINGS * f64::EPSILON * size / change
    }

    /// A bounded flux is promised to this many tolerances.
    pub const FLUX_FACTOR: f64 = 1000.0;
    /// What a steady problem gets unless it asks for another.
    pub const STEADY: Self = Self::relative(1e-10);

    /// The same in time.
    pub const TRANSIENT: Self = Self::relative(1e-6);
    /// No step in time is held to a smaller relative error.
    pub const TIGHTEST_STEP: f64 = 1e-13;

    pub fn new(relative: f64, absolute: f64) -> Result<Self> {
        if finite("relative", relative)?.min(finite("absolute", absolute)?) < 0.0 || relative.max(absolute) == 0.0 {
            let [relative, absolute] = [relative, absolute].map(Number);
            fail!(
                InvalidArgument,
                "The tolerances relative = {relative} and absolute = {absolute} must not be negative, or both 0."
            );
        }
        Ok(Self { relative, absolute })
    }

    pub const fn relative(relative: f64) -> Self {
        Self { relative, absolute: 0.0 }
    }

    /// The largest error allowed in a solution of this size.
    pub fn allowed(&self, peak: f64) -> f64 {
        self.absolute + self.relative * peak
    }
}
