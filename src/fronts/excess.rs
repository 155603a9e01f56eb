//! Finds where a solution has left its branch, or would no longer rest.

use super::fields::{Densities, Fields};
use super::layout::Branch;
use super::moving::Moving;
use super::thresholds::Kind;
use crate::discretisation::NodalValues;
use crate::error::Result;
use crate::limits;
use crate::numerics::simd::SCALAR;
use crate::numerics::{Basis, EPS, HIGH, Nodal, chebyshev, peak, product};
use crate::problem::Term;

/// A panel's series is sampled at so many intervals, and a root between them found by so many halvings.
const SAMPLES: usize = 48;
const HALVINGS: usize = 50;
/// A root within this share of a panel from its edge is that edge.
pub const AT_EDGE: f64 = 1e-7;
/// An excess within so many of its panel's tails is noise.
pub const TAIL_MARGIN: f64 = 4.0;
/// An excess that the maximum principle forbids is noise too, up to this share of its component.
const GROSS: f64 = 0.03;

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
            let resting = self.laid_to_rest(t, fields, Some(component))?;
            let still = self.at_standstill(t, &resting)?;
            for (panel, own) in found[2].panels.iter_mut().enumerate() {
                let (noise, rises) =
                    self.rises(&resting, &still, (component, panel), duration / self.capacities[component], true);
                own.take_if(|(_, own, _)| rises.iter().all(|rise| -rise <= noise + *own));
            }
        }
        Ok(found)
    }

    /// The fields with each stretch at rest exactly so. One component may be `lowered` to its obstacle everywhere.
    pub fn laid_to_rest(&self, t: f64, fields: &Fields, lowered: Option<usize>) -> Result<Fields> {
        let mut resting = fields.clone();
        let (components, panels) = (self.numbering.components, self.numbering.panels());
        for (component, panel) in (0..components).flat_map(|own| (0..panels).map(move |panel| (own, panel))) {
            let (nodes, branch) = (self.numbering.nodes(component, panel), self.layout.branch(panel, component));
            if branch == Branch::Contact || lowered == Some(component) {
                let obstacle = &fields.obstacle[nodes.clone()];
                let changes: Vec<f64> = obstacle.iter().map(|height| height - obstacle[0]).collect();
                resting.u[nodes.clone()].copy_from_slice(obstacle);
                resting.slope[nodes].copy_from_slice(&self.differentiated(&changes).1[..changes.len()]);
            } else if !branch.is_free() {
                resting.u[nodes.clone()].fill(self.layout.bounds(panel, component).low);
                resting.slope[nodes].fill(0.0);
            }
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
                    let threshold = layout.thresholds(panel, component)[0]?;
                    let is_held = side == 0
                        && self.medium.has_obstacle(component)
                        && fields.obstacle[nodes.clone()].iter().all(|&height| height >= threshold.value);
                    (if is_held { Branch::Contact } else { Branch::Above(index + side) }, threshold.capacity, 0.0)
                }
                Branch::Contact if side == 1 => {
                    let free =
                        layout.layer(panel).branch_of(component, fields.u[nodes.start + count / 2].next_up(), -1.0);
                    (free, self.capacities[component], unpressed)
                }
                _ => return None,
            };
            let (noise, rises) = self.rises(fields, still, (component, panel), duration / capacity, bias > 0.0);
            // Where a load vanishes at an edge, its sign there is that of the series' error.
            let noise = noise + TAIL_MARGIN * (self.differentiated(&rises).0 + count as f64 * EPS * peak(&rises));
            // A load that vanishes only at a point sets nothing free.
            let bias = if rises.iter().all(|&rise| rise < -noise) && peak(&rises) > bias { 0.0 } else { bias };
            Some((beyond, noise, self.with_edges(rises.iter().map(|rise| bias + [-rise, *rise][side]))))
        };
        [0, 1].map(|side| Excess {
            component,
            panels: (0..layout.panels.len()).map(|panel| on_panel(side, panel)).collect(),
        })
    }
}

/// A part of a panel on which an excess is positive.
pub struct Lobe {
    pub panel: usize,
    pub t: [f64; 2],
    pub is_significant: bool,
}

impl Lobe {
    pub fn joins(&self, next: &Self) -> bool {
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

    pub(super) fn lobes(&self, least: f64) -> Vec<Lobe> {
        let mut lobes: Vec<Lobe> = Vec::new();
        for (panel, (beyond, noise, values)) in
            self.panels.iter().enumerate().filter_map(|(i, own)| Some((i, own.as_ref()?)))
        {
            let count = values.len() - 2;
            let basis = Basis::get(count);
            let mut series = [0.0; HIGH];
            product(SCALAR, [(basis.series, &values[1..=count])], &mut series[..count]);
            // A panel that is within its error of coming to rest does so as a whole, or it would land in patches.
            let is_flat = !beyond.is_free() && values.iter().all(|value| *value > -least);
            let margin = if is_flat { least } else { 0.0 };
            let excess = |t: f64| chebyshev::value(&series[..count], t) + margin;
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
                    let is_significant = run.iter().any(|&t| excess(t) - noise > least + margin);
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
