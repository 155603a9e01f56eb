//! Features far from the origin or from each other, and a start that fixes no level.

use chebdeg::{Condition, End, Problem, Quantity, Term};

const INFINITY: f64 = f64::INFINITY;

#[test]
fn a_distant_density_has_the_eigenvalues_of_ornstein_and_uhlenbeck() {
    let lines = [90.0, 240.0, 300.0, 360.0, -1e4].map(|mean| (-INFINITY, mean));
    for (a, mean) in lines.into_iter().chain([(0.0, 150.0), (0.0, 300.0)]) {
        let density = move |x: f64| (-(x - mean).powi(2) / 288.0).exp();
        let mut problem = Problem::infinite(a, INFINITY, 0.0).unwrap();
        problem.set_function(Term::P, move |x| 144.0 * density(x)).set_function(Term::W, density);
        problem.set_condition(End::Left, Condition::Bounded).unwrap();
        assert_eq!(problem.eigencount(5.5), Ok(6), "{mean}");
        let found = problem.eigensolve(0, 3, false).unwrap().converged().unwrap();
        assert!(found.iter().zip([0.0, 1.0, 2.0]).all(|(pair, value)| (pair.value - value).abs() < 2e-10), "{mean}");
    }
}

/// At the centre of a sphere, the potential is the integral of `r f`.
#[test]
fn a_halo_counts_however_far_it_reaches_beyond_its_core() {
    let gaussian: fn(f64) -> f64 = |s| (-s * s).exp();
    for radius in [6e15, 6e17, 6e20, 6e23, 6e26] {
        for (shape, breakpoints) in [(gaussian, &[][..]), (gaussian, &[radius / 3.0]), (|s| f64::from(s < 1.0), &[])] {
            let density = 1e-21 * f64::powi(6e20 / radius, 2);
            let mut star = Problem::infinite(0.0, INFINITY, 0.0).unwrap();
            star.set_function(Term::Rhs, move |r| {
                -8.39e-10 * (1410.0 * f64::from(r < 7e8) + density * shape(r / radius))
            });
            star.set_geometry(2.0).unwrap().set_breakpoints(breakpoints).unwrap();
            let found = star.set_condition(End::Right, Condition::Dirichlet(0.0)).unwrap().solve().unwrap();
            let expected = -8.39e-10 * 0.5 * (1410.0 * 7e8 * 7e8 + density * radius * radius);
            assert!((found.at(Quantity::Value, 0.0).unwrap() / expected - 1.0).abs() < 1e-10, "{radius}");
        }
    }
}

#[test]
fn an_insulated_rod_radiates_at_its_positive_temperature_wherever_it_is_cut() {
    for (p, emission, cut) in
        [(0.01, 1.0, 0.3), (0.01, 5.67e-8, 0.3), (40.0, 5.67e-8, 0.77), (400.0, 5.67e-8, 0.3), (40.0, 1.0, 0.77)]
    {
        let mut rod = Problem::new(0.0, 1.0).unwrap();
        rod.set_constant(Term::P, p).unwrap().set_constant(Term::Rhs, 1e3).unwrap();
        rod.set_reaction_function(move |_, u, _| emission * (u.powi(4) - 1.0));
        rod.set_condition(End::Left, Condition::Flux(0.0))
            .unwrap()
            .set_condition(End::Right, Condition::Flux(0.0))
            .unwrap();
        let [mut broken, mut joined] = [rod.clone(), rod.clone()];
        broken.set_breakpoints(&[cut]).unwrap();
        joined.add_interface(cut, 1.0, 0.0, 0.0).unwrap();
        for problem in [rod, broken, joined] {
            let found = problem.solve().unwrap().at(Quantity::Value, 0.4).unwrap();
            assert!((found / f64::powf(1.0 + 1e3 / emission, 0.25) - 1.0).abs() < 1e-10, "{p} {emission}: {found}");
        }
    }
}

/// Whether an integral was accepted. It must then keep its promise.
fn is_accepted(problem: &mut Problem, tolerance: f64, weight: impl Fn(f64) -> f64 + Send + Sync, exact: f64) -> bool {
    let u = problem
        .set_condition(End::Left, Condition::Dirichlet(1.0))
        .unwrap()
        .set_tolerance(tolerance, 0.0)
        .unwrap()
        .solve()
        .unwrap();
    let allowed = tolerance.max(1e3 * u.error_estimate(Quantity::Value));
    u.weighted_integral(weight)
        .inspect(|found| assert!((found / exact - 1.0).abs() <= allowed, "{found} for {exact}"))
        .is_ok()
}

#[test]
fn an_integral_counts_what_lies_where_the_solution_has_faded() {
    for tolerance in [1e-10, 1e-8, 1e-6, 1e-4, 1e-3] {
        for length in [0.07, 2.58, 33.3] {
            let mut decay = Problem::infinite(0.0, INFINITY, 0.0).unwrap();
            decay.set_constant(Term::Q, f64::powi(length, -2)).unwrap();
            assert!(is_accepted(&mut decay, tolerance, |x| x * x, 2.0 * f64::powi(length, 3)));
            for rate in [0.1, 0.51, 0.63, 0.93] {
                let is_found = is_accepted(&mut decay, tolerance, |x| (rate * x / length).exp(), length / (1.0 - rate));
                assert!(is_found || rate > 0.5);
            }
        }
        // The solution is `(1 + x)^-m`.
        for m in [2.04, 2.2, 2.5, 4.0] {
            let mut power = Problem::infinite(0.0, INFINITY, 0.0).unwrap();
            power.set_reaction_function(move |_, u, _| m * (m + 1.0) * u * u.abs().powf(2.0 / m));
            power.set_condition(End::Right, Condition::Dirichlet(0.0)).unwrap();
            assert!(is_accepted(&mut power, tolerance, |_| 1.0, 1.0 / (m - 1.0)) || m < 3.0);
        }
        // A faint, broad source round a sphere holds much of the integral.
        for (reach, strength) in [(1e3, 1e-6), (1e4, 1e-10), (1e5, 1e-12), (1e5, 1e-6f64)] {
            let mut halo = Problem::infinite(1.0, INFINITY, 0.0).unwrap();
            halo.set_geometry(2.0).unwrap().set_constant(Term::Q, 1.0).unwrap();
            halo.set_function(Term::Rhs, move |x| strength * ((1.0 - x) / reach).exp() / x);
            let height = strength / (1.0 - f64::powi(reach, -2));
            is_accepted(&mut halo, tolerance, |_| 1.0, height * (reach * reach + reach) + 2.0 * (1.0 - height));
        }
    }
}

fn rotor(wells: f64, height: f64) -> Problem<'static> {
    let mut ring = Problem::new(0.0, std::f64::consts::TAU).unwrap();
    ring.set_periodic().set_function(Term::Q, move |x| 0.5 * height * (1.0 - (wells * x).cos()));
    ring
}

/// The values are Mathieu's for `q = 1` (Abramowitz and Stegun, table 20.1). The potential cancels to rounding at the ends.
#[test]
fn a_rotor_keeps_its_digits_on_narrow_panels() {
    for breakpoints in [0, 200] {
        let mut ring = rotor(2.0, 4.0);
        ring.set_breakpoints(&(0..breakpoints).map(|i| 1.0 + 1e-9 * f64::from(i)).collect::<Vec<_>>()).unwrap();
        let found = ring.eigensolve(0, 4, false).unwrap().converged().unwrap();
        for (pair, exact) in found.iter().zip([-0.455_138_60, -0.110_248_82, 1.859_108_07, 3.917_024_77]) {
            assert!((pair.value - 2.0 - exact).abs() < 1e-8, "{}", pair.value);
        }
    }
}

/// Each deep well has the lowest level of Mathieu's equation for a large `q` (DLMF 28.8.1).
#[test]
fn a_rotor_has_one_lowest_level_for_each_deep_well() {
    for wells in [3, 5, 8] {
        let (unit, root) = (f64::from(wells * wells) / 4.0, 30.0f64);
        let level = unit * (2.0 * root - 0.25 - 1.0 / (32.0 * root));
        let ring = rotor(f64::from(wells), 4.0 * unit * root * root);
        let found = ring.eigensolve(0, wells as usize + 1, false).unwrap().converged().unwrap();
        assert_eq!(found.iter().filter(|pair| (pair.value / level - 1.0).abs() < 1e-6).count(), wells as usize);
    }
}
