//! What the steps in time need of a level.

use super::callbacks::{Arguments, product};
use super::level::{Fields, Level};
use super::line::Line;
use super::transfer;
use crate::discretisation::{Discretisation, Instant, NodalValues, Transient};
use crate::error::Result;
use crate::evolve::Trajectory;
use crate::grid::Grid;
use crate::limits;
use crate::numerics::{Lanes, Radau, add_scaled};
use crate::separable::naming;
use std::rc::Rc;

pub struct Remesh {
    pub grids: [Grid; 2],
    /// The time of the start, if no step has been taken. The initial state is then sampled again.
    pub start: Option<f64>,
}

impl Level<'_, '_> {
    /// The initial state. What is stored is that of the function itself, which may jump at an edge.
    pub fn start(&mut self, t: f64) -> Result<Trajectory> {
        let Some(initial) = &self.model.initial else {
            let (y, mut fields) = (limits::filled(0.0, self.len())?, Fields::default());
            self.expand(t, &y, &mut fields)?;
            return Ok(Trajectory { stored: limits::copied(fields.stored())?, y });
        };
        let sample = |[x, y]: &[Vec<f64>; 2]| initial.call(&Arguments { coordinates: [x, y], t, state: [&[]; 3] });
        let y = self.fit(&sample(&product(&self.lines[0].gauss.x, &self.lines[1].gauss.x)?)?)?;
        let mut stored = sample(&self.points)?;
        if let Some(storage) = self.model.part(crate::Part::Storage) {
            stored = storage.call(&Arguments {
                coordinates: [&self.points[0], &self.points[1]],
                t,
                state: [&stored, &[], &[]],
            })?;
        }
        Ok(Trajectory { y, stored })
    }

    /// The same equations on other grids.
    pub fn moved(&self, grids: &[Grid; 2]) -> Result<Self> {
        let line = |axis: usize| match self.lines[axis].grid().spans() == grids[axis].spans() {
            true => Ok(self.lines[axis].clone()),
            false => Line::new(&self.model.axes[axis], &grids[axis], self.lines[axis].space.order)
                .map(Rc::new)
                .map_err(naming(axis)),
        };
        let mut level = Self::on(self.model, [line(0)?, line(1)?])?;
        level.bounds = self.bounds;
        Ok(level)
    }
}

impl Transient for Level<'_, '_> {
    type Remesh = Remesh;

    fn solve_first_lane(&mut self, x: &mut [Lanes]) {
        self.solve_real_lane(x);
    }

    fn hidden_growth(&self) -> Option<f64> {
        self.solver.is_averaged.then_some(self.jacobian.source_slopes[1])
    }

    fn subtract_stored(&mut self, change: &[f64], field: &mut [f64]) -> Result<()> {
        if self.jacobian.storage[0].is_empty() {
            add_scaled(field, -1.0, &self.values(change)?);
            return Ok(());
        }
        for (by, values) in self.jacobian.storage.iter().zip(self.state(change)?) {
            field.iter_mut().zip(by).zip(values).for_each(|((field, by), value)| *field -= by * value);
        }
        Ok(())
    }

    fn without_rates(&mut self) -> Result<[Vec<usize>; 2]> {
        let mut rows: Vec<usize> = (0..self.len()).filter(|&row| self.sides.is_fixed[row]).collect();
        if self.jacobian.mass[0][0].contains(&0.0) {
            let mut rates = limits::filled(0.0, self.len())?;
            self.apply_mass(&self.noise()?, &mut rates)?;
            self.repeat(&mut rates);
            rows = (0..self.len()).filter(|&row| rates[row] == 0.0).collect();
        }
        Ok([rows.clone(), rows])
    }

    fn apply_mass(&mut self, x: &[f64], out: &mut [f64]) -> Result<()> {
        let mass = &self.jacobian.mass;
        let has_slopes = mass[0][1..].iter().any(|by| !by.is_empty());
        let state = if has_slopes { self.state(x)? } else { [self.values(x)?, Vec::new(), Vec::new()] };
        out.copy_from_slice(&self.tested(&self.apply(mass, &state)?)?);
        self.close(out);
        Ok(())
    }

    /// The norm is that of `L2` with the capacity.
    fn append_energy(&mut self, y: &[f64], sizes: &[f64], out: &mut Vec<f64>) -> Result<()> {
        let mass = &self.jacobian.mass[0][0];
        let total = mass.iter().map(|mass| mass.abs()).sum::<f64>() + f64::MIN_POSITIVE;
        let size = sizes[0] + f64::MIN_POSITIVE;
        limits::reserve(out, mass.len())?;
        out.extend(mass.iter().zip(self.values(y)?).map(|(mass, value)| (mass.abs() / total).sqrt() * value / size));
        Ok(())
    }

    fn noise(&self) -> Result<Vec<f64>> {
        Level::noise(self)
    }

    fn correct_stages(&mut self, _: &Radau, _: &[Instant<Fields>], _: &mut [Lanes]) -> Result<()> {
        Ok(())
    }

    fn refine(&mut self, remesh: &Remesh, field: &mut Vec<f64>, vectors: &mut [&mut Vec<f64>]) -> Result<()> {
        let mut new = self.moved(&remesh.grids)?;
        let operators = transfer::both(transfer::of_coefficients, self.lines(), new.lines())?;
        for list in vectors.iter_mut() {
            let mut moved = limits::with_capacity(list.len() / self.len() * new.len())?;
            for vector in list.chunks(self.len()) {
                moved.extend(transfer::apply(&operators, vector)?);
            }
            **list = moved;
        }
        match remesh.start {
            Some(t) => Trajectory { y: *vectors[0], stored: *field } = new.start(t)?,
            None => *field = transfer::apply(&transfer::both(transfer::of_fields, self.lines(), new.lines())?, field)?,
        }
        *self = new;
        Ok(())
    }
}
