//! The reference problems. Their solutions are closed forms or Fourier series.

use super::*;

#[track_caller]
fn check(problem: &Separable, grid: &[Vec<f64>], tolerance: f64, exact: impl Fn(&[f64]) -> f64) {
    let field = problem.solve().unwrap();
    let (error, estimate) = (error_of(&field, grid, exact), field.error_estimate(Quantity::Value, 0).unwrap());
    assert!(error <= tolerance.min(estimate + 1e-14), "error {error:e}, estimate {estimate:e}");
}

fn paper() -> Stated {
    Stated(Problem::chebyshev(-1.0, 1.0).unwrap())
}

fn root(x: f64) -> f64 {
    ((1.0 - x) * (1.0 + x)).sqrt()
}

/// The paper's operator on `root(x) g`, over `root` times `g` and its first two derivatives.
fn paper_operator(x: f64, [g, slope, bend]: [f64; 3]) -> f64 {
    g + 3.0 * x * slope - (1.0 - x * x) * bend
}

/// The sum over odd `n`, for points at least a thousandth from where it converges slowly.
fn odd_sum(term: impl Fn(f64) -> f64) -> f64 {
    (0..6000).rev().map(|k| term(f64::from(2 * k + 1) * PI)).sum()
}

fn inner_points() -> Vec<f64> {
    vec![0.001, 0.003, 0.05, 0.3, 0.5, 0.77, 0.999]
}

#[test]
fn the_papers_operator_on_a_square_and_a_cube() {
    let mut square = product([paper(), paper()], 1e-9);
    square.set_source(|at| {
        let along = |x: f64, y: f64| root(y) * paper_operator(x, [1.0, y / 2.0, y * y / 4.0]);
        (along(at[0], at[1]) + along(at[1], at[0])) * (at[0] * at[1] / 2.0).exp()
    });
    check(&square, &vec![spread(-1.0, 1.0, 23); 2], 1e-9, |at| root(at[0]) * root(at[1]) * (at[0] * at[1] / 2.0).exp());

    let mut cube = product([paper(), paper(), paper()], 1e-8);
    cube.set_source(|at| {
        let (x, y, z) = (at[0], at[1], at[2]);
        let along = |x: f64, slope: f64| paper_operator(x, [2.0 + at[0] * at[1] + z, slope, 0.0]);
        along(x, y) * root(y) * root(z) + along(y, x) * root(x) * root(z) + along(z, 1.0) * root(x) * root(y)
    });
    let exact = |at: &[f64]| root(at[0]) * root(at[1]) * root(at[2]) * (2.0 + at[0] * at[1] + at[2]);
    check(&cube, &vec![spread(-1.0, 1.0, 9); 3], 1e-8, exact);
}

#[test]
fn a_smooth_square() {
    let mut square = product([0, 1].map(|_| on(-1.0, 1.0).between(0.0, 0.0)), 1e-11);
    square.set_source(|at| {
        let along =
            |x: f64, y: f64| ((PI * PI - y * y) * (PI * x).sin() - 2.0 * PI * y * (PI * x).cos()) * (PI * y).sin();
        (along(at[0], at[1]) + along(at[1], at[0])) * (at[0] * at[1]).exp()
    });
    let exact = |at: &[f64]| (PI * at[0]).sin() * (PI * at[1]).sin() * (at[0] * at[1]).exp();
    check(&square, &vec![spread(-1.0, 1.0, 23); 2], 1e-11, exact);
}

#[test]
fn a_uniformly_loaded_plate() {
    let mut plate = product([held(), held()], 1e-9);
    plate.set_source(|_| 1.0);
    check(&plate, &[inner_points(), inner_points()], 1e-9, |at| {
        let decay = |k: f64| ((-k * at[1]).exp() + (k * (at[1] - 1.0)).exp()) / (1.0 + (-k).exp());
        0.5 * at[0] * (1.0 - at[0]) - odd_sum(|k| 4.0 / k.powi(3) * (k * at[0]).sin() * decay(k))
    });
}

#[test]
fn a_hot_side_that_disagrees_with_its_neighbours() {
    let square = product([held(), on(0.0, 1.0).between(1.0, 0.0)], 1e-7);
    check(&square, &[inner_points(), inner_points()], 1e-7, |at| {
        let decay = |k: f64| ((-k * at[1]).exp() - (k * (at[1] - 2.0)).exp()) / (1.0 - (-2.0 * k).exp());
        odd_sum(|k| 4.0 / k * (k * at[0]).sin() * decay(k))
    });
}

#[test]
fn a_heated_can() {
    // exp(-x) I0(x), by the trapezoidal rule, or by its asymptotic series.
    let bessel = |x: f64| match x {
        ..400.0 => (0..100).map(|k| (x * ((PI * (f64::from(k) + 0.5) / 100.0).cos() - 1.0)).exp()).sum::<f64>() / 100.0,
        _ => (1.0 + (1.0 + (4.5 + 37.5 / (8.0 * x)) / (8.0 * x)) / (8.0 * x)) / (2.0 * PI * x).sqrt(),
    };
    let mut can = product([on(0.0, 1.0).geometry(1.0).right(Dirichlet(0.0)), held()], 1e-9);
    can.set_source(|_| 1.0);
    check(&can, &[inner_points(), inner_points()], 1e-9, |at| {
        let decay = |k: f64| (k * (at[0] - 1.0)).exp() * bessel(k * at[0]) / bessel(k);
        0.5 * at[1] * (1.0 - at[1]) - odd_sum(|k| 4.0 / k.powi(3) * (k * at[1]).sin() * decay(k))
    });
}

#[test]
fn a_disc_in_polar_coordinates() {
    let exact = |at: &[f64]| (at[0] * at[1].cos()).exp() * (1.0 + at[0] * at[1].sin());
    let radius = on(0.0, 1.0).geometry(1.0).powers(W, -2.0, 0.0).right(Dirichlet(0.0));
    let mut disc = product([radius, ring(2.0 * PI)], 1e-9);
    disc.set_source(move |at| -exact(at)).set_side(0, End::Right, exact).unwrap();
    check(&disc, &[spread(0.0, 1.0, 23), spread(0.0, 2.0 * PI, 23)], 1e-9, exact);
}

#[test]
fn a_wide_slider_whose_film_closes() {
    // u = (1 - x) g, with g = sin(y) cos(x y).
    let g = |x: f64, y: f64| y.sin() * (x * y).cos();
    let film = on(0.0, 1.0).powers(P, 3.0, 0.0).powers(W, 3.0, 0.0).right(Dirichlet(0.0));
    let mut slider = product([film, on(0.0, 1.0).left(Dirichlet(0.0)).right(Flux(0.0))], 1e-9);
    slider.set_source(move |at| {
        let (x, y) = (at[0], at[1]);
        let gx = -y * y.sin() * (x * y).sin();
        let gyy = -(1.0 + x * x) * g(x, y) - 2.0 * x * y.cos() * (x * y).sin();
        let ux = (1.0 - x) * gx - g(x, y);
        let uxx = -2.0 * gx - (1.0 - x) * y * y * g(x, y);
        -x * x * (3.0 * ux + x * uxx + x * (1.0 - x) * gyy)
    });
    let flux = |at: &[f64]| (at[0] - 1.0) * (1f64.cos() * at[0].cos() - at[0] * 1f64.sin() * at[0].sin());
    slider.set_side(1, End::Right, flux).unwrap();
    check(&slider, &unit_square(), 1e-9, |at| (1.0 - at[0]) * g(at[0], at[1]));
}

#[test]
fn grushins_operator_with_convection() {
    let exact = |at: &[f64]| (2.0 * at[0] + at[1]).cos() + at[0] * at[1] * at[1];
    let cooled = on(0.0, 1.0).constant(C, 3.0).left(Dirichlet(0.0)).right(Robin { cu: 2.0, cflux: -1.0, value: 0.0 });
    let mut square = product([held().powers(W, 2.0, 0.0), cooled], 1e-9);
    square.set_source(|at| {
        let (x, y, (sine, cosine)) = (at[0], at[1], (2.0 * at[0] + at[1]).sin_cos());
        x * x * (6.0 * x * y - 2.0 * x - 3.0 * sine + cosine) + 4.0 * cosine
    });
    for (axis, end) in [(0, End::Left), (0, End::Right), (1, End::Left)] {
        square.set_side(axis, end, exact).unwrap();
    }
    square.set_side(1, End::Right, move |at| 2.0 * exact(at) + 2.0 * at[0] - (2.0 * at[0] + 1.0).sin()).unwrap();
    check(&square, &unit_square(), 1e-9, exact);
}

#[test]
fn a_sealed_square_needs_its_mean_and_a_balanced_source() {
    let mut square = product([sealed(), sealed()], 1e-9);
    let wave = |at: &[f64]| (PI * at[0]).cos() * (2.0 * PI * at[1]).cos();
    square.set_source(move |at| 5.0 * PI * PI * wave(at));
    assert_fails(square.solve(), "IllPosed", &["constant", "set_mean"]);
    check(square.set_mean(2.0).unwrap(), &unit_square(), 1e-9, |at| 2.0 + wave(at));
    assert_fails(square.set_source(move |at| wave(at) + 1e-6).solve(), "IllPosed", &["balance"]);
}

#[test]
fn the_surface_of_a_sphere() {
    // Harmonics of degrees 2 and 3, in the cosine of the polar angle.
    let harmonics = |at: &[f64]| [at[0] * root(at[0]) * at[1].cos(), root(at[0]).powi(3) * (3.0 * at[1]).sin()];
    let polar = on(-1.0, 1.0).powers(P, 1.0, 1.0).powers(W, -1.0, -1.0);
    let mut sphere = product([polar, ring(2.0 * PI)], 1e-9);
    sphere.set_source(move |at| 6.0 * harmonics(at)[0] + 12.0 * harmonics(at)[1]).set_mean(0.0).unwrap();
    check(&sphere, &[spread(-1.0, 1.0, 23), spread(0.0, 2.0 * PI, 23)], 1e-9, |at| harmonics(at).iter().sum());
}
