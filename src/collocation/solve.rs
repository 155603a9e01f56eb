//! The default solver: solve on a mesh, estimate the error, split the panels that make it, and repeat.

use super::estimate::Estimate;
use super::mesh::{Mesh, Operator};
use super::order::{self, Gentle, is_crowded};
use super::sample::Sampled;
use super::sweep::Sweep;
use super::system::System;
use super::verdict::shortfall;
use crate::adapt::{self, Adaptive, Indicators, Marks};
use crate::ends::Weight;
use crate::error::{Error, Outcome, Result};
use crate::grid::Span;
use crate::numerics::{HIGH, LOW, MILD, Nodal};
use crate::problem::{Boundary, Equation, Problem, Source, Tolerance};
use crate::solution::{Form, Piecewise, Solution};

/// The equation as it was stated.
pub struct Linear<'a>(pub &'a Equation<'a>);

impl<const K: usize> Operator<K> for Linear<'_> {
    #[inline]
    fn fill(&mut self, _: usize, span: &Span, system: &mut System<K>) -> Result<()> {
        Sampled::terms(self.0, span, system, &mut { Nodal::ZERO }, None)
    }
}

/// Solves a linear problem.
pub fn solve(problem: &Problem) -> Result<Outcome<Solution>> {
    let equation = &mut Equation::blank(problem, Source::Stated, Weight::Unused);
    equation.prepare([0.0; 2])?;
    equation.search()?;
    equation.outline.impose_inflows();
    if is_crowded(&equation.outline) {
        return solve_with::<LOW>(equation, None);
    }
    let gentle = order::gentle(equation);
    match gentle.map(|gentle| gentle.order) {
        Some(LOW) => solve_with::<LOW>(equation, gentle),
        Some(_) => solve_with::<MILD>(equation, gentle),
        None => solve_with::<HIGH>(equation, None),
    }
}

#[inline(never)]
fn solve_with<const K: usize>(equation: &Equation, gentle: Option<Gentle>) -> Result<Outcome<Solution>> {
    let outline = &equation.outline;
    let tolerance = &equation.problem.tolerance;
    let operator = &mut Linear(equation);
    let mut mesh = Mesh::<K>::empty(outline);
    mesh.is_analytic = gentle.is_some();
    if gentle.is_some_and(|gentle| gentle.is_whole) {
        mesh.lay_on(operator, &[Span::whole(outline.interval.length)])?;
    } else {
        mesh.lay_out(operator)?;
    }
    let (solution, estimate) = refine(&mut mesh, operator, &outline.boundaries, tolerance)?;
    let shortfall = shortfall(&mesh, &solution, &estimate, tolerance)?;
    outline.check_conditions(&outline.boundaries, &solution, tolerance)?;
    Ok(Outcome { best: Solution(Form::Piecewise(solution)), shortfall })
}

/// Refines a mesh until its solution meets the tolerance, or no further split would help.
pub fn refine<const K: usize>(
    mesh: &mut Mesh<K>,
    operator: &mut dyn Operator<K>,
    boundaries: &[Boundary; 2],
    tolerance: &Tolerance,
) -> Result<(Box<Piecewise>, Estimate)> {
    let budget = mesh.budget;
    adapt::refine(&mut Solve { mesh, operator, boundaries, tolerance, sweep: &mut Sweep::default() }, budget)
}

struct Solve<'s, 'a, const K: usize> {
    mesh: &'s mut Mesh<'a, K>,
    operator: &'s mut dyn Operator<K>,
    boundaries: &'s [Boundary; 2],
    tolerance: &'s Tolerance,
    sweep: &'s mut Sweep,
}

impl<const K: usize> Adaptive for Solve<'_, '_, K> {
    type Solved = (Box<Piecewise>, Estimate);
    type Error = Error;

    #[inline(always)]
    fn solve(&mut self) -> Result<(Self::Solved, Option<Indicators>)> {
        self.sweep.factor(self.mesh, self.boundaries)?;
        self.sweep.solve(self.mesh, self.boundaries)?;
        let (mut solution, estimate) = Estimate::of(self.mesh, self.sweep)?;
        solution.tolerance = self.tolerance.relative;
        let panels = estimate.urgency(self.mesh, self.tolerance);
        let indicators = panels.map(|panels| Indicators { panels, relative: solution.accuracy.relative() });
        Ok(((solution, estimate), indicators))
    }

    fn refine(&mut self, solved: Self::Solved, marks: &Marks) -> Result<()> {
        drop(solved);
        self.mesh.split(self.operator, marks)
    }
}
