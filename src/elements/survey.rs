//! Finds the grid on which the data are resolved, before any solution is known.
//!
//! A jump or kink in the data becomes an edge. Grading toward it would make panels so short that their neighbours round
//! away, and could leave it hidden between a panel's last node and its edge.

use super::equations::Equations;
use super::model::Model;
use super::parts::Parts;
use super::terms::Start;
use crate::error::Result;
use crate::failure::recover;
use crate::grid::{End, Grid, Interval, Joint, Layout, Span, sort_breaks};
use crate::limits;
use crate::numerics::simd::SCALAR;
use crate::numerics::{EPS, HIGH, LOW, MILD, Nodal, Rule, peak};
use crate::problem::{Part, Points, Term};
use crate::search::{Edge, Functions, ROUNDINGS, Reading, Search, Singularity, lattice};

/// The data are resolved to this share of the tolerance, but no better than `BEST_RESOLUTION`.
const SHARE: f64 = 0.1;
const BEST_RESOLUTION: f64 = 256.0 * EPS;
/// On a panel narrower than this, the error of a term counts in proportion to the width, as it does in integrals.
const TERM_WIDTH: f64 = 1e-2;
/// The same for the starting state, whose own errors show until they have diffused away.
const START_WIDTH: f64 = 1e-6;
/// The least seed of a pattern that is resolved, relative to the state that it lies on.
const LEAST_SEED: f64 = 1e-12;
/// A series' error is up to this multiple of its last coefficients.
const TAIL_MARGIN: f64 = 8.0;

/// Data to be resolved.
#[derive(Clone, Copy)]
pub enum Probe<'p> {
    /// The reduced factor of a component's term.
    Term(usize, Term),
    Start(usize, Start),
    /// The parts as functions of `x`, at a fixed time and state. An empty `du` is 0.
    Parts {
        t: f64,
        u: &'p [f64],
        du: &'p [f64],
        z: &'p [f64],
    },
}

/// Data that so many modes must resolve.
struct Data<'d, 'm, 'a> {
    probe: Probe<'d>,
    equations: &'d Equations<'m, 'a>,
    modes: usize,
    /// Where the data are `p`, about the integral of its reciprocal. Otherwise 0.
    compliance: f64,
}

impl Data<'_, '_, '_> {
    /// The power by which a term vanishes faster than `p` at an end, or 0.
    fn excess_power(&self, end: End) -> f64 {
        let Probe::Term(component, term) = self.probe else { return 0.0 };
        let power =
            |term: Term| self.equations.model.profile(component, term, end).map_or(0.0, |profile| profile.power);
        if self.equations.model.interval.infinite[end.index()] {
            0.0
        } else {
            (power(term) - power(Term::P).max(0.0)).max(0.0)
        }
    }

    /// A term such as `1 - cos x` vanishes by cancellation. Its rounding stays, and is magnified in the reduced factor.
    fn relative_noise(&self, span: &Span) -> f64 {
        let power = self.excess_power(span.end);
        if power > 0.0 { ROUNDINGS * EPS / span.inner.powf(power) } else { 0.0 }
    }
}

impl Functions for Data<'_, '_, '_> {
    fn sample(&mut self, end: End, distances: &[f64], values: &mut Vec<f64>) -> Result<()> {
        let model = self.equations.model;
        match self.probe {
            Probe::Term(component, term) => model.profile(component, term, end)?.append_reduced(distances, values),
            Probe::Start(component, start) => {
                limits::reserve(values, distances.len())?;
                distances.chunks(HIGH).try_for_each(|distances| {
                    let found = model.start_at(start, component, end, &Nodal::padded(distances))?;
                    values.extend_from_slice(&found[..distances.len()]);
                    Ok(())
                })
            }
            Probe::Parts { t, u, du, z } => {
                let x = &model.interval.all_inner_positions(end, distances)?;
                let column = |state: &[f64]| {
                    limits::collect((0..u.len() * x.len()).map(|i| state.get(i / x.len()).copied().unwrap_or(0.0)))
                };
                sample_parts(self.equations, &Points { x, t, u: &column(u)?, du: &column(du)?, z }, values)
            }
        }
    }

    fn lattice(&mut self, interval: &Interval, span: &Span) -> Result<Vec<f64>> {
        let problems = &self.equations.model.problems;
        let may_hide = match self.probe {
            Probe::Term(component, term) => problems[component].term(term).factor.may_hide(),
            Probe::Start(component, start) => start == Start::Initial && problems[component].initial.factor.may_hide(),
            Probe::Parts { .. } => true,
        };
        if may_hide { lattice(interval, span) } else { Ok(Vec::new()) }
    }

    fn is_divisor(&self, _: usize) -> bool {
        matches!(self.probe, Probe::Term(_, Term::P))
    }

    fn cancellation(&self, end: End, _: usize) -> f64 {
        let Probe::Term(component, term) = self.probe else { return 0.0 };
        self.equations.model.profile(component, term, end).map_or(0.0, |profile| profile.cancellation())
    }

    fn noise(&mut self, span: &Span) -> Result<Vec<f64>> {
        let mut values = Vec::new();
        if self.excess_power(span.end) > 0.0 {
            self.sample(span.end, &[span.inner], &mut values)?;
        }
        Ok(values.into_iter().map(|value| value.abs() * self.relative_noise(span)).collect())
    }

    fn needs_cut(&self, span: &Span, reading: &Reading, largest: f64) -> bool {
        let model = self.equations.model;
        let width = if let Probe::Start(..) = self.probe { START_WIDTH } else { TERM_WIDTH };
        let noise = BEST_RESOLUTION * (1.0 + model.interval.resolution(span.end, span.inner) / EPS);
        let allowed =
            (SHARE * self.equations.tolerance_factor * model.tightest()).max(noise) / (span.width() / width).min(1.0);
        let tail = peak(&reading.series[self.modes.min(HIGH - 2)..]);
        let size = if self.is_divisor(0) { reading.peak } else { largest };
        // Across such a panel `u` changes by less than the tolerance, and a shorter one would only be stiffer.
        let is_rigid =
            span.width() < self.equations.tolerance_factor * model.tightest() * self.compliance * reading.least;
        let error = tail + (reading.gap - TAIL_MARGIN * tail).max(0.0);
        !is_rigid && error > (allowed * size).max(self.relative_noise(span) * reading.peak)
    }

    fn joint(&self, located: Option<Singularity>) -> Joint {
        match self.probe {
            Probe::Term(..) => Joint::Jump,
            // A feature that has gone may come back.
            Probe::Parts { .. } if self.equations.is_transient => Joint::Jump,
            _ if located.is_some() => Joint::Transient,
            _ => Joint::Smooth,
        }
    }
}

/// Appends the parts at points whose `x` and `u'` are in the grid's variable. Parts that are not valid there give none.
pub fn sample_parts(equations: &Equations, points: &Points, values: &mut Vec<f64>) -> Result<()> {
    match &equations.model.warp {
        None => sample_parts_in_x(equations, points, values),
        Some(warp) => {
            let (x, rates): (Vec<f64>, Vec<f64>) = points.x.iter().map(|&variable| warp.back(variable)).unzip();
            let du: Vec<f64> = points.du.iter().zip(rates.iter().cycle()).map(|(slope, rate)| slope / rate).collect();
            sample_parts_in_x(equations, &Points { x: &x, du: &du, ..*points }, values)
        }
    }
}

/// The same at points in `x` itself. In time, a storage follows the other parts.
pub fn sample_parts_in_x(equations: &Equations, points: &Points, values: &mut Vec<f64>) -> Result<()> {
    let mut parts = Parts::default();
    let mut storage = Vec::new();
    let mut result = parts.evaluate(equations, points);
    if result.is_ok() && equations.is_transient && equations.callbacks.has(Part::Storage) {
        storage = limits::filled(0.0, points.u.len())?;
        result = parts.storage(equations, points, &mut storage);
    }
    equations.replace_failure(None);
    for field in parts.fields().chain([&storage[..]]).filter(|_| result.is_ok()) {
        limits::reserve(values, field.len())?;
        values.extend_from_slice(field);
    }
    recover(result).map(drop)
}

/// Runs a search with a model's rules.
pub fn with_search<T>(model: &Model, modes: usize, tolerance: f64, run: impl FnOnce(&mut Search) -> T) -> T {
    let can_cut = |span: &Span, at: f64| model.can_cut(span, at);
    run(&mut Search::new(&model.interval, &can_cut, [HIGH, modes.max(LOW)], tolerance))
}

impl Probe<'_> {
    /// See [`Data::compliance`].
    fn compliance(&self, model: &Model, grid: &Grid) -> Result<f64> {
        let Self::Term(component, Term::P) = *self else { return Ok(0.0) };
        let of_span = |span: &Span| {
            let nodes = span.nodes::<_, LOW>(SCALAR);
            let p = model.profile(component, Term::P, span.end)?.reduced(SCALAR, nodes.origin, &nodes.offset)?;
            Ok(span.width() / p.abs().dot(SCALAR, &(Rule::<LOW>::get().weight * 0.5)))
        };
        let sum = grid.spans().iter().map(of_span).sum::<Result<f64>>()?;
        Ok(if sum.is_finite() { sum } else { 0.0 })
    }

    /// The edges that some spans lack so that their nodes see every feature, and so many modes resolve it.
    pub fn missed_edges(self, equations: &Equations, spans: &[Span], modes: usize) -> Result<Vec<Edge>> {
        let tolerance = equations.tolerance_factor * equations.model.tightest();
        let data = &mut Data { probe: self, equations, modes, compliance: 0.0 };
        with_search(equations.model, modes, tolerance, |search| search.missed_edges(data, spans))
    }

    /// Where the data jump or have a kink on a span, if that matters.
    pub fn singularity(self, equations: &Equations, span: &Span) -> Result<Option<f64>> {
        let model = equations.model;
        let tolerance = equations.tolerance_factor * model.tightest();
        let data = &mut Data { probe: self, equations, modes: HIGH, compliance: 0.0 };
        with_search(model, HIGH, tolerance, |search| search.singularity(data, span))
    }
}

/// The grid on which `modes` coefficients resolve the terms, the starting state, and the parts at time `t`.
pub fn survey(equations: &Equations, start: Start, modes: usize, t: f64, z: &[f64]) -> Result<Grid> {
    let model = equations.model;
    let has_guess = start == Start::Guess && model.problems.iter().any(|problem| problem.guess.is_some());
    let allowed = (SHARE * equations.tolerance_factor * model.tightest()).max(BEST_RESOLUTION);
    let is_integrated = |span: &Span| model.quadrature_error(span, MILD).map(|error| error <= allowed);
    let has_callbacks = has_guess || equations.has_reaction || equations.callbacks.parts.iter().any(Option::is_some);
    let whole = Span::whole(model.interval.length);
    if model.is_plain && !has_callbacks && is_integrated(&whole)? && !model.nears_a_singular_point(&whole) {
        return Grid::of([whole]);
    }
    let mut breaks = Vec::new();
    model.problems.iter().try_for_each(|problem| problem.initial.add_knots(&model.interval, &mut breaks))?;
    breaks.iter_mut().for_each(|(_, joint)| *joint = Joint::Transient);
    limits::reserve(&mut breaks, model.breaks.len())?;
    breaks.extend_from_slice(&model.breaks);
    sort_breaks(&mut breaks)?;
    let push_graded = |grid: &mut Grid, span: Span| {
        let mut waiting = vec![span];
        while let Some(span) = waiting.pop() {
            let is_coarse = (span.touches_end() && !is_integrated(&span)?) || model.nears_a_singular_point(&span);
            if is_coarse && model.can_split(&span) {
                waiting.extend(span.cut_with(span.natural_cut(), Joint::Jump).into_iter().rev());
            } else {
                grid.push(span)?;
            }
        }
        Ok(())
    };
    let mut grid = Grid::default();
    Layout { breaks: &breaks, ..model.layout() }.first_spans(|span| push_graded(&mut grid, span))?;

    let mut probes = Vec::new();
    let mut state = Vec::new();
    for (component, problem) in model.problems.iter().enumerate() {
        let varied = Term::ALL.into_iter().filter(|&term| problem.term(term).constant().is_none());
        probes.extend(varied.map(|term| Probe::Term(component, term)));
        if has_guess || problem.initial.constant().is_none() || problem.initial.exponents != [0.0; 2] {
            probes.push(Probe::Start(component, start));
        }
        state.push(model.start_at(start, component, End::Left, &Nodal::splat(0.5 * model.interval.length))?[0]);
    }
    probes.extend(equations.has_parts().then_some(Probe::Parts { t, u: &state, du: &[], z }));
    // Edges that may go come last, so that none of them bounds a feature.
    if equations.is_transient {
        probes.sort_by_key(|probe| matches!(probe, Probe::Start(..)));
    }
    // Between coupled components, a pattern may grow from a seed of short waves far below the tolerance.
    let is_coupled = equations.is_transient && model.count() > 1 && equations.callbacks.has(Part::Source);
    let for_seeds = equations
        .with(|settings| settings.tolerance_factor = settings.tolerance_factor.min(LEAST_SEED / model.tightest()));
    for probe in probes {
        let equations = if is_coupled && matches!(probe, Probe::Start(..)) { &for_seeds } else { equations };
        let tolerance = equations.tolerance_factor * model.tightest();
        let compliance = probe.compliance(model, &grid)?;
        let data = &mut Data { probe, equations, modes, compliance };
        grid = Grid::of(with_search(model, modes, tolerance, |search| search.partition(data, grid.spans()))?)?;
    }
    // The edge of a feature may leave a span near a singular point, as a break does.
    let mut graded = Grid::default();
    grid.spans().iter().try_for_each(|&span| push_graded(&mut graded, span))?;
    Ok(graded)
}
