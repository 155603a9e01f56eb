//! The grids of a run: those that it starts on, the edges that it keeps for good, and the merging of panels.

use super::cuts::{self, Cuts};
use super::level::{Level, place};
use super::line::Line;
use super::model::Model;
use super::subject::Subject;
use super::survey::{Finding, survey};
use super::transfer;
use super::zones::Zones;
use crate::error::Result;
use crate::failure::recover;
use crate::grid::{End, Grid, Joint, Span};
use crate::numerics::tensor::Operator;
use crate::numerics::{add_scaled, peak};
use crate::search::Edge;
use crate::separable::{NEGLIGIBLE, NOISE};

/// The search at a start takes so many rounds at most, and leaves this share of the limit on size to the run.
pub const MOST_ROUNDS: usize = 30;
const RESERVE: usize = 4;
/// Merging multiplies a tail many times, so only panels below this share of their allowance are tried.
const MERGE_CANDIDATE: f64 = 0.02;
/// Two panels are merged if that changes `u` by less than this share of it.
const MERGED: f64 = 0.05;
/// The tail of their union counts with this weight beside that loss.
const UNION_TAIL: f64 = 0.2;

/// The edges at the features of the callbacks that any try has found, along each axis.
#[derive(Default)]
pub struct Known([Vec<Edge>; 2]);

impl Known {
    /// Keeps the edges of some cuts, and says whether any is new.
    pub fn add(&mut self, cuts: &Cuts) -> bool {
        let before = self.0[0].len() + self.0[1].len();
        for (axis, edges) in self.0.iter_mut().enumerate() {
            for span in cuts.new_spans(axis) {
                for (distance, joint) in [(span.inner, span.joint), (span.outer, Joint::Smooth)] {
                    match edges.iter_mut().find(|edge| (edge.end, edge.distance) == (span.end, distance)) {
                        Some(edge) => edge.joint = edge.joint.max(joint),
                        None => edges.push(Edge { end: span.end, distance, joint }),
                    }
                }
            }
        }
        self.0[0].len() + self.0[1].len() > before
    }

    fn has(&self, model: &Model, axis: usize, end: End, distance: f64) -> bool {
        let mut first = model.axes[axis].first_grid.spans().iter();
        first.any(|span| (span.end, span.inner) == (end, distance) && span.joint == Joint::Jump)
            || self.0[axis].iter().any(|edge| (edge.end, edge.distance) == (end, distance))
    }

    /// Each axis's first grid with these edges.
    pub fn grids(&self, model: &Model) -> Result<[Grid; 2]> {
        let grid = |axis: usize| {
            let mut spans = model.axes[axis].first_grid.spans().to_vec();
            for edge in &self.0[axis] {
                let holds =
                    |span: &Span| span.end == edge.end && span.outer < edge.distance && edge.distance < span.inner;
                if let Some(panel) =
                    spans.iter().position(holds).filter(|&panel| model.axes[axis].can_cut(&spans[panel], edge.distance))
                {
                    spans.splice(panel..=panel, spans[panel].cut_with(edge.distance, edge.joint));
                }
            }
            Grid::of(spans)
        };
        Ok([grid(0)?, grid(1)?])
    }
}

/// Whether a finding with an effect of some size needs cuts. In time, one that no node sees does however faint it is: it
/// may grow, and both trajectories would lack it.
fn counts(level: &Level, finding: &Finding, effect: f64, tolerance: f64) -> bool {
    effect > NEGLIGIBLE * tolerance * finding.size || (finding.is_missed && level.model.duration > 0.0)
}

/// The cuts at the jumps and the missed features of the callbacks, at one time. `tolerance` is relative.
pub fn cuts_at_features<'m, 'a>(level: &Level<'m, 'a>, t: f64, y: &[f64], tolerance: f64) -> Result<Cuts<'m, 'a>> {
    let mut cuts = Cuts::new(level);
    // A state that is not resolved may be one that a callback refuses between the nodes.
    let mut findings = recover(survey(level, t, y, |subject| subject != Subject::Initial))?.unwrap_or_default();
    findings.retain(|own| counts(level, own, own.height, tolerance));
    findings.sort_by(|first, second| second.height.total_cmp(&first.height));
    for finding in &findings {
        finding.locate(level, t, &mut cuts)?;
    }
    Ok(cuts)
}

/// The same for the initial state. A cell is also halved if its nodes may miss too much of the amount.
fn cuts_at_start<'m, 'a>(level: &Level<'m, 'a>, t: f64, y: &[f64], tolerance: f64) -> Result<Cuts<'m, 'a>> {
    let mut cuts = Cuts::new(level);
    cuts.most /= RESERVE;
    let share = |own: &Finding, axis: usize| {
        level.lines[axis].grid().span(own.panels[axis]).width() / level.lines[axis].space.interval.length
    };
    let mut findings = survey(level, t, y, |subject| subject == Subject::Initial)?;
    findings.retain(|own| counts(level, own, own.height, tolerance));
    findings.sort_by(|first, second| second.mean.total_cmp(&first.mean));
    for finding in &findings {
        finding.locate(level, t, &mut cuts)?;
    }
    if cuts.grids()?.is_none() {
        let is_lost =
            |own: &&Finding| own.is_missed && counts(level, own, own.mean * share(own, 0) * share(own, 1), tolerance);
        findings.iter().filter(is_lost).for_each(|finding| finding.halve(level, &mut cuts));
    }
    Ok(cuts)
}

/// The fine level on grids whose nodes see every feature of the callbacks at a start. If the start is an `output`, they
/// resolve the initial state too.
pub fn first_level<'m, 'a>(
    model: &'m Model<'a>,
    known: &mut Known,
    t: f64,
    tolerance: f64,
    is_output: bool,
) -> Result<Level<'m, 'a>> {
    let mut level = Level::new(model, &known.grids(model)?, 1)?;
    let mut has_searched = [model.initial.is_none(), false];
    for _ in 0..MOST_ROUNDS {
        let y = level.start(t)?.y;
        let cuts = if !has_searched[0] {
            cuts_at_start(&level, t, &y, tolerance)?
        } else if !has_searched[1] {
            let cuts = cuts_at_features(&level, t, &y, tolerance)?;
            known.add(&cuts);
            cuts
        } else if is_output {
            let (allowed, zones) = (NEGLIGIBLE.sqrt() * tolerance * peak(&y), Zones::default());
            let further = model.axes[0].orders[1].modes - model.axes[0].orders[0].modes - 2;
            let mut cuts = Cuts::new(&level);
            cuts.most /= RESERVE;
            cuts.add_demands(
                &level,
                &y,
                &zones,
                &cuts::demands(&level, &y, further, |_, _, tail| tail / allowed)?,
                1.0,
            );
            cuts
        } else {
            break;
        };
        match (cuts.grids()?, has_searched.iter_mut().find(|has| !**has)) {
            (Some(grids), _) => level = level.moved(&grids)?,
            (None, Some(has_searched)) => *has_searched = true,
            (None, None) => break,
        }
    }
    Ok(level)
}

/// Whether a callback jumps between a panel and the next: it changes more between their nearest nodes than beside those.
fn jumps_after(level: &Level, axis: usize, panel: usize) -> bool {
    let (next, rows) = (level.lines[axis].ranges[panel + 1].start, level.lines[1 - axis].nodes.len());
    let strides = [1, level.lines[0].nodes.len()];
    let columns = level.parts.iter().flat_map(|part| part.chunks(level.nodes()));
    columns.flat_map(|column| (0..rows).map(move |row| (column, row))).any(|(column, row)| {
        let [a, b, c, d] = [0, 1, 2, 3].map(|i| column[(next + i - 2) * strides[axis] + row * strides[1 - axis]]);
        (c - b).abs() > (b - a).abs() + (d - c).abs() + NOISE * b.abs()
    })
}

/// The grids in which neighbours are merged wherever that loses little of a vector, unless none are. `excess` gives an error
/// on a cell along an axis in allowances, and `demands` holds each panel's own.
pub fn merged(
    level: &Level,
    y: &[f64],
    known: &Known,
    demands: &[Vec<cuts::Demand>; 2],
    excess: impl Fn(usize, [usize; 2], f64) -> f64,
) -> Result<Option<[Grid; 2]>> {
    let model = level.model;
    let mut grids = level.grids()?;
    let mut has_merged = false;
    for (axis, line) in level.lines().into_iter().enumerate() {
        let spans = line.grid().spans();
        let mut pairs: Vec<(usize, Span)> = Vec::new();
        for panel in 0..spans.len() - 1 {
            let is_free = pairs.last().is_none_or(|last| last.0 + 1 < panel);
            let edge = line.grid().span_before_edge(panel);
            let is_flat = demands[axis][panel].error + demands[axis][panel + 1].error < MERGE_CANDIDATE;
            let is_needed = known.has(model, axis, edge.end, edge.inner)
                || (edge.joint == Joint::Jump && jumps_after(level, axis, panel));
            if is_free && is_flat && !is_needed {
                let union = spans[panel].merged(&spans[panel + 1], model.axes[axis].model.maps[edge.end.index()]);
                pairs.extend(union.map(|union| (panel, union)));
            }
        }
        let with = |pairs: &[(usize, Span)]| {
            let mut spans = spans.to_vec();
            pairs.iter().rev().for_each(|&(panel, union)| drop(spans.splice(panel..panel + 2, [union])));
            Grid::of(spans)
        };
        if pairs.is_empty() {
            continue;
        }
        // The loss is what a vector has changed by on its way to the merged grid and back.
        let trial = Line::new(&model.axes[axis], &with(&pairs)?, line.space.order)?;
        let along = |operator: Operator| {
            let other = &level.lines[1 - axis];
            let mut operators = [operator, other.raising(other)?];
            operators.swap(0, axis);
            Ok::<_, crate::Error>(operators)
        };
        let there = transfer::apply(&along(transfer::of_coefficients(line, &trial)?)?, y)?;
        let mut loss = transfer::apply(&along(transfer::of_coefficients(&trial, line)?)?, &there)?;
        add_scaled(&mut loss, -1.0, y);
        let heights = level.heights(&loss)?;
        // A union whose tail is large would be cut again at once.
        let mut lines = level.lines();
        lines[axis] = &trial;
        let tails = cuts::tails(lines, &there, axis, 0)?;
        let mut earlier_pairs = 0..;
        pairs.retain(|&(panel, _)| {
            let union = panel - earlier_pairs.next().unwrap_or(0);
            let tail = |panels: [usize; 2]| tails[place(axis, union, panels[1 - axis], lines[0].panels())].size;
            let error = |cell: usize| heights[cell].max(UNION_TAIL * tail(level.panels_of(cell)));
            let cells = (panel..panel + 2)
                .flat_map(|own| (0..level.panels()[1 - axis]).map(move |row| level.cell(axis, own, row)));
            cells.into_iter().all(|cell| excess(axis, level.panels_of(cell), error(cell)) < MERGED)
        });
        has_merged |= !pairs.is_empty();
        grids[axis] = with(&pairs)?;
    }
    Ok(has_merged.then_some(grids))
}
