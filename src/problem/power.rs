//! Finds the power with which a callback vanishes or blows up at an end, by calling it on a ladder of distances.

use super::callback::Callback;
use crate::ends::SAME_EXPONENT;
use crate::error::Result;
use crate::grid::End;
use crate::numerics::elementary::{nearest, power};
use crate::numerics::{EPS, HIGH, Nodal, Rule, chebyshev, peak};
use crate::search::NEAREST_FEATURE;

/// The first rung, as a share of the room before the nearest breakpoint: close enough for the power to dominate.
const NEAR: f64 = 1.0 / (1u64 << 20) as f64;
/// The rung that confirms a power. An offset smaller than this is lost in the rounding of the interval's length.
const DEEP: f64 = NEAR * NEAR * NEAR;
/// An odd factor for the rungs. At powers of two, a formula such as `1 - x*x` would hide its rounding.
const ODD: f64 = 1.318_309_886_183_790_7;
/// Magnitudes outside this range may have lost digits to underflow, or be about to overflow.
const TRUSTED: std::ops::Range<f64> = 1e-290..1e290;
/// The first rung is at least this many roundings of `x` from the end, so that its slope has three digits.
const FIRST_RUNG_ROUNDINGS: f64 = 4096.0;
/// It is at most this share of the room, however coarse `x` is.
const HIGHEST_FIRST_RUNG: f64 = 1.0 / 64.0;
/// A callback is level at the end if its relative slope there is below this.
const STEEPEST_LEVEL: f64 = 1e3;
/// That tells a power from a smooth function only if the first rung is this near.
const LEVEL_REACH: f64 = 1e-4;
/// With fewer roundings of `x` than this below the first rung, no power can be read.
const USABLE_ROUNDINGS: f64 = 256.0;
/// The margin on an error that is predicted from rounding or from a scatter.
const ROUNDING_MARGIN: f64 = 4.0;
/// A slope this near an integer is a zero of that order, whose coefficient is then as accurate.
const SIMPLE_ZERO: f64 = 1e-4;
/// An end nearer 0 than this share of the length has doubles finer than the length's.
const FINE_END: f64 = 1e-3;
/// A power too steep for the first rung is read around this share of the room.
const STEEP_RUNG: f64 = 1.0 / 256.0;
/// Its slopes there must agree to within this.
const STEEP_AGREEMENT: f64 = 0.1;
/// A milder power than this cannot be what took the first rung out of range.
const LEAST_STEEP: f64 = 1.5;
/// The error of a power that is extrapolated from those slopes.
const STEEP_ERROR: f64 = 1e-3;
/// A later rung must lie this many roundings out, clear of the last ones.
const DEEP_RUNG_ROUNDINGS: f64 = 3e4;
/// A callback with a lower slope than this before it drops to 0 is a step.
const FLAT_STEP: f64 = 2e-5;
/// The slopes of a formula that cancels are no better than this.
const LEAST_SCATTER: f64 = 1e-5;
/// The margin on an error that rests on one reading.
const SAFETY: f64 = 10.0;
/// The furthest that the power of a cancelling formula is moved to make it a simple fraction.
const WIDEST_ROUNDING: f64 = 0.05;
/// The same for a power read on the deep rungs.
const WIDEST_DEEP_ROUNDING: f64 = 0.04;
/// Rounding `x` changes `d^e` by this times `e` times the relative change of `d`.
const NOISE_PER_POWER: f64 = 1.5;
/// Extrapolating two slopes to the end magnifies the noise of a rung this much.
const EXTRAPOLATED_NOISE: f64 = 6.0;
/// A smooth factor changes by less than this share below the first rung.
const SMOOTH_VARIATION: f64 = 1e-4;
/// A rung this many roundings from the end gives a slope that is clear of noise.
const CLEAR_ROUNDINGS: f64 = 1e3;
/// Slopes tend to 0 if the last is below this share of those before.
const LEVELLING: f64 = 0.7;
/// They have settled if the last two agree to this share.
const SETTLED: f64 = 0.05;
/// After a change of sign, a larger slope than this is a power.
const CLEAR_SLOPE: f64 = 0.1;
/// The rounding of a slope or a ratio of rungs, which passes through logarithms.
const SLOPE_ROUNDING: f64 = 1e-13;
/// A power that is this near the last slope is exact.
const EXACT_POWER: f64 = 1e-14;
/// A power is a simple fraction if it is rounded back after being moved by this.
const FRACTION_PROBE: f64 = 1e-12;
/// A series' error at the end is up to this multiple of its last six coefficients.
const MODEL_GROWTH: f64 = 200.0;
/// Those coefficients are rounding if they sum to fewer roundings than this.
const MODEL_ROUNDINGS: f64 = 64.0;
/// The greatest likelihood that a number lies so near a fraction by chance.
const CHANCE: f64 = 0.02;
/// A skin is looked into if the first rung is this many roundings out, which leaves room for another ladder.
const SKIN_ROUNDINGS: f64 = 64.0 * FIRST_RUNG_ROUNDINGS;
/// The denominators of exponents that people type.
const DENOMINATORS: [u8; 14] = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 20, 100];
/// The shares of the room on which a series is tried.
const MODEL_WIDTHS: [f64; 3] = [0.25, 1.0 / 32.0, 1.0 / 512.0];
/// The scatter of a pure power's first slopes is at most the first, plus the second times their noise.
const SCATTER_BOUND: [f64; 2] = [1e-8, 20.0];
/// Where `x` is coarse, the ladder ends at these numbers of its roundings.
const LAST_RUNGS: [f64; 3] = [2048.0, 64.0, 2.0];
/// The base-2 logarithms of the later rungs. A second power, however close, has parted from the first by the last.
const DEEP_RUNGS: [f64; 6] = [-28.0, -36.0, -44.0, -60.0, -100.0, -140.0];

/// Rungs in this ratio meet every feature that is promised near an end, and so many reach as far as any series does.
const VERIFYING_RATIO: f64 = 1.098;
const VERIFYING_RUNGS: usize = 144;
/// The rounding of a callback at a rung is judged from those that are so many places nearer the end.
const NOISE_RUNGS: std::ops::Range<usize> = 8..24;

/// A callback near an end, as `distance^power` times a *reduced* factor that has a limit.
#[derive(Clone, Debug)]
pub struct Power {
    pub power: f64,
    /// The reduced factor at the end. It is 0 if the callback is 0 all around the end.
    pub limit: f64,
    /// Whether the reduced factor looks smooth, with no logarithm or second power.
    pub smooth: bool,
    /// Nearer than this, the callback is not called. The reduced factor is the model's, or else is held constant.
    pub floor: f64,
    /// The relative error of doing so, for each factor of e in distance.
    pub held_error: f64,
    /// The relative error of `limit`.
    pub limit_error: f64,
    pub model: Option<Box<Model>>,
}

impl Power {
    /// The relative error of `limit`, with what the rounding of `x` does where the callback was last called.
    pub fn error_at_end(&self, resolution: f64) -> f64 {
        self.limit_error + self.held_error + NOISE_PER_POWER * self.power.abs() * resolution / self.floor
    }

    /// The relative error that holding the reduced factor leaves in an integral that grows as `distance^growth`.
    pub fn error_in_integral(&self, growth: f64) -> f64 {
        if growth > 0.0 { self.held_error * power(self.floor, growth) * (1.0 + 2.0 / growth) } else { 0.0 }
    }

    /// A callback that is smooth up to the end.
    pub fn plain(limit: f64, floor: f64) -> Self {
        Self { power: 0.0, limit, smooth: true, floor, held_error: 0.0, limit_error: 0.0, model: None }
    }
}

/// A series for the reduced factor on `(0, width)`, for where the callback's own rounding is the larger error.
#[derive(Clone, Debug)]
pub struct Model {
    pub width: f64,
    pub series: Nodal<HIGH>,
}

impl Model {
    /// The parabola through the reduced factor on three rungs, of which the first is the farthest.
    fn through(rungs: [Rung; 3], exponent: f64) -> Self {
        let width = rungs[0].distance;
        let t = rungs.map(|rung| 2.0 * rung.distance / width - 1.0);
        let y = rungs.map(|rung| rung.reduced(exponent));
        let slope = |i: usize| (y[i + 1] - y[i]) / (t[i + 1] - t[i]);
        let bend = (slope(1) - slope(0)) / (t[2] - t[0]);
        let constant = y[0] - slope(0) * t[0] + bend * (t[0] * t[1] + 0.5);
        let mut series = Nodal::ZERO;
        series[..3].copy_from_slice(&[constant, slope(0) - bend * (t[0] + t[1]), 0.5 * bend]);
        Self { width, series }
    }

    /// The distance below which the model replaces the callback.
    pub fn reach(&self) -> f64 {
        self.width * Rule::<HIGH>::get().rise[0]
    }

    pub fn at(&self, distance: f64) -> f64 {
        chebyshev::value(&*self.series, 2.0 * distance / self.width - 1.0)
    }
}

/// A value of the callback, at the distance of the `x` really passed.
#[derive(Clone, Copy, Debug)]
struct Rung {
    distance: f64,
    value: f64,
}

impl Rung {
    fn is_sound(&self) -> bool {
        TRUSTED.contains(&self.value.abs())
    }

    fn slope_to(&self, other: &Rung) -> f64 {
        (self.value / other.value).ln() / (self.distance / other.distance).ln()
    }

    fn reduced(&self, exponent: f64) -> f64 {
        self.value / power(self.distance, exponent)
    }
}

/// The search at one end.
pub struct Probe<'a> {
    pub callback: &'a Callback<'a>,
    pub end: End,
    /// The distance to the nearest breakpoint, at most 1.
    pub room: f64,
    /// A zero of at least this order is harmless: the callback's rounding near it does not reach the solution.
    pub harmless: f64,
}

impl Probe<'_> {
    fn resolution(&self) -> f64 {
        self.callback.interval.resolution(self.end, 0.0)
    }

    fn rungs<const N: usize>(&self, distances: [f64; N]) -> Result<[Rung; N]> {
        let x = distances.map(|distance| self.callback.interval.inner_position(self.end, distance));
        let values = self.callback.unchecked(&x)?;
        Ok(std::array::from_fn(|i| Rung {
            distance: self.callback.interval.distance(self.end, x[i]),
            value: values[i],
        }))
    }

    /// The power at the end. A feature near the end, where the search promises to find it, may have misled the ladder or lie
    /// where the callback is no longer called. It is then read again, nearer the end than that.
    pub fn run(&self) -> Result<Power> {
        let found = self.read()?;
        let nearest = 0.5 * NEAREST_FEATURE * self.callback.interval.length;
        let may_descend = NEAR * self.room > nearest && nearest > FIRST_RUNG_ROUNDINGS * self.resolution();
        if !may_descend || self.callback.interval.narrowest.is_smooth() || self.holds(&found, nearest)? {
            return Ok(found);
        }
        Self { room: nearest, ..*self }.read()
    }

    /// Whether a callback is as it was found, from a distance up to where it is called again. Its rounding grows toward
    /// the end, so a feature is what stands out from the differences nearer the end.
    fn holds(&self, found: &Power, nearest: f64) -> Result<bool> {
        if found.floor < nearest {
            return Ok(true);
        }
        let first = ODD * NEAR * self.room;
        let slopes = self.rungs([16.0, 4.0, 1.0, 0.5].map(|factor| factor * first))?;
        let slopes = [0, 1, 2].map(|i| slopes[i].slope_to(&slopes[i + 1]));
        let is_steep = found.floor > 16.0 * first && found.power.abs() > LEAST_STEEP;
        let agree = |pair: &[f64]| (pair[0] - pair[1]).abs() < STEEP_AGREEMENT;
        if !is_steep && !slopes.windows(2).all(agree) {
            return Ok(false);
        }
        let distances: [f64; VERIFYING_RUNGS] = std::array::from_fn(|i| {
            (nearest * VERIFYING_RATIO.powi(i as i32 - NOISE_RUNGS.end as i32)).min(found.floor)
        });
        let gaps = self.rungs(distances)?.map(|rung| {
            let taken = found.model.as_ref().map_or(found.limit, |model| model.at(rung.distance));
            let gap = (rung.reduced(found.power) / taken - 1.0).abs();
            if rung.is_sound() { gap } else { 1.0 }
        });
        let rounding = MODEL_ROUNDINGS * (1.0 + found.power.abs()) * self.resolution().max(EPS);
        let is_noise = |i: usize| {
            let deeper = peak(&gaps[i - NOISE_RUNGS.end..i - NOISE_RUNGS.start]);
            gaps[i]
                <= ROUNDING_MARGIN * deeper + rounding / distances[i] + SAFETY * (found.held_error + found.limit_error)
        };
        Ok((NOISE_RUNGS.end..VERIFYING_RUNGS).all(is_noise))
    }

    fn read(&self) -> Result<Power> {
        let resolution = self.resolution();
        let start = (ODD * NEAR * self.room).max(FIRST_RUNG_ROUNDINGS * resolution).min(self.room * HIGHEST_FIRST_RUNG);
        let [near, deep] = self.rungs([start, DEEP * self.room])?;
        let level = (near.value - deep.value).abs() <= STEEPEST_LEVEL * start * near.value.abs().min(deep.value.abs());
        if deep.value.is_finite() && ((level && start < LEVEL_REACH) || start < USABLE_ROUNDINGS * resolution) {
            return Ok(Power::plain(deep.value, deep.distance));
        }
        if !near.is_sound() {
            let found = self.beyond_range(near, deep)?;
            // A callback that lives only in a skin at the end is studied within that.
            let is_skin =
                found.limit == 0.0 && deep.is_sound() && start > SKIN_ROUNDINGS * resolution && self.room > DEEP;
            return if is_skin { Self { room: start, ..*self }.read() } else { Ok(found) };
        }

        let [half, quarter, eighth] = self.rungs([0.5, 0.25, 0.125].map(|share| share * start))?;
        let order = nearest(near.slope_to(&half));
        let slack = resolution.max(EPS);
        let bound = ROUNDING_MARGIN
            * half.value.abs()
            * power((deep.distance + ROUNDING_MARGIN * slack) / half.distance, order.max(1.0));
        if order >= self.harmless.max(1.0)
            && (near.slope_to(&half) - order).abs() < SIMPLE_ZERO
            && deep.value.abs() <= bound
        {
            // A large coefficient makes the term count even below the floor, so its slope there is kept.
            let model = Model::through([near, half, quarter], order);
            let plain = Power::plain(model.at(0.0), slack.sqrt().min(start));
            return Ok(Power { power: order, limit_error: SIMPLE_ZERO, model: Some(Box::new(model)), ..plain });
        }
        self.descend([near, half, quarter, eighth], if resolution > FINE_END * EPS { slack } else { resolution })
    }

    /// A callback that is 0, tiny or not finite on the first rung: either absent there, or a steep power.
    fn beyond_range(&self, near: Rung, deep: Rung) -> Result<Power> {
        let far = self.rungs([4.0, 2.0, 1.0, 0.5].map(|k| k * self.room * STEEP_RUNG))?;
        let slopes = [far[0].slope_to(&far[1]), far[2].slope_to(&far[3])];
        let mut found = Power::plain(0.0, deep.distance);
        if far.iter().all(Rung::is_sound)
            && (slopes[0] - slopes[1]).abs() < STEEP_AGREEMENT
            && slopes[1].abs() > LEAST_STEEP
        {
            found.power = simple_fraction((4.0 * slopes[1] - slopes[0]) / 3.0, STEEP_ERROR);
            found.floor = far[3].distance;
            found.limit = far[3].reduced(found.power);
            found.limit_error = 1.0;
            found.held_error = (slopes[1] - found.power).abs();
            return self.with_model(found, STEEP_ERROR, &[], self.resolution());
        }
        self.callback.check(self.callback.interval.inner_position(self.end, near.distance), near.value)?;
        Ok(found)
    }

    /// The sound rungs from the top down to where `x` has this resolution, and the first that is unsound for no good
    /// reason.
    fn ladder(&self, top: &[Rung; 4], resolution: f64) -> Result<(Vec<Rung>, Option<Rung>)> {
        let mut ladder: Vec<Rung> = top.iter().copied().take_while(Rung::is_sound).collect();
        if let Some(&lost) = top.get(ladder.len()) {
            return Ok((ladder, Some(lost)));
        }
        let depths = DEEP_RUNGS.map(|twos| ODD * self.room * f64::exp2(twos));
        let last = LAST_RUNGS.map(|steps| steps * resolution).into_iter().filter(|&distance| distance > depths[5]);
        let wanted: Vec<f64> =
            depths.into_iter().filter(|&distance| distance > DEEP_RUNG_ROUNDINGS * resolution).chain(last).collect();
        // One call serves them all, as a call into an interpreter costs more than its points.
        let padded: [f64; DEEP_RUNGS.len() + LAST_RUNGS.len()] =
            std::array::from_fn(|i| wanted.get(i).copied().unwrap_or(top[3].distance));
        for (distance, rung) in wanted.into_iter().zip(self.rungs(padded)?) {
            let above = ladder[ladder.len() - 1];
            if distance < 0.25 * above.distance {
                if !rung.is_sound() {
                    let expected = above.value * power(rung.distance / above.distance, top[0].slope_to(&top[1]));
                    let is_lost = TRUSTED.contains(&expected.abs()) && distance >= DEEP * self.room;
                    return Ok((ladder, is_lost.then_some(rung)));
                }
                ladder.extend((rung.distance < 0.5 * above.distance).then_some(rung));
            }
        }
        Ok((ladder, None))
    }

    /// A callback that turns to 0, or worse, part of the way down: a step, or a formula such as `1 - cos(x)` that
    /// cancels to nothing.
    fn after_loss(&self, ladder: &[Rung], lost: Rung) -> Result<Power> {
        let slopes: Vec<f64> = ladder.windows(2).take(3).map(|pair| pair[0].slope_to(&pair[1])).collect();
        if lost.value == 0.0 && slopes.iter().all(|slope| slope.abs() < FLAT_STEP) {
            return Ok(Power::plain(0.0, lost.distance));
        }
        let first = slopes.first().copied().unwrap_or(0.0);
        let scatter =
            slopes.iter().fold(LEAST_SCATTER, |scatter: f64, slope| scatter.max((slope - first).abs())).min(1.0);
        let exponent = simple_fraction(first, (SAFETY * scatter).min(WIDEST_ROUNDING));
        let found = Power::plain(ladder[0].reduced(exponent), ladder[0].distance);
        self.with_model(
            Power { power: exponent, held_error: scatter, limit_error: scatter, ..found },
            scatter,
            &[],
            EPS,
        )
    }

    /// Compares the slope on the first four rungs with the slope as deep as `x` and the callback allow.
    fn descend(&self, top: [Rung; 4], resolution: f64) -> Result<Power> {
        let ladder = match self.ladder(&top, resolution)? {
            // The callback rounds as the interval's length does, though `x` is finer than that.
            (_, Some(lost)) if lost.distance < 2.0 * EPS && resolution < EPS => return self.descend(top, EPS),
            (ladder, Some(lost)) => return self.after_loss(&ladder, lost),
            (ladder, None) => ladder,
        };
        let slopes: Vec<f64> = ladder.windows(2).map(|pair| pair[0].slope_to(&pair[1])).collect();
        let shallow = 2.0 * slopes[2] - slopes[1];
        let noise = |rung: &Rung| NOISE_PER_POWER * shallow.abs() * resolution / rung.distance;
        let scatter =
            (shallow - (2.0 * slopes[1] - slopes[0])).abs().min(SCATTER_BOUND[0] + SCATTER_BOUND[1] * noise(&top[3]));
        let uncertainty = ROUNDING_MARGIN * scatter + SAME_EXPONENT + EXTRAPOLATED_NOISE * noise(&top[3]);

        // The shallow power holds if every rung follows it, to within what the rounding of x explains.
        let pure = ladder.iter().all(|rung| {
            let depth = (top[3].distance / rung.distance).ln().abs();
            (rung.reduced(shallow) / top[3].reduced(shallow)).ln().abs()
                <= SMOOTH_VARIATION + uncertainty * depth + noise(rung)
        });
        let last = ladder[ladder.len() - 1];
        let n = slopes.len();
        let clear = ladder.iter().filter(|rung| rung.distance > CLEAR_ROUNDINGS * resolution).count().max(3) - 1;
        let deep = slopes[clear - 1];
        let change = (slopes[clear - 1] - slopes[clear - 2]).abs();
        let levels_off = slopes[n - 1].abs()
            < LEVELLING * slopes[..n - 1].iter().rev().take(3).fold(0.0, |most, slope| slope.abs().max(most));
        let has_settled = (slopes[n - 1] - slopes[n - 2]).abs() < SETTLED * slopes[n - 1].abs();
        // Where a second power takes over with the other sign, the slopes around the zero mislead.
        let is_past_zero = slopes.iter().any(|slope| slope.is_nan()) && slopes[n - 1].abs() > CLEAR_SLOPE;
        let is_coarse = resolution > DEEP * DEEP;
        let exponent = match () {
            () if pure && is_coarse => simple_fraction(shallow, uncertainty),
            () if levels_off && !has_settled && !is_past_zero => 0.0,
            () if shallow.is_nan() && change.is_nan() && is_past_zero && slopes[n - 2].is_finite() => {
                simple_fraction(slopes[n - 2], WIDEST_DEEP_ROUNDING)
            }
            () if change.is_nan() && shallow.is_nan() => 0.0,
            () if change.is_nan() => shallow,
            () => simple_fraction(
                deep,
                (ROUNDING_MARGIN * change + SLOPE_ROUNDING + noise(&ladder[clear])).min(WIDEST_DEEP_ROUNDING),
            ),
        };
        let drift = (slopes[n - 1] - exponent).abs();
        let held_error = if drift < EXACT_POWER { 0.0 } else { drift.min(1.0) };
        let smooth = pure || (exponent == 0.0 && (levels_off || deep.abs() < SAME_EXPONENT));
        let found = Power {
            power: exponent,
            smooth,
            held_error,
            limit_error: held_error + NOISE_PER_POWER * exponent.abs() * resolution / last.distance,
            ..Power::plain(last.reduced(exponent), last.distance)
        };
        if pure && is_coarse && exponent != 0.0 {
            self.with_model(found, uncertainty, &ladder, resolution)
        } else {
            Ok(found)
        }
    }

    /// Adds a series for the reduced factor, if one on some stretch next to the end agrees with every rung. A power
    /// that is uncertain by `uncertainty` is corrected on the way: an error in it leaves a logarithm in the last coefficients.
    fn with_model(&self, found: Power, uncertainty: f64, ladder: &[Rung], resolution: f64) -> Result<Power> {
        let simd = pulp::Scalar::new();
        let rule = Rule::<HIGH>::get();
        let is_fraction = simple_fraction(found.power + FRACTION_PROBE, SAFETY * FRACTION_PROBE) == found.power;
        for width in MODEL_WIDTHS.map(|share| share * self.room) {
            let rungs = self.rungs((rule.rise * width).0)?;
            let reduced = |exponent: f64| Nodal(rungs.map(|rung| rung.reduced(exponent)));
            let mut exponent = found.power;
            if !is_fraction {
                let logarithm =
                    rule.series.times(simd, &(reduced(exponent) * Nodal(rungs.map(|rung| rung.distance.ln()))));
                let last = |series: Nodal<HIGH>| (HIGH - 8..HIGH).map(|n| series[n] / logarithm[n]).sum::<f64>() / 8.0;
                exponent += last(rule.series.times(simd, &reduced(exponent))).clamp(-uncertainty, uncertainty);
            }
            let model = Model { width, series: rule.series.times(simd, &reduced(exponent)) };
            let limit = model.at(0.0);
            let tail = model.series[HIGH - 6..].iter().map(|c| (c / limit).abs()).sum::<f64>();
            let noise = |distance: f64| NOISE_PER_POWER * exponent.abs() * resolution / distance;
            let agrees = |rung: &Rung| {
                (rung.reduced(exponent) / model.at(rung.distance) - 1.0).abs()
                    <= noise(rung.distance) + MODEL_GROWTH * tail + SLOPE_ROUNDING
            };
            let allowed = if ladder.is_empty() {
                found.held_error.max(SLOPE_ROUNDING)
            } else {
                MODEL_ROUNDINGS * EPS + noise(model.reach())
            };
            if tail <= allowed && ladder.iter().all(agrees) {
                // A fitted power absorbs the noise of the first node, which the rungs then have to show.
                let floor = model.reach();
                let seen = ladder
                    .iter()
                    .map(|rung| (rung.reduced(exponent) / model.at(rung.distance) - 1.0).abs() * rung.distance / floor);
                let held_error =
                    SAFETY * (tail - 4.0 * EPS).max(0.0) + if is_fraction { 0.0 } else { seen.fold(EPS, f64::max) };
                return Ok(Power {
                    power: exponent,
                    limit,
                    smooth: true,
                    floor,
                    held_error,
                    limit_error: ROUNDING_MARGIN * tail,
                    model: Some(Box::new(model)),
                });
            }
        }
        Ok(found)
    }
}

/// The fraction of least denominator within `uncertainty` of `x`, or `x` if it would be no likelier than chance.
pub fn simple_fraction(x: f64, uncertainty: f64) -> f64 {
    let likely = |&denominator: &f64| denominator <= 2.0 || denominator * denominator * uncertainty <= CHANCE;
    let denominators = DENOMINATORS.into_iter().map(f64::from).filter(likely);
    denominators.map(|n| nearest(x * n) / n).find(|fraction| (fraction - x).abs() <= uncertainty).unwrap_or(x)
}
