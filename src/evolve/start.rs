//! The state at the start: the initial data on a grid that resolves them, with consistent values for the unknowns that
//! have no rate.

use super::mesh_control::MeshControl;
use super::state::{Control, Method, State, Trajectory};
use crate::elements::{
    Bounds, Comparison, Equations, Euler, Fields, Implicit, Instant, Readout, Remesh, Space, Start, as_globals,
    is_recoverable, sample_start, survey,
};
use crate::error::{Error, Result};
use crate::grid::End;
use crate::numerics::{EPS, HIGH, Nodal, chebyshev, lu, peak, product};
use crate::problem::{Part, Term};

/// With more breaks than this, panels are short.
const CROWDED: usize = 100;
/// With more components than this, the blocks of the high order are slow to factor.
const MANY_COMPONENTS: usize = 12;
/// The unknowns are made consistent by a step that is this many times shorter than the fastest relaxation.
const SETTLING_RATE: f64 = 1e8;
/// They are solved to this share of the tolerance, and resolved to `TAIL_SHARE` of it.
const SETTLING_SHARE: f64 = 1e-3;
const TAIL_SHARE: f64 = 0.1;
/// Rounds of refinement at the start. More would only chase a disagreement between the initial state and an end.
const MOST_ROUNDS: usize = 24;
/// Newton steps on the scalars alone.
const SCALAR_ITERATIONS: usize = 20;
/// They have converged once a relative correction is below this, as the next would be rounding.
const SCALAR_ACCURACY: f64 = 1e-10;
/// The error of a series is up to this multiple of its last two coefficients.
const TAIL_FACTOR: f64 = 4.0;

/// Solves for the unknowns that have no rate, and projects the others, by a step so short that nothing else changes.
pub fn settle(
    equations: &mut Equations,
    solver: &mut Implicit,
    space: &Space,
    t: f64,
    state: &mut Trajectory,
) -> Result<()> {
    let z = state.y[space.first_scalar()..].to_vec();
    let mut step = Euler { t, shift: 0.0, stored: &state.stored, z: &z };
    let mut y = crate::limits::copied(&state.y)?;
    let mut sizes = vec![0.0; equations.model.tolerances.len()];
    space.raise_to_coefficients(&y, &mut sizes);
    solver.linearise(equations, space, &step, &state.y, &sizes, &mut y)?;
    let fastest = solver.jacobian.fastest_rate();
    step.shift = SETTLING_RATE * if fastest > 0.0 { fastest } else { SETTLING_RATE };
    equations.pace = step.shift;
    y.copy_from_slice(&state.y);
    solver.solve(equations, space, &step, &mut y, SETTLING_SHARE)?;
    for scalar in (0..space.scalars).filter(|&scalar| solver.jacobian.has_rate(space, scalar)) {
        y[space.first_scalar() + scalar] = z[scalar];
    }
    state.y = y;
    Ok(())
}

/// One trajectory at the start.
struct Level {
    space: Space,
    state: Trajectory,
    /// The initial state as it is, jumps and all. Where `u` has no rate, it is the consistent one.
    fields: Fields,
    solver: Implicit,
    /// Where a component has no rate, if that has been looked for.
    is_algebraic: Vec<bool>,
}

impl Level {
    fn new(equations: &mut Equations, space: Space, start: Start, t: f64, z: &[f64]) -> Result<Self> {
        let model = equations.model;
        let mut fields = Fields::default();
        fields.u = sample_start(model, start, space.grid.spans(), space.basis.nodes)?;
        let mut y = space.fit(&fields.u)?;
        y[space.first_scalar()..].copy_from_slice(z);
        let mut solver = Implicit::default();
        complete(equations, &mut solver, &space, t, z, &mut fields)?;
        let mut state = Trajectory { y, stored: crate::limits::copied(fields.stored())? };

        let mut fitted = crate::limits::filled(0.0, space.field_len())?;
        space.synthesise(&state.y, &mut fitted, None);
        let jumps = (0..space.components).any(|component| {
            let values = &fields.u[space.column(component)];
            let fitted = &fitted[space.column(component)];
            values
                .iter()
                .zip(fitted)
                .any(|(value, fitted)| (value - fitted).abs() > model.tolerances[component].allowed(peak(values)))
        });
        let has_capacity = equations.callbacks.has(Part::Capacity) || equations.callbacks.has(Part::Storage);
        let mut is_algebraic = Vec::new();
        if jumps
            || has_capacity
            || equations.callbacks.has_end_function()
            || space.scalars > 0
            || space.term(Term::W).contains(&0.0)
        {
            let result = settle(equations, &mut solver, &space, t, &mut state);
            is_algebraic = std::mem::take(&mut solver.jacobian.is_algebraic);
            match result {
                // For the others, the projection is only a better guess.
                Err(error) if !is_recoverable(&error) || is_algebraic.contains(&true) => {
                    return Err(inconsistent(error));
                }
                _ => space.synthesise(&state.y, &mut fitted, None),
            }
            if is_algebraic.contains(&true) {
                (0..fitted.len()).filter(|&node| is_algebraic[node]).for_each(|node| fields.u[node] = fitted[node]);
                complete(equations, &mut solver, &space, t, &state.y[space.first_scalar()..], &mut fields)?;
            }
        }
        Ok(Self { space, state, fields, solver, is_algebraic })
    }

    fn has_no_rate(&self, component: usize) -> bool {
        self.is_algebraic.get(self.space.column(component)).is_some_and(|nodes| nodes.contains(&true))
    }

    /// Replaces the errors of the components that are given by those of their interpolants.
    fn judge_data(&self, comparison: &mut Comparison) {
        let space = &self.space;
        let count = self.space.order.nodes;
        for component in (0..space.components).filter(|&component| !self.has_no_rate(component)) {
            let size = peak(&self.fields.u[space.column(component)]);
            let errors = &mut comparison.panels[component * space.panels()..][..space.panels()];
            for (panel, error) in errors.iter_mut().enumerate() {
                let mut series = [0.0; HIGH];
                product(
                    pulp::Scalar::new(),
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
fn complete(
    equations: &mut Equations,
    solver: &mut Implicit,
    space: &Space,
    t: f64,
    z: &[f64],
    fields: &mut Fields,
) -> Result<()> {
    let simd = pulp::Scalar::new();
    let count = space.order.nodes;
    let nodes = Nodal::<HIGH>(std::array::from_fn(|i| space.basis.nodes[i.min(count - 1)]));
    crate::limits::refill(&mut fields.slope, fields.u.len(), 0.0)?;
    for (values, slopes) in fields
        .u
        .chunks(count)
        .zip(fields.slope.chunks_mut(count))
        .filter(|(values, _)| values.iter().any(|&u| u != values[0]))
    {
        let mut series = [0.0; HIGH];
        product(simd, [(space.basis.series, values)], &mut series[..count]);
        slopes.copy_from_slice(&chebyshev::slopes(simd, &series[..count], &nodes)[..count]);
    }
    solver.evaluator.complete(equations, space, t, z, fields)
}

/// The state at time `t`, from the problems' initial states or guesses and these scalars. If it `is_wanted` for its own
/// sake, the components without a rate are resolved too.
pub fn start(equations: &mut Equations, from: Start, t: f64, z: &[f64], is_wanted: bool) -> Result<State> {
    let model = equations.model;
    let is_short = model.breaks.len() > CROWDED || model.count() > MANY_COMPONENTS;
    let mut method = if is_short { Method::Short } else { Method::Smooth };
    let mut grid = survey(equations, from, method.orders()[0].0.modes, t, z)?;
    if equations.has_conductivity {
        let values = sample_start(model, from, grid.spans(), crate::numerics::Basis::get(HIGH).nodes)?;
        let extent = |(component, values): (usize, &[f64])| {
            let all = values.iter().copied().chain(equations.fixed_values(component));
            Bounds { low: all.clone().fold(f64::INFINITY, f64::min), high: all.fold(f64::NEG_INFINITY, f64::max) }
        };
        let extents: Vec<Bounds> = values.chunks(grid.len() * HIGH).enumerate().map(extent).collect();
        if equations.find_fronts(t, &extents, z)? {
            method = Method::Fronts;
            grid = survey(equations, from, method.orders()[0].0.modes - 2, t, z)?;
        }
    }

    let [coarse_order, fine_order] = method.orders().map(|(order, _)| order);
    let mut coarse = Level::new(equations, Space::new(model, grid, coarse_order)?, from, t, z)?;
    for _ in 0..if is_wanted && coarse.is_algebraic.contains(&true) { MOST_ROUNDS } else { 0 } {
        let allowance = |component: usize| {
            let size = peak(&coarse.fields.u[coarse.space.column(component)]);
            if coarse.has_no_rate(component) {
                TAIL_SHARE * model.tolerances[component].allowed(size)
            } else {
                f64::INFINITY
            }
        };
        let allowed: Vec<f64> = (0..model.count()).map(allowance).collect();
        let mesh =
            MeshControl { space: &coarse.space, y: &coarse.state.y, t, allowed: &allowed, weight: 1.0, hidden: None };
        let Some(edits) = mesh.needed_cuts(equations)? else { break };
        let space = Remesh::new(&coarse.space.grid, &edits)?.apply(model, &coarse.space)?.new;
        coarse = Level::new(equations, space, from, t, z)?;
    }
    let mut fine = Level::new(equations, Space::new(model, coarse.space.grid.try_clone()?, fine_order)?, from, t, z)?;

    let mut comparison = Comparison::default();
    comparison.update((&coarse.space, &coarse.state.y), (&fine.space, &fine.state.y))?;
    fine.judge_data(&mut comparison);
    let rate = crate::limits::filled(0.0, fine.space.field_len())?;
    let dz = vec![0.0; z.len()];
    let at = Instant { t, y: &fine.state.y, fields: &fine.fields, rate: &rate, dz: &dz };
    let mut readout = match Readout::new(equations, &fine.space, &mut fine.solver.evaluator, &at, &comparison, false) {
        // The initial state may stand at the very edge of a callback's domain.
        Err(_) if equations.learn_from_offence(&fine.space.extents(&fine.fields.u))? => {
            Readout::new(equations, &fine.space, &mut fine.solver.evaluator, &at, &comparison, false)?
        }
        other => other?,
    };
    for (index, end) in End::BOTH.into_iter().flat_map(|end| std::iter::repeat_n(end, model.count())).enumerate() {
        readout.globals[index] = fine.space.at_end(&fine.fields.u, index % model.count(), end);
    }
    if model.scalars > 0 {
        let has_rate: Vec<bool> =
            (0..model.scalars).map(|scalar| fine.solver.jacobian.has_rate(&fine.space, scalar)).collect();
        fit_scalars(equations, t, &has_rate, &mut readout.globals)?;
        for (level, scalar) in
            [&mut coarse, &mut fine].into_iter().map(|level| (level, readout.globals(t, model.count()).z))
        {
            level.state.y[level.space.first_scalar()..].copy_from_slice(scalar);
            comparison.sizes[model.count()..].iter_mut().zip(scalar).for_each(|(size, z)| *size = z.abs());
        }
    }
    Ok(State {
        t,
        origin: t,
        method,
        grid: fine.space.grid,
        trajectories: [coarse.state, fine.state],
        readout,
        peaks: comparison.sizes,
        errors: comparison.errors,
        values: equations.values.clone(),
        bounds: equations.bounds.clone(),
        control: Control {
            step: f64::INFINITY,
            opening_step: f64::INFINITY,
            tolerance_factor: equations.tolerance_factor,
        },
    })
}

/// Solves the scalars' equations for each one's rate, or for itself if it has none, with the initial state as it is.
/// Its projection may differ at an end. Where that does not fix them, they stay as they are.
fn fit_scalars(equations: &Equations, t: f64, has_rate: &[bool], globals: &mut [f64]) -> Result<()> {
    let Some(function) = &equations.callbacks.scalars else { return Ok(()) };
    let count = has_rate.len();

    let places: Vec<usize> =
        (0..count).map(|scalar| globals.len() - count * (2 - usize::from(has_rate[scalar])) + scalar).collect();
    let mut trial = globals.to_vec();
    let mut unknowns: Vec<f64> = places.iter().map(|&place| globals[place]).collect();
    let mut residuals = |unknowns: &[f64], out: &mut [f64]| {
        places.iter().zip(unknowns).for_each(|(&place, &value)| trial[place] = value);
        equations.call_global("scalars' function", function, &as_globals(t, equations.model.count(), &trial), out)
    };
    for _ in 0..SCALAR_ITERATIONS {
        let sizes: Vec<f64> = unknowns.iter().map(|&value| if value == 0.0 { 1.0 } else { value.abs() }).collect();
        let mut correction = vec![0.0; count];
        let columns = match residuals(&unknowns, &mut correction).and_then(|()| {
            crate::numerics::difference::jacobian(&mut unknowns, &sizes, &vec![true; count], &mut residuals)
        }) {
            Err(error) if is_recoverable(&error) => return Ok(()),
            other => other?,
        };
        let entry = |row: usize, column: usize| columns[column * count + row];
        if (0..count).any(|row| (0..count).all(|column| entry(row, column) == 0.0)) {
            return Ok(());
        }
        lu::solve(entry, &mut correction);
        crate::numerics::add_scaled(&mut unknowns, -1.0, &correction);
        if correction.iter().zip(&sizes).all(|(correction, size)| correction.abs() <= SCALAR_ACCURACY * size) {
            places.iter().zip(&unknowns).for_each(|(&place, &value)| globals[place] = value);
            break;
        }
    }
    Ok(())
}
