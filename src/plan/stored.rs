//! What a plan keeps of each panel.

use crate::collocation::System;
use crate::grid::{End, Span};
use crate::numerics::{HIGH, Nodal};

/// One panel's system, whose `f` is that of a factor of 1 at every node.
pub struct Stored {
    pub span: Span,
    pub system: System<HIGH>,
    /// The index in a column of the panel's leftmost node.
    pub offset: usize,
    /// What divides a blow-up out of the factor, at each node.
    pub reducer: Nodal<HIGH>,
}

impl Stored {
    /// The index in a column of a node, counted from the outer edge.
    pub fn index(&self, node: usize) -> usize {
        self.offset + if self.span.end == End::Left { node } else { HIGH - 1 - node }
    }
}
