//! What the control of a run asks of a method in space.
//!
//! [`Run`] chooses the steps, guards against growth, remembers the differences of the trajectories and keeps the promise. It
//! calls these functions in the order in which they stand.

use super::diagnosis::Ending;
use super::memory::Verdict;
use super::run::Run;
use super::smoothing::Outlook;
use super::stepper::Step;
use crate::discretisation::Transient;
use crate::error::{Error, Result};
use crate::failure::Attempt;
use std::ops::ControlFlow;

/// What Newton's method must know of the equations of a step.
#[derive(Clone, Copy)]
pub struct Regime {
    /// Whether they are linear with constant terms, so that their Jacobian lasts.
    pub is_linear: bool,
    /// Whether what is stored is a function of `u`, whose slope the Jacobian may overstate.
    pub has_storage: bool,
    /// The weight of the errors at a front that crosses a fixed grid, if there is one.
    pub front_weight: Option<f64>,
}

/// The sizes and the errors of the fine trajectory's unknowns.
pub struct Estimate<'e> {
    pub sizes: &'e [f64],
    pub errors: &'e [f64],
}

pub trait Controlled: Transient + Sized {
    /// What a [`super::State`] holds beside its time and its errors.
    type Body: Clone;
    /// What a run keeps beside the two trajectories.
    type Own;

    /// The points at which the equations have been evaluated in this call.
    fn work(run: &Run<Self>) -> f64;

    /// Goes to the target with no control, if that is proved to be safe, and says whether it did.
    fn take_short_cut(_run: &mut Run<Self>) -> Result<bool> {
        Ok(false)
    }

    /// Readies the state for a step. It says no if it has made a new start, which the step must then be planned from.
    fn begin_step(_run: &mut Run<Self>) -> Result<bool> {
        Ok(true)
    }

    /// Whether a stop function may end the run at any time.
    fn may_stop(_run: &Run<Self>) -> bool {
        false
    }

    /// Readies the coarse trajectory or the fine one for Newton's method.
    fn prepare(run: &mut Run<Self>, is_fine: bool, outlook: Outlook) -> Result<Regime>;

    /// The weight of the error that Newton's method leaves.
    fn iteration_weight(_run: &Run<Self>, _outlook: Outlook) -> f64 {
        1.0
    }

    /// For each unknown, the height of the error in `run.coarse.vector`, and what is left of it at the next output.
    fn step_errors(run: &mut Run<Self>, outlook: Outlook) -> Result<Vec<[f64; 2]>>;

    /// Whether the equations are not known to damp every disturbance.
    fn may_grow(run: &Run<Self>) -> bool;

    /// The fastest rate at which anything relaxes. Unless it `is_first`, the fastest growth by a reaction will do.
    fn fastest_rate(run: &Run<Self>, is_first: bool) -> Result<f64>;

    /// The earliest jump or kink of the data in a step that was rejected.
    fn jump(run: &mut Run<Self>, step: &Step) -> Result<Option<f64>>;

    /// Rejects a step whose coarse stages the grid does not resolve, after mending the grid.
    fn check_grid(run: &mut Run<Self>, step: &Step, outlook: Outlook) -> Result<Option<Verdict>>;

    /// Rejects a step whose nodes or stages miss a feature of a callback.
    fn search_between(run: &mut Run<Self>, step: &Step) -> Result<Option<Verdict>>;

    /// Adds a vector of the coarse order to one of this.
    fn add_lifted(&self, y: &mut [f64], coarse: &Self, other: &[f64]);

    /// Compares the last stages of a step that ends at an age. It may still reject the step, or end the run with it.
    fn confirm(run: &mut Run<Self>, step: &Step, end: f64) -> Attempt<ControlFlow<Verdict, Option<Ending>>>;

    /// What the last comparison found.
    fn estimate(own: &Self::Own) -> Estimate<'_>;

    /// Notes an accepted step. For each unknown, it returns the part of the estimate that diffusion would not remove.
    fn note_step(run: &mut Run<Self>, step: &Step, outlook: Outlook) -> Result<Vec<f64>>;

    /// Splits and merges panels between two steps.
    fn tend_grid(_run: &mut Run<Self>) -> Result<()> {
        Ok(())
    }

    /// Tries to remove the cause of a failure of Newton's method, and says whether the same step may now succeed.
    fn avoid(_run: &mut Run<Self>) -> Result<bool> {
        Ok(false)
    }

    /// Readies the state for a shorter step after such a failure.
    fn recover(_run: &mut Run<Self>, _step: &Step) -> Result<()> {
        Ok(())
    }

    /// The width of the range that an unknown has passed through.
    fn extent(run: &Run<Self>, unknown: usize) -> f64;

    /// Whether a front crosses a fixed grid, so that the difference of the trajectories rises and falls.
    fn has_unresolved_fronts(_run: &Run<Self>) -> bool {
        false
    }

    /// Brings the estimate up to date, and returns the present state.
    fn read(run: &mut Run<Self>) -> Result<Self::Body>;

    /// Refuses a state at an output that does not meet a condition which could not be imposed.
    fn check_output(_run: &Run<Self>) -> Result<()> {
        Ok(())
    }

    /// Where the grid is finest, as in `x = 0.5`.
    fn finest_place(run: &Run<Self>) -> String;

    /// Where an unknown is largest, as in ` at x = 0.5`, or nothing.
    fn highest_place(_run: &Run<Self>, _unknown: usize) -> String {
        String::new()
    }

    /// Learns the narrow features that a whole try has passed, and says whether it must be made again with them.
    fn review(_run: &mut Run<Self>) -> Result<bool> {
        Ok(false)
    }

    /// The error for a run that has used up its work.
    fn out_of_work(run: &Run<Self>) -> Error {
        super::diagnosis::out_of_work(&Self::finest_place(run), run.clock.now(), run.budget.limit)
    }
}
