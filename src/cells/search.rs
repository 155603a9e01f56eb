//! Searches a cell's laws along `x`, and gives its grid the edges that they need.

use super::mesh::{Pool, cut};
use super::setup::{CellPoints, SURVEYED_MODES, Setup};
use crate::elements::with_search;
use crate::error::Result;
use crate::grid::{End, Joint, Span};
use crate::numerics::{EPS, peak};
use crate::search::{Functions, Reading, Singularity, lattice};
use crate::{interrupt, limits};

/// A panel is cut while the modes that the coarse nodes cannot see hold this share of a law's peak, down to this width.
const UNSEEN: f64 = 0.01;
const NARROWEST: f64 = 1e-4;

/// The laws of one cell at one value of `u`.
struct Laws<'l, 'a> {
    setup: &'l Setup<'a>,
    cell: usize,
    u: f64,
}

impl Functions for Laws<'_, '_> {
    fn sample(&mut self, end: End, distances: &[f64], values: &mut Vec<f64>) -> Result<()> {
        let (x, count) = (&self.setup.model.interval.all_inner_positions(end, distances)?, distances.len());
        let points = CellPoints { cell: &limits::filled(self.cell, count)?, x, u: &limits::filled(self.u, count)? };
        limits::refill(values, count * self.setup.laws(false).count(), 0.0)?;
        for (law, out) in self.setup.laws(false).zip(values.chunks_mut(count.max(1))) {
            self.setup.call(law, &points, &limits::filled(0.0, count)?, out)?;
            out.iter_mut().filter(|value| !value.is_finite()).for_each(|value| *value = f64::NAN);
        }
        Ok(())
    }

    fn needs_cut(&self, span: &Span, reading: &Reading, largest: f64) -> bool {
        span.width() > NARROWEST && peak(&reading.series[SURVEYED_MODES..]) > UNSEEN * largest
    }

    fn joint(&self, located: Option<Singularity>) -> Joint {
        if located.is_some() { Joint::Jump } else { Joint::Smooth }
    }
}

/// Most laws do not depend on `x`, or do so alike in all cells. One call of each on the whole lattice shows that.
#[derive(Default)]
pub struct Searcher {
    x: Vec<f64>,
    cell: Vec<usize>,
    u: Vec<f64>,
    du: Vec<f64>,
    /// Each law on the lattice, over its peak.
    values: Vec<f64>,
    /// The same for the last cell that was searched in full, with its mesh before and after.
    known: Vec<f64>,
    meshes: Option<[u32; 2]>,
    /// Whether the laws of the last cell changed along `x`.
    pub has_seen_change: bool,
}

impl Searcher {
    pub fn new(setup: &Setup, spans: &[Span]) -> Result<Self> {
        let interval = &setup.model.interval;
        let mut x = Vec::new();
        for span in spans {
            let own = interval.all_inner_positions(span.end, &lattice(interval, span)?)?;
            limits::reserve(&mut x, own.len())?;
            x.extend(own);
        }
        let zeros = || limits::filled(0.0, x.len());
        Ok(Self { cell: limits::filled(0, x.len())?, u: zeros()?, du: zeros()?, x, ..Self::default() })
    }

    pub fn forget(&mut self) {
        self.meshes = None;
    }

    /// The mesh that has the edges of another, and those that a cell's laws need at a value of `u`.
    pub fn mesh(&mut self, setup: &Setup, pool: &mut Pool, cell: usize, mesh: u32, u: f64) -> Result<u32> {
        let count = self.x.len();
        self.has_seen_change = false;
        if count == 0 || setup.shape() == 0 || !u.is_finite() {
            return Ok(mesh);
        }
        interrupt::poll()?;
        let u = setup.range.clamp(u);
        self.cell.fill(cell);
        self.u.fill(u);
        limits::refill(&mut self.values, count * setup.laws(false).count(), 0.0)?;
        let mut is_even = true;
        for (law, out) in setup.laws(false).zip(self.values.chunks_mut(count)) {
            setup.call(law, &CellPoints { cell: &self.cell, x: &self.x, u: &self.u }, &self.du, out)?;
            is_even &= out.iter().fold(0, |bits, value| bits | (value.to_bits() ^ out[0].to_bits())) == 0;
        }
        if is_even {
            return Ok(mesh);
        }
        self.has_seen_change = true;
        for out in self.values.chunks_mut(count) {
            let per_peak = 1.0 / peak(out).max(f64::MIN_POSITIVE);
            out.iter_mut().for_each(|value| *value *= per_peak);
        }
        let is_alike = || self.values.iter().zip(&self.known).all(|(a, b)| (a - b).abs() <= 16.0 * EPS * a.abs());
        if let Some([_, after]) = self.meshes.filter(|known| known[0] == mesh && is_alike()) {
            return Ok(after);
        }
        let (model, laws) = (&setup.model, &mut Laws { setup, cell, u });
        let mut spans = limits::copied(pool[mesh].spans())?;
        for edge in with_search(model, SURVEYED_MODES, model.tightest(), |search| search.edges(laws, &spans))? {
            let holds = |span: &Span| {
                let is_new = !edge.is_at(&model.interval, span.outer) && !edge.is_at(&model.interval, span.inner);
                span.end == edge.end && is_new && model.can_cut(span, edge.distance)
            };
            if let Some(panel) = spans.iter().position(holds) {
                limits::reserve(&mut spans, 1)?;
                spans.splice(panel..=panel, cut(&spans[panel], edge.distance, edge.joint));
            }
        }
        let after = if spans.len() > pool[mesh].panels() { pool.find(model, &setup.method, &spans)? } else { mesh };
        std::mem::swap(&mut self.values, &mut self.known);
        self.meshes = Some([mesh, after]);
        Ok(after)
    }
}
