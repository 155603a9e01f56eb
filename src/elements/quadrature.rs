//! The quadrature rules of a [`Space`](super::Space), and its modes at any point.

use crate::error::Result;
use crate::grid::{End, Grid, Interval, Span};
use crate::limits;
use crate::numerics::HIGH;
use crate::numerics::elementary::power;

/// The graded rule cuts a panel at these values of `s`.
const END_CUTS: [f64; 3] = [1.0 / 64.0, 1.0 / 16.0, 1.0 / 4.0];
/// On the part at the end, `s` is this power of the rule's variable.
const END_MAP: f64 = 3.0;

/// How a term that has a fractional power at an end is integrated.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Quadrature {
    /// By one Gauss rule on each panel, with its first weights corrected. The grid must be graded until that is accurate.
    Gauss,
    /// By Gauss rules on *parts* of the end panel that shrink toward the end. That needs no further unknowns.
    Graded,
}

/// A point on a panel.
#[derive(Clone, Copy)]
pub struct Place {
    pub panel: usize,
    pub t: f64,
}

impl Place {
    /// The place of an `x`. An edge belongs to the panel on its right.
    pub fn of(grid: &Grid, interval: &Interval, x: f64) -> Self {
        let point = Grid::signed_distance(interval, grid.junction_distance(), x);
        let panel = grid.locate(point);
        let distance = if point.abs() == Grid::AT_END { 0.0 } else { point.abs() };
        Self { panel, t: grid.span(panel).t_at(distance) }
    }
}

/// Legendre's polynomials at a point, or their integrals against a function. The same of the modes follow.
#[derive(Clone, Copy)]
pub struct Legendre(pub [f64; HIGH]);

impl Legendre {
    pub fn at(t: f64) -> Self {
        let mut values = [1.0; HIGH];
        values[1] = t;
        for k in 2..HIGH {
            // In this form the values at -1 and 1 are exact, so that the bubbles vanish there.
            let raised = t * values[k - 1];
            values[k] = raised + (1.0 - 1.0 / k as f64) * (raised - values[k - 2]);
        }
        Self(values)
    }

    /// The outer hat, the inner hat and the bubbles.
    pub fn modes(&self) -> [f64; HIGH] {
        let p = &self.0;
        std::array::from_fn(|k| if k < 2 { 0.5 * p[0] + (k as f64 - 0.5) * p[1] } else { p[k] - p[k - 2] })
    }

    /// Their derivatives by `t`.
    pub fn slopes(&self) -> [f64; HIGH] {
        std::array::from_fn(|k| if k < 2 { k as f64 - 0.5 } else { (2 * k - 1) as f64 * self.0[k - 1] })
    }
}

/// A node of the rule.
pub struct Node {
    /// Its index in a field.
    pub index: usize,
    pub place: Place,
    /// The rate of the panel's `t` with the part's.
    pub rate: f64,
    pub legendre: Legendre,
}

impl Node {
    /// The node at a part's own `t`.
    pub(super) fn new(index: usize, (panel, whole): (usize, &Span), part: &Span, own: f64) -> Self {
        let (mut t, mut rate) = (own, 1.0);
        if part != whole {
            let scale = power(part.inner / whole.inner, 1.0 / whole.map);
            let map = part.map / whole.map;
            let (start, range) = whole.range();
            t = 2.0 * (scale * power(part.s_at(own), map) - start) / range - 1.0;
            rate = scale * map * power(part.s_at(own), map - 1.0) * part.range().1 / range;
        }
        Self { index, place: Place { panel, t }, rate, legendre: Legendre::at(t) }
    }
}

/// The parts of the graded rule in the order of `x`, and the panel of each.
#[derive(Clone)]
pub(super) struct Subdivision {
    pub parts: Grid,
    pub panels: Vec<usize>,
}

impl Subdivision {
    /// Grades the panels that are rough at their end, and cuts each at the distances that `knots` gives.
    pub fn new(
        grid: &Grid,
        is_rough: impl Fn(&Span) -> Result<bool>,
        knots: &dyn Fn(&Span) -> Vec<f64>,
    ) -> Result<Self> {
        let mut found = Self { parts: Grid::default(), panels: Vec::new() };
        for (panel, span) in grid.spans().iter().enumerate() {
            let is_rough = is_rough(span)?;
            let mut edges = knots(span);
            edges.extend([span.outer, span.inner]);
            edges.extend(END_CUTS.iter().filter(|_| is_rough).map(|&s| span.inner * power(s, span.map)));
            edges.sort_unstable_by(f64::total_cmp);
            edges.dedup();
            if span.end == End::Right {
                edges.reverse();
            }
            limits::reserve(&mut found.panels, edges.len())?;
            for pair in edges.windows(2) {
                let (outer, inner) = (pair[0].min(pair[1]), pair[0].max(pair[1]));
                let map = if is_rough && outer == 0.0 { END_MAP * span.map } else { span.map };
                found.parts.push(Span { outer, inner, map, ..*span })?;
                found.panels.push(panel);
            }
        }
        Ok(found)
    }
}
