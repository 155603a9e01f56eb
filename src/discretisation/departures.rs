//! Gives each stage of a step in time its own derivatives of a few equations.
//!
//! An end function may switch between a value and a flux inside a step, and then no Jacobian that the stages share
//! converges. The difference lies in a few rows, so the Sherman-Morrison-Woodbury formula corrects for it.

use crate::error::Result;
use crate::limits;
use crate::numerics::simd::SCALAR;
use crate::numerics::{Entry, Lanes, Radau, lu};

/// An equation's row, and its derivative by each of some unknowns.
pub type EndRow = (usize, Vec<(usize, f64)>);

/// A derivative within this share of the shared one is the same.
const SAME_SLOPE: f64 = 1e-3;

/// One stage's equation at an end, less the shared one.
struct Departure {
    stage: usize,
    row: usize,
    /// The unknowns, and the differences of the derivatives by them.
    slopes: Vec<(usize, f64)>,
}

impl Departure {
    /// Its product with the stage's share of a vector of lanes, each of which is first multiplied by `factor`.
    fn times(&self, radau: &Radau, factor: Lanes, lanes: &[Lanes]) -> f64 {
        let share = radau.from_lanes[self.stage].times(SCALAR, factor);
        self.slopes.iter().map(|&(unknown, slope)| slope * share.real_dot(SCALAR, lanes[unknown])).sum()
    }
}

/// Turns a solution with the Jacobian whose entries are `shared` into that with these rows for each stage.
pub fn correct_rows(
    radau: &Radau,
    stages: Vec<Vec<EndRow>>,
    shared: impl Fn(usize, usize) -> f64,
    mut solve: impl FnMut(&mut [Lanes]),
    x: &mut [Lanes],
) -> Result<()> {
    let mut departures = Vec::new();
    for (stage, rows) in stages.into_iter().enumerate() {
        for (row, mut slopes) in rows {
            let mut differs = false;
            for (unknown, slope) in &mut slopes {
                let shared = shared(row, *unknown);
                *slope -= shared;
                differs |= slope.abs() > SAME_SLOPE * shared.abs();
            }
            departures.extend(differs.then_some(Departure { stage, row, slopes }));
        }
    }
    let mut rows: Vec<usize> = departures.iter().map(|departure| departure.row).collect();
    rows.sort_unstable();
    rows.dedup();
    let mut responses = Vec::new();
    for &row in &rows {
        let mut response = limits::filled(Lanes::ZERO, x.len())?;
        response[row] = Lanes::real(1.0);
        solve(&mut response);
        responses.push(response);
    }
    let response_to = |departure: &Departure| &responses[rows.partition_point(|&row| row < departure.row)];
    let entry = |i: usize, j: usize| {
        let (of, to) = (&departures[i], &departures[j]);
        f64::from(i == j) + of.times(radau, radau.to_lanes[to.stage], response_to(to))
    };
    let mut loads: Vec<f64> = departures.iter().map(|of| of.times(radau, Lanes::real(1.0), x)).collect();
    lu::solve(entry, &mut loads);
    for (departure, load) in departures.iter().zip(loads) {
        let share = radau.to_lanes[departure.stage].scaled(load);
        for (lanes, &response) in x.iter_mut().zip(response_to(departure)) {
            *lanes = lanes.less_product(SCALAR, share, response);
        }
    }
    Ok(())
}
