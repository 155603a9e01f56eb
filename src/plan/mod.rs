//! Many right-hand sides on fixed nodes, with the operator factored once.

mod batch;
mod blocks;
mod columns;
mod end_values;
mod panels;
mod spectral;
mod stored;

use crate::error::{Error, Number, Outcome, Result, all_finite, fail};
use crate::limits;
use crate::problem::{Domain, Problem, Purpose};
use crate::solution::Solution;
use columns::{Columns, Quadrature, check_columns};
use panels::PanelPlan;
use spectral::SpectralPlan;

/// A factored problem with fixed nodes. It outlives its problem, and may serve many threads at once.
pub struct Plan {
    nodes: Vec<f64>,
    weights: Vec<f64>,
    method: Method,
}

enum Method {
    Panels(Box<PanelPlan>),
    Spectral(Box<SpectralPlan>),
}

/// What may differ from column to column besides the right-hand side, and where each column's estimate goes.
#[derive(Debug, Default)]
pub struct Extras<'a> {
    /// Each column's `value` in the left end condition, or `None` for the problem's own.
    pub left: Option<&'a [f64]>,
    /// The same for the right end.
    pub right: Option<&'a [f64]>,
    /// Receives each column's relative error estimate.
    pub errors: Option<&'a mut [f64]>,
}

impl Plan {
    /// Fixes at least `min_nodes` nodes that resolve the operator's own layers and the present right-hand side.
    /// The shortfall says if they do not reach the tolerance for it.
    pub fn best(problem: &Problem, min_nodes: usize) -> Result<Outcome<Self>> {
        problem.refuse_obstacle("A plan")?;
        limits::check("min_nodes", min_nodes, limits::MAX_PLAN_NODES)?;
        if problem.is_nonlinear() {
            fail!(
                Unsupported,
                "A plan needs a linear problem. Use Problem::solve, with Problem::set_guess_solution for a run of similar problems."
            );
        }
        let falls_apart =
            || Ok::<_, Error>(problem.may_have_inner_points() && Domain::segments(problem, Purpose::Steady)?.len() > 1);
        if problem.is_coupled() || !problem.interval.is_finite() || falls_apart()? {
            fail!(
                Unsupported,
                "A plan serves no periodic ends, interfaces or infinite interval, nor one that splits. Use Problem::solve for each \
                 right-hand side, or an evolution to step in time."
            );
        }
        let Outcome { best: (Quadrature { nodes, weights }, method), shortfall } = match problem.scheme {
            Some(scheme) => {
                SpectralPlan::build(problem, scheme, min_nodes)?.map(|(rule, plan)| (rule, Method::Spectral(plan)))
            }
            None => PanelPlan::build(problem, min_nodes)?.map(|(rule, plan)| (rule, Method::Panels(plan))),
        };
        Ok(Outcome { best: Self { nodes, weights, method }, shortfall })
    }

    /// As [`Self::best`], with a shortfall as an error.
    pub fn new(problem: &Problem, min_nodes: usize) -> Result<Self> {
        Self::best(problem, min_nodes)?.converged()
    }

    /// The nodes, which never fall. The first is `a` and the last `b`; the others lie strictly inside.
    pub fn nodes(&self) -> &[f64] {
        &self.nodes
    }

    /// Quadrature weights for `x^m dx` at the nodes. The first and last are 0.
    pub fn weights(&self) -> &[f64] {
        &self.weights
    }

    /// Solves for each column of `f`, the right-hand side's factor at the nodes, and writes the solutions there to `u`.
    /// On [`Error::NotConverged`], every column has still been written.
    pub fn solve(&self, f: &[f64], u: &mut [f64], extras: Extras) -> Result<()> {
        if f.len() != u.len() {
            fail!(InvalidArgument, "f has {} values but u has room for {}.", f.len(), u.len());
        }
        self.run(Some(f), u, extras)
    }

    /// As [`Self::solve`], with the solutions replacing the right-hand sides. Invalid input is left as it was.
    pub fn solve_in_place(&self, columns: &mut [f64], extras: Extras) -> Result<()> {
        self.check_columns(columns)?;
        self.run(None, columns, extras)
    }

    /// Refuses a right-hand side that is not finite. Its values at the ends are ignored.
    pub(crate) fn check_columns(&self, f: &[f64]) -> Result<()> {
        check_columns(f, self.nodes.len())
    }

    fn run(&self, f: Option<&[f64]>, u: &mut [f64], Extras { left, right, errors }: Extras) -> Result<()> {
        let n = self.nodes.len();
        let count = u.len() / self.nodes.len();
        let lengths = [left.map(<[f64]>::len), right.map(<[f64]>::len), errors.as_ref().map(|errors| errors.len())];
        if u.len() != n * count || lengths.into_iter().flatten().any(|length| length != count) {
            fail!(
                InvalidArgument,
                "f must hold whole columns of {n} values, and left, right and error one value for each."
            );
        }
        all_finite("left", left.unwrap_or_default())?;
        all_finite("right", right.unwrap_or_default())?;
        let mut columns = Columns { f, u, ends: [left, right], errors, missed: (0, None) };
        match &self.method {
            Method::Panels(plan) => plan.solve(n, &mut columns)?,
            Method::Spectral(plan) => plan.solve(n, &mut columns)?,
        }
        let (missed, Some((first, error))) = columns.missed else { return Ok(()) };
        Err(Error::NotConverged(format!(
            "The {n} nodes do not resolve {missed} of {count} columns. The first is column {first}, counted from 0, with a relative error \
             of about {:.2}. Make the plan with more nodes, with such a right-hand side or its breakpoints, or with a looser tolerance.",
            Number(error)
        )))
    }

    /// Solves for one column, and returns a solution that can be evaluated anywhere. An end value of `None` is the
    /// problem's own.
    pub fn solution(&self, f: &[f64], left: Option<f64>, right: Option<f64>) -> Result<Outcome<Solution>> {
        if f.len() != self.nodes.len() {
            fail!(InvalidArgument, "f has {} values but the plan has {} nodes.", f.len(), self.nodes.len());
        }
        self.check_columns(f)?;
        all_finite("left", left.as_slice())?;
        all_finite("right", right.as_slice())?;
        match &self.method {
            Method::Panels(plan) => plan.solution(f, [left, right]),
            Method::Spectral(plan) => plan.solution(f, [left, right]),
        }
    }
}
