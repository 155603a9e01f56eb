//! A change of variables beside singular points and interfaces, and none elsewhere.
//!
//! On each side of a singular point, `x` is a power of the new variable, as it is of `s` on a panel at an end. That makes
//! the solution smooth, and lets distances from the point keep their digits. An interface's resistance becomes a stretch of
//! the new variable on which `x` stands still, and its ratio a factor on `u`.

use crate::numerics::{EPS, ROUNDINGS};

/// One side of a point: `x = point + reach s^map`, while the new variable is `point + reach (held + (1 - held) s)`.
#[derive(Clone, Copy, Debug)]
pub struct Patch {
    pub point: f64,
    /// It is negative on the left.
    pub reach: f64,
    pub map: f64,
    /// The share of the reach on which `x` stays at the point.
    pub held: f64,
    /// `u` over the new unknown, from here to the next patch.
    pub gain: f64,
}

impl Patch {
    /// The new variable at `s`.
    pub fn variable(&self, s: f64) -> f64 {
        self.point + self.reach * (self.held + (1.0 - self.held) * s)
    }

    /// `s` at a value of the new variable. It is negative where `x` is held.
    pub fn s(&self, variable: f64) -> f64 {
        (((variable - self.point) / self.reach).abs() - self.held) / (1.0 - self.held)
    }

    /// `dx` by the new variable, at `s`.
    pub fn rate(&self, s: f64) -> f64 {
        self.map * s.powf(self.map - 1.0) / (1.0 - self.held)
    }

    /// `x` at `s`, strictly on this side.
    pub fn x(&self, s: f64) -> f64 {
        let x = self.point + self.reach * s.powf(self.map);
        if self.reach > 0.0 { x.max(self.point.next_up()) } else { x.min(self.point.next_down()) }
    }
}

/// Patches that do not overlap, in the order of `x`.
#[derive(Clone, Debug, Default)]
pub struct Warp(pub Vec<Patch>);

impl Warp {
    /// The last patch that starts at or before a value of either variable.
    fn last(&self, value: f64) -> Option<usize> {
        self.0.partition_point(|patch| patch.point + patch.reach.min(0.0) <= value).checked_sub(1)
    }

    /// The patch that holds a value of either variable. A point belongs to the patch on its right.
    pub fn place(&self, value: f64) -> Option<usize> {
        self.last(value).filter(|&place| value < self.0[place].point + self.0[place].reach.max(0.0))
    }

    /// `u` over the new unknown, at a value of either variable.
    pub fn gain(&self, value: f64) -> f64 {
        self.last(value).map_or(1.0, |place| self.0[place].gain)
    }

    /// The new variable at `x`, and the rate of `x` with it.
    pub fn forward(&self, x: f64) -> (f64, f64) {
        let Some(patch) = self.place(x).map(|place| &self.0[place]) else { return (x, 1.0) };
        let s = ((x - patch.point) / patch.reach).abs().powf(patch.map.recip());
        (patch.variable(s), patch.rate(s))
    }

    /// `x` at a value of the new variable, and its rate.
    pub fn back(&self, variable: f64) -> (f64, f64) {
        let Some(patch) = self.place(variable).map(|place| &self.0[place]) else { return (variable, 1.0) };
        let s = patch.s(variable).max(0.0);
        (patch.x(s), patch.rate(s))
    }

    /// The point at which `x` stands for a value of the new variable, to within that value's rounding.
    pub fn point_at(&self, variable: f64) -> Option<f64> {
        let patch = &self.0[self.place(variable)?];
        (patch.s(variable) <= ROUNDINGS * EPS * (1.0 + (patch.point / patch.reach).abs())).then_some(patch.point)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn distances_from_a_point_keep_their_digits() {
        let warp = Warp([-1.0, 0.5].map(|reach| Patch { point: 0.0, reach, map: 2.0, held: 0.0, gain: 1.0 }).to_vec());
        assert_eq!(
            [-2.0, -0.25, 0.125, 0.5].map(|x| warp.forward(x)),
            [(-2.0, 1.0), (-0.5, 1.0), (0.25, 1.0), (0.5, 1.0)]
        );
        assert!((warp.back(warp.forward(-1e-30).0).0 / -1e-30 - 1.0).abs() < 1e-15);
    }
}
