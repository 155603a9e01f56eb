//! A box's conductivity and added flux, which a field keeps so that its flux is the whole one.

use super::field::Field;
use super::reader::Reader;
use crate::elements::Place;
use crate::error::Result;
use crate::numerics::HIGH;
use crate::numerics::tensor::{Operator, apply};

/// One axis's `k` or `g`.
#[derive(Clone, Debug)]
pub struct FluxTerm {
    /// Its Chebyshev coefficients on each product of panels, with as many along an axis as a panel has nodes.
    pub series: Vec<f64>,
    /// The most by which it differs between the two orders.
    pub change: f64,
}

impl Reader {
    /// The matrix from those coefficients along this axis to values at some places.
    fn summation(&self, places: &[Place]) -> Result<Operator> {
        let count = self.nodes.len();
        let mut operator = Operator::zero(places.len(), count * self.grid.len());
        let mut row = 0;
        for run in places.chunk_by(|one, next| one.panel == next.panel) {
            let rows: Vec<[f64; HIGH]> = run.iter().map(|place| polynomials(place.t)).collect();
            operator.add([row, run[0].panel * count], [run.len(), count], |i, j| rows[i][j])?;
            row += run.len();
        }
        Ok(operator)
    }
}

fn polynomials(t: f64) -> [f64; HIGH] {
    let mut values = [1.0; HIGH];
    values[1] = t;
    (2..HIGH).for_each(|k| values[k] = 2.0 * t * values[k - 1] - values[k - 2]);
    values
}

impl Field {
    fn sum(&self, term: &FluxTerm, places: &[Vec<Place>]) -> Result<Vec<f64>> {
        let (count, width) = (self.lines[0].nodes.len(), self.lines[0].nodes.len() * self.lines[0].grid.len());
        if let ([first], [second]) = (&places[0][..], &places[1][..]) {
            let rows = term.series.chunks(width).skip(second.panel * self.lines[1].nodes.len());
            let sums = rows.map(|row| crate::numerics::chebyshev::value(&row[first.panel * count..][..count], first.t));
            return Ok(vec![
                sums.zip(&polynomials(second.t)[..self.lines[1].nodes.len()]).map(|(sum, weight)| sum * weight).sum(),
            ]);
        }
        apply(&[self.lines[0].summation(&places[0])?, self.lines[1].summation(&places[1])?], &term.series)
    }

    /// Multiplies `-p du/dx` on a product of places by `k`, and adds `g` if that is asked for.
    pub(super) fn complete_flux(&self, axis: usize, places: &[Vec<Place>], flux: &mut [f64], adds: bool) -> Result<()> {
        if let Some(k) = self.flux_terms[0].get(axis) {
            flux.iter_mut().zip(self.sum(k, places)?).for_each(|(flux, k)| *flux *= k);
        }
        if let Some(g) = self.flux_terms[1].get(axis).filter(|_| adds) {
            flux.iter_mut().zip(self.sum(g, places)?).for_each(|(flux, g)| *flux += g);
        }
        Ok(())
    }

    /// The error that `k` and `g` bring to a flux, where `-p du/dx` has this size.
    pub(super) fn error_of_flux_terms(&self, axis: usize, plain: f64) -> f64 {
        let counts = [0, 1].map(|index| self.lines[index].nodes.len());
        let width = counts[0] * self.lines[0].grid.len();
        let error = |term: &FluxTerm| {
            let is_last =
                |&(at, _): &(usize, &f64)| at % counts[0] + 2 >= counts[0] || at / width % counts[1] + 2 >= counts[1];
            let tail = term.series.iter().enumerate().filter(is_last).fold(0.0, |most, (_, own)| own.abs().max(most));
            term.change + counts[0] as f64 * tail
        };
        self.flux_terms
            .iter()
            .zip([plain, 1.0])
            .map(|(terms, factor)| factor * terms.get(axis).map_or(0.0, error))
            .sum()
    }
}
