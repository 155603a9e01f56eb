//! Makes a field of a fine vector.

use super::comparison::Comparison;
use super::level::Level;
use super::subject::Sampled;
use crate::error::Result;
use crate::limits;
use crate::numerics::tensor::{Operator, apply};
use crate::numerics::{add_scaled, dot, peak};
use crate::problem::Part;
use crate::separable::{Field, FluxTerm, Reader};

/// The field of a vector with its comparison, and with this absolute error.
pub fn field(level: &Level, t: f64, y: &[f64], comparison: &Comparison, error: f64) -> Result<Field> {
    let reader = |axis: usize| {
        let line = &level.lines[axis];
        Reader::new(&line.space, &line.space.nodes()?, &line.numbering, level.model.axes[axis].sides)
    };
    let relative_error = if error == 0.0 { 0.0 } else { error / comparison.size };
    let (coefficients, difference) = (limits::copied(y)?, limits::copied(&comparison.difference)?);
    let integral = dot(&level.integrals()?, y);
    let is_singular = !comparison.zones.is_smooth();
    let mut field =
        Field::of(vec![reader(0)?, reader(1)?], [coefficients, difference], relative_error, integral, is_singular);
    for (terms, part) in field.flux_terms.iter_mut().zip([Part::Conductivity, Part::AddedFlux]) {
        let Some(callback) = level.model.part(part) else { continue };
        let tables = level.lines().map(|line| &line.gauss);
        let values = |y: &[f64]| {
            let mut values = callback.call_unchecked(&Sampled::new(tables, y)?.at(t))?;
            // A state that has missed its tolerance may be one that the callback refuses.
            values.iter_mut().filter(|value| !value.is_finite()).for_each(|value| *value = 0.0);
            Ok::<_, crate::Error>(values)
        };
        let mut coarse = limits::copied(y)?;
        add_scaled(&mut coarse, -1.0, &comparison.difference);
        let (fine, mut change) = (values(y)?, values(&coarse)?);
        add_scaled(&mut change, -1.0, &fine);
        let to_series = |axis: usize| {
            let (line, count) = (&level.lines[axis], level.lines[axis].space.order.nodes);
            let mut operator = Operator::zero(line.gauss.len(), line.gauss.len());
            for first in (0..line.gauss.len()).step_by(count) {
                operator.add([first; 2], [count; 2], |i, j| line.space.basis.series[j * count + i])?;
            }
            Ok::<_, crate::Error>(operator)
        };
        let (to_series, count) = ([to_series(0)?, to_series(1)?], fine.len() / 2);
        for (values, change) in fine.chunks(count).zip(change.chunks(count)) {
            terms.push(FluxTerm { series: apply(&to_series, values)?, change: peak(change) });
        }
    }
    Ok(field)
}
