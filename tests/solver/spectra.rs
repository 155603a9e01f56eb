//! Random spectra with singular wells, steep walls, long or infinite intervals, and singular points inside.

use crate::random::{Random, from_environment};
use crate::support::*;

const INF: f64 = f64::INFINITY;

type Coefficient = Box<dyn Fn(f64) -> f64 + Send + Sync>;

/// A problem in `y`: its interval, and its terms `p`, `c`, `q` and `w`.
struct Spectrum {
    interval: [f64; 2],
    terms: [Option<Coefficient>; 4],
    breakpoints: Vec<f64>,
    levels: Vec<f64>,
    /// Whether there are no more.
    is_complete: bool,
}

fn well(
    interval: [f64; 2],
    q: impl Fn(f64) -> f64 + Send + Sync + 'static,
    levels: impl Iterator<Item = f64>,
) -> Spectrum {
    Spectrum {
        interval,
        terms: [None, None, Some(Box::new(q)), None],
        breakpoints: Vec::new(),
        levels: levels.collect(),
        is_complete: false,
    }
}

fn counted(count: usize) -> impl Iterator<Item = f64> {
    (0..count).map(|k| k as f64)
}

/// With `p = |y|^alpha` and `w = 1/p`, the functions are sines of the integral of `w`.
fn pinched(random: &mut Random) -> Spectrum {
    let (alpha, reach) = (random.exponent(-0.8, 0.8), random.between(0.3, 2.0));
    let length = (1.0 + reach.powf(1.0 - alpha)) / (1.0 - alpha);
    let mut spectrum = well([-1.0, reach], |_| 0.0, counted(6).map(|k| ((k + 1.0) * PI / length).powi(2)));
    spectrum.terms = [
        Some(Box::new(move |y: f64| y.abs().powf(alpha))),
        None,
        None,
        Some(Box::new(move |y: f64| y.abs().powf(-alpha))),
    ];
    Spectrum { breakpoints: vec![0.0], ..spectrum }
}

fn family(kind: u64, random: &mut Random) -> Spectrum {
    let far = |random: &mut Random, least: f64| if random.chance(0.5) { INF } else { least * random.scale(1.0, 1e3) };
    let depth = random.between(0.6, 12.0);
    // A level too near the threshold would reach the end of a finite interval.
    let depth = depth.floor() + 0.2 + 0.7 * depth.fract();
    let bound = counted(depth.ceil() as usize).map(move |k| -(depth - k).powi(2));
    match kind {
        0 => {
            let (spin, count) = (random.pick(&[0.0, 0.0, 1.0, 2.5]), random.pick(&[1, 4, 12]));
            let start = if spin == 0.0 && random.chance(0.3) { random.scale(1e-30, 1e-15) } else { 0.0 };
            let levels = counted(count).map(|k| -(k + spin + 1.0).powi(-2));
            well([start, far(random, 2e3)], move |y| (spin * (spin + 1.0) / y - 2.0) / y, levels)
        }
        1 => {
            let centre = random.between(-5.0, 5.0);
            well(
                [-far(random, 20.0), far(random, 20.0)],
                move |y| (y - centre).powi(2),
                counted(30).map(|k| 2.0 * k + 1.0),
            )
        }
        2 => {
            let morse = move |y: f64| (depth + 0.5).powi(2) * (-y).exp() * ((-y).exp() - 2.0);
            let end = far(random, 200.0);
            let interval =
                [if end == INF { random.pick(&[-INF, -8.0, -40.0]) } else { random.pick(&[-8.0, -40.0]) }, end];
            Spectrum { is_complete: interval[1] == INF, ..well(interval, morse, bound) }
        }
        3 => Spectrum {
            is_complete: true,
            ..well([-INF, INF], move |y| -depth * (depth + 1.0) / y.cosh().powi(2), bound)
        },
        4 => {
            let flow = random.scale(1.0, 1200.0);
            let mut spectrum =
                well([0.0, 1.0], |_| 0.0, counted(5).map(|k| 0.25 * flow * flow + ((k + 1.0) * PI).powi(2)));
            spectrum.terms = [None, Some(Box::new(move |_| flow)), None, None];
            spectrum
        }
        5 => {
            // The lowest function is y^(3/2) exp(-(a / y^2 + y^2) / 2).
            let a = random.scale(1e-3, 10.0);
            well(
                [0.0, far(random, 12.0)],
                move |y| y * y + a * a / y.powi(6) + (0.75 - 2.0 * a) / (y * y),
                [4.0].into_iter(),
            )
        }
        6 => {
            let mut hermite = well([-INF, INF], |_| 0.0, counted(8).map(|k| 2.0 * k));
            hermite.terms =
                [Some(Box::new(|y: f64| (-y * y).exp())), None, None, Some(Box::new(|y: f64| (-y * y).exp()))];
            hermite
        }
        _ => pinched(random),
    }
}

#[test]
fn hard_spectra_are_never_accepted_but_wrong() {
    let (first, count) = (from_environment("CHEBDEG_SEED", 0), from_environment("CHEBDEG_RANDOM", 800));
    let (mut faults, mut needlessly) = (Vec::new(), 0);
    for seed in first..first + count {
        let mut random = Random::new(seed);
        let Spectrum { interval, terms, breakpoints, levels, is_complete } = family(seed % 8, &mut random);
        let [length, stiffness, rate] = [0; 3].map(|_| if random.chance(0.5) { 1.0 } else { random.scale(1e-9, 1e9) });
        let (length, tolerance) = (length * random.pick(&[-1.0, 1.0]), random.scale(1e-11, 1e-4));
        let [a, b] = interval.map(|y| y * length + 0.0);
        let mut problem = on(a.min(b), a.max(b)).breakpoints(&breakpoints).tolerance(tolerance);
        let per_area = stiffness / (length * length);
        for ((term, unit), function) in
            [(P, stiffness), (C, stiffness / length), (Q, per_area), (W, per_area / rate)].into_iter().zip(terms)
        {
            problem = match function {
                Some(function) => problem.function(term, move |x| unit * function(x / length)),
                None => problem.constant(term, if matches!(term, P | W) { unit } else { 0.0 }),
            };
        }
        for (end, _) in [(End::Left, a.min(b)), (End::Right, a.max(b))].into_iter().filter(|(_, x)| x.is_finite()) {
            problem.0.set_condition(end, Dirichlet(0.0)).unwrap();
        }
        match problem.0.eigensolve(0, levels.len(), seed % 5 == 0) {
            Err(error) => faults.push(format!("seed {seed}: {error}")),
            Ok(outcome) => {
                let size = |exact: f64| if exact == 0.0 { 2.0 } else { exact.abs() };
                let errors = outcome.best.iter().zip(&levels).map(|(pair, &exact)| {
                    ((pair.value / rate - exact).abs() / size(exact), pair.error / rate / size(exact))
                });
                let worst = errors.clone().fold(0.0, |worst: f64, (error, _)| worst.max(error));
                let is_honest = errors.clone().all(|(error, estimate)| error <= (10.0 * estimate).max(1e-12));
                if !is_honest || (outcome.shortfall.is_none() && worst > tolerance) {
                    faults.push(format!("seed {seed}: error {worst:.1e} at {tolerance:.1e}, {:?}", outcome.shortfall));
                } else if let Some(reason) = outcome.shortfall.filter(|_| worst < 0.1 * tolerance) {
                    println!("seed {seed} gave up needlessly: {reason}");
                    needlessly += 1;
                }
            }
        }
        if is_complete && problem.0.eigencount(0.0) != Ok(levels.len()) {
            faults.push(format!("seed {seed}: {:?} levels, not {}", problem.0.eigencount(0.0), levels.len()));
        }
    }
    println!("{needlessly} of {count} gave up needlessly");
    assert!(faults.is_empty(), "{} faults\n{}", faults.len(), faults.join("\n"));
    assert!(100 * needlessly <= count);
}

#[test]
fn the_continuous_spectrum_is_refused_with_the_count_below_it() {
    let well = on(-INF, INF).function(Q, |x| -6.0 / x.cosh().powi(2));
    assert_fails(well.0.eigensolve(1, 2, false), "Unsupported", &["continuous from 0 up", "below that is 2"]);
    assert_fails(well.0.eigencount(0.5), "Limit", &["continuous"]);
    let hydrogen = on(0.0, INF).function(Q, |x| -2.0 / x).left(Dirichlet(0.0));
    assert_eq!(hydrogen.0.eigencount(-1.0 / 30.5f64.powi(2)), Ok(30));
    assert_fails(hydrogen.0.eigencount(0.0), "Limit", &[]);
    assert_fails(on(0.0, INF).left(Dirichlet(0.0)).0.eigensolve(0, 1, false), "Unsupported", &["below that is 0"]);
}

#[test]
fn a_count_is_exact_beside_an_eigenvalue() {
    let string = on(0.0, PI).function(Q, |_| 0.0).between(0.0, 0.0);
    let counts = [-1e300, 0.5, 49.0 - 1e-7, 49.0 + 1e-7].map(|below| string.0.eigencount(below).unwrap());
    assert_eq!(counts, [0, 0, 6, 7]);
    assert_eq!(on(0.0, 2.0 * PI).with(|ring| Ok(ring.set_periodic())).0.eigencount(30.0), Ok(11));
}

#[test]
fn a_function_that_convection_keeps_from_decaying_is_not_accepted() {
    let hermite = on(f64::NEG_INFINITY, f64::INFINITY).function(C, |x| 2.0 * x);
    assert_close(hermite.0.eigensolve(3, 1, false).unwrap().converged().unwrap()[0].value, 6.0, 1e-10);
    let found = hermite.0.eigensolve(3, 1, true).unwrap();
    assert!(found.best[0].function.as_ref().unwrap().error_estimate(Quantity::Value) > 0.1);
    assert_fails(found.converged(), "NotConverged", &["Convection", "values alone"]);
}

#[test]
fn a_well_in_a_steady_flow_has_its_levels() {
    // The flow raises the levels -4 and -1 by c^2 / 4.
    let well = on(f64::NEG_INFINITY, f64::INFINITY).constant(C, 1.0).function(Q, |x| -6.0 / x.cosh().powi(2));
    let found = well.0.eigensolve(0, 2, false).unwrap().converged().unwrap();
    assert_close(found[0].value, -3.75, 1e-10);
    assert_close(found[1].value, -0.75, 1e-10);
    assert_fails(well.0.eigensolve(0, 3, false), "Unsupported", &["continuous from 0.25", "is 2"]);
}

#[test]
fn functions_on_a_half_line_are_normalised() {
    let hydrogen = on(0.0, INF).geometry(2.0).constant(Q, -2.0).powers(Q, -1.0, 0.0);
    let ground = hydrogen.0.eigensolve(0, 1, true).unwrap().converged().unwrap().remove(0).function.unwrap();
    assert!(error_at(&ground, Quantity::Value, &[0.0, 0.1, 1.0, 7.0, 300.0, INF], |x| 2.0 * (-x).exp()) < 1e-10);
    assert_close(ground.integral().unwrap(), 4.0, 1e-9);
}

#[test]
fn an_interval_that_falls_apart_has_the_spectra_of_its_parts() {
    // Legendre's equation on (-1, 0), and 3.5 times that on (0, 1).
    let two =
        on(-1.0, 1.0).function(P, |x| x.abs() * (1.0 - x.abs()) * if x < 0.0 { 1.0 } else { 3.5 }).breakpoints(&[0.0]);
    let found = two.0.eigensolve(2, 4, true).unwrap().converged().unwrap();
    found.iter().zip([2.0, 6.0, 7.0, 12.0]).for_each(|(pair, exact)| assert_close(pair.value, exact, 1e-10));
    let third = found[2].function.as_ref().unwrap();
    assert!(
        error_at(third, Quantity::Value, &[-0.5, 0.0, 0.3, 1.0], |x| f64::from(x >= 0.0)
            * 3f64.sqrt()
            * (1.0 - 2.0 * x))
            < 1e-9
    );
    assert_eq!(two.0.eigencount(10.0), Ok(5));
}

#[test]
fn a_deep_well_at_a_principal_end_is_searched_once() {
    // u = J0(8 sqrt(depth) x^(1/8)) solves -(x u')' = depth x^(-3/4) u, and vanishes at 1 for the fourth time.
    let depth = (11.791_534_439_014_281f64 / 8.0).powi(2);
    let well = on(0.0, 1.0).powers(P, 1.0, 0.0).constant(Q, -depth).powers(Q, -0.75, 0.0).right(Dirichlet(0.0));
    let found = well.0.eigensolve(0, 6, false).unwrap().converged().unwrap();
    assert!(found[3].value.abs() < 1e-10 * (found[4].value - found[3].value));
}
