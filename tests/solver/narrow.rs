//! Features that fall between the nodes, and features that must work together.

use crate::support::*;
use std::sync::atomic::{AtomicUsize, Ordering};

const INF: f64 = f64::INFINITY;

fn hat(centre: f64, width: f64) -> impl Fn(f64) -> f64 + Copy {
    move |x| f64::from((x - centre).abs() < 0.5 * width)
}

/// The length of the part of a hat that lies below a point.
fn ramp(centre: f64, width: f64) -> impl Fn(f64) -> f64 + Copy {
    move |x| (x - (centre - 0.5 * width)).clamp(0.0, width)
}

fn interface(problem: Stated, x: f64, ratio: f64, resistance: f64, source: f64) -> Stated {
    problem.with(|problem| problem.add_interface(x, ratio, resistance, source))
}

#[test]
fn a_thin_insulating_layer_is_found() {
    for width in [0.03, 1e-3] {
        let (layer, depth) = (hat(0.1869, width), ramp(0.1869, width));
        let wall = on(0.0, 1.0).function(P, move |x| 1.0 - 0.99 * layer(x)).between(0.0, 1.0);
        assert_solves(&wall.solve(), (0.0, 1.0), 1e-10, |x| (x + 99.0 * depth(x)) / (1.0 + 99.0 * width));
    }
}

#[test]
fn a_resolution_finds_a_narrower_feature_or_skips_the_search() {
    static POINTS: AtomicUsize = AtomicUsize::new(0);
    let (layer, depth) = (hat(0.6371, 2e-6), ramp(0.6371, 2e-6));
    let wall = on(0.0, 1.0).function(P, move |x| 1.0 / (1.0 + 1e4 * layer(x))).between(0.0, 1.0);
    let wall = wall.with(|problem| problem.set_resolution(2e-6));
    assert_solves(&wall.solve(), (0.0, 1.0), 1e-10, |x| (x + 1e4 * depth(x)) / 1.02);
    assert_fails(wall.with(|problem| problem.set_resolution(1e-12)).0.solve(), "Limit", &["set_resolution"]);

    let counted = |x: f64| {
        POINTS.fetch_add(1, Ordering::Relaxed);
        x.sin()
    };
    let rod = on(0.0, PI).function(Rhs, counted).reaction(move |x, u, _| u - counted(x)).between(0.0, 0.0);
    let smooth = rod.with(|problem| problem.set_resolution(INF));
    assert_solves(&smooth.solve(), (0.0, PI), 1e-10, f64::sin);
    let unsearched = POINTS.swap(0, Ordering::Relaxed);
    smooth.with(|problem| problem.set_resolution(0.0)).solve();
    assert!(unsearched < 1000 && POINTS.load(Ordering::Relaxed) > unsearched + 3000, "{unsearched}");
}

#[test]
fn a_window_of_six_kelvin_in_the_conductivity_is_found() {
    let window = hat(767.7, 6.0);
    let wall = on(0.0, 1.0).conductivity(move |_, u, _| 1.0 + 10.0 * window(u)).between(300.0, 1200.0).solve();
    assert!(relative_error(&evaluate(&wall, Quantity::Value, &[0.25, 0.75]), &[540.0, 960.0]) < 1e-10);
}

#[test]
fn a_sink_in_a_window_keeps_every_digit_of_its_limits() {
    // The slope rises from `slope` to `steep` on a parabola inside the window, and is constant outside it.
    let (low, high, sink, slope): (f64, f64, f64, f64) = (100.0 / 3.0, 33.4, 1.5e5, 60.0);
    let steep = (slope * slope + 2.0 * sink * (high - low)).sqrt();
    let leaves = low / slope + (steep - slope) / sink;
    let window = move |_, u: f64, _| if low < u && u < high { sink } else { 0.0 };
    let found = on(0.0, 1.0).reaction(window).between(0.0, high + steep * (1.0 - leaves)).solve();
    let expected = [0.55 * slope, high + steep * (0.57 - leaves)];
    assert!(relative_error(&evaluate(&found, Quantity::Value, &[0.55, 0.57]), &expected) < 1e-10);
}

#[test]
fn a_distant_source_on_a_half_line_is_found() {
    let found = on(0.0, INF).constant(Q, 1.0).function(Rhs, hat(30.0, 2.0)).left(Dirichlet(1.0)).solve();
    let expected = [(-1f64).exp(), 1.0 - (-1f64).exp()];
    assert!(relative_error(&evaluate(&found, Quantity::Value, &[1.0, 30.0]), &expected) < 1e-10);
}

#[test]
fn a_decay_far_beyond_a_small_sphere_reaches_the_ambient_value() {
    for (step, tolerance) in (0..400).zip([1e-3, 1e-6, 1e-8, 1e-10].into_iter().cycle()) {
        let depth = 10f64.powf(f64::from(step) / 60.0);
        let mut bead = on(1.0, INF).constant(Q, depth.powi(-2)).constant(Rhs, 310.0 * depth.powi(-2));
        bead = bead.left(Dirichlet(342.0)).with(|problem| problem.set_geometry(2.0)?.set_tolerance(tolerance, 0.0));
        let found = bead.solve();
        for x in [0.5, 3.0, 30.0, 1e4].map(|share| 1.0 + share * depth) {
            let expected = 310.0 + 32.0 / x * ((1.0 - x) / depth).exp();
            assert!((found.at(Quantity::Value, x).unwrap() - expected).abs() <= 342.0 * tolerance, "{depth} at {x}");
        }
    }
}

#[test]
fn a_slow_decay_in_a_flow_takes_all_that_a_source_gives() {
    for (step, tolerance) in (0..120).zip([1e-3, 1e-5, 1e-8].into_iter().cycle()) {
        let rate = 10f64.powf(-f64::from(step) / 17.0);
        let river = on(-INF, INF).constant(C, 1.0).constant(Q, rate).function(Rhs, hat(10.0, 4.0));
        let found = river.with(|problem| problem.set_tolerance(tolerance, 0.0)).solve();
        let peak = found.at(Quantity::Value, 12.0).unwrap();
        assert!(
            [-1e12, 1e12].iter().all(|&x| found.at(Quantity::Value, x).unwrap().abs() <= 2.0 * tolerance * peak),
            "{rate}"
        );
    }
}

#[test]
fn features_set_the_scale_of_an_infinite_interval_in_any_units() {
    for length in [1e-9, 1.0, 5e3, 1e9] {
        let layer = hat(7.5 * length, length);
        let crust =
            on(0.0, INF).function(Rhs, move |x| layer(x) / (length * length)).left(Dirichlet(288.0)).right(Bounded);
        assert_close(crust.solve().at(Quantity::Value, 9.0 * length).unwrap(), 295.5, 1e-10);

        // A square well has a level for each half turn of the phase at its rim, begun or whole.
        let (p, well) = (6.1e-39, hat(5.0 * length, 2.0 * length));
        let unit = p / (length * length);
        let dot = on(-INF, INF).constant(P, p).function(Q, move |x| -131.0 * unit * well(x));
        assert_eq!(dot.0.eigencount(-0.1 * unit), Ok((2.0 * 131f64.sqrt() / PI).ceil() as usize));

        let surface = on(0.0, INF).constant(P, p).left(Robin { cu: -p / length, cflux: 1.0, value: 0.0 });
        assert_eq!(surface.0.eigencount(-0.5 * unit), Ok(1));
    }
}

#[test]
fn a_growing_weight_makes_nothing_of_a_faded_tail() {
    for length in [1e-9, 3e-4, 1.0, 700.0] {
        let cloud = on(length, INF).geometry(2.0).constant(Q, length.powi(-2)).left(Dirichlet(5.0)).solve();
        assert_close(cloud.integral().unwrap(), 10.0 * length.powi(3), 1e-9);
        let decay = on(0.0, INF).constant(Q, length.powi(-2)).left(Dirichlet(1.0)).solve();
        assert_close(decay.weighted_integral(|x| (3.0 * x / length).cos()).unwrap(), 0.1 * length, 1e-9);
        assert_fails(decay.weighted_integral(|x| (x / length).min(600.0).exp()), "NotConverged", &["diverge"]);
    }
}

#[test]
fn an_integral_reaches_a_bump_far_beyond_the_decay() {
    let source = hat(1006.0, 12.0);
    let found = on(0.0, INF).constant(Q, 1.0).function(Rhs, move |x| 1e-3 * source(x)).left(Dirichlet(1.0)).solve();
    assert_close(found.integral().unwrap(), 1.012, 1e-9);
}

#[test]
fn a_narrow_weight_is_found() {
    let line = on(0.0, 1.0).between(0.0, 1.0).solve();
    for (centre, width) in (1..10).flat_map(|i| [0.02, 1e-3].map(|width| (0.1 * f64::from(i) + 0.02, width))) {
        assert_close(line.weighted_integral(hat(centre, width)).unwrap(), centre * width, 1e-10);
    }
}

#[test]
fn a_feature_does_not_pass_for_the_power_at_an_end() {
    // The source lies below the nodes on which the power of the rest is fitted.
    let (source, amount) = (hat(1.00002, 2e-6), ramp(1.00002, 2e-6));
    let rod =
        on(1.0, 2.0).function(Rhs, move |x| (x - 1.0).sqrt() + 1e3 * source(x)).left(Flux(0.0)).right(Dirichlet(0.0));
    let flux = |x: f64| (x - 1.0).powf(1.5) / 1.5 + 1e3 * amount(x);
    assert!(error_at(&rod.solve(), Quantity::Flux, &points(1.0, 2.0), flux) < 1e-9);
}

#[test]
fn a_coated_sphere_in_space_has_the_area_of_its_coat() {
    let coated = interface(on(1.0, INF).geometry(2.0).between(1.0, 0.0), 2.0, 1.0, 1.0, 0.0).solve();
    let exact = |x: f64| if x < 2.0 { 0.2 + 0.8 / x } else { 0.8 / x };
    assert!(error_at(&coated, Quantity::Value, &[1.5, 1.999, 2.0, 4.0, 1e3], exact) < 1e-10);
}

#[test]
fn a_source_where_no_flux_passes_is_refused() {
    let dry =
        on(-1.0, 1.0).function(P, |x| f64::from(x < 0.0)).function(Q, |x| f64::from(x > 0.0)).left(Dirichlet(0.0));
    assert_fails(interface(dry, 0.0, 1.0, 0.0, 1.0).0.solve(), "Unsupported", &["x = 0", "source"]);
}

#[test]
fn a_pole_of_p_and_an_interface_combine() {
    let rod = on(-1.0, 1.0).function(P, |x| x.abs().powf(-0.5)).breakpoints(&[0.0]).between(0.0, 1.0);
    let exact = |x: f64| 0.5 + 0.5 * x.abs().powf(1.5).copysign(x);
    assert_solves(&interface(rod, 0.5, 1.0, 0.0, 0.0).solve(), (-1.0, 1.0), 1e-10, exact);
}

#[test]
fn the_flux_keeps_its_promise_with_a_range_or_an_interface() {
    let layer = || on(0.0, 1.0).constant(P, 1e-12).constant(Q, 1.0).function(Rhs, |x| 1.0 + x).between(1.0000001, 2.0);
    let flux = |x: f64| -1e-12 * (1.0 - 0.1 * (-1e6 * x).exp());
    for problem in [layer().with(|problem| problem.set_range(0.0, 10.0)), interface(layer(), 0.4, 1.0, 0.0, 0.0)] {
        assert!(error_at(&problem.tolerance(1e-6).solve(), Quantity::Flux, &points(0.0, 1.0), flux) < 1e-3);
    }
}

/// `u` changes by 1e-8 of its size. Outside the source, the flux is that source's integral over `x`.
#[test]
fn the_flux_into_a_film_of_metal_on_insulation_is_that_of_the_whole_wall() {
    for film in [1e-7, 1.3e-6, 1e-4] {
        let wall = on(0.0, 0.3).function(P, move |x| if x < film { 237.0 } else { 0.006 }).between(293.15, 273.15);
        let found = wall.with(|problem| problem.add_interface(film, 1.0, 2e-4, 0.0)).solve();
        let expected = 20.0 / (film / 237.0 + 2e-4 + (0.3 - film) / 0.006);
        assert!(relative_error(&evaluate(&found, Quantity::Flux, &[0.0, 0.3]), &[expected; 2]) < 1e-7);
    }
}

#[test]
fn a_faint_flux_gets_the_digits_that_there_are() {
    let source = |x: f64| 1e-6 * hat(0.45, 0.04)(x);
    let rod = on(0.0, 1.0).geometry(1.0).function(P, |x| (1.2 * (3.0 * x).sin()).exp()).right(Dirichlet(1.0));
    let rod = rod.reaction(move |x, _, _| -source(x));
    for rod in [Stated(rod.0.clone()), interface(rod, 0.8, 1.0, 0.0, 0.0)] {
        let flux = |x: f64| 0.5e-6 * (x.clamp(0.43, 0.47).powi(2) - 0.43f64.powi(2)) / x;
        assert!(error_at(&rod.solve(), Quantity::Flux, &points(0.0, 1.0), flux) < 1e-4);
    }
}

#[test]
fn a_partition_at_equilibrium_has_no_flux_to_promise() {
    let bead = on(0.0, 1e-3).geometry(2.0).constant(P, 1.3e-9).right(Dirichlet(3.3));
    let bead = bead.reaction(|x, u, _| 1e-3 * (u - if x < 4e-4 { 2.7 * 3.3 } else { 3.3 }).sinh());
    let found = interface(bead, 4e-4, 2.7, 0.0, 0.0).solve();
    assert_solves(&found, (0.0, 1e-3), 1e-10, |x| if x < 4e-4 { 2.7 * 3.3 } else { 3.3 });
}

#[test]
fn power_law_fluids_flow_through_slits_and_pipes() {
    let (radius, gradient, consistency) = (0.025, 2000.0, 3.5);
    for (m, n) in [0.0, 1.0].into_iter().flat_map(|m| [0.15, 0.3, 0.8, 1.5, 3.0].map(|n| (m, n))) {
        let a = (m - 1.0) * radius;
        let pipe = on(a, radius).geometry(m).constant(Rhs, gradient).right(Dirichlet(0.0));
        let pipe = if m == 0.0 { pipe.left(Dirichlet(0.0)) } else { pipe };
        let found = pipe.conductivity(move |_, _, du| consistency * du.abs().powf(n - 1.0)).solve();
        let rate: f64 = gradient / consistency / (m + 1.0);
        let power = 1.0 + 1.0 / n;
        assert_solves(&found, (a, radius), 1e-10, |r| {
            rate.powf(1.0 / n) * (radius.powf(power) - r.abs().powf(power)) / power
        });
        assert!(error_at(&found, Quantity::Flux, &points(a, radius), |r| gradient * r / (m + 1.0)) < 1e-7);
    }
}

#[test]
fn a_zero_at_a_tip_survives_single_precision() {
    let x: Vec<f64> = (0..=8).map(|i| f64::from((0.3 * f64::from(i) / 8.0) as f32)).collect();
    let tip = x[8];
    let fin = on(0.0, 0.3).samples(P, &x, |x| tip - x, Interpolation::Linear).constant(Rhs, 1.0).left(Dirichlet(0.0));
    assert_solves(&fin.solve(), (0.0, 0.3), 1e-6, |x| x);
}

#[test]
fn an_interrupt_ends_a_call_until_it_is_removed() {
    let wave = on(0.0, 1.0).constant(Q, -1e6).between(0.0, 1.0);
    chebdeg::set_interrupt(Some(|| true));
    assert_fails(wave.0.solve(), "CallbackFailed", &["interrupted"]);
    chebdeg::set_interrupt(None);
    assert_solves(&wave.solve(), (0.0, 1.0), 1e-10, |x| (1e3 * x).sin() / 1e3f64.sin());
}

/// Only a weak `q` fixes the level at the inlet, and the outlet's layer must not reach it.
#[test]
fn a_flow_from_a_free_inlet_keeps_its_level_beside_an_interface() {
    for (p, q) in [(1e-5, 1e-6), (1e-4, 1e-4)] {
        let pipe = on(0.0, 1.0).constant(P, p).constant(C, 1.0).constant(Q, q).constant(Rhs, q);
        let found = interface(pipe.left(Flux(0.0)).right(Dirichlet(2.0)), 0.85, 1.0, 0.0, 0.0).solve();
        assert_solves(&found, (0.0, 0.9), 1e-10, |_| 1.0);
    }
}

#[test]
fn a_thin_layer_of_the_flux_on_a_ring_is_resolved_at_a_loose_tolerance() {
    let layers = |inner: f64, outer: f64| move |x: f64| if x < 2.0 { inner } else { outer };
    let ring = on(0.0, 25.0).function(P, layers(1.0, 200.0)).function(Q, layers(1.0, 1e6));
    let ring = ring.function(Rhs, layers(301.0, 3e8)).with(|problem| Ok(problem.set_periodic()));
    let at_joint = 1.0 / (1.0 / 1f64.tanh() + 1.0 / 2e8f64.sqrt());
    let x: Vec<f64> = (1..200).map(|i| 2.0 + 1e-3 * f64::from(i)).collect();
    let exact = |x: f64| at_joint * (-5e3f64.sqrt() * (x - 2.0)).exp();
    assert!(error_at(&ring.tolerance(1e-6).solve(), Quantity::Flux, &x, exact) < 1e-3);
}

/// The values of `u` at which the integral of `1 + height hat` has risen so far from `low`.
fn past_a_hat(low: f64, [centre, width, height]: [f64; 3]) -> impl Fn(f64) -> f64 {
    move |rise| {
        let within = ((rise - (centre - 0.5 * width - low)) / (1.0 + height)).clamp(0.0, width);
        low + rise - height * within
    }
}

#[test]
fn a_peak_of_k_that_is_narrower_than_the_tolerance_counts() {
    let ([a, b], [low, high]) = ([9.362e-5, 3.674e-3], [273.0, 274.859]);
    let peak @ [centre, width, height] = [274.359, 5.865e-3, 564.8];
    let window = hat(centre, width);
    let shell = on(a, b).geometry(2.0).conductivity(move |_, u, _| 1.0 + height * window(u)).between(high, low);
    let rise = |x: f64| (high - low + height * width) * (1.0 / x - 1.0 / b) / (1.0 / a - 1.0 / b);
    assert_solves(&shell.tolerance(1e-4).solve(), (a, b), 1e-4, |x| past_a_hat(low, peak)(rise(x)));
}

/// No end fixes the range of `u`, which turns out to be small beside its offset.
#[test]
fn a_peak_of_k_is_found_beside_a_contact_resistance() {
    for (flux, peak) in [(9.0, [1205.53, 0.0153, 56.9]), (60.0, [1_204.022_438_599_127, 0.3, 141.9])] {
        let [centre, width, height] = peak;
        let window = hat(centre, width);
        let wall = on(0.0, 1.0).conductivity(move |_, u, _| 1.0 + height * window(u));
        let wall = wall.left(Flux(flux)).right(Dirichlet(1200.0));
        let found = interface(wall, 0.98, 1.0, 0.01, 0.0).solve();
        assert_solves(&found, (0.0, 0.97), 1e-10, |x| past_a_hat(1200.0 + 0.03 * flux, peak)(flux * (0.98 - x)));
    }
}
