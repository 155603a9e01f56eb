//! The panels of a segment in the order of `x`, and the numbering of their edges.
//!
//! The first panels are measured from the left end and the rest from the right. Where they meet, the unknowns change
//! from one end's frame to the other's. That *junction* is a link of no width, so the whole is a chain:
//!
//! ```text
//! edge 0, panel 0, edge 1, ... edge j, junction, edge j + 1, panel j, ... edge n + 1
//! ```
//!
//! A single panel is measured from the left, and is followed by the junction.

use super::interval::{End, Interval};
use super::span::{Joint, Span};
use crate::error::Result;
use crate::limits::{self, Few};
use crate::numerics::EPS;
use crate::numerics::simd::larger;
use std::ops::Range;

/// The distances of the junction from both ends may miss the length by this many roundings.
const GAP_ROUNDINGS: f64 = 8.0;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Grid {
    spans: Few<Span, 4>,
    /// The number of panels that are measured from the left end.
    junction: usize,
}

/// One step of a walk along the chain.
#[derive(Clone, Copy, Debug)]
pub struct Step {
    /// The edge that is reached.
    pub edge: usize,
    /// The panel that is crossed, or `None` for the junction.
    pub panel: Option<usize>,
}

impl Grid {
    /// The distance that stands for an end itself, and still has a sign.
    pub const AT_END: f64 = f64::MIN_POSITIVE;

    /// A grid with no panels, and room for so many.
    #[inline]
    pub fn with_capacity(panels: usize) -> Result<Self> {
        let mut grid = Self::default();
        limits::make_room(&mut grid.spans, panels)?;
        Ok(grid)
    }

    /// The grid of these spans, which are in the order of `x`.
    pub fn of(spans: impl IntoIterator<Item = Span>) -> Result<Self> {
        let mut grid = Self::default();
        spans.into_iter().try_for_each(|span| grid.push(span))?;
        Ok(grid)
    }

    /// A copy, or an error if its memory cannot be had.
    #[inline]
    pub fn try_clone(&self) -> Result<Self> {
        let mut grid = Self::with_capacity(self.len())?;
        grid.spans.extend_from_slice(&self.spans);
        grid.junction = self.junction;
        Ok(grid)
    }

    /// Adds a panel on the right.
    #[inline(always)]
    pub fn push(&mut self, span: Span) -> Result<()> {
        let count = self.len() + 1;
        limits::make_room(&mut self.spans, count)?;
        self.spans.push(span);
        self.junction += usize::from(span.end == End::Left);
        Ok(())
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.spans.len()
    }

    #[inline(always)]
    pub fn spans(&self) -> &[Span] {
        &self.spans
    }

    #[inline(always)]
    pub fn span(&self, number: usize) -> &Span {
        &self.spans[number]
    }

    /// The panels that are measured from an end.
    #[inline(always)]
    pub fn measured_from(&self, end: End) -> Range<usize> {
        if end == End::Left { 0..self.junction } else { self.junction..self.len() }
    }

    /// The panel that lies so many places from an end.
    #[inline(always)]
    pub fn nth_from(&self, end: End, places: usize) -> usize {
        if end == End::Left { places } else { self.len() - 1 - places }
    }

    /// The panel that starts at an end. A single panel has none at the right.
    #[inline(always)]
    pub fn end_panel(&self, end: End) -> Option<usize> {
        (!self.measured_from(end).is_empty()).then(|| self.nth_from(end, 0))
    }

    /// The distance from an end to the junction.
    #[inline(always)]
    pub fn reach(&self, end: End) -> f64 {
        self.spans.get(self.junction + end.index() - 1).map_or(0.0, |span| span.inner)
    }

    /// Of a panel and the next, the one whose inner edge lies between them.
    #[inline(always)]
    pub fn span_before_edge(&self, number: usize) -> &Span {
        &self.spans[number + usize::from(number >= self.junction)]
    }

    /// What is known of the terms between a panel and the next.
    #[inline(always)]
    pub fn joint_after(&self, number: usize) -> Joint {
        self.spans.get(number + usize::from(number >= self.junction)).map_or(Joint::End, |span| span.joint)
    }

    #[inline(always)]
    pub fn edge_count(&self) -> usize {
        self.len() + 2
    }

    /// A panel's outer and inner edge.
    #[inline(always)]
    pub fn edges(&self, number: usize) -> [usize; 2] {
        if number < self.junction { [number, number + 1] } else { [number + 2, number + 1] }
    }

    #[inline(always)]
    pub fn end_edge(&self, end: End) -> usize {
        end.index() * (self.len() + 1)
    }

    /// The junction's edge in the frame of an end.
    #[inline(always)]
    pub fn junction_edge(&self, end: End) -> usize {
        self.junction + end.index()
    }

    /// The end from which an edge is measured, and its distance.
    #[inline(always)]
    pub fn edge_position(&self, edge: usize) -> (End, f64) {
        let end = if edge <= self.junction { End::Left } else { End::Right };
        (end, if edge == self.end_edge(end) { 0.0 } else { self.spans[edge - 1].inner })
    }

    /// The steps from one end to the other.
    #[inline(always)]
    pub fn walk(&self, from: End) -> impl Iterator<Item = Step> + use<> {
        let (last, junction) = (self.len(), self.junction);
        (0..last + 1).map(move |taken| {
            let link = if from == End::Left { taken } else { last - taken };
            let panel = (link != junction).then(|| link - usize::from(link > junction));
            Step { edge: link + from.other().index(), panel }
        })
    }

    /// Whether the spans are in order, and cover an interval with no gap.
    pub fn covers(&self, interval: &Interval) -> bool {
        let is_chained = |end: End| {
            let mut reached = 0.0;
            (0..self.measured_from(end).len()).map(|places| &self.spans[self.nth_from(end, places)]).all(|span| {
                let is_next = span.end == end && span.outer == std::mem::replace(&mut reached, span.inner);
                is_next && span.outer < span.inner && (1.0..f64::INFINITY).contains(&span.map)
            })
        };
        let is_whole = self.spans[..] == [Span::whole(interval.length)];
        let is_joined =
            (1..self.len()).contains(&self.junction) && self.spans.iter().all(|span| span.joint != Joint::End);
        let gap = || (self.reach(End::Left) + self.reach(End::Right) - interval.length).abs();
        is_whole
            || (is_joined
                && End::BOTH.into_iter().all(is_chained)
                && (gap() * interval.unit <= interval.slack() || gap() <= GAP_ROUNDINGS * EPS))
    }

    /// The distance from the left beyond which points are measured from the right.
    #[inline(always)]
    pub fn junction_distance(&self) -> f64 {
        if self.junction == self.len() { f64::INFINITY } else { self.reach(End::Left) }
    }

    /// A point's distance from the end that measures it, negated for the right end.
    #[inline(always)]
    pub fn signed_distance(interval: &Interval, junction_distance: f64, x: f64) -> f64 {
        let left = larger(Self::AT_END, interval.distance(End::Left, x));
        let right = larger(Self::AT_END, interval.distance(End::Right, x));
        if left < junction_distance { left } else { -right }
    }

    /// The panel that holds a signed distance. An edge belongs to the panel on its right.
    #[inline(always)]
    pub fn locate(&self, point: f64) -> usize {
        if point > 0.0 {
            self.spans[..self.junction - 1].partition_point(|span| span.inner <= point)
        } else {
            self.junction + self.spans[self.junction..self.len() - 1].partition_point(|span| span.outer >= -point)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn three_panels() -> Grid {
        let span = |end, outer, inner| Span::new(end, outer, inner, 1.0, Joint::Smooth);
        Grid::of([span(End::Left, 0.0, 0.5), span(End::Right, 0.25, 0.5), span(End::Right, 0.0, 0.25)]).unwrap()
    }

    #[test]
    fn a_walk_crosses_each_panel_between_its_own_edges() {
        for grid in [three_panels(), Grid::of([Span::whole(1.0)]).unwrap()] {
            for from in End::BOTH {
                let mut edge = grid.end_edge(from);
                for step in grid.walk(from) {
                    let junction = End::BOTH.map(|end| grid.junction_edge(end));
                    let [first, second] = step.panel.map_or(junction, |number| grid.edges(number));
                    assert!([first, second] == [edge, step.edge] || [second, first] == [edge, step.edge]);
                    edge = step.edge;
                }
                assert_eq!(edge, grid.end_edge(from.other()));
            }
        }
    }

    #[test]
    fn an_edge_belongs_to_the_panel_on_its_right() {
        let grid = three_panels();
        let interval = Interval::new(0.0, 1.0).unwrap();
        let panel = |x: f64| grid.locate(Grid::signed_distance(&interval, grid.junction_distance(), x));
        assert_eq!([0.0, 0.4, 0.5, 0.7, 0.75, 1.0].map(panel), [0, 0, 1, 1, 2, 2]);
    }
}
