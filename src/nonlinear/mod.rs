//! Nonlinear problems by damped Newton in function space. Each step is a linear problem for the adaptive solver.

mod coarse;
mod coarse_newton;
mod damping;
mod ends;
mod iterate;
mod linearise;
mod newton;
mod state;

use crate::collocation::is_crowded;
use crate::ends::Weight;
use crate::error::{Error, Number, Outcome, Result};
use crate::numerics::{HIGH, LOW};
use crate::problem::{Equation, Problem, Source};
use crate::solution::{Form, Solution};
use iterate::{Iterate, Start};
use newton::{Failure, Newton, recoverable};

/// Stages of the continuation in the reaction's strength, and the least advance that is still worth trying.
const MOST_STAGES: usize = 30;
const LEAST_ADVANCE: f64 = 0.004;
/// The strength of the first stage.
const FIRST_ADVANCE: f64 = 1.0 / 16.0;
/// A reaction that cannot be solved at this strength is given up.
const WEAKEST: f64 = 1e-9;

pub fn solve(problem: &Problem) -> Result<Outcome<Solution>> {
    let weight = if problem.reaction.is_some() { Weight::Forcing } else { Weight::Unused };
    let mut equation = Equation::blank(problem, Source::Stated, weight);
    equation.prepare(ends::mobility(problem)?)?;
    ends::check_classes(&equation)?;
    if is_crowded(&equation.outline) { solve_with::<LOW>(&equation) } else { solve_with::<HIGH>(&equation) }
}

/// Tries each start in turn, and then a reaction that grows from nothing.
#[inline(never)]
fn solve_with<const K: usize>(equation: &Equation) -> Result<Outcome<Solution>> {
    let problem = equation.problem;
    let newton = &mut Newton::<K>::new(equation);
    let first = problem.guess.as_ref().map_or(Start::Line { lifted: false }, Start::Guess);
    if let Ok(Some(coarse)) = recoverable(coarse_newton::solve(equation, first))?
        && let Ok(found) = newton.run(Start::Coarse(coarse).into(), 1.0)?
    {
        return finish(equation, found);
    }
    let mut failure = match newton.run(Iterate::from(first), 1.0)? {
        Ok(found) => return finish(equation, found),
        Err(failure) => failure,
    };
    let mut reached = 0.0;
    // A guess chooses among solutions, so no other start may stand in for it.
    if problem.guess.is_none() {
        for attempt in 0..3 {
            let start = match attempt {
                0 | 1 if problem.conductivity.is_none() => None,
                0 => newton.without_nonlinear_terms()?,
                1 => newton.relaxed()?,
                _ => Some(Start::Line { lifted: true }.into()),
            };
            let Some(start) = start else { continue };
            match newton.run(start, 1.0)? {
                Ok(found) => return finish(equation, found),
                Err(other) => failure = if failure.best.is_none() && other.best.is_some() { other } else { failure },
            }
        }
        let mut start = Iterate::from(Start::Line { lifted: false });
        let mut advance = FIRST_ADVANCE;
        for _ in 0..if problem.reaction.is_some() && failure.best.is_some() { MOST_STAGES } else { 0 } {
            let strength = f64::min(1.0, reached + advance);
            match newton.run(start.clone(), strength)? {
                Ok(found) if strength == 1.0 => return finish(equation, found),
                Ok(found) => (start, reached, advance) = (Iterate::of(found.best), strength, 2.0 * advance),
                Err(_) if advance < LEAST_ADVANCE * reached || advance < WEAKEST => break,
                Err(_) => advance = (strength - reached) / 4.0,
            }
        }
    }
    give_up(failure, reached)
}

fn finish(equation: &Equation, found: newton::Found) -> Result<Outcome<Solution>> {
    equation.outline.check_conditions(&equation.outline.boundaries, &found.best, &equation.problem.tolerance)?;
    Ok(Outcome { best: Solution(Form::Piecewise(found.best)), shortfall: found.shortfall })
}

fn give_up(Failure { best, reason }: Failure, reached: f64) -> Result<Outcome<Solution>> {
    let Some(mut best) = best else { return Err(reason) };
    best.accuracy.value_error = f64::INFINITY;
    best.accuracy.flux_error = f64::INFINITY;
    let advice = if reached > 0.0 {
        format!(
            "With the reaction scaled down, solutions exist up to about {:.2} times its strength, so there may be none beyond.",
            Number(reached)
        )
    } else {
        "There may be no solution. If there is one, start nearer with Problem::set_guess or Problem::set_guess_solution."
            .into()
    };
    Ok(Outcome {
        best: Solution(Form::Piecewise(best)),
        shortfall: Some(Error::NotConverged(format!("Newton's method found no solution. {reason} {advice}"))),
    })
}
