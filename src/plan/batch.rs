//! Solves columns in groups: one pass finds each panel's source changes, the sweep runs with a column in each lane,
//! and a second pass multiplies out the solutions and their checks.

use super::blocks::{Block, Blocks, CHECKS, Response, TAIL};
use super::columns::{Columns, check_columns};
use super::end_values::with_value;
use crate::collocation::{State, substitute};
use crate::error::{Number, Result, fail};
use crate::grid::End;
use crate::numerics::simd::{Simd, larger, with_simd};
use crate::numerics::{EPS, HIGH, Nodal, Tail};
use crate::problem::{Outline, Tolerance};
use crate::{interrupt, limits};

/// Columns in a group. Each panel's matrix is read from memory once for all of them.
const GROUP: usize = 16;
type Lanes = Nodal<GROUP>;
/// Panels that each column passes through before the next, so that it is written in runs that the cache can follow.
const RUN: usize = 4;
/// Each of the eight partial errors may take this share of the allowance without a closer look.
const UNREMARKABLE: f64 = 0.02;
/// Partial results, which are reduced once for each column instead of once for each panel.
type Partial = Nodal<8>;

/// What is gathered for one column over the panels.
#[derive(Clone, Copy)]
struct Gathered {
    /// The part of the error that one panel may add to each entry without a closer look.
    unremarkable: Partial,
    peak: Partial,
    propagated: Partial,
    /// The second half of the last panel's checks, which has the factor at its edges.
    before: Partial,
    worst: f64,
}

struct Group<'a> {
    blocks: &'a Blocks,
    outline: &'a Outline,
    tolerance: &'a Tolerance,
    n: usize,
    first: usize,
    count: usize,
    /// The changes that the sources make across each panel, and the states at the edges.
    changes: &'a mut [State<Lanes>],
    states: &'a mut [State<Lanes>],
    gathered: [Gathered; GROUP],
}

pub fn solve(blocks: &Blocks, outline: &Outline, tolerance: &Tolerance, n: usize, columns: &mut Columns) -> Result<()> {
    let total = columns.u.len() / n;
    if total == 0 {
        return Ok(());
    }
    let zero = State { v: Lanes::ZERO, w: Lanes::ZERO };
    let mut scratch = limits::filled(zero, blocks.grid.len() + blocks.grid.edge_count())?;
    let (changes, states) = scratch.split_at_mut(blocks.grid.len());
    let gathered = [Gathered::new(0.0, 0.0); GROUP];
    let group = &mut Group { blocks, outline, tolerance, n, first: 0, count: 0, changes, states, gathered };
    for first in (0..total).step_by(GROUP) {
        interrupt::poll()?;
        group.first = first;
        group.count = GROUP.min(total - first);
        let ends = with_simd!(|simd| group.sweep(simd, columns));
        if group.states[blocks.grid.junction_edge(End::Left)].v.iter().any(|v| !v.is_finite()) {
            check_columns(columns.f.unwrap_or_default(), n)?;
        }
        with_simd!(|simd| group.finish(simd, columns));
        group.report(&ends, columns)?;
    }
    Ok(())
}

#[inline(always)]
fn nodal(values: &[f64], start: usize) -> &[f64; HIGH] {
    values[start..].first_chunk().expect("a panel's nodes lie within its column")
}

impl Group<'_> {
    /// Finds the states at all edges, and returns `u` at the ends.
    #[inline(always)]
    fn sweep<S: Simd>(&mut self, simd: S, columns: &Columns) -> [Lanes; 2] {
        let Blocks { grid, edges, value_scales, .. } = self.blocks;
        let boundaries = &self.outline.boundaries;
        let f = columns.f.unwrap_or(columns.u);
        let mut right_sides = [Lanes::ZERO; 2];
        for lane in 0..self.count {
            let values = columns.end_values(self.first + lane, boundaries.map(|end| end.value));
            for (end, side) in right_sides.iter_mut().enumerate() {
                side[lane] = boundaries[end].gain.apply(values[end]);
            }
            for (number, (change, per_value)) in self.changes.iter_mut().zip(&self.blocks.changes).enumerate() {
                let g = Nodal(*nodal(f, (self.first + lane) * self.n + 1 + number * HIGH));
                change.v[lane] = per_value[0].dot(simd, &g);
                change.w[lane] = per_value[1].dot(simd, &g);
            }
        }
        substitute(
            (grid, edges),
            right_sides,
            #[inline(always)]
            |number| self.changes[number],
            self.states,
        );
        let mut peak = Lanes::ZERO;
        for (state, &scale) in self.states.iter().zip(value_scales) {
            peak = peak.zip((state.v * scale).abs(), larger);
        }
        for lane in 0..self.count {
            let unremarkable = UNREMARKABLE * self.tolerance.allowed(peak[lane]) / grid.len() as f64;
            self.gathered[lane] = Gathered::new(peak[lane], unremarkable);
        }
        End::BOTH.map(|end| self.states[grid.end_edge(end)].v * value_scales[grid.end_edge(end)])
    }

    /// Writes `u` at the inner nodes.
    #[inline(always)]
    fn finish<S: Simd>(&mut self, simd: S, columns: &mut Columns) {
        let panels = self.blocks.blocks.len();
        // With 32 registers, four columns share each load of the matrix.
        let in_fours = if S::F64_LANES == 8 { self.count / 4 * 4 } else { 0 };
        // Columns that go singly read the matrices more often, so a run of them must fit a cache of 32 KB.
        let run = if S::F64_LANES == 8 { RUN } else { RUN / 2 };
        for first in (0..panels).step_by(run) {
            for lane in (0..in_fours).step_by(4) {
                for number in first..panels.min(first + run) {
                    self.multiply::<S, 4>(simd, number, lane, columns);
                }
            }
            for lane in in_fours..self.count {
                for number in first..panels.min(first + run) {
                    self.multiply::<S, 1>(simd, number, lane, columns);
                }
            }
        }
    }

    #[inline(always)]
    fn multiply<S: Simd, const C: usize>(&mut self, simd: S, number: usize, lane: usize, columns: &mut Columns) {
        let blocks = &self.blocks;
        let f = columns.f.unwrap_or(columns.u);
        let block = &blocks.blocks[number];
        let start = (self.first + lane) * self.n + 1 + number * HIGH;
        let factors: [&[f64; HIGH]; C] = std::array::from_fn(|c| nodal(f, start + c * self.n));
        let mut sums = [Response { u: Nodal::ZERO, checks: Nodal::ZERO }; C];
        for (node, response) in block.responses[..HIGH].iter().enumerate() {
            for (sum, factors) in sums.iter_mut().zip(factors) {
                sum.u.add_scaled(simd, factors[node], &response.u);
                sum.checks.add_scaled(simd, factors[node], &response.checks);
            }
        }
        for input in 0..2 {
            let response = &block.responses[HIGH + input];
            let states = &self.states[block.inputs[input]];
            let states = &if input == 0 { &states.w } else { &states.v }[lane..lane + C];
            for (sum, &state) in sums.iter_mut().zip(states) {
                sum.u.add_scaled(simd, state, &response.u);
                sum.checks.add_scaled(simd, state, &response.checks);
            }
        }
        let gathered = &mut self.gathered[lane..lane + C];
        let mut excess = Partial::ZERO;
        let mut bounds = [Partial::ZERO; C];
        let mut checks = [Nodal::ZERO; C];
        let weights = block.worst_case.as_chunks::<8>().0;
        for c in 0..C {
            let u = sums[c].u.as_chunks::<8>().0;
            let own = &mut gathered[c];
            let [tails, rest] = [0, 1].map(|half| Nodal(sums[c].checks.as_chunks::<8>().0[half]));
            columns.u[start + c * self.n..][..HIGH].copy_from_slice(&*sums[c].u);
            own.peak =
                own.peak.zip(Nodal(u[0]).abs().zip(Nodal(u[1]).abs(), larger).zip(Nodal(u[2]).abs(), larger), larger);
            own.propagated = own.propagated + (rest - own.before).abs() * block.jump_weight;
            own.before = rest;
            bounds[c] = tails.abs() * Nodal(weights[0]) + rest.abs() * Nodal(weights[1]);
            checks[c] = sums[c].checks;
            excess = excess.zip(bounds[c] - own.unremarkable, larger);
        }
        if excess.max(simd) > 0.0 {
            look_closer(gathered, block, &bounds, &checks);
        } else {
            (0..C).for_each(|c| gathered[c].propagated = gathered[c].propagated + bounds[c]);
        }
    }

    /// Writes `u` at the ends, checks the conditions that were not imposed, and records the estimates.
    fn report(&self, ends: &[Lanes; 2], columns: &mut Columns) -> Result<()> {
        let blocks = &self.blocks;
        let outline = &self.outline;
        for (lane, gathered) in self.gathered[..self.count].iter().enumerate() {
            let column = self.first + lane;
            let peak = gathered.peak.iter().fold(0.0, |peak, &part| larger(peak, part));
            columns.u[column * self.n] = ends[0][lane];
            columns.u[(column + 1) * self.n - 1] = ends[1][lane];
            let error = gathered.worst + gathered.propagated.iter().sum::<f64>() + (blocks.rounding + EPS) * peak;
            columns.record(column, error, peak, Some(self.tolerance));
            for (end, value) in
                End::BOTH.into_iter().zip(columns.end_values(column, outline.boundaries.map(|end| end.value)))
            {
                let (Some(stated), u) = (with_value(outline, end, value)?.unimposed, ends[end.index()][lane]) else {
                    continue;
                };
                if (stated.weights().0 * u - value).abs()
                    > stated.weights().0.abs() * (self.tolerance.allowed(peak) + error)
                {
                    let value = Number(value);
                    let u = Number(u);
                    fail!(
                        IllPosed,
                        "The value {value} of column {column} cannot be imposed at the {end} end, where the only bounded solution has u = {u:.6} and no flux. Use Condition::Bounded there."
                    );
                }
            }
        }
        Ok(())
    }
}

impl Gathered {
    #[inline(always)]
    fn new(peak: f64, unremarkable: f64) -> Self {
        let unremarkable = Partial::splat(unremarkable);
        let peak = Partial::splat(peak);
        Self { unremarkable, peak, propagated: Partial::ZERO, before: Partial::ZERO, worst: 0.0 }
    }
}

/// Judges a panel by how its series decay, in each column whose quick bound is too large.
#[inline(never)]
fn look_closer(gathered: &mut [Gathered], block: &Block, bounds: &[Partial], checks: &[Nodal<CHECKS>]) {
    let Block { within, beyond, .. } = block;
    for ((own, bound), checks) in gathered.iter_mut().zip(bounds).zip(checks) {
        if bound.iter().all(|&part| part <= own.unremarkable[0]) {
            own.propagated = own.propagated + *bound;
            continue;
        }
        let [v, w] = [0, 1].map(|unknown| Tail::of_last_six(&checks[unknown * TAIL..][..TAIL]));
        own.worst = larger(own.worst, within[0] * v.error + within[1] * w.error);
        own.propagated[0] += beyond[0] * v.error * v.propagated + beyond[1] * w.error * w.propagated;
    }
}
