//! Lays a grid on a starting state, with an edge at each of its fronts.

use super::fields::Fields;
use super::layout::{Branch, Edge, Layout, Map, Mark, Panel};
use super::medium::{Layer, Medium};
use super::moving::Moving;
use super::ramp::Birth;
use super::sketch::{Draft, GRADING, Modes, Sketch, constant, modes_through};
use crate::discretisation::NodalValues;
use crate::elements::Order;
use crate::error::Result;
use crate::numerics::{Basis, EPS, HIGH};
use std::sync::Arc;

/// Edges nearer each other than this share of the interval are one, and a limit from one side is taken so far off.
const SAME_EDGE: f64 = 16.0 * EPS;
/// A state jumps at an edge unless it changes much between there and this share. Nearer to a front, rounding hides its power.
const BESIDE: f64 = 1e-9;
const CHANGE: f64 = 0.9;
/// An edge of the survey is dropped within this share of a stretch from a front, whose own map serves there.
const NEAR_FRONT: f64 = 0.1;
/// The foot of a flat front is no longer than this share of the interval.
const FLAT: f64 = 1e-2;
const NARROWEST: f64 = 1e-12;
const MOST_PANELS: usize = 4000;

/// Writes a component of a state at some `x`.
pub type StateAt<'s> = &'s dyn Fn(usize, &[f64], &mut [f64]) -> Result<()>;

/// For each component: the tail that is allowed, and the distance from a threshold or an obstacle that counts as none.
pub struct Accuracy<'a> {
    pub tails: &'a [f64],
    pub negligible: &'a [f64],
}

struct Data<'d> {
    medium: &'d Medium<'d, 'd>,
    state: StateAt<'d>,
    accuracy: &'d Accuracy<'d>,
}

impl Data<'_> {
    /// A component at some `x`, raised to its obstacle, and the branch at each.
    fn sample(&self, layer: &Layer, component: usize, x: &[f64]) -> Result<Vec<(f64, Branch)>> {
        let x: Vec<f64> = x.iter().map(|&x| layer.clamp(x)).collect();
        let [mut u, mut obstacle] = [0.0, f64::NEG_INFINITY].map(|value| vec![value; x.len()]);
        (self.state)(component, &x, &mut u)?;
        if self.medium.has_obstacle(component) {
            self.medium.obstacle(component, &x, &mut obstacle)?;
        }
        let near = self.accuracy.negligible[component];
        // The least step off a jump of the storage holds all its latent heat. Only a solution takes such a step by mistake.
        let is_solution = self.medium.equations.model.problems[component].initial.edges.is_some();
        let beside_jump = |u: f64| if is_solution { near } else { EPS * u.abs() };
        let classify = |(u, obstacle): (f64, f64)| match (u - obstacle <= near, layer.branch_of(component, u, near)) {
            (true, _) => (u.max(obstacle), Branch::Contact),
            (false, Branch::Above(_)) => (u, layer.branch_of(component, u, beside_jump(u).min(near))),
            (false, resting) => (u, resting),
        };
        Ok(u.into_iter().zip(obstacle).map(classify).collect())
    }

    /// The points between two at which a component changes its branch.
    fn changes(&self, layer: &Layer, component: usize, [from, to]: [f64; 2], found: &mut Vec<f64>) -> Result<()> {
        let inside = Basis::get(HIGH).nodes.iter().map(|t| from + 0.5 * (1.0 + t) * (to - from));
        let x: Vec<f64> = [from].into_iter().chain(inside).chain([to]).collect();
        let samples = self.sample(layer, component, &x)?;
        for i in 1..x.len() {
            let (mut low, mut branch) = (x[i - 1], samples[i - 1].1);
            while branch != samples[i].1 && found.len() < MOST_PANELS {
                let mut high = (x[i], samples[i].1);
                while high.0 - low > 0.25 * SAME_EDGE * self.medium.length().max(low.abs()) {
                    let middle = 0.5 * (low + high.0);
                    match self.sample(layer, component, &[middle])?[0].1 {
                        own if own == branch => low = middle,
                        own => high = (middle, own),
                    }
                }
                found.push(self.exact_shore(layer, component, [(low, branch), high])?.unwrap_or(0.5 * (low + high.0)));
                (low, branch) = high;
            }
        }
        Ok(())
    }

    /// Between two close points a component comes to rest, to within what is negligible. A flat front lies some way further,
    /// where it does so exactly.
    fn exact_shore(&self, layer: &Layer, component: usize, sides: [(f64, Branch); 2]) -> Result<Option<f64>> {
        let Some(side) = sides.iter().position(|own| matches!(own.1, Branch::Resting(_))) else { return Ok(None) };
        let (mut wet, Branch::Resting(index)) = sides[side] else { return Ok(None) };
        let rests = |x: f64| {
            Ok::<_, crate::Error>(self.sample(layer, component, &[x])?[0].0 == layer.thresholds[component][index].value)
        };
        let mut dry = layer.clamp(wet + [-FLAT, FLAT][side] * self.medium.length());
        if !sides[1 - side].1.is_free() || rests(wet)? || !rests(dry)? {
            return Ok(None);
        }
        while (dry - wet).abs() > 0.25 * self.margin(wet) {
            let middle = 0.5 * (wet + dry);
            *(if rests(middle)? { &mut dry } else { &mut wet }) = middle;
        }
        Ok(Some(dry))
    }

    fn margin(&self, x: f64) -> f64 {
        SAME_EDGE * self.medium.length().max(x.abs())
    }

    /// A component's limits at an inner edge, which are equal unless it jumps there.
    fn limits(&self, layout: &Layout, edge: usize, component: usize) -> Result<[f64; 2]> {
        let x = layout.edges[edge].x;
        let side = |panel: usize, sign: f64| {
            let beside = (BESIDE * self.medium.length()).min(0.5 * layout.panels[panel].width);
            self.sample(layout.layer(panel), component, &[x + sign * self.margin(x), x + sign * beside])
        };
        let (left, right) = (side(edge - 1, -1.0)?, side(edge, 1.0)?);
        let [near, further] = [0, 1].map(|i| (right[i].0 - left[i].0).abs());
        if near > self.accuracy.negligible[component] && near > CHANGE * further {
            return Ok([left[0].0, right[0].0]);
        }
        let is_front =
            !layout.edges[edge].mark.is_fixed() && layout.branch(edge - 1, component) != layout.branch(edge, component);
        let threshold = is_front.then(|| layout.threshold_at(edge, component)).flatten();
        Ok([threshold.map_or(0.5 * (left[0].0 + right[0].0), |own| own.value); 2])
    }

    /// A component's modes on a panel, given its values at the edges.
    fn modes(&self, layout: &Layout, panel: usize, component: usize, edges: [f64; 2]) -> Result<Modes> {
        let Panel { width, map, .. } = layout.panels[panel];
        if let Branch::Resting(_) = layout.branch(panel, component) {
            return Ok(constant(layout.bounds(panel, component).low));
        }
        let least = if map.power > 1.0 { (BESIDE * self.medium.length()).min(0.5 * width) } else { 0.0 };
        let distances: Vec<f64> = Basis::get(HIGH).nodes.iter().map(|&t| width * map.shares(t)[map.side]).collect();
        let x = distances
            .iter()
            .map(|distance| layout.edges[panel + map.side].x + [1.0, -1.0][map.side] * distance.max(least));
        let samples = self.sample(layout.layer(panel), component, &x.collect::<Vec<_>>())?;
        let value = |(distance, (u, _)): (f64, (f64, Branch))| match distance < least {
            true => edges[map.side] + (u - edges[map.side]) * (distance / least).powf(map.power.recip()),
            false => u,
        };
        Ok(modes_through(edges, &distances.into_iter().zip(samples).map(value).collect::<Vec<_>>()))
    }

    /// The fixed edges, the fronts, and those of some rising `seeds` that are not near a front.
    fn layout(&self, layers: &Arc<Vec<Layer>>, seeds: &[f64]) -> Result<Layout> {
        let model = self.medium.equations.model;
        let mut layout = Layout { edges: Vec::new(), panels: Vec::new(), layers: layers.clone() };
        for (number, layer) in layers.iter().enumerate() {
            let [from, to] = layer.ends;
            let own = &seeds[seeds.partition_point(|&x| x <= from)..seeds.partition_point(|&x| x < to)];
            let marks = [&[from], own, &[to]].concat();
            let mut fronts = Vec::new();
            for (component, pair) in (0..model.count()).flat_map(|own| marks.windows(2).map(move |pair| (own, pair))) {
                self.changes(layer, component, [pair[0], pair[1]], &mut fronts)?;
            }
            fronts.retain(|&x| x - from > 4.0 * self.margin(x) && to - x > 4.0 * self.margin(x));
            fronts.sort_by(f64::total_cmp);
            fronts.dedup_by(|later, kept| *later - *kept <= 4.0 * self.margin(*kept));
            let mut edges = [&[from], &fronts[..], &[to]].concat();
            for &x in own {
                let next = fronts.partition_point(|&front| front < x);
                let [left, right] = [fronts.get(next.wrapping_sub(1)), fronts.get(next)];
                let reach = NEAR_FRONT * (right.unwrap_or(&to) - left.unwrap_or(&from));
                let distance =
                    [left, right].into_iter().flatten().map(|front| (front - x).abs()).fold(f64::INFINITY, f64::min);
                let mut jumps = false;
                for component in (0..model.count()).filter(|_| distance > BESIDE * self.medium.length()) {
                    let sides = self.sample(layer, component, &[x - self.margin(x), x + self.margin(x)])?;
                    jumps |= (sides[1].0 - sides[0].0).abs()
                        > self.accuracy.negligible[component] * (1.0 + reach / distance);
                }
                edges.extend((distance > reach || jumps).then_some(x));
            }
            edges.sort_by(f64::total_cmp);
            for pair in edges.windows(2) {
                let fixed = if model.interfaces.contains(&from) { Mark::Interface } else { Mark::Fixed };
                layout.edges.push(Edge { x: pair[0], mark: if pair[0] == from { fixed } else { Mark::Passive } });
                let branch = |own: usize| Ok(self.sample(layer, own, &[0.5 * (pair[0] + pair[1])])?[0].1);
                let branches = (0..model.count()).map(branch).collect::<Result<_>>()?;
                layout.panels.push(Panel { width: pair[1] - pair[0], map: Map::LINEAR, layer: number, branches });
            }
        }
        layout.edges.push(Edge { x: model.interval.b, mark: Mark::Fixed });
        Ok(layout)
    }
}

/// What each component of a sketch stores. It may jump at any edge.
fn totals(medium: &Medium, sketch: &Sketch, t: f64) -> Result<Vec<f64>> {
    let mut apart = Sketch { layout: sketch.layout.clone(), drafts: vec![sketch.drafts[1].clone()] };
    let inner = 1..apart.len();
    apart.layout.edges[inner].iter_mut().for_each(|edge| edge.mark = Mark::Interface);
    let y = apart.vector(0)?;
    let level = Moving::new(medium, &Arc::new(apart.layout), apart.drafts[0].order, &y)?;
    let mut fields = Fields::default();
    level.fill(t, &y, &mut fields).map(|()| level.totals(fields.stored()))
}

/// A state on a grid. For each component it has the error of the second draft, and what the state stored.
pub struct Fitted {
    pub sketch: Sketch,
    pub errors: Vec<f64>,
    pub totals: Vec<f64>,
}

/// The sketch of a state at two orders.
pub fn fit(
    medium: &Medium,
    (layers, seeds): (&Arc<Vec<Layer>>, &[f64]),
    state: StateAt,
    orders: [Order; 2],
    accuracy: &Accuracy,
    birth: Birth,
) -> Result<Fitted> {
    let data = Data { medium, state, accuracy };
    let layout = data.layout(layers, seeds)?;
    let (count, panels) = (medium.components(), layout.panels.len());
    let mut modes = vec![vec![constant(0.0); count]; panels];
    for (edge, component) in (0..=panels).flat_map(|edge| (0..count).map(move |own| (edge, own))) {
        if edge == 0 || edge == panels {
            let (panel, x) = (edge.saturating_sub(1), layout.edges[edge].x);
            modes[panel][component][edge - panel] = data.sample(layout.layer(panel), component, &[x])?[0].0;
        } else {
            [modes[edge - 1][component][1], modes[edge][component][0]] = data.limits(&layout, edge, component)?;
        }
    }
    let fluxes = vec![0.0; count * (2 + medium.equations.model.interfaces.len())];
    let mut sketch =
        Sketch { layout, drafts: vec![Draft { order: orders[0], shifts: vec![0.0; panels + 1], modes, fluxes }] };
    let jumps = |sketch: &Sketch, edge: usize, own: usize| sketch.modes(edge - 1, own)[1] != sketch.modes(edge, own)[0];
    for edge in 1..panels {
        if !sketch.layout.edges[edge].mark.is_fixed() && !(0..count).any(|own| jumps(&sketch, edge, own)) {
            sketch.layout.edges[edge].mark = sketch.changing(edge)?.map_or(Mark::Passive, Mark::Front);
        }
    }

    let mut errors = vec![0.0f64; count];
    let mut panel = 0;
    while panel < sketch.len() {
        let powers = [0, 1].map(|side| sketch.wanted_power(medium, panel, side));
        let side = usize::from(powers[1] != 1.0);
        sketch.layout.panels[panel].map = Map { side, power: powers[side] };
        let edges: Vec<[f64; 2]> = sketch.drafts[0].modes[panel].iter().map(|modes| [modes[0], modes[1]]).collect();
        let found =
            (0..count).map(|own| data.modes(&sketch.layout, panel, own, edges[own])).collect::<Result<Vec<_>>>()?;
        let tails =
            |modes: usize| found.iter().map(move |own| own[modes - 2..].iter().map(|mode| mode.abs()).sum::<f64>());
        // Beside a front, the rounding of `x` is magnified by the slope.
        let nearest = if powers[side] > 1.0 {
            (BESIDE * medium.length() / sketch.width(panel)).min(1.0).powf(1.0 - powers[side].recip())
        } else {
            1.0
        };
        let blur = data.margin(sketch.layout.edges[panel].x) / (sketch.width(panel) * nearest);
        let floors = edges.iter().map(|[left, right]| blur * (right - left).abs());
        let is_rough = tails(orders[0].modes)
            .zip(accuracy.tails)
            .zip(floors)
            .any(|((tail, &allowed), floor)| tail > allowed.max(floor));
        let can_cut = sketch.width(panel) > NARROWEST * medium.length() && sketch.len() < MOST_PANELS;
        if (powers[0] != 1.0 && side == 1) || (is_rough && can_cut) {
            sketch.cut_off(panel, side, if powers[side] == 1.0 || powers[1 - side] != 1.0 { 0.5 } else { GRADING });
            for own in 0..count {
                let value = data.sample(sketch.layout.layer(panel), own, &[sketch.layout.edges[panel + 1].x])?[0].0;
                let modes = &mut sketch.drafts[0].modes;
                ([modes[panel][own][0], modes[panel + 1][own][1]], modes[panel][own][1], modes[panel + 1][own][0]) =
                    (edges[own], value, value);
            }
            continue;
        }
        if can_cut {
            errors.iter_mut().zip(tails(orders[1].modes)).for_each(|(error, tail)| *error = error.max(tail));
        }
        sketch.drafts[0].modes[panel] = found;
        panel += 1;
    }
    sketch.drafts.push(Draft { order: orders[1], ..sketch.drafts[0].clone() });
    let totals = totals(medium, &sketch, birth.t)?;

    for component in 0..count {
        for edge in (1..sketch.len()).rev() {
            let values = [sketch.modes(edge - 1, component)[1], sketch.modes(edge, component)[0]];
            let clear = accuracy.negligible[component];
            if (values[1] - values[0]).abs() > 2.0 * clear && sketch.layout.edges[edge].mark != Mark::Interface {
                // The layer takes its room from a side that is at rest.
                let side = usize::from(!sketch.layout.branch(edge - 1, component).is_free());
                sketch.add_ramp(medium, birth, (edge - side, side, component), [values[side], clear])?;
            }
        }
    }
    sketch.normalise(medium, birth.share * medium.length())?;
    sketch.absorb(accuracy.negligible, |_| false);
    sketch.normalise(medium, birth.share * medium.length()).map(|()| Fitted { sketch, errors, totals })
}
