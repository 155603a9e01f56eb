//! Derivatives of callbacks, by forward differences (Dennis and Schnabel, section 5.4).

use super::simd::larger;
use crate::error::{Error, Result};
use crate::limits;

/// The relative step: the square root of the rounding error.
pub const STEP: f64 = 1.0 / (1u64 << 26) as f64;
/// Where `u` is flat, the step is this share of that. It leaves five digits of a derivative.
const FLAT_SHARE: f64 = 1.0 / 1024.0;
/// While a residual does not depend on any input, the steps are lengthened by this factor, so many times at most. That
/// finds the scale of unknowns that start at 0.
const LENGTHENING: f64 = 1e6;
const MOST_LENGTHENINGS: i32 = 6;

/// Writes some residuals for some inputs.
pub type Residuals<'r> = dyn FnMut(&[f64], &mut [f64]) -> Result<()> + 'r;

/// A value after a relative step. Near 0, the step is that for a value of the usual `size`.
#[inline(always)]
pub fn moved(value: f64, size: f64, step: f64) -> f64 {
    value + step * larger(size, value.abs())
}

/// The same for `u` at a node, given its value at a neighbour. A flat stretch may lie just beside a kink of a callback. A step
/// across that would give the slope beyond it, and hide errors of up to its own length. So there it is shorter.
#[inline(always)]
pub fn moved_beside([value, neighbour]: [f64; 2], size: f64, step: f64) -> f64 {
    let is_flat = (value - neighbour).abs() < STEP * value.abs();
    value + step * larger(size, value.abs() * if is_flat { FLAT_SHARE } else { 1.0 })
}

/// Takes a difference with a relative step, or backward if that leaves the domain of a callback.
#[inline(always)]
pub fn one_sided<T>(step: f64, mut difference: impl FnMut(f64) -> Result<T>) -> Result<T> {
    match difference(step) {
        Err(Error::NotFinite(_) | Error::IllPosed(_)) => difference(-step),
        forward => forward,
    }
}

/// The derivatives of some residuals by each input in turn. `sizes` are the inputs' usual magnitudes. A residual that
/// `is_needed` must depend on something.
pub fn jacobian(inputs: &mut [f64], sizes: &[f64], is_needed: &[bool], residuals: &mut Residuals) -> Result<Vec<f64>> {
    let count = is_needed.len();
    let mut columns = limits::filled(0.0, count * (inputs.len() + 2))?;
    let (derivatives, scratch) = columns.split_at_mut(count * inputs.len());
    let (base, changed) = scratch.split_at_mut(count);
    residuals(inputs, base)?;
    let mut is_open = vec![true; count];
    for lengthenings in 0..=MOST_LENGTHENINGS {
        let share = STEP * LENGTHENING.powi(lengthenings);
        if lengthenings > 0 {
            // One call shows that the open residuals are still idle. Unequal steps keep a difference from hiding.
            let step = |input: usize| moved(inputs[input], sizes[input], share * (1.0 + input as f64).sqrt());
            match residuals(&(0..inputs.len()).map(step).collect::<Vec<_>>(), changed) {
                Ok(()) if (0..count).all(|row| !is_open[row] || changed[row] == base[row]) => continue,
                Ok(()) | Err(Error::NotFinite(_) | Error::IllPosed(_)) => {}
                Err(error) => return Err(error),
            }
        }
        for (input, column) in derivatives.chunks_mut(count).enumerate() {
            let value = inputs[input];
            let result = one_sided(share, |step| {
                inputs[input] = moved(value, sizes[input], step);
                residuals(inputs, changed)
            });
            let step = std::mem::replace(&mut inputs[input], value) - value;
            match result {
                Err(Error::NotFinite(_) | Error::IllPosed(_)) if share > STEP => continue,
                other => other?,
            }
            (0..count).filter(|&row| is_open[row]).for_each(|row| column[row] = (changed[row] - base[row]) / step);
        }
        let depends = |row: usize| derivatives.iter().skip(row).step_by(count).any(|&slope| slope != 0.0);
        is_open.iter_mut().enumerate().for_each(|(row, is_open)| *is_open &= is_needed[row] && !depends(row));
        if !is_open.contains(&true) {
            break;
        }
    }
    columns.truncate(count * inputs.len());
    Ok(columns)
}
