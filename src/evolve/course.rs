//! What a try at a stretch of time knows before it starts: from the user, and from the tries before it.

use super::search::{Lattice, Window};
use crate::search::Edge;
use std::sync::Arc;

#[derive(Clone)]
pub struct Course {
    /// The named jumps, rising.
    pub breaks: Arc<[f64]>,
    /// The length of the stretch, or 0 if no time passes.
    pub span: f64,
    /// Where the callbacks are tested between the stages, if they are.
    pub lattice: Option<Lattice>,
    /// See [`super::fixed::first_values`].
    pub first_values: Arc<[f64]>,
    /// The narrow features that were found, in `x` and in `u`.
    pub edges: Vec<Edge>,
    pub windows: Vec<Window>,
    pub allows_equal_steps: bool,
    /// The time at which the last try stopped, or infinity.
    pub stop: f64,
    /// For each unknown, the largest size that a rejected step may suggest. There is none for those beyond the list.
    pub largest: Vec<f64>,
    /// The share of its largest size down to which an unknown keeps its relative accuracy.
    pub depth: f64,
    /// For each unknown, the largest difference of the trajectories in the last try.
    pub differences: Vec<f64>,
}

impl Course {
    pub fn new(breaks: &Arc<[f64]>, span: f64, lattice: Option<Lattice>) -> Self {
        Self { breaks: breaks.clone(), span, lattice, allows_equal_steps: true, ..Self::unwatched() }
    }

    pub fn is_retry(&self) -> bool {
        !self.differences.is_empty()
    }

    /// That of a march whose path does not matter.
    pub fn unwatched() -> Self {
        Self {
            breaks: Arc::default(),
            span: 0.0,
            lattice: None,
            first_values: Arc::default(),
            edges: Vec::new(),
            windows: Vec::new(),
            allows_equal_steps: false,
            stop: f64::INFINITY,
            largest: Vec::new(),
            depth: 1.0,
            differences: Vec::new(),
        }
    }
}
