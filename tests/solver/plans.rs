//! Many right-hand sides.

use crate::random::Random;
use crate::support::*;
use chebdeg::{Extras, Plan};

fn tabulate(plan: &Plan, count: usize, function: impl Fn(f64, f64) -> f64) -> Vec<f64> {
    (0..count).flat_map(|column| plan.nodes().iter().map(|&x| function(column as f64, x)).collect::<Vec<_>>()).collect()
}

/// Solves 37 columns whose right-hand side and exact solution depend on the column's number.
fn check(
    problem: Stated,
    min_nodes: usize,
    ends: [bool; 2],
    f: impl Fn(f64, f64) -> f64,
    u: impl Fn(f64, f64) -> f64,
) -> Plan {
    let (plan, count) = (Plan::new(&problem.0, min_nodes).unwrap(), 37);
    let (x, n) = (plan.nodes(), plan.nodes().len());
    assert!(
        n >= min_nodes
            && x.is_sorted()
            && x[0] < x[1]
            && x[n - 2] < x[n - 1]
            && plan.weights()[0] + plan.weights()[n - 1] == 0.0
    );
    let (mut columns, exact) = (tabulate(&plan, count, f), tabulate(&plan, count, &u));
    (columns[0], columns[n - 1]) = (f64::NAN, f64::INFINITY);
    let values = [0, n - 1].map(|node| exact.iter().skip(node).step_by(n).copied().collect::<Vec<_>>());
    let [left, right] = [0, 1].map(|end| ends[end].then_some(&values[end][..]));
    let (mut found, mut errors) = (vec![0.0; exact.len()], vec![0.0; count]);
    plan.solve(&columns, &mut found, Extras { left, right, errors: Some(&mut errors) }).unwrap();
    for ((found, exact), estimate) in found.chunks(n).zip(exact.chunks(n)).zip(errors) {
        assert!(
            relative_error(found, exact) <= (10.0 * estimate).clamp(1e-13, 1e-10),
            "{:e} {estimate:e}",
            relative_error(found, exact)
        );
    }
    let solution = plan
        .solution(&columns[n..2 * n], left.map(|left| left[1]), right.map(|right| right[1]))
        .unwrap()
        .converged()
        .unwrap();
    assert_solves(&solution, (x[0], x[n - 1]), 1e-10, |x| u(1.0, x));
    plan.solve_in_place(&mut columns, Extras { left, right, errors: None }).unwrap();
    assert_eq!(columns, found);
    plan
}

#[test]
fn columns_are_solved_at_every_kind_of_end() {
    let sphere = on(0.0, 2.0).geometry(2.0).constant(Q, 3.0).left(Neumann(0.0)).right(Dirichlet(0.0));
    let plan = check(sphere, 500, [false, true], |k, x| 3.0 * (k + x * x) - 6.0, |k, x| k + x * x);
    assert_close(plan.weights().iter().sum(), 8.0 / 3.0, 1e-14);

    let weak = on(0.0, 1.0).powers(P, 0.7, 0.0).between(0.0, 0.0);
    check(weak, 0, [true; 2], |k, _| 1.3 * k, |k, x| 1.0 + x.powf(0.3) - k * x.powf(1.3));
    let euler = on(0.0, 1.0).powers(P, 0.0, 2.0).constant(Q, 2.0).powers(Rhs, 0.0, 2.0).left(Dirichlet(0.0));
    check(euler, 100, [true, false], |k, _| -4.0 * k, |k, x| (1.0 - x) + k * (1.0 - x).powi(2));
    let blowing_up = Stated(Problem::chebyshev(-1.0, 1.0).unwrap()).function(Rhs, |x| 1.0 / (1.0 - x * x).sqrt());
    check(blowing_up, 0, [true; 2], |k, x| k * x / ((1.0 - x) * (1.0 + x)).sqrt(), |k, x| 1.0 + k * x);
}

#[test]
fn the_operators_layers_are_resolved_though_the_stated_problem_has_none() {
    let layers = on(0.0, 1.0).constant(P, 1e-8).constant(Q, 1.0).between(0.0, 0.0);
    check(layers, 0, [true; 2], |k, x| k * x, |k, x| k * x + (-1e4 * x).exp() - 2.0 * (1e4 * (x - 1.0)).exp());
    let wind = on(0.0, 1.0).constant(P, 1e-4).constant(C, 1.0).between(0.0, 0.0);
    check(wind, 20_000, [true; 2], |k, _| k, |k, x| k * x + (1e4 * (x - 1.0)).exp());
}

#[test]
fn the_papers_scheme_has_plans_too() {
    for (degree, points, min_nodes) in [(12, 40, 0), (12, 0, 1000), (0, 0, 0)] {
        let problem = Stated(Problem::chebyshev(-1.0, 1.0).unwrap())
            .powers(Rhs, -0.5, -0.5)
            .with(|problem| problem.set_galerkin(degree, points));
        let plan = check(problem, min_nodes, [true; 2], |k, x| k * x + 4.0 * x * x - 2.0, |k, x| k * x + x * x);
        assert_close(plan.weights().iter().sum(), 2.0, 1e-14);
    }
}

#[test]
fn unresolved_columns_are_written_and_reported() {
    let (plan, mut random) = (
        Plan::new(&on(0.0, 1.0).left(Dirichlet(0.0)).right(Flux(0.0)).tolerance(1e-8).0, 200).unwrap(),
        Random::new(5),
    );
    let mut accepted = 0;
    for trial in 0..2000 {
        // A step or a ramp, of any height, beside a constant.
        let (at, height, order) = (random.between(0.01, 0.99), random.scale(1e-7, 1.0), trial % 2);
        let mut u = tabulate(&plan, 1, |_, x| 1.0 + if x < at { height * (at - x).powi(order) } else { 0.0 });
        let rise = |x: f64| {
            height * (at.powi(order + 2) - (at - x).max(0.0).powi(order + 2)) / f64::from((order + 1) * (order + 2))
        };
        let mut estimate = [0.0];
        let status = plan.solve_in_place(&mut u, Extras { errors: Some(&mut estimate), ..Extras::default() });
        let error = relative_error(&u, &tabulate(&plan, 1, |_, x| x - 0.5 * x * x + rise(x)));
        assert!(
            error < 0.01 && error <= (10.0 * estimate[0]).max(1e-14) && (error <= 1e-8 || status.is_err()),
            "{at} {height:e} {order}: {error:e} {estimate:?}"
        );
        accepted += usize::from(status.is_ok());
    }
    // A step of less than 1e-6, or a ramp of less than 1e-4, changes u by less than the tolerance between two nodes.
    assert!(accepted >= 400, "only {accepted} were accepted");
}

#[test]
fn bad_columns_are_refused_and_kept() {
    let plan = Plan::new(&on(0.0, 1.0).geometry(1.0).left(Flux(0.0)).right(Dirichlet(0.0)).0, 0).unwrap();
    let mut f = tabulate(&plan, 40, |_, _| 1.0);
    assert_fails(
        plan.solve(&f, &mut f.clone(), Extras { left: Some(&[1.0; 40]), ..Extras::default() }),
        "IllPosed",
        &["column 0", "left"],
    );
    f[39 * plan.nodes().len() + 3] = f64::NAN;
    assert_fails(plan.solve(&f, &mut f.clone(), Extras::default()), "InvalidArgument", &["node 3 of column 39"]);
    assert_fails(plan.solve_in_place(&mut f, Extras::default()), "InvalidArgument", &["node 3 of column 39"]);
    assert_eq!(f[1], 1.0);
    assert_fails(Plan::new(&on(0.0, 1.0).between(0.0, 0.0).reaction(|_, u, _| u).0, 0), "Unsupported", &["linear"]);
}

#[test]
fn an_end_value_is_imposed_or_checked_and_never_ignored() {
    // With f = 6, the sphere has u(0) = 1 and the slab u(0) = 3.
    let sphere = || on(0.0, 1.0).geometry(2.0).right(Dirichlet(0.0));
    let slab = on(0.0, 1.0).left(Bounded).right(Dirichlet(0.0));
    let cases = [
        (sphere(), 1.0, vec![0.0, 1.0], vec![5.0, 1.0 + 1e-7]),
        (sphere().left(Bounded), 1.0, vec![0.0, 1.0], vec![5.0]),
        (sphere().left(Flux(0.0)), 1.0, vec![0.0], vec![5.0, 1.0]),
        (slab, 3.0, vec![0.0], vec![5.0, 3.0, 1e-30]),
    ];
    for (problem, centre, served, refused) in cases {
        let plan = Plan::new(&problem.0, 0).unwrap();
        let f = tabulate(&plan, 1, |_, _| 6.0);
        let mut u = f.clone();
        for value in served {
            plan.solve(&f, &mut u, Extras { left: Some(&[value]), ..Extras::default() }).unwrap();
            assert_close(u[0], centre, 1e-10);
            let solution = plan.solution(&f, Some(value), None).unwrap().converged().unwrap();
            assert_solves(&solution, (0.0, 1.0), 1e-10, |x| centre * (1.0 - x * x));
        }
        for value in refused {
            let batch = plan.solve(&f, &mut u, Extras { left: Some(&[value]), ..Extras::default() });
            assert_fails(batch, "IllPosed", &["cannot be imposed", "left"]);
            let single = plan.solution(&f, Some(value), None).err();
            assert!(matches!(single, Some(Error::IllPosed(_) | Error::Unsupported(_))), "{single:?}");
        }
    }
    let tip = Plan::new(&on(0.0, 1.0).powers(P, 0.0, 1.0).left(Dirichlet(0.0)).0, 0).unwrap();
    assert_fails(tip.solution(&tabulate(&tip, 1, |_, _| 1.0), None, Some(5.0)), "IllPosed", &["right"]);
}
