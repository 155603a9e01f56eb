//! The equations at an interface that a function gives.
//!
//! Four vertices stand there: `u` on the left, the flux on the left, the flux on the right, and `u` on the right. The
//! equations of the two fluxes are the function's residuals.

use super::equations::{Equations, check_call};
use super::model::Crossing;
use super::residual::{Instant, area_at};
use super::space::Space;
use crate::error::{Number, Result, fail};
use crate::limits::MAX_COMPONENTS;
use crate::problem::EndValues;

/// The unknowns of an interface function's *state*: `u` on each side, and then the flux on each side.
pub fn unknowns_at(space: &Space, number: usize) -> impl Iterator<Item = usize> {
    let vertex = space.interface_functions[number];
    [vertex - 1, vertex + 2, vertex, vertex + 1].into_iter().flat_map(|vertex| space.vertex(vertex))
}

impl Space {
    /// The state of each interface function in turn.
    pub fn interface_states(&self, y: &[f64]) -> impl Iterator<Item = f64> {
        (0..self.interface_functions.len()).flat_map(|number| unknowns_at(self, number)).map(|unknown| y[unknown])
    }
}

impl Equations<'_, '_> {
    /// The number of residuals that an interface function must give.
    pub(super) fn interface_residual_count(&self, number: usize) -> usize {
        2 * self.model.interface_functions[number].1.iter().filter(|own| **own == Crossing::Conditions).count()
    }

    /// Writes the equations of the fluxes on the left of an interface function, and then of those on its right.
    pub fn interface_residuals(&self, number: usize, t: f64, state: &[f64], z: &[f64], out: &mut [f64]) -> Result<()> {
        let count = self.model.count();
        let (x, crossings) = &self.model.interface_functions[number];
        let (u, flux) = state.split_at(2 * count);
        let [mut seen, mut residuals] = [[0.0; 2 * MAX_COMPONENTS]; 2];
        self.within_range(u, &mut seen[..2 * count], &mut residuals[..2 * count], &mut |u, out| {
            out.fill(0.0);
            let status = self.callbacks.interfaces[number].1(&EndValues { t, u, flux, z }, out);
            check_call("interface function", t, status, out)
        })?;
        let taken = self.interface_residual_count(number);
        if let Some(extra) = (taken..2 * count).find(|&index| residuals[index] != 0.0) {
            fail!(
                InvalidArgument,
                "The interface function at x = {} set out[{extra}], but the interface takes {taken} residuals: two for \
                 each component that has a flux.",
                Number(*x)
            );
        }
        let mut pairs = residuals.as_chunks::<2>().0.iter().copied();
        for (left, crossing) in crossings.iter().enumerate() {
            let right = count + left;
            [out[left], out[right]] = match crossing {
                Crossing::Conditions => pairs.next().unwrap_or_default(),
                Crossing::Free => [flux[left], flux[right]],
                Crossing::Carried => {
                    let stated = self.model.problems[left].interface(*x);
                    let [of_before, of_after, of_flux] = stated.weights();
                    let jump = of_before * u[left] + of_after * u[right] + of_flux * flux[left];
                    [jump, flux[right] - flux[left] - stated.source]
                }
            };
        }
        Ok(())
    }

    /// Adds an interface function's fluxes to a residual, and writes their equations.
    pub(super) fn add_interface_residuals(
        &self,
        space: &Space,
        at: &Instant,
        number: usize,
        out: &mut [f64],
    ) -> Result<()> {
        let (count, vertex) = (space.components, space.interface_functions[number]);
        let area = area_at(self, self.model.interface_functions[number].0);
        for flux in space.vertex(vertex) {
            out[flux - count] += area * at.y[flux];
            out[flux + 2 * count] -= area * at.y[flux + count];
        }
        let state: Vec<f64> = unknowns_at(space, number).map(|unknown| at.y[unknown]).collect();
        let rows = &mut out[space.vertex(vertex).start..][..2 * count];
        self.interface_residuals(number, at.t, &state, &at.y[space.first_scalar()..], rows)
    }
}
