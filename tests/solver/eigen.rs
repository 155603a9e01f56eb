//! Eigenvalues and eigenfunctions.

use crate::random::Random;
use crate::support::*;
use chebdeg::Eigenpair;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

type Formula = fn(f64) -> f64;

#[track_caller]
fn spectrum(problem: &Stated, first: usize, count: usize, functions: bool) -> Vec<Eigenpair> {
    problem.0.eigensolve(first, count, functions).unwrap().converged().unwrap()
}

fn assert_honest(pair: &Eigenpair, exact: f64, allowed: f64, label: &str) {
    let error = (pair.value - exact).abs();
    assert!(
        error <= allowed && error <= (10.0 * pair.error).max(1e-14 * exact.abs()),
        "{label}: {} +- {:e}, not {exact}",
        pair.value,
        pair.error
    );
}

/// `p = x^(alpha+1) (1-x)^(beta+1)` and `w = x^alpha (1-x)^beta`, with eigenvalues `k (k + alpha + beta + 1)`.
fn jacobi(alpha: f64, beta: f64) -> Stated {
    on(0.0, 1.0).powers(P, alpha + 1.0, beta + 1.0).powers(W, alpha, beta).left(Bounded).right(Bounded)
}

#[test]
fn random_jacobi_spectra() {
    for seed in 0..600 {
        let mut random = Random::new(seed);
        let (alpha, beta, tolerance) =
            (random.exponent(-0.9, 4.0), random.exponent(-0.9, 4.0), random.scale(1e-12, 1e-4));
        let (first, mut problem) = (random.scale(1.0, 19_000.0) as usize - 1, jacobi(alpha, beta).tolerance(tolerance));
        if seed % 3 == 0 {
            problem = problem.powers(P, 0.0, beta + 1.0).function(P, move |x| x.powf(alpha + 1.0));
        }
        for (k, pair) in (first..).map(|k| k as f64).zip(spectrum(&problem, first, 3, false)) {
            let exact = k * (k + alpha + beta + 1.0);
            assert_honest(&pair, exact, tolerance * exact.max(alpha + beta + 2.0), &format!("seed {seed}"));
        }
    }
}

/// A zero of `J_order`, counted from 0: from the power series' equation, stepped along by Taylor series.
fn bessel_zero(order: f64, index: usize) -> f64 {
    // y = J / x^order solves x y'' + (2 order + 1) y' + x y = 0.
    let advance = |x: f64, [y, slope]: [f64; 2], step: f64| {
        let mut terms = vec![0.0, y, slope];
        for n in 0..60 {
            let (k, [below, here, above]) = (n as f64, [terms[n], terms[n + 1], terms[n + 2]]);
            terms.push(if x == 0.0 {
                -here / ((k + 2.0) * (k + 2.0 + 2.0 * order))
            } else {
                -((k + 1.0) * (k + 2.0 * order + 1.0) * above + x * here + below) / (x * (k + 1.0) * (k + 2.0))
            });
        }
        terms[1..].iter().rev().fold([0.0; 2], |[y, slope], term| [y * step + term, slope * step + y])
    };
    let (mut x, mut state, mut zeros) = (1.0 / 16.0, advance(0.0, [1.0, 0.0], 1.0 / 16.0), 0);
    loop {
        let step = if x < 2.0 { 1.0 / 64.0 } else { 0.25 };
        let next = advance(x, state, step);
        zeros += usize::from((next[0] < 0.0) != (state[0] < 0.0));
        if zeros > index {
            return x + (0..8).fold(0.5 * step, |at, _| at - advance(x, state, at)[0] / advance(x, state, at)[1]);
        }
        (x, state) = (x + step, next);
    }
}

#[test]
fn random_bessel_spectra() {
    for seed in 0..300 {
        let mut random = Random::new(seed);
        let (alpha, gap, tolerance) =
            (random.exponent(-0.9, 4.0), random.exponent(0.5, 3.0), random.scale(1e-12, 1e-4));
        let (q, index) = (
            if random.chance(0.5) { random.between(-0.2 * (1.0 - alpha).powi(2), 5.0) } else { 0.0 },
            random.scale(1.0, 500.0) as usize - 1,
        );
        let mut problem = on(0.0, 1.0)
            .powers(P, alpha, 0.0)
            .powers(W, alpha - 2.0 + gap, 0.0)
            .constant(Q, q)
            .powers(Q, alpha - 2.0, 0.0)
            .right(Dirichlet(0.0));
        if q == 0.0 && alpha < 1.0 {
            problem = problem.left(Dirichlet(0.0));
        }
        let exact = (0.5 * gap * bessel_zero(((1.0 - alpha).powi(2) + 4.0 * q).sqrt() / gap, index)).powi(2);
        assert_honest(
            &spectrum(&problem.tolerance(tolerance), index, 1, seed % 4 == 0)[0],
            exact,
            tolerance * exact * 3.0,
            &format!("seed {seed}"),
        );
    }
}

/// `p = (1 + k x)^2` and `c = 2 m k (1 + k x)` have the eigenvalues `k^2 ((m - 1/2)^2 + (n pi / ln(1 + k))^2)`.
#[test]
fn random_long_runs_of_high_eigenvalues() {
    let mut gave_up = 0;
    for seed in 0..200 {
        let mut random = Random::new(seed);
        let (k, m, tolerance) = (random.scale(0.1, 1e3), random.between(-3.0, 3.0), random.scale(1e-13, 1e-4));
        let (first, count) = (random.scale(1.0, 19_000.0) as usize - 1, random.scale(1.0, 60.0) as usize);
        // Past the joint, lengths are stretched, which leaves the eigenvalues alone and makes the terms jump.
        let (joint, stretch) = (random.between(0.1, 0.9), if seed % 2 == 0 { random.scale(0.2, 5.0) } else { 1.0 });
        let rate = move |x: f64| if x < joint { 1.0 } else { stretch };
        let linear = move |x: f64| 1.0 + k * (joint + (x - joint) / rate(x));
        let problem = on(0.0, joint + (1.0 - joint) * stretch)
            .function(P, move |x| linear(x).powi(2) * rate(x))
            .function(C, move |x| 2.0 * m * k * linear(x))
            .function(W, move |x| rate(x).recip())
            .between(0.0, 0.0)
            .tolerance(tolerance);
        let problem = if seed % 4 == 0 { problem.breakpoints(&[joint]) } else { problem };
        let found = problem.0.eigensolve(first, count, false).unwrap();
        assert!(found.shortfall.is_none() || tolerance < 1e-11, "seed {seed}: {:?}", found.shortfall);
        gave_up += usize::from(found.shortfall.is_some());
        for (n, pair) in (first + 1..).zip(&found.best) {
            let exact = k * k * ((m - 0.5).powi(2) + (n as f64 * PI / k.ln_1p()).powi(2));
            let allowed = if found.shortfall.is_none() { tolerance * exact } else { f64::INFINITY };
            assert_honest(pair, exact, allowed, &format!("seed {seed}"));
        }
    }
    assert!(gave_up <= 10, "{gave_up} gave up");
}

#[test]
fn the_samples_for_a_high_eigenvalue_grow_as_the_logarithm_of_its_index() {
    let samples = |index: usize| {
        let count = Arc::new(AtomicUsize::new(0));
        let counter = count.clone();
        let legendre = on(-1.0, 1.0).powers(P, 1.0, 1.0).function(W, move |_| {
            counter.fetch_add(1, Relaxed);
            1.0
        });
        let exact = (index * (index + 1)) as f64;
        assert_honest(&spectrum(&legendre, index, 1, false)[0], exact, 1e-10 * exact, "Legendre");
        count.load(Relaxed)
    };
    assert!(samples(10_000) < 4 * samples(100));
}

#[test]
fn an_offset_far_above_the_gaps_costs_a_function_no_digits() {
    for (step, tolerance) in (0..90).zip([1e-4, 1e-6, 1e-8].into_iter().cycle()) {
        let (offset, centre) = (10f64.powf(1.0 + f64::from(step) / 30.0), f64::from(step).sin());
        let well = on(-f64::INFINITY, f64::INFINITY).function(Q, move |x| offset + (x - centre).powi(2));
        let pairs = spectrum(&well.with(|problem| problem.set_tolerance(tolerance, 0.0)), 0, 2, true);
        for y in (-30..=30).map(|i| 0.1 * f64::from(i)) {
            let found = pairs[0].function.as_ref().unwrap().at(Quantity::Value, centre + y).unwrap();
            assert!((found * PI.powf(0.25) - (-0.5 * y * y).exp()).abs() <= tolerance, "{offset} at {y}");
        }
    }
}

#[test]
fn functions_have_their_zeros_and_are_orthonormal() {
    let unbounded = on(0.0, 1.0).geometry(2.0).constant(Q, -0.2).powers(Q, -2.0, 0.0).right(Dirichlet(0.0));
    let cooled =
        on(0.0, 1.0).function(P, |x| 1.0 + x).left(Robin { cu: 2.0, cflux: 1.0, value: 0.0 }).right(Neumann(0.0));
    let cases: [(Stated, Formula); 4] = [
        (jacobi(0.0, 0.0), |_| 1.0),
        (jacobi(-0.5, 1.3), |x| (1.0 - x).powf(1.3) / x.sqrt()),
        (unbounded, |_| 1.0),
        (cooled, |_| 1.0),
    ];
    let x: Vec<f64> = (1..4000).map(|i| (PI * f64::from(i) / 8000.0).sin().powi(2)).collect();
    for (problem, weight) in cases {
        let functions: Vec<_> = [(0, 5), (60, 1)]
            .into_iter()
            .flat_map(|(first, count)| (first..).zip(spectrum(&problem, first, count, true)))
            .collect();
        for (index, pair) in &functions {
            let (function, values) =
                (pair.function.as_ref().unwrap(), evaluate(pair.function.as_ref().unwrap(), Quantity::Value, &x));
            assert!(values[0] > 0.0 && function.error_estimate(Quantity::Value) < 1e-10);
            assert_eq!(values.windows(2).filter(|pair| (pair[0] < 0.0) != (pair[1] < 0.0)).count(), *index);
            for (other, pair) in &functions {
                let product = function
                    .weighted_integral(|x| weight(x) * pair.function.as_ref().unwrap().at(Quantity::Value, x).unwrap())
                    .unwrap();
                assert!((product - f64::from(index == other)).abs() < 1e-10, "{index} {other}: {product:e}");
            }
        }
    }
}

#[test]
fn convection_samples_units_and_robin_conditions() {
    let grid: Vec<f64> = (0..=500).map(|i| f64::from(i) / 500.0).collect();
    let wind = on(0.0, 1.0).constant(C, 30.0).between(0.0, 0.0);
    let sampled = on(0.0, 1.0).samples(P, &grid, |x| (1.0 + x).powi(2), Interpolation::Spline).between(0.0, 0.0);
    let tiny = on(0.0, 1e-9).constant(P, 1e-6).constant(W, 1e9).between(0.0, 0.0);
    let cases: [(Stated, Formula); 3] =
        [(wind, |k| 225.0 + k * k), (sampled, |k| 0.25 + (k / 2f64.ln()).powi(2)), (tiny, |k| 1e3 * k * k)];
    for (problem, exact) in &cases {
        for (k, pair) in (1..).map(f64::from).zip(spectrum(problem, 0, 8, true)) {
            assert_honest(&pair, exact(k * PI), 1e-10 * exact(k * PI), "closed form");
        }
    }
    let first = spectrum(&cases[2].0, 0, 1, true).remove(0).function.unwrap();
    assert_solves(&first, (0.0, 1e-9), 1e-10, |x| 2f64.sqrt() * (PI * 1e9 * x).sin());
    // u = e^(-50 x) meets u' = -50 u at both ends, and the other eigenvalues are those of the sine.
    let gaining = Robin { cu: 50.0, cflux: -1.0, value: 0.0 };
    let found = spectrum(&on(0.0, 1.0).left(gaining).right(gaining), 0, 3, false);
    found
        .iter()
        .zip([-2500.0, PI * PI, 4.0 * PI * PI])
        .for_each(|(pair, exact)| assert_honest(pair, exact, 1e-10 * exact.abs(), "Robin"));
}

/// A potential whose states decay to nothing well inside the interval, and its first levels.
fn well(kind: u64, random: &mut Random) -> (Stated, Vec<f64>) {
    let levels = |count: usize, level: &dyn Fn(f64) -> f64| (0..count).map(|k| level(k as f64)).collect();
    let (room, l) = (random.scale(1.0, 4.0), random.exponent(0.0, 4.0));
    match kind {
        0 => {
            let (rate, centre) = (random.scale(1e-2, 1e2), random.exponent(-3.0, 3.0));
            let reach = 16.0 / rate.sqrt();
            let problem = on(centre - room * reach, centre + random.scale(1.0, 4.0) * reach).between(0.0, 0.0);
            let problem = if l < 2.0 { problem } else { problem.left(Neumann(0.0)) };
            (problem.function(Q, move |x| (rate * (x - centre)).powi(2)), levels(40, &|k| rate * (2.0 * k + 1.0)))
        }
        1 => {
            let problem = on(0.0, 14.0 * room).function(Q, move |x| x * x + l * (l + 1.0) / (x * x));
            (problem.left(Dirichlet(0.0)).right(Dirichlet(0.0)), levels(10, &|k| 4.0 * k + 2.0 * l + 3.0))
        }
        2 => {
            let problem = on(0.0, 600.0 * room).function(Q, move |x| l * (l + 1.0) / (x * x) - 2.0 / x);
            (problem.between(0.0, 0.0), levels(4, &|k| -(k + l + 1.0).powi(-2)))
        }
        3 => {
            let depth = random.scale(3.0, 60.0);
            let problem = on(-15.0 * room, 20.0).function(Q, move |x| -depth * (depth + 1.0) / x.cosh().powi(2));
            (problem.between(0.0, 0.0), levels(depth as usize - 1, &|k| -(depth - k).powi(2)))
        }
        _ => {
            let depth = random.scale(4.0, 60.0);
            let morse = move |x: f64| depth * depth * ((-2.0 * x).exp() - 2.0 * (-x).exp());
            let problem = on(-3.0 - 0.5 * l, 25.0 * room).function(Q, morse).between(0.0, 0.0);
            (problem, levels(depth as usize - 2, &|k| -(depth - k - 0.5).powi(2)))
        }
    }
}

#[test]
fn random_wells() {
    for seed in 0..600 {
        let mut random = Random::new(seed);
        let ((problem, levels), tolerance) = (well(seed % 5, &mut random), random.scale(1e-11, 1e-4));
        let first = if seed % 2 == 0 { 0 } else { random.scale(1.0, levels.len() as f64) as usize };
        let found = spectrum(&problem.tolerance(tolerance), first, levels.len() - first, seed % 3 == 0);
        for (pair, &exact) in found.iter().zip(&levels[first..]) {
            assert_honest(pair, exact, tolerance * exact.abs(), &format!("seed {seed}"));
        }
    }
}

/// Square wells between high walls, with jumps that are not declared. Their levels come in nearly equal clusters.
#[test]
fn random_rows_of_square_wells() {
    for seed in 0..150 {
        let mut random = Random::new(seed);
        let (wells, height, wall) = (2 + seed as usize % 4, random.scale(1e2, 1e4), random.scale(0.2, 0.6));
        let (length, tolerance) = (wells as f64 * (1.0 + wall) - wall, random.scale(1e-12, 1e-5));
        // The number of levels below lambda, from the zeros of the solution that starts at u(0) = 0.
        let count_below = |lambda: f64| {
            let (k, decay) = (lambda.sqrt(), (height - lambda).sqrt());
            let (mut angle, ratio, damping) = (k, decay / k, (-2.0 * decay * wall).exp());
            for _ in 1..wells {
                let (turns, (u, slope)) = ((angle / PI).floor(), (angle % PI).sin_cos());
                let (rising, falling) = (u * ratio + slope, (u * ratio - slope) * damping);
                let (u, slope) = ((rising + falling) / ratio, rising - falling);
                angle = turns * PI + u.atan2(slope).rem_euclid(2.0 * PI) + k;
            }
            (angle / PI) as usize
        };
        let q = move |x: f64| if x % (1.0 + wall) > 1.0 { height } else { 0.0 };
        let problem = on(0.0, length).function(Q, q).between(0.0, 0.0).tolerance(tolerance);
        let found = spectrum(&problem, 0, 2 * wells, false);
        for (k, pair) in found.iter().enumerate() {
            let [below, above] = [-tolerance, tolerance].map(|offset| count_below(pair.value * (1.0 + offset)));
            assert!(below <= k && k < above, "seed {seed}: level {k} is not {}", pair.value);
        }
    }
}

/// Of four equal wells, the outer two have levels that differ by 2e-9 of themselves. A search that halves its bracket
/// lands on the pole between them. Each level is that of half the row, with one of two conditions at the middle.
#[test]
fn the_middle_of_a_close_pair_is_not_taken_for_a_level() {
    let (height, wall) = (504.191_844_293_512_6, 0.304_144_074_469_592_85);
    let edges = [1.0, 1.0 + wall, 2.0 + wall, 2.0 + 2.0 * wall, 3.0 + 2.0 * wall, 3.0 + 3.0 * wall];
    let row = |length: f64, edges: &[f64]| {
        on(0.0, length).function(Q, move |x| if x % (1.0 + wall) > 1.0 { height } else { 0.0 }).breakpoints(edges)
    };
    let half = row(2.0 + 1.5 * wall, &edges[..3]).left(Dirichlet(0.0)).right(Neumann(0.0)).tolerance(1e-13);
    let even = spectrum(&half, 1, 1, false)[0].value;
    for tolerance in (0..200).map(|step| 1e-10 * (1.0 + 0.01 * f64::from(step))) {
        let whole = row(4.0 + 3.0 * wall, &edges).between(0.0, 0.0).tolerance(tolerance);
        assert_close(spectrum(&whole, 0, 3, false)[2].value, even, tolerance);
    }
}

#[test]
fn robin_conditions_bind_states_to_the_ends() {
    // With u' = -k u at the left and the right far away, u = e^(-k x). A drift c shifts the rate by c / 2.
    for (k, c) in [(30.0, 0.0), (50.0, 0.0), (70.0, -8.0), (90.0, 20.0), (300.0, 0.0), (1e4, 5.0)] {
        let bound = |sign: f64| Robin { cu: k, cflux: -sign, value: 0.0 };
        let left = on(0.0, 1.0).constant(C, c).left(bound(1.0)).right(Dirichlet(0.0));
        let right = on(0.0, 1.0).constant(C, -c).left(Dirichlet(0.0)).right(bound(-1.0));
        for problem in [left, right] {
            let exact = -k * k - c * k;
            assert_honest(&spectrum(&problem, 0, 2, true)[0], exact, 1e-10 * exact.abs(), "a bound state");
        }
    }
    // Behind an inflow without flux, u is level and lambda is q.
    let inflow = on(0.0, 1.0).constant(C, 80.0).constant(Q, 700.0).left(Neumann(0.0)).right(Dirichlet(0.0));
    assert_honest(&spectrum(&inflow, 0, 1, false)[0], 700.0, 7e-8, "an inflow");
}

#[test]
fn wells_and_barriers() {
    let oscillator = on(-30.0, 30.0).function(Q, |x| x * x).between(0.0, 0.0);
    spectrum(&oscillator, 0, 40, true)
        .iter()
        .zip(0..)
        .for_each(|(pair, k)| assert_close(pair.value, f64::from(2 * k + 1), 1e-10));
    let hydrogen = on(0.0, 400.0).geometry(2.0).constant(Q, -2.0).powers(Q, -1.0, 0.0).right(Dirichlet(0.0));
    spectrum(&hydrogen, 0, 5, true)
        .iter()
        .zip(1..)
        .for_each(|(pair, n)| assert_close(pair.value, -1.0 / f64::from(n * n), 1e-10));

    let spiked = on(0.0, 12.0).function(Q, |x| x * x + 2.0 / (x * x)).right(Dirichlet(0.0));
    spectrum(&spiked, 0, 3, true)
        .iter()
        .zip([5.0, 9.0, 13.0])
        .for_each(|(pair, exact)| assert_close(pair.value, exact, 1e-10));

    // A double well's pairs are the even and the odd states of half of it.
    for depth in [100.0, 400.0, 1e4] {
        let well =
            |a: f64| on(a, 3.0).function(Q, move |x| depth * (x * x - 1.0).powi(2)).between(0.0, 0.0).tolerance(1e-13);
        let halves = [well(0.0).left(Neumann(0.0)), well(0.0)].map(|half| spectrum(&half, 0, 2, false));
        let whole = spectrum(&well(-3.0), 0, 4, false);
        whole.iter().enumerate().for_each(|(k, pair)| assert_close(pair.value, halves[k % 2][k / 2].value, 2e-13));
        assert!(depth > 400.0 || (whole[0].value < whole[1].value && whole[1].value < 1.001 * whole[0].value));
    }
}

#[test]
fn what_has_no_discrete_spectrum_is_refused() {
    let plain = || on(0.0, 1.0).between(0.0, 0.0);
    let refused = |problem: Stated| problem.0.eigensolve(0, 2, true);
    assert_fails(refused(on(0.0, 1.0).powers(P, 2.0, 0.0).right(Dirichlet(0.0))), "Unsupported", &["continuous"]);
    assert_fails(refused(plain().function(W, |x| x - 0.5)), "Unsupported", &["w must be positive"]);
    assert_fails(refused(plain().constant(W, 0.0)), "Unsupported", &["w must be positive"]);
    assert_fails(refused(plain().constant(P, -1.0)), "Unsupported", &["p is negative"]);
    assert_fails(refused(plain().reaction(|_, u, _| u)), "Unsupported", &["linear"]);
    assert_fails(refused(plain().right(Dirichlet(1.0))), "InvalidArgument", &["right"]);
    assert_fails(refused(plain().geometry(2.0)), "IllPosed", &["cannot be imposed"]);
    let failing = plain().with(|problem| {
        Ok(problem.set_vector_function(Q, |x, out| {
            if x.iter().any(|x| (0.6..0.7).contains(x)) {
                Err(3)
            } else {
                out.fill(0.0);
                Ok(())
            }
        }))
    });
    assert_fails(refused(failing), "CallbackFailed", &["status 3"]);
}
