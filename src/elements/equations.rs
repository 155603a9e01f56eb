//! A model with its callbacks, under the settings of one solve. None of these changes: other settings make other equations.

use super::model::{Model, Role};
use super::range::Bounds;
use crate::error::{Number, Result, fail};
use crate::grid::End;
use crate::numerics::difference::Residuals;
use crate::problem::{CallbackResult, Callbacks, GlobalFunction, Globals, Part};
use std::cell::Cell;
use std::rc::Rc;

/// The state at one point.
#[derive(Clone, Debug)]
pub struct PointState {
    pub x: f64,
    pub t: f64,
    pub u: Vec<f64>,
    pub du: Vec<f64>,
    pub z: Vec<f64>,
}

#[derive(Clone)]
pub struct Settings {
    /// Whether time passes. It does not for a steady state.
    pub is_transient: bool,
    /// The `value` of each component's condition at each end.
    pub values: Vec<[f64; 2]>,
    /// Each component's stated range, narrowed to where its callbacks were found to be valid.
    pub bounds: Vec<Bounds>,
    /// How far inside those a conductivity is evaluated.
    pub margins: Vec<f64>,
    /// The factor on the tolerances to which the data are resolved.
    pub tolerance_factor: f64,
    /// What a continuation adds to each component's conductivity. It is empty if none does.
    pub added_conductivity: Vec<f64>,
    pub has_conductivity: bool,
    pub has_reaction: bool,
    /// If the Jacobian must be exact to rounding, the relative step from which its differences are extrapolated.
    pub extrapolation: Option<f64>,
}

/// What evaluations leave behind. All equations of one call share it.
#[derive(Default)]
struct Record {
    work: Cell<f64>,
    failed_at: Cell<Option<PointState>>,
}

#[derive(Clone)]
pub struct Equations<'m, 'a> {
    pub model: &'m Model<'a>,
    pub callbacks: &'m Callbacks<'a>,
    settings: Rc<Settings>,
    record: Rc<Record>,
}

impl std::ops::Deref for Equations<'_, '_> {
    type Target = Settings;

    #[inline(always)]
    fn deref(&self) -> &Settings {
        &self.settings
    }
}

impl<'m, 'a> Equations<'m, 'a> {
    pub fn new(model: &'m Model<'a>, callbacks: &'m Callbacks<'a>) -> Self {
        let problems = model.problems.iter();
        let settings = Settings {
            is_transient: true,
            values: problems
                .clone()
                .map(|problem| problem.conditions.map(|stated| stated.map_or(0.0, |stated| stated.weights().2)))
                .collect(),
            bounds: (0..model.count()).map(|component| Self::stated_bounds(model, component)).collect(),
            margins: vec![0.0; model.count()],
            tolerance_factor: 1.0,
            added_conductivity: Vec::new(),
            has_conductivity: callbacks.has(Part::Conductivity)
                || problems.clone().any(|problem| problem.conductivity.is_some()),
            has_reaction: problems.clone().any(|problem| problem.reaction.is_some()),
            extrapolation: None,
        };
        Self { model, callbacks, settings: Rc::new(settings), record: Rc::default() }
    }

    /// The same equations under other settings.
    pub fn with(&self, change: impl FnOnce(&mut Settings)) -> Self {
        let mut settings = Settings::clone(self);
        change(&mut settings);
        Self { settings: Rc::new(settings), ..self.clone() }
    }

    /// The same with the ranges that others have learnt.
    pub fn within(&self, bounds: &[Bounds]) -> Self {
        if self.bounds == bounds { self.clone() } else { self.with(|settings| settings.bounds = bounds.to_vec()) }
    }

    /// The points at which the equations have been evaluated.
    pub fn work(&self) -> f64 {
        self.record.work.get()
    }

    pub fn count_work(&self, points: usize) {
        self.record.work.set(self.work() + points as f64);
    }

    /// Replaces the state at which a callback last gave no valid value, and returns the one before.
    pub(super) fn replace_failure(&self, state: Option<PointState>) -> Option<PointState> {
        self.record.failed_at.replace(state)
    }

    pub fn stated_bounds(model: &Model, component: usize) -> Bounds {
        let [low, high] = model.problems[component].range;
        Bounds { low, high }
    }

    /// The values of a component that its end conditions fix.
    pub fn fixed_values(&self, component: usize) -> impl Iterator<Item = f64> + Clone + use<> {
        End::BOTH.map(|end| self.fixed_value(component, end)).into_iter().flatten()
    }

    pub fn fixed_value(&self, component: usize, end: End) -> Option<f64> {
        match self.model.role(component, end) {
            Role::Stated(stated) if stated.fixed_value().is_some() => {
                Some(self.values[component][end.index()] / stated.weights().0)
            }
            _ => None,
        }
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
