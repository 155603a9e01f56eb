//! Where panels must be cut before anything is solved: at stated breaks, and where the terms demand it.

use super::panel::Norms;
use super::{Panel, System};
use crate::error::Result;
use crate::limits;
use crate::mesh::{End, Joint, Span};
use crate::numerics::elementary::power;
use crate::numerics::simd::{Simd, larger};
use crate::numerics::{EPS, Rule};
use crate::problem::Outline;

/// The phase of a free oscillation that one panel may hold, per node. The error estimate and the count of zeros rely
/// on free solutions being resolved, whether or not the solution itself oscillates.
const PHASE_PER_NODE: f64 = 0.6;
/// An end layer is cut where it has decayed by these powers of e, per node: the first panel resolves its full height,
/// the second what is left, and beyond them it is below rounding.
const LAYER_CUTS: [f64; 2] = [0.62, 2.2];
/// Panels are cut this fine, as a share of the interval, where a callback looks unresolved. A narrow feature may show
/// at one node only, and faintly.
const SEARCH_WIDTH: f64 = 1.0 / 32.0;
/// A panel that answers a unit input with more than this is close to a resonance of its own, and loses digits.
pub(super) const LARGEST_RESPONSE: f64 = 12.0;
/// The least distance of an edge from an end. Powers of smaller ones would underflow.
const NEAREST_EDGE: f64 = 1e-250;

/// Where the halves meet: at a break, if one is near the middle.
pub(super) fn middle(outline: &Outline) -> (f64, Joint) {
    let (interval, breaks) = (&outline.interval, &outline.breaks);
    let centre = interval.position(End::Left, 0.5 * interval.length);
    let after = breaks.partition_point(|&(x, _)| x < centre);
    let near = |&&(x, _): &&(f64, Joint)| (x - centre).abs() < 0.05 * (interval.b - interval.a);
    breaks[after.saturating_sub(1)..].iter().take(2).find(near).map_or((centre, Joint::Smooth), |&found| found)
}

/// Hands `place` the first spans of a half, from its end inward.
pub(super) fn first_spans(outline: &Outline, end: End, mut place: impl FnMut(Span) -> Result<()>) -> Result<()> {
    let (interval, breaks, map) = (&outline.interval, &outline.breaks, outline.frame(end).map);
    let (middle, joint) = middle(outline);
    // Between neighbouring doubles there is no `x` for the middle.
    let half =
        if interval.a < middle && middle < interval.b { interval.distance(end, middle) } else { 0.5 * interval.length };
    let mut outer = 0.0;
    for i in 0..=breaks.len() {
        let next = (i < breaks.len()).then(|| breaks[if end == End::Left { i } else { breaks.len() - 1 - i }]);
        let (inner, joint) = next
            .map(|(x, joint)| (interval.distance(end, x), joint))
            .filter(|next| next.0 < half)
            .unwrap_or((half, joint));
        // A map leaves few nodes for the bulk of the half, and after a steep one only a smooth joint shows what they miss.
        let is_sparse = map > 4.0 && inner > 0.5 * half && outline.calls_back;
        if outer == 0.0 && (is_sparse || (outline.frame(end).is_steep() && inner > 4.0 * NEAREST_EDGE)) {
            outer = 0.25 * inner;
            place(Span::new(end, 0.0, outer, map, Joint::Smooth))?;
        }
        if inner > outer.max(NEAREST_EDGE) {
            place(Span::new(end, outer, inner, map, joint))?;
            outer = inner;
        }
        if inner == half {
            break;
        }
    }
    Ok(())
}

/// Whether a cut would leave parts that doubles can still resolve.
pub(super) fn can_cut(outline: &Outline, span: &Span, at: f64) -> bool {
    let blur = if outline.calls_back { 8.0 * outline.interval.resolution(span.end, span.inner) } else { 0.0 };
    let least = blur.min(span.inner / 16.0).max(8.0 * EPS * span.inner);
    at >= NEAREST_EDGE && span.inner - at >= least && (span.touches_end() || at - span.outer >= least)
}

/// Distances that cut a span into parts of equal length in `s`.
pub(super) fn equal_cuts(span: &Span, parts: usize) -> Result<Vec<f64>> {
    let (start, range) = span.range();
    limits::collect((1..parts).map(|i| span.inner * power(start + range * i as f64 / parts as f64, span.map)))
}

/// The cuts that a sampled span needs before it is factored, rising. `layered` says that it touches an end whose
/// condition may make a layer.
#[inline(always)]
pub(super) fn needed_cuts<S: Simd, const K: usize>(
    simd: S,
    outline: &Outline,
    span: &Span,
    system: &System<K>,
    norms: &Norms,
    layered: bool,
) -> Result<Vec<f64>> {
    let (order, search) = (K as f64, SEARCH_WIDTH * outline.interval.length);
    if system.rough && span.width() > 1.5 * search {
        return equal_cuts(&Span { map: 1.0, ..*span }, (span.width() / search) as usize + 1);
    }
    if norms.phase > PHASE_PER_NODE * order {
        return equal_cuts(span, (norms.phase / (0.7 * PHASE_PER_NODE * order)).min(63.0) as usize + 1);
    }
    if !layered || norms.exposure == 1.0 {
        return Ok(Vec::new());
    }
    // The rate at which a free solution decays inward, taken to go as a power of s near the end.
    let rule = Rule::<K>::get();
    let decay = (system.a * system.q + system.b * system.b * 0.25).map(|z| larger(0.0, z).sqrt()) - system.b * 0.5;
    if decay.dot(simd, &rule.weight) < 2.0 * LAYER_CUTS[1] * order || decay[0] <= 0.0 || decay[1] <= 0.0 {
        return Ok(Vec::new());
    }
    let exponent = 1.0 + (decay[1] / decay[0]).ln() / (rule.rise[1] / rule.rise[0]).ln();
    let to_first_node = 2.0 * decay[0] * rule.rise[0] / exponent;
    let cuts = LAYER_CUTS.map(|share| rule.rise[0] * (share * order / to_first_node).powf(1.0 / exponent));
    Ok(cuts.into_iter().filter(|&s| exponent > 0.2 && s < 0.6).map(|s| span.inner * power(s, span.map)).collect())
}

/// Whether a factored panel is too near a resonance of its own. At a singular end, the input `w` is 0 and its
/// response means nothing.
#[inline(always)]
pub(super) fn is_resonant<const K: usize>(panel: &Panel<K>, at_singular_end: bool, largest: f64) -> bool {
    let tame = |change: f64| (1.0 + change).abs() <= largest;
    !(tame(panel.dv[1]) && (at_singular_end || tame(panel.dw[0])))
}
