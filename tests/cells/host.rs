//! What a host relies on: its own iteration, restarts, and failures that lose nothing.

use crate::support::*;
use chebdeg::{Cells, Condition, End, Error, Part, Problem, Term};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

const COUNT: usize = 9;

fn particles<'a>() -> Cells<'a> {
    let mut cells = Cells::new(&body(2.0, Condition::Flux(0.0), 1e-4), COUNT, 0.0).unwrap();
    cells.set_part_function(Part::Conductivity, |cell, _, u| (1.0 + cell as f64) * (0.3 + u * u)).unwrap();
    cells.set_initial(&[0.2; COUNT]).unwrap();
    cells
}

fn advance(cells: &mut Cells, steps: std::ops::Range<usize>) {
    for step in steps {
        let values: Vec<f64> = (0..COUNT).map(|cell| -1.0 - ((7 * step + cell) as f64).sin()).collect();
        cells.set_end(End::Right, &values, None).unwrap().try_step(0.01 * (step + 1) as f64).unwrap();
        cells.accept().unwrap();
    }
}

fn refusal<T>(result: chebdeg::Result<T>) -> String {
    format!("{:?}", result.err().expect("the call should fail"))
}

#[test]
fn a_hosts_newton_iteration_converges_to_rounding() {
    let (mut cells, mut values) = (particles(), [0.0; COUNT]);
    for step in 1..=10 {
        let mut worst = f64::INFINITY;
        for _ in 0..8 {
            cells.set_end(End::Right, &values, None).unwrap().try_step(0.02 * f64::from(step)).unwrap();
            let ([u, _], [slope, _]) = (read(&mut cells, End::Right), slopes(&mut cells, End::Right));
            let residual = |cell: usize, value: f64| value - 3.0 * (u[cell] - 1.0).sinh();
            worst = (0..COUNT).map(|cell| residual(cell, values[cell]).abs()).fold(0.0, f64::max);
            for (cell, value) in values.iter_mut().enumerate() {
                *value -= residual(cell, *value) / (1.0 - 3.0 * (u[cell] - 1.0).cosh() * slope[cell]);
            }
        }
        assert!(worst < 1e-12, "{step} {worst}");
        let before = slopes(&mut cells, End::Right);
        cells.accept().unwrap();
        assert_eq!(slopes(&mut cells, End::Right), before);
    }
}

#[test]
fn a_storage_is_conserved_to_rounding() {
    let mut cells = particles();
    cells.set_part_function(Part::Storage, |cell, _, u| 3.0 + (1.0 + cell as f64) * u).unwrap();
    let mut inflows = [0.0; COUNT];
    for step in 0..20 {
        advance(&mut cells, step..step + 1);
        inflows.iter_mut().zip(&read(&mut cells, End::Right)[1]).for_each(|(sum, flux)| *sum -= 0.01 * flux);
    }
    for (cell, integral) in totals(&cells)[0].iter().enumerate() {
        assert!(((1.0 + cell as f64) * (integral - 0.2 / 3.0) - inflows[cell]).abs() < 1e-12, "{cell}");
    }
}

#[test]
fn a_very_long_step_conserves_too() {
    let mut cells = particles();
    cells.set_end(End::Right, &[-1e-12; COUNT], None).unwrap().try_step(1e11).unwrap();
    assert!(totals(&cells)[0].iter().all(|integral| (integral - 0.2 / 3.0 - 0.1).abs() < 1e-14));
}

#[test]
fn a_restart_goes_on_to_the_same_bits() {
    let (mut first, mut second) = (particles(), particles());
    advance(&mut first, 0..5);
    second.load(&first.save().unwrap()).unwrap();
    assert_eq!(read(&mut first, End::Right), read(&mut second, End::Right));
    advance(&mut first, 5..30);
    advance(&mut second, 5..30);
    assert_eq!(first.save().unwrap(), second.save().unwrap());
}

#[test]
fn stored_bytes_keep_loading() {
    let (mut fresh, mut loaded) = (particles(), particles());
    advance(&mut fresh, 0..3);
    loaded.load(&std::fs::read(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cells/version_1.bin")).unwrap()).unwrap();
    advance(&mut fresh, 3..6);
    advance(&mut loaded, 3..6);
    let [fresh, loaded] = [fresh, loaded].map(|mut cells| read(&mut cells, End::Right)[0].clone());
    assert!(fresh.iter().zip(loaded).all(|(fresh, loaded)| (fresh - loaded).abs() < 2e-4 * fresh));
}

#[test]
fn damaged_bytes_change_nothing() {
    let mut cells = particles();
    advance(&mut cells, 0..2);
    let bytes = cells.save().unwrap();
    for place in (0..bytes.len()).step_by(97) {
        let mut damaged = bytes.clone();
        damaged[place] ^= 4;
        assert!(refusal(cells.load(&damaged)).contains("damaged") && cells.load(&bytes[..place]).is_err());
    }
    let mut others = Cells::new(&body(2.0, Condition::Flux(0.0), 1e-4), COUNT + 1, 0.0).unwrap();
    assert!(refusal(others.load(&bytes)).contains("number of cells"));
    assert_eq!(cells.save().unwrap(), bytes);
}

#[test]
fn failures_name_their_cause_and_keep_the_state() {
    let (mut cells, fault) = (particles(), Arc::new(AtomicUsize::new(0)));
    let seen = fault.clone();
    let k = move |at: &chebdeg::CellPoints, out: &mut [f64]| {
        let bad = [1.0, f64::NAN, -1.0, 1.0][seen.load(Relaxed)];
        out.iter_mut().zip(at.cell).for_each(|(k, &cell)| *k = if cell == 6 { bad } else { 1.0 });
        if seen.load(Relaxed) == 3 { Err(42) } else { Ok(()) }
    };
    cells.set_part(Part::Conductivity, Some(Arc::new(k))).unwrap();
    assert!(refusal(cells.accept()).contains("no try"));
    advance(&mut cells, 0..2);
    let state = (read(&mut cells, End::Right), totals(&cells));
    for (kind, words) in [(1, ["NotFinite", "cell 6"]), (2, ["IllPosed", "cell 6"]), (3, ["CallbackFailed", "42"])] {
        cells.try_step(1.0).unwrap();
        fault.store(kind, Relaxed);
        let message = refusal(cells.try_step(1.0));
        assert!(words.iter().all(|word| message.contains(word)), "{message}");
        assert!(refusal(cells.accept()).contains("no try"));
        assert_eq!((read(&mut cells, End::Right), totals(&cells)), state);
        fault.store(0, Relaxed);
    }
    let mut values = [0.0; COUNT];
    values[4] = f64::NAN;
    assert!(refusal(cells.set_end(End::Right, &values, None)).contains("cell 4"));
    assert!(refusal(cells.set_end(End::Right, &[0.0; 2], None)).contains("2 entries"));
    assert!(refusal(cells.set_end(End::Right, &[0.0; COUNT], Some(&[1.0; COUNT]))).contains("Robin"));
    assert!(refusal(cells.set_end(End::Left, &[1.0; COUNT], None)).contains("left end"));
    assert!(refusal(cells.set_initial(&[0.0; COUNT])).contains("first try"));
    assert!(refusal(cells.try_step(0.0)).contains("before") && refusal(cells.try_steady()).contains("IllPosed"));
    assert!(refusal(cells.solution(COUNT)).contains("InvalidArgument"));
    cells.try_step(cells.time()).unwrap();
    assert_eq!((read(&mut cells, End::Right), totals(&cells)), state);
}

#[test]
fn a_range_is_kept_from_callbacks_and_is_no_constraint() {
    let mut problem = body(0.0, Condition::Dirichlet(1.0), 1e-3);
    problem.set_range(0.0, 1.0).unwrap();
    let mut cells = Cells::new(&problem, 2, 0.0).unwrap();
    let k = |_, _, u: f64| (assert!((0.0..=1.0).contains(&u)), 1.0 + u).1;
    cells.set_part_function(Part::Conductivity, k).unwrap().try_step(1e-3).unwrap();
    let message = refusal(cells.set_end(End::Right, &[1.0, 1.5], None).unwrap().try_step(1e-3));
    assert!(message.contains("NotConverged") && message.contains("cell 1") && message.contains("range"), "{message}");
    assert!(totals(&cells)[1][0] <= 1e-3 && totals(&cells)[1][1] > 1e-3);
}

#[test]
fn what_is_not_served_points_to_evolutions() {
    let points =
        |result: chebdeg::Result<()>| matches!(result, Err(Error::Unsupported(text)) if text.contains("evolution"));
    let mut cells = Cells::new(&body(0.0, Condition::Dirichlet(1.0), 1e-3), 2, 0.0).unwrap();
    assert!(points(cells.set_part_function(Part::AddedFlux, |_, _, u| u).map(drop)));
    assert!(points(cells.set_part_function(Part::Conductivity, |_, _, u| u * u).unwrap().try_step(0.1)));
    let mut ring = Problem::new(0.0, 1.0).unwrap();
    assert!(points(Cells::new(ring.set_periodic(), 2, 0.0).map(drop)));
    let mut half_line = Problem::infinite(0.0, f64::INFINITY, 1.0).unwrap();
    assert!(points(Cells::new(half_line.set_constant(Term::Q, 1.0).unwrap(), 2, 0.0).map(drop)));
}

#[test]
fn one_hard_cell_leaves_the_work_of_the_others_as_it_was() {
    let points_of_others = |hard: f64| {
        let points = AtomicUsize::new(0);
        let mut cells = Cells::new(&body(2.0, Condition::Flux(0.0), 1e-4), 200, 0.0).unwrap();
        let k = |cell, _, u: f64| {
            (points.fetch_add(usize::from(cell != 77), Relaxed), (1.0 + u) * if cell == 77 { hard } else { 1.0 }).1
        };
        cells.set_part_function(Part::Conductivity, k).unwrap().set_end(End::Right, &[-1.0; 200], None).unwrap();
        for step in 1..=20 {
            cells.try_step(0.01 * f64::from(step)).unwrap();
            cells.accept().unwrap();
        }
        points.load(Relaxed) as f64
    };
    assert!(points_of_others(1e-7) < 1.1 * points_of_others(1.0));
}
