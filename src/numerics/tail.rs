//! What the last coefficients of a Chebyshev series say about its error.

use super::Nodal;
use super::simd::{larger, smaller};

/// At a kink, the error of a Gauss rule is up to this multiple of the coefficients in the last third of the series.
const KINK_FACTOR: f64 = 12.0;
/// The multiple of the last two coefficients that stands for the error of a decaying series. The true error is far
/// smaller, unless a faint kink hides below them.
const DECAY_FACTOR: f64 = 8.0;
/// A series decays if its last four coefficients are below this share of the four before.
const DECAY_OVER_FOUR: f64 = 0.1;
/// It decays to the end if its last two are below this share of the two before.
const DECAY_OVER_TWO: f64 = 0.35;
/// An analytic series that has fallen this far is in its geometric regime.
const CLEAR_FALL: f64 = 1e-3;
/// The margin on its further fall.
const FALL_MARGIN: f64 = 10.0;
/// Beside a complex singularity the coefficients swing through 0 as they fall, and the last ones may be such a trough. Their
/// size before it counts in full if it is this share of that four places earlier, and by the cube of a faster fall.
const SLOW_FALL: f64 = 0.125;
/// A trend is continued backward by at most this factor.
const STEEPEST_TREND: f64 = 4.0;

/// The truncation error of a series.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tail {
    /// A bound on the largest error.
    pub error: f64,
    /// The share of `error` left in the integral. Gauss rules have twice the order of interpolation, so it is small
    /// for a decaying series, and 1 otherwise.
    pub propagated: f64,
}

impl Tail {
    /// No judgement of the last six coefficients exceeds this multiple of their summed magnitudes.
    pub const WORST_FACTOR: f64 = 2.0 * KINK_FACTOR;

    /// Judges a long series of which only the last six coefficients are known. The two before them are taken to
    /// continue their trend, so that a series passes here if it would pass whole.
    pub fn of_last_six(last: &[f64]) -> Self {
        let pair = |i: usize| last[i].abs() + last[i + 1].abs();
        let rise = if pair(0) > pair(2) { (pair(0) / pair(2)).min(STEEPEST_TREND) } else { 1.0 };
        let series = Nodal::<16>(std::array::from_fn(|n| if n < 10 { rise * last[n % 2] } else { last[n - 10] }));
        let tail = Self::of(&series, 0.0);
        Self { error: smaller(Self::WORST_FACTOR * (pair(0) + pair(2) + pair(4)), tail.error), ..tail }
    }

    /// Judges a series whose coefficients are uncertain by `noise`.
    #[inline(always)]
    pub fn of<const K: usize>(series: &Nodal<K>, noise: f64) -> Self {
        let pair = |i: usize| larger(0.0, series[K - 1 - 2 * i].abs() + series[K - 2 - 2 * i].abs() - 2.0 * noise);
        let (last, before) = if K >= 16 { (pair(0) + pair(1), pair(2) + pair(3)) } else { (pair(0), pair(1)) };
        if last > DECAY_OVER_FOUR * before || last.is_nan() {
            Self { error: KINK_FACTOR * (last + before), propagated: 1.0 }
        } else if pair(0) > DECAY_OVER_TWO * pair(1) {
            Self { error: 2.0 * KINK_FACTOR * last, propagated: 1.0 }
        } else if pair(0) > 0.0 {
            let ratio = pair(0) / pair(1);
            Self { error: DECAY_FACTOR * pair(0), propagated: ratio * ratio }
        } else {
            Self::default()
        }
    }

    /// As [`Self::of`], but a sudden drop at the end of a slow fall is not believed.
    #[inline(always)]
    pub fn of_trend<const K: usize>(series: &Nodal<K>, noise: f64) -> Self {
        let tail = Self::of(series, noise);
        if K < 16 || tail.error == 0.0 {
            return tail;
        }
        let four = |i: usize| series[K - 4 * i - 4..][..4].iter().map(|c| c.abs()).sum::<f64>();
        let before = larger(0.0, four(1) - 4.0 * noise);
        let share = smaller(KINK_FACTOR, (before / (SLOW_FALL * four(2))).powi(3));
        Self { error: if before > 0.0 { larger(tail.error, share * before) } else { tail.error }, ..tail }
    }

    /// Judges a series that is known to be analytic. Its coefficients fall geometrically from the first, and those
    /// that a Gauss rule misses are as far again below the last.
    #[inline(always)]
    pub fn of_analytic<const K: usize>(series: &Nodal<K>, noise: f64) -> Self {
        let last = larger(0.0, series[K - 1].abs() + series[K - 2].abs() - 2.0 * noise);
        let fall = last / (series[0].abs() + series[1].abs() + last);
        if fall < CLEAR_FALL {
            Self { error: 2.0 * last, propagated: FALL_MARGIN * fall }
        } else {
            Self::of(series, noise)
        }
    }

    /// Whether the series has failed to decay.
    #[inline(always)]
    pub fn is_rough(&self) -> bool {
        self.propagated == 1.0
    }
}
