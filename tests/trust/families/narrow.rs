//! Continuous pulses in `u` and in `t`, down to the narrowest that are promised to be found.

use crate::ode::root;
use crate::pulse::{Pulse, Shape};
use crate::setting::Random;
use crate::stated::*;
use crate::trial::{SHARE_OF_A_RUN, Trial};
use crate::units::Units;

/// A feature in `u` is found if it is this share of the range that `u` passes through.
const SHARE_OF_THE_RANGE: f64 = 1.0 / 2000.0;

/// A width that is often close to the narrowest, and at most `factor` times that.
pub fn width_from(random: &mut Random, narrowest: f64, factor: f64) -> f64 {
    let widest = random.pick(&[1.2, factor]);
    narrowest * random.scale(1.01, widest)
}

#[derive(Clone, Copy, Debug)]
enum InU {
    Capacity,
    Storage,
    /// The rate of heating dips.
    Source,
    /// A scalar gathers the pulse, and the heating is steady.
    Scalar,
}

/// A uniform body is heated from 0 to 1, and takes up a latent heat on the way.
pub fn narrow_in_u(random: &mut Random, units: Units) -> Trial {
    let shape = random.pick(&[Shape::Gaussian, Shape::Gaussian, Shape::Triangle]);
    let pulse = Pulse { shape, centre: random.between(0.1, 0.9), width: width_from(random, SHARE_OF_THE_RANGE, 50.0) };
    let (latent, place) =
        (random.scale(0.01, 2.0), random.pick(&[InU::Capacity, InU::Storage, InU::Source, InU::Scalar]));
    let enthalpy = move |v: f64| v + latent * pulse.area(v);
    let capacity = move |v: f64| 1.0 + latent * pulse.at(v);
    let body = units.heat(random.scale(1e-2, 10.0), |_| 0.0).sealed();
    let heated = |body: Stated| units.pose([body.constant(Rhs, units.setting.term_unit(Rhs))]);
    let label = format!("{place:?}, latent heat {latent:.2}, {pulse:.5?}");
    let posed = match place {
        InU::Capacity => heated(body).part(Capacity, move |at| [capacity(at.v[0])]),
        InU::Storage => heated(body).part(Storage, move |at| [enthalpy(at.v[0])]),
        InU::Source => units.pose([body]).part(Source, move |at| [1.0 / capacity(at.v[0])]),
        InU::Scalar => {
            let posed = heated(body).scalars(&[1.0], move |at, _| at.dz[0] - latent * pulse.at(at.mean));
            return Trial::new(posed, 1.0, label, |_, s| [s]).with_scalars(move |s| [1.0 + latent * pulse.area(s)]);
        }
    };
    Trial::of_profiles(posed, 1.0 + latent, label, move |s| {
        let v = root(-1.0, 2.0, |v| enthalpy(v) - s);
        Box::new(move |_, _| v)
    })
}

#[derive(Clone, Copy, Debug)]
enum InT {
    Source,
    Decay,
    Conductivity,
    Scalar,
}

/// Up to five pulses act on a sealed slab that starts as `1 + cos(pi y)`, in a run to `s = 1`.
pub fn pulses_in_t(random: &mut Random, units: Units) -> Trial {
    let shape = random.pick(&[Shape::Gaussian, Shape::HalfSine, Shape::Triangle]);
    let (width, count) = (width_from(random, SHARE_OF_A_RUN, 50.0), random.pick(&[1, 1, 2, 5]));
    let pulses: [Pulse; 5] = std::array::from_fn(|_| Pulse { shape, centre: random.between(0.03, 0.97), width });
    let (strength, mixing) = (random.scale(1e-2, 2.0) / count as f64, random.scale(0.1, 3.0));
    let rate = move |s: f64| strength * pulses[..count].iter().map(|pulse| pulse.at(s)).sum::<f64>();
    let dose = move |s: f64| strength * pulses[..count].iter().map(|pulse| pulse.area(s)).sum::<f64>();
    let free = move |y: f64, s: f64| 1.0 + (PI * y).cos() * (-mixing * s).exp();
    let posed = units.pose([units.heat(mixing / (PI * PI), move |y| free(y, 0.0)).sealed()]);
    let place = random.pick(&[InT::Source, InT::Decay, InT::Conductivity, InT::Scalar]);
    let label = format!("{place:?}, strength {strength:.1e}, {:.5?}", &pulses[..count]);
    let trial = match place {
        InT::Source => {
            Trial::new(posed.part(Source, move |at| [rate(at.s)]), 1.0, label, move |y, s| [free(y, s) + dose(s)])
        }
        InT::Decay => {
            let posed = posed.part(Source, move |at| [-rate(at.s) * at.v[0]]);
            Trial::new(posed, 1.0, label, move |y, s| [free(y, s) * (-dose(s)).exp()])
        }
        InT::Conductivity => {
            let posed = posed.part(Conductivity, move |at| [1.0 + rate(at.s)]);
            Trial::new(posed, 1.0, label, move |y, s| [free(y, s + dose(s))])
        }
        InT::Scalar => {
            let posed = posed.scalars(&[1.0], move |at, _| at.dz[0] - rate(at.s));
            Trial::new(posed, 1.0, label, move |y, s| [free(y, s)]).with_scalars(move |s| [1.0 + dose(s)])
        }
    };
    Trial { briefest: width, ..trial }
}
