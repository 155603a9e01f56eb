//! Turns the samples on a fixed side into coefficients, along one of that side's axes.
//!
//! The bubbles are those whose slope is nearest the data's. By parts, that of degree `k` in a function `g` is
//!
//! ```text
//! (g(1) - (-1)^(k-1) g(-1) - integral of g P'[k-1]) / 2
//! ```
//!
//! The integral and the edges' values come first. Sides that meet can then agree on those values before they are used.

use super::axis::Imposed;
use super::discrete::Discrete;
use crate::elements::Node;
use crate::error::Result;
use crate::grid::End;
use crate::numerics::HIGH;
use crate::numerics::tensor::Operator;

/// From samples to the values at the edges, and the bubbles' integrals. An edge takes the mean of its two sides, unless
/// it has a coefficient for their jump.
pub fn fit(axis: &Discrete) -> Result<Operator> {
    let (space, numbering, count) = (&axis.space, &axis.numbering, axis.space.order.nodes);
    let mut fit = Operator::zero(numbering.len(), axis.x.len());
    for (part, nodes) in axis.nodes.chunks(count).enumerate() {
        let panel = space.panel_of(part);
        let (block, span, column) = (&numbering.blocks[panel], space.grid.span(panel), axis.stride * part);
        let slopes: Vec<_> = nodes.iter().map(legendre_slopes).collect();
        fit.add([block.first + 1, column], [space.order.modes - 2, count], |bubble, node| {
            -0.5 * space.basis.weights[node] * nodes[node].rate * slopes[node][bubble + 1] / block.scale
        })?;
        let own = space.parts().span(part);
        let has_edge = [own.outer == span.outer, own.inner == span.inner];
        for side in End::BOTH.into_iter().filter(|&side| has_edge[span.edge_facing(side)]) {
            let hat = numbering.at_edge(panel + side.index());
            let jump = (panel + side.index()).checked_sub(1).and_then(|before| numbering.blocks[before].jump);
            let shares = match (jump, side) {
                (Some(jump), End::Left) => vec![(hat, 1.0), (jump, -1.0)],
                (Some(jump), End::Right) => vec![(jump, 1.0)],
                _ if hat != numbering.at_end(side) => vec![(hat, 0.5)],
                _ if axis.sides[0].imposed == Imposed::Periodic => vec![(0, 0.5), (numbering.len() - 1, 0.5)],
                _ => vec![(hat, 1.0)],
            };
            let edge = span.edge_facing(side);
            let (of_nodes, probe) = (space.basis.extrapolate[edge], &axis.probes[part][edge]);
            let value = |sample: usize| (of_nodes.get(sample).unwrap_or(&0.0) + probe.of_value[sample]) / block.scale;
            for (row, share) in shares {
                fit.add([row, column], [1, axis.stride], |_, sample| share * value(sample))?;
            }
        }
    }
    Ok(fit)
}

/// Adds the edges' terms to the bubbles of a fit.
pub fn finish(axis: &Discrete) -> Result<Operator> {
    let count = axis.numbering.len();
    let mut finish = Operator::single(count, count, [count - 1; 2], 1.0)?;
    for block in &axis.numbering.blocks {
        let modes = &block.modes;
        finish.add([block.first; 2], [modes.len() - 1, modes.len()], |row, column| {
            match (modes[row], modes[column]) {
                (degree @ 2.., 0) if degree % 2 == 1 => -0.5,
                (2.., 0 | 1) => 0.5,
                _ => f64::from(row == column),
            }
        })?;
    }
    Ok(finish)
}

fn legendre_slopes(node: &Node) -> [f64; HIGH] {
    let mut slopes = node.legendre.slopes();
    slopes[..2].copy_from_slice(&[0.0, 1.0]);
    (2..HIGH).for_each(|k| slopes[k] += slopes[k - 2]);
    slopes
}
