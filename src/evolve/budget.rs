//! Spreads the work that one call may do over the time that it must cover.

use crate::problem::System;

/// The points that one component may take unless a limit is stated: a few seconds' worth.
const DEFAULT_LIMIT: f64 = 6e7;
/// The pace is reviewed whenever this share of the limit has been spent.
const REVIEW: f64 = 1.0 / 64.0;
/// The rest of the run is planned to use this share of the work that is left.
const RESERVE: f64 = 0.8;
/// One review changes the tolerances by at most this factor.
const LARGEST_CHANGE: f64 = 4.0;

pub struct Pace {
    pub limit: f64,
    /// The last time to reach.
    goal: f64,
    /// The work and the time at the last review.
    reviewed: (f64, f64),
    /// The factor by which the tolerances are loosened, and whether they ever were.
    pub loosening: f64,
    pub was_loosened: bool,
}

impl Pace {
    /// A point costs more with each further component, and its share of the factors more still.
    pub fn limit_of(system: &System) -> f64 {
        system.work_limit.unwrap_or(DEFAULT_LIMIT / (system.components() as f64).powf(1.5))
    }

    /// The pace for going from one time to another, after some work has been done.
    pub fn new(limit: f64, work: f64, from: f64, goal: f64) -> Self {
        Self { limit, goal, reviewed: (work, from), loosening: 1.0, was_loosened: false }
    }

    /// Loosens the tolerances, up to a factor `most`, if the present pace would not reach the goal. Says whether any
    /// work is left.
    pub fn review(&mut self, work: f64, t: f64, most: f64) -> bool {
        let spent = work - self.reviewed.0;
        let covered = t - self.reviewed.1;
        if spent >= REVIEW * self.limit {
            let excess = spent * ((self.goal - t) / covered) / (RESERVE * (self.limit - work));
            self.loosening =
                (self.loosening * excess.clamp(LARGEST_CHANGE.sqrt().recip(), LARGEST_CHANGE)).min(most).max(1.0);
            self.was_loosened |= self.loosening > 1.0;
            self.reviewed = (work, t);
        }
        work < self.limit
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_pace_that_would_fall_short_loosens_the_tolerances() {
        let mut pace = Pace::new(100.0, 0.0, 0.0, 1.0);
        assert!(pace.review(10.0, 0.5, 1e3) && pace.loosening == 1.0);
        assert!(pace.review(20.0, 0.501, 1e3) && pace.loosening == LARGEST_CHANGE);
        assert!(!pace.review(100.0, 0.6, 1e3));
    }
}
