//! A small change of a state, as solutions. Its flux is that of the linearised equations.

use super::level::Level;
use super::model::Role;
use super::output::{Comparison, Readout};
use super::terms::Geometry;
use crate::error::{Result, fail};
use crate::grid::End;
use crate::limits;
use crate::numerics::{dot, peak};
use crate::problem::{Term, Tolerance};
use crate::solution::Solution;

impl Level<'_, '_> {
    /// Each component of a change about the state of the last Jacobian, whose differences must have been extrapolated.
    /// `error` is added to what the tails show.
    pub fn read_change(&self, change: &[f64], error: f64) -> Result<Vec<Solution>> {
        let (model, (readout, errors)) = (self.equations.model, self.readout_of(change)?);
        errors
            .iter()
            .zip(0..model.count())
            .map(|(own, i)| readout.solution(model, &self.space.grid, i, own + error))
            .collect()
    }

    /// Whether a condition or an end function's residual cannot be imposed, so that a change must be checked.
    pub fn has_checked_conditions(&self) -> bool {
        let model = self.equations.model;
        let mut outlines = model.components.iter().filter_map(|own| own.outline.as_ref());
        outlines.any(|outline| outline.boundaries.iter().any(|own| own.unimposed.is_some()))
            || End::BOTH.into_iter().any(|end| !self.free_entries(end).is_empty())
    }

    /// The residuals of an end function that no component takes.
    fn free_entries(&self, end: End) -> Vec<usize> {
        let model = self.equations.model;
        let count = if self.equations.callbacks.ends[end.index()].is_some() { model.count() } else { 0 };
        (0..count).filter(|&entry| (0..count).all(|own| model.role(own, end) != Role::Function(entry))).collect()
    }

    /// Refuses a change of a state that breaks a condition which could not be imposed. The change has the size 1.
    pub fn check_change(&self, state: &[f64], change: &[f64], error: f64) -> Result<()> {
        let (model, (readout, mut errors)) = (self.equations.model, self.readout_of(change)?);
        let count = model.count();
        errors.iter_mut().for_each(|own| *own += error);
        readout.check_values(model, |_, _| 0.0, &self.space.grid, [&errors, &vec![1.0; count]])?;
        let moved = readout.globals(0.0, count);
        let scalars = &change[self.space.first_scalar()..];
        let flux_error =
            |own: usize| Tolerance::FLUX_FACTOR * errors[own] * peak(&readout.fluxes[self.space.column(own)]);
        let slacks = errors[..count].iter().copied().chain((0..count).map(flux_error));
        let slacks: Vec<f64> = slacks.chain(scalars.iter().map(|z| error * z.abs())).collect();
        for (end, entry) in
            End::BOTH.into_iter().flat_map(|end| self.free_entries(end).into_iter().map(move |own| (end, own)))
        {
            let own = end.index() * count..(end.index() + 1) * count;
            let (value, flux) = self.space.end_vertices(end);
            let at = |vertex: usize| &state[self.space.vertex(vertex)];
            let mut inputs = [at(value), at(flux), &state[self.space.first_scalar()..]].concat();
            let columns = self.equations.end_derivatives(end, 0.0, &mut inputs)?;
            let row: Vec<f64> = (0..inputs.len()).map(|input| columns[input * count + entry]).collect();
            let miss = dot(&row, &[&moved.u[own.clone()], &moved.flux[own], scalars].concat());
            if miss.abs() > row.iter().zip(&slacks).map(|(slope, slack)| slope.abs() * slack).sum() {
                fail!(
                    IllPosed,
                    "out[{entry}] of the {end} end function cannot be imposed, and a mode breaks it. A component takes no \
                     condition where p vanishes, at a centre, or where nothing flows in."
                );
            }
        }
        Ok(())
    }

    /// A change's readout, and the error that each component's tails show.
    fn readout_of(&self, change: &[f64]) -> Result<(Readout, Vec<f64>)> {
        let (model, space) = (self.equations.model, &*self.space);
        let (count, nodes) = (space.components, space.order.nodes);
        let mut comparison = Comparison::default();
        comparison.update((space, change), (space, change))?;
        let mut values = limits::filled(0.0, space.field_len())?;
        let [mut slopes, mut fluxes] = [limits::copied(&values)?, limits::copied(&values)?];
        space.synthesise(change, &mut values, Some(&mut slopes));
        let mut flux_errors = limits::with_capacity(count * space.panels())?;
        for (equation, panel) in (0..count).flat_map(|own| (0..space.panels()).map(move |panel| (own, panel))) {
            // The quadrature's corrections are no part of the flux at a point.
            let factors = model.end_rule(equation, Term::P, space.grid.span(panel), nodes)?.factors;
            let out = &mut fluxes[space.on_panel(equation, panel)];
            for (i, node) in space.on_panel(0, panel).enumerate() {
                let of = |component: usize| {
                    let [by_value, by_slope] = self.jacobian.partials(space, [equation, component], node).flux;
                    let own = component * space.points() + node;
                    let factor = factors.get(i).filter(|_| model.components[equation].outline.is_some());
                    by_value * values[own] + by_slope * slopes[own] / factor.unwrap_or(&1.0)
                };
                let flux: f64 = (0..count).map(of).sum();
                out[i] = if flux == 0.0 { 0.0 } else { flux / space.geometry(Geometry::Section)[node] };
            }
            // By Markov's inequality, a derivative magnifies an error by the square of the degree at most.
            let slope_error = (nodes * nodes) as f64 * comparison.panels[equation * space.panels() + panel];
            flux_errors.push(peak(out) * (slope_error / peak(&slopes[space.on_panel(equation, panel)])).min(1.0));
        }
        let mut globals: Vec<f64> =
            End::BOTH.into_iter().flat_map(|end| &change[space.vertex(space.end_vertices(end).0)]).copied().collect();
        for (end, own) in End::BOTH.into_iter().flat_map(|end| (0..count).map(move |own| (end, own))) {
            let is_open = model.role(own, end) == Role::Open;
            let unknown = change[space.vertex(space.end_vertices(end).1)][own];
            globals.push(if is_open { space.at_end(&fluxes, own, end) } else { unknown });
        }
        globals.resize(5 * count, 0.0);
        Ok((Readout { values, fluxes, globals, value_errors: comparison.panels, flux_errors }, comparison.errors))
    }
}
