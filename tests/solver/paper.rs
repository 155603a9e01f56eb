//! The paper's scheme against the paper's tables, its theorems, and exact solutions.

use crate::support::*;
use chebdeg::galerkin_condition;

#[path = "../../examples/paper/tables.rs"]
mod tables;
use tables::{CONDITIONS, DEGREES, EXAMPLES, Example};

#[test]
fn errors_match_the_printed_tables() {
    for example in &EXAMPLES {
        for (degree, printed) in DEGREES.into_iter().zip(example.printed) {
            let found = example.errors(&example.solve(degree, 2 * degree));
            if printed[2] > 1e-13 {
                assert_close(found[2], printed[2], 1e-4);
            } else {
                assert!(found[2] < 1e-14);
            }
        }
    }
}

#[test]
fn rates_match_the_printed_ones_above_rounding_level() {
    for example in &EXAMPLES[2..] {
        (1..4).for_each(|row| assert_close(example.rate(DEGREES[row]), example.printed[row][4], 1e-4));
    }
}

#[test]
fn condition_numbers_match_the_printed_ones() {
    for (degree, printed) in DEGREES.into_iter().zip(CONDITIONS) {
        assert_close(galerkin_condition(degree).unwrap(), printed, 5e-5);
    }
    assert_eq!(galerkin_condition(2).unwrap(), 1.0);
}

#[test]
fn the_estimate_is_within_a_factor_of_ten() {
    for (number, example) in EXAMPLES.iter().enumerate() {
        for (degree, points) in
            [4, 8, 12, 16, 24, 100].into_iter().flat_map(|degree| [(degree, 2 * degree), (degree, 0)])
        {
            let solution = example.solve(degree, points);
            let error = error_at(&solution, Quantity::Value, &points_of_interval(), example.u);
            let ratio = solution.error_estimate(Quantity::Value) / error;
            assert!(
                error < 1e-13 || (0.5..10.0).contains(&ratio),
                "example {number}, degree {degree}, {points} points: {ratio}"
            );
        }
    }
    assert!(EXAMPLES[0].solve(64, 0).error_estimate(Quantity::Derivative).is_infinite());
}

fn points_of_interval() -> Vec<f64> {
    points(-1.0, 1.0)
}

/// `u = (1 - x^2) |x|^3` lies in `H^m` for every `m` below 3.5.
#[test]
fn the_a_priori_orders_hold_for_limited_smoothness() {
    let limited = Example {
        u: |x| (1.0 - x * x) * x.abs().powi(3),
        slope: |x| x * x.abs() * (3.0 - 5.0 * x * x),
        f: |x| x.abs() * (x * x * (3.0 - 5.0 * x * x) - (1.0 - x * x) * (6.0 - 20.0 * x * x)) / (1.0 - x * x).sqrt(),
        printed: [[0.0; 5]; 5],
    };
    let norms = |degree: usize| {
        let solution = limited.solve(degree, 400_000);
        let energy = tables::integral(|x| {
            (1.0 - x * x).sqrt() * (solution.at(Quantity::Derivative, x).unwrap() - (limited.slope)(x)).powi(2)
        });
        [energy.sqrt(), limited.errors(&solution)[2]]
    };
    let (coarse, fine) = (norms(64), norms(128));
    assert_close((coarse[0] / fine[0]).log2(), 2.5, 0.04);
    assert_close((coarse[1] / fine[1]).log2(), 3.5, 0.04);
}

#[test]
fn the_fast_rule_agrees_with_the_papers_at_any_degree() {
    for degree in [3, 17, 64, 1000] {
        let [fast, slow] = [0, 2 * degree + 40].map(|points| EXAMPLES[2].solve(degree, points));
        assert!(relative_error(fast.coefficients().unwrap(), slow.coefficients().unwrap()) < 1e-12);
        assert_eq!(fast.coefficients().unwrap().len(), degree + 1);
    }
}

#[test]
fn the_highest_degree_gives_the_exact_coefficients() {
    let degree = chebdeg::limits::MAX_DEGREE;
    let solution = Stated(Problem::chebyshev(-1.0, 1.0).unwrap())
        .constant(Rhs, 1.0)
        .with(|problem| problem.set_galerkin(degree, 0))
        .solve();
    for k in [2, 1000, degree] {
        assert_close(solution.coefficients().unwrap()[k], 4.0 / PI / (1.0 - (k as f64).powi(2)), 1e-12);
    }
}

#[test]
fn end_values_scales_and_quantities_carry_over() {
    // u = 1 + x^2 on (2, 5), with p = 3 sqrt((x-2)(5-x)).
    let root = |x: f64| ((x - 2.0) * (5.0 - x)).sqrt();
    let problem = on(2.0, 5.0).constant(P, 3.0).powers(P, 0.5, 0.5).between(5.0, 26.0).powers(Rhs, -0.5, -0.5);
    let solution = problem
        .function(Rhs, |x| -6.0 * (x - 2.0) * (5.0 - x) - 3.0 * x * (7.0 - 2.0 * x))
        .with(|problem| problem.set_galerkin(0, 0))
        .solve();
    assert_solves(&solution, (2.0, 5.0), 1e-14, |x| 1.0 + x * x);
    assert!(error_at(&solution, Quantity::Derivative, &points(2.0, 5.0), |x| 2.0 * x) < 1e-13);
    assert!(error_at(&solution, Quantity::Flux, &points(2.0, 5.0), |x| -6.0 * x * root(x)) < 1e-13);
    assert_close(solution.integral().unwrap(), 42.0, 1e-14);
    assert_close(solution.weighted_integral(|x| x).unwrap(), 162.75, 1e-14);
}

#[test]
fn the_automatic_degree_meets_the_tolerance_or_says_so() {
    let plain = |tolerance| {
        Stated(Problem::chebyshev(-1.0, 1.0).unwrap())
            .constant(Rhs, 1.0)
            .tolerance(tolerance)
            .with(|problem| problem.set_galerkin(0, 0))
    };
    assert_solves(&plain(1e-3).solve(), (-1.0, 1.0), 1e-3, |x| (1.0 - x * x).sqrt());
    assert_fails(plain(1e-10).0.solve(), "NotConverged", &["adaptive solver"]);
    assert_fails(plain(1e-3).constant(Q, 1.0).0.solve(), "Unsupported", &["c = q = 0"]);
    assert_fails(plain(1e-3).left(Flux(0.0)).0.solve(), "Unsupported", &["Dirichlet"]);
    assert_fails(plain(1e-3).powers(P, 0.5, 0.0).0.solve(), "Unsupported", &["exponents 1/2"]);
}

#[test]
fn a_fixed_degree_is_held_to_a_tolerance_only_if_one_was_set() {
    // u = sqrt(1 - x^2), which degree 16 misses by a few percent.
    let plain = || {
        Stated(Problem::chebyshev(-1.0, 1.0).unwrap()).constant(Rhs, 1.0).with(|problem| problem.set_galerkin(16, 0))
    };
    let exact = |x: f64| (1.0 - x * x).sqrt();
    assert_solves(&plain().solve(), (-1.0, 1.0), 0.1, exact);
    assert_solves(&plain().tolerance(0.5).solve(), (-1.0, 1.0), 0.1, exact);
    let missed = plain().tolerance(1e-10).0.solve_best().unwrap();
    assert_solves(&missed.best, (-1.0, 1.0), 0.1, exact);
    assert_fails(missed.converged(), "NotConverged", &["degree 16"]);

    let column = |plan: &chebdeg::Plan| vec![1.0; plan.nodes().len()];
    let free = chebdeg::Plan::new(&plain().0, 0).unwrap();
    free.solve_in_place(&mut column(&free), Default::default()).unwrap();
    let held = chebdeg::Plan::best(&plain().tolerance(1e-10).0, 0).unwrap();
    let plan = &held.best;
    assert_fails(plan.solve_in_place(&mut column(plan), Default::default()), "NotConverged", &["column 0"]);
    assert_fails(plan.solution(&column(plan), None, None).unwrap().converged(), "NotConverged", &["degree 16"]);
    assert_fails(held.converged(), "NotConverged", &["degree 16"]);
}

/// A source of unit mass at `x = c` gives `u(0) = (pi/2 - |asin c|) / 2`, to within the square of its width.
#[test]
fn a_narrow_source_is_not_missed() {
    let top_hat = |y: f64| if y.abs() < 1e-3 { 500.0 } else { 0.0 };
    let gaussian = |y: f64| (-(y / 4.7e-4).powi(2)).exp() / (4.7e-4 * PI.sqrt());
    let mut accepted = 0;
    for (centre, shape) in
        [0.0137, 0.3093, -0.7411].into_iter().flat_map(|c| [(c, top_hat as fn(f64) -> f64), (c, gaussian)])
    {
        for (degree, tolerance) in [(0, 1e-1), (0, 1e-2), (16, 1e-2)] {
            let problem = Stated(Problem::chebyshev(-1.0, 1.0).unwrap()).function(Rhs, move |x| shape(x - centre));
            let problem = problem.tolerance(tolerance).with(|problem| problem.set_galerkin(degree, 0));
            if let Ok(u) = problem.0.solve() {
                assert_close(
                    u.at(Quantity::Value, 0.0).unwrap(),
                    0.25 * PI - 0.5 * f64::asin(centre).abs(),
                    2.0 * tolerance,
                );
                accepted += 1;
            }
        }
    }
    assert!(accepted >= 9, "{accepted}");
}
