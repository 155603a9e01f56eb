//! An iterate of the coarse iteration: one short series for each half of the interval.

use crate::collocation::{Mesh, Sweep};
use crate::grid::End;
use crate::numerics::simd::{Simd, larger};
use crate::numerics::{EPS, LOW, Nodal, Rule, chebyshev};
use crate::solution::Piecewise;

/// The tolerance of linear solves far from the solution.
pub const LOOSEST: f64 = 1e-4;
/// A target agrees with a coarse solution if it is within this share of the loosest tolerance.
const AGREEMENT: f64 = 0.1;
/// A target whose first panels are this accurate has no feature that the short series could miss.
const FEATURELESS: f64 = 1e-11;

#[derive(Clone, Copy, Default)]
pub struct Coarse {
    /// The width of each half, and its series.
    widths: [f64; 2],
    series: [[f64; LOW]; 2],
    /// The largest `u`.
    pub size: f64,
    /// The lengths of the last step but one, or 0, and of the last.
    pub steps: [f64; 2],
}

impl Coarse {
    /// The solution of a sweep, if it is resolved. It replaces `values`.
    #[inline(always)]
    pub fn of<S: Simd>(
        simd: S,
        mesh: &Mesh<LOW>,
        sweep: &Sweep,
        values: &mut [Nodal<LOW>; 2],
        last: f64,
    ) -> Option<Self> {
        let mut size = 0.0;
        let mut step = 0.0;
        let mut tail = 0.0;
        let mut series = [[0.0; LOW]; 2];
        for (number, old) in values.iter_mut().enumerate() {
            let new = mesh.panel(number).values(simd, sweep.states_of(mesh, number), 1.0);
            let own = Rule::<LOW>::get().series.times(simd, &new);
            size = larger(size, new.peak(simd));
            step = larger(step, (new - *old).peak(simd));
            *old = new;
            series[number] = own.0;
            tail = tail + own[LOW - 1].abs() + own[LOW - 2].abs();
        }
        let widths = [mesh.panel(0).span.inner, mesh.panel(1).span.inner];
        (tail < LOOSEST * size).then_some(Self { widths, series, size, steps: [last, step] })
    }

    /// The relative step and the contraction that a step from here to a target may be taken to follow.
    ///
    /// Such a step mostly makes up for the short series, so its length says little. But it contracts no worse than the
    /// longer step before, provided that the target shows nothing that the coarse solution could have missed.
    pub fn history(&self, target: &Piecewise, distance: f64) -> Option<[f64; 2]> {
        let [before, last] = self.steps;
        let agrees = target.pieces.len() == 2
            && distance < before.min(AGREEMENT * LOOSEST * self.size)
            && target.accuracy.value_error < FEATURELESS * self.size;
        let contraction = last / before;
        agrees
            .then(|| [last.max(distance / contraction) / target.accuracy.value_peak, contraction * (1.0 + EPS.sqrt())])
    }

    /// `u` at distances from an end.
    #[inline(always)]
    pub fn values<S: Simd, const K: usize>(&self, simd: S, end: End, distance: &Nodal<K>) -> Nodal<K> {
        chebyshev::values(simd, &self.series[end.index()], &(*distance * (2.0 / self.widths[end.index()]) - 1.0))
    }
}
