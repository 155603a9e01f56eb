//! One polynomial through all samples, in barycentric form.

use crate::error::{Number, Result, fail};
use crate::grid::{End, Interval};
use crate::numerics::elementary::binary_exponent;
use crate::numerics::simd::with_simd;
use crate::numerics::{EPS, peak};

/// The largest Lebesgue constant accepted. Chebyshev and Gauss points stay far below it at any size served; 18 evenly
/// spaced points pass it.
const MAX_MAGNIFICATION: f64 = 1e3;
/// A product in this range can take one more factor without leaving that of doubles.
const MODERATE: std::ops::Range<f64> = 1e-50..1e50;
/// Nearer a sample than this, the barycentric terms could overflow.
const AT_SAMPLE: f64 = 1e-100;
/// The roundings that a user's sample may carry.
const SAMPLE_ROUNDINGS: f64 = 16.0;
/// A zero cannot be told from a small value once the uncertainty has grown to this.
const LEAST_CERTAINTY: f64 = 1e-6;

/// Samples are taken this many at a time, in vectors.
const LANES: usize = 8;
/// So many differences are multiplied before their exponent is taken out. Those of stable points cannot underflow.
const RUN: usize = 8;

#[derive(Clone, Debug)]
pub struct Polynomial {
    x: Vec<f64>,
    y: Vec<f64>,
    weights: Vec<f64>,
}

/// The product of an `x`'s differences from all others, and its binary exponent apart.
fn product_of_differences(own: f64, x: &[f64], per_unit: f64) -> (f64, i32) {
    let factor = |other: f64| if other == own { 1.0 } else { (own - other) * per_unit };
    let (mut product, mut twos) = (1.0, 0);
    let mut multiply = |factor: f64| {
        product *= factor;
        if !MODERATE.contains(&product.abs()) {
            let excess = binary_exponent(product);
            product *= f64::from(-excess).exp2();
            twos += excess;
        }
    };
    let (runs, rest) = x.as_chunks::<{ RUN * LANES }>();
    for run in runs {
        let mut lanes = [1.0; LANES];
        for block in run.as_chunks::<LANES>().0 {
            (0..LANES).for_each(|lane| lanes[lane] *= factor(block[lane]));
        }
        lanes.into_iter().for_each(&mut multiply);
    }
    rest.iter().for_each(|&other| multiply(factor(other)));
    (product, twos)
}

impl Polynomial {
    /// Interpolates checked samples with strictly rising `x`.
    pub fn new(interval: &Interval, x: Vec<f64>, y: Vec<f64>) -> Result<Self> {
        let products: Vec<_> = x.iter().map(|&own| product_of_differences(own, &x, interval.unit.recip())).collect();
        let least = products.iter().map(|product| product.1).min().unwrap_or(0);
        let weights = products.iter().map(|&(product, twos)| f64::from(least - twos).exp2() / product).collect();
        let polynomial = Self { x, y, weights };

        let x = &polynomial.x;
        let between = x.windows(2).map(|pair| 0.5 * (pair[0] + pair[1])).filter(|&x| interval.a < x && x < interval.b);
        for at in between.chain([interval.a, interval.b]).filter(|at| x.binary_search_by(|x| x.total_cmp(at)).is_err())
        {
            let [_, sum, size] = polynomial.sums(at, interval.unit.recip(), 0.0);
            if size > MAX_MAGNIFICATION * sum.abs() || (size.is_nan() && !x.contains(&at)) {
                fail!(
                    InvalidArgument,
                    "One polynomial through these x is unstable: near x = {:.6} it magnifies errors {:.2} times. \
                     Use Chebyshev or Gauss points, or Interpolation::Spline.",
                    Number(at),
                    Number(size / sum.abs())
                );
            }
        }
        Ok(polynomial)
    }

    /// The sums of the barycentric terms times `y`, alone, and in magnitude. A sample lies at the distance
    /// `(x - origin) * rate`.
    fn sums(&self, origin: f64, rate: f64, distance: f64) -> [f64; 3] {
        with_simd!(|_simd| {
            let mut lanes = [[0.0; LANES]; 3];
            let mut add = |lane: usize, x: f64, y: f64, weight: f64| {
                let term = weight / (distance - (x - origin) * rate);
                lanes[0][lane] += term * y;
                lanes[1][lane] += term;
                lanes[2][lane] += term.abs();
            };
            let [x, y, weights] = [&self.x, &self.y, &self.weights].map(|list| list.as_chunks::<LANES>());
            for ((x, y), weights) in x.0.iter().zip(y.0).zip(weights.0) {
                (0..LANES).for_each(|lane| add(lane, x[lane], y[lane], weights[lane]));
            }
            (0..x.1.len()).for_each(|lane| add(lane, x.1[lane], y.1[lane], weights.1[lane]));
            lanes.map(|lanes| lanes.iter().sum())
        })
    }

    /// The value at a distance from an end.
    pub fn at(&self, interval: &Interval, end: End, distance: f64) -> f64 {
        let gap = |x: f64| (interval.distance(end, x) - distance) * end.sign();
        let next = self.x.partition_point(|&x| gap(x) <= -AT_SAMPLE);
        if self.x.get(next).is_some_and(|&x| gap(x) < AT_SAMPLE) {
            return self.y[next];
        }
        let [above, below, _] = self.sums(interval.end(end), end.sign() / interval.unit, distance);
        above / below
    }

    /// The number of zeros at an end, and the polynomial with them divided out.
    pub fn deflated(&self, interval: &Interval, end: End) -> (i32, Self) {
        let mut zeros = 0;
        let mut rest = self.clone();
        let mut uncertainty = SAMPLE_ROUNDINGS * (EPS + interval.resolution(end, 0.0)) * (self.x.len() as f64).sqrt();
        loop {
            let peak = peak(&rest.y);
            if uncertainty > LEAST_CERTAINTY
                || rest.x.len() < 2
                || peak == 0.0
                || rest.at(interval, end, 0.0).abs() > uncertainty * peak
            {
                return (zeros, rest);
            }
            // The quotient has one degree less, so the sample nearest the end, whose quotient is the worst, can go.
            let distance = |x: f64| interval.distance(end, x);
            let nearest =
                (0..rest.x.len()).min_by(|&i, &j| distance(rest.x[i]).abs().total_cmp(&distance(rest.x[j]).abs()));
            let [dropped, ..] =
                [&mut rest.x, &mut rest.y, &mut rest.weights].map(|list| list.remove(nearest.unwrap_or(0)));
            for ((&x, y), weight) in rest.x.iter().zip(&mut rest.y).zip(&mut rest.weights) {
                *y /= distance(x);
                *weight *= distance(x) - distance(dropped);
            }
            zeros += 1;
            uncertainty *= (self.x.len() * self.x.len()) as f64;
        }
    }
}
