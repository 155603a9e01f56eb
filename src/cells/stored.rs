//! The accepted state of all cells as bytes. `docs/stored.md` defines them.

use super::march::LAST_LEVEL;
use super::mesh::{Mesh, Pool};
use super::method::COARSE;
use super::scan::{Peak, Scanned};
use super::setup::EndData;
use super::state::{Cell, State, layout};
use super::{Cells, Last};
use crate::elements::Bounds;
use crate::error::{Error, Result, fail};
use crate::grid::End;
use crate::limits;
use crate::stored::{Format, Reader, Writer};

const FORMAT: Format = Format { magic: "chebdegC", version: 1, name: "set of cells" };

impl Cells<'_> {
    /// What must be the same in the cells that load the bytes, with its name in a message.
    fn shape(&self) -> [(u64, &'static str); 8] {
        let (setup, interval) = (&self.setup, &self.setup.model.interval);
        let kind = |end: End| {
            u64::from(self.takes_a_value(end))
                + 2 * u64::from(setup.cflux(end) != 0.0)
                + 4 * u64::from(setup.has_stated_slope(end))
        };
        [
            (self.cells.len() as u64, "number of cells"),
            (interval.a.to_bits(), "interval"),
            (interval.b.to_bits(), "interval"),
            (interval.geometry.to_bits(), "geometry"),
            (setup.model.interfaces.len() as u64, "number of interfaces"),
            (kind(End::Left) + 8 * kind(End::Right), "kind of end condition"),
            (setup.shape(), "set of callbacks"),
            (setup.method.number as u64, "tolerance"),
        ]
    }

    /// The accepted state and the end values, as bytes that every later release can load.
    pub fn save(&self) -> Result<Vec<u8>> {
        let mut writer = Writer::new(&FORMAT)?;
        writer.words(self.shape().map(|(word, _)| word))?;
        writer.numbers(&[self.origin, self.time])?;
        writer.list(&self.uniform)?;
        writer.words([self.pool.meshes.len() as u64])?;
        self.pool.meshes.iter().try_for_each(|mesh| writer.grid(&mesh.space.grid))?;
        for cell in &self.cells {
            let (state, scanned, [left, right]) = (&cell.accepted, &cell.scanned, cell.ends);
            let [searched, uneven, peak, rough] =
                [cell.is_searched, cell.depends_on_x, scanned.peak.is_some(), scanned.is_rough].map(u8::from);
            let small =
                u64::from_le_bytes([cell.level, cell.calm, cell.patience, cell.quiet, searched, uneven, peak, rough]);
            writer.words([state.mesh.into(), cell.mesh.into(), small])?;
            writer.numbers(&[left.value, left.cu, right.value, right.cu, state.flux[0], state.flux[1], state.size])?;
            writer.numbers(&[state.error, scanned.range.low, scanned.range.high, scanned.whole])?;
            if let Some(peak) = &scanned.peak {
                writer.numbers(&[peak.range.low, peak.range.high, peak.width, peak.effect])?;
            }
            writer.list(&state.numbers)?;
        }
        writer.finish()
    }

    /// Takes the state that cells made in the same way have saved. On the same processor it goes on to the same bits.
    pub fn load(&mut self, bytes: &[u8]) -> Result<()> {
        let mut reader = Reader::new(&FORMAT, bytes)?;
        for (own, name) in self.shape() {
            if reader.words()? != [own] {
                fail!(InvalidArgument, "The bytes are those of cells with another {name}. Make these in the same way.");
            }
        }
        let [origin, time] = reader.doubles()?;
        reader.require((time - origin).is_finite() && origin <= time, "their times are not valid")?;
        let uniform = reader.count(1).and_then(|count| reader.finite(count))?;
        reader.require(uniform.is_empty() || uniform.len() == self.cells.len(), "a count is wrong")?;
        let (mut pool, model) = (Pool::default(), &self.setup.model);
        for _ in 0..reader.count(1)? {
            let grid = reader.grid(&model.interval)?;
            let junction = End::BOTH.map(|end| self.pool[0].space.grid.reach(end));
            let is_served = End::BOTH.map(|end| grid.reach(end)) == junction && model.is_served_by(&grid);
            reader.require(is_served, "a grid lacks an edge that the problem needs")?;
            pool.add(Mesh::new(model, &self.setup.method, grid).map_err(|error| match error {
                Error::Unsupported(_) => reader.damaged("the problem cannot be sampled on a grid"),
                other => other,
            })?)?;
        }
        let mut cells = limits::with_capacity(self.cells.len())?;
        for _ in 0..self.cells.len() {
            cells.push(self.read_cell(&mut reader, &pool)?);
        }
        reader.finish()?;
        self.work.propagators.forget();
        self.has_tried = cells.iter().any(|cell| !cell.accepted.numbers.is_empty());
        (self.origin, self.time, self.uniform, self.pool, self.cells) = (origin, time, uniform, pool, cells);
        self.last = Last::Nothing;
        Ok(())
    }

    fn read_cell(&self, reader: &mut Reader, pool: &Pool) -> Result<Cell> {
        let [own, next, small] = reader.words()?;
        let [level, calm, patience, quiet, is_searched, depends_on_x, has_peak, is_rough] = small.to_le_bytes();
        reader.require(own.max(next) < pool.meshes.len() as u64 && level <= LAST_LEVEL, "a cell is not valid")?;
        let (own, next) = (own as u32, next as u32);
        let plain = reader.finite(7)?;
        let ends = [0, 2].map(|i| EndData { value: plain[i], cu: plain[i + 1] });
        let [error, low, high, whole] = reader.doubles()?;
        let peak = (has_peak != 0).then(|| reader.finite(4)).transpose()?;
        let peak = peak.map(|own| Peak { range: Bounds { low: own[0], high: own[1] }, width: own[2], effect: own[3] });
        let numbers = reader.count(1).and_then(|count| reader.finite(count))?.into_boxed_slice();
        let lengths = layout(&self.setup, pool[own].panels(), COARSE).map(|range| range.end);
        let is_valid = (numbers.is_empty() || lengths.contains(&numbers.len()))
            && error >= 0.0
            && plain[6] >= 0.0
            && (whole == 0.0 || (whole > 0.0 && (high - low).is_finite() && low < high))
            && End::BOTH.into_iter().all(|end| ends[end.index()].cu != 0.0 || self.setup.cflux(end) != 0.0);
        reader.require(is_valid, "a cell is not valid")?;
        Ok(Cell {
            accepted: State { numbers, mesh: own, flux: [plain[4], plain[5]], size: plain[6], error },
            level,
            calm,
            patience,
            quiet,
            is_searched: is_searched != 0,
            depends_on_x: depends_on_x != 0,
            scanned: Scanned { range: Bounds { low, high }, whole, peak: peak.map(Box::new), is_rough: is_rough != 0 },
            ..Cell::new(ends, next)
        })
    }
}
