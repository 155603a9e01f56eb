//! Seeded families in random units. `CHEBDEG_RANDOM` sets how many problems each has, and `CHEBDEG_FIRST` the first seed.

use crate::materials::Soil;
use crate::setting::Random;
use crate::stated::*;
use crate::volumes::{distance, march, means};
use libm::{erf, erfc};

/// Runs a family. A member gives its error over what is allowed, unless it gives up.
fn run_family(name: &str, count: u64, member: fn(&mut Random) -> chebdeg::Result<f64>) {
    let first = from_environment("CHEBDEG_FIRST", 0);
    let seeds = first..first + from_environment("CHEBDEG_RANDOM", count);
    let (mut gave_up, mut wrong, mut worst) = (0, Vec::new(), 0.0f64);
    for seed in seeds.clone() {
        match member(&mut Random::new(seed + 1000 * name.len() as u64)) {
            Ok(error) if error <= 1.0 => worst = worst.max(error),
            Ok(error) => wrong.push((seed, error)),
            Err(error) => {
                println!("{name}, seed {seed}: {error}");
                gave_up += 1;
            }
        }
    }
    println!(
        "{name}: {gave_up} of {} gave up, and the worst error was {worst:.1e} of what is allowed",
        seeds.end - seeds.start
    );
    assert!(wrong.is_empty(), "OK but wrong: {wrong:?}");
    assert_few_give_up(name, seeds.count(), gave_up, 0.02);
}

fn last(system: &Coupled, start: f64, end: f64) -> chebdeg::Result<Solution> {
    Ok(system.0.evolve(start, &[end])?.remove(0).solutions.remove(0))
}

/// The error of a solution with one front, and that of the front's position, in tolerances.
fn error_with_front(solution: &Solution, [level, front, size, tolerance]: [f64; 4], exact: impl Fn(f64) -> f64) -> f64 {
    let (a, b) = solution.ends();
    let mut x = points(a, b);
    x.extend((0..12).flat_map(|k| [-1.0, 1.0].map(|side| front + side * 1.001e-3 * (b - a) * 1.5f64.powi(k))));
    x.retain(|x| (a..=b).contains(x) && (x - front).abs() > 1e-3 * (b - a));
    let errors = evaluate(solution, Quantity::Value, &x).into_iter().zip(&x).map(|(u, &x)| (u - exact(x)).abs() / size);
    let of_front = match solution.crossings(level).unwrap()[..] {
        [found] => (found - front).abs() / (b - a),
        _ => f64::INFINITY,
    };
    largest(errors.chain([of_front])) / tolerance
}

/// Where a falling function is 0.
fn root(function: impl Fn(f64) -> f64, [mut low, mut high]: [f64; 2]) -> f64 {
    for _ in 0..100 {
        let middle = 0.5 * (low + high);
        *(if function(middle) > 0.0 { &mut low } else { &mut high }) = middle;
    }
    low
}

#[test]
fn barenblatts_mounds_spread() {
    run_family("mounds", 24, |random| {
        let m = if random.chance(0.5) { random.pick(&[0.5, 1.0, 1.5, 2.0, 3.0]) } else { random.between(0.6, 5.0) };
        let [length, height, diffusivity] = [0; 3].map(|_| random.scale(1e-3, 1e3));
        let (dimensions, tolerance) = (random.pick(&[1.0, 2.0, 3.0]), random.scale(1e-9, 1e-3));
        let (radius, spread) = (length * random.between(0.05, 0.4), 1.0 / (dimensions * m + 2.0));
        let start = spread * m * radius * radius / (2.0 * diffusivity);
        let front = move |t: f64| radius * (t / start).powf(spread);
        let exact = move |x: f64, t: f64| {
            height * (radius / front(t)).powf(dimensions) * (1.0 - (x / front(t)).powi(2)).max(0.0).powf(m.recip())
        };
        let end = start * (random.between(0.45, 0.95) * length / radius).powf(spread.recip());
        let mut mound =
            on(0.0, length).geometry(dimensions - 1.0).sealed().tolerance(tolerance).initial(move |x| exact(x, start));
        if random.chance(0.3) {
            mound = mound.breakpoints(&[length * random.between(0.02, 0.98)]);
        }
        let found = last(&mound.conductivity(move |_, u, _| diffusivity * (u / height).powf(m)).system(), start, end)?;
        Ok(error_with_front(&found, [0.0, front(end), height, tolerance], |x| exact(x, end)))
    });
}

#[test]
fn neumanns_fronts_melt_and_freeze() {
    run_family("melting", 10, |random| {
        let (melting, sign) = (random.pick(&[0.0, 273.15, 1811.0]), random.pick(&[-1.0, 1.0]));
        let [conductivities, capacities] =
            [[0.3, 30.0], [1e6, 5e6]].map(|[low, high]| [0; 2].map(|_| random.scale(low, high)));
        let [hot, cold] = [0; 2].map(|_| random.scale(2.0, 200.0));
        let (latent, end, tolerance) = (random.scale(1e7, 2e9), random.scale(1e-2, 1e7), random.scale(1e-9, 1e-3));
        let reach = [0, 1].map(|phase| 2.0 * (conductivities[phase] / capacities[phase] * end).sqrt());
        let flux = |phase: usize, s: f64| {
            2.0 * conductivities[phase] * (-(s / reach[phase]).powi(2)).exp() / (PI.sqrt() * reach[phase])
        };
        let mismatch = |s: f64| {
            hot * flux(0, s) / erf(s / reach[0]) - cold * flux(1, s) / erfc(s / reach[1]) - latent * s / (2.0 * end)
        };
        let front = root(mismatch, [0.0, 3.0 * reach[0]]);
        let exact = |x: f64| match x < front {
            true => melting + sign * hot * (1.0 - erf(x / reach[0]) / erf(front / reach[0])),
            false => melting - sign * cold * (1.0 - erfc(x / reach[1]) / erfc(front / reach[1])),
        };
        let length = (front + 6.0 * reach[1]) * random.between(1.0, 3.0);
        let phase = move |u: f64| usize::from(sign * (u - melting) <= 0.0);
        let heat = move |u: f64| capacities[phase(u)] * (u - melting) - sign * latent * phase(u) as f64;
        let far = melting - sign * cold;
        let mut slab = on(0.0, length).initial(move |_| far).between(melting + sign * hot, far).tolerance(tolerance);
        if random.chance(0.3) {
            slab = slab.breakpoints(&[front * random.between(0.1, 1.5)]);
        }
        let slab = slab
            .conductivity(move |_, u, _| conductivities[phase(u)])
            .system()
            .part(Storage, move |at| [heat(at.u[0])]);
        let size = far.abs().max((melting + sign * hot).abs());
        Ok(error_with_front(&last(&slab, 0.0, end)?, [melting, front, size, tolerance], exact))
    });
}

#[test]
fn strings_rest_on_parabolas() {
    run_family("strings", 60, |random| {
        let [length, height, tension] = [0; 3].map(|_| random.scale(1e-3, 1e3));
        let (contact, tolerance) = (length * random.between(0.05, 0.95), random.scale(1e-10, 1e-4));
        let (bend, tilt) = (random.between(-1.0, 0.9) * (contact / length).powi(-2), random.between(-1.0, 1.0));
        let obstacle = move |x: f64| height * (bend * (x / length).powi(2) + tilt * x / length);
        let exact = move |x: f64| obstacle(x) + height * (1.0 - x / contact).max(0.0).powi(2);
        let load = -2.0 * tension * height * (bend / (length * length) + contact.powi(-2));
        let string = on(0.0, length)
            .constant(P, tension)
            .constant(Rhs, load)
            .between(exact(0.0), exact(length))
            .tolerance(tolerance);
        let found = string.with(|problem| Ok(problem.set_obstacle(obstacle))).0.solve()?;
        Ok(error_at(&found, Quantity::Value, &points(0.0, length), exact) / tolerance)
    });
}

/// The cells of the references that are finite volumes. Their error is taken to be within a few times its change from half as many.
const CELLS: usize = 160;

fn error_beside_volumes(
    found: impl Fn(&[f64]) -> Vec<f64>,
    length: f64,
    floor: f64,
    reference: impl Fn(usize) -> Vec<f64>,
) -> f64 {
    let [coarse, fine] = [CELLS / 2, CELLS].map(reference);
    let halved: Vec<f64> = fine.chunks(2).map(|pair| 0.5 * (pair[0] + pair[1])).collect();
    distance(&means(CELLS / 2, length, found), &halved) / (3.0 * distance(&coarse, &halved) + floor)
}

#[test]
fn mounds_wait_meet_and_reach_the_ends() {
    run_family("meetings", 12, |random| {
        // The edges do not yet get through the end of a wait if `k` vanishes faster than `u^2`.
        let m = random.pick(&[1.0, 1.5, 2.0, 3.0]);
        let shape = if m > 2.0 { 0.0 } else { random.pick(&[0.0, 0.0, 1.0, 2.0]) };
        let mounds = [[0.1, 0.35], [0.6, 0.9]]
            .map(|[from, to]| [random.between(from, to), random.between(0.03, 0.1), random.between(0.3, 1.0)]);
        let initial = move |x: f64| {
            let own = |[centre, radius, height]: [f64; 3]| {
                let inside = 1.0 - ((x - centre) / radius).powi(2);
                if inside > 0.0 { height * inside.powf(shape) } else { 0.0 }
            };
            own(mounds[0]) + own(mounds[1])
        };
        let (end, tolerance, is_drained) = (random.scale(0.01, 1.0), random.scale(1e-6, 1e-3), random.chance(0.5));
        let slab = on(0.0, 1.0).initial(initial).conductivity(move |_, u, _| u.powf(m)).tolerance(tolerance);
        let found =
            last(&slab.left(Flux(0.0)).right(if is_drained { Dirichlet(0.0) } else { Flux(0.0) }).system(), 0.0, end)?;
        let potential = |u: f64| u.powi(m as i32 + 1) * if m == 1.5 { u.sqrt() } else { 1.0 } / (m + 1.0);
        let flux = |_: f64, cells: [Option<f64>; 2], width: f64| match cells {
            [Some(left), Some(right)] => (potential(left) - potential(right)) / width,
            [Some(left), None] if is_drained => 2.0 * potential(left) / width,
            _ => 0.0,
        };
        let reference =
            |cells: usize| march(means(cells, 1.0, |x| x.iter().map(|&x| initial(x)).collect()), [1.0, end, 1.0], flux);
        Ok(error_beside_volumes(|x| evaluate(&found, Quantity::Value, x), 1.0, tolerance + 1e-4, reference))
    });
}

#[test]
fn rain_enters_soils() {
    run_family("soils", 6, |random| {
        let soil = Soil { n: random.between(1.3, 3.0), alpha: random.scale(0.01, 0.1), ..Soil::LOAM };
        let (dry, wet) = (-random.scale(3.0, 30.0) / soil.alpha, -random.between(0.7, 1.5) / soil.alpha);
        let (rain, length, tolerance) = (soil.conductivity(wet), 5.0 / soil.alpha, random.scale(1e-6, 1e-3));
        let end = random.between(0.2, 1.5) * length * (soil.content(wet) - soil.content(dry)) / rain;
        let column = on(0.0, length).initial(move |_| dry).left(Flux(rain)).right(Neumann(0.0)).tolerance(tolerance);
        let found = last(&soil.fill(column), 0.0, end)?;
        let head = |theta: f64| {
            let saturation = (theta - soil.contents[0]) / (soil.contents[1] - soil.contents[0]);
            -(saturation.powf(soil.n / (1.0 - soil.n)) - 1.0).powf(soil.n.recip()) / soil.alpha
        };
        // The diffusivity and the conductivity are tabled against the content.
        let [low, high] = [dry, wet].map(|head| soil.content(head));
        let at = |i: usize| head(low + (high - low) * i as f64 / 1000.0);
        let mut table = vec![[0.0, soil.conductivity(dry)]];
        for i in 1..=1001 {
            table.push([
                table[i - 1][0] + soil.conductivity(0.5 * (at(i) + at(i - 1))) * (at(i) - at(i - 1)),
                soil.conductivity(at(i)),
            ]);
        }
        let tabled = |theta: f64| {
            let place = (1000.0 * (theta - low) / (high - low)).clamp(0.0, 1000.0);
            [0, 1].map(|column| {
                table[place as usize][column]
                    + place.fract() * (table[place as usize + 1][column] - table[place as usize][column])
            })
        };
        let flux = |_: f64, cells: [Option<f64>; 2], width: f64| match cells.map(|cell| cell.map(tabled)) {
            [Some(upper), Some(lower)] => (upper[0] - lower[0]) / width + upper[1],
            [Some(upper), None] => upper[1],
            _ => rain,
        };
        let fastest = (table[1001][0] - table[1000][0]) * 1000.0 / (high - low);
        let reference = |cells: usize| march(vec![low; cells], [length, end, fastest], flux);
        let contents =
            |x: &[f64]| evaluate(&found, Quantity::Value, x).into_iter().map(|head| soil.content(head)).collect();
        Ok(error_beside_volumes(contents, length, 1e-4 * (high - low), reference))
    });
}
