//! Gauss-Legendre nodes on (-1, 1), and the matrices of calculus on them. `build.rs` computes the entries.

use super::{Matrix, Nodal};
use std::any::Any;

/// Nodes per panel.
pub const HIGH: usize = 24;
/// Nodes per panel where the solution is known beforehand to vary gently.
pub const MILD: usize = 16;
/// Nodes per panel where samples or breakpoints make the panels many and short, or a gentle solution needs few digits.
pub const LOW: usize = 8;

/// Operations on values at `K` Gauss nodes.
pub struct Rule<const K: usize> {
    /// Values to the coefficients of `T_0 .. T_(K-1)`.
    pub series: Matrix<K>,
    /// Values of a derivative to the coefficients of `T_1 .. T_K` in the function.
    pub antiseries: Matrix<K>,
    /// Values to the derivative of their interpolant.
    pub differentiate: Matrix<K>,
    /// Operations that start from -1, and from 1.
    pub from: [EdgeRule<K>; 2],
    /// `(1 + t) / 2` at each node `t`.
    pub rise: Nodal<K>,
    /// Quadrature weights.
    pub weight: Nodal<K>,
    /// The slopes of `T_1 .. T_K` at 1.
    pub degree_squared: Nodal<K>,
    /// The values of `T_1 .. T_K` at -1.
    pub alternating: Nodal<K>,
}

/// Operations tied to one edge. An *increment* is a polynomial of degree `K` that vanishes at that edge.
pub struct EdgeRule<const K: usize> {
    /// A derivative to its increment.
    pub integrate: Matrix<K>,
    /// An increment to its derivative.
    pub differentiate: Matrix<K>,
    /// An increment to its coefficients of `T_1 .. T_K`.
    pub lift: Matrix<K>,
    /// `differentiate` applied to ones.
    pub row_sums: Nodal<K>,
    /// An increment to its value at the other edge.
    pub across: Nodal<K>,
    /// Values to their interpolant at this edge.
    pub extrapolate: Nodal<K>,
}

include!(concat!(env!("OUT_DIR"), "/rules.rs"));

impl<const K: usize> Rule<K> {
    /// The tables for `K`, which is [`HIGH`], [`MILD`] or [`LOW`].
    #[inline(always)]
    pub fn get() -> &'static Self {
        let rule: &'static dyn Any = match K {
            HIGH => &RULE_24,
            MILD => &RULE_16,
            _ => &RULE_8,
        };
        rule.downcast_ref().expect("tables exist for the three orders only")
    }

    /// The nodes, rising.
    #[inline(always)]
    pub fn nodes(&self) -> Nodal<K> {
        self.rise * 2.0 - 1.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn calculus_is_exact_on_polynomials<const K: usize>() {
        let rule = Rule::<K>::get();
        let simd = pulp::Scalar::new();
        let t = rule.nodes();
        let n = K as i32;
        let slope = t.map(|t| f64::from(n) * t.powi(n - 1));
        let increment = t.map(|t| t.powi(n) - 1.0);
        assert!((t.map(|t| t.powi(2 * n - 2)).dot(simd, &rule.weight) - 2.0 / f64::from(2 * n - 1)).abs() < 1e-15);
        for edge in &rule.from {
            assert!((edge.integrate.times(simd, &slope) - increment).peak(simd) < 1e-14);
            assert!((edge.differentiate.times(simd, &increment) - slope).peak(simd) < 1e-12);
            assert!((edge.lift.times(simd, &increment)[K - 1] - 0.5f64.powi(n - 1)).abs() < 1e-15);
            assert!(edge.across.dot(simd, &increment).abs() < 1e-14);
        }
    }

    #[test]
    fn all_rules_are_exact() {
        calculus_is_exact_on_polynomials::<LOW>();
        calculus_is_exact_on_polynomials::<MILD>();
        calculus_is_exact_on_polynomials::<HIGH>();
    }
}
