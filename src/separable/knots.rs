//! The error from the detail of a sampled source that lies between the edges of a panel.
//!
//! Its load is exact, but both orders spread a small cell's load over their own resolution, and miss its peak alike.
//! Along each line of samples, the error of the one-dimensional problem is known exactly. Diffusion across the line only
//! lowers it.
//!
//! On a panel with `t` in (-1, 1) and a constant conductance `k`, let `H(t)` be the integral of `(t - s) f` over `s < t`.
//! With the bubbles `b[j] = P[j] - P[j-2]` and their loads `l[j]`, that error is
//!
//! ```text
//! (H(t) - H(1) (1 + t) / 2 + sum of l[j] b[j](t) / (4 j - 2)) / k
//! ```

use super::demand::{Cut, Demand};
use super::level::Level;
use super::margins::{MARGIN, NOISE};
use super::numbering::Numbering;
use super::reader::rising;
use super::samples::Integrals;
use crate::elements::{Geometry, Legendre, Node};
use crate::error::Result;
use crate::numerics::add_scaled;
use crate::numerics::tensor::{Operator, Orientation};
use crate::problem::Term;
use crate::{interrupt, limits};

/// Where `w` is below this share of its mean on a panel, the solution on a line follows that on its neighbours.
const LEAST_WEIGHT: f64 = 0.1;
/// A panel with no more parts than this is cut at its worst knot. With more, halving gains faster.
const FEW_PARTS: usize = 4;

/// For each panel with a knot inside, its largest error on any line.
pub fn demands(level: &Level, axes: &[Integrals], samples: &[f64]) -> Result<Vec<Demand>> {
    let weights = axes.iter().map(mean_weights).collect::<Result<Vec<_>>>()?;
    let mut demands = Vec::new();
    let mut turned = limits::copied(samples)?;
    for (axis, integrals) in axes.iter().enumerate() {
        let count = weights[axis].len();
        if integrals.space.parts().len() > integrals.space.panels() {
            // The other axes follow this one in turn, and their weights multiply its diffusion.
            let mut factors = vec![1.0];
            for other in (1..axes.len()).map(|step| &weights[(axis + step) % axes.len()]) {
                let before = std::mem::take(&mut factors);
                factors = limits::collect(
                    (0..before.len() * other.len()).map(|i| before[i % before.len()] / other[i / before.len()]),
                )?;
            }
            demands.extend(worst_knots(axis, &level.0[axis].numbering, integrals, &turned, &factors)?);
        }
        let lines = turned.len() / count;
        turned = limits::collect((0..turned.len()).map(|i| turned[i % lines * count + i / lines]))?;
    }
    Ok(demands)
}

/// The mean of `w` under each sample's cardinal function. It is infinite for one that does not reach the interval.
fn mean_weights(Integrals { space, nodes, moments, .. }: &Integrals) -> Result<Vec<f64>> {
    let mean = |nodes: &[Node]| {
        let sum = |weights: &[f64]| nodes.iter().map(|node| weights[node.index]).sum::<f64>();
        sum(space.term(Term::W)) / sum(space.geometry(Geometry::Volume))
    };
    let of_panels: Vec<f64> = nodes.chunk_by(|a, b| a.place.panel == b.place.panel).map(mean).collect();
    let of_part = |nodes: &[Node]| mean(nodes).max(LEAST_WEIGHT * of_panels[nodes[0].place.panel]);
    let of_parts = limits::collect(nodes.chunks(space.order.nodes).map(of_part))?;
    let mut sums = limits::filled([0.0; 2], moments[0].columns)?;
    moments[0].for_each_entry(|part, sample, moment| {
        sums[sample][0] += moment.abs() * of_parts[part];
        sums[sample][1] += moment.abs();
    });
    limits::collect(
        sums.into_iter().map(|[weighted, plain]| if weighted > 0.0 { weighted / plain } else { f64::INFINITY }),
    )
}

/// The demand of each panel's worst knot. `samples` has this axis first, and `factors` has one entry for each line.
fn worst_knots(
    axis: usize,
    numbering: &Numbering,
    integrals: &Integrals,
    samples: &[f64],
    factors: &[f64],
) -> Result<Vec<Demand>> {
    let Integrals { space, nodes, test, moments } = integrals;
    let (lines, order) = (factors.len(), space.order);
    let along = |operator: &Operator| operator.turn(Orientation::Plain, samples);
    let (loads, masses, moments) = (along(test)?, along(&moments[0])?, along(&moments[1])?);
    let mut found = Vec::new();
    for (panel, own) in nodes.chunk_by(|a, b| a.place.panel == b.place.panel).enumerate() {
        let (span, count) = (space.grid.span(panel), own.len() / order.nodes);
        // From the outer edge to the inner.
        let parts: Vec<usize> =
            (0..count).map(|place| own[0].index / order.nodes + rising(span, count, place)).collect();
        let [mut whole, mut size, mut mass, mut moment] = [0; 4].map(|_| vec![0.0; lines]);
        for &part in &parts {
            add_scaled(&mut whole, 1.0, &masses[part * lines..]);
            add_scaled(&mut whole, -1.0, &moments[part * lines..]);
            size.iter_mut().zip(&masses[part * lines..]).for_each(|(size, mass)| *size += mass.abs());
        }
        let mut worst = Demand { axis, panel, cut: Cut::Natural, error: 0.0 };
        for pair in parts.windows(2) {
            interrupt::poll()?;
            add_scaled(&mut mass, 1.0, &masses[pair[0] * lines..]);
            add_scaled(&mut moment, -1.0, &moments[pair[0] * lines..]);
            let knot = space.parts().span(pair[0]).inner;
            let t = span.t_at(knot);
            let mut errors = limits::copied(&moment)?;
            add_scaled(&mut errors, t, &mass);
            add_scaled(&mut errors, -0.5 * (1.0 + t), &whole);
            for (degree, bubble) in Legendre::at(t).modes().into_iter().enumerate().take(order.modes).skip(2) {
                let load = &loads[(numbering.blocks[panel].first + degree - 1) * lines..];
                add_scaled(&mut errors, bubble / (4 * degree - 2) as f64, load);
            }
            // The mean of `k` beside the knot.
            let beside = || pair.iter().flat_map(|&part| &nodes[space.on_panel(0, part)]);
            let length: f64 = beside().map(|node| space.basis.weights[node.index % order.nodes] * node.rate).sum();
            let conductance = beside().map(|node| space.weight(Term::P, node)).sum::<f64>() / length;
            // In two dimensions, a small cell on a panel's edge raises `u` by a logarithm more than the formula says.
            let excess = |i: usize| (errors[i].abs() - NOISE * size[i]) * factors[i];
            let error = MARGIN * (0..lines).map(excess).fold(0.0, f64::max) / conductance;
            if error > worst.error {
                worst = Demand { cut: if count <= FEW_PARTS { Cut::At(knot) } else { Cut::Natural }, error, ..worst };
            }
        }
        found.push(worst);
    }
    Ok(found)
}
