//! Kinetics whose fastest rate is far above that of the solution.

use super::uniform::Kinetics;
use crate::ode::root;
use crate::setting::Random;
use crate::stated::*;
use crate::trial::Trial;
use crate::units::Units;

/// Concentrations have no offset, as they fall to 0 and the rates are singular or unstable just below it.
pub fn stiff_kinetics(random: &mut Random, units: Units) -> Trial {
    let family = random.pick(&[uptake, titration, fast_equilibrium, robertson]);
    family(random, units.with_level_at_most(0.0))
}

/// Michaelis and Menten's law, which empties the vessel at about `s = 1`.
fn uptake(random: &mut Random, units: Units) -> Trial {
    let (half, end) = (random.scale(1e-6, 1e-1), random.scale(0.5, 1e3));
    let rates = move |_, [v]: [f64; 1]| [-v / (half + v)];
    let exact = move |s: f64| {
        let excess = |log: f64| log.exp() + half * log - 1.0 + s;
        [if excess(-100.0) > 0.0 { 0.0 } else { root(-100.0, 1.0, excess).exp() }]
    };
    Kinetics { start: [1.0], end, label: format!("uptake, half at {half:.1e}"), rates }.solved_by(random, units, exact)
}

/// `A + B -> C`, with `B` in excess.
fn titration(random: &mut Random, units: Units) -> Trial {
    let (rate, excess, end) = (random.scale(1e2, 1e8), random.scale(1e-2, 1.0), random.scale(1e-2, 1e3));
    let rates = move |_, [a, b, _]: [f64; 3]| [-1.0, -1.0, 1.0].map(|sign| sign * rate * a * b);
    let exact = move |s: f64| {
        let a = excess / (excess + (1.0 + excess) * (rate * excess * s).exp_m1());
        [a, a + excess, 1.0 - a]
    };
    let label = format!("titration, rate {rate:.1e}, excess {excess:.1e}");
    Kinetics { start: [1.0, 1.0 + excess, 0.0], end, label, rates }.solved_by(random, units, exact)
}

/// `A <-> B` is fast, and `B` decays at unit rate.
fn fast_equilibrium(random: &mut Random, units: Units) -> Trial {
    // The rates round by their size times 1e-16, which must stay far below the tolerance.
    let forward = random.scale(1e2, (1e12 * units.tolerance).min(1e8));
    let (backward, end) = (forward * random.scale(0.1, 10.0), random.scale(0.1, 100.0));
    let rates = move |_, [a, b]: [f64; 2]| {
        let net = forward * a - backward * b;
        [-net, net - b]
    };
    let sum = forward + backward + 1.0;
    let fast = 0.5 * (sum + (sum * sum - 4.0 * forward).sqrt());
    let slow = forward / fast;
    let exact = move |s: f64| {
        let [slow_part, fast_part] = [slow, fast].map(|rate| (-rate * s).exp() / (fast - slow));
        [(fast - forward) * slow_part + (forward - slow) * fast_part, forward * (slow_part - fast_part)]
    };
    let label = format!("equilibrium, rates {forward:.1e} and {backward:.1e}");
    let mut trial = Kinetics { start: [1.0, 0.0], end, label, rates }.solved_by(random, units, exact);
    trial.peak_times.push(((fast / slow).ln() / (fast - slow)).min(end));
    trial
}

/// Robertson's three reactions, with their rates varied.
fn robertson(random: &mut Random, units: Units) -> Trial {
    let [slow, middle, fast] = [0.04, 1e4, 3e7].map(|rate| rate * random.scale(0.3, 3.0));
    let rates = move |_, [a, b, c]: [f64; 3]| {
        let (first, second) = (slow * a - middle * b * c, fast * b * b);
        [-first, first - second, second]
    };
    let label = format!("Robertson, rates {slow:.1e}, {middle:.1e} and {fast:.1e}");
    Kinetics { start: [1.0, 0.0, 0.0], end: random.scale(0.1, 40.0), label, rates }.integrated(random, units)
}

/// Prothero and Robinson's problem with diffusion: `v` is drawn fast to a moving profile, from a start that may be off it.
pub fn stiff_relaxation(random: &mut Random, units: Units) -> Trial {
    let (rate, diffusivity) = (random.scale(1e2, 1e9), random.scale(1e-3, 10.0));
    let (offset, end) = (random.pick(&[0.0, 1.0]), random.scale(1.0, 100.0));
    let v = move |y: f64, s: f64| (PI * y).cos() * s.cos() + offset * (-rate * s).exp();
    let posed = units.pose([units.heat(diffusivity, move |y| v(y, 0.0)).sealed()]).part(Source, move |at| {
        let (shape, (sine, cosine)) = ((PI * at.y).cos(), at.s.sin_cos());
        [rate * (shape * cosine - at.v[0]) + shape * (diffusivity * PI * PI * cosine - sine)]
    });
    let label = format!("rate {rate:.1e}, offset {offset}, diffusivity {diffusivity:.1e}");
    Trial::new(posed, end, label, move |y, s| [v(y, s)])
}
