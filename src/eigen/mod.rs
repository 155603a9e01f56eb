//! Eigenvalues by index. The zeros of the sweep's free solutions count the eigenvalues below any shift, so none is
//! skipped or repeated; Rayleigh quotients then converge on the one that is wanted.

mod bracket;
mod forecast;
mod function;
mod search;
mod shifted;
mod shot;
mod spectrum;
mod trim;
mod walls;
mod wave;
mod weak;

use crate::collocation::is_crowded;
use crate::error::{Error, Number, Outcome, Result, fail};
use crate::grid::End;
use crate::limits;
use crate::numerics::{HIGH, LOW};
use crate::problem::Problem;
use crate::solution::{Form, Solution};
use search::{Found, Search};
use spectrum::{Part, Spectrum};
use trim::Trim;

/// An eigenvalue of `-(p u')' + c u' + q u = lambda w u`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Eigenpair {
    /// The eigenvalue.
    pub value: f64,
    /// An estimate of its absolute error.
    pub error: f64,
    /// Its function, if asked for: the integral of `w u^2` is 1, and `u` is positive next to `a`.
    pub function: Option<Solution>,
}

/// Refuses indices past the limit.
pub fn check_range(first: usize, count: usize) -> Result<()> {
    limits::check(
        "The last eigenvalue's index",
        first.saturating_add(count.saturating_sub(1)),
        limits::MAX_EIGENVALUE_INDEX,
    )
}

/// Refuses a problem that has no eigenvalues as it is stated.
pub fn check(problem: &Problem) -> Result<()> {
    if problem.is_nonlinear() || problem.scheme.is_some() {
        fail!(
            Unsupported,
            "Eigenvalues need a linear problem for the adaptive solver: no reaction, conductivity or Problem::set_galerkin."
        );
    }
    for end in End::BOTH.into_iter().filter(|_| !problem.is_periodic) {
        if let Some((_, _, value)) =
            problem.conditions[end.index()].map(|stated| stated.weights()).filter(|weights| weights.2 != 0.0)
        {
            fail!(
                InvalidArgument,
                "The condition at the {end} end has the value {}, and for eigenvalues it must be 0.",
                Number(value)
            );
        }
    }
    if problem.is_coupled() && !problem.interval.is_finite() {
        fail!(
            Unsupported,
            "Eigenvalues with interfaces need a finite interval. End it where the functions have decayed."
        );
    }
    Ok(())
}

pub fn solve(problem: &Problem, first: usize, count: usize, functions: bool) -> Result<Outcome<Vec<Eigenpair>>> {
    if problem.is_coupled() {
        return weak::solve(problem, first, count, functions);
    }
    let untrimmed = |part: &Problem| solve_in(&Spectrum::new(part)?.holding(first + count)?, first, count, functions);
    if let Some(trim) = Trim::new(problem)?.filter(|_| count > 0)
        && let Some(found) = trim.solve(first + count - 1, &untrimmed)?
    {
        return Ok(found);
    }
    untrimmed(problem)
}

/// The number of eigenvalues below a shift.
pub fn count(problem: &Problem, below: f64) -> Result<usize> {
    if below.is_nan() {
        fail!(InvalidArgument, "below is NaN, and must be a number.");
    } else if problem.is_coupled() {
        return weak::count(problem, below);
    }
    if let Some(part) = Trim::new(problem)?.map(|trim| trim.below(below)).transpose()?.flatten() {
        return count(&part, below);
    }
    let spectrum = Spectrum::new(problem)?;
    if below == f64::INFINITY {
        fail!(Limit, "below is infinite, and there is no end to the spectrum.");
    } else if below == f64::NEG_INFINITY {
        return Ok(0);
    }
    let part = spectrum.below(below)?;
    // A count on the first mesh is unsure of the eigenvalues next to the shift, so those are found.
    let value = |index: usize| solve_in(&part, index, 1, false).map(|found| found.best[0].value);
    let mut count = part.count;
    while count > 0 && value(count - 1)? >= below {
        count -= 1;
    }
    while part.ceiling.is_infinite() && value(count)? < below {
        count += 1;
    }
    Ok(count)
}

fn solve_in(part: &Part, first: usize, count: usize, functions: bool) -> Result<Outcome<Vec<Eigenpair>>> {
    let solve = if is_crowded(&part.equation.outline) { solve_with::<LOW> } else { solve_with::<HIGH> };
    solve(part, first, count, functions)
}

fn solve_with<const K: usize>(
    part: &Part,
    first: usize,
    count: usize,
    functions: bool,
) -> Result<Outcome<Vec<Eigenpair>>> {
    let equation = &part.equation;
    let tolerance = &equation.problem.tolerance;
    let outline = &equation.outline;
    let mut search = Search::<K>::new(equation, part.ceiling)?;
    search.foretell(first..first + count)?;
    let unimposed = outline.boundaries.iter().any(|end| end.unimposed.is_some());
    let mut found: Vec<Found> = limits::with_capacity(count)?;
    for index in first..first + count {
        // One function is enough to show that a stated condition cannot hold.
        found.push(search.find(index, functions || (unimposed && index == first))?);
    }

    let values: Vec<f64> = found.iter().map(|found| found.value).collect();
    let mut pairs = limits::with_capacity(count)?;
    let mut shortfall = None;
    for (i, Found { value, error, mut function }) in found.into_iter().enumerate() {
        let mut gap = 0.0;
        if function.is_some() || error > tolerance.allowed(value.abs()) {
            gap = f64::INFINITY;
            for index in [(first + i).checked_sub(1), Some(first + i + 1)].into_iter().flatten() {
                let known = index.checked_sub(first).and_then(|i| values.get(i));
                let neighbour = match known {
                    Some(&value) => value,
                    None if index >= part.count && part.ceiling.is_finite() => part.ceiling,
                    None => search.find(index, false)?.value,
                };
                gap = gap.min((value - neighbour).abs());
            }
        }
        let index = first + i;
        let allowed = tolerance.allowed(value.abs().max(gap));
        if error > allowed || !value.is_finite() {
            let [value, error, allowed] = [value, error, allowed].map(Number);
            shortfall.get_or_insert(format!(
                "Eigenvalue {index} is {value:.15} to within about {error:.2}, and {allowed:.2} was asked for. Rounding, or a noisy or \
                 singular term, limits it: declare exponents and breakpoints, or loosen the tolerance."
            ));
        }
        if let Some(function) = &mut function {
            let cut_off = function::share_at_walls(equation, function, value)?;
            let relative = function::add_error(function, error / gap + cut_off);
            outline.check_conditions(&outline.boundaries, function, tolerance)?;
            if functions && cut_off > tolerance.allowed(1.0).sqrt() {
                shortfall.get_or_insert(format!(
                    "Convection keeps function {index} from decaying toward an end, so it is cut off there and wrongly scaled. \
                     Ask for the values alone, or multiply p, q and w by exp(-integral of c/p) in place of c."
                ));
            } else if functions && relative > tolerance.allowed(1.0).sqrt() {
                let [gap, relative] = [gap, relative].map(Number);
                shortfall.get_or_insert(format!(
                    "Eigenvalue {index} is only {gap:.2} from its neighbour, so its function has a relative error of about {relative:.2}. \
                     If the problem is symmetric, solve on half the interval."
                ));
            }
        }
        pairs.push(Eigenpair {
            value,
            error,
            function: function.filter(|_| functions).map(|function| Solution(Form::Piecewise(function))),
        });
    }
    Ok(Outcome { best: pairs, shortfall: shortfall.map(Error::NotConverged) })
}
