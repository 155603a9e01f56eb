//! The problem on a part of its interval.

use super::callback::Function;
use super::condition::Condition;
use super::profile::{Factor, Profile, Statement};
use super::stated::{Guess, Problem};
use super::term::Term;
use crate::error::Result;
use crate::grid::{End, Interval};
use crate::numerics::elementary::power;
use crate::numerics::simd::SCALAR;
use crate::numerics::{LOW, Nodal};
use crate::solution::Quantity;
use std::sync::Arc;

impl<'a> Factor<'a> {
    /// The factor on an interval, as a function of `x`.
    pub fn function(&self, interval: Interval) -> Function<'a> {
        if let Self::Function(function) = self {
            return function.clone();
        }
        let factor = self.clone();
        Arc::new(move |x, out| {
            let profiles = End::BOTH.map(|end| Profile::resume(&interval, end, "", &factor, None));
            for (&x, out) in x.iter().zip(out) {
                let end = if interval.distance(End::Left, x) < 0.5 * interval.length { End::Left } else { End::Right };
                let distance = interval.distance(end, x);
                let value = |profile: &Profile| {
                    let reduced = profile.reduced(SCALAR, distance, &Nodal::<LOW>::ZERO).ok()?;
                    Some(reduced[0] * power(distance, profile.power))
                };
                *out = profiles[end.index()].as_ref().ok().and_then(value).unwrap_or(f64::NAN);
            }
            Ok(())
        })
    }
}

/// `(x-a)^alpha (b-x)^beta`.
pub fn declared(interval: &Interval, [alpha, beta]: [f64; 2], x: f64) -> f64 {
    power(x - interval.a, alpha) * power(interval.b - x, beta)
}

impl<'a> Statement<'a> {
    /// The statement on a part of an interval. The powers of the ends that it lacks go into the factor.
    fn on_part(&self, whole: Interval, part: &Interval) -> Result<Self> {
        let is_shared = End::BOTH.map(|end| part.end(end) == whole.end(end));
        let exponents = [0, 1].map(|end| if is_shared[end] { self.exponents[end] } else { 0.0 });
        let folded = [0, 1].map(|end| self.exponents[end] - exponents[end]);
        if self.constant().is_some_and(|value| value == 0.0 || folded == [0.0; 2]) {
            return Ok(Self { exponents, ..self.clone() });
        }
        let function = self.factor.function(whole);
        let product = move |x: &[f64], out: &mut [f64]| {
            function(x, out).map(|()| out.iter_mut().zip(x).for_each(|(out, &x)| *out *= declared(&whole, folded, x)))
        };
        let mut edges = Vec::new();
        self.add_knots(&whole, &mut edges)?;
        edges.retain(|&(x, _)| part.a < x && x < part.b);
        Ok(Self {
            factor: Factor::Function(Arc::new(product)),
            exponents,
            edges: (!edges.is_empty()).then(|| Arc::new(edges)),
        })
    }
}

impl<'a> Problem<'a> {
    /// The guess as a function of `x`.
    pub(super) fn guess_function(&self) -> Option<Function<'a>> {
        let interval = self.interval;
        self.guess.clone().map(|guess| match guess {
            Guess::Function(function) => function,
            Guess::Solution(solution) => Arc::new(move |x: &[f64], out: &mut [f64]| {
                let stretch = solution.interval().length / interval.length;
                out.iter_mut().zip(x).for_each(|(out, &x)| *out = stretch * interval.distance(End::Left, x));
                solution.overwrite_distances(Quantity::Value, End::Left, out);
                Ok(())
            }),
        })
    }

    /// The problem from `low` to `high`, with the bounded solution at each new end.
    pub(crate) fn part(&self, low: f64, high: f64) -> Result<Self> {
        let whole = self.interval;
        let blank = Self::infinite(low, high, if self.has_scale { whole.unit } else { 0.0 })?;
        let interval = Interval { geometry: whole.geometry, ..blank.interval };
        let mut terms = blank.terms;
        for term in Term::ALL {
            terms[term as usize] = self.term(term).on_part(whole, &interval)?;
        }
        let inside = |x: &[f64]| x.partition_point(|&x| x <= low)..x.partition_point(|&x| x < high);
        let condition = |end: End| {
            if interval.end(end) == whole.end(end) { self.conditions[end.index()] } else { Some(Condition::Bounded) }
        };
        Ok(Self {
            interval,
            terms,
            conditions: End::BOTH.map(condition),
            breakpoints: crate::limits::copied(&self.breakpoints[inside(&self.breakpoints)])?,
            interfaces: self
                .interfaces
                .iter()
                .copied()
                .filter(|interface| low < interface.x && interface.x < high)
                .collect(),
            initial: self.initial.on_part(whole, &interval)?,
            guess: self.guess_function().map(Guess::Function),
            reaction: self.reaction.clone(),
            conductivity: self.conductivity.clone(),
            tolerance: self.tolerance,
            has_tolerance: self.has_tolerance,
            range: self.range,
            ..blank
        })
    }
}
