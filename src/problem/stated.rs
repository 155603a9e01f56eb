//! A problem as the user states it.

use super::callback::{CallbackResult, Function, SharedStateFunction, StateFunction, state_function, vectorised};
use super::condition::Condition;
use super::profile::{Factor, Statement};
use super::samples;
use super::table::Interpolation;
use super::term::Term;
use super::tolerance::Tolerance;
use crate::error::{Number, Result, all_finite, fail, finite};
use crate::grid::{End, Interval};
use crate::limits;
use crate::solution::Solution;
use std::sync::Arc;

/// Beyond this, powers of lengths near 1 leave the range of doubles.
const MAX_EXPONENT: f64 = 500.0;

/// Where a nonlinear solve starts.
pub(crate) enum Guess<'a> {
    Function(Function<'a>),
    Solution(Box<Solution>),
}

/// The settings of the paper's scheme.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Scheme {
    pub degree: usize,
    pub points: usize,
}

/// The equation `-(p u')' + c u' + q u = f` on an interval, with its end conditions and tolerance.
///
/// Each term is `(x-a)^alpha (b-x)^beta g(x)`. A later setting replaces an earlier one, and one that fails changes
/// nothing. Callbacks are called only strictly inside the interval.
pub struct Problem<'a> {
    pub(crate) interval: Interval,
    pub(crate) terms: [Statement<'a>; 5],
    pub(crate) conditions: [Option<Condition>; 2],
    pub(crate) breakpoints: Vec<f64>,
    pub(crate) tolerance: Tolerance,
    pub(crate) scheme: Option<Scheme>,
    pub(crate) reaction: Option<SharedStateFunction<'a>>,
    pub(crate) conductivity: Option<SharedStateFunction<'a>>,
    pub(crate) guess: Option<Guess<'a>>,
}

impl<'a> Problem<'a> {
    /// `-u'' = 0` on `(a, b)`, with no end conditions and a relative tolerance of 1e-10.
    #[inline]
    pub fn new(a: f64, b: f64) -> Result<Self> {
        Interval::new(a, b).map(Self::on)
    }

    #[inline(always)]
    pub(crate) fn on(interval: Interval) -> Self {
        let constant = |value| Statement { factor: Factor::Constant(value), exponents: [0.0; 2] };
        Self {
            interval,
            terms: [constant(0.0), constant(1.0), constant(0.0), constant(0.0), constant(1.0)],
            conditions: [None; 2],
            breakpoints: Vec::new(),
            tolerance: Tolerance::STEADY,
            scheme: None,
            reaction: None,
            conductivity: None,
            guess: None,
        }
    }

    /// The paper's problem: `p = sqrt((x-a)(b-x))`, and `u = 0` at both ends.
    pub fn chebyshev(a: f64, b: f64) -> Result<Self> {
        let mut problem = Self::new(a, b)?;
        problem.terms[Term::P as usize].exponents = [0.5; 2];
        problem.conditions = [Some(Condition::Dirichlet(0.0)); 2];
        Ok(problem)
    }

    pub(crate) fn term(&self, term: Term) -> &Statement<'a> {
        &self.terms[term as usize]
    }

    pub(crate) fn is_nonlinear(&self) -> bool {
        self.reaction.is_some() || self.conductivity.is_some()
    }

    fn set_factor(&mut self, term: Term, factor: Factor<'a>) -> &mut Self {
        self.terms[term as usize].factor = factor;
        self
    }

    /// Makes a term's factor `g` constant.
    pub fn set_constant(&mut self, term: Term, value: f64) -> Result<&mut Self> {
        Ok(self.set_factor(term, Factor::Constant(finite("value", value)?)))
    }

    /// Gives a term's factor as a function. It may vanish or blow up at an end; the solver finds the power.
    pub fn set_function(&mut self, term: Term, g: impl Fn(f64) -> f64 + Send + Sync + 'a) -> &mut Self {
        self.set_factor(term, Factor::Function(vectorised(g)))
    }

    /// Gives a term's factor as a function that fills its second argument for many points at once, and may fail.
    pub fn set_vector_function(
        &mut self,
        term: Term,
        g: impl Fn(&[f64], &mut [f64]) -> CallbackResult + Send + Sync + 'a,
    ) -> &mut Self {
        self.set_factor(term, Factor::Function(Arc::new(g)))
    }

    /// Gives a term's factor as samples, rising or falling in `x`. They may reach past the interval, or stop up to
    /// one spacing short of an end. A repeated `x` marks a jump.
    pub fn set_samples(&mut self, term: Term, x: &[f64], y: &[f64], interpolation: Interpolation) -> Result<&mut Self> {
        let factor = samples::interpolate(&self.interval, x, y, interpolation)?;
        Ok(self.set_factor(term, factor))
    }

    /// Multiplies a term's factor by `(x-a)^alpha (b-x)^beta`.
    pub fn set_exponents(&mut self, term: Term, alpha: f64, beta: f64) -> Result<&mut Self> {
        self.terms[term as usize].exponents = [exponent("alpha", alpha)?, exponent("beta", beta)?];
        Ok(self)
    }

    /// Makes the first term `-x^-m (x^m p u')'`: 0 for a slab, 1 for a cylinder, 2 for a sphere.
    pub fn set_geometry(&mut self, m: f64) -> Result<&mut Self> {
        if exponent("m", m)? < 0.0 {
            fail!(InvalidArgument, "m is {}, and the geometry must not be negative.", Number(m));
        }
        if m != 0.0 && self.interval.a < 0.0 {
            fail!(
                InvalidArgument,
                "With a geometry m, x is a radius and needs a >= 0, but a is {}.",
                Number(self.interval.a)
            );
        }
        self.interval.geometry = m;
        Ok(self)
    }

    /// Names known jumps, kinks and narrow features, in any order.
    pub fn set_breakpoints(&mut self, x: &[f64]) -> Result<&mut Self> {
        limits::check("The number of breakpoints", x.len(), limits::MAX_BREAKPOINTS)?;
        all_finite("x", x)?;
        let Interval { a, b, .. } = self.interval;
        if let Some(i) = x.iter().position(|x| !(a..=b).contains(x)) {
            fail!(
                InvalidArgument,
                "The breakpoint x[{i}] = {} is outside [{}, {}].",
                Number(x[i]),
                Number(a),
                Number(b)
            );
        }
        let mut points = limits::collect(x.iter().copied())?;
        points.retain(|&x| a < x && x < b);
        points.sort_unstable_by(f64::total_cmp);
        self.breakpoints = points;
        Ok(self)
    }

    /// Asks for `max|error| <= absolute + relative * max|u|`.
    pub fn set_tolerance(&mut self, relative: f64, absolute: f64) -> Result<&mut Self> {
        if finite("relative", relative)?.min(finite("absolute", absolute)?) < 0.0 || relative.max(absolute) == 0.0 {
            let relative = Number(relative);
            let absolute = Number(absolute);
            fail!(
                InvalidArgument,
                "The tolerances relative = {relative} and absolute = {absolute} must not be negative, or both 0."
            );
        }
        self.tolerance = Tolerance { relative, absolute };
        Ok(self)
    }

    /// States the condition at one end.
    pub fn set_condition(&mut self, end: End, condition: Condition) -> Result<&mut Self> {
        self.conditions[end.index()] = Some(condition.validated()?);
        Ok(self)
    }

    /// Selects the paper's scheme. A `degree` of 0 grows until the tolerance is met. With `points > 0` the load uses
    /// the paper's Gauss-Legendre rule of that size, and with 0 a fast rule.
    pub fn set_galerkin(&mut self, degree: usize, points: usize) -> Result<&mut Self> {
        limits::check("degree", degree, limits::MAX_DEGREE)?;
        limits::check("points", points, limits::MAX_POINTS)?;
        if degree == 1 {
            fail!(InvalidArgument, "degree is 1, and must be at least 2, or 0 to choose it from the tolerance.");
        }
        if degree as u64 * points as u64 > limits::MAX_LOAD_WORK {
            fail!(
                Limit,
                "degree times points is past the limit of {}. Use points = 0 for the fast rule.",
                limits::MAX_LOAD_WORK
            );
        }
        self.scheme = Some(Scheme { degree, points });
        Ok(self)
    }

    /// Adds `w r(x, u, u')` to the left side, or removes it.
    pub fn set_reaction(&mut self, r: Option<StateFunction<'a>>) -> &mut Self {
        self.reaction = r.map(Arc::from);
        self
    }

    /// Multiplies `p` by `k(x, u, u')`, in the equation and in every flux, or removes that factor.
    pub fn set_conductivity(&mut self, k: Option<StateFunction<'a>>) -> &mut Self {
        self.conductivity = k.map(Arc::from);
        self
    }

    /// As [`Self::set_reaction`], for a function of `x`, `u` and `u'` at one point.
    pub fn set_reaction_function(&mut self, r: impl Fn(f64, f64, f64) -> f64 + Send + Sync + 'a) -> &mut Self {
        self.set_reaction(Some(state_function(r)))
    }

    /// As [`Self::set_conductivity`], for a function of `x`, `u` and `u'` at one point.
    pub fn set_conductivity_function(&mut self, k: impl Fn(f64, f64, f64) -> f64 + Send + Sync + 'a) -> &mut Self {
        self.set_conductivity(Some(state_function(k)))
    }

    /// Starts a nonlinear solve from this function.
    pub fn set_guess(&mut self, u: impl Fn(f64) -> f64 + Send + Sync + 'a) -> &mut Self {
        self.guess = Some(Guess::Function(vectorised(u)));
        self
    }

    /// Starts a nonlinear solve from a copy of an earlier solution, stretched to this interval if need be.
    pub fn set_guess_solution(&mut self, solution: &Solution) -> Result<&mut Self> {
        limits::ensure_room(solution.coefficients().map_or(64 * solution.panels(), <[f64]>::len))?;
        self.guess = Some(Guess::Solution(Box::new(solution.clone())));
        Ok(self)
    }

    /// Returns to the default start of a nonlinear solve.
    pub fn clear_guess(&mut self) -> &mut Self {
        self.guess = None;
        self
    }
}

fn exponent(name: &str, value: f64) -> Result<f64> {
    if finite(name, value)?.abs() > MAX_EXPONENT {
        fail!(Limit, "{name} is {}, and the limit on its size is {MAX_EXPONENT}.", Number(value));
    }
    Ok(value)
}
