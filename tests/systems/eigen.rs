//! Eigenvalues with periodic ends and interfaces.

use crate::stated::*;

#[test]
fn a_ring_counts_double_eigenvalues_twice() {
    let pairs = on(0.0, 2.0 * PI).periodic().constant(W, 4.0).0.eigensolve(0, 41, true).unwrap().converged().unwrap();
    for (index, pair) in pairs.iter().enumerate() {
        let waves = index.div_ceil(2) as f64;
        assert!((pair.value - waves * waves / 4.0).abs() < 1e-10 * pair.value.max(0.25), "{index}: {}", pair.value);
        let u = evaluate(pair.function.as_ref().unwrap(), Quantity::Value, &[1.0, 1.0 + PI / 2.0 / waves.max(1.0)]);
        assert_close(u[0].hypot(u[1]), (4.0 * PI).sqrt().recip(), 1e-8);
    }
}

#[test]
fn a_ring_has_the_same_spectrum_in_any_units() {
    for length in [1e-12, 1e-6, 1e-3, 1e9] {
        let ring = on(0.0, length).periodic().constant(Q, length.powi(-2));
        for (index, pair) in ring.0.eigensolve(0, 7, false).unwrap().converged().unwrap().iter().enumerate() {
            assert_close(pair.value * length * length, 1.0 + (2.0 * PI * index.div_ceil(2) as f64).powi(2), 1e-10);
        }
    }
}

/// Mathieu's characteristic values of period pi, for q = 5.
#[test]
fn mathieus_ring_has_its_characteristic_values() {
    let pairs = on(0.0, PI)
        .periodic()
        .function(Q, |x| 10.0 * (2.0 * x).cos())
        .0
        .eigensolve(0, 7, false)
        .unwrap()
        .converged()
        .unwrap();
    let expected = crate::catalogue::column("mathieu-ring", "values");
    pairs.iter().zip(expected).for_each(|(pair, expected)| assert_close(pair.value, expected, 1e-10));
}

/// With u = sin(k x) and a sin(k (1 - x)) on the two sides, the interface's two conditions leave one equation for k.
#[test]
fn an_interface_shifts_the_eigenvalues_of_a_string() {
    let (x, ratio, resistance) = (0.3, 2.5, 0.2);
    let mismatch = |k: f64| {
        let ((left, left_slope), (right, right_slope)) = ((k * x).sin_cos(), (k * (1.0 - x)).sin_cos());
        (left + resistance * k * left_slope) * right_slope + ratio * right * left_slope
    };
    let brackets = (1..4000).map(|i| 0.01 * f64::from(i)).filter(|&k| mismatch(k) * mismatch(k + 0.01) < 0.0);
    let pairs = on(0.0, 1.0)
        .interface(x, ratio, resistance, 0.0)
        .between(0.0, 0.0)
        .0
        .eigensolve(2, 8, false)
        .unwrap()
        .converged()
        .unwrap();
    for (pair, low) in pairs.iter().zip(brackets.skip(2)) {
        let k = pair.value.sqrt();
        assert!(low < k && k < low + 0.01 && mismatch(k * (1.0 - 1e-10)) * mismatch(k * (1.0 + 1e-10)) < 0.0, "{k}");
    }
}

/// The roots of a function of `k` between 0 and a bound.
fn roots(mismatch: impl Fn(f64) -> f64, bound: f64) -> Vec<f64> {
    let brackets = (1..999).map(|i| [i, i + 1].map(|i| 1e-3 * f64::from(i) * bound));
    let halve = |[low, high]: [f64; 2], _| match 0.5 * (low + high) {
        middle if mismatch(low) * mismatch(middle) > 0.0 => [middle, high],
        middle => [low, middle],
    };
    brackets
        .filter(|ends| mismatch(ends[0]) * mismatch(ends[1]) < 0.0)
        .map(|ends| (0..60).fold(ends, halve)[0])
        .collect()
}

/// A sphere of radius 1 in a reflector: `x u` is `sin(k x)` inside, and decays as `exp(-rate x)` outside.
#[test]
fn a_well_with_an_interface_has_its_levels_on_a_half_line() {
    for (length, ratio, resistance) in [(1.0, 1.0, 0.3), (1e-9, 40.0, 0.0), (3e4, 0.02, 0.05)] {
        let (depth, outer_p) = (100.0, 2.5);
        let rate = |k: f64| ((depth - k * k) / outer_p).sqrt();
        let flux = |k: f64| k.sin() - k * k.cos();
        let outer = |k: f64| (k.sin() - resistance * flux(k)) / ratio;
        let levels = roots(|k| flux(k) - outer_p * (rate(k) + 1.0) * outer(k), depth.sqrt());
        let area = length * length;
        let well = on(0.0, f64::INFINITY).geometry(2.0).interface(length, ratio, resistance / length, 0.0);
        let well = well.function(P, move |x| area * if x < length { 1.0 } else { outer_p });
        let well = well.function(Q, move |x| if x < length { 0.0 } else { depth }).0;
        assert_eq!(well.eigencount(0.998 * depth), Ok(levels.len()));
        assert_fails(well.eigensolve(0, levels.len() + 1, false), "Unsupported", &["continuous"]);
        let pairs = well.eigensolve(0, levels.len(), true).unwrap().converged().unwrap();
        assert!(levels.len() >= 3);
        for (pair, &k) in pairs.iter().zip(&levels) {
            assert_close(pair.value, k * k, 1e-10);
            let square = 0.5 - 0.25 * (2.0 * k).sin() / k + 0.5 * outer(k).powi(2) / rate(k);
            let shape = |y: f64| if y < 1.0 { (k * y).sin() } else { outer(k) * (rate(k) * (1.0 - y)).exp() } / y;
            let loaded = Solution::load(&pair.function.as_ref().unwrap().save().unwrap()).unwrap();
            let x = [0.01, 0.5, 0.9, 0.999999, 1.0, 1.1, 3.0].map(|y| y * length);
            assert!(
                error_at(&loaded, Quantity::Value, &x, |x| shape(x / length) / (square * area * length).sqrt()) < 1e-10
            );
        }
    }
}

/// A function that is even has no flux at the middle, so a resistance there leaves the oscillator's even levels alone.
#[test]
fn a_resistance_on_the_whole_line_lowers_only_the_odd_levels() {
    let oscillator = on(-f64::INFINITY, f64::INFINITY).function(Q, |x| x * x).interface(0.0, 1.0, 0.7, 0.0).0;
    let pairs = oscillator.eigensolve(1000, 2, false).unwrap().converged().unwrap();
    assert_close(pairs[0].value, 2001.0, 1e-10);
    // An odd one is a parabolic cylinder function, with 2 u = 0.7 u' at 0.
    let slope = |value: f64| -2.0 * libm::tgamma(0.75 - 0.25 * value) / libm::tgamma(0.25 - 0.25 * value);
    let first = oscillator.eigensolve(1, 1, false).unwrap().converged().unwrap()[0].value;
    assert!(1.0 < first && first < 3.0);
    assert_close(0.7 * slope(first), 2.0, 1e-9);
}

#[test]
fn resistances_on_both_sides_of_a_thin_film_add_up() {
    let string = || on(0.0, 1.0).between(0.0, 0.0);
    let film = string().interface(0.5, 1.0, 1.5, 0.0).interface(0.5 + 1e-13, 1.0, 0.5, 0.0);
    let odd = roots(|k| (0.5 * k).sin() + k * (0.5 * k).cos(), 6.0)[0];
    assert_close(film.0.eigensolve(1, 1, false).unwrap().converged().unwrap()[0].value, odd * odd, 1e-10);
    let twice = string().interface(0.5, 1.0, 1.5, 0.0).interface(0.5f64.next_up(), 1.0, 0.5, 0.0);
    assert_fails(twice.0.eigensolve(0, 1, false), "Unsupported", &["too near"]);
}

#[test]
fn what_has_no_real_eigenvalues_is_refused() {
    let ring = || on(0.0, 1.0).periodic();
    assert_fails(ring().constant(C, 1.0).0.eigensolve(0, 2, false), "Unsupported", &["complex"]);
    assert_fails(ring().interface(0.5, 2.0, 0.0, 0.0).0.eigensolve(0, 1, false), "Unsupported", &["ratios"]);
    assert_fails(ring().interface(0.5, 1.0, 0.0, 1.0).0.eigensolve(0, 1, false), "InvalidArgument", &["source"]);
    let annulus = on(1.0, 2.0).periodic().geometry(1.0);
    assert_fails(annulus.0.eigensolve(0, 3, false), "Unsupported", &["areas", "not self-adjoint"]);
    assert_fails(annulus.0.eigencount(10.0), "Unsupported", &["areas"]);
    let barrier = ring().function(Q, |x| if x > 0.5 { 2.0 / (x - 0.5).powi(2) } else { 0.0 }).breakpoints(&[0.5]);
    assert_fails(barrier.0.eigensolve(0, 1, false), "Unsupported", &["takes its value"]);
    assert_fails(ring().constant(W, -1.0).0.eigensolve(0, 1, false), "Unsupported", &["positive"]);
    assert_fails(ring().0.eigensolve(5000, 1, false), "Limit", &["lower indices"]);
}

/// With `u = v / x`, a spherical shell is a string. An interface whose ratio makes up for the areas closes it to a ring.
#[test]
fn a_ring_with_a_geometry_is_served_where_it_is_self_adjoint() {
    let ring = on(1.0, 2.0).geometry(2.0).periodic().interface(1.5, 0.25, 0.0, 0.0);
    // The passage of u and its slope along a shell.
    let carry = |k: f64, [from, to]: [f64; 2], [u, slope]: [f64; 2]| {
        let ((sine, cosine), v, rise) = ((k * (to - from)).sin_cos(), from * u, u + from * slope);
        let u = (v * cosine + rise * sine / k) / to;
        [u, (rise * cosine - v * k * sine - u) / to]
    };
    // Its determinant around the ring is 1, so a state returns to itself where the trace is 2.
    let mismatch = |k: f64| {
        let around = |start: [f64; 2]| {
            let [u, slope] = carry(k, [1.0, 1.5], start);
            carry(k, [1.5, 2.0], [4.0 * u, slope])
        };
        around([1.0, 0.0])[0] + around([0.0, 1.0])[1] - 2.0
    };
    let brackets = (1..2000).map(|i| 0.01 * f64::from(i)).filter(|&k| mismatch(k) * mismatch(k + 0.01) < 0.0);
    let brackets: Vec<f64> = brackets.collect();
    let pairs = ring.0.eigensolve(0, brackets.len(), false).unwrap().converged().unwrap();
    assert!(brackets.len() >= 5);
    for (pair, low) in pairs.iter().zip(brackets) {
        let k = pair.value.sqrt();
        assert!(low < k && k < low + 0.01 && mismatch(k * (1.0 - 1e-10)) * mismatch(k * (1.0 + 1e-10)) < 0.0, "{k}");
    }
}

#[test]
fn a_ring_does_not_hang_on_an_offset_a_breakpoint_or_an_idle_interface() {
    let expected = crate::catalogue::column("mathieu-ring", "values");
    for offset in [-7.3, 1e3] {
        let ring = || on(offset, offset + PI).periodic().function(Q, move |x| 10.0 * (2.0 * (x - offset)).cos());
        for ring in [ring(), ring().breakpoints(&[offset + 0.01]), ring().interface(offset + 2.0, 1.0, 0.0, 0.0)] {
            let pairs = ring.0.eigensolve(0, 7, false).unwrap().converged().unwrap();
            pairs.iter().zip(&expected).for_each(|(pair, &expected)| assert_close(pair.value, expected, 1e-10));
            assert_eq!(ring.0.eigencount(0.5 * (expected[2] + expected[3])), Ok(3));
        }
    }
}

#[test]
fn long_calls_can_be_interrupted() {
    let ring = on(0.0, 1.0).periodic();
    let string = on(0.0, 1.0).between(0.0, 0.0);
    let plan = chebdeg::Plan::new(&string.0, 0).unwrap();
    let series = Stated(Problem::chebyshev(-1.0, 1.0).unwrap()).with(|problem| problem.set_galerkin(64, 0));
    let square = chebdeg::Separable::new(&[&string.0, &string.0]).unwrap();
    let calls: [&dyn Fn() -> chebdeg::Result<()>; 5] = [
        &|| ring.0.eigencount(100.0).map(drop),
        &|| string.0.eigensolve(0, 5, false).map(drop),
        &|| plan.solve_in_place(&mut vec![1.0; plan.nodes().len()], Default::default()),
        &|| series.0.solve().map(drop),
        &|| square.solve().map(drop),
    ];
    for call in calls {
        chebdeg::set_interrupt(Some(|| true));
        let interrupted = call();
        chebdeg::set_interrupt(None);
        assert_fails(interrupted, "CallbackFailed", &["interrupted"]);
        call().unwrap();
    }
}

/// Two cells exchange slowly through a membrane. The odd mode `cos(k x)` has `k tan(k) = 2 / resistance`.
#[test]
fn a_slow_exchange_is_found_at_any_tolerance() {
    let resistance = 1e4;
    let exact = (0..20).fold(0.01, |k: f64, _| (2.0 / resistance * k / k.tan()).sqrt()).powi(2);
    for tolerance in [1e-3, 1e-6, 1e-8] {
        let cells = on(0.0, 2.0).left(Flux(0.0)).right(Flux(0.0)).interface(1.0, 1.0, resistance, 0.0);
        let pairs = cells.tolerance(tolerance).0.eigensolve(0, 5, false).unwrap().converged().unwrap();
        assert!(pairs[0].value.abs().max((pairs[1].value - exact).abs()) <= tolerance * exact);
    }
}
