//! The errors from rough data that a comparison of two orders does not show.
//!
//! A jump that was found is known only to the rounding of `x`, at both orders alike. And where a callback of `u` has a
//! weaker singularity inside a panel, the errors of two Gauss rules may agree by chance.

use super::level::Level;
use super::residual::Fields;
use super::space::Space;
use crate::error::Result;
use crate::grid::{End, Joint};
use crate::limits;
use crate::numerics::simd::SCALAR;
use crate::numerics::{EPS, HIGH, Nodal, Tail, dot, peak, product};

/// The error of a Gauss rule comes from coefficients twice as far out as the last. It is this share of a rough tail's.
const QUADRATURE_SHARE: f64 = 0.02;
/// An error of a conductivity counts relative to its least value on the panel, down to this far below its largest.
const MOST_CONTRAST: f64 = 30.0;
/// A coefficient below this many roundings of a function is noise.
const NOISE_ROUNDINGS: f64 = 16.0;

/// What the data leave uncertain in the equations at the last residual.
pub struct Roughness {
    /// A source for each equation.
    pub sources: Vec<f64>,
    /// For each component, the sum of those, and the direct change of `u` from an uncertain slope.
    pub total_sources: Vec<f64>,
    pub steps: Vec<f64>,
}

impl Roughness {
    pub fn of(level: &Level, fields: &Fields) -> Result<Self> {
        let space = &*level.space;
        let sums = vec![0.0; space.components];
        let mut found = Self { sources: limits::filled(0.0, space.len())?, total_sources: sums.clone(), steps: sums };
        for component in 0..space.components {
            for panel in 0..space.panels() {
                found.add_jump(level, fields, (component, panel));
                found.add_quadrature(level, fields, (component, panel));
            }
        }
        Ok(found)
    }

    /// Adds a source at an edge of a panel.
    fn add_source(&mut self, space: &Space, (component, panel): (usize, usize), edge: usize, source: f64) {
        self.sources[space.vertex(space.edges[panel][edge]).start + component] += source;
    }

    /// Moving a jump moves the kink of `u` there, and the balance of the stretch that it passes over.
    fn add_jump(&mut self, level: &Level, fields: &Fields, (component, left): (usize, usize)) {
        let (model, space) = (level.equations.model, &*level.space);
        if left + 1 == space.panels() || space.grid.joint_after(left) == Joint::Smooth {
            return;
        }
        let edge = space.grid.span_before_edge(left);
        let place = model.breaks.partition_point(|&(x, _)| x < model.interval.position(edge.end, edge.inner));
        let mut beside = model.breaks[place.saturating_sub(1)..].iter().take(2);
        if beside.any(|&(x, _)| model.interval.distance(edge.end, x) == edge.inner) {
            return;
        }
        // The slope by `x` and the balance, per unit of distance, on one side.
        let side = |panel: usize, facing: End| {
            let span = space.grid.span(panel);
            let own = span.edge_facing(facing);
            let nodes = space.on_panel(component, panel);
            let weights = space.basis.extrapolate[own];
            let balance = dot(weights, &*density(space, &level.evaluator.balance[nodes.clone()]));
            let slope = span.end.sign() * dot(weights, &fields.slope[nodes]);
            [slope, balance].map(|value| value / span.edge_rates()[own])
        };
        let [before, after] = [side(left, End::Right), side(left + 1, End::Left)];
        let [step, source] =
            [0, 1].map(|i| model.interval.rounding(edge.end, edge.inner) * (after[i] - before[i]).abs());
        self.steps[component] += step;
        self.total_sources[component] += source;
        self.add_source(space, (component, left), space.grid.span(left).edge_facing(End::Right), source);
    }

    /// The terms in `x` are resolved beforehand. The callbacks of `u` are not.
    fn add_quadrature(&mut self, level: &Level, fields: &Fields, (component, panel): (usize, usize)) {
        let (model, space) = (level.equations.model, &*level.space);
        let span = space.grid.span(panel);
        let parts = &level.evaluator.parts;
        // The powers at an end make the series fall slowly, and have their own rule.
        let has_powers = span.touches_end() && (span.map != 1.0 || model.quadrature_error(span, HIGH) != Ok(0.0));
        if has_powers || model.is_far(span) || parts.fields().next().is_none() {
            return;
        }
        let nodes = space.on_panel(component, panel);
        let source = quadrature_error(space, &density(space, &level.evaluator.balance[nodes.clone()]));
        self.add_source(space, (component, panel), 1, source);
        if let Some(k) = parts.conductivity.get(nodes.clone()).filter(|k| peak(k) > 0.0) {
            let least = k.iter().fold(f64::INFINITY, |least, k| least.min(k.abs()));
            let relative = quadrature_error(space, &Nodal::padded(k)) / least.max(peak(k) / MOST_CONTRAST);
            self.steps[component] += relative * peak(&fields.slope[nodes]);
        }
    }
}

/// Weighted values at the nodes of a panel, without their weights.
fn density(space: &Space, weighted: &[f64]) -> Nodal<HIGH> {
    Nodal::padded(weighted) / Nodal::padded(space.basis.weights)
}

/// The error of a function's integral over a panel, if its series does not fall as a smooth function's does.
fn quadrature_error(space: &Space, values: &Nodal<HIGH>) -> f64 {
    let mut series = Nodal::<HIGH>::ZERO;
    product(SCALAR, [(space.basis.series, &**values)], &mut *series);
    let tail = Tail::of(&series, NOISE_ROUNDINGS * EPS * values.peak(SCALAR));
    if tail.is_rough() { QUADRATURE_SHARE * tail.error } else { 0.0 }
}
