//! The extent of one panel, and its map from `t` in (-1, 1) to distance.

use super::interval::{End, Interval};
use crate::error::Result;
use crate::limits;
use crate::numerics::elementary::{power, powers};
use crate::numerics::simd::{Simd, larger};
use crate::numerics::{Nodal, Rule};

/// Powers of the distance are smooth enough for a linear map while `inner / outer` is at most this.
const LINEAR_RATIO: f64 = 4.0;
/// The same for the short series of the elements.
const SHORT_LINEAR_RATIO: f64 = 1.5;
/// The steepest map away from an end. A steeper one would magnify the rounding of `s`.
const STEEPEST_INNER_MAP: f64 = 8.0;
/// A panel at an end is cut at this `s`.
const END_GRADING: f64 = 0.25;

/// What is known about the terms at a panel's inner edge.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Joint {
    /// They should be continuous.
    Smooth,
    /// Something may jump here for now, as an initial state does. The panels may be merged once it no longer shows.
    Transient,
    /// They may jump, so the edge stays.
    Jump,
    /// Nothing lies beyond: the edge is the other end of the segment.
    End,
}

/// A stretch that is measured from one end, from `outer` (nearer the end, `t = -1`) to `inner` (`t = 1`), on which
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
    /// A steeper map presses all nodes so near the end that they could miss a higher power altogether.
    pub const STEEP_MAP: f64 = 12.0;

    /// A whole segment of this length, whose ends need no map.
    pub fn whole(length: f64) -> Self {
        Self { end: End::Left, joint: Joint::End, outer: 0.0, inner: length, map: 1.0 }
    }

    /// Which edge faces one end of the segment: 0 for the outer, 1 for the inner.
    #[inline(always)]
    pub fn edge_facing(&self, end: End) -> usize {
        usize::from(self.end != end)
    }

    /// A span measured from an end that needs the map `s^map`.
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

    /// The two parts in the order of `x`, cut at a distance.
    pub fn cut(&self, at: f64) -> [Self; 2] {
        let outer = Self::new(self.end, self.outer, at, self.map, Joint::Smooth);
        if self.joint == Joint::End {
            return [outer, Self::new(End::Right, 0.0, self.inner - at, 1.0, Joint::Smooth)];
        }
        let inner = Self::new(self.end, at, self.inner, self.map, self.joint);
        if self.end == End::Left { [outer, inner] } else { [inner, outer] }
    }

    /// The union with the next span in the order of `x`, if both are measured from one end and the edge between them
    /// may go. `map` is that end's.
    pub fn merged(&self, next: &Self, map: f64) -> Option<Self> {
        let (outer, inner) = if self.end == End::Left { (self, next) } else { (next, self) };
        let may_merge = self.end == next.end && outer.joint <= Joint::Transient;
        may_merge.then(|| Self::new(self.end, outer.outer, inner.inner, map, inner.joint))
    }

    /// As [`Self::cut`], with a given joint between the parts.
    pub fn cut_with(&self, at: f64, joint: Joint) -> [Self; 2] {
        let is_whole = self.joint == Joint::End;
        self.cut(at).map(|part| if is_whole || part.inner == at { Self { joint, ..part } } else { part })
    }

    /// The span under the map of the one that it was cut from, unless it is far from the end. A short series needs that.
    pub fn keeping(self, map: f64) -> Self {
        let is_near = !self.touches_end() && self.inner > SHORT_LINEAR_RATIO * self.outer;
        if is_near { Self { map: map.min(STEEPEST_INNER_MAP), ..self } } else { self }
    }

    /// Parts in the order of `x` on which powers of the distance are smooth, and one from the end to a wall.
    pub fn graded_from(&self, wall: f64) -> Vec<Self> {
        let start = self.outer.max(wall);
        let count = ((self.inner / start).ln() / LINEAR_RATIO.ln()).ceil().max(1.0) as i32;
        let edge = |i: i32| {
            if i == count { self.inner } else { start * (self.inner / start).powf(f64::from(i) / f64::from(count)) }
        };
        let joint = |i: i32| if i == count { self.joint } else { Joint::Smooth };
        let behind = self.touches_end().then_some(Self { inner: wall, joint: Joint::Jump, ..*self });
        let graded = (1..=count).map(|i| Self { outer: edge(i - 1), inner: edge(i), joint: joint(i), ..*self });
        let mut parts: Vec<Self> = behind.into_iter().chain(graded).collect();
        if self.end == End::Right {
            parts.reverse();
        }
        parts
    }

    /// The two parts of the natural cut.
    pub fn halves(&self) -> [Self; 2] {
        self.cut(self.natural_cut())
    }

    /// Distances that cut the span into parts of equal length in `s`.
    pub fn equal_cuts(&self, parts: usize) -> Result<Vec<f64>> {
        let (start, range) = self.range();
        limits::collect((1..parts).map(|i| self.inner * power(start + range * i as f64 / parts as f64, self.map)))
    }

    /// Where to cut when nothing is known of the trouble: graded toward the end, and in half elsewhere.
    pub fn natural_cut(&self) -> f64 {
        if self.joint == Joint::End {
            0.5 * self.inner
        } else if self.touches_end() {
            self.inner * power(END_GRADING, self.map.min(STEEPEST_INNER_MAP))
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

    /// `s` at a value of `t`.
    #[inline]
    pub fn s_at(&self, t: f64) -> f64 {
        let (start, range) = self.range();
        start + range * 0.5 * (1.0 + t)
    }

    /// `t` at a distance, or at the nearer edge if it lies beyond.
    #[inline]
    pub fn t_at(&self, distance: f64) -> f64 {
        let share = if self.map == 1.0 {
            (distance - self.outer) / self.width()
        } else {
            let (start, range) = self.range();
            (power(distance / self.inner, 1.0 / self.map) - start) / range
        };
        (2.0 * share - 1.0).clamp(-1.0, 1.0)
    }

    /// The error that turning `x` into a distance makes in a function, given its values at some rising `t`.
    #[inline(always)]
    pub fn displacement(&self, interval: &Interval, t: &[f64], values: &[f64]) -> f64 {
        let error = interval.distance_error(self.end, self.inner);
        if error == 0.0 {
            return 0.0;
        }
        let (start, range) = self.range();
        // The distance over its rate with `t`.
        let lever = |t: f64| (2.0 * start / range + 1.0 + t) / self.map;
        let change = |(t, v): (&[f64], &[f64])| error * (v[1] - v[0]).abs() * lever(t[1]) / (t[1] - t[0]);
        t.windows(2).zip(values.windows(2)).map(change).fold(0.0, larger)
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
        let rise = Rule::<K>::get().rise;
        let (start, range) = self.range();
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
