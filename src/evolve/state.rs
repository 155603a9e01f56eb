//! A system at one time: all that is needed to go on from there.

use crate::elements::{Bounds, Model, Order, Readout, Space};
use crate::error::{Error, Number, Result};
use crate::limits;
use crate::numerics::{EPS, HIGH, LOW, MILD, Radau};
use crate::solution::Solution;
use std::sync::Arc;

/// A state is no larger than this many fields.
const FIELDS: usize = 8;

/// The trajectories share their grid and their samples in time, so their difference can miss an error of this share of
/// the tolerance. No smaller one is claimed.
const SHARED_ERROR: f64 = 0.05;

/// The orders of the two trajectories.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Method {
    Smooth,
    /// For a loose tolerance, data in many pieces, or many components.
    Short,
    /// For a conductivity that vanishes, where a high order gains nothing.
    Fronts,
}

impl Method {
    pub const ALL: [Self; 3] = [Self::Smooth, Self::Short, Self::Fronts];

    /// The order in space and the method in time of the coarse trajectory, and of the fine one. Their nodes differ, so
    /// that errors of quadrature show in their difference.
    pub fn orders(self) -> [(Order, &'static Radau); 2] {
        let orders = if self == Self::Smooth { [(MILD, 14, 5), (HIGH, 20, 7)] } else { [(LOW, 8, 3), (MILD, 12, 5)] };
        orders.map(|(nodes, modes, stages)| (Order { nodes, modes }, Radau::get(stages)))
    }
}

/// The unknowns of one trajectory.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Trajectory {
    pub y: Vec<f64>,
    /// The field of `theta`, or of `u`. A step starts from this, and takes `y` only as a guess.
    pub stored: Vec<f64>,
}

impl Trajectory {
    /// Moves what is stored, and so many scalars, by a few roundings. Both trajectories would otherwise round a tiny
    /// deviation from a level alike, and their difference would not show what growth makes of that.
    pub fn perturb(&mut self, scalars: usize) {
        let first = self.y.len() - scalars;
        self.y[first..].iter_mut().chain(&mut self.stored).for_each(|value| *value -= 2.0 * EPS * *value);
    }

    pub fn try_clone(&self) -> Result<Self> {
        Ok(Self { y: limits::copied(&self.y)?, stored: limits::copied(&self.stored)? })
    }
}

/// What the step control has learnt.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Control {
    /// The step to try next, and the one to try just after the data may have changed abruptly.
    pub step: f64,
    pub opening_step: f64,
    /// The local tolerances over those of the whole error.
    pub tolerance_factor: f64,
}

#[derive(Clone)]
pub struct State {
    pub t: f64,
    /// The time of the start.
    pub origin: f64,
    pub method: Method,
    /// The coarse trajectory's space and the fine one's. Copies of a state share them.
    pub spaces: [Arc<Space>; 2],
    pub trajectories: [Trajectory; 2],
    pub readout: Readout,
    /// For each component and scalar: the largest magnitude so far, and the whole error now.
    pub peaks: Vec<f64>,
    pub errors: Vec<f64>,
    /// The share of those errors that no later agreement of the trajectories removes.
    pub lasting: Vec<f64>,
    /// See [`crate::elements::Equations`].
    pub values: Vec<[f64; 2]>,
    pub bounds: Vec<Bounds>,
    pub control: Control,
}

impl State {
    /// A copy, or an error if its memory cannot be had.
    pub fn try_clone(&self) -> Result<Self> {
        limits::ensure_room(FIELDS * self.readout.values.len())?;
        Ok(self.clone())
    }

    /// The component or scalar whose error is the most tolerances, and their number.
    pub fn worst(&self, model: &Model) -> (usize, f64) {
        model.worst(&self.errors, &self.peaks)
    }

    pub fn solution(&self, model: &Model, component: usize) -> Result<Solution> {
        let shared = SHARED_ERROR * model.tolerances[component].allowed(self.peaks[component]);
        self.readout.solution(model, &self.spaces[0].grid, component, self.errors[component].max(shared))
    }

    /// Says by how much the tolerance is missed, and what to do.
    pub fn shortfall(&self, model: &Model, advice: &str) -> Option<Error> {
        let (unknown, excess) = self.worst(model);
        (excess > 1.0).then(|| {
            let (peak, error) = (self.peaks[unknown], self.errors[unknown]);
            let (t, name) = (Number(self.t), model.name(unknown));
            let [relative, allowed] = [error, model.tolerances[unknown].allowed(peak)].map(|error| Number(error / peak));
            Error::NotConverged(match () {
                () if error.is_infinite() => format!(
                    "At t = {t:.6} the error of {name} is unknown, as on the way it grew to the size of the solution. {advice}"
                ),
                () if peak == 0.0 => format!(
                    "At t = {t:.6} the error of {name} is about {:.2}, and it cannot be told from 0. If it should be 0, give it \
                     an absolute tolerance.",
                    Number(error)
                ),
                () => format!("At t = {t:.6} the relative error of {name} is about {relative:.2}, and {allowed:.2} was asked for. {advice}"),
            })
        })
    }
}
