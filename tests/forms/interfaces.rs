//! Interfaces whose conditions are a function.

use crate::support::*;
use chebdeg::Evolution;

#[test]
fn the_concentration_in_a_liquid_is_the_square_of_that_in_a_metal() {
    let mut wall = system(&[problem([0.0, 2.0], &[], [Some(Dirichlet(6.0)), Some(Dirichlet(0.0))])]);
    wall.set_interface_function(1.0, |at, out| {
        out.copy_from_slice(&[at.u[1] - at.u[0] * at.u[0], at.flux[1] - at.flux[0]])
    })
    .unwrap();
    let found = &wall.solve().unwrap().solutions[0];
    [(0.5, 4.0), (0.999, 2.004), (1.001, 3.996), (1.5, 2.0)]
        .into_iter()
        .for_each(|(x, u)| assert_near(at(found, x), u, 6e-10));
    assert_near(at(&wall.set_interface(1.0, None).unwrap().solve().unwrap().solutions[0], 0.5), 4.5, 6e-10);
}

#[test]
fn a_point_source_has_greens_function_on_a_ring_and_on_the_line() {
    let mut ring = unit(&[(Q, 1.0)], OPEN);
    ring.set_periodic();
    let line = problem([f64::NEG_INFINITY, f64::INFINITY], &[(Q, 1.0)], OPEN);
    for (problem, expected) in [(ring, 0.5 / 0.5f64.tanh()), (line, 0.5)] {
        let mut fed = system(&[problem]);
        fed.set_interface_function(0.4, |at, out| {
            out.copy_from_slice(&[at.u[0] - at.u[1], at.flux[1] - at.flux[0] - 1.0])
        })
        .unwrap();
        assert_near(at(&fed.solve().unwrap().solutions[0], 0.4), expected, 2e-10);
    }
}

#[test]
fn a_component_without_a_flux_takes_no_residual_and_may_jump() {
    let mut pair =
        system(&[unit(&[(P, 0.0), (Q, 1.0)], OPEN), unit(&[], [Some(Dirichlet(3.0)), Some(Dirichlet(0.0))])]);
    pair.set_part_function(Part::Source, |at, out| out[0] = at.u[1]);
    pair.set_interface_function(0.5, |at, out| {
        out[..2].copy_from_slice(&[at.u[1] - 2.0 * at.u[3], at.flux[1] - at.flux[3]])
    })
    .unwrap();
    let bound = &pair.solve().unwrap().solutions[0];
    [(0.25, 2.5), (0.75, 0.5)].into_iter().for_each(|(x, u)| assert_near(at(bound, x), u, 3e-10));
    let refusal = pair.set_interface_function(0.5, |at, out| out[0] = at.u[1] - at.u[3]).unwrap().solve().err();
    assert!(matches!(&refusal, Some(Error::IllPosed(message)) if message.contains("makes 2")), "{refusal:?}");
}

#[test]
fn a_brief_pulse_at_an_interface_is_found() {
    let mut rod = system(&[unit(&[], SEALED)]);
    let pulse = |t: f64| if (t - 0.6137).abs() < 5e-4 { 1e3 } else { 0.0 };
    rod.set_interface_function(0.4, move |at, out| {
        out.copy_from_slice(&[at.u[0] - at.u[1], at.flux[1] - at.flux[0] - pulse(at.t)])
    })
    .unwrap();
    assert_near(at(&rod.evolve(0.0, &[3.0]).unwrap()[0].solutions[0], 0.9), 1.0, 1e-5);
}

/// The slowest mode is `cos(k x)` on the left and its negative mirror image on the right, with `k tan(k / 2) = 2 h`.
#[test]
fn a_membrane_relaxes_at_its_own_rate_and_its_evolution_is_stored() {
    let k = 0.5 * PI;
    let mut cell = unit(&[], SEALED);
    cell.set_guess(|_| 1.0).set_initial(move |x| if x < 0.5 { (k * x).cos() } else { -(k * (1.0 - x)).cos() });
    let mut cell = system(&[cell]);
    let law = move |at: &chebdeg::EndValues, out: &mut [f64]| {
        out.copy_from_slice(&[at.flux[0] - 0.5 * k * (at.u[0] - at.u[1]), at.flux[1] - at.flux[0]])
    };
    cell.set_interface_function(0.5, law).unwrap();
    assert_near(cell.eigensolve(2, false).unwrap().converged().unwrap()[1].real, k * k, 1e-9);
    let mut evolution = Evolution::new(&cell, 0.0).unwrap();
    evolution.advance(0.1).unwrap();
    let saved = evolution.save().unwrap();
    let mut loaded = Evolution::load(&cell, &saved).unwrap();
    loaded.advance(0.3).unwrap();
    assert_near(at(&loaded.solution(0).unwrap(), 0.0), (-0.3 * k * k).exp(), 1e-6);
    cell.set_interface(0.5, None).unwrap().set_interface_function(0.6, law).unwrap();
    assert!(matches!(Evolution::load(&cell, &saved), Err(Error::InvalidArgument(_))));
}

/// At 0 K nothing crosses the gap, and Newton's method could as well reach the negative root.
#[test]
fn a_gap_that_only_radiates_is_at_a_positive_temperature() {
    let emission = 0.8 * 5.670374e-8;
    let mut wall = system(&[problem([0.0, 0.01], &[(P, 3.0)], [Some(Flux(2e4)), Some(Dirichlet(580.0))])]);
    wall.set_interface_function(0.004, move |at, out| {
        out.copy_from_slice(&[at.flux[0] - at.flux[1], at.flux[0] - emission * (at.u[0].powi(4) - at.u[1].powi(4))])
    })
    .unwrap();
    let expected = (620f64.powi(4) + 2e4 / emission).powf(0.25) + 2e4 * 0.004 / 3.0;
    assert_near(at(&wall.solve().unwrap().solutions[0], 0.0), expected, 1e-7);
}
