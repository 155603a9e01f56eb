//! What each cell keeps, and its way into and out of a batch.

use super::batch::{Batch, Lane};
use super::mesh::{Mesh, Pool};
use super::method::{COARSE, FINE};
use super::scan::Scanned;
use super::setup::{EndData, Law, Setup};
use super::vector::{LANES, put_lane, take_lane};
use crate::elements::Bounds;
use crate::error::Result;
use crate::grid::End;
use crate::limits;
use crate::numerics::HIGH;

/// The most steps that a cell waits before it tries a lower level.
const MOST_PATIENCE: u8 = 20;

/// A cell at one time.
#[derive(Default)]
pub struct State {
    /// The modes of the fine trajectory and of the coarse, and then `theta` at the nodes of each if there is a storage.
    /// The initial state has none.
    pub numbers: Box<[f64]>,
    pub mesh: u32,
    pub flux: [f64; 2],
    /// The largest verified `|u|` so far, and the error.
    pub size: f64,
    pub error: f64,
}

pub struct Cell {
    pub accepted: State,
    /// The result of the last try. Once that is accepted, the state that it started from.
    pub other: State,
    /// The conditions for the next try, and those of the last.
    pub ends: [EndData; 2],
    pub tried_ends: [EndData; 2],
    /// The coarsest mesh and level for the next try, and the level of the last.
    pub mesh: u32,
    pub level: u8,
    pub tried_level: u8,
    /// The steps since its level changed, and how many must pass before a lower one is tried.
    pub calm: u8,
    pub patience: u8,
    /// The steps since a try refined its mesh or a reaction made it grow, or since panels were last merged.
    pub quiet: u8,
    /// Whether its laws have been searched along `x`, and whether they were found to change along it.
    pub is_searched: bool,
    pub depends_on_x: bool,
    pub scanned: Scanned,
    /// Whether its last try was one product with a propagator.
    pub is_propagated: bool,
}

impl Cell {
    /// One in its initial state.
    pub fn new(ends: [EndData; 2], mesh: u32) -> Self {
        let [accepted, other] = [(); 2].map(|()| State { mesh, ..State::default() });
        let (level, tried_level, calm, patience, scanned) = (0, 0, 0, 0, Scanned::NOTHING);
        Self {
            accepted,
            other,
            ends,
            tried_ends: ends,
            mesh,
            level,
            tried_level,
            calm,
            patience,
            quiet: 0,
            is_searched: false,
            depends_on_x: false,
            scanned,
            is_propagated: false,
        }
    }

    /// Makes the last try the state. Now and then the next try has coarser steps, but seldom if that has been in vain.
    pub fn accept(&mut self) {
        std::mem::swap(&mut self.accepted, &mut self.other);
        self.quiet = if self.mesh == self.accepted.mesh { self.quiet.saturating_add(1) } else { 0 };
        self.mesh = self.accepted.mesh;
        if self.tried_level > self.level {
            (self.level, self.calm) = (self.tried_level, 0);
            self.patience = self.patience.saturating_mul(4).saturating_add(1).min(MOST_PATIENCE);
        } else if self.calm >= self.patience {
            (self.level, self.calm, self.patience) = (self.level.saturating_sub(1), 0, self.patience / 2);
        } else {
            self.calm += 1;
        }
    }
}

/// Where a trajectory's modes and stored values lie among a state's numbers.
pub fn layout(setup: &Setup, panels: usize, track: usize) -> [std::ops::Range<usize>; 2] {
    let [fine, coarse] = &setup.method.shapes;
    let modes = [0, fine.modes, fine.modes + coarse.modes];
    let stored = [0, fine.nodes, fine.nodes + coarse.nodes].map(|offset| modes[2] + offset);
    [modes, stored].map(|offsets| panels * offsets[track]..panels * offsets[track + 1])
}

/// A state, with what it refers to.
#[derive(Clone, Copy)]
pub struct View<'v, 'a> {
    pub setup: &'v Setup<'a>,
    pub pool: &'v Pool,
    pub state: &'v State,
    /// The cell's own initial value, if it has one.
    pub uniform: Option<f64>,
}

impl View<'_, '_> {
    pub fn mesh(&self) -> &Mesh {
        &self.pool[self.state.mesh]
    }

    /// A trajectory's modes on a panel of the state's own mesh.
    pub fn modes(&self, track: usize, panel: usize) -> [f64; HIGH] {
        self.modes_on(self.mesh(), track, panel, false)
    }

    /// The same, where an initial state may be on any mesh.
    fn modes_on(&self, mesh: &Mesh, track: usize, panel: usize, is_steady: bool) -> [f64; HIGH] {
        let (count, samples) = (self.setup.method.shapes[track].modes, &mesh.samples[track]);
        let all = match self.uniform {
            _ if !self.state.numbers.is_empty() => {
                &self.state.numbers[layout(self.setup, mesh.panels(), track)[0].clone()]
            }
            Some(value) => return std::array::from_fn(|mode| if mode == 0 { value } else { 0.0 }),
            None if is_steady => &samples.guess,
            None => &samples.initial,
        };
        let mut modes = [0.0; HIGH];
        modes[..count].copy_from_slice(&all[panel * count..][..count]);
        modes
    }

    /// `u` at an end.
    #[inline]
    pub fn at_end(&self, end: End) -> f64 {
        let panel = end.index() * (self.mesh().panels() - 1);
        let of = |modes: &[f64]| if end == End::Left { modes[0] } else { modes[0] + modes[1] };
        match self.state.numbers.get(panel * self.setup.method.shapes[FINE].modes..).filter(|own| !own.is_empty()) {
            Some(modes) => of(modes),
            None => of(&self.modes(FINE, panel)),
        }
    }
}

impl Batch {
    /// Adds a lane that starts from a state. `number` is that of the batch's mesh.
    pub fn load(&mut self, view: &View, number: u32, mut lane: Lane, ends: &[EndData; 2], is_steady: bool) {
        let (index, mesh, setup) = (self.lanes.len(), &view.pool[number], view.setup);
        let (vector, panels, numbers) = (index / LANES, mesh.panels(), &view.state.numbers);
        for track in [FINE, COARSE] {
            let (shape, own) = (&setup.method.shapes[track], &mut self.tracks[track]);
            let [of_modes, of_stored] = layout(setup, view.mesh().panels(), track);
            let stored = numbers.get(of_stored).unwrap_or_default();
            lane.lacks_stored[track] = stored.is_empty();
            let modes = own.modes.part_mut(vector, panels * shape.modes);
            let theta = own.stored.part_mut(vector, panels * shape.nodes);
            if numbers.is_empty() {
                for (panel, modes) in modes.chunks_mut(shape.modes).enumerate() {
                    put_lane(&view.modes_on(mesh, track, panel, is_steady), modes, index);
                }
            } else if number == view.state.mesh {
                put_lane(&numbers[of_modes], modes, index);
                put_lane(stored, theta, index);
            } else {
                view.transfer(mesh, track, stored, [modes, theta], index % LANES);
            }
        }
        let count = setup.method.shapes[FINE].modes;
        let modes = self.tracks[FINE].modes.part(vector, panels * count);
        for modes in modes.chunks_exact(count) {
            let level = modes[0][index % LANES];
            lane.first_extent = lane.first_extent.including([level, level + modes[1][index % LANES]]);
        }
        let Bounds { low, high } = lane.first_extent;
        lane.size = if numbers.is_empty() || is_steady { low.abs().max(high.abs()) } else { view.state.size };
        self.lanes.push(lane);
        self.set_ends(setup, index, ends);
    }

    /// Writes a lane's numbers and end fluxes to a state.
    pub fn unload(&self, setup: &Setup, mesh: &Mesh, index: usize, is_steady: bool, state: &mut State) -> Result<()> {
        let (vector, panels) = (index / LANES, mesh.panels());
        let has_stored = !is_steady && setup.has(Law::Storage);
        let length = layout(setup, panels, COARSE)[usize::from(has_stored)].end;
        if state.numbers.len() != length {
            state.numbers = Box::default();
            state.numbers = limits::filled(0.0, length)?.into_boxed_slice();
        }
        for (number, track) in self.tracks.iter().enumerate() {
            let [modes, stored] = layout(setup, panels, number);
            take_lane(track.modes.part(vector, modes.len()), index, &mut state.numbers[modes]);
            if has_stored {
                take_lane(track.stored.part(vector, stored.len()), index, &mut state.numbers[stored]);
            }
        }
        state.flux = End::BOTH.map(|end| self.flux(setup, panels, index, end));
        Ok(())
    }

    /// A lane's flux at an end.
    #[inline]
    pub fn flux(&self, setup: &Setup, panels: usize, index: usize, end: End) -> f64 {
        let through = self.tracks[FINE].fluxes.part(index / LANES, panels + 1)[end.index() * panels][index % LANES];
        through / setup.areas[end.index()]
    }
}
