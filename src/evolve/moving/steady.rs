//! Steady states with fronts or an obstacle. A march at a loose tolerance finds where the edges lie. Its last steps are so long
//! that they are Newton's method for the steady state, and refine the grid to the tolerance.

use super::control::MovingRun;
use super::start::Plan;
use crate::elements::{Equations, Start};
use crate::error::{Error, Outcome, Result};
use crate::evolve::{Budget, Course, Ending, Snapshot};
use crate::grid::End;
use crate::numerics::{HIGH, peak};
use crate::problem::{Guess, System, Tolerance};
use crate::solution::{Quantity, Solution};

/// The relative tolerance of the march.
const LOOSE: f64 = 1e-4;
/// It lasts for so many legs, each this many times the last. The first is the time of diffusion.
const LEGS: usize = 7;
const GROWTH: f64 = 1e4;
/// Then the tolerance of each further leg is this share of the last, until the result meets the one that was asked for.
const TIGHTENING: f64 = 0.03;
const MOST_EXTRA_LEGS: usize = 3;
/// The points that it may take, about two seconds' worth, and those for the places of fronts alone.
const WORK: f64 = 3e7;
const WORK_FOR_PLACES: f64 = 2e6;

/// What another method has found. Its solutions are told if they may have fronts.
pub enum Lead<'s> {
    /// Solutions that miss the tolerance, if any.
    Missed(&'s mut [Solution]),
    /// Solutions that meet it. Only the places of their fronts are wanted, which is worth less work.
    Sufficed(&'s mut [Solution]),
    /// The guesses have the right fronts in nearly the right places, so no path to the steady state need be followed.
    Guess,
}

/// The steady state, if the system may have a front.
pub fn steady_state(system: &System, lead: Lead) -> Result<Option<Outcome<Snapshot>>> {
    let work = system.work_limit.unwrap_or(0.0).max(WORK);
    let (reached, work, leaps) = match lead {
        Lead::Missed(reached) => (reached, work, false),
        Lead::Sufficed(reached) => (reached, WORK_FOR_PLACES, false),
        Lead::Guess => (&mut [][..], WORK_FOR_PLACES, true),
    };
    let (model, _) = system.model(Start::Guess, 0.0)?;
    let stated = Equations::new(&model, &system.callbacks).with(|settings| settings.is_transient = false);
    let Some(mut plan) = Plan::new(&stated, Start::Guess, 0.0)? else { return Ok(None) };
    let interval = &model.interval;
    // From rest, a dead core has its edge at once. One that forms on the way is far harder to follow.
    let sinks = plan.sinks_at_zero()?;
    let line = |component: usize| {
        let problem = &model.problems[component];
        let [left, right] = End::BOTH.map(|end| stated.fixed_value(component, end));
        let is_unstated = problem.guess.is_none() && problem.initial.constant() == Some(0.0);
        left.or(right).zip(right.or(left)).filter(|_| is_unstated && !sinks[component])
    };
    for (component, range) in plan.ranges.iter_mut().enumerate() {
        *range =
            line(component).map_or(*range, |ends| crate::elements::Bounds::EMPTY.including(<[f64; 2]>::from(ends)));
    }
    let known = plan.ranges.clone();
    plan.include(reached);
    if !plan.has_fronts()? {
        return Ok(None);
    }
    reached.iter_mut().for_each(Solution::note_unplaced_fronts);
    plan.ranges = known;
    let guess = |component: usize, x: &[f64], out: &mut [f64]| {
        let share = |x: f64| (x - interval.a) / (interval.b - interval.a);
        match (&model.problems[component].guess, line(component)) {
            (Some(Guess::Function(function)), _) => {
                return crate::problem::Callback { name: "the guess", function, interval }.fill(x, out);
            }
            (Some(Guess::Solution(solution)), _) => {
                out.iter_mut().zip(x).for_each(|(out, &x)| *out = share(x) * solution.interval().length);
                solution.overwrite_distances(Quantity::Value, End::Left, out);
            }
            (None, Some((left, right))) => {
                out.iter_mut().zip(x).for_each(|(out, &x)| *out = left + (right - left) * share(x))
            }
            (None, None) => return plan.medium.initial(component, x, out),
        }
        Ok(())
    };

    let loose = stated.with(|settings| settings.tolerance_factor = (LOOSE / model.tightest()).max(1.0));
    let mut target = plan.time_of_diffusion()?;
    let state = plan.start(&loose, &guess, &[], [0.0, target])?;
    let budget = Budget::new(work, 0.0, 0.0, 0.0);
    let run = &mut MovingRun::new(&loose, &plan.survey, state, Course::unwatched(), budget)?;
    run.own.leaps = leaps;
    let mut before = Vec::new();
    let mut extra_legs = 0..MOST_EXTRA_LEGS;
    for leg in 0.. {
        if let Ending::Early(error) | Ending::Astray(error) = run.reach(target)? {
            return Err(error);
        }
        target *= if leg < LEGS { GROWTH } else { 2.0 };
        let now =
            (0..model.count()).map(|own| run.state.reading.solution(&model, own, 0.0)).collect::<Result<Vec<_>>>()?;
        let values: Vec<_> = now.iter().map(|own| own.sampled(Quantity::Value, interval)).collect();
        if leg >= LEGS && run.control.tolerance_factor <= 1.0 {
            let readout = &run.state.reading.readout;
            let sizes: Vec<f64> = readout.values.chunks(run.state.layout.panels.len() * HIGH).map(peak).collect();
            let change = |own: usize| {
                values[own]
                    .iter()
                    .zip(&before[own] as &[f64; 64])
                    .map(|(now, then)| (now - then).abs())
                    .fold(0.0, f64::max)
            };
            let errors: Vec<f64> = (0..sizes.len()).map(|own| run.own.errors[own] + change(own)).collect();
            let solutions =
                errors.iter().enumerate().map(|(own, &error)| run.state.reading.solution(&model, own, error));
            let best = Snapshot { t: 0.0, solutions: solutions.collect::<Result<_>>()?, z: Vec::new() };
            let misses_flux = |(solution, tolerance): (&Solution, &Tolerance)| {
                let error = solution.error_estimate(Quantity::Flux);
                error.is_finite() && tolerance.relative > 0.0 && error > Tolerance::FLUX_FACTOR * tolerance.relative
            };
            let is_short =
                model.worst(&errors, &sizes).1 > 1.0 || best.solutions.iter().zip(&model.tolerances).any(misses_flux);
            if !is_short || extra_legs.next().is_none() {
                let message =
                    "With edges at its fronts, the steady state or its flux still misses the tolerance. Loosen that.";
                return Ok(Some(Outcome { best, shortfall: is_short.then(|| Error::NotConverged(message.into())) }));
            }
            run.scales = sizes;
        }
        // Where the march has been is no part of the result.
        run.own.unseen.fill(0.0);
        if leg + 1 >= LEGS {
            run.control.tolerance_factor *= TIGHTENING;
        }
        before = values;
    }
    Ok(None)
}
