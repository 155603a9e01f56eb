//! One polynomial through all samples, in barycentric form.

use crate::error::{Number, Result, fail};
use crate::grid::{End, Interval};
use crate::numerics::EPS;
use crate::numerics::elementary::binary_exponent;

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

#[derive(Clone, Copy, Debug)]
struct Sample {
    x: f64,
    y: f64,
    weight: f64,
}

#[derive(Clone, Debug)]
pub struct Polynomial(Vec<Sample>);

impl Polynomial {
    /// Interpolates checked samples with strictly rising `x`.
    pub fn new(interval: &Interval, x: Vec<f64>, y: Vec<f64>) -> Result<Self> {
        // A weight is a product of many differences, so its binary exponent is carried apart.
        let products: Vec<(f64, i32)> = x
            .iter()
            .map(|&own| {
                x.iter().filter(|&&other| other != own).fold((1.0, 0), |(product, twos), other| {
                    let product = product * ((own - other) / interval.unit);
                    if MODERATE.contains(&product.abs()) {
                        return (product, twos);
                    }
                    let excess = binary_exponent(product);
                    (product * f64::from(-excess).exp2(), twos + excess)
                })
            })
            .collect();
        let least = products.iter().map(|product| product.1).min().unwrap_or(0);
        let weight = |i: usize| f64::from(least - products[i].1).exp2() / products[i].0;
        let polynomial = Self((0..x.len()).map(|i| Sample { x: x[i], y: y[i], weight: weight(i) }).collect());

        let between = x.windows(2).map(|pair| 0.5 * (pair[0] + pair[1])).filter(|&x| interval.a < x && x < interval.b);
        for at in between.chain([interval.a, interval.b]).filter(|at| x.binary_search_by(|x| x.total_cmp(at)).is_err())
        {
            let terms = polynomial.0.iter().map(|sample| sample.weight / ((at - sample.x) / interval.unit));
            let (sum, size) = terms.fold((0.0, 0.0), |(sum, size): (f64, f64), term| (sum + term, size + term.abs()));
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

    /// The value at a distance from an end.
    pub fn at(&self, interval: &Interval, end: End, distance: f64) -> f64 {
        let mut above = 0.0;
        let mut below = 0.0;
        for sample in &self.0 {
            let gap = distance - interval.distance(end, sample.x);
            if gap.abs() < AT_SAMPLE {
                return sample.y;
            }
            let term = sample.weight / gap;
            above += term * sample.y;
            below += term;
        }
        above / below
    }

    /// The number of zeros at an end, and the polynomial with them divided out.
    pub fn deflated(&self, interval: &Interval, end: End) -> (i32, Self) {
        let mut zeros = 0;
        let mut rest = self.clone();
        let mut uncertainty = SAMPLE_ROUNDINGS * (EPS + interval.resolution(end, 0.0)) * (self.0.len() as f64).sqrt();
        loop {
            let peak = rest.0.iter().fold(0.0, |peak, sample| sample.y.abs().max(peak));
            if uncertainty > LEAST_CERTAINTY
                || rest.0.len() < 2
                || peak == 0.0
                || rest.at(interval, end, 0.0).abs() > uncertainty * peak
            {
                return (zeros, rest);
            }
            // The quotient has one degree less, so the sample nearest the end, whose quotient is the worst, can go.
            let distance = |sample: &Sample| interval.distance(end, sample.x);
            let nearest =
                (0..rest.0.len()).min_by(|&i, &j| distance(&rest.0[i]).abs().total_cmp(&distance(&rest.0[j]).abs()));
            let dropped = distance(&rest.0.remove(nearest.unwrap_or(0)));
            for sample in &mut rest.0 {
                sample.y /= distance(sample);
                sample.weight *= distance(sample) - dropped;
            }
            zeros += 1;
            uncertainty *= (self.0.len() * self.0.len()) as f64;
        }
    }
}
