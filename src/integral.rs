//! Integrals of a solution against a weight, by adaptive Gauss quadrature on the solution's own panels.

use crate::adapt::{self, Adaptive, Indicators, Marks, UNREMOVABLE_SHARE};
use crate::ends::Powers;
use crate::error::{Error, Number, Outcome, Result};
use crate::grid::{EdgeReading, End, Grid, Joint, Layout, Nodes, Span, blind_width};
use crate::interrupt;
use crate::limits;
use crate::numerics::elementary::powers;
use crate::numerics::simd::{Simd, with_simd};
use crate::numerics::{EPS, HIGH, Nodal, Rule, Tail, peak};
use crate::problem::{Callback, Factor, Factors, Function, Profile, vectorised};
use crate::search::Search;
use crate::solution::{Form, Quantity, Solution};
use std::sync::Arc;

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
/// Where `u` fades into its error, a weight may magnify that by this much.
const TAIL_GAIN: f64 = 1e3;
/// That place is looked for at distances in this ratio, or closer.
const TAIL_STRIDE: f64 = 1.05;
/// Nearer an infinite end than this, a decaying `u` is lost in its rounding, and an integral that diverges would seem
/// not to.
const FARTHEST: f64 = 1e-8;
/// Where an eigenfunction is not known up to an end, its weight is sampled out to this multiple of that distance. The weight
/// may then hold another function of the same problem, which is known about as far.
const KNOWN_MARGIN: f64 = 1.25;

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
        self.integrate_searched(None)
    }

    /// The same, after a search for the features of a weight that is part of `smooth`.
    fn integrate_searched(&self, weight: Option<&mut Factors>) -> Result<(f64, f64)> {
        let walls = self.solution.interval().infinite.map(|is_infinite| FARTHEST * f64::from(is_infinite));
        let layout =
            Layout { interval: self.solution.interval(), breaks: &[], maps: [1.0; 2], calls_back: true, walls };
        let mut grid = self.first_grid()?;
        if let Some(weight) = weight {
            let can_cut = |span: &Span, at: f64| layout.can_cut(span, at);
            grid =
                Grid::of(Search::new(layout.interval, &can_cut, [HIGH; 2], ACCEPTED).partition(weight, grid.spans())?)?;
        }
        let terms = self.solution.coefficients().map_or(HIGH, <[f64]>::len);
        let budget = grid.len() + limits::MAX_ADDED_PANELS.min(WORK / terms);
        let mut quadrature = Quadrature { integrand: self, layout, grid: Grid::default(), cells: Vec::new() };
        grid.spans().iter().try_for_each(|&span| quadrature.push(span, None))?;
        let relative = adapt::refine(&mut quadrature, budget)?;
        Ok((compensated_sum(quadrature.cells.iter().map(|cell| cell.sum)), relative))
    }
}

/// An integrand on a grid, with a cell for each panel.
struct Quadrature<'q, 'a> {
    integrand: &'q Integrand<'a>,
    layout: Layout<'q>,
    grid: Grid,
    cells: Vec<Cell>,
}

impl Quadrature<'_, '_> {
    fn push(&mut self, span: Span, known: Option<Cell>) -> Result<()> {
        interrupt::poll()?;
        limits::reserve(&mut self.cells, 1)?;
        self.cells.push(known.map_or_else(|| with_simd!(|simd| self.integrand.cell(simd, span)), Ok)?);
        self.grid.push(span)
    }
}

impl Adaptive for Quadrature<'_, '_> {
    /// The error, relative to the integral of the magnitude.
    type Solved = f64;
    type Error = Error;

    fn solve(&mut self) -> Result<(f64, Option<Indicators>)> {
        let mut panels = errors(&self.grid, &self.cells)?;
        let error: f64 = panels.iter().sum();
        let size: f64 = self.cells.iter().map(|cell| cell.size).sum();
        let relative = if error == 0.0 { 0.0 } else { error / size };
        for (error, span) in panels.iter_mut().zip(self.grid.spans()) {
            *error *= f64::from(self.layout.can_split(span));
        }
        let removable: f64 = panels.iter().sum();
        let is_worthwhile = error.is_finite()
            && relative > AIM.max(far_noise(self.integrand.solution))
            && removable > UNREMOVABLE_SHARE * (error - removable);
        Ok((relative, is_worthwhile.then_some(Indicators { panels, relative })))
    }

    fn refine(&mut self, _: f64, marks: &Marks) -> Result<()> {
        let (grid, cells) = (std::mem::take(&mut self.grid), std::mem::take(&mut self.cells));
        for (number, (&span, cell)) in grid.spans().iter().zip(cells).enumerate() {
            match marks.contains(number) {
                true => span.halves().into_iter().try_for_each(|part| self.push(part, None))?,
                false => self.push(span, Some(cell))?,
            }
        }
        Ok(())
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

/// A weight between two points, and 0 beyond them, where it is not called.
fn masked<'w>(function: &'w Function, [low, high]: [f64; 2]) -> Factor<'w> {
    Factor::Function(Arc::new(move |x: &[f64], out: &mut [f64]| {
        function(&x.iter().map(|x| x.clamp(low, high)).collect::<Vec<_>>(), out)?;
        out.iter_mut().zip(x).filter(|(_, x)| !(low..=high).contains(*x)).for_each(|(out, _)| *out = 0.0);
        Ok(())
    }))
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
        if self.unknown_distances() != [0.0; 2] {
            return self.integral_where_known(weight);
        }
        let tails = [self.faded_tail(End::Left)?, self.faded_tail(End::Right)?];
        if tails.iter().all(Option::is_none) {
            return self.integral_by_quadrature(weight).map(|(sum, error)| judged(sum, error));
        }
        let (sum, error, left_out) = self.integral_between(weight, tails)?;
        // A weight that grows magnifies the error of `u` where it fades, and no quadrature can help that.
        let magnified = TAIL_GAIN * self.error_estimate(Quantity::Value).max(AIM);
        Ok(judged(sum, if left_out <= magnified.min(LOOSEST_ACCEPTED) { error } else { error + left_out }))
    }

    /// Where `u` has decayed into its own error toward an infinite end, if it does: the distance, and the power of the
    /// distance with which it was last seen to fall. A growing weight would make anything of the error beyond.
    fn faded_tail(&self, end: End) -> Result<Option<(f64, f64)>> {
        let interval = self.interval();
        if !interval.infinite[end.index()] {
            return Ok(None);
        }
        // Each panel is sampled, however narrow, as it may hold a distant bump.
        let mut edges = limits::collect(self.edges()?.into_iter().map(|(x, _)| interval.distance(end, x)))?;
        edges.retain(|&distance| FARTHEST < distance && distance < 0.5);
        edges.extend([FARTHEST, 0.5]);
        edges.sort_unstable_by(|a, b| b.total_cmp(a));
        edges.dedup();
        let mut distances = Vec::new();
        for pair in edges.windows(2) {
            let count = ((pair[0] / pair[1]).ln() / TAIL_STRIDE.ln()).max(HIGH as f64) as i32;
            limits::reserve(&mut distances, count as usize)?;
            distances.extend((0..count).map(|i| pair[0] * (pair[1] / pair[0]).powf(f64::from(i) / f64::from(count))));
        }
        let mut u = limits::copied(&distances)?;
        self.overwrite_distances(Quantity::Value, end, &mut u);
        let noise = 2.0 * self.error_estimate(Quantity::Value) * peak(&self.extent().map(|extreme| extreme.u));
        let Some(sure) = u.iter().rposition(|u| u.abs() > noise).filter(|&sure| sure > 0) else { return Ok(None) };
        let power = |i: usize| (u[i - 1] / u[i]).ln() / (distances[i - 1] / distances[i]).ln();
        // The fall of a decaying solution does not slow down.
        let keeps_falling = |i: usize| power(i + 1) > (0.5 * power(i)).max(0.0);
        Ok((sure..u.len() - 1).find(|&i| !keeps_falling(i)).map(|last| (distances[last], power(sure).max(1.0))))
    }

    /// The integral up to the faded tails, its relative error, and the share that is left out beyond them.
    fn integral_between(&self, weight: &Factor, tails: [Option<(f64, f64)>; 2]) -> Result<(f64, f64, f64)> {
        let interval = *self.interval();
        let ends =
            End::BOTH.map(|end| tails[end.index()].map_or(interval.end(end), |tail| interval.position(end, tail.0)));
        let function = weight.function(interval);
        let (sum, error) = self.integral_by_quadrature(&masked(&function, ends))?;
        let mut left_out = 0.0;
        for (end, (distance, power)) in End::BOTH.into_iter().filter_map(|end| Some((end, tails[end.index()]?))) {
            let x = ends[end.index()];
            let [weight] = Callback { name: "the weight", function: &function, interval: &interval }.unchecked(&[x])?;
            let length = distance * interval.unit / interval.compression(end, distance) / power;
            left_out += (weight * self.at(Quantity::Value, x)? * x.abs().powf(interval.geometry) * length).abs();
        }
        let magnitude =
            |x: &[f64], out: &mut [f64]| function(x, out).map(|()| out.iter_mut().for_each(|g| *g = g.abs()));
        let is_slight = left_out <= ACCEPTED * sum.abs();
        let size = if is_slight {
            0.0
        } else {
            self.integral_by_quadrature(&masked(&(Arc::new(magnitude) as Function), ends))?.0
        };
        Ok((sum, error, if left_out == 0.0 { 0.0 } else { left_out / size.abs().max(sum.abs()) }))
    }

    /// The integral of an eigenfunction that is not known up to an end. The integrand must have died out before.
    fn integral_where_known(&self, weight: &Factor) -> Result<Outcome<f64>> {
        let interval = *self.interval();
        let distances = self.unknown_distances().map(|distance| KNOWN_MARGIN * distance);
        let [low, high] = End::BOTH.map(|end| interval.position(end, distances[end.index()]));
        let function = weight.function(interval);
        let (best, error) = self.integral_by_quadrature(&masked(&function, [low, high]))?;

        // The integrand per factor of e in the distance from an end, at its last known point and at the edges before.
        let mut left_out = 0.0;
        for (end, last) in End::BOTH.into_iter().zip([low, high]).filter(|(end, _)| distances[end.index()] > 0.0) {
            let inside = self.edges()?.into_iter().map(|edge| edge.0).filter(|&x| low < x && x < high);
            let x: Vec<f64> = [last].into_iter().chain(inside).collect();
            let [mut u, mut weights] = [x.clone(), x.clone()];
            self.overwrite(Quantity::Value, &mut u);
            let is_sampled = function(&x, &mut weights).is_ok();
            let density = |i: usize| {
                let distance = interval.distance(end, x[i]);
                (weights[i] * u[i] * x[i].abs().powf(interval.geometry) * distance
                    / interval.compression(end, distance))
                .abs()
            };
            let largest = (0..x.len()).map(density).fold(f64::MIN_POSITIVE, f64::max);
            left_out += if is_sampled { density(0) / largest } else { f64::INFINITY };
        }
        let accepted = ACCEPTED.max(self.error_estimate(Quantity::Value).max(far_noise(self)).min(LOOSEST_ACCEPTED));
        let is_converged = error + left_out <= accepted && best.is_finite();
        let message = || {
            let [error, low, high] = [error + left_out, low, high].map(Number);
            format!(
                "The integral has a relative error of at least {error:.2}. The eigenfunction is known only from x = {low:.6} \
                 to {high:.6}, so the weight must make the integrand vanish by then."
            )
        };
        Ok(Outcome { best, shortfall: (!is_converged).then(|| Error::NotConverged(message())) })
    }

    /// The integral of a solution in one part, and its relative error.
    fn integral_by_quadrature(&self, weight: &Factor) -> Result<(f64, f64)> {
        let interval = self.interval();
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
        let mut factors = Factors { profiles: profiles.each_ref().map(|profile| vec![profile]), has_divisor: false };
        let searched = (weight.may_hide() && !interval.narrowest.is_smooth()).then_some(&mut factors);
        let integrand = Integrand { solution: self, degree: 1, limits, exponents, smooth: &smooth };
        let (sum, error) = integrand.integrate_searched(searched)?;
        Ok((sum * interval.measure(), error))
    }
}
