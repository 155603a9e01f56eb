//! The promise on the flux. Every method stops once `u` is within its tolerance, when a thin layer of the flux may not be.

use crate::error::{Error, Number, Outcome, Result};
use crate::failure::recover;
use crate::problem::{Problem, Tolerance};
use crate::solution::{Quantity, Solution};

/// Another solve aims at this share of the promise, with a relative tolerance of at least `TIGHTEST`.
const AIM: f64 = 0.1;
const TIGHTEST: f64 = 1e-12;
const MOST_SOLVES: usize = 2;

/// Solves, and again with a tighter tolerance while a bounded flux misses its promise. Where `u` changes too little
/// for the promise, the flux still gets the digits that there are.
pub fn solve_for_flux(
    problem: &Problem,
    solve: fn(&Problem) -> Result<Outcome<Solution>>,
) -> Result<Outcome<Solution>> {
    let mut found = solve(problem)?;
    if found.shortfall.is_some() || is_plainly_kept(problem, &found.best) {
        return Ok(found);
    }
    let [low, high] = found.best.extent().map(|extreme| extreme.u);
    let size = low.abs().max(high.abs());
    let range = found.best.variation().min(high - low);
    let asked = problem.tolerance.allowed(size) / size;
    let promised = Tolerance::FLUX_FACTOR * asked;
    let rounding = Tolerance::flux_rounding(range, size);
    let wanted = promised.max(rounding);
    let miss = |solution: &Solution| {
        Some(solution.error_estimate(Quantity::Flux)).filter(|error| error.is_finite() && *error > wanted)
    };
    if rounding.is_nan() || rounding > promised.max(1.0) {
        return Ok(found);
    }
    let mut tighter = problem.try_clone()?;
    let mut relative = asked;
    for _ in 0..MOST_SOLVES {
        let Some(error) = miss(&found.best).filter(|_| relative > TIGHTEST) else { break };
        relative = (relative * AIM * wanted / error).max(TIGHTEST);
        tighter.tolerance = Tolerance::relative(relative);
        match recover(solve(&tighter))? {
            Ok(Outcome { best, .. }) if best.error_estimate(Quantity::Value) <= asked => found.best = best,
            _ => break,
        }
    }
    found.shortfall = miss(&found.best).filter(|_| rounding <= promised).map(|error| {
        Error::NotConverged(format!(
            "u meets the tolerance, but the flux has a relative error of about {:.2}. Loosen the tolerance.",
            Number(error)
        ))
    });
    Ok(found)
}

/// Whether the promise holds with no need to expand the flux at the ends, which would slow the usual solve.
fn is_plainly_kept(problem: &Problem, solution: &Solution) -> bool {
    solution.pieces().is_some_and(|pieces| {
        let accuracy = &pieces.accuracy;
        let promised = Tolerance::FLUX_FACTOR * problem.tolerance.allowed(accuracy.value_peak);
        pieces.frames.iter().all(|frame| frame.map == 1.0)
            && accuracy.flux_error * accuracy.value_peak <= promised * accuracy.flux_peak
    })
}
