//! A particle whose long steps take all of it across a feature of a law. It diffuses so fast that its profile is a parabola.

use crate::support::*;
use chebdeg::{Cells, Condition, End, Part};

const FLUX: f64 = 0.03;
const DIFFUSIVITY: f64 = 5.0;
const COUNT: usize = 200;

/// Each cell has its feature at another value of `u`, so that some meet it in each part of a step.
fn place(cell: usize) -> f64 {
    0.83 + 0.15 * cell as f64 / COUNT as f64
}

/// Steps from `u = 1` by 1, and checks each cell at the last time against the parabola with some mean, if that is known.
fn check(part: Part, law: fn(f64) -> f64, steps: u32, mean: impl Fn(f64) -> Option<f64>) {
    for tolerance in [1e-3, 1e-4] {
        let mut cells = Cells::new(&body(2.0, Condition::Flux(FLUX), tolerance), COUNT, 0.0).unwrap();
        cells.set_part_function(Part::Conductivity, |_, _, _| DIFFUSIVITY).unwrap();
        cells.set_part_function(part, move |cell, _, u| law(u - place(cell))).unwrap();
        cells.set_initial(&[1.0; COUNT]).unwrap();
        for step in 1..=steps {
            cells.try_step(f64::from(step)).unwrap();
            cells.accept().unwrap();
        }
        for (cell, mean) in (0..COUNT).filter_map(|cell| Some((cell, mean(place(cell))?))) {
            let error = gap(&cells, cell, |x| mean + FLUX / DIFFUSIVITY * (0.3 - 0.5 * x * x));
            assert!(error <= tolerance, "cell {cell} at {tolerance}: {error}");
        }
    }
}

#[test]
fn a_conductivity_that_falls_late_in_a_step_is_seen() {
    let law = |above: f64| DIFFUSIVITY * (1.0 + 70.0 / (1.0 + (-above / 5e-4).exp()));
    let mean = 1.0 - 2.0 * 3.0 * FLUX;
    check(Part::Conductivity, law, 2, |place| (place > mean + 0.012).then_some(mean));
}

#[test]
fn a_peak_of_the_capacity_takes_its_share_wherever_a_step_meets_it() {
    let narrow = |above: f64| 1.0 + 4.0 * (-(above / 3e-3).powi(2)).exp();
    let mean = 1.0 - 3.0 * 3.0 * FLUX + 4.0 * 3e-3 * std::f64::consts::PI.sqrt();
    check(Part::Capacity, narrow, 3, |_| Some(mean));
}

#[test]
fn a_capacity_that_changes_early_in_a_step_is_seen() {
    let law = |above: f64| 1.0 + 1.0 / (1.0 + (-above / 5e-4).exp());
    check(Part::Capacity, law, 5, |place| Some(1.0 - 5.0 * 3.0 * FLUX + (1.0 - place)));
}

#[test]
fn one_step_does_not_leap_a_wide_melting_range() {
    let start = |cell: usize| 0.02 + 0.5 * cell as f64 / COUNT as f64;
    for tolerance in [1e-3, 1e-4] {
        let mut cells = Cells::new(&body(2.0, Condition::Flux(0.0), tolerance), COUNT, 0.0).unwrap();
        let capacity = move |cell, _, u: f64| if (start(cell)..start(cell) + 0.27).contains(&u) { 1.5 } else { 1.0 };
        cells
            .set_part_function(Part::Capacity, capacity)
            .unwrap()
            .set_part_function(Part::Source, |_, _, _| 1.0)
            .unwrap();
        let is_met = cells.try_step(1.0).is_ok();
        let errors = &totals(&cells)[1];
        let met: Vec<usize> = (0..COUNT).filter(|&cell| is_met || errors[cell] <= tolerance).collect();
        assert!(2 * met.len() > COUNT, "{} at {tolerance}", met.len());
        met.into_iter().for_each(|cell| assert!(gap(&cells, cell, |_| 1.0 - 0.5 * 0.27) <= tolerance, "cell {cell}"));
    }
}

/// A slab that is heated from within has the Kirchhoff potential `(1 - x^2) / 2`. `u` is its inverse.
fn check_steady(place: fn(usize) -> f64, law: fn(f64) -> f64, excess: fn(f64) -> f64) {
    for tolerance in [1e-3, 1e-4, 1e-6] {
        let mut cells = Cells::new(&body(0.0, Condition::Dirichlet(0.0), tolerance), COUNT, 0.0).unwrap();
        cells.set_part_function(Part::Conductivity, move |cell, _, u| 1.0 + law(u - place(cell))).unwrap();
        let _ = cells.set_part_function(Part::Source, |_, _, _| 1.0).unwrap().try_steady();
        let ([centres, _], [_, errors]) = (read(&mut cells, End::Left), totals(&cells));
        let met: Vec<usize> = (0..COUNT).filter(|&cell| errors[cell] <= tolerance).collect();
        assert!(2 * met.len() > COUNT, "{} at {tolerance}", met.len());
        for (cell, u) in met.into_iter().map(|cell| (cell, centres[cell])) {
            let miss = (u + excess(u - place(cell)) - 0.5) / (1.0 + law(u - place(cell)));
            assert!(miss.abs() <= tolerance * u, "cell {cell} at {tolerance}: {miss}");
        }
    }
}

#[test]
fn a_steady_state_sees_a_jump_of_the_conductivity_beside_an_edge() {
    let place = |cell: usize| 0.4 * 0.97f64.powi(cell as i32);
    check_steady(place, |above| if above > 0.0 { -0.5 } else { 0.0 }, |above| -0.5 * above);
}

#[test]
fn a_steady_state_sees_a_peak_of_the_conductivity() {
    let place = |cell: usize| 0.05 + 0.3 * cell as f64 / COUNT as f64;
    check_steady(place, |above| 5.0 * (-(above / 2e-3).powi(2)).exp(), |_| 1e-2 * std::f64::consts::PI.sqrt());
}
