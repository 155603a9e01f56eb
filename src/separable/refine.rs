//! A separable problem as [`adapt::refine`] sees it, and the choice of the best among its grids.
//!
//! The tolerance decides when to stop, and hardly what to cut. A tighter one therefore passes through the same grids.

use super::axis::Axis;
use super::corners::Corners;
use super::cuts::Cutter;
use super::demand::{Cut, Demand, largest_error};
use super::indicators::{self, Residual};
use super::loads::{Data, Sampled};
use super::margins::{CLEAR_FALL, NEGLIGIBLE, PROGRESS};
use super::pair::{Estimate, Meshed, Pair, level};
use super::tolerances::Tolerances;
use crate::adapt::{self, Adaptive, Indicators, Marks};
use crate::error::{Error, Result, fail};
use crate::grid::{Grid, Span};
use crate::limits;
use crate::numerics::tensor::{count_of, shape_of};
use crate::problem::Term;
use std::sync::Arc;

/// Refinement ends after so many rounds without progress: more while the relative error is above `UNRESOLVED`, as a
/// narrow feature is then still being found.
const IDLE_ROUNDS: [usize; 2] = [3, 8];
const UNRESOLVED: f64 = 1e-5;

/// A problem on one grid.
pub struct Solved {
    pub pair: Pair,
    pub estimate: Estimate,
}

/// A result, and what is needed to refine its grid.
pub struct Round<'d, 'a> {
    solved: Solved,
    is_best: bool,
    data: Vec<Sampled<'d, 'a>>,
    residuals: Vec<Vec<Residual>>,
    /// One for each panel of each axis.
    demands: Vec<Demand>,
}

pub struct Refinement<'r, 'd, 'a> {
    axes: &'r [Axis<'a>],
    data: &'r Data<'d, 'a>,
    corners: Corners,
    mean: Option<f64>,
    tolerances: &'r Tolerances,
    meshes: Vec<Arc<Meshed>>,
    best: Option<Solved>,
    /// The rounds since the last progress.
    idle: usize,
    /// The last error, once errors have stopped falling.
    noise: f64,
    /// Whether the last round changed nothing, and whether a limit on size kept it from cutting the worst panel.
    is_stuck: bool,
    is_capped: bool,
}

impl<'r, 'd, 'a> Refinement<'r, 'd, 'a> {
    /// The best result, and whether a limit on size ended the refinement.
    pub fn run(
        axes: &'r [Axis<'a>],
        data: &'r Data<'d, 'a>,
        mean: Option<f64>,
        tolerances: &'r Tolerances,
    ) -> Result<(Solved, bool)> {
        let first = |(index, axis): (usize, &Axis)| Meshed::new(index, axis, &axis.first_grid);
        let meshes = axes.iter().enumerate().map(first).collect::<Result<Vec<_>>>()?;
        let functions: Vec<_> = data.functions.iter().map(|function| function.0).collect();
        let corners = Corners::find(&functions, &level(&meshes, 0), tolerances.relative())?;
        let (best, idle, noise, is_stuck, is_capped) = (None, 0, 0.0, false, false);
        let mut this = Self { axes, data, corners, mean, tolerances, meshes, best, idle, noise, is_stuck, is_capped };
        // The limits on size are met before this budget.
        let last = adapt::refine(&mut this, limits::MAX_AXIS_UNKNOWNS)?;
        let best = last.filter(|round| round.is_best).map(|round| round.solved).or(this.best);
        let Some(best) = best else { fail!(Internal, "No grid was solved.") };
        Ok((best, this.is_capped))
    }

    /// Notes an error, which it may raise. Says whether the result is the best so far, and whether to go on.
    fn judge(&mut self, Solved { pair, estimate }: &mut Solved) -> (bool, bool) {
        // Errors that have stopped falling are noise, and a lucky low one is no progress.
        let error = estimate.error;
        if error > CLEAR_FALL * self.noise {
            estimate.error = error.max(self.noise);
        }
        let relative = estimate.relative_error();
        let best = self.best.as_ref().map_or(f64::INFINITY, |best| best.estimate.relative_error());
        // A demand is no noise: it falls for certain once its panel is cut finely enough.
        let is_demanding =
            largest_error(&estimate.demands) > self.tolerances.allowed(estimate.size).max(estimate.shown);
        self.idle = if relative <= PROGRESS * best || is_demanding { 0 } else { self.idle + 1 };
        let is_resolved = best < UNRESOLVED;
        if is_resolved && (self.idle > 0 || self.noise > 0.0) {
            self.noise = error;
        }
        // Panels can be graded further than the modes can follow.
        let is_lost_to_rounding = relative > best && estimate.rounding > NEGLIGIBLE * estimate.error;
        // No grid lowers the error at a jump in a side's values, but each is better than the last away from there.
        let is_at_jump = !is_resolved && !is_lost_to_rounding && pair.is_on_fixed_side(estimate.worst);
        let is_met = self.tolerances.are_met(estimate);
        let is_idle = self.idle >= IDLE_ROUNDS[usize::from(!is_resolved)];
        (is_met || relative <= best || is_at_jump, !(is_met || is_lost_to_rounding || is_idle || self.is_capped))
    }

    /// Each panel's error, and its cut. A place that a demand names is better than one from the series.
    fn demands(&self, Solved { pair, estimate }: &mut Solved, residuals: &[Vec<Residual>]) -> Vec<Demand> {
        let mut all = indicators::demands(pair, estimate, residuals);
        let allowed = self.tolerances.allowed(estimate.size);
        estimate.demands.sort_by(|first, second| first.error.total_cmp(&second.error));
        for demand in estimate.demands.drain(..) {
            let own = &mut all[residuals[..demand.axis].iter().map(Vec::len).sum::<usize>() + demand.panel];
            let is_placed = !matches!(demand.cut, Cut::Natural);
            if demand.error > own.error || (is_placed && demand.error > allowed) {
                own.cut = demand.cut;
            }
            own.error = own.error.max(demand.error);
        }
        all
    }

    fn is_affordable(&self, index: usize, panels: &[usize]) -> bool {
        let axis = &self.axes[index];
        let most = if axis.has(Term::C) { limits::REFINED_CONVECTIVE_UNKNOWNS } else { limits::REFINED_AXIS_UNKNOWNS };
        let nodes = shape_of(self.axes.iter().zip(panels).map(|(axis, panels)| panels * axis.orders[1].nodes));
        panels[index] * (axis.orders[1].modes - 1) <= most && count_of(nodes) <= limits::REFINED_FIELD_NODES
    }
}

impl<'d, 'a> Adaptive for Refinement<'_, 'd, 'a> {
    /// There is none if the grid has not changed.
    type Solved = Option<Round<'d, 'a>>;
    type Error = Error;

    fn solve(&mut self) -> Result<(Self::Solved, Option<Indicators>)> {
        if self.is_stuck {
            return Ok((None, None));
        }
        let mut pair = Pair::new(self.meshes.clone(), self.corners.clone(), self.mean, self.tolerances.relative())?;
        let (estimate, data) = self.data.solve(self.axes, &mut pair)?;
        if estimate.imbalance.error <= self.tolerances.allowed_excess(&estimate) {
            self.tolerances.check_balance(&estimate, self.data.samples.is_some())?;
        }
        let mut solved = Solved { pair, estimate };
        let (is_best, goes_on) = self.judge(&mut solved);
        let relative = solved.estimate.relative_error();
        let mut round = Round { solved, is_best, data, residuals: Vec::new(), demands: Vec::new() };
        if !goes_on {
            return Ok((Some(round), None));
        }
        let coarse = round.solved.pair.level(0);
        round.residuals =
            (0..self.axes.len()).map(|index| indicators::residuals(&coarse, index, &round.data)).collect();
        round.demands = self.demands(&mut round.solved, &round.residuals);
        let worst = largest_error(&round.demands);
        let estimate = &round.solved.estimate;
        // An error that is negligible beside the worst may be only its echo.
        let least = self.tolerances.allowed(estimate.size).max(NEGLIGIBLE * worst);
        // A round costs dense eigenproblems, so every panel that must be cut in the end ranks with the worst of its kind.
        let removable = |&Demand { axis, panel, error, ref cut }: &Demand| {
            let span = self.meshes[axis].grid().span(panel);
            match cut {
                _ if !self.axes[axis].can_cut(span, span.natural_cut()) => 0.0,
                _ if error < least => error,
                Cut::Along(_) => estimate.shown,
                _ => worst,
            }
        };
        let panels: Vec<f64> = round.demands.iter().map(removable).collect();
        Ok((Some(round), Some(Indicators { panels, relative })))
    }

    fn refine(&mut self, round: Self::Solved, marks: &Marks) -> Result<()> {
        let Some(round) = round else { return Ok(()) };
        let Round { solved: Solved { pair, estimate }, data, residuals, demands, .. } = &round;
        let (axes, coefficients, samples) = (self.axes, &estimate.coefficients, self.data.samples);
        let cutter = Cutter { axes, pair, coefficients, data, residuals, samples };
        let mut marked: Vec<&Demand> =
            (0..demands.len()).filter(|&number| marks.contains(number)).map(|number| &demands[number]).collect();
        marked.sort_by(|first, second| second.error.total_cmp(&first.error));

        let whole = |axis: &Arc<Meshed>| axis.grid().spans().iter().map(|&span| vec![span]).collect();
        let mut parts: Vec<Vec<Vec<Span>>> = self.meshes.iter().map(whole).collect();
        let mut counts: Vec<usize> = parts.iter().map(Vec::len).collect();
        for (rank, demand) in marked.into_iter().enumerate() {
            let digits = (demand.error / self.tolerances.allowed(estimate.size)).log10().round() as usize;
            let cut = cutter.parts(demand, if self.noise > 0.0 { 1 } else { digits })?;
            counts[demand.axis] += cut.len() - 1;
            if self.is_affordable(demand.axis, &counts) {
                parts[demand.axis][demand.panel] = cut;
            } else {
                counts[demand.axis] -= cut.len() - 1;
                self.is_capped |= rank == 0;
            }
        }
        if round.is_best {
            self.best = Some(round.solved);
        }
        self.is_stuck = true;
        for (index, parts) in parts.iter().enumerate().filter(|(index, parts)| counts[*index] > parts.len()) {
            self.meshes[index] = Meshed::new(index, &axes[index], &Grid::of(parts.concat())?)?;
            self.is_stuck = false;
        }
        Ok(())
    }
}
