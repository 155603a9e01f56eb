//! The whole problem at one order: its load, its fixed sides, and its solution.

use super::axis::{Axis, Imposed, Side};
use super::data::Datum;
use super::direct;
use super::forms::Forms;
use super::line::Line;
use super::quadrature::Quadrature;
use super::sampling::Sampling;
use super::spectrum::Spectrum;
use super::tensor::{Indices, Operator, apply, count_of, for_each_index, offset, shape_of};
use crate::elements::Space;
use crate::error::Result;
use crate::grid::{End, Grid};
use crate::limits;
use crate::numerics::{EPS, add_scaled, peak};

/// Iterative refinement aims at this share of the tolerance, in so many passes at most.
const ROUNDING_SHARE: f64 = 0.01;
const MOST_PASSES: usize = 8;
/// It ends once a correction is more than this share of the one before.
const STALLED: f64 = 0.5;

/// One axis at one order.
pub struct Discrete {
    pub line: Line,
    pub sides: [Side; 2],
    pub sampling: Sampling,
    stiffness: Operator,
    mass: Operator,
    spectrum: Spectrum,
    /// The integral of each function, as a row, and each sample's weight in an integral.
    pub integrals: Operator,
    pub weights: Vec<f64>,
}

impl Discrete {
    /// `order` is 0 for the coarse one and 1 for the fine.
    pub fn new(axis: &Axis, grid: &Grid, order: usize) -> Result<Self> {
        let space = Space::new(&axis.model, grid.try_clone()?, axis.orders[order])?;
        let line = Line::new(axis, &space)?;
        let quadrature = Quadrature::new(axis, &line, |_| Vec::new())?;
        let forms = Forms::new(axis, &quadrature, &line)?;
        let sampling = Sampling::new(&quadrature, &line, axis.model.is_periodic(), order == 0)?;
        let mut integrals = vec![0.0; line.len()];
        let mut weights = vec![0.0; sampling.x.len()];
        sampling.source_test.for_each_entry(|function, sample, value| {
            integrals[function] += value;
            weights[sample] += if line.is_hat(function) { value } else { 0.0 };
        });
        Ok(Self {
            spectrum: Spectrum::new(axis, &line, &forms)?,
            stiffness: forms.stiffness(),
            mass: forms.mass,
            integrals: Operator::dense(1, line.len(), |_, function| integrals[function])?,
            weights,
            sides: axis.sides,
            sampling,
            line,
        })
    }
}

/// What the sides add to a problem. Each is empty if it is 0.
#[derive(Default)]
pub struct SideTerms {
    pub load: Vec<f64>,
    /// A function that has the fixed sides' values.
    pub lift: Vec<f64>,
}

pub struct Solved {
    pub coefficients: Vec<f64>,
    /// The size of the last correction for rounding.
    pub rounding: f64,
    /// In a floating problem, the net load as a share of the gross.
    pub imbalance: f64,
}

pub struct Level<'l>(pub Vec<&'l Discrete>);

impl Level<'_> {
    pub fn shape(&self) -> Indices {
        shape_of(self.0.iter().map(|axis| axis.line.len()))
    }

    pub fn shape_of_samples(&self, datum: &Datum) -> Indices {
        shape_of(
            self.0
                .iter()
                .enumerate()
                .map(|(index, axis)| if datum.lies_across(index) { 1 } else { axis.sampling.x.len() }),
        )
    }

    pub fn zeros(&self) -> Result<Vec<f64>> {
        limits::filled(0.0, count_of(self.shape()))
    }

    fn spectra(&self) -> Vec<&Spectrum> {
        self.0.iter().map(|axis| &axis.spectrum).collect()
    }

    /// Whether any constant could be added to a solution.
    pub fn is_floating(&self) -> bool {
        self.0.iter().all(|axis| axis.spectrum.is_floating)
    }

    pub fn least_pivot(&self) -> f64 {
        direct::least_pivot(&self.spectra())
    }

    pub fn sample(&self, datum: &Datum) -> Result<Vec<f64>> {
        datum.sample(&self.0.iter().map(|axis| &axis.sampling.x[..]).collect::<Vec<_>>())
    }

    /// The load of a source's samples.
    pub fn load(&self, samples: &[f64]) -> Result<Vec<f64>> {
        apply(self.0.iter().map(|axis| &axis.sampling.source_test), samples)
    }

    /// Applies `across` along one axis, and each of the others' own operators.
    pub fn apply_beside(
        &self,
        (index, across): (usize, &Operator),
        own: impl Fn(&Discrete) -> &Operator,
        x: &[f64],
    ) -> Result<Vec<f64>> {
        apply(self.0.iter().enumerate().map(|(other, axis)| if other == index { across } else { own(axis) }), x)
    }

    /// The fit of a multiple of a side's samples, which is still to be finished.
    pub fn fit_side(&self, index: usize, factor: f64, samples: &[f64]) -> Result<Vec<f64>> {
        self.apply_beside((index, &Operator::single(1, 1, [0, 0], factor)?), |axis| &axis.sampling.fit, samples)
    }

    /// Visits the indices of the coefficients on a side.
    pub fn for_each_on_side(&self, index: usize, end: End, mut visit: impl FnMut(Indices)) {
        let mut face = self.shape();
        face[index] = 1;
        for_each_index(face, |mut at| {
            at[index] = self.0[index].line.end_index(end);
            visit(at);
        });
    }

    /// Adds the sampled values of a side. Where fixed sides meet, `u` is the mean of their values.
    pub fn add_side(&self, terms: &mut SideTerms, index: usize, end: End, samples: &[f64]) -> Result<()> {
        let line = &self.0[index].line;
        match self.0[index].sides[end.index()].imposed {
            Imposed::Flux { gain, .. } => {
                let across = Operator::single(line.len(), 1, [line.end_index(end), 0], gain)?;
                let mut load = self.apply_beside((index, &across), |axis| &axis.sampling.side_test, samples)?;
                add_scaled(&mut load, 1.0, &terms.load);
                terms.load = load;
            }
            Imposed::Value(factor) => {
                if terms.lift.is_empty() {
                    terms.lift = self.zeros()?;
                }
                let mut values = self.fit_side(index, factor, samples)?.into_iter();
                let shape = self.shape();
                self.for_each_on_side(index, end, |at| {
                    let is_fixed = |&(axis, at): &(&&Discrete, usize)| {
                        End::BOTH
                            .into_iter()
                            .any(|end| axis.sides[end.index()].is_fixed() && axis.line.end_index(end) == at)
                    };
                    let sides = self.0.iter().zip(at).filter(is_fixed).count();
                    terms.lift[offset(shape, at)] += values.next().unwrap_or(0.0) / sides as f64;
                });
            }
            _ => {}
        }
        Ok(())
    }

    /// Completes the lift, once all sides are added.
    pub fn finish(&self, terms: &mut SideTerms) -> Result<()> {
        if !terms.lift.is_empty() {
            terms.lift = apply(self.0.iter().map(|axis| &axis.sampling.finish), &terms.lift)?;
        }
        Ok(())
    }

    fn residual(&self, load: &[f64], u: &[f64]) -> Result<Vec<f64>> {
        let mut residual = limits::copied(load)?;
        for (index, axis) in self.0.iter().enumerate() {
            add_scaled(&mut residual, -1.0, &self.apply_beside((index, &axis.stiffness), |axis| &axis.mass, u)?);
        }
        Ok(residual)
    }

    /// Solves for a source's load, and refines iteratively if rounding could reach the relative tolerance.
    pub fn solve(&self, mut load: Vec<f64>, sides: &SideTerms, tolerance: f64) -> Result<Solved> {
        add_scaled(&mut load, 1.0, &sides.load);
        let spectra = self.spectra();
        let first = if sides.lift.is_empty() { limits::copied(&load)? } else { self.residual(&load, &sides.lift)? };
        let (mut u, net) = direct::solve(&spectra, first)?;
        add_scaled(&mut u, 1.0, &sides.lift);

        let size = peak(&u);
        let aim = ROUNDING_SHARE * tolerance * size;
        let spread = spectra.iter().map(|spectrum| spectrum.spread).fold(1.0, f64::max);
        let mut rounding = (EPS * spread * size).min(f64::MAX);
        let mut before = f64::INFINITY;
        let mut net = net;
        for _ in 1..MOST_PASSES {
            if rounding <= aim {
                break;
            }
            let correction;
            (correction, net) = direct::solve(&spectra, self.residual(&load, &u)?)?;
            add_scaled(&mut u, 1.0, &correction);
            rounding = peak(&correction);
            if rounding > STALLED * std::mem::replace(&mut before, rounding) {
                break;
            }
        }
        let mut imbalance = 0.0;
        if self.is_floating() && net > 0.0 {
            load.iter_mut().for_each(|load| *load = load.abs());
            imbalance = net / direct::solve(&spectra, load)?.1;
        }
        Ok(Solved { coefficients: u, rounding, imbalance })
    }

    /// The integral of a function, over the normalised areas.
    pub fn integral(&self, u: &[f64]) -> Result<f64> {
        Ok(apply(self.0.iter().map(|axis| &axis.integrals), u)?[0])
    }

    pub fn mean(&self, u: &[f64]) -> Result<f64> {
        let volumes = self.0.iter().map(|axis| axis.weights.iter().sum::<f64>());
        Ok(volumes.fold(self.integral(u)?, |mean, volume| mean / volume))
    }

    /// Adds the constant that gives a function this mean.
    pub fn set_mean(&self, u: &mut [f64], mean: f64) -> Result<()> {
        let constant = mean - self.mean(u)?;
        let shape = self.shape();
        for_each_index(shape_of(self.0.iter().map(|axis| axis.line.grid.len() + 1)), |edges| {
            let at = std::array::from_fn(|index| self.0.get(index).map_or(0, |axis| axis.line.first(edges[index])));
            u[offset(shape, at)] += constant;
        });
        Ok(())
    }
}
