//! The entries of matrices that are factored: real numbers, or four complex ones side by side.
//!
//! A Radau step solves with several shifts of one matrix. With a shift in each lane of a vector, they are all
//! eliminated at once.

use super::simd::{Simd, fma};

pub trait Entry: Copy {
    const ZERO: Self;
    fn real(value: f64) -> Self;
    fn scaled(self, factor: f64) -> Self;
    /// `self + factor * other`.
    fn plus_scaled<S: Simd>(self, simd: S, factor: f64, other: Self) -> Self;
    /// `self - first * second`.
    fn less_product<S: Simd>(self, simd: S, first: Self, second: Self) -> Self;
    fn times<S: Simd>(self, simd: S, other: Self) -> Self;
    fn reciprocal(self) -> Self;
    /// The magnitude by which pivots are chosen.
    fn size(self) -> f64;
}

impl Entry for f64 {
    const ZERO: Self = 0.0;

    #[inline(always)]
    fn real(value: f64) -> Self {
        value
    }

    #[inline(always)]
    fn scaled(self, factor: f64) -> Self {
        self * factor
    }

    #[inline(always)]
    fn plus_scaled<S: Simd>(self, _: S, factor: f64, other: Self) -> Self {
        fma::<S>(factor, other, self)
    }

    #[inline(always)]
    fn less_product<S: Simd>(self, _: S, first: Self, second: Self) -> Self {
        fma::<S>(-first, second, self)
    }

    #[inline(always)]
    fn times<S: Simd>(self, _: S, other: Self) -> Self {
        self * other
    }

    #[inline(always)]
    fn reciprocal(self) -> Self {
        1.0 / self
    }

    #[inline(always)]
    fn size(self) -> f64 {
        self.abs()
    }
}

#[derive(Clone, Copy, Debug)]
#[repr(C, align(32))]
pub struct Lanes {
    pub re: [f64; 4],
    pub im: [f64; 4],
}

#[inline(always)]
fn each(lane: impl Fn(usize) -> f64) -> [f64; 4] {
    [lane(0), lane(1), lane(2), lane(3)]
}

/// `sum` plus or less `first * second`. It is explicit, or the compiler would vectorise across a row, with gathers.
#[inline(always)]
fn fused<S: Simd>(simd: S, mut sum: [f64; 4], is_added: bool, first: [f64; 4], second: [f64; 4]) -> [f64; 4] {
    const { assert!(S::F64_LANES <= 4, "the vectors must be narrow") };
    let sums = S::as_mut_simd_f64s(&mut sum).0;
    let [first, second] = [S::as_simd_f64s(&first).0, S::as_simd_f64s(&second).0];
    for i in 0..4 / S::F64_LANES {
        sums[i] = match is_added {
            true => simd.mul_add_e_f64s(first[i], second[i], sums[i]),
            false => simd.negate_mul_add_e_f64s(first[i], second[i], sums[i]),
        };
    }
    sum
}

impl Lanes {
    /// The sum of the real parts of the lanes' products.
    #[inline(always)]
    pub fn real_dot<S: Simd>(self, simd: S, other: Self) -> f64 {
        let parts = self.times(simd, other).re;
        (parts[0] + parts[2]) + (parts[1] + parts[3])
    }
}

impl Entry for Lanes {
    const ZERO: Self = Self { re: [0.0; 4], im: [0.0; 4] };

    #[inline(always)]
    fn real(value: f64) -> Self {
        Self { re: [value; 4], im: [0.0; 4] }
    }

    #[inline(always)]
    fn scaled(self, factor: f64) -> Self {
        Self { re: each(|i| self.re[i] * factor), im: each(|i| self.im[i] * factor) }
    }

    #[inline(always)]
    fn plus_scaled<S: Simd>(self, simd: S, factor: f64, other: Self) -> Self {
        Self {
            re: fused(simd, self.re, true, [factor; 4], other.re),
            im: fused(simd, self.im, true, [factor; 4], other.im),
        }
    }

    #[inline(always)]
    fn less_product<S: Simd>(self, simd: S, a: Self, b: Self) -> Self {
        Self {
            re: fused(simd, fused(simd, self.re, false, a.re, b.re), true, a.im, b.im),
            im: fused(simd, fused(simd, self.im, false, a.re, b.im), false, a.im, b.re),
        }
    }

    #[inline(always)]
    fn times<S: Simd>(self, simd: S, b: Self) -> Self {
        Self {
            re: fused(simd, each(|i| self.re[i] * b.re[i]), false, self.im, b.im),
            im: fused(simd, each(|i| self.re[i] * b.im[i]), true, self.im, b.re),
        }
    }

    /// A lane that is 0 stays so, and cannot spoil a sum with the others.
    #[inline(always)]
    fn reciprocal(self) -> Self {
        let scale = each(|i| 1.0 / (self.re[i] * self.re[i] + self.im[i] * self.im[i] + f64::MIN_POSITIVE));
        Self { re: each(|i| self.re[i] * scale[i]), im: each(|i| -self.im[i] * scale[i]) }
    }

    /// The shifts are alike in size, so one complex lane speaks for all.
    #[inline(always)]
    fn size(self) -> f64 {
        self.re[1].abs() + self.im[1].abs()
    }
}
