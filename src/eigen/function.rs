//! Scales an eigenfunction, and completes its error estimate.

use super::shot::Shot;
use crate::collocation::{Mesh, State, Sweep};
use crate::error::{Result, fail};
use crate::grid::{End, Nodes};
use crate::integral::Integrand;
use crate::numerics::elementary::{Gain, powers};
use crate::numerics::simd::with_simd;
use crate::numerics::{HIGH, LOW, Nodal, chebyshev};
use crate::problem::{Equation, Term};
use crate::solution::{Form, Piecewise, Solution};

/// An integral whose relative error stays above this diverges.
const DIVERGENT: f64 = 0.1;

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
            * interval.stretches(simd, &distance, 1.0)))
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
    add_error(&mut function, error);
    Ok(function)
}

/// What a function would be at a wall if that were not there, as a share of its peak. The walls are placed by the decay
/// of the symmetric form, and convection may undo that.
pub fn share_at_walls(equation: &Equation, function: &Piecewise, lambda: f64) -> Result<f64> {
    let walls = equation.outline.walls;
    let mut largest = 0f64;
    for end in End::BOTH.into_iter().filter(|&end| walls[end.index()] > 0.0) {
        let at_wall =
            |term: Term| equation.values(end, term, &Nodal::<LOW>::splat(walls[end.index()])).map(|all| all[0]);
        let c = at_wall(Term::C)?;
        if c != 0.0 {
            let reaction = at_wall(Term::P)? * (at_wall(Term::Q)? - lambda * at_wall(Term::W)?);
            let flux = chebyshev::value(function.series(function.grid.nth_from(end, 1)).1, -1.0);
            largest = largest.max(flux.abs() / (c * c + 4.0 * reaction).abs().sqrt());
        }
    }
    Ok(largest / function.accuracy.value_peak)
}

fn rescaled<const K: usize>(mesh: &Mesh<K>, shot: &Shot, sweep: &mut Sweep, scale: f64) -> Result<Box<Piecewise>> {
    sweep.states.iter_mut().for_each(|state| *state = State { v: state.v * scale, w: state.w * scale });
    Ok(shot.expand(mesh, sweep, true)?.0)
}

/// Adds a relative error that is spread over the whole function, as its neighbour's admixture is. Returns the total.
pub fn add_error(function: &mut Piecewise, share: f64) -> f64 {
    let mut accuracy = function.accuracy;
    accuracy.value_error += share * accuracy.value_peak;
    accuracy.flux_error += share * accuracy.flux_peak;
    function.set_accuracy(accuracy);
    accuracy.relative()
}
