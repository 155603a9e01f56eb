//! Joins the panels. Each end's condition is carried across the whole interval as a relation between `v` and `w`, and
//! the two relations that meet at an edge give the solution there.

use super::{Mesh, Panel, State};
use crate::error::Result;
use crate::limits::{self, Few};
use crate::mesh::End;
use crate::problem::Boundary;

/// Beyond this many panels, rounding that repeats from panel to panel is removed by a second sweep.
const LONG_SWEEP: usize = 64;

/// `g v + h w = r`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Relation {
    pub g: f64,
    pub h: f64,
    pub r: f64,
    /// The free solution `(h, -g)` here is `back` times that of the relation it was carried from.
    pub back: f64,
}

impl Relation {
    #[inline(always)]
    fn of(end: &Boundary) -> Self {
        Self { g: end.g, h: end.h, r: end.gain.apply(end.value), back: 0.0 }
    }

    /// The solution with no source that meets the end condition this relation came from.
    #[inline(always)]
    pub fn free(&self) -> State {
        State { v: self.h, w: -self.g }
    }

    /// The relation across a panel, entered at edge 0 or 1, with `r` left at 0. The array holds the weights in the
    /// new `r` of the old `r`, and of the changes that the source makes in `v` and in `w`.
    #[inline(always)]
    pub fn carry<const K: usize>(&self, panel: &Panel<K>, entry: usize) -> (Self, [f64; 3]) {
        let (Self { g, h, .. }, [v_per_w, v_change, _], [w_change, w_per_v, _]) = (*self, panel.dv, panel.dw);
        let (v_through, w_through) = (1.0 + v_change, 1.0 + w_change);
        let (g, h, back, weights) = if entry == panel.input_edges().0 {
            let pivot = g * v_per_w + h;
            (w_through * g * v_through - pivot * w_per_v, pivot, v_through, [w_through, -w_through * g, pivot])
        } else {
            let pivot = g + h * w_per_v;
            (pivot, v_through * h * w_through - pivot * v_per_w, w_through, [v_through, pivot, -v_through * h])
        };
        // With q >= 0 what passes through keeps its sign, even where it has decayed below the panel's errors.
        let back = if panel.springy { back } else { back.abs() };
        let scale = 1.0 / (g.abs() + h.abs());
        (Self { g: g * scale, h: h * scale, r: 0.0, back: back * scale }, weights.map(|weight| weight * scale))
    }

    /// The relation across a panel whose source makes these changes.
    #[inline(always)]
    fn step<const K: usize>(&self, panel: &Panel<K>, entry: usize, source: State) -> Self {
        let (to, weights) = self.carry(panel, entry);
        Self { r: weights[0] * self.r + (weights[1] * source.v + weights[2] * source.w), ..to }
    }
}

/// The relations from this half's own end and from the other, and the solution.
#[derive(Clone, Copy, Debug, Default)]
pub struct Edge {
    pub inward: Relation,
    pub outward: Relation,
    pub state: State,
}

impl Edge {
    #[inline(always)]
    pub fn determinant(&self) -> f64 {
        self.inward.g * self.outward.h - self.outward.g * self.inward.h
    }

    #[inline(always)]
    fn intersection(&self) -> State {
        let (Self { inward: i, outward: o, .. }, determinant) = (self, self.determinant());
        State {
            v: if i.h == 0.0 { i.r / i.g } else { (i.r * o.h - o.r * i.h) / determinant },
            w: if i.g == 0.0 { i.r / i.h } else { (i.g * o.r - o.g * i.r) / determinant },
        }
    }
}

/// The change of frame at the middle, where `u` is continuous and `F` turns round.
#[derive(Clone, Copy, Debug)]
pub struct Junction {
    v_per_v: f64,
    w_per_v: f64,
    w_per_w: f64,
}

impl Junction {
    /// The change from this half's frame to the other's.
    #[inline(always)]
    pub fn leaving<const K: usize>(mesh: &Mesh<K>, end: End) -> Self {
        let side = |end: End| (mesh.outline.frame(end), mesh.panel(mesh.half(end).end - 1).span.inner);
        let ((own, own_distance), (other, other_distance)) = (side(end), side(end.other()));
        let v_per_v = own.value_scale(own_distance) / other.value_scale(other_distance);
        let w_per_w = -own.flux_scale(own_distance) / other.flux_scale(other_distance);
        Self { v_per_v, w_per_v: w_per_w * own.shift - other.shift * v_per_v, w_per_w }
    }

    #[inline(always)]
    pub fn state(&self, State { v, w }: State) -> State {
        State { v: self.v_per_v * v, w: self.w_per_v * v + self.w_per_w * w }
    }

    /// Brings a relation from the other half into this one, and gives the factor of its `r`.
    #[inline(always)]
    pub fn relation(&self, other: &Relation) -> (Relation, f64) {
        let (g, h) = (other.g * self.v_per_v + other.h * self.w_per_v, other.h * self.w_per_w);
        let scale = 1.0 / (g.abs() + h.abs());
        (Relation { g: g * scale, h: h * scale, r: other.r * scale, back: self.v_per_v * self.w_per_w * scale }, scale)
    }
}

/// The edges of the left half and then of the right, each from its end inward. The middle appears in both.
#[derive(Default)]
pub struct Sweep {
    pub edges: Few<Edge>,
}

impl<const K: usize> Mesh<'_, K> {
    /// The index of a panel's outer edge. Its inner edge is the next.
    #[inline(always)]
    pub fn outer_edge(&self, number: usize) -> usize {
        number + usize::from(number >= self.middle)
    }

    /// The indices of a half's edge at the end, and at the middle.
    #[inline(always)]
    pub fn half_edges(&self, end: End) -> (usize, usize) {
        (self.half(end).start + end.index(), self.half(end).end + end.index())
    }
}

impl Sweep {
    /// Carries both relations to every edge. `sources` gives the changes of `v` and `w` that a panel's source makes.
    #[inline]
    pub fn carry<const K: usize>(
        &mut self,
        mesh: &Mesh<K>,
        ends: [Relation; 2],
        sources: impl Fn(usize) -> State,
    ) -> Result<()> {
        limits::lengthen(&mut self.edges, mesh.len() + 2, Edge::default())?;
        let edges = &mut self.edges[..];
        let mut at_middle = ends;
        for end in End::BOTH {
            let relation = &mut at_middle[end.index()];
            edges[mesh.half_edges(end).0].inward = *relation;
            for number in mesh.half(end) {
                *relation = relation.step(mesh.panel(number), 0, sources(number));
                edges[number + end.index() + 1].inward = *relation;
            }
        }
        for end in End::BOTH {
            let mut relation = Junction::leaving(mesh, end).relation(&at_middle[end.other().index()]).0;
            edges[mesh.half_edges(end).1].outward = relation;
            for number in mesh.half(end).rev() {
                relation = relation.step(mesh.panel(number), 1, sources(number));
                edges[number + end.index()].outward = relation;
            }
        }
        Ok(())
    }

    /// Finds the solution at every edge, with errors that may add up from panel to panel.
    #[inline]
    pub fn solve_once<const K: usize>(&mut self, mesh: &Mesh<K>, boundaries: &[Boundary; 2]) -> Result<()> {
        let ends = [Relation::of(&boundaries[0]), Relation::of(&boundaries[1])];
        self.carry(mesh, ends, |number| State { v: mesh.panel(number).dv[2], w: mesh.panel(number).dw[2] })?;
        self.edges.iter_mut().for_each(|edge| edge.state = edge.intersection());
        Ok(())
    }

    /// Finds the solution at every edge. It is not finite if the problem is singular.
    #[inline]
    pub fn solve<const K: usize>(&mut self, mesh: &Mesh<K>, boundaries: &[Boundary; 2]) -> Result<()> {
        self.solve_once(mesh, boundaries)?;
        // Near a resonance the edges' errors are large and independent, and would pass for hidden jumps.
        let may_resonate = mesh.outline.calls_back && (0..mesh.len()).any(|number| mesh.panel(number).swing() > 0.2);
        if mesh.len() > LONG_SWEEP || may_resonate {
            self.correct(mesh, boundaries.each_ref().map(Relation::of))
        } else {
            Ok(())
        }
    }

    /// One step of iterative refinement. The residuals are differences of small changes, and so are exact enough.
    fn correct<const K: usize>(&mut self, mesh: &Mesh<K>, mut ends: [Relation; 2]) -> Result<()> {
        let middle = self.edges[mesh.half_edges(End::Left).1].state;
        self.edges[mesh.half_edges(End::Right).1].state = Junction::leaving(mesh, End::Left).state(middle);
        for end in End::BOTH {
            let (relation, state) = (&mut ends[end.index()], self.edges[mesh.half_edges(end).0].state);
            relation.r -= relation.g * state.v + relation.h * state.w;
        }
        let residuals = limits::collect((0..mesh.len()).map(|number| {
            let (panel, states) = (mesh.panel(number), self.states(mesh, number));
            let ([w, v, _], (w_edge, v_edge)) = (panel.causes(states, 1.0), panel.input_edges());
            let change = |per: [f64; 3]| per[0] * w + per[1] * v + per[2];
            State { v: change(panel.dv) - (states[w_edge].v - v), w: change(panel.dw) - (states[v_edge].w - w) }
        }))?;
        self.carry(mesh, ends, |number| residuals[number])?;
        for edge in &mut self.edges {
            let correction = edge.intersection();
            edge.state = State { v: edge.state.v + correction.v, w: edge.state.w + correction.w };
        }
        Ok(())
    }

    /// The solution at a panel's outer and inner edge.
    #[inline(always)]
    pub fn states<const K: usize>(&self, mesh: &Mesh<K>, number: usize) -> [State; 2] {
        let outer = mesh.outer_edge(number);
        [self.edges[outer].state, self.edges[outer + 1].state]
    }
}
