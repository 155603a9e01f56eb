//! The small dense solve of one panel.
//!
//! At this size a general LU spends its time on bookkeeping. Gauss-Jordan elimination on whole columns does more
//! arithmetic, but all of it in full vectors and with no row exchanges.

use super::simd::{Simd, larger, with_simd};
use super::{Matrix, Nodal};

/// Elimination on the diagonal is stable while no row's multipliers add up to more than this.
const LARGEST_GROWTH: f64 = 24.0;

/// A matrix, which factoring replaces by the multipliers of its elimination.
pub struct Factors<const K: usize> {
    pub matrix: Matrix<K>,
    order: Order<K>,
}

#[allow(clippy::large_enum_variant, reason = "it lives on the stack, beside a far larger matrix")]
enum Order<const K: usize> {
    /// Pivots of two rows down the diagonal, or up it, and their inverses on the diagonal and beside it.
    Diagonal { backward: bool, on: Nodal<K>, beside: Nodal<K> },
    /// The row of each column's pivot, and the pivot's reciprocal.
    Searched([(usize, f64); K]),
}

/// The row that is eliminated in a given place.
#[inline(always)]
fn row<const K: usize>(backward: bool, place: usize) -> usize {
    if backward { K - 1 - place } else { place }
}

impl<const K: usize> Factors<K> {
    #[inline(always)]
    pub fn of(matrix: Matrix<K>) -> Self {
        Self { matrix, order: Order::Diagonal { backward: false, on: Nodal::ZERO, beside: Nodal::ZERO } }
    }

    /// Factors with pivots on the diagonal from its first entry, or from its last if `backward` is set. Returns false,
    /// with the matrix spoilt, if that was not stable.
    ///
    /// Started at the right edge of a panel it nearly always is, and no step then waits for a search.
    #[inline(never)]
    pub fn try_factor(&mut self, backward: bool) -> bool {
        with_simd!(|simd| self.eliminate(simd, backward))
    }

    #[inline(always)]
    fn eliminate<S: Simd>(&mut self, simd: S, backward: bool) -> bool {
        let matrix = &mut self.matrix;
        let mut pivots =
            Pivots { unused: Nodal::ONE, growth: Nodal::ZERO, cancellation: 0.0, on: Nodal::ZERO, beside: Nodal::ZERO };
        // Stores take most of the time, so each pass over the columns eliminates four rows, with two pivots of two.
        for step in (0..K).step_by(4) {
            let index = |offset: usize| row::<K>(backward, step + offset);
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
            for n in 0..4 {
                matrix.0[rows[n]] = multipliers[n];
            }
        }
        let Pivots { growth, cancellation, on, beside, .. } = pivots;
        self.order = Order::Diagonal { backward, on, beside };
        // The product with 0 passes NaN on, which a maximum may drop.
        growth.max(simd) + cancellation + (growth + on).sum(simd) * 0.0 <= LARGEST_GROWTH
    }

    /// Factors with partial pivoting. A singular matrix gives solutions that are not finite.
    #[inline(never)]
    pub fn factor(&mut self) {
        let matrix = &mut self.matrix;
        let mut unused = Nodal::<K>::ONE;
        let mut pivots = [(0, 0.0); K];
        with_simd!(|simd| for (k, pivot) in pivots.iter_mut().enumerate() {
            let column = matrix.0[k];
            let row = largest_row(simd, column * unused);
            *pivot = (row, 1.0 / column[row]);
            unused = unused * all_but(row);
            let multipliers = column * all_but(row) * -pivot.1;
            for later in &mut matrix.0[k + 1..] {
                later.add_scaled(simd, later[row], &multipliers);
            }
            matrix.0[k] = multipliers;
        });
        self.order = Order::Searched(pivots);
    }

    /// Overwrites each of `sides` with the solution for that right-hand side.
    #[inline(never)]
    pub fn solve(&self, sides: &mut [Nodal<K>]) {
        with_simd!(|simd| self.substitute(simd, sides))
    }

    #[inline(always)]
    fn substitute<S: Simd>(&self, simd: S, sides: &mut [Nodal<K>]) {
        let columns = &self.matrix.0;
        match &self.order {
            Order::Diagonal { backward, on, beside } => {
                for step in (0..K).step_by(4) {
                    let index = |offset: usize| row::<K>(*backward, step + offset);
                    let rows = [index(0), index(1), index(2), index(3)];
                    let multipliers = [columns[rows[0]], columns[rows[1]], columns[rows[2]], columns[rows[3]]];
                    for side in sides.iter_mut() {
                        update(simd, side, rows, &multipliers);
                    }
                }
                for side in sides {
                    *side = side.by(simd, on) + side.pairs_swapped(simd).by(simd, beside);
                }
            }
            Order::Searched(pivots) => {
                for side in sides {
                    for (multipliers, &(row, _)) in columns.iter().zip(pivots) {
                        side.add_scaled(simd, side[row], multipliers);
                    }
                    let eliminated = *side;
                    for (entry, &(row, reciprocal)) in side.iter_mut().zip(pivots) {
                        *entry = eliminated[row] * reciprocal;
                    }
                }
            }
        }
    }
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
        let first = &matrix.0[i];
        let second = &matrix.0[j];
        let products = [first[i] * second[j], first[j] * second[i]];
        let scale = 1.0 / (products[0] - products[1]);
        let others = all_but(i) * all_but(j);
        let mut by_i = *second * first[j];
        let mut by_j = *first * second[i];
        by_i.add_scaled(simd, -second[j], first);
        by_j.add_scaled(simd, -first[i], second);
        by_i = by_i * others * scale;
        by_j = by_j * others * scale;
        self.on[i] = second[j] * scale;
        self.on[j] = first[i] * scale;
        self.beside[i] = -second[i] * scale;
        self.beside[j] = -first[j] * scale;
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
                let mut factors = Factors::of(matrix);
                assert_eq!(factors.try_factor(backward), diagonal != 0.0);
                factors.solve(&mut quick);
                factors.matrix = matrix;
                factors.factor();
                factors.solve(&mut careful);
                [careful[0], if diagonal == 0.0 { careful[0] } else { quick[0] }]
            })
            .concat()
            {
                assert!((0..24).all(|i| (found[i] - expected[(i, 0)]).abs() < 1e-12 * expected.norm_max()));
            }
        }
    }
}
