//! The terms and callbacks at points that move, and the layers between the edges that never do.

use super::thresholds::Threshold;
use crate::elements::{Bounds, Equations};
use crate::error::{Number, Result, fail};
use crate::limits;
use crate::numerics::elementary::power;
use crate::numerics::{EPS, peak};
use crate::problem::{Callback, Function, Part, Points, Statement, Term};
use crate::search::ROUNDINGS;

/// A stretch between two fixed edges.
#[derive(Clone, Debug, PartialEq)]
pub struct Layer {
    pub ends: [f64; 2],
    /// For each component: its rising thresholds, the range in which they were looked for, and a value of what it stores.
    /// That is subtracted from the storage, so that a grid which moves through a uniform state does not disturb it.
    pub thresholds: Vec<Vec<Threshold>>,
    pub scanned: Vec<Bounds>,
    pub reference: Vec<f64>,
}

impl Layer {
    /// The site in its middle, for a component that has a range.
    pub fn site<'s>(&self, medium: &Medium, component: usize, t: f64, u: &'s [f64], range: Bounds) -> Site<'s> {
        let slope = (range.high - range.low) / medium.length();
        Site { component, x: 0.5 * (self.ends[0] + self.ends[1]), t, u, slope }
    }

    /// The nearest `x` that lies strictly inside.
    pub fn clamp(&self, x: f64) -> f64 {
        let margin = f64::MIN_POSITIVE.sqrt() * (self.ends[1] - self.ends[0]);
        x.max((self.ends[0] + margin).next_up()).min((self.ends[1] - margin).next_down())
    }
}

/// A point at which the callbacks are sampled as functions of one component. The others have the values `u`.
#[derive(Clone, Copy)]
pub struct Site<'s> {
    pub component: usize,
    pub x: f64,
    pub t: f64,
    pub u: &'s [f64],
    /// A usual slope of that component.
    pub slope: f64,
}

/// The callbacks at a site. A value that is not valid is NaN.
pub struct Curves {
    /// Those of the site's own component: the size of `k`, the added flux, the source less `w r`, and what is stored.
    pub conductivity: Vec<f64>,
    pub added_flux: Vec<f64>,
    pub source: Vec<f64>,
    pub storage: Vec<f64>,
    /// Every column of every callback.
    pub all: Vec<f64>,
}

#[derive(Clone)]
pub struct Medium<'m, 'a> {
    pub equations: Equations<'m, 'a>,
    /// For each component, the factor of each term and then of the obstacle.
    factors: Vec<[Function<'a>; 6]>,
}

impl<'m, 'a> Medium<'m, 'a> {
    pub fn new(equations: &Equations<'m, 'a>) -> Self {
        let model = equations.model;
        let factors = model.problems.iter().map(|problem| {
            std::array::from_fn(|i| problem.terms.get(i).unwrap_or(&problem.obstacle).factor.function(model.interval))
        });
        Self { equations: equations.clone(), factors: factors.collect() }
    }

    pub fn components(&self) -> usize {
        self.factors.len()
    }

    pub fn length(&self) -> f64 {
        self.equations.model.interval.b - self.equations.model.interval.a
    }

    /// Whether the first term is the rate of something that is stored. A march to a steady state stores `u` itself.
    pub fn is_conservative(&self) -> bool {
        !self.equations.is_transient || !self.equations.callbacks.has(Part::Capacity)
    }

    pub fn has_storage(&self) -> bool {
        self.equations.is_transient && self.equations.callbacks.has(Part::Storage)
    }

    pub fn has_obstacle(&self, component: usize) -> bool {
        self.equations.model.problems[component].has_obstacle()
    }

    /// Whether only diffusion and convection move a component, so that it reaches no new value inside the interval.
    pub fn only_spreads(&self, component: usize) -> bool {
        let (problem, callbacks) = (&self.equations.model.problems[component], &self.equations.callbacks);
        let has_term = [Term::Rhs, Term::Q].into_iter().any(|term| problem.term(term).constant() != Some(0.0));
        !has_term && problem.reaction.is_none() && !callbacks.has(Part::Source) && !callbacks.has(Part::AddedFlux)
    }

    /// Whether a term, an obstacle or a callback jumps or has a kink at a site, between two points that far `apart`. What a line
    /// from the left misses of a smooth function on the right grows fourfold when all distances double.
    pub fn is_rough(&self, site: &Site, apart: f64) -> Result<bool> {
        let mut samples = Vec::new();
        for x in [-4.0, -2.0, -1.0, 1.0, 2.0].map(|place| site.x + place * apart) {
            let mut all = self.curves(&Site { x, ..*site }, &site.u[site.component..=site.component])?.all;
            for term in Term::ALL {
                all.push(self.term_at(site.component, term, x)?);
            }
            let mut obstacle = [0.0];
            if self.has_obstacle(site.component) {
                self.obstacle(site.component, &[x], &mut obstacle)?;
            }
            samples.push([&all[..], &obstacle].concat());
        }
        Ok((0..samples[0].len()).any(|column| {
            let f: [f64; 5] = std::array::from_fn(|i| samples[i][column]);
            let [near, far] = [f[3] - 3.0 * f[2] + 2.0 * f[1], f[4] - 3.0 * f[1] + 2.0 * f[0]].map(f64::abs);
            near > ROUNDINGS * EPS * (peak(&f) + (f[4] - f[0]).abs() * (site.x.abs() + self.length()) / apart)
                && far < 3.0 * near
        }))
    }

    /// The area at an `x`, relative to that at `b`.
    pub fn area(&self, x: f64) -> f64 {
        let interval = &self.equations.model.interval;
        if interval.geometry == 0.0 { 1.0 } else { power(x / interval.b, interval.geometry) }
    }

    pub fn term(&self, component: usize, term: Term, x: &[f64], out: &mut [f64]) -> Result<()> {
        let stated = self.equations.model.problems[component].term(term);
        self.sample(term.name(), stated, &self.factors[component][term as usize], x, out)
    }

    pub fn obstacle(&self, component: usize, x: &[f64], out: &mut [f64]) -> Result<()> {
        let stated = &self.equations.model.problems[component].obstacle;
        self.sample("the obstacle", stated, &self.factors[component][Term::ALL.len()], x, out)
    }

    /// The initial state, raised to the obstacle.
    pub fn initial(&self, component: usize, x: &[f64], out: &mut [f64]) -> Result<()> {
        let stated = &self.equations.model.problems[component].initial;
        self.sample("the initial state", stated, &stated.factor.function(self.equations.model.interval), x, out)
    }

    fn sample(
        &self,
        name: &'static str,
        stated: &Statement,
        function: &Function,
        x: &[f64],
        out: &mut [f64],
    ) -> Result<()> {
        let interval = &self.equations.model.interval;
        match stated.constant() {
            Some(value) => out.fill(value),
            None => Callback { name, function, interval }.fill(x, out)?,
        }
        if stated.exponents != [0.0; 2] {
            let [alpha, beta] = stated.exponents;
            for (out, x) in out.iter_mut().zip(x) {
                *out *= power(x - interval.a, alpha) * power(interval.b - x, beta);
            }
        }
        Ok(())
    }

    pub fn term_at(&self, component: usize, term: Term, x: f64) -> Result<f64> {
        let mut out = [0.0];
        self.term(component, term, &[x], &mut out).map(|()| out[0])
    }

    /// The callbacks at some values of a site's component.
    pub fn curves(&self, site: &Site, values: &[f64]) -> Result<Curves> {
        let Equations { model, callbacks, .. } = &self.equations;
        let n = values.len();
        let own = site.component * n..(site.component + 1) * n;
        let x = &limits::filled(site.x, n)?;
        let mut u = limits::collect((0..site.u.len() * n).map(|i| site.u[i / n]))?;
        u[own.clone()].copy_from_slice(values);
        let mut du = limits::filled(0.0, u.len())?;
        du[own.clone()].fill(site.slope);
        let check = |name: &str, status: crate::CallbackResult| match status {
            Err(code) => fail!(
                CallbackFailed,
                "The callback for {name} failed with status {code}, at t = {:.6}.",
                Number(site.t)
            ),
            Ok(()) => Ok(()),
        };
        let mut all = Vec::new();
        let mut columns: [Option<Vec<f64>>; 5] = Default::default();
        for (part, column) in Part::ALL.into_iter().zip(&mut columns) {
            let is_used = self.equations.is_transient || !matches!(part, Part::Capacity | Part::Storage);
            if let Some(function) = callbacks.parts[part as usize].as_ref().filter(|_| is_used) {
                let mut out = limits::filled(f64::NAN, u.len())?;
                check(part.name(), function(&Points { x, t: site.t, u: &u, du: &du, z: &[] }, &mut out))?;
                *column = Some(out[own.clone()].to_vec());
                all.extend(out);
            }
        }
        let [mut conductivity, added_flux, source, capacity, storage] = columns;
        let problem = &model.problems[site.component];
        let mut call = |name: &str, function: &crate::problem::SharedStateFunction| {
            let mut out = limits::filled(f64::NAN, n)?;
            check(name, function(x, values, &du[own.clone()], &mut out))?;
            all.extend_from_slice(&out);
            Ok::<_, crate::Error>(out)
        };
        if let (None, Some(function)) = (&conductivity, &problem.conductivity) {
            conductivity = Some(call("k", function)?);
        }
        let mut source = source.unwrap_or_else(|| vec![0.0; n]);
        if let Some(function) = &problem.reaction {
            let w = self.term_at(site.component, Term::W, site.x)?;
            source.iter_mut().zip(call("r", function)?).for_each(|(source, reaction)| *source -= w * reaction);
        }
        let orientation = model.components[site.component].orientation;
        let forward = |k: f64| if k * orientation >= 0.0 { k.abs() } else { f64::NAN };
        let integrated = |capacity: Vec<f64>| {
            let steps = (1..n).map(|i| 0.5 * (capacity[i] + capacity[i - 1]) * (values[i] - values[i - 1]));
            let sums = [0.0].into_iter().chain(steps).scan(0.0, |sum, step| {
                *sum += step;
                Some(*sum)
            });
            sums.collect()
        };
        Ok(Curves {
            conductivity: conductivity.map_or_else(|| vec![1.0; n], |k| k.into_iter().map(forward).collect()),
            added_flux: added_flux.unwrap_or_else(|| vec![0.0; n]),
            source,
            storage: storage.or(capacity.map(integrated)).unwrap_or_else(|| values.to_vec()),
            all,
        })
    }
}
