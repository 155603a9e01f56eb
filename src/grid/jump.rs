//! The test for a jump that hides between a panel's last node and its edge.
//!
//! No node sees such a jump, so both panels look resolved. But they disagree about the edge that they share.

use crate::error::Result;
use crate::numerics::simd::larger;
use crate::numerics::{EPS, Rule};

/// A smooth function's second difference falls by 4 with each halving, and a kink's by 2. A function is smooth once it
/// has fallen by this factor at `SMOOTH_HALVINGS` halvings in a row.
const SMOOTH_FALL: f64 = 3.5;
const SMOOTH_HALVINGS: usize = 6;
/// A second difference below this many roundings of the values is noise.
const NOISE_ROUNDINGS: f64 = 64.0;
/// A search that meets the noise in a stretch wider than this share of the first has found nothing.
const LOCATED_SHARE: f64 = 1e-6;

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

/// A point between two distances at which a function jumps or has a kink, if one stands out. The search keeps the half
/// with the largest second difference. `sample` gives the function at five distances.
pub fn find_singularity(
    mut low: f64,
    mut high: f64,
    mut sample: impl FnMut([f64; 5]) -> Result<[f64; 5]>,
) -> Result<Option<f64>> {
    let located = LOCATED_SHARE * (high - low);
    let (mut before, mut smooth_halvings) = (0.0, 0);
    loop {
        let at = [0.0, 0.25, 0.5, 0.75, 1.0].map(|share| low + share * (high - low));
        let y = sample(at)?;
        let bend = |i: usize| (y[i] - 2.0 * y[i + 1] + y[i + 2]).abs();
        let best = [0, 2].into_iter().fold(1, |best, i| if bend(i) > bend(best) { i } else { best });
        let is_noise = bend(best) <= NOISE_ROUNDINGS * EPS * crate::numerics::peak(&y) || bend(best).is_nan();
        if is_noise || high - low <= 4.0 * EPS * high {
            return Ok((high - low < located).then_some(at[2]));
        }
        smooth_halvings = if before > SMOOTH_FALL * bend(best) { smooth_halvings + 1 } else { 0 };
        if smooth_halvings == SMOOTH_HALVINGS {
            return Ok(None);
        }
        before = bend(best);
        (low, high) = (at[best], at[best + 2]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn search(function: impl Fn(f64) -> f64) -> Option<f64> {
        find_singularity(0.1, 1.0, |x| Ok(x.map(&function))).unwrap()
    }

    #[test]
    fn jumps_and_kinks_are_located_and_steep_fronts_are_not() {
        assert!((search(|x| x.sin() + f64::from(x > 0.37)).unwrap() - 0.37).abs() < 1e-15);
        assert!((search(|x| (0.6 - x * x).max(0.0)).unwrap() - 0.6f64.sqrt()).abs() < 1e-12);
        assert_eq!(search(|x| (1e3 * (x - 0.37)).tanh()), None);
    }
}
