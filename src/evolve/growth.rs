//! Finds the modes that grow. While they are below the tolerance no error shows them, and a long step would damp them.
//!
//! With the real shift `s` of a step, `s (stiffness + s mass)^-1 mass` multiplies a mode of rate `lambda` by
//! `mu = s / (s - lambda)`. The modes that decay lie in the disc `|mu - 1/2| <= 1/2`, and Arnoldi's method finds those
//! outside it first (Meerbergen and Roose, IMA J. Numer. Anal. 16, 1996).

use super::stepper::Stepper;
use crate::discretisation::Transient;
use crate::error::Result;
use crate::limits;
use crate::numerics::schur::Schur;
use crate::numerics::{EPS, Radau, add_scaled, difference, dot};
use faer::c64;

/// The steps of Arnoldi's method between two looks at its Ritz values, and the most that it takes.
const BATCH: usize = 6;
const DIMENSION: usize = 24;
/// It goes on while a value may lie outside the disc whose `|mu|` is in this range, where it would shorten the step.
const BINDING: std::ops::Range<f64> = 0.05..0.98;
/// A Ritz value shows a mode if its residual is below this share of its distance from the disc.
const RESIDUAL_SHARE: f64 = 0.5;
/// No step is longer than this many reciprocal rates of such a mode.
const LONGEST: f64 = 2.0;
/// A mode that grows more slowly than this share of its frequency is taken to be neutral, to within the Jacobian's error.
const NEUTRAL: f64 = 1e-5;

/// The matrix of Arnoldi's method, column by column.
type Hessenberg = Vec<Vec<f64>>;

/// The longest step in which every growing mode keeps a relative error, from rounding to full size.
pub fn longest_step<D: Transient>(stepper: &mut Stepper<D>, relative_error: f64) -> Result<f64> {
    if let Some(rate) = stepper.level.hidden_growth() {
        return Ok(step_for(stepper.radau, rate.into(), relative_error));
    }
    let rates = arnoldi(stepper)?.into_iter().map(|mu| (1.0 - mu.inv()) * stepper.real_shift());
    Ok(rates.map(|rate| step_for(stepper.radau, rate, relative_error)).fold(f64::INFINITY, f64::min))
}

fn step_for(radau: &Radau, rate: c64, relative_error: f64) -> f64 {
    if rate.re <= NEUTRAL * rate.norm() {
        return f64::INFINITY;
    }
    // The integral of `|lambda| dt` over that growth.
    let phase = -EPS.ln() * rate.norm() / rate.re;
    let order = (2 * radau.stages() - 1) as f64;
    (relative_error.max(EPS) / (radau.error_constant() * phase)).powf(order.recip()).min(LONGEST) / rate.norm()
}

/// The `mu` of the modes that grow.
fn arnoldi<D: Transient>(stepper: &mut Stepper<D>) -> Result<Vec<c64>> {
    let len = stepper.vector.len();
    let apply = |stepper: &mut Stepper<D>, vector: &[f64]| {
        stepper.level.apply_mass(&vector[..len], &mut stepper.vector)?;
        let shift = stepper.real_shift();
        stepper.vector.iter_mut().for_each(|value| *value *= shift);
        stepper.filter();
        limits::copied(&stepper.vector)
    };
    // An unknown that others drive is measured by the size that they give it, or the matrix would be far from normal.
    let mut sizes = vec![0.0; stepper.sizes.len()];
    let mut next = stepper.level.noise()?;
    for _ in 0..2 {
        next = apply(stepper, &next)?;
        stepper.level.raise_sizes(&next, &mut sizes);
    }
    // From here on, a vector is followed by its coordinates in the energy norm.
    stepper.level.append_energy(&stepper.vector, &sizes, &mut next)?;
    let mut basis: Vec<Vec<f64>> = Vec::new();
    let mut columns = Hessenberg::new();
    let mut norm = dot(&next[len..], &next[len..]).sqrt();
    let mut least = 0.0;
    while norm > least && norm.is_finite() && basis.len() < DIMENSION {
        next.iter_mut().for_each(|value| *value /= norm);
        let mut image = apply(stepper, &next)?;
        stepper.level.append_energy(&stepper.vector, &sizes, &mut image)?;
        basis.push(std::mem::replace(&mut next, image));
        let mut column = Vec::new();
        for vector in &basis {
            let overlap = dot(&vector[len..], &next[len..]);
            add_scaled(&mut next, -overlap, vector);
            column.push(overlap);
        }
        norm = dot(&next[len..], &next[len..]).sqrt();
        least = difference::STEP * dot(&column, &column).sqrt();
        column.push(norm);
        columns.extend(norm.is_finite().then_some(column));
        if basis.len().is_multiple_of(BATCH) {
            let values = ritz_values(&columns)?;
            if values.iter().any(Ritz::grows) || !values.iter().any(Ritz::is_in_doubt) {
                return Ok(growing(values));
            }
        }
    }
    ritz_values(&columns).map(growing)
}

struct Ritz {
    mu: c64,
    residual: f64,
}

impl Ritz {
    /// How far it lies outside the disc.
    fn distance(&self) -> f64 {
        (self.mu - 0.5).norm() - 0.5
    }

    fn grows(&self) -> bool {
        self.residual < RESIDUAL_SHARE * self.distance()
    }

    fn is_in_doubt(&self) -> bool {
        self.mu.im.abs() > self.residual && self.distance() > -self.residual && BINDING.contains(&self.mu.norm())
    }
}

fn growing(values: Vec<Ritz>) -> Vec<c64> {
    values.iter().filter(|value| value.grows()).map(|value| value.mu).collect()
}

fn ritz_values(columns: &Hessenberg) -> Result<Vec<Ritz>> {
    let size = columns.len();
    let entry = |row: usize, column: usize| columns[column].get(row).copied().unwrap_or(0.0);
    if size == 0 {
        return Ok(Vec::new());
    }
    let form = Schur::new(size, entry)?;
    let with_residual = |mu: c64| {
        // The Ritz vector whose last entry is 1.
        let mut vector = vec![c64::new(1.0, 0.0); size];
        for row in (1..size).rev() {
            let rest: c64 = (row..size).map(|column| vector[column] * entry(row, column)).sum();
            vector[row - 1] = (mu * vector[row] - rest) / entry(row, row - 1);
        }
        let residual = entry(size, size - 1) / vector.iter().map(c64::norm_sqr).sum::<f64>().sqrt();
        // Unknowns without a rate give a multiple value 0, which rounding scatters.
        Ritz { mu, residual: residual.max(difference::STEP.sqrt() * (1.0 - mu.norm())) }
    };
    Ok((0..size).map(|i| form.at(i, i)).map(with_residual).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_converged_value_outside_the_disc_grows() {
        let rotation = |diagonal: f64, residual: f64| {
            ritz_values(&vec![vec![diagonal, 0.3], vec![-0.3, diagonal, residual]]).unwrap()
        };
        assert!(growing(rotation(0.5, 0.0)).is_empty());
        assert!(growing(rotation(1.0, 0.5)).is_empty());
        let found = growing(rotation(1.0, 1e-3));
        assert!(found.len() == 2 && found.iter().all(|mu| (mu.re - 1.0).abs() + (mu.im.abs() - 0.3).abs() < 1e-14));
    }
}
