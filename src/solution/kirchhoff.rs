//! A solution that is held as its Kirchhoff potential, the integral of the conductivity by `u`.

use super::piecewise::Piecewise;
use super::quantity::Quantity;

/// Halvings that find `u` to the rounding of its range.
const BISECTIONS: usize = 56;
/// Points are inverted this many at a time, on the stack.
const BATCH: usize = 64;

/// The potential as a function of `u`.
#[derive(Clone, Debug)]
pub struct Transform(pub Box<Piecewise>);

impl Transform {
    /// Replaces potentials by their values of `u`, which stay within the transform's range.
    pub fn invert(&self, potentials: &mut [f64]) {
        let interval = &self.0.interval;
        for batch in potentials.chunks_mut(BATCH) {
            let mut low = [interval.a; BATCH];
            let mut width = interval.b - interval.a;
            for _ in 0..BISECTIONS {
                width *= 0.5;
                let mut middle = low.map(|low| low + width);
                self.0.overwrite(Quantity::Value, &mut middle[..batch.len()]);
                (0..batch.len()).filter(|&i| middle[i] <= batch[i]).for_each(|i| low[i] += width);
            }
            batch.iter_mut().zip(low).for_each(|(u, low)| *u = low.min(interval.b));
        }
    }

    /// Replaces the derivatives of potentials by those of these values of `u`.
    pub fn divide(&self, slopes: &mut [f64], u: &[f64]) {
        for (slopes, u) in slopes.chunks_mut(BATCH).zip(u.chunks(BATCH)) {
            let k = &mut [0.0; BATCH][..u.len()];
            k.copy_from_slice(u);
            self.0.overwrite(Quantity::Derivative, k);
            slopes.iter_mut().zip(k).filter(|(slope, _)| **slope != 0.0).for_each(|(slope, k)| *slope /= *k);
        }
    }
}

#[derive(Clone, Debug)]
pub struct Kirchhoff {
    /// The potential as a function of `x`.
    pub potential: Box<Piecewise>,
    pub transform: Transform,
    /// The relative error of each [`Quantity`].
    pub estimates: [f64; 3],
}

impl Kirchhoff {
    /// Replaces points by a quantity. `of_potential` does the same for the potential.
    pub fn overwrite(&self, what: Quantity, points: &mut [f64], of_potential: impl Fn(Quantity, &mut [f64])) {
        for batch in points.chunks_mut(BATCH) {
            let u = &mut [0.0; BATCH][..batch.len()];
            u.copy_from_slice(batch);
            of_potential(what, batch);
            match what {
                Quantity::Value => self.transform.invert(batch),
                Quantity::Derivative => {
                    of_potential(Quantity::Value, u);
                    self.transform.invert(u);
                    self.transform.divide(batch, u);
                }
                Quantity::Flux => {}
            }
        }
    }
}
