//! Solves on finer and finer grids until the error is within the tolerance.

use super::axis::Axis;
use super::corners::Corners;
use super::data::point_text;
use super::field::Field;
use super::layers;
use super::pair::{Estimate, Meshed, Pair, level};
use super::refine::Refiner;
use super::stated::{Separable, Source};
use super::tensor::{Operator, apply, count_of, offset, shape_of};
use crate::error::{Error, Number, Outcome, Result, fail};
use crate::grid::{End, Grid};
use crate::limits;
use crate::numerics::{EPS, peak};
use crate::problem::{Term, Tolerance};
use std::sync::Arc;

/// A round has helped if it left at most this share of the least error so far.
const PROGRESS: f64 = 0.6;
/// Refinement ends after so many rounds that have not: more while the relative error is above `UNRESOLVED`, as a narrow
/// feature is then still being found.
const IDLE_ROUNDS: [usize; 2] = [3, 8];
const UNRESOLVED: f64 = 1e-5;
/// Where all tolerances are absolute, the terms are resolved to this relative one.
const TERMS_TOLERANCE: f64 = 1e-12;
/// A load may be out of balance by this many roundings, whatever the tolerance.
const BALANCE_ROUNDINGS: f64 = 1000.0;
/// A result is spoilt if it is worse than an earlier one, and rounding is more than this share of its error.
const SPOILT: f64 = 0.02;
/// An error below this share of the noise before it has really fallen.
const CLEAR_FALL: f64 = 0.1;

/// The tolerances of the axes, of which the least counts.
#[derive(Clone)]
pub struct Tolerances(Vec<Tolerance>);

impl Tolerances {
    pub fn allowed(&self, size: f64) -> f64 {
        self.0.iter().map(|tolerance| tolerance.allowed(size)).fold(f64::INFINITY, f64::min)
    }

    fn relative(&self) -> f64 {
        let relative =
            |tolerance: &Tolerance| if tolerance.relative > 0.0 { tolerance.relative } else { TERMS_TOLERANCE };
        self.0.iter().map(relative).fold(f64::INFINITY, f64::min)
    }

    /// Refuses a floating problem whose load surely does not balance.
    pub fn check_balance(&self, estimate: &Estimate) -> Result<()> {
        if estimate.imbalance > self.relative().max(BALANCE_ROUNDINGS * EPS) {
            fail!(
                IllPosed,
                "There is no solution: nothing absorbs u, and the source and the sides' fluxes fail to balance by {:.2} \
                 of their size. Subtract the source's mean, or state a value on a side.",
                Number(estimate.imbalance)
            );
        }
        Ok(())
    }
}

/// A problem on its last grid.
pub struct Solved {
    pub pair: Pair,
    pub estimate: Estimate,
    pub tolerances: Tolerances,
}

impl<'a> Separable<'a> {
    /// The solution within the tolerance, or why not.
    pub fn solve(&self) -> Result<Field> {
        self.solve_best()?.converged()
    }

    /// As [`Self::solve`], but a solution that misses the tolerance is returned too.
    pub fn solve_best(&self) -> Result<Outcome<Field>> {
        let Outcome { best, shortfall } = self.adapt(&[])?;
        Ok(Outcome { best: Field::new(&best.pair, best.estimate)?, shortfall })
    }

    /// Solves on grids with at least so many nodes along the first axes.
    pub(super) fn adapt(&self, least_nodes: &[usize]) -> Result<Outcome<Solved>> {
        let tolerances = Tolerances(self.axes.iter().map(|axis| axis.tolerance).collect());
        let relative = tolerances.relative();
        let mut axes = Vec::new();
        for (index, problem) in self.axes.iter().enumerate() {
            let has_function = self.sides[index].each_ref().map(Option::is_some);
            axes.push(Axis::new(problem, has_function, Tolerance::relative(relative)).map_err(naming(index))?);
        }
        layers::grade(&mut axes)?;
        for (index, axis) in axes.iter_mut().enumerate() {
            fill(axis, least_nodes.get(index).copied().unwrap_or(0)).map_err(naming(index))?;
        }
        let nodes = shape_of(axes.iter().map(|axis| axis.first_grid.len() * axis.orders[1].nodes));
        limits::check("The number of nodes", count_of(nodes), limits::MAX_FIELD_NODES)?;
        let mesh = |index: usize, grid: &Grid| Meshed::new(&axes[index], grid).map(Arc::new).map_err(naming(index));
        let mut meshed =
            (0..axes.len()).map(|index| mesh(index, &axes[index].first_grid)).collect::<Result<Vec<_>>>()?;
        let corners = Corners::find(self, &axes, &level(&meshed, 0), relative)?;

        let mut best: Option<Solved> = None;
        let mut idle = 0;
        let mut was_capped = false;
        let mut noise = 0.0;
        let obstacle = loop {
            let mut pair = Pair::new(meshed.clone(), corners.clone(), self.mean, relative)?;
            let (mut estimate, data) = self.solve_pair(&axes, &mut pair)?;
            let error = estimate.error;
            if error > CLEAR_FALL * noise {
                estimate.error = error.max(noise);
            }
            let allowed = tolerances.allowed(estimate.size);
            let share = |estimate: &Estimate| estimate.error / estimate.size;
            let least = best.as_ref().map_or(f64::INFINITY, |best| share(&best.estimate));
            idle = if share(&estimate) <= PROGRESS * least { 0 } else { idle + 1 };

            // Errors that have stopped falling are noise, and a lucky low one is no progress.
            if least < UNRESOLVED && (idle > 0 || noise > 0.0) {
                noise = error;
            }
            let is_done = estimate.error <= allowed;
            // Panels can be graded further than the modes can follow.
            let is_spoilt = share(&estimate) > least && estimate.rounding > SPOILT * estimate.error;
            let goes_on = !is_done && !is_spoilt && !was_capped && idle < IDLE_ROUNDS[usize::from(least > UNRESOLVED)];
            let samples = if let Source::Samples(samples) = &self.source { Some(&**samples) } else { None };
            let refiner = Refiner { axes: &axes, pair: &pair, data: &data, samples };
            let refined = goes_on.then(|| refiner.refine(&estimate, allowed)).transpose()?;
            drop(data);
            // Until rounding is reached, the finest grid is the best away from the trouble.
            if is_done || (least > UNRESOLVED && !is_spoilt) || share(&estimate) <= least {
                best = Some(Solved { pair, estimate, tolerances: tolerances.clone() });
            }
            was_capped |= refined.as_ref().is_some_and(|refined| refined.is_capped);
            let Some(refined) = refined.filter(|refined| refined.grids.iter().any(Option::is_some)) else {
                break (!is_done).then_some(was_capped);
            };
            for (index, grid) in refined.grids.iter().enumerate() {
                if let Some(grid) = grid {
                    meshed[index] = mesh(index, grid)?;
                }
            }
        };
        let Some(best) = best else { fail!(Internal, "No grid was solved.") };
        tolerances.check_balance(&best.estimate)?;
        self.check_unimposed(&axes, &best)?;
        Ok(Outcome { shortfall: obstacle.map(|is_capped| best.shortfall(is_capped)), best })
    }

    /// Refuses a solution that does not have a stated value or mean which could not be imposed.
    fn check_unimposed(&self, axes: &[Axis], Solved { pair, estimate, tolerances }: &Solved) -> Result<()> {
        let slack = tolerances.allowed(estimate.size) + estimate.error;
        let fine = pair.level(1);
        if let Some(mean) = self.mean {
            let found = fine.mean(&estimate.coefficients)?;
            if (found - mean).abs() > slack {
                let [mean, found] = [mean, found].map(Number);
                fail!(IllPosed, "A mean of {mean} cannot be imposed: q or a side fixes u, whose mean is {found:.6}.");
            }
        }
        for (index, end) in (0..axes.len()).flat_map(|index| End::BOTH.map(|end| (index, end))) {
            let Some(factor) = axes[index].sides[end.index()].checked else { continue };
            let datum = self.side(axes, index, end);
            let across = Operator::single(1, 1, [0, 0], 1.0)?;
            let fit = fine.fit_side(index, factor, &fine.sample(&datum)?)?;
            let mut misses = fine.apply_beside((index, &across), |axis| &axis.sampling.finish, &fit)?;
            let mut next = misses.iter_mut();
            fine.for_each_on_side(index, end, |at| {
                next.next().into_iter().for_each(|miss| *miss -= estimate.coefficients[offset(fine.shape(), at)]);
            });
            let readers =
                pair.axes.iter().enumerate().map(|(other, axis)| if other == index { &across } else { &axis.values });
            let miss = peak(&apply(readers, &misses)?);
            if miss > slack {
                fail!(
                    IllPosed,
                    "No value can be imposed on {}, as only one solution is bounded there. It misses the stated value by \
                     {:.3}. Use Condition::Bounded, or move that side inward.",
                    datum.name(),
                    Number(miss)
                );
            }
        }
        Ok(())
    }
}

impl Solved {
    fn shortfall(&self, is_capped: bool) -> Error {
        let Estimate { error, size, worst, .. } = self.estimate;
        let point = point_text(self.pair.axes.iter().zip(worst).map(|(axis, at)| {
            let line = &axis.orders[1].line;
            line.interval.position(End::Left, line.distances(axis.places[at])[0])
        }));
        let reason = if is_capped {
            "A finer grid would be past the limit on its size. Loosen the tolerance, or smooth the data."
        } else {
            "Finer grids did not help: u may jump or be unbounded there, or rounding limits it. Loosen the tolerance."
        };
        let [found, asked] = [error, self.tolerances.allowed(size)].map(|error| Number(error / size));
        Error::NotConverged(format!("The relative error is about {found:.2} near {point}, not {asked:.2}. {reason}"))
    }
}

fn naming(index: usize) -> impl Fn(Error) -> Error {
    move |error| error.reworded(|message| format!("Axis {index}: {message}"))
}

/// Cuts an axis's first grid into equal parts until it has so many nodes, and refuses one that is too large.
fn fill(axis: &mut Axis, least_nodes: usize) -> Result<()> {
    let order = axis.orders[1];
    let most = if axis.has(Term::C) { limits::MAX_CONVECTIVE_UNKNOWNS } else { limits::MAX_AXIS_UNKNOWNS };
    let check = |panels: usize| limits::check("The number of unknowns", panels.saturating_mul(order.modes - 1), most);
    let panels = least_nodes.div_ceil(order.nodes).max(axis.first_grid.len());
    check(panels)?;
    if panels == axis.first_grid.len() {
        return Ok(());
    }
    let spans = std::mem::take(&mut axis.first_grid);
    let spans = if let [whole] = spans.spans() { whole.halves().to_vec() } else { spans.spans().to_vec() };
    let mut parts = vec![1; spans.len()];
    for _ in spans.len()..panels {
        let width = |&panel: &usize| spans[panel].width() / parts[panel] as f64;
        let widest = (0..spans.len()).max_by(|i, j| width(i).total_cmp(&width(j))).unwrap_or(0);
        parts[widest] += 1;
    }
    for (span, parts) in spans.into_iter().zip(parts) {
        let mut rest = span;
        for part in 1..parts {
            let from_outer = if span.end == End::Left { part } else { parts - part };
            let [left, right] = rest.cut(span.outer + span.width() * from_outer as f64 / parts as f64);
            axis.first_grid.push(left)?;
            rest = right;
        }
        axis.first_grid.push(rest)?;
    }
    Ok(())
}
