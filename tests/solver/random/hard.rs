//! Families of problems that defeat a plain Newton iteration, or fool a plain estimate.

use super::families::Family;
use super::setting::{Case, Random, Setting};
use crate::support::*;

pub const NONLINEAR: [Family; 10] = [
    ("k blows up at an end value", pole),
    ("a peak of k in u", peak),
    ("menisci", meniscus),
    ("shocks beside a wall", shock),
    ("near a fold", fold),
    ("dead cores", dead_core),
    ("negative powers of u", emden),
    ("power-law flow", power_law),
    ("corner layers", corner),
    ("guesses beside a vanishing k", guessed),
];

pub const LINEAR: [Family; 3] = [("skins", skin), ("nearly double roots", double_root), ("logarithms", logarithm)];

const VALUE: Option<(f64, f64)> = Some((1.0, 0.0));
const FLUX: Option<(f64, f64)> = Some((0.0, 1.0));

/// Gives a problem a conductivity or a reaction that is a function of `v` and its slope by `y`.
fn with_k(setting: &Setting, problem: Stated, k: impl Fn(f64, f64) -> f64 + Send + Sync + 'static) -> Stated {
    let [size, slope] = [Quantity::Value, Quantity::Derivative].map(|what| setting.unit(what));
    problem.conductivity(move |_, u, du| k(u / size, du / slope))
}

fn with_r(setting: &Setting, problem: Stated, r: impl Fn(f64, f64) -> f64 + Send + Sync + 'static) -> Stated {
    let [size, slope] = [Quantity::Value, Quantity::Derivative].map(|what| setting.unit(what));
    let unit = setting.term_unit(W);
    problem.reaction(move |_, u, du| unit * r(u / size, du / slope))
}

fn heated(setting: &Setting, source: f64) -> Stated {
    setting.problem().constant(Rhs, source * setting.term_unit(Rhs))
}

fn pole(random: &mut Random, setting: &Setting) -> Case {
    let (power, source) = (random.exponent(0.1, 0.9), random.pick(&[0.0, 1.0]));
    let problem = with_k(setting, heated(setting, source), move |v, _| power * v.powf(power - 1.0));
    setting.case(
        problem,
        [VALUE, random.pick(&[VALUE, FLUX])],
        format!("power {power} source {source}"),
        move |y, _| {
            let (potential, slope) = (y * (1.5 - 0.5 * source * y), 1.5 - source * y);
            [potential.powf(1.0 / power), slope * potential.powf(1.0 / power - 1.0) / power, -slope]
        },
    )
}

fn peak(random: &mut Random, setting: &Setting) -> Case {
    let (centre, width, heat) = (random.between(0.1, 0.9), random.scale(0.002, 0.1), random.scale(1e-3, 3.0));
    let k = move |v: f64| 1.0 + heat / width / ((v - centre) / width).cosh().powi(2);
    let integral = move |v: f64| v + heat * (((v - centre) / width).tanh() + (centre / width).tanh());
    let top = integral(1.0);
    let problem = with_k(setting, setting.problem(), move |v, _| k(v));
    let label = format!("centre {centre:.3} width {width:.4} heat {heat:.3}");
    setting.case(problem, [VALUE, random.pick(&[VALUE, VALUE, Some((1.0, -1.0))])], label, move |y, _| {
        let v = (1..60)
            .map(|k| 0.5f64.powi(k))
            .fold(0.0, |v, step| if integral(v + step) <= top * y { v + step } else { v });
        [v, top / k(v), -top]
    })
}

fn meniscus(random: &mut Random, setting: &Setting) -> Case {
    let curvature = 2.0 * (1.0 - random.scale(1e-4, 0.9));
    let problem = with_k(setting, heated(setting, curvature), |_, slope| 1.0 / slope.hypot(1.0));
    setting.case(problem, [VALUE; 2], format!("curvature {curvature}"), move |y, rest| {
        let sine = 0.5 * curvature * (rest - y);
        let at_end = (1.0 - 0.5 * curvature) * (1.0 + 0.5 * curvature);
        let cosine = (at_end + curvature * curvature * y * rest).sqrt();
        [curvature * y * rest / (cosine + at_end.sqrt()), sine / cosine, -sine]
    })
}

fn shock(random: &mut Random, setting: &Setting) -> Case {
    let width = random.scale(0.002, 0.2);
    let centre = width * random.between(-1.0, 3.0);
    let problem = with_r(setting, setting.problem(), move |v, slope| 2.0 * v * slope / width);
    let case = setting.case(problem, [VALUE; 2], format!("width {width:.4} centre {centre:.4}"), move |y, _| {
        let slope = -1.0 / width / ((y - centre) / width).cosh().powi(2);
        [((centre - y) / width).tanh(), slope, -slope]
    });
    Case { features: vec![centre], ..case }
}

/// Ignition in a cylinder, whose fold is at `b = 1`.
fn fold(random: &mut Random, setting: &Setting) -> Case {
    let b = 1.0 - random.scale(3e-3, 0.9);
    let problem =
        setting.power(setting.power(setting.problem(), P, 1.0, 1.0, true), W, 1.0 / setting.term_unit(W), 1.0, true);
    let problem = with_r(setting, problem, move |v, _| -8.0 * b / (1.0 + b).powi(2) * v.exp());
    // The same rate belongs to 1 / b, on the upper branch.
    let branch = |b: f64| {
        move |y: f64, _: f64| {
            let slope = -4.0 * b * y / (1.0 + b * y * y);
            [2.0 * ((1.0 + b) / (1.0 + b * y * y)).ln(), slope, -y * slope]
        }
    };
    Case { other: Some(Box::new(branch(1.0 / b))), ..setting.case(problem, [None, VALUE], format!("b {b}"), branch(b)) }
}

fn dead_core(random: &mut Random, setting: &Setting) -> Case {
    let (order, edge) = (random.exponent(0.3, 0.8), random.between(0.1, 0.8));
    let (power, depth) = (2.0 / (1.0 - order), 1.0 - edge);
    let rate = power * (power - 1.0) / (depth * depth);
    let problem = with_r(setting, setting.problem(), move |v, _| rate * v.max(0.0).powf(order));
    let case = setting.case(problem, [FLUX, VALUE], format!("order {order:.3} edge {edge:.3}"), move |y, _| {
        let s = ((y - edge) / depth).max(0.0);
        let slope = power * s.powf(power - 1.0) / depth;
        [s.powf(power), slope, -slope]
    });
    Case { features: vec![edge], ..case }
}

fn emden(random: &mut Random, setting: &Setting) -> Case {
    let power = random.exponent(0.5, 0.9);
    let problem = with_r(setting, setting.problem(), move |v, _| power * (power - 1.0) * v.powf(1.0 - 2.0 / power));
    setting.case(problem, [VALUE; 2], format!("power {power}"), move |y, _| {
        [y.powf(power), power * y.powf(power - 1.0), -power * y.powf(power - 1.0)]
    })
}

fn power_law(random: &mut Random, setting: &Setting) -> Case {
    let index = random.exponent(0.4, 3.0);
    let problem = with_k(setting, heated(setting, 1.0), move |_, slope| slope.abs().powf(index - 1.0));
    setting.case(problem, [FLUX, VALUE], format!("index {index}"), move |y, _| {
        [(1.0 - y.powf(1.0 + 1.0 / index)) / (1.0 + 1.0 / index), -y.powf(1.0 / index), y]
    })
}

fn corner(random: &mut Random, setting: &Setting) -> Case {
    let (width, centre) = (random.scale(1e-4, 0.1), random.between(0.1, 0.9));
    let problem = with_r(setting, setting.problem(), move |_, slope| (1.0 - slope * slope) / width);
    let case = setting.case(problem, [VALUE; 2], format!("width {width:.5} centre {centre:.3}"), move |y, _| {
        let s = (y - centre) / width;
        [1.0 + width * (s.abs() + (-2.0 * s.abs()).exp().ln_1p()), s.tanh(), -s.tanh()]
    });
    Case { features: vec![centre], ..case }
}

/// `v = y (2 - y)`, which meets `k = v` with no flux.
fn guessed(random: &mut Random, setting: &Setting) -> Case {
    let (units, factor) = (*setting, random.between(0.8, 1.2));
    let source = |y: f64| 2.0 * y * (2.0 - y) - 4.0 * (1.0 - y).powi(2);
    let problem =
        setting.function(with_k(setting, setting.problem(), |v, _| 2.0 * v), Rhs, 0.0, true, move |y| 2.0 * source(y));
    let problem = problem.guess(move |x| factor * units.size * units.y(x) * (2.0 - units.y(x)));
    setting.case(problem, [VALUE, VALUE], format!("factor {factor:.3}"), |y, rest| {
        [y * (2.0 - y), 2.0 * rest, -4.0 * y * (2.0 - y) * rest]
    })
}

fn skin(random: &mut Random, setting: &Setting) -> Case {
    let depth = random.scale(if setting.x(0.0) == 0.0 { 1e-14 } else { 1e-7 }, 1e-3);
    let problem = setting.function(setting.problem(), Rhs, 0.0, true, move |y| (-y / depth).exp() / depth);
    setting.case(problem, [FLUX, VALUE], format!("depth {depth:.1e}"), move |y, rest| {
        let flux = -(-y / depth).exp_m1();
        [rest - depth * (-y / depth).exp(), -flux, flux]
    })
}

fn double_root(random: &mut Random, setting: &Setting) -> Case {
    let spread = random.pick(&[0.0, 1.0]) * random.scale(1e-3, 0.1);
    let power = 0.5 + spread;
    let problem = setting.power(setting.problem(), Q, spread * spread - 0.25, -2.0, false);
    setting.case(problem, [None, VALUE], format!("spread {spread:.1e}"), move |y, _| {
        [y.powf(power), power * y.powf(power - 1.0), -power * y.powf(power - 1.0)]
    })
}

fn logarithm(random: &mut Random, setting: &Setting) -> Case {
    let power = random.pick(&[0.75, 0.8, 1.75, 2.5]);
    let source = move |y: f64| power * (1.0 - power) * y.ln() + 1.0 - 2.0 * power;
    let problem = setting.function(setting.problem(), Rhs, power - 2.0, true, source);
    setting.case(problem, [VALUE; 2], format!("power {power}"), move |y, _| {
        let slope = y.powf(power - 1.0) * (power * y.ln() + 1.0);
        [if y == 0.0 { 0.0 } else { y.powf(power) * y.ln() }, slope, -slope]
    })
}
