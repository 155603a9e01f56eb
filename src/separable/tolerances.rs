//! What the axes' tolerances allow. The least of them counts.

use super::margins::NOISE;
use super::pair::Estimate;
use crate::error::{Number, Result, fail};
use crate::numerics::HIGH;
use crate::problem::Tolerance;

/// Where all tolerances are absolute, the terms are resolved to this relative one.
const TERMS_TOLERANCE: f64 = 1e-12;

pub struct Tolerances(pub Vec<Tolerance>);

impl Tolerances {
    pub fn allowed(&self, size: f64) -> f64 {
        self.0.iter().map(|tolerance| tolerance.allowed(size)).fold(f64::INFINITY, f64::min)
    }

    pub fn are_met(&self, estimate: &Estimate) -> bool {
        estimate.error <= self.allowed(estimate.size)
    }

    pub fn relative(&self) -> f64 {
        let relative = |own: &Tolerance| if own.relative > 0.0 { own.relative } else { TERMS_TOLERANCE };
        self.0.iter().map(relative).fold(f64::INFINITY, f64::min)
    }

    /// The constant by which the source of a floating problem may miss the balance.
    pub fn allowed_excess(&self, estimate: &Estimate) -> f64 {
        self.relative().max(HIGH as f64 * NOISE) * estimate.imbalance.magnitude
    }

    /// Refuses a floating problem whose load surely does not balance.
    pub fn check_balance(&self, estimate: &Estimate, is_sampled: bool) -> Result<()> {
        let imbalance = &estimate.imbalance;
        if imbalance.excess.abs() <= imbalance.error + self.allowed_excess(estimate) {
            return Ok(());
        }
        let of_samples = " It is the samples' interpolant that must balance, and its mean can differ from theirs. Give \
                          the means of cells at their left edges, with Interpolation::Steps.";
        fail!(
            IllPosed,
            "There is no solution: nothing absorbs u, and the sources and the sides' fluxes do not balance. Subtract {} \
             from the source, or state a value on a side.{}",
            Number(imbalance.excess),
            if is_sampled { of_samples } else { "" }
        )
    }
}
