//! Takes both trajectories from one time to a target, choosing their steps and their grid.
use super::diagnosis;
use super::end_stages;
use super::local_error::LocalError;
use super::mesh_control::MeshControl;
use super::pace::Pace;
use super::start::settle;
use super::state::{Control, Method, State};
use super::stepper::{Step, Stepper, least_error};
use super::stop;
use super::tuning::Tuning;
use crate::elements::{
    Comparison, Edit, Equations, Fields, Implicit, Instant, Model, Readout, Remesh, Space, is_recoverable,
};
use crate::error::{Error, Result};
use crate::numerics::EPS;
use crate::problem::Part;

/// A callback that sees the time is sampled at least this often between the start and the last target.
const LEAST_SAMPLES: f64 = 30.0;
/// The first step that is tried, as a share of the leg. It shows how large the solution will become.
const FIRST_STEP: f64 = 0.25;
/// The next step aims at this share of the length that the error allows.
const SAFETY: f64 = 0.85;
/// The most by which a step grows or shrinks for its error.
const LARGEST_GROWTH: f64 = 5.0;
const LARGEST_SHRINKING: f64 = 1e-2;
/// The factor after Newton's method has failed in the first step of a leg, and in a later one. The later ones then grow
/// back by at most `RECOVERY` each, as their error says nothing of where it fails.
const AFTER_FIRST_FAILURE: f64 = 0.3;
const AFTER_FAILURE: f64 = 0.5;
const RECOVERY: f64 = 1.1;
/// In a start-up layer, the weighted error of a step falls as about this power of its length.
const START_UP_ORDER: f64 = 2.5;
/// The shortest step, as a share of the time since the data changed, and of the leg.
const SHORTEST_STEP: [f64; 2] = [64.0 * EPS, 1e-40];
/// How far inside its range each trajectory evaluates a conductivity, in allowed errors. They differ, so that the
/// effect shows in their difference.
const MARGINS: [f64; 2] = [0.5, 0.25];
/// The estimate of a step's error has a lower order than the error. The time tolerance is raised to this power for it.
const ORDER_RATIO: f64 = 0.85;
/// No local tolerance is looser than this, relative to the solution.
const LOOSEST: f64 = 0.03;
/// Errors that decay at this rate, in units of the leg, are gone by the target.
const DECAY: f64 = 2.0;
/// While steps are below this share of the time passed, a state is kept each time they have shrunk by `KEEP_RATIO`. If
/// they collapse, the last one whose relative error was below `GOOD_ERROR` is the result.
const SUSPECT_STEP: f64 = 1e-2;
const KEEP_RATIO: f64 = 4.0;
const GOOD_ERROR: f64 = 1e-3;
/// Both trajectories can misplace the switch of an end function alike, with an error of the order of the step squared.
/// So the step that holds it is at most this share of the leg, times the root of the tolerance.
const SWITCH_SHARE: f64 = 0.3;
/// A stop is located to this share of the tolerance on the time passed.
const STOP_SHARE: f64 = 1e-2;
/// Ranges may be narrowed this often between two steps.
const MOST_NARROWINGS: usize = 8;
/// A source is searched for features by at least this many panels.
const SEARCH_PANELS: usize = 3;

/// A stretch of time with one target.
#[derive(Clone, Copy)]
pub struct Leg {
    pub target: f64,
    /// The time of the last abrupt change, and the time at which errors count in full.
    pub change: f64,
    pub horizon: f64,
    /// The power in the relief.
    pub relief: f64,
    /// Whether short cuts may be taken. They are not once they have missed the tolerance.
    pub is_hopeful: bool,
    /// The last target of all.
    pub last: f64,
}

/// How a leg ended.
pub enum Ending {
    Reached,
    Stopped,
    /// It could not go on, for this reason.
    Early(Error),
}

enum Verdict {
    /// The factor for the next step.
    Accepted(f64),
    Rejected(f64),
    Stopped,
    Ended(Error),
}

pub struct Run<'r, 'm, 'a> {
    pub equations: &'r mut Equations<'m, 'a>,
    pub pace: &'r mut Pace,
    pub(super) coarse: Stepper,
    pub(super) fine: Stepper,
    /// The state at the start of the leg.
    pub state: State,
    /// The time since then, and the latest at which a step may end.
    pub(super) elapsed: f64,
    barrier: f64,
    pub(super) control: Control,
    /// The largest magnitudes so far, and those that trial steps have foreseen.
    peaks: Vec<f64>,
    pub(super) foreseen: Vec<f64>,
    comparison: Comparison,
    local_error: LocalError,
    /// The stop function's last value.
    stop_value: Option<f64>,
    /// Whether the last step is the first since the data changed.
    is_opening: bool,
    /// The last good state, and the step that was then taken.
    kept: Option<(State, f64)>,
    pub(super) allowed: Vec<f64>,
    pub(super) tuning: &'static Tuning,
    /// The model, and the rate at which layers form in this leg. A front's own kink would always pass for one.
    pub(super) watch: Option<(&'m Model<'a>, f64)>,
}

impl<'r, 'm, 'a> Run<'r, 'm, 'a> {
    pub fn new(equations: &'r mut Equations<'m, 'a>, pace: &'r mut Pace, state: State) -> Result<Self> {
        equations.values.clone_from(&state.values);
        equations.bounds.clone_from(&state.bounds);
        let stepper = |level: usize| {
            let (order, radau) = state.method.orders()[level];
            Stepper::new(
                Space::new(equations.model, state.grid.try_clone()?, order)?,
                radau,
                state.trajectories[level].try_clone()?,
            )
        };
        let coarse = stepper(0)?;
        let fine = stepper(1)?;
        let mut foreseen = state.peaks.clone();
        for (component, size) in foreseen.iter_mut().enumerate().take(equations.model.count()) {
            *size = equations.fixed_values(component).fold(*size, |size, value| size.max(value.abs()));
        }
        Ok(Self {
            tuning: Tuning::of(state.method, equations.is_linear()),
            equations,
            pace,
            coarse,
            fine,
            elapsed: 0.0,
            barrier: 0.0,
            control: Control { step: state.control.step.min(state.control.opening_step), ..state.control },
            peaks: state.peaks.clone(),
            foreseen,
            state,
            comparison: Comparison::default(),
            local_error: LocalError::default(),
            stop_value: None,
            is_opening: true,
            kept: None,
            allowed: Vec::new(),
            watch: None,
        })
    }

    /// Goes to the end of a leg, or as far as it can, and leaves the result in `state`.
    pub fn reach(&mut self, leg: &Leg) -> Result<Ending> {
        let length = leg.target - self.state.t;
        if length == 0.0 {
            return Ok(Ending::Reached);
        }
        self.barrier = length;
        self.watch = (self.state.method != Method::Fronts).then_some((self.equations.model, length.recip()));
        self.control.step =
            self.control.step.min(if self.control.step.is_finite() { f64::MAX } else { FIRST_STEP * length });
        self.stop_value =
            stop::value(self.equations, &self.state.readout.globals(self.state.t, self.equations.model.count()))?;
        let ending = if leg.is_hopeful && self.equations.work < self.pace.limit && self.can_leap() {
            self.leap(leg, length).map(|()| Ending::Reached)?
        } else {
            self.march(leg, length)?
        };
        let reached = if self.elapsed == length { leg.target } else { (self.state.t + self.elapsed).min(leg.target) };
        let kept = self.kept.take().filter(|_| matches!(ending, Ending::Early(_)) && !self.is_good());
        if let Some((state, _)) = kept {
            self.state = state;
        } else if self.elapsed > 0.0 {
            self.state = self.snapshot(reached)?;
        }
        self.coarse.shift_time(std::mem::take(&mut self.elapsed));
        self.state.readout.check_conditions(self.equations, &self.state.grid, &self.state.errors, &self.state.peaks)?;
        Ok(ending)
    }

    fn march(&mut self, leg: &Leg, length: f64) -> Result<Ending> {
        let sees_time = self.equations.is_transient && self.equations.callbacks.are_in_equations();
        let longest = if sees_time {
            (leg.last - self.state.origin) / (LEAST_SAMPLES * self.coarse.radau.widest_gap())
        } else {
            f64::MAX
        };
        let mut obstacle = None;
        let mut narrowings = 0;
        let mut may_grow = true;
        let mut ceiling = f64::MAX;
        let mut first_sizes = (leg.is_hopeful && sees_time).then(|| self.foreseen.clone());
        loop {
            let now = self.state.t + self.elapsed;
            if !self.pace.review(
                self.equations.work,
                now,
                LOOSEST / (self.equations.model.tightest() * self.control.tolerance_factor),
            ) {
                return Ok(Ending::Early(diagnosis::out_of_work(&self.coarse.space, now, self.pace.limit)));
            }
            let passed = (self.state.t - leg.change) + self.elapsed;
            if self.control.step < (SHORTEST_STEP[0] * passed).max(SHORTEST_STEP[1] * length) {
                return obstacle.map_or_else(|| Ok(Ending::Early(self.collapse(now))), Err);
            }
            if first_sizes.take_if(|first| self.is_on_skirt(first)).is_some() {
                let count = ((length - self.elapsed) / longest).ceil();
                self.foresee(&self.step(leg, (length - self.elapsed) / count, &[]), count as usize)?;
            }
            // Equal steps up to the barrier can share their factors.
            let left = self.barrier - self.elapsed;
            let count = (left / self.control.step.min(longest) * (1.0 - SHORTEST_STEP[0].sqrt())).ceil().max(1.0);
            let step = left / count;
            let verdict = match self.attempt(leg, step, count == 1.0) {
                Err(error) if is_recoverable(&error) => {
                    let is_learnt = narrowings < MOST_NARROWINGS && self.learn_range()?;
                    narrowings += usize::from(is_learnt);
                    obstacle = Some(error).filter(|error| !matches!(error, Error::NotConverged(_)));
                    self.recover(self.equations.seen_time(now))?;
                    if !is_learnt && !self.is_opening {
                        ceiling = AFTER_FAILURE * step;
                    }
                    Verdict::Rejected(if is_learnt {
                        1.0
                    } else if self.is_opening {
                        AFTER_FIRST_FAILURE
                    } else {
                        AFTER_FAILURE
                    })
                }
                other => other?,
            };
            match verdict {
                Verdict::Rejected(factor) => {
                    self.control.step = step * factor;
                    may_grow &= factor == 1.0;
                }
                Verdict::Accepted(factor) => {
                    let factor =
                        if may_grow && factor >= self.tuning.worthwhile_growth { factor } else { factor.min(1.0) };
                    // A step that a target cut short says nothing against a longer one.
                    self.control.step = (step * factor).max(if factor >= 1.0 { self.control.step } else { 0.0 });
                    ceiling *= RECOVERY;
                    self.control.step = self.control.step.min(ceiling);
                    obstacle = None;
                    narrowings = 0;
                    may_grow = true;
                    let now = self.equations.seen_time(self.state.t + self.elapsed);
                    match self.equations.check_bounds(
                        &self.fine.space,
                        now,
                        &self.fine.state.y,
                        &self.comparison,
                        &self.peaks,
                    ) {
                        Err(error @ Error::NotConverged(_)) => return Ok(Ending::Early(error)),
                        other => other?,
                    }
                    if self.elapsed == length {
                        return Ok(Ending::Reached);
                    }
                    self.barrier = if self.elapsed == self.barrier { length } else { self.barrier };
                    self.keep_if_suspect(step, passed)?;
                    let [_, weight] = self.weights(leg, self.elapsed + self.tuning.foresight * self.control.step);
                    self.tend_mesh(weight)?;
                }
                Verdict::Stopped => return Ok(Ending::Stopped),
                Verdict::Ended(error) => return Ok(Ending::Early(error)),
            }
        }
    }

    /// The weights of errors in time and in space that are made so long into the leg.
    fn weights(&self, leg: &Leg, elapsed: f64) -> [f64; 2] {
        let share = ((self.state.t - leg.change) + elapsed) / (leg.horizon - leg.change);
        self.tuning.weights(share, leg.relief, self.equations.model.tightest())
    }

    /// Sets `allowed` to a share of each local tolerance.
    pub(super) fn allow(&mut self, share: f64) {
        let factor = self.control.tolerance_factor * self.pace.loosening;
        let sizes = self.foreseen.iter().zip(&self.equations.model.tolerances);
        self.allowed.clear();
        self.allowed
            .extend(sizes.map(|(&size, tolerance)| (share * factor * tolerance.allowed(size)).max(least_error(size))));
    }

    fn set_margins(&mut self, level: usize, weight: f64) {
        self.allow(1.0 / weight);
        for ((margin, allowed), size) in self.equations.margins.iter_mut().zip(&self.allowed).zip(&self.foreseen) {
            *margin = MARGINS[level] * allowed.min(LOOSEST * size);
        }
    }

    /// The coarse trajectory's step of this length from the present.
    fn step<'s>(&self, leg: &Leg, length: f64, sizes: &'s [f64]) -> Step<'s> {
        let [_, weight] = self.weights(leg, self.elapsed + length);
        let tolerance_factor = self.control.tolerance_factor * self.pace.loosening;
        let [origin, target] = [self.state.t, leg.target].map(|t| self.equations.seen_time(t));
        Step {
            origin,
            elapsed: self.elapsed,
            target,
            length,
            decay: DECAY / (leg.horizon - leg.change),
            sizes,
            tolerance_factor: (tolerance_factor / weight.sqrt()).min(LOOSEST / self.equations.model.tightest()),
            share: self.tuning.newton_shares[0],
            jacobian_lead: self.tuning.jacobian_lead,
        }
    }

    fn attempt(&mut self, leg: &Leg, length: f64, meets_barrier: bool) -> Result<Verdict> {
        let model = self.equations.model;
        let [time_weight, weight] = self.weights(leg, self.elapsed + length);

        let tolerance_factor = self.control.tolerance_factor * self.pace.loosening;
        let sizes = self.foreseen.clone();
        let step = self.step(leg, length, &sizes);

        self.set_margins(0, weight);
        self.coarse.predict(&step);
        self.coarse.solve(self.equations, &step)?;
        if self.local_error.outruns_growth(&mut self.coarse, &step)? {
            return Ok(Verdict::Rejected(AFTER_FIRST_FAILURE));
        }
        let longest_switch = SWITCH_SHARE * (tolerance_factor * model.tightest()).sqrt() * (leg.horizon - leg.change);
        if length > longest_switch
            && self.equations.callbacks.has_end_function()
            && end_stages::has_switched(self.equations, &self.coarse, &step)?
        {
            return Ok(Verdict::Rejected(AFTER_FIRST_FAILURE));
        }
        self.foreseen.clone_from(&self.coarse.sizes);

        self.allow(self.tuning.tail_share);
        let mesh = self.coarse.at_step_end(step.time(1.0), (&self.allowed, weight), self.watch);
        if let Some(edits) = mesh.needed_cuts(self.equations)? {
            return self.remesh(&edits).map(|()| Verdict::Rejected(1.0));
        }
        let slack = self.tuning.step_share * (model.tightest() * tolerance_factor).min(1.0).powf(ORDER_RATIO - 1.0);
        self.allow(1.0);
        let error =
            self.local_error.estimate(self.equations, &mut self.coarse, &step, time_weight, (&self.allowed, slack))?;
        let order =
            if self.is_opening && error > 1.0 { START_UP_ORDER } else { (self.coarse.radau.stages() + 1) as f64 };
        let factor = (SAFETY * error.powf(-1.0 / order)).clamp(LARGEST_SHRINKING, LARGEST_GROWTH);
        if error > 1.0 {
            return Ok(Verdict::Rejected(factor));
        }

        self.allow(self.tuning.tail_share);
        let mesh = self.coarse.at_step_end(step.time(1.0), (&self.allowed, weight), self.watch);
        if let Some(error) = diagnosis::shock(&mesh, &self.foreseen, step.time(0.0)) {
            return Ok(Verdict::Ended(error));
        }

        self.set_margins(1, weight);
        self.fine.follow(&mut self.coarse);
        self.fine.solve(self.equations, &Step { share: self.tuning.newton_shares[1], ..step })?;
        let mut has_stopped = false;
        if let Some(before) = self.stop_value {
            let (crossing, after) = stop::crossing(self.equations, &mut self.fine, &step, before)?;
            let slack = (STOP_SHARE * model.tightest()).max(SHORTEST_STEP[0] * KEEP_RATIO)
                * (self.state.t - leg.change + self.elapsed + length);
            match crossing {
                Some(fraction) if (1.0 - fraction) * length > slack => {
                    self.barrier = self.elapsed + fraction * length + 0.5 * slack;
                    return Ok(Verdict::Rejected(1.0));
                }
                _ => has_stopped = crossing.is_some(),
            }
            self.stop_value = Some(after);
        }

        self.coarse.accept(length);
        self.fine.accept(length);
        self.elapsed = if meets_barrier { self.barrier } else { self.elapsed + length };
        if std::mem::take(&mut self.is_opening) {
            self.control.opening_step = length * factor;
        }
        self.compare().map(|()| if has_stopped { Verdict::Stopped } else { Verdict::Accepted(factor) })
    }

    /// Finds the error of the present state, and raises the peaks to it.
    pub(super) fn compare(&mut self) -> Result<()> {
        self.comparison.update((&self.coarse.space, &self.coarse.state.y), (&self.fine.space, &self.fine.state.y))?;
        for ((peak, size), error) in self.peaks.iter_mut().zip(&self.comparison.sizes).zip(&self.comparison.errors) {
            // An overshoot that the relief allows was never met by the solution, nor was a value with no correct digit.
            if error < size {
                *peak = peak.max((size - error).max(0.5 * size));
            }
        }
        Ok(())
    }

    fn learn_range(&mut self) -> Result<bool> {
        if self.equations.offence.is_none() {
            return Ok(false);
        }
        let space = &self.coarse.space;
        let mut values = crate::limits::filled(0.0, space.field_len())?;
        let offence = self.equations.offence.clone();
        for y in [&self.coarse.state.y[..], self.coarse.last_stage()] {
            space.synthesise(y, &mut values, None);
            self.equations.offence.clone_from(&offence);
            if self.equations.learn_from_offence(&space.extents(&values))? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Prepares another try after Newton's method has failed. Just after a change of the data, the unknowns without a
    /// rate may be far from their new values, and no shorter step brings them nearer.
    fn recover(&mut self, now: f64) -> Result<()> {
        self.coarse.forget_history();
        let is_constrained = self.coarse.space.scalars > 0 || self.equations.callbacks.has_end_function();
        if self.is_opening && (is_constrained || self.coarse.jacobian.is_algebraic.contains(&true)) {
            for stepper in [&mut self.coarse, &mut self.fine] {
                match settle(self.equations, &mut Implicit::default(), &stepper.space, now, &mut stepper.state) {
                    Err(error) if !is_recoverable(&error) => return Err(error),
                    _ => {}
                }
            }
        }
        Ok(())
    }

    pub(super) fn remesh(&mut self, edits: &[Edit]) -> Result<()> {
        let remesh = Remesh::new(&self.coarse.space.grid, edits)?;
        self.coarse.remesh(self.equations.model, &remesh)?;
        self.fine.remesh(self.equations.model, &remesh)?;
        self.comparison.sizes.clear();
        Ok(())
    }

    /// Splits and merges panels between steps, with this weight on their errors.
    pub(super) fn tend_mesh(&mut self, weight: f64) -> Result<()> {
        self.allow(self.tuning.tail_share);
        let t = self.equations.seen_time(self.state.t + self.elapsed);
        let mesh =
            MeshControl { y: &self.coarse.state.y, ..self.coarse.at_step_end(t, (&self.allowed, weight), self.watch) };
        let least = if self.equations.callbacks.has(Part::Source) { SEARCH_PANELS } else { 0 };
        mesh.upkeep(self.equations, least)?.map_or(Ok(()), |edits| self.remesh(&edits))
    }

    fn is_good(&self) -> bool {
        let tolerances = &self.equations.model.tolerances;
        (self.comparison.errors.iter().zip(&self.peaks).zip(tolerances))
            .all(|((&error, &peak), tolerance)| error <= tolerance.allowed(peak).max(GOOD_ERROR * peak))
    }

    fn keep_if_suspect(&mut self, step: f64, passed: f64) -> Result<()> {
        let has_shrunk = self.kept.as_ref().is_none_or(|(_, then)| KEEP_RATIO * step < *then);
        if step < SUSPECT_STEP * passed && has_shrunk && self.is_good() {
            self.kept = Some((self.snapshot(self.state.t + self.elapsed)?, step));
        } else if self.kept.as_ref().is_some_and(|(_, then)| step > KEEP_RATIO * then) {
            self.kept = None;
        }
        Ok(())
    }

    fn snapshot(&mut self, t: f64) -> Result<State> {
        // Only just after a step do the rates belong to the present state.
        let is_balanced = !self.comparison.sizes.is_empty() && self.fine.last_stage() == self.fine.state.y;
        if self.comparison.sizes.is_empty() {
            self.comparison
                .update((&self.coarse.space, &self.coarse.state.y), (&self.fine.space, &self.fine.state.y))?;
        }
        let Stepper { space, state, evaluator, rate, dz, .. } = &mut self.fine;
        let mut fields = Fields::default();
        let seen = self.equations.seen_time(t);
        evaluator.expand(self.equations, space, seen, &state.y, &mut fields)?;
        let at = Instant { t: seen, y: &state.y, fields: &fields, rate, dz };
        Ok(State {
            t,
            origin: self.state.origin,
            method: self.state.method,
            grid: space.grid.try_clone()?,
            readout: Readout::new(self.equations, space, evaluator, &at, &self.comparison, is_balanced)?,
            trajectories: [self.coarse.state.try_clone()?, state.try_clone()?],
            peaks: self.peaks.clone(),
            errors: self.comparison.errors.clone(),
            values: self.equations.values.clone(),
            bounds: self.equations.bounds.clone(),
            control: self.control,
        })
    }

    fn collapse(&self, t: f64) -> Error {
        let growth = |component: &usize| self.peaks[*component] / self.state.peaks[*component];
        let fastest = (0..self.fine.space.components).max_by(|i, j| growth(i).total_cmp(&growth(j))).unwrap_or(0);
        diagnosis::collapse(self.equations.model, &self.fine.space, &self.fine.state.y, fastest, t)
    }
}
