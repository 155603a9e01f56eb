//! Newton's method with damping, for anything that can find its own corrections (Deuflhard, *Newton Methods for
//! Nonlinear Problems*, chapter 3).

mod convergence;
mod damping;

pub use convergence::{CERTAIN_STEP, Convergence};
pub use damping::Damping;

use crate::failure::{Attempt, Failure, recover};
use convergence::Verdict;

/// What the policies need to know of a correction.
#[derive(Clone, Copy, Debug)]
pub struct Correction {
    /// Its norm, relative to the iterate.
    pub size: f64,
    /// Its norm in allowed errors.
    pub excess: f64,
    /// The relative norm below which it may be only the error of the linear solve.
    pub noise: f64,
    /// Whether it comes from the Jacobian of an earlier iterate.
    pub is_simplified: bool,
}

/// An iterate with its correction.
pub trait Iteration {
    /// Finds the correction with the iterate's own Jacobian.
    fn linearise(&mut self) -> Attempt<Correction>;

    /// Finds the correction after this share of the present one, and the ratio of their norms.
    fn try_step(&mut self, share: f64) -> Attempt<(Correction, f64)>;

    /// Takes the step that was last tried.
    fn accept(&mut self);
}

/// Iterates from a first correction. The caller applies the last one, which leaves an error of its size times the result.
#[inline]
pub fn solve(
    iteration: &mut impl Iteration,
    mut correction: Correction,
    mut damping: Damping,
    convergence: &mut Convergence,
) -> Attempt<f64> {
    loop {
        match convergence.judge(&correction) {
            Verdict::Converged(error) => return Ok(error),
            Verdict::Failed(failure) => return Err(failure),
            Verdict::Relinearise => correction = iteration.linearise()?,
            Verdict::Continue => loop {
                let refusal = match recover(iteration.try_step(damping.share()))? {
                    Ok((next, ratio)) if damping.accepts(&correction, &next, ratio) => {
                        iteration.accept();
                        convergence.record_step(&correction, damping.share());
                        damping.lengthen();
                        correction = next;
                        break;
                    }
                    Err(Failure::OutOfWork) => return Err(Failure::OutOfWork),
                    tried => tried.err(),
                };
                // A correction from an old Jacobian need not point downhill at all.
                if correction.is_simplified && damping.can_shorten() {
                    correction = iteration.linearise()?;
                    break;
                } else if !damping.shorten(refusal.is_some()) {
                    return Err(refusal.unwrap_or(convergence.stall()));
                }
            },
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::error::Error;

    /// One equation, as its value and derivative.
    struct Scalar {
        function: fn(f64) -> [f64; 2],
        /// The iterate and its correction, now and on trial.
        states: [[f64; 2]; 2],
        slope: f64,
    }

    fn measured([x, correction]: [f64; 2], is_simplified: bool) -> Attempt<Correction> {
        let size = (correction / x).abs();
        let found = Correction { size, excess: size / 1e-12, noise: 0.0, is_simplified };
        if size.is_nan() { Err(Error::NotFinite(String::new()).into()) } else { Ok(found) }
    }

    impl Iteration for Scalar {
        fn linearise(&mut self) -> Attempt<Correction> {
            let [value, slope] = (self.function)(self.states[0][0]);
            (self.states[0][1], self.slope) = (value / slope, slope);
            measured(self.states[0], false)
        }

        fn try_step(&mut self, share: f64) -> Attempt<(Correction, f64)> {
            let [x, correction] = self.states[0];
            let trial = x - share * correction;
            self.states[1] = [trial, (self.function)(trial)[0] / self.slope];
            Ok((measured(self.states[1], true)?, (self.states[1][1] / correction).abs()))
        }

        fn accept(&mut self) {
            self.states[0] = self.states[1];
        }
    }

    fn root(function: fn(f64) -> [f64; 2], start: f64) -> Attempt<f64> {
        let scalar = &mut Scalar { function, states: [[start, 0.0]; 2], slope: 0.0 };
        let first = scalar.linearise()?;
        solve(scalar, first, Damping::BACKTRACKING, &mut Convergence::by_size())?;
        Ok(scalar.states[0][0] - scalar.states[0][1])
    }

    #[test]
    fn damping_finds_roots_that_full_steps_overshoot() {
        let arctangent = root(|x| [(x - 1.0).atan(), 1.0 / (1.0 + (x - 1.0).powi(2))], 40.0);
        assert!((arctangent.unwrap() - 1.0).abs() < 1e-12);
        assert!((root(|x| [x.ln(), x.recip()], 1e3).unwrap() - 1.0).abs() < 1e-12);
    }

    #[test]
    fn an_equation_without_a_root_stalls() {
        assert!(matches!(root(|x| [x * x + 1e-3, 2.0 * x], 1.0), Err(Failure::Stalled(_))));
    }
}
