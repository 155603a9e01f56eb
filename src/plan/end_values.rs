//! The end values of a column, where the problem's own condition has none to replace.

use crate::ends::EndKind;
use crate::error::{Number, Result, fail};
use crate::grid::End;
use crate::problem::{Boundary, Condition, Outline};

/// The condition at an end with a column's value in it.
///
/// An end that asks only for a bounded solution has no value but 0, which stands for no flux. Any other is taken for
/// `u` at a principal end, and so is checked against the solution. At a regular end it could mean `u` or the flux.
#[inline]
pub fn with_value(outline: &Outline, end: End, value: f64) -> Result<Boundary> {
    let own = outline.boundaries[end.index()];
    let is_imposed = own.gain.0 != 0.0;
    if is_imposed || own.unimposed.is_some() || value == 0.0 {
        return Ok(Boundary { value, ..own });
    }
    if outline.ends[end.index()].kind != EndKind::Principal {
        fail!(
            IllPosed,
            "The value {} cannot be imposed at the {end} end, because Condition::Bounded has no value to replace. Make the \
             plan with Condition::Dirichlet or Condition::Flux there.",
            Number(value)
        );
    }
    Ok(Boundary { value, unimposed: Some(Condition::Dirichlet(value)), ..own })
}
