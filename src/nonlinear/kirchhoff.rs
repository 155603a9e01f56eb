//! Where the conductivity depends on `u` alone, its integral is the natural unknown (Kirchhoff's transformation).
//!
//! The diffusion of that *potential* is linear, whatever peaks, kinks or poles `k` has.

use super::iterate::expected_change;
use super::state::StateCallback;
use crate::error::{Error, Outcome, Result};
use crate::grid::End;
use crate::numerics::simd::SCALAR;
use crate::numerics::{EPS, HIGH, peak};
use crate::problem::{Condition, Problem, Term};
use crate::solution::{Form, Kirchhoff, Piecewise, Quantity, Solution, Transform};

/// The range of `u` is searched for peaks of `k` in so many parts.
const PARTS: usize = 16;
/// The tolerances of the transform, and of the potential, whose error a small `k` magnifies.
const TRANSFORM_TOLERANCE: f64 = 1e-14;
const POTENTIAL_TOLERANCE: f64 = 1e-13;
/// The range may be doubled or narrowed this often.
const MOST_WIDENINGS: usize = 100;
/// Between the nodes, an extreme may reach this much further, as a share of the potential's range.
const OVERSHOOT: f64 = 0.02;
/// The relative error that `k` is taken to have, as the derivative of the transform.
const CONDUCTIVITY_ERROR: f64 = 1e-10;
/// A side of the range is unused if `u` goes less than this share of the range past its fixed values.
const UNUSED: f64 = 1e-9;
/// A range that reaches this many times the spread of `u` beyond it is narrowed, to keep the digits.
const LOOSEST_FIT: f64 = 3.0;

/// Solves a problem that has no conductivity.
type Solver<'s> = &'s dyn Fn(&Problem) -> Result<Outcome<Solution>>;

/// The values of `u` that the ends fix, if the transformed problem can be stated.
fn fixed_values(problem: &Problem) -> Option<[Option<f64>; 2]> {
    let is_linear = |condition: &Condition| {
        let (cu, cflux, value) = condition.weights();
        cu * cflux == 0.0 && (value == 0.0 || !matches!(condition, Condition::Neumann(_)))
    };
    let has_lower_terms = [Term::C, Term::Q].iter().any(|&term| problem.term(term).constant() != Some(0.0));
    let values = problem.conditions.map(|condition| condition.and_then(Condition::fixed_value));
    (!has_lower_terms && problem.conditions.iter().flatten().all(is_linear) && values != [None; 2]).then_some(values)
}

/// The conductivity at the middle of the interval, with no slope.
fn frozen(problem: &Problem, k: &StateCallback, u: &[f64], out: &mut [f64]) -> crate::CallbackResult {
    let x = problem.interval.inner_position(End::Left, 0.5 * problem.interval.length);
    (k.function)(&vec![x; u.len()], u, &vec![0.0; u.len()], out)
}

/// Whether `k` at these states is what it is with `x` and the slope frozen.
fn depends_on_u_alone(problem: &Problem, k: &StateCallback, x: &[f64], u: &[f64], du: &[f64]) -> Result<bool> {
    let [mut own, mut expected] = [0; 2].map(|_| vec![f64::NAN; x.len()]);
    k.call(x, u, du, &mut own)?;
    let is_same = |(own, expected): (&f64, &f64)| own.to_bits() == expected.to_bits();
    Ok(frozen(problem, k, u, &mut expected).is_ok() && own.iter().zip(&expected).all(is_same))
}

fn piecewise(solution: Solution) -> Option<Box<Piecewise>> {
    if let Form::Piecewise(pieces) = solution.0 { Some(pieces) } else { None }
}

/// The potential on a range, from 0 at its bottom. It solves `(potential' / k)' = 0`.
fn transform(problem: &Problem, k: &StateCallback, [low, high]: [f64; 2]) -> Result<Option<Transform>> {
    let mut integral = Problem::new(low, high)?;
    integral.set_vector_function(Term::P, |u, out| {
        frozen(problem, k, u, out).map(|()| out.iter_mut().for_each(|k| *k = k.recip()))
    });
    integral.set_condition(End::Left, Condition::Dirichlet(0.0))?.set_condition(End::Right, Condition::Flux(-1.0))?;
    integral.set_tolerance(TRANSFORM_TOLERANCE, 0.0)?.least_panels = PARTS;
    let found = piecewise(crate::collocation::solve(&integral)?.best);
    Ok(found.filter(|found| found.limit(Quantity::Value, End::Right) > 0.0).map(Transform))
}

/// The problem whose solution is the potential.
fn transformed<'p>(problem: &Problem<'p>, transform: &'p Transform) -> Result<Problem<'p>> {
    let mut linear = problem.try_clone()?;
    linear.set_conductivity(None).clear_guess().set_tolerance(POTENTIAL_TOLERANCE, 0.0)?;
    for condition in linear.conditions.iter_mut().flatten() {
        if let Some(value) = condition.fixed_value() {
            let mut potential = [value];
            transform.0.overwrite(Quantity::Value, &mut potential);
            *condition = Condition::Dirichlet(potential[0]);
        }
    }
    if let Some(r) = problem.reaction.clone() {
        linear.set_reaction(Some(Box::new(move |x, potential, slope, out| {
            let [mut u, mut du] = [potential.to_vec(), slope.to_vec()];
            transform.invert(&mut u);
            transform.divide(&mut du, &u);
            r(x, &u, &du, out)
        })));
    }
    Ok(linear)
}

/// The `x` of all nodes, rising, and a quantity there.
fn at_nodes(potential: &Piecewise, what: Option<Quantity>) -> Result<Vec<f64>> {
    let mut all = crate::limits::with_capacity(HIGH * potential.grid.len())?;
    for span in potential.grid.spans() {
        let mut values = span.nodes::<_, HIGH>(SCALAR).distance();
        match what {
            Some(what) => potential.overwrite_distances(what, span.end, &mut *values),
            None => values = potential.interval.inner_positions(span.end, &values),
        }
        if span.end == End::Left { all.extend(values.iter()) } else { all.extend(values.iter().rev()) }
    }
    Ok(all)
}

/// The range of `u` to try next, which is the transform's own if that fits the potential.
fn fitting_range(potential: &Piecewise, transform: &Transform, fixed: [f64; 2]) -> Result<[f64; 2]> {
    let values = at_nodes(potential, Some(Quantity::Value))?;
    let range = [transform.0.interval.a, transform.0.interval.b];
    let top = transform.0.limit(Quantity::Value, End::Right);
    let noise = potential.accuracy.value_error + transform.0.accuracy.value_error;
    let spread = values.iter().fold(0.0, |spread: f64, value| spread.max((value - values[0]).abs()));
    let extremes = [-1.0, 1.0].map(|side: f64| {
        let at_ends = End::BOTH.map(|end| side * potential.limit(Quantity::Value, end));
        let at_ends = at_ends[0].max(at_ends[1]);
        let inside = values.iter().map(|value| side * value).fold(f64::MIN, f64::max);
        side * if inside > at_ends + noise { inside + OVERSHOOT * spread } else { at_ends }
    });
    let escapes = [extremes[0] < -noise, extremes[1] > top + noise];
    let mut used = extremes;
    transform.invert(&mut used);
    let width = range[1] - range[0];
    let used_width = used[1] - used[0];
    Ok([(0, -1.0), (1, 1.0)].map(|(side, sign)| match (used[side] - fixed[side]).abs() {
        _ if escapes[side] => range[side] + sign * width,
        // `k` may have no value beyond a fixed one.
        beyond if escapes[1 - side] && beyond <= UNUSED * width => fixed[side],
        _ if (range[side] - used[side]).abs() > LOOSEST_FIT * used_width && used_width > 0.0 => {
            used[side] + sign * used_width
        }
        _ => range[side],
    }))
}

/// The solution with its estimates, if `k` is what the transform took it for.
fn finish(
    problem: &Problem,
    k: &StateCallback,
    potential: Box<Piecewise>,
    transform: Transform,
) -> Result<Option<Solution>> {
    let with_ends = |what: Quantity| {
        at_nodes(&potential, Some(what))
            .map(|inside| [&inside[..], &End::BOTH.map(|end| potential.limit(what, end))].concat())
    };
    let potentials = with_ends(Quantity::Value)?;
    let slopes = with_ends(Quantity::Derivative)?;
    let error = potential.accuracy.value_error + 2.0 * transform.0.accuracy.value_error;
    let slope_error = potential.error_estimate(Quantity::Derivative) * peak(&slopes);
    let interval = &transform.0.interval;
    let rounding = EPS * interval.a.abs().max(interval.b.abs());
    let state = |side: f64| {
        let mut u: Vec<f64> = potentials.iter().map(|potential| potential + side * error).collect();
        let mut du: Vec<f64> = slopes.iter().map(|slope| slope + side * slope_error).collect();
        transform.invert(&mut u);
        u.iter_mut().for_each(|u| *u = (*u + side * rounding).clamp(interval.a, interval.b));
        transform.divide(&mut du, &u);
        [u, du]
    };
    let [below, [u, du], above] = [-1.0, 0.0, 1.0].map(state);
    let x = at_nodes(&potential, None)?;
    if !depends_on_u_alone(problem, k, &x, &u[..x.len()], &du[..x.len()])? {
        return Ok(None);
    }
    let spread = |i: usize| {
        below[i]
            .iter()
            .zip(&above[i])
            .map(|(low, high)| if (high - low).is_nan() { f64::INFINITY } else { (high - low).abs() })
            .fold(0.0, f64::max)
    };
    // A dip in `k` is narrow in `x`, and may fall between the nodes.
    let least_k = at_nodes(&transform.0, Some(Quantity::Derivative))?.into_iter().fold(f64::INFINITY, f64::min);
    let value_error = spread(0).max(error / least_k) + rounding;
    let estimates = [
        value_error / peak(&u),
        Some(spread(1) / peak(&du) + CONDUCTIVITY_ERROR).filter(|error| !error.is_nan()).unwrap_or(f64::INFINITY),
        potential.error_estimate(Quantity::Flux)
            + 2.0 * transform.0.accuracy.value_error / potential.accuracy.value_peak,
    ];
    let is_met = value_error <= problem.tolerance.allowed(peak(&u));
    Ok(is_met.then(|| Solution(Form::Kirchhoff(Box::new(Kirchhoff { potential, transform, estimates })))))
}

/// The solution, if the transformation applies and meets the tolerance.
pub fn solve(problem: &Problem, solver: Solver) -> Result<Option<Solution>> {
    let (Some(k), Some(fixed)) = (StateCallback::new("k", &problem.conductivity), fixed_values(problem)) else {
        return Ok(None);
    };
    let extremes = [f64::min, f64::max].map(|extreme| fixed.into_iter().flatten().reduce(extreme).unwrap_or(0.0));
    let mut range = extremes;
    if range[0] == range[1] {
        range[1] += expected_change(problem, End::Left);
    }
    let x = problem.interval.inner_position(End::Left, problem.interval.length / 3.0);
    let slope = (range[1] - range[0]) / problem.interval.unit;
    // A guess chooses among the solutions of a reaction.
    let is_guided = problem.guess.is_some() && problem.reaction.is_some();
    if is_guided || !depends_on_u_alone(problem, &k, &[x], &[0.5 * (range[0] + range[1])], &[slope])? {
        return Ok(None);
    }
    for _ in 0..MOST_WIDENINGS {
        let Some(transform) = transform(problem, &k, range)? else { break };
        let Some(potential) = piecewise(solver(&transformed(problem, &transform)?)?.best) else { break };
        if potential.accuracy.value_error.is_infinite() {
            return Err(Error::NotConverged(String::new()));
        }
        let fitting = fitting_range(&potential, &transform, extremes)?;
        if fitting == range {
            return finish(problem, &k, potential, transform);
        }
        range = fitting;
    }
    Ok(None)
}
