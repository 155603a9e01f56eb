//! Numbers a space's modes so that each panel's are consecutive: an edge, its panel's bubbles, the next edge, and so on.
//!
//! The coefficients are those of `v = u / scale`, where the scale is divided by the ratio at each interface. So `v` is
//! continuous unless there is a resistance, and the matrices stay symmetric. At a resistance, the jump of `v` is one more
//! coefficient, which multiplies the hat on the left alone. The conductance then adds to one diagonal entry, and cannot
//! round others away however large it is.

use crate::elements::{Legendre, Place, Space};
use crate::error::Result;
use crate::grid::{End, Grid};
use crate::numerics::HIGH;
use crate::numerics::tensor::Operator;
use crate::problem::Interface;

/// The coefficients of one panel.
#[derive(Clone, Debug)]
pub struct Block {
    /// Those at its left edge and its right, and that of a jump at its right.
    pub first: usize,
    pub last: usize,
    pub jump: Option<usize>,
    /// The mode that each multiplies.
    pub modes: Vec<usize>,
    pub scale: f64,
    /// The ratio of an interface at its right edge, or 1.
    pub ratio: f64,
}

/// What a coefficient multiplies.
#[derive(Clone, Copy, Debug)]
pub struct Function {
    /// For a hat, the panel on its right if there is one.
    pub panel: usize,
    /// The degree of a bubble. It is less than 2 for a hat.
    pub mode: usize,
    pub scale: f64,
}

#[derive(Clone, Debug)]
pub struct Numbering {
    pub blocks: Vec<Block>,
    pub functions: Vec<Function>,
}

impl Numbering {
    pub fn new(space: &Space, interfaces: &[Interface]) -> Self {
        Self::of(&space.grid, space.order.modes, |panel| {
            let interface = space.interface_after(panel).map(|number| interfaces[number]);
            interface.map_or((false, 1.0), |interface| (interface.resistance.recip().is_finite(), interface.ratio))
        })
    }

    /// That of so many modes on a grid. `after` says whether `v` jumps at a panel's right edge, and the ratio there.
    pub fn of(grid: &Grid, count: usize, after: impl Fn(usize) -> (bool, f64)) -> Self {
        let mut blocks = Vec::new();
        let mut functions: Vec<Function> = Vec::new();
        let mut scale = 1.0;
        for (panel, span) in grid.spans().iter().enumerate() {
            let (jumps, ratio) = after(panel);
            let [left, right] = End::BOTH.map(|side| span.edge_facing(side));
            let modes: Vec<usize> =
                [left].into_iter().chain(2..count).chain(jumps.then_some(right)).chain([right]).collect();
            let before = functions.pop().map_or(scale, |shared| shared.scale);
            let first = functions.len();
            functions.extend(modes.iter().map(|&mode| Function { panel, mode, scale }));
            functions[first].scale = scale.max(before);
            let last = functions.len() - 1;
            blocks.push(Block { first, last, jump: jumps.then_some(last - 1), modes, scale, ratio });
            scale /= ratio;
        }
        Self { blocks, functions }
    }

    pub fn len(&self) -> usize {
        self.functions.len()
    }

    /// The coefficient at an end.
    pub fn at_end(&self, end: End) -> usize {
        end.index() * (self.len() - 1)
    }

    /// The coefficient at an edge, of which there is one more than panels. Their functions add up to 1.
    pub fn at_edge(&self, edge: usize) -> usize {
        self.blocks.get(edge).map_or(self.len() - 1, |block| block.first)
    }

    /// The matrix that takes the coefficients of a lower order on the same grid to these.
    pub fn raising(&self, lower: &Self) -> Result<Operator> {
        let mut raise = Operator::single(self.len(), lower.len(), [self.len() - 1, lower.len() - 1], 1.0)?;
        for (to, from) in self.blocks.iter().zip(&lower.blocks) {
            let size = [to.last - to.first, from.last - from.first];
            raise.add([to.first, from.first], size, |i, j| f64::from(to.modes[i] == from.modes[j]))?;
        }
        Ok(raise)
    }

    /// The matrix that gives `u` at some places, or with [`Legendre::slopes`] its derivative by `t`.
    pub fn evaluation(&self, places: &[Place], modes: fn(&Legendre) -> [f64; HIGH]) -> Result<Operator> {
        let mut operator = Operator::zero(places.len(), self.len());
        let mut row = 0;
        for run in places.chunk_by(|one, next| one.panel == next.panel) {
            let block = &self.blocks[run[0].panel];
            let rows = crate::limits::collect(run.iter().map(|place| modes(&Legendre::at(place.t))))?;
            let size = [run.len(), block.modes.len()];
            operator.add([row, block.first], size, |i, j| block.scale * rows[i][block.modes[j]])?;
            row += run.len();
        }
        Ok(operator)
    }
}
