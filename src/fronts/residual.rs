//! The residual of the weak form on a moving grid.
//!
//! Against each mode `phi`, it is the integral of `balance phi - flux phi'`. The hat at a front thereby states that front's law,
//! and the edge's own equation says which value of `u` it follows.

use super::layout::{Branch, Mark};
use super::moving::{Instant, Moving};
use crate::elements::{Role, area_at, interface_at};
use crate::error::Result;
use crate::grid::End;
use crate::limits::MAX_COMPONENTS;
use crate::numerics::difference::STEP;
use crate::numerics::simd::SCALAR;
use crate::numerics::{HIGH, dot, product};
use crate::problem::{EndValues, Term};

/// An entry of the Jacobian that no panel's block holds.
#[derive(Clone, Copy)]
pub struct Coupling {
    pub row: usize,
    pub column: usize,
    pub stiffness: f64,
    pub mass: f64,
}

/// The equations of the vertices as they are built up, with their derivatives.
pub(super) struct Rows<'r> {
    pub out: &'r mut [f64],
    pub couplings: &'r mut Vec<Coupling>,
}

impl Rows<'_> {
    fn couple(&mut self, row: usize, column: usize, stiffness: f64) {
        self.couplings.push(Coupling { row, column, stiffness, mass: 0.0 });
    }

    /// Adds a multiple of an entry of a vector to an equation.
    fn add(&mut self, row: usize, factor: f64, column: usize, y: &[f64]) {
        self.out[row] += factor * y[column];
        self.couple(row, column, factor);
    }
}

impl Moving<'_, '_> {
    /// The panel at an end, and the number of that edge.
    pub fn at_end(&self, end: End) -> [usize; 2] {
        let last = self.numbering.panels();
        [[0, 0], [last - 1, last]][end.index()]
    }

    /// The interpolant of weighted nodal values at one side of a panel.
    pub fn extrapolated(&self, weighted: &[f64], side: usize) -> f64 {
        let weights = self.basis.extrapolate[side].iter().zip(self.basis.weights);
        weights.zip(weighted).map(|((share, weight), value)| share / weight * value).sum()
    }

    /// Tests a balance and a flux against a component's modes on a panel. Where it rests, only its flux reaches a front.
    pub(super) fn test(&self, (component, panel): (usize, usize), balance: &[f64], flux: &[f64]) -> [f64; HIGH] {
        let mut modes = [0.0; HIGH];
        let is_free = self.layout.branch(panel, component).is_free();
        let terms = [(self.basis.test_values, balance), (self.basis.test_slopes, if is_free { flux } else { &[] })];
        product(SCALAR, terms, &mut modes[..self.numbering.order.nodes]);
        for (side, end) in End::BOTH.into_iter().enumerate() {
            let is_at_end = self.at_end(end)[0] == panel;
            if !is_free {
                let is_used = is_at_end || self.layout.shore(panel + side, component).is_some();
                modes[side] = if is_used { end.sign() * self.extrapolated(flux, side) } else { 0.0 };
            } else if is_at_end && self.medium.equations.model.role(component, end) == Role::Open {
                modes[side] -= end.sign() * self.extrapolated(flux, side);
            }
        }
        modes
    }

    pub(super) fn assemble(&mut self, at: &Instant, out: &mut [f64]) -> Result<()> {
        let mut densities = std::mem::take(&mut self.last);
        self.densities(at.t, at.fields, at.rate, &mut densities)?;
        self.hold_at_rest(at.fields, &mut densities);
        out.fill(0.0);
        let numbering = &self.numbering;
        for component in 0..numbering.components {
            for panel in 0..numbering.panels() {
                let nodes = numbering.nodes(component, panel);
                let modes = self.test((component, panel), &densities.balance[nodes.clone()], &densities.flux[nodes]);
                (0..numbering.order.modes).for_each(|mode| out[numbering.mode(component, panel, mode)] += modes[mode]);
            }
        }
        self.last = densities;
        let mut couplings = std::mem::take(&mut self.couplings);
        couplings.clear();
        let rows = &mut Rows { out, couplings: &mut couplings };
        End::BOTH.into_iter().try_for_each(|end| self.add_end(at, end, rows))?;
        (1..self.numbering.panels()).try_for_each(|edge| self.add_inner_edge(at, edge, rows))?;
        self.couplings = couplings;
        Ok(())
    }

    /// The residuals of the conditions at an end, for these values and fluxes.
    pub fn conditions(&self, end: End, t: f64, [u, flux]: [&[f64]; 2], out: &mut [f64]) -> Result<()> {
        self.medium.equations.end_residuals(
            end,
            &EndValues { t, u, flux, z: &[] },
            &[0.0; MAX_COMPONENTS][..u.len()],
            out,
        )
    }

    fn add_end(&self, at: &Instant, end: End, rows: &mut Rows) -> Result<()> {
        let (numbering, model) = (&self.numbering, self.medium.equations.model);
        let [panel, edge] = self.at_end(end);
        let [value, flux] = [numbering.value(panel, end.index(), 0), numbering.flux(edge, 0)];
        let count = numbering.components;
        self.conditions(end, at.t, [value, flux].map(|first| &at.y[first..][..count]), &mut rows.out[flux..][..count])?;
        for component in 0..count {
            let is_free = self.layout.branch(panel, component).is_free();
            if !is_free || model.role(component, end) != Role::Open {
                rows.add(value + component, -end.sign() * model.end_area(end), flux + component, at.y);
            }
            if !is_free {
                rows.out[flux + component] = 0.0;
                self.hold(at, flux + component, (component, panel, end.index()), rows)?;
            }
        }
        [value + count, flux + count].into_iter().for_each(|row| rows.add(row, 1.0, row, at.y));
        Ok(())
    }

    /// States in an equation that a component rests at one side of a panel, as it does on that panel.
    fn hold(
        &self,
        at: &Instant,
        row: usize,
        (component, panel, side): (usize, usize, usize),
        rows: &mut Rows,
    ) -> Result<()> {
        rows.add(row, 1.0, self.numbering.value(panel, side, component), at.y);
        if self.layout.branch(panel, component) != Branch::Contact {
            rows.out[row] -= self.layout.bounds(panel, component).low;
            return Ok(());
        }
        let layer = self.layout.layer(panel);
        let x = layer.clamp(self.position(at.y, panel + side));
        let beside = x + STEP * (layer.ends[1] - layer.ends[0]).copysign(0.5 * (layer.ends[0] + layer.ends[1]) - x);
        let mut heights = [0.0; 2];
        self.medium.obstacle(component, &[x, beside], &mut heights)?;
        rows.out[row] -= heights[0];
        rows.couple(row, self.numbering.displacement(panel, side), (heights[0] - heights[1]) / (beside - x));
        Ok(())
    }

    fn add_inner_edge(&self, at: &Instant, edge: usize, rows: &mut Rows) -> Result<()> {
        let (numbering, layout) = (&self.numbering, &*self.layout);
        let row = numbering.of_edge(edge);
        match layout.edges[edge].mark {
            Mark::Fixed => rows.add(row, 1.0, row, at.y),
            Mark::Interface => return self.add_interface(at, edge, rows),
            Mark::Passive | Mark::Follower(_) => {
                self.kept(edge).into_iter().for_each(|(factor, column)| rows.add(row, factor, column, at.y));
                rows.out[row] -= self.targets[edge];
            }
            Mark::Front(component) => match layout.shore(edge, component) {
                Some([free, resting]) => {
                    self.hold(at, row, (component, resting, edge - resting), rows)?;
                    self.add_latent_heat(at, (component, edge), free, rows);
                }
                None => {
                    rows.add(row, 1.0, numbering.value(edge, 0, component), at.y);
                    rows.out[row] -= layout.threshold_at(edge, component).map_or(0.0, |threshold| threshold.value);
                    let wider = edge - usize::from(layout.panels[edge - 1].width > layout.panels[edge].width);
                    self.add_latent_heat(at, (component, edge), wider, rows);
                }
            },
        }
        for component in 0..numbering.components {
            if !layout.branch(edge - 1, component).is_free() && !layout.branch(edge, component).is_free() {
                self.hold(at, numbering.value(edge, 0, component), (component, edge, 0), rows)?;
            }
        }
        Ok(())
    }

    /// The combination of entries that an edge which may go keeps as it is.
    pub(super) fn kept(&self, edge: usize) -> [(f64, usize); 3] {
        let numbering = &self.numbering;
        let [before, own, after] =
            [numbering.displacement(edge - 1, 0), numbering.of_edge(edge), numbering.displacement(edge, 1)];
        if let Mark::Follower(component) = self.layout.edges[edge].mark {
            return [(1.0, numbering.value(edge, 0, component)), (0.0, before), (0.0, after)];
        }
        let [left, right] = [edge - 1, edge].map(|panel| self.layout.panels[panel].width);
        [(1.0, own), (-right / (left + right), before), (-left / (left + right), after)]
    }

    /// Adds the small latent heat of a front. At a threshold, what it takes up is returned at the other edge of the free panel.
    fn add_latent_heat(&self, at: &Instant, (component, edge): (usize, usize), free: usize, rows: &mut Rows) {
        let (numbering, layout) = (&self.numbering, &*self.layout);
        let threshold = layout.threshold_at(edge, component);
        let side = edge - free;
        let nearest = side * (numbering.order.nodes - 1);
        let [i, node] = [component, 0].map(|own| numbering.nodes(own, free).start + nearest);
        let w = if self.medium.equations.is_transient { at.fields.term(Term::W)[i] } else { 1.0 };
        let capacity = threshold.map_or(self.capacities[component], |threshold| threshold.capacity);
        let sign = if layout.side_of(free, component, threshold) == side { 1.0 } else { -1.0 };
        let heat = sign * self.latent[edge] * capacity * w * at.fields.area[node];
        let returned = threshold.map(|_| (1 - side, -heat));
        for (side, mass) in [(side, heat)].into_iter().chain(returned) {
            let row = numbering.value(free, side, component);
            rows.out[row] += mass * at.rate[self.field_len() + edge];
            rows.couplings.push(Coupling { row, column: numbering.of_edge(edge), stiffness: 0.0, mass });
        }
    }

    fn add_interface(&self, at: &Instant, edge: usize, rows: &mut Rows) -> Result<()> {
        let (numbering, equations) = (&self.numbering, &self.medium.equations);
        let x = self.layout.edges[edge].x;
        let area = area_at(equations, x);
        for component in 0..numbering.stride() {
            let [before, flux, after] = [
                numbering.value(edge - 1, 1, component),
                numbering.flux(edge, component),
                numbering.value(edge, 0, component),
            ];
            if component == numbering.components {
                [before, flux, after].into_iter().for_each(|row| rows.add(row, 1.0, row, at.y));
            } else if self.layout.branch(edge, component).is_free() {
                let interface = interface_at(equations, component, x);
                rows.add(before, area * interface.sides[0], flux, at.y);
                rows.add(after, -area * interface.sides[1], flux, at.y);
                rows.out[after] -= area * interface.source;
                (interface.weights().into_iter().zip([before, after, flux]))
                    .for_each(|(weight, column)| rows.add(flux, weight, column, at.y));
            } else {
                self.hold(at, before, (component, edge - 1, 1), rows)?;
                self.hold(at, after, (component, edge, 0), rows)?;
                rows.add(flux, 1.0, flux, at.y);
            }
        }
        Ok(())
    }

    /// What a global function is given, in the order of [`crate::Globals`].
    pub fn globals(&self, y: &[f64], fields: &super::Fields) -> Vec<f64> {
        let (numbering, interval) = (&self.numbering, &self.medium.equations.model.interval);
        let count = numbering.components;
        let values = End::BOTH.map(|end| numbering.value(self.at_end(end)[0], end.index(), 0));
        let fluxes = End::BOTH.map(|end| numbering.flux(self.at_end(end)[1], 0));
        let weights = self.basis.weights.iter().cycle();
        let volumes: Vec<f64> =
            fields.area.iter().zip(&fields.stretch).zip(weights).map(|((a, j), w)| a * j * w).collect();
        let integrals = fields.u.chunks(volumes.len()).map(|u| interval.measure() / interval.unit * dot(u, &volumes));
        values
            .into_iter()
            .chain(fluxes)
            .flat_map(|first| y[first..][..count].iter().copied())
            .chain(integrals)
            .collect()
    }
}
