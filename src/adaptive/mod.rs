//! The default solver: solve on a mesh, estimate the error, split the panels that make it, and repeat.

mod estimate;
mod green;
mod trap;
mod verdict;

pub use estimate::Estimate;
pub use green::Green;
pub use verdict::shortfall;

use crate::discrete::{Linear, Mesh, Operator, Sweep, is_crowded, is_mild};
use crate::error::{Outcome, Result};
use crate::numerics::{HIGH, LOW, MILD};
use crate::problem::{Boundary, Equation, Problem, Purpose, Tolerance};
use crate::solution::{Form, Piecewise, Solution};

/// Panels within this factor of the worst are split with it.
const COMPANY: f64 = 10.0;
/// Splitting stops when what it can remove is below this share of what it cannot.
const FLOOR_SHARE: f64 = 0.25;
/// A small error that has not halved while the mesh grew by this factor is noise.
const PATIENCE: usize = 16;
/// A relative error above this may be an oscillation yet to be resolved, and is never taken for noise.
const LOUDEST_NOISE: f64 = 1e-7;
/// Refinement takes no longer than this many rounds on a mesh of the full budget.
const ROUNDS_AT_BUDGET: usize = 25;

/// Solves a linear problem.
pub fn solve(problem: &Problem) -> Result<Outcome<Solution>> {
    let equation = &mut Equation::blank(problem, Purpose::Solve);
    equation.prepare([0.0; 2])?;
    if is_crowded(&equation.outline) {
        solve_with::<LOW>(equation)
    } else if is_mild(equation) {
        solve_with::<MILD>(equation)
    } else {
        solve_with::<HIGH>(equation)
    }
}

#[inline(never)]
fn solve_with<const K: usize>(equation: &Equation) -> Result<Outcome<Solution>> {
    let (outline, tolerance, operator) = (&equation.outline, &equation.problem.tolerance, &mut Linear(equation));
    let mut mesh = Mesh::<K>::empty(outline);
    mesh.lay_out(operator)?;
    let (solution, estimate) = refine(&mut mesh, operator, &outline.boundaries, tolerance)?;
    let shortfall = shortfall(&mesh, &solution, &estimate, tolerance)?;
    outline.check_conditions(&outline.boundaries, &solution, tolerance)?;
    Ok(Outcome { best: Solution(Form::Piecewise(solution)), shortfall })
}

/// Refines a mesh until its solution meets the tolerance, or no further split would help.
#[inline]
pub fn refine<const K: usize>(
    mesh: &mut Mesh<K>,
    operator: &mut dyn Operator<K>,
    boundaries: &[Boundary; 2],
    tolerance: &Tolerance,
) -> Result<(Box<Piecewise>, Estimate)> {
    let (mut sweep, mut progress) = (Sweep::default(), Progress::default());
    let most_effort = mesh.effort + ROUNDS_AT_BUDGET * mesh.budget;
    loop {
        sweep.solve(mesh, boundaries)?;
        let (solution, estimate) = Estimate::of(mesh, &sweep)?;
        let Some(urgency) = estimate.urgency(mesh, tolerance) else { return Ok((solution, estimate)) };
        if (solution.accuracy.value_error.is_infinite() && mesh.len() > 1000)
            || progress.has_stalled(mesh.len(), solution.accuracy.relative())
            || mesh.len() >= mesh.budget
            || mesh.effort > most_effort
        {
            return Ok((solution, estimate));
        }
        drop(solution);
        split_worst(mesh, operator, &urgency)?;
    }
}

/// Splits the panels whose urgency is near the greatest.
pub fn split_worst<const K: usize>(mesh: &mut Mesh<K>, operator: &mut dyn Operator<K>, urgency: &[f64]) -> Result<()> {
    let worst = urgency.iter().fold(0.0, |worst, &urgency| urgency.max(worst));
    mesh.split(operator, |number| urgency[number] * COMPANY >= worst)
}

/// The size of the mesh when the error last halved, and that error.
#[derive(Default)]
pub struct Progress(Option<(usize, f64)>);

impl Progress {
    pub fn has_stalled(&mut self, panels: usize, error: f64) -> bool {
        match self.0 {
            Some((then, best)) if error > 0.5 * best => error < LOUDEST_NOISE && panels > PATIENCE * then.max(PATIENCE),
            _ => {
                self.0 = Some((panels, error));
                false
            }
        }
    }
}
