//! A try: cells that share a mesh go through it in batches, and those that miss their tolerance go again.

use super::Cells;
use super::batch::{Batch, Ending, Lane, extent_on};
use super::control::{Report, Task, Verdict, aim};
use super::edges::{Profile, hidden_at_edges};
use super::estimate::Estimate;
use super::linear::Propagators;
use super::march::Pass;
use super::method::FINE;
use super::scan::{Scanner, pole};
use super::search::Searcher;
use super::setup::Law;
use super::state::View;
use super::vector::LANES;
use crate::elements::Bounds;
use crate::error::{Error, Number, Result};
use crate::grid::Span;
use crate::limits;
use crate::numerics::EPS;
use crate::problem::left_range;

/// So many cells are finished before the next are begun, so that time is linear in their number.
pub const CHUNK: usize = 2048;
/// The panels that all cells together may take through a step in one round of passes, and bounds on one cell's share.
const WORK: f64 = 2e7;
pub const WORK_OF_ONE: [f64; 2] = [5e3, 5e5];
/// A pass is expected to take this many times the work of the one before.
const WORK_GROWTH: f64 = 2.0;
/// Panels are merged after so many steps with no refinement, unless they may hold a feature of a law.
const QUIET_STEPS: u8 = 12;
/// The roundings of its size that any result carries.
pub const ROUNDINGS: f64 = 16.0;
/// Once the trajectories have differed by so many tolerances, their later agreement proves nothing.
const LASTING: f64 = 100.0;

/// What a try reuses.
#[derive(Default)]
pub struct Workspace {
    pub batch: Batch,
    pub searcher: Searcher,
    pub tasks: Vec<Task>,
    next_tasks: Vec<Task>,
    estimates: Vec<Estimate>,
    spans: Vec<Span>,
    pub propagators: Propagators,
    scanner: Scanner,
    /// The first cell that has missed its tolerance, with the reason, and the number of all that have.
    missed: Option<(usize, Error)>,
    misses: usize,
}

/// What is the same for all cells in a try.
#[derive(Clone, Copy)]
struct Attempt {
    duration: f64,
    /// Its part of the time since the start.
    share: f64,
    /// The most work for one cell in this round.
    work_limit: f64,
}

impl Cells<'_> {
    /// Gives each cell its result after a duration, which is infinite for a steady state. Returns the shortfall.
    /// If it is `repeated`, the last try had the same duration, and its meshes are kept.
    pub(super) fn attempt(&mut self, duration: f64, is_repeated: bool) -> Result<Option<Error>> {
        let share = if duration.is_finite() { duration / (self.time - self.origin + duration) } else { 1.0 };
        (self.work.missed, self.work.misses) = (None, 0);
        self.work.searcher.forget();
        let weights = self.shared_weights().filter(|_| duration.is_finite());
        let chunks = self.cells.len().div_ceil(CHUNK);
        let [mut tasks, mut next] = [&mut self.work.tasks, &mut self.work.next_tasks].map(std::mem::take);
        for first in (0..self.cells.len()).step_by(CHUNK) {
            let chunk = first..self.cells.len().min(first + CHUNK);
            for list in [&mut tasks, &mut next] {
                list.clear();
                limits::reserve(list, chunk.len())?;
            }
            for cell in chunk {
                // A cell that has needed an ordinary try for this target keeps the mesh of that.
                let may_propagate = std::mem::take(&mut self.cells[cell].is_propagated) || !is_repeated;
                if let Some(cu) = weights.filter(|_| may_propagate)
                    && self.propagate(cell, [duration, share], cu)?
                {
                    self.cells[cell].is_propagated = true;
                } else {
                    tasks.push(self.first_task(cell, is_repeated)?);
                }
            }
            while !tasks.is_empty() {
                tasks.sort_unstable_by_key(|task| (task.mesh, task.level, task.cell));
                let work_limit = (WORK / (tasks.len() * chunks) as f64).clamp(WORK_OF_ONE[0], WORK_OF_ONE[1]);
                for group in tasks.chunk_by(|a, b| a.mesh == b.mesh) {
                    for batch in group.chunks(Batch::capacity(&self.pool[group[0].mesh])) {
                        self.pass(Attempt { duration, share, work_limit }, batch, &mut next)?;
                    }
                }
                std::mem::swap(&mut tasks, &mut next);
                next.clear();
            }
        }
        (self.work.tasks, self.work.next_tasks) = (tasks, next);
        let others = match self.work.misses {
            0 | 1 => String::new(),
            misses => format!(" In all, {misses} cells miss the tolerance: see the errors of Cells::totals."),
        };
        Ok(self
            .work
            .missed
            .take()
            .map(|(cell, error)| error.reworded(|reason| format!("In cell {cell}: {reason}{others}"))))
    }

    #[inline]
    fn first_task(&mut self, index: usize, is_repeated: bool) -> Result<Task> {
        let Self { setup, pool, cells, uniform, work, .. } = self;
        let cell = &mut cells[index];
        if cell.is_searched && cell.quiet >= QUIET_STEPS && !cell.depends_on_x && cell.scanned.peak.is_none() {
            let view = View { setup, pool, state: &cell.accepted, uniform: None };
            if !cell.accepted.numbers.is_empty() && view.merged(&mut work.spans)? {
                cell.mesh = pool.find_within(&setup.model, &setup.method, &work.spans, work.spans.len())?;
            }
            cell.quiet = 0;
        }
        let mut mesh = if is_repeated { cell.other.mesh } else { cell.mesh };
        // Between tries, a host may switch a source on or move a layer.
        if !cell.is_searched || cell.depends_on_x || setup.has(Law::Source) {
            let view = View { setup, pool, state: &cell.accepted, uniform: uniform.get(index).copied() };
            let u = view.modes(FINE, view.mesh().panels() / 2)[0];
            mesh = work.searcher.mesh(setup, pool, index, mesh, u)?;
            cell.depends_on_x |= work.searcher.has_seen_change;
            cell.mesh = if is_repeated { cell.mesh } else { mesh };
        }
        cell.tried_ends = cell.ends;
        let level = if is_repeated { cell.level.max(cell.tried_level) } else { cell.level };
        Ok(Task::new(index, mesh, level))
    }

    /// Takes some cells on one mesh through the try, and adds those that must go again to a list.
    fn pass(&mut self, attempt: Attempt, tasks: &[Task], next: &mut Vec<Task>) -> Result<()> {
        let Self { setup, pool, cells, uniform, work, .. } = self;
        let (batch, mesh, Attempt { duration, work_limit, .. }) = (&mut work.batch, &pool[tasks[0].mesh], attempt);
        let is_initial = cells[tasks[0].cell].accepted.numbers.is_empty();
        let pass = &Pass { setup, mesh, duration, is_initial, work_limit };
        batch.prepare(setup, mesh, tasks.len())?;
        for index in 0..tasks.len().next_multiple_of(LANES) {
            let task = &tasks[index.min(tasks.len() - 1)];
            let cell = &cells[task.cell];
            let state = if pass.is_steady() && task.has_result { &cell.other } else { &cell.accepted };
            let view = &View { setup, pool, state, uniform: uniform.get(task.cell).copied() };
            let lane = Lane { peak: cell.scanned.peak.as_deref().copied(), ..Lane::new(setup, task.cell, task.level) };
            batch.load(view, task.mesh, lane, &cell.ends, pass.is_steady());
            // Newton's method could leap a pole of the source, as at `u = -K` in Michaelis and Menten's law.
            let lane = &mut batch.lanes[index];
            lane.is_kept_positive = pass.is_steady()
                && !task.may_be_negative
                && lane.bounds.low < 0.0
                && lane.bounds.high > 0.0
                && setup.shape() != 0;
            lane.is_kept_positive &= task.has_result || lane.first_extent.low >= -setup.tolerance.allowed(lane.size);
            lane.bounds.low = if lane.is_kept_positive { 0.0 } else { lane.bounds.low };
        }
        batch.run(pass)?;
        work.estimates.clear();
        limits::reserve(&mut work.estimates, batch.vectors())?;
        work.estimates.extend((0..batch.vectors()).map(|vector| batch.estimate(pass, vector)));

        let is_scanned = setup.shape() != 0 && !setup.model.interval.narrowest.is_smooth();
        work.scanner.begin(mesh);
        for (index, lane) in batch.lanes[..tasks.len()].iter().enumerate().filter(|_| is_scanned) {
            let [low, high, error] = work.estimates[index / LANES].of(index);
            let allowed = setup.tolerance.allowed(lane.size.max(low.abs()).max(high.abs()));
            if lane.ending == Ending::Complete && error <= allowed {
                let reached = lane.extent.including([low, high]);
                let start = [lane.first_extent.low, lane.first_extent.high];
                let Bounds { low, high } = if pass.is_steady() { reached } else { reached.including(start) };
                let extent = Bounds { low: lane.bounds.clamp(low), high: lane.bounds.clamp(high) };
                work.scanner.add(lane.cell, &cells[lane.cell].scanned, extent, allowed)?;
            }
            if work.scanner.is_full() || index + 1 == tasks.len() {
                work.scanner.flush(setup, cells, pass.is_steady())?;
            }
        }
        for (index, &task) in tasks.iter().enumerate() {
            next.extend(self.conclude(attempt, index, task)?);
        }
        Ok(())
    }

    /// Keeps a lane's result, and returns its next task if it has one.
    #[inline]
    fn conclude(&mut self, attempt: Attempt, index: usize, mut task: Task) -> Result<Option<Task>> {
        let Self { setup, pool, cells, work, .. } = self;
        let (cell, mesh, batch) = (&mut cells[task.cell], &pool[task.mesh], &mut work.batch);
        let (lane, is_steady, panels) = (&batch.lanes[index], attempt.duration == f64::INFINITY, mesh.panels());
        let [low, high, mut error] = work.estimates[index / LANES].of(index);
        let errors = batch.errors.part_mut(index / LANES, panels);
        if cell.scanned.is_rough && lane.ending == Ending::Complete {
            let modes = batch.tracks[FINE].modes.part(index / LANES, panels * setup.method.shapes[FINE].modes);
            let profile = &Profile { modes, lane: index, cell: task.cell, bounds: lane.bounds };
            for (own, hidden) in errors.iter_mut().zip(hidden_at_edges(setup, mesh, profile, is_steady)?) {
                own[index % LANES] = own[index % LANES].max(hidden);
                error = error.max(hidden);
            }
        }
        if let Some(peak) = &cell.scanned.peak {
            let shape = &setup.method.shapes[FINE];
            let modes = batch.tracks[FINE].modes.part(index / LANES, panels * shape.modes).chunks(shape.modes);
            let earlier = batch.earlier_errors.part(index / LANES, panels);
            for ((modes, own), earlier) in modes.zip(errors.iter_mut()).zip(earlier) {
                let was_hidden = if earlier[index % LANES] == peak.effect { peak.effect } else { 0.0 };
                let hidden = peak.hidden_on(extent_on(modes, index), shape.nodes).max(was_hidden);
                own[index % LANES] = own[index % LANES].max(hidden);
                error = error.max(hidden);
            }
        }
        let (start, is_complete) = (&cell.accepted, lane.ending == Ending::Complete && error.is_finite());
        let known = match () {
            () if is_steady => 0.0,
            () if start.numbers.is_empty() => lane.first_extent.low.abs().max(lane.first_extent.high.abs()),
            () => start.size,
        };
        let size = if is_complete { known.max(low.abs().max(high.abs()) - error) } else { known };
        let (allowed, inherited) = (setup.tolerance.allowed(size), if is_steady { 0.0 } else { start.error });
        error += (ROUNDINGS * EPS + mesh.space.unreachable) * size;
        let report = &Report {
            ending: lane.ending,
            is_steady,
            size: lane.size.max(low.abs()).max(high.abs()),
            error,
            inherited,
            aim: aim(allowed, inherited, attempt.share, lane.grows),
            allowed,
            has_work_left: WORK_GROWTH * lane.work < WORK_OF_ONE[1]
                && (task.is_first() || lane.work <= attempt.work_limit),
            errors: [batch.errors.part(index / LANES, panels), batch.earlier_errors.part(index / LANES, panels)],
            lane: index,
        };
        if is_complete || !task.has_result {
            batch.unload(setup, mesh, index, is_steady, &mut cell.other)?;
            let lasting = if inherited > LASTING * allowed { inherited } else { 0.0 };
            cell.other.error = if is_complete { error.max(lasting) } else { f64::INFINITY };
            (cell.other.mesh, cell.other.size, cell.tried_level) = (task.mesh, size, task.level);
            task.has_result = is_complete;
        }
        if lane.grows {
            cell.quiet = 0;
        }
        if work.scanner.found.contains(&task.cell) {
            // That result has not seen the peak.
            (cell.other.error, task.has_result) = (f64::INFINITY, false);
            if task.may_repeat() {
                return Ok(Some(task));
            }
        }

        task.may_be_negative |= !lane.is_kept_positive;
        let has_left = lane.is_kept_positive && !(is_complete && low >= -allowed && error <= allowed);
        let before = task;
        let verdict = task.judge(report, &setup.model, mesh, &mut work.spans)?;
        if !task.is_searched && (matches!(verdict, Verdict::FinerPanels) || !cell.is_searched) {
            // A feature may show only at other values of `u` than the first, and a host may have switched it on since.
            let first = lane.first_extent.middle();
            let farthest = if (high - first).abs() > (low - first).abs() { high } else { low };
            let u = lane.bounds.clamp(if error <= allowed { farthest } else { first });
            if error <= allowed || cell.is_searched {
                let found = work.searcher.mesh(setup, pool, task.cell, task.mesh, u)?;
                (task.is_searched, cell.is_searched) = (true, true);
                cell.depends_on_x |= work.searcher.has_seen_change;
                if found != task.mesh {
                    (cell.mesh, task) = (found, before);
                    (task.mesh, task.is_searched, task.has_result) = (found, true, false);
                    return Ok(Some(task));
                }
            }
        }
        match verdict {
            Verdict::FinerSteps => {}
            Verdict::FinerPanels => task.mesh = pool.find(&setup.model, &setup.method, &work.spans)?,
            Verdict::Done if has_left => task = task.released(cell.mesh),
            Verdict::Done => return self.finish(attempt, index, task.cell).map(|()| None),
        }
        Ok(Some(task))
    }

    /// Checks a cell's last result against its range and its tolerance.
    #[inline]
    fn finish(&mut self, attempt: Attempt, index: usize, cell: usize) -> Result<()> {
        let (lane, result) = (&self.work.batch.lanes[index], &mut self.cells[cell].other);
        let [low, high, _] = self.work.estimates[index / LANES].of(index);
        let allowed = self.setup.tolerance.allowed(result.size);
        let mut reason = None;
        for (u, fault) in [low, high].into_iter().zip(lane.faults).filter(|_| lane.ending == Ending::Complete) {
            if lane.bounds.excess(u) > allowed + 2.0 * result.error {
                let Bounds { low, high } = self.setup.range;
                if let Some(fault) = fault {
                    return Err(fault.error(cell));
                }
                result.error = lane.bounds.excess(u);
                reason = Some(left_range([low, high], &format!("u = {:.6}", Number(u))));
            }
        }
        if attempt.duration == f64::INFINITY && low < -allowed && result.error <= allowed {
            let x = self.pool[result.mesh].space.x_of(self.pool[result.mesh].panels() / 2);
            reason = pole(&self.setup, cell, x, Bounds { low: low + allowed, high: high - allowed })?;
            result.error = if reason.is_some() { f64::INFINITY } else { result.error };
        }
        if result.error <= allowed {
            return Ok(());
        }
        self.work.misses += 1;
        if self.work.missed.as_ref().is_none_or(|&(first, _)| cell < first) {
            let reached = Number(self.time + lane.time);
            let reason = reason.unwrap_or_else(|| {
                Error::NotConverged(match lane.ending {
                    _ if result.error.is_finite() => format!(
                        "The error is about {:.2}, where |u| reaches {:.2}. Try another tolerance, or use {} for this cell.",
                        Number(result.error),
                        Number(result.size.max(low.abs()).max(high.abs())),
                        if attempt.duration == f64::INFINITY { "System::solve" } else { "an evolution" }
                    ),
                    Ending::Complete => "An earlier try failed for it, and was accepted.".into(),
                    _ if attempt.duration == f64::INFINITY => "No steady state was found from the last state.".into(),
                    Ending::OutOfWork => {
                        format!("The work ran out at t = {reached:.6}. Use an evolution for this cell.")
                    }
                    _ => format!(
                        "The solver failed at t = {reached:.6}, where u reaches {:.6}. Use an evolution for this cell.",
                        Number(if high.abs() > low.abs() { high } else { low })
                    ),
                })
            });
            self.work.missed = Some((cell, reason));
        }
        Ok(())
    }
}
