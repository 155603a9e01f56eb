//! The least and greatest value of a solution.

use super::{Form, Quantity, Solution};
use crate::grid::{End, Span};
use crate::numerics::HIGH;
use crate::numerics::simd::SCALAR;

/// A value of `u`, and where it is taken.
#[derive(Clone, Copy)]
pub struct Extreme {
    pub u: f64,
    pub x: f64,
}

impl Solution {
    /// The least and greatest `u` at the nodes and the ends of a solution on panels.
    pub(crate) fn extent(&self) -> [Extreme; 2] {
        if let Form::Warped(held) = &self.0 {
            return held.inner.extent().map(|extreme| Extreme { x: held.warp.back(extreme.x).0, ..extreme });
        }
        let interval = self.interval();
        let mut extent = [f64::INFINITY, f64::NEG_INFINITY].map(|u| Extreme { u, x: interval.a });
        let mut widen = |end: End, distances: &[f64]| {
            let values = &mut [0.0; HIGH][..distances.len()];
            values.copy_from_slice(distances);
            self.overwrite_distances(Quantity::Value, end, values);
            for (&u, &distance) in values.iter().zip(distances) {
                for (extreme, _) in extent.iter_mut().zip([-1.0, 1.0]).filter(|(old, side)| side * (u - old.u) > 0.0) {
                    *extreme = Extreme { u, x: interval.position(end, distance) };
                }
            }
        };
        End::BOTH.into_iter().for_each(|end| widen(end, &[0.0]));
        for span in self.pieces().map_or(&[][..], |pieces| pieces.grid.spans()) {
            widen(span.end, &*span.nodes::<_, HIGH>(SCALAR).distance());
        }
        extent
    }

    /// The changes of `u` over all panels, summed. It leaves out the jumps at interfaces.
    pub(crate) fn variation(&self) -> f64 {
        if let Form::Warped(held) = &self.0 {
            return held.inner.variation();
        }
        let on_span = |span: &Span| {
            let mut u = span.nodes::<_, HIGH>(SCALAR).distance();
            self.overwrite_distances(Quantity::Value, span.end, &mut *u);
            u.max(SCALAR) - u.min(SCALAR)
        };
        self.pieces().map_or(0.0, |pieces| pieces.grid.spans().iter().map(on_span).sum())
    }
}
