//! Deviations that decay far below the tolerance, and then grow again.

use crate::stated::*;

/// The solution at `end` of Bernoulli's equation `v' = r v - loss v^(power + 1)` from 1, given the integral of `r`.
fn bernoulli(integral: impl Fn(f64) -> f64, loss: f64, power: f64, end: f64) -> f64 {
    const PARTS: u32 = 100_000;
    let step = end / f64::from(PARTS);
    let decay = |t: f64| (power * (integral(t) - integral(end))).exp();
    let simpson = |t: f64| step / 6.0 * (decay(t) + 4.0 * decay(t + 0.5 * step) + decay(t + step));
    let sum: f64 = (0..PARTS).map(|part| simpson(f64::from(part) * step)).sum();
    (decay(0.0) + power * loss * sum).powf(-power.recip())
}

fn uniform(start: f64, rate: impl Fn(f64, f64) -> f64 + Send + Sync + 'static) -> Coupled {
    on(0.0, 1.0).sealed().initial(move |_| start).system().part(Source, move |at| [rate(at.t, at.u[0])])
}

#[test]
fn a_population_returns_from_1e_minus_15() {
    let season = 2.0 * PI / 365.0;
    let system = uniform(1.0, move |t, u| u * (0.3 * (season * t).sin() + 0.01 - 0.3 * u)).limited();
    let exact = bernoulli(|t| 0.3 * (1.0 - (season * t).cos()) / season + 0.01 * t, 0.3, 1.0, 500.0);
    assert_solves(&system.0.evolve(0.0, &[500.0]).unwrap()[0].solutions[0], (0.0, 1.0), 2e-6, |_| exact);
}

/// Beyond a delay of 0.7, the deviation from 300 falls to rounding, which then picks the branch.
#[test]
fn a_slow_ramp_through_a_pitchfork_never_ends_on_the_wrong_branch() {
    for delay in (3..=11).map(|tenths| 0.1 * f64::from(tenths)) {
        let system = uniform(301.0, move |t, u| (0.01 * t - delay) * (u - 300.0) - (u - 300.0).powi(3));
        let outcome = system.work_limit(3e6).0.evolve_best(0.0, &[300.0]).unwrap();
        if delay < 0.55 || outcome.shortfall.is_none() {
            let exact = 300.0 + bernoulli(|t| (0.005 * t - delay) * t, 1.0, 2.0, 300.0);
            assert_solves(&outcome.converged().unwrap()[0].solutions[0], (0.0, 1.0), 1e-6, |_| exact);
        }
    }
}
