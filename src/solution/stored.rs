//! The stored form of a solution. `docs/stored.md` defines it.

use super::expansion::Expansion;
use super::{Accuracy, EndState, Form, Kirchhoff, Piece, Piecewise, Series, Solution, Transform, Warped};
use crate::ends::Frame;
use crate::error::Result;
use crate::grid::{Interval, Patch, Warp};
use crate::limits;
use crate::numerics::elementary::Gain;
use crate::numerics::{HIGH, LOW, MILD};
use crate::stored::{Format, Reader, Writer};
use std::sync::{Arc, OnceLock};

const FORMAT: Format = Format { magic: "chebdegS", version: 2, name: "solution" };
/// The first word of each form.
const SERIES: u64 = 0;
const PIECEWISE: u64 = 1;
const KIRCHHOFF: u64 = 2;
const WARPED: u64 = 3;
const SEGMENTED: u64 = 4;
const PARTLY_KNOWN: u64 = 5;
const WARPED_AT_INTERFACES: u64 = 6;
/// No solution has forms nested deeper than this.
const DEEPEST: usize = 6;

impl Solution {
    /// The solution as bytes that every later release can load.
    pub fn save(&self) -> Result<Vec<u8>> {
        let mut writer = Writer::new(&FORMAT)?;
        self.write(&mut writer)?;
        writer.finish()
    }

    /// The solution that was saved as these bytes. On the same processor it gives the same bits.
    pub fn load(bytes: &[u8]) -> Result<Self> {
        let mut reader = Reader::new(&FORMAT, bytes)?;
        let solution = Self::read(&mut reader, DEEPEST)?;
        reader.finish().map(|()| solution)
    }

    fn write(&self, writer: &mut Writer) -> Result<()> {
        match &self.0 {
            Form::Series(series) => {
                writer.words([SERIES])?;
                write_interval(writer, &series.interval)?;
                writer.numbers(&[series.stiffness])?;
                writer.numbers(&series.estimates)?;
                writer.list(&series.coefficients)
            }
            Form::Piecewise(pieces) if pieces.unknown != [0.0; 2] => {
                writer.words([PARTLY_KNOWN])?;
                writer.numbers(&pieces.unknown)?;
                write_pieces(writer, pieces)
            }
            Form::Piecewise(pieces) => writer.words([PIECEWISE]).and_then(|()| write_pieces(writer, pieces)),
            Form::Kirchhoff(held) => {
                writer.words([KIRCHHOFF])?;
                write_pieces(writer, &held.potential)?;
                write_pieces(writer, &held.transform.0)?;
                writer.numbers(&held.estimates)
            }
            Form::Warped(held) => {
                let is_plain = held.warp.0.iter().all(|patch| patch.held == 0.0 && patch.gain == 1.0);
                let (form, width) = if is_plain { (WARPED, 3) } else { (WARPED_AT_INTERFACES, 5) };
                writer.words([form, u64::from(held.has_own_area), held.warp.0.len() as u64])?;
                for &Patch { point, reach, map, held, gain } in &held.warp.0 {
                    writer.numbers(&[point, reach, map, held, gain][..width])?;
                }
                held.inner.write(writer)
            }
            Form::Segmented(held) => {
                writer.words([SEGMENTED])?;
                write_interval(writer, &held.interval)?;
                writer.words([held.parts.len() as u64])?;
                held.parts.iter().try_for_each(|part| part.write(writer))
            }
        }
    }

    fn read(reader: &mut Reader, depth: usize) -> Result<Self> {
        reader.require(depth > 0, "they are nested too deeply")?;
        Ok(Self(match reader.words()? {
            [SERIES] => {
                let interval = read_interval(reader)?;
                let [stiffness, estimates @ ..] = reader.doubles::<4>()?;
                let coefficients = reader.list()?;
                reader.require(interval.is_finite() && !coefficients.is_empty(), "a series is not valid")?;
                Form::Series(Series { interval, coefficients, stiffness, estimates })
            }
            [PIECEWISE] => Form::Piecewise(read_pieces(reader)?),
            [PARTLY_KNOWN] => {
                let unknown = reader.doubles()?;
                reader
                    .require(unknown.iter().all(|distance| (0.0..1.0).contains(distance)), "a distance is not valid")?;
                Form::Piecewise(Box::new(Piecewise { unknown, ..*read_pieces(reader)? }))
            }
            [KIRCHHOFF] => {
                let potential = read_pieces(reader)?;
                let transform = Transform(read_pieces(reader)?);
                reader.require(transform.0.interval.is_finite(), "a range is infinite")?;
                Form::Kirchhoff(Box::new(Kirchhoff { potential, transform, estimates: reader.doubles()? }))
            }
            [form @ (WARPED | WARPED_AT_INTERFACES)] => {
                let has_own_area = reader.words()? == [1];
                let width = if form == WARPED { 3 } else { 5 };
                let count = reader.count(width)?;
                let patch = |stored: &[f64]| {
                    let [held, gain] = stored[3..].try_into().unwrap_or([0.0, 1.0]);
                    Patch { point: stored[0], reach: stored[1], map: stored[2], held, gain }
                };
                let warp = Arc::new(Warp(limits::collect(reader.finite(width * count)?.chunks(width).map(patch))?));
                let is_valid =
                    |patch: &Patch| patch.reach != 0.0 && patch.map > 0.0 && (0.0..1.0).contains(&patch.held);
                reader.require(warp.0.iter().all(is_valid), "a map is not valid")?;
                Form::Warped(Box::new(Warped { inner: Self::read(reader, depth - 1)?, warp, has_own_area }))
            }
            [SEGMENTED] => {
                let interval = read_interval(reader)?;
                let mut parts = Vec::new();
                for _ in 0..reader.count(1)? {
                    limits::reserve(&mut parts, 1)?;
                    parts.push(Self::read(reader, depth - 1)?);
                }
                return Ok(Self::of_parts(interval, parts));
            }
            _ => return Err(reader.damaged("their form is unknown")),
        }))
    }
}

fn write_interval(writer: &mut Writer, interval: &Interval) -> Result<()> {
    writer.numbers(&[interval.a, interval.b, interval.geometry, interval.unit, interval.centre])
}

fn read_interval(reader: &mut Reader) -> Result<Interval> {
    let [a, b, geometry, unit, centre] = reader.doubles()?;
    let is_valid = a < b && (0.0..f64::INFINITY).contains(&geometry) && unit > 0.0 && centre.is_finite();
    reader.require(is_valid, "an interval is not valid")?;
    let plain = if a.is_finite() && b.is_finite() { Interval::new(a, b) } else { Ok(Interval::unbounded(a, b, unit)) };
    Ok(Interval { geometry, centre, ..plain.map_err(|_| reader.damaged("an interval is not valid"))? })
}

fn write_pieces(writer: &mut Writer, pieces: &Piecewise) -> Result<()> {
    let Piecewise { flux_gain, accuracy, .. } = pieces;
    write_interval(writer, &pieces.interval)?;
    writer.grid(&pieces.grid)?;
    writer.words([pieces.order as u64])?;
    writer.numbers(&[flux_gain.0, flux_gain.1, pieces.hidden_kink])?;
    writer.numbers(&[accuracy.value_peak, accuracy.value_error, accuracy.flux_peak, accuracy.flux_error])?;
    for ((frame, state), expansions) in pieces.frames.iter().zip(&pieces.end_states).zip(pieces.expansions()) {
        writer.numbers(&[frame.map, frame.sigma, frame.kappa, frame.shift, frame.rise, frame.growth])?;
        writer.numbers(&[state.value, state.flux])?;
        writer.words([state.flux_is_zero, state.flux_is_exact].map(u64::from))?;
        for Expansion { exponent, map, series, logarithm, bend, floor, reach, limit, error } in expansions {
            writer.numbers(&[*exponent, *map, *logarithm, *bend, *floor, *reach, *limit, *error])?;
            writer.list(series)?;
        }
    }
    for piece in &pieces.pieces {
        writer.numbers(&[piece.value_error, piece.flux_error, piece.compliance])?;
    }
    writer.numbers(&pieces.data[..2 * (pieces.order + 1) * pieces.grid.len()])
}

fn read_pieces(reader: &mut Reader) -> Result<Box<Piecewise>> {
    let interval = read_interval(reader)?;
    let grid = reader.grid(&interval)?;
    let [order] = reader.words()?.map(|order| order as usize);
    reader.require([LOW, MILD, HIGH].contains(&order), "an order is not valid")?;
    let [first_gain, second_gain, hidden_kink] = reader.doubles()?;
    let [value_peak, value_error, flux_peak, flux_error] = reader.doubles()?;
    let (mut frames, mut end_states) = ([Frame::default(); 2], [EndState::default(); 2]);
    let mut expansions: Box<[[Expansion; 2]; 2]> = Box::default();
    for end in 0..2 {
        let [map, sigma, kappa, shift, rise, growth, value, flux] = reader.doubles()?;
        let [flux_is_zero, flux_is_exact] = reader.words()?.map(|flag| flag == 1);
        frames[end] = Frame { map, sigma, kappa, shift, rise, growth, lead: 0.0 };
        end_states[end] = EndState { value, flux, flux_is_zero, flux_is_exact, ..EndState::default() };
        for expansion in &mut expansions[end] {
            let [exponent, map, logarithm, bend, floor, reach, limit, error] = reader.doubles()?;
            let mut series = reader.list()?;
            series.resize(series.len().max(1), 0.0);
            *expansion = Expansion { exponent, map, series, logarithm, bend, floor, reach, limit, error };
        }
    }
    let mut pieces = limits::with_capacity(grid.len())?;
    for _ in 0..grid.len() {
        let [value_error, flux_error, compliance] = reader.doubles()?;
        pieces.push(Piece { value_error, flux_error, compliance });
    }
    Ok(Box::new(Piecewise {
        has_unplaced_fronts: false,
        tolerance: 0.0,
        data: reader.unchecked(2 * (order + 1) * grid.len())?,
        flux_gain: Gain(first_gain, second_gain),
        accuracy: Accuracy { value_peak, value_error, flux_peak, flux_error },
        end_data: Vec::new(),
        unknown: [0.0; 2],
        expansions: OnceLock::from(expansions),
        interval,
        frames,
        order,
        grid,
        pieces,
        end_states,
        hidden_kink,
    }))
}
