//! Some cells on one mesh, as they are taken through a try.

use super::kernels::Ends;
use super::mesh::Mesh;
use super::method::{COARSE, FINE};
use super::newton::{Iteration, Progress, Solver};
use super::sampler::Fault;
use super::scan::Peak;
use super::setup::{EndData, Law, Setup};
use super::vector::{Buffer, Four, LANES};
use crate::elements::Bounds;
use crate::error::Result;
use crate::grid::End;
use crate::limits;

/// A batch has about so many nodes of vectors. Fewer would make an interpreter's callbacks costly, and more would leave the cache.
const NODES: usize = 400;

/// How a cell's pass through a try has ended.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ending {
    Running,
    Complete,
    /// Newton's method failed in the shortest step, or found no steady state.
    Failed,
    OutOfWork,
}

/// One cell in a batch.
#[derive(Clone, Copy)]
pub struct Lane {
    pub cell: usize,
    /// How fine its steps are.
    pub level: u8,
    pub ending: Ending,
    /// The time that it has covered, the step under way, and the longest that may follow.
    pub time: f64,
    pub step: f64,
    pub longest: f64,
    /// The panels that it has taken through a step.
    pub work: f64,
    /// The largest `|u|` that is known.
    pub size: f64,
    /// What the laws may see of `u`, and the fault that set each bound.
    pub bounds: Bounds,
    pub faults: [Option<Fault>; 2],
    /// Whether the lower bound is 0 only for a first search for a steady state.
    pub is_kept_positive: bool,
    /// The values that `u` had at the start, and those that it has had since.
    pub first_extent: Bounds,
    pub extent: Bounds,
    pub peak: Option<Peak>,
    /// Whether each trajectory must still find what its state stores.
    pub lacks_stored: [bool; 2],
    /// Whether a reaction has made it grow.
    pub grows: bool,
    pub iteration: Iteration,
}

impl Lane {
    pub fn new(setup: &Setup, cell: usize, level: u8) -> Self {
        Self {
            cell,
            level,
            ending: Ending::Running,
            time: 0.0,
            step: 0.0,
            longest: f64::INFINITY,
            work: 0.0,
            size: 0.0,
            bounds: setup.range,
            faults: [None; 2],
            is_kept_positive: false,
            first_extent: Bounds::EMPTY,
            extent: Bounds::EMPTY,
            peak: None,
            lacks_stored: [false; 2],
            grows: false,
            iteration: Iteration::IDLE,
        }
    }

    #[inline]
    pub fn is_iterating(&self) -> bool {
        self.iteration.progress == Progress::Iterating
    }

    /// The least `|u|` that difference quotients take their step from.
    pub fn scale(&self) -> f64 {
        if self.size > 0.0 { 0.1 * self.size } else { 1.0 }
    }
}

/// One trajectory of all vectors.
#[derive(Default)]
pub struct Track {
    /// The modes, and `G` at each edge.
    pub modes: Buffer,
    pub fluxes: Buffer,
    /// What is stored at the nodes: `theta`, or else `u`.
    pub stored: Buffer,
    /// The same at the end of the step under way.
    pub next_modes: Buffer,
    pub next_fluxes: Buffer,
    pub next_stored: Buffer,
}

#[derive(Default)]
pub struct Batch {
    /// They fill whole vectors, with copies of the last if need be.
    pub lanes: Vec<Lane>,
    pub ends: Vec<Ends>,
    pub tracks: [Track; 2],
    /// The fine trajectory's `k` at the nodes, in its last iteration.
    pub conductivity: Buffer,
    /// Each panel's error at the end of the try, and the most that its errors on the way may have left.
    pub errors: Buffer,
    pub earlier_errors: Buffer,
    /// For each panel, how far the polynomial of the last fine step's stages misses its start.
    pub defects: Buffer,
    /// What layers too thin to see may add to `u` at both edges of each panel.
    pub rises: Buffer,
    pub solver: Solver,
    /// Whether each odd lane takes the same steps and iterations as the one before, with no coarse trajectory.
    pub is_paired: bool,
}

impl Batch {
    /// The most cells that it should hold.
    pub fn capacity(mesh: &Mesh) -> usize {
        LANES * (NODES / mesh.samples[FINE].nodes.len()).max(1)
    }

    /// Empties it, and makes room for so many cells.
    pub fn prepare(&mut self, setup: &Setup, mesh: &Mesh, cells: usize) -> Result<()> {
        let (vectors, panels) = (cells.div_ceil(LANES), mesh.panels());
        self.lanes.clear();
        self.is_paired = false;
        limits::reserve(&mut self.lanes, vectors * LANES)?;
        limits::refill(&mut self.ends, vectors, Ends::default())?;
        for number in [FINE, COARSE] {
            let (form, track) = (setup.form(mesh, number, false), &mut self.tracks[number]);
            [&mut track.modes, &mut track.next_modes]
                .into_iter()
                .try_for_each(|own| own.hold(vectors * form.unknowns()))?;
            [&mut track.fluxes, &mut track.next_fluxes]
                .into_iter()
                .try_for_each(|own| own.hold(vectors * (panels + 1)))?;
            track.stored.hold(vectors * form.points())?;
            track.next_stored.hold(if setup.has(Law::Storage) { vectors * form.points() } else { 0 })?;
        }
        let form = setup.form(mesh, FINE, false);
        self.conductivity.hold(vectors * form.points())?;
        self.errors.hold(vectors * panels)?;
        self.defects.hold(vectors * panels)?;
        self.defects[..vectors * panels].fill([0.0; LANES]);
        self.rises.hold(vectors * 2 * panels)?;
        self.earlier_errors.hold(vectors * panels)?;
        self.earlier_errors[..vectors * panels].fill([0.0; LANES]);
        self.solver.hold(setup, &form, vectors)
    }

    /// States a lane's conditions, in the scaling of [`Weights`](super::chain::Weights).
    #[inline]
    pub fn set_ends(&mut self, setup: &Setup, index: usize, data: &[EndData; 2]) {
        let (ends, lane) = (&mut self.ends[index / LANES], index % LANES);
        for end in End::BOTH {
            let (i, cflux) = (end.index(), setup.cflux(end));
            let factor = if cflux == 0.0 { 1.0 / data[i].cu } else { end.sign() * setup.areas[i] / cflux };
            ends.weights.alpha[i][lane] = if cflux == 0.0 { 1.0 } else { factor * data[i].cu };
            ends.weights.beta[i][lane] = if cflux == 0.0 { 0.0 } else { end.sign() };
            if setup.has_stated_slope(end) {
                ends.by_conductivity[i][lane] = -factor * data[i].value * setup.model.end_stiffness(0, end);
            } else {
                ends.gamma[i][lane] = if cflux == 0.0 { data[i].value / data[i].cu } else { factor * data[i].value };
            }
        }
    }

    #[inline]
    pub fn vectors(&self) -> usize {
        self.lanes.len() / LANES
    }
}

/// Something of each lane of a vector.
#[inline(always)]
pub fn each<T>(lanes: &[Lane], vector: usize, of: impl Fn(&Lane) -> T) -> [T; LANES] {
    let lanes = &lanes[vector * LANES..][..LANES];
    [of(&lanes[0]), of(&lanes[1]), of(&lanes[2]), of(&lanes[3])]
}

/// The range of a lane's values on a panel, at its edges and in its middle.
#[inline]
pub fn extent_on(modes: &[Four], lane: usize) -> Bounds {
    let [level, ramp, bubble] = [0, 1, 2].map(|mode| modes[mode][lane % LANES]);
    Bounds::EMPTY.including([level, level + ramp, level + 0.5 * ramp - 1.5 * bubble])
}
