//! Seeded random problems with known answers. `CHEBDEG_RANDOM` sets how many of each family, and `CHEBDEG_SEED` the first seed.

use crate::first_order::FIRST_ORDER;
use crate::support::*;
use faer::{Mat, c64};

/// At most this share of a family may be refused, and one more.
const GIVE_UPS: f64 = 0.02;

struct Random(u64);

impl Random {
    /// Uniform between two numbers, by SplitMix64.
    fn between(&mut self, low: f64, high: f64) -> f64 {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mixed = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
        low + (high - low) * ((mixed ^ (mixed >> 31)) >> 11) as f64 / (1u64 << 53) as f64
    }

    fn decades(&mut self, low: f64, high: f64) -> f64 {
        10f64.powf(self.between(low, high))
    }

    fn below(&mut self, count: usize) -> usize {
        self.between(0.0, count as f64) as usize
    }
}

/// A family gives the error of an accepted result, in tolerances.
fn run(usual: u64, family: fn(&mut Random, f64) -> Result<f64, Error>) {
    let setting = |name: &str| std::env::var(name).ok().map(|value| value.parse::<u64>().unwrap());
    let (first, count) = (setting("CHEBDEG_SEED").unwrap_or(0), setting("CHEBDEG_RANDOM").unwrap_or(usual));
    let (mut wrong, mut refused) = (Vec::new(), Vec::new());
    for seed in first..first + count {
        let random = &mut Random(seed.wrapping_mul(0x2545_F491_4F6C_DD1D));
        let tolerance = random.decades(-10.0, -5.0);
        match family(random, tolerance) {
            Ok(excess) if excess <= 1.0 => {}
            Ok(excess) => wrong.push((seed, excess)),
            Err(error) => refused.push(format!("{seed}: {error}")),
        }
    }
    println!("{} of {count} refused\n{}", refused.len(), refused.join("\n"));
    assert!(wrong.is_empty(), "{wrong:?}");
    assert!(refused.len() as f64 <= GIVE_UPS * count as f64 + 1.0);
}

/// The largest of some numbers, which is infinite if any is NaN.
fn worst(numbers: impl Iterator<Item = f64>) -> f64 {
    numbers.map(|number| if number.is_nan() { f64::INFINITY } else { number }).fold(0.0, f64::max)
}

/// The error of a solution on (0, length), relative to its size.
fn error(solution: &Solution, length: f64, exact: impl Fn(f64) -> f64) -> f64 {
    let points = || (0..=400).map(|place| length * f64::from(place) / 400.0);
    worst(points().map(|x| (at(solution, x) - exact(x)).abs())) / worst(points().map(|x| exact(x).abs()))
}

/// Constant coefficients, with the same ratio of flow to diffusion in each component. Every mode is then a sine on one
/// exponential, and its values are those of a small matrix.
fn modes(random: &mut Random, tolerance: f64) -> Result<f64, Error> {
    let (n, count, kind) = (1 + random.below(3), 1 + random.below(8), random.below(6));
    let [length, rate] = [0; 2].map(|_| random.decades(-4.0, 4.0));
    let sizes: Vec<f64> = (0..n).map(|_| random.decades(-3.0, 3.0)).collect();
    let mut diffusion: Vec<f64> = (0..n).map(|_| random.decades(-2.5, 0.0)).collect();
    let strength = random.decades(-1.0, 1.7);
    let mut reaction = Mat::from_fn(n, n, |_, _| strength * random.between(-1.0, 1.0));
    let (drift, is_sealed) = if kind == 1 { (random.decades(0.0, 2.2), false) } else { (0.0, random.below(3) == 0) };
    let is_algebraic = kind == 2 && n > 1;
    match kind {
        _ if is_algebraic => reaction[(n - 1, n - 1)] = -strength,
        // Nearly equal values.
        3 => {
            let split = random.decades(-9.0, -3.0);
            (diffusion, reaction) =
                (vec![diffusion[0]; n], Mat::from_fn(n, n, |i, j| split * reaction[(i.min(j), i.max(j))]));
        }
        // Conjugate pairs, far from the real axis.
        4 if n > 1 => {
            let frequency = random.decades(0.0, 3.0);
            (reaction[(0, 1)], reaction[(1, 0)]) = (frequency, -frequency);
        }
        _ => {}
    }
    let component = |i: usize| {
        let p = rate * length * length * diffusion[i];
        let w = if is_algebraic && i == n - 1 { 0.0 } else { 1.0 };
        let mut own = problem(
            [0.0, length],
            &[(P, p), (C, 2.0 * drift * p / length), (W, w)],
            if is_sealed { SEALED } else { HELD },
        );
        own.set_tolerance(tolerance, 0.0).unwrap();
        own
    };
    let mut stated = system(&(0..n).map(component).collect::<Vec<_>>());
    let coupling = reaction.clone();
    stated.set_part_function(Part::Source, move |at, out| {
        (0..n).for_each(|i| {
            out[i] = rate * sizes[i] * (0..n).map(|j| coupling[(i, j)] * (at.u[j] / sizes[j]).exp_m1()).sum::<f64>()
        });
    });

    let of_wave = |wave: i32| {
        let square = (f64::from(wave) * PI).powi(2) + drift * drift;
        let entry = |i: usize, j: usize| f64::from(i == j) * diffusion[i] * square - reaction[(i, j)];
        let through_last = |i: usize, j: usize| {
            if is_algebraic { entry(i, n - 1) * entry(n - 1, j) / entry(n - 1, n - 1) } else { 0.0 }
        };
        let order = n - usize::from(is_algebraic);
        Mat::from_fn(order, order, |i, j| entry(i, j) - through_last(i, j)).eigenvalues().unwrap()
    };
    let mut exact: Vec<c64> = (i32::from(!is_sealed)..400).flat_map(of_wave).map(|value| value * rate).collect();
    exact.sort_by(|a, b| a.re.total_cmp(&b.re).then(a.im.total_cmp(&b.im)));
    let found = stated.eigensolve(count, random.below(4) == 0)?.converged()?;
    Ok(worst(found.iter().zip(&exact).map(|(mode, value)| {
        let gaps = exact.iter().map(|other| (other - value).norm()).filter(|&gap| gap > mode.error);
        (c64::new(mode.real, mode.imaginary) - value).norm()
            / (tolerance * value.norm().max(gaps.fold(f64::INFINITY, f64::min)))
    })))
}

/// The source makes sines the solution. The conditions fall on any components at any ends.
fn first_order(random: &mut Random, tolerance: f64) -> Result<f64, Error> {
    let (n, length) = (2 + random.below(4), random.decades(-3.0, 3.0));
    let waves: Vec<[f64; 3]> =
        (0..n).map(|_| [random.decades(-3.0, 3.0), random.between(2.0, 25.0), random.between(0.0, 6.0)]).collect();
    let coupling = Mat::from_fn(n, n, |_, _| random.between(-3.0, 3.0));
    let shape = |[_, rate, phase]: [f64; 3], y: f64| (rate * y + phase).sin();
    let mut places: Vec<(usize, usize)> = (0..2 * n).map(|place| (place / 2, place % 2)).collect();
    (0..n).for_each(|_| _ = places.swap_remove(random.below(places.len())));
    let by_function = random.below(2) == 0;
    let component = |i: usize| {
        let wave = waves[i];
        let stated = |end: usize| {
            (!by_function && places.contains(&(i, end))).then(|| Dirichlet(wave[0] * shape(wave, end as f64)))
        };
        let mut own = problem([0.0, length], FIRST_ORDER, [0, 1].map(stated));
        own.set_tolerance(tolerance, 0.0).unwrap();
        own
    };
    let mut stated = system(&(0..n).map(component).collect::<Vec<_>>());
    for (side, end) in [End::Left, End::Right].into_iter().enumerate().filter(|_| by_function) {
        let held: Vec<_> = places.iter().filter(|place| place.1 == side).map(|&(i, _)| (i, waves[i])).collect();
        stated.set_end_function(end, move |at, out| {
            held.iter().zip(out).for_each(|(&(i, wave), out)| *out = at.u[i] / wave[0] - shape(wave, side as f64));
        });
    }
    let own = waves.clone();
    stated.set_part_function(Part::Source, move |at, out| {
        let y = at.x / length;
        for (i, &[size, rate, phase]) in own.iter().enumerate() {
            let pull: f64 =
                (0..n).map(|j| coupling[(i, j)] * (1.0 + y) * (at.u[j] / own[j][0] - shape(own[j], y))).sum();
            out[i] = size / length * (rate * (rate * y + phase).cos() + pull);
        }
    });
    let found = stated.solve()?.solutions;
    Ok(worst((0..n).map(|i| error(&found[i], length, |x| waves[i][0] * shape(waves[i], x / length)))) / tolerance)
}

/// A heated core in a shell, across a gap that conducts and radiates. Each has a parabola or its like.
fn interfaces(random: &mut Random, tolerance: f64) -> Result<f64, Error> {
    let (m, radius, wall) = (random.below(3) as f64, random.decades(-3.0, 2.0), random.decades(1.0, 3.0));
    let (gap, [core, shell]) = (radius * random.between(0.1, 0.9), [0; 2].map(|_| random.decades(-1.0, 2.0)));
    let flux = wall * core.min(shell) / radius * random.decades(-1.0, 0.5);
    let potential = move |x: f64| if m == 1.0 { -x.ln() } else { x.powf(1.0 - m) / (m - 1.0) };
    let in_shell = move |x: f64| wall + flux * gap.powf(m) / shell * (potential(x) - potential(radius));
    let [cold, hot] = [1.0, 1.0 + random.decades(-2.0, 0.3)].map(|factor| factor * in_shell(gap));
    let radiated = random.between(0.0, 1.0);
    let law = move |u: &[f64]| {
        flux * (radiated * (u[0].powi(4) - u[1].powi(4)) / (hot.powi(4) - cold.powi(4))
            + (1.0 - radiated) * (u[0] - u[1]) / (hot - cold))
    };
    let mut pin = problem([0.0, radius], &[], [Some(Bounded), Some(Dirichlet(wall))]);
    pin.set_geometry(m)?.set_tolerance(tolerance, 0.0)?.set_function(P, move |x| if x < gap { core } else { shell });
    pin.set_function(Rhs, move |x| if x < gap { (m + 1.0) * flux / gap } else { 0.0 });
    let mut stated = system(&[pin]);
    stated.set_interface_function(gap, move |at, out| {
        out.copy_from_slice(&[at.flux[0] - law(at.u), at.flux[1] - at.flux[0]])
    })?;
    let exact = |x: f64| if x < gap { hot + flux * (gap * gap - x * x) / (2.0 * gap * core) } else { in_shell(x) };
    Ok(error(&stated.solve()?.solutions[0], radius, exact) / tolerance)
}

/// `-(x u')' + drift u' + q u = 0`, alone or as a system, with a condition at the reflecting end that is only checked.
fn reflecting(random: &mut Random, tolerance: f64) -> Result<f64, Error> {
    let (length, drift, q) = (random.decades(-3.0, 3.0), random.between(0.01, 0.99), random.decades(-1.0, 1.7));
    let reflects = [Bounded, Flux(0.0)][random.below(2)];
    let mut stated = problem([0.0, length], &[(C, drift), (Q, q / length)], [Some(reflects), Some(Dirichlet(1.0))]);
    stated.set_tolerance(tolerance, 0.0)?.set_function(P, |x| x);
    let found = if random.below(2) == 0 { stated.solve()? } else { system(&[stated]).solve()?.solutions.remove(0) };
    Ok(error(&found, length, |x| bessel_clifford(1.0 - drift, q * x / length) / bessel_clifford(1.0 - drift, q))
        / tolerance)
}

#[test]
fn no_mode_is_wrong_or_skipped() {
    run(60, modes);
}

#[test]
fn first_order_systems_are_right() {
    run(100, first_order);
}

#[test]
fn radiating_gaps_are_right() {
    run(100, interfaces);
}

#[test]
fn reflecting_ends_are_right() {
    run(100, reflecting);
}
