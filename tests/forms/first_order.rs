//! First-order systems with their conditions at either end.

use crate::support::*;

pub const FIRST_ORDER: &[(Term, f64)] = &[(P, 0.0), (C, 1.0)];

/// `y' = v` and `v' = k^2 y`.
fn pair(k: f64, ends: [[Option<Condition>; 2]; 2]) -> System<'static> {
    let mut pair = system(&ends.map(|ends| unit(FIRST_ORDER, ends)));
    pair.set_part_function(Part::Source, move |at, out| out.copy_from_slice(&[at.u[1], k * k * at.u[0]]));
    pair
}

#[test]
fn one_component_may_hold_both_conditions_however_stiff_the_pair() {
    for k in [1.0, 30.0, 1e5] {
        let found = pair(k, [[Some(Dirichlet(0.0)), Some(Dirichlet(1.0))], OPEN]).solve().unwrap().solutions;
        for x in [0.0, 0.3, 1.0 - 0.7 / k, 1.0] {
            let [growing, decaying] = [x - 1.0, -x - 1.0].map(|x| (k * x).exp() / -(-2.0 * k).exp_m1());
            assert_near(at(&found[0], x), growing - decaying, 1e-10);
            assert_near(at(&found[1], x), k * (growing + decaying), 2e-10 * k);
        }
    }
}

#[test]
fn a_wrong_total_is_refused_with_both_counts() {
    let one = [Some(Dirichlet(1.0)), None];
    for (ends, given) in [([one, OPEN], 1), ([HELD, one], 3)] {
        let Err(Error::IllPosed(message)) = pair(1.0, ends).solve() else { panic!("{given} conditions were taken") };
        assert!(message.contains(&format!("makes 2, and there are {given}")), "{message}");
    }
}

/// The wall shears are those of Hartree's table, as later extended (Cebeci and Keller, J. Comput. Phys. 7, 1971).
#[test]
fn the_layers_of_blasius_and_of_falkner_and_skan_need_no_guess() {
    for (beta, shear) in [(0.0, 0.469600), (0.5, 0.927680), (1.0, 1.232588)] {
        let mut layer = system(&[0; 3].map(|_| problem([0.0, 10.0], FIRST_ORDER, OPEN)));
        layer.set_part_function(Part::Source, move |at, out| {
            out.copy_from_slice(&[at.u[1], at.u[2], -at.u[0] * at.u[2] - beta * (1.0 - at.u[1] * at.u[1])])
        });
        layer.set_end_function(End::Left, |at, out| out[..2].copy_from_slice(&at.u[..2]));
        layer.set_end_function(End::Right, |at, out| out[0] = at.u[1] - 1.0);
        assert_near(at(&layer.solve().unwrap().solutions[2], 0.0), shear, 1e-6);
    }
}

/// By the first integral, `x` is the integral of `1 / sqrt(v(0)^2 + 4 sinh(mu y / 2)^2)` over `y`.
#[test]
fn troeschs_problem_meets_its_first_integral() {
    for mu in [1.0, 5.0, 10.0] {
        let mut troesch =
            system(&[unit(FIRST_ORDER, [Some(Dirichlet(0.0)), Some(Dirichlet(1.0))]), unit(FIRST_ORDER, OPEN)]);
        troesch.set_part_function(Part::Source, move |at, out| {
            out.copy_from_slice(&[at.u[1], mu * (mu * at.u[0]).sinh()])
        });
        let slope = at(&troesch.solve().unwrap().solutions[1], 0.0);
        // With 2 sinh(mu y / 2) = slope sinh(s), the integrand is smooth.
        let (last, parts) = ((2.0 * (0.5 * mu).sinh() / slope).asinh(), 100_000);
        let integrand = |part: i32| {
            1.0 / (mu * (0.5 * slope * ((f64::from(part) + 0.5) * last / f64::from(parts)).sinh()).hypot(1.0))
        };
        assert_near((0..parts).map(integrand).sum::<f64>() * last / f64::from(parts), 1.0, 1e-7);
    }
}

#[test]
fn thirty_two_components_and_a_parameter_are_served() {
    let ends = |component: usize| {
        if component.is_multiple_of(2) { [Some(Dirichlet(1.0)), Some(Dirichlet(2.0))] } else { OPEN }
    };
    let mut many = system(&(0..32).map(|component| unit(FIRST_ORDER, ends(component))).collect::<Vec<_>>());
    many.set_part_function(Part::Source, |at, out| (0..32).for_each(|component| out[component] = at.u[component ^ 1]));
    assert_near(at(&many.solve().unwrap().solutions[30], 0.5), 3.0 * 0.5f64.sinh() / 1f64.sinh(), 2e-10);

    let mut problems = [unit(FIRST_ORDER, HELD), unit(FIRST_ORDER, OPEN)];
    problems[0].set_guess(|x| x * (1.0 - x));
    problems[1].set_guess(|x| 1.0 - 2.0 * x);
    let mut string = system(&problems);
    string.set_part_function(Part::Source, |at, out| out.copy_from_slice(&[at.u[1], -at.z[0] * at.u[0]]));
    string.set_scalar_function(&[8.0], |at, out| out[0] = at.u[1] - 1.0).unwrap();
    assert_near(string.solve().unwrap().z[0], PI * PI, 1e-9);
}

#[test]
fn a_source_that_is_barely_integrable_at_either_end_is_met_or_refused() {
    for (power, end) in [(0.5, 0.0), (0.83, 0.0), (0.94, 0.0), (0.8, 1.0)] {
        let mut rising = unit(FIRST_ORDER, [Some(Dirichlet(0.0)), None]);
        let mut falling = unit(FIRST_ORDER, [Some(Dirichlet(0.0)), None]);
        falling.set_constant(C, -1.0).unwrap();
        let mut pair = system(&[rising.set_tolerance(1e-4, 0.0).unwrap().clone(), falling]);
        pair.set_part_function(Part::Source, move |at, out| {
            out.copy_from_slice(&[(1.0 - power) * f64::abs(at.x - end).powf(-power), 1.0])
        });
        match pair.solve() {
            Ok(found) => assert_near(at(&found.solutions[0], 1.0), 1.0, 1e-4),
            Err(error) => assert!(power > 0.5 && matches!(error, Error::NotConverged(_)), "{power}: {error}"),
        }
    }
}
