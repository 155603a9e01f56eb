//! The whole problem at one order: its loads, its fixed sides, and its solution.

use super::axis::Imposed;
use super::data::Datum;
use super::discrete::Discrete;
use super::margins::{CLEAR_FALL, NEGLIGIBLE, NOISE, PROGRESS};
use super::spectrum::Spectrum;
use super::{direct, lift};
use crate::error::Result;
use crate::grid::{End, Interval};
use crate::limits;
use crate::numerics::tensor::{Indices, Operator, apply, count_of, for_each_index, offset, shape_of};
use crate::numerics::{EPS, add_scaled, peak};

/// What the sides and the interfaces add to a problem. Each is empty if it is 0.
#[derive(Default)]
pub struct SideTerms {
    pub load: Vec<f64>,
    /// A function that has the fixed sides' values.
    pub lift: Vec<f64>,
}

/// How far a floating problem's load is from balance, in the units of the source.
#[derive(Clone, Copy, Default)]
pub struct Imbalance {
    /// The constant that must be subtracted from the source, and its error.
    pub excess: f64,
    pub error: f64,
    /// See [`Level::magnitude`].
    pub magnitude: f64,
}

pub struct Solved {
    pub coefficients: Vec<f64>,
    /// The error of rounding.
    pub rounding: f64,
    pub imbalance: Imbalance,
}

/// Adds one array to another. Either may be empty.
pub fn accumulate(sum: &mut Vec<f64>, term: Vec<f64>) {
    if sum.is_empty() { *sum = term } else { add_scaled(sum, 1.0, &term) }
}

pub struct Level<'l>(pub Vec<&'l Discrete>);

impl Level<'_> {
    pub fn shape(&self) -> Indices {
        shape_of(self.0.iter().map(|axis| axis.numbering.len()))
    }

    /// A size for each axis along which a datum varies, and 1 for any other.
    pub fn shape_for(&self, datum: &Datum, size: impl Fn(&Discrete) -> usize) -> Indices {
        shape_of(self.0.iter().enumerate().map(|(index, axis)| if datum.lies_across(index) { 1 } else { size(axis) }))
    }

    pub fn spectra(&self) -> Vec<&Spectrum> {
        self.0.iter().map(|axis| &axis.spectrum).collect()
    }

    /// Whether a function that carries no flux could be added to a solution.
    pub fn is_floating(&self) -> bool {
        self.0.iter().all(|axis| axis.spectrum.is_floating)
    }

    /// The relative noise of data and results, to which the rounding of `x` adds.
    pub fn noise(&self) -> f64 {
        let roundings = |interval: &Interval| interval.resolution(End::Left, 0.5 * interval.length) / EPS;
        NOISE * self.0.iter().map(|axis| roundings(&axis.space.interval)).fold(1.0, f64::max)
    }

    pub fn sample(&self, datum: &Datum) -> Result<Vec<f64>> {
        datum.sample(&self.0.iter().map(|axis| &axis.x[..]).collect::<Vec<_>>())
    }

    /// Applies `across` along one axis, and each of the others' own operators.
    fn apply_beside(
        &self,
        index: usize,
        across: &Operator,
        own: fn(&Discrete) -> &Operator,
        x: &[f64],
    ) -> Result<Vec<f64>> {
        apply(self.0.iter().enumerate().map(|(other, axis)| if other == index { across } else { own(axis) }), x)
    }

    /// The load of a datum's samples. It is empty for a side that takes no flux.
    pub fn load(&self, datum: &Datum, samples: &[f64]) -> Result<Vec<f64>> {
        let Some((index, end, _)) = datum.side else {
            return apply(self.0.iter().map(|axis| &axis.source_test), samples);
        };
        let Discrete { sides, numbering, .. } = self.0[index];
        let Imposed::Flux { gain, .. } = sides[end.index()].imposed else { return Ok(Vec::new()) };
        let across = Operator::single(numbering.len(), 1, [numbering.at_end(end), 0], gain)?;
        self.apply_beside(index, &across, |axis| &axis.side_test, samples)
    }

    /// The load of the interfaces' sources. Like a side's flux, each is multiplied by the other axes' `w`.
    pub fn sheets(&self) -> Result<Vec<f64>> {
        let mut load = Vec::new();
        for (index, axis) in self.0.iter().enumerate().filter(|(_, axis)| !axis.sheets.is_zero()) {
            let ones = limits::filled(1.0, self.sample_count() / axis.x.len())?;
            accumulate(&mut load, self.apply_beside(index, &axis.sheets, |axis| &axis.side_test, &ones)?);
        }
        Ok(load)
    }

    fn sample_count(&self) -> usize {
        self.0.iter().map(|axis| axis.x.len()).product()
    }

    /// The function that has the sampled values of the fixed sides. Where they meet, it has the mean of their values.
    pub fn lift(&self, sampled: &[(Datum, Vec<f64>)]) -> Result<Vec<f64>> {
        let is_fixed = |&(axis, at): &(&&Discrete, usize)| {
            End::BOTH.into_iter().any(|end| axis.sides[end.index()].is_fixed() && axis.numbering.at_end(end) == at)
        };
        let sides = sampled.iter().filter_map(|(datum, samples)| Some((datum.side?, samples)));
        let sides: Vec<_> =
            sides.filter(|((index, end, _), _)| self.0[*index].sides[end.index()].imposed == Imposed::Value).collect();
        if sides.is_empty() {
            return Ok(Vec::new());
        }
        let each = |make: fn(&Discrete) -> Result<Operator>| self.0.iter().map(move |axis| make(axis));
        let fits = each(lift::fit).collect::<Result<Vec<_>>>()?;
        let shape = self.shape();
        let mut sum = limits::filled(0.0, count_of(shape))?;
        for ((index, end, _), samples) in sides {
            let Discrete { sides, numbering, .. } = self.0[index];
            let own = numbering.at_end(end);
            let across = Operator::single(1, 1, [0, 0], sides[end.index()].factor / numbering.functions[own].scale)?;
            let values =
                apply((0..fits.len()).map(|other| if other == index { &across } else { &fits[other] }), samples)?;
            let mut face = shape;
            face[index] = 1;
            for_each_index(face, |mut at| {
                let value = values[offset(face, at)];
                at[index] = own;
                sum[offset(shape, at)] += value / self.0.iter().zip(at).filter(is_fixed).count() as f64;
            });
        }
        apply(&each(lift::finish).collect::<Result<Vec<_>>>()?, &sum)
    }

    /// The factor that gives a coefficient the units of `u`.
    #[inline(always)]
    pub fn scale(&self, at: Indices) -> f64 {
        self.0.iter().zip(at).map(|(axis, at)| axis.numbering.functions[at].scale).product()
    }

    /// The largest coefficient, in the units of `u`.
    fn peak(&self, coefficients: &[f64]) -> f64 {
        if self.0.iter().all(|axis| axis.space.interfaces.is_empty()) {
            return peak(coefficients);
        }
        let (shape, mut most) = (self.shape(), 0f64);
        for_each_index(shape, |at| most = most.max(coefficients[offset(shape, at)].abs() * self.scale(at)));
        most
    }

    fn residual(&self, load: &[f64], u: &[f64]) -> Result<Vec<f64>> {
        let mut residual = limits::copied(load)?;
        for (index, axis) in self.0.iter().enumerate().filter(|_| !u.is_empty()) {
            add_scaled(&mut residual, -1.0, &self.apply_beside(index, &axis.stiffness, |axis| &axis.mass, u)?);
        }
        Ok(residual)
    }

    /// Solves for a source's load, which may be empty. It refines iteratively if rounding could reach the tolerance.
    pub fn solve(&self, mut load: Vec<f64>, sides: &SideTerms, tolerance: f64, least_pivot: f64) -> Result<Solved> {
        if load.is_empty() {
            load = limits::filled(0.0, count_of(self.shape()))?;
        }
        add_scaled(&mut load, 1.0, &sides.load);
        let spectra = self.spectra();
        let (mut u, mut net) = direct::solve(&spectra, self.residual(&load, &sides.lift)?)?;
        add_scaled(&mut u, 1.0, &sides.lift);

        let size = self.peak(&u);
        let spread = spectra.iter().map(|spectrum| spectrum.spread).fold(1.0, f64::max);
        let expected = (EPS * spread * size / least_pivot).min(f64::MAX);
        let aim = NEGLIGIBLE * tolerance * size;
        let mut rounding = expected;
        if expected > aim {
            let mut refined = limits::copied(&u)?;
            let (mut first, mut before) = (0.0, f64::INFINITY);
            loop {
                let correction;
                (correction, net) = direct::solve(&spectra, self.residual(&load, &refined)?)?;
                add_scaled(&mut refined, 1.0, &correction);
                rounding = self.peak(&correction);
                first = if before.is_finite() { first } else { rounding };
                if rounding <= aim || rounding >= PROGRESS * std::mem::replace(&mut before, rounding) {
                    break;
                }
            }
            // Corrections that do not fall are the noise of the residual, which can be far above the error that it measures.
            if rounding > aim.max(CLEAR_FALL * first) {
                rounding = rounding.max(first).min(expected / NEGLIGIBLE);
            } else if rounding < first {
                // A first correction that meets the aim may be such noise too, and is not needed.
                u = refined;
            }
        }
        let mut imbalance = Imbalance::default();
        if self.is_floating() {
            let ones = limits::filled(1.0, self.sample_count())?;
            let unit = direct::solve(&spectra, apply(self.0.iter().map(|axis| &axis.source_test), &ones)?)?.1;
            imbalance.excess = (net / unit.norm() * (unit / unit.norm()).conj()).re;
            imbalance.magnitude = self.magnitude(&load);
        }
        Ok(Solved { coefficients: u, rounding, imbalance })
    }

    /// Visits the offsets of the coefficients whose functions add up to 1.
    fn for_each_vertex(&self, mut visit: impl FnMut(usize)) {
        let shape = self.shape();
        for_each_index(shape_of(self.0.iter().map(|axis| axis.space.panels() + 1)), |edges| {
            let at = |index: usize| self.0.get(index).map_or(0, |axis| axis.numbering.at_edge(edges[index]));
            visit(offset(shape, std::array::from_fn(at)));
        });
    }

    fn per_volume(&self, amount: f64) -> f64 {
        self.0.iter().fold(amount, |amount, axis| amount / axis.weights().iter().sum::<f64>())
    }

    /// About the mean magnitude of the source that has a load. One that cancels on every hat shows in the bubbles.
    pub fn magnitude(&self, load: &[f64]) -> f64 {
        let mut sum = peak(load);
        self.for_each_vertex(|at| sum += load[at].abs());
        self.per_volume(sum)
    }

    /// The integral of a function, over the normalised areas.
    pub fn integral(&self, u: &[f64]) -> Result<f64> {
        Ok(apply(&self.0.iter().map(|axis| axis.integrals()).collect::<Result<Vec<_>>>()?, u)?[0])
    }

    pub fn mean(&self, u: &[f64]) -> Result<f64> {
        Ok(self.per_volume(self.integral(u)?))
    }

    /// Gives a function this mean, by adding one that carries no flux.
    pub fn set_mean(&self, u: &mut [f64], mean: f64) -> Result<()> {
        let mut level = limits::filled(0.0, u.len())?;
        self.for_each_vertex(|at| level[at] = 1.0);
        add_scaled(u, (mean - self.mean(u)?) / self.mean(&level)?, &level);
        Ok(())
    }
}
