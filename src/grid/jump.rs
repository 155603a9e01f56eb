//! The test for a jump that hides between a panel's last node and its edge.
//!
//! No node sees such a jump, so both panels look resolved. But they disagree about the edge that they share.

use crate::numerics::Rule;
use crate::numerics::simd::larger;

/// What one panel says of a quantity at its edge.
#[derive(Clone, Copy, Debug, Default)]
pub struct EdgeReading {
    pub value: f64,
    pub uncertainty: f64,
}

impl EdgeReading {
    /// The part of two neighbours' disagreement that their uncertainties do not explain.
    #[inline(always)]
    pub fn jump_to(&self, other: &Self) -> f64 {
        larger(0.0, (self.value - other.value).abs() - (self.uncertainty + other.uncertainty))
    }
}

/// The length in `t` between an edge and the nearest of `K` nodes. A jump there changes an integral over the panel by
/// at most its height times this.
#[inline(always)]
pub fn blind_width<const K: usize>() -> f64 {
    2.0 * Rule::<K>::get().rise[0]
}
