//! The short cut for a Jacobian that separates. If one axis has a constant `w` and no convection, its modes make the
//! stiffness and the mass diagonal at once. Each mode then leaves one banded problem along the other axis:
//!
//! ```text
//! (m (K + shift V / w) + k M) z = r
//! ```
//!
//! `k` and `m` belong to the mode. `K`, `M` and `V` are the other axis's stiffness, and its mass with and without its `w`.

use super::front::Scalar;
use super::line::Line;
use super::model::Model;
use super::transfer;
use crate::error::Result;
use crate::failure::recover;
use crate::numerics::simd::with_simd;
use crate::numerics::tensor::{Operator, release_vector_registers};
use crate::numerics::{add_scaled, peak};
use crate::problem::Term;
use crate::separable::{Matrices, Spectrum};
use crate::{interrupt, limits};
use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};
use std::ops::Range;

/// The modes of an axis cost the cube of its unknowns. Beyond so many, a dissection is no slower.
const MOST_UNKNOWNS: usize = 600;

pub struct Modes {
    /// The axis that has the modes, and the number of coefficients along each axis.
    axis: usize,
    shape: [usize; 2],
    /// Each mode's coefficients, its `k` and `m`, and that axis's `w`.
    vectors: Vec<f64>,
    stiffness: Vec<f64>,
    mass: Vec<f64>,
    w: f64,
    /// The other axis's coefficients on each panel, and its `K`, `M` and `V` there, column by column.
    panels: Vec<(Range<usize>, [Vec<f64>; 3])>,
    /// Whether each of its ends is fixed.
    is_fixed: [bool; 2],
    /// The three products of the axes' matrices. The last is multiplied by the shift.
    terms: [[Operator; 2]; 3],
}

/// For each panel, the factors of its matrix, with the modes side by side in each entry. The pivots are inverted.
pub struct Bands<T> {
    shift: T,
    panels: Vec<Vec<T>>,
}

fn volume_mass(line: &Line) -> Result<Operator> {
    let mut mass = Operator::zero(line.len(), line.len());
    for (block, nodes) in line.numbering.blocks.iter().zip(&line.ranges) {
        let product =
            |node: usize, i, j| line.weights.volume[node] * line.function(0, node, i) * line.function(0, node, j);
        let entry = |i: usize, j: usize| block.scale * nodes.clone().map(|node| product(node, i, j)).sum::<f64>();
        mass.add([block.first; 2], [block.modes.len(); 2], entry)?;
    }
    Ok(mass)
}

impl Modes {
    /// There are none unless an axis qualifies, the other is no ring, and no reaction or side feeds `u`.
    pub fn new(model: &Model, lines: [&Line; 2]) -> Result<Option<Self>> {
        let w = |axis: usize| {
            let term = model.axes[axis].model.problems[0].term(Term::W);
            term.constant().filter(|_| term.exponents == [0.0; 2])
        };
        let qualifies = |&axis: &usize| {
            w(axis).is_some()
                && !model.axes[axis].has(Term::C)
                && !lines[1 - axis].is_periodic
                && lines[axis].len() <= MOST_UNKNOWNS
        };
        let Some(axis) = (0..2).filter(qualifies).min_by_key(|&axis| lines[axis].len()) else { return Ok(None) };
        let of = |axis: usize| {
            Matrices::new(&model.axes[axis], &lines[axis].space, &lines[axis].space.nodes()?, &lines[axis].numbering)
        };
        let matrices = [of(0)?, of(1)?];
        if matrices.iter().any(|own| own.is_indefinite) {
            return Ok(None);
        }
        let (line, other) = (lines[axis], lines[1 - axis]);
        let Ok(spectrum) = recover(Spectrum::new(&model.axes[axis], line.grid(), &line.numbering, &matrices[axis]))?
        else {
            return Ok(None);
        };
        let mut vectors = limits::filled(0.0, line.len() * spectrum.mass.len())?;
        spectrum.modes.0.for_each_entry(|row, mode, value| vectors[mode * line.len() + row] = value);

        let [first, second] = matrices;
        let terms = [
            [first.stiffness(), second.mass.clone()],
            [first.mass.clone(), second.stiffness()],
            [volume_mass(lines[0])?, volume_mass(lines[1])?],
        ];
        let blocks = &other.numbering.blocks;
        let empty = |block: &crate::separable::Block| {
            (block.first..block.last + 1, [0; 3].map(|_| vec![0.0; block.modes.len().pow(2)]))
        };
        let mut panels: Vec<_> = blocks.iter().map(empty).collect();
        for (kind, term) in [1 - axis, axis, 2].into_iter().enumerate() {
            terms[term][1 - axis].for_each_entry(|row, column, value| {
                // The diagonal entry of an edge belongs to the panel before it.
                let (own, matrices) = &mut panels[blocks.partition_point(|block| block.last < row.max(column))];
                matrices[kind][(column - own.start) * own.len() + row - own.start] += value;
            });
        }
        Ok(Some(Self {
            axis,
            shape: lines.map(Line::len),
            vectors,
            stiffness: spectrum.stiffness.iter().map(|own| own.re).collect(),
            mass: spectrum.mass.iter().map(|own| own.re).collect(),
            w: w(axis).unwrap_or(1.0),
            panels,
            is_fixed: model.axes[1 - axis].sides.map(|side| side.is_fixed()),
            terms,
        }))
    }

    fn is_fixed(&self, index: usize) -> bool {
        (index == 0 && self.is_fixed[0]) || (index + 1 == self.shape[1 - self.axis] && self.is_fixed[1])
    }

    /// Eliminates in the order of the coefficients, which leaves no fill. The matrices are accretive, so they need no pivoting.
    pub fn factor<T: Scalar>(&self, shift: T) -> Result<Bands<T>> {
        let count = self.mass.len();
        let mut panels: Vec<Vec<T>> = Vec::new();
        for (own, [stiffness, mass, volume]) in &self.panels {
            interrupt::poll()?;
            let size = own.len();
            let mut matrix = limits::filled(T::of(0.0), size * size * count)?;
            for (at, entry) in matrix.chunks_mut(count).enumerate() {
                if self.is_fixed(own.start + at % size) || self.is_fixed(own.start + at / size) {
                    entry.fill(T::of(f64::from(at % size == at / size)));
                } else {
                    let shifted = T::of(stiffness[at]) + shift.scaled(volume[at] / self.w);
                    let modes = entry.iter_mut().zip(&self.mass).zip(&self.stiffness);
                    modes.for_each(|((entry, &m), &k)| *entry = shifted.scaled(m) + T::of(k * mass[at]));
                }
            }
            if let Some(before) = panels.last() {
                matrix[..count].copy_from_slice(&before[before.len() - count..]);
            }
            let pivots = if own.end == self.shape[1 - self.axis] { size } else { size - 1 };
            with_simd!(|_simd| for pivot in 0..pivots {
                let (column, rest) = matrix[pivot * size * count..].split_at_mut(size * count);
                let (inverse, below) = column[pivot * count..].split_at_mut(count);
                inverse.iter_mut().for_each(|entry| *entry = entry.reciprocal());
                for entry in below.chunks_exact_mut(count) {
                    entry.iter_mut().zip(&*inverse).for_each(|(entry, &inverse)| *entry *= inverse);
                }
                for column in rest.chunks_exact_mut(size * count) {
                    let (above, entries) = column[pivot * count..].split_at_mut(count);
                    for (entry, multiplier) in entries.chunks_exact_mut(count).zip(below.chunks_exact(count)) {
                        subtract(entry, multiplier, above);
                    }
                }
            });
            panels.push(matrix);
        }
        Ok(Bands { shift, panels })
    }

    /// From a real vector to its load on each mode along each line of the other axis, or from such amplitudes back.
    fn transform(&self, x: &[f64], is_back: bool) -> Result<Vec<f64>> {
        let ([width, height], count, lines) = (self.shape, self.mass.len(), self.shape[1 - self.axis]);
        let vectors = MatRef::from_column_major_slice(&self.vectors, self.shape[self.axis], count);
        let mut out = limits::filled(0.0, if is_back { width * height } else { count * lines })?;
        if is_back {
            let whole = MatMut::from_column_major_slice_mut(&mut out, width, height);
            let whole = if self.axis == 0 { whole } else { whole.transpose_mut() };
            matmul(whole, Accum::Replace, vectors, MatRef::from_column_major_slice(x, count, lines), 1.0, Par::Seq);
        } else {
            let whole = MatRef::from_column_major_slice(x, width, height);
            let whole = if self.axis == 0 { whole } else { whole.transpose() };
            matmul(
                MatMut::from_column_major_slice_mut(&mut out, count, lines),
                Accum::Replace,
                vectors.transpose(),
                whole,
                1.0,
                Par::Seq,
            );
        }
        release_vector_registers();
        Ok(out)
    }

    /// Replaces a right-hand side by the solution. A fixed coefficient has a row of the identity.
    pub fn solve<T: Scalar>(&self, bands: &Bands<T>, is_fixed: &[bool], x: &mut [T]) -> Result<()> {
        let count = self.mass.len();
        let part = |x: &[T], part: usize| limits::collect(x.iter().map(|own| own.parts()[part]));
        let mut free = limits::copied(x)?;
        for index in 0..T::PARTS {
            let mut fixed = part(x, index)?;
            fixed.iter_mut().zip(is_fixed).filter(|(_, is_fixed)| !**is_fixed).for_each(|(value, _)| *value = 0.0);
            if peak(&fixed) > 0.0 {
                let mut load = transfer::apply(&self.terms[0], &fixed)?;
                add_scaled(&mut load, 1.0, &transfer::apply(&self.terms[1], &fixed)?);
                for ((free, load), stored) in free.iter_mut().zip(load).zip(transfer::apply(&self.terms[2], &fixed)?) {
                    *free -= T::unit(index) * (T::of(load) + bands.shift.scaled(stored));
                }
            }
        }
        let transformed = |x: &[T], is_back: bool| {
            let mut sum = Vec::new();
            for index in 0..T::PARTS {
                let own = self.transform(&part(x, index)?, is_back)?;
                sum.resize(own.len(), T::of(0.0));
                sum.iter_mut().zip(own).for_each(|(sum, own)| *sum += T::unit(index).scaled(own));
            }
            Ok::<_, crate::Error>(sum)
        };
        let mut z = transformed(&free, false)?;
        z.chunks_mut(count)
            .enumerate()
            .filter(|(index, _)| self.is_fixed(*index))
            .for_each(|(_, own)| own.fill(T::of(0.0)));
        with_simd!(|_simd| {
            for ((own, _), matrix) in self.panels.iter().zip(&bands.panels) {
                for (pivot, column) in matrix.chunks_exact(own.len() * count).enumerate() {
                    let (known, rest) = z[(own.start + pivot) * count..].split_at_mut(count);
                    for (entry, multiplier) in
                        rest.chunks_exact_mut(count).zip(column[(pivot + 1) * count..].chunks_exact(count))
                    {
                        subtract(entry, multiplier, known);
                    }
                }
            }
            for ((own, _), matrix) in self.panels.iter().zip(&bands.panels).rev() {
                for (pivot, column) in matrix.chunks_exact(own.len() * count).enumerate().rev() {
                    let (above, known) =
                        z[own.start * count..(own.start + pivot + 1) * count].split_at_mut(pivot * count);
                    // The next panel has found the unknown at their edge.
                    if pivot + 1 < own.len() || own.end == self.shape[1 - self.axis] {
                        known.iter_mut().zip(&column[pivot * count..]).for_each(|(known, &inverse)| *known *= inverse);
                    }
                    for (entry, factor) in above.chunks_exact_mut(count).zip(column.chunks_exact(count)) {
                        subtract(entry, factor, known);
                    }
                }
            }
        });
        for ((x, found), is_fixed) in x.iter_mut().zip(transformed(&z, true)?).zip(is_fixed) {
            *x = if *is_fixed { *x } else { found };
        }
        Ok(())
    }
}

#[inline(always)]
fn subtract<T: Scalar>(sum: &mut [T], first: &[T], second: &[T]) {
    sum.iter_mut().zip(first).zip(second).for_each(|((sum, &first), &second)| *sum -= first * second);
}
