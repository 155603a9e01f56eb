//! The stored form of the trajectories on a moving grid. `docs/stored.md` defines it.

use super::state::{Mobile, orders};
use crate::elements::{Bounds, Model, Readout};
use crate::error::Result;
use crate::evolve::state::Trajectory;
use crate::fronts::{Branch, Edge, Kind, Layer, Layout, Map, Mark, Numbering, Panel, Reading, Threshold};
use crate::numerics::{HIGH, LOW};
use crate::stored::{Reader, Writer};
use std::sync::Arc;

const KINDS: [Kind; 5] = [Kind::Window, Kind::Kink, Kind::Sink, Kind::Latent, Kind::Degenerate];
/// The words of a threshold, and the fewest of a layer or of a panel.
const THRESHOLD_WORDS: usize = 10;
const LEAST_WORDS: usize = 5;

fn write_layer(writer: &mut Writer, layer: &Layer) -> Result<()> {
    writer.numbers(&layer.ends)?;
    for ((thresholds, scanned), &reference) in layer.thresholds.iter().zip(&layer.scanned).zip(&layer.reference) {
        writer.numbers(&[scanned.low, scanned.high, reference])?;
        writer.words([thresholds.len() as u64])?;
        for own in thresholds {
            writer.words([own.kind as u64, u64::from(own.belongs_above)])?;
            writer.numbers([[own.value, own.capacity], own.sides, own.powers, own.maps, own.slopes].as_flattened())?;
            writer.numbers(&[own.jump])?;
        }
    }
    Ok(())
}

fn read_layer(reader: &mut Reader, components: usize) -> Result<Layer> {
    let mut layer =
        Layer { ends: reader.doubles()?, thresholds: Vec::new(), scanned: Vec::new(), reference: Vec::new() };
    for _ in 0..components {
        let [low, high, reference] = reader.doubles()?;
        let mut thresholds = Vec::new();
        for _ in 0..reader.count(THRESHOLD_WORDS)? {
            let [kind, belongs_above] = reader.words()?;
            let kind = *KINDS.get(kind as usize).ok_or_else(|| reader.damaged("a threshold is not valid"))?;
            let ([value, capacity], sides, powers, maps) =
                (reader.doubles()?, reader.doubles()?, reader.doubles()?, reader.doubles()?);
            let (slopes, [jump]) = (reader.doubles()?, reader.doubles()?);
            thresholds.push(Threshold {
                value,
                kind,
                sides,
                powers,
                maps,
                belongs_above: belongs_above == 1,
                capacity,
                slopes,
                jump,
            });
        }
        layer.thresholds.push(thresholds);
        layer.scanned.push(Bounds { low, high });
        layer.reference.push(reference);
    }
    Ok(layer)
}

pub fn write(writer: &mut Writer, body: &Mobile) -> Result<()> {
    let Mobile { layout, trajectories: [coarse, fine], reading, .. } = body;
    writer.words([layout.layers.len() as u64])?;
    layout.layers.iter().try_for_each(|layer| write_layer(writer, layer))?;
    writer.words([layout.panels.len() as u64])?;
    for (panel, edge) in layout.panels.iter().zip(&layout.edges) {
        let mark = match edge.mark {
            Mark::Fixed => [0, 0],
            Mark::Interface => [1, 0],
            Mark::Passive => [2, 0],
            Mark::Follower(component) => [3, component],
            Mark::Front(component) => [4, component],
        };
        writer.numbers(&[edge.x, panel.width, panel.map.power])?;
        writer.words([mark[0], mark[1], panel.map.side].map(|word| word as u64))?;
        for branch in &panel.branches {
            writer.words(match *branch {
                Branch::Above(count) => [0, count as u64],
                Branch::Resting(index) => [1, index as u64],
                Branch::Contact => [2, 0],
            })?;
        }
    }
    let Readout { values, fluxes, globals, value_errors, flux_errors } = &reading.readout;
    let lists = [
        &body.unseen,
        &coarse.y,
        &coarse.stored,
        &fine.y,
        &fine.stored,
        &reading.edges,
        values,
        fluxes,
        globals,
        value_errors,
        flux_errors,
    ];
    lists.into_iter().try_for_each(|list| writer.numbers(list))
}

fn read_layout(reader: &mut Reader, model: &Model) -> Result<Layout> {
    let count = model.count();
    let layers = (0..reader.count(LEAST_WORDS)?).map(|_| read_layer(reader, count)).collect::<Result<Vec<_>>>()?;
    let (mut edges, mut panels) = (Vec::new(), Vec::new());
    let mut layers_begun = 0;
    for _ in 0..reader.count(LEAST_WORDS)? {
        let [x, width, power] = reader.doubles()?;
        let [mark, component, side] = reader.words()?.map(|word| word as usize);
        let marks = [Mark::Fixed, Mark::Interface, Mark::Passive, Mark::Follower(component), Mark::Front(component)];
        let mark =
            *marks.get(mark).filter(|_| component < count).ok_or_else(|| reader.damaged("an edge is not valid"))?;
        layers_begun += usize::from(mark.is_fixed());
        let layer = layers.get(layers_begun.wrapping_sub(1)).filter(|layer| !mark.is_fixed() || layer.ends[0] == x);
        let layer = layer.ok_or_else(|| reader.damaged("a layer is not valid"))?;
        reader.require(x.is_finite() && width > 0.0 && power > 0.0 && side < 2, "a panel is not valid")?;
        let branch = |(own, thresholds): (usize, &Vec<Threshold>)| match reader.words()?.map(|word| word as usize) {
            [0, count] if count <= thresholds.len() => Ok(Branch::Above(count)),
            [1, index] if index < thresholds.len() => Ok(Branch::Resting(index)),
            [2, 0] if model.problems[own].has_obstacle() => Ok(Branch::Contact),
            _ => Err(reader.damaged("a branch is not valid, or the system has lost its obstacle")),
        };
        let branches = layer.thresholds.iter().enumerate().map(branch).collect::<Result<_>>()?;
        edges.push(Edge { x, mark });
        panels.push(Panel { width, map: Map { side, power }, layer: layers_begun - 1, branches });
    }
    let interfaces = edges.iter().filter(|edge| edge.mark == Mark::Interface).map(|edge| &edge.x);
    let covers =
        edges.first() == Some(&Edge { x: model.interval.a, mark: Mark::Fixed }) && layers_begun == layers.len();
    reader.require(covers && interfaces.eq(&model.interfaces), "their panels do not cover the interval")?;
    edges.push(Edge { x: model.interval.b, mark: Mark::Fixed });
    Ok(Layout { edges, panels, layers: Arc::new(layers) })
}

pub fn read(reader: &mut Reader, model: &Model, is_loose: bool, values: Vec<[f64; 2]>) -> Result<Mobile> {
    let layout = read_layout(reader, model)?;
    let (count, panels) = (model.count(), layout.panels.len());
    let unseen = reader.numbers(count)?;
    let mut trajectory = |index: usize| {
        let order = orders(is_loose)[index].0;
        let y = reader.finite(Numbering::new(&layout, order).len())?;
        let stored = reader.finite((count * panels * order.nodes + panels + 1).next_multiple_of(LOW))?;
        Ok::<_, crate::Error>(Trajectory { y, stored })
    };
    let trajectories = [trajectory(0)?, trajectory(1)?];
    let edges = reader.finite(panels + 1)?;
    let readout = Readout {
        values: reader.finite(count * panels * HIGH)?,
        fluxes: reader.unchecked(count * panels * HIGH)?,
        globals: reader.unchecked(5 * count)?,
        value_errors: reader.numbers(count * panels)?,
        flux_errors: reader.unchecked(count * panels)?,
    };
    let reading = Reading { edges, maps: layout.panels.iter().map(|panel| panel.map).collect(), readout };
    Ok(Mobile { is_loose, layout: Arc::new(layout), trajectories, reading, values, unseen })
}
