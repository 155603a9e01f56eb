//! A box under the control of a run.

use super::comparison::{Comparison, check_unimposed, raised};
use super::cuts::{self, Cuts, Demand};
use super::grids::{self, Known};
use super::level::Level;
use super::model::{Model, tolerance};
use super::moments::{self, Moments};
use super::output;
use super::scan::Scan;
use super::stated::BoxProblem;
use super::strengths::Strengths;
use super::transient::Remesh;
use super::zones::Zones;
use crate::elements::Order;
use crate::error::{Error, Number, Outcome, Result, fail};
use crate::evolve::{
    Budget, Controlled, Course, Ending, Estimate, Outlook, Regime, Run, State, Step, Stepper, Tries, Verdict,
    check_times,
};
use crate::failure::{Attempt, Failure, recover};
use crate::grid::{End, Grid};
use crate::numerics::{EPS, LOW, MILD, Radau, add_scaled, peak};
use crate::problem::Part;
use crate::search::RANGE_PARTS;
use crate::separable::{Field, NEGLIGIBLE, point_text};
use std::cell::{Cell, RefCell};
use std::ops::ControlFlow;
use std::rc::Rc;

/// The relative tolerance unless an axis sets one.
const TOLERANCE: f64 = 1e-4;
/// Below this tolerance, higher orders are faster.
const TIGHT: [f64; 2] = [3e-5, 3e-8];
/// The work of one call, which takes about a minute.
const WORK_LIMIT: f64 = 1e9;
/// The share of the tolerance that a cell's tail may have.
const TAIL_SHARE: f64 = 0.3;
/// After a step, a panel whose tail has reached this share of the allowance is split, before it can spoil the next.
const SPLIT_AHEAD: f64 = 0.5;
/// No panels are merged for so many steps after the search has cut some.
const KEPT_STEPS: usize = 4;
/// A time within this share of a step from its start or its end is sampled by the step itself.
const AT_EDGE: f64 = 1e-6;
/// An error that is the first number of times what the last step led one to expect tightens the steps by the second.
const ABRUPT: [f64; 2] = [1e4, 50.0];
/// Where a callback has a peak in `u`, the error of `u` is held to this share of its width.
const PEAK_SHARE: f64 = 0.25;
/// Growth by less than this power of e in the whole run needs no watching.
const SLIGHT_GROWTH: f64 = 0.1;

/// The orders in space and the methods in time of the coarse trajectory and of the fine one.
fn method(tolerance: f64) -> ([Order; 2], [&'static Radau; 2]) {
    let short = [Order { nodes: LOW, modes: 8 }, Order { nodes: MILD, modes: 12 }];
    let long = [Order { nodes: MILD, modes: 12 }, Order { nodes: crate::numerics::HIGH, modes: 16 }];
    let stages = if tolerance < TIGHT[0] { [5, 7] } else { [3, 5] };
    (if tolerance < TIGHT[1] { long } else { short }, stages.map(Radau::get))
}

/// The time and the field at each output.
type History = Vec<(f64, Field)>;

impl BoxProblem<'_> {
    /// The time and the field at each of the rising `times`, from the initial state at `start`, or why not.
    pub fn evolve(&self, start: f64, times: &[f64]) -> Result<Vec<(f64, Field)>> {
        self.evolve_best(start, times)?.converged()
    }

    /// As [`Self::evolve`], but a run that misses the tolerance or ends early is returned too. The last field is then where
    /// it ended.
    pub fn evolve_best(&self, start: f64, times: &[f64]) -> Result<Outcome<Vec<(f64, Field)>>> {
        let (found, pole) = self.evolve_above(f64::NEG_INFINITY, start, times)?;
        if pole.is_some_and(|pole| pole < 0.0)
            && let Ok((better, None)) = recover(self.continued_below_zero().evolve_above(0.0, start, times))?
            && better.shortfall.is_none()
        {
            return Ok(better);
        }
        Ok(found)
    }

    /// A run whose outputs do not fall below some value, and any pole of the source that ended it.
    fn evolve_above(&self, least: f64, start: f64, times: &[f64]) -> Result<(Outcome<History>, Option<f64>)> {
        let Some(last) = check_times(start, times)? else { return Ok((Outcome::exact(Vec::new()), None)) };
        if self.initial.is_none() && self.separable.axes.iter().any(|axis| axis.initial.constant() != Some(0.0)) {
            fail!(Unsupported, "A box takes no initial state from an axis. Give it with BoxProblem::set_initial.");
        }
        let tolerance = tolerance(self, TOLERANCE);
        let (orders, radau) = method(if tolerance.relative > 0.0 { tolerance.relative } else { TIGHT[1] });
        let mut model = Model::new(self, tolerance, orders, true)?;
        model.duration = last - start;
        let known = Rc::new(RefCell::new(Known::default()));
        let begin = |course: Course, factor: f64| {
            let budget = Budget::new(WORK_LIMIT, model.work.get(), start, last);
            let relative = factor * model.axes[0].model.tightest();
            let mut fine = grids::first_level(&model, &mut known.borrow_mut(), start, relative, times[0] == start)?;
            let mut coarse = Level::new(&model, &fine.grids()?, 0)?;
            let trajectories = [coarse.start(start)?, fine.start(start)?];
            let comparison = Comparison::new(start, (&coarse, &trajectories[0].y), (&fine, &trajectories[1].y))?;
            let mut own = Own::new(known.clone(), Moments::new(start, last), comparison);
            own.stated_range = own.comparison.range;
            if model.part(Part::Storage).is_none() {
                own.stated_range =
                    including([f64::INFINITY, f64::NEG_INFINITY], trajectories[1].stored.iter().copied());
            }
            let sizes = vec![peak(&own.stated_range)];
            let body = Body::new(&fine, start, &trajectories[1].y, &own.comparison, times[0] == start)?;
            let state = State::at_start(start, [sizes, own.errors.to_vec()], factor, body);
            let [of_coarse, of_fine] = trajectories;
            let steppers = [Stepper::new(coarse, radau[0], of_coarse)?, Stepper::new(fine, radau[1], of_fine)?];
            let mut run = Run::of(steppers, own, state, (course, budget), model.is_linear());
            run.note_sides(start)?;
            run.scales[0] = run.scales[0].max(peak(&run.own.stated_range));
            Ok(run)
        };
        let (pole, has_fallen) = (Cell::new(None), Cell::new(false));
        let output = |run: &Run<Level>| {
            pole.set(run.own.pole);
            let allowed = model.tolerance().allowed(run.peaks[0]) + run.own.comparison.error;
            has_fallen.set(has_fallen.get() || run.own.comparison.range[0] < least - allowed);
            let error = run.state.claimed_error(run.unknowns(), 0);
            let field = match &run.state.body.field {
                Some(field) => Field::clone(field),
                None => output::field(&run.fine.level, run.state.t, &run.fine.state.y, &run.own.comparison, error)?,
            };
            Ok((run.state.t, field.with_error(error / run.state.body.size)))
        };
        let found = Tries::through(Course::new(&Default::default(), last - start, None), times, begin, output)?;
        let reworded = |error: Error| {
            error.reworded(|message| message.replace("Raise it with System::set_work_limit, or loosen", "Loosen"))
        };
        let shortfall = found.shortfall.map(reworded).or(has_fallen.get().then(|| Failure::Unconfirmed.into()));
        Ok((Outcome { shortfall, ..found }, pole.get()))
    }
}

fn including(range: [f64; 2], values: impl IntoIterator<Item = f64>) -> [f64; 2] {
    values.into_iter().fold(range, |[low, high], value| [low.min(value), high.max(value)])
}

/// The result at one time, and its largest magnitude. The start has no field unless it is an output.
#[derive(Clone)]
pub struct Body {
    field: Option<Rc<Field>>,
    size: f64,
}

impl Body {
    fn new(level: &Level, t: f64, y: &[f64], comparison: &Comparison, has_field: bool) -> Result<Self> {
        let field =
            has_field.then(|| output::field(level, t, y, comparison, comparison.error).map(Rc::new)).transpose()?;
        Ok(Self { field, size: comparison.size })
    }
}

pub struct Own {
    known: Rc<RefCell<Known>>,
    moments: Moments,
    /// The last comparison, whether it is of the present state, and its size and error.
    comparison: Comparison,
    is_compared: bool,
    sizes: [f64; 1],
    errors: [f64; 1],
    /// Those of the coarse Jacobian, unless the grid has changed since.
    strengths: Option<Strengths>,
    growth: f64,
    /// The values that `u` has had, and those of them that were stated or verified.
    range: [f64; 2],
    stated_range: [f64; 2],
    /// The steps for which no panels are merged.
    kept_steps: usize,
    /// The number of starts when the callbacks were last surveyed.
    surveyed: f64,
    /// The length of the last step and the height of its error, and that height in the step under way.
    last_step: f64,
    last_height: f64,
    height: f64,
    /// The time up to which steps may cross a jump in `u`.
    abrupt_until: f64,
    /// The values along which the callbacks were scanned, and the width of their narrowest peak there.
    scanned: [f64; 2],
    narrowest: f64,
    /// A pole of the source that a step has leapt.
    pole: Option<f64>,
}

impl Own {
    fn new(known: Rc<RefCell<Known>>, moments: Moments, comparison: Comparison) -> Self {
        Self {
            known,
            moments,
            is_compared: true,
            sizes: [comparison.size],
            errors: [comparison.error],
            strengths: None,
            growth: 0.0,
            range: comparison.range,
            stated_range: comparison.range,
            kept_steps: 0,
            surveyed: f64::NAN,
            last_step: 0.0,
            last_height: 0.0,
            height: 0.0,
            abrupt_until: f64::NEG_INFINITY,
            scanned: comparison.range,
            narrowest: f64::INFINITY,
            pole: None,
            comparison,
        }
    }

    fn compared(&mut self, comparison: Comparison) {
        (self.sizes, self.errors, self.is_compared) = ([comparison.size], [comparison.error], true);
        self.comparison = comparison;
    }
}

/// What diffusion leaves of an error on each cell at the next output. See `evolve/smoothing.rs` for the rule.
struct Smoothing {
    shares: [Vec<f64>; 2],
    panels: [usize; 2],
    outlook: Outlook,
}

impl Smoothing {
    /// The weight of a cell's tail along an axis, which has no mean along it.
    fn tail_weight(&self, axis: usize, cell: usize) -> f64 {
        (self.shares[axis][cell].powi(2) * self.shares[1 - axis][cell]).max(self.outlook.exposure)
    }

    /// The height and the weight of an error with these heights on the cells.
    fn weigh(&self, heights: &[f64]) -> [f64; 2] {
        // Of a strip of cells, only one diffusion length reaches any point.
        let mut strips = self.panels.map(|count| vec![0.0f64; count]);
        let mut area = 0.0;
        for (cell, height) in heights.iter().enumerate() {
            let shares = [0, 1].map(|axis| self.shares[axis][cell]);
            let across = usize::from(shares[1] < shares[0]);
            let strip = &mut strips[across][[cell % self.panels[0], cell / self.panels[0]][across]];
            *strip = strip.max(height * shares[across]);
            area += height * shares[0] * shares[1];
        }
        let width = (area.min(strips.iter().flatten().sum()) / peak(heights)).min(1.0);
        [peak(heights), self.outlook.exposure.max(width * width).min(width)]
    }
}

impl<'m, 'a> Run<Level<'m, 'a>> {
    fn smoothing(&self, outlook: Outlook) -> Result<Smoothing> {
        let none = Strengths::default();
        Ok(Smoothing {
            shares: self.own.strengths.as_ref().unwrap_or(&none).shares(&self.coarse.level, outlook.remaining)?,
            panels: self.coarse.level.panels(),
            outlook,
        })
    }

    /// The most by which the present growth would magnify what is lost now.
    fn growth_to_come(&self) -> f64 {
        (self.own.growth * (self.began + self.course.span - self.clock.now())).exp()
    }

    /// Adds the values of the sides at a time to the stated range.
    fn note_sides(&mut self, t: f64) -> Result<()> {
        self.own.stated_range = including(self.own.stated_range, self.coarse.level.side_values(t)?);
        Ok(())
    }

    /// A cell's error along an axis, in allowances. What a layer hides gets no weight.
    fn excess<'r>(&'r self, smoothing: &'r Smoothing, zones: &'r Zones) -> impl Fn(usize, [usize; 2], f64) -> f64 + 'r {
        let level = &self.coarse.level;
        let sizes = if self.coarse.sizes.is_empty() { &self.scales } else { &self.coarse.sizes };
        let (allowed, rate) =
            (self.allowed(TAIL_SHARE * self.magnification, sizes)[0], (self.target - self.state.t).recip());
        move |axis, panels, tail| {
            let hidden =
                self.own.strengths.as_ref().map_or(0.0, |own| own.hidden(level, axis, panels, tail, [rate, sizes[0]]));
            let shown = tail * smoothing.tail_weight(axis, level.cell(0, panels[0], panels[1]));
            shown.max(hidden) * zones.felt_share(level, panels) * level.lines[axis].space.error_factor(panels[axis])
                / allowed
        }
    }

    /// Each panel's error in allowances, and the cuts of those above some share.
    fn cuts(
        &self,
        y: &[f64],
        smoothing: &Smoothing,
        zones: &Zones,
        share: f64,
    ) -> Result<([Vec<Demand>; 2], Cuts<'m, 'a>)> {
        let level = &self.coarse.level;
        let demands = cuts::demands(level, y, 0, self.excess(smoothing, zones))?;
        let mut cuts = Cuts::new(level);
        cuts.add_demands(level, y, zones, &demands, share);
        Ok((demands, cuts))
    }

    fn remesh(&mut self, grids: [Grid; 2]) -> Result<()> {
        let remesh = Remesh { grids, start: (!self.memory.has_stepped()).then_some(self.began) };
        (self.own.strengths, self.own.is_compared) = (None, false);
        self.coarse.remesh(&remesh)?;
        self.fine.remesh(&remesh)
    }

    /// Cuts the grids until they have an edge at each feature that the callbacks have at a time.
    fn cut_at_features(&mut self, t: f64) -> Result<()> {
        for _ in 0..grids::MOST_ROUNDS {
            let cuts = grids::cuts_at_features(&self.coarse.level, t, &self.coarse.state.y, self.relative_tolerance())?;
            let Some(grids) = cuts.grids()? else { break };
            self.own.kept_steps = KEPT_STEPS;
            self.remesh(grids)?;
        }
        Ok(())
    }

    fn set_bounds(&mut self, bounds: [f64; 2]) {
        (self.coarse.level.bounds, self.fine.level.bounds) = (bounds, bounds);
    }

    /// Ends the run if a solved step has leapt a pole. Rejects one that has met a peak that the steps were too loose for.
    fn scan_new_values(&mut self, step: &Step, reached: [f64; 2]) -> Result<Option<Verdict>> {
        let bounds = self.coarse.level.bounds;
        let range = including(self.own.scanned, reached.map(|u| u.max(bounds[0]).min(bounds[1])));
        if range == self.own.scanned {
            return Ok(None);
        }
        let scan = Scan::new(&self.fine.level, step.time(1.0), self.fine.last_stage())?;
        self.own.pole = scan.pole(range, 0.0)?;
        if let Some(pole) = self.own.pole {
            let [t, pole] = [self.clock.now(), pole].map(Number);
            let message = format!("After t = {t:.6}, a step took u through a pole of the source near u = {pole:.6}.");
            return Ok(Some(Verdict::Ended(Ending::Early(Error::NotConverged(message)))));
        }
        let finest = (range[1] - range[0]) / RANGE_PARTS;
        let narrowest = scan.narrowest_peak(range, NEGLIGIBLE * self.relative_tolerance())?.max(finest);
        self.own.scanned = range;
        let is_new = narrowest < 0.5 * self.own.narrowest;
        self.own.narrowest = if is_new { narrowest } else { self.own.narrowest };
        Ok(is_new.then_some(Verdict::Rejected))
    }

    /// The coarse trajectory at a fraction of the step that was last solved.
    fn coarse_at(&self, fraction: f64) -> Vec<f64> {
        let (radau, mut y) = (self.coarse.radau, vec![0.0; self.coarse.state.y.len()]);
        let weights = radau.interpolation(radau.stages(), fraction);
        (0..radau.stages()).for_each(|stage| add_scaled(&mut y, weights[stage], self.coarse.stage(stage)));
        y
    }
}

impl<'m, 'a> Controlled for Level<'m, 'a> {
    type Body = Body;
    type Own = Own;

    fn work(run: &Run<Self>) -> f64 {
        run.coarse.level.model.work.get()
    }

    /// What is switched on by a jump in time gets its edges at once.
    fn begin_step(run: &mut Run<Self>) -> Result<bool> {
        if std::mem::replace(&mut run.own.surveyed, run.memory.starts) != run.memory.starts && run.memory.has_stepped()
        {
            run.cut_at_features(run.clock.seen(0.0))?;
        }
        Ok(true)
    }

    fn prepare(run: &mut Run<Self>, _: bool, _: Outlook) -> Result<Regime> {
        let model = run.coarse.level.model;
        run.magnification = if run.clock.now() < run.own.abrupt_until { ABRUPT[1] } else { 1.0 };
        let allowed = run.tolerance_factor() * model.tolerance().allowed(run.scales[0]);
        run.magnification = run.magnification.max(allowed / (PEAK_SHARE * run.own.narrowest));
        Ok(Regime {
            is_linear: model.is_linear(),
            has_storage: model.part(Part::Storage).is_some(),
            front_weight: None,
        })
    }

    fn step_errors(run: &mut Run<Self>, outlook: Outlook) -> Result<Vec<[f64; 2]>> {
        let level = &run.coarse.level;
        let strengths = Strengths::new(level)?;
        let mut heights = level.heights(&run.coarse.vector)?;
        let mut algebraic: f64 = 0.0;
        for (cell, height) in heights.iter_mut().enumerate() {
            *height *= run.own.comparison.zones.felt_share(level, level.panels_of(cell));
            if strengths.storage[cell] == 0.0 {
                algebraic = algebraic.max(std::mem::take(height));
            }
        }
        (run.own.growth, run.own.strengths) = (strengths.growth, Some(strengths));
        let [height, weight] = run.smoothing(outlook)?.weigh(&heights);
        // Where `u` crosses a jump of a callback, the estimate is unreliable, and the error may be magnified later.
        let is_linear = run.coarse.level.model.is_linear();
        let (length, own) = (run.coarse.factored, &mut run.own);
        let expected = own.last_height * (length / own.last_step).powi(run.coarse.radau.stages() as i32 + 1);
        if run.clock.age > 0.0
            && !is_linear
            && height > ABRUPT[0] * expected
            && height > ABRUPT[0] * EPS * run.scales[0]
        {
            own.abrupt_until = own.abrupt_until.max(run.clock.now() + length);
            run.magnification = run.magnification.max(ABRUPT[1]);
        }
        own.height = height;
        Ok(vec![[height.max(algebraic), (height * weight).max(outlook.duration * algebraic)]])
    }

    /// One component obeys a comparison principle, so only a reaction or a side can make a disturbance grow.
    fn may_grow(run: &Run<Self>) -> bool {
        run.own.growth * run.course.span > SLIGHT_GROWTH
    }

    fn fastest_rate(run: &Run<Self>, _: bool) -> Result<f64> {
        Ok(run.own.growth)
    }

    fn jump(run: &mut Run<Self>, step: &Step) -> Result<Option<f64>> {
        moments::jump(&run.coarse, step)
    }

    fn check_grid(run: &mut Run<Self>, step: &Step, outlook: Outlook) -> Result<Option<Verdict>> {
        let y = run.coarse.last_stage();
        let zones = Zones::find(&run.coarse.level, step.time(1.0), y, run.coarse.sizes[0])?;
        let (demands, cuts) = run.cuts(y, &run.smoothing(outlook)?, &zones, SPLIT_AHEAD)?;
        let is_needed = |(axis, demands): (usize, &Vec<Demand>)| {
            demands.iter().enumerate().any(|(panel, own)| own.error > 1.0 && cuts.has(axis, panel))
        };
        match cuts.grids()?.filter(|_| demands.iter().enumerate().any(is_needed)) {
            Some(grids) => run.remesh(grids).map(|()| Some(Verdict::Rejected)),
            None => Ok(None),
        }
    }

    fn search_between(run: &mut Run<Self>, step: &Step) -> Result<Option<Verdict>> {
        let (allowed, elapsed) = (run.allowed(1.0, &run.coarse.sizes)[0], run.clock.now() - run.began);
        let allowed = allowed / run.growth_to_come();
        let Some(miss) = run.own.moments.search(&run.coarse, step, allowed, elapsed)? else { return Ok(None) };
        let (y, t) = (run.coarse_at(miss.fraction), step.time(miss.fraction));
        let cuts = grids::cuts_at_features(&run.coarse.level, t, &y, run.relative_tolerance())?;
        if let Some(grids) = cuts.grids()? {
            if miss.was_there && run.memory.has_stepped() && run.own.known.borrow_mut().add(&cuts) {
                return Ok(Some(Verdict::Ended(Ending::Void)));
            }
            run.own.kept_steps = KEPT_STEPS;
            run.remesh(grids)?;
            return run.cut_at_features(t).map(|()| Some(Verdict::Rejected));
        }
        // The nodes see it, so the stages have missed it, unless one lies on it already.
        let barrier = run.clock.age + miss.fraction * step.length;
        if !(AT_EDGE..1.0 - AT_EDGE).contains(&miss.fraction) || barrier <= run.clock.age {
            return Ok(None);
        }
        run.memory.barrier = barrier;
        Ok(Some(Verdict::Rejected))
    }

    fn add_lifted(&self, y: &mut [f64], coarse: &Self, other: &[f64]) {
        add_scaled(y, 1.0, &self.model.defer(raised(coarse, self, other)));
    }

    fn confirm(run: &mut Run<Self>, step: &Step, _: f64) -> Attempt<ControlFlow<Verdict, Option<Ending>>> {
        let [coarse, fine] = [&run.coarse, &run.fine].map(|own| (&own.level, own.last_stage()));
        let comparison = Comparison::new(step.time(1.0), coarse, fine)?;
        // Callbacks may be kept from an overshoot, but not from values that both trajectories reach.
        let slack = comparison.error + run.allowed(TAIL_SHARE, &run.coarse.sizes)[0];
        let ([low, high], bounds) = (comparison.range, run.coarse.level.bounds);
        let is_passed = [low < bounds[0] - slack, high > bounds[1] + slack];
        if is_passed.contains(&true) {
            run.set_bounds([0, 1].map(|i| if is_passed[i] { Level::UNBOUNDED[i] } else { bounds[i] }));
            return Ok(ControlFlow::Break(Verdict::Rejected));
        }
        if let Some(verdict) = run.scan_new_values(step, comparison.range)? {
            return Ok(ControlFlow::Break(verdict));
        }
        run.own.compared(comparison);
        Ok(ControlFlow::Continue(None))
    }

    fn estimate(own: &Own) -> Estimate<'_> {
        Estimate { sizes: &own.sizes, errors: &own.errors }
    }

    fn note_step(run: &mut Run<Self>, step: &Step, outlook: Outlook) -> Result<Vec<f64>> {
        let [height, weight] = run.smoothing(outlook)?.weigh(&run.own.comparison.cells);
        let (own, [low, high]) = (&mut run.own.stated_range, run.own.comparison.range);
        *own = [own[0].min(low + run.own.errors[0]), own[1].max(high - run.own.errors[0])];
        run.own.range = including(run.own.range, [low, high]);
        run.own.kept_steps = run.own.kept_steps.saturating_sub(1);
        (run.own.last_step, run.own.last_height) = (step.length, run.own.height);
        if run.coarse.level.model.progress.as_ref().is_some_and(|report| !report(run.clock.now())) {
            fail!(CallbackFailed, "The callback for progress ended the run at t = {:.6}.", Number(run.clock.now()));
        }
        // Diffusion alone carries and magnifies nothing, so the difference that is left at an output bounds the error.
        let only_decays = !Self::may_grow(run) && run.own.strengths.as_ref().is_some_and(|own| !own.has_flow);
        Ok(vec![if only_decays { 0.0 } else { height * weight * weight }])
    }

    fn tend_grid(run: &mut Run<Self>) -> Result<()> {
        let smoothing = run.smoothing(run.outlook(run.own.last_step, run.clock.age))?;
        let (y, zones) = (&run.coarse.state.y, &run.own.comparison.zones);
        let (demands, cuts) = run.cuts(y, &smoothing, zones, SPLIT_AHEAD)?;
        let mut grids = cuts.grids()?;
        let magnification = run.growth_to_come();
        if run.own.kept_steps == 0 {
            // What is lost is lost to both trajectories, so it has no allowance for being early.
            let smoothing =
                run.smoothing(Outlook { exposure: smoothing.outlook.exposure.sqrt(), ..smoothing.outlook })?;
            let excess = run.excess(&smoothing, zones);
            let loss = |axis, panels, height| magnification * excess(axis, panels, height);
            if let Some(merged) = grids::merged(&run.coarse.level, y, &run.own.known.borrow(), &demands, loss)? {
                grids = Some(cuts.after_merging(&merged)?);
            }
        }
        grids.map_or(Ok(()), |grids| run.remesh(grids))
    }

    /// Keeps the callbacks within the values that were stated, as a layer that is not yet resolved overshoots them.
    fn avoid(run: &mut Run<Self>) -> Result<bool> {
        if run.memory.refusal.is_none() || run.memory.sizing.failures > 2 {
            return Ok(false);
        }
        run.note_sides(run.clock.seen(0.0))?;
        let is_new = run.coarse.level.bounds != run.own.stated_range;
        run.set_bounds(run.own.stated_range);
        Ok(is_new)
    }

    fn extent(run: &Run<Self>, _: usize) -> f64 {
        run.own.range[1] - run.own.range[0]
    }

    fn read(run: &mut Run<Self>) -> Result<Body> {
        let t = run.clock.seen(0.0);
        if !run.own.is_compared || run.fine.last_stage() != run.fine.state.y {
            let [coarse, fine] = [&run.coarse, &run.fine].map(|own| (&own.level, &own.state.y[..]));
            run.own.compared(Comparison::new(t, coarse, fine)?);
        }
        Body::new(&run.fine.level, t, &run.fine.state.y, &run.own.comparison, true)
    }

    fn check_output(run: &Run<Self>) -> Result<()> {
        check_unimposed(
            &run.fine.level,
            &run.fine.state.y,
            run.unknowns().tolerances[0].allowed(run.peaks[0]) + run.own.errors[0],
        )
    }

    fn finest_place(run: &Run<Self>) -> String {
        point_text(run.coarse.level.lines().into_iter().map(|line| {
            let width = |panel: &usize| line.grid().span(*panel).width();
            line.edge_x((0..line.panels()).min_by(|i, j| width(i).total_cmp(&width(j))).unwrap_or(0), End::Left)
        }))
    }

    fn highest_place(run: &Run<Self>, _: usize) -> String {
        let values = run.fine.level.values(&run.fine.state.y).unwrap_or_default();
        let node = (0..values.len()).max_by(|&i, &j| values[i].abs().total_cmp(&values[j].abs()));
        node.map_or(String::new(), |node| format!(" at {}", point_text(run.fine.level.points.iter().map(|x| x[node]))))
    }

    fn out_of_work(run: &Run<Self>) -> Error {
        Error::NotConverged(format!(
            "The work that one call may do ran out at t = {:.6}, with the finest panels near {}. Loosen the tolerance, or look \
             there for a shock or for rough data.",
            Number(run.clock.now()),
            Self::finest_place(run)
        ))
    }
}
