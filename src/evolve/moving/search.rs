//! The search between the nodes and the stages. It freezes the state, so it needs only a fixed grid that resolves the data.

use super::control::MovingRun;
use crate::error::{Error, Result};
use crate::evolve::search::{Finding, Frozen, Samples};
use crate::evolve::stepper::Step;
use crate::evolve::{Ending, Verdict};
use crate::grid::Joint;

/// A run starts again for so many narrow features. More are those of one that moves.
const MOST_EDGES: usize = 200;

impl MovingRun<'_, '_> {
    pub(super) fn samples<'s>(&'s self, step: &'s Step) -> Result<Option<Samples<'s>>> {
        let (probe, level) = (&self.own.probe, &self.coarse.level);
        if !probe.equations.is_transient || !probe.equations.callbacks.are_in_equations() {
            return Ok(None);
        }
        let stage = self.coarse.radau.stages() / 2;
        let (fields, y) = (&self.coarse.fields[stage], self.coarse.stage(stage));
        let mut frozen = Frozen { u: Vec::new(), du: Vec::new(), globals: Vec::new() };
        // The fields are those of another grid after a failure.
        if fields.x.len() != level.numbering.points() {
            return Ok(None);
        }
        for component in 0..level.numbering.components {
            for panel in 0..probe.space.panels() {
                let node = fields.x.partition_point(|&x| x < probe.space.x_of(panel)).min(fields.x.len() - 1);
                let i = component * fields.x.len() + node;
                frozen.u.push(level.layout.bounds(node / level.numbering.order.nodes, component).clamp(fields.u[i]));
                frozen.du.push(fields.slope[i] / fields.stretch[node]);
            }
        }
        frozen.globals = level.globals(y, fields);
        Samples::of(probe, self.coarse.radau, step, frozen).map(Some)
    }

    pub(super) fn search(&mut self, step: &Step) -> Result<Option<Verdict>> {
        let Some(lattice) = self.course.lattice.filter(|lattice| lattice.tests(step)) else { return Ok(None) };
        let Some(samples) = self.samples(step)? else { return Ok(None) };
        let mut finding = lattice.search(&samples, false)?;
        // A stretch at rest ignores its data, so no error shows a pulse that only an inner stage has met.
        if finding.is_none() && samples.vary() && self.is_long(step) {
            let nodes = self.coarse.radau.nodes;
            for stage in (0..nodes.len() - 1).rev() {
                finding =
                    if self.wakes(&self.coarse, step, stage)? { Some(Finding::Event(nodes[stage])) } else { finding };
            }
        }
        Ok(match finding {
            Some(Finding::Event(fraction)) => {
                self.memory.barrier = self.clock.age + fraction * step.length;
                Some(Verdict::Rejected)
            }
            Some(Finding::Edges { edges, is_hidden: true }) => {
                let interval = &self.own.probe.space.interval;
                let known = self.course.edges.len();
                let is_known = |x: f64| {
                    self.coarse.level.layout.layers.iter().any(|layer| (layer.ends[0] - x).abs() <= interval.slack())
                };
                let is_new = |edge: &crate::search::Edge| edge.distance > 0.0 && !is_known(edge.x(interval));
                let new: Vec<_> = edges
                    .into_iter()
                    .filter(is_new)
                    .map(|edge| crate::search::Edge { joint: Joint::Jump, ..edge })
                    .collect();
                self.course.edges.extend(new);
                let failure = || {
                    Error::NotConverged("A narrow feature of a callback moves, which moving edges do not serve.".into())
                };
                let ending = if self.course.edges.len() > MOST_EDGES { Ending::Early(failure()) } else { Ending::Void };
                (self.course.edges.len() > known).then_some(Verdict::Ended(ending))
            }
            _ => None,
        })
    }
}
