//! Samples, plans, readings, sizes and refusals.

use super::*;
use chebdeg::SeparablePlan;

fn wave(at: &[f64]) -> f64 {
    (PI * at[0]).sin() * (2.0 * PI * at[1]).sin()
}

fn waving(tolerance: f64) -> Separable<'static> {
    let mut square = product([held(), held()], tolerance);
    square.set_source(|at| 5.0 * PI * PI * wave(at));
    square
}

#[test]
fn points_grids_slopes_fluxes_and_integrals_agree_with_the_solution() {
    // u = (4 - r^2) z in a cylinder of radius 2, with p = 3 along z.
    let radius = on(0.0, 2.0).geometry(1.0).right(Dirichlet(0.0));
    let mut can = product([radius, on(0.0, 5.0).constant(P, 3.0).left(Dirichlet(0.0)).right(Neumann(0.0))], 1e-10);
    can.set_source(|at| 4.0 * at[1]).set_side(1, End::Right, |at| 4.0 - at[0] * at[0]).unwrap();
    let field = can.solve().unwrap();
    assert_close(field.integral(), 50.0, 1e-12);
    let readings = [(Quantity::Value, 0, 9.0), (Quantity::Derivative, 0, -6.0), (Quantity::Flux, 1, -9.0)];
    for (what, axis, expected) in readings {
        assert_close(field.at(what, axis, &[1.0, 3.0]).unwrap(), expected, 1e-11);
        assert_close(on_grid(&field, what, axis, &[vec![2.0, 1.0], vec![3.0, 0.0]])[1], expected, 1e-11);
        assert!(field.error_estimate(what, axis).unwrap() < 1e-9);
    }
    let long = [(0..700).map(|i| f64::from(i) / 350.0).collect(), vec![5.0, 1.0]];
    assert!(error_of(&field, &long, |at| (4.0 - at[0] * at[0]) * at[1]) < 1e-12);
    assert_fails(field.at(Quantity::Value, 0, &[1.0, 5.1]), "InvalidArgument", &["axis 1", "outside"]);
    assert_fails(field.at(Quantity::Flux, 2, &[1.0, 1.0]), "InvalidArgument", &["axis is 2"]);
}

#[test]
fn samples_are_interpolated_along_each_axis() {
    // Both interpolants reproduce this source, and the spline the next.
    let grid = [vec![1.0, 0.9, 0.5, 0.45, 0.2, 0.0], (0..=200).map(|i| f64::from(i) / 200.0).collect()];
    let coordinates = [&grid[0][..], &grid[1][..]];
    for (kind, n) in [(Interpolation::Linear, 1), (Interpolation::Spline, 3)] {
        let exact = move |at: &[f64]| at[0].powi(n) * at[1].powi(n) + at[0].powi(3) * at[1];
        let bend = |x: f64| if n == 1 { 0.0 } else { 6.0 * x };
        let source = |at: &Vec<f64>| -bend(at[0]) * at[1].powi(n) - bend(at[1]) * at[0].powi(n) - 6.0 * at[0] * at[1];
        let mut square = product([held(), held()], 1e-11);
        square.set_samples(&coordinates, &points_of(&grid).iter().map(source).collect::<Vec<_>>(), kind).unwrap();
        for (axis, end) in [(0, End::Right), (1, End::Right)] {
            square.set_side(axis, end, exact).unwrap();
        }
        assert!(error_of(&square.solve().unwrap(), &unit_square(), exact) < 1e-11, "{kind:?}");
    }

    let mut strip = product([held(), sealed()], 1e-10);
    strip.set_samples(&[&[0.0, 0.3], &[0.0]], &[0.0, 2.0], Interpolation::Steps).unwrap();
    assert!(
        error_of(&strip.solve().unwrap(), &unit_square(), |at| 0.49 * at[0] - (at[0] - 0.3).max(0.0).powi(2)) < 1e-10
    );

    let nodes: Vec<f64> = (0..30).map(|i| 0.5 - 0.5 * (PI * f64::from(i) / 29.0).cos()).collect();
    let f: Vec<f64> = points_of(&[nodes.clone(), nodes.clone()]).iter().map(|at| 5.0 * PI * PI * wave(at)).collect();
    let mut square = product([held(), held()], 1e-10);
    square.set_samples(&[&nodes, &nodes], &f, Interpolation::Polynomial).unwrap();
    assert!(error_of(&square.solve().unwrap(), &unit_square(), wave) < 1e-10);
    assert_fails(square.set_samples(&[&nodes, &nodes], &f, Interpolation::Monotone), "Unsupported", &["Linear"]);
    assert_fails(
        square.set_samples(&[&nodes, &[0.4, 0.5]], &f[..60], Interpolation::Linear),
        "InvalidArgument",
        &["Axis 1"],
    );
}

#[test]
fn a_plan_solves_many_sources_and_flags_those_that_it_cannot_resolve() {
    let mut square = product([on(0.0, 1.0).between(1.0, 1.0), on(0.0, 1.0).between(1.0, 1.0)], 1e-9);
    square.set_source(wave);
    let plan = SeparablePlan::new(&square, &[90, 70]).unwrap();
    let grid: Vec<Vec<f64>> = plan.nodes().into_iter().map(<[f64]>::to_vec).collect();
    assert!(grid[0].len() >= 90 && grid[1].len() >= 70 && grid.iter().all(|nodes| nodes.is_sorted()));
    assert_close(plan.weights()[0].iter().zip(&grid[0]).map(|(weight, x)| weight * x * x).sum(), 1.0 / 3.0, 1e-14);

    let mode = |k: f64| points_of(&grid).into_iter().map(move |at| (k * PI * at[0]).sin() * (k * PI * at[1]).sin());
    let source = |k: f64| mode(k).map(move |u| 2.0 * (k * PI).powi(2) * u);
    let mut both: Vec<f64> = source(1.0).chain(source(3.0)).collect();
    assert!(plan.solve_in_place(&mut both).unwrap().converged().unwrap().iter().all(|&error| error < 1e-9));
    assert!(relative_error(&both, &mode(1.0).chain(mode(3.0)).map(|u| u + 1.0).collect::<Vec<_>>()) < 1e-9);
    let field = plan.field(&source(2.0).collect::<Vec<_>>()).unwrap().converged().unwrap();
    assert_close(field.at(Quantity::Value, 0, &[0.25, 0.25]).unwrap(), 2.0, 1e-9);
    assert_fails(
        plan.solve_in_place(&mut source(40.0).collect::<Vec<_>>()).unwrap().converged(),
        "NotConverged",
        &["nodes"],
    );
}

#[test]
fn a_million_unknowns_are_solved_in_two_dimensions_and_in_three() {
    for (dimensions, panels) in [(2, 48), (3, 5)] {
        let edges: Vec<f64> = (1..panels).map(|i| f64::from(i) / f64::from(panels)).collect();
        let mut problem = product((0..dimensions).map(|_| held().breakpoints(&edges)), 1e-10);
        let exact = |at: &[f64]| at.iter().map(|x| (PI * x).sin()).product::<f64>();
        let field = problem.set_source(move |at| dimensions as f64 * PI * PI * exact(at)).solve().unwrap();
        assert!(field.unknowns() >= 1_000_000);
        assert!(error_of(&field, &vec![spread(0.0, 1.0, 9); dimensions], exact) < 1e-10);
    }
}

#[test]
fn what_cannot_be_met_comes_back_with_an_honest_estimate() {
    let outcome = waving(1e-18).solve_best().unwrap();
    let estimate = outcome.best.error_estimate(Quantity::Value, 0).unwrap();
    assert!(error_of(&outcome.best, &unit_square(), wave) <= estimate && estimate < 1e-13);
    assert_fails(outcome.converged(), "NotConverged", &["rounding"]);

    // A value that jumps along a side.
    let mut square = product([held(), held()], 1e-6);
    let exact = |at: &[f64]| at[1].atan2(at[0] - 0.3);
    for (axis, end) in [0, 1].into_iter().flat_map(|axis| [(axis, End::Left), (axis, End::Right)]) {
        square.set_side(axis, end, exact).unwrap();
    }
    let outcome = square.solve_best().unwrap();
    assert_close(outcome.best.at(Quantity::Value, 0, &[0.5, 0.2]).unwrap(), PI / 4.0, 1e-6);
    assert_fails(outcome.converged(), "NotConverged", &["near (0.3"]);
}

#[test]
fn a_source_that_jumps_along_a_curve_has_an_honest_estimate() {
    for (radius, tolerance) in [(0.21, 3e-2), (0.3, 1e-2), (0.37, 3e-2), (0.44, 5e-3)] {
        // The potential of a uniform disc.
        let share = move |at: &[f64]| ((at[0] - 0.5).hypot(at[1] - 0.47) / radius).powi(2);
        let exact = move |at: &[f64]| if share(at) < 1.0 { 1.0 - share(at) } else { -share(at).ln() };
        let mut square = product([held(), held()], tolerance);
        square.set_source(move |at| if share(at) < 1.0 { 4.0 / (radius * radius) } else { 0.0 });
        for (axis, end) in [0, 1].into_iter().flat_map(|axis| [(axis, End::Left), (axis, End::Right)]) {
            square.set_side(axis, end, exact).unwrap();
        }
        let field = square.solve().unwrap();
        assert!(error_of(&field, &unit_square(), exact) < field.error_estimate(Quantity::Value, 0).unwrap());
    }
}

#[test]
fn problems_that_are_not_served_are_refused_by_name() {
    let refusal = |first: Stated| Separable::new(&[&held().0, &first.0]).and_then(|problem| problem.solve());
    assert_fails(refusal(held().reaction(|_, u, _| u * u)), "Unsupported", &["Axis 1", "linear"]);
    assert_fails(refusal(on(0.0, f64::INFINITY)), "Unsupported", &["Axis 1", "infinite"]);
    assert_fails(refusal(on(0.0, 1.0)), "IllPosed", &["Axis 1", "needs a condition"]);
    assert_fails(refusal(held().constant(W, -1.0)), "Unsupported", &["Axis 1", "elliptic"]);
    assert_fails(refusal(held().constant(Q, -2.0 * PI * PI)), "IllPosed", &["resonance"]);
    let crowded: Vec<f64> = (1..1000).map(|i| f64::from(i) / 1000.0).collect();
    assert_fails(refusal(held().breakpoints(&crowded)), "Limit", &["Axis 1", "unknowns"]);
    assert_fails(Separable::new(&[&held().0]), "InvalidArgument", &["2 or 3"]);

    let mut can = product([held().geometry(1.0), held()], 1e-8);
    assert_fails(can.set_source(|_| 1.0).solve(), "IllPosed", &["left side of axis 0", "Bounded"]);
    assert_fails(can.set_source(|at| (at[0] - 0.5).sqrt()).solve(), "NotFinite", &["the source", "NaN"]);
    assert_fails(waving(1e-8).set_mean(1.0).unwrap().solve(), "IllPosed", &["mean"]);
    assert_fails(
        product([ring(1.0), held()], 1e-8).set_side(0, End::Left, |_| 1.0),
        "InvalidArgument",
        &["no condition"],
    );
}

#[test]
fn a_layer_that_another_axis_makes_is_found() {
    // A strip that is held at 300 along its sides, and heated at one end as its first mode.
    let width = 1e-6;
    let along = on(0.0, 1.0).left(Flux(0.0)).right(Dirichlet(300.0));
    let mut strip = product([along, on(0.0, width).between(300.0, 300.0)], 1e-5);
    let mode = move |y: f64| (PI * y / width).sin();
    strip.set_side(0, End::Left, move |point| PI / width * mode(point[1])).unwrap();
    let grid = [(0..40).map(|i| 0.05 * width * f64::from(i)).collect(), spread(0.0, width, 9)];
    let exact = |point: &[f64]| 300.0 + (-PI * point[0] / width).exp() * mode(point[1]);
    assert!(error_of(&strip.solve().unwrap(), &grid, exact) < 1e-5);
}

/// Steps along one axis, of which each has the solution of a string.
#[test]
fn many_coarse_samples_become_edges() {
    let x: Vec<f64> = (0..30).map(|i| f64::from(i) / 30.0).collect();
    let f: Vec<f64> = x.iter().map(|x| (3.0 * x).sin()).collect();
    let rises = || x.iter().zip([0.0].iter().chain(&f).zip(&f)).map(|(knot, (before, own))| (*knot, own - before));
    let exact = |at: &[f64]| {
        rises().map(|(knot, rise)| 0.5 * rise * ((1.0 - knot).powi(2) * at[0] - (at[0] - knot).max(0.0).powi(2))).sum()
    };
    for tolerance in [1e-4, 1e-6, 1e-9] {
        let mut strip = product([held(), sealed()], tolerance);
        strip.set_samples(&[&x, &[0.0]], &f, Interpolation::Steps).unwrap();
        assert!(error_of(&strip.solve().unwrap(), &unit_square(), exact) < tolerance);
    }
}

#[test]
fn a_tighter_tolerance_gives_no_worse_a_result() {
    // Rounding limits u in a corner between two sides at which p vanishes.
    let film = || on(0.0, 1.0).powers(P, 3.0, 0.0).powers(W, 2.0, 0.0).right(Dirichlet(0.0));
    let solve = |tolerance: f64| {
        let mut square = product([film(), film()], tolerance);
        square.set_source(|at| 3.0 * (at[0] * at[1]).powi(2) * (2.0 - at[0] - at[1]));
        let field = square.solve_best().unwrap().best;
        let error = error_of(&field, &unit_square(), |at| (1.0 - at[0]) * (1.0 - at[1]));
        (error, field.error_estimate(Quantity::Value, 0).unwrap())
    };
    let (_, loose) = solve(1e-6);
    for tolerance in [1e-7, 1e-8, 1e-10, 1e-14] {
        let (error, estimate) = solve(tolerance);
        assert!(error <= estimate.min(loose) && estimate <= 2.0 * loose, "{tolerance:e}: {error:e}, said {estimate:e}");
    }
}

#[test]
fn corrections_for_rounding_do_not_spoil_the_centre_of_a_ball() {
    for tolerance in [1e-3, 1e-9, 1e-13] {
        let radius =
            on(0.0, 2.0).geometry(2.0).breakpoints(&[0.5, 1.0]).right(Robin { cu: 1.0, cflux: -8.0, value: 1.0 });
        let field = product([sealed(), ring(3.0), radius], tolerance).solve_best().unwrap().best;
        let error = error_of(&field, &[spread(0.0, 1.0, 5), spread(0.0, 3.0, 5), spread(0.0, 2.0, 5)], |_| 1.0);
        assert!(error < 1e-12, "{tolerance:e}: {error:e}");
    }
}

/// Noise on so many cells along each axis, with a mean of 0.
fn noise(cells: usize) -> Vec<f64> {
    let mut random = crate::setting::Random::new(1);
    let f: Vec<f64> = (0..cells * cells).map(|_| random.between(-1.0, 1.0)).collect();
    let mean = f.iter().sum::<f64>() / f.len() as f64;
    f.iter().map(|f| f - mean).collect()
}

/// The reference is the cosine series of the cells.
#[test]
fn noisy_cells_without_their_mean_balance() {
    const CELLS: usize = 6;
    let (f, edges) = (noise(CELLS), (0..CELLS).map(|i| i as f64 / CELLS as f64).collect::<Vec<_>>());
    let share = |n: u32, cell: usize| match PI * f64::from(n) {
        0.0 => 1.0 / CELLS as f64,
        k => 2.0 * ((k * (edges[cell] + 1.0 / CELLS as f64)).sin() - (k * edges[cell]).sin()) / k,
    };
    let modes = (1..200 * 200).map(|mode: u32| {
        let (m, n) = (mode % 200, mode / 200);
        let load: f64 = f.iter().enumerate().map(|(cell, f)| f * share(m, cell % CELLS) * share(n, cell / CELLS)).sum();
        [PI * f64::from(m), PI * f64::from(n), load]
    });
    let modes: Vec<[f64; 3]> = modes.collect();
    let exact = |at: &[f64]| {
        modes.iter().map(|[k, l, load]| load * (k * at[0]).cos() * (l * at[1]).cos() / (k * k + l * l)).sum()
    };

    let mut sampled = product([sealed(), sealed()], 1e-4);
    sampled.set_samples(&[&edges, &edges], &f, Interpolation::Steps).unwrap();
    let (mut called, own) = (product([sealed(), sealed()], 1e-4), f.clone());
    called.set_source(move |at| own[(at[0] * CELLS as f64) as usize + CELLS * (at[1] * CELLS as f64) as usize]);
    for mut square in [sampled, called] {
        assert!(error_of(&square.set_mean(0.0).unwrap().solve().unwrap(), &vec![spread(0.0, 1.0, 7); 2], exact) < 1e-4);
    }
}

#[test]
fn samples_whose_interpolant_does_not_balance_are_told_by_how_much() {
    // Between the outer samples, a straight interpolant has the trapezoidal rule's mean.
    let (f, x) = (noise(65), (0..65).map(|i| f64::from(i) / 64.0).collect::<Vec<_>>());
    let weight = |i: usize| if i.is_multiple_of(64) { 0.5 / 64.0 } else { 1.0 / 64.0 };
    let mean: f64 = f.iter().enumerate().map(|(i, f)| f * weight(i % 65) * weight(i / 65)).sum();
    let solve = |shift: f64, tolerance: f64| {
        let mut square = product([sealed(), ring(1.0)], tolerance);
        let shifted: Vec<f64> = f.iter().map(|f| f - shift).collect();
        square.set_samples(&[&x, &x], &shifted, Interpolation::Linear)?.set_mean(0.0)?.solve()
    };
    let message = solve(0.0, 1e-10).unwrap_err().to_string();
    let advised = message.split_once("Subtract ").and_then(|(_, rest)| rest.split(' ').next()?.parse().ok()).unwrap();
    assert_close(advised, mean, 1e-11);
    assert_fails(solve(0.0, 1e-2), "IllPosed", &["interpolant", "Steps"]);
    solve(advised, 1e-2).unwrap();
}

#[test]
fn a_source_that_cancels_on_every_hat_balances() {
    let mut square = product([sealed(), ring(1.0)], 1e-6);
    let wave = |at: &[f64]| (2.0 * PI * at[0]).cos();
    square.set_source(move |at| 4.0 * PI * PI * wave(at)).set_mean(0.0).unwrap();
    assert!(error_of(&square.solve().unwrap(), &unit_square(), wave) < 1e-6);
}
