//! Growth from seeds far below the tolerance. The seeds are large enough for doubles to give the answer.

use super::uniform::Kinetics;
use crate::ode::root;
use crate::setting::Random;
use crate::stated::*;
use crate::trial::Trial;
use crate::units::Units;

/// Most seeds lie on a level of 1, beside which an error estimate does not see them.
fn on_a_background(random: &mut Random, units: Units) -> Units {
    Units { level: random.pick(&[0.0, 1.0, 1.0]), ..units }
}

/// The end of a run that is either near the time at which growth saturates, or long after it.
fn near_or_long_after(random: &mut Random, saturation: f64) -> f64 {
    saturation * if random.chance(0.4) { random.between(0.7, 1.5) } else { random.scale(1.5, 1e4) }
}

pub fn logistic_growth(random: &mut Random, units: Units) -> Trial {
    let units = on_a_background(random, units);
    let seed = units.seed(random, units.level);
    let end = near_or_long_after(random, -seed.ln());
    let rates = |_, [v]: [f64; 1]| [v * (1.0 - v)];
    let exact = move |s: f64| [seed / (seed + (1.0 - seed) * (-s).exp())];
    Kinetics { start: [seed], end, label: format!("seed {seed:.1e}"), rates }.solved_by(random, units, exact)
}

/// The susceptible, the exposed and the infectious. Each decays by itself, so growth is through the coupling alone.
pub fn epidemic(random: &mut Random, units: Units) -> Trial {
    let units = on_a_background(random, units);
    let seed = units.seed(random, units.level);
    let (contact, onset) = (random.between(1.5, 5.0), random.scale(0.3, 3.0));
    let growth = 0.5 * (((onset - 1.0).powi(2) + 4.0 * onset * contact).sqrt() - onset - 1.0);
    let end = near_or_long_after(random, -seed.ln() / growth).min(3e4);
    let rates = move |_, [susceptible, exposed, infectious]: [f64; 3]| {
        let infections = contact * susceptible * infectious;
        [-infections, infections - onset * exposed, onset * exposed - infectious]
    };
    let label = format!("seed {seed:.1e}, contact {contact:.2}, onset {onset:.2}");
    Kinetics { start: [1.0, seed, 0.0], end, label, rates }.integrated(random, units)
}

/// The normal form of Hopf's bifurcation, at unit frequency.
pub fn growing_oscillation(random: &mut Random, units: Units) -> Trial {
    let units = on_a_background(random, units);
    let (seed, growth) = (units.seed(random, units.level), random.scale(0.03, 0.5));
    let end = -seed.ln() / growth * random.scale(0.8, 4.0);
    let rates = move |_, [a, b]: [f64; 2]| {
        let rate = growth * (1.0 - a * a - b * b);
        [rate * a - b, rate * b + a]
    };
    let exact = move |s: f64| {
        let radius = (1.0 + (seed.powi(-2) - 1.0) * (-2.0 * growth * s).exp()).powf(-0.5);
        [radius * s.cos(), radius * s.sin()]
    };
    let label = format!("seed {seed:.1e}, growth {growth:.2}");
    Kinetics { start: [seed, 0.0], end, label, rates }.solved_by(random, units, exact)
}

/// The first mode grows from a seed while the second, of size 1, decays.
pub fn hidden_unstable_mode(random: &mut Random, units: Units) -> Trial {
    let units = on_a_background(random, units);
    let (seed, diffusivity) = (units.seed(random, 1.0 + units.level), random.scale(0.05, 10.0));
    let first = diffusivity * PI * PI;
    let end = (random.scale(0.1, 100.0) / seed).ln();
    let v =
        move |y: f64, s: f64| seed * s.exp() * (PI * y).sin() + ((1.0 - 3.0 * first) * s).exp() * (2.0 * PI * y).sin();
    let rod = units.held(units.held(units.heat(diffusivity, move |y| v(y, 0.0)), 0.0), 1.0);
    let has_callback = random.chance(0.5);
    let posed = if has_callback {
        units.pose([rod]).part(Source, move |at| [(1.0 + first) * at.v[0]])
    } else {
        units.pose([units.decaying(rod, -1.0 - first)])
    };
    let label = format!("seed {seed:.1e}, diffusivity {diffusivity:.2}, callback {has_callback}");
    Trial::new(posed, end, label, move |y, s| [v(y, s)])
}

#[derive(Clone, Copy, Debug)]
enum Feedback {
    /// The inflow is a multiple of the value at the same end, by a Robin condition.
    Condition,
    /// The same by an end function.
    Function,
    /// The inflow is a scalar, whose rate is a multiple of the value at the other end.
    Integrating,
    /// The outflow is so large a multiple of the value at the other end that an oscillation grows.
    Delayed,
}

/// The mode `Re(cosh(k y) exp(k^2 s))` of the heat equation, with `k = a + i b`, is fed by the end at `y = 1`.
pub fn growth_through_an_end(random: &mut Random, units: Units) -> Trial {
    let units = on_a_background(random, units);
    let seed = units.seed(random, 10.0 * units.level);
    let feedback = random.pick(&[Feedback::Condition, Feedback::Function, Feedback::Integrating, Feedback::Delayed]);
    let (a, b) = if let Feedback::Delayed = feedback {
        // The gain `-k sinh(k)` must be real.
        let a = random.between(2.5, 3.5);
        (a, root(0.5 * PI, PI, |b| -a * b.sin() - b * a.tanh() * b.cos()))
    } else {
        (random.scale(0.3, 3.0), 0.0)
    };
    let growth = a * a - b * b;
    let end = (random.scale(0.3, 100.0) / seed).ln() / growth;
    let v = move |y: f64, s: f64| {
        let (sine, cosine) = (2.0 * a * b * s).sin_cos();
        let shape = (a * y).cosh() * (b * y).cos() * cosine - (a * y).sinh() * (b * y).sin() * sine;
        seed * (growth * s).exp() * shape
    };
    let slab = units.heat(1.0, move |y| v(y, 0.0)).sealed();
    let label = format!("{feedback:?}, seed {seed:.1e}, k = {a:.3} + {b:.3} i");
    let trial = |posed| Trial::new(posed, end, label, move |y, s| [v(y, s)]);
    let (transfer, gain) = (a * a.tanh(), a * a.sinh() * b.cos() - b * a.cosh() * b.sin());
    match feedback {
        Feedback::Condition => {
            trial(units.pose([units.setting.condition(slab, 1.0, (transfer, 1.0), [units.level, 0.0, 0.0])]))
        }
        Feedback::Function => trial(units.pose([slab]).end(1.0, move |at| at.flux + transfer * at.v)),
        Feedback::Integrating => {
            let posed = units.pose([slab]).end(1.0, |at| at.flux + at.z[0]);
            let posed = posed.scalars(&[gain * seed], move |at, _| at.dz[0] - growth * gain * at.ends[0]);
            trial(posed).with_scalars(move |s| [gain * v(0.0, s)])
        }
        Feedback::Delayed => {
            let posed = units.pose([slab]).end(1.0, move |at| at.flux + gain * at.z[0]);
            trial(posed.scalars(&[seed], |at, _| at.z[0] - at.ends[0])).with_scalars(move |s| [v(0.0, s)])
        }
    }
}
