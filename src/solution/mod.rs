//! A solution: Chebyshev series that own all they need, and can be evaluated anywhere.

mod along;
mod crossings;
mod end_panel;
mod expansion;
mod extent;
mod growth;
mod kirchhoff;
mod known;
mod locate;
mod piecewise;
mod quantity;
mod segmented;
mod series;
mod stored;

pub(crate) use along::Along;
pub(crate) use end_panel::{END_ARRAYS, EndState};
pub(crate) use extent::Extreme;
pub(crate) use kirchhoff::{Kirchhoff, Transform};
pub(crate) use piecewise::{Accuracy, Piece, Piecewise};
pub use quantity::Quantity;
pub(crate) use segmented::{Segmented, Warped};
pub(crate) use series::Series;

use crate::error::{Number, Result, fail};
use crate::grid::{Break, End, Interval, Joint, Warp};
use crate::interrupt;
use crate::limits;
use crate::numerics::HIGH;
use crate::numerics::simd::with_simd;
use std::sync::Arc;

/// A panel holds no more numbers than this.
const NUMBERS_PER_PANEL: usize = 64;
/// An evaluation asks whether to go on after summing this many terms of series.
const POLLED_WORK: usize = 1 << 18;

/// A solved problem or an eigenfunction. It outlives its problem, and may be shared between threads.
#[derive(Clone, Debug)]
pub struct Solution(pub(crate) Form);

#[derive(Clone, Debug)]
pub(crate) enum Form {
    Series(Series),
    Piecewise(Box<Piecewise>),
    Kirchhoff(Box<Kirchhoff>),
    Warped(Box<Warped>),
    Segmented(Box<Segmented>),
}

impl Solution {
    pub(crate) fn interval(&self) -> &Interval {
        match &self.0 {
            Form::Series(series) => &series.interval,
            Form::Piecewise(pieces) => &pieces.interval,
            Form::Kirchhoff(held) => &held.potential.interval,
            Form::Warped(held) => held.inner.interval(),
            Form::Segmented(held) => &held.interval,
        }
    }

    /// The ends of the interval.
    pub fn ends(&self) -> (f64, f64) {
        (self.interval().a, self.interval().b)
    }

    /// A copy, or an error if its memory cannot be had.
    pub(crate) fn try_clone(&self) -> Result<Self> {
        limits::ensure_room(self.coefficients().map_or(NUMBERS_PER_PANEL * self.panels(), <[f64]>::len))?;
        Ok(self.clone())
    }

    /// The solution on an interval that is these parts, and 0 between them.
    pub(crate) fn of_parts(interval: Interval, parts: Vec<Self>) -> Self {
        Self(Form::Segmented(Box::new(Segmented { interval, parts })))
    }

    /// The solution of which this is the form in a warp's variable.
    pub(crate) fn unwarped(self, warp: &Option<Arc<Warp>>, has_own_area: bool) -> Self {
        match warp {
            Some(warp) => Self(Form::Warped(Box::new(Warped { inner: self, warp: warp.clone(), has_own_area }))),
            None => self,
        }
    }

    /// The edges between panels, at which the series may jump or have kinks.
    pub(crate) fn edges(&self) -> Result<Vec<Break>> {
        let pieces = match (&self.0, self.pieces()) {
            (_, Some(pieces)) => pieces,
            (Form::Warped(held), _) => {
                let in_x = |(variable, joint): Break| {
                    (held.warp.point_at(variable).unwrap_or(held.warp.back(variable).0), joint)
                };
                let mut edges = limits::collect(held.inner.edges()?.into_iter().map(in_x))?;
                edges.dedup();
                return Ok(edges);
            }
            (Form::Segmented(held), _) => {
                let mut edges = Vec::new();
                for part in &held.parts {
                    let ends = [part.interval().a, part.interval().b].map(|x| (x, Joint::Jump));
                    edges.extend([ends[0]].into_iter().chain(part.edges()?).chain([ends[1]]));
                }
                edges.retain(|&(x, _)| held.interval.a < x && x < held.interval.b);
                edges.dedup();
                return Ok(edges);
            }
            _ => return Ok(Vec::new()),
        };
        limits::collect((0..pieces.grid.len() - 1).map(|number| {
            let span = pieces.grid.span_before_edge(number);
            (pieces.interval.position(span.end, span.inner), Joint::Jump)
        }))
    }

    /// Writes a quantity at the points `x`, which may be in any order. At an end the result is the limit, which may
    /// be infinite; at a jump it is the limit from the right.
    pub fn evaluate(&self, what: Quantity, x: &[f64], out: &mut [f64]) -> Result<()> {
        if x.len() != out.len() {
            fail!(InvalidArgument, "x has {} points but out has room for {}.", x.len(), out.len());
        }
        self.check_points(x)?;
        out.copy_from_slice(x);
        self.overwrite_polling(what, out)
    }

    /// As [`Self::overwrite`], for so many points that the host may want to interrupt.
    pub(crate) fn overwrite_polling(&self, what: Quantity, points: &mut [f64]) -> Result<()> {
        let terms = self.coefficients().map_or(HIGH, <[f64]>::len);
        let mut batches = points.chunks_mut((POLLED_WORK / terms).max(HIGH));
        batches.next().into_iter().for_each(|first| self.overwrite(what, first));
        batches.try_for_each(|batch| interrupt::poll().map(|()| self.overwrite(what, batch)))
    }

    /// A quantity at one point.
    pub fn at(&self, what: Quantity, x: f64) -> Result<f64> {
        let mut out = [0.0];
        self.evaluate(what, &[x], &mut out).map(|()| out[0])
    }

    /// Refuses points that miss the interval by more than the rounding of a grid, or at which the solution is not known.
    pub(crate) fn check_points(&self, x: &[f64]) -> Result<()> {
        let Interval { a, b, .. } = *self.interval();
        let slack = self.interval().slack();
        let inside = |x: f64| (x >= a - slack) & (x <= b + slack);
        if with_simd!(|_simd| x.iter().fold(0u64, |misses, &x| misses | u64::from(!inside(x)))) == 0 {
            return self.check_known(x);
        }
        let i = x.iter().position(|&x| !inside(x)).unwrap_or(0);
        fail!(InvalidArgument, "x[{i}] = {} is outside the interval [{}, {}].", Number(x[i]), Number(a), Number(b))
    }

    /// Replaces checked points by the quantity there.
    pub(crate) fn overwrite(&self, what: Quantity, points: &mut [f64]) {
        match &self.0 {
            Form::Series(series) => series.overwrite(what, points),
            Form::Piecewise(pieces) => pieces.overwrite(what, points),
            Form::Warped(held) => held.overwrite(what, points),
            Form::Segmented(held) => held.overwrite(what, points),
            Form::Kirchhoff(held) => held.overwrite(what, points, |what, x| held.potential.overwrite(what, x)),
        }
    }

    /// Replaces distances from one end by the quantity there, without rounding them to values of `x`.
    pub(crate) fn overwrite_distances(&self, what: Quantity, end: End, distances: &mut [f64]) {
        match &self.0 {
            Form::Series(_) | Form::Warped(_) | Form::Segmented(_) => {
                distances.iter_mut().for_each(|d| *d = self.interval().position(end, *d));
                self.overwrite(what, distances);
            }
            Form::Piecewise(pieces) => pieces.overwrite_distances(what, end, distances),
            Form::Kirchhoff(held) => {
                held.overwrite(what, distances, |what, d| held.potential.overwrite_distances(what, end, d))
            }
        }
    }

    /// An estimate of `max|error| / max|quantity|`, which is infinite for an unbounded quantity.
    pub fn error_estimate(&self, what: Quantity) -> f64 {
        match &self.0 {
            Form::Series(series) => series.estimates[what as usize],
            Form::Piecewise(pieces) => pieces.error_estimate(what),
            Form::Kirchhoff(held) => held.estimates[what as usize],
            Form::Warped(held) => held.error_estimate(what),
            Form::Segmented(held) => held.error_estimate(what),
        }
    }

    /// The coefficients of `T_0 .. T_degree`, which only the paper's scheme has.
    pub fn coefficients(&self) -> Result<&[f64]> {
        match &self.0 {
            Form::Series(series) => Ok(&series.coefficients),
            _ => fail!(
                Unsupported,
                "An adaptive solution is not one Chebyshev series. Use Solution::evaluate, or solve with Problem::set_galerkin."
            ),
        }
    }

    /// The number of panels, which is 1 for the paper's scheme.
    pub fn panels(&self) -> usize {
        match &self.0 {
            Form::Warped(held) => held.inner.panels(),
            Form::Segmented(held) => held.parts.iter().map(Self::panels).sum(),
            _ => self.pieces().map_or(1, |pieces| pieces.pieces.len()),
        }
    }

    /// The series on panels in `x`, or in the variable of a warp.
    pub(crate) fn pieces_in_variable(&self) -> Option<&Piecewise> {
        if let Form::Warped(held) = &self.0 { held.inner.pieces() } else { self.pieces() }
    }

    /// The series on panels in `x`, if there are any. They need not be those of `u`.
    pub(crate) fn pieces(&self) -> Option<&Piecewise> {
        match &self.0 {
            Form::Series(_) | Form::Warped(_) | Form::Segmented(_) => None,
            Form::Piecewise(pieces) => Some(pieces),
            Form::Kirchhoff(held) => Some(&held.potential),
        }
    }
}
