//! The length of the next step, from the error of the last (Hairer and Wanner II, section IV.8).

/// A step aims at this share of the length that its error allows.
const SAFETY: f64 = 0.85;
/// The most by which it grows or shrinks for its error. One that could grow by less than the third keeps its factors.
const LARGEST_GROWTH: f64 = 5.0;
const LARGEST_SHRINKING: f64 = 1e-3;
const WORTHWHILE_GROWTH: f64 = 1.25;
/// The factor on a step that failed for any other reason.
pub const AFTER_FAILURE: f64 = 0.4;
/// A ceiling rises by this share more with each step that keeps under it.
const RECOVERY: f64 = 0.1;

pub struct Sizing {
    /// The power of the step in the estimate of its error.
    order: f64,
    least_growth: f64,
    /// The longest step that Newton's method or a growing mode allows, and the factor by which it will rise.
    ceiling: f64,
    recovery: f64,
    /// Since a step was last accepted: the length and the error of the last that was rejected for its error, and the
    /// failures of Newton's method.
    rejected: Option<[f64; 2]>,
    pub failures: usize,
    /// The length that would have given the last accepted step an error of 1.
    ideal: f64,
}

impl Sizing {
    /// Only linear equations keep their factors.
    pub fn new(stages: usize, is_linear: bool) -> Self {
        Self {
            least_growth: if is_linear { WORTHWHILE_GROWTH } else { 1.0 },
            order: (stages + 1) as f64,
            ceiling: f64::MAX,
            recovery: 1.0,
            rejected: None,
            failures: 0,
            ideal: f64::INFINITY,
        }
    }

    pub fn lower_ceiling(&mut self, step: f64) {
        if step < self.ceiling * self.recovery {
            (self.ceiling, self.recovery) = (step, 1.0);
        }
    }

    /// Whether a step is so far above a ceiling that it must be taken again.
    pub fn is_far_above(length: f64, ceiling: f64) -> bool {
        SAFETY * length > WORTHWHILE_GROWTH * ceiling
    }

    /// The step after one whose error was above 1. In a layer, that falls more slowly than the order says.
    pub fn after_rejection(&mut self, length: f64, error: f64) -> f64 {
        let seen = |[then, before]: [f64; 2]| ((before / error).ln() / (then / length).ln()).min(self.order).max(1.0);
        let order = self.rejected.replace([length, error]).map_or(self.order, seen);
        length * (SAFETY * error.powf(-1.0 / order)).max(LARGEST_SHRINKING)
    }

    /// The step after one that was accepted. If an output cut it short, that says nothing against the one planned.
    ///
    /// A layer that forms after a jump allows steps in proportion to its age, which this one multiplied by `ageing`. So the
    /// trend of the steps is continued (Gustafsson, ACM TOMS 20, 1994), up to that factor.
    pub fn after_success(&mut self, [length, planned]: [f64; 2], error: f64, ageing: f64) -> f64 {
        let ideal = length * error.powf(-1.0 / self.order);
        let trend = (ideal / std::mem::replace(&mut self.ideal, ideal)).max(1.0).min(ageing);
        let factor = (SAFETY * trend * ideal / length).min(LARGEST_GROWTH);
        let was_smooth = self.rejected.take().is_none() & (std::mem::take(&mut self.failures) == 0);
        let factor = if was_smooth && factor >= self.least_growth { factor } else { factor.min(1.0) };
        self.ceiling = (self.ceiling * self.recovery).min(f64::MAX);
        self.recovery = (self.recovery + RECOVERY).min(LARGEST_GROWTH);
        (length * factor).max(if factor >= 1.0 { planned } else { 0.0 }).min(self.ceiling)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_error_of_first_order_is_met_after_two_rejections() {
        let mut sizing = Sizing::new(5, true);
        let first = sizing.after_rejection(100.0, 100.0);
        let second = sizing.after_rejection(first, first);
        assert!(first > 1.0 && (second - SAFETY).abs() < 1e-12);
    }

    #[test]
    fn steps_grow_by_at_most_five_and_leave_a_ceiling_slowly() {
        let mut sizing = Sizing::new(5, true);
        assert_eq!(sizing.after_success([1.0; 2], 0.0, 1.0), 5.0);
        sizing.lower_ceiling(2.0);
        assert_eq!([0; 2].map(|_| sizing.after_success([2.0; 2], 0.0, 1.0)), [2.0, 2.2]);
    }
}
