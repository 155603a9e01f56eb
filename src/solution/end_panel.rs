//! The derivative and the flux on a panel at an end.
//!
//! There they are a series divided by a power of the distance, and the division would magnify the series' error
//! without bound. An expansion holds the quotient itself, found without that division, and takes over where it is
//! better.

use super::expansion::{DEEPEST_LOGARITHM, Expansion, SERIES_ROUNDING, STRIDE};
use super::quantity::Quantity;
use crate::ends::Frame;
use crate::grid::Span;
use crate::numerics::dense::Factors;
use crate::numerics::elementary::{power, powers};
use crate::numerics::simd::larger;
use crate::numerics::{EPS, Nodal, Rule, Tail, chebyshev};

/// The most nodal arrays kept for an end panel: `dv/dt`, and if it is `forced`, the `A`, `B` and `G` of `v' = A w`,
/// `w' = B w + G`.
pub const END_ARRAYS: usize = 4;
/// An expansion with a lower relative error than this needs no fit.
const SOUND: f64 = 1e-12;
/// A quantity that looked unbounded is called bounded only if its limit is known to this relative error.
const SETTLED: f64 = 1e-6;
/// An error that is seen between the nodes is up to this many times larger at the end.
const GROWTH_AT_END: f64 = 4.0;
/// The leading term alone is used up to this `s` at most.
const LEADING_TERM_REACH: f64 = 0.25;
/// A higher power of `s` than this shows at a panel's last few nodes only. Under such a map, so does the derivative.
pub const UNSEEN_POWER: f64 = 400.0;
/// The powers of `s` with which the errors of the panel's own series for the derivative and the flux vanish.
const ERROR_ZEROS: [f64; 2] = [1.0, 0.0];

/// The solution at an end.
#[derive(Clone, Copy, Debug, Default)]
pub struct EndState {
    /// `v` and `w` at the end.
    pub value: f64,
    pub flux: f64,
    /// Whether that `w` is tiny beside the rest of the panel's.
    pub flux_is_faint: bool,
    /// Whether `w` is taken to be 0 there.
    pub flux_is_zero: bool,
    /// Whether that `w` is the limit of the flux itself, as an end condition gives it.
    pub flux_is_exact: bool,
    /// Whether `G` is free of cancellation, so that the equation gives the quotient to full accuracy.
    pub forced: bool,
    /// The relative error of the terms at the end, where a callback's power is uncertain.
    pub term_error: f64,
    /// Where the panel's arrays start.
    pub offset: usize,
}

impl EndState {
    /// See [`Self::flux_is_faint`].
    pub const FAINT: f64 = 1e-10;

    /// The power of distance with which the derivative's or the flux's form in `v` and `w` vanishes.
    pub fn leading_power(&self, what: Quantity, frame: &Frame) -> f64 {
        let growth = if self.flux_is_zero { frame.growth } else { 0.0 };
        match what {
            _ if frame.sigma != 0.0 => 0.0,
            Quantity::Derivative => growth + frame.rise,
            _ => growth,
        }
    }
}

/// All that is known of a panel at an end. Pairs are for `v` and `w`, or for the derivative and the flux.
pub struct EndPanel<'a> {
    pub span: &'a Span,
    pub frame: &'a Frame,
    pub state: &'a EndState,
    pub arrays: &'a [f64],
    pub series: [&'a [f64]; 2],
    pub errors: [f64; 2],
    /// The powers of distance by which the quantities differ from their forms in `v` and `w`.
    pub exponents: [f64; 2],
    /// The relative error of the whole solution.
    pub relative_error: f64,
}

/// A quantity on the end panel, as `distance^exponent` times a function `y` that vanishes as `s^zeros`.
struct Numerator<const K: usize> {
    exponent: f64,
    values: Nodal<K>,
    zeros: f64,
    /// The error of the panel's own series for `y` is `error * s^error_zeros`.
    error: f64,
    error_zeros: f64,
    /// The same two for the error that it inherits from `w`.
    inherited: [f64; 2],
    /// A further error of `y`, from that of `v`.
    noise: f64,
    /// `y / s^zeros`, where it is known to full relative accuracy.
    quotient: Option<Nodal<K>>,
}

impl EndPanel<'_> {
    /// The expansions of the derivative and of the flux, for `K` nodes.
    pub fn expansions<const K: usize>(&self) -> [Expansion; 2] {
        let (simd, rule) = (pulp::Scalar::new(), Rule::<K>::get());
        let Self { span, frame, state, errors, .. } = *self;
        let s = rule.rise;
        let array = |i: usize| Nodal(self.arrays[state.offset..].as_chunks::<K>().0[i]);
        let [v, w] = self.series.map(|series| chebyshev::values(simd, series, &rule.nodes()));
        let zeros = [Quantity::Derivative, Quantity::Flux].map(|what| span.map * state.leading_power(what, frame));
        let stretch = s * (2.0 / span.map);
        let values = [array(0) * stretch + v * frame.sigma, w + v * frame.shift];
        let quotients = if frame.sigma != 0.0 || !state.flux_is_zero {
            [Some(values[0] / powers(simd, s, zeros[0])), Some(values[1])]
        } else if state.forced {
            // With w = s^j z, the equation for z has one polynomial solution, and needs no starting value.
            let (a, b) = (array(1), array(2));
            let mut factors = Factors::of(rule.differentiate);
            (0..K).for_each(|i| factors.matrix.0[i][i] += 0.5 * zeros[1] / s[i] - b[i]);
            factors.factor();
            let mut z = [array(3) / powers(simd, s, zeros[1])];
            factors.solve(&mut z);
            [Some(a * stretch / powers(simd, s, zeros[0] - zeros[1]) * z[0]), Some(z[0])]
        } else {
            [None, None]
        };
        let own_errors = [errors[0] * (K * K) as f64 / span.map, errors[1]];
        let series_errors = [0, 1].map(|i| {
            let error_zeros = ERROR_ZEROS[i];
            // Where the panel's series must vanish, what it leaves is a measure of its error.
            let left = rule.from[0].extrapolate.dot(simd, &(values[i] / powers(simd, s, error_zeros))).abs();
            if zeros[i] >= error_zeros + 1.0 { larger(own_errors[i], 2.0 * left) } else { own_errors[i] }
        });
        // `v' = A w` hands on what `w` is left with at the end, which need not vanish as fast as the error of `v`.
        let rise = zeros[0] - zeros[1];
        let gain = if state.forced { (array(1) * stretch / powers(simd, s, rise)).peak(simd) } else { 0.0 };
        let left = rule.from[0].extrapolate.dot(simd, &w).abs();
        let inherited = [[2.0 * gain * left, rise], [0.0; 2]];
        [0, 1].map(|i| {
            let numerator = Numerator {
                exponent: self.exponents[i],
                values: values[i],
                zeros: zeros[i],
                error: series_errors[i] + EPS * values[i].peak(simd),
                error_zeros: ERROR_ZEROS[i],
                inherited: inherited[i],
                noise: errors[0] * [frame.sigma, frame.shift.abs()][i],
                quotient: quotients[i],
            };
            let mut expected = numerator.expected(span, [state.term_error, 0.0][i]);
            expected.find_limit(self.relative_error);
            let mut best = numerator.fitted(span, &expected, frame.lead).unwrap_or(expected);
            let is_unseen = i == 0 && span.map > UNSEEN_POWER && !state.flux_is_zero;
            best.error = if is_unseen { f64::INFINITY } else { best.error };
            if best.floor > 0.0 {
                best.error = best.error.max(numerator.departure(span, &best));
            }
            best
        })
    }
}

impl<const K: usize> Numerator<K> {
    /// The expansion in the powers that the terms predict, given their relative error at the end.
    fn expected(&self, span: &Span, term_error: f64) -> Expansion {
        let (simd, rule) = (pulp::Scalar::new(), Rule::<K>::get());
        let gained = self.zeros - self.error_zeros;
        let quotient = self.quotient.unwrap_or_else(|| self.values / powers(simd, rule.rise, self.zeros));
        let noise = if self.quotient.is_some() { 0.0 } else { self.error * power(rule.rise[0], -gained) };
        let series = rule.series.times(simd, &quotient);
        let peak = quotient.peak(simd);
        let mut error = GROWTH_AT_END * Tail::of(&series, 2.0 * EPS * peak).error + SERIES_ROUNDING * peak + noise;
        let crossing = |[own, own_zeros]: [f64; 2]| {
            let gained = self.zeros - own_zeros;
            if gained > 0.0 && error > own { (own / error).powf(1.0 / gained) } else { 1.0 }
        };
        let mut reach = crossing([self.error, self.error_zeros]);
        if self.inherited[0] > 0.0 {
            reach = reach.max(crossing(self.inherited));
        }
        let mut series = series.to_vec();

        // The leading term alone may be better, read where the panel's series is still good.
        let edge = (self.error / self.values.peak(simd)).powf(1.0 / (gained + 1.0)).min(LEADING_TERM_REACH);
        let own = rule.series.times(simd, &(self.values / powers(simd, rule.rise, self.error_zeros)));
        let leading = |s: f64| chebyshev::value(&*own, 2.0 * s - 1.0) / power(s, gained);
        let leading_error =
            self.error / power(edge, gained) + GROWTH_AT_END * (leading(2.0 * edge) - leading(edge)).abs();
        if gained > 0.0 && (leading_error < error || error.is_nan()) {
            series = vec![leading(edge)];
            error = leading_error;
            reach = edge;
        }

        let scale = power(span.inner, self.exponent);
        series.iter_mut().for_each(|c| *c *= scale);
        let exponent = self.exponent + self.zeros / span.map;
        let reach = power(reach, span.map);
        let error = (error + GROWTH_AT_END * term_error * peak) * scale * power(reach, exponent.max(0.0));
        Expansion { exponent, map: span.map, series, reach, error, ..Expansion::default() }
    }

    /// The quantity and its error at a fraction of the panel, from the panel's own series.
    fn sampler(&self, span: &Span) -> impl Fn(f64) -> (f64, f64) {
        let (simd, rule) = (pulp::Scalar::new(), Rule::<K>::get());
        let scale = power(span.inner, self.exponent);
        let zeros = if self.noise == 0.0 { self.error_zeros } else { 0.0 };
        let series = rule.series.times(simd, &(self.values / powers(simd, rule.rise, zeros)));
        move |fraction: f64| {
            let s = power(fraction, 1.0 / span.map);
            let factor = scale * power(fraction, self.exponent) * power(s, zeros);
            (factor * chebyshev::value(&*series, 2.0 * s - 1.0), factor * (self.error + self.noise))
        }
    }

    /// How far an expansion that is held constant departs from the panel's own series, where that still has digits.
    fn departure(&self, span: &Span, expansion: &Expansion) -> f64 {
        let sample = self.sampler(span);
        let fractions = std::iter::successors(Some(expansion.floor), |fraction| Some(fraction / STRIDE));
        let departure = |(own, noise): (f64, f64)| (own - expansion.limit).abs() - noise;
        let held = fractions.take_while(|fraction| fraction.ln() > -DEEPEST_LOGARITHM);
        GROWTH_AT_END * held.map(|fraction| departure(sample(fraction))).fold(0.0, f64::max)
    }

    /// A fitted expansion, if the expected one has lost digits and a fit is better. See [`Frame::lead`].
    fn fitted(&self, span: &Span, expected: &Expansion, lead: f64) -> Option<Expansion> {
        let size = power(span.inner, self.exponent) * self.values.peak(pulp::Scalar::new());
        if self.exponent >= 0.0 || expected.error <= SOUND * size {
            return None;
        }
        let is_credible =
            |fit: &Expansion| expected.limit.is_finite() || fit.limit.is_infinite() || fit.error < SETTLED * size;
        Expansion::fitted(&self.sampler(span), expected.exponent + lead)
            .filter(|fit| fit.error < expected.error && is_credible(fit))
    }
}
