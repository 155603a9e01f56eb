//! Eigenvalues by index. The zeros of the sweep's free solutions count the eigenvalues below any shift, so none is
//! skipped or repeated; Rayleigh quotients then converge on the one that is wanted.

mod bracket;
mod forecast;
mod function;
mod inverse;
mod ladder;
mod local;
mod pair;
mod search;
mod shifted;
mod shot;
mod spectrum;
mod tail;
mod trim;
mod walls;
mod wave;
mod weak;
mod wells;

use crate::collocation::is_crowded;
use crate::error::{Error, Number, Outcome, Result, fail};
use crate::grid::End;
use crate::limits;
use crate::numerics::{HIGH, LOW};
use crate::problem::Problem;
use crate::solution::{Form, Solution};
pub use pair::{Eigenpair, with_functions};
use search::{Found, Search, Wanted};
use spectrum::{Part, Spectrum};
use trim::Trim;

/// A function whose bound is above this is not worth a second search that measures its error.
const LARGEST_MEASURED: f64 = 1e-3;
/// A function that lacks a correction has a kink where its halves meet. That mixes in all others, and not only its neighbours.
const KINK: f64 = 10.0;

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
    if let Some(interface) = problem.interfaces.iter().find(|interface| interface.source != 0.0) {
        let [x, source] = [interface.x, interface.source].map(Number);
        fail!(InvalidArgument, "The interface at x = {x} has the source {source}, and for eigenvalues it must be 0.");
    }
    Ok(())
}

pub fn solve(problem: &Problem, first: usize, count: usize, functions: bool) -> Result<Outcome<Vec<Eigenpair>>> {
    if problem.is_periodic {
        return weak::solve(problem, first, count, functions);
    }
    let untrimmed = |problem: &Problem| {
        let part = Spectrum::new(problem)?.holding(first + count, functions)?;
        if part.count < first + count {
            return Err(part.exhausted(part.count));
        }
        solve_in(&part, first, count, functions)
    };
    if let Some(trim) = Trim::new(problem)?.filter(|_| count > 0)
        && let Some(found) = trim.solve(first + count - 1, &untrimmed)?
    {
        return Ok(found);
    }
    untrimmed(problem)
}

/// All that is served below a continuous spectrum, if that leaves a problem fewer eigenvalues than are wanted.
pub fn shortage<'a>(problem: &'a Problem<'a>, wanted: usize) -> Result<Option<Part<'a>>> {
    Ok(Some(Spectrum::new(problem)?.holding(wanted, false)?).filter(|part| part.count < wanted))
}

/// The number of eigenvalues below a shift.
pub fn count(problem: &Problem, below: f64) -> Result<usize> {
    if below.is_nan() {
        fail!(InvalidArgument, "below is NaN, and must be a number.");
    } else if problem.is_periodic {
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
    let part = spectrum.around(below)?;
    // The eigenvalues next to the shift are found, and overrule the count if they are clear of it.
    let is_on_side = |index: usize, sign: f64| {
        let Outcome { best, shortfall } = solve_in(&part, index, 1, false)?;
        let offset = sign * (best[0].value - below);
        shortfall.filter(|_| offset.is_nan() || offset.abs() <= best[0].error).map_or(Ok(offset > best[0].error), Err)
    };
    let mut count = part.count_below(below)?;
    while count > 0 && is_on_side(count - 1, 1.0)? {
        count -= 1;
    }
    while count < part.count && is_on_side(count, -1.0)? {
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
    let mut search = Search::<K>::new(equation, part.ceiling, false)?;
    search.predict(first..first + count)?;
    let unimposed = outline.boundaries.iter().any(|end| end.unimposed.is_some());
    let mut found: Vec<Found> = limits::with_capacity(count)?;
    for index in first..first + count {
        // One function is enough to show that a stated condition cannot hold.
        let wanted = if functions || (unimposed && index == first) {
            Wanted::Function { gap: f64::INFINITY }
        } else {
            Wanted::Value
        };
        found.push(search.find(index, wanted)?);
    }

    let values: Vec<f64> = found.iter().map(|found| found.value).collect();
    let mut pairs = limits::with_capacity(count)?;
    let mut shortfall = None;
    for (i, Found { mut value, mut error, mut lag, mut function }) in found.into_iter().enumerate() {
        let mut gap = 0.0;
        if function.is_some() || error > tolerance.allowed(value.abs()) {
            gap = f64::INFINITY;
            for index in [(first + i).checked_sub(1), Some(first + i + 1)].into_iter().flatten() {
                let known = index.checked_sub(first).and_then(|i| values.get(i));
                let neighbour = match known {
                    Some(&value) => value,
                    None if index >= part.count && part.ceiling.is_finite() => part.ceiling,
                    None => search.find(index, Wanted::Value)?.value,
                };
                gap = gap.min((value - neighbour).abs());
            }
        }
        let index = first + i;
        if error > tolerance.allowed(value.abs().max(gap)) && error.is_finite() {
            let wanted = if functions { Wanted::Function { gap } } else { Wanted::SmallValue };
            let again = search.find(index, wanted)?;
            gap = (gap - (again.value - value).abs()).max(0.0);
            (value, error, lag, function) = (again.value, again.error, again.lag, again.function.or(function));
        }
        let allowed = tolerance.allowed(value.abs().max(gap));
        if error > allowed || !value.is_finite() {
            let [value, error, allowed] = [value, error, allowed].map(Number);
            shortfall.get_or_insert(format!(
                "Eigenvalue {index} is {value:.15} to within about {error:.2}, and {allowed:.2} was asked for. Rounding, or a noisy or \
                 singular term, limits it: declare exponents and breakpoints, or loosen the tolerance."
            ));
        }
        // The eigenvalue's error over the gap bounds the share of its neighbours in a function.
        let mut admixture = (error + KINK * lag) / gap;
        if functions && admixture > function::allowed(tolerance) && error.is_finite() {
            // The search took the gap to be the usual one.
            Found { value, error, lag, function } = search.find(index, Wanted::Function { gap })?;
            admixture = (error + KINK * lag) / gap;
            // What is left is rounding, of which the bound is far too high as a rule, unless a power is uncertain.
            let is_rounding = outline.power_error() == 0.0 && outline.term_errors == [0.0; 2];
            if admixture > function::allowed(tolerance) && admixture < LARGEST_MEASURED && is_rounding {
                let again = search.find_on_other_nodes(index, Wanted::Function { gap })?;
                if let (Some(function), Some(other)) = (&function, &again.function) {
                    let condition = value.abs() / gap + (index + 1) as f64;
                    admixture = admixture.min(function::measured_admixture(function, other, condition));
                }
            }
        }
        if let Some(function) = &mut function {
            let is_scaled = match &part.survey {
                Some(survey) => tail::complete(function, survey, outline.walls, value, tolerance),
                None => true,
            };
            let unmagnified = function.add_error(admixture + f64::from(!is_scaled));
            let relative =
                function.add_error(unmagnified * (function::magnification(function, equation.problem) - 1.0));
            outline.check_conditions(&outline.boundaries, function, tolerance)?;
            if functions && !is_scaled {
                shortfall.get_or_insert(format!(
                    "Convection keeps function {index} from decaying toward an end, so it is cut off there and wrongly scaled. \
                     Ask for the values alone, or multiply p, q and w by exp(-integral of c/p) in place of c."
                ));
            } else if functions && relative > function::allowed(tolerance) {
                let [gap, relative] = [gap, relative].map(Number);
                shortfall.get_or_insert(format!(
                    "Eigenvalue {index} is only {gap:.2} from its neighbour, and its function has a relative error of about {relative:.2}. \
                     Loosen the tolerance, or if the problem is symmetric, solve on half the interval."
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
