//! Ends and point sources that disagree with the state: a layer is born there, or the flux changes.

use super::births::{BIRTH_SHARE, FORESEEN};
use super::control::MovingRun;
use crate::elements::Role;
use crate::error::{Number, Result, fail};
use crate::evolve::stop::Stop;
use crate::fronts::{Birth, Branch, Mark, Moving, end_flux_change, end_rise, source_rise};
use crate::grid::End;
use crate::numerics::EPS;

/// A smaller relative jump at an end gets no layer.
const LEAST_JUMP: f64 = 1e-5;
/// A flux gets one if so little diffuses that it makes a relative jump of this size at once.
const FLUX_JUMP: f64 = 0.03;
/// What an end will ask is looked up at so many times.
const LOOKS: u32 = 7;

impl MovingRun<'_, '_> {
    pub(super) fn ends(&self) -> impl Iterator<Item = (End, usize)> + use<> {
        let count = self.own.medium.components();
        End::BOTH.into_iter().flat_map(move |end| (0..count).map(move |component| (end, component)))
    }

    /// The rise that a component needs at an end where it rests.
    pub(super) fn rise_at_rest(&self, level: &Moving, state: (f64, &[f64]), end: End, component: usize) -> Result<f64> {
        let branch = level.layout.branch(level.at_end(end)[0], component);
        if branch.is_free() {
            return Ok(0.0);
        }
        let rise = end_rise(level, state, end, component, [level.medium.length(), self.negligible()[component]])?;
        Ok(if branch == Branch::Contact { rise.max(0.0) } else { rise })
    }

    /// Refuses an end that is held below the obstacle.
    fn check_held(&self, end: End, component: usize) -> Result<()> {
        let (medium, layout) = (&self.own.medium, &self.coarse.level.layout);
        let Some(value) = medium.equations.fixed_value(component, end).filter(|_| medium.has_obstacle(component))
        else {
            return Ok(());
        };
        let ([panel, edge], mut height) = (self.coarse.level.at_end(end), [0.0]);
        medium.obstacle(component, &[layout.layer(panel).clamp(layout.edges[edge].x)], &mut height)?;
        if value < height[0] - self.negligible()[component] {
            fail!(IllPosed, "The {end} end holds u at {}, which is below the obstacle there.", Number(value));
        }
        Ok(())
    }

    /// Gives a component that has been 0 so far a size, from what an end will ask of it before the next output.
    fn foresee(&mut self, end: End, component: usize) -> Result<()> {
        let mut foreseen: f64 = 0.0;
        for look in (1..=LOOKS).filter(|_| self.scales[component] == 0.0) {
            let t = self.clock.seen(self.horizon() * f64::from(look) / f64::from(LOOKS));
            let rise = self.rise_at_rest(&self.coarse.level, (t, &self.coarse.state.y), end, component)?;
            foreseen = foreseen.max(rise.abs());
        }
        self.scales[component] = self.scales[component].max(FORESEEN * foreseen);
        Ok(())
    }

    /// The rise of the layer that a component needs at an end, and whether a flux makes it. Then it depends on the width.
    fn layer_at(&self, state: (f64, &[f64]), end: End, component: usize) -> Result<Option<(f64, bool)>> {
        let (level, scale) = (&self.coarse.level, self.scales[component]);
        let is_free = level.layout.branch(level.at_end(end)[0], component).is_free();
        let least = match is_free {
            true if self.clock.age == 0.0 => self.negligible()[component].max(LEAST_JUMP * scale),
            true => return Ok(None),
            false => EPS * self.rise_at_rest(level, state, end, component)?.abs(),
        };
        if !is_free && least == 0.0 {
            return Ok(None);
        }
        let across = |width: f64| end_rise(level, state, end, component, [width, least]);
        let rise = across(self.least_width())?;
        let is_flux = rise != 0.0 && (across(EPS * EPS * self.least_width())? / rise).abs() < 0.5;
        let is_needed = match is_flux {
            true => !is_free || (scale > 0.0 && rise.abs() > FLUX_JUMP * scale),
            false => rise.abs() > self.negligible()[component],
        };
        Ok((rise != 0.0 && is_needed).then_some((rise, is_flux)))
    }

    /// Adds a layer at an end that needs one, and says whether there was one.
    pub(super) fn add_end_ramp(&mut self) -> Result<bool> {
        for (end, component) in self.ends() {
            self.check_held(end, component)?;
            self.foresee(end, component)?;
            let (level, medium) = (&self.coarse.level, &self.own.medium);
            let state = (self.clock.seen(0.0), &self.coarse.state.y[..]);
            let Some((rise, is_flux)) = self.layer_at(state, end, component)? else { continue };
            let (panel, held) = (level.at_end(end)[0], medium.equations.fixed_value(component, end));
            let value = held.unwrap_or(state.1[level.numbering.value(panel, end.index(), component)] + rise);
            // An end that is held forgets what the layer stored, so its error is of second order in its width.
            let forgets = held.is_some() && medium.equations.model.maps[end.index()] == 1.0;
            let share = match forgets && !Stop::is_watched(&medium.equations) {
                true => BIRTH_SHARE * self.relative_tolerance().sqrt(),
                false => self.least_width() / medium.length(),
            };
            let birth =
                Birth { t: state.0, duration: self.horizon(), share, width: is_flux.then(|| self.least_width()) };
            self.add_ramps(birth, &[(panel, end.index(), component)], value)?;
            return self.meet_flux(end, component).map(|()| true);
        }
        Ok(false)
    }

    /// Adds a layer on each side of a point source in a stretch at rest, and says whether there was one.
    pub(super) fn add_source_ramps(&mut self) -> Result<bool> {
        let layout = self.coarse.level.layout.clone();
        let interfaces = (1..layout.panels.len()).filter(|&edge| layout.edges[edge].mark == Mark::Interface);
        for (edge, component) in interfaces.flat_map(|edge| (0..layout.components()).map(move |own| (edge, own))) {
            let (level, state) = (&self.coarse.level, (self.clock.seen(0.0), &self.coarse.state.y[..]));
            let branches = [edge - 1, edge].map(|panel| layout.branch(panel, component));
            if branches.iter().all(|branch| branch.is_free()) {
                continue;
            }
            let rise = source_rise(level, state, (edge, component), self.least_width())?;
            if rise == 0.0 || (rise < 0.0 && branches.contains(&Branch::Contact)) {
                continue;
            }
            let value = state.1[level.numbering.value(edge, 0, component)] + rise;
            let share = self.least_width() / self.own.medium.length();
            let birth = Birth { t: state.0, duration: self.horizon(), share, width: Some(self.least_width()) };
            let hosts = [(edge, 0, component), (edge - 1, 1, component)];
            return self.add_ramps(birth, &hosts, value).map(|()| true);
        }
        Ok(false)
    }

    /// Adds layers that rise to a value. Each host is a panel, its side and a component, and they go from right to left.
    fn add_ramps(&mut self, birth: Birth, hosts: &[(usize, usize, usize)], value: f64) -> Result<()> {
        let component = hosts[0].2;
        let clear = self.negligible()[component];
        self.own.ranges[component] = self.own.ranges[component].including([value]);
        self.scales[component] = self.scales[component].max(value.abs());
        self.scan_ahead()?;
        let mut sketch = self.sketch()?;
        hosts.iter().try_for_each(|&host| sketch.add_ramp(&self.own.medium, birth, host, [value, clear]))?;
        self.change_branches(sketch, false)?;
        self.control.step = self.control.step.min(birth.age());
        Ok(())
    }

    /// Gives the flux at an end the value that meets its condition. Newton's method then starts on the right branch of one that
    /// switches, as ponding does.
    pub(super) fn meet_flux(&mut self, end: End, component: usize) -> Result<()> {
        let (level, equations) = (&self.coarse.level, &self.own.medium.equations);
        let [panel, edge] = level.at_end(end);
        let is_stated = matches!(equations.model.role(component, end), Role::Stated(_) | Role::Function(_));
        if is_stated
            && equations.fixed_value(component, end).is_none()
            && level.layout.branch(panel, component).is_free()
        {
            let change = end_flux_change(level, (self.clock.seen(0.0), &self.coarse.state.y), end, component)?;
            for stepper in [&mut self.coarse, &mut self.fine] {
                stepper.state.y[stepper.level.numbering.flux(edge, component)] += change;
            }
        }
        Ok(())
    }
}
