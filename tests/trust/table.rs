//! Data that are constant between jumps, and the heat equation's response to them by its modes.

use crate::pulse::Pulse;
use crate::stated::*;
use crate::trial::Profile;

/// A mode that has decayed by this exponent is dropped.
const DECAYED: f64 = 40.0;
const MOST_MODES: u32 = 1_000_000;

/// Rising times, each with the value that holds after it. Before the first, the value is 0.
#[derive(Clone)]
pub struct Table(pub Vec<(f64, f64)>);

impl Table {
    fn before(&self, s: f64) -> &[(f64, f64)] {
        &self.0[..self.0.partition_point(|row| row.0 < s)]
    }

    /// The value just before `s`.
    pub fn at(&self, s: f64) -> f64 {
        self.before(s).last().map_or(0.0, |row| row.1)
    }

    pub fn times(&self) -> Vec<f64> {
        self.0.iter().map(|row| row.0).collect()
    }

    /// The least time between two jumps.
    pub fn briefest(&self) -> f64 {
        self.0.windows(2).map(|pair| pair[1].0 - pair[0].0).fold(f64::INFINITY, f64::min)
    }

    pub fn integral(&self, s: f64) -> f64 {
        let rows = self.before(s);
        let ends = rows.iter().skip(1).map(|row| row.0).chain([s]);
        rows.iter().zip(ends).map(|(&(from, value), to)| value * (to - from)).sum()
    }

    /// The solution at `s` of `a' = rate (value - a)`, less the present value.
    fn lag(&self, rate: f64, s: f64) -> f64 {
        let rows = self.before(s);
        let Some(&(latest, value)) = rows.last() else { return 0.0 };
        let pieces = rows.windows(2).rev().take_while(|pair| rate * (s - pair[1].0) < DECAYED);
        let remainder = |pair: &[(f64, f64)]| {
            let ((from, value), (to, _)) = (pair[0], pair[1]);
            -value * (-rate * (to - from)).exp_m1() * (-rate * (s - to)).exp()
        };
        pieces.map(remainder).sum::<f64>() - value * (-rate * (s - latest)).exp()
    }
}

/// Where data enter `v_s = diffusivity v_yy`, whose ends are otherwise sealed.
#[derive(Clone, Copy, Debug)]
pub enum Entry {
    /// As `v` at `y = 0`.
    EndValue,
    /// As the flux at `y = 0`.
    EndFlux,
    /// As the source, times `1 + cos(pi y)`.
    BroadSource,
    /// As the source, times a Gaussian that is negligible at the ends.
    Spot(Pulse),
}

impl Entry {
    /// The shape that data of 1 lead to, apart from a steady rise of the mean.
    fn settled(self, diffusivity: f64, y: f64) -> f64 {
        match self {
            Self::EndValue => 1.0,
            Self::EndFlux => (0.5 * (1.0 - y).powi(2) - 1.0 / 6.0) / diffusivity,
            Self::BroadSource => (PI * y).cos() / (PI * PI * diffusivity),
            Self::Spot(spot) => {
                let variance = 0.5 * spot.scale().powi(2);
                let second_integral = (y - spot.centre) * spot.area(y) + variance * spot.at(y);
                let its_mean = 0.5 * ((1.0 - spot.centre).powi(2) + variance);
                (0.5 * y * y - 1.0 / 6.0 - second_integral + its_mean) / diffusivity
            }
        }
    }

    /// The wavenumber `k` of mode `n`, counted from 1, and the coefficient of `cos(k (1 - y))` in the settled shape.
    fn mode(self, diffusivity: f64, n: u32) -> (f64, f64) {
        let k = PI * f64::from(n);
        let sign = if n.is_multiple_of(2) { 1.0 } else { -1.0 };
        let load = match self {
            Self::EndValue => return (k - 0.5 * PI, -2.0 * sign / (k - 0.5 * PI)),
            Self::EndFlux => 2.0,
            Self::BroadSource => f64::from(n == 1),
            Self::Spot(spot) => 2.0 * (k * spot.centre).cos() * (-0.25 * (k * spot.scale()).powi(2)).exp(),
        };
        (k, sign * load / (diffusivity * k * k))
    }

    /// The solution at `s`, from `v = 0`.
    pub fn response(self, diffusivity: f64, table: &Table, s: f64) -> Profile {
        let age = table.before(s).last().map_or(f64::INFINITY, |row| s - row.0);
        let count = ((DECAYED / (diffusivity * age)).sqrt() / PI + 1.0) as u32;
        assert!(count < MOST_MODES, "the reference is asked for s = {s:e}, only {age:e} after a jump");
        let modes = (1..=count).map(|n| self.mode(diffusivity, n)).filter(|mode| mode.1 != 0.0);
        let modes: Vec<_> = modes.map(|(k, size)| (k, size * table.lag(diffusivity * k * k, s))).collect();
        let mean = if matches!(self, Self::EndValue) { 0.0 } else { table.integral(s) };
        let value = table.at(s);
        Box::new(move |_, y| {
            let transient: f64 = modes.iter().rev().map(|(k, size)| size * (k * (1.0 - y)).cos()).sum();
            mean + value * self.settled(diffusivity, y) + transient
        })
    }
}
