//! The stiffness and the mass of one axis at one order.

use super::axis::{Axis, Imposed};
use super::line::Line;
use super::quadrature::{Node, Quadrature};
use super::tensor::Operator;
use crate::elements::Geometry;
use crate::error::{Error, Number, Result, fail};
use crate::grid::End;
use crate::numerics::HIGH;
use crate::problem::Term;
use crate::solution::Quantity;

/// The stiffness, in the parts that are treated apart, and the mass.
pub struct Forms {
    pub diffusion: Operator,
    /// That of `q` and of the sides' losses.
    pub reaction: Operator,
    pub convection: Operator,
    pub mass: Operator,
    /// Whether the reaction is negative anywhere.
    pub is_indefinite: bool,
}

impl Forms {
    pub fn new(axis: &Axis, quadrature: &Quadrature, line: &Line) -> Result<Self> {
        let space = &quadrature.space;
        for term in [Term::P, Term::W] {
            if let Some(node) = space.term(term).iter().position(|&sample| sample < 0.0) {
                let x = Number(space.geometry(Geometry::X)[node]);
                fail!(
                    Unsupported,
                    "{} is negative at x = {x:.6}. The equation must be elliptic, with p > 0.",
                    term.name()
                );
            }
        }
        let form = |term: Term| {
            let mut operator = Operator::zero(line.len(), line.len());
            let panels = quadrature.nodes.chunk_by(|node, next| node.place.panel == next.place.panel);
            for nodes in panels.filter(|nodes| nodes.iter().any(|node| space.term(term)[node.index] != 0.0)) {
                let mut columns = [[0.0; HIGH]; HIGH];
                for node in nodes {
                    let (test, trial, weight) = integrand(axis, quadrature, line, term, node)?;
                    for (column, trial) in columns[..line.modes].iter_mut().zip(trial) {
                        column.iter_mut().zip(test).for_each(|(sum, test)| *sum += test * (weight * trial));
                    }
                }
                operator
                    .add([line.first(nodes[0].place.panel); 2], [line.modes; 2], |row, column| columns[column][row])?;
            }
            Ok::<_, Error>(operator)
        };
        let mut forms = Self {
            diffusion: form(Term::P)?,
            reaction: form(Term::Q)?,
            convection: form(Term::C)?,
            mass: form(Term::W)?,
            is_indefinite: space.term(Term::Q).iter().any(|&sample| sample < 0.0),
        };
        for end in End::BOTH {
            if let Imposed::Flux { loss, .. } = axis.sides[end.index()].imposed
                && loss != 0.0
            {
                forms.reaction.add([line.end_index(end); 2], [1; 2], |_, _| loss)?;
                forms.is_indefinite |= loss < 0.0;
            }
        }
        Ok(forms)
    }

    /// The whole stiffness. Diffusion keeps its own blocks, which take a constant to exactly 0 however stiff they are.
    pub fn stiffness(&self) -> Operator {
        let mut stiffness = self.diffusion.clone();
        stiffness.add_all(&self.reaction);
        stiffness.add_all(&self.convection);
        stiffness
    }
}

/// The test functions, the trial functions and the weight with which a term is summed at a node.
fn integrand(
    axis: &Axis,
    quadrature: &Quadrature,
    line: &Line,
    term: Term,
    node: &Node,
) -> Result<([f64; HIGH], [f64; HIGH], f64)> {
    let weight = quadrature.space.term(term)[node.index];
    if !matches!(term, Term::P | Term::C) {
        return Ok((node.values, node.values, weight));
    }
    let slopes = line.weights(Quantity::Derivative, node.place).0.map(|slope| slope * node.rate);
    // The first weights were corrected for slopes that do not vanish at the end, as those on a mapped part do.
    let (part, own) = (node.index / line.nodes, node.index % line.nodes);
    let correction = match own {
        0 | 1 => axis.model.end_rule(0, term, quadrature.space.grid.span(part), line.nodes)?.factors[own],
        _ => 1.0,
    };
    Ok((if term == Term::P { slopes } else { node.values }, slopes, weight / correction))
}
