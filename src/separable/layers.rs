//! Grades an axis's first grid toward the layers that its terms, and the other axes, are known to make.

use super::axis::{Axis, Imposed};
use crate::elements::Space;
use crate::error::Result;
use crate::grid::{End, Joint};
use crate::limits;
use crate::problem::Term;

/// A panel at an end is graded while half its width holds more of a layer's thicknesses than this. An unresolved layer
/// of convection would make the whole axis oscillate, and hide where it is.
const LAYERS_PER_PANEL: f64 = 12.0;
/// With more than this, a layer that a flux feeds hardly shows at either order. Such are those at free ends and jumps.
const UNSEEN_LAYERS: f64 = 100.0;
/// The share of a panel that is cut off beside such a layer.
const GRADING: f64 = 0.125;
/// The gradings that a layer gets in advance, at most.
const LAYER_GRADINGS: usize = 20;
/// The slowest mode loses through a fixed side as it would through this share of the axis's resistance.
const RESISTANCE_SHARE: f64 = 1.0 / 3.0;

/// A term's integral over a panel, in the panel's own coordinate.
fn strength(space: &Space, term: Term, panel: usize) -> f64 {
    space.term(term)[space.on_panel(0, panel)].iter().sum()
}

/// Grades every axis. The others act on each as a reaction, at the sum of their lowest eigenvalues.
pub fn grade(axes: &mut [Axis]) -> Result<()> {
    let space = |axis: &Axis| Space::new(&axis.model, axis.first_grid.try_clone()?, axis.orders[0]);
    let spaces = axes.iter().map(space).collect::<Result<Vec<_>>>()?;
    let rates: Vec<f64> = axes.iter().zip(&spaces).map(|(axis, space)| lowest_rate(axis, space)).collect();
    for (index, (axis, mut space)) in axes.iter_mut().zip(spaces).enumerate() {
        let rate = rates.iter().enumerate().filter(|&(other, _)| other != index).map(|(_, rate)| rate).sum();
        for _ in 0..LAYER_GRADINGS {
            axis.first_grid = Default::default();
            for (panel, span) in space.grid.spans().iter().enumerate() {
                let parts = cut(axis, &space, panel, rate).map_or(vec![*span], |at| span.cut(at).to_vec());
                parts.into_iter().try_for_each(|part| axis.first_grid.push(part))?;
            }
            if axis.first_grid.len() == space.panels() {
                break;
            }
            space = Space::new(&axis.model, axis.first_grid.try_clone()?, axis.orders[0])?;
        }
    }
    Ok(())
}

/// About an axis's lowest eigenvalue, or 0 if that is less.
fn lowest_rate(axis: &Axis, space: &Space) -> f64 {
    let total = |term: Term| space.term(term).iter().sum::<f64>();
    let resistance: f64 = (0..space.panels()).map(|panel| 4.0 / strength(space, Term::P, panel)).sum();
    let through_sides = axis.sides.iter().map(|side| match side.imposed {
        Imposed::Value(_) => 1.0 / (RESISTANCE_SHARE * resistance),
        Imposed::Flux { loss, .. } if loss > 0.0 => 1.0 / (RESISTANCE_SHARE * resistance + 1.0 / loss),
        _ => 0.0,
    });
    ((total(Term::Q) + through_sides.sum::<f64>()) / total(Term::W)).max(0.0)
}

/// Where to cut a panel for a layer, if anywhere. `rate` is that of the other axes.
fn cut(axis: &Axis, space: &Space, panel: usize, rate: f64) -> Option<f64> {
    let span = space.grid.span(panel);
    let over_p = |term: Term| strength(space, term, panel) / strength(space, Term::P, panel);
    let outflow = if span.joint == Joint::End { over_p(Term::C).abs() } else { -over_p(Term::C) };
    let is_plain = |end: End| {
        !axis.model.is_periodic() && axis.model.components[0].behaviour(end).is_some_and(|behaviour| behaviour.plain)
    };
    let own_layers = outflow.max(over_p(Term::Q).max(0.0).sqrt());
    if span.touches_end() && is_plain(span.end) && own_layers > LAYERS_PER_PANEL {
        return Some(span.natural_cut()).filter(|&at| axis.can_cut(span, at));
    }
    let is_fed = |facing: &End| match if *facing == End::Left { panel.checked_sub(1) } else { Some(panel) } {
        Some(before) if before + 1 < space.panels() => space.grid.joint_after(before) == Joint::Jump,
        _ => is_plain(*facing) && matches!(axis.sides[facing.index()].imposed, Imposed::Flux { .. }),
    };
    let is_unseen = (over_p(Term::Q) + rate * over_p(Term::W)).sqrt() > UNSEEN_LAYERS;
    let has_room = 2 * space.panels() * axis.orders[1].modes <= limits::REFINED_AXIS_UNKNOWNS;
    let facing = End::BOTH.into_iter().find(is_fed).filter(|_| is_unseen && has_room)?;
    let at = match span.edge_facing(facing) {
        _ if span.joint == Joint::End => span.natural_cut(),
        0 => span.outer + GRADING * span.width(),
        _ => span.inner - GRADING * span.width(),
    };
    Some(at).filter(|&at| axis.can_cut(span, at))
}
