//! Fronts that are born: at a jump, at an end, and where `u` leaves its branch.

use super::control::MovingRun;
use super::start::{MARGIN, widened};
use crate::elements::Bounds;
use crate::error::{Number, Result, fail};
use crate::evolve::Verdict;
use crate::evolve::sizing::AFTER_FAILURE;
use crate::evolve::stepper::Step;
use crate::evolve::stop::Stop;
use crate::fronts::{Birth, Branch, Excess, Fields, Sketch, end_rise};
use crate::grid::End;
use crate::numerics::EPS;
use std::sync::Arc;

/// A layer that is made up, or a stretch that is dropped, is no wider than this many relative tolerances of the solution's length.
pub const BIRTH_SHARE: f64 = 1e-2;
/// A solution may leave its branch by this share of the tolerance. One step may take it the second number of times as far, and
/// aims at the third.
pub const NEGLIGIBLE: f64 = 0.02;
const FARTHEST: f64 = 8.0;
const AIM: f64 = 3.0;
/// A smaller relative jump at an end gets no layer.
const LEAST_JUMP: f64 = 1e-5;
const FLUX_JUMP: f64 = 0.03;
/// One change of branch may uncover another, but no more often than this.
const MOST_ROUNDS: usize = 16;

impl MovingRun<'_, '_> {
    /// For each component, the change that counts as none.
    pub(super) fn negligible(&self) -> Vec<f64> {
        let sizes: Vec<f64> = self
            .scales
            .iter()
            .enumerate()
            .map(|(i, size)| size.max(self.coarse.sizes.get(i).copied().unwrap_or(0.0)))
            .collect();
        self.allowed(NEGLIGIBLE, &sizes)
    }

    pub(super) fn least_width(&self) -> f64 {
        (BIRTH_SHARE * self.relative_tolerance()).max(EPS) * self.own.medium.length()
    }

    pub(super) fn horizon(&self) -> f64 {
        self.clock.age_at(self.target) - self.clock.age
    }

    /// Looks for thresholds ahead of the values that each component has had.
    pub(super) fn scan_ahead(&mut self) -> Result<bool> {
        let layout = &self.coarse.level.layout;
        let is_near_edge = |&component: &usize| {
            let near = widened(self.own.ranges[component], 0.5 * MARGIN);
            let stated = crate::elements::Equations::stated_bounds(self.own.medium.equations.model, component);
            [near.low, near.high]
                .into_iter()
                .any(|value| layout.layers[0].scanned[component].excess(stated.clamp(value)) > 0.0)
        };
        let components: Vec<usize> = (0..layout.components()).filter(is_near_edge).collect();
        if components.is_empty() {
            return Ok(false);
        }
        let mut sketch = self.sketch()?;
        let u: Vec<f64> = self.own.ranges.iter().map(Bounds::middle).collect();
        for (number, layer) in Arc::make_mut(&mut sketch.layout.layers).iter_mut().enumerate() {
            for &component in &components {
                let wider = widened(self.own.ranges[component], 2.0 * MARGIN);
                let site = layer.site(&self.own.medium, component, self.clock.seen(0.0), &u, wider);
                let added = layer.scan(&self.own.medium, &site, [wider, self.own.ranges[component]])?;
                for panel in sketch.layout.panels.iter_mut().filter(|panel| panel.layer == number) {
                    if let Branch::Above(index) | Branch::Resting(index) = &mut panel.branches[component] {
                        *index += added;
                    }
                }
            }
        }
        self.adopt(sketch, true).map(|()| true)
    }

    /// The rise that a component needs at an end where it rests, or after a jump.
    fn rise_at(&self, state: (f64, &[f64]), end: End, component: usize, is_start: bool) -> Result<f64> {
        let level = &self.coarse.level;
        let branch = level.layout.branch(level.at_end(end)[0], component);
        let least = self.negligible()[component];
        if branch.is_free() {
            let least = least.max(LEAST_JUMP * self.scales[component]);
            if !is_start {
                return Ok(0.0);
            }
            // A flux makes a jump too, if so little diffuses that it could not otherwise enter.
            let jump = end_rise(level, state, end, component, [EPS * EPS * self.least_width(), least])?;
            let least = least.max(FLUX_JUMP * self.scales[component]);
            return if jump == 0.0 && self.scales[component] > 0.0 {
                end_rise(level, state, end, component, [self.least_width(), least])
            } else {
                Ok(jump)
            };
        }
        let rise = end_rise(level, state, end, component, [level.medium.length(), least])?;
        if branch == Branch::Contact && rise < 0.0 {
            if let Some(value) = level.medium.equations.fixed_value(component, end) {
                fail!(IllPosed, "The {end} end holds u at {}, which is below the obstacle there.", Number(value));
            }
            return Ok(0.0);
        }
        Ok(rise)
    }

    /// Adds a layer at an end whose condition disagrees with the state, and says whether there was one.
    fn add_end_ramp(&mut self) -> Result<bool> {
        let (level, medium) = (&self.coarse.level, &self.own.medium);
        let state = (self.clock.seen(0.0), &self.coarse.state.y[..]);
        for (end, component) in
            End::BOTH.into_iter().flat_map(|end| (0..medium.components()).map(move |own| (end, own)))
        {
            let mut rise = self.rise_at(state, end, component, self.clock.age == 0.0)?;
            if rise == 0.0 {
                continue;
            }
            let least = self.negligible()[component];
            let panel = level.at_end(end)[0];
            if !level.layout.branch(panel, component).is_free() {
                rise = end_rise(level, state, end, component, [self.least_width(), EPS * rise.abs()])?;
            }
            let before = state.1[level.numbering.value(panel, end.index(), component)];
            let value = medium.equations.fixed_value(component, end).unwrap_or(before + rise);
            // An end that is held forgets what the layer stored, so its error is of second order in its width.
            let forgets = medium.equations.fixed_value(component, end).is_some()
                && medium.equations.model.maps[end.index()] == 1.0;
            let share = match forgets && !Stop::is_watched(&medium.equations) {
                true => BIRTH_SHARE * self.relative_tolerance().sqrt(),
                false => self.least_width() / medium.length(),
            };
            let is_flux = level.layout.branch(panel, component).is_free()
                && end_rise(level, state, end, component, [EPS * EPS * self.least_width(), least])? == 0.0;
            let birth =
                Birth { t: state.0, duration: self.horizon(), share, width: is_flux.then(|| self.least_width()) };
            self.own.ranges[component] = self.own.ranges[component].including([value]);
            self.scales[component] = self.scales[component].max(value.abs());
            self.scan_ahead()?;
            let mut sketch = self.sketch()?;
            sketch.add_ramp(&self.own.medium, birth, (panel, end.index(), component), [value, least])?;
            self.change_branches(sketch, false)?;
            self.control.step = self.control.step.min(birth.age());
            return Ok(true);
        }
        Ok(false)
    }

    /// What would take each component that rests from there within some time.
    fn releases(&self, t: f64, fields: &Fields, duration: f64) -> Result<Vec<Excess>> {
        let level = &self.fine.level;
        if level.layout.panels.iter().all(|panel| panel.branches.iter().all(|branch| branch.is_free())) {
            return Ok(Vec::new());
        }
        let still = level.at_standstill(t, fields)?;
        let of_component = |(own, least): (usize, f64)| level.releases(fields, &still, own, [duration, 2.0 * least]);
        Ok(self.negligible().into_iter().enumerate().flat_map(of_component).collect())
    }

    /// Gives a new branch to the stretches that have left theirs, and says whether there were any.
    fn convert(&mut self) -> Result<bool> {
        let (level, y, t) = (&self.fine.level, &self.fine.state.y, self.clock.seen(0.0));
        let mut fields = Fields::default();
        level.fill(t, y, &mut fields)?;
        let least = self.negligible();
        let mut excesses = self.releases(t, &fields, self.horizon())?;
        for (component, &error) in self.own.step_errors.iter().enumerate() {
            excesses.extend(level.overshoots((t, y), &fields, component, [error, self.horizon()])?);
        }
        for excess in excesses {
            if excess.largest() > least[excess.component] {
                let mut sketch = self.sketch()?;
                if sketch.convert(&excess, [least[excess.component], self.least_width()])? {
                    return self.change_branches(sketch, true).map(|()| true);
                }
            }
        }
        Ok(false)
    }

    /// Takes over a sketch whose branches have changed. That is a new start.
    pub(super) fn change_branches(&mut self, mut sketch: Sketch, conserves: bool) -> Result<()> {
        sketch.drafts.truncate(2);
        sketch.normalise(&self.own.medium, self.least_width())?;
        self.balance(&mut sketch);
        self.own.has_new_branches = true;
        if self.clock.age > 0.0 {
            self.control.step = self.control.step.max(self.control.opening_step);
        }
        self.adopt(sketch, conserves)
    }

    pub(super) fn give_birth(&mut self) -> Result<()> {
        for _ in 0..MOST_ROUNDS {
            if !self.convert()? && !self.add_end_ramp()? {
                break;
            }
        }
        Ok(())
    }

    /// Rejects a solved step that takes the fine trajectory too far from a branch.
    pub(super) fn check_branches(&mut self, step: &Step) -> Result<Option<Verdict>> {
        let (stepper, least) = (&self.fine, self.negligible());
        let (level, last) = (&stepper.level, stepper.radau.stages() - 1);
        let mut start = Fields::default();
        level.fill(step.time(0.0), &stepper.state.y, &mut start)?;
        let birth = (self.least_width() / level.medium.length()).powi(2) * self.horizon();
        if step.length < (BIRTH_SHARE * EPS.sqrt() * self.relative_tolerance() * self.clock.age).max(EPS.sqrt() * birth)
        {
            return Ok(None);
        }
        let mut fraction = f64::INFINITY;
        for (component, (least, &error)) in least.iter().zip(&self.own.step_errors).enumerate() {
            let mut before = (
                0.0,
                level.overshoots((step.time(0.0), &stepper.state.y), &start, component, [error, self.horizon()])?,
            );
            for (stage, &node) in stepper.radau.nodes.iter().enumerate() {
                let now = level.overshoots(
                    (step.time(node), stepper.stage(stage)),
                    &stepper.fields[stage],
                    component,
                    [error, self.horizon()],
                )?;
                let panels = before.1.iter().zip(&now).flat_map(|(then, now)| then.panels.iter().zip(&now.panels));
                for ((_, _, then), (_, noise, now)) in panels.filter_map(|(then, now)| then.as_ref().zip(now.as_ref()))
                {
                    for (then, now) in then.iter().zip(now).filter(|(_, now)| **now > noise + FARTHEST * least) {
                        let share = Some((noise + AIM * least - then) / (now - then))
                            .filter(|&share| share > 0.0)
                            .unwrap_or(AFTER_FAILURE);
                        fraction = fraction.min(before.0 + share * (node - before.0));
                    }
                }
                before = (node, now);
            }
        }
        if fraction < 1.0 {
            self.memory.barrier = self.clock.age + fraction * step.length;
            // A shorter step has a smaller error, which may uncover what has happened already.
            self.own.examined = [f64::NAN; 2];
            return Ok(Some(Verdict::Rejected));
        }

        let releases = self.releases(step.time(1.0), &stepper.fields[last], step.length)?;
        let mut is_late = releases.iter().any(|excess| excess.largest() > FARTHEST * least[excess.component]);
        for (end, component) in End::BOTH.into_iter().flat_map(|end| (0..least.len()).map(move |own| (end, own))) {
            let rise = self.rise_at((step.time(1.0), self.coarse.last_stage()), end, component, false)?;
            is_late |= rise.abs() > FARTHEST * least[component];
        }
        let is_long = step.length > BIRTH_SHARE * self.relative_tolerance() * (self.target - self.began);
        Ok((is_late && is_long).then(|| self.shorten(AFTER_FAILURE * step.length)))
    }
}
