//! The interval, and conversion between `x` and the distance from an end.

use crate::error::{Number, Result, fail, finite};
use crate::numerics::elementary::{binary_exponent, power, powers};
use crate::numerics::simd::{Simd, larger, smaller};
use crate::numerics::{EPS, Nodal};
use std::fmt;

/// The lengths that are served. Their reciprocals are normal numbers too.
const LENGTHS: std::ops::RangeInclusive<f64> = 1e-305..=1e305;
/// Callbacks keep clear of subnormal `x`, but stay within this share of the length from an end at 0.
const TINY_INTERVAL_MARGIN: f64 = 1e-9;
/// The roundings that a user's grid may have gathered at its last point.
const GRID_ROUNDINGS: f64 = 8.0;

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
        Ok(Self { a, b, geometry: 0.0, unit, length: (b - a) / unit })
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
        (x - self.end(end)) * (end.sign() / self.unit)
    }

    #[inline(always)]
    pub fn position(&self, end: End, distance: f64) -> f64 {
        self.end(end) + distance * (end.sign() * self.unit)
    }

    /// How far a point of a user's grid may miss the interval by rounding alone.
    pub fn slack(&self) -> f64 {
        GRID_ROUNDINGS * EPS * self.a.abs().max(self.b.abs())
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
        (*distance * (end.sign() * self.unit) + self.end(end)).map(|x| smaller(high, larger(low, x)))
    }

    /// The distance by which rounding `x` may move a point.
    #[inline(always)]
    pub fn resolution(&self, end: End, distance: f64) -> f64 {
        EPS * (self.position(end, distance) / self.unit).abs()
    }

    /// The power with which the area `(x/b)^m` vanishes at an end.
    #[inline(always)]
    pub fn area_exponent(&self, end: End) -> f64 {
        if end == End::Left && self.a == 0.0 { self.geometry } else { 0.0 }
    }

    /// `x/b` as `offset + slope * distance`, with a zero at the end divided out.
    #[inline(always)]
    fn radius(&self, end: End) -> (f64, f64) {
        let slope = end.sign() * self.unit / self.b;
        if self.end(end) == 0.0 { (slope, 0.0) } else { (self.end(end) / self.b, slope) }
    }

    /// The area without the power of [`Self::area_exponent`].
    #[inline(always)]
    pub fn area(&self, end: End, distance: f64) -> f64 {
        if self.geometry == 0.0 {
            return 1.0;
        }
        let (offset, slope) = self.radius(end);
        power(offset + slope * distance, self.geometry)
    }

    /// [`Self::area`] at each node.
    #[inline(always)]
    pub fn areas<S: Simd, const K: usize>(&self, simd: S, end: End, distance: &Nodal<K>) -> Nodal<K> {
        let (offset, slope) = if self.geometry == 0.0 { (1.0, 0.0) } else { self.radius(end) };
        powers(simd, *distance * slope + offset, self.geometry)
    }

    /// What turns an integral over distance, weighted by the area, into one over `x^m dx`.
    pub fn measure(&self) -> f64 {
        self.unit * power(self.b.abs(), self.geometry)
    }
}
