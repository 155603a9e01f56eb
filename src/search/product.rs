//! The search on a rectangle or a box.
//!
//! A function is compared with its interpolant on a product lattice. That only points to the cells that hide something.
//! The lines through the worst point of such a cell are then partitioned as any other functions of one variable are.

use super::lattice::OFFSET;
use crate::error::{Number, Result, fail};
use crate::grid::{End, Interval};
use crate::limits;

/// By default, the narrowest feature is one of so many parts of each side, in two dimensions and in three.
const PARTS: [f64; 2] = [200.0, 50.0];
/// The lattice has so many steps in that width. A round feature then holds a point too, where a Gaussian still has 3% of
/// its height.
const STEPS_PER_WIDTH: f64 = 2.0;
/// An axis that is declared smooth, beside one that is not, has this many points.
const SMOOTH_POINTS: f64 = 24.0;
/// A feature is at most this multiple of what a lattice point shows of it, by the definition of its width.
pub const HEIGHT_PER_GAP: f64 = 100.0;
/// With `n` nodes, an interpolant errs by up to this multiple of `n` times its last coefficients, as at a jump or kink.
/// It also errs by no more than this multiple of the range of its values, unless it has missed something.
const MARGIN: f64 = 2.0;

/// The rising `x` of the lattice along each of some axes, of a problem with so many dimensions. There are none if all
/// those axes are declared smooth.
pub fn product_lattice(axes: &[&Interval], dimensions: usize) -> Result<Option<Vec<Vec<f64>>>> {
    if axes.iter().all(|axis| axis.narrowest.is_smooth()) {
        return Ok(None);
    }
    let count = |axis: &Interval| {
        let parts = match axis.narrowest.width {
            0.0 => PARTS[dimensions - 2],
            width => (axis.b - axis.a) / width,
        };
        (STEPS_PER_WIDTH * parts).ceil().max(SMOOTH_POINTS)
    };
    let total: f64 = axes.iter().map(|axis| count(axis)).product();
    if total > limits::MAX_SEARCH_POINTS as f64 {
        fail!(
            Limit,
            "The search for narrow features would need {:.2} points, and the limit is {}. Give Problem::set_resolution a \
             larger length on an axis, and name narrower features with Problem::set_breakpoints.",
            Number(total),
            limits::MAX_SEARCH_POINTS
        );
    }
    let points = |axis: &&Interval| {
        let step = axis.length / count(axis);
        limits::collect((0..count(axis) as usize).map(|i| axis.inner_position(End::Left, (i as f64 + OFFSET) * step)))
    };
    axes.iter().map(points).collect::<Result<_>>().map(Some)
}

/// Whether a cell's largest difference from its interpolant is more than the values at its nodes explain. `tail` is the
/// largest of their last coefficients along any line, and `range` that of the values.
pub fn is_missed(gap: f64, nodes: usize, tail: f64, range: f64) -> bool {
    gap > MARGIN * (nodes as f64 * tail).min(range)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_axis_brings_its_own_resolution() {
        let with = |width: f64| {
            let mut interval = Interval::new(1.0, 3.0).unwrap();
            interval.narrowest.width = width;
            interval
        };
        let counts = |widths: &[f64], dimensions: usize| {
            let axes: Vec<Interval> = widths.iter().map(|&width| with(width)).collect();
            let lattice = product_lattice(&axes.iter().collect::<Vec<_>>(), dimensions).unwrap();
            lattice.map(|lattice| lattice.iter().map(Vec::len).collect::<Vec<_>>())
        };
        assert_eq!(counts(&[0.0, 0.001], 2), Some(vec![400, 4000]));
        assert_eq!(counts(&[0.0, f64::INFINITY, 0.0], 3), Some(vec![100, 24, 100]));
        assert_eq!(counts(&[f64::INFINITY; 2], 2), None);
    }
}
