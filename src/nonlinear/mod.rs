//! One nonlinear equation. Damped Newton in function space is the quickest, where it converges quadratically. What it
//! leaves goes to Kirchhoff's transformation if that applies, and else to the weak form's continuation.

mod coarse;
mod coarse_newton;
mod ends;
mod iterate;
mod kirchhoff;
mod linearise;
mod newton;
mod potential;
mod power_law;
mod start;
mod state;

use crate::collocation::{self, is_crowded};
use crate::ends::Weight;
use crate::error::{Error, Outcome, Result};
use crate::failure::{Attempt, Failure, recover};
use crate::limits;
use crate::numerics::{HIGH, LOW};
use crate::problem::{Equation, Problem, Source};
use crate::search::{Edge, Search};
use crate::solution::{Along, Form, Piecewise, Quantity, Solution};
use crate::steady;
use iterate::{Iterate, Start};
use newton::{Found, Newton};
use power_law::{ALL_SLOPES, SMALL_SLOPES, has_power};
pub(crate) use state::StateCallback;

/// No other method improves on this relative error.
const ROUNDING_LEVEL: f64 = 1e-12;
/// A feature in `x` needs one more solve. One in `u` moves with each, and is better left to the other methods.
const MOST_SEARCHES: usize = 3;

pub fn solve(problem: &Problem) -> Result<Outcome<Solution>> {
    if start::is_singular(problem)?
        && let Ok(found @ Outcome { shortfall: None, .. }) = recover(solve_weakly(problem))?
    {
        return Ok(found);
    }
    solve_or(problem, solve_otherwise)
}

/// A method for a stated problem, which is also given with callbacks that keep to its range by themselves. It may
/// start from a solution that is near.
type Method = fn(&Problem, &Problem, Option<&Solution>) -> Result<Outcome<Solution>>;

/// Newton's method in function space, and another method from where that got to if it fails.
fn solve_or(stated: &Problem, otherwise: Method) -> Result<Outcome<Solution>> {
    let clamped = stated.has_range().then(|| stated.clamped()).transpose()?;
    let problem = clamped.as_ref().unwrap_or(stated);
    let weight = if problem.reaction.is_some() { Weight::Forcing } else { Weight::Unused };
    let mut equation = Equation::blank(problem, Source::Stated, weight);
    equation.prepare(ends::mobility(problem)?)?;
    ends::check_classes(&equation)?;
    equation.search()?;
    let mut near = None;
    let found = recover(iterate_and_search(&mut equation, &mut near))?;
    let outline = &equation.outline;
    let checked = |Outcome { best, shortfall }: Found| {
        outline.check_conditions(&outline.boundaries, &best, &problem.tolerance)?;
        let best = Solution(Form::Piecewise(best));
        Ok(Outcome { shortfall: stated.range_shortfall(&best).or(shortfall), best })
    };
    let is_final = |found: &Found| {
        let accuracy = &found.best.accuracy;
        accuracy.value_error <= problem.tolerance.allowed(accuracy.value_peak) || accuracy.relative() < ROUNDING_LEVEL
    };
    let found = match found {
        Ok(found) if is_final(&found) => return checked(found),
        found => found,
    };
    let near =
        found.as_ref().map_or(near, |found| Some(found.best.clone())).map(|near| Solution(Form::Piecewise(near)));
    let error = |second: &Outcome<Solution>| second.best.error_estimate(Quantity::Value);
    match (found, recover(otherwise(stated, problem, near.as_ref()))?) {
        (Ok(first), Ok(second)) if second.shortfall.is_some() && first.best.accuracy.relative() < error(&second) => {
            checked(first)
        }
        (Ok(first), Err(_)) => checked(first),
        // A callback has no value at the start itself, and that is the plainer message.
        (Err(Failure::Refused(first)), Err(_)) if !matches!(first, Error::NotConverged(_)) => Err(first),
        (_, second) => Ok(second?),
    }
}

/// Newton's method, and again with more edges while it misses a feature. After a failure, `near` is how far it got.
fn iterate_and_search(equation: &mut Equation, near: &mut Option<Box<Piecewise>>) -> Attempt<Found> {
    // Where `k` blows up, it would magnify the rounding of `u` unseen.
    let is_served = equation.outline.mobility.iter().all(|&power| power >= 0.0);
    for _ in (0..MOST_SEARCHES).filter(|_| is_served) {
        let iterate = if is_crowded(&equation.outline) { iterate::<LOW> } else { iterate::<HIGH> };
        let mut found = iterate(equation, near)?;
        found.best.note_unbounded_flux();
        let edges = missed_edges(equation, &found.best)?;
        if edges.is_empty() {
            return Ok(found);
        }
        equation.add_edges(edges)?;
        *near = Some(found.best);
    }
    Err(Failure::Unconfirmed)
}

/// Newton's method from a solution that is near, or else from the start.
#[inline(never)]
fn iterate<const K: usize>(equation: &Equation, near: &mut Option<Box<Piecewise>>) -> Attempt<Found> {
    let is_power_law = has_power(equation.problem, SMALL_SLOPES)?;
    let is_first = near.is_none();
    match iterate_as::<K>(equation, near, is_power_law) {
        Err(fatal @ Failure::Fatal(_)) => Err(fatal),
        Err(failure) if !is_power_law && has_power(equation.problem, ALL_SLOPES)? => {
            let mut start = near.clone().filter(|_| !is_first);
            recover(iterate_as::<K>(equation, &mut start, true))?.or(Err(failure))
        }
        found => found,
    }
}

/// The same, about the iterate's slope or about [that which carries its flux](power_law).
fn iterate_as<const K: usize>(
    equation: &Equation,
    near: &mut Option<Box<Piecewise>>,
    is_power_law: bool,
) -> Attempt<Found> {
    let first = equation.problem.guess.as_ref().map_or(Start::Line, Start::Guess);
    let start = match near {
        Some(near) => Iterate::of(near.clone()),
        None if is_power_law => first.into(),
        None => recover(coarse_newton::solve(equation, first))?.ok().flatten().map_or(first, Start::Coarse).into(),
    };
    let mut newton = Newton::<K>::new(equation, start, is_power_law);
    if is_power_law && near.is_none() {
        newton.take_first_step()?;
    }
    newton.run().inspect_err(|_| *near = newton.near().or(near.take()))
}

/// The edges that a solution lacks for the features of `k` and `r`.
fn missed_edges(equation: &Equation, solution: &Piecewise) -> Result<Vec<Edge>> {
    let problem = equation.problem;
    if problem.interval.narrowest.is_smooth() {
        return Ok(Vec::new());
    }
    let callbacks = [StateCallback::new("k", &problem.conductivity), StateCallback::new("r", &problem.reaction)];
    let functions = &mut |x: &[f64], u: &[f64], slopes: [&[f64]; 2], out: &mut Vec<f64>| {
        limits::refill(out, callbacks.iter().flatten().count() * x.len(), f64::NAN)?;
        let present = callbacks.iter().zip(slopes).filter_map(|(callback, du)| Some((callback.as_ref()?, du)));
        present.zip(out.chunks_mut(x.len())).try_for_each(|((callback, du), out)| callback.call(x, u, du, out))
    };
    let along = &mut Along::new(
        std::slice::from_ref(&solution),
        functions,
        usize::from(callbacks[0].is_some()),
        problem.tolerance.relative,
    )?;
    let layout = equation.outline.layout();
    let can_cut = |span: &_, at| layout.can_cut(span, at);
    let nodes = if is_crowded(&equation.outline) { LOW } else { HIGH };
    let mut search = Search::new(&problem.interval, &can_cut, [nodes; 2], problem.tolerance.relative);
    search.missed_edges(along, solution.grid.spans())
}

fn solve_otherwise(stated: &Problem, clamped: &Problem, near: Option<&Solution>) -> Result<Outcome<Solution>> {
    match recover(kirchhoff::solve(clamped, &solve_for_potential))? {
        Ok(Some(best)) if stated.range_shortfall(&best).is_none() => Ok(Outcome::exact(best)),
        _ => solve_weakly_from(stated, near),
    }
}

pub fn solve_weakly(problem: &Problem) -> Result<Outcome<Solution>> {
    solve_weakly_from(problem, None)
}

/// The weak form. It cannot follow a narrow peak of `k` in `u`, so where it falls short, the potential is tried.
fn solve_weakly_from(problem: &Problem, near: Option<&Solution>) -> Result<Outcome<Solution>> {
    let found = steady::solve_from(problem, near)?;
    if found.shortfall.is_none() || problem.conductivity.is_none() {
        return Ok(found);
    }
    Ok(match recover(kirchhoff::solve_near(&problem.clamped()?, &found.best, &solve_for_potential))? {
        Ok(Some(best)) if problem.range_shortfall(&best).is_none() => Outcome::exact(best),
        _ => found,
    })
}

/// Solves a transformed problem, which is not transformed again.
fn solve_for_potential(problem: &Problem) -> Result<Outcome<Solution>> {
    match () {
        () if problem.is_coupled() || !problem.interval.is_finite() => steady::solve(problem),
        () if problem.is_nonlinear() => solve_or(problem, |stated, _, near| steady::solve_from(stated, near)),
        () => collocation::solve(problem),
    }
}
