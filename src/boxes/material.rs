//! How a cell conducts at one of its corners, by its conductivity and by the slope of its added flux.

use super::callbacks::Arguments;
use super::level::{Level, place};
use crate::error::Result;
use crate::grid::End;
use crate::problem::Part;

/// Two materials differ if a coefficient does so by this share.
const DIFFERENT: f64 = 1e-6;

#[derive(Clone, Copy)]
pub struct Material {
    /// `k` along each axis.
    conductivity: [f64; 2],
    /// What each component of the added flux loses for a unit slope along each axis.
    added: [[f64; 2]; 2],
    /// The root of the determinant of the whole tensor, and the same with the weights of the axes.
    mean: f64,
    pub strength: f64,
}

impl Material {
    /// That of a cell at a point just inside the corner on some sides, for a vector of some size.
    pub fn at(
        level: &Level,
        (panels, sides): ([usize; 2], [End; 2]),
        point: [f64; 2],
        (t, y, size): (f64, &[f64], f64),
    ) -> Result<Self> {
        let lines = level.lines();
        let blocks = [0, 1].map(|axis| &lines[axis].numbering.blocks[panels[axis]]);
        let [i, j] =
            [0, 1].map(|axis| [blocks[axis].first, blocks[axis].last][sides[axis].index()] % lines[axis].len());
        let u = [y[place(0, i, j, lines[0].len())] * blocks[0].scale * blocks[1].scale];
        let call = |part: Part, du: [f64; 2]| {
            let at = Arguments { coordinates: [&point[..1], &point[1..]], t, state: [&u, &du[..1], &du[1..]] };
            level.model.part(part).map(|own| own.call_unchecked(&at).map(|out| [out[0], out[1]])).transpose()
        };
        let conductivity = call(Part::Conductivity, [0.0; 2])?.unwrap_or([1.0; 2]);
        let mut added = [[0.0; 2]; 2];
        if let Some(level_flux) = call(Part::AddedFlux, [0.0; 2])? {
            for (axis, added) in added.iter_mut().enumerate() {
                let mut du = [0.0; 2];
                du[axis] = if size > 0.0 { size } else { 1.0 } / lines[axis].space.interval.unit;
                let flux = call(Part::AddedFlux, du)?.unwrap_or(level_flux);
                *added = [0, 1].map(|component| (level_flux[component] - flux[component]) / du[axis]);
            }
        }

        // At each axis's nearest node: its factor `p`, and what weighs a tensor's entry along it.
        let [[p0, weight0], [p1, weight1]] = [0, 1].map(|axis| {
            let (nodes, weights) = (&lines[axis].ranges[panels[axis]], &lines[axis].weights);
            let node = [nodes.start, nodes.end - 1][sides[axis].index()];
            let section = weights.section[node] * lines[axis].nodes.per_slope[node];
            [weights.p[node] / section, section * weights.w[node]]
        });
        let skew = 0.5 * (added[0][1] + added[1][0]);
        let determinant = (p0 * conductivity[0] + added[0][0]) * (p1 * conductivity[1] + added[1][1]) - skew * skew;
        let mean = determinant.abs().sqrt();
        Ok(Self { conductivity, added, mean, strength: mean * (weight0 * weight1).abs().sqrt() })
    }

    pub fn differs_from(&self, other: &Self) -> bool {
        let mut conductivities = self.conductivity.iter().zip(other.conductivity);
        let mut added = self.added.as_flattened().iter().zip(other.added.as_flattened());
        conductivities.any(|(a, b)| (a - b).abs() > DIFFERENT * a.abs())
            || added.any(|(a, b)| (a - b).abs() > DIFFERENT * self.mean)
    }
}
