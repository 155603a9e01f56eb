//! A solution on a rectangle or a box.

use super::flux::FluxTerm;
use super::margins::MARGIN;
use super::pair::{Estimate, Pair};
use super::reader::{Reader, checked_places, modes_for};
use super::stated::check_axis;
use crate::elements::{Legendre, Place};
use crate::error::{Number, Result, fail};
use crate::grid::End;
use crate::interrupt;
use crate::limits::MAX_DIMENSIONS;
use crate::numerics::tensor::{Indices, apply, count_of, for_each_index, indices, offset, shape_of};
use crate::numerics::{HIGH, add_scaled, dot, peak};
use crate::solution::Quantity;

/// A grid is evaluated in tiles of this many points along each axis but the last, which bounds the memory.
const TILE: usize = 256;
/// If a side has needed a panel as narrow as this, and the orders still disagree on a slope by `UNSETTLED` of its size,
/// it is singular. Their difference then says nothing of its error.
const GRADED: f64 = 1e-2;
/// See `GRADED`.
const UNSETTLED: f64 = 3e-3;

/// A solved separable problem, or a box at one time. It outlives its problem, and may be shared between threads.
#[derive(Clone, Debug)]
pub struct Field {
    pub(super) lines: Vec<Reader>,
    pub(super) coefficients: Vec<f64>,
    /// The coefficients less those of the coarse order.
    pub(super) difference: Vec<f64>,
    pub(super) relative_error: f64,
    pub(super) integral: f64,
    /// Whether `u` jumps at a corner, or has another point at which its slopes are unbounded.
    pub(super) jumps: bool,
    /// A box's `k` along each axis, and then its `g`. There are none if they are 1 and 0.
    pub(crate) flux_terms: [Vec<FluxTerm>; 2],
}

impl Field {
    pub(super) fn new(pair: &Pair, estimate: Estimate) -> Result<Self> {
        let fine = pair.level(1);
        let lines = fine.0.iter().map(|axis| Reader::new(&axis.space, &axis.nodes, &axis.numbering, axis.sides));
        let (integral, error) = (fine.integral(&estimate.coefficients)?, estimate.relative_error());
        let vectors = [estimate.coefficients, estimate.difference];
        Ok(Self::of(lines.collect::<Result<_>>()?, vectors, error, integral, !pair.corners.0.is_empty()))
    }

    /// The field with some coefficients and their difference from the coarse ones. `integral` is over the normalised areas.
    pub(crate) fn of(
        lines: Vec<Reader>,
        [coefficients, difference]: [Vec<f64>; 2],
        relative_error: f64,
        integral: f64,
        jumps: bool,
    ) -> Self {
        let per_area = |integral: f64, line: &Reader| integral * (line.interval.measure() / line.interval.unit);
        let integral = lines.iter().fold(integral, per_area);
        Self { lines, coefficients, difference, relative_error, integral, jumps, flux_terms: Default::default() }
    }

    /// The same with another estimate of its relative error. That of a field which is 0 throughout is NaN, and counts as 0.
    pub(crate) fn with_error(self, relative_error: f64) -> Self {
        Self { relative_error: relative_error.max(0.0), ..self }
    }

    /// The number of axes.
    pub fn dimensions(&self) -> usize {
        self.lines.len()
    }

    /// `a` and `b` of each axis.
    pub fn intervals(&self) -> Vec<[f64; 2]> {
        self.lines.iter().map(|line| [line.interval.a, line.interval.b]).collect()
    }

    /// The number of coefficients.
    pub fn unknowns(&self) -> usize {
        self.coefficients.len()
    }

    /// The integral of `u`, taken with each axis's `x^m dx`.
    pub fn integral(&self) -> f64 {
        self.integral
    }

    fn shape(&self) -> Indices {
        shape_of(self.lines.iter().map(|line| line.numbering.len()))
    }

    /// Refuses coordinates that miss an axis by more than rounding.
    fn check_points(&self, axis: usize, x: &[f64]) -> Result<()> {
        let interval = &self.lines[axis].interval;
        let inside = interval.a - interval.slack()..=interval.b + interval.slack();
        let Some(i) = x.iter().position(|x| !inside.contains(x)) else { return Ok(()) };
        let [x, a, b] = [x[i], interval.a, interval.b].map(Number);
        fail!(InvalidArgument, "Coordinate {i} along axis {axis} is {x}, outside the interval [{a}, {b}].")
    }

    /// A quantity at one point. `axis` is the direction of a derivative, or of a flux `-p k du/dx + g`. At an interface it
    /// is the limit from the right.
    pub fn at(&self, what: Quantity, axis: usize, point: &[f64]) -> Result<f64> {
        let mut out = [0.0];
        self.evaluate(what, axis, point, &mut out).map(|()| out[0])
    }

    /// Writes a quantity at `n` points, which `points` holds as a column of `n` coordinates for each axis.
    pub fn evaluate(&self, what: Quantity, axis: usize, points: &[f64], out: &mut [f64]) -> Result<()> {
        check_axis(axis, self.dimensions())?;
        let count = out.len();
        if points.len() != self.dimensions() * count {
            fail!(InvalidArgument, "points must hold {} coordinates for each of {count} points.", self.dimensions());
        }
        (0..self.dimensions()).try_for_each(|index| self.check_points(index, &points[index * count..][..count]))?;
        let shape = self.shape();
        for (i, out) in out.iter_mut().enumerate() {
            if i % TILE == TILE - 1 {
                interrupt::poll()?;
            }
            let mut weights = [[1.0; HIGH]; MAX_DIMENSIONS];
            let (mut first, mut modes) = (Indices::default(), [1; MAX_DIMENSIONS]);
            let mut factor = 1.0;
            for (index, line) in self.lines.iter().enumerate() {
                let what = if index == axis { what } else { Quantity::Value };
                let (place, own) = line.locate(what, line.place(points[index * count + i]));
                let (block, values) = (&line.numbering.blocks[place.panel], modes_for(what)(&Legendre::at(place.t)));
                weights[index].iter_mut().zip(&block.modes).for_each(|(weight, &mode)| *weight = values[mode]);
                (first[index], modes[index]) = (block.first, block.modes.len());
                factor *= own * block.scale;
            }
            let mut sums = [0.0; HIGH];
            for_each_index([1, modes[1], modes[2]], |[_, j, k]| {
                let row = &self.coefficients[offset(shape, [first[0], first[1] + j, first[2] + k])..][..modes[0]];
                add_scaled(&mut sums, weights[1][j] * weights[2][k], row);
            });
            *out = scaled(dot(&sums, &weights[0]), factor);
            if what == Quantity::Flux && self.flux_terms.iter().any(|terms| !terms.is_empty()) {
                let places = [0, 1].map(|index| vec![self.lines[index].place(points[index * count + i])]);
                self.complete_flux(axis, &places, std::slice::from_mut(out), true)?;
            }
        }
        Ok(())
    }

    /// Writes a quantity on a grid, whose first axis varies fastest. It is much faster than at scattered points.
    pub fn grid(&self, what: Quantity, axis: usize, coordinates: &[&[f64]], out: &mut [f64]) -> Result<()> {
        check_axis(axis, self.dimensions())?;
        let shape = shape_of(coordinates.iter().map(|x| x.len()));
        if coordinates.len() != self.dimensions() || count_of(shape) != out.len() {
            fail!(InvalidArgument, "out must have room for each point of a grid with {} axes.", self.dimensions());
        }
        coordinates.iter().enumerate().try_for_each(|(index, x)| self.check_points(index, x))?;
        let mut sizes = [TILE; MAX_DIMENSIONS];
        sizes[self.dimensions() - 1] = TILE * TILE;
        let tiles = std::array::from_fn(|index| shape[index].div_ceil(sizes[index]));
        for tile in (0..count_of(tiles)).map(|tile| indices(tiles, tile)) {
            let first: Indices = std::array::from_fn(|index| tile[index] * sizes[index]);
            let places = |(index, line): (usize, &Reader)| {
                coordinates[index][first[index]..].iter().take(sizes[index]).map(|&x| line.place(x)).collect()
            };
            let places: Vec<Vec<Place>> = self.lines.iter().enumerate().map(places).collect();
            let own = shape_of(places.iter().map(Vec::len));
            let values = self.quantity(what, axis, &places)?;
            for_each_index(own, |at| out[offset(shape, first) + offset(shape, at)] = values[offset(own, at)]);
        }
        Ok(())
    }

    /// A quantity on a product of places.
    fn quantity(&self, what: Quantity, axis: usize, places: &[Vec<Place>]) -> Result<Vec<f64>> {
        let mut values = self.read(&self.coefficients, what, axis, places)?;
        if what == Quantity::Flux {
            self.complete_flux(axis, places, &mut values, true)?;
        }
        Ok(values)
    }

    /// The same of some coefficients, with `k = 1` and `g = 0`.
    fn read(&self, coefficients: &[f64], what: Quantity, axis: usize, places: &[Vec<Place>]) -> Result<Vec<f64>> {
        let reader = |(index, line): (usize, &Reader)| {
            let what = if index == axis { what } else { Quantity::Value };
            let (places, factors): (Vec<_>, Vec<_>) =
                places[index].iter().map(|&place| line.locate(what, place)).unzip();
            Ok((line.numbering.evaluation(&places, modes_for(what))?, factors))
        };
        let readers = self.lines.iter().enumerate().map(reader).collect::<Result<Vec<_>>>()?;
        let mut values = apply(readers.iter().map(|reader| &reader.0), coefficients)?;
        if what != Quantity::Value {
            let shape = shape_of(places.iter().map(Vec::len));
            for_each_index(shape, |at| {
                let value = &mut values[offset(shape, at)];
                *value = scaled(*value, readers[axis].1[at[axis]]);
            });
        }
        Ok(values)
    }

    /// An estimate of `max|error| / max|quantity|`. It is infinite where the quantity may be unbounded.
    pub fn error_estimate(&self, what: Quantity, axis: usize) -> Result<f64> {
        check_axis(axis, self.dimensions())?;
        if what == Quantity::Value {
            return Ok(self.relative_error);
        }
        if self.jumps || self.lines[axis].may_blow_up(what) {
            return Ok(f64::INFINITY);
        }
        let mut places =
            self.lines.iter().map(|line| checked_places(&line.grid, line.nodes)).collect::<Result<Vec<_>>>()?;
        let size = peak(&self.quantity(what, axis, &places)?);
        let mut difference = self.read(&self.difference, what, axis, &places)?;
        if what == Quantity::Flux {
            self.complete_flux(axis, &places, &mut difference, false)?;
        }
        // A derivative gains less than `u` from the higher order, so it takes the margin twice.
        let mut error = MARGIN * MARGIN * peak(&difference);
        let is_graded =
            |line: &Reader| End::BOTH.into_iter().any(|end| line.grid.span(line.grid.nth_from(end, 0)).inner < GRADED);
        if error > UNSETTLED * size && self.lines.iter().any(is_graded) {
            return Ok(f64::INFINITY);
        }
        if what == Quantity::Flux {
            let line = &self.lines[axis];
            let plain = peak(&self.read(&self.coefficients, what, axis, &places)?);
            error += MARGIN * (line.conductance_error() * size + self.error_of_flux_terms(axis, plain));
            // Where the flux is held at its value at the first node, it is off by less than its change to the second.
            for panel in (0..line.grid.len()).filter(|&panel| line.holds_flux(panel)) {
                let mut at_node = |node: usize| {
                    places[axis] = vec![Place { panel, t: line.nodes[node] }];
                    self.read(&self.coefficients, what, axis, &places)
                };
                let mut change = at_node(0)?;
                add_scaled(&mut change, -1.0, &at_node(1)?);
                error += MARGIN * peak(&change);
            }
        }
        Ok(if error == 0.0 { self.relative_error } else { error / size + self.relative_error })
    }
}

/// A sum times a factor that is infinite at a mapped end.
fn scaled(sum: f64, factor: f64) -> f64 {
    if sum == 0.0 { 0.0 } else { sum * factor }
}
