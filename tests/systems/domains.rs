//! Infinite intervals and inner singular points, in time.

use crate::stated::*;

const INF: f64 = f64::INFINITY;

fn at(system: &Coupled, t: f64) -> Solution {
    system.0.evolve(0.0, &[t]).unwrap().remove(0).solutions.remove(0)
}

#[test]
fn a_step_at_the_end_of_a_half_line_spreads_as_erfc() {
    for t in [1e-8f64, 0.3, 1e6, 1e20] {
        let x: Vec<f64> = (0..200).map(|i| 0.07 * f64::from(i) * t.sqrt()).chain([1e30, INF]).collect();
        let found = at(&on(0.0, INF).tolerance(1e-8).between(1.0, 0.0).system(), t);
        assert!(error_at(&found, Quantity::Value, &x, |x| libm::erfc(0.5 * x / t.sqrt())) < 1e-8);
        assert_close(found.integral().unwrap(), 2.0 * (t / PI).sqrt(), 1e-6);
    }
}

#[test]
fn a_wave_crosses_the_whole_line_and_survives_saving() {
    let wave = |x: f64, t: f64| 0.5 - 0.5 * (0.25 * (x - 0.5 * t)).tanh();
    let system = on(-INF, INF).initial(move |x| wave(x, 0.0)).system().part(AddedFlux, |at| [0.5 * at.u[0] * at.u[0]]);
    let mut evolution = Evolution::new(&system.0, 0.0).unwrap();
    evolution.advance(1.0).unwrap();
    let mut loaded = Evolution::load(&system.0, &evolution.save().unwrap()).unwrap();
    loaded.advance(4.0).unwrap();
    let x: Vec<f64> = (-40..40).map(f64::from).chain([-1e12, INF]).collect();
    assert!(error_at(&loaded.solution(0).unwrap(), Quantity::Value, &x, |x| wave(x, 4.0)) < 1e-6);
}

#[test]
fn a_flow_carries_a_front_between_limits_that_are_not_0() {
    let x: Vec<f64> = (-60..60).map(|i| 0.3 * f64::from(i)).chain([-INF, -1e15, 1e9, INF]).collect();
    for speed in [0.1, -1.0, 5.0] {
        let front = move |x: f64, t: f64| 0.5 + 0.5 * libm::erfc((x - speed * t) / (1.0 + 4.0 * t).sqrt());
        let found = at(&on(-INF, INF).constant(C, speed).initial(move |x| front(x, 0.0)).system(), 2.0);
        assert!(error_at(&found, Quantity::Value, &x, |x| front(x, 2.0)) < 1e-6);
    }
}

#[test]
fn a_growing_q_fixes_a_steady_state() {
    let x = [0.0, 0.5, 2.0, 7.0, 1e4, INF];
    for (power, limit) in [(2.0, 0.0), (1.8, 0.0), (1.5, 0.7)] {
        let q = move |x: f64| (1.0 + x).powf(power);
        let exact = move |x: f64| limit + (-x).exp();
        let trap = on(0.0, INF).function(Q, q).left(Dirichlet(exact(0.0))).tolerance(1e-8);
        let trap = trap.function(Rhs, move |x| (q(x) + exact(x).powi(2)) * exact(x) - (-x).exp());
        assert!(error_at(&trap.reaction(|_, u, _| u.powi(3)).solve(), Quantity::Value, &x, exact) < 1e-8);
    }
}

/// The integral of `erfc(y / 2 sqrt t)` from `y` on: what a unit flux makes of a half line.
fn heated(y: f64, t: f64) -> f64 {
    2.0 * (t / PI).sqrt() * (-0.25 * y * y / t).exp() - y * libm::erfc(0.5 * y / t.sqrt())
}

#[test]
fn a_skin_far_thinner_than_its_panel_is_found() {
    for (depth, tolerance) in [(3e-7, 1e-4), (1e-5, 1e-4), (2e-6, 1e-7)] {
        let x: Vec<f64> = (0..60).map(|i| 0.1 * depth * f64::from(i)).collect();
        let wall = |b: f64| on(0.0, b).constant(P, depth * depth).left(Flux(depth)).tolerance(tolerance);
        for b in [1.0, INF] {
            let system = wall(b).initial(|_| 300.0).right(Dirichlet(300.0)).system();
            let mut evolution = Evolution::new(&system.0, 0.0).unwrap();
            (1..=10).for_each(|step| _ = evolution.advance(0.1 * f64::from(step)).unwrap());
            let marched = at(&system.part(Conductivity, |_| [1.0]), 1.0);
            for found in [evolution.solution(0).unwrap(), marched] {
                assert!(error_at(&found, Quantity::Value, &x, |x| 300.0 + heated(x / depth, 1.0)) < tolerance);
            }
        }
        let steady =
            wall(1.0).constant(Q, 1.0).constant(Rhs, 300.0).right(Dirichlet(300.0)).system().0.solve().unwrap();
        assert!(error_at(&steady.solutions[0], Quantity::Value, &x, |x| 300.0 + (-x / depth).exp()) < tolerance);
    }
}

#[test]
fn heat_passes_a_pinch() {
    // In s = 2 sign(x) sqrt|x|, this is the heat equation.
    let s = |x: f64| 2.0 * x.abs().sqrt().copysign(x);
    let rod = on(-1.0, 1.0).function(P, |x| x.abs().sqrt()).function(W, |x| x.abs().powf(-0.5)).breakpoints(&[0.0]);
    let found = at(&rod.tolerance(1e-8).initial(move |x| (0.5 * PI * s(x)).sin()).between(0.0, 0.0).system(), 0.2);
    let x = [-0.7, -1e-9, 0.0, 1e-12, 1e-3, 0.4];
    assert!(error_at(&found, Quantity::Value, &x, |x| (0.5 * PI * s(x)).sin() * (-0.05 * PI * PI).exp()) < 2e-8);
}

#[test]
fn nothing_crosses_into_a_stretch_where_p_is_0() {
    let column = on(-1.0, 1.0).function(P, |x| x.max(0.0) * (1.0 - x)).constant(Q, 1.0).breakpoints(&[0.0]);
    let exact =
        |x: f64, t: f64| (-t).exp() * if x < 0.0 { 5.0 + x.sin() } else { 1.0 + (2.0 * x - 1.0) * (-2.0 * t).exp() };
    let found = at(&column.tolerance(1e-9).initial(move |x| exact(x, 0.0)).system(), 0.5);
    assert!(error_at(&found, Quantity::Value, &[-1.0, -0.3, -1e-9, 0.0, 0.2, 1.0], |x| exact(x, 0.5)) < 2e-9);
}

#[test]
fn an_initial_state_may_be_sampled_on_the_whole_line() {
    let ramp =
        on(-INF, INF).with(|line| line.set_initial_samples(&[0.0, 1.0], &[1.0, 0.0], chebdeg::Interpolation::Linear));
    let exact = |x: f64| 0.5 * (heated(x - 1.0, 0.3) - heated(x, 0.3));
    assert!(error_at(&at(&ramp.system(), 0.3), Quantity::Value, &[-20.0, -1.0, 0.2, 1.0, 2.5, 20.0], exact) < 1e-6);
}

#[test]
fn a_flow_crosses_a_point_where_p_vanishes() {
    let x = [-0.8, -1e-6, 1e-6, 0.1, 0.9];
    // With p = |x| and c = 1/2, u_t = |x| u'' + (sign(x) - 1/2) u', which leaves 1 and sqrt x alone.
    let steady = |x: f64| 2.0 + 3.0 * x.max(0.0).sqrt();
    let pinch = on(-1.0, 1.0).function(P, f64::abs).constant(C, 0.5).breakpoints(&[0.0]).between(2.0, 5.0);
    let pinch = pinch.tolerance(1e-8).system();
    for found in [pinch.0.solve().unwrap().solutions.remove(0), at(&pinch, 30.0)] {
        assert!(error_at(&found, Quantity::Value, &x, steady) < 1e-8);
    }

    // A pipe feeds a bed, whose inlet has u - u' = u(0-). The pipe's own content decays as the bed's does.
    let exact = |x: f64, t: f64| (-t).exp() * if x < 0.0 { (1.0 + x).powi(2) } else { 3.0 + 2.0 * x - x * x };
    let rate = |x: f64| if x < 0.0 { 2.0 * (1.0 + x) } else { 4.0 - 2.0 * x };
    let line = on(-1.0, 1.0).function(P, |x| f64::from(x > 0.0)).constant(C, 1.0).constant(Q, 1.0).breakpoints(&[0.0]);
    let line = line.initial(move |x| exact(x, 0.0)).left(Dirichlet(0.0)).right(Flux(0.0)).tolerance(1e-8).system();
    let line = line.part(Source, move |at| [(-at.t).exp() * rate(at.x)]);
    assert!(error_at(&at(&line, 0.7), Quantity::Value, &x, |x| exact(x, 0.7)) < 1e-8);
}
