//! The error beside a cell that is far narrower than its neighbours along two axes or more.
//!
//! Around a source of width `d`, `u` varies over the length `d`. A panel of width `h` with `n` modes cannot follow
//! anything thinner than about `8 h / n^2` at its edge. Both orders then cut off the same peak, which in three dimensions
//! is higher than theirs by the ratio of those two lengths. So the panel's high modes count that many times. A layer that
//! is thin along one axis only makes no such peak.

use super::axis::Imposed;
use super::demand::{Cut, Demand};
use super::discrete::Discrete;
use super::level::Level;
use super::margins::{MARGIN, NOISE};
use super::numbering::Function;
use crate::grid::End;
use crate::numerics::tensor::{for_each_index, offset};

/// The 8 above.
const THINNEST: f64 = 8.0;
/// A thin stretch of a side that takes a flux is a source too. Its peak grows only as the logarithm of the ratio, which
/// stays below this.
const RATIO_AT_SIDE: f64 = 8.0;

/// For each panel's left edge and right, the ratio of the thinnest length that it follows to its neighbour's width.
fn ratios(axis: &Discrete) -> Vec<[f64; 2]> {
    let grid = &axis.space.grid;
    let is_periodic = axis.sides[0].imposed == Imposed::Periodic;
    let rate = |panel: usize, side: End| grid.span(panel).edge_rates()[grid.span(panel).edge_facing(side)];
    let ratio = |panel: usize, side: End| {
        let is_last = panel == side.index() * (grid.len() - 1);
        let neighbour = (panel + if side == End::Left { grid.len() - 1 } else { 1 }) % grid.len();
        let ratio =
            THINNEST * rate(panel, side) / (rate(neighbour, side.other()) * (axis.space.order.modes as f64).powi(2));
        if (is_last && !is_periodic) || !ratio.is_finite() { 0.0 } else { ratio }
    };
    (0..grid.len()).map(|panel| End::BOTH.map(|side| ratio(panel, side))).collect()
}

/// The panels whose high modes show such a peak. `coarse` is the level whose modes are not high.
pub fn demands([coarse, fine]: [&Level; 2], coefficients: &[f64], size: f64) -> Vec<Demand> {
    let ratios: Vec<_> = fine.0.iter().map(|axis| ratios(axis)).collect();
    if ratios.iter().flatten().flatten().all(|&ratio| ratio <= 1.0) {
        return Vec::new();
    }
    // For each function of each axis, the ratio at its edge if it is a hat.
    let at_edges = |(axis, ratios): (&&Discrete, &Vec<[f64; 2]>)| {
        let mut found = vec![0f64; axis.numbering.len()];
        for (block, &[left, right]) in axis.numbering.blocks.iter().zip(ratios) {
            found[block.first] = found[block.first].max(left);
            found[block.jump.unwrap_or(block.last)..=block.last].fill(right);
        }
        for end in End::BOTH.into_iter().filter(|end| axis.sides[end.index()].takes_flux()) {
            found[axis.numbering.at_end(end)] = RATIO_AT_SIDE;
        }
        found
    };
    let at_edges: Vec<_> = fine.0.iter().zip(&ratios).map(at_edges).collect();
    let mut errors: Vec<Vec<f64>> = ratios.iter().map(|panels| vec![0.0; panels.len()]).collect();
    let shape = fine.shape();
    for_each_index(shape, |at| {
        for (index, errors) in errors.iter_mut().enumerate() {
            let Function { panel, mode, .. } = fine.0[index].numbering.functions[at[index]];
            let own = ratios[index][panel][0].max(ratios[index][panel][1]);
            if own > 1.0 && mode >= coarse.0[index].space.order.modes {
                let others = (0..at_edges.len()).filter(|&other| other != index);
                let across = others.fold(0.0, |most: f64, other| most.max(at_edges[other][at[other]]));
                let excess = coefficients[offset(shape, at)].abs() * fine.scale(at) - NOISE * size;
                errors[panel] = errors[panel].max(if across > 1.0 { MARGIN * excess * own.min(across) } else { 0.0 });
            }
        }
    });
    let mut demands = Vec::new();
    for (axis, errors) in errors.into_iter().enumerate() {
        let space = &fine.0[axis].space;
        for (panel, error) in errors.into_iter().enumerate().filter(|&(_, error)| error > 0.0) {
            let [left, right] = ratios[axis][panel];
            let span = space.grid.span(panel);
            // The geometric mean of the two widths.
            let width = span.width() / (left.max(right) * (space.order.modes as f64).powi(2) / THINNEST).sqrt();
            let is_outer = span.edge_facing(if left > right { End::Left } else { End::Right }) == 0;
            let at = if is_outer { span.outer + width } else { span.inner - width };
            demands.push(Demand { axis, panel, cut: Cut::At(at), error });
        }
    }
    demands
}
