//! Finds the breakpoints at which a term vanishes or blows up, classifies each side of them as an end, and from the two
//! sides decides how they are joined.

use super::callback::Callback;
use super::condition::Condition;
use super::equation::Equation;
use super::power::Power;
use super::profile::Profile;
use super::restated::Purpose;
use super::stated::Problem;
use super::term::Term;
use crate::ends::{EndBehaviour, EndKind};
use crate::error::{Error, Number, Result, fail};
use crate::grid::End;
use crate::numerics::{EPS, ROUNDINGS};
use crate::{interrupt, limits};

/// Each side is sampled at these shares of the room before the next breakpoint, but so many roundings of `x` away.
const PROBES: [(f64, f64); 2] = [(1e-6, 4096.0), (1e-18, ROUNDINGS)];
/// A callback is level if those samples differ by less than this share.
const LEVEL: f64 = 1e-3;
/// Breakpoints are probed this many at a time.
const BATCH: usize = 16;
/// The map beside a point where `p` is regular, but changes over a very short distance.
const SHARP_MAP: f64 = 3.0;

/// Points that leave no room for the nearer probe are one, and so is such a point with an end.
fn is_same(first: f64, second: f64) -> bool {
    (first - second).abs() <= ROUNDINGS.powi(2) * EPS * first.abs().min(second.abs())
}

/// One side of a point.
pub struct Side<'a> {
    /// The problem on a short stretch, and its end that is the point.
    pub problem: Problem<'a>,
    pub end: End,
    /// What was found of each term there.
    pub found: [Option<Power>; 5],
    /// `p` beside the point, and how solutions behave there unless that is 0.
    p: f64,
    behaviour: Option<EndBehaviour>,
    /// The map that makes every power smooth, and the one that makes the leading power `s`.
    maps: [f64; 2],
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

    /// A term at the point, as a power of the distance and its factor.
    fn leading(&self, term: Term) -> Result<(f64, f64)> {
        let mut profile = Profile::blank(&self.problem.interval, self.end);
        profile.study(term.name(), &self.problem.term(term).factor, 1.0, 1.0)?;
        Ok((profile.power, profile.limit))
    }

    /// What the side admits, and the resistance of the layer of no thickness in which it meets another value of `u`. That
    /// is 0 if `1/p` is integrable. Otherwise only a flow that arrives makes it finite. `sign` is that of `p`.
    fn kind_and_resistance(&self, sign: f64) -> Result<(EndKind, f64)> {
        let (power, c) = self.leading(Term::C)?;
        let outward = sign * self.end.sign() * c;
        let of_flow = if outward < 0.0 { sign / (0f64.powf(power) * c.abs()) } else { f64::INFINITY };
        Ok(match &self.behaviour {
            Some(own) => (own.kind, if own.p.exponent < 1.0 { 0.0 } else { of_flow }),
            None => (if outward > 0.0 && power < 1.0 { EndKind::ValueOnly } else { EndKind::Principal }, of_flow),
        })
    }

    /// The limit of `f/q`, if a flow that leaves the point is so strong that nothing else counts there. The equation's
    /// symmetrising weight `exp(-integral of c/p)`, times `q`, is then not integrable.
    fn level(&self) -> Result<Option<f64>> {
        let [f, q] = [self.leading(Term::Rhs)?, self.leading(Term::Q)?];
        let is_strong = self.behaviour.is_none_or(|own| own.is_irregular() || own.drift >= 1.0 + q.0);
        let level = if f.1 == 0.0 { f.1 / q.1 } else { 0f64.powf(f.0 - q.0) * f.1 / q.1 };
        Ok(Some(level).filter(|level| is_strong && level.is_finite()))
    }
}

/// How `u` and the flux on the two sides of a point are related.
#[derive(Clone, Copy, PartialEq)]
pub enum Join {
    /// Both are continuous.
    Continuous,
    /// Each side has its bounded solution.
    Apart,
    /// One side has its bounded solution, and gives the other its value through a resistance: `u(x-) - u(x+)` is that
    /// times the other's flux. `into` is the end at which that other side begins.
    Upwind { into: End, resistance: f64 },
    /// A flow leaves on both sides, which take this value.
    Source(f64),
}

impl Join {
    /// The condition at the end of a segment that has this join, if its neighbour has the value `u` there.
    pub fn condition(self, end: End, u: f64) -> Condition {
        match self {
            Self::Upwind { into, resistance: 0.0 } if into == end => Condition::Dirichlet(u),
            Self::Upwind { into, resistance } if into == end => {
                Condition::Robin { cu: 1.0, cflux: end.sign() * resistance, value: u }
            }
            Self::Source(value) => Condition::Dirichlet(value),
            _ => Condition::Bounded,
        }
    }

    /// The limit of vanishing added diffusion.
    fn of(x: f64, sides: &[Side; 2], purpose: Purpose) -> Result<Self> {
        if sides.iter().all(|side| side.behaviour.is_some_and(|own| own.kind == EndKind::Regular)) {
            return Ok(Self::Continuous);
        }
        let sign = (sides[0].p + sides[1].p).signum();
        let kinds = [sides[0].kind_and_resistance(sign)?, sides[1].kind_and_resistance(sign)?];
        Ok(match kinds {
            [(EndKind::ValueOnly, _), (EndKind::ValueOnly, _)] => Self::Source(source_value(x, sides, purpose)?),
            [(EndKind::ValueOnly, _), _] => Self::Upwind { into: End::Right, resistance: 0.0 },
            [_, (EndKind::ValueOnly, _)] => Self::Upwind { into: End::Left, resistance: 0.0 },
            [(EndKind::Regular, _), (_, resistance)] if resistance.is_finite() => {
                Self::Upwind { into: End::Right, resistance }
            }
            [(_, resistance), (EndKind::Regular, _)] if resistance.is_finite() => {
                Self::Upwind { into: End::Left, resistance }
            }
            _ => Self::Apart,
        })
    }
}

/// `u` at a point that a flow leaves on both sides. Nothing reaches it, so `q u = f` there.
fn source_value(x: f64, sides: &[Side; 2], purpose: Purpose) -> Result<f64> {
    let problem = &sides[0].problem;
    match [sides[0].level()?, sides[1].level()?] {
        [Some(left), Some(right)]
            if purpose == Purpose::Steady
                && problem.reaction.is_none()
                && (left - right).abs() <= problem.tolerance.allowed(left.abs()) =>
        {
            Ok(0.5 * (left + right))
        }
        _ => fail!(
            Unsupported,
            "A flow leaves the breakpoint x = {} on both sides, so both need the value of u there. It is known only in a steady \
             equation with no reaction, where f/q has one limit and the flow outweighs diffusion. Solve on each side by itself, \
             with Condition::Dirichlet at that point.",
            Number(x)
        ),
    }
}

/// A breakpoint at which a term is singular.
#[derive(Clone, Copy)]
pub struct Point {
    pub x: f64,
    pub join: Join,
    /// Whether `p` is 0 on its left, and on its right.
    pub p_is_zero: [bool; 2],
    /// The map on each side.
    pub maps: [f64; 2],
}

impl<'a> Problem<'a> {
    /// Whether a singular point could have been declared. Most problems stop here.
    #[inline(always)]
    pub(crate) fn may_have_inner_points(&self) -> bool {
        !self.breakpoints.is_empty() || !self.interfaces.is_empty() || self.term(Term::P).has_knots()
    }

    /// The breakpoints, interfaces and zeros of a sampled `p`, beside which `p` is not level or another term blows up.
    fn suspects(&self) -> Result<Vec<f64>> {
        let interval = &self.interval;
        let mut all = self.term(Term::P).zeros(interval)?;
        let has_zeros = !all.is_empty();
        limits::reserve(&mut all, self.breakpoints.len() + self.interfaces.len())?;
        all.extend(self.interfaces.iter().map(|interface| interface.x).chain(self.breakpoints.iter().copied()));
        all.sort_unstable_by(f64::total_cmp);
        all.dedup_by(|later, kept| is_same(*later, *kept));
        all.retain(|&x| !is_same(x, interval.a) && !is_same(x, interval.b));
        let (low, high) = interval.inside();
        let probes = |place: usize| {
            let x = all[place];
            self.room(&all, x, 2.0).map(|room| {
                let step = |(share, roundings): (f64, f64)| (share * room.abs()).max(roundings * EPS * x.abs());
                PROBES.map(|probe| (x + step(probe).min(0.5 * room.abs()).copysign(room)).clamp(low, high))
            })
        };
        let mut is_suspect = limits::filled(false, all.len())?;
        for term in
            Term::ALL.into_iter().filter(|&term| self.term(term).is_callback() || (term == Term::P && has_zeros))
        {
            let callback =
                Callback { name: term.name(), function: &self.term(term).factor.function(*interval), interval };
            // NaN is not level.
            let is_level = |&[near, deep]: &[f64; 2]| match term {
                Term::P => (near - deep).abs() <= LEVEL * near.abs() && near != 0.0,
                _ => deep.abs() <= (1.0 + LEVEL) * near.abs(),
            };
            for (batch, flags) in is_suspect.chunks_mut(BATCH).enumerate() {
                let x: [_; BATCH] = std::array::from_fn(|i| probes(batch * BATCH + i.min(flags.len() - 1)));
                let values: [f64; 4 * BATCH] =
                    callback.unchecked(&std::array::from_fn(|i| x[i / 4][i / 2 % 2][i % 2]))?;
                for (flag, sides) in flags.iter_mut().zip(values.as_chunks::<2>().0.chunks(2)) {
                    let is_zero_throughout = term == Term::P && sides.as_flattened() == [0.0; 4];
                    *flag |= !is_zero_throughout && !sides.iter().all(is_level);
                }
            }
        }
        Ok(all.into_iter().zip(is_suspect).filter_map(|(x, is_suspect)| is_suspect.then_some(x)).collect())
    }

    /// The signed distances from `x` to its neighbours among some rising points and the ends, up to so many units.
    fn room(&self, points: &[f64], x: f64, units: f64) -> [f64; 2] {
        let before = points[..points.partition_point(|&other| other < x)].last().unwrap_or(&self.interval.a);
        let after = points.get(points.partition_point(|&other| other <= x)).unwrap_or(&self.interval.b);
        [before, after].map(|other| (other - x).clamp(-units * self.interval.unit, units * self.interval.unit))
    }

    /// How far each side of `x` may reach, clear of some rising points and the ends.
    pub(super) fn reaches(&self, points: &[f64], x: f64) -> [f64; 2] {
        self.room(points, x, 1.0).map(|room| (x + room / 3.0) - x)
    }

    /// The side of `x` that has this reach.
    pub(super) fn side(&self, x: f64, reach: f64, purpose: Purpose) -> Result<Side<'a>> {
        interrupt::poll()?;
        if reach.abs() <= ROUNDINGS * EPS * x.abs() {
            fail!(Unsupported, "x = {} is too near an end or an interface to be told from it.", Number(x));
        }
        let end = if reach > 0.0 { End::Left } else { End::Right };
        let problem = self.between(x.min(x + reach), x.max(x + reach))?;
        let interval = &problem.interval;
        let p = Callback { name: "p", function: &problem.term(Term::P).factor.function(*interval), interval };
        let shares = [PROBES[1].0, PROBES[0].0, 0.5];
        let [deep, near, middle] =
            p.unchecked(&shares.map(|share| interval.inner_position(end, share * interval.length)))?;
        if near == 0.0 && middle == 0.0 {
            return Ok(Side { problem, end, found: Default::default(), p: 0.0, behaviour: None, maps: [1.0; 2] });
        }
        let (source, weight) = purpose.terms(self);
        let mut equation = Equation::blank(&problem, source, weight);
        equation.outline.walls[end.other().index()] = f64::MIN_POSITIVE;
        // Every kind of end takes a value. Only where a flow leaves the point is there one to take, if nothing else will do.
        equation.conditions[end.index()] = Some(Condition::Dirichlet(1.0));
        let prepared = equation.prepare([0.0; 2]);
        let behaviour = equation.outline.ends[end.index()];
        let has_outflow = behaviour.drift > 0.0 || behaviour.is_irregular();
        let bounded =
            || if has_outflow { Ok(()) } else { equation.outline.boundary(end, Some(Condition::Bounded)).map(drop) };
        prepared.and_then(|()| bounded()).map_err(|error| match error {
            Error::Unsupported(_) | Error::IllPosed(_) => error
                .reworded(|message| format!("On the {} of the breakpoint x = {}: {message}", end.other(), Number(x))),
            other => other,
        })?;
        let found = Term::ALL.map(|term| equation.term(end, term)?.profile.probed().cloned());
        let has_power = found.iter().flatten().any(|found| found.power < 0.0) || behaviour.p.exponent != 0.0;
        let maps = match behaviour.kind {
            EndKind::Principal => [1.0; 2],
            EndKind::ValueOnly => [behaviour.powers.least().recip().max(1.0); 2],
            _ if has_power => [behaviour.frame.map, behaviour.frame.rise.recip().max(1.0)],
            _ if (near - deep).abs() > LEVEL * near.abs() => [SHARP_MAP, 1.0],
            _ => [1.0; 2],
        };
        Ok(Side { problem: problem.clone(), end, found, p: middle, behaviour: Some(behaviour), maps })
    }

    /// The points that need more than an edge, rising.
    pub(super) fn inner_points(&self, purpose: Purpose) -> Result<Vec<Point>> {
        let has_suspects = self.may_have_inner_points() && self.term(Term::P).constant() != Some(0.0);
        let suspects = if has_suspects { self.suspects()? } else { Vec::new() };
        let mut stops: Vec<f64> = self.interfaces.iter().map(|interface| interface.x).chain(suspects.clone()).collect();
        stops.sort_unstable_by(f64::total_cmp);
        let mut points = Vec::new();
        for &x in &suspects {
            let [left, right] = self.reaches(&stops, x).map(|reach| self.side(x, reach, purpose));
            let sides = [left?, right?];
            let join = Join::of(x, &sides, purpose)?;
            let map = |side: &Side| side.maps[usize::from(matches!(purpose, Purpose::Weak { .. }))];
            let maps = if join == Join::Apart { [1.0; 2] } else { sides.each_ref().map(map) };
            if join != Join::Continuous || maps != [1.0; 2] {
                limits::reserve(&mut points, 1)?;
                points.push(Point { x, join, p_is_zero: sides.each_ref().map(|side| side.behaviour.is_none()), maps });
            }
        }
        self.check_interfaces(&points).map(|()| points)
    }

    /// Refuses an interface that would have an effect where no flux passes, as its equations then say nothing.
    fn check_interfaces(&self, points: &[Point]) -> Result<()> {
        for interface in self.interfaces.iter() {
            let x = interface.x;
            let (before, after) = points.split_at(points.partition_point(|point| point.x < x && !is_same(point.x, x)));
            let join = after.first().filter(|point| is_same(point.x, x)).map_or(Join::Continuous, |point| point.join);
            let p_is_zero =
                before.last().map_or(after.first().is_some_and(|next| next.p_is_zero[0]), |last| last.p_is_zero[1]);
            if interface.source != 0.0 && (join != Join::Continuous || p_is_zero) {
                fail!(
                    Unsupported,
                    "The interface at x = {} has a source, but p vanishes there, so that no flux passes. Solve on each side \
                     by itself, with the source as a flux at its end.",
                    Number(x)
                );
            } else if !matches!(join, Join::Continuous | Join::Apart) && !interface.is_idle() {
                fail!(
                    Unsupported,
                    "The interface at x = {} lies where one side takes its value from the other, so its ratio and resistance \
                     have no meaning. Solve on each side by itself.",
                    Number(x)
                );
            }
        }
        Ok(())
    }
}
