//! Finds the breakpoints at which a term vanishes or blows up, and classifies each side of them as an end.

use super::callback::Callback;
use super::equation::Equation;
use super::outline::Source;
use super::power::Power;
use super::profile::Factor;
use super::stated::Problem;
use super::term::Term;
use crate::ends::{EndKind, Weight};
use crate::error::{Error, Number, Result};
use crate::grid::End;
use crate::limits;
use crate::numerics::EPS;

/// Each side is sampled at these shares of the room before the next breakpoint, but clear of the rounding of `x`.
const RUNGS: [f64; 2] = [1e-6, 1e-18];
const RUNG_ROUNDINGS: [f64; 2] = [4096.0, 8.0];
/// A callback is level if those samples differ by less than this share.
const LEVEL: f64 = 1e-3;
/// Breakpoints are probed this many at a time.
const BATCH: usize = 16;
/// The map beside a point where `p` is regular, but changes over a very short distance.
const SHARP_MAP: f64 = 3.0;
/// A side needs this many roundings of `x` to be probed.
const SAME_POINT: f64 = 64.0;

/// One side of a point.
pub struct Side<'a> {
    /// The problem on a short stretch, and its end that is the point.
    pub problem: Problem<'a>,
    pub end: End,
    /// What was found of each term there.
    pub found: [Option<Power>; 5],
    /// Whether `p` is 0 on that stretch.
    pub is_still: bool,
    pub is_regular: bool,
    /// The map that makes every power smooth, and the one that makes the leading power `s`.
    pub maps: [f64; 2],
}

impl Side<'_> {
    /// The relative error of `u` from what the callbacks' powers do nearer the point than `x` can get.
    pub fn unreachable(&self) -> f64 {
        let of_p = self.found[Term::P as usize].as_ref().map_or(0.0, |found| found.power);
        let error = |term: Term| {
            let found = self.found[term as usize].as_ref().filter(|found| found.power != 0.0)?;
            let in_system = match term {
                Term::P => -of_p,
                Term::C => found.power - of_p,
                _ => found.power,
            };
            Some(found.error_in_integral(1.0 + in_system))
        };
        Term::ALL.into_iter().filter_map(error).sum()
    }
}

/// A breakpoint at which a term is singular.
pub struct Point {
    pub x: f64,
    /// Whether `u` and the flux are continuous. If not, the interval falls apart.
    pub is_joined: bool,
    /// Whether `p` is 0 on its left, and on its right.
    pub is_still: [bool; 2],
    /// The maps of each side.
    pub maps: [[f64; 2]; 2],
}

impl<'a> Problem<'a> {
    /// Whether a singular point could have been declared. Most problems stop here.
    #[inline(always)]
    pub(crate) fn may_have_inner_points(&self) -> bool {
        !self.breakpoints.is_empty() || self.term(Term::P).has_knots()
    }

    /// The breakpoints beside which `p` is not level or another term blows up, and the samples at which `p` is 0.
    fn suspects(&self) -> Result<Vec<f64>> {
        let interval = &self.interval;
        let mut all = limits::copied(&self.breakpoints)?;
        if let Factor::Table(table) = &self.term(Term::P).factor {
            all.extend(table.zeros().filter(|&x| interval.a < x && x < interval.b));
            all.sort_unstable_by(f64::total_cmp);
        }
        // Points that the rounding of `x` hardly tells apart are one, and so is such a point with an end.
        let is_same =
            |first: f64, second: f64| (first - second).abs() <= SAME_POINT * EPS * first.abs().min(second.abs());
        all.dedup_by(|later, kept| is_same(*later, *kept));
        all.retain(|&x| !is_same(x, interval.a) && !is_same(x, interval.b));
        let probes = |place: usize| {
            let x = all[place];
            let neighbours = [
                place.checked_sub(1).map_or(interval.a, |before| all[before]),
                all.get(place + 1).copied().unwrap_or(interval.b),
            ];
            neighbours.map(|neighbour| {
                let room = (neighbour - x).abs().min(2.0 * interval.unit);
                [0, 1].map(|rung| {
                    x + (RUNGS[rung] * room)
                        .max(RUNG_ROUNDINGS[rung] * EPS * x.abs())
                        .min(0.5 * room)
                        .copysign(neighbour - x)
                })
            })
        };
        let mut is_suspect = limits::filled(false, all.len())?;
        for term in Term::ALL {
            let factor = &self.term(term).factor;
            if !(matches!(factor, Factor::Function(_))
                || (term == Term::P && matches!(factor, Factor::Table(table) if table.zeros().next().is_some())))
            {
                continue;
            }
            let callback = Callback { name: term.name(), function: &factor.function(*interval), interval };
            // NaN is not level.
            let is_level = |&[near, deep]: &[f64; 2]| match term {
                Term::P => (near - deep).abs() <= LEVEL * near.abs() && near != 0.0,
                _ => deep.abs() <= (1.0 + LEVEL) * near.abs(),
            };
            let is_singular = |probed: &[f64; 2]| !is_level(probed);
            for (batch, flags) in is_suspect.chunks_mut(BATCH).enumerate() {
                let (low, high) = interval.inside();
                let x = |i: usize| {
                    probes(batch * BATCH + (i / 4).min(flags.len() - 1)).as_flattened()[i % 4].clamp(low, high)
                };
                let values: [f64; 4 * BATCH] = callback.unchecked(&std::array::from_fn(x))?;
                for (flag, sides) in flags.iter_mut().zip(values.as_chunks::<2>().0.chunks(2)) {
                    let is_inside_still = term == Term::P && sides.as_flattened() == [0.0; 4];
                    *flag |= !is_inside_still && sides.iter().any(is_singular);
                }
            }
        }
        Ok(all.into_iter().zip(is_suspect).filter_map(|(x, is_suspect)| is_suspect.then_some(x)).collect())
    }

    /// The side of `x` that reaches to `far`.
    pub(super) fn side(&self, x: f64, far: f64, (source, weight): (Source, Weight)) -> Result<Side<'a>> {
        let end = if x < far { End::Left } else { End::Right };
        let problem = self.part(x.min(far), x.max(far))?;
        let mut side = Side {
            problem: problem.clone(),
            end,
            found: Default::default(),
            is_still: false,
            is_regular: false,
            maps: [1.0; 2],
        };
        let interval = &problem.interval;
        let p = Callback { name: "p", function: &problem.term(Term::P).factor.function(*interval), interval };
        let [deep, near, middle] =
            p.unchecked(&[RUNGS[1], RUNGS[0], 0.5].map(|share| interval.inner_position(end, share * interval.length)))?;
        side.is_still = near == 0.0 && middle == 0.0;
        if side.is_still {
            return Ok(side);
        }
        let mut equation = Equation::blank(&problem, source, weight);
        equation.outline.walls[end.other().index()] = f64::MIN_POSITIVE;
        equation.prepare([0.0; 2]).map_err(|error| match error {
            Error::Unsupported(_) | Error::IllPosed(_) => error
                .reworded(|message| format!("On the {} of the breakpoint x = {}: {message}", end.other(), Number(x))),
            other => other,
        })?;
        let behaviour = &equation.outline.ends[end.index()];
        side.found = Term::ALL.map(|term| equation.term(end, term)?.profile.probed().cloned());
        side.is_regular = behaviour.kind == EndKind::Regular;
        let has_power = side.found.iter().flatten().any(|found| found.power < 0.0) || behaviour.p.exponent != 0.0;
        let is_sharp = (near - deep).abs() > LEVEL * near.abs();
        side.maps = match () {
            () if has_power => [behaviour.frame.map, behaviour.frame.rise.recip().max(1.0)],
            () if is_sharp => [SHARP_MAP, 1.0],
            () => [1.0; 2],
        };
        Ok(side)
    }

    /// How far each side of one of some rising points may reach, clear of the others, the ends and the interfaces.
    pub(super) fn reaches(&self, points: &[f64], place: usize) -> [f64; 2] {
        let x = points[place];
        let ends = [self.interval.a, self.interval.b];
        let neighbours = points[place.saturating_sub(1)..]
            .iter()
            .take(3)
            .chain(&ends)
            .chain(self.interfaces.iter().map(|interface| &interface.x));
        [-1.0, 1.0].map(|sign: f64| {
            let room = neighbours
                .clone()
                .map(|other| sign * (other - x))
                .filter(|&room| room > 0.0)
                .fold(self.interval.unit, f64::min);
            (x + sign * room / 3.0) - x
        })
    }

    /// The points that need more than an edge, rising.
    pub(crate) fn inner_points(&self, of: (Source, Weight)) -> Result<Vec<Point>> {
        let suspects = if self.may_have_inner_points() && self.term(Term::P).constant() != Some(0.0) {
            self.suspects()?
        } else {
            Vec::new()
        };
        let mut points = Vec::new();
        for (place, &x) in suspects.iter().enumerate() {
            let [left, right] = self.reaches(&suspects, place).map(|reach| self.side(x, x + reach, of));
            let sides = [left?, right?];
            let is_joined = sides.iter().all(|side| side.is_regular);
            let maps = sides.each_ref().map(|side| side.maps);
            if !is_joined || maps != [[1.0; 2]; 2] {
                limits::reserve(&mut points, 1)?;
                points.push(Point { x, is_joined, is_still: sides.each_ref().map(|side| side.is_still), maps });
            }
        }
        Ok(points)
    }

    /// The problems into which this one falls apart at some of these points. It may be only one.
    pub(crate) fn fallen_apart(&self, points: &[Point]) -> Result<Vec<Self>> {
        let gaps: Vec<&Point> = points.iter().filter(|point| !point.is_joined).collect();
        let part = |place: usize| {
            let before = place.checked_sub(1).map(|place| gaps[place]);
            let after = gaps.get(place);
            let mut part =
                self.part(before.map_or(self.interval.a, |gap| gap.x), after.map_or(self.interval.b, |gap| gap.x))?;
            if before.is_none_or(|gap| gap.is_still[1]) && after.is_none_or(|gap| gap.is_still[0]) {
                part.terms[Term::P as usize] = super::profile::Statement::of(0.0);
                part.conditions = part
                    .conditions
                    .map(|stated| stated.filter(|stated| stated.weights().0 != 0.0 || stated.weights().2 != 0.0));
            }
            Ok(part)
        };
        (0..=gaps.len()).map(part).collect()
    }
}
