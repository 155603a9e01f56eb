//! The result of an eigenproblem.

use crate::solution::Solution;

/// An eigenvalue of `-(p u')' + c u' + q u = lambda w u`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Eigenpair {
    /// The eigenvalue.
    pub value: f64,
    /// An estimate of its absolute error.
    pub error: f64,
    /// Its function, if asked for: the integral of `w u^2` is 1, and `u` is positive next to `a`.
    pub function: Option<Solution>,
}

/// The pairs with a change made to each function.
pub fn with_functions(pairs: Vec<Eigenpair>, change: impl Fn(Solution) -> Solution) -> Vec<Eigenpair> {
    pairs.into_iter().map(|pair| Eigenpair { function: pair.function.map(&change), ..pair }).collect()
}
