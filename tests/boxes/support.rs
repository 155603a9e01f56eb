//! Axes, problems with known solutions, and their judge.

use chebdeg::{BoxProblem, Condition, End, Error, Field, Problem, Quantity, Separable};
use std::sync::Arc;

pub const HELD: Condition = Condition::Dirichlet(0.0);
pub const SEALED: Condition = Condition::Flux(0.0);
pub const ENDS: [End; 2] = [End::Left, End::Right];

pub fn axis([a, b]: [f64; 2], conditions: [Condition; 2], tolerance: f64) -> Problem<'static> {
    let mut axis = Problem::new(a, b).unwrap();
    for (end, condition) in ENDS.into_iter().zip(conditions) {
        axis.set_condition(end, condition).unwrap();
    }
    axis.set_tolerance(tolerance, 0.0).unwrap();
    axis
}

pub fn ring(interval: [f64; 2], tolerance: f64) -> Problem<'static> {
    let mut axis = axis(interval, [HELD; 2], tolerance);
    axis.set_periodic();
    axis
}

pub fn of(first: &Problem<'static>, second: &Problem<'static>) -> BoxProblem<'static> {
    BoxProblem::new(&Separable::new(&[first, second]).unwrap()).unwrap()
}

/// The unit square with one condition on all sides.
pub fn square(condition: Condition, tolerance: f64) -> BoxProblem<'static> {
    let axis = axis([0.0, 1.0], [condition; 2], tolerance);
    of(&axis, &axis)
}

pub fn value(field: &Field, point: [f64; 2]) -> f64 {
    field.at(Quantity::Value, 0, &point).unwrap()
}

/// A problem with its solution as a function of `x`, `y` and `t`. It is steady if it has no times, and starts at 0.
pub struct Known {
    pub problem: BoxProblem<'static>,
    pub exact: Arc<dyn Fn([f64; 3]) -> f64>,
    pub times: Vec<f64>,
    pub tolerance: f64,
}

/// The error in tolerances, and the status.
pub struct Judged {
    pub excess: f64,
    pub shortfall: Option<Error>,
    pub unknowns: usize,
}

impl Known {
    pub fn judge(&self) -> Judged {
        let found = match self.times.is_empty() {
            true => self.problem.solve_best().map(|found| (vec![(0.0, found.best)], found.shortfall)),
            false => self.problem.evolve_best(0.0, &self.times).map(|found| (found.best, found.shortfall)),
        };
        let (fields, shortfall) = found.unwrap_or_else(|error| (Vec::new(), Some(error)));
        let mut judged = Judged { excess: 0.0, shortfall, unknowns: 0 };
        let (mut size, mut before): (f64, f64) = (0.0, 0.0);
        for (t, field) in fields {
            // The points crowd toward the sides, and include them.
            let points = |[a, b]: [f64; 2]| {
                (0..=36).map(move |i| a + (b - a) * (f64::from(i) * std::f64::consts::PI / 72.0).sin().powi(2))
            };
            let [x, y] = [0, 1].map(|axis| points(field.intervals()[axis]).collect::<Vec<f64>>());
            let mut values = vec![0.0; x.len() * y.len()];
            field.grid(Quantity::Value, 0, &[&x, &y], &mut values).unwrap();
            let mut error: f64 = 0.0;
            for (i, found) in values.into_iter().enumerate() {
                let exact = |t: f64| (self.exact)([x[i % x.len()], y[i / x.len()], t]);
                // The tolerance is relative to the largest value so far.
                size = size.max(exact(t).abs()).max(exact(before + (t - before) * (i % 8) as f64 / 8.0).abs());
                error = error.max((found - exact(t)).abs());
            }
            judged.excess = judged.excess.max(error / (size * self.tolerance));
            (judged.unknowns, before) = (judged.unknowns.max(field.unknowns()), t);
        }
        judged
    }

    #[track_caller]
    pub fn holds(&self) {
        let Judged { excess, shortfall, .. } = self.judge();
        assert!(shortfall.is_none() && excess <= 1.0, "{excess:.2} tolerances, {shortfall:?}");
    }
}

/// A slab from 0 to 1 with cold walls, which starts at 1 on a stretch. It is the sum over the images of that stretch.
pub fn slab(x: f64, time: f64, [from, to]: [f64; 2]) -> f64 {
    let spread =
        |x: f64| 0.5 * (libm::erf((x - from) / (4.0 * time).sqrt()) - libm::erf((x - to) / (4.0 * time).sqrt()));
    match time {
        0.0 => f64::from(from < x && x < to),
        _ => (-6..=6).map(|image| spread(x + 2.0 * f64::from(image)) - spread(2.0 * f64::from(image) - x)).sum(),
    }
}
