//! A cheap run of Newton's method on short series. Where it converges, the adaptive solver is left with a single step
//! to make. Its result is only ever a start.

use super::coarse::Coarse;
use super::iterate::{Iterate, Start};
use super::linearise::Linearised;
use crate::collocation::{Mesh, Sweep};
use crate::failure::{Attempt, Failure};
use crate::grid::End;
use crate::newton::{self, Convergence, Correction, Damping, Iteration};
use crate::numerics::simd::{SCALAR, with_simd};
use crate::numerics::{LOW, Nodal};
use crate::problem::Equation;

struct Short<'s, 'a> {
    operator: &'s mut Linearised<'a, LOW>,
    mesh: &'s mut Mesh<'a, LOW>,
    sweep: &'s mut Sweep,
    /// The solution of the last linear problem, and its values at the nodes.
    target: Coarse,
    values: [Nodal<LOW>; 2],
}

impl Iteration for Short<'_, '_> {
    fn linearise(&mut self) -> Attempt<Correction> {
        let Self { mesh, sweep, values, target, .. } = self;
        let boundaries = self.operator.boundaries()?;
        sweep.factor(mesh, &boundaries)?;
        sweep.solve_once(mesh, &boundaries);
        *target =
            with_simd!(|simd| Coarse::of(simd, mesh, sweep, values, target.steps[1])).ok_or(Failure::Unconfirmed)?;
        let allowed = self.operator.equation.problem.tolerance.allowed(target.size);
        let step = target.steps[1];
        Ok(Correction { size: step / target.size, excess: step / allowed, noise: 0.0, is_simplified: false })
    }

    fn try_step(&mut self, _: f64) -> Attempt<(Correction, f64)> {
        let stiffness = std::mem::take(&mut self.operator.stiffness);
        let before = std::mem::replace(&mut self.operator.iterate, Iterate::from(Start::Coarse(self.target)));
        self.operator.step_from(before, self.target.steps[1] / self.operator.size);
        self.operator.size = self.target.size;
        self.mesh.refactor(self.operator)?;
        self.operator.check_stiffness(stiffness)?;
        Ok((self.linearise()?, self.target.steps[1] / self.target.steps[0]))
    }

    fn accept(&mut self) {}
}

/// The coarse solution from a start, if it serves and full steps find it.
#[inline(never)]
pub fn solve<'a>(equation: &'a Equation<'a>, start: Start<'a>) -> Attempt<Option<Coarse>> {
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
    let mut values = [Nodal::ZERO; 2];
    for (number, values) in values.iter_mut().enumerate() {
        *values = operator.iterate.at_nodes(equation, &mesh.panel(number).span.nodes(SCALAR))?.0;
    }
    let short = &mut Short { operator, mesh, sweep: &mut Sweep::default(), target: Coarse::default(), values };
    let first = short.linearise()?;
    newton::solve(short, first, Damping::NONE, &mut Convergence::for_start())?;
    Ok(Some(short.target))
}
