//! Says why a solve has no answer, or not the one that was asked for.

use super::barrier::Barrier;
use super::estimate::Estimate;
use super::mesh::Mesh;
use crate::error::{Error, Number, Result, fail};
use crate::grid::End;
use crate::numerics::{EPS, peak};
use crate::problem::Tolerance;
use crate::solution::{Accuracy, Piecewise, Quantity};

/// A problem is singular if one rounding of its terms changes its solution by this share.
const SINGULAR: f64 = 0.1;
/// A cause is blamed if it makes this share of an error.
const BLAME: f64 = 0.1;
/// The flux is promised only this far above the error that rounding `u` gives it.
const FLUX_FLOOR_MARGIN: f64 = 100.0;
/// A panel that starts within this distance of an end shares its troubles.
const NEAR_END: f64 = 1e-3;
/// A problem that magnifies rounding this much is near a resonance.
const RESONANT_GAIN: f64 = 1e3;
/// A resonance is blamed for a lower share, as it magnifies many roundings.
const RESONANCE_BLAME: f64 = 1e-2;
/// Doubles are coarse where their spacing is this many roundings of the length.
const COARSE_X: f64 = 100.0;
/// Grading toward a single point takes fewer panels than this.
const LOCAL_TROUBLE_PANELS: usize = 300;

/// `None` if a solution and its flux meet the tolerance, else why not. A problem with no unique solution is an error.
#[inline]
pub fn shortfall<const K: usize>(
    mesh: &Mesh<K>,
    solution: &Piecewise,
    estimate: &Estimate,
    tolerance: &Tolerance,
) -> Result<Option<Error>> {
    let promised =
        Tolerance::FLUX_FACTOR * tolerance.allowed(solution.accuracy.value_peak) / solution.accuracy.value_peak;
    let of_flux = || End::BOTH.into_iter().find_map(|end| flux_shortfall(mesh, solution, estimate, end, promised));
    let of_callbacks = || rounded_flux_shortfall(mesh, solution, estimate, promised);
    Ok(value_shortfall(mesh, solution, estimate, tolerance)?.or_else(of_flux).or_else(of_callbacks))
}

/// The same for `u` alone.
#[inline]
pub fn value_shortfall<const K: usize>(
    mesh: &Mesh<K>,
    solution: &Piecewise,
    estimate: &Estimate,
    tolerance: &Tolerance,
) -> Result<Option<Error>> {
    if estimate.sensitivity > SINGULAR {
        fail!(
            IllPosed,
            "There is no unique solution: to within rounding, the equation with f = 0 and zero end values has a solution of its own, \
             as at a resonance. Change q or an end condition; Problem::eigensolve finds the resonances."
        );
    }
    let error = solution.accuracy.value_error;
    let allowed = tolerance.allowed(solution.accuracy.value_peak);
    let wanted = allowed / solution.accuracy.value_peak;
    if error > allowed || error.is_infinite() {
        let reached = Number(solution.accuracy.relative());
        let wanted = Number(wanted);
        return Ok(Some(Error::NotConverged(format!(
            "The relative error is about {reached:.2}, and {wanted:.2} was asked for. {}",
            cause(mesh, estimate)
        ))));
    }
    Ok(None)
}

/// Says so, if an end takes promised digits from a bounded flux in a way that no mesh can mend.
#[inline]
fn flux_shortfall<const K: usize>(
    mesh: &Mesh<K>,
    solution: &Piecewise,
    estimate: &Estimate,
    end: End,
    promised: f64,
) -> Option<Error> {
    let frame = mesh.outline.frame(end);
    let panel = mesh.panel(mesh.grid.end_panel(end)?);
    let Accuracy { flux_error, flux_peak, .. } = solution.accuracy;
    let cause = if flux_error > BLAME * promised * flux_peak && panel.is_extrapolated() {
        if mesh.outline.interval.end(end) == 0.0 {
            "It hangs on a callback that has no limit in sight. Declare its powers, with a smooth factor"
        } else {
            "It hangs on what a callback does nearer that end than x can get. Shift that end to 0"
        }
    } else if frame.kappa + frame.sigma < 0.0 {
        "The terms mix powers there that are hard to tell apart. Subtract the most singular part from u"
    } else {
        return None;
    };
    // A flux that is little more than the rounding of `u` has no digits to lose.
    if FLUX_FLOOR_MARGIN * estimate.flux_floor >= promised * flux_peak {
        return None;
    }
    let reached = solution.error_estimate(Quantity::Flux);
    (reached.is_finite() && reached > promised && solution.flux_error_at(end) > BLAME * reached * flux_peak).then(|| {
        Error::NotConverged(format!(
            "u meets the tolerance, but very near x = {} the flux has a relative error of about {:.2}. {cause}, or loosen the tolerance.",
            Number(mesh.outline.interval.end(end)),
            Number(reached)
        ))
    })
}

/// Says so, if the rounding of `x` at the features of a callback takes promised digits from a bounded flux.
#[inline]
fn rounded_flux_shortfall<const K: usize>(
    mesh: &Mesh<K>,
    solution: &Piecewise,
    estimate: &Estimate,
    promised: f64,
) -> Option<Error> {
    let Accuracy { flux_error, flux_peak, .. } = solution.accuracy;
    let is_missed = flux_error > (promised * flux_peak).max(FLUX_FLOOR_MARGIN * estimate.flux_floor);
    let has_features = mesh.outline.calls_back && !mesh.outline.breaks.is_empty();
    let reached = (is_missed && has_features).then(|| solution.error_estimate(Quantity::Flux))?;
    let [low, high] = solution.nodal_extent();
    (reached.is_finite() && Tolerance::flux_has_digits(promised, high - low, peak(&[low, high]))).then(|| {
        Error::NotConverged(format!(
            "u meets the tolerance, but the flux has a relative error of about {:.2}, as doubles are too coarse for a feature of a \
             callback. Shift that feature toward x = 0, name its jumps with Problem::set_breakpoints, or loosen the tolerance.",
            Number(reached)
        ))
    })
}

#[cold]
fn cause<const K: usize>(mesh: &Mesh<K>, estimate: &Estimate) -> String {
    let outline = mesh.outline;
    let interval = &mesh.outline.interval;
    let worst = (0..mesh.len()).max_by(|&i, &j| estimate.panels[i][0].total_cmp(&estimate.panels[j][0])).unwrap_or(0);
    let span = &mesh.panel(worst).span;
    let x = Number(interval.position(span.end, 0.5 * (span.outer + span.inner)));
    let by_rounding =
        estimate.rounding[0] > estimate.truncation[0] && (0..mesh.len()).all(|number| mesh.can_split(number));
    let suspects = End::BOTH.into_iter().filter(|&end| by_rounding || (end == span.end && span.outer < NEAR_END));
    let undeclared = suspects
        .filter(|&end| interval.end(end) != 0.0 || !by_rounding)
        .find_map(|end| Some((end, outline.undeclared[end.index()]?)));
    if let Barrier::Impassable(x) = estimate.barrier {
        format!(
            "The flow c/p cuts x = {:.3} off from every value of u that is given, so the level there hangs on exponentially small fluxes. Give u where the flow enters, or add a term q.",
            Number(x)
        )
    } else if estimate.sensitivity > RESONANT_GAIN * EPS
        && estimate.sensitivity * estimate.peak[0] > RESONANCE_BLAME * (estimate.rounding[0] + estimate.truncation[0])
    {
        let gain = Number(estimate.sensitivity / EPS);
        format!(
            "The problem is close to a resonance, and magnifies rounding {gain:.1} times at every x. Move q away from it, or loosen the tolerance."
        )
    } else if outline.unreachable * estimate.peak[0] > BLAME * (estimate.rounding[0] + estimate.truncation[0]) {
        "A callback mixes powers beside a breakpoint, nearer than x can get. Shift that point to 0, or loosen the tolerance."
            .into()
    } else if let Some((end, term)) = undeclared {
        format!(
            "The callback for {term} vanishes or blows up at x = {}, where rounding takes its digits. Declare the power with \
             Problem::set_exponents and return only the smooth factor.",
            Number(interval.end(end))
        )
    } else if outline.calls_back
        && interval.resolution(End::Left, 0.0) > COARSE_X * EPS
        && (by_rounding || !mesh.can_split(worst))
    {
        format!(
            "Near x = {x:.9}, doubles are too coarse for the callbacks. Shift the interval toward 0, name any jump with Problem::set_breakpoints, or loosen the tolerance."
        )
    } else if by_rounding {
        format!(
            "Rounding limits this problem for x in [{}, {}]. Loosen the tolerance with Problem::set_tolerance.",
            Number(interval.a),
            Number(interval.b)
        )
    } else if !mesh.can_split(worst) || mesh.len() < LOCAL_TROUBLE_PANELS {
        format!("A term jumps or is singular near x = {x:.12}. Declare the exact point with Problem::set_breakpoints.")
    } else {
        format!(
            "After {} panels a term still looks noisy or unresolved, most near x = {x:.6}. Give noisy data with Problem::set_samples, \
             name jumps with Problem::set_breakpoints, or loosen the tolerance.",
            mesh.len()
        )
    }
}
