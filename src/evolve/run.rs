//! Takes both trajectories from one output to the next, and says what their error is there.

use super::budget::Budget;
use super::clock::Clock;
use super::course::Course;
use super::diagnosis::{self, Decline, Ending};
use super::memory::{Memory, Verdict};
use super::mesh_control::{Hidden, MeshControl};
use super::search;
use super::sizing::Sizing;
use super::state::{Control, Method, State};
use super::stepper::{Stepper, least_error};
use super::stop::Stop;
use crate::discretisation::Discretisation;
use crate::elements::{Bounds, Comparison, Edit, Equations, Fields, Instant, Level, Remesh};
use crate::error::{Error, Result};
use crate::numerics::EPS;
use crate::search::Edge;

/// The share of the tolerance that the estimate of one step's error may have. A ripple below it may be lost unseen.
pub(super) const STEP_SHARE: f64 = 0.25;
/// The same for a panel's tail: where the solution is smooth, and at fronts, whose tails understate their errors.
const TAIL_SHARES: [f64; 2] = [0.3, 0.15];
/// No local tolerance is looser than this, relative to the solution.
pub(super) const LOOSEST: f64 = 0.03;
/// The shortest step, as a share of the age, and of the time to the output.
pub(super) const SHORTEST_STEP: [f64; 2] = [64.0 * EPS, 1e-40];
/// A difference of the trajectories has not saturated if tighter steps left this share of it, and it is below the
/// second share of the range that the unknown has passed through. Above the third, it bounds nothing.
const UNSATURATED: [f64; 2] = [0.5, 0.01];
const SATURATED: f64 = 0.1;
/// An error of so many tolerances is far beyond the tolerance. It outlasts the call in which it was made.
const FAR_BEYOND: f64 = 100.0;

pub struct Run<'m, 'a> {
    pub equations: Equations<'m, 'a>,
    pub budget: Budget,
    pub course: Course,
    /// The state at the last output.
    pub state: State,
    pub(super) coarse: Stepper<Level<'m, 'a>>,
    pub(super) fine: Stepper<Level<'m, 'a>>,
    pub(super) clock: Clock,
    /// The time at which the try began, and the next output.
    pub(super) began: f64,
    pub(super) target: f64,
    pub(super) control: Control,
    pub(super) memory: Memory,
    pub(super) stop: Option<Stop>,
    /// For each unknown: the largest verified size, the size that local tolerances are relative to, and the largest
    /// difference of the trajectories that diffusion would not remove, as it is and in the tolerances of its time.
    pub(super) peaks: Vec<f64>,
    pub(super) scales: Vec<f64>,
    pub(super) differences: Vec<[f64; 2]>,
    /// The values that each argument of the callbacks has had in this try.
    pub(super) ranges: Vec<Bounds>,
    /// The factor by which a narrow peak that the solution is passing will magnify its errors.
    pub(super) magnification: f64,
    pub(super) comparison: Comparison,
    /// The largest error at an output in tolerances, without what is remembered of the way there.
    pub(super) present_excess: f64,
    decline: Decline,
}

impl<'m, 'a> Run<'m, 'a> {
    pub fn new(equations: &Equations<'m, 'a>, state: State, course: Course, budget: Budget) -> Result<Self> {
        let equations = equations.with(|settings| {
            settings.values.clone_from(&state.values);
            settings.bounds.clone_from(&state.bounds);
            settings.tolerance_factor = state.control.tolerance_factor;
        });
        let stepper = |index: usize| {
            let level = Level::new(&equations, state.spaces[index].clone());
            Stepper::new(level, state.method.orders()[index].1, state.trajectories[index].try_clone()?)
        };
        let mut scales = state.peaks.clone();
        for (component, size) in scales.iter_mut().enumerate().take(equations.model.count()) {
            *size = equations.fixed_values(component).fold(*size, |size, value| size.max(value.abs()));
        }
        let ranges = search::extents(&state.spaces[1], &state.trajectories[1].y, &state.readout.values);
        let clock = Clock::new(state.t, course.span);
        let mut run = Self {
            coarse: stepper(0)?,
            fine: stepper(1)?,
            memory: Memory::new(
                state.t - 2.0 * clock.margin(state.t),
                Sizing::new(state.method.orders()[0].1.stages(), equations.is_linear()),
                equations.model.scalars,
            ),
            clock,
            began: state.t,
            target: state.t,
            control: Control { step: state.control.step.min(state.control.opening_step), ..state.control },
            stop: None,
            peaks: state.peaks.clone(),
            differences: vec![[0.0; 2]; scales.len()],
            scales,
            magnification: search::magnification(&course.windows, &ranges),
            ranges,
            comparison: Comparison::default(),
            present_excess: 0.0,
            decline: Decline::default(),
            equations,
            budget,
            course,
            state,
        };
        run.add_edges(&run.course.edges.clone()).map(|_| run)
    }

    /// Goes to an output, or as far as it can, and leaves the result in `state`.
    pub fn reach(&mut self, target: f64) -> Result<Ending> {
        if target == self.state.t {
            return Ok(Ending::Reached);
        }
        self.target = target;
        // The first step that is tried shows how large the solution will become.
        if self.control.step.is_infinite() {
            self.control.step = target - self.state.t;
        }
        let age = self.clock.age;
        let ending = if self.course.allows_equal_steps && self.has_work() && self.can_take_equal_steps() {
            self.take_equal_steps().map(|()| Ending::Reached)?
        } else {
            self.march()?
        };
        let reached = if self.is_at_target() { target } else { self.clock.now().clamp(self.state.t, target) };
        match self.decline.last_good.take() {
            _ if matches!(ending, Ending::Void) => return Ok(ending),
            Some((state, _)) if ending.is_early() && !self.is_good() => self.state = state,
            _ if reached > self.state.t || self.clock.age > age => self.state = self.snapshot(reached)?,
            _ => {}
        }
        let State { readout, spaces, errors, peaks, .. } = &self.state;
        readout.check_conditions(&self.equations, &spaces[0].grid, errors, peaks)?;
        Ok(ending)
    }

    fn is_at_target(&self) -> bool {
        self.clock.age >= self.clock.age_at(self.target)
    }

    pub(super) fn has_work(&self) -> bool {
        self.equations.work() < self.budget.limit
    }

    fn march(&mut self) -> Result<Ending> {
        while !self.is_at_target() {
            let now = self.clock.now();
            let most = LOOSEST / (self.equations.model.tightest() * self.control.tolerance_factor);
            if !self.budget.review(self.equations.work(), now, most) {
                return Ok(Ending::Early(diagnosis::out_of_work(&self.coarse.level.space, now, self.budget.limit)));
            }
            if self.control.step < SHORTEST_STEP[0] * self.clock.age {
                // Something changes abruptly here. A new age can follow it, but only once.
                if self.clock.age < SHORTEST_STEP[0].sqrt() * (now - self.began) {
                    return self.collapse();
                }
                self.restart(now);
                continue;
            } else if self.control.step < SHORTEST_STEP[1] * (self.target - self.state.t) {
                return self.collapse();
            }
            match self.try_step()? {
                Verdict::Rejected => {}
                Verdict::Accepted(length) => self.note_decline(length)?,
                Verdict::Ended(ending) => return Ok(ending),
            }
        }
        Ok(Ending::Reached)
    }

    /// The local tolerances over those of the whole error.
    pub(super) fn tolerance_factor(&self) -> f64 {
        self.control.tolerance_factor * self.budget.loosening
    }

    /// A share of the local tolerance of each unknown, at these sizes.
    pub(super) fn allowed(&self, share: f64, sizes: &[f64]) -> Vec<f64> {
        let factor = share * self.tolerance_factor() / self.magnification;
        let sizes = sizes.iter().zip(&self.equations.model.tolerances);
        sizes.map(|(&size, tolerance)| (factor * tolerance.allowed(size)).max(least_error(size))).collect()
    }

    pub(super) fn has_fronts(&self) -> bool {
        self.state.method == Method::Fronts
    }

    pub(super) fn allowed_tails(&self) -> Vec<f64> {
        let sizes = if self.coarse.sizes.is_empty() { &self.scales } else { &self.coarse.sizes };
        self.allowed(TAIL_SHARES[usize::from(self.has_fronts())], sizes)
    }

    /// The control of the grid for a coarse vector. A front's own kink would always pass for a hidden layer.
    pub(super) fn mesh_control<'c>(
        &'c self,
        y: &'c [f64],
        t: f64,
        allowed: &'c [f64],
        weights: &'c [f64],
    ) -> MeshControl<'c> {
        let Level { space, jacobian, .. } = &self.coarse.level;
        let rate = (self.target - self.state.t).recip();
        let hidden = Hidden { model: self.equations.model, layers: &jacobian.layers, sizes: &self.coarse.sizes, rate };
        MeshControl { space, y, t, allowed, weights, hidden: (!self.has_fronts()).then_some(hidden) }
    }

    /// Splits and merges panels between steps.
    pub(super) fn tend_mesh(&mut self, weights: &[f64]) -> Result<()> {
        let allowed = self.allowed_tails();
        let mesh = self.mesh_control(&self.coarse.state.y, self.clock.seen(0.0), &allowed, weights);
        mesh.upkeep(&self.equations)?.map_or(Ok(()), |edits| self.edit_mesh(&edits))
    }

    pub(super) fn edit_mesh(&mut self, edits: &[Edit]) -> Result<()> {
        self.remesh(&Remesh::new(&self.coarse.level.space.grid, edits)?)
    }

    fn remesh(&mut self, remesh: &Remesh) -> Result<()> {
        self.comparison.sizes.clear();
        self.coarse.remesh(remesh)?;
        self.fine.remesh(remesh)
    }

    /// Gives the grid some edges for good, and says whether it lacked any.
    pub(super) fn add_edges(&mut self, edges: &[Edge]) -> Result<bool> {
        let panels = self.coarse.level.space.panels();
        if !edges.is_empty() {
            while let Some(remesh) = Remesh::toward(self.equations.model, &self.coarse.level.space.grid, edges)? {
                self.remesh(&remesh)?;
            }
        }
        let has_grown = self.coarse.level.space.panels() > panels;
        if has_grown {
            self.remesh(&Remesh::pinning(self.equations.model, &self.coarse.level.space.grid, edges)?)?;
        }
        Ok(has_grown)
    }

    /// Finds the error of the present state.
    pub(super) fn compare(&mut self) -> Result<()> {
        let [coarse, fine] = [&self.coarse, &self.fine].map(|own| (&*own.level.space, &own.state.y[..]));
        self.comparison.update(coarse, fine).map(|()| self.raise_peaks())
    }

    /// Raises the peaks to what that error leaves certain of the present sizes.
    pub(super) fn raise_peaks(&mut self) {
        for (unknown, (size, error)) in self.comparison.sizes.iter().zip(&self.comparison.errors).enumerate() {
            // Two scalars that are only noise may agree in their first digit by chance.
            if unknown < self.equations.model.count() || *error <= self.equations.model.tightest().sqrt() * size {
                self.peaks[unknown] = self.peaks[unknown].max(size - error);
            }
            self.scales[unknown] = self.scales[unknown].max(self.peaks[unknown]);
        }
    }

    /// The largest difference of the trajectories on the way. A size that was reached later excuses it only in part, as
    /// that size may be its consequence.
    pub(super) fn difference(&self, unknown: usize) -> f64 {
        let [absolute, relative] = self.differences[unknown];
        let allowed = self.equations.model.tolerances[unknown].allowed(self.peaks[unknown]);
        (relative * allowed / FAR_BEYOND.sqrt()).min(FAR_BEYOND * absolute).max(absolute)
    }

    /// The error of an unknown that both trajectories may share, or 0 if that is within its tolerance.
    fn shared_error(&self, unknown: usize) -> f64 {
        let tolerance = &self.equations.model.tolerances[unknown];
        let allowed = tolerance.allowed(self.peaks[unknown]);
        let unseen = STEP_SHARE * self.control.tolerance_factor * self.budget.most_loosening;
        let unseen = Some(unseen * tolerance.allowed(self.scales[unknown])).filter(|&unseen| unseen > allowed);
        // Once they have differed, they may have lost a ripple or an event alike, and their agreement proves nothing.
        let difference = self.difference(unknown);
        let before = self.course.differences.get(unknown).copied().unwrap_or(0.0);
        // The scalars come last among the ranges.
        let place = if unknown < self.equations.model.count() {
            unknown
        } else {
            unknown + self.ranges.len() - self.peaks.len()
        };
        let extent = self.ranges[place].high - self.ranges[place].low;
        let lost = match () {
            // The difference at a front rises and falls as it passes the nodes.
            () if difference <= allowed * if self.has_fronts() { FAR_BEYOND } else { 1.0 } => 0.0,
            () if difference <= (UNSATURATED[0] * before).min(UNSATURATED[1] * extent) => 0.0,
            () if self.differences[unknown][0] > SATURATED * extent.max(FAR_BEYOND * allowed) => f64::INFINITY,
            () => difference,
        };
        lost.max(unseen.unwrap_or(0.0)).max(self.state.lasting[unknown])
    }

    fn snapshot(&mut self, t: f64) -> Result<State> {
        // Only just after a step do the rates belong to the present state.
        let is_balanced = !self.comparison.sizes.is_empty() && self.fine.last_stage() == self.fine.state.y;
        if self.comparison.sizes.is_empty() {
            self.compare()?;
        }
        self.comparison.add_displacements(&self.fine.level.space);
        let model = self.equations.model;
        self.present_excess = self.present_excess.max(model.worst(&self.comparison.errors, &self.peaks).1);
        let shared: Vec<f64> = (0..self.peaks.len()).map(|unknown| self.shared_error(unknown)).collect();
        let lasting = |(unknown, &error): (usize, &f64)| {
            let lasts = error > FAR_BEYOND * model.tolerances[unknown].allowed(self.peaks[unknown]);
            if lasts { error } else { self.state.lasting[unknown] }
        };
        let Stepper { level, state, rate, dz, .. } = &mut self.fine;
        let mut fields = Fields::default();
        let seen = self.clock.seen(0.0);
        level.expand(seen, &state.y, &mut fields)?;
        Ok(State {
            t,
            origin: self.state.origin,
            method: self.state.method,
            spaces: [self.coarse.level.space.clone(), level.space.clone()],
            readout: level.read(
                &Instant { t: seen, y: &state.y, fields: &fields, rate, dz },
                &self.comparison,
                is_balanced,
            )?,
            trajectories: [self.coarse.state.try_clone()?, state.try_clone()?],
            peaks: self.peaks.clone(),
            errors: self.comparison.errors.iter().zip(&shared).map(|(error, &shared)| error.max(shared)).collect(),
            lasting: shared.iter().enumerate().map(lasting).collect(),
            values: self.equations.values.clone(),
            bounds: self.equations.bounds.clone(),
            control: self.control,
        })
    }

    fn is_good(&self) -> bool {
        Decline::is_good(self.equations.model, &self.comparison.errors, &self.peaks)
    }

    /// Keeps good states while the steps shrink, in case they collapse.
    fn note_decline(&mut self, step: f64) -> Result<()> {
        let now = self.clock.now();
        let is_good = self.is_good();
        if self.decline.wants_state(step, now - self.began, (&self.comparison.sizes, is_good)) {
            let excess = self.present_excess;
            self.decline.last_good = Some((self.snapshot(now)?, step));
            self.present_excess = excess;
        }
        if !self.is_at_target() {
            let weights = std::mem::take(&mut self.memory.next_weights);
            self.tend_mesh(&weights)?;
        }
        Ok(())
    }

    /// Ends a run whose steps have shrunk to nothing. A callback that failed in the last of them is the cause.
    fn collapse(&mut self) -> Result<Ending> {
        let reason = self.decline.reason(&self.fine.level, &self.fine.state.y, self.clock.now());
        self.memory.refusal.take().map_or(Ok(self.ending_for(reason)), Err)
    }

    /// What was seen of a solution that had already been lost is not reported as the true one's.
    pub(super) fn ending_for(&self, seen: Error) -> Ending {
        let is_astray = self.memory.has_grown && self.decline.was_bad;
        if is_astray { Ending::Astray(diagnosis::astray(self.clock.now())) } else { Ending::Early(seen) }
    }
}
