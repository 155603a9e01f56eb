//! Random families of single equations in time, each stated as `v(y, s)` on (0, 1).

use crate::random::{Course, Trial, Units, run};
use crate::setting::Random;
use crate::stated::*;

/// One to three rising times that end at `last`.
pub fn times(random: &mut Random, last: f64) -> Course {
    let mut times = vec![last];
    while times.len() < 3 && random.chance(0.4) {
        times.insert(0, times[0] * random.between(0.05, 0.9));
    }
    Course::Evolve(times)
}

/// `y^beta v_s = (y^alpha v')' - q y^(alpha-2) v` has the modes `y^sigma` times a series in `y^(2+beta-alpha)`.
fn bessel(random: &mut Random, units: &Units) -> Trial {
    let (setting, alpha) = (&units.setting, random.exponent(-0.5, 3.0));
    let beta = (alpha - 2.0 + random.exponent(0.5, 3.0)).max(-0.5);
    let (sigma, weights) = match () {
        () if random.chance(0.2) => (random.exponent(0.3, 2.5).max(1.25 - alpha), None),
        () if alpha < 0.9 && random.chance(0.5) => (1.0 - alpha, Some((1.0, 0.0))),
        () => (0.0, (alpha < 1.0).then_some((0.0, 1.0))),
    };
    let (gap, q) = (2.0 + beta - alpha, sigma * (sigma + alpha - 1.0));
    let rate = random.between(0.3, 9.0) * gap * gap;
    let mode = move |y: f64| {
        let (mut term, mut sum) = (y.powf(sigma), 0.0);
        for n in 1..40 {
            let power = sigma + gap * f64::from(n);
            sum += term;
            term *= -rate * y.powf(gap) / (power * (power + alpha - 1.0) - q);
        }
        sum
    };
    let declared = random.chance(0.7);
    let mut problem = setting.power(units.heat(), P, 1.0, alpha, declared);
    problem = setting.power(problem, W, units.duration / setting.size, beta, declared);
    if weights.is_none() && sigma > 0.0 {
        problem = setting.power(problem, Q, q, alpha - 2.0, declared);
    }
    if let Some(weights) = weights {
        problem = setting.condition(problem, 0.0, weights, [0.0; 3]);
    }
    let system =
        units.drive(units.initial(problem, mode).system(), 1.0, (1.0, 0.0), move |s| mode(1.0) * (-rate * s).exp());
    let last = random.scale(0.01, 3.0) / rate;
    let label = format!("alpha {alpha:.3} beta {beta:.3} sigma {sigma:.3} declared {declared}");
    Trial::new(units, system, times(random, last), label, move |y, s| mode(y) * (-rate * s).exp())
}

/// Jacobi polynomials, with `w = y^a (1-y)^b` and `p = y (1-y) w`.
fn jacobi(random: &mut Random, units: &Units) -> Trial {
    let (setting, a, b) = (&units.setting, random.exponent(-0.8, 2.0), random.exponent(-0.8, 2.0));
    let modes = [0; 3].map(|_| (random.pick(&[0, 1, 2, 3, 4]), random.between(0.2, 1.0)));
    let v = move |y: f64, s: f64| {
        let mode = |(n, amplitude): (i32, f64)| {
            let ratio =
                |k: f64| (k - f64::from(n)) * (k + f64::from(n) + a + b + 1.0) / ((k + a + 1.0) * (k + 1.0)) * y;
            let polynomial = (0..n).rev().fold(1.0, |sum, k| 1.0 + ratio(f64::from(k)) * sum);
            amplitude * polynomial * (-f64::from(n) * (f64::from(n) + a + b + 1.0) * s).exp()
        };
        modes.into_iter().map(mode).sum::<f64>()
    };
    let (left, right, length) = if setting.flipped { (b, a, setting.length()) } else { (a, b, setting.length()) };
    let problem =
        units.heat().powers(P, left + 1.0, right + 1.0).constant(P, setting.stiffness / length.powf(a + b + 2.0));
    let problem =
        problem.powers(W, left, right).constant(W, units.weight() / length.powf(a + b)).left(Bounded).right(Bounded);
    let last = random.scale(0.003, 1.0);
    Trial::new(
        units,
        units.initial(problem, move |y| v(y, 0.0)).system(),
        times(random, last),
        format!("a {a:.3} b {b:.3}"),
        v,
    )
}

/// A wave that a source sustains against a conductivity, a flux, a reaction and a capacity that all depend on it.
fn manufactured(random: &mut Random, units: &Units) -> Trial {
    let (units, setting) = (*units, units.setting);
    let (wave, pace, phase) = (random.between(1.0, 12.0), random.between(-20.0, 20.0), random.between(0.0, 6.0));
    let [steep, flow, react, store] =
        [1.5, 5.0, 3.0, 0.8].map(|most| if random.chance(0.6) { random.between(0.0, most) } else { 0.0 });
    let v = move |y: f64, s: f64| 0.3 + (wave * y + pace * s + phase).sin();
    let slope = move |y: f64, s: f64| wave * (wave * y + pace * s + phase).cos();
    let flux = move |y: f64, s: f64| -(steep * v(y, s)).exp() * slope(y, s) + 0.5 * flow * v(y, s).powi(2);
    let source = move |y: f64, s: f64| {
        let (v, slope) = (v(y, s), slope(y, s));
        let diffusion = (steep * v).exp() * (steep * slope * slope - wave * wave * (v - 0.3));
        (1.0 + store * v.cos()) * slope * pace / wave - diffusion + flow * v * slope + react * v.powi(3)
    };
    let size = setting.size;
    let problem = units.initial(units.heat(), move |y| v(y, 0.0)).conductivity(move |_, u, _| (steep * u / size).exp());
    let mut system = problem.reaction(move |_, u, _| react * size / units.duration * (u / size).powi(3)).system();
    system = system.part(Source, move |at| [setting.term_unit(Rhs) * source(setting.y(at.x), units.s(at.t))]);
    system = system.part(AddedFlux, move |at| [setting.unit(Quantity::Flux) * 0.5 * flow * (at.u[0] / size).powi(2)]);
    system = if random.chance(0.5) {
        system.part(Capacity, move |at| [1.0 + store * (at.u[0] / size).cos()])
    } else {
        system.part(Storage, move |at| [at.u[0] + store * size * (at.u[0] / size).sin()])
    };
    for y in [0.0, 1.0] {
        let (cu, cflux) = random.pick(&[(1.0, 0.0), (0.0, 1.0), (3.0, 1.0 - 2.0 * y)]);
        system = units.drive(system, y, (cu, cflux), move |s| cu * v(y, s) + cflux * flux(y, s));
    }
    let last = random.scale(0.02, 0.7);
    Trial::new(&units, system, times(random, last), format!("{steep:.2} {flow:.2} {react:.2} {store:.2}"), v)
}

/// An initial state with a jump, and ends that disagree with it. The solution is a sum of images.
fn jumps(random: &mut Random, units: &Units) -> Trial {
    let (setting, at) = (&units.setting, random.between(0.05, 0.95));
    let [first, second, left, right] = [0; 4].map(|_| random.between(-1.0, 1.0));
    let v = move |y: f64, s: f64| {
        if s == 0.0 {
            return if y < at { first } else { second };
        }
        let front = |centre: f64| 0.5 * libm::erfc((centre - y) / (2.0 * s.sqrt()));
        let period = |n: i32| {
            let shift = 2.0 * f64::from(n);
            let steps = [
                (0.0, 2.0 * (first - left)),
                (at, second - first),
                (1.0, 2.0 * (right - second)),
                (-at, second - first),
            ];
            steps
                .into_iter()
                .map(|(centre, rise)| rise * (front(shift + centre) - f64::from(shift + centre <= 0.0)))
                .sum::<f64>()
        };
        first + (-6..=6).map(period).sum::<f64>()
    };
    let mut problem = units.initial(units.heat(), move |y| v(y, 0.0));
    if random.chance(0.3) {
        problem = problem.breakpoints(&[setting.x(at)]);
    }
    for (y, value) in [(0.0, left), (1.0, right)] {
        problem = setting.condition(problem, y, (1.0, 0.0), [value, 0.0, 0.0]);
    }
    let last = random.scale(1e-5, 0.5);
    Trial {
        features: Box::new(move |_| vec![at]),
        ..Trial::new(units, problem.system(), times(random, last), format!("at {at:.4}"), v)
    }
}

/// A viscous shock of Burgers' equation.
fn layers(random: &mut Random, units: &Units) -> Trial {
    let (setting, width, speed) = (units.setting, random.scale(0.004, 0.1), random.between(-0.6, 0.6));
    let centre = move |s: f64| 0.5 + speed * (s - 0.5);
    let v = move |y: f64, s: f64| speed - 0.5 * ((y - centre(s)) / (4.0 * width)).tanh();
    let problem = units.initial(units.heat().constant(P, width * setting.stiffness), move |y| v(y, 0.0));
    let mut system = problem
        .system()
        .part(AddedFlux, move |at| [setting.unit(Quantity::Flux) * 0.5 * (at.u[0] / setting.size).powi(2)]);
    for y in [0.0, 1.0] {
        system = units.drive(system, y, (1.0, 0.0), move |s| v(y, s));
    }
    Trial {
        features: Box::new(move |s| vec![centre(s)]),
        ..Trial::new(units, system, times(random, 1.0), format!("width {width:.4}"), v)
    }
}

/// A small disturbance that grows: beside a large one that decays, or as the toe of Fisher's wave.
fn growth(random: &mut Random, units: &Units) -> Trial {
    let (setting, duration) = (units.setting, units.duration);
    if random.chance(0.5) {
        let (rate, seed) = (random.between(2.0, 9.0), random.scale(1e-4, 1.0));
        let v = move |y: f64, s: f64| (rate * s).exp() * (seed + (-PI * PI * s).exp() * (PI * y).cos());
        let problem =
            units.initial(units.heat(), move |y| v(y, 0.0)).constant(Q, -rate * setting.term_unit(Q)).sealed();
        let last = random.between(1.0, 25.0) / rate;
        return Trial::new(units, problem.system(), times(random, last), format!("rate {rate:.2} seed {seed:.1e}"), v);
    }
    let length = random.between(10.0, 50.0);
    let v = move |y: f64, s: f64| {
        (1.0 + (length * (y - 0.2) / 6f64.sqrt() - 5.0 * length * length * s / 6.0).exp()).powi(-2)
    };
    let reaction = move |_, u: f64, _| -length * length / duration * u * (1.0 - u / setting.size);
    let mut system = units.initial(units.heat(), move |y| v(y, 0.0)).reaction(reaction).system();
    for y in [0.0, 1.0] {
        system = units.drive(system, y, (1.0, 0.0), move |s| v(y, s));
    }
    let last = random.between(0.05, 0.3) / length;
    Trial::new(units, system, times(random, last), format!("length {length:.1}"), v)
}

/// A short pulse of a source or an inflow, late in a quiet run. One briefer than a thirtieth has an output time.
fn pulses(random: &mut Random, units: &Units) -> Trial {
    let (units, setting) = (*units, units.setting);
    let (centre, width, before) = (random.between(0.5, 0.9), random.scale(1e-4, 0.05), random.pick(&[0.0, 1.0]));
    let amount = move |s: f64| 0.5 * libm::erfc((centre - s) / width);
    let rate = move |s: f64| (-((s - centre) / width).powi(2)).exp() / (width * PI.sqrt());
    let shape = move |y: f64| 1.0 + 0.5 * y * y;
    let v = move |y: f64, s: f64| before + amount(s) * shape(y);
    let problem = setting.condition(units.initial(units.heat(), move |y| v(y, 0.0)), 0.0, (0.0, 1.0), [0.0; 3]);
    let source = move |at: &Point| {
        [setting.term_unit(Rhs) * (rate(units.s(at.t)) * shape(setting.y(at.x)) - amount(units.s(at.t)))]
    };
    let system = units.drive(problem.system().part(Source, source), 1.0, (0.0, 1.0), move |s| -amount(s));
    let course = Course::Evolve(if width < 0.012 { vec![centre, 1.0] } else { vec![1.0] });
    Trial::new(&units, system, course, format!("width {width:.1e} before {before}"), v)
}

/// A source that is switched on at a time that the solver is not told.
fn switches(random: &mut Random, units: &Units) -> Trial {
    let (units, setting) = (*units, units.setting);
    let (last, wave) = (random.scale(0.02, 2.0), PI * random.pick(&[0.0, 1.0, 2.0]));
    let (onset, strength) = (units.t(last * random.between(0.05, 0.95)), 1.0 / last + wave * wave);
    let v = move |y: f64, s: f64| {
        let since = (s - units.s(onset)).max(0.0);
        let gathered = if wave == 0.0 { since } else { -(-wave * wave * since).exp_m1() / (wave * wave) };
        1.0 + strength * (wave * y).cos() * gathered
    };
    let source = move |at: &Point| {
        [f64::from(at.t > onset) * setting.term_unit(Rhs) * strength * (wave * setting.y(at.x)).cos()]
    };
    let system = units.initial(units.heat(), |_| 1.0).sealed().system().part(Source, source);
    Trial::new(&units, system, times(random, last), format!("wave {wave:.2}"), v)
}

/// A host that changes the inflow at every advance. Each change adds the response to a step.
fn host(random: &mut Random, units: &Units) -> Trial {
    let (setting, usual) = (&units.setting, random.scale(1e-4, 0.1));
    let mut changes = vec![(0.0, random.between(0.5, 1.0))];
    let mut plan = Vec::new();
    for _ in 0..random.pick(&[3, 8, 20]) {
        let (now, inflow) = (changes[changes.len() - 1].0, changes.iter().map(|change| change.1).sum::<f64>());
        plan.push((now + usual * random.between(0.3, 1.0), -inflow * setting.unit(Quantity::Flux)));
        changes.push((plan[plan.len() - 1].0, random.between(0.0, 1.0) - inflow));
    }
    let response = |y: f64, s: f64| {
        let image = |n: i32| {
            let z = (f64::from(2 * n + 1) - y).abs() / (2.0 * s.sqrt());
            if z > 7.0 { 0.0 } else { 2.0 * s.sqrt() * ((-z * z).exp() / PI.sqrt() - z * libm::erfc(z)) }
        };
        if s > 0.0 { (-10..10).map(image).sum() } else { 0.0 }
    };
    // The changes come at the times that the host's own rounding gives.
    let changes: Vec<(f64, f64)> = changes.into_iter().map(|(s, change)| (units.s(units.t(s)), change)).collect();
    let v = move |y: f64, s: f64| changes.iter().map(|(then, change)| change * response(y, s - then)).sum();
    Trial::new(units, units.heat().sealed().system(), Course::Advance(plan), format!("step {usual:.1e}"), v)
}

/// Barenblatt's solution of `v_s = div grad v^m` in one, two or three dimensions.
fn barenblatt(random: &mut Random, units: &Units) -> Trial {
    let (m, dimensions) = (random.exponent(1.2, 2.0), random.pick(&[1.0, 2.0, 3.0]));
    let (setting, spread) = (units.setting, 1.0 / (dimensions * (m - 1.0) + 2.0));
    let (first, growth) = (random.between(0.3, 0.6), random.between(1.05, 1.4));
    let age = first * first * spread * (m - 1.0) / (2.0 * m);
    let front = move |s: f64| first * (1.0 + s / age).powf(spread);
    let v = move |y: f64, s: f64| {
        (first / front(s)).powf(dimensions) * (1.0 - (y / front(s)).powi(2)).max(0.0).powf(1.0 / (m - 1.0))
    };
    let mut problem = units
        .initial(units.heat(), move |y| v(y, 0.0))
        .conductivity(move |_, u, _| m * (u / setting.size).powf(m - 1.0));
    problem = setting.power(problem, P, 1.0, dimensions - 1.0, true);
    problem =
        setting.power(problem, W, units.duration / setting.size, dimensions - 1.0, true).left(Bounded).right(Bounded);
    if random.chance(0.5) {
        problem = problem.range(0.0, f64::INFINITY);
    }
    let course = times(random, age * (growth.powf(1.0 / spread) - 1.0));
    Trial {
        features: Box::new(move |s| vec![front(s)]),
        ..Trial::new(units, problem.system(), course, format!("m {m:.3} in {dimensions}"), v)
    }
}

#[test]
fn modes_and_manufactured_waves_are_never_accepted_but_wrong() {
    run(
        &[
            ("Bessel modes", bessel),
            ("Jacobi modes", jacobi),
            ("manufactured", manufactured),
            ("unstable growth", growth),
        ],
        2800,
        [1e-11, 1e-3],
    );
}

#[test]
fn abrupt_changes_are_never_accepted_but_wrong() {
    run(
        &[("initial jumps", jumps), ("travelling layers", layers), ("late pulses", pulses), ("a host's changes", host)],
        400,
        [1e-11, 1e-3],
    );
}

#[test]
fn a_switch_in_time_is_never_accepted_but_wrong() {
    run(&[("switched sources", switches)], 1200, [1e-11, 1e-3]);
}

#[test]
fn fronts_are_never_accepted_but_wrong() {
    run(&[("Barenblatt profiles", barenblatt)], 100, [1e-4, 1e-3]);
}

/// The state is `u = t`, so one step would do for it.
#[test]
fn a_stop_function_that_is_rougher_than_the_state_is_followed() {
    let stops_at = |function: fn(&Globals) -> f64| {
        let slab = on(0.0, 1.0).constant(Rhs, 1.0).sealed().system().stop(function);
        slab.0.evolve(0.0, &[100.0]).unwrap().remove(0).t
    };
    assert_close(stops_at(|at| 25.0 - at.u[0] - 10.0 * f64::from(at.t % 10.0 > 9.5)), 19.5, 1e-6);
    assert_close(stops_at(|at| (at.u[0] - 37.0).abs().min(0.2) - 0.1), 36.9, 1e-6);
}

/// In the window `u` rises by `1 - share` in a unit of time, and elsewhere by 1.
#[test]
fn a_window_that_all_but_stops_a_rise_is_crossed_accurately() {
    for (low, width, share) in [(50.0, 0.1, 0.99), (30.0, 0.13, 0.9), (71.3, 0.06, 0.9), (50.0, 0.2, 0.99)] {
        let sink = move |u: f64| share * f64::from((low..low + width).contains(&u));
        let slab = on(0.0, 1.0).constant(Rhs, 1.0).reaction(move |_, u, _| sink(u)).sealed().system();
        let found = slab.0.evolve(0.0, &[100.0]).unwrap().remove(0).solutions.remove(0);
        assert_solves(&found, (0.0, 1.0), 1e-6, |_| 100.0 + width - width / (1.0 - share));
    }
}
