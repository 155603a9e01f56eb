//! Newton's method in function space: each correction is an adaptive linear solve.
//!
//! That solve gives a *target*, which a full step would make the next iterate. Where the linear model holds, the target
//! stays put as the iterate moves toward it. So how far it moves stands for the simplified correction.

use super::coarse::LOOSEST;
use super::iterate::Iterate;
use super::linearise::Linearised;
use crate::collocation::{Estimate, Mesh, refine, shortfall};
use crate::error::Outcome;
use crate::failure::{Attempt, Failure};
use crate::newton::{self, CERTAIN_STEP, Convergence, Correction, Damping, Iteration};
use crate::numerics::simd::{larger, with_simd};
use crate::numerics::{EPS, LOW};
use crate::problem::{Equation, Tolerance};
use crate::solution::Piecewise;
use std::rc::Rc;

/// The most panels that are made, beyond a hundred for each breakpoint or sample. After that, continuation is the
/// better hope.
const MOST_WORK: usize = 8_000;
/// A step within this many times a linear solve's error may be that error.
const NOISE_MARGIN: f64 = 4.0;
/// The forcing term of the inexact iteration: the error of a linear solve per unit of the step before.
const FORCING: f64 = 1e-3;
/// A linear solve may double the mesh and add this many panels. A mesh that keeps growing is not worth resolving.
const EARLY_PANELS: usize = 300;
/// No linear solve is more accurate.
const TIGHTEST: f64 = 1e-14;
/// The iteration's error no longer counts below this share of the linear solve's.
const NEGLIGIBLE: f64 = 0.1;
/// The relative error of the flux per unit of the iteration's error in `u`.
const FLUX_PER_VALUE: f64 = 10.0;
/// The relative error of a derivative that is found as a difference.
const DIFFERENCE_ERROR: f64 = 1e-7;
/// The Jacobian is trusted if its error, magnified by the problem's conditioning, stays below this.
const TRUSTED_JACOBIAN: f64 = 0.01;
/// A target runs ahead of the iterate if this share of its move is onward. That move counts half.
const ONWARD: f64 = 0.3;

pub type Found = Outcome<Box<Piecewise>>;

/// An iterate with its target.
struct State<'a> {
    iterate: Iterate<'a>,
    size: f64,
    stiffness: f64,
    target: Rc<Piecewise>,
    estimate: Estimate,
    distance: f64,
}

impl State<'_> {
    /// The relative error that the next linear solve may have. More accuracy would only resolve the noise of the
    /// differences, which is in proportion to the step. A step as small as the solve's own error is no guide.
    fn needed(&self) -> f64 {
        let accuracy = &self.target.accuracy;
        let needed = FORCING * self.distance / accuracy.value_peak;
        let is_noise = self.distance <= NOISE_MARGIN * accuracy.value_error && needed < CERTAIN_STEP;
        if is_noise { 0.0 } else { needed.min(LOOSEST) }
    }
}

pub struct Newton<'a, const K: usize> {
    operator: Linearised<'a, K>,
    mesh: Mesh<'a, K>,
    /// False at a start, and after a step that was not taken, whose refinement is not worth keeping.
    keeps_mesh: bool,
    accepted: Option<State<'a>>,
    trial: Option<State<'a>>,
}

impl<'a, const K: usize> Newton<'a, K> {
    #[inline(always)]
    pub fn new(equation: &'a Equation<'a>, start: Iterate<'a>, is_power_law: bool) -> Self {
        let mut operator = Linearised::new(equation, start);
        operator.size = operator.iterate.coarse().map_or(operator.size, |coarse| coarse.size);
        operator.is_power_law = is_power_law;
        Self { operator, mesh: Mesh::empty(&equation.outline), keeps_mesh: false, accepted: None, trial: None }
    }

    /// Makes the operator's iterate the trial, and finds its target.
    fn solve_linear(&mut self) -> Attempt<Correction> {
        let Self { mesh, operator, accepted, .. } = self;
        operator.stiffness = 0.0;
        match (std::mem::take(&mut self.keeps_mesh), &accepted) {
            (true, _) => mesh.refactor(operator)?,
            (false, Some(state)) => mesh.lay_on(operator, state.target.grid.spans())?,
            (false, None) => mesh.lay_out(operator)?,
        }
        let stiffness = operator.stiffness;
        operator.check_stiffness(accepted.as_ref().map_or(stiffness, |state| state.stiffness))?;

        let wanted = operator.equation.problem.tolerance;
        let needed = accepted.as_ref().map_or(LOOSEST, State::needed);
        let tolerance = Tolerance::relative(needed.max(0.5 * wanted.relative.clamp(TIGHTEST, CERTAIN_STEP)));
        let budget = mesh.budget;
        mesh.budget = budget.min(2 * mesh.len() + EARLY_PANELS);
        let boundaries = operator.boundaries()?;
        let (target, estimate) = refine(mesh, operator, &boundaries, &tolerance)?;
        mesh.budget = budget;
        operator.work += std::mem::take(&mut mesh.effort) / 2;

        let distance = operator.distance(&target, &operator.iterate)?;
        let (own, peak) = (target.accuracy.value_error, target.accuracy.value_peak);
        let size = if distance == 0.0 { 0.0 } else { distance / peak.max(f64::MIN_POSITIVE) }.min(f64::MAX);
        let has_settled =
            mesh.len() < EARLY_PANELS.max(accepted.as_ref().map_or(0, |state| state.target.grid.len() + 1));
        let is_at_floor = needed <= 0.5 * wanted.relative.max(TIGHTEST) && has_settled && own < FORCING * peak;
        let allowed = (wanted.allowed(peak) - own).max(if is_at_floor { NEGLIGIBLE * own } else { f64::NEG_INFINITY });
        let is_trusted = distance == 0.0 || estimate.sensitivity / EPS * size.max(DIFFERENCE_ERROR) <= TRUSTED_JACOBIAN;
        let may_end = is_trusted && allowed >= 0.0;
        let iterate = operator.iterate.clone();
        self.trial = Some(State { iterate, size: operator.size, stiffness, target: target.into(), estimate, distance });
        Ok(Correction {
            size,
            excess: if may_end { distance / allowed.max(f64::MIN_POSITIVE) } else { f64::INFINITY },
            noise: if may_end { (NOISE_MARGIN * own / peak).min(CERTAIN_STEP) } else { 0.0 },
            is_simplified: false,
        })
    }

    /// Replaces the start by its target, which has a flux.
    pub fn take_first_step(&mut self) -> Attempt<()> {
        self.linearise()?;
        if let Some(State { target, .. }) = self.accepted.take() {
            self.operator.size =
                Some(target.accuracy.value_peak).filter(|&size| size > 0.0).unwrap_or(self.operator.size);
            self.operator.iterate = Iterate::of(target);
        }
        Ok(())
    }

    /// Iterates until the tolerance is met, or only noise is left.
    pub fn run(&mut self) -> Attempt<Found> {
        let first = self.linearise()?;
        let coarse = self.operator.iterate.coarse().zip(self.accepted.as_ref());
        let continued = coarse.and_then(|(coarse, state)| coarse.history(&state.target, state.distance));
        let factor = newton::solve(self, first, Damping::BACKTRACKING, &mut Convergence::quadratic(continued))?;
        let State { target, estimate, distance, .. } = self.accepted.take().ok_or(Failure::Unconfirmed)?;
        let mut best = Box::new(Rc::unwrap_or_clone(target));
        let accuracy = &mut best.accuracy;
        if distance > 0.0 {
            accuracy.flux_error += FLUX_PER_VALUE * factor * distance / accuracy.value_peak * accuracy.flux_peak;
            accuracy.value_error += factor * distance;
        }
        let shortfall = shortfall(&self.mesh, &best, &estimate, &self.operator.equation.problem.tolerance)?;
        Ok(Outcome { best, shortfall })
    }

    /// After a failure, the last target if the iteration had come near it.
    pub fn near(&mut self) -> Option<Box<Piecewise>> {
        let state = self.accepted.take().filter(|state| state.needed() < LOOSEST)?;
        Some(Box::new(Rc::unwrap_or_clone(state.target)))
    }
}

impl<const K: usize> Iteration for Newton<'_, K> {
    fn linearise(&mut self) -> Attempt<Correction> {
        let correction = self.solve_linear()?;
        self.accept();
        Ok(correction)
    }

    fn try_step(&mut self, share: f64) -> Attempt<(Correction, f64)> {
        let operator = &mut self.operator;
        let has_work = operator.work <= MOST_WORK + 100 * operator.equation.outline.breaks.len();
        let from = self.accepted.as_ref().filter(|_| has_work).ok_or(Failure::OutOfWork)?;
        let before = from.target.accuracy;
        operator.step_from(from.iterate.clone(), share * from.distance / from.size);
        operator.flux = before.flux_peak;
        operator.iterate = from.iterate.toward(&from.target, share);
        let size = (1.0 - share) * from.size + share * before.value_peak;
        operator.size = if size > 0.0 { size } else { from.size };
        // A step that fails early must count too.
        operator.work += self.mesh.len();
        let correction = self.solve_linear()?;

        let (from, to) = self.accepted.as_ref().zip(self.trial.as_ref()).ok_or(Failure::Unconfirmed)?;
        let distance_from = |iterate: &Iterate| self.operator.distance(&to.target, iterate);
        let moved = if share == 1.0 { to.distance } else { distance_from(&Iterate::of(from.target.clone()))? };
        let noise =
            NOISE_MARGIN * (before.value_error + to.target.accuracy.value_error.min(LOOSEST * before.value_peak));
        let runs_ahead = 2.0 * moved > from.distance && distance_from(&from.iterate)? >= from.distance + ONWARD * moved;
        let counted = if runs_ahead { 0.5 * moved } else { moved } - noise;
        Ok((correction, 1.0 - share + if counted > 0.0 { share * counted / from.distance } else { 0.0 }))
    }

    fn accept(&mut self) {
        self.accepted = self.trial.take();
        self.keeps_mesh = true;
    }
}

impl<const K: usize> Linearised<'_, K> {
    /// The largest difference between a target and an iterate.
    fn distance(&self, target: &Piecewise, iterate: &Iterate) -> Attempt<f64> {
        with_simd!(|simd| {
            let mut most = 0.0;
            for span in target.grid.spans() {
                let nodes = span.nodes::<_, LOW>(simd);
                let (u, _) = iterate.at_nodes(self.equation, &nodes)?;
                if let Some((own, _)) = target.at_nodes(simd, &nodes) {
                    most = larger(most, (own - u).peak(simd));
                }
            }
            Ok(most)
        })
    }
}
