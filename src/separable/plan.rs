//! Many sources on one factored operator.

use super::field::Field;
use super::pair::{Estimate, Meshed, Pair};
use super::solve::{Solved, Tolerances};
use super::stated::Separable;
use super::tensor::{Operator, apply, count_of, shape_of};
use crate::error::{Error, Number, Outcome, Result, all_finite, fail};
use crate::limits;
use crate::numerics::Basis;
use crate::solution::Quantity;

/// The share of a panel's volume with which a source's last coefficients are added to its coarse load. They stand for
/// the part that the nodes alias.
const ALIASED: f64 = 0.25;

/// A separable problem with fixed nodes and sides, factored once. It never calls back, and may be shared between threads.
pub struct SeparablePlan {
    pair: Pair,
    tolerances: Tolerances,
    /// For each axis, from the nodes to the coarse load, and from the coefficients to the nodes.
    coarse_tests: Vec<Operator>,
    readers: Vec<Operator>,
    weights: Vec<Vec<f64>>,
}

fn coarse_test(axis: &Meshed) -> Result<Operator> {
    let [coarse, fine] = &axis.orders;
    let (line, nodes) = (&coarse.line, fine.line.nodes);
    let series = Basis::get(nodes).series;
    let mut test = Operator::zero(line.len(), fine.weights.len());
    for (part, (places, weights)) in fine.sampling.places.chunks(nodes).zip(fine.weights.chunks(nodes)).enumerate() {
        let values: Vec<_> = places.iter().map(|&place| line.weights(Quantity::Value, place).0).collect();
        let panel = places[0].panel;
        let span = axis.grid().span(panel);
        // At a mapped or subdivided end, a source may blow up and still be integrated exactly.
        let is_singular = span.touches_end() && (span.map != 1.0 || fine.sampling.owners.len() > axis.grid().len());
        let aliased = if is_singular { 0.0 } else { ALIASED * weights.iter().sum::<f64>() };
        test.add([line.first(panel), part * nodes], [line.modes, nodes], |function, node| {
            let last = &series[(node + 1) * nodes - 2..];
            let tail = [0, line.modes - 1].iter().position(|&hat| hat == function).map_or(0.0, |side| last[side]);
            weights[node] * values[node][function] + aliased * tail
        })?;
    }
    Ok(test)
}

impl SeparablePlan {
    /// Fixes nodes that resolve the problem with its present source, and at least `min_nodes` along each of the first axes.
    pub fn new(separable: &Separable, min_nodes: &[usize]) -> Result<Self> {
        Self::best(separable, min_nodes)?.converged()
    }

    /// As [`Self::new`], but a plan whose nodes miss the tolerance is returned too.
    pub fn best(separable: &Separable, min_nodes: &[usize]) -> Result<Outcome<Self>> {
        let Outcome { best: Solved { pair, tolerances, .. }, shortfall } = separable.adapt(min_nodes)?;
        let fine = pair.level(1).0;
        let weights = fine.iter().map(|axis| {
            let area = axis.line.interval.measure() / axis.line.interval.unit;
            axis.weights.iter().map(|weight| weight * area).collect()
        });
        let plan = Self {
            coarse_tests: pair.axes.iter().map(|axis| coarse_test(axis)).collect::<Result<_>>()?,
            readers: fine.iter().map(|axis| axis.line.values_at(&axis.sampling.places)).collect::<Result<_>>()?,
            weights: weights.collect(),
            tolerances,
            pair,
        };
        Ok(Outcome { best: plan, shortfall })
    }

    /// The rising nodes of each axis, which lie strictly inside it.
    pub fn nodes(&self) -> Vec<&[f64]> {
        self.pair.axes.iter().map(|axis| &axis.orders[1].sampling.x[..]).collect()
    }

    /// Their quadrature weights, for `x^m dx`.
    pub fn weights(&self) -> &[Vec<f64>] {
        &self.weights
    }

    /// The number of points in the grid of nodes.
    pub fn points(&self) -> usize {
        count_of(shape_of(self.weights.iter().map(Vec::len)))
    }

    fn estimate(&self, f: &[f64]) -> Result<Outcome<Estimate>> {
        let estimate = self.pair.solve(|order| match order {
            0 => apply(&self.coarse_tests, f),
            _ => self.pair.level(1).load(f),
        })?;
        self.tolerances.check_balance(&estimate)?;
        let shortfall = (estimate.error > self.tolerances.allowed(estimate.size)).then(|| {
            Error::NotConverged(format!(
                "The plan's nodes leave a relative error of about {:.2}. Make it with more nodes, or with a source like this one.",
                Number(estimate.error / estimate.size)
            ))
        });
        Ok(Outcome { best: estimate, shortfall })
    }

    fn check_source(&self, f: &[f64], count: usize) -> Result<()> {
        if f.len() != count.saturating_mul(self.points()) {
            fail!(InvalidArgument, "f has {} values, and each source needs {}.", f.len(), self.points());
        }
        all_finite("f", f)
    }

    /// Replaces sources on the grid of nodes, one after another, by their solutions, and gives each one's relative
    /// error. The first axis varies fastest. A source that the nodes do not resolve is a shortfall. After an error, the
    /// sources are as they were.
    pub fn solve_in_place(&self, sources: &mut [f64]) -> Result<Outcome<Vec<f64>>> {
        let count = sources.len() / self.points();
        self.check_source(sources, count)?;
        let mut outcome = Outcome::exact(limits::with_capacity(count)?);
        let mut solutions = limits::with_capacity(count)?;
        for f in sources.chunks(self.points()) {
            let Outcome { best: estimate, shortfall } = self.estimate(f)?;
            solutions.push(apply(&self.readers, &estimate.coefficients)?);
            outcome.best.push(if estimate.error == 0.0 { 0.0 } else { estimate.error / estimate.size });
            outcome.shortfall = outcome.shortfall.or(shortfall);
        }
        sources.chunks_mut(self.points()).zip(solutions).for_each(|(out, u)| out.copy_from_slice(&u));
        Ok(outcome)
    }

    /// Solves for one source, and makes a field that can be evaluated anywhere.
    pub fn field(&self, f: &[f64]) -> Result<Outcome<Field>> {
        self.check_source(f, 1)?;
        let Outcome { best, shortfall } = self.estimate(f)?;
        Ok(Outcome { best: Field::new(&self.pair, best)?, shortfall })
    }
}
