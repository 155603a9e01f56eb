//! The unknowns used on the panels that are measured from one end.

use crate::grid::Span;
use crate::numerics::elementary::power;

/// Divides the end's own powers out of `u` and `F = p du/dd`, where `d` is the distance from the end:
///
/// ```text
/// u = d^sigma v,        F = d^(kappa + sigma) (w + shift v)
/// ```
///
/// The solver works with `v` and `w`. At a regular end they are `u` and `F`; at any other, `w` starts at 0.
#[derive(Clone, Copy, Debug, Default)]
pub struct Frame {
    /// The `m` of the map `d ~ s^m` that makes `v` and `w` smooth in `s`.
    pub map: f64,
    pub sigma: f64,
    pub kappa: f64,
    pub shift: f64,
    /// `d dv/dd` goes as `d^rise w`.
    pub rise: f64,
    /// Where `w` starts at 0, it grows as `d^growth`.
    pub growth: f64,
    /// Where `sigma` stops short of two close powers, the source's part of `v` goes as `d^lead`. Else it is 0.
    pub lead: f64,
}

impl Frame {
    /// Two powers closer than this would need too steep a map to tell apart.
    pub const CLOSE: f64 = 0.01;

    /// Whether the map presses all nodes so near the end that they could miss a higher power altogether.
    #[inline(always)]
    pub fn is_steep(&self) -> bool {
        self.map > Span::STEEP_MAP
    }

    /// `u / v` at a distance.
    #[inline(always)]
    pub fn value_scale(&self, distance: f64) -> f64 {
        if self.sigma == 0.0 { 1.0 } else { power(distance, self.sigma) }
    }

    /// `F / (w + shift v)` at a distance.
    #[inline(always)]
    pub fn flux_scale(&self, distance: f64) -> f64 {
        let exponent = self.kappa + self.sigma;
        if exponent == 0.0 { 1.0 } else { power(distance, exponent) }
    }
}
