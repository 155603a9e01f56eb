//! The function about which Newton's method linearises: a start, and the steps blended into it.

use super::coarse::Coarse;
use crate::error::Result;
use crate::grid::{End, Nodes};
use crate::numerics::elementary::powers;
use crate::numerics::simd::{Simd, with_simd};
use crate::numerics::{Nodal, Rule};
use crate::problem::{Callback, Equation, Guess, Problem};
use crate::solution::{Piecewise, Quantity};
use std::rc::Rc;

#[derive(Clone, Copy)]
pub enum Start<'a> {
    /// A line between the values that the end conditions suggest.
    Line,
    Guess(&'a Guess<'a>),
    Coarse(Coarse),
}

/// A weighted sum of a start and of solutions of linear problems. A full step leaves only one of those.
#[derive(Clone)]
pub struct Iterate<'a> {
    start: Option<(f64, Start<'a>)>,
    steps: Vec<(f64, Rc<Piecewise>)>,
}

impl<'a> From<Start<'a>> for Iterate<'a> {
    fn from(start: Start<'a>) -> Self {
        Self { start: Some((1.0, start)), steps: Vec::new() }
    }
}

/// The value of `u` that each end's condition suggests, taking the other's or 0 if it suggests none.
pub fn suggested_values(problem: &Problem) -> [f64; 2] {
    let suggested = problem.conditions.map(|condition| {
        condition.map(|stated| stated.weights()).filter(|weights| weights.0 != 0.0).map(|(cu, _, value)| value / cu)
    });
    [0, 1].map(|end| suggested[end].or(suggested[1 - end]).unwrap_or(0.0))
}

/// The change of `u` to expect when leaving an end.
pub fn expected_change(problem: &Problem, end: End) -> f64 {
    let values = suggested_values(problem);
    let own = values[end.index()];
    let other = values[end.other().index()];
    if own != other { other - own } else { 0.5 * own.abs() + f64::from(own == 0.0) }
}

impl Start<'_> {
    #[inline(always)]
    fn values<S: Simd, const K: usize>(
        &self,
        simd: S,
        equation: &Equation,
        end: End,
        distance: Nodal<K>,
    ) -> Result<Nodal<K>> {
        let problem = equation.problem;
        let outline = &equation.outline;
        let interval = &outline.interval;
        match *self {
            Self::Coarse(ref coarse) => Ok(coarse.values(simd, end, &distance)),
            Self::Line => {
                let values = suggested_values(problem);
                let fraction = distance * (1.0 / interval.length);
                // Where the conductivity vanishes, u must leave its end value with the right power from the start.
                let power = |end: End| if outline.mobility[end.index()] == 0.0 { 1.0 } else { outline.frame(end).rise };
                let near = powers(simd, fraction, power(end));
                let far = powers(simd, -fraction + 1.0, power(end.other()));
                let own = values[end.index()];
                let other = values[end.other().index()];
                let mut line = near / (near + far) * (other - own) + own;
                if own == other && outline.mobility != [0.0; 2] {
                    let pin = |end: End, factor: Nodal<K>| {
                        if outline.boundaries[end.index()].h == 0.0 { factor } else { Nodal::ONE }
                    };
                    line = line + pin(end, near) * pin(end.other(), far) * expected_change(problem, End::Left).abs();
                }
                Ok(line)
            }
            Self::Guess(Guess::Function(function)) => {
                let callback = Callback { name: "the guess", function, interval };
                let x = distance.map(|d| interval.inner_position(end, d));
                let values = callback.unchecked(&x)?;
                x.iter().zip(values).try_for_each(|(&x, value)| callback.check(x, value)).map(|()| Nodal(values))
            }
            Self::Guess(Guess::Solution(solution)) => {
                let mut values = distance * (solution.interval().length / interval.length);
                solution.overwrite_distances(Quantity::Value, end, &mut *values);
                Ok(values)
            }
        }
    }
}

/// Values at the nodes, with the derivative of their interpolant.
#[inline(always)]
fn differentiated<S: Simd, const K: usize>(simd: S, values: Nodal<K>) -> (Nodal<K>, Nodal<K>) {
    (values, Rule::<K>::get().differentiate.times(simd, &(values - values[0])))
}

impl Iterate<'_> {
    pub fn of(solution: impl Into<Rc<Piecewise>>) -> Self {
        Self { start: None, steps: vec![(1.0, solution.into())] }
    }

    /// The coarse solution, if this started from one.
    pub fn coarse(&self) -> Option<&Coarse> {
        if let Some((_, Start::Coarse(coarse))) = &self.start { Some(coarse) } else { None }
    }

    /// The number of functions in the sum.
    pub fn parts(&self) -> usize {
        self.steps.len() + usize::from(self.start.is_some())
    }

    /// The iterate after going this share of the way to a target.
    pub fn toward(&self, target: &Rc<Piecewise>, share: f64) -> Self {
        if share == 1.0 {
            return Self::of(target.clone());
        }
        let kept = self.steps.iter().map(|(weight, step)| (weight * (1.0 - share), step.clone()));
        Self {
            start: self.start.map(|(weight, start)| (weight * (1.0 - share), start)),
            steps: kept.chain([(share, target.clone())]).collect(),
        }
    }

    /// `u`, and its derivative by `t`, at the nodes of a span.
    #[inline(never)]
    pub fn at_nodes<const K: usize>(&self, equation: &Equation, nodes: &Nodes<K>) -> Result<(Nodal<K>, Nodal<K>)> {
        with_simd!(|simd| self.sum(simd, equation, nodes))
    }

    #[inline(always)]
    fn sum<S: Simd, const K: usize>(
        &self,
        simd: S,
        equation: &Equation,
        nodes: &Nodes<K>,
    ) -> Result<(Nodal<K>, Nodal<K>)> {
        let mut u = Nodal::ZERO;
        let mut slope = Nodal::ZERO;
        let end = nodes.span.end;
        if let Some((weight, ref start)) = self.start {
            let (values, slopes) = differentiated(simd, start.values(simd, equation, end, nodes.distance())?);
            u = values * weight;
            slope = slopes * weight;
        }
        for (weight, step) in &self.steps {
            let (values, slopes) = match step.at_nodes(simd, nodes) {
                Some(found) => found,
                None => {
                    let mut values = nodes.distance();
                    step.overwrite_distances(Quantity::Value, end, &mut *values);
                    differentiated(simd, values)
                }
            };
            u = u + values * *weight;
            slope = slope + slopes * *weight;
        }
        Ok((u, slope))
    }

    /// The flux `w` at the nodes of a span, unless the iterate holds a start, which has none.
    #[inline(always)]
    pub fn flux_at_nodes<S: Simd, const K: usize>(&self, simd: S, nodes: &Nodes<K>) -> Option<Nodal<K>> {
        let add =
            |sum: Nodal<K>, (weight, step): &(f64, Rc<Piecewise>)| sum + step.flux_at_nodes(simd, nodes) * *weight;
        self.start.is_none().then(|| self.steps.iter().fold(Nodal::ZERO, add))
    }

    /// `u` at an end.
    pub fn at_end(&self, equation: &Equation, end: End) -> Result<f64> {
        let start = self.start.map(|(weight, start)| {
            start.values(pulp::Scalar::new(), equation, end, Nodal::<8>::ZERO).map(|values| weight * values[0])
        });
        Ok(start.transpose()?.unwrap_or(0.0)
            + self.steps.iter().map(|(weight, step)| weight * step.limit(Quantity::Value, end)).sum::<f64>())
    }
}
