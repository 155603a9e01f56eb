//! How much an error made on one panel matters: the Green's function, from the two free solutions of the sweep.

use super::mesh::Mesh;
use super::panel::Panel;
use super::sweep::{Relation, Sweep};
use crate::error::Result;
use crate::grid::End;
use crate::limits::{self, Few};
use crate::numerics::elementary::power;
use crate::numerics::simd::larger;

/// A pair of sizes: in `u`, and in the flux.
pub type Pair = [f64; 2];

#[inline(always)]
fn most(a: Pair, b: Pair) -> Pair {
    [larger(a[0], b[0]), larger(a[1], b[1])]
}

#[inline(always)]
fn times(pair: Pair, factor: f64) -> Pair {
    [pair[0] * factor, pair[1] * factor]
}

/// The largest effect anywhere of a unit error in `v`, and in `w`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Influence {
    pub of_v: Pair,
    pub of_w: Pair,
}

#[derive(Clone, Copy, Default)]
struct AtEdge {
    /// `u` per unit of `v`, and the flux per unit of `w`.
    scales: Pair,
    influence: Influence,
}

#[derive(Default)]
pub struct Green(Few<AtEdge, 4>);

/// The size of a relation's free solution at an edge, or over the panel beside it if it oscillates there.
#[inline(always)]
fn amplitude<const K: usize>(relation: &Relation, scales: Pair, shift: f64, panel: &Panel<K>) -> Pair {
    let free = relation.free();
    let oscillation = panel.oscillation();
    let impedance = panel.norms.impedance;
    let v = free.v.abs();
    let w = (free.w + shift * free.v).abs();
    let (v, w) = if oscillation > 0.0 {
        (larger(v, oscillation * w * impedance), larger(w, oscillation * v / impedance))
    } else {
        (v, w)
    };
    [v * scales[0], w * scales[1]]
}

impl Green {
    /// Finds the influences for a sweep.
    #[inline(always)]
    pub fn find<const K: usize>(&mut self, mesh: &Mesh<K>, sweep: &Sweep) -> Result<()> {
        let (outline, grid) = (mesh.outline, &mesh.grid);
        limits::lengthen(&mut self.0, grid.edge_count(), AtEdge::default())?;
        let found = &mut self.0[..];
        for (edge, here) in found.iter_mut().enumerate() {
            let (end, distance) = grid.edge_position(edge);
            let frame = outline.frame(end);
            let scale =
                |exponent: f64| if distance == 0.0 { f64::from(exponent == 0.0) } else { power(distance, exponent) };
            let flux_exponent = frame.kappa + frame.sigma - outline.interval.area_exponent(end);
            here.scales = [scale(frame.sigma), scale(flux_exponent) / outline.interval.area(end, distance)];
        }
        // Until the last loop, an influence's two pairs hold the largest size of each end's free solution between that
        // end and the edge. That saves a thirtieth of a large solve's memory.
        for from in End::BOTH {
            let mut peak = [0.0; 2];
            let past_junction = (grid.junction_edge(from.other()) - 1).min(grid.len() - 1);
            let steps = grid.walk(from).map(|step| (step.edge, step.panel.unwrap_or(past_junction)));
            for (edge, beside) in std::iter::once((grid.end_edge(from), grid.nth_from(from, 0))).chain(steps) {
                let relation = &sweep.edges[edge].from[from.index()];
                let shift = outline.frame(grid.edge_position(edge).0).shift;
                let here = amplitude(relation, found[edge].scales, shift, mesh.panel(beside));
                peak = most(times(peak, relation.back.abs()), here);
                let Influence { of_v, of_w } = &mut found[edge].influence;
                *if from == End::Left { of_v } else { of_w } = peak;
            }
        }
        for (here, edge) in found.iter_mut().zip(&sweep.edges) {
            let scale = 1.0 / edge.wronskian().abs();
            let [left, right] = &edge.from;
            let peaks = [here.influence.of_v, here.influence.of_w];
            let effect =
                |left: f64, right: f64| most(times(peaks[0], right.abs() * scale), times(peaks[1], left.abs() * scale));
            here.influence = Influence { of_v: effect(left.g, right.g), of_w: effect(left.h, right.h) };
        }
        Ok(())
    }

    /// The largest `u` per unit of `v` on a panel, and flux per unit of `w`. Next to an end where either is
    /// unbounded, it is the value at the inner edge.
    #[inline(always)]
    pub fn scales<const K: usize>(&self, mesh: &Mesh<K>, number: usize) -> Pair {
        let [outer, inner] = mesh.grid.edges(number);
        most(self.0[outer].scales, self.0[inner].scales)
    }

    /// The effect on the rest of the interval of errors made on a panel.
    #[inline(always)]
    pub fn beyond<const K: usize>(&self, mesh: &Mesh<K>, number: usize) -> Influence {
        let panel = mesh.panel(number);
        let [outer, inner] = mesh.grid.edges(number);
        let mut influence = self.0[inner].influence;
        if !mesh.at_singular_end(&panel.span) {
            let Influence { of_v, of_w } = self.0[outer].influence;
            influence = Influence { of_v: most(influence.of_v, of_v), of_w: most(influence.of_w, of_w) };
        }
        // Within an oscillating panel, each unknown turns into the other.
        let oscillation = panel.oscillation();
        let impedance = panel.norms.impedance;
        let Influence { of_v, of_w } = influence;
        if oscillation > 0.0 {
            influence = Influence {
                of_v: most(of_v, times(of_w, oscillation / impedance)),
                of_w: most(of_w, times(of_v, oscillation * impedance)),
            };
        }
        influence
    }

    /// The effect of errors on the panel that makes them.
    #[inline(always)]
    pub fn within<const K: usize>(&self, mesh: &Mesh<K>, number: usize) -> Influence {
        let panel = mesh.panel(number);
        let [value, flux] = self.scales(mesh, number);
        let shift = mesh.outline.frame(panel.span.end).shift.abs();
        Influence { of_v: [value, flux * shift], of_w: [value * panel.norms.impedance, flux] }
    }
}
