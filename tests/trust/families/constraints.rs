//! Scalars of index 2, which are fixed by a constraint that does not hold them.

use super::oscillation::ThermalWave;
use crate::setting::Random;
use crate::stated::*;
use crate::trial::Trial;
use crate::units::Units;

pub fn index_two(random: &mut Random, units: Units) -> Trial {
    let family = random.pick(&[source_for_a_mean, inflow_for_a_target]);
    let end = 2.0 * PI * random.scale(0.3, 30.0);
    family(random, units, end)
}

/// A uniform source is set so that the mean follows a sine.
fn source_for_a_mean(random: &mut Random, units: Units, end: f64) -> Trial {
    let (mixing, phase) = (random.scale(1e-2, 100.0), random.between(-1.0, 1.0));
    let v = move |y: f64, s: f64| (s + phase).sin() + (PI * y).cos() * (-mixing * s).exp();
    let posed = units
        .pose([units.heat(mixing / (PI * PI), move |y| v(y, 0.0)).sealed()])
        .part(Source, |at| [at.z[0]])
        .scalars(&[phase.cos()], move |at, _| at.mean - (at.s + phase).sin());
    let trial = Trial::new(posed, end, format!("source, mixing {mixing:.1e}"), move |y, s| [v(y, s)]);
    trial.with_scalars(move |s| [(s + phase).cos()])
}

/// The inflow at a wall is set so that the mean, or the wall's value, follows that of a thermal wave.
fn inflow_for_a_target(random: &mut Random, units: Units, end: f64) -> Trial {
    let (wave, is_mean) = (ThermalWave { k: random.scale(0.5, 5.0) }, random.chance(0.5));
    let posed = units
        .pose([wave.problem(&units)])
        .end(0.0, |at| at.flux - at.z[0])
        .end(1.0, move |at| at.v - wave.value(1.0, at.s))
        .scalars(&[wave.inflow(0.0)], move |at, _| {
            if is_mean { at.mean - wave.mean(at.s) } else { at.ends[0] - wave.value(0.0, at.s) }
        });
    let label = format!("inflow for the {}, wavenumber {:.2}", if is_mean { "mean" } else { "wall" }, wave.k);
    Trial::new(posed, end, label, move |y, s| [wave.value(y, s)]).with_scalars(move |s| [wave.inflow(s)])
}
