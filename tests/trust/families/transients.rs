//! Events at the start of a run that lasts far longer, and whose effect remains.

use crate::ode::Trajectory;
use crate::setting::Random;
use crate::stated::*;
use crate::trial::Trial;
use crate::units::Units;

/// A sealed slab that starts as `1 + cos(pi y)` and cools at unit rate, so that its face at `y = 1` warms, then cools.
#[derive(Clone, Copy)]
pub struct CoolingSlab {
    /// The rate at which diffusion levels it.
    pub mixing: f64,
}

impl CoolingSlab {
    pub fn new(random: &mut Random) -> Self {
        Self { mixing: random.scale(1.0, 100.0) }
    }

    pub fn value(self, y: f64, s: f64) -> f64 {
        (-s).exp() * (1.0 + (PI * y).cos() * (-self.mixing * s).exp())
    }

    /// When the face at `y = 1` is warmest.
    pub fn peak_time(self) -> f64 {
        self.mixing.ln_1p() / self.mixing
    }

    pub fn problem(self, units: &Units) -> Stated {
        units.decaying(units.heat(self.mixing / (PI * PI), move |y| self.value(y, 0.0)).sealed(), 1.0)
    }
}

/// A scalar decays by Arrhenius' law while the face is warm.
pub fn early_damage(random: &mut Random, units: Units) -> Trial {
    let (slab, end) = (CoolingSlab::new(random), random.scale(10.0, 1e6));
    let (activation, fastest) = (random.scale(2.0, 30.0), random.scale(0.3, 10.0));
    let warmest = slab.value(1.0, slab.peak_time());
    let rate = move |v: f64| fastest * (activation * (1.0 - warmest / v.max(1e-9))).exp();
    let posed = units.pose([slab.problem(&units)]).scalars(&[1.0], move |at, _| at.dz[0] + rate(at.ends[1]) * at.z[0]);
    let intact = Trajectory::new([1.0], end, move |s, [z]| [-rate(slab.value(1.0, s)) * z]);
    let label = format!("mixing {:.2}, activation {activation:.2}, rate {fastest:.2}", slab.mixing);
    Trial::new(posed, end, label, move |y, s| [slab.value(y, s)]).with_scalars(move |s| intact.at(s))
}

/// An immobile product forms at the rate `v^2`.
pub fn early_product(random: &mut Random, units: Units) -> Trial {
    let (slab, end) = (CoolingSlab::new(random), random.scale(10.0, 1e6));
    let product = move |y: f64, s: f64| {
        let integral = |rate: f64| -(-rate * s).exp_m1() / rate;
        let cosine = (PI * y).cos();
        integral(2.0) + 2.0 * cosine * integral(2.0 + slab.mixing) + cosine * cosine * integral(2.0 + 2.0 * slab.mixing)
    };
    let posed =
        units.pose([slab.problem(&units), units.heat(0.0, |_| 0.0)]).part(Source, |at| [0.0, at.v[0] * at.v[0]]);
    Trial::new(posed, end, format!("mixing {:.2}", slab.mixing), move |y, s| [slab.value(y, s), product(y, s)])
}
