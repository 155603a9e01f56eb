//! Fronts that are born where `u` leaves its branch.

use super::control::MovingRun;
use super::start::{MARGIN, widened};
use crate::elements::Bounds;
use crate::error::{Number, Result, fail};
use crate::evolve::Verdict;
use crate::evolve::sizing::AFTER_FAILURE;
use crate::evolve::stepper::{Step, Stepper};
use crate::fronts::{Branch, Excess, FINEST_PART, Fields, Moving, Sketch};
use crate::numerics::EPS;
use std::sync::Arc;

/// A layer that is made up, or a stretch that is dropped, is no wider than this many relative tolerances of the solution's length.
pub const BIRTH_SHARE: f64 = 1e-2;
/// A solution may leave its branch by this share of the tolerance. One step may take it the second number of times as far, and
/// aims at the third.
pub const NEGLIGIBLE: f64 = 0.02;
const FARTHEST: f64 = 8.0;
const AIM: f64 = 3.0;
/// The share of a foreseen rise that counts as the size of a component.
pub const FORESEEN: f64 = 1e-3;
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

    /// Refuses a result whose range has stayed so small that the scans were too coarse for it, if they missed a threshold.
    pub(super) fn check_scans(&self) -> Result<()> {
        let (medium, t) = (&self.own.medium, self.clock.seen(0.0));
        let u: Vec<f64> = self.own.ranges.iter().map(Bounds::middle).collect();
        for layer in self.coarse.level.layout.layers.iter() {
            for (component, (&range, scanned)) in self.own.ranges.iter().zip(&layer.scanned).enumerate() {
                let site = layer.site(medium, component, t, &u, range);
                if range.high - range.low < FINEST_PART * (scanned.high - scanned.low)
                    && let Some(missed) = layer.finer_thresholds(medium, &site, range)?.first()
                {
                    let (name, value) = (medium.equations.model.name(component), Number(missed.value));
                    fail!(
                        NotConverged,
                        "A callback has a narrow feature at {name} = {value:.6} that no edge follows. Rescale {name}."
                    );
                }
            }
        }
        Ok(())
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

    /// What would take each component that rests from there within some time.
    fn releases(&self, level: &Moving, t: f64, fields: &Fields, duration: f64) -> Result<Vec<Excess>> {
        if level.layout.panels.iter().all(|panel| panel.branches.iter().all(|branch| branch.is_free())) {
            return Ok(Vec::new());
        }
        let fields = &level.laid_to_rest(t, fields, None)?;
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
        let mut excesses = self.releases(level, t, &fields, self.horizon())?;
        for (component, &error) in self.own.step_errors.iter().enumerate() {
            excesses.extend(level.overshoots((t, y), &fields, component, [error, self.horizon()])?);
        }
        for excess in excesses {
            if excess.largest() > least[excess.component] {
                // What has been 0 so far has no other size.
                let scale = &mut self.scales[excess.component];
                *scale = if *scale > 0.0 { *scale } else { FORESEEN * excess.largest() };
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
            if !self.convert()? && !self.add_end_ramp()? && !self.add_source_ramps()? {
                break;
            }
        }
        let is_start = self.clock.age == 0.0;
        self.ends().filter(|_| is_start).try_for_each(|(end, component)| self.meet_flux(end, component))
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

        let is_late = self.is_long(step) && self.wakes(stepper, step, last)?;
        if is_late && self.finds_jump(step)? {
            return Ok(Some(Verdict::Rejected));
        }
        Ok(is_late.then(|| self.shorten(AFTER_FAILURE * step.length)))
    }

    /// Whether a step is too long for a birth to wait until its end.
    pub(super) fn is_long(&self, step: &Step) -> bool {
        step.length > BIRTH_SHARE * self.relative_tolerance() * (self.target - self.began)
    }

    /// Whether a stretch at rest should have left it by a stage of a solved step.
    pub(super) fn wakes(&self, stepper: &Stepper<Moving>, step: &Step, stage: usize) -> Result<bool> {
        let least = self.negligible();
        let t = step.time(stepper.radau.nodes[stage]);
        let releases = self.releases(&stepper.level, t, &stepper.fields[stage], step.length)?;
        let mut wakes = releases.iter().any(|excess| excess.largest() > FARTHEST * least[excess.component]);
        for (end, component) in self.ends() {
            let rise = self.rise_at_rest(&stepper.level, (t, stepper.stage(stage)), end, component)?;
            wakes |= rise.abs() > FARTHEST * least[component];
        }
        Ok(wakes)
    }
}
