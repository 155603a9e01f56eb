//! Makes the scalars fit the initial state as it is. Its projection on the elements may differ at an end.

use crate::elements::{Equations, as_globals};
use crate::error::Result;
use crate::failure::{Attempt, Failure, recover};
use crate::newton::{self, CERTAIN_STEP, Convergence, Correction, Damping, Iteration};
use crate::numerics::{add_scaled, difference, lu};

/// The scalars' equations, for each one's rate, or for itself if it has none.
struct Scalars<'s> {
    residuals: &'s mut difference::Residuals<'s>,
    /// The unknowns and their correction: now, and on trial.
    iterates: [[Vec<f64>; 2]; 2],
    /// The Jacobian, and the size of each unknown at which it was taken.
    columns: Vec<f64>,
    sizes: Vec<f64>,
}

impl Scalars<'_> {
    fn correct(&mut self, is_trial: bool) -> Attempt<Correction> {
        let [unknowns, correction] = &mut self.iterates[usize::from(is_trial)];
        (self.residuals)(unknowns, correction)?;
        lu::solve(|row, column| self.columns[column * unknowns.len() + row], correction);
        let size = correction.iter().zip(&self.sizes).map(|(change, size)| (change / size).abs()).sum();
        Ok(Correction { size, excess: size / CERTAIN_STEP, noise: 0.0, is_simplified: is_trial })
    }
}

impl Iteration for Scalars<'_> {
    fn linearise(&mut self) -> Attempt<Correction> {
        let unknowns = &mut self.iterates[0][0];
        let count = unknowns.len();
        self.sizes = unknowns.iter().map(|&value| if value == 0.0 { 1.0 } else { value.abs() }).collect();
        self.columns = difference::jacobian(unknowns, &self.sizes, &vec![true; count], self.residuals)?;
        let fixes_nothing = |row: usize| self.columns.iter().skip(row).step_by(count).all(|&slope| slope == 0.0);
        if (0..count).any(fixes_nothing) { Err(Failure::Diverged) } else { self.correct(false) }
    }

    fn try_step(&mut self, share: f64) -> Attempt<(Correction, f64)> {
        let [[unknowns, correction], [trial, _]] = &mut self.iterates;
        trial.clone_from(unknowns);
        add_scaled(trial, -share, correction);
        let before: f64 = correction.iter().zip(&self.sizes).map(|(change, size)| (change / size).abs()).sum();
        self.correct(true).map(|after| (after, after.size / before))
    }

    fn accept(&mut self) {
        self.iterates.swap(0, 1);
    }
}

/// Solves for those unknowns in a list of globals. Where the equations do not fix them, they stay as they are.
pub fn fit(equations: &Equations, t: f64, has_rate: &[bool], globals: &mut [f64]) -> Result<()> {
    let Some(function) = &equations.callbacks.scalars else { return Ok(()) };
    let count = has_rate.len();
    let places: Vec<usize> =
        (0..count).map(|scalar| globals.len() - count * (2 - usize::from(has_rate[scalar])) + scalar).collect();
    let mut trial = globals.to_vec();
    let residuals = &mut |unknowns: &[f64], out: &mut [f64]| {
        places.iter().zip(unknowns).for_each(|(&place, &value)| trial[place] = value);
        equations.call_global("scalars' function", function, &as_globals(t, equations.model.count(), &trial), out)
    };
    let first = [places.iter().map(|&place| globals[place]).collect(), vec![0.0; count]];
    let scalars = &mut Scalars { residuals, iterates: [first.clone(), first], columns: Vec::new(), sizes: Vec::new() };
    let convergence = &mut Convergence::by_size();
    let found = scalars.linearise().and_then(|first| newton::solve(scalars, first, Damping::BACKTRACKING, convergence));
    if recover(found)?.is_ok() {
        let [unknowns, correction] = &scalars.iterates[0];
        (0..count).for_each(|scalar| globals[places[scalar]] = unknowns[scalar] - correction[scalar]);
    }
    Ok(())
}
