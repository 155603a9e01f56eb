//! Steady states of systems: damped Newton on the elements, and where that fails, continuation in added diffusion or a
//! march in pseudo-time.

mod continuation;
mod pseudo_time;
mod refine;

use crate::elements::{Equations, Start};
use crate::error::{Error, Number, Outcome, Result};
use crate::evolve::{Pace, Snapshot};
use crate::problem::{Problem, System};
use crate::solution::Solution;
use continuation::Reached;
use refine::Solver;

/// The share of the work limit that continuation may use.
const CONTINUATION_SHARE: f64 = 0.6;
/// One problem is given up within a second: after this many points, and so many more for each breakpoint or sample.
const PROBLEM_WORK: [f64; 2] = [1.5e6, 2e3];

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
        let mut failure = match solver.solve(&mut equations)? {
            Ok(found) => return Ok(found),
            Err(error) => error,
        };
        let was_singular = solver.singularity(&equations)?;

        // A guess chooses among solutions, so nothing that forgets it may stand in for it.
        let mut advice = "There may be none.".to_owned();
        if !equations.is_linear() && self.problems.iter().all(|problem| problem.guess.is_none()) {
            let mut following = Solver::new(&mut equations, &z, limit)?;
            following.start_linear(&equations)?;
            match continuation::follow(&mut equations, &mut following, CONTINUATION_SHARE * limit)? {
                Reached::Solution(found) => return Ok(found),
                Reached::Diffusion(Some(least)) => {
                    advice = format!(
                        "Solutions were found down to about {:.3} times the diffusion, so there may be none.",
                        Number(least)
                    );
                    // The callbacks have been valid since, so a start that offended one is not to blame.
                    if !matches!(failure, Error::NotConverged(_)) {
                        failure = Error::NotConverged(String::new());
                        solver = following;
                    }
                }
                Reached::Diffusion(None) => {}
            }
        }
        if let Some(found) = pseudo_time::march(&mut equations, &mut solver, &z, limit)? {
            return Ok(found);
        }
        match (was_singular.and(solver.singularity(&equations)?), failure) {
            (Some(error), _) => Err(error),
            (None, Error::NotConverged(reason)) => {
                solver.give_up(&mut equations, format!("{reason} {advice}").trim_start())
            }
            (None, error) => Err(error),
        }
    }
}

/// Solves one problem as a system of one component.
pub fn solve(problem: &Problem) -> Result<Outcome<Solution>> {
    solve_from(problem, None)
}

pub fn solve_from(problem: &Problem, _near: Option<&Solution>) -> Result<Outcome<Solution>> {
    let mut system = System::new(&[problem])?;
    let mut breaks = Vec::new();
    problem.terms.iter().try_for_each(|term| term.add_knots(&problem.interval, &mut breaks))?;
    let pieces = breaks.len() + problem.breakpoints.len() + problem.interfaces.len();
    system.work_limit = Some(PROBLEM_WORK[0] + PROBLEM_WORK[1] * pieces as f64);
    Ok(system.solve_best()?.map(|mut found| found.solutions.swap_remove(0)))
}
