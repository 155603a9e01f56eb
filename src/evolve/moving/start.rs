//! Decides whether edges should move, and lays the first grid.

use super::births::{BIRTH_SHARE, NEGLIGIBLE};
use super::state::{Mobile, orders};
use crate::elements::{Bounds, Equations, Role, Start, survey, with_search};
use crate::error::{Result, fail};
use crate::evolve::state::{State, Trajectory};
use crate::fronts::{Accuracy, Birth, Fields, Fitted, Kind, Layer, Medium, Moving, Site, StateAt, Threshold, fit};
use crate::grid::{End, Grid, Interval, Joint, Span};
use crate::limits;
use crate::numerics::{Basis, EPS, HIGH, peak};
use crate::problem::{Part, Term};
use crate::search::{Edge, Functions, ROUNDINGS, Reading, Singularity};
use crate::solution::Solution;
use std::sync::Arc;

/// Above this tolerance, the low orders are the faster.
const LOOSE: f64 = 5e-5;
/// The share of the tolerance that a tail of the starting state may have, and the multiple of one that is its error.
const TAIL_SHARE: f64 = 0.1;
const TAIL_FACTOR: f64 = 4.0;
/// A diffusivity that varies by more than this factor makes steep layers that travel. It is sampled at so many values.
const CONTRAST: f64 = 1e3;
const CONTRAST_SAMPLES: usize = 64;
/// With more layers or thresholds than this, fronts would cross them all the time.
const MOST_LAYERS: usize = 400;
const MOST_THRESHOLDS: usize = 64;
/// Thresholds are looked for this share of the range beyond it.
pub const MARGIN: f64 = 0.5;
/// A latent heat is looked for so far beyond it.
const FAR_MARGIN: f64 = 4.0;
/// Smoothness at a point is judged at this share of its distance from the nearer end.
const BESIDE: f64 = 1e-6;

/// An obstacle, for the search between nodes.
struct Obstacle<'o>(&'o Medium<'o, 'o>, usize);

impl Functions for Obstacle<'_> {
    fn sample(&mut self, end: End, distances: &[f64], values: &mut Vec<f64>) -> Result<()> {
        limits::refill(values, distances.len(), 0.0)?;
        self.0.obstacle(self.1, &self.0.equations.model.interval.all_inner_positions(end, distances)?, values)
    }

    fn needs_cut(&self, _: &Span, reading: &Reading, largest: f64) -> bool {
        peak(&reading.series[HIGH - 2..]) > self.0.equations.model.tightest().max(EPS.powf(0.75)) * largest
    }

    fn joint(&self, located: Option<Singularity>) -> Joint {
        if located.is_some() { Joint::Jump } else { Joint::Smooth }
    }
}

/// The inner edges of some spans, with their joints.
fn edges(interval: &Interval, grid: &Grid) -> Vec<(f64, Joint)> {
    let edge = |span: &Span| (interval.position(span.end, span.inner), span.joint);
    (0..grid.len() - 1).map(|number| edge(grid.span_before_edge(number))).collect()
}

fn is_one_value(range: Bounds) -> bool {
    range.high - range.low <= EPS.sqrt() * range.low.abs().max(range.high.abs())
}

/// A range with a margin. One that is a single value gets the size of that value, or 1.
pub fn widened(range: Bounds, margin: f64) -> Bounds {
    let size = range.low.abs().max(range.high.abs());
    let width = match is_one_value(range) {
        true if size > 0.0 => 2.0 * size,
        true => 2.0,
        false => range.high - range.low,
    };
    Bounds { low: range.low - margin * width, high: range.high + margin * width }
}

/// What is known of a system before its edges move.
pub struct Plan<'m, 'a> {
    pub medium: Medium<'m, 'a>,
    /// The grid that resolves the data, on which the callbacks are searched.
    pub survey: Grid,
    /// The values that each component has at the start, or is held at.
    pub ranges: Vec<Bounds>,
    t: f64,
}

impl<'m, 'a> Plan<'m, 'a> {
    /// There is none for a system that only a fixed grid serves. Callbacks see the time `t`.
    pub fn new(equations: &Equations<'m, 'a>, start: Start, t: f64) -> Result<Option<Self>> {
        let model = equations.model;
        let has_obstacle = model.problems.iter().any(|problem| problem.has_obstacle());
        let vanishes = model.components.iter().any(|own| own.roles.contains(&Role::Vanishes));
        let may_move = equations.has_parts() && !vanishes && model.breaks.len() <= MOST_LAYERS;
        let hindrance = match () {
            () if !model.interval.is_finite() => "an infinite interval",
            () if model.is_periodic() => "periodic ends",
            () if model.scalars > 0 => "scalars",
            () if !equations.callbacks.interfaces.is_empty() => "an interface function",
            () if model.has_collocated() => "first-order components",
            () if model.warp.is_some()
                || model.problems.iter().any(|own| own.interfaces.iter().any(|own| own.sides != [1.0; 2])) =>
            {
                "a singular point inside the interval"
            }
            () if !has_obstacle && !may_move => return Ok(None),
            () => return Self::surveyed(equations, start, t).map(Some),
        };
        if has_obstacle {
            fail!(
                Unsupported,
                "An obstacle is not served together with {hindrance}. Solve on a finite part of the interval, with end conditions."
            );
        }
        Ok(None)
    }

    fn surveyed(equations: &Equations<'m, 'a>, start: Start, t: f64) -> Result<Self> {
        let model = equations.model;
        let medium = Medium::new(equations);
        let modes = orders(false)[0].0.modes;
        let mut survey = survey(equations, start, modes, t, &[])?;
        for component in (0..model.count()).filter(|&own| model.problems[own].obstacle.constant().is_none()) {
            let obstacle = &mut Obstacle(&medium, component);
            survey = Grid::of(with_search(model, modes, model.tightest(), |search| {
                search.partition(obstacle, survey.spans())
            })?)?;
        }
        let values = crate::elements::sample_start(model, start, survey.spans(), Basis::get(HIGH).nodes)?;
        let range = |(own, values): (usize, &[f64])| {
            Bounds::EMPTY.including(values.iter().copied().chain(equations.fixed_values(own)))
        };
        let ranges = values.chunks(survey.len() * HIGH).enumerate().map(range).collect();
        Ok(Self { medium, survey, ranges, t })
    }

    /// The layers between the lasting edges and some `more`, with the thresholds in the ranges and a margin around them.
    fn layers(&self, more: &[Edge], margin: f64) -> Result<Vec<Layer>> {
        let model = self.medium.equations.model;
        let interval = &model.interval;
        let u: Vec<f64> = self.ranges.iter().map(Bounds::middle).collect();
        // What happens to lie on an edge of the survey has left no mark there.
        let mut lasting = Vec::new();
        for (x, joint) in edges(interval, &self.survey) {
            let apart = BESIDE * (x - interval.a).min(interval.b - x);
            let mut is_rough = joint >= Joint::Jump;
            for component in 0..u.len() {
                is_rough =
                    is_rough || self.medium.is_rough(&Site { component, x, t: self.t, u: &u, slope: 0.0 }, apart)?;
            }
            lasting.extend(is_rough.then_some(x));
        }
        // A break that was named keeps its own digits.
        let mut ends: Vec<f64> = model.breaks.iter().map(|&(x, _)| x).chain([interval.a, interval.b]).collect();
        let is_new =
            |x: &f64| ends.iter().all(|known| (known - x).abs() > ROUNDINGS * EPS * (x.abs() + self.medium.length()));
        ends.extend(
            lasting.into_iter().chain(more.iter().map(|edge| edge.x(interval))).filter(is_new).collect::<Vec<_>>(),
        );
        ends.sort_by(f64::total_cmp);
        ends.dedup_by(|later, kept| *later - *kept <= EPS * kept.abs());
        let count = model.count();
        let layer = |pair: &[f64]| {
            let mut layer = Layer {
                ends: [pair[0], pair[1]],
                thresholds: vec![Vec::new(); count],
                scanned: vec![Bounds::EMPTY; count],
                reference: vec![0.0; count],
            };
            for (component, &range) in self.ranges.iter().enumerate() {
                let site = layer.site(&self.medium, component, self.t, &u, range);
                layer.scan(&self.medium, &site, [if margin > 0.0 { widened(range, margin) } else { range }, range])?;
                layer.choose_reference(&self.medium, &site)?;
            }
            Ok(layer)
        };
        ends.windows(2).map(layer).collect()
    }

    /// The ratio of the largest diffusivity in a range to the least.
    fn contrast(&self, site: &Site, range: Bounds) -> Result<f64> {
        let at = |i: usize| range.low + (range.high - range.low) * i as f64 / CONTRAST_SAMPLES as f64;
        let curves = self.medium.curves(site, &(0..=CONTRAST_SAMPLES).map(at).collect::<Vec<_>>())?;
        let diffusivities =
            (0..CONTRAST_SAMPLES).map(|i| (curves.conductivity[i] / (curves.storage[i + 1] - curves.storage[i])).abs());
        let Bounds { low, high } = Bounds::EMPTY.including(diffusivities.filter(|diffusivity| !diffusivity.is_nan()));
        Ok(high / low)
    }

    /// The time that diffusion takes over the interval, if the callbacks are near 1.
    pub fn time_of_diffusion(&self) -> Result<f64> {
        let interval = &self.medium.equations.model.interval;
        let [p, w] = [Term::P, Term::W].map(|term| self.medium.term_at(0, term, 0.5 * (interval.a + interval.b)));
        let rate = (p? / if self.medium.equations.is_transient { w? } else { 1.0 }).abs();
        Ok(self.medium.length().powi(2) / if rate.is_normal() { rate } else { 1.0 })
    }

    pub fn has_obstacle(&self) -> bool {
        (0..self.ranges.len()).any(|component| self.medium.has_obstacle(component))
    }

    /// Widens the ranges to the values that another method has reached.
    pub fn include(&mut self, solutions: &[Solution]) {
        for (range, solution) in self.ranges.iter_mut().zip(solutions) {
            *range = range.including(solution.extent().map(|extreme| extreme.u).into_iter().filter(|u| u.is_finite()));
        }
    }

    /// For each component, whether a sink stops at 0.
    pub fn sinks_at_zero(&self) -> Result<Vec<bool>> {
        let layers = self.layers(&[], MARGIN)?;
        let is_sink = |own: &Threshold| own.kind == Kind::Sink && own.value == 0.0;
        Ok((0..self.ranges.len())
            .map(|own| layers.iter().any(|layer| layer.thresholds[own].iter().any(is_sink)))
            .collect())
    }

    /// Whether the solution may have a front. What a storage does is also asked beyond the known values, as a flux often takes
    /// `u` there.
    pub fn has_fronts(&self) -> Result<bool> {
        let equations = &self.medium.equations;
        if self.has_obstacle() {
            return Ok(true);
        }
        let has_storage = self.medium.has_storage();
        let is_uniform = self.ranges.iter().any(|range| range.low == range.high);
        let layers =
            self.layers(&[], if has_storage || (is_uniform && equations.has_conductivity) { MARGIN } else { 0.0 })?;
        let thresholds = || layers.iter().flat_map(|layer| &layer.thresholds);
        if layers.len() > MOST_LAYERS || thresholds().any(|own| own.len() > MOST_THRESHOLDS) {
            return Ok(false);
        }
        let u: Vec<f64> = self.ranges.iter().map(Bounds::middle).collect();
        let mut is_steep = false;
        for (layer, component) in layers.iter().flat_map(|layer| (0..u.len()).map(move |own| (layer, own))) {
            let known = self.ranges[component];
            let range = if known.low < known.high { known } else { layer.scanned[component] };
            if has_storage && equations.callbacks.has(Part::AddedFlux) && range.low < range.high {
                is_steep |= self.contrast(&layer.site(&self.medium, component, self.t, &u, range), range)? > CONTRAST;
            }
        }
        if is_steep || thresholds().flatten().any(|own| own.kind > Kind::Window) {
            return Ok(true);
        }
        let further =
            if has_storage || (is_uniform && u.contains(&0.0)) { self.layers(&[], FAR_MARGIN)? } else { Vec::new() };
        let holds = |own: &Threshold| own.holds_heat() || (own.kind == Kind::Sink && u.contains(&own.value));
        Ok(further.iter().flat_map(|layer| layer.thresholds.iter().flatten()).any(holds))
    }

    /// The state at time `origin`, on a grid that also has some lasting edges. The first output comes after a `duration`.
    pub fn start(
        &self,
        equations: &Equations,
        state: StateAt,
        more: &[Edge],
        [origin, duration]: [f64; 2],
    ) -> Result<State<Mobile>> {
        let model = equations.model;
        let medium = &Medium::new(equations);
        let relative = equations.tolerance_factor * model.tightest();
        let is_loose = equations.is_transient && model.tightest() > LOOSE;
        let orders = orders(is_loose).map(|(order, _)| order);
        let allowed = |share: f64| {
            let sizes = self.ranges.iter().map(|range| range.low.abs().max(range.high.abs())).zip(&model.tolerances);
            sizes
                .map(|(size, own)| (share * equations.tolerance_factor * own.allowed(size)).max(ROUNDINGS * EPS * size))
                .collect::<Vec<_>>()
        };
        let accuracy = Accuracy { tails: &allowed(TAIL_SHARE), negligible: &allowed(NEGLIGIBLE * NEGLIGIBLE) };
        let seeds: Vec<f64> = edges(&model.interval, &self.survey).into_iter().map(|(x, _)| x).collect();
        let mut layers = self.layers(more, MARGIN)?;
        let u: Vec<f64> = self.ranges.iter().map(Bounds::middle).collect();
        for (component, &range) in self.ranges.iter().enumerate().filter(|(_, range)| is_one_value(**range)) {
            for layer in &mut layers {
                let site = layer.site(medium, component, self.t, &u, range);
                layer.scan_toward(medium, &site, u[component])?;
            }
        }
        let layers = Arc::new(layers);
        let birth = Birth { t: self.t, duration, share: BIRTH_SHARE * relative, width: None };
        let Fitted { sketch, errors: tails, totals } = fit(medium, (&layers, &seeds), state, orders, &accuracy, birth)?;

        let layout = Arc::new(sketch.layout.clone());
        let trajectory = |draft: usize| {
            let mut y = sketch.vector(draft)?;
            let level = Moving::new(medium, &layout, orders[draft], &y)?;
            let stored = level.conserve(self.t, &mut y, &totals)?;
            if !y.iter().chain(&stored).all(|value| value.is_finite()) {
                fail!(Unsupported, "The initial state or what it stores is past the range of doubles. Rescale u or x.");
            }
            let mut fields = Fields::default();
            level.fill(self.t, &y, &mut fields)?;
            Ok::<_, crate::Error>((Trajectory { stored, y }, level, fields))
        };
        let ((mut coarse, level, fields), (fine, fine_level, fine_fields)) = (trajectory(0)?, trajectory(1)?);
        let errors: Vec<f64> = tails.iter().map(|tail| TAIL_FACTOR * tail).collect();
        let on_panels: Vec<f64> = errors.iter().flat_map(|&error| vec![error; layout.panels.len()]).collect();
        let mut reading = fine_level.read(self.t, &fine.y, &on_panels, &level.fluxes(self.t, &fields)?)?;
        for (index, flux) in reading.readout.globals[2 * model.count()..][..2 * model.count()].iter_mut().enumerate() {
            let (side, component) = (index / model.count(), index % model.count());
            let nodes = fine_level.numbering.nodes(component, fine_level.at_end(End::BOTH[side])[0]);
            *flux = crate::numerics::dot(fine_level.basis.extrapolate[side], &reading.readout.fluxes[nodes]);
        }
        coarse.perturb(0);
        let peaks = fine_fields.u.chunks(fine_fields.x.len()).map(peak).collect();
        let (values, unseen) = (equations.values.clone(), vec![0.0; model.count()]);
        let body = Mobile { is_loose, layout, trajectories: [coarse, fine], reading, values, unseen };
        let has_births = body.layout.panels.iter().any(|panel| panel.width < birth.share * medium.length());
        let mut state = State::at_start(origin, [peaks, errors], equations.tolerance_factor, body);
        state.control.step = if has_births { birth.age() } else { f64::INFINITY };
        Ok(state)
    }

    /// The same from the problems' initial states.
    pub fn initial(&self, equations: &Equations, more: &[Edge], times: [f64; 2]) -> Result<State<Mobile>> {
        self.start(equations, &|component, x, out| self.medium.initial(component, x, out), more, times)
    }
}
