//! Steady states of systems: damped Newton on the elements, and where that fails, a march in pseudo-time.

mod pseudo_time;
mod refine;

use crate::elements::{Equations, Start};
use crate::error::{Error, Outcome, Result};
use crate::evolve::{Pace, Snapshot};
use crate::problem::{Problem, System};
use crate::solution::Solution;
use refine::Solver;

/// Newton's method is tried on the first grid, and on this many finer ones. A layer can leave a coarse grid with no
/// solution.
const UNIFORM_REFINEMENTS: usize = 2;

impl System<'_> {
    /// A steady state, with `t = 0`, from the problems' guesses or else their initial states, or why not.
    pub fn solve(&self) -> Result<Snapshot> {
        self.solve_best()?.converged()
    }

    /// As [`Self::solve`], but a result that misses the tolerance is returned too.
    pub fn solve_best(&self) -> Result<Outcome<Snapshot>> {
        let (model, z) = self.model(Start::Guess, 0.0)?;
        let mut equations = Equations::new(&model, &self.callbacks);
        equations.is_transient = false;
        let limit = Pace::limit_of(self);
        let mut solver = Solver::new(&mut equations, &z, limit)?;
        let mut failure = None;
        for refinements in 0..=if equations.is_linear() { 0 } else { UNIFORM_REFINEMENTS } {
            if refinements > 0 {
                solver.start_finer(&mut equations, &z)?;
            }
            match solver.solve(&mut equations)? {
                Ok(found) => return Ok(found),
                Err(error) => failure = failure.or(Some(error)),
            }
        }
        let was_singular = solver.singularity(&equations)?;
        let last = match pseudo_time::march(&mut equations, &mut solver, &z, limit)? {
            Some(found) => return Ok(found),
            None => failure.unwrap_or(Error::NotConverged(String::new())),
        };
        match (was_singular.and(solver.singularity(&equations)?), last) {
            (Some(error), _) => Err(error),
            (None, Error::NotConverged(reason)) => solver.give_up(&mut equations, &reason),
            (None, error) => Err(error),
        }
    }
}

/// Solves one problem with periodic ends, interfaces or a range, as a system of one component.
pub fn solve(problem: &Problem) -> Result<Outcome<Solution>> {
    Ok(System::new(&[problem])?.solve_best()?.map(|mut found| found.solutions.swap_remove(0)))
}
