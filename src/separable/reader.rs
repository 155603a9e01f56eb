//! Reads `u`, its derivative and its flux along one axis.

use super::axis::{Imposed, Side};
use super::numbering::Numbering;
use crate::elements::{Geometry, Legendre, Node, Place, Space};
use crate::error::Result;
use crate::grid::{End, Grid, Interval, Span};
use crate::limits;
use crate::numerics::elementary::power;
use crate::numerics::{HIGH, add_scaled, dot, peak};
use crate::problem::Term;
use crate::solution::Quantity;

/// What a field knows of a side. See [`Side`].
#[derive(Clone, Copy, Debug)]
pub struct Tip {
    pub vanishes: bool,
    pub conductance_power: f64,
}

#[derive(Clone, Debug)]
pub struct Reader {
    pub interval: Interval,
    pub grid: Grid,
    pub numbering: Numbering,
    /// The Gauss nodes of a panel.
    pub nodes: &'static [f64],
    pub sides: [Tip; 2],
    /// For each panel, the Legendre series of `p dt/dx`, without its power at an end.
    pub conductances: Vec<[f64; HIGH]>,
}

/// The power of `s` in `p dt/dx` on a span.
fn conductance_power(sides: &[Tip; 2], span: &Span) -> f64 {
    if span.touches_end() { sides[span.end.index()].conductance_power } else { 0.0 }
}

/// The index, in the order of `x`, of the next of so many points that are listed from a span's outer edge.
pub fn rising(span: &Span, count: usize, index: usize) -> usize {
    if span.end == End::Left { index } else { count - 1 - index }
}

/// Each panel's Gauss nodes and edges, in the order of `x`.
pub fn checked_places(grid: &Grid, nodes: &[f64]) -> Result<Vec<Place>> {
    let t = [&[-1.0], nodes, &[1.0]].concat();
    limits::collect((0..grid.len() * t.len()).map(|index| {
        let panel = index / t.len();
        Place { panel, t: t[rising(grid.span(panel), t.len(), index % t.len())] }
    }))
}

/// The distance of a place from each end.
pub fn distances(space: &Space, Place { panel, t }: Place) -> [f64; 2] {
    let span = space.grid.span(panel);
    let own = span.inner * power(span.s_at(t), span.map);
    End::BOTH.map(|end| if end == span.end { own } else { space.interval.length - own })
}

impl Reader {
    pub fn new(space: &Space, nodes: &[Node], numbering: &Numbering, sides: [Side; 2]) -> Result<Self> {
        let sides = sides
            .map(|side| Tip { vanishes: side.imposed == Imposed::Vanishes, conductance_power: side.conductance_power });
        let count = space.order.nodes;
        let mut conductances = limits::filled([0.0; HIGH], space.panels())?;
        for node in nodes {
            let span = space.grid.span(node.place.panel);
            let section = space.geometry(Geometry::Section)[node.index];
            let singular = power(span.s_at(node.place.t), conductance_power(&sides, span));
            let weighted = space.basis.weights[node.index % count] * space.weight(Term::P, node) / (section * singular);
            if weighted.is_finite() {
                add_scaled(&mut conductances[node.place.panel][..count], weighted, &node.legendre.0);
            }
        }
        for series in &mut conductances {
            series.iter_mut().enumerate().for_each(|(degree, sum)| *sum *= degree as f64 + 0.5);
        }
        let (interval, grid, nodes) = (space.interval, space.grid.try_clone()?, space.basis.nodes);
        Ok(Self { interval, grid, numbering: numbering.clone(), nodes, sides, conductances })
    }

    pub fn place(&self, x: f64) -> Place {
        Place::of(&self.grid, &self.interval, x)
    }

    /// Whether a derivative or a flux may be unbounded at an end.
    pub fn may_blow_up(&self, what: Quantity) -> bool {
        if what == Quantity::Flux {
            return self.sides.iter().any(|side| side.vanishes && side.conductance_power < 0.0);
        }
        let is_weak = |power: f64| power < 1.0 && power != 0.0;
        let mut spans = self.grid.spans().iter();
        spans.any(|span| span.touches_end() && (span.map != 1.0 || is_weak(conductance_power(&self.sides, span))))
    }

    /// Where `p dt/dx` blows up at an end, the flux is a quotient of small numbers, and is read no nearer than a node.
    pub fn holds_flux(&self, panel: usize) -> bool {
        conductance_power(&self.sides, self.grid.span(panel)) < 0.0
    }

    /// The relative error of the series of `p`.
    pub fn conductance_error(&self) -> f64 {
        let tail = |series: &[f64; HIGH]| peak(&series[self.nodes.len() - 2..]) / peak(series);
        self.conductances.iter().map(tail).fold(0.0, f64::max)
    }

    /// Where a quantity at a place is read, and the factor on `u` or `du/dt` there, which may be infinite.
    pub fn locate(&self, what: Quantity, Place { panel, mut t }: Place) -> (Place, f64) {
        let span = self.grid.span(panel);
        let factor = match what {
            Quantity::Value => 1.0,
            Quantity::Derivative => {
                let rate = 0.5 * span.map * span.range().1 * span.inner * power(span.s_at(t), span.map - 1.0);
                span.end.sign() / (rate * self.interval.unit)
            }
            Quantity::Flux => {
                t = if self.holds_flux(panel) { t.max(self.nodes[0]) } else { t };
                let singular = power(span.s_at(t), conductance_power(&self.sides, span));
                -dot(&self.conductances[panel], &Legendre::at(t).0) * singular
            }
        };
        (Place { panel, t }, factor)
    }
}

/// What gives a quantity from a panel's coefficients, but for that factor.
pub fn modes_for(what: Quantity) -> fn(&Legendre) -> [f64; HIGH] {
    if what == Quantity::Value { Legendre::modes } else { Legendre::slopes }
}
