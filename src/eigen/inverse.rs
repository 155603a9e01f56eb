//! Solves with `stiffness - shift mass` on the elements.
//!
//! The factors lose digits on a narrow panel, whose stiffness swamps its mass. The residual does not, as it takes
//! differences first. So iterative refinement restores them (Higham, Accuracy and Stability of Numerical Algorithms, chapter 12).

use crate::discretisation::{Discretisation, Shifted};
use crate::elements::{Fields, Instant, Level};
use crate::error::Result;
use crate::limits;
use crate::numerics::{add_scaled, peak};
use crate::problem::Term;

/// A relative error below this is the rounding of any solve.
const USUAL_LOSS: f64 = 1e-13;
const MOST_REFINEMENTS: usize = 4;

pub struct Inverse<'m, 'a> {
    level: Level<'m, 'a>,
    shift: f64,
    refinements: usize,
    /// The relative error that they leave, beyond the usual.
    pub lost: f64,
}

impl<'m, 'a> Inverse<'m, 'a> {
    /// The level must be factored for this shift. One trial shows how many refinements each solve needs.
    pub fn new(level: Level<'m, 'a>, shift: f64) -> Result<Self> {
        let ones = limits::filled(1.0, level.space.points())?;
        let mut inverse = Self { level, shift, refinements: 0, lost: 0.0 };
        let mut y = inverse.of(&ones)?;
        let mut change = inverse.refine(&ones, &mut y)?;
        while change > USUAL_LOSS && inverse.refinements < MOST_REFINEMENTS {
            inverse.refinements += 1;
            change = inverse.refine(&ones, &mut y)?;
        }
        inverse.lost = (change - USUAL_LOSS).max(0.0);
        Ok(inverse)
    }

    /// The solution whose source is `w` times some values at the nodes.
    pub fn of(&mut self, values: &[f64]) -> Result<Vec<f64>> {
        let space = &self.level.space;
        let mut y =
            space.tested(&limits::collect(space.term(Term::W).iter().zip(values).map(|(w, value)| w * value))?)?;
        self.level.solve(&mut y);
        (0..self.refinements).try_for_each(|_| self.refine(values, &mut y).map(drop))?;
        Ok(y)
    }

    /// Corrects such a solution, and returns the relative change of `u`.
    fn refine(&mut self, values: &[f64], y: &mut [f64]) -> Result<f64> {
        let mut fields = Fields::default();
        self.level.expand(0.0, y, &mut fields)?;
        let rate = limits::collect(fields.u.iter().zip(values).map(|(u, value)| -self.shift * u - value))?;
        let mut correction = limits::filled(0.0, y.len())?;
        self.level.residual(&Instant { t: 0.0, y, fields: &fields, rate: &rate, dz: &[] }, &mut correction)?;
        self.level.solve(&mut correction);
        add_scaled(y, -1.0, &correction);
        let mut changes = limits::filled(0.0, values.len())?;
        self.level.space.synthesise(&correction, &mut changes, None);
        Ok(peak(&changes) / peak(&fields.u))
    }
}
