//! A layout with some vectors on it, in a form whose panels can be cut, merged and removed.

use super::layout::{Edge, Layout, Map, Mark, Numbering};
use crate::elements::{Legendre, Order};
use crate::error::Result;
use crate::limits;
use crate::numerics::{Basis, HIGH, dot};
use std::ops::Range;

/// A panel is graded toward a singular point by cuts at this share of its width.
pub const GRADING: f64 = 0.25;

/// The left value, the right value and the bubbles of a component on a panel.
pub type Modes = [f64; HIGH];

pub fn value_at(modes: &Modes, t: f64) -> f64 {
    let all = Legendre::at(t).modes();
    let from = usize::from(t > 0.0);
    modes[from] + (modes[1 - from] - modes[from]) * all[1 - from] + dot(&modes[2..], &all[2..])
}

/// The modes of a function of `t`.
pub fn modes_of(function: impl Fn(f64) -> f64) -> Modes {
    let values: Vec<f64> = Basis::get(HIGH).nodes.iter().map(|&t| function(t)).collect();
    modes_through([function(-1.0), function(1.0)], &values)
}

/// The modes of a function with these values at the edges and at [`HIGH`] nodes.
pub fn modes_through(edges: [f64; 2], values: &[f64]) -> Modes {
    let mut modes = Basis::get(HIGH).bubbles_between(edges, values);
    modes[..2].copy_from_slice(&edges);
    modes
}

pub fn constant(value: f64) -> Modes {
    std::array::from_fn(|mode| if mode < 2 { value } else { 0.0 })
}

/// One vector.
#[derive(Clone)]
pub struct Draft {
    pub order: Order,
    /// The displacement of each edge.
    pub shifts: Vec<f64>,
    /// For each panel and then each component.
    pub modes: Vec<Vec<Modes>>,
    /// Those at the ends and the interfaces, from left to right.
    pub fluxes: Vec<f64>,
}

/// The first draft guides every change.
pub struct Sketch {
    pub layout: Layout,
    pub drafts: Vec<Draft>,
}

/// The edges that have fluxes.
fn flux_edges(layout: &Layout) -> impl Iterator<Item = usize> {
    let last = layout.panels.len();
    (0..=last).filter(move |&edge| edge == 0 || edge == last || layout.edges[edge].mark == Mark::Interface)
}

impl Sketch {
    /// The sketch of some vectors. Its edges lie where those of the first do.
    pub fn new<'v>(layout: &Layout, vectors: impl Iterator<Item = (&'v Numbering, &'v [f64])>) -> Result<Self> {
        let components = 0..layout.components();
        let draft = |(numbering, y): (&Numbering, &[f64])| {
            let order = numbering.order;
            let modes = |own: usize, panel: usize| -> Modes {
                std::array::from_fn(|mode| if mode < order.modes { y[numbering.mode(own, panel, mode)] } else { 0.0 })
            };
            let on_panel = |panel: usize| components.clone().map(|own| modes(own, panel)).collect();
            Ok(Draft {
                order,
                shifts: limits::collect((0..layout.edges.len()).map(|edge| y[numbering.of_edge(edge)]))?,
                modes: limits::collect((0..layout.panels.len()).map(on_panel))?,
                fluxes: flux_edges(layout)
                    .flat_map(|edge| &y[numbering.flux(edge, 0)..][..components.len()])
                    .copied()
                    .collect(),
            })
        };
        let mut sketch = Self { layout: layout.clone(), drafts: vectors.map(draft).collect::<Result<_>>()? };
        let shifts = sketch.drafts[0].shifts.clone();
        for (panel, pair) in sketch.layout.panels.iter_mut().zip(shifts.windows(2)) {
            panel.width += pair[1] - pair[0];
        }
        sketch
            .layout
            .edges
            .iter_mut()
            .zip(&shifts)
            .filter(|(edge, _)| !edge.mark.is_fixed())
            .for_each(|(edge, shift)| edge.x += shift);
        for draft in &mut sketch.drafts {
            draft.shifts.iter_mut().zip(&shifts).for_each(|(own, shift)| *own -= shift);
        }
        Ok(sketch)
    }

    /// A draft as a vector.
    pub fn vector(&self, draft: usize) -> Result<Vec<f64>> {
        let Draft { order, shifts, modes, fluxes } = &self.drafts[draft];
        let numbering = Numbering::new(&self.layout, *order);
        let mut y = limits::filled(0.0, numbering.len())?;
        for (panel, modes) in modes.iter().enumerate() {
            for (component, modes) in modes.iter().enumerate() {
                (0..order.modes).for_each(|mode| y[numbering.mode(component, panel, mode)] = modes[mode]);
            }
            if !self.layout.edges[panel].mark.is_fixed() {
                y[numbering.of_edge(panel)] = shifts[panel];
            }
        }
        for (edge, fluxes) in flux_edges(&self.layout).zip(fluxes.chunks(numbering.components)) {
            y[numbering.flux(edge, 0)..][..fluxes.len()].copy_from_slice(fluxes);
        }
        Ok(y)
    }

    pub fn len(&self) -> usize {
        self.layout.panels.len()
    }

    pub fn width(&self, panel: usize) -> f64 {
        self.layout.panels[panel].width
    }

    /// The width of some panels in a draft.
    pub fn width_in(&self, draft: usize, panels: Range<usize>) -> f64 {
        let shifts = &self.drafts[draft].shifts;
        panels.clone().map(|panel| self.width(panel)).sum::<f64>() + (shifts[panels.end] - shifts[panels.start])
    }

    pub fn modes(&self, panel: usize, component: usize) -> &Modes {
        &self.drafts[0].modes[panel][component]
    }

    /// Cuts a panel where these shares of it lie to the left and to the right. The part at a map's origin keeps the map.
    pub fn cut(&mut self, panel: usize, shares: [f64; 2]) {
        let Layout { edges, panels, .. } = &mut self.layout;
        let whole = panels[panel].clone();
        let x = match shares[0] < shares[1] {
            true => edges[panel].x + whole.width * shares[0],
            false => edges[panel + 1].x - whole.width * shares[1],
        };
        edges.insert(panel + 1, Edge { x, mark: Mark::Passive });
        panels.insert(panel + 1, whole.clone());
        let maps = [0, 1].map(|side| if side == whole.map.side { whole.map } else { Map::LINEAR });
        for side in 0..2 {
            (panels[panel + side].width, panels[panel + side].map) = (whole.width * shares[side], maps[side]);
        }
        let in_whole = |side: usize, t: f64| {
            let mut own = maps[side].shares(t).map(|share| share * shares[side]);
            own[1 - side] += shares[1 - side];
            whole.map.t_at(own)
        };
        for draft in &mut self.drafts {
            draft.shifts.insert(panel + 1, shares[1] * draft.shifts[panel] + shares[0] * draft.shifts[panel + 1]);
            let part = |side: usize| {
                draft.modes[panel].iter().map(|modes| modes_of(|t| value_at(modes, in_whole(side, t)))).collect()
            };
            let parts: [Vec<Modes>; 2] = [part(0), part(1)];
            draft.modes.splice(panel..=panel, parts);
        }
    }

    /// Cuts off a share of a panel at one side, and returns that part.
    pub fn cut_off(&mut self, panel: usize, side: usize, share: f64) -> usize {
        self.cut(panel, if side == 0 { [share, 1.0 - share] } else { [1.0 - share, share] });
        panel + side
    }

    /// Grades a panel toward one side until the part there is nearly down to some width, and returns that part.
    pub fn grade(&mut self, mut panel: usize, side: usize, width: f64) -> usize {
        while GRADING * GRADING * self.width(panel) > width {
            panel = self.cut_off(panel, side, GRADING);
        }
        panel
    }

    /// The map of the union of a panel and the next, if they can have one.
    pub fn merged_map(&self, panel: usize) -> Option<Map> {
        match [panel, panel + 1].map(|part| self.layout.panels[part].map) {
            [left, right] if right.is_linear() && (left.is_linear() || left.side == 0) => Some(left),
            [left, right] if left.is_linear() && right.side == 1 => Some(right),
            _ => None,
        }
    }

    /// A draft's modes on that union.
    pub fn merged_modes(&self, draft: usize, panel: usize, map: Map) -> Vec<Modes> {
        let widths = [panel, panel + 1].map(|part| self.width_in(draft, part..part + 1));
        let whole = widths[0] + widths[1];
        let value = |component: usize, t: f64| {
            let distances = map.shares(t).map(|share| share * whole);
            let side = usize::from(distances[0] > widths[0]);
            let own = distances[side] / widths[side];
            let t =
                self.layout.panels[panel + side].map.t_at(if side == 0 { [own, 1.0 - own] } else { [1.0 - own, own] });
            value_at(&self.drafts[draft].modes[panel + side][component], t)
        };
        (0..self.layout.components()).map(|component| modes_of(|t| value(component, t))).collect()
    }

    pub fn merge(&mut self, panel: usize, map: Map) {
        for draft in 0..self.drafts.len() {
            let merged = self.merged_modes(draft, panel, map);
            self.drafts[draft].modes.splice(panel..panel + 2, [merged]);
            self.drafts[draft].shifts.remove(panel + 1);
        }
        self.layout.edges.remove(panel + 1);
        self.layout.panels[panel].width += self.layout.panels.remove(panel + 1).width;
        self.layout.panels[panel].map = map;
    }

    pub fn remap(&mut self, panel: usize, map: Map) {
        let before = std::mem::replace(&mut self.layout.panels[panel].map, map);
        for modes in self.drafts.iter_mut().flat_map(|draft| &mut draft.modes[panel]) {
            *modes = modes_of(|t| value_at(modes, before.t_at(map.shares(t))));
        }
    }

    /// Removes some panels, and stretches a neighbour over their place. A fixed edge among their two stays. Returns the edge
    /// that is left.
    pub fn remove(&mut self, panels: Range<usize>) -> usize {
        let keeps_right = self.layout.edges[panels.end].mark.is_fixed();
        let (edges, heir) = match keeps_right {
            true => (panels.clone(), panels.start - 1),
            false => (panels.start + 1..panels.end + 1, panels.start),
        };
        let width: f64 = self.layout.panels.drain(panels.clone()).map(|panel| panel.width).sum();
        self.layout.panels[heir].width += width;
        self.layout.edges.drain(edges.clone());
        for draft in &mut self.drafts {
            draft.modes.drain(panels.clone());
            draft.shifts.drain(edges.clone());
        }
        panels.start
    }

    /// Puts a panel of some width at one side of another, which gives up that room. The new one is a copy on which each
    /// component has its value at that side. It is returned.
    pub fn insert(&mut self, host: usize, side: usize, width: f64) -> usize {
        let Layout { edges, panels, .. } = &mut self.layout;
        let x = edges[host + side].x + [width, -width][side];
        edges.insert(host + 1, Edge { x, mark: Mark::Passive });
        panels[host].width -= width;
        panels.insert(host + side, super::Panel { width, map: Map::LINEAR, ..panels[host].clone() });
        for draft in &mut self.drafts {
            draft.shifts.insert(host + 1, draft.shifts[host + side]);
            draft.modes.insert(host + side, draft.modes[host].iter().map(|modes| constant(modes[side])).collect());
        }
        host + side
    }
}
