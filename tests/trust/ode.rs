//! Reference solutions of ordinary differential equations, by Gragg's extrapolated midpoint rule, and of one equation
//! in one unknown, by bisection.

use crate::stated::*;
use std::array::from_fn;

/// The midpoint rule is extrapolated from 2, 4, ... substeps, so the order is twice this.
const COLUMNS: usize = 6;
/// The relative error allowed in a step, for the result that is two orders lower than the one kept.
const TOLERANCE: f64 = 1e-13;
/// Errors are relative to an unknown's size, or to this share of its largest so far if that is more.
const FLOOR: f64 = 1e-3;
const FIRST_STEP: f64 = 1e-6;
const MOST_STEPS: usize = 2_000_000;

/// The solution of `v' = rates(s, v)` from `s = 0`, for smooth rates.
pub struct Trajectory<const N: usize, F> {
    rates: F,
    steps: Vec<(f64, [f64; N])>,
}

impl<const N: usize, F: Fn(f64, [f64; N]) -> [f64; N]> Trajectory<N, F> {
    pub fn new(start: [f64; N], end: f64, rates: F) -> Self {
        let mut trajectory = Self { rates, steps: vec![(0.0, start)] };
        let (mut s, mut v, mut step) = (0.0, start, FIRST_STEP);
        let mut peaks = [f64::MIN_POSITIVE; N];
        for _ in 0..MOST_STEPS {
            if s >= end {
                return trajectory;
            }
            let next_s = s + step;
            let (next, errors) = trajectory.step(s, v, next_s - s);
            let sizes: [f64; N] = from_fn(|i| v[i].abs().max(next[i].abs()).max(FLOOR * peaks[i]));
            let excess = largest((0..N).map(|i| errors[i].abs() / sizes[i] / TOLERANCE));
            if excess <= 1.0 {
                (s, v) = (next_s, next);
                peaks = from_fn(|i| peaks[i].max(v[i].abs()));
                trajectory.steps.push((s, v));
            }
            step *= (0.8 * excess.powf(-1.0 / (2 * COLUMNS - 1) as f64)).clamp(0.2, 1.5);
        }
        panic!("the reference reached only s = {s:e} of {end:e}")
    }

    pub fn at(&self, s: f64) -> [f64; N] {
        let (from, v) = self.steps[self.steps.partition_point(|step| step.0 <= s).max(1) - 1];
        self.step(from, v, s - from).0
    }

    /// The change in `v` over a step, by the midpoint rule.
    fn midpoint(&self, s: f64, v: [f64; N], step: f64, substeps: usize) -> [f64; N] {
        let h = step / substeps as f64;
        let (mut before, mut change) = ([0.0; N], (self.rates)(s, v).map(|rate| h * rate));
        for k in 1..substeps {
            let rates = (self.rates)(s + k as f64 * h, from_fn(|i| v[i] + change[i]));
            (before, change) = (change, from_fn(|i| before[i] + 2.0 * h * rates[i]));
        }
        change
    }

    /// The state after a step, and an estimate of its error, by Neville's scheme in the square of the substep.
    fn step(&self, s: f64, v: [f64; N], step: f64) -> ([f64; N], [f64; N]) {
        let mut table: [[f64; N]; COLUMNS] = from_fn(|row| self.midpoint(s, v, step, 2 * (row + 1)));
        let mut correction = [0.0; N];
        for column in 1..COLUMNS {
            for row in (column..COLUMNS).rev() {
                let ratio = (row + 1) as f64 / (row + 1 - column) as f64;
                correction = from_fn(|i| (table[row][i] - table[row - 1][i]) / (ratio * ratio - 1.0));
                table[row] = from_fn(|i| table[row][i] + correction[i]);
            }
        }
        (from_fn(|i| v[i] + table[COLUMNS - 1][i]), correction)
    }
}

/// The point at which a function that is negative at `low` and positive at `high` changes sign.
pub fn root(mut low: f64, mut high: f64, function: impl Fn(f64) -> f64) -> f64 {
    assert!(function(low) <= 0.0 && function(high) >= 0.0, "no root lies between {low} and {high}");
    for _ in 0..70 {
        let middle = 0.5 * (low + high);
        if function(middle) < 0.0 { low = middle } else { high = middle }
    }
    high
}

#[test]
fn the_reference_follows_an_oscillation_that_grows_from_a_tiny_seed() {
    let (seed, growth) = (1e-14, 0.05);
    let trajectory = Trajectory::new([seed, 0.0], 1500.0, |_, [a, b]| {
        let rate = growth * (1.0 - a * a - b * b);
        [rate * a - b, rate * b + a]
    });
    for s in [0.3, 100.0, 640.0, 1500.0] {
        let radius = (1.0 + (seed.powi(-2) - 1.0) * (-2.0 * growth * s).exp()).powf(-0.5);
        let error = relative_error(&trajectory.at(s), &[radius * s.cos(), radius * s.sin()]);
        assert!(error < 2e-11, "{error:e} at s = {s}");
    }
}
