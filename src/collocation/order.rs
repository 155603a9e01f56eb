//! Which problems are better served by fewer nodes per panel.

use crate::grid::End;
use crate::numerics::elementary::power;
use crate::numerics::{LOW, MILD};
use crate::problem::{Equation, Outline, Scaled, Term};

/// Below this relative tolerance, a gentle solution needs the full order too.
const TIGHTEST_MILD: f64 = 3e-11;
/// Below this one it needs the mild order, since the other end's singularity limits how fast a series falls.
const TIGHTEST_LOW: f64 = 1e-5;
/// The largest exponent of a gentle term.
const STEEPEST_MILD: f64 = 4.0;
/// The powers of e by which free solutions may grow, or the phase through which they may turn, over the interval and
/// at their fastest. The estimate trusts that they are resolved.
const FASTEST_MILD: f64 = 10.0;
/// The same for a single panel.
const FASTEST_WHOLE: f64 = 3.0;

/// The first mesh for a solution that is analytic, which its estimate relies on.
#[derive(Clone, Copy)]
pub struct Gentle {
    /// Nodes per panel.
    pub order: usize,
    /// Whether one panel should do, in place of one for each end.
    pub is_whole: bool,
}

/// Whether the panels are so many that the low order serves.
pub fn is_crowded(outline: &Outline) -> bool {
    outline.is_crowded
}

/// The least mesh that should meet the tolerance, if the terms are gentle powers.
#[inline]
pub fn gentle(equation: &Equation) -> Option<Gentle> {
    let problem = equation.problem;
    let outline = &equation.outline;
    // A term more singular than this beside `p` would make an essential singularity.
    let is_gentle = |end: End, (term, order): (Term, f64)| {
        equation.term(end, term).is_none_or(|term| {
            term.profile.is_constant()
                && term.exponent.abs().max(term.far.abs()) <= STEEPEST_MILD
                && term.exponent + order >= outline.ends[end.index()].p.exponent
        })
    };
    let is_plain =
        |end: End| outline.frame(end).map == 1.0 && Term::ORDERS.into_iter().all(|term| is_gentle(end, term));
    if problem.tolerance.relative < TIGHTEST_MILD
        || !outline.breaks.is_empty()
        || !outline.interval.is_finite()
        || !End::BOTH.into_iter().all(is_plain)
    {
        return None;
    }
    // The centre of a shell is a singularity that may be arbitrarily near.
    if outline.interval.geometry != 0.0 && outline.interval.a != 0.0 {
        return None;
    }
    let length = outline.interval.length;
    let p = equation.term(End::Right, Term::P)?;
    let at_middle = |term: &Scaled| term.gain.apply(term.profile.limit) * power(0.5 * length, term.exponent + term.far);
    // A bound on a term over `p`. Toward an end, the distance from the other doubles.
    let largest = |term: Term| {
        equation.term(End::Right, term).map_or(0.0, |term| {
            let steepest = (term.exponent - p.exponent).max(term.far - p.far).max(0.0);
            (at_middle(term) / at_middle(p)).abs() * power(2.0, steepest)
        })
    };
    let growth = (largest(Term::C) + largest(Term::Q).sqrt()) * length;
    // A single panel is measured from the left end, and its series must be that of `u` itself.
    let is_whole = growth <= FASTEST_WHOLE && outline.frame(End::Left).sigma == 0.0 && equation.is_ordinary(End::Right);
    let per_panel = if is_whole { growth } else { 0.5 * growth };
    let is_loose = problem.tolerance.relative >= TIGHTEST_LOW.max(exponential_tail(per_panel));
    (growth <= FASTEST_MILD).then_some(Gentle { order: if is_loose { LOW } else { MILD }, is_whole })
}

/// The last Chebyshev coefficients, at the low order, of an exponential that grows by so many powers of e.
#[inline]
fn exponential_tail(growth: f64) -> f64 {
    (1..LOW).map(|degree| growth * (0.25 / degree as f64)).product()
}
