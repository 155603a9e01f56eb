//! The modes of systems, and of rings.

use crate::support::*;
use chebdeg::Interpolation;

#[track_caller]
fn assert_values(system: &System, expected: &[[f64; 2]]) {
    let found = system.eigensolve(expected.len(), false).unwrap().converged().unwrap();
    for (mode, [real, imaginary]) in found.iter().zip(expected) {
        let allowed = 1e-10 * real.hypot(*imaginary).max(1.0);
        assert_near(mode.real, *real, allowed);
        assert_near(mode.imaginary, *imaginary, allowed);
    }
}

fn square(n: i32) -> f64 {
    (f64::from(n) * PI).powi(2)
}

#[test]
fn the_first_value_of_a_reactor_is_the_reciprocal_of_k() {
    let group = |p: f64, q: f64| {
        let mut group = problem([0.0, 100.0], &[(P, p), (Q, q)], [None, Some(Dirichlet(0.0))]);
        group.set_geometry(2.0).unwrap();
        group
    };
    let mut core = system(&[group(1.4, 0.03), group(0.4, 0.08)]);
    core.set_part_function(Part::Source, |at, out| out[1] = 0.02 * at.u[0]);
    core.set_part_function(Part::Storage, |at, out| out[0] = 0.008 * at.u[0] + 0.135 * at.u[1]);
    let value = |buckling: f64| (1.4 * buckling + 0.03) / (0.008 + 0.135 * 0.02 / (0.4 * buckling + 0.08));
    assert_values(&core, &[1, 2, 3].map(|n| [value(square(n) / 1e4), 0.0]));
}

/// In a state of 0, nothing shows where the fuel ends. The mode is `cos(k x)` in it and a line beyond: `k tan(k a) = 1 / (1 - a)`.
#[test]
fn the_edge_of_a_fission_source_is_found() {
    let (edge, mut k) = (0.6137, 1.0f64);
    (0..200).for_each(|_| k = 0.5 * k + 0.5 * (1.0 / (k * (1.0 - edge))).atan() / edge);
    let mut slab = system(&[unit(&[], [Some(Flux(0.0)), Some(Dirichlet(0.0))])]);
    slab.set_part_function(Part::Storage, move |at, out| out[0] = if at.x < edge { at.u[0] } else { 0.0 });
    assert_values(&slab, &[[k * k, 0.0]]);
}

#[test]
fn the_brusselator_oscillates_and_its_modes_peak_at_one() {
    let mut problems = [1.0, 3.0].map(|level| unit(&[(P, 0.02)], [Some(Dirichlet(level)); 2]));
    problems[0].set_guess(|x| 1.0 + 0.1 * x * (1.0 - x));
    let mut reactor = system(&problems);
    reactor.set_part_function(Part::Source, |at, out| {
        let made = at.u[0] * at.u[0] * at.u[1];
        out.copy_from_slice(&[1.0 + made - 4.0 * at.u[0], 3.0 * at.u[0] - made]);
    });
    let frequency = 0.75f64.sqrt();
    assert_values(
        &reactor,
        &[(1, -1.0), (1, 1.0), (2, -1.0), (2, 1.0)].map(|(n, sign)| [0.02 * square(n) - 0.5, sign * frequency]),
    );
    // The second component is sin(pi x), and the first is that over -1.5 + i frequency.
    let mode = &reactor.eigensolve(1, true).unwrap().converged().unwrap()[0];
    for (part, expected) in mode.components.iter().zip([-0.5, 1.0, -frequency / 3.0, 0.0]) {
        assert_near(at(part, 0.3), expected * (0.3 * PI).sin(), 1e-7);
        assert_near(part.at(Quantity::Flux, 0.3).unwrap(), -0.02 * PI * expected * (0.3 * PI).cos(), 1e-7);
    }
}

#[test]
fn values_far_from_the_others_are_not_skipped() {
    let fed = unit(&[], [Some(Condition::Robin { cu: 1e3, cflux: -1.0, value: 0.0 }), Some(Dirichlet(0.0))]);
    let mut k = PI;
    (0..9).for_each(|_| k = PI + (k / 1e3).atan());
    assert_values(&system(&[fed]), &[[-1e6, 0.0], [k * k, 0.0]]);
    let mut sprung = system(&[unit(&[], HELD)]);
    let spring = |at: &chebdeg::Globals, out: &mut [f64]| {
        out.copy_from_slice(&[at.dz[0] + 0.1 * at.z[0] - 1e4 * at.z[1], at.dz[1] + 0.1 * at.z[1] + 1e4 * at.z[0]])
    };
    assert_values(sprung.set_scalar_function(&[0.0; 2], spring).unwrap(), &[[0.1, -1e4], [0.1, 1e4], [square(1), 0.0]]);
}

#[test]
fn every_copy_of_a_multiple_value_is_found() {
    assert_values(&system(&[0; 6].map(|_| unit(&[], HELD))), &[1, 1, 1, 1, 1, 1, 2, 2].map(|n| [square(n), 0.0]));
}

#[test]
fn a_strong_flow_loses_no_digits() {
    assert_values(&system(&[unit(&[(C, 600.0)], HELD)]), &[1, 2, 3].map(|n| [9e4 + square(n), 0.0]));
}

#[test]
fn values_that_accumulate_are_refused() {
    let mut well = problem([f64::NEG_INFINITY, f64::INFINITY], &[], OPEN);
    well.set_function(Q, |x| -6.0 / x.cosh().powi(2));
    let well = system(&[well]);
    assert_values(&well, &[[-4.0, 0.0], [-1.0, 0.0]]);
    // The values of the pair fall toward 1, which is not one of them.
    let mut pair = system(&[unit(&[], HELD), unit(&[(P, 0.0), (Q, 1.0)], OPEN)]);
    pair.set_part_function(Part::Source, |at, out| out.copy_from_slice(&[at.u[1], -at.u[0]]));
    let pipe = system(&[unit(&[(P, 0.0), (C, 1.0)], [Some(Dirichlet(0.0)), None])]);
    for (system, count) in [(well, 3), (pair, 1), (pipe, 1), (system(&[unit(&[(W, 0.0)], HELD)]), 1)] {
        let refusal = system.eigensolve(count, false).err();
        assert!(matches!(refusal, Some(Error::Unsupported(_))), "{refusal:?}");
    }
}

#[test]
fn a_ring_may_have_many_samples_or_a_flow() {
    let mut ring = problem([0.0, 2.0 * PI], &[], OPEN);
    let x: Vec<f64> = (0..=100).map(|place| 0.02 * PI * f64::from(place)).collect();
    let w: Vec<f64> = x.iter().map(|x| 1.0 + 1e-13 * (7.0 * x).cos()).collect();
    let mut sampled = ring.set_periodic().clone();
    let found = sampled.set_samples(W, &x, &w, Interpolation::Spline).unwrap().eigensolve(0, 3, false).unwrap();
    found
        .converged()
        .unwrap()
        .iter()
        .zip([0.0, 1.0, 1.0])
        .for_each(|(pair, value)| assert_near(pair.value, value, 1e-10));

    // With this q, writing u = v exp(integral of c/2) leaves -v''.
    let mut stirred = ring.clone();
    stirred.set_function(C, f64::sin).set_function(Q, |x| 0.5 * x.cos() - 0.25 * x.sin().powi(2));
    let found = stirred.eigensolve(0, 4, true).unwrap().converged().unwrap();
    found.iter().zip([0.0, 1.0, 1.0, 4.0]).for_each(|(pair, value)| assert_near(pair.value, value, 4e-10));

    ring.set_constant(C, 3.0).unwrap();
    assert!(matches!(ring.eigensolve(0, 2, false), Err(Error::Unsupported(_))));
    assert_values(&system(&[ring]), &[[0.0, 0.0], [1.0, -3.0], [1.0, 3.0]]);
}

#[test]
fn a_start_that_decays_to_nothing_has_the_modes_of_zero() {
    let mut sphere = unit(&[], [None, Some(Dirichlet(0.0))]);
    sphere.set_geometry(2.0).unwrap().set_initial(|x| (PI * x).sin() / (PI * x));
    let mut sphere = system(&[sphere]);
    assert_values(sphere.set_part_function(Part::Source, |at, out| out[0] = at.u[0]), &[[square(1) - 1.0, 0.0]]);
}

/// The uniform mode of two species that diffuse alike has the rates of their reaction, and all others crowd just behind it.
#[test]
fn the_first_of_many_oscillations_at_one_frequency_is_found() {
    for growth in [-0.1, 0.001, 0.003] {
        let species = problem([0.0, 8.0], &[(P, 0.004)], SEALED);
        let mut tube = system(&[species.clone(), species]);
        tube.set_part_function(Part::Source, move |at, out| {
            out.copy_from_slice(&[(growth - 1.1) * at.u[0] + 4.0 * at.u[1], (growth + 1.1) * at.u[1] - 0.6 * at.u[0]]);
        });
        assert_values(&tube, &[[-growth, -1.19f64.sqrt()]]);
    }
}

/// A line delays an oscillator's own displacement by 1. The value is a root of `s^2 + 1.6 s + 1600 (1.15 - 0.15 exp(-s - 0.3))`.
#[test]
fn a_delay_that_drives_an_oscillator_is_found_beside_a_slow_wall() {
    let line = unit(&[(P, 0.0), (C, 1.0), (Q, 0.3)], [Some(Dirichlet(0.0)), None]);
    let mut tool = system(&[line, unit(&[(P, 0.01)], HELD)]);
    tool.set_end_function(End::Left, |at, out| out.copy_from_slice(&[at.u[0] - at.z[0], at.u[1]]));
    tool.set_scalar_function(&[0.0; 2], |at, out| {
        out[0] = at.dz[0] - 40.0 * at.z[1];
        out[1] = at.dz[1] + 1.6 * at.z[1] + 40.0 * at.z[0] - 6.0 * (at.u[2] - at.z[0]);
    })
    .unwrap();
    assert_values(&tool, &[[-0.471317208736968, -42.6279520713631]]);
}

#[test]
fn a_law_that_bends_close_to_the_state_counts() {
    for (state, width) in [(0.0, 1e-6), (0.0, 1e-15), (600.0, 1.0), (600.0, 0.01)] {
        let mut rod = unit(&[], [Some(Flux(0.0)), Some(Flux(0.0))]);
        rod.set_initial(move |_| state);
        let mut rod = system(&[rod]);
        rod.set_part_function(Part::Source, move |at, out| {
            let rise = at.u[0] - state;
            out[0] = rise * (20.0 * (-(rise / width).powi(2)).exp() - 1.0);
        });
        assert_values(&rod, &[[-19.0, 0.0], [square(1) - 19.0, 0.0]]);
    }
}

#[test]
fn a_wall_that_feeds_a_thin_mode_is_unstable() {
    for gain in [1e3, 1e4, 1e6] {
        let wall = unit(&[], [Some(Flux(0.0)), Some(Condition::Robin { cu: gain, cflux: 1.0, value: 0.0 })]);
        assert_values(&system(&[wall]), &[[-gain * gain, 0.0]]);
    }
}

/// Kramers' rate of hopping between wells is exact to about `exp(-2 depth)`, and is far below any other.
#[test]
fn a_slow_hopping_is_told_from_the_steady_state() {
    let mut accepted = 0;
    for (wells, depth, tolerance) in [(6.0, 8.0, 1e-3), (3.0, 8.0, 1e-3), (3.0, 10.0, 1e-4), (6.0f64, 12.0f64, 1e-4)] {
        let mut ring = chebdeg::Problem::new(0.0, std::f64::consts::TAU).unwrap();
        ring.set_periodic().set_function(chebdeg::Term::C, move |x| depth * wells * (wells * x).cos());
        let found = ring.set_tolerance(tolerance, 0.0).unwrap().eigensolve(0, 2, false);
        let Ok(found) = found.and_then(chebdeg::Outcome::converged) else { continue };
        let terms = (1..80).scan(1.0, |term, k| {
            *term *= (0.5 * depth / f64::from(k)).powi(2);
            Some(*term)
        });
        let bessel = 1.0 + terms.sum::<f64>();
        let rate = (wells * (std::f64::consts::PI / wells).sin() / (std::f64::consts::PI * bessel)).powi(2);
        assert!(found[0].value.abs().max((found[1].value - rate).abs()) < tolerance * rate, "{wells} wells of {depth}");
        accepted += 1;
    }
    assert!(accepted >= 2);
}
