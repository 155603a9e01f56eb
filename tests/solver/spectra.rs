//! Random spectra with singular wells, steep walls, long or infinite intervals, and singular points inside.

use crate::random::Random;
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
    /// Whether `u` is not 0 at the finite end.
    has_free_start: bool,
    /// Whether doubles can state it only with its finite end at 0.
    needs_origin: bool,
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
        has_free_start: false,
        needs_origin: 0.0 < interval[0] && interval[0] < 1e-9,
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
        7 => pinched(random),
        8 => {
            // Hydrogen in the plane, whose pole is as strong as any that has a lowest level. The levels
            // change as the root of any error in its strength.
            let levels = counted(random.pick(&[1, 6])).map(|k| -(2.0 * k + 1.0).powi(-2));
            Spectrum { needs_origin: true, ..well([0.0, far(random, 2e3)], |y| -(0.25 / y + 1.0) / y, levels) }
        }
        _ => {
            let order = random.pick(&[0.0, 1.0, 2.5]);
            let weight = move |y: f64| y.powf(order) * (-y).exp();
            let terms: [Option<Coefficient>; 4] =
                [Some(Box::new(move |y| y * weight(y))), None, None, Some(Box::new(weight))];
            Spectrum { terms, has_free_start: true, ..well([0.0, INF], |_| 0.0, counted(6)) }
        }
    }
}

const FAMILIES: u64 = 10;

/// A spectrum in random units. With `changes`, it also gets what must not matter: an offset of `x`, a stated scale, and a
/// breakpoint or an interface at which nothing happens. Returns the problem and the unit of its eigenvalues.
fn state(spectrum: Spectrum, random: &mut Random, changes: bool) -> (Stated, f64) {
    let Spectrum { interval, terms, breakpoints, has_free_start, needs_origin, .. } = spectrum;
    let [length, stiffness, rate] = [0; 3].map(|_| if random.chance(0.5) { 1.0 } else { random.scale(1e-9, 1e9) });
    let length = length * random.pick(&[-1.0, 1.0]);
    let may_move = changes && !needs_origin && random.chance(0.5);
    let offset = if may_move { length * random.between(-3.0, 3.0) } else { 0.0 };
    let x = |y: f64| y * length + offset;
    let [a, b] = [x(interval[0]).min(x(interval[1])), x(interval[0]).max(x(interval[1]))];
    let scale = if changes && random.chance(0.6) { length.abs() * random.scale(1e-3, 1e3) } else { 0.0 };
    let mut problem = Stated(Problem::infinite(a, b, scale).unwrap());
    let mut breakpoints: Vec<f64> = breakpoints.into_iter().map(x).collect();
    if changes {
        let mut anywhere = || x(random.between(interval[0].max(-4.0), interval[1].min(4.0)));
        let [breakpoint, interface] = [anywhere(), anywhere()];
        breakpoints.extend(random.chance(0.5).then_some(breakpoint));
        if random.chance(0.3) {
            problem.0.add_interface(interface, 1.0, 0.0, 0.0).unwrap();
        }
    }
    let per_area = stiffness / (length * length);
    let units = [(P, stiffness), (C, stiffness / length), (Q, per_area), (W, per_area / rate)];
    for ((term, unit), function) in units.into_iter().zip(terms) {
        problem = match function {
            Some(function) => problem.function(term, move |x| unit * function((x - offset) / length)),
            None => problem.constant(term, if matches!(term, P | W) { unit } else { 0.0 }),
        };
    }
    for (end, _) in [(End::Left, a), (End::Right, b)].into_iter().filter(|(_, x)| x.is_finite() && !has_free_start) {
        problem.0.set_condition(end, Dirichlet(0.0)).unwrap();
    }
    (problem.breakpoints(&breakpoints), rate)
}

/// Asserts that no level or count is wrong, and that at most one problem in `share` of each family is given up.
fn judge_families(changes: bool, share: u64) {
    let (first, count) = (from_environment("CHEBDEG_SEED", 0), from_environment("CHEBDEG_RANDOM", 1000));
    let (mut faults, mut gave_up) = (Vec::new(), [0; FAMILIES as usize]);
    for seed in first..first + count {
        let mut random = Random::new(seed);
        let spectrum = family(seed % FAMILIES, &mut random);
        let (levels, is_complete) = (spectrum.levels.clone(), spectrum.is_complete);
        let (problem, rate) = state(spectrum, &mut random, changes);
        let tolerance = random.scale(1e-11, 1e-4);
        let problem = problem.tolerance(tolerance);
        match problem.0.eigensolve(0, levels.len(), random.chance(0.2)) {
            Err(error) => faults.push(format!("seed {seed}: {error}")),
            Ok(outcome) => {
                let is_right = |(pair, &exact): (&chebdeg::Eigenpair, &f64)| {
                    let size = if exact == 0.0 { 2.0 } else { exact.abs() };
                    let [error, estimate] = [(pair.value / rate - exact).abs() / size, pair.error / rate / size];
                    error <= (10.0 * estimate).max(1e-12) && (outcome.shortfall.is_some() || error <= tolerance)
                };
                if let Some((pair, exact)) = outcome.best.iter().zip(&levels).find(|&found| !is_right(found)) {
                    let [value, error] = [pair.value / rate, pair.error / rate];
                    faults.push(format!("seed {seed}: {value} +- {error:.1e} at {tolerance:.1e}, not {exact}"));
                } else if let Some(reason) = &outcome.shortfall {
                    println!("seed {seed} gave up: {reason}");
                    gave_up[(seed % FAMILIES) as usize] += 1;
                }
            }
        }
        let index = random.between(0.0, levels.len() as f64) as usize;
        let beside = |side: f64| levels[index] + side * 1e-3 * levels[index].abs().clamp(1e-3, 1.0);
        let counts = [(beside(-1.0), index), (beside(1.0), index + 1)];
        let counts = counts.into_iter().filter(|_| tolerance * levels[index].abs().max(1.0) < 1e-5);
        for (below, exact) in counts.chain(is_complete.then_some((0.0, levels.len()))) {
            let found = problem.0.eigencount(rate * below);
            if found != Ok(exact) {
                faults.push(format!("seed {seed}: {found:?} levels below {below}, not {exact}"));
            }
        }
    }
    println!("gave up, of {} in each family: {gave_up:?}", count / FAMILIES);
    assert!(faults.is_empty(), "{} faults\n{}", faults.len(), faults.join("\n"));
    assert!(gave_up.iter().all(|&gave_up| gave_up <= count.div_ceil(FAMILIES * share)));
}

#[test]
fn hard_spectra_are_never_accepted_but_wrong() {
    judge_families(false, 50);
}

#[test]
fn levels_and_counts_do_not_hang_on_an_offset_a_scale_a_breakpoint_or_an_idle_interface() {
    judge_families(true, 20);
}

#[test]
fn hydrogen_in_the_plane_has_its_levels_in_either_form() {
    let reduced = on(0.0, INF).function(Q, |x| -0.25 / (x * x) - 1.0 / x);
    let radial = on(0.0, INF).geometry(1.0).function(Q, |x| -1.0 / x);
    for problem in [reduced, radial] {
        let found = problem.0.eigensolve(0, 3, false).unwrap().converged().unwrap();
        found.iter().zip([1.0, 9.0, 25.0]).for_each(|(pair, square)| assert_close(pair.value, -1.0 / square, 1e-10));
        assert_eq!(problem.0.eigencount(-0.05), Ok(2));
    }
}

#[test]
fn laguerres_equation_needs_no_scale_and_takes_any() {
    for scale in [0.0, 1e-3, 1.0, 1e4] {
        let problem = Stated(Problem::infinite(0.0, INF, scale).unwrap());
        let problem = problem.function(P, |x| x * (-x).exp()).function(W, |x| (-x).exp());
        let found = problem.0.eigensolve(1, 3, false).unwrap().converged().unwrap();
        found.iter().zip([1.0, 2.0, 3.0]).for_each(|(pair, exact)| assert_close(pair.value, exact, 1e-10));
    }
}

/// The left part has Bessel's levels `(j / 2)^2`, of which four lie below the right part's continuous spectrum.
#[test]
fn a_part_keeps_its_levels_below_the_continuous_spectrum_of_another() {
    let problem = on(-1.0, INF).function(P, |x| x.abs().min(1.0)).function(Q, |x| if x > 0.0 { 50.0 } else { 0.0 });
    let problem = problem.breakpoints(&[0.0, 1.0]).left(Dirichlet(0.0));
    let found = problem.0.eigensolve(0, 2, true).unwrap().converged().unwrap();
    for (pair, zero) in found.iter().zip([2.404_825_557_695_773, 5.520_078_110_286_311]) {
        assert_close(pair.value, 0.25 * zero * zero, 1e-10);
    }
    assert_eq!(problem.0.eigencount(40.0), Ok(4));
    assert_fails(problem.0.eigensolve(0, 5, false), "Unsupported", &["continuous from 50 up", "below that is 4"]);
}

/// In `ln x`, this is the well `-s (s + 1) sech^2` under a threshold of 1/4, so its levels are `1/4 - (s - k)^2`. Their
/// functions decay only as powers.
#[test]
fn a_count_is_right_or_refused_where_functions_decay_slowly() {
    let well =
        |s: f64| on(0.0, INF).function(P, |x| x * x).function(Q, move |x| -s * (s + 1.0) / x.ln().cosh().powi(2));
    assert_eq!([0.238, 0.242, 0.25].map(|below| well(1.1).0.eigencount(below)), [Ok(1), Ok(2), Ok(2)]);
    assert_fails(well(1.1).0.eigencount(0.26), "Limit", &["continuous"]);
    assert_fails(well(1.1).0.eigensolve(1, 1, false), "Unsupported", &["too slowly"]);
    let found = well(1.001).0.eigencount(0.25);
    assert!(matches!(found, Ok(2) | Err(Error::Unsupported(_))), "{found:?}");

    // A flow raises the levels -4.0804, -1.0404 and -0.0004 by 1/4.
    let flow = on(-INF, INF).constant(C, 1.0).function(Q, |x| -2.02 * 3.02 / x.cosh().powi(2));
    assert_eq!([0.249, 0.2499].map(|below| flow.0.eigencount(below)), [Ok(2), Ok(3)]);
}

/// By Kneser's theorem, `-c / x^2` has infinitely many levels if `c > 1/4`. Otherwise Hardy's inequality leaves it none.
#[test]
fn levels_that_gather_at_the_threshold_have_no_count() {
    for offset in [0.0, 5.0] {
        let tail = |c: f64| on(1.0, INF).function(Q, move |x| offset - c / (x * x)).left(Dirichlet(0.0));
        assert_fails(tail(0.26).0.eigencount(offset), "Limit", &["no end"]);
        assert_eq!(tail(0.24).0.eigencount(offset), Ok(0));
    }
}

/// In one dimension or two, every well binds, however weak. With no well nothing does, and in three a weak one does not.
#[test]
fn a_level_that_is_too_shallow_to_find_is_not_denied() {
    for (length, floor) in [(1.0, 0.0), (1e-9, 0.0), (1.0, 2.0), (3e4, -0.7)] {
        let threshold = floor / (length * length);
        for (m, scale) in [(0.0, 0.0), (1.0, 0.0), (2.0, 0.0), (0.0, 1e-5), (1.0, 1e-5), (1.0, 1e3)] {
            for depth in [0.1, 1e-3, 1e-9, 0.0, -1e-3] {
                let q = move |x: f64| threshold - depth * f64::from(x < length) / (length * length);
                let well = Stated(Problem::infinite(0.0, INF, scale * length).unwrap()).geometry(m).function(Q, q);
                let well = well.breakpoints(&[length]).left(Bounded).0;
                let label = format!("{length} {floor} {m} {scale} {depth}");
                if depth <= 0.0 || m == 2.0 {
                    assert_eq!(well.eigencount(threshold), Ok(0), "{label}");
                    assert_fails(well.eigensolve(0, 1, false), "Unsupported", &["below that is 0", "no more"]);
                } else if well.eigencount(threshold) != Ok(1) {
                    assert_fails(well.eigencount(threshold), "Unsupported", &["in doubt"]);
                    assert_fails(well.eigensolve(0, 1, false), "Unsupported", &["too slowly"]);
                }
            }
        }
    }
}

/// Outside a radius `R`, `exp(-k x) / x^(m/2)` meets `u' = -(k + m / 2R) u` for `m` of 0 or 2. Its level is `q - k^2`.
#[test]
fn a_surface_state_is_found_in_any_units_and_at_any_scale() {
    for seed in 0..from_environment("CHEBDEG_RANDOM", 400) {
        let mut random = Random::new(seed);
        let (m, radius) = (random.pick(&[0.0, 2.0, 2.0]), random.scale(1e-10, 1e3));
        let k = if random.chance(0.8) { random.scale(1e-3, 1e3) } else { -random.between(0.01, 1.0) } / radius;
        let q = random.pick(&[0.0, 1.0, 1.0, -1.0]) * random.scale(0.01, 100.0) / (radius * radius);
        let scales = [0.0, 1.0, radius * random.scale(1e-6, 1e9)];
        let outside = Stated(Problem::infinite(radius, INF, random.pick(&scales)).unwrap()).geometry(m).constant(Q, q);
        let outside = outside.left(Robin { cu: k + 0.5 * m / radius, cflux: -1.0, value: 0.0 }).0;
        assert_eq!(outside.eigencount(q), Ok(usize::from(k > 0.0)), "seed {seed}");
        if k > 0.0 {
            let (found, exact) = (outside.eigensolve(0, 1, false).unwrap(), q - k * k);
            let error = (found.best[0].value - exact).abs() / exact.abs().max(k * k);
            assert!(found.shortfall.is_none() && error <= 1e-10, "seed {seed}: {error:e} {:?}", found.shortfall);
        } else {
            assert_fails(outside.eigensolve(0, 1, false), "Unsupported", &["below that is 0"]);
        }
    }
}

/// A loose tolerance leaves it open on which side of 49 the seventh level lies, but not the count.
#[test]
fn a_count_does_not_hang_on_the_tolerance() {
    let string = on(0.0, PI).function(Q, |_| 0.0).between(0.0, 0.0).tolerance(1e-3);
    assert_eq!([49.0 - 1e-7, 49.0 + 1e-7].map(|below| string.0.eigencount(below)), [Ok(6), Ok(7)]);
    let well = on(-INF, INF).function(Q, |x| 0.2 - 2e-4 * (1.0 + 2e-4) / x.cosh().powi(2)).tolerance(1e-4);
    assert_eq!(well.0.eigencount(0.2), Ok(1));
}

/// In hyperbolic space, the spectrum is continuous from 1 up and there is nothing below.
#[test]
fn a_threshold_that_the_growth_of_p_makes_is_found() {
    let space = on(0.0, INF).function(P, |x| x.sinh().powi(2)).function(W, |x| x.sinh().powi(2));
    assert_eq!(space.0.eigencount(0.9), Ok(0));
    assert_fails(space.0.eigencount(1.01), "Limit", &["continuous from 1"]);
    assert_fails(space.0.eigensolve(0, 1, false), "Unsupported", &["continuous from 1", "is 0"]);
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
    let oscillator = on(-INF, INF).function(Q, |x| x * x);
    assert_eq!([21.0 - 1e-8, 21.0 + 1e-8].map(|below| oscillator.0.eigencount(below)), [Ok(10), Ok(11)]);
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

/// A well `-6 sech^2` of the least width that is always found, far up the side of an oscillator and deep enough to hold the
/// lowest levels. The oscillator is level there.
#[test]
fn a_narrow_well_beyond_the_walls_is_found() {
    for seed in 0..60 {
        let mut random = Random::new(seed);
        let (reach, centre) = (random.pick(&[INF, 3e3]), random.pick(&[-1.0, 1.0]) * random.scale(700.0, 2500.0));
        // The well exceeds a hundredth of its depth over 6 of these lengths.
        let length = if reach == INF { 0.01 * centre.abs() } else { 6.0 } / 6.0;
        let (plateau, s) = (400.0, (500f64.sqrt() * length).ceil() + 0.5);
        let well = move |x: f64| s * (s + 1.0) / (length * ((x - centre) / length).cosh()).powi(2);
        let problem = on(-reach, reach).function(Q, move |x| (x * x).min(plateau) - well(x));
        let problem = if reach < INF { problem.between(0.0, 0.0) } else { problem };
        let found = problem.0.eigensolve(0, 1, false).unwrap().converged().unwrap();
        assert_close(found[0].value, plateau - (s / length).powi(2), 1e-10);
        let below_zero = counted(s as usize).filter(|k| ((s - k) / length).powi(2) > plateau).count();
        assert_eq!(problem.0.eigencount(0.0), Ok(below_zero), "seed {seed}");
    }
}
