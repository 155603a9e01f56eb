//! Factors `stiffness + shift mass`, and solves with it.
//!
//! Each panel's bubbles are eliminated, which leaves a band matrix for the vertices. The scalars border that. Rows and
//! columns are scaled first, so components of any size are pivoted alike.

use super::jacobian::Jacobian;
use super::space::Space;
use crate::error::Result;
use crate::grid::End;
use crate::limits;
use crate::numerics::Entry;
use crate::numerics::lu::{self, Band};
use crate::numerics::simd::{SCALAR, Simd, with_narrow_simd};

pub struct Factors<T> {
    blocks: Vec<T>,
    pivots: Vec<usize>,
    band: Band<T>,
    /// The place of each vertex's first unknown in the band.
    places: Vec<usize>,
    /// For each unknown, the scale of its row and of its column.
    row_scales: Vec<f64>,
    column_scales: Vec<f64>,
    /// Further factors on the rows of each vertex, if any. They steer the pivots where a solution must keep its digits
    /// though it varies over many decades.
    pub vertex_weights: Vec<f64>,
    /// The solution for each scalar's column, and the factors of their Schur complement, whose order is made even.
    responses: Vec<T>,
    complement: Vec<T>,
    complement_pivots: Vec<usize>,
    /// Scratch for one block, and for the vertices.
    block: Vec<T>,
    vertices: Vec<T>,
}

impl<T> Default for Factors<T> {
    fn default() -> Self {
        Self {
            blocks: Vec::new(),
            pivots: Vec::new(),
            band: Band { entries: Vec::new(), pivots: Vec::new(), reach: 0 },
            places: Vec::new(),
            row_scales: Vec::new(),
            column_scales: Vec::new(),
            vertex_weights: Vec::new(),
            responses: Vec::new(),
            complement: Vec::new(),
            complement_pivots: Vec::new(),
            block: Vec::new(),
            vertices: Vec::new(),
        }
    }
}

#[inline(always)]
fn scale_of(size: f64) -> f64 {
    if size.is_normal() { 1.0 / size } else { 1.0 }
}

#[inline(always)]
fn largest<T: Entry>(row: &[T]) -> f64 {
    row.iter().fold(0.0, |largest, entry| crate::numerics::simd::larger(entry.size(), largest))
}

impl<T: Entry> Factors<T> {
    pub fn factor(&mut self, space: &Space, is_periodic: bool, jacobian: &Jacobian, shift: T) -> Result<()> {
        let count = space.components;
        // Taken from both ends in turn, the vertices of a ring stay near their neighbours.
        let place = |vertex: usize| match space.vertices - 1 - vertex {
            _ if !is_periodic => vertex,
            from_right if from_right < vertex => 2 * from_right + 1,
            _ => 2 * vertex,
        };
        self.places.clear();
        limits::reserve(&mut self.places, space.vertices)?;
        self.places.extend((0..space.vertices).map(|vertex| place(vertex) * count));
        // An interface function joins four vertices.
        let neighbours = if space.interface_functions.is_empty() { 1 } else { 2 };
        self.band.reach = (if is_periodic { 2 * neighbours + 2 } else { neighbours + 1 }) * count - 1;
        let unknowns = space.vertices * count;
        limits::refill(&mut self.band.entries, unknowns * Band::<T>::width(self.band.reach), T::ZERO)?;
        limits::refill(&mut self.band.pivots, unknowns, 0)?;
        limits::refill(&mut self.vertices, unknowns, T::ZERO)?;
        limits::refill(&mut self.block, space.block_size(), T::ZERO)?;
        limits::refill(&mut self.row_scales, space.len(), 1.0)?;
        space.spread(&jacobian.sizes, 1.0, &mut self.column_scales)?;
        if self.blocks.len() != jacobian.stiffness.len() {
            limits::refill(&mut self.blocks, jacobian.stiffness.len(), T::ZERO)?;
            limits::refill(&mut self.pivots, space.panels() * count * space.bubble_count(), 0)?;
        }
        with_narrow_simd!(|simd| self.condense(simd, space, jacobian, shift));
        self.couple(space, jacobian);
        with_narrow_simd!(|simd| self.band.factor(simd));
        self.border(space, jacobian, shift)
    }

    /// Eliminates the bubbles, and adds what is left of each block to the band.
    #[inline(always)]
    fn condense<S: Simd>(&mut self, simd: S, space: &Space, jacobian: &Jacobian, shift: T) {
        let size = space.block_size();
        let count = space.components;
        let bubbles = count * space.bubble_count();
        for (panel, (block, pivots)) in
            self.blocks.chunks_mut(size * size).zip(self.pivots.chunks_mut(bubbles)).enumerate()
        {
            for (place, row) in block.chunks_mut(size).enumerate() {
                let first = (panel * size + place) * size;
                let mut scale = 1.0;
                if place < bubbles {
                    let [stiffness, mass] = jacobian.row_sizes[panel * size + place];
                    scale = scale_of(stiffness + shift.size() * mass);
                    self.row_scales[space.bubbles(0, panel).start + place] = scale;
                }
                let one = T::real(scale);
                let shift = shift.scaled(scale);
                for ((entry, &stiffness), &mass) in
                    row.iter_mut().zip(&jacobian.stiffness[first..]).zip(&jacobian.mass[first..])
                {
                    *entry = one.scaled(stiffness).plus_scaled(simd, mass, shift);
                }
            }
            lu::condense(simd, block, size, pivots);
            let places = space.edges[panel].map(|vertex| self.places[vertex]);
            let in_band = |edge: usize| if edge < count { places[0] + edge } else { places[1] + edge - count };
            for (i, row) in block.chunks(size).skip(bubbles).enumerate() {
                for (j, &entry) in row[bubbles..].iter().enumerate() {
                    let index = self.band.index(in_band(i), in_band(j));
                    self.band.entries[index] = self.band.entries[index].plus_scaled(simd, 1.0, entry);
                }
            }
        }
    }

    /// Adds the ends and interfaces to the band, and scales its rows.
    fn couple(&mut self, space: &Space, jacobian: &Jacobian) {
        let count = space.components;
        let place = |unknown: usize| self.places[unknown / count] + unknown % count;
        // A flux has the size of the other entries in the row that it joins.
        let at_interfaces = space.interfaces.iter().map(|&vertex| (vertex - 1, vertex));
        let at_functions = space.interface_functions.iter().map(|&vertex| (vertex + 2, vertex + 1));
        let at_ends = End::BOTH.into_iter().map(|end| space.end_vertices(end));
        for (value, flux) in at_ends.chain(at_interfaces).chain(at_functions) {
            for (value, flux) in space.vertex(value).zip(space.vertex(flux)) {
                self.column_scales[flux] = 1.0 / scale_of(largest(self.band.row(place(value))));
            }
        }
        for &(row, column, value) in &jacobian.couplings {
            let index = self.band.index(place(row), place(column));
            self.band.entries[index] =
                self.band.entries[index].plus_scaled(SCALAR, value, T::real(self.column_scales[column]));
        }
        for unknown in 0..space.vertices * count {
            let row = self.band.row(place(unknown));
            let scale = scale_of(largest(row)) * self.vertex_weights.get(unknown / count).unwrap_or(&1.0);
            row.iter_mut().for_each(|entry| *entry = entry.scaled(scale));
            self.row_scales[unknown] = scale;
        }
    }

    fn border(&mut self, space: &Space, jacobian: &Jacobian, shift: T) -> Result<()> {
        if space.scalars == 0 {
            return Ok(());
        }
        let len = space.len();
        let first = space.first_scalar();
        let order = space.scalars.next_multiple_of(2);
        let mut responses = std::mem::take(&mut self.responses);
        limits::refill(&mut responses, space.scalars * len, T::ZERO)?;
        limits::refill(&mut self.complement, order * order, T::ZERO)?;
        limits::refill(&mut self.complement_pivots, order, 0)?;
        self.complement[order * order - 1] = T::real(1.0);
        let [stiffness, mass] = &jacobian.scalar_columns;
        for ((entry, &stiffness), &mass) in responses.iter_mut().zip(stiffness).zip(mass) {
            *entry = T::real(stiffness).plus_scaled(SCALAR, mass, shift);
        }
        for (scalar, response) in responses.chunks_mut(len).enumerate() {
            self.solve_fields(space, jacobian, response);
            for row in 0..space.scalars {
                self.complement[row * order + scalar] =
                    response[first + row].scaled(self.column_scales[first + scalar]);
            }
        }
        for (row, scale) in self.complement.chunks_mut(order).zip(&mut self.row_scales[first..]) {
            *scale = scale_of(largest(row));
            row.iter_mut().for_each(|entry| *entry = entry.scaled(*scale));
        }
        lu::condense(SCALAR, &mut self.complement, order, &mut self.complement_pivots);
        self.responses = responses;
        Ok(())
    }

    /// Replaces a right-hand side by the solution.
    pub fn solve(&mut self, space: &Space, jacobian: &Jacobian, x: &mut [T]) {
        self.solve_fields(space, jacobian, x);
        if space.scalars == 0 {
            return;
        }
        let (fields, scalars) = x.split_at_mut(space.first_scalar());
        let mut z: Vec<T> =
            scalars.iter().zip(&self.row_scales[fields.len()..]).map(|(r, &scale)| r.scaled(scale)).collect();
        z.resize(self.complement_pivots.len(), T::ZERO);
        lu::forward(SCALAR, &self.complement, &self.complement_pivots, &mut z);
        lu::backward(SCALAR, &self.complement, z.len(), &mut z);
        for (scalar, response) in self.responses.chunks(space.len()).enumerate() {
            let z = z[scalar].scaled(self.column_scales[fields.len() + scalar]);
            fields.iter_mut().zip(response).for_each(|(x, &response)| *x = x.less_product(SCALAR, z, response));
            scalars[scalar] = z;
        }
    }

    /// Solves with the scalars at 0, and leaves the residuals of their equations in their places.
    fn solve_fields(&mut self, space: &Space, jacobian: &Jacobian, x: &mut [T]) {
        with_narrow_simd!(|simd| self.substitute(simd, space, x));
        let (fields, scalars) = x.split_at_mut(space.first_scalar());
        for (residual, row) in scalars.iter_mut().zip(jacobian.scalar_rows.chunks(space.len())) {
            let entries = fields.iter().zip(row).filter(|(_, entry)| **entry != 0.0);
            *residual = entries.fold(*residual, |sum, (&x, &entry)| sum.plus_scaled(SCALAR, -entry, x));
        }
    }

    #[inline(always)]
    fn substitute<S: Simd>(&mut self, simd: S, space: &Space, x: &mut [T]) {
        let size = space.block_size();
        let count = space.components;
        let bubbles = count * space.bubble_count();
        let own = |panel: usize| space.bubbles(0, panel).start..space.bubbles(0, panel).start + bubbles;
        for (panel, (factors, pivots)) in self.blocks.chunks(size * size).zip(self.pivots.chunks(bubbles)).enumerate() {
            for ((entry, x), &scale) in self.block.iter_mut().zip(&x[own(panel)]).zip(&self.row_scales[own(panel)]) {
                *entry = x.scaled(scale);
            }
            for (edge, vertex) in space.edges[panel].into_iter().enumerate() {
                for i in 0..count {
                    self.block[bubbles + edge * count + i] = x[vertex * count + i];
                }
            }
            lu::forward(simd, factors, pivots, &mut self.block);
            x[own(panel)].copy_from_slice(&self.block[..bubbles]);
            for (edge, vertex) in space.edges[panel].into_iter().enumerate() {
                for i in 0..count {
                    x[vertex * count + i] = self.block[bubbles + edge * count + i];
                }
            }
        }
        for (vertex, &place) in self.places.iter().enumerate() {
            for i in 0..count {
                self.vertices[place + i] = x[vertex * count + i].scaled(self.row_scales[vertex * count + i]);
            }
        }
        self.band.solve(simd, &mut self.vertices);
        for (vertex, &place) in self.places.iter().enumerate() {
            for i in 0..count {
                x[vertex * count + i] = self.vertices[place + i];
            }
        }
        for (panel, factors) in self.blocks.chunks(size * size).enumerate() {
            space.gather_block(x, panel, &mut self.block);
            lu::backward(simd, factors, bubbles, &mut self.block);
            x[own(panel)].copy_from_slice(&self.block[..bubbles]);
        }
        for (x, &scale) in x[..space.first_scalar()].iter_mut().zip(&self.column_scales) {
            *x = x.scaled(scale);
        }
    }

    /// The size of each equation's terms, for unknowns of their usual sizes.
    pub fn row_sizes(&self) -> impl Iterator<Item = f64> {
        self.row_scales.iter().map(|scale| 1.0 / scale)
    }
}
