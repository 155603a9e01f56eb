//! Derivatives of callbacks to nearly every digit, by extrapolating one-sided differences to a step of 0 (Ridders, Adv.
//! Eng. Software 4, 1982). Newton's method needs no such accuracy, but eigenvalues do.

use crate::elements::equations::Equations;
use crate::error::{Error, Result};
use crate::limits;
use crate::numerics::difference::{self, Residuals, moved, one_sided};

/// The ratio of successive steps. It is no simple fraction, so quotients of mere rounding never agree by chance.
const RATIO: f64 = 3.137;
/// So many steps span eleven decades.
const MOST_STEPS: usize = 22;
/// The most quotients that one extrapolation uses.
const DEPTH: usize = 7;
/// An entry is final once its relative error is below the first number, or below the second and no longer falling.
const SETTLED: [f64; 2] = [1e-14, 1e-8];

/// One entry of the result.
#[derive(Clone, Copy)]
struct Entry {
    /// The last row of Neville's table.
    row: [f64; DEPTH],
    best: f64,
    error: f64,
    is_final: bool,
}

impl Entry {
    /// Takes in the quotient for the last of these steps.
    fn add(&mut self, quotient: f64, steps: &[f64]) {
        let last = steps.len() - 1;
        let before = std::mem::replace(&mut self.row, [quotient; DEPTH]);
        let mut least = f64::INFINITY;
        if last == 0 {
            self.best = quotient;
        }
        for order in 1..DEPTH.min(steps.len()) {
            let change = self.row[order - 1] - before[order - 1];
            self.row[order] = self.row[order - 1] + change * steps[last] / (steps[last - order] - steps[last]);
            let error = (self.row[order] - before[order - 1]).abs().max((self.row[order] - self.row[order - 1]).abs());
            // A quotient of exactly 0 after others is a step that rounding has swallowed.
            let is_swallowed = quotient == 0.0 && self.best != 0.0 && self.error <= 0.5 * self.best.abs();
            least = least.min(error);
            if error <= self.error && !is_swallowed {
                (self.best, self.error) = (self.row[order], error);
            }
        }
        let size = self.best.abs();
        let has_stalled = self.error <= SETTLED[1] * size && least > 2.0 * self.error;
        self.is_final = last >= 2 && (self.error <= SETTLED[0] * size || has_stalled);
    }
}

/// The limits of `len` difference quotients, which a function writes for a relative step.
pub fn extrapolated(
    len: usize,
    first: f64,
    quotients: &mut dyn FnMut(f64, &mut [f64]) -> Result<()>,
) -> Result<Vec<f64>> {
    let blank = Entry { row: [0.0; DEPTH], best: 0.0, error: f64::INFINITY, is_final: false };
    let mut entries = limits::filled(blank, len)?;
    let mut found = limits::filled(0.0, len)?;
    let mut steps = Vec::new();
    for level in 0..MOST_STEPS {
        match one_sided(first / RATIO.powi(level as i32), |step| quotients(step, &mut found).map(|()| step)) {
            Ok(step) => steps.push(step),
            Err(Error::NotFinite(_) | Error::IllPosed(_)) if level + 1 < MOST_STEPS || !steps.is_empty() => continue,
            Err(error) => return Err(error),
        }
        let open = entries.iter_mut().zip(&found).filter(|(entry, _)| !entry.is_final);
        open.for_each(|(entry, &quotient)| entry.add(quotient, &steps));
        if entries.iter().all(|entry| entry.is_final) {
            break;
        }
    }
    limits::collect(entries.iter().map(|entry| entry.best))
}

/// As [`difference::jacobian`], but extrapolated if the equations ask for that.
pub fn derivatives(
    equations: &Equations,
    inputs: &mut [f64],
    sizes: &[f64],
    is_needed: &[bool],
    residuals: &mut Residuals,
) -> Result<Vec<f64>> {
    let Some(first) = equations.extrapolation else { return difference::jacobian(inputs, sizes, is_needed, residuals) };
    let mut base = vec![0.0; is_needed.len()];
    residuals(inputs, &mut base)?;
    let mut columns = limits::with_capacity(base.len() * inputs.len())?;
    for input in 0..inputs.len() {
        let value = inputs[input];
        columns.extend(extrapolated(base.len(), first, &mut |step, out| {
            inputs[input] = moved(value, sizes[input], step);
            let result = residuals(inputs, out);
            let step = std::mem::replace(&mut inputs[input], value) - value;
            out.iter_mut().zip(&base).for_each(|(out, base)| *out = (*out - base) / step);
            result
        })?);
    }
    Ok(columns)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn derivatives_keep_their_digits_whatever_the_scale_of_the_function() {
        for scale in [1.0, 1e-3, 1e-6] {
            let function = |u: f64| u / (scale + u) + 1.0;
            let found = extrapolated(1, 1.0 / 64.0, &mut |step, out| {
                out[0] = (function(step) - function(0.0)) / step;
                Ok(())
            });
            assert!((found.unwrap()[0] * scale - 1.0).abs() < 2e-11, "{scale}");
        }
    }
}
