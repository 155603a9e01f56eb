//! The tries at one stretch of time. One whose error is too large is followed by another with tighter steps.

use super::course::Course;
use super::diagnosis::Ending;
use super::run::Run;
use super::search;
use crate::error::Result;
use crate::numerics::EPS;

const MOST_TRIES: usize = 6;
/// A further try aims at this share of the tolerance, and tightens by a factor in this range.
const AIM: f64 = 0.3;
const TIGHTENING: [f64; 2] = [1e-4, 0.3];
/// It tightens by at least this to show whether a difference on the way had saturated.
const TO_UNSATURATE: f64 = 0.1;
/// After growth, it follows an unknown that decays so much further down.
const DEEPENING: f64 = 1e-30;
/// A try has helped if it left at most this share of the error.
pub const PROGRESS: f64 = 0.6;
/// Tighter steps cost at least this much more, so with less work left there is no further try.
const FURTHER_COST: f64 = 1.3;
/// So many tries may take equal steps.
const WITH_EQUAL_STEPS: usize = 2;

pub struct Tries {
    pub course: Course,
    /// The factor on the local tolerances.
    pub tolerance_factor: f64,
    count: usize,
    /// The least error so far in tolerances, and the tries since one helped.
    least: f64,
    idle: usize,
    /// The work before this try, and whether too little is left for another.
    work: f64,
    is_short_of_work: bool,
}

impl Tries {
    pub fn new(course: Course, tolerance_factor: f64) -> Self {
        Self { course, tolerance_factor, count: 0, least: f64::INFINITY, idle: 0, work: 0.0, is_short_of_work: false }
    }

    /// Learns the narrow features that a try has met, and says whether it must be made again with them.
    pub fn is_void(&mut self, run: &mut Run, ending: &Ending) -> Result<bool> {
        let is_void = matches!(ending, Ending::Void)
            || search::add_windows(
                &run.fine.level,
                &run.state,
                &run.ranges,
                run.clock.seen(0.0),
                &mut run.course.windows,
            )?;
        self.course.clone_from(&run.course);
        if is_void {
            self.work = run.equations.work();
        }
        Ok(is_void)
    }

    /// Records a try whose error was so many times what it should be, and says whether another is worthwhile.
    pub fn again(&mut self, run: &Run, ending: &Ending, excess: f64) -> bool {
        let excess = if matches!(ending, Ending::Astray(_)) { f64::INFINITY } else { excess };
        let work = run.equations.work();
        let cost = work - std::mem::replace(&mut self.work, work);
        self.is_short_of_work = run.budget.most_loosening > 1.0 || work + FURTHER_COST * cost > run.budget.limit;
        self.idle = if excess < PROGRESS * self.least || self.count == 0 { 0 } else { self.idle + 1 };
        self.least = self.least.min(excess);
        self.count += 1;
        let can_tighten = self.tolerance_factor * run.equations.model.tightest() > EPS;
        let may_help = self.idle < 2 && self.count < MOST_TRIES && can_tighten && !self.is_short_of_work;
        if excess <= 1.0 || !may_help || matches!(ending, Ending::Early(_)) {
            return false;
        }
        let is_on_the_way = excess.is_finite() && excess > run.present_excess;
        // What growth magnified was most often made while the solution was small, which a tighter factor does not mend.
        let goes_deeper = run.memory.has_grown;
        let factor = if excess.is_infinite() && goes_deeper && self.count == 1 {
            TO_UNSATURATE
        } else if is_on_the_way {
            (AIM / run.present_excess).min(TO_UNSATURATE)
        } else {
            AIM / excess
        };
        self.tolerance_factor *= factor.clamp(TIGHTENING[0], TIGHTENING[1]);
        let course = &mut self.course;
        course.allows_equal_steps = self.count < WITH_EQUAL_STEPS;
        course.differences = (0..run.peaks.len()).map(|unknown| run.difference(unknown)).collect();
        // Trajectories that have parted altogether may agree by chance in the next try.
        if excess.is_infinite() {
            course.differences.fill(0.0);
        }
        course.depth *= if goes_deeper { DEEPENING } else { 1.0 };
        course.largest.clone_from(&run.peaks);
        if matches!(ending, Ending::Stopped) {
            course.stop = run.state.t;
        }
        true
    }

    /// Why no try met the tolerance.
    pub fn advice(&self) -> &'static str {
        if self.is_short_of_work {
            "The work limit allows no more. Raise it with System::set_work_limit, or loosen the tolerance."
        } else {
            "Tighter steps did not help: errors grow, or rounding or a rough callback limits them. Loosen the tolerance."
        }
    }
}
