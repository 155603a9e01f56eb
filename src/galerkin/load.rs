//! The right-hand side at the nodes of a load rule, with the rule's weights.

use super::LoadRule;
use crate::error::Result;
use crate::grid::End;
use crate::limits;
use crate::numerics::Nodal;
use crate::numerics::elementary::powers;
use crate::numerics::simd::{Simd, with_simd};
use crate::problem::{Equation, Term};

const BLOCK: usize = 32;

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
