//! A cheap run of Newton's method on short series. Where it converges, the adaptive solver is left with a single step
//! to make. Its result is only ever a start.

use super::coarse::Coarse;
use super::damping::{LONG_STEP, SOUND_CONTRACTION, STIFFENING};
use super::iterate::{Iterate, Start};
use super::linearise::Linearised;
use crate::collocation::{Mesh, Sweep};
use crate::error::Result;
use crate::grid::End;
use crate::numerics::simd::with_simd;
use crate::numerics::{LOW, Nodal};
use crate::problem::Equation;

/// Undamped steps converge well within this many, if at all.
const MOST_STEPS: usize = 12;

/// The coarse solution from a start, if every step is full, sound and resolved.
#[inline(never)]
pub fn solve<'a>(equation: &'a Equation<'a>, start: Start<'a>) -> Result<Option<Coarse>> {
    let outline = &equation.outline;
    // Under a map, a small error in the series would be a large one in `u'`.
    let is_plain = |end: End| {
        outline.frame(end).map == 1.0 && outline.frame(end).sigma == 0.0 && outline.mobility[end.index()] == 0.0
    };
    if !outline.breaks.is_empty() || !End::BOTH.into_iter().all(is_plain) {
        return Ok(None);
    }
    let operator = &mut Linearised::<LOW>::new(equation, start.into());
    let mesh = &mut Mesh::empty(outline);
    operator.allows_cuts = false;
    mesh.lay_out(operator)?;
    let sweep = &mut Sweep::default();
    let mut values = [Nodal::ZERO; 2];
    let mut last = 0.0;
    for (number, values) in values.iter_mut().enumerate() {
        let span = &mesh.panel(number).span;
        *values = operator.iterate.at_nodes(equation, &span.nodes(pulp::Scalar::new()))?.0;
    }
    for _ in 0..MOST_STEPS {
        let boundaries = operator.boundaries()?;
        sweep.factor(mesh, &boundaries)?;
        sweep.solve_once(mesh, &boundaries);
        let Some(coarse) = with_simd!(|simd| Coarse::of(simd, mesh, sweep, &mut values, last)) else { break };
        let step = coarse.steps[1];
        let stiffness = std::mem::take(&mut operator.stiffness);
        if coarse.is_enough(equation.problem.tolerance.allowed(coarse.size)) {
            return Ok(Some(coarse));
        }
        let before = std::mem::replace(&mut operator.iterate, Iterate::from(Start::Coarse(coarse)));
        operator.before = (step > LONG_STEP * operator.size).then_some(before);
        operator.size = coarse.size;
        mesh.refactor(operator)?;
        if (last > 0.0 && step > SOUND_CONTRACTION * last) || operator.stiffness > STIFFENING * (stiffness + 1.0) {
            break;
        }
        last = step;
    }
    Ok(None)
}
