//! One term as seen from one end: a power of the distance times a factor that can be sampled.

use super::callback::{Callback, Function, vectorised};
use super::polynomial::Polynomial;
use super::power::{Power, Probe};
use super::table::{EndPiece, Table};
use crate::error::{Result, fail};
use crate::grid::{Break, End, Interval};
use crate::limits;
use crate::numerics::elementary::{power, powers};
use crate::numerics::simd::{SCALAR, Simd, larger, with_simd};
use crate::numerics::{EPS, HIGH, LOW, Nodal, update_all};
use std::sync::Arc;

/// The `g` of a term.
#[derive(Clone)]
pub enum Factor<'a> {
    Constant(f64),
    Function(Function<'a>),
    Table(Arc<Table>),
    Polynomial(Arc<Polynomial>),
}

impl<'a> Factor<'a> {
    /// Whether it may have a feature at a place that nothing names.
    #[inline(always)]
    pub fn may_hide(&self) -> bool {
        matches!(self, Self::Function(_) | Self::Polynomial(_))
    }

    /// The factor on an interval, as a function of `x`.
    pub fn function(&self, interval: Interval) -> Function<'a> {
        match *self {
            Self::Function(ref function) => return function.clone(),
            Self::Constant(value) => return vectorised(move |_| value),
            _ => {}
        }
        let factor = self.clone();
        Arc::new(move |x, out| {
            let profiles = End::BOTH.map(|end| Profile::resume(&interval, end, "", &factor, None));
            for (&x, out) in x.iter().zip(out) {
                let end = if interval.distance(End::Left, x) < 0.5 * interval.length { End::Left } else { End::Right };
                let distance = interval.distance(end, x);
                let value = |profile: &Profile| {
                    let reduced = profile.reduced(SCALAR, distance, &Nodal::<LOW>::ZERO).ok()?;
                    Some(reduced[0] * power(distance, profile.power))
                };
                *out = profiles[end.index()].as_ref().ok().and_then(value).unwrap_or(f64::NAN);
            }
            Ok(())
        })
    }

    /// The same times declared powers and a number.
    pub fn times(&self, interval: Interval, exponents: [f64; 2], multiple: f64) -> Function<'a> {
        let function = self.function(interval);
        Arc::new(move |x, out| {
            function(x, out)?;
            out.iter_mut().zip(x).for_each(|(out, &x)| *out *= multiple * declared(&interval, exponents, x));
            Ok(())
        })
    }
}

/// `(x-a)^alpha (b-x)^beta`.
pub fn declared(interval: &Interval, [alpha, beta]: [f64; 2], x: f64) -> f64 {
    power(x - interval.a, alpha) * power(interval.b - x, beta)
}

/// A term as the user stated it.
#[derive(Clone)]
pub struct Statement<'a> {
    pub factor: Factor<'a>,
    pub exponents: [f64; 2],
    /// Where a callback is given piece by piece, as a solution is, the edges of the pieces.
    pub edges: Option<Arc<Vec<Break>>>,
}

impl<'a> Statement<'a> {
    #[inline(always)]
    pub fn of(value: f64) -> Self {
        Self { factor: Factor::Constant(value), exponents: [0.0; 2], edges: None }
    }

    pub fn callback(function: Function<'a>, exponents: [f64; 2], edges: Vec<Break>) -> Self {
        Self { factor: Factor::Function(function), exponents, edges: (!edges.is_empty()).then(|| Arc::new(edges)) }
    }

    pub fn is_callback(&self) -> bool {
        matches!(self.factor, Factor::Function(_))
    }

    /// Whether the factor is given piece by piece.
    #[inline(always)]
    pub fn has_knots(&self) -> bool {
        self.edges.is_some() || matches!(self.factor, Factor::Table(_))
    }

    /// Adds the points where the pieces meet to a list.
    pub fn add_knots(&self, interval: &Interval, breaks: &mut Vec<Break>) -> Result<()> {
        if let Factor::Table(table) = &self.factor {
            let knots = table.knots(interval);
            limits::reserve(breaks, knots.len())?;
            breaks.extend(knots);
        } else if let Some(edges) = &self.edges {
            limits::reserve(breaks, edges.len())?;
            breaks.extend_from_slice(edges);
        }
        Ok(())
    }

    pub fn knots(&self, interval: &Interval) -> Result<Vec<Break>> {
        let mut knots = Vec::new();
        self.add_knots(interval, &mut knots).map(|()| knots)
    }

    /// The knots at which the factor is 0, on either side.
    pub fn zeros(&self, interval: &Interval) -> Result<Vec<f64>> {
        match (&self.factor, &self.edges) {
            (Factor::Table(table), _) => Ok(table.zeros().filter(|&x| interval.a < x && x < interval.b).collect()),
            (Factor::Function(function), Some(edges)) => {
                let x: Vec<f64> = edges.iter().flat_map(|&(x, _)| [x.next_down(), x]).collect();
                let mut values = limits::filled(f64::NAN, x.len())?;
                // A failure is for the solver to report, if it meets one.
                _ = function(&x, &mut values);
                Ok(edges
                    .iter()
                    .zip(values.chunks(2))
                    .filter(|(_, sides)| sides.contains(&0.0))
                    .map(|(edge, _)| edge.0)
                    .collect())
            }
            _ => Ok(Vec::new()),
        }
    }

    pub fn constant(&self) -> Option<f64> {
        if let Factor::Constant(value) = self.factor { Some(value) } else { None }
    }
}

/// All but the constant are boxed, which keeps an equation of constants cheap to move.
enum Source<'a> {
    Constant,
    Callback(Box<(Callback<'a>, Power)>),
    Table(&'a Table, Box<EndPiece>),
    Polynomial(Box<Polynomial>),
}

/// A factor `g` as seen from one end, as `distance^power` times a *reduced* factor.
pub struct Profile<'a> {
    source: Source<'a>,
    interval: &'a Interval,
    end: End,
    pub power: f64,
    /// The reduced factor at the end. It is 0 if `g` is 0 all around the end.
    pub limit: f64,
}

impl<'a> Profile<'a> {
    /// The profile of a factor, which must be studied before use.
    #[inline(always)]
    pub fn blank(interval: &'a Interval, end: End) -> Self {
        Self { source: Source::Constant, interval, end, power: 0.0, limit: 0.0 }
    }

    /// Studies a factor near the end. `room` and `harmless` are as in [`Probe`].
    #[inline(always)]
    pub fn study(&mut self, name: &'static str, factor: &'a Factor<'a>, room: f64, harmless: f64) -> Result<()> {
        match *factor {
            Factor::Constant(value) => self.limit = value,
            _ => self.study_any(name, factor, room, harmless)?,
        }
        Ok(())
    }

    /// The profile of a factor that has been studied before. A callback is not probed again: it is as `found`, or else
    /// is sampled as it stands.
    pub fn resume(
        interval: &'a Interval,
        end: End,
        name: &'static str,
        factor: &'a Factor<'a>,
        found: Option<&Power>,
    ) -> Result<Self> {
        let mut profile = Self::blank(interval, end);
        let Factor::Function(function) = factor else {
            return profile.study(name, factor, 1.0, 1.0).map(|()| profile);
        };
        let found = found.cloned().unwrap_or(Power::plain(0.0, 0.0));
        profile.power = found.power;
        profile.limit = found.limit;
        profile.source = Source::Callback(Box::new((Callback { name, function, interval }, found)));
        Ok(profile)
    }

    /// The profile of a factor that is not needed near the end. Its `limit` is its value at the middle.
    pub fn unprobed(interval: &'a Interval, end: End, name: &'static str, factor: &'a Factor<'a>) -> Result<Self> {
        let mut profile = Self::resume(interval, end, name, factor, None)?;
        if let Factor::Function(_) = factor {
            check_room(interval, name)?;
            profile.limit = profile.reduced(pulp::Scalar::new(), 0.0, &Nodal::<8>::splat(0.5 * interval.length))?[0];
        }
        Ok(profile)
    }

    fn study_any(&mut self, name: &'static str, factor: &'a Factor<'a>, room: f64, harmless: f64) -> Result<()> {
        let interval = self.interval;
        let end = self.end;
        (self.power, self.limit, self.source) = match factor {
            Factor::Constant(value) => (0.0, *value, Source::Constant),
            Factor::Function(function) => {
                check_room(interval, name)?;
                let callback = Callback { name, function, interval };
                let found = Probe { callback: &callback, end, room, harmless }.run()?;
                (found.power, found.limit, Source::Callback(Box::new((callback, found))))
            }
            Factor::Table(table) => {
                let piece = table.end_piece(interval, end);
                (f64::from(piece.zeros), piece.limit(), Source::Table(table, Box::new(piece)))
            }
            Factor::Polynomial(polynomial) => {
                let (zeros, rest) = polynomial.deflated(interval, end);
                (f64::from(zeros), rest.at(interval, end, 0.0), Source::Polynomial(Box::new(rest)))
            }
        };
        Ok(())
    }

    #[inline(always)]
    pub fn is_constant(&self) -> bool {
        matches!(self.source, Source::Constant)
    }

    /// What was found of a callback near the end.
    #[inline(always)]
    pub fn probed(&self) -> Option<&Power> {
        if let Source::Callback(source) = &self.source { Some(&source.1) } else { None }
    }

    /// What turns values of a factor, at the `x` nearest these distances, into values of the reduced factor. A
    /// blow-up is divided out at the distance of that `x`.
    pub fn reducer<const K: usize>(&self, distance: &Nodal<K>) -> Nodal<K> {
        let passed = self.interval.inner_positions(self.end, distance).map(|x| self.interval.distance(self.end, x));
        powers(pulp::Scalar::new(), if self.power < 0.0 { passed } else { *distance }, -self.power)
    }

    /// The reduced factor at the rising distances `origin + offset`.
    #[inline(always)]
    pub fn reduced<S: Simd, const K: usize>(&self, simd: S, origin: f64, offset: &Nodal<K>) -> Result<Nodal<K>> {
        let mut reduced = Nodal::splat(self.limit);
        // Kept in memory, the entries stay in vectors where the branches meet.
        let out = std::hint::black_box(&mut reduced);
        match &self.source {
            Source::Constant => {}
            Source::Table(table, piece) => *out = table.sample(simd, self.interval, (self.end, piece), origin, offset),
            Source::Polynomial(rest) => *out = offset.map(|offset| rest.at(self.interval, self.end, origin + offset)),
            Source::Callback(source) => self.call(simd, source, &(*offset + origin), out)?,
        }
        Ok(reduced)
    }

    /// Appends the reduced factor at any number of distances on one panel. A callback gets them all at once.
    pub fn append_reduced(&self, distances: &[f64], values: &mut Vec<f64>) -> Result<()> {
        let first = values.len();
        limits::reserve(values, distances.len())?;
        let Source::Callback(source) = &self.source else {
            return distances.chunks(HIGH).try_for_each(|distances| {
                let reduced = self.reduced(SCALAR, 0.0, &Nodal::<HIGH>::padded(distances))?;
                values.extend_from_slice(&reduced[..distances.len()]);
                Ok(())
            });
        };
        let (callback, found) = &**source;
        values.extend(distances.iter().map(|&distance| larger(found.floor, distance)));
        let values = &mut values[first..];
        let mut x = self.interval.all_inner_positions(self.end, values)?;
        callback.fill(&x, values)?;
        if found.power != 0.0 {
            with_simd!(|simd| update_all(
                &mut x,
                #[inline(always)]
                |x| powers(simd, x.map(|x| self.interval.distance(self.end, x)), -found.power)
            ));
            values.iter_mut().zip(&x).for_each(|(value, reducer)| *value *= reducer);
        }
        if let Some(model) = &found.model {
            let modelled = values.iter_mut().zip(distances).filter(|(_, distance)| **distance < found.floor);
            modelled.for_each(|(value, &distance)| *value = model.at(distance));
        }
        Ok(())
    }

    /// The relative rounding error of the reduced factor, times the distance from the end. A formula that vanishes,
    /// blows up or is 0/0 there is taken to round as the interval's length does.
    pub fn cancellation(&self) -> f64 {
        let rounding = self.interval.resolution(self.end, 0.0).max(EPS);
        let is_level = |found: &&Power| found.power == 0.0 && found.limit_error == 0.0;
        let found = self.probed().filter(|found| !is_level(found));
        found.map_or(0.0, |found| found.power.abs().max(1.0) * rounding + found.held_error.min(1.0) * found.floor)
    }

    #[inline(always)]
    fn call<S: Simd, const K: usize>(
        &self,
        simd: S,
        (callback, found): &(Callback, Power),
        distance: &Nodal<K>,
        values: &mut Nodal<K>,
    ) -> Result<()> {
        let x = self.interval.inner_positions(self.end, &distance.map(|d| larger(found.floor, d)));
        *values = Nodal(callback.unchecked(&x)?);
        if (*values * 0.0).sum(simd) != 0.0 {
            x.iter().zip(values.0).try_for_each(|(&x, value)| callback.check(x, value))?;
        }
        if found.power != 0.0 {
            *values = values.by(simd, &powers(simd, x.map(|x| self.interval.distance(self.end, x)), -found.power));
        }
        if let Some(model) = &found.model {
            (0..K).take_while(|&i| distance[i] < found.floor).for_each(|i| values[i] = model.at(distance[i]));
        }
        Ok(())
    }
}

fn check_room(interval: &Interval, name: &str) -> Result<()> {
    if interval.inside().0 > interval.inside().1 {
        fail!(
            Unsupported,
            "No double lies between a and b, so {name} cannot be a callback. Shift the interval toward 0."
        );
    }
    Ok(())
}
