//! Makes a problem on an infinite interval ready to solve: finds its scale, and tames terms that overflow far out.

use super::callback::Function;
use super::profile::{Factor, Statement};
use super::stated::Problem;
use super::term::Term;
use crate::error::{Number, Result, fail};
use crate::grid::{End, Interval};
use crate::numerics::elementary::power;
use crate::solution::{Piecewise, Quantity};
use std::sync::Arc;

/// Terms are scanned over these powers of 2 in the distance from the finite end, or from the centre.
const OCTAVES: std::ops::Range<i32> = -50..50;
/// A callback has left its power law where the logarithms of three samples bend by this much.
const BEND: f64 = 0.05;
/// It is too large to use once it has grown by this factor, and `p` is too small once it has fallen by it.
const WILD: f64 = 1e60;
/// That is looked for in so many doublings of the scale, and in quarters of each.
const FAR_OCTAVES: i32 = 24;
/// Beyond, it is continued as a power no steeper than this, which keeps the kind of end.
const STEEPEST_POWER: f64 = 4.0;
/// A callback with a lower power than this has settled.
const FLAT: f64 = 1e-12;

/// The `x` from which an interval's scale is measured.
fn origin(interval: &Interval) -> f64 {
    [interval.a, interval.b].into_iter().find(|end| end.is_finite()).unwrap_or(interval.centre)
}

fn infinite_ends(interval: &Interval) -> impl Iterator<Item = End> + use<> {
    let infinite = interval.infinite;
    End::BOTH.into_iter().filter(move |end| infinite[end.index()])
}

/// The points at these distances from the origin toward an end.
fn positions(interval: &Interval, end: End, reaches: &[f64]) -> Vec<f64> {
    let (low, high) = interval.inside();
    reaches.iter().map(|reach| (origin(interval) - end.sign() * reach).clamp(low, high)).collect()
}

/// A factor there. It is NaN where it cannot be had.
fn scan(interval: &Interval, end: End, factor: &Factor, reaches: &[f64]) -> Vec<f64> {
    let x = positions(interval, end, reaches);
    let mut values = vec![f64::NAN; x.len()];
    match factor {
        Factor::Constant(value) => values.fill(*value),
        Factor::Function(function) if function(&x, &mut values).is_ok() => {}
        _ => values.fill(f64::NAN),
    }
    values
}

/// The reaction over `u` at these distances, for half the largest value that the ends state. It is NaN without either.
fn reaction_rates(problem: &Problem, interval: &Interval, end: End, reaches: &[f64]) -> Vec<f64> {
    let mut rates = vec![f64::NAN; reaches.len()];
    let values = problem.conditions.into_iter().flatten().filter_map(|stated| stated.fixed_value());
    let u = 0.5 * values.max_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(0.0);
    let state = |value: f64| vec![value; reaches.len()];
    match problem.reaction.as_ref().filter(|_| u != 0.0) {
        Some(r) if r(&positions(interval, end, reaches), &state(u), &state(0.0), &mut rates).is_ok() => {
            rates.iter().map(|r| r / u).collect()
        }
        _ => state(f64::NAN),
    }
}

/// The lengths at which a callback first leaves a power law, or a term first matches diffusion.
fn lengths(problem: &Problem, interval: &Interval, end: End) -> Vec<f64> {
    let least = origin(interval).abs() * f64::EPSILON.sqrt();
    let reaches: Vec<f64> = OCTAVES.map(|octave| 2f64.powi(octave)).filter(|&reach| reach > least).collect();
    let sampled = |stated: &Statement| {
        let factors = scan(interval, end, &stated.factor, &reaches).into_iter().zip(&reaches);
        factors
            .map(|(factor, &reach)| factor * power(reach, stated.exponents[0] + stated.exponents[1]))
            .collect::<Vec<f64>>()
    };
    let mut found = Vec::new();
    for values in problem.terms.iter().chain([&problem.initial]).map(sampled) {
        let bends = |three: &[f64]| three[1] != 0.0 && (three[0] / three[1] * (three[2] / three[1]) - 1.0).abs() > BEND;
        found.extend(values.windows(3).position(bends).filter(|&first| first > 0).map(|first| reaches[first + 2]));
    }
    let p = sampled(problem.term(Term::P));
    let mut reaction = sampled(problem.term(Term::W));
    reaction.iter_mut().zip(reaction_rates(problem, interval, end, &reaches)).for_each(|(w, rate)| *w *= rate);
    for (values, order) in [(sampled(problem.term(Term::C)), 1), (sampled(problem.term(Term::Q)), 2), (reaction, 2)] {
        let matches = |i: usize| (values[i] / p[i]).abs() * reaches[i].powi(order) >= 1.0;
        found.extend((0..reaches.len()).position(matches).filter(|&first| first > 0).map(|first| reaches[first]));
    }
    found
}

/// The interval with the geometric mean of all such lengths for its scale.
fn scaled(problems: &[Problem]) -> Interval {
    let mut interval = problems[0].interval;
    let breakpoints = || problems.iter().flat_map(|problem| &problem.breakpoints).copied();
    if interval.is_line()
        && let (Some(low), Some(high)) = (breakpoints().reduce(f64::min), breakpoints().reduce(f64::max))
    {
        interval.centre = 0.5 * low + 0.5 * high;
    }
    if let Some(stated) = problems.iter().find(|problem| problem.has_scale) {
        return Interval { unit: stated.interval.unit, ..interval };
    }
    let of_terms =
        problems.iter().flat_map(|problem| infinite_ends(&interval).flat_map(|end| lengths(problem, &interval, end)));
    let farthest = breakpoints().map(|x| (x - origin(&interval)).abs()).fold(0.0, f64::max);
    let radius = if interval.geometry > 0.0 { interval.a } else { 0.0 };
    let all: Vec<f64> = of_terms.chain([farthest, radius]).filter(|&length| length > 0.0).map(f64::ln).collect();
    let scale =
        (all.iter().sum::<f64>() / all.len().max(1) as f64).exp().max(origin(&interval).abs() * f64::EPSILON.sqrt());
    Interval { unit: Interval::unbounded(interval.a, interval.b, scale).unit, ..interval }
}

/// Where a callback goes wild toward an end, if it does: the last sound distance, the value there, and its power.
fn horizon(interval: &Interval, end: End, factor: &Factor, is_p: bool) -> Option<[f64; 3]> {
    let reaches: Vec<f64> =
        (-4..4 * FAR_OCTAVES).map(|quarter| interval.unit * 2f64.powf(0.25 * f64::from(quarter))).collect();
    let values = scan(interval, end, factor, &reaches);
    let usual = crate::numerics::peak(&values[..8]);
    let is_wild = |value: &f64| (usual > 0.0 && value.abs() > WILD * usual) || (is_p && value.abs() * WILD < usual);
    let finite = &values[..values.iter().take_while(|value| value.is_finite()).count()];
    // A distant bump rises as far above its own skirt, but comes down again.
    let sound = finite.iter().rposition(|value| !is_wild(value))? + 1;
    let last = (1 < sound && sound < values.len()).then_some(sound - 1)?;
    let slope = 4.0 * (values[last] / values[last - 1]).log2();
    let is_flat = slope.is_nan() || slope.abs() < FLAT;
    Some([reaches[last], values[last], if is_flat { 0.0 } else { STEEPEST_POWER.copysign(slope) }])
}

impl<'a> Problem<'a> {
    /// Continues each callback as a power beyond the point where it goes wild.
    fn tame(&mut self) {
        let interval = self.interval;
        for end in infinite_ends(&interval) {
            for term in Term::ALL.into_iter().map(Some).chain([None]) {
                let factor = &self.statement(term).factor;
                let Factor::Function(function) = factor else { continue };
                let Some([reach, value, exponent]) = horizon(&interval, end, factor, term == Some(Term::P)) else {
                    continue;
                };
                let function = function.clone();
                let origin = origin(&interval);
                let last = origin - end.sign() * reach;
                let tamed: Function<'a> = Arc::new(move |x, out| {
                    let beyond = |x: f64| end.sign() * (origin - x) / reach;
                    function(&x.iter().map(|&x| if beyond(x) > 1.0 { last } else { x }).collect::<Vec<_>>(), out)?;
                    out.iter_mut()
                        .zip(x)
                        .filter(|(_, x)| beyond(**x) > 1.0)
                        .for_each(|(out, &x)| *out = value * power(beyond(x), exponent));
                    Ok(())
                });
                self.statement(term).factor = Factor::Function(tamed);
                if exponent != 0.0 {
                    self.breakpoints.insert(self.breakpoints.partition_point(|&x| x < last), last);
                    let nearest = self.horizons[end.index()].map_or(reach, |other| other.min(reach));
                    self.horizons[end.index()] = Some(nearest);
                }
            }
        }
    }

    /// Refuses a solution that still changes where a term had to be continued.
    pub(crate) fn check_settled(&self, solution: &Piecewise) -> Result<()> {
        for end in End::BOTH {
            let Some(reach) = self.horizons[end.index()] else { continue };
            let x = [0.75, 1.0, 2.0].map(|share| origin(&self.interval) - end.sign() * share * reach);
            let mut u = x;
            solution.overwrite(Quantity::Value, &mut u);
            let allowed = self.tolerance.allowed(solution.accuracy.value_peak).max(2.0 * solution.accuracy.value_error);
            if u.iter().any(|u| (u - solution.limit(Quantity::Value, end)).abs() > allowed) {
                fail!(
                    Unsupported,
                    "A term leaves the range of doubles near x = {:.6}, and u has not settled there: it may grow without end. \
                     Divide the equation by that term's growth, or subtract the growing part from u.",
                    Number(x[1])
                );
            }
        }
        Ok(())
    }

    /// A copy with a scale, and with its terms as they were stated.
    pub(crate) fn with_scale(&self) -> Result<Self> {
        Ok(Self { interval: scaled(std::slice::from_ref(self)), has_scale: true, ..self.try_clone()? })
    }
}

/// Problems on one interval, ready to solve.
pub fn prepare_all<'a>(problems: &Arc<[Problem<'a>]>) -> Result<Arc<[Problem<'a>]>> {
    if problems[0].interval.is_finite() {
        return Ok(problems.clone());
    }
    let interval = scaled(problems);
    let prepare = |problem: &Problem<'a>| {
        let mut copy = Problem { interval, has_scale: true, ..problem.try_clone()? };
        copy.tame();
        Ok(copy)
    };
    problems.iter().map(prepare).collect()
}
