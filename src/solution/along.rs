//! Functions of `x`, `u` and `u'` along a solution, for the search between its nodes.
//!
//! A narrow peak in `u` has no `x` until there is a solution, so these are searched after a solve.

use super::piecewise::Piecewise;
use super::quantity::Quantity;
use crate::error::{Error, Result};
use crate::failure::recover;
use crate::grid::{End, Interval, Span};
use crate::limits;
use crate::numerics::simd::SCALAR;
use crate::numerics::{EPS, HIGH, Nodal, peak};
use crate::search::{Functions, ImpliedFlux, NEAREST_FEATURE, OTHER_SLOPES, RANGE_PARTS, ROUNDINGS, lattice, node_gap};

/// A step in `u` is this share of the narrowest feature, as `u` is not quite linear between two samples.
const STEP_SHARE: f64 = 0.9;
/// It is at least this multiple of the error of `u`.
const LEAST_STEP: f64 = 16.0;
/// `u` may pass a jump or kink just after it leaves an end. So the lattice goes on toward the end for so many more points,
/// at distances in this ratio. The last is where a formula in `x` may have lost most of its digits.
const RUNGS: i32 = 9;
const RUNG_RATIO: f64 = 4.0;

/// Writes some functions at points to an empty list, given `x`, and `u` and `u'` with a column for each component.
/// The conductivities get the first `u'`, and the other functions the second.
pub type StateFunctions<'f> = &'f mut dyn FnMut(&[f64], &[f64], [&[f64]; 2], &mut Vec<f64>) -> Result<()>;

/// Functions along some components that share a grid.
pub struct Along<'s> {
    components: &'s [&'s Piecewise],
    /// For each component, the change of `u` that the lattice must not step over.
    steps: Vec<f64>,
    functions: StateFunctions<'s>,
    /// So many of the first functions are conductivities.
    conductivities: usize,
    /// Whether any of them depends on a slope. The [excess](ImpliedFlux::excess) of each then follows the functions.
    has_fluxes: bool,
    /// The relative tolerance.
    tolerance: f64,
}

impl<'s> Along<'s> {
    pub fn new(
        components: &'s [&'s Piecewise],
        functions: StateFunctions<'s>,
        conductivities: usize,
        tolerance: f64,
    ) -> Result<Self> {
        let steps = components.iter().map(|component| component.step_in_u()).collect();
        let mut along = Self { components, steps, functions, conductivities, has_fluxes: false, tolerance };
        along.has_fluxes = conductivities > 0 && along.depends_on_slopes()?;
        Ok(along)
    }

    /// Whether a conductivity changes with the slopes at any node.
    fn depends_on_slopes(&mut self) -> Result<bool> {
        for span in self.components[0].grid.spans() {
            let [x, u, du] = self.at_nodes(span)?;
            let [steep, gentle] = OTHER_SLOPES.map(|factor| {
                self.conductivities_at([&x, &u, &du], &du.iter().map(|slope| factor * slope).collect::<Vec<_>>())
            });
            if steep? != gentle? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Appends a quantity of each component at distances on one panel.
    fn append(&self, what: Quantity, end: End, distances: &[f64], out: &mut Vec<f64>) -> Result<()> {
        let panel = self.components[0].grid.locate(end.sign() * distances[distances.len() / 2]);
        limits::reserve(out, self.components.len() * distances.len())?;
        for component in self.components {
            let column = out.len();
            out.extend_from_slice(distances);
            component.overwrite_interpolant(what, panel, &mut out[column..]);
        }
        Ok(())
    }

    /// Writes the functions at distances on one panel, for these values of the components.
    fn call(&mut self, end: End, distances: &[f64], u: &[f64], values: &mut Vec<f64>) -> Result<()> {
        let mut du = Vec::new();
        self.append(Quantity::Derivative, end, distances, &mut du)?;
        let x = self.components[0].interval.all_inner_positions(end, distances)?;
        // A conductivity may vanish or blow up with the slope, whose rounding would then hide all else.
        let mut steepest = limits::copied(&du)?;
        for column in steepest.chunks_mut(x.len()) {
            column.fill(peak(column).copysign(column[column.len() / 2]));
        }
        (self.functions)(&x, u, [&steepest, &du], values)?;
        if self.has_fluxes && !values.is_empty() {
            let panel = self.components[0].grid.locate(end.sign() * distances[distances.len() / 2]);
            self.append_excesses(panel, distances, [&x, u, &du], values)?;
        }
        Ok(())
    }

    /// `x`, `u` and `u'` at the nodes of a span.
    fn at_nodes(&self, span: &Span) -> Result<[Vec<f64>; 3]> {
        let distances = span.nodes::<_, HIGH>(SCALAR).distance();
        let [mut u, mut du] = [Vec::new(), Vec::new()];
        self.append(Quantity::Value, span.end, &*distances, &mut u)?;
        self.append(Quantity::Derivative, span.end, &*distances, &mut du)?;
        Ok([self.components[0].interval.all_inner_positions(span.end, &*distances)?, u, du])
    }

    /// The conductivities for some slopes. They are NaN if a callback refuses those.
    fn conductivities_at(&mut self, [x, u, du]: [&[f64]; 3], slopes: &[f64]) -> Result<Vec<f64>> {
        let mut values = Vec::new();
        if recover((self.functions)(x, u, [slopes, du], &mut values))?.is_err() {
            values.clear();
        }
        values.resize(self.conductivities * x.len(), f64::NAN);
        Ok(values)
    }

    /// Appends how far the implied flux of each conductivity misses its law, at distances on a panel.
    fn append_excesses(
        &mut self,
        panel: usize,
        distances: &[f64],
        state: [&[f64]; 3],
        values: &mut Vec<f64>,
    ) -> Result<()> {
        let (span, interval) = (self.components[0].grid.span(panel), &self.components[0].interval);
        let (count, du) = (distances.len(), state[2]);
        // A slope that is off by less than this margin does no harm between two nodes.
        let margins = limits::collect((0..du.len()).map(|i| {
            let (accuracy, distance) = (&self.components[i / count].accuracy, distances[i % count]);
            let gap = 0.5 * span.width() * node_gap(self.components[0].order, span.t_at(distance));
            let error = accuracy.value_error + self.tolerance * accuracy.value_peak;
            error * interval.compression(span.end, distance) / (gap * interval.unit)
        }))?;
        let mut laws = [Vec::new(), Vec::new()];
        for (law, side) in laws.iter_mut().zip([-1.0, 1.0]) {
            let slopes = limits::collect(du.iter().zip(&margins).map(|(slope, margin)| slope + side * margin))?;
            *law = self.conductivities_at(state, &slopes)?;
            law.iter_mut().zip(slopes).for_each(|(k, slope)| *k *= slope);
        }
        let [x, u, du] = self.at_nodes(span)?;
        let nodal = self.conductivities_at([&x, &u, &du], &du)?;
        limits::reserve(values, self.conductivities * count)?;
        for (own, (k, du)) in nodal.chunks(HIGH).zip(du.chunks(HIGH)).enumerate() {
            let flux = ImpliedFlux::new(k, du);
            let excess =
                |i: usize| flux.excess(span.t_at(distances[i]), [0, 1].map(|side| laws[side][own * count + i]));
            values.extend((0..count).map(|i| if span.map == 1.0 { excess(i) } else { 0.0 }));
        }
        Ok(())
    }
}

impl Piecewise {
    /// The least and greatest `u` at the nodes.
    pub fn nodal_extent(&self) -> [f64; 2] {
        let (mut low, mut high) = (f64::INFINITY, f64::NEG_INFINITY);
        for (panel, span) in self.grid.spans().iter().enumerate() {
            let mut u = span.nodes::<_, HIGH>(SCALAR).distance();
            self.overwrite_interpolant(Quantity::Value, panel, &mut *u);
            low = low.min(u.min(SCALAR));
            high = high.max(u.max(SCALAR));
        }
        [low, high]
    }

    fn step_in_u(&self) -> f64 {
        let [low, high] = self.nodal_extent();
        let error = self.accuracy.value_error.min((high - low) / RANGE_PARTS / LEAST_STEP);
        (STEP_SHARE * self.interval.narrowest.share * (high - low) / RANGE_PARTS)
            .max(LEAST_STEP * (error + EPS * high.abs().max(low.abs())))
    }
}

impl Functions for Along<'_> {
    fn sample(&mut self, end: End, distances: &[f64], values: &mut Vec<f64>) -> Result<()> {
        let mut u = Vec::new();
        self.append(Quantity::Value, end, distances, &mut u)?;
        self.call(end, distances, &u, values)
    }

    /// The least change at any node, as each component in turn moves by its rounding and that of `x`.
    fn noise(&mut self, span: &Span) -> Result<Vec<f64>> {
        let distances = span.nodes::<_, HIGH>(SCALAR).distance();
        let x_rounding = self.components[0].interval.rounding(span.end, span.inner) / span.width();
        let mut u = Vec::new();
        self.append(Quantity::Value, span.end, &*distances, &mut u)?;
        let mut values = Vec::new();
        self.call(span.end, &*distances, &u, &mut values)?;
        let mut changes = vec![0.0; values.len()];
        for (component, own) in u.chunks(HIGH).map(Nodal::<HIGH>::padded).enumerate() {
            let [low, high] = [own.min(SCALAR), own.max(SCALAR)];
            let step = ROUNDINGS * (EPS * own.peak(SCALAR) + x_rounding * (high - low));
            // A function may have no value beyond the range of `u`.
            let inward = own.map(|u| u + step.copysign(0.5 * (low + high) - u));
            let mut moved = u.clone();
            moved[component * HIGH..][..HIGH].copy_from_slice(&*inward);
            let mut again = Vec::new();
            match self.call(span.end, &*distances, &moved, &mut again) {
                Err(Error::NotFinite(_)) => continue,
                other => other?,
            }
            changes.iter_mut().zip(values.iter().zip(again)).for_each(|(change, (a, b))| *change += (a - b).abs());
        }
        Ok(changes.chunks(HIGH).map(|changes| Nodal::<HIGH>::padded(changes).min(SCALAR)).collect())
    }

    /// The lattice in `x`, drawn closer wherever a component changes by more than its step.
    fn lattice(&mut self, interval: &Interval, span: &Span) -> Result<Vec<f64>> {
        let in_x = lattice(interval, span)?;
        let mut marks = limits::with_capacity(in_x.len() + HIGH + 2)?;
        marks.extend(span.nodes::<_, HIGH>(SCALAR).distance().iter().chain(&[span.outer, span.inner]));
        marks.extend_from_slice(&in_x);
        marks.sort_by(f64::total_cmp);
        let mut u = Vec::new();
        self.append(Quantity::Value, span.end, &marks, &mut u)?;

        let mut points = limits::with_capacity(in_x.len())?;
        if span.touches_end() && !interval.infinite[span.end.index()] {
            let nearest = (NEAREST_FEATURE * interval.length).min(marks[1]);
            let rungs = (1..=RUNGS).rev().map(|rung| nearest * RUNG_RATIO.powi(-rung));
            points.extend(rungs.filter(|&distance| distance > ROUNDINGS * self.cancellation(span.end, 0)));
        }
        let rungs = points.len();
        let mut in_x = in_x.iter().copied().peekable();
        // The steps in `u` since the last point.
        let mut behind = 0.5;
        for (i, pair) in marks.windows(2).enumerate() {
            let change = |(u, step): (&[f64], &f64)| (u[i + 1] - u[i]).abs() / step;
            let steps = u
                .chunks(marks.len())
                .zip(&self.steps)
                .map(change)
                .fold(0.0, f64::max)
                .min(2.0 * RANGE_PARTS / interval.narrowest.share);
            let count = (behind + steps) as usize;
            limits::reserve(&mut points, count + 1)?;
            points.extend((1..=count).map(|k| pair[0] + (pair[1] - pair[0]) * (k as f64 - behind) / steps));
            behind += steps - count as f64;
            // A point of the lattice in `x` is needed only if the steps in `u` are longer.
            if in_x.next_if_eq(&pair[1]).is_some() && steps < 2.0 * STEP_SHARE {
                points.push(pair[1]);
                behind = 0.0;
            }
        }
        if rungs > 0 {
            points.sort_by(f64::total_cmp);
        }
        Ok(points)
    }

    fn is_divisor(&self, function: usize) -> bool {
        function < self.conductivities
    }

    fn cancellation(&self, end: End, _: usize) -> f64 {
        self.components[0].interval.resolution(end, 0.0).max(EPS)
    }
}
