//! A vector at the nodes of a moving grid, and the balance and the flux there.

use super::layout::Branch;
use super::moving::Moving;
use crate::discretisation::NodalValues;
use crate::elements::Parts;
use crate::error::{Number, Result, fail};
use crate::limits;
use crate::numerics::simd::SCALAR;
use crate::numerics::{EPS, HIGH, LOW, add_scaled, peak, product};
use crate::problem::{Points, Term};

/// What is stored follows a relative change of `u` below this linearly.
const LINEAR: f64 = 1e-6;

#[derive(Clone, Default)]
pub struct Fields {
    /// At each node: `x`, its rate with the panel's `t`, and the area.
    pub x: Vec<f64>,
    pub stretch: Vec<f64>,
    pub area: Vec<f64>,
    /// For each component: `u`, its derivatives by `t` and by `x`, and its obstacle.
    pub u: Vec<f64>,
    pub slope: Vec<f64>,
    du: Vec<f64>,
    pub obstacle: Vec<f64>,
    terms: [Vec<f64>; 5],
    /// `u` mirrored into its branch, and moved to the nearest point of that. The second is empty if they are equal.
    mirrored: Vec<f64>,
    clamped: Vec<f64>,
    /// What a unit of length stores.
    pub content: Vec<f64>,
    /// That times the length that each node stands for, or else `u`. The displacements of the edges follow.
    stored: Vec<f64>,
}

impl NodalValues for Fields {
    fn stored(&self) -> &[f64] {
        &self.stored
    }
}

impl Fields {
    pub fn term(&self, term: Term) -> &[f64] {
        &self.terms[term as usize]
    }
}

/// The integrands of the weak form, weighted for quadrature.
#[derive(Clone, Default)]
pub struct Densities {
    /// Every term but the derivative of the flux.
    pub balance: Vec<f64>,
    /// The flux past the moving nodes, times the area.
    pub flux: Vec<f64>,
    /// The derivative of the balance by the rate of what is stored.
    pub by_rate: Vec<f64>,
    /// The derivative by a node's speed: of the flux in conservation form, and otherwise of the balance.
    pub by_speed: Vec<f64>,
    parts: [Parts; 2],
}

impl Moving<'_, '_> {
    /// The length of what is stored.
    pub fn stored_len(&self) -> usize {
        (self.field_len() + self.layout.edges.len()).next_multiple_of(LOW)
    }

    pub fn field_len(&self) -> usize {
        self.numbering.components * self.numbering.points()
    }

    /// The total that each component stores.
    pub fn totals(&self, stored: &[f64]) -> Vec<f64> {
        stored[..self.field_len()].chunks(self.numbering.points()).map(|own| own.iter().sum()).collect()
    }

    /// Changes a vector so that each component stores some total, if that is conserved. Returns what it then stores.
    pub fn conserve(&self, t: f64, y: &mut [f64], totals: &[f64]) -> Result<Vec<f64>> {
        let mut fields = Fields::default();
        self.fill(t, y, &mut fields)?;
        let (mut stored, points) = (limits::copied(fields.stored())?, self.numbering.points());
        let bubble = &self.basis.values[2 * self.numbering.order.nodes..][..self.numbering.order.nodes];
        for (component, (wanted, own)) in totals.iter().zip(self.totals(&stored)).enumerate() {
            if !self.medium.is_conservative() || self.medium.has_obstacle(component) {
                continue;
            }
            // The change is a bubble on each free panel, as high as that is wide, so that it moves no front.
            let heights: Vec<f64> = (0..self.numbering.panels())
                .map(|panel| self.width(y, panel) * f64::from(self.layout.branch(panel, component).is_free()))
                .collect();
            let size = peak(&fields.u[component * points..][..points]).max(EPS);
            let mut weights = self.capacities_at(t, &fields, component, size)?;
            let shape = heights.iter().flat_map(|height| bubble.iter().map(move |bubble| height * bubble));
            weights.iter_mut().zip(shape).for_each(|(weight, shape)| *weight *= shape);
            let share =
                Some((wanted - own) / weights.iter().sum::<f64>()).filter(|share| share.is_finite()).unwrap_or(0.0);
            add_scaled(&mut stored[component * points..][..points], share, &weights);
            // Where next to nothing can be stored, the next step finds the change instead.
            if (share * peak(&heights)).abs() < LINEAR * size {
                heights
                    .iter()
                    .enumerate()
                    .for_each(|(panel, height)| y[self.numbering.mode(component, panel, 2)] += share * height);
            }
        }
        Ok(stored)
    }

    pub fn width(&self, y: &[f64], panel: usize) -> f64 {
        self.layout.panels[panel].width
            + (y[self.numbering.displacement(panel, 1)] - y[self.numbering.displacement(panel, 0)])
    }

    pub fn position(&self, y: &[f64], edge: usize) -> f64 {
        self.layout.edges[edge].x + y[self.numbering.of_edge(edge)]
    }

    pub fn modes(&self, y: &[f64], component: usize, panel: usize) -> [f64; HIGH] {
        let mut modes = [0.0; HIGH];
        modes[..2].copy_from_slice(&[0, 1].map(|side| y[self.numbering.value(panel, side, component)]));
        let bubbles = self.numbering.bubble_count();
        modes[2..][..bubbles].copy_from_slice(&y[self.numbering.mode(component, panel, 2)..][..bubbles]);
        modes
    }

    /// The size of the last two modes.
    pub fn tail(&self, y: &[f64], component: usize, panel: usize) -> f64 {
        let last = self.numbering.mode(component, panel, self.numbering.order.modes - 1);
        y[last].abs() + y[last - 1].abs()
    }

    /// Writes a component's values at the nodes of a panel, and its derivatives by `t`.
    pub fn synthesise(&self, modes: &[f64; HIGH], values: &mut [f64], slopes: &mut [f64]) {
        // Relative to one edge, a constant is exact.
        let mut relative = *modes;
        (relative[0], relative[1]) = (0.0, modes[1] - modes[0]);
        let relative = &relative[..self.numbering.order.modes];
        product(SCALAR, [(self.basis.values, relative)], values);
        product(SCALAR, [(self.basis.slopes, relative)], slopes);
        values.iter_mut().for_each(|value| *value += modes[0]);
    }

    pub fn fill(&self, t: f64, y: &[f64], fields: &mut Fields) -> Result<()> {
        let numbering = &self.numbering;
        for (field, len) in [(&mut fields.x, numbering.points()), (&mut fields.stretch, numbering.points())] {
            limits::refill(field, len, 0.0)?;
        }
        limits::refill(&mut fields.u, self.field_len(), 0.0)?;
        limits::refill(&mut fields.slope, self.field_len(), 0.0)?;
        limits::refill(&mut fields.stored, self.stored_len(), 0.0)?;
        for panel in 0..numbering.panels() {
            let width = self.width(y, panel);
            if width.is_nan() || width <= 0.0 {
                let [x, t] = [self.layout.edges[panel].x, t].map(Number);
                fail!(
                    NotConverged,
                    "A front near x = {x:.6} could not be followed beyond t = {t:.6}. Loosen the tolerance."
                );
            }
            let edges = [panel, panel + 1].map(|edge| self.position(y, edge));
            for node in numbering.nodes(0, panel) {
                let [left, right, rate] = self.shapes[node];
                let x = if left < right { edges[0] + width * left } else { edges[1] - width * right };
                fields.x[node] = self.layout.layer(panel).clamp(x);
                fields.stretch[node] = width * rate;
            }
            for component in 0..numbering.components {
                let nodes = numbering.nodes(component, panel);
                self.synthesise(
                    &self.modes(y, component, panel),
                    &mut fields.u[nodes.clone()],
                    &mut fields.slope[nodes],
                );
            }
        }
        for (edge, stored) in fields.stored[self.field_len()..].iter_mut().enumerate().take(self.layout.edges.len()) {
            *stored = y[numbering.of_edge(edge)];
        }
        self.sample_terms(fields)?;
        self.complete(t, fields)
    }

    /// Finds the fields that follow from `x`.
    pub(super) fn sample_terms(&self, fields: &mut Fields) -> Result<()> {
        let points = fields.x.len();
        fields.area.clear();
        fields.area.extend(fields.x.iter().map(|&x| self.medium.area(x)));
        for (term, field) in Term::ALL.into_iter().zip(&mut fields.terms) {
            limits::refill(field, self.field_len(), 0.0)?;
            for (component, out) in field.chunks_mut(points).enumerate() {
                self.medium.term(component, term, &fields.x, out)?;
            }
        }
        limits::refill(&mut fields.obstacle, self.field_len(), f64::NEG_INFINITY)?;
        for (component, out) in fields.obstacle.chunks_mut(points).enumerate() {
            if self.medium.has_obstacle(component) {
                self.medium.obstacle(component, &fields.x, out)?;
            }
        }
        Ok(())
    }

    /// Finds the fields that follow from `u` and its slope.
    pub(super) fn complete(&self, t: f64, fields: &mut Fields) -> Result<()> {
        let Fields { x, stretch, area, u, slope, du, mirrored, clamped, content, stored, terms, obstacle, .. } = fields;
        let (numbering, equations) = (&self.numbering, &self.medium.equations);
        du.clear();
        du.extend(slope.iter().zip(stretch.iter().cycle()).map(|(slope, stretch)| slope / stretch));
        let bounded = || u.chunks(numbering.order.nodes).zip(&self.bounds);
        mirrored.clear();
        mirrored.extend(bounded().flat_map(|(u, bounds)| u.iter().map(|&u| bounds.reflect(u))));
        clamped.clear();
        if bounded().any(|(u, bounds)| bounds.low < bounds.high && u.iter().any(|&u| bounds.excess(u) > 0.0)) {
            clamped.extend(bounded().flat_map(|(u, bounds)| u.iter().map(|&u| bounds.clamp(u))));
        }
        // A callback may have no meaning below an obstacle, and rounding must not take `u` there.
        for (component, panel) in
            (0..numbering.components).flat_map(|own| (0..numbering.panels()).map(move |panel| (own, panel)))
        {
            if self.layout.branch(panel, component) == Branch::Contact {
                for field in [&mut *mirrored, &mut *clamped].into_iter().filter(|field| !field.is_empty()) {
                    numbering.nodes(component, panel).for_each(|i| field[i] = obstacle[i] + (u[i] - obstacle[i]).abs());
                }
            }
        }
        content.clone_from(u);
        if self.medium.has_storage() {
            let mut parts = Parts::default();
            parts.storage(equations, &Points { x, t, u: mirrored, du, z: &[] }, content)?;
            if !clamped.is_empty() {
                parts.storage(equations, &Points { x, t, u: clamped, du, z: &[] }, &mut stored[..u.len()])?;
                content
                    .iter_mut()
                    .zip(&*stored)
                    .for_each(|(mirrored, at_bound)| *mirrored = at_bound + (at_bound - *mirrored));
            }
        }
        for component in 0..numbering.components {
            // Where `u` touches its obstacle, only what lies above that counts. A contact point then moves nothing that is stored.
            let in_contact = self.layout.panels.iter().filter(|panel| panel.branches[component] == Branch::Contact);
            let touched: Vec<usize> =
                in_contact.map(|panel| panel.layer).filter(|_| !self.medium.has_storage()).collect();
            for panel in 0..numbering.panels() {
                let reference = self.layout.layer(panel).reference[component];
                let is_raised = touched.contains(&self.layout.panels[panel].layer);
                let nodes = numbering.nodes(component, panel).zip(numbering.nodes(0, panel)).zip(self.basis.weights);
                for ((i, node), weight) in nodes {
                    let w = if equations.is_transient { terms[Term::W as usize][i] } else { 1.0 };
                    content[i] = area[node] * w * (content[i] - if is_raised { obstacle[i] } else { reference });
                    stored[i] = if self.medium.is_conservative() { weight * stretch[node] * content[i] } else { u[i] };
                }
            }
        }
        Ok(())
    }

    /// Finds the densities, given the rate of what is stored. Beyond its branch a callback is continued as an odd
    /// function, which keeps its slope. So is the logarithm of a conductivity, but one that vanishes there is even.
    pub fn densities(&self, t: f64, fields: &Fields, rate: &[f64], out: &mut Densities) -> Result<()> {
        let (numbering, equations) = (&self.numbering, &self.medium.equations);
        crate::interrupt::poll()?;
        equations.count_work(2 * numbering.points());
        let [parts, at_bounds] = &mut out.parts;
        if equations.has_parts() {
            let points = Points { x: &fields.x, t, u: &fields.mirrored, du: &fields.du, z: &[] };
            parts.evaluate(equations, &points)?;
            if !fields.clamped.is_empty() {
                at_bounds.evaluate(equations, &Points { u: &fields.clamped, ..points })?;
                for (k, bound) in parts.conductivity.iter_mut().zip(&at_bounds.conductivity) {
                    *k = (bound * (bound / *k)).min(2.0 * bound).max(if 2.0 * bound < *k { *k } else { 0.0 });
                }
                let odd = [
                    (&mut parts.added_flux, &at_bounds.added_flux),
                    (&mut parts.source, &at_bounds.source),
                    (&mut parts.reaction, &at_bounds.reaction),
                ];
                for (values, bounds) in odd {
                    values.iter_mut().zip(bounds).for_each(|(value, bound)| *value = bound + (bound - *value));
                }
            }
        }
        for field in [&mut out.balance, &mut out.flux, &mut out.by_rate, &mut out.by_speed] {
            limits::refill(field, self.field_len(), 0.0)?;
        }
        let speeds = &rate[self.field_len()..];
        let is_conservative = self.medium.is_conservative();
        let part = |values: &[f64], i: usize, absent: f64| values.get(i).copied().unwrap_or(absent);
        let [f, p, c, q, w] = &fields.terms;
        for component in 0..numbering.components {
            for panel in 0..numbering.panels() {
                let nodes = numbering.nodes(component, panel).zip(numbering.nodes(0, panel)).zip(self.basis.weights);
                for ((i, node), weight) in nodes {
                    let [left, right, _] = self.shapes[node];
                    let speed = right * speeds[panel] + left * speeds[panel + 1];
                    let (section, du) = (weight * fields.area[node], fields.du[i]);
                    let volume = section * fields.stretch[node];
                    let reaction = q[i] * fields.u[i] + w[i] * part(&parts.reaction, i, 0.0);
                    out.balance[i] = volume * (c[i] * du + reaction - f[i] - part(&parts.source, i, 0.0));
                    out.flux[i] =
                        section * (part(&parts.added_flux, i, 0.0) - p[i] * part(&parts.conductivity, i, 1.0) * du);
                    if is_conservative {
                        (out.by_rate[i], out.by_speed[i]) = (1.0, -weight * fields.content[i]);
                        out.flux[i] += out.by_speed[i] * speed;
                    } else {
                        out.by_rate[i] = volume * w[i] * parts.capacity[i];
                        out.by_speed[i] = -out.by_rate[i] * du;
                        out.balance[i] += out.by_speed[i] * speed;
                    }
                    out.balance[i] += out.by_rate[i] * rate[i];
                }
            }
        }
        Ok(())
    }

    /// Replaces the balance of each component that rests by its distance from where it should.
    pub(super) fn hold_at_rest(&self, fields: &Fields, densities: &mut Densities) {
        for component in 0..self.numbering.components {
            for panel in (0..self.numbering.panels()).filter(|&panel| !self.layout.branch(panel, component).is_free()) {
                let is_contact = self.layout.branch(panel, component) == Branch::Contact;
                let threshold = self.layout.bounds(panel, component).low;
                for (i, weight) in self.numbering.nodes(component, panel).zip(self.basis.weights) {
                    densities.balance[i] =
                        weight * (fields.u[i] - if is_contact { fields.obstacle[i] } else { threshold });
                    densities.by_rate[i] = 0.0;
                    densities.by_speed[i] *= f64::from(self.medium.is_conservative());
                }
            }
        }
    }
}
