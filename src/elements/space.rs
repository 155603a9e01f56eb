//! The functions on a grid, and how their coefficients are numbered.
//!
//! A vector holds the *vertices*, then each panel's bubbles, then the scalars. A vertex has one unknown for each
//! component: `u` at an edge, or the flux at an end or an interface. In the order of `x`, each meets its neighbours only.
//!
//! The nodes are those of a Gauss rule on each *part* of the model's [`Quadrature`]. Under the plain rule a part is a
//! panel, and the products with fixed tables, such as [`Space::synthesise`], are for that rule alone.

use super::model::Model;
use super::quadrature::{Node, Quadrature, Subdivision};
use super::range::Bounds;
use super::terms::{GEOMETRY_ROWS, Geometry, sample_terms};
use crate::error::{Number, Result, fail};
use crate::grid::{End, Grid, Interval, Span};
use crate::limits;
use crate::numerics::simd::{Simd, larger, with_simd};
use crate::numerics::{Basis, HIGH, MILD, add_scaled, dot, peak, product};
use crate::problem::Term;
use std::ops::Range;

/// The Gauss nodes of a panel, and its even number of modes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Order {
    pub nodes: usize,
    pub modes: usize,
}

/// The coarse order and the fine one where no time passes. Their nodes differ, so that errors of quadrature show in their
/// difference.
pub const STEADY_ORDERS: [Order; 2] = [Order { nodes: MILD, modes: 16 }, Order { nodes: HIGH, modes: 22 }];

#[derive(Clone)]
pub struct Space {
    pub interval: Interval,
    pub grid: Grid,
    pub order: Order,
    pub basis: &'static Basis,
    pub components: usize,
    pub scalars: usize,
    /// The vertex at each panel's outer and inner edge.
    pub edges: Vec<[usize; 2]>,
    /// The vertex of each interface's flux. Those of `u` lie on either side of it.
    pub interfaces: Vec<usize>,
    /// Those of them at which a function gives the conditions. A second vertex follows each, for the flux on its right.
    pub interface_functions: Vec<usize>,
    pub vertices: usize,
    subdivision: Option<Box<Subdivision>>,
    points: usize,
    /// The rows of [`sample_terms`], each with the nodes of all parts.
    samples: Vec<f64>,
    /// See [`Model::error_factors`].
    error_factors: [f64; 2],
    /// See [`Model::unreachable`].
    pub unreachable: f64,
}

impl Space {
    pub fn new(model: &Model, grid: Grid, order: Order) -> Result<Self> {
        Self::reusing(model, grid, order, |_| None)
    }

    /// A space whose graded rule also cuts each panel at the distances that `knots` gives.
    pub fn with_knots(model: &Model, grid: Grid, order: Order, knots: &dyn Fn(&Span) -> Vec<f64>) -> Result<Self> {
        Self::build(model, grid, order, knots, &|_| None)
    }

    /// A space whose panels copy their samples from where `known` says, if anywhere.
    pub(super) fn reusing<'s>(
        model: &Model,
        grid: Grid,
        order: Order,
        known: impl Fn(usize) -> Option<(&'s Self, usize)>,
    ) -> Result<Self> {
        Self::build(model, grid, order, &|_| Vec::new(), &known)
    }

    fn build<'s>(
        model: &Model,
        grid: Grid,
        order: Order,
        knots: &dyn Fn(&Span) -> Vec<f64>,
        known: &dyn Fn(usize) -> Option<(&'s Self, usize)>,
    ) -> Result<Self> {
        let mut edges = limits::with_capacity(grid.len())?;
        let mut interfaces = limits::with_capacity(model.interfaces.len())?;
        let mut interface_functions = Vec::new();
        let mut vertex = 1;
        for (number, span) in grid.spans().iter().enumerate() {
            edges.push(if span.end == End::Left { [vertex, vertex + 1] } else { [vertex + 1, vertex] });
            vertex += 1;
            if let Some(&x) = model.interfaces.get(interfaces.len()).filter(|_| number + 1 < grid.len()) {
                let before = grid.span_before_edge(number);
                if model.interval.distance(before.end, x) == before.inner {
                    interfaces.push(vertex + 1);
                    interface_functions.extend(model.function_at(x).map(|_| vertex + 1));
                    vertex += 2 + usize::from(model.function_at(x).is_some());
                }
            }
        }
        if let Some(&x) = model.interfaces.get(interfaces.len()) {
            fail!(
                Unsupported,
                "The interface at x = {} is too near an end or another interface to be told from it.",
                Number(x)
            );
        }

        let subdivision = match model.quadrature {
            Quadrature::Gauss => None,
            Quadrature::Graded => {
                Some(Box::new(Subdivision::new(&grid, |span| model.is_rough(span, order.nodes), knots)?))
            }
        };
        let parts = subdivision.as_ref().map_or(&grid, |own| &own.parts);
        let points = parts.len() * order.nodes;
        let rows = GEOMETRY_ROWS + Term::ALL.len() * model.count();
        let mut samples = limits::filled(0.0, rows * points)?;
        for (number, span) in parts.spans().iter().enumerate() {
            let mut store = |row: usize, values: &[f64]| {
                samples[row * points + number * order.nodes..][..order.nodes].copy_from_slice(values)
            };
            match known(number) {
                Some((space, panel)) => {
                    (0..rows).for_each(|row| store(row, &space.samples[space.on_panel(row, panel)]))
                }
                None => sample_terms(model, span, order.nodes, &mut store)?,
            }
        }
        if let Some(index) = samples.iter().position(|value| !value.is_finite()) {
            let x = Number(samples[index % points]);
            fail!(
                Unsupported,
                "Near x = {x:.6}, a term is past the range of doubles. Rescale u or x, or lower the exponents."
            );
        }
        let components = model.count();
        let scalars = model.scalars;
        Ok(Self {
            interval: model.interval,
            grid,
            order,
            basis: Basis::get(order.nodes),
            components,
            scalars,
            edges,
            interfaces,
            interface_functions,
            vertices: vertex + 2,
            subdivision,
            points,
            samples,
            error_factors: model.error_factors,
            unreachable: model.unreachable(),
        })
    }

    #[inline(always)]
    pub fn panels(&self) -> usize {
        self.grid.len()
    }

    /// The nodes of all parts.
    #[inline(always)]
    pub fn points(&self) -> usize {
        self.points
    }

    pub fn parts(&self) -> &Grid {
        self.subdivision.as_ref().map_or(&self.grid, |own| &own.parts)
    }

    pub fn panel_of(&self, part: usize) -> usize {
        self.subdivision.as_ref().map_or(part, |own| own.panels[part])
    }

    /// All nodes, in the order of a field.
    pub fn nodes(&self) -> Result<Vec<Node>> {
        limits::collect((0..self.points).map(|index| {
            let (part, t) = (index / self.order.nodes, self.basis.nodes[index % self.order.nodes]);
            let panel = self.panel_of(part);
            Node::new(index, (panel, self.grid.span(panel)), self.parts().span(part), t)
        }))
    }

    /// What multiplies `u`, or its derivative by the panel's `t`, at a node in the first component's weak form.
    pub fn weight(&self, term: Term, node: &Node) -> f64 {
        let weight = self.term(term)[node.index];
        match term {
            Term::P => weight * node.rate * node.rate,
            Term::C => weight * node.rate,
            _ => weight,
        }
    }

    /// The columns of that term's matrix on the panel that has these nodes.
    pub fn matrix(&self, term: Term, nodes: &[Node]) -> [[f64; HIGH]; HIGH] {
        let mut columns = [[0.0; HIGH]; HIGH];
        for node in nodes {
            let test = if term == Term::P { node.legendre.slopes() } else { node.legendre.modes() };
            let trial = if term == Term::C { node.legendre.slopes() } else { test };
            let weight = self.weight(term, node);
            for (column, trial) in columns[..self.order.modes].iter_mut().zip(trial) {
                add_scaled(column, weight * trial, &test);
            }
        }
        columns
    }

    /// The number of the interface at a panel's right edge, if there is one.
    pub fn interface_after(&self, panel: usize) -> Option<usize> {
        let [outer, inner] = self.edges[panel];
        self.interfaces.binary_search(&(outer.max(inner) + 1)).ok()
    }

    /// The length of a *field*, which holds the nodal values of each component in turn.
    #[inline(always)]
    pub fn field_len(&self) -> usize {
        self.components * self.points()
    }

    /// A component's nodes in a field.
    #[inline(always)]
    pub fn column(&self, component: usize) -> Range<usize> {
        component * self.points()..(component + 1) * self.points()
    }

    /// Those of them on one panel, or under the graded rule on one part.
    #[inline(always)]
    pub fn on_panel(&self, component: usize, panel: usize) -> Range<usize> {
        let first = component * self.points() + panel * self.order.nodes;
        first..first + self.order.nodes
    }

    #[inline(always)]
    pub fn geometry(&self, row: Geometry) -> &[f64] {
        &self.samples[self.column(row as usize)]
    }

    /// The field of a term's samples.
    #[inline(always)]
    pub fn term(&self, term: Term) -> &[f64] {
        &self.samples[GEOMETRY_ROWS * self.points() + term as usize * self.field_len()..][..self.field_len()]
    }

    /// The bubbles of one component on one panel.
    #[inline(always)]
    pub fn bubble_count(&self) -> usize {
        self.order.modes - 2
    }

    /// The length of a vector.
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.first_scalar() + self.scalars
    }

    #[inline(always)]
    pub fn first_scalar(&self) -> usize {
        self.components * (self.vertices + self.panels() * self.bubble_count())
    }

    /// A vertex's unknowns in a vector.
    #[inline(always)]
    pub fn vertex(&self, vertex: usize) -> Range<usize> {
        vertex * self.components..(vertex + 1) * self.components
    }

    #[inline(always)]
    pub fn bubbles(&self, component: usize, panel: usize) -> Range<usize> {
        let first = self.components * self.vertices + (panel * self.components + component) * self.bubble_count();
        first..first + self.bubble_count()
    }

    /// The vertices of `u` and of the flux at an end.
    #[inline(always)]
    pub fn end_vertices(&self, end: End) -> (usize, usize) {
        if end == End::Left { (1, 0) } else { (self.vertices - 2, self.vertices - 1) }
    }

    /// The vertices of the fluxes, whose equations are the conditions at the ends and interfaces.
    pub fn flux_vertices(&self) -> impl Iterator<Item = usize> {
        let second = self.interface_functions.iter().map(|vertex| vertex + 1);
        End::BOTH.map(|end| self.end_vertices(end).1).into_iter().chain(self.interfaces.iter().copied()).chain(second)
    }

    /// The panel at an end, and which of its edges that is.
    pub fn end_panel(&self, end: End) -> (usize, usize) {
        let panel = self.grid.nth_from(end, 0);
        (panel, self.grid.span(panel).edge_facing(end))
    }

    /// The interpolant of a component of a field, at an end.
    pub fn at_end(&self, field: &[f64], component: usize, end: End) -> f64 {
        let (panel, edge) = self.end_panel(end);
        dot(self.basis.extrapolate[edge], &field[self.on_panel(component, panel)])
    }

    /// The middle of a panel.
    pub fn x_of(&self, panel: usize) -> f64 {
        self.geometry(Geometry::X)[panel * self.order.nodes + self.order.nodes / 2]
    }

    /// The coefficients of a component on a panel: its two hats, then its bubbles.
    #[inline(always)]
    pub fn gather(&self, y: &[f64], component: usize, panel: usize, modes: &mut [f64; HIGH]) {
        let [outer, inner] = self.edges[panel];
        modes[0] = y[outer * self.components + component];
        modes[1] = y[inner * self.components + component];
        modes[2..self.order.modes].copy_from_slice(&y[self.bubbles(component, panel)]);
    }

    /// Adds to those coefficients.
    #[inline(always)]
    pub fn scatter(&self, modes: &[f64], component: usize, panel: usize, y: &mut [f64]) {
        let [outer, inner] = self.edges[panel];
        y[outer * self.components + component] += modes[0];
        y[inner * self.components + component] += modes[1];
        y[self.bubbles(component, panel)].iter_mut().zip(&modes[2..]).for_each(|(sum, mode)| *sum += mode);
    }

    /// Writes the field of a vector's values, and that of its derivatives by `t` if it is wanted.
    pub fn synthesise(&self, y: &[f64], values: &mut [f64], slopes: Option<&mut [f64]>) {
        with_simd!(|simd| self.synthesise_with(simd, y, values, slopes))
    }

    #[inline(always)]
    fn synthesise_with<S: Simd>(&self, simd: S, y: &[f64], values: &mut [f64], mut slopes: Option<&mut [f64]>) {
        let mut modes = [0.0; HIGH];
        for component in 0..self.components {
            for panel in 0..self.panels() {
                self.gather(y, component, panel, &mut modes);
                let modes = &modes[..self.order.modes];
                let nodes = self.on_panel(component, panel);
                product(simd, [(self.basis.values, modes)], &mut values[nodes.clone()]);
                if let Some(slopes) = &mut slopes {
                    product(simd, [(self.basis.slopes, modes)], &mut slopes[nodes]);
                }
            }
        }
    }

    /// Adds the integral of `balance phi - flux phi'` for each mode `phi` to a vector. Both fields are weighted for
    /// quadrature, and an empty flux is 0.
    pub fn add_tested(&self, balance: &[f64], flux: &[f64], out: &mut [f64]) {
        with_simd!(|simd| {
            let mut modes = [0.0; HIGH];
            for component in 0..self.components {
                for panel in 0..self.panels() {
                    let nodes = self.on_panel(component, panel);
                    let terms = [
                        (self.basis.test_values, &balance[nodes.clone()]),
                        (self.basis.test_slopes, flux.get(nodes).unwrap_or_default()),
                    ];
                    product(simd, terms, &mut modes[..self.order.nodes]);
                    self.scatter(&modes, component, panel, out);
                }
            }
        })
    }

    /// The same for a balance alone.
    pub fn tested(&self, balance: &[f64]) -> Result<Vec<f64>> {
        let mut out = limits::filled(0.0, self.len())?;
        self.add_tested(balance, &[], &mut out);
        Ok(out)
    }

    /// Sets a component's bubbles on a panel from its nodal values, given the values at the edges that `y` holds.
    pub fn fit_bubbles(&self, values: &[f64], component: usize, panel: usize, y: &mut [f64]) {
        let edges = self.edges[panel].map(|vertex| y[vertex * self.components + component]);
        let modes = self.basis.bubbles_between(edges, values);
        y[self.bubbles(component, panel)].copy_from_slice(&modes[2..self.order.modes]);
    }

    /// A continuous function near a field, whose panels may disagree at their edges. Fluxes and scalars are 0.
    pub fn fit(&self, values: &[f64]) -> Result<Vec<f64>> {
        let mut y = limits::filled(0.0, self.len())?;
        let mut panels_at = limits::filled(0.0, self.vertices)?;
        self.edges.iter().flatten().for_each(|&vertex| panels_at[vertex] += 1.0);
        for component in 0..self.components {
            for (panel, edges) in self.edges.iter().enumerate() {
                // Relative to one node, a constant is extrapolated exactly.
                let own = &values[self.on_panel(component, panel)];
                for (&vertex, extrapolate) in edges.iter().zip(self.basis.extrapolate) {
                    let change: f64 =
                        extrapolate.iter().zip(own).map(|(weight, value)| weight * (value - own[0])).sum();
                    y[vertex * self.components + component] += (own[0] + change) / panels_at[vertex];
                }
            }
            (0..self.panels())
                .for_each(|panel| self.fit_bubbles(&values[self.on_panel(component, panel)], component, panel, &mut y));
        }
        Ok(y)
    }

    /// Adds a multiple of a vector of a lower order on the same grid.
    pub fn add_lifted(&self, y: &mut [f64], factor: f64, coarse: &Self, other: &[f64]) {
        let vertices = self.vertices * self.components;
        add_scaled(&mut y[..vertices], factor, other);
        let own = y[vertices..self.first_scalar()].chunks_exact_mut(self.bubble_count());
        for (own, other) in own.zip(other[vertices..].chunks_exact(coarse.bubble_count())) {
            add_scaled(own, factor, other);
        }
        add_scaled(&mut y[self.first_scalar()..], factor, &other[coarse.first_scalar()..]);
    }

    /// The least and greatest value of each component of a field.
    pub fn extents(&self, field: &[f64]) -> Vec<Bounds> {
        field.chunks(self.points()).map(|column| Bounds::EMPTY.including(column.iter().copied())).collect()
    }

    /// The size of the last two modes.
    #[inline]
    pub fn tail(&self, y: &[f64], component: usize, panel: usize) -> f64 {
        let last = self.bubbles(component, panel).end;
        y[last - 1].abs() + y[last - 2].abs()
    }

    /// The factor by which a panel's error may exceed what its series shows.
    #[inline]
    pub fn error_factor(&self, panel: usize) -> f64 {
        let span = self.grid.span(panel);
        if span.touches_end() { self.error_factors[span.end.index()] } else { 1.0 }
    }

    /// A vector with each component's or scalar's value from a list, and `of_fluxes` for the fluxes.
    pub fn spread(&self, values: &[f64], of_fluxes: f64, out: &mut Vec<f64>) -> Result<()> {
        limits::refill(out, self.len(), of_fluxes)?;
        for (panel, edges) in self.edges.iter().enumerate() {
            for &vertex in edges {
                out[self.vertex(vertex)].copy_from_slice(&values[..self.components]);
            }
            (0..self.components).for_each(|component| out[self.bubbles(component, panel)].fill(values[component]));
        }
        out[self.first_scalar()..].copy_from_slice(&values[self.components..]);
        Ok(())
    }

    /// Raises each component's and scalar's size to that of its largest coefficient in a vector.
    pub fn raise_to_coefficients(&self, y: &[f64], sizes: &mut [f64]) {
        for (component, size) in sizes[..self.components].iter_mut().enumerate() {
            for panel in 0..self.panels() {
                let [outer, inner] = self.edges[panel].map(|vertex| y[vertex * self.components + component].abs());
                *size = larger(larger(outer, inner), larger(peak(&y[self.bubbles(component, panel)]), *size));
            }
        }
        sizes[self.components..]
            .iter_mut()
            .zip(&y[self.first_scalar()..])
            .for_each(|(size, z)| *size = size.max(z.abs()));
    }
}
