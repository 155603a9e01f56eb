//! The interval, and conversion between `x` and the distance from an end.
//!
//! An infinite interval has a length of 1. With `d` and `e` the distances from the left end and from the right,
//!
//! ```text
//! x = a + unit d/e        x = b - unit e/d        x = centre + unit (1/e - 1/d)
//! ```
//!
//! The *stretch* `dx/dd` then has a double pole at each infinite end, which makes that end a singular one.

use crate::error::{Number, Result, fail, finite};
use crate::limits;
use crate::numerics::elementary::{binary_exponent, power, powers};
use crate::numerics::simd::{Simd, larger, smaller, with_simd};
use crate::numerics::{EPS, Nodal, update_all};
use std::fmt;

/// The lengths that are served. Their reciprocals are normal numbers too.
const LENGTHS: std::ops::RangeInclusive<f64> = 1e-305..=1e305;
/// Callbacks keep clear of subnormal `x`, but stay within this share of the length from an end at 0.
const TINY_INTERVAL_MARGIN: f64 = 1e-9;
/// The roundings that a user's grid may have gathered at its last point.
const GRID_ROUNDINGS: f64 = 8.0;
/// The map of an infinite interval moves a point and an edge apart by up to this many roundings of their distance.
const MAP_ROUNDINGS: f64 = 3.0;
/// The scales of an infinite interval that are served. Distances down to 1e-200 then have an `x`.
const SCALES: [f64; 2] = [1e-100, 1e100];

/// One end of the interval.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
    /// The end `a`.
    Left,
    /// The end `b`.
    Right,
}

impl End {
    pub(crate) const BOTH: [End; 2] = [End::Left, End::Right];

    #[inline(always)]
    pub(crate) fn index(self) -> usize {
        self as usize
    }

    #[inline(always)]
    pub(crate) fn other(self) -> End {
        End::BOTH[1 - self.index()]
    }

    /// The direction of `x` as the distance from this end grows.
    #[inline(always)]
    pub(crate) fn sign(self) -> f64 {
        [1.0, -1.0][self.index()]
    }
}

impl fmt::Display for End {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(["left", "right"][self.index()])
    }
}

/// How narrow a feature of a callback may be.
#[derive(Clone, Copy, Debug)]
pub struct Narrowest {
    /// Its width in `x`: 0 for the default, and infinity if the callbacks are smooth.
    pub width: f64,
    /// On the whole line, and on a part of an infinite interval, the `x` from which the default measures distances. Otherwise infinity.
    pub origin: f64,
    /// What a change of variable may leave of any width, in `x` or in `u`.
    pub share: f64,
}

impl Narrowest {
    const DEFAULT: Self = Self { width: 0.0, origin: f64::INFINITY, share: 1.0 };

    pub fn is_smooth(&self) -> bool {
        self.width == f64::INFINITY
    }
}

/// The interval and its geometry.
#[derive(Clone, Copy, Debug)]
pub struct Interval {
    pub a: f64,
    pub b: f64,
    /// The `m` of the measure `x^m dx`.
    pub geometry: f64,
    /// The unit of distance: a power of two, so scaling by it is exact.
    pub unit: f64,
    /// The length in that unit, from 1 to 2.
    pub length: f64,
    /// The `x` at the middle of the whole line.
    pub centre: f64,
    /// Whether each end is infinite.
    pub infinite: [bool; 2],
    pub narrowest: Narrowest,
}

impl Interval {
    pub fn new(a: f64, b: f64) -> Result<Self> {
        if finite("a", a)? >= finite("b", b)? {
            fail!(InvalidArgument, "a = {} must be less than b = {}.", Number(a), Number(b));
        }
        if !LENGTHS.contains(&(b - a)) {
            fail!(InvalidArgument, "b - a is {}, and must lie between 1e-305 and 1e305.", Number(b - a));
        }
        let unit = f64::from_bits((b - a).to_bits() & (0x7FF << 52));
        Ok(Self {
            a,
            b,
            geometry: 0.0,
            unit,
            length: (b - a) / unit,
            centre: 0.0,
            infinite: [false; 2],
            narrowest: Narrowest::DEFAULT,
        })
    }

    /// An interval with an infinite end, on which things happen over a length of about `scale`.
    pub fn unbounded(a: f64, b: f64, scale: f64) -> Self {
        let unit = f64::from_bits(scale.clamp(SCALES[0], SCALES[1]).to_bits() & (0x7FF << 52));
        Self {
            a,
            b,
            geometry: 0.0,
            unit,
            length: 1.0,
            centre: 0.0,
            infinite: [a, b].map(f64::is_infinite),
            narrowest: Narrowest::DEFAULT,
        }
    }

    #[inline(always)]
    pub fn is_finite(&self) -> bool {
        self.infinite == [false; 2]
    }

    /// Whether both ends are infinite.
    #[inline(always)]
    pub fn is_line(&self) -> bool {
        self.infinite == [true; 2]
    }

    pub fn infinite_ends(&self) -> impl Iterator<Item = End> + use<> {
        let infinite = self.infinite;
        End::BOTH.into_iter().filter(move |end| infinite[end.index()])
    }

    /// The `x` from which the scale of an infinite interval is measured.
    pub fn origin(&self) -> f64 {
        [self.a, self.b].into_iter().find(|end| end.is_finite()).unwrap_or(self.centre)
    }

    /// The powers of the distances from both ends in `(x-a)^alpha (b-x)^beta` times a power of the stretch.
    #[inline(always)]
    pub fn exponents(&self, stated: [f64; 2], stretch_power: f64) -> [f64; 2] {
        [0, 1].map(|end| if self.infinite[end] { -stated[1 - end] - 2.0 * stretch_power } else { stated[end] })
    }

    /// What is left of that power of the stretch, in units. It is 1 but on the whole line.
    #[inline(always)]
    pub fn stretches<S: Simd, const K: usize>(&self, simd: S, distance: &Nodal<K>, power: f64) -> Nodal<K> {
        if self.is_line() { powers(simd, distance.map(|d| d * d + (1.0 - d) * (1.0 - d)), power) } else { Nodal::ONE }
    }

    /// The reciprocal of the whole stretch, in units.
    #[inline]
    pub fn compression(&self, end: End, distance: f64) -> f64 {
        let squares = [distance * distance, (1.0 - distance) * (1.0 - distance)];
        match [end, end.other()].map(|end| self.infinite[end.index()]) {
            [false, false] => 1.0,
            [true, false] => squares[0],
            [false, true] => squares[1],
            [true, true] => squares[0] * squares[1] / (squares[0] + squares[1]),
        }
    }

    #[inline(never)]
    fn unbounded_distance(&self, end: End, x: f64) -> f64 {
        let inward = |from: f64| (x - from) * (end.sign() / self.unit);
        match [end, end.other()].map(|end| self.infinite[end.index()]) {
            [false, _] => 1.0 / (1.0 + 1.0 / inward(self.end(end))),
            [true, false] => 1.0 / (1.0 - inward(self.end(end.other()))),
            [true, true] => {
                let y = inward(self.centre);
                let nearer = 2.0 / (y.abs() + 2.0 + y.hypot(2.0));
                if y > 0.0 { 1.0 - nearer } else { nearer }
            }
        }
    }

    #[inline(never)]
    fn unbounded_position(&self, end: End, distance: f64) -> f64 {
        let rest = 1.0 - distance;
        let (from, inward) = match [end, end.other()].map(|end| self.infinite[end.index()]) {
            [false, _] => (self.end(end), distance / rest),
            [true, false] => (self.end(end.other()), -rest / distance),
            [true, true] => (self.centre, (distance - rest) / (distance * rest)),
        };
        from + inward * (end.sign() * self.unit)
    }

    /// The base-2 logarithm of the unit.
    pub fn unit_twos(&self) -> f64 {
        f64::from(binary_exponent(self.unit))
    }

    #[inline(always)]
    pub fn end(&self, end: End) -> f64 {
        [self.a, self.b][end.index()]
    }

    #[inline(always)]
    pub fn distance(&self, end: End, x: f64) -> f64 {
        if self.is_finite() { (x - self.end(end)) * (end.sign() / self.unit) } else { self.unbounded_distance(end, x) }
    }

    #[inline(always)]
    pub fn position(&self, end: End, distance: f64) -> f64 {
        if self.is_finite() {
            self.end(end) + distance * (end.sign() * self.unit)
        } else {
            self.unbounded_position(end, distance)
        }
    }

    /// How far a point of a user's grid may miss the interval by rounding alone.
    pub fn slack(&self) -> f64 {
        let size = |end: f64| if end.is_finite() { end.abs() } else { 0.0 };
        GRID_ROUNDINGS * EPS * size(self.a).max(size(self.b))
    }

    /// The least and greatest `x` at which a callback may be called.
    #[inline(always)]
    pub fn inside(&self) -> (f64, f64) {
        let step = |x: f64| if x == 0.0 { (TINY_INTERVAL_MARGIN * self.unit).min(f64::MIN_POSITIVE) } else { 0.0 };
        ((self.a + step(self.a)).max(self.a.next_up()), (self.b - step(self.b)).min(self.b.next_down()))
    }

    /// The `x` at a distance from an end, moved strictly inside if it rounds onto the end.
    #[inline(always)]
    pub fn inner_position(&self, end: End, distance: f64) -> f64 {
        self.inner_positions(end, &Nodal([distance]))[0]
    }

    /// [`Self::inner_position`] at each node.
    #[inline(always)]
    pub fn inner_positions<const K: usize>(&self, end: End, distance: &Nodal<K>) -> Nodal<K> {
        let (low, high) = self.inside();
        let x = match self.is_finite() {
            true => *distance * (end.sign() * self.unit) + self.end(end),
            false => distance.map(|distance| self.unbounded_position(end, distance)),
        };
        x.map(|x| smaller(high, larger(low, x)))
    }

    /// [`Self::inner_position`] at each of a list of distances.
    pub fn all_inner_positions(&self, end: End, distances: &[f64]) -> Result<Vec<f64>> {
        let mut x = limits::copied(distances)?;
        with_simd!(|_simd| update_all(
            &mut x,
            #[inline(always)]
            |distance| self.inner_positions(end, &distance)
        ));
        Ok(x)
    }

    /// The distance by which rounding `x` may move a point.
    #[inline(always)]
    pub fn resolution(&self, end: End, distance: f64) -> f64 {
        let in_x = EPS * (self.position(end, distance) / self.unit).abs();
        if self.is_finite() {
            in_x
        } else if in_x.is_finite() {
            in_x * self.compression(end, distance)
        } else {
            0.0
        }
    }

    /// The same, or the rounding of the distance itself if that is more.
    #[inline(always)]
    pub fn rounding(&self, end: End, distance: f64) -> f64 {
        self.resolution(end, distance).max(EPS * distance)
    }

    /// The relative error of a distance that is formed from `x`. A difference is exact unless it is larger than a term.
    #[inline(always)]
    pub fn distance_error(&self, end: End, distance: f64) -> f64 {
        if !self.is_finite() {
            return MAP_ROUNDINGS * EPS;
        }
        let origin = self.end(end).abs();
        let is_exact = origin == 0.0 || distance * self.unit <= origin.min(self.position(end, distance).abs());
        if is_exact { 0.0 } else { EPS }
    }

    /// The power with which the area `(x/b)^m` vanishes at an end. For an infinite `b`, the unit takes its place.
    #[inline(always)]
    pub fn area_exponent(&self, end: End) -> f64 {
        match end {
            End::Left if self.a == 0.0 => self.geometry,
            End::Right if self.infinite[1] => -self.geometry + 0.0,
            _ => 0.0,
        }
    }

    /// `x/b` as `offset + slope * distance`, with a zero at the end divided out.
    #[inline(always)]
    fn radius(&self, end: End) -> (f64, f64) {
        let slope = end.sign() * self.unit / self.b;
        if self.end(end) == 0.0 { (slope, 0.0) } else { (self.end(end) / self.b, slope) }
    }

    /// `x` in units on a half line, with the end's power divided out.
    #[inline(never)]
    fn unbounded_radius(&self, end: End, distance: f64) -> f64 {
        match end {
            End::Left if self.a == 0.0 => 1.0 / (1.0 - distance),
            End::Left => self.a / self.unit + distance / (1.0 - distance),
            End::Right => self.a / self.unit * distance + (1.0 - distance),
        }
    }

    /// The area without the power of [`Self::area_exponent`].
    #[inline(always)]
    pub fn area(&self, end: End, distance: f64) -> f64 {
        if self.geometry == 0.0 {
            return 1.0;
        } else if !self.is_finite() {
            return power(self.unbounded_radius(end, distance), self.geometry);
        }
        let (offset, slope) = self.radius(end);
        power(offset + slope * distance, self.geometry)
    }

    /// [`Self::area`] at each node.
    #[inline(always)]
    pub fn areas<S: Simd, const K: usize>(&self, simd: S, end: End, distance: &Nodal<K>) -> Nodal<K> {
        let (offset, slope) = if self.geometry == 0.0 { (1.0, 0.0) } else { self.radius(end) };
        let is_plain = self.geometry == 0.0 || self.is_finite();
        powers(
            simd,
            if is_plain { *distance * slope + offset } else { distance.map(|d| self.unbounded_radius(end, d)) },
            self.geometry,
        )
    }

    /// What turns an integral over distance, weighted by the area, into one over `x^m dx`.
    pub fn measure(&self) -> f64 {
        self.unit * power(if self.is_finite() { self.b.abs() } else { self.unit }, self.geometry)
    }
}
