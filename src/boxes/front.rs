//! One dense front of a sparse elimination: it eliminates its first unknowns, and leaves a Schur complement on the rest.

use crate::error::{Result, fail};
use crate::limits;
use crate::numerics::simd::with_simd;
use crate::numerics::tensor::release_vector_registers;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::lu::partial_pivoting::factor::{lu_in_place, lu_in_place_scratch};
use faer::linalg::matmul::matmul;
use faer::linalg::triangular_solve::{solve_lower_triangular_in_place, solve_unit_lower_triangular_in_place};
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::traits::ComplexField;
use faer::{Accum, MatMut, Par, c64};
use std::ops::{Add, Mul, Sub};

/// A real or a complex number.
pub trait Scalar: ComplexField + Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> {
    /// The number of its real parts.
    const PARTS: usize;
    /// Its real and its imaginary part, and the number that has only one of them, as 1.
    fn parts(self) -> [f64; 2];
    fn unit(part: usize) -> Self;
    fn of(value: f64) -> Self;
    fn scaled(self, factor: f64) -> Self;
    fn reciprocal(self) -> Self;
    /// Its magnitude, to within a factor of 2.
    fn size(self) -> f64;
}

impl Scalar for f64 {
    const PARTS: usize = 1;

    #[inline(always)]
    fn parts(self) -> [f64; 2] {
        [self, 0.0]
    }

    #[inline(always)]
    fn unit(_: usize) -> Self {
        1.0
    }

    #[inline(always)]
    fn of(value: f64) -> Self {
        value
    }

    #[inline(always)]
    fn scaled(self, factor: f64) -> Self {
        self * factor
    }

    fn reciprocal(self) -> Self {
        self.recip()
    }

    #[inline(always)]
    fn size(self) -> f64 {
        self.abs()
    }
}

impl Scalar for c64 {
    const PARTS: usize = 2;

    #[inline(always)]
    fn parts(self) -> [f64; 2] {
        [self.re, self.im]
    }

    #[inline(always)]
    fn unit(part: usize) -> Self {
        [Self::ONE, Self::I][part]
    }

    #[inline(always)]
    fn of(value: f64) -> Self {
        Self::new(value, 0.0)
    }

    #[inline(always)]
    fn scaled(self, factor: f64) -> Self {
        self * factor
    }

    fn reciprocal(self) -> Self {
        let size = self.size();
        (self / size).inv() / size
    }

    #[inline(always)]
    fn size(self) -> f64 {
        self.re.abs() + self.im.abs()
    }
}

pub struct Front<T> {
    /// The equation in each pivot's row, and the factor by which it was scaled.
    rows: Vec<(usize, f64)>,
    /// The columns of the eliminated unknowns: `L` and `U`, with the pivots inverted, and below them the multipliers.
    left: Vec<T>,
    /// The rest of `U`, column by column.
    right: Vec<T>,
}

impl<T: Scalar> Front<T> {
    /// Eliminates the first unknowns of a square matrix, whose last rows and columns become their Schur complement.
    pub fn new(matrix: &mut [T], size: usize, eliminated: usize) -> Result<Self> {
        let n = eliminated;
        // Panels differ in stiffness by many decades. With this scaling, a positive definite matrix pivots on its diagonal.
        let diagonal = |i: usize| Some(matrix[i * size + i].size()).filter(|&size| size > 0.0);
        let of_row = |i: usize| diagonal(i).unwrap_or_else(|| (0..n).map(|j| matrix[j * size + i].size()).sum());
        let scales = limits::collect((0..n).map(|i| of_row(i).sqrt().recip()))?;
        for column in matrix.chunks_mut(size) {
            column.iter_mut().zip(&scales).for_each(|(entry, &scale)| *entry = entry.scaled(scale));
        }
        let mut order = limits::filled(0usize, 2 * n)?;
        let (order, inverse) = order.split_at_mut(n);
        let mut scratch = MemBuffer::new(lu_in_place_scratch::<usize, T>(n, n, Par::Seq, Default::default()));
        let pivots = MatMut::from_column_major_slice_mut(matrix, size, size).submatrix_mut(0, 0, n, n);
        lu_in_place(pivots, order, inverse, Par::Seq, MemStack::new(&mut scratch), Default::default());
        if order.iter().enumerate().any(|(row, &from)| row != from) {
            let mut before = limits::filled(T::of(0.0), n)?;
            for column in matrix[n * size..].chunks_mut(size) {
                before.copy_from_slice(&column[..n]);
                column.iter_mut().zip(&*order).for_each(|(entry, &from)| *entry = before[from]);
            }
        }
        let (factors, mut right, mut below, rest) =
            MatMut::from_column_major_slice_mut(matrix, size, size).split_at_mut(n, n);
        solve_unit_lower_triangular_in_place(factors.rb(), right.rb_mut(), Par::Seq);
        solve_lower_triangular_in_place(factors.rb().transpose(), below.rb_mut().transpose_mut(), Par::Seq);
        matmul(rest, Accum::Add, below.rb(), right.rb(), T::of(-1.0), Par::Seq);
        release_vector_registers();

        let mut left = limits::copied(&matrix[..n * size])?;
        for pivot in left.iter_mut().step_by(size + 1) {
            *pivot = pivot.reciprocal();
            if !pivot.size().is_finite() {
                fail!(IllPosed, "The linearised equations are singular, so there is no solution or no unique one.");
            }
        }
        let mut right = limits::with_capacity(n * (size - n))?;
        matrix[n * size..].chunks(size).for_each(|column| right.extend_from_slice(&column[..n]));
        Ok(Self { rows: limits::collect(order.iter().map(|&from| (from, scales[from])))?, left, right })
    }

    /// Eliminates its unknowns from a right-hand side. `offsets` says where all its unknowns stand in `x`.
    pub fn forward(&self, offsets: &[usize], x: &mut [T], own: &mut Vec<T>) {
        own.clear();
        own.extend(self.rows.iter().map(|&(from, scale)| x[offsets[from]].scaled(scale)));
        own.extend(offsets[self.rows.len()..].iter().map(|&offset| x[offset]));
        with_simd!(|_simd| for (j, column) in self.left.chunks_exact(offsets.len()).enumerate() {
            let value = own[j];
            subtract(&mut own[j + 1..], value, &column[j + 1..]);
        });
        offsets.iter().zip(&*own).for_each(|(&offset, &value)| x[offset] = value);
    }

    /// Finds them, once the rest are known.
    pub fn backward(&self, offsets: &[usize], x: &mut [T], own: &mut Vec<T>) {
        let (eliminated, rest) = offsets.split_at(self.rows.len());
        own.clear();
        own.extend(eliminated.iter().map(|&offset| x[offset]));
        with_simd!(|_simd| {
            for (column, &offset) in self.right.chunks_exact(eliminated.len().max(1)).zip(rest) {
                subtract(own, x[offset], column);
            }
            for (j, column) in self.left.chunks_exact(offsets.len()).enumerate().rev() {
                let value = own[j] * column[j];
                own[j] = value;
                subtract(&mut own[..j], value, column);
            }
        });
        eliminated.iter().zip(&*own).for_each(|(&offset, &value)| x[offset] = value);
    }
}

#[inline(always)]
fn subtract<T: Scalar>(sum: &mut [T], factor: T, column: &[T]) {
    sum.iter_mut().zip(column).for_each(|(sum, &entry)| *sum -= factor * entry);
}
