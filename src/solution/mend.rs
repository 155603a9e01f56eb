//! Stand-ins for a tip whose quotient has lost its digits, fitted where the panel's own series still has them.
//!
//! The terms' exponents say which powers a solution may hold, but not which it does. A singular power may cancel, and
//! two powers that meet make a logarithm.

use crate::mesh::Frame;
use crate::numerics::elementary::power;
use crate::numerics::{EPS, HIGH, Nodal, Rule, chebyshev};

/// The ratio of the distances at which a trend is read.
const STRIDE: f64 = 16.0;
/// The logarithm of the least fraction at which a point is likely to be evaluated, negated.
const DEPTH: f64 = 40.0;

/// A quantity and its error at a fraction of the end panel, from the panel's own series.
pub type Plain<'a> = &'a dyn Fn(f64) -> (f64, f64);

#[derive(Clone, Debug)]
enum Shape {
    /// A series in `fraction^(1 / map)`.
    Smooth { map: f64, series: Box<Nodal<HIGH>> },
    /// `value + slope * bent_logarithm(fraction / reach, exponent)`.
    Trend { value: f64, slope: f64, exponent: f64 },
}

/// A quantity on the fractions of the end panel below `reach`.
#[derive(Clone, Debug)]
pub struct Mend {
    shape: Shape,
    pub reach: f64,
    pub limit: f64,
    pub error: f64,
}

/// `(x^exponent - 1) / exponent`, which tends to `ln x` as the exponent tends to 0.
fn bent_logarithm(x: f64, exponent: f64) -> f64 {
    if exponent == 0.0 { x.ln() } else { (exponent * x.ln()).exp_m1() / exponent }
}

impl Mend {
    /// A stand-in for a quantity whose most singular part may go as `distance^exponent`.
    pub fn find(plain: Plain, exponent: f64) -> Option<Self> {
        let exponent = if exponent.abs() < 1e-9 { 0.0 } else { exponent };
        let candidates = [Self::smooth(plain, 1.0), Self::smooth(plain, 2.0), Self::trend(plain, exponent)];
        candidates.into_iter().flatten().min_by(|a, b| a.error.total_cmp(&b.error))
    }

    /// The quantity as a series under a gentler map than the panel's, if that is exact to within its noise.
    fn smooth(plain: Plain, map: f64) -> Option<Self> {
        let (simd, rule) = (pulp::Scalar::new(), Rule::<HIGH>::get());
        let (values, reach) = (rule.rise.map(|s| plain(power(s, map)).0), power(rule.rise[0], map));
        let (series, peak) = (rule.series.times(simd, &values), values.peak(simd));
        let (tail, noise) =
            (series[HIGH - 6..].iter().map(|c| c.abs()).sum::<f64>(), plain(reach).1 + 8.0 * EPS * peak);
        // The noise is only a bound. The real noise shows in the tail, as would a faint logarithm, which grows inward.
        let (limit, error) = (chebyshev::value(&*series, -1.0), 60.0 * tail + 0.05 * noise + 8.0 * EPS * peak);
        let shape = Shape::Smooth { map, series: Box::new(series) };
        (tail <= noise).then_some(Self { shape, reach, limit, error })
    }

    /// The quantity as a constant and a logarithm, or a power close to one, read at the depth that serves best.
    fn trend(plain: Plain, exponent: f64) -> Option<Self> {
        if exponent.abs() >= Frame::CLOSE {
            return None;
        }
        let step = bent_logarithm(STRIDE, exponent);
        let read = |reach: f64| {
            let [(near, noise), (middle, _), (far, _)] = [1.0, STRIDE, STRIDE * STRIDE].map(|k| plain(k * reach));
            let [slope, further] = [(middle - near) / step, (far - middle) / step / power(STRIDE, exponent)];
            (reach, near, slope, noise + (slope - further).abs())
        };
        let readings = (3..40).map(|k| read(STRIDE.powi(-k))).filter(|reading| reading.3.is_finite());
        let (reach, value, slope, doubt) = readings.min_by(|a, b| a.3.total_cmp(&b.3))?;
        let (slope, limit, error) = match () {
            () if slope.abs() <= 10.0 * doubt => (0.0, value, doubt + DEPTH * slope.abs()),
            () if exponent > 0.0 => (slope, value - slope / exponent, doubt / exponent),
            () => (slope, f64::INFINITY.copysign(-slope), doubt),
        };
        Some(Self { shape: Shape::Trend { value, slope, exponent }, reach, limit, error })
    }

    pub fn at(&self, fraction: f64) -> f64 {
        match &self.shape {
            Shape::Smooth { map, series } => chebyshev::value(&***series, 2.0 * power(fraction, 1.0 / map) - 1.0),
            Shape::Trend { value, slope, exponent } => value + slope * bent_logarithm(fraction / self.reach, *exponent),
        }
    }
}
