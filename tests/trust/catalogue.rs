//! Runs a reference problem, and compares it with its lines of `reference.txt`.

use crate::judge::is_honest;
use crate::stated::*;
use chebdeg::Snapshot;

pub struct Case {
    name: &'static str,
    system: Coupled,
    /// The error allowed.
    within: f64,
    /// The error below which the reference cannot judge an estimate.
    floor: f64,
    may_give_up: bool,
}

impl Coupled {
    /// The case of this name, which must meet a tolerance.
    pub fn case(self, name: &'static str, tolerance: f64) -> Case {
        Case { name, system: self.limited(), within: tolerance, floor: 0.0, may_give_up: false }
    }
}

impl Case {
    /// For a reference that is only good to the error allowed.
    pub fn with_a_rough_reference(self) -> Self {
        Self { floor: self.within, ..self }
    }

    /// Lets an honest `NotConverged` pass too.
    pub fn may_give_up(self) -> Self {
        Self { may_give_up: true, ..self }
    }

    pub fn work_limit(self, points: f64) -> Self {
        Self { system: self.system.work_limit(points), ..self }
    }

    fn column(&self, name: &str) -> Vec<f64> {
        let prefix = format!("{} {name} ", self.name);
        let numbers = include_str!("reference.txt").lines().find_map(|line| line.strip_prefix(&prefix));
        numbers.map_or(Vec::new(), |numbers| numbers.split(' ').map(|number| number.parse().unwrap()).collect())
    }

    /// The largest error of a component over its scale. Each estimate must be honest.
    fn error_of_components(&self, states: &[Snapshot]) -> f64 {
        let (x, u, scales) = (self.column("x"), self.column("u"), self.column("scale"));
        let solutions: Vec<&Solution> = states.iter().flat_map(|state| &state.solutions).collect();
        assert_eq!(solutions.len() * x.len(), u.len());
        let error = |((solution, expected), scale): ((&Solution, &[f64]), &f64)| {
            let found = evaluate(solution, Quantity::Value, &x);
            let error = largest(found.iter().zip(expected).map(|(found, expected)| (found - expected).abs() / scale));
            let estimate = solution.error_estimate(Quantity::Value);
            let is_believed = error <= self.floor || is_honest(error / self.within, estimate / self.within);
            assert!(is_believed, "the error is {error:e}, and its estimate {estimate:e}");
            error
        };
        largest(solutions.into_iter().zip(u.chunks(x.len())).zip(scales.iter().cycle()).map(error))
    }

    /// The largest error of a scalar over its scale.
    fn error_of_scalars(&self, states: &[Snapshot]) -> f64 {
        let found: Vec<f64> = states.iter().flat_map(|state| state.z.clone()).collect();
        let (expected, scales) = (self.column("z"), self.column("z-scale"));
        assert_eq!((found.len(), scales.len()), (expected.len(), self.system.0.scalars()));
        let gaps = found.iter().zip(expected).map(|(found, expected)| (found - expected).abs());
        largest(gaps.zip(scales.iter().cycle()).map(|(gap, scale)| gap / scale))
    }

    pub fn check(self) {
        let (times, stop) = (self.column("times"), self.column("reached"));
        let outcome = self.system.0.evolve_best(0.0, &times).unwrap();
        let reached = outcome.best.last().unwrap().t;
        if let Some(reason) = outcome.shortfall {
            assert!(self.may_give_up, "it gave up: {reason}");
            println!("{} gave up: {reason}", self.name);
            if Some(&reached) == times.last() {
                self.error_of_components(&outcome.best);
            }
            return;
        }
        match stop[..] {
            [stop] => assert_close(reached, stop, 10.0 * self.within),
            _ => assert_eq!(Some(&reached), times.last()),
        }
        let error = self.error_of_components(&outcome.best).max(self.error_of_scalars(&outcome.best));
        assert!(error <= self.within, "OK with an error of {error:e}, above {:e}", self.within);
    }
}
