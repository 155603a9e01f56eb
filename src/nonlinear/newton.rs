//! The damped iteration.
//!
//! Each linear solve gives a *target*, which a full step would make the next iterate. Where the linear model holds, the
//! target stays put as the iterate moves toward it, so a step is judged by how far the target moved.

use super::damping::{LONG_STEP, LOOSEST, QUADRATIC, SOUND_CONTRACTION, STIFFENING};
use super::iterate::Iterate;
use super::linearise::Linearised;
use crate::collocation::{Estimate, Mesh, refine, shortfall};
use crate::error::{Error, Outcome, Result};
use crate::numerics::simd::{larger, with_simd};
use crate::numerics::{EPS, LOW};
use crate::problem::{Equation, Tolerance};
use crate::solution::Piecewise;
use std::rc::Rc;

/// The shortest step, as a share of the full one: when the target moves, and when a callback rules a step out.
const SHORTEST_STEP: f64 = 1e-4;
const SHORTEST_FORCED_STEP: f64 = 1e-12;
/// The most linear solves, and their work beyond a hundred for each breakpoint or sample. After that, continuation is
/// the better hope.
const MOST_SOLVES: usize = 60;
const MOST_WORK: usize = 8_000;
/// A step within this many times a linear solve's error may be that error.
const NOISE_MARGIN: f64 = 4.0;
/// A relative step below this is one of the last.
const FINAL_STEP: f64 = 1e-6;
/// The forcing term of the inexact iteration: the error of a linear solve per unit of the step before.
const FORCING: f64 = 1e-3;
/// A linear solve may double the mesh and add this many panels. A mesh that keeps growing is not worth resolving.
const EARLY_PANELS: usize = 300;
/// No linear solve is more accurate.
const TIGHTEST: f64 = 1e-14;
/// The iteration's error no longer counts below this share of the linear solve's.
const NEGLIGIBLE: f64 = 0.1;
/// Steps at the level of the noise that shrink less than this have stagnated.
const STAGNATION: f64 = 0.3;
/// An iterate with a larger relative error is no result.
const WORST_RESULT: f64 = 1e-3;
/// The relative error of the flux per unit of the iteration's error in `u`.
const FLUX_PER_VALUE: f64 = 10.0;
/// The factor by which a step is shortened, or lengthened after a sound one.
const DAMPING: f64 = 3.0;
/// Differenced derivatives allow no faster contraction.
const FASTEST_CONTRACTION: f64 = 1e-5;
/// A solution is shown to exist by quadratic convergence, or by a relative step below this that still contracts. So
/// linear solves may be asked for this accuracy whatever the tolerance.
const CERTAIN_STEP: f64 = 1e-9;
/// The relative error of a derivative that is found as a difference.
const DIFFERENCE_ERROR: f64 = 1e-7;
/// The Jacobian is trusted if its error, magnified by the problem's conditioning, stays below this.
const TRUSTED_JACOBIAN: f64 = 0.01;
/// A target may move by the first multiple of its distance, if the second share of that move is onward.
const RUNNING_AHEAD: [f64; 2] = [1.5, 0.3];

pub type Found = Outcome<Box<Piecewise>>;

pub struct Newton<'a, const K: usize> {
    operator: Linearised<'a, K>,
    mesh: Mesh<'a, K>,
    /// False at a start, and after a failed step, whose refinement is not worth keeping.
    keeps_mesh: bool,
}

/// The last accepted iterate.
struct Base<'a> {
    iterate: Iterate<'a>,
    target: Rc<Piecewise>,
    /// The size of the iterate.
    size: f64,
    distance: f64,
    stiffness: f64,
    /// The distance over the one before, after a full step.
    contraction: f64,
}

impl Base<'_> {
    /// The relative error that the next linear solve may have. More accuracy would only resolve the noise of the
    /// differences, which is in proportion to the step. A step as small as the solve's own error is no guide.
    fn needed(&self) -> f64 {
        let accuracy = &self.target.accuracy;
        let step = self.distance / accuracy.value_peak;
        if self.distance <= NOISE_MARGIN * accuracy.value_error && step < FINAL_STEP {
            0.0
        } else {
            (FORCING * step).min(LOOSEST)
        }
    }
}

/// Passes on the errors that end a solve, and keeps those that only rule out a step.
pub fn recoverable<T>(result: Result<T>) -> Result<Result<T>> {
    match result {
        Err(error @ (Error::CallbackFailed(_) | Error::Internal(_))) => Err(error),
        Err(error) if crate::limits::is_out_of_memory(&error) => Err(error),
        other => Ok(other),
    }
}

impl<'a, const K: usize> Newton<'a, K> {
    #[inline(always)]
    pub fn new(equation: &'a Equation<'a>, start: Iterate<'a>) -> Self {
        let mut operator = Linearised::new(equation, start);
        operator.size = operator.iterate.coarse().map_or(operator.size, |coarse| coarse.size);
        Self { operator, mesh: Mesh::empty(&equation.outline), keeps_mesh: false }
    }

    fn is_spent(&self) -> bool {
        self.operator.work > MOST_WORK + 100 * self.operator.equation.outline.breaks.len()
    }

    /// The target of the operator's iterate, and the stiffness there.
    fn target(&mut self, base: Option<&Base>, tolerance: &Tolerance) -> Result<(Box<Piecewise>, Estimate, f64)> {
        let mesh = &mut self.mesh;
        let operator = &mut self.operator;
        operator.stiffness = 0.0;
        match (std::mem::replace(&mut self.keeps_mesh, true), base) {
            (true, _) => mesh.refactor(operator)?,
            (false, Some(base)) => mesh.lay_on(operator, base.target.grid.spans())?,
            (false, None) => mesh.lay_out(operator)?,
        }
        let stiffness = operator.stiffness;
        if base.is_some_and(|base| stiffness > STIFFENING * (base.stiffness + 1.0)) {
            return Err(Error::NotConverged("Every step made the reaction far steeper.".into()));
        }
        let budget = mesh.budget;
        mesh.budget = budget.min(2 * mesh.len() + EARLY_PANELS);
        let boundaries = operator.boundaries()?;
        let (solution, estimate) = refine(mesh, operator, &boundaries, tolerance)?;
        mesh.budget = budget;
        operator.work += std::mem::take(&mut mesh.effort) / 2;
        Ok((solution, estimate, stiffness))
    }

    /// The largest difference between a target and an iterate.
    fn distance(&self, target: &Piecewise, iterate: &Iterate) -> Result<f64> {
        with_simd!(|simd| {
            let mut most = 0.0;
            for span in target.grid.spans() {
                let nodes = span.nodes::<_, LOW>(simd);
                let (u, _) = iterate.at_nodes(self.operator.equation, &nodes)?;
                if let Some((own, _)) = target.at_nodes(simd, &nodes) {
                    most = larger(most, (own - u).peak(simd));
                }
            }
            Ok(most)
        })
    }

    /// Whether a new target, at this distance from its iterate, shows that the step from the base was sound. It may
    /// move further if it runs on ahead than if it turns back.
    fn is_sound(&self, base: &Base, share: f64, target: &Piecewise, distance: f64) -> Result<bool> {
        let moved = if share == 1.0 { distance } else { self.distance(target, &Iterate::of(base.target.clone()))? };
        if moved
            <= SOUND_CONTRACTION * base.distance
                + NOISE_MARGIN
                    * (base.target.accuracy.value_error
                        + target.accuracy.value_error.min(LOOSEST * base.target.accuracy.value_peak))
        {
            return Ok(true);
        }
        Ok(moved <= RUNNING_AHEAD[0] * base.distance
            && self.distance(target, &base.iterate)? >= base.distance + RUNNING_AHEAD[1] * moved)
    }

    /// The error that the iteration leaves in a target, or infinity while a solution is not shown to exist.
    fn error(
        &self,
        base: Option<&Base>,
        target: &Piecewise,
        (distance, contraction): (f64, f64),
        estimate: &Estimate,
    ) -> f64 {
        let accuracy = &target.accuracy;
        let coarse = self.operator.iterate.coarse().filter(|_| base.is_none());
        let before = base.map_or(0.0, |base| base.contraction);
        let (contraction, before) =
            coarse.map_or((contraction, before), |coarse| coarse.contractions(target, distance));
        let step = if distance == 0.0 { 0.0 } else { distance / accuracy.value_peak };
        let is_noise = distance <= NOISE_MARGIN * accuracy.value_error;
        match () {
            () if distance > 0.0 && estimate.sensitivity / EPS * step.max(DIFFERENCE_ERROR) > TRUSTED_JACOBIAN => {
                f64::INFINITY
            }
            // The ratios are falling, as Newton's do. Differenced derivatives put a floor under them.
            () if contraction <= before && before <= QUADRATIC => {
                distance * (NOISE_MARGIN * contraction).max(FASTEST_CONTRACTION)
            }
            () if step <= FINAL_STEP && contraction <= STAGNATION => distance,
            () if step <= CERTAIN_STEP && is_noise => distance,
            () => f64::INFINITY,
        }
    }

    /// Iterates until the tolerance is met, or only noise is left. The inner error says why it found nothing.
    pub fn run(&mut self) -> Result<Result<Found>> {
        let wanted = self.operator.equation.problem.tolerance;
        let mut base: Option<Base> = None;
        let mut share = 1.0;
        for _ in 0..MOST_SOLVES {
            let needed = base.as_ref().map_or(LOOSEST, Base::needed);
            let tolerance = Tolerance::relative(needed.max(0.5 * wanted.relative.clamp(TIGHTEST, CERTAIN_STEP)));
            let judged = self.target(base.as_ref(), &tolerance).and_then(|(target, estimate, stiffness)| {
                let distance = self.distance(&target, &self.operator.iterate)?;
                let sound = base.as_ref().map_or(Ok(true), |base| self.is_sound(base, share, &target, distance))?;
                Ok(sound.then_some((target, estimate, stiffness, distance)))
            });
            match (recoverable(judged)?, &base) {
                (Ok(Some((mut target, estimate, stiffness, distance))), _) => {
                    let contraction =
                        base.as_ref().filter(|_| share == 1.0).map_or(1.0, |base| distance / base.distance);
                    let error = self.error(base.as_ref(), &target, (distance, contraction), &estimate);
                    let accuracy = &mut target.accuracy;
                    let own = accuracy.value_error;
                    let at_floor = needed <= 0.5 * wanted.relative.max(TIGHTEST)
                        && self.mesh.len()
                            < EARLY_PANELS.max(base.as_ref().map_or(0, |base| base.target.grid.len() + 1))
                        && (error < NEGLIGIBLE * own || (error < NOISE_MARGIN * own && contraction > STAGNATION));
                    if own + error <= wanted.allowed(accuracy.value_peak)
                        || (at_floor && own < WORST_RESULT * accuracy.value_peak)
                    {
                        if error > 0.0 {
                            accuracy.flux_error += FLUX_PER_VALUE * error / accuracy.value_peak * accuracy.flux_peak;
                        }
                        accuracy.value_error += error;
                        let shortfall = shortfall(&self.mesh, &target, &estimate, &wanted);
                        return Ok(shortfall.map(|shortfall| Outcome { best: target, shortfall }));
                    }
                    share = f64::min(1.0, DAMPING * share);
                    let iterate = self.operator.iterate.clone();
                    base = Some(Base {
                        iterate,
                        size: self.operator.size,
                        target: Rc::from(target),
                        distance,
                        stiffness,
                        contraction,
                    });
                }
                (Err(error), None) => return Ok(Err(error)),
                (refused, _) => {
                    self.keeps_mesh = false;
                    share /= DAMPING;
                    if share < if refused.is_err() { SHORTEST_FORCED_STEP } else { SHORTEST_STEP } {
                        break;
                    }
                }
            }
            if self.is_spent() {
                break;
            }
            if let Some(base) = &base {
                let is_long = share * base.distance > LONG_STEP * base.size;
                self.operator.before = is_long.then(|| base.iterate.clone());
                self.operator.flux = base.target.accuracy.flux_peak;
                self.operator.iterate = base.iterate.toward(&base.target, share);
                let size = (1.0 - share) * base.size + share * base.target.accuracy.value_peak;
                self.operator.size = if size > 0.0 { size } else { base.size };
            }
        }
        Ok(Err(Error::NotConverged(String::new())))
    }
}
