//! The slopes of cubics through samples with rising `x` and no jumps.

use crate::error::Result;
use crate::limits;

/// Samples, with widths taken relative to their whole range so that the user's units cannot overflow.
pub struct Stretch<'a> {
    pub x: &'a [f64],
    pub y: &'a [f64],
}

impl Stretch<'_> {
    pub fn width(&self, i: usize) -> f64 {
        (self.x[i + 1] - self.x[i]) / (self.x[self.x.len() - 1] - self.x[0])
    }

    fn secant(&self, i: usize) -> f64 {
        (self.y[i + 1] - self.y[i]) / self.width(i)
    }

    /// The slope, at the far side of piece `near`, of the parabola through it and its neighbour `next`.
    fn parabola(&self, near: usize, next: usize) -> f64 {
        let share = self.width(near) / (self.width(near) + self.width(next));
        self.secant(near) + share * (self.secant(near) - self.secant(next))
    }

    /// The not-a-knot spline through three or more samples.
    pub fn not_a_knot(&self) -> Result<Vec<f64>> {
        let n = self.x.len();
        if n == 3 {
            let first = self.parabola(0, 1);
            return Ok(vec![first, 2.0 * self.secant(0) - first, self.parabola(1, 0)]);
        }
        // Equal third derivatives on the two pieces at an end: `own * end slope + slope beside it = right side`.
        let end_row = |near: usize, next: usize| {
            let share = self.width(near) / (self.width(near) + self.width(next));
            (1.0 - share, (2.0 + share) * (1.0 - share) * self.secant(near) + share * share * self.secant(next))
        };
        let row = |i: usize| match i {
            0 => (0.0, end_row(0, 1).0, 1.0, end_row(0, 1).1),
            _ if i == n - 1 => (1.0, end_row(n - 2, n - 3).0, 0.0, end_row(n - 2, n - 3).1),
            _ => {
                let share = self.width(i) / (self.width(i - 1) + self.width(i));
                (share, 2.0, 1.0 - share, 3.0 * (share * self.secant(i - 1) + (1.0 - share) * self.secant(i)))
            }
        };
        let mut slopes = limits::filled(0.0, n)?;
        let mut uppers = limits::filled(0.0, n)?;
        let mut upper = 0.0;
        let mut slope = 0.0;
        for i in 0..n {
            let (below, diagonal, above, right) = row(i);
            let pivot = diagonal - below * upper;
            upper = above / pivot;
            slope = (right - below * slope) / pivot;
            uppers[i] = upper;
            slopes[i] = slope;
        }
        for i in (0..n - 1).rev() {
            slopes[i] -= uppers[i] * slopes[i + 1];
        }
        Ok(slopes)
    }

    /// Slopes that keep the cubic between its samples: weighted harmonic means of the secants, and 0 at a turn.
    pub fn monotone(&self) -> Result<Vec<f64>> {
        let n = self.x.len();
        let at_end = |near: usize, next: usize| {
            let bound = 3.0 * self.secant(near);
            self.parabola(near, next).max(bound.min(0.0)).min(bound.max(0.0))
        };
        limits::collect((0..n).map(|i| match i {
            0 => at_end(0, 1),
            _ if i == n - 1 => at_end(n - 2, n - 3),
            _ => {
                let before = self.secant(i - 1);
                let after = self.secant(i);
                let share = (1.0 + self.width(i) / (self.width(i - 1) + self.width(i))) / 3.0;
                let same_way = (before > 0.0 && after > 0.0) || (before < 0.0 && after < 0.0);
                if same_way { 1.0 / (share / before + (1.0 - share) / after) } else { 0.0 }
            }
        }))
    }
}
