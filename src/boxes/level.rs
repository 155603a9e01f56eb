//! The weak form of a box on one grid at one order.
//!
//! A vector holds the coefficients of the products of the axes' functions, and a field the values at the products of
//! their nodes. In both, the first axis varies fastest.

use super::callbacks::{Arguments, product};
use super::jacobian::{Form, Jacobian};
use super::line::{Line, State, derivatives, state_on, values_on};
use super::model::Model;
use super::sides::{Sides, differences, offsets};
use super::solver::{Anchor, Solver};
use crate::discretisation::{Discretisation, Instant, NodalValues};
use crate::error::{Number, Result, fail};
use crate::grid::Grid;
use crate::limits;
use crate::numerics::tensor::Orientation;
use crate::numerics::{add_scaled, peak};
use crate::problem::{Part, Tolerance};
use crate::separable::naming;
use std::rc::Rc;

#[derive(Clone, Default)]
pub struct Fields {
    pub state: State,
    /// The derivatives by `x` and `y`, if a callback needs them.
    pub du: [Vec<f64>; 2],
    /// `u` within the bounds, if there are any.
    bounded: Vec<f64>,
    /// `theta`, if that is not `u`.
    theta: Vec<f64>,
}

impl NodalValues for Fields {
    fn stored(&self) -> &[f64] {
        if self.theta.is_empty() { &self.state[0] } else { &self.theta }
    }
}

pub struct Level<'m, 'a> {
    pub model: &'m Model<'a>,
    pub lines: [Rc<Line>; 2],
    pub sides: Sides<'m, 'a>,
    /// The coordinates of each node, and `f` there.
    pub points: [Vec<f64>; 2],
    load: Vec<f64>,
    /// Each part at the last residual. It is empty if it has no callback.
    pub parts: [Vec<f64>; Part::ALL.len()],
    pub jacobian: Jacobian,
    pub anchor: Option<Anchor>,
    /// The values of `u` beyond which the callbacks in the residual see it as these.
    pub bounds: [f64; 2],
    pub solver: Solver,
}

impl<'m, 'a> Level<'m, 'a> {
    pub const UNBOUNDED: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

    /// `order` is 0 for the coarse one and 1 for the fine.
    pub fn new(model: &'m Model<'a>, grids: &[Grid; 2], order: usize) -> Result<Self> {
        let line = |index: usize| {
            let axis = &model.axes[index];
            Line::new(axis, &grids[index], axis.orders[order]).map(Rc::new).map_err(naming(index))
        };
        Self::on(model, [line(0)?, line(1)?])
    }

    pub fn on(model: &'m Model<'a>, lines: [Rc<Line>; 2]) -> Result<Self> {
        let both = [&*lines[0], &*lines[1]];
        let sides = Sides::new(model, both)?;
        Ok(Self {
            model,
            points: product(&both[0].nodes.x, &both[1].nodes.x)?,
            load: model.load_on(&both[0].nodes.x, &both[1].nodes.x)?,
            parts: Default::default(),
            jacobian: Jacobian::default(),
            anchor: None,
            bounds: Self::UNBOUNDED,
            solver: Solver::default(),
            sides,
            lines,
        })
    }

    pub fn lines(&self) -> [&Line; 2] {
        [&self.lines[0], &self.lines[1]]
    }

    pub fn grids(&self) -> Result<[Grid; 2]> {
        Ok([self.lines[0].grid().try_clone()?, self.lines[1].grid().try_clone()?])
    }

    /// The values that the sides state, at their nodes.
    pub fn side_values(&self, t: f64) -> Result<Vec<f64>> {
        let mut values = Vec::new();
        for piece in self.sides.pieces.iter().filter(|piece| piece.is_fixed()) {
            let along = &self.lines[1 - piece.axis];
            values.extend(piece.stated(self.model, &along.nodes.x[piece.nodes(along)], t, [&[]; 2])?);
        }
        Ok(values)
    }

    /// The largest magnitude of a vector at the nodes of each cell.
    pub fn heights(&self, y: &[f64]) -> Result<Vec<f64>> {
        let [first, second] = self.lines();
        let mut heights = limits::filled(0.0f64, first.panels() * second.panels())?;
        for (row, place) in self.values(y)?.chunks(first.nodes.len()).zip(&second.nodes.places) {
            for (height, range) in heights[place.panel * first.panels()..].iter_mut().zip(&first.ranges) {
                *height = height.max(peak(&row[range.clone()]));
            }
        }
        Ok(heights)
    }

    pub fn len(&self) -> usize {
        self.sides.is_fixed.len()
    }

    pub fn nodes(&self) -> usize {
        self.points[0].len()
    }

    pub fn panels(&self) -> [usize; 2] {
        self.lines().map(Line::panels)
    }

    /// The number of the cell that has a panel along an axis, and a row across it.
    pub fn cell(&self, axis: usize, panel: usize, row: usize) -> usize {
        place(axis, panel, row, self.lines[0].panels())
    }

    pub fn panels_of(&self, cell: usize) -> [usize; 2] {
        [cell % self.lines[0].panels(), cell / self.lines[0].panels()]
    }

    /// The offset of the coefficient that has an index along an axis, and another across it.
    pub fn offset(&self, axis: usize, along: usize, across: usize) -> usize {
        place(axis, along, across, self.lines[0].len())
    }

    /// A vector with a share of every mode.
    pub fn noise(&self) -> Result<Vec<f64>> {
        // A quadratic Weyl sequence has no period, and a flat spectrum.
        let weyl = |index: usize| ((index + 1) as f64).powi(2) * std::f64::consts::SQRT_2 % 1.0 - 0.3;
        let mut vector = limits::collect((0..self.len()).map(weyl))?;
        self.repeat(&mut vector);
        Ok(vector)
    }

    pub fn values(&self, y: &[f64]) -> Result<Vec<f64>> {
        values_on(self.lines().map(|line| &line.nodes), y)
    }

    pub fn state(&self, y: &[f64]) -> Result<State> {
        state_on(self.lines().map(|line| &line.nodes), y)
    }

    fn arguments<'f>(&'f self, part: Part, t: f64, fields: &'f Fields) -> Arguments<'f> {
        let u = if fields.bounded.is_empty() || part == Part::Storage { &fields.state[0] } else { &fields.bounded };
        Arguments { coordinates: [&self.points[0], &self.points[1]], t, state: [u, &fields.du[0], &fields.du[1]] }
    }

    /// Adds to a field, which may be empty, a multiple of a weight along each axis times some other fields. It adds nothing
    /// if a weight is 0 throughout or a field is empty.
    pub fn add_product(&self, sum: &mut Vec<f64>, factor: f64, weights: [&[f64]; 2], fields: &[&[f64]]) -> Result<()> {
        if fields.iter().any(|field| field.is_empty())
            || weights.iter().any(|own| own.iter().all(|&weight| weight == 0.0))
        {
            return Ok(());
        }
        if sum.is_empty() {
            limits::refill(sum, self.nodes(), 0.0)?;
        }
        let width = weights[0].len();
        let mut row = limits::filled(0.0, width)?;
        for (j, sum) in sum.chunks_mut(width).enumerate() {
            row.copy_from_slice(weights[0]);
            for field in fields {
                row.iter_mut().zip(&field[j * width..]).for_each(|(product, value)| *product *= value);
            }
            add_scaled(sum, factor * weights[1][j], &row);
        }
        Ok(())
    }

    /// The weights of the volume.
    pub fn volume(&self) -> [&[f64]; 2] {
        self.lines().map(|line| &line.weights.volume[..])
    }

    /// Some weights along one axis, with the other's `w`.
    pub fn across<'w>(&'w self, axis: usize, weights: &'w [f64]) -> [&'w [f64]; 2] {
        if axis == 0 { [weights, &self.lines[1].weights.w] } else { [&self.lines[0].weights.w, weights] }
    }

    /// One axis's column of a field that has two, or none.
    pub fn column<'f>(&self, fields: &'f [f64], axis: usize) -> &'f [f64] {
        fields.get(axis * self.nodes()..(axis + 1) * self.nodes()).unwrap_or_default()
    }

    /// The sums of three weighted fields, which may be empty, against each function's value and slopes.
    pub fn tested(&self, [balance, along_x, along_y]: &[Vec<f64>; 3]) -> Result<Vec<f64>> {
        let [first, second] = self.lines();
        let mut out = limits::filled(0.0, self.len())?;
        for (kind, terms) in [&[(0, balance), (1, along_x)][..], &[(0, along_y)]].into_iter().enumerate() {
            if terms.iter().any(|(_, field)| !field.is_empty()) {
                let mut half = limits::filled(0.0, second.nodes.len() * first.len())?;
                for (kind, field) in terms.iter().filter(|(_, field)| !field.is_empty()) {
                    first.tests[*kind].add_turned(Orientation::Transposed, 1.0, field, &mut half)?;
                }
                second.tests[kind].add_turned(Orientation::Transposed, 1.0, &half, &mut out)?;
            }
        }
        Ok(out)
    }

    /// The load of a source at the nodes, with nothing in the equations of fixed coefficients.
    pub fn load_of(&self, source: &[f64]) -> Result<Vec<f64>> {
        let mut weighted: [Vec<f64>; 3] = Default::default();
        self.add_product(&mut weighted[0], 1.0, self.volume(), &[source])?;
        let mut load = self.tested(&weighted)?;
        self.close(&mut load);
        Ok(load)
    }

    /// Joins the equations at the two ends of a ring, and clears those of fixed coefficients.
    pub fn close(&self, out: &mut [f64]) {
        for (first, last) in self.rings() {
            out[first] += std::mem::take(&mut out[last]);
        }
        out.iter_mut().zip(&self.sides.is_fixed).filter(|(_, is_fixed)| **is_fixed).for_each(|(out, _)| *out = 0.0);
    }

    /// The offsets of the coefficients at the two ends of each ring.
    fn rings(&self) -> impl Iterator<Item = (usize, usize)> {
        let lines = self.lines();
        let periodic = (0..2).filter(move |&axis| lines[axis].is_periodic);
        periodic.flat_map(move |axis| offsets(lines, axis, 0).zip(offsets(lines, axis, lines[axis].len() - 1)))
    }

    /// Makes the last coefficients around a ring repeat the first.
    pub fn repeat<T: Copy>(&self, x: &mut [T]) {
        self.rings().for_each(|(first, last)| x[last] = x[first]);
    }

    /// The coefficients of a function with some values at the products of the Gauss points.
    pub fn fit(&self, values: &[f64]) -> Result<Vec<f64>> {
        let mut turned = limits::copied(values)?;
        for line in self.lines() {
            let count = turned.len() / line.gauss.len();
            let mut out = limits::filled(0.0, count * line.len())?;
            for (row, values) in turned.chunks(line.gauss.len()).enumerate() {
                out[row..]
                    .iter_mut()
                    .step_by(count)
                    .zip(line.fit(values, &|_| true)?)
                    .for_each(|(out, own)| *out = own);
            }
            turned = out;
        }
        Ok(turned)
    }

    /// The weights of the coefficients in the integral over the normalised areas.
    pub fn integrals(&self) -> Result<Vec<f64>> {
        let [first, second] = product(&self.lines[0].integrals()?, &self.lines[1].integrals()?)?;
        limits::collect(first.iter().zip(second).map(|(first, second)| first * second))
    }

    pub fn total_volume(&self) -> f64 {
        self.volume().iter().map(|weights| weights.iter().sum::<f64>()).product()
    }

    /// Calls the parts that are in the equations at an instant.
    fn call_parts(&mut self, t: f64, fields: &Fields) -> Result<()> {
        for part in Part::ALL.into_iter().filter(|&part| part != Part::Storage) {
            let Some(callback) = self.model.part(part) else { continue };
            let arguments = self.arguments(part, t, fields);
            let values = callback.call(&arguments)?;
            let invalid = match part {
                Part::Conductivity => values.iter().position(|&k| k <= 0.0),
                Part::Capacity => values.iter().position(|&mu| mu < 0.0),
                _ => None,
            };
            if let Some(i) = invalid {
                let (value, place) = (Number(values[i]), arguments.describe(i % self.nodes()));
                let rule =
                    if part == Part::Capacity { "not be negative" } else { "be positive: a box serves no front" };
                fail!(Unsupported, "The callback for {} gave {value:.6} at {place}. It must {rule}.", callback.name);
            }
            self.parts[part as usize] = values;
        }
        Ok(())
    }

    /// The derivatives of a part by `u` and by each slope, at the last residual. `u` has this size.
    fn differentiate(&self, part: Part, at: &Instant<Fields>, size: f64) -> Result<[Vec<f64>; 3]> {
        let mut found: [Vec<f64>; 3] = Default::default();
        let Some(callback) = self.model.part(part) else { return Ok(found) };
        let arguments = self.arguments(part, at.t, at.fields);
        let base = if part == Part::Storage { at.fields.stored() } else { &self.parts[part as usize] };
        for (input, found) in found.iter_mut().enumerate() {
            let line = input.checked_sub(1).map(|axis| &self.lines[axis]);
            let usual = size / line.map_or(1.0, |line| line.space.interval.b - line.space.interval.a);
            *found = differences(arguments.state[input], usual, base, &|moved| {
                let mut arguments = arguments;
                arguments.state[input] = moved;
                callback.call(&arguments)
            })?;
            let Some(line) = line else { continue };
            let (width, per_slope) = (self.lines[0].nodes.len(), &line.nodes.per_slope);
            for (j, row) in found.chunks_mut(width).enumerate() {
                match input {
                    1 => row.iter_mut().zip(per_slope).for_each(|(value, per_slope)| *value *= per_slope),
                    _ => row.iter_mut().for_each(|value| *value *= per_slope[j % per_slope.len()]),
                }
            }
        }
        Ok(found)
    }

    /// The sums of a form's products with a state.
    pub fn apply(&self, form: &Form, state: &State) -> Result<[Vec<f64>; 3]> {
        let mut weighted: [Vec<f64>; 3] = Default::default();
        for (sum, row) in weighted.iter_mut().zip(form) {
            for (coefficients, values) in row.iter().zip(state).filter(|(own, _)| !own.is_empty()) {
                if sum.is_empty() {
                    limits::refill(sum, self.nodes(), 0.0)?;
                }
                sum.iter_mut().zip(coefficients).zip(values).for_each(|((sum, by), value)| *sum += by * value);
            }
        }
        Ok(weighted)
    }
}

/// A field as a factor, which is 1 if it is empty.
fn or_one<'f>(field: &'f [f64], others: &[&'f [f64]]) -> Vec<&'f [f64]> {
    others.iter().copied().chain((!field.is_empty()).then_some(field)).collect()
}

impl Discretisation for Level<'_, '_> {
    type Fields = Fields;

    fn shape(&self) -> [usize; 3] {
        [self.len(), self.nodes(), 0]
    }

    fn tolerances(&self) -> &[Tolerance] {
        &self.model.tolerances
    }

    fn raise_sizes(&self, y: &[f64], sizes: &mut [f64]) {
        let [first, second] = self.lines().map(|line| &line.numbering.functions);
        for (row, across) in y.chunks(first.len()).zip(second) {
            let own = match self.lines[0].space.interfaces.is_empty() {
                true => peak(row),
                false => row.iter().zip(first).map(|(value, own)| value.abs() * own.scale).fold(0.0, f64::max),
            };
            sizes[0] = sizes[0].max(own * across.scale);
        }
    }

    fn expand(&mut self, t: f64, y: &[f64], fields: &mut Fields) -> Result<()> {
        fields.state = self.state(y)?;
        if self.model.parts.iter().any(Option::is_some) {
            fields.du = derivatives(self.lines().map(|line| &line.nodes), &fields.state)?;
        }
        fields.bounded.clear();
        if self.bounds != Self::UNBOUNDED {
            fields.bounded =
                limits::collect(fields.state[0].iter().map(|u| u.max(self.bounds[0]).min(self.bounds[1])))?;
        }
        if let Some(storage) = self.model.part(Part::Storage) {
            fields.theta = storage.call(&self.arguments(Part::Storage, t, fields))?;
        }
        Ok(())
    }

    fn residual(&mut self, at: &Instant<Fields>, out: &mut [f64]) -> Result<()> {
        self.model.deferred.take().map_or(Ok(()), Err)?;
        self.model.add_work(self.nodes());
        self.call_parts(at.t, at.fields)?;
        let [k, g, s, mu, _] = &self.parts;
        let state = &at.fields.state;
        let mut weighted: [Vec<f64>; 3] = Default::default();
        self.add_product(&mut weighted[0], 1.0, self.volume(), &or_one(mu, &[at.rate]))?;
        self.add_product(&mut weighted[0], -1.0, self.volume(), &[&self.load])?;
        self.add_product(&mut weighted[0], -1.0, self.volume(), &[s])?;
        for (axis, line) in self.lines().into_iter().enumerate() {
            let (weights, slope) = (&line.weights, &state[axis + 1][..]);
            self.add_product(&mut weighted[0], 1.0, self.across(axis, &weights.c), &[slope])?;
            self.add_product(&mut weighted[0], 1.0, self.across(axis, &weights.q), &[&state[0]])?;
            let flux = &mut weighted[axis + 1];
            self.add_product(flux, 1.0, self.across(axis, &weights.p), &or_one(self.column(k, axis), &[slope]))?;
            self.add_product(flux, -1.0, self.across(axis, &weights.section), &[self.column(g, axis)])?;
        }
        out.copy_from_slice(&self.tested(&weighted)?);
        self.sides.add_outflows(self.lines(), at.t, at.y, out)?;
        self.close(out);
        if let Some(anchor) = &self.anchor {
            anchor.add_source(at.y, out);
        }
        for (offset, value) in self.sides.fixed_values(self.lines(), at.t)? {
            out[offset] = at.y[offset] - value;
        }
        Ok(())
    }

    fn linearise(&mut self, at: &Instant<Fields>, sizes: &[f64], _rate: f64) -> Result<()> {
        self.jacobian = Jacobian::default();
        let size = if sizes[0] > 0.0 { sizes[0] } else { 1.0 };
        let mut jacobian =
            Jacobian { exchanges: self.sides.exchanges(self.lines(), at.t, at.y, size)?, ..Jacobian::default() };
        let mut by = |part: Part| {
            let found = self.differentiate(part, at, size)?;
            if part == Part::Source && !found[0].is_empty() {
                let slopes = || found[0].iter().copied();
                jacobian.source_slopes = [slopes().fold(f64::MAX, f64::min), slopes().fold(f64::MIN, f64::max)];
            }
            jacobian.uses_slopes |= found[1..].iter().any(|by| !by.is_empty());
            Ok::<_, crate::Error>(found)
        };
        let [k, _, _, mu, _] = &self.parts;
        let stiffness = &mut jacobian.stiffness;
        for (axis, line) in self.lines().into_iter().enumerate() {
            let (weights, slope) = (&line.weights, axis + 1);
            self.add_product(&mut stiffness[0][slope], 1.0, self.across(axis, &weights.c), &[])?;
            self.add_product(&mut stiffness[0][0], 1.0, self.across(axis, &weights.q), &[])?;
            let diffusion = &mut stiffness[slope][slope];
            self.add_product(diffusion, 1.0, self.across(axis, &weights.p), &or_one(self.column(k, axis), &[]))?;
        }
        for part in [Part::Conductivity, Part::AddedFlux, Part::Source, Part::Capacity] {
            for (input, by) in by(part)?.iter().enumerate() {
                match part {
                    Part::Source => self.add_product(&mut stiffness[0][input], -1.0, self.volume(), &[by])?,
                    Part::Capacity => self.add_product(&mut stiffness[0][input], 1.0, self.volume(), &[by, at.rate])?,
                    _ => {
                        for (axis, line) in self.lines().into_iter().enumerate() {
                            let (sum, by) = (&mut stiffness[axis + 1][input], self.column(by, axis));
                            match part {
                                _ if peak(by) == 0.0 => {}
                                Part::AddedFlux => {
                                    self.add_product(sum, -1.0, self.across(axis, &line.weights.section), &[by])?
                                }
                                _ => self.add_product(
                                    sum,
                                    1.0,
                                    self.across(axis, &line.weights.p),
                                    &[by, &at.fields.state[axis + 1]],
                                )?,
                            }
                        }
                    }
                }
            }
        }
        if self.model.part(Part::Storage).is_some() {
            jacobian.storage = by(Part::Storage)?;
            if jacobian.storage[0].is_empty() {
                jacobian.storage[0] = limits::filled(0.0, self.nodes())?;
            }
            for (mass, by) in jacobian.mass[0].iter_mut().zip(&jacobian.storage) {
                self.add_product(mass, 1.0, self.volume(), &[by])?;
            }
        } else {
            self.add_product(&mut jacobian.mass[0][0], 1.0, self.volume(), &or_one(mu, &[]))?;
        }
        self.jacobian = jacobian;
        Ok(())
    }

    fn avoid_failure(&mut self, _: &Fields) -> Result<bool> {
        Ok(false)
    }
}

/// The place of an entry that has an index along an axis and another across it, in a table whose first axis has this width.
#[inline]
pub fn place(axis: usize, along: usize, across: usize, width: usize) -> usize {
    if axis == 0 { along + width * across } else { across + width * along }
}
