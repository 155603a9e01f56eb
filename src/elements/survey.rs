//! Finds the grid on which the data are resolved, before any solution is known.
//!
//! A jump or kink in the data is located and becomes an edge. Grading toward it would make panels so short that their
//! neighbours round away, and could leave it hidden between a panel's last node and its edge.

use super::equations::Equations;
use super::implicit::is_recoverable;
use super::parts::Parts;
use super::terms::{Start, distances};
use crate::error::Result;
use crate::grid::{EdgeReading, End, Grid, Joint, Layout, Span, find_singularity, sort_breaks};
use crate::limits;
use crate::numerics::{Basis, EPS, HIGH, MILD, Nodal, chebyshev, peak, product};
use crate::problem::{Points, Term};

/// The data are resolved to this share of the tolerance, but no better than `BEST_RESOLUTION`.
const SHARE: f64 = 0.1;
const BEST_RESOLUTION: f64 = 256.0 * EPS;
/// On a panel narrower than this, the error of a term counts in proportion to the width, as it does in integrals.
const TERM_WIDTH: f64 = 1e-2;
/// The same for the starting state, whose own errors show until they have diffused away.
const START_WIDTH: f64 = 1e-6;
/// A panel's edges are sampled this share of its width inside, and at least this many roundings of `x`.
const EDGE_MARGIN: f64 = 1e-9;
const EDGE_ROUNDINGS: f64 = 4.0;
/// A singular point nearer an edge than this many margins is that edge.
const EDGE_CLEARANCE: f64 = 4.0;
/// A series' error at its edge is up to this multiple of its last coefficients.
const TAIL_AT_EDGE: f64 = 8.0;
/// The survey adds no more panels than this. Data that need more are noise, which the error estimate will show.
const MOST_PANELS: usize = 1000;

/// Data to be resolved.
#[derive(Clone, Copy)]
pub enum Probe<'p> {
    /// The reduced factor of a component's term.
    Term(usize, Term),
    Start(usize, Start),
    /// The parts as functions of `x`, at a fixed time and state.
    Parts {
        t: f64,
        u: &'p [f64],
        z: &'p [f64],
    },
}

impl Probe<'_> {
    /// The functions at the first `count` of these rising distances. Parts that are not valid there give none.
    fn sample(&self, equations: &mut Equations, end: End, distance: &Nodal<HIGH>, count: usize) -> Result<Vec<f64>> {
        let model = equations.model;
        let values = match *self {
            Self::Term(component, term) => {
                model.profile(component, term, end)?.reduced(pulp::Scalar::new(), 0.0, distance)?
            }
            Self::Start(component, start) => model.start_at(start, component, end, distance)?,
            Self::Parts { t, u, z } => {
                let x = &model.interval.inner_positions(end, distance)[..count];
                let u: Vec<f64> = u.iter().flat_map(|&u| std::iter::repeat_n(u, count)).collect();
                let mut parts = Parts::default();
                let result = parts.evaluate(equations, &Points { x, t, du: &vec![0.0; u.len()], u: &u, z });
                equations.offence = None;
                return match result {
                    Err(error) if is_recoverable(&error) => Ok(Vec::new()),
                    other => other.map(|()| parts.fields().flatten().copied().collect()),
                };
            }
        };
        Ok(values[..count].to_vec())
    }

    /// The function that is worst resolved on a span by `modes` coefficients, if any misses the tolerance. `sizes`
    /// holds the largest magnitude of each so far.
    fn worst(
        &self,
        equations: &mut Equations,
        span: &Span,
        modes: usize,
        sizes: &mut Vec<f64>,
    ) -> Result<Option<usize>> {
        let model = equations.model;
        let basis = Basis::get(HIGH);
        let values = self.sample(equations, span.end, &distances(span, basis.nodes), HIGH)?;
        let inside = inner_edges(equations, span);
        let edges = self.sample(equations, span.end, &Nodal(std::array::from_fn(|i| inside[i.min(1)])), 2)?;
        sizes.resize(sizes.len().max(values.len() / HIGH), 0.0);
        let width = if let Self::Start(..) = self { START_WIDTH } else { TERM_WIDTH };
        let noise = BEST_RESOLUTION * (1.0 + model.interval.resolution(span.end, span.inner) / EPS);
        let mut worst =
            (None, (SHARE * equations.tightness * model.tightest()).max(noise) / (span.width() / width).min(1.0));
        for (function, (values, edges)) in values.chunks(HIGH).zip(edges.chunks(2)).enumerate() {
            let size = peak(values).max(peak(edges));
            sizes[function] = if let Self::Term(_, Term::P) = self { size } else { size.max(sizes[function]) };
            if values.iter().chain(edges).all(|&value| value == values[0]) {
                continue;
            }
            let mut series = [0.0; HIGH];
            product(pulp::Scalar::new(), [(basis.series, values)], &mut series);
            let tail = peak(&series[modes.min(HIGH - 2)..]);
            let t = span.locate(pulp::Scalar::new(), &Nodal::<8>(std::array::from_fn(|i| inside[i.min(1)])));
            let jumps = [0, 1].map(|edge| {
                let extrapolated =
                    EdgeReading { value: chebyshev::value(&series, t[edge]), uncertainty: TAIL_AT_EDGE * tail };
                extrapolated.jump_to(&EdgeReading { value: edges[edge], uncertainty: 0.0 })
            });
            let error = (tail + jumps[0].max(jumps[1])) / sizes[function];
            worst = if error > worst.1 { (Some(function), error) } else { worst };
        }
        Ok(worst.0)
    }

    /// Where one of the functions jumps or has a kink, if it does so clear of the edges.
    fn locate(&self, equations: &mut Equations, span: &Span, function: usize) -> Result<Option<f64>> {
        let [low, high] = inner_edges(equations, span);
        let found = find_singularity(low, high, |at| {
            let values = self.sample(equations, span.end, &Nodal(std::array::from_fn(|i| at[i.min(4)])), 5)?;
            Ok(values.as_chunks().0.get(function).copied().unwrap_or([f64::NAN; 5]))
        })?;
        let clearance = EDGE_CLEARANCE * (low - span.outer);
        Ok(found.filter(|&at| {
            span.outer + clearance < at && at < span.inner - clearance && equations.model.can_cut(span, at)
        }))
    }

    /// Where the data jump or have a kink on a span, if that matters.
    pub fn singularity(&self, equations: &mut Equations, span: &Span) -> Result<Option<f64>> {
        let worst = self.worst(equations, span, HIGH, &mut Vec::new())?;
        worst.map_or(Ok(None), |function| self.locate(equations, span, function))
    }
}

fn inner_edges(equations: &Equations, span: &Span) -> [f64; 2] {
    let resolution = equations.model.interval.resolution(span.end, span.inner).max(EPS * span.inner);
    let margin = (EDGE_MARGIN * span.width()).max(EDGE_ROUNDINGS * resolution).min(span.width() / EDGE_CLEARANCE);
    [span.outer + margin, span.inner - margin]
}

/// The grid on which `modes` coefficients resolve the terms, the starting state, and the parts at time `t`.
pub fn survey(equations: &mut Equations, start: Start, modes: usize, t: f64, z: &[f64]) -> Result<Grid> {
    let model = equations.model;
    let has_guess = start == Start::Guess && model.problems.iter().any(|problem| problem.guess.is_some());
    let allowed = (SHARE * equations.tightness * model.tightest()).max(BEST_RESOLUTION);
    let is_integrated =
        |span: &Span| model.quadrature_error(span, MILD).map(|error| model.has_graded_rule || error <= allowed);
    let has_callbacks = has_guess || equations.has_reaction || equations.callbacks.parts.iter().any(Option::is_some);
    let whole = Span::whole(model.interval.length);
    if model.is_plain && !has_callbacks && is_integrated(&whole)? {
        return Grid::of([whole]);
    }
    let mut breaks = Vec::new();
    model.problems.iter().try_for_each(|problem| problem.initial.add_knots(&model.interval, &mut breaks))?;
    breaks.iter_mut().for_each(|(_, joint)| *joint = Joint::Transient);
    limits::reserve(&mut breaks, model.breaks.len())?;
    breaks.extend_from_slice(&model.breaks);
    sort_breaks(&mut breaks)?;
    let mut grid = Grid::default();
    Layout { breaks: &breaks, ..model.layout() }.first_spans(|span| {
        let mut waiting = vec![span];
        while let Some(span) = waiting.pop() {
            if span.touches_end() && model.can_split(&span) && !is_integrated(&span)? {
                waiting.extend(span.cut_with(span.natural_cut(), Joint::Jump).into_iter().rev());
            } else {
                grid.push(span)?;
            }
        }
        Ok(())
    })?;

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
    probes.extend(equations.has_parts().then_some(Probe::Parts { t, u: &state, z }));
    let budget = grid.len() + MOST_PANELS;
    for probe in probes {
        // A panel that sees only the skirts of a feature is judged against all that the others see.
        let mut sizes = Vec::new();
        if grid.len() > 1 {
            grid.spans().iter().try_for_each(|span| probe.worst(equations, span, modes, &mut sizes).map(drop))?;
        }
        let mut waiting = limits::collect(std::mem::take(&mut grid).spans().iter().rev().copied())?;
        while let Some(span) = waiting.pop() {
            let may_cut = grid.len() + waiting.len() < budget && model.can_split(&span);
            let Some(function) = probe.worst(equations, &span, modes, &mut sizes)?.filter(|_| may_cut) else {
                grid.push(span)?;
                continue;
            };
            let located = probe.locate(equations, &span, function)?;
            let joint = match probe {
                Probe::Term(..) => Joint::Jump,
                _ if located.is_some() => Joint::Transient,
                _ => Joint::Smooth,
            };
            waiting.extend(span.cut_with(located.unwrap_or(span.natural_cut()), joint).into_iter().rev());
        }
    }
    Ok(grid)
}
