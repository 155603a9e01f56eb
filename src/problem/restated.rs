//! A problem on a part of its interval, or in the variables of a [`Warp`].

use super::callback::{Function, SharedStateFunction};
use super::condition::Condition;
use super::interfaces::Interfaces;
use super::outline::Source;
use super::profile::{Statement, declared};
use super::stated::{Guess, Problem};
use super::term::Term;
use crate::ends::Weight;
use crate::error::Result;
use crate::grid::{End, Interval, Narrowest, Warp};
use crate::limits;
use crate::solution::Quantity;
use std::sync::Arc;

/// Keeps a derivative finite where a steep map has pressed a node against the point.
const LEAST_RATE: f64 = 1e-100;

/// The solver for which a problem is restated.
#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    /// Collocation, which sees only the new variable.
    Steady,
    /// The weak form, which calls the functions of `u` with `x`, and has equations for the interfaces.
    Weak { is_transient: bool },
    /// Shooting for eigenvalues, which knows no interface but as a part of the warp.
    Spectral,
}

impl Purpose {
    /// What counts in the classification of an end.
    pub(super) fn terms(self, problem: &Problem) -> (Source, Weight) {
        match self {
            Self::Spectral => (Source::None, Weight::Spectral),
            _ => (Source::Stated, problem.weight(self == Self::Weak { is_transient: true })),
        }
    }
}

/// A function of `x` as one of a warp's variable. Both are factors of the same declared powers.
pub fn moved<'a>(function: Function<'a>, interval: Interval, exponents: [f64; 2], warp: Arc<Warp>) -> Function<'a> {
    Arc::new(move |variable, out| {
        let x: Vec<f64> = variable.iter().map(|&variable| warp.back(variable).0).collect();
        function(&x, out)?;
        for i in (0..x.len()).filter(|&i| x[i] != variable[i]) {
            out[i] *= declared(&interval, exponents, x[i]) / declared(&interval, exponents, variable[i]);
        }
        Ok(())
    })
}

/// A function of `x`, `u` and `u'` as one of a warp's variable and the slope in it.
fn moved_state<'a>(function: SharedStateFunction<'a>, warp: Arc<Warp>) -> SharedStateFunction<'a> {
    Arc::new(move |variable, u, slope, out| {
        let (x, rates): (Vec<f64>, Vec<f64>) = variable.iter().map(|&variable| warp.back(variable)).unzip();
        let du: Vec<f64> = slope.iter().zip(rates).map(|(slope, rate)| slope / rate.max(LEAST_RATE)).collect();
        function(&x, u, &du, out)
    })
}

impl<'a> Problem<'a> {
    /// The problem on the whole or a part of its interval, perhaps in a warp's variables, with the bounded solution at
    /// each new end. `restate` gives each term, and for `None` the initial state.
    ///
    /// Every restatement is made here, and names every field: one that is added to [`Problem`] cannot be forgotten.
    pub(super) fn restated(
        &self,
        part: Interval,
        change: Option<(&Arc<Warp>, Purpose)>,
        restate: impl Fn(Option<Term>, &Statement<'a>) -> Result<Statement<'a>>,
    ) -> Result<Self> {
        let Self {
            interval,
            ref terms,
            conditions,
            ref breakpoints,
            tolerance,
            scheme,
            ref reaction,
            ref conductivity,
            ref guess,
            has_tolerance,
            ref initial,
            ref obstacle,
            range,
            is_periodic,
            ref interfaces,
            has_scale,
            cutoffs,
            unreachable,
            warp: ref earlier,
        } = *self;
        let warp = change.map(|(warp, _)| warp);
        let warp_for = |purpose: Purpose| change.filter(|change| change.1 == purpose).map(|(warp, _)| warp.clone());
        let is_kept = End::BOTH.map(|end| part.end(end) == interval.end(end));
        let condition = |end: End| match conditions[end.index()] {
            _ if !is_kept[end.index()] => Some(Condition::Bounded),
            // Only eigenproblems have a gain, and their values are 0.
            Some(Condition::Robin { cu, cflux, value }) => {
                Some(Condition::Robin { cu: cu * warp.map_or(1.0, |warp| warp.gain(part.end(end))), cflux, value })
            }
            stated => stated,
        };
        let mut new_terms = terms.clone();
        for term in Term::ALL {
            new_terms[term as usize] = restate(Some(term), &terms[term as usize])?;
        }
        // The points of a warp are regular in its variable, and its terms have edges there.
        let breakpoints = &breakpoints[breakpoints.partition_point(|&x| x <= part.a)..];
        let mut breakpoints = limits::copied(&breakpoints[..breakpoints.partition_point(|&x| x < part.b)])?;
        if let Some(warp) = warp {
            breakpoints.retain(|&x| warp.place(x).is_none_or(|place| warp.0[place].point != x));
            breakpoints.iter_mut().for_each(|x| *x = warp.forward(*x).0);
        }
        let state =
            |function: SharedStateFunction<'a>| warp_for(Purpose::Steady).into_iter().fold(function, moved_state);
        let guess = guess.clone().map(|guess| guess.function(interval));
        let guess = warp.into_iter().fold(guess, |guess, warp| Some(moved(guess?, interval, [0.0; 2], warp.clone())));
        Ok(Self {
            interval: part,
            terms: new_terms,
            conditions: End::BOTH.map(condition),
            breakpoints,
            tolerance,
            scheme,
            reaction: reaction.clone().map(state),
            conductivity: conductivity.clone().map(state),
            guess: guess.map(Guess::Function),
            has_tolerance,
            initial: restate(None, initial)?,
            // Only a whole interval in `x` itself serves one.
            obstacle: obstacle.clone(),
            range,
            is_periodic: is_periodic && is_kept == [true; 2],
            interfaces: if warp_for(Purpose::Spectral).is_some() {
                Interfaces::default()
            } else {
                interfaces.within(part)?
            },
            has_scale: has_scale && !part.is_finite(),
            cutoffs: [0, 1].map(|end| cutoffs[end].filter(|_| is_kept[end])),
            unreachable,
            warp: warp.or(earlier.as_ref()).cloned(),
        })
    }

    /// The problem from `low` to `high`. The declared powers of the ends that it lacks go into the factors.
    pub(crate) fn between(&self, low: f64, high: f64) -> Result<Self> {
        let whole = self.interval;
        let origin = if whole.is_finite() || whole.narrowest.origin.is_finite() {
            whole.narrowest.origin
        } else {
            whole.origin()
        };
        let narrowest = Narrowest { origin, ..whole.narrowest };
        let part = Interval { geometry: whole.geometry, narrowest, ..Self::infinite(low, high, whole.unit)?.interval };
        self.restated(part, None, |_, stated| {
            let kept =
                End::BOTH.map(|end| if part.end(end) == whole.end(end) { stated.exponents[end.index()] } else { 0.0 });
            if stated.constant().is_some_and(|value| value == 0.0 || kept == stated.exponents) {
                return Ok(Statement { exponents: kept, ..stated.clone() });
            }
            let mut edges = stated.knots(&whole)?;
            edges.retain(|&(x, _)| low < x && x < high);
            let folded = [0, 1].map(|end| stated.exponents[end] - kept[end]);
            Ok(Statement::callback(stated.factor.times(whole, folded, 1.0), kept, edges))
        })
    }

    /// A term with its declared powers, as a function of `x`.
    pub(crate) fn whole_term(&self, term: Term) -> Function<'a> {
        self.term(term).factor.times(self.interval, self.term(term).exponents, 1.0)
    }

    /// Multiplies a term by a number.
    pub(crate) fn scale_term(&mut self, term: Term, multiple: f64) -> Result<()> {
        let stated = self.term(term);
        if let Some(value) = stated.constant() {
            return self.set_constant(term, multiple * value).map(drop);
        }
        let function = stated.factor.times(self.interval, [0.0; 2], multiple);
        self.terms[term as usize] = Statement::callback(function, stated.exponents, stated.knots(&self.interval)?);
        Ok(())
    }
}

impl<'a> Guess<'a> {
    /// The guess as a function of `x` on an interval.
    fn function(self, interval: Interval) -> Function<'a> {
        match self {
            Self::Function(function) => function,
            Self::Solution(solution) => Arc::new(move |x: &[f64], out: &mut [f64]| {
                let stretch = solution.interval().length / interval.length;
                out.iter_mut().zip(x).for_each(|(out, &x)| *out = stretch * interval.distance(End::Left, x));
                solution.overwrite_distances(Quantity::Value, End::Left, out);
                Ok(())
            }),
        }
    }
}
