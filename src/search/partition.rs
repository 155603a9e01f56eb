//! Cuts panels until their nodes see every feature.

use super::Functions;
use super::reading::{EDGE_CLEARANCE, ROUNDINGS, Reading, inner_edges, read};
use super::singularity::{Singularity, find_with_rounding};
use crate::error::{Error, Result};
use crate::grid::{Break, End, Interval, Joint, Span, sort_breaks};
use crate::numerics::EPS;
use crate::{interrupt, limits};

/// A function is resolved to this share of the relative tolerance.
const TOLERANCE_SHARE: f64 = 0.1;
/// That is kept between these: above rounding, and far below any magnification by cancellation.
const RESOLVED: [f64; 2] = [256.0 * EPS, 1e-6];
/// Whatever the tolerance, no larger feature is passed over, as the solver's estimate would not hold it.
const NEGLIGIBLE: f64 = 1e-12;
/// The widest gap between `n` Gauss nodes is `pi / 2n` of their panel. With this many lattice points for each node, it
/// is about one step of the lattice.
const POINTS_PER_NODE: f64 = 0.55;
/// An interpolant's mean error is up to this multiple of its last four coefficients, at a jump or kink too.
const TAIL_MARGIN: f64 = 2.0;
/// Panels whose nodes are closer than the lattice are cut no more often than this. Data that need more are noise, which
/// the solver's estimate will show.
const MOST_FINE_CUTS: usize = 1000;
/// A power of the distance is resolved to rounding on a span whose edges are at distances in this ratio.
const SMOOTH_RATIO: f64 = 3.0;
/// Edges that are fewer roundings apart than this are one.
const SAME_EDGE: f64 = 8.0;

/// The settings of a search, and what it has learned of the functions.
pub struct Search<'s> {
    interval: &'s Interval,
    can_cut: &'s dyn Fn(&Span, f64) -> bool,
    /// The nodes of the interpolants, and the fewest that the solver puts on a panel.
    nodes: usize,
    solver_nodes: usize,
    /// The relative error of a function that counts as resolved.
    resolved: f64,
    /// The largest magnitude of each function so far.
    peaks: Vec<f64>,
    fine_cuts: usize,
}

/// A span, with its lattice and the reading of each function.
struct Panel {
    span: Span,
    lattice: Vec<f64>,
    readings: Vec<Reading>,
}

/// What is amiss with a function on a panel, from the least to the worst.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Fault {
    /// It differs from its interpolant, but by no more than its last coefficients explain.
    Unresolved,
    /// It differs by more at an edge.
    MissedAtEdge,
    /// It does so between the nodes, or the caller wants it cut.
    Missed,
}

#[derive(Clone, Copy)]
struct Cut {
    at: f64,
    joint: Joint,
    /// Whether it is at a jump or kink.
    is_located: bool,
}

/// Whether a span reaches so near its end that a power of the distance is not resolved on it.
fn is_graded(span: &Span) -> bool {
    span.inner > SMOOTH_RATIO * span.outer
}

impl<'s> Search<'s> {
    /// A search for a solver with a relative tolerance, which may be 0. `nodes` is the number for the interpolants, and
    /// then the fewest that the solver puts on a panel.
    pub fn new(
        interval: &'s Interval,
        can_cut: &'s dyn Fn(&Span, f64) -> bool,
        [nodes, solver_nodes]: [usize; 2],
        tolerance: f64,
    ) -> Self {
        let resolved = (TOLERANCE_SHARE * tolerance).clamp(RESOLVED[0], RESOLVED[1]);
        Self { interval, can_cut, nodes, solver_nodes, resolved, peaks: Vec::new(), fine_cuts: 0 }
    }

    /// Before a solve: the parts of some spans, in the order of `x`, whose nodes see every feature.
    pub fn partition(&mut self, functions: &mut dyn Functions, spans: &[Span]) -> Result<Vec<Span>> {
        let mut panels = limits::with_capacity(spans.len())?;
        for &span in spans {
            let lattice = functions.lattice(self.interval, &span)?;
            panels.push(self.panel(functions, span, lattice)?);
        }
        let mut parts = limits::with_capacity(spans.len())?;
        panels.into_iter().try_for_each(|panel| self.divide(functions, panel, &mut parts))?;
        Ok(parts)
    }

    /// Before a solve: the edges that some spans lack. A span whose nodes are closer than the lattice is not sampled.
    pub fn edges(&mut self, functions: &mut dyn Functions, spans: &[Span]) -> Result<Vec<Edge>> {
        self.edges_where(functions, spans, Fault::Unresolved)
    }

    /// After a solve: the edges that the solution's spans lack for features that their nodes have missed.
    pub fn missed_edges(&mut self, functions: &mut dyn Functions, spans: &[Span]) -> Result<Vec<Edge>> {
        self.edges_where(functions, spans, Fault::MissedAtEdge)
    }

    /// The edges of the parts of those spans that have at least this fault.
    fn edges_where(&mut self, functions: &mut dyn Functions, spans: &[Span], least: Fault) -> Result<Vec<Edge>> {
        let mut panels = Vec::new();
        for span in spans {
            // All parts of a whole segment stay measured from its left end.
            let span = Span { joint: span.joint.min(Joint::Jump), ..*span };
            let lattice = functions.lattice(self.interval, &span)?;
            if least > Fault::Unresolved || !self.is_fine(&span, &lattice) {
                limits::reserve(&mut panels, 1)?;
                panels.push(self.panel(functions, span, lattice)?);
            }
        }
        let mut edges = Vec::new();
        let mut parts = Vec::new();
        for panel in panels {
            let Span { end, outer, inner, .. } = panel.span;
            parts.clear();
            if self.fault(functions, &panel).is_some_and(|(fault, _)| fault >= least) {
                self.divide(functions, panel, &mut parts)?;
            }
            if parts.len() > 1 {
                let cuts = parts.iter().filter(|part| part.inner < inner).map(|part| (part.inner, part.joint));
                let own = [outer, inner].map(|distance| (distance, Joint::Smooth));
                limits::reserve(&mut edges, parts.len() + 1)?;
                edges.extend(cuts.chain(own).map(|(distance, joint)| Edge { end, distance, joint }));
            }
        }
        Ok(edges)
    }

    /// Where a function that the caller wants cut jumps or has a kink on a span.
    pub fn singularity(&mut self, functions: &mut dyn Functions, span: &Span) -> Result<Option<f64>> {
        let panel = self.panel(functions, *span, Vec::new())?;
        match self.fault(functions, &panel) {
            Some((Fault::Missed, function)) => Ok(self.locate(functions, &panel, function)?.map(|found| found.at)),
            _ => Ok(None),
        }
    }

    fn negligible(&self) -> f64 {
        self.resolved.min(NEGLIGIBLE)
    }

    /// Whether a span's nodes are closer than its lattice, which is not so where that is graded.
    fn is_fine(&self, span: &Span, lattice: &[f64]) -> bool {
        lattice.is_empty() || (!is_graded(span) && lattice.len() as f64 <= POINTS_PER_NODE * self.solver_nodes as f64)
    }

    fn panel(&mut self, functions: &mut dyn Functions, span: Span, lattice: Vec<f64>) -> Result<Panel> {
        interrupt::poll()?;
        let readings = read(functions, self.interval, (&span, self.nodes), &lattice, self.negligible())?;
        self.peaks.resize(self.peaks.len().max(readings.len()), 0.0);
        self.peaks.iter_mut().zip(&readings).for_each(|(peak, reading)| *peak = peak.max(reading.peak));
        let mut panel = Panel { span, lattice, readings };
        // Where a function's terms cancel, its own size says nothing of its rounding.
        if self.fault(functions, &panel).is_some() {
            for (reading, noise) in panel.readings.iter_mut().zip(functions.noise(&span)?) {
                if reading.gap <= noise {
                    (reading.gap, reading.mean_gap, reading.edge_gap) = (0.0, 0.0, 0.0);
                }
            }
        }
        Ok(panel)
    }

    /// The worst fault on a panel, and the first function that has it.
    fn fault(&self, functions: &dyn Functions, panel: &Panel) -> Option<(Fault, usize)> {
        let all = || panel.readings.iter().zip(self.peaks.iter().copied()).enumerate();
        // A function counts as 0 below the rounding of its peak, unless the divisor is as far below its own.
        let divisors = all().filter(|&(function, _)| functions.is_divisor(function));
        let contrast = divisors.map(|(_, (reading, peak))| reading.peak / peak).fold(1.0, f64::min);
        let mut worst = None;
        for (function, (reading, peak)) in all() {
            let rounding = ROUNDINGS * EPS * reading.peak;
            let (size, zero) = match functions.is_divisor(function) {
                true => (reading.least, 0.0),
                false => (reading.peak, ROUNDINGS * EPS * contrast * peak),
            };
            let tail: f64 = reading.series[self.nodes - 4..self.nodes].iter().map(|last| last.abs()).sum();
            let explained = TAIL_MARGIN * tail + self.negligible() * size + zero + rounding;
            let fault = match () {
                () if reading.mean_gap > explained || functions.needs_cut(&panel.span, reading, peak) => Fault::Missed,
                () if reading.mean_gap + reading.edge_gap > explained => Fault::MissedAtEdge,
                () if reading.gap > self.resolved * size + zero => Fault::Unresolved,
                () => continue,
            };
            worst = worst.filter(|&(known, _)| known >= fault).or(Some((fault, function)));
        }
        worst
    }

    /// Where a function jumps or has a kink, if it does so clear of the edges.
    fn locate(&self, functions: &mut dyn Functions, panel: &Panel, function: usize) -> Result<Option<Singularity>> {
        let span = &panel.span;
        let edges = inner_edges(self.interval, span);
        let clearance = EDGE_CLEARANCE * (edges[0] - span.outer);
        let is_clear = |&Singularity { at, .. }: &Singularity| {
            span.outer + clearance < at && at < span.inner - clearance && (self.can_cut)(span, at)
        };
        // A few test points cannot show where the difference bends.
        let brackets = [Some(panel.readings[function].bend), self.is_fine(span, &panel.lattice).then_some(edges)];
        let rounding = self.interval.rounding(span.end, span.inner).max(functions.cancellation(span.end, function));
        let mut values = Vec::new();
        for [low, high] in brackets.into_iter().flatten().filter(|[low, high]| low < high) {
            let found = find_with_rounding([low, high], rounding, |at| {
                values.clear();
                match functions.sample(span.end, &at, &mut values) {
                    // A formula may have no value at the very point, where no solver calls it.
                    Err(Error::NotFinite(_)) => values.clear(),
                    other => other?,
                }
                Ok(values.as_chunks().0.get(function).copied().unwrap_or([f64::NAN; 5]))
            })?;
            if found.as_ref().is_some_and(is_clear) || [low, high] == edges {
                return Ok(found.filter(is_clear));
            }
        }
        Ok(None)
    }

    /// Where to cut a panel with a fault, and the joint there.
    fn cut(
        &mut self,
        functions: &mut dyn Functions,
        panel: &Panel,
        (fault, function): (Fault, usize),
    ) -> Result<Option<Cut>> {
        let span = &panel.span;
        let is_fine = self.is_fine(span, &panel.lattice);
        if is_fine && self.fine_cuts == MOST_FINE_CUTS {
            return Ok(None);
        }
        let located = self.locate(functions, panel, function)?;
        let natural =
            Some(span.natural_cut()).filter(|&at| (fault == Fault::Missed || !is_fine) && (self.can_cut)(span, at));
        let at = located.map(|found| found.at).or(natural);
        self.fine_cuts += usize::from(is_fine && at.is_some());
        Ok(at.map(|at| Cut { at, joint: functions.joint(located), is_located: located.is_some() }))
    }

    /// Appends the parts of a panel, in the order of `x`.
    fn divide(&mut self, functions: &mut dyn Functions, whole: Panel, parts: &mut Vec<Span>) -> Result<()> {
        let first = parts.len();
        let span = whole.span;
        // The parts within this distance of the end hold no feature.
        let mut plain = span.inner;
        let mut waiting = vec![whole];
        while let Some(panel) = waiting.pop() {
            let fault = self.fault(functions, &panel);
            let cut = fault.map(|fault| self.cut(functions, &panel, fault)).transpose()?.flatten();
            // A graded span may be unresolved for a power of the distance, toward which a solver grades by itself.
            let is_feature = |(fault, _): (Fault, usize)| {
                fault == Fault::Missed || !is_graded(&panel.span) || cut.is_some_and(|cut| cut.is_located)
            };
            if fault.is_some_and(is_feature) {
                let first_cut = cut.map_or(panel.span.inner, |cut| cut.at);
                plain = plain.min(if panel.span.touches_end() { first_cut } else { panel.span.outer });
            }
            let Some(Cut { at, joint, .. }) = cut else {
                limits::reserve(parts, 1)?;
                parts.push(panel.span);
                continue;
            };
            for part in panel.span.cut_with(at, joint).into_iter().rev() {
                let within = |distance: f64| panel.lattice.partition_point(|&point| point < distance);
                let lattice = match part.end == panel.span.end {
                    true => limits::copied(&panel.lattice[within(part.outer)..within(part.inner)])?,
                    false => functions.lattice(self.interval, &part)?,
                };
                waiting.push(self.panel(functions, part, lattice)?);
            }
        }
        let is_plain = |part: &Span| part.end == span.end && part.inner <= plain;
        if let Some(last) = parts[first..].iter().find(|part| is_plain(part) && part.inner == plain) {
            let joined = Span::new(span.end, span.outer, plain, span.map, last.joint);
            let count = parts[first..].iter().filter(|part| is_plain(part)).count();
            let start = if span.end == End::Left { first } else { parts.len() - count };
            parts.splice(start..start + count, [if count > 1 { joined } else { parts[start] }]);
        }
        Ok(())
    }
}

/// A point at which panels must meet.
#[derive(Clone, Copy, Debug)]
pub struct Edge {
    pub end: End,
    pub distance: f64,
    pub joint: Joint,
}

impl Edge {
    /// Whether it is the same, to rounding, as the point at a distance from its end.
    pub fn is_at(&self, interval: &Interval, distance: f64) -> bool {
        let rounding = interval.rounding(self.end, self.distance);
        (self.distance - distance).abs() <= SAME_EDGE * rounding
    }

    pub fn x(&self, interval: &Interval) -> f64 {
        interval.position(self.end, self.distance)
    }
}

/// Adds to some rising breaks those edges that are new.
pub fn add_breaks(interval: &Interval, breaks: &mut Vec<Break>, mut edges: Vec<Edge>) -> Result<()> {
    let is_known = |edge: &Edge| {
        let place = breaks.partition_point(|&(x, _)| x < edge.x(interval));
        let beside = breaks[place.saturating_sub(1)..].iter().take(2).map(|&(x, _)| x);
        let mut known = beside.chain([interval.a, interval.b]);
        known.any(|x| edge.is_at(interval, interval.distance(edge.end, x)))
    };
    edges.retain(|edge| edge.distance > 0.0 && !is_known(edge));
    edges.sort_unstable_by(|a, b| a.x(interval).total_cmp(&b.x(interval)));
    edges.dedup_by(|later, kept| later.is_at(interval, interval.distance(later.end, kept.x(interval))));
    limits::reserve(breaks, edges.len())?;
    breaks.extend(edges.iter().map(|edge| (edge.x(interval), edge.joint)));
    sort_breaks(breaks)
}
