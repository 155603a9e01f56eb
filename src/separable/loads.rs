//! Turns the source and the sides' values into loads on one grid, and solves with them.

use super::axis::Axis;
use super::data::Datum;
use super::demand::largest_error;
use super::hidden::Lattice;
use super::knots;
use super::level::{Level, SideTerms, accumulate};
use super::margins::{MARGIN, NEGLIGIBLE};
use super::pair::{Estimate, Pair, level};
use super::samples::Samples;
use crate::error::Result;
use crate::numerics::tensor::{apply, for_each_line};
use crate::numerics::{HIGH, dot, peak};
use crate::{interrupt, limits};

/// A datum, and its samples at one order.
pub type Sampled<'d, 'a> = (Datum<'d, 'a>, Vec<f64>);

/// All data that are not 0.
pub struct Data<'d, 'a> {
    pub functions: Vec<(Datum<'d, 'a>, Option<Lattice>)>,
    pub samples: Option<&'d Samples>,
}

impl<'d, 'a> Data<'d, 'a> {
    /// Gives a pair the terms of its sides, and solves for the source. Returns the functions' coarse samples too.
    pub fn solve(&self, axes: &[Axis], pair: &mut Pair) -> Result<(Estimate, Vec<Sampled<'d, 'a>>)> {
        let mut loads = [Vec::new(), Vec::new()];
        let mut sampled = [Vec::new(), Vec::new()];
        let mut demands = Vec::new();
        for order in 0..2 {
            let level = level(&pair.axes, order);
            let mut load = level.sheets()?;
            for &(datum, _) in &self.functions {
                let samples = level.sample(&datum)?;
                let sum = if datum.side.is_some() { &mut load } else { &mut loads[order] };
                accumulate(sum, level.load(&datum, &samples)?);
                sampled[order].push((datum, samples));
            }
            pair.sides[order] = SideTerms { load, lift: level.lift(&sampled[order])? };
            if let Some(samples) = self.samples {
                let along = |(index, axis)| samples.integrals(index, axis, level.0[index]);
                let integrals = axes.iter().enumerate().map(along).collect::<Result<Vec<_>>>()?;
                loads[order] = apply(integrals.iter().map(|axis| &axis.test), &samples.values)?;
                if order == 1 {
                    demands = knots::demands(&level, &integrals, &samples.values)?;
                }
            }
        }

        let [coarse, fine] = sampled;
        let level = pair.level(1);
        let mut quadrature_errors = [Vec::new(), Vec::new()];
        let mut unseen = 0.0;
        for ((datum, lattice), (_, samples)) in
            self.functions.iter().zip(fine).filter(|(own, _)| own.0.function.is_some())
        {
            if let Some(lattice) = lattice {
                unseen += lattice.search(datum, &samples, axes, pair, &mut demands)?;
            }
            for (sum, tails) in quadrature_errors.iter_mut().zip(tails(&level, datum, &samples, pair.tolerance)?) {
                accumulate(sum, level.load(datum, &tails)?);
            }
        }
        let mut estimate = pair.solve(loads)?;
        estimate.imbalance.error += unseen;
        for load in quadrature_errors.into_iter().filter(|load| !load.is_empty()) {
            estimate.imbalance.error += level.magnitude(&load);
            let error = pair.response(load)?;
            estimate.error += error;
            estimate.shown += error;
        }
        estimate.error = estimate.error.max(largest_error(&demands));
        estimate.demands.extend(demands);
        Ok((estimate, coarse))
    }
}

/// Two data that stand for the error of quadrature: on each part they are the last coefficient of a datum's fine samples,
/// and the one before. There are none if all those are negligible.
///
/// Where data jump along a curve, both orders' errors are alike in size, and can agree by chance. Each of these
/// coefficients has that size too, and two in a row cannot both be small.
fn tails(level: &Level, datum: &Datum, samples: &[f64], tolerance: f64) -> Result<Vec<Vec<f64>>> {
    let shape = level.shape_for(datum, |axis| axis.x.len());
    let least = (NEGLIGIBLE * tolerance).max(level.noise()) * peak(samples);
    let mut found = Vec::new();
    let mut lines = Vec::new();
    for (index, axis) in level.0.iter().enumerate().filter(|&(index, _)| !datum.lies_across(index)) {
        let (basis, count) = (axis.space.basis, axis.stride);
        for (part, weights) in axis.weights().chunks(count).enumerate() {
            interrupt::poll()?;
            // What the rule integrates is the datum times the rate of the volume.
            let volume: f64 = weights.iter().sum();
            let mut rows = [[0.0; HIGH]; 2];
            for (node, series) in basis.series.chunks(count).enumerate() {
                let rate = 2.0 * weights[node] / (basis.weights[node] * volume);
                (0..2).for_each(|back| rows[back][node] = rate * series[count - 1 - back]);
            }
            for_each_line(samples, shape, index, part * count..(part + 1) * count, |offsets, values| {
                let last = rows.each_ref().map(|row| dot(row, values));
                lines.extend((peak(&last) > least).then_some((offsets, last)));
            });
            if found.is_empty() && !lines.is_empty() {
                found = vec![limits::filled(0.0, samples.len())?, limits::filled(0.0, samples.len())?];
            }
            for (offsets, last) in lines.drain(..) {
                offsets.for_each(|at| (0..2).for_each(|back| found[back][at] += MARGIN * last[back]));
            }
        }
    }
    Ok(found)
}
