//! One axis at one order: its quadrature, and the tables that evaluate its functions.
//!
//! Slopes are derivatives by a panel's own coordinate `t`, which stay finite at a mapped end.

use crate::elements::{Geometry, Legendre, Node, Order, Place, Space};
use crate::error::{Number, Result, fail};
use crate::grid::{End, Grid, Span};
use crate::limits;
use crate::numerics::HIGH;
use crate::numerics::elementary::power;
use crate::numerics::tensor::{Operator, Orientation};
use crate::problem::Term;
use crate::separable::{Axis, Numbering, checked_places};
use std::ops::Range;

/// The functions of an axis at some points.
pub struct Table {
    pub x: Vec<f64>,
    pub places: Vec<Place>,
    /// `dt/dx`.
    pub per_slope: Vec<f64>,
    /// From coefficients to values, and to slopes.
    pub operators: [Operator; 2],
}

/// `u` and its slope along each axis, on a product of points.
pub type State = [Vec<f64>; 3];

impl Table {
    /// The table at some places, which must not be a mapped end if `per_slope` is used.
    pub fn new(space: &Space, numbering: &Numbering, places: Vec<Place>) -> Result<Self> {
        let (interval, span) = (&space.interval, |place: &Place| space.grid.span(place.panel));
        let x = places.iter().map(|place| interval.inner_position(span(place).end, distance(span(place), place.t)));
        let per_slope = places.iter().map(|place| {
            let span = span(place);
            let rate = 0.5 * span.map * span.range().1 * span.inner * power(span.s_at(place.t), span.map - 1.0);
            span.end.sign() / (rate * interval.unit)
        });
        let operators =
            [numbering.evaluation(&places, Legendre::modes)?, numbering.evaluation(&places, Legendre::slopes)?];
        Ok(Self { x: limits::collect(x)?, per_slope: limits::collect(per_slope)?, operators, places })
    }

    pub fn len(&self) -> usize {
        self.x.len()
    }
}

/// The distance of a point on a span from the span's end.
pub fn distance(span: &Span, t: f64) -> f64 {
    if span.map == 1.0 {
        span.outer + 0.5 * (1.0 + t) * span.width()
    } else {
        span.inner * power(span.s_at(t), span.map)
    }
}

/// The values of some coefficients on the product of two tables.
pub fn values_on([first, second]: [&Table; 2], y: &[f64]) -> Result<Vec<f64>> {
    second.operators[0].turn(Orientation::Plain, &first.operators[0].turn(Orientation::Plain, y)?)
}

/// The same with their slopes.
pub fn state_on([first, second]: [&Table; 2], y: &[f64]) -> Result<State> {
    let along = |table: &Table, kind: usize, y: &[f64]| table.operators[kind].turn(Orientation::Plain, y);
    let values = along(first, 0, y)?;
    Ok([along(second, 0, &values)?, along(second, 0, &along(first, 1, y)?)?, along(second, 1, &values)?])
}

/// The derivatives by `x` and by `y` that such slopes stand for.
pub fn derivatives([first, second]: [&Table; 2], state: &State) -> Result<[Vec<f64>; 2]> {
    let mut du = [limits::copied(&state[1])?, limits::copied(&state[2])?];
    for (j, &per_slope) in second.per_slope.iter().enumerate() {
        let row = j * first.len()..(j + 1) * first.len();
        du[0][row.clone()].iter_mut().zip(&first.per_slope).for_each(|(du, per_slope)| *du *= per_slope);
        du[1][row].iter_mut().for_each(|du| *du *= per_slope);
    }
    Ok(du)
}

/// What multiplies each term at the nodes, in the quadrature of the weak form.
pub struct Weights {
    pub volume: Vec<f64>,
    /// That of the added flux, which is tested with slopes.
    pub section: Vec<f64>,
    pub p: Vec<f64>,
    pub c: Vec<f64>,
    pub q: Vec<f64>,
    pub w: Vec<f64>,
}

pub struct Line {
    pub space: Space,
    pub numbering: Numbering,
    pub is_periodic: bool,
    pub nodes: Table,
    /// The nodes of each panel.
    pub ranges: Vec<Range<usize>>,
    pub weights: Weights,
    /// Their transposes sum weighted values against each test function, and against its slope.
    pub tests: [Operator; 2],
    /// The Gauss points of each whole panel, at which functions are fitted.
    pub gauss: Table,
    /// Those and its edges, at which results are compared.
    pub checked: Table,
    /// The modes and their slopes at each node.
    modes: Vec<[[f64; HIGH]; 2]>,
}

impl Line {
    pub fn new(axis: &Axis, grid: &Grid, order: Order) -> Result<Self> {
        let space = Space::new(&axis.model, grid.try_clone()?, order)?;
        let negative = |term: Term| Some((term, space.term(term).iter().position(|&sample| sample < 0.0)?));
        if let Some((term, node)) = [Term::P, Term::W].into_iter().find_map(negative) {
            let (name, x) = (term.name(), Number(space.geometry(Geometry::X)[node]));
            fail!(Unsupported, "{name} is negative at x = {x:.6}. The equation must be elliptic, with p > 0.");
        }
        let numbering = Numbering::new(&space, &axis.model.problems[0].interfaces);
        let all = space.nodes()?;
        let each = |value: &dyn Fn(&Node) -> f64| limits::collect(all.iter().map(value));
        let term = |term: Term| each(&|node| space.weight(term, node));
        let weights = Weights {
            volume: limits::copied(space.geometry(Geometry::Volume))?,
            section: each(&|node| space.geometry(Geometry::Section)[node.index] * node.rate)?,
            p: term(Term::P)?,
            c: term(Term::C)?,
            q: term(Term::Q)?,
            w: term(Term::W)?,
        };
        let mut nodes = Table::new(&space, &numbering, limits::collect(all.iter().map(|node| node.place))?)?;
        nodes.x.copy_from_slice(space.geometry(Geometry::X));
        nodes.per_slope = each(&|node| space.geometry(Geometry::PerSlope)[node.index] * node.rate)?;
        let panels = all.chunk_by(|one, next| one.place.panel == next.place.panel);
        let ranges: Vec<Range<usize>> = panels.map(|own| own[0].index..own[0].index + own.len()).collect();
        let modes = limits::collect(all.iter().map(|node| [node.legendre.modes(), node.legendre.slopes()]))?;
        let mut tests = [0; 2].map(|_| Operator::zero(all.len(), numbering.len()));
        for (range, block) in ranges.iter().zip(&numbering.blocks) {
            for (kind, test) in tests.iter_mut().enumerate() {
                let entry = |i: usize, j: usize| modes[range.start + i][kind][block.modes[j]];
                test.add([range.start, block.first], [range.len(), block.modes.len()], entry)?;
            }
        }
        let place = |i: usize| Place { panel: i / order.nodes, t: space.basis.nodes[i % order.nodes] };
        let gauss = Table::new(&space, &numbering, limits::collect((0..grid.len() * order.nodes).map(place))?)?;
        let checked = Table::new(&space, &numbering, checked_places(grid, space.basis.nodes)?)?;
        let is_periodic = axis.model.is_periodic();
        Ok(Self { space, numbering, is_periodic, nodes, ranges, weights, tests, gauss, checked, modes })
    }

    /// The number of coefficients. Around a ring, the last repeats the first.
    pub fn len(&self) -> usize {
        self.numbering.len()
    }

    pub fn panels(&self) -> usize {
        self.ranges.len()
    }

    pub fn grid(&self) -> &Grid {
        &self.space.grid
    }

    pub fn table(&self, places: Vec<Place>) -> Result<Table> {
        Table::new(&self.space, &self.numbering, places)
    }

    /// The place of a panel's left or right edge.
    pub fn edge(&self, panel: usize, side: End) -> Place {
        Place { panel, t: [-1.0, 1.0][self.grid().span(panel).edge_facing(side)] }
    }

    /// The `x` of that edge.
    pub fn edge_x(&self, panel: usize, side: End) -> f64 {
        let span = self.grid().span(panel);
        self.space.interval.position(span.end, [span.outer, span.inner][span.edge_facing(side)])
    }

    /// A panel's test function (kind 0) or its slope (kind 1) at a node. A trial function is the block's scale times that.
    #[inline(always)]
    pub fn function(&self, kind: usize, node: usize, local: usize) -> f64 {
        self.modes[node][kind][self.numbering.blocks[self.nodes.places[node].panel].modes[local]]
    }

    /// The values at a panel's left and right edges, of the interpolant of some values at its Gauss points.
    pub fn limits(&self, panel: usize, values: &[f64]) -> [f64; 2] {
        End::BOTH.map(|side| {
            // Relative to one point, a constant is extrapolated exactly.
            let weights = self.space.basis.extrapolate[self.grid().span(panel).edge_facing(side)];
            values[0] + weights.iter().zip(values).map(|(weight, value)| weight * (value - values[0])).sum::<f64>()
        })
    }

    /// The bubbles, by their degree, of a function with some values at a panel's left and right edges and Gauss points.
    pub fn bubbles(&self, panel: usize, mut edges: [f64; 2], values: &[f64]) -> [f64; HIGH] {
        if self.grid().span(panel).end == End::Right {
            edges.reverse();
        }
        self.space.basis.bubbles_between(edges, values)
    }

    /// The coefficients of a function with values at the Gauss points of those panels that are `used`. Where two of them
    /// disagree at an edge, it takes the mean. Other coefficients are 0.
    pub fn fit(&self, values: &[f64], used: &dyn Fn(usize) -> bool) -> Result<Vec<f64>> {
        let (blocks, count) = (&self.numbering.blocks, self.space.order.nodes);
        let own = |panel: usize| &values[panel * count..][..count];
        let limits =
            |panel: usize| used(panel).then(|| self.limits(panel, own(panel)).map(|u| u / blocks[panel].scale));
        let limits: Vec<Option<[f64; 2]>> = (0..self.panels()).map(limits).collect();
        let mut y = limits::filled(0.0, self.len())?;
        for edge in 0..=self.panels() {
            let before = edge.checked_sub(1).or(self.is_periodic.then(|| self.panels() - 1));
            let after = Some(edge).filter(|&edge| edge < self.panels()).or(self.is_periodic.then_some(0));
            let left = before.and_then(|panel| Some(limits[panel]?[1]));
            let right = after.and_then(|panel| Some(limits[panel]?[0]));
            let jump = before.and_then(|panel| blocks[panel].jump);
            let value = match (left, right) {
                (Some(left), Some(right)) if jump.is_none() => 0.5 * (left + right),
                _ => right.or(left).unwrap_or(0.0),
            };
            y[self.numbering.at_edge(edge)] = value;
            if let (Some(jump), Some(left)) = (jump, left) {
                y[jump] = left - value;
            }
        }
        (0..self.panels()).filter(|&panel| used(panel)).for_each(|panel| self.fit_inside(panel, values, &mut y));
        Ok(y)
    }

    /// Fits a panel's bubbles to such values, between the coefficients at its edges. If those miss the function, the last
    /// bubbles show it.
    pub fn fit_inside(&self, panel: usize, values: &[f64], y: &mut [f64]) {
        let (block, count) = (&self.numbering.blocks[panel], self.space.order.nodes);
        let edges = [y[block.first], y[block.last] + block.jump.map_or(0.0, |jump| y[jump])];
        let bubbles = self.bubbles(panel, edges.map(|v| v * block.scale), &values[panel * count..][..count]);
        (2..self.space.order.modes).for_each(|mode| y[block.first + mode - 1] = bubbles[mode] / block.scale);
    }

    /// The integral of each function over the normalised area.
    pub fn integrals(&self) -> Result<Vec<f64>> {
        self.nodes.operators[0].turn(Orientation::Transposed, &self.weights.volume)
    }

    /// The matrix that takes the coefficients of a lower order on the same grid to these.
    pub fn raising(&self, lower: &Self) -> Result<Operator> {
        self.numbering.raising(&lower.numbering)
    }

    /// The conductance of a panel with `k = 1`.
    pub fn conductance(&self, panel: usize) -> f64 {
        0.25 * self.weights.p[self.ranges[panel].clone()].iter().sum::<f64>()
    }

    /// The sum of some weights over a panel's nodes.
    pub fn total(&self, weights: &[f64], panel: usize) -> f64 {
        weights[self.ranges[panel].clone()].iter().sum()
    }
}
