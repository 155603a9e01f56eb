//! The derivatives of the residual: by the unknowns (the *stiffness*), and by their rates (the *mass*).

mod border;
mod extrapolation;
mod pointwise;
mod probes;

use super::equations::Equations;
use super::first_order::exchange;
use super::layers::Layers;
use super::model::Role;
use super::residual::{Evaluator, Instant};
use super::space::Space;
use crate::error::Result;
use crate::grid::End;
use crate::limits;
use crate::numerics::simd::{Simd, with_narrow_simd, with_simd};
use crate::numerics::{Entry, HIGH, LOW, MILD, Nodal, peak, product};
use probes::Probes;

/// Near 0, the step in `u` is that for this share of its size elsewhere.
const LEAST_SIZE: f64 = 1e-2;
/// Columns that were scaled by a smaller size would underflow.
const SIZES: std::ops::Range<f64> = 1e-270..f64::INFINITY;

/// The derivatives of the balance, the flux and what is stored, as fields, by one input.
#[derive(Default)]
struct Derivatives {
    balance: Vec<f64>,
    flux: Vec<f64>,
    /// It is weighted as the balance is.
    mass: Vec<f64>,
}

/// The derivatives of one equation by one component at a node, weighted for quadrature. Each pair is by its value, and by
/// its slope in the panel's coordinate.
#[derive(Clone, Copy)]
pub struct Partials {
    pub balance: [f64; 2],
    pub flux: [f64; 2],
    pub mass: [f64; 2],
}

/// What is changed in a difference.
#[derive(Clone, Copy, PartialEq)]
enum Input {
    Value(usize),
    Slope(usize),
    Scalar(usize),
}

/// A panel's block has the bubbles of each component, then the outer edge, then the inner. Rows are contiguous. Each
/// column is multiplied by the size of its unknown.
#[derive(Default)]
pub struct Jacobian {
    pub(super) stiffness: Vec<f64>,
    pub(super) mass: Vec<f64>,
    /// The largest entry of each row of the blocks, in the stiffness and in the mass.
    pub(super) row_sizes: Vec<[f64; 2]>,
    /// The size of each component and scalar.
    pub sizes: Vec<f64>,
    /// The row, column and value of each entry that an end or interface adds to the stiffness.
    pub(super) couplings: Vec<(usize, usize, f64)>,
    /// For each scalar, its column of the stiffness and of the mass, and its equation's row, as vectors.
    pub(super) scalar_columns: [Vec<f64>; 2],
    pub(super) scalar_rows: Vec<f64>,
    /// With a storage, the field of its derivative by each component in turn.
    pub storage_slopes: Vec<f64>,
    /// The field of the weight of each component's own rate, which is 0 where it has none.
    pub capacities: Vec<f64>,
    /// The fastest rate at which a reaction alone would make a component grow, or 0.
    pub growth: f64,
    pub layers: Layers,
    /// If differences are extrapolated, the field of the partials by each component in turn.
    partials: Vec<Partials>,
    /// In a steady solve, the slope of the potential whose wells trap each component, by each panel's own coordinate.
    pub drifts: Vec<f64>,
    by_value: Derivatives,
    by_slope: Derivatives,
    probes: Probes,
}

impl Space {
    /// The order of a panel's block.
    #[inline(always)]
    pub(super) fn block_size(&self) -> usize {
        self.components * self.order.modes
    }

    /// The place in a block of a component's mode.
    #[inline(always)]
    fn place(&self, component: usize, mode: usize) -> usize {
        let bubbles = self.bubble_count();
        if mode < 2 { self.components * (bubbles + mode) + component } else { component * bubbles + mode - 2 }
    }

    /// Copies a panel's unknowns from a vector, in the order of its block.
    #[inline(always)]
    pub(super) fn gather_block<T: Copy>(&self, vector: &[T], panel: usize, block: &mut [T]) {
        let (bubbles, edges) = block.split_at_mut(self.components * self.bubble_count());
        bubbles.copy_from_slice(&vector[self.bubbles(0, panel).start..][..bubbles.len()]);
        for (edge, vertex) in edges.chunks_mut(self.components).zip(self.edges[panel]) {
            edge.copy_from_slice(&vector[self.vertex(vertex)]);
        }
    }
}

impl Jacobian {
    /// Differentiates at the instant of the evaluator's last residual. The unknowns have these sizes, or 0, and change
    /// at this relative rate.
    pub fn update(
        &mut self,
        equations: &Equations,
        space: &Space,
        evaluator: &mut Evaluator,
        at: &Instant,
        (sizes, rate): (&[f64], f64),
    ) -> Result<()> {
        let size = space.block_size();
        self.sizes.clear();
        self.sizes.extend(sizes.iter().map(|&size| if SIZES.contains(&size) { size } else { 1.0 }));
        // A scalar that should be 0 is only rounding. Its absolute tolerance is then the step of its differences.
        for (size, tolerance) in self.sizes.iter_mut().zip(&equations.model.tolerances).skip(space.components) {
            *size = size.max(tolerance.allowed(0.0) / crate::numerics::difference::STEP);
        }
        limits::refill(&mut self.stiffness, space.panels() * size * size, 0.0)?;
        limits::refill(&mut self.mass, self.stiffness.len(), 0.0)?;
        limits::refill(&mut self.capacities, space.field_len(), 0.0)?;
        self.storage_slopes.clear();
        self.partials.clear();
        self.drifts.clear();
        self.growth = 0.0;
        self.layers.clear();
        if equations.has_parts() && equations.extrapolation.is_none() {
            self.probes.take_all(equations, space, at, &self.sizes)?;
        }
        for component in 0..space.components {
            self.differentiate(equations, space, &evaluator.parts, at, Input::Value(component))?;
            self.differentiate(equations, space, &evaluator.parts, at, Input::Slope(component))?;
            let own = space.column(component);
            let (value, slope) = (&self.by_value, &self.by_slope);
            let fields = [&slope.flux, &slope.balance, &value.flux, &value.balance, &value.mass];
            self.layers.add(space, fields.map(|field| &field[own.clone()]), equations.is_linear())?;
            let pairs = self.by_value.balance[own.clone()].iter().zip(&self.by_value.mass[own.clone()]);
            self.growth = pairs
                .filter(|&(balance, mass)| balance * mass < 0.0)
                .fold(self.growth, |most, (balance, mass)| most.max(-balance / mass));
            self.capacities[own.clone()].copy_from_slice(&self.by_value.mass[own]);
            if equations.is_transient {
                self.check_forward(equations, space, at.t, component)?;
            }
            if !equations.is_transient {
                let (value, slope) = (&self.by_value, &self.by_slope);
                limits::reserve(&mut self.drifts, space.points())?;
                self.drifts.extend(space.column(component).map(|i| (value.flux[i] - slope.balance[i]) / slope.flux[i]));
            }
            if equations.extrapolation.is_some() {
                let (value, slope) = (&self.by_value, &self.by_slope);
                limits::reserve(&mut self.partials, space.field_len())?;
                self.partials.extend((0..space.field_len()).map(|i| Partials {
                    balance: [value.balance[i], slope.balance[i]],
                    flux: [value.flux[i], slope.flux[i]],
                    mass: [value.mass[i], slope.mass[i]],
                }));
            }
            for found in [&mut self.by_value, &mut self.by_slope] {
                exchange(equations.model, space, &mut found.balance, &mut found.flux);
            }
            with_simd!(|simd| match space.order.nodes {
                HIGH => self.assemble::<_, HIGH>(simd, equations, space, component),
                MILD => self.assemble::<_, MILD>(simd, equations, space, component),
                _ => self.assemble::<_, LOW>(simd, equations, space, component),
            });
        }
        self.row_sizes.clear();
        limits::reserve(&mut self.row_sizes, space.panels() * size)?;
        let rows = self.stiffness.chunks(size).zip(self.mass.chunks(size));
        self.row_sizes.extend(rows.map(|(stiffness, mass)| [peak(stiffness), peak(mass)]));
        self.border(equations, space, evaluator, at, rate)?;
        self.couple(equations, space, at)
    }

    /// Writes the columns of one component in every block.
    #[inline(always)]
    fn assemble<S: Simd, const K: usize>(&mut self, simd: S, equations: &Equations, space: &Space, trial: usize) {
        let basis = space.basis;
        let size = space.block_size();
        let scale = self.sizes[trial];
        let nodal = |table: &[f64], place: usize| Nodal::<K>(table.as_chunks().0[place]);
        for (test, panel) in (0..space.components).flat_map(|test| (0..space.panels()).map(move |panel| (test, panel)))
        {
            let place = space.on_panel(test, panel).start / K;
            let (value, slope) = (&self.by_value, &self.by_slope);
            let on_panel = |field: &[f64]| nodal(field, place);
            let stiffness =
                [on_panel(&value.balance), on_panel(&value.flux), on_panel(&slope.balance), on_panel(&slope.flux)];
            let mass = [on_panel(&value.mass), Nodal::ZERO, on_panel(&slope.mass), Nodal::ZERO];
            for (matrix, fields) in [(&mut self.stiffness, &stiffness), (&mut self.mass, &mass)] {
                let values_used = if (fields[0].abs() + fields[1].abs()).sum(simd) == 0.0 { 0 } else { K };
                let slopes_used = if (fields[2].abs() + fields[3].abs()).sum(simd) == 0.0 { 0 } else { K };
                if values_used + slopes_used == 0 {
                    continue;
                }
                // A row is read back in other parts than it was stored in, which is quick only after a while.
                let mut rows = [Nodal::<K>::ZERO; K];
                for (mode, row) in rows.iter_mut().enumerate().take(space.order.modes) {
                    let balance_test = nodal(basis.values, mode);
                    let mut flux_test = nodal(basis.slopes, mode);
                    let is_open = |end: End| {
                        space.end_panel(end) == (panel, mode) && equations.model.role(test, end) == Role::Open
                    };
                    if mode < 2 && End::BOTH.into_iter().any(is_open) {
                        let arriving = nodal(basis.extrapolate[mode], 0).over(simd, &nodal(basis.weights, 0));
                        flux_test.add_scaled(simd, [1.0, -1.0][mode], &arriving);
                    }
                    let by_value = fields[0].by(simd, &balance_test) - fields[1].by(simd, &flux_test);
                    let by_slope = fields[3].by(simd, &flux_test) - fields[2].by(simd, &balance_test);
                    let terms =
                        [(basis.test_values, &by_value[..values_used]), (basis.test_slopes, &by_slope[..slopes_used])];
                    product(simd, terms, &mut **row);
                    *row = *row * scale;
                }
                for (mode, row) in rows.iter().enumerate().take(space.order.modes) {
                    let out = &mut matrix[(panel * size + space.place(test, mode)) * size..][..size];
                    out[space.place(trial, 0)] = row[0];
                    out[space.place(trial, 1)] = row[1];
                    out[space.place(trial, 2)..][..space.bubble_count()].copy_from_slice(&row[2..space.order.modes]);
                }
            }
        }
    }

    /// The derivatives of an equation by a component at a node. They are kept only if differences are extrapolated.
    pub fn partials(&self, space: &Space, [equation, component]: [usize; 2], node: usize) -> Partials {
        self.partials[component * space.field_len() + equation * space.points() + node]
    }

    /// Whether a scalar's rate is in the equations.
    pub fn has_rate(&self, space: &Space, scalar: usize) -> bool {
        peak(&self.scalar_columns[1][scalar * space.len()..][space.first_scalar()..space.len()]) > 0.0
    }

    /// The fastest rate at which a panel relaxes, or 0.
    pub fn fastest_rate(&self) -> f64 {
        self.row_sizes
            .iter()
            .filter(|sizes| sizes[1] > 0.0)
            .fold(0.0, |fastest, sizes| (sizes[0] / sizes[1]).max(fastest))
    }

    /// About the fastest rate at which a condition at an end or an interface fills or empties a panel, or 0.
    pub fn fastest_exchange(&self, space: &Space) -> f64 {
        let least_mass =
            self.row_sizes.iter().map(|sizes| sizes[1]).filter(|&mass| mass > 0.0).fold(f64::INFINITY, f64::min);
        let fluxes: std::collections::BTreeSet<usize> = space.flux_vertices().collect();
        let is_flux = |unknown: usize| fluxes.contains(&(unknown / space.components));
        // For each condition, the largest weight of a value, and the least of a flux.
        let mut weights = std::collections::BTreeMap::new();
        for &(row, column, weight) in self.couplings.iter().filter(|own| own.2 != 0.0) {
            let [of_value, of_flux] = weights.entry(row).or_insert([0.0f64, f64::INFINITY]);
            match is_flux(column) {
                true => *of_flux = of_flux.min(weight.abs()),
                false => *of_value = of_value.max(weight.abs() * self.sizes[column % space.components]),
            }
        }
        weights.values().map(|[of_value, of_flux]| of_value / of_flux / least_mass).fold(0.0, f64::max)
    }

    /// The fastest rate at which a scalar responds to any unknown, or 0.
    pub fn fastest_scalar_rate(&self, space: &Space) -> Result<f64> {
        let rate = |(scalar, stiffness): (usize, f64)| {
            let by_rates = self.scalar_columns[1].iter().skip(space.first_scalar() + scalar).step_by(space.len());
            let mass: f64 = by_rates.zip(&self.sizes[space.components..]).map(|(slope, size)| slope.abs() * size).sum();
            if mass > 0.0 { stiffness / mass } else { 0.0 }
        };
        Ok(if space.scalars == 0 {
            0.0
        } else {
            self.scalar_row_sizes(space)?.into_iter().enumerate().map(rate).fold(0.0, f64::max)
        })
    }

    /// Writes the product of the mass with a vector. `block` is scratch.
    pub fn apply_mass<T: Entry>(&self, space: &Space, x: &[T], out: &mut [T], block: &mut Vec<T>) -> Result<()> {
        limits::refill(block, space.block_size(), T::ZERO)?;
        out.fill(T::ZERO);
        with_narrow_simd!(|simd| self.multiply(simd, space, x, out, block));
        Ok(())
    }

    #[inline(always)]
    fn multiply<S: Simd, T: Entry>(&self, simd: S, space: &Space, x: &[T], out: &mut [T], block: &mut [T]) {
        let size = space.block_size();
        let count = space.components;
        let bubbles = count * space.bubble_count();
        for (panel, mass) in self.mass.chunks(size * size).enumerate() {
            space.gather_block(x, panel, block);
            for component in 0..count {
                let scale = 1.0 / self.sizes[component];
                for mode in 0..space.order.modes {
                    block[space.place(component, mode)] = block[space.place(component, mode)].scaled(scale);
                }
            }
            for (place, row) in mass.chunks(size).enumerate() {
                let mut even = T::ZERO;
                let mut odd = T::ZERO;
                for (entries, x) in row.as_chunks::<2>().0.iter().zip(block.as_chunks::<2>().0) {
                    even = even.plus_scaled(simd, entries[0], x[0]);
                    odd = odd.plus_scaled(simd, entries[1], x[1]);
                }
                let index = match place.checked_sub(bubbles) {
                    Some(edge) if edge < count => space.edges[panel][0] * count + edge,
                    Some(edge) => space.edges[panel][1] * count + edge - count,
                    None => space.bubbles(0, panel).start + place,
                };
                out[index] = out[index].plus_scaled(simd, 1.0, even.plus_scaled(simd, 1.0, odd));
            }
        }
        for (column, &z) in self.scalar_columns[1].chunks(space.len()).zip(&x[space.first_scalar()..]) {
            out.iter_mut().zip(column).for_each(|(out, &entry)| *out = out.plus_scaled(simd, entry, z));
        }
    }
}
