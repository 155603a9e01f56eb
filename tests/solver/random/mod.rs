//! Seeded random problems with known solutions. `CHEBDEG_RANDOM` sets how many, and `CHEBDEG_SEED` the first seed.

mod families;
mod hard;
mod setting;

use crate::support::*;
pub use setting::Random;
use setting::{Case, Setting};
use std::collections::BTreeMap;

/// Below this, an error is the rounding of the reference as much as of the solver.
const ROUNDING_LEVEL: f64 = 2e-14;

/// Families that often ask for more digits than doubles hold, with the share that may give up.
const HARD_FAMILIES: [(&str, f64); 3] = [("near resonance", 0.55), ("nearly vanishing p", 0.27), ("oscillation", 0.07)];

#[derive(Default)]
struct Score {
    problems: usize,
    gave_up: usize,
    needlessly: usize,
    /// The largest error over tolerance of an accepted solution, and error over estimate of any.
    worst_error: f64,
    worst_estimate: f64,
    slowest: f64,
}

/// Solves one case, scores it, and returns what is wrong with it.
fn judge(case: Case, setting: &Setting, tolerance: f64, score: &mut Score) -> Option<String> {
    score.problems += 1;
    let began = std::time::Instant::now();
    let outcome = match case.problem.tolerance(tolerance).0.solve_best() {
        Ok(outcome) => outcome,
        Err(error) => return Some(format!("refused: {error} {}", case.label)),
    };
    score.slowest = score.slowest.max(began.elapsed().as_secs_f64());
    let gap = |exact: &setting::Exact| {
        (outcome.best.at(Quantity::Value, setting.x(0.5)).unwrap() - setting.size * exact(0.5, 0.5)[0]).abs()
    };
    let nearest = case.other.as_ref().filter(|other| gap(other) < gap(&case.exact)).unwrap_or(&case.exact);
    let mut x = points(setting.a, setting.b);
    let around =
        |centre: f64| (0..40).flat_map(move |k| [-1.0, 1.0].map(|side| setting.x(centre + side * 0.5f64.powi(k))));
    x.extend(case.features.iter().flat_map(|&centre| around(centre)).filter(|&x| setting.a < x && x < setting.b));
    let [value, slope, flux] = [Quantity::Value, Quantity::Derivative, Quantity::Flux].map(|what| {
        let exact = |x: f64| nearest(setting.y(x), setting.rest(x))[what as usize] * setting.unit(what);
        let end = (case.has_end_flux && what == Quantity::Flux).then_some(setting.x(0.0));
        let x: Vec<f64> = x.iter().copied().chain(end).collect();
        (error_at(&outcome.best, what, &x, exact), outcome.best.error_estimate(what))
    });
    let accepted = outcome.shortfall.is_none();
    score.gave_up += usize::from(!accepted);
    score.needlessly += usize::from(!accepted && value.0 < 0.1 * tolerance);
    score.worst_error = score.worst_error.max(if accepted { value.0 / tolerance } else { 0.0 });
    score.worst_estimate = score.worst_estimate.max(if value.0 > ROUNDING_LEVEL { value.0 / value.1 } else { 0.0 });
    if let Some(reason) = outcome.shortfall.as_ref().filter(|_| std::env::var_os("CHEBDEG_REASONS").is_some()) {
        println!("gave up with an error of {:.1e} at {tolerance:.1e} on {}, {setting}: {reason}", value.0, case.label);
    }
    let fault = match () {
        () if accepted && value.0 > tolerance => "accepted but wrong",
        () if value.0 > ROUNDING_LEVEL.max(10.0 * value.1) => "estimate too low",
        () if flux.0 > (50.0 * ROUNDING_LEVEL).max(10.0 * flux.1) => "flux estimate too low",
        () if slope.0 > (50.0 * ROUNDING_LEVEL).max(10.0 * slope.1) => "derivative estimate too low",
        () if accepted && flux.1.is_finite() && flux.0 > 1e3 * tolerance => "flux too far out",
        () => return None,
    };
    let pairs = [value, slope, flux].map(|(error, estimate)| format!("{error:.1e}/{estimate:.1e}")).join(" ");
    Some(format!(
        "{fault}: tolerance {tolerance:.1e}, errors/estimates {pairs}, {} panels, {}",
        outcome.best.panels(),
        case.label
    ))
}

/// Runs families in turn over a range of seeds, prints a table, and asserts the promises.
fn run(families: &[families::Family], default_count: u64, tightest: f64) {
    let (first, count) = (from_environment("CHEBDEG_SEED", 0), from_environment("CHEBDEG_RANDOM", default_count));
    let (mut scores, mut faults) = (BTreeMap::<&str, Score>::new(), Vec::new());
    for seed in first..first + count {
        let (mut random, (name, family)) = (Random::new(seed), families[seed as usize % families.len()]);
        let (setting, tolerance) = (Setting::new(&mut random), random.scale(tightest, 1e-3));
        let fault = judge(family(&mut random, &setting), &setting, tolerance, scores.entry(name).or_default());
        faults.extend(fault.map(|fault| format!("seed {seed} {name} {setting}: {fault}")));
    }
    println!(
        "| family | problems | gave up | needlessly | worst error / tolerance | worst error / estimate | slowest, s |"
    );
    for (name, score) in &scores {
        let Score { problems, gave_up, needlessly, worst_error, worst_estimate, slowest } = score;
        println!(
            "| {name} | {problems} | {gave_up} | {needlessly} | {worst_error:.2} | {worst_estimate:.2} | {slowest:.2} |"
        );
    }
    assert!(faults.is_empty(), "{} faults\n{}", faults.len(), faults.join("\n"));
    for (name, score) in &scores {
        let share = HARD_FAMILIES.iter().find(|hard| hard.0 == *name).map_or(0.03, |hard| hard.1);
        assert_few_give_up(name, score.problems, score.gave_up, share);
    }
    let needless: usize = scores.values().map(|score| score.needlessly).sum();
    assert!(100 * needless as u64 <= count, "{needless} of {count} gave up needlessly");
}

#[test]
fn linear_problems_are_never_accepted_but_wrong() {
    run(&families::LINEAR, 12_000, 1e-13);
}

#[test]
fn nonlinear_problems_are_never_accepted_but_wrong() {
    run(&families::NONLINEAR, 1_500, 1e-12);
}

#[test]
fn gentle_problems_are_never_accepted_but_wrong() {
    run(&families::GENTLE, 2_000, 1e-12);
}

#[test]
fn borderline_problems_are_never_accepted_but_wrong() {
    run(&families::BORDERLINE, 1_500, 1e-12);
}

#[test]
fn strong_flows_are_never_accepted_but_wrong() {
    run(&families::FLOWS, 2_000, 1e-8);
}

#[test]
fn critical_sources_are_never_accepted_but_wrong() {
    run(&families::CRITICAL, 4_000, 1e-12);
}

#[test]
fn hard_nonlinear_problems_are_never_accepted_but_wrong() {
    run(&hard::NONLINEAR, 500, 1e-10);
}

#[test]
fn faint_ends_are_never_accepted_but_wrong() {
    run(&hard::LINEAR, 900, 1e-10);
}
