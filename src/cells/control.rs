//! Decides from a pass's error whether a cell is done, or needs finer panels or finer steps.

use super::batch::Ending;
use super::march::LAST_LEVEL;
use super::mesh::{Mesh, cut};
use super::vector::{Four, LANES};
use crate::elements::Model;
use crate::error::Result;
use crate::grid::{Joint, Span};
use crate::limits;

/// Errors that decay may come and go up to this share of the tolerance. Beyond it, they may grow only at a pace that
/// leaves room for a run of any length: what is left of the tolerance falls as this power of the time.
const FREE_SHARE: f64 = 0.5;
const PACE: f64 = 0.3;
/// Both are multiplied by this while a reaction makes `u` grow, as that will magnify the errors.
const FOR_GROWTH: f64 = 0.05;
/// Panels are split if they make this share of the error, and this share of what the worst one makes.
const IN_SPACE: f64 = 0.35;
const OF_THE_WORST: f64 = 0.25;
/// Finer steps must leave less than this share of the excess. Otherwise panels with this share of the room are split.
const PROGRESS: f64 = 0.7;
const OF_THE_ROOM: f64 = 0.02;
/// After a failure, panels with an error of this share of `|u|` are split.
const UNRESOLVED: f64 = 1e-3;
/// A try gives a cell up after so many passes, so many that fail, or so many in a row that gain nothing.
const MOST_PASSES: u8 = 100;
const MOST_FAILURES: u8 = 6;
const MOST_STALLS: u8 = 2;
/// The first levels refine mainly the start of a try. So a cell that would miss its tolerance gets more of them.
const MOST_STALLS_OF_A_MISS: u8 = 5;
pub const MOST_PANELS: usize = 1000;

/// One cell's passes through a try.
#[derive(Clone, Copy)]
pub struct Task {
    pub mesh: u32,
    pub level: u8,
    pub cell: usize,
    /// Whether one of them has reached the target, and whether the laws were searched along `x` at the values reached.
    pub has_result: bool,
    pub is_searched: bool,
    /// Whether a steady state may go below 0. One that starts above it is first sought there.
    pub may_be_negative: bool,
    passes: u8,
    failures: u8,
    stalls: u8,
    /// The error before the steps were last refined.
    earlier_error: f64,
}

/// What a pass has shown of a cell.
pub struct Report<'r> {
    pub ending: Ending,
    pub is_steady: bool,
    pub size: f64,
    pub error: f64,
    /// The error at the start, and the most that this try should leave.
    pub inherited: f64,
    pub aim: f64,
    pub allowed: f64,
    /// Whether a longer pass can be afforded.
    pub has_work_left: bool,
    /// See [`Batch::errors`](super::batch::Batch::errors).
    pub errors: [&'r [Four]; 2],
    pub lane: usize,
}

/// The most error that a try should leave. `share` is its part of the time since the start.
#[inline]
pub fn aim(allowed: f64, inherited: f64, share: f64, grows: bool) -> f64 {
    let caution = if grows { FOR_GROWTH } else { 1.0 };
    let left = if inherited < allowed { allowed - inherited } else { inherited };
    (caution * FREE_SHARE * allowed).max(inherited + caution * PACE * share * left)
}

pub enum Verdict {
    Done,
    FinerSteps,
    /// The new spans were written.
    FinerPanels,
}

impl Task {
    pub fn new(cell: usize, mesh: u32, level: u8) -> Self {
        let earlier_error = f64::INFINITY;
        Self {
            mesh,
            level,
            cell,
            has_result: false,
            is_searched: false,
            may_be_negative: false,
            passes: 0,
            failures: 0,
            stalls: 0,
            earlier_error,
        }
    }

    /// The same cell's task from the start, for a steady state of any sign.
    pub fn released(&self, mesh: u32) -> Self {
        Self { may_be_negative: true, ..Self::new(self.cell, mesh, self.level) }
    }

    pub fn is_first(&self) -> bool {
        self.passes == 0
    }

    /// Counts a pass that must be repeated as it was, and says whether it may be.
    pub fn may_repeat(&mut self) -> bool {
        self.passes += 1;
        self.passes < MOST_PASSES
    }

    #[inline]
    pub fn judge(&mut self, report: &Report, model: &Model, mesh: &Mesh, spans: &mut Vec<Span>) -> Result<Verdict> {
        match report.ending {
            Ending::Complete if report.error <= report.aim => Ok(Verdict::Done),
            _ if !report.has_work_left || !self.may_repeat() => Ok(Verdict::Done),
            _ => self.refine(report, model, mesh, spans),
        }
    }

    fn refine(&mut self, report: &Report, model: &Model, mesh: &Mesh, spans: &mut Vec<Span>) -> Result<Verdict> {
        let [now, earlier] = report.errors.map(|errors| move |panel: usize| errors[panel][report.lane % LANES]);
        let ever = |panel: usize| now(panel).max(earlier(panel));
        let mut split = |error: &dyn Fn(usize) -> f64, least: f64| split(model, mesh, error, least, spans);
        if report.ending != Ending::Complete {
            self.failures += 1;
            return Ok(match () {
                () if self.failures > MOST_FAILURES => Verdict::Done,
                () if split(&ever, UNRESOLVED * report.size)? => Verdict::FinerPanels,
                () if report.ending == Ending::OutOfWork => Verdict::FinerSteps,
                () => Verdict::Done,
            });
        }
        let floor = report.inherited.min(report.aim);
        let is_stalled = report.error - floor > PROGRESS * (self.earlier_error - floor);
        if split(&now, IN_SPACE * report.error)?
            || ((is_stalled || report.is_steady) && split(&ever, OF_THE_ROOM * (report.aim - floor))?)
        {
            self.earlier_error = f64::INFINITY;
            return Ok(Verdict::FinerPanels);
        }
        self.stalls = if is_stalled { self.stalls + 1 } else { 0 };
        let is_avoidable = report.error > report.allowed && report.inherited <= report.allowed;
        let most_stalls = if is_avoidable { MOST_STALLS_OF_A_MISS } else { MOST_STALLS };
        if report.is_steady || self.stalls >= most_stalls || self.level == LAST_LEVEL {
            return Ok(Verdict::Done);
        }
        self.level += 1;
        self.earlier_error = report.error;
        Ok(Verdict::FinerSteps)
    }
}

/// Writes a mesh's spans with the worst ones split, if their errors exceed `least`. Says whether any were.
fn split(model: &Model, mesh: &Mesh, error: &dyn Fn(usize) -> f64, least: f64, spans: &mut Vec<Span>) -> Result<bool> {
    let worst = (0..mesh.panels()).map(error).fold(0.0, f64::max);
    if worst <= least || mesh.panels() >= MOST_PANELS {
        return Ok(false);
    }
    spans.clear();
    limits::reserve(spans, 2 * mesh.panels())?;
    for (panel, span) in mesh.spans().iter().enumerate() {
        match error(panel) >= OF_THE_WORST * worst && model.can_split(span) {
            true => spans.extend(cut(span, span.natural_cut(), Joint::Smooth)),
            false => spans.push(*span),
        }
    }
    Ok(spans.len() > mesh.panels())
}
