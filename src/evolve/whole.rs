//! A whole run from the start to several times. If its error is too large, it starts again with tighter steps.

use super::budget::{Budget, DEFAULT_LIMIT};
use super::clock::Clock;
use super::course::Course;
use super::fixed::{Fixed, FixedRun, first_values, start};
use super::moving::{Mobile, MovingRun, Plan, WORK_SHARE};
use super::search::{Lattice, RUN_PARTS};
use super::state::State;
use super::tries::Tries;
use crate::elements::{Equations, Model, Readout, Start, fitted_model};
use crate::error::{Number, Outcome, Result, all_finite, fail, finite};
use crate::failure::recover;
use crate::limits;
use crate::problem::System;
use crate::solution::{Quantity, Solution};

/// A system at one time, or its steady state.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Snapshot {
    /// The time, which is 0 for a steady state.
    pub t: f64,
    /// Each component.
    pub solutions: Vec<Solution>,
    /// The scalars.
    pub z: Vec<f64>,
}

/// The state at each time that was reached. If the run ended early, the last is where it ended.
pub type History = Vec<Snapshot>;

impl<B> State<B> {
    fn snapshot(
        &self,
        model: &Model,
        solution: fn(&Self, &Model, usize) -> Result<Solution>,
        readout: &Readout,
    ) -> Result<Snapshot> {
        let solutions = (0..model.count()).map(|component| solution(self, model, component)).collect::<Result<_>>()?;
        Ok(Snapshot { t: self.t, solutions, z: readout.globals(self.t, model.count()).z.to_vec() })
    }
}

impl<'a> System<'a> {
    /// The model for time or for a steady state, and the scalars' starts.
    pub(crate) fn model(&self, start: Start, t: f64) -> Result<(Model<'a>, Vec<f64>)> {
        let z: Vec<f64> = self.scalars.iter().map(|scalar| scalar.0).collect();
        Ok((fitted_model(self, start, t, &z)?, z))
    }

    /// The time that callbacks see at a start, which is not that of a break.
    pub(super) fn seen_at(&self, start: f64) -> f64 {
        let is_break = self.breaks.binary_search_by(|t| (t + 0.0).total_cmp(&(start + 0.0))).is_ok();
        start + if is_break { Clock::new(start, f64::EPSILON).margin(start) } else { 0.0 }
    }

    /// The state at each of the rising `times`, from the initial states at `start`, or why not.
    pub fn evolve(&self, start: f64, times: &[f64]) -> Result<History> {
        self.evolve_best(start, times)?.converged()
    }

    /// As [`Self::evolve`], but a run that misses the tolerance or ends early is returned too.
    pub fn evolve_best(&self, origin: f64, times: &[f64]) -> Result<Outcome<History>> {
        let Some(last) = check_times(origin, times)? else { return Ok(Outcome::exact(Vec::new())) };
        let seen = self.seen_at(origin);
        let (model, z) = self.model(Start::Initial, seen)?;
        let equations = Equations::new(&model, &self.callbacks);
        let lattice = Lattice::new(&equations, [origin, last], self.resolution, RUN_PARTS)?;
        let first_values = first_values(&equations, &z)?;
        let course = Course { first_values, ..Course::new(&self.breaks, last - origin, lattice) };
        let limit = self.work_limit_or(DEFAULT_LIMIT);
        let tightened = |factor: f64| equations.with(|settings| settings.tolerance_factor = factor);
        let on_fixed_grid = || {
            let limit = equations.work() + limit;
            let begin = |course: Course, factor: f64| {
                let state = start(&tightened(factor), Start::Initial, [origin, seen], &z, times[0] == origin)?;
                FixedRun::new(&equations, state, course, Budget::new(limit, equations.work(), origin, last))
            };
            Tries::through(course.clone(), times, begin, |run| {
                run.state.snapshot(&model, State::<Fixed>::solution, &run.state.readout)
            })
        };
        let on_moving_grid = |plan: &Plan| {
            let limit = equations.work() + WORK_SHARE * limit;
            let first = times.iter().find(|&&t| t > origin).map_or(1.0, |t| t - origin);
            let begin = |course: Course, factor: f64| {
                let state = plan.initial(&tightened(factor), &course.edges, [origin, first])?;
                MovingRun::new(
                    &equations,
                    &plan.survey,
                    state,
                    course,
                    Budget::new(limit, equations.work(), origin, last),
                )
            };
            Tries::through(course.clone(), times, begin, |run| {
                run.state.snapshot(&model, State::<Mobile>::solution, &run.state.reading.readout)
            })
        };

        let Some(mut plan) = Plan::new(&equations, Start::Initial, seen)? else { return on_fixed_grid() };
        if plan.has_obstacle() {
            return on_moving_grid(&plan);
        }
        let (moving, fixed) = if plan.has_fronts()? {
            match recover(on_moving_grid(&plan))? {
                Ok(found) if found.shortfall.is_none() => return Ok(found),
                moving => {
                    let mut fixed = on_fixed_grid();
                    let states = fixed.iter_mut().flat_map(|found| &mut found.best);
                    states.flat_map(|state| &mut state.solutions).for_each(Solution::note_unplaced_fronts);
                    (moving.ok(), fixed)
                }
            }
        } else {
            let fixed = on_fixed_grid();
            let Ok(Outcome { best, shortfall: Some(_) }) = &fixed else { return fixed };
            best.iter().for_each(|state| plan.include(&state.solutions));
            (if plan.has_fronts()? { recover(on_moving_grid(&plan))?.ok() } else { None }, fixed)
        };
        match (moving, recover(fixed)?) {
            (Some(moving), Ok(fixed)) if merit(&fixed) > merit(&moving) => {
                // If neither got through, the moving edges know better what stood in the way.
                let is_early = merit(&fixed).1 < last && fixed.shortfall.is_some();
                Ok(Outcome { shortfall: if is_early { moving.shortfall } else { fixed.shortfall }, best: fixed.best })
            }
            (Some(moving), _) => Ok(moving),
            (None, fixed) => Ok(fixed?),
        }
    }
}

/// A run is the better for meeting its tolerance, then for getting further, and then for a smaller error.
fn merit(run: &Outcome<History>) -> (bool, f64, f64) {
    let errors = run.best.iter().flat_map(|state| &state.solutions).map(|own| own.error_estimate(Quantity::Value));
    (run.shortfall.is_none(), run.best.last().map_or(f64::NEG_INFINITY, |state| state.t), -errors.fold(0.0, f64::max))
}

/// Refuses output times that do not rise from a start, and returns the last if there is one.
pub fn check_times(origin: f64, times: &[f64]) -> Result<Option<f64>> {
    limits::check("The number of times", times.len(), limits::MAX_TIMES)?;
    finite("start", origin)?;
    all_finite("times", times)?;
    let falls = |&i: &usize| if i == 0 { times[0] < origin } else { times[i] <= times[i - 1] };
    if let Some(i) = (0..times.len()).find(falls) {
        let before = Number(if i == 0 { origin } else { times[i - 1] });
        fail!(
            InvalidArgument,
            "The times must rise from the start, but times[{i}] = {} follows {before}.",
            Number(times[i])
        );
    }
    times.last().map(|&last| finite("The length of the run", last - origin).map(|_| last)).transpose()
}
