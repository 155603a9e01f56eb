//! Tries of a linear problem with constant terms. A cell whose mesh still resolves it takes one product with a [`Propagator`].

use super::Cells;
use super::control::aim;
use super::estimate::MARGIN;
use super::mesh::Mesh;
use super::method::{COARSE, FINE, with_shape};
use super::propagator::{Outputs, Propagator};
use super::setup::Setup;
use super::state::Cell;
use super::tries::ROUNDINGS;
use super::vector::{Arithmetic, Buffer, Four, LANES, ZERO};
use crate::error::Result;
use crate::limits;
use crate::numerics::EPS;
use crate::numerics::simd::larger;

/// A mesh with more unknowns is quicker to solve on than to multiply with.
const MOST_UNKNOWNS: usize = 160;
/// A propagator costs about as much as the tries of this many cells for each unknown.
const CELLS_PER_UNKNOWN: usize = 2;
/// So many are kept. The differences of evenly spaced times take a few values.
const MOST_KEPT: usize = 32;
/// After so many steps on one mesh, a cell takes an ordinary try, in which panels may be merged.
const LONGEST_STAY: u8 = 200;

/// What a propagator is for.
#[derive(Clone, Copy, PartialEq)]
struct Key {
    mesh: u32,
    duration: f64,
    cu: [f64; 2],
}

/// The latest propagators, and their scratch.
#[derive(Default)]
pub struct Propagators {
    kept: Vec<(Key, Option<Propagator>)>,
    outputs: Buffer,
}

impl Propagators {
    /// The meshes have got other numbers.
    pub fn forget(&mut self) {
        self.kept.clear();
    }
}

impl Cells<'_> {
    /// The place of a propagator among those that are kept, after making it if need be.
    #[inline]
    fn place_of(&mut self, key: Key) -> Result<usize> {
        self.work.propagators.kept.iter().rposition(|(kept, _)| *kept == key).map_or_else(|| self.keep(key), Ok)
    }

    #[inline(never)]
    fn keep(&mut self, key: Key) -> Result<usize> {
        let Self { setup, pool, cells, work, .. } = self;
        let (mesh, own) = (&pool[key.mesh], &mut work.propagators);
        let unknowns = setup.form(mesh, FINE, false).unknowns();
        let found = match unknowns <= MOST_UNKNOWNS && cells.len() >= CELLS_PER_UNKNOWN * unknowns {
            true => Propagator::new(setup, mesh, key.duration, key.cu, &mut work.batch)?,
            false => None,
        };
        own.outputs.hold(found.as_ref().map_or(0, Propagator::outputs))?;
        if own.kept.len() == MOST_KEPT {
            own.kept.remove(0);
        }
        limits::reserve(&mut own.kept, 1)?;
        own.kept.push((key, found));
        Ok(own.kept.len() - 1)
    }

    /// The weights of `u` in the conditions, if the problem is linear and they are the same for all cells.
    pub(super) fn shared_weights(&self) -> Option<[f64; 2]> {
        let weights = |cell: &Cell| cell.ends.map(|data| data.cu);
        let (first, is_linear) = (weights(&self.cells[0]), self.setup.shape() == 0 && self.setup.range.is_unbounded());
        (is_linear && self.cells.iter().all(|cell| weights(cell) == first)).then_some(first)
    }

    /// Takes a cell through a try that is this share of the time since the start, and says whether its mesh has served.
    #[inline]
    pub(super) fn propagate(&mut self, index: usize, [duration, share]: [f64; 2], cu: [f64; 2]) -> Result<bool> {
        let cell = &self.cells[index];
        let (number, length) = (cell.accepted.mesh, cell.accepted.numbers.len());
        if length != self.setup.method.modes() * self.pool[number].panels() || cell.quiet >= LONGEST_STAY {
            return Ok(false);
        }
        let place = self.place_of(Key { mesh: number, duration, cu })?;
        let Self { setup, pool, cells, work, .. } = self;
        let (cell, Propagators { kept, outputs }) = (&mut cells[index], &mut work.propagators);
        let Some(propagator) = &kept[place].1 else { return Ok(false) };
        if cell.other.numbers.len() != length {
            cell.other.numbers = limits::copied(&cell.accepted.numbers)?.into_boxed_slice();
        }
        (cell.tried_ends, cell.tried_level) = (cell.ends, cell.level);
        with_shape!(setup.method.shapes[FINE], step(setup, &pool[number], propagator, cell, outputs));
        let allowed = setup.tolerance.allowed(cell.other.size);
        Ok(cell.other.error <= aim(allowed, cell.accepted.error, share, false).min(allowed))
    }

    /// The slopes of `u` and of the flux at an end, for a cell that was propagated.
    pub(super) fn propagated_slopes(&mut self, index: usize, end: crate::End, duration: f64) -> Result<[f64; 2]> {
        let key = Key { mesh: self.result(index).mesh, duration, cu: self.cells[index].tried_ends.map(|data| data.cu) };
        let place = self.place_of(key)?;
        let slopes = |own: &Propagator| own.slopes(end, self.setup.method.shapes[FINE].modes);
        Ok(self.work.propagators.kept[place].1.as_ref().map_or([f64::NAN; 2], slopes))
    }
}

/// Writes a cell's try, with the estimate that an ordinary one has. The vectors run along a panel's nodes.
#[inline(always)]
fn step<S: Arithmetic, const M: usize, const Q: usize>(
    simd: S,
    setup: &Setup,
    mesh: &Mesh,
    propagator: &Propagator,
    cell: &mut Cell,
    scratch: &mut [Four],
) {
    let (before, after) = (&cell.accepted, &mut cell.other);
    let values = [cell.ends[0].value, cell.ends[1].value];
    let Outputs { changes, fluxes, hidden } = propagator.apply(simd, (&before.numbers, mesh.panels()), values, scratch);
    let (fine, coarse) = after.numbers.split_at_mut(changes[FINE].len());
    let (old_fine, old_coarse) = before.numbers.split_at(fine.len());
    for (new, old, changes) in [(&mut *fine, old_fine, changes[FINE]), (&mut *coarse, old_coarse, changes[COARSE])] {
        for ((new, old), change) in new.iter_mut().zip(old).zip(changes) {
            *new = old + change;
        }
    }

    let columns = &setup.method.shapes[FINE].columns.as_chunks::<Q>().0[..M];
    let coarse = coarse.chunks_exact(setup.method.shapes[COARSE].modes);
    let (mut error, mut size, mut total) = (0.0, 0.0, 0.0);
    for (panel, ((fine, coarse), hidden)) in fine.as_chunks::<M>().0.iter().zip(coarse).zip(hidden).enumerate() {
        let mut difference = *fine;
        for (difference, coarse) in difference.iter_mut().zip(coarse) {
            *difference -= coarse;
        }
        let mut gaps = [larger(difference[0].abs(), (difference[0] + difference[1]).abs()); LANES];
        for block in 0..Q / LANES {
            let mut sum = ZERO;
            for mode in 0..M {
                sum = simd.fma(columns[mode].as_chunks().0[block], [difference[mode]; LANES], sum);
            }
            gaps = simd.greater(gaps, simd.magnitude(sum));
        }
        let gap = larger(larger(gaps[0], gaps[1]), larger(gaps[2], gaps[3]));
        let tail = larger(fine[M - 1].abs(), fine[M - 2].abs());
        let whole = (MARGIN * gap + tail) * mesh.space.error_factor(panel) + hidden[0].abs() + hidden[1].abs();
        error = larger(error, whole);
        total += whole + fine[0];
        size = larger(size, larger(fine[0].abs(), (fine[0] + fine[1]).abs()));
    }
    after.size = larger(before.size, size - error);
    error += (ROUNDINGS * EPS + mesh.space.unreachable) * after.size;
    // A sum passes NaN on, where a maximum may not.
    after.error = if total.is_finite() { error } else { f64::INFINITY };
    (after.mesh, after.flux) = (before.mesh, fluxes);
}
