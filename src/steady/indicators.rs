//! Where a grid is too coarse for an iterate.

use crate::elements::{Layers, Level};
use crate::error::Result;
use crate::limits;
use crate::numerics::{EPS, ROUNDINGS};

/// A panel at an infinite end gets this share of the allowance, as an integral multiplies its error by a great length.
const TAIL_SHARE: f64 = 1e-2;

/// The size of each unknown, and the error that it is allowed.
pub fn allowances(level: &Level, y: &[f64]) -> Vec<(f64, f64)> {
    let equations = &level.equations;
    let mut sizes = vec![0.0; equations.model.tolerances.len()];
    level.space.raise_to_coefficients(y, &mut sizes);
    let tolerances = sizes.into_iter().zip(&equations.model.tolerances);
    tolerances.map(|(size, tolerance)| (size, equations.tolerance_factor * tolerance.allowed(size))).collect()
}

/// What splitting could remove from each panel, in allowed errors.
pub fn indicators(level: &Level, y: &[f64]) -> Result<Vec<f64>> {
    let Level { equations, space, jacobian, .. } = level;
    let allowances = allowances(level, y);
    let excess = |panel: usize| {
        let span = space.grid.span(panel);
        let share = if span.touches_end() && space.interval.infinite[span.end.index()] { TAIL_SHARE } else { 1.0 };
        let of = |component: usize| {
            let (size, allowed) = allowances[component];
            let tail = space.tail(y, component, panel);
            let gain = jacobian.layers.gain(equations.model, space, (component, panel), 0.0);
            let shown = tail.max(Layers::hidden(tail, gain, size)) - ROUNDINGS * EPS * size;
            shown * space.error_factor_of(y, component, panel) / (share * allowed)
        };
        let worst = (0..space.components).map(of).fold(0.0, f64::max);
        if equations.model.can_split(span) { worst } else { 0.0 }
    };
    limits::collect((0..space.panels()).map(excess))
}
