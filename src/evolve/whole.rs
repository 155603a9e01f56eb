//! A whole run from the start to several times. If its error is too large, it starts again with tighter steps.

use super::pace::Pace;
use super::run::{Ending, Leg, Run};
use super::start::start;
use super::state::State;
use crate::elements::{Equations, Model, Start, check_conditions_fit};
use crate::error::{Error, Number, Outcome, Result, all_finite, fail, finite};
use crate::limits;
use crate::numerics::EPS;
use crate::problem::System;
use crate::solution::Solution;

/// The power in the relief on each try. The later ones trust decay less.
const RELIEFS: [f64; 6] = [6.0, 3.0, 2.0, 1.0, 1.0, 0.5];
/// A further try aims at this share of the tolerance, and tightens by a factor in this range.
const AIM: f64 = 0.3;
const TIGHTENING: [f64; 2] = [1e-4, 0.3];
/// A try has helped if it left at most this share of the error.
pub const PROGRESS: f64 = 0.6;
/// Tighter steps cost at least this much more, so with less work left there is no further try.
const FURTHER_COST: f64 = 1.3;
/// So many tries may take short cuts.
const HOPEFUL_TRIES: usize = 2;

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

/// The tries at one stretch of time.
pub struct Tries {
    count: usize,
    /// The factor on the local tolerances.
    pub tolerance_factor: f64,
    /// The least error so far in tolerances, and the tries since one helped.
    least: f64,
    idle: usize,
    work: f64,
}

impl Tries {
    pub fn new(tolerance_factor: f64) -> Self {
        Self { count: 0, tolerance_factor, least: f64::INFINITY, idle: 0, work: 0.0 }
    }

    pub fn is_hopeful(&self) -> bool {
        self.count < HOPEFUL_TRIES
    }

    pub fn relief(&self) -> f64 {
        RELIEFS[self.count]
    }

    /// Records a try whose error was so many times what it should be, and says whether another is worthwhile.
    pub fn again(&mut self, excess: f64, equations: &Equations, pace: &Pace) -> bool {
        self.idle = if excess <= PROGRESS * self.least { 0 } else { self.idle + 1 };
        self.least = self.least.min(excess);
        let cost = equations.work - std::mem::replace(&mut self.work, equations.work);
        let can_tighten = self.tolerance_factor * equations.model.tightest() > EPS;
        let has_work = !pace.was_loosened && equations.work + FURTHER_COST * cost < pace.limit;
        let goes_on = excess > 1.0 && self.idle < 2 && self.count + 1 < RELIEFS.len() && can_tighten && has_work;
        if goes_on {
            self.count += 1;
            self.tolerance_factor *= (AIM / excess).clamp(TIGHTENING[0], TIGHTENING[1]);
        }
        goes_on
    }

    /// Why no try met the tolerance.
    pub fn advice(&self, pace: &Pace) -> &'static str {
        if pace.was_loosened || self.work * (1.0 + FURTHER_COST) > pace.limit {
            "The work limit allows no more. Raise it with System::set_work_limit, or loosen the tolerance."
        } else {
            "Tighter steps did not help: errors grow, or rounding or a rough callback limits them. Loosen the tolerance."
        }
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
        let (model, z) = self.model(Start::Initial, origin)?;
        let mut equations = Equations::new(&model, &self.callbacks);
        let mut tries = Tries::new(1.0);
        let mut best: Option<Try> = None;
        let mut stop = f64::INFINITY;
        loop {
            equations.tolerance_factor = tries.tolerance_factor;
            let mut pace = Pace::new(Pace::limit_of(self), equations.work, origin, last);
            let state = start(&mut equations, Start::Initial, origin, &z, times[0] == origin)?;
            let leg = Leg {
                target: origin,
                change: origin,
                horizon: stop,
                relief: tries.relief(),
                is_hopeful: tries.is_hopeful(),
                last,
            };
            let found = Try::run(Run::new(&mut equations, &mut pace, state)?, leg, times)?;
            // The relief was for a later time than the stop.
            stop = found.stop.unwrap_or(stop);
            let is_last = found.obstacle.is_some() || !tries.again(found.excess, &equations, &pace);
            if best.as_ref().is_none_or(|best| found.obstacle.is_none() && found.excess < best.excess) {
                best = Some(found);
            }
            if let (true, Some(Try { history, worst, obstacle, .. })) = (is_last, best.take_if(|_| is_last)) {
                let shortfall = obstacle.or_else(|| worst?.shortfall(&model, tries.advice(&pace)));
                return Ok(Outcome { best: history, shortfall });
            }
        }
    }
}

/// One run through all the times.
struct Try {
    history: History,
    /// The largest error in tolerances, and the state that has it if that is above 1.
    excess: f64,
    worst: Option<State>,
    stop: Option<f64>,
    obstacle: Option<Error>,
}

impl Try {
    fn run(mut run: Run, leg: Leg, times: &[f64]) -> Result<Self> {
        let model = run.equations.model;
        let mut found =
            Self { history: limits::with_capacity(times.len())?, excess: 0.0, worst: None, stop: None, obstacle: None };
        for &target in times {
            let ending = run.reach(&Leg { target, horizon: leg.horizon.min(target), ..leg })?;
            found.history.push(run.state.snapshot(model)?);
            let excess = run.state.worst(model).1;
            if excess > found.excess {
                found.excess = excess;
                found.worst = (excess > 1.0).then(|| run.state.try_clone()).transpose()?;
            }
            match ending {
                Ending::Reached => continue,
                Ending::Stopped => found.stop = Some(run.state.t),
                Ending::Early(error) => found.obstacle = Some(error),
            }
            break;
        }
        Ok(found)
    }
}
