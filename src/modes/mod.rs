//! The modes of a system: the eigenvalues of its equations, linearised about a steady state, that have the least real parts.

mod dispersion;
mod pencil;
mod refine;
mod search;

pub use pencil::Pencil;
pub use refine::{Refinement, Settled};

use crate::discretisation::{Euler, Implicit, Shifted};
use crate::elements::{Equations, Level, Role, STEADY_ORDERS, Space, Start, sample_start, survey};
use crate::error::{Error, Outcome, Result, fail};
use crate::evolve::Snapshot;
use crate::failure::recover;
use crate::grid::End;
use crate::limits;
use crate::numerics::simd::SCALAR;
use crate::numerics::{EPS, HIGH, ROUNDINGS, chebyshev, product};
use crate::problem::{Condition, Part, Problem, System, Tolerance};
use crate::solution::Solution;
use faer::c64;

/// The most modes that are served.
pub const MAX_MODES: usize = 256;
/// A mode may have this many tolerances for its relative error, as a flux may.
const MODE_TOLERANCES: f64 = Tolerance::FLUX_FACTOR;
/// A panel is scanned for a mode's peak at so many points, and the best is then refined by so many golden sections.
const PEAK_POINTS: usize = 64;
const PEAK_SECTIONS: usize = 36;
const BALANCING_SWEEPS: usize = 4;
/// A start is steady if its residual is within so many roundings of its terms.
const STEADY_ROUNDINGS: f64 = 64.0 * ROUNDINGS;

/// A small change of a steady state that goes as `exp(-lambda t)`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Mode {
    /// The real part of `lambda`.
    pub real: f64,
    /// Its imaginary part.
    pub imaginary: f64,
    /// An estimate of its absolute error.
    pub error: f64,
    /// The real part of each component, and then the imaginary part of each, if they were asked for. Their largest value is 1.
    pub components: Vec<Solution>,
}

impl<'a> System<'a> {
    /// The `count` modes of the steady state that have the least real parts, in rising order, with their components if asked.
    /// Of a conjugate pair, the negative imaginary part is first.
    pub fn eigensolve(&self, count: usize, components: bool) -> Result<Outcome<Vec<Mode>>> {
        limits::check("The number of modes, count,", count, MAX_MODES)?;
        self.problems.iter().try_for_each(|problem| problem.refuse_obstacle("The search for modes"))?;
        if count == 0 {
            return Ok(Outcome::exact(Vec::new()));
        }
        // Equations that conserve something have a family of steady states, of which the start may be one.
        if let Some(found) = self.about(None)?.modes(count, components, false)? {
            return Ok(found);
        }
        let reworded = |error: Error| error.reworded(|reason| format!("The modes need a steady state. {reason}"));
        let found = self.about(Some(&self.solve().map_err(reworded)?))?.modes(count, components, true)?;
        found.ok_or_else(|| Error::Internal("A steady state was lost.".into()))
    }

    /// The modes about the start, if that is steady to rounding or is known to be near a steady state.
    fn modes(&self, count: usize, components: bool, is_near: bool) -> Result<Option<Outcome<Vec<Mode>>>> {
        let (model, z) = self.model(Start::Initial, 0.0)?;
        let equations = Equations::new(&model, &self.callbacks).with(|settings| settings.is_transient = false);
        check_slopes(&equations)?;
        let grid = survey(&equations, Start::Guess, STEADY_ORDERS[0].modes, 0.0, &z)?;
        let space = Space::new(&model, grid, STEADY_ORDERS[0])?;
        let mut y = space.fit(&sample_start(&model, Start::Guess, space.grid.spans(), space.basis.nodes)?)?;
        y[space.first_scalar()..].copy_from_slice(&z);
        let is_fixed = recover(is_steady(&mut Level::new(&equations, space.clone()), &y))?.unwrap_or(false);
        if !is_fixed && !is_near {
            return Ok(None);
        }
        let tolerance = Tolerance::relative(model.tightest());
        let vector_tolerance = components.then_some(MODE_TOLERANCES * tolerance.relative);
        let refinement = Refinement { equations, space, y, is_fixed, count, tolerance, vector_tolerance };
        let Outcome { best: (Pencil { level, state, .. }, modes), shortfall } = refinement.solve()?;
        let mode = |mode: &Settled| {
            if level.has_checked_conditions() {
                // A value is known far better than its vector.
                let error = mode.impurity + tolerance.relative.sqrt();
                normalised(&level, mode)?.iter().try_for_each(|part| level.check_change(&state, part, error))?;
            }
            let components = if components { read(&level, mode)? } else { Vec::new() };
            Ok(Mode { real: mode.found.value.re, imaginary: mode.found.value.im, error: mode.found.error, components })
        };
        Ok(Some(Outcome { best: modes.iter().map(mode).collect::<Result<_>>()?, shortfall }))
    }

    /// The same system, which starts from a state and has the tolerances of a steady one.
    fn about(&self, state: Option<&Snapshot>) -> Result<Self> {
        let started = |(component, problem): (usize, &Problem<'a>)| {
            let mut problem = Problem { has_tolerance: true, ..problem.try_clone()? };
            state.map(|state| problem.set_guess_solution(&state.solutions[component])).transpose()?;
            Ok(problem)
        };
        let mut system = self.clone();
        system.problems = self.problems.iter().enumerate().map(started).collect::<Result<_>>()?;
        system.scalars.iter_mut().zip(state.map_or(&[][..], |state| &state.z)).for_each(|(scalar, &z)| scalar.0 = z);
        Ok(system)
    }
}

/// Refuses an end at which a stated slope gives the flux only together with another component's slope. The Jacobian leaves
/// that out, which costs Newton's method a step, but would move the modes.
fn check_slopes(equations: &Equations) -> Result<()> {
    let model = equations.model;
    for end in End::BOTH.into_iter().filter(|_| equations.callbacks.has(Part::AddedFlux)) {
        let is_slope = |own: &usize| matches!(model.role(*own, end), Role::Stated(Condition::Neumann(_)));
        if (1..model.count()).contains(&(0..model.count()).filter(is_slope).count()) {
            fail!(
                Unsupported,
                "With an added flux, modes need the slopes of all components at the {end} end, or of none. State a flux there."
            );
        }
    }
    Ok(())
}

/// Whether a vector meets the steady equations to rounding.
fn is_steady(level: &mut Level, y: &[f64]) -> Result<bool> {
    let residual = Implicit::new(level, Euler::STEADY).linearise(y)?;
    Shifted::<f64>::factor(level, 0.0)?;
    let is_zero = y.iter().all(|&value| value == 0.0);
    let sizes = level
        .factors
        .row_sizes()
        .take(level.space.first_scalar())
        .chain(level.jacobian.scalar_row_sizes(&level.space)?);
    // A state of 0 has no size that its residual could be small beside.
    let roundings = if is_zero { 0.0 } else { STEADY_ROUNDINGS };
    Ok(residual.iter().zip(sizes).all(|(residual, size)| residual.abs() <= roundings * EPS * size))
}

/// The real and the imaginary part of a mode's vector, divided by its largest value.
fn normalised(level: &Level, mode: &Settled) -> Result<[Vec<f64>; 2]> {
    let [real, imaginary] = &mode.found.vector;
    let largest = largest_value(&level.space, &mode.found.vector)?;
    let scaled =
        |i: usize| if largest.norm() > 0.0 { c64::new(real[i], imaginary[i]).fdiv(largest) } else { c64::ZERO };
    let places = 0..real.len();
    Ok([limits::collect(places.clone().map(|i| scaled(i).re))?, limits::collect(places.map(|i| scaled(i).im))?])
}

/// The real parts of a mode's components, and then the imaginary ones.
fn read(level: &Level, mode: &Settled) -> Result<Vec<Solution>> {
    let [real, imaginary] = normalised(level, mode)?;
    let mut components = level.read_change(&real, mode.impurity)?;
    let error = if mode.found.value.im == 0.0 { 0.0 } else { mode.impurity };
    components.extend(level.read_change(&imaginary, error)?);
    Ok(components)
}

/// The value of greatest modulus that any component of a complex vector takes.
fn largest_value(space: &Space, parts: &[Vec<f64>; 2]) -> Result<c64> {
    let mut fields = [limits::filled(0.0, space.field_len())?, limits::filled(0.0, space.field_len())?];
    fields.iter_mut().zip(parts).for_each(|(field, part)| space.synthesise(part, field, None));
    let nodes = space.order.nodes;
    let mut largest = c64::ZERO;
    for (real, imaginary) in fields[0].chunks(nodes).zip(fields[1].chunks(nodes)) {
        let mut series = [[0.0; HIGH]; 2];
        product(SCALAR, [(space.basis.series, real)], &mut series[0][..nodes]);
        product(SCALAR, [(space.basis.series, imaginary)], &mut series[1][..nodes]);
        let at = |t: f64| c64::new(chebyshev::value(&series[0], t), chebyshev::value(&series[1], t));
        let point = |place: usize| 2.0 * place.min(PEAK_POINTS) as f64 / PEAK_POINTS as f64 - 1.0;
        let sizes: [f64; PEAK_POINTS + 1] = std::array::from_fn(|place| at(point(place)).norm());
        let is_peak = |&i: &usize| sizes[i] >= sizes[i.saturating_sub(1)].max(sizes[PEAK_POINTS.min(i + 1)]);
        for place in (0..=PEAK_POINTS).filter(is_peak) {
            let t =
                golden_minimum([point(place.saturating_sub(1)), point(place + 1)], PEAK_SECTIONS, |t| -at(t).norm());
            let higher = |best: c64, value: c64| if value.norm() > best.norm() { value } else { best };
            largest = [at(t), at(point(place))].into_iter().fold(largest, higher);
        }
    }
    Ok(largest)
}

/// The factors on the rows of a matrix of magnitudes, whose reciprocals are on its columns, that make the sums of each row
/// and column alike (Parlett and Reinsch, Numer. Math. 13, 1969).
fn balancing(order: usize, entry: impl Fn(usize, usize) -> f64) -> Vec<f64> {
    let mut gains = vec![1.0; order];
    for own in (0..BALANCING_SWEEPS).flat_map(|_| 0..order) {
        let others = || (0..order).filter(|&other| other != own);
        let row: f64 = others().map(|other| entry(own, other) / gains[other]).sum();
        let column: f64 = others().map(|other| entry(other, own) * gains[other]).sum();
        gains[own] = Some((column / row).sqrt()).filter(|gain| gain.is_normal()).unwrap_or(gains[own]);
    }
    gains
}

/// Where a function with one dip is least, after so many golden sections.
fn golden_minimum([mut outer, mut other]: [f64; 2], sections: usize, function: impl Fn(f64) -> f64) -> f64 {
    let golden = crate::search::OFFSET;
    let mut best = outer + golden * (other - outer);
    let mut least = function(best);
    for _ in 0..sections {
        let trial = outer + golden * (best - outer);
        match function(trial) {
            value if value < least => (other, best, least) = (best, trial, value),
            _ => (outer, other) = (other, trial),
        }
    }
    best
}
