//! Chooses the panels to cut and to merge, and the edges that follow a layer.

use super::control::MovingRun;
use crate::error::Result;
use crate::evolve::smoothing::Outlook;
use crate::fronts::{Fields, GRADING, Kind, Mark, Sketch};
use crate::numerics::peak;
use std::sync::Arc;

/// The share of the tolerance that a panel's tail may have.
const TAIL_SHARE: f64 = 0.2;
/// Panels whose tail is within this factor of the worst are cut with it.
const MARKING_RATIO: f64 = 10.0;
/// After a step, a panel is cut if its tail has this share of the allowance. Two are merged if theirs would stay below the next.
const CUT_AHEAD: f64 = 0.5;
const MERGED: f64 = 0.05;
/// The widths of neighbours differ by at most this factor, so that no layer meets a panel too wide to see it.
const BALANCE: f64 = 16.0;
/// No panel is narrower than this share of the interval, and there are no more than so many beside those at fixed edges.
const NARROWEST: f64 = 1e-24;
pub const MOST_PANELS: usize = 400;
/// An edge starts to follow its value where the slope is this many times the mean one, and so many times as large as the tails
/// make it. It lets go at half of that.
const STEEP: f64 = 20.0;
const CLEAR: f64 = 300.0;
/// `u` changes by at least this share of its range on the panels beside it.
const LEAST_CHANGE: f64 = 1e-3;

/// The trajectories are reconciled after more failures than this.
const PATIENCE: usize = 3;
/// The fluxes on both sides of a front match if they differ by less than this share.
const MATCHED: f64 = 0.1;

/// A cut goes toward the side at which the last modes show a singular point.
fn cut(sketch: &mut Sketch, panel: usize, component: usize) {
    let map = sketch.layout.panels[panel].map;
    let last = &sketch.modes(panel, component)[..sketch.drafts[0].order.modes];
    let alike = last[last.len() - 5..].windows(2).filter(|pair| pair[0] * pair[1] > 0.0).count();
    match alike {
        _ if !map.is_linear() => sketch.cut_off(panel, map.side, GRADING),
        0 => sketch.cut_off(panel, 0, GRADING),
        4 => sketch.cut_off(panel, 1, GRADING),
        _ => sketch.cut_off(panel, 0, 0.5),
    };
}

impl MovingRun<'_, '_> {
    /// The sketch of the coarse trajectory, the fine one, and the stages of the last step.
    pub(super) fn sketch(&self) -> Result<Sketch> {
        let [coarse, fine] = [&self.coarse, &self.fine].map(|own| (&own.level.numbering, &own.state.y[..]));
        let stages = self.coarse.history.chunks(coarse.1.len()).map(|stage| (coarse.0, stage));
        Sketch::new(&self.coarse.level.layout, [coarse, fine].into_iter().chain(stages))
    }

    /// Moves both trajectories to a sketch. Only what comes through an end need not be conserved.
    pub(super) fn adopt(&mut self, sketch: Sketch, conserves: bool) -> Result<()> {
        let layout = Arc::new(sketch.layout.clone());
        self.coarse.history =
            (2..sketch.drafts.len()).map(|draft| sketch.vector(draft)).collect::<Result<Vec<_>>>()?.concat();
        let t = self.clock.seen(0.0);
        self.fine.forget_history();
        for (draft, stepper) in [&mut self.coarse, &mut self.fine].into_iter().enumerate() {
            let totals = if conserves { stepper.level.totals(&stepper.state.stored) } else { Vec::new() };
            stepper.state.y = sketch.vector(draft)?;
            stepper.remesh(&layout)?;
            stepper.state.stored = stepper.level.conserve(t, &mut stepper.state.y, &totals)?;
        }
        self.own.is_compared = false;
        Ok(())
    }

    /// For each panel, the factor on each component's tail in allowances.
    fn tail_weights(&self, y: &[f64], outlook: Outlook) -> Result<Vec<Vec<f64>>> {
        let level = &self.coarse.level;
        let (layout, numbering, length) = (&*level.layout, &level.numbering, level.medium.length());
        let allowed = self.allowed(TAIL_SHARE, &self.coarse.sizes);
        let leniency = level.leniency(y)?;
        let weight = |panel: usize, component: usize| {
            let (map, width) = (layout.panels[panel].map, level.width(y, panel));
            let mut factor =
                self.early_weight(outlook).max(width / length) * peak(&leniency[numbering.nodes(0, panel)]);
            for end in crate::grid::End::BOTH.into_iter().filter(|&end| level.at_end(end)[0] == panel) {
                factor *= level.medium.equations.model.error_factors[end.index()];
            }
            let modes = level.modes(y, component, panel);
            let size = self.coarse.sizes[component];
            if map.power < 1.0 {
                // An error moves so flat a front by more than its height.
                factor *= (size / length * width / (modes[1] - modes[0]).abs()).clamp(1.0, STEEP * STEEP);
            }
            let is_source_of_layers = |edge: usize| match layout.edges[edge].mark {
                Mark::Front(own) => layout.shore(edge, own).is_none(),
                mark => mark.is_fixed(),
            };
            if map.is_linear()
                && layout.branch(panel, component).is_free()
                && [panel, panel + 1].into_iter().any(is_source_of_layers)
            {
                let tail = level.tail(y, component, panel);
                let gain = level.thinness(component, panel, (self.target - self.state.t).recip());
                factor =
                    factor.max(crate::elements::Layers::hidden(tail, gain, size) / tail * self.early_weight(outlook));
            }
            factor * layout.emphasis(panel, component) / allowed[component]
        };
        Ok((0..numbering.panels())
            .map(|panel| (0..numbering.components).map(|own| weight(panel, own)).collect())
            .collect())
    }

    /// For each panel, its largest tail in allowances and the component that has it.
    fn excesses(&self, y: &[f64], weights: &[Vec<f64>]) -> Vec<(f64, usize)> {
        let level = &self.coarse.level;
        let on_panel = |(panel, weights): (usize, &Vec<f64>)| {
            let can_cut = level.width(y, panel) > NARROWEST * level.medium.length();
            let all = weights.iter().enumerate().map(|(own, weight)| (weight * level.tail(y, own, panel), own));
            all.filter(|_| can_cut).fold((0.0, 0), |worst, next| if next.0 > worst.0 { next } else { worst })
        };
        weights.iter().enumerate().map(on_panel).collect()
    }

    /// Cuts the panels that do not resolve the last stage of a solved step, and says whether there were any.
    pub(super) fn make_needed_cuts(&mut self, outlook: Outlook) -> Result<bool> {
        let y = self.coarse.last_stage();
        let excesses = self.excesses(y, &self.tail_weights(y, outlook)?);
        let worst = excesses.iter().fold(0.0, |worst, own| own.0.max(worst));
        if worst <= 1.0 {
            return Ok(false);
        }
        let mut sketch = self.sketch()?;
        // The last stage shows where to cut.
        let last = sketch.drafts.len() - 1;
        sketch.drafts.swap(0, last);
        for (panel, &(_, component)) in
            excesses.iter().enumerate().rev().filter(|(_, own)| own.0 > (worst / MARKING_RATIO).max(1.0))
        {
            cut(&mut sketch, panel, component);
        }
        sketch.drafts.swap(0, last);
        self.balance(&mut sketch);
        self.adopt(sketch, true).map(|()| true)
    }

    pub(super) fn balance(&self, sketch: &mut Sketch) {
        let mut edge = 1;
        while edge < sketch.len() {
            let side = usize::from(sketch.width(edge - 1) > sketch.width(edge));
            let [wide, narrow] = [edge - side, edge + side - 1];
            let is_free = sketch.layout.panels[wide].branches.iter().any(|branch| branch.is_free());
            if sketch.layout.edges[edge].mark.is_optional()
                && is_free
                && sketch.width(narrow).is_normal()
                && sketch.width(wide) > BALANCE * sketch.width(narrow)
            {
                sketch.cut_off(wide, side, 1.0 / BALANCE.sqrt().min(sketch.width(wide) / sketch.width(narrow)) * 0.5);
                edge = (edge - 1).max(1);
            } else {
                edge += 1;
            }
        }
    }

    /// Cuts each panel at a front that is too wide for a layer that forms there in some time. A flux that does not
    /// match there would otherwise move the whole panel, however short the step. The trajectories are reconciled too.
    pub(super) fn prepare_for(&mut self, duration: f64) -> Result<()> {
        let mut sketch = self.sketch()?;
        if self.memory.sizing.failures > PATIENCE && self.undo_birth(&mut sketch) {
            return self.change_branches(sketch, true);
        }
        let level = &self.coarse.level;
        let mut fields = Fields::default();
        level.fill(self.clock.seen(0.0), &self.coarse.state.y, &mut fields)?;
        let fluxes = level.at_standstill(self.clock.seen(0.0), &fields)?.flux;
        let is_matched = |edge: usize| {
            let Mark::Front(component) = level.layout.edges[edge].mark else { return true };
            let [left, right] = [0, 1]
                .map(|side| level.extrapolated(&fluxes[level.numbering.nodes(component, edge + side - 1)], 1 - side));
            (left - right).abs() <= MATCHED * left.abs().max(right.abs())
        };
        let is_matched: Vec<bool> = (0..=sketch.len()).map(is_matched).collect();
        let has_moved = self.memory.sizing.failures > PATIENCE && self.reconcile(&mut sketch);
        let count = sketch.len();
        for (panel, side) in (0..count).rev().flat_map(|panel| [(panel, 1), (panel, 0)]) {
            if !is_matched[panel + side]
                && self.layer_width((panel, side), duration)?.is_some_and(|layer| layer < sketch.width(panel))
            {
                sketch.cut_off(panel, side, GRADING);
            }
        }
        if sketch.len() == count && !has_moved { Ok(()) } else { self.adopt(sketch, true) }
    }

    /// Reconciles the trajectories of a sketch, and says whether that moved any edge.
    fn reconcile(&mut self, sketch: &mut Sketch) -> bool {
        let share = sketch.reconcile() / self.own.medium.length();
        self.own.unseen.iter_mut().zip(&self.peaks).for_each(|(unseen, peak)| *unseen += share * peak);
        share > 0.0
    }

    /// The speed of each edge, and the rate of each component there, at the end of the last step.
    fn rates(&self, sketch: &Sketch, length: f64) -> Vec<(f64, Vec<f64>)> {
        let nodes = self.coarse.radau.nodes;
        let lapse = length * (1.0 - nodes[nodes.len() - 2]);
        let [before, after] = [2, 1].map(|back| &sketch.drafts[sketch.drafts.len() - back]);
        let at_edge = |edge: usize| {
            let (panel, side) = if edge == sketch.len() { (edge - 1, 1) } else { (edge, 0) };
            let values =
                after.modes[panel].iter().zip(&before.modes[panel]).map(|(now, then)| (now[side] - then[side]) / lapse);
            ((after.shifts[edge] - before.shifts[edge]) / lapse, values.collect())
        };
        (0..=sketch.len()).map(at_edge).collect()
    }

    /// Lets each edge in a steep layer follow its value, unless it is about to meet a fixed edge.
    fn choose_followers(&self, sketch: &mut Sketch, rates: &[(f64, Vec<f64>)]) {
        let (level, y) = (&self.coarse.level, &self.coarse.state.y);
        let fields = &self.coarse.fields[self.coarse.radau.stages() - 1];
        for panels in sketch.layout.stretches(Mark::is_fixed) {
            for (edge, (own_speed, changes)) in rates.iter().enumerate().take(panels.end).skip(panels.start + 1) {
                let mark = sketch.layout.edges[edge].mark;
                let follows = |&component: &usize| {
                    let ease = if mark == Mark::Follower(component) { 0.5 } else { 1.0 };
                    let range = self.own.ranges[component].high - self.own.ranges[component].low;
                    let node = level.numbering.nodes(component, edge).start;
                    let slope = fields.slope[node] / fields.stretch[node % fields.x.len()];
                    let is_clear = |panel: usize| {
                        let modes = sketch.modes(panel, component);
                        let change = modes[1] - modes[0];
                        let least = (LEAST_CHANGE * range).max(CLEAR * level.tail(y, component, panel));
                        change * slope.signum() > ease * least
                            && STEEP * slope.abs() * sketch.width(panel) * ease.recip() > 4.0 * change.abs()
                    };
                    let speed = own_speed - changes[component] / slope;
                    let (ahead, behind) =
                        if speed > 0.0 { (edge..panels.end, edge - 1) } else { (panels.start..edge, edge) };
                    let has_room = sketch.width_in(0, ahead.clone()) > 2.0 * ease * sketch.width(behind);
                    let fronts_ahead =
                        ahead.skip(1).any(|other| matches!(sketch.layout.edges[other].mark, Mark::Front(_)));
                    let is_free =
                        [edge - 1, edge].into_iter().all(|panel| sketch.layout.branch(panel, component).is_free());
                    is_free
                        && slope.abs() * level.medium.length() > ease * STEEP * range
                        && is_clear(edge - 1)
                        && is_clear(edge)
                        && (has_room || fronts_ahead)
                };
                if mark.is_optional() {
                    sketch.layout.edges[edge].mark =
                        (0..sketch.layout.components()).find(follows).map_or(Mark::Passive, Mark::Follower);
                }
            }
        }
    }

    /// Whether a panel and the next could be one.
    fn merged(&self, sketch: &Sketch, panel: usize, weights: &[Vec<f64>]) -> Option<crate::fronts::Map> {
        let map = sketch.merged_map(panel).filter(|_| sketch.layout.edges[panel + 1].mark.is_optional())?;
        let width = sketch.width(panel) + sketch.width(panel + 1);
        let is_balanced = |(edge, other): (usize, usize)| {
            !sketch.layout.edges[edge].mark.is_optional() || width < 0.5 * BALANCE * sketch.width(other)
        };
        if ![(panel, panel.wrapping_sub(1)), (panel + 2, panel + 2)].into_iter().all(is_balanced) {
            return None;
        }
        let first = sketch.drafts[0].order.modes - 2;
        let growth = width / sketch.width(panel).max(sketch.width(panel + 1));
        let is_smooth = |(component, modes): (usize, &[f64; crate::numerics::HIGH])| {
            let tail: f64 = modes[first..].iter().map(|mode| mode.abs()).sum();
            tail * growth * weights[panel][component].max(weights[panel + 1][component]) < MERGED
        };
        sketch.merged_modes(0, panel, map).iter().enumerate().all(is_smooth).then_some(map)
    }

    /// Whether the union of a panel and the next would resolve what the coming step does at a front beside it.
    fn follows_layers(&self, first: usize) -> Result<bool> {
        let (level, y) = (&self.coarse.level, &self.coarse.state.y);
        let width = level.width(y, first) + level.width(y, first + 1);
        for side in 0..2 {
            if self.layer_width((first + side, side), self.control.step)?.is_some_and(|layer| layer < width) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The widest panel that resolves a layer which forms in some time at one side of a panel, if a front there could make one.
    fn layer_width(&self, (panel, side): (usize, usize), duration: f64) -> Result<Option<f64>> {
        let level = &self.coarse.level;
        let Mark::Front(component) = level.layout.edges[panel + side].mark else { return Ok(None) };
        let has_own_law =
            level.layout.threshold_at(panel + side, component).is_some_and(|own| own.kind >= Kind::Latent);
        if has_own_law || !level.layout.branch(panel, component).is_free() {
            return Ok(None);
        }
        let length =
            level.diffusion_length((self.clock.seen(0.0), &self.coarse.state.y), (component, panel, side), duration)?;
        Ok(Some((level.numbering.order.modes as f64 * length).max(NARROWEST * level.medium.length())))
    }

    /// Tends the grid after a step of some length.
    pub(super) fn tend(&mut self, length: f64) -> Result<()> {
        let outlook = self.outlook(
            length,
            self.clock.age + self.control.step.min(self.clock.age_at(self.target) - self.clock.age).max(0.0),
        );
        let weights = self.tail_weights(&self.coarse.state.y, outlook)?;
        let excesses = self.excesses(&self.coarse.state.y, &weights);
        let mut sketch = self.sketch()?;
        let rates = self.rates(&sketch, length);
        self.choose_followers(&mut sketch, &rates);
        let flat: Vec<f64> = self.negligible().iter().map(|least| 0.25 * least).collect();
        let feet = sketch.drop_feet();
        if !feet.is_empty() {
            self.own.feet.extend(&feet);
            self.reconcile(&mut sketch);
        }
        if !feet.is_empty()
            || self.close(&mut sketch, &rates)
            || sketch.absorb(&flat, |panels| rates[panels.start].0 < rates[panels.end].0)
        {
            return self.change_branches(sketch, true);
        }
        let mut panel = sketch.len();
        while panel > 0 {
            panel -= 1;
            if excesses[panel].0 > CUT_AHEAD {
                cut(&mut sketch, panel, excesses[panel].1);
            } else if panel > 0
                && excesses[panel].0.max(excesses[panel - 1].0) < MERGED
                && let Some(map) = self.merged(&sketch, panel - 1, &weights)
                && self.follows_layers(panel - 1)?
            {
                sketch.merge(panel - 1, map);
                panel -= 1;
            }
        }
        self.balance(&mut sketch);
        self.adopt(sketch, true)
    }
}
