//! The moving elements under the control of a run.

use super::grid_control::MOST_PANELS;
use super::state::{Mobile, orders};
use crate::discretisation::Instant;
use crate::elements::{Bounds, Equations, Level, Remesh, Space};
use crate::error::{Error, Number, Result};
use crate::evolve::controlled::{Controlled, Estimate, Regime};
use crate::evolve::run::{Run, STEP_SHARE};
use crate::evolve::sizing::AFTER_FAILURE;
use crate::evolve::smoothing::Outlook;
use crate::evolve::stepper::{Step, Stepper};
use crate::evolve::stop::Stop;
use crate::evolve::{Budget, Course, Ending, State, Verdict};
use crate::failure::Attempt;
use crate::fronts::{Fields, Medium, Moving};
use crate::grid::Grid;
use crate::limits;
use crate::numerics::{EPS, peak};
use crate::problem::left_range;
use std::ops::ControlFlow;

/// However early it is, no error is larger than this relative to the solution.
pub(super) const COARSEST: f64 = 3e-3;
/// The latent heat that a front is given, in allowed errors. The trajectories differ in it, so that its effect shows.
const LATENT: [f64; 2] = [0.02, 0.01];
/// The finer result's error is at most this multiple of the difference, and so many roundings.
const MARGIN: f64 = 2.0;
const ROUNDINGS: f64 = 16.0;
/// The first step after a new start is at least this share of any before. One that followed a birth says nothing of it.
const OPENING: f64 = 1e-4;

pub type MovingRun<'m, 'a> = Run<Moving<'m, 'a>>;

pub struct Own<'m, 'a> {
    pub(super) medium: Medium<'m, 'a>,
    /// The fixed grid on which the callbacks are searched.
    pub(super) probe: Level<'m, 'a>,
    stop: Option<Stop>,
    /// For each component: the values that it has had, the size and the error that it has now, and see [`Mobile::unseen`].
    pub(super) ranges: Vec<Bounds>,
    sizes: Vec<f64>,
    pub(super) errors: Vec<f64>,
    pub(super) unseen: Vec<f64>,
    /// The components whose fronts have been set back, and where each was.
    pub(super) feet: Vec<(usize, f64)>,
    /// For each component, the error of the last step at nodes that move with the grid.
    pub(super) step_errors: Vec<f64>,
    /// The error of each component on each panel, and whether those are the present panels.
    panel_errors: Vec<f64>,
    pub(super) is_compared: bool,
    pub(super) has_new_branches: bool,
    /// The number of starts and the age at which births were last looked for.
    pub(super) examined: [f64; 2],
    /// Whether the errors of the steps do not count, as only their limit is wanted.
    pub(super) leaps: bool,
}

impl<'m, 'a> MovingRun<'m, 'a> {
    /// The callbacks are searched on the grid `survey`.
    pub fn new(
        equations: &Equations<'m, 'a>,
        survey: &Grid,
        state: State<Mobile>,
        course: Course,
        budget: Budget,
    ) -> Result<Self> {
        let equations = equations.with(|settings| {
            settings.values.clone_from(&state.values);
            settings.tolerance_factor = state.control.tolerance_factor;
        });
        let (model, medium) = (equations.model, Medium::new(&equations));
        let orders = orders(state.is_loose);
        let stepper = |index: usize| {
            let level = Moving::new(&medium, &state.layout, orders[index].0, &state.trajectories[index].y)?;
            Stepper::new(level, orders[index].1, state.trajectories[index].try_clone()?)
        };
        let mut space = Space::new(model, survey.try_clone()?, orders[0].0)?;
        while let Some(remesh) = Remesh::toward(model, &space.grid, &course.edges)? {
            space = remesh.apply(model, &space)?.new;
        }
        let values = &state.reading.readout.values;
        let own = Own {
            probe: Level::new(&equations, space),
            stop: None,
            ranges: values
                .chunks(values.len() / model.count())
                .map(|own| Bounds::EMPTY.including(own.iter().copied()))
                .collect(),
            sizes: state.peaks.clone(),
            errors: state.errors.clone(),
            unseen: state.unseen.clone(),
            step_errors: vec![0.0; model.count()],
            feet: Vec::new(),
            panel_errors: Vec::new(),
            is_compared: false,
            has_new_branches: false,
            examined: [f64::NAN; 2],
            leaps: false,
            medium: medium.clone(),
        };
        let mut run = Self::of([stepper(0)?, stepper(1)?], own, state, (course, budget), false);
        for (component, size) in run.scales.iter_mut().enumerate() {
            *size = equations.fixed_values(component).fold(*size, |size, value| size.max(value.abs()));
        }
        run.find_capacities().map(|()| run)
    }

    /// Finds the mean slope of the storage over the values that each component has had.
    fn find_capacities(&mut self) -> Result<()> {
        let layer = &self.state.layout.layers[0];
        let u: Vec<f64> = self.own.ranges.iter().map(Bounds::middle).collect();
        for component in (0..u.len()).filter(|&own| self.own.medium.has_obstacle(own)) {
            let range = super::start::widened(self.own.ranges[component], EPS.sqrt());
            let site = layer.site(&self.own.medium, component, self.state.t, &u, range);
            let stored = self.own.medium.curves(&site, &[range.low, range.high])?.storage;
            let capacity =
                Some((stored[1] - stored[0]) / (range.high - range.low)).filter(|own| own.is_normal()).unwrap_or(1.0);
            [&mut self.coarse, &mut self.fine].into_iter().for_each(|own| own.level.capacities[component] = capacity);
        }
        Ok(())
    }

    /// The weight of a narrow error. A layer that is born grows at least as the root of its age, and only what it stores lasts.
    pub(super) fn early_weight(&self, outlook: Outlook) -> f64 {
        outlook.exposure.sqrt().max(self.relative_tolerance() / COARSEST).min(1.0)
    }

    /// The mean over the interval of a component's heights on the panels.
    fn mean(&self, heights: &[f64], y: &[f64]) -> f64 {
        let level = &self.coarse.level;
        heights.iter().enumerate().map(|(panel, height)| height * level.width(y, panel)).sum::<f64>()
            / level.medium.length()
    }

    /// Finds the error of the present state, or of the last stages.
    fn compare(&mut self, t: f64, is_staged: bool) -> Result<Fields> {
        let [coarse, y] =
            [&self.coarse, &self.fine].map(|own| if is_staged { own.last_stage() } else { &own.state.y[..] });
        let level = &self.fine.level;
        let mut fields = Fields::default();
        level.fill(t, y, &mut fields)?;
        let mut difference = limits::collect(y.iter().map(|value| -value))?;
        level.add_lifted(&mut difference, &self.coarse.level, coarse);
        let gradients = limits::collect(
            fields.slope.iter().enumerate().map(|(i, slope)| slope / fields.stretch[i % fields.x.len()]),
        )?;
        let panels = level.numbering.panels();
        let size = |(own, u): (usize, &[f64])| {
            (0..panels).map(|panel| peak(&level.modes(y, own, panel)[..2])).fold(peak(u), f64::max)
        };
        let own = &mut self.own;
        own.sizes = fields.u.chunks(fields.x.len()).enumerate().map(size).collect();
        let sizes: Vec<f64> = own.sizes.iter().zip(&self.peaks).map(|(size, peak)| size.max(*peak)).collect();
        own.panel_errors = level.heights(&difference, y, &gradients, &sizes)?;
        let leniency = level.leniency(y)?;
        let factors = level.medium.equations.model.error_factors;
        for (index, error) in own.panel_errors.iter_mut().enumerate() {
            let (component, panel) = (index / panels, index % panels);
            let tail = level.tail(y, component, panel) * peak(&leniency[level.numbering.nodes(0, panel)]);
            let factor =
                (if panel == 0 { factors[0] } else { 1.0 }).max(if panel + 1 == panels { factors[1] } else { 1.0 });
            *error = MARGIN * factor * (*error + tail) + ROUNDINGS * EPS * own.sizes[component];
        }
        own.errors =
            own.panel_errors.chunks(panels).zip(&own.unseen).map(|(errors, unseen)| peak(errors) + unseen).collect();
        own.feet.retain(|&(component, x)| {
            let wet = (0..panels).filter(|&panel| level.layout.branch(panel, component).is_free());
            let gap = wet
                .map(|panel| (level.position(y, panel) - x).max(x - level.position(y, panel + 1)))
                .fold(f64::INFINITY, f64::min);
            let is_behind = gap > 0.0 && gap.is_finite();
            own.errors[component] += if is_behind { sizes[component] * gap / level.medium.length() } else { 0.0 };
            is_behind
        });
        own.is_compared = true;
        Ok(fields)
    }

    /// Whether an end function changes the unknowns that it depends on, in a step that is too long for that.
    fn hides_a_switch(&self, step: &Step, outlook: Outlook) -> Result<bool> {
        if !self.own.medium.equations.callbacks.has_end_function() || !self.is_long_for_a_switch(step, outlook) {
            return Ok(false);
        }
        let stepper = &self.coarse;
        let ignored = |at: &Instant<Fields>| {
            Ok::<Vec<bool>, Error>(
                stepper
                    .level
                    .function_rows(at)?
                    .into_iter()
                    .flat_map(|row| row.1)
                    .map(|(_, slope)| slope == 0.0)
                    .collect(),
            )
        };
        let at_start = ignored(&Instant {
            t: step.time(0.0),
            y: &stepper.state.y,
            fields: &stepper.start_fields,
            rate: &[],
            dz: &[],
        })?;
        for stage in 0..stepper.radau.stages() {
            if ignored(&stepper.instant(step, stage))? != at_start {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

impl<'m, 'a> Controlled for Moving<'m, 'a> {
    type Body = Mobile;
    type Own = Own<'m, 'a>;

    fn work(run: &Run<Self>) -> f64 {
        run.own.medium.equations.work()
    }

    fn begin_step(run: &mut Run<Self>) -> Result<bool> {
        if run.own.stop.is_none() {
            run.own.stop =
                Stop::new(&run.own.medium.equations, &run.state.reading.readout.globals, run.clock.seen(0.0))?;
        }
        if run.own.examined != [run.memory.starts, run.clock.age] {
            run.scan_ahead()?;
            run.give_birth()?;
        }
        let restarts = std::mem::take(&mut run.own.has_new_branches) && run.clock.age > 0.0;
        if restarts {
            run.restart(run.clock.now());
        }
        run.own.examined = [run.memory.starts, run.clock.age];
        Ok(!restarts)
    }

    fn may_stop(run: &Run<Self>) -> bool {
        Stop::is_watched(&run.own.medium.equations)
    }

    fn prepare(run: &mut Run<Self>, is_fine: bool, outlook: Outlook) -> Result<Regime> {
        let weight = run.early_weight(outlook);
        let latent = run.allowed(LATENT[usize::from(is_fine)] / weight, &run.scales);
        let stepper = if is_fine { &mut run.fine } else { &mut run.coarse };
        stepper.level.choose_latent_heats(&stepper.state.y, &latent);
        Ok(Regime { is_linear: false, has_storage: true, front_weight: None })
    }

    fn iteration_weight(run: &Run<Self>, outlook: Outlook) -> f64 {
        run.early_weight(outlook)
    }

    fn step_errors(run: &mut Run<Self>, outlook: Outlook) -> Result<Vec<[f64; 2]>> {
        let (level, y) = (&run.coarse.level, run.coarse.last_stage());
        let heights = level.heights(&run.coarse.vector, y, &level.jacobian.gradients, &run.coarse.sizes)?;
        let distortions = level.distortions(&run.coarse.vector, y, &run.coarse.sizes)?;
        let panels = level.numbering.panels();
        let least = |(heights, distortions): (&[f64], &[f64])| {
            heights.iter().zip(distortions).map(|(a, b)| a.min(*b)).fold(0.0, f64::max)
        };
        let local: Vec<f64> = heights.chunks(panels).zip(distortions.chunks(panels)).map(least).collect();
        // A steep layer that is a little out of place early on is no harm, as long as it keeps its shape.
        let of_component = |(heights, local): (&[f64], &f64)| {
            let narrow = (outlook.exposure.sqrt() * peak(heights)).max(run.early_weight(outlook) * local);
            [peak(heights), if run.own.leaps { 0.0 } else { narrow.max(run.mean(heights, y)) }]
        };
        let errors = heights.chunks(panels).zip(&local).map(of_component).collect();
        run.own.step_errors = local;
        Ok(errors)
    }

    fn recover(run: &mut Run<Self>, step: &Step) -> Result<()> {
        if step.length < OPENING * run.clock.age && run.flatten_any()? {
            return Ok(());
        }
        if run.memory.sizing.failures > 1 { run.prepare_for(step.length) } else { Ok(()) }
    }

    fn may_grow(run: &Run<Self>) -> bool {
        let level = &run.coarse.level;
        level.medium.equations.is_transient
            && (level.numbering.components > 1 || level.jacobian.is_fed || level.growth() > 0.0)
    }

    fn fastest_rate(run: &Run<Self>, _: bool) -> Result<f64> {
        Ok(run.coarse.level.growth())
    }

    fn jump(run: &mut Run<Self>, step: &Step) -> Result<Option<f64>> {
        run.samples(step)?.map_or(Ok(None), |samples| samples.jump())
    }

    fn check_grid(run: &mut Run<Self>, step: &Step, outlook: Outlook) -> Result<Option<Verdict>> {
        let layout = &run.coarse.level.layout;
        if layout.panels.len() > MOST_PANELS + 4 * layout.layers.len() {
            let (place, t) = (Self::finest_place(run), Number(run.clock.now()));
            let message = format!(
                "The solution is too fine to resolve near {place} after t = {t:.6}. Add diffusion, or stop earlier."
            );
            return Ok(Some(Verdict::Ended(Ending::Early(Error::NotConverged(message)))));
        }
        if run.make_needed_cuts(outlook)? {
            return Ok(Some(Verdict::Rejected));
        }
        Ok(run.hides_a_switch(step, outlook)?.then(|| run.shorten(AFTER_FAILURE * step.length)))
    }

    fn search_between(run: &mut Run<Self>, step: &Step) -> Result<Option<Verdict>> {
        run.search(step)
    }

    fn add_lifted(&self, y: &mut [f64], coarse: &Self, other: &[f64]) {
        let [vertices, first] = [self, coarse].map(|own| own.numbering.mode(0, 0, 2));
        crate::numerics::add_scaled(&mut y[..vertices], 1.0, other);
        let bubbles = y[vertices..].chunks_mut(self.numbering.bubble_count());
        bubbles
            .zip(other[first..].chunks(coarse.numbering.bubble_count()))
            .for_each(|(own, other)| crate::numerics::add_scaled(own, 1.0, other));
    }

    fn confirm(run: &mut Run<Self>, step: &Step, end: f64) -> Attempt<ControlFlow<Verdict, Option<Ending>>> {
        if let Some(verdict) = run.check_branches(step)? {
            return Ok(ControlFlow::Break(verdict));
        }
        let mut ending = None;
        let slack = run.stop_slack(end);
        if let Some(stop) = &mut run.own.stop {
            let (level, radau) = (&run.fine.level, run.fine.radau);
            let mut arguments = Vec::new();
            let mut fields = Fields::default();
            for (stage, &node) in radau.nodes.iter().enumerate() {
                level.fill(step.time(node), run.fine.stage(stage), &mut fields)?;
                arguments.push(level.globals(run.fine.stage(stage), &fields));
            }
            let crossing =
                stop.crossing(&level.medium.equations, (radau, arguments), (step, run.course.lattice), slack)?;
            if run.stops_within(crossing, step, slack) {
                return Ok(ControlFlow::Break(Verdict::Rejected));
            }
            ending = crossing.map(|_| Ending::Stopped);
        }
        let fields = run.compare(step.time(1.0), true)?;
        let model = run.own.medium.equations.model;
        for (component, u) in fields.u.chunks(fields.x.len()).enumerate() {
            run.own.ranges[component] = run.own.ranges[component].including(u.iter().copied());
            let stated = Equations::stated_bounds(model, component);
            let allowed = model.tolerances[component].allowed(run.scales[component].max(run.own.sizes[component]))
                + MARGIN * run.own.errors[component];
            if let Some(node) = u.iter().position(|&u| stated.excess(u) > allowed / STEP_SHARE) {
                let [value, x, t] = [u[node], fields.x[node], step.time(1.0)].map(Number);
                let place = format!("{} = {value:.6} at x = {x:.6} and t = {t:.6}", model.name(component));
                ending = Some(Ending::Early(left_range([stated.low, stated.high], &place)));
            }
        }
        Ok(ControlFlow::Continue(ending))
    }

    fn estimate<'o>(own: &'o Own<'m, 'a>) -> Estimate<'o> {
        Estimate { sizes: &own.sizes, errors: &own.errors }
    }

    fn note_step(run: &mut Run<Self>, step: &Step, _: Outlook) -> Result<Vec<f64>> {
        run.own.stop.iter_mut().for_each(Stop::accept);
        run.control.opening_step = run.control.opening_step.max(OPENING * step.length);
        let panels = run.coarse.level.numbering.panels();
        // Under a comparison principle no difference is magnified, so the one that is left bounds the error.
        let lasts = f64::from(Self::may_grow(run));
        let lasting =
            run.own.panel_errors.chunks(panels).map(|errors| lasts * run.mean(errors, &run.coarse.state.y)).collect();
        run.tend(step.length).map(|()| lasting)
    }

    fn extent(run: &Run<Self>, unknown: usize) -> f64 {
        run.own.ranges[unknown].high - run.own.ranges[unknown].low
    }

    fn read(run: &mut Run<Self>) -> Result<Mobile> {
        let t = run.clock.seen(0.0);
        if !run.own.is_compared {
            run.compare(t, false)?;
        }
        let mut fields = Fields::default();
        run.coarse.level.fill(t, &run.coarse.state.y, &mut fields)?;
        let coarse_fluxes = run.coarse.level.fluxes(t, &fields)?;
        Ok(Mobile {
            is_loose: run.state.is_loose,
            layout: run.fine.level.layout.clone(),
            trajectories: [run.coarse.state.try_clone()?, run.fine.state.try_clone()?],
            reading: run.fine.level.read(t, &run.fine.state.y, &run.own.panel_errors, &coarse_fluxes)?,
            values: run.own.medium.equations.values.clone(),
            unseen: run.own.unseen.clone(),
        })
    }

    fn check_output(run: &Run<Self>) -> Result<()> {
        run.check_scans()
    }

    fn finest_place(run: &Run<Self>) -> String {
        let layout = &run.coarse.level.layout;
        let finest =
            (0..layout.panels.len()).min_by(|&i, &j| layout.panels[i].width.total_cmp(&layout.panels[j].width));
        format!("x = {:.6}", Number(layout.edges[finest.unwrap_or(0)].x))
    }
}
