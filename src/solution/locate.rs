//! Groups points by piece, so that evaluation runs in full vectors whether or not they are sorted.
//!
//! A point is held as its distance from the nearer end, negated for the right end.

use super::piecewise::Piecewise;
use super::quantity::Quantity;
use crate::grid::{End, Grid, Interval, Joint};
use crate::numerics::simd::{Simd, larger, with_simd};
use crate::numerics::{Nodal, chebyshev};

/// Points in a long and in a short block. The long one keeps four vectors in flight to hide their latency.
const LONG: usize = 32;
const SHORT: usize = 8;
/// Unsorted points are grouped this many at a time, on the stack.
const BATCH: usize = 512;
/// With more pieces than this, a batch has too few points on each to be worth grouping.
const FEW_PIECES: usize = 128;
/// After this many short runs in a row, the points are taken to be unsorted.
const SHORT_RUNS: usize = 2;
/// With at most this many pieces, a pass for each is quicker than a sort.
const SIEVED_PIECES: usize = 16;
/// The points that one word of bits stands for.
const WORD: usize = u64::BITS as usize;

/// A bit for each point, set if it is at least `low` and below `high`.
#[inline(always)]
fn within(points: &[f64; WORD], (low, high): (f64, f64)) -> u64 {
    points.iter().enumerate().fold(0, |bits, (bit, &point)| bits | u64::from((low <= point) & (point < high)) << bit)
}

/// Copies out the points that lie within bounds, with their places, and returns how many there are.
#[inline(always)]
fn pick(words: &[[f64; WORD]], bounds: (f64, f64), picked: &mut [f64; BATCH], places: &mut [u16; BATCH]) -> usize {
    let mut count = 0;
    for (number, word) in words.iter().enumerate() {
        let mut bits = within(word, bounds);
        while bits != 0 {
            let bit = bits.trailing_zeros() as usize;
            picked[count % BATCH] = word[bit];
            places[count % BATCH] = (number * WORD + bit) as u16;
            count += 1;
            bits &= bits - 1;
        }
    }
    count
}

impl Piecewise {
    pub fn overwrite(&self, what: Quantity, points: &mut [f64]) {
        let interval = self.interval;
        let junction_distance = self.grid.junction_distance();
        for batch in points.chunks_mut(4 * BATCH) {
            if interval.is_finite() {
                // Stated again, that is known to the compiler, and the loop has no branch.
                with_simd!(|_simd| for x in batch.iter_mut() {
                    *x = Grid::signed_distance(&Interval { infinite: [false; 2], ..interval }, junction_distance, *x);
                });
            } else {
                batch.iter_mut().for_each(|x| {
                    *x = Grid::signed_distance(&interval, junction_distance, x.clamp(interval.a, interval.b))
                });
            }
            self.overwrite_signed(what, batch);
        }
    }

    pub fn overwrite_distances(&self, what: Quantity, end: End, distances: &mut [f64]) {
        let half = self.grid.reach(end);
        for d in distances.iter_mut() {
            let is_own = self.grid.end_panel(end.other()).is_none() || (*d <= half && half > 0.0);
            let signed =
                if is_own { larger(Grid::AT_END, *d) } else { -larger(Grid::AT_END, self.interval.length - *d) };
            *d = signed * end.sign();
        }
        self.overwrite_signed(what, distances);
    }

    /// The least signed distance on a piece, and the least beyond it.
    #[inline(always)]
    fn bounds(&self, piece: usize) -> (f64, f64) {
        let span = self.grid.span(piece);
        // The two that meet at the junction take whatever its rounding leaves.
        let inner = if span.inner == self.grid.reach(span.end) { f64::INFINITY } else { span.inner };
        if span.end == End::Left { (span.outer, inner) } else { (-inner, -span.outer) }
    }

    /// How many leading points lie on a piece.
    #[inline(always)]
    fn run_length(&self, piece: usize, points: &[f64]) -> usize {
        let (low, high) = self.bounds(piece);
        let outside = |point: f64| (point < low) | (point >= high);
        let all_inside =
            |block: &&[f64; LONG]| block.iter().fold(0u64, |any, &point| any | u64::from(outside(point))) == 0;
        let whole = LONG * points.as_chunks::<LONG>().0.iter().take_while(all_inside).count();
        whole + points[whole..].iter().take_while(|&&point| !outside(point)).count()
    }

    fn overwrite_signed(&self, what: Quantity, mut points: &mut [f64]) {
        let mut short_runs = 0;
        while let Some(&first) = points.first() {
            let piece = self.grid.locate(first);
            let mut count = with_simd!(|_simd| self.run_length(piece, points)).max(1);
            short_runs = if count < SHORT { short_runs + 1 } else { short_runs.min(1) };
            if short_runs > SHORT_RUNS && points.len() > LONG && self.pieces.len() <= FEW_PIECES {
                count = points.len().min(BATCH);
                if self.pieces.len() <= SIEVED_PIECES {
                    self.overwrite_sieved(what, &mut points[..count]);
                } else {
                    self.overwrite_scattered(what, &mut points[..count]);
                }
            } else {
                self.overwrite_run(what, piece, &mut points[..count]);
            }
            points = &mut points[count..];
        }
    }

    /// Picks each piece's points out of a batch in turn, by the bits of a vector comparison.
    #[inline(never)]
    fn overwrite_sieved(&self, what: Quantity, points: &mut [f64]) {
        // NaN lies on no piece.
        let mut signed = [f64::NAN; BATCH];
        signed[..points.len()].copy_from_slice(points);
        let words = &signed.as_chunks::<WORD>().0[..points.len().div_ceil(WORD)];
        let mut picked = [0.0; BATCH];
        let mut places = [0u16; BATCH];
        for piece in 0..self.pieces.len() {
            let bounds = self.bounds(piece);
            let count = with_simd!(|_simd| pick(words, bounds, &mut picked, &mut places));
            self.overwrite_run(what, piece, &mut picked[..count]);
            places.iter().zip(&picked[..count]).for_each(|(&place, &value)| points[usize::from(place)] = value);
        }
    }

    /// Sorts a batch by piece with a counting sort, evaluates it, and puts the results back.
    #[inline(never)]
    fn overwrite_scattered(&self, what: Quantity, points: &mut [f64]) {
        let mut places = [0u16; BATCH];
        let mut sorted = [0.0; BATCH];
        let mut next = [0u16; FEW_PIECES + 1];
        for (place, &point) in places.iter_mut().zip(&*points) {
            *place = self.grid.locate(point) as u16;
            next[usize::from(*place) + 1] += 1;
        }
        for piece in 0..self.pieces.len() {
            next[piece + 1] += next[piece];
        }
        let starts = next.map(usize::from);
        for (place, &point) in places.iter_mut().zip(&*points) {
            let slot = &mut next[usize::from(*place)];
            *place = *slot;
            *slot += 1;
            sorted[usize::from(*place)] = point;
        }
        for piece in (0..self.pieces.len()).filter(|&piece| starts[piece] < starts[piece + 1]) {
            self.overwrite_run(what, piece, &mut sorted[starts[piece]..starts[piece + 1]]);
        }
        for (point, place) in points.iter_mut().zip(places) {
            *point = sorted[usize::from(place)];
        }
    }

    #[inline(never)]
    pub(super) fn overwrite_run(&self, what: Quantity, piece: usize, points: &mut [f64]) {
        let v = chebyshev::significant(self.series(piece).0);
        with_simd!(|simd| for chunk in points.chunks_mut(LONG) {
            if chunk.len() > SHORT {
                self.overwrite_block::<_, LONG>(simd, what, (piece, v), chunk);
            } else {
                self.overwrite_block::<_, SHORT>(simd, what, (piece, v), chunk);
            }
        });
    }

    #[inline(always)]
    fn overwrite_block<S: Simd, const B: usize>(
        &self,
        simd: S,
        what: Quantity,
        (piece, v): (usize, &[f64]),
        points: &mut [f64],
    ) {
        let span = self.grid.span(piece);
        let distance = Nodal::<B>((&*points).try_into().unwrap_or_else(|_| {
            let mut padded = [0.5 * (span.outer + span.inner); B];
            padded[..points.len()].copy_from_slice(points);
            padded
        }))
        .abs();
        let mut out = self.block(simd, what, (piece, v), distance);
        if span.touches_end() && distance.min(simd) <= Grid::AT_END {
            let limit = self.limit(what, span.end);
            out = out.zip(distance, |out, distance| if distance <= Grid::AT_END { limit } else { out });
        }
        if span.joint == Joint::End && distance.max(simd) >= span.inner {
            let limit = self.limit(what, End::Right);
            out = out.zip(distance, |out, distance| if distance >= span.inner { limit } else { out });
        }
        match <&mut [f64; B]>::try_from(&mut *points) {
            Ok(whole) => *whole = out.0,
            Err(_) => points.copy_from_slice(&out[..points.len()]),
        }
    }
}
