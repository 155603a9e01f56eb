//! Runs the reference problems.

use crate::cases;
use crate::support::*;

fn column(case: &str, name: &str) -> Option<Vec<f64>> {
    let prefix = format!("{case} {name} ");
    let numbers = include_str!("reference.txt").lines().find_map(|line| line.strip_prefix(&prefix))?;
    Some(numbers.split(' ').map(|number| number.parse().unwrap()).collect())
}

#[test]
fn solutions_meet_their_tolerance_and_their_estimate() {
    for (name, problem, tolerance) in cases::linear().into_iter().chain(cases::nonlinear()) {
        let solution = problem.tolerance(tolerance).0.solve().unwrap_or_else(|error| panic!("{name}: {error}"));
        let x = column(name, "x").unwrap();
        let error = relative_error(&evaluate(&solution, Quantity::Value, &x), &column(name, "u").unwrap());
        let estimate = solution.error_estimate(Quantity::Value);
        assert!(error <= tolerance.min((10.0 * estimate).max(1e-14)), "{name}: error {error:e}, estimate {estimate:e}");
        if let Some(flux) = column(name, "flux") {
            let error = relative_error(&evaluate(&solution, Quantity::Flux, &x), &flux);
            let estimate = solution.error_estimate(Quantity::Flux);
            assert!(
                error <= (1e3 * tolerance).min((10.0 * estimate).max(1e-13)),
                "{name}: flux error {error:e}, estimate {estimate:e}"
            );
        }
    }
}

#[test]
fn problems_with_no_answer_are_refused() {
    for (_, problem, variant) in cases::refused() {
        assert_fails(problem.0.solve(), variant, &[]);
    }
}

#[test]
fn eigenvalues_meet_their_tolerance() {
    for (name, problem, tolerance, first) in cases::eigen() {
        let expected = column(name, "values").unwrap();
        let found =
            problem.tolerance(tolerance).0.eigensolve(first, expected.len(), true).unwrap().converged().unwrap();
        for (pair, expected) in found.iter().zip(expected) {
            assert_close(pair.value, expected, tolerance);
        }
    }
}

#[test]
fn the_usual_problems_need_at_most_four_panels() {
    let usual = ["paper-1", "fin-triangular", "fin-concave", "power-0.7", "sphere"];
    let panels: Vec<_> = cases::linear()
        .into_iter()
        .filter(|case| usual.contains(&case.0))
        .map(|case| case.1.solve().panels())
        .collect();
    assert!(panels.len() == usual.len() && panels.iter().all(|&panels| panels <= 4), "{panels:?}");
}
