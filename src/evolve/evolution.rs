//! A system's state at one time, for a host that keeps its own time loop.

use super::advance::{FIRST_TOLERANCE_FACTOR, advance};
use super::budget::{Budget, DEFAULT_LIMIT};
use super::course::Course;
use super::fixed::{FixedRun, first_values, start};
use super::moving::{Mobile, MovingRun, Plan, WORK_SHARE};
use super::search::{ADVANCE_PARTS, Lattice};
use super::state::State;
use super::stored;
use crate::elements::{Equations, Model, Readout, Start};
use crate::error::{Error, Number, Outcome, Result, fail, finite};
use crate::failure::recover;
use crate::grid::{End, Grid};
use crate::limits;
use crate::problem::{Callbacks, Condition, Globals, System};
use crate::solution::Solution;
use std::sync::Arc;

/// The first advance is taken to be at least this share of the time of diffusion over the interval.
const SOONEST: f64 = 1e-6;
/// A state is no larger than this many fields.
const FIELDS: usize = 8;

/// A state on either kind of grid.
#[derive(Clone)]
pub(super) enum Held {
    Fixed(State),
    Moving(State<Mobile>),
}

impl Held {
    fn t(&self) -> f64 {
        match self {
            Self::Fixed(state) => state.t,
            Self::Moving(state) => state.t,
        }
    }

    fn readout(&self) -> &Readout {
        match self {
            Self::Fixed(state) => &state.readout,
            Self::Moving(state) => &state.reading.readout,
        }
    }

    fn shortfall(&self, model: &Model, advice: &str) -> Option<Error> {
        match self {
            Self::Fixed(state) => state.shortfall(model.unknowns(), advice),
            Self::Moving(state) => state.shortfall(model.unknowns(), advice),
        }
    }
}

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
    first_values: Arc<[f64]>,
    state: Held,
    /// The grid on which the callbacks are searched while edges move.
    survey: Option<Arc<Grid>>,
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
        let plan = Plan::new(&equations, Start::Initial, seen)?;
        let mut moving = None;
        if let Some(plan) = &plan
            && plan.has_fronts()?
        {
            // No output is known yet, so a layer that is born is as thin as for one that comes very soon.
            let found = plan.initial(&equations, &[], [t, SOONEST * plan.time_of_diffusion()?]);
            // There is no best result to hand over.
            let unserved =
                |error| if let Error::NotConverged(reason) = error { Error::Unsupported(reason) } else { error };
            moving = if plan.has_obstacle() { Some(found.map_err(unserved)?) } else { recover(found)?.ok() };
        }
        let survey = plan.filter(|_| moving.is_some()).map(|plan| Arc::new(plan.survey));
        let state = match moving {
            Some(state) => Held::Moving(state),
            None => Held::Fixed(start(&equations, Start::Initial, [t, seen], &z, true)?),
        };
        let shortfall =
            state.shortfall(&model, "The initial state is too rough to hold, though that may soon diffuse away.");
        Ok(Outcome { best: Self::of(system, (model, &z), state, survey)?, shortfall })
    }

    fn of(
        system: &System<'a>,
        (model, z): (Model<'a>, &[f64]),
        state: Held,
        survey: Option<Arc<Grid>>,
    ) -> Result<Self> {
        let first_values = first_values(&Equations::new(&model, &system.callbacks), z)?;
        Ok(Self {
            survey,
            first_values,
            model: Arc::new(model),
            callbacks: system.callbacks.clone(),
            work_limit: system.work_limit_or(DEFAULT_LIMIT),
            resolution: system.resolution,
            breaks: system.breaks.clone(),
            state,
        })
    }

    /// Goes on to `target`, or to where the stop function changes sign, and returns the time reached.
    ///
    /// [`crate::Error::NotConverged`] moves the state, and recurs while the accumulated error is too large. After any
    /// other error the state is as it was.
    pub fn advance(&mut self, target: f64) -> Result<f64> {
        let model = self.model.clone();
        let now = self.state.t();
        if finite("target", target)? < now {
            fail!(InvalidArgument, "target = {} is before the present, t = {}.", Number(target), Number(now));
        }
        if target == now {
            return self.state.shortfall(&model, "Loosen the tolerance.").map_or(Ok(now), Err);
        }
        limits::ensure_room(FIELDS * self.state.readout().values.len())?;
        let equations = Equations::new(&model, &self.callbacks);
        let lattice = Lattice::new(&equations, [now, target], self.resolution, ADVANCE_PARTS)?;
        let course = Course::new(&self.breaks, finite("The length of the run", target - now)?, lattice);
        let course = Course { first_values: self.first_values.clone(), ..course };
        let budget = |limit: f64| Budget::new(limit, equations.work(), now, target);
        let on_fixed_grid = |state: &State| {
            finite("The length of the run", target - state.origin)?;
            let limit = equations.work() + self.work_limit;
            let (found, is_early) = advance(state, course.clone(), target, |state, course| {
                FixedRun::new(&equations, state, course, budget(limit))
            })?;
            Ok::<_, Error>((found.map(Held::Fixed), is_early))
        };
        let Outcome { best, shortfall } = match (&self.state, &self.survey) {
            (Held::Moving(state), Some(survey)) => {
                let begin = |state: State<Mobile>, course: Course| match course.edges.is_empty() {
                    true => MovingRun::new(&equations, survey, state, course, budget(WORK_SHARE * self.work_limit)),
                    false => Err(Error::NotConverged(
                        "A callback has gained a narrow feature. Name it with Problem::set_breakpoints.".into(),
                    )),
                };
                let moving = recover(advance(state, course.clone(), target, begin))?
                    .map(|(found, is_early)| (found.map(Held::Moving), is_early));
                let can_stand = !model.problems.iter().any(|problem| problem.has_obstacle());
                let fixed = match moving {
                    Ok((_, true)) | Err(_) if can_stand => {
                        recover(self.standing(state).and_then(|state| on_fixed_grid(&state)))?.ok()
                    }
                    _ => None,
                };
                fixed.filter(|(_, is_early)| !is_early || moving.is_err()).map_or(moving, Ok)?.0
            }
            (Held::Fixed(state), _) => on_fixed_grid(state)?.0,
            (Held::Moving(_), None) => return Err(stored::another_shape()),
        };
        self.state = best;
        shortfall.map_or(Ok(self.state.t()), Err)
    }

    /// A state on a fixed grid that takes over from one whose edges cannot go on. It keeps the error that there is.
    fn standing(&self, moving: &State<Mobile>) -> Result<State> {
        let mut problems = self.model.problems.to_vec();
        for (component, problem) in problems.iter_mut().enumerate() {
            problem.set_initial_solution(&moving.solution(&self.model, component)?)?.set_initial_exponents(0.0, 0.0)?;
        }
        let system = System { callbacks: self.callbacks.clone(), ..System::new(&problems.iter().collect::<Vec<_>>())? };
        let (model, _) = system.model(Start::Initial, moving.t)?;
        let equations = Equations::new(&model, &self.callbacks).with(|settings| {
            settings.values.clone_from(&moving.values);
            settings.tolerance_factor = FIRST_TOLERANCE_FACTOR;
        });
        let state = start(&equations, Start::Initial, [moving.t; 2], &[], true)?;
        Ok(State {
            origin: moving.origin,
            peaks: moving.peaks.clone(),
            errors: moving.errors.clone(),
            lasting: moving.errors.clone(),
            ..state
        })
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
        let values = match &mut self.state {
            Held::Fixed(state) => &mut state.body.values,
            Held::Moving(state) => &mut state.body.values,
        };
        values[component][end.index()] = finite("value", value)?;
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
        match &self.state {
            Held::Fixed(state) => {
                let mut solution = state.solution(&self.model, self.checked(component)?)?;
                if self.survey.is_some() {
                    solution.note_unplaced_fronts();
                }
                Ok(solution)
            }
            Held::Moving(state) => state.solution(&self.model, self.checked(component)?),
        }
    }

    /// The time, the values and fluxes at the ends, the integrals and the scalars. It is the cheap way to couple.
    pub fn read(&self) -> Globals<'_> {
        self.state.readout().globals(self.state.t(), self.components())
    }

    /// A copy, or an error if its memory cannot be had.
    pub(crate) fn try_clone(&self) -> Result<Self> {
        limits::ensure_room(FIELDS * self.state.readout().values.len()).map(|()| self.clone())
    }

    /// The state as bytes that every later release can load.
    pub fn save(&self) -> Result<Vec<u8>> {
        stored::write(&self.model, self.callbacks.shape(), &self.state)
    }

    /// The evolution of a system that was saved as these bytes.
    pub fn load(system: &System<'a>, bytes: &[u8]) -> Result<Self> {
        let seen = system.seen_at(stored::origin(bytes)?);
        let (model, z) = system.model(Start::Initial, seen)?;
        let state = stored::read(&model, system.callbacks.shape(), bytes)?;
        let mut survey = None;
        if let Held::Moving(_) = state {
            let equations = Equations::new(&model, &system.callbacks);
            let equations = equations.with(|settings| settings.tolerance_factor = FIRST_TOLERANCE_FACTOR);
            survey =
                Some(Arc::new(Plan::new(&equations, Start::Initial, seen)?.ok_or_else(stored::another_shape)?.survey));
        }
        Self::of(system, (model, &z), state, survey)
    }
}
