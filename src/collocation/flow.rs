//! Finds the layers that a strong flow makes where the solution itself need show none.
//!
//! Where a flow starts, at an end that leaves `u` free or at a point of stagnation, the Green's function has a layer,
//! and all that lies downstream takes its level from there. At a singular end, the flux has one whichever way the flow
//! runs. Gauss collocation does not damp what it cannot resolve, so without these layers an error travels upstream,
//! and its influence is misjudged.

use super::mesh::Mesh;
use crate::grid::{End, Span};

/// The powers of e that a panel in a layer may hold, per node. Its flux may grow by that much, and its errors too.
const GROWTH_PER_NODE: f64 = 0.2;
/// A layer no longer counts once it has decayed by so many powers of e.
const DEPTH: f64 = 30.0;
/// A flow turns round within a panel if its two directions cancel more than so many.
const TURNING: f64 = 1.0;

/// Whether a panel cannot resolve the layer of its flow. A steep map presses all nodes against the end, so there the next
/// panel's flow is continued.
#[inline]
pub fn is_coarse<const K: usize>(mesh: &Mesh<K>, number: usize) -> bool {
    let panel = mesh.panel(number);
    let mut peclet = panel.flow.gross;
    if panel.span.map > Span::STEEP_MAP {
        let next = mesh.panel(mesh.grid.nth_from(panel.span.end, 1));
        peclet = peclet.max(next.flow.gross * panel.span.width() / next.span.width());
    }
    peclet > GROWTH_PER_NODE * K as f64
}

/// Reports the number of each panel that holds part of a layer and does not resolve it.
#[inline]
pub fn unresolved<const K: usize>(mesh: &Mesh<K>, report: &mut dyn FnMut(usize)) {
    if !(0..mesh.len()).any(|number| is_coarse(mesh, number)) {
        return;
    }
    for from in End::BOTH {
        // The flow on the panel at an irregular end is boundless, so any layer has died out there.
        let is_free = mesh.outline.boundaries[from.index()].h != 0.0 && !mesh.outline.ends[from.index()].is_irregular();
        let is_singular =
            mesh.grid.end_panel(from).is_some_and(|number| mesh.at_singular_end(&mesh.panel(number).span));
        // The powers of e since the last start of a flow away from this end, and since the end itself.
        let mut past_start = if is_free { 0.0 } else { f64::INFINITY };
        let mut past_end = if is_free && is_singular { 0.0 } else { f64::INFINITY };
        for number in mesh.grid.walk(from).filter_map(|step| step.panel) {
            let panel = mesh.panel(number);
            let onward = from.sign() * panel.span.end.sign() * panel.flow.net;
            let turns = panel.flow.gross - onward.abs() > TURNING;
            let is_in_layer = turns || past_end < DEPTH || (onward > 0.0 && past_start < DEPTH);
            if is_in_layer && is_coarse(mesh, number) && mesh.can_split(number) {
                report(number);
            }
            past_start = if turns || onward < 0.0 { 0.0 } else { past_start + onward };
            past_end += panel.flow.gross;
        }
    }
}
