//! Steady states with thin layers, narrow features and terms that cancel.

use crate::stated::*;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

const INF: f64 = f64::INFINITY;

/// Upstream of a point source, and of a step in a source, `u` falls as `exp(rate (x - place))`.
#[test]
fn the_estimate_counts_the_rounding_of_the_map_at_a_distant_layer() {
    let [flow, diffusion, decay] = [0.05f64, 5e-4, 1e-3];
    let root = (flow * flow + 4.0 * diffusion * decay).sqrt();
    let rate = 0.5 * (flow + root) / diffusion;
    for (a, place) in [(-INF, 3.0), (0.0, 3.0), (-INF, 5e4), (0.0, 5e4), (0.0, 3.7e5)] {
        let stream = || on(a, INF).constant(P, diffusion).constant(Q, decay).between(0.0, 0.0);
        let point = stream().constant(C, flow).interface(place, 1.0, 0.0, flow);
        let step = stream().constant(Q, diffusion * rate * rate).right(Dirichlet(1.0)).breakpoints(&[place]);
        let step = step.function(Rhs, move |x| diffusion * rate * rate * f64::from(x > place));
        for (problem, height, size) in [(point, flow / root, flow / root), (step, 0.5, 1.0)] {
            let found = problem.0.solve_best().unwrap();
            let x: Vec<f64> = (1..400).map(|i| place - 0.01 * f64::from(i) / rate).collect();
            let u = evaluate(&found.best, Quantity::Value, &x);
            let error = largest(x.iter().zip(u).map(|(x, u)| (u - height * (rate * (x - place)).exp()).abs())) / size;
            assert!(error <= found.best.error_estimate(Quantity::Value), "{error:e} at {place} from {a}");
            assert!(if found.shortfall.is_none() { error < 1e-10 } else { place > 3.0 }, "{place} from {a}");
        }
    }
}

/// With `k = m(x) / u`, the flux is `-m (ln u)'`. It is 1 here, so `ln u` falls by the integral of `1 / m`.
#[test]
fn an_insert_is_resolved_wherever_it_lies_among_the_nodes() {
    let width = 0.018;
    for start in (0..100).map(|i| 0.003 + 0.0097 * f64::from(i)) {
        let wall = on(0.0, 1.0).left(Dirichlet(1.0)).right(Flux(1.0)).interface(0.5, 1.0, 0.0, 0.0);
        let wall = wall.conductivity(move |x, u, _| if start < x && x < start + width { 0.125 / u } else { 1.0 / u });
        let exact = |x: f64| (-x - 7.0 * (x - start).clamp(0.0, width)).exp();
        assert!(error_at(&wall.solve(), Quantity::Value, &points(0.0, 1.0), exact) < 1e-10, "{start}");
    }
}

/// The mean of `u` is the integral of the source times `x (1 - x) / 2`.
#[test]
fn a_hot_spot_that_a_scalar_drives_is_resolved_wherever_it_lies() {
    let width = 1.5e-3;
    let moment = |x: f64| x * x * (3.0 - 2.0 * x) / 12.0;
    for start in (0..200).map(|i| 0.471392 + 0.00251 * f64::from(i)) {
        let rod = on(0.0, 1.0).between(0.0, 0.0).system().scalars([0.0], |at| [at.integral[0] - 1.0]);
        let rod = rod.part(Source, move |at| [at.z[0] * (1.0 + f64::from(start < at.x && at.x < start + width))]);
        assert_close(rod.0.solve().unwrap().z[0], 1.0 / (moment(1.0) + moment(start + width) - moment(start)), 1e-10);
    }
}

/// The source of a component with no flux is 0 at the solution, but for rounding.
#[test]
fn the_rounding_of_a_source_that_cancels_is_no_feature() {
    for wave in (1..40).map(|i| 0.25 * f64::from(i)) {
        let exact = move |x: f64| 1.5 + (wave * x).sin();
        let calls = Arc::new(AtomicUsize::new(0));
        let counter = calls.clone();
        let system = coupled([on(0.0, 1.0).between(1.5, exact(1.0)), on(0.0, 1.0).constant(P, 0.0)]);
        let system = system.part(Source, move |at| {
            counter.fetch_add(1, Ordering::Relaxed);
            [wave * wave * (exact(at.x) - 1.5), exact(at.x).powi(2) + exact(at.x) - at.u[1] * (1.0 + at.u[0])]
        });
        let found = system.0.solve().unwrap();
        assert!(error_at(&found.solutions[1], Quantity::Value, &points(0.0, 1.0), exact) < 1e-10);
        // One search along the solution takes up to 20,000 points.
        assert!(calls.load(Ordering::Relaxed) < 100_000, "{calls:?} calls for {wave}");
    }
}

/// `u'` goes as `exp(depth x^2 + x)`, so only what leaks over both rims fixes the level in the middle.
#[test]
fn the_level_in_a_well_of_the_drift_is_right_or_refused() {
    for depth in [10.0, 25.0, 50.0, 70.0, 200.0] {
        let slope = |i: i32| (depth * ((1e-6 * f64::from(i)).powi(2) - 1.0) + 1e-6 * f64::from(i)).exp();
        let simpson = |first: i32| -> f64 {
            (first..1_000_000).step_by(2).map(|i| slope(i) + 4.0 * slope(i + 1) + slope(i + 2)).sum()
        };
        let well = || on(-1.0, 1.0).function(C, move |x| 2.0 * depth * x + 1.0).between(1.0, 0.0);
        for stated in [well(), well().interface(0.1, 1.0, 0.0, 0.0)] {
            match stated.system().0.solve() {
                Ok(found) => {
                    let middle = evaluate(&found.solutions[0], Quantity::Value, &[0.0])[0];
                    assert_close(middle, simpson(0) / simpson(-1_000_000), 1e-9);
                }
                Err(error) => assert!(depth > 30.0, "{error}"),
            }
        }
    }
}

#[test]
fn a_weak_term_counts_on_a_half_line() {
    let beyond = |a: f64| Stated(Problem::infinite(a, INF, 0.0).unwrap());
    for length in [1e7, 1e9, 1e13] {
        let x = [10.0, 1e4, length, 30.0 * length];
        let grain = beyond(1.0).geometry(2.0).constant(Q, 1.0 / (length * length)).left(Dirichlet(1.0)).solve();
        let errors = evaluate(&grain, Quantity::Value, &x).into_iter().zip(x);
        assert!(largest(errors.map(|(u, r)| (u - ((1.0 - r) / length).exp() / r).abs())) < 1e-10);
        let relaxing = beyond(0.0).reaction(move |_, u, _| (u - 1.0) / (length * length)).left(Dirichlet(2.0)).solve();
        assert!(error_at(&relaxing, Quantity::Value, &x, |x| 1.0 + (-x / length).exp()) < 1e-10);
    }
}
