//! A plan for the paper's scheme. Its nodes are those of the load rule.

use super::columns::{Columns, Quadrature, check_columns};
use crate::error::{Outcome, Result, fail};
use crate::galerkin::{self, LoadRule, Served};
use crate::grid::Interval;
use crate::limits;
use crate::problem::{Problem, Scheme, Source, Tolerance};
use crate::solution::{Form, Series, Solution};

pub struct SpectralPlan {
    interval: Interval,
    stiffness: f64,
    degree: usize,
    rule: LoadRule,
    /// The load at each inner node per unit of the factor there.
    scale: Vec<f64>,
    /// The stated `value` at each end, and the weight of `u` in its condition.
    stated: [f64; 2],
    weights: [f64; 2],
    /// See [`galerkin::promised`].
    tolerance: Option<Tolerance>,
}

impl SpectralPlan {
    pub fn build(problem: &Problem, scheme: Scheme, min_nodes: usize) -> Result<Outcome<(Quadrature, Box<Self>)>> {
        let served = Served::new(problem, Source::Any)?;
        if scheme.points > 0 && scheme.points + 2 < min_nodes {
            fail!(
                Unsupported,
                "The paper's rule fixes {} nodes, fewer than min_nodes. Raise points, or set it to 0.",
                scheme.points + 2
            );
        }
        let tolerance = galerkin::promised(problem, scheme);
        let (degree, shortfall) = match tolerance {
            Some(_) => served.solve(scheme).map(|found| (found.best.coefficients.len() - 1, found.shortfall))?,
            None => (scheme.degree, None),
        };
        let degree = if scheme.degree == 0 && scheme.points == 0 { degree.max(min_nodes / 8) } else { degree };
        let rule = LoadRule::for_degree(degree, scheme.points, min_nodes)?;
        let interval = problem.interval;
        let (mut nodes, scale) = galerkin::factor_scale(&served.equation, &rule)?;
        limits::reserve(&mut nodes, 2)?;
        nodes.insert(0, interval.a);
        nodes.push(interval.b);
        let weight = |(angle, weight): (f64, f64)| 0.5 * (interval.b - interval.a) * weight * angle.sin();
        let weights = limits::collect(
            (0..nodes.len()).map(|i| i.min(nodes.len() - 1 - i).checked_sub(1).map_or(0.0, |i| weight(rule.node(i)))),
        )?;
        let conditions =
            problem.conditions.map(|condition| condition.map_or((1.0, 0.0, 0.0), |condition| condition.weights()));
        let plan = Self {
            interval,
            stiffness: served.stiffness,
            degree,
            rule,
            scale,
            stated: conditions.map(|condition| condition.2),
            weights: conditions.map(|condition| condition.0),
            tolerance,
        };
        Ok(Outcome { best: (Quadrature { nodes, weights }, Box::new(plan)), shortfall })
    }

    fn scratch(&self) -> Result<Vec<f64>> {
        limits::filled(
            0.0,
            self.degree + 1 + self.rule.len() + galerkin::reference_degree(self.degree) + 1 + self.rule.scratch_len(),
        )
    }

    /// Leaves a column's coefficients at the start of the scratch, and returns their estimates and peak.
    fn column(&self, f: &[f64], stated: [f64; 2], scratch: &mut [f64]) -> Result<([f64; 3], f64)> {
        let (series, rest) = scratch.split_at_mut(self.degree + 1);
        let (load, rest) = rest.split_at_mut(self.rule.len());
        let (reference, rest) = rest.split_at_mut(galerkin::reference_degree(self.degree) + 1);
        load.iter_mut().zip(&f[1..]).zip(&self.scale).for_each(|((load, g), scale)| *load = g * scale);
        self.rule.moments(load, reference, rest)?;
        series.copy_from_slice(&reference[..=self.degree]);
        let values = [0, 1].map(|end| stated[end] / self.weights[end]);
        galerkin::coefficients(series, values);
        galerkin::coefficients(reference, values);
        galerkin::estimates(series, reference)
    }

    pub fn solve(&self, n: usize, columns: &mut Columns) -> Result<()> {
        check_columns(columns.f.unwrap_or_default(), n)?;
        let mut scratch = self.scratch()?;
        for column in 0..columns.u.len() / n {
            let stated = columns.end_values(column, self.stated);
            let range = column * n..(column + 1) * n;
            let (estimates, peak) =
                self.column(&columns.f.unwrap_or(columns.u)[range.clone()], stated, &mut scratch)?;
            let u = &mut columns.u[range];
            let (series, rest) = scratch.split_at_mut(self.degree + 1);
            self.rule.synthesise(series, &mut u[1..n - 1], &mut rest[..self.rule.scratch_len()])?;
            u[0] = stated[0] / self.weights[0];
            u[n - 1] = stated[1] / self.weights[1];
            columns.record(column, estimates[0] * peak, peak, self.tolerance.as_ref());
        }
        Ok(())
    }

    pub fn solution(&self, f: &[f64], ends: [Option<f64>; 2]) -> Result<Outcome<Solution>> {
        let mut coefficients = self.scratch()?;
        let (estimates, peak) =
            self.column(f, [0, 1].map(|end| ends[end].unwrap_or(self.stated[end])), &mut coefficients)?;
        coefficients.truncate(self.degree + 1);
        coefficients.shrink_to_fit();
        let shortfall =
            self.tolerance.and_then(|tolerance| galerkin::shortfall(estimates[0], peak, self.degree, &tolerance));
        Ok(Outcome {
            best: Solution(Form::Series(Series {
                interval: self.interval,
                coefficients,
                stiffness: self.stiffness,
                estimates,
            })),
            shortfall,
        })
    }
}
