//! Joins the panels by the double sweep, or Riccati transformation (Ascher, Mattheij and Russell).
//!
//! Each end's condition is carried across the whole interval as a relation `g v + h w = r`, and the two relations that
//! meet at an edge give the solution there. Factoring finds each `g` and `h`. Solving finds each `r`, and the states.

use super::mesh::Mesh;
use super::panel::{Panel, State};
use crate::error::Result;
use crate::grid::{End, Grid};
use crate::limits::{self, Few};
use crate::problem::Boundary;
use std::ops::{Add, Mul};

/// Beyond this many panels, rounding that repeats from panel to panel is removed by a second solve.
pub(super) const LONG_SWEEP: usize = 64;
/// A panel that is further than this through an oscillation may be part of a resonance.
const RESONANT_OSCILLATION: f64 = 0.2;

/// The left side of `g v + h w = r`, and how it followed from the relation at the edge before.
#[derive(Clone, Copy, Debug, Default)]
pub struct Relation {
    pub g: f64,
    pub h: f64,
    /// The free solution `(h, -g)` here is `back` times that at the edge before.
    pub back: f64,
    /// The weights in `r` of the `r` before, and of the changes that a source makes in `v` and in `w` on the way.
    weights: [f64; 3],
}

impl Relation {
    /// The solution with no source that meets the end condition this relation came from.
    #[inline(always)]
    pub fn free(&self) -> State {
        State { v: self.h, w: -self.g }
    }

    #[inline(always)]
    fn normalised(g: f64, h: f64, back: f64, weights: [f64; 3]) -> Self {
        let scale = 1.0 / (g.abs() + h.abs());
        Self { g: g * scale, h: h * scale, back: back * scale, weights: weights.map(|weight| weight * scale) }
    }

    /// The relation across a panel that is entered at edge 0 or 1.
    #[inline(always)]
    fn across<const K: usize>(&self, panel: &Panel<K>, entry: usize) -> Self {
        let Self { g, h, .. } = *self;
        let [v_per_w, v_change, _] = panel.dv;
        let [w_change, w_per_v, _] = panel.dw;
        let (v_through, w_through) = (1.0 + v_change, 1.0 + w_change);
        // With q >= 0 what passes through keeps its sign, even where it has decayed below the panel's errors.
        let signed = |through: f64| if panel.can_oscillate { through } else { through.abs() };
        if entry == panel.input_edges().0 {
            let pivot = g * v_per_w + h;
            let weights = [w_through, -w_through * g, pivot];
            Self::normalised(w_through * g * v_through - pivot * w_per_v, pivot, signed(v_through), weights)
        } else {
            let pivot = g + h * w_per_v;
            let weights = [v_through, pivot, -v_through * h];
            Self::normalised(pivot, v_through * h * w_through - pivot * v_per_w, signed(w_through), weights)
        }
    }
}

/// The relations from the left end and from the right.
#[derive(Clone, Copy, Debug, Default)]
pub struct Edge {
    pub from: [Relation; 2],
    /// `v` and `w` per unit of each relation's `r`.
    inverse: State<[f64; 2]>,
}

impl Edge {
    /// The Wronskian of the two free solutions.
    #[inline(always)]
    pub fn wronskian(&self) -> f64 {
        let [left, right] = &self.from;
        left.g * right.h - right.g * left.h
    }

    /// A relation that fixes one unknown gives it exactly.
    #[inline(always)]
    fn invert(&mut self) {
        let [left, right] = &self.from;
        let scale = 1.0 / self.wronskian();
        let row = |own: [f64; 2], other: [f64; 2], scale: f64| match other {
            [0.0, _] => [1.0 / own[0], 0.0],
            [_, 0.0] => [0.0, 1.0 / own[1]],
            _ => [other[1] * scale, -other[0] * scale],
        };
        let (g, h) = ([left.g, right.g], [left.h, right.h]);
        self.inverse = State { v: row(g, h, scale), w: row(h, g, -scale) };
    }
}

/// The change of frame at the junction, where `u` is continuous and `F` turns round.
struct Junction {
    v_per_v: f64,
    w_per_v: f64,
    w_per_w: f64,
}

impl Junction {
    /// The change from one end's frame to the other's.
    #[inline(always)]
    fn leaving<const K: usize>(mesh: &Mesh<K>, end: End) -> Self {
        let (own, own_distance) = (mesh.outline.frame(end), mesh.grid.reach(end));
        let (other, other_distance) = (mesh.outline.frame(end.other()), mesh.grid.reach(end.other()));
        let v_per_v = own.value_scale(own_distance) / other.value_scale(other_distance);
        let w_per_w = -own.flux_scale(own_distance) / other.flux_scale(other_distance);
        Self { v_per_v, w_per_v: w_per_w * own.shift - other.shift * v_per_v, w_per_w }
    }

    fn state(&self, State { v, w }: State) -> State {
        State { v: self.v_per_v * v, w: self.w_per_v * v + self.w_per_w * w }
    }

    /// Brings a relation back from the frame that this enters.
    #[inline(always)]
    fn relation(&self, other: &Relation) -> Relation {
        let g = other.g * self.v_per_v + other.h * self.w_per_v;
        Relation::normalised(g, other.h * self.w_per_w, self.v_per_v * self.w_per_w, [1.0, 0.0, 0.0])
    }
}

/// Finds the state at every edge from the factors, the `r` of each end's condition, and the changes that each panel's
/// source makes. `T` is a number, or one for each of several right-hand sides.
#[inline(always)]
pub fn substitute<T: Copy + Add<Output = T> + Mul<f64, Output = T>>(
    (grid, edges): (&Grid, &[Edge]),
    ends: [T; 2],
    source: impl Fn(usize) -> State<T>,
    states: &mut [State<T>],
) {
    for from in End::BOTH {
        let mut r = ends[from.index()];
        let mut edge = grid.end_edge(from);
        let mut steps = grid.walk(from);
        loop {
            // The left end's `r` waits in `v` for the right end's.
            let (state, inverse) = (&mut states[edge], &edges[edge].inverse);
            if from == End::Left {
                state.v = r;
            } else {
                *state = State {
                    v: state.v * inverse.v[0] + r * inverse.v[1],
                    w: state.v * inverse.w[0] + r * inverse.w[1],
                };
            }
            let Some(step) = steps.next() else { break };
            edge = step.edge;
            let weights = edges[edge].from[from.index()].weights;
            r = r * weights[0];
            if let Some(number) = step.panel {
                let change = source(number);
                r = r + (change.v * weights[1] + change.w * weights[2]);
            }
        }
    }
}

/// The factors and the solution at each edge of a grid.
#[derive(Default)]
pub struct Sweep {
    pub edges: Few<Edge, 4>,
    pub states: Few<State>,
}

impl Sweep {
    /// Carries both ends' relations to every edge.
    #[inline]
    pub fn factor<const K: usize>(&mut self, mesh: &Mesh<K>, boundaries: &[Boundary; 2]) -> Result<()> {
        let grid = &mesh.grid;
        limits::lengthen(&mut self.edges, grid.edge_count(), Edge::default())?;
        limits::lengthen(&mut self.states, grid.edge_count(), State::default())?;
        let edges = &mut self.edges[..];
        for from in End::BOTH {
            let Boundary { g, h, .. } = boundaries[from.index()];
            let mut relation = Relation { g, h, ..Relation::default() };
            edges[grid.end_edge(from)].from[from.index()] = relation;
            for step in grid.walk(from) {
                relation = match step.panel.map(|number| mesh.panel(number)) {
                    Some(panel) => relation.across(panel, panel.span.edge_facing(from)),
                    None => Junction::leaving(mesh, from.other()).relation(&relation),
                };
                edges[step.edge].from[from.index()] = relation;
            }
        }
        edges.iter_mut().for_each(Edge::invert);
        Ok(())
    }

    /// Finds the solution at every edge, with errors that may add up from panel to panel.
    #[inline]
    pub fn solve_once<const K: usize>(&mut self, mesh: &Mesh<K>, boundaries: &[Boundary; 2]) {
        let source = |number: usize| State { v: mesh.panel(number).dv[2], w: mesh.panel(number).dw[2] };
        substitute(
            (&mesh.grid, &self.edges),
            boundaries.each_ref().map(Boundary::right_side),
            source,
            &mut self.states,
        );
    }

    /// Finds the solution at every edge. It is not finite if the problem is singular.
    #[inline]
    pub fn solve<const K: usize>(&mut self, mesh: &Mesh<K>, boundaries: &[Boundary; 2]) -> Result<()> {
        self.solve_once(mesh, boundaries);
        // Near a resonance the edges' errors are large and independent, and would pass for hidden jumps.
        let oscillates = |number: usize| mesh.panel(number).oscillation() > RESONANT_OSCILLATION;
        let may_resonate = mesh.outline.calls_back && (0..mesh.len()).any(oscillates);
        if mesh.len() > LONG_SWEEP || may_resonate { self.correct(mesh, boundaries) } else { Ok(()) }
    }

    /// One step of iterative refinement. The residuals are differences of small changes, and so are exact enough.
    fn correct<const K: usize>(&mut self, mesh: &Mesh<K>, boundaries: &[Boundary; 2]) -> Result<()> {
        let grid = &mesh.grid;
        let at_junction = self.states[grid.junction_edge(End::Left)];
        self.states[grid.junction_edge(End::Right)] = Junction::leaving(mesh, End::Left).state(at_junction);
        let ends = End::BOTH.map(|end| {
            let (boundary, state) = (&boundaries[end.index()], self.states[grid.end_edge(end)]);
            boundary.right_side() - (boundary.g * state.v + boundary.h * state.w)
        });
        let residual = |number: usize| {
            let panel = mesh.panel(number);
            let states = self.states_of(mesh, number);
            let [w, v, _] = panel.causes(states, 1.0);
            let (w_edge, v_edge) = panel.input_edges();
            let change = |per: [f64; 3]| per[0] * w + per[1] * v + per[2];
            State { v: change(panel.dv) - (states[w_edge].v - v), w: change(panel.dw) - (states[v_edge].w - w) }
        };
        let mut corrections = limits::filled(State::default(), grid.edge_count())?;
        substitute((grid, &self.edges), ends, residual, &mut corrections);
        for (state, correction) in self.states.iter_mut().zip(corrections) {
            *state = State { v: state.v + correction.v, w: state.w + correction.w };
        }
        Ok(())
    }

    /// The solution at a panel's outer and inner edge.
    #[inline(always)]
    pub fn states_of<const K: usize>(&self, mesh: &Mesh<K>, number: usize) -> [State; 2] {
        let [outer, inner] = mesh.grid.edges(number);
        [self.states[outer], self.states[inner]]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::collocation::solve::Linear;
    use crate::ends::Weight;
    use crate::grid::Span;
    use crate::numerics::HIGH;
    use crate::problem::{Condition, Equation, Problem, Source, Term};

    #[test]
    fn one_factoring_serves_any_end_values_on_any_grid() -> Result<()> {
        // -u'' + 9 u = 0
        let mut problem = Problem::new(0.0, 1.0)?;
        problem.set_constant(Term::Q, 9.0)?.set_breakpoints(&[0.1, 0.7, 0.8])?;
        problem.set_condition(End::Left, Condition::Dirichlet(0.0))?;
        problem.set_condition(End::Right, Condition::Dirichlet(0.0))?;
        let equation = Equation::new(&problem, Source::Stated, Weight::Unused)?;
        let (outline, operator) = (&equation.outline, &mut Linear(&equation));
        let mut single = Mesh::empty(outline);
        single.lay_on(operator, &[Span::whole(1.0)])?;
        for mesh in [Mesh::<HIGH>::new(outline, operator)?, single] {
            let mut sweep = Sweep::default();
            sweep.factor(&mesh, &outline.boundaries)?;
            for values in [[1.0, 0.0], [-2.0, 5.0]] {
                sweep.solve(&mesh, &[0, 1].map(|end| Boundary { value: values[end], ..outline.boundaries[end] }))?;
                for (edge, state) in sweep.states.iter().enumerate() {
                    let (end, distance) = mesh.grid.edge_position(edge);
                    let x = outline.interval.position(end, distance);
                    let exact = (values[0] * (3.0 - 3.0 * x).sinh() + values[1] * (3.0 * x).sinh()) / 3f64.sinh();
                    assert!((state.v - exact).abs() < 1e-14, "{} is not {exact}", state.v);
                }
            }
        }
        Ok(())
    }
}
