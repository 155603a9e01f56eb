//! The moving elements as a discretisation.

use super::factors::Factors;
use super::fields::{Densities, Fields};
use super::jacobian::{Input, Jacobian};
use super::layout::{Layout, Mark, Numbering};
use super::medium::Medium;
use super::residual::Coupling;
use crate::discretisation::{self, Discretisation, EndRow, NodalValues, Shifted, Transient, correct_rows};
use crate::elements::{Bounds, Equations, Legendre, Order};
use crate::error::Result;
use crate::grid::End;
use crate::limits;
use crate::numerics::{Basis, EPS, HIGH, Lanes, Radau, dot, peak};
use crate::problem::{Term, Tolerance};
use std::sync::Arc;

/// Within this share of the interval from a front at which `u'` is unbounded, an error may be sideways.
const SIDEWAYS: f64 = 1e-3;
/// The latent heat of a degenerate front is at most this share of its panel's height.
const LARGEST_LATENT: f64 = 0.25;
/// It shrinks with a solution that has decayed below this share of its size.
const DECAYED: f64 = 0.1;

pub type Instant<'i> = discretisation::Instant<'i, Fields>;

pub struct Moving<'m, 'a> {
    pub medium: Medium<'m, 'a>,
    pub layout: Arc<Layout>,
    pub numbering: Numbering,
    pub basis: &'static Basis,
    /// At each node, the shares of its panel to its left and to its right, and the rate of the first.
    pub(super) shapes: Vec<[f64; 3]>,
    /// For each component and then each panel, the values that callbacks are shown.
    pub(super) bounds: Vec<Bounds>,
    /// What each edge that may go keeps.
    pub(super) targets: Vec<f64>,
    /// For each edge, the latent heat that is added there as a change of `u`. For each component, a usual capacity.
    pub(super) latent: Vec<f64>,
    pub capacities: Vec<f64>,
    /// For each component, the change of `u` that counts as much as moving an edge of a panel at a front by its width.
    blur: Vec<f64>,
    /// What the last residual found.
    pub(super) last: Densities,
    pub(super) couplings: Vec<Coupling>,
    pub jacobian: Jacobian,
    /// The panels' widths at the Jacobian.
    pub(super) widths: Vec<f64>,
    factors: Factors,
}

impl<'m, 'a> Moving<'m, 'a> {
    /// The elements on a layout, for a trajectory that goes on from a vector.
    pub fn new(medium: &Medium<'m, 'a>, layout: &Arc<Layout>, order: Order, y: &[f64]) -> Result<Self> {
        let mut found = Self {
            medium: medium.clone(),
            layout: layout.clone(),
            numbering: Numbering::new(layout, order),
            basis: Basis::get(order.nodes),
            shapes: Vec::new(),
            bounds: Vec::new(),
            targets: Vec::new(),
            latent: Vec::new(),
            blur: vec![0.0; medium.components()],
            capacities: vec![1.0; medium.components()],
            last: Densities::default(),
            couplings: Vec::new(),
            jacobian: Jacobian::default(),
            widths: Vec::new(),
            factors: Factors::default(),
        };
        found.adopt(layout, y).map(|()| found)
    }

    fn adopt(&mut self, layout: &Arc<Layout>, y: &[f64]) -> Result<()> {
        self.layout = layout.clone();
        self.numbering = Numbering::new(layout, self.numbering.order);
        self.shapes = limits::with_capacity(self.numbering.points())?;
        for map in layout.panels.iter().map(|panel| panel.map) {
            self.shapes.extend(self.basis.nodes.iter().map(|&t| [map.shares(t)[0], map.shares(t)[1], map.rate(t)]));
        }
        let panels = layout.panels.len();
        limits::refill(&mut self.latent, panels, 0.0)?;
        let bounds = |index: usize| {
            let own = layout.bounds(index % panels, index / panels);
            let stated = Equations::stated_bounds(self.medium.equations.model, index / panels);
            Bounds { low: stated.clamp(own.low), high: stated.clamp(own.high) }
        };
        self.bounds = limits::collect((0..layout.components() * panels).map(bounds))?;
        let target = |edge: usize| match layout.edges[edge].mark.is_optional() {
            true => self.kept(edge).iter().map(|&(factor, entry)| factor * y[entry]).sum(),
            false => 0.0,
        };
        self.targets = limits::collect((0..panels).map(target))?;
        Ok(())
    }

    /// Gives each front without a latent heat a small one, so that its speed is defined where `u` is flat. It is `allowed`
    /// for each component. That of a degenerate front depends on the shape of the vector `y` there.
    pub fn choose_latent_heats(&mut self, y: &[f64], allowed: &[f64]) {
        self.blur = allowed.to_vec();
        let numbering = &self.numbering;
        let present = |component: usize| {
            (0..numbering.panels()).map(|panel| peak(&self.modes(y, component, panel))).fold(0.0, f64::max)
        };
        let present: Vec<f64> = (0..numbering.components).map(present).collect();
        for edge in 1..self.numbering.panels() {
            let Mark::Front(component) = self.layout.edges[edge].mark else { continue };
            let kind = self.layout.threshold_at(edge, component).map(|threshold| threshold.kind);
            self.latent[edge] = match (kind, self.layout.shore(edge, component)) {
                (Some(super::Kind::Latent), _) => 0.0,
                (Some(super::Kind::Degenerate), Some([free, _])) => {
                    let (modes, side) = (self.modes(y, component, free), edge - free);
                    let height = (modes[1] - modes[0]).abs();
                    let slope = dot(&modes, &Legendre::at([-1.0, 1.0][side]).slopes()).abs();
                    let noise = self.tail(y, component, free) * self.numbering.order.modes.pow(2) as f64;
                    let size = self.jacobian.sizes.get(component).map_or(f64::INFINITY, |&size| size);
                    match self.layout.panels[free].map.power {
                        _ if height <= EPS * allowed[component] => allowed[component],
                        // A front with no slope waits.
                        _ if slope <= noise.max(allowed[component]) => LARGEST_LATENT * height,
                        // A flat front would be moved too far by anything but a share of its own height. The flatter, the less.
                        power @ ..1.0 => power * power * allowed[component] * height / size,
                        // However far a solution has decayed, its front is promised to the same share of the interval.
                        _ => (allowed[component] * (present[component] / (DECAYED * size)).min(1.0))
                            .min(LARGEST_LATENT * height),
                    }
                }
                _ => allowed[component],
            };
        }
    }

    /// For each component and then each panel, the height of a change of the vector `y` at nodes that move with the grid.
    /// A panel's relative stretching counts with the component's size.
    pub fn distortions(&self, change: &[f64], y: &[f64], sizes: &[f64]) -> Result<Vec<f64>> {
        let panels = self.numbering.panels();
        let distortion = |index: usize| {
            let (component, panel) = (index / panels, index % panels);
            let [left, right] = [0, 1].map(|side| change[self.numbering.displacement(panel, side)]);
            peak(&self.modes(change, component, panel))
                .max(sizes[component] * (right - left).abs() / self.width(y, panel))
        };
        limits::collect((0..self.numbering.components * panels).map(distortion))
    }

    /// The length that a component diffuses in some time, at one side of a panel.
    pub fn diffusion_length(
        &self,
        (t, y): (f64, &[f64]),
        (component, panel, side): (usize, usize, usize),
        duration: f64,
    ) -> Result<f64> {
        let u: Vec<f64> = (0..self.numbering.components).map(|own| y[self.numbering.value(panel, side, own)]).collect();
        let x = self.layout.layer(panel).clamp(self.position(y, panel) + 0.5 * self.width(y, panel));
        let bounds = self.bounds[component * self.numbering.panels() + panel];
        let own = bounds.clamp(u[component]);
        let step =
            crate::numerics::difference::STEP.sqrt() * self.jacobian.sizes.get(component).map_or(1.0, |&size| size);
        let beside = bounds.clamp(own + if own - bounds.low <= bounds.high - own { step } else { -step });
        let curves = self.medium.curves(&super::Site { component, x, t, u: &u, slope: 0.0 }, &[own, beside])?;
        let [p, w] = [Term::P, Term::W].map(|term| self.medium.term_at(component, term, x));
        let capacity = (curves.storage[1] - curves.storage[0]) / (beside - own)
            * if self.medium.equations.is_transient { w? } else { 1.0 };
        Ok((p? * curves.conductivity[1] * duration / capacity).abs().sqrt())
    }

    /// The change of a component at a fixed `x` for a change of the vector, at the nodes of a panel. `gradients` is `u'`.
    pub fn at_fixed_x(&self, change: &[f64], (component, panel): (usize, usize), gradients: &[f64]) -> [f64; HIGH] {
        let numbering = &self.numbering;
        let count = numbering.order.nodes;
        let [mut values, mut slopes] = [[0.0; HIGH]; 2];
        self.synthesise(&self.modes(change, component, panel), &mut values[..count], &mut slopes[..count]);
        let shifts = [0, 1].map(|side| change[numbering.displacement(panel, side)]);
        let nodes = self.shapes[numbering.nodes(0, panel)].iter().zip(&gradients[numbering.nodes(component, panel)]);
        for (value, ([left, right, _], gradient)) in values.iter_mut().zip(nodes) {
            *value -= gradient * (right * shifts[0] + left * shifts[1]);
        }
        values
    }

    /// The factor on an error at each node. Near a front with an unbounded slope, it counts as a displacement would at the
    /// edge of that neighbourhood.
    pub fn leniency(&self, y: &[f64]) -> Result<Vec<f64>> {
        let mut factors = limits::filled(1.0, self.numbering.points())?;
        let reach = SIDEWAYS * self.medium.length();
        for (first, map) in
            self.layout.panels.iter().map(|panel| panel.map).enumerate().filter(|(_, map)| map.power > 1.0)
        {
            let mut passed = 0.0;
            let mut panel = first;
            while passed < reach && panel < self.numbering.panels() {
                let width = self.width(y, panel);
                for node in self.numbering.nodes(0, panel) {
                    let distance = passed + width * self.shapes[node][map.side];
                    factors[node] = (distance / reach).powf(1.0 - map.power.recip()).min(factors[node]);
                }
                passed += width;
                panel = if map.side == 0 { panel + 1 } else { panel.wrapping_sub(1) };
            }
        }
        Ok(factors)
    }

    /// Whether the position of an edge is promised, and for which component.
    pub fn promised(&self, edge: usize) -> Option<usize> {
        let Mark::Front(component) = self.layout.edges[edge].mark else { return None };
        self.layout.threshold_at(edge, component).is_none_or(|own| own.kind >= super::Kind::Latent).then_some(component)
    }

    /// For each component and then each panel, the height of the error that a change of the vector `y` makes. That of a
    /// front's position counts with the component's size over the interval.
    pub fn heights(&self, change: &[f64], y: &[f64], gradients: &[f64], sizes: &[f64]) -> Result<Vec<f64>> {
        let numbering = &self.numbering;
        let leniency = self.leniency(y)?;
        let height = |index: usize| {
            let (component, panel) = (index / numbering.panels(), index % numbering.panels());
            let values = self.at_fixed_x(change, (component, panel), gradients);
            let inside =
                values.iter().zip(&leniency[numbering.nodes(0, panel)]).map(|(value, factor)| value.abs() * factor);
            let at_edge = |side: usize| match self.layout.edges[panel + side].mark {
                mark if mark.is_fixed() => change[numbering.value(panel, side, component)].abs(),
                _ if self.promised(panel + side) == Some(component)
                    && self.layout.branch(panel, component).is_free() =>
                {
                    sizes[component] * change[numbering.displacement(panel, side)].abs() / self.medium.length()
                }
                _ => 0.0,
            };
            inside.chain([0, 1].map(at_edge)).fold(0.0, crate::numerics::simd::larger)
        };
        limits::collect((0..numbering.components * numbering.panels()).map(height))
    }

    /// The equations of the end functions at one instant, with their derivatives.
    pub fn function_rows(&self, at: &Instant) -> Result<Vec<EndRow>> {
        let mut rows = Vec::new();
        for end in End::BOTH.into_iter().filter(|end| self.medium.equations.callbacks.ends[end.index()].is_some()) {
            rows.extend(self.end_rows(at, end, &self.jacobian.scales)?);
        }
        Ok(rows)
    }

    /// The width of a panel over that of a layer that forms in it at this rate, for each mode.
    pub fn thinness(&self, component: usize, panel: usize, rate: f64) -> f64 {
        let Jacobian { derivatives, capacities, .. } = &self.jacobian;
        let sum = |field: &[f64]| field[self.numbering.nodes(component, panel)].iter().sum::<f64>().abs();
        let uptake = sum(&derivatives[2 * component].balance) + rate * sum(capacities);
        let decay = (uptake / sum(&derivatives[2 * component + 1].flux)).sqrt();
        if decay.is_finite() { decay / self.numbering.order.modes as f64 } else { 0.0 }
    }

    /// The fastest rate at which a reaction alone would make a component grow, or 0.
    pub fn growth(&self) -> f64 {
        let Jacobian { derivatives, capacities, .. } = &self.jacobian;
        let rate =
            |(i, &capacity): (usize, &f64)| -derivatives[2 * (i / self.numbering.points())].balance[i] / capacity;
        capacities.iter().enumerate().map(rate).filter(|rate| rate.is_finite()).fold(0.0, f64::max)
    }

    /// What each node of a component would store for a unit rise of `u`.
    pub fn capacities_at(&self, t: f64, fields: &Fields, component: usize, size: f64) -> Result<Vec<f64>> {
        let mut moved = fields.clone();
        let steps = self.perturb(Input::Value(component), &vec![size; component + 1], &mut moved)?;
        self.complete(t, &mut moved)?;
        let capacity = |(node, step): (usize, &f64)| {
            let i = component * steps.len() + node;
            let is_free = self.layout.branch(node / self.numbering.order.nodes, component).is_free();
            if is_free { (moved.stored()[i] - fields.stored()[i]) / step } else { 0.0 }
        };
        limits::collect(steps.iter().enumerate().map(capacity))
    }

    /// Whether a component has no rate on a panel.
    pub fn is_algebraic(&self, component: usize, panel: usize) -> bool {
        peak(&self.jacobian.capacities[self.numbering.nodes(component, panel)]) == 0.0
    }
}

impl Discretisation for Moving<'_, '_> {
    type Fields = Fields;

    fn shape(&self) -> [usize; 3] {
        [self.numbering.len(), self.stored_len(), 0]
    }

    fn tolerances(&self) -> &[Tolerance] {
        &self.medium.equations.model.tolerances
    }

    fn raise_sizes(&self, y: &[f64], sizes: &mut [f64]) {
        for (component, size) in sizes.iter_mut().enumerate() {
            *size =
                (0..self.numbering.panels()).map(|panel| peak(&self.modes(y, component, panel))).fold(*size, f64::max);
        }
    }

    /// A displacement counts with the mean slope of the panels beside it. A panel that is too small to matter must still keep its shape.
    fn raise_changes(&self, change: &[f64], sizes: &mut [f64]) {
        self.raise_sizes(change, sizes);
        for (component, size) in sizes.iter_mut().enumerate() {
            for panel in 0..self.numbering.panels() {
                let gradients = &self.jacobian.gradients[self.numbering.nodes(component, panel)];
                let slope =
                    gradients[gradients.len() / 2].abs().max(self.jacobian.sizes[component] / self.medium.length());
                *size = size.max(slope * peak(&[0, 1].map(|side| change[self.numbering.displacement(panel, side)])));
                let shifts = peak(&[0, 1].map(|side| change[self.numbering.displacement(panel, side)]));
                let is_at_front =
                    [panel, panel + 1].into_iter().any(|edge| self.layout.edges[edge].mark == Mark::Front(component));
                if is_at_front {
                    *size = size.max(self.blur[component] * shifts / self.widths[panel]);
                }
            }
        }
    }

    fn expand(&mut self, t: f64, y: &[f64], fields: &mut Fields) -> Result<()> {
        self.fill(t, y, fields)
    }

    fn residual(&mut self, at: &Instant, out: &mut [f64]) -> Result<()> {
        self.assemble(at, out)
    }

    fn linearise(&mut self, at: &Instant, sizes: &[f64], _: f64) -> Result<()> {
        self.update_jacobian(at, sizes)
    }

    fn avoid_failure(&mut self, _: &Fields) -> Result<bool> {
        Ok(false)
    }
}

impl Shifted<Lanes> for Moving<'_, '_> {
    fn factor(&mut self, shifts: Lanes) -> Result<()> {
        self.factors.factor(&self.numbering, &self.jacobian, shifts)
    }

    fn solve(&mut self, x: &mut [Lanes]) {
        self.factors.solve(&self.numbering, &self.jacobian, x);
    }
}

impl Transient for Moving<'_, '_> {
    /// The vectors are carried over beforehand, by a [`super::Sketch`].
    type Remesh = Arc<Layout>;

    fn subtract_stored(&mut self, change: &[f64], field: &mut [f64]) -> Result<()> {
        let numbering = &self.numbering;
        let count = numbering.order.nodes;
        for (panel, component) in
            (0..numbering.panels()).flat_map(|panel| (0..numbering.stride()).map(move |own| (panel, own)))
        {
            let [mut one, mut other] = [[0.0; HIGH]; 2];
            if component < numbering.components {
                self.synthesise(&self.modes(change, component, panel), &mut one[..count], &mut other[..count]);
            } else {
                let shifts = [0, 1].map(|side| change[numbering.displacement(panel, side)]);
                let shapes = &self.shapes[numbering.nodes(0, panel)];
                one.iter_mut()
                    .zip(shapes)
                    .for_each(|(one, [left, right, _])| *one = right * shifts[0] + left * shifts[1]);
                other.fill((shifts[1] - shifts[0]) / self.widths[panel]);
            }
            let [by_one, by_other] = [0, 1].map(|input| &self.jacobian.derivatives[2 * component + input].stored);
            for (node, i) in (0..numbering.components).flat_map(|own| numbering.nodes(own, panel).enumerate()) {
                field[i] -= by_one[i] * one[node] + by_other[i] * other[node];
            }
        }
        (0..self.layout.edges.len()).for_each(|edge| field[self.field_len() + edge] -= change[numbering.of_edge(edge)]);
        Ok(())
    }

    fn without_rates(&mut self) -> Result<[Vec<usize>; 2]> {
        let numbering = &self.numbering;
        let mut has_rate = limits::filled(false, numbering.len())?;
        for (component, panel) in
            (0..numbering.components).flat_map(|own| (0..numbering.panels()).map(move |panel| (own, panel)))
        {
            if !self.is_algebraic(component, panel) {
                (0..numbering.order.modes).for_each(|mode| has_rate[numbering.mode(component, panel, mode)] = true);
            }
        }
        let rows: Vec<usize> = (0..numbering.len()).filter(|&row| !has_rate[row]).collect();
        let is_displacement =
            |row: usize| row < numbering.mode(0, 0, 2) && row % numbering.stride() == numbering.components;
        let columns = rows.iter().copied().filter(|&row| !is_displacement(row)).collect();
        Ok([rows, columns])
    }

    fn apply_mass(&mut self, x: &[f64], out: &mut [f64]) -> Result<()> {
        let size = self.numbering.block_size();
        out.fill(0.0);
        for (index, row) in self.jacobian.mass.chunks(size).enumerate() {
            let entry = |place: usize| self.numbering.entry(index / size, place);
            out[entry(index % size)] += row.iter().enumerate().map(|(place, mass)| mass * x[entry(place)]).sum::<f64>();
        }
        self.jacobian.couplings.iter().for_each(|own| out[own.row] += own.mass * x[own.column]);
        Ok(())
    }

    fn append_energy(&mut self, y: &[f64], sizes: &[f64], out: &mut Vec<f64>) -> Result<()> {
        let Jacobian { capacities, gradients, .. } = &self.jacobian;
        limits::reserve(out, self.field_len())?;
        for (component, own) in capacities.chunks(self.numbering.points()).enumerate() {
            let total = own.iter().map(|capacity| capacity.abs()).sum::<f64>() + f64::MIN_POSITIVE;
            for (panel, own) in own.chunks(self.numbering.order.nodes).enumerate() {
                let values = self.at_fixed_x(y, (component, panel), gradients);
                let size = sizes[component] + f64::MIN_POSITIVE;
                out.extend(
                    own.iter().zip(values).map(|(capacity, value)| (capacity.abs() / total).sqrt() * value / size),
                );
            }
        }
        Ok(())
    }

    fn noise(&self) -> Result<Vec<f64>> {
        Ok(discretisation::noise(limits::copied(&self.jacobian.scales)?))
    }

    fn correct_stages(&mut self, radau: &Radau, stages: &[Instant], x: &mut [Lanes]) -> Result<()> {
        if !self.medium.equations.callbacks.has_end_function() {
            return Ok(());
        }
        let rows = stages.iter().map(|at| self.function_rows(at)).collect::<Result<_>>()?;
        let Self { factors, numbering, jacobian, .. } = self;
        let shared = |row: usize, column: usize| {
            jacobian
                .couplings
                .iter()
                .filter(|own| (own.row, own.column) == (row, column))
                .map(|own| own.stiffness)
                .sum()
        };
        correct_rows(radau, rows, shared, |x| factors.solve(numbering, jacobian, x), x)
    }

    fn refine(&mut self, layout: &Arc<Layout>, _: &mut Vec<f64>, vectors: &mut [&mut Vec<f64>]) -> Result<()> {
        self.adopt(layout, vectors[0])
    }
}
