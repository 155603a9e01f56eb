//! The search between the nodes and the stages of a step, and the location of a jump in time.
//!
//! Hammersley's points fill the box and the run: their time rises evenly, and their coordinates are the digits of their
//! number reversed, in the bases 2 and 3. Each is moved to the lattice of its axis, and they are taken in batches.

use super::callbacks::Arguments;
use super::level::Level;
use super::subject::{Region, Sampled, Subject, lattice};
use super::survey::{range, sensitivity};
use crate::error::Result;
use crate::evolve::{RUN_PARTS, Step, Stepper};
use crate::limits;
use crate::numerics::simd::{Simd, with_simd};
use crate::numerics::{EPS, LOW, Nodal, Radau, peak};
use crate::problem::Part;
use crate::search::{HEIGHT_PER_GAP, OFFSET, STEP_SHARE, find_with_rounding, is_missed};
use crate::separable::{NEGLIGIBLE, NOISE, last_coefficients};

/// The points of a run inside the box, which is 12 for a feature that covers 1/50,000 of the volume, and on a side.
const POINTS: [f64; 2] = [6e5, 1e5];
/// Just after a start, a singular point within this share of the step is that start.
const SAME_START: f64 = 1e-9;
/// A jump of the data comes at the same time, to this share of the step, at a point that is moved by its root.
const CLEARANCE: f64 = 1e-6;

/// The times of the search.
#[derive(Clone, Copy)]
pub struct Moments {
    first: f64,
    spacing: f64,
}

/// A point at which a callback differs from its interpolant by more than the nodes and the stages explain.
pub struct Miss {
    /// Its fraction of the step.
    pub fraction: f64,
    /// A bound on its effect on `u`.
    pub effect: f64,
    /// Whether it was there at the start of the step, and could have had an effect before.
    pub was_there: bool,
}

/// The digits of a number in a base, reversed after the point.
fn reversed(mut number: usize, base: usize) -> f64 {
    let (mut sum, mut place) = (0.0, 1.0);
    while number > 0 {
        place /= base as f64;
        sum += place * (number % base) as f64;
        number /= base;
    }
    sum
}

/// The state and the subjects of a region, on each cell at each stage.
struct Patches {
    /// For each cell, each function, each stage and each node. The functions are `u`, its two derivatives, and the columns.
    values: Vec<f64>,
    functions: usize,
    /// The values of one function on one cell.
    size: usize,
    /// The subject and the column of each function after the state.
    columns: Vec<(Subject, usize)>,
}

impl Patches {
    fn new(stepper: &Stepper<Level>, step: &Step, region: &Region) -> Result<Self> {
        let ([first, second], stages) = (&region.scans, stepper.radau.stages());
        let nodes = first.count * second.count;
        let mut patches = Self { values: Vec::new(), functions: 0, size: stages * nodes, columns: Vec::new() };
        for (stage, &fraction) in stepper.radau.nodes.iter().enumerate() {
            let sampled = region.nodes(stepper.stage(stage))?;
            let sample = |subject: &Subject| subject.sample(&stepper.level, &sampled.at(step.time(fraction)));
            let subjects = region.subjects.iter().map(sample).collect::<Result<Vec<_>>>()?;
            let count = sampled.state[0].len();
            if stage == 0 {
                let columns = |(&subject, values): (&Subject, &Vec<f64>)| {
                    (0..values.len() / count).map(move |own| (subject, own))
                };
                patches.columns = region.subjects.iter().zip(&subjects).flat_map(columns).collect();
                patches.functions = 3 + patches.columns.len();
                patches.values = limits::filled(0.0, patches.functions * stages * count)?;
            }
            let fields = sampled.state.iter().chain(&subjects).flat_map(|values| values.chunks(count));
            for (function, field) in fields.enumerate() {
                for (j, row) in field.chunks(first.nodes.len()).enumerate() {
                    for (part, own) in row.chunks(first.count).enumerate() {
                        let patch = (part + first.parts() * (j / second.count)) * patches.functions + function;
                        let at = patch * patches.size + stage * nodes + j % second.count * first.count;
                        patches.values[at..][..first.count].copy_from_slice(own);
                    }
                }
            }
        }
        Ok(patches)
    }

    fn of(&self, cell: usize, function: usize) -> &[f64] {
        &self.values[(cell * self.functions + function) * self.size..][..self.size]
    }

    /// The interpolant of a function on a cell, with a weight for each stage and for each node.
    #[inline(always)]
    fn interpolate<S: Simd>(&self, simd: S, cell: usize, function: usize, [stages, nodes]: [&[f64]; 2]) -> f64 {
        let mut sum = Nodal::<LOW>::ZERO;
        for (&weight, values) in stages.iter().zip(self.of(cell, function).chunks_exact(nodes.len())) {
            let mut own = Nodal::<LOW>::ZERO;
            for (values, weights) in values.as_chunks::<LOW>().0.iter().zip(nodes.as_chunks::<LOW>().0) {
                own = own + Nodal(*values) * Nodal(*weights);
            }
            sum.add_scaled(simd, weight, &own);
        }
        sum.iter().sum()
    }
}

/// The weights that give the last Chebyshev coefficient of the polynomial through some values at these fractions.
fn last_coefficient(fractions: &[f64]) -> Vec<f64> {
    let scale = 2.0 * 0.25f64.powi(fractions.len() as i32 - 1);
    let others = |own: f64| fractions.iter().filter(|&&other| other != own).map(|other| own - other).product::<f64>();
    fractions.iter().map(|&own| scale / others(own)).collect()
}

impl Moments {
    pub fn new(start: f64, end: f64) -> Self {
        let spacing = STEP_SHARE * (end - start) / RUN_PARTS;
        Self { first: start + OFFSET * spacing, spacing }
    }

    /// The worst miss in a step whose stages have been solved, unless none could have more than a negligible effect.
    /// `elapsed` is the time of the run before the step.
    pub fn search(&self, stepper: &Stepper<Level>, step: &Step, allowed: f64, elapsed: f64) -> Result<Option<Miss>> {
        let level = &stepper.level;
        let number = |t: f64| ((t - self.first) / self.spacing).ceil().max(0.0) as usize;
        let numbers = number(step.clock.now())..number(step.clock.now() + step.length);
        let Some(lattice) = lattice(level)?.filter(|_| !numbers.is_empty()) else { return Ok(None) };
        let mut worst: Option<Miss> = None;
        for region in Region::all(level, &lattice, |subject| subject.sees_time(level))? {
            let search =
                Search { stepper, step, patches: Patches::new(stepper, step, &region)?, region, allowed, elapsed };
            let is_side = search.region.subjects[0].piece(level).is_some();
            let batch = (POINTS[usize::from(is_side)] * STEP_SHARE / RUN_PARTS).ceil() as usize;
            // A cell's last coefficients are found only if they are needed.
            let mut tails = limits::filled(f64::NAN, search.patches.values.len() / search.patches.size)?;
            for number in numbers.clone() {
                let fraction =
                    ((self.first + number as f64 * self.spacing - step.clock.now()) / step.length).clamp(0.0, 1.0);
                search.compare(number * batch..(number + 1) * batch, fraction, &mut tails, &mut worst)?;
            }
            level.model.add_work(batch * numbers.len());
        }
        Ok(worst)
    }
}

struct Search<'s, 'm, 'a> {
    stepper: &'s Stepper<Level<'m, 'a>>,
    step: &'s Step,
    region: Region,
    patches: Patches,
    allowed: f64,
    elapsed: f64,
}

impl Search<'_, '_, '_> {
    /// The cell of each pair of sites, the state there, and the interpolant of each column, at a fraction of the step.
    fn interpolate(&self, sites: &[[usize; 2]], fraction: f64) -> (Vec<usize>, Sampled, Vec<Vec<f64>>) {
        let ([first, second], radau) = (&self.region.scans, self.stepper.radau);
        let stages = radau.interpolation(radau.stages(), fraction);
        let uses_slopes = self.stepper.level.jacobian.uses_slopes || first.count == 1 || second.count == 1;
        let cell = |&[i, j]: &[usize; 2]| first.sites[i].part + first.parts() * second.sites[j].part;
        let cells: Vec<usize> = sites.iter().map(cell).collect();
        let mut values = vec![vec![0.0; sites.len()]; self.patches.functions];
        let mut nodes = vec![0.0; first.count * second.count];
        with_simd!(|simd| for (point, (&[i, j], &cell)) in sites.iter().zip(&cells).enumerate() {
            for (row, up) in nodes.chunks_exact_mut(first.count).zip(&second.sites[j].weights) {
                row.iter_mut().zip(&first.sites[i].weights).for_each(|(weight, across)| *weight = across * up);
            }
            for (function, values) in values.iter_mut().enumerate() {
                if uses_slopes || !(1..3).contains(&function) {
                    values[point] = self.patches.interpolate(simd, cell, function, [&stages[..radau.stages()], &nodes]);
                }
            }
        });
        let columns = values.split_off(3);
        let coordinates =
            [0, 1].map(|axis| sites.iter().map(|site| self.region.scans[axis].points.x[site[axis]]).collect());
        (
            cells,
            Sampled { coordinates, state: std::array::from_fn(|function| std::mem::take(&mut values[function])) },
            columns,
        )
    }

    /// Each column of the subjects at some points. There are none if a callback refuses the interpolated state.
    fn sample(&self, at: &Arguments) -> Result<Vec<f64>> {
        let each = self.region.subjects.iter().map(|subject| subject.sample(&self.stepper.level, at));
        Ok(crate::failure::recover(each.collect::<Result<Vec<_>>>())?.unwrap_or_default().concat())
    }

    /// The effect on `u` of a difference of 1 in a column on a cell, which lasts for some time.
    fn sensitivity(&self, cell: usize, column: usize, duration: f64) -> f64 {
        let ([first, second], level) = (&self.region.scans, &self.stepper.level);
        let panels = [first.panel_of(cell % first.parts()), second.panel_of(cell / first.parts())];
        let (subject, own) = self.patches.columns[column];
        let node = level.lines[0].ranges[panels[0]].start
            + level.lines[0].nodes.len() * level.lines[1].ranges[panels[1]].start;
        let volume = level.lines[0].weights.volume[node % level.lines[0].nodes.len()]
            * level.lines[1].weights.volume[node / level.lines[0].nodes.len()];
        let per_capacity = volume / level.jacobian.mass[0][0][node].abs();
        match subject.piece(level) {
            // An inflow fills a layer that is as thick as it has diffused, or else the panel.
            Some(piece) if !piece.is_fixed() => {
                let (line, panel) = (&level.lines[piece.axis], panels[piece.axis]);
                let filling = duration * per_capacity / line.total(&line.weights.volume, panel);
                let k = level
                    .column(&level.parts[Part::Conductivity as usize], piece.axis)
                    .get(node)
                    .copied()
                    .unwrap_or(1.0);
                filling.max((filling / (k * line.conductance(panel))).sqrt())
            }
            None if subject == Subject::Part(Part::Source) => duration * per_capacity,
            _ => sensitivity(
                level,
                (subject, own),
                panels,
                [self.patches.of(cell, 3 + column), self.patches.of(cell, 0)],
            ),
        }
    }

    /// The largest of a column's last coefficients on a cell, along either axis or in time.
    fn tail(&self, cell: usize, column: usize) -> f64 {
        let ([first, second], radau) = (&self.region.scans, self.stepper.radau);
        let (values, nodes) = (self.patches.of(cell, 3 + column), first.count * second.count);
        let in_space = values.chunks(nodes).map(|own| last_coefficients(own, [first.count, second.count, 1], 2));
        let weights = last_coefficient(radau.nodes);
        let in_time = |node: usize| {
            weights.iter().zip(values[node..].iter().step_by(nodes)).map(|(a, b)| a * b).sum::<f64>().abs()
        };
        in_space.chain((0..nodes).map(in_time)).fold(0.0, f64::max)
    }

    /// Compares the subjects with their interpolants at some of Hammersley's points.
    fn compare(
        &self,
        numbers: std::ops::Range<usize>,
        fraction: f64,
        tails: &mut [f64],
        worst: &mut Option<Miss>,
    ) -> Result<()> {
        let [first, second] = &self.region.scans;
        if first.lattice == 0 || second.lattice == 0 {
            return Ok(());
        }
        let bases = if first.count == 1 { [3, 2] } else { [2, 3] };
        let site = |number: usize| {
            [0, 1].map(|axis| (reversed(number, bases[axis]) * self.region.scans[axis].lattice as f64) as usize)
        };
        let sites: Vec<[usize; 2]> = numbers.map(site).collect();
        let (cells, sampled, taken) = self.interpolate(&sites, fraction);
        let found = self.sample(&sampled.at(self.step.time(fraction)))?;
        for (column, (found, taken)) in found.chunks(sites.len()).zip(&taken).enumerate() {
            for (point, &cell) in cells.iter().enumerate() {
                let (gap, tail) =
                    ((found[point] - taken[point]).abs(), &mut tails[cell * self.patches.functions + column]);
                if gap <= Radau::MOST_STAGES as f64 * LOW as f64 * NOISE * taken[point].abs() {
                    continue;
                }
                if tail.is_nan() {
                    *tail = self.tail(cell, column);
                }
                // The range of the values is passed over until the tail has failed to explain the gap.
                let (nodes, values) = (first.count.max(second.count), self.patches.of(cell, 3 + column));
                let is_plain = gap <= *tail;
                if is_plain
                    || !is_missed(gap, nodes, *tail, range(values))
                    || gap <= values.len() as f64 * NOISE * peak(values)
                {
                    continue;
                }
                let effect = HEIGHT_PER_GAP * gap * self.sensitivity(cell, column, self.step.length);
                if effect > NEGLIGIBLE * self.allowed && worst.as_ref().is_none_or(|worst| effect > worst.effect) {
                    let (_, sampled, taken) = self.interpolate(&sites[point..=point], 0.0);
                    let before = self.sample(&sampled.at(self.step.time(0.0)))?;
                    let before = before.get(column).map_or(0.0, |found| (found - taken[column][0]).abs());
                    let is_hidden = before > NEGLIGIBLE * gap && is_missed(before, nodes, *tail, range(values));
                    let was_there = is_hidden && before * self.sensitivity(cell, column, self.elapsed) > self.allowed;
                    *worst = Some(Miss { fraction, effect, was_there });
                }
            }
        }
        Ok(())
    }
}

/// The earliest jump or kink in `t` of a callback, in a step that was rejected. Each is tried at the node where it is least
/// smooth, with the state frozen at the start.
pub fn jump(stepper: &Stepper<Level>, step: &Step) -> Result<Option<f64>> {
    let level = &stepper.level;
    let fractions = [&[0.0], stepper.radau.nodes].concat();
    let weights = last_coefficient(&fractions);
    let mut found = Vec::new();
    for region in Region::all(level, &[Vec::new(), Vec::new()], |subject| subject.sees_time(level))? {
        let nodes = region.nodes(&stepper.state.y)?;
        let count = nodes.state[0].len();
        for &subject in &region.subjects {
            let samples = fractions.iter().map(|&fraction| subject.sample(level, &nodes.at(step.time(fraction))));
            let Ok(samples) = crate::failure::recover(samples.collect::<Result<Vec<_>>>())? else { continue };
            let tail = |entry: usize| {
                weights
                    .iter()
                    .zip(&samples)
                    .map(|(weight, own)| weight * (own[entry] - samples[0][entry]))
                    .sum::<f64>()
                    .abs()
            };
            let (tail, entry) = (0..samples[0].len())
                .map(|entry| (tail(entry), entry))
                .fold((0.0, 0), |worst, own| if own.0 > worst.0 { own } else { worst });
            if tail <= NOISE * peak(&samples[0]) {
                continue;
            }
            let (node, column) = (entry % count, entry / count);
            // An edge that moves passes each point at another time, and is no jump of the data.
            let locate = |shift: f64, bracket: [f64; 2]| {
                let across = region.scans[0].nodes.len();
                let neighbour = match region.scans.iter().all(|scan| scan.count > 1) {
                    true => ((node / across) ^ 1) * across + ((node % across) ^ 1),
                    false => node ^ 1,
                };
                let point = nodes.coordinates.each_ref().map(|x| [x[node] + shift * (x[neighbour] - x[node])]);
                let state = nodes.state.each_ref().map(|own| &own[node..=node]);
                find_with_rounding(bracket, EPS * peak(&bracket), |times| {
                    let mut values = [f64::NAN; 5];
                    for (value, t) in values.iter_mut().zip(times) {
                        let at = Arguments { coordinates: [&point[0], &point[1]], t: t.min(bracket[1]), state };
                        *value =
                            crate::failure::recover(subject.sample(level, &at))?.map_or(f64::NAN, |own| own[column]);
                    }
                    Ok(values)
                })
            };
            // It looks between the first two samples that differ much, and then in the whole step.
            let changes: Vec<f64> = samples.windows(2).map(|pair| (pair[1][entry] - pair[0][entry]).abs()).collect();
            let first = changes.iter().position(|&change| change >= 0.5 * peak(&changes)).unwrap_or(0);
            for bracket in [[fractions[first], fractions[first + 1]], [0.0, 1.0]]
                .map(|own| own.map(|fraction| step.time(fraction)))
            {
                if let Some(own) = locate(0.0, bracket)? {
                    let again = locate(CLEARANCE.sqrt(), bracket)?;
                    found.extend(
                        again.filter(|again| (again.at - own.at).abs() <= CLEARANCE * step.length).map(|_| own.at),
                    );
                    break;
                }
            }
        }
    }
    let is_start = |t: f64| step.clock.age == 0.0 && t - step.time(0.0) < SAME_START * step.length;
    Ok(found.into_iter().filter(|&t| !is_start(t)).reduce(f64::min))
}
