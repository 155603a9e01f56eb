//! Newton's method for a steady state, or for one step of the implicit Euler method.

use super::{Instant, NodalValues, Shifted};
use crate::error::Result;
use crate::failure::Attempt;
use crate::limits;
use crate::newton::{self, Convergence, Correction, Damping, Iteration};
use crate::numerics::{EPS, add_scaled};

/// A relative correction below this that does not shrink is the noise of rounding.
const LOUDEST_NOISE: f64 = 1e-7;
/// The same in a step that finds a start, where no size is known. An unknown that should be 0 there is little but noise.
const LOUDEST_IN_STEP: f64 = 1e-2;

/// A step of length `1 / shift` from a field of what is stored, and from these scalars. A steady state has no shift.
#[derive(Clone, Copy)]
pub struct Euler<'e> {
    pub t: f64,
    pub shift: f64,
    pub stored: &'e [f64],
    pub z: &'e [f64],
    /// Sizes that the first unknowns are known to have, whatever they are in the iterate.
    pub sizes: &'e [f64],
}

impl Euler<'_> {
    pub const STEADY: Self = Self { t: 0.0, shift: 0.0, stored: &[], z: &[], sizes: &[] };
}

/// The equations of one such step.
pub struct Implicit<'i, D: Shifted<f64>> {
    pub level: &'i mut D,
    step: Euler<'i>,
    /// The fields and rates at the last residual.
    fields: D::Fields,
    rate: Vec<f64>,
    dz: Vec<f64>,
}

impl<'i, D: Shifted<f64>> Implicit<'i, D> {
    pub fn new(level: &'i mut D, step: Euler<'i>) -> Self {
        Self { level, step, fields: D::Fields::default(), rate: Vec::new(), dz: Vec::new() }
    }

    fn residual(&mut self, y: &[f64], out: &mut [f64]) -> Result<()> {
        let [len, nodes, scalars] = self.level.shape();
        let Euler { t, shift, stored, z, .. } = self.step;
        self.level.expand(t, y, &mut self.fields)?;
        limits::refill(&mut self.rate, nodes, 0.0)?;
        limits::refill(&mut self.dz, scalars, 0.0)?;
        let changes = [(&mut self.rate, self.fields.stored(), stored), (&mut self.dz, &y[len - scalars..], z)];
        for (rates, now, before) in changes {
            rates.iter_mut().zip(now).zip(before).for_each(|((rate, now), before)| *rate = shift * (now - before));
        }
        self.level.residual(&Instant { t, y, fields: &self.fields, rate: &self.rate, dz: &self.dz }, out)
    }

    /// Finds the Jacobian, and returns the residual. Where a callback fails at the start, its range is learnt first.
    pub fn linearise(&mut self, y: &[f64]) -> Result<Vec<f64>> {
        let mut residual = limits::filled(0.0, y.len())?;
        let sizes = self.known_sizes(y);
        let rate = if self.step.shift > 0.0 { self.step.shift } else { 1.0 };
        // Each unknown has two bounds to learn.
        let mut narrowings = 0..2 * sizes.len();
        loop {
            let result = self.residual(y, &mut residual).and_then(|()| {
                let at = Instant { t: self.step.t, y, fields: &self.fields, rate: &self.rate, dz: &self.dz };
                self.level.linearise(&at, &sizes, rate)
            });
            if result.is_ok() || narrowings.next().is_none() || !self.level.avoid_failure(&self.fields)? {
                return result.map(|()| residual);
            }
        }
    }

    /// Writes the correction that the last factors give.
    pub fn simplified(&mut self, y: &[f64], out: &mut [f64]) -> Result<()> {
        self.residual(y, out).map(|()| self.level.solve(out))
    }

    /// The size of each unknown in a vector.
    fn sizes(&self, vector: &[f64]) -> Vec<f64> {
        let is_finite = vector.iter().all(|value| value.is_finite());
        let mut sizes = vec![if is_finite { 0.0 } else { f64::INFINITY }; self.level.tolerances().len()];
        self.level.raise_sizes(vector, &mut sizes);
        sizes
    }

    /// The same for an iterate, with what else is known.
    fn known_sizes(&self, y: &[f64]) -> Vec<f64> {
        let mut sizes = self.sizes(y);
        sizes.iter_mut().zip(self.step.sizes).for_each(|(size, known)| *size = size.max(*known));
        sizes
    }

    /// Iterates until the correction is below `share` of the tolerance, or is noise. Returns the error of each unknown.
    /// After a failure, `y` is the last iterate.
    pub fn solve(&mut self, y: &mut Vec<f64>, share: f64) -> Attempt<Vec<f64>> {
        self.iterate(y, share, false)
    }

    /// The same after one step that is taken whatever it does. Only that shows which branch of an end function holds.
    pub fn solve_after_full_step(&mut self, y: &mut Vec<f64>, share: f64) -> Attempt<Vec<f64>> {
        self.iterate(y, share, true)
    }

    fn iterate(&mut self, y: &mut Vec<f64>, share: f64, starts_undamped: bool) -> Attempt<Vec<f64>> {
        let trial = [limits::copied(y)?, limits::copied(y)?];
        let iterates = &mut Iterates { equations: self, share, y, correction: Vec::new(), trial, scales: Vec::new() };
        let mut first = iterates.linearise()?;
        if starts_undamped && crate::failure::recover(iterates.try_step(1.0))?.is_ok() {
            iterates.accept();
            first = iterates.linearise()?;
        }
        let error = newton::solve(iterates, first, Damping::BACKTRACKING, &mut Convergence::by_size())?;
        add_scaled(iterates.y, -1.0, &iterates.correction);
        Ok(iterates.equations.sizes(&iterates.correction).iter().map(|size| error * size).collect())
    }
}

struct Iterates<'t, 'i, D: Shifted<f64>> {
    equations: &'t mut Implicit<'i, D>,
    share: f64,
    y: &'t mut Vec<f64>,
    correction: Vec<f64>,
    /// The same two for the step that was last tried.
    trial: [Vec<f64>; 2],
    /// The size of each unknown or of its correction, whichever was larger at the last Jacobian.
    scales: Vec<f64>,
}

impl<D: Shifted<f64>> Iterates<'_, '_, D> {
    fn measure(&self, y: &[f64], correction: &[f64], is_simplified: bool) -> Correction {
        let ratio = |change: f64, size: f64| if change == 0.0 { 0.0 } else { change / size };
        let step = &self.equations.step;
        let changes = self.equations.sizes(correction);
        let squares = changes.iter().zip(&self.scales).map(|(&change, &scale)| ratio(change, scale).powi(2));
        let sizes = self.equations.known_sizes(y).into_iter().zip(self.equations.level.tolerances());
        let allowed = sizes.map(|(size, tolerance)| self.share * tolerance.allowed(size) + EPS * size);
        Correction {
            size: squares.sum::<f64>().sqrt(),
            excess: changes.iter().zip(allowed).map(|(&change, allowed)| ratio(change, allowed)).fold(0.0, f64::max),
            noise: if step.shift > 0.0 && step.sizes.is_empty() { LOUDEST_IN_STEP } else { LOUDEST_NOISE },
            is_simplified,
        }
    }
}

impl<D: Shifted<f64>> Iteration for Iterates<'_, '_, D> {
    fn linearise(&mut self) -> Attempt<Correction> {
        let equations = &mut *self.equations;
        self.correction = equations.linearise(self.y)?;
        equations.level.factor(equations.step.shift)?;
        equations.level.solve(&mut self.correction);
        self.scales = equations.known_sizes(self.y);
        equations.level.raise_sizes(&self.correction, &mut self.scales);
        Ok(self.measure(self.y, &self.correction, false))
    }

    fn try_step(&mut self, share: f64) -> Attempt<(Correction, f64)> {
        let [y, correction] = &mut self.trial;
        y.copy_from_slice(self.y);
        add_scaled(y, -share, &self.correction);
        self.equations.simplified(y, correction)?;
        let after = self.measure(&self.trial[0], &self.trial[1], true);
        Ok((after, after.size / self.measure(self.y, &self.correction, true).size))
    }

    fn accept(&mut self) {
        std::mem::swap(self.y, &mut self.trial[0]);
        std::mem::swap(&mut self.correction, &mut self.trial[1]);
    }
}
