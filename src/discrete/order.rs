//! Which problems are better served by fewer nodes per panel. A wrong guess costs time, but no accuracy.

use crate::mesh::End;
use crate::numerics::elementary::power;
use crate::problem::{Equation, Outline, Term};

/// With more breaks than this, panels are short.
const CROWDED: usize = 200;
/// Below this relative tolerance, a gentle solution needs the full order too.
const TIGHTEST_MILD: f64 = 3e-11;
/// The largest exponent of a gentle term.
const STEEPEST_MILD: f64 = 4.0;
/// The powers of e by which free solutions may grow, or the phase through which they may turn, over the interval.
const FASTEST_MILD: f64 = 8.0;

/// Whether to use the low order.
pub fn is_crowded(outline: &Outline) -> bool {
    outline.breaks.len() > CROWDED
}

/// Whether the terms are gentle powers, for which one panel of the mild order should resolve each half.
#[inline]
pub fn is_mild(equation: &Equation) -> bool {
    let (problem, outline) = (equation.problem, &equation.outline);
    let is_gentle = |end: End, term: Term| {
        equation
            .term(end, term)
            .is_none_or(|term| term.profile.is_constant() && term.exponent.abs().max(term.far.abs()) <= STEEPEST_MILD)
    };
    let is_plain = |end: End| outline.frame(end).map == 1.0 && Term::ALL.into_iter().all(|term| is_gentle(end, term));
    if problem.tolerance.relative < TIGHTEST_MILD || !outline.breaks.is_empty() || !End::BOTH.into_iter().all(is_plain)
    {
        return false;
    }
    // Each term over `p`, at the middle.
    let half = 0.5 * outline.interval.length;
    let size = |term: Term| {
        let term = equation.term(End::Right, term);
        term.map_or(0.0, |term| (term.gain.apply(term.profile.limit) * power(half, term.exponent + term.far)).abs())
    };
    let scale = outline.interval.length / size(Term::P);
    size(Term::C) * scale + (size(Term::Q) * scale * outline.interval.length).sqrt() <= FASTEST_MILD
}
