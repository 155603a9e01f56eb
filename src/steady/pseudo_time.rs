//! Marches toward a steady state at a loose tolerance, and tries Newton's method after each leg.

use super::refine::Solver;
use crate::elements::{Equations, Start, is_recoverable};
use crate::error::{Outcome, Result};
use crate::evolve::{Ending, Leg, Pace, Run, Snapshot, start};

/// The relative tolerance of the march.
const TOLERANCE: f64 = 1e-3;
/// The first leg is this many times the fastest relaxation of a panel, and each is `GROWTH` times the last.
const FIRST_LEG: f64 = 100.0;
const GROWTH: f64 = 4.0;
/// These span 24 decades of time.
const MOST_LEGS: usize = 40;
/// The march may use this share of the work limit.
const WORK_SHARE: f64 = 0.25;

/// The steady state, if Newton's method finds it from somewhere along the way.
pub fn march(
    equations: &mut Equations,
    solver: &mut Solver,
    z: &[f64],
    limit: f64,
) -> Result<Option<Outcome<Snapshot>>> {
    if equations.is_linear() {
        return Ok(None);
    }
    match try_march(equations, solver, z, limit) {
        Err(error) if is_recoverable(&error) => Ok(None),
        other => other,
    }
}

fn try_march(
    equations: &mut Equations,
    solver: &mut Solver,
    z: &[f64],
    limit: f64,
) -> Result<Option<Outcome<Snapshot>>> {
    let rate = solver.fastest_rate();
    let mut target = if rate > 0.0 { FIRST_LEG / rate } else { 1.0 };
    // The march has equations of its own, so that Newton's method sees no margins or loosened tolerance.
    let mut marching = Equations::new(equations.model, equations.callbacks);
    marching.is_transient = false;
    marching.tolerance_factor = (TOLERANCE / equations.model.tightest()).max(1.0);
    let state = start(&mut marching, Start::Guess, 0.0, z, false)?;
    let mut pace = Pace::new(WORK_SHARE * limit, 0.0, 0.0, 0.0);
    let mut run = Run::new(&mut marching, &mut pace, state)?;
    for _ in 0..MOST_LEGS {
        if !matches!(
            run.reach(&Leg { target, change: 0.0, horizon: target, relief: 1.0, is_hopeful: false, last: target })?,
            Ending::Reached
        ) {
            break;
        }
        equations.bounds.clone_from(&run.state.bounds);
        solver.start_from(equations, &run.state)?;
        match solver.solve(equations) {
            Ok(Ok(found)) => return Ok(Some(found)),
            Err(error) if !is_recoverable(&error) => return Err(error),
            _ => target *= GROWTH,
        }
    }
    Ok(None)
}
