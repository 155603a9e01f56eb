//! Splits and merges panels, and carries functions over to the new ones.

use super::model::Model;
use super::space::Space;
use super::terms::distances;
use crate::error::Result;
use crate::grid::{End, Grid, Joint, Span};
use crate::limits;
use crate::numerics::simd::with_simd;
use crate::numerics::{HIGH, Nodal, chebyshev, dot, product};
use crate::problem::Term;
use crate::search::Edge;
use std::ops::Range;

/// Keeping an integral may cost this share of the tolerance, and always the rounding of a sum of weights.
const SHARE: f64 = 0.01;
const SUM_ROUNDING: f64 = 1e-13;

/// What becomes of a panel.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Edit {
    Keep,
    /// It is cut at a distance.
    Cut(f64, Joint),
    /// It and the next become this span. The next one's edit is ignored.
    Merge(Span),
}

/// Some old panels, and the new ones that cover the same stretch.
struct Group {
    old: Range<usize>,
    new: Range<usize>,
}

impl Group {
    fn is_kept(&self) -> bool {
        self.old.len() == self.new.len()
    }
}

/// A change of grid.
pub struct Remesh {
    grid: Grid,
    groups: Vec<Group>,
}

/// Where the nodes of a new panel lie on one old panel.
struct Overlap {
    panel: usize,
    t: Nodal<HIGH>,
}

impl Overlap {
    fn new(old: &Space, panel: usize, span: &Span) -> Self {
        let own = old.grid.span(panel);
        let distance = distances(span, old.basis.nodes);
        let distance = if span.end == own.end { distance } else { -distance + own.inner };
        Self { panel, t: own.locate(pulp::Scalar::new(), &distance) }
    }

    /// Writes the interpolant of the old panel's nodal values at those nodes that it holds, and returns its series.
    fn interpolate(&self, old: &Space, values: &[f64], out: &mut [f64]) -> [f64; HIGH] {
        let mut series = [0.0; HIGH];
        let count = old.order.nodes;
        let found = with_simd!(|simd| {
            product(simd, [(old.basis.series, values)], &mut series[..count]);
            chebyshev::values(simd, &series[..count], &self.t)
        });
        (0..count).filter(|&node| self.t[node].abs() <= 1.0).for_each(|node| out[node] = found[node]);
        series
    }

    /// The same for a component of a vector.
    fn evaluate(&self, old: &Space, y: &[f64], component: usize, out: &mut [f64]) -> [f64; HIGH] {
        let [mut modes, mut values] = [[0.0; HIGH]; 2];
        old.gather(y, component, self.panel, &mut modes);
        let values = &mut values[..old.order.nodes];
        product(pulp::Scalar::new(), [(old.basis.values, &modes[..old.order.modes])], values);
        self.interpolate(old, values, out)
    }
}

/// The unknown of a component at the edge of a panel that faces one end.
fn edge_unknown(space: &Space, component: usize, panel: usize, facing: End) -> usize {
    space.vertex(space.edges[panel][space.grid.span(panel).edge_facing(facing)]).start + component
}

/// The size of the modes that would be last, or be lost, if a panel were merged with the next into this span.
pub fn merged_tail(space: &Space, y: &[f64], component: usize, panel: usize, span: &Span) -> f64 {
    let mut values = [0.0; HIGH];
    for part in [panel, panel + 1] {
        Overlap::new(space, part, span).evaluate(space, y, component, &mut values);
    }
    let mut edges = [(panel, End::Left), (panel + 1, End::Right)]
        .map(|(part, facing)| y[edge_unknown(space, component, part, facing)]);
    edges.rotate_left(span.end.index());
    space.basis.bubbles_between(edges, &values)[space.order.modes - 2..].iter().map(|mode| mode.abs()).sum()
}

impl Remesh {
    pub fn new(old: &Grid, edits: &[Edit]) -> Result<Self> {
        let mut remesh = Self { grid: Grid::with_capacity(old.len())?, groups: limits::with_capacity(old.len())? };
        let mut panel = 0;
        while panel < old.len() {
            let first = remesh.grid.len();
            match edits[panel] {
                Edit::Keep => remesh.grid.push(*old.span(panel))?,
                Edit::Cut(at, joint) => {
                    let span = old.span(panel);
                    span.cut_with(at, joint)
                        .into_iter()
                        .try_for_each(|part| remesh.grid.push(part.keeping(span.map)))?
                }
                Edit::Merge(span) => remesh.grid.push(span)?,
            }
            let next = panel + 1 + usize::from(matches!(edits[panel], Edit::Merge(_)));
            remesh.groups.push(Group { old: panel..next, new: first..remesh.grid.len() });
            panel = next;
        }
        Ok(remesh)
    }

    /// The cuts that bring a grid nearer to having some edges, once in each panel, if it lacks any.
    pub fn toward(model: &Model, grid: &Grid, edges: &[Edge]) -> Result<Option<Self>> {
        let mut edits = limits::filled(Edit::Keep, grid.len())?;
        for edge in edges {
            let point = Grid::signed_distance(&model.interval, grid.junction_distance(), edge.x(&model.interval));
            let panel = grid.locate(point);
            if model.can_cut(grid.span(panel), point.abs()) {
                edits[panel] = Edit::Cut(point.abs(), edge.joint);
            }
        }
        edits.iter().any(|&edit| edit != Edit::Keep).then(|| Self::new(grid, &edits)).transpose()
    }

    /// The same panels. Each that touches one of some edges gets their strongest joint on both sides, as it may hold a
    /// feature's foot, which a wider panel would lose.
    pub fn pinning(model: &Model, old: &Grid, edges: &[Edge]) -> Result<Self> {
        let strongest = edges.iter().map(|edge| edge.joint).fold(Joint::Smooth, Joint::max);
        let touches = |span: &Span| {
            let is_on = |edge: &Edge| [span.outer, span.inner].iter().any(|&own| edge.is_at(&model.interval, own));
            edges.iter().any(|edge| edge.end == span.end && is_on(edge))
        };
        let pinned = |(panel, span): (usize, &Span)| {
            let inward = if span.end == End::Left { panel + 1 } else { panel.wrapping_sub(1) };
            let is_pinned = touches(span) || old.spans().get(inward).is_some_and(touches);
            if is_pinned { Span { joint: span.joint.max(strongest), ..*span } } else { *span }
        };
        Ok(Self {
            grid: Grid::of(old.spans().iter().enumerate().map(pinned))?,
            ..Self::new(old, &limits::filled(Edit::Keep, old.len())?)?
        })
    }

    /// The space of the same order on the new grid, and the means to carry functions into it.
    pub fn apply<'r>(&'r self, model: &Model, old: &'r Space) -> Result<Transfer<'r>> {
        let known = |panel: usize| {
            let group = &self.groups[self.groups.partition_point(|group| group.new.end <= panel)];
            group.is_kept().then_some((old, group.old.start))
        };
        let new = Space::reusing(model, self.grid.try_clone()?, old.order, known)?;
        let mut overlaps = Vec::new();
        for group in self.groups.iter().filter(|group| !group.is_kept()) {
            limits::reserve(&mut overlaps, 2)?;
            for panel in group.new.clone() {
                overlaps.extend(group.old.clone().map(|part| Overlap::new(old, part, self.grid.span(panel))));
            }
        }
        Ok(Transfer { groups: &self.groups, overlaps, old, new, allowed: (SHARE * model.tightest()).max(SUM_ROUNDING) })
    }
}

pub struct Transfer<'r> {
    groups: &'r [Group],
    /// Two for each group that changes.
    overlaps: Vec<Overlap>,
    old: &'r Space,
    pub new: Space,
    /// The relative change of a field that keeping its integral may make.
    allowed: f64,
}

impl Transfer<'_> {
    /// Each group that changes, with its overlaps.
    fn changes(&self) -> impl Iterator<Item = (&Group, &[Overlap])> {
        self.groups.iter().filter(|group| !group.is_kept()).zip(self.overlaps.chunks(2))
    }

    /// A vector on the new grid. Edges that stay keep their values.
    pub fn vector(&self, y: &[f64]) -> Result<Vec<f64>> {
        let old = self.old;
        let new = &self.new;
        let mut out = limits::filled(0.0, new.len())?;
        for (from, to) in old.flux_vertices().zip(new.flux_vertices()) {
            out[new.vertex(to)].copy_from_slice(&y[old.vertex(from)]);
        }
        out[new.first_scalar()..].copy_from_slice(&y[old.first_scalar()..]);
        for component in 0..old.components {
            for Group { old: from, new: to } in self.groups {
                out[edge_unknown(new, component, to.start, End::Left)] =
                    y[edge_unknown(old, component, from.start, End::Left)];
                out[edge_unknown(new, component, to.end - 1, End::Right)] =
                    y[edge_unknown(old, component, from.end - 1, End::Right)];
                if from.len() == to.len() {
                    out[new.bubbles(component, to.start)].copy_from_slice(&y[old.bubbles(component, from.start)]);
                }
            }
            for (group, overlaps) in self.changes() {
                let mut values = [[0.0; HIGH]; 2];
                let mut series = [0.0; HIGH];
                for (index, overlap) in overlaps.iter().enumerate() {
                    series = overlap.evaluate(old, y, component, &mut values[index % group.new.len()]);
                }
                if group.new.len() == 2 {
                    let cut = Nodal::<8>::splat(new.grid.span_before_edge(group.new.start).inner);
                    let t = old.grid.span(group.old.start).locate(pulp::Scalar::new(), &cut)[0];
                    out[edge_unknown(new, component, group.new.start, End::Right)] = chebyshev::value(&series, t);
                }
                group
                    .new
                    .clone()
                    .zip(&values)
                    .for_each(|(panel, values)| new.fit_bubbles(values, component, panel, &mut out));
            }
        }
        Ok(out)
    }

    /// A field on the new grid. Its integral with `w` is kept over each group on which both grids integrate `w` alike.
    /// Toward an infinite end they do not, and keeping it would change even a constant.
    pub fn field(&self, field: &[f64]) -> Result<Vec<f64>> {
        let old = self.old;
        let new = &self.new;
        let mut out = limits::filled(0.0, new.field_len())?;
        for component in 0..old.components {
            let nodes = |space: &Space, panels: &Range<usize>| {
                space.on_panel(component, panels.start).start..space.on_panel(component, panels.end).start
            };
            for group in self.groups.iter().filter(|group| group.is_kept()) {
                out[nodes(new, &group.new)].copy_from_slice(&field[nodes(old, &group.old)]);
            }
            for (group, overlaps) in self.changes() {
                for (index, overlap) in overlaps.iter().enumerate() {
                    let out = &mut out[new.on_panel(component, group.new.start + index % group.new.len())];
                    overlap.interpolate(old, &field[old.on_panel(component, overlap.panel)], out);
                }
                let from = nodes(old, &group.old);
                let to = nodes(new, &group.new);
                let weights = &new.term(Term::W)[to.clone()];
                let old_weights = &old.term(Term::W)[from.clone()];
                let lost = dot(old_weights, &field[from]) - dot(weights, &out[to.clone()]);
                let total: f64 = weights.iter().sum();
                if (total - old_weights.iter().sum::<f64>()).abs() < self.allowed * total.abs() {
                    out[to].iter_mut().for_each(|value| *value += lost / total);
                }
            }
        }
        Ok(out)
    }
}
