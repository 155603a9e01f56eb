//! Gives each stage its own derivatives of the end functions.
//!
//! An end function may switch between a value and a flux inside a step, and then no Jacobian that the stages share
//! converges. The difference lies in a few rows, so the Sherman-Morrison-Woodbury formula corrects for it.

use super::stepper::{Step, Stepper};
use crate::elements::{EndRow, Equations, Fields, Instant};
use crate::error::{Error, Result};
use crate::grid::End;
use crate::limits;
use crate::numerics::simd::SCALAR;
use crate::numerics::{Entry, Lanes, lu};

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
    fn times(&self, stepper: &Stepper, factor: Lanes, lanes: &[Lanes]) -> f64 {
        let share = stepper.radau.from_lanes[self.stage].times(SCALAR, factor);
        self.slopes.iter().map(|&(unknown, slope)| slope * share.real_dot(SCALAR, lanes[unknown])).sum()
    }
}

/// The equations of the end functions at one state, with their derivatives.
fn rows(equations: &mut Equations, stepper: &Stepper, t: f64, y: &[f64], fields: &Fields) -> Result<Vec<EndRow>> {
    let at = Instant { t, y, fields, rate: &[], dz: &[] };
    let mut rows = Vec::new();
    for end in End::BOTH {
        if equations.callbacks.ends[end.index()].is_some() {
            rows.extend(stepper.jacobian.end_rows(equations, &stepper.space, &at, end, 0)?);
        }
    }
    Ok(rows)
}

/// Whether an end function changes the unknowns that it depends on, between the start of a step and any stage.
pub fn has_switched(equations: &mut Equations, stepper: &Stepper, step: &Step) -> Result<bool> {
    let mut branch = |fraction: f64, y: &[f64], fields: &Fields| {
        let slopes = rows(equations, stepper, step.time(fraction), y, fields)?.into_iter().flat_map(|row| row.1);
        Ok::<_, Error>(slopes.map(|(_, slope)| slope == 0.0).collect::<Vec<bool>>())
    };
    let start = branch(0.0, &stepper.state.y, &stepper.fields[0])?;
    for (stage, &node) in stepper.radau.nodes.iter().enumerate() {
        if branch(node, stepper.stage(stage), &stepper.fields[stage])? != start {
            return Ok(true);
        }
    }
    Ok(false)
}

fn departures(equations: &mut Equations, stepper: &Stepper, step: &Step) -> Result<Vec<Departure>> {
    let mut found = Vec::new();
    for stage in 0..if equations.callbacks.has_end_function() { stepper.radau.stages() } else { 0 } {
        for (row, mut slopes) in rows(
            equations,
            stepper,
            step.time(stepper.radau.nodes[stage]),
            stepper.stage(stage),
            &stepper.fields[stage],
        )? {
            let mut differs = false;
            for (unknown, slope) in &mut slopes {
                let shared = stepper.jacobian.coupling(row, *unknown);
                *slope -= shared;
                differs |= slope.abs() > SAME_SLOPE * shared.abs();
            }
            found.extend(differs.then_some(Departure { stage, row, slopes }));
        }
    }
    Ok(found)
}

/// Turns the stepper's lanes, which solve with the shared Jacobian, into the solution with each stage's own end rows.
pub fn correct(equations: &mut Equations, stepper: &mut Stepper, step: &Step) -> Result<()> {
    let departures = departures(equations, stepper, step)?;
    let mut rows: Vec<usize> = departures.iter().map(|departure| departure.row).collect();
    rows.sort_unstable();
    rows.dedup();
    let mut responses = Vec::new();
    for &row in &rows {
        let mut response = limits::filled(Lanes::ZERO, stepper.lanes.len())?;
        response[row] = Lanes::real(1.0);
        stepper.factors.solve(&stepper.space, &stepper.jacobian, &mut response);
        responses.push(response);
    }
    let response_to = |departure: &Departure| &responses[rows.partition_point(|&row| row < departure.row)];
    let entry = |i: usize, j: usize| {
        let (of, to) = (&departures[i], &departures[j]);
        f64::from(i == j) + of.times(stepper, stepper.radau.to_lanes[to.stage], response_to(to))
    };
    let mut loads: Vec<f64> = departures.iter().map(|of| of.times(stepper, Lanes::real(1.0), &stepper.lanes)).collect();
    lu::solve(entry, &mut loads);
    for (departure, load) in departures.iter().zip(loads) {
        let share = stepper.radau.to_lanes[departure.stage].scaled(load);
        for (lanes, &response) in stepper.lanes.iter_mut().zip(response_to(departure)) {
            *lanes = lanes.less_product(SCALAR, share, response);
        }
    }
    Ok(())
}
