//! Checks samples as simulation codes hold them, and turns them into a factor.

use super::polynomial::Polynomial;
use super::profile::Factor;
use super::table::{Interpolation, Table};
use crate::error::{Number, Result, all_finite, fail};
use crate::grid::Interval;
use crate::limits;
use std::sync::Arc;

/// Spacings that were printed to single precision differ by this share.
const SPACING_SLACK: f64 = 1e-6;

pub fn interpolate<'a>(interval: &Interval, x: &[f64], y: &[f64], kind: Interpolation) -> Result<Factor<'a>> {
    let n = x.len();
    kind.check_count(n)?;
    if y.len() != n {
        fail!(InvalidArgument, "x has {n} samples but y has {}.", y.len());
    }
    all_finite("x", x)?;
    all_finite("y", y)?;
    let one_step = kind == Interpolation::Steps && n == 1 && x[0] <= interval.a;
    if !one_step && (n < 2 || x[0] == x[n - 1]) {
        fail!(InvalidArgument, "n is {n}, and the samples need at least two different values of x, rising or falling.");
    }
    let falling = x[0] > x[n - 1];
    if let Some(i) = (1..n).find(|&i| if falling { x[i] > x[i - 1] } else { x[i] < x[i - 1] }) {
        fail!(
            InvalidArgument,
            "x must be sorted, rising or falling, but x[{i}] = {} follows {}.",
            Number(x[i]),
            Number(x[i - 1])
        );
    }
    let most = if kind == Interpolation::Polynomial { 1 } else { 2 };
    if let Some(i) = (most..n).find(|&i| x[i] == x[i - most]) {
        fail!(
            InvalidArgument,
            "x[{i}] = {} repeats too often: twice marks a jump, and one polynomial has none.",
            Number(x[i])
        );
    }
    if !(x[n - 1] - x[0]).is_finite() {
        fail!(InvalidArgument, "x spans more than the range of doubles.");
    }
    let rising = |values: &[f64]| limits::collect((0..n).map(|i| values[if falling { n - 1 - i } else { i }]));
    let x = rising(x)?;
    let y = rising(y)?;
    check_reach(interval, &x, kind)?;
    Ok(match kind {
        Interpolation::Polynomial => Factor::Polynomial(Arc::new(Polynomial::new(interval, x, y)?)),
        _ => Factor::Table(Arc::new(Table::new(&x, &y, kind)?)),
    })
}

/// Refuses samples that stop more than one spacing short of an end.
fn check_reach(interval: &Interval, x: &[f64], kind: Interpolation) -> Result<()> {
    let first = x[0];
    let last = x[x.len() - 1];
    let slack = interval.slack();
    let short = |gap: f64, spacing: Option<f64>| gap > spacing.unwrap_or(0.0) * (1.0 + SPACING_SLACK) + slack;
    let left = short(first - interval.a, x.iter().map(|x| x - first).find(|&h| h > 0.0));
    let right = short(interval.b - last, x.iter().rev().map(|x| last - x).find(|&h| h > 0.0));
    if left || (right && kind != Interpolation::Steps) {
        let [first, last, a, b] = [first, last, interval.a, interval.b].map(Number);
        fail!(InvalidArgument, "x covers [{first}, {last}], which stops more than one spacing short of [{a}, {b}].");
    }
    Ok(())
}
