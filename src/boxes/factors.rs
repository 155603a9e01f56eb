//! The factors of a matrix that is a sum over cells, by the multifrontal method in the order of a dissection.

use super::dissection::{Block, FIXED, Origin};
use super::front::{Front, Scalar};
use super::jacobian::CellMatrices;
use crate::error::Result;
use crate::{interrupt, limits};

/// The factors of `stiffness + shift mass`, in which a fixed coefficient has a row of the identity.
pub struct Factors<T> {
    fronts: Vec<Front<T>>,
    /// For each cell with fixed coefficients, their columns in its front.
    couplings: Vec<(usize, Vec<T>)>,
    /// The Schur complements that wait to be joined, and the matrix of the present front.
    waiting: Vec<Vec<T>>,
    matrix: Vec<T>,
}

impl<T: Scalar> Factors<T> {
    pub fn new(fronts: usize) -> Result<Self> {
        Ok(Self {
            fronts: limits::with_capacity(fronts)?,
            couplings: Vec::new(),
            waiting: Vec::new(),
            matrix: Vec::new(),
        })
    }

    /// Factors the next front. A cell's has these matrices. All shifts go through the cells together, to share them.
    /// A `spring` adds to the diagonal at one offset.
    pub fn push(&mut self, block: &Block, cell: &CellMatrices, shift: T, spring: Option<(usize, f64)>) -> Result<()> {
        interrupt::poll()?;
        let size = block.offsets.len();
        limits::refill(&mut self.matrix, size * size, T::of(0.0))?;
        match &block.origin {
            Origin::Cell { places, fixed, .. } => {
                let fill = |local: usize, column: &mut [T]| cell.write_column(local, shift, places, column);
                for (local, &place) in places.iter().enumerate().filter(|&(_, &place)| place != FIXED) {
                    fill(local, &mut self.matrix[place * size..][..size]);
                }
                if !fixed.is_empty() {
                    let mut columns = limits::filled(T::of(0.0), fixed.len() * size)?;
                    fixed.iter().zip(columns.chunks_mut(size)).for_each(|(&(local, _), column)| fill(local, column));
                    self.couplings.push((self.fronts.len(), columns));
                }
            }
            Origin::Blocks(both) => {
                for places in both.iter().rev() {
                    let complement = self.waiting.pop().unwrap_or_default();
                    for (&place, entries) in places.iter().zip(complement.chunks(places.len().max(1))) {
                        let column = &mut self.matrix[place * size..][..size];
                        places.iter().zip(entries).for_each(|(&row, &entry)| column[row] += entry);
                    }
                }
            }
        }
        let n = block.eliminated;
        if let Some((offset, stiffness)) = spring
            && let Some(place) = block.offsets[..n].iter().position(|&own| own == offset)
        {
            self.matrix[place * (size + 1)] += T::of(stiffness);
        }
        self.fronts.push(Front::new(&mut self.matrix, size, n)?);
        let mut complement = limits::with_capacity((size - n) * (size - n))?;
        self.matrix[n * size..].chunks(size).for_each(|column| complement.extend_from_slice(&column[n..]));
        self.waiting.push(complement);
        if n == size {
            self.matrix = Vec::new();
        }
        Ok(())
    }

    /// Replaces a right-hand side by the solution.
    pub fn solve(&self, blocks: &[Block], x: &mut [T]) {
        for (number, columns) in &self.couplings {
            let Block { offsets, origin: Origin::Cell { fixed, .. }, .. } = &blocks[*number] else { continue };
            for (&(_, offset), column) in fixed.iter().zip(columns.chunks(offsets.len())) {
                let value = x[offset];
                offsets.iter().zip(column).for_each(|(&row, &entry)| x[row] -= value * entry);
            }
        }
        let own = &mut Vec::new();
        self.fronts.iter().zip(blocks).for_each(|(front, block)| front.forward(&block.offsets, x, own));
        self.fronts.iter().zip(blocks).rev().for_each(|(front, block)| front.backward(&block.offsets, x, own));
    }
}
