//! Finds where the stop function first changes sign, or reaches or leaves 0, within a step.
//!
//! Its arguments are interpolated between the stages. A brief crossing lies at an extremum of one of them or of the
//! function itself, so those are tested too. The function may be far rougher than its arguments, so the samples are as close
//! as the times of the search for brief events.

use super::controlled::Controlled;
use super::run::{Run, SHORTEST_STEP};
use super::search::Lattice;
use super::stepper::{Step, Stepper};
use crate::discretisation::Discretisation;
use crate::elements::{Equations, Fields, Instant, Level, as_globals};
use crate::error::Result;
use crate::limits;
use crate::numerics::{EPS, Radau, add_scaled};

/// A stop is located to this share of the tolerance on the time passed.
const STOP_SHARE: f64 = 1e-2;
/// The samples in a step, for each stage.
const SAMPLES_PER_STAGE: usize = 3;
/// Halvings that find a root to rounding, and golden sections that find the value at an extremum to rounding.
const BISECTIONS: usize = 56;
const SECTIONS: usize = 36;
const GOLDEN: f64 = 0.381_966_011_250_105;
/// After a jump, the polynomial may cross at every length of step. It is given up after so many shorter ones.
const MOST_SHORTENINGS: usize = 4;

pub struct Stop {
    /// The function's value and its arguments, now and at the end of the step that was last tried.
    now: (f64, Vec<f64>),
    next: (f64, Vec<f64>),
    /// The arguments at the start, while the function has been 0 ever since.
    resting: Option<Vec<f64>>,
    shortenings: usize,
}

/// The stop function along a step.
struct Path<'p> {
    equations: &'p Equations<'p, 'p>,
    radau: &'static Radau,
    step: &'p Step,
    /// Its arguments at the start and at each stage.
    arguments: Vec<Vec<f64>>,
}

fn value(equations: &Equations, t: f64, arguments: &[f64]) -> Result<f64> {
    let mut out = [0.0];
    if let Some(function) = &equations.callbacks.stop {
        equations.call_global(
            "stop function",
            function,
            &as_globals(t, equations.model.count(), arguments),
            &mut out,
        )?;
    }
    Ok(out[0])
}

impl Path<'_> {
    /// The start of a step just after a jump does not lie on its polynomial.
    fn arguments(&self, fraction: f64) -> Vec<f64> {
        let mut weights = self.radau.collocation(fraction);
        if self.step.clock.age == 0.0 {
            weights[1..].copy_from_slice(&self.radau.interpolation(self.radau.stages(), fraction));
            if fraction < self.radau.nodes[0] {
                weights.fill(0.0);
                weights[1] = fraction / self.radau.nodes[0];
            }
        }
        let start = &self.arguments[0];
        let mut sum = start.clone();
        for (weight, stage) in weights[1..].iter().zip(&self.arguments[1..]) {
            add_scaled(&mut sum, *weight, &stage.iter().zip(start).map(|(now, then)| now - then).collect::<Vec<_>>());
        }
        sum
    }

    fn value(&self, fraction: f64) -> Result<f64> {
        value(self.equations, self.step.time(fraction), &self.arguments(fraction))
    }

    /// The rising fractions at which the function is tested, with its values. It has the sign `side` at the start.
    fn samples(&self, first: f64, side: f64, lattice: Option<Lattice>) -> Result<Vec<[f64; 2]>> {
        let searched = lattice.map_or(0, |lattice| lattice.times_in(self.step) + 1);
        let count = searched.max(SAMPLES_PER_STAGE * self.radau.stages());
        let fraction = |i: usize| i.min(count) as f64 / count as f64;
        let arguments = limits::collect((0..count + 1).map(|i| self.arguments(fraction(i))))?;
        let mut samples = vec![[0.0, first]];
        for (i, arguments) in arguments.iter().enumerate().skip(1) {
            samples.push([fraction(i), value(self.equations, self.step.time(fraction(i)), arguments)?]);
        }
        // A sample has a minimum beside it if it is below its neighbours. At an edge, the parabola shows whether it has.
        let dips = |of: &dyn Fn(usize) -> f64, i: usize| match i {
            0 => of(0) < of(1) && 4.0 * of(1) - 3.0 * of(0) - of(2) < 0.0,
            _ if i == count => of(i) < of(i - 1) && 4.0 * of(i - 1) - 3.0 * of(i) - of(i - 2) < 0.0,
            _ => of(i) < of(i - 1) && of(i) <= of(i + 1),
        };
        let mut extrema = Vec::new();
        for i in 0..=count {
            crate::interrupt::poll()?;
            let beside = [fraction(i.saturating_sub(1)), fraction(i + 1)];
            if dips(&|i| side * samples[i][1], i) {
                extrema.push(minimum(beside, |at| Ok(side * self.value(at)?))?);
            }
            // Only a function that is level hides the extrema of its arguments.
            let is_level = samples[i.saturating_sub(1)][1] == samples[count.min(i + 1)][1];
            for (argument, sign) in (0..arguments[0].len()).flat_map(|j| [(j, 1.0), (j, -1.0)]).filter(|_| is_level) {
                if dips(&|i| sign * arguments[i][argument], i) {
                    extrema.push(minimum(beside, |at| Ok(sign * self.arguments(at)[argument]))?);
                }
            }
        }
        for at in extrema {
            samples.push([at, self.value(at)?]);
        }
        samples.sort_by(|a, b| a[0].total_cmp(&b[0]));
        Ok(samples)
    }

    /// The first fraction between two at which the function has left a side of 0, or 0 itself.
    fn bisect(&self, [mut low, mut high]: [f64; 2], side: f64) -> Result<f64> {
        for _ in 0..BISECTIONS {
            let middle = 0.5 * (low + high);
            if side_of(self.value(middle)?) == side { low = middle } else { high = middle }
        }
        Ok(high)
    }
}

fn side_of(value: f64) -> f64 {
    if value == 0.0 { 0.0 } else { value.signum() }
}

/// Where a function is least between two points, by golden sections.
fn minimum([mut kept, mut far]: [f64; 2], mut function: impl FnMut(f64) -> Result<f64>) -> Result<f64> {
    let mut best = kept + GOLDEN * (far - kept);
    let mut least = function(best)?;
    for _ in 0..SECTIONS {
        let trial = best + GOLDEN * (far - best);
        let value = function(trial)?;
        if value < least {
            (kept, best, least) = (best, trial, value);
        } else {
            (kept, far) = (trial, kept);
        }
    }
    Ok(best)
}

impl<D: Controlled> Run<D> {
    /// The time within which a stop is located, in a step that ends at an age.
    pub fn stop_slack(&self, end: f64) -> f64 {
        let passed = (self.clock.now() - self.clock.age - self.began).max(0.0) + end;
        let share = (STOP_SHARE * self.unknowns().tightest()).max(4.0 * SHORTEST_STEP[0]);
        (share * passed).max(EPS * (self.target - self.began))
    }

    /// Whether a crossing comes before the end of a step. The next step then ends just after it.
    pub fn stops_within(&mut self, crossing: Option<f64>, step: &Step, slack: f64) -> bool {
        let early = crossing.filter(|fraction| (1.0 - fraction) * step.length > slack);
        early.map(|fraction| self.memory.barrier = self.clock.age + fraction * step.length + 0.5 * slack).is_some()
    }
}

impl Stop {
    pub fn is_watched(equations: &Equations) -> bool {
        equations.callbacks.stop.is_some() && equations.is_transient
    }

    /// The watch on the stop function from these arguments on, if there is one.
    pub fn new(equations: &Equations, arguments: &[f64], t: f64) -> Result<Option<Self>> {
        if !Self::is_watched(equations) {
            return Ok(None);
        }
        let now = (value(equations, t, arguments)?, arguments.to_vec());
        Ok(Some(Self { resting: (now.0 == 0.0).then(|| arguments.to_vec()), next: now.clone(), now, shortenings: 0 }))
    }

    pub fn accept(&mut self) {
        self.now = self.next.clone();
        self.resting.take_if(|_| self.now.0 != 0.0);
        self.shortenings = 0;
    }

    /// The fraction of a solved step at which the run stops, if it does. Times within `slack` are not told apart.
    /// The function has these arguments at the stages.
    pub fn crossing(
        &mut self,
        equations: &Equations,
        (radau, mut arguments): (&'static Radau, Vec<Vec<f64>>),
        (step, lattice): (&Step, Option<Lattice>),
        slack: f64,
    ) -> Result<Option<f64>> {
        arguments.insert(0, self.now.1.clone());
        let last = arguments[radau.stages()].clone();
        self.next = (value(equations, step.time(1.0), &last)?, last);
        let mut side = side_of(self.now.0);
        if self.shortenings >= MOST_SHORTENINGS && side_of(self.next.0) == side {
            return Ok(None);
        }
        let path = Path { equations, radau, step, arguments };
        let mut samples = path.samples(self.now.0, side, lattice)?;
        samples.last_mut().into_iter().for_each(|sample| sample[1] = self.next.0);
        for pair in samples.windows(2) {
            if side_of(pair[1][1]) == side {
                continue;
            }
            let fraction = path.bisect([pair[0][0], pair[1][0]], side)?;
            if side != 0.0 || self.has_rested(&path, fraction, slack)? {
                self.shortenings += 1;
                return Ok(Some(fraction));
            }
            side = side_of(pair[1][1]);
        }
        Ok(None)
    }

    /// Whether the function, which started at 0, stayed there while time or its arguments changed by more than the
    /// tolerance. Otherwise it is only leaving its start.
    fn has_rested(&self, path: &Path, fraction: f64, slack: f64) -> Result<bool> {
        let Some(start) = &self.resting else { return Ok(true) };
        let (equations, step) = (path.equations, path.step);
        if step.clock.age + fraction * step.length <= slack {
            return Ok(false);
        }
        // The values, the integrals and the scalars are continuous in time. Fluxes and rates need not be.
        let [then, now] = [start, &path.arguments(fraction)].map(|list| {
            let globals = as_globals(0.0, equations.model.count(), list);
            [globals.u, globals.integral, globals.z].concat()
        });
        let tolerance = equations.model.tightest();
        let has_moved =
            then.iter().zip(now).any(|(then, now)| (now - then).abs() > tolerance * then.abs().max(now.abs()));
        Ok(has_moved || value(equations, step.time(fraction), start)? != 0.0)
    }
}

/// The arguments of a global function at each stage.
pub fn stage_arguments(stepper: &mut Stepper<Level>, step: &Step) -> Result<Vec<Vec<f64>>> {
    (0..stepper.radau.stages()).map(|stage| arguments_at(stepper, step, stage)).collect()
}

fn arguments_at(stepper: &mut Stepper<Level>, step: &Step, stage: usize) -> Result<Vec<f64>> {
    stepper.combine_corrected(stepper.radau.stage_rates(stage), 1.0 / step.length)?;
    let t = step.time(stepper.radau.nodes[stage]);
    let Stepper { level, stages, rate, dz, .. } = stepper;
    let y = &stages[stage * level.space.len()..][..level.space.len()];
    let mut fields = Fields::default();
    level.expand(t, y, &mut fields)?;
    let at = Instant { t, y, fields: &fields, rate, dz };
    let Level { equations, space, evaluator, .. } = level;
    if equations.model.has_open_end() {
        evaluator.densities(equations, space, &at)?;
    }
    evaluator.gather_globals(equations, space, &at);
    Ok(evaluator.globals.clone())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn golden_sections_find_a_kink() {
        for place in [0.02, 0.37, 0.99] {
            assert!((minimum([0.0, 1.0], |x| Ok((x - place).abs())).unwrap() - place).abs() < 1e-7);
        }
    }
}
