//! Says why a solve has no answer, or not the one that was asked for.

use super::Estimate;
use super::trap::Trap;
use crate::discrete::{Mesh, Sweep};
use crate::error::{Error, Number, Result, fail};
use crate::mesh::End;
use crate::numerics::EPS;
use crate::numerics::simd::smaller;
use crate::problem::{Purpose, Tolerance};
use crate::solution::{Accuracy, Piecewise, Quantity};

/// A bounded flux is promised to this many tolerances.
const PROMISED_FLUX: f64 = 1000.0;

#[inline]
pub(super) fn check_finite<const K: usize>(mesh: &Mesh<K>, sweep: &Sweep) -> Result<()> {
    if sweep.edges[mesh.half_edges(End::Left).1].determinant() == 0.0 {
        fail!(
            IllPosed,
            "There is no unique solution: nothing fixes the level of u, so a source has no way out and any multiple of a free \
             solution can be added. Give u at one end, with chebdeg_set_dirichlet or chebdeg_set_robin, or add a term q."
        );
    }
    if sweep.edges.iter().any(|edge| !(edge.state.v.abs() < 1e305 && edge.state.w.abs() < 1e305)) {
        fail!(
            Unsupported,
            "The solution or its flux is past the range of doubles. Rescale u, or shorten the interval."
        );
    }
    Ok(())
}

/// See [`Estimate::fragility`]. It is the larger of what rounding `q` does, and what rounding the end conditions does.
#[inline]
pub(super) fn fragility<const K: usize>(mesh: &Mesh<K>, sweep: &Sweep) -> f64 {
    let (mut through_q, mut cancellation) = (0.0, f64::INFINITY);
    for number in 0..mesh.len() {
        let (panel, edge) = (mesh.panel(number), &sweep.edges[mesh.outer_edge(number) + 1]);
        let (inward, outward, scale) = (&edge.inward, &edge.outward, 1.0 / edge.determinant().abs());
        if panel.springy {
            let size = |g: f64, h: f64| h.abs() + panel.swing() * panel.norms.impedance * g.abs();
            through_q += panel.norms.reaction * size(inward.g, inward.h) * size(outward.g, outward.h) * scale;
        }
        cancellation = smaller(cancellation, ((inward.g * outward.h).abs() + (outward.g * inward.h).abs()) * scale);
    }
    EPS * cancellation.max(through_q)
}

/// `None` if a solution meets the tolerance, else why not. A problem with no unique solution is an error.
#[inline]
pub fn shortfall<const K: usize>(
    mesh: &Mesh<K>,
    solution: &Piecewise,
    estimate: &Estimate,
    tolerance: &Tolerance,
) -> Result<Option<Error>> {
    if estimate.fragility > 0.1 {
        fail!(
            IllPosed,
            "There is no unique solution: to within rounding, the equation with f = 0 and zero end values has a solution of its own, \
             as at a resonance. Change q or an end condition; chebdeg_eigensolve finds the resonances."
        );
    }
    let (error, allowed) = (solution.accuracy.value_error, tolerance.allowed(solution.accuracy.value_peak));
    let wanted = allowed / solution.accuracy.value_peak;
    if error > allowed || error.is_infinite() {
        let (reached, wanted) = (Number(solution.accuracy.relative()), Number(wanted));
        return Ok(Some(Error::NotConverged(format!(
            "The relative error is about {reached:.2}, and {wanted:.2} was asked for. {}",
            cause(mesh, estimate)
        ))));
    }
    Ok(End::BOTH.into_iter().find_map(|end| flux_shortfall(mesh, solution, estimate, end, PROMISED_FLUX * wanted)))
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
    let (frame, panel) = (mesh.outline.frame(end), mesh.panel(mesh.half(end).start));
    let Accuracy { flux_error, flux_peak, .. } = solution.accuracy;
    let cause = if flux_error > 0.1 * promised * flux_peak && panel.is_in_doubt() {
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
    if mesh.outline.purpose != Purpose::Solve || 100.0 * estimate.flux_floor >= promised * flux_peak {
        return None;
    }
    let reached = solution.error_estimate(Quantity::Flux);
    (reached.is_finite() && reached > promised && solution.flux_error_at(end) > 0.1 * reached * flux_peak).then(|| {
        Error::NotConverged(format!(
            "u meets the tolerance, but very near x = {} the flux has a relative error of about {:.2}. {cause}, or loosen the tolerance.",
            Number(mesh.outline.interval.end(end)),
            Number(reached)
        ))
    })
}

#[cold]
fn cause<const K: usize>(mesh: &Mesh<K>, estimate: &Estimate) -> String {
    let (outline, interval) = (mesh.outline, &mesh.outline.interval);
    let worst = (0..mesh.len()).max_by(|&i, &j| estimate.panels[i][0].total_cmp(&estimate.panels[j][0])).unwrap_or(0);
    let span = &mesh.panel(worst).span;
    let x = Number(interval.position(span.end, 0.5 * (span.outer + span.inner)));
    let by_rounding =
        estimate.rounding[0] > estimate.truncation[0] && (0..mesh.len()).all(|number| mesh.can_split(number));
    let suspects = End::BOTH.into_iter().filter(|&end| by_rounding || (end == span.end && span.outer < 1e-3));
    let undeclared = suspects
        .filter(|&end| interval.end(end) != 0.0 || !by_rounding)
        .find_map(|end| Some((end, outline.undeclared[end.index()]?)));
    if let Trap::Hopeless(x) = estimate.trap {
        format!(
            "The flow c/p cuts x = {:.3} off from every value of u that is given, so the level there hangs on exponentially small fluxes. Give u where the flow enters, or add a term q.",
            Number(x)
        )
    } else if estimate.fragility > 1e3 * EPS
        && estimate.fragility * estimate.peak[0] > 1e-2 * (estimate.rounding[0] + estimate.truncation[0])
    {
        let gain = Number(estimate.fragility / EPS);
        format!(
            "The problem is close to a resonance, and magnifies rounding {gain:.1} times at every x. Move q away from it, or loosen the tolerance."
        )
    } else if let Some((end, term)) = undeclared {
        format!(
            "The callback for {term} vanishes or blows up at x = {}, where rounding takes its digits. Declare the power with \
             chebdeg_set_exponents and return only the smooth factor.",
            Number(interval.end(end))
        )
    } else if outline.calls_back
        && interval.resolution(End::Left, 0.0) > 100.0 * EPS
        && (by_rounding || !mesh.can_split(worst))
    {
        format!(
            "Near x = {x:.9}, doubles are too coarse for the callbacks. Shift the interval toward 0, name any jump with chebdeg_set_breakpoints, or loosen the tolerance."
        )
    } else if by_rounding {
        format!(
            "Rounding limits this problem for x in [{}, {}]. Loosen the tolerance with chebdeg_set_tolerance.",
            Number(interval.a),
            Number(interval.b)
        )
    } else if !mesh.can_split(worst) || mesh.len() < 300 {
        format!(
            "A term jumps or is singular near x = {x:.12}. Name a jump with chebdeg_set_breakpoints, or split the interval at a singularity and declare its power."
        )
    } else {
        format!(
            "After {} panels a term still looks noisy or unresolved, most near x = {x:.6}. Give noisy data with chebdeg_set_samples, \
             name jumps with chebdeg_set_breakpoints, or loosen the tolerance.",
            mesh.len()
        )
    }
}
