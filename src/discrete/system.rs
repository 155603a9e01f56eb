//! The equation at the nodes of one panel, as a first-order system in `t`.

use super::Operator;
use super::blur::Blur;
use crate::error::{Number, Result};
use crate::mesh::{Frame, Nodes, Span};
use crate::numerics::elementary::powers;
use crate::numerics::simd::{Simd, with_simd};
use crate::numerics::{EPS, Nodal};
use crate::problem::{Equation, Scaled, Term};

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
    /// The terms on no span.
    pub const BLANK: Self = Self { system: System::ZERO, weight: Nodal::ZERO, nodes: Nodes::BLANK };

    /// Replaces the terms with those on a span. After an error they are on none.
    pub fn sample(&mut self, equation: &Equation, span: &Span) -> Result<()> {
        self.nodes.span = Span::EMPTY;
        with_simd!(|simd| {
            self.nodes = Self::fill(simd, equation, span, &mut self.system, &mut self.weight)?;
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
        let (nodes, mut compliance) = (span.nodes::<S, K>(simd), Nodal::ZERO);
        (system.b, system.q, system.f, system.cancelled) = (Nodal::ZERO, Nodal::ZERO, Nodal::ZERO, Nodal::ZERO);
        (system.tilt, system.blur, system.rough) = (None, None, false);
        for term in [Term::P, Term::C, Term::Q, Term::Rhs, Term::W] {
            let Some(scaled) = equation.term(span.end, term) else { continue };
            let reduced = scaled.profile.reduced(simd, nodes.origin, &nodes.offset)?;
            let (power, mut per_factor) = Self::parts(simd, equation, &nodes, term, scaled);
            let mut factor = (reduced * scaled.gain.0).by(simd, &Nodal::splat(scaled.gain.1));
            let entry = match term {
                Term::P => {
                    if factor.min(simd) <= 0.0 {
                        return vanishing_stiffness(equation, &nodes, &factor);
                    }
                    compliance = Nodal::ONE.over(simd, &factor.by(simd, &per_factor));
                    (factor, per_factor) = (compliance, Nodal::ONE);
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
                system.note_callback(simd, &equation.outline.interval, &nodes, (term, found), &reduced, &rate.abs());
            }
        }
        if let Some(blur) = &mut system.blur {
            blur.spend_compliance((system.b[0] / system.a[0]).abs());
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
        let (end, interval) = (nodes.span.end, &equation.outline.interval);
        let (frame, alpha, distance) =
            (equation.outline.frame(end), equation.outline.ends[end.index()].p.exponent, nodes.distance());
        let exponent = match term {
            Term::P => frame.kappa - alpha,
            Term::C => scaled.exponent - alpha,
            Term::Q | Term::W => scaled.exponent - frame.kappa,
            Term::Rhs => scaled.exponent - frame.kappa - frame.sigma,
        };
        let far = powers(simd, -distance + interval.length, scaled.far);
        let smooth = interval.areas(simd, end, &distance).by(simd, &far);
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

    /// Becomes a copy of another system. A derived `clone_from` would copy it twice.
    #[inline(always)]
    pub fn copy(&mut self, other: &Self) {
        (self.a, self.b, self.q, self.f, self.cancelled) = (other.a, other.b, other.q, other.f, other.cancelled);
        (self.tilt, self.blur, self.rough) = (other.tilt.clone(), other.blur.clone(), other.rough);
    }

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
