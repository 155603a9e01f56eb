//! One panel, factored: how the solution on it responds to its two inputs and to its source.
//!
//! `w` is given at one edge and `v` at the other, so each unknown is integrated in its stable direction. With `D`
//! differentiating from `w`'s edge and `R` integrating from `v`'s, collocation at the Gauss nodes gives
//!
//! ```text
//! v = v_in + R a w,        (D - b - q R a) w = D 1 w_in + q v_in - f
//! ```

use super::peclet::Flow;
use super::sampling_error::SamplingError;
use super::system::System;
use crate::grid::Span;
use crate::numerics::dense::Factors;
use crate::numerics::simd::{Simd, larger, smaller};
use crate::numerics::{Matrix, Nodal, Rule};

/// The transmission below which `q R a` outweighs `D`.
const STIFF: f64 = 0.02;
/// A flow absorbs a flux over about the reciprocal of this many of its own lengths `p / c`.
pub const DRIFT_ABSORPTION: f64 = 0.25;

/// The unknowns at a point.
#[derive(Clone, Copy, Debug, Default)]
pub struct State<T = f64> {
    pub v: T,
    pub w: T,
}

/// Integrals of a system's coefficients over its panel, by which errors are weighed.
#[derive(Clone, Copy, Debug)]
pub struct Norms {
    /// The largest `a`.
    pub compliance: f64,
    /// The change of `v` that a unit of `w` makes before it is absorbed.
    pub impedance: f64,
    /// The integral of `b`.
    pub drift: f64,
    /// The phase through which free solutions turn.
    pub phase: f64,
    /// The share of an error in `w'` that is not absorbed on the spot.
    pub transmission: f64,
    /// The integrals of `|q|` and `|f|`, weighted by that share.
    pub reaction: f64,
    pub source: f64,
}

/// Arrays of three hold the responses to a unit `w_in`, to a unit `v_in`, and to the source.
#[derive(Clone, Debug)]
pub struct Panel<const K: usize> {
    pub span: Span,
    /// Whether `w` is given at the inner edge and `v` at the outer, instead of the reverse.
    pub mirrored: bool,
    /// Whether `q` is negative anywhere.
    pub can_oscillate: bool,
    /// Whether the first of `responses` has the input subtracted, which keeps the digits of a small change.
    pub relative: bool,
    /// See [`System::turns`].
    pub turns: u32,
    a: Nodal<K>,
    /// `w` at the nodes.
    responses: [Nodal<K>; 3],
    /// `v' / a - w` at the nodes, where it is not 0.
    added_fluxes: Option<Box<[Nodal<K>; 3]>>,
    /// The changes of `v` and of `w` from their own input edge to the other.
    pub dv: [f64; 3],
    pub dw: [f64; 3],
    pub norms: Norms,
    pub(super) flow: Flow,
    pub sampling: Option<Box<SamplingError>>,
}

/// A panel's collocation matrix, factored.
pub struct Collocation<const K: usize>(Factors<K>);

impl<const K: usize> Collocation<K> {
    #[inline(always)]
    pub fn blank() -> Self {
        Self(Factors::of(Matrix([Nodal::ZERO; K])))
    }

    /// Assembles and factors the matrix of a system on a panel.
    #[inline(always)]
    pub fn factor<S: Simd>(&mut self, simd: S, panel: &Panel<K>, system: &System<K>) {
        // Pivots are best taken toward the edge from which the dominant operator starts.
        let backward = panel.mirrored == (panel.norms.transmission < STIFF);
        self.factor_from(simd, panel.input_edges(), backward, system);
    }

    /// The same with `w` and `v` given at any edges, and pivots from the inner one if `backward` is set.
    #[inline(always)]
    pub(super) fn factor_from<S: Simd>(&mut self, simd: S, edges: (usize, usize), backward: bool, system: &System<K>) {
        for with_search in [false, true] {
            self.assemble(simd, edges, system);
            if with_search {
                self.0.factor();
            } else if self.0.try_factor(backward) {
                break;
            }
        }
    }

    #[inline(always)]
    fn assemble<S: Simd>(&mut self, simd: S, (w_edge, v_edge): (usize, usize), system: &System<K>) {
        let System { a, b, q, .. } = system;
        let matrix = &mut self.0.matrix;
        let (from_w, from_v) = (&Rule::<K>::get().from[w_edge], &Rule::<K>::get().from[v_edge]);
        for j in 0..K {
            let mut column = from_w.differentiate.0[j];
            column.add_scaled(simd, -a[j], &(*q * from_v.integrate.0[j]));
            matrix.0[j] = column;
        }
        (0..K).for_each(|j| matrix.0[j][j] -= b[j]);
        // With an added flux, the unknown is `v' / a`, and `w` is that less `e v + g`.
        if let Some(added) = &system.added_flux {
            for j in 0..K {
                let column = added.e * from_v.integrate.0[j];
                matrix.0[j].add_scaled(simd, -a[j], &(from_w.differentiate.times(simd, &column) - *b * column));
            }
        }
    }

    /// Replaces each right-hand side by `v' / a` at the nodes.
    #[inline(always)]
    pub fn solve(&self, sides: &mut [Nodal<K>]) {
        self.0.solve(sides);
    }
}

impl Norms {
    const ZERO: Self =
        Self { compliance: 0.0, impedance: 0.0, drift: 0.0, phase: 0.0, transmission: 0.0, reaction: 0.0, source: 0.0 };

    #[inline(always)]
    pub fn of<S: Simd, const K: usize>(simd: S, system: &System<K>) -> Self {
        let weight = Rule::<K>::get().weight;
        let System { a, b, q, f, .. } = system;
        let resistance = a.abs().dot(simd, &weight);
        let drift = b.abs().dot(simd, &weight);
        let reaction = q.abs().dot(simd, &weight);
        let mut norms = Self {
            compliance: a.peak(simd),
            drift: if drift > 0.0 { b.dot(simd, &weight) } else { 0.0 },
            transmission: 1.0,
            ..Self::ZERO
        };
        norms.impedance = resistance / larger(larger(1.0, DRIFT_ABSORPTION * drift), (resistance * reaction).sqrt());
        let mut shares = weight;
        if resistance * reaction + drift > K as f64 {
            let order = K as f64;
            let transmission = Nodal::ONE
                / ((*a * *q).map(|z| larger(0.0, z)) * (4.0 / (order * order)) + b.abs() * (1.0 / order) + 1.0);
            norms.transmission = transmission.max(simd);
            shares = weight * transmission;
        }
        if q.min(simd) < 0.0 {
            norms.phase = (*a * *q + *b * *b * 0.25).map(|z| larger(0.0, -z).sqrt()).dot(simd, &weight);
        }
        norms.reaction = (q.abs() + system.cancelled).dot(simd, &shares);
        norms.source = f.abs().dot(simd, &shares);
        norms
    }
}

impl<const K: usize> Panel<K> {
    /// Whether a callback counts here at points that `x` cannot reach.
    #[inline(always)]
    pub fn is_extrapolated(&self) -> bool {
        self.sampling.as_ref().is_some_and(|sampling| sampling.unreachable != [0.0; 5])
    }

    /// The edge at which `w` is given, and that at which `v` is: 0 for the outer, 1 for the inner.
    #[inline(always)]
    pub fn input_edges(&self) -> (usize, usize) {
        (usize::from(self.mirrored), usize::from(!self.mirrored))
    }

    /// A panel that is yet to be factored.
    pub const BLANK: Self = Self {
        span: Span::EMPTY,
        mirrored: false,
        can_oscillate: false,
        relative: false,
        turns: 0,
        a: Nodal::ZERO,
        responses: [Nodal::ZERO; 3],
        added_fluxes: None,
        dv: [0.0; 3],
        dw: [0.0; 3],
        norms: Norms::ZERO,
        flow: Flow::NONE,
        sampling: None,
    };

    /// Factors a system into this panel. Panels are large enough for a move to show in the time of a solve.
    #[inline(always)]
    pub fn factor<S: Simd>(
        &mut self,
        simd: S,
        span: Span,
        system: &System<K>,
        norms: Norms,
        mirrored: bool,
        singular: bool,
    ) {
        self.span = span;
        self.mirrored = mirrored;
        self.can_oscillate = system.q.min(simd) < 0.0;
        self.turns = system.turns;
        self.a = system.a;
        self.norms = norms;
        self.added_fluxes = None;
        self.sampling = system.sampling.clone();
        let rule = Rule::<K>::get();
        let from_w = &rule.from[self.input_edges().0];
        let mut causes = 0..3;
        let toward_output = rule.weight * if mirrored { 1.0 } else { -1.0 };
        // At a singular end the input `w` is 0, so without a source `b` has nothing to act on.
        let is_idle = singular && !mirrored && system.f.peak(simd) == 0.0;
        if system.added_flux.is_none() && (system.b.abs() * f64::from(!is_idle) + system.q.abs()).max(simd) == 0.0 {
            self.relative = true;
            self.responses[0] = Nodal::ZERO;
            self.responses[1] = Nodal::ZERO;
            self.responses[2] = -from_w.integrate.times(simd, &system.f);
            self.dw = [0.0; 3];
            self.dv = [system.a.dot(simd, &toward_output), 0.0, 0.0];
            causes = 2..3;
        } else {
            self.collocate(simd, system);
        }
        for i in causes {
            let (step, slope) = self.response(simd, i);
            self.dw[i] = step.dot(simd, &from_w.across);
            self.dv[i] = slope.dot(simd, &toward_output);
        }
    }

    /// Writes the right-hand sides of the three causes to `responses`.
    #[inline(always)]
    fn load<S: Simd>(&mut self, simd: S, system: &System<K>) {
        let rule = Rule::<K>::get();
        let System { a, b, q, f, .. } = system;
        let (from_w, from_v) = (&rule.from[self.input_edges().0], &rule.from[self.input_edges().1]);
        self.responses = [from_w.row_sums, *q, -*f];
        let change = (b.abs() + q.abs() * self.norms.compliance).dot(simd, &rule.weight);
        self.relative = system.added_flux.is_none() && change < 1.0;
        if self.relative {
            self.responses[0] = *b + *q * from_v.integrate.times(simd, a);
        }
        if let Some(added) = &system.added_flux {
            for (side, part) in self.responses[1..].iter_mut().zip([&added.e, &added.g]) {
                *side = *side + from_w.differentiate.times(simd, part) - *b * *part;
            }
        }
    }

    #[inline(always)]
    fn collocate<S: Simd>(&mut self, simd: S, system: &System<K>) {
        let a = &system.a;
        let from_v = &Rule::<K>::get().from[self.input_edges().1];
        let mut collocation = Collocation::blank();
        collocation.factor(simd, self, system);
        self.load(simd, system);
        collocation.solve(&mut self.responses);
        if let Some(added_flux) = &system.added_flux {
            let mut added_fluxes = [Nodal::ZERO, added_flux.e, added_flux.g];
            for (response, added) in self.responses.iter_mut().zip(&mut added_fluxes) {
                *added = *added + added_flux.e * from_v.integrate.times(simd, &(*a * *response));
                *response = *response - *added;
            }
            self.added_fluxes = Some(Box::new(added_fluxes));
        }
    }

    /// `w - w_in` and `v'` at the nodes, for one of the three causes.
    #[inline(always)]
    pub fn response<S: Simd>(&self, simd: S, cause: usize) -> (Nodal<K>, Nodal<K>) {
        let stored = self.responses[cause];
        let added_flux = self.added_fluxes.as_ref().map_or(&Nodal::ZERO, |added_fluxes| &added_fluxes[cause]);
        let input = f64::from(cause == 0);
        let subtracted = f64::from(cause == 0 && self.relative);
        let whole = stored.plus(simd, &Nodal::splat(subtracted)).plus(simd, added_flux);
        (stored.plus(simd, &Nodal::splat(subtracted - input)), whole.by(simd, &self.a))
    }

    /// The strength of each cause, given the states at the outer and the inner edge.
    #[inline(always)]
    pub fn causes(&self, edges: [State; 2], source: f64) -> [f64; 3] {
        let (w_edge, v_edge) = self.input_edges();
        [edges[w_edge].w, edges[v_edge].v, source]
    }

    /// `v` at the nodes, given the states at the edges and the strength of the source.
    #[inline(always)]
    pub fn values<S: Simd>(&self, simd: S, edges: [State; 2], source: f64) -> Nodal<K> {
        let [w, v, source] = self.causes(edges, source);
        let slope = self.response(simd, 0).1 * w + self.response(simd, 1).1 * v + self.response(simd, 2).1 * source;
        Rule::<K>::get().from[self.input_edges().1].integrate.times(simd, &slope) + v
    }

    /// How far this panel's free solutions are through an oscillation, from 0 to 1.
    #[inline(always)]
    pub fn oscillation(&self) -> f64 {
        smaller(1.0, 0.5 * self.norms.phase)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::HIGH;

    /// `v' = w` and `w' = q v - f` for `t` in (-1, 1).
    fn factored(q: f64, f: f64, mirrored: bool) -> Panel<HIGH> {
        let simd = pulp::Scalar::new();
        let system = System { a: Nodal::ONE, q: Nodal::splat(q), f: Nodal::splat(f), ..System::ZERO };
        let mut panel = Panel::BLANK;
        panel.factor(simd, Span::whole(1.0), &system, Norms::of(simd, &system), mirrored, false);
        panel
    }

    #[test]
    fn the_responses_of_a_reaction_are_hyperbolic_functions() {
        for (rate, mirrored) in [(0.1, false), (2.0, false), (2.0, true)] {
            let panel = factored(rate * rate, 1.0, mirrored);
            let toward = if mirrored { 1.0 } else { -1.0 };
            let (through, tanh) = (1.0 / f64::cosh(2.0 * rate), f64::tanh(2.0 * rate));
            let dv = [toward * tanh / rate, through - 1.0, (1.0 - through) / (rate * rate)];
            let dw = [through - 1.0, -toward * rate * tanh, toward * tanh / rate];
            for (found, exact) in panel.dv.iter().chain(&panel.dw).zip(dv.iter().chain(&dw)) {
                assert!((found - exact).abs() < 1e-13, "{found} is not {exact}");
            }
        }
    }

    #[test]
    fn pure_diffusion_is_two_integrations() {
        let panel = factored(0.0, 1.0, false);
        assert!((panel.dv[0] + 2.0).abs() + (panel.dv[2] - 2.0).abs() + (panel.dw[2] + 2.0).abs() < 1e-14);
    }
}
