//! Which problems are better served by fewer nodes per panel.

use crate::grid::End;
use crate::numerics::elementary::power;
use crate::problem::{Equation, Outline, Term};

/// With more breaks than this, panels are short.
const CROWDED: usize = 200;
/// Below this relative tolerance, a gentle solution needs the full order too.
const TIGHTEST_MILD: f64 = 3e-11;
/// The largest exponent of a gentle term.
const STEEPEST_MILD: f64 = 4.0;
/// The powers of e by which free solutions may grow, or the phase through which they may turn, over the interval.
const FASTEST_MILD: f64 = 10.0;
/// The same for a single panel.
const FASTEST_WHOLE: f64 = 3.0;

/// Whether to use the low order.
pub fn is_crowded(outline: &Outline) -> bool {
    outline.breaks.len() > CROWDED
}

/// The panels of the mild order that should resolve the solution, if the terms are gentle powers: one for each end,
/// or one in all. The solution is then analytic, which its estimate relies on.
#[inline]
pub fn mild_panels(equation: &Equation) -> Option<usize> {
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
    // Each term over `p`, at the middle.
    let half = 0.5 * outline.interval.length;
    let size = |term: Term| {
        let term = equation.term(End::Right, term);
        term.map_or(0.0, |term| (term.gain.apply(term.profile.limit) * power(half, term.exponent + term.far)).abs())
    };
    let scale = outline.interval.length / size(Term::P);
    let growth = size(Term::C) * scale + (size(Term::Q) * scale * outline.interval.length).sqrt();
    // A single panel is measured from the left end, and its series must be that of `u` itself.
    let is_whole = growth <= FASTEST_WHOLE && outline.frame(End::Left).sigma == 0.0 && equation.is_ordinary(End::Right);
    (growth <= FASTEST_MILD).then_some(if is_whole { 1 } else { 2 })
}
