//! The elements under the control of a run.

use super::mesh_control::{Hidden, MeshControl};
use super::start::settle;
use super::state::{Fixed, Method};
use crate::elements::{Bounds, Comparison, Edit, Equations, Fields, Geometry, Instant, Level, Remesh};
use crate::error::{Error, Number, Result};
use crate::evolve::controlled::{Controlled, Estimate, Regime};
use crate::evolve::run::{LOOSEST, Run};
use crate::evolve::search::{self, Samples};
use crate::evolve::sizing::AFTER_FAILURE;
use crate::evolve::smoothing::{Outlook, Smoothing};
use crate::evolve::stepper::{Step, Stepper};
use crate::evolve::stop::{self, Stop};
use crate::evolve::{Budget, Course, Ending, State, Verdict};
use crate::failure::{Attempt, Failure, recover};
use crate::limits;
use crate::problem::Part;
use crate::search::Edge;
use std::ops::ControlFlow;

/// The share of the tolerance that a panel's tail may have: where the solution is smooth, and at fronts, whose tails
/// understate their errors.
const TAIL_SHARES: [f64; 2] = [0.3, 0.15];
/// How far inside its range each trajectory evaluates a conductivity, in allowed errors. They differ, so that the
/// effect shows in their difference.
const MARGINS: [f64; 2] = [0.5, 0.25];

pub type FixedRun<'m, 'a> = Run<Level<'m, 'a>>;

pub struct Own<'m, 'a> {
    pub equations: Equations<'m, 'a>,
    stop: Option<Stop>,
    /// The values that each argument of the callbacks has had in this try.
    pub ranges: Vec<Bounds>,
    comparison: Comparison,
    /// The weights of the tails in the step that is being tried, and those that the grid is tended with after it.
    pub(super) weights: Vec<f64>,
    next_weights: Vec<f64>,
    /// The weight that the last step which was tried gives to the errors of Newton's method.
    slowness: f64,
}

impl<'m, 'a> FixedRun<'m, 'a> {
    pub fn new(equations: &Equations<'m, 'a>, state: State, course: Course, budget: Budget) -> Result<Self> {
        let equations = equations.with(|settings| {
            settings.values.clone_from(&state.values);
            settings.bounds.clone_from(&state.bounds);
            settings.tolerance_factor = state.control.tolerance_factor;
        });
        let stepper = |index: usize| {
            let level = Level::new(&equations, state.spaces[index].clone());
            Stepper::new(level, state.method.orders()[index].1, state.trajectories[index].try_clone()?)
        };
        let own = Own {
            equations: equations.clone(),
            stop: None,
            ranges: search::extents(&state.spaces[1], &state.trajectories[1].y, &state.readout.values),
            comparison: Comparison::default(),
            weights: Vec::new(),
            next_weights: Vec::new(),
            slowness: 1.0,
        };
        let mut run = Self::of([stepper(0)?, stepper(1)?], own, state, (course, budget), equations.is_linear());
        for (component, size) in run.scales.iter_mut().enumerate().take(equations.model.count()) {
            *size = equations.fixed_values(component).fold(*size, |size, value| size.max(value.abs()));
        }
        run.magnification = search::magnification(&run.course.windows, &run.own.ranges);
        run.add_edges(&run.course.edges.clone()).map(|_| run)
    }

    pub(super) fn has_fronts(&self) -> bool {
        self.state.method == Method::Fronts
    }

    fn allowed_tails(&self) -> Vec<f64> {
        let sizes = if self.coarse.sizes.is_empty() { &self.scales } else { &self.coarse.sizes };
        self.allowed(TAIL_SHARES[usize::from(self.has_fronts())], sizes)
    }

    /// The control of the grid for a coarse vector. A front's own kink would always pass for a hidden layer.
    pub(super) fn mesh_control<'c>(
        &'c self,
        y: &'c [f64],
        t: f64,
        allowed: &'c [f64],
        weights: &'c [f64],
    ) -> MeshControl<'c> {
        let Level { space, jacobian, .. } = &self.coarse.level;
        let rate = (self.target - self.state.t).recip();
        let model = self.own.equations.model;
        let hidden = Hidden { model, layers: &jacobian.layers, sizes: &self.coarse.sizes, rate };
        MeshControl { space, y, t, allowed, weights, hidden: (!self.has_fronts()).then_some(hidden) }
    }

    /// Splits and merges panels between steps.
    pub(super) fn tend_mesh(&mut self, weights: &[f64]) -> Result<()> {
        let allowed = self.allowed_tails();
        let mesh = self.mesh_control(&self.coarse.state.y, self.clock.seen(0.0), &allowed, weights);
        mesh.upkeep(&self.own.equations)?.map_or(Ok(()), |edits| self.edit_mesh(&edits))
    }

    pub(super) fn edit_mesh(&mut self, edits: &[Edit]) -> Result<()> {
        self.remesh(&Remesh::new(&self.coarse.level.space.grid, edits)?)
    }

    fn remesh(&mut self, remesh: &Remesh) -> Result<()> {
        self.own.comparison.sizes.clear();
        self.coarse.remesh(remesh)?;
        self.fine.remesh(remesh)
    }

    /// Gives the grid some edges for good, and says whether it lacked any.
    pub(super) fn add_edges(&mut self, edges: &[Edge]) -> Result<bool> {
        let model = self.own.equations.model;
        let panels = self.coarse.level.space.panels();
        if !edges.is_empty() {
            while let Some(remesh) = Remesh::toward(model, &self.coarse.level.space.grid, edges)? {
                self.remesh(&remesh)?;
            }
        }
        let has_grown = self.coarse.level.space.panels() > panels;
        if has_grown {
            self.remesh(&Remesh::pinning(model, &self.coarse.level.space.grid, edges)?)?;
        }
        Ok(has_grown)
    }

    /// Finds the error of the present state.
    pub(super) fn compare(&mut self) -> Result<()> {
        let [coarse, fine] = [&self.coarse, &self.fine].map(|own| (&*own.level.space, &own.state.y[..]));
        self.own.comparison.update(coarse, fine).map(|()| self.raise_peaks())
    }

    fn smoothing(&self, outlook: Outlook) -> Result<Smoothing<'_>> {
        Smoothing::new(&self.coarse.level.space, &self.coarse.level.jacobian.layers, outlook)
    }

    fn is_constrained(&self) -> bool {
        let level = &self.coarse.level;
        level.space.scalars > 0
            || self.own.equations.callbacks.has_end_function()
            || level.jacobian.capacities.contains(&0.0)
    }
}

impl<'m, 'a> Controlled for Level<'m, 'a> {
    type Body = Fixed;
    type Own = Own<'m, 'a>;

    fn work(run: &Run<Self>) -> f64 {
        run.own.equations.work()
    }

    fn take_short_cut(run: &mut Run<Self>) -> Result<bool> {
        if run.can_take_equal_steps() { run.take_equal_steps().map(|()| true) } else { Ok(false) }
    }

    fn may_stop(run: &Run<Self>) -> bool {
        Stop::is_watched(&run.own.equations)
    }

    fn prepare(run: &mut Run<Self>, is_fine: bool, outlook: Outlook) -> Result<Regime> {
        if run.own.stop.is_none() {
            run.own.stop = Stop::new(&run.own.equations, &run.state.readout.globals, run.clock.seen(0.0))?;
        }
        let front_weight = run.has_fronts().then(|| run.front_weight(outlook));
        let allowed = run.allowed(1.0 / front_weight.unwrap_or(outlook.exposure), &run.scales);
        let margin = |(allowed, size): (f64, &f64)| MARGINS[usize::from(is_fine)] * allowed.min(LOOSEST * size);
        let equations = &run.own.equations;
        let margins = allowed.into_iter().zip(&run.scales).map(margin).take(equations.model.count());
        let stepper = if is_fine { &mut run.fine } else { &mut run.coarse };
        stepper.level.equations = match equations.bounds.iter().all(Bounds::is_unbounded) {
            true => equations.clone(),
            false => equations.with(|settings| settings.margins = margins.collect()),
        };
        Ok(Regime {
            is_linear: equations.is_linear(),
            has_storage: equations.callbacks.has(Part::Storage),
            front_weight,
        })
    }

    fn iteration_weight(run: &Run<Self>, _: Outlook) -> f64 {
        run.own.slowness
    }

    fn step_errors(run: &mut Run<Self>, outlook: Outlook) -> Result<Vec<[f64; 2]>> {
        let Level { space, jacobian, .. } = &run.coarse.level;
        run.memory.has_rate = (0..space.scalars).map(|scalar| jacobian.has_rate(space, scalar)).collect();
        let smoothing = run.smoothing(outlook)?;
        let mut errors = run.weighted_errors(&smoothing, outlook)?;
        run.own.weights = run.tail_weights(&smoothing, outlook);
        run.own.slowness = run.weigh_by_slowness(&mut errors, outlook);
        Ok(errors)
    }

    fn may_grow(run: &Run<Self>) -> bool {
        run.own.equations.is_transient && (has_feedback(&run.own.equations) || run.coarse.level.jacobian.growth > 0.0)
    }

    fn fastest_rate(run: &Run<Self>, is_first: bool) -> Result<f64> {
        let Level { space, jacobian, .. } = &run.coarse.level;
        Ok(if is_first { jacobian.fastest_rate().max(jacobian.fastest_scalar_rate(space)?) } else { jacobian.growth })
    }

    fn jump(run: &mut Run<Self>, step: &Step) -> Result<Option<f64>> {
        Samples::new(&mut run.coarse, step)?.map_or(Ok(None), |samples| samples.jump())
    }

    fn check_grid(run: &mut Run<Self>, step: &Step, outlook: Outlook) -> Result<Option<Verdict>> {
        let tails = run.allowed_tails();
        let mesh = run.mesh_control(run.coarse.last_stage(), step.time(1.0), &tails, &run.own.weights);
        if let Some(edits) = mesh.needed_cuts(&run.own.equations)? {
            return run.edit_mesh(&edits).map(|()| Some(Verdict::Rejected));
        }
        if let Some(edits) = run.cuts_for_slopes(step, &tails)? {
            return run.edit_mesh(&edits).map(|()| Some(Verdict::Rejected));
        }
        if let Some(error) = mesh.shock(&run.coarse.sizes, run.clock.now()) {
            return Ok(Some(Verdict::Ended(run.ending_for(error))));
        }
        Ok(run.hides_a_switch(step, outlook)?.then(|| run.shorten(AFTER_FAILURE * step.length)))
    }

    fn search_between(run: &mut Run<Self>, step: &Step) -> Result<Option<Verdict>> {
        run.search(step)
    }

    fn add_lifted(&self, y: &mut [f64], coarse: &Self, other: &[f64]) {
        self.space.add_lifted(y, 1.0, &coarse.space, other);
    }

    fn confirm(run: &mut Run<Self>, step: &Step, end: f64) -> Attempt<ControlFlow<Verdict, Option<Ending>>> {
        let mut has_stopped = false;
        let slack = run.stop_slack(end);
        if let Some(stop) = &mut run.own.stop {
            let arguments = stop::stage_arguments(&mut run.fine, step)?;
            let crossing = stop.crossing(
                &run.fine.level.equations,
                (run.fine.radau, arguments),
                (step, run.course.lattice),
                slack,
            )?;
            if run.stops_within(crossing, step, slack) {
                return Ok(ControlFlow::Break(Verdict::Rejected));
            }
            has_stopped = crossing.is_some();
        }
        let Own { comparison, equations, .. } = &mut run.own;
        let fine = &*run.fine.level.space;
        comparison.update((&run.coarse.level.space, run.coarse.last_stage()), (fine, run.fine.last_stage()))?;
        let sizes: Vec<f64> = run.peaks.iter().zip(&comparison.sizes).map(|(peak, size)| peak.max(*size)).collect();
        Ok(match equations.admitting(fine, step.time(1.0), run.fine.last_stage(), comparison, &sizes) {
            Err(error @ Error::NotConverged(_)) => ControlFlow::Continue(Some(Ending::Early(error))),
            Err(error) => return Err(Failure::Fatal(error)),
            // The callbacks were not shown the solution as it is.
            Ok(wider) if wider.bounds != equations.bounds => {
                *equations = wider;
                comparison.sizes.clear();
                ControlFlow::Break(Verdict::Rejected)
            }
            Ok(_) => ControlFlow::Continue(has_stopped.then_some(Ending::Stopped)),
        })
    }

    fn estimate<'o>(own: &'o Own<'m, 'a>) -> Estimate<'o> {
        Estimate { sizes: &own.comparison.sizes, errors: &own.comparison.errors }
    }

    fn note_step(run: &mut Run<Self>, step: &Step, outlook: Outlook) -> Result<Vec<f64>> {
        run.own.stop.iter_mut().for_each(Stop::accept);
        let smoothing = run.smoothing(outlook)?;
        let lasting = run.lasting_differences(&run.own.comparison, &smoothing, outlook)?;
        // A front is about to enter the next panel.
        let ahead = if run.has_fronts() { run.control.step } else { 0.0 };
        run.own.next_weights = run.tail_weights(&smoothing, run.outlook(step.length, run.clock.age + ahead));

        let extents = search::extents(&run.fine.level.space, &run.fine.state.y, &run.own.comparison.values);
        for (range, now) in run.own.ranges.iter_mut().zip(&extents) {
            *range = range.including([now.low, now.high]);
        }
        run.magnification = search::magnification(&run.course.windows, &extents);
        Ok(lasting)
    }

    fn tend_grid(run: &mut Run<Self>) -> Result<()> {
        let weights = std::mem::take(&mut run.own.next_weights);
        run.tend_mesh(&weights)
    }

    fn avoid(run: &mut Run<Self>) -> Result<bool> {
        // Each unknown has two bounds to learn.
        if run.memory.sizing.failures > 2 * run.scales.len() + 2 {
            return Ok(false);
        }
        let space = &run.coarse.level.space;
        let mut fields = [limits::filled(0.0, space.field_len())?, limits::filled(0.0, space.field_len())?];
        space.synthesise(&run.coarse.state.y, &mut fields[0], None);
        space.synthesise(run.coarse.last_stage(), &mut fields[1], None);
        let narrowed = run.own.equations.avoiding_failure(space, &[&fields[0], &fields[1]])?;
        Ok(narrowed.map(|equations| run.own.equations = equations).is_some())
    }

    /// Solves for the unknowns without a rate, and for `u` from what is stored, with damping.
    fn recover(run: &mut Run<Self>, step: &Step) -> Result<()> {
        let has_storage = run.own.equations.callbacks.has(Part::Storage);
        if (run.clock.age == 0.0 && run.is_constrained()) || (has_storage && run.memory.sizing.failures > 2) {
            for stepper in [&mut run.coarse, &mut run.fine] {
                stepper.level.equations = stepper.level.equations.within(&run.own.equations.bounds);
                recover(settle(&mut stepper.level, step.time(0.0), &run.scales, &mut stepper.state))?.ok();
                stepper.has_jacobian = false;
                run.own.equations = run.own.equations.within(&stepper.level.equations.bounds);
            }
        }
        Ok(())
    }

    fn extent(run: &Run<Self>, unknown: usize) -> f64 {
        let ranges = &run.own.ranges;
        // The scalars come last among the ranges.
        let place =
            if unknown < run.unknowns().components() { unknown } else { unknown + ranges.len() - run.peaks.len() };
        ranges[place].high - ranges[place].low
    }

    fn has_unresolved_fronts(run: &Run<Self>) -> bool {
        run.has_fronts()
    }

    fn read(run: &mut Run<Self>) -> Result<Fixed> {
        // Only just after a step do the rates belong to the present state.
        let is_balanced = !run.own.comparison.sizes.is_empty() && run.fine.last_stage() == run.fine.state.y;
        if run.own.comparison.sizes.is_empty() {
            run.compare()?;
        }
        run.own.comparison.add_displacements(&run.fine.level.space);
        let Stepper { level, state, rate, dz, .. } = &mut run.fine;
        let mut fields = Fields::default();
        let t = run.clock.seen(0.0);
        crate::discretisation::Discretisation::expand(level, t, &state.y, &mut fields)?;
        Ok(Fixed {
            method: run.state.method,
            spaces: [run.coarse.level.space.clone(), level.space.clone()],
            readout: level.read(
                &Instant { t, y: &state.y, fields: &fields, rate, dz },
                &run.own.comparison,
                is_balanced,
            )?,
            trajectories: [run.coarse.state.try_clone()?, state.try_clone()?],
            values: run.own.equations.values.clone(),
            bounds: run.own.equations.bounds.clone(),
        })
    }

    fn check_output(run: &Run<Self>) -> Result<()> {
        let state = &run.state;
        // An initial state need not meet the conditions.
        if state.t > state.origin {
            state.readout.check_end_functions(&run.own.equations, state.t, &state.errors, &state.peaks)?;
        }
        state.readout.check_conditions(&run.own.equations, &state.spaces[0].grid, &state.errors, &state.peaks)
    }

    fn finest_place(run: &Run<Self>) -> String {
        let space = &run.coarse.level.space;
        let width = |panel: &usize| space.grid.span(*panel).width();
        let finest = (0..space.panels()).min_by(|i, j| width(i).total_cmp(&width(j))).unwrap_or(0);
        format!("x = {:.6}", Number(space.x_of(finest)))
    }

    fn highest_place(run: &Run<Self>, unknown: usize) -> String {
        let space = &run.fine.level.space;
        let mut values = vec![0.0; space.field_len()];
        space.synthesise(&run.fine.state.y, &mut values, None);
        let values = values.get(space.column(unknown)).unwrap_or_default();
        let node = (0..values.len()).max_by(|&i, &j| values[i].abs().total_cmp(&values[j].abs()));
        node.map_or(String::new(), |node| format!(" at x = {:.6}", Number(space.geometry(Geometry::X)[node])))
    }

    fn review(run: &mut Run<Self>) -> Result<bool> {
        let globals = &run.state.readout.globals;
        search::add_windows(&run.fine.level, globals, &run.own.ranges, run.clock.seen(0.0), &mut run.course.windows)
    }
}

/// Whether a disturbance may feed itself through other unknowns or the ends. One component without such feedback obeys a
/// comparison principle.
pub fn has_feedback(equations: &Equations) -> bool {
    let (model, callbacks) = (equations.model, equations.callbacks);
    let is_coupled = (model.count() > 1 && callbacks.are_in_equations()) || model.scalars > 0;
    is_coupled || callbacks.has_end_function() || !model.ends_only_lose()
}
