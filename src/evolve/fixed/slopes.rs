//! Finds a conductivity that switches with the slope between a panel's edge and its nearest node.

use super::control::FixedRun;
use crate::elements::{Edit, Geometry, sample_parts};
use crate::error::Result;
use crate::evolve::stepper::Step;
use crate::grid::Joint;
use crate::limits;
use crate::numerics::dot;
use crate::problem::Points;
use crate::search::{ImpliedFlux, OTHER_SLOPES, inner_edges, node_gap};

/// The error of `u` on a panel is at most this multiple of its tail.
const ERROR_PER_TAIL: f64 = 8.0;

impl FixedRun<'_, '_> {
    /// The cuts of the panels that hide such a switch at the end of a step, if any does. `allowed` is each component's error.
    pub(super) fn cuts_for_slopes(&self, step: &Step, allowed: &[f64]) -> Result<Option<Vec<Edit>>> {
        let (equations, space) = (&self.own.equations, &*self.coarse.level.space);
        let interval = &equations.model.interval;
        if !equations.has_conductivity || interval.narrowest.is_smooth() {
            return Ok(None);
        }
        let at = self.coarse.instant(step, self.coarse.radau.stages() - 1);
        let (edges, z) = (2 * space.panels(), &at.y[space.first_scalar()..]);
        let conductivities = |x: &[f64], u: &[f64], du: &[f64]| {
            let mut values = Vec::new();
            sample_parts(equations, &Points { x, t: at.t, u, du, z }, &mut values)?;
            values.truncate(u.len());
            Ok::<_, crate::Error>(values)
        };
        let inside = |span| inner_edges(interval, span).map(|distance| interval.inner_position(span.end, distance));
        let x = limits::collect((0..edges).map(|edge| inside(space.grid.span(edge / 2))[edge % 2]))?;
        let at_edges = |field: &[f64]| {
            let nodes = |i: usize| space.on_panel(i / edges, i % edges / 2);
            limits::collect(
                (0..space.components * edges).map(|i| dot(space.basis.extrapolate[i % 2], &field[nodes(i)])),
            )
        };
        let (u, du) = (at_edges(&at.fields.u)?, at_edges(&at.fields.du)?);
        let with_slopes =
            |slope: &dyn Fn(usize) -> f64| conductivities(&x, &u, &limits::collect((0..du.len()).map(slope))?);
        if with_slopes(&|i| OTHER_SLOPES[0] * du[i])? == with_slopes(&|i| OTHER_SLOPES[1] * du[i])? {
            return Ok(None);
        }

        // A slope that is off by less than this margin does no harm up to the nearest node.
        let margin = |i: usize| {
            let (component, panel) = (i / edges, i % edges / 2);
            let per_slope = space.geometry(Geometry::PerSlope)[space.on_panel(0, panel).start].abs();
            let error = allowed[component] + ERROR_PER_TAIL * space.tail(at.y, component, panel);
            error * per_slope / node_gap(space.order.nodes, 1.0)
        };
        let [below, above] = [-1.0, 1.0].map(|side| with_slopes(&|i| du[i] + side * margin(i)));
        let (below, above) = (below?, above?);
        let nodal = conductivities(space.geometry(Geometry::X), &at.fields.u, &at.fields.du)?;
        let mut edits = limits::filled(Edit::Keep, space.panels())?;
        for i in (0..below.len().min(above.len())).filter(|_| !nodal.is_empty()) {
            let (panel, span) = (i % edges / 2, space.grid.span(i % edges / 2));
            let nodes = space.on_panel(i / edges, panel);
            let laws = [below[i] * (du[i] - margin(i)), above[i] * (du[i] + margin(i))];
            let excess = ImpliedFlux::new(&nodal[nodes.clone()], &at.fields.du[nodes]).excess([-1.0, 1.0][i % 2], laws);
            if excess > 0.0 && span.map == 1.0 && !equations.model.is_far(span) && equations.model.can_split(span) {
                edits[panel] = Edit::Cut(span.natural_cut(), Joint::Smooth);
            }
        }
        Ok(edits.iter().any(|edit| *edit != Edit::Keep).then_some(edits))
    }
}
