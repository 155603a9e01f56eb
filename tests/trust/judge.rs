//! Compares a run with the exact solution of its trial.

use crate::stated::*;
use crate::trial::{Run, State, Trial};

/// Below this share of the tolerance, an error may be the reference's own.
const NEGLIGIBLE: f64 = 0.05;

pub struct Verdict {
    /// The largest error, in tolerances.
    pub error: f64,
    /// The first broken promise.
    pub fault: Option<String>,
}

/// An estimate of a solution's largest error in the units of `u`, given its values at many points.
pub fn absolute_estimate(solution: &Solution, values: &[f64]) -> f64 {
    let relative = solution.error_estimate(Quantity::Value);
    if relative == f64::INFINITY { relative } else { relative * largest(values.iter().map(|u| u.abs())) }
}

/// Whether an error is negligible or within ten times its estimate. Both are in tolerances.
pub fn is_honest(error: f64, estimate: f64) -> bool {
    error.is_finite() && estimate >= 0.0 && error <= NEGLIGIBLE.max(10.0 * estimate)
}

/// The largest magnitude of each component, and then of each scalar, at the times taken in so far.
struct Peaks(Vec<f64>);

impl Peaks {
    fn take_in(&mut self, trial: &Trial, s: f64) {
        let (units, components) = (&trial.posed.units, trial.posed.system.0.components());
        let profile = (trial.profile)(s);
        let y = || (0..=24).map(|i| f64::from(i) / 24.0).chain(trial.feature);
        let of_components = (0..components).map(|i| largest(y().map(|y| units.u(profile(i, y)).abs())));
        let of_scalars = (trial.scalars)(s).into_iter().map(|z| units.u(z).abs());
        for (peak, size) in self.0.iter_mut().zip(of_components.chain(of_scalars)) {
            assert!(size.is_finite(), "the reference is {size} at s = {s:e} on {}", trial.label);
            *peak = peak.max(size);
        }
    }
}

fn sample_points(trial: &Trial) -> Vec<f64> {
    let setting = &trial.posed.units.setting;
    let around = |centre: f64| (2..20).flat_map(move |k| [-1.0, 0.0, 1.0].map(|side| centre + side * 0.5f64.powi(k)));
    let near_feature = trial.feature.into_iter().flat_map(around).map(|y| setting.x(y));
    let mut x = points(setting.a, setting.b);
    x.extend(near_feature.filter(|&x| setting.a < x && x < setting.b));
    x
}

/// The error and its estimate in the units of `u`, for each component and then for each scalar, which has no estimate.
fn errors(trial: &Trial, state: &State, x: &[f64]) -> Vec<(f64, f64)> {
    let units = &trial.posed.units;
    let s = units.s(state.t);
    let (profile, z) = ((trial.profile)(s), (trial.scalars)(s));
    assert_eq!(z.len(), state.z.len());
    let of_components = state.solutions.iter().enumerate().map(|(i, solution)| {
        let found = evaluate(solution, Quantity::Value, x);
        let gaps = found.iter().zip(x).map(|(u, &x)| (u - units.u(profile(i, units.setting.y(x)))).abs());
        (largest(gaps), absolute_estimate(solution, &found))
    });
    let of_scalars = state.z.iter().zip(z).map(|(found, z)| (largest([(found - units.u(z)).abs()]), f64::INFINITY));
    of_components.chain(of_scalars).collect()
}

/// What is wrong with the time at which an accepted run ended.
fn wrong_ending(trial: &Trial, run: &Run) -> Option<String> {
    let units = &trial.posed.units;
    let Some(last) = run.states.last() else { return Some("OK with no state".into()) };
    let s = units.s(last.t);
    match trial.stop {
        Some([from, to]) if !(from..=to).contains(&s) => {
            Some(format!("OK but ended at s = {s:.9e}, and the stop is between {from:.9e} and {to:.9e}"))
        }
        None if last.t != units.t(trial.end) => Some(format!("OK but ended at s = {s:.9e}, with no stop")),
        _ => None,
    }
}

pub fn judge(trial: &Trial, run: &Run) -> Verdict {
    let (units, system) = (&trial.posed.units, &trial.posed.system.0);
    let x = sample_points(trial);
    let mut peak_times = trial.peak_times.clone();
    peak_times.sort_by(f64::total_cmp);
    let mut peak_times = peak_times.into_iter().peekable();
    let mut peaks = Peaks(vec![f64::MIN_POSITIVE; system.components() + system.scalars()]);
    let mut verdict = Verdict { error: 0.0, fault: None };
    for state in &run.states {
        let s = units.s(state.t);
        while let Some(earlier) = peak_times.next_if(|&earlier| earlier < s) {
            peaks.take_in(trial, earlier);
        }
        peaks.take_in(trial, s);
        for (unknown, ((error, estimate), peak)) in errors(trial, state, &x).into_iter().zip(&peaks.0).enumerate() {
            let [error, estimate] = [error, estimate].map(|size| size / peak / units.tolerance);
            verdict.error = verdict.error.max(error);
            let kind = match () {
                () if state.is_accepted && error > 1.0 => "OK but wrong",
                () if !is_honest(error, estimate) => "estimate too low",
                () => continue,
            };
            verdict.fault.get_or_insert(format!(
                "{kind}: unknown {unknown} is {error:.1e} tolerances out at s = {s:.4e}, estimated as {estimate:.1e}"
            ));
        }
    }
    if run.shortfall.is_none() {
        verdict.fault = wrong_ending(trial, run).or(verdict.fault);
    }
    verdict
}
