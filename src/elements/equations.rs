//! A model with all that may change between calls: the callbacks, the end values, and the ranges.

use super::model::{Model, Role};
use super::range::Bounds;
use crate::error::{Number, Result, fail};
use crate::grid::End;
use crate::numerics::difference::Residuals;
use crate::problem::{CallbackResult, Callbacks, GlobalFunction, Globals, Part};

/// A state at one point, for which a callback gave no valid value.
#[derive(Clone, Debug)]
pub struct Offence {
    pub x: f64,
    pub t: f64,
    pub u: Vec<f64>,
    pub du: Vec<f64>,
    pub z: Vec<f64>,
}

pub struct Equations<'m, 'a> {
    pub model: &'m Model<'a>,
    pub callbacks: &'m Callbacks<'a>,
    /// The `value` of each component's condition at each end.
    pub values: Vec<[f64; 2]>,
    /// Each component's stated range, narrowed to where its callbacks were found to be valid.
    pub bounds: Vec<Bounds>,
    /// How far inside those a conductivity is evaluated.
    pub margins: Vec<f64>,
    pub offence: Option<Offence>,
    /// The points at which the equations have been evaluated.
    pub work: f64,
    /// Whether time passes. It does not for a steady state.
    pub is_transient: bool,
    /// The reciprocal of the time step, which gives the scalars' rates a size.
    pub pace: f64,
    /// The factor on the tolerances to which the data are resolved.
    pub tolerance_factor: f64,
    /// What a continuation adds to each component's conductivity. It is empty if none does.
    pub added_conductivity: Vec<f64>,
    pub has_conductivity: bool,
    pub has_reaction: bool,
}

impl<'m, 'a> Equations<'m, 'a> {
    pub fn new(model: &'m Model<'a>, callbacks: &'m Callbacks<'a>) -> Self {
        let problems = model.problems.iter();
        Self {
            model,
            callbacks,
            values: problems
                .clone()
                .map(|problem| problem.conditions.map(|stated| stated.map_or(0.0, |stated| stated.weights().2)))
                .collect(),
            bounds: (0..model.count()).map(|component| Self::stated_bounds(model, component)).collect(),
            margins: vec![0.0; model.count()],
            offence: None,
            work: 0.0,
            is_transient: true,
            pace: 1.0,
            tolerance_factor: 1.0,
            added_conductivity: Vec::new(),
            has_conductivity: callbacks.has(Part::Conductivity)
                || problems.clone().any(|problem| problem.conductivity.is_some()),
            has_reaction: problems.clone().any(|problem| problem.reaction.is_some()),
        }
    }

    pub fn stated_bounds(model: &Model, component: usize) -> Bounds {
        let [low, high] = model.problems[component].range;
        Bounds { low, high }
    }

    /// The time that callbacks are told, which is 0 in the search for a steady state.
    pub fn seen_time(&self, t: f64) -> f64 {
        if self.is_transient { t } else { 0.0 }
    }

    /// The values of a component that its end conditions fix.
    pub fn fixed_values(&self, component: usize) -> impl Iterator<Item = f64> + Clone + use<> {
        let fixed = |end: End| match self.model.role(component, end) {
            Role::Stated(stated) if stated.fixed_value().is_some() => {
                Some(self.values[component][end.index()] / stated.weights().0)
            }
            _ => None,
        };
        End::BOTH.map(fixed).into_iter().flatten()
    }

    /// Whether any callback acts inside the interval.
    #[inline(always)]
    pub fn has_parts(&self) -> bool {
        self.has_conductivity || self.has_reaction || self.callbacks.parts.iter().any(Option::is_some)
    }

    /// Whether the equations are known to be linear, with terms that never change.
    pub fn is_linear(&self) -> bool {
        !self.has_parts() && !self.callbacks.are_in_equations()
    }

    /// Calls a global function, and checks what it gives.
    pub fn call_global(&self, name: &str, function: &GlobalFunction, globals: &Globals, out: &mut [f64]) -> Result<()> {
        let count = self.model.count();
        let mut seen = [0.0; 2 * crate::limits::MAX_COMPONENTS];
        self.within_range(globals.u, &mut seen[..2 * count], out, &mut |u, out| {
            out.fill(f64::NAN);
            check_call(name, globals.t, function(&Globals { u, ..*globals }, out), out)
        })
    }

    /// Evaluates a function of end values. Outside the range it is continued as an odd function about the bound, which
    /// keeps its slope. `seen` is scratch.
    pub(super) fn within_range(
        &self,
        u: &[f64],
        seen: &mut [f64],
        out: &mut [f64],
        function: &mut Residuals,
    ) -> Result<()> {
        let bounds = || self.bounds.iter().cycle();
        seen.iter_mut().zip(u).zip(bounds()).for_each(|((seen, &u), bounds)| *seen = bounds.clamp(u));
        function(seen, out)?;
        if seen != u {
            let mut mirrored = out.to_vec();
            seen.iter_mut().zip(u).zip(bounds()).for_each(|((seen, &u), bounds)| *seen = bounds.reflect(u));
            function(seen, &mut mirrored)?;
            out.iter_mut().zip(mirrored).for_each(|(out, mirrored)| *out += *out - mirrored);
        }
        Ok(())
    }
}

/// Refuses a failure, NaN or infinity from a function that has no `x`.
pub(super) fn check_call(name: &str, t: f64, status: CallbackResult, out: &[f64]) -> Result<()> {
    if let Err(code) = status {
        fail!(CallbackFailed, "The {name} failed with status {code}, at t = {:.6}.", Number(t));
    }
    if let Some(i) = out.iter().position(|value| !value.is_finite()) {
        fail!(NotFinite, "The {name} gave {} in out[{i}], at t = {:.6}.", out[i], Number(t));
    }
    Ok(())
}
