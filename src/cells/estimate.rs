//! The error of the fine trajectory at the end of a pass.

use super::batch::Batch;
use super::chain::Weights;
use super::kernels::{Form, at_edge, on, value_of};
use super::march::Pass;
use super::mesh::Mesh;
use super::method::{COARSE, FINE, with_shape};
use super::vector::{Arithmetic, Four, LANES, ZERO};
use crate::elements::Role;
use crate::grid::End;

/// The fine trajectory's error is at most this multiple of the difference, if it is within two thirds of the coarse one's.
pub const MARGIN: f64 = 2.0;

/// A step leaves some of a mode that should have died, and for some rates both trajectories leave the same. That remainder is at
/// most this share of the defect at the step's start, for 3, 5 and 7 stages. The shares were found by sampling the rates.
const REMAINDERS: [f64; 3] = [0.121, 0.074, 0.053];

/// What is found for a vector of cells.
#[derive(Clone, Copy)]
pub struct Estimate {
    pub error: Four,
    /// The least and greatest `u`.
    pub low: Four,
    pub high: Four,
}

impl Estimate {
    /// A lane's least and greatest `u`, and its error.
    #[inline]
    pub fn of(&self, lane: usize) -> [f64; 3] {
        [&self.low, &self.high, &self.error].map(|own| own[lane % LANES])
    }
}

struct Inputs<'i> {
    mesh: &'i Mesh,
    fine: &'i [Four],
    coarse: &'i [Four],
    conductivity: &'i [Four],
    fluxes: &'i [Four],
    defects: &'i [Four],
    ends: &'i Weights,
    /// Whether each end has a condition of the host's.
    is_stated: [bool; 2],
}

impl Batch {
    /// Also writes the part of each panel's error that a finer panel would remove.
    pub fn estimate(&mut self, pass: &Pass, vector: usize) -> Estimate {
        let [form, coarse] = [FINE, COARSE].map(|track| pass.setup.form(pass.mesh, track, false));
        let inputs = &Inputs {
            mesh: pass.mesh,
            fine: self.tracks[FINE].modes.part(vector, form.unknowns()),
            coarse: self.tracks[COARSE].modes.part(vector, coarse.unknowns()),
            conductivity: self.conductivity.part(vector, form.points()),
            fluxes: self.tracks[FINE].fluxes.part(vector, form.panels() + 1),
            defects: self.defects.part(vector, form.panels()),
            ends: &self.ends[vector].weights,
            is_stated: End::BOTH.map(|end| matches!(pass.setup.model.role(0, end), Role::Stated(_))),
        };
        let errors = self.errors.part_mut(vector, form.panels());
        let rises = self.rises.part_mut(vector, 2 * form.panels()).as_chunks_mut().0;
        with_shape!(form.shape, estimate(&form, inputs, rises, errors))
    }
}

#[inline(always)]
fn estimate<S: Arithmetic, const M: usize, const Q: usize>(
    simd: S,
    form: &Form,
    inputs: &Inputs,
    rises: &mut [[Four; 2]],
    errors: &mut [Four],
) -> Estimate {
    hidden_layers::<S, M, Q>(simd, form, inputs, rises);
    let values = form.shape.tables::<M, Q>().0;
    let mut found = Estimate { error: ZERO, low: [f64::INFINITY; LANES], high: [f64::NEG_INFINITY; LANES] };
    let coarse_modes = inputs.coarse.len() / form.panels();
    let panels = inputs.fine.as_chunks::<M>().0.iter().zip(inputs.coarse.chunks_exact(coarse_modes));
    for (panel, ((fine, coarse), error)) in panels.zip(errors).enumerate() {
        let (mut difference, mut beyond) = (*fine, ZERO);
        for i in 0..M {
            match coarse.get(i) {
                Some(&coarse) => difference[i] = simd.minus(fine[i], coarse),
                None => beyond = simd.plus(beyond, simd.magnitude(fine[i])),
            }
        }
        let mut gap =
            simd.greater(simd.magnitude(difference[0]), simd.magnitude(simd.plus(difference[0], difference[1])));
        let right = simd.plus(fine[0], fine[1]);
        let (mut low, mut high) = (simd.lesser(fine[0], right), simd.greater(fine[0], right));
        for row in values {
            let u = value_of(simd, row, fine);
            (low, high) = (simd.lesser(low, u), simd.greater(high, u));
            gap = simd.greater(gap, simd.magnitude(value_of(simd, row, &difference)));
        }
        let tail = simd.greater(simd.magnitude(fine[M - 1]), simd.magnitude(fine[M - 2]));
        let factor = [inputs.mesh.space.error_factor(panel); LANES];
        let hidden = simd.plus(simd.magnitude(rises[panel][0]), simd.magnitude(rises[panel][1]));
        let remainder = simd.times([REMAINDERS[form.stages.count / 2 - 1]; LANES], inputs.defects[panel]);
        let shown = simd.greater(simd.times([MARGIN; LANES], gap), remainder);
        let whole = simd.fma(simd.plus(shown, tail), factor, hidden);
        *error = simd.fma(simd.fma([MARGIN; LANES], beyond, tail), factor, hidden);
        found.error = simd.greater(found.error, whole);
        (found.low, found.high) = (simd.lesser(found.low, low), simd.greater(found.high, high));
    }
    found
}

/// Writes for each panel how far the polynomial through a step's stages misses its start.
#[inline(always)]
pub fn defects_at_start<S: Arithmetic, const M: usize, const Q: usize>(
    simd: S,
    form: &Form,
    start: &[Four],
    stages: &[Four],
    out: &mut [Four],
) {
    let values = form.shape.tables::<M, Q>().0;
    for (panel, (&start, out)) in start.as_chunks::<M>().0.iter().zip(out).enumerate() {
        let mut defect = start;
        for (stage, weight) in stages.chunks_exact(form.unknowns()).zip(form.stages.to_start) {
            for (defect, &mode) in defect.iter_mut().zip(on::<M>(stage, panel * M)) {
                *defect = simd.fnma([weight; LANES], mode, *defect);
            }
        }
        *out = simd.greater(simd.magnitude(defect[0]), simd.magnitude(simd.plus(defect[0], defect[1])));
        for node in [Q / 3, Q - 1 - Q / 3] {
            *out = simd.greater(*out, simd.magnitude(value_of(simd, &values[node], &defect)));
        }
    }
}

/// Writes what a layer that is too thin for either trajectory to see may add to `u`, at both edges of each panel.
///
/// Such a layer shows as a flux through the edge that the slope there does not carry. By the time that `M` modes see it, it
/// has raised `u` by at most `2 / (pi M^2)` of the missing slope by `t`. A condition or a resistance that ties `u` to the flux
/// limits that.
#[inline(always)]
fn hidden_layers<S: Arithmetic, const M: usize, const Q: usize>(
    simd: S,
    form: &Form,
    inputs: &Inputs,
    out: &mut [[Four; 2]],
) {
    let last = form.panels() - 1;
    let reach = [1.0 / (M * M) as f64; LANES];
    // At the right edge of the panel before: the flux that its slope carries, and its conductance.
    let mut before = [ZERO; 2];
    out.fill([ZERO; 2]);
    for (panel, modes) in inputs.fine.as_chunks::<M>().0.iter().enumerate() {
        let k = on::<Q>(inputs.conductivity, panel * Q);
        let mut slopes = [simd.times([0.5; LANES], modes[1]); 2];
        for (i, &mode) in modes.iter().enumerate().skip(2) {
            let rate = (2 * i - 1) as f64;
            slopes[0] = simd.fma([if i % 2 == 0 { -rate } else { rate }; LANES], mode, slopes[0]);
            slopes[1] = simd.fma([rate; LANES], mode, slopes[1]);
        }
        let [mut carried, mut conductance] = [[ZERO; 2]; 2];
        for edge in 0..2 {
            let own = [inputs.mesh.conductances[panel][edge]; LANES];
            carried[edge] = simd.fnma(simd.times(own, at_edge(simd, form.shape, edge, k)), slopes[edge], ZERO);
            conductance[edge] = simd.fma(own, k[edge * (Q - 1)], [f64::MIN_POSITIVE; LANES]);
        }
        for end in 0..2 {
            if inputs.is_stated[end] && panel == end * last {
                let missing = simd.minus(inputs.fluxes[panel + end], carried[end]);
                let tied = simd.times(reach, simd.magnitude(inputs.ends.alpha[end]));
                let rise = simd.over(simd.times(missing, reach), simd.plus(conductance[end], tied));
                out[panel][end] = simd.times(rise, inputs.ends.beta[end]);
            }
        }
        if let Some(link) = panel.checked_sub(1).map(|link| &form.links[link]) {
            let passing = simd.plus(before[0], [link.source; LANES]);
            if link.resistance == 0.0 {
                let missing = simd.times(simd.minus(carried[0], passing), reach);
                let rise = simd.over(missing, simd.fma([link.ratio; LANES], before[1], conductance[0]));
                out[panel - 1][1] = simd.times([link.ratio; LANES], rise);
                out[panel][0] = rise;
            } else {
                let tied = simd.times(reach, [link.ratio.min(1.0) / link.resistance; LANES]);
                for (edge, carried, conductance) in [(1, passing, before[1]), (0, carried[0], conductance[0])] {
                    let missing = simd.times(simd.minus(inputs.fluxes[panel], carried), reach);
                    out[panel - edge][edge] = simd.over(missing, simd.plus(conductance, tied));
                }
            }
        }
        before = [carried[1], conductance[1]];
    }
}

#[cfg(test)]
mod tests {
    use super::super::method::Stages;
    use super::*;

    #[test]
    fn the_defect_bounds_what_a_step_leaves_of_any_mode() {
        for (count, share) in [3, 5, 7].into_iter().zip(REMAINDERS) {
            let stages = Stages::new(count);
            for x in (0..400).map(|k| 1.03f64.powi(k)) {
                // The increments of the stages in one step of `y' = -x y` from 1.
                let mut increments = vec![-x; count];
                crate::numerics::lu::solve(|i, j| stages.rates[i][j] + x * f64::from(i == j), &mut increments);
                let defect = crate::numerics::dot(&stages.to_start, &increments);
                assert!((1.0 + increments[count - 1] - (-x).exp()).abs() <= share * defect.abs(), "{count} at {x}");
            }
        }
    }
}
