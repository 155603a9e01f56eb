//! The equations at the ends.

use super::equations::{Equations, check_call};
use super::model::Role;
use super::parts::Parts;
use crate::error::{Result, fail};
use crate::grid::End;
use crate::limits::MAX_COMPONENTS;
use crate::problem::{Condition, EndValues, Points};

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
            let taken = (0..count).filter(|&component| matches!(model.role(component, end), Role::Function(_))).count();
            if let Some(extra) = (taken..count).find(|&index| residuals[index] != 0.0) {
                fail!(
                    InvalidArgument,
                    "The {end} end function set out[{extra}], but only {taken} of the components take a condition at that end. One takes none \
                     where p vanishes, or where p is 0 and its problem states none."
                );
            }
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
