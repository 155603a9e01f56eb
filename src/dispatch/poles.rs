//! A result that passes through a pole of the reaction is no solution.
//!
//! The pole of `u / (K + u)` is faint if `K` is small. Newton's method can step over it, and no node then sees it.

use crate::elements::Bounds;
use crate::error::{Error, Number, Outcome, Result};
use crate::evolve::poles;
use crate::limits;
use crate::nonlinear::StateCallback;
use crate::problem::Problem;
use crate::solution::{Quantity, Solution};

const HALVINGS: usize = 60;

/// Adds a shortfall to a result that crosses a pole. The reaction is scanned in `u` at the `x` of the middle value. A pole
/// may move with `x` or `u'`, so it is confirmed where the result meets it.
pub fn checked(problem: &Problem, mut found: Outcome<Solution>) -> Result<Outcome<Solution>> {
    let is_searched = found.shortfall.is_none() && !problem.interval.narrowest.is_smooth();
    let Some(reaction) = StateCallback::new("r", &problem.reaction).filter(|_| is_searched) else { return Ok(found) };
    let solution = &found.best;
    let [low, high] = solution.extent();
    let margin = problem.tolerance.allowed(low.u.abs().max(high.u.abs()));
    let range = Bounds { low: low.u + margin, high: high.u - margin };
    if !(range.low < range.high && (high.x - low.x).is_finite()) {
        return Ok(found);
    }
    let (first, last) = problem.interval.inside();
    let poles_at = |level: f64| {
        let [mut below, mut above] = [low.x, high.x];
        for _ in 0..HALVINGS {
            let middle = 0.5 * (below + above);
            *(if solution.at(Quantity::Value, middle)? < level { &mut below } else { &mut above }) = middle;
        }
        let slope = solution.at(Quantity::Derivative, below)?;
        poles(range, &mut |u: &[f64], out: &mut Vec<f64>| {
            limits::refill(out, u.len(), f64::NAN)?;
            let [x, du] = [below.clamp(first, last), slope].map(|value| vec![value; u.len()]);
            reaction.call(&x, u, &du, out)
        })
    };
    for pole in poles_at(0.5 * (range.low + range.high))? {
        let level = 0.5 * (pole.low + pole.high);
        let is_inside = range.low < pole.low && pole.high < range.high;
        if is_inside && poles_at(level)?.iter().any(|other| other.low <= pole.high && pole.low <= other.high) {
            found.shortfall = Some(Error::NotConverged(format!(
                "The result passes through a pole of r near u = {:.6}, so it is no solution. Keep u on one side of it with \
                 Problem::set_range.",
                Number(level)
            )));
            break;
        }
    }
    Ok(found)
}
