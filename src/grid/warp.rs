//! A change of variable beside singular points inside the interval, and none elsewhere.
//!
//! On each side of such a point, `x` is a power of the new variable, as it is of `s` on a panel at an end. That makes
//! the solution smooth, and lets distances from the point keep their digits.

/// One side of a point: `x = point + reach s^map`, where the new variable is `point + reach s` and `s` is in (0, 1).
#[derive(Clone, Copy, Debug)]
pub struct Flank {
    pub point: f64,
    /// It is negative on the left.
    pub reach: f64,
    pub map: f64,
}

impl Flank {
    pub fn low(&self) -> f64 {
        self.point + self.reach.min(0.0)
    }

    pub fn high(&self) -> f64 {
        self.point + self.reach.max(0.0)
    }

    /// How far a value of either variable lies from the point, as a share of the reach.
    pub fn share(&self, value: f64) -> f64 {
        ((value - self.point) / self.reach).abs()
    }

    /// `dx` by the new variable, at `s`.
    pub fn rate(&self, s: f64) -> f64 {
        self.map * s.powf(self.map - 1.0)
    }

    /// `x` at `s`, strictly on this side.
    pub fn x(&self, s: f64) -> f64 {
        let x = self.point + self.reach * s.powf(self.map);
        if self.reach > 0.0 { x.max(self.point.next_up()) } else { x.min(self.point.next_down()) }
    }
}

/// Flanks that do not overlap, in the order of `x`.
#[derive(Clone, Debug, Default)]
pub struct Warp(pub Vec<Flank>);

impl Warp {
    /// The flank that holds a value of either variable. A point belongs to the flank on its right.
    pub fn place(&self, value: f64) -> Option<usize> {
        let place = self.0.partition_point(|flank| flank.high() <= value);
        self.0.get(place).is_some_and(|flank| flank.low() <= value).then_some(place)
    }

    /// The new variable at `x`, and the rate of `x` with it.
    pub fn forward(&self, x: f64) -> (f64, f64) {
        let Some(flank) = self.place(x).map(|place| &self.0[place]) else { return (x, 1.0) };
        let s = flank.share(x).powf(flank.map.recip());
        (flank.point + flank.reach * s, flank.rate(s))
    }

    /// `x` at a value of the new variable, and its rate.
    pub fn back(&self, value: f64) -> (f64, f64) {
        let Some(flank) = self.place(value).map(|place| &self.0[place]) else { return (value, 1.0) };
        (flank.x(flank.share(value)), flank.rate(flank.share(value)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn distances_from_a_point_keep_their_digits() {
        let warp = Warp([-1.0, 0.5].map(|reach| Flank { point: 0.0, reach, map: 2.0 }).to_vec());
        assert_eq!(
            [-2.0, -0.25, 0.125, 0.5].map(|x| warp.forward(x)),
            [(-2.0, 1.0), (-0.5, 1.0), (0.25, 1.0), (0.5, 1.0)]
        );
        assert!((warp.back(warp.forward(-1e-30).0).0 / -1e-30 - 1.0).abs() < 1e-15);
    }
}
