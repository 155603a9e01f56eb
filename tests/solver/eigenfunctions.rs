//! Eigenfunctions where their weight is small, and beside a close neighbour.

use crate::support::*;

const INF: f64 = f64::INFINITY;

fn function(problem: &Stated, index: usize) -> Solution {
    problem.0.eigensolve(index, 1, true).unwrap().converged().unwrap().remove(0).function.unwrap()
}

fn gaussian(x: f64) -> f64 {
    (-0.5 * x * x).exp()
}

fn ornstein_uhlenbeck() -> Stated {
    on(-INF, INF).function(P, gaussian).function(W, gaussian)
}

/// Hermite's polynomial, with a unit norm under the Gaussian weight and positive on the far left.
fn hermite(degree: usize, x: f64) -> f64 {
    let step = |[below, here]: [f64; 2], n: f64| [here, (-x * here - n.sqrt() * below) / (n + 1.0).sqrt()];
    (0..degree).map(|n| n as f64).fold([0.0, (2.0 * PI).powf(-0.25)], step)[1]
}

fn laguerre(degree: usize, x: f64) -> f64 {
    let step = |[below, here]: [f64; 2], n: f64| [here, ((2.0 * n + 1.0 - x) * here - n * below) / (n + 1.0)];
    (0..degree).map(|n| n as f64).fold([0.0, 1.0], step)[1]
}

#[test]
fn a_function_that_tends_to_a_constant_keeps_it_to_the_end() {
    let lowest = function(&ornstein_uhlenbeck(), 0);
    assert!(error_at(&lowest, Quantity::Value, &[-INF, -1e9, -15.0, 0.0, 13.0, 40.0, INF], |x| hermite(0, x)) < 1e-10);
    assert_close(lowest.weighted_integral(gaussian).unwrap(), (2.0 * PI).powf(0.25), 1e-10);
    assert_fails(lowest.integral(), "NotConverged", &["diverge"]);
}

#[test]
fn a_function_that_grows_is_right_where_it_is_known_and_refused_beyond() {
    let half_line = on(0.0, INF).function(P, |x| x * (-x).exp()).function(W, |x| (-x).exp());
    for degree in [1, 2, 7, 30] {
        let u = function(&ornstein_uhlenbeck(), degree);
        let loaded = Solution::load(&u.save().unwrap()).unwrap();
        for u in [&u, &loaded] {
            for x in [-20.0, -15.0, 13.0, 18.0] {
                assert_close(u.at(Quantity::Value, x).unwrap(), hermite(degree, x), 1e-10);
            }
            for x in [-INF, -50.0, 1e3] {
                assert_fails(u.at(Quantity::Value, x), "Unsupported", &["not known", "does not decay"]);
            }
        }
        let u = function(&half_line, degree);
        for x in [0.001, 150.0, 240.0] {
            assert_close(u.at(Quantity::Value, x).unwrap(), laguerre(degree, x), 1e-10);
        }
        assert_fails(u.at(Quantity::Flux, 1e3), "Unsupported", &["not known"]);
    }
}

#[test]
fn functions_that_grow_can_be_integrated_against_their_weight_only() {
    let [second, fifth] = [2, 5].map(|degree| function(&ornstein_uhlenbeck(), degree));
    let product =
        |other: &Solution| second.weighted_integral(|x| gaussian(x) * other.at(Quantity::Value, x).unwrap()).unwrap();
    assert!((product(&second) - 1.0).abs() < 1e-10 && product(&fifth).abs() < 1e-10);
    assert_fails(second.integral(), "NotConverged", &["known only"]);
    assert_fails(second.weighted_integral(|x| (-x.abs()).exp()), "NotConverged", &["known only"]);
    assert_fails(on(-INF, INF).0.set_solution(Rhs, &second), "Unsupported", &["not known"]);
}

/// With `p = w = exp(-x^2/2)` and `q = (k^2 + k) x^2 w`, the lowest function is `exp(-k x^2/2)`. For a small `k` it
/// decays long after its symmetric form.
#[test]
fn a_function_that_decays_slowly_is_followed_until_it_has() {
    for (k, reach) in [(0.2, INF), (1.0, INF), (1.0, 25.0), (30.0, 25.0)] {
        let problem = on(-reach, reach).function(P, gaussian).function(W, gaussian);
        let problem = problem.function(Q, move |x| (k * k + k) * x * x * gaussian(x));
        let u = function(&if reach < INF { problem.between(0.0, 0.0) } else { problem }, 0);
        let x: Vec<f64> = (-250..=250).map(|i| 0.1 * f64::from(i)).collect();
        let exact = |x: f64| ((k + 0.5) / PI).powf(0.25) * (-0.5 * k * x * x).exp();
        assert!(error_at(&u, Quantity::Value, &x, exact) < 1e-10, "{k} {reach}");
    }
}

#[test]
fn a_function_beside_a_close_neighbour_meets_the_tolerance_or_says_so() {
    let mut accepted = 0;
    for (depth, tolerance) in [10.0, 50.0, 100.0, 200.0, 400.0].into_iter().flat_map(|d| [(d, 1e-10), (d, 1e-5)]) {
        let well = on(-3.0, 3.0).function(Q, move |x| depth * (x * x - 1.0).powi(2)).between(0.0, 0.0);
        let found = well.tolerance(tolerance).0.eigensolve(0, 1, true).unwrap();
        // The lowest function is even, and any share of the next is odd.
        let u = evaluate(found.best[0].function.as_ref().unwrap(), Quantity::Value, &[-1.0, 1.0]);
        if found.shortfall.is_none() {
            assert_close(u[0], u[1], 2.0 * tolerance);
            accepted += 1;
        }
    }
    assert!(accepted >= 6, "{accepted}");
}

/// The eigenvalue is 12,000 gaps, so a bound from its error would refuse a function that is right.
#[test]
fn a_function_in_a_strong_flow_is_accepted() {
    let flow = 1200.0;
    let u = function(&on(0.0, 1.0).constant(C, flow).between(0.0, 0.0), 0);
    let norm = (2.0 * PI * PI / (flow * (flow * flow + 4.0 * PI * PI))).sqrt();
    assert_solves(&u, (0.0, 1.0), 1e-10, |x| (0.5 * flow * (x - 1.0)).exp() * (PI * (1.0 - x)).sin() / norm);
}
