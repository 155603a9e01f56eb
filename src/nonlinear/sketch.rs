//! A cheap run of Newton's method on one short series for each half. Where it converges, the adaptive solver is left
//! with a single step to make. Its result is only ever a start.

use super::iterate::{Iterate, Start};
use super::linearise::Linearised;
use super::newton::{LONG_STEP, LOOSEST, SOUND_CONTRACTION, STIFFENING};
use crate::discrete::{Mesh, Sweep};
use crate::error::Result;
use crate::mesh::End;
use crate::numerics::simd::{Simd, larger, with_simd};
use crate::numerics::{LOW, Nodal, Rule, chebyshev};
use crate::problem::Equation;
use crate::solution::Piecewise;

const MOST_STEPS: usize = 12;
/// A relative step below this is lost in the noise of the differences.
const SHORTEST_STEP: f64 = 1e-9;

#[derive(Clone, Copy)]
pub struct Sketch {
    /// The width of each half, and its series.
    widths: [f64; 2],
    series: [[f64; LOW]; 2],
    /// The largest `u`.
    pub size: f64,
    /// The lengths of the last step but one, or 0, and of the last.
    steps: [f64; 2],
}

impl Sketch {
    /// The sketch from a start, if every step is full, sound and resolved.
    #[inline(never)]
    pub fn draw<'a>(equation: &'a Equation<'a>, start: Start<'a>) -> Result<Option<Self>> {
        let outline = &equation.outline;
        // Under a map, a small error in the series would be a large one in `u'`.
        let is_plain = |end: End| {
            outline.frame(end).map == 1.0 && outline.frame(end).sigma == 0.0 && outline.mobility[end.index()] == 0.0
        };
        if !outline.breaks.is_empty() || !End::BOTH.into_iter().all(is_plain) {
            return Ok(None);
        }
        let (operator, mesh) = (&mut Linearised::<LOW>::new(equation, start.into()), &mut Mesh::empty(outline));
        operator.allows_cuts = false;
        mesh.lay_out(operator)?;
        let (sweep, mut values, mut last) = (&mut Sweep::default(), [Nodal::ZERO; 2], 0.0);
        for (number, values) in values.iter_mut().enumerate() {
            let span = &mesh.panel(number).span;
            *values = with_simd!(|simd| operator.iterate.at_nodes(simd, equation, &span.nodes(simd)))?.0;
        }
        for _ in 0..MOST_STEPS {
            sweep.solve_once(mesh, &operator.boundaries()?)?;
            let Some(sketch) = with_simd!(|simd| Self::of(simd, mesh, sweep, &mut values, last)) else { break };
            let (step, stiffness) = (sketch.steps[1], std::mem::take(&mut operator.stiffness));
            if sketch.is_enough(equation.problem.tolerance.allowed(sketch.size)) {
                return Ok(Some(sketch));
            }
            let before = std::mem::replace(&mut operator.iterate, Iterate::from(Start::Sketch(sketch)));
            (operator.before, operator.size) = ((step > LONG_STEP * operator.size).then_some(before), sketch.size);
            mesh.refactor(operator)?;
            if (last > 0.0 && step > SOUND_CONTRACTION * last) || operator.stiffness > STIFFENING * (stiffness + 1.0) {
                break;
            }
            last = step;
        }
        Ok(None)
    }

    /// The solution of a sweep, if it is resolved. It replaces `values`.
    #[inline(always)]
    fn of<S: Simd>(simd: S, mesh: &Mesh<LOW>, sweep: &Sweep, values: &mut [Nodal<LOW>; 2], last: f64) -> Option<Self> {
        let (mut size, mut step, mut tail) = (0.0, 0.0, 0.0);
        let mut series = [[0.0; LOW]; 2];
        for (number, old) in values.iter_mut().enumerate() {
            let new = mesh.panel(number).values(simd, sweep.states(mesh, number), 1.0);
            let own = Rule::<LOW>::get().series.times(simd, &new);
            (size, step) = (larger(size, new.peak(simd)), larger(step, (new - *old).peak(simd)));
            (*old, series[number], tail) = (new, own.0, tail + own[LOW - 1].abs() + own[LOW - 2].abs());
        }
        let widths = [mesh.panel(0).span.inner, mesh.panel(1).span.inner];
        (tail < LOOSEST * size).then_some(Self { widths, series, size, steps: [last, step] })
    }

    /// Whether one more step, converging as the last did, should leave less than the allowed error.
    fn is_enough(&self, allowed: f64) -> bool {
        let (step, ratio) = (self.steps[1], self.steps[1] / self.steps[0]);
        step <= SHORTEST_STEP * self.size
            || (ratio <= 0.1 && step <= LONG_STEP * self.size && 20.0 * step * ratio.powi(4) <= allowed)
    }

    /// The contraction to credit to a step from here to a target, and the contraction before it.
    ///
    /// Such a step mostly makes up for the short series, so its length says little. But it contracts no worse than the
    /// longer step before, provided that the target shows nothing that the sketch could have missed.
    pub fn contractions(&self, target: &Piecewise, distance: f64) -> (f64, f64) {
        let [before, last] = self.steps;
        let agrees = target.pieces.len() == 2
            && distance < before.min(0.1 * LOOSEST * self.size)
            && target.accuracy.value_error < 1e-11 * self.size;
        if agrees { ((last / before).min(distance / last), last / before) } else { (1.0, 0.0) }
    }

    /// `u` at distances from an end.
    #[inline(always)]
    pub fn values<S: Simd, const K: usize>(&self, simd: S, end: End, distance: &Nodal<K>) -> Nodal<K> {
        chebyshev::values(simd, &self.series[end.index()], &(*distance * (2.0 / self.widths[end.index()]) - 1.0))
    }
}
