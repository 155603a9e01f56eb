//! Terms given as samples, as simulation codes hold them.

use crate::random::Random;
use crate::support::*;
use Interpolation::{Linear, Monotone, Polynomial, Spline, Steps};

fn grid(a: f64, b: f64, n: usize) -> Vec<f64> {
    (0..n).map(|i| a + i as f64 * ((b - a) / (n - 1) as f64)).collect()
}

#[test]
fn a_cubic_is_reproduced_on_any_grid() {
    let uneven: Vec<f64> = grid(0.0, 1.0, 9).iter().map(|x| x * x).collect();
    let grids =
        [grid(0.0, 1.0, 4), grid(1.0, 0.0, 7), uneven, grid(0.05, 0.95, 10), grid(-0.5, 1.5, 11), grid(0.0, 1.0, 1000)];
    for x in &grids {
        for kind in [Spline, Polynomial].into_iter().filter(|&kind| kind == Spline || x.len() < 8) {
            let solution =
                on(0.0, 1.0).samples(Rhs, x, |x| 20.0 * x.powi(3), kind).between(0.0, 0.0).tolerance(1e-13).solve();
            assert_solves(&solution, (0.0, 1.0), 1e-13, |x| x - x.powi(5));
        }
    }
}

#[test]
fn short_tables_are_lines_and_parabolas() {
    for kind in [Spline, Linear, Monotone, Polynomial] {
        let solution = on(0.0, 1.0).samples(Rhs, &[0.25, 0.75], |x| 6.0 * x, kind).between(0.0, 0.0).solve();
        assert_solves(&solution, (0.0, 1.0), 1e-14, |x| x - x.powi(3));
    }
    let solution = on(0.0, 1.0).samples(Rhs, &[0.0, 0.3, 1.0], |x| 12.0 * x * x, Spline).between(0.0, 0.0).solve();
    assert_solves(&solution, (0.0, 1.0), 1e-14, |x| x - x.powi(4));
}

#[test]
fn a_repeated_x_and_steps_are_jumps_with_the_limit_from_the_right() {
    for jump in [0.3, 0.5, 0.8] {
        let tables: [(&[f64], &[f64], _); 4] = [
            (&[0.0, jump, jump, 1.0], &[1.0, 1.0, 4.0, 4.0], Spline),
            (&[1.0, jump, jump, 0.0], &[4.0, 4.0, 1.0, 1.0], Linear),
            (&[0.0, jump], &[1.0, 4.0], Steps),
            (&[jump, -1.0], &[4.0, 1.0], Steps),
        ];
        for (x, y, kind) in tables {
            let solution = on(0.0, 1.0)
                .with(|problem| problem.set_samples(P, x, y, kind))
                .left(Dirichlet(0.0))
                .right(Flux(-1.0))
                .solve();
            assert_solves(&solution, (0.0, 1.0), 1e-14, |x| x.min(jump) + (x - jump).max(0.0) / 4.0);
            assert_close(solution.at(Quantity::Derivative, jump).unwrap(), 0.25, 1e-13);
            assert_close(solution.at(Quantity::Derivative, jump - 1e-15).unwrap(), 1.0, 1e-13);
        }
    }
}

#[test]
fn a_table_that_is_zero_at_a_tip_makes_that_end_principal() {
    let gauss =
        |n: i32| (0..n).map(|i| 0.5 - 0.5 * (PI * (f64::from(i) + 0.5) / f64::from(n)).cos()).collect::<Vec<_>>();
    for (x, kind) in [
        (grid(0.0, 1.0, 11), Linear),
        (grid(0.05, 0.95, 10), Spline),
        (grid(0.0, 1.0, 5000), Monotone),
        (gauss(20), Polynomial),
    ] {
        // -(d u')' = 1 has the bounded solution 1 - d.
        assert_solves(
            &on(0.0, 1.0).samples(P, &x, |x| x, kind).constant(Rhs, 1.0).right(Dirichlet(0.0)).solve(),
            (0.0, 1.0),
            1e-10,
            |x| 1.0 - x,
        );
        assert_solves(
            &on(0.0, 1.0).samples(P, &x, |x| 1.0 - x, kind).constant(Rhs, 1.0).left(Dirichlet(0.0)).solve(),
            (0.0, 1.0),
            1e-10,
            |x| x,
        );
    }
    for (x, kind) in [(grid(0.0, 1.0, 21), Spline), (gauss(9), Polynomial)] {
        let fin = on(0.0, 1.0).samples(P, &x, |x| (1.0 - x).powi(2), kind).constant(Q, 6.0).left(Dirichlet(1.0));
        assert_solves(&fin.solve(), (0.0, 1.0), 1e-10, |x| (1.0 - x).powi(2));
    }
}

#[test]
fn monotone_keeps_a_table_positive_where_a_spline_does_not() {
    let rod = |kind| {
        on(0.0, 1.0)
            .samples(P, &grid(0.0, 1.0, 6), |x| if x < 0.5 { 1e-3 } else { 1.0 }, kind)
            .left(Dirichlet(0.0))
            .right(Flux(-1.0))
    };
    assert_fails(rod(Spline).0.solve(), "IllPosed", &["Interpolation::Monotone"]);
    let slopes = evaluate(&rod(Monotone).solve(), Quantity::Derivative, &grid(0.0, 1.0, 200));
    assert!(slopes.iter().all(|slope| (1.0 - 1e-7..=1e3 + 1e-4).contains(slope)));
    assert_close(slopes[10], 1e3, 1e-9);
}

#[test]
fn noisy_samples_converge_to_the_interpolated_problem() {
    for (a, n) in [(0.0, 150), (1000.0, 3000), (0.0, 200_000)] {
        let (x, mut random) = (grid(a, a + 1.0, n), Random::new(1));
        let p: Vec<f64> = x.iter().map(|_| random.between(0.8, 1.2)).collect();
        let solution = on(a, a + 1.0)
            .with(|problem| problem.set_samples(P, &x, &p, Linear))
            .left(Dirichlet(0.0))
            .right(Flux(-1.0))
            .solve();
        let pieces = (1..n).map(|i| (x[i] - x[i - 1]) * ((p[i] - p[i - 1]) / p[i - 1]).ln_1p() / (p[i] - p[i - 1]));
        let exact: Vec<f64> = pieces
            .scan(twofloat::TwoFloat::from(0.0), |sum, piece| {
                *sum += piece;
                Some(sum.hi())
            })
            .collect();
        let error = relative_error(&evaluate(&solution, Quantity::Value, &x[1..]), &exact);
        assert!(error <= 1e-10_f64.min(10.0 * solution.error_estimate(Quantity::Value)), "{n} samples: {error:e}");
    }
}

#[test]
fn rounding_does_not_pile_up_over_many_equal_panels() {
    let solution =
        on(0.0, 1.0).samples(Q, &grid(0.0, 1.0, 300_000), |_| 4.0, Linear).between(0.0, 1.0).tolerance(1e-13).solve();
    assert_solves(&solution, (0.0, 1.0), 1e-13, |x| (2.0 * x).sinh() / 2f64.sinh());
}

#[test]
fn bad_samples_are_refused_by_name() {
    let set = |x: &[f64], y: &[f64], kind| on(0.0, 1.0).0.set_samples(Rhs, x, y, kind).map(drop);
    assert_fails(set(&[0.5], &[1.0], Linear), "InvalidArgument", &["n is 1"]);
    assert_fails(set(&[0.0, 0.6, 0.4, 1.0], &[1.0; 4], Linear), "InvalidArgument", &["x[2]", "sorted"]);
    assert_fails(set(&[0.0, 1.0], &[1.0, f64::NAN], Linear), "InvalidArgument", &["y[1]"]);
    assert_fails(set(&[0.0, 0.5, 0.5, 0.5, 1.0], &[1.0; 5], Spline), "InvalidArgument", &["x[3]"]);
    assert_fails(set(&[0.0, 0.1, 0.2], &[1.0; 3], Spline), "InvalidArgument", &["short"]);
    assert_fails(set(&grid(0.0, 1.0, 40), &[1.0; 40], Polynomial), "InvalidArgument", &["unstable"]);
}
