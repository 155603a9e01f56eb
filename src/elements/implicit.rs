//! Solves for a steady state, or for one step of the implicit Euler method, by Newton's method with damping.
//!
//! A step is judged by the natural monotonicity test: the next correction, found with the same factors, must be smaller
//! (Deuflhard, *Newton Methods for Nonlinear Problems*). That does not depend on how the equations are scaled.

use super::equations::Equations;
use super::factors::Factors;
use super::jacobian::Jacobian;
use super::model::Model;
use super::range::Bounds;
use super::residual::{Evaluator, Fields, Instant};
use super::space::Space;
use crate::error::{Error, Number, Result, fail};
use crate::limits;
use crate::numerics::{EPS, add_scaled, dot, peak};

const MOST_ITERATIONS: usize = 60;
/// The shortest step, as a share of the full one.
const SHORTEST_STEP: f64 = 1e-6;
/// A step of a share `s` is accepted if it shrinks the correction by `s` times this.
const SUFFICIENT_DECREASE: f64 = 0.25;
/// The factor by which a step is shortened, or lengthened after a sound one.
const DAMPING: f64 = 3.0;
/// A relative correction below this that does not shrink is the noise of rounding.
const LOUDEST_NOISE: f64 = 1e-7;
/// The same in a step of Euler's method, which only finds a start. An unknown that should be 0 there is little but noise.
const LOUDEST_IN_STEP: f64 = 1e-2;
/// Ranges may be narrowed this often in one solve.
const MOST_NARROWINGS: usize = 8;
/// A Jacobian is kept while each correction is below this share of the last.
const CHORD_CONTRACTION: f64 = 0.03;
/// A Jacobian is tested by central differences of these relative steps, which balance their error and their rounding.
/// One alone could fail by chance beside a pole.
const PROBE_STEPS: [f64; 2] = [1e-5, 2e-6];
/// It passes if the difference is at least this share of what it predicts.
const LEAST_FELT: f64 = 0.3;
/// At a kink of a callback, small corrections still shrink slowly. They are noise once so many in a row have not fallen
/// to `PROGRESS` of the least.
const MOST_IDLE: usize = 3;
/// See `MOST_IDLE`.
const PROGRESS: f64 = 0.8;

/// Whether an error only rules out one trial state.
pub fn is_recoverable(error: &Error) -> bool {
    matches!(error, Error::NotFinite(_) | Error::IllPosed(_) | Error::NotConverged(_))
}

/// A step of length `1 / shift` from a field of what is stored, and from these scalars. A steady state has no shift.
#[derive(Clone, Copy)]
pub struct Euler<'e> {
    pub t: f64,
    pub shift: f64,
    pub stored: &'e [f64],
    pub z: &'e [f64],
}

impl Euler<'_> {
    pub const STEADY: Self = Self { t: 0.0, shift: 0.0, stored: &[], z: &[] };
}

#[derive(Default)]
pub struct Implicit {
    pub evaluator: Evaluator,
    pub fields: Fields,
    pub jacobian: Jacobian,
    factors: Factors<f64>,
    /// Whether the factors are those of the Jacobian.
    is_factored: bool,
    /// The rates at the last residual.
    pub rate: Vec<f64>,
    pub dz: Vec<f64>,
}

impl Space {
    /// The least and greatest value of each component of a field.
    pub fn extents(&self, field: &[f64]) -> Vec<Bounds> {
        let empty = Bounds { low: f64::INFINITY, high: f64::NEG_INFINITY };
        let widen = |extent: Bounds, &u: &f64| Bounds { low: extent.low.min(u), high: extent.high.max(u) };
        field.chunks(self.points()).map(|column| column.iter().fold(empty, widen)).collect()
    }
}

impl Implicit {
    fn residual(
        &mut self,
        equations: &mut Equations,
        space: &Space,
        step: &Euler,
        y: &[f64],
        out: &mut [f64],
    ) -> Result<()> {
        self.evaluator.expand(equations, space, step.t, y, &mut self.fields)?;
        limits::refill(&mut self.rate, space.field_len(), 0.0)?;
        limits::refill(&mut self.dz, space.scalars, 0.0)?;
        for (rates, now, before) in
            [(&mut self.rate, self.fields.stored(), step.stored), (&mut self.dz, &y[space.first_scalar()..], step.z)]
        {
            rates.iter_mut().zip(now).zip(before).for_each(|((rate, now), before)| *rate = step.shift * (now - before));
        }
        let at = Instant { t: step.t, y, fields: &self.fields, rate: &self.rate, dz: &self.dz };
        self.evaluator.residual(equations, space, &at, out)
    }

    /// Finds the residual and the Jacobian. Where the start itself offends a callback, the range is learnt first.
    pub fn linearise(
        &mut self,
        equations: &mut Equations,
        space: &Space,
        step: &Euler,
        y: &[f64],
        sizes: &[f64],
        out: &mut [f64],
    ) -> Result<()> {
        let mut narrowings = 0;
        self.is_factored = false;
        loop {
            let result = self.residual(equations, space, step, y, out).and_then(|()| {
                let at = Instant { t: step.t, y, fields: &self.fields, rate: &self.rate, dz: &self.dz };
                self.jacobian.update(equations, space, &mut self.evaluator, &at, sizes)
            });
            narrowings += 1;
            if result.is_ok()
                || narrowings > MOST_NARROWINGS
                || !equations.learn_from_offence(&space.extents(&self.fields.u))?
            {
                return result;
            }
        }
    }

    /// Writes the correction that the last factors give at a trial state. The inner error rules that state out.
    fn simplified(
        &mut self,
        equations: &mut Equations,
        space: &Space,
        step: &Euler,
        y: &[f64],
        out: &mut [f64],
    ) -> Result<Result<()>> {
        match self.residual(equations, space, step, y, out) {
            Err(error) if is_recoverable(&error) => return Ok(Err(error)),
            other => other?,
        }
        self.factors.solve(space, &self.jacobian, out);
        Ok(Ok(()))
    }

    /// Iterates until the correction is below `share` of the tolerance, or is noise. Returns the size of each
    /// component's and scalar's last correction. After an error, `y` is the last iterate.
    pub fn solve(
        &mut self,
        equations: &mut Equations,
        space: &Space,
        step: &Euler,
        y: &mut Vec<f64>,
        share: f64,
    ) -> Result<Vec<f64>> {
        let model = equations.model;
        let sizes_of = |vector: &[f64]| {
            let mut sizes = vec![0.0; model.tolerances.len()];
            space.raise_to_coefficients(vector, &mut sizes);
            if vector.iter().all(|value| value.is_finite()) { sizes } else { vec![f64::INFINITY; sizes.len()] }
        };
        let mut correction = limits::filled(0.0, y.len())?;
        let mut next = limits::filled(0.0, y.len())?;
        let mut length: f64 = 1.0;
        let mut least = f64::INFINITY;
        let mut idle = 0;
        let loudest = if step.shift > 0.0 { LOUDEST_IN_STEP } else { LOUDEST_NOISE };
        for iteration in 0..MOST_ITERATIONS {
            // In a step, only a full correction shows which branch of an end function holds.
            let is_scouting = iteration == 0 && step.shift > 0.0 && equations.callbacks.has_end_function();
            let sizes = sizes_of(y);
            self.linearise(equations, space, step, y, &sizes, &mut correction)?;
            self.factors.factor(space, model.is_periodic(), &self.jacobian, step.shift)?;
            self.is_factored = true;
            self.factors.solve(space, &self.jacobian, &mut correction);
            let changes = sizes_of(&correction);
            let scales: Vec<f64> = sizes.iter().zip(&changes).map(|(size, change)| size.max(*change)).collect();
            let norm = |changes: &[f64]| {
                let relative = changes
                    .iter()
                    .zip(&scales)
                    .map(|(&change, scale)| if change == 0.0 { 0.0 } else { change / scale });
                relative.map(|part| part * part).sum::<f64>().sqrt()
            };
            let is_small = |changes: &[f64], sizes: &[f64]| {
                let allowed = sizes
                    .iter()
                    .zip(&model.tolerances)
                    .map(|(&size, tolerance)| share * tolerance.allowed(size) + EPS * size);
                changes.iter().zip(allowed).all(|(&change, allowed)| change <= allowed)
            };
            let full = norm(&changes);
            if !full.is_finite() {
                fail!(NotConverged, "Its corrections grew past the range of doubles.");
            }
            idle = if full < PROGRESS * least { 0 } else { idle + 1 };
            least = least.min(full);
            if is_small(&changes, &sizes) {
                add_scaled(y, -1.0, &correction);
                return Ok(changes);
            }
            length = (DAMPING * length).min(1.0);
            loop {
                let mut trial = limits::copied(y)?;
                add_scaled(&mut trial, -length, &correction);
                let refusal = self.simplified(equations, space, step, &trial, &mut next)?.err();
                if refusal.is_none() {
                    let rest = sizes_of(&next);
                    let is_sound = norm(&rest) <= (1.0 - SUFFICIENT_DECREASE * length) * full;
                    let is_noise = full < loudest && norm(&rest) > SUFFICIENT_DECREASE * full && norm(&rest) < loudest;
                    if length == 1.0
                        && ((is_noise && idle >= MOST_IDLE)
                            || (norm(&rest) < SUFFICIENT_DECREASE * full && is_small(&rest, &sizes_of(&trial))))
                    {
                        add_scaled(&mut trial, -1.0, &next);
                        *y = trial;
                        return Ok(if is_noise {
                            changes.iter().zip(rest).map(|(change, rest)| change + rest).collect()
                        } else {
                            rest
                        });
                    }
                    if is_sound || is_scouting || is_noise {
                        *y = trial;
                        // While they contract fast, further steps keep the factors.
                        let mut before = full;
                        let mut rest = rest;
                        while length == 1.0 && norm(&rest) < CHORD_CONTRACTION * before {
                            before = norm(&rest);
                            let mut trial = limits::copied(y)?;
                            add_scaled(&mut trial, -1.0, &next);
                            if is_small(&rest, &sizes_of(&trial)) {
                                *y = trial;
                                return Ok(rest);
                            }
                            let Some(found) = self
                                .simplified(equations, space, step, &trial, &mut next)?
                                .ok()
                                .map(|()| sizes_of(&next))
                                .filter(|found| norm(found) < before)
                            else {
                                break;
                            };
                            *y = trial;
                            rest = found;
                        }
                        break;
                    }
                }
                length /= DAMPING;
                if length < SHORTEST_STEP {
                    return Err(refusal.unwrap_or_else(|| stalled(least)));
                }
            }
        }
        Err(stalled(least))
    }

    /// The change that one rounding of each term could make, with the last factors.
    fn rounding_response(&mut self, model: &Model, space: &Space) -> Result<Vec<f64>> {
        // No null vector is likely to be orthogonal to weights that vary so.
        let weight = |index: usize| 1.0 + 0.5 * (index as f64).sin();
        let mut change = limits::filled(0.0, space.len())?;
        let of_fields = self.factors.row_sizes().take(space.first_scalar());
        change
            .iter_mut()
            .zip(of_fields.chain(self.jacobian.scalar_row_sizes(space)?))
            .enumerate()
            .for_each(|(index, (change, size))| *change = EPS * size * weight(index));
        // On a far panel a term may grow over many decades. Its matrix would magnify the rounding of a
        // `u` of full size, though the term fixes `u` all the more.
        for panel in (0..space.panels()).filter(|&panel| model.is_far(space.grid.span(panel))) {
            space.edges[panel].iter().for_each(|&vertex| change[space.vertex(vertex)].fill(0.0));
            (0..space.components).for_each(|component| change[space.bubbles(component, panel)].fill(0.0));
        }
        self.factors.solve(space, &self.jacobian, &mut change);
        Ok(change)
    }

    /// The change of each component and scalar that errors of these sizes in the equations make, with the last factors.
    pub fn response(&mut self, space: &Space, mut errors: Vec<f64>) -> Vec<f64> {
        let mut changes = vec![0.0; self.jacobian.sizes.len()];
        if peak(&errors) > 0.0 {
            self.factors.solve(space, &self.jacobian, &mut errors);
            space.raise_to_coefficients(&errors, &mut changes);
        }
        changes
    }

    /// The change that one rounding of each term could make, relative to each component and scalar. Near 1, the equations are singular.
    pub fn sensitivity(&mut self, model: &Model, space: &Space) -> Result<Option<Vec<f64>>> {
        if !self.is_factored {
            return Ok(None);
        }
        let mut sizes = vec![0.0; self.jacobian.sizes.len()];
        space.raise_to_coefficients(&self.rounding_response(model, space)?, &mut sizes);
        Ok(Some(sizes.iter().zip(&self.jacobian.sizes).map(|(change, size)| change / size).collect()))
    }

    /// Whether the steady equations are as stiff as the Jacobian says, in the direction that it magnifies most. If they
    /// are nearly singular, the error of its differences hides that, and small corrections then prove nothing.
    pub fn is_trusted(&mut self, equations: &mut Equations, space: &Space, y: &[f64]) -> Result<bool> {
        Ok(self.is_felt(equations, space, y, PROBE_STEPS[0])? || self.is_felt(equations, space, y, PROBE_STEPS[1])?)
    }

    fn is_felt(&mut self, equations: &mut Equations, space: &Space, y: &[f64], step: f64) -> Result<bool> {
        let mut weights = Vec::new();
        space.spread(&self.jacobian.sizes.iter().map(|size| size.recip()).collect::<Vec<_>>(), 0.0, &mut weights)?;
        let direction = self.rounding_response(equations.model, space)?;
        let weighted = limits::collect(direction.iter().zip(&weights).map(|(change, weight)| change * weight))?;
        let scale = step / peak(&weighted);
        let mut felt = 0.0;
        let mut correction = limits::filled(0.0, y.len())?;
        for side in [-1.0, 1.0] {
            let mut trial = limits::copied(y)?;
            add_scaled(&mut trial, side * scale, &direction);
            if self.simplified(equations, space, &Euler::STEADY, &trial, &mut correction)?.is_err() {
                return Ok(true);
            }
            correction.iter_mut().zip(&weights).for_each(|(correction, weight)| *correction *= weight);
            felt += 0.5 * side * dot(&correction, &weighted) / (scale * dot(&weighted, &weighted));
        }
        Ok(felt.abs() > LEAST_FELT || felt.is_nan())
    }
}

fn stalled(least: f64) -> Error {
    Error::NotConverged(format!("Its corrections never fell below {:.2} times the solution.", Number(least)))
}
