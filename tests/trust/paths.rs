//! Narrow peaks of a callback in any of its arguments, which a smooth solution passes through.

use crate::stated::*;

/// A peak of unit area, which has this width at a hundredth of its height.
fn peak(s: f64, centre: f64, width: f64) -> f64 {
    let scale = width / 4.29;
    (-((s - centre) / scale).powi(2)).exp() / (scale * PI.sqrt())
}

/// A sealed body that starts at a value, and is heated at a rate.
fn body(start: f64, rate: f64) -> Stated {
    on(0.0, 1.0).sealed().constant(Rhs, rate).initial(move |_| start)
}

fn amount_at_100(system: Coupled) -> f64 {
    let mut evolution = Evolution::new(&system.0, 0.0).unwrap();
    evolution.advance(100.0).unwrap();
    let whole = &system.0.evolve(0.0, &[100.0]).unwrap()[0].solutions[0];
    assert_close(whole.integral().unwrap(), evolution.read().integral[0], 4e-6);
    evolution.read().integral[0]
}

#[test]
fn a_source_that_peaks_in_a_combination_of_its_arguments_is_found() {
    type Law = fn(f64, f64, &[f64]) -> f64;
    let sources: [Law; 4] = [
        |_, t, u| peak(u[1], 337.1, 2.0) * f64::from(t > 10.0 && t < 90.0),
        |x, _, u| peak(u[1], 337.1, 2.0) * f64::from((x - 0.3).abs() < 0.1) / 0.2,
        |_, _, u| peak(u[2] - u[1], 37.1, 4.0),
        |_, t, u| 2.0 * peak(u[1], 346.0 - t, 8.0),
    ];
    for source in sources {
        let system = coupled([body(1.0, 0.0), body(300.0, 1.0), body(300.0, 2.0)]);
        assert_close(amount_at_100(system.part(Source, move |at| [source(at.x, at.t, at.u), 0.0, 0.0])), 2.0, 2e-6);
    }
}

#[test]
fn a_source_that_peaks_in_a_scalar_is_found() {
    for centre in [12.0, 25.0, 37.0, 62.0, 83.0] {
        let system = body(1.0, 0.0).system().scalars([0.0], |at| [at.dz[0] - 1.0]);
        let system = system.part(Source, move |at| [peak(at.z[0], centre, 0.5)]);
        assert_solves(&system.0.evolve(0.0, &[100.0]).unwrap()[0].solutions[0], (0.0, 1.0), 1e-6, |_| 2.0);
    }
}

#[test]
fn a_scalar_gathers_a_window_of_an_end_value() {
    for (tolerance, centre, width) in [(1e-3, 337.1, 2.0), (1e-6, 323.0, 0.12), (1e-6, 361.7, 0.12)] {
        let system = body(300.0, 1.0).tolerance(tolerance).system();
        let system = system.scalars([1.0], move |at| [at.dz[0] - f64::from((at.u[1] - centre).abs() < 0.5 * width)]);
        assert_close(system.0.evolve(0.0, &[100.0]).unwrap()[0].z[0], 1.0 + width, tolerance);
    }
}

#[test]
fn a_latent_heat_in_one_layer_is_taken_up() {
    for (centre, width) in [(330.0, 2.0), (350.0, 1.0), (370.0, 1.0), (350.0, 0.5)] {
        let latent = move |x: f64, u: f64| 20.0 * f64::from((0.2..0.4).contains(&x)) * peak(u, centre, width);
        let system = body(293.0, 1.0).system().part(Capacity, move |at| [1.0 + latent(at.x, at.u[0])]);
        let found = &system.0.evolve(0.0, &[100.0]).unwrap()[0].solutions[0];
        assert_close(found.integral().unwrap(), 393.0 - 4.0, 1e-6);
    }
}

/// Errors of both signs grow ahead of the wave, and a range must not keep only one kind.
#[test]
fn the_true_range_changes_nothing_in_an_invasion() {
    let wave = || on(0.0, 100.0).sealed().initial(|x| f64::from(x < 5.0)).reaction(|_, u, _| -u * (1.0 - u));
    let [free, bounded] = [wave(), wave().range(0.0, 1.0)].map(|own| own.system().0.evolve(0.0, &[40.0]).unwrap());
    assert_solves(&bounded[0].solutions[0], (0.0, 100.0), 2e-6, |x| {
        free[0].solutions[0].at(Quantity::Value, x).unwrap()
    });
}

/// The coefficient of a rate falls by nine decades or more for a while, and only then does anything happen.
#[test]
fn a_time_constant_that_dips_is_followed() {
    let smooth: fn(f64) -> f64 = |t| 1e-12 + peak(t, 63.0, 4.0);
    let boxed: fn(f64) -> f64 = |t| if (61.0..66.0).contains(&t) { 0.2 } else { 1e-16 };
    for (rate, tolerance) in [(smooth, 1e-6), (smooth, 1e-3), (boxed, 1e-6)] {
        let system = body(1.0, 0.0).tolerance(tolerance).system();
        let system = system.scalars([1.0], move |at| [at.dz[0] / rate(at.t) + at.z[0]]);
        assert!((system.0.evolve(0.0, &[100.0]).unwrap()[0].z[0] - (-1f64).exp()).abs() < tolerance);

        let slab = on(0.0, PI).sealed().initial(|x| 1.0 + x.cos()).tolerance(tolerance).system();
        let found = slab.part(Capacity, move |at| [rate(at.t).recip()]).0.evolve(0.0, &[100.0]).unwrap();
        assert_solves(&found[0].solutions[0], (0.0, PI), tolerance, |x| 1.0 + x.cos() * (-1f64).exp());
    }
}

/// In kelvin, the tolerance is far wider than the dip. An error on entering or leaving it becomes a shift in time.
#[test]
fn advances_keep_the_time_spent_in_a_dip_of_the_heating() {
    let (width, latent, tolerance) = (6e-4, 1.4, 2e-5);
    let mut accepted = 0;
    for trial in 0..12 {
        let centre = 300.3 + 0.023 * f64::from(trial);
        let capacity = move |u: f64| 1.0 + latent * (1.0 - (2.0 * (u - centre) / width).abs()).max(0.0) * 2.0 / width;
        let system = body(300.0, 0.0).tolerance(tolerance).system().part(Source, move |at| [1.0 / capacity(at.u[0])]);
        let mut evolution = Evolution::new(&system.0, 0.0).unwrap();
        let count = 3 + trial;
        if (1..=count).all(|step| evolution.advance((1.0 + latent) * f64::from(step) / f64::from(count)).is_ok()) {
            assert_close(evolution.solution(0).unwrap().integral().unwrap(), 301.0, tolerance);
            accepted += 1;
        }
    }
    assert!(accepted >= 6, "{accepted}");
}

/// The foot of the spot reaches just past an edge, into a panel that must not be merged with its neighbour.
#[test]
fn the_foot_of_a_narrow_source_is_kept_while_panels_merge() {
    let source =
        |x: f64, t: f64| if (0.024716..0.152716).contains(&t) { 7.8125 * peak(x, 0.2867, 0.00265) } else { 0.0 };
    let system =
        body(0.0, 0.0).constant(P, 22.0).tolerance(2.9e-8).system().part(Source, move |at| [source(at.x, at.t)]);
    let mut system = system.0;
    let found = system.set_breaks(&[0.024716, 0.152716]).unwrap().evolve(0.0, &[1.0]).unwrap();
    assert_close(found[0].solutions[0].integral().unwrap(), 1.0, 2.9e-8);
}
