//! What a host reads of the last try, or of the accepted state if there is none.

use super::Cells;
use super::mesh::turned;
use super::method::{COARSE, FINE, modes_at, slopes_at};
use super::setup::{CellPoints, Law};
use crate::elements::{Geometry, Readout};
use crate::error::{Result, fail};
use crate::grid::End;
use crate::limits;
use crate::numerics::{HIGH, dot, peak};
use crate::problem::Term;
use crate::solution::Solution;

/// No error below this share of the tolerance is reported, as the iterations and the searches stop near it.
const LEAST_ERROR: f64 = 0.05;

/// The arrays that [`Cells::read`] writes. Each has an entry for each cell, or is left out.
#[derive(Debug, Default)]
pub struct EndReadings<'r> {
    /// `u` at the end.
    pub u: Option<&'r mut [f64]>,
    /// The flux there, toward larger `x`.
    pub flux: Option<&'r mut [f64]>,
    /// The slope of `u` by the value of that end's condition.
    pub du_dvalue: Option<&'r mut [f64]>,
    /// That of the flux.
    pub dflux_dvalue: Option<&'r mut [f64]>,
}

impl Cells<'_> {
    /// Writes what holds at an end. Asking for a slope calls back, and costs about another try.
    pub fn read(&mut self, end: End, readings: EndReadings) -> Result<()> {
        let EndReadings { u, flux, mut du_dvalue, mut dflux_dvalue } = readings;
        for (name, out) in [("u", &u), ("flux", &flux), ("du_dvalue", &du_dvalue), ("dflux_dvalue", &dflux_dvalue)] {
            self.check_length(name, out.as_deref())?;
        }
        if du_dvalue.is_some() || dflux_dvalue.is_some() {
            self.each_slope(end, &mut |cell, slopes| {
                for (out, slope) in [&mut du_dvalue, &mut dflux_dvalue].into_iter().zip(slopes) {
                    out.iter_mut().for_each(|out| out[cell] = slope);
                }
            })?;
        }
        for (cell, u) in u.into_iter().flatten().enumerate() {
            *u = self.view(cell, self.result(cell)).at_end(end);
        }
        for (cell, flux) in flux.into_iter().flatten().enumerate() {
            *flux = self.flux(cell, end);
        }
        Ok(())
    }

    /// The initial state has the flux that its condition states, or else that of its slope with `k = 1`.
    fn flux(&self, cell: usize, end: End) -> f64 {
        let view = self.view(cell, self.result(cell));
        let (data, cflux, i) = (self.cells[cell].ends[end.index()], self.setup.cflux(end), end.index());
        if !view.state.numbers.is_empty() {
            view.state.flux[i]
        } else if cflux != 0.0 && !self.setup.has_stated_slope(end) {
            (data.value - data.cu * view.at_end(end)) / cflux
        } else {
            let panel = i * (view.mesh().panels() - 1);
            -view.mesh().conductances[panel][i] * dot(&slopes_at(-end.sign()), &view.modes(FINE, panel))
                / self.setup.areas[i]
        }
    }

    /// Writes each cell's integral of `u` with `x^m dx`, and its estimated error relative to its largest `|u|` so far.
    pub fn totals(&self, integral: Option<&mut [f64]>, error: Option<&mut [f64]>) -> Result<()> {
        self.check_length("integral", integral.as_deref())?;
        self.check_length("error", error.as_deref())?;
        for (cell, integral) in integral.into_iter().flatten().enumerate() {
            *integral = self.integral(cell);
        }
        for (cell, error) in error.into_iter().flatten().enumerate() {
            let own = self.error(cell);
            *error = if own == 0.0 { 0.0 } else { own / self.result(cell).size };
        }
        Ok(())
    }

    fn integral(&self, cell: usize) -> f64 {
        let view = self.view(cell, self.result(cell));
        let (volumes, count) = (&view.mesh().samples[FINE].volumes, self.setup.method.shapes[FINE].modes);
        match &*view.state.numbers {
            [] => volumes.chunks(count).enumerate().map(|(panel, own)| dot(own, &view.modes(FINE, panel))).sum(),
            numbers => dot(volumes, numbers),
        }
    }

    fn error(&self, cell: usize) -> f64 {
        let state = self.result(cell);
        let least = if state.size > 0.0 { LEAST_ERROR * self.setup.tolerance.allowed(state.size) } else { 0.0 };
        state.error.max(least)
    }

    /// One cell's profile. Its flux calls the conductivity back.
    pub fn solution(&self, cell: usize) -> Result<Solution> {
        if cell >= self.cells.len() {
            fail!(InvalidArgument, "cell is {cell}, and there are {}, counted from 0.", self.cells.len());
        }
        let (view, model) = (self.view(cell, self.result(cell)), &self.setup.model);
        let space = &view.mesh().space;
        let field = || limits::filled(0.0, space.points());
        let (mut values, mut slopes, mut gaps, mut du, mut k) = (field()?, field()?, field()?, field()?, field()?);
        for (panel, span) in space.grid.spans().iter().enumerate() {
            let [fine, coarse] = [FINE, COARSE].map(|track| view.modes(track, panel));
            for (node, &t) in space.on_panel(0, panel).zip(space.basis.nodes) {
                let at = slopes_at(turned(span, t));
                values[node] = dot(&modes_at(turned(span, t)), &fine);
                slopes[node] = turned(span, dot(&at, &fine));
                gaps[node] = slopes[node] - turned(span, dot(&at, &coarse));
                du[node] = slopes[node] * space.geometry(Geometry::PerSlope)[node];
            }
        }
        let points = CellPoints {
            cell: &limits::filled(cell, space.points())?,
            x: space.geometry(Geometry::X),
            u: &limits::collect(values.iter().map(|&u| self.setup.range.clamp(u)))?,
        };
        match self.setup.has(Law::Conductivity) {
            true => self.setup.call(Law::Conductivity, &points, &du, &mut k)?,
            false => k.fill(1.0),
        }
        let (mut fluxes, mut flux_errors) = (field()?, limits::filled(0.0, space.panels())?);
        for (panel, error) in flux_errors.iter_mut().enumerate() {
            // The quadrature's corrections are no part of the flux at a point.
            let factors = model.end_rule(0, Term::P, space.grid.span(panel), HIGH)?.factors;
            for (i, node) in space.on_panel(0, panel).enumerate() {
                let weight = space.geometry(Geometry::Section)[node] * factors.get(i).unwrap_or(&1.0);
                let per_slope = -space.term(Term::P)[node] * k[node] / weight;
                // An overshoot within the tolerance may lie where `k` is not valid.
                [fluxes[node], gaps[node]] = match per_slope.is_finite() {
                    true => [per_slope * slopes[node], per_slope * gaps[node]],
                    false => [0.0, f64::INFINITY],
                };
            }
            *error = 2.0 * peak(&gaps[space.on_panel(0, panel)]);
        }
        let ends = [End::BOTH.map(|end| view.at_end(end)), End::BOTH.map(|end| self.flux(cell, end))];
        let globals = ends.into_iter().flatten().chain([self.integral(cell)]).collect();
        let value_errors = limits::filled(self.error(cell), space.panels())?;
        Readout { values, fluxes, globals, value_errors, flux_errors }.solution(model, &space.grid, 0, self.error(cell))
    }
}
