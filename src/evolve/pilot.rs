//! Looks ahead for the size that a source will give the solution.
//!
//! On the far skirt of a pulse the solution is tiny, and grows by hundreds of decades. Keeping its relative accuracy
//! all the way would cost most of the run, and none of those errors is left at the target.

use super::run::Run;
use super::stepper::{Step, Stepper};
use crate::elements::is_recoverable;
use crate::error::Result;

/// A solution that has grown by this factor in one leg, with no reaction to explain it, is on such a skirt.
const SKIRT_GROWTH: f64 = 1e6;
/// Long steps may overstate the size, so only this share of it is relied on.
const TRUSTED_SHARE: f64 = 1e-3;

impl Run<'_, '_, '_> {
    /// Whether the solution is on a skirt. `first` holds each unknown's first size in this leg that is not 0.
    pub(super) fn is_on_skirt(&self, first: &mut [f64]) -> bool {
        let has_grown = |(first, &size): (&mut f64, &f64)| {
            *first = if *first == 0.0 { size } else { *first };
            size > SKIRT_GROWTH * *first
        };
        first.iter_mut().zip(&self.foreseen).any(has_grown) && self.coarse.jacobian.growth == 0.0
    }

    /// Takes a copy of the coarse trajectory through so many uncontrolled steps, of which `step` is the first.
    pub(super) fn foresee(&mut self, step: &Step, count: usize) -> Result<()> {
        let mut pilot = Stepper::new(self.coarse.space.clone(), self.coarse.radau, self.coarse.state.try_clone()?)?;
        let mut sizes = self.foreseen.clone();
        for taken in 0..count {
            let step = Step { elapsed: step.elapsed + taken as f64 * step.length, sizes: &sizes, ..*step };
            pilot.predict(&step);
            match pilot.solve(self.equations, &step) {
                Err(error) if is_recoverable(&error) => break,
                other => other?,
            }
            pilot.accept(step.length);
            sizes.clone_from(&pilot.sizes);
        }
        self.equations.offence = None;
        self.foreseen.iter_mut().zip(sizes).for_each(|(foreseen, size)| *foreseen = foreseen.max(TRUSTED_SHARE * size));
        Ok(())
    }
}
