//! The entries outside the panels' blocks: those of the ends, the interfaces and the scalars.

use super::extrapolation::derivatives;
use super::{Input, Jacobian, LEAST_SIZE};
use crate::discretisation::EndRow;
use crate::elements::equations::Equations;
use crate::elements::first_order::exchange;
use crate::elements::interfaces::unknowns_at;
use crate::elements::model::{Crossing, Role};
use crate::elements::residual::{Evaluator, Instant, area_at, as_globals, end_slopes, interface_at};
use crate::elements::space::Space;
use crate::elements::terms::Geometry;
use crate::error::{Number, Result, fail};
use crate::grid::End;
use crate::limits;
use crate::problem::EndValues;

impl Jacobian {
    /// A usual magnitude of a component's flux.
    fn flux_size(&self, equations: &Equations, space: &Space, component: usize, end: End) -> f64 {
        self.flux_size_at(space, component, space.end_panel(end), equations.model.end_area(end))
    }

    /// The same at a panel's edge with this area.
    fn flux_size_at(&self, space: &Space, component: usize, (panel, edge): (usize, usize), area: f64) -> f64 {
        let size = self.row_sizes[panel * space.block_size() + space.place(component, edge)][0] / area;
        if size.is_normal() { LEAST_SIZE * size } else { 1.0 }
    }

    /// Writes the scalars' columns and rows.
    pub(super) fn border(
        &mut self,
        equations: &Equations,
        space: &Space,
        evaluator: &mut Evaluator,
        at: &Instant,
        rate: f64,
    ) -> Result<()> {
        let Some(function) = &equations.callbacks.scalars else { return Ok(()) };
        let count = space.components;
        let len = space.len();
        let first = space.first_scalar();
        for vectors in self.scalar_columns.iter_mut().chain([&mut self.scalar_rows]) {
            limits::refill(vectors, space.scalars * len, 0.0)?;
        }
        for scalar in 0..space.scalars {
            self.differentiate(equations, space, &evaluator.parts, at, Input::Scalar(scalar))?;
            exchange(equations.model, space, &mut self.by_value.balance, &mut self.by_value.flux);
            let [stiffness, mass] = self.scalar_columns.each_mut().map(|columns| &mut columns[scalar * len..][..len]);
            space.add_tested(&self.by_value.balance, &self.by_value.flux, stiffness);
            space.add_tested(&self.by_value.mass, &[], mass);
        }

        let interval = &equations.model.interval;
        let measure = interval.measure() / interval.unit;
        let volume = measure * space.geometry(Geometry::Volume).iter().sum::<f64>();
        let (of_values, of_scalars) = self.sizes.split_at(count);
        let mut sizes = of_values.repeat(2);
        sizes.extend(
            End::BOTH
                .into_iter()
                .flat_map(|end| (0..count).map(move |i| (i, end)))
                .map(|(i, end)| self.flux_size(equations, space, i, end)),
        );
        sizes.extend(of_values.iter().map(|size| size * volume));
        sizes.extend_from_slice(of_scalars);
        sizes.extend(of_scalars.iter().map(|size| size * rate));
        let mut inputs = evaluator.globals.clone();
        let columns = derivatives(equations, &mut inputs, &sizes, &vec![true; space.scalars], &mut |inputs, out| {
            equations.call_global("scalars' function", function, &as_globals(at.t, count, inputs), out)
        })?;
        for (scalar, row) in self.scalar_rows.chunks_mut(len).enumerate() {
            let slopes: Vec<f64> = columns.iter().skip(scalar).step_by(space.scalars).copied().collect();
            if slopes.iter().all(|&slope| slope == 0.0) {
                fail!(
                    IllPosed,
                    "Residual {scalar} of the scalars' function fixes nothing: it depends on no unknown. Check out[{scalar}]."
                );
            }
            let by = as_globals(at.t, count, &slopes);
            for end in End::BOTH {
                let (value, flux) = space.end_vertices(end);
                row[space.vertex(value)].copy_from_slice(&by.u[end.index() * count..][..count]);
                row[space.vertex(flux)].copy_from_slice(&by.flux[end.index() * count..][..count]);
            }
            if by.integral.iter().any(|&slope| slope != 0.0) {
                let volumes = space.geometry(Geometry::Volume);
                let weighted =
                    |node: usize| measure * volumes[node % volumes.len()] * by.integral[node / volumes.len()];
                space.add_tested(&limits::collect((0..space.field_len()).map(weighted))?, &[], row);
            }
            for other in 0..space.scalars {
                self.scalar_columns[0][other * len + first + scalar] = by.z[other];
                self.scalar_columns[1][other * len + first + scalar] = by.dz[other];
            }
        }
        Ok(())
    }

    /// Lists the entries of the ends and the interfaces.
    pub(super) fn couple(&mut self, equations: &Equations, space: &Space, at: &Instant) -> Result<()> {
        let model = equations.model;
        let count = space.components;
        self.couplings.clear();
        let of_functions = (8 * count + 2) * space.interface_functions.len();
        limits::reserve(&mut self.couplings, count * (4 * count + 8 + 5 * space.interfaces.len() + of_functions))?;
        for end in End::BOTH {
            let [value, flux] = <[usize; 2]>::from(space.end_vertices(end)).map(|vertex| space.vertex(vertex).start);
            for component in 0..count {
                let role = model.role(component, end);
                let row = flux + component;
                if role != Role::Open {
                    self.couplings.push((
                        value + model.receiver(component, end),
                        row,
                        -end.sign() * model.end_area(end),
                    ));
                }
                if role == Role::Periodic {
                    let joined = End::BOTH
                        .map(|side| space.vertex(<[usize; 2]>::from(space.end_vertices(side))[end.index()]).start);
                    self.couplings.extend([(row, joined[0] + component, 1.0), (row, joined[1] + component, -1.0)]);
                } else if !equations.calls_back_at(component, end) {
                    self.couplings.extend([(row, value + component, role.weights().0), (row, row, role.weights().1)]);
                }
            }
            if (0..count).any(|component| equations.calls_back_at(component, end)) {
                self.difference_end(equations, space, at, end)?;
            }
        }
        for (&vertex, &x) in space.interfaces.iter().zip(&model.interfaces) {
            let area = area_at(equations, x);
            if let Some(number) = model.function_at(x) {
                for (before, flux) in space.vertex(vertex - 1).zip(space.vertex(vertex)) {
                    self.couplings.extend([(before, flux, area), (flux + 2 * count, flux + count, -area)]);
                }
                for (row, slopes) in self.interface_rows(equations, space, at, number, space.scalars)? {
                    if slopes.iter().all(|&(_, slope)| slope == 0.0) {
                        fail!(
                            IllPosed,
                            "A residual of the interface function at x = {} fixes nothing. It must give two for each \
                             component that has a flux, which makes {}.",
                            Number(x),
                            equations.interface_residual_count(number)
                        );
                    }
                    self.add_row(space, (row, slopes));
                }
                continue;
            }
            for component in 0..count {
                let interface = interface_at(equations, component, x);
                let [of_before, of_after, of_flux] = interface.weights();
                let [before, flux, after] =
                    [vertex - 1, vertex, vertex + 1].map(|vertex| space.vertex(vertex).start + component);
                self.couplings
                    .extend([(before, flux, area * interface.sides[0]), (after, flux, -area * interface.sides[1])]);
                self.couplings.extend([(flux, before, of_before), (flux, after, of_after), (flux, flux, of_flux)]);
            }
        }
        Ok(())
    }

    /// Lists the entries of the equations at an end that involve a callback.
    fn difference_end(&mut self, equations: &Equations, space: &Space, at: &Instant, end: End) -> Result<()> {
        for (row, slopes) in self.end_rows(equations, space, at, end, space.scalars)? {
            if let Role::Function(index) = equations.model.role(row % space.components, end)
                && slopes.iter().all(|&(_, slope)| slope == 0.0)
            {
                fail!(
                    IllPosed,
                    "Residual {index} of the {end} end function fixes nothing: it depends on no value, flux or scalar. Check out[{index}]."
                );
            }
            self.add_row(space, (row, slopes));
        }
        Ok(())
    }

    fn add_row(&mut self, space: &Space, (row, slopes): EndRow) {
        for (unknown, slope) in slopes {
            match unknown.checked_sub(space.first_scalar()) {
                Some(scalar) => self.scalar_columns[0][scalar * space.len() + row] = slope,
                None => self.couplings.push((row, unknown, slope)),
            }
        }
    }

    /// The equations at an interface function, differentiated by its values and fluxes and by all `scalars` or none.
    pub fn interface_rows(
        &self,
        equations: &Equations,
        space: &Space,
        at: &Instant,
        number: usize,
        scalars: usize,
    ) -> Result<Vec<EndRow>> {
        let (count, first) = (space.components, space.first_scalar());
        let vertex = space.interface_functions[number];
        let (x, crossings) = &equations.model.interface_functions[number];
        let unknowns: Vec<usize> = unknowns_at(space, number).chain(first..first + scalars).collect();
        let mut inputs: Vec<f64> = unknowns.iter().map(|&index| at.y[index]).collect();
        let panel = space.edges.partition_point(|edges| edges[0].max(edges[1]) < vertex - 1);
        let edge = (panel, space.grid.span(panel).edge_facing(End::Right));
        let fluxes = (0..2 * count).map(|index| self.flux_size_at(space, index % count, edge, area_at(equations, *x)));
        let mut sizes = self.sizes[..count].repeat(2);
        sizes.extend(fluxes.chain(self.sizes[count..].iter().copied()));
        let is_needed: Vec<bool> = crossings.repeat(2).iter().map(|own| *own == Crossing::Conditions).collect();
        let columns = derivatives(equations, &mut inputs, &sizes, &is_needed, &mut |inputs, out| {
            let z = if scalars > 0 { &inputs[4 * count..] } else { &at.y[first..] };
            equations.interface_residuals(number, at.t, &inputs[..4 * count], z, out)
        })?;
        let row = |index: usize| {
            let slopes = columns.iter().copied().skip(index).step_by(2 * count);
            (space.vertex(vertex).start + index, unknowns.iter().copied().zip(slopes).collect())
        };
        Ok((0..2 * count).map(row).collect())
    }

    /// Those equations, differentiated by the end's values and fluxes and by all `scalars` or none.
    pub fn end_rows(
        &self,
        equations: &Equations,
        space: &Space,
        at: &Instant,
        end: End,
        scalars: usize,
    ) -> Result<Vec<EndRow>> {
        let count = space.components;
        let first = space.first_scalar();
        let [value, flux] = <[usize; 2]>::from(space.end_vertices(end)).map(|vertex| space.vertex(vertex));
        let unknowns: Vec<usize> = value.chain(flux.clone()).chain(first..first + scalars).collect();
        let mut inputs: Vec<f64> = unknowns.iter().map(|&index| at.y[index]).collect();
        let mut sizes = self.sizes.clone();
        sizes.splice(count..count, (0..count).map(|component| self.flux_size(equations, space, component, end)));
        let is_needed: Vec<bool> = (0..count).map(|component| equations.calls_back_at(component, end)).collect();
        let slopes = end_slopes(equations, space, at, end);
        let columns = derivatives(equations, &mut inputs, &sizes, &is_needed, &mut |inputs, out| {
            let z = if scalars > 0 { &inputs[2 * count..] } else { &at.y[first..] };
            let state = EndValues { t: at.t, u: &inputs[..count], flux: &inputs[count..2 * count], z };
            equations.end_residuals(end, &state, &slopes[..count], out)
        })?;
        let row = |component: usize| {
            let slopes = columns.iter().copied().skip(component).step_by(count);
            (flux.start + component, unknowns.iter().copied().zip(slopes).collect())
        };
        Ok((0..count).filter(|&component| is_needed[component]).map(row).collect())
    }

    /// The size of the terms in each scalar's equation, for unknowns of their usual sizes.
    pub fn scalar_row_sizes(&self, space: &Space) -> Result<Vec<f64>> {
        let mut sizes = Vec::new();
        space.spread(&self.sizes, 0.0, &mut sizes)?;
        let row_size = |(scalar, row): (usize, &[f64])| {
            let by_scalars = self.scalar_columns[0].iter().skip(space.first_scalar() + scalar).step_by(space.len());
            let slopes = row[..space.first_scalar()].iter().chain(by_scalars);
            slopes.zip(&sizes).map(|(slope, size)| (slope * size).abs()).fold(0.0, f64::max)
        };
        Ok(self.scalar_rows.chunks(space.len()).enumerate().map(row_size).collect())
    }

    /// The stiffness and the mass with which one scalar enters another's equation, for its usual size.
    pub fn between_scalars(&self, space: &Space, row: usize, column: usize) -> [f64; 2] {
        let entry = column * space.len() + space.first_scalar() + row;
        self.scalar_columns.each_ref().map(|columns| columns[entry] * self.sizes[space.components + column])
    }

    /// The entry that the ends and interfaces add at a row and column.
    pub fn coupling(&self, row: usize, column: usize) -> f64 {
        self.couplings.iter().filter(|entry| (entry.0, entry.1) == (row, column)).map(|entry| entry.2).sum()
    }
}
