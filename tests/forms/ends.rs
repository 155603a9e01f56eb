//! Reflecting ends, and conditions that are checked.

use crate::support::*;

#[test]
fn a_square_root_rate_that_reaches_zero_has_the_bond_price_of_cox_ingersoll_and_ross() {
    let (half_variance, speed, mean) = (0.07605, 0.55, 0.035);
    let mut bond = problem([0.0, f64::INFINITY], &[], [Some(Bounded), None]);
    bond.set_function(P, move |x| half_variance * x).set_function(C, move |x| half_variance - speed * (mean - x));
    bond.set_function(Q, |x| x).set_initial(|_| 1.0);
    let root = f64::sqrt(speed * speed + 4.0 * half_variance);
    for state in system(&[bond]).evolve(0.0, &[1.0, 4.0]).unwrap() {
        let denominator = (root + speed) * (root * state.t).exp_m1() + 2.0 * root;
        let level =
            (2.0 * root * (0.5 * (root + speed) * state.t).exp() / denominator).powf(speed * mean / half_variance);
        for x in [0.0, 0.01, 0.05, 0.2, 1.0, 30.0] {
            assert_near(
                at(&state.solutions[0], x),
                level * (-2.0 * (root * state.t).exp_m1() / denominator * x).exp(),
                1e-6,
            );
        }
    }
}

#[test]
fn a_reflecting_end_has_the_eigenvalues_of_laguerre_and_an_exit_has_none() {
    let laguerre = |drift: f64| {
        let mut problem = problem([0.0, f64::INFINITY], &[], [Some(Flux(0.0)), None]);
        problem.set_function(P, |x| x).set_function(C, move |x| x + drift).eigensolve(0, 4, false)
    };
    for drift in [0.1, 0.5, 0.9] {
        let found = laguerre(drift).unwrap().converged().unwrap();
        (0..4).for_each(|index| assert_near(found[index].value, index as f64, 3e-10));
    }
    for drift in [1.0, 1.5] {
        assert!(matches!(laguerre(drift), Err(Error::Unsupported(_))));
    }
}

/// A component as the table for pdepe makes it.
fn by_the_table(geometry: f64, initial: fn(f64) -> f64) -> Problem<'static> {
    let mut problem = unit(&[(P, 0.0)], SEALED);
    problem.set_geometry(geometry).unwrap().set_initial(initial);
    problem
}

#[test]
fn an_entry_at_the_centre_of_a_sphere_is_checked() {
    let mut sphere = system(&[by_the_table(2.0, |x| (PI * x).sin() / (PI * x))]);
    sphere.set_part_function(Part::AddedFlux, |at, out| out[0] = -at.du[0]);
    sphere
        .set_end_function(End::Left, |at, out| out[0] = -at.flux[0])
        .set_end_function(End::Right, |at, out| out[0] = at.u[0]);
    assert_near(at(&sphere.evolve(0.0, &[0.1]).unwrap()[0].solutions[0], 0.0), (-0.1 * PI * PI).exp(), 1e-6);
    sphere.set_end_function(End::Left, |at, out| out[0] = at.u[0] - 1.0);
    let mut heated = sphere.clone();
    heated.set_part_function(Part::Source, |_, out| out[0] = 1.0);
    for refusal in [sphere.evolve(0.0, &[0.1]).err(), heated.solve().err()] {
        assert!(
            matches!(&refusal, Some(Error::IllPosed(message)) if message.contains("sets 1 residuals, and that end takes 0")),
            "{refusal:?}"
        );
    }
}

#[test]
fn a_zero_flux_is_true_of_a_component_that_has_none() {
    for [mobile, bound] in [[0, 1], [1, 0]] {
        let mut problems = [by_the_table(0.0, |x| (PI * x).sin()), by_the_table(0.0, |_| 0.0)];
        problems.rotate_left(mobile);
        let mut pair = system(&problems);
        pair.set_part_function(Part::AddedFlux, move |at, out| out[mobile] = -at.du[mobile]);
        pair.set_part_function(Part::Source, move |at, out| out[bound] = at.u[mobile]);
        for end in [End::Left, End::Right] {
            pair.set_end_function(end, move |at, out| [out[mobile], out[bound]] = [at.u[mobile], -at.flux[bound]]);
        }
        let found = &pair.evolve(0.0, &[0.1]).unwrap()[0].solutions[bound];
        assert_near(at(found, 0.5), -(-0.1 * PI * PI).exp_m1() / (PI * PI), 1e-7);
    }
}

/// An elliptic and a parabolic equation in a pipe. The reference values are from an independent method of lines.
#[test]
fn a_pipe_may_state_conditions_on_its_axis() {
    let mut problems = [by_the_table(1.0, |x| 2.0 * x), by_the_table(1.0, |_| 1.0)];
    problems[0].set_constant(W, 0.0).unwrap();
    problems[1].set_function(W, |x| 1.0 - x * x);
    let mut pipe = system(&problems);
    pipe.set_part_function(Part::AddedFlux, |at, out| {
        out.copy_from_slice(&[-at.x * at.du[0], at.u[0] * at.u[1] - at.du[1]])
    });
    pipe.set_part_function(Part::Source, |at, out| out[0] = -4.0 * (at.u[1] + at.x * at.du[1]));
    pipe.set_end_function(End::Left, |at, out| out.copy_from_slice(&[at.u[0], at.flux[1] - at.u[0] * at.u[1]]));
    pipe.set_end_function(End::Right, |at, out| out.copy_from_slice(&[at.u[0] - at.flux[0], at.u[1]]));
    let expected = [[0.9512354377733488, 0.930855694057102], [0.45586609767084896, 0.3692737131905911]];
    for (state, expected) in pipe.evolve(0.0, &[0.01, 0.1]).unwrap().iter().zip(expected) {
        (0..2).for_each(|component| assert_near(at(&state.solutions[component], 0.5), expected[component], 1e-6));
    }
}

/// No term shows the power, so no map serves it. The range of doubles hides the last of it, or at the right end the rounding of `x`.
#[test]
fn a_power_that_only_an_added_flux_makes_is_never_accepted_but_wrong() {
    for (power, tolerance, is_left) in [
        (0.2, 1e-10, true),
        (0.1, 1e-4, true),
        (0.1, 1e-6, true),
        (0.5, 1e-6, false),
        (0.5, 1e-10, false),
        (0.2, 1e-6, false),
    ] {
        let distance = move |x: f64| if is_left { x } else { 1.0 - x };
        let mut rod = unit(&[(P, 0.0)], [0.0, 1.0].map(|x| Some(Dirichlet(distance(x)))));
        rod.set_tolerance(tolerance, 0.0).unwrap();
        let mut rod = system(&[rod]);
        rod.set_part_function(Part::AddedFlux, move |at, out| out[0] = -distance(at.x).powf(1.0 - power) * at.du[0]);
        let found = rod.solve_best().unwrap();
        let nearest: f64 = if is_left { 1e-55 } else { 1e-12 };
        assert_eq!(found.shortfall.is_none(), nearest.powf(power) <= tolerance, "{power} {tolerance}");
        for x in [1e-45, 1e-9, 0.5, 0.999_999].into_iter().filter(|_| found.shortfall.is_none()) {
            assert_near(found.best.solutions[0].at(Quantity::Value, x).unwrap(), distance(x).powf(power), tolerance);
        }
    }
}

/// `x u'' + 0.12 u' = 5 u` with `u(1) = 1`.
fn reflected() -> Problem<'static> {
    let mut problem = unit(&[(C, 0.88), (Q, 5.0)], [None, Some(Dirichlet(1.0))]);
    problem.set_exponents(P, 1.0, 0.0).unwrap().set_tolerance(1e-4, 0.0).unwrap();
    problem
}

#[test]
fn a_residual_in_the_flux_alone_makes_an_end_reflect_in_any_order() {
    for place in [0, 1] {
        let mut pair = system(&[reflected(), unit(&[], HELD)]);
        pair.set_end_function(End::Left, move |end, out| (out[place], out[1 - place]) = (end.flux[0], end.u[1] - 2.0));
        let found = pair.solve().unwrap().solutions;
        assert_near(at(&found[0], 0.0), 1.0 / bessel_clifford(0.12, 5.0), 1e-4);
        assert_near(at(&found[1], 0.5), 1.0, 1e-9);
    }
}

#[test]
fn no_other_flux_can_pass_a_reflecting_end() {
    let mut fed = system(&[reflected()]);
    fed.set_end_function(End::Left, |end, out| out[0] = end.flux[0] - 1.0);
    assert!(matches!(fed.solve(), Err(Error::IllPosed(_))));
}

#[test]
fn modes_keep_a_condition_that_cannot_be_imposed_or_are_refused() {
    let sphere = |centre: Option<Condition>| {
        let mut sphere = unit(&[], [centre, Some(Dirichlet(0.0))]);
        system(&[sphere.set_geometry(2.0).unwrap().clone()])
    };
    let by_function = |residual: fn(&chebdeg::EndValues) -> f64| {
        let mut system = sphere(None);
        system.set_end_function(End::Left, move |end, out| out[0] = residual(end));
        system
    };
    for broken in [sphere(Some(Dirichlet(0.0))), by_function(|end| end.u[0])] {
        assert!(matches!(broken.eigensolve(2, false), Err(Error::IllPosed(_))));
    }
    for kept in [sphere(Some(Flux(0.0))), sphere(Some(Condition::Neumann(0.0))), by_function(|end| end.flux[0])] {
        assert_near(kept.eigensolve(9, false).unwrap().converged().unwrap()[8].real, 81.0 * PI * PI, 1e-7);
    }
}
