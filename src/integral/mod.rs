//! Integrals of a solution against a weight.

mod quadrature;
mod tail;

use crate::error::{Error, Number, Outcome, Result};
use crate::grid::{End, Nodes};
use crate::numerics::HIGH;
use crate::numerics::elementary::powers;
use crate::numerics::simd::with_simd;
use crate::problem::{Factor, Factors, Function, Profile, vectorised};
use crate::solution::{Form, Quantity, Solution};
pub use quadrature::Integrand;
use quadrature::{ACCEPTED, AIM, WEIGHT_ROUNDINGS, far_noise};
use std::sync::Arc;
use tail::Tail;

/// However poor the solution is, a larger error than this is a failure.
const LOOSEST_ACCEPTED: f64 = 1e-3;
/// Where `u` fades into its error, a weight may magnify that by this much.
const TAIL_GAIN: f64 = 1e3;
/// Where an eigenfunction is not known up to an end, its weight is sampled out to this multiple of that distance. The weight
/// may then hold another function of the same problem, which is known about as far.
const KNOWN_MARGIN: f64 = 1.25;

/// A weight between two points, and 0 beyond them, where it is not called.
fn masked<'w>(function: &'w Function, [low, high]: [f64; 2]) -> Factor<'w> {
    Factor::Function(Arc::new(move |x: &[f64], out: &mut [f64]| {
        function(&x.iter().map(|x| x.clamp(low, high)).collect::<Vec<_>>(), out)?;
        out.iter_mut().zip(x).filter(|(_, x)| !(low..=high).contains(*x)).for_each(|(out, _)| *out = 0.0);
        Ok(())
    }))
}

impl Solution {
    /// The integral of `u`, taken with `x^m dx` under a geometry.
    pub fn integral(&self) -> Result<f64> {
        self.integral_of(&Factor::Constant(1.0))?.converged()
    }

    /// The integral of `weight * u`. The weight may jump, or blow up at an end.
    pub fn weighted_integral(&self, weight: impl Fn(f64) -> f64 + Send + Sync) -> Result<f64> {
        self.integral_of(&Factor::Function(vectorised(weight)))?.converged()
    }

    pub(crate) fn integral_of(&self, weight: &Factor) -> Result<Outcome<f64>> {
        let interval = self.interval();
        let judged = |best: f64, error: f64| {
            let converged = error
                <= ACCEPTED.max(self.error_estimate(Quantity::Value).max(far_noise(self)).min(LOOSEST_ACCEPTED))
                && best.is_finite();
            let message = || {
                format!(
                    "The integral has a relative error of about {:.2}. It may diverge at an end or overflow, or the weight may be noisy.",
                    Number(error)
                )
            };
            Outcome { best, shortfall: (!converged).then(|| Error::NotConverged(message())) }
        };
        if let (Form::Series(series), Factor::Constant(weight)) = (&self.0, weight) {
            let terms =
                series.coefficients.iter().enumerate().step_by(2).rev().map(|(n, c)| c / (1.0 - (n as f64).powi(2)));
            return Ok(judged(weight * terms.sum::<f64>() * (interval.b - interval.a), 0.0));
        }
        if let Form::Segmented(held) = &self.0 {
            let mut sum = Outcome::exact(0.0);
            for part in &held.parts {
                let own = part.integral_of(weight)?;
                sum = Outcome { best: sum.best + own.best, shortfall: sum.shortfall.or(own.shortfall) };
            }
            return Ok(sum);
        }
        if self.unknown_distances() != [0.0; 2] {
            return self.integral_where_known(weight);
        }
        if interval.is_finite() {
            return self.integral_by_quadrature(weight).map(|(sum, error)| judged(sum, error));
        }
        let (sum, error, lost) = self.integral_with_tails(weight)?;
        let magnified = (TAIL_GAIN * self.error_estimate(Quantity::Value).max(AIM)).min(LOOSEST_ACCEPTED);
        let allowed = magnified.max(self.pieces().map_or(0.0, |pieces| pieces.tolerance));
        let found = judged(sum, error);
        if lost <= allowed || found.shortfall.is_some() {
            return Ok(found);
        }
        let message = format!(
            "The integral has a relative error of about {:.2}, as that much of it lies where u has decayed into its own error. It \
             may diverge. If not, solve on a long finite interval, or take the integral from a flux.",
            Number(lost)
        );
        Ok(Outcome { best: sum, shortfall: Some(Error::NotConverged(message)) })
    }

    /// The integral over an infinite interval, the relative error of its quadrature, and the share that its tails lose.
    fn integral_with_tails(&self, weight: &Factor) -> Result<(f64, f64, f64)> {
        let interval = *self.interval();
        let function = weight.function(interval);
        let mut ends = [interval.a, interval.b];
        let mut lost = 0.0;
        for end in End::BOTH.into_iter().filter(|end| interval.infinite[end.index()]) {
            let tail = Tail::of(self, end)?;
            ends[end.index()] = tail.reach();
            lost += tail.loss(&function)?;
        }
        let is_whole = ends == [interval.a, interval.b];
        let within = masked(&function, ends);
        let (sum, error) = self.integral_by_quadrature(if is_whole { weight } else { &within })?;
        if lost <= ACCEPTED * sum.abs() {
            return Ok((sum, error, 0.0));
        }
        // A weight that changes sign may cancel the sum.
        let magnitude: Function =
            Arc::new(|x: &[f64], out: &mut [f64]| function(x, out).map(|()| out.iter_mut().for_each(|g| *g = g.abs())));
        let size = self.integral_by_quadrature(&masked(&magnitude, ends))?.0;
        Ok((sum, error, lost / size.abs().max(sum.abs())))
    }

    /// The integral of an eigenfunction that is not known up to an end. The integrand must have died out before.
    fn integral_where_known(&self, weight: &Factor) -> Result<Outcome<f64>> {
        let interval = *self.interval();
        let distances = self.unknown_distances().map(|distance| KNOWN_MARGIN * distance);
        let [low, high] = End::BOTH.map(|end| interval.position(end, distances[end.index()]));
        let function = weight.function(interval);
        let (best, error) = self.integral_by_quadrature(&masked(&function, [low, high]))?;

        // The integrand per factor of e in the distance from an end, at its last known point and at the edges before.
        let mut left_out = 0.0;
        for (end, last) in End::BOTH.into_iter().zip([low, high]).filter(|(end, _)| distances[end.index()] > 0.0) {
            let inside = self.edges()?.into_iter().map(|edge| edge.0).filter(|&x| low < x && x < high);
            let x: Vec<f64> = [last].into_iter().chain(inside).collect();
            let [mut u, mut weights] = [x.clone(), x.clone()];
            self.overwrite(Quantity::Value, &mut u);
            let is_sampled = function(&x, &mut weights).is_ok();
            let density = |i: usize| {
                let distance = interval.distance(end, x[i]);
                (weights[i] * u[i] * x[i].abs().powf(interval.geometry) * distance
                    / interval.compression(end, distance))
                .abs()
            };
            let largest = (0..x.len()).map(density).fold(f64::MIN_POSITIVE, f64::max);
            left_out += if is_sampled { density(0) / largest } else { f64::INFINITY };
        }
        let accepted = ACCEPTED.max(self.error_estimate(Quantity::Value).max(far_noise(self)).min(LOOSEST_ACCEPTED));
        let is_converged = error + left_out <= accepted && best.is_finite();
        let message = || {
            let [error, low, high] = [error + left_out, low, high].map(Number);
            format!(
                "The integral has a relative error of at least {error:.2}. The eigenfunction is known only from x = {low:.6} \
                 to {high:.6}, so the weight must make the integrand vanish by then."
            )
        };
        Ok(Outcome { best, shortfall: (!is_converged).then(|| Error::NotConverged(message())) })
    }

    /// The integral of a solution in one part, and its relative error.
    fn integral_by_quadrature(&self, weight: &Factor) -> Result<(f64, f64)> {
        let interval = self.interval();
        let mut profiles = End::BOTH.map(|end| Profile::blank(interval, end));
        profiles.iter_mut().try_for_each(|profile| profile.study("the weight", weight, 1.0, 1.0))?;
        let of_stretch = interval.exponents([0.0; 2], 1.0);
        let smooth = |nodes: &Nodes<HIGH>| {
            let end = nodes.span.end;
            with_simd!(|simd| {
                let distance = nodes.distance();
                let stretch = powers(simd, -distance + interval.length, of_stretch[end.other().index()])
                    * interval.stretches(simd, &distance, 1.0);
                Ok(profiles[end.index()].reduced(simd, nodes.origin, &nodes.offset)?
                    * interval.areas(simd, end, &distance)
                    * stretch)
            })
        };
        let exponents =
            End::BOTH.map(|end| profiles[end.index()].power + interval.area_exponent(end) + of_stretch[end.index()]);
        let limits = End::BOTH.map(|end| {
            let found = profiles[end.index()].probed()?;
            let area = interval.area(end, 0.0);
            Some((
                found.limit * area,
                (found.limit_error + found.held_error + WEIGHT_ROUNDINGS * interval.resolution(end, 0.0))
                    * (found.limit * area).abs(),
            ))
        });
        let mut factors = Factors { profiles: profiles.each_ref().map(|profile| vec![profile]), has_divisor: false };
        let searched = (weight.may_hide() && !interval.narrowest.is_smooth()).then_some(&mut factors);
        let integrand = Integrand { solution: self, degree: 1, limits, exponents, smooth: &smooth };
        let (sum, error) = integrand.integrate_searched(searched)?;
        Ok((sum * interval.measure(), error))
    }
}
