//! The powers of the distance that make up a solution near an end, and the map under which they are smooth.

use crate::numerics::elementary::nearest;

/// Exponents closer than this are equal.
pub const SAME_EXPONENT: f64 = 1e-9;
/// `s^n` is smooth enough for one panel, at any `n` from this up, integer or not.
pub(super) const SMOOTH_POWER: f64 = 6.0;
/// A mapped power this near an integer is one, to within the rounding of the exponents.
const WHOLE_POWER: f64 = 1e-11;
/// A map this near an integer is rounded to it, which makes its powers quick.
const WHOLE_MAP: f64 = 1e-12;
/// The steepest map. A power too small for it is below rounding over the whole range of doubles.
const STEEPEST_MAP: f64 = 1e9;
/// One for each term, one for the terms' own series, two for the free solutions, and one for what the frame divides out.
const MOST_POWERS: usize = 8;

/// The exponents `e` such that the solution is a series in the `d^e`, each perhaps with a logarithm.
#[derive(Clone, Copy, Debug, Default)]
pub struct Powers {
    exponents: [f64; MOST_POWERS],
    has_logarithm: [bool; MOST_POWERS],
    count: u8,
}

impl Powers {
    /// Adds an exponent, unless it is 0 or infinite. `is_pure` rules out a logarithm.
    #[inline]
    pub fn add(&mut self, exponent: f64, is_pure: bool) {
        if exponent > SAME_EXPONENT && exponent.is_finite() {
            self.exponents[usize::from(self.count)] = exponent;
            self.has_logarithm[usize::from(self.count)] = !is_pure;
            self.count += 1;
        }
    }

    /// Each exponent, and whether it may carry a logarithm.
    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = (f64, bool)> + Clone {
        self.exponents.iter().copied().zip(self.has_logarithm.iter().copied()).take(self.count.into())
    }

    pub fn least(&self) -> f64 {
        self.iter().fold(f64::INFINITY, |least, (exponent, _)| least.min(exponent))
    }

    /// Whether one panel resolves this power of `s`.
    #[inline]
    pub fn is_smooth(power: f64, has_logarithm: bool) -> bool {
        power >= SMOOTH_POWER - SAME_EXPONENT || (!has_logarithm && (power - nearest(power)).abs() < WHOLE_POWER)
    }

    /// The least `m >= 1` for which `d = s^m` makes every power an integer, or high enough to be smooth.
    #[inline]
    pub fn map(&self) -> f64 {
        let serves =
            |map: f64| self.iter().all(|(exponent, has_logarithm)| Self::is_smooth(map * exponent, has_logarithm));
        if let Some(map) = [1.0, 2.0].into_iter().find(|&map| serves(map)) {
            return map;
        }
        let mut best = SMOOTH_POWER / self.least();
        for (exponent, _) in self.iter() {
            let mut maps = (1..=SMOOTH_POWER as u32).map(|n| f64::from(n) / exponent);
            best = maps.find(|&map| map >= 1.0 && map < best && serves(map)).unwrap_or(best);
        }
        if (best - nearest(best)).abs() < WHOLE_MAP { nearest(best) } else { best.min(STEEPEST_MAP) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn map_of(powers: &[(f64, bool)]) -> f64 {
        let mut list = Powers::default();
        powers.iter().for_each(|&(exponent, is_pure)| list.add(exponent, is_pure));
        list.map()
    }

    #[test]
    fn the_map_makes_pure_powers_whole_and_logarithms_high() {
        assert_eq!(map_of(&[(1.0, true), (2.0, true)]), 1.0);
        assert_eq!(map_of(&[(0.5, true), (1.0, true)]), 2.0);
        assert_eq!(map_of(&[(1.0 / 3.0, true), (1.0, true)]), 3.0);
        assert_eq!(map_of(&[(1.0, false)]), SMOOTH_POWER);
    }
}
