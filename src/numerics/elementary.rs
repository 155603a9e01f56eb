//! Exponentials, logarithms and powers without branches, so that loops over them vectorise.

use super::simd::{Simd, fma, larger, smaller};
use super::{EPS, Nodal};
use std::f64::consts::{FRAC_1_SQRT_2, LOG2_E};

/// Adding and subtracting this rounds to an integer, which is left in the low bits of the sum.
const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;
/// `ln 2` in two parts. The first has 21 trailing zero bits, so its multiples are exact.
const LN_2: (f64, f64) = (f64::from_bits(0x3FE6_2E42_FEE0_0000), 1.908_214_929_270_587_7e-10);
/// The exponential of a smaller magnitude is a normal number.
const LARGEST_ARGUMENT: f64 = 708.0;
/// Up to this many halves, a power is quicker and more accurate by squaring.
const MOST_HALVES: f64 = 128.0;
/// Factors, and powers of two, whose product is far from the limits of doubles.
const MODERATE: std::ops::Range<f64> = 1e-100..1e100;
/// See `MODERATE`.
const MODERATE_TWOS: f64 = 100.0;

/// A polynomial with an even number of coefficients. Pairing them halves the chain of operations that wait.
#[inline(always)]
fn polynomial<S: Simd, const N: usize>(coefficient: impl Fn(usize) -> f64, x: f64) -> f64 {
    let mut sum = fma::<S>(coefficient(N - 1), x, coefficient(N - 2));
    for n in (0..N / 2 - 1).rev() {
        sum = fma::<S>(sum, x * x, fma::<S>(coefficient(2 * n + 1), x, coefficient(2 * n)));
    }
    sum
}

/// `e^x`, with `x` clamped to the range of normal results.
#[inline(always)]
pub fn exp<S: Simd>(x: f64) -> f64 {
    const TAYLOR: [f64; 14] = {
        let mut terms = [1.0; 14];
        let mut n = 1;
        while n < 14 {
            terms[n] = terms[n - 1] / n as f64;
            n += 1;
        }
        terms
    };
    let x = smaller(LARGEST_ARGUMENT, larger(-LARGEST_ARGUMENT, x));
    let shifted = fma::<S>(x, LOG2_E, ROUNDER);
    let twos = shifted - ROUNDER;
    let rest = fma::<S>(twos, -LN_2.1, fma::<S>(twos, -LN_2.0, x));
    let sum = fma::<S>(polynomial::<S, 12>(|n| TAYLOR[n + 2], rest), rest * rest, rest) + 1.0;
    sum * f64::from_bits(shifted.to_bits().wrapping_add(1023) << 52)
}

/// The logarithm of a positive number. Subnormals and zero count as about the least normal number.
#[inline(always)]
pub fn ln<S: Simd>(x: f64) -> f64 {
    const SPLIT: u64 = FRAC_1_SQRT_2.to_bits();
    let moved = x.to_bits().wrapping_add(1f64.to_bits() - SPLIT);
    let twos = f64::from_bits(ROUNDER.to_bits() + (moved >> 52)) - (ROUNDER + 1023.0);
    let mantissa = f64::from_bits((moved & ((1 << 52) - 1)) + SPLIT);
    // ln m = 2 artanh((m - 1) / (m + 1)), whose argument is at most 0.172.
    let z = (mantissa - 1.0) / (mantissa + 1.0);
    let sum = fma::<S>(polynomial::<S, 10>(|n| 2.0 / (2 * n + 3) as f64, z * z), z * z, 2.0);
    fma::<S>(twos, LN_2.0, fma::<S>(sum, z, twos * LN_2.1))
}

/// The integer nearest to a number of moderate size.
#[inline(always)]
pub fn nearest(x: f64) -> f64 {
    (x + ROUNDER) - ROUNDER
}

/// Twice the exponent, if that is a small integer to within the rounding of a few sums of exponents.
#[inline(always)]
fn halves(exponent: f64) -> Option<i32> {
    let twice = nearest(2.0 * exponent);
    (twice.abs() <= MOST_HALVES && (2.0 * exponent - twice).abs() <= 4.0 * EPS * (1.0 + twice.abs()))
        .then_some(twice as i32)
}

/// `x^exponent` for `x >= 0`, quickly for the usual exponents.
#[inline(always)]
pub fn power(x: f64, exponent: f64) -> f64 {
    if exponent == 0.0 || x == 1.0 {
        1.0
    } else if exponent == 1.0 {
        x
    } else {
        other_power(x, exponent)
    }
}

fn other_power(x: f64, exponent: f64) -> f64 {
    match halves(exponent) {
        Some(0) => 1.0,
        Some(1) => x.sqrt(),
        Some(2) => x,
        Some(4) => x * x,
        Some(-2) => 1.0 / x,
        _ if x == 0.5 => (-exponent).exp2(),
        _ => x.powf(exponent),
    }
}

/// `x^exponent` at each node, for `x >= 0`. Zero to a general power comes out tiny or huge, not 0 or infinite.
#[inline(always)]
pub fn powers<S: Simd, const K: usize>(simd: S, x: Nodal<K>, exponent: f64) -> Nodal<K> {
    let mut out = Nodal::ONE;
    if exponent != 0.0 {
        // Kept in memory, the entries stay in vectors where the branches meet.
        raise(simd, std::hint::black_box(&mut out), x, exponent);
    }
    out
}

/// Turns ones into powers.
#[inline(always)]
fn raise<S: Simd, const K: usize>(simd: S, out: &mut Nodal<K>, x: Nodal<K>, exponent: f64) {
    if exponent == 1.0 {
        return *out = x;
    }
    let Some(twice) = halves(exponent) else {
        *out = x;
        for value in out.iter_mut() {
            *value = exp::<S>(exponent * ln::<S>(*value));
        }
        return;
    };
    if twice & 1 == 1 {
        *out = x.sqrt(simd);
    }
    let mut square = x;
    let mut bits = twice.unsigned_abs() / 2;
    while bits > 0 {
        if bits & 1 == 1 {
            *out = out.by(simd, &square);
        }
        square = square.by(simd, &square);
        bits /= 2;
    }
    if twice < 0 {
        *out = Nodal::ONE.over(simd, out);
    }
}

/// A factor that may lie outside the range of doubles, held as two that do not.
#[derive(Clone, Copy, Debug)]
pub struct Gain(pub f64, pub f64);

impl Gain {
    /// `factor * 2^twos`, or `2^twos / factor` if `divide` is set.
    #[inline(always)]
    pub fn new(factor: f64, divide: bool, twos: f64) -> Self {
        let whole = twos + ROUNDER;
        if whole - ROUNDER == twos && twos.abs() < MODERATE_TWOS && MODERATE.contains(&factor.abs()) {
            let scale = f64::from_bits(whole.to_bits().wrapping_add(1023) << 52);
            return Self(if divide { scale / factor } else { scale * factor }, 1.0);
        }
        Self::of_any_size(factor, divide, twos)
    }

    fn of_any_size(factor: f64, divide: bool, twos: f64) -> Self {
        let two_to = |n: f64| f64::from_bits(((n.clamp(-1022.0, 1023.0) as i64 + 1023) as u64) << 52);
        let own = (binary_exponent(factor) as f64).clamp(-1022.0, 1022.0);
        let mantissa = factor * two_to(-own);
        let whole = nearest(twos);
        let fraction = if twos == whole { 1.0 } else { (twos - whole).exp2() };
        let (mantissa, total) =
            if divide { (fraction / mantissa, whole - own) } else { (fraction * mantissa, whole + own) };
        let half = nearest(0.5 * total);
        if half.abs() > 1020.0 {
            // Not infinity, which would turn 0 into NaN.
            let extreme = if total > 0.0 { f64::MAX } else { 0.0 };
            return Self(extreme.copysign(mantissa), extreme);
        }
        Self(mantissa * two_to(half), two_to(total - half))
    }

    #[inline(always)]
    pub fn apply(self, x: f64) -> f64 {
        x * self.0 * self.1
    }
}

/// The `n` with `2^n <= |x| < 2^(n+1)`, for a normal number.
#[inline(always)]
pub fn binary_exponent(x: f64) -> i32 {
    ((x.to_bits() >> 52) & 0x7FF) as i32 - 1023
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::simd::{testing::on_every_path, with_simd};

    #[test]
    fn powers_agree_with_the_standard_library() {
        let x = Nodal([1e-30, 1e-9, 0.003, 0.5, 0.707, 0.99999, 1.0, 1.9]);
        for exponent in [0.0, 0.5, -0.5, 1.0, 3.0, -2.5, 0.1, -0.7, 1.5616, 7.3] {
            for found in on_every_path(|| with_simd!(|simd| powers(simd, x, exponent))) {
                for (x, found) in x.iter().zip(*found) {
                    let allowed = 2.0 * EPS * (2.0 + (exponent * x.ln()).abs());
                    assert!((found / x.powf(exponent) - 1.0).abs() <= allowed, "{x}^{exponent} gave {found}");
                }
            }
        }
    }

    #[test]
    fn a_gain_passes_beyond_the_range_of_doubles() {
        assert!((Gain::new(1e-300, true, 500.0).apply(1e-300) / 500f64.exp2() - 1.0).abs() < 4.0 * EPS);
        assert!((Gain::new(-3.0, false, 0.5).apply(1.0) + 18f64.sqrt()).abs() < 8.0 * EPS);
    }
}
