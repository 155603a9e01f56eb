//! The trajectories on a moving grid at one time.

use crate::elements::{Model, Order};
use crate::error::Result;
use crate::evolve::state::{State, Trajectory};
use crate::fronts::{Layout, Reading};
use crate::numerics::{HIGH, MILD, Radau};
use crate::solution::Solution;
use std::sync::Arc;

#[derive(Clone)]
pub struct Mobile {
    /// Whether the lower orders are used.
    pub is_loose: bool,
    pub layout: Arc<Layout>,
    pub trajectories: [Trajectory; 2],
    pub reading: Reading,
    /// See [`crate::elements::Equations`].
    pub values: Vec<[f64; 2]>,
    /// For each component, the error that both trajectories have had from edges that came and went.
    pub unseen: Vec<f64>,
}

/// The order in space and the method in time of the coarse trajectory, and of the fine one.
pub fn orders(is_loose: bool) -> [(Order, &'static Radau); 2] {
    let orders = if is_loose { [(MILD, 8, 3), (HIGH, 12, 5)] } else { [(MILD, 12, 5), (HIGH, 18, 7)] };
    orders.map(|(nodes, modes, stages)| (Order { nodes, modes }, Radau::get(stages)))
}

impl State<Mobile> {
    pub fn solution(&self, model: &Model, component: usize) -> Result<Solution> {
        self.reading.solution(model, component, self.claimed_error(model.unknowns(), component))
    }
}
