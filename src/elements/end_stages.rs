//! Gives each stage of a step in time its own derivatives of the end functions.

use super::level::Level;
use super::residual::Instant;
use crate::discretisation::{EndRow, correct_rows};
use crate::error::Result;
use crate::grid::End;
use crate::numerics::{Lanes, Radau};

impl Level<'_, '_> {
    /// The equations of the end and interface functions at one instant, with their derivatives.
    fn end_rows(&self, at: &Instant) -> Result<Vec<EndRow>> {
        let mut rows = Vec::new();
        for end in End::BOTH.into_iter().filter(|end| self.equations.callbacks.ends[end.index()].is_some()) {
            rows.extend(self.jacobian.end_rows(&self.equations, &self.space, at, end, 0)?);
        }
        for number in 0..self.space.interface_functions.len() {
            rows.extend(self.jacobian.interface_rows(&self.equations, &self.space, at, number, 0)?);
        }
        Ok(rows)
    }

    /// Which of the values and fluxes each end function ignores.
    pub fn end_branches(&self, at: &Instant) -> Result<Vec<bool>> {
        Ok(self.end_rows(at)?.into_iter().flat_map(|row| row.1).map(|(_, slope)| slope == 0.0).collect())
    }

    /// Turns a solution with the shared Jacobian into that with each stage's own end rows.
    pub(super) fn correct_end_rows(&mut self, radau: &Radau, stages: &[Instant], x: &mut [Lanes]) -> Result<()> {
        let rows = stages.iter().map(|at| self.end_rows(at)).collect::<Result<_>>()?;
        let Self { stage_factors, space, jacobian, .. } = self;
        let shared = |row: usize, column: usize| jacobian.coupling(row, column);
        correct_rows(radau, rows, shared, |x| stage_factors.solve(space, jacobian, x), x)
    }
}
