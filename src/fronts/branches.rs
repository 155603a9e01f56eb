//! Keeps each panel on its branch: finds where a solution leaves it, and gives the edges and maps that the branches need.

use super::fields::{Densities, Fields};
use super::layout::{Branch, Map, Mark};
use super::medium::Medium;
use super::moving::Moving;
use super::sketch::{GRADING, Sketch, constant, value_at};
use super::thresholds::{Kind, Threshold};
use crate::discretisation::NodalValues;
use crate::error::{Error, Number, Result};
use crate::grid::End;
use crate::limits;
use crate::numerics::simd::SCALAR;
use crate::numerics::{EPS, HIGH, Nodal, chebyshev, peak, product};
use crate::problem::Term;
use std::ops::Range;

/// A panel's series is sampled at so many intervals, and a root between them found by so many halvings.
const SAMPLES: usize = 48;
const HALVINGS: usize = 50;
/// A root within this share of a panel from its edge is that edge.
const AT_EDGE: f64 = 1e-7;
/// An excess within so many of its panel's tails is noise.
const TAIL_MARGIN: f64 = 4.0;
/// An excess that the maximum principle forbids is noise too, up to this share of its component.
const GROSS: f64 = 0.03;
/// Two maps whose powers differ by less than this share are one.
const SAME_MAP: f64 = 0.1;

/// By how much one component lies beyond its branch in one direction.
pub struct Excess {
    pub component: usize,
    /// For each panel: the branch that lies there if there is one, the excess that is noise, and the excess at the left
    /// edge, at each node and at the right edge.
    pub panels: Vec<Option<(Branch, f64, Vec<f64>)>>,
}

impl Moving<'_, '_> {
    fn with_edges(&self, values: impl Iterator<Item = f64>) -> Vec<f64> {
        let inside: Vec<f64> = values.collect();
        let at_edge = |side: usize| {
            inside[0]
                + self.basis.extrapolate[side]
                    .iter()
                    .zip(&inside)
                    .map(|(weight, value)| weight * (value - inside[0]))
                    .sum::<f64>()
        };
        [&[at_edge(0)], &inside[..], &[at_edge(1)]].concat()
    }

    /// How far a component lies below its branch, above it, and below its obstacle. It may be out by some `error`, and what
    /// presses it on the obstacle has some `duration` to do so.
    pub fn overshoots(
        &self,
        (t, y): (f64, &[f64]),
        fields: &Fields,
        component: usize,
        [error, duration]: [f64; 2],
    ) -> Result<[Excess; 3]> {
        let layout = &*self.layout;
        let on_panel = |kind: usize, panel: usize| {
            let Branch::Above(count) = layout.branch(panel, component) else { return None };
            let nodes = self.numbering.nodes(component, panel);
            let emphasis = layout.emphasis(panel, component);
            let noise = TAIL_MARGIN * emphasis * self.tail(y, component, panel) + error;
            if kind == 2 {
                let depths = nodes.map(|i| fields.obstacle[i] - fields.u[i]);
                return self.medium.has_obstacle(component).then(|| (Branch::Contact, noise, self.with_edges(depths)));
            }
            let threshold = layout.thresholds(panel, component)[kind]?;
            let is_inside = ![panel, panel + 1].into_iter().any(|edge| layout.edges[edge].mark.is_fixed());
            let is_barred = is_inside
                && (threshold.kind == Kind::Degenerate || threshold.holds_heat())
                && self.medium.only_spreads(component);
            let noise = noise
                + if is_barred { GROSS * self.jacobian.sizes.get(component).unwrap_or(&f64::INFINITY) } else { 0.0 };
            let beyond = if threshold.can_rest() {
                Branch::Resting(count + kind - 1)
            } else {
                Branch::Above(count + 2 * kind - 1)
            };
            Some((
                beyond,
                noise,
                self.with_edges(nodes.map(|i| (fields.u[i] - threshold.value) * [-emphasis, emphasis][kind])),
            ))
        };
        let mut found = [0, 1, 2].map(|kind| Excess {
            component,
            panels: (0..layout.panels.len()).map(|panel| on_panel(kind, panel)).collect(),
        });
        // Where nothing would hold it on its obstacle, it lies below that only by its error.
        if found[2].largest() > 0.0 {
            let resting = self.on_obstacle(t, fields, component)?;
            let still = self.at_standstill(t, &resting)?;
            for (panel, own) in found[2].panels.iter_mut().enumerate() {
                let (noise, rises) =
                    self.rises(&resting, &still, (component, panel), duration / self.capacities[component], true);
                own.take_if(|(_, own, _)| rises.iter().all(|rise| -rise <= noise + *own));
            }
        }
        Ok(found)
    }

    /// The fields with one component on its obstacle.
    fn on_obstacle(&self, t: f64, fields: &Fields, component: usize) -> Result<Fields> {
        let mut resting = fields.clone();
        for nodes in (0..self.numbering.panels()).map(|panel| self.numbering.nodes(component, panel)) {
            resting.u[nodes.clone()].copy_from_slice(&fields.obstacle[nodes.clone()]);
            resting.slope[nodes.clone()]
                .copy_from_slice(&self.differentiated(&fields.obstacle[nodes.clone()]).1[..nodes.len()]);
        }
        self.complete(t, &mut resting).map(|()| resting)
    }

    /// The last coefficients of the series through some nodal values, and its slopes by `t` at the nodes.
    fn differentiated(&self, values: &[f64]) -> (f64, Nodal<HIGH>) {
        let (count, mut series) = (values.len(), [0.0; HIGH]);
        product(SCALAR, [(self.basis.series, values)], &mut series[..count]);
        let slopes = chebyshev::slopes(SCALAR, &series[..count], &Nodal::<HIGH>::padded(self.basis.nodes));
        (series[count - 1].abs() + series[count - 2].abs(), slopes)
    }

    /// How far a component would rise at the nodes of a panel in some time over a capacity, and the noise in that. Unless it
    /// `is_rounded`, it is constant there.
    fn rises(
        &self,
        fields: &Fields,
        still: &Densities,
        (component, panel): (usize, usize),
        lapse: f64,
        is_rounded: bool,
    ) -> (f64, Vec<f64>) {
        let (nodes, count) = (self.numbering.nodes(component, panel), self.numbering.order.nodes);
        let flux = Nodal::<HIGH>::padded(&still.flux[nodes.clone()]) / Nodal::padded(self.basis.weights);
        let (tail, divergence) = self.differentiated(&flux[..count]);
        let per_force = |node: usize| {
            let w = if self.medium.equations.is_transient { fields.term(Term::W)[nodes.start + node] } else { 0.0 };
            let own = panel * count + node;
            lapse / (fields.area[own] * fields.stretch[own] * if w == 0.0 { 1.0 } else { w })
        };
        let force = |node: usize| still.balance[nodes.start + node] / self.basis.weights[node] + divergence[node];
        let [middle, own] = [nodes.start, panel * count].map(|first| first + count / 2);
        let stiffness = fields.area[own] * fields.term(Term::P)[middle] / fields.stretch[own];
        let gain = (count * count) as f64;
        let rounding = if is_rounded { EPS * gain * (stiffness * peak(&fields.u[nodes.clone()])).abs() } else { 0.0 };
        (
            (rounding + tail) * gain * per_force(count / 2).abs(),
            (0..count).map(|node| -force(node) * per_force(node)).collect(),
        )
    }

    /// The densities with no rates.
    pub fn at_standstill(&self, t: f64, fields: &Fields) -> Result<Densities> {
        let mut densities = Densities::default();
        self.densities(t, fields, &limits::filled(0.0, fields.stored().len())?, &mut densities).map(|()| densities)
    }

    /// How far a component that rests would fall in some time if it were free, and how far it would rise. Where nothing
    /// presses it on its obstacle, it is taken to rise by `unpressed`.
    pub fn releases(
        &self,
        fields: &Fields,
        still: &Densities,
        component: usize,
        [duration, unpressed]: [f64; 2],
    ) -> [Excess; 2] {
        let layout = &*self.layout;
        let count = self.numbering.order.nodes;
        let on_panel = |side: usize, panel: usize| {
            let nodes = self.numbering.nodes(component, panel);
            let (beyond, capacity, bias) = match layout.branch(panel, component) {
                Branch::Resting(index) => {
                    (Branch::Above(index + side), layout.thresholds(panel, component)[0]?.capacity, 0.0)
                }
                Branch::Contact if side == 1 => {
                    let free = layout.layer(panel).branch_of(component, fields.u[nodes.start + count / 2], -1.0);
                    (free, self.capacities[component], unpressed)
                }
                _ => return None,
            };
            let (noise, rises) = self.rises(fields, still, (component, panel), duration / capacity, bias > 0.0);
            Some((beyond, noise, self.with_edges(rises.iter().map(|rise| bias + [-rise, *rise][side]))))
        };
        [0, 1].map(|side| Excess {
            component,
            panels: (0..layout.panels.len()).map(|panel| on_panel(side, panel)).collect(),
        })
    }
}

/// A part of a panel on which an excess is positive.
struct Lobe {
    panel: usize,
    t: [f64; 2],
    is_significant: bool,
}

impl Lobe {
    fn joins(&self, next: &Self) -> bool {
        self.panel + 1 == next.panel && self.t[1] == 1.0 && next.t[0] == -1.0
    }
}

impl Excess {
    /// The largest excess beyond its noise.
    pub fn largest(&self) -> f64 {
        let beyond_noise = |(_, noise, values): &(Branch, f64, Vec<f64>)| {
            values.iter().fold(0.0f64, |most, value| most.max(value - noise))
        };
        self.panels.iter().flatten().map(beyond_noise).fold(0.0, f64::max)
    }

    fn lobes(&self, least: f64) -> Vec<Lobe> {
        let mut lobes: Vec<Lobe> = Vec::new();
        for (panel, (_, noise, values)) in
            self.panels.iter().enumerate().filter_map(|(i, own)| Some((i, own.as_ref()?)))
        {
            let count = values.len() - 2;
            let basis = crate::numerics::Basis::get(count);
            let mut series = [0.0; HIGH];
            product(SCALAR, [(basis.series, &values[1..=count])], &mut series[..count]);
            let excess = |t: f64| chebyshev::value(&series[..count], t);
            let mut places: Vec<f64> = (0..=SAMPLES)
                .map(|i| 2.0 * i as f64 / SAMPLES as f64 - 1.0)
                .chain(basis.nodes.iter().copied())
                .collect();
            places.sort_by(f64::total_cmp);
            let root = |mut inside: f64, mut outside: f64| {
                let outward = (outside - inside).signum();
                for _ in 0..HALVINGS {
                    let middle = 0.5 * (inside + outside);
                    *(if excess(middle) > 0.0 { &mut inside } else { &mut outside }) = middle;
                }
                if 1.0 - outward * inside < AT_EDGE { outward } else { inside }
            };
            let mut first = 0;
            for run in places.chunk_by(|&a, &b| (excess(a) > 0.0) == (excess(b) > 0.0)) {
                let next = first + run.len();
                if excess(run[0]) > 0.0 {
                    let from = if first == 0 { -1.0 } else { root(run[0], places[first - 1]) };
                    let to = places.get(next).map_or(1.0, |&outside| root(places[next - 1], outside));
                    let is_significant = run.iter().any(|&t| excess(t) - noise > least);
                    lobes.extend((from < to).then_some(Lobe { panel, t: [from, to], is_significant }));
                }
                first = next;
            }
        }
        for joined in lobes.chunk_by_mut(Lobe::joins) {
            let is_significant = joined.iter().any(|lobe| lobe.is_significant);
            joined.iter_mut().for_each(|lobe| lobe.is_significant = is_significant);
        }
        lobes.retain(|lobe| lobe.is_significant);
        lobes
    }
}

fn not_served(what: &str, x: f64) -> Error {
    Error::NotConverged(format!("Near x = {:.6}, {what}. No moving edge can follow that.", Number(x)))
}

impl Sketch {
    /// Moves each stretch on which an excess of the second draft passes `least` to the branch that lies there, and says whether there was one.
    /// A stretch beyond a jump of the storage starts from a fixed edge, with some `width`.
    pub fn convert(&mut self, excess: &Excess, [least, width]: [f64; 2]) -> Result<bool> {
        let lobes = excess.lobes(least);
        let component = excess.component;
        for joined in lobes.chunk_by(Lobe::joins) {
            let Some((beyond, ..)) = excess.panels[joined[0].panel] else { continue };
            let crossed = self.crossed(joined[0].panel, component, beyond);
            let Some((threshold, _)) = crossed.filter(|(own, _)| own.holds_heat()) else { continue };
            if self.nucleate(joined, component, (threshold, beyond), width) {
                return Ok(true);
            } else if threshold.kind == Kind::Latent {
                let what = "a source takes u to a jump of the storage, at which it will sit on a whole stretch, as in a mushy zone";
                return Err(not_served(what, self.layout.edges[joined[0].panel].x));
            }
        }
        for (number, &Lobe { mut panel, t, .. }) in lobes.iter().enumerate().rev() {
            let Some((beyond, ..)) = excess.panels[panel] else { continue };
            let map = self.layout.panels[panel].map;
            let [from, to] = t.map(|t| map.shares(t));
            // The lobes of one panel are cut off from its right.
            let next = lobes.get(number + 1).filter(|next| next.panel == panel);
            let left_over = next.map_or(1.0, |next| map.shares(next.t[0])[0]);
            if to[0] < left_over {
                self.cut(panel, [to[0] / left_over, 1.0 - to[0] / left_over]);
            }
            if from[0] > 0.0 {
                self.cut(panel, [from[0] / to[0], 1.0 - from[0] / to[0]]);
                panel += 1;
            }
            // Both drafts must have their new edges in one place.
            self.copy(panel, component, [1, 0]);
            if let Some((threshold, side)) = self.crossed(panel, component, beyond) {
                self.exchange(panel, component, threshold.value, threshold.exchange(side));
            }
            self.set_branch(panel, component, beyond);
        }
        Ok(!lobes.is_empty())
    }

    /// The threshold between a free panel and a free branch beside its own, and the side of it on which the panel lies.
    fn crossed(&self, panel: usize, component: usize, beyond: Branch) -> Option<(Threshold, usize)> {
        let (Branch::Above(before), Branch::Above(after)) = (self.layout.branch(panel, component), beyond) else {
            return None;
        };
        Some((self.layout.layer(panel).thresholds[component][before.min(after)], usize::from(before > after)))
    }

    /// Multiplies a component's distance from a value on a panel. Its right edge is shared with a panel that has had its turn.
    fn exchange(&mut self, panel: usize, component: usize, value: f64, factor: f64) {
        for draft in &mut self.drafts {
            let shared = draft
                .modes
                .get(panel + 1)
                .filter(|_| self.layout.edges[panel + 1].mark.is_optional())
                .map(|next| next[component][0]);
            let modes = &mut draft.modes[panel][component];
            for (mode, own) in modes.iter_mut().enumerate() {
                *own = if mode < 2 { value + factor * (*own - value) } else { factor * *own };
            }
            modes[1] = shared.unwrap_or(modes[1]);
        }
    }

    /// Takes a front that has reached a fixed edge on into the panel at one side of it, if that has its threshold too.
    pub fn carry_over(&mut self, edge: usize, side: usize, component: usize, value: f64, width: f64) {
        let panel = edge + side - 1;
        let own = self
            .layout
            .thresholds(panel, component)
            .map(|own| own.copied().filter(|own| own.value == value && !own.can_rest()));
        let Branch::Above(count) = self.layout.branch(panel, component) else { return };
        let passed = self.layout.thresholds(edge - side, component).map(|own| own.copied());
        for kind in (0..2).filter(|&kind| passed[1 - kind].is_some_and(|own| own.value == value)) {
            let lobe = Lobe { panel, t: if side == 0 { [0.0, 1.0] } else { [-1.0, 0.0] }, is_significant: true };
            if let Some(threshold) = own[kind] {
                self.nucleate(&[lobe], component, (threshold, Branch::Above(count + 2 * kind - 1)), width);
                return;
            }
        }
    }

    /// Starts a thin stretch beyond a threshold, at the fixed edge that some lobes reach. They give up their excess. It says
    /// no if they reach none.
    fn nucleate(
        &mut self,
        lobes: &[Lobe],
        component: usize,
        (threshold, beyond): (Threshold, Branch),
        width: f64,
    ) -> bool {
        let outer = [&lobes[0], &lobes[lobes.len() - 1]];
        let height = |side: usize| (self.drafts[1].modes[outer[side].panel][component][side] - threshold.value).abs();
        let is_reached = |&side: &usize| {
            outer[side].t[side].abs() == 1.0 && self.layout.edges[outer[side].panel + side].mark.is_fixed()
        };
        let Some(side) = (0..2).filter(is_reached).max_by(|&left, &right| height(left).total_cmp(&height(right)))
        else {
            return false;
        };
        let host = outer[side].panel;
        let [at_edge, beside] = [1.0, 1.0 - AT_EDGE.sqrt()]
            .map(|t| value_at(&self.drafts[1].modes[host][component], t * [-1.0, 1.0][side]));
        let rise = 2.0 * (at_edge - beside) / (AT_EDGE.sqrt() * self.width(host));
        let is_upward = self.crossed(host, component, beyond).is_some_and(|(_, own)| own == 0);
        let rise = if (rise > 0.0) == is_upward { rise } else { 0.0 };
        for (lobe, own) in
            lobes.iter().flat_map(|lobe| [(lobe, 0), (lobe, 1)]).filter(|(lobe, own)| lobe.t[*own].abs() == 1.0)
        {
            let neighbour = if own == 0 { lobe.panel.wrapping_sub(1) } else { lobe.panel + 1 };
            for draft in &mut self.drafts {
                draft.modes[lobe.panel][component][own] = threshold.value;
                if let Some(other) = draft
                    .modes
                    .get_mut(neighbour)
                    .filter(|_| self.layout.edges[lobe.panel + own].mark != Mark::Interface)
                {
                    other[component][1 - own] = threshold.value;
                }
            }
        }
        let panel = self.insert(host, side, (threshold.thinning() * width).min(GRADING * self.width(host)));
        self.set_branch(panel, component, beyond);
        // It carries the flux that was there.
        let value = threshold.value + rise * self.width(panel);
        let neighbour = Some(if side == 0 { panel.wrapping_sub(1) } else { panel + 1 })
            .filter(|_| self.layout.edges[panel + side].mark == Mark::Fixed);
        for draft in &mut self.drafts {
            draft.modes[panel][component][side] = value;
            neighbour
                .and_then(|other| draft.modes.get_mut(other))
                .into_iter()
                .for_each(|other| other[component][1 - side] = value);
        }
        true
    }

    /// Copies a component on a panel from one draft to another.
    fn copy(&mut self, panel: usize, component: usize, [from, to]: [usize; 2]) {
        let modes = self.drafts[from].modes[panel][component];
        let own = &mut self.drafts[to].modes;
        own[panel][component] = modes;
        for (side, neighbour) in [panel.wrapping_sub(1), panel + 1].into_iter().enumerate() {
            if let Some(other) =
                own.get_mut(neighbour).filter(|_| self.layout.edges[panel + side].mark != Mark::Interface)
            {
                other[component][1 - side] = modes[side];
            }
        }
    }

    pub fn set_branch(&mut self, panel: usize, component: usize, branch: Branch) {
        self.layout.panels[panel].branches[component] = branch;
        if let Branch::Resting(index) = branch {
            let value = self.layout.layer(panel).thresholds[component][index].value;
            for draft in &mut self.drafts {
                draft.modes[panel][component] = constant(value);
                draft.modes.get_mut(panel + 1).into_iter().for_each(|next| next[component][0] = value);
            }
        }
    }

    /// Takes the edge of a stretch at rest over a fixed edge by some width: into that stretch, or else out of it.
    pub fn pass(&mut self, edge: usize, component: usize, width: f64, advances: bool) {
        let Some([free, resting]) = self.layout.shore(edge, component) else { return };
        let width = width.min(0.25 * self.width(free).min(self.width(resting)));
        let threshold = self.layout.thresholds(resting, component)[0].copied();
        let side = self.layout.thresholds(free, component)[0]
            .is_some_and(|own| threshold.is_none_or(|other| own.value == other.value));
        if !advances {
            let part = self.cut_off(free, edge - free, width / self.width(free));
            let branch = match self.layout.branch(free + usize::from(part == free), component) {
                Branch::Above(count) if threshold.is_some() => Branch::Resting(count - usize::from(side)),
                _ => Branch::Contact,
            };
            return self.set_branch(part, component, branch);
        }
        let branch = match self.layout.branch(resting, component) {
            Branch::Resting(index) => Branch::Above(index + usize::from(side)),
            _ => self.layout.layer(resting).branch_of(component, self.modes(resting, component)[edge - resting], -1.0),
        };
        if threshold.is_none_or(|own| own.kind != Kind::Degenerate) || self.layout.edges[edge].mark == Mark::Interface {
            let part = self.cut_off(resting, edge - resting, width / self.width(resting));
            return self.set_branch(part, component, branch);
        }
        // A degenerate front keeps its shape.
        let toward = edge - free;
        let (layer, fixed) = (self.layout.panels[resting].layer, self.layout.edges[edge]);
        self.layout.panels[resting].width -= width;
        self.layout.panels[free].width += width;
        self.layout.edges[edge] = super::Edge { x: fixed.x + [-width, width][toward], mark: Mark::Passive };
        let near = self.grade(free, toward, width);
        let part = self.cut_off(near, toward, width / self.width(near));
        self.layout.edges[part + 1 - toward] = fixed;
        self.drafts.iter_mut().for_each(|draft| draft.shifts[part + 1 - toward] = 0.0);
        self.layout.panels[part].layer = layer;
        self.set_branch(part, component, branch);
    }

    /// The largest distance of a component from a value on a panel.
    pub fn amplitude(&self, panel: usize, component: usize, from: f64) -> f64 {
        let modes = self.modes(panel, component);
        (-4..=4).map(|i| (value_at(modes, 0.25 * f64::from(i)) - from).abs()).fold(0.0, f64::max)
    }

    /// Gives its neighbour's branch to each stretch that stays within `least` of a threshold without latent heat. Says whether
    /// there was one. One that `widens` beside a band that holds heat was only just born.
    pub fn absorb(&mut self, least: &[f64], widens: impl Fn(&Range<usize>) -> bool) -> bool {
        let mut has_changed = false;
        for (component, &least) in least.iter().enumerate() {
            for panels in self.layout.stretches(|mark| mark.is_fixed() || mark == Mark::Front(component)) {
                for (edge, neighbour) in [(panels.start, panels.start.wrapping_sub(1)), (panels.end, panels.end)] {
                    let is_crossing = self.layout.edges[edge].mark == Mark::Front(component)
                        && self.layout.shore(edge, component).is_none()
                        && self.layout.branch(edge - 1, component) != self.layout.branch(edge, component);
                    let threshold = is_crossing.then(|| self.layout.threshold_at(edge, component)).flatten();
                    let Some(value) = threshold
                        .filter(|own| own.kind != Kind::Latent && !(own.holds_heat() && widens(&panels)))
                        .map(|own| own.value)
                    else {
                        continue;
                    };
                    if panels.clone().all(|panel| {
                        self.layout.emphasis(panel, component) * self.amplitude(panel, component, value) < least
                    }) {
                        let branch = self.layout.branch(neighbour, component);
                        panels.clone().for_each(|panel| self.set_branch(panel, component, branch));
                        has_changed = true;
                        break;
                    }
                }
            }
        }
        has_changed
    }

    /// Lays to rest each panel at a degenerate front that is lost in its own error, as a foot is when a steep layer overruns
    /// it. It returns each such component, with where its front was.
    pub fn drop_feet(&mut self) -> Vec<(usize, f64)> {
        let mut dropped = Vec::new();
        for edge in 1..self.len() {
            let Mark::Front(component) = self.layout.edges[edge].mark else { continue };
            let Some(([free, resting], threshold)) =
                self.layout.shore(edge, component).zip(self.layout.threshold_at(edge, component).copied())
            else {
                continue;
            };
            let (modes, inner) = (self.modes(free, component), 1 + free - edge);
            let rise =
                (modes[inner] - threshold.value) * [-1.0, 1.0][self.layout.side_of(free, component, Some(&threshold))];
            let tail: f64 = modes[self.drafts[0].order.modes - 2..].iter().map(|mode| mode.abs()).sum();
            if threshold.kind == Kind::Degenerate
                && self.layout.edges[free + inner].mark.is_optional()
                && rise < TAIL_MARGIN * tail
            {
                dropped.push((component, self.layout.edges[edge].x));
                self.layout.panels[free].map = Map::LINEAR;
                self.set_branch(free, component, self.layout.branch(resting, component));
                self.drafts
                    .iter_mut()
                    .for_each(|draft| draft.modes[free - (1 - inner)][component][1] = threshold.value);
            }
        }
        dropped
    }

    /// Gives the second draft the first's panels, wherever they lie apart by more than they are wide. The two would otherwise
    /// pass through a near-singular event at different times, on one grid. It returns the furthest that an edge was moved.
    pub fn reconcile(&mut self) -> f64 {
        let shifts = self.drafts[1].shifts.clone();
        let mut furthest: f64 = 0.0;
        for panel in 0..self.len() {
            let gap = peak(&shifts[panel..panel + 2]);
            if gap > GRADING * self.width(panel) {
                furthest = furthest.max(gap);
                self.drafts[1].shifts[panel..panel + 2].fill(0.0);
                (0..self.layout.components()).for_each(|component| self.copy(panel, component, [0, 1]));
            }
        }
        furthest
    }

    /// The one component that changes its branch at an inner edge, if any does.
    pub(super) fn changing(&self, edge: usize) -> Result<Option<usize>> {
        let branches = |component: usize| [edge - 1, edge].map(|panel| self.layout.branch(panel, component));
        let mut changing = (0..self.layout.components()).filter(|&own| branches(own)[0] != branches(own)[1]);
        let Some(component) = changing.next() else { return Ok(None) };
        let is_simple = match branches(component) {
            [Branch::Above(left), Branch::Above(right)] => left.abs_diff(right) == 1,
            [Branch::Above(count), Branch::Resting(index)] | [Branch::Resting(index), Branch::Above(count)] => {
                count.wrapping_sub(index) < 2
            }
            [left, right] => left.is_free() || right.is_free(),
        };
        match is_simple && changing.next().is_none() {
            true => Ok(Some(component)),
            false => Err(not_served("two fronts coincide", self.layout.edges[edge].x)),
        }
    }

    /// The power of the map that makes `u` smooth at one side of a panel.
    pub(super) fn wanted_power(&self, medium: &Medium, panel: usize, side: usize) -> f64 {
        let (layout, edge) = (&self.layout, panel + side);
        let of_component = |component: usize| {
            let (threshold, is_shore) = if edge == 0 || edge == self.len() {
                let held = medium.equations.fixed_value(component, End::BOTH[side])?;
                let is_held = |own: &&super::Threshold| own.value == held && self.modes(panel, component)[side] == held;
                (layout.thresholds(panel, component).into_iter().flatten().find(is_held)?, false)
            } else if layout.edges[edge].mark == Mark::Front(component) {
                (layout.threshold_at(edge, component)?, layout.shore(edge, component).is_some())
            } else {
                return None;
            };
            let own = layout.side_of(panel, component, Some(threshold));
            let power = if is_shore { threshold.maps[own] } else { threshold.powers[own] + 1.0 };
            (layout.branch(panel, component).is_free() && threshold.kind == Kind::Degenerate && power > 0.0)
                .then_some(power)
        };
        (0..layout.components()).find_map(of_component).unwrap_or(1.0)
    }

    /// Makes a front of each edge at which a branch changes, and gives the panels their maps. What has lost its map is graded
    /// down to a `width`, and a stretch at rest gives up as much beside a fixed edge.
    pub fn normalise(&mut self, medium: &Medium, width: f64) -> Result<()> {
        for component in 0..self.layout.components() {
            for edge in (1..self.len()).rev() {
                if self.layout.edges[edge].mark.is_fixed() {
                    self.pass(edge, component, width, true);
                }
            }
        }
        for edge in 1..self.len() {
            let mark = self.layout.edges[edge].mark;
            if !mark.is_fixed() {
                let otherwise = if mark.is_optional() { mark } else { Mark::Passive };
                self.layout.edges[edge].mark = self.changing(edge)?.map_or(otherwise, Mark::Front);
            }
        }
        let mut panel = 0;
        while panel < self.len() {
            let powers = [0, 1].map(|side| self.wanted_power(medium, panel, side));
            let side = usize::from(powers[1] != 1.0);
            let (wanted, own) = (Map { side, power: powers[side] }, self.layout.panels[panel].map);
            if powers[0] != 1.0 && side == 1 {
                self.cut(panel, [0.5; 2]);
                continue;
            } else if own.side == side && (own.power - wanted.power).abs() < SAME_MAP * wanted.power {
                self.layout.panels[panel].map = wanted;
            } else if !own.is_linear() {
                let part = self.grade(panel, own.side, width);
                self.remap(part, Map::LINEAR);
                continue;
            } else if !wanted.is_linear() {
                self.remap(panel, wanted);
            }
            panel += 1;
        }
        Ok(())
    }
}
