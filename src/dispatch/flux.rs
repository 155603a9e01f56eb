//! The promise on the flux. Every method stops once `u` is within its tolerance, when a thin layer of the flux may not be.

use crate::error::{Error, Number, Outcome, Result};
use crate::failure::recover;
use crate::grid::End;
use crate::problem::{Problem, Tolerance};
use crate::solution::{Quantity, Solution};

/// Another solve aims at this share of the promise, with a relative tolerance of at least `TIGHTEST`.
const AIM: f64 = 0.1;
const TIGHTEST: f64 = 1e-12;
const MOST_SOLVES: usize = 2;
/// A solve that checks the flux at an end has a tolerance this much tighter, and of at least `TIGHTEST_CHECK`.
const CHECK: f64 = 1e-3;
const TIGHTEST_CHECK: f64 = 1e-14;
/// The error is at most this many times the change that the check makes, if the check halves it.
const ERROR_PER_CHANGE: f64 = 2.0;

/// Solves, and again with a tighter tolerance while a bounded flux misses its promise. Where `u` changes too little
/// for the promise, the flux still gets the digits that there are.
pub fn solve_for_flux(
    problem: &Problem,
    solve: fn(&Problem) -> Result<Outcome<Solution>>,
) -> Result<Outcome<Solution>> {
    let mut found = solve(problem)?;
    let is_doubted = problem.reaction.is_some() && found.best.graded_ends().next().is_some();
    if found.shortfall.is_some() || (!is_doubted && is_plainly_kept(problem, &found.best)) {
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
    // A layer that a loose tolerance leaves unresolved at an end looks like a flux that blows up there.
    if found.best.error_estimate(Quantity::Flux).is_infinite() && asked > Tolerance::STEADY.relative {
        tighter.tolerance = Tolerance::STEADY;
        if let Ok(Outcome { best, .. }) = recover(solve(&tighter))?
            && best.error_estimate(Quantity::Value) <= asked
        {
            (found.best, relative) = (best, Tolerance::STEADY.relative);
        }
    }
    for _ in 0..MOST_SOLVES {
        let Some(error) = miss(&found.best).filter(|_| relative > TIGHTEST) else { break };
        relative = (relative * AIM * wanted / error).max(TIGHTEST);
        tighter.tolerance = Tolerance::relative(relative);
        match recover(solve(&tighter))? {
            Ok(Outcome { best, .. }) if best.error_estimate(Quantity::Value) <= asked => found.best = best,
            _ => break,
        }
    }
    // A reaction that is singular at the end value of `u` magnifies the error of `u` into the flux at that end. The
    // estimate does not see this, so a tighter solve measures it.
    let mut doubt = 0.0;
    for _ in (0..MOST_SOLVES).filter(|_| is_doubted) {
        if relative <= TIGHTEST_CHECK || found.best.error_estimate(Quantity::Flux).is_infinite() {
            break;
        }
        relative = (relative * CHECK).max(TIGHTEST_CHECK);
        tighter.tolerance = Tolerance::relative(relative);
        let check = match recover(solve(&tighter))? {
            Ok(Outcome { best, .. }) if best.error_estimate(Quantity::Value) <= asked => best,
            _ => break,
        };
        doubt = ERROR_PER_CHANGE * change_at_ends(&found.best, &check);
        if doubt <= wanted {
            break;
        }
        found.best = check;
    }
    found.best.doubt_flux(doubt);
    found.shortfall = miss(&found.best).filter(|_| rounding <= promised).map(|error| {
        Error::NotConverged(format!(
            "u meets the tolerance, but the flux has a relative error of about {:.2}. Loosen the tolerance.",
            Number(error)
        ))
    });
    Ok(found)
}

/// The relative change of the flux at the graded ends, beyond the error that the check itself admits.
fn change_at_ends(solution: &Solution, check: &Solution) -> f64 {
    let (a, b) = solution.ends();
    let change = |end: End| {
        let flux = |of: &Solution| of.at(Quantity::Flux, [a, b][end.index()]).unwrap_or(f64::NAN);
        let size = check.size(Quantity::Flux).max(flux(check).abs());
        (flux(solution) - flux(check)).abs() / size - check.error_estimate(Quantity::Flux)
    };
    solution.graded_ends().map(change).filter(|change| change.is_finite()).fold(0.0, f64::max)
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
