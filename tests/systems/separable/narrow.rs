//! Narrow sources and side values that nothing names, against Green's functions.

use super::*;
use crate::setting::Random;
use std::sync::Arc;

type Function = Arc<dyn Fn(&[f64]) -> f64 + Send + Sync>;

/// A Gaussian exceeds a hundredth of its height over this many standard deviations.
const DEVIATIONS_PER_WIDTH: f64 = 6.07;

/// The potential of a unit source on a rectangle or a box in free space, from its corners.
fn box_potential(at: &[f64], centre: &[f64], widths: &[f64]) -> f64 {
    let angle = |x: f64, over: f64| if x == 0.0 { 0.0 } else { x * x * (over / x).atan() };
    let of_corner = |corner: usize| {
        let sign = |axis: usize| if corner >> axis & 1 == 1 { 1.0 } else { -1.0 };
        let side = |axis: usize| centre[axis] + 0.5 * sign(axis) * widths[axis] - at[axis];
        let (x, y) = (side(0), side(1));
        if at.len() == 2 {
            let logarithm = if x * y == 0.0 { 0.0 } else { x * y * ((x * x + y * y).ln() - 3.0) };
            return -sign(0) * sign(1) * (logarithm + angle(x, y) + angle(y, x));
        }
        let z = side(2);
        let r = (x * x + y * y + z * z).sqrt();
        let term = |[x, y, z]: [f64; 3]| match x * y {
            0.0 => 0.0,
            product => product * (z / x.hypot(y)).asinh() - 0.5 * angle(z, product / r),
        };
        sign(0) * sign(1) * sign(2) * (term([x, y, z]) + term([y, z, x]) + term([z, x, y]))
    };
    (0..1 << at.len()).map(of_corner).sum::<f64>() / (4.0 * PI)
}

fn squared_distance(at: &[f64], centre: &[f64]) -> f64 {
    at.iter().zip(centre).map(|(x, centre)| (x - centre).powi(2)).sum()
}

/// The potential of `exp(-r^2 / 2 s^2)` in free space.
fn gaussian_potential(at: &[f64], centre: &[f64], s: f64) -> f64 {
    let z = squared_distance(at, centre) / (2.0 * s * s);
    if at.len() == 3 {
        return s * s * if z == 0.0 { 1.0 } else { 0.5 * PI.sqrt() * libm::erf(z.sqrt()) / z.sqrt() };
    }
    // The entire exponential integral is `exp(-z)` times the sum of `H[n] z^n / n!`, with the harmonic numbers `H`.
    let step = |[sum, term, harmonic]: [f64; 3], n: f64| {
        let (term, harmonic) = (term * z / n, harmonic + 1.0 / n);
        [sum + term * harmonic, term, harmonic]
    };
    let entire = match z {
        ..36.0 => (-z).exp() * (1..150).map(f64::from).fold([0.0, 1.0, 0.0], step)[0],
        _ => z.ln() + 0.577_215_664_901_532_9,
    };
    -0.5 * s * s * entire
}

/// A problem on the unit square or cube with one narrow feature.
struct Trial {
    problem: Separable<'static>,
    exact: Function,
    centre: Vec<f64>,
    widths: Vec<f64>,
}

/// A source in free space, cut out by sides that have its potential. `u` is raised by a multiple of its own size.
fn source(kind: &str, dimensions: usize, tolerance: f64, random: &mut Random) -> Trial {
    let narrowest = if dimensions == 2 { 1.0 / 200.0 } else { 1.0 / 50.0 };
    let shrinking = if kind == "cell" { random.scale(1e-2, 3.0) } else { 1.0 };
    let mut width = || narrowest * shrinking * if random.chance(0.5) { 1.0 } else { random.scale(1.0, 4.0) };
    let widths: Vec<f64> =
        if kind == "gaussian" { vec![width(); dimensions] } else { (0..dimensions).map(|_| width()).collect() };
    let centre: Vec<f64> = widths.iter().map(|&width| random.between(width, 1.0 - width)).collect();
    let (deviation, own, sizes) = (widths[0] / DEVIATIONS_PER_WIDTH, centre.clone(), widths.clone());
    let potential: Function = match kind {
        "gaussian" => Arc::new(move |at| gaussian_potential(at, &own, deviation)),
        _ => Arc::new(move |at| box_potential(at, &own, &sizes)),
    };
    let size = (potential(&centre) - potential(&vec![2.0; dimensions])).abs();
    let level = size * if random.chance(0.5) { 0.0 } else { random.scale(1.0, 1.0 / tolerance) };
    // A smooth source beside the narrow one.
    let smooth = if kind == "cell" || random.chance(0.5) { 0.0 } else { size * random.scale(1e-2, 10.0) };
    let exact: Function = Arc::new(move |at| level + potential(at) + smooth * (3.0 * at[0] + 4.0 * at[1]).sin());

    let mut problem = product((0..dimensions).map(|_| held()), tolerance);
    for (axis, end) in (0..dimensions).flat_map(|axis| [(axis, End::Left), (axis, End::Right)]) {
        let exact = exact.clone();
        problem.set_side(axis, end, move |at| exact(at)).unwrap();
    }
    let (own, sizes) = (centre.clone(), widths.clone());
    let background =
        move |at: &[f64]| if smooth == 0.0 { 0.0 } else { 25.0 * smooth * (3.0 * at[0] + 4.0 * at[1]).sin() };
    let is_inside = move |at: &[f64], own: &[f64]| (0..dimensions).all(|i| (at[i] - own[i]).abs() < 0.5 * sizes[i]);
    match kind {
        "gaussian" => {
            problem.set_source(move |at| background(at) + (-0.5 * squared_distance(at, &own) / deviation.powi(2)).exp())
        }
        "top hat" => problem.set_source(move |at| background(at) + f64::from(is_inside(at, &own))),
        _ => {
            let knots: Vec<Vec<f64>> =
                centre.iter().zip(&widths).map(|(x, width)| vec![0.0, x - 0.5 * width, x + 0.5 * width]).collect();
            let mut f = vec![0.0; 3usize.pow(dimensions as u32)];
            f[3usize.pow(dimensions as u32) / 2] = 1.0;
            problem.set_samples(&knots.iter().map(Vec::as_slice).collect::<Vec<_>>(), &f, Interpolation::Steps).unwrap()
        }
    };
    Trial { problem, exact, centre, widths }
}

/// A flux through a strip of the side `y = 0`, or a Gaussian value there.
fn side(is_flux: bool, tolerance: f64, random: &mut Random) -> Trial {
    let width = if random.chance(0.5) { 1.0 } else { random.scale(1.0, 4.0) } / 200.0;
    let centre = random.between(2.0 * width, 1.0 - 2.0 * width);
    let deviation = width / DEVIATIONS_PER_WIDTH;
    let level = width * if random.chance(0.5) { 0.0 } else { random.scale(1.0, 1.0 / tolerance) };
    let of_strip = move |at: &[f64]| {
        let integral = |s: f64| if s == 0.0 { 0.0 } else { s * (s.hypot(at[1]).ln() - 1.0) + at[1] * s.atan2(at[1]) };
        level - (integral(centre + 0.5 * width - at[0]) - integral(centre - 0.5 * width - at[0])) / PI
    };
    let of_gaussian = move |at: &[f64]| {
        let term = |k: f64| {
            let decay = ((-k * at[1]).exp() - (k * (at[1] - 2.0)).exp()) / (1.0 - (-2.0 * k).exp());
            (-0.5 * (k * deviation).powi(2)).exp() * (k * centre).sin() * (k * at[0]).sin() * decay
        };
        let terms = (1..(2.5 / deviation) as u32).map(|n| term(PI * f64::from(n)));
        level + 2.0 * (2.0 * PI).sqrt() * deviation * terms.sum::<f64>()
    };
    let held = || on(0.0, 1.0).between(level, level);
    let mut problem = product([held(), if is_flux { held().left(Flux(0.0)) } else { held() }], tolerance);
    if is_flux {
        problem.set_side(1, End::Left, move |at| f64::from((at[0] - centre).abs() < 0.5 * width)).unwrap();
        for (axis, end) in [(0, End::Left), (0, End::Right), (1, End::Right)] {
            problem.set_side(axis, end, of_strip).unwrap();
        }
    } else {
        problem
            .set_side(1, End::Left, move |at| level + (-0.5 * ((at[0] - centre) / deviation).powi(2)).exp())
            .unwrap();
    }
    let exact: Function = if is_flux { Arc::new(of_strip) } else { Arc::new(of_gaussian) };
    Trial { problem, exact, centre: vec![centre, 0.0], widths: vec![width; 2] }
}

/// Each family's name, dimensions and tightest tolerance.
const FAMILIES: [(&str, usize, f64); 8] = [
    ("top hat", 2, 1e-8),
    ("gaussian", 2, 1e-8),
    ("cell", 2, 1e-8),
    ("flux", 2, 1e-5),
    ("value", 2, 1e-8),
    ("top hat", 3, 1e-3),
    ("gaussian", 3, 1e-3),
    ("cell", 3, 1e-3),
];

/// A cube takes fifty times as long as a square, so it has fewer turns.
const ROTA: [usize; 23] = [0, 1, 2, 3, 4, 5, 0, 1, 2, 3, 4, 6, 0, 1, 2, 3, 4, 7, 0, 1, 2, 3, 4];

#[test]
fn the_narrowest_features_are_never_missed() {
    let from_environment = |name: &str, default: u64| std::env::var(name).map_or(default, |text| text.parse().unwrap());
    let (first, count) = (from_environment("CHEBDEG_SEED", 0), from_environment("CHEBDEG_RANDOM", 92));
    let (mut faults, [mut problems, mut gave_up]) = (Vec::new(), [[0usize; FAMILIES.len()]; 2]);
    for seed in first..first + count {
        let (mut random, family) = (Random::new(seed), ROTA[seed as usize % ROTA.len()]);
        problems[family] += 1;
        let (kind, dimensions, tightest) = FAMILIES[family];
        let tolerance = random.scale(tightest, 3e-2);
        let Trial { problem, exact, centre, widths } = match kind {
            "flux" | "value" => side(kind == "flux", tolerance, &mut random),
            _ => source(kind, dimensions, tolerance, &mut random),
        };
        let around = |(&centre, &width): (&f64, &f64)| {
            let near = [-3.0, -1.0, -0.5, -0.2, 0.0, 0.45, 0.5, 0.55, 2.0, 10.0].map(|share| centre + share * width);
            near.into_iter().filter(|x| (0.0..1.0).contains(x)).chain([0.0, 0.3, 0.7, 1.0]).collect()
        };
        let grid: Vec<Vec<f64>> = centre.iter().zip(&widths).map(around).collect();
        let outcome = problem.solve_best().unwrap();
        let (error, estimate) =
            (error_of(&outcome.best, &grid, &*exact), outcome.best.error_estimate(Quantity::Value, 0).unwrap());
        let label =
            format!("seed {seed}, {kind} in {dimensions}: {error:.1e}, said {estimate:.1e}, at {tolerance:.1e}");
        if error > if outcome.shortfall.is_none() { tolerance } else { 10.0 * estimate } {
            faults.push(label);
        } else if let Some(reason) = outcome.shortfall {
            println!("{label}: {reason}");
            gave_up[family] += 1;
        }
    }
    println!("gave up {gave_up:?} of {problems:?}");
    assert!(faults.is_empty(), "{} faults\n{}", faults.len(), faults.join("\n"));
    assert!(gave_up.iter().zip(problems).all(|(&gave_up, problems)| gave_up <= problems.div_ceil(10)));
}

/// The reference is a cosine series in `y`, with each mode's Green's function in `x`.
#[test]
fn a_hot_spot_is_found_and_solved_to_the_default_tolerance() {
    let (centre, half) = ([0.3093, 0.3388], 0.025);
    let mut plate = product([on(0.0, 1.0).left(Flux(0.0)).right(Dirichlet(0.0)), sealed()], 1e-10);
    plate.set_source(move |at| 400.0 * f64::from((at[0] - centre[0]).abs() < half && (at[1] - centre[1]).abs() < half));
    let exact = |at: &[f64]| {
        let (near, far) = (at[0].min(centre[0]), at[0].max(centre[0]));
        let mode = |k: f64| {
            let images =
                (1.0 + (-2.0 * k * near).exp()) * (1.0 - (2.0 * k * (far - 1.0)).exp()) / (1.0 + (-2.0 * k).exp());
            let along = ((k * (near - far + half)).exp() - (k * (near - far - half)).exp()) * images / (2.0 * k * k);
            1600.0 * (k * half).sin() / k * (k * centre[1]).cos() * (k * at[1]).cos() * along
        };
        1.0 - far + (1..2000).map(|n| mode(PI * f64::from(n))).sum::<f64>()
    };
    let grid = [vec![0.0, 0.2, 0.275, 0.345, 0.5, 1.0], vec![0.0, 0.05, 0.3138, 0.34, 0.37, 1.0]];
    assert!(error_of(&plate.solve().unwrap(), &grid, exact) < 1e-10);
}

#[test]
fn a_heated_strip_on_a_side_is_solved() {
    let down = on(0.0, 0.2).left(Flux(0.0)).right(Dirichlet(0.0));
    let mut plate = product([sealed().breakpoints(&[0.4, 0.6]), down], 1e-6);
    plate.set_side(1, End::Left, |at| f64::from((at[0] - 0.5).abs() < 0.1)).unwrap();
    let exact = |at: &[f64]| {
        let mode = |k: f64| 4.0 * (0.1 * k).sin() * (0.5 * k).cos() * (0.2 * k).tanh() * (k * at[0]).cos() / (k * k);
        0.04 + (1..1_000_000).map(|n| mode(2.0 * PI * f64::from(n))).sum::<f64>()
    };
    assert!(error_of(&plate.solve().unwrap(), &[vec![0.1, 0.401, 0.5], vec![0.0]], exact) < 1e-6);
}

/// The centre's rise is a uniform cube's own potential, less that of its images, which is Madelung's constant.
#[test]
fn a_small_hot_cell_is_not_lost_beside_the_level_of_the_walls() {
    let (length, conductivity) = (0.01, 150.0);
    for (width, power, tolerance) in
        [(1e-4, 0.45, 1e-3), (1e-5, 0.15, 1e-3), (1e-4, 1.5e-4, 1e-6), (1e-7, 1.5e-4, 1e-3)]
    {
        let knots = [0.0, 0.5 * (length - width), 0.5 * (length + width)];
        let axis = || on(0.0, length).constant(P, conductivity).between(300.0, 300.0);
        let density = power / (width * width * width);
        let mut f = [0.0; 27];
        f[13] = density;
        let mut sampled = product([axis(), axis(), axis()], tolerance);
        sampled.set_samples(&[&knots; 3].map(|knots| &knots[..]), &f, Interpolation::Steps).unwrap();
        let mut named = product([0; 3].map(|_| axis().breakpoints(&knots[1..])), tolerance);
        named.set_source(move |at| density * f64::from(at.iter().all(|&x| knots[1] < x && x < knots[2])));
        for cube in [sampled, named] {
            let rise = power / (4.0 * PI * conductivity) * (2.380_077 / width - 1.747_565 / length);
            let found = cube.solve().unwrap().at(Quantity::Value, 0, &[0.5 * length; 3]).unwrap();
            assert_close(found, 300.0 + rise, tolerance);
        }
    }
}

#[test]
fn each_axis_brings_its_resolution_and_infinity_skips_the_search() {
    let with = |length: f64| held().with(|axis| axis.set_resolution(length));
    let (centre, widths) = ([0.4137, 0.6], [2e-4, 0.2]);
    let exact = move |at: &[f64]| box_potential(at, &centre, &widths);
    let mut square = product([with(2e-4), with(f64::INFINITY)], 1e-6);
    square.set_source(move |at| f64::from((0..2).all(|i| (at[i] - centre[i]).abs() < 0.5 * widths[i])));
    for (axis, end) in [0, 1].into_iter().flat_map(|axis| [(axis, End::Left), (axis, End::Right)]) {
        square.set_side(axis, end, exact).unwrap();
    }
    assert!(error_of(&square.solve().unwrap(), &unit_square(), exact) < 1e-6);

    let points = |length: f64| {
        let count = Arc::new(std::sync::atomic::AtomicUsize::new(0));
        let counter = count.clone();
        let mut square = product([with(length), with(length)], 1e-8);
        square.set_source(move |at| {
            counter.fetch_add(1, std::sync::atomic::Ordering::Relaxed);
            (PI * at[0]).sin() * (PI * at[1]).sin()
        });
        square.solve().map(|_| count.load(std::sync::atomic::Ordering::Relaxed))
    };
    assert_eq!(points(0.0).unwrap() - points(f64::INFINITY).unwrap(), 400 * 400);
    assert_fails(points(1e-4), "Limit", &["set_resolution"]);
}
