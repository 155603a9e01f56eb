//! A law may switch at some slope, as at a yield stress, on a stretch that holds no node. The flux that the nodes imply
//! there then needs a far steeper slope than the solution has.

use super::reading::ROUNDINGS;
use crate::numerics::simd::SCALAR;
use crate::numerics::{Basis, EPS, HIGH, Nodal, chebyshev, peak, product};
use std::f64::consts::PI;

/// The interpolant's error is at most this multiple of the last half of its coefficients.
const TAIL_MARGIN: f64 = 4.0;
/// A conductivity depends on the slope if it differs at these multiples of it.
pub const OTHER_SLOPES: [f64; 2] = [2.0, 1e-6];

/// The distance in `t` between the Gauss nodes around a point.
pub fn node_gap(count: usize, t: f64) -> f64 {
    (PI * (1.0 - t * t).max(0.0).sqrt() + 3.0 / count as f64) / count as f64
}

/// The interpolant of `k u'` on a panel, and its own error.
pub struct ImpliedFlux {
    series: Nodal<HIGH>,
    doubt: f64,
}

impl ImpliedFlux {
    pub fn new(k: &[f64], du: &[f64]) -> Self {
        let count = du.len();
        let values = Nodal::<HIGH>::padded(k) * Nodal::padded(du);
        let mut series = Nodal::<HIGH>::ZERO;
        product(SCALAR, [(Basis::get(count).series, &values[..count])], &mut series[..count]);
        let tail: f64 = series[count / 2..].iter().map(|coefficient| coefficient.abs()).sum();
        Self { series, doubt: TAIL_MARGIN * tail + ROUNDINGS * EPS * count as f64 * peak(&*values) }
    }

    /// How far it lies, at some `t`, outside the fluxes that the law gives for the least and the greatest slope.
    pub fn excess(&self, t: f64, [first, second]: [f64; 2]) -> f64 {
        let implied = chebyshev::value(&*self.series, t);
        ((implied - first.max(second)).max(first.min(second) - implied) - self.doubt).max(0.0)
    }
}
