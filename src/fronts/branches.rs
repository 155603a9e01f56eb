//! Changes the branches of a sketch, and gives it the edges and maps that they need.

use super::excess::{AT_EDGE, Excess, Lobe, TAIL_MARGIN};
use super::layout::{Branch, Map, Mark};
use super::medium::Medium;
use super::sketch::{GRADING, Sketch, constant, value_at};
use super::thresholds::{Kind, Threshold};
use crate::error::{Error, Number, Result};
use crate::grid::End;
use crate::numerics::peak;
use std::ops::Range;

/// Two maps whose powers differ by less than this share are one.
const SAME_MAP: f64 = 0.1;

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
            self.level(panel, component, self.layout.layer(panel).thresholds[component][index].value);
        }
    }

    /// Makes a component constant on a panel.
    pub fn level(&mut self, panel: usize, component: usize, value: f64) {
        for draft in &mut self.drafts {
            draft.modes[panel][component] = constant(value);
            draft.modes.get_mut(panel + 1).into_iter().for_each(|next| next[component][0] = value);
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
