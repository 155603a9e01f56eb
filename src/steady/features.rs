//! A tolerance may be wider than a feature of a callback in `u`. A correction within it can then move the feature onto the nodes
//! or off them, and change the equations far more than their linearisation says.

use crate::numerics::peak;
use crate::problem::{Problem, Tolerance};
use crate::search::RANGE_PARTS;
use crate::solution::{Quantity, Solution};

/// So `u` must be known to this share of the narrowest feature.
const FEATURE_SHARE: f64 = 1.0 / 16.0;

/// The tolerance that the features of a problem's callbacks call for, if a solution misses it.
pub fn tolerance_for_features(problem: &Problem, solution: &Solution) -> Option<Tolerance> {
    if problem.interval.narrowest.is_smooth() {
        return None;
    }
    let error = solution.error_estimate(Quantity::Value);
    if error <= Tolerance::STEADY.relative {
        return None;
    }
    let [low, high] = solution.extent().map(|extreme| extreme.u);
    let needed = (FEATURE_SHARE * (high - low) / RANGE_PARTS / peak(&[low, high])).max(Tolerance::STEADY.relative);
    (error > needed).then(|| Tolerance::relative(needed))
}

/// Whether the result of a tighter solve meets a problem's own tolerance, though it may have missed that solve's.
pub fn serves(solution: &Solution, problem: &Problem) -> bool {
    let size = solution.size(Quantity::Value);
    solution.error_estimate(Quantity::Value) * size <= problem.tolerance.allowed(size)
}
