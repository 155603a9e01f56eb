//! Solves again at the fine order, and estimates the error of that result.

use super::conditioning::{is_jacobian_true, is_well_conditioned, response};
use super::indicators::indicators;
use super::wells::edges_at_barriers;
use crate::discretisation::{Discretisation, Euler, Implicit};
use crate::elements::{
    Comparison, Equations, Fields, Instant, Level, Readout, Roughness, STEADY_ORDERS, Space, sample_parts, with_search,
};
use crate::error::{Error, Number, Outcome, Result};
use crate::evolve::Snapshot;
use crate::failure::{Attempt, Failure, recover};
use crate::limits;
use crate::newton::CERTAIN_STEP;
use crate::numerics::add_scaled;
use crate::problem::Points;
use crate::search::Edge;
use crate::solution::{Along, Form, Solution};

/// At a kink of a callback, the error can be this many times the last correction.
const SLOW_NEWTON: f64 = 10.0;

/// What the fine order makes of a coarse solution.
pub enum Finish {
    /// The result, with its [`indicators`].
    Found(Outcome<Snapshot>, Vec<f64>),
    /// The equations are too nearly singular for any estimate.
    Unsure(Outcome<Snapshot>),
    /// A callback has a feature between the nodes, or the drift has a barrier, for which the grid lacks these edges.
    Hidden(Vec<Edge>),
}

/// The result at the fine order, whose iteration converges to a share of the tolerance.
pub fn finish(coarse: &mut Level, coarse_y: &[f64], share: f64) -> Attempt<Finish> {
    let model = coarse.equations.model;
    let fine = &mut Level::new(&coarse.equations, Space::new(model, coarse.space.grid.try_clone()?, STEADY_ORDERS[1])?);
    let space = fine.space.clone();
    let mut y = limits::filled(0.0, space.len())?;
    space.add_lifted(&mut y, 1.0, &coarse.space, coarse_y);
    let is_stated = fine.equations.added_conductivity.is_empty();
    let may_fold = is_stated && !fine.equations.is_linear();
    let (share, slowness) = match may_fold {
        true => ((share / SLOW_NEWTON).min(CERTAIN_STEP / model.tightest()), SLOW_NEWTON),
        false => (share * fine.equations.tolerance_factor, 1.0),
    };
    let solve = |fine: &mut Level, y: &mut Vec<f64>| {
        let found = recover(Implicit::new(fine, Euler::STEADY).solve(y, share))?;
        found.map_err(|_| Failure::Unconfirmed)
    };
    let mut corrections = solve(fine, &mut y)?;
    let mut is_trusted = !may_fold || is_jacobian_true(fine, &y)?;
    // The first Jacobian may fail the test only because it was taken too far from the solution.
    if !is_trusted {
        corrections = solve(fine, &mut y)?;
        is_trusted = is_well_conditioned(fine)? || is_jacobian_true(fine, &y)?;
    }

    let mut comparison = Comparison::default();
    comparison.update((&coarse.space, coarse_y), (&space, &y))?;
    add_scaled(&mut comparison.errors, slowness, &corrections);
    let (mut readout, fields) = read(fine, &y, &comparison, true)?;
    comparison.add_displacements(&space);
    let Roughness { sources, total_sources, steps } = Roughness::of(fine, &fields)?;
    add_scaled(&mut comparison.errors, 1.0, &response(fine, sources));
    add_scaled(&mut comparison.errors, 1.0, &steps);
    if comparison.errors.iter().any(|error| error.is_infinite()) {
        return Err(Failure::Unconfirmed);
    }
    let mut shortfall = shortfall(fine, &comparison);
    coarse.equations = match fine.equations.admitting(&space, 0.0, &y, &comparison, &comparison.sizes) {
        Err(error @ Error::NotConverged(_)) => {
            shortfall = Some(error);
            fine.equations.clone()
        }
        other => other?,
    };
    // Otherwise the callbacks were not shown the solution as it is.
    if coarse.equations.bounds != fine.equations.bounds {
        return Err(Failure::Unconfirmed);
    }
    if !is_trusted {
        comparison.errors.fill(f64::INFINITY);
    }
    if is_stated {
        readout.compare_fluxes(&space, &read(coarse, coarse_y, &alone(coarse, coarse_y)?, true)?.0);
    }
    readout.add_sources(&space, &total_sources);
    let best = snapshot(fine, &y, &readout, &comparison)?;
    if !is_trusted {
        let message = "The equations are met, but are so nearly singular that doubles do not fix the solution, as when a layer \
            can lie anywhere. Fix its place by symmetry, or solve on one side of it.";
        return Ok(Finish::Unsure(Outcome { best, shortfall: Some(Error::NotConverged(message.into())) }));
    }
    let mut hidden = missed_edges(&fine.equations, &best)?;
    hidden.extend(edges_at_barriers(fine)?);
    if !hidden.is_empty() {
        return Ok(Finish::Hidden(hidden));
    }
    if is_stated {
        readout.check_conditions(&fine.equations, &space.grid, &comparison.errors, &comparison.sizes)?;
        let checked = readout.check_end_functions(&fine.equations, 0.0, &comparison.errors, &comparison.sizes);
        // Any other method would find the same solution.
        checked.map_err(Failure::Fatal)?;
    }
    Ok(Finish::Found(Outcome { best, shortfall }, indicators(fine, &y)?))
}

/// Says by how much the tolerance is missed, if it is.
fn shortfall(Level { equations, space, .. }: &Level, comparison: &Comparison) -> Option<Error> {
    let model = equations.model;
    let (unknown, excess) = model.worst(&comparison.errors, &comparison.sizes);
    (excess > equations.tolerance_factor).then(|| {
        let size = comparison.sizes[unknown];
        let error = Number(comparison.errors[unknown] / size);
        let allowed = Number(model.tolerances[unknown].allowed(size) / size);
        let x = Number(space.x_of(comparison.worst_panel(unknown.min(model.count() - 1), space.panels())));
        Error::NotConverged(format!(
            "The relative error of {} is about {error:.2}, most near x = {x:.6}, and {allowed:.2} was asked for. Rounding, a rough \
             callback or a front limits it. Name any jump with Problem::set_breakpoints, or loosen the tolerance.",
            model.name(unknown)
        ))
    })
}

/// An iterate that is no solution, with an infinite estimate.
pub fn give_up(level: &mut Level, y: &[f64], reason: &str) -> Result<Outcome<Snapshot>> {
    let mut comparison = alone(level, y)?;
    comparison.errors.fill(f64::INFINITY);
    let (readout, _) = read(level, y, &comparison, false)?;
    let tried = match level.equations.model.has_collocated() {
        true => "on the first grid or on finer ones",
        false => "from the start, with added diffusion or along a march in time",
    };
    let message = format!(
        "Newton's method found no solution, {tried}. {reason} If there \
         is one, start nearer with Problem::set_guess."
    );
    Ok(Outcome { best: snapshot(level, y, &readout, &comparison)?, shortfall: Some(Error::NotConverged(message)) })
}

/// A vector's sizes, and the errors that its own tails show.
fn alone(level: &Level, y: &[f64]) -> Result<Comparison> {
    let mut comparison = Comparison::default();
    comparison.update((&level.space, y), (&level.space, y)).map(|()| comparison)
}

fn read(level: &mut Level, y: &[f64], comparison: &Comparison, is_solved: bool) -> Result<(Readout, Fields)> {
    let mut fields = Fields::default();
    level.expand(0.0, y, &mut fields)?;
    let rate = limits::filled(0.0, level.space.field_len())?;
    let dz = vec![0.0; level.space.scalars];
    let readout = level.read(&Instant { t: 0.0, y, fields: &fields, rate: &rate, dz: &dz }, comparison, is_solved)?;
    Ok((readout, fields))
}

fn snapshot(level: &Level, y: &[f64], readout: &Readout, comparison: &Comparison) -> Result<Snapshot> {
    let Level { equations, space, .. } = level;
    let solution =
        |component: usize| readout.solution(equations.model, &space.grid, component, comparison.errors[component]);
    let mut solutions = (0..space.components).map(solution).collect::<Result<Vec<_>>>()?;
    for solution in solutions.iter_mut().filter(|_| equations.has_parts()) {
        if let Solution(Form::Piecewise(pieces)) = solution {
            pieces.note_unbounded_flux();
        }
    }
    Ok(Snapshot { t: 0.0, solutions, z: y[space.first_scalar()..].to_vec() })
}

/// The edges that a state lacks for the features of the callbacks.
fn missed_edges(equations: &Equations, state: &Snapshot) -> Result<Vec<Edge>> {
    let model = equations.model;
    if !equations.has_parts() || model.interval.narrowest.is_smooth() {
        return Ok(Vec::new());
    }
    let components: Vec<_> = state.solutions.iter().filter_map(Solution::pieces_in_variable).collect();
    let conductivities = if equations.has_conductivity { model.count() } else { 0 };
    let tolerance = equations.tolerance_factor * model.tightest();
    let functions = &mut |x: &[f64], u: &[f64], [for_k, du]: [&[f64]; 2], out: &mut Vec<f64>| {
        sample_parts(equations, &Points { x, t: 0.0, u, du, z: &state.z }, out)?;
        let mut again = Vec::new();
        if conductivities > 0 {
            sample_parts(equations, &Points { x, t: 0.0, u, du: for_k, z: &state.z }, &mut again)?;
        }
        out.iter_mut().zip(again).take(conductivities * x.len()).for_each(|(k, again)| *k = again);
        Ok(())
    };
    let along = &mut Along::new(&components, functions, conductivities, tolerance)?;
    let nodes = STEADY_ORDERS[1].nodes;
    with_search(model, nodes, tolerance, |search| search.missed_edges(along, components[0].grid.spans()))
}
