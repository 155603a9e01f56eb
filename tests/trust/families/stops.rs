//! Stop functions that change sign only briefly.

use super::transients::CoolingSlab;
use crate::ode::root;
use crate::setting::Random;
use crate::stated::*;
use crate::trial::Trial;
use crate::units::Units;

/// How a stop function says that a value has passed a threshold.
#[derive(Clone, Copy, Debug)]
enum Signal {
    ChangesSign,
    ReachesZero,
    LeavesZero,
}

impl Signal {
    fn new(random: &mut Random) -> Self {
        random.pick(&[Self::ChangesSign, Self::ChangesSign, Self::ReachesZero, Self::LeavesZero])
    }

    fn of(self, excess: f64) -> f64 {
        match self {
            Self::ChangesSign => excess,
            Self::ReachesZero => (-excess).max(0.0),
            Self::LeavesZero => excess.max(0.0),
        }
    }
}

/// The times between which a value that rises from `from` to `to` is within `slack` of a threshold.
fn crossing([from, to]: [f64; 2], threshold: f64, slack: f64, value: impl Fn(f64) -> f64) -> Option<[f64; 2]> {
    Some([threshold - slack, threshold + slack].map(|level| root(from, to, |s| value(s) - level)))
}

/// The threshold is a few tolerances or more below the peak of a face's temperature, or as far above it.
pub fn stop_near_a_peak(random: &mut Random, units: Units) -> Trial {
    let units = units.with_level_at_most(1.0);
    let (slab, end, signal) = (CoolingSlab::new(random), random.scale(3.0, 1e5), Signal::new(random));
    let (peak, allowed) = (slab.value(1.0, slab.peak_time()), units.tolerance * (units.level + 2.0));
    let margin = random.scale(3.0 * allowed, (1e3 * allowed).min(0.5 * peak));
    let is_reached = random.chance(0.8);
    let threshold = if is_reached { peak - margin } else { peak + margin };
    let posed = units.pose([slab.problem(&units)]).stop(move |at| signal.of(at.ends[1] - threshold));
    let label = format!("{signal:?}, mixing {:.2}, {:.1e} below the peak", slab.mixing, peak - threshold);
    let stop = is_reached.then(|| crossing([0.0, slab.peak_time()], threshold, allowed, |s| slab.value(1.0, s)));
    Trial { stop: stop.flatten(), ..Trial::new(posed, end, label, move |y, s| [slab.value(y, s)]) }
}

/// Two scalars oscillate and slowly grow. One crest barely passes the threshold, and those before it fall short.
pub fn stop_at_a_late_crest(random: &mut Random, units: Units) -> Trial {
    let units = units.with_level_at_most(1.0);
    let (periods, signal) = (random.scale(1.0, 30.0).floor(), Signal::new(random));
    let growth = random.between(0.5, 2.0) / (2.0 * PI * (periods + 1.0));
    let crest = 2.0 * PI * periods + 0.5 * PI + growth.atan();
    let z = move |s: f64| [s.cos(), s.sin()].map(|z| z * (growth * (s - crest)).exp());
    let (peak, allowed) = (z(crest)[1], units.tolerance * (units.level + 1.0));
    let rise = peak - z(crest - 2.0 * PI)[1];
    let threshold = peak - random.scale(3.0 * allowed, (1e3 * allowed).min(0.5 * rise));
    let posed = units
        .pose([units.heat(1.0, |_| 1.0).sealed()])
        .scalars(&z(0.0), move |at, i| at.dz[i] - growth * at.z[i] - [-at.z[1], at.z[0]][i])
        .stop(move |at| signal.of(at.z[1] - threshold));
    let label = format!("{signal:?}, after {periods} periods, {:.1e} below the crest", peak - threshold);
    let trial = Trial::new(posed, crest * random.between(1.2, 10.0), label, |_, _| [1.0]).with_scalars(z);
    Trial { stop: crossing([crest - 0.5 * PI, crest], threshold, allowed, |s| z(s)[1]), ..trial }
}

/// A mean rises steadily from 0 to 1, which any step follows exactly, through a window in which the function is negative.
pub fn stop_in_a_window(random: &mut Random, units: Units) -> Trial {
    let units = units.with_level_at_most(1.0);
    let allowed = units.tolerance * (units.level + 1.0);
    let (centre, half_width) = (random.between(0.1, 0.9), random.scale((3.0 * allowed).max(2.6e-4), 0.03));
    let vessel = units.heat(1.0, |_| 0.0).sealed().constant(Rhs, units.setting.term_unit(Rhs));
    let posed = units.pose([vessel]).stop(move |at| (at.mean - centre).abs() - half_width);
    let trial = Trial::new(posed, 1.0, format!("within {half_width:.1e} of {centre:.4}"), |_, s| [s]);
    Trial { stop: crossing([0.0, 1.0], centre - half_width, allowed, |s| s), briefest: 2.0 * half_width, ..trial }
}
