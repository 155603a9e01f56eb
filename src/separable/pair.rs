//! Both orders on one grid, and the error that their difference shows.

use super::axis::{Axis, naming, sides};
use super::corners::{Corners, Remoteness};
use super::demand::{Demand, largest_error};
use super::discrete::Discrete;
use super::level::{Imbalance, Level, SideTerms};
use super::margins::{MARGIN, NOISE};
use super::reader::{checked_places, distances};
use super::{direct, neighbours};
use crate::elements::{Legendre, Place};
use crate::error::{Result, fail};
use crate::grid::Grid;
use crate::numerics::tensor::{Indices, Operator, apply, for_each_index, shape_of};
use crate::numerics::{add_scaled, peak};
use std::sync::Arc;

/// At a singular side or corner, the higher order gains little. So the difference counts this many times as much at the
/// side and at its nearest nodes.
const SIDE_GAIN: f64 = 3.0;
const SIDE_POINTS: usize = 3;
/// A pivot that keeps less than this share of its terms is 0 but for the errors of the eigenvalues.
const RESONANCE: f64 = 1e-12;

/// One axis at both orders.
pub struct Meshed {
    pub orders: [Discrete; 2],
    /// From the coarse coefficients to the fine.
    pub raise: Operator,
    /// The places at which results are compared, and the matrix that gives their values.
    pub places: Vec<Place>,
    pub values: Operator,
}

impl Meshed {
    pub fn new(index: usize, axis: &Axis, grid: &Grid) -> Result<Arc<Self>> {
        let order = |order: usize| Discrete::new(axis, grid, order).map_err(naming(index));
        let orders = [order(0)?, order(1)?];
        let [coarse, fine] = orders.each_ref().map(|order| &order.numbering);
        let raise = fine.raising(coarse)?;
        let places = checked_places(grid, orders[1].space.basis.nodes)?;
        Ok(Arc::new(Self { values: fine.evaluation(&places, Legendre::modes)?, places, raise, orders }))
    }

    pub fn grid(&self) -> &Grid {
        &self.orders[1].space.grid
    }

    /// Whether only the fine order has a mode.
    pub fn is_high(&self, mode: usize) -> bool {
        mode >= self.orders[0].space.order.modes
    }
}

/// The fine result, and its error.
pub struct Estimate {
    pub coefficients: Vec<f64>,
    /// The fine coefficients less the coarse.
    pub difference: Vec<f64>,
    pub size: f64,
    pub error: f64,
    /// The part of it that the difference and the last coefficients of the data show.
    pub shown: f64,
    /// The part of it that iterative refinement has left.
    pub rounding: f64,
    /// Where the difference is largest, among each axis's places.
    pub worst: Indices,
    pub imbalance: Imbalance,
    /// The errors that the difference does not show. `error` covers them too.
    pub demands: Vec<Demand>,
}

impl Estimate {
    pub fn relative_error(&self) -> f64 {
        if self.error == 0.0 { 0.0 } else { self.error / self.size }
    }
}

/// A factored problem, with all that a solve needs but the source.
pub struct Pair {
    pub axes: Vec<Arc<Meshed>>,
    pub sides: [SideTerms; 2],
    pub corners: Corners,
    pub mean: Option<f64>,
    /// The relative tolerance for which rounding is corrected.
    pub tolerance: f64,
    least_pivot: f64,
}

/// The axes at one order.
pub fn level(axes: &[Arc<Meshed>], order: usize) -> Level<'_> {
    Level(axes.iter().map(|axis| &axis.orders[order]).collect())
}

impl Pair {
    /// The problem with no values on its sides, unless it has no unique solution.
    pub fn new(axes: Vec<Arc<Meshed>>, corners: Corners, mean: Option<f64>, tolerance: f64) -> Result<Self> {
        let fine = level(&axes, 1);
        if fine.is_floating() && mean.is_none() {
            fail!(
                IllPosed,
                "Any constant can be added to u: q is 0, and no side fixes its level. State its mean with \
                 Separable::set_mean, or a value on a side."
            );
        }
        let least_pivot = direct::least_pivot(&fine.spectra());
        if least_pivot < RESONANCE {
            fail!(
                IllPosed,
                "The problem is at a resonance: an eigenvalue of each axis adds up to 0, so there is no solution or no \
                 unique one. Change q or a side's condition."
            );
        }
        Ok(Self { axes, sides: Default::default(), corners, mean, tolerance, least_pivot })
    }

    pub fn level(&self, order: usize) -> Level<'_> {
        level(&self.axes, order)
    }

    /// Solves for the source that has these loads at the two orders.
    pub fn solve(&self, [coarse, fine]: [Vec<f64>; 2]) -> Result<Estimate> {
        let solve = |order: usize, load: Vec<f64>| {
            let level = self.level(order);
            let mut solved = level.solve(load, &self.sides[order], self.tolerance, self.least_pivot)?;
            if let Some(mean) = self.mean.filter(|_| level.is_floating()) {
                level.set_mean(&mut solved.coefficients, mean)?;
            }
            if !solved.coefficients.iter().all(|coefficient| coefficient.is_finite()) {
                fail!(Unsupported, "The solution is past the range of doubles. Rescale u, x or the terms.");
            }
            Ok(solved)
        };
        let coarse = solve(0, coarse)?;
        let fine = solve(1, fine)?;
        let mut difference = apply(self.axes.iter().map(|axis| &axis.raise), &coarse.coefficients)?;
        drop(coarse.coefficients);
        difference.iter_mut().for_each(|coefficient| *coefficient = -*coefficient);
        add_scaled(&mut difference, 1.0, &fine.coefficients);
        let size = peak(&self.values(&fine.coefficients)?);
        let (gap, worst) = self.largest_gap(&self.values(&difference)?);
        let demands = neighbours::demands([&self.level(0), &self.level(1)], &fine.coefficients, size);
        let error = SIDE_GAIN * MARGIN * (fine.imbalance.excess - coarse.imbalance.excess).abs();
        Ok(Estimate {
            error: (MARGIN * gap).max(largest_error(&demands)) + fine.rounding + NOISE * size / self.least_pivot,
            shown: MARGIN * gap,
            imbalance: Imbalance { error, ..fine.imbalance },
            rounding: fine.rounding.max(coarse.rounding),
            coefficients: fine.coefficients,
            difference,
            size,
            worst,
            demands,
        })
    }

    /// The largest value that a load at the fine order gives `u`, if the sides' values are 0.
    pub fn response(&self, load: Vec<f64>) -> Result<f64> {
        Ok(peak(&self.values(&self.level(1).solve(load, &SideTerms::default(), f64::INFINITY, 1.0)?.coefficients)?))
    }

    /// Whether a point among the axes' places lies on a side that fixes `u`.
    pub fn is_on_fixed_side(&self, at: Indices) -> bool {
        sides(self.axes.len()).any(|(index, end)| {
            let axis = &self.axes[index];
            axis.orders[1].sides[end.index()].is_fixed() && at[index] == end.index() * (axis.places.len() - 1)
        })
    }

    fn values(&self, coefficients: &[f64]) -> Result<Vec<f64>> {
        apply(self.axes.iter().map(|axis| &axis.values), coefficients)
    }

    /// The largest weighted gap outside the corners' zones, and where it is.
    fn largest_gap(&self, gaps: &[f64]) -> (f64, Indices) {
        let shape = shape_of(self.axes.iter().map(|axis| axis.places.len()));
        let mut largest = (0.0, Indices::default());
        let mut gaps = gaps.iter();
        for_each_index(shape, |at| {
            let gap = gaps.next().map_or(0.0, |gap| gap.abs());
            if SIDE_GAIN * gap <= largest.0 {
                return;
            }
            let is_near_side = (0..self.axes.len()).any(|axis| at[axis].min(shape[axis] - 1 - at[axis]) < SIDE_POINTS);
            let gap = if is_near_side { SIDE_GAIN * gap } else { gap };
            if gap > largest.0 && (self.corners.0.is_empty() || self.corners.clearance(&self.remoteness(at)) == 1.0) {
                largest = (gap, at);
            }
        });
        largest
    }

    fn remoteness(&self, at: Indices) -> Remoteness {
        std::array::from_fn(|index| {
            self.axes.get(index).map_or([0.0; 2], |axis| {
                let space = &axis.orders[1].space;
                Corners::in_zones(distances(space, axis.places[at[index]]), space.interval.length)
            })
        })
    }
}
