//! Steady states of systems: damped Newton on the elements, and where that fails, continuation in added diffusion or a
//! march in pseudo-time.

mod conditioning;
mod continuation;
mod features;
mod finish;
mod indicators;
mod penalty;
mod poles;
mod pseudo_time;
mod refine;
mod wells;

use crate::elements::{Equations, Start};
use crate::error::{Error, Number, Outcome, Result};
use crate::evolve::{Lead, Snapshot, steady_state_with_fronts};
use crate::failure::{Failure, recover};
use crate::numerics::EPS;
use crate::problem::{Part, Problem, System, Tolerance};
use crate::solution::Solution;
use conditioning::singularity;
use continuation::Reached;
pub(crate) use features::{serves, tolerance_for_features};
pub(crate) use poles::{crossed_pole, solve_short_of_poles};
use refine::Solver;

/// The share of the work limit that continuation may use.
const CONTINUATION_SHARE: f64 = 0.6;
/// A system of one component is given up within a few seconds, after this many points.
const SYSTEM_WORK: f64 = 6e7;
/// One problem is given up within a second: after this many points, and so many more for each breakpoint or sample.
const PROBLEM_WORK: [f64; 2] = [1.5e6, 2e3];

impl<'a> System<'a> {
    /// A steady state, with `t = 0`, from the problems' guesses or else their initial states, or why not.
    pub fn solve(&self) -> Result<Snapshot> {
        self.solve_best()?.converged()
    }

    /// As [`Self::solve`], but a result that misses the tolerance is returned too.
    pub fn solve_best(&self) -> Result<Outcome<Snapshot>> {
        let found = self.solve_to_tolerance()?;
        let is_nonlinear = self.callbacks.are_in_equations() || self.problems.iter().any(Problem::is_nonlinear);
        let needed = |(problem, solution)| tolerance_for_features(problem, solution);
        let pairs =
            self.problems.iter().zip(&found.best.solutions).filter(|_| is_nonlinear && found.shortfall.is_none());
        let tolerances: Vec<_> = pairs.map(needed).collect();
        if tolerances.iter().all(Option::is_none) {
            return Ok(found);
        }
        let tightened = |(problem, tolerance): (&Problem<'a>, Option<Tolerance>)| {
            let mut own = problem.try_clone()?;
            own.tolerance = tolerance.unwrap_or(own.tolerance);
            Ok(own)
        };
        let problems = self.problems.iter().zip(tolerances).map(tightened).collect::<Result<_>>()?;
        Ok(match recover(Self { problems, ..self.clone() }.solve_to_tolerance())? {
            Ok(Outcome { best, .. })
                if best.solutions.iter().zip(&self.problems[..]).all(|(own, of)| serves(own, of)) =>
            {
                Outcome::exact(best)
            }
            _ => found,
        })
    }

    fn solve_to_tolerance(&self) -> Result<Outcome<Snapshot>> {
        if self.problems.iter().any(Problem::has_obstacle) {
            return self.solve_with_obstacles();
        }
        let mut found = self.solve_short_of_poles()?;
        let suffices = found.shortfall.is_none();
        let is_dead = |(problem, solution): (&Problem, &Solution)| problem.may_have_dead_core(solution);
        if suffices
            && !(self.callbacks.has(Part::Source) && self.problems.iter().zip(&found.best.solutions).any(is_dead))
        {
            return Ok(found);
        }
        Ok(self.with_fronts(&mut found.best.solutions, suffices)?.unwrap_or(found))
    }

    fn solve_with_obstacles(&self) -> Result<Outcome<Snapshot>> {
        if let Ok(Some(near)) = recover(self.near_its_contacts())?
            && let Ok(Some(found)) = recover(steady_state_with_fronts(&near, Lead::Guess))?
            && found.shortfall.is_none()
        {
            return Ok(found);
        }
        steady_state_with_fronts(self, Lead::Missed(&mut []))?.ok_or_else(|| Failure::Diverged.into())
    }

    /// The steady state with edges at its fronts, if some solutions suggest any and it meets the tolerance.
    pub(crate) fn with_fronts(&self, reached: &mut [Solution], suffice: bool) -> Result<Option<Outcome<Snapshot>>> {
        let lead = if suffice { Lead::Sufficed(reached) } else { Lead::Missed(reached) };
        let found = recover(steady_state_with_fronts(self, lead))?;
        Ok(found.ok().flatten().filter(|found| found.shortfall.is_none()))
    }

    fn solve_on_fixed_grid(&self) -> Result<Outcome<Snapshot>> {
        let (model, z) = self.model(Start::Guess, 0.0)?;
        let equations = Equations::new(&model, &self.callbacks).with(|settings| settings.is_transient = false);
        let limit = self.work_limit_or(SYSTEM_WORK);
        let mut solver = Solver::new(&equations, &z, limit)?;
        // Rounding would choose Newton's direction from a singular start, and with it the solution. Time chooses the stable one.
        let has_singular_start = solver.has_singular_start()?;
        if has_singular_start {
            let mut marched = solver.with(&equations)?;
            marched.mean_conductivities()?;
            if let Ok(found) = recover(pseudo_time::march(&equations, &mut marched, &z, limit))? {
                return Ok(found);
            }
        }
        let mut failure = match recover(solver.steady_state())? {
            Ok(found) => return Ok(found),
            Err(Failure::Refused(error @ Error::IllPosed(_))) if equations.is_linear() => return Err(error),
            Err(failure) => Error::from(failure),
        };
        let was_singular = singularity(&mut solver.level)?;

        // Collocated equations have neither diffusion nor time.
        if model.has_collocated() {
            return match (solver.on_finer_grids(&equations, &z)?, was_singular, failure) {
                (Some(found), ..) => Ok(found),
                (None, Some(error), _) => Err(error),
                (None, None, Error::NotConverged(reason)) => finish::give_up(&mut solver.level, &solver.y, &reason),
                (None, None, error) => Err(error),
            };
        }

        // A guess chooses among solutions, so nothing that forgets it may stand in for it.
        let mut advice = "There may be none.".to_owned();
        if !equations.is_linear() && self.problems.iter().all(|problem| problem.guess.is_none()) {
            let mut following = Solver::new(&equations.within(&solver.level.equations.bounds), &z, limit)?;
            following.start_linear()?;
            match continuation::follow(&mut following, CONTINUATION_SHARE * limit)? {
                Reached::Solution(found) => return Ok(found),
                Reached::Diffusion(Some(least)) => {
                    advice = format!(
                        "Solutions were found down to about {:.3} times the diffusion, so there may be none.",
                        Number(least)
                    );
                    // The callbacks have been valid since, so a start at which one failed is not to blame. A condition that
                    // the solution itself misses still is.
                    if !matches!(failure, Error::NotConverged(_)) && least > 1.0 + EPS.cbrt() {
                        failure = Error::NotConverged(String::new());
                        solver = following;
                    }
                }
                Reached::Diffusion(None) => {}
            }
        }
        if !equations.is_linear()
            && !has_singular_start
            && let Ok(found) = recover(pseudo_time::march(&equations, &mut solver, &z, limit))?
        {
            return Ok(found);
        }
        match (was_singular.and(singularity(&mut solver.level)?), failure) {
            (Some(error), _) => Err(error),
            (None, Error::NotConverged(reason)) => {
                finish::give_up(&mut solver.level, &solver.y, format!("{reason} {advice}").trim_start())
            }
            (None, error) => Err(error),
        }
    }
}

/// As [`solve`], but it starts from where another method came near a solution, if Newton's method converges from there.
pub fn solve_from(problem: &Problem, near: Option<&Solution>) -> Result<Outcome<Solution>> {
    if let Some(near) = near {
        let mut started = problem.try_clone()?;
        if let Ok(found) = recover(solve(started.set_guess_solution(near)?))?
            && found.shortfall.is_none()
        {
            return Ok(found);
        }
    }
    solve(problem)
}

/// Solves one problem as a system of one component.
pub fn solve(problem: &Problem) -> Result<Outcome<Solution>> {
    let mut system = System::new(&[problem])?;
    let mut breaks = Vec::new();
    problem.terms.iter().try_for_each(|term| term.add_knots(&problem.interval, &mut breaks))?;
    let pieces = breaks.len() + problem.breakpoints.len() + problem.interfaces.len();
    system.work_limit = Some(PROBLEM_WORK[0] + PROBLEM_WORK[1] * pieces as f64);
    Ok(system.solve_on_fixed_grid()?.map(|mut found| found.solutions.swap_remove(0)))
}
