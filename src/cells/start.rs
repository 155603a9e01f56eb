//! Compares the laws at a step's stages with those at its start.
//!
//! Radau's stages do not sample the start, and the Jacobian samples nothing else. So a law that changes early in a step can hide
//! from both trajectories, and one that falls late makes every correction too small.

use super::kernels::{Fields, Form};
use super::vector::{Arithmetic, Four, LANES, ONE, ZERO};

/// What is kept of each node: `u`, the conductivity, the capacity, and what the source and the reaction add.
pub const KEPT: usize = 4;
type Laws = [Four; KEPT];

const TINY: Four = [f64::MIN_POSITIVE; LANES];

/// What the comparison shows.
#[derive(Clone, Copy)]
pub struct Departure {
    /// The most by which the Jacobian overstates a conductivity or a capacity, as a factor.
    pub overstated: Four,
    /// The most that a change before the first stage may have added to `u`.
    pub unseen: Four,
}

impl Departure {
    pub const NONE: Self = Self { overstated: ONE, unseen: ZERO };
}

#[inline(always)]
fn gain<S: Arithmetic>(simd: S, form: &Form, fields: &Fields, state: usize, point: usize) -> Four {
    let (node, place) = (&form.samples.nodes[point], state * fields.stride + point);
    let source = simd.times([node.volume; LANES], *fields.source.get(place).unwrap_or(&ZERO));
    simd.fnma([node.w; LANES], *fields.reaction.get(place).unwrap_or(&ZERO), source)
}

/// Keeps the laws of the first state.
#[inline(always)]
pub fn keep<S: Arithmetic>(simd: S, form: &Form, fields: &Fields, out: &mut [Four]) {
    for (point, out) in out.as_chunks_mut().0.iter_mut().enumerate() {
        let [k, mu] = [fields.conductivity, fields.capacity].map(|law| *law.get(point).unwrap_or(&ONE));
        *out = [fields.seen[point], k, mu, gain(simd, form, fields, 0, point)];
    }
}

/// By how much a quantity at the start exceeds the polynomial through its stages, and its first stage.
#[inline(always)]
fn misses<S: Arithmetic>(simd: S, form: &Form, start: Four, at_stage: impl Fn(usize) -> Four) -> [Four; 2] {
    let mut defect = start;
    for (stage, &weight) in form.stages.to_start[..form.stages.count].iter().enumerate() {
        defect = simd.fnma([weight; LANES], at_stage(stage), defect);
    }
    [defect, simd.minus(start, at_stage(0))]
}

/// The part of a law's defect that does not follow from that of `u`, times the change of `u` up to the first stage.
#[inline(always)]
fn own_defect<S: Arithmetic>(simd: S, of_law: [Four; 2], of_u: [Four; 2]) -> Four {
    simd.magnitude(simd.fnma(of_law[1], of_u[0], simd.times(of_law[0], of_u[1])))
}

/// `slopes` are those of the storage, if there is one. The first stage comes after the time `delay`.
#[inline(always)]
pub fn compare<S: Arithmetic>(
    simd: S,
    form: &Form,
    fields: &Fields,
    [start, slopes]: [&[Four]; 2],
    delay: Four,
) -> Departure {
    let mut found = Departure::NONE;
    let start: &[Laws] = start.as_chunks().0;
    for (point, &[u, k, mu, gained]) in start.iter().enumerate() {
        let at = |law: &[Four], stage: usize| law[stage * fields.stride + point];
        let of_u = misses(simd, form, u, |stage| at(fields.seen, stage));
        let moved = simd.magnitude(of_u[1]);
        for (law, start, is_capacity) in [(fields.conductivity, k, false), (fields.capacity, mu, true)] {
            if law.is_empty() {
                continue;
            }
            let mut least = start;
            for stage in 0..form.stages.count {
                least = simd.lesser(least, at(law, stage));
            }
            let per_least = simd.over(ONE, simd.plus(least, TINY));
            found.overstated = simd.greater(found.overstated, simd.times(start, per_least));
            // A transient that has died is forgotten, but a capacity has stored it.
            let of_law = misses(simd, form, start, |stage| at(law, stage));
            let product =
                if is_capacity { simd.times(simd.magnitude(of_law[0]), moved) } else { own_defect(simd, of_law, of_u) };
            found.unseen = simd.greater(found.unseen, simd.lesser(simd.times(product, per_least), moved));
        }
        if !(fields.source.is_empty() && fields.reaction.is_empty()) {
            let of_gain = misses(simd, form, gained, |stage| gain(simd, form, fields, stage, point));
            let slope = if fields.storage.is_empty() { ONE } else { slopes[point] };
            let mass = simd.times(simd.times([form.samples.nodes[point].w; LANES], mu), simd.magnitude(slope));
            let added = simd.over(simd.times(own_defect(simd, of_gain, of_u), delay), simd.fma(mass, moved, TINY));
            found.unseen = simd.greater(found.unseen, simd.lesser(added, moved));
        }
    }
    found
}
