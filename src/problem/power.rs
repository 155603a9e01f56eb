//! Finds the power with which a callback vanishes or blows up at an end, by calling it on a ladder of distances.

use super::profile::Callback;
use crate::error::Result;
use crate::mesh::End;
use crate::numerics::elementary::{nearest, power};
use crate::numerics::{EPS, HIGH, Nodal, Rule, chebyshev};

/// The first rung, as a share of the room before the nearest breakpoint: close enough for the power to dominate.
const NEAR: f64 = 1.0 / (1u64 << 20) as f64;
/// The rung that confirms a power. An offset smaller than this is lost in the rounding of the interval's length.
const DEEP: f64 = NEAR * NEAR * NEAR;
/// An odd factor for the rungs. At powers of two, a formula such as `1 - x*x` would hide its rounding.
const ODD: f64 = 1.318_309_886_183_790_7;
/// Magnitudes outside this range may have lost digits to underflow, or be about to overflow.
const TRUSTED: std::ops::Range<f64> = 1e-290..1e290;

/// A callback near an end, as `distance^power` times a *reduced* factor that has a limit.
#[derive(Clone, Debug)]
pub struct Power {
    pub power: f64,
    /// The reduced factor at the end. It is 0 if the callback is 0 all around the end.
    pub limit: f64,
    /// Whether the reduced factor looks smooth, with no logarithm or second power.
    pub smooth: bool,
    /// Nearer than this, the callback is not called and the reduced factor is held constant.
    pub floor: f64,
    /// The relative error of doing so, for each factor of e in distance.
    pub doubt: f64,
    /// The relative error of `limit`.
    pub blur: f64,
    pub model: Option<Box<Model>>,
}

impl Power {
    /// A callback that is smooth up to the end.
    fn plain(limit: f64, floor: f64) -> Self {
        Self { power: 0.0, limit, smooth: true, floor, doubt: 0.0, blur: 0.0, model: None }
    }
}

/// A series for the reduced factor on `(0, width)`, for where the callback's own rounding is the larger error.
#[derive(Clone, Debug)]
pub struct Model {
    pub width: f64,
    pub series: Nodal<HIGH>,
}

impl Model {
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

    pub fn run(&self) -> Result<Power> {
        let resolution = self.resolution();
        let start = (ODD * NEAR * self.room).max(4096.0 * resolution).min(self.room / 64.0);
        let [near, deep] = self.rungs([start, DEEP * self.room])?;
        let level = (near.value - deep.value).abs() <= 1e3 * start * near.value.abs().min(deep.value.abs());
        if deep.value.is_finite() && ((level && start < 1e-4) || start < 256.0 * resolution) {
            return Ok(Power::plain(deep.value, deep.distance));
        }
        if !near.is_sound() {
            return self.beyond_range(near, deep);
        }

        let [half] = self.rungs([0.5 * start])?;
        let order = nearest(near.slope_to(&half));
        let slack = resolution.max(EPS);
        let bound = 4.0 * half.value.abs() * power((deep.distance + 4.0 * slack) / half.distance, order.max(1.0));
        if order >= self.harmless.max(1.0) && (near.slope_to(&half) - order).abs() < 1e-4 && deep.value.abs() <= bound {
            let limit = 2.0 * half.reduced(order) - near.reduced(order);
            return Ok(Power { power: order, blur: 1e-4, ..Power::plain(limit, slack.sqrt().min(start)) });
        }
        let [quarter, eighth] = self.rungs([0.25 * start, 0.125 * start])?;
        self.descend([near, half, quarter, eighth], if resolution > 1e-3 * EPS { slack } else { resolution })
    }

    /// A callback that is 0, tiny or not finite on the first rung: either absent there, or a steep power.
    fn beyond_range(&self, near: Rung, deep: Rung) -> Result<Power> {
        let far = self.rungs([4.0, 2.0, 1.0, 0.5].map(|k| k * self.room / 256.0))?;
        let slopes = [far[0].slope_to(&far[1]), far[2].slope_to(&far[3])];
        let mut found = Power::plain(0.0, deep.distance);
        if far.iter().all(Rung::is_sound) && (slopes[0] - slopes[1]).abs() < 0.1 && slopes[1].abs() > 1.5 {
            found.power = simple_fraction((4.0 * slopes[1] - slopes[0]) / 3.0, 1e-3);
            (found.floor, found.limit, found.blur) = (far[3].distance, far[3].reduced(found.power), 1.0);
            found.doubt = (slopes[1] - found.power).abs();
            return self.with_model(found, 1e-3, &[], self.resolution());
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
        let depths = [-28.0, -36.0, -44.0, -60.0, -100.0, -140.0].map(|twos| ODD * self.room * f64::exp2(twos));
        let last =
            [2048.0, 64.0, 2.0].map(|steps| steps * resolution).into_iter().filter(|&distance| distance > depths[5]);
        for distance in depths.into_iter().filter(|&distance| distance > 3e4 * resolution).chain(last) {
            let above = ladder[ladder.len() - 1];
            if distance < 0.25 * above.distance {
                let [rung] = self.rungs([distance])?;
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
        if lost.value == 0.0 && slopes.iter().all(|slope| slope.abs() < 2e-5) {
            return Ok(Power::plain(0.0, lost.distance));
        }
        let first = slopes.first().copied().unwrap_or(0.0);
        let scatter = slopes.iter().fold(1e-5, |scatter: f64, slope| scatter.max((slope - first).abs())).min(1.0);
        let exponent = simple_fraction(first, (10.0 * scatter).min(0.05));
        let found = Power::plain(ladder[0].reduced(exponent), ladder[0].distance);
        self.with_model(Power { power: exponent, doubt: scatter, blur: scatter, ..found }, scatter, &[], EPS)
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
        let noise = |rung: &Rung| 1.5 * shallow.abs() * resolution / rung.distance;
        let scatter = (shallow - (2.0 * slopes[1] - slopes[0])).abs().min(1e-8 + 20.0 * noise(&top[3]));
        let play = 4.0 * scatter + 1e-9 + 6.0 * noise(&top[3]);

        // The shallow power holds if every rung follows it, to within what the rounding of x explains.
        let pure = ladder.iter().all(|rung| {
            let depth = (top[3].distance / rung.distance).ln().abs();
            (rung.reduced(shallow) / top[3].reduced(shallow)).ln().abs() <= 1e-4 + play * depth + noise(rung)
        });
        let (last, n) = (ladder[ladder.len() - 1], slopes.len());
        let clear = ladder.iter().filter(|rung| rung.distance > 1e3 * resolution).count().max(3) - 1;
        let (deep, change) = (slopes[clear - 1], (slopes[clear - 1] - slopes[clear - 2]).abs());
        let levels_off = slopes[n - 1].abs()
            < 0.7 * slopes[..n - 1].iter().rev().take(3).fold(0.0, |most, slope| slope.abs().max(most));
        let has_settled = (slopes[n - 1] - slopes[n - 2]).abs() < 0.05 * slopes[n - 1].abs();
        // Where a second power takes over with the other sign, the slopes around the zero mislead.
        let is_past_zero = slopes.iter().any(|slope| slope.is_nan()) && slopes[n - 1].abs() > 0.1;
        let is_coarse = resolution > DEEP * DEEP;
        let exponent = match () {
            () if pure && is_coarse => simple_fraction(shallow, play),
            () if levels_off && !has_settled && !is_past_zero => 0.0,
            () if change.is_nan() && shallow.is_nan() => 0.0,
            () if change.is_nan() => shallow,
            () => simple_fraction(deep, (4.0 * change + 1e-13 + noise(&ladder[clear])).min(0.04)),
        };
        let drift = (slopes[n - 1] - exponent).abs();
        let doubt = if drift < 1e-14 { 0.0 } else { drift.min(1.0) };
        let smooth = pure || (exponent == 0.0 && (levels_off || deep.abs() < 1e-9));
        let found = Power {
            power: exponent,
            smooth,
            doubt,
            blur: doubt + 1.5 * exponent.abs() * resolution / last.distance,
            ..Power::plain(last.reduced(exponent), last.distance)
        };
        if pure && is_coarse && exponent != 0.0 { self.with_model(found, play, &ladder, resolution) } else { Ok(found) }
    }

    /// Adds a series for the reduced factor, if one on some stretch next to the end agrees with every rung. A power
    /// that is uncertain by `play` is corrected on the way: an error in it leaves a logarithm in the last coefficients.
    fn with_model(&self, found: Power, play: f64, ladder: &[Rung], resolution: f64) -> Result<Power> {
        let (simd, rule) = (pulp::Scalar::new(), Rule::<HIGH>::get());
        let is_fraction = simple_fraction(found.power + 1e-12, 1e-11) == found.power;
        for width in [0.25, 1.0 / 32.0, 1.0 / 512.0].map(|share| share * self.room) {
            let rungs = self.rungs((rule.rise * width).0)?;
            let reduced = |exponent: f64| Nodal(rungs.map(|rung| rung.reduced(exponent)));
            let mut exponent = found.power;
            if !is_fraction {
                let logarithm =
                    rule.series.times(simd, &(reduced(exponent) * Nodal(rungs.map(|rung| rung.distance.ln()))));
                let last = |series: Nodal<HIGH>| (HIGH - 8..HIGH).map(|n| series[n] / logarithm[n]).sum::<f64>() / 8.0;
                exponent += last(rule.series.times(simd, &reduced(exponent))).clamp(-play, play);
            }
            let model = Model { width, series: rule.series.times(simd, &reduced(exponent)) };
            let limit = model.at(0.0);
            let tail = model.series[HIGH - 6..].iter().map(|c| (c / limit).abs()).sum::<f64>();
            let noise = |distance: f64| 1.5 * exponent.abs() * resolution / distance;
            let agrees = |rung: &Rung| {
                (rung.reduced(exponent) / model.at(rung.distance) - 1.0).abs()
                    <= noise(rung.distance) + 200.0 * tail + 1e-13
            };
            let allowed = if ladder.is_empty() { found.doubt.max(1e-13) } else { 64.0 * EPS + noise(model.reach()) };
            if tail <= allowed && ladder.iter().all(agrees) {
                // A fitted power absorbs the noise of the first node, which the rungs then have to show.
                let floor = model.reach();
                let seen = ladder
                    .iter()
                    .map(|rung| (rung.reduced(exponent) / model.at(rung.distance) - 1.0).abs() * rung.distance / floor);
                let doubt =
                    10.0 * (tail - 4.0 * EPS).max(0.0) + if is_fraction { 0.0 } else { seen.fold(EPS, f64::max) };
                return Ok(Power {
                    power: exponent,
                    limit,
                    smooth: true,
                    floor,
                    doubt,
                    blur: 4.0 * tail,
                    model: Some(Box::new(model)),
                });
            }
        }
        Ok(found)
    }
}

/// The fraction of least denominator within `uncertainty` of `x`, or `x` if it would be no likelier than chance.
pub fn simple_fraction(x: f64, uncertainty: f64) -> f64 {
    let likely = |&denominator: &f64| denominator <= 2.0 || denominator * denominator * uncertainty <= 0.02;
    let denominators = (1..=12).chain([20, 100]).map(f64::from).filter(likely);
    denominators.map(|n| nearest(x * n) / n).find(|fraction| (fraction - x).abs() <= uncertainty).unwrap_or(x)
}
