//! Nonlinear problems beyond the reference cases and the random families.

use crate::support::*;

fn ignition(heat: f64) -> Stated {
    on(0.0, 1.0).geometry(1.0).reaction(move |_, u, _| -heat * u.exp()).right(Dirichlet(0.0))
}

#[test]
fn continuation_follows_the_upper_branch_and_nears_the_fold() {
    // With heat = 8 b / (1 + b)^2, u = 2 ln((1 + b) / (1 + b x^2)). The fold is at b = 1.
    let exact = |b: f64| move |x: f64| 2.0 * ((1.0 + b) / (1.0 + b * x * x)).ln();
    let mut last = ignition(1.5).guess(|x| 2.5 * (1.0 - x * x)).solve();
    for b in (0..20).map(|step| 3.0 * 1.3f64.powi(step)) {
        last = ignition(8.0 * b / (1.0 + b).powi(2)).with(|problem| problem.set_guess_solution(&last)).solve();
        assert_solves(&last, (0.0, 1.0), 1e-10, exact(b));
    }
    assert_solves(&ignition(8.0 * 0.99 / 1.99f64.powi(2)).solve(), (0.0, 1.0), 1e-10, exact(0.99));
}

#[test]
fn no_solution_is_reported_with_what_was_seen() {
    let outcome = ignition(2.5).0.solve_best().unwrap();
    assert!(outcome.best.error_estimate(Quantity::Value).is_infinite());
    assert_fails(outcome.converged(), "NotConverged", &["no solution", "down to about 1.25 times the diffusion"]);
}

#[test]
fn stiff_reactions_converge_from_the_default_start() {
    for k in [1e2, 1e4, 1e6] {
        let problem = on(0.0, 1.0).reaction(move |_, u, _| 2.0 * k * k * u.powi(3)).between(1.0, 1.0 / (1.0 + k));
        assert_solves(&problem.solve(), (0.0, 1.0), 1e-10, |x| 1.0 / (1.0 + k * x));
    }
    // A full first step would reach u = 1e5.
    let heated = on(0.0, 1.0).reaction(|_, u, _| u.exp()).constant(Rhs, 1e6).between(0.0, 0.0).solve();
    assert_close(heated.at(Quantity::Value, 0.5).unwrap(), 1e6f64.ln(), 1e-10);
    // Troesch's problem has the first integral u'^2 / 2 - cosh(10 u).
    let troesch = on(0.0, 1.0).reaction(|_, u, _| 10.0 * (10.0 * u).sinh()).between(0.0, 1.0).solve();
    let slope = |x: f64| troesch.at(Quantity::Derivative, x).unwrap();
    assert_close(slope(1.0).powi(2) - slope(0.0).powi(2), 2.0 * (10f64.cosh() - 1.0), 1e-8);
    // Saturating uptake has a pole just below 0, which the solution comes close to.
    let cell = on(0.0, 1.0).geometry(2.0).reaction(|_, u, _| 50.0 * u / (u + 0.01)).right(Dirichlet(1.0)).solve();
    assert!(evaluate(&cell, Quantity::Value, &points(0.0, 1.0)).iter().all(|&u| u > -1e-10));
}

#[test]
fn conductivities_may_depend_on_the_slope_and_meet_any_condition() {
    // The catenary: -(u' / sqrt(1 + u'^2))' = -1 / cosh^2.
    let chain = on(0.0, 1.0)
        .conductivity(|_, _, du| 1.0 / du.hypot(1.0))
        .function(Rhs, |x| -x.cosh().powi(-2))
        .between(1.0, 1f64.cosh());
    assert_solves(&chain.solve(), (0.0, 1.0), 1e-10, f64::cosh);
    for right in [Neumann(0.75), Flux(-1.5), Robin { cu: 1.0, cflux: -1.0, value: 3.5 }] {
        let solution =
            on(0.0, 1.0).conductivity(|_, u, _| u).left(Dirichlet(1.0)).right(right).guess(|x| 1.0 + x).solve();
        assert_solves(&solution, (0.0, 1.0), 1e-10, |x| (1.0 + 3.0 * x).sqrt());
        assert_close(solution.at(Quantity::Flux, 0.4).unwrap(), -1.5, 1e-9);
    }
}

#[test]
fn a_conductivity_may_span_nine_decades() {
    let problem = on(0.0, 1.0).conductivity(|_, u, _| u.powi(3)).between(1e-3, 1.0).tolerance(1e-8);
    assert_solves(&problem.solve(), (0.0, 1.0), 1e-8, |x| (x + 1e-12 * (1.0 - x)).powf(0.25));
}

#[test]
fn mobility_may_vanish_at_either_end_and_at_any_value() {
    assert_solves(
        &on(0.0, 1.0).conductivity(|_, u, _| u).constant(Rhs, 1.0).between(0.0, 0.0).solve(),
        (0.0, 1.0),
        1e-10,
        |x| (x * (1.0 - x)).sqrt(),
    );
    let drying = on(0.0, 1.0).conductivity(|_, u, _| (1.0 - u).powi(3)).between(0.0, 1.0).tolerance(1e-8);
    assert_solves(&drying.solve(), (0.0, 1.0), 1e-8, |x| 1.0 - (1.0 - x).powf(0.25));
    assert_solves(
        &on(0.0, 1.0).conductivity(|_, u, _| u).left(Dirichlet(0.0)).right(Flux(-2.0)).solve(),
        (0.0, 1.0),
        1e-10,
        |x| 2.0 * x.sqrt(),
    );
}

#[test]
fn a_reaction_alone_may_fix_the_level() {
    let insulated = on(0.0, 1.0).reaction(|_, u, _| u.powi(3)).constant(Rhs, 8.0).left(Flux(0.0)).right(Flux(0.0));
    assert_solves(&insulated.solve(), (0.0, 1.0), 1e-10, |_| 2.0);
}

#[test]
fn refusals_name_their_cause() {
    let plain = || on(0.0, 1.0).between(0.0, 1.0);
    assert_fails(plain().reaction(|x, u, _| u / (x * x)).0.solve(), "Unsupported", &["reaction", "x = 0"]);
    assert_fails(plain().conductivity(|x, _, _| x).0.solve(), "Unsupported", &["conductivity", "x = 0"]);
    assert_fails(plain().reaction(|_, _, _| f64::NAN).0.solve(), "NotFinite", &["r gave NaN"]);
    assert_fails(
        plain()
            .reaction(|_, u, _| u)
            .function(Rhs, |x| (0.7 - x).abs().ln() * (if (0.4..0.6).contains(&x) { f64::NAN } else { 1.0 }))
            .0
            .solve(),
        "NotFinite",
        &["f gave NaN"],
    );
    let failing = plain().with(|problem| {
        Ok(problem.set_reaction(Some(Box::new(|_, u, _, out| {
            if u.iter().any(|&u| u > 0.95) && u.len() > 24 {
                Err(7)
            } else {
                out.copy_from_slice(u);
                Ok(())
            }
        }))))
    });
    assert_fails(failing.0.solve(), "CallbackFailed", &["status 7"]);
}

#[test]
fn the_flux_at_a_cathode_keeps_its_promise_or_is_not_accepted() {
    // In a diode, u'' = c / sqrt(u) gives u'^2 = 4 c sqrt(u) + e^2, with the field e at the cathode. Another
    // integration gives the field s at the anode: 3 (s + e)^2 = 4 (s + 2 e).
    for field in [0.0, 1e-4, 1e-3, 1e-2, 0.1] {
        let half: f64 = 2.0 / 3.0 - field;
        let anode = half + (half * half + 8.0 * field / 3.0 - field * field).sqrt();
        let current = (anode * anode - field * field) / 4.0;
        let diode = on(0.0, 1.0).reaction(move |_, u, _| current / u.sqrt()).between(0.0, 1.0);
        let outcome = diode.0.solve_best().unwrap();
        let error = (outcome.best.at(Quantity::Flux, 0.0).unwrap() + field).abs() / anode;
        assert!(error <= 1e-7 || outcome.shortfall.is_some(), "field {field}: accepted with {error:e}");
        assert!(error <= 10.0 * outcome.best.error_estimate(Quantity::Flux), "field {field}: {error:e}");
        assert!(field < 1e-2 || outcome.shortfall.is_none(), "field {field}: {:?}", outcome.shortfall);
    }
}

#[test]
fn uptake_is_not_accepted_beyond_the_pole_of_its_rate() {
    // Oxygen in a centimetre of tissue. By the maximum principle it stays between 0 and its surface value.
    for half_saturation in [1e-3, 1e-5, 1e-7, 1e-9] {
        let tissue = on(0.0, 0.01).constant(P, 2e-9).reaction(move |_, u, _| 0.01 * u / (half_saturation + u));
        let outcome = tissue.left(Dirichlet(0.2)).right(Flux(0.0)).0.solve_best().unwrap();
        let deepest = outcome.best.at(Quantity::Value, 0.01).unwrap();
        assert!(outcome.shortfall.is_some() || deepest.abs() < 2e-11, "{half_saturation:e}: {deepest:e}");
        assert!(half_saturation < 1e-3 || outcome.shortfall.is_none(), "{:?}", outcome.shortfall);
    }
}

/// Uptake by Michaelis and Menten's law uses `u` up. The first integral then gives the flux.
#[test]
fn an_uptake_that_saturates_early_stays_short_of_its_pole() {
    for (half, rate, tolerance) in
        [(1e-3, 1e3, 1e-6), (3.86e-4, 966.0, 1e-4), (1.6e-5, 1e4, 1e-3), (1e-4f64, 196.0, 1e-10)]
    {
        let slab = || on(0.0, 1.0).left(Flux(0.0)).right(Dirichlet(1.0)).tolerance(tolerance);
        let uptake = move |u: f64| rate * u / (half + u);
        let mut system = chebdeg::System::new(&[&slab().0]).unwrap();
        system.set_part_function(chebdeg::Part::Source, move |at, out| out[0] = -uptake(at.u[0]));
        let flux = -(2.0 * rate * (1.0 - half * half.recip().ln_1p())).sqrt();
        for u in [slab().reaction(move |_, u, _| uptake(u)).solve(), system.solve().unwrap().solutions.remove(0)] {
            assert!(u.at(Quantity::Value, 0.0).unwrap().abs() < tolerance);
            assert!((u.at(Quantity::Flux, 1.0).unwrap() / flux - 1.0).abs() < (1e3 * tolerance).min(0.1));
        }
    }
}

/// Evaporation draws a water table down to its level of extinction, where the reaction has a kink.
#[test]
fn a_far_field_that_sits_on_a_kink_is_never_accepted_but_wrong() {
    let (datum, head) = (1000.0, 3.0f64);
    let slope = (2.0 * head - 1.0).sqrt();
    let exact =
        move |x: f64| datum + if x < slope - 1.0 { head - slope * x + 0.5 * x * x } else { (slope - 1.0 - x).exp() };
    let mut accepted = 0;
    for length in (60..120).step_by(5).map(f64::from) {
        let aquifer = || on(0.0, length).between(datum + head, datum);
        let loss = move |u: f64| (u - datum).clamp(0.0, 1.0);
        let mut system = chebdeg::System::new(&[&aquifer().0]).unwrap();
        system.set_part_function(chebdeg::Part::Source, move |at, out| out[0] = -loss(at.u[0]));
        let of_system = system.solve().map(|mut found| found.solutions.remove(0));
        for u in [aquifer().reaction(move |_, u, _| loss(u)).0.solve(), of_system].into_iter().flatten() {
            assert!(error_at(&u, Quantity::Value, &points(0.0, length), exact) <= 1e-10, "{length}");
            accepted += 1;
        }
    }
    assert!(accepted >= 12);
}

/// Prandtl's mixing length at a wall. The slope has branch points beside the wall, so its series swings as it falls.
#[test]
fn a_trough_in_the_last_coefficients_hides_no_error() {
    let viscosity = 1e-6;
    for (height, friction, tolerance) in [(2.91, 0.00915, 1e-4), (16.9, 0.101, 1e-4), (79.0, 0.291f64, 1e-6)] {
        let layer = on(0.0, height).conductivity(move |x, _, slope| viscosity + (0.41 * x).powi(2) * slope.abs());
        let u = layer.left(Dirichlet(0.0)).right(Flux(-friction * friction)).tolerance(tolerance).solve();
        let exact = |x: f64| {
            let y = 0.82 * x * friction / viscosity;
            friction / 0.41 * (y.asinh() - y / (1.0 + y.hypot(1.0)))
        };
        let x: Vec<f64> = (0..100).map(|i| height * 0.8f64.powi(i)).collect();
        assert!(error_at(&u, Quantity::Value, &x, exact) <= tolerance, "{height}");
    }
}

/// A pipe in ground that freezes just beside it. The integral of `k` is linear in `ln x`.
#[test]
fn a_jump_in_u_just_beside_an_end_is_found() {
    for frost in [1e-3, 1e-4, 1e-5, 1e-6, 1e-7] {
        let ground = on(0.1, 1000.0).geometry(1.0).conductivity(|_, u, _| if u < 0.0 { 2.5 } else { 1.5 });
        let u = ground.between(-frost, 10.0).solve();
        let exact = |x: f64| {
            let potential = -2.5 * frost + (15.0 + 2.5 * frost) * (x / 0.1).log(1e4);
            potential / if potential < 0.0 { 2.5 } else { 1.5 }
        };
        assert!(error_at(&u, Quantity::Value, &points(0.1, 1000.0), exact) <= 1e-10, "{frost}");
    }
}

/// A mud in a channel, which yields beyond a slope. The stress is `gradient x`, so the slope is linear on either side. Just
/// above a gradient of 1,000, it yields only between the wall and the nearest node.
#[test]
fn a_fluid_with_a_yield_stress_needs_no_guess() {
    let (viscosity, stiff, yield_stress, height) = (0.02, 1e3f64, 10.0, 0.01);
    for gradient in [1001.0, 1002.0, 1010.0, 5e3] {
        let mud = on(0.0, height).conductivity(move |_, _, slope| stiff.min(viscosity + yield_stress / slope.abs()));
        let u = mud.constant(Rhs, gradient).left(Flux(0.0)).right(Dirichlet(0.0)).solve();
        let plug = yield_stress / gradient * stiff / (stiff - viscosity);
        let sheared = |x: f64| (height - x) * (0.5 * gradient * (height + x) - yield_stress) / viscosity;
        let exact = |x: f64| sheared(x.max(plug)) + 0.5 * gradient * (plug * plug - x * x).max(0.0) / stiff;
        assert!(error_at(&u, Quantity::Value, &points(0.0, height), exact) <= 1e-10, "{gradient}");
    }
}

/// The same layer forms in time, under a law whose flux grows ten times more slowly beyond a slope.
#[test]
fn a_layer_that_yields_between_a_wall_and_its_node_is_found_in_time() {
    let (limit, softening) = (0.998, 0.1);
    let law = move |slope: f64| if slope <= limit { 1.0 } else { softening + (1.0 - softening) * limit / slope };
    let film = on(0.0, 1.0).conductivity(move |_, _, slope| law(slope.abs())).constant(Rhs, 1.0).tolerance(1e-6);
    let system = chebdeg::System::new(&[&film.left(Flux(0.0)).right(Dirichlet(0.0)).0]).unwrap();
    let centre = system.evolve(0.0, &[20.0]).unwrap()[0].solutions[0].at(Quantity::Value, 0.0).unwrap();
    let exact = 0.5 + 0.5 * (1.0 / softening - 1.0) * (1.0f64 - limit).powi(2);
    assert!((centre - exact).abs() <= 1e-6 * exact, "{centre}");
}
