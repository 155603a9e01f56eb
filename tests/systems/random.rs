//! Runs seeded random problems with known solutions. `CHEBDEG_RANDOM` sets how many, and `CHEBDEG_SEED` the first seed.

use crate::setting::{Random, Setting};
use crate::stated::*;
use std::collections::BTreeMap;

/// Below this, an error is the rounding of the reference as much as of the solver.
const ROUNDING_LEVEL: f64 = 2e-13;

/// The units in which a problem in `y` on (0, 1) and a time `s` from 0 is posed.
#[derive(Clone, Copy)]
pub struct Units {
    pub setting: Setting,
    pub start: f64,
    pub duration: f64,
    pub tolerance: f64,
}

impl Units {
    pub fn t(&self, s: f64) -> f64 {
        self.start + s * self.duration
    }

    pub fn s(&self, t: f64) -> f64 {
        (t - self.start) / self.duration
    }

    /// The `w` that makes the equation `v_s = v_yy`.
    pub fn weight(&self) -> f64 {
        self.setting.term_unit(Q) * self.duration
    }

    pub fn heat(&self) -> Stated {
        self.setting.problem().constant(W, self.weight()).tolerance(self.tolerance)
    }

    pub fn initial(&self, problem: Stated, v: impl Fn(f64) -> f64 + Send + Sync + 'static) -> Stated {
        let setting = self.setting;
        problem.initial(move |x| setting.size * v(setting.y(x)))
    }

    /// The end at `y` = 0 or 1.
    pub fn end(&self, y: f64) -> End {
        if (y == 0.0) != self.setting.flipped { End::Left } else { End::Right }
    }

    /// States `cu v + cflux flux` at `y` = 0 or 1 as a function of `s`.
    pub fn drive(
        &self,
        system: Coupled,
        y: f64,
        (cu, cflux): (f64, f64),
        value: impl Fn(f64) -> f64 + Send + Sync + 'static,
    ) -> Coupled {
        let (units, flux_unit) = (*self, self.setting.unit(Quantity::Flux));
        system.end(self.end(y), move |at| {
            [cu * at.u[0] / units.setting.size + cflux * at.flux[0] / flux_unit - value(units.s(at.t))]
        })
    }
}

/// How a system is run.
pub enum Course {
    Steady,
    /// To these values of `s`.
    Evolve(Vec<f64>),
    /// As an evolution, with each advance's target and the value of the condition at `y` = 1.
    Advance(Vec<(f64, f64)>),
}

/// A value of `s`, the components and scalars there, and why they were not accepted.
type Handed = (f64, Vec<Solution>, Vec<f64>, Option<Error>);

pub struct Trial {
    pub system: Coupled,
    pub course: Course,
    /// A component at `y` and `s`, in its own units.
    pub exact: Box<dyn Fn(usize, f64, f64) -> f64>,
    /// Each scalar at `s`.
    pub scalars: Box<dyn Fn(f64) -> Vec<f64>>,
    /// Values of `y`, at each `s`, around which to look for errors.
    pub features: Box<dyn Fn(f64) -> Vec<f64>>,
    pub label: String,
}

impl Trial {
    /// A trial of one component, whose solution is `v(y, s)`.
    pub fn new(
        units: &Units,
        system: Coupled,
        course: Course,
        label: String,
        v: impl Fn(f64, f64) -> f64 + 'static,
    ) -> Self {
        let size = units.setting.size;
        let exact = Box::new(move |_, y, s| size * v(y, s));
        Self { system, course, exact, scalars: Box::new(|_| Vec::new()), features: Box::new(|_| Vec::new()), label }
    }

    /// Each state that is handed over, and whether it was accepted.
    fn run(&self, units: &Units) -> chebdeg::Result<Vec<Handed>> {
        let system = &self.system.0;
        let (states, shortfall) = match &self.course {
            Course::Steady => system.solve_best().map(|outcome| (vec![outcome.best], outcome.shortfall))?,
            Course::Evolve(times) => {
                let times: Vec<f64> = times.iter().map(|&s| units.t(s)).collect();
                system.evolve_best(units.start, &times).map(|outcome| (outcome.best, outcome.shortfall))?
            }
            Course::Advance(plan) => {
                let mut evolution = Evolution::new(system, units.start)?;
                let advance = |&(s, value): &(f64, f64)| match evolution
                    .set_value(0, units.end(1.0), value)?
                    .advance(units.t(s))
                {
                    Err(error) if !matches!(error, Error::NotConverged(_)) => Err(error),
                    other => Ok((units.s(evolution.read().t), vec![evolution.solution(0)?], Vec::new(), other.err())),
                };
                return plan.iter().map(advance).collect();
            }
        };
        let s = |t: f64| if matches!(self.course, Course::Steady) { 0.0 } else { units.s(t) };
        Ok(states.into_iter().map(|state| (s(state.t), state.solutions, state.z, shortfall.clone())).collect())
    }
}

#[derive(Default)]
struct Score {
    problems: usize,
    gave_up: usize,
    needlessly: usize,
    /// The largest error over tolerance of an accepted solution, and error over estimate of any.
    worst_error: f64,
    worst_estimate: f64,
    seconds: f64,
}

/// Runs one trial, scores it, and returns what is wrong with it.
fn judge(trial: &Trial, units: &Units, score: &mut Score) -> Option<String> {
    score.problems += 1;
    let began = std::time::Instant::now();
    let states = match trial.run(units) {
        Ok(states) => states,
        Err(error) => return Some(format!("refused: {error}")),
    };
    let seconds = began.elapsed().as_secs_f64();
    score.seconds += seconds;
    if seconds > 1.0 {
        println!("took {seconds:.1} s on {}", trial.label);
    }
    let (setting, tolerance) = (&units.setting, units.tolerance);
    let (mut worst, mut fault, mut reason) = (0f64, None, None);
    for (s, solutions, z, shortfall) in states {
        let mut x = points(setting.a, setting.b);
        let around =
            |centre: f64| (2..24).flat_map(move |k| [-1.0, 1.0].map(|side| setting.x(centre + side * 0.5f64.powi(k))));
        x.extend((trial.features)(s).into_iter().flat_map(around).filter(|&x| setting.a < x && x < setting.b));
        let earlier = |share: u32| s * f64::from(share) / 16.0;
        let mut errors = Vec::new();
        for (component, solution) in solutions.iter().enumerate() {
            let exact: Vec<f64> = x.iter().map(|&x| (trial.exact)(component, setting.y(x), s)).collect();
            let now = exact.iter().fold(0.0, |peak: f64, u| peak.max(u.abs()));
            let grid = (0..17 * 17).map(|i| (trial.exact)(component, f64::from(i % 17) / 16.0, earlier(i / 17)));
            let peak = grid.fold(now, |peak, u| peak.max(u.abs()));
            let found = evaluate(solution, Quantity::Value, &x);
            let gap = largest(found.iter().zip(&exact).map(|(found, exact)| (found - exact).abs()));
            let size = found.iter().fold(0.0, |peak: f64, u| peak.max(u.abs()));
            // A solution that is still exactly 0 has no relative error.
            let peak = peak.max(f64::MIN_POSITIVE);
            errors.push((gap / peak, solution.error_estimate(Quantity::Value) * size / peak));
        }
        for (scalar, z) in z.iter().enumerate() {
            let peak = (0..=16).map(|share| (trial.scalars)(earlier(share))[scalar].abs()).fold(0.0, f64::max);
            errors.push(((z - (trial.scalars)(s)[scalar]).abs() / peak, f64::INFINITY));
        }
        for (error, estimate) in errors {
            worst = worst.max(error);
            score.worst_error = score.worst_error.max(if shortfall.is_none() { error / tolerance } else { 0.0 });
            score.worst_estimate =
                score.worst_estimate.max(if error > ROUNDING_LEVEL { error / estimate } else { 0.0 });
            let kind = match () {
                () if error.is_nan() || (shortfall.is_none() && error > tolerance) => "accepted but wrong",
                () if error > ROUNDING_LEVEL.max(tolerance / 20.0).max(10.0 * estimate) => "estimate too low",
                () => continue,
            };
            fault = Some(format!("{kind}: error {error:.1e} and estimate {estimate:.1e} at s = {s:.3e}"));
        }
        reason = reason.or(shortfall);
    }
    score.gave_up += usize::from(reason.is_some());
    if let Some(reason) = reason.filter(|_| worst < 0.1 * tolerance) {
        score.needlessly += 1;
        println!("gave up needlessly, with an error of {worst:.1e} on {}: {reason}", trial.label);
    }
    fault
}

pub type Family = (&'static str, fn(&mut Random, &Units) -> Trial);

/// Runs families in turn over a range of seeds, prints a table, and asserts the promises.
pub fn run(families: &[Family], default_count: u64, [tightest, loosest]: [f64; 2]) {
    let (first, count) = (from_environment("CHEBDEG_SEED", 0), from_environment("CHEBDEG_RANDOM", default_count));
    let (mut scores, mut faults) = (BTreeMap::<&str, Score>::new(), Vec::new());
    for seed in first..first + count {
        let (mut random, (name, family)) = (Random::new(seed), families[seed as usize % families.len()]);
        let setting = Setting::new(&mut random);
        let duration = if random.chance(0.5) { 1.0 } else { random.scale(1e-9, 1e9) };
        let units = Units {
            setting,
            start: duration * random.pick(&[0.0, 0.0, 1.0, -0.3]),
            duration,
            tolerance: random.scale(tightest, loosest),
        };
        let mut trial = family(&mut random, &units);
        trial.label = format!("seed {seed} {name} {setting}, tolerance {:.1e}, {}", units.tolerance, trial.label);
        // That ends a runaway in a few seconds.
        let limit = 6e7 / (trial.system.0.components() as f64).powf(1.5);
        trial.system = trial.system.work_limit(limit);
        let fault = judge(&trial, &units, scores.entry(name).or_default());
        faults.extend(fault.map(|fault| format!("{}: {fault}", trial.label)));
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
    scores.iter().for_each(|(name, score)| assert_few_give_up(name, score.problems, score.gave_up, 0.02));
    let needless: usize = scores.values().map(|score| score.needlessly).sum();
    assert!(50 * needless as u64 <= count, "{needless} of {count} gave up needlessly");
}
