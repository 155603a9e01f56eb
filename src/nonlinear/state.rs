//! A user's function of `x`, `u` and `u'`, with its partial derivatives by differences.

use crate::error::{Number, Result, fail};
use crate::numerics::Nodal;
use crate::numerics::difference::{self, STEP};
use crate::numerics::simd::Simd;
use crate::problem::SharedStateFunction;

/// Near 0, the step in `u` is that for this share of its size elsewhere.
const LEAST_SIZE: f64 = 1e-4;

pub struct StateCallback<'a> {
    pub name: &'static str,
    pub function: &'a SharedStateFunction<'a>,
}

/// Points in the space of `x`, `u` and `u'`, with the sizes that `u` and `u'` have elsewhere.
pub struct Points<const K: usize> {
    pub x: Nodal<K>,
    pub u: Nodal<K>,
    pub du: Nodal<K>,
    pub sizes: [f64; 2],
}

pub struct Partials<const K: usize> {
    pub value: Nodal<K>,
    pub by_u: Nodal<K>,
    pub by_du: Nodal<K>,
}

impl<'a> StateCallback<'a> {
    pub fn new(name: &'static str, function: &'a Option<SharedStateFunction<'a>>) -> Option<Self> {
        function.as_ref().map(|function| Self { name, function })
    }

    /// The values, which need not be finite.
    pub fn call(&self, x: &[f64], u: &[f64], du: &[f64], out: &mut [f64]) -> Result<()> {
        if let Err(code) = (self.function)(x, u, du, out) {
            fail!(
                CallbackFailed,
                "The callback for {} failed with status {code}, near x = {:.6}.",
                self.name,
                Number(x[0])
            );
        }
        Ok(())
    }

    /// The values at the points and one step from them in `u` and in `u'`, as values and difference quotients.
    #[inline(always)]
    fn differences<const K: usize>(&self, points: &Points<K>, step: f64) -> Result<Partials<K>> {
        let pair = |node: usize| [points.u[node], points.u[(node ^ 1).min(K - 1)]];
        let u =
            Nodal(std::array::from_fn(|node| difference::moved_beside(pair(node), LEAST_SIZE * points.sizes[0], step)));
        let du = points.du.map(|slope| difference::moved(slope, points.sizes[1], step));
        let mut out = [[f64::NAN; K]; 3];
        let x = [points.x.0; 3];
        let us = [points.u.0, u.0, points.u.0];
        let dus = [points.du.0, points.du.0, du.0];
        self.call(x.as_flattened(), us.as_flattened(), dus.as_flattened(), out.as_flattened_mut())?;
        let value = Nodal(out[0]);
        Ok(Partials {
            value,
            by_u: (Nodal(out[1]) - value) / (u - points.u),
            by_du: (Nodal(out[2]) - value) / (du - points.du),
        })
    }

    /// The values and partial derivatives. A derivative whose step leaves the function's domain is taken backward.
    #[inline(always)]
    pub fn partials<S: Simd, const K: usize>(&self, simd: S, points: &Points<K>) -> Result<Partials<K>> {
        let mut partials = self.differences(points, STEP)?;
        if (partials.by_u.plus(simd, &partials.by_du) * 0.0).sum(simd) != 0.0 {
            self.difference_backward(points, &mut partials)?;
        }
        Ok(partials)
    }

    #[cold]
    fn difference_backward<const K: usize>(&self, points: &Points<K>, forward: &mut Partials<K>) -> Result<()> {
        if let Some(i) = forward.value.iter().position(|value| !value.is_finite()) {
            let [x, u, du] = [points.x[i], points.u[i], points.du[i]].map(Number);
            fail!(
                NotFinite,
                "The callback for {} gave {} at x = {x}, u = {u:.6}, u' = {du:.6}.",
                self.name,
                forward.value[i]
            );
        }
        let backward = self.differences(points, -STEP)?;
        let either = |forward: f64, backward: f64| {
            [forward, backward].into_iter().find(|slope| slope.is_finite()).unwrap_or(0.0)
        };
        forward.by_u = forward.by_u.zip(backward.by_u, either);
        forward.by_du = forward.by_du.zip(backward.by_du, either);
        Ok(())
    }
}
