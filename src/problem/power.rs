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
        let plain = |limit: f64, smooth: bool| Power {
            power: 0.0,
            limit,
            smooth,
            floor: deep.distance,
            doubt: 0.0,
            blur: 0.0,
            model: None,
        };
        let level = (near.value - deep.value).abs() <= 1e3 * start * near.value.abs().min(deep.value.abs());
        if deep.value.is_finite() && ((level && start < 1e-4) || start < 256.0 * resolution) {
            return Ok(plain(deep.value, true));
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
            return Ok(Power { power: order, floor: slack.sqrt().min(start), blur: 1e-4, ..plain(limit, true) });
        }
        let [quarter, eighth] = self.rungs([0.25 * start, 0.125 * start])?;
        self.descend([near, half, quarter, eighth])
    }

    /// A callback that is 0, tiny or not finite on the first rung: either absent there, or a steep power.
    fn beyond_range(&self, near: Rung, deep: Rung) -> Result<Power> {
        let far = self.rungs([4.0, 2.0, 1.0, 0.5].map(|k| k * self.room / 256.0))?;
        let slopes = [far[0].slope_to(&far[1]), far[2].slope_to(&far[3])];
        let mut found =
            Power { power: 0.0, limit: 0.0, smooth: true, floor: deep.distance, doubt: 0.0, blur: 0.0, model: None };
        if far.iter().all(Rung::is_sound) && (slopes[0] - slopes[1]).abs() < 0.1 && slopes[1].abs() > 1.5 {
            found.power = simple_fraction((4.0 * slopes[1] - slopes[0]) / 3.0, 1e-3);
            (found.floor, found.limit, found.blur) = (far[3].distance, far[3].reduced(found.power), 1.0);
            found.doubt = (slopes[1] - found.power).abs();
            return self.with_model(found, 1e-3, &[]);
        }
        self.callback.check(self.callback.interval.inner_position(self.end, near.distance), near.value)?;
        Ok(found)
    }

    /// Compares the slope on the first four rungs with the slope as deep as `x` and the callback allow.
    fn descend(&self, top: [Rung; 4]) -> Result<Power> {
        let slopes = [0, 1, 2].map(|i| top[i].slope_to(&top[i + 1]));
        let (rough, shallow) = (2.0 * slopes[1] - slopes[0], 2.0 * slopes[2] - slopes[1]);
        let scatter = if shallow.is_finite() { (shallow - rough).abs() } else { f64::INFINITY };

        let resolution = self.resolution();
        let (mut ladder, mut lost) = (top.iter().copied().take_while(Rung::is_sound).collect::<Vec<_>>(), None);
        for twos in [-28.0, -36.0, -44.0, -60.0, -100.0, -140.0] {
            let (wanted, above) = (ODD * self.room * f64::exp2(twos), ladder[ladder.len() - 1]);
            if wanted.max(2.0 * resolution) > 0.25 * above.distance {
                continue;
            }
            let [rung] = self.rungs([wanted.max(2.0 * resolution)])?;
            if !rung.is_sound() || rung.distance > 0.5 * above.distance {
                let expected = above.value * power(rung.distance / above.distance, slopes[0]);
                lost = (!rung.is_sound() && TRUSTED.contains(&expected.abs()) && twos >= -60.0).then_some(rung);
                break;
            }
            ladder.push(rung);
        }
        let last = ladder[ladder.len() - 1];
        let mut found = Power {
            power: 0.0,
            limit: last.value,
            smooth: true,
            floor: last.distance,
            doubt: 0.0,
            blur: 0.0,
            model: None,
        };
        if let Some(rung) = lost {
            if rung.value == 0.0 && scatter < 1e-11 && shallow.abs() < 1e-6 {
                // A clean step to 0 just inside the end.
                return Ok(Power { limit: 0.0, floor: rung.distance, ..found });
            }
            // A formula such as 1 - cos(x), which cancels to nothing.
            found.power =
                simple_fraction(if scatter.is_finite() { slopes[0] } else { 0.0 }, (10.0 * scatter + 1e-5).min(0.05));
            (found.floor, found.limit) = (top[0].distance, top[0].reduced(found.power));
            (found.doubt, found.blur) = (scatter.min(1.0) + top[0].distance, scatter.min(1.0) + 1e-4);
            return self.with_model(found, scatter, &[]);
        }

        // The shallow power holds if every deeper rung follows it, to within what the rounding of x explains.
        let follows = |rung: &Rung| {
            let depth = (top[3].distance / rung.distance).ln().abs();
            let allowed = 1e-4 + (4.0 * scatter + 1e-9) * depth + 1.5 * shallow.abs() * resolution / rung.distance;
            (rung.reduced(shallow) / top[3].reduced(shallow)).ln().abs() <= allowed
        };
        let pure = scatter < 1e-8 + 1e3 * resolution / top[0].distance && ladder.iter().all(follows);
        let clear: Vec<Rung> = ladder.iter().copied().filter(|rung| rung.distance > 100.0 * resolution).collect();
        let slope =
            |back: usize| clear.len().checked_sub(back + 2).map_or(f64::NAN, |i| clear[i].slope_to(&clear[i + 1]));
        let (estimate, uncertainty) = if pure && resolution > DEEP * DEEP {
            (shallow, 4.0 * scatter + 1e-9 + 8.0 * shallow.abs() * resolution / top[3].distance)
        } else if slope(0).is_finite() {
            (slope(0), (4.0 * (slope(0) - slope(1)).abs() + 1e-13).min(0.04))
        } else {
            (0.0, 0.0)
        };
        found.power = simple_fraction(estimate, uncertainty);
        found.smooth = pure || found.power == 0.0 && (estimate.abs() < 1e-9 || slope(0).is_nan());
        found.limit = last.reduced(found.power);
        let drift = ladder.len().checked_sub(2).map_or(0.0, |i| (ladder[i].slope_to(&last) - found.power).abs());
        found.doubt = if drift < 1e-14 { 0.0 } else { drift.min(1.0) };
        found.blur = found.doubt + found.power.abs() * resolution / last.distance;
        if pure && found.power != 0.0 && resolution > DEEP * DEEP {
            return self.with_model(found, uncertainty, &ladder);
        }
        Ok(found)
    }

    /// Adds a series for the reduced factor, if one on some stretch next to the end agrees with every rung. A power
    /// that is uncertain by `play` is corrected on the way: an error in it leaves a logarithm in the last coefficients.
    fn with_model(&self, found: Power, play: f64, ladder: &[Rung]) -> Result<Power> {
        let (simd, rule, resolution) = (pulp::Scalar::new(), Rule::<HIGH>::get(), self.resolution());
        let is_fraction = simple_fraction(found.power + 1e-12, 1e-11) == found.power;
        for width in [0.25, 1.0 / 32.0, 1.0 / 512.0].map(|share| share * self.room) {
            let rungs = self.rungs((rule.rise * width).0)?;
            let reduced = |exponent: f64| Nodal(rungs.map(|rung| rung.reduced(exponent)));
            let mut exponent = found.power;
            if play > 0.0 && !is_fraction {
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
                let (floor, doubt) = (model.reach(), (tail - 4.0 * EPS).max(0.0));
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
