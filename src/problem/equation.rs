//! A problem made ready to solve: scaled to units near 1, with both ends classified.

use super::condition::Condition;
use super::outline::{Boundary, Outline, Source};
use super::profile::{Factor, Profile, Statement};
use super::stated::Problem;
use super::term::Term;
use crate::ends::{EndBehaviour, Leading, LeadingTerms, Weight};
use crate::error::{Number, Result, fail};
use crate::grid::{Break, End, Joint, sort_breaks};
use crate::limits;
use crate::numerics::Nodal;
use crate::numerics::elementary::{Gain, power, powers};
use crate::numerics::simd::SCALAR;

/// With more breaks than this, panels are short.
const CROWDED: usize = 200;

/// One term as seen from one end, in the scaled equation:
/// `distance^exponent * (length - distance)^far * area * gain * reduced factor`.
pub struct Scaled<'a> {
    pub profile: Profile<'a>,
    pub exponent: f64,
    pub far: f64,
    pub gain: Gain,
}

/// The equation in distance, multiplied by the area and divided by the size of `p`.
pub struct Equation<'a> {
    pub problem: &'a Problem<'a>,
    pub outline: Outline,
    /// The problem's, unless they are replaced before it is prepared.
    pub conditions: [Option<Condition>; 2],
    /// For each end, each [`Term`] that counts.
    terms: [[Option<Scaled<'a>>; 5]; 2],
}

impl<'a> Equation<'a> {
    pub fn new(problem: &'a Problem<'a>, source: Source, weight: Weight) -> Result<Self> {
        let mut equation = Self::blank(problem, source, weight);
        equation.prepare([0.0; 2])?;
        equation.search().map(|()| equation)
    }

    /// An equation to be prepared where it stands. Moving one shows in the time of a solve.
    #[inline(always)]
    pub fn blank(problem: &'a Problem<'a>, source: Source, weight: Weight) -> Self {
        Self {
            problem,
            conditions: problem.conditions,
            outline: Outline {
                interval: problem.interval,
                source,
                weight,
                ends: Default::default(),
                boundaries: [Boundary::NO_FLUX; 2],
                flux_gain: Gain(1.0, 1.0),
                breaks: Vec::new(),
                located: Vec::new(),
                is_crowded: false,
                calls_back: false,
                undeclared: [None; 2],
                term_errors: [0.0; 2],
                unreachable: problem.unreachable,
                mobility: [0.0; 2],
                walls: [0.0; 2],
            },
            terms: [[None, None, None, None, None], [None, None, None, None, None]],
        }
    }

    /// Scales the terms and classifies the ends.
    pub fn prepare(&mut self, mobility: [f64; 2]) -> Result<()> {
        let problem = self.problem;
        let Outline { source, weight, walls, .. } = self.outline;
        let terms = &mut self.terms;
        let counts = |term: Term| match term {
            Term::P => true,
            Term::W => weight != Weight::Unused,
            Term::Rhs if source != Source::Stated => source == Source::Any,
            _ => problem.term(term).constant() != Some(0.0),
        };
        let interval = &problem.interval;
        if !problem.breakpoints.is_empty() || problem.terms.iter().any(Statement::has_knots) {
            self.outline.breaks = merged_breaks(problem, Term::ALL.map(counts))?;
            self.outline.is_crowded = self.outline.breaks.len() > CROWDED;
        }
        let p_exponents = problem.term(Term::P).exponents[0] + problem.term(Term::P).exponents[1];

        let breaks = &self.outline.breaks;
        let mut size = 1.0;
        for end in End::BOTH {
            let nearest = if end == End::Left { breaks.first() } else { breaks.last() };
            let room = nearest.map_or(1.0, |&(x, _)| interval.distance(end, x).min(1.0));
            let mut alpha = 0.0;
            for (term, order) in Term::ORDERS {
                if !counts(term) {
                    continue;
                }
                let stated = problem.term(term);
                let exponents = interval.exponents(stated.exponents, term.stretch_power());
                let near = exponents[end.index()] + interval.area_exponent(end);
                let far = exponents[end.other().index()];
                let harmless = if term == Term::P { f64::INFINITY } else { 1.0 + alpha - order - near };
                let blank =
                    Scaled { profile: Profile::blank(interval, end), exponent: near, far, gain: Gain(1.0, 1.0) };
                let Scaled { profile, exponent, gain, .. } = terms[end.index()][term as usize].insert(blank);
                if walls[end.index()] > 0.0 {
                    *profile = Profile::unprobed(interval, end, term.name(), &stated.factor)?;
                } else {
                    profile.study(term.name(), &stated.factor, room, harmless)?;
                }
                *exponent += profile.power;
                if term == Term::P {
                    alpha = *exponent;
                    size = if end == End::Left { profile.limit } else { size };
                    if profile.limit == 0.0 {
                        return Err(self
                            .outline
                            .vanishing_p(&format!("p is 0 all around x = {}", Number(interval.end(end)))));
                    } else if (profile.limit > 0.0) != (size > 0.0) {
                        return Err(self
                            .outline
                            .vanishing_p("p changes sign between the ends, so it vanishes inside the interval"));
                    }
                }
                let twos = interval.unit_twos() * (stated.exponents[0] + stated.exponents[1] - p_exponents + order);
                // On the right half, distance runs against x.
                *gain = Gain::new(if term == Term::C { end.sign() * size } else { size }, true, twos);
            }
        }
        let classify = |end: End| {
            classify(
                problem,
                (end, self.conditions[end.index()]),
                &terms[end.index()],
                (source, weight),
                mobility[end.index()],
            )
        };
        let probed =
            |end: End, term: Term| terms[end.index()][term as usize].as_ref().and_then(|term| term.profile.probed());
        let undeclared = |end: End| {
            Term::ALL.into_iter().rev().find(|&term| probed(end, term).is_some_and(|found| found.power != 0.0))
        };
        let outline = &mut self.outline;
        for end in End::BOTH {
            outline.ends[end.index()] = match &terms[end.index()][Term::P as usize] {
                Some(p) if walls[end.index()] > 0.0 => EndBehaviour::wall(p.exponent),
                _ => classify(end)?,
            };
        }
        outline.flux_gain = Gain::new(size, false, interval.unit_twos() * (p_exponents - 1.0));
        outline.mobility = mobility;
        if problem.terms.iter().any(|term| matches!(term.factor, Factor::Function(_))) {
            outline.calls_back = Term::ALL.into_iter().any(|term| probed(End::Left, term).is_some());
            outline.undeclared = End::BOTH.map(undeclared);
            outline.term_errors = End::BOTH
                .map(|end| Term::ALL.iter().filter_map(|&term| probed(end, term)).map(|found| found.held_error).sum());
        }
        outline.calls_back |= problem.is_nonlinear();
        for end in End::BOTH {
            let is_wall = walls[end.index()] > 0.0;
            outline.boundaries[end.index()] =
                if is_wall { Boundary::NO_VALUE } else { outline.boundary(end, self.conditions[end.index()])? };
        }
        Ok(())
    }

    /// A term at rising distances from an end.
    pub fn values<const K: usize>(&self, end: End, term: Term, distance: &Nodal<K>) -> Result<Nodal<K>> {
        let Some(Scaled { profile, exponent, far, gain }) = self.term(end, term) else { return Ok(Nodal::ZERO) };
        let interval = &self.outline.interval;
        let factor = profile.reduced(SCALAR, 0.0, distance)? * gain.0 * gain.1;
        let smooth = interval.areas(SCALAR, end, distance) * interval.stretches(SCALAR, distance, term.stretch_power());
        Ok(factor * smooth * powers(SCALAR, *distance, *exponent) * powers(SCALAR, -*distance + interval.length, *far))
    }

    /// Whether every term is smooth at an end, with no power there.
    pub fn is_ordinary(&self, end: End) -> bool {
        let is_plain = |term: &Scaled| term.exponent == 0.0 && term.profile.power == 0.0;
        self.outline.frame(end).map == 1.0 && self.terms[end.index()].iter().flatten().all(is_plain)
    }

    #[inline(always)]
    pub fn term(&self, end: End, term: Term) -> Option<&Scaled<'a>> {
        self.terms[end.index()][term as usize].as_ref()
    }
}

#[inline]
fn classify(
    problem: &Problem,
    (end, condition): (End, Option<Condition>),
    terms: &[Option<Scaled>; 5],
    (source, weight): (Source, Weight),
    mobility: f64,
) -> Result<EndBehaviour> {
    let interval = &problem.interval;
    let value = condition.and_then(Condition::fixed_value);
    let reflects = matches!(condition, Some(Condition::Bounded | Condition::Flux(0.0)));
    let area = interval.area(end, 0.0);
    let pinned =
        value == Some(0.0) && source == Source::Stated && problem.conductivity.is_none() && weight != Weight::Storage;
    let leading = |term: &Scaled| Leading {
        exponent: term.exponent,
        limit: term.gain.apply(term.profile.limit) * power(interval.length, term.far) * area,
        smooth: term.profile.probed().is_none_or(|found| found.smooth),
        error: term.profile.probed().map_or(0.0, |found| found.error_at_end(interval.resolution(end, 0.0))),
    };
    let present = |term: Term| terms[term as usize].as_ref().filter(|term| term.profile.limit != 0.0).map(leading);
    let varied = problem.is_nonlinear()
        || !interval.is_finite()
        || source == Source::Any
        || weight == Weight::Storage
        || (interval.geometry != 0.0 && interval.area_exponent(end) == 0.0)
        || terms.iter().flatten().any(|term| term.far != 0.0 || !term.profile.is_constant());
    let Some(p) = present(Term::P).filter(|p| p.limit.is_normal()) else {
        fail!(Unsupported, "p varies by more than the range of doubles. Shorten the interval, or lower the exponents.");
    };
    let c = present(Term::C);
    let q = present(Term::Q);
    let w = present(Term::W);
    let mut local = LeadingTerms {
        weight,
        x: interval.end(end),
        p,
        c,
        q,
        f: present(Term::Rhs),
        w,
        varied,
        pinned,
        mobility,
        reflects,
    };
    if let (Source::Any, Some(f)) = (source, &terms[Term::Rhs as usize]) {
        // A zero of the present right-hand side is relied on only if the problem has no solution without it.
        let stated =
            local.f.replace(Leading { exponent: f.exponent - f.profile.power.max(0.0), limit: 1.0, ..leading(f) });
        if let Ok(general) = local.classify() {
            let narrow = LeadingTerms { f: stated, ..local }.classify()?;
            return Ok(if narrow.kind == general.kind { general } else { narrow });
        }
        local.f = stated;
    }
    local.classify()
}

/// The breakpoints, merged with the knots of every table that counts.
fn merged_breaks(problem: &Problem, counted: [bool; 5]) -> Result<Vec<Break>> {
    let mut breaks = limits::collect(problem.breakpoints.iter().map(|&x| (x, Joint::Jump)))?;
    for (stated, _) in problem.terms.iter().zip(counted).filter(|term| term.1) {
        stated.add_knots(&problem.interval, &mut breaks)?;
    }
    sort_breaks(&mut breaks)?;
    Ok(breaks)
}
