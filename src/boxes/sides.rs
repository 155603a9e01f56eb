//! The lines on which something is stated: the sides, and the axes' interfaces.
//!
//! Each is one row or column of coefficients. Where it fixes `u`, their equations are replaced by that. Elsewhere the
//! inflow is tested along it, with the other axis's `w`.

use super::callbacks::{Arguments, Callback};
use super::line::{Line, Table};
use super::model::{Datum, Law, Model};
use crate::error::Result;
use crate::grid::End;
use crate::limits;
use crate::numerics::difference;
use crate::numerics::tensor::Orientation;
use crate::problem::Part;
use crate::separable;
use std::ops::Range;

/// Consecutive panels of a side that have one condition.
pub struct Piece<'m, 'a> {
    pub axis: usize,
    pub end: End,
    pub panels: Range<usize>,
    pub law: Law<'m, 'a>,
    pub datum: Datum<'m, 'a>,
}

/// The derivatives of the weighted outflow through a line at each node along it: by its coefficients' value, and by
/// their slope.
pub struct Exchange {
    pub axis: usize,
    /// The coefficient across that axis, and a panel that has it.
    pub index: usize,
    pub panel: usize,
    pub by: [Vec<f64>; 2],
}

/// The values that a side states at the Gauss points along it, and their coefficients.
struct Trace<'l> {
    along: &'l Line,
    /// Where those lie in a vector, and the factor that makes its entries `u`.
    offsets: Vec<usize>,
    scale: f64,
    values: Vec<f64>,
    coefficients: Vec<f64>,
    /// The coefficient and the panel at each corner whose value it states.
    corners: Vec<(usize, usize)>,
}

impl Trace<'_> {
    fn entry(&self, place: usize) -> (usize, f64) {
        (self.offsets[place], self.coefficients[place] / self.scale)
    }
}

pub struct Sides<'m, 'a> {
    model: &'m Model<'a>,
    pub pieces: Vec<Piece<'m, 'a>>,
    /// Whether a side fixes each coefficient.
    pub is_fixed: Vec<bool>,
}

/// The offsets of the coefficients that have an index across an axis.
pub fn offsets(lines: [&Line; 2], axis: usize, index: usize) -> impl ExactSizeIterator<Item = usize> + Clone + use<> {
    let (first, step) = if axis == 0 { (index, lines[0].len()) } else { (index * lines[0].len(), 1) };
    (0..lines[1 - axis].len()).map(move |along| first + along * step)
}

impl Piece<'_, '_> {
    pub fn is_fixed(&self) -> bool {
        matches!(self.law, Law::Value { .. })
    }

    /// A callback at some coordinates along the side, with `u` and its derivatives along and across the side.
    pub fn call(&self, model: &Model, callback: &Callback, x: &[f64], t: f64, state: [&[f64]; 3]) -> Result<Vec<f64>> {
        let across = limits::filled(model.axes[self.axis].model.interval.end(self.end), x.len())?;
        let [u, along, normal] = state;
        callback.call(&match self.axis {
            0 => Arguments { coordinates: [&across, x], t, state: [u, normal, along] },
            _ => Arguments { coordinates: [x, &across], t, state: [u, along, normal] },
        })
    }

    pub fn data(&self, model: &Model, x: &[f64], t: f64) -> Result<Vec<f64>> {
        match self.datum {
            Datum::Constant(value) => limits::filled(value, x.len()),
            Datum::Function(callback) => self.call(model, callback, x, t, [&[]; 3]),
        }
    }

    /// What it states at some points: `u` if it fixes that, and otherwise the inflow for a `u` and its derivative.
    pub fn stated(&self, model: &Model, x: &[f64], t: f64, [u, du]: [&[f64]; 2]) -> Result<Vec<f64>> {
        let inward_area = self.end.sign() * model.axes[self.axis].model.end_area(self.end);
        let scaled = |mut values: Vec<f64>, factor: f64| {
            values.iter_mut().for_each(|value| *value *= factor);
            values
        };
        Ok(match self.law {
            Law::Sealed => limits::filled(0.0, x.len())?,
            Law::Value { factor } => scaled(self.data(model, x, t)?, factor),
            Law::Function(callback) => scaled(self.call(model, callback, x, t, [u, du, &[]])?, inward_area),
            Law::Flux { gain, loss } => {
                let mut inflow = scaled(self.data(model, x, t)?, gain);
                inflow.iter_mut().zip(u).for_each(|(inflow, u)| *inflow -= loss * u);
                inflow
            }
            Law::Slope { gain } => {
                let normal = self.data(model, x, t)?;
                let part = |part: Part| model.part(part).map(|own| self.call(model, own, x, t, [u, du, &normal]));
                let (k, g) = (part(Part::Conductivity).transpose()?, part(Part::AddedFlux).transpose()?);
                let at = |values: &Option<Vec<f64>>, i: usize| values.as_ref().map(|own| own[self.axis * x.len() + i]);
                let inflow = |i| gain * normal[i] * at(&k, i).unwrap_or(1.0) + inward_area * at(&g, i).unwrap_or(0.0);
                limits::collect((0..x.len()).map(inflow))?
            }
        })
    }

    /// `u` and its derivative along the side, at the points of a table.
    pub fn trace(&self, lines: [&Line; 2], table: &Table, y: &[f64]) -> Result<[Vec<f64>; 2]> {
        let (index, scale) = self.index(lines);
        let own = limits::collect(offsets(lines, self.axis, index).map(|offset| scale * y[offset]))?;
        let mut du = table.operators[1].turn(Orientation::Plain, &own)?;
        du.iter_mut().zip(&table.per_slope).for_each(|(du, per_slope)| *du *= per_slope);
        Ok([table.operators[0].turn(Orientation::Plain, &own)?, du])
    }

    /// The coefficient of the side across its axis, and the factor that makes it `u`.
    pub fn index(&self, lines: [&Line; 2]) -> (usize, f64) {
        let numbering = &lines[self.axis].numbering;
        let index = numbering.at_end(self.end);
        (index, numbering.functions[index].scale)
    }

    pub fn nodes(&self, along: &Line) -> Range<usize> {
        along.ranges[self.panels.start].start..along.ranges[self.panels.end - 1].end
    }
}

/// The coefficient of the jump at each resistance across an axis, its panel, and its conductance.
fn resistances<'l>(model: &'l Model, axis: usize, line: &'l Line) -> impl Iterator<Item = (usize, usize, f64)> + 'l {
    let own = &model.axes[axis];
    line.numbering.blocks.iter().enumerate().filter_map(move |(panel, block)| {
        let interface = own.model.problems[0].interfaces[line.space.interface_after(panel)?];
        Some((block.jump?, panel, block.scale * own.area(interface.x) / interface.resistance))
    })
}

/// Adds the integral of an outflow at the nodes along a line, against each function, to its equations.
pub fn add_tested(lines: [&Line; 2], axis: usize, index: usize, outflow: &[f64], out: &mut [f64]) -> Result<()> {
    let along = lines[1 - axis];
    let weighted = limits::collect(outflow.iter().zip(&along.weights.w).map(|(outflow, w)| outflow * w))?;
    let tested = along.tests[0].turn(Orientation::Transposed, &weighted)?;
    offsets(lines, axis, index).zip(tested).for_each(|(offset, sum)| out[offset] += sum);
    Ok(())
}

impl<'m, 'a> Sides<'m, 'a> {
    pub fn new(model: &'m Model<'a>, lines: [&Line; 2]) -> Result<Self> {
        let mut pieces = Vec::new();
        let mut is_fixed = limits::filled(false, lines[0].len() * lines[1].len())?;
        for (axis, end) in separable::sides(2).filter(|&(axis, _)| !lines[axis].is_periodic) {
            let along = lines[1 - axis];
            let middle = |panel: usize| along.gauss.x[(2 * panel + 1) * along.space.order.nodes / 2];
            let stretches: Vec<_> =
                (0..along.panels()).map(|panel| model.stretch_at(axis, end, middle(panel))).collect();
            let mut first = 0;
            for run in stretches.chunk_by(|one, next| one == next) {
                let (law, datum) = model.condition(axis, end, run[0]);
                pieces.push(Piece { axis, end, panels: first..first + run.len(), law, datum });
                first += run.len();
            }
            let own = |piece: &&Piece| (piece.axis, piece.end) == (axis, end) && piece.is_fixed();
            let offsets: Vec<usize> = offsets(lines, axis, lines[axis].numbering.at_end(end)).collect();
            for block in pieces.iter().filter(own).flat_map(|piece| &along.numbering.blocks[piece.panels.clone()]) {
                offsets[block.first..=block.last].iter().for_each(|&offset| is_fixed[offset] = true);
            }
            let ring = [offsets[0], offsets[offsets.len() - 1]];
            if along.is_periodic && ring.iter().any(|&offset| is_fixed[offset]) {
                ring.into_iter().for_each(|offset| is_fixed[offset] = true);
            }
        }
        Ok(Self { model, pieces, is_fixed })
    }

    pub fn on(&self, axis: usize, end: End) -> impl Iterator<Item = &Piece<'m, 'a>> + Clone {
        self.pieces.iter().filter(move |piece| (piece.axis, piece.end) == (axis, end))
    }

    /// The offset and the value of each fixed coefficient. Where two sides meet, it has the mean of their values.
    pub fn fixed_values(&self, lines: [&Line; 2], t: f64) -> Result<Vec<(usize, f64)>> {
        let traces = separable::sides(2).filter_map(|(axis, end)| self.trace(lines, (axis, end), t).transpose());
        let mut traces = traces.collect::<Result<Vec<_>>>()?;
        let corners: Vec<(usize, f64)> =
            traces.iter().flat_map(|trace| trace.corners.iter().map(|own| trace.entry(own.0))).collect();
        let mut found: Vec<(usize, f64)> = Vec::new();
        for trace in &mut traces {
            for &(place, panel) in &trace.corners {
                let meeting = corners.iter().filter(|own| own.0 == trace.offsets[place]);
                let mean = meeting.clone().map(|own| own.1).sum::<f64>() / meeting.count() as f64;
                trace.coefficients[place] = mean * trace.scale;
                trace.along.fit_inside(panel, &trace.values, &mut trace.coefficients);
            }
            let last = trace.offsets.len() - 1;
            let is_own = |place: usize| {
                trace.along.is_periodic || ![0, last].contains(&place) || trace.corners.iter().any(|own| own.0 == place)
            };
            let entries = (0..=last).filter(|&place| is_own(place)).map(|place| trace.entry(place));
            found.extend(entries.filter(|entry| self.is_fixed[entry.0]));
        }
        Ok(found)
    }

    /// What a side states of `u`, if it fixes any of it.
    fn trace<'l>(&self, lines: [&'l Line; 2], (axis, end): (usize, End), t: f64) -> Result<Option<Trace<'l>>> {
        let fixed = self.on(axis, end).filter(|piece| piece.is_fixed());
        let Some((index, scale)) = fixed.clone().next().map(|piece| piece.index(lines)) else { return Ok(None) };
        let (along, count) = (lines[1 - axis], lines[1 - axis].space.order.nodes);
        let mut values = limits::filled(0.0, along.gauss.len())?;
        for piece in fixed.clone() {
            let points = piece.panels.start * count..piece.panels.end * count;
            let stated = piece.stated(self.model, &along.gauss.x[points.clone()], t, [&[]; 2])?;
            values[points].copy_from_slice(&stated);
        }
        let used = |panel: usize| fixed.clone().any(|piece| piece.panels.contains(&panel));
        let ends = [(0, 0), (along.len() - 1, along.panels() - 1)];
        let corners = ends.into_iter().filter(|&(_, panel)| used(panel) && !along.is_periodic).collect();
        let coefficients = along.fit(&values, &used)?;
        Ok(Some(Trace { along, offsets: offsets(lines, axis, index).collect(), scale, values, coefficients, corners }))
    }

    /// Adds what passes the sides and the interfaces to a residual.
    pub fn add_outflows(&self, lines: [&Line; 2], t: f64, y: &[f64], out: &mut [f64]) -> Result<()> {
        for piece in self.pieces.iter().filter(|piece| !matches!(piece.law, Law::Value { .. } | Law::Sealed)) {
            let along = lines[1 - piece.axis];
            let (nodes, [u, du]) = (piece.nodes(along), piece.trace(lines, &along.nodes, y)?);
            let inflow =
                piece.stated(self.model, &along.nodes.x[nodes.clone()], t, [&u[nodes.clone()], &du[nodes.clone()]])?;
            let mut outflow = limits::filled(0.0, u.len())?;
            outflow[nodes].iter_mut().zip(inflow).for_each(|(outflow, inflow)| *outflow = -inflow);
            add_tested(lines, piece.axis, piece.index(lines).0, &outflow, out)?;
        }
        for (axis, line) in lines.into_iter().enumerate() {
            let (along, own) = (lines[1 - axis], &self.model.axes[axis]);
            for (index, _, conductance) in resistances(self.model, axis, line) {
                let jumps = limits::collect(offsets(lines, axis, index).map(|offset| conductance * y[offset]))?;
                add_tested(lines, axis, index, &along.nodes.operators[0].turn(Orientation::Plain, &jumps)?, out)?;
            }
            for (panel, block) in line.numbering.blocks.iter().enumerate() {
                let interface =
                    line.space.interface_after(panel).map(|number| own.model.problems[0].interfaces[number]);
                if let Some(sheet) = interface.filter(|interface| interface.source != 0.0) {
                    let outflow = limits::filled(-own.area(sheet.x) * sheet.source, along.nodes.len())?;
                    add_tested(lines, axis, block.last, &outflow, out)?;
                }
            }
        }
        Ok(())
    }

    /// The derivatives of those outflows. `u` has this size.
    pub fn exchanges(&self, lines: [&Line; 2], t: f64, y: &[f64], size: f64) -> Result<Vec<Exchange>> {
        let mut found = Vec::new();
        for piece in self.pieces.iter().filter(|piece| !matches!(piece.law, Law::Value { .. } | Law::Sealed)) {
            let (along, (index, scale)) = (lines[1 - piece.axis], piece.index(lines));
            let nodes = piece.nodes(along);
            let mut by = [limits::filled(0.0, along.nodes.len())?, limits::filled(0.0, along.nodes.len())?];
            if let Law::Flux { loss, .. } = piece.law {
                by[0][nodes.clone()].fill(loss);
            } else {
                let trace = piece.trace(lines, &along.nodes, y)?;
                let (x, state) = (&along.nodes.x[nodes.clone()], trace.each_ref().map(|own| &own[nodes.clone()]));
                let base = piece.stated(self.model, x, t, state)?;
                let interval = &along.space.interval;
                for (input, usual) in [size, size / (interval.b - interval.a)].into_iter().enumerate() {
                    let inflow = |moved: &[f64]| {
                        piece.stated(self.model, x, t, if input == 0 { [moved, state[1]] } else { [state[0], moved] })
                    };
                    let slopes = differences(state[input], usual, &base, &inflow)?;
                    by[input][nodes.clone()].iter_mut().zip(slopes).for_each(|(by, slope)| *by = -slope);
                }
            }
            for node in nodes {
                by[0][node] *= scale * along.weights.w[node];
                by[1][node] *= scale * along.weights.w[node] * along.nodes.per_slope[node];
            }
            found.push(Exchange { axis: piece.axis, index, panel: lines[piece.axis].space.end_panel(piece.end).0, by });
        }
        for (axis, line) in lines.into_iter().enumerate() {
            for (index, panel, conductance) in resistances(self.model, axis, line) {
                let by_value = limits::collect(lines[1 - axis].weights.w.iter().map(|w| conductance * w))?;
                found.push(Exchange { axis, index, panel, by: [by_value, Vec::new()] });
            }
        }
        Ok(found)
    }
}

/// The derivative of each column of a pointwise function by an input of some usual size, given its present values. It is
/// empty if it is 0 everywhere.
pub fn differences(
    input: &[f64],
    usual: f64,
    base: &[f64],
    function: &dyn Fn(&[f64]) -> Result<Vec<f64>>,
) -> Result<Vec<f64>> {
    difference::one_sided(difference::STEP, |step| {
        let moved = limits::collect(input.iter().map(|&value| difference::moved(value, usual, step)))?;
        let mut changed = function(&moved)?;
        if changed == base {
            return Ok(Vec::new());
        }
        for (changed, base) in changed.chunks_mut(input.len()).zip(base.chunks(input.len())) {
            let steps = moved.iter().zip(input).map(|(moved, input)| moved - input);
            changed
                .iter_mut()
                .zip(base)
                .zip(steps)
                .for_each(|((changed, base), step)| *changed = (*changed - base) / step);
        }
        Ok(changed)
    })
}
