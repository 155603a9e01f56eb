//! A random problem with its exact solution, and the two ways to run it.

use crate::posed::Posed;
use crate::setting::Random;
use crate::stated::*;
use crate::table::Table;

/// An advance is searched for features of this share of its length.
const SHARE_OF_AN_ADVANCE: f64 = 1.0 / 30.0;
/// A whole run is searched for features of this share of its length.
pub const SHARE_OF_A_RUN: f64 = 1.0 / 4000.0;

/// Each component at one time, as a function of its index and `y`.
pub type Profile = Box<dyn Fn(usize, f64) -> f64>;

pub struct Trial {
    pub posed: Posed,
    /// The last value of `s`.
    pub end: f64,
    pub label: String,
    pub profile: Box<dyn Fn(f64) -> Profile>,
    pub scalars: Box<dyn Fn(f64) -> Vec<f64>>,
    /// Values of `s` at which the solution is sampled for its largest magnitude so far.
    pub peak_times: Vec<f64>,
    /// A value of `y` around which to look for errors.
    pub feature: Option<f64>,
    /// The duration in `s` of the briefest feature that no break names.
    pub briefest: f64,
    /// A stretch of `s` that no advance divides, as a part of it would be too small for the search.
    pub undivided: Option<[f64; 2]>,
    /// The earliest and the latest `s` at which the run must stop.
    pub stop: Option<[f64; 2]>,
    /// The values of the condition at `y = 0`, which a host sets between its advances.
    pub host_values: Option<Table>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Course {
    /// One call, with one output time.
    Whole,
    /// A host's loop of advances.
    Advances,
}

pub struct State {
    pub t: f64,
    pub solutions: Vec<Solution>,
    pub z: Vec<f64>,
    pub is_accepted: bool,
}

/// The states that were handed over, and why the run gave up. A run that gave up short of a target has no state there.
#[derive(Default)]
pub struct Run {
    pub states: Vec<State>,
    pub shortfall: Option<Error>,
}

/// Times up to `end` that crowd toward 0, and that no oscillation keeps step with.
fn scattered_times(end: f64) -> Vec<f64> {
    let golden_ratio = 0.5 * (1.0 + 5f64.sqrt());
    let even = (0..1000).map(|i| (f64::from(i) * golden_ratio).fract());
    let early = (1..200).map(|i| 0.9f64.powi(i));
    even.chain(early).map(|share| share * end).collect()
}

impl Trial {
    /// A trial whose solution is found a time at a time.
    pub fn of_profiles(posed: Posed, end: f64, label: String, profile: impl Fn(f64) -> Profile + 'static) -> Self {
        Self {
            posed,
            end,
            label,
            profile: Box::new(profile),
            scalars: Box::new(|_| Vec::new()),
            peak_times: scattered_times(end),
            feature: None,
            briefest: f64::INFINITY,
            undivided: None,
            stop: None,
            host_values: None,
        }
    }

    /// A trial whose components are `v(y, s)`.
    pub fn new<const N: usize>(
        posed: Posed,
        end: f64,
        label: String,
        v: impl Fn(f64, f64) -> [f64; N] + Clone + 'static,
    ) -> Self {
        Self::of_profiles(posed, end, label, move |s| {
            let v = v.clone();
            Box::new(move |component, y| v(y, s)[component])
        })
    }

    pub fn with_scalars<const N: usize>(self, z: impl Fn(f64) -> [f64; N] + 'static) -> Self {
        Self { scalars: Box::new(move |s| z(s).to_vec()), ..self }
    }

    pub fn run(&self, course: Course, random: &mut Random) -> chebdeg::Result<Run> {
        let run = match course {
            Course::Whole => self.evolve(),
            Course::Advances => self.advance(&self.targets(random)),
        };
        match run {
            Err(error @ Error::NotConverged(_)) => Ok(Run { states: Vec::new(), shortfall: Some(error) }),
            other => other,
        }
    }

    fn evolve(&self) -> chebdeg::Result<Run> {
        let units = &self.posed.units;
        let last = units.t(self.end);
        let outcome = self.posed.system.0.evolve_best(units.start, &[last])?;
        let is_accepted = outcome.shortfall.is_none();
        let states = outcome.best.into_iter().filter(|state| is_accepted || state.t == last);
        let states = states.map(|state| State { t: state.t, solutions: state.solutions, z: state.z, is_accepted });
        Ok(Run { states: states.collect(), shortfall: outcome.shortfall })
    }

    /// The values of `s` to which a host advances, at equal or at uneven distances.
    fn targets(&self, random: &mut Random) -> Vec<f64> {
        if let Some(table) = &self.host_values {
            return table.times().into_iter().chain([self.end]).collect();
        }
        let (count, unevenness) = (random.scale(2.0, 100.0) as u32, random.pick(&[0.0, 0.49]));
        let shares = (1..count).map(|i| (f64::from(i) + random.between(-unevenness, unevenness)) / f64::from(count));
        let is_allowed = |s: &f64| self.undivided.is_none_or(|[from, to]| !(from..=to).contains(s));
        shares.map(|share| share * self.end).filter(is_allowed).chain([self.end]).collect()
    }

    /// Advances until the last target, a stop, or the first shortfall.
    fn advance(&self, targets: &[f64]) -> chebdeg::Result<Run> {
        let units = &self.posed.units;
        let mut system = self.posed.system.0.clone();
        let longest = targets.windows(2).map(|pair| pair[1] - pair[0]).fold(targets[0], f64::max);
        if self.briefest < SHARE_OF_AN_ADVANCE * longest {
            system.set_resolution(self.briefest * units.duration)?;
        }
        let mut evolution = Evolution::new(&system, units.start)?;
        let mut run = Run::default();
        for &s in targets {
            if let Some(table) = &self.host_values {
                evolution.set_value(0, units.end(0.0), units.u(table.at(s)))?;
            }
            run.shortfall = match evolution.advance(units.t(s)) {
                Ok(_) => None,
                Err(error @ Error::NotConverged(_)) => Some(error),
                Err(error) => return Err(error),
            };
            let now = evolution.read();
            let (is_accepted, is_at_target) = (run.shortfall.is_none(), now.t == units.t(s));
            if is_accepted || is_at_target {
                let solutions = (0..system.components()).map(|i| evolution.solution(i)).collect::<Result<_, _>>()?;
                run.states.push(State { t: now.t, solutions, z: now.z.to_vec(), is_accepted });
            }
            if !(is_accepted && is_at_target) {
                break;
            }
        }
        Ok(run)
    }
}
