//! Seeded random problems with known solutions. `CHEBDEG_RANDOM` sets how many, and `CHEBDEG_SEED` the first seed.

use super::families::{FAMILIES, Trial};
use super::*;
use crate::setting::{Random, Setting};
use std::collections::BTreeMap;

/// Below this, an error is the rounding of the reference as much as of the solver.
const ROUNDING_LEVEL: f64 = 1e-13;
/// The share of each length from a corner within which a jump is exempt.
const ZONE: f64 = 1e-3;

#[derive(Default)]
struct Score {
    problems: usize,
    gave_up: usize,
    needlessly: usize,
    worst_error: f64,
    worst_estimate: f64,
    seconds: f64,
}

fn in_y(settings: &[Setting], at: &[f64]) -> [[f64; 2]; 3] {
    std::array::from_fn(|axis| settings.get(axis).map_or([0.0; 2], |own| [own.y(at[axis]), own.rest(at[axis])]))
}

/// The trial in its axes' units, with `u` of this size.
fn state(trial: &Trial, size: f64, tolerance: f64) -> Separable<'static> {
    let settings: Vec<Setting> = trial.axes.iter().map(|axis| axis.setting).collect();
    let conditions = |index: usize| {
        [0.0, 1.0].into_iter().zip(trial.axes[index].conditions).filter_map(|(y, weights)| Some((y, weights?)))
    };
    let axes = trial.axes.iter().enumerate().map(|(index, axis)| {
        let state = |problem: Stated, (y, weights)| axis.setting.condition(problem, y, weights, [0.0; 3]);
        let per_length = axis.setting.stiffness / axis.setting.length();
        let join = |problem: Stated, &[y, ratio, resistance, source]: &[f64; 4]| {
            let (resistance, source) = (resistance / per_length, size * source * per_length);
            problem.with(|problem| problem.add_interface(axis.setting.x(y), ratio, resistance, source))
        };
        axis.interfaces.iter().fold(conditions(index).fold(Stated(axis.problem.0.clone()), state), join)
    });
    let mut problem = product(axes, tolerance);
    let unit: f64 = size * settings.iter().map(|setting| setting.term_unit(W)).product::<f64>();
    let (exact, own) = (trial.exact.clone(), settings.clone());
    problem.set_source(move |at| unit * exact(&in_y(&own, at), 0)[3]);
    for index in 0..settings.len() {
        for (y, (cu, cflux)) in conditions(index) {
            let end = if (y == 0.0) != settings[index].flipped { End::Left } else { End::Right };
            let (exact, own) = (trial.exact.clone(), settings.clone());
            let value = move |at: &[f64]| {
                let [u, _, flux, _] = exact(&in_y(&own, at), index);
                size * (cu * u + if cflux == 0.0 { 0.0 } else { cflux * flux })
            };
            problem.set_side(index, end, value).unwrap();
        }
    }
    problem
}

/// Solves one trial, scores it, and returns what is wrong with it.
fn judge(trial: &Trial, size: f64, tolerance: f64, score: &mut Score) -> Option<String> {
    score.problems += 1;
    let began = std::time::Instant::now();
    let outcome = match state(trial, size, tolerance).solve_best() {
        Ok(outcome) => outcome,
        Err(error) => return Some(format!("refused: {error}")),
    };
    score.seconds += began.elapsed().as_secs_f64();
    let settings: Vec<Setting> = trial.axes.iter().map(|axis| axis.setting).collect();
    let coordinates = |axis: &super::families::Axis| {
        let around = axis.features.iter().flat_map(|&y| [-3e-2, -1e-3, -1e-6, 1e-6, 1e-3, 3e-2].map(|gap| y + gap));
        let inside = around.chain([1.001 * ZONE]).filter(|y| (0.0..1.0).contains(y)).map(|y| axis.setting.x(y));
        spread(axis.setting.a, axis.setting.b, if settings.len() == 2 { 29 } else { 9 })
            .into_iter()
            .chain(inside)
            .collect()
    };
    let grid: Vec<Vec<f64>> = trial.axes.iter().map(coordinates).collect();
    let points: Vec<_> = points_of(&grid).iter().map(|at| in_y(&settings, at)).collect();
    let [value, slope, flux] = [Quantity::Value, Quantity::Derivative, Quantity::Flux].map(|what| {
        let estimate = outcome.best.error_estimate(what, 0).unwrap();
        let expected = points.iter().map(|at| (trial.exact)(at, 0)[what as usize] * size * settings[0].unit(what));
        let counts = |at: &[[f64; 2]; 3]| !trial.jumps || at[0][0].max(at[1][0]) > ZONE;
        let pairs = on_grid(&outcome.best, what, 0, &grid).into_iter().zip(expected).zip(&points);
        let (found, expected): (Vec<f64>, Vec<f64>) =
            pairs.filter(|&((_, expected), at)| expected.is_finite() && counts(at)).map(|(pair, _)| pair).unzip();
        (relative_error(&found, &expected), estimate)
    });
    let accepted = outcome.shortfall.is_none();
    score.gave_up += usize::from(!accepted);
    score.needlessly += usize::from(!accepted && value.0 < 0.1 * tolerance);
    score.worst_error = score.worst_error.max(if accepted { value.0 / tolerance } else { 0.0 });
    score.worst_estimate = score.worst_estimate.max(if value.0 > ROUNDING_LEVEL { value.0 / value.1 } else { 0.0 });
    let pairs = [value, slope, flux].map(|(error, estimate)| format!("{error:.1e}/{estimate:.1e}")).join(" ");
    if let Some(reason) = outcome.shortfall.filter(|_| std::env::var_os("CHEBDEG_REASONS").is_some()) {
        println!("gave up with {pairs} on {}: {reason}", label(trial));
    }
    // Above a tenth, an estimate says that no digit is known.
    let is_low = |(error, estimate): (f64, f64), noise: f64| {
        estimate.is_nan() || (error > noise.max(10.0 * estimate) && estimate < 0.1)
    };
    let fault = match () {
        () if accepted && value.0 > tolerance => "accepted but wrong",
        () if is_low(value, ROUNDING_LEVEL) => "estimate too low",
        () if is_low(slope, 100.0 * ROUNDING_LEVEL) => "derivative estimate too low",
        () if is_low(flux, 100.0 * ROUNDING_LEVEL) => "flux estimate too low",
        () => return None,
    };
    Some(format!("{fault}: errors/estimates {pairs}"))
}

fn label(trial: &Trial) -> String {
    trial.axes.iter().map(|axis| format!("{} ", axis.label)).collect()
}

#[test]
fn separable_problems_are_never_accepted_but_wrong() {
    let from_environment = |name: &str, default: u64| std::env::var(name).map_or(default, |text| text.parse().unwrap());
    let (first, count) = (from_environment("CHEBDEG_SEED", 0), from_environment("CHEBDEG_RANDOM", 240));
    let (mut scores, mut faults) = (BTreeMap::<&str, Score>::new(), Vec::new());
    for seed in first..first + count {
        let (mut random, (name, family)) = (Random::new(seed), FAMILIES[seed as usize % FAMILIES.len()]);
        let trial = family(&mut random);
        let tolerance = random.scale(if trial.axes.len() == 2 { 1e-11 } else { 1e-7 }, 1e-3);
        let fault = judge(&trial, random.scale(1e-9, 1e9), tolerance, scores.entry(name).or_default());
        faults.extend(fault.map(|fault| format!("seed {seed} at {tolerance:.1e}: {fault} on {}", label(&trial))));
    }
    println!(
        "| family | problems | gave up | needlessly | worst error / tolerance | worst error / estimate | ms each |"
    );
    for (name, Score { problems, gave_up, needlessly, worst_error, worst_estimate, seconds }) in &scores {
        let each = 1e3 * seconds / *problems as f64;
        println!(
            "| {name} | {problems} | {gave_up} | {needlessly} | {worst_error:.2} | {worst_estimate:.2} | {each:.1} |"
        );
    }
    assert!(faults.is_empty(), "{} faults\n{}", faults.len(), faults.join("\n"));
    let needless: usize = scores.values().map(|score| score.needlessly).sum();
    assert!(50 * needless as u64 <= count, "{needless} of {count} gave up needlessly");
    for (name, Score { problems, gave_up, .. }) in &scores {
        assert!(*gave_up <= problems.div_ceil(5), "{gave_up} of {problems} gave up in {name}");
    }
}
