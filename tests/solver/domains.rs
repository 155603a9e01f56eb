//! Infinite intervals, and singular points inside the interval.

use crate::random::Random;
use crate::support::*;
use std::collections::BTreeMap;

const INF: f64 = f64::INFINITY;

/// The map `x = origin + length y`, and the units of `p` and `u`.
#[derive(Clone, Copy)]
struct Units {
    origin: f64,
    length: f64,
    stiffness: f64,
    size: f64,
}

impl Units {
    fn x(&self, y: f64) -> f64 {
        self.origin + self.length * y
    }

    fn y(&self, x: f64) -> f64 {
        (x - self.origin) / self.length
    }

    /// A problem between two values of `y`, with the values of `v` that are stated there.
    fn on(&self, ends: [(f64, Option<f64>); 2]) -> Stated {
        let [left, right] = if self.length > 0.0 { ends } else { [ends[1], ends[0]] };
        let mut problem = on(self.x(left.0), self.x(right.0)).constant(P, self.stiffness);
        for (end, value) in [(End::Left, left.1), (End::Right, right.1)] {
            value.into_iter().for_each(|value| _ = problem.0.set_condition(end, Dirichlet(value * self.size)).unwrap());
        }
        problem
    }

    fn unit(&self, term: Term) -> f64 {
        let per_area = self.stiffness / self.length.powi(2);
        [per_area * self.size, self.stiffness, self.stiffness / self.length, per_area, per_area * self.size]
            [term as usize]
    }

    fn with(self, problem: Stated, term: Term, g: impl Fn(f64) -> f64 + Send + Sync + 'static) -> Stated {
        problem.function(term, move |x| self.unit(term) * g(self.y(x)))
    }
}

/// A problem, and its solution in `y`.
type Case = (Stated, Box<dyn Fn(f64) -> f64>);
type Family = (&'static str, fn(&mut Random, Units) -> Case);

fn exponential(random: &mut Random, units: Units) -> Case {
    let (limit, wave) = (random.pick(&[0.0, 0.7]), random.between(0.0, 4.0));
    let problem =
        units.on([(0.0, Some(1.0 + limit)), (INF, random.chance(0.5).then_some(limit))]).constant(Q, units.unit(Q));
    let source = move |y: f64| limit + (-y).exp() * wave * (wave * (wave * y).cos() - 2.0 * (wave * y).sin());
    (units.with(problem, Rhs, source), Box::new(move |y| limit + (-y).exp() * (wave * y).cos()))
}

fn algebraic(random: &mut Random, units: Units) -> Case {
    let (growth, power) = (random.pick(&[0.0, 1.0, 2.0, 3.0]), random.exponent(0.5, 3.0));
    let problem = units.with(units.on([(0.0, Some(1.0)), (INF, None)]), P, move |y| (1.0 + y).powf(growth));
    let q = move |y: f64| power * (power + 1.0 - growth) * (1.0 + y).powf(growth - 2.0);
    let problem =
        if power + 1.0 > growth + 0.1 { units.with(problem, Q, q) } else { return exponential(random, units) };
    (problem, Box::new(move |y| (1.0 + y).powf(-power)))
}

fn overflowing(random: &mut Random, units: Units) -> Case {
    if random.chance(0.5) {
        let problem = units.with(units.on([(0.0, Some(1.0)), (INF, None)]), Q, |y| y.exp() * y.exp_m1());
        return (problem, Box::new(|y| (-y.exp_m1()).exp()));
    }
    (units.with(units.on([(0.0, Some(1.0)), (INF, Some(0.0))]), P, f64::exp), Box::new(|y| (-y).exp()))
}

fn line(random: &mut Random, units: Units) -> Case {
    let (centre, flow) = (random.between(-3.0, 3.0), random.pick(&[0.0, 2.0]));
    let problem = units.on([(-INF, None), (INF, None)]).constant(Q, units.unit(Q)).constant(C, flow * units.unit(C));
    let source = move |y: f64| {
        let s = y - centre;
        s.tanh() + (2.0 * s.tanh() + flow) / s.cosh().powi(2)
    };
    (units.with(problem, Rhs, source), Box::new(move |y| (y - centre).tanh()))
}

/// A Gaussian so far out that the source is next to nothing at the origin.
fn distant_source(random: &mut Random, units: Units) -> Case {
    let centre = random.scale(10.0, 1000.0);
    let width = centre / random.between(10.0, 30.0);
    let bell = move |y: f64| (-((y - centre) / width).powi(2)).exp();
    let problem = units.on([(0.0, Some(1.0 + bell(0.0))), (INF, None)]).constant(Q, units.unit(Q));
    let source = move |y: f64| bell(y) * (1.0 + (2.0 - 4.0 * ((y - centre) / width).powi(2)) / width.powi(2));
    (units.with(problem, Rhs, source), Box::new(move |y| bell(y) + (-y).exp()))
}

/// A flow that grows with the distance, as in similarity solutions. It brings the limit of `u` in from both ends.
fn inflow(random: &mut Random, units: Units) -> Case {
    let (speed, q, limit) = (random.scale(0.03, 50.0), random.scale(0.01, 100.0), random.pick(&[0.0, 0.7]));
    let problem =
        units.with(units.on([(-INF, None), (INF, None)]), C, move |y| -speed * y).constant(Q, q * units.unit(Q));
    let source = move |y: f64| q * limit + (-y * y).exp() * (2.0 + q + (2.0 * speed - 4.0) * y * y);
    (units.with(problem, Rhs, source), Box::new(move |y| limit + (-y * y).exp()))
}

fn double_layer(random: &mut Random, units: Units) -> Case {
    let wall = random.between(-8.0, 8.0);
    let problem = units.on([(0.0, Some(wall)), (INF, random.chance(0.7).then_some(0.0))]);
    let problem = problem.reaction(move |_, u, _| units.unit(W) * (u / units.size).sinh());
    (problem, Box::new(move |y| 4.0 * ((0.25 * wall).tanh() * (-y).exp()).atanh()))
}

fn joined(random: &mut Random, units: Units) -> Case {
    let (alphas, source) = ([0; 2].map(|_| random.exponent(-0.8, 0.8)), random.between(-2.0, 2.0));
    let alpha = move |y: f64| alphas[usize::from(y > 0.0)];
    let potential = move |y: f64| {
        y.abs().powf(1.0 - alpha(y)) * (y.signum() / (1.0 - alpha(y)) - source * y.abs() / (2.0 - alpha(y)))
    };
    let is_nonlinear = random.chance(0.3);
    let v = move |y: f64| if is_nonlinear { potential(y).asinh() } else { potential(y) };
    let problem = units
        .on([-1.0, 2.0].map(|y| (y, Some(v(y)))))
        .constant(Rhs, source * units.unit(Rhs))
        .breakpoints(&[units.origin]);
    let problem = if is_nonlinear { problem.conductivity(move |_, u, _| (u / units.size).cosh()) } else { problem };
    (units.with(problem, P, move |y| y.abs().powf(alpha(y))), Box::new(v))
}

fn pole(random: &mut Random, units: Units) -> Case {
    let power = random.exponent(0.05, 0.9);
    let v = move |y: f64| 1.0 - y.abs().powf(1.0 + power) / (power * (1.0 + power));
    let problem = units.with(units.on([-1.0, 1.7].map(|y| (y, Some(v(y))))), Rhs, move |y| y.abs().powf(power - 1.0));
    (problem, Box::new(v))
}

fn named_pole(random: &mut Random, units: Units) -> Case {
    let (problem, v) = pole(random, units);
    (problem.breakpoints(&[units.origin]), v)
}

/// A flow across a point where `p` vanishes. If `p` does not vanish downwind too, `u` jumps, and Danckwerts' condition holds.
fn carried(random: &mut Random, units: Units) -> Case {
    let (upwind, downwind, speed) = (random.pick(&[1, 2]), random.pick(&[0, 1, 2]), random.exponent(0.5, 3.0));
    let power = move |y: f64| if y < 0.0 { upwind } else { downwind };
    let v = move |y: f64| match downwind {
        0 if y > 0.0 => 2.0 + speed * y + y * y,
        1 if y > 0.0 => 1.0 + y.powf(speed) + y * y,
        _ => 1.0 + y * y,
    };
    let source = move |y: f64| {
        let slope = 2.0 * y + if power(y) == 0 { speed } else { 0.0 };
        v(y) + speed * slope - 2.0 * f64::from(power(y) + 1) * y.abs().powi(power(y))
    };
    let problem = units.on([-1.0, 1.3].map(|y| (y, Some(v(y))))).breakpoints(&[units.origin]);
    let problem = problem.constant(C, speed * units.unit(C)).constant(Q, units.unit(Q));
    (units.with(units.with(problem, P, move |y| y.abs().powi(power(y))), Rhs, source), Box::new(v))
}

fn apart(random: &mut Random, units: Units) -> Case {
    if random.chance(0.5) {
        return carried(random, units);
    }
    let (power, is_zero) = (random.exponent(0.5, 3.0), random.chance(0.5));
    let v = move |y: f64| {
        if y > 0.0 {
            2.0 + y.powf(power)
        } else if is_zero {
            y.cos()
        } else {
            (-y).powf(power)
        }
    };
    let q = power * (power + 1.0);
    let problem = units.on([(-1.0, (!is_zero).then_some(1.0)), (1.0, Some(3.0))]).constant(Q, q * units.unit(Q));
    let problem = units.with(problem, P, move |y| if is_zero { y.max(0.0).powi(2) } else { y * y });
    let source = move |y: f64| q * if y > 0.0 { 2.0 } else { f64::from(is_zero) * y.cos() };
    (units.with(problem, Rhs, source).breakpoints(&[units.origin]), Box::new(v))
}

fn bump(random: &mut Random, units: Units) -> Case {
    let width = random.scale(1e-7, 1e-2);
    let v = move |y: f64| 3.0 - y.abs() - width * (-2.0 * (y / width).abs()).exp().ln_1p();
    let problem = units.on([-1.0, 1.7].map(|y| (y, Some(v(y))))).breakpoints(&[units.origin]);
    (units.with(problem, Rhs, move |y| 1.0 / width / (y / width).cosh().powi(2)), Box::new(v))
}

const FAMILIES: [Family; 12] = [
    ("exponential decay", exponential),
    ("algebraic decay", algebraic),
    ("terms that overflow", overflowing),
    ("the whole line", line),
    ("distant sources", distant_source),
    ("flows from infinity", inflow),
    ("double layers", double_layer),
    ("joined sides", joined),
    ("named poles", named_pole),
    ("poles that are not named", pole),
    ("sides that fall apart", apart),
    ("narrow sources, named", bump),
];

#[test]
fn other_domains_are_never_accepted_but_wrong() {
    let (first, count) = (from_environment("CHEBDEG_SEED", 0), from_environment("CHEBDEG_RANDOM", 3600));
    let (mut scores, mut faults) = (BTreeMap::<&str, [u64; 3]>::new(), Vec::new());
    for seed in first..first + count {
        let (mut random, (name, family)) = (Random::new(seed), FAMILIES[seed as usize % FAMILIES.len()]);
        let [length, stiffness, size] = [0; 3].map(|_| if random.chance(0.5) { 1.0 } else { random.scale(1e-9, 1e9) });
        let units = Units {
            origin: length * random.pick(&[0.0, 0.0, 1.0, -0.37]),
            length: length * random.pick(&[-1.0, 1.0]),
            stiffness,
            size,
        };
        let ((problem, exact), tolerance) = (family(&mut random, units), random.scale(1e-10, 1e-3));
        let score = scores.entry(name).or_default();
        score[0] += 1;
        let outcome = match problem.tolerance(tolerance).0.solve_best() {
            Ok(outcome) => outcome,
            Err(Error::Unsupported(advice)) if name.ends_with("not named") && advice.contains("set_breakpoints") => {
                score[1] += 1;
                continue;
            }
            Err(error) => {
                faults.push(format!("seed {seed} {name}: {error}"));
                continue;
            }
        };
        let y = (-60..60).map(|k| 1.6f64.powi(k)).chain((1..100).map(|i| 0.07 * f64::from(i))).flat_map(|y| [-y, y]);
        let x: Vec<f64> = y.map(|y| units.x(y)).filter(|&x| outcome.best.at(Quantity::Value, x).is_ok()).collect();
        let error = error_at(&outcome.best, Quantity::Value, &x, |x| size * exact(units.y(x)));
        let estimate = outcome.best.error_estimate(Quantity::Value);
        if error > (10.0 * estimate).max(1e-13).max(1e-3 * tolerance)
            || (outcome.shortfall.is_none() && error > tolerance)
        {
            faults
                .push(format!("seed {seed} {name}: error {error:.1e} and estimate {estimate:.1e} at {tolerance:.1e}"));
        }
        score[1] += u64::from(outcome.shortfall.is_some());
        if let Some(reason) = outcome.shortfall.filter(|_| error < 0.1 * tolerance) {
            println!("seed {seed} {name} gave up needlessly, with an error of {error:.1e}: {reason}");
            score[2] += 1;
        }
    }
    println!("| family | problems | gave up | needlessly |");
    scores.iter().for_each(|(name, [problems, gave_up, needlessly])| {
        println!("| {name} | {problems} | {gave_up} | {needlessly} |")
    });
    assert!(faults.is_empty(), "{} faults\n{}", faults.len(), faults.join("\n"));
    for (name, score) in &scores {
        let share = if name.ends_with("not named") { 0.75 } else { 0.01 };
        assert_few_give_up(name, score[0] as usize, score[1] as usize, share);
    }
    assert!(50 * scores.values().map(|score| score[2]).sum::<u64>() <= count);
}

#[test]
fn every_quantity_can_be_read_out_to_infinity() {
    let sphere = on(2.0, INF).geometry(2.0).between(1.0, 0.0).solve();
    let x = [2.0, 3.0, 50.0, 1e9, INF];
    assert!(error_at(&sphere, Quantity::Derivative, &x, |x| -2.0 / (x * x)) < 1e-12);
    assert!(error_at(&sphere, Quantity::Flux, &x, |x| 2.0 / (x * x)) < 1e-12);
    assert_close(sphere.weighted_integral(|x| x.powi(-4)).unwrap(), 0.25, 1e-11);
    assert_fails(sphere.integral(), "NotConverged", &["diverge"]);

    let bell = on(-INF, INF).constant(Q, 1.0).function(Rhs, |x| (3.0 - 4.0 * x * x) * (-x * x).exp()).solve();
    assert!(error_at(&bell, Quantity::Flux, &[-1e9, -2.0, 0.3, 1.0], |x| 2.0 * x * (-x * x).exp()) < 1e-8);
    assert_close(bell.integral().unwrap(), PI.sqrt(), 1e-9);
}

#[test]
fn every_quantity_can_be_read_beside_an_inner_point() {
    // In a cylinder, with x p u' = 1.
    let rod = on(1.0, 3.0)
        .geometry(1.0)
        .function(P, |x| (x - 2.0).abs().sqrt() / x)
        .breakpoints(&[2.0])
        .between(-2.0, 2.0)
        .solve();
    let x = [1.0, 1.9, 2.0 + 1e-6, 2.5];
    assert!(error_at(&rod, Quantity::Flux, &x, |x| -1.0 / x) < 1e-10);
    assert!(error_at(&rod, Quantity::Derivative, &x, |x| (x - 2.0).abs().powf(-0.5)) < 1e-8);
    assert_close(rod.integral().unwrap(), 1.6, 1e-10);
}

#[test]
fn mixed_powers_beside_an_inner_point_show_in_the_estimate() {
    // With p = |y|^-power, u = 1 + y^2 gives a source that has a pole and a smooth part.
    for power in [0.6, 0.77, 0.83] {
        let exact = |x: f64| 1.0 + (x - 0.6).powi(2);
        let p = move |x: f64| (x - 0.6).abs().powf(-power);
        let rod = on(0.0, 1.0).function(P, p).constant(Q, 30.0).breakpoints(&[0.6]).between(exact(0.0), exact(1.0));
        let found = rod.function(Rhs, move |x| 30.0 * exact(x) - 2.0 * (1.0 - power) * p(x)).0.solve_best().unwrap();
        let error = error_at(&found.best, Quantity::Value, &[0.2, 0.6, 0.61, 0.9], exact);
        assert!(error <= found.best.error_estimate(Quantity::Value), "{error:e} with the power {power}");
        assert!(found.shortfall.is_none_or(|reason| reason.to_string().contains("Shift that point to 0")));
    }
}

#[test]
fn a_callback_that_is_0_does_no_harm_under_a_steep_map() {
    let fin = on(0.0, 1.0).powers(P, 2.0, 0.0).constant(Q, 1e-4).function(C, |_| 0.0).right(Dirichlet(2.0));
    assert_solves(&fin.function(Rhs, |x| 1e-4 * (1.0 + x) - 2.0 * x).tolerance(1e-8).solve(), (0.0, 1.0), 1e-8, |x| {
        1.0 + x
    });
}

#[test]
fn samples_of_p_may_be_0_on_a_stretch() {
    let knots = [0.0, 1.0, 2.0, 3.0];
    let column = on(0.0, 3.0).samples(P, &knots, |x| (x - 2.0).max(0.0), Interpolation::Linear).constant(Q, 1.0);
    let column = column.function(Rhs, |x| if x < 2.0 { x.sin() } else { x - 1.0 }).right(Dirichlet(3.0)).solve();
    assert_solves(&column, (0.0, 3.0), 1e-10, |x| if x < 2.0 { x.sin() } else { x });
    assert_close(column.integral().unwrap(), 3.5 - 2f64.cos(), 1e-10);
}

#[test]
fn what_has_no_limit_at_infinity_is_refused() {
    let half = || on(0.0, INF).left(Dirichlet(1.0));
    assert_fails(half().constant(Rhs, 1.0).0.solve(), "IllPosed", &["grows without end"]);
    assert_fails(half().constant(Q, -1.0).0.solve(), "IllPosed", &["oscillates without end"]);
    assert_fails(half().constant(Q, 1.0).function(Rhs, f64::exp).0.solve(), "IllPosed", &["grows without end"]);
    assert_fails(
        half().function(Q, f64::exp).function(Rhs, |x| x * x.exp()).0.solve(),
        "Unsupported",
        &["not settled"],
    );
    assert_fails(on(1.0, INF).geometry(2.0).left(Dirichlet(1.0)).0.solve(), "IllPosed", &["needs a condition"]);
    assert_fails(Problem::new(0.0, INF), "InvalidArgument", &["Problem::infinite"]);
    assert_fails(half().0.set_exponents(P, 0.0, 1.0), "InvalidArgument", &["exponent"]);
    assert_fails(chebdeg::Plan::new(&half().0, 0), "Unsupported", &["Problem::solve"]);
}

#[test]
fn a_side_that_needs_a_value_is_refused() {
    let source = on(-1.0, 1.0).function(Rhs, |x| x.abs().powf(-1.5)).breakpoints(&[0.0]).between(0.0, 0.0);
    assert_fails(source.0.solve(), "Unsupported", &["breakpoint x = 0"]);
    assert_fails(on(-1.0, 2.0).function(P, |x| x).between(0.0, 1.0).0.solve(), "IllPosed", &["vanishes"]);
}

#[test]
fn a_flow_carries_its_value_across_a_point_where_p_vanishes() {
    // With p = |x| and c = 1/2, the free solutions are 1 and |x|^(-1/2) on the left, and 1 and sqrt x on the right.
    let pinch = || on(-1.0, 1.0).function(P, f64::abs).constant(C, 0.5).breakpoints(&[0.0]);
    assert_solves(&pinch().between(2.0, 5.0).solve(), (-1.0, 1.0), 1e-10, |x| 2.0 + 3.0 * x.max(0.0).sqrt());
    assert_fails(
        pinch().between(2.0, 5.0).0.add_interface(0.0, 2.0, 0.0, 0.0).unwrap().solve(),
        "Unsupported",
        &["interface"],
    );
    assert_fails(chebdeg::Plan::new(&pinch().between(2.0, 5.0).0, 0), "Unsupported", &["splits"]);

    // In s = 2 sqrt|x|, the left side is a sphere of radius 2, and the right side a string of that length.
    let pairs = pinch().between(0.0, 0.0).0.eigensolve(0, 4, false).unwrap().converged().unwrap();
    (0..4).for_each(|k| assert_close(pairs[k].value, (0.5 * PI * (k / 2 + 1) as f64).powi(2), 1e-10));
    assert_fails(pinch().between(0.0, 0.0).0.eigensolve(0, 1, true), "Unsupported", &["values alone"]);
}

#[test]
fn a_reactor_between_two_pipes_has_danckwerts_conditions() {
    // In the bed, the roots are 2 and -1. Its inlet has u - u' = 1, and its outlet u' = 0.
    let bed = |x: f64| ((2.0 * x).exp() + 2.0 * (3.0 - x).exp()) / (4.0 * 3f64.exp() - 1.0);
    let exact =
        move |x: f64| if x < 0.0 { (-2.0 * x).exp() } else { bed(x.min(1.0)) * (-2.0 * (x - 1.0).max(0.0)).exp() };
    for sign in [1.0, -1.0] {
        let ends = if sign > 0.0 { (-1.0, 2.0, End::Left) } else { (-2.0, 1.0, End::Right) };
        let line = on(ends.0, ends.1).function(P, move |x| f64::from((0.0..1.0).contains(&(sign * x))));
        let line = line.constant(C, sign).constant(Q, 2.0).breakpoints(&[0.0, sign]);
        let found = line.with(|problem| problem.set_condition(ends.2, Dirichlet(exact(-1.0)))).solve();
        let x = [-0.6, -1e-9, 1e-9, 0.5, 1.0, 1.7].map(|x| sign * x);
        assert!(error_at(&found, Quantity::Value, &x, |x| exact(sign * x)) < 1e-10);
    }
}

#[test]
fn a_flow_may_leave_a_point_or_enter_it_on_both_sides() {
    let flow = |sign: f64, [left, right]: [f64; 2]| {
        let level = move |x: f64| if x < 0.0 { left } else { right };
        let rod = on(-1.0, 1.0).function(P, |x| x * x).function(C, move |x| sign * x.signum()).constant(Q, 1.0);
        let rod = rod.function(Rhs, move |x| level(x) - 5.0 * x * x + 2.0 * sign * x.abs()).breakpoints(&[0.0]);
        rod.between(left + 1.0, right + 1.0).0.solve()
    };
    let x = [-0.7, -1e-3, 1e-6, 0.4];
    assert!(error_at(&flow(1.0, [3.0, 3.0]).unwrap(), Quantity::Value, &x, |x| 3.0 + x * x) < 1e-10);
    assert!(error_at(&flow(-1.0, [1.0, 3.0]).unwrap(), Quantity::Value, &x, |x| 2.0 + x.signum() + x * x) < 1e-10);
    assert_fails(flow(1.0, [1.0, 3.0]), "Unsupported", &["leaves the breakpoint x = 0"]);
}

#[test]
fn the_outermost_sample_holds_to_infinity() {
    use Interpolation::{Linear, Monotone, Polynomial, Spline, Steps};
    // -u'' + u = min(x, 1), with u = 0 at 0.
    let exact = |x: f64| if x < 1.0 { x - x.sinh() / 1f64.exp() } else { 1.0 - 1f64.sinh() * (-x).exp() };
    for kind in [Linear, Monotone, Polynomial, Spline] {
        let ramp = on(0.0, INF).constant(Q, 1.0).samples(Rhs, &[1.0, 0.6, 0.3, 0.0], |x| x, kind).left(Dirichlet(0.0));
        assert!(error_at(&ramp.solve(), Quantity::Value, &[0.2, 1.0, 3.0, 1e9, INF], exact) < 1e-10);
    }
    let ball = on(0.0, INF).geometry(2.0).samples(Rhs, &[0.0, 1.0], |x| 6.0 - 6.0 * x, Steps).right(Dirichlet(0.0));
    assert!(
        error_at(&ball.solve(), Quantity::Value, &[0.5, 4.0], |x| if x < 1.0 { 3.0 - x * x } else { 2.0 / x }) < 1e-10
    );

    let pinch = on(-INF, INF).samples(P, &[-1.0, 0.0, 1.0], f64::abs, Linear).constant(Q, 1.0);
    let pinch = pinch.samples(Rhs, &[-1.0, 0.0], |x| 2.0 + x, Steps).solve();
    assert!(error_at(&pinch, Quantity::Value, &[-INF, -1e-9, 0.0, 7.0], |x| if x < 0.0 { 1.0 } else { 2.0 }) < 1e-10);
    assert_fails(
        on(2.0, INF).0.set_samples(Q, &[0.0, 1.0], &[1.0, 1.0], Linear),
        "InvalidArgument",
        &["no point inside"],
    );
}

#[test]
fn lengths_from_a_quark_to_a_cluster_of_galaxies_need_no_scale() {
    let half_line = || Stated(Problem::infinite(0.0, f64::INFINITY, 0.0).unwrap());
    for a in [3e16, 3e19, 1e23] {
        let slab = half_line().constant(Q, 0.01 / (a * a)).left(Flux(0.0));
        let slab = slab.function(Rhs, move |x| if x < a { 0.01 / (a * a) } else { 0.0 });
        assert_close(slab.solve().at(Quantity::Value, 0.0).unwrap(), -(-0.1f64).exp_m1(), 1e-10);
        let shell = half_line().geometry(2.0).right(Dirichlet(0.0));
        let shell = shell.function(Rhs, move |r| if a < r && r < 1.1 * a { -3.0 / (a * a) } else { 0.0 });
        assert_close(shell.solve().at(Quantity::Value, 0.0).unwrap(), -0.315, 1e-10);
    }
    for a in [7e-16f64, 1e-20, 1e20] {
        let well = half_line().geometry(2.0).function(Q, move |r| (r / (a * a)).powi(2));
        for (n, level) in well.0.eigensolve(0, 3, false).unwrap().converged().unwrap().iter().enumerate() {
            assert_close(level.value * a * a, 4.0 * n as f64 + 3.0, 1e-10);
        }
    }
}

/// An outflow from a small sphere pushes the layer out to where the term is no longer called.
#[test]
fn a_strong_term_keeps_its_digits_far_out() {
    for reach in [1e7, 1e8, 1e10] {
        let outflow = on(1.0, f64::INFINITY).geometry(2.0).function(C, move |r| reach / (r * r));
        let x: Vec<f64> = (-10..20).map(|i| reach * 1.5f64.powi(i)).collect();
        let u = outflow.between(0.0, 1.0).solve();
        assert!(error_at(&u, Quantity::Value, &x, |r| (-reach / r).exp()) <= 1e-10, "{reach:e}");
    }
}
