//! The stored format of a field. `docs/stored.md` defines it.

use super::field::Field;
use super::flux::FluxTerm;
use super::numbering::Numbering;
use super::reader::{Reader as Line, Tip};
use crate::error::Result;
use crate::grid::Interval;
use crate::limits::{self, MAX_DIMENSIONS};
use crate::numerics::tensor::{count_of, shape_of};
use crate::numerics::{Basis, HIGH, LOW, MILD};
use crate::stored::{Format, Reader, Writer};

const FORMAT: Format = Format { magic: "chebdegF", version: 1, name: "field" };

impl Field {
    /// Bytes from which [`Self::load`] makes the same field, in this release and every later one.
    pub fn save(&self) -> Result<Vec<u8>> {
        let mut writer = Writer::new(&FORMAT)?;
        writer.words([self.lines.len() as u64, u64::from(self.jumps)])?;
        writer.numbers(&[self.relative_error, self.integral])?;
        self.lines.iter().try_for_each(|line| write_line(&mut writer, line))?;
        writer.numbers(&self.coefficients)?;
        writer.numbers(&self.difference)?;
        for terms in &self.flux_terms {
            writer.words([terms.len() as u64])?;
            for term in terms {
                writer.numbers(&[term.change])?;
                writer.numbers(&term.series)?;
            }
        }
        writer.finish()
    }

    /// The field that was saved as these bytes.
    pub fn load(bytes: &[u8]) -> Result<Self> {
        let mut reader = Reader::new(&FORMAT, bytes)?;
        let [dimensions, jumps] = reader.words()?;
        reader.require((2..=MAX_DIMENSIONS as u64).contains(&dimensions) && jumps < 2, "their head is not valid")?;
        let [relative_error, integral] = reader.doubles()?;
        reader.require(relative_error >= 0.0, "their error is not valid")?;
        let lines = (0..dimensions).map(|_| read_line(&mut reader)).collect::<Result<Vec<_>>>()?;
        let count = count_of(shape_of(lines.iter().map(|line| line.numbering.len())));
        let (coefficients, difference) = (reader.finite(count)?, reader.finite(count)?);
        let nodes = count_of(shape_of(lines.iter().map(|line| line.nodes.len() * line.grid.len())));
        let mut flux_terms: [Vec<FluxTerm>; 2] = Default::default();
        for terms in &mut flux_terms {
            let [count] = reader.words()?;
            reader.require(count == 0 || [count, dimensions] == [2, 2], "a count is wrong")?;
            for _ in 0..count {
                terms.push(FluxTerm { change: reader.numbers(1)?[0].abs(), series: reader.finite(nodes)? });
            }
        }
        reader.finish()?;
        Ok(Self { lines, coefficients, difference, relative_error, integral, jumps: jumps == 1, flux_terms })
    }
}

fn write_line(writer: &mut Writer, line: &Line) -> Result<()> {
    let first = &line.numbering.blocks[0];
    writer.numbers(&[line.interval.a, line.interval.b, line.interval.geometry])?;
    writer
        .words([line.nodes.len(), first.modes.len() - usize::from(first.jump.is_some())].map(|count| count as u64))?;
    for side in line.sides {
        writer.words([u64::from(side.vanishes), side.conductance_power.to_bits()])?;
    }
    writer.grid(&line.grid)?;
    line.numbering.blocks.iter().zip(&line.conductances).try_for_each(|(block, series)| {
        writer.words([u64::from(block.jump.is_some()), block.ratio.to_bits()])?;
        writer.numbers(&series[..line.nodes.len()])
    })
}

fn read_line(reader: &mut Reader) -> Result<Line> {
    let [a, b, geometry] = reader.doubles()?;
    let plain = Interval::new(a, b).ok().filter(|_| geometry.is_finite());
    let interval = Interval { geometry, ..plain.ok_or_else(|| reader.damaged("an interval is not valid"))? };
    let [nodes, modes] = reader.words()?.map(|count| usize::try_from(count).unwrap_or(0));
    reader.require([LOW, MILD, HIGH].contains(&nodes) && (2..=nodes).contains(&modes), "an order is not valid")?;
    let mut side = || {
        let [vanishes] = reader.words()?;
        Ok::<_, crate::Error>(Tip { vanishes: vanishes != 0, conductance_power: reader.finite(1)?[0] })
    };
    let sides = [side()?, side()?];
    let grid = reader.grid(&interval)?;
    let mut joints = limits::with_capacity(grid.len())?;
    let mut conductances = limits::filled([0.0; HIGH], grid.len())?;
    for series in &mut conductances {
        let [jumps, ratio] = reader.words()?;
        let ratio = f64::from_bits(ratio);
        reader.require(jumps < 2 && ratio.is_finite() && ratio != 0.0, "an interface is not valid")?;
        joints.push((jumps == 1, ratio));
        series[..nodes].copy_from_slice(&reader.finite(nodes)?);
    }
    let numbering = Numbering::of(&grid, modes, |panel| joints[panel]);
    Ok(Line { interval, grid, numbering, nodes: Basis::get(nodes).nodes, sides, conductances })
}
