//! Draws the manual's pictures of the three kinds of end, and of the map that smooths them.
//!
//! `cargo run --release --example ends <directory>`

#[path = "plot/chart.rs"]
mod chart;

use chart::Chart;
use chebdeg::{Condition, End, Problem, Quantity, Solution, Term};
use std::error::Error;
use std::path::PathBuf;

/// Solves `-(x^alpha u')' + c u' + q u = 0` with `u(1) = 1`.
fn solve(alpha: f64, c: f64, q: f64, left: Condition) -> chebdeg::Result<Solution> {
    let mut problem = Problem::new(0.0, 1.0)?;
    problem.set_exponents(Term::P, alpha, 0.0)?.set_constant(Term::C, c)?.set_constant(Term::Q, q)?;
    problem.set_condition(End::Left, left)?.set_condition(End::Right, Condition::Dirichlet(1.0))?.solve()
}

/// The solution against `s`, where `x = s^map`.
fn curve(solution: &Solution, map: i32) -> impl Iterator<Item = (f64, f64)> {
    (0..=100)
        .map(|i| (f64::from(i) / 100.0).powi(3))
        .map(move |s| (s, solution.at(Quantity::Value, s.powi(map)).unwrap_or(f64::NAN)))
}

fn main() -> Result<(), Box<dyn Error>> {
    let directory = PathBuf::from(std::env::args().nth(1).ok_or("name the directory to write to")?);
    let mut regular = Chart::new("Regular: p = sqrt(x), q = 4", "x", "u")
        .line("zero flux", curve(&solve(0.5, 0.0, 4.0, Condition::Bounded)?, 1));
    let mut value_only = Chart::new("Value only: p = x, c = 2, q = 1", "x", "u");
    for value in [0.0, 1.0] {
        regular =
            regular.line(&format!("u(0) = {value}"), curve(&solve(0.5, 0.0, 4.0, Condition::Dirichlet(value))?, 1));
        value_only =
            value_only.line(&format!("u(0) = {value}"), curve(&solve(1.0, 2.0, 1.0, Condition::Dirichlet(value))?, 1));
    }
    let mut principal = Chart::new("Principal: q = 4, no condition", "x", "u");
    for alpha in [1.0, 2.0, 3.0] {
        principal = principal.line(&format!("p = x^{alpha}"), curve(&solve(alpha, 0.0, 4.0, Condition::Bounded)?, 1));
    }
    chart::save(directory.join("ends.svg"), &[regular, value_only, principal])?;

    let steep = solve(0.75, 0.0, 4.0, Condition::Dirichlet(1.0))?;
    let before = Chart::new("p = x^0.75, q = 4", "x", "u").line("", curve(&steep, 1));
    chart::save(
        directory.join("map.svg"),
        &[before, Chart::new("The same solution, with x = s^4", "s", "u").line("", curve(&steep, 4))],
    )
}
