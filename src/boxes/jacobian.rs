//! The linearised weak form: its coefficients at the nodes, and the matrices that they give on a cell.

use super::dissection::FIXED;
use super::front::Scalar;
use super::line::Line;
use super::sides::Exchange;
use crate::error::Result;
use crate::limits;
use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};

/// For a test function's value, slope along `x` and slope along `y`, and the same three of a trial function: what multiplies
/// their product at each node. It is empty if it is 0.
pub type Form = [[Vec<f64>; 3]; 3];

#[derive(Default)]
pub struct Jacobian {
    pub stiffness: Form,
    /// Only its first row is used.
    pub mass: Form,
    pub exchanges: Vec<Exchange>,
    /// The derivatives of what is stored by the value and the slopes. All are empty if it is `u`.
    pub storage: [Vec<f64>; 3],
    /// The least and the greatest derivative of the source by `u`.
    pub source_slopes: [f64; 2],
    /// Whether any part depends on a slope.
    pub uses_slopes: bool,
}

/// For each panel, and each kind of test and of trial function along its axis: their products at its nodes. The test
/// function varies fastest, and the node slowest.
pub struct Products(Vec<[[Vec<f64>; 2]; 2]>);

impl Products {
    pub fn new(line: &Line) -> Result<Self> {
        let of_panel = |panel: usize| {
            let (nodes, block) = (line.ranges[panel].clone(), &line.numbering.blocks[panel]);
            let count = block.modes.len();
            let table = |test: usize, trial: usize| {
                let mut table = limits::with_capacity(count * count * nodes.len())?;
                for node in nodes.clone() {
                    let tests: Vec<f64> = (0..count).map(|i| block.scale * line.function(test, node, i)).collect();
                    for trial in (0..count).map(|k| line.function(trial, node, k)) {
                        table.extend(tests.iter().map(|test| test * trial));
                    }
                }
                Ok::<_, crate::Error>(table)
            };
            Ok([[table(0, 0)?, table(0, 1)?], [table(1, 0)?, table(1, 1)?]])
        };
        (0..line.panels()).map(of_panel).collect::<Result<_>>().map(Self)
    }
}

/// The stiffness and the mass of one cell. The indices are those of the test and the trial function along `x`, and then
/// along `y`, and the first varies fastest.
#[derive(Default)]
pub struct CellMatrices {
    counts: [usize; 2],
    matrices: [Vec<f64>; 2],
    has_mass: bool,
    half: Vec<f64>,
}

impl CellMatrices {
    /// Sums over the nodes along one axis at a time, which costs the fifth power of the order and not the sixth.
    pub fn assemble(
        &mut self,
        jacobian: &Jacobian,
        (lines, products): ([&Line; 2], [&Products; 2]),
        panels: [usize; 2],
        has_mass: bool,
    ) -> Result<()> {
        self.counts = [0, 1].map(|axis| lines[axis].numbering.blocks[panels[axis]].modes.len());
        self.has_mass = has_mass;
        let pairs = self.counts.map(|count| count * count);
        let nodes = [0, 1].map(|axis| lines[axis].ranges[panels[axis]].clone());
        let table = |axis: usize, test: usize, trial: usize| {
            let own = &products[axis].0[panels[axis]][usize::from(test == axis + 1)][usize::from(trial == axis + 1)];
            MatRef::from_column_major_slice(own, pairs[axis], nodes[axis].len())
        };
        self.half.resize(pairs[0] * nodes[1].len(), 0.0);
        let forms = [&jacobian.stiffness, &jacobian.mass];
        for (form, matrix) in forms.into_iter().zip(&mut self.matrices).take(1 + usize::from(has_mass)) {
            limits::refill(matrix, pairs[0] * pairs[1], 0.0)?;
            // The terms that have the same functions along `y` share the second sum.
            for tests in [0..2, 2..3] {
                for trials in [0..2, 2..3] {
                    let mut sum = Accum::Replace;
                    for (test, trial) in tests.clone().flat_map(|test| trials.clone().map(move |trial| (test, trial))) {
                        if !form[test][trial].is_empty() {
                            let all = MatRef::from_column_major_slice(
                                &form[test][trial],
                                lines[0].nodes.len(),
                                lines[1].nodes.len(),
                            );
                            let own = all.submatrix(nodes[0].start, nodes[1].start, nodes[0].len(), nodes[1].len());
                            let half = MatMut::from_column_major_slice_mut(&mut self.half, pairs[0], nodes[1].len());
                            matmul(
                                half,
                                std::mem::replace(&mut sum, Accum::Add),
                                table(0, test, trial),
                                own,
                                1.0,
                                Par::Seq,
                            );
                        }
                    }
                    if matches!(sum, Accum::Add) {
                        let half = MatRef::from_column_major_slice(&self.half, pairs[0], nodes[1].len());
                        let out = MatMut::from_column_major_slice_mut(matrix, pairs[0], pairs[1]);
                        matmul(out, Accum::Add, half, table(1, tests.start, trials.start).transpose(), 1.0, Par::Seq);
                    }
                }
            }
        }
        for exchange in jacobian.exchanges.iter().filter(|exchange| exchange.panel == panels[exchange.axis]) {
            let (axis, along) = (exchange.axis, 1 - exchange.axis);
            let local = exchange.index - lines[axis].numbering.blocks[exchange.panel].first;
            let steps = [1, pairs[0]];
            let first = local * (self.counts[axis] + 1) * steps[axis];
            for (kind, by) in exchange.by.iter().enumerate().filter(|(_, by)| !by.is_empty()) {
                let products = products[along].0[panels[along]][0][kind].chunks(pairs[along]);
                for (&weight, products) in by[nodes[along].clone()].iter().zip(products) {
                    let entries = self.matrices[0][first..].iter_mut().step_by(steps[along]);
                    entries.zip(products).for_each(|(entry, product)| *entry += weight * product);
                }
            }
        }
        Ok(())
    }

    /// Writes the column of `stiffness + shift mass` for one of the cell's functions, with each row at its place.
    #[inline]
    pub fn write_column<T: Scalar>(&self, local: usize, shift: T, places: &[usize], column: &mut [T]) {
        let [nx, ny] = self.counts;
        let (k, l) = (local % nx, local / nx);
        for (j, places) in places.chunks_exact(nx).enumerate() {
            let first = nx * (k + nx * (j + ny * l));
            let stiffness = &self.matrices[0][first..][..nx];
            let mass = &self.matrices[usize::from(self.has_mass)][first..][..nx];
            for ((&place, &stiffness), &mass) in places.iter().zip(stiffness).zip(mass) {
                if place != FIXED {
                    column[place] = T::of(stiffness) + shift.scaled(mass);
                }
            }
        }
    }
}
