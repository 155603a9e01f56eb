//! The stored form of an evolution. `docs/stored.md` defines it.

use super::state::{Fixed, Method};
use crate::elements::{Bounds, Model, Order, Readout, Space};
use crate::error::{Error, Result};
use crate::evolve::state::{Control, State, Trajectory};
use crate::stored::{Format, Reader, Writer};
use std::sync::Arc;

const FORMAT: Format = Format { magic: "chebdegE", version: 2, name: "evolution" };

/// The words that a state shares with the system that it belongs to.
fn shape(model: &Model, callbacks: u64) -> Vec<u64> {
    let [a, b, geometry] =
        [model.interval.a, model.interval.b, model.interval.geometry].map(|number| (number + 0.0).to_bits());
    let mut words =
        vec![model.count() as u64, model.scalars as u64, model.interfaces.len() as u64, callbacks, a, b, geometry];
    if !model.interval.is_finite() {
        words.extend([model.interval.unit, model.interval.centre + 0.0].map(f64::to_bits));
    }
    words
}

pub fn write(model: &Model, callbacks: u64, state: &State) -> Result<Vec<u8>> {
    let State { control, body: Fixed { readout, trajectories: [coarse, fine], .. }, .. } = state;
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
    let mut writer = Writer::new(&FORMAT)?;
    writer.numbers(&[state.origin, state.t, control.step, control.opening_step, control.tolerance_factor])?;
    writer.words(shape(model, callbacks))?;
    writer.words([state.method as u64])?;
    writer.grid(&state.spaces[0].grid)?;
    lists.into_iter().try_for_each(|list| writer.numbers(list))?;
    writer.finish()
}

/// The time at which a saved evolution started.
pub fn origin(bytes: &[u8]) -> Result<f64> {
    Ok(Reader::new(&FORMAT, bytes)?.finite(1)?[0])
}

pub fn read(model: &Model, callbacks: u64, bytes: &[u8]) -> Result<State> {
    let mut reader = Reader::new(&FORMAT, bytes)?;
    let [origin, t, step, opening_step, tolerance_factor] = reader.doubles()?;
    reader.require(
        (t - origin).is_finite()
            && origin <= t
            && step > 0.0
            && opening_step > 0.0
            && 0.0 < tolerance_factor
            && tolerance_factor <= 1.0,
        "a time or step is not valid",
    )?;
    let another = || {
        Error::InvalidArgument("The bytes were saved from a system of another shape: its components, scalars, interval, scale, interfaces, breakpoints or kinds of callback differ.".into())
    };
    let shape = shape(model, callbacks);
    if !reader.take(shape.len())?.eq(shape) {
        return Err(another());
    }
    let [method] = reader.words()?;
    let method = *Method::ALL.get(method as usize).ok_or_else(|| reader.damaged("their method is unknown"))?;
    let grid = reader.grid(&model.interval)?;
    if !model.is_served_by(&grid) {
        return Err(another());
    }
    let count = model.count();
    let unknowns = model.tolerances.len();
    let values = reader.finite(2 * count)?.as_chunks().0.to_vec();
    let bounds: Vec<Bounds> =
        reader.numbers(2 * count)?.as_chunks().0.iter().map(|&[low, high]| Bounds { low, high }).collect();
    reader.require(bounds.iter().all(|bounds| bounds.low <= bounds.high), "a range is empty")?;
    let peaks = reader.finite(unknowns)?;
    let errors = reader.numbers(unknowns)?;
    let lasting = if reader.version == 1 { vec![0.0; unknowns] } else { reader.numbers(unknowns)? };
    let [coarse, fine] = method.orders().map(|(order, _)| order);
    let mut trajectory = |order: Order| {
        let vertices = grid.len() + 3 + 2 * model.interfaces.len();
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
    reader.finish()?;
    // The system that saved a grid was sampled on it, so one that cannot be is another, or the grid is damaged.
    let space = |order: Order| match Space::new(model, grid.try_clone()?, order) {
        Err(Error::Unsupported(cause)) => {
            Err(Error::InvalidArgument(format!("The bytes hold a grid that does not suit this system. {cause}")))
        }
        space => space.map(Arc::new),
    };
    let body = Fixed { method, spaces: [space(coarse)?, space(fine)?], trajectories, readout, values, bounds };
    Ok(State { t, origin, peaks, errors, lasting, control: Control { step, opening_step, tolerance_factor }, body })
}
