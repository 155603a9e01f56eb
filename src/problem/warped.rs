//! Restates problems in the variable of a [`Warp`], so that every solver sees a regular point where two sides are joined.

use super::callback::Function;
use super::condition::Condition;
use super::inner::{Point, Side};
use super::outline::Source;
use super::part::declared;
use super::profile::{Factor, Profile, Statement};
use super::stated::{Guess, Interface, Problem};
use super::term::Term;
use crate::ends::Weight;
use crate::error::{Error, Result};
use crate::grid::{Flank, Joint, Warp, sort_breaks};
use crate::numerics::simd::SCALAR;
use crate::numerics::{LOW, Nodal};
use std::sync::Arc;

/// Where `p` is 0, the weak form takes this share of its size elsewhere. That is below rounding, and keeps ends regular.
const STILL_SHARE: f64 = 1e-40;
/// The points at which that size is sampled.
const SIZE_SAMPLES: usize = 64;
/// Keeps a derivative finite where a steep map has pressed a node against the point.
const LEAST_RATE: f64 = 1e-100;

/// A term's factor on one side, without its power, at `s`. It is NaN where it cannot be had.
fn reduced(side: &Side, term: Term, flank: &Flank, s: f64) -> std::result::Result<(f64, f64), i32> {
    let interval = &side.problem.interval;
    let found = side.found[term as usize].as_ref();
    let value =
        Profile::resume(interval, side.end, term.name(), &side.problem.term(term).factor, found).and_then(|profile| {
            let distance = Nodal::<LOW>::splat(interval.length * s.powf(flank.map));
            Ok((profile.reduced(SCALAR, 0.0, &distance)?[0] * interval.length.powf(profile.power), profile.power))
        });
    match value {
        Err(Error::CallbackFailed(_)) => Err(-1),
        other => Ok(other.unwrap_or((f64::NAN, 0.0))),
    }
}

impl<'a> Problem<'a> {
    /// A function of `x` as one of the new variable, over the declared powers of that.
    fn moved(&self, function: Function<'a>, exponents: [f64; 2], warp: &Arc<Warp>) -> Function<'a> {
        let (interval, warp) = (self.interval, warp.clone());
        Arc::new(move |variable, out| {
            let x: Vec<f64> = variable.iter().map(|&variable| warp.back(variable).0).collect();
            function(&x, out)?;
            for i in (0..x.len()).filter(|&i| x[i] != variable[i]) {
                out[i] *= declared(&interval, exponents, x[i]) / declared(&interval, exponents, variable[i]);
            }
            Ok(())
        })
    }

    /// A term's factor in the new variable. Beside a point, the powers of `s` are joined before any is formed.
    fn warped_term(&self, term: Term, warp: &Arc<Warp>, sides: &Arc<Vec<Side<'a>>>) -> Function<'a> {
        let (interval, exponents) = (self.interval, self.term(term).exponents);
        let function = self.moved(self.term(term).factor.function(interval), exponents, warp);
        let (warp, sides) = (warp.clone(), sides.clone());
        Arc::new(move |variable, out| {
            function(variable, out)?;
            for (&variable, out) in variable.iter().zip(out) {
                let Some(place) = warp.place(variable) else { continue };
                let flank = &warp.0[place];
                let s = flank.share(variable).max(f64::EPSILON);
                let mut exponent = (flank.map - 1.0) * term.stretch_power();
                if sides[place].found[term as usize].as_ref().is_some_and(|found| found.power != 0.0) {
                    let (factor, power) = reduced(&sides[place], term, flank, s)?;
                    *out = factor / declared(&interval, exponents, variable);
                    exponent += flank.map * power;
                }
                let area = if interval.geometry == 0.0 { 1.0 } else { (flank.x(s) / variable).powf(interval.geometry) };
                *out *= area * flank.map.powf(term.stretch_power()) * s.powf(exponent);
            }
            Ok(())
        })
    }

    /// The problem in a warp's variable. Functions of `u` still take `x`, and are the solver's to call with it.
    pub(crate) fn warped(&self, warp: &Arc<Warp>, of: (Source, Weight)) -> Result<Self> {
        let side = |flank: &Flank| self.side(flank.point, flank.point + flank.reach, of);
        let sides = Arc::new(warp.0.iter().map(side).collect::<Result<Vec<_>>>()?);
        let edges = |stated: &Statement| {
            let mut edges = Vec::new();
            stated.add_knots(&self.interval, &mut edges)?;
            edges.iter_mut().for_each(|(x, _)| *x = warp.forward(*x).0);
            edges.extend(warp.0.iter().flat_map(|flank| [flank.low(), flank.high()]).map(|x| (x, Joint::Jump)));
            sort_breaks(&mut edges).map(|()| Some(Arc::new(edges)))
        };
        let mut copy = self.try_clone()?;
        copy.unreachable = sides.iter().map(Side::unreachable).fold(0.0, f64::max);
        for term in Term::ALL.into_iter().filter(|&term| self.term(term).constant() != Some(0.0)) {
            copy.set_factor(term, Factor::Function(self.warped_term(term, warp, &sides)));
            copy.terms[term as usize].edges = edges(self.term(term))?;
        }
        if self.initial.constant() != Some(0.0) {
            copy.set_factor(
                None,
                Factor::Function(self.moved(self.initial.factor.function(self.interval), self.initial.exponents, warp)),
            );
            copy.initial.edges = edges(&self.initial)?;
        }
        copy.guess = self.guess_function().map(|guess| Guess::Function(self.moved(guess, [0.0; 2], warp)));
        copy.breakpoints.retain(|&x| warp.place(x).is_none_or(|place| warp.0[place].point != x));
        copy.breakpoints.iter_mut().for_each(|x| *x = warp.forward(*x).0);
        Ok(copy)
    }

    /// Lets the functions of `u` take a warp's variable too.
    pub(crate) fn warp_state_functions(&mut self, warp: &Arc<Warp>) {
        for function in [&mut self.reaction, &mut self.conductivity].into_iter().flatten() {
            let (own, warp) = (function.clone(), warp.clone());
            *function = Arc::new(move |variable, u, slope, out| {
                let (x, rates): (Vec<f64>, Vec<f64>) = variable.iter().map(|&variable| warp.back(variable)).unzip();
                let du: Vec<f64> = slope.iter().zip(rates).map(|(slope, rate)| slope / rate.max(LEAST_RATE)).collect();
                own(&x, u, &du, out)
            });
        }
    }

    /// The warp with a map on each side of some rising points, if any is not 1.
    pub(crate) fn warp(&self, points: &[(f64, [f64; 2])]) -> Option<Arc<Warp>> {
        let all: Vec<f64> = points.iter().map(|point| point.0).collect();
        let flanks = |(place, &(point, maps)): (usize, &(f64, [f64; 2]))| {
            let reaches = self.reaches(&all, place);
            [0, 1].map(|side| Flank { point, reach: reaches[side], map: maps[side] })
        };
        let flanks: Vec<Flank> =
            points.iter().enumerate().filter(|(_, point)| point.1 != [1.0; 2]).flat_map(flanks).collect();
        (!flanks.is_empty()).then(|| Arc::new(Warp(flanks)))
    }

    /// For the weak form, cuts the flux at each point where the interval falls apart.
    fn open_gaps(&mut self, points: &[Point]) -> Result<()> {
        let gaps: Vec<&Point> = points.iter().filter(|point| !point.is_joined).collect();
        for gap in &gaps {
            self.interfaces.retain(|interface| interface.x != gap.x);
            let place = self.interfaces.partition_point(|interface| interface.x < gap.x);
            self.interfaces.insert(place, Interface { x: gap.x, ratio: 1.0, resistance: f64::INFINITY, source: 0.0 });
        }
        let at_ends = [gaps.first().filter(|gap| gap.is_still[0]), gaps.last().filter(|gap| gap.is_still[1])];
        if at_ends.iter().all(Option::is_none) {
            return Ok(());
        }
        let interval = self.interval;
        let function = self.term(Term::P).factor.function(interval);
        let x: [f64; SIZE_SAMPLES] = std::array::from_fn(|i| {
            interval.position(crate::grid::End::Left, interval.length * (i as f64 + 0.5) / SIZE_SAMPLES as f64)
        });
        let size = super::callback::Callback { name: "p", function: &function, interval: &interval }.unchecked(&x)?;
        let least = STILL_SHARE * size.into_iter().find(|p| p.is_normal()).unwrap_or(1.0);
        let range = at_ends[0].map_or(f64::NEG_INFINITY, |gap| gap.x)..at_ends[1].map_or(f64::INFINITY, |gap| gap.x);
        let mut edges = Vec::new();
        self.term(Term::P).add_knots(&interval, &mut edges)?;
        let raised = move |x: &[f64], out: &mut [f64]| {
            function(x, out)
                .map(|()| out.iter_mut().zip(x).filter(|(_, x)| !range.contains(*x)).for_each(|(p, _)| *p = least))
        };
        self.set_factor(Term::P, Factor::Function(Arc::new(raised))).terms[Term::P as usize].edges =
            Some(Arc::new(edges));
        for (condition, _) in self.conditions.iter_mut().zip(at_ends).filter(|(_, gap)| gap.is_some()) {
            condition.get_or_insert(Condition::Bounded);
        }
        Ok(())
    }
}

/// Problems, and the warp in whose variable they are stated, if any.
type Restated<'a> = (Arc<[Problem<'a>]>, Option<Arc<Warp>>);

/// A system's problems for the weak form: with their gaps opened, and in the variable of a warp if they need one.
pub fn for_weak_form<'a>(problems: &Arc<[Problem<'a>]>, is_transient: bool) -> Result<Restated<'a>> {
    if !problems.iter().any(Problem::may_have_inner_points) {
        return Ok((problems.clone(), None));
    }
    let of = |problem: &Problem| (Source::Stated, problem.weight(is_transient));
    let mut copies = Vec::new();
    let mut maps: Vec<(f64, [f64; 2])> = Vec::new();
    for problem in problems.iter() {
        let points = problem.inner_points(of(problem))?;
        let mut copy = problem.try_clone()?;
        copy.open_gaps(&points)?;
        copies.push(copy);
        let leading =
            |point: &Point| (point.x, if point.is_joined { point.maps.map(|maps| maps[1]) } else { [1.0; 2] });
        maps.extend(
            points.iter().map(leading).chain(problem.interfaces.iter().map(|interface| (interface.x, [1.0; 2]))),
        );
    }
    maps.sort_by(|a, b| a.0.total_cmp(&b.0));
    maps.dedup_by(|later, kept| {
        let is_same = later.0 == kept.0;
        (0..2).filter(|_| is_same).for_each(|side| kept.1[side] = kept.1[side].max(later.1[side]));
        is_same
    });
    let Some(warp) = problems[0].warp(&maps) else { return Ok((copies.into(), None)) };
    Ok((copies.iter().map(|copy| copy.warped(&warp, of(copy))).collect::<Result<_>>()?, Some(warp)))
}
