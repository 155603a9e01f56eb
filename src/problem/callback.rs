//! The user's functions, and the checks that every call of one needs.

use crate::error::{Number, Result, fail};
use crate::grid::Interval;
use std::sync::Arc;

/// What a callback returns: `Err` with a nonzero code stops the solve.
pub type CallbackResult = std::result::Result<(), i32>;

/// Fills its second argument with a function at the points in its first.
pub(crate) type Function<'a> = Arc<dyn Fn(&[f64], &mut [f64]) -> CallbackResult + Send + Sync + 'a>;

/// Fills its last argument with a function of `x`, `u` and `u'`.
pub type StateFunction<'a> = Box<dyn Fn(&[f64], &[f64], &[f64], &mut [f64]) -> CallbackResult + Send + Sync + 'a>;

pub(crate) fn vectorised<'a>(function: impl Fn(f64) -> f64 + Send + Sync + 'a) -> Function<'a> {
    Arc::new(move |x, out| {
        out.iter_mut().zip(x).for_each(|(out, &x)| *out = function(x));
        Ok(())
    })
}

/// A [`StateFunction`] that copies of a problem share.
pub type SharedStateFunction<'a> = Arc<dyn Fn(&[f64], &[f64], &[f64], &mut [f64]) -> CallbackResult + Send + Sync + 'a>;

/// A function of `x`, `u` and `u'` at one point, for many.
pub fn state_function<'a>(function: impl Fn(f64, f64, f64) -> f64 + Send + Sync + 'a) -> StateFunction<'a> {
    Box::new(move |x, u, du, out| {
        out.iter_mut().enumerate().for_each(|(i, out)| *out = function(x[i], u[i], du[i]));
        Ok(())
    })
}

/// A user's function, with the checks that every call of it needs.
pub struct Callback<'a> {
    pub name: &'static str,
    pub function: &'a Function<'a>,
    pub interval: &'a Interval,
}

impl Callback<'_> {
    pub fn unchecked<const N: usize>(&self, x: &[f64; N]) -> Result<[f64; N]> {
        let mut values = [f64::NAN; N];
        self.call(x, &mut values).map(|()| values)
    }

    /// Writes the values at any number of points, and refuses one that is not finite.
    pub fn fill(&self, x: &[f64], values: &mut [f64]) -> Result<()> {
        values.fill(f64::NAN);
        self.call(x, values)?;
        if values.iter().fold(true, |are_finite, value| are_finite & value.is_finite()) {
            return Ok(());
        }
        x.iter().zip(values).try_for_each(|(&x, value)| self.check(x, *value))
    }

    #[inline(always)]
    fn call(&self, x: &[f64], values: &mut [f64]) -> Result<()> {
        if let Err(code) = (self.function)(x, values) {
            fail!(
                CallbackFailed,
                "The callback for {} failed with status {code}, near x = {:.6}.",
                self.name,
                Number(x[0])
            );
        }
        Ok(())
    }

    pub fn check(&self, x: f64, value: f64) -> Result<()> {
        if !value.is_finite() {
            fail!(NotFinite, "The callback for {} gave {value} at x = {}.", self.name, Number(x));
        }
        Ok(())
    }
}
