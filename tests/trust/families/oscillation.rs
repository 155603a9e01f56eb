//! Oscillations that last for many periods.

use super::uniform::Kinetics;
use crate::setting::Random;
use crate::stated::*;
use crate::trial::Trial;
use crate::units::Units;

/// A sine is carried round a ring and hardly fades. No callback is in the equation.
pub fn ripple_on_a_ring(random: &mut Random, units: Units) -> Trial {
    let (waves, periods) = (random.pick(&[1.0, 1.0, 2.0, 3.0]), random.scale(2.0, 100.0));
    let (k, end, phase) = (2.0 * PI * waves, periods / waves, random.between(0.0, 2.0 * PI));
    let diffusivity = random.scale(1e-2, 3.0) / (k * k * end);
    let v = move |y: f64, s: f64| (-diffusivity * k * k * s).exp() * (k * (y - s) + phase).sin();
    let ring = units.heat(diffusivity, move |y| v(y, 0.0)).constant(C, units.setting.term_unit(C)).periodic();
    let label = format!("{waves} waves, diffusivity {diffusivity:.1e}");
    Trial::new(units.pose([ring]), end, label, move |y, s| [v(y, s)])
}

/// Two components turn into each other at unit frequency, in one mode.
pub fn standing_wave(random: &mut Random, units: Units) -> Trial {
    let (k, end) = (PI * random.pick(&[0.0, 1.0, 2.0, 3.0]), 2.0 * PI * random.scale(2.0, 150.0));
    let diffusivity = random.scale(1e-2, 3.0) / (k.max(PI).powi(2) * end);
    let amplitude = random.scale(1e-3, 1.0);
    let v = move |y: f64, s: f64| {
        let size = amplitude * (k * y).cos() * (-diffusivity * k * k * s).exp();
        [size * s.cos(), size * s.sin()]
    };
    let components = [0, 1].map(|i| units.heat(diffusivity, move |y| v(y, 0.0)[i]).sealed());
    let posed = units.pose(components).part(Source, |at| [-at.v[1], at.v[0]]);
    Trial::new(posed, end, format!("wavenumber {k:.2}, amplitude {amplitude:.1e}, diffusivity {diffusivity:.1e}"), v)
}

pub fn nonlinear_oscillator(random: &mut Random, units: Units) -> Trial {
    let (end, size) = (random.scale(20.0, 300.0), random.between(0.2, 2.0));
    let label = |name: &str| format!("{name} with {size:.3}");
    match random.pick(&[0, 1, 2]) {
        0 => {
            let rates = |_, [angle, speed]: [f64; 2]| [speed, -angle.sin()];
            Kinetics { start: [size, 0.0], end, label: label("pendulum"), rates }.integrated(random, units)
        }
        1 => {
            let rates = |_, [prey, predators]: [f64; 2]| [prey * (1.0 - predators), predators * (prey - 1.0)];
            Kinetics { start: [1.0 + size, 1.0], end, label: label("Lotka-Volterra"), rates }.integrated(random, units)
        }
        _ => {
            let rates = move |_, [v, rate]: [f64; 2]| [rate, size * (1.0 - v * v) * rate - v];
            Kinetics { start: [2.0, 0.0], end, label: label("van der Pol"), rates }.integrated(random, units)
        }
    }
}

/// The wave of unit frequency that a wall at `y = 0` sends into a solid of diffusivity `1 / (2 k^2)`.
#[derive(Clone, Copy)]
pub struct ThermalWave {
    pub k: f64,
}

impl ThermalWave {
    pub fn diffusivity(self) -> f64 {
        0.5 / (self.k * self.k)
    }

    pub fn value(self, y: f64, s: f64) -> f64 {
        (-self.k * y).exp() * (s - self.k * y).cos()
    }

    pub fn inflow(self, s: f64) -> f64 {
        self.diffusivity() * self.k * (s.cos() - s.sin())
    }

    pub fn mean(self, s: f64) -> f64 {
        (self.value(0.0, s - 0.25 * PI) - self.value(1.0, s - 0.25 * PI)) / (2f64.sqrt() * self.k)
    }

    pub fn problem(self, units: &Units) -> Stated {
        units.heat(self.diffusivity(), move |y| self.value(y, 0.0)).sealed()
    }
}

pub fn oscillating_wall(random: &mut Random, units: Units) -> Trial {
    let (wave, end) = (ThermalWave { k: random.scale(0.3, 30.0) }, 2.0 * PI * random.scale(2.0, 100.0));
    let is_flux = random.chance(0.5);
    let posed = units
        .pose([wave.problem(&units)])
        .end(0.0, move |at| if is_flux { at.flux - wave.inflow(at.s) } else { at.v - wave.value(0.0, at.s) })
        .end(1.0, move |at| at.v - wave.value(1.0, at.s));
    let label = format!("wavenumber {:.2}, by its {}", wave.k, if is_flux { "flux" } else { "value" });
    Trial::new(posed, end, label, move |y, s| [wave.value(y, s)])
}
