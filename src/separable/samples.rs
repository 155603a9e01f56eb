//! A source that is given on a grid. Its load is integrated knot by knot, so panels need no edges at the knots.

use super::axis::Axis;
use super::line::Line;
use super::quadrature::Quadrature;
use super::tensor::{Operator, count_of, shape_of};
use crate::elements::Geometry;
use crate::error::{Result, all_finite, fail};
use crate::grid::Span;
use crate::limits;
use crate::numerics::add_scaled;
use crate::problem::{Interpolation, Problem, interpolate};

/// A cardinal spline falls by at least half at each knot, so it is below rounding after this many.
const SPLINE_REACH: usize = 52;
/// A straight or level one ends at the next knot, which may be repeated.
const LOCAL_REACH: usize = 2;

pub struct Samples {
    pub coordinates: Vec<Vec<f64>>,
    pub values: Vec<f64>,
    pub kind: Interpolation,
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

    /// The distances of the knots that lie inside a span, rising.
    pub fn knots_in(&self, index: usize, axis: &Axis, span: &Span) -> Vec<f64> {
        let x = if self.kind == Interpolation::Polynomial { &[][..] } else { &self.coordinates[index] };
        let distances = x.iter().map(|&x| axis.model.interval.distance(span.end, x));
        let mut knots: Vec<f64> = distances.filter(|&at| span.outer < at && at < span.inner).collect();
        knots.sort_unstable_by(f64::total_cmp);
        knots.dedup();
        knots
    }

    /// The integrals of each function of an axis against each sample's cardinal interpolant.
    pub fn test(&self, index: usize, axis: &Axis, line: &Line) -> Result<Operator> {
        let quadrature = Quadrature::new(axis, line, |span| self.knots_in(index, axis, span))?;
        let x = limits::collect(quadrature.nodes.iter().map(|node| quadrature.x(node)))?;
        let volumes = quadrature.space.geometry(Geometry::Volume);
        let knots = &self.coordinates[index];
        let reach = match self.kind {
            Interpolation::Spline => SPLINE_REACH,
            Interpolation::Polynomial => knots.len(),
            _ => LOCAL_REACH,
        };
        let outward = if knots[0] > knots[knots.len() - 1] { f64::NEG_INFINITY } else { f64::INFINITY };
        let mut test = Operator::zero(line.len(), knots.len());
        let mut unit = vec![0.0; knots.len()];
        for sample in 0..knots.len() {
            let before = sample.checked_sub(reach).map_or(-outward, |knot| knots[knot]);
            let after = knots.get(sample + reach).copied().unwrap_or(outward);
            let seen = x.partition_point(|&x| x < before.min(after))..x.partition_point(|&x| x <= before.max(after));
            if seen.is_empty() {
                continue;
            }
            unit[sample] = 1.0;
            let cardinal = interpolate(&line.interval, knots, &unit, self.kind)?.function(line.interval);
            unit[sample] = 0.0;
            let mut values = limits::filled(0.0, seen.len())?;
            cardinal(&x[seen.clone()], &mut values).ok();
            let nodes = &quadrature.nodes[seen];
            let first = line.first(nodes[0].place.panel);
            let mut column = vec![0.0; line.first(nodes[nodes.len() - 1].place.panel) + line.modes - first];
            for (node, value) in nodes.iter().zip(values) {
                let own = &mut column[line.first(node.place.panel) - first..];
                add_scaled(own, value * volumes[node.index], &node.values[..line.modes]);
            }
            test.add([first, sample], [column.len(), 1], |row, _| column[row])?;
        }
        Ok(test)
    }
}
