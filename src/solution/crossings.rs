//! Where a solution crosses a level, or reaches a stretch on which it stays there.

use super::{Form, Quantity, Solution};
use crate::error::{Number, Result, fail, finite};
use crate::grid::{End, Joint};
use crate::limits;
use crate::numerics::{EPS, HIGH};

/// The samples on a panel. They are closer than the roots of its series.
const SAMPLES: usize = 2 * HIGH;
/// A panel stays at the level if it is within so many of its roundings.
const ROUNDINGS: f64 = 64.0;

impl Solution {
    /// The rising points inside the interval where `u` crosses a level, or reaches a stretch on which it stays there. Where
    /// it passes the level by no more than its own error, it does not cross.
    pub fn crossings(&self, level: f64) -> Result<Vec<f64>> {
        finite("level", level)?;
        let interval = self.interval();
        let error = Some(self.error_estimate(Quantity::Value)).filter(|error| *error < 1.0).unwrap_or(0.0);
        let noise = (error * self.size(Quantity::Value)).max(ROUNDINGS * EPS * level.abs());
        let (low, high) = interval.inside();
        let inner = self.edges()?;
        let edges: Vec<f64> =
            [interval.a].into_iter().chain(inner.iter().map(|&(x, _)| x)).chain([interval.b]).collect();
        let count = self.coefficients().map_or(SAMPLES, |series| 2 * series.len() + SAMPLES);
        let mut found = Vec::new();
        // The last sample that was clear of the level with its side, and the edge of the stretch at the level since then.
        let mut last: Option<(f64, bool)> = None;
        let mut shore = None;
        for (panel, pair) in edges.windows(2).enumerate() {
            crate::interrupt::poll()?;
            limits::reserve(&mut found, count + 2)?;
            let at = |i: usize| {
                let share = (0.5 * std::f64::consts::PI * i as f64 / count as f64).sin().powi(2);
                let x = match (pair[1] - pair[0]).is_finite() {
                    true => pair[0] + share * (pair[1] - pair[0]),
                    false => {
                        let [from, to] =
                            [pair[0], pair[1]].map(|x| interval.distance(End::Left, x.clamp(f64::MIN, f64::MAX)));
                        interval.position(End::Left, from + share * (to - from))
                    }
                };
                x.min(pair[1].next_down()).max(pair[0]).clamp(low, high)
            };
            let x = limits::collect((0..count + 1).map(at))?;
            let mut u = limits::copied(&x)?;
            self.overwrite(Quantity::Value, &mut u);
            let mut windows = u.windows(count / 4);
            if self.has_unplaced_fronts() && windows.any(|stretch| stretch.iter().all(|u| (u - level).abs() <= noise)) {
                fail!(
                    NotConverged,
                    "Near x = {:.6}, u is within its error of {}, but no edge could be placed at the front, so where it \
                     gets there is not known. Ask for a level that is over {:.2} from that.",
                    Number(x[count / 2]),
                    Number(level),
                    Number(noise)
                );
            }
            // An edge is only as exact as the rounding of `x`.
            if u[1..count].iter().all(|u| (u - level).abs() <= ROUNDINGS * EPS * level.abs()) {
                found.extend(last.take().map(|_| pair[0]));
                shore = Some(pair[1]);
                continue;
            }
            // Beyond a front, `u` may stay at the level only within its error.
            let farthest = u.iter().map(|u| (u - level).abs()).fold(0.0, f64::max);
            if farthest <= noise {
                let rounding = EPS.sqrt() * farthest + ROUNDINGS * EPS * level.abs();
                let is_front = |side: usize| {
                    let joint = inner.get((panel + side).wrapping_sub(1)).map(|&(_, joint)| joint);
                    joint.is_some_and(|joint| joint >= Joint::Jump) && (u[side * count] - level).abs() <= rounding
                };
                found.extend(last.take_if(|_| is_front(0)).map(|_| pair[0]));
                if is_front(1) && last.is_none() {
                    shore = Some(pair[1]);
                }
                continue;
            }
            for (&x, u) in x.iter().zip(u).filter(|(_, u)| (u - level).abs() > noise) {
                found.extend(shore.take());
                if let Some((before, _)) =
                    last.replace((x, u > level)).filter(|&(_, was_above)| was_above != (u > level))
                {
                    found.push(self.bisect(level, [before, x], u > level));
                }
            }
        }
        Ok(found)
    }

    /// Notes that the equations may have fronts, which this solution has smeared.
    pub(crate) fn note_unplaced_fronts(&mut self) {
        if let Form::Piecewise(pieces) = &mut self.0 {
            pieces.has_unplaced_fronts = true;
        }
    }

    fn has_unplaced_fronts(&self) -> bool {
        matches!(&self.0, Form::Piecewise(pieces) if pieces.has_unplaced_fronts)
    }

    /// The first double between two at which `u` is on the side of a level that it ends on.
    fn bisect(&self, level: f64, [mut low, mut high]: [f64; 2], ends_above: bool) -> f64 {
        loop {
            let middle = low.midpoint(high);
            if middle <= low || middle >= high {
                return high;
            }
            let mut u = [middle];
            self.overwrite(Quantity::Value, &mut u);
            *(if (u[0] > level) == ends_above { &mut high } else { &mut low }) = middle;
        }
    }
}
