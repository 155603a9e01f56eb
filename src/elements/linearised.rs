//! A small change of a state, as solutions. Its flux is that of the linearised equations.

use super::level::Level;
use super::output::{Comparison, Readout};
use super::terms::Geometry;
use crate::error::Result;
use crate::grid::End;
use crate::limits;
use crate::numerics::peak;
use crate::problem::Term;
use crate::solution::Solution;

impl Level<'_, '_> {
    /// Each component of a change about the state of the last Jacobian, whose differences must have been extrapolated.
    /// `error` is added to what the tails show.
    pub fn read_change(&self, change: &[f64], error: f64) -> Result<Vec<Solution>> {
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
            let is_open = model.role(own, end) == super::Role::Open;
            let unknown = change[space.vertex(space.end_vertices(end).1)][own];
            globals.push(if is_open { space.at_end(&fluxes, own, end) } else { unknown });
        }
        globals.resize(5 * count, 0.0);
        let readout = Readout { values, fluxes, globals, value_errors: comparison.panels, flux_errors };
        (0..count).map(|own| readout.solution(model, &space.grid, own, comparison.errors[own] + error)).collect()
    }
}
