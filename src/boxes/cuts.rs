//! The last modes of each cell, and the cuts of the axes' panels that would remove them.

use super::level::{Level, place};
use super::line::Line;
use super::model::Model;
use super::zones::Zones;
use crate::elements::Legendre;
use crate::error::Result;
use crate::grid::{End, Grid, Joint, Span};
use crate::limits;
use crate::separable::Axis;

/// A panel is graded toward an edge if the slope of its last modes there is this many times that at its other edge.
const ONE_SIDED: f64 = 3.0;
/// The last modes that show this.
const HIGH_MODES: usize = 4;
/// An error below this share of the worst may be only its echo.
pub const ECHO: f64 = 1e-4;

/// The size of the last two modes along one axis on one cell, and the function of the other axis that has them.
#[derive(Clone, Copy, Default)]
pub struct Tail {
    pub size: f64,
    pub across: usize,
}

/// The tail of each cell along an axis, before so many further modes.
pub fn tails(lines: [&Line; 2], y: &[f64], axis: usize, further: usize) -> Result<Vec<Tail>> {
    let (line, other) = (lines[axis], lines[1 - axis]);
    let mut tails = limits::filled(Tail::default(), line.panels() * other.panels())?;
    for (row, beside) in other.numbering.blocks.iter().enumerate() {
        for (panel, block) in line.numbering.blocks.iter().enumerate() {
            let last = block.first + line.space.order.modes - 2 - further;
            let tail = &mut tails[place(axis, panel, row, lines[0].panels())];
            for across in beside.first..=beside.last {
                let at = |index: usize| y[place(axis, index, across, lines[0].len())].abs();
                let size = (at(last) + at(last - 1)) * block.scale * beside.scale;
                if size > tail.size {
                    *tail = Tail { size, across };
                }
            }
        }
    }
    Ok(tails)
}

/// A panel's largest error on any of its cells, and the function of the other axis along which it is.
#[derive(Clone, Copy, Default)]
pub struct Demand {
    pub error: f64,
    pub across: usize,
}

/// The demand of each panel of each axis, from the error that a cell's tail stands for.
pub fn demands(
    level: &Level,
    y: &[f64],
    further: usize,
    error: impl Fn(usize, [usize; 2], f64) -> f64,
) -> Result<[Vec<Demand>; 2]> {
    let mut demands = level.panels().map(|count| vec![Demand::default(); count]);
    for (axis, demands) in demands.iter_mut().enumerate() {
        for (cell, tail) in tails(level.lines(), y, axis, further)?.into_iter().enumerate() {
            let panels = level.panels_of(cell);
            let error = error(axis, panels, tail.size);
            if error > demands[panels[axis]].error {
                demands[panels[axis]] = Demand { error, across: tail.across };
            }
        }
    }
    Ok(demands)
}

/// A span cut in half in its own variable, or in the logarithm if it reaches near its end.
pub fn halved(axis: &Axis, span: &Span) -> Vec<Span> {
    let at = if span.touches_end() { span.inner * 0.5f64.powf(span.map) } else { span.natural_cut() };
    if axis.can_cut(span, at) { span.cut(at).to_vec() } else { vec![*span] }
}

/// The parts of a panel whose tail is so many times what it may be. It is graded toward an edge at which `u` is singular.
pub fn parts(
    level: &Level,
    y: &[f64],
    zones: &Zones,
    (axis, panel): (usize, usize),
    across: usize,
    excess: f64,
) -> Vec<Span> {
    let (own, line) = (&level.model.axes[axis], &level.lines[axis]);
    let (span, modes) = (line.grid().span(panel), line.space.order.modes);
    let slopes = End::BOTH.map(|side| {
        let slopes = Legendre::at(line.edge(panel, side).t).slopes();
        let term =
            |mode: usize| y[level.offset(axis, line.numbering.blocks[panel].first + mode - 1, across)] * slopes[mode];
        (modes - HIGH_MODES..modes).map(term).sum::<f64>().abs()
    });
    let may_be_singular =
        |side: End| match (panel + side.index()).checked_sub(1).filter(|&before| before + 1 < line.panels()) {
            Some(before) => {
                line.grid().joint_after(before) >= Joint::Transient || zones.lies_at(axis, line.edge_x(panel, side))
            }
            None => !line.is_periodic || zones.lies_at(axis, line.edge_x(panel, side)),
        };
    let is_steeper = |side: End| slopes[side.index()] > ONE_SIDED * slopes[side.other().index()];
    let Some(side) = End::BOTH.into_iter().find(|&side| may_be_singular(side) && is_steeper(side)) else {
        return halved(own, span);
    };
    // It is graded once for each missing digit, but no more often than it is decades narrow, unless it is known to be singular.
    let decades = -(span.width() / line.space.interval.length).log10() / span.map;
    let most = if zones.lies_at(axis, line.edge_x(panel, side)) { 2.0 * decades + 1.0 } else { decades };
    let mut parts = vec![*span];
    for _ in 0..(excess.log10().round().min(most) as usize).max(1) {
        let nearest = side.index() * (parts.len() - 1);
        let (part, at) = (parts[nearest], own.graded_cut(&parts[nearest], side));
        if own.can_cut(&part, at) {
            parts.splice(nearest..=nearest, part.cut(at));
        }
    }
    parts
}

/// A change of the grids: the parts of each panel of each axis.
pub struct Cuts<'m, 'a> {
    model: &'m Model<'a>,
    parts: [Vec<Vec<Span>>; 2],
    counts: [usize; 2],
    /// The unknowns that the grids may have, and whether a cut was refused for that.
    pub most: usize,
    pub is_capped: bool,
}

impl<'m, 'a> Cuts<'m, 'a> {
    pub fn new(level: &Level<'m, 'a>) -> Self {
        let parts = level.lines().map(|line| line.grid().spans().iter().map(|&span| vec![span]).collect());
        Self { model: level.model, parts, counts: level.panels(), most: level.model.most_unknowns(), is_capped: false }
    }

    pub fn has(&self, axis: usize, panel: usize) -> bool {
        self.parts[axis][panel].len() > 1
    }

    /// Cuts a panel that is still whole, if the grid can afford it.
    pub fn add(&mut self, axis: usize, panel: usize, parts: Vec<Span>) {
        let mut counts = self.counts;
        counts[axis] += parts.len() - 1;
        if self.has(axis, panel) || parts.len() == 1 {
            return;
        }
        if self.model.unknowns(counts) > self.most {
            self.is_capped = true;
        } else {
            (self.parts[axis][panel], self.counts) = (parts, counts);
        }
    }

    /// Cuts the panels of a vector whose demands, in allowances, are above some share. The worst go first.
    pub fn add_demands(&mut self, level: &Level, y: &[f64], zones: &Zones, demands: &[Vec<Demand>; 2], share: f64) {
        let all =
            (0..2).flat_map(|axis| demands[axis].iter().enumerate().map(move |(panel, demand)| (axis, panel, demand)));
        let worst = all.clone().map(|own| own.2.error).fold(0.0, f64::max);
        let mut marked: Vec<_> = all.filter(|own| own.2.error > share.max(ECHO * worst)).collect();
        marked.sort_by(|one, other| other.2.error.total_cmp(&one.2.error));
        for (axis, panel, demand) in marked {
            self.add(axis, panel, parts(level, y, zones, (axis, panel), demand.across, demand.error));
        }
    }

    /// Grids in which some whole panels were merged, with these cuts too.
    pub fn after_merging(&self, merged: &[Grid; 2]) -> Result<[Grid; 2]> {
        let grid = |axis: usize| {
            let is_of = |span: &Span, parts: &[Span]| {
                parts.len() > 1
                    && parts
                        .iter()
                        .all(|part| part.end == span.end && span.outer <= part.outer && part.inner <= span.inner)
            };
            let cut =
                |span: &Span| self.parts[axis].iter().find(|parts| is_of(span, parts)).cloned().unwrap_or(vec![*span]);
            Grid::of(merged[axis].spans().iter().flat_map(cut))
        };
        Ok([grid(0)?, grid(1)?])
    }

    /// The new spans of an axis.
    pub fn new_spans(&self, axis: usize) -> impl Iterator<Item = &Span> {
        self.parts[axis].iter().filter(|parts| parts.len() > 1).flatten()
    }

    /// The grids, unless nothing was cut.
    pub fn grids(&self) -> Result<Option<[Grid; 2]>> {
        let is_cut = (0..2).any(|axis| self.counts[axis] > self.parts[axis].len());
        is_cut.then(|| Ok([Grid::of(self.parts[0].concat())?, Grid::of(self.parts[1].concat())?])).transpose()
    }
}
