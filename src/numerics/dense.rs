//! The small dense solve of one panel.
//!
//! At this size a general LU spends its time on bookkeeping. Gauss-Jordan elimination on whole columns does more
//! arithmetic, but all of it in full vectors and with no row exchanges.

use super::simd::Simd;
use super::{Matrix, Nodal};

/// Overwrites each of `sides` with the solution for that right-hand side, with partial pivoting. A singular matrix
/// gives results that are not finite.
#[inline(always)]
pub fn solve<S: Simd, const K: usize>(simd: S, matrix: &mut Matrix<K>, sides: &mut [Nodal<K>]) {
    let mut unused = Nodal::<K>::ONE;
    let mut pivots = [(0, 0.0); K];
    for k in 0..K {
        let column = matrix.0[k];
        let row = largest_row(simd, column * unused);
        let reciprocal = 1.0 / column[row];
        pivots[k] = (row, reciprocal);
        let others = all_but::<K>(row);
        unused = unused * others;
        let multipliers = column * others * -reciprocal;
        for later in &mut matrix.0[k + 1..] {
            later.add_scaled(simd, later[row], &multipliers);
        }
        for side in sides.iter_mut() {
            side.add_scaled(simd, side[row], &multipliers);
        }
    }
    for side in sides {
        let scattered = *side;
        for (unknown, (row, reciprocal)) in side.iter_mut().zip(pivots) {
            *unknown = scattered[row] * reciprocal;
        }
    }
}

/// The row of the largest magnitude. Each row's number replaces the last bits of its entry, so one maximum finds both.
#[inline(always)]
fn largest_row<S: Simd, const K: usize>(simd: S, mut column: Nodal<K>) -> usize {
    for (row, entry) in column.iter_mut().enumerate() {
        *entry = f64::from_bits(entry.to_bits() & (u64::MAX >> 1) & !31 | row as u64);
    }
    ((column.max(simd).to_bits() & 31) as usize).min(K - 1)
}

/// Ones, with a zero in this row.
#[inline(always)]
fn all_but<const K: usize>(row: usize) -> Nodal<K> {
    static WINDOW: [f64; 64] = {
        let mut ones = [1.0; 64];
        ones[32] = 0.0;
        ones
    };
    let mut out = Nodal::ZERO;
    out.copy_from_slice(&WINDOW[32 - row..32 - row + K]);
    out
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::simd::{testing::on_every_path, with_simd};
    use faer::linalg::solvers::Solve;

    #[test]
    fn agrees_with_faer_on_a_matrix_that_needs_pivoting() {
        let entry =
            |i: usize, j: usize| if i == j { 0.0 } else { ((7 * i * i + 3 * j * j + 5 * i * j + j) as f64).sin() };
        let expected =
            faer::Mat::from_fn(24, 24, entry).partial_piv_lu().solve(faer::Mat::from_fn(24, 1, |i, _| i as f64));
        for found in on_every_path(|| {
            let mut matrix = Matrix::<24>(std::array::from_fn(|j| Nodal(std::array::from_fn(|i| entry(i, j)))));
            let mut sides = [Nodal(std::array::from_fn(|i| i as f64))];
            with_simd!(|simd| solve(simd, &mut matrix, &mut sides));
            sides[0]
        }) {
            for i in 0..24 {
                assert!((found[i] - expected[(i, 0)]).abs() < 1e-12 * expected.norm_max());
            }
        }
    }
}
