//! How much each error of a step counts.

use super::control::FixedRun;
use crate::elements::Comparison;
use crate::error::Result;
use crate::evolve::smoothing::{Outlook, Patch, Smoothing};
use crate::limits;

/// No tail at a front is larger than this, relative to the solution, but within the second share of the run after a
/// jump. A front that is born there defeats Newton's method at every scale on which it is resolved.
const COARSEST_FRONT: f64 = 1e-2;
const UNRESOLVED_BIRTH: f64 = 3e-3;

impl FixedRun<'_, '_> {
    /// The weight of an error at a front. It moves on with the front, and is not made again in one place.
    pub(super) fn front_weight(&self, Outlook { exposure, .. }: Outlook) -> f64 {
        let coarsest = self.own.equations.model.tightest() / COARSEST_FRONT;
        exposure.powi(3).max((exposure / UNRESOLVED_BIRTH).min(1.0).powi(2) * coarsest).min(1.0)
    }

    fn is_at_front(&self, component: usize) -> bool {
        self.has_fronts() && !self.own.equations.bounds[component].is_unbounded()
    }

    /// The weight of the tail of each component on each panel. Beside a front nothing diffuses, but the front wipes out
    /// what it passes.
    pub(super) fn tail_weights(&self, smoothing: &Smoothing, outlook: Outlook) -> Vec<f64> {
        let mut weights = smoothing.panel_weights();
        for (component, weights) in weights.chunks_mut(self.coarse.level.space.panels()).enumerate() {
            if self.is_at_front(component) {
                weights.fill(self.front_weight(outlook));
            }
        }
        weights
    }

    /// For each unknown, the height of the coarse step's error, and what is left of it at the output.
    pub(super) fn weighted_errors(&self, smoothing: &Smoothing, outlook: Outlook) -> Result<Vec<[f64; 2]>> {
        let (space, error) = (&self.coarse.level.space, &self.coarse.vector);
        let mut values = limits::filled(0.0, space.field_len())?;
        space.synthesise(error, &mut values, None);
        let patches = Patch::all(space, &values)?;
        let of_component = |(i, patches): (usize, &[Patch])| {
            let height = patches.iter().map(|patch| patch.height).fold(0.0, f64::max);
            let at_front = if self.is_at_front(i) { outlook.exposure } else { 1.0 };
            [height, smoothing.error(i, patches).min(at_front * height)]
        };
        let of_scalar = |(error, &has_rate): (&f64, &bool)| {
            [error.abs(), error.abs() * if has_rate { 1.0 } else { outlook.duration }]
        };
        let scalars = error[space.first_scalar()..].iter().zip(&self.memory.has_rate).map(of_scalar);
        Ok(patches.chunks(space.panels()).enumerate().map(of_component).chain(scalars).collect())
    }

    /// The wide part of the present differences of the trajectories. Those of unknowns without a rate do not last.
    pub(super) fn lasting_differences(
        &self,
        comparison: &Comparison,
        smoothing: &Smoothing,
        outlook: Outlook,
    ) -> Result<Vec<f64>> {
        let space = &self.fine.level.space;
        let mut patches = Patch::all(space, &comparison.gaps)?;
        patches.iter_mut().zip(&comparison.panels).for_each(|(patch, &error)| patch.height = error);
        let of_component = |(component, patches): (usize, &[Patch])| {
            let at_front = if self.is_at_front(component) { self.front_weight(outlook) } else { 1.0 };
            at_front * smoothing.lasting(component, patches)
        };
        let of_scalars = comparison.errors[space.components..].iter().zip(&self.memory.has_rate);
        let of_scalars = of_scalars.map(|(&error, &has_rate)| if has_rate { error } else { 0.0 });
        Ok(patches.chunks(space.panels()).enumerate().map(of_component).chain(of_scalars).collect())
    }
}
