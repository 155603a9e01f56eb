//! Hands the source and the sides' values to the [search between nodes](crate::search).

use super::axis::Axis;
use super::data::{Datum, Transect};
use super::demand::{Cut, Demand};
use super::level::Level;
use super::margins::NOISE;
use super::pair::Pair;
use crate::elements::{Place, Space};
use crate::error::Result;
use crate::grid::Interval;
use crate::limits;
use crate::numerics::tensor::{Indices, Operator, apply, count_of, for_each_index, for_each_line, offset, shape_of};
use crate::numerics::{Basis, HIGH, add_scaled, chebyshev, peak};
use crate::search::{HEIGHT_PER_GAP, is_missed, product_lattice};

/// A difference is passed over if a feature behind it would stay below the relative tolerance, and below this.
const LARGEST_NEGLIGIBLE: f64 = 1e-6;
/// The coefficients of a line that show how well it is resolved.
const TAIL: usize = 4;

/// A function on the lattice. It is sampled once, and compared with its interpolant on each grid.
pub struct Lattice {
    /// Across a side, there is only its own coordinate.
    x: Vec<Vec<f64>>,
    values: Vec<f64>,
}

/// A product of parts, one on each axis, in which the interpolant misses something.
struct Cell {
    parts: Indices,
    /// The largest difference, and the lattice point at which it is.
    gap: f64,
    point: Indices,
}

impl Lattice {
    /// There is none for a constant, or for a function that is declared smooth.
    pub fn new(datum: &Datum, axes: &[Axis]) -> Result<Option<Self>> {
        let along = axes.iter().enumerate().filter(|&(index, _)| !datum.lies_across(index));
        let along: Vec<&Interval> = along.map(|(_, axis)| &axis.model.interval).collect();
        let lattice = if datum.function.is_some() { product_lattice(&along, axes.len())? } else { None };
        let Some(mut x) = lattice else { return Ok(None) };
        if let Some((index, _, own)) = datum.side {
            x.insert(index, vec![own]);
        }
        let values = datum.sample(&x.iter().map(Vec::as_slice).collect::<Vec<_>>())?;
        Ok(Some(Self { x, values }))
    }

    /// Adds the cuts that bring nodes to whatever the fine samples have missed. Its effect on `u` is at most that of
    /// filling each cell in which it hides. Returns the magnitude of that load.
    pub fn search(
        &self,
        datum: &Datum,
        samples: &[f64],
        axes: &[Axis],
        pair: &Pair,
        demands: &mut Vec<Demand>,
    ) -> Result<f64> {
        let level = pair.level(1);
        let mut cells = self.missed_cells(datum, samples, &level, pair.tolerance)?;
        cells.sort_by(|a, b| b.gap.total_cmp(&a.gap));
        let Some(largest) = cells.first().map(|cell| cell.gap) else { return Ok(0.0) };

        let (shape, sizes) = (level.shape_for(datum, |axis| axis.x.len()), level.shape_for(datum, |axis| axis.stride));
        let mut heights = limits::filled(0.0, samples.len())?;
        for cell in &cells {
            for_each_in_cell(shape, sizes, cell.parts, |at| heights[at] = HEIGHT_PER_GAP * cell.gap);
        }
        let load = level.load(datum, &heights)?;
        let (magnitude, effect) = match datum.side {
            // By the maximum principle.
            Some((index, end, _)) if load.is_empty() => {
                (0.0, axes[index].sides[end.index()].factor.abs() * peak(&heights))
            }
            _ => (level.magnitude(&load), pair.response(load)?),
        };
        let first = demands.len();
        for cell in &cells {
            let mut own = Vec::new();
            for axis in (0..axes.len()).filter(|&axis| !datum.lies_across(axis)) {
                let space = &level.0[axis].space;
                let panel = space.panel_of(cell.parts[axis]);
                if !demands[first..].iter().any(|demand| (demand.axis, demand.panel) == (axis, panel)) {
                    let point = self.x.iter().zip(cell.point).map(|(x, at)| x[at]).collect();
                    let line =
                        &mut Transect { datum: *datum, axis, interval: space.interval, point, lattice: &self.x[axis] };
                    own.push((
                        axis,
                        panel,
                        axes[axis].search(|search| search.partition(line, &[*space.grid.span(panel)]))?,
                    ));
                }
            }
            // A feature may be wide along some axes, which then need no cut. If it is so along all, the cell is halved.
            let is_located = own.iter().any(|(_, _, parts)| parts.len() > 1);
            for (axis, panel, parts) in own.into_iter().filter(|(_, _, parts)| parts.len() > 1 || !is_located) {
                let cut = if is_located { Cut::Into(parts) } else { Cut::Natural };
                demands.push(Demand { axis, panel, cut, error: effect * (cell.gap / largest) });
            }
        }
        Ok(magnitude)
    }

    fn missed_cells(&self, datum: &Datum, samples: &[f64], level: &Level, tolerance: f64) -> Result<Vec<Cell>> {
        let interpolation = |index: usize| match datum.lies_across(index) {
            true => Ok((Operator::single(1, 1, [0, 0], 1.0)?, vec![0])),
            false => interpolation(&level.0[index].space, &self.x[index]),
        };
        let along = (0..self.x.len()).map(interpolation).collect::<Result<Vec<_>>>()?;
        let taken = apply(along.iter().map(|(operator, _)| operator), samples)?;
        let share = (tolerance.min(LARGEST_NEGLIGIBLE) / HEIGHT_PER_GAP).max(HIGH as f64 * NOISE);
        let negligible = share * peak(samples);

        let lattice = shape_of(self.x.iter().map(Vec::len));
        let counts = level.shape_for(datum, |axis| axis.space.parts().len());
        let mut worst = limits::filled((0.0, Indices::default()), count_of(counts))?;
        for_each_index(lattice, |point| {
            let gap = (self.values[offset(lattice, point)] - taken[offset(lattice, point)]).abs();
            if gap > negligible {
                let parts = std::array::from_fn(|index| along.get(index).map_or(0, |(_, parts)| parts[point[index]]));
                let own = &mut worst[offset(counts, parts)];
                *own = if gap > own.0 { (gap, point) } else { *own };
            }
        });
        let mut cells = Vec::new();
        for_each_index(counts, |parts| {
            let (gap, point) = worst[offset(counts, parts)];
            cells.extend((gap > 0.0).then_some(Cell { parts, gap, point }));
        });
        let (shape, sizes) = (level.shape_for(datum, |axis| axis.x.len()), level.shape_for(datum, |axis| axis.stride));
        cells.retain(|cell| {
            let mut own = Vec::new();
            for_each_in_cell(shape, sizes, cell.parts, |at| own.push(samples[at]));
            let range =
                own.iter().fold(f64::MIN, |most, &x| x.max(most)) - own.iter().fold(f64::MAX, |least, &x| x.min(least));
            is_missed(cell.gap, sizes.into_iter().max().unwrap_or(1), last_coefficients(&own, sizes, TAIL), range)
        });
        Ok(cells)
    }
}

/// Visits the offsets of a cell's samples in an array of some shape.
fn for_each_in_cell(shape: Indices, sizes: Indices, parts: Indices, mut visit: impl FnMut(usize)) {
    let first = offset(shape, std::array::from_fn(|index| parts[index] * sizes[index]));
    for_each_index(sizes, |node| visit(first + offset(shape, node)));
}

/// The matrix from a field to its interpolant at some rising `x`, and the part that holds each `x`.
fn interpolation(space: &Space, x: &[f64]) -> Result<(Operator, Vec<usize>)> {
    let nodes = space.order.nodes;
    let places = limits::collect(x.iter().map(|&x| Place::of(space.parts(), &space.interval, x)))?;
    let mut operator = Operator::zero(x.len(), space.points());
    let mut first = 0;
    for run in places.chunk_by(|one, next| one.panel == next.panel) {
        operator.add([first, run[0].panel * nodes], [run.len(), nodes], |row, node| {
            chebyshev::value(&space.basis.series[node * nodes..][..nodes], run[row].t)
        })?;
        first += run.len();
    }
    Ok((operator, limits::collect(places.iter().map(|place| place.panel))?))
}

/// The largest of so many last coefficients along any line of a cell's samples.
pub fn last_coefficients(samples: &[f64], sizes: Indices, count: usize) -> f64 {
    let mut tail: f64 = 0.0;
    for (axis, nodes) in sizes.into_iter().enumerate().filter(|&(_, nodes)| nodes > 1) {
        for_each_line(samples, sizes, axis, 0..nodes, |_, values| {
            let mut last = [0.0; HIGH];
            for (series, &value) in Basis::get(nodes).series.chunks(nodes).zip(values) {
                add_scaled(&mut last, value, &series[nodes - count..]);
            }
            tail = tail.max(peak(&last));
        });
    }
    tail
}
