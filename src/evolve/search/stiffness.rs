//! The stages of a step share one Jacobian. If that is far stiffer than the equations are at some time, as when a capacity or a
//! time constant falls by decades, every correction there is small, and so is the estimate. Nothing else would show that.

use super::paths::Paths;
use super::samples::{Finding, global_residuals};
use crate::elements::{Geometry, Parts};
use crate::error::Result;
use crate::failure::recover;
use crate::limits;
use crate::numerics::add_scaled;
use crate::numerics::difference::STEP;
use crate::problem::{Part, Points, Term};

/// The Jacobian may be this many times too stiff. Newton's method then shows its own slowness.
const MOST_OVERSTATED: f64 = 10.0;
/// If the stiffness changes by this factor between the stages, it may dip further between them, and is sampled at so many times.
const CHANGING: f64 = 1.05;
const FURTHER_TIMES: usize = 24;

impl Paths<'_> {
    /// Tests the stiffness along the step. The last correction of the stages was so many times what was allowed.
    pub fn search_stiffness(&self, correction: f64) -> Result<Option<Finding>> {
        let callbacks = self.level.equations.callbacks;
        if !(callbacks.has(Part::Capacity) || callbacks.has(Part::Source) || callbacks.scalars.is_some()) {
            return Ok(None);
        }
        let at_stages = self.radau.nodes.iter().map(|&node| self.diagonal(node)).collect::<Result<Vec<_>>>()?;
        let shared = &at_stages[self.radau.stages() / 2];
        let overstated = |own: &Vec<f64>| ratio(shared, own);
        let most = at_stages.iter().map(overstated).fold(1.0, f64::max);
        if most > MOST_OVERSTATED && most * correction > 1.0 {
            return Ok(Some(Finding::Abrupt));
        }
        if at_stages.iter().all(|own| ratio(shared, own).max(ratio(own, shared)) < CHANGING) {
            return Ok(None);
        }
        for fraction in (0..FURTHER_TIMES).map(|time| (time as f64 + 0.5) / FURTHER_TIMES as f64) {
            let own = self.diagonal(fraction)?;
            if at_stages.iter().all(|stage| ratio(stage, &own) > MOST_OVERSTATED) {
                return Ok(Some(Finding::Event(fraction)));
            }
        }
        Ok(None)
    }

    /// The size of `stiffness + shift mass` without diffusion: for each component on each panel, and then for each scalar's
    /// equation. It is empty if a callback has no value.
    fn diagonal(&self, fraction: f64) -> Result<Vec<f64>> {
        let shift = self.radau.eigenvalues.re[0] / self.step.length;
        let Ok(mut found) = recover(self.of_components(fraction, shift))? else { return Ok(Vec::new()) };
        let (equations, space) = (&self.level.equations, &self.level.space);
        if space.scalars == 0 {
            return Ok(found);
        }
        let mut globals = self.globals_at(fraction, 0.0);
        let [mut base, mut moved] = [Vec::new(), Vec::new()];
        let mut are_valid = global_residuals(equations, self.step.time(fraction), &globals, &mut base)?;
        for scalar in 0..space.scalars {
            let change = self.change_of(space.components + scalar);
            globals[5 * space.components + scalar] += change;
            globals[5 * space.components + space.scalars + scalar] += shift * change;
        }
        are_valid &= global_residuals(equations, self.step.time(fraction), &globals, &mut moved)?;
        let changes = base.iter().zip(&moved).skip(2 * space.components).take(space.scalars);
        found.extend(changes.map(|(base, moved)| (moved - base).abs()));
        Ok(if are_valid { found } else { Vec::new() })
    }

    fn of_components(&self, fraction: f64, shift: f64) -> Result<Vec<f64>> {
        let (equations, space) = (&self.level.equations, &self.level.space);
        if !equations.has_parts() {
            return Ok(Vec::new());
        }
        let [mut u, mut du] = [limits::filled(0.0, space.field_len())?, limits::filled(0.0, space.field_len())?];
        for (fields, weight) in self.fields[1..].iter().zip(self.radau.interpolation(self.radau.stages(), fraction)) {
            add_scaled(&mut u, weight, &fields.u);
            add_scaled(&mut du, weight, &fields.du);
        }
        let globals = self.globals_at(fraction, 0.0);
        let (x, t, z) = (space.geometry(Geometry::X), self.step.time(fraction), self.scalars(&globals));
        let [mut base, mut moved] = [Parts::default(), Parts::default()];
        base.evaluate(equations, &Points { x, t, u: &u, du: &du, z })?;
        for (component, own) in u.chunks_mut(space.points()).enumerate() {
            own.iter_mut().for_each(|u| *u += self.change_of(component));
        }
        moved.evaluate(equations, &Points { x, t, u: &u, du: &du, z })?;

        let (w, volume) = (space.term(Term::W), space.geometry(Geometry::Volume));
        let on_panel = |first: usize| {
            let change = self.change_of(first / space.points());
            let at_node = |node: usize| {
                let slope = |of: fn(&Parts) -> &Vec<f64>| {
                    of(&base).get(node).map_or(0.0, |own| (of(&moved)[node] - own) / change)
                };
                let mass = base.capacity.get(node).map_or(self.level.jacobian.capacities[node], |own| w[node] * own);
                let sink = w[node] * slope(|parts| &parts.reaction)
                    - volume[node % space.points()] * slope(|parts| &parts.source);
                shift * mass.abs() + sink.abs()
            };
            (first..first + space.order.nodes).map(at_node).sum::<f64>()
        };
        limits::collect((0..space.field_len()).step_by(space.order.nodes).map(on_panel))
    }

    /// The step of a difference in an unknown. Each moves by another share, or the difference of two would not.
    fn change_of(&self, unknown: usize) -> f64 {
        STEP * (1.5 + (unknown as f64).sin()) * self.level.jacobian.sizes[unknown]
    }
}

/// The largest ratio of two diagonals. An equation that does not respond in the second says nothing.
fn ratio(first: &[f64], second: &[f64]) -> f64 {
    first
        .iter()
        .zip(second)
        .filter(|(_, second)| **second > 0.0)
        .map(|(first, second)| first / second)
        .fold(1.0, f64::max)
}
