//! The exact step of a linear problem with constant terms, as one matrix that all cells on a mesh share.
//!
//! The matrix is the exponential of the discrete operator, by scaling and squaring (Higham, SIAM J. Matrix Anal. Appl. 26,
//! 2005). One short Radau step of each unit vector gives its columns.

use super::batch::{Batch, Ending, Lane};
use super::march::Pass;
use super::mesh::Mesh;
use super::method::{COARSE, FINE};
use super::setup::{EndData, Setup};
use super::vector::{Arithmetic, Buffer, Four, LANES, ZERO};
use crate::error::Result;
use crate::grid::End;
use crate::limits;
use crate::numerics::{add_scaled, dot};

/// The step is halved so many times. Two stages then miss the decay of any mode by under 1e-8, and more stages by far less.
const SQUARINGS: i32 = 8;
/// The unit vectors are this large, so that the response to `f` is lost in their rounding.
const UNIT: f64 = 1e90;
/// A step depends on the modes, and on so many *data*: the values at both ends, and 1 for `f`.
const DATA: usize = 3;
/// The outputs are found in blocks of so many vectors, whose sums stay in registers.
const BLOCK: usize = 4;

/// One trajectory's step. Its outputs are the changes of the modes, and then any further ones.
#[derive(Default)]
struct Matrix {
    inputs: usize,
    /// The vectors that hold its outputs.
    outputs: usize,
    /// For each block of outputs and then each input.
    entries: Buffer,
}

pub struct Propagator {
    matrices: [Matrix; 2],
}

/// What one cell's step gives.
pub struct Outputs<'o> {
    pub changes: [&'o [f64]; 2],
    pub fluxes: [f64; 2],
    /// For each panel, what layers too thin to see may add to `u` at its two edges.
    pub hidden: &'o [[f64; 2]],
}

impl Propagator {
    /// There is none if a mode grows. The conditions have these weights of `u`.
    pub fn new(setup: &Setup, mesh: &Mesh, duration: f64, cu: [f64; 2], batch: &mut Batch) -> Result<Option<Self>> {
        let unknowns = [FINE, COARSE].map(|track| setup.form(mesh, track, false).unknowns());
        let count = DATA + unknowns[FINE];
        batch.prepare(setup, mesh, count)?;
        for index in 0..count.next_multiple_of(LANES) {
            for (track, unknowns) in batch.tracks.iter_mut().zip(unknowns) {
                let modes = track.modes.part_mut(index / LANES, unknowns).iter_mut().enumerate();
                modes.for_each(|(mode, vector)| vector[index % LANES] = if DATA + mode == index { UNIT } else { 0.0 });
            }
            batch.lanes.push(Lane { lacks_stored: [true; 2], ..Lane::new(setup, 0, 0) });
            let data = |end: usize| EndData { value: if end == index { UNIT } else { 0.0 }, cu: cu[end] };
            batch.set_ends(setup, index, &[data(0), data(1)]);
        }
        let short = duration * 0.5f64.powi(SQUARINGS);
        let pass = &Pass { setup, mesh, duration: short, is_initial: false, work_limit: 0.0 };
        batch.run(pass)?;
        let nodes = &mesh.samples[FINE].nodes;
        let may_grow =
            nodes.iter().any(|node| node.q < 0.0) || batch.ends[0].weights.alpha.iter().any(|own| own[0] < 0.0);
        if batch.lanes.iter().any(|lane| lane.ending != Ending::Complete) || may_grow {
            return Ok(None);
        }
        (0..batch.vectors()).for_each(|vector| _ = batch.estimate(pass, vector));

        let mut matrices: [Matrix; 2] = Default::default();
        for (track, matrix) in matrices.iter_mut().enumerate() {
            let column = |input: usize| {
                let modes = batch.tracks[track].modes.part(input / LANES, unknowns[track]);
                let mut column = limits::collect(modes.iter().map(|vector| vector[input % LANES]))?;
                if let Some(own) = input.checked_sub(DATA) {
                    column[own] -= UNIT;
                }
                if track == FINE {
                    column.extend(End::BOTH.map(|end| batch.flux(setup, mesh.panels(), input, end)));
                    column.extend(
                        batch.rises.part(input / LANES, 2 * mesh.panels()).iter().map(|own| own[input % LANES]),
                    );
                }
                column.iter_mut().filter(|_| input + 1 != DATA).for_each(|entry| *entry /= UNIT);
                Ok(column)
            };
            let mut columns = (0..DATA + unknowns[track]).map(column).collect::<Result<Vec<_>>>()?;
            let capacities = limits::collect(capacities(mesh, track, unknowns[track]))?;
            let inflows: Vec<f64> = columns[..DATA].iter().map(|column| dot(&capacities, column)).collect();
            for _ in 0..SQUARINGS {
                columns = squared(&columns)?;
            }
            if cu == [0.0; 2] && nodes.iter().all(|node| node.q == 0.0 && node.c == 0.0) {
                conserve(&mut columns, &capacities, &inflows, setup.method.shapes[track].modes);
            }
            *matrix = Matrix::new(&columns)?;
        }
        Ok(Some(Self { matrices }))
    }

    /// The length of the scratch that [`Self::apply`] needs.
    pub fn outputs(&self) -> usize {
        self.matrices.iter().map(|matrix| matrix.outputs).sum()
    }

    /// Steps the modes of both trajectories, which lie end to end, with these values at the ends.
    #[inline(always)]
    pub fn apply<'o, S: Arithmetic>(
        &self,
        simd: S,
        (modes, panels): (&[f64], usize),
        [left, right]: [f64; 2],
        scratch: &'o mut [Four],
    ) -> Outputs<'o> {
        let [fine, coarse] = &self.matrices;
        let (fine_modes, coarse_modes) = modes.split_at(fine.inputs - DATA);
        let (of_fine, of_coarse) = scratch.split_at_mut(fine.outputs);
        fine.apply(simd, [left, right, 1.0], fine_modes, of_fine);
        coarse.apply(simd, [left, right, 1.0], coarse_modes, of_coarse);
        let (changes, rest) = of_fine.as_flattened().split_at(fine_modes.len());
        Outputs {
            changes: [changes, &of_coarse.as_flattened()[..coarse_modes.len()]],
            fluxes: [rest[0], rest[1]],
            hidden: &rest[2..].as_chunks().0[..panels],
        }
    }

    /// The slopes of `u` and of the flux at an end by its value. Each panel has so many modes.
    pub fn slopes(&self, end: End, modes: usize) -> [f64; 2] {
        let fine = &self.matrices[FINE];
        let entry = |output: usize| {
            let vector = output / LANES;
            fine.entries[(vector / BLOCK * fine.inputs + end.index()) * BLOCK + vector % BLOCK][output % LANES]
        };
        let unknowns = fine.inputs - DATA;
        let of_u = if end == End::Left { entry(0) } else { entry(unknowns - modes) + entry(unknowns - modes + 1) };
        [of_u, entry(unknowns + end.index())]
    }
}

/// What each of a trajectory's modes stores.
fn capacities(mesh: &Mesh, track: usize, unknowns: usize) -> impl ExactSizeIterator<Item = f64> {
    let modes = unknowns / mesh.panels();
    (0..unknowns).map(move |own| mesh.samples[track].mass[own / modes * modes * modes + own % modes][0])
}

/// The columns of two steps, from those of one.
fn squared(columns: &[Vec<f64>]) -> Result<Vec<Vec<f64>>> {
    let unknowns = columns.len() - DATA;
    let twice = |first: &Vec<f64>| {
        let mut both = limits::copied(first)?;
        add_scaled(&mut both[..unknowns], 1.0, first);
        columns[DATA..].iter().zip(first).for_each(|(second, &change)| add_scaled(&mut both, change, second));
        Ok(both)
    };
    columns.iter().map(twice).collect()
}

/// Squaring doubles the rounding of the stored amount. So each column gets the constant that restores what flows in during
/// the short step, times the number of those steps.
fn conserve(columns: &mut [Vec<f64>], capacities: &[f64], inflows: &[f64], modes: usize) {
    let capacity: f64 = capacities.iter().step_by(modes).sum();
    for (input, column) in columns.iter_mut().enumerate().filter(|_| capacity > 0.0) {
        let inflow = inflows.get(input).map_or(0.0, |inflow| inflow * 2f64.powi(SQUARINGS));
        let lacking = (inflow - dot(capacities, column)) / capacity;
        column[..capacities.len()].iter_mut().step_by(modes).for_each(|level| *level += lacking);
    }
}

impl Matrix {
    fn new(columns: &[Vec<f64>]) -> Result<Self> {
        let blocks = columns[0].len().div_ceil(BLOCK * LANES);
        let mut entries = Buffer::default();
        entries.hold(blocks * columns.len() * BLOCK)?;
        for (input, column) in columns.iter().enumerate() {
            for (block, outputs) in column.chunks(BLOCK * LANES).enumerate() {
                let own = entries.part_mut(block * columns.len() + input, BLOCK);
                own.as_flattened_mut()[..outputs.len()].copy_from_slice(outputs);
            }
        }
        Ok(Self { inputs: columns.len(), outputs: blocks * BLOCK, entries })
    }

    #[inline(always)]
    fn apply<S: Arithmetic>(&self, simd: S, data: [f64; DATA], modes: &[f64], out: &mut [Four]) {
        let entries = self.entries.as_chunks::<BLOCK>().0;
        for (block, out) in out[..self.outputs].as_chunks_mut::<BLOCK>().0.iter_mut().enumerate() {
            let columns = &entries[block * self.inputs..][..self.inputs];
            // Two sums for each output hide the latency of the additions. The modes come in pairs.
            let mut sums = [[ZERO; BLOCK]; 2];
            for i in 0..DATA {
                add_column(simd, &mut sums[i % 2], &columns[i], data[i]);
            }
            for (pair, inputs) in columns[DATA..].as_chunks::<2>().0.iter().zip(modes.as_chunks::<2>().0) {
                add_column(simd, &mut sums[0], &pair[0], inputs[0]);
                add_column(simd, &mut sums[1], &pair[1], inputs[1]);
            }
            *out = simd.sum(sums[0], sums[1]);
        }
    }
}

#[inline(always)]
fn add_column<S: Arithmetic>(simd: S, sums: &mut [Four; BLOCK], column: &[Four; BLOCK], input: f64) {
    for i in 0..BLOCK {
        sums[i] = simd.fma(column[i], [input; LANES], sums[i]);
    }
}
