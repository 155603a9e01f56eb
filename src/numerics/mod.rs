//! Tools that know nothing of equations: SIMD dispatch, Gauss rules, series and small dense solves.

mod basis;
pub mod chebyshev;
pub mod dense;
pub mod difference;
pub mod elementary;
pub mod krylov;
mod lanes;
pub mod lu;
mod nodal;
mod radau;
mod rule;
pub mod schur;
pub mod simd;
mod tail;
pub mod tensor;

pub use basis::{Basis, product};
pub use lanes::{Entry, Lanes};
pub use nodal::{Matrix, Nodal, update_all, update_field};
pub use radau::Radau;
pub use rule::{HIGH, LOW, MILD, Rule};
pub use tail::Tail;

/// The spacing of doubles at 1.
pub const EPS: f64 = f64::EPSILON;
/// The roundings that the result of a few operations may carry.
pub const ROUNDINGS: f64 = 8.0;

/// The largest magnitude. NaN is overlooked.
#[inline(always)]
pub fn peak(values: &[f64]) -> f64 {
    let (blocks, rest) = values.as_chunks::<4>();
    let mut most = [0.0; 4];
    for block in blocks {
        (0..4).for_each(|lane| most[lane] = simd::larger(block[lane].abs(), most[lane]));
    }
    most.iter().chain(rest).fold(0.0, |most, value| simd::larger(value.abs(), most))
}

#[inline(always)]
pub fn dot(first: &[f64], second: &[f64]) -> f64 {
    first.iter().zip(second).map(|(a, b)| a * b).sum()
}

/// Adds `factor * other` to each of `sum`.
#[inline(always)]
pub fn add_scaled(sum: &mut [f64], factor: f64, other: &[f64]) {
    sum.iter_mut().zip(other).for_each(|(sum, other)| *sum += factor * other);
}
