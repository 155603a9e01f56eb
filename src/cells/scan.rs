//! Searches the laws along `u` for peaks, as cells reach new values.
//!
//! A jump or kink shows in the samples on its two sides, but a peak can lie between them. Once one is known, a cell's
//! nodes and stages must cross it closely enough to see it, and the two trajectories do the rest.

use super::mesh::Mesh;
use super::method::FINE;
use super::setup::{CellPoints, Setup};
use super::state::Cell;
use crate::elements::Bounds;
use crate::error::{Error, Number, Result};
use crate::evolve::poles;
use crate::grid::Joint;
use crate::numerics::{EPS, peak};
use crate::search::{RANGE_PARTS, STEP_SHARE};
use crate::{interrupt, limits};

/// A range within this share of the tolerance is not scanned.
const LEAST_RANGE: f64 = 0.25;
/// The whole range is scanned again when it has grown by this factor, for peaks too wide to show in one extension.
const REGROWTH: f64 = 2.0;
/// An extension's scan goes back at least so many samples.
const OVERLAP: f64 = 8.0;
/// A peak stands this many times as far from the lines that continue its sides as those sides bend.
const PROMINENCE: f64 = 4.0;
/// A sample may meet the narrowest peak at this share of its height.
const FOOT: f64 = 0.01;
/// A peak that would shift `u` by less than this share of the tolerance is passed over.
const NEGLIGIBLE: f64 = 0.05;
/// The most places in `x` at which the laws are scanned, and about the most points of one call.
const MOST_PLACES: usize = 8;
const MOST_POINTS: usize = 4096;

/// Where a cell's laws have peaks.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Peak {
    /// A range that holds them all, and about the width of the narrowest.
    pub range: Bounds,
    pub width: f64,
    /// By how much `u` may be wrong if they are missed.
    pub effect: f64,
}

impl Peak {
    fn meets(&self, extent: Bounds) -> bool {
        extent.low < self.range.high && self.range.low < extent.high
    }

    /// The error that it may hide on a panel with so many nodes, whose values have an extent.
    pub fn hidden_on(&self, extent: Bounds, nodes: usize) -> f64 {
        let is_hidden = self.meets(extent) && extent.high - extent.low > 0.25 * nodes as f64 * self.width;
        if is_hidden { self.effect } else { 0.0 }
    }

    /// Whether a step between two values could miss it.
    pub fn is_skipped(&self, values: [f64; 2]) -> bool {
        self.meets(Bounds::EMPTY.including(values)) && (values[1] - values[0]).abs() > self.width
    }
}

/// What is known of one cell's laws along `u`.
#[derive(Clone)]
pub struct Scanned {
    pub range: Bounds,
    /// The width of the range when all of it was last scanned.
    pub whole: f64,
    pub peak: Option<Box<Peak>>,
    /// Whether they have a jump, a kink or a steep rise.
    pub is_rough: bool,
}

impl Scanned {
    pub const NOTHING: Self = Self { range: Bounds::EMPTY, whole: 0.0, peak: None, is_rough: false };
}

/// Evenly spaced values of one cell's `u` at one `x`.
#[derive(Clone, Copy)]
struct Line {
    cell: usize,
    low: f64,
    spacing: f64,
    count: usize,
    /// The least effect of a peak that counts.
    least: f64,
}

/// Gathers the lines of many cells for one call of each law.
#[derive(Default)]
pub struct Scanner {
    places: Vec<f64>,
    lines: Vec<Line>,
    cell: Vec<usize>,
    x: Vec<f64>,
    u: Vec<f64>,
    du: Vec<f64>,
    values: Vec<f64>,
    /// The ranges that count as scanned once the lines are.
    claims: Vec<(usize, Bounds, f64)>,
    /// The cells in which a new peak was found.
    pub found: Vec<usize>,
}

impl Scanner {
    /// Starts on a mesh, with a place in each of its materials.
    pub fn begin(&mut self, mesh: &Mesh) {
        self.clear_lines();
        self.found.clear();
        self.places.clear();
        let (grid, nodes) = (&mesh.space.grid, &mesh.samples[FINE].nodes);
        let mut first = 0;
        for panel in 0..grid.len() {
            if panel + 1 == grid.len() || grid.span_before_edge(panel).joint == Joint::Jump {
                self.places.push(nodes[(first + panel + 1) * (nodes.len() / grid.len()) / 2].x);
                first = panel + 1;
            }
        }
        let (stride, mut index) = (self.places.len().div_ceil(MOST_PLACES), 0);
        self.places.retain(|_| (index % stride == 0, index += 1).0);
    }

    fn clear_lines(&mut self) {
        self.lines.clear();
        self.claims.clear();
        self.cell.clear();
        self.x.clear();
        self.u.clear();
    }

    /// Whether enough lines wait for a call.
    pub fn is_full(&self) -> bool {
        self.u.len() >= MOST_POINTS
    }

    /// Adds the lines for what is new in the extent that a cell's `u` has had. `allowed` is its tolerance.
    #[inline]
    pub fn add(&mut self, cell: usize, known: &Scanned, extent: Bounds, allowed: f64) -> Result<()> {
        let (old, new) = (known.range, if known.whole > 0.0 { known.range } else { Bounds::EMPTY });
        let mut new = new.including([extent.low, extent.high]);
        let width = new.high - new.low;
        if !(width > LEAST_RANGE * allowed && width.is_finite()) {
            return Ok(());
        }
        let spacing = STEP_SHARE * width / RANGE_PARTS;
        let is_whole = width > REGROWTH * known.whole;
        let mut stretches = [None; 2];
        if is_whole {
            stretches[0] = Some(new);
        } else {
            let back = |extension: f64| extension.max(OVERLAP * spacing);
            let (below, above) = (old.low - new.low, new.high - old.high);
            stretches[0] = (below > spacing).then(|| Bounds { high: old.high.min(old.low + back(below)), ..new });
            stretches[1] = (above > spacing).then(|| Bounds { low: old.low.max(old.high - back(above)), ..new });
            new = stretches.iter().flatten().fold(old, |range, part| range.including([part.low, part.high]));
        }
        for Bounds { low, high } in stretches.into_iter().flatten() {
            let count = ((high - low) / spacing) as usize + 2;
            let spacing = (high - low) / (count - 1) as f64;
            limits::reserve(&mut self.lines, self.places.len())?;
            limits::reserve(&mut self.cell, self.places.len() * count)?;
            [&mut self.x, &mut self.u]
                .into_iter()
                .try_for_each(|list| limits::reserve(list, self.places.len() * count))?;
            for &x in &self.places {
                self.lines.push(Line { cell, low, spacing, count, least: NEGLIGIBLE * allowed });
                self.cell.resize(self.cell.len() + count, cell);
                self.x.resize(self.x.len() + count, x);
                self.u.extend((1..count as i32).map(|i| low + f64::from(i - 1) * spacing));
                self.u.push(high);
            }
        }
        if new != old || is_whole {
            limits::reserve(&mut self.claims, 1)?;
            self.claims.push((cell, new, if is_whole { width } else { known.whole }));
        }
        Ok(())
    }

    /// Scans the lines that wait.
    pub fn flush(&mut self, setup: &Setup, cells: &mut [Cell], is_steady: bool) -> Result<()> {
        interrupt::poll()?;
        let length = self.u.len();
        for list in [&mut self.du, &mut self.values].into_iter().filter(|list| list.len() < length) {
            limits::refill(list, length, 0.0)?;
        }
        for law in setup.laws(is_steady).filter(|_| length > 0) {
            let mut values = &mut self.values[..length];
            setup.call(law, &CellPoints { cell: &self.cell, x: &self.x, u: &self.u }, &self.du, values)?;
            for line in &self.lines {
                let own = values.split_off_mut(..line.count).unwrap_or_default();
                if adds_peaks(line, own, &mut cells[line.cell].scanned) {
                    limits::reserve(&mut self.found, 1)?;
                    self.found.push(line.cell);
                }
            }
        }
        for &(cell, range, whole) in &self.claims {
            (cells[cell].scanned.range, cells[cell].scanned.whole) = (range, whole);
        }
        self.clear_lines();
        Ok(())
    }
}

/// The complaint, if a cell's laws have a pole within the range of its steady state.
pub fn pole(setup: &Setup, cell: usize, x: f64, range: Bounds) -> Result<Option<Error>> {
    for law in setup.laws(true).filter(|_| range.low < range.high && !setup.model.interval.narrowest.is_smooth()) {
        let found = poles(range, &mut |u: &[f64], out: &mut Vec<f64>| {
            limits::refill(out, u.len(), f64::NAN)?;
            let points = CellPoints { cell: &limits::filled(cell, u.len())?, x: &limits::filled(x, u.len())?, u };
            setup.call(law, &points, &limits::filled(0.0, u.len())?, out)
        })?;
        if let Some(pole) = found.iter().find(|pole| range.low < pole.low && pole.high < range.high) {
            return Ok(Some(Error::NotConverged(format!(
                "The result passes through a pole near u = {:.6}, so it is no solution. Keep u on one side of it with \
                 Problem::set_range.",
                Number(pole.middle())
            ))));
        }
    }
    Ok(None)
}

/// Seven samples around one, a stride apart. Beyond each end of the line, they go on with a slope.
fn stencil(values: &[f64], middle: usize, stride: usize, slopes: [f64; 2]) -> [f64; 7] {
    std::array::from_fn(|i| {
        let place = (middle + i * stride) as isize - 3 * stride as isize;
        let inside = place.clamp(0, values.len() as isize - 1);
        values[inside as usize] + slopes[usize::from(place > 0)] * (place - inside) as f64
    })
}

/// The height of a peak in the middle of a stencil, if there is one.
fn height(f: [f64; 7]) -> Option<f64> {
    let bend = |i: usize| f[i - 1] - 2.0 * f[i] + f[i + 1];
    let height = bend(2).abs().min(bend(4).abs());
    let turns = bend(2) * bend(3) < 0.0 && bend(3) * bend(4) < 0.0;
    (turns && height > PROMINENCE * bend(1).abs().max(bend(5).abs())).then_some(height)
}

/// Adds the peaks on a line to those that are known, and says whether there are new ones. Values that are not finite are
/// passed over.
fn adds_peaks(line: &Line, values: &[f64], scanned: &mut Scanned) -> bool {
    let (largest, count) = (peak(values), values.len());
    let fourth = |v: &[f64]| ((v[0] + v[4]) - 4.0 * (v[1] + v[3]) + 6.0 * v[2]).abs();
    // A peak that counts has a fourth difference of at least this over its stride, and a smooth law has far less.
    let least_height = (1e-3 * largest * line.least / line.spacing).max(1e3 * EPS * largest / FOOT);
    let roughness = values.windows(5).map(fourth).fold(0.0, |most, own| if own > most { own } else { most });
    scanned.is_rough |= roughness > FOOT * least_height;
    let known = scanned.peak.as_deref().copied();
    let mut all = known;
    for stride in std::iter::successors(Some(1), |stride| Some(2 * stride)).take_while(|stride| 2 * stride < count) {
        let least_height = least_height * if stride == 1 { FOOT } else { 1.0 / stride as f64 };
        // A peak that is wider than a sixth of the line can hide between the stages only if its sides are steep.
        if roughness * (stride as f64).powi(4) <= least_height || (6 * stride >= count && !scanned.is_rough) {
            continue;
        }
        let at_ends = [values[1] - values[0], values[count - 1] - values[count - 2]];
        for middle in (1..count - 1).step_by(stride.div_ceil(2)) {
            let f = stencil(values, middle, stride, at_ends);
            // An end of the line may lie on the peak's foot. The peak's other side then shows the slope.
            let across = || match (middle < 3 * stride, middle + 3 * stride >= count) {
                (true, false) => height(stencil(values, middle, stride, [(f[6] - f[5]) / stride as f64; 2])),
                (false, true) => height(stencil(values, middle, stride, [(f[1] - f[0]) / stride as f64; 2])),
                _ => None,
            };
            let Some(height) = (fourth(&f[1..]) > least_height).then(|| height(f).or_else(across)).flatten() else {
                continue;
            };
            let (centre, width) = (line.low + middle as f64 * line.spacing, stride as f64 * line.spacing);
            let beside = f[2].abs().min(f[4].abs()).max(1e-3 * largest);
            let effect = height / beside * width / if stride == 1 { FOOT } else { 1.0 };
            let is_known =
                |all: Peak| all.range.excess(centre) <= width && all.width <= 2.0 * width && effect <= 2.0 * all.effect;
            if effect > line.least && !all.is_some_and(is_known) {
                let old = all.unwrap_or(Peak { range: Bounds::EMPTY, width, effect });
                let range = old.range.including([centre - 1.5 * width, centre + 1.5 * width]);
                all = Some(Peak { range, width: old.width.min(width), effect: old.effect.max(effect) });
            }
        }
    }
    if all != known {
        scanned.peak = all.map(Box::new);
    }
    all != known
}
