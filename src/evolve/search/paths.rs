//! Follows the callbacks along the solution of one step, at fixed places.
//!
//! A callback may have a narrow peak in any combination of its arguments, such as a latent heat in one layer, or a source
//! that peaks in a scalar. Along the solution that peak is a brief pulse, which shows beside the stages' interpolant.

use super::lattice::{Lattice, POINTS, places};
use super::samples::{Finding, History, NEGLIGIBLE, ROUNDINGS, Site, TAIL_MARGIN, global_residuals};
use crate::elements::{Bounds, Fields, Instant, Level, Probe, as_globals, sample_parts_in_x};
use crate::error::Result;
use crate::evolve::stepper::{Step, Stepper, least_error};
use crate::grid::Joint;
use crate::limits;
use crate::numerics::difference::STEP;
use crate::numerics::{EPS, HIGH, Radau, dot, peak};
use crate::problem::Points;
use crate::search::OFFSET;

/// The places at which the solution is followed in one step, and those of them that are tested at each time of the lattice.
const PATHS: usize = 64;
const PATHS_AT_A_TIME: usize = 8;
/// An interpolant's usual error is the median of that at so many times between the stages.
const PROBES: usize = 3;

/// A path, and a fraction of the step.
type Point = (usize, f64);

pub struct Paths<'p> {
    pub(super) level: &'p Level<'p, 'p>,
    pub(super) radau: &'static Radau,
    pub(super) step: &'p Step,
    /// The fields at the start and at each stage.
    pub(super) fields: Vec<&'p Fields>,
    sites: Vec<Site>,
    /// The history of `u` and of `u'`, for each component and then each path.
    u: Vec<History>,
    du: Vec<History>,
    /// That of each argument of the functions that have no `x`.
    globals: Vec<History>,
}

/// A function along one path.
struct Interpolant {
    history: History,
    /// The difference from it that is no feature.
    explained: f64,
}

impl<'p> Paths<'p> {
    /// The paths of a solved step. Its `number` moves their places on. There are none if the callbacks are declared smooth.
    pub fn new(stepper: &'p mut Stepper<Level>, step: &'p Step, number: usize) -> Result<Option<Self>> {
        let Stepper { level, stages, fields, start_fields, state, dz, radau, .. } = stepper;
        let space = level.space.clone();
        let has_callbacks = level.equations.has_parts() || level.equations.callbacks.are_in_equations();
        if !has_callbacks || !level.equations.is_transient || space.interval.narrowest.is_smooth() {
            return Ok(None);
        }
        let states: Vec<_> =
            [(&state.y[..], &*start_fields)].into_iter().chain(stages.chunks(space.len()).zip(&*fields)).collect();
        // After a jump, the state at the start need not be the limit of that within the step.
        let to_start = radau.interpolation(radau.stages(), 0.0);
        let history = |value: &dyn Fn(usize) -> f64| {
            let mut values = [0.0; Radau::MOST_STAGES + 1];
            (0..states.len()).for_each(|time| values[time] = value(time));
            if step.clock.age == 0.0 {
                values[0] = dot(&values[1..], &to_start);
            }
            History(values)
        };

        let mut lists = Vec::new();
        for &(y, fields) in &states {
            level.evaluator.gather_globals(&level.equations, &space, &Instant { t: 0.0, y, fields, rate: &[], dz });
            lists.push(level.evaluator.globals.iter().copied().chain(space.interface_states(y)).collect::<Vec<_>>());
        }
        let globals = (0..lists[0].len()).map(|entry| history(&|time| lists[time][entry])).collect();

        let places: Vec<_> = places(&space, if level.equations.has_parts() { PATHS } else { 0 }, number).collect();
        let weights_at =
            |&(panel, distance): &(usize, f64)| space.basis.lagrange(space.grid.span(panel).t_at(distance));
        let weights: Vec<[f64; HIGH]> = places.iter().map(weights_at).collect();
        let [mut u, mut du] = [Vec::new(), Vec::new()];
        for component in 0..space.components {
            for (&(panel, _), weights) in places.iter().zip(&weights) {
                let nodes = space.on_panel(component, panel);
                u.push(history(&|time| dot(&states[time].1.u[nodes.clone()], weights)));
                du.push(history(&|time| dot(&states[time].1.du[nodes.clone()], weights)));
            }
        }
        let fields = states.iter().map(|&(_, fields)| fields).collect();
        let sites = places.iter().map(|&place| Site::at(level, place)).collect();
        Ok(Some(Self { level: &*level, radau, step, fields, sites, u, du, globals }))
    }

    /// Tests the callbacks at the times of a lattice.
    pub fn search_in_time(&self, lattice: &Lattice) -> Result<Option<Finding>> {
        if lattice.times_in(self.step) == 0 {
            return Ok(None);
        }
        let paths = self.sites.len();
        let [mut of_parts, mut of_residuals] = [Vec::new(), Vec::new()];
        for (fraction, shift) in self.baseline() {
            let points: Vec<Point> = (0..paths).map(|path| (path, fraction)).collect();
            of_parts.push(self.parts_at(fraction, &points, |_| shift)?);
            of_residuals.push(self.residuals_at(fraction, shift)?);
        }
        let of_parts = self.interpolants(&of_parts, paths);
        let of_residuals = self.interpolants(&of_residuals, 1);
        for (index, fraction) in lattice.fractions(self.step) {
            crate::interrupt::poll()?;
            let weights = self.radau.collocation(fraction);
            if !of_residuals.is_empty() {
                let residuals = self.residuals_at(fraction, 0.0)?;
                if residuals.iter().zip(&of_residuals).any(|(&value, own)| own.misses(value, &weights)) {
                    return Ok(Some(Finding::Event(fraction)));
                }
            }
            if of_parts.is_empty() {
                continue;
            }
            let first = ((index as f64 * OFFSET).fract() * (paths / PATHS_AT_A_TIME) as f64) as usize;
            let points: Vec<Point> =
                (first..paths).step_by(paths / PATHS_AT_A_TIME).map(|path| (path, fraction)).collect();
            let values = self.parts_at(fraction, &points, |_| 0.0)?;
            for (values, interpolants) in values.chunks(points.len()).zip(of_parts.chunks(paths)) {
                let mut samples = values.iter().zip(&points);
                if let Some((_, &point)) =
                    samples.find(|&(&value, point)| interpolants[point.0].misses(value, &weights))
                {
                    return self.finding(fraction, point).map(Some);
                }
            }
        }
        Ok(None)
    }

    /// Tests the parts at even steps of `u`, given the range that each component has had. The time and the scalars are
    /// frozen, so that one call takes all points.
    pub fn search_in_u(&self, ranges: &[Bounds]) -> Result<Option<Finding>> {
        let (paths, times) = (self.sites.len(), self.radau.stages() + 1);
        let mut counts = vec![0.0f64; paths];
        for (histories, range) in self.u.chunks(paths.max(1)).zip(ranges) {
            let range = range.including(histories.iter().flat_map(|history| history.0[..times].iter().copied()));
            let width = (range.high - range.low).max(STEP * range.high.abs());
            for (count, History(values)) in counts.iter_mut().zip(histories) {
                let variation: f64 = values[..times].windows(2).map(|pair| (pair[1] - pair[0]).abs()).sum();
                *count = count.max(POINTS / paths as f64 * variation / width);
            }
        }
        // On the other paths, the stages lie as close as the points would.
        let tested: Vec<usize> = (0..paths).filter(|&path| counts[path] > PROBES as f64).collect();
        let baseline: Vec<(f64, f64)> = self.baseline().collect();
        let mut points: Vec<Point> = Vec::new();
        for &(fraction, _) in &baseline {
            points.extend(tested.iter().map(|&path| (path, fraction)));
        }
        let known = points.len();
        let mut owners = Vec::new();
        for (owner, &path) in tested.iter().enumerate() {
            let (count, offset) = (counts[path].ceil(), (path as f64 * OFFSET).fract());
            points.extend((0..count as usize).map(|i| (path, (i as f64 + offset) / count)));
            owners.resize(points.len() - known, owner);
        }
        let frozen = self.radau.nodes[self.radau.stages() / 2];
        let shift = |point: usize| baseline.get(point / tested.len()).map_or(0.0, |&(_, shift)| shift);
        let values = self.parts_at(frozen, &points, shift)?;
        for values in values.chunks(points.len().max(1)).filter(|values| values.iter().any(|&own| own != values[0])) {
            let rows: Vec<Vec<f64>> = values[..known].chunks(tested.len()).map(<[f64]>::to_vec).collect();
            let interpolants = self.interpolants(&rows, tested.len());
            for ((&value, &point), &owner) in values[known..].iter().zip(&points[known..]).zip(&owners) {
                if interpolants[owner].misses(value, &self.radau.collocation(point.1)) {
                    return self.finding(frozen, point).map(Some);
                }
            }
        }
        Ok(None)
    }

    /// The fraction of the step and the relative shift of the state in each row that [`Self::interpolants`] needs.
    fn baseline(&self) -> impl Iterator<Item = (f64, f64)> {
        let fractions = [0.0].into_iter().chain(self.radau.nodes.iter().copied()).chain(self.probes());
        fractions.map(|fraction| (fraction, 0.0)).chain([(1.0, STEP)])
    }

    /// The middles of the last gaps between the stages.
    fn probes(&self) -> [f64; PROBES] {
        let node = |back: usize| self.radau.nodes.iter().nth_back(back).copied().unwrap_or(0.0);
        std::array::from_fn(|back| 0.5 * (node(back) + node(back + 1)))
    }

    /// The interpolant of each entry of some rows, or none if a callback failed in one. Each function has so many entries.
    ///
    /// An equation that the stages satisfy has no tail, so the probes measure its error. A shift of the state shows how much of
    /// a difference the state's own error could make.
    fn interpolants(&self, rows: &[Vec<f64>], entries: usize) -> Vec<Interpolant> {
        let equations = &self.level.equations;
        let share = (NEGLIGIBLE * equations.tolerance_factor * equations.model.tightest()).max(ROUNDINGS * EPS);
        let (times, others) = rows.split_at(self.radau.stages() + 1);
        let to_start = self.radau.interpolation(self.radau.stages(), 0.0);
        let at_probes = self.probes().map(|fraction| self.radau.collocation(fraction));
        let rounding_of_t = ROUNDINGS * EPS * self.step.time(1.0).abs() / self.step.length;
        let len = rows.iter().map(Vec::len).min().unwrap_or(0);
        let size = |first: usize| times.iter().map(|row| peak(&row[first..first + entries])).fold(0.0, f64::max);
        let sizes: Vec<f64> = (0..len).step_by(entries.max(1)).map(size).collect();
        let interpolant = |entry: usize| {
            let history = History::of(times, entry);
            let changes = history.0.map(|value| value - history.0[0]);
            let mut errors: [f64; PROBES] =
                std::array::from_fn(|i| (others[i][entry] - history.at(&at_probes[i])).abs());
            errors.sort_by(f64::total_cmp);
            let usual = dot(&changes[1..], &to_start).abs() + errors[PROBES / 2];
            let response = (others[PROBES][entry] - history.0[self.radau.stages()]).abs() / STEP;
            let noise = share * (sizes[entry / entries] + response) + rounding_of_t * peak(&changes) + least_error(0.0);
            Interpolant { history, explained: TAIL_MARGIN * usual + noise }
        };
        (0..len).map(interpolant).collect()
    }

    pub(super) fn globals_at(&self, fraction: f64, shift: f64) -> Vec<f64> {
        let weights = self.radau.collocation(fraction);
        self.globals.iter().enumerate().map(|(index, own)| shifted(own.at(&weights), index, shift)).collect()
    }

    /// A column for each part at some points, or nothing. The time and the scalars are those at one fraction of the step.
    fn parts_at(&self, fraction: f64, points: &[Point], shift: impl Fn(usize) -> f64) -> Result<Vec<f64>> {
        let Level { equations, space, .. } = self.level;
        let mut values = Vec::new();
        if points.is_empty() {
            return Ok(values);
        }
        let len = space.components * points.len();
        let [mut u, mut du] = [limits::filled(0.0, len)?, limits::filled(0.0, len)?];
        let mut last = (f64::NAN, [0.0; Radau::MOST_STAGES + 1]);
        for (point, &(path, own)) in points.iter().enumerate() {
            if own != last.0 {
                last = (own, self.radau.collocation(own));
            }
            for component in 0..space.components {
                let (from, to) = (component * self.sites.len() + path, component * points.len() + point);
                u[to] = shifted(self.u[from].at(&last.1), component, shift(point));
                du[to] = self.du[from].at(&last.1);
            }
        }
        let x = &limits::collect(points.iter().map(|&(path, _)| self.sites[path].x))?;
        let globals = self.globals_at(fraction, shift(0));
        let (t, z) = (self.step.time(fraction), self.scalars(&globals));
        sample_parts_in_x(equations, &Points { x, t, u: &u, du: &du, z }, &mut values).map(|()| values)
    }

    pub(super) fn scalars<'g>(&self, globals: &'g [f64]) -> &'g [f64] {
        let space = &self.level.space;
        as_globals(0.0, space.components, &globals[..5 * space.components + 2 * space.scalars]).z
    }

    /// The residuals of the functions that have no `x`, or nothing.
    fn residuals_at(&self, fraction: f64, shift: f64) -> Result<Vec<f64>> {
        let mut values = Vec::new();
        let globals = self.globals_at(fraction, shift);
        let is_valid = global_residuals(&self.level.equations, self.step.time(fraction), &globals, &mut values)?;
        Ok(if is_valid { values } else { Vec::new() })
    }

    /// The edges that the nodes lack for a peak at a point, or else the time at which the step must end.
    fn finding(&self, seen: f64, (path, fraction): Point) -> Result<Finding> {
        let Level { equations, space, .. } = self.level;
        let weights = self.radau.collocation(fraction);
        let state = |histories: &[History]| -> Vec<f64> {
            histories[path..].iter().step_by(self.sites.len()).map(|own| own.at(&weights)).collect()
        };
        let globals = self.globals_at(seen, 0.0);
        let probe = Probe::Parts {
            t: self.step.time(seen),
            u: &state(&self.u),
            du: &state(&self.du),
            z: self.scalars(&globals),
        };
        let mut edges =
            probe.missed_edges(equations, &[*space.grid.span(self.sites[path].panel)], space.order.modes)?;
        edges.iter_mut().for_each(|edge| edge.joint = Joint::Jump);
        Ok(if edges.is_empty() { Finding::Event(fraction) } else { Finding::Edges { edges, is_hidden: true } })
    }
}

impl Interpolant {
    fn misses(&self, value: f64, weights: &[f64]) -> bool {
        (value - self.history.at(weights)).abs() > self.explained
    }
}

/// Each value moves by another share, or the difference of two would not.
fn shifted(value: f64, index: usize, shift: f64) -> f64 {
    if shift == 0.0 { value } else { value - shift * (1.0 + (index as f64).sin()) * value }
}
