//! One panel, factored: how the solution on it responds to its two inputs and to its source.
//!
//! `w` is given at one edge and `v` at the other, so each unknown is integrated in its stable direction. With `D`
//! differentiating from `w`'s edge and `R` integrating from `v`'s, collocation at the Gauss nodes gives
//!
//! ```text
//! v = v_in + R a w,        (D - b - q R a) w = D 1 w_in + q v_in - f
//! ```

use super::System;
use super::blur::Blur;
use crate::mesh::Span;
use crate::numerics::simd::{Simd, larger, smaller};
use crate::numerics::{Matrix, Nodal, Rule, dense};

/// The exposure below which `q R a` outweighs `D`.
const STIFF: f64 = 0.02;

/// The unknowns at a point.
#[derive(Clone, Copy, Debug, Default)]
pub struct State {
    pub v: f64,
    pub w: f64,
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
    pub exposure: f64,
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
    pub springy: bool,
    /// Whether the first of `responses` has the input subtracted, which keeps the digits of a small change.
    pub relative: bool,
    a: Nodal<K>,
    /// `w` at the nodes.
    responses: [Nodal<K>; 3],
    /// `v' / a - w` at the nodes, where it is not 0.
    tilts: Option<Box<[Nodal<K>; 3]>>,
    /// The changes of `v` and of `w` from their own input edge to the other.
    pub dv: [f64; 3],
    pub dw: [f64; 3],
    pub norms: Norms,
    pub blur: Option<Box<Blur>>,
}

impl Norms {
    const ZERO: Self =
        Self { compliance: 0.0, impedance: 0.0, drift: 0.0, phase: 0.0, exposure: 0.0, reaction: 0.0, source: 0.0 };

    #[inline(always)]
    pub fn of<S: Simd, const K: usize>(simd: S, system: &System<K>) -> Self {
        let (weight, System { a, b, q, f, .. }) = (Rule::<K>::get().weight, system);
        let (resistance, drift, reaction) =
            (a.abs().dot(simd, &weight), b.abs().dot(simd, &weight), q.abs().dot(simd, &weight));
        let mut norms = Self {
            compliance: a.peak(simd),
            drift: if drift > 0.0 { b.dot(simd, &weight) } else { 0.0 },
            exposure: 1.0,
            ..Self::ZERO
        };
        norms.impedance = resistance / larger(larger(1.0, 0.25 * drift), (resistance * reaction).sqrt());
        let mut shares = weight;
        if resistance * reaction + drift > K as f64 {
            let order = K as f64;
            let exposure = Nodal::ONE
                / ((*a * *q).map(|z| larger(0.0, z)) * (4.0 / (order * order)) + b.abs() * (1.0 / order) + 1.0);
            (norms.exposure, shares) = (exposure.max(simd), weight * exposure);
        }
        if q.min(simd) < 0.0 {
            norms.phase = (*a * *q + *b * *b * 0.25).map(|z| larger(0.0, -z).sqrt()).dot(simd, &weight);
        }
        (norms.reaction, norms.source) = ((q.abs() + system.cancelled).dot(simd, &shares), f.abs().dot(simd, &shares));
        norms
    }
}

impl<const K: usize> Panel<K> {
    /// Whether a callback counts here at points that `x` cannot reach.
    #[inline(always)]
    pub fn is_in_doubt(&self) -> bool {
        self.blur.as_ref().is_some_and(|blur| blur.doubt != [0.0; 5])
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
        springy: false,
        relative: false,
        a: Nodal::ZERO,
        responses: [Nodal::ZERO; 3],
        tilts: None,
        dv: [0.0; 3],
        dw: [0.0; 3],
        norms: Norms::ZERO,
        blur: None,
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
        (self.span, self.mirrored, self.springy, self.a) = (span, mirrored, system.q.min(simd) < 0.0, system.a);
        (self.norms, self.tilts, self.blur) = (norms, None, system.blur.clone());
        let rule = Rule::<K>::get();
        let from_w = &rule.from[self.input_edges().0];
        let mut causes = 0..3;
        let toward_output = rule.weight * if mirrored { 1.0 } else { -1.0 };
        // At a singular end the input `w` is 0, so without a source `b` has nothing to act on.
        let is_idle = singular && !mirrored && system.f.peak(simd) == 0.0;
        if system.tilt.is_none() && (system.b.abs() * f64::from(!is_idle) + system.q.abs()).max(simd) == 0.0 {
            (self.relative, self.responses[0], self.responses[1]) = (true, Nodal::ZERO, Nodal::ZERO);
            self.responses[2] = -from_w.integrate.times(simd, &system.f);
            (self.dw, self.dv, causes) = ([0.0; 3], [system.a.dot(simd, &toward_output), 0.0, 0.0], 2..3);
        } else {
            self.collocate(simd, system);
        }
        for i in causes {
            let (step, slope) = self.response(simd, i);
            (self.dw[i], self.dv[i]) = (step.dot(simd, &from_w.across), slope.dot(simd, &toward_output));
        }
    }

    /// Writes the collocation matrix, and its right-hand sides to `responses`.
    #[inline(always)]
    fn assemble<S: Simd>(&mut self, simd: S, system: &System<K>, matrix: &mut Matrix<K>) {
        let (rule, System { a, b, q, f, .. }) = (Rule::<K>::get(), system);
        let (from_w, from_v) = (&rule.from[self.input_edges().0], &rule.from[self.input_edges().1]);
        for j in 0..K {
            let mut column = from_w.differentiate.0[j];
            column.add_scaled(simd, -a[j], &(*q * from_v.integrate.0[j]));
            matrix.0[j] = column;
        }
        (0..K).for_each(|j| matrix.0[j][j] -= b[j]);
        self.responses = [from_w.row_sums, *q, -*f];

        self.relative =
            system.tilt.is_none() && (b.abs() + q.abs() * self.norms.compliance).dot(simd, &rule.weight) < 1.0;
        if self.relative {
            self.responses[0] = *b + *q * from_v.integrate.times(simd, a);
        }
        // With a tilt, the unknown is `v' / a`, and `w` is that less `e v + g`.
        if let Some(tilt) = &system.tilt {
            for j in 0..K {
                let column = tilt.e * from_v.integrate.0[j];
                matrix.0[j].add_scaled(simd, -a[j], &(from_w.differentiate.times(simd, &column) - *b * column));
            }
            for (side, part) in self.responses[1..].iter_mut().zip([&tilt.e, &tilt.g]) {
                *side = *side + from_w.differentiate.times(simd, part) - *b * *part;
            }
        }
    }

    #[inline(always)]
    fn collocate<S: Simd>(&mut self, simd: S, system: &System<K>) {
        let (mut matrix, a, from_v) =
            (Matrix([Nodal::ZERO; K]), &system.a, &Rule::<K>::get().from[self.input_edges().1]);
        // Pivots are best taken toward the edge from which the dominant operator starts.
        let backward = self.mirrored == (self.norms.exposure < STIFF);
        for with_search in [false, true] {
            self.assemble(simd, system, &mut matrix);
            if with_search {
                dense::solve(&mut matrix, &mut self.responses);
            } else if dense::try_solve(simd, &mut matrix, &mut self.responses, backward) {
                break;
            }
        }
        if let Some(tilt) = &system.tilt {
            let mut tilts = [Nodal::ZERO, tilt.e, tilt.g];
            for (response, tilted) in self.responses.iter_mut().zip(&mut tilts) {
                *tilted = *tilted + tilt.e * from_v.integrate.times(simd, &(*a * *response));
                *response = *response - *tilted;
            }
            self.tilts = Some(Box::new(tilts));
        }
    }

    /// `w - w_in` and `v'` at the nodes, for one of the three causes.
    #[inline(always)]
    pub fn response<S: Simd>(&self, simd: S, cause: usize) -> (Nodal<K>, Nodal<K>) {
        let (stored, tilt) = (self.responses[cause], self.tilts.as_ref().map_or(&Nodal::ZERO, |tilts| &tilts[cause]));
        let (input, subtracted) = (f64::from(cause == 0), f64::from(cause == 0 && self.relative));
        let whole = stored.plus(simd, &Nodal::splat(subtracted)).plus(simd, tilt);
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
    pub fn swing(&self) -> f64 {
        smaller(1.0, 0.5 * self.norms.phase)
    }
}
