//! What each kind of end admits, what can be read there, and what the refusals say.

use crate::random::Random;
use crate::support::*;
use Quantity::{Derivative, Value};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

fn sphere() -> Stated {
    on(0.0, 1.0).geometry(2.0).constant(Rhs, 1.0).right(Dirichlet(0.0))
}

#[test]
fn every_condition_holds_at_either_regular_end() {
    // u = e^x with p = 2 + x, so the flux is -(2 + x) e^x.
    let conditions = |x: f64| {
        let (u, flux) = (x.exp(), -(2.0 + x) * x.exp());
        [
            Dirichlet(u),
            Neumann(u),
            Flux(flux),
            Robin { cu: 3.0, cflux: 1.0 - 2.0 * x, value: 3.0 * u + (1.0 - 2.0 * x) * flux },
        ]
    };
    for left in conditions(0.0) {
        for right in conditions(1.0) {
            let problem = on(0.0, 1.0).function(P, |x| 2.0 + x).function(Q, |x| 3.0 + x).left(left).right(right);
            assert_solves(&problem.solve(), (0.0, 1.0), 1e-13, f64::exp);
        }
    }
}

#[test]
fn a_condition_at_a_principal_end_is_checked() {
    for met in [Bounded, Neumann(0.0), Flux(0.0), Dirichlet(1.0 / 6.0), Robin { cu: 6.0, cflux: 1.0, value: 1.0 }] {
        assert_solves(&sphere().left(met).solve(), (0.0, 1.0), 1e-14, |x| (1.0 - x * x) / 6.0);
    }
    assert_fails(
        sphere().left(Dirichlet(0.0)).0.solve(),
        "IllPosed",
        &["u(0) = 0 cannot", "x^2", "u(0) = 0.166667", "Condition::Bounded", "left"],
    );
    assert_fails(sphere().left(Neumann(1.0)).0.solve(), "IllPosed", &["u'(0) = 0"]);
    assert_fails(sphere().left(Flux(1.0)).0.solve(), "Unsupported", &["point source"]);
}

#[test]
fn other_ends_say_what_they_admit() {
    let value_only = || on(0.0, 1.0).powers(P, 1.0, 0.0).constant(C, 2.0).right(Dirichlet(1.0));
    assert_solves(&value_only().left(Dirichlet(0.0)).solve(), (0.0, 1.0), 1e-14, |x| x * x);
    assert_fails(value_only().0.solve(), "IllPosed", &["Condition::Dirichlet"]);
    assert_fails(value_only().left(Bounded).0.solve(), "Unsupported", &["only the value"]);
    assert_fails(
        on(0.0, 1.0).constant(Q, -1.0).powers(Q, -2.0, 0.0).right(Dirichlet(1.0)).0.solve(),
        "IllPosed",
        &["oscillates"],
    );
    assert_fails(
        on(0.0, 1.0).powers(P, -0.5, 0.0).left(Neumann(1.0)).right(Dirichlet(1.0)).0.solve(),
        "IllPosed",
        &["Condition::Flux"],
    );
    assert_fails(on(0.0, 1.0).constant(Q, -PI * PI).between(0.0, 0.0).0.solve(), "IllPosed", &["resonance"]);
}

#[test]
fn ends_where_a_lower_term_dominates() {
    // u = 1 + x in each case.
    let by_q = on(0.0, 1.0)
        .powers(P, 3.0, 0.0)
        .constant(Q, 1.0)
        .function(Rhs, |x| 1.0 + x - 3.0 * x * x)
        .right(Dirichlet(2.0));
    let by_c = |c: f64| {
        on(0.0, 1.0).powers(P, 2.0, 0.0).constant(C, c).function(Rhs, move |x| c - 2.0 * x).right(Dirichlet(2.0))
    };
    for problem in [by_q, by_c(-1.0), by_c(1.0).left(Dirichlet(1.0))] {
        assert_solves(&problem.solve(), (0.0, 1.0), 1e-10, |x| 1.0 + x);
    }
    let decaying = on(0.0, 1.0).powers(P, 2.0, 0.0).constant(C, 1.0).between(0.0, 1.0).solve();
    // The flux is e^(-1/x), so u is the integral of e^(-1/x) / x^2.
    assert_solves(&decaying, (0.0, 1.0), 1e-10, |x| (1.0 - 1.0 / x).exp());
}

#[test]
fn the_value_at_an_end_is_the_limit() {
    let at =
        |solution: &Solution, x: f64| [Value, Derivative, Quantity::Flux].map(|what| solution.at(what, x).unwrap());
    let root = Stated(Problem::chebyshev(-1.0, 1.0).unwrap()).constant(Rhs, 1.0).solve();
    assert_eq!(
        [at(&root, -1.0)[..2].to_vec(), at(&root, 1.0)[..2].to_vec()],
        [[0.0, f64::INFINITY], [0.0, f64::NEG_INFINITY]]
    );
    assert_close(at(&root, 1.0 + f64::EPSILON)[2], 1.0, 1e-14);
    assert!(root.error_estimate(Derivative).is_infinite() && root.error_estimate(Quantity::Flux) < 1e-10);

    let smooth = Stated(Problem::chebyshev(-1.0, 1.0).unwrap())
        .function(Rhs, |x| (2.0 - 4.0 * x * x) / (1.0 - x * x).sqrt())
        .solve();
    assert!(
        error_at(&smooth, Derivative, &[-1.0, -1.0 + 1e-14, 0.3, 1.0], |x| -2.0 * x) < 1e-10
            && smooth.error_estimate(Derivative) < 1e-7
    );

    let fin = on(0.0, 1.0).powers(P, 1.0, 0.0).constant(Q, 4.0).right(Dirichlet(1.0)).solve();
    assert_close(at(&fin, 0.0)[1], 4.0 * at(&fin, 0.0)[0], 1e-13);
    assert_eq!(at(&sphere().solve(), 0.0)[1..], [0.0, 0.0]);
    assert_close(at(&sphere().solve(), 1e-200)[2], 1e-200 / 3.0, 1e-13);
}

#[test]
fn a_logarithmic_flux_is_infinite_at_the_end_and_accurate_beside_it() {
    // u = level + slope x - x ln x.
    for (level, slope) in [(0.0, 0.0), (1.0, 0.0), (0.0, 100.0), (1.0, -100.0)] {
        let solution = on(0.0, 1.0).constant(Rhs, 1.0).powers(Rhs, -1.0, 0.0).between(level, level + slope).solve();
        let at_end = [Derivative, Quantity::Flux].map(|what| solution.at(what, 0.0).unwrap());
        assert_eq!(at_end, [f64::INFINITY, f64::NEG_INFINITY]);
        assert!(error_at(&solution, Quantity::Flux, &[1e-100, 1e-15, 1e-6, 0.5], |x| x.ln() + 1.0 - slope) < 1e-7);
    }
    // Here u'' = u / x, so u' goes as ln x.
    let solution = on(0.0, 1.0).function(Q, |x| 1.0 / x).between(1.0, 100.0).solve();
    assert_eq!(solution.at(Derivative, 0.0).unwrap(), f64::NEG_INFINITY);
}

#[test]
fn a_flux_stays_accurate_where_singular_terms_cancel() {
    for order in [1.0, 1.5] {
        let q = move |x: f64| x.powf(-order);
        let smooth =
            on(0.0, 1.0).function(Q, q).function(Rhs, move |x| (q(x) - 1.0) * x.exp()).between(1.0, 1f64.exp());
        assert!(error_at(&smooth.solve(), Quantity::Flux, &[0.0, 1e-15, 1e-6, 0.5], |x| -x.exp()) < 1e-10);
        let level = on(0.0, 1.0).function(Q, q).function(Rhs, q).between(1.0, 1.0);
        assert_solves(&level.solve(), (0.0, 1.0), 1e-10, |_| 1.0);
    }
}

#[test]
fn a_flux_that_hangs_on_unreachable_points_is_not_accepted() {
    // The factor still varies within 1e-16 of the end. At 1 no double is that near, and at 0 many are.
    let source = |a: f64| {
        let factor = move |x: f64| 1.0 + (x - a).powf(0.3);
        on(a, a + 1.0).function(Rhs, factor).powers(Rhs, -0.8, 0.0).between(0.0, 0.0).tolerance(1e-12)
    };
    assert_close(source(0.0).solve().at(Quantity::Flux, 0.0).unwrap(), -1.0 / (0.2 * 1.2) - 1.0 / (0.5 * 1.5), 1e-9);
    assert_fails(source(1.0).0.solve(), "NotConverged", &["flux", "x = 1", "Shift that end to 0"]);
}

#[test]
fn integrals_take_the_geometry_and_rough_weights() {
    assert_close(sphere().solve().integral().unwrap(), 1.0 / 45.0, 1e-14);
    let root = Stated(Problem::chebyshev(-1.0, 1.0).unwrap()).constant(Rhs, 1.0).solve();
    assert_close(root.integral().unwrap(), PI / 2.0, 1e-14);
    assert_close(root.weighted_integral(|x| 1.0 / (1.0 - x * x)).unwrap(), PI, 1e-11);
    let line = on(0.0, 1.0).between(1.0, 2.0).solve();
    for cut in [0.3, 0.4995, 0.9999] {
        assert_close(line.weighted_integral(|x| f64::from(x < cut)).unwrap(), cut + 0.5 * cut * cut, 1e-12);
    }
    assert_close(line.weighted_integral(|x| x.powf(-0.9)).unwrap(), 10.0 + 1.0 / 1.1, 1e-12);
    assert_fails(line.weighted_integral(|x| 1.0 / x), "NotConverged", &["diverge"]);
}

#[test]
fn a_zero_that_only_rounding_hides_is_found() {
    // sin(x) at the double nearest pi is 1.2e-16. The bounded solution is cos x.
    let problem = on(0.0, PI).function(P, f64::sin).function(Q, f64::sin).function(Rhs, |x| 3.0 * x.sin() * x.cos());
    assert_solves(&problem.solve(), (0.0, PI), 1e-10, f64::cos);
}

#[test]
fn evaluation_does_not_depend_on_the_order_of_the_points() {
    let (solution, mut random) =
        (on(0.0, 1.0).powers(P, 0.7, 0.0).constant(Q, 1e4).between(1.0, 1.0).solve(), Random::new(3));
    let x: Vec<f64> = (0..3000).map(|_| random.between(0.0, 1.0).powi(3)).chain([0.0, 0.5, 1.0]).collect();
    for what in [Value, Derivative, Quantity::Flux] {
        assert_eq!(evaluate(&solution, what, &x), x.iter().map(|&x| solution.at(what, x).unwrap()).collect::<Vec<_>>());
    }
    assert_fails(solution.at(Value, 1.001), "InvalidArgument", &["x[0]", "outside"]);
}

#[test]
fn noise_ends_in_not_converged_within_the_documented_calls() {
    for height in [1.0, 1e-3, 1e-8] {
        let calls = Arc::new(AtomicUsize::new(0));
        let counter = calls.clone();
        let noise =
            move |_| 1.0 + height * Random::new(counter.fetch_add(1, Ordering::Relaxed) as u64).between(-1.0, 1.0);
        assert_fails(
            on(0.0, 1.0).function(Rhs, noise).between(0.0, 0.0).tolerance(1e-12).0.solve(),
            "NotConverged",
            &["x = ", "Problem::set_samples"],
        );
        assert!(calls.load(Ordering::Relaxed) < 2_000_000);
    }
}

#[test]
fn trouble_inside_the_interval_is_located() {
    let problem = on(0.0, 1.0).function(Rhs, |x| (x - 0.3 - 1e-20).abs().max(1e-300).powf(-0.9)).between(0.0, 0.0);
    let message = problem.0.solve().unwrap_err().to_string();
    assert!(message.contains("x = 0.3") || message.contains("x = 0.29999"), "{message}");
}

#[test]
fn a_level_that_the_flow_cuts_off_is_resolved_or_refused() {
    // Any mismatch at an inflow with a flux condition grows like e^(x/p).
    let slope = 1.0 + 1e-9;
    let inflow = |p: f64| {
        let problem = on(0.0, 1.0).constant(P, p).constant(C, 1.0).constant(Rhs, 1.0);
        problem.left(Neumann(slope)).right(Dirichlet(1.0)).tolerance(1e-4)
    };
    let exact = |x: f64| x + (slope - 1.0) * 1e-2 * ((100.0 * x).exp() - 100f64.exp());
    assert_solves(&inflow(1e-2).solve(), (0.0, 1.0), 1e-4, exact);
    // Here the solution is past the range of doubles.
    assert!(inflow(1e-3).0.solve().is_err() && inflow(1e-7).0.solve().is_err());
    // The flow leaves 0 both ways. The higher barrier is on the right, so the layer is there and u = 0 before it.
    let diverging = |p: f64| on(-1.0, 1.1).constant(P, p).function(C, |x| x).between(0.0, 1.0).tolerance(1e-6);
    assert!(diverging(2e-3).solve().at(Value, 0.0).unwrap().abs() < 1e-6);
    assert_fails(diverging(1e-5).0.solve(), "NotConverged", &["flow", "Give u"]);
    assert_close(diverging(1e-5).constant(Q, 1.0).constant(Rhs, 3.0).solve().at(Value, 0.0).unwrap(), 3.0, 1e-6);
}

#[test]
fn a_p_that_varies_widely_keeps_the_digits() {
    let problem = on(0.0, 1.0).function(P, |x| x.powi(20)).function(Rhs, |x| 42.0 * x.powi(20)).right(Dirichlet(0.0));
    assert_solves(&problem.tolerance(1e-12).solve(), (0.0, 1.0), 1e-12, |x| 1.0 - x * x);
    let film = on(0.0, 1.0).powers(P, 2.5, 0.0).constant(Q, 1.0).right(Dirichlet(1.0)).solve();
    assert_eq!(film.at(Derivative, 0.0).unwrap(), 0.0);
}

#[test]
fn a_jump_that_hides_beside_an_end_is_found() {
    // A film of a thousandth the conductivity adds a thousand times its width to the resistance.
    let film = |x: f64| if x < 1e-6 { 1e-3 } else { 1.0 };
    let resistance = |x: f64| x + 999.0 * x.min(1e-6);
    let solution = on(0.0, 1.0).function(P, film).between(0.0, 1.0).tolerance(1e-4).solve();
    assert_solves(&solution, (0.0, 1.0), 1e-4, |x| resistance(x) / resistance(1.0));
}

#[test]
fn an_unbounded_flux_stays_infinite_where_its_unit_underflows() {
    let solution = on(0.0, 1e300).geometry(0.5).powers(P, -2.0, 0.0).left(Dirichlet(0.0)).right(Neumann(4.0)).solve();
    assert_eq!(solution.at(Quantity::Flux, 0.0).unwrap(), f64::NEG_INFINITY);
    assert!(solution.error_estimate(Quantity::Flux).is_infinite());
}

#[test]
fn an_essential_singularity_meets_every_tolerance() {
    for step in 0..400 {
        let (k, tolerance) = (0.01 * 1.5f64.powi(step % 16), 10f64.powf(-3.0 - f64::from(step) / 50.0));
        let problem = on(0.0, 1.0).powers(P, 2.0, 0.0).constant(Q, k * k).powers(Q, -2.0, 0.0).right(Dirichlet(1.0));
        assert_solves(&problem.tolerance(tolerance).solve(), (0.0, 1.0), tolerance, |x| (k - k / x).exp());
    }
}

/// Such problems may get a single panel, which has no expansion of its own at the right end.
#[test]
fn a_gentle_singular_end_leaves_the_limits_at_the_other_right() {
    let line = on(0.0, 1.0).powers(P, 2.0, 0.0).constant(Q, 2.0);
    let sphere = on(0.0, 1.0).geometry(2.0).constant(Q, 1.0);
    let parabola = on(0.0, 1.0).powers(P, 1.0, 0.0).constant(Rhs, -4.0).powers(Rhs, 1.0, 0.0);
    for (problem, slope) in [(line, 1.0), (sphere, 1.0 / f64::tanh(1.0) - 1.0), (parabola, 2.0)] {
        let solution = problem.right(Dirichlet(1.0)).solve();
        assert_close(solution.at(Quantity::Derivative, 1.0).unwrap(), slope, 1e-11);
        assert_close(solution.at(Quantity::Flux, 1.0).unwrap(), -slope, 1e-11);
    }
}

#[test]
fn a_flow_that_is_strong_only_near_an_end_is_resolved() {
    // -(x u')' + 38 x (1 - x)^2 u' = x^3. Runge and Kutta's method carries x u' and u from 0.
    let rates = |x: f64, flux: f64| [38.0 * (1.0 - x).powi(2) * flux - x.powi(3), if x > 0.0 { flux / x } else { 0.0 }];
    let (steps, mut state) = (20_000, [0.0; 2]);
    let h = 1.0 / f64::from(steps);
    for x in (0..steps).map(|step| h * f64::from(step)) {
        let first = rates(x, state[0]);
        let second = rates(x + 0.5 * h, state[0] + 0.5 * h * first[0]);
        let third = rates(x + 0.5 * h, state[0] + 0.5 * h * second[0]);
        let fourth = rates(x + h, state[0] + h * third[0]);
        state = [0, 1].map(|i| state[i] + h / 6.0 * (first[i] + 2.0 * (second[i] + third[i]) + fourth[i]));
    }
    for tolerance in [3e-3, 1e-5, 1e-7, 1e-9] {
        let flow = on(0.0, 1.0).powers(P, 1.0, 0.0).constant(C, 38.0).powers(C, 1.0, 2.0);
        let problem = flow.constant(Rhs, 1.0).powers(Rhs, 3.0, 0.0).right(Dirichlet(0.0)).tolerance(tolerance);
        assert_close(problem.solve().at(Value, 0.0).unwrap(), -state[1], tolerance);
    }
}

#[test]
fn a_system_keeps_its_promise_at_a_tip_with_a_very_low_power() {
    // -(x^alpha u')' = 1, so u = (1 - x^gap) / gap.
    for (gap, tolerance) in
        [0.45, 0.16, 0.08].into_iter().flat_map(|gap| [3e-3, 1e-3, 3e-4].map(|tolerance| (gap, tolerance)))
    {
        let rod = on(0.0, 1.0).powers(P, 2.0 - gap, 0.0).constant(Rhs, 1.0).function(Q, |_| 0.0).right(Dirichlet(0.0));
        let state = chebdeg::System::new(&[&rod.tolerance(tolerance).0]).unwrap().solve().unwrap();
        assert_close(state.solutions[0].at(Value, 0.0).unwrap(), 1.0 / gap, tolerance);
    }
}
