//! The derivatives of the residual: by the unknowns (the *stiffness*), and by their rates (the *mass*).
//!
//! The terms in `x` are differentiated exactly, and the callbacks by pointwise differences.

use super::conditions::{STEP, differences};
use super::equations::Equations;
use super::model::Role;
use super::parts::Parts;
use super::residual::{Evaluator, Instant, area_at, as_globals, end_slopes, interface_at};
use super::space::Space;
use super::terms::Geometry;
use crate::error::{Error, Number, Result, fail};
use crate::grid::End;
use crate::limits;
use crate::numerics::simd::{Simd, larger, with_simd};
use crate::numerics::{Entry, HIGH, peak, product};
use crate::problem::{EndValues, Interface, Part, Points, Term};

/// Near 0, the step in `u` is that for this share of its size elsewhere.
const LEAST_SIZE: f64 = 1e-2;
/// A difference quotient below this share of the largest beside it may have the wrong sign.
const CLEAR_SIGN: f64 = 1e-5;

/// The derivatives of the balance, the flux and what is stored, as fields, by one input.
#[derive(Default)]
struct Derivatives {
    balance: Vec<f64>,
    flux: Vec<f64>,
    /// It is weighted as the balance is.
    mass: Vec<f64>,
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
    pub(super) sizes: Vec<f64>,
    /// The row, column and value of each entry that an end or interface adds to the stiffness.
    pub(super) couplings: Vec<(usize, usize, f64)>,
    /// For each scalar, its column of the stiffness and of the mass, and its equation's row, as vectors.
    pub(super) scalar_columns: [Vec<f64>; 2],
    pub(super) scalar_rows: Vec<f64>,
    /// With a storage, the field of its derivative by each component in turn.
    pub storage_slopes: Vec<f64>,
    /// Where a component has no rate, as a field.
    pub is_algebraic: Vec<bool>,
    /// The fastest rate at which a reaction alone would make a component grow, or 0.
    pub growth: f64,
    by_value: Derivatives,
    by_slope: Derivatives,
    moved: Parts,
    inputs: Vec<f64>,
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
        for (edge, station) in edges.chunks_mut(self.components).zip(self.edges[panel]) {
            edge.copy_from_slice(&vector[self.station(station)]);
        }
    }
}

impl Jacobian {
    /// Differentiates at the instant of the evaluator's last residual. `sizes` are those of the unknowns, or 0.
    pub fn update(
        &mut self,
        equations: &mut Equations,
        space: &Space,
        evaluator: &mut Evaluator,
        at: &Instant,
        sizes: &[f64],
    ) -> Result<()> {
        let size = space.block_size();
        self.sizes.clear();
        self.sizes.extend(sizes.iter().map(|&size| if size.is_normal() { size } else { 1.0 }));
        limits::refill(&mut self.stiffness, space.panels() * size * size, 0.0)?;
        limits::refill(&mut self.mass, self.stiffness.len(), 0.0)?;
        limits::refill(&mut self.is_algebraic, space.field_len(), false)?;
        self.storage_slopes.clear();
        self.growth = 0.0;
        for component in 0..space.components {
            self.differentiate(equations, space, &evaluator.parts, at, Input::Value(component))?;
            self.differentiate(equations, space, &evaluator.parts, at, Input::Slope(component))?;
            let own = space.column(component);
            let pairs = self.by_value.balance[own.clone()].iter().zip(&self.by_value.mass[own.clone()]);
            self.growth = pairs
                .filter(|&(balance, mass)| balance * mass < 0.0)
                .fold(self.growth, |most, (balance, mass)| most.max(-balance / mass));
            self.is_algebraic[own.clone()]
                .iter_mut()
                .zip(&self.by_value.mass[own])
                .for_each(|(flag, &mass)| *flag = mass == 0.0);
            if equations.is_transient {
                self.check_forward(equations, space, at.t, component)?;
            }
            with_simd!(|simd| self.assemble(simd, equations, space, component));
        }
        self.row_sizes.clear();
        limits::reserve(&mut self.row_sizes, space.panels() * size)?;
        let rows = self.stiffness.chunks(size).zip(self.mass.chunks(size));
        self.row_sizes.extend(rows.map(|(stiffness, mass)| [peak(stiffness), peak(mass)]));
        self.border(equations, space, evaluator, at)?;
        self.couple(equations, space, at)
    }

    /// Leaves the derivatives by a slope in `by_slope`, and any others in `by_value`.
    fn differentiate(
        &mut self,
        equations: &mut Equations,
        space: &Space,
        base: &Parts,
        at: &Instant,
        input: Input,
    ) -> Result<()> {
        let mut found =
            std::mem::take(if matches!(input, Input::Slope(_)) { &mut self.by_slope } else { &mut self.by_value });
        for field in [&mut found.balance, &mut found.flux, &mut found.mass] {
            limits::refill(field, space.field_len(), 0.0)?;
        }
        if equations.has_parts() {
            // A step that leaves a callback's domain is taken backward.
            let forward = self.difference(equations, space, base, at, (input, STEP), &mut found);
            if let Err(Error::NotFinite(_) | Error::IllPosed(_)) = forward {
                self.difference(equations, space, base, at, (input, -STEP), &mut found)?;
            } else {
                forward?;
            }
        }
        let add = |field: &mut [f64], component: usize, sign: f64, term: Term, factor: &[f64]| {
            for i in space.column(component) {
                field[i] += sign * space.term(term)[i] * factor.get(i).unwrap_or(&1.0);
            }
        };
        match input {
            Input::Value(component) => {
                add(&mut found.balance, component, 1.0, Term::Q, &[]);
                if !equations.callbacks.has(Part::Storage) {
                    add(&mut found.mass, component, 1.0, Term::W, &base.capacity);
                }
            }
            Input::Slope(component) => {
                add(&mut found.balance, component, 1.0, Term::C, &[]);
                add(&mut found.flux, component, -1.0, Term::P, &base.conductivity);
            }
            Input::Scalar(_) => {}
        }
        *if matches!(input, Input::Slope(_)) { &mut self.by_slope } else { &mut self.by_value } = found;
        Ok(())
    }

    /// Writes the callbacks' share of the derivatives by one input.
    fn difference(
        &mut self,
        equations: &mut Equations,
        space: &Space,
        base: &Parts,
        at: &Instant,
        (input, step): (Input, f64),
        found: &mut Derivatives,
    ) -> Result<()> {
        let (points, count) = (at.points(space), space.points());
        let (original, moved, size) = match input {
            Input::Value(component) => (points.u, space.column(component), LEAST_SIZE * self.sizes[component]),
            Input::Slope(component) => {
                (points.du, space.column(component), self.sizes[component] / equations.model.interval.unit)
            }
            Input::Scalar(index) => (points.z, index..index + 1, self.sizes[space.components + index]),
        };
        self.inputs.clear();
        limits::reserve(&mut self.inputs, original.len() + count)?;
        self.inputs.extend_from_slice(original);
        let high = if let Input::Value(component) = input { equations.bounds[component].high } else { f64::INFINITY };
        for value in &mut self.inputs[moved.clone()] {
            let step = step * larger(size, value.abs());
            *value += if *value <= high && *value + step > high { -step } else { step };
        }
        // The reciprocals of the steps follow the inputs.
        for node in 0..count {
            let index = moved.start + node.min(moved.len() - 1);
            let unit = if let Input::Slope(_) = input { space.geometry(Geometry::PerSlope)[node] } else { 1.0 };
            self.inputs.push(unit / (self.inputs[index] - original[index]));
        }
        let (inputs, per_step) = self.inputs.split_at(original.len());
        let points = match input {
            Input::Value(_) => Points { u: inputs, ..points },
            Input::Slope(_) => Points { du: inputs, ..points },
            Input::Scalar(_) => Points { z: inputs, ..points },
        };
        equations.work += count as f64;
        self.moved.evaluate(equations, &points)?;
        if equations.callbacks.has(Part::Storage) {
            self.moved.storage(equations, &points, &mut found.mass)?;
            let changes = found.mass.iter_mut().zip(at.fields.stored()).zip(per_step.iter().cycle());
            changes.for_each(|((moved, base), per_step)| *moved = (*moved - base) * per_step);
            if let Input::Value(_) = input {
                limits::reserve(&mut self.storage_slopes, found.mass.len())?;
                self.storage_slopes.extend_from_slice(&found.mass);
            }
            found.mass.iter_mut().zip(space.term(Term::W)).for_each(|(slope, w)| *slope *= w);
        }
        let moved = &self.moved;
        for component in 0..space.components {
            let own = space.column(component);
            let add = |field: &mut [f64], part: fn(&Parts) -> &Vec<f64>, weight: &dyn Fn(usize) -> f64| {
                if let (Some(moved), Some(base)) = (part(moved).get(own.clone()), part(base).get(own.clone()))
                    && moved != base
                {
                    for (node, sum) in field[own.clone()].iter_mut().enumerate() {
                        *sum += weight(node) * ((moved[node] - base[node]) * per_step[node]);
                    }
                }
            };
            let (p, w) = (&space.term(Term::P)[own.clone()], &space.term(Term::W)[own.clone()]);
            let (slope, rate) = (&at.fields.slope[own.clone()], &at.rate[own.clone()]);
            let (volume, section) = (space.geometry(Geometry::Volume), space.geometry(Geometry::Section));
            add(&mut found.balance, |parts| &parts.reaction, &|node| w[node]);
            add(&mut found.balance, |parts| &parts.capacity, &|node| w[node] * rate[node]);
            add(&mut found.balance, |parts| &parts.source, &|node| -volume[node]);
            add(&mut found.flux, |parts| &parts.conductivity, &|node| -p[node] * slope[node]);
            add(&mut found.flux, |parts| &parts.added_flux, &|node| section[node]);
        }
        Ok(())
    }

    /// Refuses a component whose flux runs up its own gradient, unless another's flux depends on that gradient too.
    fn check_forward(&self, equations: &Equations, space: &Space, t: f64, component: usize) -> Result<()> {
        let own = space.column(component);
        let (flux, mass) = (&self.by_slope.flux[own.clone()], &self.by_value.mass[own.clone()]);
        let is_backward = |node: &usize| flux[*node] * mass[*node] > 0.0;
        if !(0..flux.len()).fold(false, |any, node| any | is_backward(&node)) {
            return Ok(());
        }
        let (flux_noise, mass_noise) = (CLEAR_SIGN * peak(flux), CLEAR_SIGN * peak(mass));
        let is_alone = self.by_slope.flux.iter().enumerate().all(|(i, &flux)| flux == 0.0 || own.contains(&i));
        let is_clear = |&node: &usize| is_alone && flux[node].abs() > flux_noise && mass[node].abs() > mass_noise;
        if let Some(node) = (0..flux.len()).filter(is_backward).find(is_clear) {
            let (name, x, t) = (equations.model.name(component), Number(space.geometry(Geometry::X)[node]), Number(t));
            fail!(
                IllPosed,
                "Diffusion runs backward at x = {x:.6} and t = {t:.6}: the flux of {name} runs up its gradient, or its capacity is \
                 negative. Check the signs of p, w and the callbacks."
            );
        }
        Ok(())
    }

    /// Writes the columns of one component in every block.
    #[inline(always)]
    fn assemble<S: Simd>(&mut self, simd: S, equations: &Equations, space: &Space, trial: usize) {
        let (basis, count, size) = (space.basis, space.order.nodes, space.block_size());
        let [mut by_value, mut by_slope, mut flux_test, mut row] = [[0.0; HIGH]; 4];
        for (test, panel) in (0..space.components).flat_map(|test| (0..space.panels()).map(move |panel| (test, panel)))
        {
            let nodes = space.on_panel(test, panel);
            let none = &[0.0; HIGH][..count];
            let (value, slope) = (&self.by_value, &self.by_slope);
            let stiffness =
                [&value.balance, &value.flux, &slope.balance, &slope.flux].map(|field| &field[nodes.clone()]);
            let mass = [&value.mass[nodes.clone()], none, &slope.mass[nodes], none];
            for (matrix, fields) in [(&mut self.stiffness, stiffness), (&mut self.mass, mass)] {
                let used = |first: usize| if peak(fields[first]) + peak(fields[first + 1]) == 0.0 { 0 } else { count };
                let (values_used, slopes_used) = (used(0), used(2));
                if values_used + slopes_used == 0 {
                    continue;
                }
                for mode in 0..space.order.modes {
                    let balance_test = &basis.values[mode * count..][..count];
                    flux_test[..count].copy_from_slice(&basis.slopes[mode * count..][..count]);
                    let is_open = |end: End| {
                        space.end_panel(end) == (panel, mode) && equations.model.role(test, end) == Role::Open
                    };
                    if mode < 2 && End::BOTH.into_iter().any(is_open) {
                        (0..count).for_each(|i| {
                            flux_test[i] -= [-1.0, 1.0][mode] * basis.extrapolate[mode][i] / basis.weights[i]
                        });
                    }
                    for i in 0..count {
                        by_value[i] = fields[0][i] * balance_test[i] - fields[1][i] * flux_test[i];
                        by_slope[i] = fields[3][i] * flux_test[i] - fields[2][i] * balance_test[i];
                    }
                    let terms =
                        [(basis.test_values, &by_value[..values_used]), (basis.test_slopes, &by_slope[..slopes_used])];
                    product(simd, terms, &mut row[..count]);
                    let out = &mut matrix[(panel * size + space.place(test, mode)) * size..][..size];
                    let scale = self.sizes[trial];
                    out[space.place(trial, 0)] = row[0] * scale;
                    out[space.place(trial, 1)] = row[1] * scale;
                    let bubbles = out[space.place(trial, 2)..].iter_mut().zip(&row[2..space.order.modes]);
                    bubbles.for_each(|(out, entry)| *out = entry * scale);
                }
            }
        }
    }

    /// A usual magnitude of a component's flux.
    fn flux_size(&self, equations: &Equations, space: &Space, component: usize, end: End) -> f64 {
        let (panel, edge) = space.end_panel(end);
        let size = self.row_sizes[panel * space.block_size() + space.place(component, edge)][0]
            / equations.model.end_area(end);
        if size.is_normal() { LEAST_SIZE * size } else { 1.0 }
    }

    /// Writes the scalars' columns and rows.
    fn border(
        &mut self,
        equations: &mut Equations,
        space: &Space,
        evaluator: &mut Evaluator,
        at: &Instant,
    ) -> Result<()> {
        let Some(function) = &equations.callbacks.scalars else { return Ok(()) };
        let (count, len, first) = (space.components, space.len(), space.first_scalar());
        let mut modes = [0.0; HIGH];
        let mut add_tested = |balance: &[f64], flux: &[f64], component: usize, panel: usize, out: &mut [f64]| {
            let terms = [(space.basis.test_values, balance), (space.basis.test_slopes, flux)];
            product(pulp::Scalar::new(), terms, &mut modes[..space.order.nodes]);
            space.scatter(&modes, component, panel, out);
        };
        let pairs = || (0..count).flat_map(|component| (0..space.panels()).map(move |panel| (component, panel)));
        for vectors in self.scalar_columns.iter_mut().chain([&mut self.scalar_rows]) {
            limits::refill(vectors, space.scalars * len, 0.0)?;
        }
        for scalar in 0..space.scalars {
            self.differentiate(equations, space, &evaluator.parts, at, Input::Scalar(scalar))?;
            for (component, panel) in pairs() {
                let (nodes, found) = (space.on_panel(component, panel), &self.by_value);
                let [stiffness, mass] =
                    self.scalar_columns.each_mut().map(|columns| &mut columns[scalar * len..][..len]);
                add_tested(&found.balance[nodes.clone()], &found.flux[nodes.clone()], component, panel, stiffness);
                add_tested(&found.mass[nodes], &[], component, panel, mass);
            }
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
        sizes.extend(of_scalars.iter().map(|size| size * equations.pace));
        let mut inputs = evaluator.globals.clone();
        let columns = differences(&mut inputs, &sizes, &vec![true; space.scalars], &mut |inputs, out| {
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
                let (value, flux) = space.end_stations(end);
                row[space.station(value)].copy_from_slice(&by.u[end.index() * count..][..count]);
                row[space.station(flux)].copy_from_slice(&by.flux[end.index() * count..][..count]);
            }
            for (component, panel) in pairs().filter(|&(component, _)| by.integral[component] != 0.0) {
                let volumes = &space.geometry(Geometry::Volume)[space.on_panel(0, panel)];
                let weighted: Vec<f64> =
                    volumes.iter().map(|volume| volume * measure * by.integral[component]).collect();
                add_tested(&weighted, &[], component, panel, row);
            }
            for other in 0..space.scalars {
                self.scalar_columns[0][other * len + first + scalar] = by.z[other];
                self.scalar_columns[1][other * len + first + scalar] = by.dz[other];
            }
        }
        Ok(())
    }

    /// Lists the entries of the ends and the interfaces.
    fn couple(&mut self, equations: &mut Equations, space: &Space, at: &Instant) -> Result<()> {
        let (model, count) = (equations.model, space.components);
        self.couplings.clear();
        limits::reserve(&mut self.couplings, count * (4 * count + 8 + 5 * space.interfaces.len()))?;
        for end in End::BOTH {
            let [value, flux] = <[usize; 2]>::from(space.end_stations(end)).map(|station| space.station(station).start);
            for component in 0..count {
                let (role, row) = (model.role(component, end), flux + component);
                if role != Role::Open {
                    self.couplings.push((value + component, row, -end.sign() * model.end_area(end)));
                }
                if role == Role::Periodic {
                    let joined = End::BOTH
                        .map(|side| space.station(<[usize; 2]>::from(space.end_stations(side))[end.index()]).start);
                    self.couplings.extend([(row, joined[0] + component, 1.0), (row, joined[1] + component, -1.0)]);
                } else if !equations.calls_back_at(component, end) {
                    self.couplings.extend([(row, value + component, role.weights().0), (row, row, role.weights().1)]);
                }
            }
            if (0..count).any(|component| equations.calls_back_at(component, end)) {
                self.difference_end(equations, space, at, end)?;
            }
        }
        for (&station, &x) in space.interfaces.iter().zip(&model.interfaces) {
            let area = area_at(equations, x);
            for component in 0..count {
                let Interface { ratio, resistance, .. } = interface_at(equations, component, x);
                let [before, flux, after] =
                    [station - 1, station, station + 1].map(|station| space.station(station).start + component);
                self.couplings.extend([(before, flux, area), (after, flux, -area)]);
                self.couplings.extend([(flux, before, 1.0), (flux, after, -ratio), (flux, flux, -resistance)]);
            }
        }
        Ok(())
    }

    /// Lists the entries of the equations at an end that involve a callback.
    fn difference_end(&mut self, equations: &mut Equations, space: &Space, at: &Instant, end: End) -> Result<()> {
        let count = space.components;
        let [value, flux] = <[usize; 2]>::from(space.end_stations(end)).map(|station| space.station(station));
        let unknowns: Vec<usize> = value.chain(flux.clone()).chain(space.first_scalar()..space.len()).collect();
        let mut inputs: Vec<f64> = unknowns.iter().map(|&index| at.y[index]).collect();
        let mut sizes = self.sizes.clone();
        sizes.splice(count..count, (0..count).map(|component| self.flux_size(equations, space, component, end)));
        let is_needed: Vec<bool> = (0..count).map(|component| equations.calls_back_at(component, end)).collect();
        let slopes = end_slopes(equations, space, at, end);
        let columns = differences(&mut inputs, &sizes, &is_needed, &mut |inputs, out| {
            let state =
                EndValues { t: at.t, u: &inputs[..count], flux: &inputs[count..2 * count], z: &inputs[2 * count..] };
            equations.end_residuals(end, &state, &slopes[..count], out)
        })?;
        for component in (0..count).filter(|&component| is_needed[component]) {
            let slopes = || unknowns.iter().zip(columns.iter().skip(component).step_by(count));
            if let (Role::Function(index), true) =
                (equations.model.role(component, end), slopes().all(|(_, &slope)| slope == 0.0))
            {
                fail!(
                    IllPosed,
                    "Residual {index} of the {end} end function fixes nothing: it depends on no value, flux or scalar. Check out[{index}]."
                );
            }
            for (&unknown, &slope) in slopes() {
                match unknown.checked_sub(space.first_scalar()) {
                    Some(scalar) => self.scalar_columns[0][scalar * space.len() + flux.start + component] = slope,
                    None => self.couplings.push((flux.start + component, unknown, slope)),
                }
            }
        }
        Ok(())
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

    /// Writes the product of the mass with a vector. `block` is scratch.
    pub fn apply_mass<T: Entry>(&self, space: &Space, x: &[T], out: &mut [T], block: &mut Vec<T>) -> Result<()> {
        limits::refill(block, space.block_size(), T::ZERO)?;
        out.fill(T::ZERO);
        with_simd!(|simd| self.multiply(simd, space, x, out, block));
        Ok(())
    }

    #[inline(always)]
    fn multiply<S: Simd, T: Entry>(&self, _: S, space: &Space, x: &[T], out: &mut [T], block: &mut [T]) {
        let (size, count) = (space.block_size(), space.components);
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
                let (mut even, mut odd) = (T::ZERO, T::ZERO);
                for (entries, x) in row.as_chunks::<2>().0.iter().zip(block.as_chunks::<2>().0) {
                    even = even.plus_scaled::<S>(entries[0], x[0]);
                    odd = odd.plus_scaled::<S>(entries[1], x[1]);
                }
                let index = match place.checked_sub(bubbles) {
                    Some(edge) if edge < count => space.edges[panel][0] * count + edge,
                    Some(edge) => space.edges[panel][1] * count + edge - count,
                    None => space.bubbles(0, panel).start + place,
                };
                out[index] = out[index].plus_scaled::<S>(1.0, even.plus_scaled::<S>(1.0, odd));
            }
        }
        for (column, &z) in self.scalar_columns[1].chunks(space.len()).zip(&x[space.first_scalar()..]) {
            out.iter_mut().zip(column).for_each(|(out, &entry)| *out = out.plus_scaled::<S>(entry, z));
        }
    }
}
