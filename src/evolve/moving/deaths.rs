//! Stretches that close, and fronts that die with them.

use super::control::{COARSEST, MovingRun};
use crate::error::Result;
use crate::fronts::{Branch, Edge, Kind, Mark, Sketch};
use crate::numerics::EPS;
use std::ops::Range;

/// One step closes a stretch by at most this share: toward a fixed edge, and toward another front, which may come like a root.
const CLOSING: [f64; 2] = [0.75, 0.4];

impl MovingRun<'_, '_> {
    /// The front of a stretch between two edges that may not go, its component, and the width at which the stretch has closed.
    fn closing(&self, sketch: &Sketch, panels: &Range<usize>, is_brief: bool) -> Option<(usize, usize, f64)> {
        let front = [panels.start, panels.end].into_iter().find(|&edge| !sketch.layout.edges[edge].mark.is_fixed())?;
        let Edge { x, mark: Mark::Front(component) } = sketch.layout.edges[front] else { return None };
        let thinning = sketch.layout.threshold_at(front, component).map_or(1.0, |own| own.thinning());
        // Little is stored near a centre. A wider stretch may then be dropped, if no output could come while it closes.
        let least =
            (thinning / self.own.medium.area(x)).min(if is_brief { f64::INFINITY } else { 1.0 }) * self.least_width();
        Some((front, component, least.max(64.0 * EPS * x.abs())))
    }

    /// Removes a stretch that has all but closed, and says whether there was one. It keeps the next step from closing any other.
    pub(super) fn close(&mut self, sketch: &mut Sketch, rates: &[(f64, Vec<f64>)]) -> bool {
        for panels in sketch.layout.stretches(|mark| !mark.is_optional()) {
            let speed = rates[panels.start].0 - rates[panels.end].0;
            let [coarse, fine] = [0, 1].map(|draft| sketch.width_in(draft, panels.clone()));
            let is_brief = coarse < speed * self.relative_tolerance() * self.horizon();
            let Some((front, component, least)) = self.closing(sketch, &panels, is_brief).filter(|_| speed > 0.0)
            else {
                continue;
            };
            // Two fronts that were born together are near each other, but do not close within their age.
            if coarse < speed * self.clock.age && coarse.min(fine) <= least.max((coarse - fine).abs()) {
                self.remove(sketch, panels, (front, component));
                return true;
            }
            let is_between_fronts =
                ![panels.start, panels.end].into_iter().any(|edge| sketch.layout.edges[edge].mark.is_fixed());
            self.control.step =
                self.control.step.min(CLOSING[usize::from(is_between_fronts)] * coarse.min(fine) / speed);
        }
        false
    }

    /// Gives a stretch the branch beyond its front if it stores next to nothing, as when a soil is about to saturate all at once.
    fn flatten(
        &mut self,
        sketch: &mut Sketch,
        panels: Range<usize>,
        (front, component): (usize, usize),
    ) -> Result<bool> {
        let layout = &sketch.layout;
        let Some(threshold) = layout.threshold_at(front, component).copied().filter(|own| own.kind == Kind::Kink)
        else {
            return Ok(false);
        };
        let is_shared = |edge: usize| {
            layout.edges[edge].mark == Mark::Front(component)
                && layout.threshold_at(edge, component) == Some(&threshold)
        };
        let is_alone =
            [panels.start, panels.end].into_iter().all(|edge| edge == 0 || edge == sketch.len() || is_shared(edge));
        let amplitude =
            panels.clone().map(|panel| sketch.amplitude(panel, component, threshold.value)).fold(0.0, f64::max);
        if !is_alone || amplitude > COARSEST * self.scales[component] {
            return Ok(false);
        }
        let u: Vec<f64> = (0..layout.components()).map(|own| sketch.modes(panels.start, own)[0]).collect();
        let site = layout.layer(panels.start).site(
            &self.own.medium,
            component,
            self.clock.seen(0.0),
            &u,
            self.own.ranges[component],
        );
        let farthest =
            threshold.value + [-amplitude, amplitude][layout.side_of(panels.start, component, Some(&threshold))];
        let stored = self.own.medium.curves(&site, &[threshold.value, farthest])?.storage;
        let lost = (stored[1] - stored[0]).abs() / threshold.capacity * sketch.width_in(0, panels.clone())
            / self.own.medium.length();
        if lost.is_nan() || lost > self.negligible()[component] {
            return Ok(false);
        }
        self.own.unseen[component] += lost;
        let branch = layout.branch(if front == panels.start { front - 1 } else { front }, component);
        for panel in panels {
            sketch.set_branch(panel, component, branch);
            sketch.level(panel, component, threshold.value);
        }
        Ok(true)
    }

    /// The same for any stretch that is nearly flat, once the steps have become very short.
    pub(super) fn flatten_any(&mut self) -> Result<bool> {
        let mut sketch = self.sketch()?;
        for panels in sketch.layout.stretches(|mark| !mark.is_optional()) {
            let Some((front, component, _)) = self.closing(&sketch, &panels, false) else { continue };
            if self.flatten(&mut sketch, panels, (front, component))? {
                return self.change_branches(sketch, true).map(|()| true);
            }
        }
        Ok(false)
    }

    /// Removes a stretch beside a front. A front that thereby reaches a fixed edge goes on beyond it.
    fn remove(&mut self, sketch: &mut Sketch, panels: Range<usize>, (front, component): (usize, usize)) {
        let marks = [panels.start, panels.end].map(|edge| sketch.layout.edges[edge].mark);
        let threshold = sketch.layout.threshold_at(front, component).copied();
        // `u` leaves an obstacle smoothly, so what is left of a contact is set free where it lies, at no cost.
        let reaches_break =
            (0..2).any(|side| marks[side].is_fixed() && ![0, sketch.len()].contains(&[panels.start, panels.end][side]));
        if sketch.layout.branch(panels.start, component) == Branch::Contact && !reaches_break {
            let free = sketch.layout.branch(if front == panels.start { front - 1 } else { front }, component);
            return panels.for_each(|panel| sketch.set_branch(panel, component, free));
        }
        let advances = !sketch.layout.branch(panels.start, component).is_free();
        let amplitude = |panel: usize, from: f64| {
            sketch.layout.emphasis(panel, component) * sketch.amplitude(panel, component, from)
        };
        let above = |from: f64| panels.clone().map(|panel| amplitude(panel, from)).fold(0.0, f64::max);
        let height = match threshold {
            Some(own) if self.coarse.level.promised(front).is_none() => above(own.value),
            None if !advances && !reaches_break => above(sketch.modes(panels.start, component)[0]),
            _ => self.peaks[component],
        };
        let volume = self.own.medium.area(sketch.layout.edges[front].x) * sketch.width_in(1, panels.clone());
        self.own.unseen[component] += height * volume / self.own.medium.length();
        let edge = sketch.remove(panels);
        if 0 < edge && edge < sketch.len() && marks.into_iter().any(Mark::is_fixed) {
            sketch.pass(edge, component, self.least_width(), advances);
            if let Some(own) = threshold.filter(|own| !own.can_rest() && marks.contains(&Mark::Fixed)) {
                sketch.carry_over(edge, usize::from(marks[1].is_fixed()), component, own.value, self.least_width());
            }
        }
    }

    /// Removes a stretch that was born in vain: it is still thin and flat, and no step can be taken with it.
    pub(super) fn undo_birth(&mut self, sketch: &mut Sketch) -> bool {
        for panels in sketch.layout.stretches(|mark| !mark.is_optional()) {
            let Some((front, component, least)) = self.closing(sketch, &panels, false) else { continue };
            let Some(threshold) = sketch.layout.threshold_at(front, component).filter(|own| !own.can_rest()) else {
                continue;
            };
            let is_flat = panels
                .clone()
                .all(|panel| sketch.amplitude(panel, component, threshold.value) < self.negligible()[component]);
            if is_flat && sketch.width_in(0, panels.clone()) < 0.5 * least {
                self.remove(sketch, panels, (front, component));
                return true;
            }
        }
        false
    }
}
