//! Takes a batch from its start to the target, or to a steady state.
//!
//! The end values may jump at the start, so the steps grow geometrically from there, up to a longest one. Each *level*
//! refines all three. A cell whose iteration fails shortens its own steps.

use super::batch::{Batch, Ending, Lane, each, extent_on};
use super::mesh::Mesh;
use super::method::{COARSE, FINE};
use super::newton::{Iteration, Progress, Step};
use super::scan::Peak;
use super::setup::{Law, Setup};
use super::vector::{Four, LANES, copy_lanes};
use crate::elements::Bounds;
use crate::error::Result;

/// The finest level, which has about 33,000 steps.
pub const LAST_LEVEL: u8 = 16;
/// A step is at least this share of the time covered, and this share of the try.
const SHORTEST: [f64; 2] = [1e-13, 1e-25];
/// Steps may lengthen after an iteration with at most so many corrections.
const EASY_CORRECTIONS: u8 = 7;
/// A step that crosses a peak of a law is shortened, down to this share of the try.
const SHORTEST_AT_A_PEAK: f64 = 1e-6;
/// So is one that may hide this share of the tolerance before its first stage.
const MOST_UNSEEN: f64 = 0.2;
/// Panels must resolve such a peak from this share of the try on.
const PEAKS_FROM: f64 = 1.0 / 16.0;
/// The most steps toward a steady state.
const MOST_PSEUDO_STEPS: usize = 400;
/// After so many of them, Newton's method is tried again.
const PSEUDO_STEPS_PER_TRIAL: u32 = 4;

/// What a pass is for.
#[derive(Clone, Copy)]
pub struct Pass<'p, 'a> {
    pub setup: &'p Setup<'a>,
    pub mesh: &'p Mesh,
    /// The length of the try, which is infinite for a steady state.
    pub duration: f64,
    pub is_initial: bool,
    /// The most [`Lane::work`].
    pub work_limit: f64,
}

impl<'p, 'a> Pass<'p, 'a> {
    pub fn is_steady(&self) -> bool {
        self.duration == f64::INFINITY
    }

    fn step(&self, track: usize) -> Step<'p, 'a> {
        let (Self { setup, mesh, is_initial, .. }, is_steady) = (*self, self.is_steady());
        Step { setup, mesh, track, is_steady, is_initial, is_linear: setup.laws(is_steady).next().is_none() }
    }
}

/// The step that a level takes at a share of the try, as a share too.
pub fn planned_step(level: u8, covered: f64) -> f64 {
    let level = i32::from(level);
    if level == 0 {
        return 1.0;
    }
    let growth = 3.0 * 0.5f64.sqrt().powi((level - 2).max(0));
    (growth * covered).max(2.0 * 0.125f64.powi(level)).min(0.5f64.powi(level - 1))
}

impl Batch {
    pub fn run(&mut self, pass: &Pass) -> Result<()> {
        if !pass.is_steady() {
            return self.march(pass);
        } else if self.is_paired {
            return self.settle(pass, FINE);
        }
        // The fine trajectory keeps its difference from the coarse one, and then has little left to do.
        self.add_coarse(pass, -1.0);
        self.settle(pass, COARSE)?;
        self.add_coarse(pass, 1.0);
        for lane in self.lanes.iter_mut().filter(|lane| lane.ending == Ending::Complete) {
            lane.ending = Ending::Running;
        }
        self.settle(pass, FINE)
    }

    fn add_coarse(&mut self, pass: &Pass, factor: f64) {
        let [fine, coarse] = &mut self.tracks;
        let modes = pass.setup.method.shapes.each_ref().map(|shape| shape.modes);
        let panels = fine.modes.chunks_mut(modes[FINE]).zip(coarse.modes.chunks(modes[COARSE]));
        for (fine, coarse) in panels.take(self.lanes.len() / LANES * pass.mesh.panels()) {
            crate::numerics::add_scaled(fine.as_flattened_mut(), factor, coarse.as_flattened());
        }
    }

    fn march(&mut self, pass: &Pass) -> Result<()> {
        let duration = pass.duration;
        while self.lanes.iter().any(|lane| lane.ending == Ending::Running) {
            for lane in &mut self.lanes {
                lane.iteration = Iteration::IDLE;
                if lane.ending == Ending::Running {
                    let (wanted, left) =
                        (duration * planned_step(lane.level, lane.time / duration), duration - lane.time);
                    let wanted = wanted.min(lane.longest);
                    lane.step = if left <= 1.01 * wanted { left } else { wanted.min(0.5 * left) };
                    lane.iteration = Iteration::new(1.0);
                }
            }
            self.solve(&pass.step(FINE))?;
            self.reject_blind_steps(pass);
            for lane in self.lanes.iter_mut().filter(|lane| lane.iteration.progress == Progress::Converged) {
                if lane.iteration.corrections <= EASY_CORRECTIONS {
                    lane.longest *= 2.0;
                }
                if !self.is_paired {
                    lane.iteration = Iteration::new(lane.iteration.rate);
                }
            }
            self.solve(&pass.step(COARSE))?;
            self.commit(pass, FINE);
            if !self.is_paired {
                self.commit(pass, COARSE);
            }
            for index in 0..self.lanes.len() {
                self.conclude_step(pass, index);
            }
        }
        Ok(())
    }

    fn conclude_step(&mut self, pass: &Pass, index: usize) {
        let lane = &mut self.lanes[index];
        if lane.ending != Ending::Running {
            return;
        }
        lane.work += pass.mesh.panels() as f64;
        if lane.iteration.progress == Progress::Converged {
            lane.lacks_stored = [false; 2];
            if lane.step == pass.duration - lane.time {
                (lane.time, lane.ending) = (pass.duration, Ending::Complete);
                return;
            }
            lane.time += lane.step;
            // What an unresolved layer lets in goes as the root of the time.
            let weight = (lane.step / pass.duration).sqrt();
            self.note_state(pass, index, FINE, weight);
        } else {
            lane.longest = lane.step * if lane.iteration.progress == Progress::Unstable { 0.5 } else { 0.25 };
            if lane.longest < (SHORTEST[0] * lane.time).max(SHORTEST[1] * pass.duration).max(f64::MIN_POSITIVE) {
                lane.ending = Ending::Failed;
            }
        }
        let lane = &mut self.lanes[index];
        if lane.ending == Ending::Running && lane.work > pass.work_limit {
            lane.ending = Ending::OutOfWork;
        }
    }

    /// Notes the extent of a state on the way, and how well each panel resolves it.
    fn note_state(&mut self, pass: &Pass, index: usize, track: usize, weight: f64) {
        let (lane, own) = (&mut self.lanes[index], index % LANES);
        let (panels, shape) = (pass.mesh.panels(), &pass.setup.method.shapes[track]);
        let modes = self.tracks[track].modes.part(index / LANES, panels * shape.modes).chunks(shape.modes);
        for (modes, error) in modes.zip(self.earlier_errors.part_mut(index / LANES, panels)) {
            let tail = modes[shape.modes - 1][own].abs() + modes[shape.modes - 2][own].abs();
            let extent = extent_on(modes, own);
            error[own] = error[own].max(weight * tail);
            if lane.time >= PEAKS_FROM * pass.duration {
                error[own] = error[own].max(lane.peak.map_or(0.0, |peak| peak.hidden_on(extent, shape.nodes)));
            }
            // The wiggles of an unresolved layer are no values of `u`.
            if extent.high - extent.low > 2.0 * tail {
                lane.extent = lane.extent.including([extent.low + tail, extent.high - tail]);
            } else {
                lane.extent = lane.extent.including([extent.middle()]);
            }
            lane.size = lane.size.max(extent.low.abs().max(extent.high.abs()) - 4.0 * tail);
        }
    }

    /// Fails each step whose stages may have missed a change of a law: before the first of them, or at a peak.
    fn reject_blind_steps(&mut self, pass: &Pass) {
        let modes = pass.setup.method.shapes[FINE].modes;
        let unknowns = modes * pass.mesh.panels();
        for index in 0..self.lanes.len() {
            let Lane { peak, step, iteration, .. } = self.lanes[index];
            if iteration.progress != Progress::Converged || step <= SHORTEST_AT_A_PEAK * pass.duration {
                continue;
            }
            let track = &self.tracks[FINE];
            let [before, after] = [&track.modes, &track.next_modes].map(|own| own.part(index / LANES, unknowns));
            let is_skipped = |peak: Peak, (before, after): (&[Four], &[Four])| {
                let [before, after] = [before, after].map(|modes| extent_on(modes, index));
                peak.is_skipped([before.low, after.low]) || peak.is_skipped([before.high, after.high])
            };
            let skips = |peak: Peak| before.chunks(modes).zip(after.chunks(modes)).any(|own| is_skipped(peak, own));
            if iteration.unseen > MOST_UNSEEN || peak.is_some_and(skips) {
                self.lanes[index].iteration.progress = Progress::Unstable;
                self.lanes[if self.is_paired { index ^ 1 } else { index }].iteration.progress = Progress::Unstable;
            }
        }
    }

    /// Makes the next state the present one, for the lanes that have converged.
    fn commit(&mut self, pass: &Pass, track: usize) {
        let form = pass.setup.form(pass.mesh, track, false);
        let (unknowns, edges, points) = (form.unknowns(), form.panels() + 1, form.points());
        let has_storage = !pass.is_steady() && pass.setup.has(Law::Storage);
        let track = &mut self.tracks[track];
        for vector in 0..self.lanes.len() / LANES {
            let chosen = each(&self.lanes, vector, |lane| lane.iteration.progress == Progress::Converged);
            copy_lanes(track.next_modes.part(vector, unknowns), track.modes.part_mut(vector, unknowns), chosen);
            copy_lanes(track.next_fluxes.part(vector, edges), track.fluxes.part_mut(vector, edges), chosen);
            if has_storage {
                copy_lanes(track.next_stored.part(vector, points), track.stored.part_mut(vector, points), chosen);
            }
        }
    }

    /// Finds one trajectory's steady state by Newton's method. Where that fails, steps in a pseudo-time lead toward it.
    fn settle(&mut self, pass: &Pass, track: usize) -> Result<()> {
        self.lanes.iter_mut().for_each(|lane| (lane.step, lane.longest, lane.time) = (f64::INFINITY, 0.0, 0.0));
        for round in 0..=MOST_PSEUDO_STEPS {
            for lane in &mut self.lanes {
                lane.iteration = if lane.ending == Ending::Running { Iteration::new(1.0) } else { Iteration::IDLE };
            }
            if !self.lanes.iter().any(Lane::is_iterating) {
                break;
            }
            self.solve(&pass.step(track))?;
            self.commit(pass, track);
            for index in 0..self.lanes.len() {
                // Both lanes of a pair take the steps of the first.
                let relaxation = self.lanes[if self.is_paired { index & !1 } else { index }].iteration.relaxation;
                let lane = &mut self.lanes[index];
                if lane.ending != Ending::Running {
                    continue;
                }
                lane.work += pass.mesh.panels() as f64;
                // Here `time` counts the steps that were taken, and `longest` is the next of them.
                match (lane.iteration.progress == Progress::Converged, lane.step == f64::INFINITY) {
                    (true, true) => lane.ending = Ending::Complete,
                    (true, false) => {
                        lane.time += 1.0;
                        lane.longest *= if lane.iteration.corrections <= EASY_CORRECTIONS { 4.0 } else { 1.5 };
                        let is_due = (lane.time as u32).is_multiple_of(PSEUDO_STEPS_PER_TRIAL);
                        lane.step = if is_due { f64::INFINITY } else { lane.longest };
                    }
                    (false, is_trial) => {
                        lane.longest = if lane.longest > 0.0 { lane.longest } else { 1.0 / relaxation };
                        lane.longest *= if is_trial { 1.0 } else { 0.125 };
                        lane.step = lane.longest;
                    }
                }
                let is_lost = round == MOST_PSEUDO_STEPS || !lane.step.is_normal() && lane.step != f64::INFINITY;
                if lane.ending == Ending::Running && (is_lost || lane.work > pass.work_limit) {
                    lane.ending = if is_lost { Ending::Failed } else { Ending::OutOfWork };
                    self.note_state(pass, index, track, 1.0);
                }
            }
        }
        self.lanes.iter_mut().for_each(|lane| (lane.time, lane.extent) = (1.0, Bounds::EMPTY));
        Ok(())
    }
}
