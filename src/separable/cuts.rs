//! Chooses where to cut a panel.

use super::axis::{Axis, may_jump};
use super::data::Transect;
use super::demand::{Cut, Demand};
use super::indicators::Residual;
use super::loads::Sampled;
use super::pair::Pair;
use super::samples::Samples;
use crate::elements::Legendre;
use crate::error::Result;
use crate::grid::{End, Joint, Span};
use crate::numerics::tensor::{Indices, indices, offset};

/// Where data jump, `u` is singular at the corners of the jump. A panel is graded toward such an edge if the slope of its
/// high modes there is this many times that at its other edge.
const ONE_SIDED: f64 = 3.0;
/// A jump runs along the other axes if it is found again, to the square of this, on a line that is moved this share of the
/// way to the middle.
const LINE_SHIFT: f64 = 1e-4;
/// What is found within this share of the width from an edge is a singularity of the data at that edge.
const EDGE_SHARE: f64 = 1e-5;

pub struct Cutter<'c, 'd, 'a> {
    pub axes: &'c [Axis<'a>],
    pub pair: &'c Pair,
    pub coefficients: &'c [f64],
    pub data: &'c [Sampled<'d, 'a>],
    pub residuals: &'c [Vec<Residual>],
    pub samples: Option<&'c Samples>,
}

impl Cutter<'_, '_, '_> {
    /// The parts of a demand's panel, in the order of `x`. The result is so many digits short of its tolerance.
    pub fn parts(&self, &Demand { axis: index, panel, ref cut, .. }: &Demand, digits: usize) -> Result<Vec<Span>> {
        let axis = &self.axes[index];
        let span = self.pair.axes[index].grid().span(panel);
        // A singularity is graded once for each missing digit, but no more often than the panel is decades narrow.
        // Rounding grows with each grading, and a longer step could pass over the best grid.
        let decades = -(span.width() / axis.model.interval.length).log10() / span.map;
        let gradings = digits.min(decades as usize).max(1);
        match *cut {
            Cut::Into(ref parts) => return Ok(parts.clone()),
            Cut::At(at) if axis.can_cut(span, at) => {
                let joint = if self.knots(index, span).contains(&at) { Joint::Jump } else { Joint::Smooth };
                return Ok(span.cut_with(at, joint).to_vec());
            }
            Cut::Along(line) => {
                if let Some(at) = self.jump(index, panel)? {
                    return Ok(span.cut_with(at, Joint::Jump).to_vec());
                }
                let graded = |side| grade(axis, span, side, gradings, |part| axis.graded_cut(part, side));
                if let Some(parts) = self.singular_edge(index, panel, line).map(graded).filter(|parts| parts.len() > 1)
                {
                    return Ok(parts);
                }
            }
            _ => {}
        }
        let is_periodic = axis.model.is_periodic();
        let is_graded = span.touches_end() && !is_periodic;
        let times = if is_graded && matches!(cut, Cut::Along(_)) { gradings } else { 1 };
        Ok(grade(axis, span, span.end, times, |part| {
            let natural = if is_periodic { part.outer + 0.5 * part.width() } else { part.natural_cut() };
            // An edge at a knot of the samples takes their kink out of the panels.
            let knots = self.knots(index, part).into_iter();
            let nearest = knots.min_by(|a, b| (a - natural).abs().total_cmp(&(b - natural).abs()));
            nearest.filter(|&knot| axis.can_cut(part, knot)).unwrap_or(natural)
        }))
    }

    fn knots(&self, index: usize, span: &Span) -> Vec<f64> {
        self.samples.map(|samples| samples.knots_in(index, &self.axes[index], span)).unwrap_or_default()
    }

    /// Where a panel's roughest datum jumps or has a kink, if that is the same all along the other axes.
    fn jump(&self, index: usize, panel: usize) -> Result<Option<f64>> {
        let Residual { size, datum, sample } = self.residuals[index][panel];
        if size == 0.0 {
            return Ok(None);
        }
        let (level, datum) = (self.pair.level(0), self.data[datum].0);
        let (space, line) = (&level.0[index].space, indices(level.shape_for(&datum, |axis| axis.x.len()), sample));
        let span = space.grid.span(panel);
        let search = |shift: f64| {
            let point = level.0.iter().zip(line).map(|(axis, sample)| {
                let (x, interval) = (axis.x[sample], &axis.space.interval);
                x + shift * (interval.position(End::Left, 0.5 * interval.length) - x)
            });
            let mut line =
                Transect { datum, axis: index, interval: space.interval, point: point.collect(), lattice: &[] };
            self.axes[index].search(|search| search.singularity(&mut line, span))
        };
        let is_clear = |&at: &f64| (at - span.outer).min(span.inner - at) > EDGE_SHARE * span.width();
        let Some(at) = search(0.0)?.filter(is_clear) else { return Ok(None) };
        Ok(search(LINE_SHIFT)?.filter(|again| (again - at).abs() <= LINE_SHIFT.powi(2) * span.width()).map(|_| at))
    }

    /// The side of a panel at which data may jump, if the high modes on a line show a singularity there.
    fn singular_edge(&self, index: usize, panel: usize, mut line: Indices) -> Option<End> {
        let (axis, shape) = (&self.pair.axes[index], self.pair.level(1).shape());
        let block = &axis.orders[1].numbering.blocks[panel];
        let slopes = End::BOTH.map(|side| {
            let slopes = Legendre::at([-1.0, 1.0][axis.grid().span(panel).edge_facing(side)]).slopes();
            let high = block.modes.iter().enumerate().filter(|&(_, &mode)| axis.is_high(mode));
            let terms = high.map(|(place, &mode)| {
                line[index] = block.first + place;
                self.coefficients[offset(shape, line)] * slopes[mode]
            });
            terms.sum::<f64>().abs()
        });
        let is_steeper = |side: End| slopes[side.index()] > ONE_SIDED * slopes[side.other().index()];
        End::BOTH.into_iter().find(|&side| may_jump(axis.grid(), panel, side) && is_steeper(side))
    }
}

/// Cuts a span, and then the part at one of its sides, so many times in all.
fn grade(axis: &Axis, span: &Span, side: End, times: usize, cut: impl Fn(&Span) -> f64) -> Vec<Span> {
    let mut parts = vec![*span];
    for _ in 0..times {
        let nearest = side.index() * (parts.len() - 1);
        let (part, at) = (parts[nearest], cut(&parts[nearest]));
        if axis.can_cut(&part, at) {
            parts.splice(nearest..=nearest, part.cut(at));
        }
    }
    parts
}
