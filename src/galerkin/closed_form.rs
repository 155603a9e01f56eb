//! The Galerkin system solved in closed form, and its error.
//!
//! In the energy of this equation the `T_k` are orthogonal, with squared norms `k^2 pi / 2`. The end values add one
//! Lagrange multiplier for the even and one for the odd coefficients, so no matrix is needed.

use crate::error::{Result, fail};
use crate::numerics::EPS;
use std::f64::consts::FRAC_PI_2;

/// The sums of a larger series could overflow.
const LARGEST_SIZE: f64 = 1e300;
/// A difference of fewer roundings than this shows no rate.
const NOISE_ROUNDINGS: f64 = 100.0;
/// A derivative whose differences grow faster than this is unbounded.
const DIVERGENT_RATE: f64 = 1.5;
/// The margin on the sum of a geometric series of differences.
const MARGIN: f64 = 1.5;
/// A slower rate is counted as this.
const SLOWEST_RATE: f64 = 0.8;

/// Replaces the moments of the load by the Chebyshev coefficients of the solution with these end values.
pub fn coefficients(series: &mut [f64], [left, right]: [f64; 2]) {
    let energy = |k: usize| FRAC_PI_2 * k as f64 * k as f64;
    // Sums run from the small terms to the large.
    let odd = || (1..series.len()).step_by(2).rev();
    let (pull, give) = odd().fold((0.0, 0.0), |(pull, give), k| (pull + series[k] / energy(k), give + 1.0 / energy(k)));
    let multipliers = [series[0], (pull - (0.5 * right - 0.5 * left)) / give];
    for (k, entry) in series.iter_mut().enumerate().skip(1) {
        *entry = (*entry - multipliers[k % 2]) / energy(k);
    }
    series[0] = (0.5 * left + 0.5 * right) - series.iter().skip(2).step_by(2).rev().sum::<f64>();
}

/// The degree of the solution against which one of this degree is judged.
pub fn reference_degree(degree: usize) -> usize {
    (2 * degree).max(degree + 16)
}

/// The relative errors of the value, the derivative and the flux, and a lower bound on the peak of the value.
///
/// The difference from the reference is summed term by term, and extended to infinite degree at the rate seen
/// between the reference's last two octaves.
pub fn estimates(series: &[f64], reference: &[f64]) -> Result<([f64; 3], f64)> {
    let scale = reference.iter().chain(series).fold(0.0, |scale, c| c.abs().max(scale));
    if !(scale < LARGEST_SIZE && reference[0].is_finite() && series[0].is_finite()) {
        fail!(Unsupported, "The solution is past the range of doubles. Rescale u, or shorten the interval.");
    }
    if scale == 0.0 {
        return Ok(([0.0; 3], 0.0));
    }
    let top = reference.len() - 1;
    // `T_k` peaks at 1, its derivative at k^2, and its flux at k.
    let found = [0, 2, 1].map(|order: i32| {
        let size = |k: usize, c: f64| (k as f64).powi(order) * (c / scale).abs();
        let octave = |from: usize, to: usize| (from + 1..=to).map(|k| size(k, reference[k])).sum::<f64>();
        let difference: f64 = (0..=top).map(|k| size(k, reference[k] - series.get(k).unwrap_or(&0.0))).sum();
        let square = |(k, c): (usize, &f64)| {
            (if order == 0 { 1.0 } else { k as f64 } * c / scale).powi(2) * if k == 0 { 1.0 } else { 0.5 }
        };
        let peak = series.iter().enumerate().map(square).sum::<f64>().sqrt();
        let last = octave(top / 2, top);
        let noise = NOISE_ROUNDINGS * EPS * (top as f64).powi(order - 1);
        let rate = if last > noise { last / octave(top / 4, top / 2) } else { 0.0 };
        let error = if order == 2 && rate > DIVERGENT_RATE {
            f64::INFINITY
        } else {
            MARGIN * difference / (1.0 - rate.min(SLOWEST_RATE))
        };
        let relative = if error == 0.0 { 0.0 } else { error / peak };
        (relative + 2.0 * EPS, peak * scale)
    });
    Ok((found.map(|found| found.0), found[0].1))
}
