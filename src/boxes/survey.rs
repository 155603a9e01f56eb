//! Compares each callback with its interpolant between the nodes, at one time, and hands what it finds to the search
//! of one dimension.

use super::callbacks::Arguments;
use super::cuts::{Cuts, halved};
use super::level::Level;
use super::sides::add_tested;
use super::subject::{Region, Sampled, Subject, lattice};
use super::transfer;
use crate::error::{Error, Result};
use crate::failure::recover;
use crate::grid::{End, Interval, Joint, Span};
use crate::limits;
use crate::numerics::{HIGH, peak};
use crate::problem::Part;
use crate::search::{Functions, HEIGHT_PER_GAP, Reading, is_missed};
use crate::separable::{MARGIN, NOISE, last_coefficients};

/// A feature that one point of the lattice shows may cover so many of its cells.
const CELLS_PER_FEATURE: f64 = 4.0;
/// A jump runs along the other axis if it is found again, to the square of this, on a line that is moved this share of the
/// cell.
const LINE_SHIFT: f64 = 1e-4;
/// A cell is rough along an axis whose last coefficients have this share of the other's.
const ROUGH: f64 = 0.01;
/// What is found within this share of the width from an edge is a singularity of the data at that edge.
const EDGE_SHARE: f64 = 1e-9;

/// A cell on which one column of a subject differs from its interpolant.
#[derive(Clone)]
pub struct Finding {
    pub subject: Subject,
    pub column: usize,
    pub panels: [usize; 2],
    /// Where they differ most, with `u` and its derivatives there.
    pub point: [f64; 2],
    pub state: [f64; 3],
    /// Whether the values at the nodes show no sign of it.
    pub is_missed: bool,
    /// Whether it is rough along each axis.
    is_rough: [bool; 2],
    /// The height and the mean of what may be there.
    pub height: f64,
    pub mean: f64,
    /// The mean of the difference with its sign.
    bias: f64,
    /// The largest magnitude of that column at any node.
    pub size: f64,
    /// The error in `u` for a difference of 1 all over the cell, unless the subject is a load.
    pub sensitivity: f64,
    /// The nodes of the cell along each axis.
    nodes: [std::ops::Range<usize>; 2],
    /// Its share of the error in `u`, once that is known.
    pub effect: f64,
}

/// The error in `u` that a column of a subject makes if it is off by 1 on a cell, where it and `u` have some values. It is 0
/// for a source or an inflow, whose effect is not local.
pub fn sensitivity(
    level: &Level,
    (subject, column): (Subject, usize),
    panels: [usize; 2],
    [own, u]: [&[f64]; 2],
) -> f64 {
    let least = |values: &[f64]| values.iter().fold(f64::INFINITY, |least, value| least.min(value.abs()));
    match subject {
        _ if subject.is_value(level) => 1.0,
        Subject::Part(Part::Conductivity) => range(u) / least(own),
        Subject::Part(Part::AddedFlux) => {
            let (line, k) = (&level.lines[column], level.column(&level.parts[Part::Conductivity as usize], column));
            let node = level.lines[0].ranges[panels[0]].start
                + level.lines[0].nodes.len() * level.lines[1].ranges[panels[1]].start;
            let [section, p] =
                [&line.weights.section, &line.weights.p].map(|weights| line.total(weights, panels[column]));
            2.0 * section.abs() / (p * k.get(node).unwrap_or(&1.0))
        }
        Subject::Part(Part::Capacity | Part::Storage) => peak(u) / peak(own).max(f64::MIN_POSITIVE),
        _ => 0.0,
    }
}

/// The last quarter of the coefficients along each axis, for the samples of a cell with so many nodes.
fn tails(samples: &[f64], [across, up]: [usize; 2]) -> [f64; 2] {
    let turned: Vec<f64> = (0..samples.len()).map(|i| samples[i % up * across + i / up]).collect();
    let along = |samples: &[f64], count: usize| {
        samples.chunks(count).map(|line| last_coefficients(line, [count, 1, 1], across.max(up) / 4)).fold(0.0, f64::max)
    };
    [along(samples, across), along(&turned, up)]
}

pub fn range(values: &[f64]) -> f64 {
    let [low, high] = values.iter().fold([f64::MAX, f64::MIN], |[low, high], &value| [low.min(value), high.max(value)]);
    high - low
}

/// The cells on which some kinds of subject differ from their interpolants by more than rounding.
pub fn survey(level: &Level, t: f64, y: &[f64], is_wanted: impl Fn(Subject) -> bool) -> Result<Vec<Finding>> {
    let Some(lattice) = lattice(level)? else { return Ok(Vec::new()) };
    let mut findings = Vec::new();
    for region in Region::all(level, &lattice, is_wanted)? {
        let [first, second] = &region.scans;
        let (nodes, points) = (region.nodes(y)?, Sampled::new([&first.points, &second.points], y)?);
        let interpolation = [first.interpolation()?, second.interpolation()?];
        for &subject in &region.subjects {
            level.model.add_work(points.state[0].len());
            let (at_nodes, at_points) = (subject.sample(level, &nodes.at(t))?, subject.sample(level, &points.at(t))?);
            let columns = at_nodes.chunks(nodes.state[0].len()).zip(at_points.chunks(points.state[0].len()));
            for (column, (at_nodes, at_points)) in columns.enumerate() {
                let taken = transfer::apply(&interpolation, at_nodes)?;
                let size = peak(at_nodes);
                // For each cell: the largest difference, its point, and the mean difference without and with its sign.
                let mut cells = limits::filled((0.0, 0, [0.0; 2]), first.parts() * second.parts())?;
                for (j, up) in second.sites.iter().enumerate() {
                    for (point, across) in (j * first.sites.len()..).zip(&first.sites) {
                        let difference = at_points[point] - taken[point];
                        let gap = difference.abs();
                        let (height, worst, [mean, bias]) = &mut cells[across.part + first.parts() * up.part];
                        *mean += gap * across.share * up.share;
                        *bias += difference * across.share * up.share;
                        if gap > *height {
                            (*height, *worst) = (gap, point);
                        }
                    }
                }
                for (cell, &(height, worst, [mean, bias])) in
                    cells.iter().enumerate().filter(|(_, own)| own.0 > NOISE * size)
                {
                    let parts = [cell % first.parts(), cell / first.parts()];
                    let own = region.on_cell(at_nodes, parts)?;
                    if height <= HIGH as f64 * NOISE * peak(&own) {
                        continue;
                    }
                    let tails = tails(&own, [first.count, second.count]);
                    let tail = peak(&tails);
                    let is_missed = is_missed(height, first.count.max(second.count), tail, range(&own));
                    let gains =
                        if is_missed { [HEIGHT_PER_GAP, HEIGHT_PER_GAP * CELLS_PER_FEATURE] } else { [1.0, MARGIN] };
                    let panels = [first.panel_of(parts[0]), second.panel_of(parts[1])];
                    let u = region.on_cell(&nodes.state[0], parts)?;
                    // A barrier that the nodes miss is the more serious the less it conducts.
                    let own = [&own[..], &[at_points[worst]]].concat();
                    findings.push(Finding {
                        subject,
                        column,
                        panels,
                        point: points.coordinates.each_ref().map(|x| x[worst]),
                        state: points.state.each_ref().map(|own| own[worst]),
                        is_missed,
                        is_rough: tails.map(|own| is_missed || own >= ROUGH * tail),
                        height: gains[0] * height,
                        mean: (gains[1] * mean).min(gains[0] * height),
                        bias,
                        size,
                        sensitivity: sensitivity(level, (subject, column), panels, [&own, &u]),
                        nodes: [0, 1].map(|axis| {
                            let scan = &region.scans[axis];
                            scan.first + parts[axis] * scan.count..scan.first + (parts[axis] + 1) * scan.count
                        }),
                        effect: 0.0,
                    });
                }
            }
        }
    }
    Ok(findings)
}

/// Finds the effect of each finding on a steady state, with the level's factors, and returns that of them all.
///
/// A coefficient's error acts through its integral along a line, which is at most the geometric mean of its height and its
/// mean. The errors of the sources and the inflows are solved for as one load. Those that the nodes see have either sign,
/// so they add in quadrature, and their own signed load is solved for too.
pub fn weigh(level: &Level, findings: &mut [Finding]) -> Result<f64> {
    let (lines, width) = (level.lines(), level.lines[0].nodes.len());
    let is_load = |own: &Finding| {
        !own.subject.is_value(level)
            && matches!(own.subject, Subject::Part(Part::Source) | Subject::Load | Subject::Side(_))
    };
    let [mut source, mut signed] = [limits::filled(0.0, level.nodes())?, limits::filled(0.0, level.nodes())?];
    let seen = findings.iter().filter(|own| is_load(own) && !own.is_missed && own.subject.piece(level).is_none());
    let [sum, squares] =
        seen.map(|own| own.mean * own.volume(level)).fold([0.0; 2], |[a, b], own| [a + own, b + own * own]);
    let coherence = (squares.sqrt() / sum).min(1.0);
    let mut load = limits::filled(0.0, level.len())?;
    let (mut amount, mut local) = (0.0, 0.0f64);
    for finding in findings.iter_mut() {
        let total = |axis: usize, weights: &[f64]| weights[finding.nodes[axis].clone()].iter().sum::<f64>();
        if !is_load(finding) {
            let is_value = finding.subject.is_value(level);
            finding.effect =
                finding.sensitivity * if is_value { finding.height } else { (finding.height * finding.mean).sqrt() };
            local = local.max(finding.effect);
            continue;
        }
        if let Some(piece) = finding.subject.piece(level) {
            let along = 1 - piece.axis;
            let mut inflow = limits::filled(0.0, lines[along].nodes.len())?;
            inflow[finding.nodes[along].clone()].fill(finding.mean);
            add_tested(lines, piece.axis, piece.index(lines).0, &inflow, &mut load)?;
            finding.effect = finding.mean * total(along, &lines[along].weights.w);
        } else {
            let mean = finding.mean * if finding.is_missed { 1.0 } else { coherence };
            for node in finding.nodes[1].clone().flat_map(|j| finding.nodes[0].clone().map(move |i| j * width + i)) {
                source[node] += mean;
                signed[node] += finding.bias;
            }
            finding.effect = mean * finding.volume(level);
        }
        amount += finding.effect;
    }
    if amount == 0.0 {
        return Ok(local);
    }
    level.close(&mut load);
    crate::numerics::add_scaled(&mut load, 1.0, &level.load_of(&source)?);
    level.solve_real(&mut load);
    let mut bias = level.load_of(&signed)?;
    level.solve_real(&mut bias);
    let response = peak(&level.values(&load)?).max(MARGIN * peak(&level.values(&bias)?));
    findings.iter_mut().filter(|own| is_load(own)).for_each(|own| own.effect *= response / amount);
    Ok(local + response)
}

/// One column of a subject along one axis, with the state frozen.
struct Transect<'t, 'm, 'a> {
    level: &'t Level<'m, 'a>,
    finding: &'t Finding,
    t: f64,
    axis: usize,
    /// The other coordinate.
    across: f64,
    /// The `x` at which it is compared with its interpolant. If there are none, it is known to be rough.
    lattice: &'t [f64],
}

impl Functions for Transect<'_, '_, '_> {
    fn sample(&mut self, end: End, distances: &[f64], values: &mut Vec<f64>) -> Result<()> {
        let count = distances.len();
        let along = self.level.lines[self.axis].space.interval.all_inner_positions(end, distances)?;
        let (across, state) = (vec![self.across; count], self.finding.state.map(|own| vec![own; count]));
        let coordinates = if self.axis == 0 { [&along[..], &across[..]] } else { [&across[..], &along[..]] };
        let at = Arguments { coordinates, t: self.t, state: state.each_ref().map(Vec::as_slice) };
        *values = self.finding.subject.sample(self.level, &at)?[self.finding.column * count..][..count].to_vec();
        Ok(())
    }

    fn lattice(&mut self, interval: &Interval, span: &Span) -> Result<Vec<f64>> {
        let mut distances = limits::collect(self.lattice.iter().map(|&x| interval.distance(span.end, x)))?;
        distances.retain(|&distance| span.outer < distance && distance < span.inner);
        distances.sort_unstable_by(f64::total_cmp);
        Ok(distances)
    }

    fn is_divisor(&self, _: usize) -> bool {
        self.finding.subject == Subject::Part(Part::Conductivity)
    }

    fn needs_cut(&self, _: &Span, _: &Reading, _: f64) -> bool {
        self.lattice.is_empty()
    }
}

impl Finding {
    fn volume(&self, level: &Level) -> f64 {
        (0..2).map(|axis| level.lines[axis].weights.volume[self.nodes[axis].clone()].iter().sum::<f64>()).product()
    }

    /// The axes along which its subject varies.
    pub fn axes(&self, level: &Level) -> impl Iterator<Item = usize> + use<> {
        let across = self.subject.piece(level).map(|piece| piece.axis);
        (0..2).filter(move |&axis| Some(axis) != across)
    }

    /// The parts of its panel along an axis, if the subject jumps or has a kink on a line across it, or hides a feature.
    fn parts(&self, level: &Level, t: f64, axis: usize, lattice: &[f64]) -> Result<Option<Vec<Span>>> {
        let (own, span) = (&level.model.axes[axis], level.lines[axis].grid().span(self.panels[axis]));
        let transect = |across: f64, lattice| Transect { level, finding: self, t, axis, across, lattice };
        let singularity = |across: f64| {
            let found = own.search(|search| search.singularity(&mut transect(across, &[]), span))?;
            Ok::<_, Error>(found.filter(|&at| {
                (at - span.outer).min(span.inner - at) > EDGE_SHARE * span.width() && own.can_cut(span, at)
            }))
        };
        let (across, other) = (self.point[1 - axis], &level.lines[1 - axis]);
        let middle = End::BOTH.map(|side| other.edge_x(self.panels[1 - axis], side)).iter().sum::<f64>() / 2.0;
        let joint = if self.subject == Subject::Initial { Joint::Transient } else { Joint::Jump };
        if let Some(at) = singularity(across)? {
            let again = singularity(across + LINE_SHIFT.sqrt() * (middle - across))?;
            if again.is_some_and(|again| (again - at).abs() <= LINE_SHIFT.powi(2) * span.width()) {
                return Ok(Some(span.cut_with(at, joint).to_vec()));
            } else if again.is_some() && !self.is_missed {
                return Ok(None);
            }
        }
        if !self.is_missed {
            return Ok(None);
        }
        let lattice = [lattice, &[self.point[axis]]].concat();
        let mut parts = own.search(|search| search.partition(&mut transect(across, &lattice), &[*span]))?;
        parts.iter_mut().filter(|part| part.inner < span.inner).for_each(|part| part.joint = part.joint.min(joint));
        Ok(Some(parts).filter(|parts| parts.len() > 1))
    }

    /// Adds the cuts at what can be located of it, and says whether its cell is now cut.
    pub fn locate(&self, level: &Level, t: f64, cuts: &mut Cuts) -> Result<bool> {
        let lattice = lattice(level)?.unwrap_or_default();
        for axis in self.axes(level) {
            // A frozen state may be one that the callback refuses elsewhere.
            if !cuts.has(axis, self.panels[axis])
                && let Ok(Some(parts)) = recover(self.parts(level, t, axis, &lattice[axis]))?
            {
                cuts.add(axis, self.panels[axis], parts);
            }
        }
        Ok(self.axes(level).any(|axis| cuts.has(axis, self.panels[axis])))
    }

    /// Halves its cell where it is rough.
    pub fn halve(&self, level: &Level, cuts: &mut Cuts) {
        for axis in self.axes(level).filter(|&axis| self.is_rough[axis]) {
            let span = level.lines[axis].grid().span(self.panels[axis]);
            cuts.add(axis, self.panels[axis], halved(&level.model.axes[axis], span));
        }
    }
}
