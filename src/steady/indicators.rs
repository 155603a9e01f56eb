//! Where a grid is too coarse for an iterate.

use crate::elements::{Layers, Level};
use crate::error::Result;
use crate::limits;
use crate::numerics::{EPS, ROUNDINGS};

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
        let of = |component: usize| {
            let (size, allowed) = allowances[component];
            let tail = space.tail(y, component, panel);
            let gain = jacobian.layers.gain(equations.model, space, (component, panel), 0.0);
            let shown = tail.max(Layers::hidden(tail, gain, size)) - ROUNDINGS * EPS * size;
            shown * space.error_factor_of(y, component, panel) / allowed
        };
        let worst = (0..space.components).map(of).fold(0.0, f64::max);
        if equations.model.can_split(space.grid.span(panel)) { worst } else { 0.0 }
    };
    limits::collect((0..space.panels()).map(excess))
}
