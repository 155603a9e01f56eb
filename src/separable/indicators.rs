//! Lays the error that the two orders show to the panels of each axis.

use super::corners::{Corners, Remoteness};
use super::demand::{Cut, Demand};
use super::level::Level;
use super::loads::Sampled;
use super::margins::NOISE;
use super::pair::{Estimate, Meshed, Pair};
use super::reader::distances;
use crate::elements::Place;
use crate::numerics::tensor::{Indices, for_each_index, for_each_line, offset};
use crate::numerics::{dot, peak};
use std::sync::Arc;

/// A high mode stands for an error of up to this multiple of itself. A larger error comes from the quadrature of the data.
const EXPLAINED: f64 = 30.0;

/// The largest residual of a panel's probes, relative to its datum, and the offset of a sample on its line.
#[derive(Clone, Copy, Default)]
pub struct Residual {
    pub size: f64,
    pub datum: usize,
    pub sample: usize,
}

/// A demand for each panel of each axis, in proportion to its high modes or else to its probes' residuals.
pub fn demands(pair: &Pair, estimate: &Estimate, residuals: &[Vec<Residual>]) -> Vec<Demand> {
    let mut tails = tails(pair, &estimate.coefficients);
    let noise = pair.level(1).noise() * estimate.size;
    let load =
        |tail: &Demand| residuals[tail.axis][tail.panel].size * pair.axes[tail.axis].grid().span(tail.panel).width();
    let worst_tail = tails.iter().map(|tail| tail.error).fold(f64::MIN_POSITIVE, f64::max);
    let worst_load = tails.iter().map(load).fold(f64::MIN_POSITIVE, f64::max);
    let is_unexplained = estimate.shown > (EXPLAINED * worst_tail).max(noise);
    let gain = EXPLAINED.max(estimate.shown / worst_tail);
    for tail in &mut tails {
        let by_tail = if tail.error > noise { gain * tail.error } else { 0.0 };
        let by_load = if is_unexplained { estimate.shown * (load(tail) / worst_load) } else { 0.0 };
        tail.error = by_tail.max(by_load).min(estimate.shown);
    }
    tails
}

/// For each panel, the largest coefficient of a mode that only the fine order has. Near an exempt corner it counts as
/// much as it pollutes the edge of the zone, which falls as the square of the distance.
fn tails(pair: &Pair, coefficients: &[f64]) -> Vec<Demand> {
    let level = pair.level(1);
    let farthest = |axis: &Arc<Meshed>| {
        let space = &axis.orders[1].space;
        let of_panel = |panel: usize| {
            let [outer, inner] = [-1.0, 1.0].map(|t| distances(space, Place { panel, t }));
            Corners::in_zones([0, 1].map(|end| outer[end].max(inner[end])), space.interval.length)
        };
        (0..space.panels()).map(of_panel).collect::<Vec<_>>()
    };
    let farthest: Vec<_> = pair.axes.iter().map(farthest).collect();
    let shape = level.shape();
    let mut all = Vec::new();
    for (axis, own) in pair.axes.iter().enumerate() {
        let blank = |panel: usize| Demand { axis, panel, cut: Cut::Natural, error: 0.0 };
        let mut tails: Vec<Demand> = (0..own.grid().len()).map(blank).collect();
        for_each_index(shape, |at| {
            let function = |index: usize| level.0[index].numbering.functions[at[index]];
            if !own.is_high(function(axis).mode) {
                return;
            }
            let tail = &mut tails[function(axis).panel];
            let size = coefficients[offset(shape, at)].abs() * level.scale(at);
            if size > tail.error {
                let zones = |index: usize| farthest.get(index).map_or([0.0; 2], |own| own[function(index).panel]);
                let point: Remoteness = std::array::from_fn(zones);
                let size = size * pair.corners.clearance(&point).powi(2);
                if size > tail.error {
                    (tail.error, tail.cut) = (size, Cut::Along(at));
                }
            }
        });
        all.extend(tails);
    }
    all
}

/// The residual of each panel of an axis, from the coarse samples.
pub fn residuals(level: &Level, index: usize, data: &[Sampled]) -> Vec<Residual> {
    let axis = level.0[index];
    let mut worst = vec![Residual::default(); axis.space.panels()];
    let varying = |(_, (datum, _)): &(usize, &Sampled)| datum.function.is_some() && !datum.lies_across(index);
    for (number, (datum, samples)) in data.iter().enumerate().filter(varying) {
        let shape: Indices = level.shape_for(datum, |axis| axis.x.len());
        let per_size = peak(samples).recip();
        for (part, probes) in axis.probes.iter().enumerate() {
            let own = &mut worst[axis.space.panel_of(part)];
            for_each_line(
                samples,
                shape,
                index,
                part * axis.stride..(part + 1) * axis.stride,
                |mut offsets, values| {
                    let size = per_size * peak(&probes.each_ref().map(|probe| dot(&probe.of_load, values)));
                    if size > own.size.max(NOISE * axis.stride as f64) {
                        *own = Residual { size, datum: number, sample: offsets.next().unwrap_or(0) };
                    }
                },
            );
        }
    }
    worst
}
