//! The four examples of the paper by Yuan, Xie, Jiang and Zhou, with the figures printed there.
//!
//! Each `f` has the opposite sign to the printed one, which belongs to `+(w u')' = f`.

use chebdeg::{Problem, Quantity, Solution, Term};
use std::f64::consts::PI;

pub const DEGREES: [usize; 5] = [4, 8, 12, 16, 24];
pub const CONDITIONS: [f64; 5] = [6.8541, 48.501, 142.31, 296.47, 804.52];

pub struct Example {
    pub u: fn(f64) -> f64,
    pub slope: fn(f64) -> f64,
    pub f: fn(f64) -> f64,
    /// For each degree: the largest errors of `u` and `u'`, their L2 errors, and the rate (NaN in the first row).
    pub printed: [[f64; 5]; 5],
}

fn root(x: f64) -> f64 {
    ((1.0 - x) * (1.0 + x)).sqrt()
}

pub const EXAMPLES: [Example; 4] = [
    Example {
        u: |x| -root(x),
        slope: |x| x / root(x),
        f: |_| -1.0,
        printed: [
            [1.7357e-1, 7.0711e5, 1.8518e-1, 2.2946, f64::NAN],
            [9.5699e-2, 7.0711e5, 1.0111e-1, 2.0221, 0.1823],
            [6.6134e-2, 7.0711e5, 6.9649e-2, 1.8404, 0.2181],
            [5.0536e-2, 7.0710e5, 5.3149e-2, 1.7001, 0.2502],
            [3.4347e-2, 7.0710e5, 3.6078e-2, 1.5882, 0.2126],
        ],
    },
    Example {
        u: |x| -root(x).powi(3),
        slope: |x| 3.0 * x * root(x),
        f: |x| 9.0 * x * x - 3.0,
        printed: [
            [1.8482e-2, 3.4144e-2, 2.0551e-2, 1.3945e-1, f64::NAN],
            [2.4235e-3, 7.0750e-3, 2.7266e-3, 3.5736e-2, 1.9643],
            [7.4183e-4, 2.0189e-3, 8.6331e-4, 1.6528e-2, 1.9010],
            [3.1152e-4, 9.7438e-4, 3.7859e-4, 9.5296e-3, 1.9060],
            [9.3095e-5, 2.9933e-4, 1.1714e-4, 4.3571e-3, 1.9235],
        ],
    },
    Example {
        u: |x| (1.0 - x * x) * (PI * x).sin(),
        slope: |x| PI * (1.0 - x * x) * (PI * x).cos() - 2.0 * x * (PI * x).sin(),
        f: |x| {
            ((PI * root(x).powi(2)).powi(2) - 4.0 * x * x + 2.0) / root(x) * (PI * x).sin()
                + 5.0 * PI * x * root(x) * (PI * x).cos()
        },
        printed: [
            [4.5438e-1, 4.6092, 3.4885e-1, 2.0836, f64::NAN],
            [3.3160e-3, 1.3665e-1, 2.2368e-3, 3.2578e-2, 5.9990],
            [2.8161e-6, 2.4333e-4, 1.8090e-6, 4.0908e-5, 13.2262],
            [5.5465e-10, 8.1694e-8, 3.4705e-10, 1.0711e-8, 21.5364],
            [4.2188e-15, 2.8156e-10, 3.0755e-15, 1.0553e-14, 31.8520],
        ],
    },
    Example {
        u: |x| (x * x - 1.0).exp_m1(),
        slope: |x| 2.0 * x * (x * x - 1.0).exp(),
        f: |x| 2.0 * (x * x - 1.0).exp() * (2.0 * x.powi(4) - 1.0) / root(x),
        printed: [
            [6.5962e-3, 1.2441e-1, 5.6563e-3, 3.8102e-2, f64::NAN],
            [2.0828e-5, 1.0639e-3, 1.7878e-5, 2.1259e-4, 7.4856],
            [3.0506e-8, 3.0241e-6, 2.6194e-8, 4.5429e-7, 12.8474],
            [2.6299e-11, 4.2894e-9, 2.2591e-11, 5.1765e-10, 18.6477],
            [2.9976e-15, 2.0650e-14, 2.9345e-15, 5.4655e-15, 26.3087],
        ],
    },
];

/// Intervals in the angle, for norms.
const STEPS: u32 = 8000;

/// The integral over (-1, 1), by the midpoint rule in the angle.
pub fn integral(integrand: impl Fn(f64) -> f64) -> f64 {
    let step = PI / f64::from(STEPS);
    (0..STEPS).map(|i| (f64::from(i) + 0.5) * step).map(|angle| integrand(angle.cos()) * angle.sin() * step).sum()
}

impl Example {
    /// The paper's rate: the order with which the L2 error of `u'` falls from half this degree.
    pub fn rate(&self, degree: usize) -> f64 {
        let error = |degree: usize| self.errors(&self.solve(degree, 2 * degree))[3];
        (error(degree / 2) / error(degree)).log2()
    }

    pub fn solve(&self, degree: usize, points: usize) -> Solution {
        let mut problem = Problem::chebyshev(-1.0, 1.0).unwrap();
        problem.set_function(Term::Rhs, self.f).set_galerkin(degree, points).unwrap().solve().unwrap()
    }

    /// The largest errors of `u` and `u'`, and their L2 errors.
    pub fn errors(&self, solution: &Solution) -> [f64; 4] {
        let error =
            |what: Quantity, exact: fn(f64) -> f64| move |x: f64| (solution.at(what, x).unwrap() - exact(x)).abs();
        let errors = [error(Quantity::Value, self.u), error(Quantity::Derivative, self.slope)];
        let largest = errors.map(|error| {
            (0..=STEPS).map(|i| error((PI * f64::from(i) / f64::from(STEPS)).cos())).max_by(f64::total_cmp).unwrap()
        });
        // Where u' is unbounded, as in example 1, it is not square integrable either.
        let l2 = [0, 1]
            .map(|i| if largest[i].is_finite() { integral(|x| errors[i](x).powi(2)).sqrt() } else { f64::INFINITY });
        [largest[0], largest[1], l2[0], l2[1]]
    }
}
