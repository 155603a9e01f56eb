//! Seeded steady problems that mix features which are right alone: geometry, interfaces, infinite ends, rings, narrow
//! bumps and nonlinear terms, in physical units with offsets. `CHEBDEG_RANDOM` sets how many, and `CHEBDEG_SEED` the
//! first seed.

mod mixture;
mod posed;
#[path = "../solver/random/setting.rs"]
#[allow(dead_code, reason = "it is shared with the other tests")]
mod setting;
mod shooting;
#[path = "../solver/support.rs"]
#[allow(dead_code, unused_imports, reason = "it is shared with the other tests")]
mod support;

use mixture::{Bump, Domain, Host, Mixture};
use posed::Units;
use setting::Random;
use support::*;

/// Below this, an error is that of the reference as much as of the solver.
const REFERENCE_ERROR: f64 = 1e-11;

enum Verdict {
    Right,
    /// The solve gave up, and rightly so if its error is not far below the tolerance.
    GaveUp {
        is_needless: bool,
        reason: String,
    },
    Wrong(String),
}

/// Runs a range of seeds, prints the counts, and asserts the promises. This share may give up needlessly, and
/// three times as many in all.
fn run(name: &str, default_count: u64, share: f64, trial: fn(&mut Random) -> Option<(Verdict, String)>) {
    let first = from_environment("CHEBDEG_SEED", 0);
    let count = from_environment("CHEBDEG_RANDOM", default_count);
    let (mut gave_up, mut needless, mut faults) = (0, 0, Vec::new());
    for seed in first..first + count {
        let mut random = Random::new(seed);
        let (verdict, label) = std::iter::repeat_with(|| trial(&mut random)).flatten().next().unwrap();
        match verdict {
            Verdict::Right => {}
            Verdict::GaveUp { is_needless, reason } => {
                gave_up += 1;
                needless += usize::from(is_needless);
                if std::env::var_os("CHEBDEG_REASONS").is_some() {
                    println!("seed {seed} gave up, needlessly {is_needless}: {reason} {label}");
                }
            }
            Verdict::Wrong(fault) => faults.push(format!("seed {seed}: {fault} {label}")),
        }
    }
    println!("| {name} | {count} | {gave_up} | {needless} |");
    assert!(faults.is_empty(), "{} faults\n{}", faults.len(), faults.join("\n"));
    assert_few_give_up(name, count as usize, needless, share);
    assert_few_give_up(name, count as usize, gave_up, 3.0 * share);
}

/// Solves a mixture, and compares it with a solution that was shot. There is no verdict if it has no mild one. A
/// `transition` adds a narrow bump in `v`, and says whether it is a Gaussian.
fn judge(
    mut mixture: Mixture,
    random: &mut Random,
    harmless: f64,
    transition: Option<bool>,
) -> Option<(Verdict, String)> {
    let units = Units::draw(random, &mixture);
    mixture.fit(&units);
    let seam = units.rounded(random.between(0.1, 0.9));
    let y = mixture.points(&units);
    let start = random.between(0.0, 1e15) as u64;
    let extent = |states: &[[f64; 2]]| {
        [f64::min, f64::max].map(|extreme| states.iter().map(|state| state[0]).reduce(extreme).unwrap())
    };
    let mut width = 0.0;
    if let Some(is_gaussian) = transition {
        let [low, high] = extent(&mixture.clone().shoot(&mut Random::new(start), seam, &y)?.states);
        width = 1.1 * (high - low) / 2000.0;
        let centre = random.between(low, high);
        let height = if random.chance(0.7) { random.scale(0.01, 30.0) } else { -random.between(0.1, 0.9) };
        mixture.bumps.push(Bump { host: Host::Transition, centre, width, height, is_gaussian });
    }
    let shot = mixture.shoot(&mut Random::new(start), seam, &y)?;
    let [low, high] = extent(&[&shot.states[..], &shot.ends].concat());
    if (high - mixture.level).max(mixture.level - low) > 100.0 || (transition.is_some() && high - low > 2000.0 * width)
    {
        return None;
    }

    let scale = if mixture.reach > 10.0 { 1.0 } else { random.pick(&[0.0, 0.0, 1.0, 0.3, 0.03]) };
    let nearest = mixture.bumps.iter().map(|bump| bump.centre.abs()).fold(1.0, f64::min);
    let scale = if nearest < 1e-5 && scale == 0.0 { 1.0 } else { scale };
    let mut problem = units.pose(&mixture, scale, random.chance(0.5));
    // With a flow and a conductivity, a condition on the flux may have several solutions.
    let may_be_several = (mixture.c != 0.0 || mixture.has(Host::Flow)) && (mixture.k != 0.0 || transition.is_some());
    let kinds = [[1.0, 0.0], [1.0, 0.0], [random.scale(0.3, 30.0), 1.0], [0.0, 1.0]];
    if may_be_several && mixture.has_centre() {
        return None;
    }
    let kinds = if may_be_several { [kinds[0]; 4] } else { kinds };
    if matches!(mixture.domain, Domain::Segment | Domain::HalfLine) && !mixture.has_centre() {
        problem = units.impose(problem, true, random.pick(&kinds), shot.ends[0]);
    }
    if mixture.domain == Domain::Segment {
        problem = units.impose(problem, false, random.pick(&kinds[..3]), shot.ends[1]);
    }
    problem = units.add_harmless(problem, random, harmless, high.max(-low));
    let tolerance = if random.chance(0.6) { 1e-10 } else { random.scale(1e-10, 1e-3) };
    let label = format!("tolerance {tolerance:.1e} scale {scale} {units:?} {mixture:?}");

    let outcome = match problem.tolerance(tolerance).0.solve_best() {
        Ok(outcome) => outcome,
        Err(error) => return Some((Verdict::GaveUp { is_needless: true, reason: format!("{error:?}") }, label)),
    };
    let x: Vec<f64> = y.iter().map(|&y| units.x(y)).collect();
    let [value, flux] =
        [(Quantity::Value, units.size, 0), (Quantity::Flux, units.flux(), 1)].map(|(what, unit, part)| {
            let expected: Vec<f64> = shot.states.iter().map(|state| unit * state[part]).collect();
            (relative_error(&evaluate(&outcome.best, what, &x), &expected), outcome.best.error_estimate(what))
        });
    let errors = format!("errors/estimates {:.1e}/{:.1e} {:.1e}/{:.1e}", value.0, value.1, flux.0, flux.1);
    // A flux has no digits where it is little more than the rounding of `v`.
    let flux_rounding =
        REFERENCE_ERROR * (1.0 + mixture.level) / largest(shot.states.iter().map(|state| state[1].abs()));
    let verdict = match outcome.shortfall {
        _ if value.0 > REFERENCE_ERROR.max(10.0 * value.1) => Verdict::Wrong(format!("estimate too low: {errors}")),
        Some(reason) => {
            let is_needless = value.1.is_infinite() || (value.0 < 0.1 * tolerance && flux.0 < 100.0 * tolerance);
            Verdict::GaveUp { is_needless, reason: format!("{errors}: {reason}") }
        }
        None if value.0 > tolerance => Verdict::Wrong(format!("accepted but wrong: {errors}")),
        None if flux.0 > flux_rounding.max(1e3 * tolerance) => Verdict::Wrong(format!("flux too far out: {errors}")),
        None if flux.0 > flux_rounding.max(10.0 * flux.1) => Verdict::Wrong(format!("flux estimate too low: {errors}")),
        None => Verdict::Right,
    };
    Some((verdict, label))
}

#[test]
fn mixed_features_are_never_accepted_but_wrong() {
    run("mixed features", 2000, 0.005, |random| {
        let mut mixture = Mixture::draw(random, 0.4);
        while random.chance(0.4) {
            mixture.add_bump(random, 100.0);
        }
        judge(mixture, random, 0.2, None)
    });
}

#[test]
fn the_narrowest_bumps_are_never_accepted_but_wrong() {
    run("the narrowest bumps in x", 2000, 0.005, |random| {
        let mut mixture = Mixture::draw(random, 0.2);
        mixture.add_bump(random, 1.0);
        judge(mixture, random, 0.1, None)
    });
}

#[test]
fn the_narrowest_transitions_are_never_accepted_but_wrong() {
    run("the narrowest Gaussians in u", 60, 0.005, |random| judge(Mixture::draw(random, 0.2), random, 0.1, Some(true)));
}

/// A jump in `u` is solved only where Kirchhoff's transformation applies, so many of these give up.
#[test]
fn the_narrowest_jumps_in_u_are_never_accepted_but_wrong() {
    run("the narrowest top hats in u", 30, 0.25, |random| judge(Mixture::draw(random, 0.2), random, 0.1, Some(false)));
}

/// One problem in two sets of units, with other harmless settings. No reference is needed.
#[test]
fn units_and_harmless_settings_change_no_answer() {
    run("other units and harmless settings", 1000, 0.005, |random| {
        let mut mixture = Mixture::draw(random, 0.4);
        while random.chance(0.3) {
            mixture.add_bump(random, 100.0);
        }
        // These have the same place in any units, to within the tolerance.
        mixture.bumps.retain(|bump| bump.centre.abs() > 0.01);
        mixture
            .interfaces
            .retain(|interface| interface.y.abs() > 0.01 && interface.resistance * interface.source == 0.0);
        let is_shiftable = mixture.interfaces.iter().all(|interface| interface.ratio == 1.0);
        let solve = |random: &mut Random, harmless: f64| {
            let level = if is_shiftable { random.pick(&[0.0, 3.0, 300.0]) } else { mixture.level };
            let (own, units) = (Mixture { level, ..mixture.clone() }, Units::draw(random, &mixture));
            let mut problem = units.pose(&own, random.pick(&[0.0, 1.0, 10.0]), random.chance(0.5));
            if matches!(own.domain, Domain::Segment | Domain::HalfLine) && !own.has_centre() {
                problem = units.impose(problem, true, [1.0, 0.0], [level + 1.0, 0.0]);
            }
            if own.domain == Domain::Segment {
                problem = units.impose(problem, false, [2.0, 1.0], [level + 0.5, 0.0]);
            }
            let solution = units.add_harmless(problem, random, harmless, 1e3 + level).tolerance(1e-9).0.solve()?;
            let x: Vec<f64> = (0..20).map(|i| units.x(own.reach * (f64::from(i) + 0.37) / 20.0)).collect();
            let v: Vec<f64> = evaluate(&solution, Quantity::Value, &x).iter().map(|u| u / units.size - level).collect();
            Ok::<_, Error>((1e-9 * (level + 1.0 + 2.0 * largest(v.iter().map(|v| v.abs()))), v))
        };
        let verdict = match [solve(random, 0.0), solve(random, 0.5)] {
            [Err(reason), _] | [_, Err(reason)] => Verdict::GaveUp { is_needless: true, reason: reason.to_string() },
            [Ok(first), Ok(second)] => match largest(first.1.iter().zip(&second.1).map(|(a, b)| (a - b).abs())) {
                gap if gap <= first.0 + second.0 => Verdict::Right,
                gap => Verdict::Wrong(format!("the answers differ by {gap:.1e}")),
            },
        };
        Some((verdict, format!("{mixture:?}")))
    });
}
