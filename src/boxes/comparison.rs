//! The error that the two orders show.

use super::level::Level;
use super::line::values_on;
use super::model::Datum;
use super::sides::Piece;
use super::transfer;
use super::zones::{Kind, Zones};
use crate::error::{Number, Result, fail};
use crate::limits;
use crate::numerics::{EPS, add_scaled, peak};
use crate::separable::{Imposed, MARGIN};

/// At a singular side or corner, the higher order gains little. So the difference counts this many times as much at the
/// side and at its nearest nodes.
const SIDE_GAIN: f64 = 3.0;
const SIDE_POINTS: usize = 3;
/// Where materials meet, the singular power may be so low that the higher order gains nothing. The error everywhere is
/// then of the order of the squared amplitude that the nearest cells miss, of which the orders differ by a fifth.
const POLLUTION: f64 = 25.0;
/// The roundings in a result.
const ROUNDINGS: f64 = 32.0;

#[derive(Default)]
pub struct Comparison {
    /// The fine coefficients less the coarse.
    pub difference: Vec<f64>,
    /// The least and the greatest value, the largest magnitude, and the error.
    pub range: [f64; 2],
    pub size: f64,
    pub error: f64,
    /// The error on each cell, and where it is largest.
    pub cells: Vec<f64>,
    pub worst: [f64; 2],
    pub zones: Zones,
}

/// A vector of a coarse level at the fine order.
pub fn raised(coarse: &Level, fine: &Level, y: &[f64]) -> Result<Vec<f64>> {
    transfer::apply(&transfer::both(|coarse, fine| fine.raising(coarse), coarse.lines(), fine.lines())?, y)
}

impl Comparison {
    pub fn new(t: f64, (coarse, of_coarse): (&Level, &[f64]), (fine, of_fine): (&Level, &[f64])) -> Result<Self> {
        fine.model.deferred.take().map_or(Ok(()), Err)?;
        let mut difference = limits::copied(of_fine)?;
        add_scaled(&mut difference, -1.0, &raised(coarse, fine, of_coarse)?);
        let (lines, tables) = (fine.lines(), fine.lines().map(|line| &line.checked));
        let (values, gaps) = (values_on(tables, of_fine)?, values_on(tables, &difference)?);
        let zones = Zones::find(fine, t, of_fine, peak(&values))?;
        let gains = lines.map(|line| {
            let gain = |(i, place): (usize, &crate::elements::Place)| {
                let is_near = !line.is_periodic && i.min(line.checked.len() - 1 - i) < SIDE_POINTS;
                if is_near { SIDE_GAIN.max(line.space.error_factor(place.panel)) } else { 1.0 }
            };
            line.checked.places.iter().enumerate().map(gain).collect::<Vec<f64>>()
        });
        let cells = limits::filled(0.0, lines[0].panels() * lines[1].panels())?;
        let mut found = Self { difference, cells, range: [f64::INFINITY, f64::NEG_INFINITY], ..Self::default() };
        let mut unresolved: f64 = 0.0;
        let (width, margin) = (tables[0].len(), MARGIN * zones.gain());
        for (j, (values, gaps)) in values.chunks(width).zip(gaps.chunks(width)).enumerate() {
            let first = lines[0].panels() * tables[1].places[j].panel;
            for (i, (&value, gap)) in values.iter().zip(gaps).enumerate() {
                let (point, cell) =
                    ([tables[0].x[i], tables[1].x[j]], &mut found.cells[first + tables[0].places[i].panel]);
                let error =
                    if gap.is_finite() { margin * gains[0][i].max(gains[1][j]) * gap.abs() } else { f64::INFINITY };
                if error <= *cell && found.range[0] <= value && value <= found.range[1] {
                    continue;
                }
                match zones.holding(point) {
                    Some(Kind::MaterialsMeet) => unresolved = unresolved.max(gap.abs()),
                    Some(_) => {}
                    None => {
                        *cell = cell.max(error);
                        found.range = [found.range[0].min(value), found.range[1].max(value)];
                        if error > found.error {
                            (found.error, found.worst) = (error, point);
                        }
                    }
                }
            }
        }
        found.size = peak(&found.range);
        let pollution = if unresolved > 0.0 {
            POLLUTION * unresolved * unresolved / (found.range[1] - found.range[0])
        } else {
            0.0
        };
        found.error = found.error.max(pollution) + ROUNDINGS * EPS * found.size;
        Ok(Self { zones, ..found })
    }
}

/// Refuses a vector that misses a value which is stated on a side, but could not be imposed, by more than some slack.
pub fn check_unimposed(level: &Level, y: &[f64], slack: f64) -> Result<()> {
    for piece in &level.sides.pieces {
        let (axis, end) = (piece.axis, piece.end);
        let side = level.model.axes[axis].sides[end.index()];
        if side.factor == 0.0 || side.imposed == Imposed::Value || matches!(piece.datum, Datum::Function(_)) {
            continue;
        }
        let table = &level.lines[1 - axis].gauss;
        let stated = Piece { datum: level.model.own_datum(axis, end), panels: piece.panels.clone(), ..*piece };
        let [mut gaps, _] = piece.trace(level.lines(), table, y)?;
        add_scaled(&mut gaps, -side.factor, &stated.data(level.model, &table.x, 0.0)?);
        if peak(&gaps) > slack {
            fail!(
                IllPosed,
                "No value can be imposed on the {end} side of axis {axis}, as only one solution is bounded there. It misses the \
                 stated value by {:.3}. Use Condition::Bounded, or move that side inward. The axis's own terms decide this, so \
                 state a drift at that side as its c.",
                Number(peak(&gaps))
            );
        }
    }
    Ok(())
}
