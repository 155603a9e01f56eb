//! Integrals of a solution against a weight, by adaptive Gauss quadrature on the solution's own panels.

use crate::error::{Error, Number, Outcome, Result};
use crate::limits;
use crate::mesh::{End, Joint, Nodes, Span};
use crate::numerics::elementary::nearest;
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

/// The integral over one span.
struct Cell {
    span: Span,
    sum: f64,
    size: f64,
    error: f64,
    /// The integrand per unit distance at each edge, and its uncertainty. A jump can hide beyond the last node.
    edges: [f64; 2],
    blur: f64,
}

/// `distance^exponent * smooth * u^degree` on each half.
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
        let (rule, nodes) = (Rule::<HIGH>::get(), span.nodes(simd));
        let mut u = nodes.distance();
        self.solution.overwrite_distances(Quantity::Value, span.end, &mut *u);
        let smooth = (self.smooth)(&nodes)?;
        let rest = (0..self.degree).fold(nodes.measure(simd, self.exponents[span.end.index()]), |rest, _| rest * u);
        let unseen = self.limits[span.end.index()].filter(|_| span.touches_end()).map_or(0.0, |(limit, blur)| {
            let explained =
                blur + 4.0 * Tail::of(&rule.series.times(simd, &smooth), 0.0).error + 1e3 * EPS * smooth.peak(simd);
            ((rule.from[0].extrapolate.dot(simd, &smooth) - limit).abs() - explained).max(0.0)
                * rest[0].abs()
                * rule.weight[0]
        });
        let values = smooth * rest;
        let (size, series, rates) =
            (values.abs().dot(simd, &rule.weight), rule.antiseries.times(simd, &values), span.edge_rates());
        let tail = Tail::of(&series, EPS * size);
        let blur = (HIGH * HIGH) as f64 * (series[HIGH - 1].abs() + series[HIGH - 2].abs() + EPS * size) / rates[1];
        let edges = [0, 1].map(|edge| rule.from[edge].extrapolate.dot(simd, &values) / rates[edge]);
        Ok(Cell {
            span,
            sum: values.dot(simd, &rule.weight),
            size,
            error: tail.error * tail.lasting + unseen,
            edges,
            blur,
        })
    }

    /// The solution's spans. At an end, the map is steepened until the integrand's leading power is smooth.
    fn spans(&self) -> Result<Vec<Span>> {
        let (mut spans, sigmas) = match &self.solution.0 {
            Form::Series(series) => (
                End::BOTH.map(|end| Span::new(end, 0.0, 0.5 * series.interval.length, 1.0, Joint::Smooth)).to_vec(),
                [0.0; 2],
            ),
            Form::Piecewise(pieces) => {
                (limits::collect(pieces.pieces.iter().map(|piece| piece.span))?, pieces.frames.map(|frame| frame.sigma))
            }
        };
        for span in spans.iter_mut().filter(|span| span.touches_end()) {
            let power =
                span.map * (self.exponents[span.end.index()] + f64::from(self.degree) * sigmas[span.end.index()] + 1.0);
            let serves = |k: &f64| power <= 0.0 || k * power >= 6.0 || (k * power - nearest(k * power)).abs() < 1e-11;
            span.map *= (1..=40).map(f64::from).find(serves).unwrap_or(1.0);
        }
        Ok(spans)
    }

    /// The integral over distance, and its error relative to the integral of the magnitude.
    pub fn integrate(&self) -> Result<(f64, f64)> {
        let cell = |span: Span| with_simd!(|simd| self.cell(simd, span));
        let spans = self.spans()?;
        let budget =
            spans.len() + limits::MAX_ADDED_PANELS.min(WORK / self.solution.coefficients().map_or(HIGH, <[f64]>::len));
        let mut cells = limits::with_capacity(spans.len())?;
        spans.into_iter().try_for_each(|span| cell(span).map(|found| cells.push(found)))?;
        let mut effort = 0;
        loop {
            effort += cells.len();
            let errors = errors(&cells)?;
            let (error, size) = (errors.iter().sum::<f64>(), cells.iter().map(|cell| cell.size).sum::<f64>());
            let interval = self.solution.interval();
            let can_cut = |span: &Span| {
                span.natural_cut() > 1e-250
                    && span.width()
                        > (16.0 * interval.resolution(span.end, span.inner))
                            .min(span.inner / 8.0)
                            .max(16.0 * EPS * span.inner)
            };
            let worst = cells
                .iter()
                .zip(&errors)
                .filter(|(cell, _)| can_cut(&cell.span))
                .fold(0.0, |worst, (_, &error)| error.max(worst));
            if !error.is_finite()
                || error <= AIM * size
                || worst * (cells.len() as f64) < 0.1 * error
                || cells.len() >= budget
                || effort > 50 * budget
            {
                return Ok((
                    compensated_sum(cells.iter().map(|cell| cell.sum)),
                    if error == 0.0 { 0.0 } else { error / size },
                ));
            }
            let mut finer = limits::with_capacity(2 * cells.len())?;
            for (old, error) in cells.into_iter().zip(errors) {
                if 10.0 * error >= worst && can_cut(&old.span) {
                    let [outer, inner] = old.span.cut(old.span.natural_cut());
                    finer.extend([cell(outer)?, cell(inner)?]);
                } else {
                    finer.push(old);
                }
            }
            cells = finer;
        }
    }
}

/// Each cell's error, with what may hide at its edges.
fn errors(cells: &[Cell]) -> Result<Vec<f64>> {
    let mut errors = limits::collect(cells.iter().map(|cell| cell.error))?;
    let last_left = cells.partition_point(|cell| cell.span.end == End::Left) - 1;
    for i in (0..cells.len() - 1).filter(|&i| cells[i].span.joint == Joint::Smooth) {
        let (j, edge) = if i == last_left { (cells.len() - 1, 1) } else { (i + 1, 0) };
        let excess = ((cells[i].edges[1] - cells[j].edges[edge]).abs() - cells[i].blur - cells[j].blur).max(0.0);
        for (k, edge) in [(i, 1), (j, edge)] {
            errors[k] += excess * 2.0 * Rule::<HIGH>::get().rise[0] * cells[k].span.edge_rates()[edge];
        }
    }
    Ok(errors)
}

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
            let converged = error <= ACCEPTED.max(self.error_estimate(Quantity::Value).min(1e-3)) && best.is_finite();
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
        let mut profiles = End::BOTH.map(|end| Profile::blank(interval, end));
        profiles.iter_mut().try_for_each(|profile| profile.study("the weight", weight, 1.0, 1.0))?;
        let smooth = |nodes: &Nodes<HIGH>| {
            let end = nodes.span.end;
            with_simd!(|simd| Ok(profiles[end.index()].reduced(simd, nodes.origin, &nodes.offset)?
                * interval.areas(simd, end, &nodes.distance())))
        };
        let exponents = End::BOTH.map(|end| profiles[end.index()].power + interval.area_exponent(end));
        let limits = End::BOTH.map(|end| {
            let (found, area) = (profiles[end.index()].probed()?, interval.area(end, 0.0));
            Some((
                found.limit * area,
                (found.blur + found.doubt + 1e3 * interval.resolution(end, 0.0)) * (found.limit * area).abs(),
            ))
        });
        let (sum, error) = Integrand { solution: self, degree: 1, limits, exponents, smooth: &smooth }.integrate()?;
        Ok(judged(sum * interval.measure(), error))
    }
}
