//! Quadrature in the angle `phi`, where the point on (-1, 1) is `-cos phi`, and the Chebyshev moments that it gives.

use crate::error::Result;
use crate::numerics::simd::with_simd;
use crate::numerics::{Nodal, chebyshev};
use crate::{interrupt, limits};
use gauss_quad::GaussLegendre;
use rustfft::{Fft, FftPlanner, num_complex::Complex64};
use std::f64::consts::PI;
use std::num::NonZeroUsize;
use std::sync::Arc;

/// With this many panels, the nodes are closer than the narrowest feature that the search promises to find.
const MOST_FEATURE_PANELS: f64 = 1024.0;
/// Nodes on each panel of the fast rule. They integrate a phase of 52 to rounding, so a panel for every four degrees
/// serves frequencies up to four times the degree.
const PANEL_NODES: usize = 32;
/// Nodes handled at once by the paper's rule, and twiddle factors made from one sine and cosine.
const BLOCK: usize = 32;

/// A Gauss-Legendre rule on each of some equal panels of (0, pi). The paper's rule is the case of one panel.
pub struct LoadRule {
    panels: usize,
    /// Each node's place in its panel, from 0 to 1 and rising, and its weight on that scale.
    nodes: Vec<(f64, f64)>,
    /// With many panels, the same node of every panel forms a uniform grid, and one transform serves them all.
    transform: Option<Arc<dyn Fft<f64>>>,
}

impl LoadRule {
    fn new(panels: usize, points: usize) -> Result<Self> {
        limits::ensure_room(6 * points + 16 * panels)?;
        let gauss = GaussLegendre::new(NonZeroUsize::new(points).unwrap_or(NonZeroUsize::MIN));
        let mut nodes: Vec<_> =
            gauss.as_node_weight_pairs().iter().map(|(t, weight)| (0.5 * (1.0 + t), 0.5 * weight)).collect();
        nodes.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        Ok(Self { panels, nodes, transform: (panels > 1).then(|| FftPlanner::new().plan_fft_inverse(2 * panels)) })
    }

    fn panels_for(degree: usize) -> usize {
        degree.div_ceil(4).next_power_of_two().max(4)
    }

    /// The paper's rule of `points` nodes, or if that is 0 the fast rule with at least `min_nodes`.
    pub fn for_degree(degree: usize, points: usize, min_nodes: usize) -> Result<Self> {
        if points > 0 {
            Self::new(1, points)
        } else {
            Self::new(Self::panels_for(degree.max(min_nodes.div_ceil(8))), PANEL_NODES)
        }
    }

    /// A rule that shares no nodes with those, for the reference solution. It has at least a panel for each stretch of
    /// the angle that is `narrowest` wide, so that it meets the features which the search between nodes has found.
    pub fn to_check(degree: usize, narrowest: f64) -> Result<Self> {
        let for_features = ((PI / narrowest).min(MOST_FEATURE_PANELS) as usize).next_power_of_two();
        Self::new(3 * (Self::panels_for(degree) / 4).max(2).max(for_features / 2), PANEL_NODES)
    }

    pub fn len(&self) -> usize {
        self.panels * self.nodes.len()
    }

    /// The angle and weight of a node. The rule is symmetric, so they also hold for the node as far from the end.
    #[inline]
    pub fn node(&self, index: usize) -> (f64, f64) {
        let (place, weight) = self.nodes[index % self.nodes.len()];
        let step = PI / self.panels as f64;
        (((index / self.nodes.len()) as f64 + place) * step, weight * step)
    }

    pub fn largest_weight(&self) -> f64 {
        self.node(self.nodes.len() / 2).1
    }

    /// The numbers of scratch that [`Self::moments`] and [`Self::synthesise`] need.
    pub fn scratch_len(&self) -> usize {
        self.transform.as_ref().map_or(0, |transform| 2 * (transform.len() + transform.get_inplace_scratch_len()))
    }

    fn angles(&self, first: usize) -> Nodal<BLOCK> {
        Nodal(std::array::from_fn(|i| self.node((first + i).min(self.len() - 1)).0))
    }

    /// Multiplies entry `k` by `exp(i k phi)`, where `phi` is the angle of this place in the first panel.
    fn twiddle(&self, place: f64, spectrum: &mut [Complex64]) {
        let turn = |k: usize| Complex64::cis(k as f64 * place * PI / self.panels as f64);
        let fine: [Complex64; BLOCK] =
            std::array::from_fn(|k| if k < spectrum.len() { turn(k) } else { Complex64::ONE });
        for (block, entries) in spectrum.chunks_mut(BLOCK).enumerate() {
            let coarse = turn(block * BLOCK);
            entries.iter_mut().zip(fine).for_each(|(entry, fine)| *entry *= coarse * fine);
        }
    }

    /// Writes the sums of `load * T_k` over the nodes.
    pub fn moments(&self, load: &[f64], moments: &mut [f64], scratch: &mut [f64]) -> Result<()> {
        moments.fill(0.0);
        if let Some(transform) = &self.transform {
            let (spectrum, scratch) =
                pulp::bytemuck::cast_slice_mut::<_, Complex64>(scratch).split_at_mut(transform.len());
            for (offset, &(place, _)) in self.nodes.iter().enumerate() {
                interrupt::poll()?;
                spectrum.fill(Complex64::ZERO);
                spectrum
                    .iter_mut()
                    .zip(load[offset..].iter().step_by(PANEL_NODES))
                    .for_each(|(entry, &load)| entry.re = load);
                transform.process_with_scratch(spectrum, scratch);
                self.twiddle(place, spectrum);
                for (period, moments) in moments.chunks_mut(spectrum.len()).enumerate() {
                    let turn = Complex64::cis(2.0 * PI * period as f64 * place);
                    moments.iter_mut().zip(&*spectrum).for_each(|(moment, entry)| *moment += (entry * turn).re);
                }
            }
        } else {
            for (block, load) in load.chunks(BLOCK).enumerate() {
                interrupt::poll()?;
                let angles = self.angles(block * BLOCK);
                let mut real = Nodal::ZERO;
                let mut imaginary = Nodal::ZERO;
                let cos = angles.map(f64::cos);
                let sin = angles.map(f64::sin);
                real[..load.len()].copy_from_slice(load);
                with_simd!(|simd| for moment in moments.iter_mut() {
                    *moment += real.sum(simd);
                    (real, imaginary) = (real * cos - imaginary * sin, real * sin + imaginary * cos);
                });
            }
        }
        moments.iter_mut().skip(1).step_by(2).for_each(|moment| *moment = -*moment);
        Ok(())
    }

    /// Writes the values of a Chebyshev series at the nodes.
    pub fn synthesise(&self, series: &[f64], values: &mut [f64], scratch: &mut [f64]) -> Result<()> {
        let Some(transform) = &self.transform else {
            for (block, values) in values.chunks_mut(BLOCK).enumerate() {
                interrupt::poll()?;
                let t = -self.angles(block * BLOCK).map(f64::cos);
                values.copy_from_slice(&with_simd!(|simd| chebyshev::values(simd, series, &t))[..values.len()]);
            }
            return Ok(());
        };
        let (spectrum, scratch) = pulp::bytemuck::cast_slice_mut::<_, Complex64>(scratch).split_at_mut(transform.len());
        // Counted from the right end, the angle is that of `T_k = cos(k angle)`, and the signs do not alternate.
        for (offset, &(place, _)) in self.nodes.iter().enumerate() {
            interrupt::poll()?;
            spectrum.fill(Complex64::ZERO);
            for (period, series) in series.chunks(spectrum.len()).enumerate() {
                let turn = Complex64::cis(2.0 * PI * period as f64 * place);
                spectrum.iter_mut().zip(series).for_each(|(entry, c)| *entry += turn * c);
            }
            self.twiddle(place, spectrum);
            transform.process_with_scratch(spectrum, scratch);
            values
                .iter_mut()
                .rev()
                .skip(offset)
                .step_by(PANEL_NODES)
                .zip(&*spectrum)
                .for_each(|(value, entry)| *value = entry.re);
        }
        Ok(())
    }
}
