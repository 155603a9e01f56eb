//! A whole run from the start to several times. If its error is too large, it starts again with tighter steps.

use super::budget::{Budget, DEFAULT_LIMIT};
use super::clock::Clock;
use super::course::Course;
use super::diagnosis::Ending;
use super::run::Run;
use super::search::{Lattice, RUN_PARTS};
use super::start::start;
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
        let Some(&last) = times.last() else { return Ok(Outcome::exact(Vec::new())) };
        finite("The length of the run", last - origin)?;
        let seen = self.seen_at(origin);
        let (model, z) = self.model(Start::Initial, seen)?;
        let equations = Equations::new(&model, &self.callbacks);
        let lattice = Lattice::new(&equations, [origin, last], self.resolution, RUN_PARTS)?;
        let mut tries = Tries::new(Course::new(&self.breaks, last - origin, lattice), 1.0);
        let mut best: Option<Try> = None;
        let best = loop {
            let equations = equations.with(|settings| settings.tolerance_factor = tries.tolerance_factor);
            let budget = Budget::new(self.work_limit_or(DEFAULT_LIMIT), equations.work(), origin, last);
            let state = start(&equations, Start::Initial, [origin, seen], &z, times[0] == origin)?;
            let run = &mut Run::new(&equations, state, tries.course.clone(), budget)?;
            let found = Try::new(run, times)?;
            if tries.is_void(run, &found.ending)? {
                continue;
            }
            let goes_on = tries.again(run, &found.ending, found.excess);
            let is_better = |best: &Try| {
                !matches!(best.ending, Ending::Astray(_)) && (found.ending.is_early() || best.excess < found.excess)
            };
            let kept = best.take().filter(is_better).unwrap_or(found);
            if !goes_on {
                break kept;
            }
            best = Some(kept);
        };
        let shortfall = match best.ending {
            Ending::Early(error) | Ending::Astray(error) => Some(error),
            _ => best.worst.and_then(|worst| worst.shortfall(&model, tries.advice())),
        };
        Ok(Outcome { best: best.history, shortfall })
    }
}

/// One run through all the times.
struct Try {
    history: History,
    /// The largest error in tolerances, and the state that has it if that is above 1.
    excess: f64,
    worst: Option<State>,
    ending: Ending,
}

impl Try {
    fn new(run: &mut Run, times: &[f64]) -> Result<Self> {
        let model = run.equations.model;
        let mut found =
            Self { history: limits::with_capacity(times.len())?, excess: 0.0, worst: None, ending: Ending::Reached };
        for &target in times {
            found.ending = run.reach(target)?;
            found.history.push(run.state.snapshot(model)?);
            let excess = run.state.worst(model).1;
            if excess > found.excess {
                found.excess = excess;
                found.worst = (excess > 1.0).then(|| run.state.try_clone()).transpose()?;
            }
            if !matches!(found.ending, Ending::Reached) {
                break;
            }
        }
        Ok(found)
    }
}
