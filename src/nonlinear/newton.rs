//! The damped iteration.
//!
//! Each linear solve gives a *target*, which a full step would make the next iterate. Where the linear model holds, the
//! target stays put as the iterate moves toward it, so a step is judged by how far the target moved.

use super::damping::{LONG_STEP, LOOSEST, QUADRATIC, SOUND_CONTRACTION, STIFFENING};
use super::iterate::{Iterate, Start, expected_change};
use super::linearise::Linearised;
use crate::collocation::{Estimate, refine, shortfall};
use crate::collocation::{Linear, Mesh};
use crate::error::{Error, Number, Outcome, Result};
use crate::grid::End;
use crate::numerics::LOW;
use crate::numerics::simd::{larger, with_simd};
use crate::problem::{Equation, Tolerance};
use crate::solution::Piecewise;
use std::rc::Rc;

/// Linear solves in one run.
const MOST_SOLVES: usize = 200;
/// The shortest step, as a share of the full one: when the target moves, and when a callback rules a step out.
const SHORTEST_STEP: f64 = 1e-4;
const SHORTEST_FORCED_STEP: f64 = 1e-12;
/// Picard steps, and their length, which is short enough for a conductivity as steep as u^5.
const PICARD: (usize, f64) = (50, 0.25);
/// The work of all runs together, beyond a hundred for each breakpoint or sample.
const MOST_WORK: usize = 100_000;
/// A step within this many times a linear solve's error may be that error.
const NOISE_MARGIN: f64 = 4.0;
/// A relative step below this is one of the last.
const FINAL_STEP: f64 = 1e-6;
/// The forcing term of the inexact iteration: the error of a linear solve per unit of the step before.
const FORCING: f64 = 1e-3;
/// Far from the solution, a linear solve may double the mesh and add this many panels.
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
/// A slower contraction is counted as this.
const SLOWEST_CONTRACTION: f64 = 0.9;
/// A target may move by the first multiple of its distance, if the second share of that move is onward.
const RUNNING_AHEAD: [f64; 2] = [1.5, 0.3];

pub type Found = Outcome<Box<Piecewise>>;

/// Why a run ended without a solution, and the target that was nearest its iterate.
pub struct Failure {
    pub best: Option<Box<Piecewise>>,
    pub reason: Error,
}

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
        other => Ok(other),
    }
}

impl<'a, const K: usize> Newton<'a, K> {
    #[inline(always)]
    pub fn new(equation: &'a Equation<'a>) -> Self {
        Self {
            operator: Linearised::new(equation, Start::Line { lifted: false }.into()),
            mesh: Mesh::empty(&equation.outline),
            keeps_mesh: false,
        }
    }

    /// The solution with `k = 1` and `r = 0`, if there is one.
    pub fn without_nonlinear_terms(&self) -> Result<Option<Iterate<'a>>> {
        let outline = &self.operator.equation.outline;
        let operator = &mut Linear(self.operator.equation);
        let loose = Tolerance::relative(LOOSEST);
        let solved = Mesh::<K>::new(outline, operator)
            .and_then(|mut mesh| refine(&mut mesh, operator, &outline.boundaries, &loose));
        Ok(recoverable(solved)?.ok().map(|(solution, _)| Iterate::of(solution)))
    }

    /// The result of damped Picard steps, which cope with a conductivity that spans many decades.
    pub fn relaxed(&mut self) -> Result<Option<Iterate<'a>>> {
        self.restart(Start::Line { lifted: false }.into(), 1.0);
        self.operator.frozen = true;
        for _ in 0..PICARD.0 {
            let Ok((target, ..)) = recoverable(self.target(None, &Tolerance::relative(LOOSEST)))? else {
                return Ok(None);
            };
            self.operator.iterate = self.operator.iterate.toward(&Rc::from(target), PICARD.1);
            if self.is_spent() {
                break;
            }
        }
        Ok(Some(self.operator.iterate.clone()))
    }

    fn restart(&mut self, start: Iterate<'a>, strength: f64) {
        let operator = &mut self.operator;
        operator.iterate = start;
        operator.strength = strength;
        operator.before = None;
        operator.frozen = false;
        self.keeps_mesh = false;
        let expected = || expected_change(operator.equation.problem, End::Left).abs();
        operator.size = operator.iterate.coarse().map_or_else(expected, |coarse| coarse.size);
        operator.flux = f64::INFINITY;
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
        // Far from the solution, a mesh that keeps growing means a step that is not worth resolving.
        let budget = mesh.budget;
        if base.is_none_or(|base| base.needed() > FORCING * LOOSEST) {
            mesh.budget = budget.min(2 * mesh.len() + EARLY_PANELS);
        }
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

    /// Iterates from a start, with the reaction scaled by `strength`. Below full strength it is solved only roughly.
    pub fn run(&mut self, start: Iterate<'a>, strength: f64) -> Result<std::result::Result<Found, Failure>> {
        let problem = self.operator.equation.problem;
        let wanted = if strength == 1.0 { problem.tolerance } else { Tolerance::relative(LOOSEST) };
        self.restart(start, strength);
        let (mut base, mut best, mut share) = (None::<Base>, None::<(f64, Rc<Piecewise>)>, 1.0);
        let mut reason = None;

        for _ in 0..MOST_SOLVES {
            if self.is_spent() {
                break;
            }
            let needed = base.as_ref().map_or(LOOSEST, Base::needed);
            let tolerance = Tolerance { relative: needed.max(0.5 * wanted.relative), absolute: 0.5 * wanted.absolute };
            let judged = self.target(base.as_ref(), &tolerance).and_then(|(target, estimate, stiffness)| {
                let distance = self.distance(&target, &self.operator.iterate)?;
                let sound = base.as_ref().map_or(Ok(true), |base| self.is_sound(base, share, &target, distance))?;
                Ok(sound.then_some((target, estimate, stiffness, distance)))
            });
            match (recoverable(judged)?, &base) {
                (Ok(Some((mut target, estimate, stiffness, distance))), _) => {
                    let (contraction, before) = match (&base, self.operator.iterate.coarse()) {
                        (Some(base), _) => {
                            (if share == 1.0 { distance / base.distance } else { 1.0 }, base.contraction)
                        }
                        (None, Some(coarse)) => coarse.contractions(&target, distance),
                        (None, None) => (1.0, 0.0),
                    };
                    let error = iteration_error(distance, contraction, before);
                    let accuracy = &mut target.accuracy;
                    let mesh = &self.mesh;
                    let allowed = wanted.allowed(accuracy.value_peak);
                    let own = accuracy.value_error;
                    let at_floor = needed <= 0.5 * wanted.relative.max(TIGHTEST)
                        && (error < NEGLIGIBLE * own || (distance < NOISE_MARGIN * own && contraction > STAGNATION));
                    if own + error <= allowed || (at_floor && own < WORST_RESULT * accuracy.value_peak) {
                        accuracy.flux_error += if error > 0.0 {
                            FLUX_PER_VALUE * error / accuracy.value_peak * accuracy.flux_peak
                        } else {
                            0.0
                        };
                        accuracy.value_error += error;
                        let shortfall = shortfall(mesh, &target, &estimate, &wanted)
                            .unwrap_or_else(|error| Some(Error::NotConverged(error.to_string())));
                        return Ok(Ok(Outcome { best: target, shortfall }));
                    }
                    let target: Rc<Piecewise> = Rc::from(target);
                    if best.as_ref().is_none_or(|best| distance < best.0) {
                        best = Some((distance, target.clone()));
                    }
                    share = f64::min(1.0, DAMPING * share);
                    base = Some(Base {
                        iterate: self.operator.iterate.clone(),
                        size: self.operator.size,
                        target,
                        distance,
                        stiffness,
                        contraction,
                    });
                    reason = None;
                }
                (Err(error), None) => return Ok(Err(Failure { best: None, reason: error })),
                (refused, _) => {
                    reason = refused.err();
                    self.keeps_mesh = false;
                    share /= DAMPING;
                    if share < if reason.is_some() { SHORTEST_FORCED_STEP } else { SHORTEST_STEP } {
                        break;
                    }
                }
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
        let (least, best) = best
            .map_or((f64::INFINITY, None), |(distance, target)| (distance, Some(Box::new(Piecewise::clone(&target)))));
        let stuck = || {
            Error::NotConverged(format!(
                "Its corrections to u never fell below {:.2}, however short the steps.",
                Number(least)
            ))
        };
        Ok(Err(Failure { best, reason: reason.unwrap_or_else(stuck) }))
    }
}

/// The error of a target at this distance from its iterate, given the last two ratios of distances.
fn iteration_error(distance: f64, contraction: f64, before: f64) -> f64 {
    if contraction <= before && before <= QUADRATIC {
        // The ratios are falling, as Newton's do. Differenced derivatives put a floor under them.
        distance * (NOISE_MARGIN * contraction).max(FASTEST_CONTRACTION)
    } else {
        distance * (contraction.min(SLOWEST_CONTRACTION) / (1.0 - contraction.min(SLOWEST_CONTRACTION))).max(1.0)
    }
}
