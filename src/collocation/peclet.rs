//! The strength of the flow on one panel.

use super::system::System;
use crate::grid::Span;
use crate::numerics::Rule;
use crate::numerics::simd::Simd;
use crate::problem::Outline;

/// The growth of the flux along a panel's distance that `c` alone causes, in powers of e.
#[derive(Clone, Copy, Debug)]
pub struct Flow {
    pub net: f64,
    /// The same with both directions counted alike.
    pub gross: f64,
}

impl Flow {
    pub const NONE: Self = Self { net: 0.0, gross: 0.0 };

    /// The flow of a system that has not entered its frame.
    #[inline(always)]
    pub fn of<S: Simd, const K: usize>(simd: S, outline: &Outline, span: &Span, system: &System<K>) -> Self {
        let weight = &Rule::<K>::get().weight;
        let end = &outline.ends[span.end.index()];
        let gross = system.b.abs().dot(simd, weight);
        if gross == 0.0 || (span.touches_end() && end.is_irregular()) {
            Self::NONE
        } else if span.touches_end() && end.drift != 0.0 {
            // The singular part is the frame's to serve. The rest may turn the flow round anywhere.
            let rest = system.b - span.nodes::<S, K>(simd).measure(simd, -1.0) * end.drift;
            Self { net: 0.0, gross: rest.abs().dot(simd, weight) }
        } else {
            Self { net: system.b.dot(simd, weight), gross }
        }
    }
}
