//! One or more problems, with the functions of time and of all their unknowns.

use super::callback::CallbackResult;
use super::stated::{Problem, extended};
use super::tolerance::Tolerance;
use crate::error::{Number, Result, all_finite, fail};
use crate::grid::End;
use crate::grid::Interval;
use crate::limits::{self, MAX_COMPONENTS};
use crate::search::finest;
use std::sync::Arc;

const MAX_INTERFACE_FUNCTIONS: usize = 4096;

/// A part of `w mu u_t + (flux)' + c u' + q u + w r = f + s`, where `flux = -p k u' + g`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Part {
    /// `k`. It replaces each problem's own.
    Conductivity,
    /// `g`, at first 0.
    AddedFlux,
    /// `s`, at first 0.
    Source,
    /// `mu`, at first 1. It replaces a storage.
    Capacity,
    /// `theta`, which makes the first term `w d(theta)/dt`. It replaces a capacity.
    Storage,
}

impl Part {
    pub(crate) const ALL: [Self; 5] =
        [Self::Conductivity, Self::AddedFlux, Self::Source, Self::Capacity, Self::Storage];

    pub(crate) fn name(self) -> &'static str {
        ["the conductivity", "the added flux", "the source", "the capacity", "the storage"][self as usize]
    }
}

/// The state at many points. `u`, `du` and the output hold a column of `x.len()` values for each component.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the fields are the symbols of the equation")]
pub struct Points<'p> {
    pub x: &'p [f64],
    pub t: f64,
    pub u: &'p [f64],
    pub du: &'p [f64],
    /// The scalars.
    pub z: &'p [f64],
}

/// The state at one point. `u`, `du` and the output hold a value for each component.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the fields are the symbols of the equation")]
pub struct Point<'p> {
    pub x: f64,
    pub t: f64,
    pub u: &'p [f64],
    pub du: &'p [f64],
    /// The scalars.
    pub z: &'p [f64],
}

/// The state at one end. `u` and `flux` hold a value for each component. At an interface they hold every component just
/// left of it, and then every component just right of it.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the fields are the symbols of the equation")]
pub struct EndValues<'p> {
    pub t: f64,
    pub u: &'p [f64],
    pub flux: &'p [f64],
    /// The scalars.
    pub z: &'p [f64],
}

/// What is known of a system without an `x`.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Globals<'p> {
    /// The time.
    pub t: f64,
    /// Every component at `a`, then every component at `b`.
    pub u: &'p [f64],
    /// The fluxes, in the same order.
    pub flux: &'p [f64],
    /// Each component's integral, with `x^m dx`.
    pub integral: &'p [f64],
    /// The scalars.
    pub z: &'p [f64],
    /// Their rates in time.
    pub dz: &'p [f64],
}

/// Writes a [`Part`] at many points.
pub type PartFunction<'a> = Arc<dyn Fn(&Points, &mut [f64]) -> CallbackResult + Send + Sync + 'a>;
/// Writes the residuals of the conditions at an end.
pub type EndFunction<'a> = Arc<dyn Fn(&EndValues, &mut [f64]) -> CallbackResult + Send + Sync + 'a>;
/// Writes the residuals that fix the scalars, or the value that stops a run.
pub type GlobalFunction<'a> = Arc<dyn Fn(&Globals, &mut [f64]) -> CallbackResult + Send + Sync + 'a>;

/// A system's own callbacks.
#[derive(Clone, Default)]
pub(crate) struct Callbacks<'a> {
    pub parts: [Option<PartFunction<'a>>; 5],
    pub ends: [Option<EndFunction<'a>>; 2],
    /// The interface functions, in rising `x`.
    pub interfaces: Vec<(f64, EndFunction<'a>)>,
    pub scalars: Option<GlobalFunction<'a>>,
    pub stop: Option<GlobalFunction<'a>>,
}

impl Callbacks<'_> {
    #[inline(always)]
    pub fn has(&self, part: Part) -> bool {
        self.parts[part as usize].is_some()
    }

    /// A bit for each callback in the equations that is set: the parts, the ends, the scalars' function, and any
    /// interface function. The upper half is the checksum of the interfaces' places.
    pub fn shape(&self) -> u64 {
        let set = self
            .parts
            .iter()
            .map(Option::is_some)
            .chain(self.ends.iter().map(Option::is_some))
            .chain([self.scalars.is_some(), !self.interfaces.is_empty()]);
        let places = self.interfaces.iter().fold(0, |sum, (x, _)| {
            let mut hasher = crc32fast::Hasher::new_with_initial(sum);
            hasher.update(&x.to_le_bytes());
            hasher.finalize()
        });
        set.enumerate().map(|(bit, is_set)| u64::from(is_set) << bit).sum::<u64>() | u64::from(places) << 32
    }

    /// Whether a function gives the conditions at an end or at an interface.
    pub fn has_end_function(&self) -> bool {
        self.ends.iter().any(Option::is_some) || !self.interfaces.is_empty()
    }

    /// Whether any of them is part of the equations.
    pub fn are_in_equations(&self) -> bool {
        self.has_end_function() || self.scalars.is_some() || self.parts.iter().any(Option::is_some)
    }
}

/// The equations `w mu u_t + (flux)' + c u' + q u + w r = f + s` with `flux = -p k u' + g`, one for each problem.
///
/// The problems give the terms in `x`, the end conditions and the tolerances. The [`Part`]s may depend on time and on
/// all the unknowns. A later setting replaces an earlier one, and one that fails changes nothing.
#[derive(Clone)]
pub struct System<'a> {
    pub(crate) problems: Arc<[Problem<'a>]>,
    pub(crate) callbacks: Callbacks<'a>,
    /// Each scalar's start, and its tolerance if one is stated.
    pub(crate) scalars: Vec<(f64, Option<Tolerance>)>,
    pub(crate) work_limit: Option<f64>,
    /// The duration of the briefest feature in time. It is 0 for the default, and infinite for smooth callbacks.
    pub(crate) resolution: f64,
    /// The times of known jumps and kinks, strictly rising.
    pub(crate) breaks: Arc<[f64]>,
}

impl<'a> System<'a> {
    /// A system of copies of these problems, which share an interval and a geometry.
    pub fn new(problems: &[&Problem<'a>]) -> Result<Self> {
        limits::check("The number of components", problems.len(), MAX_COMPONENTS)?;
        let Some(first) = problems.first() else { fail!(InvalidArgument, "components is 0, and must be at least 1.") };
        let domain = |problem: &Problem| [problem.interval.a, problem.interval.b, problem.interval.geometry];
        if let Some(i) = problems.iter().position(|problem| domain(problem) != domain(first)) {
            let [[a, b, m], [other_a, other_b, other_m]] =
                [first, &problems[i]].map(|problem| domain(problem).map(Number));
            fail!(
                InvalidArgument,
                "The problems must share an interval and a geometry, but problem 0 is on ({a}, {b}) with m = {m}, and \
                 problem {i} is on ({other_a}, {other_b}) with m = {other_m}."
            );
        }
        if let Some(i) = problems.iter().position(|problem| problem.scheme.is_some()) {
            fail!(
                Unsupported,
                "Problem {i} asks for the paper's scheme, which serves no system. Leave out Problem::set_galerkin."
            );
        }
        let narrowest = finest(problems.iter().map(|problem| &problem.interval)).unwrap_or(first.interval.narrowest);
        let copy = |problem: &&Problem<'a>| {
            Ok(Problem { interval: Interval { narrowest, ..problem.interval }, ..problem.try_clone()? })
        };
        let problems = problems.iter().map(copy).collect::<Result<_>>()?;
        Ok(Self {
            problems,
            callbacks: Callbacks::default(),
            scalars: Vec::new(),
            work_limit: None,
            resolution: 0.0,
            breaks: Arc::default(),
        })
    }

    /// The number of components.
    pub fn components(&self) -> usize {
        self.problems.len()
    }

    /// The stated work limit, or else one that takes as long as so many points of one component. A point costs more
    /// with each further component, and its share of the factors more still.
    pub(crate) fn work_limit_or(&self, points: f64) -> f64 {
        self.work_limit.unwrap_or(points / (self.components() as f64).powf(1.5))
    }

    /// The number of scalars.
    pub fn scalars(&self) -> usize {
        self.scalars.len()
    }

    /// Gives a part as a function of many points that may fail, or removes it.
    pub fn set_part(&mut self, part: Part, function: Option<PartFunction<'a>>) -> &mut Self {
        if function.is_some() && matches!(part, Part::Capacity | Part::Storage) {
            self.callbacks.parts[Part::Capacity as usize] = None;
            self.callbacks.parts[Part::Storage as usize] = None;
        }
        self.callbacks.parts[part as usize] = function;
        self
    }

    /// Gives a part as a function of one point, which writes a value for each component.
    pub fn set_part_function(
        &mut self,
        part: Part,
        function: impl Fn(&Point, &mut [f64]) + Send + Sync + 'a,
    ) -> &mut Self {
        let count = self.components();
        let at_points = move |points: &Points, out: &mut [f64]| {
            let n = points.x.len();
            let [mut u, mut du, mut values] = [[0.0; MAX_COMPONENTS]; 3];
            for (i, &x) in points.x.iter().enumerate() {
                for j in 0..count {
                    u[j] = points.u[j * n + i];
                    du[j] = points.du[j * n + i];
                }
                function(
                    &Point { x, t: points.t, u: &u[..count], du: &du[..count], z: points.z },
                    &mut values[..count],
                );
                (0..count).for_each(|j| out[j * n + i] = std::mem::take(&mut values[j]));
            }
            Ok(())
        };
        self.set_part(part, Some(Arc::new(at_points)))
    }

    /// Replaces the conditions of the `N` components that take one at an end by the first `N` residuals of a function.
    /// Later ones are checked. `None` returns to the problems' conditions.
    pub fn set_end(&mut self, end: End, residuals: Option<EndFunction<'a>>) -> &mut Self {
        self.callbacks.ends[end.index()] = residuals;
        self
    }

    /// As [`Self::set_end`], for a function that cannot fail.
    pub fn set_end_function(
        &mut self,
        end: End,
        residuals: impl Fn(&EndValues, &mut [f64]) + Send + Sync + 'a,
    ) -> &mut Self {
        let infallible = move |values: &EndValues, out: &mut [f64]| {
            residuals(values, out);
            Ok(())
        };
        self.set_end(end, Some(Arc::new(infallible)))
    }

    /// Replaces continuity at `x` by two residuals for each component that has a flux. `None` removes the interface.
    pub fn set_interface(&mut self, x: f64, residuals: Option<EndFunction<'a>>) -> Result<&mut Self> {
        let Interval { a, b, .. } = self.problems[0].interval;
        if crate::error::finite("x", x)? <= a || x >= b {
            fail!(InvalidArgument, "x = {} must lie strictly inside ({}, {}).", Number(x), Number(a), Number(b));
        }
        let interfaces = &mut self.callbacks.interfaces;
        if residuals.is_some() && interfaces.iter().all(|other| other.0 != x) {
            limits::check("The number of interface functions", interfaces.len() + 1, MAX_INTERFACE_FUNCTIONS)?;
        }
        interfaces.retain(|other| other.0 != x);
        if let Some(residuals) = residuals {
            interfaces.insert(interfaces.partition_point(|other| other.0 < x), (x + 0.0, residuals));
        }
        Ok(self)
    }

    /// As [`Self::set_interface`], for a function that cannot fail.
    pub fn set_interface_function(
        &mut self,
        x: f64,
        residuals: impl Fn(&EndValues, &mut [f64]) + Send + Sync + 'a,
    ) -> Result<&mut Self> {
        let infallible = move |values: &EndValues, out: &mut [f64]| {
            residuals(values, out);
            Ok(())
        };
        self.set_interface(x, Some(Arc::new(infallible)))
    }

    /// The problems, each with an interface wherever a function gives one.
    pub(crate) fn problems_with_interfaces(&self) -> Result<Arc<[Problem<'a>]>> {
        if self.callbacks.interfaces.is_empty() {
            return Ok(self.problems.clone());
        }
        let with_interfaces = |problem: &Problem<'a>| {
            let mut problem = problem.try_clone()?;
            for &(x, _) in &self.callbacks.interfaces {
                problem.put_interface(problem.interface(x))?;
            }
            Ok(problem)
        };
        self.problems.iter().map(with_interfaces).collect()
    }

    /// Adds unknowns without an `x`, and as many residuals that fix them. Those whose rates do not appear start from
    /// a guess. An empty `start` removes them.
    pub fn set_scalars(&mut self, start: &[f64], residuals: Option<GlobalFunction<'a>>) -> Result<&mut Self> {
        limits::check("The number of scalars", start.len(), limits::MAX_SCALARS)?;
        all_finite("start", start)?;
        if !start.is_empty() && residuals.is_none() {
            fail!(InvalidArgument, "residuals is missing, and must fix the {} scalars.", start.len());
        }
        self.scalars = start.iter().map(|&z| (z, None)).collect();
        self.callbacks.scalars = residuals.filter(|_| !start.is_empty());
        Ok(self)
    }

    /// As [`Self::set_scalars`], for a function that cannot fail.
    pub fn set_scalar_function(
        &mut self,
        start: &[f64],
        residuals: impl Fn(&Globals, &mut [f64]) + Send + Sync + 'a,
    ) -> Result<&mut Self> {
        self.set_scalars(start, Some(infallible(residuals)))
    }

    /// Asks for a scalar's error to be within `absolute + relative * max|z|`. At first `relative` is the least that the
    /// problems have.
    pub fn set_scalar_tolerance(&mut self, index: usize, relative: f64, absolute: f64) -> Result<&mut Self> {
        if index >= self.scalars.len() {
            fail!(InvalidArgument, "index is {index}, and the system has {} scalars.", self.scalars.len());
        }
        self.scalars[index].1 = Some(Tolerance::new(relative, absolute)?);
        Ok(self)
    }

    /// Ends a run where the one value of a function changes sign, or removes that rule.
    pub fn set_stop(&mut self, value: Option<GlobalFunction<'a>>) -> &mut Self {
        self.callbacks.stop = value;
        self
    }

    /// As [`Self::set_stop`], for a function that cannot fail.
    pub fn set_stop_function(&mut self, value: impl Fn(&Globals) -> f64 + Send + Sync + 'a) -> &mut Self {
        self.set_stop(Some(infallible(move |globals, out| out[0] = value(globals))))
    }

    /// Limits the points at which one call may evaluate the equations. At first that takes about a minute in time.
    pub fn set_work_limit(&mut self, points: f64) -> Result<&mut Self> {
        if crate::error::finite("points", points)? <= 0.0 {
            fail!(InvalidArgument, "points is {}, and must be positive.", Number(points));
        }
        self.work_limit = Some(points);
        Ok(self)
    }

    /// Gives the duration of the briefest feature that the callbacks may have in time. 0 restores the default: a
    /// four-thousandth of a run, or a thirtieth of an advance. Infinity, as any duration of 1e300 or more is, declares
    /// the callbacks smooth in `t`, and skips the search between the stages of a step.
    pub fn set_resolution(&mut self, duration: f64) -> Result<&mut Self> {
        if duration.is_nan() || duration < 0.0 {
            fail!(
                InvalidArgument,
                "duration is {}, and must be positive, 0 for the default, or infinite for smooth callbacks.",
                Number(duration)
            );
        }
        self.resolution = extended(duration).abs();
        Ok(self)
    }

    /// Names the times of known jumps and kinks, in any order. No step crosses one, and no callback is called exactly
    /// on one. Those outside a run are ignored.
    pub fn set_breaks(&mut self, t: &[f64]) -> Result<&mut Self> {
        limits::check("The number of breaks", t.len(), limits::MAX_BREAKS)?;
        all_finite("t", t)?;
        let mut breaks = limits::copied(t)?;
        breaks.sort_unstable_by(f64::total_cmp);
        breaks.dedup();
        limits::ensure_room(breaks.len())?;
        self.breaks = breaks.into();
        Ok(self)
    }
}

fn infallible<'a>(function: impl Fn(&Globals, &mut [f64]) + Send + Sync + 'a) -> GlobalFunction<'a> {
    Arc::new(move |globals, out| {
        function(globals, out);
        Ok(())
    })
}
