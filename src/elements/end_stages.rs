//! Gives each stage of a step in time its own derivatives of the end functions.
//!
//! An end function may switch between a value and a flux inside a step, and then no Jacobian that the stages share
//! converges. The difference lies in a few rows, so the Sherman-Morrison-Woodbury formula corrects for it.

use super::jacobian::EndRow;
use super::level::Level;
use super::residual::Instant;
use crate::error::Result;
use crate::grid::End;
use crate::limits;
use crate::numerics::simd::SCALAR;
use crate::numerics::{Entry, Lanes, Radau, lu};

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

impl Level<'_, '_> {
    /// The equations of the end functions at one instant, with their derivatives.
    fn end_rows(&self, at: &Instant) -> Result<Vec<EndRow>> {
        let mut rows = Vec::new();
        for end in End::BOTH.into_iter().filter(|end| self.equations.callbacks.ends[end.index()].is_some()) {
            rows.extend(self.jacobian.end_rows(&self.equations, &self.space, at, end, 0)?);
        }
        Ok(rows)
    }

    /// Which of the values and fluxes each end function ignores.
    pub fn end_branches(&self, at: &Instant) -> Result<Vec<bool>> {
        Ok(self.end_rows(at)?.into_iter().flat_map(|row| row.1).map(|(_, slope)| slope == 0.0).collect())
    }

    fn departures(&self, stages: &[Instant]) -> Result<Vec<Departure>> {
        let mut found = Vec::new();
        for (stage, at) in stages.iter().enumerate() {
            for (row, mut slopes) in self.end_rows(at)? {
                let mut differs = false;
                for (unknown, slope) in &mut slopes {
                    let shared = self.jacobian.coupling(row, *unknown);
                    *slope -= shared;
                    differs |= slope.abs() > SAME_SLOPE * shared.abs();
                }
                found.extend(differs.then_some(Departure { stage, row, slopes }));
            }
        }
        Ok(found)
    }

    /// Turns a solution with the shared Jacobian into that with each stage's own end rows.
    pub(super) fn correct_end_rows(&mut self, radau: &Radau, stages: &[Instant], x: &mut [Lanes]) -> Result<()> {
        let departures = self.departures(stages)?;
        let mut rows: Vec<usize> = departures.iter().map(|departure| departure.row).collect();
        rows.sort_unstable();
        rows.dedup();
        let mut responses = Vec::new();
        for &row in &rows {
            let mut response = limits::filled(Lanes::ZERO, x.len())?;
            response[row] = Lanes::real(1.0);
            self.stage_factors.solve(&self.space, &self.jacobian, &mut response);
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
}
