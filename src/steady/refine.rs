//! Newton's method at two orders on one grid, which is refined until they agree.

use crate::adapt::Marking;
use crate::elements::{
    Comparison, Edit, Equations, Euler, Geometry, Implicit, Instant, Layers, Probe, Readout, Remesh, Roughness,
    STEADY_ORDERS as ORDERS, Space, Start, is_recoverable, sample_parts, sample_start, survey, with_search,
};
use crate::error::{Error, Number, Outcome, Result};
use crate::evolve::{Snapshot, State};
use crate::grid::{End, Grid, Joint};
use crate::limits;
use crate::numerics::{EPS, add_scaled};
use crate::problem::Points;
use crate::search::Edge;
use crate::solution::{Along, Form, Solution};

/// Newton's method converges to this share of the tolerance.
const NEWTON_SHARE: f64 = 0.02;
/// A tail below this many roundings of the solution is not worth a split.
const LEAST_TAIL: f64 = 8.0 * EPS;
/// The equations are singular if one rounding of their terms changes the solution by this share.
const SINGULAR: f64 = 0.02;
/// The most panels that refinement adds, times the square of the number of components, and the least.
const MOST_BLOCKS: usize = 20_000;
const LEAST_BUDGET: usize = 64;
/// A conductivity is evaluated this share of the tolerance inside its range.
const MARGIN: f64 = 1e-3;
/// A space and its iterate are no larger than this many fields.
const SPACE_FIELDS: usize = 12;
/// Just past a fold, Newton's corrections are small too. So whatever the tolerance, the last is below this share of the
/// solution.
const CERTAIN_STEP: f64 = 1e-9;
/// Panels are split this often for a feature between their nodes.
const MOST_SEARCHES: usize = 24;
/// If one rounding changes the solution by less than this, the error of a fresh Jacobian cannot hide a singularity.
const TAME: f64 = 1e6 * EPS;
/// At a kink of a callback, the error can be this many times the last correction.
const SLOW_NEWTON: f64 = 10.0;

/// What the fine order makes of a coarse solution.
enum Finish {
    Found(Outcome<Snapshot>),
    /// The equations are too nearly singular for any estimate.
    Unsure(Outcome<Snapshot>),
    /// A callback has a feature between the nodes, for which the grid lacks these edges.
    Hidden(Vec<Edge>),
}

pub struct Solver {
    /// The coarse space, and the iterate in it.
    space: Space,
    y: Vec<f64>,
    newton: Implicit,
    work_limit: f64,
}

impl Solver {
    pub fn new(equations: &mut Equations, z: &[f64], work_limit: f64) -> Result<Self> {
        let grid = survey(equations, Start::Guess, ORDERS[0].modes, 0.0, z)?;
        let space = Space::new(equations.model, grid, ORDERS[0])?;
        let mut solver = Self { space, y: Vec::new(), newton: Implicit::default(), work_limit };
        solver.start(equations, z).map(|()| solver)
    }

    /// Starts from the guesses. A component that has none starts on a line between the values that its ends fix.
    fn start(&mut self, equations: &mut Equations, z: &[f64]) -> Result<()> {
        let model = equations.model;
        let space = &self.space;
        let mut values = sample_start(model, Start::Guess, space.grid.spans(), space.basis.nodes)?;
        for (component, problem) in model.problems.iter().enumerate() {
            let mut fixed = equations.fixed_values(component);
            if let (Some(first), None, Some(0.0)) = (fixed.next(), &problem.guess, problem.initial.constant()) {
                let rise = (fixed.next().unwrap_or(first) - first) / model.interval.length;
                let nodes = values[space.column(component)].iter_mut().zip(space.geometry(Geometry::X));
                nodes.for_each(|(u, &x)| *u = first + rise * model.interval.distance(End::Left, x));
            }
        }
        self.y = space.fit(&values)?;
        self.y[space.first_scalar()..].copy_from_slice(z);
        Ok(())
    }

    /// Starts from the solution with `k = 1` and `r = 0`, if there is one. It has the slopes that the ends state.
    pub fn start_linear(&mut self, equations: &Equations) -> Result<()> {
        if equations.callbacks.are_in_equations() {
            return Ok(());
        }
        let mut linear = Equations::new(equations.model, equations.callbacks);
        linear.is_transient = false;
        linear.has_conductivity = false;
        linear.has_reaction = false;
        let mut trial = self.copy()?;
        match trial.newton.solve(&mut linear, &self.space, &Euler::STEADY, &mut trial.y, NEWTON_SHARE) {
            Ok(_) if trial.singularity(&linear)?.is_none() => self.y = trial.y,
            Err(error) if !is_recoverable(&error) => return Err(error),
            _ => {}
        }
        Ok(())
    }

    /// The same iterate, with no factors.
    pub fn copy(&self) -> Result<Self> {
        limits::ensure_room(SPACE_FIELDS * self.space.field_len())?;
        Ok(Self { space: self.space.clone(), y: self.y.clone(), newton: Implicit::default(), ..*self })
    }

    /// Each component's mean conductivity at the iterate, or 1 where that says nothing.
    pub fn mean_conductivities(&mut self, equations: &mut Equations) -> Result<Vec<f64>> {
        let mut residual = limits::filled(0.0, self.y.len())?;
        let sizes = vec![0.0; equations.model.tolerances.len()];
        match self.newton.linearise(equations, &self.space, &Euler::STEADY, &self.y, &sizes, &mut residual) {
            Err(error) if !is_recoverable(&error) => return Err(error),
            _ => {}
        }
        let mean = |component: usize| {
            let k = self.newton.evaluator.parts.conductivity.get(self.space.column(component)).unwrap_or_default();
            Some(k.iter().sum::<f64>() / k.len() as f64).filter(|mean| mean.is_normal()).unwrap_or(1.0)
        };
        Ok((0..self.space.components).map(mean).collect())
    }

    /// Starts from a state of a march.
    pub fn start_from(&mut self, equations: &Equations, state: &State) -> Result<()> {
        let from = Space::new(equations.model, state.grid.try_clone()?, state.method.orders()[0].0)?;
        self.space = Space::new(equations.model, state.grid.try_clone()?, ORDERS[0])?;
        limits::refill(&mut self.y, self.space.len(), 0.0)?;
        self.space.add_lifted(&mut self.y, 1.0, &from, &state.trajectories[0].y);
        Ok(())
    }

    pub fn fastest_rate(&self) -> f64 {
        self.newton.jacobian.fastest_rate()
    }

    /// Cuts the marked panels: where a callback jumps or has a kink in `x`, or else in their natural place.
    fn split(&mut self, equations: &mut Equations, is_marked: impl Fn(usize) -> bool) -> Result<()> {
        let space = &self.space;
        let mut edits = limits::filled(Edit::Keep, space.panels())?;
        for (panel, span) in space.grid.spans().iter().enumerate() {
            if is_marked(panel) && equations.model.can_split(span) {
                let u = &self.y[space.vertex(space.edges[panel][1])];
                let frozen = Probe::Parts { t: 0.0, u, z: &self.y[space.first_scalar()..] };
                let located = if equations.has_parts() { frozen.singularity(equations, span)? } else { None };
                edits[panel] =
                    located.map_or(Edit::Cut(span.natural_cut(), Joint::Smooth), |at| Edit::Cut(at, Joint::Jump));
            }
        }
        self.remesh(equations, &edits)
    }

    /// Cuts the grid at some edges, once in each panel at a time.
    fn add_edges(&mut self, equations: &Equations, edges: &[Edge]) -> Result<()> {
        let interval = &equations.model.interval;
        loop {
            let grid = &self.space.grid;
            let mut edits = limits::filled(Edit::Keep, grid.len())?;
            for edge in edges {
                let point = Grid::signed_distance(interval, grid.junction_distance(), edge.x(interval));
                let panel = grid.locate(point);
                if equations.model.can_cut(grid.span(panel), point.abs()) {
                    edits[panel] = Edit::Cut(point.abs(), edge.joint);
                }
            }
            if edits.iter().all(|&edit| edit == Edit::Keep) {
                return Ok(());
            }
            self.remesh(equations, &edits)?;
        }
    }

    fn remesh(&mut self, equations: &Equations, edits: &[Edit]) -> Result<()> {
        let remesh = Remesh::new(&self.space.grid, edits)?;
        let transfer = remesh.apply(equations.model, &self.space)?;
        self.y = transfer.vector(&self.y)?;
        self.space = transfer.new;
        Ok(())
    }

    /// Says so if the last Jacobian was singular.
    pub fn singularity(&mut self, equations: &Equations) -> Result<Option<Error>> {
        let Some(sensitivity) = self.newton.sensitivity(equations.model, &self.space)? else { return Ok(None) };
        let worst = (0..sensitivity.len())
            .max_by(|&i, &j| sensitivity[i].total_cmp(&sensitivity[j]))
            .filter(|&i| sensitivity[i] > SINGULAR);
        let Some(unknown) = worst else { return Ok(None) };
        let advice = if unknown < self.space.components {
            "Give its value at one end, add a term q, or fix its integral with a scalar that is added to the source."
        } else {
            "Check the scalars' residuals. If it should be 0, give it an absolute tolerance with \
             System::set_scalar_tolerance."
        };
        let name = equations.model.name(unknown);
        Ok(Some(Error::IllPosed(format!(
            "There is no unique steady state: to within rounding, nothing fixes the level of {name}. {advice}"
        ))))
    }

    /// The steady state from the present iterate. The inner error says why Newton's method failed.
    pub fn solve(&mut self, equations: &mut Equations) -> Result<Result<Outcome<Snapshot>>> {
        let model = equations.model;
        let mut refinement = Marking::new(self.space.panels() + (MOST_BLOCKS / model.count().pow(2)).max(LEAST_BUDGET));
        let tolerance_factor = equations.tolerance_factor;
        let mut searches = 0;
        loop {
            let mut sizes = vec![0.0; model.tolerances.len()];
            self.space.raise_to_coefficients(&self.y, &mut sizes);
            let allowed = |component: usize, size: f64| tolerance_factor * model.tolerances[component].allowed(size);
            (0..model.count())
                .for_each(|component| equations.margins[component] = MARGIN * allowed(component, sizes[component]));
            match self.newton.solve(
                equations,
                &self.space,
                &Euler::STEADY,
                &mut self.y,
                NEWTON_SHARE * tolerance_factor,
            ) {
                Err(error) if is_recoverable(&error) => return Ok(Err(error)),
                other => other?,
            };
            if let Some(error) = self.singularity(equations)? {
                return if equations.is_linear() { Err(error) } else { Ok(Err(error)) };
            }
            sizes.fill(0.0);
            self.space.raise_to_coefficients(&self.y, &mut sizes);
            let excess = |panel: usize| {
                let layers = &self.newton.jacobian.layers;
                let tail = |component: usize| {
                    let shown = self.space.tail(&self.y, component, panel);
                    let gain = layers.gain(model, &self.space, (component, panel), 0.0);
                    shown.max(Layers::hidden(shown, gain, sizes[component])) - LEAST_TAIL * sizes[component]
                };
                let worst = (0..model.count()).map(|i| tail(i) / allowed(i, sizes[i])).fold(0.0, f64::max);
                if model.can_split(self.space.grid.span(panel)) { worst * self.space.error_factor(panel) } else { 0.0 }
            };
            let excesses = limits::collect((0..self.space.panels()).map(excess))?;
            let worst = excesses.iter().copied().fold(0.0, f64::max);
            let marks =
                refinement.mark(&excesses, worst * model.tightest()).filter(|_| equations.work < self.work_limit);
            if worst <= 1.0 || marks.is_none() {
                let found = match self.finish(equations) {
                    Err(error) if is_recoverable(&error) && marks.is_some() => None,
                    other => other?,
                };
                match found {
                    Some(Finish::Hidden(edges)) if searches < MOST_SEARCHES && equations.work < self.work_limit => {
                        searches += 1;
                        self.add_edges(equations, &edges)?;
                        continue;
                    }
                    Some(Finish::Hidden(edges)) => {
                        let x = Number(edges[0].x(&model.interval));
                        return Ok(Err(Error::NotConverged(format!(
                            "A callback has a narrow feature that it kept losing, near x = {x:.6}."
                        ))));
                    }
                    Some(Finish::Found(found)) if found.shortfall.is_none() || marks.is_none() => return Ok(Ok(found)),
                    Some(Finish::Unsure(found)) => return Ok(Ok(found)),
                    None if marks.is_none() => {
                        return Ok(Err(Error::NotConverged("Its result did not hold at a higher order.".into())));
                    }
                    _ => {}
                }
            }
            if let Some(marks) = marks {
                self.split(equations, |panel| marks.contains(panel))?;
            }
        }
    }

    /// The result at the fine order, if Newton's method converges there too.
    fn finish(&mut self, equations: &mut Equations) -> Result<Option<Finish>> {
        let model = equations.model;
        let space = Space::new(model, self.space.grid.try_clone()?, ORDERS[1])?;
        let mut y = limits::filled(0.0, space.len())?;
        space.add_lifted(&mut y, 1.0, &self.space, &self.y);
        let mut newton = Implicit::default();
        let is_final = !equations.is_linear() && equations.added_conductivity.is_empty();
        let share = if is_final {
            (NEWTON_SHARE / SLOW_NEWTON).min(CERTAIN_STEP / model.tightest())
        } else {
            NEWTON_SHARE * equations.tolerance_factor
        };
        let mut corrections = Vec::new();
        let mut is_trusted = false;
        // The first Jacobian may fail the test only because it was taken too far from the solution.
        for is_fresh in [false, true] {
            if !is_trusted {
                corrections = match newton.solve(equations, &space, &Euler::STEADY, &mut y, share) {
                    Err(error) if is_recoverable(&error) => return Ok(None),
                    other => other?,
                };
                let is_tame = |found: Vec<f64>| crate::numerics::peak(&found) < TAME;
                is_trusted = !is_final
                    || (is_fresh && newton.sensitivity(model, &space)?.is_some_and(is_tame))
                    || newton.is_trusted(equations, &space, &y)?;
            }
        }
        let mut comparison = Comparison::default();
        comparison.update((&self.space, &self.y), (&space, &y))?;
        comparison
            .errors
            .iter_mut()
            .zip(corrections)
            .for_each(|(error, correction)| *error += if is_final { SLOW_NEWTON * correction } else { correction });
        let mut readout = read(equations, &mut newton, &space, &y, &comparison, true)?;
        let Roughness { sources, total_sources, steps } = Roughness::of(&newton, model, &space)?;
        add_scaled(&mut comparison.errors, 1.0, &newton.response(&space, sources));
        add_scaled(&mut comparison.errors, 1.0, &steps);
        let (unknown, excess) = model.worst(&comparison.errors, &comparison.sizes);
        if excess.is_infinite() && comparison.errors[unknown].is_infinite() {
            return Ok(None);
        }
        let mut shortfall = (excess > equations.tolerance_factor).then(|| {
            let size = comparison.sizes[unknown];
            let [error, allowed] = [comparison.errors[unknown], model.tolerances[unknown].allowed(size)].map(|error| Number(error / size));
            let x = Number(space.x_of(comparison.worst_panel(unknown.min(model.count() - 1), space.panels())));
            Error::NotConverged(format!(
                "The relative error of {} is about {error:.2}, most near x = {x:.6}, and {allowed:.2} was asked for. Rounding, a rough \
                 callback or a front limits it. Name any jump with Problem::set_breakpoints, or loosen the tolerance.",
                model.name(unknown)
            ))
        });
        let bounds = equations.bounds.clone();
        match equations.check_bounds(&space, 0.0, &y, &comparison, &comparison.sizes) {
            Err(error @ Error::NotConverged(_)) => shortfall = Some(error),
            // The callbacks were not shown the solution as it is.
            Ok(()) if equations.bounds != bounds => return Ok(None),
            other => other?,
        }
        if !is_trusted {
            comparison.errors.fill(f64::INFINITY);
        }
        if equations.added_conductivity.is_empty() {
            let mut own = Comparison::default();
            own.update((&self.space, &self.y), (&self.space, &self.y))?;
            readout.compare_fluxes(&space, &read(equations, &mut self.newton, &self.space, &self.y, &own, true)?);
        }
        readout.add_sources(&space, &total_sources);
        let best = snapshot(equations, &space, &y, &readout, &comparison)?;
        if !is_trusted {
            let message = "The equations are met, but are so nearly singular that doubles do not fix the solution, as when a layer \
                can lie anywhere. Fix its place by symmetry, or solve on one side of it.";
            return Ok(Some(Finish::Unsure(Outcome { best, shortfall: Some(Error::NotConverged(message.into())) })));
        }
        let hidden = missed_edges(equations, &best)?;
        if !hidden.is_empty() {
            return Ok(Some(Finish::Hidden(hidden)));
        }
        if equations.added_conductivity.is_empty() {
            readout.check_conditions(equations, &space.grid, &comparison.errors, &comparison.sizes)?;
        }
        Ok(Some(Finish::Found(Outcome { best, shortfall })))
    }

    /// The last iterate, with an infinite estimate.
    pub fn give_up(&mut self, equations: &mut Equations, reason: &str) -> Result<Outcome<Snapshot>> {
        let mut comparison = Comparison::default();
        comparison.update((&self.space, &self.y), (&self.space, &self.y))?;
        comparison.errors.fill(f64::INFINITY);
        let readout = read(equations, &mut self.newton, &self.space, &self.y, &comparison, false)?;
        let best = snapshot(equations, &self.space, &self.y, &readout, &comparison)?;
        let message = format!(
            "Newton's method found no solution, from the start, with added diffusion or along a march in time. {reason} If there \
             is one, start nearer with Problem::set_guess."
        );
        Ok(Outcome { best, shortfall: Some(Error::NotConverged(message)) })
    }
}

/// The edges that a state lacks for the features of the callbacks.
fn missed_edges(equations: &mut Equations, state: &Snapshot) -> Result<Vec<Edge>> {
    let model = equations.model;
    if !equations.has_parts() || model.interval.narrowest.is_smooth() {
        return Ok(Vec::new());
    }
    let components: Vec<_> = state.solutions.iter().filter_map(Solution::pieces_in_variable).collect();
    let conductivities = if equations.has_conductivity { model.count() } else { 0 };
    let tolerance = equations.tolerance_factor * model.tightest();
    let functions = &mut |x: &[f64], u: &[f64], [for_k, du]: [&[f64]; 2], out: &mut Vec<f64>| {
        sample_parts(equations, &Points { x, t: 0.0, u, du, z: &state.z }, out)?;
        let mut again = Vec::new();
        if conductivities > 0 {
            sample_parts(equations, &Points { x, t: 0.0, u, du: for_k, z: &state.z }, &mut again)?;
        }
        out.iter_mut().zip(again).take(conductivities * x.len()).for_each(|(k, again)| *k = again);
        Ok(())
    };
    let along = &mut Along::new(&components, functions, conductivities);
    with_search(model, ORDERS[1].nodes, tolerance, |search| search.missed_edges(along, components[0].grid.spans()))
}

fn read(
    equations: &mut Equations,
    newton: &mut Implicit,
    space: &Space,
    y: &[f64],
    comparison: &Comparison,
    is_solved: bool,
) -> Result<Readout> {
    newton.evaluator.expand(equations, space, 0.0, y, &mut newton.fields)?;
    let rate = limits::filled(0.0, space.field_len())?;
    let dz = vec![0.0; space.scalars];
    let at = Instant { t: 0.0, y, fields: &newton.fields, rate: &rate, dz: &dz };
    Readout::new(equations, space, &mut newton.evaluator, &at, comparison, is_solved)
}

fn snapshot(
    equations: &Equations,
    space: &Space,
    y: &[f64],
    readout: &Readout,
    comparison: &Comparison,
) -> Result<Snapshot> {
    let solution =
        |component: usize| readout.solution(equations.model, &space.grid, component, comparison.errors[component]);
    let mut solutions = (0..space.components).map(solution).collect::<Result<Vec<_>>>()?;
    for solution in solutions.iter_mut().filter(|_| equations.has_parts()) {
        if let Solution(Form::Piecewise(pieces)) = solution {
            pieces.note_unbounded_flux();
        }
    }
    Ok(Snapshot { t: 0.0, solutions, z: y[space.first_scalar()..].to_vec() })
}
