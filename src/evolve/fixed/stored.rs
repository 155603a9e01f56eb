//! The stored form of the trajectories on a fixed grid. `docs/stored.md` defines it.

use super::state::{Fixed, Method};
use crate::elements::{Bounds, Model, Order, Readout, Space};
use crate::error::{Error, Result};
use crate::evolve::state::{State, Trajectory};
use crate::stored::{Reader, Writer};
use std::sync::Arc;

pub fn write(writer: &mut Writer, state: &State) -> Result<()> {
    let State { body: Fixed { readout, trajectories: [coarse, fine], .. }, .. } = state;
    let bounds: Vec<f64> = state.bounds.iter().flat_map(|bounds| [bounds.low, bounds.high]).collect();
    let lists: [&[f64]; 14] = [
        state.values.as_flattened(),
        &bounds,
        &state.peaks,
        &state.errors,
        &state.lasting,
        &coarse.y,
        &coarse.stored,
        &fine.y,
        &fine.stored,
        &readout.values,
        &readout.fluxes,
        &readout.globals,
        &readout.value_errors,
        &readout.flux_errors,
    ];
    writer.grid(&state.spaces[0].grid)?;
    lists.into_iter().try_for_each(|list| writer.numbers(list))
}

/// Reads the body. `read_errors` reads what lies between its parts.
pub fn read<T>(
    reader: &mut Reader,
    model: &Model,
    method: Method,
    read_errors: impl FnOnce(&mut Reader) -> Result<T>,
) -> Result<(Fixed, T)> {
    let grid = reader.grid(&model.interval)?;
    if !model.is_served_by(&grid) {
        return Err(crate::evolve::stored::another_shape());
    }
    let count = model.count();
    let values = reader.finite(2 * count)?.as_chunks().0.to_vec();
    let bounds: Vec<Bounds> =
        reader.numbers(2 * count)?.as_chunks().0.iter().map(|&[low, high]| Bounds { low, high }).collect();
    reader.require(bounds.iter().all(|bounds| bounds.low <= bounds.high), "a range is empty")?;
    let errors = read_errors(reader)?;
    let [coarse, fine] = method.orders().map(|(order, _)| order);
    let mut trajectory = |order: Order| {
        let vertices = grid.len() + 3 + 2 * model.interfaces.len() + model.interface_functions.len();
        let y = reader.finite(count * (vertices + grid.len() * (order.modes - 2)) + model.scalars)?;
        Ok::<_, Error>(Trajectory { y, stored: reader.finite(count * grid.len() * order.nodes)? })
    };
    let trajectories = [trajectory(coarse)?, trajectory(fine)?];
    let readout = Readout {
        values: reader.finite(count * grid.len() * fine.nodes)?,
        // A flux can overflow where `u` does not.
        fluxes: reader.unchecked(count * grid.len() * fine.nodes)?,
        globals: reader.unchecked(5 * count + 2 * model.scalars)?,
        value_errors: reader.numbers(count * grid.len())?,
        flux_errors: reader.unchecked(count * grid.len())?,
    };
    // The system that saved a grid was sampled on it, so one that cannot be is another, or the grid is damaged.
    let space = |order: Order| match Space::new(model, grid.try_clone()?, order) {
        Err(Error::Unsupported(cause)) => {
            Err(Error::InvalidArgument(format!("The bytes hold a grid that does not suit this system. {cause}")))
        }
        space => space.map(Arc::new),
    };
    let body = Fixed { method, spaces: [space(coarse)?, space(fine)?], trajectories, readout, values, bounds };
    Ok((body, errors))
}
