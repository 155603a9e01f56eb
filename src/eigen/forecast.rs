//! Predicts many low eigenvalues at once, so that each needs a single shot.
//!
//! On short panels, the passage of a free solution is a series in `lambda` that is found once and summed quickly. The
//! roots of the Wronskian that follows have no index and no estimate, so they are only ever guesses.

use crate::collocation::{Sampled, State, Transfer};
use crate::error::Result;
use crate::grid::{End, Span};
use crate::numerics::simd::{Simd, with_simd};
use crate::numerics::{MILD, Rule};
use crate::problem::{Equation, Outline};

/// The parts of a span get this share of the phase that they may hold, as it is not spread evenly.
const PHASE_FILL: f64 = 0.95;
/// The secant method starts with a step of this share of the height above the floor.
const FIRST_STEP: f64 = 1e-6;
/// It ends with one below this share, whose own error is then far smaller.
const LAST_STEP: f64 = 1e-10;
/// From within a third of a gap, it takes fewer steps than this.
const MOST_STEPS: usize = 12;

pub struct Forecast<'a> {
    outline: &'a Outline,
    /// The series are in `(lambda - floor) / height`, and hold up to 1.
    floor: f64,
    height: f64,
    /// The panels that are measured from each end, from that end inward.
    transfers: [Vec<Transfer>; 2],
    /// The distance from each end to the junction.
    reaches: [f64; 2],
}

impl<'a> Forecast<'a> {
    /// The forecast between two shifts, on parts of spans that resolve the terms, unless that takes too many.
    pub fn new(
        equation: &'a Equation<'a>,
        spans: &[Span],
        [floor, top]: [f64; 2],
        most_panels: usize,
    ) -> Result<Option<Self>> {
        let outline = &equation.outline;
        if spans.len() > most_panels {
            return Ok(None);
        }
        let height = top - floor;
        let mut forecast = Self { outline, floor, height, transfers: [Vec::new(), Vec::new()], reaches: [0.0; 2] };
        let mut waiting: Vec<Span> = spans.iter().rev().copied().collect();
        let sampled = &mut { Sampled::<MILD>::BLANK };
        while let Some(mut span) = waiting.pop() {
            sampled.sample(equation, &span)?;
            let Sampled { system, weight, .. } = sampled;
            system.q = system.q - *weight * floor;
            *weight = *weight * height;
            let rates = (system.a * (system.q.abs() + *weight)).map(f64::sqrt);
            let phase: f64 = (rates * Rule::<MILD>::get().weight).iter().sum();
            let parts = (phase / (PHASE_FILL * Transfer::MOST_PHASE)).ceil();
            let others = waiting.len() + forecast.transfers[0].len() + forecast.transfers[1].len();
            if parts.is_nan() || parts + others as f64 > most_panels as f64 {
                return Ok(None);
            }
            if phase > Transfer::MOST_PHASE {
                let cuts = span.equal_cuts(parts as usize)?;
                if !outline.layout().cut(&mut span, &cuts, &mut waiting) {
                    return Ok(None);
                }
                waiting.push(span);
                continue;
            }
            let end = span.end.index();
            forecast.reaches[end] = span.inner.max(forecast.reaches[end]);
            forecast.transfers[end].push(with_simd!(|simd| {
                system.enter(simd, outline.frame(span.end), &span);
                Transfer::of(simd, system, weight)
            }));
        }
        forecast.transfers[End::Right.index()].reverse();
        Ok(Some(forecast))
    }

    /// `u` and `F` at the junction, for the solution that meets an end's condition.
    #[inline(always)]
    fn at_junction<S: Simd>(&self, simd: S, end: End, z: f64) -> [f64; 2] {
        let boundary = &self.outline.boundaries[end.index()];
        let mut state = State { v: boundary.h, w: -boundary.g };
        for transfer in &self.transfers[end.index()] {
            state = transfer.carry(simd, z, state);
        }
        let frame = self.outline.frame(end);
        let reach = self.reaches[end.index()];
        [frame.value_scale(reach) * state.v, frame.flux_scale(reach) * (state.w + frame.shift * state.v)]
    }

    fn wronskian(&self, z: f64) -> f64 {
        with_simd!(|simd| {
            let [left_value, left_flux] = self.at_junction(simd, End::Left, z);
            let [right_value, right_flux] = self.at_junction(simd, End::Right, z);
            left_value * right_flux + right_value * left_flux
        })
    }

    /// The root to which the secant method leads from a shift.
    pub fn root_near(&self, lambda: f64) -> Option<f64> {
        let mut z = (lambda - self.floor) / self.height;
        let mut step = FIRST_STEP * z;
        let mut before = (z <= 1.0).then(|| self.wronskian(z - step))?;
        for _ in 0..MOST_STEPS {
            let here = self.wronskian(z);
            step *= here / (before - here);
            before = here;
            z += step;
            if !(-1.0..=1.0).contains(&z) {
                break;
            } else if step.abs() <= LAST_STEP * z.abs() {
                return Some(self.floor + z * self.height);
            }
        }
        None
    }
}
