//! Recomputes the paper's four tables for `-(sqrt(1-x^2) u')' = f`, and draws its figures into a directory.
//!
//! `cargo run --release --example paper [directory]`

#[path = "../plot/chart.rs"]
mod chart;
mod tables;

use chart::Chart;
use chebdeg::{Quantity, Solution, galerkin_condition};
use std::error::Error;
use std::path::Path;
use tables::{CONDITIONS, DEGREES, EXAMPLES, Example};

fn print_table(number: usize, example: &Example, errors: &[[f64; 4]]) {
    println!("### Example {number}\n\n| N | max, u | max, u' | L2, u | L2, u' | rate |\n|---|---|---|---|---|---|");
    for (row, (found, printed)) in errors.iter().zip(example.printed).enumerate() {
        let cells = (0..4).map(|i| format!("{:.4e} ({:.4e})", found[i], printed[i])).collect::<Vec<_>>().join(" | ");
        let rate = match example.rate(DEGREES[row]) {
            _ if row == 0 => String::new(),
            rate if rate.is_nan() => format!("none ({:.4})", printed[4]),
            rate => format!("{rate:.4} ({:.4})", printed[4]),
        };
        println!("| {} | {cells} | {rate} |", DEGREES[row]);
    }
    println!();
}

fn charts(number: usize, example: &Example, solutions: &[Solution], errors: &[[f64; 4]]) -> [Chart; 3] {
    let x = || (0..=240).map(|i| -(std::f64::consts::PI * f64::from(i) / 240.0).cos());
    let mut values = Chart::new(&format!("Example {number}: solutions"), "x", "u");
    let mut pointwise = Chart::new("Pointwise error", "x", "log10 |u - uN|");
    for (degree, solution) in DEGREES.iter().zip(solutions).take(4) {
        let (name, at) = (format!("N = {degree}"), |x: f64| solution.at(Quantity::Value, x).unwrap_or(f64::NAN));
        values = values.line(&name, x().map(|x| (x, at(x))));
        pointwise = pointwise.line(
            &name,
            x().map(|x| (x, (at(x) - (example.u)(x)).abs()))
                .filter(|point| point.1 > 1e-14)
                .map(|(x, error)| (x, error.log10())),
        );
    }
    let decay = DEGREES.iter().zip(errors).map(|(&degree, errors)| (degree as f64, errors[2].log10()));
    [
        values.line("exact", x().map(|x| (x, (example.u)(x)))),
        pointwise,
        Chart::new("Convergence", "N", "log10 of the L2 error of u").line("", decay),
    ]
}

fn main() -> Result<(), Box<dyn Error>> {
    println!("| N | condition number |\n|---|---|");
    for (degree, printed) in DEGREES.into_iter().zip(CONDITIONS) {
        println!("| {degree} | {:.4} ({printed}) |", galerkin_condition(degree)?);
    }
    println!();
    for (number, example) in (1..).zip(&EXAMPLES) {
        let solutions = DEGREES.map(|degree| example.solve(degree, 2 * degree));
        let errors = solutions.each_ref().map(|solution| example.errors(solution));
        print_table(number, example, &errors);
        if let Some(directory) = std::env::args().nth(1) {
            chart::save(
                Path::new(&directory).join(format!("paper_{number}.svg")),
                &charts(number, example, &solutions, &errors),
            )?;
        }
    }
    Ok(())
}
