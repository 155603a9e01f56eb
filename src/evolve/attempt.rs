//! Tries one step, and chooses the next. Each check here can reject it, in the order of their cost.

use super::diagnosis;
use super::growth;
use super::run::{Ending, LOOSEST, Run, SHORTEST_STEP, STEP_SHARE};
use super::search::{self, Finding, Samples};
use super::smoothing::{Outlook, Smoothing};
use super::start::settle;
use super::stepper::{Goal, Step, least_error};
use super::stop::Stop;
use crate::elements::{Instant, Level};
use crate::error::{Error, Result};
use crate::failure::{Attempt, Failure, recover};
use crate::limits;
use crate::newton::CERTAIN_STEP;
use crate::numerics::{EPS, peak};
use crate::problem::Part;

/// The next step aims at this share of the length that its error allows.
const SAFETY: f64 = 0.85;
/// The most by which a step grows or shrinks for its error. One that could grow by less than the third keeps its factors.
const LARGEST_GROWTH: f64 = 5.0;
const LARGEST_SHRINKING: f64 = 1e-3;
const WORTHWHILE_GROWTH: f64 = 1.25;
/// The factor on a step that failed for any other reason.
const AFTER_FAILURE: f64 = 0.4;
/// A ceiling on the step rises by this share more with each step that keeps under it.
const RECOVERY: f64 = 0.1;
/// The shares of the local tolerance to which the two trajectories' stages are solved. At fronts, where the iteration
/// is slow, they are the second number of times as large.
const NEWTON_SHARES: [f64; 2] = [0.05, 0.02];
const NEWTON_AT_FRONTS: f64 = 5.0;
/// A correction that no longer shrinks is noise, if it is within this share of the local tolerance, or near rounding.
const LOUDEST_NOISE: f64 = 0.5;
/// No tail at a front is larger than this, relative to the solution, but within the second share of the run after a
/// jump. A front that is born there defeats Newton's method at every scale on which it is resolved.
const COARSEST_FRONT: f64 = 1e-2;
const UNRESOLVED_BIRTH: f64 = 3e-3;
/// How far inside its range each trajectory evaluates a conductivity, in allowed errors. They differ, so that the
/// effect shows in their difference.
const MARGINS: [f64; 2] = [0.5, 0.25];
/// A rejected step suggests these shares of its size: if it has no correct digit, and if it has.
const TRUSTED_SHARES: [f64; 2] = [1e-3, 0.3];
/// Arnoldi's method finds a mode that grows by up to this power of e in a step.
const VISIBLE_GROWTH: f64 = 50.0;
/// A stop may come at any time, so an error must be gone when the age has doubled, or by this share of the run.
const EARLIEST_STOP: f64 = 1e-6;

pub enum Verdict {
    /// A step of this length was taken.
    Accepted(f64),
    Rejected,
    Ended(Ending),
}

/// What the step control keeps from one attempt to the next.
pub struct Memory {
    /// The last jump that was passed, the next that was found, and the number of starts so far.
    passed: f64,
    jump: f64,
    starts: f64,
    /// An age at which a step must end.
    barrier: f64,
    /// The longest step that Newton's method or a growing mode allows, and the factor by which it will rise.
    ceiling: f64,
    recovery: f64,
    /// The length and the error of the last step that was rejected for its error, until one is accepted.
    rejected: Option<[f64; 2]>,
    /// The failures of Newton's method since then, and the last if a callback caused it.
    failures: usize,
    pub refusal: Option<Error>,
    has_stepped: bool,
    has_rate: Vec<bool>,
    /// The weights of the tails that the grid is tended with after a step.
    pub next_weights: Vec<f64>,
}

impl Memory {
    /// The jumps up to `passed` lie before the run.
    pub fn new(passed: f64, scalars: usize) -> Self {
        Self {
            passed,
            jump: f64::INFINITY,
            starts: 1.0,
            barrier: f64::INFINITY,
            ceiling: f64::MAX,
            recovery: 1.0,
            rejected: None,
            failures: 0,
            refusal: None,
            has_stepped: false,
            has_rate: vec![true; scalars],
            next_weights: Vec::new(),
        }
    }

    fn lower_ceiling(&mut self, step: f64) {
        self.ceiling = step;
        self.recovery = 1.0;
    }
}

impl Run<'_, '_> {
    fn next_jump(&self) -> f64 {
        let breaks = &self.course.breaks;
        let named = breaks.get(breaks.partition_point(|&t| t <= self.memory.passed));
        named.map_or(self.memory.jump, |&named| named.min(self.memory.jump))
    }

    /// Treats the present as a start, after a jump at about this time.
    pub(super) fn restart(&mut self, jump: f64) {
        self.memory.starts += f64::from(self.clock.age > 0.0);
        self.clock.restart(jump);
        self.memory.passed = self.memory.passed.max(jump);
        self.memory.jump = if self.memory.jump > jump { self.memory.jump } else { f64::INFINITY };
        self.memory.barrier = f64::INFINITY;
        self.memory.rejected = None;
        self.control.step = self.control.step.min(self.control.opening_step);
        self.coarse.forget_history();
    }

    pub(super) fn try_step(&mut self) -> Result<Verdict> {
        let jump = self.next_jump();
        if self.clock.has_reached(jump) {
            self.restart(jump);
            return Ok(Verdict::Rejected);
        }
        let end = self.clock.head_for(jump, self.target).min(self.memory.barrier);
        if self.stop.is_none() {
            self.stop = Stop::new(&self.equations, &self.state.readout.globals, self.clock.seen(0.0))?;
        }
        // Equal steps up to that end can share their factors.
        let left = end - self.clock.age;
        let count = (left / self.control.step * (1.0 - SHORTEST_STEP[0].sqrt())).ceil().max(1.0);
        let step = Step { clock: self.clock, length: left / count };
        let end = if count == 1.0 { end } else { self.clock.age + step.length };
        recover(self.attempt(&step, end))?.or_else(|failure| self.recover_from(failure, &step))
    }

    fn outlook(&self, length: f64, end: f64) -> Outlook {
        let mut horizon = self.clock.age_at(self.target.min(self.course.stop)).max(end);
        if self.stop.is_some() {
            horizon = horizon.min((2.0 * end).max(EARLIEST_STOP * horizon));
        }
        let remaining = horizon - end;
        let passed = (self.clock.now() - self.began - self.clock.age).max(0.0);
        let exposure = (self.memory.starts * end / (passed + horizon)).max(end / horizon).min(1.0);
        Outlook { remaining, exposure, duration: length / (length + remaining) }
    }

    /// The weight of an error at a front. It moves on with the front, and is not made again in one place.
    fn front_weight(&self, Outlook { exposure, .. }: Outlook) -> f64 {
        let coarsest = self.equations.model.tightest() / COARSEST_FRONT;
        exposure.powi(3).max((exposure / UNRESOLVED_BIRTH).min(1.0).powi(2) * coarsest).min(1.0)
    }

    fn is_at_front(&self, component: usize) -> bool {
        self.has_fronts() && !self.equations.bounds[component].is_unbounded()
    }

    /// The weight of the tail of each component on each panel. Beside a front nothing diffuses, but the front wipes out
    /// what it passes.
    fn tail_weights(&self, smoothing: &Smoothing, outlook: Outlook) -> Vec<f64> {
        let mut weights = smoothing.panel_weights();
        for (component, weights) in weights.chunks_mut(self.coarse.level.space.panels()).enumerate() {
            if self.is_at_front(component) {
                weights.fill(self.front_weight(outlook));
            }
        }
        weights
    }

    /// Solves for the stages of the coarse trajectory, or of the fine one.
    fn solve_stages(&mut self, is_fine: bool, step: &Step, outlook: Outlook) -> Attempt<()> {
        let index = usize::from(is_fine);
        let weight = if self.has_fronts() { self.front_weight(outlook) } else { outlook.exposure };
        let model = self.equations.model;
        let margins = self.allowed(1.0 / weight, &self.scales).into_iter().zip(&self.scales);
        let margins = margins.map(|(allowed, size)| MARGINS[index] * allowed.min(LOOSEST * size));
        let equations = match self.equations.bounds.iter().all(|bounds| bounds.is_unbounded()) {
            true => self.equations.clone(),
            false => self.equations.with(|settings| settings.margins = margins.take(model.count()).collect()),
        };
        let has_fronts = self.has_fronts();
        let share = NEWTON_SHARES[index] * if has_fronts { NEWTON_AT_FRONTS } else { 1.0 };
        let factor = self.tolerance_factor() / if has_fronts { weight.sqrt() } else { 1.0 };
        let tolerance = (factor * model.tightest()).min(LOOSEST);
        let of_scalars = self.memory.has_rate.iter().map(|&has_rate| if has_rate { 1.0 } else { outlook.duration });
        let factors = std::iter::repeat_n(1.0, model.count()).chain(of_scalars);
        let shares: Vec<f64> =
            factors.map(|factor| share * tolerance / (model.tightest() * factor * self.magnification)).collect();
        let noise = LOUDEST_NOISE.max(CERTAIN_STEP / tolerance) / share;

        let is_linear = self.equations.is_linear();
        let stepper = if is_fine { &mut self.fine } else { &mut self.coarse };
        stepper.level.equations = equations;
        // Growth is judged by the Jacobian, so that must be the present one.
        stepper.has_jacobian &= is_linear;
        // At a front the iteration converges only if the Jacobian's conductivity is not too small.
        let jacobian_stage = stepper.radau.stages() / 2 + usize::from(has_fronts);
        stepper.solve(step, &Goal { sizes: &self.scales, shares: &shares, noise, is_linear, jacobian_stage })
    }

    fn attempt(&mut self, step: &Step, end: f64) -> Attempt<Verdict> {
        let outlook = self.outlook(step.length, end);
        self.coarse.predict(step);
        self.solve_stages(false, step, outlook)?;
        self.coarse.estimate_error(step)?;
        let Level { space, jacobian, .. } = &self.coarse.level;
        self.memory.has_rate = (0..space.scalars).map(|scalar| jacobian.has_rate(space, scalar)).collect();
        let smoothing = Smoothing::new(space, &jacobian.layers, outlook)?;
        let weights = self.tail_weights(&smoothing, outlook);
        let errors = self.step_errors(&smoothing, outlook)?;
        let allowed = self.allowed(STEP_SHARE, &self.coarse.sizes);
        let error = errors.iter().zip(allowed).map(|(error, allowed)| error[1] / allowed).fold(0.0, f64::max);
        let tails = self.allowed_tails();

        let longest = self.longest_opening()?;
        if error > 1.0 || step.length > 2.0 * longest {
            self.foresee_sizes(&errors);
            return Ok(if error > 1.0 { self.reject_for(error, step)? } else { self.shorten(longest) });
        }
        let mesh = self.mesh_control(self.coarse.last_stage(), step.time(1.0), &tails, &weights);
        if let Some(edits) = mesh.needed_cuts(&self.equations)? {
            self.edit_mesh(&edits)?;
            return Ok(Verdict::Rejected);
        }
        if let Some(error) = diagnosis::shock(&mesh, &self.coarse.sizes, self.clock.now()) {
            return Ok(Verdict::Ended(Ending::Early(error)));
        }
        if self.hides_a_switch(step, outlook)? {
            return Ok(self.shorten(AFTER_FAILURE * step.length));
        }
        if self.may_grow() {
            let relative = STEP_SHARE * self.tolerance_factor() * self.equations.model.tightest();
            let longest = growth::longest_step(&mut self.coarse, relative)?;
            if longest < self.memory.ceiling * self.memory.recovery {
                self.memory.lower_ceiling(longest);
            }
            if SAFETY * step.length > longest * WORTHWHILE_GROWTH {
                return Ok(self.shorten(longest));
            }
        }
        if let Some(verdict) = self.search_between(step, &weights)? {
            return Ok(verdict);
        }

        let [coarse, fine] = [self.coarse.level.space.clone(), self.fine.level.space.clone()];
        self.fine.follow(&mut self.coarse, |y, other| fine.add_lifted(y, 1.0, &coarse, other));
        self.solve_stages(true, step, outlook)?;
        let slack = self.stop_slack(end);
        let stop = self.stop.as_mut().map(|stop| stop.crossing(&mut self.fine, step, slack)).transpose()?.flatten();
        if let Some(fraction) = stop.filter(|fraction| (1.0 - fraction) * step.length > slack) {
            self.memory.barrier = self.clock.age + fraction * step.length + 0.5 * slack;
            return Ok(Verdict::Rejected);
        }
        self.comparison.update((&coarse, self.coarse.last_stage()), (&fine, self.fine.last_stage()))?;
        let sizes: Vec<f64> =
            self.peaks.iter().zip(&self.comparison.sizes).map(|(peak, size)| peak.max(*size)).collect();
        let ending =
            match self.equations.admitting(&fine, step.time(1.0), self.fine.last_stage(), &self.comparison, &sizes) {
                Err(error @ Error::NotConverged(_)) => Some(Ending::Early(error)),
                Err(error) => return Err(Failure::Fatal(error)),
                // The callbacks were not shown the solution as it is.
                Ok(wider) if wider.bounds != self.equations.bounds => {
                    self.equations = wider;
                    self.comparison.sizes.clear();
                    return Ok(Verdict::Rejected);
                }
                Ok(_) => stop.map(|_| Ending::Stopped),
            };
        self.accept(step, end, error, outlook).map_err(Failure::Fatal)?;
        Ok(ending.map_or(Verdict::Accepted(step.length), Verdict::Ended))
    }

    /// For each unknown, the height of the coarse step's error, and what is left of it at the output.
    fn step_errors(&self, smoothing: &Smoothing, outlook: Outlook) -> Result<Vec<[f64; 2]>> {
        let (space, error) = (&self.coarse.level.space, &self.coarse.vector);
        let mut values = limits::filled(0.0, space.field_len())?;
        space.synthesise(error, &mut values, None);
        let heights = limits::collect(values.chunks(space.order.nodes).map(peak))?;
        let of_component = |(i, heights): (usize, &[f64])| {
            let at_front = if self.is_at_front(i) { outlook.exposure } else { 1.0 };
            [peak(heights), smoothing.error(i, heights).min(at_front * peak(heights))]
        };
        let of_scalar = |(error, &has_rate): (&f64, &bool)| {
            [error.abs(), error.abs() * if has_rate { 1.0 } else { outlook.duration }]
        };
        let scalars = error[space.first_scalar()..].iter().zip(&self.memory.has_rate).map(of_scalar);
        Ok(heights.chunks(space.panels()).enumerate().map(of_component).chain(scalars).collect())
    }

    /// Takes the sizes in a rejected step for those that the solution will have. One that starts from 0 has no others.
    fn foresee_sizes(&mut self, errors: &[[f64; 2]]) {
        let components = self.equations.model.count();
        for (unknown, (&size, &[height, _])) in self.coarse.sizes.iter().zip(errors).enumerate() {
            if unknown < components || self.memory.has_rate[unknown - components] {
                let largest = self.course.largest.get(unknown).copied().unwrap_or(f64::INFINITY);
                self.scales[unknown] =
                    self.scales[unknown].max((TRUSTED_SHARES[usize::from(height < size)] * size).min(largest));
            }
        }
    }

    fn shorten(&mut self, length: f64) -> Verdict {
        self.control.step = length;
        Verdict::Rejected
    }

    /// Ends the next step on a jump in time that this one holds, if it holds one.
    fn finds_jump(&mut self, step: &Step) -> Result<bool> {
        let samples = Samples::new(&mut self.coarse, step)?;
        let jump = samples.map(|samples| samples.jump()).transpose()?.flatten();
        let jump = jump.filter(|&jump| jump > self.memory.passed && jump < self.memory.jump);
        Ok(jump.map(|jump| self.memory.jump = jump).is_some())
    }

    fn reject_for(&mut self, error: f64, step: &Step) -> Result<Verdict> {
        if self.finds_jump(step)? {
            return Ok(Verdict::Rejected);
        }
        // In a layer the error falls more slowly than the method's order says.
        let highest = (self.coarse.radau.stages() + 1) as f64;
        let seen =
            |[length, before]: [f64; 2]| ((before / error).ln() / (length / step.length).ln()).min(highest).max(1.0);
        let order = self.memory.rejected.replace([step.length, error]).map_or(highest, seen);
        Ok(self.shorten(step.length * (SAFETY * error.powf(-1.0 / order)).max(LARGEST_SHRINKING)))
    }

    /// Whether the equations are not known to damp every disturbance. One component without feedback obeys a
    /// comparison principle.
    fn may_grow(&self) -> bool {
        let (model, callbacks) = (self.equations.model, self.equations.callbacks);
        let is_coupled = (model.count() > 1 && callbacks.are_in_equations()) || model.scalars > 0;
        let is_fed = callbacks.has_end_function() || !model.ends_only_lose();
        self.equations.is_transient && (is_coupled || is_fed || self.coarse.level.jacobian.growth > 0.0)
    }

    /// The longest step just after a start, so that no mode grows too fast to be found.
    fn longest_opening(&self) -> Result<f64> {
        let Level { space, jacobian, .. } = &self.coarse.level;
        if self.clock.age > 0.0 || !self.may_grow() {
            return Ok(f64::INFINITY);
        }
        let is_first = !self.memory.has_stepped && self.began == self.state.origin;
        let fastest =
            if is_first { jacobian.fastest_rate().max(jacobian.fastest_scalar_rate(space)?) } else { jacobian.growth };
        Ok((VISIBLE_GROWTH / (2.0 * fastest)).max(EPS * (self.target - self.state.t)))
    }

    /// Whether an end function changes the unknowns that it depends on, in a step that is too long for that. Both
    /// trajectories can misplace the switch alike, with an error of the order of the step squared.
    fn hides_a_switch(&self, step: &Step, outlook: Outlook) -> Result<bool> {
        let tolerance = STEP_SHARE * self.tolerance_factor() * self.equations.model.tightest();
        let span = self.clock.now() - self.began + outlook.remaining + step.length;
        if !self.equations.callbacks.has_end_function() || step.length <= tolerance.sqrt() * span {
            return Ok(false);
        }
        let stepper = &self.coarse;
        let start =
            Instant { t: step.time(0.0), y: &stepper.state.y, fields: &stepper.start_fields, rate: &[], dz: &[] };
        let branches = stepper.level.end_branches(&start)?;
        for stage in 0..stepper.radau.stages() {
            if stepper.level.end_branches(&stepper.instant(step, stage))? != branches {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Rejects a step whose nodes or stages miss a feature of a callback.
    fn search_between(&mut self, step: &Step, weights: &[f64]) -> Result<Option<Verdict>> {
        let least = self.tolerance_factor() * self.equations.model.tightest();
        let mut finding = search::crossed_window(&self.coarse, &self.course.windows, weights, least)?;
        if let (None, Some(lattice)) = (&finding, &self.course.lattice) {
            finding = lattice.search(&mut self.coarse, step, self.course.is_retry())?;
        }
        match finding {
            None => return Ok(None),
            Some(Finding::Cuts(edits)) => self.edit_mesh(&edits)?,
            Some(Finding::Shorter) => self.control.step = AFTER_FAILURE * step.length,
            Some(Finding::Event(fraction)) => self.memory.barrier = self.clock.age + fraction * step.length,
            Some(Finding::Edges { edges, is_hidden }) => {
                if !self.add_edges(&edges)? {
                    return Ok(None);
                }
                self.course.edges.extend(edges);
                if is_hidden && self.clock.age > 0.0 {
                    return Ok(Some(Verdict::Ended(Ending::Void)));
                }
            }
        }
        Ok(Some(Verdict::Rejected))
    }

    /// The time within which a stop is located.
    fn stop_slack(&self, end: f64) -> f64 {
        let passed = (self.clock.now() - self.clock.age - self.began).max(0.0) + end;
        let share = (STEP_SHARE * NEWTON_SHARES[0] * self.equations.model.tightest()).max(4.0 * SHORTEST_STEP[0]);
        (share * passed).max(EPS * (self.target - self.began))
    }

    fn accept(&mut self, step: &Step, end: f64, error: f64, outlook: Outlook) -> Result<()> {
        self.coarse.accept(step.length)?;
        self.fine.accept(step.length)?;
        self.clock.age = end;
        self.stop.iter_mut().for_each(Stop::accept);
        self.raise_peaks();
        self.choose_next(step, error);

        let Level { space, jacobian, .. } = &self.coarse.level;
        let smoothing = Smoothing::new(space, &jacobian.layers, outlook)?;
        let panels = self.comparison.panels.chunks(space.panels()).enumerate();
        let of_scalars = self.comparison.errors[space.components..].iter().zip(&self.memory.has_rate);
        let of_scalars = of_scalars.map(|(&error, &has_rate)| if has_rate { error } else { 0.0 });
        let differences = panels
            .map(|(i, heights)| {
                smoothing.lasting(i, heights) * if self.is_at_front(i) { self.front_weight(outlook) } else { 1.0 }
            })
            .chain(of_scalars)
            .collect::<Vec<_>>();
        for (unknown, difference) in differences.into_iter().enumerate() {
            let scale = self.scales[unknown].max(self.comparison.sizes[unknown]);
            let allowed = self.equations.model.tolerances[unknown].allowed(scale).max(least_error(0.0));
            let [absolute, relative] = &mut self.differences[unknown];
            *absolute = absolute.max(difference);
            *relative = relative.max(difference / allowed);
        }
        // A front is about to enter the next panel.
        let ahead = if self.has_fronts() { self.control.step } else { 0.0 };
        self.memory.next_weights = self.tail_weights(&smoothing, self.outlook(step.length, end + ahead));

        let fine = &self.fine.level.space;
        let extents = search::extents(fine, &self.fine.state.y, &self.comparison.values);
        self.ranges.iter_mut().zip(&extents).for_each(|(range, now)| *range = range.including([now.low, now.high]));
        self.magnification = search::magnification(&self.course.windows, &extents);
        Ok(())
    }

    fn choose_next(&mut self, step: &Step, error: f64) {
        let memory = &mut self.memory;
        let factor = (SAFETY * error.powf(-1.0 / (self.coarse.radau.stages() + 1) as f64)).min(LARGEST_GROWTH);
        let may_grow = memory.rejected.take().is_none() && memory.failures == 0 && factor >= WORTHWHILE_GROWTH;
        let factor = if may_grow { factor } else { factor.min(1.0) };
        // A step that an output or a barrier cut short says nothing against a longer one.
        let next = (step.length * factor).max(if factor >= 1.0 { self.control.step } else { 0.0 });
        memory.ceiling = (memory.ceiling * memory.recovery).min(f64::MAX);
        memory.recovery = (memory.recovery + RECOVERY).min(LARGEST_GROWTH);
        self.control.step = next.min(memory.ceiling);
        if step.clock.age == 0.0 {
            self.control.opening_step = self.control.step;
        }
        if self.clock.age >= memory.barrier {
            memory.barrier = f64::INFINITY;
        }
        memory.failures = 0;
        memory.refusal = None;
        memory.has_stepped = true;
    }

    /// Prepares another try after Newton's method has failed.
    fn recover_from(&mut self, failure: Failure, step: &Step) -> Result<Verdict> {
        self.memory.failures += 1;
        self.memory.refusal = if let Failure::Refused(error) = failure { Some(error) } else { None };
        self.coarse.forget_history();
        let space = &self.coarse.level.space;
        let mut fields = [limits::filled(0.0, space.field_len())?, limits::filled(0.0, space.field_len())?];
        space.synthesise(&self.coarse.state.y, &mut fields[0], None);
        space.synthesise(self.coarse.last_stage(), &mut fields[1], None);
        // Each unknown has two bounds to learn.
        if self.memory.failures <= 2 * self.scales.len() + 2
            && let Some(narrowed) = self.equations.avoiding_failure(space, &[&fields[0], &fields[1]])?
        {
            self.equations = narrowed;
            return Ok(Verdict::Rejected);
        }
        self.coarse.stages.chunks_mut(space.len()).for_each(|stage| stage.copy_from_slice(&self.coarse.state.y));
        if self.finds_jump(step)? {
            return Ok(Verdict::Rejected);
        }
        if self.clock.age > 0.0 {
            self.memory.lower_ceiling(AFTER_FAILURE * step.length);
        }
        let has_storage = self.equations.callbacks.has(Part::Storage);
        if (self.clock.age == 0.0 && self.is_constrained()) || (has_storage && self.memory.failures > 2) {
            self.settle(step)?;
        }
        Ok(self.shorten(AFTER_FAILURE * step.length))
    }

    /// Solves for the unknowns without a rate, and for `u` from what is stored, with damping.
    fn settle(&mut self, step: &Step) -> Result<()> {
        for stepper in [&mut self.coarse, &mut self.fine] {
            stepper.level.equations = stepper.level.equations.within(&self.equations.bounds);
            recover(settle(&mut stepper.level, step.time(0.0), &self.scales, &mut stepper.state))?.ok();
            stepper.has_jacobian = false;
            self.equations = self.equations.within(&stepper.level.equations.bounds);
        }
        Ok(())
    }

    fn is_constrained(&self) -> bool {
        let level = &self.coarse.level;
        level.space.scalars > 0
            || self.equations.callbacks.has_end_function()
            || level.jacobian.capacities.contains(&0.0)
    }
}
