//! How well the equations fix their solution, from the last factors.

use crate::discretisation::{Euler, Implicit, Shifted};
use crate::elements::Level;
use crate::error::{Error, Result};
use crate::failure::recover;
use crate::limits;
use crate::numerics::{EPS, add_scaled, dot, peak};

/// The equations are singular if one rounding of their terms changes the solution by this share.
const SINGULAR: f64 = 0.02;
/// If it changes it by less than this, the error of a fresh Jacobian cannot hide a singularity.
const WELL_CONDITIONED: f64 = 1e6 * EPS;
/// A Jacobian is tested by central differences of these relative steps, which balance their error and their rounding.
/// One alone could fail by chance beside a pole.
const PROBE_STEPS: [f64; 2] = [1e-5, 2e-6];
/// It passes if the difference is at least this share of what it predicts.
const LEAST_AGREEMENT: f64 = 0.3;

/// The change that one rounding of each term could make.
fn rounding_response(level: &mut Level) -> Result<Vec<f64>> {
    let space = &*level.space;
    // No null vector is likely to be orthogonal to weights that vary so.
    let weight = |index: usize| 1.0 + 0.5 * (index as f64).sin();
    let mut change = limits::filled(0.0, space.len())?;
    let sizes = level.factors.row_sizes().take(space.first_scalar()).chain(level.jacobian.scalar_row_sizes(space)?);
    change.iter_mut().zip(sizes).enumerate().for_each(|(index, (change, size))| *change = EPS * size * weight(index));
    // On a far panel a term may grow over many decades. Its matrix would magnify the rounding of a `u` of full size,
    // though the term fixes `u` all the more.
    for panel in (0..space.panels()).filter(|&panel| level.equations.model.is_far(space.grid.span(panel))) {
        space.edges[panel].iter().for_each(|&vertex| change[space.vertex(vertex)].fill(0.0));
        (0..space.components).for_each(|component| change[space.bubbles(component, panel)].fill(0.0));
    }
    level.solve(&mut change);
    Ok(change)
}

/// The change of each unknown that errors of these sizes in the equations make.
pub fn response(level: &mut Level, mut errors: Vec<f64>) -> Vec<f64> {
    let mut changes = vec![0.0; level.jacobian.sizes.len()];
    if peak(&errors) > 0.0 {
        level.solve(&mut errors);
        level.space.raise_to_coefficients(&errors, &mut changes);
    }
    changes
}

/// The change that one rounding of each term could make, relative to each unknown.
fn sensitivity(level: &mut Level) -> Result<Vec<f64>> {
    let mut changes = vec![0.0; level.jacobian.sizes.len()];
    let response = rounding_response(level)?;
    level.space.raise_to_coefficients(&response, &mut changes);
    Ok(changes.iter().zip(&level.jacobian.sizes).map(|(change, size)| change / size).collect())
}

pub fn is_well_conditioned(level: &mut Level) -> Result<bool> {
    Ok(peak(&sensitivity(level)?) < WELL_CONDITIONED)
}

/// Says so if the last Jacobian was singular.
pub fn singularity(level: &mut Level) -> Result<Option<Error>> {
    let sensitivity = if level.is_factored { sensitivity(level)? } else { Vec::new() };
    let worst = (0..sensitivity.len()).max_by(|&i, &j| sensitivity[i].total_cmp(&sensitivity[j]));
    let Some(unknown) = worst.filter(|&i| sensitivity[i] > SINGULAR) else { return Ok(None) };
    let advice = if unknown < level.space.components {
        "Give its value at one end, add a term q, or fix its integral with a scalar that is added to the source."
    } else {
        "Check the scalars' residuals. If it should be 0, give it an absolute tolerance with \
         System::set_scalar_tolerance."
    };
    let name = level.equations.model.name(unknown);
    Ok(Some(Error::IllPosed(format!(
        "There is no unique steady state: to within rounding, nothing fixes the level of {name}. {advice}"
    ))))
}

/// Whether the equations are as stiff as the Jacobian says, in the direction that it magnifies most. If they are nearly
/// singular, the error of its differences hides that, and small corrections then prove nothing.
pub fn is_jacobian_true(level: &mut Level, y: &[f64]) -> Result<bool> {
    Ok(agrees(level, y, PROBE_STEPS[0])? || agrees(level, y, PROBE_STEPS[1])?)
}

fn agrees(level: &mut Level, y: &[f64], step: f64) -> Result<bool> {
    let mut weights = Vec::new();
    level.space.spread(&level.jacobian.sizes.iter().map(|size| size.recip()).collect::<Vec<_>>(), 0.0, &mut weights)?;
    let direction = rounding_response(level)?;
    let weighted = limits::collect(direction.iter().zip(&weights).map(|(change, weight)| change * weight))?;
    let scale = step / peak(&weighted);
    let mut agreement = 0.0;
    let mut correction = limits::filled(0.0, y.len())?;
    for side in [-1.0, 1.0] {
        let mut trial = limits::copied(y)?;
        add_scaled(&mut trial, side * scale, &direction);
        if recover(Implicit::new(level, Euler::STEADY).simplified(&trial, &mut correction))?.is_err() {
            return Ok(true);
        }
        correction.iter_mut().zip(&weights).for_each(|(correction, weight)| *correction *= weight);
        agreement += 0.5 * side * dot(&correction, &weighted) / (scale * dot(&weighted, &weighted));
    }
    Ok(agreement.abs() > LEAST_AGREEMENT || agreement.is_nan())
}
