//! A problem as the user states it.

use super::callback::{CallbackResult, Function, SharedStateFunction, StateFunction, state_function, vectorised};
use super::condition::Condition;
use super::interfaces::{Interface, Interfaces};
use super::profile::{Factor, Statement};
use super::samples;
use super::table::Interpolation;
use super::term::{Slot, Term};
use super::tolerance::Tolerance;
use crate::ends::Weight;
use crate::error::{Number, Result, all_finite, fail, finite};
use crate::grid::{End, Interval, Warp};
use crate::limits;
use crate::solution::{Quantity, Solution};
use std::sync::Arc;

/// Beyond this, powers of lengths near 1 leave the range of doubles.
const MAX_EXPONENT: f64 = 500.0;
/// A bound of this magnitude or more is infinite, for languages that cannot write infinity.
const INFINITE: f64 = 1e300;

/// Where a nonlinear solve starts.
#[derive(Clone)]
pub(crate) enum Guess<'a> {
    Function(Function<'a>),
    Solution(Arc<Solution>),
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
#[derive(Clone)]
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
    pub(crate) has_tolerance: bool,
    /// `u` at the start of an evolution.
    pub(crate) initial: Statement<'a>,
    /// What `u` may not fall below. It is minus infinity if there is none.
    pub(crate) obstacle: Statement<'a>,
    /// The least and greatest `u` that callbacks may see.
    pub(crate) range: [f64; 2],
    pub(crate) is_periodic: bool,
    /// In rising `x`.
    pub(crate) interfaces: Interfaces,
    /// Whether an infinite interval's scale is settled.
    pub(crate) has_scale: bool,
    /// Toward each infinite end, the distance in `x` beyond which a term is only continued.
    pub(crate) cutoffs: [Option<f64>; 2],
    /// The relative error of `u` from restating the callbacks beside inner singular points.
    pub(crate) unreachable: f64,
    /// The warp in whose variables it has been restated, if any.
    pub(crate) warp: Option<Arc<Warp>>,
}

impl<'a> Problem<'a> {
    /// `-u'' = 0` on `(a, b)`, with no end conditions and a relative tolerance of 1e-10.
    #[inline]
    pub fn new(a: f64, b: f64) -> Result<Self> {
        finite_interval(a, b).map(Self::on)
    }

    /// The same on an interval with an infinite end, as a magnitude of 1e300 or more is. `scale` is the length over
    /// which things happen, or 0 to have it found.
    pub fn infinite(a: f64, b: f64, scale: f64) -> Result<Self> {
        let [a, b] = [a, b].map(extended);
        if finite("scale", scale)? < 0.0 {
            fail!(InvalidArgument, "scale is {}, and must be positive, or 0 to have it found.", Number(scale));
        } else if !(a.is_infinite() || b.is_infinite()) {
            return Self::new(a, b);
        } else if a.partial_cmp(&b) != Some(std::cmp::Ordering::Less) {
            fail!(InvalidArgument, "a = {} must be less than b = {}.", Number(a), Number(b));
        }
        let interval = Interval::unbounded(a, b, if scale > 0.0 { scale } else { 1.0 });
        Ok(Self { has_scale: scale > 0.0, ..Self::on(interval) })
    }

    #[inline(always)]
    pub(crate) fn on(interval: Interval) -> Self {
        let constant = Statement::of;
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
            has_tolerance: false,
            initial: constant(0.0),
            obstacle: constant(f64::NEG_INFINITY),
            range: [f64::NEG_INFINITY, f64::INFINITY],
            is_periodic: false,
            interfaces: Interfaces::default(),
            has_scale: false,
            cutoffs: [None; 2],
            unreachable: 0.0,
            warp: None,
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

    /// What `w` multiplies, but for an eigenvalue.
    pub(crate) fn weight(&self, is_transient: bool) -> Weight {
        match self.term(Term::W).constant() {
            Some(0.0) => Weight::Unused,
            _ if is_transient => Weight::Storage,
            _ if self.reaction.is_some() => Weight::Forcing,
            _ => Weight::Unused,
        }
    }

    /// Whether the ends are joined or there are interfaces, which only the weak form serves.
    pub(crate) fn is_coupled(&self) -> bool {
        self.is_periodic || !self.interfaces.is_empty()
    }

    #[inline(always)]
    pub(crate) fn has_obstacle(&self) -> bool {
        self.obstacle.constant().is_none_or(|height| height > -INFINITE)
    }

    /// Refuses an obstacle, for something that serves none.
    pub(crate) fn refuse_obstacle(&self, user: &str) -> Result<()> {
        if self.has_obstacle() {
            fail!(
                Unsupported,
                "{user} cannot have an obstacle. Only Problem::solve, systems and runs in time serve one."
            );
        }
        Ok(())
    }

    pub(crate) fn statement(&mut self, slot: Slot) -> &mut Statement<'a> {
        match slot {
            Slot::Term(term) => &mut self.terms[term as usize],
            Slot::Initial => &mut self.initial,
            Slot::Obstacle => &mut self.obstacle,
        }
    }

    pub(crate) fn set_factor(&mut self, term: impl Into<Slot>, factor: Factor<'a>) -> &mut Self {
        let stated = self.statement(term.into());
        (stated.factor, stated.edges) = (factor, None);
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
    /// one spacing short of an end. A repeated `x` marks a jump. Toward an infinite end, the outermost value holds.
    pub fn set_samples(&mut self, term: Term, x: &[f64], y: &[f64], interpolation: Interpolation) -> Result<&mut Self> {
        self.put_samples(term.into(), x, y, interpolation)
    }

    pub(crate) fn put_samples(&mut self, term: Slot, x: &[f64], y: &[f64], kind: Interpolation) -> Result<&mut Self> {
        let exponents = self.statement(term).exponents;
        *self.statement(term) = samples::statement(&self.interval, x, y, kind, exponents)?;
        Ok(self)
    }

    /// Gives a term's factor as a copy of a solution, whose interval must cover this one.
    pub fn set_solution(&mut self, term: Term, solution: &Solution) -> Result<&mut Self> {
        self.put_solution(term.into(), solution)
    }

    pub(crate) fn put_solution(&mut self, term: Slot, solution: &Solution) -> Result<&mut Self> {
        let Interval { a, b, .. } = self.interval;
        if let Err(error) = solution.check_points(&[a, b]) {
            if matches!(error, crate::Error::Unsupported(_)) {
                return Err(error);
            }
            let [a, b, low, high] = [a, b, solution.interval().a, solution.interval().b].map(Number);
            fail!(InvalidArgument, "The solution is on [{low}, {high}], which does not cover [{a}, {b}].");
        }
        let mut edges = solution.edges()?;
        edges.retain(|&(x, _)| a < x && x < b);
        let copy = solution.try_clone()?;
        let evaluate = move |x: &[f64], out: &mut [f64]| {
            out.copy_from_slice(x);
            copy.overwrite(Quantity::Value, out);
            Ok(())
        };
        self.set_factor(term, Factor::Function(Arc::new(evaluate))).statement(term).edges = Some(Arc::new(edges));
        Ok(self)
    }

    /// Multiplies a term's factor by `(x-a)^alpha (b-x)^beta`.
    pub fn set_exponents(&mut self, term: Term, alpha: f64, beta: f64) -> Result<&mut Self> {
        self.put_exponents(term.into(), alpha, beta)
    }

    pub(crate) fn put_exponents(&mut self, term: Slot, alpha: f64, beta: f64) -> Result<&mut Self> {
        let exponents = [exponent("alpha", alpha)?, exponent("beta", beta)?];
        if let Some(end) =
            End::BOTH.into_iter().find(|end| self.interval.infinite[end.index()] && exponents[end.index()] != 0.0)
        {
            fail!(InvalidArgument, "The {end} end is infinite, so the exponent there must be 0.");
        }
        self.statement(term).exponents = exponents;
        Ok(self)
    }

    /// Gives `u` at the start of an evolution, which is 0 at first. It may jump, or disagree with an end condition.
    pub fn set_initial(&mut self, u: impl Fn(f64) -> f64 + Send + Sync + 'a) -> &mut Self {
        self.set_factor(Slot::Initial, Factor::Function(vectorised(u)))
    }

    /// Gives the initial state as [`Self::set_samples`] gives a term.
    pub fn set_initial_samples(&mut self, x: &[f64], u: &[f64], interpolation: Interpolation) -> Result<&mut Self> {
        self.put_samples(Slot::Initial, x, u, interpolation)
    }

    /// Gives the initial state as [`Self::set_solution`] gives a term.
    pub fn set_initial_solution(&mut self, solution: &Solution) -> Result<&mut Self> {
        self.put_solution(Slot::Initial, solution)
    }

    /// Multiplies the initial state by `(x-a)^alpha (b-x)^beta`.
    pub fn set_initial_exponents(&mut self, alpha: f64, beta: f64) -> Result<&mut Self> {
        self.put_exponents(Slot::Initial, alpha, beta)
    }

    /// Keeps `u` from falling below a function. The equation holds where `u` is above it, and `u` rests on it elsewhere.
    pub fn set_obstacle(&mut self, height: impl Fn(f64) -> f64 + Send + Sync + 'a) -> &mut Self {
        self.set_factor(Slot::Obstacle, Factor::Function(vectorised(height)))
    }

    /// The same for a constant. One of -1e300 or less removes the obstacle.
    pub fn set_obstacle_constant(&mut self, height: f64) -> Result<&mut Self> {
        Ok(self.set_factor(Slot::Obstacle, Factor::Constant(finite("value", height.clamp(-INFINITE, f64::INFINITY))?)))
    }

    /// Gives the obstacle as [`Self::set_samples`] gives a term.
    pub fn set_obstacle_samples(&mut self, x: &[f64], y: &[f64], interpolation: Interpolation) -> Result<&mut Self> {
        self.put_samples(Slot::Obstacle, x, y, interpolation)
    }

    /// Lets callbacks see only values of `u` from `low` to `high`, either of which may be infinite. A conductivity may
    /// vanish at a bound. The range is no constraint: a solution that leaves it is [`crate::Error::NotConverged`].
    pub fn set_range(&mut self, low: f64, high: f64) -> Result<&mut Self> {
        let range = [low, high].map(extended);
        if range[0].partial_cmp(&range[1]) != Some(std::cmp::Ordering::Less) {
            fail!(InvalidArgument, "low = {} must be less than high = {}.", Number(low), Number(high));
        }
        self.range = range;
        Ok(self)
    }

    /// Makes `u` and the flux equal at the two ends. A later end condition undoes it.
    pub fn set_periodic(&mut self) -> &mut Self {
        self.is_periodic = true;
        self
    }

    /// States `u(x-) - ratio u(x+) = resistance flux(x-)` and `flux(x+) - flux(x-) = source`, replacing any interface
    /// at that `x`.
    pub fn add_interface(&mut self, x: f64, ratio: f64, resistance: f64, source: f64) -> Result<&mut Self> {
        let Interval { a, b, .. } = self.interval;
        if finite("x", x)? <= a || x >= b {
            fail!(InvalidArgument, "x = {} must lie strictly inside ({}, {}).", Number(x), Number(a), Number(b));
        }
        if finite("ratio", ratio)? <= 0.0 || finite("resistance", resistance)? < 0.0 {
            let [ratio, resistance] = [ratio, resistance].map(Number);
            fail!(
                InvalidArgument,
                "ratio = {ratio} must be positive, and resistance = {resistance} must not be negative."
            );
        }
        self.put_interface(Interface { ratio, resistance, source: finite("source", source)?, ..Interface::idle(x) })
    }

    pub(super) fn put_interface(&mut self, interface: Interface) -> Result<&mut Self> {
        self.interfaces.put(interface)?;
        Ok(self)
    }

    /// The interface at an `x`, which is idle if none is stated.
    pub(crate) fn interface(&self, x: f64) -> Interface {
        let found = self.interfaces.get(self.interfaces.partition_point(|other| other.x < x));
        found.copied().filter(|found| found.x == x).unwrap_or(Interface::idle(x))
    }

    /// A copy, or an error if its memory cannot be had.
    pub(crate) fn try_clone(&self) -> Result<Self> {
        limits::ensure_room(self.breakpoints.len() + self.interfaces.room())?;
        Ok(self.clone())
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

    /// Gives the width in `x` of the narrowest feature that the callbacks may have. 0 restores the default: a thousandth
    /// of the interval, or on an infinite one a hundredth of the distance. Infinity, as any length of 1e300 or more is,
    /// declares the callbacks smooth in `x` and `u`, and skips the search between nodes.
    pub fn set_resolution(&mut self, length: f64) -> Result<&mut Self> {
        if length.is_nan() || length < 0.0 {
            fail!(
                InvalidArgument,
                "length is {}, and must be positive, 0 for the default, or infinite for smooth callbacks.",
                Number(length)
            );
        }
        self.interval.narrowest.width = extended(length).abs();
        Ok(self)
    }

    /// Names known jumps, kinks, narrow features, and points where a term vanishes or blows up, in any order.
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
        self.tolerance = Tolerance::new(relative, absolute)?;
        self.has_tolerance = true;
        Ok(self)
    }

    /// States the condition at one end.
    pub fn set_condition(&mut self, end: End, condition: Condition) -> Result<&mut Self> {
        self.conditions[end.index()] = Some(match condition.validated()? {
            Condition::Neumann(0.0) if self.interval.infinite[end.index()] => Condition::Bounded,
            Condition::Neumann(slope) if self.interval.infinite[end.index()] => {
                fail!(
                    IllPosed,
                    "With u' = {} at infinity, u would grow without end. Subtract that line from u.",
                    Number(slope)
                )
            }
            other => other,
        });
        self.is_periodic = false;
        Ok(self)
    }

    /// Selects the paper's scheme. A `degree` of 0 grows until the tolerance is met. With `points > 0` the load uses
    /// the paper's Gauss-Legendre rule of that size, and with 0 a fast rule.
    pub fn set_galerkin(&mut self, degree: usize, points: usize) -> Result<&mut Self> {
        if !self.interval.is_finite() {
            fail!(Unsupported, "The paper's scheme needs a finite interval. Use the adaptive solver.");
        }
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
        self.guess = Some(Guess::Solution(Arc::new(solution.try_clone()?)));
        Ok(self)
    }

    /// Returns to the default start of a nonlinear solve.
    pub fn clear_guess(&mut self) -> &mut Self {
        self.guess = None;
        self
    }
}

pub(super) fn extended(bound: f64) -> f64 {
    if bound.abs() >= INFINITE { bound * f64::INFINITY } else { bound }
}

#[inline]
pub(crate) fn finite_interval(a: f64, b: f64) -> Result<Interval> {
    if let Some((name, end)) = [("a", a), ("b", b)].into_iter().find(|(_, end)| end.is_infinite()) {
        fail!(InvalidArgument, "{name} is {end}, and must be finite. For an infinite interval, use Problem::infinite.");
    }
    Interval::new(a, b)
}

fn exponent(name: &str, value: f64) -> Result<f64> {
    if finite(name, value)?.abs() > MAX_EXPONENT {
        fail!(Limit, "{name} is {}, and the limit on its size is {MAX_EXPONENT}.", Number(value));
    }
    Ok(value)
}
