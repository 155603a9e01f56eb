//! Crossings of solutions that have no fronts.

use crate::stated::*;

#[test]
fn a_sine_crosses_at_its_inner_roots_and_only_touches_its_peak() {
    let sine = on(0.0, 10.0).function(Rhs, |x| PI * PI * (PI * x).sin()).between(0.0, 0.0).solve();
    let found = sine.crossings(0.0).unwrap();
    assert_eq!(found.len(), 9);
    assert!(found.iter().zip(1..).all(|(x, root)| (x - f64::from(root)).abs() < 1e-9));
    assert!(sine.crossings(1.0).unwrap().is_empty());
    assert_fails(sine.crossings(f64::NAN), "InvalidArgument", &["level"]);
}

#[test]
fn a_level_is_crossed_at_a_jump_and_far_out() {
    let wall = on(0.0, 2.0).between(3.0, 0.0).interface(1.0, 1.0, 1.0, 0.0).solve();
    assert_eq!(wall.crossings(1.5).unwrap(), [1.0]);
    let mut space = Problem::infinite(1.0, f64::INFINITY, 0.0).unwrap();
    space.set_geometry(2.0).unwrap().set_condition(End::Left, Dirichlet(1.0)).unwrap();
    let found = space.set_condition(End::Right, Dirichlet(0.0)).unwrap().solve().unwrap().crossings(0.01).unwrap();
    assert!(found.len() == 1 && (found[0] - 100.0).abs() < 1e-6);
}
