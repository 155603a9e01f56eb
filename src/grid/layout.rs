//! The first panels of a segment, and the least panel that doubles can resolve.

use super::interval::{End, Interval};
use super::span::{Joint, Span};
use crate::error::Result;
use crate::limits;
use crate::numerics::EPS;

/// The least distance of an edge from an end. Powers of smaller ones would underflow.
const NEAREST_EDGE: f64 = 1e-250;
/// A break within this share of the length from the middle serves as the junction.
const NEAR_MIDDLE: f64 = 0.05;
/// Under a steeper map than this, a callback that is smooth in `x` is a steep function on the inner part of a panel.
const SPARSE_MAP: f64 = 4.0;
/// A panel whose map leaves it short of nodes is confined to this share of its length.
const CONFINED_SHARE: f64 = 0.25;
/// A panel is at least this many roundings wide.
const LEAST_ROUNDINGS: f64 = 8.0;
/// However coarse `x` is, a panel may be graded toward an end in parts of this share.
const COARSE_GRADING: f64 = 1.0 / 16.0;

/// An `x` that must be an edge, and what the terms do there.
pub type Break = (f64, Joint);

/// Sorts breaks, and keeps one at each `x`, with the roughest joint.
pub fn sort_breaks(breaks: &mut Vec<Break>) -> Result<()> {
    if breaks.len() > 1 {
        limits::ensure_room(2 * breaks.len())?;
        breaks.sort_by(|a, b| a.0.total_cmp(&b.0).then(b.1.cmp(&a.1)));
        breaks.dedup_by(|later, kept| later.0 == kept.0);
    }
    Ok(())
}

/// What decides where panels may lie.
#[derive(Clone, Copy)]
pub struct Layout<'a> {
    pub interval: &'a Interval,
    /// Rising.
    pub breaks: &'a [Break],
    /// The `m` of the map `d = s^m` at each end.
    pub maps: [f64; 2],
    /// Whether a term is a callback, and so is subject to the rounding of `x`.
    pub calls_back: bool,
    /// The distance from each end within which `u` is taken to be 0, or 0. One panel covers that stretch.
    pub walls: [f64; 2],
}

impl Layout<'_> {
    /// Where the panels of the two ends meet.
    fn junction(&self) -> Break {
        let centre = self.interval.position(End::Left, 0.5 * self.interval.length);
        let after = self.breaks.partition_point(|&(x, _)| x < centre);
        let is_near =
            |&&(x, _): &&Break| (self.interval.distance(End::Left, x) / self.interval.length - 0.5).abs() < NEAR_MIDDLE;
        self.breaks[after.saturating_sub(1)..].iter().take(2).find(is_near).map_or((centre, Joint::Smooth), |&at| at)
    }

    /// Hands `place` the fewest spans that have each end's map and an edge at each break, in the order of `x`.
    pub fn first_spans(&self, mut place: impl FnMut(Span) -> Result<()>) -> Result<()> {
        let interval = self.interval;
        let (middle, joint) = self.junction();
        for end in End::BOTH {
            // Between neighbouring doubles there is no `x` for the middle.
            let is_inside = interval.a < middle && middle < interval.b;
            let reach = if is_inside { interval.distance(end, middle) } else { 0.5 * interval.length };
            let map = self.maps[end.index()];
            let wall = self.walls[end.index()];
            let mut place_between = |outer: f64, (inner, joint): (f64, Joint)| {
                let span = Span::new(end, outer, inner, map, joint);
                if wall > 0.0 && inner > outer {
                    span.graded_from(wall).into_iter().try_for_each(&mut place)
                } else if outer == 0.0 && self.is_short_of_nodes(&span, reach) {
                    span.cut(CONFINED_SHARE * inner).into_iter().try_for_each(&mut place)
                } else if inner > outer {
                    place(span)
                } else {
                    Ok(())
                }
            };
            let edges = self.breaks.iter().map(|&(x, joint)| (interval.distance(end, x), joint));
            let edges = edges.filter(|&(distance, _)| NEAREST_EDGE.max(wall) < distance && distance < reach);
            let mut last = if end == End::Left { (0.0, Joint::End) } else { (reach, joint) };
            for edge in edges.chain([if end == End::Left { (reach, joint) } else { (0.0, Joint::End) }]) {
                if end == End::Left {
                    place_between(last.0, edge)?
                } else {
                    place_between(edge.0, last)?
                }
                last = edge;
            }
        }
        Ok(())
    }

    /// Whether the map of a span at an end leaves few nodes for most of it. After a steep one, only a smooth joint
    /// shows what they miss.
    fn is_short_of_nodes(&self, span: &Span, reach: f64) -> bool {
        let is_sparse = span.map > SPARSE_MAP && span.inner > 0.5 * reach && self.calls_back;
        is_sparse || (span.map > Span::STEEP_MAP && CONFINED_SHARE * span.inner > NEAREST_EDGE)
    }

    /// Whether a cut would leave parts that doubles can still resolve.
    pub fn can_cut(&self, span: &Span, at: f64) -> bool {
        let of_x = if self.calls_back { LEAST_ROUNDINGS * self.interval.resolution(span.end, span.inner) } else { 0.0 };
        let least = of_x.min(COARSE_GRADING * span.inner).max(LEAST_ROUNDINGS * EPS * span.inner);
        span.inner > self.walls[span.end.index()]
            && at >= NEAREST_EDGE
            && span.inner - at >= least
            && (span.touches_end() || at - span.outer >= least)
    }

    /// Cuts a span at those of these rising distances that doubles allow, and says whether there were any. The span
    /// becomes its leftmost part, and the others go on a stack from which they come off in the order of `x`.
    pub fn cut(&self, span: &mut Span, cuts: &[f64], waiting: &mut Vec<Span>) -> bool {
        let before = waiting.len();
        for place in 0..cuts.len() {
            let at = cuts[if span.end == End::Left { cuts.len() - 1 - place } else { place }];
            if self.can_cut(span, at) {
                let [left, right] = span.cut(at);
                waiting.push(right);
                *span = left;
            }
        }
        waiting.len() > before
    }

    /// Whether a span can be cut at its natural place.
    pub fn can_split(&self, span: &Span) -> bool {
        self.can_cut(span, span.natural_cut())
    }
}
