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
    fn plus_scaled<S: Simd>(self, factor: f64, other: Self) -> Self;
    /// `self - first * second`.
    fn less_product<S: Simd>(self, first: Self, second: Self) -> Self;
    fn times<S: Simd>(self, other: Self) -> Self;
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
    fn plus_scaled<S: Simd>(self, factor: f64, other: Self) -> Self {
        fma::<S>(factor, other, self)
    }

    #[inline(always)]
    fn less_product<S: Simd>(self, first: Self, second: Self) -> Self {
        fma::<S>(-first, second, self)
    }

    #[inline(always)]
    fn times<S: Simd>(self, other: Self) -> Self {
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
#[repr(C)]
pub struct Lanes {
    pub re: [f64; 4],
    pub im: [f64; 4],
}

#[inline(always)]
fn each(lane: impl Fn(usize) -> f64) -> [f64; 4] {
    [lane(0), lane(1), lane(2), lane(3)]
}

impl Lanes {
    /// The sum of the real parts of the lanes' products.
    #[inline(always)]
    pub fn real_dot<S: Simd>(self, other: Self) -> f64 {
        let parts = each(|i| fma::<S>(self.re[i], other.re[i], -(self.im[i] * other.im[i])));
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
    fn plus_scaled<S: Simd>(self, factor: f64, other: Self) -> Self {
        Self {
            re: each(|i| fma::<S>(factor, other.re[i], self.re[i])),
            im: each(|i| fma::<S>(factor, other.im[i], self.im[i])),
        }
    }

    #[inline(always)]
    fn less_product<S: Simd>(self, a: Self, b: Self) -> Self {
        Self {
            re: each(|i| fma::<S>(a.im[i], b.im[i], fma::<S>(-a.re[i], b.re[i], self.re[i]))),
            im: each(|i| fma::<S>(-a.im[i], b.re[i], fma::<S>(-a.re[i], b.im[i], self.im[i]))),
        }
    }

    #[inline(always)]
    fn times<S: Simd>(self, b: Self) -> Self {
        Self {
            re: each(|i| fma::<S>(self.re[i], b.re[i], -(self.im[i] * b.im[i]))),
            im: each(|i| fma::<S>(self.re[i], b.im[i], self.im[i] * b.re[i])),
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
