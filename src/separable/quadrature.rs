//! Gauss's rule on the *parts* of an axis's panels, with each panel's functions at its nodes.
//!
//! A part is a whole panel as a rule. Where a term has a fractional power at an end, one rule would shift `u` there by
//! its slope at the first node, so the end panel is cut into parts that shrink toward the end.

use super::axis::Axis;
use super::line::{Line, Place, node_at, s_at};
use crate::elements::{Geometry, Order, Space};
use crate::error::Result;
use crate::grid::{Grid, Span};
use crate::limits;
use crate::numerics::HIGH;
use crate::numerics::elementary::power;
use crate::problem::Term;
use crate::solution::Quantity;

/// The values of `s` at which such a panel is cut.
const END_CUTS: [f64; 3] = [1.0 / 64.0, 1.0 / 16.0, 1.0 / 4.0];
/// On the part at the end, `s` is this power of the rule's variable.
const END_MAP: f64 = 3.0;

/// A node of the rule.
#[derive(Clone, Copy)]
pub struct Node {
    /// Its index in the rows of the space.
    pub index: usize,
    pub place: Place,
    /// The rate of the panel's `t` with the part's.
    pub rate: f64,
    /// The panel's functions there.
    pub values: [f64; HIGH],
}

pub struct Quadrature {
    /// Its panels are the parts.
    pub space: Space,
    /// The panel of each part.
    pub owners: Vec<usize>,
    /// In the order of `x`.
    pub nodes: Vec<Node>,
}

impl Quadrature {
    /// `knots` gives further rising distances at which to cut a span.
    pub fn new(axis: &Axis, line: &Line, knots: impl Fn(&Span) -> Vec<f64>) -> Result<Self> {
        let mut parts = Grid::default();
        let mut owners = Vec::new();
        for (panel, span) in line.grid.spans().iter().enumerate() {
            let mut is_rough = false;
            for term in Term::ALL.into_iter().filter(|&term| axis.has(term)) {
                is_rough |= axis.model.end_rule(0, term, span, line.nodes)?.defect > 0.0;
            }
            // Where `p` has no integral, the rule's own error is what keeps the stiffness finite.
            is_rough &= axis.exponent_of_p(span.end) > -1.0;
            let mut edges = [&[span.outer], &knots(span)[..], &[span.inner]].concat();
            edges.extend(END_CUTS.iter().filter(|_| is_rough).map(|&s| span.inner * power(s, span.map)));
            edges.sort_unstable_by(f64::total_cmp);
            edges.dedup();
            let part = |edges: &[f64]| {
                let map = if is_rough && edges[0] == 0.0 { END_MAP * span.map } else { span.map };
                Span { outer: edges[0], inner: edges[1], map, ..*span }
            };
            for place in 0..edges.len() - 1 {
                parts.push(part(&edges[node_at(span, edges.len() - 1, place)..]))?;
                owners.push(panel);
            }
        }
        let space = Space::new(&axis.model, parts, Order { nodes: line.nodes, modes: line.modes })?;
        let mut quadrature = Self { nodes: limits::with_capacity(space.points())?, space, owners };
        for (part, place) in (0..quadrature.space.points()).map(|index| (index / line.nodes, index % line.nodes)) {
            let node = node_at(quadrature.space.grid.span(part), line.nodes, place);
            let (place, rate) = quadrature.on_panel(line, part, quadrature.space.basis.nodes[node]);
            let values = line.weights(Quantity::Value, place).0;
            quadrature.nodes.push(Node { index: part * line.nodes + node, place, rate, values });
        }
        Ok(quadrature)
    }

    /// The place on its panel of a part's `t`, and the rate of one `t` with the other.
    fn on_panel(&self, line: &Line, part: usize, t: f64) -> (Place, f64) {
        let panel = self.owners[part];
        let (own, whole) = (self.space.grid.span(part), line.grid.span(panel));
        if own == whole {
            return (Place { panel, t }, 1.0);
        }
        let (scale, map) = (power(own.inner / whole.inner, 1.0 / whole.map), own.map / whole.map);
        let (s, (start, range)) = (s_at(own, t), whole.range());
        let t = 2.0 * (scale * power(s, map) - start) / range - 1.0;
        (Place { panel, t }, scale * map * power(s, map - 1.0) * own.range().1 / range)
    }

    pub fn of_part(&self, part: usize) -> &[Node] {
        &self.nodes[part * self.space.order.nodes..][..self.space.order.nodes]
    }

    pub fn x(&self, node: &Node) -> f64 {
        self.space.geometry(Geometry::X)[node.index]
    }
}
