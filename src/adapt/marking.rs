//! The rules of adaptive refinement: which panels to split, and when to stop.

/// Panels whose error is within this factor of the worst are split with it.
const MARKING_RATIO: f64 = 10.0;
/// Splitting stops when the error that it can remove is below this share of the error that it cannot.
pub const UNREMOVABLE_SHARE: f64 = 0.25;
/// A small error that has not halved while the grid grew by this factor is noise.
const PATIENCE: usize = 16;
/// A relative error above this may be an oscillation yet to be resolved, and is never taken for noise.
const LOUDEST_NOISE: f64 = 1e-7;
/// An error that is still infinite on this many panels will stay so.
const HOPELESS_PANELS: usize = 1000;
/// Marking takes no longer than this many rounds on a grid of the full budget.
const ROUNDS_AT_BUDGET: usize = 25;

/// One run of refinement. Each round, the solver reports its errors and splits the panels that are marked.
pub struct Marking {
    /// The number of panels at which it stops.
    budget: usize,
    /// The panels passed over in all rounds so far.
    effort: usize,
    /// The size of the grid when the error last halved, and that error.
    progress: Option<(usize, f64)>,
}

/// The panels to split in one round.
pub struct Marks<'a> {
    errors: &'a [f64],
    least: f64,
}

impl Marks<'_> {
    pub fn contains(&self, number: usize) -> bool {
        self.errors[number] >= self.least
    }
}

impl Marking {
    #[inline(always)]
    pub fn new(budget: usize) -> Self {
        Self { budget, effort: 0, progress: None }
    }

    /// The panels to split, or `None` if refinement should end. `errors` holds what splitting could remove from each
    /// panel, in any unit, and `relative_error` is that of the whole.
    pub fn mark<'a>(&mut self, errors: &'a [f64], relative_error: f64) -> Option<Marks<'a>> {
        let panels = errors.len();
        self.effort += panels;
        let worst = errors.iter().fold(0.0, |worst, &error| error.max(worst));
        let is_spent = panels >= self.budget || self.effort > ROUNDS_AT_BUDGET * self.budget;
        let is_hopeless = relative_error.is_infinite() && panels > HOPELESS_PANELS;
        let goes_on = worst > 0.0 && !is_spent && !is_hopeless && !self.has_stalled(panels, relative_error);
        goes_on.then(|| Marks { errors, least: (worst / MARKING_RATIO).max(f64::MIN_POSITIVE).min(worst) })
    }

    fn has_stalled(&mut self, panels: usize, error: f64) -> bool {
        match self.progress {
            Some((then, best)) if error > 0.5 * best => error < LOUDEST_NOISE && panels > PATIENCE * then.max(PATIENCE),
            _ => {
                self.progress = Some((panels, error));
                false
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_worst_panels_are_marked_until_the_budget_is_spent() {
        let errors = [1.0, 0.2, 0.05, 0.0];
        let marks = Marking::new(5).mark(&errors, 1.0).unwrap();
        assert_eq!([0, 1, 2, 3].map(|number| marks.contains(number)), [true, true, false, false]);
        assert!(Marking::new(4).mark(&errors, 1.0).is_none());
    }

    #[test]
    fn only_a_small_error_that_does_not_fall_is_noise() {
        for (error, is_noise) in [(1e-9, true), (1e-3, false)] {
            let mut refinement = Marking::new(10_000);
            assert!(refinement.mark(&[1.0; 2], error).is_some());
            assert_eq!(refinement.mark(&[1.0; 300], error).is_none(), is_noise);
        }
    }
}
