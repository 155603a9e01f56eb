//! Short ways to state problems and to measure errors.

pub use chebdeg::Condition::{Bounded, Dirichlet, Flux, Neumann, Robin};
pub use chebdeg::Term::{C, P, Q, Rhs, W};
pub use chebdeg::{Condition, End, Error, Interpolation, Problem, Quantity, Solution, Term};
pub use std::f64::consts::PI;

/// A problem whose setters chain, and must succeed.
pub struct Stated(pub Problem<'static>);

pub fn on(a: f64, b: f64) -> Stated {
    Stated(if (b - a).is_finite() { Problem::new(a, b) } else { Problem::infinite(a, b, 0.0) }.unwrap())
}

impl Stated {
    pub fn with(
        mut self,
        set: impl for<'p> FnOnce(&'p mut Problem<'static>) -> chebdeg::Result<&'p mut Problem<'static>>,
    ) -> Self {
        set(&mut self.0).unwrap();
        self
    }
    pub fn constant(self, term: Term, value: f64) -> Self {
        self.with(|problem| problem.set_constant(term, value))
    }
    pub fn function(self, term: Term, g: impl Fn(f64) -> f64 + Send + Sync + 'static) -> Self {
        self.with(|problem| Ok(problem.set_function(term, g)))
    }
    pub fn samples(self, term: Term, x: &[f64], g: impl Fn(f64) -> f64, kind: Interpolation) -> Self {
        self.with(|problem| problem.set_samples(term, x, &x.iter().map(|&x| g(x)).collect::<Vec<_>>(), kind))
    }
    pub fn powers(self, term: Term, alpha: f64, beta: f64) -> Self {
        self.with(|problem| problem.set_exponents(term, alpha, beta))
    }
    pub fn geometry(self, m: f64) -> Self {
        self.with(|problem| problem.set_geometry(m))
    }
    pub fn breakpoints(self, x: &[f64]) -> Self {
        self.with(|problem| problem.set_breakpoints(x))
    }
    pub fn tolerance(self, relative: f64) -> Self {
        self.with(|problem| problem.set_tolerance(relative, 0.0))
    }
    pub fn left(self, condition: Condition) -> Self {
        self.with(|problem| problem.set_condition(End::Left, condition))
    }
    pub fn right(self, condition: Condition) -> Self {
        self.with(|problem| problem.set_condition(End::Right, condition))
    }
    pub fn between(self, left: f64, right: f64) -> Self {
        self.left(Dirichlet(left)).right(Dirichlet(right))
    }
    pub fn reaction(self, r: impl Fn(f64, f64, f64) -> f64 + Send + Sync + 'static) -> Self {
        self.with(|problem| Ok(problem.set_reaction_function(r)))
    }
    pub fn conductivity(self, k: impl Fn(f64, f64, f64) -> f64 + Send + Sync + 'static) -> Self {
        self.with(|problem| Ok(problem.set_conductivity_function(k)))
    }
    pub fn guess(self, u: impl Fn(f64) -> f64 + Send + Sync + 'static) -> Self {
        self.with(|problem| Ok(problem.set_guess(u)))
    }
    #[track_caller]
    pub fn solve(&self) -> Solution {
        self.0.solve().unwrap()
    }
}

/// Points that cover an interval and approach both ends geometrically, with the ends left out.
pub fn points(a: f64, b: f64) -> Vec<f64> {
    let near = (1..=45).map(|k| 10f64.powf(-f64::from(k) / 3.0)).flat_map(|d| [a + d * (b - a), b - d * (b - a)]);
    near.chain((1..97).map(|i| a + (b - a) * f64::from(i) / 97.0)).filter(|&x| a < x && x < b).collect()
}

pub fn evaluate(solution: &Solution, what: Quantity, x: &[f64]) -> Vec<f64> {
    let mut out = vec![0.0; x.len()];
    solution.evaluate(what, x, &mut out).unwrap();
    out
}

/// The largest of some magnitudes. It is infinite if any is NaN.
pub fn largest(magnitudes: impl IntoIterator<Item = f64>) -> f64 {
    magnitudes.into_iter().fold(0.0, |most, next| if next.is_nan() { f64::INFINITY } else { most.max(next) })
}

/// A whole number from an environment variable.
pub fn from_environment(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |text| text.parse().unwrap())
}

/// Asserts that a family of random problems gave up on no more than a share of them, and a few by chance.
#[track_caller]
pub fn assert_few_give_up(family: &str, problems: usize, gave_up: usize, share: f64) {
    let expected = share * problems as f64;
    assert!(gave_up as f64 <= expected + 3.0 * expected.sqrt() + 1.0, "{family}: {gave_up} of {problems} gave up");
}

/// The largest difference over the largest expected value. It is infinite if anything is NaN.
pub fn relative_error(found: &[f64], expected: &[f64]) -> f64 {
    assert_eq!(found.len(), expected.len());
    let most = largest(found.iter().zip(expected).map(|(a, b)| (a - b).abs()));
    if most == 0.0 { 0.0 } else { largest([most / largest(expected.iter().map(|value| value.abs()))]) }
}

pub fn error_at(solution: &Solution, what: Quantity, x: &[f64], exact: impl Fn(f64) -> f64) -> f64 {
    relative_error(&evaluate(solution, what, x), &x.iter().map(|&x| exact(x)).collect::<Vec<_>>())
}

/// Asserts that a solution on (a, b) is within a relative tolerance of the exact one.
#[track_caller]
pub fn assert_solves(solution: &Solution, (a, b): (f64, f64), tolerance: f64, exact: impl Fn(f64) -> f64) {
    let error = error_at(solution, Quantity::Value, &points(a, b), exact);
    assert!(error <= tolerance, "the error is {error:e}, above {tolerance:e}");
}

#[track_caller]
pub fn assert_close(found: f64, expected: f64, relative: f64) {
    assert!(
        (found - expected).abs() <= relative * expected.abs(),
        "{found:e} is not within {relative:e} of {expected:e}"
    );
}

/// Asserts that a call fails with this variant of error, and a message that holds all these words.
#[track_caller]
pub fn assert_fails<T>(result: chebdeg::Result<T>, variant: &str, words: &[&str]) {
    let Err(error) = result else { panic!("the call succeeded, and should be {variant}") };
    assert!(!error.to_string().to_lowercase().contains("chebdeg_"), "{error} names the C interface");
    assert!(
        format!("{error:?}").starts_with(variant) && words.iter().all(|word| error.to_string().contains(word)),
        "{error:?}"
    );
}
