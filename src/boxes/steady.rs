//! The steady state of a box: Newton's method at both orders, inside the refinement loop.

use super::callbacks::{Arguments, product};
use super::comparison::{Comparison, check_unimposed, raised};
use super::cuts::{self, Cuts, Demand, halved};
use super::level::Level;
use super::model::{Model, tolerance};
use super::scan::Scan;
use super::solver::Anchor;
use super::stated::BoxProblem;
use super::strengths::Strengths;
use super::subject::Subject;
use super::survey::{Finding, survey, weigh};
use super::{output, transfer, uniqueness};
use crate::adapt::{self, Adaptive, Indicators, Marks};
use crate::discretisation::{Euler, Implicit};
use crate::elements::Order;
use crate::error::{Error, Number, Outcome, Result, fail};
use crate::failure::{Attempt, Failure, recover};
use crate::grid::Grid;
use crate::limits;
use crate::numerics::{HIGH, MILD};
use crate::separable::{Field, NEGLIGIBLE, PROGRESS, point_text};

/// The relative tolerance unless an axis sets one.
const TOLERANCE: f64 = 1e-8;
/// The coarse order and the fine. Their nodes differ, so that errors of quadrature show in their difference.
const ORDERS: [Order; 2] = [Order { nodes: MILD, modes: 10 }, Order { nodes: HIGH, modes: 14 }];
/// The share of the tolerance that Newton's method may leave.
const NEWTON_SHARE: f64 = 0.01;
/// Refinement ends after so many rounds without progress: more while the relative error is above `UNRESOLVED`, as a
/// layer is then still being found.
const IDLE_ROUNDS: [usize; 2] = [3, 8];
const UNRESOLVED: f64 = 1e-5;
/// In a march in pseudo-time, a step grows by the first factor after a success and shrinks by the second after a failure.
const PSEUDO_FACTORS: [f64; 2] = [4.0, 10.0];
const MOST_PSEUDO_STEPS: usize = 40;
/// Its steps are solved to this relative error, and Newton's method is tried after each so many.
const PSEUDO_TOLERANCE: f64 = 1e-3;
const STEPS_PER_TRY: usize = 3;
/// Where both fail, every panel is halved, so many times at most.
const MOST_HALVINGS: usize = 2;
/// No more work is begun after this much, which takes some seconds.
const WORK_LIMIT: f64 = 6e7;

impl BoxProblem<'_> {
    /// A steady state, with `t = 0`, within the tolerance, or why not.
    pub fn solve(&self) -> Result<Field> {
        self.solve_best()?.converged()
    }

    /// As [`Self::solve`], but a result that misses the tolerance is returned too.
    pub fn solve_best(&self) -> Result<Outcome<Field>> {
        if let Some(separable) = self.as_separable(TOLERANCE)? {
            return separable.solve_best();
        }
        let (found, pole) = self.solve_above(f64::NEG_INFINITY)?;
        if pole.is_some_and(|pole| pole < 0.0)
            && let Ok((better, None)) = recover(self.continued_below_zero().set_initial(|_| 0.0).solve_above(0.0))?
            && better.shortfall.is_none()
        {
            return Ok(better);
        }
        Ok(found)
    }

    /// A result that does not fall below some value, and any pole of the source that it crosses.
    fn solve_above(&self, least: f64) -> Result<(Outcome<Field>, Option<f64>)> {
        let model = Model::new(self, tolerance(self, TOLERANCE), ORDERS, false)?;
        let grids = [model.axes[0].first_grid.try_clone()?, model.axes[1].first_grid.try_clone()?];
        let coarse = Level::new(&model, &grids, 0)?;
        let y = guess(&coarse)?;
        let mut solver =
            Solver { model: &model, coarse, y, is_guess: true, best: None, idle: 0, end: End::Open, searches: true };
        adapt::refine(&mut solver, usize::MAX / 64)?;
        let Some(Best { field, error, size, range, worst, .. }) = solver.best else {
            fail!(Internal, "No grid was solved.")
        };
        let allowed = model.tolerance().allowed(size);
        let shortfall = (error > allowed || size.is_nan()).then(|| {
            let reason = match solver.end {
                End::Failed(error) if size.is_nan() => {
                    return Error::NotConverged(format!(
                        "Newton's method found no steady state. {error} There may be none: try a better guess, or a run in time."
                    ));
                }
                End::Failed(error) => format!("Newton's method failed on a finer grid. {error}"),
                End::Capped => "A finer grid would be past the limit on its size. Loosen the tolerance, or smooth the data.".into(),
                _ => "Finer grids did not help: u may jump or be unbounded there, or rounding limits it. Loosen the tolerance.".into(),
            };
            let ([found, asked], point) = ([error, allowed].map(|error| Number(error / size)), point_text(worst.into_iter()));
            Error::NotConverged(format!("The relative error is about {found:.2} near {point}, not {asked:.2}. {reason}"))
        });
        let pole = Scan::new(&solver.coarse, 0.0, &solver.y)?.pole(range, allowed)?;
        let shortfall = match pole {
            Some(pole) => Some(Error::NotConverged(format!(
                "The result passes through a pole of the source near u = {:.6}, so it is no solution. Start nearer with an \
                 initial state, or run in time.",
                Number(pole)
            ))),
            None => shortfall.or((range[0] < least - allowed).then(|| Failure::Unconfirmed.into())),
        };
        Ok((Outcome { best: field, shortfall }, pole))
    }
}

/// The initial state, or else the stated mean, or else the mean of the values on the sides.
fn guess(level: &Level) -> Result<Vec<f64>> {
    let [x, y] = product(&level.lines[0].gauss.x, &level.lines[1].gauss.x)?;
    if let Some(initial) = &level.model.initial {
        return level.fit(&initial.call(&Arguments { coordinates: [&x, &y], t: 0.0, state: [&[]; 3] })?);
    }
    let values = level.side_values(0.0)?;
    let mean = level.model.mean.unwrap_or(values.iter().sum::<f64>() / values.len().max(1) as f64);
    level.fit(&limits::filled(mean, x.len())?)
}

struct Best {
    field: Field,
    error: f64,
    /// It is NaN for an iterate that is no solution.
    size: f64,
    range: [f64; 2],
    worst: [f64; 2],
    relative: f64,
}

/// Why refinement cannot go on.
enum End {
    Open,
    Stuck,
    Capped,
    Failed(Error),
}

struct Solver<'m, 'a> {
    model: &'m Model<'a>,
    coarse: Level<'m, 'a>,
    /// Where Newton's method starts at the coarse order, and whether that is still the user's guess.
    y: Vec<f64>,
    is_guess: bool,
    best: Option<Best>,
    /// The rounds since the last progress.
    idle: usize,
    end: End,
    /// Whether the next round searches between the nodes even if it misses the tolerance.
    searches: bool,
}

/// A result on one grid, and what is needed to refine it.
struct Round<'m, 'a> {
    fine: Level<'m, 'a>,
    y: Vec<f64>,
    comparison: Comparison,
    demands: [Vec<Demand>; 2],
    findings: Vec<Finding>,
}

/// Solves from an iterate, which a failure leaves as it was, and returns the error that is left.
fn newton(level: &mut Level, y: &mut Vec<f64>, step: Euler, share: f64) -> Attempt<f64> {
    let mut trial = limits::copied(y)?;
    let errors = Implicit::new(level, step).solve(&mut trial, share)?;
    *y = trial;
    Ok(errors[0])
}

impl<'m, 'a> Solver<'m, 'a> {
    fn has_work(&self) -> bool {
        self.model.work.get() < WORK_LIMIT
    }

    /// Takes ever longer steps of Euler's method, until Newton's converges from where they lead.
    fn march(&mut self) -> Attempt<f64> {
        let strengths = Strengths::new(&self.coarse)?;
        let mut shift = (strengths.fastest / self.coarse.panels().into_iter().product::<usize>() as f64)
            .max(2.0 * strengths.growth);
        let share = PSEUDO_TOLERANCE / self.model.axes[0].model.tightest();
        let (mut y, anchor) = (limits::copied(&self.y)?, self.coarse.anchor.is_some());
        for count in (1..=MOST_PSEUDO_STEPS).filter(|_| shift > 0.0 && !anchor).collect::<Vec<_>>() {
            let stored = self.coarse.values(&y)?;
            let sizes = [crate::numerics::peak(&stored)];
            let step = Euler { shift, stored: &stored, sizes: &sizes, ..Euler::STEADY };
            let has_stepped = recover(newton(&mut self.coarse, &mut y, step, share))?.is_ok();
            shift = if has_stepped { shift / PSEUDO_FACTORS[0] } else { shift * PSEUDO_FACTORS[1] };
            if has_stepped
                && count % STEPS_PER_TRY == 0
                && let Ok(error) = recover(newton(&mut self.coarse, &mut y, Euler::STEADY, NEWTON_SHARE))?
            {
                self.y = y;
                return Ok(error);
            }
            if self.model.work.get() > WORK_LIMIT / 4.0 {
                break;
            }
        }
        Err(Failure::Diverged)
    }

    /// Solves at both orders on the present grid, and returns the error that Newton's method leaves.
    fn solve_both(&mut self) -> Attempt<(Level<'m, 'a>, Vec<f64>, f64)> {
        let rate = uniqueness::anchor_rate(&mut self.coarse, &self.y)?;
        let anchor = |level: &mut Level| {
            level.anchor = rate.zip(level.model.mean).map(|(rate, mean)| Anchor::new(level, mean, rate)).transpose()?;
            Ok::<_, Error>(())
        };
        anchor(&mut self.coarse)?;
        if let Err(failure) = recover(newton(&mut self.coarse, &mut self.y, Euler::STEADY, NEWTON_SHARE))? {
            uniqueness::check_resonance(&mut self.coarse, &self.y)?;
            recover(self.march())?.map_err(|_| failure)?;
        }
        self.coarse.solver.drop_factors();
        let mut fine = Level::new(self.model, &self.coarse.grids()?, 1)?;
        anchor(&mut fine)?;
        let mut y = raised(&self.coarse, &fine, &self.y)?;
        let solved = recover(newton(&mut fine, &mut y, Euler::STEADY, NEWTON_SHARE))?;
        uniqueness::check_resonance(&mut fine, &y)?;
        self.is_guess &= solved.is_err();
        solved.map(|error| (fine, y, error))
    }

    fn move_to(&mut self, grids: &[Grid; 2]) -> Result<()> {
        let coarse = self.coarse.moved(grids)?;
        let operators = transfer::both(transfer::of_coefficients, self.coarse.lines(), coarse.lines())?;
        self.y = if self.is_guess { guess(&coarse)? } else { transfer::apply(&operators, &self.y)? };
        self.coarse = coarse;
        Ok(())
    }

    /// The same as `solve_both`, on finer grids if it fails: a layer that is not resolved may admit no solution.
    fn solve_somewhere(&mut self) -> Attempt<(Level<'m, 'a>, Vec<f64>, f64)> {
        for halvings in 0.. {
            let failure = match recover(self.solve_both())? {
                Ok(found) => return Ok(found),
                Err(failure @ Failure::Refused(Error::IllPosed(_))) => return Err(failure),
                Err(failure) => failure,
            };
            let mut cuts = Cuts::new(&self.coarse);
            cuts.most /= 8;
            for (axis, line) in self.coarse.lines().into_iter().enumerate() {
                line.grid()
                    .spans()
                    .iter()
                    .enumerate()
                    .for_each(|(panel, span)| cuts.add(axis, panel, halved(&self.model.axes[axis], span)));
            }
            match cuts.grids()?.filter(|_| halvings < MOST_HALVINGS && !cuts.is_capped && self.has_work()) {
                Some(grids) => self.move_to(&grids)?,
                None => return Err(failure),
            }
        }
        Err(Failure::Diverged)
    }

    /// Ends refinement after a failure. If nothing was solved, the guess stands for a result.
    fn give_up(&mut self, failure: Failure) -> Result<()> {
        let error = Error::from(failure);
        if matches!(error, Error::IllPosed(_)) || (self.best.is_none() && !matches!(error, Error::NotConverged(_))) {
            return Err(error);
        }
        if self.best.is_none() {
            let comparison = Comparison::new(0.0, (&self.coarse, &self.y), (&self.coarse, &self.y))?;
            let field = output::field(&self.coarse, 0.0, &self.y, &comparison, f64::INFINITY)?;
            self.best = Some(Best {
                field,
                error: f64::INFINITY,
                size: f64::NAN,
                range: [0.0; 2],
                worst: [0.0; 2],
                relative: f64::INFINITY,
            });
        }
        self.end = End::Failed(error);
        Ok(())
    }
}

impl<'m, 'a> Adaptive for Solver<'m, 'a> {
    /// There is none once refinement has ended.
    type Solved = Option<Round<'m, 'a>>;
    type Error = Error;

    fn solve(&mut self) -> Result<(Self::Solved, Option<Indicators>)> {
        if !matches!(self.end, End::Open) {
            return Ok((None, None));
        }
        let (mut fine, y, left) = match recover(self.solve_somewhere())? {
            Ok(found) => found,
            Err(failure) => return self.give_up(failure).map(|()| (None, None)),
        };
        let mut comparison = Comparison::new(0.0, (&self.coarse, &self.y), (&fine, &y))?;
        let (size, zones) = (comparison.size, &comparison.zones);
        let allowed = self.model.tolerance().allowed(size);
        let strengths = Strengths::new(&fine)?;
        let hidden = |axis, panels, tail| {
            zones.felt_share(&fine, panels) * strengths.hidden(&fine, axis, panels, tail, [0.0, size])
        };
        let hidden = cuts::demands(&fine, &y, 0, hidden)?;
        // The modes that only the fine order has share the error that the comparison shows.
        let shown = |axis: usize, panels: [usize; 2], tail: f64| {
            tail * zones.felt_share(&fine, panels) * fine.lines[axis].space.error_factor(panels[axis])
        };
        let mut demands = cuts::demands(&fine, &y, ORDERS[1].modes - ORDERS[0].modes - 2, shown)?;
        let largest = |demands: &[Vec<Demand>; 2]| {
            demands.iter().flatten().map(|own| own.error).fold(f64::MIN_POSITIVE, f64::max)
        };
        let gain = comparison.error / largest(&demands);
        let mut error = comparison.error.max(largest(&hidden)) + left;
        for (demand, hidden) in demands.iter_mut().flatten().zip(hidden.iter().flatten()) {
            demand.error *= gain;
            *demand = if hidden.error > demand.error { *hidden } else { *demand };
        }

        let mut findings = Vec::new();
        if self.searches || error <= allowed || self.idle > 0 {
            // A state that is far from resolved may be one that a callback refuses between the nodes.
            findings = match recover(survey(&fine, 0.0, &y, |subject| subject != Subject::Initial))? {
                Err(failure) if error <= allowed => return Err(failure.into()),
                found => found.unwrap_or_default(),
            };
            let unseen = weigh(&fine, &mut findings)?;
            findings.sort_by(|first, second| second.effect.total_cmp(&first.effect));
            if let Some(worst) = findings.first().filter(|_| unseen > error) {
                comparison.worst = worst.point;
            }
            // Only the worst count, and they do so as a whole.
            let worst = findings.first().map_or(0.0, |worst| worst.effect);
            findings.retain(|own| unseen > 0.5 * allowed && own.effect >= NEGLIGIBLE.sqrt() * worst.min(allowed));
            findings.iter_mut().for_each(|own| own.effect *= unseen / worst);
            self.searches = !findings.is_empty();
            error += unseen;
        }
        fine.solver.drop_factors();
        let relative = if error == 0.0 { 0.0 } else { error / size };
        let best = self.best.as_ref().map_or(f64::INFINITY, |best| best.relative);
        self.idle = if relative <= PROGRESS * best { 0 } else { self.idle + 1 };
        let is_met = error <= allowed;
        if is_met || relative <= best || self.best.is_none() {
            let field = output::field(&fine, 0.0, &y, &comparison, error)?;
            self.best = Some(Best { field, error, size, range: comparison.range, worst: comparison.worst, relative });
        }
        if is_met {
            uniqueness::check_mean(&fine, &y, allowed + error)?;
            check_unimposed(&fine, &y, allowed + error)?;
        } else if !self.has_work() {
            self.end = End::Capped;
        }
        if is_met || !self.has_work() || self.idle >= IDLE_ROUNDS[usize::from(best >= UNRESOLVED)] {
            return Ok((None, None));
        }
        // A round costs new factors, so every panel that must be cut in the end ranks with the worst.
        let least = (0.5 * allowed).max(cuts::ECHO * error);
        let rank = |own: f64| if own > least { error } else { own };
        let of_findings = findings.iter().map(|own| rank(own.effect)).fold(0.0, f64::max);
        let panels = demands.iter().flatten().map(|own| rank(own.error)).chain([of_findings]).collect();
        Ok((Some(Round { fine, y, comparison, demands, findings }), Some(Indicators { panels, relative })))
    }

    fn refine(&mut self, round: Self::Solved, marks: &Marks) -> Result<()> {
        let Some(Round { fine, y, comparison, demands, findings }) = round else { return Ok(()) };
        let allowed = self.model.tolerance().allowed(comparison.size);
        let mut cuts = Cuts::new(&fine);
        // What can be located goes first, as halving would never reach it.
        for finding in &findings {
            finding.locate(&fine, 0.0, &mut cuts)?;
        }
        let is_located = cuts.grids()?.is_some();
        let all = (0..2).flat_map(|axis| (0..demands[axis].len()).map(move |panel| (axis, panel)));
        let mut marked: Vec<_> =
            all.enumerate().filter(|&(number, _)| marks.contains(number)).map(|own| own.1).collect();
        marked.sort_by(|one, other| demands[other.0][other.1].error.total_cmp(&demands[one.0][one.1].error));
        for (axis, panel) in marked.into_iter().filter(|_| !is_located || findings[0].effect < comparison.error) {
            let Demand { error, across } = demands[axis][panel];
            cuts.add(axis, panel, cuts::parts(&fine, &y, &comparison.zones, (axis, panel), across, error / allowed));
        }
        for finding in findings.iter().filter(|own| !is_located && own.effect > 0.5 * allowed.max(comparison.error)) {
            finding.halve(&fine, &mut cuts);
        }
        drop(fine);
        match cuts.grids()? {
            Some(grids) if !cuts.is_capped || self.idle == 0 => self.move_to(&grids)?,
            _ => self.end = if cuts.is_capped { End::Capped } else { End::Stuck },
        }
        // Among many layers, the error falls only once the last is found.
        self.idle = self.idle.saturating_sub(usize::from(is_located));
        Ok(())
    }
}
