//! A flux that a nonlinear term makes singular at an end, which no frame foresees.
//!
//! The tolerance of `u` ends the grading toward that end, and the last panel then shows a limit that is not there.

use super::piecewise::Piecewise;
use super::quantity::Quantity;
use super::{Form, Solution};
use crate::grid::End;

/// A grid whose last panel is within the first distance of an end is graded toward it from the second.
const GRADED: f64 = 1e-4;
const BULK: f64 = 1e-2;
/// The trend is read at distances in this ratio.
const STRIDE: f64 = 3.0;
/// A flux with a lower relative error than this is resolved.
const RESOLVED: f64 = 1e-6;
/// The increments of a logarithm are equal. Those of a flux with a limit shrink by more than this.
const LEAST_GROWTH: f64 = 0.9;

impl Solution {
    /// The finite ends toward which the grid is graded.
    pub(crate) fn graded_ends(&self) -> impl Iterator<Item = End> {
        let is_graded = |end: End| self.pieces_in_variable().is_some_and(|pieces| pieces.nearest_edge(end) < GRADED);
        End::BOTH.into_iter().filter(move |&end| !self.interval().infinite[end.index()] && is_graded(end))
    }

    /// Raises the estimate of the flux, and with it that of the derivative, to at least this relative error.
    pub(crate) fn doubt_flux(&mut self, error: f64) {
        match &mut self.0 {
            Form::Piecewise(pieces) => {
                let accuracy = &mut pieces.accuracy;
                accuracy.flux_error = accuracy.flux_error.max(error * accuracy.flux_peak);
            }
            Form::Kirchhoff(held) => {
                for what in [Quantity::Derivative, Quantity::Flux] {
                    held.estimates[what as usize] = held.estimates[what as usize].max(error);
                }
            }
            Form::Warped(held) => held.inner.doubt_flux(error),
            Form::Segmented(held) => held.parts.iter_mut().for_each(|part| part.doubt_flux(error)),
            Form::Series(_) => {}
        }
    }
}

impl Piecewise {
    /// The distance from an end to the far edge of its panel.
    fn nearest_edge(&self, end: End) -> f64 {
        self.grid.end_panel(end).map_or(BULK, |last| self.grid.span(last).inner)
    }

    /// Makes the estimates of the flux and the derivative infinite, if the flux is not resolved and grows as a power or a
    /// logarithm toward an end.
    pub fn note_unbounded_flux(&mut self) {
        let is_resolved = self.accuracy.flux_error < RESOLVED * self.accuracy.flux_peak;
        if !is_resolved && End::BOTH.into_iter().any(|end| self.flux_grows_toward(end)) {
            self.hidden_kink = f64::INFINITY;
            self.accuracy.flux_error = f64::INFINITY;
        }
    }

    fn flux_grows_toward(&self, end: End) -> bool {
        let nearest = self.nearest_edge(end);
        // Nearer the end, `u` is within its error of its end value, and the flux may be anything.
        let mut flux = [3, 2, 1, 0].map(|step| BULK / STRIDE.powi(step));
        let mut last = [nearest];
        self.overwrite_distances(Quantity::Flux, end, &mut last);
        self.overwrite_distances(Quantity::Flux, end, &mut flux);
        let ratios = [0, 1].map(|i| (flux[i] - flux[i + 1]) / (flux[i + 1] - flux[i + 2]));
        let goes_on = (last[0] - flux[0]) / (flux[0] - flux[1]) > 0.0;
        nearest < GRADED && goes_on && ratios[0] > LEAST_GROWTH && (0.5..2.0).contains(&(ratios[0] / ratios[1]))
    }
}
