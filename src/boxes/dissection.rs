//! The order of elimination on a product of panels: nested dissection (George, SIAM J. Numer. Anal. 10, 1973).
//!
//! Each cell eliminates its interior. Two neighbouring blocks of cells then join, and eliminate the line between them,
//! until one block is left. All that work is on dense matrices.

use super::line::Line;
use crate::error::Result;
use crate::limits;
use std::ops::Range;

/// A fixed coefficient has no place in a front.
pub const FIXED: usize = usize::MAX;

pub enum Origin {
    /// The product of two panels, with the place in the front of each of its functions, and the offsets of those that
    /// are fixed.
    Cell { panels: [usize; 2], places: Vec<usize>, fixed: Vec<(usize, usize)> },
    /// The last two blocks that have not been joined, with the place of each unknown that they leave.
    Blocks([Vec<usize>; 2]),
}

/// The unknowns of one front.
pub struct Block {
    /// Their offsets in a vector. Those that it eliminates come first.
    pub offsets: Vec<usize>,
    pub eliminated: usize,
    pub origin: Origin,
}

struct Dissector<'d> {
    lines: [&'d Line; 2],
    is_fixed: &'d [bool],
    /// For each axis and coefficient, the first and the last panel that have it.
    supports: [Vec<[usize; 2]>; 2],
    /// The place of each unknown in the front that is being made.
    places: Vec<usize>,
    blocks: Vec<Block>,
}

/// The fronts, each after those that it joins.
pub fn dissect(lines: [&Line; 2], is_fixed: &[bool]) -> Result<Vec<Block>> {
    let supports = lines.map(|line| {
        let mut supports = vec![[usize::MAX, 0]; line.len()];
        for (panel, block) in line.numbering.blocks.iter().enumerate() {
            for index in (block.first..=block.last).map(|index| around(line, index)) {
                supports[index] = [supports[index][0].min(panel), panel];
            }
        }
        supports
    });
    let places = limits::filled(FIXED, is_fixed.len())?;
    let blocks = limits::with_capacity(2 * lines[0].panels() * lines[1].panels())?;
    let mut dissector = Dissector { lines, is_fixed, supports, places, blocks };
    dissector.divide(lines.map(|line| 0..line.panels()))?;
    Ok(dissector.blocks)
}

/// The coefficient that stands for one: around a ring, the first stands for the last.
fn around(line: &Line, index: usize) -> usize {
    if line.is_periodic && index + 1 == line.len() { 0 } else { index }
}

impl Dissector<'_> {
    /// Adds the fronts of some cells, and returns the unknowns that they leave.
    fn divide(&mut self, panels: [Range<usize>; 2]) -> Result<Vec<usize>> {
        let axis = usize::from(panels[1].len() > panels[0].len());
        let block = if panels[axis].len() == 1 {
            let all = self.offsets_of_cell([panels[0].start, panels[1].start])?;
            let free = all.iter().copied().filter(|&offset| !self.is_fixed[offset]);
            let (offsets, eliminated) = self.arrange(free.collect(), &panels);
            let places = limits::collect(all.iter().map(|&offset| self.places[offset]))?;
            let fixed = all.into_iter().enumerate().filter(|&(_, offset)| self.is_fixed[offset]).collect();
            Block {
                offsets,
                eliminated,
                origin: Origin::Cell { panels: [panels[0].start, panels[1].start], places, fixed },
            }
        } else {
            let middle = panels[axis].start + panels[axis].len() / 2;
            let mut halves = [panels.clone(), panels.clone()];
            (halves[0][axis].end, halves[1][axis].start) = (middle, middle);
            let [first, second] = halves;
            let left = [self.divide(first)?, self.divide(second)?];
            let (offsets, eliminated) = self.arrange(left.concat(), &panels);
            let places = left.map(|own| own.iter().map(|&offset| self.places[offset]).collect());
            Block { offsets, eliminated, origin: Origin::Blocks(places) }
        };
        let left = limits::copied(&block.offsets[block.eliminated..]);
        self.blocks.push(block);
        left
    }

    fn offsets_of_cell(&self, panels: [usize; 2]) -> Result<Vec<usize>> {
        let [first, second] = [0, 1].map(|axis| &self.lines[axis].numbering.blocks[panels[axis]]);
        let count = first.modes.len();
        limits::collect((0..count * second.modes.len()).map(|local| {
            let i = around(self.lines[0], first.first + local % count);
            i + self.lines[0].len() * around(self.lines[1], second.first + local / count)
        }))
    }

    /// Puts those unknowns first that no other cell has, notes the places of all, and counts the first.
    fn arrange(&mut self, mut offsets: Vec<usize>, panels: &[Range<usize>; 2]) -> (Vec<usize>, usize) {
        let width = self.lines[0].len();
        let is_inside =
            |axis: usize, index: usize| self.supports[axis][index].iter().all(|own| panels[axis].contains(own));
        offsets.sort_unstable();
        offsets.dedup();
        let (mut offsets, rest): (Vec<usize>, Vec<usize>) =
            offsets.into_iter().partition(|offset| is_inside(0, offset % width) && is_inside(1, offset / width));
        let eliminated = offsets.len();
        offsets.extend(rest);
        offsets.iter().enumerate().for_each(|(place, &offset)| self.places[offset] = place);
        (offsets, eliminated)
    }
}
