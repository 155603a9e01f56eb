//! When to stop iterating, and when to renew the Jacobian. All follows from the *contraction*, the ratio of the
//! corrections after and before a full step.

use super::Correction;
use crate::failure::Failure;

/// Just past a fold, corrections are small too. So a solution is shown to exist only by quadratic convergence, or by a
/// relative correction below this.
pub const CERTAIN_STEP: f64 = 1e-9;
/// Convergence is quadratic once the contraction is below this.
const QUADRATIC: f64 = 0.1;
/// The margin on an error that is predicted from a contraction.
const MARGIN: f64 = 4.0;
/// Derivatives that are found by differences allow no faster contraction.
const FASTEST: f64 = 1e-5;
/// Kantorovich's condition holds for a contraction below this, so a correction then bounds the error.
const KANTOROVICH: f64 = 0.25;
/// A steady iteration keeps its Jacobian while the contraction is below this.
const CHORD: f64 = 0.03;
/// A correction that keeps this share of the least so far has made no progress.
const NO_PROGRESS: f64 = 0.85;
/// Corrections at the level of the noise are noise once so many in a row have made none.
const MOST_IDLE: usize = 3;
/// The most corrections: with damping, and where the caller has a cheaper remedy.
const MOST_DAMPED: usize = 60;
const MOST_UNDAMPED: usize = 12;

/// How the error is found from a correction.
#[derive(Clone, Copy)]
enum Rule {
    /// It is the correction itself.
    Size,
    /// It follows from two contractions that fall as Newton's do.
    Quadratic,
    /// It is that after one more exact step.
    Start,
    /// It is the sum of a geometric series (Hairer and Wanner II, section IV.8). The field is the contraction to assume
    /// until one is measured.
    Geometric(f64),
}

#[derive(Debug, PartialEq)]
pub(super) enum Verdict {
    /// The error after this correction is this multiple of it.
    Converged(f64),
    Continue,
    Relinearise,
    Failed(Failure),
}

pub struct Convergence {
    rule: Rule,
    /// The correction before the last step if that was full, and the contraction that led to it.
    last: Option<f64>,
    before: f64,
    /// The contraction that was last measured.
    pub contraction: Option<f64>,
    /// The least correction so far, and the number since then.
    least: f64,
    idle: usize,
    count: usize,
    has_relinearised: bool,
}

impl Convergence {
    fn of(rule: Rule) -> Self {
        let least = f64::INFINITY;
        Self { rule, last: None, before: 0.0, contraction: None, least, idle: 0, count: 0, has_relinearised: false }
    }

    /// Until a correction is within the allowed error. That assumes nothing of the rate, so it serves at kinks too.
    pub fn by_size() -> Self {
        Self::of(Rule::Size)
    }

    /// Until quadratic convergence predicts the allowed error. The iteration may continue another, with that one's last
    /// correction and contraction.
    pub fn quadratic(continued: Option<[f64; 2]>) -> Self {
        let before = continued.map_or(0.0, |[_, contraction]| contraction);
        Self { last: continued.map(|[size, _]| size), before, ..Self::of(Rule::Quadratic) }
    }

    /// Until one more step, in a finer space, should reach the allowed error.
    pub fn for_start() -> Self {
        Self::of(Rule::Start)
    }

    /// For the simplified iteration, with the contraction to assume for its first correction.
    pub fn geometric(assumed: f64) -> Self {
        Self::of(Rule::Geometric(assumed))
    }

    pub(super) fn record_step(&mut self, correction: &Correction, share: f64) {
        self.before = self.last.map_or(0.0, |last| correction.size / last);
        self.last = (share == 1.0).then_some(correction.size);
    }

    pub(super) fn stall(&self) -> Failure {
        Failure::Stalled(self.least)
    }

    /// The error after a correction, over that correction.
    fn error(&self, correction: &Correction, contraction: Option<f64>) -> f64 {
        let Correction { size, noise, is_simplified, .. } = *correction;
        let ratio = contraction.unwrap_or(1.0);
        match self.rule {
            _ if size == 0.0 => 1.0,
            Rule::Size if !is_simplified || ratio < KANTOROVICH => 1.0,
            Rule::Quadratic if ratio <= self.before && self.before <= QUADRATIC => (MARGIN * ratio).max(FASTEST),
            Rule::Quadratic if size <= noise || (size * size <= CERTAIN_STEP && ratio < KANTOROVICH) => 1.0,
            Rule::Start if size <= CERTAIN_STEP => 0.0,
            Rule::Start if ratio <= QUADRATIC => (MARGIN * ratio * ratio).powi(2),
            Rule::Geometric(assumed) if contraction.unwrap_or(assumed) < 1.0 => {
                let ratio = contraction.unwrap_or(assumed);
                ratio / (1.0 - ratio)
            }
            _ => f64::INFINITY,
        }
    }

    pub(super) fn judge(&mut self, correction: &Correction) -> Verdict {
        if !correction.size.is_finite() {
            return Verdict::Failed(Failure::Overflow);
        }
        let contraction = self.last.map(|last| correction.size / last);
        self.contraction = contraction.or(self.contraction);
        let error = self.error(correction, contraction);
        if error * correction.excess <= 1.0 {
            return Verdict::Converged(error);
        }
        match self.rule {
            Rule::Size | Rule::Quadratic => self.judge_damped(correction, contraction),
            Rule::Start | Rule::Geometric(_) => self.judge_undamped(correction, contraction),
        }
    }

    fn judge_damped(&mut self, correction: &Correction, contraction: Option<f64>) -> Verdict {
        if correction.is_simplified {
            return if contraction.is_some_and(|ratio| ratio < CHORD) {
                Verdict::Continue
            } else {
                Verdict::Relinearise
            };
        }
        self.idle = if correction.size < NO_PROGRESS * self.least { 0 } else { self.idle + 1 };
        self.least = self.least.min(correction.size);
        self.count += 1;
        match () {
            () if self.idle >= MOST_IDLE && correction.size < correction.noise => Verdict::Converged(2.0),
            () if self.count > MOST_DAMPED => Verdict::Failed(self.stall()),
            () => Verdict::Continue,
        }
    }

    /// A simplified iteration that would not converge in time gets one new Jacobian.
    fn judge_undamped(&mut self, correction: &Correction, contraction: Option<f64>) -> Verdict {
        self.count += 1;
        let Some(left) = MOST_UNDAMPED.checked_sub(self.count) else { return Verdict::Failed(Failure::Diverged) };
        let Some(ratio) = contraction else { return Verdict::Continue };
        if ratio > NO_PROGRESS && correction.size < correction.noise {
            return Verdict::Converged(2.0);
        }
        let is_late = correction.is_simplified && correction.excess * ratio.powi(left as i32) > 1.0;
        if ratio <= NO_PROGRESS && !is_late {
            Verdict::Continue
        } else if correction.is_simplified && !std::mem::replace(&mut self.has_relinearised, true) {
            self.last = None;
            self.rule = Rule::Geometric(0.5);
            Verdict::Relinearise
        } else {
            Verdict::Failed(Failure::Diverged)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The verdicts on full steps of these sizes, at a tolerance of 1e-10.
    fn verdicts(mut convergence: Convergence, sizes: &[f64], noise: f64, is_simplified: bool) -> Vec<Verdict> {
        let judge = |&size: &f64| {
            let correction = Correction { size, excess: size / 1e-10, noise, is_simplified };
            let verdict = convergence.judge(&correction);
            convergence.record_step(&correction, 1.0);
            verdict
        };
        sizes.iter().map(judge).collect()
    }

    fn converges(convergence: Convergence, sizes: &[f64], noise: f64) -> Option<usize> {
        verdicts(convergence, sizes, noise, false).iter().position(|verdict| matches!(verdict, Verdict::Converged(_)))
    }

    #[test]
    fn one_fast_contraction_shows_no_quadratic_convergence_but_two_do() {
        assert_eq!(converges(Convergence::quadratic(None), &[1.0, 1e-2, 1e-7], 0.0), Some(2));
        assert_eq!(converges(Convergence::quadratic(None), &[1.0, 1e-7], 0.0), None);
        assert_eq!(converges(Convergence::quadratic(Some([1e-2, 1e-2])), &[1e-7], 0.0), Some(0));
    }

    #[test]
    fn only_corrections_within_the_noise_may_stagnate() {
        assert_eq!(converges(Convergence::by_size(), &[1e-8; 5], 1e-7), Some(3));
        assert_eq!(converges(Convergence::by_size(), &[1e-6; 5], 1e-7), None);
    }

    #[test]
    fn a_slow_simplified_iteration_gets_one_new_jacobian() {
        let found = verdicts(Convergence::geometric(0.5), &[1.0, 0.7, 0.5], 0.0, true);
        assert_eq!(found, [Verdict::Continue, Verdict::Relinearise, Verdict::Failed(Failure::Diverged)]);
    }
}
