//! The paper's matrix, which the solver does not need, for its condition number.

use crate::error::{Error, Result, fail};
use crate::limits;
use faer::{Mat, Side};
use std::f64::consts::FRAC_PI_2;

/// The energy product of the basis functions `T_(i+2) - T_i` and `T_(j+2) - T_j`.
fn entry(i: usize, j: usize) -> f64 {
    let energy = |k: usize| FRAC_PI_2 * (k * k) as f64;
    match i.abs_diff(j) {
        0 => energy(i + 2) + energy(i),
        2 => -energy(i.max(j)),
        _ => 0.0,
    }
}

/// The 2-norm condition number of the paper's matrix for a solution of this degree.
pub fn galerkin_condition(degree: usize) -> Result<f64> {
    limits::check("degree", degree, limits::MAX_CONDITION_DEGREE)?;
    if degree < 2 {
        fail!(InvalidArgument, "degree is {degree}, and must be at least 2.");
    }
    limits::ensure_room(degree * degree + (1 << 20))?;
    let mut least = f64::INFINITY;
    let mut most = 0f64;
    // Even and odd functions do not couple.
    for (parity, size) in [(0, degree / 2), (1, (degree - 1) / 2)] {
        let block = Mat::from_fn(size, size, |i, j| entry(2 * i + parity, 2 * j + parity));
        let failed = |_| Error::Internal("The eigenvalues of the paper's matrix did not converge.".into());
        for eigenvalue in block.self_adjoint_eigenvalues(Side::Lower).map_err(failed)? {
            least = least.min(eigenvalue);
            most = most.max(eigenvalue);
        }
    }
    Ok(most / least)
}

#[cfg(test)]
mod tests {
    use super::*;
    use faer::linalg::solvers::Solve;

    #[test]
    fn the_closed_form_solves_the_papers_matrix() {
        for degree in [2, 3, 4, 9, 24, 101] {
            let mut series: Vec<f64> = (0..=degree).map(|k| (1.0 + (k * k) as f64).sin()).collect();
            let load = Mat::from_fn(degree - 1, 1, |n, _| series[n + 2] - series[n]);
            let weights = Mat::from_fn(degree - 1, degree - 1, entry).partial_piv_lu().solve(load);
            let weight = |n: usize| if n < degree - 1 { weights[(n, 0)] } else { 0.0 };
            crate::galerkin::coefficients(&mut series, [0.0; 2]);
            for (k, found) in series.iter().enumerate() {
                assert!((found - (weight(k.wrapping_sub(2)) - weight(k))).abs() < 1e-13, "degree {degree}, T_{k}");
            }
        }
    }
}
