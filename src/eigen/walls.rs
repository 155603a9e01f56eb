//! Finds how near an end an eigenfunction lives, where the terms there are too steep to sample or the spectrum has a
//! continuous part.
//!
//! Beyond the last turning point, the wrong solution's share falls as `exp(-2 decay)`, where the *decay* is the WKB
//! integral with Langer's term. Once that is below rounding, a wall with `u = 0` changes no eigenvalue. The function
//! itself may decay later, or never. If it is wanted, its wall stands further out.

use super::ladder::{Decay, NEAREST_SHIFT, Rung, SPACING, decays, ladder};
use super::wells;
use crate::ends::Weight;
use crate::error::{Error, Number, Result, fail};
use crate::grid::{End, Interval};
use crate::numerics::{LOW, Nodal};
use crate::problem::{Boundary, Condition, Equation, Problem, Source, Term};
use std::cmp::Ordering::{self, Greater, Less};

/// A wall stands where the decay reaches rounding, or at least where its square does.
pub const DECAYS: [f64; 2] = [36.0, 18.0];
/// A quantity grows toward the end if it does so by this factor over the last `TREND` samples.
const GROWTH: f64 = 1.002;
const TREND: usize = 2 * LOW;
/// A rate of decay below the first number is the error of its differences. The second takes its place, so that a constant
/// solution lies just above the threshold.
const FAINT_RATE: [f64; 2] = [1e-10, 1e-100];
/// Solutions at the threshold turn in a well if the square of their rate is above this.
const SHALLOWEST_WELL: f64 = 0.01;
/// Convection may change a function by so many powers of e toward each wall, within the range of doubles.
const LARGEST_DRIFT: f64 = 300.0;
/// A sample is lower than its neighbours if it is so by this share.
const DIP: f64 = 1e-9;
/// Where `p` varies faster than this power, it leaves the range of doubles within a few octaves.
const STEEP_POWER: f64 = 40.0;

pub struct Survey {
    /// From the middle toward each end.
    ladders: [Vec<Rung>; 2],
    /// Whether each end needs a wall.
    is_steep: [bool; 2],
    /// The least distance of a breakpoint from each end.
    nearest_breaks: [f64; 2],
    /// Where the continuous spectrum starts, or infinity.
    pub threshold: f64,
    /// The error that the terms' rounding leaves in it.
    threshold_error: f64,
    /// How far below it a Robin condition binds a function to its end, or infinity.
    surface_depth: f64,
}

/// The depth of the state that a Robin condition would bind if the terms kept their values at this rung.
fn surface_depth(equation: &Equation, end: End, rung: &Rung) -> Result<f64> {
    let Boundary { g, h, .. } = equation.outline.boundaries[end.index()];
    let p = equation.values(end, Term::P, &Nodal::<LOW>::splat(rung.distance))?[0];
    let decay = g / (h * p) * rung.distance;
    Ok(if decay > 0.0 { decay * decay / rung.weight } else { f64::INFINITY })
}

fn walls_but_at(end: End) -> [f64; 2] {
    End::BOTH.map(|other| if other == end { 0.0 } else { f64::MIN_POSITIVE })
}

/// Whether the terms' powers at a finite end show that it needs no wall.
fn is_regular_singular(problem: &Problem, end: End) -> Result<bool> {
    if problem.interval.infinite[end.index()] {
        return Ok(false);
    }
    match walled(problem, walls_but_at(end)) {
        Ok(equation) => Ok(!equation.outline.ends[end.index()].is_irregular()),
        Err(error @ Error::CallbackFailed(_)) => Err(error),
        Err(_) => Ok(false),
    }
}

/// The least shift at which solutions oscillate on the last rungs of a ladder, and its error. Where `x` is coarse, rungs
/// further in may have settled better than the noise of the last ones allows.
fn limit_of_level(ladder: &[Rung]) -> (f64, f64) {
    let level = |rung: &Rung| rung.barrier / rung.weight;
    let range = |rungs: &[Rung]| {
        let least = rungs.iter().map(level).fold(f64::INFINITY, f64::min);
        (least, rungs.iter().map(|rung| rung.noise / rung.weight).fold(0.0, f64::max))
    };
    let mut stretches = ladder.rchunks_exact(TREND).map(range);
    let mut best = stretches.next().unwrap_or((f64::INFINITY, 0.0));
    for (least, noise) in stretches {
        if !(2.0 * noise < best.1 && (least - best.0).abs() <= best.1) {
            break;
        }
        best = (least, noise + (least - best.0).abs().min(noise));
    }
    best
}

/// If a steep `p` has cut a ladder short, whether the level at which solutions oscillate rises or falls ever faster on its
/// last rungs. Earlier ones then say nothing of the end.
fn runaway(ladder: &[Rung]) -> Option<Ordering> {
    let rungs = ladder.last_chunk::<{ LOW / 2 }>()?;
    let last = rungs.last().filter(|last| 2.0 * (last.langer + last.drift).abs() > STEEP_POWER)?;
    let levels = rungs.map(|rung| rung.barrier / rung.weight);
    let steps: Vec<f64> = levels.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let is_clear = steps[0].abs() > (GROWTH - 1.0) * levels[0].abs() + last.noise / last.weight;
    steps[0].partial_cmp(&0.0).filter(|_| is_clear && steps.windows(2).all(|pair| pair[1] / pair[0] > 1.0))
}

impl Survey {
    pub fn new(problem: &Problem) -> Result<Self> {
        let equation = walled(problem, [f64::MIN_POSITIVE; 2])?;
        let mut ladders = [ladder(&equation, End::Left)?, ladder(&equation, End::Right)?];
        End::BOTH.into_iter().try_for_each(|end| wells::mark(&equation, end, &mut ladders[end.index()]))?;
        for end in 0..2 {
            let mut before = ladders[1 - end].get(1).map_or(f64::NAN, |rung| rung.level);
            for i in 1..ladders[end].len() {
                let level = ladders[end][i - 1].level;
                let raised = level + DIP * level.abs();
                ladders[end][i - 1].is_dip = raised < before && level < ladders[end][i].level;
                before = level;
            }
        }
        let (mut threshold, mut threshold_error) = (f64::INFINITY, 0.0);
        let mut is_steep = [false; 2];
        for (end, ladder) in End::BOTH.into_iter().zip(&ladders) {
            let Some(rungs @ [earlier, .., last]) = ladder.last_chunk::<TREND>() else {
                is_steep[end.index()] = problem.interval.infinite[end.index()] && runaway(ladder) == Some(Greater);
                continue;
            };
            let least = rungs.iter().map(|rung| rung.barrier / rung.weight).fold(f64::INFINITY, f64::min);
            let is_unending = last.weight > 0.0 && GROWTH * last.weight > earlier.weight;
            let trend = runaway(ladder).filter(|_| is_unending);
            if trend == Some(Less) {
                fail!(
                    Unsupported,
                    "p leaves the range of doubles near x = {:.6}, before the eigenfunctions have decayed. Divide the equation \
                     by p, which turns its growth into a term c.",
                    Number(problem.interval.position(end, last.distance))
                );
            }
            let is_rising = trend.is_some()
                || (least > 0.0 && last.barrier / last.weight > GROWTH * earlier.barrier / earlier.weight);
            let is_barred = last.barrier - last.noise > GROWTH * earlier.barrier.abs();
            is_steep[end.index()] = (is_unending || is_barred) && !is_regular_singular(problem, end)?;
            if is_steep[end.index()] && is_unending && !is_rising {
                let (level, error) = limit_of_level(ladder);
                if level < threshold {
                    (threshold, threshold_error) = (level, error);
                }
            }
        }
        let breaks = &equation.outline.breaks;
        let nearest_breaks = [(End::Left, breaks.first()), (End::Right, breaks.last())]
            .map(|(end, at)| at.map_or(1.0, |&(x, _)| problem.interval.distance(end, x)));
        let mut depth = f64::INFINITY;
        let is_robin = |end: End| matches!(problem.conditions[end.index()], Some(Condition::Robin { .. }));
        for end in End::BOTH.into_iter().filter(|&end| threshold.is_finite() && !is_steep[end.index()] && is_robin(end))
        {
            if let Some(rung) = ladders[end.index()].last() {
                depth = depth.min(surface_depth(&walled(problem, walls_but_at(end))?, end, rung)?);
            }
        }
        Ok(Self { ladders, is_steep, nearest_breaks, threshold, threshold_error, surface_depth: depth })
    }

    pub fn needs_walls(&self) -> bool {
        self.is_steep.contains(&true)
    }

    fn steep_ladders(&self) -> impl Iterator<Item = &Vec<Rung>> {
        self.ladders.iter().zip(self.is_steep).filter_map(|(ladder, is_steep)| is_steep.then_some(ladder))
    }

    /// The `x` on the side of a plain end beyond which functions up to a shift have decayed, if they would go on to
    /// decay by more than `least` powers of e.
    pub fn cut(&self, interval: &Interval, end: End, lambda: f64, least: f64) -> Option<f64> {
        let far = self.ladders[end.other().index()].iter().skip(1).rev().map(Rung::reversed);
        let near = &self.ladders[end.index()];
        let rungs: Vec<Rung> = far.chain(near.iter().copied()).collect();
        let owner = |place: usize| if place + near.len() < rungs.len() { end.other() } else { end };
        let is_alive = |&place: &usize| {
            let distance = rungs[place].distance;
            let from_end = if owner(place) == end { distance } else { interval.length - distance };
            rungs[place].may_oscillate(lambda) || from_end > self.nearest_breaks[end.index()]
        };
        let start = (0..rungs.len()).rfind(is_alive)? + 1;
        let decays: Vec<Decay> = decays(&rungs[start..], lambda).collect();
        let step = decays.iter().rposition(|decay| decay.symmetric.min(decay.own) <= DECAYS[0]).map_or(0, |at| at + 1);
        let cut = interval.position(owner(start + step + 1), decays.get(step)?.distance);
        (decays.last()?.symmetric > least && !self.is_steep[end.index()]).then_some(cut)
    }

    /// The least shift at which solutions turn at more than the least rate, and a shift that turns them by a radian near
    /// the middle. At a rate of 0, a critical pole such as `q = -1/4x^2 - 1/x` would have no floor.
    fn floor_and_unit(&self) -> (f64, f64) {
        let rungs = || self.ladders.iter().flatten().filter(|rung| rung.weight > 0.0);
        let floor = rungs().map(|rung| (rung.barrier + SHALLOWEST_WELL) / rung.weight).fold(f64::INFINITY, f64::min);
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
            SPACING * rungs.map(|rung| rung.drift.abs()).sum::<f64>() < LARGEST_DRIFT
        };
        self.highest_with(|walls| self.ladders.iter().zip(walls).all(is_near))
    }

    /// The size of the spectrum below the threshold.
    fn scale(&self) -> f64 {
        let (floor, unit) = self.floor_and_unit();
        // The unit hangs on the scale that the interval was given, so a well is the better measure.
        let has_well = floor < self.threshold;
        (self.threshold - floor).max(self.threshold.abs()).max(if has_well {
            0.0
        } else {
            unit.min(self.surface_depth)
        })
    }

    /// Shifts that differ by less than this from the threshold are not told from it.
    pub fn blur(&self) -> f64 {
        if self.threshold.is_finite() { (NEAREST_SHIFT * self.scale()).max(self.threshold_error) } else { 0.0 }
    }

    fn highest_with(&self, will_do: impl Fn([f64; 2]) -> bool) -> f64 {
        if self.threshold.is_infinite() {
            return f64::INFINITY;
        }
        // Where functions decay as a low power, those just below the threshold reach past any wall.
        let blur = self.blur();
        let retreats = (0..).map(|step| 4f64.powi(step)).take_while(|retreat| NEAREST_SHIFT * retreat < 1.0);
        let mut shifts = retreats.map(|retreat| self.threshold - blur * retreat);
        let is_served = |&shift: &f64| self.walls(shift, false).is_some_and(&will_do);
        shifts.find(is_served).unwrap_or(self.threshold - self.scale())
    }

    /// Whether solutions at the threshold still oscillate as far out as it can be told from lower shifts. Eigenvalues
    /// then gather below it without end, as they do where `q` approaches it more slowly than `-1/4x^2`.
    pub fn gathers_at_threshold(&self) -> bool {
        let blur = self.blur();
        let oscillates = |ladder: &Vec<Rung>| {
            let farthest = ladder.iter().rfind(|rung| rung.weight * blur < SHALLOWEST_WELL.powi(2)).or(ladder.first());
            // The map of an infinite interval bends `p`, but makes no solution oscillate.
            farthest
                .is_some_and(|rung| rung.squared(self.threshold) < rung.bend.min(0.0) - rung.noise - rung.weight * blur)
        };
        self.steep_ladders().any(oscillates)
    }

    /// The threshold, without the rounding of the terms.
    pub fn threshold_to_show(&self) -> f64 {
        if self.threshold.abs() < NEAREST_SHIFT * self.floor_and_unit().1 { 0.0 } else { self.threshold }
    }

    /// The WKB phase, which grows by about pi from one eigenvalue to the next.
    pub fn phase(&self, lambda: f64) -> f64 {
        SPACING * self.ladders.iter().flatten().map(|rung| (-rung.squared(lambda)).max(0.0).sqrt()).sum::<f64>()
    }

    /// The shift with about this WKB phase, or the highest if none has it.
    pub fn with_phase(&self, phase: f64) -> f64 {
        let (floor, unit) = self.floor_and_unit();
        let highest = self.highest();
        let mut low = floor.min(highest);
        let mut high = (floor + unit).min(highest);
        while high < highest && self.phase(high) < phase {
            low = high;
            high = (high + 2.0 * (high - floor).max(NEAREST_SHIFT * floor.abs())).min(highest);
        }
        while let Some(middle) = Some(0.5 * (low + high)).filter(|&middle| low < middle && middle < high) {
            match self.phase(middle) - phase {
                excess if excess < 0.0 => low = middle,
                excess if excess < 1.0 => return middle,
                _ => high = middle,
            }
        }
        high
    }

    /// The decay along an end's ladder, beyond all oscillation and all breakpoints.
    pub fn decays(&self, end: End, lambda: f64) -> impl Iterator<Item = Decay> {
        let ladder = &self.ladders[end.index()];
        let is_alive = |rung: &Rung| rung.may_oscillate(lambda) || rung.distance > self.nearest_breaks[end.index()];
        let start = ladder.iter().rposition(is_alive).map_or(0, |place| place + 1);
        let before = SPACING * ladder[..start].iter().map(|rung| rung.drift.abs()).sum::<f64>();
        decays(&ladder[start..], lambda).map(move |decay| Decay { drift: decay.drift + before, ..decay })
    }

    /// An end's wall for all eigenvalues up to a shift, if they decay enough where the terms can be sampled. For their
    /// functions, it moves on until those have decayed for good, or as far as doubles allow.
    fn wall(&self, end: End, lambda: f64, functions: bool) -> Option<f64> {
        if !self.is_steep[end.index()] {
            return Some(0.0);
        }
        let mut decays = self.decays(end, lambda);
        let mut wall = None;
        for decay in decays.by_ref() {
            wall = (decay.symmetric > DECAYS[1]).then_some(decay);
            if decay.symmetric > DECAYS[0] {
                break;
            }
        }
        let mut wall = wall?;
        let mut before = wall;
        for decay in decays.take_while(|decay| functions && decay.drift < LARGEST_DRIFT) {
            if before.own.min(before.normed) <= DECAYS[0] {
                wall = decay;
            }
            before = decay;
        }
        Some(wall.distance)
    }

    pub fn walls(&self, lambda: f64, functions: bool) -> Option<[f64; 2]> {
        Some([self.wall(End::Left, lambda, functions)?, self.wall(End::Right, lambda, functions)?])
    }

    /// For a shift whose solutions may outlast a ladder, two equations that end where the ladder does. One has `u = 0`
    /// there, and so no more eigenvalues below the shift than the problem. The other has `y'/y` as for a barrier that
    /// stays level, and so no fewer. There are none if solutions still oscillate there.
    pub fn bounding_equations<'a>(&self, problem: &'a Problem<'a>, lambda: f64) -> Result<Option<[Equation<'a>; 2]>> {
        let mut walls = [0.0; 2];
        let mut open = Vec::new();
        for end in End::BOTH.into_iter().filter(|end| self.is_steep[end.index()]) {
            let Some(last) = self.decays(end, lambda).take_while(|decay| decay.drift < LARGEST_DRIFT).last() else {
                return Ok(None);
            };
            let wall = self.wall(end, lambda, false).filter(|&wall| wall >= last.distance);
            walls[end.index()] = wall.unwrap_or(last.distance);
            let rung = self.ladders[end.index()].iter().find(|rung| wall.is_none() && rung.distance == last.distance);
            open.extend(rung.map(|rung| (end, rung.root(lambda) - rung.langer)));
        }
        Ok(Some([walled(problem, walls)?, with_rates(problem, walls, &open)?]))
    }

    /// For a shift that is not told from the threshold, another and an equation that has no fewer eigenvalues below it than
    /// the problem has below either. It ends where the ladders do, with the slope of the least solution at the threshold.
    /// There is none if solutions still oscillate there.
    pub fn threshold_equation<'a>(&self, problem: &'a Problem<'a>, shift: f64) -> Result<Option<(Equation<'a>, f64)>> {
        let blur = self.blur();
        // A threshold that `q` makes is known exactly.
        let levels = self.steep_ladders().filter_map(|ladder| Some(ladder.last()?.level));
        let level = levels.filter(|level| (level - self.threshold).abs() <= blur).reduce(f64::min);
        let is_above = shift - self.threshold > self.threshold_error.max(NEAREST_SHIFT * shift.abs());
        let lambda = if is_above { shift } else { level.unwrap_or(self.threshold - blur) };
        let mut walls = [0.0; 2];
        let mut open = Vec::new();
        for (end, ladder) in End::BOTH.into_iter().zip(&self.ladders) {
            if let Some(wall) = self.wall(end, self.threshold + blur, false) {
                walls[end.index()] = wall;
                continue;
            }
            let mut drift = 0.0;
            let is_out_of_range = |rung: &Rung| {
                drift += SPACING * rung.drift.abs();
                drift >= LARGEST_DRIFT
            };
            let beyond = &ladder[ladder.iter().position(is_out_of_range).unwrap_or(ladder.len() - 1)..];
            if beyond.iter().any(|rung| rung.squared_at_threshold(lambda) < 0.0) {
                return Ok(None);
            }
            let rate = beyond[0].squared_at_threshold(lambda).sqrt() - beyond[0].langer;
            walls[end.index()] = beyond[0].distance;
            open.push((end, if rate.abs() < FAINT_RATE[0] { FAINT_RATE[1] } else { rate }));
        }
        Ok(Some((with_rates(problem, walls, &open)?, lambda)))
    }
}

/// The equation between walls, at some of which `u` is not 0 but decays at a rate.
fn with_rates<'a>(problem: &'a Problem<'a>, walls: [f64; 2], rates: &[(End, f64)]) -> Result<Equation<'a>> {
    let mut equation = walled(problem, walls)?;
    for &(end, rate) in rates {
        let wall = walls[end.index()];
        let flux_per_value = rate * equation.values(end, Term::P, &Nodal::<LOW>::splat(wall))?[0] / wall;
        let size = flux_per_value.abs().max(1.0);
        equation.outline.boundaries[end.index()] =
            Boundary { g: -flux_per_value / size, h: 1.0 / size, ..Boundary::NO_FLUX };
    }
    Ok(equation)
}

/// The equation between walls.
pub fn walled<'a>(problem: &'a Problem<'a>, walls: [f64; 2]) -> Result<Equation<'a>> {
    let mut equation = Equation::blank(problem, Source::None, Weight::Spectral);
    equation.outline.walls = walls;
    equation.prepare([0.0; 2]).map(|()| equation)
}
