//! Keeps what callbacks see of `u` within its range, where the solver's own values overshoot it.

/// The least and greatest value of a component that callbacks may see.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds {
    pub low: f64,
    pub high: f64,
}

impl Bounds {
    pub const EMPTY: Self = Self { low: f64::INFINITY, high: f64::NEG_INFINITY };

    /// The least range that holds this one and some values.
    pub fn including(self, values: impl IntoIterator<Item = f64>) -> Self {
        values.into_iter().fold(self, |range, u| Self { low: range.low.min(u), high: range.high.max(u) })
    }

    pub fn middle(&self) -> f64 {
        0.5 * (self.low + self.high)
    }

    #[inline(always)]
    pub fn is_unbounded(&self) -> bool {
        self.low == f64::NEG_INFINITY && self.high == f64::INFINITY
    }

    #[inline(always)]
    pub fn clamp(&self, u: f64) -> f64 {
        u.max(self.low).min(self.high)
    }

    /// The mirror image in the nearer bound.
    #[inline(always)]
    pub fn reflect(&self, u: f64) -> f64 {
        self.clamp(2.0 * self.clamp(u) - u)
    }

    /// The mirror image, rounded off so that it stays `margin` inside. A conductivity that vanishes at a bound must
    /// see this: an overshoot that cannot diffuse would become a true jump.
    #[inline(always)]
    pub fn soften(&self, u: f64, margin: f64) -> f64 {
        let inside = self.reflect(u);
        let push = |gap: f64| {
            let ratio = gap / margin;
            if ratio < 1.0 / f64::EPSILON { margin / ((ratio * ratio + 1.0).sqrt() + ratio) } else { 0.0 }
        };
        self.clamp(inside + push(inside - self.low) - push(self.high - inside))
    }

    /// How far a value lies outside.
    pub fn excess(&self, u: f64) -> f64 {
        (u - self.clamp(u)).abs()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn softening_keeps_a_margin_and_hardly_moves_what_is_well_inside() {
        let bounds = Bounds { low: 0.0, high: f64::INFINITY };
        for u in [-0.5, -1e-3, 0.0, 1e-3, 0.5] {
            assert!((bounds.soften(u, 1e-3) - u.hypot(1e-3)).abs() < 1e-16);
        }
        assert_eq!(bounds.soften(0.0, 0.0), 0.0);
    }
}
