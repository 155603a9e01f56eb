//! A fixed mesh as plain matrices: each panel's response to its nodal values, and the sweep's factors.

use super::stored::Stored;
use crate::collocation::{Collocation, Edge, Green, Mesh, Sweep};
use crate::error::Result;
use crate::grid::{End, Grid, Joint, blind_width};
use crate::numerics::simd::{Simd, with_simd};
use crate::numerics::{EPS, HIGH, Nodal, Rule, Tail};
use crate::{interrupt, limits};

/// A batch has no iterative refinement, so each panel may add this much rounding.
const ROUNDING_PER_PANEL: f64 = 0.25 * EPS;

/// Rows for the accuracy check: the last coefficients of `v` and of `w`, then the factor at both edges.
pub const CHECKS: usize = 16;
pub const TAIL: usize = 6;
const EDGE_ROW: usize = 2 * TAIL;

/// The row of the factor at a panel's right edge. It alternates, so that neighbours hold a shared edge in the same row.
pub fn right_row(number: usize) -> usize {
    EDGE_ROW + number % 2
}

/// What one cause adds to `u` at the nodes, in the order of `x`, and to the checks.
#[derive(Clone, Copy)]
pub struct Response {
    pub u: Nodal<HIGH>,
    pub checks: Nodal<CHECKS>,
}

/// What the final pass needs of a panel.
pub struct Block {
    /// To each nodal value, then to the input `w` and the input `v`.
    pub responses: [Response; HIGH + 2],
    /// The indices of the edges that give those inputs.
    pub inputs: [usize; 2],
    /// Weights of the checks' magnitudes in a bound on the error that takes every series for a rough one.
    pub worst_case: Nodal<CHECKS>,
    /// The effect on `u` of errors in `v` and in `w`: on this panel, and beyond it.
    pub within: [f64; 2],
    pub beyond: [f64; 2],
    /// The error per unit of a hidden jump from the panel before, in the second half of the checks.
    pub jump_weight: Nodal<8>,
}

pub struct Blocks {
    pub grid: Grid,
    pub blocks: Vec<Block>,
    /// For each panel, the changes of `v` and of `w` across it per unit of each nodal value.
    pub changes: Vec<[Nodal<HIGH>; 2]>,
    /// The sweep's factors.
    pub edges: Vec<Edge>,
    /// `u` per unit of `v` at each edge.
    pub value_scales: Vec<f64>,
    /// The relative rounding error of any column.
    pub rounding: f64,
}

impl Blocks {
    pub fn new(mesh: &Mesh<HIGH>, stored: &[Stored], rounding: f64) -> Result<Self> {
        let grid = &mesh.grid;
        let mut sweep = Sweep::default();
        sweep.factor(mesh, &mesh.outline.boundaries)?;
        let mut green = Green::default();
        green.find(mesh, &sweep)?;
        let mut blocks = limits::with_capacity(mesh.len())?;
        let mut changes = limits::filled([Nodal::ZERO; 2], mesh.len())?;
        let mut hidden_before = None;
        for (number, stored) in stored.iter().enumerate() {
            interrupt::poll()?;
            let panel = mesh.panel(number);
            let [within, beyond] = [green.within(mesh, number), green.beyond(mesh, number)]
                .map(|of| [of.of_v[0], of.of_w[0] * panel.norms.transmission]);
            let worst = |row: usize| {
                if row < EDGE_ROW { Tail::WORST_FACTOR * (within[row / TAIL] + beyond[row / TAIL]) } else { 0.0 }
            };
            let hidden = |side: End| {
                let node = (HIGH - 1) * panel.span.edge_facing(side);
                blind_width::<HIGH>() * stored.system.f[node].abs() * (within[1] + beyond[1])
            };
            let mut jump_weight = Nodal::ZERO;
            jump_weight[right_row(number + 1) - CHECKS / 2] =
                hidden_before.map_or(0.0, |before| hidden(End::Left).max(before));
            hidden_before = (grid.joint_after(number) == Joint::Smooth).then(|| hidden(End::Right));
            let (w_edge, v_edge) = panel.input_edges();
            blocks.push(Block {
                responses: [Response { u: Nodal::ZERO, checks: Nodal::ZERO }; HIGH + 2],
                inputs: [w_edge, v_edge].map(|edge| grid.edges(number)[edge]),
                worst_case: Nodal(std::array::from_fn(worst)),
                within,
                beyond,
                jump_weight,
            });
            with_simd!(|simd| respond(simd, mesh, number, stored, &mut blocks[number].responses, &mut changes[number]));
        }
        let value_scale = |edge: usize| {
            let (end, distance) = grid.edge_position(edge);
            mesh.outline.frame(end).value_scale(distance)
        };
        Ok(Self {
            grid: grid.try_clone()?,
            blocks,
            changes,
            edges: limits::collect(sweep.edges.iter().copied())?,
            value_scales: limits::collect((0..grid.edge_count()).map(value_scale))?,
            rounding: rounding + ROUNDING_PER_PANEL * mesh.len() as f64,
        })
    }
}

/// Writes a panel's responses, and the changes across it that each nodal value makes.
#[inline(always)]
fn respond<S: Simd>(
    simd: S,
    mesh: &Mesh<HIGH>,
    number: usize,
    stored: &Stored,
    responses: &mut [Response; HIGH + 2],
    changes: &mut [Nodal<HIGH>; 2],
) {
    let panel = mesh.panel(number);
    let rule = Rule::<HIGH>::get();
    let frame = mesh.outline.frame(panel.span.end);
    let (w_edge, v_edge) = panel.input_edges();
    let scale = panel.span.nodes::<S, HIGH>(simd).power(simd, frame.sigma);
    let mut system = stored.system.clone();
    system.enter(simd, frame, &panel.span);
    let mut collocation = Collocation::blank();
    collocation.factor(simd, panel, &system);
    let mut units = [Nodal::ZERO; HIGH];
    (0..HIGH).for_each(|node| units[node][node] = -stored.system.f[node]);
    collocation.solve(&mut units);
    for cause in 0..HIGH + 2 {
        let place = if cause < HIGH { stored.index(cause) - stored.offset } else { cause };
        let response = &mut responses[place];
        let (mut step, slope) = match units.get(cause) {
            Some(unit) => (*unit, *unit * system.a),
            None => panel.response(simd, cause - HIGH),
        };
        let v = rule.from[v_edge].integrate.times(simd, &slope);
        if cause < HIGH {
            if let Some(added) = &system.added_flux {
                step = step - added.e * v;
            }
            changes[0][place] = slope.dot(simd, &rule.weight) * if panel.mirrored { 1.0 } else { -1.0 };
            changes[1][place] = step.dot(simd, &rule.from[w_edge].across);
            for (side, row) in [(End::Left, right_row(number + 1)), (End::Right, right_row(number))] {
                response.checks[row] =
                    rule.from[panel.span.edge_facing(side)].extrapolate[cause] * stored.reducer[cause];
            }
        }
        response.u = (v + f64::from(cause == HIGH + 1)) * scale;
        if panel.span.end == End::Right {
            response.u.reverse();
        }
        response.checks[..TAIL].copy_from_slice(&rule.antiseries.times(simd, &slope)[HIGH - TAIL..]);
        response.checks[TAIL..EDGE_ROW].copy_from_slice(&rule.from[w_edge].lift.times(simd, &step)[HIGH - TAIL..]);
    }
}
