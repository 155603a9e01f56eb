//! Gaussian elimination with partial pivoting, for the leading block of a dense matrix and for a band matrix. Rows are
//! contiguous, and should be scaled to a size near 1.

use super::simd::{SCALAR, Simd};
use super::{EPS, Entry};

/// The diagonal stays the pivot unless another entry is this many times larger. That saves exchanges, and keeps the
/// zeros between components that are not coupled.
const PIVOT_THRESHOLD: f64 = 4.0;
/// What stands for a pivot of exactly 0. Solutions are then huge but finite, so that a border can remove the
/// singularity, or the caller can measure it.
const LEAST_PIVOT: f64 = EPS / 1024.0;

/// The offset of the pivot among a column's entries, and its reciprocal.
#[inline(always)]
fn choose_pivot<T: Entry>(count: usize, entry: impl Fn(usize) -> T) -> (usize, T) {
    let (mut best, mut size) = (0, PIVOT_THRESHOLD * entry(0).size());
    for offset in 1..count {
        if entry(offset).size() > size {
            (best, size) = (offset, entry(offset).size());
        }
    }
    (best, if size == 0.0 { T::real(1.0 / LEAST_PIVOT) } else { entry(best).reciprocal() })
}

#[inline(always)]
fn subtract<S: Simd, T: Entry>(simd: S, row: &mut [T], multiple: T, pivot_row: &[T]) {
    for (entry, &pivot) in row.iter_mut().zip(pivot_row) {
        *entry = entry.less_product(simd, multiple, pivot);
    }
}

/// `start` less the products of two lists, taken from their ends if `FROM_END`. The unknown that was found last should
/// come last, so that the others need not wait for it. Two partial sums hide the latency of the additions.
#[inline(always)]
fn less_products<S: Simd, T: Entry, const FROM_END: bool>(simd: S, start: T, row: &[T], x: &[T]) -> T {
    let (mut even, mut odd) = (start, T::ZERO);
    let x = &x[..row.len()];
    let place = |offset: usize| if FROM_END { row.len() - 1 - offset } else { offset };
    for pair in 0..row.len() / 2 {
        let [i, j] = [place(2 * pair), place(2 * pair + 1)];
        even = even.less_product(simd, row[i], x[i]);
        odd = odd.less_product(simd, row[j], x[j]);
    }
    if row.len() % 2 == 1 {
        let i = place(row.len() - 1);
        even = even.less_product(simd, row[i], x[i]);
    }
    even.plus_scaled(simd, 1.0, odd)
}

/// Eliminates the first `pivots.len()` unknowns of a square matrix, with pivots from as many rows. Their number is
/// even. What is left in the other rows and columns is the Schur complement.
#[inline(always)]
pub fn condense<S: Simd, T: Entry>(simd: S, matrix: &mut [T], size: usize, pivots: &mut [usize]) {
    let count = pivots.len();
    // Stores take most of the time, so each pass over the later columns eliminates two unknowns.
    for first in (0..count).step_by(2) {
        for k in [first, first + 1] {
            let (offset, reciprocal) = choose_pivot(count - k, |offset| matrix[(k + offset) * size + k]);
            pivots[k] = k + offset;
            let (above, below) = matrix.split_at_mut((k + 1) * size);
            let pivot_row = &mut above[k * size..];
            if offset > 0 {
                pivot_row.swap_with_slice(&mut below[(offset - 1) * size..][..size]);
            }
            pivot_row[k] = reciprocal;
            for row in below.chunks_exact_mut(size) {
                row[k] = row[k].times(simd, reciprocal);
                if k == first {
                    row[k + 1] = row[k + 1].less_product(simd, row[k], pivot_row[k + 1]);
                }
            }
        }
        let (early, rest) = matrix[first * size..].split_at_mut(size);
        let (late, below) = rest.split_at_mut(size);
        let (multiple, early) = (late[first], &early[first + 2..]);
        let late = &mut late[first + 2..];
        subtract(simd, late, multiple, early);
        for row in below.chunks_exact_mut(size) {
            let multiples = [row[first], row[first + 1]];
            if multiples[0].size() + multiples[1].size() == 0.0 {
                continue;
            }
            for ((entry, &early), &late) in row[first + 2..].iter_mut().zip(early).zip(&*late) {
                *entry = entry.less_product(simd, multiples[0], early).less_product(simd, multiples[1], late);
            }
        }
    }
}

/// Carries a right-hand side through [`condense`]. Its last entries become that of the Schur complement.
#[inline(always)]
pub fn forward<S: Simd, T: Entry>(simd: S, factors: &[T], pivots: &[usize], x: &mut [T]) {
    for (k, &pivot) in pivots.iter().enumerate().filter(|&(k, &pivot)| k != pivot) {
        x.swap(k, pivot);
    }
    for (i, row) in factors.chunks_exact(x.len()).enumerate().skip(1) {
        x[i] = less_products::<S, T, false>(simd, x[i], &row[..i.min(pivots.len())], x);
    }
}

/// Finds the `count` eliminated unknowns, once the others are in their places.
#[inline(always)]
pub fn backward<S: Simd, T: Entry>(simd: S, factors: &[T], count: usize, x: &mut [T]) {
    for (i, row) in factors.chunks_exact(x.len()).enumerate().take(count).rev() {
        x[i] = less_products::<S, T, true>(simd, x[i], &row[i + 1..], &x[i + 1..]).times(simd, row[i]);
    }
}

/// Replaces a right-hand side by the solution of a small dense system, whose rows may have any scale.
pub fn solve(entry: impl Fn(usize, usize) -> f64, x: &mut Vec<f64>) {
    let count = x.len();
    let order = count.next_multiple_of(2);
    if count == 0 {
        return;
    }
    x.resize(order, 0.0);
    let padded = |i: usize, j: usize| if i.max(j) < count { entry(i, j) } else { f64::from(i == j) };
    let mut matrix: Vec<f64> = (0..order * order).map(|index| padded(index / order, index % order)).collect();
    for (row, x) in matrix.chunks_mut(order).zip(x.iter_mut()) {
        let size = super::peak(row).max(f64::MIN_POSITIVE);
        row.iter_mut().chain([x]).for_each(|entry| *entry /= size);
    }
    let mut pivots = vec![0; order];
    condense(SCALAR, &mut matrix, order, &mut pivots);
    forward(SCALAR, &matrix, &pivots, x);
    backward(SCALAR, &matrix, order, x);
    x.truncate(count);
}

/// A matrix with `reach` diagonals on each side of the main one, and room for the fill of pivoting.
#[derive(Default)]
pub struct Band<T> {
    pub entries: Vec<T>,
    pub pivots: Vec<usize>,
    pub reach: usize,
}

impl<T: Entry> Band<T> {
    /// The entries that each row needs.
    pub fn width(reach: usize) -> usize {
        3 * reach + 1
    }

    #[inline(always)]
    pub fn index(&self, row: usize, column: usize) -> usize {
        3 * self.reach * row + self.reach + column
    }

    #[inline(always)]
    pub fn row(&mut self, row: usize) -> &mut [T] {
        let width = Self::width(self.reach);
        &mut self.entries[row * width..][..width]
    }

    #[inline(always)]
    pub fn factor<S: Simd>(&mut self, simd: S) {
        let size = self.pivots.len();
        for k in 0..size {
            let (rows, columns) = ((self.reach + 1).min(size - k), (2 * self.reach + 1).min(size - k));
            let (offset, reciprocal) = choose_pivot(rows, |offset| self.entries[self.index(k + offset, k)]);
            self.pivots[k] = k + offset;
            let (diagonal, stride) = (self.index(k, k), 3 * self.reach);
            (0..columns).for_each(|j| self.entries.swap(diagonal + j, diagonal + offset * stride + j));
            self.entries[diagonal] = reciprocal;
            for below in 1..rows {
                let (pivot_row, row) = self.entries[diagonal..].split_at_mut(below * stride);
                let multiple = row[0].times(simd, reciprocal);
                row[0] = multiple;
                subtract(simd, &mut row[1..columns], multiple, &pivot_row[1..columns]);
            }
        }
    }

    #[inline(always)]
    pub fn solve<S: Simd>(&self, simd: S, x: &mut [T]) {
        let size = x.len();
        for k in 0..size {
            x.swap(k, self.pivots[k]);
            for i in k + 1..size.min(k + self.reach + 1) {
                x[i] = x[i].less_product(simd, self.entries[self.index(i, k)], x[k]);
            }
        }
        for k in (0..size).rev() {
            let row = &self.entries[self.index(k, k)..][..(2 * self.reach + 1).min(size - k)];
            x[k] = less_products::<S, T, false>(simd, x[k], &row[1..], &x[k + 1..]).times(simd, row[0]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use faer::linalg::solvers::Solve;

    /// The diagonal is 0, so every step must pivot.
    fn entry(i: usize, j: usize) -> f64 {
        if i == j || i.abs_diff(j) > 2 { 0.0 } else { ((7 * i * i + 3 * j + 1) as f64).sin() }
    }

    #[test]
    fn dense_and_band_solves_agree_with_faer() {
        let size = 10;
        let expected =
            faer::Mat::from_fn(size, size, entry).partial_piv_lu().solve(faer::Mat::from_fn(size, 1, |i, _| i as f64));
        let [mut by_dense, mut by_band] = [0; 2].map(|_| (0..size).map(|i| i as f64).collect::<Vec<_>>());

        let mut dense: Vec<f64> = (0..size * size).map(|n| entry(n / size, n % size)).collect();
        let mut pivots = vec![0; size];
        condense(SCALAR, &mut dense, size, &mut pivots);
        forward(SCALAR, &dense, &pivots, &mut by_dense);
        backward(SCALAR, &dense, size, &mut by_dense);

        let mut band = Band { entries: vec![0.0; size * Band::<f64>::width(2)], pivots, reach: 2 };
        for (i, j) in (0..size * size).map(|n| (n / size, n % size)).filter(|(i, j)| i.abs_diff(*j) <= 2) {
            let index = band.index(i, j);
            band.entries[index] = entry(i, j);
        }
        band.factor(SCALAR);
        band.solve(SCALAR, &mut by_band);
        for found in [by_dense, by_band] {
            assert!((0..size).all(|i| (found[i] - expected[(i, 0)]).abs() < 1e-12 * expected.norm_max()));
        }
    }
}
