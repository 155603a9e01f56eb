//! Shortens a long interval to where the eigenfunctions live.
//!
//! A shorter interval with `u = 0` at its ends has higher eigenvalues. So if functions of those have decayed at the new
//! ends, the true ones have too.

use super::pair::{Eigenpair, with_functions};
use super::walls::{Survey, walled};
use crate::error::{Error, Outcome, Result};
use crate::grid::End;
use crate::numerics::Nodal;
use crate::problem::{Condition, Factor, Problem, Term};
use crate::solution::Solution;
use std::f64::consts::PI;

/// An interval that proves too short is lengthened by at most this multiple of itself on each side.
const LENGTHENING: f64 = 3.0;
/// The first is for functions a little lower than the last that is wanted: by this share of an index.
const CAUTION: f64 = 0.25;
/// Collocation does not damp a decay that its panels do not resolve, and more powers of e than this take too many.
const LONGEST_DECAY: f64 = 2000.0;
/// If that reaches a plateau of the potential, it is for one of these shares of the index.
const SHARES: [f64; 3] = [1.0, 0.7, 0.4];
/// A first look takes so many samples toward each end, in one call, each nearer by this power of e.
const GLANCE_SAMPLES: usize = 96;
const GLANCE_SPACING: f64 = 0.23;
/// Those samples are sparse, so an interval is surveyed if they show this share of the longest decay.
const GLANCE_MARGIN: f64 = 0.1;

pub struct Trim<'p, 'a> {
    problem: &'p Problem<'a>,
    survey: Survey,
}

impl<'p, 'a> Trim<'p, 'a> {
    /// The means to trim a problem, if `q` varies and can be surveyed.
    pub fn new(problem: &'p Problem<'a>) -> Result<Option<Self>> {
        let q = problem.term(Term::Q);
        if (q.constant().is_some() && q.exponents == [0.0; 2])
            || matches!(q.factor, Factor::Table(_))
            || problem.term(Term::C).constant() != Some(0.0)
        {
            return Ok(None);
        }
        match problem.interval.is_finite().then(|| rough_decay(problem)) {
            Some(Err(error @ Error::CallbackFailed(_))) => return Err(error),
            Some(Ok(decay)) if decay < GLANCE_MARGIN * LONGEST_DECAY => return Ok(None),
            _ => {}
        }
        match Survey::new(problem) {
            Err(error @ Error::CallbackFailed(_)) => Err(error),
            survey => Ok(survey.ok().map(|survey| Self { problem, survey })),
        }
    }

    /// The interval that holds all functions up to a shift. An end before which they decay too little stays.
    fn ends(&self, shift: f64, least_decay: f64) -> [f64; 2] {
        let interval = &self.problem.interval;
        End::BOTH.map(|end| {
            // A Robin condition can bind a function to its end.
            let binds = self.problem.conditions[end.index()]
                .is_some_and(|stated| end.sign() * stated.weights().0 * stated.weights().1 < 0.0);
            let may_cut = !binds && !interval.infinite[end.index()];
            may_cut.then(|| self.survey.cut(interval, end, shift, least_decay)).flatten().unwrap_or(interval.end(end))
        })
    }

    /// The problem between two points, unless they are its ends.
    fn between(&self, ends: [f64; 2]) -> Result<Option<Problem<'a>>> {
        let interval = &self.problem.interval;
        if ends == [interval.a, interval.b] || ends[0] >= ends[1] {
            return Ok(None);
        }
        let mut part = Problem { has_scale: false, ..self.problem.between(ends[0], ends[1])? };
        for end in End::BOTH.into_iter().filter(|&end| ends[end.index()] != interval.end(end)) {
            part.set_condition(end, Condition::Dirichlet(0.0))?;
        }
        part.scaled().map(Some)
    }

    /// A shorter problem with the same eigenvalues below a shift, if there is one.
    pub fn below(&self, shift: f64) -> Result<Option<Problem<'a>>> {
        self.between(self.ends(shift, LONGEST_DECAY))
    }

    /// The eigenvalues up to an index as `solve` finds them on a shorter interval, if one will do.
    pub fn solve(
        &self,
        last: usize,
        solve: &dyn Fn(&Problem) -> Result<Outcome<Vec<Eigenpair>>>,
    ) -> Result<Option<Outcome<Vec<Eigenpair>>>> {
        let interval = &self.problem.interval;
        let is_cut = |ends: [f64; 2]| [ends[0] != interval.a, ends[1] != interval.b];
        let for_share =
            |share: f64| self.ends(self.survey.with_phase(PI * share * (last as f64 + CAUTION)), LONGEST_DECAY);
        let lowest = for_share(0.0);
        if is_cut(lowest) == [false; 2] {
            return Ok(None);
        }
        let mut ends = SHARES.into_iter().map(for_share).find(|&ends| is_cut(ends) == is_cut(lowest)).unwrap_or(lowest);
        while let Some(part) = self.between(ends)? {
            let found = solve(&part)?;
            let needed = found.best.last().map_or(ends, |pair| self.ends(pair.value, 0.0));
            if ends[0] <= needed[0] && needed[1] <= ends[1] {
                let whole = |part: Solution| Solution::of_parts(self.problem.interval, vec![part]);
                return Ok(Some(found.map(|pairs| with_functions(pairs, whole))));
            }
            let reach = LENGTHENING * (ends[1] - ends[0]);
            ends = [needed[0].max(ends[0] - reach).min(ends[0]), needed[1].min(ends[1] + reach).max(ends[1])];
        }
        Ok(None)
    }
}

/// About the powers of e by which the lowest function could decay. It takes a small share of the time of a survey.
fn rough_decay(problem: &Problem) -> Result<f64> {
    let equation = walled(problem, [f64::MIN_POSITIVE; 2])?;
    let ratio = (-GLANCE_SPACING).exp();
    let middle = 0.5 * problem.interval.length;
    let distance =
        Nodal::<GLANCE_SAMPLES>(std::array::from_fn(|i| middle * ratio.powi((GLANCE_SAMPLES - 1 - i) as i32)));
    let mut samples = Vec::new();
    for end in End::BOTH {
        let [p, q, w] = [Term::P, Term::Q, Term::W].map(|term| equation.values(end, term, &distance));
        let (p, q, w) = (p?, q?, w?);
        samples.extend((0..GLANCE_SAMPLES).map(|i| [distance[i], p[i], q[i], w[i]]));
    }
    let floor = samples.iter().map(|[_, _, q, w]| q / w).fold(f64::INFINITY, f64::min);
    Ok(samples.iter().map(|[d, p, q, w]| GLANCE_SPACING * d * ((q - floor * w) / p).abs().sqrt()).sum())
}
