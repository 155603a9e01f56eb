//! How far a panel's tail understates a layer that is too thin for it.
//!
//! What flows into such a panel is spread over its last nodes instead of the layer. The panel then holds its edge
//! nearly fixed, as a wall would, at any order. Its tail is small by the ratio of the two thicknesses.

use super::model::Model;
use super::space::Space;
use crate::error::Result;
use crate::grid::layer_decay;
use crate::limits;
use crate::numerics::EPS;

/// A tail below this share of its component is rounding, and stands for no layer.
const LEAST_TAIL: f64 = 64.0 * EPS;
/// The gain is that for a flux that is steady. One that has only just arrived makes a layer this much thinner.
const MARGIN: f64 = 3.0;

/// The integrals over one panel, in its own coordinate, of one component's derivatives by itself.
#[derive(Clone, Copy)]
struct Strengths {
    diffusion: f64,
    convection: f64,
    reaction: f64,
    storage: f64,
}

/// The strengths for each component and then each panel. There are none until a Jacobian has been taken.
#[derive(Default)]
pub struct Layers(Vec<Strengths>);

impl Layers {
    pub fn clear(&mut self) {
        self.0.clear();
    }

    /// Adds the next component, from its weighted derivatives at the nodes.
    pub(super) fn add(&mut self, space: &Space, fields: [&[f64]; 5]) -> Result<()> {
        let count = space.order.nodes;
        limits::reserve(&mut self.0, space.panels())?;
        for panel in 0..space.panels() {
            let [diffusion, drift, carried, reaction, storage] =
                fields.map(|field| field[panel * count..][..count].iter().sum::<f64>().abs());
            self.0.push(Strengths { diffusion, convection: drift + carried, reaction, storage });
        }
        Ok(())
    }

    /// The width of a panel over that of a layer that forms at this rate, for each mode. Above 1, the layer may exceed
    /// its tail by that factor.
    fn thinness(&self, space: &Space, (component, panel): (usize, usize), rate: f64) -> f64 {
        let Some(own) = self.0.get(component * space.panels() + panel).filter(|own| own.diffusion > 0.0) else {
            return 0.0;
        };
        let uptake = own.reaction + rate * own.storage;
        layer_decay(own.convection / own.diffusion, uptake / own.diffusion) / space.order.modes as f64
    }

    /// The same, but 0 where no layer can form. Far panels round badly, and nothing reaches them but through a
    /// neighbour that resolves its own layers.
    pub fn gain(&self, model: &Model, space: &Space, (component, panel): (usize, usize), rate: f64) -> f64 {
        let resolves = |other: usize| other < space.panels() && self.thinness(space, (component, other), rate) <= 1.0;
        let is_reached =
            !model.is_far(space.grid.span(panel)) || resolves(panel + 1) || resolves(panel.wrapping_sub(1));
        if is_reached { self.thinness(space, (component, panel), rate) } else { 0.0 }
    }

    /// The error that a tail may hide with this gain, in a component of this size.
    pub fn hidden(tail: f64, gain: f64, size: f64) -> f64 {
        if gain > 1.0 { MARGIN * (tail - LEAST_TAIL * size) * gain } else { 0.0 }
    }
}
