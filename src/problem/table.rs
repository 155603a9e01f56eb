//! A factor that is a cubic between each pair of knots.

use super::spline::Stretch;
use crate::error::{Result, fail};
use crate::grid::{End, Interval, Joint};
use crate::limits;
use crate::numerics::simd::Simd;
use crate::numerics::{EPS, Nodal, ROUNDINGS};

/// The roundings that a user's knot or sample may carry.
const KNOT_ROUNDINGS: f64 = 4.0;
/// A knot this far from an end is meant, however coarse `x` is.
const NEAREST_REAL_KNOT: f64 = 1e-3;
/// A coefficient above this share of the higher ones is never taken for 0.
const LARGEST_ZERO: f64 = 1e-7;

/// How to join samples.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Interpolation {
    /// The not-a-knot cubic spline.
    Spline,
    /// Straight lines.
    Linear,
    /// `y[i]` from `x[i]` to the next larger `x`, and the last value to `b`.
    Steps,
    /// One polynomial through all samples, for Chebyshev or Gauss points.
    Polynomial,
    /// The cubic that does not overshoot, so a positive table stays positive.
    Monotone,
}

impl Interpolation {
    /// Refuses a number of samples past the limit.
    pub(crate) fn check_count(self, n: usize) -> Result<()> {
        let limit = if self == Self::Polynomial { limits::MAX_POLYNOMIAL_SAMPLES } else { limits::MAX_SAMPLES };
        limits::check("The number of samples n", n, limit)
    }
}

/// A cubic in `(x - start) / width`, which holds from `start` to the next piece's start.
#[derive(Clone, Copy, Debug)]
struct Cubic {
    start: f64,
    width: f64,
    terms: [f64; 4],
    /// Whether it may jump from the piece before.
    joint: Joint,
}

#[inline(always)]
fn horner<const K: usize>(terms: &[f64; 4], t: Nodal<K>) -> Nodal<K> {
    ((t * terms[3] + terms[2]) * t + terms[1]) * t + terms[0]
}

/// The first piece extends to the left, and the last to the right.
#[derive(Debug)]
pub struct Table {
    pieces: Vec<Cubic>,
    peak: f64,
}

/// The piece at an end, as a cubic in `distance * rate` with its zeros there divided out.
#[derive(Clone, Copy, Debug)]
pub struct EndPiece {
    index: usize,
    rate: f64,
    terms: [f64; 4],
    pub zeros: i32,
}

impl EndPiece {
    /// The factor over `distance^zeros`, at the end.
    pub fn limit(&self) -> f64 {
        self.terms[0] * self.rate.powi(self.zeros)
    }
}

impl Table {
    /// Joins checked samples with rising `x`.
    pub fn new(x: &[f64], y: &[f64], kind: Interpolation) -> Result<Self> {
        let mut pieces = limits::with_capacity(x.len())?;
        let mut first = 0;
        while first < x.len() {
            let joined = |i: &usize| kind != Interpolation::Steps && x[*i] != x[*i - 1];
            let count = 1 + (first + 1..x.len()).take_while(joined).count();
            let stretch = Stretch { x: &x[first..first + count], y: &y[first..first + count] };
            let slopes = match kind {
                Interpolation::Spline if count > 2 => Some(stretch.not_a_knot()?),
                Interpolation::Monotone if count > 2 => Some(stretch.monotone()?),
                _ => None,
            };
            if count == 1 {
                // A sample left of a jump, with none before it, holds for all smaller x.
                let start = if first == 0 { f64::MIN } else { x[first] };
                pieces.push(Cubic { start, width: f64::MAX, terms: [y[first], 0.0, 0.0, 0.0], joint: Joint::Jump });
            }
            for i in 0..count - 1 {
                let value = stretch.y[i];
                let rise = stretch.y[i + 1] - stretch.y[i];
                let terms = slopes.as_ref().map_or([value, rise, 0.0, 0.0], |slopes| {
                    let start = slopes[i] * stretch.width(i);
                    let stop = slopes[i + 1] * stretch.width(i);
                    [value, start, 3.0 * rise - 2.0 * start - stop, start + stop - 2.0 * rise]
                });
                let joint = if i == 0 { Joint::Jump } else { Joint::Smooth };
                pieces.push(Cubic { start: stretch.x[i], width: stretch.x[i + 1] - stretch.x[i], terms, joint });
            }
            first += count;
        }
        if pieces.iter().flat_map(|piece| piece.terms).any(|term| !term.is_finite()) {
            fail!(InvalidArgument, "y changes so fast with x that its interpolant overflows.");
        }
        Ok(Self { pieces, peak: y.iter().fold(0.0, |peak, y| y.abs().max(peak)) })
    }

    /// The piece that holds a distance from an end.
    #[inline]
    fn index(&self, interval: &Interval, end: End, distance: f64) -> usize {
        self.pieces[1..].partition_point(|piece| (interval.distance(end, piece.start) - distance) * end.sign() <= 0.0)
    }

    /// The piece next to an end. A knot that misses the end by rounding alone is passed over.
    fn end_index(&self, interval: &Interval, end: End) -> usize {
        self.index(interval, end, (KNOT_ROUNDINGS * (EPS + interval.resolution(end, 0.0))).min(NEAREST_REAL_KNOT))
    }

    /// The samples at which the table is 0, on either side.
    pub fn zeros(&self) -> impl Iterator<Item = f64> {
        let is_zero = |pair: &&[Cubic]| pair[1].terms[0] == 0.0 || pair[0].terms == [0.0; 4];
        self.pieces.windows(2).filter(is_zero).map(|pair| pair[1].start)
    }

    /// The knots inside the interval.
    pub fn knots(&self, interval: &Interval) -> impl ExactSizeIterator<Item = (f64, Joint)> {
        let inside = self.end_index(interval, End::Left) + 1..self.end_index(interval, End::Right) + 1;
        self.pieces[inside].iter().map(|piece| (piece.start, piece.joint))
    }

    pub fn end_piece(&self, interval: &Interval, end: End) -> EndPiece {
        let index = self.end_index(interval, end);
        let Cubic { start, width, terms: [c0, c1, c2, c3], .. } = self.pieces[index];
        if [c1, c2, c3] == [0.0; 3] {
            return EndPiece { index, rate: 0.0, terms: [c0, 0.0, 0.0, 0.0], zeros: 0 };
        }
        let t = (interval.end(end) - start) / width;
        let sign = end.sign();
        let mut terms = [
            c0 + t * (c1 + t * (c2 + t * c3)),
            sign * (c1 + t * (2.0 * c2 + 3.0 * t * c3)),
            c2 + 3.0 * t * c3,
            sign * c3,
        ];
        // A leading term is a zero if the rounding of the samples, in x or in y, explains it.
        let uncertainty = ROUNDINGS.powi(2) * EPS * (1.0 + (interval.end(end) / width).abs());
        let mut zeros = 0;
        while zeros < 3 {
            let higher = terms[1].abs() + terms[2].abs() + terms[3].abs();
            if terms[0].abs() > (uncertainty * higher + KNOT_ROUNDINGS * EPS * self.peak).min(LARGEST_ZERO * higher) {
                break;
            }
            terms = [terms[1], terms[2], terms[3], 0.0];
            zeros += 1;
        }
        EndPiece { index, rate: interval.unit / width, terms, zeros }
    }

    /// The factor over `distance^zeros`, at the rising distances `origin + offset`.
    #[inline(always)]
    pub fn sample<S: Simd, const K: usize>(
        &self,
        _: S,
        interval: &Interval,
        (end, own): (End, &EndPiece),
        origin: f64,
        offset: &Nodal<K>,
    ) -> Nodal<K> {
        let on_piece = |index: usize| {
            let distance = *offset + origin;
            if (index as f64 - own.index as f64) * end.sign() <= 0.0 {
                return horner(&own.terms, distance * own.rate) * own.rate.powi(own.zeros);
            }
            let piece = &self.pieces[index];
            let step = end.sign() * interval.unit;
            if piece.width == f64::MAX {
                return (0..own.zeros).fold(Nodal::splat(piece.terms[0]), |values, _| values / distance);
            }
            let t = (*offset * step + ((interval.end(end) - piece.start) + origin * step)) / piece.width;
            (0..own.zeros).fold(horner(&piece.terms, t), |values, _| values / distance)
        };
        let mut index = self.index(interval, end, origin + offset[0]);
        let mut values = on_piece(index);
        let mut i = 1;
        while i < K && index != self.index(interval, end, origin + offset[K - 1]) {
            let next = self.index(interval, end, origin + offset[i]);
            if next != index {
                index = next;
                values[i..].copy_from_slice(&on_piece(index)[i..]);
            }
            i += 1;
        }
        values
    }
}
