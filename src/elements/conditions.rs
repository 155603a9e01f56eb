//! The equations at the ends.

use super::equations::{Equations, check_call};
use super::model::Role;
use super::output::Readout;
use super::parts::Parts;
use super::value_only::value_only;
use crate::error::{Number, Result, fail};
use crate::failure::recover;
use crate::grid::End;
use crate::limits::MAX_COMPONENTS;
use crate::numerics::peak;
use crate::problem::{Condition, EndValues, Points, Tolerance};

impl Role {
    /// The weights of `u` and of the flux in an equation that is linear in them.
    pub fn weights(self) -> (f64, f64) {
        match self {
            Self::Stated(condition) => (condition.weights().0, condition.weights().1),
            Self::Vanishes => (1.0, 0.0),
            Self::NoFlux | Self::Open => (0.0, 1.0),
            Self::Function(_) | Self::Periodic => (0.0, 0.0),
        }
    }
}

impl Equations<'_, '_> {
    /// Whether a component's equation at an end involves a callback.
    pub(super) fn calls_back_at(&self, component: usize, end: End) -> bool {
        match self.model.role(component, end) {
            Role::Function(_) => true,
            Role::Stated(Condition::Neumann(_)) => self.has_parts(),
            _ => false,
        }
    }

    /// Calls an end's function, if it has one, and checks what it gives.
    pub fn call_end(&self, end: End, state: &EndValues, out: &mut [f64]) -> Result<()> {
        let Some(function) = &self.callbacks.ends[end.index()] else { return Ok(()) };
        let name = ["left end function", "right end function"][end.index()];
        self.within_range(state.u, &mut [0.0; MAX_COMPONENTS][..out.len()], out, &mut |u, out| {
            out.fill(0.0);
            check_call(name, state.t, function(&EndValues { u, ..*state }, out), out)
        })
    }

    /// Writes each component's residual at an end. `slopes` are the derivatives there, which only a stated slope
    /// needs. Periodic ends are left to the caller.
    pub fn end_residuals(&self, end: End, state: &EndValues, slopes: &[f64], out: &mut [f64]) -> Result<()> {
        let model = self.model;
        let count = model.count();
        let mut residuals = [0.0; MAX_COMPONENTS];
        if self.callbacks.ends[end.index()].is_some() {
            self.call_end(end, state, &mut residuals[..count])?;
        }
        let mut parts = None;
        for (component, out) in out.iter_mut().enumerate() {
            let u = state.u[component];
            let flux = state.flux[component];
            let value = self.values[component][end.index()];
            *out = match model.role(component, end) {
                Role::Function(index) => residuals[index],
                Role::Stated(Condition::Neumann(_)) => {
                    if parts.is_none() {
                        parts = Some(self.parts_at_stated_slopes(end, state, slopes)?);
                    }
                    let own = |field: fn(&Parts) -> &Vec<f64>| {
                        parts.as_ref().and_then(|parts| field(parts).get(component).copied())
                    };
                    let diffusion =
                        model.end_stiffness(component, end) * own(|parts| &parts.conductivity).unwrap_or(1.0);
                    flux + diffusion * value - own(|parts| &parts.added_flux).unwrap_or(0.0)
                }
                role @ Role::Stated(_) => role.weights().0 * u + role.weights().1 * flux - value,
                role => role.weights().0 * u + role.weights().1 * flux,
            };
        }
        Ok(())
    }

    fn parts_at_stated_slopes(&self, end: End, state: &EndValues, slopes: &[f64]) -> Result<Parts> {
        let mut parts = Parts::default();
        if self.has_parts() {
            let is_stated =
                |component: usize| matches!(self.model.role(component, end), Role::Stated(Condition::Neumann(_)));
            let slope = |component: usize| {
                if is_stated(component) { self.values[component][end.index()] } else { slopes[component] }
            };
            let du: Vec<f64> = (0..slopes.len()).map(slope).collect();
            let x = [self.model.interval.inner_position(end, 0.0)];
            parts.evaluate(self, &Points { x: &x, t: state.t, u: state.u, du: &du, z: state.z })?;
        }
        Ok(parts)
    }
}

impl Readout {
    /// Refuses a result that does not meet the entries of an end function which no component takes. `errors` and `peaks`
    /// are those of each component and scalar.
    pub fn check_end_functions(&self, equations: &Equations, t: f64, errors: &[f64], peaks: &[f64]) -> Result<()> {
        let model = equations.model;
        let count = model.count();
        let globals = self.globals(t, count);
        let slack = |unknown: usize| model.tolerances[unknown].allowed(peaks[unknown]) + errors[unknown];
        let flux_slack = |component: usize| {
            let of = |field: &[f64]| peak(&field[component * (field.len() / count)..][..field.len() / count]);
            let share = Tolerance::FLUX_FACTOR * slack(component) / peaks[component].max(f64::MIN_POSITIVE);
            (share * of(&self.fluxes) + of(&self.flux_errors)).min(of(&self.fluxes))
        };
        for end in End::BOTH.into_iter().filter(|end| equations.callbacks.ends[end.index()].is_some()) {
            let is_taken = |entry: usize| (0..count).any(|own| model.role(own, end) == Role::Function(entry));
            let taken = (0..count).filter(|&entry| is_taken(entry)).count();
            let value_only = value_only(model, end);
            if taken == count && value_only.is_empty() {
                continue;
            }
            let own = end.index() * count..(end.index() + 1) * count;
            let mut state = [&globals.u[own.clone()], &globals.flux[own], globals.z].concat();
            value_only.iter().for_each(|component| state[count + component] = 0.0);
            let call = |state: &[f64]| {
                let mut out = vec![0.0; count];
                let values =
                    EndValues { t, u: &state[..count], flux: &state[count..2 * count], z: &state[2 * count..] };
                equations.call_end(end, &values, &mut out).map(|()| out)
            };
            let entries = call(&state)?;
            let mut allowed = vec![0.0; count];
            // Whether each input has no effect.
            let mut is_idle = Vec::new();
            let slacks =
                (0..count).map(slack).chain((0..count).map(flux_slack)).chain((count..errors.len()).map(slack));
            for (input, slack) in slacks.enumerate() {
                let mut moved = state.clone();
                moved[input] += if value_only.iter().any(|own| count + own == input) { 0.0 } else { slack };
                let changed = recover(call(&moved))?.unwrap_or_default();
                is_idle.push(moved != state && changed == entries);
                allowed.iter_mut().zip(changed).zip(&entries).for_each(|((sum, new), old)| *sum += (new - old).abs());
            }
            let misses = (0..count).any(|entry| is_taken(entry) && entries[entry].abs() > allowed[entry]);
            if let Some(&own) = value_only.iter().find(|&&own| misses || is_idle[own]) {
                fail!(
                    Unsupported,
                    "At the {end} end, only the value of {} can be imposed, or else no flux at all times. At t = {:.6}, the end \
                     function gives neither.",
                    model.name(own),
                    Number(t)
                );
            }
            if let Some(entry) = (0..count).find(|&entry| !is_taken(entry) && entries[entry].abs() > allowed[entry]) {
                let given = (0..count).filter(|&entry| is_taken(entry) || entries[entry] != 0.0).count();
                fail!(
                    IllPosed,
                    "The {end} end function sets {given} residuals, and that end takes {taken}. So out[{entry}] cannot \
                     be imposed, and at t = {:.6} the solution leaves it at {:.6}. A component takes no condition where p \
                     vanishes, at a centre, or where nothing flows in.",
                    Number(t),
                    Number(entries[entry])
                );
            }
        }
        Ok(())
    }
}
