//! What one shift reveals: the two ends' free solutions, joined where they agree best.

use super::shifted::Shifted;
use crate::discrete::{Local, Mesh, Panel, Relation, State, Sweep, expand};
use crate::error::Result;
use crate::limits;
use crate::mesh::End;
use crate::numerics::elementary::{exp, power};
use crate::numerics::simd::{Simd, larger, with_simd};
use crate::numerics::{EPS, Nodal, Rule};
use crate::problem::EndKind;
use crate::solution::{Accuracy, Piecewise};

/// A nodal value below this share of its panel's peak may have the wrong sign, and is not needed to see a zero.
const FAINT: f64 = 1e-4;

pub struct Shot {
    /// The number of eigenvalues below the shift.
    pub below: usize,
    /// The step to the nearest eigenvalue, by the Rayleigh quotient.
    pub correction: f64,
    /// The sign of the joined solution next to `a`.
    pub first_sign: f64,
    /// For each panel, the change of the eigenvalue per unit of `w` error times `v`, or of `v` error times `w`.
    leverage: Vec<f64>,
}

/// The errors of a joined solution.
pub struct Errors {
    /// Each panel's share of `truncation`.
    pub panels: Vec<f64>,
    /// Of the eigenvalue.
    pub truncation: f64,
    pub rounding: f64,
}

/// Where the two free solutions are joined.
struct Seam {
    /// The half that it is in, and the index of its edge.
    end: End,
    edge: usize,
    /// The factor of the outward solution that brings it nearest the inward one.
    scale: f64,
    sine: f64,
}

/// The ratio of `v` to `w` that free solutions have around a panel. The panel's own impedance shrinks with its width,
/// and would make any two solutions look alike on a short one.
fn natural_impedance<const K: usize>(Panel { norms, span, .. }: &Panel<K>) -> f64 {
    let change = larger(0.25 * norms.drift.abs(), (norms.impedance * norms.reaction).sqrt());
    if norms.exposure < 1.0 { norms.impedance } else { norms.impedance / larger(change, 2.0 * span.width()).min(1.0) }
}

impl Seam {
    fn best<const K: usize>(mesh: &Mesh<K>, sweep: &Sweep) -> Self {
        let at = |number: usize, side: usize| {
            let (panel, index) = (mesh.panel(number), mesh.outer_edge(number) + side);
            let (edge, impedance) = (&sweep.edges[index], natural_impedance(panel));
            let product = |a: &Relation, b: &Relation| a.h * b.h + (a.g * impedance) * (b.g * impedance);
            let (inward, outward) =
                (product(&edge.inward, &edge.inward).sqrt(), product(&edge.outward, &edge.outward).sqrt());
            let scale = (inward / outward).copysign(product(&edge.inward, &edge.outward));
            let sine = (edge.determinant() * impedance / (inward * outward)).abs();
            Self { end: panel.span.end, edge: index, scale, sine }
        };
        // A condition on the flux can bind a function to its end, too tightly to show at any other edge.
        let binds = |end: &End| {
            let (condition, behaviour) = (&mesh.outline.boundaries[end.index()], &mesh.outline.ends[end.index()]);
            condition.h != 0.0 && behaviour.kind == EndKind::Regular && behaviour.drift == 0.0
        };
        (1..mesh.len())
            .map(|number| at(number, 1))
            .chain(End::BOTH.into_iter().filter(binds).map(|end| at(mesh.half(end).start, 0)))
            .fold(at(0, 1), |best, next| if next.sine < best.sine || best.sine.is_nan() { next } else { best })
    }

    /// Sets every edge's state, and returns the outward solution's own state at the seam.
    fn join<const K: usize>(&self, mesh: &Mesh<K>, sweep: &mut Sweep) -> State {
        let (end, seam) = (self.end, self.edge);
        let scaled =
            |relation: &Relation, scale: f64| State { v: relation.free().v * scale, w: relation.free().w * scale };
        let mut scale = self.scale;
        for edge in &mut sweep.edges[seam..=mesh.half_edges(end).1] {
            edge.state = scaled(&edge.outward, scale);
            scale *= edge.outward.back;
        }
        let (beyond, (first, last)) = (sweep.edges[seam].state, mesh.half_edges(end.other()));
        for (range, mut scale) in [(first..=last, scale), (mesh.half_edges(end).0..=seam, 1.0)] {
            for edge in sweep.edges[range].iter_mut().rev() {
                edge.state = scaled(&edge.inward, scale);
                scale *= edge.inward.back;
            }
        }
        beyond
    }
}

/// The changes of sign along a panel, and its first sign.
fn zeros<const K: usize>(
    edges: [State; 2],
    values: &Nodal<K>,
    peak: f64,
    oscillates: bool,
    at_end: bool,
) -> (usize, bool) {
    let is_clear = |v: &f64| v.abs() > FAINT * peak;
    let outer = Some(edges[0].v).filter(|v| !at_end || is_clear(v));
    let inside = values.iter().copied().filter(|v| oscillates && is_clear(v));
    let mut signs = outer.into_iter().chain(inside).chain([edges[1].v]).map(f64::is_sign_negative);
    let first = signs.next().unwrap_or(false);
    (signs.fold((0, first), |(count, last), sign| (count + usize::from(sign != last), sign)).0, first)
}

impl Shot {
    /// Leaves the joined solution in the sweep.
    pub fn take<const K: usize>(mesh: &Mesh<K>, operator: &Shifted<K>, sweep: &mut Sweep) -> Result<Self> {
        sweep.carry(
            mesh,
            mesh.outline.boundaries.map(|end| Relation { g: end.g, h: end.h, ..Relation::default() }),
            |_| State::default(),
        )?;
        let seam = Seam::best(mesh, sweep);
        let beyond = seam.join(mesh, sweep);
        let leverage = limits::filled(0.0, mesh.len())?;
        Ok(with_simd!(|simd| Self::measure(simd, mesh, operator, sweep, (&seam, beyond), leverage)))
    }

    #[inline(always)]
    fn measure<S: Simd, const K: usize>(
        simd: S,
        mesh: &Mesh<K>,
        operator: &Shifted<K>,
        sweep: &Sweep,
        (seam, beyond): (&Seam, State),
        mut leverage: Vec<f64>,
    ) -> Self {
        let (rule, seam_edge) = (Rule::<K>::get(), seam.edge);
        let (mut count, mut first_sign, mut norm, mut at_seam) = (0, 1.0, 0.0, 1.0);
        for end in End::BOTH {
            // The factor that makes the problem symmetric is a power of the distance times exp(-integral of c/p).
            let (frame, drift) = (mesh.outline.frame(end), mesh.outline.ends[end.index()].drift);
            let exponent = frame.kappa + 2.0 * frame.sigma - drift;
            let mut logarithm = drift * mesh.panel(mesh.half(end).end - 1).span.inner.ln();
            for number in mesh.half(end).rev() {
                let (panel, sampled) = (mesh.panel(number), &operator.cache.slots()[mesh.slot(number)]);
                let (mut states, mut factor) = (sweep.states(mesh, number), sampled.nodes.power(simd, exponent));
                let at_inner = power(panel.span.inner, exponent) * exp::<S>(logarithm);
                if logarithm != 0.0 || sampled.system.b.peak(simd) != 0.0 {
                    let rest = sampled.system.b - sampled.nodes.measure(simd, -1.0) * drift;
                    factor = factor * (-rule.from[1].integrate.times(simd, &rest) + logarithm).map(exp::<S>);
                    logarithm += rest.dot(simd, &rule.weight);
                }
                states[0] = if mesh.outer_edge(number) == seam_edge { beyond } else { states[0] };
                if mesh.outer_edge(number) + 1 == seam_edge {
                    at_seam = at_inner;
                } else if mesh.outer_edge(number) == seam_edge && panel.span.touches_end() {
                    at_seam = exp::<S>(logarithm);
                }
                let values = panel.values(simd, states, 0.0);
                norm += (factor * sampled.weight * values * values).dot(simd, &rule.weight);
                leverage[number] = larger(at_inner, factor.max(simd));
                let peak = larger(values.peak(simd), states[1].v.abs());
                let (zeros, negative) = zeros(
                    states,
                    &values,
                    peak,
                    panel.norms.phase > 0.0,
                    panel.span.touches_end() && (states[0].v == 0.0 || mesh.at_singular_end(&panel.span)),
                );
                (count, first_sign) = (count + zeros, if number == 0 && negative { -1.0 } else { first_sign });
            }
        }
        let inside = sweep.edges[seam_edge].state;
        let cross = beyond.v * inside.w - inside.v * beyond.w;
        // The angle between the two solutions is more nearly linear in lambda than its sine.
        let straightening = if seam.sine > 1e-3 { seam.sine.min(1.0).asin() / seam.sine } else { 1.0 };
        let is_past = cross.is_sign_negative() == (inside.v.is_sign_negative() == beyond.v.is_sign_negative());
        leverage.iter_mut().for_each(|leverage| *leverage /= norm);
        Self {
            below: count + usize::from(is_past),
            correction: straightening * at_seam * cross / norm,
            first_sign,
            leverage,
        }
    }

    /// The index of the eigenvalue that the correction leads to.
    pub fn nearest(&self) -> f64 {
        self.below as f64 - f64::from(self.correction.is_sign_negative())
    }

    /// The joined solution, with the errors that its panels make, and those of the eigenvalue. An eigenvalue has twice
    /// the order of its function, which `strict` forgoes.
    pub fn expand<const K: usize>(
        &self,
        mesh: &Mesh<K>,
        sweep: &Sweep,
        strict: bool,
    ) -> Result<(Box<Piecewise>, Errors)> {
        let mut errors = Errors { panels: limits::filled(0.0, mesh.len())?, truncation: 0.0, rounding: 0.0 };
        let (mut sizes, mut accuracy) = (limits::filled([0.0; 2], mesh.len())?, Accuracy::default());
        let mut solution = with_simd!(|simd| expand(
            simd,
            mesh,
            sweep,
            #[inline(always)]
            |number, Local { value, flux, peaks, nodal }| {
                let (panel, outline) = (mesh.panel(number), mesh.outline);
                let (span, frame, impedance) = (&panel.span, outline.frame(panel.span.end), panel.norms.impedance);
                if let Some([v, w]) = nodal {
                    sizes[number] = peaks;
                    if strict {
                        let area = outline.interval.area(span.end, span.inner)
                            * power(span.inner, outline.interval.area_exponent(span.end));
                        let (value_scale, flux_scale) =
                            (frame.value_scale(span.inner), frame.flux_scale(span.inner) / area);
                        accuracy.value_peak = larger(accuracy.value_peak, sizes[number][0] * value_scale);
                        accuracy.flux_peak =
                            larger(accuracy.flux_peak, (*w + *v * frame.shift).peak(simd) * flux_scale);
                        accuracy.value_error =
                            larger(accuracy.value_error, (value.total() + flux.total() * impedance) * value_scale);
                        accuracy.flux_error = larger(accuracy.flux_error, flux.total() * flux_scale);
                    }
                }
                let ([v, w], leverage) = (sizes[number], self.leverage[number]);
                let effect = |v_error: f64, w_error: f64| leverage * (w_error * v + v_error * w);
                let share = if strict { 1.0 } else { 1e-3 };
                let own = effect(value.lasting + share * value.truncation, flux.lasting + share * flux.truncation);
                errors.panels[number] += own;
                errors.truncation += own;
                errors.rounding += effect(value.bias + value.scatter, flux.bias + flux.scatter)
                    + EPS * effect(v, w) / (mesh.len() as f64).sqrt();
            }
        ))?;
        solution.accuracy = accuracy;
        Ok((solution, errors))
    }
}
