//! Finds the length over which things happen on an infinite interval, whatever the units.

use super::callback::SharedStateFunction;
use super::profile::{Factor, Statement};
use super::stated::Problem;
use super::term::Term;
use crate::error::Result;
use crate::grid::{End, Interval};
use crate::limits;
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
/// Below this share of its peak, each weighted by the square of its distance, a callback has underflowed or is about to.
const FADED: f64 = 1e-30;
/// On the whole line, narrow features lie between these multiples of the scale, where they are searched for and distances
/// keep their digits.
const FEATURE_REACH: [f64; 2] = [1e-4, 1e3];
/// The search between nodes reaches so many scales.
const SEARCHED_REACH: f64 = 1e4;
/// The panel at infinity has several nodes within a decay of up to so many scales, so its series shows its error.
const RESOLVED_REACH: f64 = 4.0;
/// Where it does not reach, edges lie at distances in this ratio, so that the nodes see what is broad.
const GRADING: f64 = 16.0;
/// A broad feature follows at least so many octaves of a power law.
const CALM_OCTAVES: usize = 3;
/// `p` has a crest if it rises from the origin by this factor, and falls by as much again.
const CREST: f64 = 1e6;
/// A reaction is also taken at this share of the typical value.
const BESIDE: f64 = 0.73;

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

/// How far three values at distances in a fixed ratio are from a power law, up to 1.
fn bend(three: &[f64]) -> f64 {
    if three == [0.0; 3] { 0.0 } else { (three[0] / three[1] * (three[2] / three[1]) - 1.0).abs().min(1.0) }
}

/// The greatest distance at which a callback leaves a power law that it has kept for a while, as a halo does at its rim.
fn last_departure(interval: &Interval, end: End, factor: &Factor) -> Option<f64> {
    let reaches = reaches(interval, OCTAVES, 1);
    let values = scan(interval, end, factor, &reaches);
    let bends: Vec<f64> = values.windows(3).map(bend).collect();
    // Unlike the rounding of a formula that cancels, a smooth function bends as the square of the step.
    let is_smooth = |i: usize| {
        let step = (FINE_POINTS as f64).recip();
        let close = [-step, 0.0, step].map(|octaves| reaches[i + 1] * octaves.exp2());
        (GRADING.recip()..GRADING).contains(&(bend(&scan(interval, end, factor, &close)) / (step * step * bends[i])))
    };
    let departs = |&i: &usize| {
        let is_calm = peak(&bends[i - CALM_OCTAVES..i]) <= BEND;
        is_calm && bends[i] > BEND && MAGNITUDES.contains(&values[i + 1].abs()) && is_smooth(i)
    };
    (CALM_OCTAVES..bends.len()).rfind(departs).map(|i| reaches[i + 2])
}

/// The `x` of a crest of `p` far from the origin, such as the mean of a density. Solutions live around it.
fn crest(problem: &Problem, interval: &Interval) -> Option<f64> {
    let p = &problem.term(Term::P).factor;
    let toward = |end: End| {
        let coarse = scan(interval, end, p, &reaches(interval, OCTAVES, 1));
        if coarse[0] != 0.0 && !coarse.iter().any(|value| value.abs() > CREST * coarse[0].abs()) {
            return None;
        }
        let reaches = reaches(interval, OCTAVES, FINE_POINTS);
        let values = scan(interval, end, p, &reaches);
        let finite = values.iter().take_while(|value| value.is_finite()).count();
        let top = (0..finite).max_by(|&i, &j| values[i].abs().total_cmp(&values[j].abs()))?;
        // A power of the distance changes less than this within a factor of 16.
        let sides = [top.checked_sub(4 * FINE_POINTS)?, (top + 4 * FINE_POINTS).min(finite - 1)];
        let is_crest = sides.iter().all(|&side| CREST * values[side].abs() < values[top].abs());
        is_crest.then(|| positions(interval, end, &[reaches[top]])[0])
    };
    p.may_hide().then(|| interval.infinite_ends().find_map(toward)).flatten()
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
        let bends: Vec<f64> = values.windows(3).map(bend).collect();
        let by_octave: Vec<f64> = bends.chunks(FINE_POINTS).map(peak).collect();
        let mut largest: f64 = 0.0;
        for (i, three) in values.windows(3).enumerate().take_while(|(_, three)| three[2].is_finite()) {
            let weighted = peak(three) * reaches[i].powi(2);
            largest = largest.max(weighted);
            let nearer = (i / FINE_POINTS).checked_sub(3).map_or(f64::INFINITY, |first| peak(&by_octave[first..][..2]));
            if bends[i] > FEATURE_BEND[0] + FEATURE_BEND[1] * nearer && weighted > FADED * largest {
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

/// A term at some distances, with its powers.
fn with_powers(interval: &Interval, end: End, stated: &Statement, reaches: &[f64]) -> Vec<f64> {
    let factors = scan(interval, end, &stated.factor, reaches).into_iter().zip(reaches);
    factors.map(|(factor, &reach)| factor * power(reach, stated.exponents[0] + stated.exponents[1])).collect()
}

/// The lengths at which a callback first leaves a power law, or a term first matches diffusion.
fn lengths(problem: &Problem, interval: &Interval, end: End) -> Vec<f64> {
    let reaches = reaches(interval, OCTAVES, 1);
    let sampled = |stated: &Statement| with_powers(interval, end, stated, &reaches);
    let mut found = matching_lengths(problem, interval, end, Term::P);
    for values in problem.terms.iter().chain([&problem.initial]).map(sampled) {
        let bends = |three: &[f64]| {
            MAGNITUDES.contains(&three[1].abs()) && (three[0] / three[1] * (three[2] / three[1]) - 1.0).abs() > BEND
        };
        found.extend(values.windows(3).position(bends).filter(|&first| first > 0).map(|first| reaches[first + 2]));
    }
    found
}

/// The lengths at which a term of lower order first matches a `leading` one, which is diffusion or the flow.
fn matching_lengths(problem: &Problem, interval: &Interval, end: End, leading: Term) -> Vec<f64> {
    let reaches = reaches(interval, LEAST_OCTAVE..OCTAVES.end, 1);
    let start = reaches.partition_point(|&reach| reach < 2f64.powi(OCTAVES.start));
    let sampled = |stated: &Statement| with_powers(interval, end, stated, &reaches);
    let mut found = Vec::new();
    let (lead, derivatives) = (sampled(problem.term(leading)), if leading == Term::P { 2 } else { 1 });
    let reaction = problem.reaction.as_ref().zip(typical_value(problem)).and_then(|(r, u)| {
        // The reaction may vanish at one value by chance.
        let [values, others] = [u, BESIDE * u].map(|u| scan_state(interval, end, r, &reaches, u));
        let larger =
            |(i, r): (usize, f64)| others.as_ref().map(|own| own[i]).filter(|other| other.abs() > r.abs()).unwrap_or(r);
        let rates = values?.into_iter().enumerate().map(larger);
        Some((sampled(problem.term(Term::W)).iter().zip(rates).map(|(w, r)| w * (r / u)).collect(), derivatives))
    });
    let flow = (leading == Term::P).then(|| (sampled(problem.term(Term::C)), 1));
    for (values, order) in flow.into_iter().chain([(sampled(problem.term(Term::Q)), derivatives)]).chain(reaction) {
        let matches = |i: usize| (values[i] / lead[i]).abs() * reaches[i].powi(order) >= 1.0;
        let last_short =
            (start..reaches.len()).find(|&i| matches(i)).and_then(|first| (0..first).rfind(|&i| !matches(i)));
        found.extend(last_short.filter(|&i| !(values[i] / lead[i]).is_nan() || i >= start).map(|i| reaches[i + 1]));
    }
    found
}

/// An interval whose scale is settled.
pub(super) struct Scaled {
    pub interval: Interval,
    /// The `x` of edges for the features that are nearer than the search between nodes reaches.
    near_edges: Vec<f64>,
}

impl Scaled {
    /// The scale is the geometric mean of all the lengths of some problems, or the nearest at which their narrow features
    /// are searched for.
    pub fn new(problems: &[Problem]) -> Self {
        let mut interval = problems[0].interval;
        if interval.is_finite() {
            return Self { interval, near_edges: Vec::new() };
        }
        let stated = problems.iter().find(|problem| problem.has_scale);
        if let Some((low, high)) = extremes(breakpoints(problems)).filter(|_| interval.is_line()) {
            interval.centre = 0.5 * low + 0.5 * high;
            interval.narrowest.origin = 0.0;
        }
        let crest = problems.iter().find_map(|problem| crest(problem, &interval));
        if let Some(crest) = crest.filter(|_| interval.is_line()) {
            interval.centre = crest;
            interval.narrowest.origin = 0.0;
        }
        if let Some(stated) = stated {
            return Self { interval: Interval { unit: stated.interval.unit, ..interval }, near_edges: Vec::new() };
        }
        let toward = |end: End, find: fn(&Problem, &Interval, End) -> Vec<f64>| {
            problems.iter().flat_map(|problem| find(problem, &interval, end)).collect::<Vec<_>>()
        };
        let narrow: Vec<_> = interval.infinite_ends().map(|end| (end, toward(end, features))).collect();
        let span = extremes(narrow.iter().flat_map(|(_, reaches)| reaches).copied());
        let broad: Vec<f64> = interval.infinite_ends().flat_map(|end| toward(end, lengths)).collect();
        let to_crest = crest.map(|x| (x - interval.origin()).abs()).filter(|_| !interval.is_line());
        let mut scale = to_crest.unwrap_or_else(|| mean_length(problems, &interval, broad.clone(), span));
        let mut is_raised = false;
        if let Some((nearest, last)) = span {
            // Beside a finite end, distances keep their digits.
            let least = if interval.is_line() { FEATURE_REACH[0] } else { 2.0 * NEAREST_FEATURE };
            scale = scale.min(nearest / least);
            is_raised = scale < last / FEATURE_REACH[1];
            scale = scale.max(last / FEATURE_REACH[1]);
        }
        let scale = scale.max(interval.origin().abs() * f64::EPSILON.sqrt());
        interval.unit = Interval::unbounded(interval.a, interval.b, scale).unit;
        let edges = |(end, narrow): (End, Vec<f64>)| positions(&interval, end, &near_reaches(narrow, &broad, scale));
        Self { interval, near_edges: narrow.into_iter().filter(|_| is_raised).flat_map(edges).collect() }
    }

    /// The `x` of edges for all that the search between nodes does not reach. Far out, they lead to the last breakpoint,
    /// and past the last broad feature or weak term.
    fn edges(&self, problem: &Problem) -> Vec<f64> {
        let interval = &self.interval;
        let mut edges = self.near_edges.clone();
        for end in interval.infinite_ends() {
            let callbacks = problem.terms.iter().chain([&problem.initial]).filter(|stated| stated.factor.may_hide());
            let first = SEARCHED_REACH * interval.unit;
            let departures = callbacks.filter_map(|stated| last_departure(interval, end, &stated.factor));
            let broad = departures.filter(|&reach| reach > first).map(|reach| GRADING * GRADING * reach);
            let stated = problem.breakpoints.iter().map(|x| end.sign() * (interval.origin() - x) / GRADING);
            let last = broad.chain(stated).fold(0.0, f64::max);
            edges.extend(positions(interval, end, &graded(first, last)));
            // A weak term acts only far out, among the last nodes or beyond them.
            let near = RESOLVED_REACH * interval.unit;
            let has_flow = problem.term(Term::C).constant() != Some(0.0);
            let leading = [Term::P].into_iter().chain(has_flow.then_some(Term::C));
            let weak =
                leading.flat_map(|own| matching_lengths(problem, interval, end, own)).filter(|&length| length > near);
            let reaches = graded(near, GRADING * GRADING * weak.fold(0.0, f64::max));
            let is_new = |reach: &f64| !(first / GRADING..GRADING * last).contains(reach);
            edges.extend(positions(interval, end, &reaches.into_iter().filter(is_new).collect::<Vec<_>>()));
        }
        edges
    }
}

fn breakpoints<'p>(problems: &'p [Problem]) -> impl Iterator<Item = f64> + 'p {
    problems.iter().flat_map(|problem| &problem.breakpoints).copied()
}

/// The least and the greatest of some numbers.
fn extremes(numbers: impl Iterator<Item = f64>) -> Option<(f64, f64)> {
    numbers.map(|number| (number, number)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
}

/// Distances from the first to below the last, in the ratio of the grading.
fn graded(first: f64, last: f64) -> Vec<f64> {
    std::iter::successors(Some(first), |reach| Some(GRADING * reach)).take_while(|&reach| reach < last).collect()
}

/// The distances of edges on both sides of each narrow feature that is too near for a scale, and from the least length on.
fn near_reaches(mut narrow: Vec<f64>, broad: &[f64], scale: f64) -> Vec<f64> {
    let searched = 2.0 * NEAREST_FEATURE * scale;
    let width = (2.0 / FINE_POINTS as f64).exp2();
    narrow.retain(|&reach| reach < searched);
    narrow.sort_unstable_by(f64::total_cmp);
    let least = narrow.iter().chain(broad).copied().fold(searched, f64::min);
    let runs = narrow.chunk_by(|a, b| *b < a * width * width);
    let sides = runs.flat_map(|run| [run[0], run[run.len() - 1] * width]);
    sides.chain(graded(least, searched)).collect()
}

/// The geometric mean of the terms' lengths and those of the statement. `span` is that of the narrow features.
fn mean_length(problems: &[Problem], interval: &Interval, mut all: Vec<f64>, span: Option<(f64, f64)>) -> f64 {
    let farthest = breakpoints(problems).map(|x| (x - interval.origin()).abs()).fold(0.0, f64::max);
    let radius = if interval.geometry > 0.0 { interval.a } else { 0.0 };
    let robins = || problems.iter().filter_map(|problem| robin_length(problem, interval));
    all.extend(robins().filter(|&(_, binds)| binds).map(|(length, _)| length).chain([farthest, radius]));
    all.retain(|&length| length > 0.0);
    // These say less of where things happen, but more than the unit of `x` does.
    let interfaces = problems.iter().flat_map(|problem| problem.interfaces.iter());
    let of_interfaces =
        interfaces.map(|interface| (interface.x - interval.origin()).abs()).filter(|&length| length > 0.0);
    if all.is_empty() {
        let of_features = span.into_iter().flat_map(<[f64; 2]>::from);
        all.extend(of_features.chain(robins().map(|(length, _)| length)).chain(of_interfaces));
    }
    (all.iter().map(|length| length.ln()).sum::<f64>() / all.len().max(1) as f64).exp()
}

impl Problem<'_> {
    /// A copy on its interval with a scale that is settled.
    fn on_scaled(&self, interval: Interval) -> Result<Self> {
        Ok(Self { interval, has_scale: !interval.is_finite(), ..self.try_clone()? })
    }

    /// The same with the scale that it alone needs.
    pub(crate) fn scaled(&self) -> Result<Self> {
        if self.is_settled() {
            self.try_clone()
        } else {
            self.on_scaled(Scaled::new(std::slice::from_ref(self)).interval)
        }
    }

    /// Whether it has been scaled, and its map has been moved off 0.
    fn is_settled(&self) -> bool {
        self.has_scale && self.interval.centre != 0.0
    }

    /// A copy on a scaled interval, with breakpoints where the search between nodes does not reach.
    pub(super) fn graded(&self, scaled: &Scaled) -> Result<Self> {
        let mut problem = self.on_scaled(scaled.interval)?;
        let edges = scaled.edges(&problem);
        if !edges.is_empty() {
            limits::reserve(&mut problem.breakpoints, edges.len())?;
            problem.breakpoints.extend(edges);
            problem.breakpoints.sort_unstable_by(f64::total_cmp);
            problem.breakpoints.dedup();
        }
        Ok(problem)
    }
}
