//! Runs the reference problems.

use crate::cases::{self, Case};
use crate::stated::*;
use chebdeg::Snapshot;

pub fn column(case: &str, name: &str) -> Vec<f64> {
    let prefix = format!("{case} {name} ");
    let numbers = include_str!("reference.txt").lines().find_map(|line| line.strip_prefix(&prefix));
    numbers.map_or(Vec::new(), |numbers| numbers.split(' ').map(|number| number.parse().unwrap()).collect())
}

fn check(name: &str, tolerance: f64, states: &[Snapshot]) {
    let (x, u, scales) = (column(name, "x"), column(name, "u"), column(name, "scale"));
    let solutions: Vec<&Solution> = states.iter().flat_map(|state| &state.solutions).collect();
    assert_eq!(solutions.len() * x.len(), u.len(), "{name}");
    for ((solution, expected), scale) in solutions.into_iter().zip(u.chunks(x.len())).zip(scales.iter().cycle()) {
        let gaps = evaluate(solution, Quantity::Value, &x)
            .into_iter()
            .zip(expected)
            .map(|(found, expected)| (found - expected).abs() / scale);
        let (error, estimate) = (largest(gaps), solution.error_estimate(Quantity::Value));
        assert!(
            error <= tolerance.min((10.0 * estimate).max(tolerance / 20.0)),
            "{name}: error {error:e}, estimate {estimate:e}"
        );
    }
    let z: Vec<f64> = states.iter().flat_map(|state| state.z.clone()).collect();
    assert!(relative_error(&z, &column(name, "z")) <= tolerance, "{name}: {z:?}");
}

fn evolve(cases: &[Case]) {
    for &(name, start, tolerance, system) in cases {
        let states =
            system(tolerance).0.evolve(start, &column(name, "times")).unwrap_or_else(|error| panic!("{name}: {error}"));
        check(name, tolerance, &states);
        column(name, "reached").into_iter().for_each(|reached| assert_close(states[0].t, reached, 10.0 * tolerance));
    }
}

#[test]
fn single_equations_in_time_meet_their_tolerance() {
    evolve(&cases::SINGLE);
}

#[test]
fn systems_in_time_meet_their_tolerance() {
    evolve(&cases::COUPLED);
}

#[test]
fn steady_systems_meet_their_tolerance() {
    for (name, _, tolerance, system) in cases::STEADY {
        check(name, tolerance, &[system(tolerance).0.solve().unwrap_or_else(|error| panic!("{name}: {error}"))]);
    }
}

#[test]
fn one_problem_may_be_periodic_or_have_a_point_source() {
    let ring = || on(0.0, 2.0 * PI).periodic();
    let heated = ring().constant(C, 3.0).constant(Q, 1.0).function(Rhs, |x| 2.0 * x.cos() - 3.0 * x.sin());
    assert_solves(&heated.solve(), (0.0, 2.0 * PI), 1e-10, f64::cos);
    assert_fails(ring().function(Rhs, f64::sin).0.solve(), "IllPosed", &["level of u"]);
    let string = on(0.0, 1.0).interface(0.3, 1.0, 0.0, 2.0).between(0.0, 0.0).solve();
    assert_solves(&string, (0.0, 1.0), 1e-10, |x| (1.4 * x).min(0.6 * (1.0 - x)));
    assert!(error_at(&string, Quantity::Flux, &[0.0, 0.2, 0.3, 1.0], |x| if x < 0.3 { -1.4 } else { 0.6 }) < 1e-12);
}

#[test]
fn a_steady_solve_keeps_to_a_stated_range() {
    let mobility = |_, u: f64, _| if (1.0..=4.0).contains(&u) { 1.0 / u } else { panic!("k was shown {u}") };
    let column = on(0.0, 1.0).conductivity(mobility).range(1.0, 4.0).between(1.0, 4.0);
    assert_solves(&column.solve(), (0.0, 1.0), 1e-10, |x| 4f64.powf(x));
    let heated = on(0.0, 1.0).constant(Rhs, 10.0).between(0.0, 0.0).range(0.0, 1.0);
    assert_fails(heated.0.solve(), "NotConverged", &["leaves its range"]);
}

#[test]
fn a_scalar_in_the_source_fixes_the_level_on_a_ring() {
    let ring = on(0.0, 2.0 * PI).periodic().system().part(Source, |at| [at.x.sin() + at.z[0]]);
    let mut system = ring.scalars([0.0], |at| [at.integral[0]]).0;
    let found = system.set_scalar_tolerance(0, 0.0, 1e-10).unwrap().solve().unwrap();
    assert_solves(&found.solutions[0], (0.0, 2.0 * PI), 1e-10, f64::sin);
    assert!(found.z[0].abs() < 1e-10);
}

#[test]
fn an_end_function_may_switch_at_any_tolerance() {
    let (name, start, _, system) = cases::SINGLE.into_iter().find(|case| case.0 == "ponding").unwrap();
    for tolerance in (0..60).map(|k| 10f64.powf(-3.0 - 0.1 * f64::from(k))) {
        evolve(&[(name, start, tolerance, system)]);
    }
}
