//! What a run costs, and what it returns when it may not spend that.

use crate::judge::{absolute_estimate, is_honest};
use crate::stated::*;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// Fisher's equation has this travelling wave.
fn wave(x: f64, t: f64) -> f64 {
    (1.0 + (x / 6f64.sqrt() - 5.0 * t / 6.0).exp()).powi(-2)
}

/// The wave on (-10, 20), and a count of the points at which its source is called.
fn fisher(tolerance: f64, resolution: f64) -> (Coupled, Arc<AtomicU64>) {
    let count = Arc::new(AtomicU64::new(0));
    let counter = count.clone();
    let habitat = on(-10.0, 20.0).tolerance(tolerance).initial(|x| wave(x, 0.0)).between(1.0, 0.0);
    let mut system = habitat
        .with(|problem| problem.set_resolution(resolution))
        .system()
        .end(End::Left, |at| [at.u[0] - wave(-10.0, at.t)])
        .end(End::Right, |at| [at.u[0] - wave(20.0, at.t)])
        .part(Source, move |at| {
            counter.fetch_add(1, Relaxed);
            [at.u[0] * (1.0 - at.u[0])]
        })
        .limited();
    system.0.set_resolution(resolution).unwrap();
    (system, count)
}

fn points_taken(tolerance: f64, resolution: f64) -> u64 {
    let (system, count) = fisher(tolerance, resolution);
    let states = system.0.evolve(0.0, &[4.0]).unwrap();
    assert_solves(&states[0].solutions[0], (-10.0, 20.0), tolerance, |x| wave(x, 4.0));
    count.load(Relaxed)
}

#[test]
fn a_looser_tolerance_takes_fewer_points() {
    let [loose, usual, tight] = [1e-3, 1e-6, 1e-9].map(|tolerance| points_taken(tolerance, f64::INFINITY));
    println!("points at 1e-3, 1e-6 and 1e-9: {loose}, {usual} and {tight}");
    assert!(3 * loose < 2 * usual && usual < tight);
}

#[test]
fn smooth_callbacks_take_fewer_points() {
    let [searched, smooth] = [0.0, f64::INFINITY].map(|resolution| points_taken(1e-6, resolution));
    assert!(smooth < searched, "{smooth} points without the search, and {searched} with it");
}

#[test]
fn a_small_work_limit_gives_the_best_result_with_an_honest_estimate() {
    let tolerance = 1e-10;
    let needed = points_taken(tolerance, f64::INFINITY) as f64;
    let x = points(-10.0, 20.0);
    let mut useful_shortfalls = 0;
    for halvings in 0..12 {
        let limit = needed * 0.5f64.powi(halvings);
        let outcome = fisher(tolerance, f64::INFINITY).0.work_limit(limit).0.evolve_best(0.0, &[4.0]).unwrap();
        let (t, solution) = (outcome.best[0].t, &outcome.best[0].solutions[0]);
        let found = evaluate(solution, Quantity::Value, &x);
        let error = largest(found.iter().zip(&x).map(|(u, &x)| (u - wave(x, t)).abs()));
        let estimate = absolute_estimate(solution, &found);
        let report = format!("{limit:.0} points reach t = {t} with an error of {error:e}, estimated as {estimate:e}");
        assert!(is_honest(error / tolerance, estimate / tolerance), "{report}");
        match outcome.shortfall {
            None => assert!(t == 4.0 && error <= tolerance, "{report}"),
            Some(reason) => {
                assert_fails::<()>(Err(reason), "NotConverged", &["work limit"]);
                useful_shortfalls += usize::from(t == 4.0 && estimate < 1e-2);
            }
        }
    }
    assert!(useful_shortfalls > 0, "no run that fell short reached the last time with two digits");
}
