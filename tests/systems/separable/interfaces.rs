//! Contact resistances, partition coefficients and sheet sources, against closed forms.

use super::*;
use chebdeg::SeparablePlan;

/// The place, the ratio, the resistance and the source.
type Interface = [f64; 4];

fn joined(axis: Stated, [x, ratio, resistance, source]: Interface) -> Stated {
    axis.with(|problem| problem.add_interface(x, ratio, resistance, source))
}

/// `u` and its flux along two layers with `p` = 1 and 4, where `-(p u')' + k^2 u = 0`, `u(0) = 1` and `u(1) = 0`.
fn two_layers(k: f64, [at, ratio, resistance, source]: Interface) -> impl Fn(f64) -> [f64; 2] + Copy {
    // A solution that rises from 0, and its slope.
    let rise = |k: f64, d: f64| if k == 0.0 { [d, 1.0] } else { [(k * d).sinh() / k, (k * d).cosh()] };
    let ([s, c], [t, d]) = (rise(k, at), rise(0.5 * k, 1.0 - at));
    // The flux before the interface, from u(at-) = (1 - s flux) / c and u(at+) = t (flux + source) / (4 d).
    let [before, after] = [s / c + resistance, ratio * t / (4.0 * d)];
    let flux = (1.0 / c - after * source) / (before + after);
    move |x| {
        let ([own, slope], [back, back_slope]) = (rise(k, x), rise(k, at - x));
        let [far, far_slope] = rise(0.5 * k, 1.0 - x);
        match x < at {
            true => [(back_slope - flux * own) / c, (k * k * back + flux * slope) / c],
            false => [far / 4.0, far_slope].map(|share| share * (flux + source) / d),
        }
    }
}

#[test]
fn two_layers_have_the_right_value_slope_and_flux_on_both_sides() {
    let p = |x: f64| if x < 0.3 { 1.0 } else { 4.0 };
    let contacts =
        [[1.0, 0.3, 0.0], [2.5, 0.0, 0.0], [1.0, 0.0, 2.0], [0.2, 1.5, -3.0], [1e-4, 1e-14, 1.0], [1e3, 1e9, 1.0]];
    for (index, [ratio, resistance, source]) in contacts.into_iter().enumerate() {
        let across = joined(on(0.0, 1.0).function(P, p).between(0.0, 0.0), [0.3, ratio, resistance, source]);
        let (axis, mut axes) = (index % 2, [across, sealed().constant(W, 4.0)]);
        axes.rotate_left(axis);
        let mut wall = product(axes, 1e-10);
        wall.set_side(axis, End::Left, move |at| 1.0 + (2.0 * PI * at[1 - axis]).cos()).unwrap();
        let field = wall.solve().unwrap();

        let level = two_layers(0.0, [0.3, ratio, resistance, source]);
        let wave = two_layers(PI, [0.3, ratio, resistance, 0.0]);
        let exact =
            |at: &[f64], what: usize| level(at[axis])[what] + wave(at[axis])[what] * (2.0 * PI * at[1 - axis]).cos();
        let mut grid = unit_square();
        grid[axis].extend([0.3 - 1e-15, 0.3]);
        assert!(error_of(&field, &grid, |at| exact(at, 0)) < 1e-10, "{index}");
        for what in [Quantity::Derivative, Quantity::Flux] {
            let factor = |x: f64| if what == Quantity::Flux { 1.0 } else { -1.0 / p(x) };
            let expected: Vec<f64> = points_of(&grid).iter().map(|at| exact(at, 1) * factor(at[axis])).collect();
            let scattered: Vec<f64> = points_of(&grid).iter().map(|at| field.at(what, axis, at).unwrap()).collect();
            assert!(relative_error(&on_grid(&field, what, axis, &grid), &expected) < 1e-9, "{index} {what:?}");
            assert!(relative_error(&scattered, &expected) < 1e-9, "{index} {what:?}");
        }
    }
}

/// The heat of a sheet on a sphere leaves outward, and the other axes' weights change nothing.
#[test]
fn a_sheet_and_a_gap_between_shells_in_three_dimensions() {
    let radius = on(0.0, 2.0).geometry(2.0).right(Robin { cu: 1.0, cflux: -8.0, value: 1.0 });
    let radius = joined(joined(radius, [0.5, 3.0, 7.0, 4.0]), [1.0, 0.5, 2.0, 0.0]);
    let field = product([sealed().powers(W, 1.5, 0.0), ring(3.0).constant(W, 5.0), radius], 1e-8).solve().unwrap();
    // The flux is 1 / r^2 beyond the sheet, so u(2) = 3, u(1+) = 3.5, u(1-) = 3.75 and u(0.5+) = 4.75.
    let exact = |at: &[f64]| match at[2] {
        ..0.5 => 14.25,
        ..1.0 => 2.75 + 1.0 / at[2],
        _ => 2.5 + 1.0 / at[2],
    };
    assert!(error_of(&field, &[spread(0.0, 1.0, 5), spread(0.0, 3.0, 5), spread(0.0, 2.0, 12)], exact) < 1e-9);
    assert_close(field.integral(), (14.25 * 0.125 + 2.75 * 0.875 + 2.5 * 7.0) + 3.0 * 1.875, 1e-9);
}

#[test]
fn a_ring_with_two_phases_needs_its_mean_and_a_balance() {
    let torus = |sink: f64| {
        let phases = joined(joined(ring(1.0), [0.25, 2.0, 0.0, 1.0]), [0.75, 0.5, 0.25, 0.0]);
        let mut torus = product([phases, ring(1.0).constant(W, 2.0)], 1e-10);
        torus.set_source(move |_| -sink).set_mean(1.0).unwrap();
        torus.solve()
    };
    // With s = x - 0.25 around the ring, the flux is g - s. Both conditions hold if g = 7/16, and the mean fixes the level.
    let fall = |s: f64| 0.5 * s * s - 0.4375 * s;
    let exact = |at: &[f64]| match (at[0] + 0.75) % 1.0 {
        s @ ..0.5 => 13.0 / 18.0 + fall(s),
        s => 13.0 / 9.0 + fall(s) - fall(1.0),
    };
    assert!(error_of(&torus(2.0).unwrap(), &unit_square(), exact) < 1e-10);
    assert_fails(torus(1.0), "IllPosed", &["balance"]);
}

#[test]
fn a_plan_keeps_its_interfaces() {
    let contact = [0.3, 2.0, 0.5, 3.0];
    let across = joined(on(0.0, 1.0).function(P, |x| if x < 0.3 { 1.0 } else { 4.0 }).between(1.0, 0.0), contact);
    let plan = SeparablePlan::new(&product([sealed(), across], 1e-9), &[40, 90]).unwrap();
    let points = points_of(&plan.nodes().into_iter().map(<[f64]>::to_vec).collect::<Vec<_>>());
    // This function, and its flux, vanish at the ends and the interface.
    let bump = |y: f64| if y < 0.3 { [(y * (0.3 - y)).powi(2), 0.18 - 3.6 * y + 12.0 * y * y] } else { [0.0; 2] };
    let mut u: Vec<f64> =
        points.iter().map(|at| (PI * PI * bump(at[1])[0] - bump(at[1])[1]) * (PI * at[0]).cos()).collect();
    plan.solve_in_place(&mut u).unwrap().converged().unwrap();
    let exact = |at: &Vec<f64>| two_layers(0.0, contact)(at[1])[0] + bump(at[1])[0] * (PI * at[0]).cos();
    assert!(relative_error(&u, &points.iter().map(exact).collect::<Vec<_>>()) < 1e-9);
}

#[test]
fn what_an_interface_cannot_serve_is_not_accepted() {
    let beside = |first: Stated| product([first, on(0.0, 1.0).between(1.0, 1.0)], 1e-3).solve();
    assert_fails(beside(joined(ring(1.0), [0.5, 2.0, 0.0, 0.0])), "Unsupported", &["Axis 0", "multiply to 2"]);
    let annulus = on(1.0, 2.0).geometry(1.0).with(|problem| Ok(problem.set_periodic()));
    assert_fails(beside(annulus), "Unsupported", &["Axis 0", "geometry"]);
    let pinched = joined(held().function(P, |x| (x - 0.5).powi(2)), [0.5, 2.0, 1.0, 0.0]);
    assert_fails(beside(pinched), "Unsupported", &["Axis 0", "vanishes"]);
    let upwind = held().function(P, |x| (x - 0.5).abs()).constant(C, 0.5).breakpoints(&[0.5]);
    assert_fails(beside(upwind), "Unsupported", &["Axis 0", "vanishes"]);
    // The sides' value is continuous where the ratio makes u jump.
    assert_fails(beside(joined(sealed(), [0.4, 1.1, 0.0, 0.0])), "NotConverged", &["near (0.4"]);
}
