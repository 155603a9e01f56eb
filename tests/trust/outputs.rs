//! More output times must not change the answer. This needs no reference, so the problems have no closed form.

use crate::posed::Posed;
use crate::random::{numbers, seeds};
use crate::setting::Random;
use crate::stated::*;
use crate::units::Units;
use chebdeg::Snapshot;

/// A system, and the last value of `s`.
type Family = fn(&mut Random, Units) -> (Posed, f64);

/// The Brusselator, on either side of its Hopf bifurcation, from a start that is not uniform.
fn brusselator(random: &mut Random, units: Units) -> (Posed, f64) {
    let (feed, diffusivity, tilt) = (random.between(1.5, 3.0), random.scale(0.02, 1.0), random.scale(1e-3, 0.5));
    let species = [1.0, feed].map(|v| units.heat(diffusivity, move |y| v + tilt * (PI * y).cos()).sealed());
    let posed = units.pose(species).part(Source, move |at| {
        let conversion = at.v[0] * (at.v[0] * at.v[1] - feed);
        [1.0 - at.v[0] + conversion, -conversion]
    });
    (posed, random.scale(10.0, 100.0))
}

/// A slab whose conductivity rises with `v` is heated at one end in bursts, and cooled at the other.
fn bursts(random: &mut Random, units: Units) -> (Posed, f64) {
    let (diffusivity, sharpness, slope) = (random.scale(0.03, 3.0), random.scale(1.0, 300.0), random.between(0.1, 1.0));
    let posed = units
        .pose([units.heat(diffusivity, |_| 0.0).sealed()])
        .part(Conductivity, move |at| [1.0 + slope * at.v[0] * at.v[0]])
        .end(0.0, move |at| at.flux - (-sharpness * (1.0 + at.s.cos())).exp())
        .end(1.0, |at| at.flux - 0.1 * at.v);
    (posed, random.scale(5.0, 60.0))
}

/// A population spreads from a small patch, and uses up a resource that is a scalar.
fn outbreak(random: &mut Random, units: Units) -> (Posed, f64) {
    let units = units.with_level_at_most(0.0);
    let (seed, diffusivity, death) = (random.scale(1e-10, 1e-2), random.scale(0.01, 1.0), random.between(0.2, 0.7));
    let posed = units
        .pose([units.heat(diffusivity, move |y| seed * (-9.0 * y * y).exp()).sealed()])
        .part(Source, move |at| [at.v[0] * (at.z[0] * (1.5 - at.y) - death)])
        .scalars(&[1.0], |at, _| at.dz[0] + at.z[0] * at.mean);
    (posed, random.scale(30.0, 1e4))
}

/// Each component at many points, and then each scalar.
fn unknowns(state: &Snapshot, x: &[f64]) -> Vec<Vec<f64>> {
    let components = state.solutions.iter().map(|solution| evaluate(solution, Quantity::Value, x));
    components.chain(state.z.iter().map(|&z| vec![z])).collect()
}

/// How far the last states of runs with one and with many output times differ, in tolerances.
fn disagreement(posed: &Posed, end: f64) -> chebdeg::Result<f64> {
    let units = &posed.units;
    let x = points(units.setting.a, units.setting.b);
    // The times crowd toward the start, so that they show the largest values of an early event.
    let times: Vec<f64> = (0..=200).map(|i| units.t(end * (f64::from(i) / 200.0).powi(3))).collect();
    let alone = unknowns(&posed.system.0.evolve(units.start, &times[200..])?[0], &x);
    let history: Vec<_> = posed.system.0.evolve(units.start, &times)?.iter().map(|state| unknowns(state, &x)).collect();
    let of_unknown = |(i, alone): (usize, &Vec<f64>)| {
        let peak = largest(history.iter().flat_map(|state| &state[i]).map(|u| u.abs()));
        largest(alone.iter().zip(&history[200][i]).map(|(a, b)| (a - b).abs())) / (peak * units.tolerance)
    };
    Ok(largest(alone.iter().enumerate().map(of_unknown)))
}

fn compare(name: &str, family: Family) {
    let began = std::time::Instant::now();
    let (mut runs, mut gave_up, mut faults) = (0, 0, Vec::new());
    for seed in seeds(6) {
        let mut random = numbers(name, seed);
        let units = Units::new(&mut random);
        let (posed, end) = family(&mut random, units);
        let label = format!("seed {seed} (to s = {end:.4e}; {})", posed.units);
        runs += 1;
        match disagreement(&posed, end) {
            // Each of the two may be a tolerance out.
            Ok(gap) if gap <= 2.0 => {}
            Ok(gap) => faults.push(format!("{label}: both OK, but {gap:.1e} tolerances apart")),
            Err(Error::NotConverged(reason)) => {
                gave_up += 1;
                println!("  {label}: gave up: {reason}");
            }
            Err(error) => faults.push(format!("{label}: refused: {error:?}")),
        }
    }
    println!("{name}: {runs} pairs, {} faults, {gave_up} gave up; {:.2?}", faults.len(), began.elapsed());
    assert!(faults.is_empty(), "{name}: {} faults\n  {}", faults.len(), faults.join("\n  "));
    assert_few_give_up(name, runs, gave_up, 0.02);
}

#[test]
fn more_output_times_do_not_change_a_chemical_oscillation() {
    compare("brusselator", brusselator);
}

#[test]
fn more_output_times_do_not_change_heating_in_bursts() {
    compare("bursts", bursts);
}

#[test]
fn more_output_times_do_not_change_an_outbreak() {
    compare("outbreak", outbreak);
}
