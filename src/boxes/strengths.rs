//! How strongly each cell diffuses, carries, reacts and stores. Each row of cells is then judged as one dimension is.

use super::level::Level;
use crate::elements::Layers;
use crate::error::Result;
use crate::limits;
use crate::numerics::peak;
use crate::problem::Part;

/// A mode across an axis of length `L` decays at this multiple of `D / L^2`, or faster.
const SLOWEST_MODE: f64 = std::f64::consts::PI * std::f64::consts::PI / 4.0;

#[derive(Default)]
pub struct Strengths {
    /// For each axis, the layers along it in each panel of the other.
    rows: [Vec<Layers>; 2],
    /// For each cell, the sums of the Jacobian's diffusion along each axis, and of its mass.
    pub diffusion: [Vec<f64>; 2],
    pub storage: Vec<f64>,
    /// The fastest rate at which a reaction or a side makes `u` grow, and that at which a cell relaxes.
    pub growth: f64,
    pub fastest: f64,
    /// Whether anything carries `u` along.
    pub has_flow: bool,
}

/// The sum of the magnitudes of a field, which may be empty, over each cell.
fn by_cell(level: &Level, field: &[f64]) -> Result<Vec<f64>> {
    let ([first, second], width) = (level.lines(), level.lines[0].nodes.len());
    let mut sums = limits::filled(0.0, first.panels() * second.panels())?;
    for (row, place) in field.chunks(width).zip(&second.nodes.places) {
        for (sum, range) in sums[place.panel * first.panels()..].iter_mut().zip(&first.ranges) {
            *sum += row[range.clone()].iter().map(|value| value.abs()).sum::<f64>();
        }
    }
    Ok(sums)
}

impl Strengths {
    /// Those of a level's last Jacobian.
    pub fn new(level: &Level) -> Result<Self> {
        let (stiffness, mass) = (&level.jacobian.stiffness, &level.jacobian.mass[0][0]);
        let sums = |field: &[f64]| by_cell(level, field);
        let (reaction, storage) = (sums(&stiffness[0][0])?, sums(mass)?);
        let diffusion = [sums(&stiffness[1][1])?, sums(&stiffness[2][2])?];
        let rates = stiffness[0][0].iter().zip(mass).filter(|&(_, &mass)| mass > 0.0);
        let mut growth = rates.map(|(reaction, mass)| -reaction / mass).fold(0.0, f64::max);
        let rate = |cell: usize| (diffusion[0][cell] + diffusion[1][cell] + reaction[cell]) / storage[cell];
        let fastest = (0..storage.len()).map(rate).filter(|rate| rate.is_finite()).fold(0.0, f64::max);
        if level.jacobian.exchanges.iter().any(|exchange| exchange.by[0].iter().any(|&loss| loss < 0.0)) {
            growth = growth.max(fastest);
        }
        let mut rows = [Vec::new(), Vec::new()];
        for (axis, rows) in rows.iter_mut().enumerate() {
            let (line, other) = (&level.lines[axis], &level.lines[1 - axis]);
            let (drift, carried) = (sums(&stiffness[0][axis + 1])?, sums(&stiffness[axis + 1][0])?);
            let count = line.space.order.nodes;
            for row in 0..other.panels() {
                // Diffusion along the other axis acts as a reaction on whatever varies along it.
                let share = other.grid().span(row).width() / other.space.interval.length;
                let mut fields = [0; 5].map(|_| vec![0.0; count * line.panels()]);
                for panel in 0..line.panels() {
                    let cell = level.cell(axis, panel, row);
                    let uptake = reaction[cell] + SLOWEST_MODE * 0.25 * share * share * diffusion[1 - axis][cell];
                    let own = [diffusion[axis][cell], drift[cell], carried[cell], uptake, storage[cell]];
                    fields.iter_mut().zip(own).for_each(|(field, sum)| field[panel * count] = sum);
                }
                let mut layers = Layers::default();
                layers.add(&line.space, fields.each_ref().map(Vec::as_slice), false)?;
                rows.push(layers);
            }
        }
        let is_carried = level.model.part(Part::AddedFlux).is_some();
        let has_flow = is_carried || stiffness[0][1..].iter().any(|drift| peak(drift) > 0.0);
        Ok(Self { rows, diffusion, storage, growth, fastest, has_flow })
    }

    /// The error that a cell's tail along an axis may hide in a layer that forms at some rate. `u` has this size.
    pub fn hidden(&self, level: &Level, axis: usize, panels: [usize; 2], tail: f64, [rate, size]: [f64; 2]) -> f64 {
        let Some(layers) = self.rows[axis].get(panels[1 - axis]) else { return 0.0 };
        let gain = layers.gain(&level.model.axes[axis].model, &level.lines[axis].space, (0, panels[axis]), rate);
        Layers::hidden(tail, gain, size)
    }

    /// For each axis and cell, the share of an error on it that diffusion along that axis leaves after some time.
    pub fn shares(&self, level: &Level, duration: f64) -> Result<[Vec<f64>; 2]> {
        let cells = level.panels().into_iter().product();
        let mut shares = [limits::filled(1.0, cells)?, limits::filled(1.0, cells)?];
        for (axis, shares) in shares.iter_mut().enumerate() {
            for (row, layers) in self.rows[axis].iter().enumerate() {
                for (panel, share) in layers.shares(&level.lines[axis].space, duration)?.into_iter().enumerate() {
                    shares[level.cell(axis, panel, row)] = share.of(1.0);
                }
            }
        }
        Ok(shares)
    }
}
