//! A series for each unknown on each panel, and the quantities that follow from them.

use super::end_panel::{EndPanel, EndState, UNSEEN_POWER};
use super::expansion::Expansion;
use super::quantity::Quantity;
use crate::ends::{Frame, SAME_EXPONENT};
use crate::grid::{End, Grid, Interval, Nodes};
use crate::numerics::elementary::{Gain, power, powers};
use crate::numerics::simd::{Simd, with_simd};
use crate::numerics::{HIGH, LOW, MILD, Nodal, Rule, chebyshev, update_all};
use std::sync::OnceLock;

/// The errors on one panel of a solution.
#[derive(Clone, Copy, Debug)]
pub struct Piece {
    /// The error of `v` that the panel itself makes.
    pub value_error: f64,
    /// The same for `w`.
    pub flux_error: f64,
    /// The largest `dv/dt` per unit of `w`.
    pub compliance: f64,
}

/// Sizes and errors of a whole solution. Fluxes are `F` over the area.
#[derive(Clone, Copy, Debug, Default)]
pub struct Accuracy {
    pub value_peak: f64,
    pub value_error: f64,
    pub flux_peak: f64,
    pub flux_error: f64,
}

impl Accuracy {
    /// The relative error of `u`.
    pub fn relative(&self) -> f64 {
        ratio(self.value_error, self.value_peak)
    }
}

/// `error / size`, which is 0 for no error and infinite if it cannot be formed.
fn ratio(error: f64, size: f64) -> f64 {
    match error / size {
        _ if error == 0.0 => 0.0,
        ratio if ratio.is_nan() => f64::INFINITY,
        ratio => ratio,
    }
}

#[derive(Clone, Debug)]
pub struct Piecewise {
    pub interval: Interval,
    pub frames: [Frame; 2],
    /// Turns `F` over the area into the user's units.
    pub flux_gain: Gain,
    /// Nodes per panel.
    pub order: usize,
    pub grid: Grid,
    pub pieces: Vec<Piece>,
    /// For each piece, `order + 1` coefficients of `v` and then of `w`.
    pub data: Vec<f64>,
    /// The nodal arrays from which the expansions are built.
    pub end_data: Vec<f64>,
    pub end_states: [EndState; 2],
    /// The largest jump of the derivative by distance that the panels have not located.
    pub hidden_kink: f64,
    pub accuracy: Accuracy,
    /// The distance from each end within which an eigenfunction is not known, or 0.
    pub unknown: [f64; 2],
    /// Whether the equations may have fronts, at which no edges lie. It is not stored.
    pub has_unplaced_fronts: bool,
    /// The relative error that was asked for, or 0. It is not stored.
    pub tolerance: f64,
    /// For each end, the derivative's expansion and the flux's. They are built on first use, as most solves need neither.
    pub expansions: OnceLock<Box<[[Expansion; 2]; 2]>>,
}

impl Piecewise {
    /// Records the errors. Where `p` vanishes at an end, a flux there that is within its error of 0 is taken to be 0:
    /// otherwise rounding would make a bounded derivative infinite.
    #[inline]
    pub fn set_accuracy(&mut self, accuracy: Accuracy) {
        self.accuracy = accuracy;
        for end in End::BOTH {
            let start = &mut self.end_states[end.index()];
            if start.flux_is_faint && !start.flux_is_zero && self.frames[end.index()].rise < 1.0 {
                start.flux_is_zero = start.flux.abs() <= accuracy.flux_error * self.interval.area(end, 0.0);
            }
        }
    }

    /// Adds a relative error that is spread over the whole function. Returns the total.
    pub fn add_error(&mut self, share: f64) -> f64 {
        let mut accuracy = self.accuracy;
        accuracy.value_error += share * accuracy.value_peak;
        accuracy.flux_error += share * accuracy.flux_peak;
        self.set_accuracy(accuracy);
        accuracy.relative()
    }

    /// The series of `v` and of `w` on a piece.
    #[inline(always)]
    pub fn series(&self, piece: usize) -> (&[f64], &[f64]) {
        let length = self.order + 1;
        self.data[2 * length * piece..2 * length * (piece + 1)].split_at(length)
    }

    /// The expansion of the derivative or the flux at an end.
    #[inline]
    fn expansion(&self, what: Quantity, end: End) -> &Expansion {
        &self.expansions()[end.index()][what as usize - 1]
    }

    #[inline]
    pub(super) fn expansions(&self) -> &[[Expansion; 2]; 2] {
        self.expansions.get_or_init(|| Box::new(End::BOTH.map(|end| self.expand_at(end))))
    }

    fn expand_at(&self, end: End) -> [Expansion; 2] {
        let Some(number) = self.grid.end_panel(end) else {
            // A single panel is smooth up to its inner edge, where distance runs the other way.
            let slope = chebyshev::slopes(pulp::Scalar::new(), self.series(0).0, &Nodal([1.0]))[0];
            let limits = [-2.0 * slope / self.interval.length, self.end_states[end.index()].flux];
            return limits.map(|limit| Expansion { limit, ..Expansion::default() });
        };
        let panel = EndPanel {
            span: self.grid.span(number),
            frame: &self.frames[end.index()],
            state: &self.end_states[end.index()],
            arrays: &self.end_data,
            series: self.series(number).into(),
            errors: [self.pieces[number].value_error, self.pieces[number].flux_error],
            exponents: [Quantity::Derivative, Quantity::Flux].map(|what| self.exponent(what, end)),
            relative_error: self.accuracy.relative(),
        };
        match self.order {
            HIGH => panel.expansions::<HIGH>(),
            MILD => panel.expansions::<MILD>(),
            _ => panel.expansions::<LOW>(),
        }
    }

    /// The power of distance by which a quantity differs from its form in `v` and `w`.
    #[inline(always)]
    pub(super) fn exponent(&self, what: Quantity, end: End) -> f64 {
        let frame = &self.frames[end.index()];
        match what {
            Quantity::Value => frame.sigma,
            Quantity::Derivative => frame.sigma - 1.0,
            Quantity::Flux => frame.kappa + frame.sigma - self.interval.area_exponent(end),
        }
    }

    /// A derivative by distance, or `F` over the area, in the user's units and direction.
    #[inline(always)]
    fn gain(&self, what: Quantity, end: End) -> Gain {
        match what {
            Quantity::Value => Gain(1.0, 1.0),
            Quantity::Derivative => Gain(end.sign(), 1.0 / self.interval.unit),
            Quantity::Flux => Gain(-end.sign() * self.flux_gain.0, self.flux_gain.1),
        }
    }

    /// Whether the powers alone make the derivative or the flux 0 at an end.
    pub fn always_vanishes(&self, what: Quantity, end: End) -> bool {
        let leading = self.end_states[end.index()].leading_power(what, &self.frames[end.index()]);
        self.exponent(what, end) + leading > SAME_EXPONENT
    }

    /// `u`, and its derivative by `t`, at the nodes of a span that lies within one piece.
    #[inline(always)]
    pub fn at_nodes<S: Simd, const K: usize>(&self, simd: S, nodes: &Nodes<K>) -> Option<(Nodal<K>, Nodal<K>)> {
        let span = &nodes.span;
        self.grid.end_panel(span.end)?;
        let piece = self.grid.locate(0.5 * (span.outer + span.inner) * span.end.sign());
        let own = self.grid.span(piece);
        let v = self.series(piece).0;
        let sigma = self.frames[span.end.index()].sigma;
        if span.outer < own.outer || span.inner > own.inner {
            return None;
        }
        let t = if span == own { Rule::<K>::get().nodes() } else { own.locate(simd, &nodes.distance()) };
        let values = chebyshev::values(simd, v, &t);
        let mut slopes = chebyshev::slopes(simd, v, &t);
        if span != own {
            let (start, range) = own.range();
            let s = powers(simd, nodes.distance() * (1.0 / own.inner), 1.0 / own.map).map(|s| s.max(start));
            slopes = slopes * s * nodes.measure(simd, -1.0) * (2.0 / (own.map * range));
        }
        if sigma == 0.0 {
            return Some((values, slopes));
        }
        let scale = nodes.power(simd, sigma);
        Some((values * scale, (slopes + values * nodes.measure(simd, -1.0) * sigma) * scale))
    }

    /// `w` at the nodes of a span that is measured from the same end as the pieces there.
    pub fn flux_at_nodes<S: Simd, const K: usize>(&self, simd: S, nodes: &Nodes<K>) -> Nodal<K> {
        nodes.distance().map(|distance| {
            let piece = self.grid.locate(distance.max(Grid::AT_END) * nodes.span.end.sign());
            chebyshev::value(
                self.series(piece).1,
                self.grid.span(piece).locate(simd, &Nodal::<LOW>::splat(distance))[0],
            )
        })
    }

    /// A quantity at an end.
    pub fn limit(&self, what: Quantity, end: End) -> f64 {
        let exponent = self.exponent(what, end);
        let start = &self.end_states[end.index()];
        let limit = match what {
            Quantity::Value if exponent == 0.0 => start.value,
            Quantity::Value if exponent > 0.0 => 0.0,
            Quantity::Value => f64::INFINITY.copysign(start.value),
            Quantity::Derivative if self.interval.infinite[end.index()] => 0.0,
            Quantity::Flux if start.flux_is_exact => start.flux / self.interval.area(end, 0.0),
            _ if self.always_vanishes(what, end) => 0.0,
            Quantity::Derivative => self.expansion(what, end).limit,
            Quantity::Flux => self.expansion(what, end).limit / self.interval.area(end, 0.0),
        };
        // A gain that has underflowed to 0 must not turn infinity into NaN.
        let gain = self.gain(what, end);
        if limit.is_infinite() { limit * gain.0.signum() } else { gain.apply(limit) + 0.0 }
    }

    /// Replaces distances on one piece by `u` or by the derivative of its series, which needs no expansion at an end.
    pub(super) fn overwrite_interpolant(&self, what: Quantity, piece: usize, distances: &mut [f64]) {
        let span = self.grid.span(piece);
        if what == Quantity::Value
            || span.map != 1.0
            || !self.interval.is_finite()
            || self.frames[span.end.index()].sigma != 0.0
        {
            return self.overwrite_run(what, piece, distances);
        }
        let rate = span.end.sign() * 2.0 / (span.width() * self.interval.unit);
        let series = self.series(piece).0;
        // Long blocks hide the latency of the recurrence.
        let (long, rest) = distances.as_chunks_mut::<HIGH>();
        with_simd!(|simd| {
            for block in long {
                *block = (chebyshev::slopes(simd, series, &span.locate(simd, &Nodal(*block))) * rate).0;
            }
            update_all(
                rest,
                #[inline(always)]
                |block| chebyshev::slopes(simd, series, &span.locate(simd, &block)) * rate,
            );
        });
    }

    /// A quantity at positive distances that all lie on one piece, given the significant part of its series of `v`.
    #[inline(always)]
    pub(super) fn block<S: Simd, const B: usize>(
        &self,
        simd: S,
        what: Quantity,
        (piece, significant): (usize, &[f64]),
        distance: Nodal<B>,
    ) -> Nodal<B> {
        let span = self.grid.span(piece);
        let (v, w) = self.series(piece);
        let frame = &self.frames[span.end.index()];
        let exponent = self.exponent(what, span.end);
        let t = span.locate(simd, &distance);
        let values = if what == Quantity::Value || frame.sigma != 0.0 {
            chebyshev::values(simd, significant, &t)
        } else {
            Nodal::ZERO
        };
        let mut out = match what {
            Quantity::Value if exponent == 0.0 => return values,
            Quantity::Value => return values * powers(simd, distance, exponent),
            Quantity::Derivative => {
                let (start, range) = span.range();
                let s = if span.map == 1.0 { distance * (1.0 / span.inner) } else { (t + 1.0) * (0.5 * range) + start };
                chebyshev::slopes(simd, v, &t) * s * (2.0 / (span.map * range)) + values * frame.sigma
            }
            Quantity::Flux => chebyshev::values(simd, w, &t) + values * frame.shift,
        };
        out = out * powers(simd, distance, exponent);
        if span.touches_end() {
            self.expansion(what, span.end).overwrite(simd, &mut out, &(distance * (1.0 / span.inner)));
        }
        if what == Quantity::Flux && self.interval.geometry != 0.0 {
            out = out / self.interval.areas(simd, span.end, &distance);
        }
        if what == Quantity::Derivative && !self.interval.is_finite() {
            out = out * distance.map(|d| self.interval.compression(span.end, d));
        }
        let gain = self.gain(what, span.end);
        out * gain.0 * gain.1
    }

    /// The flux's error that is made on the piece at an end, in the units of [`Accuracy`].
    pub fn flux_error_at(&self, end: End) -> f64 {
        let number = self.grid.nth_from(end, 0);
        let own =
            self.pieces[number].flux_error * power(self.grid.span(number).inner, self.exponent(Quantity::Flux, end));
        (own + self.expansion(Quantity::Flux, end).error) / self.interval.area(end, 0.0)
    }

    pub fn error_estimate(&self, what: Quantity) -> f64 {
        if what == Quantity::Value {
            return self.accuracy.relative();
        }
        if self.accuracy.value_error.is_infinite() || End::BOTH.iter().any(|&end| self.limit(what, end).is_infinite()) {
            return f64::INFINITY;
        }
        let at_end = |end: End| {
            if self.interval.infinite[end.index()] && what == Quantity::Derivative {
                0.0
            } else {
                self.expansion(what, end).error
            }
        };
        if what == Quantity::Flux {
            let at_ends = End::BOTH.map(|end| at_end(end) / self.interval.area(end, 0.0));
            return ratio(self.accuracy.flux_error + at_ends[0].max(at_ends[1]), self.accuracy.flux_peak);
        }
        let mut error = self.hidden_kink;
        let mut peak = 0f64;
        for (number, span) in self.grid.spans().iter().enumerate() {
            let mut slopes = span.nodes::<_, LOW>(pulp::Scalar::new()).distance();
            self.overwrite_run(what, number, &mut *slopes);
            let steepest = slopes.peak(pulp::Scalar::new()) * self.interval.unit;
            let frame = &self.frames[span.end.index()];
            // Under a steep map, the first nodes are too near the end to show the size of the derivative. If they
            // cannot even see it grow, it is known there only to be less than on the next piece.
            if !(span.touches_end() && frame.is_steep()) {
                peak = peak.max(steepest);
            }
            let is_next = number.abs_diff(self.grid.nth_from(span.end, 0)) == 1;
            if is_next && self.end_states[span.end.index()].flux_is_zero && frame.map * frame.growth > UNSEEN_POWER {
                error = error.max(steepest);
            }
            error = error.max(self.derivative_error(number));
        }
        ratio(error + at_end(End::Left).max(at_end(End::Right)), peak)
    }

    /// The error of the derivative by distance on a piece: its own, and what the flux's error makes of it.
    fn derivative_error(&self, number: usize) -> f64 {
        let (piece, span) = (&self.pieces[number], self.grid.span(number));
        let frame = &self.frames[span.end.index()];
        let rates = span.edge_rates();
        let own =
            piece.value_error * (self.order * self.order) as f64 / if span.touches_end() { rates[1] } else { rates[0] };
        // Where p vanishes at the end and u' stays bounded, the flux and its error vanish with p.
        let half = self.grid.reach(span.end);
        let alpha = (frame.kappa + 1.0 - frame.rise).max(0.0);
        let area = self.interval.area(span.end, span.inner) * power(half, self.interval.area_exponent(span.end));
        let inherited =
            self.accuracy.flux_error * area * power(span.inner / half, alpha) / frame.flux_scale(span.inner);
        let through_value = frame.sigma.abs() * (piece.value_error / span.inner + self.accuracy.value_error / half);
        frame.value_scale(span.inner) * (own + inherited * piece.compliance / rates[1]) + through_value
    }
}
