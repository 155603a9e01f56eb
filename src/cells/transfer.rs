//! Moves a state to another mesh, and finds the panels that may be merged.

use super::mesh::{Mesh, distance_at, lacking, stored_by, turned};
use super::method::{FINE, Method, Shape, cardinals, modes_at};
use super::state::View;
use super::vector::{Four, put_lane};
use crate::error::Result;
use crate::grid::{End, Span};
use crate::limits;
use crate::numerics::{HIGH, add_scaled, dot};

/// Two panels are merged if the modes of their union that the coarse trajectory lacks are within this share of the
/// tolerance, and if `u` changes by no more than the next.
const UNRESOLVED: f64 = 0.1;
const CHANGE: f64 = 0.03;
/// The values of `t` on each of the two at which that change is taken.
const CHECKS: [f64; 4] = [-1.0, -0.4, 0.4, 1.0];

/// Of some spans that are measured from one end, the one that holds a distance, and the `t` there that rises with `x`.
fn locate(spans: &[Span], distance: f64) -> (usize, f64) {
    let beyond = |span: &Span| if span.end == End::Left { span.inner < distance } else { span.outer > distance };
    let panel = spans.partition_point(beyond).min(spans.len() - 1);
    (panel, turned(&spans[panel], spans[panel].t_at(distance)))
}

/// The union of a panel and the next.
pub struct Union {
    span: Span,
    /// What gives its unresolved modes, and then its changes of `u`, from the modes of the two.
    rows: Vec<[f64; HIGH]>,
}

impl Union {
    /// There is none if the edge between them must stay.
    pub fn of(pair: &[Span], method: &Method) -> Option<Self> {
        let span = pair[0].merged(&pair[1], pair[0].map).filter(|_| pair[0].map == pair[1].map)?;
        let span = Span { map: pair[0].map, ..span };
        let [shape, coarse] = &method.shapes;
        let value_at = |panel: usize, t: f64| {
            let mut row = [0.0; HIGH];
            row[panel * shape.modes..][..shape.modes].copy_from_slice(&modes_at(t)[..shape.modes]);
            row
        };
        let mut modes = vec![[0.0; HIGH]; shape.modes];
        for (node, &t) in shape.t.iter().enumerate() {
            let (panel, t) = locate(pair, distance_at(&span, t));
            for (mode, row) in modes.iter_mut().enumerate() {
                add_scaled(row, shape.projection[mode * shape.nodes + node], &value_at(panel, t));
            }
        }
        let mut rows = modes[coarse.modes..].to_vec();
        for (panel, t) in (0..2).flat_map(|panel| CHECKS.map(|t| (panel, t))) {
            let (mut row, there) = (value_at(panel, t), locate(&[span], distance_at(&pair[panel], t)).1);
            modes.iter().zip(modes_at(there)).for_each(|(mode, value)| add_scaled(&mut row, -value, mode));
            rows.push(row);
        }
        Some(Self { span, rows })
    }

    fn serves(&self, modes: &[f64], allowed: f64) -> bool {
        let (unresolved, changes) = self.rows.split_at(self.rows.len() - 2 * CHECKS.len());
        unresolved.iter().map(|row| dot(row, modes).abs()).sum::<f64>() <= UNRESOLVED * allowed
            && changes.iter().all(|row| dot(row, modes).abs() <= CHANGE * allowed)
    }
}

impl View<'_, '_> {
    /// Writes the state's spans with some pairs merged, and says whether any were.
    pub fn merged(&self, spans: &mut Vec<Span>) -> Result<bool> {
        let (mesh, count) = (self.mesh(), self.setup.method.shapes[FINE].modes);
        let allowed = self.setup.tolerance.allowed(self.state.size);
        spans.clear();
        limits::reserve(spans, mesh.panels())?;
        let mut panel = 0;
        while panel < mesh.panels() {
            let serves = |union: &&Union| union.serves(&self.state.numbers[panel * count..][..2 * count], allowed);
            let union = mesh.unions.get(panel).and_then(Option::as_ref).filter(serves);
            spans.push(union.map_or(mesh.spans()[panel], |union| union.span));
            panel += 1 + usize::from(union.is_some());
        }
        Ok(spans.len() < mesh.panels())
    }

    /// Writes a trajectory's modes, and its `theta` if there is any, to a lane on another mesh. What is stored between two
    /// edges that both meshes have stays the same, to rounding.
    pub fn transfer(&self, mesh: &Mesh, track: usize, stored: &[f64], [modes, theta]: [&mut [Four]; 2], lane: usize) {
        let shape: &Shape = &self.setup.method.shapes[track];
        let (count, nodes, own) = (shape.modes, shape.nodes, self.mesh());
        let stored_on = |panel: usize| stored.get(panel * nodes..(panel + 1) * nodes).unwrap_or_default();
        let amount_of = |mesh: &Mesh, panel: usize, modes: &[f64], theta: &[f64]| {
            let mut values = [0.0; HIGH];
            shape.synthesise(modes, &mut values[..nodes]);
            let nodes = &mesh.samples[track].nodes[panel * nodes..][..nodes];
            stored_by(nodes, if stored.is_empty() { &values } else { theta })
        };
        for [from, to] in stretches(own.spans(), mesh.spans()) {
            if from.len() == 1 && to.len() == 1 {
                put_lane(&self.modes(track, from.start)[..count], &mut modes[to.start * count..], lane);
                put_lane(stored_on(from.start), &mut theta[to.start * nodes..], lane);
                continue;
            }
            let before = from.clone().map(|panel| amount_of(own, panel, &self.modes(track, panel), stored_on(panel)));
            let mut amount: f64 = before.sum();
            for panel in to.clone() {
                let [mut values, mut new_modes, mut new_theta] = [[0.0; HIGH]; 3];
                for (node, &t) in shape.t.iter().enumerate() {
                    let (parent, t) = locate(&own.spans()[from.clone()], distance_at(&mesh.spans()[panel], t));
                    values[node] = dot(&modes_at(t), &self.modes(track, from.start + parent));
                    if !stored.is_empty() {
                        new_theta[node] = dot(&cardinals(&shape.t, t), stored_on(from.start + parent));
                    }
                }
                shape.project(&values[..nodes], &mut new_modes[..count]);
                amount -= amount_of(mesh, panel, &new_modes, &new_theta);
                put_lane(&new_modes[..count], &mut modes[panel * count..], lane);
                put_lane(&new_theta[..nodes], &mut theta[panel * nodes..], lane);
            }
            let points = to.start * nodes..to.end * nodes;
            let shift = lacking(amount, &mesh.samples[track].nodes[points.clone()], &[]);
            match stored.is_empty() {
                true => to.for_each(|panel| modes[panel * count][lane] += shift),
                false => theta[points].iter_mut().for_each(|theta| theta[lane] += shift),
            }
        }
    }
}

/// The panels of two grids between each pair of edges that both have. Their junction is one of those.
fn stretches(first: &[Span], second: &[Span]) -> impl Iterator<Item = [std::ops::Range<usize>; 2]> {
    let right_edge = |span: &Span| if span.end == End::Left { span.inner } else { -span.outer };
    let mut next = [0, 0];
    std::iter::from_fn(move || {
        let start = next;
        loop {
            let edges = [right_edge(first.get(next[0])?), right_edge(second.get(next[1])?)];
            next[0] += usize::from(edges[0] <= edges[1]);
            next[1] += usize::from(edges[1] <= edges[0]);
            if edges[0] == edges[1] {
                return Some([start[0]..next[0], start[1]..next[1]]);
            }
        }
    })
}
