//! The small dense solve of one panel.
//!
//! At this size a general LU spends its time on bookkeeping. Gauss-Jordan elimination on whole columns does more
//! arithmetic, but all of it in full vectors and with no row exchanges.

use super::simd::{Simd, larger, with_simd};
use super::{Matrix, Nodal};

/// Elimination on the diagonal is stable while no row's multipliers add up to more than this.
const LARGEST_GROWTH: f64 = 24.0;

/// Overwrites each of `sides` with the solution for that right-hand side, pivoting on the diagonal from its first
/// entry, or from its last if `backward` is set. Returns false, with everything spoilt, if that was not stable.
///
/// Started at the right edge of a panel it nearly always is, and no step then waits for a search.
#[inline(always)]
pub fn try_solve<S: Simd, const K: usize>(
    simd: S,
    matrix: &mut Matrix<K>,
    sides: &mut [Nodal<K>],
    backward: bool,
) -> bool {
    let pivots = &mut Pivots {
        unused: Nodal::ONE,
        growth: Nodal::ZERO,
        cancellation: 0.0,
        on: Nodal::ZERO,
        beside: Nodal::ZERO,
    };
    // Stores take most of the time, so each pass over the columns eliminates four rows, with two pivots of two.
    for step in (0..K).step_by(4) {
        let index = |offset: usize| if backward { K - 1 - step - offset } else { step + offset };
        let rows = [index(0), index(1), index(2), index(3)];
        let (early, late) = ([rows[0], rows[1]], [rows[2], rows[3]]);
        let first = pivots.take(simd, matrix, early);
        for column in late {
            update(simd, &mut matrix.0[column], early, &first);
        }
        let second = pivots.take(simd, matrix, late);
        let mut multipliers = [first[0], first[1], second[0], second[1]];
        for (combined, own) in multipliers.iter_mut().zip(&first) {
            combined.add_scaled(simd, own[late[0]], &second[0]);
            combined.add_scaled(simd, own[late[1]], &second[1]);
        }
        // The next columns go first, since the next step waits for them.
        for later in 4..K - step {
            update(simd, &mut matrix.0[index(later)], rows, &multipliers);
        }
        for side in sides.iter_mut() {
            update(simd, side, rows, &multipliers);
        }
    }
    for side in sides {
        *side = side.by(simd, &pivots.on) + side.pairs_swapped(simd).by(simd, &pivots.beside);
    }
    pivots.growth.max(simd) + pivots.cancellation + (pivots.growth + pivots.on).sum(simd) * 0.0 <= LARGEST_GROWTH
}

/// What is kept of the pivots so far.
struct Pivots<const K: usize> {
    /// One for each row that has not been a pivot.
    unused: Nodal<K>,
    growth: Nodal<K>,
    cancellation: f64,
    /// The inverses of the pivots, on the diagonal and beside it.
    on: Nodal<K>,
    beside: Nodal<K>,
}

impl<const K: usize> Pivots<K> {
    /// Pivots on two neighbouring rows, and returns their multipliers.
    #[inline(always)]
    fn take<S: Simd>(&mut self, simd: S, matrix: &Matrix<K>, [i, j]: [usize; 2]) -> [Nodal<K>; 2] {
        let (first, second) = (&matrix.0[i], &matrix.0[j]);
        let products = [first[i] * second[j], first[j] * second[i]];
        let (scale, others) = (1.0 / (products[0] - products[1]), all_but(i) * all_but(j));
        let (mut by_i, mut by_j) = (*second * first[j], *first * second[i]);
        by_i.add_scaled(simd, -second[j], first);
        by_j.add_scaled(simd, -first[i], second);
        (by_i, by_j) = (by_i * others * scale, by_j * others * scale);
        (self.on[i], self.on[j], self.beside[i], self.beside[j]) =
            (second[j] * scale, first[i] * scale, -second[i] * scale, -first[j] * scale);
        self.unused = self.unused * others;
        self.growth = self.growth + (by_i.abs() + by_j.abs()) * self.unused;
        self.cancellation = larger((products[1] * scale).abs(), self.cancellation) + products[0] * 0.0;
        [by_i, by_j]
    }
}

#[inline(always)]
fn update<S: Simd, const K: usize, const N: usize>(
    simd: S,
    column: &mut Nodal<K>,
    rows: [usize; N],
    multipliers: &[Nodal<K>; N],
) {
    let mut updated = *column;
    for n in 0..N {
        updated.add_scaled(simd, column[rows[n]], &multipliers[n]);
    }
    *column = updated;
}

/// Solves with partial pivoting. A singular matrix gives results that are not finite.
#[inline(never)]
pub fn solve<const K: usize>(matrix: &mut Matrix<K>, sides: &mut [Nodal<K>]) {
    let (mut unused, mut pivots) = (Nodal::<K>::ONE, [(0, 0.0); K]);
    with_simd!(|simd| for (k, pivot) in pivots.iter_mut().enumerate() {
        let (column, row) = (matrix.0[k], largest_row(simd, matrix.0[k] * unused));
        (*pivot, unused) = ((row, 1.0 / column[row]), unused * all_but(row));
        let multipliers = column * all_but(row) * -pivot.1;
        for later in matrix.0[k + 1..].iter_mut().chain(sides.iter_mut()) {
            later.add_scaled(simd, later[row], &multipliers);
        }
    });
    for side in sides {
        *side = Nodal(pivots.map(|(row, reciprocal)| side[row] * reciprocal));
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
    use crate::numerics::simd::testing::on_every_path;
    use faer::linalg::solvers::Solve;

    #[test]
    fn agrees_with_faer_and_knows_when_it_must_pivot() {
        for (diagonal, backward) in [(0.0, true), (20.0, true), (20.0, false)] {
            let entry = |i: usize, j: usize| {
                if i == j { diagonal } else { ((7 * i * i + 3 * j * j + 5 * i * j + j) as f64).sin() }
            };
            let expected =
                faer::Mat::from_fn(24, 24, entry).partial_piv_lu().solve(faer::Mat::from_fn(24, 1, |i, _| i as f64));
            let matrix = Matrix::<24>(std::array::from_fn(|j| Nodal(std::array::from_fn(|i| entry(i, j)))));
            for found in on_every_path(|| {
                let [mut quick, mut careful] = [[Nodal(std::array::from_fn(|i| i as f64))]; 2];
                assert_eq!(with_simd!(|simd| try_solve(simd, &mut { matrix }, &mut quick, backward)), diagonal != 0.0);
                solve(&mut { matrix }, &mut careful);
                [careful[0], if diagonal == 0.0 { careful[0] } else { quick[0] }]
            })
            .concat()
            {
                assert!((0..24).all(|i| (found[i] - expected[(i, 0)]).abs() < 1e-12 * expected.norm_max()));
            }
        }
    }
}
