//! Runs a family over a range of seeds. `CHEBDEG_RANDOM` sets how many, and `CHEBDEG_FIRST` or `CHEBDEG_SEED` the first.

use crate::judge::judge;
use crate::setting::Random;
use crate::stated::*;
use crate::trial::{Course, Trial};
use crate::units::Units;
use std::ops::Range;
use std::time::Instant;

/// A run gave up needlessly if it ended early, or if its error was below this share of the tolerance.
const NEEDLESS_BELOW: f64 = 0.1;
/// The share of runs that may give up needlessly.
const NEEDLESS_SHARE: f64 = 0.01;

pub type Family = fn(&mut Random, Units) -> Trial;

pub fn seeds(default_count: u64) -> Range<u64> {
    let first = from_environment("CHEBDEG_FIRST", from_environment("CHEBDEG_SEED", 0));
    first..first + from_environment("CHEBDEG_RANDOM", default_count)
}

/// The random numbers for one seed of a family. The name keeps families from sharing their units and tolerances.
pub fn numbers(family: &str, seed: u64) -> Random {
    let offset = family.bytes().fold(0, |hash: u64, byte| hash.wrapping_mul(31).wrapping_add(u64::from(byte)));
    Random::new(offset.wrapping_add(seed))
}

/// The share of runs that may give up at all. An advance cannot undo the errors of earlier ones.
fn share_that_may_give_up(course: Course) -> f64 {
    match course {
        Course::Whole => 0.02,
        Course::Advances => 0.1,
    }
}

#[derive(Default)]
struct Score {
    runs: usize,
    gave_up: usize,
    needlessly: usize,
    /// The largest error of an accepted run, in tolerances.
    worst_error: f64,
    seconds: f64,
    /// The most seconds that a run took, and its seed.
    slowest: (f64, u64),
    faults: Vec<String>,
}

impl Score {
    fn add(&mut self, seed: u64, trial: &Trial, course: Course, random: &mut Random) {
        let label = format!("seed {seed} ({}, to s = {:.4e}; {})", trial.label, trial.end, trial.posed.units);
        let began = Instant::now();
        let run = trial.run(course, random);
        let seconds = began.elapsed().as_secs_f64();
        self.runs += 1;
        self.seconds += seconds;
        if seconds > self.slowest.0 {
            self.slowest = (seconds, seed);
        }
        let run = match run {
            Ok(run) => run,
            Err(error) => return self.faults.push(format!("{label}: refused: {error:?}")),
        };
        let verdict = judge(trial, &run);
        self.faults.extend(verdict.fault.map(|fault| format!("{label}: {fault}")));
        let Some(reason) = run.shortfall else {
            self.worst_error = self.worst_error.max(verdict.error);
            return;
        };
        let ended_early = run.states.last().is_none_or(|state| state.is_accepted);
        self.gave_up += 1;
        self.needlessly += usize::from(ended_early || verdict.error < NEEDLESS_BELOW);
        let how = if ended_early { "early".into() } else { format!("{:.1e} tolerances out", verdict.error) };
        println!("  {label}: gave up {how}: {reason}");
    }
}

/// Runs a family, prints its score, and asserts the promises.
pub fn run(name: &str, family: Family, course: Course, default_count: u64) {
    run_seeds(name, family, course, seeds(default_count));
}

/// The same for some seeds.
pub fn run_seeds(name: &str, family: Family, course: Course, seeds: impl IntoIterator<Item = u64>) {
    let mut score = Score::default();
    for seed in seeds {
        let mut random = numbers(name, seed);
        let units = Units::new(&mut random);
        let trial = family(&mut random, units);
        score.add(seed, &trial, course, &mut random);
    }
    let Score { runs, gave_up, needlessly, worst_error, seconds, slowest: (longest, slowest), faults } = score;
    let way = if course == Course::Whole { "whole" } else { "advances" };
    println!(
        "{name}, {way}: {runs} runs, {} faults, {gave_up} gave up, {needlessly} needlessly; worst accepted error \
         {worst_error:.1e} tolerances; {seconds:.2} s, of which seed {slowest} took {longest:.2}",
        faults.len()
    );
    assert!(faults.is_empty(), "{name}: {} faults\n  {}", faults.len(), faults.join("\n  "));
    assert_few_give_up(&format!("{name}, needlessly"), runs, needlessly, NEEDLESS_SHARE);
    assert_few_give_up(name, runs, gave_up, share_that_may_give_up(course));
}
