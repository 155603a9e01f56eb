//! Finds where the stop function changes sign within a step.

use super::stepper::{Step, Stepper};
use crate::elements::{Equations, Fields, Instant, as_globals};
use crate::error::Result;
use crate::numerics::{Radau, dot};
use crate::problem::Globals;

/// Halvings that find a root to rounding.
const BISECTIONS: usize = 56;

/// The stop function, if there is one.
pub fn value(equations: &Equations, globals: &Globals) -> Result<Option<f64>> {
    let Some(function) = equations.callbacks.stop.as_ref().filter(|_| equations.is_transient) else { return Ok(None) };
    let mut out = [0.0];
    equations.call_global("stop function", function, globals, &mut out).map(|()| Some(out[0]))
}

/// The fraction of a solved step at which the stop function first leaves the sign of `before`, if it does, and its
/// value at the end. A value of 0 at the start has the sign that follows it.
pub fn crossing(
    equations: &mut Equations,
    stepper: &mut Stepper,
    step: &Step,
    before: f64,
) -> Result<(Option<f64>, f64)> {
    let radau = stepper.radau;
    let mut values = [0.0; Radau::MOST_STAGES];
    let mut fields = Fields::default();
    for (stage, &node) in radau.nodes.iter().enumerate() {
        stepper.combine_corrected(radau.stage_rates(stage), 1.0 / step.length);
        let Stepper { space, stages, evaluator, rate, dz, .. } = stepper;
        let t = step.time(node);
        let y = &stages[stage * space.len()..][..space.len()];
        evaluator.expand(equations, space, t, y, &mut fields)?;
        let at = Instant { t, y, fields: &fields, rate, dz };
        if equations.model.has_open_end() {
            evaluator.densities(equations, space, &at)?;
        }
        evaluator.gather_globals(equations, space, &at);
        values[stage] = value(equations, &as_globals(t, space.components, &evaluator.globals))?.unwrap_or(0.0);
    }
    let values = &values[..radau.stages()];
    let last = values[radau.stages() - 1];
    let Some(sign) = [before].iter().chain(values).find(|&&value| value != 0.0).map(|value| value.signum()) else {
        return Ok((None, last));
    };
    let first_signed = if before == 0.0 { values.iter().position(|&value| value != 0.0).unwrap_or(0) } else { 0 };
    let Some(stage) = (first_signed..values.len()).find(|&stage| values[stage] * sign <= 0.0) else {
        return Ok((None, last));
    };
    if stage == 0 {
        return Ok((Some(radau.nodes[0] * before / (before - values[0])), last));
    }
    let mut low = radau.nodes[stage - 1];
    let mut high = radau.nodes[stage];
    for _ in 0..BISECTIONS {
        let middle = 0.5 * (low + high);
        if dot(&radau.interpolation(radau.stages(), middle), values) * sign > 0.0 {
            low = middle
        } else {
            high = middle
        }
    }
    Ok((Some(high), last))
}
