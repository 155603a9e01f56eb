//! Takes coefficients and fields from one grid of an axis to another with the same junction.

use super::line::{Line, distance};
use crate::elements::Legendre;
use crate::error::Result;
use crate::grid::{End, Grid, Span};
use crate::numerics::tensor::{Operator, Orientation};
use crate::numerics::{HIGH, chebyshev};
use std::ops::Range;

/// The panels of a grid that overlap a span.
fn overlapping(grid: &Grid, span: &Span) -> Range<usize> {
    let overlaps = |own: &Span| own.end == span.end && own.outer < span.inner && span.outer < own.inner;
    let first = grid.spans().iter().position(overlaps).unwrap_or(0);
    first..first + grid.spans()[first..].iter().take_while(|own| overlaps(own)).count()
}

/// The one of those that holds a point of the span, and the point's `t` on it.
fn holding(grid: &Grid, panels: &Range<usize>, span: &Span, t: f64) -> (usize, f64) {
    let at = distance(span, t);
    let panel = panels.clone().find(|&panel| grid.span(panel).outer <= at && at <= grid.span(panel).inner);
    let panel = panel.unwrap_or(panels.start);
    (panel, grid.span(panel).t_at(at))
}

fn is_same(one: &Span, other: &Span) -> bool {
    (one.outer, one.inner, one.map) == (other.outer, other.inner, other.map)
}

/// The matrix that keeps the values at the new edges, and fits the bubbles between them.
pub fn of_coefficients(old: &Line, new: &Line) -> Result<Operator> {
    let mut operator = Operator::single(new.len(), old.len(), [new.len() - 1, old.len() - 1], 1.0)?;
    for (panel, (span, block)) in new.grid().spans().iter().zip(&new.numbering.blocks).enumerate() {
        let (panels, rows) = (overlapping(old.grid(), span), block.last - block.first);
        if is_same(old.grid().span(panels.start), span) {
            operator
                .add([block.first, old.numbering.blocks[panels.start].first], [rows; 2], |i, j| f64::from(i == j))?;
            continue;
        }
        let modes_at = |(own, t): (usize, f64)| (own, Legendre::at(t).modes());
        let inside: Vec<_> =
            new.space.basis.nodes.iter().map(|&t| modes_at(holding(old.grid(), &panels, span, t))).collect();
        let edges = [(End::Left, panels.start), (End::Right, panels.end - 1)].map(|(side, own)| {
            modes_at((own, old.grid().span(own).t_at([span.outer, span.inner][span.edge_facing(side)])))
        });
        for own in panels {
            let from = &old.numbering.blocks[own];
            let column = |(local, &mode): (usize, &usize)| {
                let value = |(holder, modes): &(usize, [f64; HIGH])| if *holder == own { modes[mode] } else { 0.0 };
                let edges = edges.each_ref().map(value);
                let bubbles = new.bubbles(panel, edges, &inside.iter().map(value).collect::<Vec<_>>());
                let mut column = vec![edges[0]];
                column.extend(&bubbles[2..new.space.order.modes]);
                column.extend(block.jump.map(|_| f64::from(from.jump == Some(from.first + local))));
                column
            };
            let columns: Vec<Vec<f64>> = from.modes.iter().enumerate().map(column).collect();
            operator.add([block.first, from.first], [rows, columns.len()], |i, j| columns[j][i])?;
        }
    }
    Ok(operator)
}

/// The weight of each of a part's nodes in their interpolant at a `t`.
pub fn cardinals(line: &Line, t: f64) -> Vec<f64> {
    line.space.basis.series.chunks(line.space.order.nodes).map(|series| chebyshev::value(series, t)).collect()
}

/// The matrix that interpolates a field.
pub fn of_fields(old: &Line, new: &Line) -> Result<Operator> {
    let (parts, count) = (old.space.parts(), old.space.order.nodes);
    let mut operator = Operator::zero(new.nodes.len(), old.nodes.len());
    for (part, span) in new.space.parts().spans().iter().enumerate() {
        let holders = overlapping(parts, span);
        if is_same(parts.span(holders.start), span) {
            operator.add([part * count, holders.start * count], [count; 2], |i, j| f64::from(i == j))?;
            continue;
        }
        for (node, &t) in new.space.basis.nodes.iter().enumerate() {
            let (holder, t) = holding(parts, &holders, span, t);
            let weights = cardinals(old, t);
            operator.add([part * count + node, holder * count], [1, count], |_, j| weights[j])?;
        }
    }
    Ok(operator)
}

/// Applies a matrix along each axis.
pub fn apply([first, second]: &[Operator; 2], x: &[f64]) -> Result<Vec<f64>> {
    second.turn(Orientation::Plain, &first.turn(Orientation::Plain, x)?)
}

/// One kind of matrix for both axes.
pub fn both(make: fn(&Line, &Line) -> Result<Operator>, old: [&Line; 2], new: [&Line; 2]) -> Result<[Operator; 2]> {
    Ok([make(old[0], new[0])?, make(old[1], new[1])?])
}
