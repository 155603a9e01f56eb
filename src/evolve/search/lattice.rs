//! Compares the callbacks with their interpolants on a lattice in `x` and `t`.
//!
//! At each of its times, the lattice has evenly spaced points in `x`. Their offset advances by the golden section, so a
//! lattice of `N` points meets every rectangle that is as long as one of its steps and has an area of `2 / N`.

use super::samples::{Finding, History, Samples, Site, TAIL_MARGIN};
use crate::elements::{Equations, Level, Space};
use crate::error::{Number, Result, fail};
use crate::evolve::stepper::Step;
use crate::grid::{End, Joint};
use crate::limits;
use crate::numerics::simd::SCALAR;
use crate::numerics::{HIGH, chebyshev, product};
use crate::search::{OFFSET, STEP_SHARE, lattice};

/// By default, the briefest feature is one of so many parts of a run, or of an advance.
pub const RUN_PARTS: f64 = 4000.0;
pub const ADVANCE_PARTS: f64 = 30.0;
/// The points of the whole lattice, for a feature that covers a five-thousandth of it.
pub(super) const POINTS: f64 = 1e4;
/// A narrow panel with a lasting edge holds a known feature. Up to so many of them are tested at each time.
const MOST_KNOWN: usize = 16;
const NARROW: f64 = 0.02;

#[derive(Clone, Copy)]
pub struct Lattice {
    /// The first time, and the step to each next one.
    first: f64,
    spacing: f64,
    /// The points at each time.
    points: usize,
}

/// A point of the lattice at one time: its panel, and its distance there.
type Place = (usize, f64);

/// One part on one panel.
struct Patch {
    /// Its series in `x`, at the start and at each stage. Only the first is kept if it does not change.
    series: Vec<[f64; HIGH]>,
    is_uniform: bool,
    /// Whether the last of them ends in negligible coefficients.
    is_resolved: bool,
    /// The difference from the interpolant that its tails explain.
    explained: f64,
}

impl Lattice {
    /// The lattice on a stretch of time, unless no callback sees the time or they are declared smooth.
    pub fn new(equations: &Equations, [start, end]: [f64; 2], resolution: f64, parts: f64) -> Result<Option<Self>> {
        let sees_time = equations.callbacks.are_in_equations() || equations.callbacks.stop.is_some();
        if !sees_time || resolution.is_infinite() || end == start {
            return Ok(None);
        }
        let span = end - start;
        let spacing = STEP_SHARE * if resolution > 0.0 { resolution.min(span) } else { span / parts };
        if span / spacing > limits::MAX_SEARCH_POINTS as f64 {
            fail!(
                Limit,
                "The search for brief features would need {:.2} times, and the limit is {}. Give System::set_resolution a \
                 longer duration, and name briefer features with System::set_breaks.",
                Number(span / spacing),
                limits::MAX_SEARCH_POINTS
            );
        }
        let most = if equations.model.interval.narrowest.is_smooth() { HIGH as f64 } else { POINTS / ADVANCE_PARTS };
        Ok(Some(Self {
            first: start + OFFSET * spacing,
            spacing,
            points: (POINTS * spacing / span).min(most).ceil() as usize,
        }))
    }

    fn indices(&self, step: &Step) -> std::ops::Range<usize> {
        let index = |later: f64| ((step.clock.now() + later - self.first) / self.spacing).ceil().max(0.0) as usize;
        index(0.0)..index(step.length)
    }

    /// The index of each of its times in a step, and that time's fraction of the step.
    pub(super) fn fractions(&self, step: &Step) -> impl Iterator<Item = (usize, f64)> {
        let later = |index: usize| self.first + index as f64 * self.spacing - step.clock.now();
        self.indices(step).map(move |index| (index, (later(index) / step.length).clamp(0.0, 1.0)))
    }

    /// The number of its times in a step.
    pub fn times_in(&self, step: &Step) -> usize {
        self.indices(step).len()
    }

    /// Whether there is anything to compare in a step.
    pub fn tests(&self, step: &Step) -> bool {
        step.clock.age == 0.0 || !self.indices(step).is_empty()
    }

    /// What a solved step misses. After a start, the whole of `x` is searched too. Then, and when a try before has
    /// missed its tolerance, the parts must be resolved as well: the tails of `u` do not show an error of quadrature.
    pub fn search(&self, samples: &Samples, is_retry: bool) -> Result<Option<Finding>> {
        let step = samples.step;
        let is_start = step.clock.age == 0.0;
        let mut test = Test::new(samples)?;
        let space = &samples.level.space;
        let is_known = |panel: &usize| {
            let span = space.grid.span(*panel);
            span.joint >= Joint::Jump && span.width() < NARROW * space.interval.length
        };
        let known: Vec<usize> = (0..space.panels()).filter(is_known).collect();
        let mut places = Vec::new();
        for (index, fraction) in self.fractions(step) {
            crate::interrupt::poll()?;
            places.clear();
            if !test.patches.is_empty() {
                places.extend(self::places(space, self.points, index));
                let known = known
                    .iter()
                    .cycle()
                    .skip(index * MOST_KNOWN % known.len().max(1))
                    .take(known.len().min(MOST_KNOWN));
                places.extend(known.map(|&panel| (panel, space.grid.span(panel).natural_cut())));
            }
            test.compare(fraction, &places)?;
        }
        if is_start && !test.patches.is_empty() {
            places.clear();
            for (panel, span) in space.grid.spans().iter().enumerate() {
                places.extend(lattice(&space.interval, span)?.into_iter().map(|distance| (panel, distance)));
            }
            test.compare(1.0, &places)?;
        }
        test.finding(is_start || is_retry)
    }
}

/// So many evenly spaced places. Their offset advances by the golden section with the index.
pub(super) fn places(space: &Space, count: usize, index: usize) -> impl Iterator<Item = Place> {
    let (grid, length) = (&space.grid, space.interval.length);
    let offset = ((index + 1) as f64 * OFFSET).fract();
    (0..count).map(move |point| {
        let left = length * (point as f64 + offset) / count as f64;
        let signed = if left < grid.junction_distance() { left } else { left - length };
        (grid.locate(signed), signed.abs())
    })
}

/// The comparisons in one step.
struct Test<'t> {
    samples: &'t Samples<'t>,
    /// For each part and then each panel.
    patches: Vec<Patch>,
    /// What the tails of each residual explain.
    explained: Vec<f64>,
    /// The largest difference of a residual over what is explained, with its fraction of the step.
    event: Option<[f64; 2]>,
    /// The same for the parts on each panel, with the part and the site.
    misses: Vec<Option<(f64, f64, usize, Site)>>,
    sites: Vec<Site>,
}

impl<'t> Test<'t> {
    fn new(samples: &'t Samples<'t>) -> Result<Self> {
        let Level { equations, space, .. } = samples.level;
        let nodes = space.order.nodes;
        let in_time = |history: History| samples.tail(&history).iter().sum::<f64>();
        let parts = 0..samples.parts[0].len() / space.points();
        let negligible: Vec<f64> = parts.map(|part| samples.negligible_in_part(space.column(part))).collect();
        let patch = |first: usize| {
            let values = |time: usize| &samples.parts[time][first..first + nodes];
            let is_steady = (1..samples.parts.len()).all(|time| values(time) == values(0));
            let mut patch = Patch { series: Vec::new(), is_uniform: true, is_resolved: true, explained: 0.0 };
            // The equations divide by a conductivity, so its small values count in full.
            let is_divisor = equations.has_conductivity && first < space.field_len();
            let negligible = if is_divisor {
                samples.negligible_in_part(first..first + nodes)
            } else {
                negligible[first / space.points()]
            };
            for values in (0..if is_steady { 1 } else { samples.parts.len() }).map(values) {
                let mut series = [0.0; HIGH];
                product(SCALAR, [(space.basis.series, values)], &mut series[..nodes]);
                patch.is_uniform &= values.iter().all(|&value| value == values[0]);
                patch.explained =
                    patch.explained.max(TAIL_MARGIN * (series[nodes - 1].abs() + series[nodes - 2].abs()));
                patch.is_resolved = series[nodes - 1].abs() + series[nodes - 2].abs() <= TAIL_MARGIN * negligible;
                patch.series.push(series);
            }
            patch.explained +=
                (first..first + nodes).map(|node| in_time(History::of(&samples.parts, node))).fold(0.0, f64::max);
            patch.explained += negligible;
            patch
        };
        let of_residual =
            |entry: usize| in_time(History::of(&samples.residuals, entry)) + samples.negligible_in_residual(entry);
        Ok(Self {
            patches: limits::collect((0..samples.parts[0].len()).step_by(nodes).map(patch))?,
            explained: (0..samples.residuals[0].len()).map(of_residual).collect(),
            event: None,
            misses: limits::filled(None, space.panels())?,
            sites: Vec::new(),
            samples,
        })
    }

    fn compare(&mut self, fraction: f64, places: &[Place]) -> Result<()> {
        let samples = self.samples;
        let space = &samples.level.space;
        let t = samples.step.time(fraction);
        let weights = samples.radau.collocation(fraction);
        for (entry, (value, explained)) in samples.residuals_at(t)?.into_iter().zip(&self.explained).enumerate() {
            let gap = (value - History::of(&samples.residuals, entry).at(&weights)).abs();
            if gap > explained.max(self.event.map_or(0.0, |[largest, _]| largest)) {
                self.event = Some([gap, fraction]);
            }
        }
        if places.is_empty() {
            return Ok(());
        }
        self.sites.clear();
        self.sites.extend(places.iter().map(|&place| Site::at(samples.level, place)));
        let values = samples.parts_at(t, &self.sites)?;
        for (part, (values, patches)) in
            values.chunks(places.len()).zip(self.patches.chunks(space.panels())).enumerate()
        {
            let mut at_time = (usize::MAX, [0.0; HIGH]);
            for ((&value, &(panel, distance)), &site) in values.iter().zip(places).zip(&self.sites) {
                let patch = &patches[panel];
                let terms = if patch.is_uniform { 1 } else { space.order.nodes };
                if at_time.0 != panel {
                    let history = |term: usize| {
                        History(std::array::from_fn(|time| patch.series[time.min(patch.series.len() - 1)][term]))
                    };
                    (0..terms).for_each(|term| at_time.1[term] = history(term).at(&weights));
                    at_time.0 = panel;
                }
                let own = if patch.is_uniform { 0.0 } else { space.grid.span(panel).t_at(distance) };
                let gap = (value - chebyshev::value(&at_time.1[..terms], own)).abs();
                let largest = self.misses[panel].map_or(0.0, |miss| miss.0);
                if gap > patch.explained.max(largest) && !self.is_seen_beside(part, (panel, distance), value, gap) {
                    self.misses[panel] = Some((gap, fraction, part, site));
                }
            }
        }
        Ok(())
    }

    /// Whether a value beyond a panel's outermost node is one that the next panel's nodes see. It is then no feature of
    /// its own, but a jump that has just crossed the edge.
    fn is_seen_beside(&self, part: usize, (panel, distance): Place, value: f64, gap: f64) -> bool {
        let space = &self.samples.level.space;
        let span = space.grid.span(panel);
        let own = span.t_at(distance);
        let facing = if (own > 0.0) == (span.end == End::Left) { End::Right } else { End::Left };
        let next = if facing == End::Right { panel + 1 } else { panel.wrapping_sub(1) };
        if own.abs() < space.basis.nodes[space.order.nodes - 1] || next >= space.panels() {
            return false;
        }
        let node = space.grid.span(next).edge_facing(facing.other()) * (space.order.nodes - 1);
        let history = History::of(&self.samples.parts, space.on_panel(part, next).start + node);
        history.0.iter().any(|seen| (value - seen).abs() < 0.5 * gap)
    }

    /// The largest miss is an event if the stages do not see it at its own `x`. Otherwise the nodes do not see it.
    fn finding(mut self, resolves: bool) -> Result<Option<Finding>> {
        let samples = self.samples;
        if let Some([_, fraction]) = self.event {
            return Ok(Some(Finding::Event(fraction)));
        }
        self.misses.retain(Option::is_some);
        self.misses.sort_by(|a, b| b.map_or(0.0, |b| b.0).total_cmp(&a.map_or(0.0, |a| a.0)));
        let mut edges = Vec::new();
        for (gap, fraction, part, site) in self.misses.into_iter().flatten() {
            let t = samples.step.time(fraction);
            let at = |t: f64| Ok(vec![samples.parts_at(t, &[site])?.get(part).copied().unwrap_or(f64::NAN)]);
            let history = History::of(&samples.times().into_iter().map(at).collect::<Result<Vec<_>>>()?, 0);
            let in_time = (at(t)?[0] - history.at(&samples.radau.collocation(fraction))).abs();
            if in_time > samples.tail(&history).iter().sum::<f64>().max(0.5 * gap) && 0.0 < fraction && fraction < 1.0 {
                return Ok(Some(Finding::Event(fraction)));
            }
            if !samples.level.space.interval.narrowest.is_smooth() {
                edges.extend(samples.missed_edges(site.panel, t)?);
            }
        }
        let is_hidden = !edges.is_empty();
        let space = &samples.level.space;
        for panel in (0..space.panels()).filter(|_| resolves && !is_hidden) {
            if self.patches.iter().skip(panel).step_by(space.panels()).any(|patch| !patch.is_resolved) {
                edges.extend(samples.missed_edges(panel, samples.step.time(1.0))?);
            }
        }
        edges.iter_mut().for_each(|edge| edge.joint = Joint::Jump);
        Ok((!edges.is_empty()).then_some(Finding::Edges { edges, is_hidden }))
    }
}
