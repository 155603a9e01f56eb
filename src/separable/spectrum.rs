//! The modes of one axis, in which its stiffness and mass are both diagonal, or with convection triangular.
//!
//! Graded panels spread the eigenvalues of `K` against `M` over many decades. So `M` is diagonalised against
//! `K + shift M`, which puts the smooth modes at the accurate end of the spectrum.

use super::assembly::Matrices;
use super::axis::{Axis, Imposed};
use super::numbering::Numbering;
use crate::error::{Error, Result, fail};
use crate::grid::Grid;
use crate::numerics::EPS;
use crate::numerics::schur::Schur;
use crate::numerics::tensor::{Operator, Orientation};
use crate::{interrupt, limits};
use faer::linalg::solvers::DenseSolveCore;
use faer::linalg::triangular_solve::{solve_lower_triangular_in_place, solve_upper_triangular_in_place};
use faer::{Mat, MatRef, Par, Side, c64};

/// Masses below this share of the largest have lost half their digits, and are diagonalised again among themselves.
const CLUSTER: f64 = 1e-7;
/// That reaches down to the square of the rounding error in so many passes.
const CLUSTER_PASSES: usize = 3;
/// Against a negative `q`, the shift grows by this factor, so many times at most.
const SHIFT_GROWTH: f64 = 8.0;
const SHIFT_TRIES: usize = 40;
/// The dense matrices that the decompositions hold at once.
const WORKING_MATRICES: usize = 12;

/// A matrix's real part, and its imaginary part if it has one.
pub type Complex = (Operator, Option<Operator>);

pub struct Spectrum {
    /// Each column is a mode. It is 0 at a fixed side.
    pub modes: Complex,
    /// The diagonals of the stiffness and the mass.
    pub stiffness: Vec<c64>,
    pub mass: Vec<c64>,
    /// For each mode, the size of the terms that add up to its stiffness.
    pub magnitudes: Vec<f64>,
    pub coupling: Option<Coupling>,
    /// Whether a constant is a mode. Its stiffness is then exactly 0.
    pub is_floating: bool,
    pub is_indefinite: bool,
    /// The largest mass over the least.
    pub spread: f64,
}

/// What convection adds.
pub struct Coupling {
    /// Each column is the test function of a mode.
    pub tests: Complex,
    /// The mass, column by column. Above the diagonal, the stiffness is `-shift` times it.
    pub triangle: Vec<c64>,
    pub shift: f64,
}

fn out_of_range() -> Error {
    Error::Unsupported("The terms span more than the range of doubles. Rescale x or the terms.".into())
}

/// The unknowns of an axis: its coefficients, but for those that a side fixes or that repeat another.
struct Unknowns {
    count: usize,
    skipped: usize,
    is_periodic: bool,
}

impl Unknowns {
    fn of(&self, coefficient: usize) -> Option<usize> {
        let unknown = coefficient.checked_sub(self.skipped)?;
        if unknown < self.count { Some(unknown) } else { self.is_periodic.then_some(0) }
    }

    /// The dense sum of some multiples of operators.
    fn assemble(&self, terms: &[(f64, &Operator)]) -> Mat<f64> {
        let mut matrix = Mat::zeros(self.count, self.count);
        for (factor, operator) in terms {
            operator.for_each_entry(|row, column, value| {
                if let (Some(row), Some(column)) = (self.of(row), self.of(column)) {
                    matrix[(row, column)] += factor * value;
                }
            });
        }
        matrix
    }

    /// Columns of unknowns as columns of so many coefficients.
    fn spread(&self, coefficients: usize, columns: MatRef<f64>) -> Result<Operator> {
        Operator::dense(coefficients, self.count, |row, mode| self.of(row).map_or(0.0, |row| columns[(row, mode)]))
    }
}

impl Spectrum {
    pub fn new(axis: &Axis, grid: &Grid, numbering: &Numbering, matrices: &Matrices) -> Result<Self> {
        let is_periodic = axis.sides[0].imposed == Imposed::Periodic;
        let [skipped, dropped] = axis.sides.map(|side| usize::from(side.is_fixed()));
        let count = numbering.len() - skipped - dropped - usize::from(is_periodic);
        let unknowns = Unknowns { count, skipped, is_periodic };
        limits::ensure_room(WORKING_MATRICES * count * count)?;

        let share = |panel: usize| grid.span(panel).width() / axis.model.interval.length;
        let bubbles = (0..grid.len()).map(|panel| (numbering.blocks[panel].first + 1 - skipped, share(panel)));
        let (shift, vectors) = symmetric_modes(&unknowns, bubbles, matrices)?;
        let modes = unknowns.spread(numbering.len(), vectors.as_ref())?;
        // Rayleigh's quotients have twice the digits of the vectors.
        let mut columns = limits::filled(0.0, numbering.len() * count)?;
        modes.for_each_entry(|row, mode, value| columns[mode * numbering.len() + row] = value);
        let quotients = |operator: &Operator| {
            let mut sums = vec![0.0; count];
            if !operator.is_zero() {
                let turned = operator.turn(Orientation::Plain, &columns)?;
                modes.for_each_entry(|row, mode, value| sums[mode] += value * turned[row * count + mode]);
            }
            Ok::<_, Error>(sums)
        };
        let diffusion = quotients(&matrices.diffusion)?;
        let reaction = quotients(&matrices.reaction)?;
        let mut mass = quotients(&matrices.mass)?;
        let largest = mass[0];
        mass.iter_mut().for_each(|mass| *mass = mass.max(EPS * EPS * largest));

        let mut spectrum = Self {
            modes: (modes, None),
            stiffness: (0..count).map(|mode| (diffusion[mode] + reaction[mode]).into()).collect(),
            mass: mass.iter().map(|&mass| mass.into()).collect(),
            magnitudes: (0..count).map(|mode| diffusion[mode].abs() + reaction[mode].abs()).collect(),
            coupling: None,
            is_floating: matrices.reaction.is_zero() && skipped + dropped == 0,
            is_indefinite: matrices.is_indefinite,
            spread: largest / mass[count - 1],
        };
        if !matrices.convection.is_zero() {
            spectrum.add_convection(&unknowns, matrices, shift, vectors.as_ref())?;
        }
        if spectrum.is_floating {
            let size = |mode: &usize| spectrum.stiffness[*mode].norm();
            let constant = (0..count).min_by(|i, j| size(i).total_cmp(&size(j))).unwrap_or(0);
            spectrum.stiffness[constant] = c64::ZERO;
        }
        Ok(spectrum)
    }

    /// Goes on from the modes without convection to the Schur form of `(K + shift M)^-1 M`.
    fn add_convection(
        &mut self,
        unknowns: &Unknowns,
        matrices: &Matrices,
        shift: f64,
        vectors: MatRef<f64>,
    ) -> Result<()> {
        let count = unknowns.count;
        let mut shifted = vectors.transpose() * unknowns.assemble(&[(1.0, &matrices.convection)]) * vectors;
        (0..count).for_each(|mode| shifted[(mode, mode)] += self.stiffness[mode].re + shift * self.mass[mode].re);
        interrupt::poll()?;
        let inverse = shifted.partial_piv_lu().inverse();
        // With the shift, the entries are at most about 1 in any units.
        let schur = Schur::new(count, |row, column| inverse[(row, column)] * self.mass[column].re * shift)?;
        let tests = vectors * inverse.transpose();
        let combined = |columns: MatRef<f64>, part: fn(c64) -> f64| {
            interrupt::poll()?;
            let shares = Mat::from_fn(count, count, |row, column| part(schur.vectors[column * count + row]));
            unknowns.spread(matrices.mass.rows, (columns * shares).as_ref())
        };
        self.modes = (combined(vectors, |z| z.re)?, Some(combined(vectors, |z| z.im)?));
        let tests = (combined(tests.as_ref(), |z| z.re)?, Some(combined(tests.as_ref(), |z| -z.im)?));
        for mode in 0..count {
            self.mass[mode] = schur.at(mode, mode) / shift;
            self.stiffness[mode] = 1.0 - schur.at(mode, mode);
            self.magnitudes[mode] = 1.0;
        }
        let mut triangle = schur.triangle;
        triangle.iter_mut().for_each(|entry| *entry /= shift);
        self.coupling = Some(Coupling { tests, triangle, shift });
        Ok(())
    }
}

/// A shift, and the modes without convection in the order of falling mass. They are orthonormal in `K + shift M`.
/// `bubbles` are the unknown of each panel's first bubble, and that panel's share of the axis.
fn symmetric_modes(
    unknowns: &Unknowns,
    bubbles: impl Iterator<Item = (usize, f64)>,
    matrices: &Matrices,
) -> Result<(f64, Mat<f64>)> {
    let mass = unknowns.assemble(&[(1.0, &matrices.mass)]);
    let Some((widest, share)) = bubbles.filter(|&(i, _)| mass[(i, i)] > 0.0).max_by(|a, b| a.1.total_cmp(&b.1)) else {
        fail!(Unsupported, "w is 0, so nothing diffuses in some direction. Solve line by line.");
    };
    // That bubble, stretched over the axis, has about the least eigenvalue of diffusion.
    let stiffness = unknowns.assemble(&[(1.0, &matrices.diffusion)])[(widest, widest)];
    let mut shift = stiffness / mass[(widest, widest)] * share * share;
    let factor = |shift: f64| {
        unknowns
            .assemble(&[(1.0, &matrices.diffusion), (1.0, &matrices.reaction), (shift, &matrices.mass)])
            .llt(Side::Lower)
    };
    if matrices.is_indefinite {
        let mut shifts = (0..SHIFT_TRIES).map(|tries| shift * SHIFT_GROWTH.powi(tries as i32));
        let Some(least) = shifts.find(|&shift| factor(shift).is_ok()) else {
            fail!(Unsupported, "q is too negative where w is 0 or p vanishes: the axis has no least eigenvalue.");
        };
        shift = SHIFT_GROWTH * least;
    }
    let factors = factor(shift).map_err(|_| out_of_range())?;
    interrupt::poll()?;
    let mut reduced = &mass * shift;
    solve_lower_triangular_in_place(factors.L(), reduced.as_mut(), Par::Seq);
    solve_lower_triangular_in_place(factors.L(), reduced.as_mut().transpose_mut(), Par::Seq);
    let (mut vectors, mut small) = diagonalise(reduced)?;
    solve_upper_triangular_in_place(factors.L().transpose(), vectors.as_mut(), Par::Seq);
    for _ in 0..CLUSTER_PASSES {
        if small < 2 {
            break;
        }
        let cluster = vectors.subcols(0, small);
        let (rotation, smaller) = diagonalise(cluster.transpose() * (&mass * cluster) * shift)?;
        let rotated = cluster * rotation;
        vectors.subcols_mut(0, std::mem::replace(&mut small, smaller)).copy_from(rotated);
    }
    Ok((shift, vectors.reverse_cols().to_owned()))
}

/// The eigenvectors of a symmetric matrix by rising eigenvalue, and how many of those are in the cluster at 0.
fn diagonalise(mut matrix: Mat<f64>) -> Result<(Mat<f64>, usize)> {
    interrupt::poll()?;
    let norm = matrix.norm_max();
    if norm == 0.0 {
        return Ok((Mat::identity(matrix.nrows(), matrix.nrows()), 0));
    }
    matrix *= faer::Scale(norm.recip());
    let found = matrix.self_adjoint_eigen(Side::Lower).map_err(|_| out_of_range())?;
    interrupt::poll()?;
    let values = found.S().column_vector();
    let largest = values.norm_max();
    Ok((found.U().to_owned(), values.iter().take_while(|&&value| value < CLUSTER * largest).count()))
}
