//! Samples the terms in `x` and the starting state.

use super::end_rule::EndRule;
use super::model::Model;
use super::quadrature::Quadrature;
use crate::error::Result;
use crate::grid::{End, Nodes, Span};
use crate::interrupt;
use crate::numerics::elementary::{power, powers};
use crate::numerics::simd::SCALAR;
use crate::numerics::{HIGH, LOW, MILD, Nodal, Rule};
use crate::problem::{Callback, Guess, Profile, Statement, Term};
use crate::solution::Quantity;

/// Keeps a derivative finite at nodes that a steep map has pressed against the end.
const TINY: f64 = 1e-100;

/// Near an end, `u` is taken to change this many times as fast as over the whole interval.
const STEEPNESS: f64 = 10.0;

/// The rows of samples that all components share. The weak form is an integral over a panel's own coordinate `t`.
#[derive(Clone, Copy)]
pub enum Geometry {
    X,
    /// The quadrature weight for the area times `dx`.
    Volume,
    /// The quadrature weight for the area times `dt`, signed as `dx` is.
    Section,
    /// `dt/dx`.
    PerSlope,
}

/// The number of rows of [`Geometry`]. After them, each component has a row for each [`Term`].
pub const GEOMETRY_ROWS: usize = 4;

/// Where a solve starts.
#[derive(Clone, Copy, PartialEq)]
pub enum Start {
    Initial,
    /// A problem's guess, or else its initial state.
    Guess,
}

/// Hands `store` each row of samples on a span that is not 0. A term's row is what multiplies `u`, or its derivative
/// by `t`, in the quadrature of the weak form.
pub fn sample_terms(model: &Model, span: &Span, nodes: usize, store: &mut dyn FnMut(usize, &[f64])) -> Result<()> {
    interrupt::poll()?;
    match nodes {
        HIGH => sample_terms_at::<HIGH>(model, span, store),
        MILD => sample_terms_at::<MILD>(model, span, store),
        _ => sample_terms_at::<LOW>(model, span, store),
    }
}

fn sample_terms_at<const K: usize>(model: &Model, span: &Span, store: &mut dyn FnMut(usize, &[f64])) -> Result<()> {
    let simd = pulp::Scalar::new();
    let interval = &model.interval;
    let end = span.end;
    let nodes: Nodes<K> = span.nodes(simd);
    let distance = nodes.distance();
    let area_exponent = interval.area_exponent(end);
    let weight = Rule::<K>::get().weight * interval.areas(simd, end, &distance);
    let rate = nodes.measure(simd, 0.0);
    let volume_exponent = area_exponent + interval.exponents([0.0; 2], 1.0)[end.index()];
    let volume = weight * nodes.measure(simd, volume_exponent) * interval.unit;
    let stretch = model.far_power(&Statement::of(1.0), 1.0, end, &distance);
    let compression = distance.map(|distance| interval.compression(end, distance));
    let corrected = |mut row: Nodal<K>, rule: EndRule| {
        row.iter_mut().zip(rule.factors).for_each(|(weight, factor)| *weight *= factor);
        row
    };
    let mut x = interval.inner_positions(end, &distance);
    let mut area = Nodal::ONE;
    let mut warp_rate = Nodal::ONE;
    for (warp, i) in model.warp.iter().flat_map(|warp| (0..K).map(move |i| (warp, i))) {
        let variable = x[i];
        (x[i], warp_rate[i]) = warp.back(variable);
        area[i] = power(x[i] / variable, interval.geometry);
    }
    store(Geometry::X as usize, &*x);
    store(
        Geometry::Volume as usize,
        &*corrected(volume * stretch * area * warp_rate, end_rule(span, Term::W, volume_exponent, K)),
    );
    store(Geometry::Section as usize, &*(weight * area * nodes.power(simd, area_exponent) * end.sign()));
    store(Geometry::PerSlope as usize, &*(compression * (end.sign() / interval.unit) / (rate * warp_rate + TINY)));

    for (component, problem) in model.problems.iter().enumerate() {
        for term in Term::ALL.into_iter().filter(|&term| problem.term(term).constant() != Some(0.0)) {
            let stated = problem.term(term);
            let profile = model.profile(component, term, end)?;
            let factor = profile.reduced(simd, nodes.origin, &nodes.offset)?
                * model.far_power(stated, term.stretch_power(), end, &distance);
            let exponent =
                interval.exponents(stated.exponents, term.stretch_power())[end.index()] + profile.power + area_exponent;
            let measure = match term {
                // Powers that would cancel are never formed.
                Term::P => {
                    weight * nodes.measure(simd, exponent - 2.0)
                        / nodes.measure(simd, -1.0).map(|r| r * r)
                        / interval.unit
                }
                Term::C => weight * nodes.power(simd, exponent) * end.sign(),
                _ if exponent == volume_exponent => volume,
                _ => weight * nodes.measure(simd, exponent) * interval.unit,
            };
            // The correction is for slopes that do not vanish at the end, as those on the graded rule's first part do.
            let is_plain = model.quadrature == Quadrature::Graded && matches!(term, Term::P | Term::C);
            let rule = if is_plain { EndRule::GAUSS } else { end_rule(span, term, exponent, K) };
            store(GEOMETRY_ROWS + term as usize * model.count() + component, &*corrected(factor * measure, rule));
        }
    }
    Ok(())
}

/// The rule on a span for a term that goes as a power of the distance, area included.
fn end_rule(span: &Span, term: Term, exponent: f64, nodes: usize) -> EndRule {
    match term {
        _ if !span.touches_end() => EndRule::GAUSS,
        Term::P => EndRule::new(span.map * (exponent - 1.0) + 1.0, nodes),
        Term::C => EndRule::new(span.map * exponent, nodes),
        _ => EndRule::new(span.map * (exponent + 1.0) - 1.0, nodes),
    }
}

impl Model<'_> {
    /// A term's power of the distance from an end, area included.
    fn exponent(&self, component: usize, term: Term, end: End) -> Result<f64> {
        let stated =
            self.interval.exponents(self.problems[component].term(term).exponents, term.stretch_power())[end.index()];
        Ok(stated + self.profile(component, term, end)?.power + self.interval.area_exponent(end))
    }

    pub fn end_rule(&self, component: usize, term: Term, span: &Span, nodes: usize) -> Result<EndRule> {
        Ok(end_rule(span, term, self.exponent(component, term, span.end)?, nodes))
    }

    /// Each term's power of the distance, and its rule on a span.
    fn end_rules(&self, span: &Span, nodes: usize) -> impl Iterator<Item = Result<(f64, EndRule)>> {
        let all = (0..self.count()).flat_map(|component| Term::ALL.map(|term| (component, term)));
        let present = all.filter(|&(component, term)| self.problems[component].term(term).constant() != Some(0.0));
        present.map(move |(component, term)| {
            let exponent = self.exponent(component, term, span.end)?;
            Ok((exponent, end_rule(span, term, exponent, nodes)))
        })
    }

    /// Whether the graded rule has a power to resolve on a span.
    pub(super) fn is_rough(&self, span: &Span, nodes: usize) -> Result<bool> {
        // Where `p` has no integral, the rule's own error is what keeps the stiffness finite.
        let mut ends = self.components.iter().filter_map(|component| component.behaviour(span.end));
        if !span.touches_end() || ends.any(|end| end.p.exponent <= -1.0) {
            return Ok(false);
        }
        self.end_rules(span, nodes).try_fold(false, |is_rough, rule| Ok(is_rough || rule?.1.defect > 0.0))
    }

    /// The relative error in `u` that the quadrature of the terms' powers makes on a span. The modes do not show it.
    pub(super) fn quadrature_error(&self, span: &Span, nodes: usize) -> Result<f64> {
        let mut error: f64 = 0.0;
        for rule in self.end_rules(span, nodes) {
            let (exponent, EndRule { degree, defect, .. }) = rule?;
            // A map that is steep for one power leaves no node where a higher one lies, so all of that term is lost. It
            // acts as a source at the end, which a `p` that vanishes like the distance magnifies by a logarithm.
            if span.touches_end() && span.map > Span::STEEP_MAP && span.map * (exponent + 1.0) > 2.0 * nodes as f64 {
                error = error.max(STEEPNESS * (1.0 + span.inner.ln().abs()) * power(span.inner, exponent + 1.0));
            }
            if defect > 0.0 && self.quadrature == Quadrature::Gauss {
                let variation = (STEEPNESS * power(span.inner, 1.0 / span.map)).min(1.0);
                error = error.max(defect * variation.powi(degree) * variation.max(power(span.inner, exponent + 1.0)));
            }
        }
        Ok(error)
    }

    pub(super) fn profile(&self, component: usize, term: Term, end: End) -> Result<Profile<'_>> {
        let found = self.components[component].found[end.index()][term as usize].as_deref();
        Profile::resume(&self.interval, end, term.name(), &self.problems[component].term(term).factor, found)
    }

    /// What is smooth at an end of a statement's powers, times a power of the stretch.
    fn far_power<const K: usize>(
        &self,
        stated: &Statement,
        stretch_power: f64,
        end: End,
        distance: &Nodal<K>,
    ) -> Nodal<K> {
        let unit = power(self.interval.unit, stated.exponents[0] + stated.exponents[1]);
        let far = self.interval.exponents(stated.exponents, stretch_power)[end.other().index()];
        powers(SCALAR, -*distance + self.interval.length, far)
            * self.interval.stretches(SCALAR, distance, stretch_power)
            * unit
    }

    /// `p` at an end where it neither vanishes nor blows up.
    pub fn end_stiffness(&self, component: usize, end: End) -> f64 {
        self.components[component].outline.as_ref().map_or(0.0, |outline| {
            outline.flux_gain.apply(outline.ends[end.index()].p.limit) * self.interval.unit / self.end_area(end)
        })
    }

    /// A component's starting state at rising distances from an end.
    pub(super) fn start_at(
        &self,
        start: Start,
        component: usize,
        end: End,
        distance: &Nodal<HIGH>,
    ) -> Result<Nodal<HIGH>> {
        let simd = pulp::Scalar::new();
        let interval = &self.interval;
        let problem = &self.problems[component];
        match problem.guess.as_ref().filter(|_| start == Start::Guess) {
            Some(Guess::Function(function)) => {
                let callback = Callback { name: "the guess", function, interval };
                let x = interval.inner_positions(end, distance);
                let values = callback.unchecked(&x)?;
                x.iter().zip(values).try_for_each(|(&x, value)| callback.check(x, value))?;
                Ok(Nodal(values))
            }
            Some(Guess::Solution(solution)) => {
                let mut values = *distance * (solution.interval().length / interval.length);
                solution.overwrite_distances(Quantity::Value, end, &mut *values);
                Ok(values)
            }
            None if problem.initial.constant() == Some(0.0) => Ok(Nodal::ZERO),
            None => {
                let profile = Profile::resume(interval, end, "the initial state", &problem.initial.factor, None)?;
                let near = powers(
                    simd,
                    *distance,
                    interval.exponents(problem.initial.exponents, 0.0)[end.index()] + profile.power,
                );
                Ok(profile.reduced(simd, 0.0, distance)? * near * self.far_power(&problem.initial, 0.0, end, distance))
            }
        }
    }
}

/// The distances of these values of `t` on a span. The last is repeated to fill the list.
pub fn distances(span: &Span, t: &[f64]) -> Nodal<HIGH> {
    let s = Nodal(std::array::from_fn(|i| span.s_at(t[i.min(t.len() - 1)])));
    powers(pulp::Scalar::new(), s, span.map) * span.inner
}

/// The starting state at the nodes `t` of each span, component by component.
pub fn sample_start(model: &Model, start: Start, spans: &[Span], t: &[f64]) -> Result<Vec<f64>> {
    let mut values = crate::limits::with_capacity(model.count() * spans.len() * t.len())?;
    for component in 0..model.count() {
        for span in spans {
            values.extend_from_slice(&model.start_at(start, component, span.end, &distances(span, t))?[..t.len()]);
        }
    }
    Ok(values)
}
