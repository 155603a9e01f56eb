//! A source that is given on a grid. Its load is integrated knot by knot, so panels need no edges at the knots.

use super::axis::Axis;
use super::discrete::Discrete;
use crate::elements::{Geometry, Legendre, Node, Space};
use crate::error::{Result, all_finite, fail};
use crate::grid::Span;
use crate::numerics::tensor::{Operator, count_of, shape_of};
use crate::numerics::{HIGH, add_scaled};
use crate::problem::{Interpolation, Problem, interpolate};
use crate::{interrupt, limits};

/// A cardinal spline falls by at least half at each knot, so it is below rounding after this many.
const SPLINE_REACH: usize = 52;
/// A straight or level one ends at the next knot, which may be repeated.
const LOCAL_REACH: usize = 2;

pub struct Samples {
    pub coordinates: Vec<Vec<f64>>,
    pub values: Vec<f64>,
    pub kind: Interpolation,
}

/// What each sample's cardinal interpolant gives along one axis.
pub struct Integrals {
    /// Its parts lie between the knots.
    pub space: Space,
    pub nodes: Vec<Node>,
    /// The integrals against each function of the axis.
    pub test: Operator,
    /// The integrals over each part, alone and times the panel's `t`.
    pub moments: [Operator; 2],
}

impl Samples {
    pub fn check_size(size: usize, kind: Interpolation) -> Result<()> {
        let most =
            if kind == Interpolation::Polynomial { limits::MAX_AXIS_POLYNOMIAL } else { limits::MAX_AXIS_SAMPLES };
        limits::check("The number of samples along an axis", size, most)
    }

    pub fn new(axes: &[Problem], coordinates: &[&[f64]], f: &[f64], kind: Interpolation) -> Result<Self> {
        if kind == Interpolation::Monotone {
            fail!(
                Unsupported,
                "Interpolation::Monotone has no product form. Interpolation::Linear does not overshoot either."
            );
        }
        let count = count_of(shape_of(coordinates.iter().map(|x| x.len())));
        if coordinates.len() != axes.len() || count != f.len() {
            fail!(InvalidArgument, "f must have one value for each point of a grid with {} axes.", axes.len());
        }
        for (index, (axis, x)) in axes.iter().zip(coordinates).enumerate() {
            Self::check_size(x.len(), kind)?;
            let checked = interpolate(&axis.interval, x, &vec![0.0; x.len()], kind);
            checked.map_err(|error| error.reworded(|message| format!("Axis {index}: {message}")))?;
        }
        all_finite("f", f)?;
        Ok(Self { coordinates: coordinates.iter().map(|x| x.to_vec()).collect(), values: limits::copied(f)?, kind })
    }

    /// The coordinates along an axis at which the interpolant is not smooth.
    pub fn knots(&self, index: usize) -> &[f64] {
        if self.kind == Interpolation::Polynomial { &[] } else { &self.coordinates[index] }
    }

    /// The interpolant on a product of coordinates.
    pub fn on(&self, axes: &[Axis], coordinates: &[&[f64]]) -> Result<Vec<f64>> {
        let mut turned = limits::copied(&self.values)?;
        for ((axis, knots), x) in axes.iter().zip(&self.coordinates).zip(coordinates) {
            let (interval, lines) = (axis.model.interval, turned.len() / knots.len());
            let (mut out, mut own) = (limits::filled(0.0, lines * x.len())?, limits::filled(0.0, x.len())?);
            for (line, values) in turned.chunks(knots.len()).enumerate() {
                interrupt::poll()?;
                interpolate(&interval, knots, values, self.kind)?.function(interval)(x, &mut own).ok();
                out[line..].iter_mut().step_by(lines).zip(&own).for_each(|(out, &own)| *out = own);
            }
            turned = out;
        }
        Ok(turned)
    }

    /// The distances of the knots that lie inside a span, rising.
    pub fn knots_in(&self, index: usize, axis: &Axis, span: &Span) -> Vec<f64> {
        let distances = self.knots(index).iter().map(|&x| axis.model.interval.distance(span.end, x));
        let mut knots: Vec<f64> = distances.filter(|&at| span.outer < at && at < span.inner).collect();
        knots.sort_unstable_by(f64::total_cmp);
        knots.dedup();
        knots
    }

    pub fn integrals(&self, index: usize, axis: &Axis, own: &Discrete) -> Result<Integrals> {
        let (grid, order) = (own.space.grid.try_clone()?, own.space.order);
        let space = Space::with_knots(&axis.model, grid, order, &|span| self.knots_in(index, axis, span))?;
        let nodes = space.nodes()?;
        let (x, volumes) = (space.geometry(Geometry::X), space.geometry(Geometry::Volume));
        let middles = limits::collect((0..space.parts().len()).map(|part| space.x_of(part)))?;
        let knots = &self.coordinates[index];
        let reach = match self.kind {
            Interpolation::Spline => SPLINE_REACH,
            Interpolation::Polynomial => knots.len(),
            _ => LOCAL_REACH,
        };
        let outward = if knots[0] > knots[knots.len() - 1] { f64::NEG_INFINITY } else { f64::INFINITY };
        let mut test = Operator::zero(own.numbering.len(), knots.len());
        let mut unit = vec![0.0; knots.len()];
        let mut moments = [0; 2].map(|_| Operator::zero(middles.len(), knots.len()));
        for sample in 0..knots.len() {
            interrupt::poll()?;
            let before = sample.checked_sub(reach).map_or(-outward, |knot| knots[knot]);
            let after = knots.get(sample + reach).copied().unwrap_or(outward);
            let seen = [before.min(after), before.max(after)].map(|bound| middles.partition_point(|&x| x < bound));
            if seen[0] == seen[1] {
                continue;
            }
            unit[sample] = 1.0;
            let cardinal = interpolate(&space.interval, knots, &unit, self.kind)?.function(space.interval);
            unit[sample] = 0.0;
            let within = seen[0] * order.nodes..seen[1] * order.nodes;
            let mut values = limits::filled(0.0, within.len())?;
            cardinal(&x[within.clone()], &mut values).ok();
            let first = space.panel_of(seen[0]);
            let mut of_panels = vec![[0.0; HIGH]; space.panel_of(seen[1] - 1) + 1 - first];
            let mut of_parts = vec![[0.0; 2]; seen[1] - seen[0]];
            for (node, value) in nodes[within].iter().zip(values) {
                let weight = value * volumes[node.index];
                add_scaled(&mut of_parts[node.index / order.nodes - seen[0]], weight, &[1.0, node.place.t]);
                add_scaled(&mut of_panels[node.place.panel - first], weight, &node.legendre.0);
            }
            for (sums, block) in of_panels.into_iter().zip(&own.numbering.blocks[first..]) {
                let loads = Legendre(sums).modes();
                test.add([block.first, sample], [block.modes.len(), 1], |row, _| loads[block.modes[row]])?;
            }
            for (power, moment) in moments.iter_mut().enumerate() {
                moment.add([seen[0], sample], [of_parts.len(), 1], |row, _| of_parts[row][power])?;
            }
        }
        Ok(Integrals { space, nodes, test, moments })
    }
}
