//! The trajectories on a fixed grid at one time.

use crate::elements::{Bounds, Model, Order, Readout, Space};
use crate::error::Result;
use crate::evolve::state::{State, Trajectory};
use crate::numerics::{HIGH, LOW, MILD, Radau};
use crate::solution::Solution;
use std::sync::Arc;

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

#[derive(Clone)]
pub struct Fixed {
    pub method: Method,
    /// The coarse trajectory's space and the fine one's. Copies of a state share them.
    pub spaces: [Arc<Space>; 2],
    pub trajectories: [Trajectory; 2],
    pub readout: Readout,
    /// See [`crate::elements::Equations`].
    pub values: Vec<[f64; 2]>,
    pub bounds: Vec<Bounds>,
}

impl State<Fixed> {
    pub fn solution(&self, model: &Model, component: usize) -> Result<Solution> {
        self.readout.solution(model, &self.spaces[0].grid, component, self.claimed_error(model.unknowns(), component))
    }
}
