//! Scans the callbacks along `u`, for poles and narrow peaks.

use super::callbacks::{Arguments, BoxFunction, BoxPoints};
use super::level::Level;
use super::stated::BoxProblem;
use crate::elements::Bounds;
use crate::error::Result;
use crate::evolve::narrowest_peak;
use crate::problem::Part;
use crate::steady::crossed_pole;
use std::sync::Arc;

pub struct Scan<'l, 'm, 'a> {
    level: &'l Level<'m, 'a>,
    t: f64,
    /// `u` at the nodes. It is empty if nothing is to be scanned.
    values: Vec<f64>,
}

impl<'l, 'm, 'a> Scan<'l, 'm, 'a> {
    pub fn new(level: &'l Level<'m, 'a>, t: f64, y: &[f64]) -> Result<Self> {
        let is_searched = level.model.axes.iter().any(|axis| !axis.model.interval.narrowest.is_smooth());
        let has_parts = level.model.parts.iter().any(Option::is_some);
        Ok(Self { level, t, values: if is_searched && has_parts { level.values(y)? } else { Vec::new() } })
    }

    /// Appends a part at some values of `u`, at the node whose own is nearest to a level.
    fn sample(&self, part: Part, wanted: f64, u: &[f64], out: &mut Vec<f64>) -> Result<()> {
        let gap = |node: &usize| (self.values[*node] - wanted).abs();
        let nearest = (0..self.values.len()).min_by(|i, j| gap(i).total_cmp(&gap(j)));
        if let (Some(callback), Some(nearest)) = (self.level.model.part(part), nearest) {
            let [x, y] = self.level.points.each_ref().map(|own| vec![own[nearest]; u.len()]);
            out.extend(callback.call_unchecked(&Arguments {
                coordinates: [&x, &y],
                t: self.t,
                state: [u, &[], &[]],
            })?);
        }
        Ok(())
    }

    /// A pole of the source that a range crosses by more than a margin.
    pub fn pole(&self, range: [f64; 2], margin: f64) -> Result<Option<f64>> {
        if self.values.is_empty() {
            return Ok(None);
        }
        crossed_pole(range, margin, &mut |wanted, u, out| self.sample(Part::Source, wanted, u, out))
    }

    /// The width of the narrowest peak in a range that holds some share of its callback's integral, or infinity.
    pub fn narrowest_peak(&self, [low, high]: [f64; 2], least: f64) -> Result<f64> {
        if self.values.is_empty() || low >= high {
            return Ok(f64::INFINITY);
        }
        narrowest_peak(Bounds { low, high }, least, &mut |u, out| {
            let parts = [Part::Capacity, Part::Conductivity, Part::Source];
            parts.into_iter().try_for_each(|part| self.sample(part, 0.5 * (low + high), u, out))
        })
    }
}

impl<'a> BoxProblem<'a> {
    /// The same problem for `u >= 0`. Below that, the source is continued as an odd function, which has no pole.
    pub(super) fn continued_below_zero(&self) -> Self {
        let continued = |source: BoxFunction<'a>| -> BoxFunction<'a> {
            Arc::new(move |at: &BoxPoints, out: &mut [f64]| {
                let with = |shown: fn(f64) -> f64| at.u.iter().map(|&u| shown(u)).collect::<Vec<_>>();
                let mut mirrored = vec![f64::NAN; out.len()];
                source(&BoxPoints { u: &with(f64::abs), ..*at }, &mut mirrored)?;
                source(&BoxPoints { u: &with(|u| u.max(0.0)), ..*at }, out)?;
                out.iter_mut().zip(mirrored).for_each(|(out, mirrored)| *out += *out - mirrored);
                Ok(())
            })
        };
        let mut problem = self.clone();
        problem.set_callback(Part::Source, self.parts[Part::Source as usize].clone().map(continued));
        problem
    }
}
