//! Steady states with thin layers, narrow features and terms that cancel.

use crate::stated::*;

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
