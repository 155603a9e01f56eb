//! The components and scalars of a system, as an estimate sees them.

use super::tolerance::Tolerance;

#[derive(Clone, Copy)]
pub(crate) struct Unknowns<'u> {
    /// For each component, and then each scalar.
    pub tolerances: &'u [Tolerance],
    pub scalars: usize,
}

impl Unknowns<'_> {
    pub fn components(&self) -> usize {
        self.tolerances.len() - self.scalars
    }

    /// The least relative tolerance, or the default's if all are absolute.
    pub fn tightest(&self) -> f64 {
        let relative = self.tolerances.iter().map(|tolerance| tolerance.relative).filter(|&relative| relative > 0.0);
        relative.reduce(f64::min).unwrap_or(Tolerance::TRANSIENT.relative)
    }

    /// The component or scalar whose error is the most tolerances at these sizes, and their number.
    pub fn worst(&self, errors: &[f64], sizes: &[f64]) -> (usize, f64) {
        let excess = |unknown: usize| match errors[unknown] / self.tolerances[unknown].allowed(sizes[unknown]) {
            _ if errors[unknown] == 0.0 => 0.0,
            excess if excess.is_nan() => f64::INFINITY,
            excess => excess,
        };
        (0..errors.len())
            .map(|unknown| (unknown, excess(unknown)))
            .fold((0, 0.0), |worst, next| if next.1 > worst.1 { next } else { worst })
    }

    /// A component or scalar in a message.
    pub fn name(&self, unknown: usize) -> String {
        match unknown.checked_sub(self.components()) {
            Some(scalar) => format!("z[{scalar}]"),
            None if self.components() == 1 => "u".into(),
            None => format!("u[{unknown}]"),
        }
    }
}
