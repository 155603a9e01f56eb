//! Many sources on one factored operator.

use super::field::Field;
use super::pair::{Estimate, Meshed, Pair};
use super::reader::rising;
use super::stated::Separable;
use super::tolerances::Tolerances;
use crate::elements::{Legendre, Node, Space};
use crate::error::{Error, Number, Outcome, Result, all_finite, fail};
use crate::limits;
use crate::numerics::tensor::{Operator, apply, count_of, shape_of};

/// The share of a panel's volume with which a source's last coefficients are added to its coarse load. They stand for
/// the part that the nodes alias.
const ALIASED: f64 = 0.25;

/// A separable problem with fixed nodes and sides, factored once. It never calls back, and may be shared between threads.
pub struct SeparablePlan {
    pair: Pair,
    tolerances: Tolerances,
    /// For each axis, from the nodes to the load at each order, and from the coefficients to the nodes.
    tests: [Vec<Operator>; 2],
    readers: Vec<Operator>,
    nodes: Vec<Vec<f64>>,
    weights: Vec<Vec<f64>>,
}

/// The nodes of a space in the order of `x`.
fn rising_nodes<'n>(space: &Space, nodes: &'n [Node]) -> Vec<&'n Node> {
    let count = space.order.nodes;
    let parts = space.parts().spans().iter().zip(nodes.chunks(count));
    parts.flat_map(|(span, own)| (0..count).map(move |index| &own[rising(span, count, index)])).collect()
}

/// The matrix from those nodes of the fine order to the load at some order.
fn test(axis: &Meshed, order: usize) -> Result<Operator> {
    let (fine, numbering) = (&axis.orders[1], &axis.orders[order].numbering);
    let (space, count) = (&fine.space, fine.stride);
    let mut test = Operator::zero(numbering.len(), space.points());
    for (part, nodes) in rising_nodes(space, &fine.nodes).chunks(count).enumerate() {
        let values: Vec<_> = nodes.iter().map(|node| node.legendre.modes()).collect();
        let (span, block) = (space.grid.span(space.panel_of(part)), &numbering.blocks[space.panel_of(part)]);
        // At a mapped or subdivided end, a source may blow up and still be integrated exactly.
        let is_singular = span.touches_end() && (span.map != 1.0 || space.parts().len() > space.panels());
        let volume: f64 = fine.weights()[space.on_panel(0, part)].iter().sum();
        let aliased = if is_singular || order == 1 { 0.0 } else { ALIASED * volume };
        test.add([block.first, part * count], [block.modes.len(), count], |function, node| {
            let (mode, index) = (block.modes[function], nodes[node].index);
            let last = &space.basis.series[index % count * count..][count - 2..count];
            fine.weights()[index] * values[node][mode] + aliased * last.get(mode).unwrap_or(&0.0)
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
        let Outcome { best, shortfall } = separable.adapt(min_nodes)?;
        let (mut tests, mut readers, mut nodes, mut weights) =
            ([Vec::new(), Vec::new()], Vec::new(), Vec::new(), Vec::new());
        for axis in &best.pair.axes {
            let fine = &axis.orders[1];
            let own = rising_nodes(&fine.space, &fine.nodes);
            let area = fine.space.interval.measure() / fine.space.interval.unit;
            nodes.push(own.iter().map(|node| fine.x[node.index]).collect());
            weights.push(own.iter().map(|node| area * fine.weights()[node.index]).collect());
            let places: Vec<_> = own.iter().map(|node| node.place).collect();
            readers.push(fine.numbering.evaluation(&places, Legendre::modes)?);
            tests[0].push(test(axis, 0)?);
            tests[1].push(test(axis, 1)?);
        }
        let plan = Self { pair: best.pair, tolerances: separable.tolerances(), tests, readers, nodes, weights };
        Ok(Outcome { best: plan, shortfall })
    }

    /// The rising nodes of each axis, which lie strictly inside it.
    pub fn nodes(&self) -> Vec<&[f64]> {
        self.nodes.iter().map(Vec::as_slice).collect()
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
        let estimate = self.pair.solve([apply(&self.tests[0], f)?, apply(&self.tests[1], f)?])?;
        self.tolerances.check_balance(&estimate, false)?;
        let shortfall = (!self.tolerances.are_met(&estimate)).then(|| {
            Error::NotConverged(format!(
                "The plan's nodes leave a relative error of about {:.2}. Make it with more nodes, or with a source like this one.",
                Number(estimate.relative_error())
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
            outcome.best.push(estimate.relative_error());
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
