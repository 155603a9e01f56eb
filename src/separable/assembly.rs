//! Assembles the stiffness and the mass of one axis from its panels, sides and interfaces.

use super::axis::{Axis, Imposed};
use super::numbering::Numbering;
use crate::elements::{Geometry, Node, Space};
use crate::error::{Error, Number, Result, fail};
use crate::grid::End;
use crate::numerics::tensor::Operator;
use crate::problem::Term;

/// The stiffness, in the parts that are treated apart, and the mass.
pub struct Matrices {
    /// That of `p` and of the interfaces' resistances.
    pub diffusion: Operator,
    /// That of `q` and of the sides' losses.
    pub reaction: Operator,
    pub convection: Operator,
    pub mass: Operator,
    /// Whether the reaction is negative anywhere.
    pub is_indefinite: bool,
}

impl Matrices {
    pub fn new(axis: &Axis, space: &Space, nodes: &[Node], numbering: &Numbering) -> Result<Self> {
        let negative = |term: Term| space.term(term).iter().position(|&sample| sample < 0.0);
        if let Some((term, node)) = [Term::P, Term::W].into_iter().find_map(|term| Some((term, negative(term)?))) {
            let (name, x) = (term.name(), Number(space.geometry(Geometry::X)[node]));
            fail!(Unsupported, "{name} is negative at x = {x:.6}. The equation must be elliptic, with p > 0.");
        }
        let assemble = |term: Term| {
            let mut operator = Operator::zero(numbering.len(), numbering.len());
            let panels = nodes.chunk_by(|node, next| node.place.panel == next.place.panel);
            for (nodes, block) in panels.zip(&numbering.blocks) {
                if nodes.iter().any(|node| space.weight(term, node) != 0.0) {
                    let (columns, modes) = (space.matrix(term, nodes), &block.modes);
                    operator
                        .add([block.first; 2], [modes.len(); 2], |i, j| block.scale * columns[modes[j]][modes[i]])?;
                }
            }
            Ok::<_, Error>(operator)
        };
        let mut matrices = Self {
            diffusion: assemble(Term::P)?,
            reaction: assemble(Term::Q)?,
            convection: assemble(Term::C)?,
            mass: assemble(Term::W)?,
            is_indefinite: negative(Term::Q).is_some(),
        };
        for end in End::BOTH {
            if let Imposed::Flux { loss, .. } = axis.sides[end.index()].imposed
                && loss != 0.0
            {
                let at = numbering.at_end(end);
                matrices.reaction.add([at; 2], [1; 2], |_, _| loss * numbering.functions[at].scale)?;
                matrices.is_indefinite |= loss < 0.0;
            }
        }
        for (panel, block) in numbering.blocks.iter().enumerate() {
            if let (Some(jump), Some(number)) = (block.jump, space.interface_after(panel)) {
                let interface = axis.model.problems[0].interfaces[number];
                let conductance = axis.area(interface.x) / interface.resistance;
                matrices.diffusion.add([jump; 2], [1; 2], |_, _| block.scale * conductance)?;
            }
        }
        Ok(matrices)
    }

    /// The whole stiffness. Diffusion keeps its own blocks, which take a constant to exactly 0 however stiff they are.
    pub fn stiffness(&self) -> Operator {
        let mut stiffness = self.diffusion.clone();
        stiffness.add_all(&self.reaction);
        stiffness.add_all(&self.convection);
        stiffness
    }
}
