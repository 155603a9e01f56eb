//! The error estimate: each panel's truncation and rounding, weighted by its influence on `u` and on the flux.

use super::barrier::{self, Barrier};
use super::expand::{Local, LocalError, expand};
use super::flow;
use super::green::{Green, Influence, Pair};
use super::mesh::Mesh;
use super::sweep::{LONG_SWEEP, Sweep};
use crate::adapt::UNREMOVABLE_SHARE;
use crate::error::{Result, fail};
use crate::grid::End;
use crate::limits;
use crate::numerics::elementary::powers;
use crate::numerics::simd::{Simd, larger, smaller, with_simd};
use crate::numerics::{EPS, Rule};
use crate::problem::Tolerance;
use crate::solution::{Accuracy, Piecewise};

/// The flux is refined to this many tolerances, which keeps it well within the thousand that are promised.
const FLUX_TOLERANCES: f64 = 200.0;
/// The parts of the estimate are not strict bounds. Their sum falls short by this factor about once in 10,000 problems.
const MARGIN: f64 = 1.5;
/// Panels are split for their rounding only while there are fewer than this.
const FEW_PANELS: usize = 32;
/// A larger `v` or `w` would overflow in the sums of a series.
const LARGEST_STATE: f64 = 1e305;
/// The parts of a smaller solution may be subnormal.
const NEAR_UNDERFLOW: f64 = 1e-280;
/// The roundings that may then add up.
const SUBNORMAL_ROUNDINGS: f64 = 1e4;
/// A panel is ill scaled if it makes this share of all rounding, and that is over `ILL_SCALED_ROUNDINGS` of `u`.
const ILL_SCALED_SHARE: f64 = 0.1;
/// See `ILL_SCALED_SHARE`.
const ILL_SCALED_ROUNDINGS: f64 = 100.0;
/// Panels are split if rounding misses the allowance by less than this factor.
const NEAR_MISS: f64 = 2.0;
/// While the error that splitting cannot remove is below this share of the allowance, the rest is worth removing.
const WITHIN_REACH: f64 = 0.9;
/// Panels toward an infinite end are refined to this share of the allowance.
const TAIL_SHARE: f64 = 1e-4;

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
    pub sensitivity: f64,
    pub barrier: Barrier,
    /// A panel whose own rounding is most of all, because `p` varies widely across it.
    ill_scaled: Option<usize>,
}

/// Sums over the panels.
#[derive(Default)]
struct Tally {
    peak: Pair,
    worst_truncation: Pair,
    propagated: Pair,
    worst_rounding: Pair,
    bias: Pair,
    scatter: Pair,
    worst_state: Pair,
    /// The largest error that a panel's arithmetic makes in its own `u`, and that panel.
    worst_arithmetic: (f64, usize),
}

impl Influence {
    #[inline(always)]
    fn on(&self, quantity: usize, v_error: f64, w_error: f64) -> f64 {
        self.of_v[quantity] * v_error + self.of_w[quantity] * w_error
    }
}

impl Estimate {
    /// The solution of a sweep, and its error. The sweep must be factored again before its next solve.
    #[inline(never)]
    pub fn of<const K: usize>(mesh: &Mesh<K>, sweep: &mut Sweep) -> Result<(Box<Piecewise>, Self)> {
        check_finite(mesh, sweep)?;
        let mut green = Green::default();
        green.find(mesh, sweep)?;
        let sensitivity = sensitivity(mesh, sweep);
        // The factors make room for the solution, as a large solve needs the most memory here.
        sweep.edges.clear();
        sweep.edges.shrink_to_fit();
        let mut panels = limits::filled([0.0; 2], mesh.len())?;
        let mut tally = Tally::default();
        let mut solution = expand(mesh, sweep, &mut |number, local| {
            let displaced = with_simd!(|simd| tally.measure(simd, mesh, &green, number, local));
            tally.add(mesh, &green, (number, local), displaced, &mut panels[number]);
        })?;
        drop(green);
        solution.grid = mesh.grid.try_clone()?;

        // Rounding of the states at the edges adds up like a random walk, until the sweep corrects it.
        let walk = (mesh.len().min(LONG_SWEEP) as f64).sqrt();
        let mut truncation = [0, 1].map(|i| tally.worst_truncation[i] + tally.propagated[i]);
        let mut rounding =
            [0, 1].map(|i| tally.worst_rounding[i] + tally.bias[i] + tally.scatter[i] + walk * tally.worst_state[i]);
        for error in truncation.iter_mut().chain(&mut rounding) {
            *error *= MARGIN;
        }
        if 0.0 < tally.peak[0] && tally.peak[0] < NEAR_UNDERFLOW {
            // Subnormal numbers have a fixed spacing.
            rounding[0] += SUBNORMAL_ROUNDINGS * EPS * f64::MIN_POSITIVE;
        }
        if mesh.outline.power_error() > 0.0 {
            (0..2).for_each(|i| rounding[i] += mesh.outline.power_error() * tally.peak[i]);
        }
        let barrier = barrier::find(mesh)?;
        let mut distrust = |number: usize| {
            panels[number][0] += tally.peak[0];
            truncation[0] += tally.peak[0];
        };
        flow::unresolved(mesh, &mut distrust);
        match barrier {
            Barrier::None => {}
            Barrier::Resolvable => (0..mesh.len()).filter(|&number| flow::is_coarse(mesh, number)).for_each(distrust),
            Barrier::Impassable(_) if tally.peak[0] != 0.0 => rounding = [f64::INFINITY; 2],
            Barrier::Impassable(_) => {}
        }
        let ill_scaled = Some(tally.worst_arithmetic.1).filter(|_| {
            tally.worst_arithmetic.0 > (ILL_SCALED_SHARE * rounding[0]).max(ILL_SCALED_ROUNDINGS * EPS * tally.peak[0])
        });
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
                sensitivity,
                barrier,
                ill_scaled,
            },
        ))
    }

    /// How badly each panel needs splitting, or `None` if the tolerance is met.
    pub fn urgency<const K: usize>(&self, mesh: &Mesh<K>, tolerance: &Tolerance) -> Option<Vec<f64>> {
        let allowed = tolerance.allowed(self.peak[0]);
        let allowed = [allowed, FLUX_TOLERANCES * allowed / self.peak[0] * self.peak[1]];
        let missed = [0, 1].map(|i| self.truncation[i] + self.rounding[i] > allowed[i]);
        if missed == [false; 2] {
            return self.urgency_of_tails(mesh, allowed[0]);
        }
        if let Some(worst) = self.ill_scaled.filter(|&worst| {
            self.rounding[0] > allowed[0].max(self.truncation[0]) && mesh.len() < FEW_PANELS && mesh.can_split(worst)
        }) {
            return Some((0..mesh.len()).map(|number| f64::from(number == worst)).collect());
        }
        // A panel's rounding is weighted by its largest influence, so the bound is tighter on shorter ones.
        let is_near_miss =
            self.truncation[0] < allowed[0] && (1.0..NEAR_MISS).contains(&(self.rounding[0] / allowed[0]));
        let is_inner = |number: usize| !mesh.panel(number).span.touches_end() && mesh.can_split(number);
        if is_near_miss && mesh.len() < FEW_PANELS && (0..mesh.len()).any(is_inner) {
            return Some((0..mesh.len()).map(|number| f64::from(is_inner(number))).collect());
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
            let removable = sum(true).min(self.truncation[i]);
            let fixed = sum(false) + self.rounding[i];
            let helps = removable > UNREMOVABLE_SHARE * fixed || (removable > 0.0 && fixed < WITHIN_REACH * allowed[i]);
            if missed[i] && helps { 1.0 / allowed[i].max(fixed) } else { 0.0 }
        });
        let weigh = |error: f64, weight: f64| if weight > 0.0 { error * weight } else { 0.0 };
        let urgency = |(error, &free): (&Pair, &bool)| {
            if free { weigh(error[0], weights[0]).max(weigh(error[1], weights[1])) } else { 0.0 }
        };
        Some(self.panels.iter().zip(&free).map(urgency).collect::<Vec<_>>())
    }
}

impl Estimate {
    /// The same for the panels toward an infinite end, whose errors an integral multiplies by their lengths.
    #[inline]
    fn urgency_of_tails<const K: usize>(&self, mesh: &Mesh<K>, allowed: f64) -> Option<Vec<f64>> {
        let interval = &mesh.outline.interval;
        if interval.is_finite() || mesh.len() >= FEW_PANELS {
            return None;
        }
        let aim = (TAIL_SHARE * allowed).max(self.rounding[0]);
        let urgency = |number: usize| {
            let is_far = interval.infinite[mesh.panel(number).span.end.index()] && mesh.can_split(number);
            if is_far && self.panels[number][0] > aim { self.panels[number][0] / aim } else { 0.0 }
        };
        Some((0..mesh.len()).map(urgency).collect::<Vec<_>>()).filter(|all| all.iter().any(|&own| own > 0.0))
    }
}

impl Tally {
    /// Adds a panel's errors to the sums and to its `own`. `displaced` is from [`Self::measure`].
    #[inline]
    fn add<const K: usize>(
        &mut self,
        mesh: &Mesh<K>,
        green: &Green,
        (number, local): (usize, &Local<K>),
        displaced: f64,
        own: &mut Pair,
    ) {
        let within = green.within(mesh, number);
        let beyond = green.beyond(mesh, number);
        let Local { value: v, flux: w, .. } = local;
        let rounding = |error: &LocalError| error.bias + error.scatter;
        let sizes = local.peaks;

        let arithmetic = within.on(0, v.bias, w.bias);
        if arithmetic > self.worst_arithmetic.0 && !mesh.panel(number).is_extrapolated() {
            self.worst_arithmetic = (arithmetic, number);
        }
        for (i, own) in own.iter_mut().enumerate() {
            let here = within.on(i, v.truncation, w.truncation);
            let propagated = beyond.on(i, v.propagated, w.propagated);
            *own += here + propagated;
            self.worst_truncation[i] = larger(self.worst_truncation[i], here);
            self.propagated[i] += propagated;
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
        let span = &mesh.panel(number).span;
        let interval = &mesh.outline.interval;
        let frame = mesh.outline.frame(span.end);
        let scales = green.scales(mesh, number);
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
        span.displacement(interval, &*Rule::<K>::get().nodes(), &**v)
    }
}

#[inline]
fn check_finite<const K: usize>(mesh: &Mesh<K>, sweep: &Sweep) -> Result<()> {
    if sweep.edges[mesh.grid.junction_edge(End::Left)].wronskian() == 0.0 {
        fail!(
            IllPosed,
            "There is no unique solution: nothing fixes the level of u, so a source has no way out and any multiple of a free \
             solution can be added. Give u at one end, with Condition::Dirichlet or Condition::Robin, or add a term q. An end \
             with only one bounded solution cannot take a value, so move it inward first."
        );
    }
    if sweep.states.iter().any(|state| !(state.v.abs() < LARGEST_STATE && state.w.abs() < LARGEST_STATE)) {
        fail!(
            Unsupported,
            "The solution or its flux is past the range of doubles. Rescale u, or shorten the interval."
        );
    }
    Ok(())
}

/// See [`Estimate::sensitivity`]. It is the larger of what rounding `q` does, and what rounding the end conditions does.
#[inline]
fn sensitivity<const K: usize>(mesh: &Mesh<K>, sweep: &Sweep) -> f64 {
    let mut through_q = 0.0;
    let mut cancellation = f64::INFINITY;
    for number in 0..mesh.len() {
        let panel = mesh.panel(number);
        let edge = &sweep.edges[mesh.grid.edges(number)[1]];
        let [left, right] = &edge.from;
        let scale = 1.0 / edge.wronskian().abs();
        if panel.can_oscillate {
            let size = |g: f64, h: f64| h.abs() + panel.oscillation() * panel.norms.impedance * g.abs();
            through_q += panel.norms.reaction * size(left.g, left.h) * size(right.g, right.h) * scale;
        }
        cancellation = smaller(cancellation, ((left.g * right.h).abs() + (right.g * left.h).abs()) * scale);
    }
    EPS * cancellation.max(through_q)
}
