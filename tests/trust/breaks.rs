//! Breaks and the resolution in time.

use crate::stated::*;
use std::sync::{Arc, Mutex};

const BREAKS: [f64; 4] = [0.7, 0.25, 0.5, 0.25];

/// A system with every kind of callback, which notes the times that they see. Its mean gains 1 from 0.25 to 0.5.
fn watched(breaks: &[f64]) -> (Coupled, Arc<Mutex<Vec<f64>>>) {
    let seen = Arc::new(Mutex::new(Vec::new()));
    let watch = || {
        let seen = seen.clone();
        move |t: f64, value: f64| {
            seen.lock().unwrap().push(t);
            value
        }
    };
    let [source, conductivity, capacity, end, scalar, stop] = [(); 6].map(|()| watch());
    let mut system = on(0.0, 1.0)
        .sealed()
        .initial(|x| 1.0 + (PI * x).cos())
        .system()
        .part(Source, move |at| [source(at.t, 4.0 * f64::from((0.25..0.5).contains(&at.t)))])
        .part(Conductivity, move |at| [conductivity(at.t, if at.t < 0.7 { 0.1 } else { 1.0 })])
        .part(Capacity, move |at| [capacity(at.t, 1.0)])
        .end(End::Left, move |at| [end(at.t, at.flux[0])])
        .scalars([1.0], move |at| [scalar(at.t, at.dz[0] + at.z[0])])
        .stop(move |at| stop(at.t, 10.0 - at.integral[0]))
        .limited();
    system.0.set_breaks(breaks).unwrap();
    (system, seen)
}

#[track_caller]
fn assert_avoided(breaks: &[f64], seen: &Mutex<Vec<f64>>, at_one: &Solution) {
    let seen = seen.lock().unwrap();
    assert!(seen.iter().any(|&t| t > 0.7));
    breaks.iter().for_each(|t| assert!(!seen.contains(t), "a callback was called on the break at {t}"));
    assert_solves(at_one, (0.0, 1.0), 2e-6, |x| 2.0 + (PI * x).cos() * (-0.37 * PI * PI).exp());
}

#[test]
fn no_callback_is_called_on_a_break() {
    for times in [&[1.0][..], &[0.25, 0.6, 0.7, 1.0]] {
        let (system, seen) = watched(&BREAKS);
        let states = system.0.evolve(0.0, times).unwrap();
        assert_eq!(states.iter().map(|state| state.t).collect::<Vec<_>>(), times);
        assert_avoided(&BREAKS, &seen, &states[times.len() - 1].solutions[0]);
    }
}

#[test]
fn no_callback_is_called_on_a_break_at_the_start_or_the_end() {
    let breaks = [-3.0, 0.0, 0.25, 0.5, 0.7, 1.0, 8.0];
    let (system, seen) = watched(&breaks);
    let states = system.0.evolve(0.0, &[1.0]).unwrap();
    assert_avoided(&breaks, &seen, &states[0].solutions[0]);
    assert!(seen.lock().unwrap().iter().all(|t| (0.0..=1.0).contains(t)));
}

#[test]
fn no_callback_is_called_on_a_break_in_an_advance() {
    let (system, seen) = watched(&BREAKS);
    let mut evolution = Evolution::new(&system.0, 0.0).unwrap();
    for target in [0.1, 0.25, 0.6, 0.7, 1.0] {
        assert_eq!(evolution.advance(target), Ok(target));
    }
    assert_avoided(&BREAKS, &seen, &evolution.solution(0).unwrap());
}

/// A sealed vessel that a flash at `t = 0.37` raises from 1 to 2.
fn flashed(duration: f64) -> System<'static> {
    let flash = move |at: &Point| [f64::from((0.37..0.37 + duration).contains(&at.t)) / duration];
    on(0.0, 1.0).sealed().initial(|_| 1.0).system().part(Source, flash).limited().0
}

#[track_caller]
fn assert_flash_is_found(system: &System) {
    assert_solves(&system.evolve(0.0, &[1.0]).unwrap()[0].solutions[0], (0.0, 1.0), 1e-6, |_| 2.0);
    let mut evolution = Evolution::new(system, 0.0).unwrap();
    evolution.advance(1.0).unwrap();
    assert_close(evolution.read().integral[0], 2.0, 1e-6);
}

#[test]
fn breaks_reveal_a_flash_of_any_brevity() {
    assert_flash_is_found(flashed(1e-8).set_breaks(&[0.37 + 1e-8, 0.37]).unwrap());
}

#[test]
fn breaks_hold_when_the_callbacks_are_declared_smooth() {
    let mut system = flashed(1e-8);
    system.set_resolution(f64::INFINITY).unwrap();
    assert_flash_is_found(system.set_breaks(&[0.37, 0.37 + 1e-8]).unwrap());
}

#[test]
fn a_finer_resolution_reveals_a_briefer_flash() {
    assert_flash_is_found(flashed(2e-5).set_resolution(2e-5).unwrap());
}

#[test]
fn a_resolution_of_zero_restores_the_default() {
    let mut system = flashed(0.04);
    system.set_resolution(f64::INFINITY).unwrap();
    assert_flash_is_found(system.set_resolution(0.0).unwrap());
}

#[test]
fn bad_breaks_and_resolutions_are_refused_and_change_nothing() {
    let mut system = flashed(1e-8);
    system.set_breaks(&[0.37, 0.37 + 1e-8]).unwrap();
    for bad in [f64::NAN, f64::INFINITY] {
        assert_fails(system.set_breaks(&[0.5, bad]), "InvalidArgument", &["t[1]"]);
    }
    for bad in [f64::NAN, -1.0, f64::NEG_INFINITY] {
        assert_fails(system.set_resolution(bad), "InvalidArgument", &["duration"]);
    }
    assert_flash_is_found(&system);
}
