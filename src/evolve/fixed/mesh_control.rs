//! Chooses the panels to split and to merge, from the last modes of the coarse trajectory.

use crate::elements::{Edit, Equations, Layers, Model, Probe, Space, merged_tail};
use crate::error::{Error, Number, Result};
use crate::evolve::stepper::least_error;
use crate::grid::{Joint, Span};
use crate::limits;
use crate::problem::Part;
use std::ops::Range;

/// Panels whose tail is within this factor of the worst are split with it.
const MARKING_RATIO: f64 = 10.0;
/// After a step, a panel whose tail has reached this share of the allowance is split, before it can spoil the next.
const SPLIT_AHEAD: f64 = 0.5;
/// Two panels are merged if the tail would stay below this share of the allowance.
const MERGED: f64 = 0.05;
/// Merging multiplies a tail many times, so only panels below this share are tried.
const MERGE_CANDIDATE: f64 = 0.004;
/// A panel that cannot be split, and whose tail is this share of the solution, holds a shock.
const SHOCK: f64 = 0.01;
/// The most panels that refinement adds, times the square of the number of components. The factors grow with that.
const MOST_BLOCKS: usize = 4000;
/// But it may always add this many.
const LEAST_BUDGET: usize = 64;

/// The coarse trajectory at one time, and what is allowed there.
pub struct MeshControl<'c> {
    pub space: &'c Space,
    pub y: &'c [f64],
    pub t: f64,
    /// The tail that each component is allowed.
    pub allowed: &'c [f64],
    /// The weight of the tail of each component on each panel. It is 1 for those beyond the list.
    pub weights: &'c [f64],
    /// What is known of layers that the panels could hide, if they are looked for.
    pub hidden: Option<Hidden<'c>>,
}

/// The means to judge layers that form within one leg.
#[derive(Clone, Copy)]
pub struct Hidden<'c> {
    pub model: &'c Model<'c>,
    pub layers: &'c Layers,
    /// The size of each component, once a step has been solved.
    pub sizes: &'c [f64],
    /// The reciprocal of the leg's length.
    pub rate: f64,
}

impl MeshControl<'_> {
    /// A panel's largest weighted tail, in allowances.
    pub fn excess(&self, panel: usize) -> f64 {
        let weight = |component: usize| self.weights.get(component * self.space.panels() + panel).unwrap_or(&1.0);
        let tail = |component: usize| {
            let unforeseen = self.space.error_factor_of(self.y, component, panel) / self.space.error_factor(panel);
            unforeseen * self.space.tail(self.y, component, panel)
        };
        self.excess_on(panel..panel + 1, |component| [tail(component), *weight(component)])
    }

    /// The same for the tails and weights of one panel that would cover these. What a layer hides gets no weight.
    fn excess_on(&self, panels: Range<usize>, tail: impl Fn(usize) -> [f64; 2]) -> f64 {
        let error = |component: usize| {
            let [shown, weight] = tail(component);
            let Some(Hidden { model, layers, sizes, rate }) = self.hidden else { return weight * shown };
            let gain = panels.clone().map(|panel| layers.gain(model, self.space, (component, panel), rate)).sum();
            (weight * shown).max(Layers::hidden(shown, gain, sizes.get(component).copied().unwrap_or(0.0)))
        };
        let error_factor = panels.clone().map(|panel| self.space.error_factor(panel)).fold(1.0, f64::max);
        error_factor
            * (0..self.space.components).map(|component| error(component) / self.allowed[component]).fold(0.0, f64::max)
    }

    /// Whether a panel and the next could be one span. Where a reaction would magnify it, no more than rounding may be lost.
    fn can_merge(&self, panel: usize, merged: &Span) -> bool {
        let own = |component: usize| {
            self.space.tail(self.y, component, panel) + self.space.tail(self.y, component, panel + 1)
        };
        let tail = |component: usize| {
            let tail = merged_tail(self.space, self.y, component, panel, merged);
            let Some(Hidden { layers, sizes, rate, .. }) = self.hidden else { return [tail, 1.0] };
            let growth = [panel, panel + 1].map(|panel| layers.growth(self.space, (component, panel)));
            let is_seed = tail > least_error(sizes.get(component).copied().unwrap_or(0.0));
            [tail, if is_seed { (growth[0].max(growth[1]) / rate).exp() } else { 1.0 }]
        };
        self.excess_on(panel..panel + 1, |component| [own(component), 1.0]) < MERGE_CANDIDATE
            && self.excess_on(panel..panel + 2, tail) < MERGED
    }

    pub fn can_split(&self, equations: &Equations, panel: usize) -> bool {
        let budget = equations.model.breaks.len() + (MOST_BLOCKS / self.space.components.pow(2)).max(LEAST_BUDGET);
        self.space.panels() < budget && equations.model.can_split(self.space.grid.span(panel))
    }

    /// Where a part jumps or has a kink in `x` on a span, with the state frozen at a panel's edge.
    fn singularity(&self, equations: &Equations, panel: usize, span: &Span) -> Result<Option<f64>> {
        if !Part::ALL.into_iter().any(|part| equations.callbacks.has(part)) {
            return Ok(None);
        }
        let u = &self.y[self.space.vertex(self.space.edges[panel][1])];
        let z = &self.y[self.space.first_scalar()..];
        Probe::Parts { t: self.t, u, du: &[], z }.singularity(equations, span)
    }

    /// The cuts without which a step must not be accepted, if there are any.
    pub fn needed_cuts(&self, equations: &Equations) -> Result<Option<Vec<Edit>>> {
        let panels = 0..self.space.panels();
        let excess = |panel: usize| {
            if self.excess(panel) > 1.0 && self.can_split(equations, panel) { self.excess(panel) } else { 0.0 }
        };
        let excesses = limits::collect(panels.clone().map(excess))?;
        let worst = excesses.iter().copied().fold(0.0, f64::max);
        let mut edits = limits::filled(Edit::Keep, panels.len())?;
        for (panel, span) in self.space.grid.spans().iter().enumerate() {
            let is_marked = excesses[panel] * MARKING_RATIO > worst;
            let may_jump =
                is_marked || (!equations.model.interval.narrowest.is_smooth() && self.can_split(equations, panel));
            if may_jump && let Some(at) = self.singularity(equations, panel, span)? {
                edits[panel] = Edit::Cut(at, Joint::Transient);
            } else if is_marked {
                edits[panel] = Edit::Cut(span.natural_cut(), Joint::Smooth);
            }
        }
        Ok(edits.iter().any(|edit| *edit != Edit::Keep).then_some(edits))
    }

    /// Looks for a shock once no panel can be cut. `sizes` are those of the components.
    pub fn shock(&self, sizes: &[f64], t: f64) -> Option<Error> {
        let is_shock = |&panel: &usize| {
            let is_steep = |component: usize| self.space.tail(self.y, component, panel) > SHOCK * sizes[component];
            (0..self.space.components).any(is_steep) && self.excess(panel) > 1.0
        };
        let [x, t] = [self.space.x_of((0..self.space.panels()).find(is_shock)?), t].map(Number);
        Some(Error::NotConverged(format!(
            "The solution forms a shock, or is too fine to resolve, near x = {x:.6} after t = {t:.6}. Add diffusion, or stop earlier."
        )))
    }

    /// The cuts and merges that are worth making after a step, if there are any.
    pub fn upkeep(&self, equations: &Equations) -> Result<Option<Vec<Edit>>> {
        let grid = &self.space.grid;
        let model = equations.model;
        let mut edits = limits::filled(Edit::Keep, grid.len())?;
        let mut panel = 0;
        while panel < grid.len() {
            let span = grid.span(panel);
            if self.excess(panel) > SPLIT_AHEAD && self.can_split(equations, panel) {
                edits[panel] = Edit::Cut(span.natural_cut(), Joint::Smooth);
            } else if panel + 1 < grid.len()
                && let Some(merged) = span.merged(grid.span(panel + 1), model.maps[span.end.index()])
                && self.can_merge(panel, &merged)
                && (grid.joint_after(panel) == Joint::Smooth || self.singularity(equations, panel, &merged)?.is_none())
            {
                edits[panel] = Edit::Merge(merged);
                panel += 1;
            }
            panel += 1;
        }
        Ok(edits.iter().any(|edit| *edit != Edit::Keep).then_some(edits))
    }
}
