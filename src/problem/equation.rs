//! A problem made ready to solve: scaled to units near 1, with both ends classified.

use super::behaviour::{Leading, Terms};
use super::{Boundary, Condition, EndBehaviour, Factor, Problem, Profile, Term};
use crate::error::{Error, Number, Result, fail};
use crate::limits;
use crate::mesh::{End, Frame, Interval, Joint};
use crate::numerics::elementary::{Gain, power};

/// What an equation is for, which decides the terms that count.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Purpose {
    /// One solve, with `f` as stated. `w` counts if there is a reaction.
    Solve,
    /// Right-hand sides yet unknown: `f` counts even if it is now 0, and its zeros are not relied on.
    Plan,
    /// `w` counts, and `f` does not.
    Eigen,
}

/// One term on one half, in the scaled equation:
/// `distance^exponent * (length - distance)^far * area * gain * reduced factor`.
pub struct Scaled<'a> {
    pub profile: Profile<'a>,
    pub exponent: f64,
    pub far: f64,
    pub gain: Gain,
}

/// All that is known of an equation but its terms. It holds no callback, so it can outlive the problem.
#[derive(Clone, Debug)]
pub struct Outline {
    pub interval: Interval,
    pub purpose: Purpose,
    pub ends: [EndBehaviour; 2],
    pub boundaries: [Boundary; 2],
    /// Turns the scaled `F` over the area into the user's units.
    pub flux_gain: Gain,
    /// Breakpoints and knots, rising.
    pub breaks: Vec<(f64, Joint)>,
    /// Whether any term is a callback, and so is subject to the rounding of `x`.
    pub calls_back: bool,
    /// For each end, a callback that vanishes or blows up there without declared exponents.
    pub undeclared: [Option<Term>; 2],
    /// For each end, the power with which a conductivity vanishes at the stated value of `u`, else 0.
    pub mobility: [f64; 2],
}

impl Outline {
    #[inline(always)]
    pub fn frame(&self, end: End) -> &Frame {
        &self.ends[end.index()].frame
    }

    /// Whether something may hide between a panel's last node and its edge.
    #[inline(always)]
    pub fn may_hide(&self) -> bool {
        self.calls_back || self.ends.iter().any(|end| end.frame.is_steep())
    }
}

impl Purpose {
    /// The error for a `p` that is 0 somewhere inside the interval.
    pub fn vanishing_p(self, what: &str) -> Error {
        let message = format!("{what}. Solve on each side of the zero, or for samples use CHEBDEG_MONOTONE.");
        if self == Purpose::Eigen { Error::Unsupported(message) } else { Error::IllPosed(message) }
    }
}

/// The equation in distance, multiplied by the area and divided by the size of `p`.
pub struct Equation<'a> {
    pub problem: &'a Problem<'a>,
    pub outline: Outline,
    /// For each end, each [`Term`] that counts.
    terms: [[Option<Scaled<'a>>; 5]; 2],
}

impl<'a> Equation<'a> {
    pub fn new(problem: &'a Problem<'a>, purpose: Purpose) -> Result<Self> {
        let mut equation = Self::blank(problem, purpose);
        equation.prepare([0.0; 2]).map(|()| equation)
    }

    /// An equation to be prepared where it stands. Moving one shows in the time of a solve.
    #[inline(always)]
    pub fn blank(problem: &'a Problem<'a>, purpose: Purpose) -> Self {
        Self {
            problem,
            outline: Outline {
                interval: problem.interval,
                purpose,
                ends: Default::default(),
                boundaries: [Boundary::STILL; 2],
                flux_gain: Gain(1.0, 1.0),
                breaks: Vec::new(),
                calls_back: false,
                undeclared: [None; 2],
                mobility: [0.0; 2],
            },
            terms: [[None, None, None, None, None], [None, None, None, None, None]],
        }
    }

    /// Scales the terms and classifies the ends.
    pub fn prepare(&mut self, mobility: [f64; 2]) -> Result<()> {
        let (problem, purpose, terms) = (self.problem, self.outline.purpose, &mut self.terms);
        let counts = |term: Term| match term {
            Term::P => true,
            Term::W => purpose == Purpose::Eigen || problem.reaction.is_some(),
            Term::Rhs if purpose != Purpose::Solve => purpose == Purpose::Plan,
            _ => problem.term(term).constant() != Some(0.0),
        };
        let (interval, breaks) = (&problem.interval, &mut self.outline.breaks);
        if !problem.breakpoints.is_empty() || problem.terms.iter().any(|term| matches!(term.factor, Factor::Table(_))) {
            *breaks = merged_breaks(problem, Term::ALL.map(counts))?;
        }
        let p_exponents = problem.term(Term::P).exponents[0] + problem.term(Term::P).exponents[1];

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
                let (near, far) = (
                    stated.exponents[end.index()] + interval.area_exponent(end),
                    stated.exponents[end.other().index()],
                );
                let harmless = if term == Term::P { f64::INFINITY } else { 1.0 + alpha - order - near };
                let blank =
                    Scaled { profile: Profile::blank(interval, end), exponent: near, far, gain: Gain(1.0, 1.0) };
                let Scaled { profile, exponent, gain, .. } = terms[end.index()][term as usize].insert(blank);
                profile.study(term.name(), &stated.factor, room, harmless)?;
                *exponent += profile.power;
                if term == Term::P {
                    alpha = *exponent;
                    size = if end == End::Left { profile.limit } else { size };
                    if profile.limit == 0.0 {
                        return Err(
                            purpose.vanishing_p(&format!("p is 0 all around x = {}", Number(interval.end(end))))
                        );
                    } else if (profile.limit > 0.0) != (size > 0.0) {
                        return Err(
                            purpose.vanishing_p("p changes sign between the ends, so it vanishes inside the interval")
                        );
                    }
                }
                let twos = interval.unit_twos() * (stated.exponents[0] + stated.exponents[1] - p_exponents + order);
                // On the right half, distance runs against x.
                *gain = Gain::new(if term == Term::C { end.sign() * size } else { size }, true, twos);
            }
        }
        let classify = |end: End| classify(problem, end, &terms[end.index()], purpose, mobility[end.index()]);
        let probed =
            |end: End, term: Term| terms[end.index()][term as usize].as_ref().and_then(|term| term.profile.probed());
        let undeclared = |end: End| {
            Term::ALL.into_iter().rev().find(|&term| probed(end, term).is_some_and(|found| found.power != 0.0))
        };
        let outline = &mut self.outline;
        for end in End::BOTH {
            outline.ends[end.index()] = classify(end)?;
        }
        outline.flux_gain = Gain::new(size, false, interval.unit_twos() * (p_exponents - 1.0));
        outline.mobility = mobility;
        if problem.terms.iter().any(|term| matches!(term.factor, Factor::Function(_))) {
            outline.calls_back = Term::ALL.into_iter().any(|term| probed(End::Left, term).is_some());
            outline.undeclared = End::BOTH.map(undeclared);
        }
        outline.calls_back |= problem.is_nonlinear();
        for end in End::BOTH {
            outline.boundaries[end.index()] = outline.boundary(end, problem.conditions[end.index()])?;
        }
        Ok(())
    }

    #[inline(always)]
    pub fn term(&self, end: End, term: Term) -> Option<&Scaled<'a>> {
        self.terms[end.index()][term as usize].as_ref()
    }
}

#[inline]
fn classify(
    problem: &Problem,
    end: End,
    terms: &[Option<Scaled>; 5],
    purpose: Purpose,
    mobility: f64,
) -> Result<EndBehaviour> {
    let (interval, value) = (&problem.interval, problem.conditions[end.index()].and_then(Condition::fixed_value));
    let (area, pinned) =
        (interval.area(end, 0.0), value == Some(0.0) && purpose == Purpose::Solve && problem.conductivity.is_none());
    let leading = |term: &Scaled| Leading {
        exponent: term.exponent,
        limit: term.gain.apply(term.profile.limit) * power(interval.length, term.far) * area,
        smooth: term.profile.probed().is_none_or(|found| found.smooth),
    };
    let present = |term: Term| terms[term as usize].as_ref().filter(|term| term.profile.limit != 0.0).map(leading);
    let varied = problem.is_nonlinear()
        || purpose == Purpose::Plan
        || (interval.geometry != 0.0 && interval.area_exponent(end) == 0.0)
        || terms.iter().flatten().any(|term| term.far != 0.0 || !term.profile.is_constant());
    let Some(p) = present(Term::P).filter(|p| p.limit.is_normal()) else {
        fail!(Unsupported, "p varies by more than the range of doubles. Shorten the interval, or lower the exponents.");
    };
    let (c, q, w) = (present(Term::C), present(Term::Q), present(Term::W));
    let mut local = Terms { x: interval.end(end), p, c, q, f: present(Term::Rhs), w, varied, pinned, mobility };
    if let (Purpose::Plan, Some(f)) = (purpose, &terms[Term::Rhs as usize]) {
        // A zero of the present right-hand side is relied on only if the problem has no solution without it.
        let stated =
            local.f.replace(Leading { exponent: f.exponent - f.profile.power.max(0.0), limit: 1.0, ..leading(f) });
        if let Ok(general) = local.classify(purpose) {
            let narrow = Terms { f: stated, ..local }.classify(purpose)?;
            return Ok(if narrow.kind == general.kind { general } else { narrow });
        }
        local.f = stated;
    }
    local.classify(purpose)
}

/// The breakpoints, merged with the knots of every table that counts.
fn merged_breaks(problem: &Problem, counted: [bool; 5]) -> Result<Vec<(f64, Joint)>> {
    let mut breaks = limits::collect(problem.breakpoints.iter().map(|&x| (x, Joint::Jump)))?;
    for (stated, counted) in problem.terms.iter().zip(counted) {
        if let (Factor::Table(table), true) = (&stated.factor, counted) {
            let knots = table.knots(&problem.interval);
            limits::reserve(&mut breaks, knots.len())?;
            breaks.extend(knots);
        }
    }
    if breaks.len() > 1 {
        limits::ensure_room(2 * breaks.len())?;
        breaks.sort_by(|a, b| a.0.total_cmp(&b.0));
        breaks.dedup_by(|later, kept| {
            if later.0 == kept.0 && later.1 == Joint::Jump {
                kept.1 = Joint::Jump;
            }
            later.0 == kept.0
        });
    }
    Ok(breaks)
}
