//! Properties that hold for any input, on seeded random calls. `CHEBDEG_CALLS` sets the number of sequences.

use crate::support::*;
use chebdeg::{Evolution, Extras, Plan, Separable, System};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

fn config(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        max_shrink_iters: 20,
        ..ProptestConfig::default()
    }
}

fn number() -> impl Strategy<Value = f64> + Clone {
    let extreme = select(
        &[0.0, 1.0, -1.0, 5e-324, 1e-310, 1e-300, 1e-30, 1e30, -1e300, 1e300, f64::MAX, f64::INFINITY, f64::NAN][..],
    );
    prop_oneof![6 => -5.0..5.0, 1 => extreme]
}

fn exponent() -> impl Strategy<Value = f64> {
    prop_oneof![3 => Just(0.0), 2 => -1.0..3.0, 2 => select(&[0.5, 1.0, 2.0, -1.0, -2.0, 100.0, -100.0, 1.0 - 1e-12, 0.999999, 1e300][..])]
}

fn interval() -> impl Strategy<Value = (f64, f64)> {
    select(
        &[
            (0.0, 1.0),
            (0.0, 1.0),
            (-1.0, 1.0),
            (2.0, 7.0),
            (0.0, 1e-300),
            (0.0, 1e300),
            (-1e300, 1e300),
            (1e9, 1e9 + 1.0),
            (1.0, 1.0 + 1e-14),
            (1.0, 1.0 + f64::EPSILON),
        ][..],
    )
}

#[derive(Clone, Debug)]
enum Call {
    Constant(Term, f64),
    Function(Term, f64, f64),
    Samples(Term, Vec<f64>, Interpolation),
    Exponents(Term, f64, f64),
    Geometry(f64),
    Breakpoint(f64),
    Tolerance(f64, f64),
    Condition(End, Condition),
    Galerkin(usize, usize),
    Nonlinear(bool, f64),
    Solve,
    Plan(f64),
    Eigensolve(usize),
    Periodic,
    Interface(f64, [f64; 3]),
    Range(f64, f64),
    Eigencount(f64),
    Evolve(f64, f64),
    Separable(f64),
}

fn call() -> impl Strategy<Value = Call> {
    use Interpolation::*;
    let term = || select(&[Rhs, P, C, Q, W][..]);
    let condition = (0..6, number(), number(), number()).prop_map(|(kind, value, cu, cflux)| {
        [Dirichlet(value), Dirichlet(0.0), Neumann(value), Flux(value), Robin { cu, cflux, value }, Bounded]
            [kind as usize]
    });
    prop_oneof![
        6 => (term(), number()).prop_map(|(term, value)| Call::Constant(term, value)),
        4 => (term(), number(), exponent()).prop_map(|(term, value, power)| Call::Function(term, value, power)),
        3 => (term(), prop::collection::vec(number(), 0..7), select(&[Spline, Linear, Steps, Polynomial, Monotone][..])).prop_map(|(term, y, kind)| Call::Samples(term, y, kind)),
        6 => (term(), exponent(), exponent()).prop_map(|(term, alpha, beta)| Call::Exponents(term, alpha, beta)),
        1 => exponent().prop_map(Call::Geometry),
        1 => prop_oneof![0.0..1.0, number()].prop_map(Call::Breakpoint),
        1 => (select(&[1e-3, 1e-13, 1e-300, 0.0, 1e3][..]), number()).prop_map(|(relative, absolute)| Call::Tolerance(relative, absolute)),
        6 => (select(&[End::Left, End::Right][..]), condition).prop_map(|(end, condition)| Call::Condition(end, condition)),
        1 => (0..40usize, 0..40usize).prop_map(|(degree, points)| Call::Galerkin(degree, points)),
        1 => (any::<bool>(), number()).prop_map(|(is_reaction, size)| Call::Nonlinear(is_reaction, size)),
        8 => Just(Call::Solve),
        2 => number().prop_map(Call::Plan),
        2 => (0..6usize).prop_map(Call::Eigensolve),
        1 => prop_oneof![
            Just(Call::Periodic),
            (0.0..1.0, [number(), number(), number()]).prop_map(|(share, weights)| Call::Interface(share, weights)),
            (number(), number()).prop_map(|(low, high)| Call::Range(low, high)),
            number().prop_map(Call::Eigencount),
        ],
        1 => prop_oneof![
            (number(), number()).prop_map(|(initial, t)| Call::Evolve(initial, t)),
            number().prop_map(Call::Separable),
        ],
    ]
}

/// Makes a call. A panic or a result that is accepted but not finite fails the test.
fn make(problem: &mut Problem<'static>, (a, b): (f64, f64), call: Call) -> chebdeg::Result<()> {
    let at = move |share: f64| (a + share * (b - a)).min(b);
    let check = |solution: &Solution, first: usize| {
        let x = [a, b, at(0.01), at(0.3), at(0.5), at(0.9)];
        let inside: Vec<f64> = x[first..].iter().copied().filter(|&x| first == 0 || (a < x && x < b)).collect();
        assert!(evaluate(solution, Quantity::Value, &inside).iter().all(|u| u.is_finite()));
        for what in [Quantity::Value, Quantity::Derivative, Quantity::Flux] {
            let estimate = solution.error_estimate(what);
            assert!(
                estimate >= 0.0
                    && (estimate.is_infinite() || evaluate(solution, what, &inside).iter().all(|y| !y.is_nan())),
                "{what:?}"
            );
        }
        assert!(solution.integral().is_err() || solution.integral().unwrap().is_finite());
    };
    match call {
        Call::Constant(term, value) => problem.set_constant(term, value)?,
        Call::Function(term, value, power) => problem.set_function(term, move |x| {
            assert!(a < x && x < b);
            value * ((x - a) / (b - a)).powf(power)
        }),
        Call::Samples(term, y, kind) => problem.set_samples(
            term,
            &(0..y.len()).map(|i| at(i as f64 / (y.len() - 1) as f64)).collect::<Vec<_>>(),
            &y,
            kind,
        )?,
        Call::Exponents(term, alpha, beta) => problem.set_exponents(term, alpha, beta)?,
        Call::Geometry(m) => problem.set_geometry(m)?,
        Call::Breakpoint(share) => problem.set_breakpoints(&[at(share)])?,
        Call::Tolerance(relative, absolute) => problem.set_tolerance(relative, absolute)?,
        Call::Condition(end, condition) => problem.set_condition(end, condition)?,
        Call::Galerkin(degree, points) => problem.set_exponents(P, 0.5, 0.5)?.set_galerkin(degree, points)?,
        Call::Nonlinear(true, size) => problem.set_reaction_function(move |_, u, _| size * u * u),
        Call::Nonlinear(false, size) => problem.set_conductivity_function(move |_, u, _| size + u * u),
        Call::Periodic => problem.set_periodic(),
        Call::Interface(share, [ratio, resistance, source]) => {
            problem.add_interface(at(share), ratio, resistance, source)?
        }
        Call::Range(low, high) => problem.set_range(low, high)?,
        Call::Eigencount(below) => return problem.eigencount(below).map(drop),
        Call::Evolve(initial, t) => {
            let mut system = System::new(&[problem.set_initial(move |_| initial)])?;
            let mut evolution = Evolution::new(system.set_work_limit(2e4)?, 0.0)?;
            evolution.advance(t)?;
            check(&Evolution::load(&system, &evolution.save()?).unwrap().solution(0)?, 0);
            return Ok(());
        }
        Call::Separable(f) => {
            let mut axis = problem.clone();
            let across = on(0.0, 1.0).left(Flux(0.0)).right(Flux(0.0)).tolerance(1e-3);
            let field = Separable::new(&[axis.set_tolerance(1e-3, 0.0)?, &across.0])?.set_source(move |_| f).solve()?;
            assert!([a, at(0.3), b].iter().all(|&x| field.at(Quantity::Value, 0, &[x, 0.5]).unwrap().is_finite()));
            return Ok(());
        }
        Call::Solve => {
            return problem.solve().map(|solution| check(&Solution::load(&solution.save().unwrap()).unwrap(), 0));
        }
        Call::Plan(value) => {
            let plan = Plan::new(problem, 60)?;
            let mut u = vec![value; plan.nodes().len()];
            plan.solve_in_place(&mut u, Extras::default())?;
            assert!(u.iter().all(|u| u.is_finite()) && plan.nodes().is_sorted());
            return Ok(());
        }
        Call::Eigensolve(first) => {
            for pair in problem.eigensolve(first, 2, first % 2 == 0)?.converged()? {
                assert!(pair.value.is_finite() && pair.error.is_finite());
                pair.function.inspect(|function| check(function, 2));
            }
            return Ok(());
        }
    };
    Ok(())
}

/// The resident memory of this process in pages, where the system tells it.
fn resident() -> Option<usize> {
    std::fs::read_to_string("/proc/self/statm").ok()?.split(' ').nth(1)?.parse().ok()
}

#[test]
fn any_calls_end_in_a_finite_result_or_a_refusal() {
    let sequences = std::env::var("CHEBDEG_CALLS").map_or(2000, |text| text.parse().unwrap());
    let (calls, solved, pages) =
        (std::cell::Cell::new(0), std::cell::Cell::new(0), std::cell::RefCell::new(Vec::new()));
    proptest!(config(sequences), |(ends in interval(), sequence in prop::collection::vec(call(), 10))| {
        let mut problem = on(ends.0, ends.1).between(0.0, 0.0).0;
        for call in sequence {
            let is_solve = matches!(call, Call::Solve | Call::Plan(_) | Call::Eigensolve(_));
            let result = make(&mut problem, ends, call);
            prop_assert!(!matches!(result, Err(Error::Internal(_))));
            calls.set(calls.get() + 1);
            solved.set(solved.get() + usize::from(is_solve && result.is_ok()));
        }
        pages.borrow_mut().extend(resident().filter(|_| calls.get() % sequences as usize == 0));
    });
    println!(
        "{} calls, {} accepted solves; resident pages after each tenth: {:?}",
        calls.get(),
        solved.get(),
        pages.borrow()
    );
    assert!(20 * solved.get() > calls.get());
}

/// A well-posed problem, with exponents, coefficients and end values.
#[derive(Clone, Copy, Debug)]
struct Mild {
    powers: [f64; 2],
    c: f64,
    q: f64,
    data: [f64; 3],
}

fn mild() -> impl Strategy<Value = Mild> {
    ([-0.9..0.9, -0.9..0.9], -3.0..3.0, 0.0..50.0, [1.0..2.0, -2.0..2.0, -2.0..2.0])
        .prop_map(|(powers, c, q, data)| Mild { powers, c, q, data })
}

impl Mild {
    /// The solution on (0, length), with `p` and `u` scaled, and `x` reversed if `direction` is -1.
    fn solve(self, length: f64, stiffness: f64, size: f64, direction: f64) -> Solution {
        let Self { powers: [mut alpha, mut beta], c, q, data: [f, mut left, mut right] } = self;
        if direction < 0.0 {
            (alpha, beta, left, right) = (beta, alpha, right, left);
        }
        let per_area = stiffness * length.powf(alpha + beta - 2.0);
        let problem = on(0.0, length)
            .constant(P, stiffness)
            .powers(P, alpha, beta)
            .constant(C, direction * c * per_area * length)
            .constant(Q, q * per_area);
        problem
            .function(Rhs, move |x| f * size * per_area * (direction * (x / length - 0.5)).exp())
            .between(left * size, right * size)
            .solve()
    }

    fn values(self) -> Vec<f64> {
        evaluate(&self.solve(1.0, 1.0, 1.0, 1.0), Quantity::Value, &SHARES)
    }
}

const SHARES: [f64; 7] = [0.0, 0.0078125, 0.25, 0.5, 0.75, 0.9921875, 1.0];

proptest! {
    #![proptest_config(config(300))]

    #[test]
    fn solutions_are_linear_in_their_data(one in mild(), other in mild()) {
        let (other, sum) = (Mild { data: other.data, ..one }, Mild { data: [0, 1, 2].map(|i| one.data[i] + 2.0 * other.data[i]), ..one });
        let (parts, whole) = (one.values().into_iter().zip(other.values()), sum.values());
        prop_assert!(parts.zip(whole).all(|((one, other), sum)| (one + 2.0 * other - sum).abs() < 2e-9));
    }

    #[test]
    fn a_mirrored_problem_has_the_mirrored_solution(problem in mild()) {
        let mirrored = evaluate(&problem.solve(1.0, 1.0, 1.0, -1.0), Quantity::Value, &SHARES.map(|share| 1.0 - share));
        prop_assert!(relative_error(&mirrored, &problem.values()) < 3e-10);
    }

    #[test]
    fn units_do_not_matter(problem in mild(), decades in [-40.0..40.0, -40.0..40.0, -40.0..40.0]) {
        let [length, stiffness, size] = decades.map(|decades: f64| 10f64.powf(decades));
        let scaled = evaluate(&problem.solve(length, stiffness, size, 1.0), Quantity::Value, &SHARES.map(|share| share * length));
        prop_assert!(relative_error(&scaled.iter().map(|u| u / size).collect::<Vec<_>>(), &problem.values()) < 3e-10);
    }

    #[test]
    fn the_flux_balances_the_sources(problem in mild()) {
        let (solution, Mild { c, q, data: [f, left, right], .. }) = (problem.solve(1.0, 1.0, 1.0, 1.0), problem);
        let flux = evaluate(&solution, Quantity::Flux, &[0.0, 1.0]);
        let gained = 2.0 * f * 0.5f64.sinh() - q * solution.integral().unwrap() - c * (right - left);
        prop_assert!((flux[1] - flux[0] - gained).abs() < 1e-9 * (1.0 + flux[0].abs() + flux[1].abs()));
    }
}
