//! Finds the length over which things happen on an infinite interval, whatever the units.

use super::callback::SharedStateFunction;
use super::profile::{Factor, Statement};
use super::stated::Problem;
use super::term::Term;
use crate::error::Result;
use crate::grid::{End, Interval};
use crate::numerics::elementary::power;
use crate::numerics::peak;
use crate::search::NEAREST_FEATURE;
use std::ops::Range;

/// Terms are scanned over these powers of 2 in the distance from the finite end, or from the centre. In metres they
/// reach from a nucleus to beyond the visible universe. Nearer, a formula such as `1 - exp(-x)` is all rounding.
const OCTAVES: Range<i32> = -50..90;
/// A term that outweighs diffusion at the first of those is followed down to this one.
const LEAST_OCTAVE: i32 = -140;
/// A power law ends beyond these magnitudes only because the doubles do.
const MAGNITUDES: Range<f64> = 1e-280..1e280;
/// A callback has left its power law where the logarithms of three samples bend by this much.
const BEND: f64 = 0.05;
/// So many points in each octave meet every feature that is a hundredth of its distance wide.
const FINE_POINTS: usize = 71;
/// At a narrow feature, their logarithms bend by more than the first number, and by the second times as much as an octave
/// or two nearer. Rounding grows the other way.
const FEATURE_BEND: [f64; 2] = [1e-10, 1e3];
/// Below this share of its peak, a callback has underflowed or is about to.
const FADED: f64 = 1e-30;
/// On the whole line, narrow features lie between these multiples of the scale, where they are searched for and distances
/// keep their digits.
const FEATURE_REACH: [f64; 2] = [1e-4, 1e3];

/// The points at these distances from the origin toward an end.
fn positions(interval: &Interval, end: End, reaches: &[f64]) -> Vec<f64> {
    let (low, high) = interval.inside();
    reaches.iter().map(|reach| (interval.origin() - end.sign() * reach).clamp(low, high)).collect()
}

/// A factor there. It is NaN where it cannot be had.
pub(super) fn scan(interval: &Interval, end: End, factor: &Factor, reaches: &[f64]) -> Vec<f64> {
    let mut values = vec![f64::NAN; reaches.len()];
    if factor.function(*interval)(&positions(interval, end, reaches), &mut values).is_err() {
        values.fill(f64::NAN);
    }
    values
}

/// A function of the state there, for a uniform `u`.
fn scan_state(
    interval: &Interval,
    end: End,
    function: &SharedStateFunction,
    reaches: &[f64],
    u: f64,
) -> Option<Vec<f64>> {
    let [mut values, u, slope] = [f64::NAN, u, 0.0].map(|value| vec![value; reaches.len()]);
    function(&positions(interval, end, reaches), &u, &slope, &mut values).ok().map(|()| values)
}

/// Half the largest value that the ends state, unless that is 0.
fn typical_value(problem: &Problem) -> Option<f64> {
    let values = problem.conditions.into_iter().flatten().filter_map(|stated| stated.fixed_value());
    values.max_by(|a, b| a.abs().total_cmp(&b.abs())).filter(|&value| value != 0.0).map(|value| 0.5 * value)
}

/// The distances of a scan with so many points in each octave, rising.
fn reaches(interval: &Interval, octaves: Range<i32>, per_octave: usize) -> Vec<f64> {
    let least = interval.origin().abs() * f64::EPSILON.sqrt();
    let steps: Vec<f64> = (0..per_octave).map(|step| (step as f64 / per_octave as f64).exp2()).collect();
    let all = octaves.flat_map(|octave| steps.iter().map(move |step| step * 2f64.powi(octave)));
    all.filter(|&reach| reach > least).collect()
}

/// The distances at which a callback has a jump or a narrow feature, which a scan by octaves would step over.
fn features(problem: &Problem, interval: &Interval, end: End) -> Vec<f64> {
    let statements = || problem.terms.iter().chain([&problem.initial]).filter(|stated| stated.factor.may_hide());
    if interval.narrowest.is_smooth() || (statements().next().is_none() && !problem.is_nonlinear()) {
        return Vec::new();
    }
    let reaches = reaches(interval, OCTAVES, FINE_POINTS);
    let mut scans: Vec<Vec<f64>> = statements().map(|stated| scan(interval, end, &stated.factor, &reaches)).collect();
    let u = typical_value(problem).unwrap_or(0.5).clamp(problem.range[0], problem.range[1]);
    let functions = [&problem.reaction, &problem.conductivity].into_iter().flatten();
    scans.extend(functions.filter_map(|function| scan_state(interval, end, function, &reaches, u)));
    let mut found = Vec::new();
    for values in scans {
        let bend = |three: &[f64]| match (three[0] / three[1] * (three[2] / three[1]) - 1.0).abs() {
            _ if three == [0.0; 3] => 0.0,
            bend => bend.min(1.0),
        };
        let bends: Vec<f64> = values.windows(3).map(bend).collect();
        let by_octave: Vec<f64> = bends.chunks(FINE_POINTS).map(peak).collect();
        let mut largest: f64 = 0.0;
        for (i, three) in values.windows(3).enumerate().take_while(|(_, three)| three[2].is_finite()) {
            largest = largest.max(peak(three));
            let nearer = (i / FINE_POINTS).checked_sub(3).map_or(f64::INFINITY, |first| peak(&by_octave[first..][..2]));
            if bends[i] > FEATURE_BEND[0] + FEATURE_BEND[1] * nearer && peak(three) > FADED * largest {
                found.push(reaches[i]);
            }
        }
    }
    found
}

/// The depth of the layer that a Robin condition makes at the finite end, and whether that can bind a function to it.
fn robin_length(problem: &Problem, interval: &Interval) -> Option<(f64, bool)> {
    let end = End::BOTH.into_iter().find(|end| !interval.infinite[end.index()])?;
    let (cu, cflux, _) = problem.conditions[end.index()]?.weights();
    let p = problem.term(Term::P);
    let at_end = scan(interval, end.other(), &p.factor, &reaches(interval, OCTAVES, 1)[..1])[0];
    let length = end.sign() * at_end * cflux / cu;
    (length.is_normal() && p.exponents == [0.0; 2]).then_some((length.abs(), length < 0.0))
}

/// The lengths at which a callback first leaves a power law, or a term first matches diffusion.
fn lengths(problem: &Problem, interval: &Interval, end: End) -> Vec<f64> {
    let reaches = reaches(interval, LEAST_OCTAVE..OCTAVES.end, 1);
    let start = reaches.partition_point(|&reach| reach < 2f64.powi(OCTAVES.start));
    let sampled = |stated: &Statement| {
        let factors = scan(interval, end, &stated.factor, &reaches).into_iter().zip(&reaches);
        factors
            .map(|(factor, &reach)| factor * power(reach, stated.exponents[0] + stated.exponents[1]))
            .collect::<Vec<f64>>()
    };
    let mut found = Vec::new();
    for values in problem.terms.iter().chain([&problem.initial]).map(sampled) {
        let bends = |three: &[f64]| {
            MAGNITUDES.contains(&three[1].abs()) && (three[0] / three[1] * (three[2] / three[1]) - 1.0).abs() > BEND
        };
        found.extend(
            values[start..]
                .windows(3)
                .position(bends)
                .filter(|&first| first > 0)
                .map(|first| reaches[start + first + 2]),
        );
    }
    let p = sampled(problem.term(Term::P));
    let reaction = problem.reaction.as_ref().zip(typical_value(problem)).and_then(|(r, u)| {
        let values = scan_state(interval, end, r, &reaches, u)?;
        Some((sampled(problem.term(Term::W)).iter().zip(values).map(|(w, r)| w * (r / u)).collect(), 2))
    });
    for (values, order) in
        [(sampled(problem.term(Term::C)), 1), (sampled(problem.term(Term::Q)), 2)].into_iter().chain(reaction)
    {
        let matches = |i: usize| (values[i] / p[i]).abs() * reaches[i].powi(order) >= 1.0;
        let last_short =
            (start..reaches.len()).find(|&i| matches(i)).and_then(|first| (0..first).rfind(|&i| !matches(i)));
        found.extend(last_short.filter(|&i| !(values[i] / p[i]).is_nan() || i >= start).map(|i| reaches[i + 1]));
    }
    found
}

/// The interval with the geometric mean of all such lengths for its scale, or the nearest at which its narrow features are
/// searched for.
pub(super) fn scaled_interval(problems: &[Problem]) -> Interval {
    let mut interval = problems[0].interval;
    if interval.is_finite() {
        return interval;
    }
    let breakpoints = || problems.iter().flat_map(|problem| &problem.breakpoints).copied();
    if interval.is_line()
        && let (Some(low), Some(high)) = (breakpoints().reduce(f64::min), breakpoints().reduce(f64::max))
    {
        interval.centre = 0.5 * low + 0.5 * high;
        interval.narrowest.origin = 0.0;
    }
    if let Some(stated) = problems.iter().find(|problem| problem.has_scale) {
        return Interval { unit: stated.interval.unit, ..interval };
    }
    let farthest = breakpoints().map(|x| (x - interval.origin()).abs()).fold(0.0, f64::max);
    let radius = if interval.geometry > 0.0 { interval.a } else { 0.0 };
    let toward_ends = |find: fn(&Problem, &Interval, End) -> Vec<f64>| {
        let of_problem =
            |problem| interval.infinite_ends().flat_map(|end| find(problem, &interval, end)).collect::<Vec<_>>();
        problems.iter().flat_map(of_problem).collect::<Vec<_>>()
    };
    let narrow = toward_ends(features);
    let span = [f64::min, f64::max].map(|extreme| narrow.iter().copied().reduce(extreme));
    let robins = || problems.iter().filter_map(|problem| robin_length(problem, &interval));
    let mut all = toward_ends(lengths);
    all.extend(robins().filter(|&(_, binds)| binds).map(|(length, _)| length).chain([farthest, radius]));
    all.retain(|&length| length > 0.0);
    // These say less of where things happen, but more than the unit of `x` does.
    let interfaces = problems.iter().flat_map(|problem| &problem.interfaces);
    let of_interfaces =
        interfaces.map(|interface| (interface.x - interval.origin()).abs()).filter(|&length| length > 0.0);
    if all.is_empty() {
        all.extend(span.into_iter().flatten().chain(robins().map(|(length, _)| length)).chain(of_interfaces));
    }
    let mut scale = (all.iter().map(|length| length.ln()).sum::<f64>() / all.len().max(1) as f64).exp();
    if let [Some(nearest), Some(last)] = span {
        // Beside a finite end, distances keep their digits.
        let least = if interval.is_line() { FEATURE_REACH[0] } else { 2.0 * NEAREST_FEATURE };
        scale = scale.min(nearest / least).max(last / FEATURE_REACH[1]);
    }
    let scale = scale.max(interval.origin().abs() * f64::EPSILON.sqrt());
    Interval { unit: Interval::unbounded(interval.a, interval.b, scale).unit, ..interval }
}

impl Problem<'_> {
    /// A copy on its interval with a scale that is settled.
    pub(super) fn on_scaled(&self, interval: Interval) -> Result<Self> {
        Ok(Self { interval, has_scale: !interval.is_finite(), ..self.try_clone()? })
    }

    /// The same with the scale that it alone needs.
    pub(crate) fn scaled(&self) -> Result<Self> {
        self.on_scaled(scaled_interval(std::slice::from_ref(self)))
    }
}
