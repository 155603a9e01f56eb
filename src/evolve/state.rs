//! A system at one time: all that is needed to go on from there.

use crate::error::{Error, Number, Result};
use crate::limits;
use crate::numerics::EPS;
use crate::problem::Unknowns;

/// The trajectories share their grid and their samples in time, so their difference can miss an error of this share of
/// the tolerance. No smaller one is claimed.
const SHARED_ERROR: f64 = 0.05;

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
pub struct State<B = super::Fixed> {
    pub t: f64,
    /// The time of the start.
    pub origin: f64,
    /// For each component and scalar: the largest magnitude so far, and the whole error now.
    pub peaks: Vec<f64>,
    pub errors: Vec<f64>,
    /// The share of those errors that no later agreement of the trajectories removes.
    pub lasting: Vec<f64>,
    pub control: Control,
    /// The trajectories, as their method in space holds them.
    pub body: B,
}

impl<B> std::ops::Deref for State<B> {
    type Target = B;

    fn deref(&self) -> &B {
        &self.body
    }
}

impl<B> State<B> {
    /// The state at a start, with the sizes and errors of its unknowns.
    pub fn at_start(t: f64, [peaks, errors]: [Vec<f64>; 2], tolerance_factor: f64, body: B) -> Self {
        let control = Control { step: f64::INFINITY, opening_step: f64::INFINITY, tolerance_factor };
        Self { t, origin: t, lasting: vec![0.0; peaks.len()], peaks, errors, control, body }
    }

    /// The component or scalar whose error is the most tolerances, and their number.
    pub fn worst(&self, unknowns: Unknowns) -> (usize, f64) {
        unknowns.worst(&self.errors, &self.peaks)
    }

    /// The error that a result reports for a component.
    pub fn claimed_error(&self, unknowns: Unknowns, component: usize) -> f64 {
        self.errors[component].max(SHARED_ERROR * unknowns.tolerances[component].allowed(self.peaks[component]))
    }

    /// Says by how much the tolerance is missed, and what to do.
    pub fn shortfall(&self, unknowns: Unknowns, advice: &str) -> Option<Error> {
        let (unknown, excess) = self.worst(unknowns);
        (excess > 1.0).then(|| {
            let (peak, error) = (self.peaks[unknown], self.errors[unknown]);
            let (t, name) = (Number(self.t), unknowns.name(unknown));
            let [relative, allowed] = [error, unknowns.tolerances[unknown].allowed(peak)].map(|error| Number(error / peak));
            Error::NotConverged(match () {
                () if error.is_infinite() => format!(
                    "At t = {t:.6} the error of {name} is unknown, as on the way it grew to the size of the solution. If it \
                     is still close to 0 then, give it an absolute tolerance. {advice}"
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
