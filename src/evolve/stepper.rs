//! One step of Radau IIA for one trajectory, by the simplified Newton iteration (Hairer and Wanner II, section IV.8).

use super::clock::Clock;
use super::state::Trajectory;
use crate::discretisation::{Instant, NodalValues, Transient};
use crate::error::Result;
use crate::failure::{Attempt, recover};
use crate::limits;
use crate::newton::{self, Convergence, Correction, Damping, Iteration};
use crate::numerics::simd::{Simd, larger, with_narrow_simd, with_simd};
use crate::numerics::{EPS, Entry, LOW, Lanes, Nodal, Radau, add_scaled};

/// A first correction is taken to contract no faster than this, whatever earlier steps saw.
const FASTEST_ASSUMED: f64 = 0.01;
/// A contraction that was not measured in a step is raised to this power, so that it is measured again soon.
const FORGETTING: f64 = 0.8;
/// Steps that differ by less than this share use the same factors.
const SAME_STEP: f64 = 1e-12;
/// No correction is more accurate than this many roundings of the solution.
const LEAST_ERROR: f64 = 16.0 * EPS;
/// Nor than this, below which its parts would be subnormal.
const LEAST_ABSOLUTE_ERROR: f64 = 1e-280;
/// The polynomial of the last step predicts one that is at most this many times as long. Beyond, its last chord does.
const LONGEST_PREDICTION: f64 = 2.0;

/// The least error that can be asked of an unknown of this size.
pub fn least_error(size: f64) -> f64 {
    (LEAST_ERROR * size).max(LEAST_ABSOLUTE_ERROR)
}

/// A step from a clock's present.
#[derive(Clone, Copy)]
pub struct Step {
    pub clock: Clock,
    pub length: f64,
}

impl Step {
    /// The time that callbacks see at a fraction of the step.
    pub fn time(&self, fraction: f64) -> f64 {
        self.clock.seen(fraction * self.length)
    }
}

/// How the stages are solved.
pub struct Goal<'g> {
    /// The size of each unknown so far, and the multiple of its tolerance that the iteration may leave.
    pub sizes: &'g [f64],
    pub shares: &'g [f64],
    /// A correction that no longer shrinks is noise, if it is within so many of those errors.
    pub noise: f64,
    /// The contraction to assume for a first correction, if it does not follow from earlier steps.
    pub contraction: Option<f64>,
    /// The stage at which a Jacobian is taken.
    pub jacobian_stage: usize,
}

pub struct Stepper<D: Transient> {
    pub level: D,
    pub radau: &'static Radau,
    pub state: Trajectory,
    /// The vector of each stage, and its last correction.
    pub stages: Vec<f64>,
    corrections: Vec<f64>,
    /// The fields of each stage before that correction, and those at the start of the step.
    pub fields: Vec<D::Fields>,
    pub start_fields: D::Fields,
    /// The stages of the last step that converged, if any, with the age at its start and its length.
    pub history: Vec<f64>,
    history_span: [f64; 2],
    pub has_jacobian: bool,
    /// The step that the factors are for, or 0.
    pub factored: f64,
    /// The ratio of successive corrections that was last seen.
    pub contraction: f64,
    /// The last correction, in allowed errors.
    pub last_correction: f64,
    /// The rate of what is stored, and the scalars' rates, where they were last asked for.
    pub rate: Vec<f64>,
    pub dz: Vec<f64>,
    /// Scratch vectors.
    pub vector: Vec<f64>,
    pub lanes: Vec<Lanes>,
    /// The size of each unknown, in this step or before.
    pub sizes: Vec<f64>,
}

impl<D: Transient> Stepper<D> {
    pub fn new(level: D, radau: &'static Radau, state: Trajectory) -> Result<Self> {
        let mut stepper = Self {
            fields: vec![D::Fields::default(); radau.stages()],
            start_fields: D::Fields::default(),
            dz: vec![0.0; level.shape()[2]],
            level,
            radau,
            state,
            stages: Vec::new(),
            corrections: Vec::new(),
            history: Vec::new(),
            history_span: [0.0; 2],
            has_jacobian: false,
            factored: 0.0,
            contraction: 1.0,
            last_correction: 0.0,
            rate: Vec::new(),
            vector: Vec::new(),
            lanes: Vec::new(),
            sizes: Vec::new(),
        };
        stepper.resize().map(|()| stepper)
    }

    fn resize(&mut self) -> Result<()> {
        let [len, nodes, _] = self.level.shape();
        self.has_jacobian = false;
        limits::refill(&mut self.stages, self.radau.stages() * len, 0.0)?;
        limits::refill(&mut self.corrections, self.stages.len(), 0.0)?;
        limits::refill(&mut self.vector, len, 0.0)?;
        limits::refill(&mut self.lanes, len, Lanes::ZERO)?;
        limits::refill(&mut self.rate, nodes, 0.0)
    }

    pub fn forget_history(&mut self) {
        self.history.clear();
    }

    pub fn remesh(&mut self, remesh: &D::Remesh) -> Result<()> {
        self.level.refine(remesh, &mut self.state.stored, &mut [&mut self.state.y, &mut self.history])?;
        self.resize()
    }

    #[inline(always)]
    pub fn stage(&self, stage: usize) -> &[f64] {
        &self.stages[stage * self.vector.len()..][..self.vector.len()]
    }

    pub fn last_stage(&self) -> &[f64] {
        self.stage(self.radau.stages() - 1)
    }

    /// A stage of the step that was last solved, with the rates that were last asked for.
    pub fn instant(&self, step: &Step, stage: usize) -> Instant<'_, D::Fields> {
        let t = step.time(self.radau.nodes[stage]);
        Instant { t, y: self.stage(stage), fields: &self.fields[stage], rate: &self.rate, dz: &self.dz }
    }

    /// Guesses the stages from the last step that converged, which may have been rejected.
    pub fn predict(&mut self, step: &Step) {
        let radau = self.radau;
        let [start, length] = self.history_span;
        // The first step after a jump may hold a layer, which its polynomial would magnify.
        let is_past_opening = start == 0.0 && step.clock.age > 0.0;
        let is_smooth = step.length <= LONGEST_PREDICTION * length && !is_past_opening;
        for (stage, node) in self.stages.chunks_mut(self.vector.len()).zip(radau.nodes) {
            stage.copy_from_slice(&self.state.y);
            let fraction = ((step.clock.age - start) + node * step.length) / length;
            let mut weights = radau.interpolation(if is_smooth { radau.stages() } else { 2 }, fraction);
            if fraction < radau.nodes[0] {
                weights = [0.0; Radau::MOST_STAGES];
                weights[0] = fraction / radau.nodes[0];
            }
            with_simd!(|_simd| add_increments(stage, &weights, &self.history, &self.state.y));
        }
    }

    /// Guesses the stages from those of a coarser trajectory in the same step. `lift` adds one of its vectors to ours.
    pub fn follow(&mut self, coarse: &mut Self, lift: fn(&D, &mut [f64], &D, &[f64])) {
        for (stage, &node) in self.stages.chunks_mut(self.vector.len()).zip(self.radau.nodes) {
            let weights = coarse.radau.interpolation(coarse.radau.stages(), node);
            coarse.vector.fill(0.0);
            with_simd!(|_simd| add_increments(&mut coarse.vector, &weights, &coarse.stages, &coarse.state.y));
            stage.copy_from_slice(&self.state.y);
            lift(&self.level, stage, &coarse.level, &coarse.vector);
        }
    }

    /// Sets the rates to this combination of the stages' increments, as they were before the last correction.
    fn combine(&mut self, weights: &[f64], factor: f64) {
        let len = self.vector.len();
        with_simd!(|simd| for (place, rate) in self.rate.as_chunks_mut().0.iter_mut().enumerate() {
            let block = |field: &[f64]| Nodal::<LOW>(field.as_chunks().0[place]);
            let before = block(&self.state.stored);
            let mut sum = Nodal::ZERO;
            for (&weight, fields) in weights.iter().zip(&self.fields) {
                sum.add_scaled(simd, weight, &(block(fields.stored()) - before));
            }
            *rate = (sum * factor).0;
        });
        for (scalar, dz) in (len - self.dz.len()..).zip(&mut self.dz) {
            let changes = self.stages.chunks(len).map(|stage| stage[scalar] - self.state.y[scalar]);
            *dz = factor * weights.iter().zip(changes).map(|(weight, change)| weight * change).sum::<f64>();
        }
    }

    /// The same after the last correction. What is stored takes it linearly, as the factors did, so the amount is
    /// conserved to rounding however loosely the iteration has converged.
    pub fn combine_corrected(&mut self, weights: &[f64], factor: f64) -> Result<()> {
        self.combine(weights, factor);
        self.vector.fill(0.0);
        for (&weight, correction) in weights.iter().zip(self.corrections.chunks(self.lanes.len())) {
            add_scaled(&mut self.vector, weight * factor, correction);
        }
        self.level.subtract_stored(&self.vector, &mut self.rate)
    }

    /// Moves to the end of the step, and leaves the rates there.
    pub fn accept(&mut self, length: f64) -> Result<()> {
        let count = self.radau.stages();
        let mut last = [0.0; Radau::MOST_STAGES];
        last[count - 1] = 1.0;
        self.combine_corrected(&last[..count], 1.0)?;
        let change = limits::copied(&self.rate)?;
        self.combine_corrected(self.radau.stage_rates(count - 1), 1.0 / length)?;
        add_scaled(&mut self.state.stored, 1.0, &change);
        self.state.y.copy_from_slice(&self.stages[(count - 1) * self.vector.len()..]);
        Ok(())
    }

    /// Solves for the stages from their guess.
    pub fn solve(&mut self, step: &Step, goal: &Goal) -> Attempt<()> {
        self.sizes.clear();
        self.sizes.extend_from_slice(goal.sizes);
        let forgotten = std::mem::replace(&mut self.contraction, 1.0).max(EPS).powf(FORGETTING);
        let assumed = goal.contraction.unwrap_or(forgotten.clamp(FASTEST_ASSUMED, 0.5));
        let convergence = &mut Convergence::geometric(assumed);
        let first = self.correct(step, goal)?;
        newton::solve(&mut Stages { stepper: self, step, goal }, first, Damping::NONE, convergence)?;
        self.contraction = convergence.contraction.unwrap_or(forgotten);
        limits::refill(&mut self.history, self.stages.len(), 0.0)?;
        self.history.copy_from_slice(&self.stages);
        self.history_span = [step.clock.age, step.length];
        Ok(())
    }

    /// Finds a correction and applies it.
    fn correct(&mut self, step: &Step, goal: &Goal) -> Result<Correction> {
        let len = self.vector.len();
        let radau = self.radau;
        for ((stage, fields), &node) in self.stages.chunks(len).zip(&mut self.fields).zip(radau.nodes) {
            self.level.expand(step.time(node), stage, fields)?;
        }
        for stage in 0..radau.stages() {
            self.combine(radau.stage_rates(stage), 1.0 / step.length);
            let y = &self.stages[stage * len..][..len];
            let t = step.time(radau.nodes[stage]);
            let at = Instant { t, y, fields: &self.fields[stage], rate: &self.rate, dz: &self.dz };
            self.level.residual(&at, &mut self.corrections[stage * len..][..len])?;
            if stage == goal.jacobian_stage && !self.has_jacobian {
                self.level.raise_sizes(y, &mut self.sizes);
                self.factored = 0.0;
                self.level.linearise(&at, &self.sizes, 1.0 / step.length)?;
                self.has_jacobian = true;
            }
        }
        if !self.has_factors(step.length) {
            self.factored = 0.0;
            self.level.factor(radau.eigenvalues.scaled(1.0 / step.length))?;
            self.factored = step.length;
        }
        with_narrow_simd!(|simd| to_lanes(simd, radau, &self.corrections, &mut self.lanes));
        self.level.solve(&mut self.lanes);
        let stages = self.stages.chunks(len).zip(&self.fields).zip(radau.nodes);
        let stages = stages.map(|((y, fields), &node)| Instant { t: step.time(node), y, fields, rate: &[], dz: &[] });
        self.level.correct_stages(radau, &stages.collect::<Vec<_>>(), &mut self.lanes)?;
        with_narrow_simd!(|simd| self.subtract_lanes(simd));
        Ok(self.measure(goal))
    }

    pub fn has_factors(&self, length: f64) -> bool {
        (self.factored - length).abs() <= SAME_STEP * length
    }

    /// Updates the sizes, and measures the largest corrections, which `vector` holds.
    fn measure(&mut self, goal: &Goal) -> Correction {
        let len = self.vector.len();
        let count = self.radau.stages();
        self.sizes.copy_from_slice(goal.sizes);
        for stage in [count / 2, count - 1] {
            self.level.raise_sizes(&self.stages[stage * len..][..len], &mut self.sizes);
        }
        let mut changes = vec![0.0; self.sizes.len()];
        self.level.raise_changes(&self.vector, &mut changes);
        let allowed = self.sizes.iter().zip(goal.shares).zip(self.level.tolerances());
        let allowed =
            allowed.map(|((&size, share), tolerance)| (share * tolerance.allowed(size)).max(least_error(size)));
        let excess = changes.iter().zip(allowed).map(|(change, allowed)| change / allowed).fold(0.0, larger);
        let excess = if self.last_stage().iter().sum::<f64>().is_finite() { excess } else { f64::INFINITY };
        self.last_correction = excess;
        Correction { size: excess, excess, noise: goal.noise, is_simplified: true }
    }

    #[inline(always)]
    fn subtract_lanes<S: Simd>(&mut self, simd: S) {
        let len = self.vector.len();
        self.vector.fill(0.0);
        for ((stage, corrections), share) in
            self.stages.chunks_mut(len).zip(self.corrections.chunks_mut(len)).zip(self.radau.from_lanes)
        {
            for (correction, lanes) in corrections.iter_mut().zip(&self.lanes) {
                *correction = share.real_dot(simd, *lanes);
            }
            for ((y, largest), correction) in stage.iter_mut().zip(&mut self.vector).zip(&*corrections) {
                *y -= correction;
                *largest = larger(*largest, correction.abs());
            }
        }
    }

    /// For each unknown, the largest of some weighted sums of the stages' differences from the last.
    pub fn largest_of(&mut self, sums: impl Iterator<Item = [f64; Radau::MOST_STAGES]>) -> Vec<f64> {
        let mut sizes = vec![0.0; self.sizes.len()];
        let (stages, last) = self.stages.split_at(self.stages.len() - self.vector.len());
        for weights in sums {
            self.vector.fill(0.0);
            with_simd!(|_simd| add_increments(&mut self.vector, &weights, stages, last));
            self.level.raise_sizes(&self.vector, &mut sizes);
        }
        sizes
    }

    /// The real shift of the factors.
    pub fn real_shift(&self) -> f64 {
        self.radau.eigenvalues.re[0] / self.factored
    }

    /// Replaces `vector` by the solution with that shift.
    pub fn filter(&mut self) {
        self.lanes.iter_mut().zip(&self.vector).for_each(|(lanes, &value)| *lanes = Lanes::real(value));
        self.level.solve_first_lane(&mut self.lanes);
        self.vector.iter_mut().zip(&self.lanes).for_each(|(value, lanes)| *value = lanes.re[0]);
    }

    /// Leaves the estimate of the step's error in `vector`. It is the residual of the collocation polynomial at the
    /// start, filtered once. A second filter would take a fast oscillation for a fast decay.
    pub fn estimate_error(&mut self, step: &Step) -> Result<()> {
        self.combine_corrected(self.radau.start_rates(), 1.0 / step.length)?;
        let t = step.time(0.0);
        let [constraints, multipliers] = self.level.without_rates()?;
        let mut start = limits::copied(&self.state.y)?;
        // What the start misses of a constraint is no error of this step, and would not fall with it.
        let mut defects = limits::filled(0.0, start.len())?;
        if step.clock.age == 0.0 {
            // After a jump, the unknowns without a rate have new values. The stages show those, and they show a
            // constraint's data to change before the first of them if their polynomial misses it.
            let mut extrapolated = start.clone();
            add_increments(
                &mut extrapolated,
                &self.radau.interpolation(self.radau.stages(), 0.0),
                &self.stages,
                &start,
            );
            multipliers.into_iter().for_each(|index| start[index] = extrapolated[index]);
            if recover(self.residual_at(t, &extrapolated))?.is_ok() {
                defects.copy_from_slice(&self.vector);
            }
        }
        self.residual_at(t, &start)?;
        constraints.into_iter().for_each(|index| self.vector[index] = defects[index]);
        self.filter();
        Ok(())
    }

    /// Leaves the residual of a vector with the present rates in `vector`.
    fn residual_at(&mut self, t: f64, y: &[f64]) -> Result<()> {
        self.level.expand(t, y, &mut self.start_fields)?;
        self.level
            .residual(&Instant { t, y, fields: &self.start_fields, rate: &self.rate, dz: &self.dz }, &mut self.vector)
    }
}

/// The stages as Newton's method sees them. Each correction is applied as soon as it is found, as none is ever damped.
struct Stages<'s, D: Transient> {
    stepper: &'s mut Stepper<D>,
    step: &'s Step,
    goal: &'s Goal<'s>,
}

impl<D: Transient> Iteration for Stages<'_, D> {
    fn linearise(&mut self) -> Attempt<Correction> {
        self.stepper.has_jacobian = false;
        Ok(self.stepper.correct(self.step, self.goal)?)
    }

    fn try_step(&mut self, _: f64) -> Attempt<(Correction, f64)> {
        Ok((self.stepper.correct(self.step, self.goal)?, 0.0))
    }

    fn accept(&mut self) {}
}

/// Adds the weighted differences of some vectors from a base.
#[inline(always)]
fn add_increments(sum: &mut [f64], weights: &[f64], vectors: &[f64], base: &[f64]) {
    for (&weight, vector) in weights.iter().zip(vectors.chunks(base.len())) {
        sum.iter_mut().zip(vector).zip(base).for_each(|((sum, value), base)| *sum += weight * (value - base));
    }
}

#[inline(always)]
fn to_lanes<S: Simd>(simd: S, radau: &Radau, stages: &[f64], lanes: &mut [Lanes]) {
    lanes.fill(Lanes::ZERO);
    for (stage, &share) in stages.chunks_exact(lanes.len()).zip(radau.to_lanes) {
        for (lanes, &value) in lanes.iter_mut().zip(stage) {
            *lanes = lanes.plus_scaled(simd, value, share);
        }
    }
}
