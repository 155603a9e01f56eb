//! Turns the source and the sides' values into loads on one grid, and solves with them.

use super::axis::{Axis, Imposed};
use super::data::Datum;
use super::level::SideTerms;
use super::pair::{Estimate, Pair, level};
use super::roughness::{READINGS, roughness};
use super::stated::{Separable, Source};
use super::tensor::apply;
use crate::error::Result;
use crate::grid::End;
use crate::numerics::add_scaled;

/// A function, and its samples at the coarse order.
pub type Sampled<'d, 'a> = (Datum<'d, 'a>, Vec<f64>);

/// What is noted of the data as they are sampled.
#[derive(Default)]
struct Notes<'d, 'a> {
    coarse: Vec<Sampled<'d, 'a>>,
    /// The fine load of each reading of their roughness, which is empty if it is 0.
    doubts: [Vec<f64>; READINGS],
}

impl Notes<'_, '_> {
    fn add_doubt(&mut self, reading: usize, mut load: Vec<f64>) {
        add_scaled(&mut load, 1.0, &self.doubts[reading]);
        self.doubts[reading] = load;
    }
}

impl<'a> Separable<'a> {
    pub(super) fn side<'s>(&'s self, axes: &[Axis], index: usize, end: End) -> Datum<'s, 'a> {
        Datum::of_side(index, &axes[index], end, self.sides[index][end.index()].as_ref())
    }

    /// Gives a pair the values of its sides, and solves for the source. Returns the coarse samples of all functions too.
    pub(super) fn solve_pair<'s>(&'s self, axes: &[Axis], pair: &mut Pair) -> Result<(Estimate, Vec<Sampled<'s, 'a>>)> {
        let mut notes = Notes::default();
        for order in 0..2 {
            pair.sides[order] = self.side_terms(axes, pair, order, &mut notes)?;
        }
        let mut estimate = pair.solve(|order| self.load(axes, pair, order, &mut notes))?;
        for doubt in notes.doubts.into_iter().filter(|doubt| !doubt.is_empty()) {
            estimate.error += pair.response(doubt)?;
        }
        Ok((estimate, notes.coarse))
    }

    fn side_terms<'s>(
        &'s self,
        axes: &[Axis],
        pair: &Pair,
        order: usize,
        notes: &mut Notes<'s, 'a>,
    ) -> Result<SideTerms> {
        let level = level(&pair.axes, order);
        let mut terms = SideTerms::default();
        for (index, end) in (0..axes.len()).flat_map(|index| End::BOTH.map(|end| (index, end))) {
            let datum = self.side(axes, index, end);
            if datum.is_zero() {
                continue;
            }
            let samples = level.sample(&datum)?;
            level.add_side(&mut terms, index, end, &samples)?;
            match axes[index].sides[end.index()].imposed {
                _ if datum.function.is_none() => {}
                _ if order == 0 => notes.coarse.push((datum, samples)),
                Imposed::Flux { .. } => {
                    for (reading, values) in
                        roughness(&level, &datum, &samples, pair.tolerance)?.into_iter().enumerate()
                    {
                        let mut doubt = SideTerms::default();
                        level.add_side(&mut doubt, index, end, &values)?;
                        notes.add_doubt(reading, doubt.load);
                    }
                }
                _ => {}
            }
        }
        level.finish(&mut terms).map(|()| terms)
    }

    /// The source's load at one order.
    fn load<'s>(&'s self, axes: &[Axis], pair: &Pair, order: usize, notes: &mut Notes<'s, 'a>) -> Result<Vec<f64>> {
        let level = pair.level(order);
        match &self.source {
            Source::Zero => level.zeros(),
            Source::Function(function) => {
                let datum = Datum { side: None, function: Some(function), constant: 0.0 };
                let samples = level.sample(&datum)?;
                let load = level.load(&samples);
                if order == 0 {
                    notes.coarse.push((datum, samples));
                } else {
                    for (reading, values) in
                        roughness(&level, &datum, &samples, pair.tolerance)?.into_iter().enumerate()
                    {
                        notes.add_doubt(reading, level.load(&values)?);
                    }
                }
                load
            }
            Source::Samples(samples) => {
                let test = |index: usize| samples.test(index, &axes[index], &level.0[index].line);
                apply(&(0..axes.len()).map(test).collect::<Result<Vec<_>>>()?, &samples.values)
            }
        }
    }
}
