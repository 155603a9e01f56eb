//! Samples the stated terms at the nodes of one panel.

use super::sampling_error::Samples;
use super::system::System;
use crate::error::{Error, Number, Result};
use crate::grid::{Nodes, Span};
use crate::numerics::Nodal;
use crate::numerics::elementary::powers;
use crate::numerics::simd::{SCALAR, Simd, smaller, with_simd};
use crate::problem::{Equation, Scaled, Term};

/// Behind a wall `p` is so large that `u` stays 0.
const WALL_COMPLIANCE: f64 = 1e-100;
/// A callback is probed this many roundings from a breakpoint, so that the point is clearly on one side.
const EDGE_ROUNDINGS: f64 = 4.0;
/// A panel this short, beside its distance from the end, was split down to a point.
const POLE_WIDTH: f64 = 1e-9;
/// A factor that is 0 all around an end sets no limit to its power there, which must not turn 0 into NaN.
const LARGEST_IDLE_POWER: f64 = 1e200;

/// The stated terms on one panel. `system` lacks what the frame adds, so further terms can be put into it.
#[derive(Clone, Debug)]
pub struct Sampled<const K: usize> {
    pub system: System<K>,
    /// What `q` gains if the equation's `q` gains `w`.
    pub weight: Nodal<K>,
    pub nodes: Nodes<K>,
}

impl<const K: usize> Sampled<K> {
    /// The terms on no span.
    pub const BLANK: Self = Self { system: System::ZERO, weight: Nodal::ZERO, nodes: Nodes::BLANK };

    /// Replaces the terms with those on a span. After an error they are on none.
    pub fn sample(&mut self, equation: &Equation, span: &Span) -> Result<()> {
        self.nodes.span = Span::EMPTY;
        Self::terms(equation, span, &mut self.system, &mut self.weight, Some(&mut self.nodes))
    }

    /// Writes the system and the weight on a span, and its nodes if they are wanted.
    #[inline(never)]
    pub(super) fn terms(
        equation: &Equation,
        span: &Span,
        system: &mut System<K>,
        weight: &mut Nodal<K>,
        nodes: Option<&mut Nodes<K>>,
    ) -> Result<()> {
        with_simd!(|simd| {
            let found = Self::fill(simd, equation, span, system, weight)?;
            if let Some(nodes) = nodes {
                *nodes = found;
            }
            Ok(())
        })
    }

    #[inline(always)]
    fn fill<S: Simd>(
        simd: S,
        equation: &Equation,
        span: &Span,
        system: &mut System<K>,
        weight: &mut Nodal<K>,
    ) -> Result<Nodes<K>> {
        let nodes = span.nodes::<S, K>(simd);
        let mut compliance = Nodal::ZERO;
        system.b = Nodal::ZERO;
        system.q = Nodal::ZERO;
        system.f = Nodal::ZERO;
        system.cancelled = Nodal::ZERO;
        system.added_flux = None;
        system.sampling = None;
        system.rough = false;
        if equation.outline.is_behind_wall(span) {
            system.a = Nodal::splat(WALL_COMPLIANCE);
            *weight = Nodal::ZERO;
            return Ok(nodes);
        }
        let breakpoints = &equation.problem.breakpoints;
        let edges = if breakpoints.is_empty() { [None; 2] } else { edges_among(equation, span, breakpoints) };
        for term in [Term::P, Term::C, Term::Q, Term::Rhs, Term::W] {
            let Some(scaled) = equation.term(span.end, term) else { continue };
            let reduced =
                scaled.profile.reduced(simd, nodes.origin, &nodes.offset).map_err(|error| at_pole(error, span))?;
            let (mut power, mut per_factor) = Self::parts(simd, equation, &nodes, term, scaled);
            if scaled.profile.limit == 0.0 {
                power = power.map(|power| smaller(LARGEST_IDLE_POWER, power));
            }
            let mut factor = (reduced * scaled.gain.0).by(simd, &Nodal::splat(scaled.gain.1));
            let entry = match term {
                Term::P => {
                    if factor.min(simd) <= 0.0 {
                        return vanishing_stiffness(equation, &nodes, &factor);
                    }
                    compliance = Nodal::ONE.over(simd, &factor.by(simd, &per_factor));
                    factor = compliance;
                    per_factor = Nodal::ONE;
                    &mut system.a
                }
                Term::C => {
                    per_factor = per_factor.by(simd, &compliance);
                    &mut system.b
                }
                Term::Q => &mut system.q,
                Term::Rhs => &mut system.f,
                Term::W => &mut *weight,
            };
            *entry = factor.by(simd, &per_factor).by(simd, &power);
            if let Some(found) = scaled.profile.probed() {
                // How the entry changes with the reduced factor.
                let rate = match term {
                    Term::P => entry.over(simd, &reduced),
                    _ => (per_factor.by(simd, &power) * scaled.gain.0).by(simd, &Nodal::splat(scaled.gain.1)),
                };
                let interval = &equation.outline.interval;
                let at_breakpoints = if edges == [None; 2] { [None; 2] } else { beside_breakpoints(scaled, edges)? };
                let samples = Samples {
                    at_breakpoints,
                    fading: equation.outline.ends[span.end.index()].fading(),
                    interval,
                    nodes: &nodes,
                    term,
                    found,
                    reduced: &reduced,
                    rate: &rate.abs(),
                };
                system.rough |= samples.judge(&mut system.sampling);
            }
        }
        if let Some(sampling) = &mut system.sampling {
            sampling.spend_compliance((system.b[0] / system.a[0]).abs());
        }
        if !equation.outline.located.is_empty() {
            let entries = [system.f, system.a, system.b, system.q, *weight];
            for term in Term::ALL.into_iter().filter(|&term| equation.problem.term(term).factor.may_hide()) {
                system.charge_jumps(equation, span, term, &entries[term as usize]);
            }
        }
        Ok(nodes)
    }

    /// A term's entry in the system, apart from its factor: the power of this end, and everything smooth.
    #[inline(always)]
    pub fn parts<S: Simd>(
        simd: S,
        equation: &Equation,
        nodes: &Nodes<K>,
        term: Term,
        scaled: &Scaled,
    ) -> (Nodal<K>, Nodal<K>) {
        let end = nodes.span.end;
        let interval = &equation.outline.interval;
        let frame = equation.outline.frame(end);
        let alpha = equation.outline.ends[end.index()].p.exponent;
        let distance = nodes.distance();
        let exponent = match term {
            Term::P => frame.kappa - alpha,
            Term::C => scaled.exponent - alpha,
            Term::Q | Term::W => scaled.exponent - frame.kappa,
            Term::Rhs => scaled.exponent - frame.kappa - frame.sigma,
        };
        let far = powers(simd, -distance + interval.length, scaled.far);
        let mut smooth = interval.areas(simd, end, &distance).by(simd, &far);
        if interval.is_line() {
            smooth = smooth * interval.stretches(simd, &distance, term.stretch_power());
        }
        (nodes.measure(simd, exponent), smooth)
    }
}

impl<const K: usize> System<K> {
    /// Records the uncertainty of an entry's integral, where the search has put an edge of its span at a jump. The jump
    /// may lie anywhere between two doubles, and adds to one side what it takes from the other.
    #[inline(never)]
    pub fn charge_jumps(&mut self, equation: &Equation, span: &Span, term: Term, entry: &Nodal<K>) {
        let rounding = equation.outline.interval.rounding(span.end, span.inner);
        let edges = edges_among(equation, span, &equation.outline.located);
        for edge in (0..2).filter(|&edge| edges[edge].is_some()) {
            let error = entry[edge * (K - 1)].abs() * rounding / span.edge_rates()[edge];
            self.sampling.get_or_insert_default().unreachable[term as usize] += error;
        }
    }
}

/// The distances just inside those edges of a span that are among some rising points.
#[inline(never)]
fn edges_among(equation: &Equation, span: &Span, points: &[f64]) -> [Option<f64>; 2] {
    let interval = &equation.outline.interval;
    let margin = EDGE_ROUNDINGS * interval.rounding(span.end, span.inner);
    [(span.outer, margin), (span.inner, -margin)].map(|(edge, inward)| {
        let place = points.partition_point(|&x| x < interval.position(span.end, edge));
        let is_edge = |&x: &f64| interval.distance(span.end, x) == edge;
        let is_among = points[place.saturating_sub(1)..].iter().take(2).any(is_edge);
        (is_among && span.width() > EDGE_ROUNDINGS * margin).then_some(edge + inward)
    })
}

/// A reduced factor at those distances.
#[inline(never)]
fn beside_breakpoints(scaled: &Scaled, edges: [Option<f64>; 2]) -> Result<[Option<f64>; 2]> {
    let distances = [edges[0].or(edges[1]), edges[1].or(edges[0])].map(|distance| distance.unwrap_or(0.0));
    let values = scaled.profile.reduced(SCALAR, 0.0, &Nodal::<8>(std::array::from_fn(|i| distances[i.min(1)])))?;
    Ok([0, 1].map(|edge| edges[edge].map(|_| values[edge])))
}

/// A callback that is not finite on a very short panel has a pole there, which refinement has closed in on.
#[cold]
fn at_pole(error: Error, span: &Span) -> Error {
    match error {
        Error::NotFinite(message) if span.width() < POLE_WIDTH * span.outer => {
            Error::Unsupported(format!("{message} Declare that singular point with Problem::set_breakpoints."))
        }
        other => other,
    }
}

#[cold]
fn vanishing_stiffness<T, const K: usize>(equation: &Equation, nodes: &Nodes<K>, factor: &Nodal<K>) -> Result<T> {
    let node = factor.iter().position(|&p| p <= 0.0).unwrap_or(0);
    let x = Number(equation.outline.interval.position(nodes.span.end, nodes.distance()[node]));
    Err(equation.outline.vanishing_p(&format!("p vanishes or changes sign near x = {x:.6}, inside the interval")))
}
