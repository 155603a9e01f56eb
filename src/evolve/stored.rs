//! The stored form of an evolution. `docs/stored.md` defines it.

use super::state::{Control, Method, State, Trajectory};
use crate::elements::{Bounds, Model, Readout};
use crate::error::{Error, Result, fail};
use crate::grid::{End, Grid, Joint, Span};
use crate::limits;

const MAGIC: &[u8; 8] = b"chebdegE";
const VERSION: u64 = 1;
const WORD: usize = 8;
/// The words of one panel.
const PANEL_WORDS: usize = 5;
const JOINTS: [Joint; 4] = [Joint::Smooth, Joint::Transient, Joint::Jump, Joint::End];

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
    let State { readout, control, trajectories: [coarse, fine], .. } = state;
    let bounds: Vec<f64> = state.bounds.iter().flat_map(|bounds| [bounds.low, bounds.high]).collect();
    let lists: [&[f64]; 13] = [
        state.values.as_flattened(),
        &bounds,
        &state.peaks,
        &state.errors,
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
    let times = [state.origin, state.t, control.step, control.opening_step, control.tightness].map(f64::to_bits);
    let header =
        [&[VERSION][..], &times, &shape(model, callbacks), &[state.method as u64, state.grid.len() as u64]].concat();
    let panel = |span: &Span| {
        [span.end as u64, span.joint as u64, span.outer.to_bits(), span.inner.to_bits(), span.map.to_bits()]
    };
    let count = header.len() + PANEL_WORDS * state.grid.len() + lists.iter().map(|list| list.len()).sum::<usize>();
    let mut bytes = limits::with_capacity(WORD * (count + 2))?;
    bytes.extend_from_slice(MAGIC);
    let numbers = lists.into_iter().flatten().map(|number| number.to_bits());
    bytes.extend(
        header.into_iter().chain(state.grid.spans().iter().flat_map(panel)).chain(numbers).flat_map(u64::to_le_bytes),
    );
    bytes.extend(u64::from(crc32fast::hash(&bytes)).to_le_bytes());
    Ok(bytes)
}

fn damaged(what: &str) -> Error {
    Error::InvalidArgument(format!("The bytes are damaged, or are not a saved evolution: {what}."))
}

fn require(holds: bool, what: &str) -> Result<()> {
    if holds { Ok(()) } else { Err(damaged(what)) }
}

/// The words that are still to be read.
struct Reader<'b>(&'b [[u8; WORD]]);

impl<'b> Reader<'b> {
    /// Checks the frame, and starts after the version.
    fn new(bytes: &'b [u8]) -> Result<Self> {
        let ([magic, words @ .., checksum], []) = bytes.as_chunks::<WORD>() else {
            return Err(damaged("their size is wrong"));
        };
        require(magic == MAGIC, "they do not start with \"chebdegE\"")?;
        require(
            u64::from_le_bytes(*checksum) == u64::from(crc32fast::hash(&bytes[..bytes.len() - WORD])),
            "their checksum is wrong",
        )?;
        let mut reader = Self(words);
        match reader.words()? {
            [VERSION] => Ok(reader),
            [version] => fail!(
                InvalidArgument,
                "The bytes have version {version} of the format, and this release reads {VERSION}. Use a later release."
            ),
        }
    }

    fn take(&mut self, count: usize) -> Result<&'b [[u8; WORD]]> {
        self.0.split_off(..count).ok_or_else(|| damaged("they end too soon"))
    }

    fn words<const N: usize>(&mut self) -> Result<[u64; N]> {
        self.take(N).map(|words| std::array::from_fn(|i| u64::from_le_bytes(words[i])))
    }

    fn numbers(&mut self, count: usize) -> Result<Vec<f64>> {
        let numbers = limits::collect(self.take(count)?.iter().map(|word| f64::from_le_bytes(*word)))?;
        require(!numbers.iter().any(|number| number.is_nan()), "they hold NaN").map(|()| numbers)
    }

    fn finite(&mut self, count: usize) -> Result<Vec<f64>> {
        let numbers = self.numbers(count)?;
        require(numbers.iter().all(|number| number.is_finite()), "they hold infinity").map(|()| numbers)
    }

    fn grid(&mut self, model: &Model, panels: u64) -> Result<Grid> {
        require((1..=(self.0.len() / PANEL_WORDS) as u64).contains(&panels), "their number of panels is wrong")?;
        let mut grid = Grid::with_capacity(panels as usize)?;
        for _ in 0..panels {
            let [end, joint, numbers @ ..] = self.words::<PANEL_WORDS>()?;
            let [outer, inner, map] = numbers.map(f64::from_bits);
            let (Some(&end), Some(&joint)) = (End::BOTH.get(end as usize), JOINTS.get(joint as usize)) else {
                return Err(damaged("a panel is not valid"));
            };
            grid.push(Span { end, joint, outer, inner, map })?;
        }
        require(grid.covers(&model.interval), "their panels do not cover the interval").map(|()| grid)
    }
}

/// The time at which a saved evolution started.
pub fn origin(bytes: &[u8]) -> Result<f64> {
    Ok(Reader::new(bytes)?.finite(1)?[0])
}

pub fn read(model: &Model, callbacks: u64, bytes: &[u8]) -> Result<State> {
    let mut reader = Reader::new(bytes)?;
    let [origin, t, step, opening_step, tightness] = reader.words()?.map(f64::from_bits);
    require(
        (t - origin).is_finite()
            && origin <= t
            && step > 0.0
            && opening_step > 0.0
            && 0.0 < tightness
            && tightness <= 1.0,
        "a time or step is not valid",
    )?;
    let another = || {
        Error::InvalidArgument("The bytes were saved from a system of another shape: its components, scalars, interval, scale, interfaces, breakpoints or kinds of callback differ.".into())
    };
    let shape = shape(model, callbacks);
    if !reader.take(shape.len())?.iter().map(|word| u64::from_le_bytes(*word)).eq(shape) {
        return Err(another());
    }
    let [method, panels] = reader.words()?;
    let method = *Method::ALL.get(method as usize).ok_or_else(|| damaged("their method is unknown"))?;
    let grid = reader.grid(model, panels)?;
    if !model.is_served_by(&grid) {
        return Err(another());
    }
    let count = model.count();
    let unknowns = model.tolerances.len();
    let values = reader.finite(2 * count)?.as_chunks().0.to_vec();
    let bounds: Vec<Bounds> =
        reader.numbers(2 * count)?.as_chunks().0.iter().map(|&[low, high]| Bounds { low, high }).collect();
    require(bounds.iter().all(|bounds| bounds.low <= bounds.high), "a range is empty")?;
    let peaks = reader.finite(unknowns)?;
    let errors = reader.numbers(unknowns)?;
    let [coarse, fine] = method.orders().map(|(order, _)| order);
    let mut trajectory = |order: crate::elements::Order| {
        let stations = grid.len() + 3 + 2 * model.interfaces.len();
        let y = reader.finite(count * (stations + grid.len() * (order.modes - 2)) + model.scalars)?;
        Ok::<_, Error>(Trajectory { y, stored: reader.finite(count * grid.len() * order.nodes)? })
    };
    let trajectories = [trajectory(coarse)?, trajectory(fine)?];
    let readout = Readout {
        values: reader.finite(count * grid.len() * fine.nodes)?,
        fluxes: reader.numbers(count * grid.len() * fine.nodes)?,
        globals: reader.numbers(5 * count + 2 * model.scalars)?,
        value_errors: reader.numbers(count * grid.len())?,
        flux_errors: reader.numbers(count * grid.len())?,
    };
    require(reader.0.is_empty(), "they go on too long")?;
    Ok(State {
        t,
        origin,
        method,
        grid,
        trajectories,
        readout,
        peaks,
        errors,
        values,
        bounds,
        control: Control { step, opening_step, tightness },
    })
}
