//! Tests the laws between each panel's outermost nodes and its edges, where a jump in `u` could hide from both trajectories.

use super::mesh::Mesh;
use super::method::FINE;
use super::setup::{CellPoints, Law, Setup};
use super::vector::{Four, LANES};
use crate::elements::Bounds;
use crate::error::Result;
use crate::limits;
use crate::numerics::{EPS, peak};

/// A missed jump acts as if its threshold had moved by the change of `u` across that gap. It may move `u` this many times as far.
const MARGIN: f64 = 2.0;

/// One lane of a vector, with its cell and the values that its laws may see.
pub struct Profile<'p> {
    pub modes: &'p [Four],
    pub lane: usize,
    pub cell: usize,
    pub bounds: Bounds,
}

/// The error that such a jump may make, for each panel.
pub fn hidden_at_edges(setup: &Setup, mesh: &Mesh, profile: &Profile, is_steady: bool) -> Result<Vec<f64>> {
    let shape = &setup.method.shapes[FINE];
    // For each edge of each panel: `u` there, at the nearest node, and as far again on its other side.
    let [mut x, mut u] = [limits::with_capacity(6 * mesh.panels())?, limits::with_capacity(6 * mesh.panels())?];
    for (modes, nodes) in profile.modes.chunks(shape.modes).zip(mesh.samples[FINE].nodes.chunks(shape.nodes)) {
        let mode = |i: usize| modes[i][profile.lane % LANES];
        for (node, at_edge) in [(0, mode(0)), (shape.nodes - 1, mode(0) + mode(1))] {
            let at_node: f64 = (0..shape.modes).map(|i| shape.values[node * shape.modes + i] * mode(i)).sum();
            x.extend([nodes[node].x; 3]);
            u.extend([at_edge, at_node, 2.0 * at_node - at_edge].map(|u| profile.bounds.clamp(u)));
        }
    }
    let points = CellPoints { cell: &limits::filled(profile.cell, u.len())?, x: &x, u: &u };
    let [du, mut values] = [limits::filled(0.0, u.len())?, limits::filled(0.0, u.len())?];
    let mut errors = limits::filled(0.0f64, mesh.panels())?;
    for law in setup.laws(is_steady) {
        setup.call(law, &points, &du, &mut values)?;
        for (edge, (f, u)) in values.chunks(3).zip(u.chunks(3)).enumerate() {
            let changes = [f[0] - f[1], f[1] - f[2]];
            let beside = match law {
                Law::Conductivity | Law::Capacity => f[0].min(f[1]),
                _ => peak(&changes),
            };
            let error =
                MARGIN * (u[0] - u[1]).abs() * (changes[0] - changes[1]).abs() / (beside + EPS.sqrt() * peak(f));
            errors[edge / 2] = errors[edge / 2].max(error);
        }
    }
    Ok(errors)
}
