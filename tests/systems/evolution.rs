//! Evolutions: conservation, copies, the stored format, stops, and what a failure leaves.

use crate::setting::Random;
use crate::stated::*;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

/// `u = exp(-pi^2 t) sin(pi x)`, beside a scalar `z = exp(-t)`.
fn decay() -> Coupled {
    let sine = on(0.0, 1.0).initial(|x| (PI * x).sin()).between(0.0, 0.0);
    sine.system().scalars([1.0], |at| [at.dz[0] + at.z[0]])
}

fn assert_decayed(evolution: &Evolution, t: f64) {
    assert_eq!(evolution.read().t, t);
    assert!((evolution.read().integral[0] - 2.0 / PI * (-PI * PI * t).exp()).abs() < 1e-6);
    assert_close(evolution.read().z[0], (-t).exp(), 1e-6);
}

#[test]
fn the_stored_amount_changes_by_the_inflow_alone() {
    let particle = || on(0.0, 1.0).geometry(2.0).initial(|_| 1.0).right(Flux(0.0));
    for problem in [particle(), particle().conductivity(|_, u, _| u.exp())] {
        let mut evolution = Evolution::new(&problem.system().0, 0.0).unwrap();
        let (mut random, mut amount, mut panels) = (Random::new(1), 1.0 / 3.0, Vec::new());
        for _ in 0..1000 {
            let (inflow, step) = (random.between(-1.0, 1.0), random.scale(1e-5, 1e-2));
            let target = evolution.read().t + step;
            evolution.set_value(0, End::Right, -inflow).unwrap().advance(target).unwrap();
            amount += inflow * step;
            panels.push(evolution.solution(0).unwrap().panels());
        }
        assert_close(evolution.read().integral[0], amount, 1e-11);
        assert!(panels.windows(2).any(|pair| pair[1] < pair[0]), "no panels were merged");
        assert!(evolution.save().unwrap().len() < 100_000);
    }
}

#[test]
fn a_clone_and_a_loaded_copy_go_on_to_the_same_bits() {
    let system = on(0.0, 1.0).conductivity(|_, u, _| 1.0 + u * u).between(1.0, 0.0).system().0;
    let mut original = Evolution::new(&system, 0.0).unwrap();
    original.advance(0.01).unwrap();
    let copies = [original.clone(), Evolution::load(&system, &original.save().unwrap()).unwrap(), original];
    let [cloned, loaded, original] = copies.map(|mut evolution| {
        evolution.set_value(0, End::Left, 2.0).unwrap().advance(0.1).unwrap();
        evolution.save().unwrap()
    });
    assert!(cloned == original && loaded == original);
}

/// The files were saved at t = 0.05. They are never written again.
#[test]
fn every_version_of_the_stored_format_loads() {
    for version in 1..=2 {
        let bytes = std::fs::read(format!("{}/tests/systems/stored/version_{version}.bin", env!("CARGO_MANIFEST_DIR")));
        let mut evolution = Evolution::load(&decay().0, &bytes.unwrap()).unwrap();
        assert_decayed(&evolution, 0.05);
        evolution.advance(0.1).unwrap();
        assert_decayed(&evolution, 0.1);
    }
}

#[test]
fn damaged_bytes_are_refused_and_forged_ones_do_no_harm() {
    let system = decay().work_limit(1e4).0;
    let bytes = Evolution::new(&system, 0.0).unwrap().save().unwrap();
    assert_fails(Evolution::load(&on(0.0, 1.0).sealed().system().0, &bytes), "InvalidArgument", &["another shape"]);
    let mut random = Random::new(2);
    let end = bytes.len() - 8;
    for trial in 0..3000 {
        // The first words steer the reading of the rest.
        let place = random.between(0.0, if trial % 2 == 0 { 200.0 } else { end as f64 }) as usize;
        let mut damaged = bytes.clone();
        damaged[place] ^= random.between(1.0, 256.0) as u8;
        assert_fails(Evolution::load(&system, &damaged), "InvalidArgument", &["damaged"]);
        assert_fails(Evolution::load(&system, &bytes[..place]), "InvalidArgument", &["damaged"]);
        let checksum = u64::from(crc32fast::hash(&damaged[..end]));
        damaged[end..].copy_from_slice(&checksum.to_le_bytes());
        let used =
            Evolution::load(&system, &damaged).and_then(|mut forged| forged.solution(0).and(forged.advance(0.01)));
        assert!(!matches!(used, Err(Error::Internal(_))), "{used:?}");
    }
}

#[test]
fn after_a_stop_the_next_advance_goes_on() {
    let mut evolution = Evolution::new(&decay().stop(|at| at.z[0] - 0.8).0, 0.0).unwrap();
    assert_close(evolution.advance(1.0).unwrap(), 1.25f64.ln(), 1e-6);
    assert_eq!(evolution.advance(1.0).unwrap(), 1.0);
    assert_decayed(&evolution, 1.0);
}

#[test]
fn a_failed_advance_leaves_the_state_as_it_was() {
    let fault = Arc::new(AtomicU32::new(0));
    let (mut system, seen) = (decay().0, fault.clone());
    system.set_part(
        Source,
        Some(Arc::new(move |at: &chebdeg::Points, out: &mut [f64]| {
            let fault = if at.t > 0.07 { seen.load(Relaxed) } else { 0 };
            out.fill(if fault == 1 { f64::NAN } else { 0.0 });
            if fault == 2 { Err(7) } else { Ok(()) }
        })),
    );
    let mut evolution = Evolution::new(&system, 0.0).unwrap();
    evolution.advance(0.05).unwrap();
    let before = evolution.save().unwrap();
    for (kind, variant, words) in [(1, "NotFinite", "NaN"), (2, "CallbackFailed", "status 7")] {
        fault.store(kind, Relaxed);
        assert_fails(evolution.advance(0.1), variant, &[words]);
    }
    assert_fails(evolution.advance(0.01), "InvalidArgument", &["before the present"]);
    assert!(evolution.save().unwrap() == before);
    fault.store(0, Relaxed);
    evolution.advance(0.1).unwrap();
    assert_decayed(&evolution, 0.1);
}

#[test]
fn the_most_components_run_on_a_small_stack() {
    let run = || {
        let chain = coupled((0..32).map(|_| on(0.0, 1.0).tolerance(1e-4).initial(|x| 2.0 + (PI * x).cos()).sealed()));
        let exchange = |at: &Point| std::array::from_fn::<f64, 32, _>(|i| at.u[(i + 1) % 32] - at.u[i]);
        chain.part(Source, exchange).0.evolve(0.0, &[0.1]).unwrap().remove(0).solutions
    };
    let solutions = std::thread::Builder::new().stack_size(128 << 10).spawn(run).unwrap().join().unwrap();
    assert_solves(&solutions[31], (0.0, 1.0), 1e-4, |x| 2.0 + (-0.1 * PI * PI).exp() * (PI * x).cos());
}
