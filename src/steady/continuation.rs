//! Continuation in added diffusion. With enough of it, Newton's method converges from any start, and layers then
//! sharpen by stages on a grid that follows them (Ascher, Mattheij and Russell, chapter 8).

use super::refine::Solver;
use crate::error::{Error, Outcome, Result};
use crate::evolve::Snapshot;
use crate::failure::recover;

/// The relative tolerance of a stage. It leaves room for a layer twice as sharp.
const TOLERANCE: f64 = 1e-6;
/// The added conductivity, in units of the start's own, is raised by the first factor until a stage succeeds, and at
/// most to the second.
const RAISING: [f64; 2] = [30.0, 1e14];
/// It is then lowered by a factor that starts as this, and is squared or rooted after each success or failure.
const FIRST_FACTOR: f64 = 4.0;
const LARGEST_FACTOR: f64 = 30.0;
/// A smaller factor means a fold.
const LEAST_FACTOR: f64 = 1.02;
const MOST_STAGES: usize = 100;

/// What a continuation found.
pub enum Reached {
    Solution(Outcome<Snapshot>),
    /// The least conductivity with a solution, in units of the start's own, if there was one.
    Diffusion(Option<f64>),
}

/// Follows the solutions from the solver's present iterate, until the equations have done this much work.
pub fn follow(solver: &mut Solver, work_limit: f64) -> Result<Reached> {
    let units = solver.mean_conductivities()?;
    let stated = solver.level.equations.clone();
    let mut try_stage = |added: f64| {
        let known = stated.within(&solver.level.equations.bounds);
        let diffused = known.with(|settings| {
            settings.has_conductivity = true;
            settings.added_conductivity = units.iter().map(|unit| added * unit).collect();
            settings.tolerance_factor = (TOLERANCE / stated.model.tightest()).max(1.0);
        });
        let mut trial = solver.with(if added > 0.0 { &diffused } else { &known })?;
        let found = recover(trial.steady_state())?.ok();
        let learnt = stated.within(&trial.level.equations.bounds);
        *solver = if found.is_some() { &trial } else { &*solver }.with(&learnt)?;
        Ok::<_, Error>((found, stated.work() < work_limit))
    };

    let mut solved: Option<f64> = None;
    let mut factor = FIRST_FACTOR;
    let mut added = 0.0;
    // The equations themselves are tried again once the added diffusion is below this.
    let mut next_try = 1.0;
    for _ in 0..MOST_STAGES {
        let (found, has_work) = try_stage(added)?;
        match (found, solved) {
            (Some(found), _) if added == 0.0 => return Ok(Reached::Solution(found)),
            (Some(_), before) => {
                factor = if before.is_some() { (factor * factor).min(LARGEST_FACTOR) } else { factor };
                solved = Some(added);
            }
            (None, Some(solved)) if added == 0.0 => next_try = solved / LARGEST_FACTOR,
            (None, Some(_)) => factor = factor.sqrt().sqrt(),
            (None, None) => {}
        }
        added = match solved {
            None => RAISING[0] * added.max(1.0),
            Some(solved) if solved < next_try => 0.0,
            Some(solved) => solved / factor,
        };
        if !has_work || factor < LEAST_FACTOR || added > RAISING[1] {
            break;
        }
    }
    Ok(Reached::Diffusion(solved.map(|added| 1.0 + added)))
}
