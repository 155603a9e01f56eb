//! The paper's scheme: a Galerkin method in Chebyshev polynomials for `p = const * sqrt((x-a)(b-x))`.

mod closed_form;
mod load;
mod matrix;
mod rule;

pub use closed_form::{coefficients, estimates, reference_degree};
pub use load::factor_scale;
pub use matrix::galerkin_condition;
pub use rule::LoadRule;

use crate::ends::Weight;
use crate::error::{Error, Number, Outcome, Result, fail};
use crate::grid::{Break, End};
use crate::limits;
use crate::problem::{Condition, Equation, Outline, Problem, Scheme, Source, Term, Tolerance};
use crate::solution::{Form, Series, Solution};
use std::f64::consts::PI;

/// The first degree tried when the degree is chosen from the tolerance.
const FIRST_DEGREE: usize = 8;
/// From this degree on, the search ends as soon as the observed rate cannot reach the tolerance within the limit.
const HOPEFUL_DEGREE: usize = 1 << 14;
/// A relative error below this falls no further with the degree.
const ROUNDING_LEVEL: f64 = 1e-14;

/// A problem that the scheme serves.
pub struct Served<'a> {
    pub equation: Equation<'a>,
    pub stiffness: f64,
    pub values: [f64; 2],
}

impl<'a> Served<'a> {
    pub fn new(problem: &'a Problem<'a>, source: Source) -> Result<Self> {
        let p = problem.term(Term::P);
        let is_zero = |term| problem.term(term).constant() == Some(0.0);
        let values = problem.conditions.map(|condition| condition.and_then(Condition::fixed_value));
        let obstacle = match (p.constant(), values) {
            _ if problem.is_nonlinear() || problem.interval.geometry != 0.0 => "a linear problem with no geometry",
            _ if !is_zero(Term::C) || !is_zero(Term::Q) => "c = q = 0",
            (Some(stiffness), [Some(left), Some(right)]) if p.exponents == [0.5; 2] => {
                return Ok(Self {
                    equation: Equation::new(problem, source, Weight::Unused)?,
                    stiffness,
                    values: [left, right],
                });
            }
            (_, [Some(_), Some(_)]) => "a constant p with both exponents 1/2",
            _ => "a Dirichlet value at each end",
        };
        fail!(
            Unsupported,
            "The paper's scheme needs {obstacle}. Leave out Problem::set_galerkin to use the adaptive solver."
        )
    }

    fn series(&self, rule: &LoadRule, degree: usize) -> Result<Vec<f64>> {
        let mut series = limits::filled(0.0, degree + 1)?;
        let mut scratch = limits::filled(0.0, rule.scratch_len())?;
        rule.moments(&load::sample(&self.equation, rule)?, &mut series, &mut scratch)?;
        coefficients(&mut series, self.values);
        Ok(series)
    }

    /// The least angle between neighbouring breaks of the right-hand side, or pi if it has none.
    fn narrowest_angle(&self) -> f64 {
        let Outline { interval, breaks, .. } = &self.equation.outline;
        let angle = |&(x, _): &Break| 2.0 * (interval.distance(End::Left, x) / interval.length).sqrt().asin();
        let gap = |(before, least): (f64, f64), angle: f64| (angle, least.min(angle - before));
        breaks.iter().map(angle).chain([PI]).fold((0.0, PI), gap).1
    }

    /// The solution of one degree, and its peak. Its error is judged against a higher degree, with another load rule.
    fn at_degree(&self, degree: usize, points: usize) -> Result<(Series, f64)> {
        let coefficients = self.series(&LoadRule::for_degree(degree, points, 0)?, degree)?;
        let rule = LoadRule::to_check(degree, self.narrowest_angle())?;
        let (mut estimates, peak) = estimates(&coefficients, &self.series(&rule, reference_degree(degree))?)?;
        // At a jump, the two rules could err alike by chance.
        let of_jumps = load::error_of_jumps(&self.equation, &rule)?;
        estimates.iter_mut().filter(|_| of_jumps > 0.0).for_each(|estimate| *estimate += of_jumps / peak);
        Ok((
            Series { interval: self.equation.outline.interval, coefficients, stiffness: self.stiffness, estimates },
            peak,
        ))
    }

    pub fn solve(&self, scheme: Scheme) -> Result<Outcome<Series>> {
        let Scheme { degree, points } = scheme;
        if degree > 0 {
            let (best, peak) = self.at_degree(degree, points)?;
            let tolerance = promised(self.equation.problem, scheme);
            let shortfall = tolerance.and_then(|tolerance| shortfall(best.estimates[0], peak, degree, &tolerance));
            return Ok(Outcome { best, shortfall });
        }
        let highest =
            if points == 0 { limits::MAX_DEGREE } else { points.min((limits::MAX_LOAD_WORK / points as u64) as usize) };
        let mut degree = FIRST_DEGREE;
        let mut before = f64::INFINITY;
        loop {
            let (series, peak) = self.at_degree(degree, points)?;
            let error = series.estimates[0];
            let tolerance = &self.equation.problem.tolerance;
            let shortfall = shortfall(error, peak, degree, tolerance);
            let reachable = error * (error / before).powf((highest as f64 / degree as f64).log2());
            let hopeless =
                (degree >= HOPEFUL_DEGREE || error < ROUNDING_LEVEL) && reachable * peak > tolerance.allowed(peak);
            if shortfall.is_none() || hopeless || 2 * degree > highest {
                return Ok(Outcome { best: series, shortfall });
            }
            degree *= 2;
            before = error;
        }
    }
}

/// The tolerance that a result must meet. There is none if the user fixed the degree and set no tolerance.
pub fn promised(problem: &Problem, scheme: Scheme) -> Option<Tolerance> {
    (scheme.degree == 0 || problem.has_tolerance).then_some(problem.tolerance)
}

/// `None` if a relative error meets the tolerance, else why not.
pub fn shortfall(error: f64, peak: f64, degree: usize, tolerance: &Tolerance) -> Option<Error> {
    (error * peak > tolerance.allowed(peak) || error.is_infinite()).then(|| {
        Error::NotConverged(format!(
            "At degree {degree} the relative error is still about {:.2}. The paper's scheme converges slowly unless u is smooth \
             at both ends: raise the degree, or leave out Problem::set_galerkin to use the adaptive solver.",
            Number(error)
        ))
    })
}

pub fn solve(problem: &Problem, scheme: Scheme) -> Result<Outcome<Solution>> {
    let Outcome { best, shortfall } = Served::new(problem, Source::Stated)?.solve(scheme)?;
    Ok(Outcome { best: Solution(Form::Series(best)), shortfall })
}
