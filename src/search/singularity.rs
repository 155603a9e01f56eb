//! Locates a jump or a kink by bisection.

use crate::error::Result;
use crate::numerics::{EPS, peak};

/// A smooth function's second difference falls by 4 with each halving, and a kink's by 2. A function is smooth once it
/// has fallen by this factor at `SMOOTH_HALVINGS` halvings in a row.
const SMOOTH_FALL: f64 = 3.5;
const SMOOTH_HALVINGS: usize = 6;
/// A second difference below this many roundings of the values is noise.
const NOISE_ROUNDINGS: f64 = 64.0;
/// So is one below the change over this many roundings of the argument.
const STAIR_ROUNDINGS: f64 = 4.0;
/// A search that meets the noise in a stretch wider than this share of the first has found nothing.
const LOCATED_SHARE: f64 = 1e-6;
/// Where the argument is too coarse for that, this many of its roundings will do.
const LOCATED_ROUNDINGS: f64 = 64.0;
/// By then, the second difference of a kink or a cusp has fallen below this share of its first value.
const LASTING_SHARE: f64 = 0.25;
/// And the change on either side of a jump is below this share of its height.
const LEVEL_SHARE: f64 = 1e-2;

/// A jump or a kink.
#[derive(Clone, Copy)]
pub struct Singularity {
    pub at: f64,
    pub is_jump: bool,
}

/// A point between two distances at which a function jumps or has a kink, if one stands out. The search keeps the half
/// with the largest second difference. `sample` gives the function at five distances, which are uncertain by `rounding`.
pub fn find_with_rounding(
    [mut low, mut high]: [f64; 2],
    rounding: f64,
    mut sample: impl FnMut([f64; 5]) -> Result<[f64; 5]>,
) -> Result<Option<Singularity>> {
    let located = (LOCATED_SHARE * (high - low)).max((LOCATED_ROUNDINGS * rounding).min(LEVEL_SHARE * (high - low)));
    let (mut before, mut smooth_halvings) = (0.0, 0);
    let mut first_bend = None;
    let mut is_jump = false;
    loop {
        let at = [0.0, 0.25, 0.5, 0.75, 1.0].map(|share| low + share * (high - low));
        let y = sample(at)?;
        let bend = |i: usize| (y[i] - 2.0 * y[i + 1] + y[i + 2]).abs();
        let best = [0, 2].into_iter().fold(1, |best, i| if bend(i) > bend(best) { i } else { best });
        // A jump may lie between any two samples, so the slope is that of the others.
        let mut changes = [0, 1, 2, 3].map(|i| (y[i + 1] - y[i]).abs());
        changes.sort_unstable_by(f64::total_cmp);
        let noise = NOISE_ROUNDINGS * EPS * peak(&y) + STAIR_ROUNDINGS * rounding * changes[1] / (at[1] - at[0]);
        let is_noise = bend(best) <= noise || bend(best).is_nan();
        let is_exhausted = at[best + 2] - at[best] >= high - low || high - low <= EPS * high;
        if is_noise || is_exhausted {
            return Ok((high - low < located).then_some(Singularity { at: at[2], is_jump }));
        }
        is_jump = changes[1] <= LEVEL_SHARE * changes[3];
        let is_lasting = bend(best) > LASTING_SHARE * *first_bend.get_or_insert(bend(best));
        // A kink beside a level stretch has two small changes too, but they shrink with the others.
        is_jump &= changes[3] > LOCATED_SHARE.sqrt() * first_bend.unwrap_or(0.0);
        if high - low < located && is_lasting && !is_jump {
            return Ok(None);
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
        find_with_rounding([0.1, 1.0], 0.0, |x| Ok(x.map(&function))).unwrap().map(|found| found.at)
    }

    #[test]
    fn jumps_and_kinks_are_located_and_poles_and_steep_fronts_are_not() {
        assert!((search(|x| x.sin() + f64::from(x > 0.37)).unwrap() - 0.37).abs() < 1e-15);
        assert!((search(|x| (0.6 - x * x).max(0.0)).unwrap() - 0.6f64.sqrt()).abs() < 1e-12);
        assert_eq!(search(|x| (x - 0.37).abs().powf(-0.1)), None);
        assert_eq!(search(|x| (1e3 * (x - 0.37)).tanh()), None);
    }
}
