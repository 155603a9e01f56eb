//! Manufactured problems on the unit square or cube.

use super::*;
use crate::setting::{Random, Setting};
use std::sync::{Arc, Mutex};

const HASH_BITS: usize = 13;

/// A function of `y` and `1 - y`: its value, its slope, its flux, and what its axis's operator makes of it.
type Profile = Arc<dyn Fn(f64, f64) -> [f64; 4] + Send + Sync>;
/// The same of a point's `y` and `1 - y` for each axis: `u`, its slope and flux along an axis, and `f`.
pub type Exact = Arc<dyn Fn(&[[f64; 2]], usize) -> [f64; 4] + Send + Sync>;

pub struct Axis {
    pub problem: Stated,
    pub setting: Setting,
    /// The weights of `u` and the flux in the conditions at `y` = 0 and 1.
    pub conditions: [Option<(f64, f64)>; 2],
    /// The `y` of each, and its ratio, resistance and source in the direction of `x`.
    pub interfaces: Vec<[f64; 4]>,
    q: f64,
    pub features: Vec<f64>,
    pub label: String,
    /// `w` is the first of these times `y` to the second.
    weight: [f64; 2],
    profiles: [Profile; 2],
}

pub struct Trial {
    pub axes: Vec<Axis>,
    pub exact: Exact,
    /// Whether `u` jumps at the corner where each `y` is 0.
    pub jumps: bool,
}

pub type Family = (&'static str, fn(&mut Random) -> Trial);
type Kind = fn(&mut Random, Setting) -> Axis;

const VALUE: Option<(f64, f64)> = Some((1.0, 0.0));

/// A value, a flux, or a Robin condition that loses.
fn any_condition(random: &mut Random, y: f64) -> Option<(f64, f64)> {
    let loss = random.scale(0.1, 30.0);
    random.pick(&[VALUE, VALUE, Some((0.0, 1.0)), Some((loss, 1.0 - 2.0 * y))])
}

/// A wave and its first two derivatives.
fn wave(random: &mut Random) -> impl Fn(f64) -> [f64; 3] + Copy + Send + Sync + use<> {
    let (rate, phase, level) = (random.scale(0.5, 12.0), random.between(0.0, 6.0), random.between(-1.0, 1.0));
    move |y| {
        let (sine, cosine) = (rate * y + phase).sin_cos();
        [level + sine, rate * cosine, -rate * rate * sine]
    }
}

/// The axis with `p = y^alpha` and constant `c` and `q`, whose profiles are given with two derivatives.
fn axis<G: Fn(f64, f64) -> [f64; 3] + Send + Sync + 'static>(
    random: &mut Random,
    setting: Setting,
    [alpha, c, q, beta]: [f64; 4],
    mut shape: impl FnMut(&mut Random) -> G,
) -> Axis {
    let weight = [if random.chance(0.7) { 1.0 } else { random.scale(1e-4, 1e4) }, beta];
    let problem = setting.power(setting.problem(), P, 1.0, alpha, alpha == 0.0 || random.chance(0.7));
    let problem = setting.power(problem, W, weight[0], beta, true);
    let problem = setting.power(setting.power(problem, C, c, 0.0, true), Q, q, 0.0, true);
    let profiles = [0, 1].map(|_| {
        let shape = shape(random);
        Arc::new(move |y: f64, rest: f64| {
            let ([v, slope, bend], p) = (shape(y, rest), y.powf(alpha));
            let taper = if alpha == 0.0 { 0.0 } else { alpha * p / y };
            [v, slope, -p * slope, (c - taper) * slope - p * bend + q * v]
        }) as Profile
    });
    let conditions = [any_condition(random, 0.0), any_condition(random, 1.0)];
    let label = format!("[alpha {alpha:.3} c {c:.1} q {q:.1} w {:.1e} y^{beta:.2} {setting}]", weight[0]);
    Axis { problem, setting, conditions, interfaces: Vec::new(), q, features: Vec::new(), label, weight, profiles }
}

fn waves(random: &mut Random, setting: Setting, terms: [f64; 4]) -> Axis {
    axis(random, setting, terms, |random| {
        let wave = wave(random);
        move |y, _| wave(y)
    })
}

fn plain(random: &mut Random, setting: Setting) -> Axis {
    let c = if random.chance(0.3) { random.between(-5.0, 5.0) } else { 0.0 };
    let q = if random.chance(0.4) { random.scale(0.1, 100.0) } else { 0.0 };
    let beta = if random.chance(0.3) { random.exponent(0.0, 2.0) } else { 0.0 };
    waves(random, setting, [0.0, c, q, beta])
}

fn helmholtz(random: &mut Random, setting: Setting) -> Axis {
    let q = -random.scale(1.0, 1000.0);
    waves(random, setting, [0.0, 0.0, q, 0.0])
}

/// `p` vanishes or blows up slowly, so `u` has a power of the distance and takes a condition.
fn weak(random: &mut Random, setting: Setting) -> Axis {
    let alpha = random.exponent(-0.6, 0.7);
    let rise = 1.0 - alpha;
    let mut found = waves(random, setting, [alpha, 0.0, 0.0, 0.0]);
    found.profiles = [0, 1].map(|_| {
        let [level, free, forced] = [0; 3].map(|_| random.between(-1.0, 1.0));
        Arc::new(move |y: f64, _: f64| {
            let flux = -(free * rise + forced * (rise + 1.0) * y);
            [level + y.powf(rise) * (free + forced * y), -flux / y.powf(alpha), flux, -forced * (rise + 1.0)]
        }) as Profile
    });
    found
}

/// `p` vanishes so fast that the end takes no condition.
fn strong(random: &mut Random, setting: Setting) -> Axis {
    let alpha = random.exponent(1.0, 3.0);
    let beta = random.pick(&[alpha, alpha - 1.0]);
    let mut found = waves(random, setting, [alpha, 0.0, 0.0, beta]);
    found.conditions[0] = None;
    found
}

fn periodic(random: &mut Random, setting: Setting) -> Axis {
    let c = if random.chance(0.4) { random.between(-50.0, 50.0) } else { 0.0 };
    let found = axis(random, setting, [0.0, c, 0.0, 0.0], |random| {
        let (rate, phase) = (2.0 * PI * random.pick(&[1.0, 2.0, 3.0]), random.between(0.0, 6.0));
        move |y: f64, _| {
            let (sine, cosine) = (rate * y + phase).sin_cos();
            [1.0, rate * cosine, rate * rate * (cosine * cosine - sine)].map(|factor| factor * sine.exp())
        }
    });
    Axis { problem: found.problem.with(|problem| Ok(problem.set_periodic())), conditions: [None; 2], ..found }
}

/// A layer of convection or of reaction, at `y = 1`.
fn layered(random: &mut Random, setting: Setting) -> Axis {
    let rate = random.scale(10.0, 1e4);
    let [c, q] = if random.chance(0.5) { [rate, 0.0] } else { [0.0, rate * rate] };
    let found = axis(random, setting, [0.0, c, q, 0.0], |random| {
        let wave = wave(random);
        move |y, rest: f64| std::array::from_fn(|order| wave(y)[order] + rate.powi(order as i32) * (-rate * rest).exp())
    });
    Axis { conditions: [VALUE; 2], ..found }
}

/// The source jumps, has a kink or has a narrow peak, at a place that is not declared.
fn rough(random: &mut Random, setting: Setting) -> Axis {
    let anywhere = random.between(0.05, 0.95);
    let at = random.pick(&[anywhere, anywhere, 0.5 + 1e-3 * anywhere, 1e-3 * anywhere]);
    let (power, width) = (random.pick(&[0, 2, 2, 3]), random.scale(0.015, 0.1));
    let found = axis(random, setting, [0.0; 4], |random| {
        let wave = wave(random);
        move |y, _| {
            let (past, s) = ((y - at).max(0.0), (y - at) / width);
            let feature = match power {
                0 => {
                    [1.0, -2.0 * s / width, (4.0 * s * s - 2.0) / (width * width)].map(|factor| factor * (-s * s).exp())
                }
                2 => [past * past, 2.0 * past, 2.0 * f64::from(y > at)],
                _ => [past.powi(3), 3.0 * past * past, 6.0 * past],
            };
            std::array::from_fn(|order| wave(y)[order] + feature[order])
        }
    });
    Axis { features: vec![at], label: format!("{} power {power} at {at:.4}", found.label), ..found }
}

/// Two materials. A profile is a wave in the resistance from `y = 0`.
fn composite(random: &mut Random, setting: Setting) -> Axis {
    let (at, contrast) = (random.between(0.1, 0.9), random.scale(0.3, 1e3));
    let p = move |y: f64| if y < at { 1.0 } else { contrast };
    let mut found = waves(random, setting, [0.0; 4]);
    found.problem = setting.function(found.problem, P, 0.0, true, p);
    if random.chance(0.5) {
        found.problem = found.problem.breakpoints(&[setting.x(at)]);
    }
    found.profiles = [0, 1].map(|_| {
        let wave = wave(random);
        Arc::new(move |y: f64, _: f64| {
            let [v, slope, bend] = wave(y.min(at) + (y - at).max(0.0) / contrast);
            [v, slope / p(y), -slope, -bend / p(y)]
        }) as Profile
    });
    Axis { features: vec![at], label: format!("{} contrast {contrast:.1} at {at:.4}", found.label), ..found }
}

/// Up to three layers more, on a line or a ring, with contacts between them. Only the second profile has the sources.
fn laminate(random: &mut Random, setting: Setting, has_sources: bool) -> Axis {
    let (count, is_ring) = (random.pick(&[1, 1, 2, 3]), random.chance(0.25));
    let mut sometimes =
        |otherwise: f64, low: f64, high: f64| if random.chance(0.4) { otherwise } else { random.scale(low, high) };
    let (c, q) = (sometimes(0.0, 0.1, 30.0), sometimes(0.0, 0.1, 100.0));
    let p: Vec<f64> = (0..=count).map(|_| sometimes(1.0, 0.1, 100.0)).collect();
    let interface = |index: usize| {
        let y = (index as f64 + sometimes(0.5, 0.2, 0.8)) / count as f64;
        [
            y,
            sometimes(1.0, 1e-2, 1e2),
            sometimes(0.0, 1e-10, 1e5),
            if has_sources { sometimes(-1.0, 0.1, 10.0) } else { 0.0 },
        ]
    };
    let mut interfaces: Vec<[f64; 4]> = (0..count).map(interface).collect();
    if is_ring {
        interfaces[0][1] = interfaces[1..].iter().map(|interface| interface[1].recip()).product();
    }
    let edges: Vec<f64> =
        [0.0].into_iter().chain(interfaces.iter().map(|interface| interface[0])).chain([1.0]).collect();
    let inner = edges[1..=count].to_vec();
    let layer = move |y: f64| inner.partition_point(|&edge| edge <= y);

    let mut found = waves(random, setting, [0.0, c, q, 0.0]);
    let (own, locate) = (p.clone(), layer.clone());
    found.problem = setting.function(found.problem, P, 0.0, true, move |y| own[locate(y)]);
    if is_ring {
        found.problem = found.problem.with(|problem| Ok(problem.set_periodic()));
        found.conditions = [None; 2];
    }
    found.profiles = [0.0, 1.0].map(|share| {
        // The value and the flux along `y`, at the start and the end of each layer.
        let mut states = vec![[random.between(-1.0, 1.0), random.between(-1.0, 1.0)]];
        for &[_, ratio, resistance, source] in &interfaces {
            let (u, flux) = (random.between(-1.0, 1.0), random.between(-1.0, 1.0) / (1.0 + resistance));
            let before = [ratio * u + resistance * flux, setting.sign() * flux];
            let after = [u, setting.sign() * (flux + share * source)];
            states.extend(if setting.flipped { [after, before] } else { [before, after] });
        }
        states.push(states[0]);
        let (wave, p, edges, layer) = (wave(random), p.clone(), edges.clone(), layer.clone());
        // A wave, and the cubic that gives it those states.
        Arc::new(move |y: f64, _: f64| {
            let index = layer(y);
            let (p, width) = (p[index], edges[index + 1] - edges[index]);
            let [[u0, d0], [u1, d1]] = [0, 1].map(|edge| {
                let ([u, flux], own) = (states[2 * index + edge], wave(edges[index + edge]));
                [u - own[0], width * (-flux / p - own[1])]
            });
            let (s, second, third) =
                ((y - edges[index]) / width, 3.0 * (u1 - u0) - 2.0 * d0 - d1, 2.0 * (u0 - u1) + d0 + d1);
            let v = wave(y)[0] + u0 + s * (d0 + s * (second + s * third));
            let slope = wave(y)[1] + (d0 + s * (2.0 * second + 3.0 * s * third)) / width;
            let bend = wave(y)[2] + (2.0 * second + 6.0 * s * third) / (width * width);
            [v, slope, -p * slope, c * slope - p * bend + q * v]
        }) as Profile
    });
    let label = format!("{} ring {is_ring} p {p:.1?} interfaces {interfaces:?}", found.label);
    Axis { features: edges[1..=count].to_vec(), interfaces, label, ..found }
}

fn contacts(random: &mut Random, setting: Setting) -> Axis {
    laminate(random, setting, false)
}

fn sheets(random: &mut Random, setting: Setting) -> Axis {
    laminate(random, setting, true)
}

fn setting(random: &mut Random) -> Setting {
    Setting { size: 1.0, ..Setting::new(random) }
}

/// The sum of two products of profiles, on axes of these kinds in either order.
fn products(random: &mut Random, kinds: &[&[Kind]]) -> Trial {
    let mut make = |kinds: &&[Kind]| {
        let (kind, setting) = (random.pick(kinds), setting(random));
        kind(random, setting)
    };
    let mut axes: Vec<Axis> = kinds.iter().map(&mut make).collect();
    if random.chance(0.5) {
        axes.reverse();
    }
    let fixes = |axis: &Axis| axis.q != 0.0 || axis.conditions.iter().flatten().any(|weights| weights.0 != 0.0);
    if !axes.iter().any(fixes) {
        return products(random, kinds);
    }
    // A sheet's source is the same all along it, so the product that has it must be too.
    let has_sheet = axes.iter().flat_map(|axis| &axis.interfaces).any(|interface| interface[3] != 0.0);
    for axis in axes.iter_mut().filter(|axis| has_sheet && axis.interfaces.is_empty()) {
        let q = axis.q;
        axis.profiles[1] = Arc::new(move |_, _| [1.0, 0.0, 0.0, q]);
    }
    let parts: Vec<_> = axes.iter().map(|axis| (axis.weight, axis.profiles.clone())).collect();
    // Points come in grids, so each axis's profiles and weight are remembered by a hash of `y`.
    let memory = Mutex::new(vec![([f64::NAN; 2], [[0.0; 4]; 2], 0.0); 3 << HASH_BITS]);
    let exact = move |at: &[[f64; 2]], along: usize| {
        let mut memory = memory.lock().unwrap();
        let mut found = [[1.0, 1.0, 1.0, 0.0]; 2];
        let mut weighted = [1.0; 2];
        for (index, (([factor, beta], profiles), &[y, rest])) in parts.iter().zip(at).enumerate() {
            let hash = y.to_bits().wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (64 - HASH_BITS);
            let slot = &mut memory[(index << HASH_BITS) + hash as usize];
            if slot.0 != [y, rest] {
                *slot = ([y, rest], [profiles[0](y, rest), profiles[1](y, rest)], factor * y.powf(*beta));
            }
            for ((found, weighted), own) in found.iter_mut().zip(&mut weighted).zip(&slot.1) {
                let [slope, flux] = if index == along { [own[1], own[2]] } else { [own[0]; 2] };
                let source = found[3] * slot.2 * own[0] + *weighted * own[3];
                *found = [found[0] * own[0], found[1] * slope, found[2] * flux, source];
                *weighted *= slot.2 * own[0];
            }
        }
        [0, 1, 2, 3].map(|what| found[0][what] + found[1][what])
    };
    Trial { axes, exact: Arc::new(exact), jumps: false }
}

/// A harmonic function with a power, a logarithm or a jump at a corner.
fn corner(random: &mut Random) -> Trial {
    let power = random.exponent(0.4, 2.5);
    let (power, phase) = (random.pick(&[power, power, 0.0]), random.between(0.0, 6.0));
    let axes = [0, 1].map(|_| {
        let setting = setting(random);
        let found = waves(random, setting, [0.0; 4]);
        let near = if power > 1.2 { any_condition(random, 0.0) } else { VALUE };
        let problem = setting.power(found.problem, W, 1.0, 0.0, true);
        Axis { problem, conditions: [near, VALUE], label: format!("[power {power:.3} {setting}]"), ..found }
    });
    let exact = move |at: &[[f64; 2]], along: usize| {
        let (radius, angle) = (at[0][0].hypot(at[1][0]), at[1][0].atan2(at[0][0]));
        let turned = (power - 1.0) * angle + phase;
        let (u, slopes) = match power {
            0.0 => (angle, [-angle.sin() / radius, angle.cos() / radius]),
            _ => (
                radius.powf(power) * (power * angle + phase).sin(),
                [turned.sin(), turned.cos()].map(|share| share * power * radius.powf(power - 1.0)),
            ),
        };
        [u, slopes[along], -slopes[along], 0.0]
    };
    Trial { axes: axes.into(), exact: Arc::new(exact), jumps: power == 0.0 }
}

const ANY: &[Kind] = &[plain, plain, weak, strong, periodic];

pub const FAMILIES: [Family; 9] = [
    ("smooth", |random| products(random, &[&[plain, periodic], &[plain]])),
    ("weakly degenerate sides", |random| products(random, &[&[weak], ANY])),
    ("strongly degenerate sides", |random| products(random, &[&[strong], ANY])),
    ("layers", |random| products(random, &[&[layered], &[plain, weak, strong, layered]])),
    ("rough sources and materials", |random| products(random, &[&[rough, composite], &[plain, rough, composite]])),
    ("oscillation", |random| products(random, &[&[helmholtz], &[plain, strong]])),
    ("corners", corner),
    ("three dimensions", |random| products(random, &[&[plain, weak, strong], &[plain], &[plain, periodic]])),
    ("interfaces", |random| {
        let flat: [&[&[Kind]]; 3] = [&[&[contacts], &[contacts]], &[&[contacts, sheets], ANY], &[&[sheets], ANY]];
        let solid: &[&[Kind]] = &[&[plain], &[contacts, sheets], &[plain, periodic]];
        let kinds = if random.chance(0.15) { solid } else { random.pick(&flat) };
        products(random, kinds)
    }),
];
