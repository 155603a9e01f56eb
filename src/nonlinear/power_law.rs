//! A conductivity that vanishes or blows up with the slope, as that of a power-law fluid does, or that collapses at a yield stress.
//!
//! Newton's method overshoots wherever the slope is small, and the iterate's own slope there is lost in the rounding of
//! `u`. Its flux is not. So the equation is linearised about the slope that carries that flux.

use super::iterate::{expected_change, suggested_values};
use super::state::{Points, StateCallback};
use crate::error::{Error, Result};
use crate::grid::End;
use crate::numerics::simd::Simd;
use crate::numerics::{EPS, Nodal, ROUNDINGS};
use crate::problem::Problem;

/// The power of `k` is read between these shares of the expected slope: for small slopes, and for any.
pub const SMALL_SLOPES: [f64; 2] = [1e-6, 1e-9];
pub const ALL_SLOPES: [f64; 2] = [1e6, 1e-9];
/// A lower power than this is that of a smooth function.
const LEAST_POWER: f64 = 0.01;
/// The law is inverted by Newton's method in logarithms, which is exact for a power. A step that leaves the bracket
/// becomes a bisection.
const MOST_STEPS: usize = 60;
const LONGEST_STEP: f64 = 20.0;
/// A relative error of the slope below this leaves only that of the linearisation, which is its square.
const RESIDUAL: f64 = 1e-9;
/// No slope is below this share of the expected one, so that `k` stays within the range of doubles.
const LEAST_SLOPE: f64 = 1e-30;

/// Whether `k` changes as a power of the slope between two shares of the expected one.
pub fn has_power(problem: &Problem, shares: [f64; 2]) -> Result<bool> {
    let Some(k) = StateCallback::new("k", &problem.conductivity) else { return Ok(false) };
    let interval = &problem.interval;
    let change = expected_change(problem, End::Left);
    let x = interval.inner_position(End::Left, interval.length / 3.0);
    let u = suggested_values(problem)[0] + change / 3.0;
    let mut values = [f64::NAN; 2];
    k.call(&[x; 2], &[u; 2], &shares.map(|share| share * change / interval.unit), &mut values)?;
    Ok(((values[0] / values[1]).ln() / (shares[0] / shares[1]).ln()).abs() > LEAST_POWER)
}

/// The slopes at which `k u'` is `carried`, if they are found. The search starts from those of the points.
#[inline(always)]
pub fn slopes_for<S: Simd, const K: usize>(
    simd: S,
    k: &StateCallback,
    points: &Points<K>,
    carried: &Nodal<K>,
) -> Result<Option<Nodal<K>>> {
    let least = LEAST_SLOPE * points.sizes[1];
    let start = points.du.zip(*carried, |du, carried| du.abs().max(least).copysign(carried));
    let mut trial = Points { du: start, sizes: [points.sizes[0], 0.0], ..*points };
    let mut brackets = [[0.0, f64::INFINITY]; K];
    for _ in 0..MOST_STEPS {
        let found = match k.partials(simd, &trial) {
            Err(Error::NotFinite(_)) => break,
            other => other?,
        };
        let residual = (*carried / (found.value * trial.du)).map(f64::ln);
        let power = found.by_du * trial.du / found.value + 1.0;
        // The differences give a small power with few digits, and the linearisation then removes less of the error.
        let allowed = power.map(|power| (RESIDUAL * power.min(1.0).powi(2)).max(ROUNDINGS * EPS));
        let is_met = |i: usize| residual[i].abs() <= allowed[i] || (residual[i] < 0.0 && trial.du[i].abs() == least);
        if (0..K).all(is_met) {
            return Ok(Some(trial.du));
        } else if (0..K).any(|i| residual[i].is_nan() || power[i] < -LEAST_POWER) {
            break;
        }
        for i in (0..K).filter(|&i| !is_met(i)).collect::<Vec<_>>() {
            let (slope, bracket) = (trial.du[i].abs(), &mut brackets[i]);
            bracket[usize::from(residual[i] < 0.0)] = slope;
            let next = slope * (residual[i] / power[i].max(EPS)).clamp(-LONGEST_STEP, LONGEST_STEP).exp();
            let next = if bracket[0] < next && next < bracket[1] { next } else { (bracket[0] * bracket[1]).sqrt() };
            trial.du[i] = next.max(least).copysign(trial.du[i]);
        }
    }
    Ok(None)
}
