//! The equation at the nodes of one panel, as a first-order system in `t`.

use super::sampling_error::SamplingError;
use crate::ends::Frame;
use crate::grid::Span;
use crate::numerics::simd::Simd;
use crate::numerics::{EPS, Nodal};

/// A difference below this share of its parts is their rounding.
const CANCELLED: f64 = 4.0 * EPS;

/// ```text
/// v' = a (w + added_flux.e v + added_flux.g)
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
    pub added_flux: Option<Box<AddedFlux<K>>>,
    /// The size of the parts that may have cancelled in `q`, beyond `|q|`.
    pub cancelled: Nodal<K>,
    pub sampling: Option<Box<SamplingError>>,
    /// Whether a callback looks unresolved here.
    pub rough: bool,
    /// The whole turns that were taken out of its oscillation. If any, it is true at the edges only.
    pub turns: u32,
}

/// The part `e v + g` of the flux that is not diffusion.
#[derive(Clone, Debug)]
pub struct AddedFlux<const K: usize> {
    pub e: Nodal<K>,
    pub g: Nodal<K>,
}

impl<const K: usize> System<K> {
    pub const ZERO: Self = Self {
        a: Nodal::ZERO,
        b: Nodal::ZERO,
        q: Nodal::ZERO,
        f: Nodal::ZERO,
        added_flux: None,
        cancelled: Nodal::ZERO,
        sampling: None,
        rough: false,
        turns: 0,
    };

    /// Becomes a copy of another system. A derived `clone_from` would copy it twice.
    #[inline(always)]
    pub fn copy(&mut self, other: &Self) {
        self.a = other.a;
        self.b = other.b;
        self.q = other.q;
        self.f = other.f;
        self.cancelled = other.cancelled;
        self.added_flux = other.added_flux.clone();
        self.sampling = other.sampling.clone();
        self.rough = other.rough;
        self.turns = other.turns;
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
            difference.zip(size, |x, size| if x.abs() <= CANCELLED * size { 0.0 } else { x })
        };
        let (mut e, g) =
            self.added_flux.take().map_or((Nodal::ZERO, Nodal::ZERO), |added_flux| (added_flux.e, added_flux.g));
        e = e + flush(-(log_rate * frame.sigma / self.a) + frame.shift, Nodal::splat(frame.shift.abs()));
        let coupling = self.a * frame.shift;
        let size = self.q.abs() + (self.b * frame.shift).abs();
        self.q = flush(self.q + self.b * frame.shift - coupling * e, size);
        self.cancelled = self.cancelled + size;
        self.b = self.b - coupling;
        self.f = self.f + coupling * g;
        if e.peak(simd) != 0.0 || g.peak(simd) != 0.0 {
            self.added_flux = Some(Box::new(AddedFlux { e, g }));
        }
    }
}
