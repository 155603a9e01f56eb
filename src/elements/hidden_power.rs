//! A power of the distance that only a callback gives to `u` at an end. No map serves it, and both orders converge to it so slowly
//! that their difference understates the error.

use super::model::QUICK_POWER;
use super::space::Space;
use crate::grid::End;
use crate::numerics::EPS;

/// The panels that show the power lie within this distance, and each reaches at least so many times as far as the one before.
const FARTHEST: f64 = 0.05;
const LEAST_GRADING: f64 = 1.9;
/// A smooth function's tail is below this share of its change on the end panel.
const SINGULAR_TAIL: f64 = 1e-5;
/// A change below so many roundings of `u` shows nothing.
const LEAST_ROUNDINGS: f64 = 1e3;
/// A power within this of 0 counts as this. One further below is that of a layer.
const LEAST_POWER: f64 = 0.02;

impl Space {
    /// The factor by which a vector's error on a panel may exceed what its series shows.
    #[inline]
    pub fn error_factor_of(&self, y: &[f64], component: usize, panel: usize) -> f64 {
        let span = self.grid.span(panel);
        let known = self.error_factor(panel);
        match span.touches_end() && span.inner < FARTHEST && known == 1.0 {
            true => self.hidden_power(y, component, span.end).map_or(known, |power| (QUICK_POWER / power).max(known)),
            false => known,
        }
    }

    /// The power of the end panel's own coordinate, from the mean slopes on the next two panels.
    fn hidden_power(&self, y: &[f64], component: usize, end: End) -> Option<f64> {
        let panels =
            (self.grid.measured_from(end).len() >= 3).then(|| [0, 1, 2].map(|place| self.grid.nth_from(end, place)))?;
        let values = |panel: usize| self.edges[panel].map(|vertex| y[self.vertex(vertex).start + component]);
        let changes = panels.map(values).map(|[outer, inner]| (inner - outer).abs());
        let [own, near, far] = panels.map(|panel| self.grid.span(panel));
        let is_graded = [near, far].iter().all(|span| span.inner >= LEAST_GRADING * span.outer) && far.inner < FARTHEST;
        let is_singular = self.tail(y, component, panels[0]) > SINGULAR_TAIL * changes[0];
        let shows = changes[0] > LEAST_ROUNDINGS * EPS * values(panels[0])[0].abs();
        let slopes = (changes[1] / near.width()) / (changes[2] / far.width());
        let power = 1.0 + 2.0 * slopes.ln() / (near.outer / far.inner).ln();
        (is_graded && is_singular && shows && power > -LEAST_POWER).then(|| (power * own.map).max(LEAST_POWER))
    }
}
