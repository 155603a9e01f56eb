//! Integrals of a solution against a weight, by adaptive Gauss quadrature on the solution's own panels.

use crate::ends::Powers;
use crate::error::{Error, Number, Outcome, Result};
use crate::grid::{EdgeReading, End, Grid, Joint, Layout, Nodes, Refinement, Span, UNREMOVABLE_SHARE, blind_width};
use crate::limits;
use crate::numerics::elementary::powers;
use crate::numerics::simd::{Simd, with_simd};
use crate::numerics::{EPS, HIGH, Nodal, Rule, Tail};
use crate::problem::{Factor, Profile, vectorised};
use crate::solution::{Form, Quantity, Solution};

/// Quadrature aims at this error, relative to the integral of the magnitude.
const AIM: f64 = 1e-14;
/// It has failed if it ends above both this and the solution's own error.
const ACCEPTED: f64 = 1e-11;
/// The work allowed for refinement, in terms of series summed at a node.
const WORK: usize = 1 << 27;
/// A series' error at its edge is up to this multiple of that between its nodes.
const TAIL_AT_EDGE: f64 = 4.0;
/// A weight's formula may carry this many roundings near an end.
const WEIGHT_ROUNDINGS: f64 = 1e3;
/// However poor the solution is, a larger error than this is a failure.
const LOOSEST_ACCEPTED: f64 = 1e-3;
/// The map at an end is steepened by at most this factor.
const STEEPEST_FACTOR: u32 = 40;
/// The tails of an infinite interval magnify the error of `u` about this much.
const FAR_GAIN: f64 = 30.0;
/// Nearer an infinite end than this, a decaying `u` is lost in its rounding, and an integral that diverges would seem
/// not to.
const FARTHEST: f64 = 1e-8;

/// The integral over one span.
#[derive(Clone, Copy)]
struct Cell {
    sum: f64,
    size: f64,
    error: f64,
    /// The integrand per unit distance at each edge.
    edges: [EdgeReading; 2],
}

/// `distance^exponent * smooth * u^degree` as seen from each end.
pub struct Integrand<'a> {
    pub solution: &'a Solution,
    pub degree: i32,
    pub exponents: [f64; 2],
    /// Where it is known, the limit of `smooth` at each end and its uncertainty. A jump can hide before the first node.
    pub limits: [Option<(f64, f64)>; 2],
    pub smooth: &'a dyn Fn(&Nodes<HIGH>) -> Result<Nodal<HIGH>>,
}

impl Integrand<'_> {
    #[inline(always)]
    fn cell<S: Simd>(&self, simd: S, span: Span) -> Result<Cell> {
        let rule = Rule::<HIGH>::get();
        let nodes = span.nodes(simd);
        let mut u = nodes.distance();
        self.solution.overwrite_distances(Quantity::Value, span.end, &mut *u);
        let smooth = (self.smooth)(&nodes)?;
        let rest = (0..self.degree).fold(nodes.measure(simd, self.exponents[span.end.index()]), |rest, _| rest * u);
        let unseen =
            self.limits[span.end.index()].filter(|_| span.touches_end()).map_or(0.0, |(limit, uncertainty)| {
                let explained = uncertainty
                    + TAIL_AT_EDGE * Tail::of(&rule.series.times(simd, &smooth), 0.0).error
                    + WEIGHT_ROUNDINGS * EPS * smooth.peak(simd);
                ((rule.from[0].extrapolate.dot(simd, &smooth) - limit).abs() - explained).max(0.0)
                    * rest[0].abs()
                    * rule.weight[0]
            });
        let values = smooth * rest;
        let size = values.abs().dot(simd, &rule.weight);
        let series = rule.antiseries.times(simd, &values);
        let rates = span.edge_rates();
        let tail = Tail::of(&series, EPS * size);
        let uncertainty =
            (HIGH * HIGH) as f64 * (series[HIGH - 1].abs() + series[HIGH - 2].abs() + EPS * size) / rates[1];
        let edges = [0, 1].map(|edge| EdgeReading {
            value: rule.from[edge].extrapolate.dot(simd, &values) / rates[edge],
            uncertainty,
        });
        Ok(Cell { sum: values.dot(simd, &rule.weight), size, error: tail.error * tail.propagated + unseen, edges })
    }

    /// The solution's grid. At an end, the map is steepened until the integrand's leading power is smooth.
    fn first_grid(&self) -> Result<Grid> {
        let mut halves = Vec::new();
        if self.solution.pieces().is_none_or(|pieces| pieces.grid.len() == 1) {
            let layout = Layout {
                interval: self.solution.interval(),
                breaks: &self.solution.edges()?,
                maps: [1.0; 2],
                calls_back: true,
                walls: [0.0; 2],
            };
            layout.first_spans(|span| limits::reserve(&mut halves, 1).map(|()| halves.push(span)))?;
        }
        let (spans, sigmas) = match self.solution.pieces() {
            Some(pieces) if pieces.grid.len() > 1 => (pieces.grid.spans(), pieces.frames.map(|frame| frame.sigma)),
            _ => (&halves[..], [0.0; 2]),
        };
        Grid::of(spans.iter().map(|&span| {
            let end = span.end.index();
            let power = span.map * (self.exponents[end] + f64::from(self.degree) * sigmas[end] + 1.0);
            let serves = |factor: &f64| power <= 0.0 || Powers::is_smooth(factor * power, false);
            let factor = (1..=STEEPEST_FACTOR).map(f64::from).find(serves).filter(|_| span.touches_end());
            Span { map: span.map * factor.unwrap_or(1.0), ..span }
        }))
    }

    /// The integral over distance, and its error relative to the integral of the magnitude.
    pub fn integrate(&self) -> Result<(f64, f64)> {
        let cell = |span: Span| with_simd!(|simd| self.cell(simd, span));
        let walls = self.solution.interval().infinite.map(|is_infinite| FARTHEST * f64::from(is_infinite));
        let layout =
            Layout { interval: self.solution.interval(), breaks: &[], maps: [1.0; 2], calls_back: true, walls };
        let mut grid = self.first_grid()?;
        let terms = self.solution.coefficients().map_or(HIGH, <[f64]>::len);
        let mut refinement = Refinement::new(grid.len() + limits::MAX_ADDED_PANELS.min(WORK / terms));
        let mut cells = limits::with_capacity(grid.len())?;
        grid.spans().iter().try_for_each(|&span| cell(span).map(|found| cells.push(found)))?;
        loop {
            let mut errors = errors(&grid, &cells)?;
            let error: f64 = errors.iter().sum();
            let size: f64 = cells.iter().map(|cell| cell.size).sum();
            let relative = if error == 0.0 { 0.0 } else { error / size };
            errors.iter_mut().zip(grid.spans()).for_each(|(error, span)| *error *= f64::from(layout.can_split(span)));
            let removable: f64 = errors.iter().sum();
            let is_worthwhile = error.is_finite()
                && relative > AIM.max(far_noise(self.solution))
                && removable > UNREMOVABLE_SHARE * (error - removable);
            let Some(marks) = refinement.mark(&errors, relative).filter(|_| is_worthwhile) else {
                return Ok((compensated_sum(cells.iter().map(|cell| cell.sum)), relative));
            };
            let coarse = std::mem::take(&mut grid);
            let mut finer = limits::with_capacity(2 * cells.len())?;
            for (number, &span) in coarse.spans().iter().enumerate() {
                if marks.contains(number) {
                    for part in span.halves() {
                        grid.push(part)?;
                        finer.push(cell(part)?);
                    }
                } else {
                    grid.push(span)?;
                    finer.push(cells[number]);
                }
            }
            cells = finer;
        }
    }
}

/// The relative error that a solution's own makes in its integral over an infinite interval. Finer cells far out would
/// only gather more of it.
fn far_noise(solution: &Solution) -> f64 {
    if solution.interval().is_finite() { 0.0 } else { FAR_GAIN * solution.error_estimate(Quantity::Value) }
}

/// Each cell's error, with what may hide at its edges.
fn errors(grid: &Grid, cells: &[Cell]) -> Result<Vec<f64>> {
    let mut errors = limits::collect(cells.iter().map(|cell| cell.error))?;
    for left in (0..grid.len()).filter(|&number| grid.joint_after(number) == Joint::Smooth) {
        let sides = [(left, End::Right), (left + 1, End::Left)];
        let sides = sides.map(|(number, facing)| (number, grid.span(number).edge_facing(facing)));
        let [before, after] = sides.map(|(number, edge)| cells[number].edges[edge]);
        for (number, edge) in sides {
            errors[number] += before.jump_to(&after) * blind_width::<HIGH>() * grid.span(number).edge_rates()[edge];
        }
    }
    Ok(errors)
}

/// Kahan's sum.
fn compensated_sum(terms: impl Iterator<Item = f64>) -> f64 {
    terms
        .fold((0.0, 0.0), |(sum, lost): (f64, f64), term| {
            (sum + (term + lost), (term + lost) - ((sum + (term + lost)) - sum))
        })
        .0
}

impl Solution {
    /// The integral of `u`, taken with `x^m dx` under a geometry.
    pub fn integral(&self) -> Result<f64> {
        self.integral_of(&Factor::Constant(1.0))?.converged()
    }

    /// The integral of `weight * u`. The weight may jump, or blow up at an end.
    pub fn weighted_integral(&self, weight: impl Fn(f64) -> f64 + Send + Sync) -> Result<f64> {
        self.integral_of(&Factor::Function(vectorised(weight)))?.converged()
    }

    pub(crate) fn integral_of(&self, weight: &Factor) -> Result<Outcome<f64>> {
        let interval = self.interval();
        let judged = |best: f64, error: f64| {
            let converged = error
                <= ACCEPTED.max(self.error_estimate(Quantity::Value).max(far_noise(self)).min(LOOSEST_ACCEPTED))
                && best.is_finite();
            let message = || {
                format!(
                    "The integral has a relative error of about {:.2}. It may diverge at an end or overflow, or the weight may be noisy.",
                    Number(error)
                )
            };
            Outcome { best, shortfall: (!converged).then(|| Error::NotConverged(message())) }
        };
        if let (Form::Series(series), Factor::Constant(weight)) = (&self.0, weight) {
            let terms =
                series.coefficients.iter().enumerate().step_by(2).rev().map(|(n, c)| c / (1.0 - (n as f64).powi(2)));
            return Ok(judged(weight * terms.sum::<f64>() * (interval.b - interval.a), 0.0));
        }
        if let Form::Segmented(held) = &self.0 {
            let mut sum = Outcome::exact(0.0);
            for part in &held.parts {
                let own = part.integral_of(weight)?;
                sum = Outcome { best: sum.best + own.best, shortfall: sum.shortfall.or(own.shortfall) };
            }
            return Ok(sum);
        }
        let mut profiles = End::BOTH.map(|end| Profile::blank(interval, end));
        profiles.iter_mut().try_for_each(|profile| profile.study("the weight", weight, 1.0, 1.0))?;
        let of_stretch = interval.exponents([0.0; 2], 1.0);
        let smooth = |nodes: &Nodes<HIGH>| {
            let end = nodes.span.end;
            with_simd!(|simd| {
                let distance = nodes.distance();
                let stretch = powers(simd, -distance + interval.length, of_stretch[end.other().index()])
                    * interval.stretches(simd, &distance, 1.0);
                Ok(profiles[end.index()].reduced(simd, nodes.origin, &nodes.offset)?
                    * interval.areas(simd, end, &distance)
                    * stretch)
            })
        };
        let exponents =
            End::BOTH.map(|end| profiles[end.index()].power + interval.area_exponent(end) + of_stretch[end.index()]);
        let limits = End::BOTH.map(|end| {
            let found = profiles[end.index()].probed()?;
            let area = interval.area(end, 0.0);
            Some((
                found.limit * area,
                (found.limit_error + found.held_error + WEIGHT_ROUNDINGS * interval.resolution(end, 0.0))
                    * (found.limit * area).abs(),
            ))
        });
        let (sum, error) = Integrand { solution: self, degree: 1, limits, exponents, smooth: &smooth }.integrate()?;
        Ok(judged(sum * interval.measure(), error))
    }
}
