//! The right-hand side at the nodes of a load rule, with the rule's weights.

use super::LoadRule;
use crate::error::Result;
use crate::grid::End;
use crate::numerics::elementary::powers;
use crate::numerics::simd::{SCALAR, Simd, with_simd};
use crate::numerics::{EPS, Nodal};
use crate::problem::{Equation, Outline, Term};
use crate::{interrupt, limits};
use std::f64::consts::FRAC_PI_4;

const BLOCK: usize = 32;
/// The two sides of a break are sampled this many roundings of `x` from it.
const JUMP_ROUNDINGS: f64 = 16.0;

/// Hands `each` the nodes in blocks: their end and distances, and the load there per unit of the reduced factor.
/// Its results are returned in the order of `x`.
fn by_blocks(
    equation: &Equation,
    rule: &LoadRule,
    each: impl Fn(End, &Nodal<BLOCK>, Nodal<BLOCK>) -> Result<Nodal<BLOCK>>,
) -> Result<Vec<f64>> {
    let count = rule.len();
    let length = equation.outline.interval.length;
    let mut out = limits::filled(0.0, count)?;
    let half = count.div_ceil(2);
    for first in (0..half).step_by(BLOCK) {
        interrupt::poll()?;
        let nodes: [(f64, f64); BLOCK] = std::array::from_fn(|i| rule.node((first + i).min(half - 1)));
        let distance = Nodal(nodes.map(|(angle, _)| length * (0.5 * angle).sin().powi(2)));
        for end in End::BOTH {
            let per_factor =
                with_simd!(|simd| unit_load(simd, equation, end, &distance)) * Nodal(nodes.map(|node| node.1));
            for (i, value) in (first..half).zip(*each(end, &distance, per_factor)?) {
                out[if end == End::Left { i } else { count - 1 - i }] = value;
            }
        }
    }
    Ok(out)
}

/// The rate of distance with the angle, times all of `f` but its reduced factor.
#[inline(always)]
fn unit_load<S: Simd>(simd: S, equation: &Equation, end: End, distance: &Nodal<BLOCK>) -> Nodal<BLOCK> {
    let Some(f) = equation.term(end, Term::Rhs) else { return Nodal::ZERO };
    powers(simd, *distance, f.exponent + 0.5)
        * powers(simd, -*distance + equation.outline.interval.length, f.far + 0.5)
        * f.gain.0
        * f.gain.1
}

/// The load of the stated right-hand side.
pub fn sample(equation: &Equation, rule: &LoadRule) -> Result<Vec<f64>> {
    by_blocks(equation, rule, |end, distance, per_factor| match equation.term(end, Term::Rhs) {
        Some(f) => with_simd!(|simd| Ok(f.profile.reduced(simd, 0.0, distance)? * per_factor)),
        None => Ok(Nodal::ZERO),
    })
}

/// A bound on the error in `u` from the jumps of the right-hand side, which no rule has an edge at. Each displaces the
/// load of at most half a node, and a unit load raises `u` by at most pi/4.
pub fn error_of_jumps(equation: &Equation, rule: &LoadRule) -> Result<f64> {
    let Outline { interval, breaks, .. } = &equation.outline;
    let mut sum = 0.0;
    for end in End::BOTH {
        let Some(f) = equation.term(end, Term::Rhs) else { continue };
        let mut distances = limits::collect(breaks.iter().map(|&(x, _)| interval.distance(end, x)))?;
        distances.retain(|&d| d < 0.5 * interval.length || (end == End::Left && d == 0.5 * interval.length));
        distances.sort_unstable_by(f64::total_cmp);
        for distances in distances.chunks(BLOCK) {
            interrupt::poll()?;
            let at = Nodal::<BLOCK>::padded(distances);
            let margin = at.map(|d| JUMP_ROUNDINGS * interval.resolution(end, d).max(EPS * d));
            let jumps =
                f.profile.reduced(SCALAR, 0.0, &(at + margin))? - f.profile.reduced(SCALAR, 0.0, &(at - margin))?;
            sum += (jumps * unit_load(SCALAR, equation, end, &at)).abs()[..distances.len()].iter().sum::<f64>();
        }
    }
    Ok(sum * 0.5 * rule.largest_weight() * FRAC_PI_4)
}

/// The `x` of each node, strictly inside, and the load there per unit of the factor `g` at that `x`.
pub fn factor_scale(equation: &Equation, rule: &LoadRule) -> Result<(Vec<f64>, Vec<f64>)> {
    let x = by_blocks(equation, rule, |end, distance, _| {
        Ok(distance.map(|d| equation.outline.interval.inner_position(end, d)))
    })?;
    let reduce = |end: End, distance: &Nodal<BLOCK>| {
        equation.term(end, Term::Rhs).map_or(Nodal::ZERO, |f| f.profile.reducer(distance))
    };
    Ok((x, by_blocks(equation, rule, |end, distance, per_factor| Ok(per_factor * reduce(end, distance)))?))
}
