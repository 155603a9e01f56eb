//! Problems in two and three dimensions.

mod catalogue;
mod families;
mod features;
mod interfaces;
mod narrow;
mod random;

use crate::support::*;
use chebdeg::{Field, Separable};

fn product(axes: impl IntoIterator<Item = Stated>, tolerance: f64) -> Separable<'static> {
    let axes: Vec<Stated> = axes.into_iter().map(|axis| axis.tolerance(tolerance)).collect();
    Separable::new(&axes.iter().map(|axis| &axis.0).collect::<Vec<_>>()).unwrap()
}

/// Every point of a grid, with the first axis varying fastest.
fn points_of(grid: &[Vec<f64>]) -> Vec<Vec<f64>> {
    grid.iter().fold(vec![Vec::new()], |points, axis| {
        axis.iter().flat_map(|&x| points.iter().map(move |point| [&point[..], &[x]].concat())).collect()
    })
}

fn on_grid(field: &Field, what: Quantity, axis: usize, grid: &[Vec<f64>]) -> Vec<f64> {
    let mut out = vec![0.0; grid.iter().map(Vec::len).product()];
    field.grid(what, axis, &grid.iter().map(Vec::as_slice).collect::<Vec<_>>(), &mut out).unwrap();
    out
}

/// So many points that cover an interval, with its ends, and some that approach both.
fn spread(a: f64, b: f64, count: u32) -> Vec<f64> {
    let near = (1..=count / 3).map(|k| 1e-9f64.powf(f64::from(k) / f64::from(count / 3 + 1)));
    let shares = (1..count).map(|i| f64::from(i) / f64::from(count)).chain(near.flat_map(|d| [d, 1.0 - d]));
    let mut x: Vec<f64> = shares.map(|share| a + (b - a) * share).chain([a, b]).collect();
    x.sort_by(f64::total_cmp);
    x
}

fn error_of(field: &Field, grid: &[Vec<f64>], exact: impl Fn(&[f64]) -> f64) -> f64 {
    let expected: Vec<f64> = points_of(grid).iter().map(|point| exact(point)).collect();
    relative_error(&on_grid(field, Quantity::Value, 0, grid), &expected)
}

fn unit_square() -> Vec<Vec<f64>> {
    vec![spread(0.0, 1.0, 23); 2]
}

fn held() -> Stated {
    on(0.0, 1.0).between(0.0, 0.0)
}

fn sealed() -> Stated {
    on(0.0, 1.0).left(Flux(0.0)).right(Flux(0.0))
}

fn ring(length: f64) -> Stated {
    on(0.0, length).with(|problem| Ok(problem.set_periodic()))
}
