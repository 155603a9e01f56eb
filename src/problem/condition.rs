//! End conditions, as they are stated.

use crate::error::{Number, Result, fail, finite};
use std::fmt;

/// The condition at one end. The flux is `-p u'`, positive toward larger `x` at both ends.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Condition {
    /// `u` has this value.
    Dirichlet(f64),
    /// `u'` has this value. Where `p` vanishes, that means zero flux.
    Neumann(f64),
    /// The flux has this value.
    Flux(f64),
    /// `cu * u + cflux * flux = value`.
    Robin {
        /// The weight of `u`.
        cu: f64,
        /// The weight of the flux.
        cflux: f64,
        /// The right side.
        value: f64,
    },
    /// The less singular solution; at a regular end, zero flux.
    Bounded,
}

impl Condition {
    pub(super) fn validated(self) -> Result<Self> {
        let (cu, cflux, value) = self.weights();
        if finite("cu", cu)? == 0.0 && finite("cflux", cflux)? == 0.0 {
            fail!(InvalidArgument, "cu and cflux are both 0, which states no condition.");
        }
        finite("cflux", cflux).and(finite("value", value)).map(|_| self)
    }

    /// The weights of `u` and of the flux (of `u'`, for a Neumann condition), and the value.
    pub(crate) fn weights(self) -> (f64, f64, f64) {
        match self {
            Self::Dirichlet(value) => (1.0, 0.0, value),
            Self::Neumann(value) | Self::Flux(value) => (0.0, 1.0, value),
            Self::Robin { cu, cflux, value } => (cu, cflux, value),
            Self::Bounded => (0.0, 1.0, 0.0),
        }
    }

    /// The value of `u`, if the condition fixes it.
    pub(crate) fn fixed_value(self) -> Option<f64> {
        let (cu, cflux, value) = self.weights();
        (cflux == 0.0).then(|| value / cu)
    }
}

/// A condition at a point, in a message.
pub struct Stated(pub Condition, pub f64);

impl fmt::Display for Stated {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (cu, cflux, value) = self.0.weights();
        let [cu, cflux, value, x] = [cu, cflux, value, self.1].map(Number);
        match self.0 {
            Condition::Dirichlet(_) => write!(formatter, "u({x}) = {value}"),
            Condition::Neumann(_) => write!(formatter, "u'({x}) = {value}"),
            Condition::Flux(_) => write!(formatter, "flux({x}) = {value}"),
            Condition::Robin { .. } => write!(formatter, "{cu} u + {cflux} flux = {value} at x = {x}"),
            Condition::Bounded => write!(formatter, "Boundedness at x = {x}"),
        }
    }
}
