//! Four cells side by side, and aligned lists of them.

use crate::error::Result;
use crate::limits;
use crate::numerics::simd::Simd;
use std::ops::{Deref, DerefMut};

pub const LANES: usize = 4;

/// One number for each of four cells.
pub type Four = [f64; LANES];

pub const ZERO: Four = [0.0; LANES];
pub const ONE: Four = [1.0; LANES];

/// Defines an operation on each lane by one of pulp's.
macro_rules! lanewise {
    ($($(#[$note:meta])* $name:ident = $operation:ident($($operand:ident),*);)*) => {$(
        $(#[$note])*
        #[inline(always)]
        fn $name(self, $($operand: Four),*) -> Four {
            const { assert!(Self::F64_LANES <= LANES, "the vectors must be narrow") };
            let mut result = ZERO;
            let parts = Self::as_mut_simd_f64s(&mut result).0;
            for part in 0..LANES / Self::F64_LANES {
                parts[part] = self.$operation($(Self::as_simd_f64s(&$operand).0[part]),*);
            }
            result
        }
    )*};
}

/// The arithmetic is explicit, or the compiler would vectorise along a panel, with shuffles.
pub trait Arithmetic: Simd {
    lanewise! {
        plus = add_f64s(a, b);
        minus = sub_f64s(a, b);
        times = mul_f64s(a, b);
        over = div_f64s(a, b);
        /// `a * b + c`.
        fma = mul_add_e_f64s(a, b, c);
        /// `c - a * b`.
        fnma = negate_mul_add_e_f64s(a, b, c);
        /// NaN may or may not be passed on.
        greater = max_f64s(a, b);
        lesser = min_f64s(a, b);
        magnitude = abs_f64s(a);
    }

    /// The product of two real numbers, or of two complex ones.
    #[inline(always)]
    fn product<const W: usize>(self, a: [Four; W], b: [Four; W]) -> [Four; W] {
        let mut result = self.scaled(b, a[0]);
        if W == 2 {
            result[0] = self.fnma(a[W - 1], b[W - 1], result[0]);
            result[W - 1] = self.fma(a[W - 1], b[0], result[W - 1]);
        }
        result
    }

    /// `c - a * b`.
    #[inline(always)]
    fn less_product<const W: usize>(self, a: [Four; W], b: [Four; W], mut c: [Four; W]) -> [Four; W] {
        c[0] = self.fnma(a[0], b[0], c[0]);
        if W == 2 {
            c[0] = self.fma(a[W - 1], b[W - 1], c[0]);
            c[W - 1] = self.fnma(a[0], b[W - 1], self.fnma(a[W - 1], b[0], c[W - 1]));
        }
        c
    }

    #[inline(always)]
    fn scaled<const W: usize>(self, mut a: [Four; W], factor: Four) -> [Four; W] {
        for part in &mut a {
            *part = self.times(*part, factor);
        }
        a
    }

    #[inline(always)]
    fn sum<const W: usize>(self, mut a: [Four; W], b: [Four; W]) -> [Four; W] {
        for part in 0..W {
            a[part] = self.plus(a[part], b[part]);
        }
        a
    }

    #[inline(always)]
    fn difference<const W: usize>(self, mut a: [Four; W], b: [Four; W]) -> [Four; W] {
        for part in 0..W {
            a[part] = self.minus(a[part], b[part]);
        }
        a
    }

    #[inline(always)]
    fn reciprocal<const W: usize>(self, mut a: [Four; W]) -> [Four; W] {
        if W == 1 {
            return [self.over(ONE, a[0]); W];
        }
        let square = self.fma(a[0], a[0], self.times(a[W - 1], a[W - 1]));
        a[W - 1] = self.minus(ZERO, a[W - 1]);
        self.scaled(a, self.over(ONE, square))
    }
}

impl<S: Simd> Arithmetic for S {}

/// A real number as a real or complex one.
#[inline(always)]
pub fn real<const W: usize>(value: Four) -> [Four; W] {
    let mut number = [ZERO; W];
    number[0] = value;
    number
}

/// Vectors that do not straddle cache lines.
#[derive(Default)]
pub struct Buffer {
    numbers: Vec<f64>,
    first: usize,
}

impl Buffer {
    /// Makes it at least so long. What it held is lost if it must grow.
    pub fn hold(&mut self, vectors: usize) -> Result<()> {
        if self.len() < vectors {
            self.numbers = limits::filled(0.0, LANES * (vectors + 1))?;
            self.first = self.numbers.as_ptr().align_offset(size_of::<Four>()).min(LANES);
        }
        Ok(())
    }

    /// A buffer with each of some numbers in all lanes.
    pub fn splat(numbers: &[f64]) -> Result<Self> {
        let mut buffer = Self::default();
        buffer.hold(numbers.len())?;
        buffer.iter_mut().zip(numbers).for_each(|(vector, &number)| *vector = [number; LANES]);
        Ok(buffer)
    }

    /// One of its parts of equal length.
    #[inline(always)]
    pub fn part(&self, index: usize, length: usize) -> &[Four] {
        &self[index * length..][..length]
    }

    #[inline(always)]
    pub fn part_mut(&mut self, index: usize, length: usize) -> &mut [Four] {
        &mut self[index * length..][..length]
    }
}

impl Deref for Buffer {
    type Target = [Four];

    #[inline(always)]
    fn deref(&self) -> &[Four] {
        self.numbers[self.first..].as_chunks().0
    }
}

impl DerefMut for Buffer {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [Four] {
        self.numbers[self.first..].as_chunks_mut().0
    }
}

/// Copies the chosen lanes.
#[inline]
pub fn copy_lanes(from: &[Four], to: &mut [Four], chosen: [bool; LANES]) {
    if chosen == [true; LANES] {
        return to.copy_from_slice(from);
    }
    for lane in (0..LANES).filter(|&lane| chosen[lane]) {
        to.iter_mut().zip(from).for_each(|(to, from)| to[lane] = from[lane]);
    }
}

/// Writes numbers to one lane.
#[inline]
pub fn put_lane(numbers: &[f64], vectors: &mut [Four], lane: usize) {
    vectors.iter_mut().zip(numbers).for_each(|(vector, &number)| vector[lane % LANES] = number);
}

/// Reads them back.
#[inline]
pub fn take_lane(vectors: &[Four], lane: usize, numbers: &mut [f64]) {
    numbers.iter_mut().zip(vectors).for_each(|(number, vector)| *number = vector[lane % LANES]);
}
