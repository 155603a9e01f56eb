//! Checks samples as simulation codes hold them, and turns them into a factor.

use super::callback::Function;
use super::polynomial::Polynomial;
use super::profile::{Factor, Statement};
use super::table::{Interpolation, Table};
use crate::error::{Number, Result, all_finite, fail};
use crate::grid::{Interval, Joint};
use crate::limits;
use crate::numerics::ROUNDINGS;
use std::sync::Arc;

/// Samples as a term with these exponents. Toward an infinite end, the outermost value holds.
pub fn statement<'a>(
    interval: &Interval,
    x: &[f64],
    y: &[f64],
    kind: Interpolation,
    exponents: [f64; 2],
) -> Result<Statement<'a>> {
    if interval.is_finite() {
        return Ok(Statement { factor: interpolate(interval, x, y, kind)?, exponents, edges: None });
    }
    let (x, y) = rising(interval, x, y, kind)?;
    let [first, last] = [0, x.len() - 1].map(|i| (x[i], y[i]));
    let [low, high] = [(interval.a, first), (interval.b, last)]
        .map(|(end, outermost)| if end.is_finite() { end } else { outermost.0 });
    if low >= high {
        let [first, last, a, b] = [first.0, last.0, interval.a, interval.b].map(Number);
        fail!(InvalidArgument, "x covers [{first}, {last}], which has no point inside ({a}, {b}).");
    }
    let covered = Interval::new(low, high)?;
    let inside = Statement { factor: interpolate(&covered, &x, &y, kind)?, exponents, edges: None };
    let mut edges = inside.knots(&covered)?;
    limits::reserve(&mut edges, 2)?;
    edges.splice(0..0, interval.infinite[0].then_some((low, Joint::Jump)));
    edges.extend(interval.infinite[1].then_some((high, Joint::Jump)));
    let function = inside.factor.function(covered);
    let continued: Function<'a> = Arc::new(move |x, out| {
        function(&x.iter().map(|x| x.clamp(low, high)).collect::<Vec<_>>(), out)?;
        for (out, &x) in out.iter_mut().zip(x).filter(|(_, x)| !(low..high).contains(*x)) {
            *out = if x < low { first.1 } else { last.1 };
        }
        Ok(())
    });
    Ok(Statement::callback(continued, exponents, edges))
}

/// Checked samples, in rising order.
fn rising(interval: &Interval, x: &[f64], y: &[f64], kind: Interpolation) -> Result<(Vec<f64>, Vec<f64>)> {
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
    let ordered = |values: &[f64]| limits::collect((0..n).map(|i| values[if falling { n - 1 - i } else { i }]));
    Ok((ordered(x)?, ordered(y)?))
}

/// Samples as a factor on a finite interval.
pub fn interpolate<'a>(interval: &Interval, x: &[f64], y: &[f64], kind: Interpolation) -> Result<Factor<'a>> {
    let (mut x, y) = rising(interval, x, y, kind)?;
    let n = x.len();
    // A zero that was held in single precision was meant for the end that rounds to it.
    for (end, own, next) in [(interval.a, 0, 1), (interval.b, n - 1, n.wrapping_sub(2))] {
        let is_apart = x.get(next).is_some_and(|next| (next - x[own]).abs() > 2.0 * (end - x[own]).abs());
        if y[own] == 0.0 && x[own] == f64::from(end as f32) && is_apart {
            x[own] = end;
        }
    }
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
    // The spacings may have been held in single precision.
    let short = |gap: f64, spacing: Option<f64>| {
        gap > spacing.unwrap_or(0.0) * (1.0 + ROUNDINGS * f64::from(f32::EPSILON)) + slack
    };
    let left = short(first - interval.a, x.iter().map(|x| x - first).find(|&h| h > 0.0));
    let right = short(interval.b - last, x.iter().rev().map(|x| last - x).find(|&h| h > 0.0));
    if left || (right && kind != Interpolation::Steps) {
        let [first, last, a, b] = [first, last, interval.a, interval.b].map(Number);
        fail!(InvalidArgument, "x covers [{first}, {last}], which stops more than one spacing short of [{a}, {b}].");
    }
    Ok(())
}
