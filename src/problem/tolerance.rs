//! The accuracy that is asked for.

use crate::error::{Number, Result, fail, finite};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Tolerance {
    pub relative: f64,
    pub absolute: f64,
}

impl Tolerance {
    /// A bounded flux is promised to this many tolerances.
    pub const FLUX_FACTOR: f64 = 1000.0;
    /// What a steady problem gets unless it asks for another.
    pub const STEADY: Self = Self::relative(1e-10);

    /// The same in time.
    pub const TRANSIENT: Self = Self::relative(1e-6);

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
