//! What wakes a stretch at rest, and where the fronts then are.

use crate::stated::*;

fn ground() -> Stated {
    on(0.0, 3.0).conductivity(|_, u, _| u).sealed()
}

/// A mound that holds 1/12, far from the left end.
fn mound() -> Stated {
    ground().initial(|x| 0.5 * (0.25 - (x - 2.0).powi(2)).max(0.0))
}

fn state_at(system: Coupled, t: f64) -> Solution {
    system.0.evolve(0.0, &[t]).unwrap().remove(0).solutions.remove(0)
}

#[track_caller]
fn assert_holds(system: Coupled, expected: f64) {
    let mut evolution = Evolution::new(&system.0, 0.0).unwrap();
    evolution.advance(0.5).unwrap();
    assert_close(evolution.read().integral[0], expected, 1e-6);
}

#[track_caller]
fn assert_fronts(solution: &Solution, expected: &[f64], allowed: f64) {
    let found = solution.crossings(0.0).unwrap();
    assert_eq!(found.len(), expected.len(), "{found:?}");
    assert!(found.iter().zip(expected).all(|(x, expected)| (x - expected).abs() <= allowed), "{found:?}");
}

#[test]
fn dry_ground_takes_in_what_it_is_fed() {
    assert_holds(ground().left(Flux(1.0)).system(), 0.5);
    assert_holds(mound().interface(0.5, 1.0, 0.0, 1.0).system(), 0.5 + 1.0 / 12.0);
    let rising = ground().system().end(End::Left, |at| [at.u[0] - at.t]);
    assert_solves(&state_at(rising, 0.5), (0.0, 3.0), 1e-6, |x| (0.5 - x).max(0.0));
}

#[test]
fn a_pulse_on_dry_ground_is_not_lost() {
    let pulse = |t: f64| f64::from((0.2..0.21).contains(&t));
    let inflow = mound().system().end(End::Left, move |at| [at.flux[0] - pulse(at.t)]);
    assert_close(state_at(inflow, 0.5).integral().unwrap(), 0.01 + 1.0 / 12.0, 1e-6);
    let shower = ground().system().part(Source, |at| [f64::from((0.2..0.3).contains(&at.t))]);
    assert_solves(&state_at(shower, 0.5), (0.0, 3.0), 1e-6, |_| 0.1);
}

#[test]
fn oxygen_enters_depleted_tissue() {
    let tissue = || on(0.0, 2.0).constant(Rhs, -1.0).sealed().with(|problem| problem.set_obstacle_constant(0.0));
    assert_solves(&tissue().left(Flux(1.0)).solve(), (0.0, 2.0), 1e-8, |x| 0.5 * (1.0 - x).max(0.0).powi(2));
    let vessel = state_at(tissue().interface(0.5, 1.0, 0.0, 0.4).system(), 20.0);
    assert_solves(&vessel, (0.0, 2.0), 1e-6, |x| 0.5 * (0.2 - (x - 0.5).abs()).max(0.0).powi(2));
}

#[test]
fn a_small_or_faded_mound_keeps_its_fronts() {
    let small = on(-100.0, 100.0).conductivity(|_, u, _| u).initial(|x| (1.0 - x * x).max(0.0)).sealed();
    assert_fronts(&state_at(small.system(), 1.0 / 6.0), &[-2f64.cbrt(), 2f64.cbrt()], 2e-4);
    // With the leak divided out, it is Barenblatt's mound in the time `(1 - exp(-q t)) / q`.
    let leaky = on(0.0, 5.0).conductivity(|_, u, _| u).initial(|x| (1.0 - x * x).max(0.0)).constant(Q, 1.0).sealed();
    assert_fronts(&state_at(leaky.system(), 14.0), &[(7.0 - 6.0 * (-14f64).exp()).cbrt()], 5e-6);
}

#[test]
fn a_flat_front_is_placed() {
    let wave = |x: f64, t: f64| (0.05 + t - x).max(0.0).powf(1.0 / 0.3);
    let column = on(0.0, 1.0).constant(P, 0.3).initial(move |x| wave(x, 0.0)).right(Flux(0.0)).system();
    let column = column.part(Storage, |at| [at.u[0].max(0.0).powf(0.7)]);
    assert_fronts(&state_at(column.end(End::Left, move |at| [at.u[0] - wave(0.0, at.t)]), 0.85), &[0.9], 1e-6);
}

/// Under a sink of order `n`, `u = (2 x - 1)^p` with `p = 2 / (1 - n)`.
#[test]
fn a_dead_core_is_placed_or_said_to_be_unplaced() {
    let pellet = |order: f64| {
        let power = 2.0 / (1.0 - order);
        let sink = move |u: f64| if u > 0.0 { 4.0 * power * (power - 1.0) * u.powf(order) } else { 0.0 };
        on(0.0, 1.0).reaction(move |_, u, _| sink(u)).left(Flux(0.0)).right(Dirichlet(1.0)).solve()
    };
    assert_fronts(&pellet(0.0), &[0.5], 1e-8);
    let half = pellet(0.5);
    assert_fails(half.crossings(0.0), "NotConverged", &["front"]);
    assert_close(half.crossings(0.0625).unwrap()[0], 0.75, 1e-7);
}

#[test]
fn a_brief_inflow_in_a_long_run_is_counted_whole() {
    let inflow = ground().system().end(End::Left, |at| [at.flux[0] - f64::from((10.0..10.5).contains(&at.t))]);
    assert_solves(&state_at(inflow, 1e3), (0.0, 3.0), 1e-6, |_| 0.5 / 3.0);
}

/// In Neumann's solution the front is at `2 l sqrt(t)`, where `sqrt(pi) l exp(l^2) erf(l)` is the Stefan number.
#[test]
fn water_just_above_its_melting_point_holds_its_latent_heat() {
    let (rate, erf): (f64, f64) = (0.5, 0.520_499_877_813_046_5);
    let latent = 10.0 / (PI.sqrt() * rate * (rate * rate).exp() * erf);
    for excess in [1e-7, 1e-12] {
        let pond = on(0.0, 2.0).initial(move |_| 273.15 + excess).left(Dirichlet(263.15)).right(Flux(0.0)).system();
        let pond = pond.part(Storage, move |at| [at.u[0] + latent * f64::from(at.u[0] > 273.15)]);
        assert_close(state_at(pond, 1.0).crossings(273.15).unwrap()[0], 2.0 * rate, 1e-5);
    }
}
