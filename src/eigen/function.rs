//! Scales an eigenfunction, and completes its error estimate.

use super::shot::Shot;
use crate::collocation::{Mesh, State, Sweep};
use crate::error::{Result, fail};
use crate::grid::{End, Nodes, Span};
use crate::integral::Integrand;
use crate::numerics::elementary::{Gain, powers};
use crate::numerics::simd::{SCALAR, with_simd};
use crate::numerics::{EPS, HIGH, LOW, Nodal, ROUNDINGS};
use crate::problem::{Equation, Problem, Term, Tolerance};
use crate::solution::{Form, Piecewise, Quantity, Solution};

/// An integral whose relative error stays above this diverges.
const DIVERGENT: f64 = 0.1;
/// Two independent errors differ by less than a tenth of one of them about once in twenty times.
const CHANCE_MARGIN: f64 = 10.0;

/// The relative error that a function may have. An eigenvalue's rounding reaches its function magnified by the ratio of
/// the eigenvalue to its gap, so a tolerance tighter than the default applies to the eigenvalue alone.
pub fn allowed(tolerance: &Tolerance) -> f64 {
    tolerance.allowed(1.0).max(Tolerance::STEADY.relative)
}

/// A shot's solution, scaled so that the integral of `w u^2` is 1 and `u` is positive next to `a`.
pub fn normalise<const K: usize>(
    mesh: &Mesh<K>,
    equation: &Equation,
    shot: &Shot,
    sweep: &mut Sweep,
) -> Result<Box<Piecewise>> {
    let interval = &equation.outline.interval;
    // Strong convection makes a function too large to square.
    let largest = sweep.states.iter().fold(f64::MIN_POSITIVE, |largest, state| largest.max(state.v.abs()));
    let joined = rescaled(mesh, shot, sweep, largest.max(1.0).recip())?;
    let smooth = |nodes: &Nodes<HIGH>| {
        let end = nodes.span.end;
        let distance = nodes.distance();
        let Some(w) = equation.term(end, Term::W).filter(|_| !mesh.outline.is_behind_wall(&nodes.span)) else {
            return Ok(Nodal::ZERO);
        };
        with_simd!(|simd| Ok(w.profile.reduced(simd, nodes.origin, &nodes.offset)?
            * powers(simd, -distance + interval.length, w.far)
            * interval.areas(simd, end, &distance)
            * interval.stretches(simd, &distance, 1.0)
            * gain(equation.problem, &nodes.span)))
    };
    let exponents = End::BOTH.map(|end| equation.term(end, Term::W).map_or(0.0, |w| w.exponent));
    let (norm, error) = Integrand {
        solution: &Solution(Form::Piecewise(joined)),
        degree: 2,
        limits: [None; 2],
        exponents,
        smooth: &smooth,
    }
    .integrate()?;
    let declared = equation.problem.term(Term::W).exponents;
    let scale = Gain::new(
        norm.sqrt() * interval.measure().sqrt(),
        true,
        -0.5 * interval.unit_twos() * (declared[0] + declared[1]),
    )
    .apply(shot.first_sign);
    let is_integrable =
        End::BOTH.into_iter().all(|end| exponents[end.index()] > -1.0 || !mesh.outline.ends[end.index()].forced);
    if !(is_integrable && scale.is_normal() && norm.is_normal() && error < DIVERGENT) {
        fail!(
            Unsupported,
            "The integral of w u^2 diverges or is past the range of doubles, so the function cannot be scaled. Ask for the values alone."
        );
    }
    let mut function = rescaled(mesh, shot, sweep, scale)?;
    function.add_error(error);
    Ok(function)
}

fn rescaled<const K: usize>(mesh: &Mesh<K>, shot: &Shot, sweep: &mut Sweep, scale: f64) -> Result<Box<Piecewise>> {
    sweep.states.iter_mut().for_each(|state| *state = State { v: state.v * scale, w: state.w * scale });
    Ok(shot.expand(mesh, sweep, 0.0, true)?.0)
}

/// The share of its neighbours in a function, as the difference from one that was found on other nodes shows it.
/// `condition` is the size of the eigenvalue over its gap. Rounding the eigenvalue itself errs alike in both.
pub fn measured_admixture(function: &Piecewise, other: &Piecewise, condition: f64) -> f64 {
    let mut largest = 0.0;
    for span in function.grid.spans() {
        let [mut own, mut again] = [span.nodes::<_, LOW>(SCALAR).distance(); 2];
        function.overwrite_distances(Quantity::Value, span.end, &mut *own);
        other.overwrite_distances(Quantity::Value, span.end, &mut *again);
        let sizes = own.map(|u| u.abs().max(function.accuracy.value_peak));
        let gaps = ((own - again) / sizes).map(|gap| if gap.is_nan() { f64::INFINITY } else { gap });
        largest = gaps.peak(SCALAR).max(largest);
    }
    CHANCE_MARGIN * largest + ROUNDINGS * EPS * condition
}

/// The most by which the ratios of interfaces can raise a function's relative error, as they scale its parts apart.
pub fn spread_of_gains(problem: &Problem) -> f64 {
    let gains = || problem.warp.iter().flat_map(|warp| &warp.0).map(|patch| patch.gain);
    gains().fold(1.0, f64::max) / gains().fold(1.0, f64::min)
}

/// The factor by which they raise that of one function.
pub fn magnification(function: &Piecewise, problem: &Problem) -> f64 {
    let mut peaks = [0f64; 3];
    for span in function.grid.spans().iter().filter(|_| problem.warp.is_some()) {
        let mut values = span.nodes::<_, LOW>(SCALAR).distance();
        function.overwrite_distances(Quantity::Value, span.end, &mut *values);
        let (size, gain) = (values.peak(SCALAR), gain(problem, span));
        peaks = [peaks[0].max(gain), peaks[1].max(size), peaks[2].max(gain * size)];
    }
    (peaks[0] * peaks[1] / peaks[2]).max(1.0)
}

/// `u` over the unknown that is solved for, on a span.
fn gain(problem: &Problem, span: &Span) -> f64 {
    problem.warp.as_ref().map_or(1.0, |warp| warp.gain(problem.interval.position(span.end, span.natural_cut())))
}
