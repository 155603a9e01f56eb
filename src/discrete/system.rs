//! The equation at the nodes of one panel, as a first-order system in `t`.

use super::Operator;
use super::blur::Blur;
use crate::error::{Number, Result};
use crate::limits::{self, Few};
use crate::mesh::{Frame, Nodes, Span};
use crate::numerics::elementary::powers;
use crate::numerics::simd::{Simd, with_simd};
use crate::numerics::{EPS, Nodal};
use crate::problem::{Equation, Term};

/// ```text
/// v' = a (w + tilt.e v + tilt.g)
/// w' = b w + q v - f
/// ```
///
/// No term is ever differentiated, so jumps in `p` need no special care.
#[derive(Clone, Debug)]
pub struct System<const K: usize> {
    pub a: Nodal<K>,
    pub b: Nodal<K>,
    pub q: Nodal<K>,
    pub f: Nodal<K>,
    pub tilt: Option<Box<Tilt<K>>>,
    /// The size of the parts that may have cancelled in `q`, beyond `|q|`.
    pub cancelled: Nodal<K>,
    pub blur: Option<Box<Blur>>,
    /// Whether a callback looks unresolved here.
    pub rough: bool,
}

#[derive(Clone, Debug)]
pub struct Tilt<const K: usize> {
    pub e: Nodal<K>,
    pub g: Nodal<K>,
}

/// The stated terms on one panel. `system` lacks what the frame adds, so further terms can be put into it.
#[derive(Clone, Debug)]
pub struct Sampled<const K: usize> {
    pub system: System<K>,
    /// What `q` gains if the equation's `q` gains `w`.
    pub weight: Nodal<K>,
    pub nodes: Nodes<K>,
}

impl<const K: usize> Sampled<K> {
    pub fn new(equation: &Equation, span: &Span) -> Result<Self> {
        let (mut system, mut weight) = (System::ZERO, Nodal::ZERO);
        let nodes = with_simd!(|simd| Self::fill(simd, equation, span, &mut system, &mut weight))?;
        Ok(Self { system, weight, nodes })
    }

    #[inline(always)]
    fn fill<S: Simd>(
        simd: S,
        equation: &Equation,
        span: &Span,
        system: &mut System<K>,
        weight: &mut Nodal<K>,
    ) -> Result<Nodes<K>> {
        let (nodes, mut compliance) = (span.nodes::<S, K>(simd), Nodal::ZERO);
        (system.b, system.q, system.f, system.cancelled) = (Nodal::ZERO, Nodal::ZERO, Nodal::ZERO, Nodal::ZERO);
        (system.tilt, system.blur, system.rough) = (None, None, false);
        for term in [Term::P, Term::C, Term::Q, Term::Rhs, Term::W] {
            let Some(scaled) = equation.term(span.end, term) else { continue };
            let reduced = scaled.profile.reduced(simd, nodes.origin, &nodes.offset)?;
            let (power, mut per_factor) = Self::parts(simd, equation, &nodes, term);
            let mut factor = reduced * scaled.gain.0 * scaled.gain.1;
            let entry = match term {
                Term::P => {
                    if factor.min(simd) <= 0.0 {
                        return vanishing_stiffness(equation, &nodes, &factor);
                    }
                    compliance = Nodal::ONE / (factor * per_factor);
                    (factor, per_factor) = (compliance, Nodal::ONE);
                    &mut system.a
                }
                Term::C => {
                    per_factor = per_factor * compliance;
                    &mut system.b
                }
                Term::Q => &mut system.q,
                Term::Rhs => &mut system.f,
                Term::W => &mut *weight,
            };
            *entry = factor * per_factor * power;
            if let Some(found) = scaled.profile.probed() {
                // How the entry changes with the reduced factor.
                let rate =
                    if term == Term::P { *entry / reduced } else { per_factor * power * scaled.gain.0 * scaled.gain.1 };
                system.note_callback(simd, &equation.outline.interval, &nodes, (term, found), &reduced, &rate.abs());
            }
        }
        Ok(nodes)
    }

    /// A term's entry in the system, apart from its factor: the power of this end, and everything smooth.
    #[inline(always)]
    pub fn parts<S: Simd>(simd: S, equation: &Equation, nodes: &Nodes<K>, term: Term) -> (Nodal<K>, Nodal<K>) {
        let (end, interval) = (nodes.span.end, &equation.outline.interval);
        let Some(scaled) = equation.term(end, term) else { return (Nodal::ZERO, Nodal::ZERO) };
        let (frame, alpha, distance) =
            (equation.outline.frame(end), equation.outline.ends[end.index()].p.exponent, nodes.distance());
        let exponent = match term {
            Term::P => frame.kappa - alpha,
            Term::C => scaled.exponent - alpha,
            Term::Q | Term::W => scaled.exponent - frame.kappa,
            Term::Rhs => scaled.exponent - frame.kappa - frame.sigma,
        };
        let mut smooth = interval.areas(simd, end, &distance);
        if scaled.far != 0.0 {
            smooth = smooth * powers(simd, -distance + interval.length, scaled.far);
        }
        (nodes.measure(simd, exponent), smooth)
    }
}

#[cold]
fn vanishing_stiffness<T, const K: usize>(equation: &Equation, nodes: &Nodes<K>, factor: &Nodal<K>) -> Result<T> {
    let node = factor.iter().position(|&p| p <= 0.0).unwrap_or(0);
    let x = Number(equation.outline.interval.position(nodes.span.end, nodes.distance()[node]));
    Err(equation
        .outline
        .purpose
        .vanishing_p(&format!("p vanishes or changes sign near x = {x:.6}, inside the interval")))
}

impl<const K: usize> System<K> {
    pub const ZERO: Self = Self {
        a: Nodal::ZERO,
        b: Nodal::ZERO,
        q: Nodal::ZERO,
        f: Nodal::ZERO,
        tilt: None,
        cancelled: Nodal::ZERO,
        blur: None,
        rough: false,
    };

    /// Adds what dividing out the end's powers brings: see [`Frame`].
    #[inline(always)]
    pub fn enter<S: Simd>(&mut self, simd: S, frame: &Frame, span: &Span) {
        if frame.kappa == 0.0 && frame.sigma == 0.0 {
            return;
        }
        let log_rate = span.nodes::<S, K>(simd).measure(simd, -1.0);
        self.b = self.b - log_rate * (frame.kappa + frame.sigma);
        if frame.sigma == 0.0 {
            return;
        }
        // For pure powers both differences are 0 but for rounding, and are made so.
        let flush = |difference: Nodal<K>, size: Nodal<K>| {
            difference.zip(size, |x, size| if x.abs() <= 4.0 * EPS * size { 0.0 } else { x })
        };
        let (mut e, g) = self.tilt.take().map_or((Nodal::ZERO, Nodal::ZERO), |tilt| (tilt.e, tilt.g));
        e = e + flush(-(log_rate * frame.sigma / self.a) + frame.shift, Nodal::splat(frame.shift.abs()));
        let (coupling, size) = (self.a * frame.shift, self.q.abs() + (self.b * frame.shift).abs());
        self.q = flush(self.q + self.b * frame.shift - coupling * e, size);
        self.cancelled = self.cancelled + size;
        self.b = self.b - coupling;
        self.f = self.f + coupling * g;
        if e.peak(simd) != 0.0 || g.peak(simd) != 0.0 {
            self.tilt = Some(Box::new(Tilt { e, g }));
        }
    }
}

/// The equation as it was stated.
pub struct Linear<'a>(pub &'a Equation<'a>);

impl<const K: usize> Operator<K> for Linear<'_> {
    #[inline]
    fn fill(&mut self, _: usize, span: &Span, system: &mut System<K>) -> Result<()> {
        with_simd!(|simd| Sampled::fill(simd, self.0, span, system, &mut Nodal::splat(0.0)).map(drop))
    }
}

/// What an operator has worked out for each slot of a mesh, kept for when the mesh is factored again.
pub struct Cache<T>(Few<(Span, T), 2>);

impl<T> Cache<T> {
    #[inline(always)]
    pub fn new() -> Self {
        Self(Few::new())
    }

    /// The item for a span, made if the slot does not hold it. Slots are filled in order.
    pub fn get(&mut self, slot: usize, span: &Span, make: impl FnOnce() -> Result<T>) -> Result<&mut T> {
        if slot == self.0.len() {
            limits::make_room(&mut self.0, slot + 1)?;
            self.0.push((*span, make()?));
        } else if self.0[slot].0 != *span {
            self.0[slot] = (*span, make()?);
        }
        Ok(&mut self.0[slot].1)
    }

    /// The items of all slots.
    pub fn items(&self) -> impl Iterator<Item = &T> {
        self.0.iter().map(|entry| &entry.1)
    }

    /// The item of a slot that has been filled.
    pub fn slot(&self, slot: usize) -> &T {
        &self.0[slot].1
    }
}
