//! One Chebyshev series over the whole interval, as the paper's scheme gives.

use super::quantity::Quantity;
use crate::grid::Interval;
use crate::numerics::simd::{Simd, larger, smaller, with_simd};
use crate::numerics::{Nodal, chebyshev};

#[derive(Clone, Debug)]
pub struct Series {
    pub interval: Interval,
    pub coefficients: Vec<f64>,
    /// `p / sqrt((x-a)(b-x))`.
    pub stiffness: f64,
    /// The relative error of each [`Quantity`].
    pub estimates: [f64; 3],
}

impl Series {
    pub fn overwrite(&self, what: Quantity, points: &mut [f64]) {
        with_simd!(|simd| {
            let (blocks, rest) = points.as_chunks_mut::<32>();
            for block in blocks {
                *block = self.block(simd, what, Nodal(*block)).0;
            }
            for chunk in rest.chunks_mut(8) {
                let mut padded = Nodal::<8>::splat(self.interval.a);
                padded[..chunk.len()].copy_from_slice(chunk);
                chunk.copy_from_slice(&self.block(simd, what, padded)[..chunk.len()]);
            }
        });
    }

    #[inline(always)]
    fn block<S: Simd, const B: usize>(&self, simd: S, what: Quantity, x: Nodal<B>) -> Nodal<B> {
        let Interval { a, b, .. } = self.interval;
        let x = x.map(|x| smaller(b, larger(a, x)));
        let scale = 1.0 / (b - a);
        let t = x.map(|x| ((x - a) - (b - x)) * scale);
        if what == Quantity::Value {
            return chebyshev::values(simd, &self.coefficients, &t);
        }
        let slopes = chebyshev::slopes(simd, &self.coefficients, &t) * 2.0;
        match what {
            Quantity::Flux => slopes * x.map(|x| ((x - a) * scale * ((b - x) * scale)).sqrt()) * -self.stiffness,
            _ => slopes * scale,
        }
    }
}
