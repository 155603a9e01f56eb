//! Adaptive Gauss quadrature on a solution's own panels.

use crate::adapt::{self, Adaptive, Indicators, Marks, UNREMOVABLE_SHARE};
use crate::ends::Powers;
use crate::error::{Error, Result};
use crate::grid::{EdgeReading, End, Grid, Joint, Layout, Nodes, Span, blind_width};
use crate::interrupt;
use crate::limits;
use crate::numerics::simd::{Simd, with_simd};
use crate::numerics::{EPS, HIGH, Nodal, Rule, Tail};
use crate::problem::Factors;
use crate::search::Search;
use crate::solution::{Quantity, Solution};

/// Quadrature aims at this error, relative to the integral of the magnitude.
pub const AIM: f64 = 1e-14;
/// It has failed if it ends above both this and the solution's own error.
pub const ACCEPTED: f64 = 1e-11;
/// The work allowed for refinement, in terms of series summed at a node.
const WORK: usize = 1 << 27;
/// A series' error at its edge is up to this multiple of that between its nodes.
const TAIL_AT_EDGE: f64 = 4.0;
/// A weight's formula may carry this many roundings near an end.
pub const WEIGHT_ROUNDINGS: f64 = 1e3;
/// The map at an end is steepened by at most this factor.
const STEEPEST_FACTOR: u32 = 40;
/// The tails of an infinite interval magnify the error of `u` about this much.
const FAR_GAIN: f64 = 30.0;
/// Nearer an infinite end than this, a decaying `u` is lost in its rounding, and an integral that diverges would seem
/// not to.
pub const FARTHEST: f64 = 1e-8;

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
    pub fn integrate_searched(&self, weight: Option<&mut Factors>) -> Result<(f64, f64)> {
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
pub fn far_noise(solution: &Solution) -> f64 {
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
