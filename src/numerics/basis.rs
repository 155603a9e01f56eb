//! The modes of an element on (-1, 1): two hat functions, then the bubbles `P[k] - P[k-2]`. `build.rs` computes the
//! tables.

use super::simd::Simd;
use super::{HIGH, LOW, MILD, Nodal};

/// Square tables are stored column by column, for [`product`].
pub struct Basis {
    /// The Gauss rule.
    pub nodes: &'static [f64],
    pub weights: &'static [f64],
    /// Coefficients to values at the nodes, and to derivatives.
    pub values: &'static [f64],
    pub slopes: &'static [f64],
    /// Weighted values to their sums against each mode, and against minus its derivative.
    pub test_values: &'static [f64],
    pub test_slopes: &'static [f64],
    /// Values of a function that vanishes at both edges to the bubbles whose derivative is nearest its own.
    pub projection: &'static [f64],
    /// Values to Chebyshev coefficients.
    pub series: &'static [f64],
    /// Values to their integral from -1.
    pub integrate: &'static [f64],
    /// Values to their interpolant at -1 and at 1.
    pub extrapolate: [&'static [f64]; 2],
}

include!(concat!(env!("OUT_DIR"), "/basis.rs"));

impl Basis {
    /// The bubbles, after two unused entries, of a function with these values at a panel's edges and nodes.
    pub fn bubbles_between(&self, [outer, inner]: [f64; 2], values: &[f64]) -> [f64; HIGH] {
        let count = self.nodes.len();
        let [mut rest, mut modes] = [[0.0; HIGH]; 2];
        for (node, t) in self.nodes.iter().enumerate() {
            rest[node] = (values[node] - outer) - (inner - outer) * 0.5 * (1.0 + t);
        }
        product(pulp::Scalar::new(), [(self.projection, &rest[..count])], &mut modes[..count]);
        modes
    }

    /// The weights of the nodes in their interpolant at `t`.
    pub fn lagrange(&self, t: f64) -> [f64; HIGH] {
        let mut polynomials = [1.0; HIGH];
        polynomials[1] = t;
        (2..HIGH).for_each(|k| polynomials[k] = 2.0 * t * polynomials[k - 1] - polynomials[k - 2]);
        let mut weights = [0.0; HIGH];
        let columns = self.series.chunks(self.nodes.len());
        weights.iter_mut().zip(columns).for_each(|(weight, column)| *weight = super::dot(column, &polynomials));
        weights
    }

    /// The tables for [`LOW`], [`MILD`] or [`HIGH`] nodes.
    pub fn get(nodes: usize) -> &'static Self {
        match nodes {
            HIGH => &BASIS_24,
            MILD => &BASIS_16,
            _ => &BASIS_8,
        }
    }
}

/// Writes the sum of the products of some tables with vectors. A short vector is taken to end in zeros.
#[inline(always)]
pub fn product<S: Simd, const TERMS: usize>(simd: S, terms: [(&[f64], &[f64]); TERMS], out: &mut [f64]) {
    match out.len() {
        HIGH => out.copy_from_slice(&*product_of::<S, HIGH, TERMS>(simd, terms)),
        MILD => out.copy_from_slice(&*product_of::<S, MILD, TERMS>(simd, terms)),
        _ => out.copy_from_slice(&*product_of::<S, LOW, TERMS>(simd, terms)),
    }
}

/// The vectors have even lengths. Two partial sums hide the latency of the additions.
#[inline(always)]
fn product_of<S: Simd, const K: usize, const TERMS: usize>(simd: S, terms: [(&[f64], &[f64]); TERMS]) -> Nodal<K> {
    let (mut even, mut odd) = (Nodal::ZERO, Nodal::ZERO);
    for (table, vector) in terms {
        for (columns, factors) in table.as_chunks::<K>().0.as_chunks::<2>().0.iter().zip(vector.as_chunks::<2>().0) {
            even.add_scaled(simd, factors[0], &Nodal(columns[0]));
            odd.add_scaled(simd, factors[1], &Nodal(columns[1]));
        }
    }
    even.plus(simd, &odd)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn projection_recovers_the_bubbles() {
        for count in [LOW, MILD, HIGH] {
            let (basis, simd) = (Basis::get(count), pulp::Scalar::new());
            let coefficients: Vec<f64> = (0..count).map(|k| if k < 2 { 0.0 } else { (k as f64).sin() }).collect();
            let (mut values, mut found) = (vec![0.0; count], vec![0.0; count]);
            product(simd, [(basis.values, &coefficients)], &mut values);
            product(simd, [(basis.projection, &values)], &mut found);
            assert!(found.iter().zip(&coefficients).all(|(a, b)| (a - b).abs() < 1e-13));
        }
    }
}
