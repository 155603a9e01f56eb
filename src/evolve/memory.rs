//! What the step control keeps from one attempt to the next.

use super::diagnosis::Ending;
use super::sizing::Sizing;
use crate::error::Error;

/// What became of an attempt.
pub enum Verdict {
    /// A step of this length was taken.
    Accepted(f64),
    Rejected,
    Ended(Ending),
}

pub struct Memory {
    /// The last jump that was passed, the next that was found, and the number of starts so far.
    pub passed: f64,
    pub jump: f64,
    pub starts: f64,
    /// An age at which a step must end.
    pub barrier: f64,
    pub sizing: Sizing,
    /// The last failure since a step was accepted, if a callback caused it.
    pub refusal: Option<Error>,
    /// The steps that were accepted.
    pub steps: usize,
    /// Whether a growing mode was found in the last step, and in any.
    pub is_growing: bool,
    pub has_grown: bool,
    /// Whether each scalar's rate is in the equations.
    pub has_rate: Vec<bool>,
}

impl Memory {
    pub fn has_stepped(&self) -> bool {
        self.steps > 0
    }

    /// The jumps up to `passed` lie before the run.
    pub fn new(passed: f64, sizing: Sizing, scalars: usize) -> Self {
        Self {
            passed,
            jump: f64::INFINITY,
            starts: 1.0,
            barrier: f64::INFINITY,
            sizing,
            refusal: None,
            steps: 0,
            is_growing: false,
            has_grown: false,
            has_rate: vec![true; scalars],
        }
    }
}
