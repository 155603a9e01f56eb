//! Takes whole turns out of a panel's fast oscillation, so that its cost does not grow with its phase.
//!
//! Riccati's equation for `r = w / v = rho + i sigma` has a complex solution that does not oscillate, which defect
//! correction finds (Agocs and Barnett, arXiv:2212.06924). Every free solution is then `Re z`, with
//! `z' = a (r + e) z`. Another real system is made from an `r` with the same values at both edges, whose `z` grows alike
//! and makes fewer whole turns. It has the same states at the edges, and few zeros between.

use crate::collocation::{State, System};
use crate::numerics::simd::{Simd, larger};
use crate::numerics::{EPS, Nodal, ROUNDINGS, Rule};
use crate::problem::Term;
use std::f64::consts::{PI, TAU};

/// The phase that is left on a panel is at least this, so that it still counts as oscillating.
const LEAST_PHASE_LEFT: f64 = PI;
/// The corrections form an asymptotic series. If so many do not suffice, the panel has too few waves.
const MOST_CORRECTIONS: usize = 16;

/// A panel's system, as far as its oscillation goes.
struct Riccati<const K: usize> {
    a: Nodal<K>,
    /// `b - a e`.
    beta: Nodal<K>,
    q: Nodal<K>,
}

/// A solution of Riccati's equation.
struct Ratio<const K: usize> {
    rho: Nodal<K>,
    sigma: Nodal<K>,
    /// Their derivatives.
    slopes: [Nodal<K>; 2],
    /// The integral of the change in `q` that would make it exact.
    defect: f64,
}

/// What the norm of a free solution needs of a panel whose turns were taken out.
#[derive(Clone, Copy, Default)]
pub struct Wave {
    /// `rho` and `sigma` at the outer and the inner edge.
    ratios: [[f64; 2]; 2],
    /// The integral of the weight over `sigma`.
    mean: f64,
    /// The weight over `a sigma^2` at each edge.
    ripples: [f64; 2],
}

impl<const K: usize> Riccati<K> {
    /// Solves `r' = q + beta r - a r^2`, if `q` need change by no more than the share `slack`.
    #[inline(always)]
    fn solve<S: Simd>(&self, simd: S, slack: f64) -> Option<Ratio<K>> {
        let rule = Rule::<K>::get();
        let Self { a, beta, q } = *self;
        let size = q.abs().dot(simd, &rule.weight);
        let mut rho = beta / a * 0.5;
        let mut sigma = (-(a * q) - beta * beta * 0.25).sqrt(simd) / a;
        let mut last = f64::INFINITY;
        for _ in 0..MOST_CORRECTIONS {
            let slopes = [rule.differentiate.times(simd, &rho), rule.differentiate.times(simd, &sigma)];
            let jacobian = [a * rho * 2.0 - beta, a * sigma * 2.0];
            let real = slopes[0] - q - beta * rho + a * (rho * rho - sigma * sigma);
            let imaginary = slopes[1] + jacobian[0] * sigma;
            let residual = (real.abs() + imaginary.abs()).dot(simd, &rule.weight);
            if residual <= slack * size {
                let unresolved = tail(simd, &rho) + tail(simd, &sigma);
                let defect = residual + size * larger(0.0, unresolved / sigma.min(simd) - ROUNDINGS * EPS);
                return (sigma.min(simd) > 0.0 && defect <= 2.0 * slack * size).then_some(Ratio {
                    rho,
                    sigma,
                    slopes,
                    defect,
                });
            }
            if residual >= last || residual.is_nan() {
                break;
            }
            last = residual;
            let inverse = Nodal::ONE / (jacobian[0] * jacobian[0] + jacobian[1] * jacobian[1]);
            rho = rho - (real * jacobian[0] + imaginary * jacobian[1]) * inverse;
            sigma = sigma - (imaginary * jacobian[0] - real * jacobian[1]) * inverse;
        }
        None
    }
}

/// The size of the last two coefficients of a series.
#[inline(always)]
fn tail<S: Simd, const K: usize>(simd: S, values: &Nodal<K>) -> f64 {
    let series = Rule::<K>::get().series.times(simd, values);
    series[K - 2].abs() + series[K - 1].abs()
}

impl Wave {
    /// Takes the whole turns out of a system with no source, if its oscillation is regular enough. The error that this
    /// makes is at most about the share `slack` of `q`, and is recorded with those of sampling.
    #[inline(always)]
    pub fn unwind<S: Simd, const K: usize>(
        simd: S,
        system: &mut System<K>,
        weight: &Nodal<K>,
        slack: f64,
    ) -> Option<Self> {
        let rule = Rule::<K>::get();
        let System { a, b, q, .. } = *system;
        let e = system.added_flux.as_ref().map_or(Nodal::ZERO, |added| added.e);
        let Ratio { rho, sigma, slopes, defect } = Riccati { a, beta: b - a * e, q }.solve(simd, slack)?;

        let phase = (a * sigma).dot(simd, &rule.weight);
        let turns = ((phase - LEAST_PHASE_LEFT) / TAU).floor();
        let slow_a = a * (1.0 - TAU * turns / phase);
        // A bump in `rho` makes up the growth that the smaller `a` would lose.
        let t = rule.nodes();
        let bump = -(t * t) + 1.0;
        let lost = (a * (rho + e) - slow_a * rho).dot(simd, &rule.weight);
        let height = lost / (slow_a * bump).dot(simd, &rule.weight);
        let slow_rho = rho + bump * height;
        // The imaginary and the real part of Riccati's equation.
        let slow_b = slopes[1] / sigma + slow_a * slow_rho * 2.0;
        let slow_q =
            slopes[0] - t * (2.0 * height) - slow_b * slow_rho + slow_a * (slow_rho * slow_rho - sigma * sigma);
        // Zeros are counted only on panels whose coefficients show an oscillation.
        if turns < 1.0 || (slow_a * slow_q + slow_b * slow_b * 0.25).max(simd) >= 0.0 {
            return None;
        }
        system.a = slow_a;
        system.b = slow_b;
        system.q = slow_q;
        system.added_flux = None;
        system.cancelled = system.cancelled + q.abs();
        system.turns = turns as u32;
        system.sampling.get_or_insert_default().unseen[Term::Q as usize] += defect;

        let at = |edge: usize, values: Nodal<K>| rule.from[edge].extrapolate.dot(simd, &values);
        let ripple = *weight / (a * sigma * sigma);
        Some(Self {
            ratios: [[at(0, rho), at(0, sigma)], [at(1, rho), at(1, sigma)]],
            mean: (*weight / sigma).dot(simd, &rule.weight),
            ripples: [at(0, ripple), at(1, ripple)],
        })
    }

    /// The integral of the weight times `v^2` and the symmetrising factor, per unit of that factor at the inner edge.
    /// It neglects a share of about `1 / phase^2`, which only slows Newton's method a little.
    pub fn norm(&self, states: [State; 2]) -> f64 {
        let z = [0, 1].map(|edge| {
            let [rho, sigma] = self.ratios[edge];
            [states[edge].v, (rho * states[edge].v - states[edge].w) / sigma]
        });
        let ripple = |edge: usize| 0.5 * self.ripples[edge] * (2.0 * z[edge][1].atan2(z[edge][0])).sin();
        // By the Wronskian, the factor times `sigma |z|^2` is constant.
        let invariant = self.ratios[1][1] * (z[1][0] * z[1][0] + z[1][1] * z[1][1]);
        0.5 * invariant * (self.mean + ripple(1) - ripple(0))
    }
}
