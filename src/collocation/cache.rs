//! The stated terms on each slot of a mesh, kept for when the mesh is factored again.

use super::sample::Sampled;
use crate::error::Result;
use crate::grid::Span;
use crate::limits::{self, Few};
use crate::problem::Equation;

pub struct Cache<const K: usize>(Few<Sampled<K>, 2>);

impl<const K: usize> Cache<K> {
    #[inline(always)]
    pub fn new() -> Self {
        Self(Few::new())
    }

    /// Samples a span into a slot, unless that holds it already, and says whether it did. Slots are filled in order.
    #[inline]
    pub fn refresh(&mut self, slot: usize, equation: &Equation, span: &Span) -> Result<bool> {
        if slot == self.0.len() {
            limits::make_room(&mut self.0, slot + 1)?;
            self.0.push(Sampled::BLANK);
        } else if self.0[slot].nodes.span == *span {
            return Ok(false);
        }
        self.0[slot].sample(equation, span).map(|()| true)
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }

    pub fn slots(&self) -> &[Sampled<K>] {
        &self.0
    }
}
