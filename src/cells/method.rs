//! The orders in space and time of the two trajectories.
//!
//! A panel's modes are 1, the ramp `(1 + t) / 2`, and the bubbles `P[k] - P[k-2]`, with `t` rising with `x`. The constant
//! has no slope, so its equation is the panel's balance, free of the rounding of stiff diffusion.

use super::vector::{Buffer, Four};
use crate::elements::Legendre;
use crate::error::Result;
use crate::numerics::{HIGH, Radau};
use gauss_quad::GaussLegendre;
use std::f64::consts::SQRT_2;
use std::num::NonZeroUsize;

pub const MOST_STAGES: usize = Radau::MOST_STAGES;

/// The indices of the two trajectories. The fine one is the result.
pub const FINE: usize = 0;
pub const COARSE: usize = 1;

/// The modes and stages of the fine and the coarse trajectory. Their difference bounds the error only if both differ.
const ORDERS: [[(usize, usize); 2]; 4] = [[(8, 3), (6, 2)], [(8, 5), (6, 3)], [(12, 5), (8, 3)], [(12, 7), (8, 5)]];
/// The least relative tolerance for each of those but the last.
const LEAST_TOLERANCES: [f64; 3] = [3e-4, 2e-5, 1e-7];
/// From this one on, the nodes are those of the elements, whose weights are corrected for a power at an end.
const FIRST_FOR_ROUGH_ENDS: usize = 2;

/// Calls a kernel that is generic over the instruction set, the modes and the nodes.
macro_rules! with_shape {
    ($shape:expr, $kernel:ident($($argument:expr),*)) => {{
        use $crate::numerics::simd::with_narrow_simd;
        match $shape.modes {
            6 => with_narrow_simd!(|simd| $kernel::<_, 6, 6>(simd, $($argument),*)),
            8 => with_narrow_simd!(|simd| $kernel::<_, 8, 8>(simd, $($argument),*)),
            _ => with_narrow_simd!(|simd| $kernel::<_, 12, 16>(simd, $($argument),*)),
        }
    }};
}
pub(super) use with_shape;

/// The modes at a point.
pub fn modes_at(t: f64) -> [f64; HIGH] {
    let mut modes = Legendre::at(t).modes();
    modes[0] = 1.0;
    modes
}

/// Their derivatives by `t`.
pub fn slopes_at(t: f64) -> [f64; HIGH] {
    let mut slopes = Legendre::at(t).slopes();
    slopes[0] = 0.0;
    slopes
}

/// The modes of a panel at its Gauss nodes.
pub struct Shape {
    pub modes: usize,
    pub nodes: usize,
    pub t: Vec<f64>,
    /// A row of modes for each node.
    pub values: Vec<f64>,
    /// The same as a row of nodes for each mode.
    pub columns: Vec<f64>,
    /// A row of nodes for each mode: values to the coefficients of the nearest polynomial.
    pub projection: Vec<f64>,
    /// Values to their interpolant at the left edge and at the right.
    pub extrapolate: [[f64; HIGH]; 2],
    /// The values and then the slopes, in all lanes.
    tables: Buffer,
}

impl Shape {
    fn new(modes: usize) -> Result<Self> {
        let nodes = if modes > 8 { 16 } else { modes };
        let rule = GaussLegendre::new(NonZeroUsize::new(nodes).unwrap_or(NonZeroUsize::MIN));
        let mut pairs = rule.as_node_weight_pairs().to_vec();
        pairs.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let (t, weights): (Vec<f64>, Vec<f64>) = pairs.into_iter().unzip();
        let table = |at: fn(f64) -> [f64; HIGH]| t.iter().flat_map(move |&t| at(t).into_iter().take(modes));
        let tables = Buffer::splat(&table(modes_at).chain(table(slopes_at)).collect::<Vec<_>>())?;
        let mut projection = vec![0.0; modes * nodes];
        for node in 0..nodes {
            // Legendre's coefficients, which are then gathered into bubbles from the top.
            let mut series = Legendre::at(t[node]).0;
            (0..modes).for_each(|k| series[k] *= (k as f64 + 0.5) * weights[node]);
            (2..modes).rev().for_each(|k| series[k - 2] += series[k]);
            (series[0], series[1]) = (series[0] - series[1], 2.0 * series[1]);
            (0..modes).for_each(|k| projection[k * nodes + node] = series[k]);
        }
        let values = table(modes_at).collect();
        let columns = (0..modes).flat_map(|mode| t.iter().map(move |&t| modes_at(t)[mode])).collect();
        let extrapolate = [-1.0, 1.0].map(|edge| cardinals(&t, edge));
        Ok(Self { modes, nodes, t, values, columns, projection, extrapolate, tables })
    }

    /// The values and the slopes, for a kernel of this shape.
    #[inline(always)]
    pub fn tables<const M: usize, const Q: usize>(&self) -> (&[[Four; M]; Q], &[[Four; M]; Q]) {
        let tables = self.tables.as_chunks::<M>().0.as_chunks::<Q>().0;
        (&tables[0], &tables[1])
    }

    /// Writes the values at the nodes of one panel.
    pub fn synthesise(&self, modes: &[f64], values: &mut [f64]) {
        for (value, row) in values.iter_mut().zip(self.values.chunks(self.modes)) {
            *value = crate::numerics::dot(row, modes);
        }
    }

    /// The converse. Relative to one node, a constant is exact.
    pub fn project(&self, values: &[f64], modes: &mut [f64]) {
        for (mode, row) in modes.iter_mut().zip(self.projection.chunks(self.nodes)) {
            *mode = row.iter().zip(values).map(|(share, value)| share * (value - values[0])).sum();
        }
        modes[0] += values[0];
    }
}

/// The weight of each node in their interpolant at a point.
pub fn cardinals(nodes: &[f64], t: f64) -> [f64; HIGH] {
    let factor = |j: usize, i: usize| (t - nodes[i]) / (nodes[j] - nodes[i]);
    let cardinal = |j: usize| (0..nodes.len()).filter(|&i| i != j).map(|i| factor(j, i)).product();
    std::array::from_fn(|j| if j < nodes.len() { cardinal(j) } else { 0.0 })
}

/// A Radau IIA method. In the coordinates of its eigenvectors, the stages fall apart into a real system if their number
/// is odd, and then complex ones. Each *part* is a real system, or the real or imaginary part of a complex one.
pub struct Stages {
    pub count: usize,
    /// The derivative at each stage, per increment of each stage.
    pub rates: [[f64; MOST_STAGES]; MOST_STAGES],
    /// The eigenvalues, by parts.
    pub shifts: [f64; MOST_STAGES],
    /// The share of each stage in each part, and what a part gets if all stages are 1.
    pub to_parts: [[f64; MOST_STAGES]; MOST_STAGES],
    pub of_one: [f64; MOST_STAGES],
    /// The share of each part in each stage.
    pub to_stages: [[f64; MOST_STAGES]; MOST_STAGES],
    /// The weights of the stages in their polynomial at the start of the step.
    pub to_start: [f64; MOST_STAGES],
    /// The share of the step at which the first stage lies. Both are for the fine trajectory only.
    pub first_node: f64,
}

impl Stages {
    pub fn new(count: usize) -> Self {
        let blank = [[0.0; MOST_STAGES]; MOST_STAGES];
        let mut own = Self {
            count,
            rates: blank,
            shifts: blank[0],
            to_parts: blank,
            of_one: blank[0],
            to_stages: blank,
            to_start: blank[0],
            first_node: 1.0,
        };
        match count {
            1 => [own.rates[0][0], own.shifts[0], own.to_parts[0][0], own.to_stages[0][0]] = [1.0; 4],
            2 => {
                let fill = |table: &mut [[f64; MOST_STAGES]], rows: [[f64; 2]; 2]| {
                    table.iter_mut().zip(rows).for_each(|(row, own)| row[..2].copy_from_slice(&own));
                };
                own.shifts[..2].copy_from_slice(&[2.0, SQRT_2]);
                fill(&mut own.rates, [[1.5, 0.5], [-4.5, 2.5]]);
                fill(&mut own.to_parts, [[0.0, 0.5], [2.25 / SQRT_2, -0.25 / SQRT_2]]);
                fill(&mut own.to_stages, [[2.0 / 9.0, 4.0 * SQRT_2 / 9.0], [2.0, 0.0]]);
            }
            _ => {
                let radau = Radau::get(count);
                (own.to_start, own.first_node) = (radau.interpolation(count, 0.0), radau.nodes[0]);
                for part in 0..count {
                    let (lane, is_imaginary) = (part.div_ceil(2), part > 0 && part % 2 == 0);
                    let pick = |of: &crate::numerics::Lanes| if is_imaginary { of.im[lane] } else { of.re[lane] };
                    own.rates[part][..count].copy_from_slice(radau.stage_rates(part));
                    own.shifts[part] = pick(&radau.eigenvalues);
                    for stage in 0..count {
                        own.to_parts[part][stage] = pick(&radau.to_lanes[stage]);
                        own.to_stages[stage][part] =
                            pick(&radau.from_lanes[stage]) * if is_imaginary { -1.0 } else { 1.0 };
                    }
                }
            }
        }
        own.of_one = own.to_parts.map(|shares| shares.iter().sum());
        own
    }
}

pub struct Method {
    /// Its number in the stored format.
    pub number: usize,
    pub shapes: [Shape; 2],
    pub stages: [Stages; 2],
    /// One stage, for steady states.
    pub euler: Stages,
    /// Whether the terms are so smooth that their weights can be moved to any nodes.
    pub is_smooth: bool,
}

impl Method {
    /// The modes of both trajectories on one panel.
    #[inline]
    pub fn modes(&self) -> usize {
        self.shapes[FINE].modes + self.shapes[COARSE].modes
    }

    pub fn new(relative: f64, is_smooth: bool) -> Result<Self> {
        let by_tolerance = LEAST_TOLERANCES.iter().filter(|&&least| relative < least).count();
        let number = by_tolerance.max(if is_smooth { 0 } else { FIRST_FOR_ROUGH_ENDS });
        let [fine, coarse] = ORDERS[number];
        let stages = [fine.1, coarse.1].map(Stages::new);
        Ok(Self {
            number,
            shapes: [Shape::new(fine.0)?, Shape::new(coarse.0)?],
            stages,
            euler: Stages::new(1),
            is_smooth,
        })
    }
}
