//! Solves `stiffness + shift mass` along a chain of panels, for a real shift (`W = 1`) or a complex one (`W = 2`).
//!
//! The bubbles of each panel are eliminated without pivoting. A relation `alpha u + beta G = gamma` between `u` and the flux
//! `G` through the area is then carried from the left end to the right, where it meets the other condition.
//!
//! A right side holds each panel's modes, and then a number for each edge: an end's `gamma`, or `ratio u(x+) - u(x-)` of
//! the iterate. The solution has the correction of the modes, and the whole of `G` on the right of each edge.

use super::mesh::Link;
use super::vector::{Arithmetic, Four, LANES, ONE, ZERO, real};

/// The weights of `u` and of `G` at both ends. Each condition is scaled so that a loss through that end makes its first
/// weight positive, and the second is 0, or 1 on the left and -1 on the right.
#[derive(Clone, Copy, Default)]
pub struct Weights {
    pub alpha: [Four; 2],
    pub beta: [Four; 2],
}

/// The entries of the row that follows a panel's matrix.
const BETA: usize = 0;
const ALPHA: usize = 1;
const GAIN: usize = 2;
const PER_NEXT: usize = 3;

/// The length of the factors, in real or complex numbers.
pub const fn factors_length(panels: usize, modes: usize) -> usize {
    panels * (modes + 1) * modes
}

/// The matrices of all panels, row by row.
#[derive(Clone, Copy)]
pub struct Pencil<'p> {
    pub stiffness: &'p [Four],
    pub mass: &'p [Four],
    pub links: &'p [Link],
    pub ends: &'p Weights,
}

/// Writes the factors. For a real shift it returns the least reciprocal of a pivot, which is positive if no mode grows
/// faster than the shift.
#[inline(always)]
pub fn factor<S: Arithmetic, const M: usize, const W: usize>(
    simd: S,
    pencil: Pencil,
    shift: [Four; W],
    factors: &mut [Four],
) -> Four {
    let Pencil { links, ends, .. } = pencil;
    let stiffness = pencil.stiffness.as_chunks::<M>().0.as_chunks::<M>().0;
    let mass = pencil.mass.as_chunks::<M>().0.as_chunks::<M>().0;
    let factors = factors.as_chunks_mut::<W>().0.as_chunks_mut::<M>().0;
    let (mut alpha, mut beta) = (real::<W>(ends.alpha[0]), real::<W>(ends.beta[0]));
    let mut least = ONE;
    for (panel, rows) in factors.chunks_exact_mut(M + 1).enumerate() {
        let Some((a, [carried])) = rows.split_first_chunk_mut::<M>() else { continue };
        let (stiffness, mass) = (&stiffness[panel], &mass[panel]);
        for i in 0..M {
            for j in 0..M {
                a[i][j] = simd.scaled(shift, mass[i][j]);
                a[i][j][0] = simd.fma(shift[0], mass[i][j], stiffness[i][j]);
            }
        }
        each_bubble!(falling M, |k| {
            let inverse = simd.reciprocal(a[k][k]);
            least = simd.lesser(least, inverse[0]);
            a[k][k] = inverse;
            let pivot_row = a[k];
            for row in &mut a[..k] {
                let multiple = simd.product(row[k], inverse);
                row[k] = multiple;
                for j in 0..k {
                    row[j] = simd.less_product(multiple, pivot_row[j], row[j]);
                }
            }
        });
        // The first row less the second gives `G` at the left edge, and the second gives `-G` at the right.
        let (by_level, by_ramp) = (simd.difference(a[0][0], a[1][0]), simd.difference(a[0][1], a[1][1]));
        let level = simd.sum(alpha, simd.product(beta, by_level));
        let inverse = simd.reciprocal(simd.less_product(beta, by_ramp, level));
        least = simd.lesser(least, inverse[0]);
        let gain = simd.product(simd.difference(a[1][1], a[1][0]), inverse);
        alpha = simd.sum(a[1][0], simd.product(gain, level));
        [a[0][0], a[0][1], a[1][0], a[1][1]] = [by_level, by_ramp, level, inverse];
        [carried[BETA], carried[ALPHA], carried[GAIN]] = [beta, alpha, gain];
        beta = real(ONE);
        match links.get(panel) {
            Some(link) => {
                carried[PER_NEXT] = beta;
                if link.resistance != 0.0 {
                    beta = simd.sum(beta, simd.scaled(alpha, [link.resistance; LANES]));
                    carried[PER_NEXT] = simd.reciprocal(beta);
                }
                alpha = simd.scaled(alpha, [link.ratio; LANES]);
            }
            None => {
                carried[PER_NEXT] =
                    simd.reciprocal(simd.difference(real(ends.alpha[1]), simd.scaled(alpha, ends.beta[1])));
            }
        }
        least = simd.lesser(least, carried[PER_NEXT][0]);
    }
    least
}

/// Overwrites a right side with the solution. `unit` is what multiplies the sources at interfaces.
#[inline(always)]
pub fn solve<S: Arithmetic, const M: usize, const W: usize>(
    simd: S,
    (links, ends): (&[Link], &Weights),
    factors: &[Four],
    unit: [Four; W],
    vector: &mut [Four],
) {
    let panels = links.len() + 1;
    let factors = factors.as_chunks::<W>().0.as_chunks::<M>().0;
    let (modes, edges) = vector.as_chunks_mut::<W>().0.split_at_mut(panels * M);
    let modes = modes.as_chunks_mut::<M>().0;
    let mut gamma = edges[0];
    for (panel, (rows, modes)) in factors.chunks_exact(M + 1).zip(modes.iter_mut()).enumerate() {
        let Some((a, [carried])) = rows.split_first_chunk::<M>() else { continue };
        let mut r = *modes;
        each_bubble!(falling M, |k| {
            for i in 0..k {
                r[i] = simd.less_product(a[i][k], r[k], r[i]);
            }
        });
        let net = simd.difference(r[0], r[1]);
        let known = simd.sum(gamma, simd.product(carried[BETA], net));
        gamma = simd.sum(r[1], simd.product(carried[GAIN], known));
        // What the way back needs takes the place of what it does not.
        [r[0], r[1], edges[panel]] = [known, gamma, if panel == 0 { net } else { edges[panel] }];
        *modes = r;
        if let Some(link) = links.get(panel) {
            gamma = simd.less_product(carried[ALPHA], edges[panel + 1], gamma);
            if link.source != 0.0 {
                let beta = simd.sum(real(ONE), simd.scaled(carried[ALPHA], [link.resistance; LANES]));
                gamma = simd.sum(gamma, simd.product(beta, simd.scaled(unit, [link.source; LANES])));
            }
        }
    }
    let mut u = [ZERO; W];
    for (panel, (rows, modes)) in factors.chunks_exact(M + 1).zip(modes.iter_mut()).enumerate().rev() {
        let Some((a, [carried])) = rows.split_first_chunk::<M>() else { continue };
        let mut r = *modes;
        let (known, gamma, stated) = (r[0], r[1], edges[panel + 1]);
        match links.get(panel) {
            None => {
                u = simd.product(simd.difference(stated, simd.scaled(gamma, ends.beta[1])), carried[PER_NEXT]);
                let flux = simd.less_product(carried[ALPHA], stated, simd.scaled(gamma, ends.alpha[1]));
                edges[panel + 1] = simd.product(flux, carried[PER_NEXT]);
            }
            Some(link) => {
                u = simd.sum(simd.scaled(u, [link.ratio; LANES]), stated);
                if link.resistance != 0.0 {
                    u = simd.product(simd.sum(u, simd.scaled(gamma, [link.resistance; LANES])), carried[PER_NEXT]);
                }
                let flux = simd.less_product(carried[ALPHA], u, gamma);
                edges[panel + 1] = simd.sum(flux, simd.scaled(unit, [link.source; LANES]));
            }
        }
        r[1] = simd.product(simd.difference(simd.product(a[1][0], u), known), a[1][1]);
        u = simd.difference(u, r[1]);
        r[0] = u;
        each_bubble!(rising M, |k| {
            let mut rest = r[k];
            for j in 0..k {
                rest = simd.less_product(a[k][j], r[j], rest);
            }
            r[k] = simd.product(rest, a[k][k]);
        });
        *modes = r;
        if panel == 0 {
            let through = simd.sum(simd.product(a[0][0], r[0]), simd.product(a[0][1], r[1]));
            edges[0] = simd.difference(through, edges[0]);
        }
    }
}

/// Repeats a block for each bubble, with its number as a constant, so that the triangular loops are unrolled.
macro_rules! each_bubble {
    (rising $modes:ident, |$k:ident| $body:block) => {
        each_bubble!($modes, $k, $body, 2 3 4 5 6 7 8 9 10 11)
    };
    (falling $modes:ident, |$k:ident| $body:block) => {
        each_bubble!($modes, $k, $body, 11 10 9 8 7 6 5 4 3 2)
    };
    ($modes:ident, $k:ident, $body:block, $($number:literal)*) => {{$(
        if $number < $modes {
            let $k = usize::min($number, $modes - 1);
            $body
        }
    )*}};
}
use each_bubble;
