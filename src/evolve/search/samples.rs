//! The callbacks as functions of `x` and `t` alone, in one step.
//!
//! The state is frozen at the middle of the step, and of each panel. A callback that ignores `x` and `t` is then exactly
//! constant, however stiff or rough it is in `u`.

use crate::elements::{Edit, Equations, Fields, Geometry, Instant, Level, Probe, as_globals, sample_parts_in_x};
use crate::error::Result;
use crate::evolve::stepper::{Step, Stepper, least_error};
use crate::failure::recover;
use crate::grid::End;
use crate::limits;
use crate::numerics::difference::STEP;
use crate::numerics::{EPS, Radau, dot, peak};
use crate::problem::{EndValues, Points};
use crate::search::Edge;
use std::ops::Range;

/// A formula and its interpolant differ by up to this many roundings.
pub(super) const ROUNDINGS: f64 = 256.0;

/// An interpolant's error is up to this multiple of its tail, at a jump or kink too.
pub(super) const TAIL_MARGIN: f64 = 16.0;
/// A feature may be seen at a hundredth of its height, so a change below this share of the tolerance is passed over.
pub(super) const NEGLIGIBLE: f64 = 1e-2;

/// What a step has missed.
pub enum Finding {
    /// Something brief, at this fraction of the step.
    Event(f64),
    /// Something narrow in `x`, which needs these edges. If it is hidden, the nodes did not see it at all.
    Edges {
        edges: Vec<Edge>,
        is_hidden: bool,
    },
    /// Something narrow in `u`, which needs these cuts or a shorter step.
    Cuts(Vec<Edit>),
    Shorter,
    /// A change that needs a shorter step, unless it is a jump in time.
    Abrupt,
}

/// A place at which the parts are sampled.
#[derive(Clone, Copy)]
pub(super) struct Site {
    pub panel: usize,
    pub x: f64,
}

impl Site {
    /// That at a distance on a panel.
    pub fn at(Level { equations, space, .. }: &Level, (panel, distance): (usize, f64)) -> Self {
        let variable = space.interval.inner_position(space.grid.span(panel).end, distance);
        Self { panel, x: equations.model.warp.as_ref().map_or(variable, |warp| warp.back(variable).0) }
    }
}

/// `u` and `u'` of each component on each panel, and the arguments of the functions that have no `x`.
pub struct Frozen {
    pub u: Vec<f64>,
    pub du: Vec<f64>,
    pub globals: Vec<f64>,
}

pub struct Samples<'s> {
    pub(super) level: &'s Level<'s, 's>,
    pub(super) radau: &'static Radau,
    pub(super) step: &'s Step,
    /// The weights of the stages in their polynomial at the start.
    to_start: [f64; Radau::MOST_STAGES],
    /// See [`Frozen`].
    u: Vec<f64>,
    du: Vec<f64>,
    globals: Vec<f64>,
    /// At the start and at each stage: the field of each part, and the residuals of those functions.
    pub(super) parts: Vec<Vec<f64>>,
    pub(super) residuals: Vec<Vec<f64>>,
    /// What the rounding of the state changes in each part, and in each residual. Their terms may all but cancel.
    noise: [Vec<f64>; 2],
}

impl<'s> Samples<'s> {
    /// There are none if no callback sees the time. Those that are not valid in the frozen state are left out.
    pub fn new(stepper: &'s mut Stepper<Level>, step: &'s Step) -> Result<Option<Self>> {
        let Stepper { level, stages, dz, radau, .. } = stepper;
        if !level.equations.is_transient || !level.equations.callbacks.are_in_equations() {
            return Ok(None);
        }
        let space = level.space.clone();
        let y = &stages[radau.stages() / 2 * space.len()..][..space.len()];
        let mut fields = Fields::default();
        fields.u = limits::filled(0.0, space.field_len())?;
        fields.slope = limits::filled(0.0, space.field_len())?;
        space.synthesise(y, &mut fields.u, Some(&mut fields.slope));
        limits::refill(&mut level.evaluator.flux, space.field_len(), 0.0)?;
        level.evaluator.gather_globals(
            &level.equations,
            &space,
            &Instant { t: 0.0, y, fields: &fields, rate: &[], dz },
        );
        let middles = || (space.order.nodes / 2..space.field_len()).step_by(space.order.nodes);
        let per_slope = space.geometry(Geometry::PerSlope);
        let frozen = Frozen {
            u: limits::collect(middles().map(|node| fields.u[node]))?,
            du: limits::collect(middles().map(|node| fields.slope[node] * per_slope[node % space.points()]))?,
            globals: level.evaluator.globals.iter().copied().chain(space.interface_states(y)).collect(),
        };
        Self::of(level, radau, step, frozen).map(Some)
    }

    /// The samples on a level's grid, for a state that is frozen there.
    pub fn of(level: &'s Level, radau: &'static Radau, step: &'s Step, frozen: Frozen) -> Result<Self> {
        let Frozen { u, du, globals } = frozen;
        let mut samples = Self {
            u,
            du,
            globals,
            to_start: radau.interpolation(radau.stages(), 0.0),
            level,
            radau,
            step,
            parts: Vec::new(),
            residuals: Vec::new(),
            noise: [Vec::new(), Vec::new()],
        };
        let nodes = limits::collect((0..level.space.points()).map(|node| samples.node(node)))?;
        for t in samples.times() {
            samples.parts.push(samples.parts_at(t, &nodes)?);
            samples.residuals.push(samples.residuals_at(t)?);
        }
        for lists in [&mut samples.parts, &mut samples.residuals] {
            if lists.iter().any(Vec::is_empty) {
                lists.iter_mut().for_each(Vec::clear);
            }
        }
        samples.find_noise().map(|()| samples)
    }

    fn find_noise(&mut self) -> Result<()> {
        let space = &*self.level.space;
        let middle = |panel: usize| panel * space.order.nodes + space.order.nodes / 2;
        let sites = limits::collect((0..space.panels()).map(|panel| self.node(middle(panel))))?;
        let frozen = [self.u.clone(), self.globals.clone()];
        // Each value moves by another share, or the difference of two would not.
        let values = self.u.iter_mut().chain(&mut self.globals).enumerate();
        values.for_each(|(index, value)| *value -= STEP * (1.0 + (index as f64).sin()) * *value);
        let (parts, residuals) = (self.parts_at(self.step.time(0.0), &sites)?, self.residuals_at(self.step.time(0.0))?);
        [self.u, self.globals] = frozen;
        let noise =
            |moved: Option<&f64>, base: f64| moved.map_or(0.0, |moved| (moved - base).abs() * (ROUNDINGS * EPS / STEP));
        let of_part = |(part, field): (usize, &[f64])| {
            let panels =
                (0..space.panels()).map(|panel| noise(parts.get(part * space.panels() + panel), field[middle(panel)]));
            panels.fold(0.0, f64::max)
        };
        self.noise[0] = self.parts[0].chunks(space.points()).enumerate().map(of_part).collect();
        self.noise[1] =
            self.residuals[0].iter().enumerate().map(|(entry, &base)| noise(residuals.get(entry), base)).collect();
        Ok(())
    }

    /// Whether a callback changes with the time in this step.
    pub fn vary(&self) -> bool {
        [&self.parts, &self.residuals].into_iter().any(|lists| lists.windows(2).any(|pair| pair[0] != pair[1]))
    }

    /// The times of the start and of each stage.
    pub(super) fn times(&self) -> Vec<f64> {
        [0.0].iter().chain(self.radau.nodes).map(|&fraction| self.step.time(fraction)).collect()
    }

    /// The change of a part on some nodes that is passed over.
    pub(super) fn negligible_in_part(&self, entries: Range<usize>) -> f64 {
        self.noise[0][entries.start / self.level.space.points()] + self.negligible(&self.parts, entries)
    }

    pub(super) fn negligible_in_residual(&self, entry: usize) -> f64 {
        self.noise[1][entry] + self.negligible(&self.residuals, entry..entry + 1)
    }

    fn negligible(&self, lists: &[Vec<f64>], entries: Range<usize>) -> f64 {
        let equations = &self.level.equations;
        let size = lists.iter().map(|list| peak(&list[entries.clone()])).fold(0.0, f64::max);
        size * (NEGLIGIBLE * equations.tolerance_factor * equations.model.tightest()).max(ROUNDINGS * EPS)
            + least_error(0.0)
    }

    /// The error of a history's interpolant, from how far the stages' polynomial misses its start. Then the
    /// noise that the rounding of `t` gives it.
    pub(super) fn tail(&self, History(values): &History) -> [f64; 2] {
        let changes = values.map(|value| value - values[0]);
        let rounding = EPS * self.step.time(1.0).abs() / self.step.length;
        [TAIL_MARGIN * dot(&changes[1..], &self.to_start).abs(), ROUNDINGS * rounding * peak(&changes)]
    }

    pub(super) fn node(&self, node: usize) -> Site {
        let space = &self.level.space;
        Site { panel: node / space.order.nodes, x: space.geometry(Geometry::X)[node] }
    }

    fn scalars(&self) -> &[f64] {
        &self.globals[5 * self.level.space.components..][..self.level.space.scalars]
    }

    /// A column for each part at some sites, or nothing.
    pub(super) fn parts_at(&self, t: f64, sites: &[Site]) -> Result<Vec<f64>> {
        let Level { equations, space, .. } = self.level;
        let mut values = Vec::new();
        if equations.callbacks.parts.iter().any(Option::is_some) {
            let spread = |state: &[f64]| {
                let mut field = limits::with_capacity(space.components * sites.len())?;
                state.chunks(space.panels()).for_each(|own| field.extend(sites.iter().map(|site| own[site.panel])));
                Ok::<_, crate::Error>(field)
            };
            let x = &limits::collect(sites.iter().map(|site| site.x))?;
            let points = Points { x, t, u: &spread(&self.u)?, du: &spread(&self.du)?, z: self.scalars() };
            sample_parts_in_x(equations, &points, &mut values)?;
        }
        Ok(values)
    }

    /// The residuals of the end functions and of the scalars' function, or nothing.
    pub(super) fn residuals_at(&self, t: f64) -> Result<Vec<f64>> {
        let mut values = Vec::new();
        let is_valid = global_residuals(&self.level.equations, t, &self.globals, &mut values)?;
        Ok(if is_valid { values } else { Vec::new() })
    }

    /// The edges that a panel lacks for the features of the parts at a time.
    pub(super) fn missed_edges(&self, panel: usize, t: f64) -> Result<Vec<Edge>> {
        let Level { equations, space, .. } = self.level;
        let [u, du] =
            [&self.u, &self.du].map(|state| state[panel..].iter().step_by(space.panels()).copied().collect::<Vec<_>>());
        let probe = Probe::Parts { t, u: &u, du: &du, z: self.scalars() };
        probe.missed_edges(equations, &[*space.grid.span(panel)], space.order.modes)
    }
}

/// Writes the residuals of the functions that have no `x`, and says whether there are any valid ones. The globals are
/// followed by the state of each interface function.
pub(super) fn global_residuals(equations: &Equations, t: f64, globals: &[f64], values: &mut Vec<f64>) -> Result<bool> {
    if !equations.callbacks.has_end_function() && equations.callbacks.scalars.is_none() {
        return Ok(false);
    }
    let count = equations.model.count();
    let (globals, interfaces) = globals.split_at(5 * count + 2 * equations.model.scalars);
    let globals = as_globals(t, count, globals);
    values.resize(2 * count + globals.z.len() + interfaces.len() / 2, 0.0);
    let (of_ends, rest) = values.split_at_mut(2 * count);
    let (of_scalars, of_interfaces) = rest.split_at_mut(globals.z.len());
    let mut result = End::BOTH.into_iter().zip(of_ends.chunks_mut(count)).try_for_each(|(end, out)| {
        let [u, flux] = [globals.u, globals.flux].map(|list| &list[end.index() * count..][..count]);
        equations.call_end(end, &EndValues { t, u, flux, z: globals.z }, out)
    });
    if let (Ok(()), Some(function)) = (&result, &equations.callbacks.scalars) {
        result = equations.call_global("scalars' function", function, &globals, of_scalars);
    }
    for (number, (state, out)) in interfaces.chunks(4 * count).zip(of_interfaces.chunks_mut(2 * count)).enumerate() {
        result = result.and_then(|()| equations.interface_residuals(number, t, state, globals.z, out));
    }
    Ok(recover(result)?.is_ok())
}

/// The history of one entry of some lists: at the start, and at each stage.
#[derive(Clone, Copy)]
pub(super) struct History(pub [f64; Radau::MOST_STAGES + 1]);

impl History {
    pub fn of(lists: &[Vec<f64>], entry: usize) -> Self {
        Self(std::array::from_fn(|time| lists[time.min(lists.len() - 1)][entry]))
    }

    /// The interpolant with some weights. A constant is exact.
    pub fn at(&self, weights: &[f64]) -> f64 {
        self.0[0] + self.0.iter().zip(weights).map(|(value, weight)| weight * (value - self.0[0])).sum::<f64>()
    }
}
