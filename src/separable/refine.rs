//! Chooses which panels of each axis to cut, and where.

use super::axis::Axis;
use super::corners::{Corners, Remoteness};
use super::line::Place;
use super::loads::Sampled;
use super::pair::{Estimate, Meshed, Pair};
use super::samples::Samples;
use super::tensor::{Indices, count_of, for_each_index, offset, shape_of};
use crate::error::Result;
use crate::grid::{End, Grid, Span, find_singularity};
use crate::limits;
use crate::numerics::{EPS, peak};
use crate::problem::Term;
use std::sync::Arc;

/// A panel is cut if its tail is above this share of the allowed error, or `WORST_SHARE` of the largest tail.
const ALLOWED_SHARE: f64 = 0.05;
const WORST_SHARE: f64 = 0.3;
/// But not if it is below this share of the largest, as it may be only an echo of that one.
const ECHO_SHARE: f64 = 1e-3;
/// Tails and misses below this many roundings are noise.
const NOISE_ROUNDINGS: f64 = 16.0;
/// If the error is this many times the largest tail, it comes from the quadrature of the data.
const UNEXPLAINED: f64 = 30.0;
/// Then panels whose probes' misses are within this share of the largest are cut too.
const MISS_SHARE: f64 = 0.1;
/// An end panel narrower than this share of the axis is at a singularity. It is graded once for each such factor in the
/// excess of its error, up to a limit.
const GRADED: f64 = 0.2;
const GAIN_PER_GRADING: f64 = 10.0;
const MOST_GRADINGS: f64 = 5.0;
/// A jump runs along the other axes if it is found within this share of the width on a second line, which is moved
/// `LINE_SHIFT` of the way to the middle.
const SAME_JUMP: f64 = 1e-9;
const LINE_SHIFT: f64 = 1e-4;
/// A jump or kink is real if, over this many roundings of `x`, the second difference is `LEAST_BEND` of the first.
const CONFIRMING_ROUNDINGS: f64 = 1e5;
/// See `CONFIRMING_ROUNDINGS`.
const LEAST_BEND: f64 = 1e-3;
/// A probe within this share of the width from an edge belongs to that edge.
const EDGE_SHARE: f64 = 1e-5;

/// The largest miss of a panel's probes, relative to its datum, and the line on which it is.
#[derive(Clone, Copy, Default)]
struct Miss {
    size: f64,
    datum: usize,
    line: Indices,
}

pub struct Refiner<'r, 'd, 'a> {
    pub axes: &'r [Axis<'a>],
    pub pair: &'r Pair,
    pub data: &'r [Sampled<'d, 'a>],
    pub samples: Option<&'r Samples>,
}

/// The next grids.
pub struct Refined {
    /// `None` for an axis that stays as it is.
    pub grids: Vec<Option<Grid>>,
    /// Whether a limit on size kept a cut from being made.
    pub is_capped: bool,
}

impl Refiner<'_, '_, '_> {
    pub fn refine(&self, estimate: &Estimate, allowed: f64) -> Result<Refined> {
        let tails = self.tails(&estimate.coefficients);
        let worst = tails.iter().flatten().fold(0.0, |worst, &tail| tail.max(worst));
        let threshold = (ALLOWED_SHARE * allowed).min(WORST_SHARE * worst).max(ECHO_SHARE * worst);
        let intervals = self.axes.iter().map(|axis| &axis.model.interval);
        let rounding =
            intervals.map(|interval| interval.resolution(End::Left, 0.5 * interval.length)).fold(EPS, f64::max);
        let threshold = threshold.max(NOISE_ROUNDINGS * rounding * estimate.size);
        let misses: Vec<Vec<Miss>> = (0..self.axes.len()).map(|index| self.misses(index)).collect();
        let panels = || (0..self.axes.len()).flat_map(|index| (0..tails[index].len()).map(move |panel| (index, panel)));
        let missed = |(index, panel): (usize, usize)| {
            misses[index][panel].size * self.pair.axes[index].grid().span(panel).width()
        };
        let least_missed = match estimate.error > UNEXPLAINED * worst {
            true => MISS_SHARE * panels().map(missed).fold(0.0, f64::max),
            false => f64::INFINITY,
        };
        let urgency = |&(index, panel): &(usize, usize)| {
            let by_miss = if missed((index, panel)) > least_missed { estimate.error } else { 0.0 };
            tails[index][panel].max(by_miss)
        };
        let mut marked: Vec<_> = panels().filter(|panel| urgency(panel) > threshold).collect();
        marked.sort_by(|first, second| urgency(second).total_cmp(&urgency(first)));

        let mut parts: Vec<Vec<Vec<Span>>> =
            self.pair.axes.iter().map(|axis| axis.grid().spans().iter().map(|&span| vec![span]).collect()).collect();
        let mut counts: Vec<usize> = parts.iter().map(Vec::len).collect();
        let mut is_capped = false;
        for (index, panel) in marked {
            let span = parts[index][panel][0];
            let excess = tails[index][panel] / worst * (estimate.error / allowed);
            let cut = match self.jump(index, &span, &misses[index][panel])? {
                Some(at) => span.cut(at).to_vec(),
                None => self.divide(index, &span, excess),
            };
            counts[index] += cut.len() - 1;
            if self.is_affordable(index, &counts) {
                parts[index][panel] = cut;
            } else {
                counts[index] -= cut.len() - 1;
                is_capped = true;
            }
        }
        let grid = |(parts, count): (Vec<Vec<Span>>, usize)| (count > parts.len()).then(|| Grid::of(parts.concat()));
        let grids = parts.into_iter().zip(counts).map(|axis| grid(axis).transpose()).collect::<Result<_>>()?;
        Ok(Refined { grids, is_capped })
    }

    fn is_affordable(&self, index: usize, panels: &[usize]) -> bool {
        let axis = &self.axes[index];
        let most = if axis.has(Term::C) { limits::REFINED_CONVECTIVE_UNKNOWNS } else { limits::REFINED_AXIS_UNKNOWNS };
        let nodes = shape_of(self.axes.iter().zip(panels).map(|(axis, panels)| panels * axis.orders[1].nodes));
        panels[index] * (axis.orders[1].modes - 1) <= most && count_of(nodes) <= limits::REFINED_FIELD_NODES
    }

    /// For each panel of each axis, the largest coefficient of a mode that only the fine order has. Near an exempt
    /// corner it counts as much as it pollutes the edge of the zone, which falls as the square of the distance.
    fn tails(&self, coefficients: &[f64]) -> Vec<Vec<f64>> {
        let describe = |axis: &Arc<Meshed>| {
            let [coarse, fine] = [&axis.orders[0].line, &axis.orders[1].line];
            let describe = |function: usize| {
                let panel = (function / (fine.modes - 1)).min(fine.grid.len() - 1);
                let [outer, inner] = [-1.0, 1.0].map(|t| fine.distances(Place { panel, t }));
                let farthest = Corners::in_zones([0, 1].map(|end| outer[end].max(inner[end])), fine.interval.length);
                (panel, function % (fine.modes - 1) >= coarse.modes - 1, farthest)
            };
            (0..fine.len()).map(describe).collect::<Vec<_>>()
        };
        let functions: Vec<_> = self.pair.axes.iter().map(describe).collect();
        let mut tails: Vec<Vec<f64>> = self.pair.axes.iter().map(|axis| vec![0.0; axis.grid().len()]).collect();
        let shape = self.pair.level(1).shape();
        for_each_index(shape, |at| {
            let size = coefficients[offset(shape, at)].abs();
            for (index, tails) in tails.iter_mut().enumerate() {
                let (panel, is_high, _) = functions[index][at[index]];
                if is_high && size > tails[panel] {
                    let point: Remoteness =
                        std::array::from_fn(|axis| functions.get(axis).map_or([0.0; 2], |list| list[at[axis]].2));
                    tails[panel] = tails[panel].max(size * self.pair.corners.clearance(&point).powi(2));
                }
            }
        });
        tails
    }

    /// The misses of each panel of an axis.
    fn misses(&self, index: usize) -> Vec<Miss> {
        let level = self.pair.level(0);
        let sampling = &level.0[index].sampling;
        let mut misses = vec![Miss::default(); level.0[index].line.grid.len()];
        for (number, (datum, values)) in self.data.iter().enumerate().filter(|(_, data)| !data.0.lies_across(index)) {
            let shape = level.shape_of_samples(datum);
            let step: usize = shape[..index].iter().product();
            let per_size = peak(values).recip();
            let mut lines = shape;
            lines[index] = sampling.owners.len();
            for_each_index(lines, |mut line| {
                let part = line[index];
                let panel = sampling.owners[part];
                line[index] *= sampling.stride;
                let own = values[offset(shape, line)..].iter().step_by(step).take(sampling.stride);
                for weights in &sampling.misses[part] {
                    let size =
                        per_size * own.clone().zip(weights).map(|(value, weight)| value * weight).sum::<f64>().abs();
                    if size > misses[panel].size.max(NOISE_ROUNDINGS * sampling.stride as f64 * EPS) {
                        misses[panel] = Miss { size, datum: number, line };
                    }
                }
            });
        }
        misses
    }

    /// Where a panel's worst datum jumps or has a kink, if that is the same all along the other axes.
    fn jump(&self, index: usize, span: &Span, miss: &Miss) -> Result<Option<f64>> {
        if miss.size == 0.0 {
            return Ok(None);
        }
        let level = self.pair.level(0);
        let interval = &self.axes[index].model.interval;
        let sampling = &level.0[index].sampling;
        let [first, last] =
            [0, sampling.stride - 1].map(|probe| interval.distance(span.end, sampling.x[miss.line[index] + probe]));
        let sample = |shift: f64, at: [f64; 5]| {
            let through = level.0.iter().zip(miss.line).map(|(axis, sample)| {
                let x = axis.sampling.x[sample];
                let own = &axis.line.interval;
                [x + shift * (own.position(End::Left, 0.5 * own.length) - x)]
            });
            let through: Vec<[f64; 1]> = through.collect();
            let x = at.map(|distance| interval.inner_position(span.end, distance));
            let mut coordinates: Vec<&[f64]> = through.iter().map(|x| &x[..]).collect();
            coordinates[index] = &x;
            let values = self.data[miss.datum].0.sample(&coordinates)?;
            Ok(std::array::from_fn(|i| values[i]))
        };
        let search = |shift: f64| find_singularity(first.min(last), first.max(last), |at| sample(shift, at));
        // What is found beside a probe is a singularity at the edge.
        let margin = |gap: f64| 2.0 * gap.min(EDGE_SHARE * span.width());
        let clear =
            span.outer + margin(first.min(last) - span.outer)..span.inner - margin(span.inner - first.max(last));
        let is_clear = |at: &f64| clear.contains(at);
        let Some(at) = search(0.0)?.filter(is_clear).filter(|&at| self.axes[index].can_cut(span, at)) else {
            return Ok(None);
        };
        // The rounding of `x` makes steps too, which are no larger than the slope makes them.
        let step = CONFIRMING_ROUNDINGS * interval.resolution(span.end, at).max(EPS * at);
        let [before, _, middle, _, after] = sample(0.0, [-1.0, -0.5, 0.0, 0.5, 1.0].map(|share| at + share * step))?;
        if (before - 2.0 * middle + after).abs()
            <= LEAST_BEND * (after - before).abs() + NOISE_ROUNDINGS * EPS * middle.abs()
        {
            return Ok(None);
        }
        Ok(search(LINE_SHIFT)?.filter(|again| (again - at).abs() <= SAME_JUMP * span.width()).map(|_| at))
    }

    /// The parts of a span whose error is so many times too large: halves, or several gradings toward an end.
    fn divide(&self, index: usize, span: &Span, excess: f64) -> Vec<Span> {
        let axis = &self.axes[index];
        let is_periodic = axis.model.is_periodic();
        let is_graded = span.touches_end() && !is_periodic && span.inner < GRADED * axis.model.interval.length;
        let gradings =
            if is_graded { excess.max(GAIN_PER_GRADING).log(GAIN_PER_GRADING).round().min(MOST_GRADINGS) } else { 1.0 };
        let mut parts = vec![*span];
        for _ in 0..gradings as usize {
            let outermost = if span.end == End::Left { 0 } else { parts.len() - 1 };
            let part = parts[outermost];
            let natural = if is_periodic { part.outer + 0.5 * part.width() } else { part.natural_cut() };
            // An edge at a knot of the samples takes their kink out of the panels.
            let knots = self.samples.map(|samples| samples.knots_in(index, axis, &part)).unwrap_or_default();
            let nearest = knots.into_iter().min_by(|a, b| (a - natural).abs().total_cmp(&(b - natural).abs()));
            let at = nearest.filter(|&knot| axis.can_cut(&part, knot)).unwrap_or(natural);
            if axis.can_cut(&part, at) {
                parts.splice(outermost..=outermost, part.cut(at));
            }
        }
        parts
    }
}
