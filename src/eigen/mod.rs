//! Eigenvalues by index. The zeros of the sweep's free solutions count the eigenvalues below any shift, so none is
//! skipped or repeated; Rayleigh quotients then converge on the one that is wanted.

mod bracket;
mod function;
mod search;
mod shifted;
mod shot;
mod weak;

use crate::collocation::is_crowded;
use crate::ends::Weight;
use crate::error::{Error, Number, Outcome, Result, fail};
use crate::grid::End;
use crate::limits;
use crate::numerics::{HIGH, LOW};
use crate::problem::{Equation, Problem, Source};
use crate::solution::{Form, Solution};
use search::{Found, Search};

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

pub fn solve(problem: &Problem, first: usize, count: usize, functions: bool) -> Result<Outcome<Vec<Eigenpair>>> {
    check_range(first, count)?;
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
    if problem.is_coupled() {
        return weak::solve(problem, first, count, functions);
    }
    let equation = Equation::new(problem, Source::None, Weight::Spectral)?;
    if equation.outline.flux_gain.0 < 0.0 {
        fail!(
            Unsupported,
            "p is negative, and for eigenvalues it must be positive. Change the sign of p, c, q and lambda."
        );
    }
    if is_crowded(&equation.outline) {
        solve_with::<LOW>(&equation, first, count, functions)
    } else {
        solve_with::<HIGH>(&equation, first, count, functions)
    }
}

fn solve_with<const K: usize>(
    equation: &Equation,
    first: usize,
    count: usize,
    functions: bool,
) -> Result<Outcome<Vec<Eigenpair>>> {
    let tolerance = &equation.problem.tolerance;
    let outline = &equation.outline;
    let mut search = Search::<K>::new(equation)?;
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
                gap = gap.min(
                    (value
                        - known
                            .map_or_else(|| search.find(index, false).map(|found| found.value), |&value| Ok(value))?)
                    .abs(),
                );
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
            let relative = function::add_error(function, error / gap);
            outline.check_conditions(&outline.boundaries, function, tolerance)?;
            if functions && relative > tolerance.allowed(1.0).sqrt() {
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
