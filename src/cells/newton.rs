//! Newton's method for one implicit step of a batch. Each cell stops by itself, so its result does not depend on its neighbours.

use super::batch::{Batch, Lane, each};
use super::estimate::defects_at_start;
use super::kernels::{Corrected, Form, Iterate, Linearisation, Linearised, correct, linearise, store};
use super::mesh::Mesh;
use super::method::{FINE, with_shape};
use super::sampler::{Request, Sampler};
use super::setup::{Law, Setup};
use super::start::{Departure, KEPT, compare, keep};
use super::vector::{Buffer, LANES, ONE, copy_lanes};
use crate::error::{Number, Result, fail};
use crate::numerics::EPS;
use crate::numerics::simd::with_narrow_simd;
use crate::{interrupt, limits};

/// The error that an iteration may leave, as a share of the tolerance.
const TOLERANCE_SHARE: f64 = 0.01;
/// Those errors must not add up over many steps, so each is also within this many tolerances of the step's own change.
const CHANGE_SHARE: f64 = 0.05;
/// The same where they cannot add up: in a steady state, and for a coarse trajectory that has only a conductivity.
const LOOSE_CHANGE_SHARE: f64 = 0.01;
/// The last correction is within this share of the tolerance, as a storage or a reaction may also be softer than its Jacobian.
const LAST_SHARE: f64 = 0.05;
/// The first two corrections may understate the rate of convergence by this factor.
const FIRST_RATE_MARGIN: f64 = 3.0;
/// A correction below this share of `|u|` is rounding. Below the second it may be, if it no longer falls.
const ROUNDING: [f64; 2] = [16.0 * EPS, 1e-12];
/// An iteration fails above this rate, or after so many corrections.
const SLOWEST_RATE: f64 = 0.9;
const MOST_CORRECTIONS: u8 = 20;
/// A steady iteration takes a new Jacobian above this rate.
const STALE_RATE: f64 = 0.01;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Progress {
    Idle,
    Iterating,
    Converged,
    Failed,
    /// A mode grows too fast for the step.
    Unstable,
}

/// One cell's iteration.
#[derive(Clone, Copy)]
pub struct Iteration {
    pub progress: Progress,
    pub corrections: u8,
    /// The sizes of the first correction and the last.
    first: f64,
    last: f64,
    /// The rate of convergence. That of one trajectory is taken for the other's first correction.
    pub rate: f64,
    /// See [`Linearisation::relaxation`].
    pub relaxation: f64,
    /// [`Departure::unseen`], in tolerances.
    pub unseen: f64,
}

impl Iteration {
    pub const IDLE: Self = Self {
        progress: Progress::Idle,
        corrections: 0,
        first: 0.0,
        last: 0.0,
        rate: 1.0,
        relaxation: 0.0,
        unseen: 0.0,
    };

    /// One that starts, with the rate that is expected of it.
    pub fn new(rate: f64) -> Self {
        Self { progress: Progress::Iterating, rate, ..Self::IDLE }
    }

    /// Takes a correction. What is left may be `allowed`, and this share of the first correction.
    ///
    /// One mode that converges fast can hide another, whose corrections are too small by the factor `overstated`.
    #[inline]
    fn judge(&mut self, [change, size]: [f64; 2], overstated: f64, allowed: f64, share: f64) -> Progress {
        self.corrections += 1;
        let shown = change / self.last;
        match self.corrections {
            1 => self.first = change,
            2 => self.rate = FIRST_RATE_MARGIN * shown,
            _ => self.rate = shown,
        }
        self.last = change;
        let left = if self.rate < 1.0 { change * self.rate / (1.0 - self.rate) } else { f64::INFINITY };
        let is_near = left <= (TOLERANCE_SHARE * allowed).min(share * self.first);
        let is_small = self.corrections == 1 || change * overstated <= LAST_SHARE * allowed;
        let is_stuck = self.corrections > 1 && shown > SLOWEST_RATE;
        // A law that jumps may keep an iteration from settling.
        let noise = if self.corrections > 3 {
            (ROUNDING[1] * size).max(0.1 * TOLERANCE_SHARE * allowed)
        } else {
            ROUNDING[1] * size
        };
        match () {
            () if !change.is_finite() => Progress::Failed,
            () if change.min(left) <= ROUNDING[0] * size => Progress::Converged,
            () if is_near && is_small => Progress::Converged,
            () if is_stuck && is_small && change <= noise => Progress::Converged,
            () if is_stuck || self.corrections == MOST_CORRECTIONS => Progress::Failed,
            () => Progress::Iterating,
        }
    }
}

/// The workspace, which both trajectories use in turn.
#[derive(Default)]
pub struct Solver {
    sampler: Sampler,
    /// The vectors that have a lane which iterates.
    vectors: Vec<usize>,
    /// For each vector, its linearisation, and the vector whose factors it uses.
    found: Vec<(Linearisation, usize)>,
    stages: Buffer,
    factors: Buffer,
    capacity: Buffer,
    /// The laws at the start of the fine trajectory's step.
    start: Buffer,
    fluxes: Buffer,
    scratch: Buffer,
}

impl Solver {
    pub fn hold(&mut self, setup: &Setup, form: &Form, vectors: usize) -> Result<()> {
        let (stages, modes) = (form.stages.count, form.shape.modes);
        self.sampler.hold(setup, vectors * form.points(), stages)?;
        limits::refill(&mut self.vectors, vectors, 0)?;
        limits::refill(&mut self.found, vectors, Default::default())?;
        self.stages.hold(vectors * stages * form.unknowns())?;
        self.factors.hold(vectors * form.factors())?;
        self.capacity.hold(vectors * form.points())?;
        self.start.hold(vectors * KEPT * form.points())?;
        self.fluxes.hold(form.panels() + 1)?;
        self.scratch.hold((form.panels() + 1) * (modes + 1) * (3 * modes).max(2 * stages))
    }
}

/// What a step is taken for.
#[derive(Clone, Copy)]
pub struct Step<'s, 'a> {
    pub setup: &'s Setup<'a>,
    pub mesh: &'s Mesh,
    pub track: usize,
    /// Whether it is one of Euler's toward a steady state, which an infinite one reaches.
    pub is_steady: bool,
    /// Whether the cells are still in their initial state.
    pub is_initial: bool,
    /// Whether no law acts, so that one correction is exact.
    pub is_linear: bool,
}

/// The most that a mode may grow in a step, as an exponent.
fn growth_per_step(level: u8) -> f64 {
    if level == 0 { 0.5 } else { 0.5 * (-0.5 * f64::from(level)).exp2() }
}

impl Batch {
    /// Takes the lanes that iterate through their steps, and writes the next state of those that converge.
    pub fn solve(&mut self, step: &Step) -> Result<()> {
        let form = &step.setup.form(step.mesh, step.track, step.is_steady);
        let (unknowns, count) = (form.unknowns(), form.stages.count);
        let has_storage = !step.is_steady && step.setup.has(Law::Storage);
        self.solver.vectors.clear();
        self.solver.vectors.extend(0..self.lanes.len() / LANES);
        self.drop_finished_vectors();
        self.solver.sampler.forget_points();
        for &vector in &self.solver.vectors {
            let modes = self.tracks[step.track].modes.part(vector, unknowns);
            let stages = self.solver.stages.part_mut(vector, count * unknowns);
            stages.chunks_exact_mut(unknowns).for_each(|stage| stage.copy_from_slice(modes));
        }
        let mut is_first = true;
        while !self.solver.vectors.is_empty() {
            interrupt::poll()?;
            let is_stale = |lane: &Lane| {
                let Iteration { corrections, rate, last, .. } = lane.iteration;
                lane.is_iterating() && if corrections == 1 { last > STALE_RATE * lane.size } else { rate > STALE_RATE }
            };
            let is_for_jacobian = is_first || (step.is_steady && self.lanes.iter().any(is_stale));
            let Solver { sampler, vectors, stages, .. } = &mut self.solver;
            sampler.sample(&Request { setup: step.setup, form, vectors, stages, is_for_jacobian }, &mut self.lanes)?;
            // What a state stores may differ from the storage of its `u`, and then the stages' residuals differ too.
            let samples_again = is_first && has_storage;
            for slot in 0..self.solver.vectors.len() {
                if is_for_jacobian {
                    self.linearise(step, form, slot, is_first)?;
                }
                if !samples_again {
                    self.correct(step, form, slot, if is_for_jacobian { 1 } else { count });
                }
            }
            is_first = false;
            self.drop_finished_vectors();
        }
        Ok(())
    }

    fn drop_finished_vectors(&mut self) {
        let before = self.solver.vectors.len();
        self.solver.vectors.retain(|&vector| each(&self.lanes, vector, Lane::is_iterating).contains(&true));
        if self.solver.vectors.len() < before {
            self.solver.sampler.forget_points();
        }
    }

    fn linearise(&mut self, step: &Step, form: &Form, slot: usize, is_first: bool) -> Result<()> {
        let Solver { sampler, vectors, found, factors, capacity, start, scratch, .. } = &mut self.solver;
        let (vector, fields, points) = (vectors[slot], &sampler.fields(slot), form.points());
        // With no laws, vectors that have the same steps and weights have the same factors.
        let key = |vector: usize| {
            (each(&self.lanes, vector, |lane| (lane.step, lane.level)), self.ends[vector].weights.alpha)
        };
        let twin =
            slot.checked_sub(1).map(|slot| vectors[slot]).filter(|&twin| step.is_linear && key(twin) == key(vector));
        let lanes = &mut self.lanes[vector * LANES..][..LANES];
        if is_first {
            let stored = self.tracks[step.track].stored.part_mut(vector, points);
            if fields.storage.is_empty() {
                stored.copy_from_slice(&fields.u[..points]);
            } else {
                copy_lanes(&fields.storage[..points], stored, each(lanes, 0, |lane| lane.lacks_stored[step.track]));
            }
            if step.is_initial {
                refuse_fronts(form, lanes, fields.conductivity, fields.seen)?;
            }
        }
        let per_step = each(lanes, 0, |lane| 1.0 / lane.step);
        let is_tested = step.track == FINE && !step.is_steady;
        if is_tested && !step.is_linear {
            with_narrow_simd!(|simd| keep(simd, form, fields, start.part_mut(vector, KEPT * points)));
        }
        let growth = is_tested.then(|| each(lanes, 0, |lane| 1.0 / (lane.step * growth_per_step(lane.level))));
        let out = &mut Linearised {
            factors: factors.part_mut(vector, form.factors()),
            capacity: capacity.part_mut(vector, points),
            scratch,
        };
        found[vector] = match twin {
            Some(twin) => found[twin],
            None => {
                (with_shape!(form.shape, linearise(form, fields, &self.ends[vector], (per_step, growth), out)), vector)
            }
        };
        let Linearisation { stability, damping, relaxation, .. } = &found[vector].0;
        for (index, lane) in lanes.iter_mut().enumerate().filter(|(_, lane)| lane.is_iterating()) {
            lane.iteration.relaxation = relaxation[index];
            lane.grows |= is_tested && damping[index] < 0.0;
            if stability[index] < 0.0 || (self.is_paired && stability[index ^ 1] < 0.0) {
                lane.iteration.progress = Progress::Unstable;
            }
        }
        Ok(())
    }

    fn correct(&mut self, step: &Step, form: &Form, slot: usize, states: usize) {
        let Solver { sampler, vectors, found, stages, factors, capacity, start, fluxes, scratch } = &mut self.solver;
        let (vector, fields, points, unknowns) = (vectors[slot], &sampler.fields(slot), form.points(), form.unknowns());
        let (lanes, track) = (&mut self.lanes[vector * LANES..][..LANES], &mut self.tracks[step.track]);
        let is_live = each(lanes, 0, Lane::is_iterating);
        let capacity = capacity.part(vector, points);
        let iterate = &Iterate {
            fields,
            states,
            start: track.stored.part(vector, points),
            capacity,
            factors: factors.part(found[vector].1, form.factors()),
            ends: &self.ends[vector],
            jacobian_ends: &found[vector].0.ends,
            per_step: each(lanes, 0, |lane| 1.0 / lane.step),
            is_live,
        };
        let stages = stages.part_mut(vector, form.stages.count * unknowns);
        let fluxes = &mut fluxes[..form.panels() + 1];
        let out = &mut Corrected { stages, scratch, fluxes };
        let [change, size] = with_shape!(form.shape, correct(form, iterate, out));

        let mut departure = Departure::NONE;
        if step.track == FINE && states > 1 && !step.is_linear {
            let known = [start.part(vector, KEPT * points), capacity];
            let delay = each(lanes, 0, |lane| form.stages.first_node * lane.step);
            departure = with_narrow_simd!(|simd| compare(simd, form, fields, known, delay));
        }
        let is_conservative = fields.source.is_empty() && fields.reaction.is_empty() && fields.capacity.is_empty();
        let is_loose = step.is_steady || (is_conservative && step.track != FINE);
        let tolerance = step.setup.tolerance;
        let mut progress = [Progress::Idle; LANES];
        for (index, lane) in lanes.iter_mut().enumerate().filter(|(index, _)| is_live[*index]) {
            let size = if step.is_steady { size[index] } else { size[index].max(lane.size) };
            let allowed = tolerance.allowed(size) / f64::from(1u32 << (lane.level / 2));
            let share =
                if is_loose { LOOSE_CHANGE_SHARE } else { (CHANGE_SHARE * allowed / size).min(LOOSE_CHANGE_SHARE) };
            progress[index] = lane.iteration.judge([change[index], size], departure.overstated[index], allowed, share);
            lane.iteration.unseen = departure.unseen[index] / allowed;
            if step.is_linear && change[index].is_finite() {
                progress[index] = Progress::Converged;
            }
        }
        for pair in progress.as_chunks_mut::<2>().0.iter_mut().filter(|pair| self.is_paired && pair[0] != pair[1]) {
            *pair = [if pair.contains(&Progress::Failed) { Progress::Failed } else { Progress::Iterating }; 2];
        }
        (0..LANES).filter(|&index| is_live[index]).for_each(|index| lanes[index].iteration.progress = progress[index]);

        let is_done = progress.map(|progress| progress == Progress::Converged);
        if is_done.contains(&true) {
            let last = &stages[stages.len() - unknowns..];
            copy_lanes(last, track.next_modes.part_mut(vector, unknowns), is_done);
            copy_lanes(fluxes, track.next_fluxes.part_mut(vector, fluxes.len()), is_done);
            if !fields.storage.is_empty() {
                let stored = &mut scratch[..points];
                with_shape!(form.shape, store(form, (fields, states - 1), capacity, last, stored));
                copy_lanes(stored, track.next_stored.part_mut(vector, points), is_done);
            }
            if step.track == FINE && !step.is_steady {
                let (start, defects) = (track.modes.part(vector, unknowns), &mut scratch[..form.panels()]);
                with_shape!(form.shape, defects_at_start(form, start, stages, defects));
                copy_lanes(defects, self.defects.part_mut(vector, form.panels()), is_done);
            }
            if step.track == FINE {
                let conductivity = self.conductivity.part_mut(vector, points);
                match fields.conductivity.get((states - 1) * fields.stride..).filter(|k| !k.is_empty()) {
                    Some(k) => copy_lanes(&k[..points], conductivity, is_done),
                    None => conductivity.fill(ONE),
                }
            }
        }
        if progress.contains(&Progress::Failed) {
            // Callbacks must not see what a failed iteration has left.
            let has_failed = progress.map(|progress| progress == Progress::Failed);
            let modes = track.modes.part(vector, unknowns);
            stages.chunks_exact_mut(unknowns).for_each(|stage| copy_lanes(modes, stage, has_failed));
        }
    }
}

/// Refuses a cell whose conductivity vanishes in its initial state.
fn refuse_fronts(form: &Form, lanes: &[Lane], conductivity: &[[f64; LANES]], u: &[[f64; LANES]]) -> Result<()> {
    for ((k, u), node) in conductivity.iter().zip(u).zip(&form.samples.nodes) {
        if let Some(lane) = (0..LANES).find(|&lane| k[lane] == 0.0 && lanes[lane].time == 0.0) {
            fail!(
                Unsupported,
                "In cell {}, the conductivity is 0 at x = {:.6}, where u = {:.6}. That makes a front, which cells do not \
                 serve. Use an evolution for each cell.",
                lanes[lane].cell,
                Number(node.x),
                Number(u[lane])
            );
        }
    }
    Ok(())
}
