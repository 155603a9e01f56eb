//! Wells of the drift's potential, in which the level of `u` is fixed by what leaks over the barriers on both sides.
//!
//! Those leaks are exponentially small, and a panel that does not resolve the exponential leaks far more. The solution may then
//! be flat on it, so that no tail shows the fault. An end that leaves `u` free is a barrier too, and so is a contact resistance.

use crate::elements::{Level, Role, interface_at};
use crate::ends::EndKind;
use crate::error::Result;
use crate::grid::{End, Joint};
use crate::limits;
use crate::numerics::HIGH;
use crate::numerics::simd::SCALAR;
use crate::search::Edge;

/// A well is at least this deep, in powers of e. What leaks over a barrier of the second height is below rounding.
const DEPTHS: [f64; 2] = [5.0, 45.0];
/// The potential may change by so much on one panel.
const RESOLVED: f64 = 16.0;

/// A node of the fine order: its panel, its distance, and the rise of the potential across it toward larger `x`.
#[derive(Clone, Copy)]
struct Node {
    panel: usize,
    distance: f64,
    rise: f64,
}

/// The edges that the barriers around each well lack.
pub fn edges_at_barriers(level: &Level) -> Result<Vec<Edge>> {
    let mut edges = Vec::new();
    for (component, drifts) in level.jacobian.drifts.chunks(level.space.points()).enumerate() {
        let nodes = rising(level, drifts)?;
        for bottom in (0..=nodes.len()).filter(|_| !nodes.is_empty()) {
            let (before, after) = nodes.split_at(bottom);
            let is_walled = bottom % HIGH == 0 && is_wall(level, component, bottom / HIGH);
            let turns =
                before.last().is_some_and(|node| node.rise < 0.0) && after.first().is_some_and(|node| node.rise >= 0.0);
            if !(is_walled || turns) {
                continue;
            }
            let left = before.iter().rev().map(|&node| Node { rise: -node.rise, ..node });
            let sides = [climb(level, left), climb(level, after.iter().copied())];
            if is_walled || sides.iter().all(|&(height, _)| height >= DEPTHS[0]) {
                edges.extend(sides.into_iter().flat_map(|(_, edges)| edges));
            }
        }
    }
    Ok(edges)
}

/// Whether the edge after so many panels may hold a component back.
fn is_wall(Level { equations, space, .. }: &Level, component: usize, panels: usize) -> bool {
    let model = equations.model;
    let is_free = |end: End| {
        let role = model.role(component, end);
        let is_regular = model.components[component].behaviour(end).is_some_and(|own| own.kind == EndKind::Regular);
        is_regular
            && !model.interval.infinite[end.index()]
            && (matches!(role, Role::Function(_)) || role.weights().1 != 0.0)
    };
    let resists = |number: usize| {
        let x = model.interfaces[number];
        model.function_at(x).is_some() || interface_at(equations, component, x).resistance != 0.0
    };
    match panels {
        0 => is_free(End::Left),
        _ if panels == space.panels() => is_free(End::Right),
        _ => space.interface_after(panels - 1).is_some_and(resists),
    }
}

/// The nodes in the order of `x`. There are none if nothing drifts.
fn rising(Level { space, .. }: &Level, drifts: &[f64]) -> Result<Vec<Node>> {
    if drifts.iter().all(|&drift| drift == 0.0) {
        return Ok(Vec::new());
    }
    let mut nodes = limits::with_capacity(drifts.len())?;
    for (panel, (span, drifts)) in space.grid.spans().iter().zip(drifts.chunks(HIGH)).enumerate() {
        let distances = span.nodes::<_, HIGH>(SCALAR).distance();
        let node = |i: usize| {
            let rise = span.end.sign() * space.basis.weights[i] * drifts[i];
            Node { panel, distance: distances.0[i], rise: if rise.is_finite() { rise } else { 0.0 } }
        };
        nodes.extend((0..HIGH).map(|i| node(if span.end == End::Left { i } else { HIGH - 1 - i })));
    }
    Ok(nodes)
}

/// The height of the barrier on one side of a well, and the edges that it lacks.
fn climb(level: &Level, nodes: impl Iterator<Item = Node>) -> (f64, Vec<Edge>) {
    let (mut potential, mut height, mut edges) = (0.0, 0.0f64, Vec::new());
    let (mut panel, mut change) = (usize::MAX, 0.0);
    for node in nodes {
        change = node.rise.abs() + if node.panel == panel { change } else { 0.0 };
        panel = node.panel;
        let span = level.space.grid.span(panel);
        if change > RESOLVED && level.equations.model.can_cut(span, node.distance) {
            edges.push(Edge { end: span.end, distance: node.distance, joint: Joint::Smooth });
            change = 0.0;
        }
        potential += node.rise;
        height = height.max(potential);
        if !(0.0..DEPTHS[1]).contains(&potential) {
            break;
        }
    }
    (height, edges)
}
