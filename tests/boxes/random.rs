//! Seeded random problems. `CHEBDEG_BOXES=first,count` runs others, and reports each.

use crate::jet::Jet;
use crate::manufactured::{Kind, Manufactured};
use crate::support::*;
use chebdeg::{Condition, End, Problem, Quantity, Term};
use std::f64::consts::{PI, TAU};
use std::sync::Arc;

const UNIT: [f64; 2] = [0.0, 1.0];

/// SplitMix64.
struct Dice(u64);

impl Dice {
    fn between(&mut self, low: f64, high: f64) -> f64 {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mixed = [(30, 0xBF58_476D_1CE4_E5B9), (27, 0x94D0_49BB_1331_11EB), (31, 1)].into_iter();
        let bits = mixed.fold(self.0, |z, (shift, factor)| (z ^ (z >> shift)).wrapping_mul(factor));
        low + (high - low) * (bits >> 11) as f64 / (1u64 << 53) as f64
    }

    fn decades(&mut self, low: f64, high: f64) -> f64 {
        10f64.powf(self.between(low, high))
    }

    fn below(&mut self, count: usize) -> usize {
        self.between(0.0, count as f64) as usize
    }

    fn chance(&mut self, share: f64) -> bool {
        self.between(0.0, 1.0) < share
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Shape {
    Plain,
    Ring,
    /// With this geometry, from its centre.
    Radius(f64),
    /// With `p = x^alpha`.
    Degenerate(f64),
}

impl Shape {
    fn new(dice: &mut Dice) -> Self {
        match dice.below(10) {
            0 => Self::Ring,
            1 => Self::Radius([1.0, 2.0][dice.below(2)]),
            2 => Self::Degenerate([0.5, dice.between(0.1, 0.8), 1.0, dice.between(1.0, 1.8)][dice.below(4)]),
            _ => Self::Plain,
        }
    }

    /// A variable in which solutions are smooth.
    fn variable(self, x: Jet) -> Jet {
        match self {
            Self::Ring => (x * TAU).sin() * 0.3 + 0.5,
            Self::Radius(_) => x * x,
            Self::Degenerate(alpha) if alpha < 1.0 => x.pow(1.0 - alpha),
            _ => x,
        }
    }

    /// The axis, and the ends that take a condition.
    fn axis(self, tolerance: f64) -> (Problem<'static>, &'static [End]) {
        let mut axis = axis(UNIT, [HELD; 2], tolerance);
        match self {
            Self::Ring => return (ring(UNIT, tolerance), &[]),
            Self::Plain => {}
            Self::Radius(geometry) => _ = axis.set_geometry(geometry).unwrap(),
            Self::Degenerate(alpha) => _ = axis.set_exponents(Term::P, alpha, 0.0).unwrap(),
        }
        if matches!(self, Self::Radius(_) | Self::Degenerate(1.0..)) {
            axis.set_condition(End::Left, Condition::Bounded).unwrap();
            return (axis, &ENDS[1..]);
        }
        (axis, &ENDS)
    }
}

/// Waves and a layer, under tensors, flows and nonlinear terms, on any kinds of axis.
fn mixture(dice: &mut Dice, is_steady: bool) -> Known {
    let tolerance = if is_steady { dice.decades(-9.0, -4.0) } else { dice.decades(-6.0, -3.0) };
    let shapes = [Shape::new(dice), Shape::new(dice)];
    let wave = [dice.between(-6.0, 6.0), dice.between(-6.0, 6.0), dice.decades(0.0, 1.3), dice.between(0.0, TAU)];
    let (height, steepness) =
        (if dice.chance(0.3) { 0.4 } else { 0.0 }, dice.decades(0.5, if is_steady { 1.3 } else { 0.8 }));
    let (normal, level, growth) = (dice.between(0.0, TAU).sin_cos(), dice.between(-0.5, 1.0), dice.between(-2.0, 0.7));
    let wall = if is_steady && shapes[0] != Shape::Ring && dice.chance(0.2) { dice.decades(1.0, 3.5) } else { 0.0 };
    let mut own = Manufactured::new(move |[x, y, t]| {
        let [a, b] = [shapes[0].variable(x), shapes[1].variable(y)];
        let front = (((a + -0.5) * normal.0 + (b + -0.5) * normal.1 - t * 0.3) * steepness).tanh() * height;
        let waves = (a * wave[0] + b * wave[1] + a * b + t * wave[2] + wave[3]).sin() * (t * growth).exp() * 0.5;
        waves + front + ((a + -1.0) * wall).exp() * 0.3 + level
    });
    let power = move |axis: usize, x: Jet| {
        if let Shape::Degenerate(alpha) = shapes[axis] { x.pow(alpha) } else { Jet::of(1.0) }
    };
    own.p = Some(Arc::new(move |[x, y, _], _| [power(0, x), power(1, y)]));
    own.geometry = shapes.map(|shape| if let Shape::Radius(geometry) = shape { geometry } else { 0.0 });
    let (contrast, heating, ratio) =
        (dice.between(0.0, 2.0), dice.between(-1.0, 1.0) * f64::from(dice.chance(0.5)), dice.decades(-1.0, 1.0));
    let k = move |[x, y, _]: [Jet; 3], u: Jet| {
        ((shapes[0].variable(x) * shapes[1].variable(y) * 3.0).sin() * contrast + u * heating).exp()
    };
    let has_k = dice.chance(0.7);
    own.conductivity =
        has_k.then(|| Arc::new(move |at, [u, ..]: [Jet; 3]| [k(at, u) * ratio, k(at, u) * ratio.recip()]) as _);
    let is_plain = shapes.iter().all(|shape| matches!(shape, Shape::Plain | Shape::Ring));
    let (skew, speed) =
        (dice.between(-0.9, 0.9) * f64::from(dice.chance(0.5)), dice.decades(0.0, 2.0) * f64::from(dice.chance(0.5)));
    if is_plain && dice.chance(0.7) {
        own.added_flux = Some(Arc::new(move |at, [u, ux, uy]| {
            let ([x, y], mixed) = ([at[0] * TAU, at[1] * TAU], if has_k { k(at, u) * skew } else { Jet::of(skew) });
            [u * x.sin() * y.cos() * speed - mixed * uy, u * x.cos() * y.sin() * -speed - mixed * ux]
        }));
    }
    let (rate, drift, gain) =
        (dice.decades(-1.0, 2.0), dice.between(-10.0, 10.0) * f64::from(is_plain), dice.between(0.0, 4.0));
    own.reaction = Some(match dice.below(if is_steady { 3 } else { 4 }) {
        0 => Arc::new(move |_, [u, ..]| u * -rate),
        1 => Arc::new(move |_, [u, ..]| (u * u * u + u) * -rate),
        2 => Arc::new(move |_, [u, ux, _]| ux * drift - u * (rate + drift.abs())),
        _ => Arc::new(move |_, [u, ..]| u * gain - u * u * u),
    });
    match dice.below(4) {
        0 => own.capacity = Some(Arc::new(move |[x, ..], [u, ..]| u * u + shapes[0].variable(x) + 0.5)),
        1 => own.storage = Some(Arc::new(|_, [u, ..]| u * u * u * 0.5 + u)),
        _ => {}
    }
    let axes = shapes.map(|shape| shape.axis(tolerance));
    for (axis, &end) in (0..2).flat_map(|axis| axes[axis].1.iter().map(move |end| (axis, end))) {
        let is_degenerate = matches!(shapes[axis], Shape::Degenerate(_)) && end == End::Left;
        let kind =
            [Kind::Value, Kind::Value, Kind::Flux, Kind::Radiating][if is_degenerate { 0 } else { dice.below(4) }];
        own.sides.push((axis, end, UNIT, kind));
        if !is_degenerate && dice.chance(0.15) {
            own.sides.push((axis, end, [dice.between(0.1, 0.45), dice.between(0.55, 0.9)], Kind::Value));
        }
    }
    let times = if is_steady { Vec::new() } else { vec![dice.between(0.01, 0.2), dice.between(0.25, 0.6)] };
    own.on([&axes[0].0, &axes[1].0], &times, tolerance)
}

/// A hot rectangle between cold walls, in any units. It may reach the walls.
fn jump_at_the_start(dice: &mut Dice) -> Known {
    let tolerance = dice.decades(-5.0, -3.0);
    let (lengths, rate, scale) = (
        [dice.decades(-2.0, 2.0); 2].map(|own| own * dice.decades(-0.5, 0.5)),
        dice.decades(-4.0, 4.0),
        dice.decades(-6.0, 6.0),
    );
    let hot = [0; 2].map(|_| if dice.chance(0.4) { UNIT } else { [dice.between(0.1, 0.45), dice.between(0.5, 0.9)] });
    let (k, heating) = (
        lengths.map(|length| rate * length * length * dice.decades(-0.5, 0.5)),
        dice.between(-0.5, 2.0) * f64::from(dice.chance(0.5)),
    );
    let mut problem =
        of(&axis([0.0, lengths[0]], [HELD; 2], tolerance), &axis([0.0, lengths[1]], [HELD; 2], tolerance));
    // With a conductivity and a capacity that are equal, their integral obeys the heat equation.
    let factor = move |u: f64| 1.0 + heating * u / scale;
    problem
        .set_conductivity(move |at| k.map(|k| k * factor(at.u)))
        .set_storage(move |at| at.u * (1.0 + factor(at.u)) / 2.0);
    let exact = move |[x, y, t]: [f64; 3]| {
        let along = |axis: usize, x: f64| slab(x / lengths[axis], t * k[axis] / lengths[axis].powi(2), hot[axis]);
        let potential = (1.0 + heating / 2.0) * along(0, x) * along(1, y);
        2.0 * scale * potential / (1.0 + (1.0 + 2.0 * heating * potential).sqrt())
    };
    problem.set_initial(move |at| exact([at[0], at[1], 0.0]));
    Known { problem, exact: Arc::new(exact), times: vec![dice.decades(-2.5, -1.0) / rate], tolerance }
}

/// Logistic growth from a tiny seed, or a mode that grows from one while the rest decays.
fn growth(dice: &mut Dice) -> Known {
    let (tolerance, seed, rate) = (dice.decades(-5.0, -3.0), dice.decades(-7.0, -2.0), dice.decades(1.0, 2.0));
    let times = vec![-seed.ln() / rate * dice.between(0.7, 1.3)];
    if dice.chance(0.5) {
        let mut problem = square(SEALED, tolerance);
        problem.set_source(move |at| rate * at.u * (1.0 - at.u)).set_initial(move |_| seed);
        return Known {
            problem,
            exact: Arc::new(move |[_, _, t]| 1.0 / (1.0 + (1.0 / seed - 1.0) * (-rate * t).exp())),
            times,
            tolerance,
        };
    }
    let exact = move |[x, y, t]: [f64; 3]| {
        let mode = |m: f64, n: f64| {
            (m * PI * x).sin() * (n * PI * y).sin() * (rate * t * (1.0 + (2.0 - m * m - n * n) / 2.0)).exp()
        };
        seed * mode(1.0, 1.0) + mode(2.0, 1.0)
    };
    let mut problem = square(HELD, tolerance);
    problem.set_conductivity(move |_| [rate / (2.0 * PI * PI); 2]).set_source(move |at| 2.0 * rate * at.u);
    problem.set_initial(move |at| exact([at[0], at[1], 0.0]));
    Known { problem, exact: Arc::new(exact), times, tolerance }
}

/// A wall with a layer of another material, which may be thin, and a narrow spot on a smooth field.
fn narrow(dice: &mut Dice) -> Known {
    let (tolerance, width) = (dice.decades(-8.0, -4.0), dice.decades(-2.3, -1.0));
    let centre = [dice.between(0.15, 0.85), dice.between(0.15, 0.85)];
    if dice.chance(0.5) {
        let square = move |x: Jet, axis: usize| (x + -centre[axis]) * (x + -centre[axis]) * (-18.0 / (width * width));
        let mut known = Manufactured::new(move |[x, y, _]| (square(x, 0) + square(y, 1)).exp() + x * y).held(UNIT);
        known.reaction = Some(Arc::new(|_, [u, ..]| u * -1.0));
        return known.on([&axis(UNIT, [HELD; 2], tolerance); 2], &[], tolerance);
    }
    let (k, index) = (dice.decades(-4.0, 3.0), dice.below(2));
    let within = move |x: f64| (x - centre[0]).clamp(0.0, width);
    let resistance = move |x: f64| x + within(x) * (1.0 / k - 1.0);
    let exact = move |at: [f64; 3]| resistance(at[index]) / resistance(1.0) * (1.0 + at[1 - index]);
    let mut problem = square(HELD, tolerance);
    problem.set_conductivity(move |at| {
        [if (0.0..width).contains(&([at.x, at.y][index] - centre[0])) { k } else { 1.0 }; 2]
    });
    for (axis, end) in [0, 1].into_iter().flat_map(|axis| ENDS.map(|end| (axis, end))) {
        problem.set_side(axis, end, UNIT, Quantity::Value, move |at| exact([at.x, at.y, 0.0])).unwrap();
    }
    Known { problem, exact: Arc::new(exact), times: Vec::new(), tolerance }
}

/// A mode that is heated by a brief pulse, which is smooth or square.
fn pulse(dice: &mut Dice) -> Known {
    let (tolerance, start, duration) = (dice.decades(-5.0, -3.0), dice.between(0.1, 0.8), dice.decades(-3.6, -1.0));
    let (is_square, rate) = (dice.chance(0.5), dice.between(0.2, 3.0));
    let shape = |x: f64, y: f64| (PI * x).sin() * (PI * y).sin();
    let share = move |t: f64| ((t - start) / duration).clamp(0.0, 1.0);
    let power =
        move |t: f64| if is_square { f64::from(share(t) % 1.0 > 0.0) } else { 1.0 - (TAU * share(t)).cos() } / duration;
    let amount = move |t: f64| share(t) - if is_square { 0.0 } else { (TAU * share(t)).sin() / TAU };
    let mut problem = square(HELD, tolerance);
    problem.set_conductivity(move |_| [rate / (2.0 * PI * PI); 2]).set_initial(move |at| shape(at[0], at[1]));
    problem.set_source(move |at| shape(at.x, at.y) * power(at.t) * (-rate * at.t).exp());
    Known {
        problem,
        exact: Arc::new(move |[x, y, t]| shape(x, y) * (1.0 + amount(t)) * (-rate * t).exp()),
        times: vec![1.0],
        tolerance,
    }
}

fn draw(seed: u64) -> (&'static str, Known) {
    let dice = &mut Dice(seed);
    match seed % 25 {
        3 | 13 => ("mixture in time", mixture(dice, false)),
        7 => ("jump at the start", jump_at_the_start(dice)),
        11 => ("growth", growth(dice)),
        17 => ("pulse", pulse(dice)),
        5 | 19 => ("narrow", narrow(dice)),
        _ => ("steady mixture", mixture(dice, true)),
    }
}

#[test]
fn no_random_problem_is_wrong_and_few_give_up() {
    let asked = std::env::var("CHEBDEG_BOXES").ok();
    let numbers: Vec<u64> =
        asked.as_deref().unwrap_or("0,25").split(',').map(|number| number.parse().unwrap()).collect();
    let (mut wrong, mut given_up) = (Vec::new(), Vec::new());
    for seed in (numbers[0]..).step_by(numbers.get(2).map_or(1, |&step| step as usize)).take(numbers[1] as usize) {
        let ((family, known), began) = (draw(seed), std::time::Instant::now());
        let Judged { excess, shortfall, unknowns } = known.judge();
        if asked.is_some() {
            let (seconds, tolerance) = (began.elapsed().as_secs_f64(), known.tolerance);
            println!(
                "{seed} {family}: {excess:.3} of {tolerance:.0e}, {unknowns} unknowns, {seconds:.2} s, {shortfall:?}"
            );
        }
        match shortfall {
            Some(_) => given_up.push(seed),
            None if excess > 1.0 || excess.is_nan() => wrong.push(seed),
            None => {}
        }
    }
    assert!(wrong.is_empty() && 50 * given_up.len() as u64 <= numbers[1], "wrong: {wrong:?}, given up: {given_up:?}");
}
