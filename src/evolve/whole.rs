//! A whole run from the start to several times. If its error is too large, it starts again with tighter steps.

use super::budget::{Budget, DEFAULT_LIMIT};
use super::clock::Clock;
use super::course::Course;
use super::fixed::{FixedRun, start};
use super::search::{Lattice, RUN_PARTS};
use super::state::State;
use super::tries::Tries;
use crate::elements::{Equations, Model, Start, check_conditions_fit};
use crate::error::{Number, Outcome, Result, all_finite, fail, finite};
use crate::limits;
use crate::problem::System;
use crate::solution::Solution;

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

impl State {
    fn snapshot(&self, model: &Model) -> Result<Snapshot> {
        let solutions = (0..model.count()).map(|component| self.solution(model, component)).collect::<Result<_>>()?;
        Ok(Snapshot { t: self.t, solutions, z: self.readout.globals(self.t, model.count()).z.to_vec() })
    }
}

impl<'a> System<'a> {
    /// The model for time or for a steady state, and the scalars' starts.
    pub(crate) fn model(&self, start: Start, t: f64) -> Result<(Model<'a>, Vec<f64>)> {
        let z: Vec<f64> = self.scalars.iter().map(|scalar| scalar.0).collect();
        let mut model = Model::new(self, start == Start::Initial)?;
        check_conditions_fit(&mut model, &self.callbacks, start, t, &z)?;
        Ok((model, z))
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
        let begin = |course: Course, tolerance_factor: f64| {
            let equations = equations.with(|settings| settings.tolerance_factor = tolerance_factor);
            let budget = Budget::new(self.work_limit_or(DEFAULT_LIMIT), equations.work(), origin, last);
            let state = start(&equations, Start::Initial, [origin, seen], &z, times[0] == origin)?;
            FixedRun::new(&equations, state, course, budget)
        };
        Tries::through(Course::new(&self.breaks, last - origin, lattice), times, begin, |run| {
            run.state.snapshot(&model)
        })
    }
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
