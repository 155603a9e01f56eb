//! Further readings of the error of quadrature, where data are rough.
//!
//! At a jump, both orders' errors are alike in size, and can agree by chance. Each of the data's last coefficients is a
//! load of that size too, and two in a row cannot both be small.

use super::data::Datum;
use super::level::Level;
use super::tensor::{for_each_index, offset};
use crate::error::Result;
use crate::limits;
use crate::numerics::{Basis, EPS, HIGH, dot, peak};

/// The coefficients that are read, and the multiple of one that stands for the error of a mean over its part.
pub const READINGS: usize = 2;
const MULTIPLE: f64 = 1.5;
/// Coefficients below this share of the relative tolerance, or these roundings of the data, are passed over.
const NEGLIGIBLE: f64 = 1e-2;
const NOISE_ROUNDINGS: f64 = 64.0;

/// For each reading, a datum that is that coefficient on each part. There are none if all are negligible.
pub fn roughness(level: &Level, datum: &Datum, samples: &[f64], tolerance: f64) -> Result<Vec<Vec<f64>>> {
    let shape = level.shape_of_samples(datum);
    let size = peak(samples);
    let mut readings: Vec<Vec<f64>> = Vec::new();
    for (index, axis) in level.0.iter().enumerate().filter(|&(index, _)| !datum.lies_across(index)) {
        let (nodes, step) = (axis.line.nodes, shape[..index].iter().product::<usize>());
        let basis = Basis::get(nodes);
        let interval = &axis.line.interval;
        let rounding = interval.resolution(crate::End::Left, 0.5 * interval.length).max(EPS);
        let least = (NEGLIGIBLE * tolerance).max(NOISE_ROUNDINGS * rounding) * size;
        for (part, weights) in axis.weights.chunks(nodes).enumerate() {
            // What the rule integrates is the datum times the rate of the volume.
            let volume: f64 = weights.iter().sum();
            let row = |last: usize| -> [f64; HIGH] {
                let entry = |node: usize| {
                    basis.series[(node + 1) * nodes - 1 - last] * 2.0 * weights[node] / (basis.weights[node] * volume)
                };
                std::array::from_fn(|node| if node < nodes { entry(node) } else { 0.0 })
            };
            let rows: [[f64; HIGH]; READINGS] = std::array::from_fn(row);
            let mut lines = shape;
            lines[index] = 1;
            let mut result = Ok(());
            for_each_index(lines, |mut line| {
                line[index] = part * nodes;
                let first = offset(shape, line);
                let own: [f64; HIGH] = std::array::from_fn(|node| samples[first + node.min(nodes - 1) * step]);
                let tails = rows.each_ref().map(|row| dot(row, &own));
                if peak(&tails) <= least {
                    return;
                }
                if readings.is_empty() {
                    result = (0..READINGS)
                        .map(|_| limits::filled(0.0, samples.len()))
                        .collect::<Result<_>>()
                        .map(|blank| readings = blank);
                }
                for (reading, tail) in readings.iter_mut().zip(tails) {
                    (0..nodes).for_each(|node| reading[first + node * step] += MULTIPLE * tail);
                }
            });
            result?;
        }
    }
    Ok(readings)
}
