//! A result that passes through a pole of a reaction or a source is no solution.
//!
//! The pole of `u / (K + u)` is faint if `K` is small. Newton's method can step over it, and no node then sees it.

use crate::elements::Bounds;
use crate::error::{Error, Number, Outcome, Result, fail};
use crate::evolve::{Snapshot, poles};
use crate::failure::recover;
use crate::grid::End;
use crate::limits;
use crate::problem::{CallbackResult, Condition, Part, Points, Problem, System};
use crate::solution::{Extreme, Quantity, Solution};

const HALVINGS: usize = 60;
/// A result that changes sign is scanned again from its nearer extreme, to this multiple of that beyond 0.
const BEYOND: f64 = 8.0;

/// Writes a function at some values of `u`, with its other arguments as they are where a result has the first value.
pub type AtLevel<'s> = dyn FnMut(f64, &[f64], &mut Vec<f64>) -> Result<()> + 's;

/// A pole that a result with these extremes crosses by more than some margin. The function is scanned where the result has
/// its middle value. A pole may move with `x` or `u'`, so it is confirmed where the result meets it.
pub fn crossed_pole([low, high]: [f64; 2], margin: f64, sample: &mut AtLevel) -> Result<Option<f64>> {
    let whole = Bounds { low: low + margin, high: high - margin };
    // After a leap over a pole, nearly all of the range may lie beyond it.
    let near_zero = match high < -low {
        true => Bounds { low: whole.low.max(-BEYOND * high), high },
        false => Bounds { low, high: whole.high.min(-BEYOND * low) },
    };
    let changes_sign = low < 0.0 && 0.0 < high && high.min(-low) * BEYOND < high.max(-low);
    let is_lopsided = changes_sign && (high < -low || low < -margin);
    for range in [whole].into_iter().chain(is_lopsided.then_some(near_zero)).filter(|own| own.low < own.high) {
        let mut poles_at = |level: f64| poles(range, &mut |u: &[f64], out: &mut Vec<f64>| sample(level, u, out));
        for pole in poles_at(range.middle())? {
            let is_inside = range.low < pole.low && pole.high < range.high;
            if is_inside
                && poles_at(pole.middle())?.iter().any(|other| other.low <= pole.high && pole.low <= other.high)
            {
                return Ok(Some(pole.middle()));
            }
        }
    }
    Ok(None)
}

/// The shortfall of one component's solution, if it crosses a pole. `sample` is given an `x` in place of a level.
fn crossed_by(problem: &Problem, solution: &Solution, sample: &mut AtLevel) -> Result<Option<Error>> {
    if problem.interval.narrowest.is_smooth() {
        return Ok(None);
    }
    let [low, high] = solution.extent();
    let margin = problem.tolerance.allowed(low.u.abs().max(high.u.abs()));
    let at_level =
        &mut |level: f64, u: &[f64], out: &mut Vec<f64>| sample(place_of(solution, [low, high], level)?, u, out);
    Ok(crossed_pole([low.u, high.u], margin, at_level)?.map(|pole| {
        Error::NotConverged(format!(
            "The result passes through a pole of r or of the source near u = {:.6}, so it is no solution. Keep u on one side \
             of it with Problem::set_range.",
            Number(pole)
        ))
    }))
}

/// An inner `x` between a solution's extremes at which it has some level.
fn place_of(solution: &Solution, extremes: [Extreme; 2], level: f64) -> Result<f64> {
    let interval = solution.interval();
    let end = End::Left;
    let [mut below, mut above] = extremes.map(|extreme| interval.distance(end, extreme.x));
    for _ in 0..HALVINGS {
        let middle = 0.5 * (below + above);
        let is_below = solution.at(Quantity::Value, interval.position(end, middle))? < level;
        *(if is_below { &mut below } else { &mut above }) = middle;
    }
    let (first, last) = interval.inside();
    Ok(interval.position(end, 0.5 * (below + above)).clamp(first, last))
}

fn check(name: &str, status: CallbackResult) -> Result<()> {
    status.or_else(|code| fail!(CallbackFailed, "The callback for {name} failed with status {code}."))
}

/// The problem with `u >= 0` as its range, if a result that failed went below 0, and nothing stated asks for that.
fn kept_positive<'a>(problem: &Problem<'a>, failed: &Solution) -> Result<Option<Problem<'a>>> {
    let is_held_below =
        problem.conditions.iter().any(|own| matches!(own, Some(Condition::Dirichlet(value)) if *value < 0.0));
    let [low, high] = failed.extent().map(|extreme| extreme.u);
    let is_free = !problem.has_range() && problem.guess.is_none() && !is_held_below;
    if !(is_free && high > 0.0 && low < -problem.tolerance.allowed(high)) {
        return Ok(None);
    }
    let mut kept = problem.try_clone()?;
    kept.set_range(0.0, f64::INFINITY)?;
    Ok(Some(kept))
}

/// Solves a problem by some method. A result through a pole gets a shortfall, unless one with `u >= 0` can replace it.
pub fn solve_short_of_poles(
    problem: &Problem,
    solve: &dyn Fn(&Problem) -> Result<Outcome<Solution>>,
) -> Result<Outcome<Solution>> {
    let mut found = solve(problem)?;
    let Some(reaction) = &problem.reaction else { return Ok(found) };
    if found.shortfall.is_none() {
        found.shortfall = crossed_by(problem, &found.best, &mut |x, u, out| {
            limits::refill(out, u.len(), f64::NAN)?;
            let [x, du] = [x, found.best.at(Quantity::Derivative, x)?].map(|value| vec![value; u.len()]);
            check("r", reaction(&x, u, &du, out))
        })?;
    }
    if found.shortfall.is_some()
        && let Some(kept) = kept_positive(problem, &found.best)?
        && let Ok(better) = recover(solve_short_of_poles(&kept, solve))?
        && better.shortfall.is_none()
    {
        return Ok(better);
    }
    Ok(found)
}

impl System<'_> {
    /// As [`solve_short_of_poles`], on a fixed grid.
    pub(super) fn solve_short_of_poles(&self) -> Result<Outcome<Snapshot>> {
        let mut found = self.solve_on_fixed_grid()?;
        if !self.callbacks.has(Part::Source) && self.problems.iter().all(|problem| problem.reaction.is_none()) {
            return Ok(found);
        }
        if found.shortfall.is_none() {
            found.shortfall = self.pole_of(&found.best)?;
        }
        if found.shortfall.is_none() {
            return Ok(found);
        }
        let mut problems = Vec::new();
        let mut has_changed = false;
        for (problem, solution) in self.problems.iter().zip(&found.best.solutions) {
            let kept = kept_positive(problem, solution)?;
            has_changed |= kept.is_some();
            problems.push(kept.map_or_else(|| problem.try_clone(), Ok)?);
        }
        if has_changed
            && let Ok(better) = recover(Self { problems: problems.into(), ..self.clone() }.solve_short_of_poles())?
            && better.shortfall.is_none()
        {
            return Ok(better);
        }
        Ok(found)
    }

    fn pole_of(&self, state: &Snapshot) -> Result<Option<Error>> {
        let count = self.problems.len();
        for (component, (problem, solution)) in self.problems.iter().zip(&state.solutions).enumerate() {
            let sample = &mut |x: f64, values: &[f64], out: &mut Vec<f64>| {
                let field = |what: Quantity| {
                    let at_x = state.solutions.iter().map(|own| own.at(what, x)).collect::<Result<Vec<_>>>()?;
                    limits::collect((0..count * values.len()).map(|i| at_x[i / values.len()]))
                };
                let (x, mut u, du) = (vec![x; values.len()], field(Quantity::Value)?, field(Quantity::Derivative)?);
                let own = component * values.len()..(component + 1) * values.len();
                u[own.clone()].copy_from_slice(values);
                if let Some(source) = &self.callbacks.parts[Part::Source as usize] {
                    let mut all = limits::filled(f64::NAN, u.len())?;
                    check("the source", source(&Points { x: &x, t: 0.0, u: &u, du: &du, z: &state.z }, &mut all))?;
                    out.extend_from_slice(&all[own.clone()]);
                }
                if let Some(reaction) = &problem.reaction {
                    let mut rates = limits::filled(f64::NAN, values.len())?;
                    check("r", reaction(&x, values, &du[own], &mut rates))?;
                    out.extend(rates);
                }
                Ok(())
            };
            if let Some(error) = crossed_by(problem, solution, sample)? {
                return Ok(Some(error));
            }
        }
        Ok(None)
    }
}
