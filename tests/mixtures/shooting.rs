//! Solves a mixture as an initial value problem, by Gragg's extrapolated midpoint rule between its known features.
//! Whatever the solution is at the ends is then made their condition.

use crate::mixture::{At, Domain, Host, Interface, Mixture};
use crate::setting::Random;

/// `v` and the flux.
pub type State = [f64; 2];

/// The local error of a step, relative to the state.
const STEP_ERROR: f64 = 1e-15;
/// A singular end is left from here.
const FIRST_Y: f64 = 1e-40;
/// A stretch that takes more steps has blown up, or has noise above the error of a step.
const MOST_STEPS: usize = 20_000;

pub struct Shot {
    /// The state at each point that was asked for.
    pub states: Vec<State>,
    /// At `y = 0` and 1, where those are ends.
    pub ends: [State; 2],
}

impl Mixture {
    fn rates(&self, at: At, flux: f64) -> State {
        let slope = -flux / (at.y.abs().powf(self.alpha) * self.p(at) * self.k(at));
        let spreading = if self.m == 0.0 { 0.0 } else { self.m * flux / (self.radius + at.y) };
        [slope, self.f(at) - self.c(at) * slope - self.q(at) * (at.v - self.level) - self.r(at) - spreading]
    }

    /// The change of the state over one step of order 12, and whether its error is small enough.
    fn step(&self, y: f64, state: State, side: [f64; 2], length: f64) -> (State, bool) {
        let mut table: Vec<State> = Vec::new();
        for row in 1..=6 {
            let h = length / f64::from(2 * row);
            let rate = |i: i32, change: State| {
                self.rates(At { y: y + f64::from(i) * h, v: state[0] + change[0], side }, state[1] + change[1])
            };
            let (mut before, mut change) = ([0.0; 2], rate(0, [0.0; 2]).map(|rate| h * rate));
            for i in 1..2 * row {
                let rates = rate(i, change);
                (before, change) = (change, [0, 1].map(|j| before[j] + 2.0 * h * rates[j]));
            }
            for (column, entry) in table.iter_mut().enumerate() {
                let gain = (f64::from(row) / f64::from(row - 1 - column as i32)).powi(2) - 1.0;
                let older = std::mem::replace(entry, change);
                change = [0, 1].map(|j| change[j] + (change[j] - older[j]) / gain);
            }
            table.push(change);
        }
        let is_small = |j: usize| {
            (table[5][j] - table[4][j]).abs() <= STEP_ERROR * (state[j].abs() + 10.0 * table[5][j].abs() + 1e-3)
        };
        (table[5], is_small(0) && is_small(1))
    }

    /// Integrates over a stretch that holds no feature in `y`. A step ends where `v` meets the edge of a bump. The
    /// result is NaN if it takes too many.
    fn cross(&self, mut y: f64, end: f64, mut state: State) -> State {
        let middle = 0.5 * (y + end);
        let transitions = self.bumps.iter().filter(|bump| bump.host == Host::Transition);
        let levels: Vec<f64> =
            transitions.flat_map(|bump| (-8..=8).map(|i| bump.centre + 0.25 * f64::from(i) * bump.width)).collect();
        let mut length = end - y;
        for steps in 0.. {
            if y == end {
                break;
            } else if steps == MOST_STEPS || state[0].is_nan() {
                return [f64::NAN; 2];
            }
            let next = if length.abs() < (end - y).abs() { y + length } else { end };
            // A value within rounding of a jump is on the side that it moves toward.
            let side = [middle, state[0] + (16.0 * f64::EPSILON * state[0]).copysign(-state[1] * length)];
            let crosses =
                |change: State| levels.iter().any(|&level| (state[0] < level) != (state[0] + change[0] < level));
            let (change, is_accurate) = self.step(y, state, side, next - y);
            let is_least = (next - y).abs() <= 4.0 * f64::EPSILON * y.abs();
            if (is_accurate && !(crosses(change) && change[0].abs() > 4.0 * f64::EPSILON * state[0].abs())) || is_least
            {
                (state, length, y) = ([0, 1].map(|j| state[j] + change[j]), 2.0 * (next - y), next);
            } else {
                length = 0.5 * (next - y);
            }
        }
        state
    }

    /// Integrates from one `y` to another, and notes the state at the points on the way.
    fn leg(&self, [from, to]: [f64; 2], mut state: State, points: &[f64], states: &mut [State]) -> State {
        let in_y = self.bumps.iter().filter(|bump| bump.host != Host::Transition);
        let mut stops: Vec<f64> =
            in_y.flat_map(|bump| (-8..=8).map(|i| bump.centre + 0.25 * f64::from(i) * bump.width)).collect();
        stops.extend(points.iter().chain(self.interfaces.iter().map(|interface| &interface.y)));
        stops.extend((0..140).map(|i| 0.5f64.powi(i)).filter(|_| from == FIRST_Y));
        stops.extend([-self.reach, self.reach]);
        stops.retain(|&y| (y - from) * (to - y) > 0.0);
        stops.sort_by(|a, b| (a * (to - from)).total_cmp(&(b * (to - from))));
        stops.dedup();
        let mut y = from;
        for stop in stops.into_iter().chain([to]) {
            state = self.cross(std::mem::replace(&mut y, stop), stop, state);
            points.iter().zip(&mut *states).filter(|(point, _)| **point == y).for_each(|(_, noted)| *noted = state);
            if let Some(&Interface { ratio, resistance, source, .. }) = self.interfaces.iter().find(|at| at.y == y) {
                let [v, flux] = state;
                state = match to > from {
                    true => [(v - resistance * flux) / ratio, flux + source],
                    false => [ratio * v + resistance * (flux - source), flux - source],
                };
            }
        }
        state
    }

    /// The decaying solution with this excess at a `y` beyond the reach.
    fn far(&self, y: f64, excess: f64) -> State {
        let spreading = if self.m == 0.0 { 0.0 } else { 1.0 / (self.radius + y) };
        [self.level + excess, excess * (self.q.sqrt() + spreading) * y.signum()]
    }

    /// A solution. A ring or a line is closed by one more interface, at `seam`, if a mild one will do.
    pub fn shoot(&mut self, random: &mut Random, seam: f64, points: &[f64]) -> Option<Shot> {
        let mut states = vec![[f64::NAN; 2]; points.len()];
        let mut start = [self.level + random.between(0.3, 1.5), random.between(-1.0, 1.0)];
        let edge = 1.5 * self.reach;
        let faint = random.between(0.3, 1.5) * (-edge * self.q.sqrt()).exp() / edge.powf(0.5 * self.m);
        let mut leg = |ends: [f64; 2], state: State| self.leg(ends, state, points, &mut states);
        let (ends, sides) = match self.domain {
            Domain::Segment if self.has_centre() || self.alpha != 0.0 => {
                start[1] *= f64::from(!self.has_centre());
                ([start, leg([FIRST_Y, 1.0], start)], None)
            }
            Domain::Segment => ([start, leg([0.0, 1.0], start)], None),
            Domain::HalfLine => ([leg([edge, 0.0], self.far(edge, faint)), start], None),
            Domain::Ring => ([start; 2], Some([leg([0.0, seam], start), leg([1.0, seam], start)])),
            Domain::Line => ([start; 2], Some([-edge, edge].map(|y| leg([y, seam], self.far(y, faint))))),
        };
        if let Some([before, after]) = sides {
            let ratio = Some(before[0] / after[0]).filter(|ratio| (0.5..2.0).contains(ratio))?;
            self.interfaces.push(Interface { y: seam, ratio, resistance: 0.0, source: after[1] - before[1] });
        }
        states.iter().chain(&ends).flatten().all(|part| part.is_finite()).then_some(Shot { states, ends })
    }
}
