//! The operator with `q - lambda w` in place of `q`, and the phase of its oscillation.

use crate::discrete::{Cache, Operator, Sampled, System};
use crate::error::{Number, Result, fail};
use crate::mesh::Span;
use crate::numerics::simd::{Simd, larger, smaller, with_simd};
use crate::numerics::{Nodal, Rule};
use crate::problem::{Equation, Term};

/// The decay, in powers of e per node, that a panel with a turning point may hold. Its zeros are counted at its
/// nodes, so its free solutions must be resolved.
const DECAY_PER_NODE: f64 = 0.5;
/// How closely a guess matches the phase that was asked for.
const PHASE_SLACK: f64 = 1e-5;

pub struct Shifted<'a, const K: usize> {
    pub equation: &'a Equation<'a>,
    pub lambda: f64,
    /// Whether to take `w` for a right-hand side.
    pub loaded: bool,
    pub cache: Cache<K>,
}

impl<const K: usize> Operator<K> for Shifted<'_, K> {
    fn fill(&mut self, slot: usize, span: &Span, system: &mut System<K>) -> Result<()> {
        let is_fresh = self.cache.refresh(slot, self.equation, span)?;
        let Sampled { system: stated, weight, nodes } = &self.cache.slots()[slot];
        // At the first nodes, a high power of the distance may underflow.
        let is_wrong = |&i: &usize| {
            weight[i] < 0.0 || (weight[i] == 0.0 && (i == K - 1 || span.outer > 0.01) && span.inner > 0.01)
        };
        if is_fresh && let Some(node) = (0..K).find(is_wrong) {
            let x = Number(self.equation.outline.interval.position(span.end, nodes.distance()[node]));
            fail!(Unsupported, "The weight w must be positive, and is not near x = {x:.6}.");
        }
        with_simd!(|_simd| {
            let shift = *weight * self.lambda;
            system.copy(stated);
            system.cancelled = system.q.abs().zip(shift.abs(), smaller) * 2.0;
            system.q = system.q - shift;
            system.f = if self.loaded { *weight } else { Nodal::ZERO };
        });
        system.blur.iter_mut().for_each(|blur| blur.spend_weight(Term::Q, self.lambda.abs()));
        Ok(())
    }

    fn objects(&self, system: &System<K>) -> bool {
        with_simd!(|simd| {
            let squared = system.a * system.q + system.b * system.b * 0.25;
            !self.loaded && squared.min(simd) < 0.0 && root_integral(simd, squared) > DECAY_PER_NODE * K as f64
        })
    }
}

/// The integral of the square root of the positive part.
#[inline(always)]
fn root_integral<S: Simd, const K: usize>(simd: S, squared: Nodal<K>) -> f64 {
    squared.map(|z| larger(0.0, z).sqrt()).dot(simd, &Rule::<K>::get().weight)
}

impl<const K: usize> Shifted<'_, K> {
    /// The WKB phase over the whole interval. It grows by about pi from one eigenvalue to the next.
    pub fn phase(&self, lambda: f64) -> f64 {
        with_simd!(|simd| {
            let mut phase = 0.0;
            for Sampled { system, weight, .. } in self.cache.slots() {
                phase += root_integral(simd, system.a * (*weight * lambda - system.q));
            }
            phase
        })
    }

    /// The least `q / w`, at which the phase is 0, and the rise of `lambda` that would give a phase of 1 if `q / w`
    /// were constant.
    pub fn floor_and_unit(&self) -> (f64, f64) {
        let simd = pulp::Scalar::new();
        let (floor, length) =
            self.cache.slots().iter().fold((f64::INFINITY, 0.0), |(floor, length), Sampled { system, weight, .. }| {
                (
                    (system.q / *weight).iter().fold(floor, |floor, &ratio| ratio.min(floor)),
                    length + root_integral(simd, system.a * *weight),
                )
            });
        (floor, 1.0 / (length * length))
    }

    /// The `lambda` at which the phase is about this.
    pub fn with_phase(&self, phase: f64, (floor, unit): (f64, f64)) -> f64 {
        let (mut low, mut high) = ((floor, 0.0), (floor + unit * phase * phase, 0.0));
        for _ in 0..600 {
            high.1 = self.phase(high.0);
            if high.1 >= phase - PHASE_SLACK || high.1.is_nan() {
                break;
            }
            (low, high.0) = (high, floor + (4.0 * (high.0 - floor)).max(floor.abs() * 1e-9));
        }
        for step in 0..30 {
            if (high.1 - phase).abs() <= PHASE_SLACK {
                break;
            }
            let share =
                if step % 3 == 2 { 0.5 } else { (phase * phase - low.1 * low.1) / (high.1 * high.1 - low.1 * low.1) };
            let lambda = low.0 + share * (high.0 - low.0);
            let found = (lambda, self.phase(lambda));
            (low, high) = if found.1 < phase - PHASE_SLACK { (found, high) } else { (low, found) };
        }
        high.0
    }
}
