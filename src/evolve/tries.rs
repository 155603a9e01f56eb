//! The tries at one stretch of time. One whose error is too large is followed by another with tighter steps.

use super::controlled::Controlled;
use super::course::Course;
use super::diagnosis::Ending;
use super::run::Run;
use super::state::State;
use crate::error::{Outcome, Result};
use crate::limits;
use crate::numerics::EPS;

const MOST_TRIES: usize = 6;
/// A further try aims at this share of the tolerance, and tightens by a factor in this range.
const AIM: f64 = 0.3;
const TIGHTENING: [f64; 2] = [1e-4, 0.3];
/// It tightens by at least this to show whether a difference on the way had saturated.
const TO_UNSATURATE: f64 = 0.1;
/// After growth, it follows an unknown that decays so much further down.
const DEEPENING: f64 = 1e-30;
/// A try has helped if it left at most this share of the error.
pub const PROGRESS: f64 = 0.6;
/// Tighter steps cost at least this much more, so with less work left there is no further try.
const FURTHER_COST: f64 = 1.3;
/// So many tries may take equal steps.
const WITH_EQUAL_STEPS: usize = 2;

pub struct Tries {
    pub course: Course,
    /// The factor on the local tolerances.
    pub tolerance_factor: f64,
    count: usize,
    /// The least error so far in tolerances, and the tries since one helped.
    least: f64,
    idle: usize,
    /// The work before this try, and whether too little is left for another.
    work: f64,
    is_short_of_work: bool,
}

impl Tries {
    pub fn new(course: Course, tolerance_factor: f64) -> Self {
        Self { course, tolerance_factor, count: 0, least: f64::INFINITY, idle: 0, work: 0.0, is_short_of_work: false }
    }

    /// Learns the narrow features that a try has met, and says whether it must be made again with them.
    pub fn is_void<D: Controlled>(&mut self, run: &mut Run<D>, ending: &Ending) -> Result<bool> {
        let is_void = matches!(ending, Ending::Void) || D::review(run)?;
        self.course.clone_from(&run.course);
        if is_void {
            self.work = D::work(run);
        }
        Ok(is_void)
    }

    /// Records a try whose error was so many times what it should be, and says whether another is worthwhile.
    pub fn again<D: Controlled>(&mut self, run: &Run<D>, ending: &Ending, excess: f64) -> bool {
        let excess = if matches!(ending, Ending::Astray(_)) { f64::INFINITY } else { excess };
        let work = D::work(run);
        let cost = work - std::mem::replace(&mut self.work, work);
        self.is_short_of_work = run.budget.most_loosening > 1.0 || work + FURTHER_COST * cost > run.budget.limit;
        self.idle = if excess < PROGRESS * self.least || self.count == 0 { 0 } else { self.idle + 1 };
        self.least = self.least.min(excess);
        self.count += 1;
        let can_tighten = self.tolerance_factor * run.unknowns().tightest() > EPS;
        let may_help = self.idle < 2 && self.count < MOST_TRIES && can_tighten && !self.is_short_of_work;
        if excess <= 1.0 || !may_help || matches!(ending, Ending::Early(_)) {
            return false;
        }
        let is_on_the_way = excess.is_finite() && excess > run.present_excess;
        // What growth magnified was most often made while the solution was small, which a tighter factor does not mend.
        let goes_deeper = run.memory.has_grown;
        let factor = if excess.is_infinite() && goes_deeper && self.count == 1 {
            TO_UNSATURATE
        } else if is_on_the_way {
            (AIM / run.present_excess).min(TO_UNSATURATE)
        } else {
            AIM / excess
        };
        self.tolerance_factor *= factor.clamp(TIGHTENING[0], TIGHTENING[1]);
        let course = &mut self.course;
        course.allows_equal_steps = self.count < WITH_EQUAL_STEPS;
        course.differences = (0..run.peaks.len()).map(|unknown| run.difference(unknown)).collect();
        // Trajectories that have parted altogether may agree by chance in the next try.
        if excess.is_infinite() {
            course.differences.fill(0.0);
        }
        course.depth *= if goes_deeper { DEEPENING } else { 1.0 };
        course.largest.clone_from(&run.peaks);
        if matches!(ending, Ending::Stopped) {
            course.stop = run.state.t;
        }
        true
    }

    /// Makes tries through some rising times until one is good enough, and returns an `output` at each time that the best
    /// reached. `start` makes a run on a course, with a factor on its tolerances.
    pub fn through<D: Controlled, T>(
        course: Course,
        times: &[f64],
        mut start: impl FnMut(Course, f64) -> Result<Run<D>>,
        output: impl Fn(&Run<D>) -> Result<T>,
    ) -> Result<Outcome<Vec<T>>> {
        let mut tries = Self::new(course, 1.0);
        let mut best: Option<Try<T, D::Body>> = None;
        loop {
            let run = &mut start(tries.course.clone(), tries.tolerance_factor)?;
            let found = Try::new(run, times, &output)?;
            if tries.is_void(run, &found.ending)? {
                continue;
            }
            let goes_on = tries.again(run, &found.ending, found.excess);
            let is_better = |best: &Try<T, D::Body>| {
                !matches!(best.ending, Ending::Astray(_)) && (found.ending.is_early() || best.excess < found.excess)
            };
            let kept = best.take().filter(is_better).unwrap_or(found);
            if goes_on {
                best = Some(kept);
                continue;
            }
            let shortfall = match kept.ending {
                Ending::Early(error) | Ending::Astray(error) => Some(error),
                _ => kept.worst.and_then(|worst| worst.shortfall(run.unknowns(), tries.advice())),
            };
            return Ok(Outcome { best: kept.outputs, shortfall });
        }
    }

    /// Why no try of an advance met the tolerance.
    pub fn advice_for_an_advance(&self) -> &'static str {
        if self.is_short_of_work {
            return self.advice();
        }
        "Tighter steps did not help. An advance cannot undo earlier errors, which may have grown: use System::evolve, or start \
         with a tighter tolerance than you need. If rounding or a rough callback limits them, loosen it."
    }

    /// Why no try met the tolerance.
    pub fn advice(&self) -> &'static str {
        if self.is_short_of_work {
            "The work limit allows no more. Raise it with System::set_work_limit, or loosen the tolerance."
        } else {
            "Tighter steps did not help: errors grow, or rounding or a rough callback limits them. Loosen the tolerance, or if the solution \
             grows from a small seed, tighten it a lot."
        }
    }
}

/// One run through all the times.
struct Try<T, B> {
    outputs: Vec<T>,
    /// The largest error in tolerances, and the state that has it if that is above 1.
    excess: f64,
    worst: Option<State<B>>,
    ending: Ending,
}

impl<T, B: Clone> Try<T, B> {
    fn new<D: Controlled<Body = B>>(
        run: &mut Run<D>,
        times: &[f64],
        output: impl Fn(&Run<D>) -> Result<T>,
    ) -> Result<Self> {
        let mut found =
            Self { outputs: limits::with_capacity(times.len())?, excess: 0.0, worst: None, ending: Ending::Reached };
        for &target in times {
            found.ending = run.reach(target)?;
            found.outputs.push(output(run)?);
            let excess = run.state.worst(run.unknowns()).1;
            if excess > found.excess {
                found.excess = excess;
                found.worst = (excess > 1.0).then(|| run.state.clone());
            }
            if !matches!(found.ending, Ending::Reached) {
                break;
            }
        }
        Ok(found)
    }
}
