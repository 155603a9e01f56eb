//! Newton's method at the coarse order, on a grid that is refined until the fine order confirms it.

use super::conditioning::singularity;
use super::finish::{Finish, finish};
use super::indicators::{allowances, indicators};
use crate::adapt::{self, Adaptive, Indicators, Marks};
use crate::discretisation::{Euler, Implicit, Shifted, Transient};
use crate::elements::{
    Edit, Equations, Geometry, Level, Probe, Remesh, STEADY_ORDERS as ORDERS, Space, Start, sample_start, survey,
};
use crate::error::{Outcome, Result};
use crate::evolve::{Snapshot, State};
use crate::failure::{Attempt, Failure, recover};
use crate::grid::{End, Joint, Span};
use crate::limits;
use crate::numerics::peak;
use crate::problem::Problem;

/// Newton's method converges to this share of the tolerance.
const NEWTON_SHARE: f64 = 0.02;
/// The most panels that refinement adds, times the square of the number of components, and the least.
const MOST_BLOCKS: usize = 20_000;
const LEAST_BUDGET: usize = 64;
/// A conductivity is evaluated this share of the tolerance inside its range.
const MARGIN: f64 = 1e-3;
/// An unknown that an iteration has brought below this share of its start may be 0.
const VANISHED: f64 = 1e-14;
/// Panels are split this often for a feature between their nodes.
const MOST_SEARCHES: usize = 24;
/// After a failure, every panel of the start is halved up to so many times.
const MOST_HALVINGS: usize = 6;

pub struct Solver<'m, 'a> {
    /// The coarse level, and the iterate in it.
    pub level: Level<'m, 'a>,
    pub y: Vec<f64>,
    work_limit: f64,
}

impl<'m, 'a> Solver<'m, 'a> {
    /// Starts from the guesses. A component that has none starts on a line between the values that its ends fix.
    pub fn new(equations: &Equations<'m, 'a>, z: &[f64], work_limit: f64) -> Result<Self> {
        let model = equations.model;
        let space = Space::new(model, survey(equations, Start::Guess, ORDERS[0].modes, 0.0, z)?, ORDERS[0])?;
        let mut values = sample_start(model, Start::Guess, space.grid.spans(), space.basis.nodes)?;
        for (component, problem) in model.problems.iter().enumerate() {
            let mut fixed = equations.fixed_values(component);
            if let (Some(first), None, Some(0.0)) = (fixed.next(), &problem.guess, problem.initial.constant()) {
                let rise = (fixed.next().unwrap_or(first) - first) / model.interval.length;
                let nodes = values[space.column(component)].iter_mut().zip(space.geometry(Geometry::X));
                nodes.for_each(|(u, &x)| *u = first + rise * model.interval.distance(End::Left, x));
            }
        }
        let mut y = space.fit(&values)?;
        y[space.first_scalar()..].copy_from_slice(z);
        Ok(Self { level: Level::new(equations, space), y, work_limit })
    }

    /// The same iterate for other equations.
    pub fn with(&self, equations: &Equations<'m, 'a>) -> Result<Self> {
        Ok(Self { level: Level::new(equations, self.level.space.clone()), y: limits::copied(&self.y)?, ..*self })
    }

    /// Starts from the solution with `k = 1` and `r = 0`, if there is one. It has the slopes that the ends state.
    pub fn start_linear(&mut self) -> Result<()> {
        let equations = &self.level.equations;
        let mut trial = self.with(&equations.with(|settings| {
            settings.has_conductivity = false;
            settings.has_reaction = false;
        }))?;
        if !equations.callbacks.are_in_equations() && recover(trial.iterate())?.is_ok() {
            self.y = trial.y;
        }
        Ok(())
    }

    /// Whether nonlinear equations have a singular Jacobian at a start that nobody chose.
    pub fn has_singular_start(&mut self) -> Result<bool> {
        let equations = &self.level.equations;
        let is_adrift = |(component, problem): (usize, &Problem)| {
            let has_level = |end: End| equations.model.role(component, end).weights().0 != 0.0;
            // An interface function may cut a part off from the ends.
            let is_held = End::BOTH.into_iter().any(has_level) && equations.callbacks.interfaces.is_empty();
            problem.guess.is_none() && problem.initial.constant() == Some(0.0) && !is_held
        };
        if equations.is_linear()
            || equations.model.has_collocated()
            || !equations.model.problems.iter().enumerate().any(is_adrift)
        {
            return Ok(false);
        }
        let mut trial = self.with(equations)?;
        let linearised = Implicit::new(&mut trial.level, Euler::STEADY).linearise(&trial.y);
        let is_factored = recover(linearised.and_then(|_| Shifted::<f64>::factor(&mut trial.level, 0.0)))?.is_ok();
        Ok(is_factored && singularity(&mut trial.level)?.is_some())
    }

    /// Tries the start again on finer grids. The equations on a coarse one may have no solution near it.
    pub fn on_finer_grids(&self, equations: &Equations<'m, 'a>, z: &[f64]) -> Result<Option<Outcome<Snapshot>>> {
        let mut start = Self::new(equations, z, self.work_limit)?;
        for halvings in 1..=MOST_HALVINGS {
            let grid = &start.level.space.grid;
            let halved = |span: &Span| match equations.model.can_split(span) {
                true => Edit::Cut(span.natural_cut(), Joint::Smooth),
                false => Edit::Keep,
            };
            start.remesh(&Remesh::new(grid, &limits::collect(grid.spans().iter().map(halved))?)?)?;
            if equations.work() >= self.work_limit {
                break;
            } else if halvings % 2 == 0
                && let Ok(found) = recover(start.with(equations)?.steady_state())?
            {
                return Ok(Some(found));
            }
        }
        Ok(None)
    }

    /// Starts from a state of a march.
    pub fn start_from(&mut self, state: &State) -> Result<()> {
        let from = &state.spaces[0];
        let space = Space::new(self.level.equations.model, from.grid.try_clone()?, ORDERS[0])?;
        limits::refill(&mut self.y, space.len(), 0.0)?;
        space.add_lifted(&mut self.y, 1.0, from, &state.trajectories[0].y);
        self.level = Level::new(&self.level.equations.within(&state.bounds), space);
        Ok(())
    }

    /// Each component's mean conductivity at the iterate, or 1 where that says nothing.
    pub fn mean_conductivities(&mut self) -> Result<Vec<f64>> {
        recover(Implicit::new(&mut self.level, Euler::STEADY).linearise(&self.y))?.ok();
        let Level { space, evaluator, .. } = &self.level;
        let mean = |component: usize| {
            let k = evaluator.parts.conductivity.get(space.column(component)).unwrap_or_default();
            Some(k.iter().sum::<f64>() / k.len() as f64).filter(|mean| mean.is_normal()).unwrap_or(1.0)
        };
        Ok((0..space.components).map(mean).collect())
    }

    /// Newton's method on the present grid.
    fn iterate(&mut self) -> Attempt<()> {
        let margins = allowances(&self.level, &self.y).into_iter().map(|(_, allowed)| MARGIN * allowed);
        self.level.equations =
            self.level.equations.with(|settings| settings.margins.iter_mut().zip(margins).for_each(|(a, b)| *a = b));
        let share = NEWTON_SHARE * self.level.equations.tolerance_factor;
        let before = allowances(&self.level, &self.y);
        if let Err(failure) = recover(Implicit::new(&mut self.level, Euler::STEADY).solve(&mut self.y, share))? {
            // No correction is small beside an unknown that falls toward 0, so it is tried as 0 itself.
            let sizes = allowances(&self.level, &self.y).into_iter().zip(before);
            let kept: Vec<f64> = sizes.map(|((now, _), (before, _))| f64::from(now >= VANISHED * before)).collect();
            if !kept.contains(&0.0) {
                return Err(failure);
            }
            let mut factors = Vec::new();
            self.level.space.spread(&kept, 0.0, &mut factors)?;
            self.y.iter_mut().zip(factors).for_each(|(value, factor)| *value *= factor);
            Implicit::new(&mut self.level, Euler::STEADY).solve(&mut self.y, share)?;
        }
        singularity(&mut self.level)?.map_or(Ok(()), |error| Err(Failure::Refused(error)))
    }

    fn finish(&mut self) -> Attempt<Finish> {
        finish(&mut self.level, &self.y, NEWTON_SHARE)
    }

    fn remesh(&mut self, remesh: &Remesh) -> Result<()> {
        self.level.refine(remesh, &mut Vec::new(), &mut [&mut self.y])
    }

    /// The steady state from the present iterate.
    pub fn steady_state(&mut self) -> Attempt<Outcome<Snapshot>> {
        let model = self.level.equations.model;
        let budget = self.level.space.panels() + (MOST_BLOCKS / model.count().pow(2)).max(LEAST_BUDGET);
        let mut searches = 0..MOST_SEARCHES;
        loop {
            let edges = match adapt::refine(self, budget)?.unwrap_or_else(|| self.finish())? {
                Finish::Found(found, _) | Finish::Unsure(found) => return Ok(found),
                Finish::Hidden(edges) => edges,
            };
            if searches.next().is_none() || self.level.equations.work() >= self.work_limit {
                return Err(Failure::LostFeature(edges[0].x(&model.interval)));
            }
            while let Some(remesh) = Remesh::toward(model, &self.level.space.grid, &edges)? {
                self.remesh(&remesh)?;
            }
        }
    }
}

impl Adaptive for Solver<'_, '_> {
    /// What the fine order made of the iterate, if its tails were small enough to ask.
    type Solved = Option<Attempt<Finish>>;
    type Error = Failure;

    fn solve(&mut self) -> Attempt<(Self::Solved, Option<Indicators>)> {
        self.iterate()?;
        let mut panels = indicators(&self.level, &self.y)?;
        let found = (peak(&panels) <= 1.0).then(|| recover(self.finish())).transpose()?;
        let is_final = match &found {
            Some(Ok(Finish::Found(found, fine))) => {
                // A narrow feature may lie on a node of the fine order alone.
                panels.iter_mut().zip(fine).for_each(|(coarse, &fine)| *coarse = coarse.max(fine));
                found.shortfall.is_none()
            }
            Some(Ok(_)) => true,
            _ => false,
        };
        let worst = peak(&panels);
        let equations = &self.level.equations;
        let goes_on = !is_final && equations.work() < self.work_limit;
        Ok((found, goes_on.then(|| Indicators { panels, relative: worst * equations.model.tightest() })))
    }

    /// Cuts where a callback jumps or has a kink in `x`, or else in the natural place.
    fn refine(&mut self, _: Self::Solved, marks: &Marks) -> Attempt<()> {
        let Level { equations, space, .. } = &self.level;
        let mut edits = limits::filled(Edit::Keep, space.panels())?;
        for (panel, span) in space.grid.spans().iter().enumerate().filter(|&(panel, _)| marks.contains(panel)) {
            let u = &self.y[space.vertex(space.edges[panel][1])];
            let frozen = Probe::Parts { t: 0.0, u, du: &[], z: &self.y[space.first_scalar()..] };
            let located = if equations.has_parts() { frozen.singularity(equations, span)? } else { None };
            edits[panel] =
                located.map_or(Edit::Cut(span.natural_cut(), Joint::Smooth), |at| Edit::Cut(at, Joint::Jump));
        }
        Ok(self.remesh(&Remesh::new(&space.grid, &edits)?)?)
    }
}
