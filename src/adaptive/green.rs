//! How much an error made on one panel matters: the Green's function, from the two free solutions of the sweep.

use crate::discrete::{Mesh, Panel, Relation, Sweep};
use crate::error::Result;
use crate::limits::{self, Few};
use crate::mesh::End;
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
pub struct Green(Few<AtEdge>);

/// The size of a relation's free solution at an edge, or over the panel beside it if it oscillates there.
#[inline(always)]
fn amplitude<const K: usize>(relation: &Relation, scales: Pair, shift: f64, panel: &Panel<K>) -> Pair {
    let (free, swing, impedance) = (relation.free(), panel.swing(), panel.norms.impedance);
    let (v, w) = (free.v.abs(), (free.w + shift * free.v).abs());
    let (v, w) =
        if swing > 0.0 { (larger(v, swing * w * impedance), larger(w, swing * v / impedance)) } else { (v, w) };
    [v * scales[0], w * scales[1]]
}

impl Green {
    /// Finds the influences for a sweep.
    #[inline(always)]
    pub fn find<const K: usize>(&mut self, mesh: &Mesh<K>, sweep: &Sweep) -> Result<()> {
        let (outline, edges) = (mesh.outline, &sweep.edges[..]);
        limits::lengthen(&mut self.0, edges.len(), AtEdge::default())?;
        let found = &mut self.0[..];

        // The peak of each end's own free solution so far, kept for now in `of_v`.
        for end in End::BOTH {
            let (frame, interval, first) = (outline.frame(end), &outline.interval, mesh.half_edges(end).0);
            let exponents = [frame.sigma, frame.kappa + frame.sigma - interval.area_exponent(end)];
            found[first].scales =
                [f64::from(exponents[0] == 0.0), f64::from(exponents[1] == 0.0) / interval.area(end, 0.0)];
            let mut peak =
                amplitude(&edges[first].inward, found[first].scales, frame.shift, mesh.panel(mesh.half(end).start));
            found[first].influence.of_v = peak;
            for number in mesh.half(end) {
                let (panel, edge) = (mesh.panel(number), number + end.index() + 1);
                let inner = panel.span.inner;
                let scales = [power(inner, exponents[0]), power(inner, exponents[1]) / interval.area(end, inner)];
                let relation = &edges[edge].inward;
                peak = most(times(peak, relation.back.abs()), amplitude(relation, scales, frame.shift, panel));
                (found[edge].scales, found[edge].influence.of_v) = (scales, peak);
            }
        }
        let arriving = End::BOTH.map(|end| found[mesh.half_edges(end.other()).1].influence.of_v);
        for end in End::BOTH {
            let ((first, last), mut peak) = (mesh.half_edges(end), arriving[end.index()]);
            for index in (first..=last).rev() {
                let (edge, here) = (&edges[index], &mut found[index]);
                let crossed = mesh.panel(index.min(last - 1) - end.index());
                peak = most(
                    times(peak, edge.outward.back.abs()),
                    amplitude(&edge.outward, here.scales, outline.frame(end).shift, crossed),
                );
                let (own, scale) = (here.influence.of_v, 1.0 / edge.determinant().abs());
                let effect = |outward: f64, inward: f64| {
                    most(times(own, outward.abs() * scale), times(peak, inward.abs() * scale))
                };
                here.influence = Influence {
                    of_v: effect(edge.outward.g, edge.inward.g),
                    of_w: effect(edge.outward.h, edge.inward.h),
                };
            }
        }
        Ok(())
    }

    /// The largest `u` per unit of `v` on a panel, and flux per unit of `w`. Next to an end where either is
    /// unbounded, it is the value at the inner edge.
    #[inline(always)]
    pub fn scales<const K: usize>(&self, mesh: &Mesh<K>, number: usize) -> Pair {
        let outer = mesh.outer_edge(number);
        most(self.0[outer].scales, self.0[outer + 1].scales)
    }

    /// The effect on the rest of the interval of errors made on a panel.
    #[inline(always)]
    pub fn beyond<const K: usize>(&self, mesh: &Mesh<K>, number: usize) -> Influence {
        let (panel, outer) = (mesh.panel(number), mesh.outer_edge(number));
        let mut influence = self.0[outer + 1].influence;
        if !mesh.at_singular_end(&panel.span) {
            let Influence { of_v, of_w } = self.0[outer].influence;
            influence = Influence { of_v: most(influence.of_v, of_v), of_w: most(influence.of_w, of_w) };
        }
        // Within an oscillating panel, each unknown turns into the other.
        let (swing, impedance, Influence { of_v, of_w }) = (panel.swing(), panel.norms.impedance, influence);
        if swing > 0.0 {
            influence = Influence {
                of_v: most(of_v, times(of_w, swing / impedance)),
                of_w: most(of_w, times(of_v, swing * impedance)),
            };
        }
        influence
    }

    /// The effect of errors on the panel that makes them.
    #[inline(always)]
    pub fn within<const K: usize>(&self, mesh: &Mesh<K>, number: usize) -> Influence {
        let (panel, [value, flux]) = (mesh.panel(number), self.scales(mesh, number));
        let shift = mesh.outline.frame(panel.span.end).shift.abs();
        Influence { of_v: [value, flux * shift], of_w: [value * panel.norms.impedance, flux] }
    }
}
