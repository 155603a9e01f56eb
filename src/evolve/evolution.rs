//! A system's state at one time, for a host that keeps its own time loop.

use super::budget::{Budget, DEFAULT_LIMIT};
use super::course::Course;
use super::diagnosis::Ending;
use super::fixed::{FixedRun, start, stored};
use super::search::{ADVANCE_PARTS, Lattice};
use super::state::State;
use super::tries::{PROGRESS, Tries};
use crate::elements::{Equations, Model, Start};
use crate::error::{Number, Outcome, Result, fail, finite};
use crate::grid::End;
use crate::problem::{Callbacks, Condition, Globals, System};
use crate::solution::Solution;
use std::sync::Arc;

/// An advance cannot undo earlier errors, so the local tolerances start this much tighter than for a whole run.
const FIRST_TOLERANCE_FACTOR: f64 = 0.3;
/// One advance may use this share of the error that is still allowed.
const SHARE: f64 = 0.3;
/// Below this share of the tolerance, the local tolerances ease back by `EASING` after each advance.
const COMFORTABLE: f64 = 0.01;
const EASING: f64 = 1.2;

/// A system's state at one time. Between advances the host may change its own data abruptly.
///
/// A clone goes on to the same bits as the original, and lets a host reject its own step.
#[derive(Clone)]
pub struct Evolution<'a> {
    model: Arc<Model<'a>>,
    pub(crate) callbacks: Callbacks<'a>,
    work_limit: f64,
    resolution: f64,
    breaks: Arc<[f64]>,
    state: State,
}

impl<'a> Evolution<'a> {
    /// The initial state at time `t`, with consistent values for the unknowns that have no time derivative.
    pub fn new(system: &System<'a>, t: f64) -> Result<Self> {
        Self::best(system, t)?.converged()
    }

    /// As [`Self::new`], but a state that misses the tolerance is returned too.
    pub fn best(system: &System<'a>, t: f64) -> Result<Outcome<Self>> {
        let seen = system.seen_at(finite("start", t)?);
        let (model, z) = system.model(Start::Initial, seen)?;
        let equations = Equations::new(&model, &system.callbacks);
        let equations = equations.with(|settings| settings.tolerance_factor = FIRST_TOLERANCE_FACTOR);
        let state = start(&equations, Start::Initial, [t, seen], &z, true)?;
        let shortfall = state
            .shortfall(model.unknowns(), "The initial state is too rough to hold, though that may soon diffuse away.");
        Ok(Outcome { best: Self::of(system, model, state), shortfall })
    }

    fn of(system: &System<'a>, model: Model<'a>, state: State) -> Self {
        Self {
            model: Arc::new(model),
            callbacks: system.callbacks.clone(),
            work_limit: system.work_limit_or(DEFAULT_LIMIT),
            resolution: system.resolution,
            breaks: system.breaks.clone(),
            state,
        }
    }

    /// Goes on to `target`, or to where the stop function changes sign, and returns the time reached.
    ///
    /// [`crate::Error::NotConverged`] moves the state, and recurs while the accumulated error is too large. After any
    /// other error the state is as it was.
    pub fn advance(&mut self, target: f64) -> Result<f64> {
        let model = &*self.model;
        let now = self.state.t;
        if finite("target", target)? < now {
            fail!(InvalidArgument, "target = {} is before the present, t = {}.", Number(target), Number(now));
        }
        finite("The length of the run", target - self.state.origin)?;
        let equations = Equations::new(model, &self.callbacks);
        let lattice = Lattice::new(&equations, [now, target], self.resolution, ADVANCE_PARTS)?;
        let mut tries =
            Tries::new(Course::new(&self.breaks, target - now, lattice), self.state.control.tolerance_factor);
        let mut best: Option<(State, Ending, f64)> = None;
        let mut goes_on = target > now;
        while goes_on {
            let mut state = self.state.try_clone()?;
            state.control.tolerance_factor = tries.tolerance_factor;
            let budget = Budget::new(self.work_limit, equations.work(), now, target);
            let mut run = FixedRun::new(&equations, state, tries.course.clone(), budget)?;
            let ending = run.reach(target)?;
            if tries.is_void(&mut run, &ending)? {
                continue;
            }
            let before = model.worst(&self.state.errors, &run.state.peaks).1;
            let excess = (run.state.worst(model.unknowns()).1 - before).max(0.0) / (SHARE * (1.0 - before).abs());
            goes_on = tries.again(&run, &ending, excess);
            // Tighter steps are kept only if they helped.
            let is_early = ending.is_early();
            if best
                .as_ref()
                .is_none_or(|best| !is_early && (best.1.is_early() || excess <= 1.0 || excess < PROGRESS * best.2))
            {
                best = Some((run.state, ending, excess));
            }
        }
        if let Some((mut state, ending, _)) = best {
            if state.worst(model.unknowns()).1 < COMFORTABLE {
                state.control.tolerance_factor = (EASING * state.control.tolerance_factor).min(FIRST_TOLERANCE_FACTOR);
            }
            self.state = state;
            if let Ending::Early(error) | Ending::Astray(error) = ending {
                return Err(error);
            }
        }
        self.state.shortfall(model.unknowns(), tries.advice()).map_or(Ok(self.state.t), Err)
    }

    /// Replaces the `value` of a component's condition at an end, from now on.
    pub fn set_value(&mut self, component: usize, end: End, value: f64) -> Result<&mut Self> {
        let problem = &self.model.problems[self.checked(component)?];
        let is_replaced = problem.is_periodic || self.callbacks.ends[end.index()].is_some();
        if is_replaced || problem.conditions[end.index()].is_none_or(|stated| stated == Condition::Bounded) {
            fail!(
                InvalidArgument,
                "Component {component} has no condition with a value at the {end} end. State one in its problem."
            );
        }
        self.state.body.values[component][end.index()] = finite("value", value)?;
        Ok(self)
    }

    /// Takes the callbacks of another system of the same shape from now on, so that many evolutions can share their
    /// terms and differ in their data.
    pub fn set_callbacks(&mut self, system: &System<'a>) -> Result<&mut Self> {
        if system.components() != self.components()
            || system.scalars() != self.model.scalars
            || system.callbacks.shape() != self.callbacks.shape()
        {
            fail!(
                InvalidArgument,
                "The system must have the same components, scalars and kinds of callback as the evolution's own."
            );
        }
        self.callbacks = system.callbacks.clone();
        Ok(self)
    }

    /// The number of components.
    pub fn components(&self) -> usize {
        self.model.count()
    }

    fn checked(&self, component: usize) -> Result<usize> {
        if component >= self.components() {
            fail!(
                InvalidArgument,
                "component is {component}, and the system has {}, counted from 0.",
                self.components()
            );
        }
        Ok(component)
    }

    /// A component at the present time.
    pub fn solution(&self, component: usize) -> Result<Solution> {
        self.state.solution(&self.model, self.checked(component)?)
    }

    /// The time, the values and fluxes at the ends, the integrals and the scalars. It is the cheap way to couple.
    pub fn read(&self) -> Globals<'_> {
        self.state.readout.globals(self.state.t, self.components())
    }

    /// A copy, or an error if its memory cannot be had.
    pub(crate) fn try_clone(&self) -> Result<Self> {
        Ok(Self {
            model: self.model.clone(),
            callbacks: self.callbacks.clone(),
            breaks: self.breaks.clone(),
            state: self.state.try_clone()?,
            ..*self
        })
    }

    /// The state as bytes that every later release can load.
    pub fn save(&self) -> Result<Vec<u8>> {
        stored::write(&self.model, self.callbacks.shape(), &self.state)
    }

    /// The evolution of a system that was saved as these bytes.
    pub fn load(system: &System<'a>, bytes: &[u8]) -> Result<Self> {
        let (model, _) = system.model(Start::Initial, system.seen_at(stored::origin(bytes)?))?;
        let state = stored::read(&model, system.callbacks.shape(), bytes)?;
        Ok(Self::of(system, model, state))
    }
}
