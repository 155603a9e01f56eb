//! One axis at one order: its matrices, its modes, and where it samples the data.
//!
//! The coarse order samples each part at its nodes, and then at a *probe* just inside each edge. A jump between an edge
//! and the nearest node is unseen by both orders' nodes, but then shows in their difference.

use super::assembly::Matrices;
use super::axis::{Axis, Side};
use super::numbering::Numbering;
use super::spectrum::Spectrum;
use crate::elements::{Geometry, Node, Space};
use crate::error::Result;
use crate::grid::{Grid, Span};
use crate::numerics::elementary::power;
use crate::numerics::tensor::Operator;
use crate::numerics::{HIGH, chebyshev};
use crate::problem::Term;

/// A probe lies this share of a part's width inside an inner edge, and inside an end, where data may blow up.
const PROBE_MARGINS: [f64; 2] = [1e-12, 1e-6];
/// It is at least this many roundings of `x` inside.
const PROBE_ROUNDINGS: f64 = 4.0;
/// A probe's weight, as a share of the nearest node's. It exceeds the stretch that the fine nodes do not see.
const PROBE_WEIGHT: f64 = 0.5;

/// The weights of a part's samples that give a probe's residual from the nodes' interpolant.
#[derive(Clone, Copy, Default)]
pub struct Probe {
    x: f64,
    pub of_value: [f64; HIGH],
    /// A load is smooth only with the rate of `x` as a factor.
    pub of_load: [f64; HIGH],
}

impl Probe {
    /// The probe at a part's outer edge (0) or inner edge (1).
    fn new(space: &Space, part: &Span, edge: usize) -> Self {
        let (interval, basis, nodes) = (&space.interval, space.basis, space.order.nodes);
        let is_end = [part.touches_end(), part.inner == interval.length][edge];
        let rounding = PROBE_ROUNDINGS * interval.rounding(part.end, part.inner);
        let margin = (PROBE_MARGINS[usize::from(is_end)] * part.width()).max(rounding).min(0.5 * part.width());
        let x = interval.inner_position(part.end, [part.outer + margin, part.inner - margin][edge]);
        let mut probe = Self { x, ..Self::default() };
        // At an end with a map, data are singular as a rule, and the nodes crowd anyway.
        if !is_end || part.map == 1.0 {
            let t = part.t_at(interval.distance(part.end, x));
            for (node, series) in basis.series.chunks(nodes).enumerate() {
                let rates = power(part.s_at(basis.nodes[node]) / part.s_at(t), part.map - 1.0);
                probe.of_value[node] = -chebyshev::value(series, t);
                probe.of_load[node] = rates * probe.of_value[node];
            }
            probe.of_value[nodes + edge] = 1.0;
            probe.of_load[nodes + edge] = 1.0;
        }
        probe
    }
}

pub struct Discrete {
    pub space: Space,
    pub nodes: Vec<Node>,
    pub numbering: Numbering,
    pub sides: [Side; 2],
    pub stiffness: Operator,
    pub mass: Operator,
    pub spectrum: Spectrum,
    /// The samples, of which each part has `stride`.
    pub x: Vec<f64>,
    pub stride: usize,
    /// Each part's two probes. At the fine order their weights are 0.
    pub probes: Vec<[Probe; 2]>,
    /// From samples to their integrals against each function, over the volume and weighted by `w`.
    pub source_test: Operator,
    pub side_test: Operator,
    /// The load of the interfaces' sources, as a column.
    pub sheets: Operator,
}

impl Discrete {
    /// `order` is 0 for the coarse one and 1 for the fine.
    pub fn new(axis: &Axis, grid: &Grid, order: usize) -> Result<Self> {
        let space = Space::new(&axis.model, grid.try_clone()?, axis.orders[order])?;
        let nodes = space.nodes()?;
        let interfaces = &axis.model.problems[0].interfaces;
        let numbering = Numbering::new(&space, interfaces);
        let matrices = Matrices::new(axis, &space, &nodes, &numbering)?;
        let spectrum = Spectrum::new(axis, grid, &numbering, &matrices)?;

        let count = space.order.nodes;
        let is_probed = order == 0;
        let stride = if is_probed { count + 2 } else { count };
        let blank = Operator::zero(numbering.len(), stride * space.parts().len());
        let (mut x, mut probes, mut tests) = (Vec::new(), Vec::new(), [blank.clone(), blank]);
        for (part, (span, nodes)) in space.parts().spans().iter().zip(nodes.chunks(count)).enumerate() {
            let own = [0, 1].map(|edge| if is_probed { Probe::new(&space, span, edge) } else { Probe::default() });
            x.extend(&space.geometry(Geometry::X)[space.on_panel(0, part)]);
            x.extend(own.iter().filter(|_| is_probed).map(|probe| probe.x));
            let block = &numbering.blocks[space.panel_of(part)];
            let values: Vec<_> = nodes.iter().map(|node| node.legendre.modes()).collect();
            for (test, weights) in tests.iter_mut().zip([space.geometry(Geometry::Volume), space.term(Term::W)]) {
                let weights = &weights[space.on_panel(0, part)];
                test.add([block.first, stride * part], [block.modes.len(), stride], |function, sample| {
                    let at = |node: usize| weights[node] * values[node][block.modes[function]];
                    // A residual acts at the nearest node, as at the edge itself a fixed side would absorb it.
                    let residuals = own[0].of_load[sample] * at(0) + own[1].of_load[sample] * at(count - 1);
                    PROBE_WEIGHT * residuals + if sample < count { at(sample) } else { 0.0 }
                })?;
            }
            probes.push(own);
        }
        let mut sheets = Operator::zero(numbering.len(), 1);
        for (panel, block) in numbering.blocks.iter().enumerate() {
            let interface = space.interface_after(panel).map(|number| interfaces[number]);
            if let Some(sheet) = interface.filter(|interface| interface.source != 0.0) {
                sheets.add([block.last, 0], [1; 2], |_, _| axis.area(sheet.x) * sheet.source)?;
            }
        }
        let [source_test, side_test] = tests;
        let (stiffness, mass, sides) = (matrices.stiffness(), matrices.mass, axis.sides);
        Ok(Self {
            space,
            nodes,
            numbering,
            sides,
            stiffness,
            mass,
            spectrum,
            x,
            stride,
            probes,
            source_test,
            side_test,
            sheets,
        })
    }

    /// The nodes' weights in an integral over the volume.
    pub fn weights(&self) -> &[f64] {
        self.space.geometry(Geometry::Volume)
    }

    /// The row that gives the integral of `u`.
    pub fn integrals(&self) -> Result<Operator> {
        let mut sums = vec![0.0; self.numbering.len()];
        self.source_test.for_each_entry(|function, sample, value| {
            sums[function] += value * self.numbering.blocks[self.space.panel_of(sample / self.stride)].scale;
        });
        Operator::dense(1, sums.len(), |_, function| sums[function])
    }
}
