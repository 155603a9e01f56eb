//! Sums of Chebyshev series by Clenshaw's recurrence, across many points at once.

use super::Nodal;
use super::simd::Simd;

/// The recurrence keeps two registers for each vector, and AVX2 has 16. More vectors than the first number are taken
/// in groups of the second.
const GROUPS: [usize; 2] = [6, 4];

/// The last two terms of the recurrence `b[n] = c[n] + 2 t b[n+1] - b[n+2]`, run from the first coefficient given.
#[inline(always)]
fn recur<S: Simd, const K: usize>(
    simd: S,
    falling: impl Iterator<Item = f64> + Clone,
    t: &Nodal<K>,
) -> (Nodal<K>, Nodal<K>) {
    let twice = *t * 2.0;
    let twice = S::as_simd_f64s(&twice.0).0;
    let vectors = K / S::F64_LANES;
    let group = if vectors <= GROUPS[0] { vectors } else { GROUPS[1] };
    let mut next = Nodal::ZERO;
    let mut after = Nodal::ZERO;
    for first in (0..vectors).step_by(group) {
        let mut terms = [[simd.splat_f64s(0.0); 2]; GROUPS[0]];
        for c in falling.clone() {
            let c = simd.splat_f64s(c);
            for (i, pair) in terms[..group].iter_mut().enumerate() {
                let [next, after] = *pair;
                *pair = [simd.mul_add_e_f64s(twice[first + i], next, simd.sub_f64s(c, after)), next];
            }
        }
        for (i, pair) in terms[..group].iter().enumerate() {
            S::as_mut_simd_f64s(&mut next.0).0[first + i] = pair[0];
            S::as_mut_simd_f64s(&mut after.0).0[first + i] = pair[1];
        }
    }
    (next, after)
}

/// The sum of `series[n] T_n(t)` at each point.
#[inline(always)]
pub fn values<S: Simd, const K: usize>(simd: S, series: &[f64], t: &Nodal<K>) -> Nodal<K> {
    let (next, after) = recur(simd, series[1..].iter().rev().copied(), t);
    *t * next - after + series[0]
}

/// The derivative of that sum at each point, from `T_n' = n U_(n-1)`.
#[inline(always)]
pub fn slopes<S: Simd, const K: usize>(simd: S, series: &[f64], t: &Nodal<K>) -> Nodal<K> {
    recur(simd, series.iter().enumerate().skip(1).rev().map(|(n, c)| n as f64 * c), t).0
}

/// A series without those last terms that add up to less than one rounding of its first two.
#[inline]
pub fn significant(series: &[f64]) -> &[f64] {
    let mut spare = 0.5 * f64::EPSILON * (series[0].abs() + series[1].abs());
    let is_significant = |c: &f64| {
        spare -= c.abs();
        spare < 0.0 || spare.is_nan()
    };
    &series[..=series.iter().rposition(is_significant).unwrap_or(0)]
}

/// The sum at one point.
pub fn value(series: &[f64], t: f64) -> f64 {
    let (next, after) =
        series[1..].iter().rev().fold((0.0, 0.0), |(next, after), c| (2.0 * t * next + (c - after), next));
    t * next - after + series[0]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::simd::{testing::on_every_path, with_simd};

    #[test]
    fn sums_match_the_cosine_form() {
        let series: Vec<f64> = (0..33).map(|n| 0.8f64.powi(n) * f64::from(n + 1).sin()).collect();
        let angles = Nodal([0.01, 0.3, 0.9, 1.4, 1.9, 2.2, 2.8, 3.1]);
        let t = angles.map(f64::cos);
        for (sums, derivatives) in
            on_every_path(|| with_simd!(|simd| (values(simd, &series, &t), slopes(simd, &series, &t))))
        {
            for (i, angle) in angles.iter().enumerate() {
                let terms = || series.iter().enumerate().map(|(n, c)| (n as f64, c));
                let sum: f64 = terms().map(|(n, c)| c * (n * angle).cos()).sum();
                let slope: f64 = terms().map(|(n, c)| c * n * (n * angle).sin() / angle.sin()).sum();
                assert!((sums[i] - sum).abs() < 1e-14 && (value(&series, t[i]) - sum).abs() < 1e-14);
                assert!((derivatives[i] - slope).abs() < 1e-12);
            }
        }
    }
}
