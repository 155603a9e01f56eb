//! Corners at which two sides fix different values. `u` jumps there, so a zone around each is exempt from the tolerance.

use super::axis::{Axis, Imposed};
use super::data::Datum;
use super::level::Level;
use super::stated::Separable;
use crate::error::Result;
use crate::grid::End;
use crate::limits::MAX_DIMENSIONS;
use crate::numerics::peak;

/// The zone reaches this share of each length. The promise is for a thousandth, which may lie between two nodes.
const ZONE: f64 = 7e-4;
/// The sides are compared at these shares of the length from a corner. If their gap changes by less than `LEVEL` from
/// one to the other, it does not close at the corner.
const DEPTHS: [f64; 2] = [1e-14, 1e-12];
const LEVEL: f64 = 0.1;
/// A gap below this share of the tolerance needs no exemption.
const HARMLESS: f64 = 0.05;

/// For each axis, the distances of a point from its two ends, in zones.
pub type Remoteness = [[f64; 2]; MAX_DIMENSIONS];

/// Each is two sides, by axis and end. In three dimensions it is a whole edge.
#[derive(Clone, Debug, Default)]
pub struct Corners(pub Vec<[(usize, End); 2]>);

impl Corners {
    pub fn find(stated: &Separable, axes: &[Axis], level: &Level, tolerance: f64) -> Result<Self> {
        let sides = (0..axes.len()).flat_map(|index| End::BOTH.map(|end| (index, end)));
        let fixed: Vec<_> = sides.filter(|&(index, end)| axes[index].sides[end.index()].is_fixed()).collect();
        let datum = |(index, end): (usize, End)| {
            let factor = if let Imposed::Value(factor) = axes[index].sides[end.index()].imposed { factor } else { 0.0 };
            (Datum::of_side(index, &axes[index], end, stated.sides[index][end.index()].as_ref()), factor)
        };
        if fixed.iter().all(|&side| datum(side).0.is_zero()) {
            return Ok(Self::default());
        }
        let mut size: f64 = 0.0;
        for (datum, factor) in fixed.iter().map(|&side| datum(side)) {
            size = size.max(factor.abs() * peak(&level.sample(&datum)?));
        }
        // The values of one side beside another, along the edge that they share.
        let beside = |side: (usize, End), (other, end): (usize, End), depth: f64| {
            let interval = &axes[other].model.interval;
            let near = [interval.inner_position(end, depth * interval.length)];
            let mut coordinates: Vec<&[f64]> = level.0.iter().map(|axis| &axis.sampling.x[..]).collect();
            coordinates[other] = &near;
            let (datum, factor) = datum(side);
            datum.sample(&coordinates).map(|values| values.into_iter().map(move |value| factor * value))
        };
        let mut corners = Self::default();
        for (&first, &second) in fixed.iter().flat_map(|first| fixed.iter().map(move |second| (first, second))) {
            if first.0 >= second.0 {
                continue;
            }
            let gaps = |depth: f64| {
                let pairs = beside(first, second, depth)?.zip(beside(second, first, depth)?);
                Ok::<_, crate::Error>(pairs.map(|(one, other)| one - other))
            };
            let stays_open = |(near, far): (f64, f64)| {
                near.abs() > HARMLESS * tolerance * size && (far - near).abs() < LEVEL * near.abs()
            };
            if gaps(DEPTHS[0])?.zip(gaps(DEPTHS[1])?).any(stays_open) {
                corners.0.push([first, second]);
            }
        }
        Ok(corners)
    }

    /// Distances from the two ends of an axis of this length, in zones.
    pub fn in_zones(distances: [f64; 2], length: f64) -> [f64; 2] {
        distances.map(|distance| distance / (ZONE * length))
    }

    /// The distance of a point from the nearest corner, in zones, or 1 if it is outside them all.
    #[inline(always)]
    pub fn clearance(&self, point: &Remoteness) -> f64 {
        let from = |sides: &[(usize, End); 2]| sides.map(|(axis, end)| point[axis][end.index()]);
        self.0.iter().map(from).fold(1.0, |least, [first, second]| least.min(first.max(second)))
    }
}
