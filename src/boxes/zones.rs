//! The points at which `u` is singular by its statement. A zone around each is exempt from the tolerance.

use super::level::Level;
use super::material::Material;
use super::sides::Piece;
use crate::error::Result;
use crate::grid::{End, Joint};
use crate::problem::Part;
use crate::separable::{self, NEGLIGIBLE};
use std::f64::consts::FRAC_PI_2;

/// A zone reaches this share of each length. The promise is for a thousandth, which may lie between two nodes.
const ZONE: f64 = 7e-4;
/// Data are compared at these shares of the length from a point. If their gap changes by less than `LEVEL` from one to the
/// other, it does not close at the point.
const DEPTHS: [f64; 2] = [1e-12, 1e-10];
const LEVEL: f64 = 0.1;
/// The power of the distance where a condition changes in one material, for which the margins of the estimate suffice.
const USUAL_POWER: f64 = 0.5;

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    ValueJumps,
    ConditionChanges,
    /// The same at a corner of the box.
    CornerChanges,
    MaterialsMeet,
}

#[derive(Default)]
pub struct Zones {
    pub points: Vec<([f64; 2], Kind)>,
    reach: [f64; 2],
    /// The reciprocal of the least power of the distance in `u` at any of them, where materials meet. Otherwise 0.
    severity: f64,
}

/// The power of the distance in `u` where four materials meet, given in the order `00, 10, 01, 11` (Craster and Obnosov,
/// SIAM J. Appl. Math. 61, 2001).
fn power_between(k: [f64; 4]) -> f64 {
    let resistance: f64 = k.iter().map(|k| k.recip()).sum();
    let ratio = (k[0] / k[1] * k[3] / k[2]).sqrt();
    ((k.iter().sum::<f64>() * resistance).sqrt() / (ratio - ratio.recip()).abs()).atan() / FRAC_PI_2
}

/// The same on a side, where a material whose value is held meets one whose value is free.
fn power_on_a_side([held, free]: [f64; 2]) -> f64 {
    (held / free).sqrt().atan() / FRAC_PI_2
}

fn stays_open([near, far]: [f64; 2], negligible: f64) -> bool {
    near.abs() > negligible && (far - near).abs() < LEVEL * near.abs()
}

impl Zones {
    /// Those of a vector of some size.
    pub fn find(level: &Level, t: f64, y: &[f64], size: f64) -> Result<Self> {
        let (model, lines) = (level.model, level.lines());
        let intervals = lines.map(|line| &line.space.interval);
        let mut zones = Self { reach: intervals.map(|own| ZONE * (own.b - own.a)), ..Self::default() };
        // A coordinate just inside a panel's left or right edge.
        let inside = |axis: usize, panel: usize, side: End, depth: f64| {
            let (span, interval) = (lines[axis].grid().span(panel), intervals[axis]);
            let depth =
                (depth * interval.length).max(4.0 * interval.rounding(span.end, span.inner)).min(0.5 * span.width());
            interval.inner_position(span.end, [span.outer + depth, span.inner - depth][span.edge_facing(side)])
        };
        // The material just inside a corner of a cell.
        let material = |panels: [usize; 2], sides: [End; 2]| {
            let point = [0, 1].map(|axis| inside(axis, panels[axis], sides[axis], DEPTHS[0]));
            Material::at(level, (panels, sides), point, (t, y, size))
        };
        // Two pieces meet, each with the edge of one of its panels.
        let meeting = |both: [(&Piece, usize, End); 2]| {
            if both.iter().all(|own| !own.0.is_fixed()) {
                return Ok(None);
            } else if both.iter().any(|own| !own.0.is_fixed()) {
                return Ok(Some(Kind::ConditionChanges));
            }
            let values = both.map(|(piece, panel, side)| {
                piece.stated(model, &DEPTHS.map(|depth| inside(1 - piece.axis, panel, side, depth)), t, [&[]; 2])
            });
            let [first, second] = values;
            let (first, second) = (first?, second?);
            let gaps = [first[0] - second[0], first[1] - second[1]];
            Ok::<_, crate::Error>(
                stays_open(gaps, NEGLIGIBLE * model.tolerance().allowed(size)).then_some(Kind::ValueJumps),
            )
        };
        let piece =
            |axis: usize, end: End, panel: usize| level.sides.on(axis, end).find(|own| own.panels.contains(&panel));
        // The panels on either side of each edge at which data may jump.
        let jumps = |axis: usize| {
            let line = lines[axis];
            // A jump that lies where the two halves meet was never searched for.
            let middle = line.grid().measured_from(End::Left).len();
            let inner = (1..line.panels())
                .filter(move |&panel| panel == middle || line.grid().joint_after(panel - 1) == Joint::Jump);
            inner.map(|panel| [panel - 1, panel]).chain(line.is_periodic.then(|| [line.panels() - 1, 0]))
        };
        for (axis, end) in separable::sides(2) {
            for [before, after] in jumps(1 - axis) {
                let (Some(left), Some(right)) = (piece(axis, end, before), piece(axis, end, after)) else { continue };
                // At an interface `u` may jump by the axis's own law.
                let is_lawful =
                    lines[1 - axis].space.interface_after(before).is_some() && left.is_fixed() == right.is_fixed();
                let kind = meeting([(left, before, End::Right), (right, after, End::Left)])?;
                if let Some(kind) = kind.filter(|_| !is_lawful) {
                    for along in [lines[1 - axis].edge_x(before, End::Right), lines[1 - axis].edge_x(after, End::Left)]
                    {
                        let mut point = [along; 2];
                        point[axis] = intervals[axis].end(end);
                        zones.add(point, kind);
                    }
                }
                if kind == Some(Kind::ConditionChanges) {
                    let beside = |panel: usize, side: End| {
                        let (mut panels, mut sides) = ([panel; 2], [side; 2]);
                        (panels[axis], sides[axis]) = (lines[axis].grid().nth_from(end, 0), end);
                        material(panels, sides).map(|own| own.strength)
                    };
                    let mut both = [beside(before, End::Right)?, beside(after, End::Left)?];
                    both.rotate_left(usize::from(right.is_fixed()));
                    zones.severity = zones.severity.max(power_on_a_side(both).recip());
                }
            }
        }
        for ends in End::BOTH.into_iter().flat_map(|first| End::BOTH.map(|second| [first, second])) {
            let panels = [0, 1].map(|axis| lines[axis].grid().nth_from(ends[axis], 0));
            if let (Some(first), Some(second)) = (piece(0, ends[0], panels[1]), piece(1, ends[1], panels[0]))
                && let Some(kind) = meeting([(first, panels[1], ends[1]), (second, panels[0], ends[0])])?
            {
                let kind = if kind == Kind::ConditionChanges { Kind::CornerChanges } else { kind };
                zones.add([intervals[0].end(ends[0]), intervals[1].end(ends[1])], kind);
            }
        }
        let corners = jumps(0).flat_map(|across| jumps(1).map(move |up| (across, up)));
        let has_materials = model.part(Part::Conductivity).or(model.part(Part::AddedFlux)).is_some();
        for (across, up) in corners.filter(|_| has_materials) {
            let sides = [End::Right, End::Left];
            let of_cell = |n: usize| material([across[n % 2], up[n / 2]], [sides[n % 2], sides[n / 2]]);
            let materials = [of_cell(0)?, of_cell(1)?, of_cell(2)?, of_cell(3)?];
            let differ = |i: usize, j: usize| materials[i].differs_from(&materials[j]);
            if (differ(0, 1) || differ(2, 3)) && (differ(0, 2) || differ(1, 3)) {
                zones.severity = zones.severity.max(power_between(materials.map(|own| own.strength)).recip());
                for (i, j) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
                    let edge = |axis: usize, panels: [usize; 2], i: usize| {
                        lines[axis].edge_x(panels[i], [End::Right, End::Left][i])
                    };
                    zones.add([edge(0, across, i), edge(1, up, j)], Kind::MaterialsMeet);
                }
            }
        }
        Ok(zones)
    }

    fn add(&mut self, point: [f64; 2], kind: Kind) {
        if !self.points.contains(&(point, kind)) {
            self.points.push((point, kind));
        }
    }

    /// The factor on a difference of the two orders. The lower a singular power, the less the higher order gains.
    pub fn gain(&self) -> f64 {
        (USUAL_POWER * self.severity).max(1.0)
    }

    /// Whether the slopes of `u` may be bounded. At a corner of the box, a change of condition alone makes no singularity.
    pub fn is_smooth(&self) -> bool {
        self.points.iter().all(|own| own.1 == Kind::CornerChanges)
    }

    /// The kind of the zone that holds a point, if one does.
    pub fn holding(&self, point: [f64; 2]) -> Option<Kind> {
        let holds = |own: &&([f64; 2], Kind)| (0..2).all(|axis| (point[axis] - own.0[axis]).abs() < self.reach[axis]);
        self.points.iter().find(holds).map(|own| own.1)
    }

    /// Whether a zone is centred on a coordinate along an axis.
    pub fn lies_at(&self, axis: usize, x: f64) -> bool {
        self.points
            .iter()
            .any(|own| own.1 != Kind::CornerChanges && (own.0[axis] - x).abs() <= DEPTHS[0] * self.reach[axis])
    }

    /// The share of an error on a cell that is felt outside the zones. It falls with the distance as the singular solution
    /// of the adjoint problem does.
    pub fn felt_share(&self, level: &Level, panels: [usize; 2]) -> f64 {
        let of_zone = |&(point, kind): &([f64; 2], Kind)| {
            let farthest = |axis: usize, side: End| {
                (level.lines[axis].edge_x(panels[axis], side) - point[axis]).abs() / self.reach[axis]
            };
            let farthest = separable::sides(2).map(|(axis, side)| farthest(axis, side)).fold(0.0, f64::max);
            farthest.min(1.0).powf(if kind == Kind::ValueJumps { 2.0 } else { 0.5 })
        };
        self.points.iter().map(of_zone).fold(1.0, f64::min)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_powers_are_those_of_a_checkerboard_and_of_a_corner() {
        // Kellogg's checkerboard has the power 0.1.
        let contrast = 161.447_638_797_588_1;
        assert!((power_between([contrast, 1.0, 1.0, contrast]) - 0.1).abs() < 1e-12);
        assert!((power_between([1e12, 1.0, 1.0, 1.0]) - 2.0 / 3.0).abs() < 1e-6);
        assert_eq!(power_on_a_side([3.0, 3.0]), 0.5);
    }
}
