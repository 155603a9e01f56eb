//! Random systems with manufactured solutions, whose components differ in size by up to 1e20.

use crate::in_time::times;
use crate::random::{Course, Trial, Units, run};
use crate::setting::Random;
use crate::stated::*;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Diffusing,
    /// It has no time derivative.
    Elliptic,
    /// It has no flux.
    Local,
}

/// `v = 1.5 + sin(wave y + pace s + phase)`, and the coefficients of
/// `v_s + (-(1 + steep n^2) v' + drift n')' + 4 v + mixing v n = source + z`, where `n` is the next component.
#[derive(Clone, Copy, Debug)]
struct Component {
    kind: Kind,
    size: f64,
    wave: f64,
    pace: f64,
    phase: f64,
    steep: f64,
    drift: f64,
    mixing: f64,
}

impl Component {
    /// The value, and its first two derivatives by `y`.
    fn at(&self, y: f64, s: f64) -> [f64; 3] {
        let (sine, cosine) = (self.wave * y + self.pace * s + self.phase).sin_cos();
        [1.5 + sine, self.wave * cosine, -self.wave * self.wave * sine]
    }

    fn flux(&self, next: &Self, y: f64, s: f64) -> f64 {
        let ([_, slope, _], [n, n_slope, _]) = (self.at(y, s), next.at(y, s));
        -(1.0 + self.steep * n * n) * slope + self.drift * n_slope
    }

    fn source(&self, next: &Self, y: f64, s: f64) -> f64 {
        let ([v, slope, bend], [n, n_slope, n_bend]) = (self.at(y, s), next.at(y, s));
        let divergence =
            -(1.0 + self.steep * n * n) * bend - 2.0 * self.steep * n * n_slope * slope + self.drift * n_bend;
        let rate = if self.kind == Kind::Elliptic { 0.0 } else { slope * self.pace / self.wave };
        rate + if self.kind == Kind::Local { 0.0 } else { divergence } + 4.0 * v + self.mixing * v * n
    }
}

fn network(random: &mut Random, units: &Units, is_steady: bool) -> Trial {
    let (units, setting) = (*units, units.setting);
    let (count, is_ring, has_scalar) = (random.pick(&[2, 2, 3, 4]), random.chance(0.2), random.chance(0.4));
    let mut component = |index: usize| Component {
        kind: if index == 0 { Kind::Diffusing } else { random.pick(&[Kind::Diffusing, Kind::Elliptic, Kind::Local]) },
        size: if random.chance(0.5) { 1.0 } else { random.scale(1e-10, 1e10) },
        wave: if is_ring { 2.0 * PI * random.pick(&[1.0, 2.0]) } else { random.between(1.0, 10.0) },
        pace: if is_steady { 0.0 } else { random.between(-10.0, 10.0) },
        phase: random.between(0.0, 6.0),
        steep: random.between(0.0, 0.5),
        drift: random.between(-0.3, 0.3),
        mixing: random.between(0.0, 1.0),
    };
    let mut all: Vec<Component> = (0..count).map(&mut component).collect();
    // A flux that depends on the slope of a component with no diffusion would not be parabolic.
    (0..count).for_each(|i| all[i].drift *= f64::from(all[(i + 1) % count].kind != Kind::Local));
    let all: &'static [Component] = all.leak();
    let next = move |i: usize| (i + 1) % count;
    let per_flux = setting.unit(Quantity::Flux) / setting.size;

    let problems = all.iter().map(|own| {
        let is_guess = is_steady || own.kind == Kind::Elliptic;
        let problem =
            units.heat().initial(move |x| own.size * if is_guess { 1.0 } else { own.at(setting.y(x), 0.0)[0] });
        let problem = match own.kind {
            Kind::Diffusing => problem,
            Kind::Elliptic => problem.constant(W, 0.0),
            Kind::Local => return problem.constant(P, 0.0),
        };
        if is_ring { problem.periodic() } else { problem }
    });
    let mut system = coupled(problems);
    let v = move |u: &[f64], i: usize| u[i] / all[i].size;
    let s = move |t: f64| if is_steady { 0.0 } else { units.s(t) };
    system.0.set_part_function(Conductivity, move |at, out| {
        (0..count).for_each(|i| out[i] = 1.0 + all[i].steep * v(at.u, next(i)).powi(2))
    });
    system.0.set_part_function(AddedFlux, move |at, out| {
        let added = |i: usize| all[i].drift * setting.stiffness * all[i].size * v(at.du, next(i));
        (0..count).for_each(|i| out[i] = if all[i].kind == Kind::Local { 0.0 } else { added(i) });
    });
    // The scalar feeds the first component, and relaxes toward its mean and its value at `y` = 0.
    let z = move |s: f64| 2.0 + (all[0].pace * s).cos();
    system.0.set_part_function(Source, move |at, out| {
        for (i, own) in all.iter().enumerate() {
            let feed = at.z.first().filter(|_| i == 0).map_or(0.0, |found| found - z(s(at.t)));
            let rest = own.source(&all[next(i)], setting.y(at.x), s(at.t)) + feed
                - v(at.u, i) * (4.0 + own.mixing * v(at.u, next(i)));
            out[i] = setting.term_unit(Q) * own.size * rest;
        }
    });
    if has_scalar {
        let (first, inertia, at_zero) = (all[0], random.pick(&[0.0, 1.0]), count * usize::from(setting.flipped));
        let mean = move |s: f64| 1.5 + (first.at(0.0, s)[1] - first.at(1.0, s)[1]) / (first.wave * first.wave);
        system = system.scalars([z(0.0) + 0.3 * (1.0 - inertia)], move |at| {
            let s = s(at.t);
            let lag = inertia * (at.dz[0] * units.duration + first.pace * (first.pace * s).sin());
            let miss = at.integral[0] / (setting.length() * first.size) - mean(s) + at.u[at_zero] / first.size
                - first.at(0.0, s)[0];
            [lag + at.z[0] - z(s) + 0.5 * miss]
        });
    }
    for y in [0.0, 1.0].into_iter().filter(|_| !is_ring) {
        let weights: Vec<(f64, f64)> =
            all.iter().map(|_| random.pick(&[(1.0, 0.0), (0.0, 1.0), (2.0, 1.0 - 2.0 * y)])).collect();
        system.0.set_end_function(units.end(y), move |at, out| {
            let residual = |i: usize| {
                let flux = at.flux[i] / (per_flux * all[i].size) - all[i].flux(&all[next(i)], y, s(at.t));
                weights[i].0 * (v(at.u, i) - all[i].at(y, s(at.t))[0]) + weights[i].1 * flux
            };
            // The residuals come in reverse, and each holds some of the one before.
            let taking = (0..count).rev().filter(|&i| all[i].kind != Kind::Local);
            taking
                .map(residual)
                .enumerate()
                .for_each(|(row, residual)| out[row] = residual + if row > 0 { 0.5 * out[row - 1] } else { 0.0 });
        });
    }
    let last = random.scale(0.02, 0.5);
    Trial {
        system,
        course: if is_steady { Course::Steady } else { times(random, last) },
        exact: Box::new(move |i, y, s| all[i].size * all[i].at(y, s)[0]),
        scalars: Box::new(move |s| vec![z(s)]),
        features: Box::new(|_| Vec::new()),
        label: format!("{:?}, ring {is_ring}, scalar {has_scalar}", all.iter().map(|own| own.kind).collect::<Vec<_>>()),
    }
}

/// A decaying mode of a wall of several layers, with a partition coefficient and a contact resistance at each joint.
fn wall(random: &mut Random, units: &Units) -> Trial {
    let (setting, rate, count) = (units.setting, random.between(1.0, 30.0), random.pick(&[1, 2, 4]));
    // Each layer has its start, its conductivity, and the value and flux there.
    let mut layers = vec![(0.0, random.scale(0.2, 5.0), 1.0, 0.0)];
    let within = move |(start, k, v, flux): (f64, f64, f64, f64), y: f64| {
        let wave = f64::sqrt(rate / k);
        let (sine, cosine) = (wave * (y - start)).sin_cos();
        (v * cosine - flux / (k * wave) * sine, flux * cosine + k * wave * v * sine)
    };
    let mut problem = setting.condition(units.heat(), 0.0, (0.0, 1.0), [0.0; 3]);
    for joint in 0..count {
        let x = setting.x((f64::from(joint) + random.between(0.1, 0.9)) / f64::from(count));
        let (ratio, resistance) = (random.scale(0.3, 3.0), random.pick(&[0.0, 0.3]));
        let (v, flux) = within(layers[layers.len() - 1], setting.y(x));
        layers.push((setting.y(x), random.scale(0.2, 5.0), (v - resistance * flux) / ratio, flux));
        let turn = if setting.flipped { ratio } else { 1.0 };
        problem =
            problem.interface(x, ratio / (turn * turn), resistance / turn * setting.length() / setting.stiffness, 0.0);
    }
    let layers: &'static [_] = layers.leak();
    let layer = move |y: f64| layers[layers[1..].partition_point(|layer| layer.0 <= y)];
    let v = move |y: f64, s: f64| within(layer(y), y).0 * (-rate * s).exp();
    problem =
        units.initial(problem.function(P, move |x| setting.stiffness * layer(setting.y(x)).1), move |y| v(y, 0.0));
    let system = units.drive(problem.system(), 1.0, (1.0, 0.0), move |s| v(1.0, s));
    let last = random.scale(0.03, 2.0) / rate;
    Trial::new(units, system, times(random, last), format!("{count} joints"), v)
}

#[test]
fn systems_are_never_accepted_but_wrong() {
    let in_time = |random: &mut Random, units: &Units| network(random, units, false);
    let steady = |random: &mut Random, units: &Units| network(random, units, true);
    run(&[("systems in time", in_time), ("steady systems", steady), ("layered walls", wall)], 2100, [1e-11, 1e-3]);
}
