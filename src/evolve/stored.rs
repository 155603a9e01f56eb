//! The stored form of an evolution. `docs/stored.md` defines it.

use super::evolution::Held;
use super::fixed::{self, Method};
use super::moving;
use super::state::{Control, State};
use crate::elements::Model;
use crate::error::{Error, Result};
use crate::stored::{Format, Reader, Writer};

const FORMAT: Format = Format { magic: "chebdegE", version: 3, name: "evolution" };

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

pub fn another_shape() -> Error {
    Error::InvalidArgument("The bytes were saved from a system of another shape: its components, scalars, interval, scale, interfaces, breakpoints, obstacles or kinds of callback differ.".into())
}

fn write_head<B>(writer: &mut Writer, state: &State<B>, shape: Vec<u64>, method: usize) -> Result<()> {
    let Control { step, opening_step, tolerance_factor } = state.control;
    writer.numbers(&[state.origin, state.t, step, opening_step, tolerance_factor])?;
    writer.words(shape)?;
    writer.words([method as u64])
}

pub fn write(model: &Model, callbacks: u64, held: &Held) -> Result<Vec<u8>> {
    let mut writer = Writer::new(&FORMAT)?;
    match held {
        Held::Fixed(state) => {
            write_head(&mut writer, state, shape(model, callbacks), state.method as usize)?;
            fixed::stored::write(&mut writer, state)?;
        }
        Held::Moving(state) => {
            write_head(&mut writer, state, shape(model, callbacks), Method::ALL.len() + usize::from(state.is_loose))?;
            let lists = [state.values.as_flattened(), &state.peaks, &state.errors, &state.lasting];
            lists.into_iter().try_for_each(|list| writer.numbers(list))?;
            moving::stored::write(&mut writer, state)?;
        }
    }
    writer.finish()
}

/// The time at which a saved evolution started.
pub fn origin(bytes: &[u8]) -> Result<f64> {
    Ok(Reader::new(&FORMAT, bytes)?.finite(1)?[0])
}

pub fn read(model: &Model, callbacks: u64, bytes: &[u8]) -> Result<Held> {
    let mut reader = Reader::new(&FORMAT, bytes)?;
    let [origin, t, step, opening_step, tolerance_factor] = reader.doubles()?;
    let are_steps_valid = step > 0.0 && opening_step > 0.0 && 0.0 < tolerance_factor && tolerance_factor <= 1.0;
    reader.require((t - origin).is_finite() && origin <= t && are_steps_valid, "a time or step is not valid")?;
    let control = Control { step, opening_step, tolerance_factor };
    let shape = shape(model, callbacks);
    if !reader.take(shape.len())?.eq(shape) {
        return Err(another_shape());
    }
    let count = model.tolerances.len();
    let read_errors = |reader: &mut Reader| {
        let (peaks, errors) = (reader.finite(count)?, reader.numbers(count)?);
        Ok([peaks, errors, if reader.version == 1 { vec![0.0; count] } else { reader.numbers(count)? }])
    };
    let [method] = reader.words()?.map(|word| word as usize);
    let held = match Method::ALL.get(method) {
        Some(_) if model.problems.iter().any(|problem| problem.has_obstacle()) => return Err(another_shape()),
        Some(&method) => {
            let (body, [peaks, errors, lasting]) = fixed::stored::read(&mut reader, model, method, read_errors)?;
            Held::Fixed(State { t, origin, peaks, errors, lasting, control, body })
        }
        None => {
            let can_move = method - Method::ALL.len() < 2 && model.interval.is_finite() && model.scalars == 0;
            reader.require(can_move && reader.version > 2, "their method is unknown")?;
            let values = reader.finite(2 * model.count())?.as_chunks().0.to_vec();
            let [peaks, errors, lasting] = read_errors(&mut reader)?;
            let body = moving::stored::read(&mut reader, model, method > Method::ALL.len(), values)?;
            Held::Moving(State { t, origin, peaks, errors, lasting, control, body })
        }
    };
    reader.finish().map(|()| held)
}
