//! Short ways to state problems and to judge results.

pub use chebdeg::Condition::{Bounded, Dirichlet, Flux};
pub use chebdeg::Term::{C, P, Q, Rhs, W};
pub use chebdeg::{Condition, End, Error, Part, Problem, Quantity, Solution, System, Term};
pub use std::f64::consts::PI;

pub const HELD: [Option<Condition>; 2] = [Some(Dirichlet(0.0)); 2];
pub const SEALED: [Option<Condition>; 2] = [Some(Flux(0.0)); 2];
pub const OPEN: [Option<Condition>; 2] = [None; 2];

/// A problem with constant terms.
pub fn problem([a, b]: [f64; 2], terms: &[(Term, f64)], ends: [Option<Condition>; 2]) -> Problem<'static> {
    let mut problem = Problem::infinite(a, b, 0.0).unwrap();
    for &(term, value) in terms {
        problem.set_constant(term, value).unwrap();
    }
    for (end, condition) in [End::Left, End::Right].into_iter().zip(ends) {
        condition.map(|condition| problem.set_condition(end, condition).unwrap());
    }
    problem
}

/// A problem on (0, 1).
pub fn unit(terms: &[(Term, f64)], ends: [Option<Condition>; 2]) -> Problem<'static> {
    problem([0.0, 1.0], terms, ends)
}

pub fn system(problems: &[Problem<'static>]) -> System<'static> {
    System::new(&problems.iter().collect::<Vec<_>>()).unwrap()
}

pub fn at(solution: &Solution, x: f64) -> f64 {
    solution.at(Quantity::Value, x).unwrap()
}

#[track_caller]
pub fn assert_near(found: f64, expected: f64, allowed: f64) {
    assert!((found - expected).abs() <= allowed, "{found} is not within {allowed} of {expected}");
}

/// The sum of `z^n / (n! b (b+1) .. (b+n-1))`, which is the smooth solution of `z u'' + b u' = u`.
pub fn bessel_clifford(b: f64, z: f64) -> f64 {
    let terms =
        (0..80).map(f64::from).scan(1.0, |term, n| Some(std::mem::replace(term, *term * z / ((n + 1.0) * (b + n)))));
    terms.sum()
}
