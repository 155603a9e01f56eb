//! Grades an axis's first grid toward the layers that its terms, and the other axes, are known to make.

use super::axis::{Axis, Imposed, may_jump};
use crate::elements::Space;
use crate::error::Result;
use crate::grid::{End, layer_decay};
use crate::limits;
use crate::problem::Term;

/// At a side or an interface, a panel is graded while half its width holds more of a layer's thicknesses than this. An
/// unresolved layer of convection would make the whole axis oscillate, and hide where it is.
const LAYERS_PER_PANEL: f64 = 12.0;
/// With more than this, a layer that a flux feeds hardly shows at either order. Such are those at free ends and jumps.
const UNSEEN_LAYERS: f64 = 100.0;
/// The gradings that a layer gets in advance, at most.
const LAYER_GRADINGS: usize = 20;

/// Each term's integral over each panel, in the panel's own coordinate.
struct Strengths {
    space: Space,
    sums: Vec<[f64; Term::ALL.len()]>,
}

/// Grades every axis. The others act on each as a reaction, at the sum of their lowest eigenvalues.
pub fn grade(axes: &mut [Axis]) -> Result<()> {
    let all = axes.iter().map(Strengths::new).collect::<Result<Vec<_>>>()?;
    let rates: Vec<f64> = axes.iter().zip(&all).map(|(axis, own)| own.lowest_eigenvalue(axis)).collect();
    for (index, (axis, mut own)) in axes.iter_mut().zip(all).enumerate() {
        let rate = rates.iter().enumerate().filter(|&(other, _)| other != index).map(|(_, rate)| rate).sum();
        for _ in 0..LAYER_GRADINGS {
            axis.first_grid = Default::default();
            for (panel, span) in own.space.grid.spans().iter().enumerate() {
                let side = End::BOTH.into_iter().find(|&side| own.has_layer(axis, panel, side, rate));
                let cut = side.map(|side| axis.graded_cut(span, side)).filter(|&at| axis.can_cut(span, at));
                let parts = cut.map_or(vec![*span], |at| span.cut(at).to_vec());
                parts.into_iter().try_for_each(|part| axis.first_grid.push(part))?;
            }
            if axis.first_grid.len() == own.sums.len() {
                break;
            }
            own = Strengths::new(axis)?;
        }
    }
    Ok(())
}

impl Strengths {
    fn new(axis: &Axis) -> Result<Self> {
        let space = Space::new(&axis.model, axis.first_grid.try_clone()?, axis.orders[0])?;
        let mut sums = vec![[0.0; Term::ALL.len()]; space.panels()];
        for node in space.nodes()? {
            Term::ALL.into_iter().for_each(|term| sums[node.place.panel][term as usize] += space.weight(term, &node));
        }
        Ok(Self { space, sums })
    }

    /// About an axis's lowest eigenvalue, or 0 if that is less. It is Rayleigh's quotient of the solution for a uniform
    /// source, whose mean lies a third of the axis's resistance above a side.
    fn lowest_eigenvalue(&self, axis: &Axis) -> f64 {
        let total = |term: Term| self.sums.iter().map(|sums| sums[term as usize]).sum::<f64>();
        let resistance = self.sums.iter().map(|sums| 4.0 / sums[Term::P as usize]).sum::<f64>() / 3.0;
        let through_sides = axis.sides.iter().map(|side| match side.imposed {
            Imposed::Value => 1.0 / resistance,
            Imposed::Flux { loss, .. } if loss > 0.0 => 1.0 / (resistance + 1.0 / loss),
            _ => 0.0,
        });
        ((total(Term::Q) + through_sides.sum::<f64>()) / total(Term::W)).max(0.0)
    }

    /// Whether a panel is too wide for a layer at its left or right edge. `rate` is that of the other axes.
    fn has_layer(&self, axis: &Axis, panel: usize, side: End, rate: f64) -> bool {
        let grid = &self.space.grid;
        let over_p = |term: Term| self.sums[panel][term as usize] / self.sums[panel][Term::P as usize];
        let is_plain = axis.model.components[0].behaviour(side).is_some_and(|behaviour| behaviour.plain);
        let is_side = panel == grid.nth_from(side, 0) && is_plain && !axis.model.is_periodic();
        let before = (panel + side.index()).checked_sub(1);
        let is_interface = before.is_some_and(|before| self.space.interface_after(before).is_some());
        let peclet = [1.0, -1.0][grid.span(panel).edge_facing(side)] * over_p(Term::C);
        if (is_side || is_interface) && layer_decay(peclet, over_p(Term::Q).max(0.0)) > LAYERS_PER_PANEL {
            return true;
        }
        let is_fed = may_jump(grid, panel, side) || (is_side && axis.sides[side.index()].takes_flux());
        let has_room = 2 * grid.len() * axis.orders[1].modes <= limits::REFINED_AXIS_UNKNOWNS;
        is_fed && has_room && layer_decay(0.0, over_p(Term::Q) + rate * over_p(Term::W)) > UNSEEN_LAYERS
    }
}
