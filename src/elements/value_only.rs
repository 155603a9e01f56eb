//! End functions at an end where only the value of a component can be imposed.
//!
//! Every solution has the same flux there, so a residual in that flux chooses none. One in the flux alone asks for what a stated
//! zero flux does, which is the smooth solution. It is then checked, as any residual that cannot be imposed is.

use super::equations::Equations;
use super::model::{Model, Role};
use super::roles::{Outset, probed_state};
use crate::ends::EndKind;
use crate::error::Result;
use crate::failure::recover;
use crate::grid::End;
use crate::numerics::difference;
use crate::problem::{Condition, EndValues, System};

/// The components that take an end function's residual, but can only have their value imposed.
pub(super) fn value_only(model: &Model, end: End) -> Vec<usize> {
    let is_value_only = |&component: &usize| {
        model.components[component].behaviour(end).is_some_and(|own| own.kind == EndKind::ValueOnly)
            && matches!(model.role(component, end), Role::Function(_))
            && !model.interval.infinite[end.index()]
    };
    (0..model.count()).filter(is_value_only).collect()
}

impl Equations<'_, '_> {
    /// The derivatives of an end function's residuals, by each `u`, each flux and each scalar in turn.
    pub(super) fn end_derivatives(&self, end: End, t: f64, state: &mut [f64]) -> Result<Vec<f64>> {
        let count = self.model.count();
        let sizes = vec![1.0; state.len()];
        difference::jacobian(state, &sizes, &vec![true; count], &mut |state, out| {
            let values = EndValues { t, u: &state[..count], flux: &state[count..2 * count], z: &state[2 * count..] };
            self.call_end(end, &values, out)
        })
    }
}

/// The model in which each residual that holds only such a flux gives way to a stated zero flux.
pub(super) fn with_stated_fluxes<'a>(model: Model<'a>, system: &System<'a>, outset: Outset) -> Result<Model<'a>> {
    let count = model.count();
    // An end, a component, and the residual that it gives up.
    let mut stated = Vec::new();
    for end in End::BOTH.into_iter().filter(|&end| !value_only(&model, end).is_empty()) {
        let equations = Equations::new(&model, &system.callbacks);
        let mut state = probed_state(&equations, outset.start, end, 0.0)?;
        state[count..].fill(0.0);
        state.extend_from_slice(outset.z);
        let Ok(columns) = recover(equations.end_derivatives(end, outset.t, &mut state))? else { continue };
        for component in value_only(&model, end) {
            let depends = |entry: usize, input: usize| columns[input * count + entry] != 0.0;
            let is_its_flux = |&entry: &usize| (0..state.len()).all(|i| depends(entry, i) == (i == count + component));
            stated.extend((0..count).find(is_its_flux).map(|entry| (end, component, entry)));
        }
    }
    if stated.is_empty() {
        return Ok(model);
    }
    let mut restated = system.clone();
    let mut problems = system.problems.iter().map(|problem| problem.try_clone()).collect::<Result<Vec<_>>>()?;
    stated.iter().for_each(|&(end, own, _)| problems[own].conditions[end.index()] = Some(Condition::Flux(0.0)));
    restated.problems = problems.into();
    let keeps = |component: usize, end: End| stated.iter().any(|own| (own.0, own.1) == (end, component));
    let mut model = Model::keeping(&restated, outset.start == super::Start::Initial, keeps)?;
    for end in End::BOTH {
        let entries = (0..count).filter(|&entry| stated.iter().all(|own| (own.0, own.2) != (end, entry)));
        let roles = model.components.iter_mut().map(|component| &mut component.roles[end.index()]);
        roles
            .filter(|role| matches!(role, Role::Function(_)))
            .zip(entries)
            .for_each(|(role, own)| *role = Role::Function(own));
    }
    Ok(model)
}
