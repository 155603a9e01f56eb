//! A power of the distance that only a callback gives to `u` at an end. No map serves it, and both orders converge to it so slowly
//! that their difference understates the error.

use super::model::QUICK_POWER;
use super::space::Space;
use crate::grid::End;
use crate::numerics::EPS;

/// The stretches that show the power lie within this distance, and each reaches at least so many times as far as the one before.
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

    /// The power of the end panel's own coordinate, from the mean slopes on the next two stretches.
    fn hidden_power(&self, y: &[f64], component: usize, end: End) -> Option<f64> {
        let value = |panel: usize, edge: usize| y[self.vertex(self.edges[panel][edge]).start + component];
        let mut panels = (0..self.grid.measured_from(end).len()).map(|place| self.grid.nth_from(end, place));
        let first = panels.next()?;
        let change = (value(first, 1) - value(first, 0)).abs();
        let shows = change > LEAST_ROUNDINGS * EPS * value(first, 0).abs();
        if !(shows && self.tail(y, component, first) > SINGULAR_TAIL * change) {
            return None;
        }
        let reach = |panel: usize| self.grid.span(panel).inner;
        let near = panels.find(|&panel| reach(panel) >= LEAST_GRADING * reach(first))?;
        let far = panels.find(|&panel| reach(panel) >= LEAST_GRADING * reach(near))?;
        let slope = |from: usize, to: usize| (value(to, 1) - value(from, 1)).abs() / (reach(to) - reach(from));
        let power = 1.0 + 2.0 * (slope(first, near) / slope(near, far)).ln() / (reach(first) / reach(far)).ln();
        (reach(far) < FARTHEST && power > -LEAST_POWER).then(|| (power * self.grid.span(first).map).max(LEAST_POWER))
    }
}
