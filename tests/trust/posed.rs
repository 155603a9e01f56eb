//! A system whose callbacks are written in `y`, `s` and `v`, and are converted to its units.

use crate::stated::*;
use crate::units::Units;

/// The most components or scalars that a family has.
const MOST: usize = 3;

type Values = [f64; MOST];

/// The state at a point.
pub struct Local {
    pub y: f64,
    pub s: f64,
    pub v: Values,
    pub z: Values,
}

/// The first component at an end. Its flux is positive toward larger `y`.
pub struct AtEnd {
    pub s: f64,
    pub v: f64,
    pub flux: f64,
    pub z: Values,
}

/// The first component at `y` = 0 and 1, its mean, and the scalars.
pub struct Whole {
    pub s: f64,
    pub ends: [f64; 2],
    pub mean: f64,
    pub z: Values,
    pub dz: Values,
}

pub struct Posed {
    pub units: Units,
    pub system: Coupled,
}

fn converted(values: &[f64], convert: impl Fn(f64) -> f64) -> Values {
    std::array::from_fn(|i| values.get(i).map_or(f64::NAN, |&value| convert(value)))
}

impl Units {
    pub fn pose(self, problems: impl IntoIterator<Item = Stated>) -> Posed {
        Posed { units: self, system: coupled(problems).limited() }
    }

    fn values(&self, u: &[f64]) -> Values {
        converted(u, |u| self.v(u))
    }

    fn whole(&self, at: &Globals) -> Whole {
        let components = at.integral.len();
        Whole {
            s: self.s(at.t),
            ends: [0.0, 1.0].map(|y| self.v(at.u[if self.end(y) == End::Left { 0 } else { components }])),
            mean: self.v(at.integral[0] / self.setting.length()),
            z: self.values(at.z),
            dz: converted(at.dz, |rate| rate * self.duration / self.setting.size),
        }
    }
}

impl Coupled {
    /// Sets a work limit that ends a runaway in a few seconds.
    pub fn limited(self) -> Self {
        let components = self.0.components() as f64;
        self.work_limit(5e7 / components.powf(1.5))
    }
}

impl Posed {
    pub fn part<const N: usize>(
        self,
        part: Part,
        function: impl Fn(&Local) -> [f64; N] + Send + Sync + 'static,
    ) -> Self {
        let (units, setting) = (self.units, self.units.setting);
        let unit = match part {
            Source => setting.term_unit(Rhs),
            AddedFlux => setting.unit(Quantity::Flux),
            Storage => setting.size,
            _ => 1.0,
        };
        let system = self.system.part(part, move |at| {
            let local = Local { y: setting.y(at.x), s: units.s(at.t), v: units.values(at.u), z: units.values(at.z) };
            function(&local).map(|value| unit * value)
        });
        Self { units, system }
    }

    /// States the residual at `y` = 0 or 1.
    pub fn end(self, y: f64, residual: impl Fn(&AtEnd) -> f64 + Send + Sync + 'static) -> Self {
        let (units, flux_unit) = (self.units, self.units.setting.unit(Quantity::Flux));
        let system = self.system.end(units.end(y), move |at| {
            let flux = at.flux[0] / flux_unit;
            [residual(&AtEnd { s: units.s(at.t), v: units.v(at.u[0]), flux, z: units.values(at.z) })]
        });
        Self { units, system }
    }

    /// Adds scalars, with the residual for each index.
    pub fn scalars(mut self, start: &[f64], residual: impl Fn(&Whole, usize) -> f64 + Send + Sync + 'static) -> Self {
        let units = self.units;
        let start: Vec<f64> = start.iter().map(|&z| units.u(z)).collect();
        let residuals = move |at: &Globals, out: &mut [f64]| {
            let whole = units.whole(at);
            out.iter_mut().enumerate().for_each(|(i, out)| *out = residual(&whole, i));
        };
        self.system.0.set_scalar_function(&start, residuals).unwrap();
        self
    }

    pub fn stop(self, value: impl Fn(&Whole) -> f64 + Send + Sync + 'static) -> Self {
        let units = self.units;
        Self { units, system: self.system.stop(move |at| value(&units.whole(at))) }
    }

    /// Names these values of `s` as breaks.
    pub fn breaks(mut self, s: &[f64]) -> Self {
        let times: Vec<f64> = s.iter().map(|&s| self.units.t(s)).collect();
        self.system.0.set_breaks(&times).unwrap();
        self
    }
}
