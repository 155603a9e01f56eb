//! One nonlinear equation. Damped Newton in function space is the quickest, where it converges quadratically. What it
//! leaves goes to Kirchhoff's transformation if that applies, and else to the weak form's continuation.

mod coarse;
mod coarse_newton;
mod damping;
mod ends;
mod flux;
mod iterate;
mod kirchhoff;
mod linearise;
mod newton;
mod state;

use crate::collocation::{self, is_crowded};
use crate::elements::is_recoverable;
use crate::ends::Weight;
use crate::error::{Error, Outcome, Result};
use crate::numerics::{HIGH, LOW};
use crate::problem::{Equation, Problem, Source};
use crate::solution::hidden::Search;
use crate::solution::{Form, Piecewise, Quantity, Solution};
use crate::steady;
use iterate::Start;
use newton::{Found, Newton, recoverable};
use state::StateCallback;

/// No other method improves on this relative error.
const ROUNDING_LEVEL: f64 = 1e-12;

pub fn solve(problem: &Problem) -> Result<Outcome<Solution>> {
    flux::solve_for_flux(problem, solve_for_value)
}

fn solve_for_value(problem: &Problem) -> Result<Outcome<Solution>> {
    let weight = if problem.reaction.is_some() { Weight::Forcing } else { Weight::Unused };
    let mut equation = Equation::blank(problem, Source::Stated, weight);
    equation.prepare(ends::mobility(problem)?)?;
    ends::check_classes(&equation)?;
    let outline = &equation.outline;
    // Where `k` blows up, it would magnify the rounding of `u` unseen.
    let found = match () {
        () if outline.mobility.iter().any(|&power| power < 0.0) => Err(Error::NotConverged(String::new())),
        () if is_crowded(outline) => iterate::<LOW>(&equation)?,
        () => iterate::<HIGH>(&equation)?,
    };
    let checked = |Outcome { best, shortfall }: Found| {
        outline.check_conditions(&outline.boundaries, &best, &problem.tolerance)?;
        Ok(Outcome { best: Solution(Form::Piecewise(best)), shortfall })
    };
    let is_final = |found: &Found| {
        let accuracy = &found.best.accuracy;
        accuracy.value_error <= problem.tolerance.allowed(accuracy.value_peak) || accuracy.relative() < ROUNDING_LEVEL
    };
    match found {
        Ok(found) if is_final(&found) => checked(found),
        found => match (found, solve_otherwise(problem)) {
            (Ok(first), Ok(second))
                if second.shortfall.is_some()
                    && first.best.accuracy.relative() < second.best.error_estimate(Quantity::Value) =>
            {
                checked(first)
            }
            (Ok(first), Err(second)) if is_recoverable(&second) => checked(first),
            // The start itself offends a callback, and that is the plainer message.
            (Err(first), Err(second)) if is_recoverable(&second) && !matches!(first, Error::NotConverged(_)) => {
                Err(first)
            }
            (_, second) => second,
        },
    }
}

/// Newton's method from the start. The inner error says why it found nothing.
#[inline(never)]
fn iterate<const K: usize>(equation: &Equation) -> Result<Result<Found>> {
    let first = equation.problem.guess.as_ref().map_or(Start::Line, Start::Guess);
    let coarse = recoverable(coarse_newton::solve(equation, first))?.ok().flatten();
    let found = Newton::<K>::new(equation, coarse.map_or(first, Start::Coarse).into()).run()?;
    match found {
        Ok(found) if hides_a_feature(equation.problem, &found.best)? => Ok(Err(Error::NotConverged(String::new()))),
        Ok(mut found) if ends::reaction_blows_up(equation, &found.best)? => {
            found.best.accuracy.flux_error = f64::INFINITY;
            found.best.hidden_kink = f64::INFINITY;
            Ok(Ok(found))
        }
        other => Ok(other),
    }
}

fn hides_a_feature(problem: &Problem, solution: &Piecewise) -> Result<bool> {
    let callbacks = [StateCallback::new("k", &problem.conductivity), StateCallback::new("r", &problem.reaction)];
    let search =
        Search::new(std::slice::from_ref(&solution), problem.conductivity.is_some(), problem.tolerance.allowed(1.0));
    let panels = search.panels(&mut |x, u, du, out| {
        out.clear();
        out.resize(callbacks.iter().flatten().count() * x.len(), f64::NAN);
        callbacks
            .iter()
            .flatten()
            .zip(out.chunks_mut(x.len()))
            .try_for_each(|(callback, out)| callback.call(x, u, du, out))
    })?;
    Ok(!panels.is_empty())
}

fn solve_otherwise(problem: &Problem) -> Result<Outcome<Solution>> {
    let without_k =
        |problem: &Problem| if problem.is_nonlinear() { solve_for_value(problem) } else { collocation::solve(problem) };
    match recoverable(kirchhoff::solve(problem, &without_k))? {
        Ok(Some(solution)) => Ok(Outcome::exact(solution)),
        _ => steady::solve(problem),
    }
}
