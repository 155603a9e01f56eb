//! Says when, where and why a run ended.

use super::state::State;
use crate::error::{Error, Number};
use crate::problem::Unknowns;

/// While steps are below this share of the time passed, a state is kept each time they have shrunk by `KEEP_RATIO`. If
/// they collapse, the last one whose relative error was below `GOOD_ERROR` is the result.
const SUSPECT_STEP: f64 = 1e-2;
const KEEP_RATIO: f64 = 4.0;
const GOOD_ERROR: f64 = 1e-3;
/// An unknown that grows by this factor while they collapse blows up. A logarithm does so by little more.
const BLOW_UP: f64 = 1.5;

/// How the way to an output ended.
pub enum Ending {
    Reached,
    Stopped,
    /// It could not go on, for this reason.
    Early(Error),
    /// The same, but only after growth had magnified its errors. Tighter steps may get further.
    Astray(Error),
    /// A narrow feature was found that earlier steps may have missed. The course now holds it.
    Void,
}

impl Ending {
    pub fn is_early(&self) -> bool {
        matches!(self, Self::Early(_) | Self::Astray(_))
    }
}

pub fn astray(t: f64) -> Error {
    Error::NotConverged(format!(
        "The solver lost the solution before t = {:.6}: growth magnified errors that were far below the tolerance. That happens \
         where a value is tiny, or all but at rest, and then grows. If u must stay in a range, state that, or solve for log u.",
        Number(t)
    ))
}

pub fn out_of_work(finest: &str, t: f64, limit: f64) -> Error {
    let [t, limit] = [t, limit].map(Number);
    Error::NotConverged(format!(
        "The work limit of {limit:.2} points ran out at t = {t:.6}, with the finest panel near {finest}. Raise it with \
         System::set_work_limit, or look there for a shock or for noisy data."
    ))
}

pub fn collapse(finest: &str, t: f64) -> Error {
    Error::NotConverged(format!(
        "The solver failed: its steps shrank to nothing at t = {:.9}, with the finest panel near {finest}. Check that the \
         equations have a solution beyond that time, and that no callback switches back and forth there.",
        Number(t)
    ))
}

pub fn blow_up(name: &str, size: f64, place: &str, t: f64) -> Error {
    let [size, t] = [size, t].map(Number);
    Error::NotConverged(format!(
        "The solution blows up at t = {t:.9}: as the steps shrank to nothing, the size of {name} grew to {size:.3}{place}. Stop earlier."
    ))
}

/// Whether a state with these errors is worth returning from a run that collapses.
pub fn is_good(unknowns: Unknowns, errors: &[f64], peaks: &[f64]) -> bool {
    let mut all = errors.iter().zip(peaks).zip(unknowns.tolerances);
    all.all(|((&error, &peak), tolerance)| error <= tolerance.allowed(peak).max(GOOD_ERROR * peak))
}

/// What is kept of a run while its steps shrink.
pub struct Decline<B> {
    /// The last good state, and the step that was then taken.
    pub last_good: Option<(State<B>, f64)>,
    /// The size of each unknown before the steps became suspect.
    sizes: Vec<f64>,
    /// Whether the state was already no good then.
    pub was_bad: bool,
}

impl<B> Default for Decline<B> {
    fn default() -> Self {
        Self { last_good: None, sizes: Vec::new(), was_bad: false }
    }
}

impl<B> Decline<B> {
    /// Records a step, after so much time has passed, and says whether the state after it should be kept.
    pub fn wants_state(&mut self, step: f64, passed: f64, (sizes, is_good): (&[f64], bool)) -> bool {
        self.last_good.take_if(|(_, then)| step > KEEP_RATIO * *then);
        if step >= SUSPECT_STEP.powi(2) * passed {
            self.sizes = sizes.to_vec();
            self.was_bad = !is_good;
        }
        is_good
            && step < SUSPECT_STEP * passed
            && self.last_good.as_ref().is_none_or(|(_, then)| KEEP_RATIO * step < *then)
    }

    /// The unknown that blows up, if one was seen to grow to these sizes as the steps shrank.
    pub fn grown(&self, sizes: &[f64]) -> Option<usize> {
        let growth = |unknown: &usize| self.sizes.get(*unknown).map_or(0.0, |then| sizes[*unknown] / then).max(0.0);
        (0..sizes.len()).max_by(|i, j| growth(i).total_cmp(&growth(j))).filter(|i| growth(i) > BLOW_UP)
    }
}
