//! Ordinary differential equations, posed as uniform components or as scalars.

use crate::ode::Trajectory;
use crate::setting::Random;
use crate::stated::*;
use crate::trial::Trial;
use crate::units::Units;
use std::array::from_fn;
use std::rc::Rc;

#[derive(Clone, Copy, Debug)]
enum Carrier {
    /// Components in a sealed vessel, which share a diffusivity.
    Diffusing,
    /// A component that does not diffuse.
    Immobile,
    /// Scalars, beside an idle component.
    Scalars,
    /// A component for the first unknown, and scalars that see its mean for the rest.
    Mixed,
}

/// `v' = rates(s, v)`.
pub struct Kinetics<const N: usize, F> {
    pub start: [f64; N],
    pub end: f64,
    pub label: String,
    pub rates: F,
}

impl<const N: usize, F: Fn(f64, [f64; N]) -> [f64; N] + Copy + Send + Sync + 'static> Kinetics<N, F> {
    /// A trial whose reference is an explicit integration.
    pub fn integrated(self, random: &mut Random, units: Units) -> Trial {
        let trajectory = Trajectory::new(self.start, self.end, self.rates);
        self.solved_by(random, units, move |s| trajectory.at(s))
    }

    pub fn solved_by(self, random: &mut Random, units: Units, exact: impl Fn(f64) -> [f64; N] + 'static) -> Trial {
        let Self { start, end, label, rates } = self;
        let carrier = random.pick(&[Carrier::Diffusing, Carrier::Diffusing, Carrier::Scalars, Carrier::Mixed]);
        let carrier = if N == 1 && random.chance(0.2) { Carrier::Immobile } else { carrier };
        let diffusivity = match carrier {
            // Diffusion must outweigh the growth of a ripple, which the scalars do not see.
            Carrier::Mixed => random.scale(3.0, 100.0),
            _ => random.scale(1e-3, 10.0),
        };
        let vessel = |v: f64| units.heat(diffusivity, move |_| v).sealed();
        let (posed, components) = match carrier {
            Carrier::Diffusing => {
                (units.pose(start.map(vessel)).part(Source, move |at| rates(at.s, from_fn(|i| at.v[i]))), N)
            }
            Carrier::Immobile => {
                let posed = units.pose(start.map(|v| units.heat(0.0, move |_| v)));
                (posed.part(Source, move |at| rates(at.s, from_fn(|i| at.v[i]))), N)
            }
            Carrier::Scalars => {
                let posed = units.pose([vessel(1.0)]);
                (posed.scalars(&start, move |at, i| at.dz[i] - rates(at.s, from_fn(|j| at.z[j]))[i]), 0)
            }
            Carrier::Mixed => {
                let joined = |first: f64, rest: &[f64]| from_fn(|i| if i == 0 { first } else { rest[i - 1] });
                let posed = units.pose([vessel(start[0])]);
                let posed = posed.part(Source, move |at| [rates(at.s, joined(at.v[0], &at.z))[0]]);
                (posed.scalars(&start[1..], move |at, i| at.dz[i] - rates(at.s, joined(at.mean, &at.z))[i + 1]), 1)
            }
        };
        let exact = Rc::new(exact);
        let of_scalars = exact.clone();
        let label = format!("{label}, {carrier:?}, diffusivity {diffusivity:.1e}");
        let trial = Trial::of_profiles(posed, end, label, move |s| {
            let v = exact(s);
            Box::new(move |i, _| if components == 0 { 1.0 } else { v[i] })
        });
        Trial { scalars: Box::new(move |s| of_scalars(s)[components..].to_vec()), ..trial }
    }
}
