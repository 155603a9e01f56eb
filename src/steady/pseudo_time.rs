//! Marches toward a steady state at a loose tolerance, and tries Newton's method after each leg.

use super::refine::Solver;
use crate::elements::{Equations, Start};
use crate::error::Outcome;
use crate::evolve::{Budget, Course, Ending, FixedRun, Snapshot, start};
use crate::failure::{Attempt, Failure, recover};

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
pub fn march(equations: &Equations, solver: &mut Solver, z: &[f64], limit: f64) -> Attempt<Outcome<Snapshot>> {
    let rate = solver.level.jacobian.fastest_rate();
    let mut target = if rate > 0.0 { FIRST_LEG / rate } else { 1.0 };
    let loosened = (TOLERANCE / equations.model.tightest()).max(1.0);
    let marching = equations.with(|settings| settings.tolerance_factor = loosened);
    let budget = Budget::new(equations.work() + WORK_SHARE * limit, 0.0, 0.0, 0.0);
    let mut run =
        FixedRun::new(&marching, start(&marching, Start::Guess, [0.0; 2], z, false)?, Course::unwatched(), budget)?;
    for _ in 0..MOST_LEGS {
        let Ending::Reached = run.reach(target)? else { break };
        solver.start_from(&run.state)?;
        match recover(solver.steady_state())? {
            Ok(found) => return Ok(found),
            Err(_) => target *= GROWTH,
        }
    }
    Err(Failure::Diverged)
}
