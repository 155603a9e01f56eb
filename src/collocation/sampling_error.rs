//! How far a callback's samples can be trusted.

use crate::grid::{Interval, Nodes};
use crate::numerics::elementary::{ln, powers};
use crate::numerics::simd::{Simd, larger, with_simd};
use crate::numerics::{EPS, Nodal, Rule, Tail};
use crate::problem::{Power, Term};

/// Coefficients below this multiple of a callback's rounding say nothing of its shape.
const NOISE_MARGIN: f64 = 200.0;
/// A power that is fitted to rounded values may be out by this much.
const FITTED_POWER: f64 = 16.0 * EPS;
/// Under a steeper map than this, nodes lie deep enough for that to outweigh the other errors.
const DEEP_MAP: f64 = 200.0;
/// The error of a series at its edge is up to this multiple of its last two coefficients.
const EXTRAPOLATION_GROWTH: f64 = 30.0;
/// The rounding of `x` counts apart from the arithmetic's once it is this share of a panel.
const NOTICEABLE_JITTER: f64 = 8.0 * EPS;
/// A panel of fewer roundings of `x` than this was split down to a jump.
const NARROWED_JUMP: f64 = 64.0;
/// Beside a pole, the sample that stands out most does so this many times more than the third.
const SPIKE: f64 = 1.3;
/// And the third does so by at least this share of the first.
const SHOULDER: f64 = 1e-6;
/// Nodes see this many times less than all of a pole whose power is -0.99.
const POLE_GAIN: f64 = 100.0;
/// On a panel of fewer roundings than this, the noise of `x` may pass for all roughness.
const NARROW_ROUNDINGS: f64 = 1e6;
/// A sample is at neither level of a jump if it is this share of the height from both.
const BETWEEN_LEVELS: f64 = 0.01;

/// Uncertainties of the integrals of `f`, `a`, `b`, `q` and the weight over one panel, in the order of [`Term`].
#[derive(Clone, Debug, Default)]
pub struct SamplingError {
    /// From a change between the end and the first node. Splitting uncovers it.
    pub unseen: [f64; 5],
    /// From what lies nearer an end or a jump than `x` can get. It does not average out.
    pub unreachable: [f64; 5],
    /// From rounding each node to a double. It differs from panel to panel.
    pub jitter: [f64; 5],
}

impl SamplingError {
    /// Charges the weight's uncertainties to a term that holds `multiple` times the weight.
    pub fn spend_weight(&mut self, term: Term, multiple: f64) {
        for kind in [&mut self.unseen, &mut self.unreachable, &mut self.jitter] {
            kind[term as usize] += multiple * kind[Term::W as usize];
        }
    }

    /// Charges to `b` what `a` may hide, given their ratio at the end.
    pub fn spend_compliance(&mut self, ratio: f64) {
        self.unseen[Term::C as usize] += larger(self.unseen[Term::P as usize] * ratio, 0.0);
    }

    /// Clears a term's uncertainties.
    pub fn forget(&mut self, term: Term) {
        self.unseen[term as usize] = 0.0;
        self.unreachable[term as usize] = 0.0;
        self.jitter[term as usize] = 0.0;
    }

    /// What one kind of uncertainty does to `v` and to `w`, given their sizes.
    #[inline(always)]
    pub fn effect(kind: &[f64; 5], v: f64, w: f64) -> (f64, f64) {
        let [f, a, b, q, _] = *kind;
        (a * w, f + b * w + q * v)
    }
}

/// A callback's samples on one panel.
pub struct Samples<'a, const K: usize> {
    pub interval: &'a Interval,
    pub nodes: &'a Nodes<K>,
    pub term: Term,
    /// What was found of the callback near the end.
    pub found: &'a Power,
    /// The reduced factor, and the rate at which the term's entry in the system changes with it.
    pub reduced: &'a Nodal<K>,
    pub rate: &'a Nodal<K>,
    /// The reduced factor just inside each edge that is a breakpoint.
    pub at_breakpoints: [Option<f64>; 2],
    /// The power of the distance by which errors near the end fade in `u`.
    pub fading: f64,
}

impl<const K: usize> Samples<'_, K> {
    /// Records their uncertainties, if they have any, and says whether they look unresolved.
    #[inline(never)]
    pub fn judge(&self, errors: &mut Option<Box<SamplingError>>) -> bool {
        with_simd!(|simd| self.judge_with(simd, errors))
    }

    #[inline(always)]
    fn judge_with<S: Simd>(&self, simd: S, errors: &mut Option<Box<SamplingError>>) -> bool {
        let Self { interval, nodes, term, found, reduced, rate, at_breakpoints, fading } = *self;
        let rule = Rule::<K>::get();
        let span = &nodes.span;
        let distance = nodes.distance();
        let resolution = interval.resolution(span.end, span.inner);
        let peak = reduced.peak(simd);
        let series = rule.series.times(simd, reduced);
        let mut share = *rate * rule.weight;
        if fading > 0.0 && span.touches_end() {
            share = share * powers(simd, nodes.s, span.map * fading);
        }
        let noise = peak * (EPS + resolution / span.width());
        let is_rough = Tail::of(&series, NOISE_MARGIN * noise).is_rough();

        let mut unseen = 0.0;
        let mut unreachable = 0.0;
        let mut jitter = 0.0;
        let tail = series[K - 2].abs() + series[K - 1].abs();
        let at_end = span.touches_end().then_some((found.limit, found.limit_error + found.held_error));
        let [at_outer, at_inner] = at_breakpoints.map(|value| value.map(|value| (value, 0.0)));
        for (edge, known) in [at_end.or(at_outer), at_inner].into_iter().enumerate() {
            let Some((limit, error)) = known else { continue };
            let explained = EXTRAPOLATION_GROWTH * tail + NOISE_MARGIN * noise + error * limit.abs();
            let seen = rule.from[edge].extrapolate.dot(simd, reduced);
            // The entry goes as 1/p, and so changes faster than its rate says where p falls.
            let bend = if term == Term::P { larger(1.0, seen / limit) } else { 1.0 };
            unseen += larger(0.0, (seen - limit).abs() - explained) * share[edge * (K - 1)] * bend;
        }
        let is_narrow = span.width() < NARROW_ROUNDINGS * resolution;
        if (is_rough || is_narrow) && !span.touches_end() {
            unseen += pole_mass(reduced, &share, term, is_narrow);
        }
        if found.held_error != 0.0 && distance[0] < found.floor {
            let depth =
                distance.map(|d| if d < found.floor { 1.0 + 2.0 * (ln::<S>(found.floor) - ln::<S>(d)) } else { 0.0 });
            let least = if span.map > DEEP_MAP { FITTED_POWER } else { 0.0 };
            unreachable = larger(least, found.held_error) * (depth * reduced.abs()).dot(simd, &share);
        }
        if resolution > NOTICEABLE_JITTER * span.width() {
            let step = |i: usize| {
                (reduced[i + 1] - reduced[i]).abs() / larger(resolution, nodes.offset[i + 1] - nodes.offset[i])
            };
            jitter = 0.5 * resolution * (0..K - 1).map(|i| step(i) * share[i]).sum::<f64>();
        }
        // A jump that has been narrowed down this far may lie anywhere between two doubles.
        if span.width() < NARROWED_JUMP * resolution {
            unreachable +=
                (reduced.max(simd) - reduced.min(simd)) * share.sum(simd) * (resolution / span.width()).min(1.0);
        }
        if unseen + unreachable + jitter > 0.0 {
            let sampling = errors.get_or_insert_default();
            let term = term as usize;
            sampling.unseen[term] = unseen;
            sampling.unreachable[term] = unreachable;
            sampling.jitter[term] = jitter;
        }
        is_rough
    }
}

/// What a pole between the nodes could add to an entry's integral, if a few samples stand out as they would beside one.
#[cold]
fn pole_mass<const K: usize>(reduced: &Nodal<K>, share: &Nodal<K>, term: Term, is_narrow: bool) -> f64 {
    // The entry of `p` is its reciprocal.
    let values = if term == Term::P { Nodal::ONE / *reduced } else { *reduced };
    let share = if term == Term::P { *share * *reduced * *reduced } else { *share };
    let mut sorted = values;
    sorted.sort_unstable_by(f64::total_cmp);
    let excess = (values - sorted[K / 2]).abs();
    sorted = excess;
    sorted.sort_unstable_by(f64::total_cmp);
    // Beside a jump, the largest are alike.
    let is_spike = sorted[K - 1] > SPIKE * sorted[K - 3] && sorted[K - 3] > SHOULDER * sorted[K - 1];
    // Where rounding makes the samples alike in groups, a pole still has more levels than the two of a jump.
    let is_between = |excess: &f64| (BETWEEN_LEVELS..1.0 - BETWEEN_LEVELS).contains(&(excess / sorted[K - 1]));
    let is_steep =
        is_narrow && sorted[K - 1] > BETWEEN_LEVELS * values.peak(pulp::Scalar::new()) && excess.iter().any(is_between);
    if is_spike || is_steep { POLE_GAIN * excess.dot(pulp::Scalar::new(), &share) } else { 0.0 }
}
