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

#[test]
fn what_has_no_real_eigenvalues_is_refused() {
    let ring = || on(0.0, 1.0).periodic();
    assert_fails(ring().constant(C, 1.0).0.eigensolve(0, 1, false), "Unsupported", &["c = 0"]);
    assert_fails(ring().interface(0.5, 2.0, 0.0, 0.0).0.eigensolve(0, 1, false), "Unsupported", &["ratios"]);
    assert_fails(ring().interface(0.5, 1.0, 0.0, 1.0).0.eigensolve(0, 1, false), "InvalidArgument", &["source"]);
    assert_fails(ring().constant(W, -1.0).0.eigensolve(0, 1, false), "Unsupported", &["positive"]);
    assert_fails(ring().0.eigensolve(5000, 1, false), "Limit", &["nodes"]);
}
