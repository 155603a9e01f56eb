//! Corrects Gauss's rule for a power with which a term vanishes or blows up at an end.
//!
//! A map makes the solution smooth there, but not always the terms. Changing the weights of the first two nodes makes
//! the rule exact for the power times any straight line, and keeps them positive.

use crate::numerics::Basis;

/// No weight is lowered below this share of itself.
const LEAST_FACTOR: f64 = 0.1;
/// A power this near a whole number is one.
const WHOLE: f64 = 1e-13;
/// Gauss's rule integrates a higher power to rounding.
const HIGHEST_POWER: f64 = 7.0;

#[derive(Clone, Copy)]
pub struct EndRule {
    /// The factors on the first weights.
    pub factors: [f64; 2],
    /// The lowest degree that is not integrated exactly, and its error relative to the integral of the power.
    pub degree: i32,
    pub defect: f64,
}

impl EndRule {
    pub const GAUSS: Self = Self { factors: [1.0; 2], degree: 0, defect: 0.0 };

    /// The rule for `s^power` on (0, 1). A power that has no integral is left alone, as `u` vanishes beside it.
    pub fn new(power: f64, nodes: usize) -> Self {
        if power <= -1.0 || power > HIGHEST_POWER || (power - power.round()).abs() < WHOLE {
            return Self::GAUSS;
        }
        let basis = Basis::get(nodes);
        let s = |node: usize| 0.5 * (1.0 + basis.nodes[node]);
        let share = |node: usize, degree: i32| 0.5 * basis.weights[node] * s(node).powf(power + f64::from(degree));
        let missing = |degree: i32| {
            1.0 / (power + f64::from(degree + 1)) - (0..nodes).map(|node| share(node, degree)).sum::<f64>()
        };
        let second = (missing(1) - s(0) * missing(0)) / (s(1) - s(0));
        let rule = |(degree, added): (i32, [f64; 2])| Self {
            factors: [0, 1].map(|node| 1.0 + added[node] / share(node, 0)),
            degree,
            defect: (missing(degree) - added[0] * s(0).powi(degree) - added[1] * s(1).powi(degree)).abs()
                * (power + 1.0),
        };
        let corrected = [(2, [missing(0) - second, second]), (1, [missing(0), 0.0])].into_iter().map(rule);
        let mut positive = corrected.filter(|rule| rule.factors.iter().all(|&factor| factor > LEAST_FACTOR));
        positive.next().unwrap_or_else(|| rule((0, [0.0; 2])))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::MILD;

    #[test]
    fn a_power_times_a_line_is_integrated_exactly() {
        for power in [-0.7, 0.3, 1.5] {
            let basis = Basis::get(MILD);
            let rule = EndRule::new(power, MILD);
            let term = |node: usize| {
                let s = 0.5 * (1.0 + basis.nodes[node]);
                0.5 * basis.weights[node] * rule.factors.get(node).unwrap_or(&1.0) * s.powf(power) * (1.0 + s)
            };
            let exact = 1.0 / (power + 1.0) + 1.0 / (power + 2.0);
            assert!(((0..MILD).map(term).sum::<f64>() - exact).abs() < 1e-14, "{power}");
        }
    }
}
