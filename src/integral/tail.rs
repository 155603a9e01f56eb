//! How much of an integral is lost toward an infinite end, where `u` decays into its own error.

use super::quadrature::FARTHEST;
use crate::error::Result;
use crate::grid::{End, Span};
use crate::limits;
use crate::numerics::{EPS, HIGH, LOW, MILD, ROUNDINGS, Rule, peak};
use crate::problem::Function;
use crate::solution::{Quantity, Solution};

/// `u` is sampled at distances in this ratio, or closer.
const STRIDE: f64 = 1.01;
/// Its error has taken over where the power of its fall drops to this share of the greatest.
const SLOWING: f64 = 0.8;
/// Above this multiple of the error that is seen, `u` shows how the integrand decays.
const CLEAR: f64 = 6.0;
/// That decay is measured between two windows, in each of which `u` falls by this factor.
const WINDOW: f64 = 10.0;
/// An integrand that does not fall between them is taken to go on for a hundred more.
const SLOWEST: f64 = 0.99;
/// An error that falls as `1/x` makes the farthest node's term 2.3 times the next. A tail that is flat makes it 12 times.
const GROWING: f64 = 4.0;

/// A solution toward one infinite end.
pub struct Tail<'s> {
    solution: &'s Solution,
    end: End,
    /// Falling distances from the end, and `u` there.
    distances: Vec<f64>,
    u: Vec<f64>,
    /// The last of them to which `u` keeps falling, if it fades. A growing weight would make anything of the error beyond.
    last: Option<usize>,
}

impl<'s> Tail<'s> {
    pub fn of(solution: &'s Solution, end: End) -> Result<Self> {
        let interval = solution.interval();
        // Each panel is sampled, however narrow, as it may hold a distant bump.
        let mut edges = limits::collect(solution.edges()?.into_iter().map(|(x, _)| interval.distance(end, x)))?;
        edges.retain(|&distance| FARTHEST < distance && distance < 0.5);
        edges.extend([FARTHEST, 0.5]);
        edges.sort_unstable_by(|a, b| b.total_cmp(a));
        edges.dedup();
        let mut distances = Vec::new();
        for pair in edges.windows(2) {
            let count = ((pair[0] / pair[1]).ln() / STRIDE.ln()).max(HIGH as f64) as i32;
            limits::reserve(&mut distances, count as usize)?;
            distances.extend((0..count).map(|i| pair[0] * (pair[1] / pair[0]).powf(f64::from(i) / f64::from(count))));
        }
        let mut u = limits::copied(&distances)?;
        solution.overwrite_distances(Quantity::Value, end, &mut u);
        let estimated = solution.error_estimate(Quantity::Value) * peak(&solution.extent().map(|extreme| extreme.u));
        let power = |i: usize| (u[i - 1] / u[i]).ln() / (distances[i - 1] / distances[i]).ln();
        // The fall of a decaying solution does not slow down.
        let mut steepest = 0.0f64;
        let mut keeps_falling = |i: usize| {
            steepest = steepest.max(power(i));
            power(i + 1) > SLOWING * steepest
        };
        let sure = u.iter().rposition(|u| u.abs() > 2.0 * estimated).unwrap_or(0);
        let last = (sure.max(1)..u.len() - 1).find(|&i| !keeps_falling(i));
        Ok(Self { solution, end, distances, u, last })
    }

    /// The point at which integration stops.
    pub fn reach(&self) -> f64 {
        let interval = self.solution.interval();
        self.last.map_or(interval.end(self.end), |last| interval.position(self.end, self.distances[last]))
    }

    /// The error that the tail makes in the integral against a weight.
    pub fn loss(&self, weight: &Function) -> Result<f64> {
        let Some(last) = self.last else { return self.beyond_the_nodes(weight) };
        let clear = CLEAR * peak(&self.u[last..]);
        let at_reach = self.weights(weight, &self.distances[last..=last])?[0];
        // The error of `u` before the place where it fades costs about as much as what lies beyond.
        Ok(2.0 * self.remainder(weight, clear)? + at_reach * self.at_the_nodes(self.distances[last]))
    }

    /// The integral beyond the place where `u` falls below a level. For a power and for an exponential alike, the
    /// integrals over windows of `u` in a fixed ratio form a geometric series. This is its remainder, from the terms that the
    /// error has not yet spoilt.
    fn remainder(&self, weight: &Function, level: f64) -> Result<f64> {
        let last_above = |level: f64| self.u.iter().rposition(|u| u.abs() > level).unwrap_or(0);
        let edges = [3, 2, 1].map(|windows| last_above(WINDOW.powi(windows) * level));
        let weights = self.weights(weight, &self.distances[edges[0]..=edges[2]])?;
        let piece = |i: usize| {
            let width = self.distances[i] - self.distances.get(i + 1).unwrap_or(&0.0);
            weights[i - edges[0]] * self.u[i].abs() * self.density(self.distances[i]) * width
        };
        let [nearer, farther] = [0, 1].map(|window| (edges[window]..=edges[window + 1]).map(piece).sum::<f64>());
        let ratio = (farther / nearer).min(SLOWEST);
        // A solution that drops through both windows at once has ended there.
        Ok(if edges[0] == edges[2] {
            level * farther / self.u[edges[2]].abs().max(level)
        } else {
            // The slower the decay, the longer the stretch over which the error of `u` adds up.
            farther * (ratio / (1.0 - ratio)).powi(2)
        })
    }

    /// The integral of `|u|` beyond a distance, by the solution's own nodes. The equation holds `u` to its true value
    /// there, while its error swings between them. So this shows a faint tail that is real.
    fn at_the_nodes(&self, beyond: f64) -> f64 {
        let Some(pieces) = self.solution.pieces() else { return 0.0 };
        let on_span = |span: &Span| {
            let (distances, widths) = quadrature(span, pieces.order);
            let mut u = distances.clone();
            self.solution.overwrite_distances(Quantity::Value, self.end, &mut u);
            let rounding = ROUNDINGS * EPS * peak(&u);
            let term = |i: usize| (u[i].abs() - rounding).max(0.0) * self.density(distances[i]) * widths[i];
            let goes_on = span.touches_end() && distances[1] < beyond && term(0) > GROWING * term(1);
            let unseen = if goes_on { term(0) / (1.0 - SLOWEST) } else { 0.0 };
            unseen + (0..u.len()).filter(|&i| distances[i] < beyond).map(term).sum::<f64>()
        };
        pieces.grid.spans().iter().filter(|span| span.end == self.end && span.outer < beyond).map(on_span).sum()
    }

    /// What the last panel's error can add to the integral out to its farthest node.
    fn beyond_the_nodes(&self, weight: &Function) -> Result<f64> {
        let Some((pieces, panel)) = self.solution.pieces().and_then(|own| Some((own, own.grid.end_panel(self.end)?)))
        else {
            return Ok(0.0);
        };
        let farthest = quadrature(pieces.grid.span(panel), pieces.order).0[0].max(FARTHEST);
        let error = pieces.pieces[panel].value_error * farthest.powf(pieces.frames[self.end.index()].sigma);
        Ok(error * self.weights(weight, &[farthest])?[0] * self.density(farthest) * farthest)
    }

    /// The measure of the integral, per unit of distance.
    fn density(&self, distance: f64) -> f64 {
        let interval = self.solution.interval();
        let area = interval.area(self.end, distance) * distance.powf(interval.area_exponent(self.end));
        interval.measure() * area / interval.compression(self.end, distance)
    }

    /// The magnitudes of a weight at some distances.
    fn weights(&self, weight: &Function, distances: &[f64]) -> Result<Vec<f64>> {
        let interval = self.solution.interval();
        let x = limits::collect(distances.iter().map(|&distance| interval.position(self.end, distance)))?;
        let mut values = limits::filled(f64::NAN, x.len())?;
        let is_sampled = weight(&x, &mut values).is_ok();
        limits::collect(values.into_iter().map(|value| if is_sampled { value.abs() } else { f64::INFINITY }))
    }
}

/// The distances of a span's Gauss nodes, and their weights in distance.
fn quadrature(span: &Span, order: usize) -> (Vec<f64>, Vec<f64>) {
    fn of_order<const K: usize>(span: &Span) -> (Vec<f64>, Vec<f64>) {
        let simd = pulp::Scalar::new();
        let nodes = span.nodes::<_, K>(simd);
        (nodes.distance().to_vec(), (nodes.measure(simd, 0.0) * Rule::<K>::get().weight).to_vec())
    }
    match order {
        HIGH => of_order::<HIGH>(span),
        MILD => of_order::<MILD>(span),
        _ => of_order::<LOW>(span),
    }
}
