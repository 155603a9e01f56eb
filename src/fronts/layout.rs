//! The panels of a moving grid, and the numbering of a vector on it.
//!
//! A vector holds the *vertices* and then each panel's bubbles. A vertex has each component's value at an edge and that edge's
//! displacement, or else the fluxes at an end or an interface and an idle entry.

use super::medium::Layer;
use super::thresholds::Threshold;
use crate::elements::{Bounds, Order};
use crate::numerics::elementary::power;
use std::ops::Range;
use std::sync::Arc;

/// What one component does on a panel.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Branch {
    /// It lies above so many of its layer's thresholds, and below the rest.
    Above(usize),
    /// It stays at this one.
    Resting(usize),
    /// It lies on its obstacle.
    Contact,
}

impl Branch {
    pub fn is_free(self) -> bool {
        matches!(self, Self::Above(_))
    }
}

/// What places an edge.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mark {
    /// An end or the edge of a layer.
    Fixed,
    /// The same with an interface.
    Interface,
    /// It keeps its share of the way between its neighbours.
    Passive,
    /// It keeps its value of a component, in a steep layer.
    Follower(usize),
    /// A component changes its branch there.
    Front(usize),
}

impl Mark {
    pub fn is_fixed(self) -> bool {
        matches!(self, Self::Fixed | Self::Interface)
    }

    /// Whether the edge may go.
    pub fn is_optional(self) -> bool {
        matches!(self, Self::Passive | Self::Follower(_))
    }
}

/// The distance from the left edge of a panel (side 0) or the right one goes as a power of its coordinate.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Map {
    pub side: usize,
    pub power: f64,
}

impl Map {
    pub const LINEAR: Self = Self { side: 0, power: 1.0 };

    pub fn is_linear(&self) -> bool {
        self.power == 1.0
    }

    fn s(&self, t: f64) -> f64 {
        0.5 * (1.0 + [t, -t][self.side])
    }

    /// The shares of the width that lie to the left and to the right of a `t`.
    pub fn shares(&self, t: f64) -> [f64; 2] {
        let near = power(self.s(t), self.power);
        if self.side == 0 { [near, 1.0 - near] } else { [1.0 - near, near] }
    }

    /// The rate of the first share with `t`.
    pub fn rate(&self, t: f64) -> f64 {
        0.5 * self.power * power(self.s(t), self.power - 1.0)
    }

    pub fn t_at(&self, shares: [f64; 2]) -> f64 {
        (2.0 * power(shares[self.side].clamp(0.0, 1.0), self.power.recip()) - 1.0) * [1.0, -1.0][self.side]
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Edge {
    pub x: f64,
    pub mark: Mark,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Panel {
    /// It keeps the digits that the difference of its edges would lose.
    pub width: f64,
    pub map: Map,
    pub layer: usize,
    pub branches: Vec<Branch>,
}

/// The grid from which displacements are measured. Panel `i` lies between edges `i` and `i + 1`.
#[derive(Clone, Debug, PartialEq)]
pub struct Layout {
    pub edges: Vec<Edge>,
    pub panels: Vec<Panel>,
    pub layers: Arc<Vec<Layer>>,
}

impl Layout {
    pub fn components(&self) -> usize {
        self.panels[0].branches.len()
    }

    pub fn layer(&self, panel: usize) -> &Layer {
        &self.layers[self.panels[panel].layer]
    }

    pub fn branch(&self, panel: usize, component: usize) -> Branch {
        self.panels[panel].branches[component]
    }

    /// The thresholds below and above a component on a panel. Both are that at which it rests.
    pub fn thresholds(&self, panel: usize, component: usize) -> [Option<&Threshold>; 2] {
        let all = &self.layer(panel).thresholds[component];
        match self.branch(panel, component) {
            Branch::Above(count) => [all.get(count.wrapping_sub(1)), all.get(count)],
            Branch::Resting(index) => [all.get(index); 2],
            Branch::Contact => [None; 2],
        }
    }

    /// The values of a component that callbacks are shown on a panel.
    pub fn bounds(&self, panel: usize, component: usize) -> Bounds {
        match self.thresholds(panel, component) {
            [Some(own), _] if !self.branch(panel, component).is_free() => Bounds { low: own.value, high: own.value },
            [below, above] => Bounds {
                low: below.map_or(f64::NEG_INFINITY, |below| below.sides[1]),
                high: above.map_or(f64::INFINITY, |above| above.sides[0]),
            },
        }
    }

    /// The threshold at which a component changes its branch at an inner edge, unless it meets its obstacle there.
    pub fn threshold_at(&self, edge: usize, component: usize) -> Option<&Threshold> {
        let index = match [edge - 1, edge].map(|panel| self.branch(panel, component)) {
            [Branch::Contact, _] | [_, Branch::Contact] => return None,
            [Branch::Resting(index), _] | [_, Branch::Resting(index)] => index,
            [Branch::Above(left), Branch::Above(right)] => left.min(right),
        };
        self.layer(edge).thresholds[component].get(index)
    }

    /// At an inner edge beyond which a component rests, the panel on which it does not and the other.
    pub fn shore(&self, edge: usize, component: usize) -> Option<[usize; 2]> {
        match [edge - 1, edge].map(|panel| self.branch(panel, component).is_free()) {
            [true, false] => Some([edge - 1, edge]),
            [false, true] => Some([edge, edge - 1]),
            _ => None,
        }
    }

    /// Whether a component on a panel lies above the threshold at one of its edges, as 1, or below it, as 0.
    pub fn side_of(&self, panel: usize, component: usize, threshold: Option<&Threshold>) -> usize {
        usize::from(threshold.is_none() || self.thresholds(panel, component)[0] == threshold)
    }

    /// The factor on an error of a component on a panel. It is above 1 in a band that stores far more than its surroundings.
    pub fn emphasis(&self, panel: usize, component: usize) -> f64 {
        let [below, above] = self.thresholds(panel, component);
        below.map_or(1.0, |own| own.exchange(1)).max(above.map_or(1.0, |own| own.exchange(0))).max(1.0)
    }

    /// The runs of panels between the edges that `parts` names. The ends always part them.
    pub fn stretches(&self, parts: impl Fn(Mark) -> bool) -> Vec<Range<usize>> {
        let last = self.panels.len();
        let edges: Vec<usize> = (0..=last).filter(|&i| i == 0 || i == last || parts(self.edges[i].mark)).collect();
        edges.windows(2).map(|pair| pair[0]..pair[1]).collect()
    }
}

/// Where each coefficient lies in a vector.
#[derive(Clone)]
pub struct Numbering {
    pub order: Order,
    pub components: usize,
    /// The vertex at each panel's left edge. The next is that at its right edge.
    lefts: Vec<usize>,
    pub vertices: usize,
}

impl Numbering {
    pub fn new(layout: &Layout, order: Order) -> Self {
        let mut vertex = 0;
        let left = |edge: &Edge| {
            vertex += if edge.mark == Mark::Interface { 3 } else { 1 };
            vertex
        };
        let lefts = layout.edges[..layout.panels.len()].iter().map(left).collect();
        Self { order, components: layout.components(), lefts, vertices: vertex + 3 }
    }

    pub fn panels(&self) -> usize {
        self.lefts.len()
    }

    pub fn points(&self) -> usize {
        self.panels() * self.order.nodes
    }

    /// A component's nodes on a panel, in a field.
    pub fn nodes(&self, component: usize, panel: usize) -> Range<usize> {
        let first = component * self.points() + panel * self.order.nodes;
        first..first + self.order.nodes
    }

    /// The entries of a vertex.
    pub fn stride(&self) -> usize {
        self.components + 1
    }

    /// A component's value at the left edge of a panel (side 0) or at the right one.
    pub fn value(&self, panel: usize, side: usize, component: usize) -> usize {
        (self.lefts[panel] + side) * self.stride() + component
    }

    pub fn displacement(&self, panel: usize, side: usize) -> usize {
        self.value(panel, side, self.components)
    }

    /// The displacement of an edge.
    pub fn of_edge(&self, edge: usize) -> usize {
        if edge == self.panels() { self.displacement(edge - 1, 1) } else { self.displacement(edge, 0) }
    }

    /// A component's flux at an end or an interface.
    pub fn flux(&self, edge: usize, component: usize) -> usize {
        self.lefts.get(edge).map_or(self.vertices - 1, |left| left - 1) * self.stride() + component
    }

    pub fn bubble_count(&self) -> usize {
        self.order.modes - 2
    }

    /// The entry of a component's mode on a panel: the left hat, the right hat, and the bubbles.
    pub fn mode(&self, component: usize, panel: usize, mode: usize) -> usize {
        match mode.checked_sub(2) {
            None => self.value(panel, mode, component),
            Some(bubble) => {
                self.vertices * self.stride() + (panel * self.components + component) * self.bubble_count() + bubble
            }
        }
    }

    pub fn len(&self) -> usize {
        self.mode(0, self.panels(), 2)
    }

    /// The order of a panel's block: its bubbles, and then its two vertices.
    pub fn block_size(&self) -> usize {
        self.components * self.bubble_count() + 2 * self.stride()
    }

    /// The place in a block of a component's mode. The displacements count as the hats of one more component.
    pub fn place(&self, component: usize, mode: usize) -> usize {
        match mode.checked_sub(2) {
            None => self.components * self.bubble_count() + mode * self.stride() + component,
            Some(bubble) => component * self.bubble_count() + bubble,
        }
    }

    /// The entry of a vector for a place in a panel's block.
    pub fn entry(&self, panel: usize, place: usize) -> usize {
        match place.checked_sub(self.components * self.bubble_count()) {
            None => self.mode(0, panel, 2) + place,
            Some(rest) => self.value(panel, 0, 0) + rest,
        }
    }
}
