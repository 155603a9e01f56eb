//! Derivatives of callbacks to nearly every digit, by extrapolating one-sided differences to a step of 0 (Ridders, Adv.
//! Eng. Software 4, 1982). Newton's method needs no such accuracy, but eigenvalues do.

use crate::elements::equations::Equations;
use crate::error::{Error, Result};
use crate::limits;
use crate::numerics::EPS;
use crate::numerics::difference::{self, Residuals, moved, one_sided};

/// The ratio of successive steps. It is no simple fraction, so quotients of mere rounding never agree by chance.
const RATIO: f64 = 3.137;
/// So many steps span eleven decades.
const MOST_STEPS: usize = 22;
/// The most quotients that one extrapolation uses.
const DEPTH: usize = 7;
/// An entry is final once its relative error is below the first number, or below the second and no longer falling.
const SETTLED: [f64; 2] = [1e-14, 1e-8];

/// A law may bend within a far smaller step than those. It is looked for at so many steps, each this share of the last.
const PROBES: i32 = 13;
const PROBE_RATIO: f64 = 1e-2;
/// The same step is taken again so many steps away.
const AWAY: f64 = 1e6;
/// Two slopes agree if they differ by this share of what the law would change.
const AGREEMENT: f64 = 0.02;

/// Writes some difference quotients for a relative step.
type Quotients<'q> = dyn FnMut(f64, &mut [f64]) -> Result<()> + 'q;

/// Whether a step is so few roundings of its value that its quotient says nothing. That is then NaN.
pub fn is_rounding(step: f64, value: f64) -> bool {
    step.abs() <= AWAY.sqrt() * EPS * value.abs()
}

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
pub fn extrapolated(len: usize, first: f64, quotients: &mut Quotients) -> Result<Vec<f64>> {
    let mut slopes = limits_from(len, first, quotients)?;
    for probe in 0..PROBES {
        let step = first / AWAY * PROBE_RATIO.powi(probe);
        let bent = match bent_within(step, &slopes, quotients) {
            Err(Error::NotFinite(_) | Error::IllPosed(_)) => continue,
            bent => bent?,
        };
        if !bent.is_empty() {
            let closer = limits_from(len, step / AGREEMENT, quotients)?;
            for (entry, near) in bent {
                if (closer[entry] - near).abs() < 0.5 * (slopes[entry] - near).abs() {
                    slopes[entry] = closer[entry];
                }
            }
        }
    }
    Ok(slopes)
}

/// The entries whose quotients have settled on another slope at a small step, with those quotients. Rounding that swallows a
/// term does that too, but then it does so a little way off as well.
fn bent_within(step: f64, slopes: &[f64], quotients: &mut Quotients) -> Result<Vec<(usize, f64)>> {
    let mut at = |step: f64| {
        let mut found = limits::filled(0.0, slopes.len())?;
        quotients(step, &mut found).map(|()| found)
    };
    let (near, nearer) = (at(step)?, at(step / RATIO)?);
    let agrees = |entry: usize, difference: f64| difference.abs() < AGREEMENT * (near[entry] - slopes[entry]).abs();
    let differs = |entry: usize| (near[entry] - slopes[entry]).abs() > SETTLED[0] * AWAY.sqrt() * slopes[entry].abs();
    let settled = (0..slopes.len()).filter(|&entry| differs(entry) && agrees(entry, nearer[entry] - near[entry]));
    let mut bent = limits::with_capacity(slopes.len())?;
    bent.extend(settled.map(|entry| (entry, near[entry])));
    if !bent.is_empty() {
        let (from, to) = (at(AWAY * step)?, at((AWAY + 1.0) * step)?);
        bent.retain(|&(entry, _)| agrees(entry, to[entry] + AWAY * (to[entry] - from[entry]) - slopes[entry]));
    }
    Ok(bent)
}

/// Neville's tables, from a first step down until each has settled.
fn limits_from(len: usize, first: f64, quotients: &mut Quotients) -> Result<Vec<f64>> {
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
            let step = if is_rounding(step, value) { f64::NAN } else { step };
            out.iter_mut().zip(&base).for_each(|(out, base)| *out = (*out - base) / step);
            result
        })?);
    }
    Ok(columns)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn slope_at_zero(function: impl Fn(f64) -> f64) -> f64 {
        let found = extrapolated(1, 1.0 / 64.0, &mut |step, out| {
            out[0] = (function(step) - function(0.0)) / step;
            Ok(())
        });
        found.unwrap()[0]
    }

    #[test]
    fn a_narrow_law_counts_and_rounding_does_not() {
        for scale in (0..100).map(|i| 0.55f64.powi(i)) {
            let ricker = slope_at_zero(|u| 3.0 * u + u * (-u / scale).exp());
            let saturating = slope_at_zero(|u| 3.0 * u + u / (1.0 + u / scale));
            assert!((ricker - 4.0).abs() < 1e-9 && (saturating - 4.0).abs() < 1e-9, "{scale}: {ricker} {saturating}");
        }
        for offset in (0..200).map(|i| 1.06f64.powi(i)) {
            let shifted = slope_at_zero(|u| 3.0 * u + ((u + offset) - offset));
            assert!((shifted - 4.0).abs() < 1e-6, "{offset}: {shifted}");
        }
    }

    #[test]
    fn derivatives_keep_their_digits_whatever_the_scale_of_the_function() {
        for scale in [1.0, 1e-3, 1e-6] {
            assert!((slope_at_zero(|u| u / (scale + u) + 1.0) * scale - 1.0).abs() < 2e-11, "{scale}");
        }
    }
}
