//! Factors `stiffness + shift mass` on a moving grid. Each panel's bubbles are eliminated. An edge's position is tied only to its
//! neighbours, so what is left is a band matrix however many edges move.

use super::jacobian::Jacobian;
use super::layout::Numbering;
use crate::error::Result;
use crate::limits;
use crate::numerics::lu::{self, Band};
use crate::numerics::simd::{Simd, larger, with_narrow_simd};
use crate::numerics::{Entry, Lanes};

pub struct Factors {
    blocks: Vec<Lanes>,
    pivots: Vec<usize>,
    band: Band<Lanes>,
    row_scales: Vec<f64>,
    /// Scratch for one block.
    block: Vec<Lanes>,
}

impl Default for Factors {
    fn default() -> Self {
        let band = Band { entries: Vec::new(), pivots: Vec::new(), reach: 0 };
        Self { blocks: Vec::new(), pivots: Vec::new(), band, row_scales: Vec::new(), block: Vec::new() }
    }
}

/// Scales a row so that its largest entry is 1, and returns the factor.
#[inline(always)]
fn normalise(row: &mut [Lanes]) -> f64 {
    let largest = row.iter().fold(0.0, |largest, entry| larger(entry.size(), largest));
    let scale = if largest.is_normal() { largest.recip() } else { 1.0 };
    row.iter_mut().for_each(|entry| *entry = entry.scaled(scale));
    scale
}

impl Factors {
    pub fn factor(&mut self, numbering: &Numbering, jacobian: &Jacobian, shift: Lanes) -> Result<()> {
        let unknowns = numbering.vertices * numbering.stride();
        self.band.reach = 2 * numbering.stride() - 1;
        limits::refill(&mut self.band.entries, unknowns * Band::<Lanes>::width(self.band.reach), Lanes::ZERO)?;
        limits::refill(&mut self.band.pivots, unknowns, 0)?;
        limits::refill(&mut self.blocks, jacobian.stiffness.len(), Lanes::ZERO)?;
        limits::refill(&mut self.pivots, numbering.len() - unknowns, 0)?;
        limits::refill(&mut self.row_scales, numbering.len(), 1.0)?;
        limits::refill(&mut self.block, numbering.block_size(), Lanes::ZERO)?;
        with_narrow_simd!(|simd| self.eliminate(simd, numbering, jacobian, shift));
        Ok(())
    }

    #[inline(always)]
    fn eliminate<S: Simd>(&mut self, simd: S, numbering: &Numbering, jacobian: &Jacobian, shift: Lanes) {
        let size = numbering.block_size();
        let bubbles = numbering.components * numbering.bubble_count();
        let combined = |stiffness: f64, mass: f64, scale: f64| {
            Lanes::real(stiffness * scale).plus_scaled(simd, mass * scale, shift)
        };
        for (panel, (block, pivots)) in
            self.blocks.chunks_mut(size * size).zip(self.pivots.chunks_mut(bubbles)).enumerate()
        {
            let scales: Vec<f64> = (0..size).map(|place| jacobian.scales[numbering.entry(panel, place)]).collect();
            for (place, row) in block.chunks_mut(size).enumerate() {
                let first = (panel * size + place) * size;
                for (column, entry) in row.iter_mut().enumerate() {
                    *entry =
                        combined(jacobian.stiffness[first + column], jacobian.mass[first + column], scales[column]);
                }
                if place < bubbles {
                    self.row_scales[numbering.entry(panel, place)] = normalise(row);
                }
            }
            lu::condense(simd, block, size, pivots);
            let first = numbering.entry(panel, bubbles);
            for (i, row) in block.chunks(size).skip(bubbles).enumerate() {
                for (j, &entry) in row[bubbles..].iter().enumerate() {
                    let index = self.band.index(first + i, first + j);
                    self.band.entries[index] = self.band.entries[index].plus_scaled(simd, 1.0, entry);
                }
            }
        }
        for own in &jacobian.couplings {
            let index = self.band.index(own.row, own.column);
            let entry = combined(own.stiffness, own.mass, jacobian.scales[own.column]);
            self.band.entries[index] = self.band.entries[index].plus_scaled(simd, 1.0, entry);
        }
        for row in 0..self.band.pivots.len() {
            self.row_scales[row] = normalise(self.band.row(row));
        }
        self.band.factor(simd);
    }

    /// Replaces a right-hand side by the solution.
    pub fn solve(&mut self, numbering: &Numbering, jacobian: &Jacobian, x: &mut [Lanes]) {
        with_narrow_simd!(|simd| self.substitute(simd, numbering, x));
        x.iter_mut().zip(&jacobian.scales).for_each(|(x, &scale)| *x = x.scaled(scale));
    }

    #[inline(always)]
    fn substitute<S: Simd>(&mut self, simd: S, numbering: &Numbering, x: &mut [Lanes]) {
        let size = numbering.block_size();
        let bubbles = numbering.components * numbering.bubble_count();
        let vertices = self.band.pivots.len();
        let scale =
            |x: &mut [Lanes], scales: &[f64]| x.iter_mut().zip(scales).for_each(|(x, &scale)| *x = x.scaled(scale));
        scale(&mut x[vertices..], &self.row_scales[vertices..]);
        for is_forward in [true, false] {
            for (panel, (factors, pivots)) in
                self.blocks.chunks(size * size).zip(self.pivots.chunks(bubbles)).enumerate()
            {
                let [own, edges] = [0, bubbles].map(|place| numbering.entry(panel, place));
                self.block[..bubbles].copy_from_slice(&x[own..][..bubbles]);
                self.block[bubbles..].copy_from_slice(&x[edges..][..size - bubbles]);
                if is_forward {
                    lu::forward(simd, factors, pivots, &mut self.block);
                } else {
                    lu::backward(simd, factors, bubbles, &mut self.block);
                }
                x[own..][..bubbles].copy_from_slice(&self.block[..bubbles]);
                x[edges..][..size - bubbles].copy_from_slice(&self.block[bubbles..]);
            }
            if is_forward {
                scale(&mut x[..vertices], &self.row_scales);
                self.band.solve(simd, &mut x[..vertices]);
            }
        }
    }
}
