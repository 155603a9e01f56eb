//! Takes both trajectories from one output to the next, and says what their error is there.

use super::budget::Budget;
use super::clock::Clock;
use super::controlled::{Controlled, Estimate};
use super::course::Course;
use super::diagnosis::{self, Decline, Ending};
use super::memory::{Memory, Verdict};
use super::sizing::Sizing;
use super::state::{Control, State};
use super::stepper::{Stepper, least_error};
use crate::error::{Error, Result};
use crate::numerics::EPS;
use crate::problem::Unknowns;

/// The share of the tolerance that the estimate of one step's error may have. A ripple below it may be lost unseen.
pub const STEP_SHARE: f64 = 0.25;
/// No local tolerance is looser than this, relative to the solution.
pub const LOOSEST: f64 = 0.03;
/// The shortest step, as a share of the age, and of the time to the output.
pub(super) const SHORTEST_STEP: [f64; 2] = [64.0 * EPS, 1e-40];
/// A difference of the trajectories has not saturated if tighter steps left this share of it, and it is below the
/// second share of the range that the unknown has passed through. Above the third, it bounds nothing.
const UNSATURATED: [f64; 2] = [0.5, 0.01];
const SATURATED: f64 = 0.1;
/// An error of so many tolerances is far beyond the tolerance. It outlasts the call in which it was made.
const FAR_BEYOND: f64 = 100.0;

pub struct Run<D: Controlled> {
    pub own: D::Own,
    pub budget: Budget,
    pub course: Course,
    /// The state at the last output.
    pub state: State<D::Body>,
    pub coarse: Stepper<D>,
    pub fine: Stepper<D>,
    pub clock: Clock,
    /// The time at which the try began, and the next output.
    pub began: f64,
    pub target: f64,
    pub control: Control,
    pub memory: Memory,
    /// For each unknown: the largest verified size, the size that local tolerances are relative to, and the largest
    /// difference of the trajectories that diffusion would not remove, as it is and in the tolerances of its time.
    pub peaks: Vec<f64>,
    pub scales: Vec<f64>,
    differences: Vec<[f64; 2]>,
    /// The factor by which a narrow peak that the solution is passing will magnify its errors.
    pub magnification: f64,
    /// The largest error at an output in tolerances, without what is remembered of the way there.
    pub(super) present_excess: f64,
    decline: Decline<D::Body>,
}

impl<D: Controlled> Run<D> {
    /// A run of these trajectories, which are those of a state. Only linear equations keep their factors.
    pub fn of(
        [coarse, fine]: [Stepper<D>; 2],
        own: D::Own,
        state: State<D::Body>,
        (course, budget): (Course, Budget),
        is_linear: bool,
    ) -> Self {
        let clock = Clock::new(state.t, course.span);
        let sizing = Sizing::new(coarse.radau.stages(), is_linear);
        Self {
            memory: Memory::new(state.t - 2.0 * clock.margin(state.t), sizing, coarse.dz.len()),
            coarse,
            fine,
            clock,
            began: state.t,
            target: state.t,
            control: Control { step: state.control.step.min(state.control.opening_step), ..state.control },
            peaks: state.peaks.clone(),
            scales: state.peaks.clone(),
            differences: vec![[0.0; 2]; state.peaks.len()],
            magnification: 1.0,
            present_excess: 0.0,
            decline: Decline::default(),
            own,
            budget,
            course,
            state,
        }
    }

    pub fn unknowns(&self) -> Unknowns<'_> {
        Unknowns { tolerances: self.coarse.level.tolerances(), scalars: self.coarse.dz.len() }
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
        let may_cut_short = self.course.allows_equal_steps && D::work(self) < self.budget.limit;
        let ending = if may_cut_short && D::take_short_cut(self)? { Ending::Reached } else { self.march()? };
        let reached = if self.is_at_target() { target } else { self.clock.now().clamp(self.state.t, target) };
        match self.decline.last_good.take() {
            _ if matches!(ending, Ending::Void) => return Ok(ending),
            Some((state, _)) if ending.is_early() && !self.is_good() => self.state = state,
            _ if reached > self.state.t || self.clock.age > age => self.state = self.snapshot(reached)?,
            _ => {}
        }
        D::check_output(self).map(|()| ending)
    }

    fn is_at_target(&self) -> bool {
        self.clock.age >= self.clock.age_at(self.target)
    }

    fn march(&mut self) -> Result<Ending> {
        while !self.is_at_target() {
            let now = self.clock.now();
            let most = LOOSEST / (self.unknowns().tightest() * self.control.tolerance_factor);
            if !self.budget.review(D::work(self), now, most) {
                return Ok(Ending::Early(D::out_of_work(self)));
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
            match self.try_step() {
                Ok(Verdict::Rejected) => {}
                Ok(Verdict::Accepted(length)) => self.note_decline(length)?,
                Ok(Verdict::Ended(ending)) => return Ok(ending),
                Err(error @ Error::NotConverged(_)) => return Ok(Ending::Early(error)),
                Err(error) => return Err(error),
            }
        }
        Ok(Ending::Reached)
    }

    /// The local tolerances over those of the whole error.
    pub fn tolerance_factor(&self) -> f64 {
        self.control.tolerance_factor * self.budget.loosening
    }

    /// The tightest of the local relative tolerances.
    pub fn relative_tolerance(&self) -> f64 {
        self.tolerance_factor() * self.unknowns().tightest()
    }

    /// A share of the local tolerance of each unknown, at these sizes.
    pub fn allowed(&self, share: f64, sizes: &[f64]) -> Vec<f64> {
        let factor = share * self.tolerance_factor() / self.magnification;
        let sizes = sizes.iter().zip(self.coarse.level.tolerances());
        sizes.map(|(&size, tolerance)| (factor * tolerance.allowed(size)).max(least_error(size))).collect()
    }

    /// Raises the peaks to what the estimate leaves certain of the present sizes.
    pub fn raise_peaks(&mut self) {
        let (components, tightest) = (self.unknowns().components(), self.unknowns().tightest());
        let Estimate { sizes, errors } = D::estimate(&self.own);
        for (unknown, (size, error)) in sizes.iter().zip(errors).enumerate() {
            // Two scalars that are only noise may agree in their first digit by chance.
            if unknown < components || *error <= tightest.sqrt() * size {
                self.peaks[unknown] = self.peaks[unknown].max(size - error);
            }
            self.scales[unknown] = self.scales[unknown].max(self.peaks[unknown]);
        }
    }

    /// Records the lasting differences of the trajectories after a step.
    pub(super) fn remember(&mut self, present: &[f64]) {
        for (unknown, &difference) in present.iter().enumerate() {
            let scale = self.scales[unknown].max(D::estimate(&self.own).sizes[unknown]);
            let allowed = self.unknowns().tolerances[unknown].allowed(scale).max(least_error(0.0));
            let [absolute, relative] = self.differences[unknown];
            self.differences[unknown] = [absolute.max(difference), relative.max(difference / allowed)];
        }
    }

    /// The largest difference of the trajectories on the way. A size that was reached later excuses it only in part, as
    /// that size may be its consequence.
    pub(super) fn difference(&self, unknown: usize) -> f64 {
        let [absolute, relative] = self.differences[unknown];
        let allowed = self.unknowns().tolerances[unknown].allowed(self.peaks[unknown]);
        (relative * allowed / FAR_BEYOND.sqrt()).min(FAR_BEYOND * absolute).max(absolute)
    }

    /// The error of an unknown that both trajectories may share, or 0 if that is within its tolerance.
    fn shared_error(&self, unknown: usize) -> f64 {
        let tolerance = self.unknowns().tolerances[unknown];
        let allowed = tolerance.allowed(self.peaks[unknown]);
        let unseen = STEP_SHARE * self.control.tolerance_factor * self.budget.most_loosening;
        let unseen = Some(unseen * tolerance.allowed(self.scales[unknown])).filter(|&unseen| unseen > allowed);
        // Once they have differed, they may have lost a ripple or an event alike, and their agreement proves nothing.
        let difference = self.difference(unknown);
        let before = self.course.differences.get(unknown).copied().unwrap_or(0.0);
        let extent = D::extent(self, unknown);
        let lost = match () {
            () if difference <= allowed * if D::has_unresolved_fronts(self) { FAR_BEYOND } else { 1.0 } => 0.0,
            () if difference <= (UNSATURATED[0] * before).min(UNSATURATED[1] * extent) => 0.0,
            () if self.differences[unknown][0] > SATURATED * extent.max(FAR_BEYOND * allowed) => f64::INFINITY,
            () => difference,
        };
        lost.max(unseen.unwrap_or(0.0)).max(self.state.lasting[unknown])
    }

    fn snapshot(&mut self, t: f64) -> Result<State<D::Body>> {
        let body = D::read(self)?;
        let errors = D::estimate(&self.own).errors;
        self.present_excess = self.present_excess.max(self.unknowns().worst(errors, &self.peaks).1);
        let shared: Vec<f64> = (0..self.peaks.len()).map(|unknown| self.shared_error(unknown)).collect();
        let lasting = |(unknown, &error): (usize, &f64)| {
            let lasts = error > FAR_BEYOND * self.unknowns().tolerances[unknown].allowed(self.peaks[unknown]);
            if lasts { error } else { self.state.lasting[unknown] }
        };
        Ok(State {
            t,
            origin: self.state.origin,
            peaks: self.peaks.clone(),
            errors: errors.iter().zip(&shared).map(|(error, &shared)| error.max(shared)).collect(),
            lasting: shared.iter().enumerate().map(lasting).collect(),
            control: self.control,
            body,
        })
    }

    fn is_good(&self) -> bool {
        diagnosis::is_good(self.unknowns(), D::estimate(&self.own).errors, &self.peaks)
    }

    /// Keeps good states while the steps shrink, in case they collapse.
    fn note_decline(&mut self, step: f64) -> Result<()> {
        let now = self.clock.now();
        let is_good = self.is_good();
        if self.decline.wants_state(step, now - self.began, (D::estimate(&self.own).sizes, is_good)) {
            let excess = self.present_excess;
            self.decline.last_good = Some((self.snapshot(now)?, step));
            self.present_excess = excess;
        }
        if self.is_at_target() { Ok(()) } else { D::tend_grid(self) }
    }

    /// Ends a run whose steps have shrunk to nothing. A callback that failed in the last of them is the cause.
    fn collapse(&mut self) -> Result<Ending> {
        let mut sizes = vec![0.0; self.peaks.len()];
        self.fine.level.raise_sizes(&self.fine.state.y, &mut sizes);
        let now = self.clock.now();
        let reason = match self.decline.grown(&sizes) {
            Some(i) => diagnosis::blow_up(&self.unknowns().name(i), sizes[i], &D::highest_place(self, i), now),
            None => diagnosis::collapse(&D::finest_place(self), now),
        };
        self.memory.refusal.take().map_or(Ok(self.ending_for(reason)), Err)
    }

    /// What was seen of a solution that had already been lost is not reported as the true one's.
    pub fn ending_for(&self, seen: Error) -> Ending {
        let is_astray = self.memory.has_grown && self.decline.was_bad;
        if is_astray { Ending::Astray(diagnosis::astray(self.clock.now())) } else { Ending::Early(seen) }
    }
}
