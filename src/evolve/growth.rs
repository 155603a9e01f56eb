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

/// The steps of Arnoldi's method.
const DIMENSION: usize = 8;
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
    let columns = arnoldi(stepper)?;
    let rates = growing(&columns)?.into_iter().map(|mu| (1.0 - mu.inv()) * stepper.real_shift());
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

fn arnoldi<D: Transient>(stepper: &mut Stepper<D>) -> Result<Hessenberg> {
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
    }
    Ok(columns)
}

/// The Ritz values that lie outside the disc by more than their residuals explain.
fn growing(columns: &Hessenberg) -> Result<Vec<c64>> {
    let size = columns.len();
    let entry = |row: usize, column: usize| columns[column].get(row).copied().unwrap_or(0.0);
    if is_dissipative(size, entry) {
        return Ok(Vec::new());
    }
    let form = Schur::new(size, entry)?;
    let is_growing = |&mu: &c64| {
        // The Ritz vector whose last entry is 1.
        let mut vector = vec![c64::new(1.0, 0.0); size];
        for row in (1..size).rev() {
            let rest: c64 = (row..size).map(|column| vector[column] * entry(row, column)).sum();
            vector[row - 1] = (mu * vector[row] - rest) / entry(row, row - 1);
        }
        let residual = entry(size, size - 1) / vector.iter().map(c64::norm_sqr).sum::<f64>().sqrt();
        // Unknowns without a rate give a multiple value 0, which rounding scatters.
        residual.max(difference::STEP.sqrt() * (1.0 - mu.norm())) < RESIDUAL_SHARE * ((mu - 0.5).norm() - 0.5)
    };
    Ok((0..size).map(|i| form.at(i, i)).filter(is_growing).collect())
}

/// Whether `|2 H - 1| <= 1`, which puts all Ritz values in the disc. It is so if `H + H' - 2 H' H` has Cholesky factors.
fn is_dissipative(size: usize, entry: impl Fn(usize, usize) -> f64) -> bool {
    let mut factor = [[0.0; DIMENSION]; DIMENSION];
    for i in 0..size {
        for j in 0..=i {
            let square: f64 = (0..size).map(|k| entry(k, i) * entry(k, j)).sum();
            let rest = entry(i, j) + entry(j, i) - 2.0 * square - dot(&factor[i][..j], &factor[j][..j]);
            factor[i][j] = if i == j { (rest + difference::STEP).sqrt() } else { rest / factor[j][j] };
        }
    }
    factor.as_flattened().iter().all(|entry| entry.is_finite())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_converged_value_outside_the_disc_grows() {
        let rotation = |diagonal: f64, residual: f64| vec![vec![diagonal, 0.3], vec![-0.3, diagonal, residual]];
        assert!(growing(&rotation(0.5, 0.0)).unwrap().is_empty());
        assert!(growing(&rotation(1.0, 0.5)).unwrap().is_empty());
        let found = growing(&rotation(1.0, 1e-3)).unwrap();
        assert!(found.len() == 2 && found.iter().all(|mu| (mu.re - 1.0).abs() + (mu.im.abs() - 0.3).abs() < 1e-14));
    }
}
