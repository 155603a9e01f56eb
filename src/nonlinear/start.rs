//! A start at which nothing fixes the level of `u`, as for an insulated body that radiates from `u = 0`. Rounding would
//! choose the direction of Newton's first step there, and with it the solution.

use super::state::StateCallback;
use crate::error::Result;
use crate::grid::End;
use crate::numerics::LOW;
use crate::problem::{Problem, Term};

/// The reaction is probed this far from the start, and twice as far.
const STEP: f64 = 1e-6;
/// It has no slope if the second change is more than so many times the first. That ratio is 2 for a line, and 4 for a square.
const CURVED: f64 = 3.0;

/// Whether the problem starts from 0, where only its reaction could fix the level of `u` but has no slope.
pub fn is_singular(problem: &Problem) -> Result<bool> {
    let has_level = problem.conditions.iter().flatten().any(|stated| stated.weights().0 != 0.0)
        || problem.term(Term::Q).constant() != Some(0.0);
    let reaction = StateCallback::new("r", &problem.reaction).filter(|_| !has_level && problem.guess.is_none());
    let [low, high] = problem.range;
    let Some(reaction) = reaction.filter(|_| low <= 0.0 && 2.0 * STEP <= high) else { return Ok(false) };
    let interval = &problem.interval;
    let x: [f64; LOW] =
        std::array::from_fn(|i| interval.inner_position(End::Left, interval.length * (i as f64 + 0.5) / LOW as f64));
    let u = [0.0, STEP, 2.0 * STEP].map(|u| [u; LOW]);
    let mut r = [[f64::NAN; LOW]; 3];
    reaction.call([x; 3].as_flattened(), u.as_flattened(), &[0.0; 3 * LOW], r.as_flattened_mut())?;
    Ok((0..LOW).all(|i| CURVED * (r[1][i] - r[0][i]).abs() <= (r[2][i] - r[0][i]).abs()))
}
