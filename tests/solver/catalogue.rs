//! Runs the reference problems.

use crate::support::*;
use crate::{cases, hard_cases};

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

/// The error of a solution at a case's points, and its estimate.
fn error_and_estimate(name: &str, solution: &Solution) -> (f64, f64) {
    let found = evaluate(solution, Quantity::Value, &column(name, "x").unwrap());
    (relative_error(&found, &column(name, "u").unwrap()), solution.error_estimate(Quantity::Value))
}

#[test]
fn hard_problems_meet_their_tolerance_and_their_estimate() {
    for (name, problem, tolerance) in hard_cases::solved() {
        let solution = problem.tolerance(tolerance).0.solve().unwrap_or_else(|error| panic!("{name}: {error}"));
        let (error, estimate) = error_and_estimate(name, &solution);
        assert!(error <= tolerance.min((10.0 * estimate).max(1e-12)), "{name}: error {error:e}, estimate {estimate:e}");
    }
}

#[test]
fn what_doubles_do_not_fix_is_not_accepted() {
    for (name, problem, tolerance) in hard_cases::doubtful() {
        let outcome = match problem.tolerance(tolerance).0.solve_best() {
            Err(Error::Unsupported(advice)) if advice.contains("set_breakpoints") => continue,
            other => other.unwrap(),
        };
        let (error, estimate) = error_and_estimate(name, &outcome.best);
        assert!(
            error <= if outcome.shortfall.is_none() { tolerance } else { 10.0 * estimate },
            "{name}: error {error:e}"
        );
    }
    let outcome = hard_cases::double_root().0.eigensolve(0, 10, false).unwrap();
    for (pair, exact) in outcome.best.iter().zip(column("pryce-22", "values").unwrap()) {
        assert!((pair.value - exact).abs() <= if outcome.shortfall.is_none() { 1e-10 * exact } else { pair.error });
    }
}

#[test]
fn problems_with_no_answer_are_refused() {
    for (_, problem, variant) in cases::refused().into_iter().chain(hard_cases::refused()) {
        assert_fails(problem.0.solve(), variant, &[]);
    }
}

#[test]
fn eigenvalues_meet_their_tolerance() {
    for (name, problem, tolerance, first) in cases::eigen().into_iter().chain(hard_cases::eigen()) {
        let expected = column(name, "values").unwrap();
        let problem = problem.tolerance(tolerance).0;
        // The double well's pairs are too close for their functions to be told apart.
        let found = problem.eigensolve(first, expected.len(), name != "pryce-38").and_then(|found| found.converged());
        for (pair, expected) in found.unwrap_or_else(|error| panic!("{name}: {error}")).iter().zip(expected) {
            assert_close(pair.value, expected, tolerance);
        }
        if let Some(below) = column(name, "below") {
            assert_eq!(problem.eigencount(below[0]), Ok(below[1] as usize), "{name}");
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
