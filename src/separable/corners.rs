//! Corners at which two sides fix different values. `u` jumps there, so a zone around each is exempt from the tolerance.

use super::axis::{Imposed, sides};
use super::data::Datum;
use super::level::{Level, accumulate};
use super::margins::NEGLIGIBLE;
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

/// For each axis, the distances of a point from its two ends, in zones.
pub type Remoteness = [[f64; 2]; MAX_DIMENSIONS];

/// Each is two sides, by axis and end. In three dimensions it is a whole edge.
#[derive(Clone, Debug, Default)]
pub struct Corners(pub Vec<[(usize, End); 2]>);

impl Corners {
    /// `data` are all those that are not 0.
    pub fn find(data: &[Datum], level: &Level, tolerance: f64) -> Result<Self> {
        let of = |(index, end): (usize, End)| level.0[index].sides[end.index()];
        // A side's values on a product of coordinates. There are none if they are 0.
        let values = |side: (usize, End), coordinates: &[&[f64]]| {
            let own = data.iter().find(|datum| datum.side.is_some_and(|(index, end, _)| (index, end) == side));
            let Some(datum) = own.filter(|_| of(side).imposed == Imposed::Value) else { return Ok(Vec::new()) };
            datum.sample(coordinates).map(|values| values.into_iter().map(|value| of(side).factor * value).collect())
        };
        let all: Vec<&[f64]> = level.0.iter().map(|axis| &axis.x[..]).collect();
        let fixed = sides(all.len()).filter(|&side| of(side).is_fixed());
        let mut size: f64 = 0.0;
        for side in fixed.clone() {
            size = size.max(peak(&values(side, &all)?));
        }
        // The values of one side beside another, along the edge that they share.
        let beside = |side: (usize, End), (other, end): (usize, End), depth: f64| {
            let interval = &level.0[other].space.interval;
            let near = [interval.inner_position(end, depth * interval.length)];
            let mut coordinates = all.clone();
            coordinates[other] = &near;
            values(side, &coordinates)
        };
        let mut corners = Self::default();
        let pairs = fixed.clone().flat_map(|first| fixed.clone().map(move |second| (first, second)));
        for (first, second) in pairs.filter(|(first, second)| first.0 < second.0) {
            let gaps = |depth: f64| {
                let mut gaps = beside(first, second, depth)?;
                accumulate(&mut gaps, beside(second, first, depth)?.into_iter().map(|value| -value).collect());
                Ok::<_, crate::Error>(gaps.into_iter())
            };
            let stays_open = |(near, far): (f64, f64)| {
                near.abs() > NEGLIGIBLE * tolerance * size && (far - near).abs() < LEVEL * near.abs()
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
