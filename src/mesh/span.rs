//! The extent of one panel, and its map from `t` in (-1, 1) to distance.

use super::End;
use crate::numerics::elementary::{power, powers};
use crate::numerics::simd::Simd;
use crate::numerics::{Nodal, Rule};

/// Powers of the distance are smooth enough for a linear map while `inner / outer` is at most this.
const LINEAR_RATIO: f64 = 4.0;
/// The steepest map away from an end. A steeper one would magnify the rounding of `s`.
const STEEPEST_INNER_MAP: f64 = 8.0;

/// What is known about the terms at a panel's inner edge.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Joint {
    /// They should be continuous.
    Smooth,
    /// The user has said that they may jump.
    Jump,
}

/// A stretch of one half, from `outer` (nearer the end, `t = -1`) to `inner` (`t = 1`), on which
/// `distance = inner * s^map` with `s` linear in `t`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Span {
    pub end: End,
    pub joint: Joint,
    pub outer: f64,
    pub inner: f64,
    pub map: f64,
}

impl Span {
    pub const EMPTY: Self = Self { end: End::Left, joint: Joint::Smooth, outer: 0.0, inner: 0.0, map: 0.0 };

    /// A span on a half whose end needs the map `s^map`.
    #[inline]
    pub fn new(end: End, outer: f64, inner: f64, map: f64, joint: Joint) -> Self {
        let map = match outer {
            0.0 => map,
            _ if inner <= LINEAR_RATIO * outer => 1.0,
            _ => map.min(STEEPEST_INNER_MAP),
        };
        Self { end, joint, outer, inner, map }
    }

    #[inline(always)]
    pub fn touches_end(&self) -> bool {
        self.outer == 0.0
    }

    #[inline(always)]
    pub fn width(&self) -> f64 {
        self.inner - self.outer
    }

    /// The outer and inner parts, cut at a distance.
    pub fn cut(&self, at: f64) -> [Self; 2] {
        [
            Self::new(self.end, self.outer, at, self.map, Joint::Smooth),
            Self::new(self.end, at, self.inner, self.map, self.joint),
        ]
    }

    /// Where to cut when nothing is known of the trouble: graded toward the end, and in half elsewhere.
    pub fn natural_cut(&self) -> f64 {
        if self.touches_end() {
            self.inner * power(0.25, self.map.min(STEEPEST_INNER_MAP))
        } else if self.inner > 2.0 * LINEAR_RATIO * self.outer {
            self.outer.sqrt() * self.inner.sqrt()
        } else {
            0.5 * (self.outer + self.inner)
        }
    }

    /// `s` at the outer edge, and how much it grows from there to the inner one.
    #[inline(always)]
    pub fn range(&self) -> (f64, f64) {
        if self.touches_end() {
            (0.0, 1.0)
        } else if self.map == 1.0 {
            (self.outer / self.inner, self.width() / self.inner)
        } else {
            let start = power(self.outer / self.inner, 1.0 / self.map);
            (start, 1.0 - start)
        }
    }

    /// The rate of distance with `t` at the outer and the inner edge. The first is not meant for a span at the end.
    #[inline(always)]
    pub fn edge_rates(&self) -> [f64; 2] {
        if self.map == 1.0 {
            return [0.5 * self.width(); 2];
        }
        let (start, range) = self.range();
        let rate = 0.5 * self.map * range;
        [if self.touches_end() { 0.0 } else { rate * self.outer / start }, rate * self.inner]
    }

    /// `t` at each distance.
    #[inline(always)]
    pub fn locate<S: Simd, const K: usize>(&self, simd: S, distance: &Nodal<K>) -> Nodal<K> {
        if self.map == 1.0 {
            return (*distance - self.outer) * (2.0 / self.width()) - 1.0;
        }
        let (start, range) = self.range();
        let s = powers(simd, *distance * (1.0 / self.inner), 1.0 / self.map);
        (s.zip(*distance, |s, d| if d > 0.0 { s } else { 0.0 }) - start) * (2.0 / range) - 1.0
    }

    /// The Gauss nodes.
    #[inline(always)]
    pub fn nodes<S: Simd, const K: usize>(&self, simd: S) -> Nodes<K> {
        let (rise, (start, range)) = (Rule::<K>::get().rise, self.range());
        let s = rise * range + start;
        let (origin, from, scale) = if self.map == 1.0 { (self.outer, 0.0, 1.0) } else { (0.0, start, range) };
        let offset = powers(simd, rise * scale + from, self.map) * (self.inner - origin);
        Nodes { span: *self, s, origin, offset, rate: 0.5 * self.map * range }
    }
}

/// The Gauss nodes of a span.
#[derive(Clone, Copy, Debug)]
pub struct Nodes<const K: usize> {
    pub span: Span,
    pub s: Nodal<K>,
    /// A node's distance is `origin + offset`. The sum would round away digits that a short panel needs.
    pub origin: f64,
    pub offset: Nodal<K>,
    rate: f64,
}

impl<const K: usize> Nodes<K> {
    /// The nodes of an empty span.
    pub const BLANK: Self = Self { span: Span::EMPTY, s: Nodal::ZERO, origin: 0.0, offset: Nodal::ZERO, rate: 0.0 };

    #[inline(always)]
    pub fn distance(&self) -> Nodal<K> {
        self.offset + self.origin
    }

    /// `distance^exponent`.
    #[inline(always)]
    pub fn power<S: Simd>(&self, simd: S, exponent: f64) -> Nodal<K> {
        powers(simd, self.s, self.span.map * exponent) * power(self.span.inner, exponent)
    }

    /// `distance^exponent` times the rate of distance with `t`, formed without the powers that would cancel.
    #[inline(always)]
    pub fn measure<S: Simd>(&self, simd: S, exponent: f64) -> Nodal<K> {
        powers(simd, self.s, self.span.map * (exponent + 1.0) - 1.0)
            * (self.rate * power(self.span.inner, exponent + 1.0))
    }
}
