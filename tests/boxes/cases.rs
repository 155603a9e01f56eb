//! Reference problems, with solutions in closed form, as series, or from an independent solver.

use crate::jet::Jet;
use crate::manufactured::{Kind, Manufactured};
use crate::support::*;
use chebdeg::{Condition, End, Field, Quantity, Term};
use std::f64::consts::{PI, TAU};
use std::sync::Arc;

const UNIT: [f64; 2] = [0.0, 1.0];
/// The shares of each length at which tabulated values are given.
const SHARES: [[f64; 2]; 9] = [
    [0.793, 0.796],
    [0.515, 0.294],
    [0.072, 0.388],
    [0.412, 0.063],
    [0.067, 0.979],
    [0.646, 0.245],
    [0.438, 0.955],
    [0.882, 0.83],
    [0.397, 0.493],
];

#[track_caller]
fn matches(field: &Field, expected: [f64; 9], within: f64) {
    for (shares, expected) in SHARES.into_iter().zip(expected) {
        let point = [0, 1]
            .map(|axis| field.intervals()[axis][0] * (1.0 - shares[axis]) + field.intervals()[axis][1] * shares[axis]);
        assert!(
            (value(field, point) - expected).abs() <= within,
            "{} at {point:?}, not {expected}",
            value(field, point)
        );
    }
}

#[test]
fn the_papers_operator_on_a_square_in_time() {
    let root = |x: Jet| (x * x * -1.0 + 1.0).pow(0.5);
    let mut own =
        Manufactured::new(move |[x, y, t]| root(x) * root(y) * ((t * -3.0).exp() * -1.0 + 1.0) * (x * y * 0.5).exp());
    own.p = Some(Arc::new(move |[x, y, _], _| [root(x), root(y)]));
    let mut axis = axis([-1.0, 1.0], [HELD; 2], 1e-6);
    axis.set_exponents(Term::P, 0.5, 0.5).unwrap();
    own.on([&axis; 2], &[0.2, 1.0], 1e-6).holds();
}

#[test]
fn a_hot_plate_with_a_radiating_side() {
    let mut own = Manufactured::new(|[x, y, _]| (x * 2.0 + y * y).sin() * 0.5 + 1.0).held(UNIT);
    own.conductivity = Some(Arc::new(|_, [u, ..]| [(u * 2.0).exp(); 2]));
    own.sides.push((0, End::Right, UNIT, Kind::Radiating));
    own.on([&axis(UNIT, [HELD; 2], 1e-8); 2], &[], 1e-8).holds();
}

#[test]
fn a_skew_tensor_in_a_vortex() {
    let mut own = Manufactured::new(|[x, y, _]| x.exp() * (x * y * 3.0).cos()).held(UNIT);
    own.conductivity = Some(Arc::new(|[x, y, _], _| [x + 1.0, x * y * -1.0 + 2.0]));
    own.added_flux = Some(Arc::new(|[x, y, _], [u, ux, uy]| {
        let [x, y] = [x * PI, y * PI];
        [u * x.sin() * y.cos() * 40.0 - uy * 0.7, u * y.sin() * x.cos() * -40.0 - ux * 0.7]
    }));
    own.on([&axis(UNIT, [HELD; 2], 1e-8); 2], &[], 1e-8).holds();
}

#[test]
fn fishers_wave_crosses_a_square_at_an_angle() {
    let wave = |[x, y, t]: [f64; 3]| (1.0 + ((0.6 * x + 0.8 * y) / 6f64.sqrt() - t * 5.0 / 6.0).exp()).powi(-2);
    let axis = axis([-10.0, 10.0], [HELD; 2], 1e-6);
    let mut problem = of(&axis, &axis);
    problem.set_source(|at| at.u * (1.0 - at.u)).set_initial(move |at| wave([at[0], at[1], 0.0]));
    for (index, end) in [0, 1].into_iter().flat_map(|index| ENDS.map(|end| (index, end))) {
        problem.set_side(index, end, [-10.0, 10.0], Quantity::Value, move |at| wave([at.x, at.y, at.t])).unwrap();
    }
    Known { problem, exact: Arc::new(wave), times: vec![1.0, 3.0], tolerance: 1e-6 }.holds();
}

#[test]
fn a_quenched_can() {
    let wall = Condition::Dirichlet(293.0);
    let (mut radius, mut height) =
        (axis([0.0, 0.04], [Condition::Bounded, wall], 1e-6), axis([0.0, 0.1], [wall; 2], 1e-6));
    radius.set_geometry(1.0).unwrap().set_constant(Term::P, 1.5e-7).unwrap();
    height.set_constant(Term::P, 1.5e-7).unwrap();
    let mut problem = of(&radius, &height);
    problem.set_initial(|_| 393.0);
    let zero = |n: i32| (0..6).fold((f64::from(n) - 0.25) * PI, |z, _| z + libm::j0(z) / libm::j1(z));
    let zeros: Vec<f64> = (1..40).map(zero).collect();
    let exact = move |[r, z, t]: [f64; 3]| {
        let mode = |&j: &f64| 2.0 * libm::j0(j * r / 0.04) / (j * libm::j1(j)) * (-j * j * 1.5e-7 * t / 0.0016).exp();
        // Before a minute the series is too short, and only the largest value is asked for.
        if t < 60.0 {
            393.0
        } else {
            293.0 + 100.0 * zeros.iter().map(mode).sum::<f64>() * slab(z / 0.1, 1.5e-5 * t, UNIT)
        }
    };
    Known { problem, exact: Arc::new(exact), times: vec![60.0, 3600.0], tolerance: 1e-6 }.holds();
}

#[test]
fn a_mode_of_a_disc_cools() {
    const ZERO: f64 = 3.8317059702075125;
    let mut radius = axis(UNIT, [Condition::Bounded, HELD], 1e-6);
    radius.set_geometry(1.0).unwrap().set_exponents(Term::W, -2.0, 0.0).unwrap();
    let exact = |[r, angle, t]: [f64; 3]| libm::j1(ZERO * r) * angle.cos() * (-ZERO * ZERO * t).exp();
    let mut problem = of(&radius, &ring([0.0, TAU], 1e-6));
    problem.set_initial(move |at| exact([at[0], at[1], 0.0]));
    Known { problem, exact: Arc::new(exact), times: vec![0.05], tolerance: 1e-6 }.holds();
}

#[test]
fn motzs_side_is_held_on_one_half() {
    let mut problem =
        of(&axis([-1.0, 1.0], [SEALED, Condition::Dirichlet(500.0)], 1e-6), &axis(UNIT, [SEALED; 2], 1e-6));
    problem.set_side(1, End::Left, [-1.0, 0.0], Quantity::Value, |_| 0.0).unwrap();
    let field = problem.solve().unwrap();
    let expected = [
        365.8843146375,
        152.7682549898,
        54.8330961686,
        26.3901112595,
        93.2274242763,
        242.9755905456,
        177.299596326,
        423.1622717535,
        128.8443098141,
    ];
    matches(&field, expected, 5e-4);
    // Just outside the exempt zone, two terms of Motz's series are enough.
    let r: f64 = 1e-3;
    assert!((value(&field, [r, 0.0]) - r.sqrt() * (401.162453745 + 87.655920195 * r)).abs() < 5e-4);
}

#[test]
fn a_misaligned_bearing() {
    let mut problem = of(&ring([0.0, TAU], 1e-7), &axis([-1.0, 1.0], [HELD; 2], 1e-7));
    problem.set_conductivity(|at| [(1.0 + (0.5 + 0.25 * at.y) * at.x.cos()).powi(3); 2]);
    problem.set_source(|at| 6.0 * (0.5 + 0.25 * at.y) * at.x.sin());
    let expected = [
        -0.5516493475668,
        -0.2217272907731,
        0.2093513715545,
        0.2194560912109,
        0.0146505972325,
        -0.9895049093666,
        1.0780823594204,
        -0.2036703769143,
        1.8091970005043,
    ];
    matches(&problem.solve().unwrap(), expected, 2.36e-7);
}
