//! Locates a jump or a kink in `t`, in a step that was rejected.

use super::samples::{History, Samples, Site};
use crate::error::Result;
use crate::numerics::{EPS, peak};
use crate::search::find_with_rounding;

/// Just after a start, a singular point within this share of the step is that start.
const SAME_START: f64 = 1e-9;
/// A jump is tested on either side, at this share of the step.
const CLEARANCE: f64 = 1e-6;

impl Samples<'_> {
    /// The earliest that is found. Each residual is tried, and each part at the node where it is least smooth.
    pub fn jump(&self) -> Result<Option<f64>> {
        let roughness = |history: &History, negligible: f64| {
            let [tail, noise] = self.tail(history);
            tail - noise - negligible
        };
        let mut found = Vec::new();
        for entry in 0..self.residuals[0].len() {
            let history = History::of(&self.residuals, entry);
            if roughness(&history, self.negligible_in_residual(entry)) > 0.0 {
                found.extend(self.locate(history, &|t| Ok(self.residuals_at(t)?.get(entry).copied()))?);
            }
        }
        let points = self.level.space.points();
        for part in 0..self.parts[0].len() / points {
            let history = |node: usize| History::of(&self.parts, part * points + node);
            let negligible = self.negligible_in_part(self.level.space.column(part));
            let tails = (0..points).map(|node| (roughness(&history(node), negligible), node));
            let Some((_, node)) = tails.filter(|&(tail, _)| tail > 0.0).max_by(|a, b| a.0.total_cmp(&b.0)) else {
                continue;
            };
            let at = |site: Site, t: f64| Ok(self.parts_at(t, &[site])?.get(part).copied());
            let site = self.node(node);
            let Some(t) = self.locate(history(node), &|t| at(site, t))? else { continue };
            // An edge that moves along `x` passes each point at another time, and is no jump of the data.
            let bend = |site: Site| {
                let reach = (CLEARANCE * self.step.length).max(self.step.clock.margin(t));
                let times = [(t - reach).max(self.step.time(0.0)), t, (t + reach).min(self.step.time(1.0))];
                let [before, middle, after] = times.map(|t| at(site, t).map(|value| value.unwrap_or(0.0)));
                Ok::<_, crate::Error>((before? - 2.0 * middle? + after?).abs())
            };
            let beside = Site { x: site.x + CLEARANCE.sqrt() * (self.node(node ^ 1).x - site.x), ..site };
            if bend(beside)? >= CLEARANCE.sqrt() * bend(site)? {
                found.push(t);
            }
        }
        let is_start = |t: f64| self.step.clock.age == 0.0 && t - self.step.time(0.0) < SAME_START * self.step.length;
        Ok(found.into_iter().filter(|&t| !is_start(t)).reduce(f64::min))
    }

    /// Looks between the first two samples that differ much, and then in the whole step.
    fn locate(&self, history: History, function: &dyn Fn(f64) -> Result<Option<f64>>) -> Result<Option<f64>> {
        let times = self.times();
        let changes: Vec<f64> = history.0[..times.len()].windows(2).map(|pair| (pair[1] - pair[0]).abs()).collect();
        let first = changes.iter().position(|&change| change >= 0.5 * peak(&changes)).unwrap_or(0);
        for bracket in [[times[first], times[first + 1]], [times[0], times[times.len() - 1]]] {
            let found = find_with_rounding(bracket, EPS * peak(&bracket), |times| {
                let mut values = [f64::NAN; 5];
                for (value, t) in values.iter_mut().zip(times) {
                    *value = function(t.min(bracket[1]))?.unwrap_or(f64::NAN);
                }
                Ok(values)
            })?;
            if let Some(found) = found {
                return Ok(Some(found.at));
            }
        }
        Ok(None)
    }
}
