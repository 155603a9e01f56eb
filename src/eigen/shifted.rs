//! The operator with `q - lambda w` in place of `q`, and the phase of its oscillation.

use crate::collocation::{Cache, Operator, Sampled, System};
use crate::error::{Number, Result, fail};
use crate::grid::Span;
use crate::numerics::simd::{Simd, larger, smaller, with_simd};
use crate::numerics::{Nodal, Rule};
use crate::problem::{Equation, Term};

/// The decay, in powers of e per node, that a panel with a turning point may hold. Its zeros are counted at its
/// nodes, so its free solutions must be resolved.
const DECAY_PER_NODE: f64 = 0.5;
/// How closely a guess matches the phase that was asked for.
const PHASE_SLACK: f64 = 1e-5;
/// Within this distance of an end, a high power of the distance may underflow.
const UNDERFLOW_REACH: f64 = 0.01;
/// Steps that each raise a trial by `EXPANSION`. So many cover the range of doubles.
const MOST_EXPANSIONS: usize = 600;
/// It doubles the phase.
const EXPANSION: f64 = 4.0;
/// A trial lies at least this share above the floor, so that rounding does not swallow the rise.
const LEAST_RISE: f64 = 1e-9;
/// Steps of the secant method, of which every third is a bisection.
const MOST_SECANT_STEPS: usize = 30;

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
        let is_wrong = |&i: &usize| {
            weight[i] < 0.0
                || (weight[i] == 0.0 && (i == K - 1 || span.outer > UNDERFLOW_REACH) && span.inner > UNDERFLOW_REACH)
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
        system.sampling.iter_mut().for_each(|sampling| sampling.spend_weight(Term::Q, self.lambda.abs()));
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
        let mut low = (floor, 0.0);
        let mut high = (floor + unit * phase * phase, 0.0);
        for _ in 0..MOST_EXPANSIONS {
            high.1 = self.phase(high.0);
            if high.1 >= phase - PHASE_SLACK || high.1.is_nan() {
                break;
            }
            low = high;
            high.0 = floor + (EXPANSION * (high.0 - floor)).max(floor.abs() * LEAST_RISE);
        }
        for step in 0..MOST_SECANT_STEPS {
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
