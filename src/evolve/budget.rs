//! Spreads the work that one call may do over the time that it must cover.

/// The points that one component may take unless a limit is stated: about a minute's worth.
pub const DEFAULT_LIMIT: f64 = 1e9;
/// The rate of progress is reviewed whenever this share of the limit has been spent.
const REVIEW: f64 = 1.0 / 32.0;
/// Until this share is spent nothing is loosened, as the steps after a start say little of those to come.
const PATIENCE: f64 = 0.25;
/// The rest of the run is planned to use this share of the work that is left.
const RESERVE: f64 = 0.5;
/// One review changes the tolerances by at most this factor.
const LARGEST_CHANGE: f64 = 4.0;

pub struct Budget {
    pub limit: f64,
    /// The last time to reach.
    goal: f64,
    /// The work and the time at the last review.
    reviewed: (f64, f64),
    /// The factor by which the tolerances are loosened, and the most that it has been.
    pub loosening: f64,
    pub most_loosening: f64,
}

impl Budget {
    /// The budget for going from one time to another, after some work has been done.
    pub fn new(limit: f64, work: f64, from: f64, goal: f64) -> Self {
        Self { limit, goal, reviewed: (work, from), loosening: 1.0, most_loosening: 1.0 }
    }

    /// Loosens the tolerances, up to a factor `most`, if the present rate would not reach the goal. Says whether any
    /// work is left.
    pub fn review(&mut self, work: f64, t: f64, most: f64) -> bool {
        let spent = work - self.reviewed.0;
        let covered = t - self.reviewed.1;
        if spent >= REVIEW * self.limit && work < PATIENCE * self.limit {
            self.reviewed = (work, t);
        } else if spent >= REVIEW * self.limit {
            let excess = spent * ((self.goal - t) / covered) / (RESERVE * (self.limit - work));
            self.loosening =
                (self.loosening * excess.clamp(LARGEST_CHANGE.sqrt().recip(), LARGEST_CHANGE)).min(most).max(1.0);
            self.most_loosening = self.most_loosening.max(self.loosening);
            self.reviewed = (work, t);
        }
        work < self.limit
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_rate_that_would_fall_short_loosens_the_tolerances() {
        let mut budget = Budget::new(100.0, 0.0, 0.0, 1.0);
        assert!(budget.review(10.0, 1e-9, 1e3) && budget.review(30.0, 0.5, 1e3) && budget.loosening == 1.0);
        assert!(budget.review(40.0, 0.501, 1e3) && budget.loosening == LARGEST_CHANGE);
        assert!(!budget.review(100.0, 0.6, 1e3));
    }
}
