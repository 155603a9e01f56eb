//! The derivative and the flux close to an end.
//!
//! There they are a series divided by a power of the distance, and the division would magnify the series' error
//! without bound. A tip holds the quotient itself, found without that division, and takes over where it is better.

use super::mend::Mend;
use super::{Piecewise, Quantity};
use crate::mesh::{End, Span};
use crate::numerics::elementary::{power, powers};
use crate::numerics::simd::{Simd, larger};
use crate::numerics::{EPS, HIGH, LOW, MILD, Nodal, Rule, Tail, chebyshev, dense};

/// The most nodal arrays kept for an end panel: `dv/dt`, and if it is `forced`, the `A`, `B` and `G` of `v' = A w`,
/// `w' = B w + G`.
pub const TIP_ARRAYS: usize = 4;
/// A tip with a lower relative error than this is not worth mending.
const SOUND: f64 = 1e-12;
/// A quantity that looked unbounded is called bounded only if its limit is known to this relative error.
const SETTLED: f64 = 1e-6;

/// How the solution starts at an end.
#[derive(Clone, Copy, Debug, Default)]
pub struct TipStart {
    /// `v` and `w` at the end.
    pub value: f64,
    pub flux: f64,
    /// Whether that `w` is tiny beside the rest of the panel's.
    pub faint: bool,
    /// Whether `w` is taken to be 0 there.
    pub still: bool,
    /// Whether `G` is free of cancellation, so that the equation gives the quotient to full accuracy.
    pub forced: bool,
    /// Where the panel's arrays start.
    pub offset: usize,
}

impl TipStart {
    /// See [`Self::faint`].
    pub const FAINT: f64 = 1e-10;
}

/// A quantity as `(distance / inner)^exponent` times a series in `t`.
#[derive(Clone, Debug)]
pub struct Tip {
    span: Span,
    series: Vec<f64>,
    exponent: f64,
    /// The distance below which the tip is used.
    reach: f64,
    /// The distance below which only rounding is left, and the quantity is held constant.
    floor: f64,
    /// What takes the place of all the above, if it is better.
    mend: Option<Mend>,
    pub limit: f64,
    pub error: f64,
}

/// A function `y` of `s` on the end panel, which vanishes as `s^zeros`.
struct Numerator<const K: usize> {
    values: Nodal<K>,
    zeros: f64,
    /// The error of the panel's own series for `y` is `error * s^error_zeros`.
    error: f64,
    error_zeros: f64,
    /// `y / s^zeros`, where it is known to full relative accuracy.
    quotient: Option<Nodal<K>>,
}

impl Piecewise {
    /// The power of distance with which the derivative's or the flux's form in `v` and `w` vanishes.
    pub(super) fn leading_power(&self, what: Quantity, end: End) -> f64 {
        let frame = &self.frames[end.index()];
        let growth = if self.starts[end.index()].still { frame.growth } else { 0.0 };
        match what {
            _ if frame.sigma != 0.0 => 0.0,
            Quantity::Derivative => growth + frame.rise,
            _ => growth,
        }
    }
}

impl Tip {
    /// The tips of the derivative and of the flux.
    pub fn pair(solution: &Piecewise, end: End) -> [Self; 2] {
        match solution.order {
            HIGH => Self::pair_with::<HIGH>(solution, end),
            MILD => Self::pair_with::<MILD>(solution, end),
            _ => Self::pair_with::<LOW>(solution, end),
        }
    }

    fn pair_with<const K: usize>(solution: &Piecewise, end: End) -> [Self; 2] {
        let (simd, rule) = (pulp::Scalar::new(), Rule::<K>::get());
        let (piece, frame) = (&solution.pieces[solution.first(end)], &solution.frames[end.index()]);
        let (start, map, s) = (&solution.starts[end.index()], piece.span.map, rule.rise);
        let array = |i: usize| Nodal(solution.tip_data[start.offset..].as_chunks::<K>().0[i]);
        let (slope, (v, w)) = (array(0), solution.series(solution.first(end)));
        let [v, w] = [v, w].map(|series| chebyshev::values(simd, series, &rule.nodes()));
        let [slope_zeros, flux_zeros] =
            [Quantity::Derivative, Quantity::Flux].map(|what| map * solution.leading_power(what, end));

        let (stretch, slope) = (s * (2.0 / map), slope * s * (2.0 / map) + v * frame.sigma);
        let w = w + v * frame.shift;
        let quotients = if frame.sigma != 0.0 || !start.still {
            [Some(slope / powers(simd, s, slope_zeros)), Some(w)]
        } else if start.forced {
            // With w = s^j z, the equation for z has one polynomial solution, and needs no starting value.
            let (a, b, mut matrix, mut z) =
                (array(1), array(2), rule.differentiate, [array(3) / powers(simd, s, flux_zeros)]);
            (0..K).for_each(|i| matrix.0[i][i] += 0.5 * flux_zeros / s[i] - b[i]);
            dense::solve(&mut matrix, &mut z);
            [Some(a * stretch / powers(simd, s, slope_zeros - flux_zeros) * z[0]), Some(z[0])]
        } else {
            [None, None]
        };
        let numerators = [
            (Quantity::Derivative, slope, slope_zeros, piece.value_error * (K * K) as f64 / map, 1.0, quotients[0]),
            (Quantity::Flux, w, flux_zeros, piece.flux_error, 0.0, quotients[1]),
        ];
        numerators.map(|(what, values, zeros, error, error_zeros, quotient)| {
            // Where the panel's series must vanish, what it leaves is a measure of its error.
            let left = rule.from[0].extrapolate.dot(simd, &(values / powers(simd, s, error_zeros))).abs();
            let error = if zeros >= error_zeros + 1.0 { larger(error, 2.0 * left) } else { error };
            let y = Numerator { values, zeros, error: error + EPS * values.peak(simd), error_zeros, quotient };
            let exponent = solution.exponent(what, end);
            let mut tip = Self::divide(piece.span, &y, exponent);
            tip.find_limit(solution.accuracy.relative());
            let through_value =
                piece.value_error * if what == Quantity::Flux { frame.shift.abs() } else { frame.sigma };
            tip.mend(&y, through_value, exponent, frame.lead);
            tip
        })
    }

    /// The tip of `distance^exponent * y`.
    fn divide<const K: usize>(span: Span, y: &Numerator<K>, exponent: f64) -> Self {
        let (simd, rule) = (pulp::Scalar::new(), Rule::<K>::get());
        let quotient = y.quotient.unwrap_or_else(|| y.values / powers(simd, rule.rise, y.zeros));
        let noise = if y.quotient.is_some() { 0.0 } else { y.error * power(rule.rise[0], y.error_zeros - y.zeros) };
        let series = rule.series.times(simd, &quotient);
        let peak = quotient.peak(simd);
        let mut error = 4.0 * Tail::of(&series, 2.0 * EPS * peak).error + 8.0 * EPS * peak + noise;
        let gained = y.zeros - y.error_zeros;
        let mut reach = if gained > 0.0 && error > y.error { (y.error / error).powf(1.0 / gained) } else { 1.0 };
        let mut series = series.to_vec();

        // Failing that, stop where the panel's series is still good, and keep the quotient found there.
        let edge = (y.error / y.values.peak(simd)).powf(1.0 / (gained + 1.0)).min(0.25);
        let plain = rule.series.times(simd, &(y.values / powers(simd, rule.rise, y.error_zeros)));
        let quotient_at = |s: f64| chebyshev::value(&*plain, 2.0 * s - 1.0) / power(s, gained);
        let held_error = y.error / power(edge, gained) + 4.0 * (quotient_at(2.0 * edge) - quotient_at(edge)).abs();
        if gained > 0.0 && (held_error < error || error.is_nan()) {
            (series, error, reach) = (vec![quotient_at(edge)], held_error, edge);
        }

        let scale = power(span.inner, exponent);
        series.iter_mut().for_each(|c| *c *= scale);
        let (exponent, reach) = (exponent + y.zeros / span.map, power(reach, span.map));
        let error = error * scale * power(reach, exponent.max(0.0));
        Self { span, series, exponent, reach: reach * span.inner, floor: 0.0, mend: None, limit: 0.0, error }
    }

    fn at(&self, fraction: f64) -> f64 {
        chebyshev::value(&self.series, 2.0 * power(fraction, 1.0 / self.span.map) - 1.0)
            * power(fraction, self.exponent)
    }

    /// Decides the value at the end, given the relative error of the whole solution.
    fn find_limit(&mut self, relative_error: f64) {
        let (start, size) = (chebyshev::value(&self.series, -1.0), self.series.iter().map(|c| c.abs()).sum::<f64>());
        if self.exponent > -1e-9 || size == 0.0 {
            self.exponent = if self.exponent > 1e-9 { self.exponent } else { 0.0 };
            self.limit = if self.exponent > 0.0 { 0.0 } else { start };
            return;
        }
        self.limit = f64::INFINITY.copysign(start);
        let doubt = (self.error + 10.0 * relative_error * size).min(1e-9 * size);
        if start.abs() > doubt {
            return;
        }
        // The singular term is within the error, so the quantity is bounded unless it is seen to grow.
        let fraction = (doubt / size).powf(-0.5 / self.exponent).clamp(1e-100, 1e-4);
        let (near, far, noise) = (self.at(fraction), self.at(1e3 * fraction), doubt * power(fraction, self.exponent));
        if near.abs() <= 1.2 * far.abs() + 2.0 * noise {
            (self.floor, self.limit, self.error) = (fraction, near, noise + 2.0 * (near - far).abs());
            self.reach = self.reach.max(fraction * self.span.inner);
        } else {
            (self.limit, self.error) = (f64::INFINITY.copysign(near - far), f64::INFINITY);
        }
    }

    /// Looks for a stand-in, if the tip of `distance^exponent * y` has lost digits. `noise` is a further error of `y`.
    fn mend<const K: usize>(&mut self, y: &Numerator<K>, noise: f64, exponent: f64, lead: f64) {
        let (simd, rule, scale) = (pulp::Scalar::new(), Rule::<K>::get(), power(self.span.inner, exponent));
        let size = scale * y.values.peak(simd);
        if exponent >= 0.0 || self.error <= SOUND * size {
            return;
        }
        let zeros = if noise == 0.0 { y.error_zeros } else { 0.0 };
        let series = rule.series.times(simd, &(y.values / powers(simd, rule.rise, zeros)));
        let plain = |fraction: f64| {
            let s = power(fraction, 1.0 / self.span.map);
            let factor = scale * power(fraction, exponent) * power(s, zeros);
            (factor * chebyshev::value(&*series, 2.0 * s - 1.0), factor * (y.error + noise))
        };
        let may_replace =
            |mend: &Mend| self.limit.is_finite() || mend.limit.is_infinite() || mend.error < SETTLED * size;
        let is_better = |mend: &Mend| mend.error < self.error && may_replace(mend);
        if let Some(mend) = Mend::find(&plain, self.exponent + lead).filter(is_better) {
            (self.reach, self.limit, self.error) = (mend.reach * self.span.inner, mend.limit, mend.error);
            self.mend = Some(mend);
        }
    }

    /// Replaces the entries of `plain` that lie within reach.
    #[inline(always)]
    pub fn blend<S: Simd, const B: usize>(
        &self,
        simd: S,
        plain: Nodal<B>,
        distance: &Nodal<B>,
        t: &Nodal<B>,
    ) -> Nodal<B> {
        let fraction = *distance * (1.0 / self.span.inner);
        if let Some(mend) = &self.mend {
            return Nodal(std::array::from_fn(
                |i| if distance[i] <= self.reach { mend.at(fraction[i]) } else { plain[i] },
            ));
        }
        let own = chebyshev::values(simd, &self.series, t)
            * powers(simd, fraction.map(|f| larger(self.floor, f)), self.exponent);
        let mut out = plain;
        for i in 0..B {
            let near = if fraction[i] < self.floor { self.limit } else { own[i] };
            out[i] = if distance[i] <= self.reach { near } else { plain[i] };
        }
        out
    }
}
