//! One advance of an evolution. It cannot undo earlier errors, so only its own steps are taken again if they miss.

use super::controlled::Controlled;
use super::course::Course;
use super::diagnosis::Ending;
use super::run::Run;
use super::state::State;
use super::tries::{PROGRESS, Tries};
use crate::error::{Outcome, Result};

/// The local tolerances start this much tighter than for a whole run.
pub const FIRST_TOLERANCE_FACTOR: f64 = 0.3;
/// They are at least this much tighter while a mode grows, as later advances may magnify the errors of this one.
const WITH_GROWTH: f64 = 0.02;
/// One advance may use this share of the error that is still allowed.
const SHARE: f64 = 0.3;
/// Below this share of the tolerance, the local tolerances ease back by `EASING` after each advance.
const COMFORTABLE: f64 = 0.01;
const EASING: f64 = 1.2;

/// The state at a later `target`, or where the run ends, and whether it ended early. `begin` makes a run from a copy of the
/// present one.
pub fn advance<D: Controlled>(
    present: &State<D::Body>,
    course: Course,
    target: f64,
    begin: impl Fn(State<D::Body>, Course) -> Result<Run<D>>,
) -> Result<(Outcome<State<D::Body>>, bool)> {
    let mut tries = Tries::new(course, present.control.tolerance_factor);
    let mut best: Option<(State<D::Body>, Ending, f64)> = None;
    loop {
        let mut state = present.clone();
        state.control.tolerance_factor = tries.tolerance_factor;
        let mut run = begin(state, tries.course.clone())?;
        let ending = run.reach(target)?;
        if tries.is_void(&mut run, &ending)? {
            continue;
        }
        let has_grown = run.memory.has_grown;
        if has_grown && tries.tolerance_factor > WITH_GROWTH {
            tries.tolerance_factor = WITH_GROWTH;
            continue;
        }
        let before = run.unknowns().worst(&present.errors, &run.state.peaks).1;
        let excess = (run.state.worst(run.unknowns()).1 - before).max(0.0) / (SHARE * (1.0 - before).abs());
        let goes_on = tries.again(&run, &ending, excess);
        // Tighter steps are kept only if they helped.
        let is_early = ending.is_early();
        let is_better =
            |best: &(_, Ending, f64)| is_early || !(best.1.is_early() || excess <= 1.0 || excess < PROGRESS * best.2);
        let kept = best.take().filter(is_better).unwrap_or_else(|| (run.state.clone(), ending, excess));
        if goes_on {
            best = Some(kept);
            continue;
        }
        let (mut state, ending, _) = kept;
        if state.worst(run.unknowns()).1 < COMFORTABLE && !has_grown {
            state.control.tolerance_factor = (EASING * state.control.tolerance_factor).min(FIRST_TOLERANCE_FACTOR);
        }
        let is_early = ending.is_early();
        let shortfall = match ending {
            Ending::Early(error) | Ending::Astray(error) => Some(error),
            _ => state.shortfall(run.unknowns(), tries.advice_for_an_advance()),
        };
        return Ok((Outcome { best: state, shortfall }, is_early));
    }
}
