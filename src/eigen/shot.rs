//! What one shift reveals: the two ends' free solutions, joined where they agree best.

use super::local::{LocalFunction, relative_errors};
use super::shifted::Shifted;
use crate::collocation::{DRIFT_ABSORPTION, Local, Mesh, Panel, Relation, State, Sweep, expand};
use crate::ends::EndKind;
use crate::error::Result;
use crate::grid::End;
use crate::limits;
use crate::numerics::elementary::{exp, power};
use crate::numerics::simd::{Simd, larger, with_simd};
use crate::numerics::{EPS, Nodal, Rule};
use crate::solution::{Accuracy, Piecewise};

/// A nodal value below this share of its panel's peak may have the wrong sign, and is not needed to see a zero.
const FAINT: f64 = 1e-4;
/// Below this, an angle is its sine.
const SMALL_ANGLE: f64 = 1e-3;
/// The share of a panel's local truncation that is charged to an eigenvalue. It is nearly orthogonal to the function.
const TRUNCATION_IN_EIGENVALUE: f64 = 1e-3;
/// A solution that convection makes larger than this is centred on 1, so that its products stay in range.
const LARGEST_SQUARED: f64 = 1e100;

pub struct Shot {
    /// The number of eigenvalues below the shift.
    pub below: usize,
    /// The step to the nearest eigenvalue, by the Rayleigh quotient.
    pub correction: f64,
    /// The sine of the angle between the two solutions where they are joined.
    pub sine: f64,
    /// The sign of the joined solution next to `a`.
    pub first_sign: f64,
    /// For each panel, the change of the eigenvalue per unit of `w` error times `v`, or of `v` error times `w`,
    /// times `norm`.
    sensitivity: Vec<f64>,
    /// For each panel, its part of `norm` if `v` were 1.
    masses: Vec<f64>,
    /// The integral of the symmetrising weight times `w v^2`. Apart from it, the products stay in range.
    norm: f64,
}

/// The errors of a joined solution.
pub struct Errors {
    /// Each panel's share of `truncation`.
    pub panels: Vec<f64>,
    /// Of the eigenvalue.
    pub truncation: f64,
    pub rounding: f64,
    /// If the function is wanted, the relative error that splitting each panel could remove from it.
    pub of_function: Vec<f64>,
}

/// Where the two free solutions are joined.
struct Matching {
    /// The end in whose frame it is, and the index of its edge.
    end: End,
    edge: usize,
    /// The factor of the other end's solution that brings it nearest this end's.
    scale: f64,
    sine: f64,
}

/// The ratio of `v` to `w` that free solutions have around a panel. The panel's own impedance shrinks with its width,
/// and would make any two solutions look alike on a short one.
fn natural_impedance<const K: usize>(Panel { norms, span, .. }: &Panel<K>, has_walls: bool) -> f64 {
    let change = larger(DRIFT_ABSORPTION * norms.drift.abs(), (norms.impedance * norms.reaction).sqrt());
    // Toward a wall, `p` itself may set the rate.
    let change = if has_walls { larger(change, 2.0 * norms.compliance / norms.impedance - 1.0) } else { change };
    if norms.transmission < 1.0 {
        norms.impedance
    } else {
        norms.impedance / larger(change, 2.0 * span.width()).min(1.0)
    }
}

impl Matching {
    fn best<const K: usize>(mesh: &Mesh<K>, sweep: &Sweep) -> Self {
        let at = |number: usize, side: usize| {
            let panel = mesh.panel(number);
            let end = panel.span.end;
            let index = mesh.grid.edges(number)[side];
            let edge = &sweep.edges[index];
            let impedance = natural_impedance(panel, mesh.outline.walls != [0.0; 2]);
            let (own, other) = (&edge.from[end.index()], &edge.from[end.other().index()]);
            // Where `p` is tiny, the square of the impedance would overflow.
            let direction = |relation: &Relation| {
                let (v, w) = (relation.h, relation.g * impedance);
                let largest = larger(v.abs(), w.abs());
                let size = largest * ((v / largest).powi(2) + (w / largest).powi(2)).sqrt();
                (size, [v / size, w / size])
            };
            let ((own_size, own), (other_size, other)) = (direction(own), direction(other));
            let scale = (own_size / other_size).copysign(own[0] * other[0] + own[1] * other[1]);
            let sine = (edge.wronskian() / own_size * (impedance / other_size)).abs();
            Self { end, edge: index, scale, sine }
        };
        // A condition on the flux can bind a function to its end, too tightly to show at any other edge.
        let binds = |end: &End| {
            let condition = &mesh.outline.boundaries[end.index()];
            let behaviour = &mesh.outline.ends[end.index()];
            let is_wall = mesh.outline.walls[end.index()] > 0.0;
            condition.h != 0.0 && behaviour.kind == EndKind::Regular && behaviour.drift == 0.0 && !is_wall
        };
        // Deep in a barrier the panels do not resolve the solutions, which may then look alike by chance.
        let oscillates = |number: usize| mesh.panel(number).norms.phase > 0.0;
        let has_well = (0..mesh.len()).any(oscillates);
        // An end that attracts a function is a well of no width.
        let attracts = |end: &End| {
            let condition = &mesh.outline.boundaries[end.index()];
            binds(end) && condition.g * condition.h > 0.0
        };
        let is_level = !has_well && !End::BOTH.iter().any(attracts);
        let is_eligible = |&number: &usize| {
            if is_level { !mesh.outline.is_behind_wall(&mesh.panel(number).span) } else { oscillates(number) }
        };
        let ends = End::BOTH.into_iter().filter(|end| if has_well || is_level { binds(end) } else { attracts(end) });
        // A well may lie at one edge of its panel, with the other deep in a barrier.
        let starts_well = |number: usize| {
            let span = &mesh.panel(number).span;
            has_well && !span.touches_end() && !oscillates(if span.end == End::Left { number - 1 } else { number + 1 })
        };
        (0..mesh.len())
            .filter(is_eligible)
            .flat_map(|number| [Some(at(number, 1)), starts_well(number).then(|| at(number, 0))])
            .flatten()
            .chain(ends.map(|end| at(mesh.grid.nth_from(end, 0), 0)))
            .reduce(|best, next| if next.sine < best.sine || best.sine.is_nan() { next } else { best })
            .unwrap_or_else(|| at(0, 1))
    }

    /// Sets every edge's state, and returns the state of the other end's solution at the matching point.
    fn join(&self, sweep: &mut Sweep) -> State {
        let mut spread = |from: End, mut scale: f64| {
            let count = if from == End::Left { self.edge + 1 } else { sweep.edges.len() - self.edge };
            for places in 0..count {
                let edge = if from == End::Left { self.edge - places } else { self.edge + places };
                let relation = &sweep.edges[edge].from[from.index()];
                sweep.states[edge] = State { v: relation.free().v * scale, w: relation.free().w * scale };
                scale *= relation.back;
            }
            sweep.states[self.edge]
        };
        let beyond = spread(self.end.other(), self.scale);
        spread(self.end, 1.0);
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
        sweep.factor(mesh, &mesh.outline.boundaries)?;
        let matching = Matching::best(mesh, sweep);
        let mut beyond = matching.join(sweep);
        let largest = sweep.states.iter().fold(0.0, |largest, state| larger(state.v.abs(), largest));
        if largest > LARGEST_SQUARED {
            let scale = largest.sqrt().recip();
            sweep
                .states
                .iter_mut()
                .chain([&mut beyond])
                .for_each(|state| *state = State { v: state.v * scale, w: state.w * scale });
        }
        let lists = [limits::filled(0.0, mesh.len())?, limits::filled(0.0, mesh.len())?];
        Ok(with_simd!(|simd| Self::measure(simd, mesh, operator, sweep, (&matching, beyond), lists)))
    }

    #[inline(always)]
    fn measure<S: Simd, const K: usize>(
        simd: S,
        mesh: &Mesh<K>,
        operator: &Shifted<K>,
        sweep: &Sweep,
        (matching, beyond): (&Matching, State),
        [mut sensitivity, mut masses]: [Vec<f64>; 2],
    ) -> Self {
        let rule = Rule::<K>::get();
        let matching_edge = matching.edge;
        let mut count = 0;
        let mut first_sign = 1.0;
        let mut norm = 0.0;
        let mut at_matching = 1.0;
        for end in End::BOTH {
            // The factor that makes the problem symmetric is a power of the distance times exp(-integral of c/p).
            let frame = mesh.outline.frame(end);
            let drift = mesh.outline.ends[end.index()].drift;
            let exponent = frame.kappa + 2.0 * frame.sigma - drift;
            let mut logarithm = drift * mesh.grid.reach(end).ln();
            for places in (0..mesh.grid.measured_from(end).len()).rev() {
                let number = mesh.grid.nth_from(end, places);
                let [outer, inner] = mesh.grid.edges(number);
                let panel = mesh.panel(number);
                let sampled = &operator.cache.slots()[mesh.slot(number)];
                let mut states = sweep.states_of(mesh, number);
                let mut factor = sampled.nodes.power(simd, exponent);
                let at_inner = power(panel.span.inner, exponent) * exp::<S>(logarithm);
                if logarithm != 0.0 || sampled.system.b.peak(simd) != 0.0 {
                    let rest = sampled.system.b - sampled.nodes.measure(simd, -1.0) * drift;
                    factor = factor * (-rule.from[1].integrate.times(simd, &rest) + logarithm).map(exp::<S>);
                    logarithm += rest.dot(simd, &rule.weight);
                }
                states[0] = if outer == matching_edge { beyond } else { states[0] };
                if inner == matching_edge {
                    at_matching = at_inner;
                } else if outer == matching_edge && panel.span.touches_end() {
                    at_matching = exp::<S>(logarithm);
                }
                let values = panel.values(simd, states, 0.0);
                norm += if panel.turns > 0 {
                    at_inner * operator.waves[mesh.slot(number)].norm(states)
                } else {
                    (factor * sampled.weight * values * values).dot(simd, &rule.weight)
                };
                sensitivity[number] = larger(at_inner, factor.max(simd));
                masses[number] = (factor * sampled.weight).dot(simd, &rule.weight);
                let peak = larger(values.peak(simd), states[1].v.abs());
                let (zeros, negative) = zeros(
                    states,
                    &values,
                    peak,
                    panel.norms.phase > 0.0,
                    panel.span.touches_end() && (states[0].v == 0.0 || mesh.at_singular_end(&panel.span)),
                );
                count += zeros + 2 * panel.turns as usize;
                first_sign = if number == 0 && negative { -1.0 } else { first_sign };
            }
        }
        let inside = sweep.states[matching_edge];
        let cross = beyond.v * inside.w - inside.v * beyond.w;
        // The angle between the two solutions is more nearly linear in lambda than its sine.
        let straightening =
            if matching.sine > SMALL_ANGLE { matching.sine.min(1.0).asin() / matching.sine } else { 1.0 };
        let is_past = cross.is_sign_negative() == (inside.v.is_sign_negative() == beyond.v.is_sign_negative());

        Self {
            below: count + usize::from(is_past),
            correction: straightening * at_matching * cross / norm,
            sine: matching.sine,
            first_sign,
            sensitivity,
            masses,
            norm,
        }
    }

    /// The index of the eigenvalue that the correction leads to.
    pub fn nearest(&self) -> f64 {
        self.below as f64 - f64::from(self.correction.is_sign_negative())
    }

    /// The joined solution, with the errors that its panels make, and those of the eigenvalue. An eigenvalue has twice
    /// the order of its function, which `strict` forgoes.
    ///
    /// Those errors are linearised about the solution, and mean nothing unless that is resolved. So the share of the norm
    /// that its own error has counts too, as a relative error of an eigenvalue of this `size`.
    pub fn expand<const K: usize>(
        &self,
        mesh: &Mesh<K>,
        sweep: &Sweep,
        size: f64,
        strict: bool,
    ) -> Result<(Box<Piecewise>, Errors)> {
        let mut errors = Errors {
            panels: limits::filled(0.0, mesh.len())?,
            truncation: 0.0,
            rounding: 0.0,
            of_function: Vec::new(),
        };
        let mut locals = limits::filled(LocalFunction::default(), if strict { mesh.len() } else { 0 })?;
        let mut sizes = limits::filled([0.0; 2], mesh.len())?;
        let mut accuracy = Accuracy::default();
        let simd = pulp::Scalar::new();
        let mut solution = expand(mesh, sweep, &mut |number, &Local { value, flux, peaks, nodal }| {
            let panel = mesh.panel(number);
            let outline = mesh.outline;
            let span = &panel.span;
            let frame = outline.frame(panel.span.end);
            let impedance = panel.norms.impedance;
            if let Some([v, w]) = nodal {
                sizes[number] = peaks;
                if strict {
                    let area = outline.interval.area(span.end, span.inner)
                        * power(span.inner, outline.interval.area_exponent(span.end));
                    let value_scale = frame.value_scale(span.inner);
                    let flux_scale = frame.flux_scale(span.inner) / area;
                    accuracy.value_peak = larger(accuracy.value_peak, sizes[number][0] * value_scale);
                    accuracy.flux_peak = larger(accuracy.flux_peak, (*w + *v * frame.shift).peak(simd) * flux_scale);
                    accuracy.value_error =
                        larger(accuracy.value_error, (value.total() + flux.total() * impedance) * value_scale);
                    accuracy.flux_error = larger(accuracy.flux_error, flux.total() * flux_scale);
                }
            }
            let [v, w] = sizes[number];
            if strict && !outline.is_behind_wall(span) {
                let (local, scale) = (&mut locals[number], frame.value_scale(span.inner));
                local.size = v * scale;
                local.truncation += (value.truncation + flux.truncation * impedance) * scale;
                local.rounding += (value.bias + value.scatter + (flux.bias + flux.scatter) * impedance) * scale;
            }
            let sensitivity = self.sensitivity[number];
            let effect = |v_error: f64, w_error: f64| {
                sensitivity * v / self.norm * w_error + sensitivity * w / self.norm * v_error
            };
            let share = if strict { 1.0 } else { TRUNCATION_IN_EIGENVALUE };
            let unresolved = self.masses[number] * value.truncation / self.norm * value.truncation;
            let own = effect(value.propagated + share * value.truncation, flux.propagated + share * flux.truncation)
                + size * unresolved;
            errors.panels[number] += own;
            errors.truncation += own;
            errors.rounding += effect(value.bias + value.scatter, flux.bias + flux.scatter)
                + EPS * effect(v, w) / (mesh.len() as f64).sqrt();
        })?;
        if strict {
            let error;
            (errors.of_function, error) = relative_errors(&locals, |number| mesh.panel(number).norms.phase > 0.0)?;
            accuracy.value_error = larger(accuracy.value_error, error * accuracy.value_peak);
        }
        solution.grid = mesh.grid.try_clone()?;
        solution.accuracy = accuracy;
        Ok((solution, errors))
    }
}
