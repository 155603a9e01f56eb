//! Fixed-size vectors and matrices whose arithmetic compiles to SIMD.

use super::simd::Simd;
use std::ops::{Add, Deref, DerefMut, Div, Mul, Neg, Sub};

/// One number for each node of a panel, with elementwise arithmetic. `K` is a multiple of 8.
///
/// A vector store that straddles two cache lines cannot be forwarded to the next load, hence the alignment.
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(align(64))]
pub struct Nodal<const K: usize>(pub [f64; K]);

/// The part of a field that [`update_field`] hands over.
pub type Block = Nodal<8>;

/// Replaces a field of nodal values by a function of it and of others, as far as all of them go. A plain loop would
/// be unrolled past the length of a field of one panel, and leave that to scalar code.
#[inline(always)]
pub fn update_field<const N: usize>(field: &mut [f64], others: [&[f64]; N], new: impl Fn(Block, [Block; N]) -> Block) {
    let count = others.iter().fold(field.len(), |count, other| count.min(other.len()));
    for (place, block) in field[..count].as_chunks_mut::<8>().0.iter_mut().enumerate() {
        let mut blocks = [Block::ZERO; N];
        for i in 0..N {
            blocks[i] = Nodal(others[i][..count].as_chunks().0[place]);
        }
        *block = new(Nodal(*block), blocks).0;
    }
}

/// Replaces a list of any length by a function of it.
#[inline(always)]
pub fn update_all(values: &mut [f64], new: impl Fn(Block) -> Block) {
    let (blocks, rest) = values.as_chunks_mut::<8>();
    for block in blocks {
        *block = new(Nodal(*block)).0;
    }
    if !rest.is_empty() {
        let last = new(Nodal::padded(rest));
        rest.copy_from_slice(&last[..rest.len()]);
    }
}

/// A square matrix, column by column.
#[derive(Clone, Copy, Debug)]
pub struct Matrix<const K: usize>(pub [Nodal<K>; K]);

impl<const K: usize> Nodal<K> {
    pub const ZERO: Self = Self([0.0; K]);
    pub const ONE: Self = Self([1.0; K]);

    #[inline(always)]
    pub fn splat(value: f64) -> Self {
        Self([value; K])
    }

    /// Up to `K` values, with the last repeated to fill the rest.
    #[inline(always)]
    pub fn padded(values: &[f64]) -> Self {
        Self(values.try_into().unwrap_or_else(|_| std::array::from_fn(|i| values[i.min(values.len() - 1)])))
    }

    #[inline(always)]
    pub fn map(mut self, function: impl Fn(f64) -> f64) -> Self {
        for value in &mut self.0 {
            *value = function(*value);
        }
        self
    }

    #[inline(always)]
    pub fn zip(mut self, other: Self, function: impl Fn(f64, f64) -> f64) -> Self {
        for i in 0..K {
            self.0[i] = function(self.0[i], other.0[i]);
        }
        self
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        self.map(f64::abs)
    }

    #[inline(always)]
    fn lanes<S: Simd>(&self) -> &[S::f64s] {
        S::as_simd_f64s(&self.0).0
    }

    /// Combines whole vectors. The operators leave vectorising to the compiler, which gives up on entries that cross
    /// a branch.
    #[inline(always)]
    fn combine<S: Simd>(mut self, other: &Self, operation: impl Fn(S::f64s, S::f64s) -> S::f64s) -> Self {
        let own = S::as_mut_simd_f64s(&mut self.0).0;
        let other = other.lanes::<S>();
        for i in 0..K / S::F64_LANES {
            own[i] = operation(own[i], other[i]);
        }
        self
    }

    /// `self + other`, for code that branches.
    #[inline(always)]
    pub fn plus<S: Simd>(self, simd: S, other: &Self) -> Self {
        self.combine::<S>(
            other,
            #[inline(always)]
            |a, b| simd.add_f64s(a, b),
        )
    }

    /// `self * other`, for code that branches.
    #[inline(always)]
    pub fn by<S: Simd>(self, simd: S, other: &Self) -> Self {
        self.combine::<S>(
            other,
            #[inline(always)]
            |a, b| simd.mul_f64s(a, b),
        )
    }

    /// `self / other`, for code that branches.
    #[inline(always)]
    pub fn over<S: Simd>(self, simd: S, other: &Self) -> Self {
        self.combine::<S>(
            other,
            #[inline(always)]
            |a, b| simd.div_f64s(a, b),
        )
    }

    #[inline(always)]
    pub fn sqrt<S: Simd>(self, simd: S) -> Self {
        self.combine::<S>(
            &self,
            #[inline(always)]
            |a, _| simd.sqrt_f64s(a),
        )
    }

    /// Exchanges each even entry with the next.
    #[inline(always)]
    pub fn pairs_swapped<S: Simd>(mut self, simd: S) -> Self {
        for pairs in S::as_mut_simd_c64s(pulp::bytemuck::cast_slice_mut(&mut self.0)).0 {
            *pairs = simd.swap_re_im_c64s(*pairs);
        }
        self
    }

    /// Adds `factor * other`.
    #[inline(always)]
    pub fn add_scaled<S: Simd>(&mut self, simd: S, factor: f64, other: &Self) {
        let factor = simd.splat_f64s(factor);
        let sum = S::as_mut_simd_f64s(&mut self.0).0;
        let other = other.lanes::<S>();
        for i in 0..K / S::F64_LANES {
            sum[i] = simd.mul_add_e_f64s(factor, other[i], sum[i]);
        }
    }

    #[inline(always)]
    pub fn dot<S: Simd>(&self, simd: S, other: &Self) -> f64 {
        let a = self.lanes::<S>();
        let b = other.lanes::<S>();
        let mut sum = simd.mul_f64s(a[0], b[0]);
        for i in 1..K / S::F64_LANES {
            sum = simd.mul_add_e_f64s(a[i], b[i], sum);
        }
        simd.reduce_sum_f64s(sum)
    }

    #[inline(always)]
    pub fn sum<S: Simd>(&self, simd: S) -> f64 {
        self.dot(simd, &Self::ONE)
    }

    /// The largest entry. NaN may be overlooked.
    #[inline(always)]
    pub fn max<S: Simd>(&self, simd: S) -> f64 {
        let lanes = self.lanes::<S>();
        let mut most = lanes[0];
        for &next in &lanes[1..] {
            most = simd.max_f64s(most, next);
        }
        simd.reduce_max_f64s(most)
    }

    #[inline(always)]
    pub fn min<S: Simd>(&self, simd: S) -> f64 {
        -(-*self).max(simd)
    }

    /// The largest magnitude.
    #[inline(always)]
    pub fn peak<S: Simd>(&self, simd: S) -> f64 {
        self.abs().max(simd)
    }
}

impl<const K: usize> Matrix<K> {
    /// The product with a vector. Two partial sums hide the latency of the additions.
    #[inline(always)]
    pub fn times<S: Simd>(&self, simd: S, x: &Nodal<K>) -> Nodal<K> {
        // An entry is spread over a vector for free from memory, but not from a register.
        let mut even = Nodal::ZERO;
        let mut odd = Nodal::ZERO;
        let x = std::hint::black_box(x);
        for j in 0..K / 2 {
            even.add_scaled(simd, x[2 * j], &self.0[2 * j]);
            odd.add_scaled(simd, x[2 * j + 1], &self.0[2 * j + 1]);
        }
        even + odd
    }
}

impl<const K: usize> Deref for Nodal<K> {
    type Target = [f64; K];
    #[inline(always)]
    fn deref(&self) -> &[f64; K] {
        &self.0
    }
}

impl<const K: usize> DerefMut for Nodal<K> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f64; K] {
        &mut self.0
    }
}

impl<const K: usize> Neg for Nodal<K> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        self.map(|x| -x)
    }
}

macro_rules! elementwise {
    ($($operator:ident $method:ident),*) => {$(
        impl<const K: usize> $operator for Nodal<K> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.zip(other, f64::$method)
            }
        }
        impl<const K: usize> $operator<f64> for Nodal<K> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self.map(|x| x.$method(other))
            }
        }
    )*};
}
elementwise!(Add add, Sub sub, Mul mul, Div div);
