//! Where the conductivity depends most on `u`, its integral is the natural unknown (Kirchhoff's transformation).
//!
//! The diffusion of that *potential* is nearly linear, whatever peaks, kinks or poles `k` has in `u`.

use super::iterate::expected_change;
use super::potential::{is_linear, reference, transformed};
use super::state::StateCallback;
use crate::error::{Outcome, Result};
use crate::grid::End;
use crate::numerics::simd::SCALAR;
use crate::numerics::{EPS, HIGH, peak};
use crate::problem::{Condition, Problem, Term};
use crate::search::{RANGE_PARTS, lattice};
use crate::solution::{Form, Kirchhoff, Piecewise, Quantity, Solution, Transform};

/// `u` is first taken to pass through this share of the range, or of what it was last seen to pass through.
const FIRST_SHARE: f64 = 0.8;
/// The search of the potential is made finer by at most this factor.
const NARROWEST: f64 = 1.0 / 16.0;
/// The tolerance of the transform.
const TRANSFORM_TOLERANCE: f64 = 1e-14;
/// An end value that a condition is linearised about has settled if it moves by less than this share of the tolerance.
const SETTLED: f64 = 1e-2;
/// A range reaches this share of its width beyond a solution that is only near.
const NEAR_MARGIN: f64 = 0.05;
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

/// Solves the problem for the potential.
type Solver<'s> = &'s dyn Fn(&Problem) -> Result<Outcome<Solution>>;

/// The values of `u` that the ends fix, if the transformed problem is linear but for the reaction.
fn fixed_values(problem: &Problem) -> Option<[Option<f64>; 2]> {
    let has_lower_terms = [Term::C, Term::Q].iter().any(|&term| problem.term(term).constant() != Some(0.0));
    let values = problem.conditions.map(|condition| condition.and_then(Condition::fixed_value));
    (!has_lower_terms
        && !problem.is_coupled()
        && problem.conditions.iter().flatten().all(is_linear)
        && values != [None; 2])
        .then_some(values)
}

/// Whether `k` at these states is what it is with `x` and the slope frozen.
fn depends_on_u_alone(problem: &Problem, k: &StateCallback, x: &[f64], u: &[f64], du: &[f64]) -> Result<bool> {
    let [mut own, mut expected] = [0; 2].map(|_| vec![f64::NAN; x.len()]);
    k.call(x, u, du, &mut own)?;
    let is_same = |(own, expected): (&f64, &f64)| own.to_bits() == expected.to_bits();
    Ok(reference(problem, k, u, &mut expected).is_ok() && own.iter().zip(&expected).all(is_same))
}

fn piecewise(solution: Solution) -> Option<Box<Piecewise>> {
    if let Form::Piecewise(pieces) = solution.0 { Some(pieces) } else { None }
}

/// The potential on a range, from 0 at its bottom. It solves `(potential' / k)' = 0`. `u` is taken to pass through
/// a part of the range that is `spread` wide.
fn transform(problem: &Problem, k: &StateCallback, [low, high]: [f64; 2], spread: f64) -> Result<Option<Transform>> {
    let mut integral = Problem::new(low, high)?;
    integral.set_vector_function(Term::P, |u, out| {
        reference(problem, k, u, out).map(|()| out.iter_mut().for_each(|k| *k = k.recip()))
    });
    integral.set_condition(End::Left, Condition::Dirichlet(0.0))?.set_condition(End::Right, Condition::Flux(-1.0))?;
    integral.set_tolerance(TRANSFORM_TOLERANCE, 0.0)?;
    integral.set_resolution(if problem.interval.narrowest.is_smooth() {
        f64::INFINITY
    } else {
        spread / RANGE_PARTS
    })?;
    let found = piecewise(crate::collocation::solve(&integral)?.best);
    Ok(found.filter(|found| found.limit(Quantity::Value, End::Right) > 0.0).map(Transform))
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

fn least_conductivity(transform: &Transform) -> Result<f64> {
    Ok(at_nodes(&transform.0, Some(Quantity::Derivative))?.into_iter().fold(f64::INFINITY, f64::min))
}

/// The range of `u` to try next, which is the transform's own if that fits the potential, and the spread of `u`.
fn fitting_range(potential: &Piecewise, transform: &Transform, fixed: [f64; 2]) -> Result<([f64; 2], f64)> {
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
    let fitting = [(0, -1.0), (1, 1.0)].map(|(side, sign)| match (used[side] - fixed[side]).abs() {
        _ if escapes[side] => range[side] + sign * width,
        // `k` may have no value beyond a fixed one.
        beyond if escapes[1 - side] && beyond <= UNUSED * width => fixed[side],
        _ if (range[side] - used[side]).abs() > LOOSEST_FIT * used_width && used_width > 0.0 => {
            used[side] + sign * used_width
        }
        _ => range[side],
    });
    Ok((fitting, if used_width > 0.0 { used_width } else { width }))
}

/// Whether `k` depends on `x` between the nodes.
fn has_feature_in_x(
    problem: &Problem,
    k: &StateCallback,
    potential: &Piecewise,
    transform: &Transform,
) -> Result<bool> {
    for span in potential.grid.spans() {
        let mut u = lattice(&problem.interval, span)?;
        let x = problem.interval.all_inner_positions(span.end, &u)?;
        potential.overwrite_distances(Quantity::Value, span.end, &mut u);
        transform.invert(&mut u);
        if !x.is_empty() && !depends_on_u_alone(problem, k, &x, &u, &crate::limits::filled(0.0, x.len())?)? {
            return Ok(true);
        }
    }
    Ok(false)
}

/// The solution with its estimates, if it meets the tolerance. A `k` that is given was taken to depend on `u` alone,
/// and must do so.
fn finish(
    problem: &Problem,
    k: Option<&StateCallback>,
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
    if let Some(k) = k
        && (!depends_on_u_alone(problem, k, &x, &u[..x.len()], &du[..x.len()])?
            || has_feature_in_x(problem, k, &potential, &transform)?)
    {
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
    let least_k = least_conductivity(&transform)?;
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

/// The solution, if the transformation makes the diffusion and the ends linear, and meets the tolerance.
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
    iterate(problem, &k, [range, extremes], None, solver)
}

/// The solution of any problem whose `u` is continuous, from one that is near it.
pub fn solve_near(problem: &Problem, near: &Solution, solver: Solver) -> Result<Option<Solution>> {
    let [low, high] = near.extent().map(|extreme| extreme.u);
    let is_continuous =
        problem.interfaces.iter().all(|interface| interface.ratio == 1.0 && interface.resistance == 0.0);
    let k = StateCallback::new("k", &problem.conductivity).filter(|_| is_continuous && low < high);
    let Some(k) = k.filter(|_| problem.guess.is_none()) else { return Ok(None) };
    let margin = NEAR_MARGIN * (high - low);
    iterate(problem, &k, [[low - margin, high + margin], [low, high]], Some(near), solver)
}

/// Solves for the potential until the range fits it and the end values have settled. `u` surely reaches the `extremes`.
/// Unless there is a `near` solution, `k` is taken to depend on `u` alone.
fn iterate(
    problem: &Problem,
    k: &StateCallback,
    [mut range, extremes]: [[f64; 2]; 2],
    near: Option<&Solution>,
    solver: Solver,
) -> Result<Option<Solution>> {
    let mut ends = [problem.interval.a, problem.interval.b];
    near.inspect(|near| near.overwrite(Quantity::Value, &mut ends));
    // The share of the range that `u` is taken to pass through.
    let mut share = FIRST_SHARE;
    for _ in 0..MOST_WIDENINGS {
        let width = range[1] - range[0];
        let Some(transform) = transform(problem, k, range, share * width)? else { break };
        let mut own = transformed(problem, &transform, near.is_none(), ends)?;
        // Where `k` is small, a feature in `u` is narrower in the potential.
        let narrowing = least_conductivity(&transform)? * width / transform.0.limit(Quantity::Value, End::Right);
        if near.is_some() && narrowing < NARROWEST && own.reaction.is_some() {
            break;
        }
        own.interval.narrowest.share *= narrowing.clamp(NARROWEST, 1.0);
        let found = solver(&{ own })?.best;
        let Some(potential) = piecewise(found) else { break };
        if potential.accuracy.value_error.is_infinite() {
            break;
        }
        let before = std::mem::replace(&mut ends, End::BOTH.map(|end| potential.limit(Quantity::Value, end)));
        transform.invert(&mut ends);
        let allowed = SETTLED * problem.tolerance.allowed(peak(&range));
        let is_settled = |end: usize| {
            problem.is_periodic
                || problem.conditions[end].as_ref().is_none_or(is_linear)
                || (ends[end] - before[end]).abs() <= allowed
        };
        let (fitting, spread) = fitting_range(&potential, &transform, extremes)?;
        if fitting == range && spread < share * width {
            share = FIRST_SHARE * spread / width;
        } else if fitting == range && (0..2).all(is_settled) {
            return finish(problem, near.is_none().then_some(k), potential, transform);
        }
        range = fitting;
    }
    Ok(None)
}
