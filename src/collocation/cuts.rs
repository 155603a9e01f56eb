//! Where the terms demand that a panel be cut before anything is solved.

use super::panel::{Norms, Panel};
use super::system::System;
use crate::error::Result;
use crate::grid::{Span, layer_decay};
use crate::numerics::Rule;
use crate::numerics::elementary::power;
use crate::numerics::simd::Simd;

/// The phase of a free oscillation that one panel may hold, per node. The error estimate and the count of zeros rely
/// on free solutions being resolved, whether or not the solution itself oscillates.
pub const PHASE_PER_NODE: f64 = 0.6;
/// An end layer is cut where it has decayed by these powers of e, per node: the first panel resolves its full height,
/// the second what is left, and beyond them it is below rounding.
const LAYER_CUTS: [f64; 2] = [0.62, 2.2];
/// A panel that answers a unit input with more than this is close to a resonance of its own, and loses digits.
pub(super) const LARGEST_RESPONSE: f64 = 12.0;
/// The parts of an oscillating panel get this share of the phase they may hold, as it is not spread evenly.
const PHASE_FILL: f64 = 0.7;
/// The most cuts made at once. The parts are sampled again before any more.
const MOST_CUTS: f64 = 63.0;
/// A decay that grows as a lower power of `s` than this is no layer: it is spread over many decades.
const LEAST_DECAY_EXPONENT: f64 = 0.2;
/// A layer that reaches beyond this `s` is resolved without a cut.
const THICKEST_LAYER: f64 = 0.6;

/// The cuts that a sampled span needs before it is factored, rising. `layered` says that it touches an end whose
/// condition may make a layer.
#[inline(always)]
pub(super) fn needed_cuts<S: Simd, const K: usize>(
    simd: S,
    span: &Span,
    system: &System<K>,
    norms: &Norms,
    layered: bool,
) -> Result<Vec<f64>> {
    let order = K as f64;
    if norms.phase > PHASE_PER_NODE * order {
        return span.equal_cuts((norms.phase / (PHASE_FILL * PHASE_PER_NODE * order)).min(MOST_CUTS) as usize + 1);
    }
    if !layered || norms.transmission == 1.0 {
        return Ok(Vec::new());
    }
    // The rate at which a free solution decays inward, taken to go as a power of s near the end.
    let rule = Rule::<K>::get();
    let decay = system.b.zip(system.a * system.q, layer_decay);
    if decay.dot(simd, &rule.weight) < 2.0 * LAYER_CUTS[1] * order || decay[0] <= 0.0 || decay[1] <= 0.0 {
        return Ok(Vec::new());
    }
    let exponent = 1.0 + (decay[1] / decay[0]).ln() / (rule.rise[1] / rule.rise[0]).ln();
    let to_first_node = 2.0 * decay[0] * rule.rise[0] / exponent;
    let cuts = LAYER_CUTS.map(|share| rule.rise[0] * (share * order / to_first_node).powf(1.0 / exponent));
    Ok(cuts
        .into_iter()
        .filter(|&s| exponent > LEAST_DECAY_EXPONENT && s < THICKEST_LAYER)
        .map(|s| span.inner * power(s, span.map))
        .collect())
}

/// Whether a factored panel is too near a resonance of its own. At a singular end, the input `w` is 0 and its
/// response means nothing.
#[inline(always)]
pub(super) fn is_resonant<const K: usize>(panel: &Panel<K>, at_singular_end: bool, largest: f64) -> bool {
    let is_bounded = |change: f64| (1.0 + change).abs() <= largest;
    !(is_bounded(panel.dv[1]) && (at_singular_end || is_bounded(panel.dw[0])))
}
