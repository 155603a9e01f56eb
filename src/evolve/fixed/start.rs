//! The state at the start: the initial data on a grid that resolves them, with consistent values for the unknowns that
//! have no rate.

use super::mesh_control::MeshControl;
use super::scalars;
use super::state::{Fixed, Method};
use crate::discretisation::{Discretisation, Euler, Implicit, NodalValues};
use crate::elements::{
    Bounds, Comparison, Equations, Fields, Instant, Level, Remesh, Space, Start, sample_start, survey,
};
use crate::error::{Error, Result};
use crate::evolve::state::{State, Trajectory};
use crate::failure::{Attempt, recover};
use crate::grid::{End, Grid};
use crate::limits;
use crate::numerics::simd::SCALAR;
use crate::numerics::{Basis, EPS, HIGH, Nodal, chebyshev, peak, product};
use crate::problem::{Part, Term};

/// With more breaks than this, panels are short.
const CROWDED: usize = 100;
/// With more components than this, the blocks of the high order are slow to factor.
const MANY_COMPONENTS: usize = 12;
/// Above this tolerance, the low order is the faster.
const LOOSE: f64 = 5e-5;
/// The unknowns are made consistent by a step that is this many times shorter than the fastest relaxation.
const SETTLING_RATE: f64 = 1e8;
/// They are solved to this share of the tolerance, and resolved to `TAIL_SHARE` of it.
const SETTLING_SHARE: f64 = 1e-3;
const TAIL_SHARE: f64 = 0.1;
/// Rounds of refinement at the start. More would only chase a disagreement between the initial state and an end.
const MOST_ROUNDS: usize = 24;
/// The error of a series is up to this multiple of its last two coefficients.
const TAIL_FACTOR: f64 = 4.0;

/// Solves for the unknowns that have no rate, and projects the others, by a step so short that nothing else changes.
pub fn settle(level: &mut Level, t: f64, sizes: &[f64], state: &mut Trajectory) -> Attempt<()> {
    let first = level.space.first_scalar();
    let step = Euler { t, shift: 0.0, stored: &state.stored, z: &state.y[first..], sizes };
    Implicit::new(level, step).linearise(&state.y)?;
    let fastest = level.jacobian.fastest_rate();
    let shift = SETTLING_RATE * if fastest > 0.0 { fastest } else { SETTLING_RATE };
    let mut y = limits::copied(&state.y)?;
    let may_switch = level.equations.callbacks.has_end_function();
    let solve = if may_switch { Implicit::solve_after_full_step } else { Implicit::solve };
    solve(&mut Implicit::new(level, Euler { shift, ..step }), &mut y, SETTLING_SHARE)?;
    for scalar in (0..level.space.scalars).filter(|&scalar| level.jacobian.has_rate(&level.space, scalar)) {
        y[first + scalar] = state.y[first + scalar];
    }
    state.y = y;
    Ok(())
}

/// One trajectory at the start.
struct Initial<'m, 'a> {
    level: Level<'m, 'a>,
    state: Trajectory,
    /// The initial state as it is, jumps and all. Where `u` has no rate, it is the consistent one.
    fields: Fields,
}

impl<'m, 'a> Initial<'m, 'a> {
    fn new(equations: &Equations<'m, 'a>, space: Space, start: Start, t: f64, z: &[f64]) -> Result<Self> {
        let model = equations.model;
        let mut level = Level::new(equations, space);
        let space = level.space.clone();
        let mut fields = Fields::default();
        fields.u = sample_start(model, start, space.grid.spans(), space.basis.nodes)?;
        let mut y = space.fit(&fields.u)?;
        y[space.first_scalar()..].copy_from_slice(z);
        complete(&mut level, t, z, &mut fields)?;
        let mut state = Trajectory { y, stored: limits::copied(fields.stored())? };

        let mut fitted = limits::filled(0.0, space.field_len())?;
        space.synthesise(&state.y, &mut fitted, None);
        let jumps = (0..space.components).any(|component| {
            let [values, fitted] = [&fields.u, &fitted].map(|field| &field[space.column(component)]);
            let allowed = model.tolerances[component].allowed(peak(values));
            values.iter().zip(fitted).any(|(value, fitted)| (value - fitted).abs() > allowed)
        });
        let has_capacity = equations.callbacks.has(Part::Capacity) || equations.callbacks.has(Part::Storage);
        let is_constrained = equations.callbacks.has_end_function() || space.scalars > 0;
        if jumps || has_capacity || is_constrained || space.term(Term::W).contains(&0.0) {
            let settled = recover(settle(&mut level, t, &[], &mut state))?;
            // For the others, the projection is only a better guess.
            if level.jacobian.capacities.contains(&0.0) {
                settled.map_err(|failure| inconsistent(failure.into()))?;
                space.synthesise(&state.y, &mut fitted, None);
                let nodes = fields.u.iter_mut().zip(fitted).zip(&level.jacobian.capacities);
                nodes.filter(|(_, capacity)| **capacity == 0.0).for_each(|((u, fitted), _)| *u = fitted);
                complete(&mut level, t, &state.y[space.first_scalar()..], &mut fields)?;
            }
        }
        Ok(Self { level, state, fields })
    }

    fn has_no_rate(&self, component: usize) -> bool {
        let capacities = self.level.jacobian.capacities.get(self.level.space.column(component));
        capacities.is_some_and(|nodes| nodes.contains(&0.0))
    }

    /// The space in which the components without a rate are better resolved, if they need one.
    fn finer_space(&self, t: f64) -> Result<Option<Space>> {
        let Level { equations, space, .. } = &self.level;
        let allowance = |component: usize| {
            let allowed = equations.model.tolerances[component].allowed(peak(&self.fields.u[space.column(component)]));
            if self.has_no_rate(component) { TAIL_SHARE * allowed } else { f64::INFINITY }
        };
        let allowed: Vec<f64> = (0..space.components).map(allowance).collect();
        let mesh = MeshControl { space, y: &self.state.y, t, allowed: &allowed, weights: &[], hidden: None };
        let finer = |edits: Vec<_>| Ok(Remesh::new(&space.grid, &edits)?.apply(equations.model, space)?.new);
        mesh.needed_cuts(equations)?.map(finer).transpose()
    }

    /// Replaces the errors of the components that are given by those of their interpolants.
    fn judge_data(&self, comparison: &mut Comparison) {
        let space = &*self.level.space;
        let count = space.order.nodes;
        for component in (0..space.components).filter(|&component| !self.has_no_rate(component)) {
            let size = peak(&self.fields.u[space.column(component)]);
            let errors = &mut comparison.panels[component * space.panels()..][..space.panels()];
            for (panel, error) in errors.iter_mut().enumerate() {
                let mut series = [0.0; HIGH];
                product(
                    SCALAR,
                    [(space.basis.series, &self.fields.u[space.on_panel(component, panel)])],
                    &mut series[..count],
                );
                *error = TAIL_FACTOR * (series[count - 1].abs() + series[count - 2].abs() + EPS * size);
            }
            comparison.errors[component] = peak(errors);
            comparison.sizes[component] = size;
            comparison.slope_gaps[space.column(component)].fill(0.0);
        }
        comparison.errors[space.components..].fill(0.0);
    }
}

fn inconsistent(error: Error) -> Error {
    match error {
        Error::NotConverged(reason) => Error::IllPosed(format!(
            "No values of the unknowns without a time derivative were found that fit the initial state. {reason} Give them a \
             nearer guess as their initial state, and check that a condition fixes the level of each."
        )),
        other => other,
    }
}

/// Finds the slopes of each panel's own interpolant, and the fields that follow.
fn complete(level: &mut Level, t: f64, z: &[f64], fields: &mut Fields) -> Result<()> {
    let Level { equations, space, evaluator, .. } = level;
    let count = space.order.nodes;
    let nodes = Nodal::<HIGH>::padded(space.basis.nodes);
    limits::refill(&mut fields.slope, fields.u.len(), 0.0)?;
    let panels = fields.u.chunks(count).zip(fields.slope.chunks_mut(count));
    for (values, slopes) in panels.filter(|(values, _)| values.iter().any(|&u| u != values[0])) {
        let mut series = [0.0; HIGH];
        product(SCALAR, [(space.basis.series, values)], &mut series[..count]);
        slopes.copy_from_slice(&chebyshev::slopes(SCALAR, &series[..count], &nodes)[..count]);
    }
    evaluator.complete(equations, space, t, z, fields)
}

/// The orders, a grid on which they resolve the data, and the equations with the bounds of any fronts.
fn plan<'m, 'a>(
    equations: &Equations<'m, 'a>,
    from: Start,
    t: f64,
    z: &[f64],
) -> Result<(Method, Grid, Equations<'m, 'a>)> {
    let model = equations.model;
    let is_loose = equations.is_transient && equations.tolerance_factor * model.tightest() > LOOSE;
    let is_short = is_loose || model.breaks.len() > CROWDED || model.count() > MANY_COMPONENTS;
    let method = if is_short { Method::Short } else { Method::Smooth };
    let grid = survey(equations, from, method.orders()[0].0.modes, t, z)?;
    if equations.has_conductivity {
        let values = sample_start(model, from, grid.spans(), Basis::get(HIGH).nodes)?;
        let extent = |(component, values): (usize, &[f64])| {
            Bounds::EMPTY.including(values.iter().copied().chain(equations.fixed_values(component)))
        };
        let extents: Vec<Bounds> = values.chunks(grid.len() * HIGH).enumerate().map(extent).collect();
        if let Some(bounded) = equations.bounded_at_fronts(t, &extents, z)? {
            return Ok((
                Method::Fronts,
                survey(&bounded, from, Method::Fronts.orders()[0].0.modes - 2, t, z)?,
                bounded,
            ));
        }
    }
    Ok((method, grid, equations.clone()))
}

/// The state at time `origin`, from the problems' initial states or guesses and these scalars. Callbacks see the time `t`.
/// If the state `is_wanted` for its own sake, the components without a rate are resolved too.
pub fn start(equations: &Equations, from: Start, [origin, t]: [f64; 2], z: &[f64], is_wanted: bool) -> Result<State> {
    let model = equations.model;
    let (method, grid, equations) = plan(equations, from, t, z)?;
    let [coarse_order, fine_order] = method.orders().map(|(order, _)| order);
    let mut coarse = Initial::new(&equations, Space::new(model, grid, coarse_order)?, from, t, z)?;
    for _ in 0..if is_wanted && coarse.level.jacobian.capacities.contains(&0.0) { MOST_ROUNDS } else { 0 } {
        let Some(space) = coarse.finer_space(t)? else { break };
        coarse = Initial::new(&coarse.level.equations, space, from, t, z)?;
    }
    let space = Space::new(model, coarse.level.space.grid.try_clone()?, fine_order)?;
    let mut fine = Initial::new(&coarse.level.equations, space, from, t, z)?;
    let spaces = [coarse.level.space.clone(), fine.level.space.clone()];

    let mut comparison = Comparison::default();
    comparison.update((&spaces[0], &coarse.state.y), (&spaces[1], &fine.state.y))?;
    fine.judge_data(&mut comparison);
    let rate = limits::filled(0.0, spaces[1].field_len())?;
    let at = Instant { t, y: &fine.state.y, fields: &fine.fields, rate: &rate, dz: &vec![0.0; z.len()] };
    let mut readout = match fine.level.read(&at, &comparison, false) {
        // The initial state may stand at the very edge of a callback's domain.
        Err(_) if fine.level.avoid_failure(&fine.fields)? => fine.level.read(&at, &comparison, false)?,
        other => other?,
    };
    for (index, end) in End::BOTH.into_iter().flat_map(|end| std::iter::repeat_n(end, model.count())).enumerate() {
        readout.globals[index] = spaces[1].at_end(&fine.fields.u, index % model.count(), end);
    }
    // A scalar of index 2 takes up the error of the projection as an impulse, which differs between the orders.
    let scalars = readout.globals.len() - 2 * z.len();
    for (scalar, &stated) in z.iter().enumerate() {
        let [low, high] = [&coarse, &fine].map(|own| own.state.y[own.level.space.first_scalar() + scalar]);
        if (high - low).abs() > model.tightest().sqrt() * (high - stated).abs() {
            readout.globals[scalars + scalar] = stated;
        }
    }
    let has_rate: Vec<bool> = (0..z.len()).map(|scalar| fine.level.jacobian.has_rate(&spaces[1], scalar)).collect();
    scalars::fit(&fine.level.equations, t, &has_rate, &mut readout.globals)?;
    let z = readout.globals(t, model.count()).z;
    comparison.sizes[model.count()..].iter_mut().zip(z).for_each(|(size, z)| *size = z.abs());
    for (state, space) in [&mut coarse.state, &mut fine.state].into_iter().zip(&spaces) {
        state.y[space.first_scalar()..].copy_from_slice(z);
    }
    coarse.state.perturb(z.len());
    let (values, bounds) = (equations.values.clone(), fine.level.equations.bounds.clone());
    let body = Fixed { method, spaces, trajectories: [coarse.state, fine.state], readout, values, bounds };
    Ok(State::at_start(origin, [comparison.sizes, comparison.errors], equations.tolerance_factor, body))
}
