//! The derivatives of the residual on a moving grid, by differences at each node.

use super::fields::{Densities, Fields};
use super::moving::{Instant, Moving};
use super::residual::Coupling;
use crate::discretisation::{EndRow, NodalValues};
use crate::error::Result;
use crate::grid::End;
use crate::limits;
use crate::numerics::difference::{self, STEP};
use crate::numerics::{EPS, HIGH, peak};

/// Near 0, the step in `u` is that for this share of its size elsewhere.
const LEAST_SIZE: f64 = 1e-2;
/// A step is at most this share of the distance to a threshold or a fixed edge, but at least so many roundings.
const SHARE_OF_ROOM: f64 = 1e-4;
const LEAST_ROUNDINGS: f64 = 256.0;

#[derive(Clone, Copy)]
pub(super) enum Input {
    Value(usize),
    Slope(usize),
    Position,
    /// The logarithm of the panel's width.
    Width,
}

/// The derivatives by one input, as fields.
#[derive(Default)]
pub struct Derivatives {
    pub balance: Vec<f64>,
    pub flux: Vec<f64>,
    pub stored: Vec<f64>,
}

#[derive(Default)]
pub struct Jacobian {
    /// The blocks of the panels, with contiguous rows.
    pub stiffness: Vec<f64>,
    pub mass: Vec<f64>,
    pub couplings: Vec<Coupling>,
    /// The usual size of each entry of a vector.
    pub scales: Vec<f64>,
    /// By each component's value and slope, and then by the position and the width.
    pub derivatives: Vec<Derivatives>,
    /// For each component at each node: the weight of its own rate, and its slope by `x`.
    pub capacities: Vec<f64>,
    pub gradients: Vec<f64>,
    pub sizes: Vec<f64>,
    /// Whether an end lets in more as `u` rises there.
    pub is_fed: bool,
}

impl Moving<'_, '_> {
    /// Changes an input at every node, and returns the steps.
    pub(super) fn perturb(&self, input: Input, sizes: &[f64], fields: &mut Fields) -> Result<Vec<f64>> {
        let numbering = &self.numbering;
        let mut steps = limits::filled(STEP, numbering.points())?;
        for (node, step) in steps.iter_mut().enumerate() {
            let panel = node / numbering.order.nodes;
            let inward = |value: &mut f64, [low, high]: [f64; 2], size: f64, least: f64| {
                let [below, above] = [*value - low, high - *value];
                let least = least.max(LEAST_ROUNDINGS * EPS * value.abs().max(STEP * size));
                let length = (STEP * size).min(SHARE_OF_ROOM * below.abs().min(above.abs())).max(least);
                let before = std::mem::replace(value, *value + if below <= above { length } else { -length });
                *value - before
            };
            match input {
                Input::Value(component) => {
                    let bounds = self.bounds[component * numbering.panels() + panel];
                    let room = if bounds.low < bounds.high { [bounds.low, bounds.high] } else { [f64::MIN, f64::MAX] };
                    let u = &mut fields.u[component * numbering.points() + node];
                    let is_singular =
                        self.layout.thresholds(panel, component).into_iter().flatten().any(|own| own.can_rest());
                    let least = if is_singular { 0.0 } else { LEAST_SIZE * STEP * sizes[component] };
                    *step = inward(u, room, u.abs().max(LEAST_SIZE * sizes[component]), least);
                }
                Input::Slope(component) => {
                    let slope = &mut fields.slope[component * numbering.points() + node];
                    *step = inward(slope, [f64::MIN, f64::MAX], slope.abs().max(LEAST_SIZE * sizes[component]), 0.0);
                }
                Input::Position => {
                    *step = inward(&mut fields.x[node], self.layout.layer(panel).ends, self.medium.length(), 0.0)
                }
                Input::Width => fields.stretch[node] *= 1.0 + STEP,
            }
        }
        Ok(steps)
    }

    fn differentiate(&self, at: &Instant, input: Input, sizes: &[f64], moved: &mut Densities) -> Result<Derivatives> {
        let mut fields = at.fields.clone();
        let steps = self.perturb(input, sizes, &mut fields)?;
        if let Input::Position = input {
            self.sample_terms(&mut fields)?;
        }
        self.complete(at.t, &mut fields)?;
        self.densities(at.t, &fields, at.rate, moved)?;
        self.hold_at_rest(&fields, moved);
        let quotient = |moved: &[f64], base: &[f64]| {
            limits::collect((0..self.field_len()).map(|i| (moved[i] - base[i]) / steps[i % steps.len()]))
        };
        Ok(Derivatives {
            balance: quotient(&moved.balance, &self.last.balance)?,
            flux: quotient(&moved.flux, &self.last.flux)?,
            stored: quotient(fields.stored(), at.fields.stored())?,
        })
    }

    /// The change of each input at the nodes of a panel for one entry of its block. The displacements count as the hats
    /// of one more component. It is for the two derivatives from the number that is returned.
    pub(super) fn influence(
        &self,
        panel: usize,
        (component, mode): (usize, usize),
        width: f64,
    ) -> (usize, [[f64; HIGH]; 2]) {
        let nodes = self.numbering.order.nodes;
        let mut changes = [[0.0; HIGH]; 2];
        if component < self.numbering.components {
            changes[0][..nodes].copy_from_slice(&self.basis.values[mode * nodes..][..nodes]);
            changes[1][..nodes].copy_from_slice(&self.basis.slopes[mode * nodes..][..nodes]);
        } else {
            (0..nodes).for_each(|node| changes[0][node] = self.shapes[panel * nodes + node][1 - mode]);
            changes[1].fill([-1.0, 1.0][mode] / width);
        }
        (2 * component, changes)
    }

    /// Each column of a block, as a component and a mode.
    pub(super) fn columns(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        let (count, modes) = (self.numbering.components, self.numbering.order.modes);
        (0..=count).flat_map(move |component| {
            (0..if component < count { modes } else { 2 }).map(move |mode| (component, mode))
        })
    }

    pub(super) fn update_jacobian(&mut self, at: &Instant, sizes: &[f64]) -> Result<()> {
        let numbering = &self.numbering;
        let count = numbering.components;
        let mut found = std::mem::take(&mut self.jacobian);
        found.sizes = sizes.iter().map(|&size| if size.is_normal() { size } else { 1.0 }).collect();
        let inputs =
            (0..count).flat_map(|own| [Input::Value(own), Input::Slope(own)]).chain([Input::Position, Input::Width]);
        let moved = &mut Densities::default();
        found.derivatives =
            inputs.map(|input| self.differentiate(at, input, &found.sizes, moved)).collect::<Result<_>>()?;
        let capacity = |i: usize| self.last.by_rate[i] * found.derivatives[2 * (i / numbering.points())].stored[i];
        found.capacities = limits::collect((0..self.field_len()).map(capacity))?;
        let gradient = |i: usize| at.fields.slope[i] / at.fields.stretch[i % numbering.points()];
        found.gradients = limits::collect((0..self.field_len()).map(gradient))?;
        self.widths = (0..numbering.panels()).map(|panel| self.width(at.y, panel)).collect();
        self.fill_blocks(&mut found)?;

        found.couplings.clone_from(&self.couplings);
        self.scale_columns(&mut found)?;
        found.is_fed = false;
        for end in End::BOTH {
            for (row, slopes) in self.end_rows(at, end, &found.scales)? {
                let own = row % numbering.stride();
                found.is_fed |= end.sign() * slopes[own].1 * slopes[count + own].1 < 0.0;
                found.couplings.extend(slopes.into_iter().map(|(column, stiffness)| Coupling {
                    row,
                    column,
                    stiffness,
                    mass: 0.0,
                }));
            }
        }
        self.jacobian = found;
        Ok(())
    }

    fn fill_blocks(&self, found: &mut Jacobian) -> Result<()> {
        let numbering = &self.numbering;
        let (size, count) = (numbering.block_size(), numbering.order.nodes);
        limits::refill(&mut found.stiffness, numbering.panels() * size * size, 0.0)?;
        limits::refill(&mut found.mass, found.stiffness.len(), 0.0)?;
        for (panel, column) in
            (0..numbering.panels()).flat_map(|panel| self.columns().map(move |column| (panel, column)))
        {
            let (first, [one, other]) = self.influence(panel, column, self.widths[panel]);
            let [by_one, by_other] = [first, first + 1].map(|input| &found.derivatives[input]);
            for test in 0..numbering.components {
                let [mut balance, mut flux, mut stored, mut carried] = [[0.0; HIGH]; 4];
                for (node, i) in numbering.nodes(test, panel).enumerate() {
                    balance[node] = by_one.balance[i] * one[node] + by_other.balance[i] * other[node];
                    flux[node] = by_one.flux[i] * one[node] + by_other.flux[i] * other[node];
                    stored[node] =
                        self.last.by_rate[i] * (by_one.stored[i] * one[node] + by_other.stored[i] * other[node]);
                    if column.0 == numbering.components {
                        let moved = if self.medium.is_conservative() { &mut carried } else { &mut stored };
                        moved[node] += self.last.by_speed[i] * one[node];
                    }
                }
                for (matrix, balance, flux) in
                    [(&mut found.stiffness, balance, flux), (&mut found.mass, stored, carried)]
                {
                    let modes = self.test((test, panel), &balance[..count], &flux[..count]);
                    for (mode, &entry) in modes[..numbering.order.modes].iter().enumerate() {
                        matrix[(panel * size + numbering.place(test, mode)) * size
                            + numbering.place(column.0, column.1)] = entry;
                    }
                }
            }
        }
        Ok(())
    }

    /// A displacement has the size of the narrower panel beside it, and a flux that of the terms in the equation it joins.
    fn scale_columns(&self, found: &mut Jacobian) -> Result<()> {
        let numbering = &self.numbering;
        let size = numbering.block_size();
        limits::refill(&mut found.scales, numbering.len(), self.medium.length())?;
        for panel in 0..numbering.panels() {
            for (component, mode) in self.columns() {
                let scale = &mut found.scales[numbering.entry(panel, numbering.place(component, mode))];
                *scale = found.sizes.get(component).copied().unwrap_or(scale.min(self.widths[panel]));
            }
            let has_flux = |&side: &usize| {
                let edge = panel + side;
                edge == 0 || edge == numbering.panels() || self.layout.edges[edge].mark == super::Mark::Interface
            };
            for (side, component) in
                (0..2).filter(has_flux).flat_map(|side| (0..numbering.components).map(move |own| (side, own)))
            {
                let row = &found.stiffness[(panel * size + numbering.place(component, side)) * size..][..size];
                let terms =
                    peak(&row[numbering.place(component, 2)..][..numbering.bubble_count()]) * found.sizes[component];
                found.scales[numbering.flux(panel + side, component)] = if terms.is_normal() { terms } else { 1.0 };
            }
        }
        Ok(())
    }

    /// The conditions that are imposed at an end, with their derivatives by the values and then the fluxes there.
    pub fn end_rows(&self, at: &Instant, end: End, scales: &[f64]) -> Result<Vec<EndRow>> {
        let numbering = &self.numbering;
        let count = numbering.components;
        let [panel, edge] = self.at_end(end);
        let [value, flux] = [numbering.value(panel, end.index(), 0), numbering.flux(edge, 0)];
        let entries: Vec<usize> = (value..value + count).chain(flux..flux + count).collect();
        let mut inputs: Vec<f64> = entries.iter().map(|&entry| at.y[entry]).collect();
        // The panel at an end may be very thin, and then says nothing of the flux.
        let share = |entry: usize| {
            if (flux..flux + count).contains(&entry) { self.widths[panel] / self.medium.length() } else { 1.0 }
        };
        let sizes: Vec<f64> = entries.iter().map(|&entry| LEAST_SIZE * scales[entry] * share(entry)).collect();
        let columns = difference::jacobian(&mut inputs, &sizes, &vec![true; count], &mut |inputs, out| {
            self.conditions(end, at.t, [&inputs[..count], &inputs[count..]], out)
        })?;
        let row = |own: usize| {
            (flux + own, entries.iter().copied().zip(columns.iter().copied().skip(own).step_by(count)).collect())
        };
        Ok((0..count).filter(|&own| self.layout.branch(panel, own).is_free()).map(row).collect())
    }
}
