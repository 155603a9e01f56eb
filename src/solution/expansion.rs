//! A quantity close to an end, as powers and a logarithm of the distance.
//!
//! The terms' exponents say which powers a solution may hold, but not which it does. A singular power may cancel, and
//! two powers that meet make a logarithm. So an expansion can also be fitted where a panel's series has its digits.

use crate::ends::{Frame, SAME_EXPONENT};
use crate::numerics::elementary::{power, powers};
use crate::numerics::simd::{Simd, larger};
use crate::numerics::{EPS, HIGH, Nodal, Rule, chebyshev};

/// The roundings of its peak that a series of nodal values carries.
pub const SERIES_ROUNDING: f64 = 8.0 * EPS;
/// The ratio of the distances at which a logarithm is read, and the powers of it that are tried.
pub const STRIDE: f64 = 16.0;
const DEPTHS: std::ops::Range<i32> = 3..40;
/// The logarithm of the least fraction at which a point is likely to be evaluated, negated.
pub const DEEPEST_LOGARITHM: f64 = 40.0;
/// A coefficient is real if it is this many times its uncertainty.
const SIGNIFICANCE: f64 = 10.0;
/// A faint logarithm shows in the last six coefficients of a fit, and is up to this many times larger at the end.
const HIDDEN_LOGARITHM: f64 = 60.0;
/// The bound on the noise of a fit's data is generous. Its real noise is about this share of it.
const LIKELY_NOISE: f64 = 0.05;
/// A singular term above this share of the whole is real, whatever its error.
const SURELY_SINGULAR: f64 = 1e-9;
/// A cancelled term is judged between a fraction in this range and `GROWTH_BASE` times that fraction.
const JUDGED_FRACTIONS: [f64; 2] = [1e-100, 1e-4];
const GROWTH_BASE: f64 = 1e3;
/// A quantity that grows by more than this factor over that base is unbounded.
const UNBOUNDED_GROWTH: f64 = 1.2;

/// A quantity and its error at a fraction of the end panel, from the panel's own series.
pub type Sampler<'a> = &'a dyn Fn(f64) -> (f64, f64);

/// At a fraction `y` of the end panel, and with `s = y^(1 / map)`:
///
/// ```text
/// y^exponent (series in s) + logarithm ((y / reach)^bend - 1) / bend
/// ```
#[derive(Clone, Debug, Default)]
pub struct Expansion {
    pub exponent: f64,
    pub map: f64,
    pub series: Vec<f64>,
    pub logarithm: f64,
    pub bend: f64,
    /// The fractions between which it is used. Below `floor` only rounding is left, and it stays as it is there.
    pub floor: f64,
    pub reach: f64,
    /// The quantity at the end.
    pub limit: f64,
    pub error: f64,
}

/// `(x^bend - 1) / bend`, which tends to `ln x` as `bend` tends to 0.
fn bent_logarithm(x: f64, bend: f64) -> f64 {
    if bend == 0.0 { x.ln() } else { (bend * x.ln()).exp_m1() / bend }
}

impl Expansion {
    /// The best fit to a quantity whose most singular part may go as `distance^exponent`.
    pub fn fitted(sample: Sampler, exponent: f64) -> Option<Self> {
        let bend = if exponent.abs() < SAME_EXPONENT { 0.0 } else { exponent };
        let fits = [Self::of_powers(sample, 1.0), Self::of_powers(sample, 2.0), Self::of_logarithm(sample, bend)];
        fits.into_iter().flatten().min_by(|a, b| a.error.total_cmp(&b.error))
    }

    /// A series under a gentler map than the panel's, if that is exact to within the noise.
    fn of_powers(sample: Sampler, map: f64) -> Option<Self> {
        let (simd, rule) = (pulp::Scalar::new(), Rule::<HIGH>::get());
        let values = rule.rise.map(|s| sample(power(s, map)).0);
        let reach = power(rule.rise[0], map);
        let series = rule.series.times(simd, &values);
        let tail: f64 = series[HIGH - 6..].iter().map(|c| c.abs()).sum();
        let rounding = SERIES_ROUNDING * values.peak(simd);
        let noise = sample(reach).1 + rounding;
        let limit = chebyshev::value(&*series, -1.0);
        let error = HIDDEN_LOGARITHM * tail + LIKELY_NOISE * noise + rounding;
        (tail <= noise).then(|| Self { map, series: series.to_vec(), reach, limit, error, ..Self::default() })
    }

    /// A constant and a logarithm, or a power close to one, read at the depth that serves best.
    fn of_logarithm(sample: Sampler, bend: f64) -> Option<Self> {
        if bend.abs() >= Frame::CLOSE {
            return None;
        }
        let step = bent_logarithm(STRIDE, bend);
        let read = |reach: f64| {
            let [(near, noise), (middle, _), (far, _)] = [1.0, STRIDE, STRIDE * STRIDE].map(|k| sample(k * reach));
            let logarithm = (middle - near) / step;
            let further = (far - middle) / step / power(STRIDE, bend);
            let error = noise + (logarithm - further).abs();
            Self { map: 1.0, series: vec![near], logarithm, bend, reach, limit: near, error, ..Self::default() }
        };
        let readings = DEPTHS.map(|depth| read(STRIDE.powi(-depth))).filter(|reading| reading.error.is_finite());
        let mut best = readings.min_by(|a, b| a.error.total_cmp(&b.error))?;
        if best.logarithm.abs() <= SIGNIFICANCE * best.error {
            best.error += DEEPEST_LOGARITHM * (best.logarithm.abs() + best.error);
            best.logarithm = 0.0;
        } else if bend > 0.0 {
            best.limit -= best.logarithm / bend;
            best.error /= bend;
        } else {
            best.limit = f64::INFINITY.copysign(-best.logarithm);
        }
        Some(best)
    }

    /// Decides the limit of a series of powers, given the relative error of the whole solution.
    pub fn find_limit(&mut self, relative_error: f64) {
        let leading = chebyshev::value(&self.series, -1.0);
        let size: f64 = self.series.iter().map(|c| c.abs()).sum();
        if self.exponent > -SAME_EXPONENT || size == 0.0 {
            self.exponent = if self.exponent > SAME_EXPONENT { self.exponent } else { 0.0 };
            self.limit = if self.exponent > 0.0 { 0.0 } else { leading };
            return;
        }
        self.limit = f64::INFINITY.copysign(leading);
        let uncertainty = (self.error + SIGNIFICANCE * relative_error * size).min(SURELY_SINGULAR * size);
        if leading.abs() > uncertainty {
            return;
        }
        // The singular term is within the error, so the quantity is bounded unless it is seen to grow.
        let fraction = (uncertainty / size).powf(-0.5 / self.exponent).clamp(JUDGED_FRACTIONS[0], JUDGED_FRACTIONS[1]);
        let [near, far, ..] = self.at(pulp::Scalar::new(), &Nodal([fraction, GROWTH_BASE * fraction])).0;
        let noise = uncertainty * power(fraction, self.exponent);
        if near.abs() <= UNBOUNDED_GROWTH * far.abs() + 2.0 * noise {
            self.floor = fraction;
            self.reach = self.reach.max(fraction);
            self.limit = near;
            // What still drifts as a logarithm goes on doing so below the floor.
            self.error = noise + DEEPEST_LOGARITHM / GROWTH_BASE.ln() * (near - far).abs();
        } else {
            self.limit = f64::INFINITY.copysign(near - far);
            self.error = f64::INFINITY;
        }
    }

    #[inline(always)]
    fn at<S: Simd, const B: usize>(&self, simd: S, fraction: &Nodal<B>) -> Nodal<B> {
        let y = fraction.map(|y| larger(self.floor, y));
        let t = powers(simd, y, 1.0 / self.map) * 2.0 - 1.0;
        let sum = chebyshev::values(simd, &self.series, &t) * powers(simd, y, self.exponent);
        if self.logarithm == 0.0 {
            return sum;
        }
        sum + y.map(|y| self.logarithm * bent_logarithm(y / self.reach, self.bend))
    }

    /// Replaces the values whose fractions of the end panel lie within reach.
    #[inline(always)]
    pub fn overwrite<S: Simd, const B: usize>(&self, simd: S, values: &mut Nodal<B>, fraction: &Nodal<B>) {
        if fraction.min(simd) <= self.reach {
            let own = self.at(simd, fraction);
            for i in 0..B {
                values[i] = if fraction[i] <= self.reach { own[i] } else { values[i] };
            }
        }
    }
}
