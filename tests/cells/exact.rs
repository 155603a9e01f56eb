//! Problems with exact solutions.

use crate::support::*;
use chebdeg::{Cells, Condition, End, Error, Part, Problem, Quantity, Term};
use std::f64::consts::PI;

/// The slab that starts at 0, with no flux at 0 and `u(1) = 1`, by images.
fn quenched(x: f64, t: f64) -> f64 {
    let image = |n: f64| {
        libm::erfc((2.0 * n + 1.0 - x) / (2.0 * t.sqrt())) + libm::erfc((2.0 * n + 1.0 + x) / (2.0 * t.sqrt()))
    };
    (0..40).map(|n| if n % 2 == 0 { 1.0 } else { -1.0 } * image(f64::from(n))).sum()
}

/// The same with a unit inflow at 1.
fn filled(x: f64, t: f64) -> f64 {
    let integrated = |z: f64| (-z * z).exp() / PI.sqrt() - z * libm::erfc(z);
    let image = |n: f64| [-x, x].map(|x| integrated((2.0 * n + 1.0 + x) / (2.0 * t.sqrt()))).iter().sum::<f64>();
    2.0 * t.sqrt() * (0..40).map(|n| image(f64::from(n))).sum::<f64>()
}

#[test]
fn a_jump_at_the_end_is_resolved_after_any_time() {
    for (tolerance, first) in [(1e-2, 1e-3), (1e-3, 1e-10), (1e-4, 0.3), (1e-6, 1e-6), (1e-9, 1e-2)] {
        let mut cells = Cells::new(&body(0.0, Condition::Dirichlet(1.0), tolerance), 1, 0.0).unwrap();
        for t in [first, 1.5 * first, 10.0 * first] {
            cells.try_step(t).unwrap();
            cells.accept().unwrap();
            let error = gap(&cells, 0, |x| quenched(x, t));
            assert!(error <= totals(&cells)[1][0] && totals(&cells)[1][0] <= tolerance, "{tolerance} {t} {error}");
        }
    }
}

#[test]
fn a_layer_too_thin_for_the_nodes_is_not_missed() {
    // The inflow starts late, in steps so short that each alone changes `u` by less than the tolerance.
    let mut cells = Cells::new(&body(0.0, Condition::Flux(0.0), 1e-3), 1, -1.0).unwrap();
    cells.set_initial(&[1.0]).unwrap().try_step(0.0).unwrap();
    cells.accept().unwrap();
    cells.set_end(End::Right, &[-100.0], None).unwrap();
    for t in (1..=300).map(|step| f64::from(step) * 5e-11) {
        cells.try_step(t).unwrap();
        cells.accept().unwrap();
        assert!((read(&mut cells, End::Right)[0][0] - 1.0 - 100.0 * filled(1.0, t)).abs() < 1e-3, "{t}");
    }
}

#[test]
fn rough_inflows_add_up_in_cells_that_differ_by_decades() {
    let speed = |cell: usize| 10f64.powi(cell as i32 - 4);
    for tolerance in [1e-3, 1e-5] {
        let mut cells = Cells::new(&body(0.0, Condition::Flux(0.0), tolerance), 6, 0.0).unwrap();
        cells.set_part_function(Part::Conductivity, move |cell, _, _| speed(cell)).unwrap();
        let (random, mut jumps, mut t, mut inflow, mut sizes) = (&mut Random(1), Vec::new(), 0.0, 0.0, [0.0f64; 6]);
        for _ in 0..25 {
            jumps.push((t, random.between(-1.0, 3.0) - inflow));
            inflow += jumps.last().unwrap().1;
            t += random.decades(-4.0, -1.0);
            cells.set_end(End::Right, &[-inflow; 6], None).unwrap().try_step(t).unwrap();
            cells.accept().unwrap();
            for (cell, size) in sizes.iter_mut().enumerate() {
                let k = speed(cell);
                let exact = |x| jumps.iter().map(|(since, jump)| jump / k * filled(x, k * (t - since))).sum::<f64>();
                *size = size.max(exact(1.0).abs());
                assert!(gap(&cells, cell, exact) <= tolerance * *size, "{tolerance} {t} {cell}");
            }
        }
    }
}

#[test]
fn constant_terms_keep_the_promise_in_many_cells() {
    let mut cells = Cells::new(&body(0.0, Condition::Flux(0.0), 1e-4), 300, 0.0).unwrap();
    let inflow = |cell: usize, step: usize| 1.0 + 0.5 * (0.2 * step as f64 + cell as f64).sin();
    for step in 0..40 {
        let values: Vec<f64> = (0..300).map(|cell| -inflow(cell, step)).collect();
        cells.set_end(End::Right, &values, None).unwrap().try_step((step + 1) as f64 / 128.0).unwrap();
        for cell in [0, 151, 299] {
            let jump = |i: usize| inflow(cell, i) - if i > 0 { inflow(cell, i - 1) } else { 0.0 };
            let exact = |x| (0..=step).map(|i| jump(i) * filled(x, (step + 1 - i) as f64 / 128.0)).sum::<f64>();
            assert!(gap(&cells, cell, exact) <= 1e-4 * exact(1.0), "{step} {cell}");
            let amount = (0..=step).map(|i| inflow(cell, i) / 128.0).sum::<f64>();
            assert!((totals(&cells)[0][cell] - amount).abs() < 1e-14);
        }
        assert!((slopes(&mut cells, End::Right)[0][7] / filled(1.0, 1.0 / 128.0) + 1.0).abs() < 0.02);
        cells.accept().unwrap();
    }
}

#[test]
fn a_long_run_does_not_use_up_the_tolerance() {
    // `u' = -u^2` everywhere, whose errors do not diffuse away.
    let mut cells = Cells::new(&body(2.0, Condition::Flux(0.0), 1e-5), 1, 0.0).unwrap();
    cells.set_initial(&[1.0]).unwrap().set_part_function(Part::Source, |_, _, u| -u * u).unwrap();
    for t in (1..=5000).map(|step| f64::from(step) * 0.01) {
        cells.try_step(t).unwrap();
        cells.accept().unwrap();
        assert!((read(&mut cells, End::Left)[0][0] - 1.0 / (1.0 + t)).abs() < 1e-5);
    }
}

#[test]
fn a_tiny_seed_grows_within_one_long_step() {
    let seeds = [1e-14, 1e-8, 1e-3];
    let mut cells = Cells::new(&body(0.0, Condition::Flux(0.0), 1e-4), 3, 0.0).unwrap();
    cells.set_initial(&seeds).unwrap().set_part_function(Part::Source, |_, _, u| u * (1.0 - u)).unwrap();
    cells.try_step(32.0).unwrap();
    for (u, seed) in read(&mut cells, End::Left)[0].iter().zip(seeds) {
        assert!((u * (1.0 + (1.0 / seed - 1.0) * (-32f64).exp()) - 1.0).abs() < 1e-4, "{seed}");
    }
}

#[test]
fn a_cell_that_blows_up_is_named_and_spares_the_others() {
    let mut cells = Cells::new(&body(0.0, Condition::Flux(0.0), 1e-4), 5, 0.0).unwrap();
    cells.set_initial(&[0.1, 0.2, 0.3, 2.0, 0.5]).unwrap().set_part_function(Part::Source, |_, _, u| u * u).unwrap();
    assert!(matches!(cells.try_step(1.0), Err(Error::NotConverged(message)) if message.contains("cell 3")));
    assert_eq!(
        totals(&cells)[1].iter().map(|&error| error > 1e-4).collect::<Vec<_>>(),
        [false, false, false, true, false]
    );
    assert!((read(&mut cells, End::Left)[0][4] - 1.0).abs() < 1e-4);
}

#[test]
fn a_narrow_peak_in_u_is_found() {
    // A uniform body with a unit source stores `t`, of which a latent heat takes 0.1.
    for width in [2e-4, 2e-3, 2e-2] {
        let mut cells = Cells::new(&body(0.0, Condition::Flux(0.0), 1e-3), 1, 0.0).unwrap();
        let capacity = move |_, _, u: f64| 1.0 + 0.1 / (width * PI.sqrt()) * (-((u - 0.437) / width).powi(2)).exp();
        cells
            .set_part_function(Part::Capacity, capacity)
            .unwrap()
            .set_part_function(Part::Source, |_, _, _| 1.0)
            .unwrap();
        cells.try_step(1.0).unwrap();
        assert!(gap(&cells, 0, |_| 0.9) < 1e-3, "{width}");
    }
}

#[test]
fn a_narrow_source_in_x_is_found_in_each_cell() {
    let centre = |cell: usize| 0.137 + 0.19 * cell as f64;
    let mut cells = Cells::new(&body(0.0, Condition::Dirichlet(0.0), 1e-5), 5, 0.0).unwrap();
    cells.set_part_function(Part::Source, move |cell, x, _| 1e3 * f64::from((x - centre(cell)).abs() < 5e-4)).unwrap();
    cells.try_steady().unwrap();
    for (cell, u) in read(&mut cells, End::Left)[0].iter().enumerate() {
        assert!((u / (1.0 - centre(cell)) - 1.0).abs() < 1e-5, "{cell}");
    }
}

#[test]
fn pellets_have_thieles_effectiveness() {
    let modulus = |cell: usize| 10f64.powf(0.5 * cell as f64 - 1.0);
    let mut cells = Cells::new(&body(2.0, Condition::Dirichlet(1.0), 1e-8), 10, 0.0).unwrap();
    cells.set_part_function(Part::Source, move |cell, _, u| -modulus(cell).powi(2) * u).unwrap().try_steady().unwrap();
    let ([_, flux], [_, slope]) = (read(&mut cells, End::Right), slopes(&mut cells, End::Right));
    for cell in 0..10 {
        let m = modulus(cell);
        let exact = |x: f64| {
            if x == 0.0 {
                m / m.sinh()
            } else {
                (m * (x - 1.0)).exp() * (-2.0 * m * x).exp_m1() / (-2.0 * m).exp_m1() / x
            }
        };
        assert!(gap(&cells, cell, exact) < 1e-8, "{cell}");
        let inflow = m / m.tanh() - 1.0;
        assert!((flux[cell] / inflow + 1.0).abs() < 1e-7 && (slope[cell] / inflow + 1.0).abs() < 1e-4, "{cell}");
        assert!((cells.solution(cell).unwrap().at(Quantity::Flux, 1.0 - 1e-12).unwrap() / inflow + 1.0).abs() < 1e-5);
    }
}

#[test]
fn a_pin_has_the_drops_of_its_gap_and_its_film() {
    // A cylinder with a source `s` inside 0.8, a gap there, and a film outside.
    let mut pin = body(1.0, Condition::Robin { cu: 1.0, cflux: -1.0, value: 0.0 }, 1e-7);
    pin.add_interface(0.8, 1.0, 0.5, 0.0).unwrap();
    let mut cells = Cells::new(&pin, 2, 0.0).unwrap();
    cells.set_part_function(Part::Source, |cell, x, _| if x < 0.8 { 1.0 + cell as f64 } else { 0.0 }).unwrap();
    cells.set_end(End::Right, &[3.0, 80.0], Some(&[1.0, 20.0])).unwrap().try_steady().unwrap();
    for (cell, [coolant, film]) in [[3.0, 1.0], [4.0, 20.0]].into_iter().enumerate() {
        let s = 1.0 + cell as f64;
        let clad = |x: f64| coolant + 0.32 * s * (1.0 / film - x.ln());
        assert!(
            gap(&cells, cell, |x| if x < 0.8 { clad(0.8) + 0.2 * s + s * (0.64 - x * x) / 4.0 } else { clad(x) })
                < 3e-7
        );
    }
}

#[test]
fn degenerate_ends_keep_their_powers() {
    // `-(sqrt(x) u')' = 0` has `u = sqrt(x)`, and `-(x^2 u')' + 2 u = 0` has `u = x`.
    for (power, q, left, exact) in [(0.5, 0.0, Some(Condition::Dirichlet(0.0)), 0.5), (2.0, 2.0, None, 1.0)] {
        let mut problem = Problem::new(0.0, 1.0).unwrap();
        problem.set_exponents(Term::P, power, 0.0).unwrap().set_constant(Term::Q, q).unwrap();
        problem.set_condition(End::Right, Condition::Dirichlet(1.0)).unwrap().set_tolerance(1e-6, 0.0).unwrap();
        left.map(|left| problem.set_condition(End::Left, left).unwrap());
        let mut cells = Cells::new(&problem, 1, 0.0).unwrap();
        cells.try_steady().unwrap();
        assert!(gap(&cells, 0, |x| x.powf(exact)) < 1e-6, "{power}");
    }
}

#[test]
fn a_steady_try_keeps_to_its_branch_until_there_is_none() {
    // Bratu's problem on half of its interval has `u(0) = 2 ln cosh(c)`, where `lambda = 2 (c / cosh c)^2`.
    let c = [0.2, 0.8, 1.1];
    let mut cells = Cells::new(&body(0.0, Condition::Dirichlet(0.0), 1e-8), 4, 0.0).unwrap();
    let lambda = move |cell: usize| c.get(cell).map_or(0.9, |&c: &f64| 2.0 * (c / c.cosh()).powi(2));
    cells.set_part_function(Part::Source, move |cell, _, u| lambda(cell) * u.exp()).unwrap();
    assert!(matches!(cells.try_steady(), Err(Error::NotConverged(message)) if message.contains("cell 3")));
    for (u, c) in read(&mut cells, End::Left)[0].iter().zip(c) {
        assert!((u / (2.0 * c.cosh().ln()) - 1.0).abs() < 1e-8);
    }
}

#[test]
fn an_overshoot_past_the_domain_of_a_callback_is_no_error() {
    // With `k = sqrt(u)`, the steady `u^1.5` is linear. The early wiggles are negative.
    let mut wall = body(0.0, Condition::Dirichlet(1.0), 1e-3);
    wall.set_condition(End::Left, Condition::Dirichlet(0.04)).unwrap();
    let mut cells = Cells::new(&wall, 1, 0.0).unwrap();
    cells.set_initial(&[0.04]).unwrap().set_part_function(Part::Conductivity, |_, _, u| u.sqrt()).unwrap();
    for t in [1e-3, 30.0] {
        cells.try_step(t).unwrap();
        cells.accept().unwrap();
    }
    assert!(gap(&cells, 0, |x| (0.008 + 0.992 * x).powf(2.0 / 3.0)) < 1e-3);
}

/// All the heat stays in a sealed slab.
#[test]
fn a_narrow_source_that_is_switched_on_later_is_found() {
    let is_on = std::sync::atomic::AtomicBool::new(false);
    let mut cells = Cells::new(&body(0.0, Condition::Flux(0.0), 1e-4), 9, 0.0).unwrap();
    cells
        .set_initial(&[1.0; 9])
        .unwrap()
        .set_part_function(Part::Source, |cell, x, _| {
            let is_inside = (x - 0.1 * cell as f64 - 0.113).abs() < 0.005;
            100.0 * f64::from(is_inside && is_on.load(std::sync::atomic::Ordering::Relaxed))
        })
        .unwrap();
    for t in [1.0, 2.0] {
        cells.try_step(t).unwrap();
        cells.accept().unwrap();
        is_on.store(true, std::sync::atomic::Ordering::Relaxed);
    }
    assert!(totals(&cells)[0].iter().all(|total| (total - 2.0).abs() < 2e-4));
}

/// In a slab that is deep enough to be spent, `u'^2 / 2` at the surface is the integral of the rate from 0 to 1.
#[test]
fn michaelis_and_mentens_pellet_stays_above_its_pole() {
    for (half, modulus) in [(0.1, 100.0), (0.001, 10.0), (0.1, 10.0f64)] {
        let mut cells = Cells::new(&body(0.0, Condition::Dirichlet(1.0), 1e-4), 1, 0.0).unwrap();
        cells.set_initial(&[1.0]).unwrap();
        cells.set_part_function(Part::Source, move |_, _, u| -modulus * modulus * u / (half + u)).unwrap();
        cells.try_steady().unwrap();
        let expected = modulus * (2.0 * (1.0 - half * (1.0 + 1.0 / half).ln())).sqrt();
        assert!((read(&mut cells, End::Right)[1][0] / expected + 1.0).abs() < 1e-3);
    }
}

/// At some lengths of a step, both trajectories leave the same share of the slowest mode.
#[test]
fn one_long_step_leaves_nothing_of_the_initial_state() {
    let speed = |cell: usize| 2.0 * 1.02f64.powi(cell as i32);
    for tolerance in [1e-3, 1e-4, 1e-6] {
        let mut cells = Cells::new(&body(0.0, Condition::Dirichlet(1.0), tolerance), 250, 0.0).unwrap();
        cells.set_part_function(Part::Conductivity, move |cell, _, _| speed(cell)).unwrap().try_step(1.0).unwrap();
        for (cell, centre) in read(&mut cells, End::Left)[0].iter().enumerate() {
            let exact = 1.0 - 4.0 / PI * (-0.25 * PI * PI * speed(cell)).exp();
            assert!((centre - exact).abs() < tolerance, "{tolerance} {cell}");
        }
    }
}

#[test]
fn many_cells_of_a_linear_problem_follow_rough_inflows_and_keep_their_amounts() {
    let mut cells = Cells::new(&body(0.0, Condition::Flux(0.0), 1e-5), 300, 0.0).unwrap();
    cells.set_initial(&[1.0; 300]).unwrap();
    let (random, mut jumps, mut inflow) = (&mut Random(2), Vec::new(), 0.0);
    for step in 0..60 {
        let t = f64::from(step + 1) * 1e-3;
        let next = random.between(-1.0, 3.0);
        jumps.push((cells.time(), next - std::mem::replace(&mut inflow, next)));
        cells.set_end(End::Right, &[-inflow; 300], None).unwrap().try_step(t).unwrap();
        assert!((slopes(&mut cells, End::Right)[0][299] / filled(1.0, 1e-3) + 1.0).abs() < 0.02);
        cells.accept().unwrap();
        let sum = |of: &dyn Fn(f64) -> f64| 1.0 + jumps.iter().map(|(then, jump)| jump * of(t - then)).sum::<f64>();
        assert!(gap(&cells, 299, |x| sum(&|age| filled(x, age))) < 1e-5, "{t}");
        assert!((totals(&cells)[0][299] - sum(&|age| age)).abs() < 1e-13, "{t}");
    }
}
