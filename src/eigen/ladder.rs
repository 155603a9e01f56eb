//! The terms on a geometric ladder of distances from an end, and the WKB decay of solutions along it.
//!
//! With `t = ln d`, let `langer` be half of `d p'/p - 1 - d c/p`, and `bend` its derivative by `t`. Then the *symmetric
//! form* `y = u exp(integral of langer dt)` solves `y'' = (d^2 (q - lambda w) / p + langer^2 + bend) y`.

use crate::error::{Error, Result};
use crate::grid::End;
use crate::interrupt;
use crate::numerics::{EPS, LOW, Nodal};
use crate::problem::{Equation, Term};
use std::f64::consts::LN_2;

/// The terms are sampled [`LOW`] times in each of so many halvings of the distance.
const OCTAVES: usize = 160;
/// The logarithm of the ratio of neighbouring distances.
pub const SPACING: f64 = LN_2 / LOW as f64;
/// Callbacks are sampled no nearer an end than this many roundings of `x`.
const LEAST_ROUNDINGS: f64 = 1e3;
/// Sampling ends where `p` or the barrier has grown by this factor. A wall must still be far stiffer than `p`.
const LARGEST_GROWTH: f64 = 1e80;
/// It also ends where `p` has fallen to this share. A callback's noise is weighed by the reciprocal of the product of its
/// scaled and its stated value, so that product must stay above `LEAST_PRODUCT`.
const DEEPEST_FALL: f64 = 1e-140;
const LEAST_PRODUCT: f64 = 1e-295;
/// The least step in `t` of the five-point differences of `ln p`. Their truncation is then about 1e-11.
const LEAST_STEP: f64 = 1.0 / 256.0;
/// The roundings that a callback's value is taken to carry.
const ROUNDINGS: f64 = 4.0;

/// A shift is not told from a level that differs from it by less than this share.
pub const NEAREST_SHIFT: f64 = 1e-14;

/// Whether `q - lambda w` is no more than the rounding of its two parts.
#[inline(always)]
pub fn cancels(q: f64, shift: f64) -> bool {
    (q - shift).abs() <= NEAREST_SHIFT * shift.abs()
}

/// One sample, at which `y'' = (barrier - lambda weight) y`.
#[derive(Clone, Copy)]
pub struct Rung {
    pub distance: f64,
    pub barrier: f64,
    pub weight: f64,
    pub langer: f64,
    pub bend: f64,
    /// The rounding error of the barrier.
    pub noise: f64,
    /// `d c / 2p`: the powers of e by which convection makes a function fall, per factor of e in distance.
    pub drift: f64,
    /// `q / w`, and whether it is lower than at both neighbours. A narrow well may lie beside such a sample.
    pub level: f64,
    pub is_dip: bool,
    /// `d^2 q / p`, which is part of the barrier.
    pub reaction: f64,
    /// How far that may fall, and the weight may rise, on the way to the next rung.
    pub hidden: [f64; 2],
}

impl Rung {
    pub fn squared(&self, lambda: f64) -> f64 {
        self.barrier - lambda * self.weight
    }

    /// The same at the threshold, where rounding must not pass for a well.
    pub fn squared_at_threshold(&self, lambda: f64) -> f64 {
        match cancels(self.reaction, lambda * self.weight) {
            true => self.langer * self.langer + self.bend,
            false => self.squared(lambda) + self.noise,
        }
    }

    /// The rate at which the symmetric form decays.
    pub fn root(&self, lambda: f64) -> f64 {
        self.squared(lambda).max(0.0).sqrt()
    }

    /// The rate at which `u` decays: the root of Riccati's equation for `u`, with its derivative left out. Unlike
    /// `root - langer`, it is right where those two nearly cancel.
    fn own_rate(&self, lambda: f64) -> f64 {
        (self.squared(lambda) - self.bend).max(0.0).sqrt() - self.langer
    }

    pub fn may_oscillate(&self, lambda: f64) -> bool {
        self.is_dip || self.squared(lambda) <= self.hidden[0] + lambda.max(0.0) * self.hidden[1]
    }

    /// The same sample for a walk away from its end.
    pub fn reversed(&self) -> Self {
        Self { langer: -self.langer, drift: -self.drift, ..*self }
    }
}

/// The rungs of the octave below a distance, rising, and `p` at each.
fn octave(equation: &Equation, end: End, top: f64) -> Result<[(Rung, f64); LOW]> {
    let distance = Nodal::<LOW>(std::array::from_fn(|i| top * (SPACING * (i as f64 - (LOW - 1) as f64)).exp()));
    let rounding = |d: f64| ROUNDINGS * (EPS + equation.outline.interval.resolution(end, d) / d);
    let step = rounding(distance[0]).cbrt().clamp(LEAST_STEP, SPACING);
    let sample = |term: Term, steps: f64| equation.values(end, term, &(distance * (steps * step).exp()));
    let (p, c, q, w) = (sample(Term::P, 0.0)?, sample(Term::C, 0.0)?, sample(Term::Q, 0.0)?, sample(Term::W, 0.0)?);
    let mut logarithms = [Nodal::ZERO; 4];
    let mut drifts = [Nodal::ZERO; 4];
    for (place, steps) in [-2.0, -1.0, 1.0, 2.0].into_iter().enumerate() {
        let beside = sample(Term::P, steps)?;
        logarithms[place] = (beside / p).map(f64::ln);
        drifts[place] = distance * (0.5 * (steps * step).exp()) * (sample(Term::C, steps)? / beside);
    }
    let slope = |[a, b, c, d]: [Nodal<LOW>; 4]| ((c - b) * 8.0 - (d - a)) * (1.0 / (12.0 * step));
    let curvature = |[a, b, c, d]: [Nodal<LOW>; 4]| ((b + c) * 16.0 - (a + d)) * (1.0 / (12.0 * step * step));
    let (powers, bends) = (slope(logarithms), curvature(logarithms) * 0.5 - slope(drifts));
    Ok(std::array::from_fn(|i| {
        let d = distance[i];
        let drift = 0.5 * d * (c[i] / p[i]);
        let langer = 0.5 * (powers[i] - 1.0) - drift;
        let reaction = d * d * (q[i] / p[i]);
        let of_slope = rounding(d) * (1.0 + powers[i].abs() + drift.abs()) / step + powers[i].abs() * step.powi(4);
        let bend = if bends[i].abs() > of_slope / step { bends[i] } else { 0.0 };
        let rung = Rung {
            distance: d,
            barrier: reaction + langer * langer + bend,
            weight: d * d * (w[i] / p[i]),
            langer,
            bend,
            noise: rounding(d) * reaction.abs() + langer.abs() * of_slope + bend.abs().min(of_slope / step),
            drift,
            level: q[i] / w[i],
            is_dip: false,
            reaction,
            hidden: [0.0; 2],
        };
        (rung, p[i])
    }))
}

/// The rungs from the middle toward an end, as far as the terms can be sampled.
pub fn ladder(equation: &Equation, end: End) -> Result<Vec<Rung>> {
    let interval = &equation.outline.interval;
    // The scaled `p` is the callback's value times this gain.
    let callback = equation.term(end, Term::P).filter(|p| p.profile.probed().is_some());
    let least_sound = callback.map_or(0.0, |p| p.gain.apply(1.0).abs().sqrt() * LEAST_PRODUCT.sqrt());
    let mut rungs = Vec::new();
    let mut middle = None;
    for halvings in 0..OCTAVES {
        interrupt::poll()?;
        let samples = match octave(equation, end, 0.5 * interval.length * 0.5f64.powi(halvings as i32)) {
            Err(Error::NotFinite(_)) if halvings > 0 => break,
            samples => samples?,
        };
        for (rung, p) in samples.into_iter().rev() {
            let is_in_range = (DEEPEST_FALL..LARGEST_GROWTH).contains(&(p / *middle.get_or_insert(p)))
                && p.abs() >= least_sound
                && rung.barrier.abs() < LARGEST_GROWTH
                && rung.weight.is_finite();
            if !is_in_range || rung.distance < LEAST_ROUNDINGS * interval.resolution(end, rung.distance) {
                return Ok(rungs);
            }
            rungs.push(rung);
        }
    }
    Ok(rungs)
}

/// The powers of e by which a solution has decayed at a rung, on a walk that starts where it last oscillates.
#[derive(Clone, Copy, Default)]
pub struct Decay {
    pub distance: f64,
    /// That of the symmetric form. The other solution's share falls twice as fast, and with it the effect of a wall on
    /// the eigenvalue.
    pub symmetric: f64,
    /// That of `u` itself, from its largest value so far. It is less where `p` falls or a flow runs outward.
    pub own: f64,
    /// That of the root of the integrand in the norm, which differs from the symmetric form by convection.
    pub normed: f64,
    /// The total change, up or down, that convection has made.
    pub drift: f64,
}

/// The decay at each rung after the first. Each step takes the lower of its two rates.
pub fn decays(rungs: &[Rung], lambda: f64) -> impl Iterator<Item = Decay> {
    rungs.windows(2).scan(Decay::default(), move |decay, pair| {
        let step = |rate: &dyn Fn(&Rung) -> f64| SPACING * rate(&pair[0]).min(rate(&pair[1]));
        *decay = Decay {
            distance: pair[1].distance,
            symmetric: decay.symmetric + step(&|rung| rung.root(lambda)),
            own: (decay.own + step(&|rung| rung.own_rate(lambda))).max(0.0),
            normed: (decay.normed + step(&|rung| rung.root(lambda) + rung.drift)).max(0.0),
            drift: decay.drift + SPACING * pair[1].drift.abs(),
        };
        Some(*decay)
    })
}
