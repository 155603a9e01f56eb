//! Arnoldi's method from a block of starts, one vector at a time (Ruhe, Math. Comp. 33, 1979). A block finds as many copies
//! of a multiple eigenvalue as it has vectors.

use super::{add_scaled, peak};
use crate::error::Result;
use crate::{interrupt, limits};
use faer::Mat;

/// A vector is orthogonal to the basis once a pass of Gram and Schmidt's method leaves this share of it. What is still
/// shrinking after `MOST_PASSES` is rounding.
const KEPT: f64 = 0.5;
const MOST_PASSES: usize = 3;
/// What is left of an image below this share is rounding too.
const LEAST_NEW: f64 = 1e-15;

/// Replaces a vector by its image.
pub type Operator<'o> = dyn FnMut(&mut Vec<f64>) -> Result<()> + 'o;

/// A long inner product, in partial sums that need not wait for each other.
fn dot(first: &[f64], second: &[f64]) -> f64 {
    let ((chunks, rest), (others, other_rest)) = (first.as_chunks::<8>(), second.as_chunks::<8>());
    let add = |sums: [f64; 8], (a, b): (&[f64; 8], &[f64; 8])| std::array::from_fn(|i| sums[i] + a[i] * b[i]);
    chunks.iter().zip(others).fold([0.0; 8], add).iter().sum::<f64>() + super::dot(rest, other_rest)
}

#[derive(Default)]
pub struct Krylov {
    /// Orthonormal vectors.
    basis: Vec<Vec<f64>>,
    /// The coordinates of the image of each of the first so many.
    images: Vec<Vec<f64>>,
}

impl Krylov {
    /// A fixed vector that has a share of every eigenvector. A quadratic Weyl sequence has no period, and a flat spectrum.
    pub fn noise(len: usize, number: usize) -> Result<Vec<f64>> {
        let weyl = |index: usize| ((index + 1) as f64).powi(2) * ((2 + number) as f64 + 0.5).sqrt().fract() % 1.0;
        limits::collect((0..len).map(|index| weyl(index + 7 * number) - 0.3))
    }

    /// Starts from the images of some noise, which are free of what the operator annihilates.
    pub fn new(len: usize, block: usize, operator: &mut Operator) -> Result<Self> {
        let mut krylov = Self::default();
        for number in 0..block {
            let mut start = Self::noise(len, number)?;
            operator(&mut start)?;
            krylov.append(start)?;
        }
        Ok(krylov)
    }

    /// The whole space, which is cheaper than building most of it.
    pub fn whole(len: usize, operator: &mut Operator) -> Result<Self> {
        let mut krylov = Self::default();
        for place in 0..len {
            interrupt::poll()?;
            let mut vector = limits::collect((0..len).map(|index| f64::from(index == place)))?;
            krylov.basis.push(limits::copied(&vector)?);
            operator(&mut vector)?;
            krylov.images.push(vector);
        }
        Ok(krylov)
    }

    /// Adds what is new in a vector to the basis, and returns the vector's coordinates.
    fn append(&mut self, mut vector: Vec<f64>) -> Result<Vec<f64>> {
        let mut coordinates = limits::filled(0.0, self.basis.len())?;
        let unit = peak(&vector);
        if !unit.is_normal() {
            return Ok(coordinates);
        }
        vector.iter_mut().for_each(|entry| *entry /= unit);
        let mut norm = dot(&vector, &vector).sqrt();
        let least = LEAST_NEW * norm;
        for _ in 0..MOST_PASSES {
            for (member, coordinate) in self.basis.iter().zip(&mut coordinates) {
                let share = dot(member, &vector);
                add_scaled(&mut vector, -share, member);
                *coordinate += unit * share;
            }
            let before = std::mem::replace(&mut norm, dot(&vector, &vector).sqrt());
            if norm <= least || self.basis.len() == vector.len() {
                break;
            } else if norm >= KEPT * before {
                vector.iter_mut().for_each(|entry| *entry /= norm);
                coordinates.push(unit * norm);
                self.basis.push(vector);
                break;
            }
        }
        Ok(coordinates)
    }

    /// Goes on until so many images are known, or the space is invariant.
    pub fn extend(&mut self, steps: usize, operator: &mut Operator) -> Result<()> {
        while self.steps() < steps && !self.is_invariant() {
            interrupt::poll()?;
            let mut image = limits::copied(&self.basis[self.steps()])?;
            operator(&mut image)?;
            let coordinates = self.append(image)?;
            self.images.push(coordinates);
        }
        Ok(())
    }

    pub fn steps(&self) -> usize {
        self.images.len()
    }

    pub fn is_invariant(&self) -> bool {
        self.steps() == self.basis.len()
    }

    /// The operator on the vectors whose images are known, divided by a unit in which its largest entry is 1, and that unit.
    pub fn projection(&self) -> Result<(Mat<f64>, f64)> {
        limits::ensure_room(6 * self.steps() * self.steps())?;
        let unit = self.images.iter().map(|image| peak(image)).fold(f64::MIN_POSITIVE, f64::max);
        let entry = |row: usize, column: usize| self.images[column].get(row).map_or(0.0, |entry| entry / unit);
        Ok((Mat::from_fn(self.steps(), self.steps(), entry), unit))
    }

    /// The norm of what the projection leaves out of the image of a combination of those vectors.
    pub fn residual(&self, weight: impl Fn(usize) -> f64) -> f64 {
        let last = || self.images.iter().enumerate().rev().take_while(|(_, image)| image.len() > self.steps());
        let along = |row: usize| last().map(|(i, image)| weight(i) * image.get(row).unwrap_or(&0.0)).sum::<f64>();
        (self.steps()..self.basis.len()).map(along).fold(0.0, f64::hypot)
    }

    /// That combination itself.
    pub fn combination(&self, weight: impl Fn(usize) -> f64) -> Result<Vec<f64>> {
        let mut sum = limits::filled(0.0, self.basis.first().map_or(0, Vec::len))?;
        self.basis[..self.steps()].iter().enumerate().for_each(|(i, member)| add_scaled(&mut sum, weight(i), member));
        Ok(sum)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_block_finds_both_copies_of_a_double_eigenvalue() {
        let operator: &mut Operator = &mut |vector| {
            vector.iter_mut().zip(2..).for_each(|(entry, place)| *entry /= f64::from(place / 2).powi(2));
            Ok(())
        };
        let mut krylov = Krylov::new(400, 2, operator).unwrap();
        krylov.extend(40, operator).unwrap();
        let (matrix, unit) = krylov.projection().unwrap();
        let found = matrix.self_adjoint_eigen(faer::Side::Lower).unwrap();
        for (place, expected) in (36..40).rev().zip([1.0, 1.0, 0.25, 0.25]) {
            assert!((unit * found.S()[place] - expected).abs() < 1e-14);
            assert!(krylov.residual(|i| found.U()[(i, place)]) < 1e-14);
        }
    }
}
