//! The error estimate: each panel's truncation and rounding, weighted by its influence on `u` and on the flux.

use super::green::{Green, Influence, Pair};
use super::trap::{self, Trap};
use super::{FLOOR_SHARE, verdict};
use crate::discrete::{Flaw, Local, Mesh, Sweep, expand};
use crate::error::Result;
use crate::limits;
use crate::numerics::elementary::powers;
use crate::numerics::simd::{Simd, larger, with_simd};
use crate::numerics::{EPS, Rule};
use crate::problem::Tolerance;
use crate::solution::{Accuracy, Piecewise};

/// The flux is refined to this many tolerances, which keeps it well within the thousand that are promised.
const FLUX_TOLERANCES: f64 = 200.0;
/// Rounding of the states at the edges adds up like a random walk of at most this many steps: see `Sweep::correct`.
const LONGEST_WALK: f64 = 64.0;
/// The parts of the estimate are not strict bounds. Their sum falls short by this factor about once in 10,000 problems.
const MARGIN: f64 = 1.5;
/// Panels are split for their rounding only while there are fewer than this.
const FEW_PANELS: usize = 32;

/// Errors in `u` and in the flux, by their cause.
#[derive(Clone, Debug, Default)]
pub struct Estimate {
    /// Each panel's truncation error.
    pub panels: Vec<Pair>,
    pub truncation: Pair,
    pub rounding: Pair,
    pub peak: Pair,
    /// The flux's error from rounding the solution itself, which no method in doubles avoids.
    pub flux_floor: f64,
    /// The relative error that one rounding of the terms would cause in any solution. Near 1, there is no unique one.
    pub fragility: f64,
    pub trap: Trap,
    /// A panel whose own rounding is most of all, because `p` varies widely across it.
    lopsided: Option<usize>,
}

/// Sums over the panels.
#[derive(Default)]
struct Tally {
    peak: Pair,
    worst_truncation: Pair,
    lasting: Pair,
    worst_rounding: Pair,
    bias: Pair,
    scatter: Pair,
    worst_state: Pair,
    /// The largest error that a panel's arithmetic makes in its own `u`, and that panel.
    roundest: (f64, usize),
}

impl Influence {
    #[inline(always)]
    fn on(&self, quantity: usize, v_error: f64, w_error: f64) -> f64 {
        self.of_v[quantity] * v_error + self.of_w[quantity] * w_error
    }
}

impl Estimate {
    /// The solution of a sweep, and its error.
    #[inline]
    pub fn of<const K: usize>(mesh: &Mesh<K>, sweep: &Sweep) -> Result<(Box<Piecewise>, Self)> {
        verdict::check_finite(mesh, sweep)?;
        let mut green = Green::default();
        green.find(mesh, sweep)?;
        let (mut panels, mut tally) = (limits::filled([0.0; 2], mesh.len())?, Tally::default());
        let mut solution = with_simd!(|simd| expand(
            simd,
            mesh,
            sweep,
            #[inline(always)]
            |number, local| {
                tally.add(simd, mesh, &green, number, &local, &mut panels[number]);
            }
        ))?;

        let walk = (mesh.len() as f64).min(LONGEST_WALK).sqrt();
        let mut truncation = [0, 1].map(|i| tally.worst_truncation[i] + tally.lasting[i]);
        let mut rounding =
            [0, 1].map(|i| tally.worst_rounding[i] + tally.bias[i] + tally.scatter[i] + walk * tally.worst_state[i]);
        for error in truncation.iter_mut().chain(&mut rounding) {
            *error *= MARGIN;
        }
        if 0.0 < tally.peak[0] && tally.peak[0] < 1e-280 {
            // Subnormal numbers have a fixed spacing.
            rounding[0] += 1e4 * EPS * f64::MIN_POSITIVE;
        }
        let trap = trap::find(mesh)?;
        if trap == Trap::Resolvable {
            for number in (0..mesh.len()).filter(|&number| trap::growth(mesh, number).abs() > 0.5 * K as f64) {
                (panels[number][0], truncation[0]) = (panels[number][0] + tally.peak[0], truncation[0] + tally.peak[0]);
            }
        } else if trap != Trap::None && tally.peak[0] != 0.0 {
            rounding = [f64::INFINITY; 2];
        }
        let lopsided =
            Some(tally.roundest.1).filter(|_| tally.roundest.0 > (0.1 * rounding[0]).max(100.0 * EPS * tally.peak[0]));
        let error =
            [0, 1].map(|i| truncation[i] + rounding[i]).map(|error| if error.is_nan() { f64::INFINITY } else { error });
        solution.set_accuracy(Accuracy {
            value_peak: tally.peak[0],
            value_error: error[0],
            flux_peak: tally.peak[1],
            flux_error: error[1],
        });
        Ok((
            solution,
            Self {
                panels,
                truncation,
                rounding,
                peak: tally.peak,
                flux_floor: walk * tally.worst_state[1],
                fragility: verdict::fragility(mesh, sweep),
                trap,
                lopsided,
            },
        ))
    }

    /// How badly each panel needs splitting, or `None` if none does or splitting cannot help.
    pub fn urgency<const K: usize>(&self, mesh: &Mesh<K>, tolerance: &Tolerance) -> Option<Vec<f64>> {
        let allowed = tolerance.allowed(self.peak[0]);
        let allowed = [allowed, FLUX_TOLERANCES * allowed / self.peak[0] * self.peak[1]];
        let missed = [0, 1].map(|i| self.truncation[i] + self.rounding[i] > allowed[i]);
        if missed == [false; 2] {
            return None;
        }
        if let Some(worst) = self.lopsided.filter(|&worst| {
            self.rounding[0] > allowed[0].max(self.truncation[0]) && mesh.len() < FEW_PANELS && mesh.can_split(worst)
        }) {
            return Some((0..mesh.len()).map(|number| f64::from(number == worst)).collect());
        }
        let free: Vec<bool> = (0..mesh.len()).map(|number| mesh.can_split(number)).collect();
        let weights = [0, 1].map(|i| {
            let sum = |of_free: bool| {
                self.panels
                    .iter()
                    .zip(&free)
                    .filter(|(_, free)| **free == of_free)
                    .map(|(error, _)| error[i])
                    .sum::<f64>()
            };
            let (removable, fixed) = (sum(true).min(self.truncation[i]), sum(false) + self.rounding[i]);
            let helps = removable > FLOOR_SHARE * fixed || (removable > 0.0 && fixed < 0.9 * allowed[i]);
            if missed[i] && helps { 1.0 / allowed[i].max(fixed) } else { 0.0 }
        });
        let weigh = |error: f64, weight: f64| if weight > 0.0 { error * weight } else { 0.0 };
        let urgency = |(error, &free): (&Pair, &bool)| {
            if free { weigh(error[0], weights[0]).max(weigh(error[1], weights[1])) } else { 0.0 }
        };
        Some(self.panels.iter().zip(&free).map(urgency).collect::<Vec<_>>())
            .filter(|urgency| urgency.iter().any(|&urgency| urgency > 0.0))
    }
}

impl Tally {
    #[inline(always)]
    fn add<S: Simd, const K: usize>(
        &mut self,
        simd: S,
        mesh: &Mesh<K>,
        green: &Green,
        number: usize,
        local: &Local<K>,
        own: &mut Pair,
    ) {
        let (within, beyond) = (green.within(mesh, number), green.beyond(mesh, number));
        let (Local { value: v, flux: w, .. }, rounding) = (local, |flaw: &Flaw| flaw.bias + flaw.scatter);
        let (sizes, displaced) = (local.peaks, self.measure(simd, mesh, green, number, local));
        let arithmetic = within.on(0, v.bias, w.bias);
        if arithmetic > self.roundest.0 && !mesh.panel(number).is_in_doubt() {
            self.roundest = (arithmetic, number);
        }
        for (i, own) in own.iter_mut().enumerate() {
            let (here, lasting) = (within.on(i, v.truncation, w.truncation), beyond.on(i, v.lasting, w.lasting));
            *own += here + lasting;
            self.worst_truncation[i] = larger(self.worst_truncation[i], here);
            self.lasting[i] += lasting;
            let here = within.on(
                i,
                rounding(v) + displaced + EPS * sizes[0],
                rounding(w) + if i == 1 { EPS * sizes[1] } else { 0.0 },
            );
            self.worst_rounding[i] = larger(self.worst_rounding[i], here);
            self.bias[i] += beyond.on(i, v.bias, w.bias);
            if v.scatter + w.scatter > 0.0 {
                self.scatter[i] = self.scatter[i].hypot(beyond.on(i, v.scatter, w.scatter));
            }
            self.worst_state[i] = larger(
                self.worst_state[i],
                0.5 * EPS * larger(1.0, (1.0 + mesh.panel(number).dv[1]).abs()) * beyond.on(i, sizes[0], sizes[1]),
            );
        }
    }

    /// Updates the peaks, and returns the error of `v` from rounding a distance.
    #[inline(always)]
    fn measure<S: Simd, const K: usize>(
        &mut self,
        simd: S,
        mesh: &Mesh<K>,
        green: &Green,
        number: usize,
        local: &Local<K>,
    ) -> f64 {
        let Some([v, w]) = local.nodal else { return 0.0 };
        let (span, interval) = (&mesh.panel(number).span, &mesh.outline.interval);
        let (frame, scales) = (mesh.outline.frame(span.end), green.scales(mesh, number));
        let exponents = [frame.sigma, frame.kappa + frame.sigma - interval.area_exponent(span.end)];
        for (i, exponent) in exponents.into_iter().enumerate() {
            let mut peak = local.peaks[i];
            if exponent > 0.0 || frame.sigma != 0.0 || (exponent < 0.0 && !span.touches_end()) {
                // The scale is the largest on the panel, so the nodes are weighted by their share of it.
                let (start, range) = span.range();
                let s = (Rule::<K>::get().rise * range + start)
                    * if exponent < 0.0 && start > 0.0 { 1.0 / start } else { 1.0 };
                let weights = powers(simd, s, if exponent < 0.0 && start == 0.0 { 0.0 } else { span.map * exponent });
                peak = (if i == 0 { *v } else { *w + *v * frame.shift } * weights).peak(simd);
            }
            self.peak[i] = larger(self.peak[i], peak * scales[i]);
        }
        // `x - a` is exact unless it is larger than `x` or `a`.
        let (end, distance) = (interval.end(span.end).abs(), span.inner * interval.unit);
        let is_exact = end == 0.0 || distance <= end.min(interval.position(span.end, span.inner).abs());
        if is_exact { 0.0 } else { EPS * span.inner / span.width() * (v.max(simd) - v.min(simd)) }
    }
}
