//! A grid with the terms sampled for both trajectories, and the pool of those that cells share.

use super::method::{Method, Shape, cardinals, modes_at};
use super::transfer::Union;
use super::vector::Buffer;
use crate::elements::{Geometry, Model, Order, Space, Start, sample_start};
use crate::error::{Number, Result, fail};
use crate::grid::{End, Grid, Joint, Span};
use crate::limits;
use crate::numerics::elementary::power;
use crate::numerics::{HIGH, add_scaled, dot};
use crate::problem::Term;

/// A finer grid from the pool is taken in place of a new one if it has at most this share more panels.
const SPARE_PANELS: f64 = 0.25;
/// So many of the latest grids are looked at for that.
pub const RECENT: usize = 256;

/// The samples at a node. All but the first two are weighted for quadrature, as those of a [`Space`] are.
#[derive(Clone, Copy, Default)]
pub struct Node {
    pub x: f64,
    /// `dt/dx`.
    pub per_slope: f64,
    pub volume: f64,
    pub w: f64,
    pub p: f64,
    pub c: f64,
    pub q: f64,
    pub f: f64,
}

/// What joins a panel to the next: `u(x-) - ratio u(x+) = resistance G(x-)` and `G(x+) - G(x-) = source`, where `G` is the
/// flux times the area.
#[derive(Clone, Copy)]
pub struct Link {
    pub ratio: f64,
    pub resistance: f64,
    pub source: f64,
}

/// One trajectory's samples, in the order of `x`.
pub struct Samples {
    pub nodes: Vec<Node>,
    /// Each panel's matrix of `w`, in all lanes.
    pub mass: Buffer,
    /// The integral of each mode, with `x^m dx`.
    pub volumes: Vec<f64>,
    /// The modes of the problem's initial state, which may jump between panels.
    pub initial: Vec<f64>,
    /// Where its first steady solve starts.
    pub guess: Vec<f64>,
}

pub struct Mesh {
    /// The elements' own samples on the grid, at their most nodes.
    pub space: Space,
    pub links: Vec<Link>,
    pub samples: [Samples; 2],
    /// At both edges of each panel, what turns `k` and the slope by `t` into `-G`.
    pub conductances: Vec<[f64; 2]>,
    pub unions: Vec<Option<Union>>,
}

/// A span's own `t`, which rises away from its end, as one that rises with `x`, or the converse.
pub fn turned(span: &Span, t: f64) -> f64 {
    t * span.end.sign()
}

/// The distance from its end of the point on a span with this `t`, which rises with `x`.
pub fn distance_at(span: &Span, t: f64) -> f64 {
    span.inner * power(span.s_at(turned(span, t)), span.map)
}

/// The parts of a span in the order of `x`. They keep its map, so they hold all of its polynomials.
pub fn cut(span: &Span, at: f64, joint: Joint) -> [Span; 2] {
    span.cut_with(at, joint).map(|part| Span { map: span.map, ..part })
}

/// A space's nodes on a panel, in the order of `x`.
fn nodes_of(space: &Space, panel: usize) -> Vec<Node> {
    let sign = space.grid.span(panel).end.sign();
    let node = |i: usize| Node {
        x: space.geometry(Geometry::X)[i],
        per_slope: sign * space.geometry(Geometry::PerSlope)[i],
        volume: space.geometry(Geometry::Volume)[i],
        w: space.term(Term::W)[i],
        p: space.term(Term::P)[i],
        c: sign * space.term(Term::C)[i],
        q: space.term(Term::Q)[i],
        f: space.term(Term::Rhs)[i],
    };
    let all = space.on_panel(0, panel).map(node);
    if sign > 0.0 { all.collect() } else { all.rev().collect() }
}

/// A shape's nodes on a span with no map. Their weights integrate each term times any of their own polynomials as those
/// of a finer rule do. If that leaves a weight of `p` or `w` that is not positive, each weight moves to the nearest node.
fn moved(model: &Model, span: &Span, shape: &Shape, (fine, t): (&[Node], &[f64])) -> Vec<Node> {
    let gather = |shares: &dyn Fn(f64) -> [f64; HIGH]| {
        let place = |&t: &f64| model.interval.inner_position(span.end, distance_at(span, t));
        let blank = |t| Node { x: place(t), per_slope: fine[0].per_slope, ..Node::default() };
        let mut nodes: Vec<Node> = shape.t.iter().map(blank).collect();
        for (from, &t) in fine.iter().zip(t) {
            for (node, share) in nodes.iter_mut().zip(shares(t)) {
                node.volume += share * from.volume;
                node.w += share * from.w;
                node.p += share * from.p;
                node.c += share * from.c;
                node.q += share * from.q;
                node.f += share * from.f;
            }
        }
        nodes
    };
    let nodes = gather(&|t| cardinals(&shape.t, t));
    if nodes.iter().all(|node| node.p > 0.0 && node.w >= 0.0) {
        return nodes;
    }
    gather(&|t| {
        let nearest = shape.t.windows(2).filter(|pair| pair[0] + pair[1] < 2.0 * t).count();
        std::array::from_fn(|node| f64::from(node == nearest))
    })
}

/// The constant that the values at some nodes lack to store an amount.
pub fn lacking(amount: f64, nodes: &[Node], values: &[f64]) -> f64 {
    let capacity: f64 = nodes.iter().map(|node| node.w).sum();
    if capacity > 0.0 { (amount - stored_by(nodes, values)) / capacity } else { 0.0 }
}

pub fn stored_by(nodes: &[Node], values: &[f64]) -> f64 {
    nodes.iter().zip(values).map(|(node, value)| node.w * value).sum()
}

impl Samples {
    fn new(model: &Model, method: &Method, shape: &Shape, finest: &Space) -> Result<Self> {
        let (modes, count) = (shape.modes, shape.nodes);
        let own = match method.is_smooth {
            true => None,
            false => Some(Space::new(model, finest.grid.try_clone()?, Order { nodes: count, modes })?),
        };
        let panels = finest.panels();
        let mut nodes = limits::with_capacity(panels * count)?;
        let mut mass = limits::filled(0.0, panels * modes * modes)?;
        let mut initial = limits::filled(0.0, panels * modes)?;
        let mut volumes = limits::filled(0.0, panels * modes)?;
        let measure = model.interval.measure() / model.interval.unit;
        let mut guess = limits::filled(0.0, panels * modes)?;
        for (panel, span) in finest.grid.spans().iter().enumerate() {
            let fine = nodes_of(finest, panel);
            let here = match &own {
                Some(space) => nodes_of(space, panel),
                None => moved(model, span, shape, (&fine, finest.basis.nodes)),
            };
            for (node, &t) in here.iter().zip(&shape.t) {
                let at = modes_at(t);
                add_scaled(&mut volumes[panel * modes..][..modes], measure * node.volume, &at);
                for (index, entry) in mass[panel * modes * modes..][..modes * modes].iter_mut().enumerate() {
                    *entry += node.w * at[index / modes] * at[index % modes];
                }
            }
            let sample = |start: Start, t: &[f64]| {
                let mut values = sample_start(model, start, &[*span], t)?;
                if span.end == End::Right {
                    values.reverse();
                }
                Ok::<_, crate::Error>(values)
            };
            let mut values = sample(Start::Initial, &shape.t)?;
            let own = &mut initial[panel * modes..][..modes];
            shape.project(&values, own);
            if values.iter().any(|&value| value != values[0]) {
                // Every grid starts with the same amount.
                shape.synthesise(own, &mut values);
                own[0] += lacking(stored_by(&fine, &sample(Start::Initial, finest.basis.nodes)?), &here, &values);
            }
            shape.project(&sample(Start::Guess, &shape.t)?, &mut guess[panel * modes..][..modes]);
            nodes.extend(here);
        }
        Ok(Self { nodes, mass: Buffer::splat(&mass)?, volumes, initial, guess })
    }
}

impl Mesh {
    pub fn new(model: &Model, method: &Method, grid: Grid) -> Result<Self> {
        let space = Space::new(model, grid, Order { nodes: HIGH, modes: HIGH })?;
        let is_negative = |term: Term| space.term(term).iter().position(|&weight| weight < 0.0);
        if let Some(node) = is_negative(Term::P).or(is_negative(Term::W)) {
            let x = Number(space.geometry(Geometry::X)[node]);
            fail!(Unsupported, "p or w is negative at x = {x:.6}, which cells do not serve. Use an evolution.");
        }
        let link = |panel: usize| match space.interface_after(panel) {
            None => Link { ratio: 1.0, resistance: 0.0, source: 0.0 },
            Some(number) => {
                let stated = model.problems[0].interface(model.interfaces[number]);
                let area = model.interval.area(End::Right, model.interval.distance(End::Right, stated.x));
                Link { ratio: stated.ratio, resistance: stated.resistance / area, source: stated.source * area }
            }
        };
        let links = limits::collect((0..space.panels() - 1).map(link))?;
        let of_panel = |panel: usize| {
            let weights = nodes_of(&space, panel).into_iter().zip(space.basis.weights);
            let density: Vec<f64> = weights.map(|(node, weight)| node.p / weight).collect();
            // Where `p` is no polynomial, the nearest node must do.
            [(0, density[0]), (1, density[HIGH - 1])].map(|(edge, nearest)| {
                let value = dot(space.basis.extrapolate[edge], &density);
                if (0.9..1.1).contains(&(value / nearest)) { value } else { nearest }
            })
        };
        let conductances = limits::collect((0..space.panels()).map(of_panel))?;
        let [fine, coarse] = method.shapes.each_ref().map(|shape| Samples::new(model, method, shape, &space));
        let unions = limits::collect(space.grid.spans().windows(2).map(|pair| Union::of(pair, method)))?;
        Ok(Self { samples: [fine?, coarse?], space, links, conductances, unions })
    }

    #[inline]
    pub fn panels(&self) -> usize {
        self.conductances.len()
    }

    pub fn spans(&self) -> &[Span] {
        self.space.grid.spans()
    }

    /// Whether every edge of some spans is one of its own.
    fn refines(&self, spans: &[Span]) -> bool {
        let mut own = self.spans().iter();
        spans.iter().all(|span| own.any(|own| own.end == span.end && own.inner == span.inner && own.map == span.map))
    }
}

/// Cells that share a mesh are stepped together, so there should be few.
#[derive(Default)]
pub struct Pool {
    pub meshes: Vec<Mesh>,
}

impl Pool {
    /// The number of a mesh with these spans, or with a few more.
    pub fn find(&mut self, model: &Model, method: &Method, spans: &[Span]) -> Result<u32> {
        self.find_within(model, method, spans, ((1.0 + SPARE_PANELS) * spans.len() as f64) as usize)
    }

    /// The same with at most so many panels.
    pub fn find_within(&mut self, model: &Model, method: &Method, spans: &[Span], most: usize) -> Result<u32> {
        let recent = self.meshes.iter().enumerate().rev().take(RECENT);
        let serving = recent.filter(|(_, mesh)| (spans.len()..=most).contains(&mesh.panels()) && mesh.refines(spans));
        if let Some((number, _)) = serving.min_by_key(|(_, mesh)| mesh.panels()) {
            return Ok(number as u32);
        }
        self.add(Mesh::new(model, method, Grid::of(spans.iter().copied())?)?)
    }

    pub fn add(&mut self, mesh: Mesh) -> Result<u32> {
        limits::reserve(&mut self.meshes, 1)?;
        self.meshes.push(mesh);
        Ok(self.meshes.len() as u32 - 1)
    }
}

impl std::ops::Index<u32> for Pool {
    type Output = Mesh;

    #[inline]
    fn index(&self, number: u32) -> &Mesh {
        &self.meshes[number as usize]
    }
}
