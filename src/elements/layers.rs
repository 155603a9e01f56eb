//! Compares panels with the lengths over which the solution can change.
//!
//! What flows into a panel that is too wide for its layer is spread over its last nodes instead of the layer. The panel then holds its edge
//! nearly fixed, as a wall would, at any order. Its tail is small by the ratio of the two thicknesses.

use super::model::Model;
use super::space::Space;
use crate::error::Result;
use crate::grid::{End, layer_decay};
use crate::limits;
use crate::numerics::EPS;

/// A tail below this share of its component is rounding, and stands for no layer.
const LEAST_TAIL: f64 = 64.0 * EPS;
/// The gain is that for a flux that is steady. One that has only just arrived makes a layer this much thinner.
const MARGIN: f64 = 3.0;

/// An error dies on the spot if the reaction outweighs diffusion and convection over its own distance by this factor.
const ON_THE_SPOT: f64 = 30.0;

/// The integrals over one panel, in its own coordinate, of one component's derivatives by itself.
#[derive(Clone, Copy)]
struct Strengths {
    diffusion: f64,
    convection: f64,
    reaction: f64,
    storage: f64,
    /// The rate at which the reaction makes the component grow, or 0.
    growth: f64,
    /// The least rate at which it makes any error die away on the spot, or 0 if that is not certain.
    decay: f64,
}

/// What is left of an error on one panel after some time.
#[derive(Clone, Copy)]
pub struct Share {
    /// What the panel stores, over what is stored within one diffusion length of it.
    stored: f64,
    /// What a reaction leaves.
    undecayed: f64,
}

impl Share {
    /// The heat kernel's bound, for an error that covers this fraction of the panel.
    pub fn of(self, fraction: f64) -> f64 {
        (fraction * self.stored).min(1.0) * self.undecayed
    }
}

/// The strengths for each component and then each panel. There are none until a Jacobian has been taken.
#[derive(Default)]
pub struct Layers(Vec<Strengths>);

impl Layers {
    pub fn clear(&mut self) {
        self.0.clear();
    }

    /// Adds the next component, from its weighted derivatives at the nodes.
    pub fn add(&mut self, space: &Space, fields: [&[f64]; 5], is_linear: bool) -> Result<()> {
        let count = space.order.nodes;
        limits::reserve(&mut self.0, space.panels())?;
        for panel in 0..space.panels() {
            let [diffusion, drift, carried, reaction, storage] =
                fields.map(|field| field[panel * count..][..count].iter().sum::<f64>());
            self.0.push(Strengths {
                decay: 0.0,
                diffusion: diffusion.abs(),
                convection: drift.abs() + carried.abs(),
                reaction: reaction.abs(),
                storage: storage.abs(),
                growth: if storage == 0.0 { 0.0 } else { (-reaction / storage).max(0.0) },
            });
        }
        let mut ends = space.interval.infinite_ends().filter(|_| is_linear);
        ends.try_for_each(|end| self.find_decays(space, end, [fields[3], fields[4]]))
    }

    /// Finds the last component's decays toward an infinite end. Each is half the least rate from half as far out onward,
    /// where an error dies before it can travel that far.
    fn find_decays(&mut self, space: &Space, end: End, [reaction, storage]: [&[f64]; 2]) -> Result<()> {
        let panels = limits::collect((0..space.panels()).map(|place| space.grid.nth_from(end, place)))?;
        let span = |place: usize| panels.get(place).map(|&panel| space.grid.span(panel)).filter(|span| span.end == end);
        let first = self.0.len() - space.panels();
        let (mut least, mut next) = (f64::MAX, 0);
        for (panel, own) in (0..panels.len()).map_while(|place| Some((panels[place], span(place)?))) {
            while span(next).is_some_and(|other| other.outer < 2.0 * own.inner) {
                least =
                    space.on_panel(0, panels[next]).map(|node| reaction[node] / storage[node]).fold(least, f64::min);
                next += 1;
            }
            let (strengths, share) = (&mut self.0[first + panel], own.width() / own.inner);
            if strengths.reaction > ON_THE_SPOT * share * (share * strengths.diffusion + strengths.convection) {
                strengths.decay = 0.5 * least.max(0.0);
            }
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

    /// Whether a component has no rate anywhere on a panel.
    pub fn is_algebraic(&self, space: &Space, (component, panel): (usize, usize)) -> bool {
        self.0.get(component * space.panels() + panel).is_some_and(|own| own.storage == 0.0)
    }

    /// The rate at which a reaction alone would make a component grow on a panel, or 0.
    pub fn growth(&self, space: &Space, (component, panel): (usize, usize)) -> f64 {
        self.0.get(component * space.panels() + panel).map_or(0.0, |own| own.growth)
    }

    /// The share of each component and then each panel after this time. Toward infinity, a growing `q` leaves less than
    /// diffusion alone. It sends in a front that no first step could follow.
    pub fn shares(&self, space: &Space, duration: f64) -> Result<Vec<Share>> {
        let whole = Share { stored: f64::INFINITY, undecayed: 1.0 };
        let mut shares = limits::filled(whole, space.components * space.panels())?;
        // The panels' edges, in diffusion lengths and in what is stored. Nothing diffuses across an interface at once.
        let mut edges = limits::filled([0.0; 2], space.panels() + 1)?;
        for (panels, shares) in self.0.chunks(space.panels()).zip(shares.chunks_mut(space.panels())) {
            let width = |own: &Strengths| 2.0 * (own.storage / (own.diffusion * duration)).sqrt();
            let mut first = 0;
            for last in 0..panels.len() {
                if last + 1 < panels.len() && space.interface_after(last).is_none() {
                    continue;
                }
                let panels = &panels[first..=last];
                for (i, own) in panels.iter().enumerate() {
                    // No more of a wide panel is within reach of any point.
                    let reached = (2.0 / width(own)).min(1.0);
                    edges[i + 1] = [edges[i][0] + width(own).min(2.0), edges[i][1] + own.storage * reached];
                }
                let edges = &edges[..=panels.len()];
                for ((own, share), pair) in panels.iter().zip(&mut shares[first..]).zip(edges.windows(2)) {
                    let middle = 0.5 * (pair[0][0] + pair[1][0]);
                    let within = stored_before(edges, middle + 1.0) - stored_before(edges, middle - 1.0);
                    let undecayed = if own.decay > 0.0 { (-own.decay * duration).exp() } else { 1.0 };
                    *share = Share { stored: (own.storage / within).abs(), undecayed };
                }
                first = last + 1;
            }
        }
        Ok(shares)
    }
}

/// The linear interpolant of the second coordinate of some points, which is constant beyond them.
fn stored_before(edges: &[[f64; 2]], place: f64) -> f64 {
    match edges.partition_point(|edge| edge[0] <= place) {
        0 => 0.0,
        next if next == edges.len() => edges[next - 1][1],
        next => {
            let [low, high] = [edges[next - 1], edges[next]];
            low[1] + (high[1] - low[1]) * (place - low[0]) / (high[0] - low[0])
        }
    }
}
