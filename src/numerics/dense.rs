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
    let (mut unused, mut growth, mut cancellation) = (Nodal::<K>::ONE, Nodal::<K>::ZERO, 0.0);
    // The inverses of the pivots, on the diagonal and beside it.
    let (mut on, mut beside) = (Nodal::ZERO, Nodal::ZERO);
    // A pivot of two rows halves the loads, the stores and the divisions.
    for step in (0..K).step_by(2) {
        let (i, j) = if backward { (K - 1 - step, K - 2 - step) } else { (step, step + 1) };
        let (first, second) = (&matrix.0[i], &matrix.0[j]);
        let products = [first[i] * second[j], first[j] * second[i]];
        let (scale, others) = (1.0 / (products[0] - products[1]), all_but(i) * all_but(j));
        let (mut by_i, mut by_j) = (*second * first[j], *first * second[i]);
        by_i.add_scaled(simd, -second[j], first);
        by_j.add_scaled(simd, -first[i], second);
        (by_i, by_j) = (by_i * others * scale, by_j * others * scale);
        (on[i], on[j], beside[i], beside[j]) =
            (second[j] * scale, first[i] * scale, -second[i] * scale, -first[j] * scale);
        unused = unused * others;
        growth = growth + (by_i.abs() + by_j.abs()) * unused;
        cancellation = larger((products[1] * scale).abs(), cancellation) + products[0] * 0.0;

        // The next columns go first, since the next step waits for them.
        for later in step + 2..K {
            update(simd, &mut matrix.0[if backward { K - 1 - later } else { later }], (i, &by_i), (j, &by_j));
        }
        for side in sides.iter_mut() {
            update(simd, side, (i, &by_i), (j, &by_j));
        }
    }
    for side in sides {
        let mut swapped = *side;
        swapped.as_chunks_mut::<2>().0.iter_mut().for_each(|pair| pair.swap(0, 1));
        *side = *side * on + swapped * beside;
    }
    growth.max(simd) + cancellation + (growth + on).sum(simd) * 0.0 <= LARGEST_GROWTH
}

#[inline(always)]
fn update<S: Simd, const K: usize>(
    simd: S,
    column: &mut Nodal<K>,
    (i, by_i): (usize, &Nodal<K>),
    (j, by_j): (usize, &Nodal<K>),
) {
    let (at_i, at_j, mut updated) = (column[i], column[j], *column);
    updated.add_scaled(simd, at_i, by_i);
    updated.add_scaled(simd, at_j, by_j);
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
