//! Arrays whose first index varies fastest, and products of one matrix for each index.

use super::HIGH;
use crate::error::Result;
use crate::interrupt;
use crate::limits::{self, MAX_DIMENSIONS};
use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};
use std::iter::StepBy;
use std::ops::Range;

/// So many multiplications take about a fiftieth of a second.
const PRODUCTS_PER_POLL: usize = 1 << 28;

/// An index or a size for each axis. A missing axis has the size 1.
pub type Indices = [usize; MAX_DIMENSIONS];

pub fn shape_of(sizes: impl IntoIterator<Item = usize>) -> Indices {
    let mut shape = [1; MAX_DIMENSIONS];
    shape.iter_mut().zip(sizes).for_each(|(slot, size)| *slot = size);
    shape
}

/// The number of entries, or `usize::MAX` if there are more.
pub fn count_of(shape: Indices) -> usize {
    shape.into_iter().fold(1, usize::saturating_mul)
}

#[inline(always)]
pub fn offset(shape: Indices, [i, j, k]: Indices) -> usize {
    i + shape[0] * (j + shape[1] * k)
}

/// The indices at an offset.
pub fn indices(shape: Indices, offset: usize) -> Indices {
    [offset % shape[0], offset / shape[0] % shape[1], offset / (shape[0] * shape[1])]
}

/// Visits the offsets and the values of a short stretch of each line along one axis.
pub fn for_each_line(
    values: &[f64],
    shape: Indices,
    axis: usize,
    stretch: Range<usize>,
    mut visit: impl FnMut(StepBy<Range<usize>>, &[f64]),
) {
    let step: usize = shape[..axis].iter().product();
    let mut lines = shape;
    lines[axis] = 1;
    let mut own = [0.0; HIGH];
    for_each_index(lines, |line| {
        let first = offset(shape, line) + stretch.start * step;
        own[..stretch.len()].iter_mut().enumerate().for_each(|(i, own)| *own = values[first + i * step]);
        visit((first..first + stretch.len() * step).step_by(step), &own[..stretch.len()]);
    });
}

/// Visits every index, in the order of storage.
#[inline(always)]
pub fn for_each_index(shape: Indices, mut visit: impl FnMut(Indices)) {
    for k in 0..shape[2] {
        for j in 0..shape[1] {
            (0..shape[0]).for_each(|i| visit([i, j, k]));
        }
    }
}

#[derive(Clone, Debug)]
struct Block {
    /// Its first row and column, and how many it has of each.
    corner: [usize; 2],
    size: [usize; 2],
    /// Column by column.
    entries: Vec<f64>,
}

/// A matrix that is a sum of dense blocks.
#[derive(Clone, Debug)]
pub struct Operator {
    pub rows: usize,
    pub columns: usize,
    blocks: Vec<Block>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Orientation {
    Plain,
    Transposed,
}

impl Operator {
    pub fn zero(rows: usize, columns: usize) -> Self {
        Self { rows, columns, blocks: Vec::new() }
    }

    pub fn dense(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) -> Result<Self> {
        let mut operator = Self::zero(rows, columns);
        operator.add([0, 0], [rows, columns], entry).map(|()| operator)
    }

    /// The matrix whose one nonzero entry is at a row and column.
    pub fn single(rows: usize, columns: usize, at: [usize; 2], value: f64) -> Result<Self> {
        let mut operator = Self::zero(rows, columns);
        operator.add(at, [1, 1], |_, _| value).map(|()| operator)
    }

    pub fn add(&mut self, corner: [usize; 2], size: [usize; 2], entry: impl Fn(usize, usize) -> f64) -> Result<()> {
        let mut entries = limits::with_capacity(size[0] * size[1])?;
        (0..size[1]).for_each(|column| entries.extend((0..size[0]).map(|row| entry(row, column))));
        limits::reserve(&mut self.blocks, 1)?;
        self.blocks.push(Block { corner, size, entries });
        Ok(())
    }

    /// Adds another matrix. Its blocks stay apart, so that their products round apart.
    pub fn add_all(&mut self, other: &Self) {
        self.blocks.extend_from_slice(&other.blocks);
    }

    pub fn is_zero(&self) -> bool {
        self.blocks.is_empty()
    }

    /// Visits the row, column and value of each block's entries.
    pub fn for_each_entry(&self, mut visit: impl FnMut(usize, usize, f64)) {
        for Block { corner, size, entries } in &self.blocks {
            for (column, entries) in entries.chunks(size[0]).enumerate() {
                entries.iter().enumerate().for_each(|(row, &value)| visit(corner[0] + row, corner[1] + column, value));
            }
        }
    }

    fn lengths(&self, orientation: Orientation) -> [usize; 2] {
        if orientation == Orientation::Plain { [self.rows, self.columns] } else { [self.columns, self.rows] }
    }

    /// Applies the matrix to an array's first index, and makes that index the last.
    pub fn turn(&self, orientation: Orientation, x: &[f64]) -> Result<Vec<f64>> {
        let [new, old] = self.lengths(orientation);
        let mut out = limits::filled(0.0, (x.len() / old).saturating_mul(new))?;
        self.add_turned(orientation, 1.0, x, &mut out).map(|()| out)
    }

    /// Adds a multiple of [`Self::turn`] to `out`.
    pub fn add_turned(&self, orientation: Orientation, factor: f64, x: &[f64], out: &mut [f64]) -> Result<()> {
        let [new, old] = self.lengths(orientation);
        let rest = x.len() / old;
        let x = MatRef::from_column_major_slice(x, old, rest).transpose();
        let mut out = MatMut::from_column_major_slice_mut(out, rest, new);
        let to = usize::from(orientation == Orientation::Transposed);
        for Block { corner, size, entries } in &self.blocks {
            let block = MatRef::from_column_major_slice(entries, size[0], size[1]);
            let block = if orientation == Orientation::Plain { block.transpose() } else { block };
            let source = x.subcols(corner[1 - to], size[1 - to]);
            let lines = (PRODUCTS_PER_POLL / entries.len().max(1)).max(1);
            for first in (0..rest).step_by(lines) {
                interrupt::poll()?;
                let count = lines.min(rest - first);
                let target = out.as_mut().submatrix_mut(first, corner[to], count, size[to]);
                matmul(target, Accum::Add, source.subrows(first, count), block, factor, Par::Seq);
            }
        }
        release_vector_registers();
        Ok(())
    }
}

/// faer leaves the upper halves of the vector registers in use, which slows a host's scalar callback threefold.
pub fn release_vector_registers() {
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    if let pulp::Arch::V3(simd) = super::simd::narrow_arch() {
        simd.avx._mm256_zeroupper();
    }
}

/// Applies one matrix to each index of an array.
pub fn apply<'o>(operators: impl IntoIterator<Item = &'o Operator>, x: &[f64]) -> Result<Vec<f64>> {
    let mut turned: Option<Vec<f64>> = None;
    for operator in operators {
        turned = Some(operator.turn(Orientation::Plain, turned.as_deref().unwrap_or(x))?);
    }
    Ok(turned.unwrap_or_default())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_product_acts_on_each_index_and_keeps_their_order() {
        let sum = Operator::dense(1, 2, |_, _| 1.0).unwrap();
        let reverse = Operator::dense(3, 3, |row, column| f64::from(row + column == 2)).unwrap();
        let scale = Operator::dense(2, 1, |row, _| [1.0, 10.0][row]).unwrap();
        let found = apply([&sum, &reverse, &scale], &[1.0, 2.0, 3.0, 4.0, 5.0, 6.0]).unwrap();
        assert_eq!(found, [11.0, 7.0, 3.0, 110.0, 70.0, 30.0]);
    }
}
