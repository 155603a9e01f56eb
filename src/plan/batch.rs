//! Solves columns in groups: one pass finds each panel's source changes, the sweep runs with a column in each lane,
//! and a second pass multiplies out the solutions and their checks.

use super::blocks::{Block, CHECKS, Response, TAIL, inner_row};
use super::panels::PanelPlan;
use super::{Columns, check_columns};
use crate::error::{Number, Result, fail};
use crate::limits;
use crate::mesh::End;
use crate::numerics::simd::{Simd, larger, with_simd};
use crate::numerics::{EPS, HIGH, Nodal, Tail};

/// Columns in a group. Each panel's matrix is read from memory once for all of them.
const GROUP: usize = 16;
type Lanes = Nodal<GROUP>;
/// Panels that each column passes through before the next, so that it is written in runs that the cache can follow.
const RUN: usize = 4;
/// Partial results, which are reduced once for each column instead of once for each panel.
type Partial = Nodal<8>;

/// What is gathered for one column over the panels.
#[derive(Clone, Copy)]
struct Gathered {
    /// The part of the error that one panel may add to each entry without a closer look.
    unremarkable: Partial,
    peak: Partial,
    lasting: Partial,
    /// The second half of the last panel's checks, which has the factor at its edges.
    before: Partial,
    worst: f64,
    /// The factor at the left half's inner edge.
    at_middle: f64,
}

struct Group<'a> {
    plan: &'a PanelPlan,
    n: usize,
    first: usize,
    count: usize,
    /// For each edge: the source changes of the panel inside it, then the inward `r`, which the state replaces.
    scratch: &'a mut [[Lanes; 4]],
    gathered: [Gathered; GROUP],
}

pub fn solve(plan: &PanelPlan, n: usize, columns: &mut Columns) -> Result<()> {
    let total = columns.u.len() / n;
    let mut scratch = limits::filled([Lanes::ZERO; 4], if total == 0 { 0 } else { plan.blocks.edges.len() })?;
    let group =
        &mut Group { plan, n, first: 0, count: 0, scratch: &mut scratch, gathered: [Gathered::new(0.0, 0.0); GROUP] };
    for first in (0..total).step_by(GROUP) {
        (group.first, group.count) = (first, GROUP.min(total - first));
        let ends = with_simd!(|simd| group.sweep(simd, columns));
        if ends.iter().any(|u| u.iter().any(|u| !u.is_finite()))
            || group.scratch[plan.blocks.middle][2].iter().any(|v| !v.is_finite())
        {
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
        let (blocks, boundaries, f) =
            (&self.plan.blocks, &self.plan.outline.boundaries, columns.f.unwrap_or(columns.u));
        let mut carried = [Lanes::ZERO; 2];
        for lane in 0..self.count {
            let values = columns.end_values(self.first + lane, boundaries.map(|end| end.value));
            (0..2).for_each(|end| carried[end][lane] = boundaries[end].gain.apply(values[end]));
            for (number, link) in blocks.links.iter().enumerate() {
                let g = Nodal(*nodal(f, (self.first + lane) * self.n + link.offset));
                let changes = &mut self.scratch[number + usize::from(number >= blocks.middle)];
                (changes[0][lane], changes[1][lane]) = (link.changes[0].dot(simd, &g), link.changes[1].dot(simd, &g));
            }
        }
        let halves = [0..blocks.middle, blocks.middle..blocks.links.len()];
        let step = |r: Lanes, weights: [f64; 3], changes: &[Lanes; 4]| {
            r * weights[0] + (changes[0] * weights[1] + changes[1] * weights[2])
        };
        for end in 0..2 {
            for number in halves[end].clone() {
                self.scratch[number + end][2] = carried[end];
                carried[end] = step(carried[end], blocks.links[number].carries[0], &self.scratch[number + end]);
            }
            self.scratch[halves[end].end + end][2] = carried[end];
        }
        let (mut ends, mut peak) = ([Lanes::ZERO; 2], Lanes::ZERO);
        for end in 0..2 {
            let mut outward = carried[1 - end] * blocks.junctions[end];
            for number in (halves[end].start..=halves[end].end).rev() {
                let (edge, ([v, w], scale)) = (&mut self.scratch[number + end], blocks.edges[number + end]);
                if number < halves[end].end {
                    outward = step(outward, blocks.links[number].carries[1], edge);
                }
                (edge[2], edge[3]) = (edge[2] * w[0] + outward * w[1], edge[2] * v[0] + outward * v[1]);
                ends[end] = edge[3] * scale;
                peak = peak.zip(ends[end].abs(), larger);
            }
        }
        for lane in 0..self.count {
            let unremarkable = 0.02 * self.plan.tolerance.allowed(peak[lane]) / blocks.links.len() as f64;
            self.gathered[lane] = Gathered::new(peak[lane], unremarkable);
        }
        ends
    }

    /// Writes `u` at the inner nodes.
    #[inline(always)]
    fn finish<S: Simd>(&mut self, simd: S, columns: &mut Columns) {
        let panels = self.plan.blocks.blocks.len();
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
        let (blocks, f) = (&self.plan.blocks, columns.f.unwrap_or(columns.u));
        let (block, start) = (&blocks.blocks[number], (self.first + lane) * self.n + blocks.links[number].offset);
        let factors: [&[f64; HIGH]; C] = std::array::from_fn(|c| nodal(f, start + c * self.n));
        let mut sums = [Response { u: Nodal::ZERO, checks: Nodal::ZERO }; C];
        for (node, response) in block.responses[..HIGH].iter().enumerate() {
            for (sum, factors) in sums.iter_mut().zip(factors) {
                sum.u.add_scaled(simd, factors[node], &response.u);
                sum.checks.add_scaled(simd, factors[node], &response.checks);
            }
        }
        for input in 0..2 {
            let (response, states) =
                (&block.responses[HIGH + input], &self.scratch[block.inputs[input]][2 + input][lane..lane + C]);
            for (sum, &state) in sums.iter_mut().zip(states) {
                sum.u.add_scaled(simd, state, &response.u);
                sum.checks.add_scaled(simd, state, &response.checks);
            }
        }
        let (gathered, mut excess, mut bounds) =
            (&mut self.gathered[lane..lane + C], Partial::ZERO, [Partial::ZERO; C]);
        let (mut checks, weights) = ([Nodal::ZERO; C], block.worst_case.as_chunks::<8>().0);
        for c in 0..C {
            let (u, own) = (sums[c].u.as_chunks::<8>().0, &mut gathered[c]);
            let [tails, rest] = [0, 1].map(|half| Nodal(sums[c].checks.as_chunks::<8>().0[half]));
            columns.u[start + c * self.n..][..HIGH].copy_from_slice(&*sums[c].u);
            own.peak =
                own.peak.zip(Nodal(u[0]).abs().zip(Nodal(u[1]).abs(), larger).zip(Nodal(u[2]).abs(), larger), larger);
            (own.lasting, own.before) = (own.lasting + (rest - own.before).abs() * block.seam, rest);
            (bounds[c], checks[c]) = (tails.abs() * Nodal(weights[0]) + rest.abs() * Nodal(weights[1]), sums[c].checks);
            excess = excess.zip(bounds[c] - own.unremarkable, larger);
        }
        if number + 1 == blocks.middle {
            gathered.iter_mut().for_each(|own| own.at_middle = own.before[inner_row(number) - 8]);
        }
        if excess.max(simd) > 0.0 {
            look_closer(gathered, block, &bounds, &checks);
        } else {
            (0..C).for_each(|c| gathered[c].lasting = gathered[c].lasting + bounds[c]);
        }
    }

    /// Writes `u` at the ends, checks the conditions that were not imposed, and records the estimates.
    fn report(&self, ends: &[Lanes; 2], columns: &mut Columns) -> Result<()> {
        let (blocks, outline) = (&self.plan.blocks, &self.plan.outline);
        for (lane, gathered) in self.gathered[..self.count].iter().enumerate() {
            let (column, peak) = (self.first + lane, gathered.peak.iter().fold(0.0, |peak, &part| larger(peak, part)));
            (columns.u[column * self.n], columns.u[(column + 1) * self.n - 1]) = (ends[0][lane], ends[1][lane]);
            let at_middle = blocks.middle_seam
                * (gathered.at_middle - gathered.before[inner_row(blocks.links.len() - 1) - 8]).abs();
            let error =
                gathered.worst + gathered.lasting.iter().sum::<f64>() + at_middle + (blocks.rounding + EPS) * peak;
            columns.record(column, error, peak, Some(&self.plan.tolerance));
            for (end, value) in
                End::BOTH.into_iter().zip(columns.end_values(column, outline.boundaries.map(|end| end.value)))
            {
                let (Some(stated), u) = (outline.boundaries[end.index()].unimposed, ends[end.index()][lane]) else {
                    continue;
                };
                if (stated.weights().0 * u - value).abs()
                    > stated.weights().0.abs() * (self.plan.tolerance.allowed(peak) + error)
                {
                    let (value, u) = (Number(value), Number(u));
                    fail!(
                        IllPosed,
                        "The value {value} of column {column} cannot be imposed at the {end} end, where the only bounded solution has u = {u:.6} and no flux. Use chebdeg_set_bounded there."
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
        let (unremarkable, peak) = (Partial::splat(unremarkable), Partial::splat(peak));
        Self { unremarkable, peak, lasting: Partial::ZERO, before: Partial::ZERO, worst: 0.0, at_middle: 0.0 }
    }
}

/// Judges a panel by how its series decay, in each column whose quick bound is too large.
#[inline(never)]
fn look_closer(gathered: &mut [Gathered], block: &Block, bounds: &[Partial], checks: &[Nodal<CHECKS>]) {
    let Block { within, beyond, .. } = block;
    for ((own, bound), checks) in gathered.iter_mut().zip(bounds).zip(checks) {
        if bound.iter().all(|&part| part <= own.unremarkable[0]) {
            own.lasting = own.lasting + *bound;
            continue;
        }
        let [v, w] = [0, 1].map(|unknown| Tail::of_last_six(&checks[unknown * TAIL..][..TAIL]));
        own.worst = larger(own.worst, within[0] * v.error + within[1] * w.error);
        own.lasting[0] += beyond[0] * v.error * v.lasting + beyond[1] * w.error * w.lasting;
    }
}
