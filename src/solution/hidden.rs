//! Looks between a solution's nodes for what a function of `x`, `u` and `u'` does there unseen.
//!
//! A narrow peak in `u` has no `x` that a breakpoint could name, and a jump in `x` can lie before an end's first node.

use super::piecewise::Piecewise;
use super::quantity::Quantity;
use crate::error::Result;
use crate::numerics::elementary::powers;
use crate::numerics::simd::{larger, with_simd};
use crate::numerics::{HIGH, Nodal, Rule, chebyshev, peak, update_field};

/// Nodes crowd toward a panel's edges, so only this share of it is searched.
const SPARSE_SHARE: f64 = 0.9;
/// A function that is resolved stays within this multiple of its last four coefficients.
const TAIL_MARGIN: f64 = 100.0;
/// And within this share of its peak, however noisy its formula is.
const NOISE: f64 = 1e-11;
/// A panel at an end is also searched at so many points, each this much nearer the end.
const RUNGS: usize = 8;
const RUNG_RATIO: f64 = 0.12;
/// The faint skirt of a feature is all that may show, so no larger error is allowed.
const LOOSEST: f64 = 1e-8;
/// A larger tail than this, relative to the peak, is that of a singular function.
const SINGULAR_TAIL: f64 = 1e-4;
/// The points for a component's range. A conductivity gets more, as its latent heats and transitions are narrower.
const SAMPLES: [usize; 2] = [4 * HIGH, 16 * HIGH];

/// Writes some functions at points, given `x`, and `u` and `u'` with a column for each component.
pub type StateFunctions<'f> = &'f mut dyn FnMut(&[f64], &[f64], &[f64], &mut Vec<f64>) -> Result<()>;

/// The search of some components that share a grid.
pub struct Search<'s> {
    components: &'s [&'s Piecewise],
    /// The points that a component's whole range gets.
    samples: usize,
    /// The error that does no harm, relative to a function's peak.
    allowed: f64,
}

impl<'s> Search<'s> {
    pub fn new(components: &'s [&'s Piecewise], has_conductivity: bool, allowed: f64) -> Self {
        Self { components, samples: SAMPLES[usize::from(has_conductivity)], allowed: allowed.min(LOOSEST) }
    }

    /// The panels on which a function is not what its values at the nodes suggest.
    pub fn panels(&self, functions: StateFunctions) -> Result<Vec<usize>> {
        let first = self.components[0];
        let shares = self.shares()?;
        let mut found = Vec::new();
        let usual = HIGH + SAMPLES[0] + RUNGS;
        let [mut t, mut x, mut u, mut du, mut values] = [usual; 5].map(Vec::with_capacity);
        for (panel, span) in first.grid.spans().iter().enumerate() {
            let between = (shares[panel] * (self.samples / HIGH) as f64).round() as usize * HIGH;
            let between = if between > HIGH { between } else { 0 };
            let rungs = if span.touches_end() && span.map == 1.0 { RUNGS } else { 0 };
            if between + rungs == 0 {
                continue;
            }
            let nodes = Rule::<HIGH>::get().nodes();
            t.clear();
            t.extend_from_slice(&*nodes);
            let half_step = SPARSE_SHARE / between as f64;
            t.extend((0..between as i32).map(|i| half_step * f64::from(2 * i + 1) - SPARSE_SHARE));
            let rises = std::iter::successors(Some(1.0 + nodes[0]), |rise| Some(rise * RUNG_RATIO));
            t.extend(rises.skip(1).take(rungs).map(|rise| rise - 1.0));

            let (start, range) = span.range();
            x.clone_from(&t);
            with_simd!(|simd| update_field(
                &mut x,
                [],
                #[inline(always)]
                |t, []| { powers(simd, (t + 1.0) * (0.5 * range) + start, span.map) * span.inner }
            ));
            for (what, out) in [(Quantity::Value, &mut u), (Quantity::Derivative, &mut du)] {
                out.clear();
                for component in self.components {
                    out.extend_from_slice(&x);
                    let column = out.len() - x.len();
                    component.overwrite_interpolant(what, panel, &mut out[column..]);
                }
            }
            update_field(&mut x, [], |distance, []| first.interval.inner_positions(span.end, &distance));
            functions(&x, &u, &du, &mut values)?;
            if values.chunks(t.len()).any(|values| self.is_hidden(&t, values, HIGH + between)) {
                found.push(panel);
            }
        }
        Ok(found)
    }

    /// The largest share of a component's range that each panel holds.
    fn shares(&self) -> Result<Vec<f64>> {
        let mut shares = crate::limits::filled(0.0, self.components[0].grid.len())?;
        for component in self.components {
            let reach = |panel: usize| component.series(panel).0[1..].iter().map(|c| c.abs()).sum::<f64>();
            let extreme = |side: f64| {
                (0..shares.len())
                    .map(|panel| side * component.series(panel).0[0] + reach(panel))
                    .fold(f64::MIN, f64::max)
            };
            let range = extreme(1.0) + extreme(-1.0);
            for (panel, share) in shares.iter_mut().enumerate() {
                *share = (2.0 * reach(panel) / range).max(*share).min(1.0) * f64::from(range > 0.0 || *share > 0.0);
            }
        }
        Ok(shares)
    }

    /// Judges one function. From `first_rung` on, an error counts in proportion to the distance from the end.
    fn is_hidden(&self, t: &[f64], values: &[f64], first_rung: usize) -> bool {
        with_simd!(|simd| {
            let series = Rule::<HIGH>::get().series.times(simd, &Nodal(values.as_chunks::<HIGH>().0[0]));
            let size = peak(&values[..HIGH]);
            let explained = TAIL_MARGIN * peak(&series[HIGH - 4..]) + NOISE * size;
            // A function that is singular at the end shows that at the nodes, where refinement sees it.
            let is_singular = peak(&series[HIGH - 4..]) > SINGULAR_TAIL * size;
            let mut worst = 0.0;
            let between = t[HIGH..first_rung].as_chunks::<HIGH>().0.iter().zip(values[HIGH..].as_chunks().0);
            for (&t, &values) in between {
                let gaps = Nodal(values) - chebyshev::values(simd, &*series, &Nodal(t));
                worst = larger(gaps.peak(simd) - explained, worst);
            }
            if let (Some(&t), Some(&values)) = (t[first_rung..].first_chunk::<RUNGS>(), values.last_chunk())
                && !is_singular
            {
                let gaps = (Nodal(values) - chebyshev::values(simd, &*series, &Nodal(t))).abs();
                worst = larger(((gaps - explained) * (Nodal(t) + 1.0)).max(simd) / RUNG_RATIO, worst);
            }
            worst > self.allowed * size
        })
    }
}
