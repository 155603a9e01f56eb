//! Finds stretches that a flow cuts off from everything that could fix the level of `u`.
//!
//! Where the flow leaves a point in both directions, or enters at an end with a flux condition, the level there hangs
//! on exponentially small fluxes. A panel that does not resolve them passes them on undiminished, and its smooth
//! solution would look right.

use super::mesh::Mesh;
use crate::error::Result;
use crate::grid::End;
use crate::limits;

/// Behind a barrier of more powers of e than this, the exponentials must be resolved.
const SHALLOW: f64 = 12.0;
/// Beyond this many they leave the range of doubles.
const BOTTOMLESS: f64 = 650.0;
/// A reaction this faint, beside the panel's own conductance, does not fix the level.
const FAINT: f64 = 1e-9;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Barrier {
    #[default]
    None,
    /// Every panel must resolve its exponential.
    Resolvable,
    /// No mesh can. The field is an `x` in the stretch.
    Impassable(f64),
}

#[inline]
pub fn find<const K: usize>(mesh: &Mesh<K>) -> Result<Barrier> {
    if (0..mesh.len()).all(|number| mesh.panel(number).flow.net.abs() <= SHALLOW) {
        Ok(Barrier::None)
    } else {
        search(mesh)
    }
}

fn search<const K: usize>(mesh: &Mesh<K>) -> Result<Barrier> {
    // The climb against the flow from a panel's far edge back to the nearest anchor on the side of an end.
    let climb = |end: End, behind: f64, number: usize| {
        let panel = mesh.panel(number);
        let is_anchor = panel.norms.reaction * panel.norms.impedance > FAINT * panel.norms.transmission;
        if is_anchor { 0.0 } else { (behind - end.sign() * panel.span.end.sign() * panel.flow.net).max(0.0) }
    };
    let at_end = |end: End| {
        let behaviour = &mesh.outline.ends[end.index()];
        let is_anchor = mesh.outline.boundaries[end.index()].g != 0.0
            || behaviour.frame.sigma != 0.0
            || (behaviour.is_irregular() && behaviour.absorbs);
        if is_anchor { 0.0 } else { f64::INFINITY }
    };
    let mut from_left = limits::with_capacity(mesh.len() + 1)?;
    from_left.push(at_end(End::Left));
    (0..mesh.len()).for_each(|number| from_left.push(climb(End::Left, from_left[from_left.len() - 1], number)));

    let mut from_right = at_end(End::Right);
    let mut deepest = (from_left[mesh.len()].min(from_right), mesh.len() - 1);
    for (number, &from_left) in (0..mesh.len()).rev().zip(from_left.iter().rev().skip(1)) {
        from_right = climb(End::Right, from_right, number);
        let depth = from_left.min(from_right);
        deepest = if depth > deepest.0 { (depth, number) } else { deepest };
    }
    let span = &mesh.panel(deepest.1).span;
    Ok(match deepest.0 {
        depth if depth <= SHALLOW || depth.is_infinite() => Barrier::None,
        depth if depth <= BOTTOMLESS => Barrier::Resolvable,
        _ => Barrier::Impassable(mesh.outline.interval.position(span.end, 0.5 * (span.outer + span.inner))),
    })
}
