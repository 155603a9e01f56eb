//! The slopes of the last try by an end's value.
//!
//! Each cell is taken through that try in two lanes, whose values differ a little. They share every step and iteration, so
//! their difference is that of one smooth function.

use super::batch::{Batch, Ending, Lane};
use super::control::Task;
use super::march::Pass;
use super::method::FINE;
use super::state::View;
use super::tries::{CHUNK, WORK_OF_ONE};
use super::vector::LANES;
use super::{Cells, Last};
use crate::error::Result;
use crate::grid::End;
use crate::limits;

/// The change of the value aims to move `u` by this share of its size.
const AIM: f64 = 1e-6;
/// It is made again if it has moved `u` by a share outside these, up to so many times.
const USEFUL: [f64; 2] = [1e-10, 1e-4];
const ROUNDS: usize = 4;

/// A cell whose slopes are wanted, and the change of its value.
pub type Probe = (Task, f64);

impl Cells<'_> {
    /// Hands over each cell's slopes of `u` and of the flux. They are NaN where the try had no result.
    pub(super) fn each_slope(&mut self, end: End, write: &mut dyn FnMut(usize, [f64; 2])) -> Result<()> {
        let duration = match self.last {
            Last::Tried { duration, .. } | Last::Accepted { duration } if self.takes_a_value(end) => duration,
            _ => 0.0,
        };
        if duration == 0.0 {
            (0..self.cells.len()).for_each(|cell| write(cell, [0.0; 2]));
            return Ok(());
        }
        let mut probes = std::mem::take(&mut self.probes);
        for first in (0..self.cells.len()).step_by(CHUNK) {
            let chunk = first..self.cells.len().min(first + CHUNK);
            probes.clear();
            limits::reserve(&mut probes, chunk.len())?;
            for cell in chunk {
                match self.result(cell) {
                    _ if self.cells[cell].is_propagated => write(cell, self.propagated_slopes(cell, end, duration)?),
                    result if result.error.is_finite() => {
                        let task = Task::new(cell, result.mesh, self.cells[cell].tried_level);
                        probes.push((task, self.first_change(cell, end, duration)));
                    }
                    _ => write(cell, [f64::NAN; 2]),
                }
            }
            probes.sort_unstable_by_key(|(task, _)| (task.mesh, task.level, task.cell));
            for _ in 0..ROUNDS {
                for group in probes.chunk_by_mut(|a, b| a.0.mesh == b.0.mesh) {
                    for batch in group.chunks_mut(Batch::capacity(&self.pool[group[0].0.mesh]) / 2) {
                        self.probe(end, duration, batch, write)?;
                    }
                }
                probes.retain(|&(_, change)| change != 0.0);
            }
        }
        self.probes = probes;
        Ok(())
    }

    /// The scale of a cell's `u`.
    fn scale(&self, cell: usize) -> f64 {
        Some(self.result(cell).size).filter(|&size| size > 0.0).unwrap_or(1e-3)
    }

    /// A change of the value that moves `u` by about [`AIM`], if the flux that it makes fills the end's panel.
    fn first_change(&self, cell: usize, end: End, duration: f64) -> f64 {
        let (mesh, data) = (&self.pool[self.result(cell).mesh], self.cells[cell].tried_ends[end.index()]);
        let (nodes, count) = (&mesh.samples[FINE].nodes, self.setup.method.shapes[FINE].nodes);
        let nodes = &nodes[end.index() * (nodes.len() - count)..][..count];
        let admittance = match () {
            () if self.setup.has_stated_slope(end) => nodes[count / 2].per_slope.abs(),
            () if duration.is_finite() => {
                nodes.iter().map(|node| node.w).sum::<f64>() / duration / self.setup.areas[end.index()]
            }
            () => 0.0,
        };
        match AIM * self.scale(cell) * (data.cu.abs() + self.setup.cflux(end).abs() * admittance) {
            0.0 if data.value == 0.0 => AIM * self.scale(cell),
            0.0 => AIM * data.value.abs(),
            change => change.max(USEFUL[0] * data.value.abs()),
        }
    }

    /// Writes the slopes of some cells on one mesh, and replaces each change by a better one, or by 0 if it has served.
    fn probe(
        &mut self,
        end: End,
        duration: f64,
        probes: &mut [Probe],
        write: &mut dyn FnMut(usize, [f64; 2]),
    ) -> Result<()> {
        let Self { setup, pool, cells, uniform, work, last, .. } = self;
        let (batch, mesh) = (&mut work.batch, &pool[probes[0].0.mesh]);
        let pass = &Pass { setup, mesh, duration, is_initial: false, work_limit: WORK_OF_ONE[1] };
        batch.prepare(setup, mesh, 2 * probes.len())?;
        batch.is_paired = true;
        for index in 0..(2 * probes.len()).next_multiple_of(LANES) {
            let (task, change) = probes[(index / 2).min(probes.len() - 1)];
            let cell = &cells[task.cell];
            // A steady state is its own best start.
            let state =
                if matches!(last, Last::Tried { .. }) == pass.is_steady() { &cell.other } else { &cell.accepted };
            let view = &View { setup, pool, state, uniform: uniform.get(task.cell).copied() };
            let lane = Lane { peak: cell.scanned.peak.as_deref().copied(), ..Lane::new(setup, task.cell, task.level) };
            let mut ends = cell.tried_ends;
            ends[end.index()].value += if index % 2 == 1 { change } else { 0.0 };
            batch.load(view, task.mesh, lane, &ends, pass.is_steady());
        }
        batch.run(pass)?;

        let (batch, setup, mesh) = (&self.work.batch, &self.setup, &self.pool[probes[0].0.mesh]);
        let (panels, count) = (mesh.panels(), setup.method.shapes[FINE].modes);
        for (pair, (task, change)) in probes.iter_mut().enumerate() {
            let data = self.cells[task.cell].tried_ends[end.index()];
            let step = (data.value + *change) - data.value;
            let modes =
                &batch.tracks[FINE].modes.part(2 * pair / LANES, panels * count)[end.index() * (panels - 1) * count..];
            let rise = |mode: usize| modes[mode][(2 * pair + 1) % LANES] - modes[mode][2 * pair % LANES];
            let moved = if end == End::Left { rise(0) } else { rise(0) + rise(1) };
            let [before, after] = [0, 1].map(|own| batch.flux(setup, panels, 2 * pair + own, end));
            let cflux = setup.cflux(end);
            let slopes = match () {
                () if batch.lanes[2 * pair..][..2].iter().any(|lane| lane.ending != Ending::Complete) => [f64::NAN; 2],
                () if cflux == 0.0 => [1.0 / data.cu, (after - before) / step],
                () if data.cu == 0.0 && !setup.has_stated_slope(end) => [moved / step, 1.0 / cflux],
                () => [moved / step, (after - before) / step],
            };
            write(task.cell, slopes);
            let share = moved.abs() / self.scale(task.cell);
            *change *= match () {
                () if slopes[0].is_nan() => AIM,
                () if (USEFUL[0]..=USEFUL[1]).contains(&share) => 0.0,
                () => AIM / share.max(f64::EPSILON),
            };
        }
        Ok(())
    }
}
