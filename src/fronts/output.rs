//! The solutions that the user gets. They are series on ordinary panels, which shrink toward each front.

use super::fields::Fields;
use super::layout::{Branch, Map, Mark};
use super::moving::Moving;
use super::thresholds::Kind;
use crate::elements::{Model, Readout};
use crate::error::Result;
use crate::grid::{Grid, Joint, Layout, sort_breaks};
use crate::limits;
use crate::numerics::simd::SCALAR;
use crate::numerics::{Basis, EPS, HIGH, Nodal, chebyshev, peak, product};
use crate::solution::Solution;

/// On a panel whose edges are at distances in this ratio from a front, a series holds any power to rounding.
const RATIO: f64 = 2.5;
/// No panel is narrower than this many roundings of `x`.
const LEAST_ROUNDINGS: f64 = 64.0;

/// A trajectory at one time, with all that is needed to make solutions with no callback.
#[derive(Clone, Debug, PartialEq)]
pub struct Reading {
    pub edges: Vec<f64>,
    pub maps: Vec<Map>,
    /// It has [`HIGH`] nodes on each moving panel.
    pub readout: Readout,
}

/// The interpolant of some nodal values. A constant is exact.
fn interpolant(values: &[f64]) -> impl Fn(f64) -> f64 + use<> {
    let (first, count) = (values[0], values.len());
    let changes = Nodal::<HIGH>::padded(values) - first;
    let mut series = [0.0; HIGH];
    product(SCALAR, [(Basis::get(count).series, &changes[..count])], &mut series[..count]);
    move |t| first + chebyshev::value(&series[..count], t)
}

impl Moving<'_, '_> {
    /// The flux of each component at each node.
    pub fn fluxes(&self, t: f64, fields: &Fields) -> Result<Vec<f64>> {
        let mut fluxes = self.at_standstill(t, fields)?.flux;
        let sections = fields.area.iter().zip(self.basis.weights.iter().cycle()).map(|(area, weight)| area * weight);
        fluxes.iter_mut().zip(sections.cycle()).for_each(|(flux, section)| *flux /= section);
        Ok(fluxes)
    }

    /// Reads a vector that has these errors on its panels. Those of its flux follow from a coarser one's.
    pub fn read(&self, t: f64, y: &[f64], value_errors: &[f64], coarse_fluxes: &[f64]) -> Result<Reading> {
        let mut fields = Fields::default();
        self.fill(t, y, &mut fields)?;
        let fluxes = self.fluxes(t, &fields)?;
        let gap = |(fine, coarse): (&[f64], &[f64])| {
            let coarse = interpolant(coarse);
            2.0 * fine.iter().zip(self.basis.nodes).map(|(flux, &t)| (flux - coarse(t)).abs()).fold(0.0, f64::max)
        };
        let flux_errors =
            fluxes.chunks(HIGH).zip(coarse_fluxes.chunks(coarse_fluxes.len() / value_errors.len())).map(gap).collect();
        let globals = self.globals(y, &fields);
        let panels = self.numbering.panels();
        for (index, (u, obstacle)) in fields.u.chunks_mut(HIGH).zip(fields.obstacle.chunks(HIGH)).enumerate() {
            match self.layout.branch(index % panels, index / panels) {
                Branch::Above(_) => {}
                Branch::Resting(_) => u.fill(self.layout.bounds(index % panels, index / panels).low),
                Branch::Contact => u.copy_from_slice(obstacle),
            }
        }
        // A phase that stays at its melting point does so exactly.
        for (component, (u, errors)) in fields.u.chunks_mut(panels * HIGH).zip(value_errors.chunks(panels)).enumerate()
        {
            for stretch in self.layout.stretches(|mark| mark.is_fixed() || mark == Mark::Front(component)) {
                let u = &mut u[stretch.start * HIGH..stretch.end * HIGH];
                let latent = self
                    .layout
                    .thresholds(stretch.start, component)
                    .into_iter()
                    .flatten()
                    .filter(|own| own.kind == Kind::Latent);
                if let Some(value) =
                    latent.map(|own| own.value).find(|value| u.iter().all(|u| (u - value).abs() <= peak(errors)))
                {
                    u.fill(value);
                }
            }
        }
        let fixed_or_moved =
            |(edge, own): (usize, &super::Edge)| if own.mark.is_fixed() { own.x } else { self.position(y, edge) };
        Ok(Reading {
            edges: limits::collect(self.layout.edges.iter().enumerate().map(fixed_or_moved))?,
            maps: limits::collect(self.layout.panels.iter().map(|panel| panel.map))?,
            readout: Readout { values: fields.u, fluxes, globals, value_errors: value_errors.to_vec(), flux_errors },
        })
    }
}

impl Reading {
    fn grid(&self, model: &Model) -> Result<Grid> {
        let interval = &model.interval;
        let least = LEAST_ROUNDINGS * EPS * interval.a.abs().max(interval.b.abs());
        let mut breaks = limits::collect(self.edges.iter().map(|&x| (x, Joint::Jump)))?;
        let mapped =
            self.maps.iter().enumerate().filter(|(_, map)| !map.is_linear()).map(|(panel, map)| (panel, map.side));
        let ends = [(0, 0), (self.maps.len() - 1, 1)].into_iter().filter(|&(_, side)| model.maps[side] != 1.0);
        for (panel, side) in mapped.chain(ends) {
            let [origin, other] = [panel + side, panel + 1 - side].map(|edge| self.edges[edge]);
            // Nearer than this to a flat front, `u` is only the rounding of its panel.
            let flat = (other - origin).abs() * (LEAST_ROUNDINGS.powi(2) * EPS).powf(self.maps[panel].power);
            let least = if self.maps[panel].power < 1.0 { least.max(flat) } else { least };
            let offsets = std::iter::successors(Some((other - origin) / RATIO), |offset| Some(offset / RATIO));
            breaks
                .extend(offsets.take_while(|offset| offset.abs() > least).map(|offset| (origin + offset, Joint::Jump)));
        }
        sort_breaks(&mut breaks)?;
        breaks.retain(|&(x, _)| x - interval.a > 0.5 * least && interval.b - x > 0.5 * least);
        breaks.dedup_by(|later, kept| later.0 - kept.0 < 0.25 * least);
        let mut grid = Grid::default();
        Layout { breaks: &breaks, calls_back: false, ..model.layout() }.first_spans(|span| grid.push(span))?;
        Ok(grid)
    }

    /// A component as a solution, whose error is at least `error`.
    pub fn solution(&self, model: &Model, component: usize, error: f64) -> Result<Solution> {
        let (interval, own) = (&model.interval, &self.readout);
        let grid = self.grid(model)?;
        let mut readout = Readout { globals: own.globals.clone(), ..Readout::default() };
        for field in [&mut readout.values, &mut readout.fluxes] {
            limits::reserve(field, model.count() * grid.len() * HIGH)?;
        }
        for (number, span) in (0..model.count()).flat_map(|number| grid.spans().iter().map(move |span| (number, span)))
        {
            let middle = interval.position(span.end, 0.5 * (span.outer + span.inner));
            let panel = self.edges.partition_point(|&x| x <= middle).clamp(1, self.maps.len()) - 1;
            let index = number * self.maps.len() + panel;
            let edges = [panel, panel + 1].map(|edge| interval.distance(span.end, self.edges[edge]));
            let nodes = span.nodes::<_, HIGH>(SCALAR);
            let t = nodes.offset.map(|offset| {
                let from = |edge: usize| ((nodes.origin - edges[edge]) + offset) / (edges[1 - edge] - edges[edge]);
                self.maps[panel].t_at([from(0), from(1)])
            });
            for (field, from) in [(&mut readout.values, &own.values), (&mut readout.fluxes, &own.fluxes)] {
                field.extend(t.0.map(interpolant(&from[index * HIGH..][..HIGH])));
            }
            readout.value_errors.push(own.value_errors[index]);
            readout.flux_errors.push(own.flux_errors[index]);
        }
        readout.solution(model, &grid, component, error)
    }
}
