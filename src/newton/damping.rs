//! How much of each correction to take: backtracking on the restricted monotonicity test (Deuflhard, section 3.3).
//!
//! The test compares corrections, not residuals, so it does not depend on how the equations are scaled.

use super::Correction;

/// A step of a share `s` must shrink the correction by `s` times this.
const SUFFICIENT_DECREASE: f64 = 0.25;
/// The factor by which a step is shortened, or lengthened after one that was accepted.
const FACTOR: f64 = 3.0;
/// The shortest step. Its square is the shortest that is tried to keep within the domain of a callback.
const SHORTEST: f64 = 1e-6;

#[derive(Clone, Copy)]
pub struct Damping {
    share: f64,
    is_damped: bool,
}

impl Damping {
    pub const BACKTRACKING: Self = Self { share: 1.0, is_damped: true };
    /// Full steps, for a caller that has a cheaper remedy than a line search.
    pub const NONE: Self = Self { share: 1.0, is_damped: false };

    pub(super) fn share(&self) -> f64 {
        self.share
    }

    /// Whether a step is good that changed the norm of the correction in this ratio.
    pub(super) fn accepts(&self, before: &Correction, after: &Correction, ratio: f64) -> bool {
        let is_noise = before.size < before.noise && after.size < before.noise;
        !self.is_damped || is_noise || ratio <= 1.0 - SUFFICIENT_DECREASE * self.share
    }

    pub(super) fn lengthen(&mut self) {
        self.share = (FACTOR * self.share).min(1.0);
    }

    pub(super) fn can_shorten(&self) -> bool {
        self.is_damped
    }

    /// Says whether a shorter step is worth trying.
    pub(super) fn shorten(&mut self, was_refused: bool) -> bool {
        self.share /= FACTOR;
        self.is_damped && self.share >= if was_refused { SHORTEST * SHORTEST } else { SHORTEST }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_shorter_step_must_gain_less_and_noise_need_gain_nothing() {
        let correction = |size: f64| Correction { size, excess: size, noise: 1e-9, is_simplified: false };
        let mut damping = Damping::BACKTRACKING;
        assert!(!damping.accepts(&correction(1.0), &correction(0.9), 0.9));
        assert!(damping.accepts(&correction(1e-10), &correction(2e-10), 2.0));
        assert!(damping.shorten(false) && damping.accepts(&correction(1.0), &correction(0.9), 0.9));
        assert!(!{ Damping::NONE }.shorten(true));
    }
}
