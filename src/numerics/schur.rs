//! The complex Schur form of a real matrix, by Givens rotations (Golub and Van Loan, *Matrix Computations*, 7.5).
//!
//! faer offers only eigenvectors, whose condition grows exponentially with the Peclet number.

use super::EPS;
use super::simd::with_narrow_simd;
use crate::error::{Result, fail};
use crate::{interrupt, limits};
use faer::c64;

/// Every so many sweeps without a deflation, the shift is perturbed. After the second number, the iteration has failed.
const PATIENCE: usize = 10;
const MOST_SWEEPS: usize = 300;

/// The matrix is `Z T Z*`. Both are stored column by column.
pub struct Schur {
    pub size: usize,
    pub triangle: Vec<c64>,
    pub vectors: Vec<c64>,
}

impl Schur {
    pub fn new(size: usize, entry: impl Fn(usize, usize) -> f64) -> Result<Self> {
        let matrix = |entry: &dyn Fn(usize, usize) -> f64| {
            limits::collect((0..size * size).map(|index| c64::new(entry(index % size, index / size), 0.0)))
        };
        let mut form = Self { size, triangle: matrix(&entry)?, vectors: matrix(&|i, j| f64::from(i == j))? };
        for column in 0..size {
            interrupt::poll()?;
            (column + 1..size - 1).rev().for_each(|row| form.annihilate(row, column, size));
        }
        let mut last = size - 1;
        let mut sweeps = 0;
        while last > 0 {
            let first = (1..=last).rev().find(|&row| form.deflate(row)).unwrap_or(0);
            if first == last {
                last -= 1;
                sweeps = 0;
                continue;
            }
            interrupt::poll()?;
            sweeps += 1;
            if sweeps > MOST_SWEEPS {
                fail!(Unsupported, "The modes of convection could not be found. Rescale x or the terms.");
            }
            let exceptional = if sweeps % PATIENCE == 0 { form.at(last, last - 1).norm() } else { 0.0 };
            let shifted = form.at(first, first) - form.wilkinson_shift(last) - exceptional;
            form.rotate(first, [shifted, form.at(first + 1, first)], first, (first + 3).min(last + 1));
            (first + 1..last).for_each(|row| form.annihilate(row, row - 1, (row + 3).min(last + 1)));
        }
        Ok(form)
    }

    pub fn at(&self, row: usize, column: usize) -> c64 {
        self.triangle[column * self.size + row]
    }

    /// Sets the entry left of a row's diagonal to 0 if it is negligible, and says whether it is.
    fn deflate(&mut self, row: usize) -> bool {
        let beside = self.at(row, row).l1_norm() + self.at(row - 1, row - 1).l1_norm();
        let is_negligible = self.at(row, row - 1).l1_norm() <= EPS * beside;
        if is_negligible {
            self.triangle[(row - 1) * self.size + row] = c64::ZERO;
        }
        is_negligible
    }

    /// The eigenvalue of the trailing two rows that is nearer the last diagonal entry.
    fn wilkinson_shift(&self, last: usize) -> c64 {
        let half_gap = 0.5 * (self.at(last - 1, last - 1) - self.at(last, last));
        let coupling = self.at(last - 1, last) * self.at(last, last - 1);
        let root = (half_gap * half_gap + coupling).sqrt();
        let larger = if (half_gap.conj() * root).re < 0.0 { half_gap - root } else { half_gap + root };
        self.at(last, last) - if larger == c64::ZERO { larger } else { coupling / larger }
    }

    /// Rotates a row and the next so that the second's entry in a column becomes 0.
    fn annihilate(&mut self, row: usize, column: usize, height: usize) {
        self.rotate(row, [self.at(row, column), self.at(row + 1, column)], column, height);
        self.triangle[column * self.size + row + 1] = c64::ZERO;
    }

    /// Applies the similarity that takes `[a, b]`, in a row and the next, to `[r, 0]`. The rows are 0 before the column
    /// `start`, and the columns are 0 from the row `height` on.
    fn rotate(&mut self, row: usize, [a, b]: [c64; 2], start: usize, height: usize) {
        if b == c64::ZERO {
            return;
        }
        let size = self.size;
        let length = a.norm().hypot(b.norm());
        let cosine = a.norm() / length;
        let sine = if a == c64::ZERO { c64::ONE } else { a / a.norm() } * (b.conj() / length);
        with_narrow_simd!(|_simd| {
            for column in self.triangle.chunks_exact_mut(size).skip(start) {
                if let [x, y, ..] = &mut column[row..] {
                    turn(x, y, cosine, sine);
                }
            }
            for (matrix, height) in [(&mut self.triangle, height), (&mut self.vectors, size)] {
                let (first, second) = matrix[row * size..].split_at_mut(size);
                for (x, y) in first[..height].iter_mut().zip(second) {
                    turn(x, y, cosine, sine.conj());
                }
            }
        })
    }
}

#[inline(always)]
fn turn(x: &mut c64, y: &mut c64, cosine: f64, sine: c64) {
    let (a, b) = (*x, *y);
    *x = c64::new(cosine * a.re + (sine.re * b.re - sine.im * b.im), cosine * a.im + (sine.re * b.im + sine.im * b.re));
    *y = c64::new(cosine * b.re - (sine.re * a.re + sine.im * a.im), cosine * b.im - (sine.re * a.im - sine.im * a.re));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_form_is_triangular_and_gives_back_the_matrix() {
        let size = 9;
        let dense = |i: usize, j: usize| ((3 * i * i + 7 * j + i * j) as f64).sin();
        let cyclic = |i: usize, j: usize| f64::from(i == (j + 1) % size);
        for entry in [&dense as &dyn Fn(usize, usize) -> f64, &cyclic] {
            let form = Schur::new(size, entry).unwrap();
            let z = |i: usize, j: usize| form.vectors[j * size + i];
            for (i, j) in (0..size * size).map(|index| (index % size, index / size)) {
                let term = |k: usize, l: usize| z(i, k) * form.at(k, l) * z(j, l).conj();
                let found: c64 = (0..size).flat_map(|k| (k..size).map(move |l| term(k, l))).sum();
                assert!((found - entry(i, j)).norm() < 1e-13);
            }
        }
    }
}
