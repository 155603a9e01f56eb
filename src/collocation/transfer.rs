//! The passage of free solutions from a panel's outer edge to its inner one, as a power series in a shift of `q`.
//!
//! With both unknowns given at one edge a panel has no resonance, so the series converges for every shift. Its terms
//! cancel, as those of a cosine do, and so the panel must hold little phase.

use super::panel::{Collocation, State};
use super::system::System;
use crate::numerics::simd::Simd;
use crate::numerics::{Nodal, Rule};

/// Term `n` is about `phase^2n / (2n)!`, so the last is below rounding up to [`Transfer::MOST_PHASE`].
const TERMS: usize = 20;

/// A term is `v` and `w` at the inner edge for a unit `v` at the outer, and then for a unit `w`. Each even term shares
/// a vector with the next, so that the two halves of the series are summed side by side.
pub struct Transfer([Nodal<8>; TERMS / 2]);

impl Transfer {
    /// The phase, or the powers of e, that a panel may hold. The sum then loses two digits of the phase.
    pub const MOST_PHASE: f64 = 7.0;

    /// The series in `z` for a system that is in its frame, with `q - z weight` in place of `q`.
    #[inline(always)]
    pub fn of<S: Simd, const K: usize>(simd: S, system: &System<K>, weight: &Nodal<K>) -> Self {
        let rule = Rule::<K>::get();
        let from = &rule.from[0];
        let e = system.added_flux.as_ref().map_or(Nodal::ZERO, |added| added.e);
        let mut collocation = Collocation::blank();
        collocation.factor_from(simd, (0, 0), false, system);
        let mut inputs = [State { v: 1.0, w: 0.0 }, State { v: 0.0, w: 1.0 }];
        let mut sides = [system.q + from.differentiate.times(simd, &e) - system.b * e, from.row_sums];
        let mut terms = [Nodal::<8>::ZERO; TERMS / 2];
        for term in terms.iter_mut().flat_map(|pair| pair.as_chunks_mut::<4>().0) {
            collocation.solve(&mut sides);
            for ((side, input), output) in sides.iter_mut().zip(&mut inputs).zip(term.as_chunks_mut().0) {
                let slope = side.by(simd, &system.a);
                let v = from.integrate.times(simd, &slope) + input.v;
                let step = *side - e * v - input.w;
                *output = [input.v + slope.dot(simd, &rule.weight), input.w + step.dot(simd, &from.across)];
                // This term's solution is the next one's source.
                *side = -v.by(simd, weight);
                *input = State::default();
            }
        }
        Self(terms)
    }

    /// The state at the inner edge, given that at the outer.
    #[inline(always)]
    pub fn carry<S: Simd>(&self, simd: S, z: f64, State { v, w }: State) -> State {
        let mut halves = Nodal::ZERO;
        for pair in self.0.iter().rev() {
            let higher = std::mem::replace(&mut halves, *pair);
            halves.add_scaled(simd, z * z, &higher);
        }
        let sum = |i: usize| halves[i] + z * halves[4 + i];
        State { v: sum(0) * v + sum(2) * w, w: sum(1) * v + sum(3) * w }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::MILD;
    use crate::numerics::simd::SCALAR;

    #[test]
    fn constant_terms_turn_a_state_through_their_phase() {
        let most = 0.5 * Transfer::MOST_PHASE;
        let system = System::<MILD> { a: Nodal::ONE, q: Nodal::splat(-0.25), ..System::ZERO };
        let transfer = Transfer::of(SCALAR, &system, &Nodal::splat(most * most - 0.25));
        for z in [0.0, 0.3, 1.0] {
            let rate = (0.25 + z * (most * most - 0.25)).sqrt();
            let (sine, cosine) = (2.0 * rate).sin_cos();
            let State { v, w } = transfer.carry(SCALAR, z, State { v: 1.0, w: 2.0 });
            assert!((v - (cosine + 2.0 * sine / rate)).abs() < 1e-12, "{v} at {z}");
            assert!((w - (2.0 * cosine - rate * sine)).abs() < 3e-12, "{w} at {z}");
        }
    }
}
