//! How the tolerance on the whole error is shared out among a step's errors. The values come from sweeps over the
//! random families and the benchmark. They set the cost, and the difference of the trajectories sets the status.
//!
//! A start, or an abrupt change of the data, makes a layer that is gone by the target. Resolving it would cost many
//! times the rest, so a local error is weighted by a power of the share of the leg that has passed. That *relief* is
//! true only of errors that decay. The difference of the trajectories shows whether they did.

use super::state::Method;

/// Within this share of a leg, a layer need not be resolved at all. A nonlinear one defeats Newton's method at every
/// scale on which it is.
const UNRESOLVED_START: f64 = 3e-3;

pub struct Tuning {
    /// The shares of the allowed error for a step's estimate, for a panel's tail, and for Newton's method on each
    /// trajectory.
    pub step_share: f64,
    pub tail_share: f64,
    pub newton_shares: [f64; 2],
    /// The highest powers in the relief, in time and in space.
    reliefs: [f64; 2],
    /// No relief allows a larger tail, relative to the solution. An unresolved layer leaves errors in the slow modes.
    coarsest_tail: f64,
    /// A step that could grow by less than this stays as it is, and keeps its factors.
    pub worthwhile_growth: f64,
    /// How many stages after the middle one the Jacobian is taken.
    pub jacobian_lead: usize,
    /// The share of the next step at whose end a panel is judged for a split in advance.
    pub foresight: f64,
}

const SMOOTH: Tuning = Tuning {
    step_share: 1.0,
    tail_share: 0.3,
    newton_shares: [0.06, 0.02],
    reliefs: [f64::INFINITY, 2.0],
    coarsest_tail: 1e-3,
    worthwhile_growth: 1.25,
    jacobian_lead: 0,
    foresight: 0.0,
};

/// Here errors in time decay, and new factors are most of a step's cost.
const LINEAR: Tuning = Tuning { step_share: 4.0, tail_share: 0.4, worthwhile_growth: 2.0, ..SMOOTH };

/// At a kink the tail understates the error, and Newton's method is slow. It converges where the conductivity in the
/// Jacobian is not too small, so that is taken once the front has moved on.
const FRONTS: Tuning = Tuning {
    tail_share: 0.15,
    newton_shares: [0.3, 0.1],
    reliefs: [1.0, 3.0],
    coarsest_tail: 1e-2,
    jacobian_lead: 1,
    foresight: 1.0,
    ..SMOOTH
};

impl Tuning {
    pub fn of(method: Method, is_linear: bool) -> &'static Self {
        match method {
            Method::Fronts => &FRONTS,
            _ if is_linear => &LINEAR,
            _ => &SMOOTH,
        }
    }

    /// The weights of errors in time and in space that are made after a share of a leg.
    pub fn weights(&self, share: f64, relief: f64, tolerance: f64) -> [f64; 2] {
        let [in_time, in_space] = self.reliefs.map(|highest| share.min(1.0).powf(relief.min(highest)));
        let least = (share / UNRESOLVED_START).min(1.0).powi(2) * tolerance / self.coarsest_tail;
        [in_time, in_space.max(least).min(1.0)]
    }
}
