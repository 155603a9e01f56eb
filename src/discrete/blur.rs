//! How far a callback's samples can be trusted.

use super::System;
use crate::mesh::{Interval, Nodes};
use crate::numerics::elementary::ln;
use crate::numerics::simd::{Simd, larger};
use crate::numerics::{EPS, Nodal, Rule, Tail};
use crate::problem::{Power, Term};

/// Coefficients below this multiple of a callback's rounding say nothing of its shape.
const NOISE_MARGIN: f64 = 200.0;
/// A power that is fitted to rounded values may be out by this much.
const FITTED_POWER: f64 = 16.0 * EPS;
/// Under a steeper map than this, nodes lie deep enough for that to outweigh the other errors.
const DEEP_MAP: f64 = 200.0;

/// Uncertainties of the integrals of `f`, `a`, `b`, `q` and the weight over one panel, in the order of [`Term`].
#[derive(Clone, Debug, Default)]
pub struct Blur {
    /// From a change between the end and the first node. Splitting uncovers it.
    pub unseen: [f64; 5],
    /// From what lies nearer an end or a jump than `x` can get. It does not average out.
    pub doubt: [f64; 5],
    /// From rounding each node to a double. It differs from panel to panel.
    pub jitter: [f64; 5],
}

impl Blur {
    /// Charges the weight's uncertainties to a term that holds `multiple` times the weight.
    pub fn spend_weight(&mut self, term: Term, multiple: f64) {
        for kind in [&mut self.unseen, &mut self.doubt, &mut self.jitter] {
            kind[term as usize] += multiple * kind[Term::W as usize];
        }
    }

    /// Charges to `b` what `a` may hide, given their ratio at the end.
    pub fn spend_compliance(&mut self, ratio: f64) {
        self.unseen[Term::C as usize] += larger(self.unseen[Term::P as usize] * ratio, 0.0);
    }

    /// Clears a term's uncertainties.
    pub fn forget(&mut self, term: Term) {
        (self.unseen[term as usize], self.doubt[term as usize], self.jitter[term as usize]) = (0.0, 0.0, 0.0);
    }

    /// What one kind of uncertainty does to `v` and to `w`, given their sizes.
    #[inline(always)]
    pub fn effect(kind: &[f64; 5], v: f64, w: f64) -> (f64, f64) {
        let [f, a, b, q, _] = *kind;
        (a * w, f + b * w + q * v)
    }
}

impl<const K: usize> System<K> {
    /// Judges the samples `reduced` of a callback, where the term's entry changes with them at `rate`.
    #[inline(always)]
    pub(super) fn note_callback<S: Simd>(
        &mut self,
        simd: S,
        interval: &Interval,
        nodes: &Nodes<K>,
        (term, found): (Term, &Power),
        reduced: &Nodal<K>,
        rate: &Nodal<K>,
    ) {
        let (rule, span, distance) = (Rule::<K>::get(), &nodes.span, nodes.distance());
        let (resolution, peak) = (interval.resolution(span.end, span.inner), reduced.peak(simd));
        let (series, share) = (rule.series.times(simd, reduced), *rate * rule.weight);
        let noise = peak * (EPS + resolution / span.width());
        self.rough |= Tail::of(&series, NOISE_MARGIN * noise).is_rough();

        let (mut unseen, mut doubt, mut jitter) = (0.0, 0.0, 0.0);
        if span.touches_end() {
            let tail = series[K - 2].abs() + series[K - 1].abs();
            let explained = 30.0 * tail + NOISE_MARGIN * noise + (found.blur + found.doubt) * found.limit.abs();
            let seen = rule.from[0].extrapolate.dot(simd, reduced);
            // The entry goes as 1/p, and so changes faster than its rate says where p falls.
            let bend = if term == Term::P { larger(1.0, seen / found.limit) } else { 1.0 };
            unseen = larger(0.0, (seen - found.limit).abs() - explained) * share[0] * bend;
        }
        if found.doubt != 0.0 && distance[0] < found.floor {
            let depth =
                distance.map(|d| if d < found.floor { 1.0 + 2.0 * (ln::<S>(found.floor) - ln::<S>(d)) } else { 0.0 });
            let least = if span.map > DEEP_MAP { FITTED_POWER } else { 0.0 };
            doubt = larger(least, found.doubt) * (depth * reduced.abs()).dot(simd, &share);
        }
        if resolution > 8.0 * EPS * span.width() {
            let step = |i: usize| {
                (reduced[i + 1] - reduced[i]).abs() / larger(resolution, nodes.offset[i + 1] - nodes.offset[i])
            };
            jitter = 0.5 * resolution * (0..K - 1).map(|i| step(i) * share[i]).sum::<f64>();
        }
        // A jump that has been narrowed down this far may lie anywhere between two doubles.
        if span.width() < 64.0 * resolution {
            doubt += (reduced.max(simd) - reduced.min(simd)) * share.sum(simd) * (resolution / span.width()).min(1.0);
        }
        if unseen + doubt + jitter > 0.0 {
            let (blur, term) = (self.blur.get_or_insert_default(), term as usize);
            (blur.unseen[term], blur.doubt[term], blur.jitter[term]) = (unseen, doubt, jitter);
        }
    }
}
