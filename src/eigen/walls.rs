//! Finds how near an end an eigenfunction lives, where the terms there are too steep to sample or the spectrum has a
//! continuous part.
//!
//! Beyond the last turning point, the wrong solution's share falls as `exp(-2 decay)`, where the *decay* is the WKB
//! integral with Langer's term. Once that is below rounding, a wall with `u = 0` changes no eigenvalue.

use crate::ends::Weight;
use crate::error::{Error, Result};
use crate::grid::{End, Interval};
use crate::numerics::{LOW, Nodal};
use crate::problem::{Equation, Problem, Source, Term};
use std::f64::consts::LN_2;

/// The terms are sampled [`LOW`] times in each of so many halvings of the distance.
const OCTAVES: usize = 160;
/// The logarithm of the ratio of neighbouring distances.
const SPACING: f64 = LN_2 / LOW as f64;
/// Callbacks are sampled no nearer an end than this many roundings of `x`.
const LEAST_ROUNDINGS: f64 = 1e3;
/// Sampling ends where `p` or `w` has changed by more than this factor, or another term has grown by it.
const WIDEST_RANGE: f64 = 1e80;
/// A wall stands where the function itself has decayed to rounding, or at least where its square has.
const DECAYS: [f64; 2] = [36.0, 18.0];
/// A quantity grows toward the end if it does so by this factor over the last `TREND` samples.
const GROWTH: f64 = 1.002;
const TREND: usize = 2 * LOW;
/// No shift is nearer the continuous spectrum than this share of the spectrum's scale.
const NEAREST_SHIFT: f64 = 1e-14;
/// Solutions at the threshold turn in a well if the square of their rate is above this.
const SHALLOWEST_WELL: f64 = 0.01;
/// Halvings that find a shift for a phase.
const BISECTIONS: usize = 100;
/// That distance is made 4 times as large so many times at most, until walls can be placed.
const RETREATS: i32 = 24;
/// Convection may change a function by so many powers of e toward each wall, within the range of doubles.
const LARGEST_DRIFT: f64 = 300.0;
/// A sample is lower than its neighbours if it is so by this share.
const DIP: f64 = 1e-9;

/// One sample. The square of the decay per factor of e in distance is `barrier - lambda weight`.
#[derive(Clone, Copy)]
struct Rung {
    distance: f64,
    barrier: f64,
    weight: f64,
    /// The powers of e by which convection makes a function grow or fall, per factor of e in distance.
    drift: f64,
    /// `q / w`, and whether it is lower than at both neighbours. A narrow well may lie beside such a sample.
    level: f64,
    is_dip: bool,
}

impl Rung {
    fn squared(&self, lambda: f64) -> f64 {
        self.barrier - lambda * self.weight
    }

    fn is_alive(&self, lambda: f64) -> bool {
        self.is_dip || self.squared(lambda) <= 0.0
    }

    /// The decay on the way to the next, at the lower of their rates.
    fn decay_to(&self, next: &Self, lambda: f64) -> f64 {
        SPACING * self.squared(lambda).min(next.squared(lambda)).max(0.0).sqrt()
    }
}

pub struct Survey {
    /// From the middle toward each end.
    ladders: [Vec<Rung>; 2],
    /// Whether each end needs a wall.
    is_steep: [bool; 2],
    /// The least distance of a breakpoint from each end.
    nearest_breaks: [f64; 2],
    /// Where the continuous spectrum starts, or infinity.
    pub threshold: f64,
}

fn ladder(equation: &Equation, end: End) -> Result<Vec<Rung>> {
    let interval = &equation.outline.interval;
    let mut rungs = Vec::new();
    let mut middle = None;
    for octave in 0..OCTAVES {
        let top = 0.5 * interval.length * 0.5f64.powi(octave as i32);
        let distance = Nodal::<LOW>(std::array::from_fn(|i| top * (SPACING * (i as f64 - (LOW - 1) as f64)).exp()));
        let sample = |term: Term| equation.values(end, term, &distance);
        let [p, c, q, w] = match [Term::P, Term::C, Term::Q, Term::W].map(sample) {
            [Ok(p), Ok(c), Ok(q), Ok(w)] => [p, c, q, w],
            failed => match failed.into_iter().find_map(Result::err) {
                Some(error) if octave == 0 || !matches!(error, Error::NotFinite(_)) => return Err(error),
                _ => break,
            },
        };
        let first = *middle.get_or_insert(p[LOW - 1]);
        for i in (0..LOW).rev() {
            let d = distance[i];
            let pair = i.clamp(1, LOW - 1);
            let power = (p[pair] / p[pair - 1]).ln() / SPACING;
            let langer = 0.5 * (power - 1.0 - d * c[i] / p[i]);
            let rung = Rung {
                distance: d,
                barrier: d * d * q[i] / p[i] + langer * langer,
                weight: d * d * w[i] / p[i],
                drift: 0.5 * (d * c[i] / p[i]).abs(),
                level: q[i] / w[i],
                is_dip: false,
            };
            let is_tame = (p[i] / first).ln().abs() < WIDEST_RANGE.ln()
                && rung.barrier.abs() < WIDEST_RANGE
                && rung.weight.is_finite();
            if !is_tame || d < LEAST_ROUNDINGS * interval.resolution(end, d) {
                return Ok(rungs);
            }
            rungs.push(rung);
        }
    }
    Ok(rungs)
}

impl Survey {
    pub fn new(problem: &Problem) -> Result<Self> {
        let equation = walled(problem, [f64::MIN_POSITIVE; 2])?;
        let mut ladders = [ladder(&equation, End::Left)?, ladder(&equation, End::Right)?];
        for end in 0..2 {
            let mut before = ladders[1 - end].get(1).map_or(f64::NAN, |rung| rung.level);
            for i in 1..ladders[end].len() {
                let level = ladders[end][i - 1].level;
                let raised = level + DIP * level.abs();
                ladders[end][i - 1].is_dip = raised < before && level < ladders[end][i].level;
                before = level;
            }
        }
        let mut threshold = f64::INFINITY;
        let is_steep = ladders.each_ref().map(|ladder| {
            let Some(rungs @ [earlier, .., last]) = ladder.last_chunk::<TREND>() else { return false };
            let least = rungs.iter().map(|rung| rung.barrier / rung.weight).fold(f64::INFINITY, f64::min);
            let is_unending = last.weight > 0.0 && GROWTH * last.weight > earlier.weight;
            let is_rising = least > 0.0 && last.barrier / last.weight > GROWTH * earlier.barrier / earlier.weight;
            if is_unending && !is_rising {
                threshold = threshold.min(least);
            }
            is_unending || last.barrier > GROWTH * earlier.barrier.abs()
        });
        let breaks = &equation.outline.breaks;
        let nearest_breaks = [(End::Left, breaks.first()), (End::Right, breaks.last())]
            .map(|(end, at)| at.map_or(1.0, |&(x, _)| problem.interval.distance(end, x)));
        Ok(Self { ladders, is_steep, nearest_breaks, threshold })
    }

    pub fn needs_walls(&self) -> bool {
        self.is_steep.contains(&true)
    }

    /// The `x` on the side of a plain end beyond which functions up to a shift have decayed, if they would go on to
    /// decay by more than `least` powers of e.
    pub fn cut(&self, interval: &Interval, end: End, lambda: f64, least: f64) -> Option<f64> {
        let far = self.ladders[end.other().index()].iter().skip(1).rev().map(|rung| (end.other(), rung));
        let rungs: Vec<(End, &Rung)> = far.chain(self.ladders[end.index()].iter().map(|rung| (end, rung))).collect();
        let from_end =
            |(own, rung): &(End, &Rung)| if *own == end { rung.distance } else { interval.length - rung.distance };
        let is_alive =
            |rung: &(End, &Rung)| rung.1.is_alive(lambda) || from_end(rung) > self.nearest_breaks[end.index()];
        let mut decay = 0.0;
        let mut cut = None;
        for pair in rungs[rungs.iter().rposition(is_alive)? + 1..].windows(2) {
            decay += pair[0].1.decay_to(pair[1].1, lambda);
            cut = cut.or((decay > DECAYS[0]).then(|| interval.position(pair[1].0, pair[1].1.distance)));
        }
        cut.filter(|_| decay > least && !self.is_steep[end.index()])
    }

    /// The least shift at which solutions oscillate, and a shift that turns them by a radian near the middle.
    fn floor_and_unit(&self) -> (f64, f64) {
        let rungs = || self.ladders.iter().flatten().filter(|rung| rung.weight > 0.0);
        let floor = rungs().map(|rung| rung.barrier / rung.weight).fold(f64::INFINITY, f64::min);
        (floor, rungs().next().map_or(1.0, |rung| rung.weight.recip()))
    }

    /// The highest shift that is served.
    pub fn highest(&self) -> f64 {
        self.highest_with(|_| true)
    }

    /// The highest whose walls are so near that convection leaves the functions in range.
    pub fn highest_in_range(&self) -> f64 {
        let is_near = |(ladder, wall): (&Vec<Rung>, f64)| {
            let rungs = ladder.iter().take_while(|rung| wall > 0.0 && rung.distance >= wall);
            SPACING * rungs.map(|rung| rung.drift).sum::<f64>() < LARGEST_DRIFT
        };
        self.highest_with(|walls| self.ladders.iter().zip(walls).all(is_near))
    }

    fn highest_with(&self, will_do: impl Fn([f64; 2]) -> bool) -> f64 {
        let (floor, unit) = self.floor_and_unit();
        if self.threshold.is_infinite() {
            return f64::INFINITY;
        }
        // The unit hangs on the scale that the interval was given, so a well is the better measure.
        let has_well = self.ladders.iter().flatten().any(|rung| rung.squared(self.threshold) < -SHALLOWEST_WELL);
        let scale = (self.threshold - floor).max(self.threshold.abs()).max(if has_well { 0.0 } else { unit });
        // Where functions decay as a low power, those just below the threshold reach past any wall.
        let mut shifts = (0..RETREATS).map(|step| self.threshold - NEAREST_SHIFT * scale * 4f64.powi(step));
        shifts.find(|&shift| self.walls(shift).is_some_and(&will_do)).unwrap_or(self.threshold - scale)
    }

    /// The threshold, without the rounding of the terms.
    pub fn threshold_to_show(&self) -> f64 {
        if self.threshold.abs() < NEAREST_SHIFT * self.floor_and_unit().1 { 0.0 } else { self.threshold }
    }

    /// The shift with about this WKB phase, or the highest if none has it.
    pub fn with_phase(&self, phase: f64) -> f64 {
        let phase_at = |lambda: f64| {
            SPACING * self.ladders.iter().flatten().map(|rung| (-rung.squared(lambda)).max(0.0).sqrt()).sum::<f64>()
        };
        let (floor, unit) = self.floor_and_unit();
        let highest = self.highest();
        let mut low = floor.min(highest);
        let mut high = (floor + unit).min(highest);
        while high < highest && phase_at(high) < phase {
            low = high;
            high = (high + 2.0 * (high - floor).max(NEAREST_SHIFT * floor.abs())).min(highest);
        }
        for _ in 0..BISECTIONS {
            let middle = 0.5 * (low + high);
            match phase_at(middle) - phase {
                excess if excess < 0.0 => low = middle,
                excess if excess < 1.0 => return middle,
                _ => high = middle,
            }
            if middle == 0.5 * (low + high) {
                break;
            }
        }
        high
    }

    /// The walls for all eigenvalues up to a shift, if the functions decay enough where the terms can be sampled.
    pub fn walls(&self, lambda: f64) -> Option<[f64; 2]> {
        let wall = |end: usize| {
            if !self.is_steep[end] {
                return Some(0.0);
            }
            let ladder = &self.ladders[end];
            let is_alive = |rung: &Rung| rung.is_alive(lambda) || rung.distance > self.nearest_breaks[end];
            let mut decay = 0.0;
            let mut wall = None;
            for pair in ladder[ladder.iter().rposition(is_alive).map_or(0, |place| place + 1)..].windows(2) {
                decay += pair[0].decay_to(&pair[1], lambda);
                wall = (decay > DECAYS[1]).then_some(pair[1].distance);
                if decay > DECAYS[0] {
                    break;
                }
            }
            wall
        };
        Some([wall(0)?, wall(1)?])
    }
}

/// The equation between walls.
pub fn walled<'a>(problem: &'a Problem<'a>, walls: [f64; 2]) -> Result<Equation<'a>> {
    let mut equation = Equation::blank(problem, Source::None, Weight::Spectral);
    equation.outline.walls = walls;
    equation.prepare([0.0; 2]).map(|()| equation)
}
