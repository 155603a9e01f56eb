//! A fixed mesh as plain matrices: each panel's response to its nodal values, and the sweep as linear recurrences.

use super::panels::Stored;
use crate::adaptive::Green;
use crate::discrete::{Junction, Mesh, Panel, Relation, State, Sweep, System};
use crate::error::Result;
use crate::limits;
use crate::mesh::{End, Joint};
use crate::numerics::simd::{Simd, with_simd};
use crate::numerics::{EPS, HIGH, Nodal, Rule, Tail};

/// Rows for the accuracy check: the last coefficients of `v` and of `w`, then the factor at both edges.
pub const CHECKS: usize = 16;
pub const TAIL: usize = 6;
const EDGE_ROW: usize = 2 * TAIL;

/// The row of the factor at a panel's inner edge. It alternates, so that neighbours hold a shared edge in the same row.
pub fn inner_row(number: usize) -> usize {
    EDGE_ROW + number % 2
}

/// What one cause adds to `u` at the nodes, in the order of `x`, and to the checks.
#[derive(Clone, Copy)]
pub struct Response {
    pub u: Nodal<HIGH>,
    pub checks: Nodal<CHECKS>,
}

/// What the sweep needs of a panel.
pub struct Link {
    pub offset: usize,
    /// The changes of `v` and of `w` across the panel per unit of each nodal value.
    pub changes: [Nodal<HIGH>; 2],
    /// The weights of `Relation::carry`, inward and outward.
    pub carries: [[f64; 3]; 2],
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
    /// The error per unit of disagreement with the panel before, in the second half of the checks.
    pub seam: Nodal<8>,
}

pub struct Blocks {
    pub links: Vec<Link>,
    pub blocks: Vec<Block>,
    /// The number of the right half's first panel.
    pub middle: usize,
    /// For each edge, `v` and then `w` per unit of the inward and of the outward `r`, and `u` per unit of `v`.
    pub edges: Vec<([[f64; 2]; 2], f64)>,
    /// For each half, its outward `r` at the middle per unit of the other half's inward one.
    pub junctions: [f64; 2],
    /// The error per unit of disagreement between the halves on the factor at the middle.
    pub middle_seam: f64,
    /// The relative rounding error of any column.
    pub rounding: f64,
}

impl Blocks {
    pub fn new(mesh: &Mesh<HIGH>, stored: &[Stored], rounding: f64) -> Result<Self> {
        let mut sweep = Sweep::default();
        sweep.carry(
            mesh,
            mesh.outline.boundaries.map(|end| Relation { g: end.g, h: end.h, ..Relation::default() }),
            |_| State::default(),
        )?;
        let mut green = Green::default();
        green.find(mesh, &sweep)?;
        let (mut links, mut blocks) = (limits::with_capacity(mesh.len())?, limits::with_capacity(mesh.len())?);
        let mut edges = limits::collect(sweep.edges.iter().map(|edge| {
            let (inward, outward, scale) = (&edge.inward, &edge.outward, 1.0 / edge.determinant());
            let v = if inward.h == 0.0 { [1.0 / inward.g, 0.0] } else { [outward.h * scale, -inward.h * scale] };
            ([v, [-outward.g * scale, inward.g * scale]], 0.0)
        }))?;
        let mut sides = limits::with_capacity(mesh.len())?;
        for (number, stored) in stored.iter().enumerate() {
            let (panel, outer) = (mesh.panel(number), mesh.outer_edge(number));
            let (frame, (w_edge, v_edge)) = (mesh.outline.frame(panel.span.end), panel.input_edges());
            (edges[outer].1, edges[outer + 1].1) =
                (frame.value_scale(panel.span.outer), frame.value_scale(panel.span.inner));
            let (responses, changes) = with_simd!(|simd| respond(simd, mesh, number, stored));
            let carries =
                [sweep.edges[outer].inward.carry(panel, 0).1, sweep.edges[outer + 1].outward.carry(panel, 1).1];
            links.push(Link { offset: stored.offset, changes, carries });

            let [within, beyond] = [green.within(mesh, number), green.beyond(mesh, number)]
                .map(|of| [of.of_v[0], of.of_w[0] * panel.norms.exposure]);
            let worst = |row: usize| {
                if row < EDGE_ROW { Tail::WORST_FACTOR * (within[row / TAIL] + beyond[row / TAIL]) } else { 0.0 }
            };
            let hidden =
                |node: usize| 2.0 * Rule::<HIGH>::get().rise[0] * stored.system.f[node].abs() * (within[1] + beyond[1]);
            sides.push([hidden(0), hidden(HIGH - 1)]);
            let (inputs, worst_case) = ([outer + w_edge, outer + v_edge], Nodal(std::array::from_fn(worst)));
            blocks.push(Block { responses, inputs, worst_case, within, beyond, seam: Nodal::ZERO });
        }
        let mut middle_seam = 0.0;
        for number in (0..mesh.len() - 1).filter(|&number| mesh.panel(number).span.joint == Joint::Smooth) {
            if number + 1 == mesh.middle {
                middle_seam = sides[number][1].max(sides[mesh.len() - 1][1]);
            } else {
                blocks[number + 1].seam[inner_row(number) - 8] = sides[number][1].max(sides[number + 1][0]);
            }
        }
        let junctions = End::BOTH
            .map(|end| Junction::leaving(mesh, end).relation(&sweep.edges[mesh.half_edges(end.other()).1].inward).1);
        // A batch has no second sweep, so rounding may add up from panel to panel.
        Ok(Self {
            links,
            blocks,
            middle: mesh.middle,
            edges,
            junctions,
            middle_seam,
            rounding: rounding + 0.25 * EPS * mesh.len() as f64,
        })
    }
}

/// A panel's responses, and the changes across it that each nodal value makes.
#[inline(always)]
fn respond<S: Simd>(
    simd: S,
    mesh: &Mesh<HIGH>,
    number: usize,
    stored: &Stored,
) -> ([Response; HIGH + 2], [Nodal<HIGH>; 2]) {
    let panel = mesh.panel(number);
    let (rule, frame, (w_edge, v_edge)) =
        (Rule::<HIGH>::get(), mesh.outline.frame(panel.span.end), panel.input_edges());
    let scale = panel.span.nodes::<S, HIGH>(simd).power(simd, frame.sigma);
    let mut system = stored.system.clone();
    system.enter(simd, frame, &panel.span);
    let (mut responses, mut changes) = ([Response { u: Nodal::ZERO, checks: Nodal::ZERO }; HIGH + 2], [Nodal::ZERO; 2]);
    for cause in 0..HIGH + 2 {
        let (place, (step, slope)) = if cause < HIGH {
            let (place, mut f) = (stored.index(cause) - stored.offset, Nodal::ZERO);
            f[cause] = stored.system.f[cause];
            let mut unit = Panel::BLANK;
            unit.factor(simd, panel.span, &System { f, ..system.clone() }, panel.norms, panel.mirrored, false);
            (changes[0][place], changes[1][place]) = (unit.dv[2], unit.dw[2]);
            (0..2).for_each(|edge| {
                responses[place].checks[inner_row(number + 1 + edge)] =
                    rule.from[edge].extrapolate[cause] * stored.reducer[cause]
            });
            (place, unit.response(simd, 2))
        } else {
            (cause, panel.response(simd, cause - HIGH))
        };
        let (response, u) = (
            &mut responses[place],
            (rule.from[v_edge].integrate.times(simd, &slope) + f64::from(cause == HIGH + 1)) * scale,
        );
        (0..HIGH).for_each(|node| response.u[stored.index(node) - stored.offset] = u[node]);
        response.checks[..TAIL].copy_from_slice(&rule.antiseries.times(simd, &slope)[HIGH - TAIL..]);
        response.checks[TAIL..EDGE_ROW].copy_from_slice(&rule.from[w_edge].lift.times(simd, &step)[HIGH - TAIL..]);
    }
    (responses, changes)
}
