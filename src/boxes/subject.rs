//! The functions that are searched between the nodes, and the points at which that is done.

use super::callbacks::{Arguments, Callback, product};
use super::level::Level;
use super::line::{Line, State, Table, derivatives, state_on};
use super::model::{Datum, Law};
use super::sides::Piece;
use super::transfer::cardinals;
use crate::elements::Place;
use crate::error::Result;
use crate::grid::End;
use crate::limits;
use crate::numerics::tensor::Operator;
use crate::problem::Part;
use crate::search::product_lattice;
use std::ops::Range;

/// A probe lies this share of a panel's width inside an inner edge, and inside an end, where data may blow up.
const PROBE_MARGINS: [f64; 2] = [1e-10, 1e-6];
/// It is at least this many roundings of `x` inside.
const PROBE_ROUNDINGS: f64 = 4.0;

#[derive(Clone, Copy, PartialEq)]
pub enum Subject {
    Part(Part),
    Load,
    Initial,
    /// The piece of a side with this number.
    Side(usize),
}

/// A point of the search along one axis.
pub struct Site {
    /// The part that holds it, counted from the scan's first, and the share of that part which it stands for.
    pub part: usize,
    pub share: f64,
    /// The weights of that part's nodes in their interpolant there.
    pub weights: Vec<f64>,
}

/// Some panels of one axis, or one of its ends, with their nodes and the points between them.
pub struct Scan {
    pub nodes: Table,
    /// The nodes of a part, and the number of the first among those of the whole axis.
    pub count: usize,
    pub first: usize,
    pub points: Table,
    pub sites: Vec<Site>,
    /// The number of sites that are points of the lattice. The others are probes.
    pub lattice: usize,
}

impl Scan {
    /// A jump between an edge and its nearest node is unseen by both orders, so each edge has a *probe* too.
    fn new(line: &Line, panels: Range<usize>, lattice: &[f64]) -> Result<Self> {
        let (space, interval, count) = (&line.space, &line.space.interval, line.space.order.nodes);
        let own = line.ranges[panels.start].start..line.ranges[panels.end - 1].end;
        let mut nodes = line.table(line.nodes.places[own.clone()].to_vec())?;
        nodes.x.copy_from_slice(&line.nodes.x[own.clone()]);
        nodes.per_slope.copy_from_slice(&line.nodes.per_slope[own.clone()]);
        let (mut x, mut places, mut sites) = (Vec::new(), Vec::new(), Vec::new());
        let mut add = |at: f64, part: usize, width: f64| {
            let (span, panel) = (space.parts().span(part), space.panel_of(part));
            let distance = interval.distance(span.end, at);
            x.push(at);
            places.push(Place { panel, t: space.grid.span(panel).t_at(distance) });
            let share = (width / span.width()).min(1.0);
            sites.push(Site { part: part - own.start / count, share, weights: cardinals(line, span.t_at(distance)) });
        };
        let mut lattice_points = 0;
        for &at in lattice {
            let part = Place::of(space.parts(), interval, at).panel;
            if own.contains(&(part * count)) {
                add(at, part, interval.length / lattice.len() as f64);
                lattice_points += 1;
            }
        }
        for (panel, side) in panels.flat_map(|panel| End::BOTH.map(|side| (panel, side))) {
            let (span, range) = (space.grid.span(panel), &line.ranges[panel]);
            let (edge, is_graded) = (span.edge_facing(side), range.len() > count || span.map != 1.0);
            let is_end = edge == 0 && span.touches_end() && !line.is_periodic;
            // At an end with a map, data are singular as a rule, and the nodes crowd anyway.
            if edge == 0 && span.touches_end() && is_graded {
                continue;
            }
            let rounding = PROBE_ROUNDINGS * interval.rounding(span.end, span.inner);
            let margin = (PROBE_MARGINS[usize::from(is_end)] * span.width()).max(rounding).min(0.5 * span.width());
            let at = interval.inner_position(span.end, [span.outer + margin, span.inner - margin][edge]);
            let part = [range.start, range.end - 1][side.index()] / count;
            add(at, part, 0.5 * (1.0 + space.basis.nodes[0]) * space.parts().span(part).width());
        }
        let points = Table { x, ..line.table(places)? };
        Ok(Self { nodes, count, first: own.start, points, sites, lattice: lattice_points })
    }

    fn at_end(line: &Line, end: End) -> Result<Self> {
        let table = || {
            let table = line.table(vec![line.edge(line.grid().nth_from(end, 0), end)])?;
            Ok::<_, crate::Error>(Table { x: vec![line.space.interval.end(end)], per_slope: vec![0.0], ..table })
        };
        let sites = vec![Site { part: 0, share: 1.0, weights: vec![1.0] }];
        Ok(Self { nodes: table()?, count: 1, first: 0, points: table()?, sites, lattice: 1 })
    }

    pub fn parts(&self) -> usize {
        self.nodes.len() / self.count
    }

    pub fn panel_of(&self, part: usize) -> usize {
        self.nodes.places[part * self.count].panel
    }

    /// The matrix from values at the nodes to their interpolants at the sites.
    pub fn interpolation(&self) -> Result<Operator> {
        let mut operator = Operator::zero(self.sites.len(), self.nodes.len());
        let mut row = 0;
        for run in self.sites.chunk_by(|one, next| one.part == next.part) {
            operator.add([row, run[0].part * self.count], [run.len(), self.count], |i, j| run[i].weights[j])?;
            row += run.len();
        }
        Ok(operator)
    }
}

/// The coordinates of the lattice along each axis, unless the callbacks are declared smooth.
pub fn lattice(level: &Level) -> Result<Option<Vec<Vec<f64>>>> {
    product_lattice(&level.lines().map(|line| &line.space.interval), 2)
}

/// Some subjects that lie on the same points: the interior, or one piece of a side.
pub struct Region {
    pub scans: [Scan; 2],
    pub subjects: Vec<Subject>,
}

/// Points on a product, with `u` and its derivatives there.
pub struct Sampled {
    pub coordinates: [Vec<f64>; 2],
    pub state: State,
}

impl Sampled {
    pub fn new(tables: [&Table; 2], y: &[f64]) -> Result<Self> {
        let state = state_on(tables, y)?;
        let [along_x, along_y] = derivatives(tables, &state)?;
        let [u, ..] = state;
        Ok(Self { coordinates: product(&tables[0].x, &tables[1].x)?, state: [u, along_x, along_y] })
    }

    pub fn at(&self, t: f64) -> Arguments<'_> {
        Arguments {
            coordinates: self.coordinates.each_ref().map(Vec::as_slice),
            t,
            state: self.state.each_ref().map(Vec::as_slice),
        }
    }
}

impl Region {
    /// Those of a level that have any of some kinds of subject.
    pub fn all(level: &Level, lattice: &[Vec<f64>], is_wanted: impl Fn(Subject) -> bool) -> Result<Vec<Self>> {
        let inside = Part::ALL.map(Subject::Part).into_iter().chain([Subject::Load, Subject::Initial]);
        let subjects: Vec<Subject> = inside.filter(|&own| own.callback(level).is_some() && is_wanted(own)).collect();
        let scan = |axis: usize, panels: Range<usize>| Scan::new(&level.lines[axis], panels, &lattice[axis]);
        let mut regions = Vec::new();
        if !subjects.is_empty() {
            regions.push(Self { scans: [scan(0, 0..level.panels()[0])?, scan(1, 0..level.panels()[1])?], subjects });
        }
        for (number, piece) in level.sides.pieces.iter().enumerate() {
            if matches!(piece.datum, Datum::Function(_)) && is_wanted(Subject::Side(number)) {
                let mut scans =
                    [Scan::at_end(&level.lines[piece.axis], piece.end)?, scan(1 - piece.axis, piece.panels.clone())?];
                scans.swap(0, piece.axis);
                regions.push(Self { scans, subjects: vec![Subject::Side(number)] });
            }
        }
        Ok(regions)
    }

    pub fn nodes(&self, y: &[f64]) -> Result<Sampled> {
        Sampled::new(self.scans.each_ref().map(|scan| &scan.nodes), y)
    }

    /// The values of a field of the nodes on the product of two parts.
    pub fn on_cell(&self, field: &[f64], parts: [usize; 2]) -> Result<Vec<f64>> {
        let [first, second] = &self.scans;
        let mut values = limits::with_capacity(first.count * second.count)?;
        for row in field.chunks(first.nodes.len()).skip(parts[1] * second.count).take(second.count) {
            values.extend_from_slice(&row[parts[0] * first.count..][..first.count]);
        }
        Ok(values)
    }
}

impl Subject {
    fn callback<'m, 'a>(self, level: &Level<'m, 'a>) -> Option<&'m Callback<'a>> {
        match self {
            Self::Part(part) => level.model.part(part),
            Self::Load => level.model.load.as_ref(),
            Self::Initial => level.model.initial.as_ref(),
            Self::Side(_) => None,
        }
    }

    pub fn piece<'l, 'm, 'a>(self, level: &'l Level<'m, 'a>) -> Option<&'l Piece<'m, 'a>> {
        if let Self::Side(number) = self { Some(&level.sides.pieces[number]) } else { None }
    }

    /// Whether it may change in time.
    pub fn sees_time(self, level: &Level) -> bool {
        match self.piece(level) {
            Some(piece) => level.model.is_stretch(piece.datum),
            None => matches!(self, Self::Part(_)),
        }
    }

    /// Whether it states a value of `u`.
    pub fn is_value(self, level: &Level) -> bool {
        self == Self::Initial || self.piece(level).is_some_and(|piece| matches!(piece.law, Law::Value { .. }))
    }

    /// Its columns at some points.
    pub fn sample(self, level: &Level, at: &Arguments) -> Result<Vec<f64>> {
        match (self.callback(level), self.piece(level)) {
            (Some(callback), _) => callback.call(at),
            (_, Some(piece)) => {
                piece.stated(level.model, at.coordinates[1 - piece.axis], at.t, [at.state[0], at.state[2 - piece.axis]])
            }
            _ => Ok(Vec::new()),
        }
    }
}
