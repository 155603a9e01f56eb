//! The functions along one axis, and how to read them at any point.
//!
//! Coefficients are in the order of `x`: an edge, its panel's bubbles, the next edge, and so on.

use super::axis::Axis;
use super::tensor::Operator;
use crate::elements::{Geometry, Space};
use crate::error::Result;
use crate::grid::{End, Grid, Interval, Span};
use crate::limits;
use crate::numerics::elementary::power;
use crate::numerics::simd::SCALAR;
use crate::numerics::{Basis, HIGH, chebyshev, peak, product};
use crate::problem::Term;
use crate::solution::Quantity;

/// A power of `s` nearer 0 than this is 0.
const NO_POWER: f64 = 1e-9;

/// A point on a panel.
#[derive(Clone, Copy)]
pub struct Place {
    pub panel: usize,
    pub t: f64,
}

#[derive(Clone, Debug)]
pub struct Line {
    pub interval: Interval,
    pub grid: Grid,
    pub modes: usize,
    pub nodes: usize,
    /// For each panel, the series of `p dt/dx`. At an end it is divided by `s` to this power.
    conductances: Vec<[f64; HIGH]>,
    pub conductance_powers: [f64; 2],
}

/// The element's mode that is so many places from a panel's left edge.
#[inline(always)]
pub fn mode_at(span: &Span, modes: usize, place: usize) -> usize {
    match place {
        0 => span.edge_facing(End::Left),
        _ if place == modes - 1 => span.edge_facing(End::Right),
        _ => place + 1,
    }
}

/// The same for its nodes.
#[inline(always)]
pub fn node_at(span: &Span, nodes: usize, place: usize) -> usize {
    if span.end == End::Left { place } else { nodes - 1 - place }
}

impl Line {
    pub fn new(axis: &Axis, space: &Space) -> Result<Self> {
        let model = &axis.model;
        let nodes = space.order.nodes;
        let conductance_powers = End::BOTH.map(|end| {
            let exponent = axis.exponent_of_p(end) - model.interval.area_exponent(end);
            let found = model.maps[end.index()] * (exponent - 1.0) + 1.0;
            if found.abs() < NO_POWER { 0.0 } else { found }
        });
        let mut conductances = limits::filled([0.0; HIGH], space.panels())?;
        for (panel, (span, series)) in space.grid.spans().iter().zip(&mut conductances).enumerate() {
            let corrections = model.end_rule(0, Term::P, span, nodes)?.factors;
            let exponent = if span.touches_end() { conductance_powers[span.end.index()] } else { 0.0 };
            let mut values = [0.0; HIGH];
            for (node, index) in space.on_panel(0, panel).enumerate() {
                let s = 0.5 * (1.0 + space.basis.nodes[node]);
                let weight = space.geometry(Geometry::Section)[index] * corrections.get(node).unwrap_or(&1.0);
                let reduced = space.term(Term::P)[index] / (weight * power(s, exponent));
                values[node] = if reduced.is_finite() { reduced } else { 0.0 };
            }
            product(SCALAR, [(space.basis.series, &values[..nodes])], &mut series[..nodes]);
        }
        let grid = space.grid.try_clone()?;
        Ok(Self { interval: model.interval, grid, modes: space.order.modes, nodes, conductances, conductance_powers })
    }

    /// The number of coefficients.
    pub fn len(&self) -> usize {
        self.first(self.grid.len()) + 1
    }

    /// The coefficient at a panel's left edge.
    #[inline(always)]
    pub fn first(&self, panel: usize) -> usize {
        panel * (self.modes - 1)
    }

    /// Whether a function is one of those that add up to 1.
    pub fn is_hat(&self, function: usize) -> bool {
        function.is_multiple_of(self.modes - 1)
    }

    pub fn end_index(&self, end: End) -> usize {
        end.index() * (self.len() - 1)
    }

    pub fn place(&self, x: f64) -> Place {
        let point = Grid::signed_distance(&self.interval, self.grid.watershed(), x);
        let panel = self.grid.locate(point);
        Place { panel, t: locate(self.grid.span(panel), if point.abs() == Grid::AT_END { 0.0 } else { point.abs() }) }
    }

    /// The distance of a place from each end.
    pub fn distances(&self, Place { panel, t }: Place) -> [f64; 2] {
        let span = self.grid.span(panel);
        let own = span.inner * power(s_at(span, t), span.map);
        End::BOTH.map(|end| if end == span.end { own } else { self.interval.length - own })
    }

    /// Each panel's nodes and edges, in the order of `x`.
    pub fn checked_places(&self) -> Result<Vec<Place>> {
        let t = [&[-1.0], Basis::get(self.nodes).nodes, &[1.0]].concat();
        limits::collect((0..self.grid.len() * t.len()).map(|index| {
            let panel = index / t.len();
            Place { panel, t: t[node_at(self.grid.span(panel), t.len(), index % t.len())] }
        }))
    }

    /// Where `p dt/dx` blows up at an end, the flux is a quotient of small numbers. It is read no nearer than this `t`.
    pub fn nearest_flux(&self, span: &Span) -> f64 {
        let is_quotient = span.touches_end() && self.conductance_powers[span.end.index()] < 0.0;
        if is_quotient { Basis::get(self.nodes).nodes[0] } else { -1.0 }
    }

    /// The relative error of the series of `p`.
    pub fn conductance_error(&self) -> f64 {
        let tail = |series: &[f64; HIGH]| peak(&series[self.nodes - 2..]) / peak(series);
        self.conductances.iter().map(tail).fold(0.0, f64::max)
    }

    /// The weights that give a quantity from a panel's coefficients, and a factor on their sum, which may be infinite.
    pub fn weights(&self, what: Quantity, Place { panel, t }: Place) -> ([f64; HIGH], f64) {
        let span = self.grid.span(panel);
        let t = if what == Quantity::Flux { t.max(self.nearest_flux(span)) } else { t };
        let mut legendre = [1.0; HIGH];
        legendre[1] = t;
        for k in 2..self.modes {
            let share = 1.0 / k as f64;
            legendre[k] = (2.0 - share) * t * legendre[k - 1] - (1.0 - share) * legendre[k - 2];
        }
        let mut weights = [0.0; HIGH];
        for (place, weight) in weights[..self.modes].iter_mut().enumerate() {
            *weight = match (what == Quantity::Value, mode_at(span, self.modes, place)) {
                (true, hat @ (0 | 1)) => 0.5 + (hat as f64 - 0.5) * t,
                (true, _) if t.abs() == 1.0 => 0.0,
                (true, k) => legendre[k] - legendre[k - 2],
                (false, hat @ (0 | 1)) => hat as f64 - 0.5,
                (false, k) => (2 * k - 1) as f64 * legendre[k - 1],
            };
        }
        let factor = match what {
            Quantity::Value => 1.0,
            Quantity::Derivative => {
                let rate = 0.5 * span.map * span.range().1 * span.inner * power(s_at(span, t), span.map - 1.0);
                span.end.sign() / (rate * self.interval.unit)
            }
            Quantity::Flux => {
                let exponent = if span.touches_end() { self.conductance_powers[span.end.index()] } else { 0.0 };
                -chebyshev::value(&self.conductances[panel][..self.nodes], t) * power(s_at(span, t), exponent)
            }
        };
        (weights, factor)
    }

    /// The matrix of those weights at some places, and each row's factor.
    pub fn reader(&self, what: Quantity, places: &[Place]) -> Result<(Operator, Vec<f64>)> {
        let mut operator = Operator::zero(places.len(), self.len());
        let mut factors = limits::with_capacity(places.len())?;
        for run in places.chunk_by(|one, next| one.panel == next.panel) {
            let rows = limits::collect(run.iter().map(|&place| self.weights(what, place)))?;
            let corner = [factors.len(), self.first(run[0].panel)];
            operator.add(corner, [run.len(), self.modes], |row, column| rows[row].0[column])?;
            factors.extend(rows.iter().map(|row| row.1));
        }
        Ok((operator, factors))
    }

    /// The matrix that gives values at some places.
    pub fn values_at(&self, places: &[Place]) -> Result<Operator> {
        Ok(self.reader(Quantity::Value, places)?.0)
    }
}

pub fn s_at(span: &Span, t: f64) -> f64 {
    let (start, range) = span.range();
    start + range * 0.5 * (1.0 + t)
}

/// `t` at a distance.
pub fn locate(span: &Span, distance: f64) -> f64 {
    let share = if span.map == 1.0 {
        (distance - span.outer) / span.width()
    } else {
        let (start, range) = span.range();
        (power(distance / span.inner, 1.0 / span.map) - start) / range
    };
    (2.0 * share - 1.0).clamp(-1.0, 1.0)
}
