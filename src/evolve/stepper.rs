//! One step of Radau IIA for one trajectory, by the simplified Newton iteration (Hairer and Wanner II).

use super::end_stages;
use super::mesh_control::{Hidden, MeshControl};
use super::state::Trajectory;
use crate::elements::{Equations, Evaluator, Factors, Fields, Instant, Jacobian, Model, Remesh, Space};
use crate::error::{Error, Result};
use crate::limits;
use crate::numerics::simd::{Simd, larger, with_narrow_simd, with_simd};
use crate::numerics::{EPS, Entry, LOW, Lanes, Nodal, Radau, add_scaled};

const MOST_ITERATIONS: usize = 10;
/// The iteration is abandoned when `|correction| > DIVERGENCE * |previous correction|`.
const DIVERGENCE: f64 = 0.9;
/// A first correction is taken to contract no faster than this, whatever earlier steps saw.
const FASTEST_ASSUMED: f64 = 0.01;
/// For linear equations only rounding is left, but the stages' change of basis and narrow panels magnify it this far.
const LINEAR_CONTRACTION: f64 = 1e-7;
/// A contraction that was not measured in a step is raised to this power, so that it is measured again soon.
const FORGETTING: f64 = 0.8;
/// A Jacobian that gave a slower contraction than the first is renewed with the next factors, and one slower than the
/// second at once.
const STALE_JACOBIAN: [f64; 2] = [1e-3, 0.05];
/// Steps that differ by less than this share use the same factors.
const SAME_STEP: f64 = 1e-12;
/// No correction is more accurate than this many roundings of the solution.
const LEAST_ERROR: f64 = 16.0 * EPS;
/// Nor than this, below which its parts would be subnormal.
const LEAST_ABSOLUTE_ERROR: f64 = 1e-280;
/// A correction that no longer shrinks is noise, if it is within this share of the local tolerance.
const LOUDEST_NOISE: f64 = 0.5;
/// The polynomial of the last step predicts one that is at most this many times as long. Beyond, its last chord does.
const LONGEST_PREDICTION: f64 = 2.0;
/// The lane that no stage needs, which holds the shift [`Step::decay`].
pub const DECAY_LANE: usize = 3;

/// The least error that can be asked of an unknown of this size.
pub fn least_error(size: f64) -> f64 {
    (LEAST_ERROR * size).max(LEAST_ABSOLUTE_ERROR)
}

/// A step to take.
pub struct Step<'s> {
    /// The time at the start of the leg, the time since then, and the leg's end.
    pub origin: f64,
    pub elapsed: f64,
    pub target: f64,
    pub length: f64,
    /// The rate by which errors must decay to be gone at the target.
    pub decay: f64,
    /// The size of each component and scalar so far.
    pub sizes: &'s [f64],
    /// The local tolerances over those of the whole error, and the share of them to which the stages are solved.
    pub tolerance_factor: f64,
    pub share: f64,
    /// How many stages after the middle one the Jacobian is taken.
    pub jacobian_lead: usize,
}

impl Step<'_> {
    /// The time at a fraction of the step.
    pub fn time(&self, fraction: f64) -> f64 {
        let elapsed = self.elapsed + fraction * self.length;
        if elapsed >= self.target - self.origin { self.target } else { (self.origin + elapsed).min(self.target) }
    }
}

pub struct Stepper {
    pub space: Space,
    pub radau: &'static Radau,
    pub state: Trajectory,
    /// The vector of each stage, and its last correction.
    pub stages: Vec<f64>,
    corrections: Vec<f64>,
    /// The fields of each stage before that correction.
    pub fields: Vec<Fields>,
    /// The stages of the last step that converged, with its start and length.
    history: Option<(Vec<f64>, f64, f64)>,
    pub evaluator: Evaluator,
    pub jacobian: Jacobian,
    pub factors: Factors<Lanes>,
    pub has_jacobian: bool,
    /// The step length and decay of the factors.
    pub factored: Option<(f64, f64)>,
    /// The ratio of successive corrections that was last seen.
    contraction: f64,
    /// The rate of what is stored, and the scalars' rates, where they were last asked for.
    pub rate: Vec<f64>,
    pub dz: Vec<f64>,
    /// Scratch vectors, and a scratch field.
    pub vector: Vec<f64>,
    pub lanes: Vec<Lanes>,
    field: Vec<f64>,
    /// The size of each component and scalar, in this step or before.
    pub sizes: Vec<f64>,
    changes: Vec<f64>,
}

impl Stepper {
    pub fn new(space: Space, radau: &'static Radau, state: Trajectory) -> Result<Self> {
        let mut stepper = Self {
            fields: vec![Fields::default(); radau.stages()],
            dz: vec![0.0; space.scalars],
            space,
            radau,
            state,
            stages: Vec::new(),
            corrections: Vec::new(),
            history: None,
            evaluator: Evaluator::default(),
            jacobian: Jacobian::default(),
            factors: Factors::default(),
            has_jacobian: false,
            factored: None,
            contraction: 1.0,
            rate: Vec::new(),
            vector: Vec::new(),
            lanes: Vec::new(),
            field: Vec::new(),
            sizes: Vec::new(),
            changes: Vec::new(),
        };
        stepper.resize().map(|()| stepper)
    }

    fn resize(&mut self) -> Result<()> {
        let len = self.space.len();
        limits::refill(&mut self.stages, self.radau.stages() * len, 0.0)?;
        limits::refill(&mut self.corrections, self.stages.len(), 0.0)?;
        limits::refill(&mut self.vector, len, 0.0)?;
        limits::refill(&mut self.lanes, len, Lanes::ZERO)?;
        limits::refill(&mut self.rate, self.space.field_len(), 0.0)?;
        self.forget_jacobian();
        self.jacobian.layers.clear();
        limits::refill(&mut self.field, self.space.field_len(), 0.0)
    }

    pub fn forget_jacobian(&mut self) {
        self.has_jacobian = false;
        self.factored = None;
    }

    pub fn forget_history(&mut self) {
        self.history = None;
    }

    /// Counts time from a new origin, this much later.
    pub fn shift_time(&mut self, by: f64) {
        self.history.iter_mut().for_each(|(_, start, _)| *start -= by);
    }

    pub fn remesh(&mut self, model: &Model, remesh: &Remesh) -> Result<()> {
        let transfer = remesh.apply(model, &self.space)?;
        self.state = Trajectory { y: transfer.vector(&self.state.y)?, stored: transfer.field(&self.state.stored)? };
        if let Some((stages, ..)) = &mut self.history {
            let mut moved = limits::with_capacity(self.radau.stages() * transfer.new.len())?;
            for stage in stages.chunks(self.space.len()) {
                moved.extend(transfer.vector(stage)?);
            }
            *stages = moved;
        }
        self.space = transfer.new;
        self.resize()
    }

    #[inline(always)]
    pub fn stage(&self, stage: usize) -> &[f64] {
        &self.stages[stage * self.space.len()..][..self.space.len()]
    }

    pub fn last_stage(&self) -> &[f64] {
        self.stage(self.radau.stages() - 1)
    }

    /// The control of the grid at the end of the step that was last solved, which is at time `t`. It looks for layers
    /// if it is given the model, and the rate at which they form.
    pub fn at_step_end<'s>(
        &'s self,
        t: f64,
        (allowed, weight): (&'s [f64], f64),
        watch: Option<(&'s Model, f64)>,
    ) -> MeshControl<'s> {
        let hidden =
            watch.map(|(model, rate)| Hidden { model, layers: &self.jacobian.layers, sizes: &self.sizes, rate });
        MeshControl { space: &self.space, y: self.last_stage(), t, allowed, weight, hidden }
    }

    /// Guesses the stages from the last step that converged, which may have been rejected.
    pub fn predict(&mut self, step: &Step) {
        let len = self.space.len();
        let radau = self.radau;
        for (stage, node) in self.stages.chunks_mut(len).zip(radau.nodes) {
            stage.copy_from_slice(&self.state.y);
            let Some((history, start, length)) = &self.history else { continue };
            let fraction = (step.elapsed + node * step.length - start) / length;
            // The first step of a leg may hold a start-up layer, which its polynomial would magnify.
            let is_past_opening = *start == 0.0 && step.elapsed > 0.0;
            let is_smooth = step.length <= LONGEST_PREDICTION * length && !is_past_opening;
            let mut weights = radau.interpolation(if is_smooth { radau.stages() } else { 2 }, fraction);
            if fraction < radau.nodes[0] {
                weights = [0.0; Radau::MOST_STAGES];
                weights[0] = fraction / radau.nodes[0];
            }
            with_simd!(|_simd| add_increments(stage, &weights, history, &self.state.y));
        }
    }

    /// Guesses the stages from those of the coarse trajectory in the same step.
    pub fn follow(&mut self, coarse: &mut Self) {
        for (stage, &node) in self.stages.chunks_mut(self.space.len()).zip(self.radau.nodes) {
            let weights = coarse.radau.interpolation(coarse.radau.stages(), node);
            coarse.vector.fill(0.0);
            with_simd!(|_simd| add_increments(&mut coarse.vector, &weights, &coarse.stages, &coarse.state.y));
            stage.copy_from_slice(&self.state.y);
            self.space.add_lifted(stage, 1.0, &coarse.space, &coarse.vector);
        }
    }

    /// Sets the rates to this combination of the stages' increments, as they were before the last correction.
    fn combine(&mut self, weights: &[f64], factor: f64) {
        let len = self.space.len();
        let first = self.space.first_scalar();
        with_simd!(|simd| for (place, rate) in self.rate.as_chunks_mut().0.iter_mut().enumerate() {
            let block = |field: &[f64]| Nodal::<LOW>(field.as_chunks().0[place]);
            let before = block(&self.state.stored);
            let mut sum = Nodal::ZERO;
            for (&weight, fields) in weights.iter().zip(&self.fields) {
                sum.add_scaled(simd, weight, &(block(fields.stored()) - before));
            }
            *rate = (sum * factor).0;
        });
        for (scalar, dz) in (first..).zip(&mut self.dz) {
            let changes = self.stages.chunks(len).map(|stage| stage[scalar] - self.state.y[scalar]);
            *dz = factor * weights.iter().zip(changes).map(|(weight, change)| weight * change).sum::<f64>();
        }
    }

    /// The same after the last correction. What is stored takes it linearly, as the factors did, so the amount is
    /// conserved to rounding however loosely the iteration has converged.
    pub fn combine_corrected(&mut self, weights: &[f64], factor: f64) {
        self.combine(weights, factor);
        self.vector.fill(0.0);
        for (&weight, correction) in weights.iter().zip(self.corrections.chunks(self.space.len())) {
            add_scaled(&mut self.vector, weight * factor, correction);
        }
        self.space.synthesise(&self.vector, &mut self.field, None);
        if self.jacobian.storage_slopes.is_empty() {
            return add_scaled(&mut self.rate, -1.0, &self.field);
        }
        for (slopes, change) in
            self.jacobian.storage_slopes.chunks(self.rate.len()).zip(self.field.chunks(self.space.points()))
        {
            self.rate
                .iter_mut()
                .zip(slopes)
                .zip(change.iter().cycle())
                .for_each(|((rate, slope), change)| *rate -= slope * change);
        }
    }

    /// Moves to the end of the step, and leaves the rates there.
    pub fn accept(&mut self, length: f64) {
        let count = self.radau.stages();
        let mut last = [0.0; Radau::MOST_STAGES];
        last[count - 1] = 1.0;
        self.combine_corrected(&last[..count], 1.0);
        let change = self.rate.clone();
        self.combine_corrected(self.radau.stage_rates(count - 1), 1.0 / length);
        add_scaled(&mut self.state.stored, 1.0, &change);
        self.state.y.copy_from_slice(&self.stages[(count - 1) * self.space.len()..]);
    }

    /// Solves for the stages from their guess. An error that [`crate::elements::is_recoverable`] asks for another step.
    pub fn solve(&mut self, equations: &mut Equations, step: &Step) -> Result<()> {
        let is_linear = equations.is_linear();
        let is_factored =
            |(length, decay): (f64, f64)| (length - step.length).abs() <= SAME_STEP * length && decay == step.decay;
        let keeps_factors = self.factored.is_some_and(is_factored);
        if !is_linear && self.contraction > STALE_JACOBIAN[usize::from(keeps_factors)] {
            self.forget_jacobian();
        } else if !keeps_factors {
            self.factored = None;
        }
        equations.pace = 1.0 / step.length;
        self.sizes.clear();
        self.sizes.extend_from_slice(step.sizes);
        let mut result = self.iterate(equations, step, is_linear);
        if result.is_ok() {
            let mut stages = self.history.take().map_or(Vec::new(), |history| history.0);
            result = limits::refill(&mut stages, self.stages.len(), 0.0).map(|()| stages.copy_from_slice(&self.stages));
            self.history = Some((stages, step.elapsed, step.length));
        } else {
            self.contraction = 1.0;
        }
        result
    }

    fn iterate(&mut self, equations: &mut Equations, step: &Step, is_linear: bool) -> Result<()> {
        let model = equations.model;
        let mut before = f64::INFINITY;
        let mut renewals = 0;
        for iteration in 0..MOST_ITERATIONS {
            self.correct(equations, step)?;
            let excess = |((change, size), tolerance): ((&f64, &f64), &crate::problem::Tolerance)| {
                if *change == 0.0 {
                    0.0
                } else {
                    change / (step.share * step.tolerance_factor * tolerance.allowed(*size)).max(least_error(*size))
                }
            };
            let now = self.changes.iter().zip(&self.sizes).zip(&model.tolerances).map(excess).fold(0.0, larger);
            if !now.is_finite() || !self.vector.iter().sum::<f64>().is_finite() {
                break;
            }
            let is_measured = before.is_finite();
            self.contraction = if is_measured { now / before } else { self.contraction.max(EPS).powf(FORGETTING) };
            let contraction = match () {
                () if is_measured => self.contraction,
                () if is_linear => LINEAR_CONTRACTION,
                () => self.contraction.clamp(FASTEST_ASSUMED, 0.5),
            };
            if now == 0.0 || (contraction < 1.0 && now * contraction <= 1.0 - contraction) {
                return Ok(());
            }
            if contraction > DIVERGENCE && now.max(before) * step.share <= LOUDEST_NOISE {
                return Ok(());
            }
            before = now;
            let left = (MOST_ITERATIONS - 1 - iteration) as i32;
            if is_measured && (contraction > DIVERGENCE || now * contraction.powi(left) > 1.0) {
                // The guess may have been too poor for its Jacobian, as where the state starts at 0. An end function
                // that changes its branch may also undo a whole correction.
                if renewals == 1 || (contraction > 1.0 && !equations.callbacks.has_end_function()) {
                    break;
                }
                renewals += 1;
                before = f64::INFINITY;
                self.contraction = 1.0;
                self.forget_jacobian();
            }
        }
        Err(Error::NotConverged(String::new()))
    }

    /// One iteration. It leaves each unknown's largest correction in `vector`.
    fn correct(&mut self, equations: &mut Equations, step: &Step) -> Result<()> {
        let len = self.space.len();
        let count = self.radau.stages();
        for ((stage, fields), &node) in self.stages.chunks(len).zip(&mut self.fields).zip(self.radau.nodes) {
            self.evaluator.expand(equations, &self.space, step.time(node), stage, fields)?;
        }
        for stage in 0..count {
            self.combine(self.radau.stage_rates(stage), 1.0 / step.length);
            let y = &self.stages[stage * len..][..len];
            let at = Instant {
                t: step.time(self.radau.nodes[stage]),
                y,
                fields: &self.fields[stage],
                rate: &self.rate,
                dz: &self.dz,
            };
            self.evaluator.residual(equations, &self.space, &at, &mut self.corrections[stage * len..][..len])?;
            if stage == count / 2 + step.jacobian_lead && !self.has_jacobian {
                self.space.raise_to_coefficients(y, &mut self.sizes);
                self.jacobian.update(equations, &self.space, &mut self.evaluator, &at, &self.sizes)?;
                self.has_jacobian = true;
            }
        }
        if self.factored.is_none() {
            self.factors.factor(&self.space, equations.model.is_periodic(), &self.jacobian, self.shifts(step))?;
            self.factored = Some((step.length, step.decay));
        }
        with_narrow_simd!(|simd| to_lanes(simd, self.radau, &self.corrections, &mut self.lanes));
        self.factors.solve(&self.space, &self.jacobian, &mut self.lanes);
        end_stages::correct(equations, self, step)?;
        with_narrow_simd!(|simd| self.subtract_lanes(simd));
        self.sizes.copy_from_slice(step.sizes);
        self.space.raise_to_coefficients(&self.stages[(count - 1) * len..], &mut self.sizes);
        self.space.raise_to_coefficients(&self.stages[count / 2 * len..][..len], &mut self.sizes);
        limits::refill(&mut self.changes, self.sizes.len(), 0.0)?;
        self.space.raise_to_coefficients(&self.vector, &mut self.changes);
        Ok(())
    }

    pub fn shifts(&self, step: &Step) -> Lanes {
        let mut shifts = self.radau.eigenvalues.scaled(1.0 / step.length);
        if self.radau.stages() < Radau::MOST_STAGES {
            shifts.re[DECAY_LANE] = step.decay;
        }
        shifts
    }

    #[inline(always)]
    fn subtract_lanes<S: Simd>(&mut self, simd: S) {
        let len = self.space.len();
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
