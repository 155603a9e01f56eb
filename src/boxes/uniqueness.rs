//! Steady problems whose solution is not unique: those to which a constant can be added, and those at a resonance.

use super::level::Level;
use super::strengths::Strengths;
use crate::discretisation::{Euler, Implicit};
use crate::error::{Number, Result, fail};
use crate::failure::recover;
use crate::limits;
use crate::numerics::{add_scaled, difference, dot, peak};

/// An eigenvalue below this share of the fastest growth is 0 but for the error of a Jacobian that is found by differences.
const RESONANCE: f64 = 10.0 * difference::STEP;
const INVERSE_ITERATIONS: usize = 3;

/// Whether nothing absorbs `u` at a state. The Jacobian then takes a constant to 0, or its transpose does.
fn is_floating_at(level: &mut Level, y: &[f64]) -> Result<bool> {
    if recover(Implicit::new(level, Euler::STEADY).linearise(y))?.is_err() {
        return Ok(false);
    }
    let is_zero = |field: &Vec<f64>| peak(field) == 0.0;
    let stiffness = &level.jacobian.stiffness;
    let is_side = |axis: usize, index: usize| index == 0 || index + 1 == level.lines[axis].len();
    let exchanges = level.jacobian.exchanges.iter().filter(|own| is_side(own.axis, own.index));
    let has_drift = !(is_zero(&stiffness[0][1]) && is_zero(&stiffness[0][2]));
    let is_carried = !(is_zero(&stiffness[1][0]) && is_zero(&stiffness[2][0]));
    // A conductivity that depends on `u` only changes the variable in which a constant can be added.
    let is_absorbed = has_drift && is_carried && level.model.part(crate::Part::AddedFlux).is_some();
    Ok(is_zero(&stiffness[0][0]) && exchanges.into_iter().all(|own| is_zero(&own.by[0])) && !is_absorbed)
}

/// The rate for an anchor, if the problem needs one. It refuses one whose mean is not stated.
pub fn anchor_rate(level: &mut Level, y: &[f64]) -> Result<Option<f64>> {
    if level.sides.is_fixed.contains(&true) {
        return Ok(None);
    }
    // A reaction may be level at one state, but hardly at states that lie far apart too.
    let unit = level.fit(&limits::filled(1.0, level.lines[0].gauss.len() * level.lines[1].gauss.len())?)?;
    let size = peak(y).max(1.0);
    for shift in [1e3 * size, 0.7 * size, -0.6 * size, 0.0] {
        let mut moved = limits::copied(y)?;
        add_scaled(&mut moved, shift, &unit);
        let is_valid = shift == 0.0 || recover(Implicit::new(level, Euler::STEADY).linearise(&moved))?.is_ok();
        if is_valid && !is_floating_at(level, &moved)? {
            return Ok(None);
        }
    }
    if level.model.mean.is_none() {
        fail!(
            IllPosed,
            "Nothing fixes the level of u: no side holds it, and nothing absorbs it. State its mean with Separable::set_mean, \
             or a value on a side."
        );
    }
    // About the slowest rate of diffusion.
    let Strengths { diffusion, storage, .. } = Strengths::new(level)?;
    let rate = |axis: usize| {
        let share = |cell: usize| {
            let line = &level.lines[axis];
            line.grid().span(level.panels_of(cell)[axis]).width() / line.space.interval.length
        };
        (0..storage.len()).map(|cell| diffusion[axis][cell] * share(cell).powi(2)).sum::<f64>()
            / storage.iter().sum::<f64>()
    };
    Ok(Some(rate(0).min(rate(1))))
}

/// Refuses a solution that misses the stated mean by more than some slack.
pub fn check_mean(level: &Level, y: &[f64], slack: f64) -> Result<()> {
    let Some(mean) = level.model.mean else { return Ok(()) };
    let found = dot(&level.integrals()?, y) / level.total_volume();
    match &level.anchor {
        _ if (found - mean).abs() <= slack => Ok(()),
        Some(anchor) => fail!(
            IllPosed,
            "There is no solution: nothing absorbs u, and the sources and the sides' fluxes do not balance. Subtract {} from \
             the source, or state a value on a side.",
            Number(anchor.rate * (found - mean))
        ),
        None => {
            let [mean, found] = [mean, found].map(Number);
            fail!(
                IllPosed,
                "A mean of {mean} cannot be imposed: a reaction or a side fixes u, whose mean is {found:.6}."
            )
        }
    }
}

/// Refuses linear equations with an eigenvalue of 0. The level must have been linearised.
pub fn check_resonance(level: &mut Level, y: &[f64]) -> Result<()> {
    let growth = Strengths::new(level)?.growth;
    if growth == 0.0 || !level.solver.has_factors() {
        return Ok(());
    }
    let mut vector = level.noise()?;
    let mut eigenvalue = f64::INFINITY;
    for _ in 0..INVERSE_ITERATIONS {
        let values = level.values(&vector)?;
        let size = peak(&values);
        vector = level.load_of(&limits::collect(values.iter().map(|value| value / size))?)?;
        level.solve_real(&mut vector);
        eigenvalue = peak(&level.values(&vector)?).recip();
    }
    if eigenvalue > RESONANCE * growth {
        return Ok(());
    }
    // At a fold or a branch point of a nonlinear problem, the Jacobian changes along the mode.
    let terms = |level: &Level| {
        let exchanges = level.jacobian.exchanges.iter().map(|own| &own.by[0]);
        level
            .jacobian
            .stiffness
            .iter()
            .flatten()
            .chain(exchanges)
            .map(|term| limits::copied(term))
            .collect::<Result<Vec<_>>>()
    };
    let before = terms(level)?;
    let mut moved = limits::copied(y)?;
    add_scaled(&mut moved, peak(y).max(1.0) * eigenvalue, &vector);
    if recover(Implicit::new(level, Euler::STEADY).linearise(&moved))?.is_ok() {
        let is_same = |(mut change, before): (Vec<f64>, &Vec<f64>)| {
            add_scaled(&mut change, -1.0, before);
            peak(&change) <= difference::STEP.sqrt() * peak(before)
        };
        if terms(level)?.into_iter().zip(&before).all(is_same) {
            fail!(
                IllPosed,
                "The problem is at a resonance: it has an eigenvalue of 0, so there is no solution or no unique one."
            );
        }
    }
    Ok(())
}
