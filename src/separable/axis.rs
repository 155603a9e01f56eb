//! What follows from one axis's problem before any solve: its sides, its interfaces, and where it can be cut.

use super::margins::NOISE;
use crate::elements::{Equations, Model, Order, Quadrature, Role, STEADY_ORDERS, Start, survey};
use crate::ends::SAME_EXPONENT;
use crate::error::{Error, Number, Result, fail};
use crate::grid::{End, Grid, Joint, Span};
use crate::limits;
use crate::numerics::elementary::power;
use crate::numerics::{LOW, MILD};
use crate::problem::{Condition, Interface, Problem, Statement, System, Term, Tolerance};
use crate::search::Search;

/// An axis with more breaks than this has short panels, which take lower orders.
const CROWDED: usize = 64;
const SHORT_ORDERS: [Order; 2] = [Order { nodes: LOW, modes: 8 }, Order { nodes: MILD, modes: 12 }];
/// At an end where `u` is free, a panel is at most this many times as stiff as the axis. The factors lose that many
/// roundings, and iterative refinement must win them back.
const STIFFEST_PANEL: f64 = 1e12;
/// A panel is at least this many roundings of `x` wide, so that data can tell its nodes apart.
const LEAST_ROUNDINGS: f64 = 256.0;
/// Toward an inner edge at which `u` is singular, this share of a panel is cut off.
const GRADING: f64 = 0.2;

/// How a side enters the weak form.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Imposed {
    Value,
    /// The inflow through the area is `gain * value - loss * u`.
    Flux {
        gain: f64,
        loss: f64,
    },
    /// `u` is a positive power of the distance.
    Vanishes,
    NoFlux,
    Periodic,
}

#[derive(Clone, Copy, Debug)]
pub struct Side {
    pub imposed: Imposed,
    /// The value that the axis states.
    pub value: f64,
    /// The multiple of that value that `u` is there, or 0. Unless it is imposed, it must be checked.
    pub factor: f64,
    /// The power of `s` with which `p dt/dx` goes there.
    pub conductance_power: f64,
}

impl Side {
    pub fn is_fixed(&self) -> bool {
        matches!(self.imposed, Imposed::Value | Imposed::Vanishes)
    }

    pub fn takes_flux(&self) -> bool {
        matches!(self.imposed, Imposed::Flux { .. })
    }
}

pub struct Axis<'a> {
    pub model: Model<'a>,
    pub sides: [Side; 2],
    /// The coarse order and the fine.
    pub orders: [Order; 2],
    pub first_grid: Grid,
}

impl<'a> Axis<'a> {
    pub fn new(stated: &Problem<'a>, has_function: [bool; 2], tolerance: Tolerance) -> Result<Self> {
        Self::with_orders(stated, has_function, tolerance, None)
    }

    /// The same with a coarse and a fine order of the caller's choice.
    pub fn with_orders(
        stated: &Problem<'a>,
        has_function: [bool; 2],
        tolerance: Tolerance,
        orders: Option<[Order; 2]>,
    ) -> Result<Self> {
        let mut problem = stated.try_clone()?;
        problem.terms[Term::Rhs as usize] = Statement::of(0.0);
        problem.initial = Statement::of(0.0);
        problem.guess = None;
        problem.set_tolerance(tolerance.relative, tolerance.absolute)?;
        if let Some(term) = [Term::P, Term::W].into_iter().find(|&term| problem.term(term).constant() == Some(0.0)) {
            fail!(Unsupported, "{} is 0, so nothing diffuses in some direction. Solve line by line.", term.name());
        }
        // The other axes act on this one through w, as a time derivative does.
        let system = System::new(&[&problem])?;
        let mut model = Model::new(&system, true)?;
        let interfaces = &model.problems[0].interfaces;
        let is_gap = |interface: &Interface| interface.resistance.is_infinite() || interface.sides != [1.0; 2];
        if model.warp.is_some() || interfaces.iter().any(is_gap) {
            fail!(Unsupported, "A term vanishes or blows up inside the interval. End the axis there.");
        }
        let ratio: f64 = interfaces.iter().map(|interface| interface.ratio).product();
        if model.is_periodic() && model.interval.geometry != 0.0 {
            fail!(Unsupported, "Periodic ends with a geometry have different areas. Put x^m into p, c, q and w.");
        }
        if model.is_periodic() && (ratio - 1.0).abs() > NOISE * interfaces.len() as f64 {
            let ratio = Number(ratio);
            fail!(Unsupported, "Around a ring, the interfaces' ratios must multiply to 1. They multiply to {ratio}.");
        }
        for end in End::BOTH {
            model.maps[end.index()] = map_at(&model, end);
        }
        model.quadrature = Quadrature::Graded;
        model.is_plain &= model.maps == [1.0; 2];
        let sides = [side(&model, End::Left, has_function[0])?, side(&model, End::Right, has_function[1])?];
        let orders = orders.unwrap_or(if model.breaks.len() > CROWDED { SHORT_ORDERS } else { STEADY_ORDERS });
        limits::check("The number of breakpoints and samples", model.breaks.len(), limits::MAX_AXIS_UNKNOWNS)?;
        let equations = Equations::new(&model, &system.callbacks);
        let first_grid = survey(&equations, Start::Initial, orders[0].modes, 0.0, &[])?;
        Ok(Self { model, sides, orders, first_grid })
    }

    pub fn has(&self, term: Term) -> bool {
        self.model.problems[0].term(term).constant() != Some(0.0)
    }

    /// The area at an `x`, relative to that at the right end.
    pub fn area(&self, x: f64) -> f64 {
        let interval = &self.model.interval;
        if interval.geometry == 0.0 { 1.0 } else { power(x / interval.b, interval.geometry) }
    }

    /// Whether a cut would leave panels that the factors can bear.
    pub fn can_cut(&self, span: &Span, at: f64) -> bool {
        let is_free_end = span.touches_end() && !self.sides[span.end.index()].is_fixed();
        let is_too_stiff = is_free_end && power(at, exponent_of_p(&self.model, span.end) - 1.0) > STIFFEST_PANEL;
        let narrowest = (at - span.outer).min(span.inner - at);
        let is_too_narrow = narrowest < LEAST_ROUNDINGS * self.model.interval.resolution(span.end, at);
        self.model.can_cut(span, at) && !is_too_stiff && !is_too_narrow
    }

    /// Where to cut a span to grade it toward its left or its right edge.
    pub fn graded_cut(&self, span: &Span, side: End) -> f64 {
        match span.edge_facing(side) {
            0 if span.touches_end() => span.natural_cut(),
            _ if span.joint == Joint::End => span.natural_cut(),
            0 => span.outer + GRADING * span.width(),
            _ => span.inner - GRADING * span.width(),
        }
    }

    /// Runs a search with this axis's rules.
    pub fn search<T>(&self, run: impl FnOnce(&mut Search) -> T) -> T {
        let can_cut = |span: &Span, at: f64| self.can_cut(span, at);
        run(&mut Search::new(&self.model.interval, &can_cut, [self.orders[1].nodes; 2], self.model.tightest()))
    }

    /// Cuts the first grid into equal parts until it has so many nodes, and refuses one that is too large.
    pub fn fill(&mut self, least_nodes: usize) -> Result<()> {
        let order = self.orders[1];
        let most = if self.has(Term::C) { limits::MAX_CONVECTIVE_UNKNOWNS } else { limits::MAX_AXIS_UNKNOWNS };
        let panels = least_nodes.div_ceil(order.nodes).max(self.first_grid.len());
        limits::check("The number of unknowns", panels.saturating_mul(order.modes - 1), most)?;
        let spans = match std::mem::take(&mut self.first_grid).spans() {
            [whole] if panels > 1 => whole.halves().to_vec(),
            spans => spans.to_vec(),
        };
        let mut parts = vec![1; spans.len()];
        for _ in spans.len()..panels {
            let width = |&panel: &usize| spans[panel].width() / parts[panel] as f64;
            let widest = (0..spans.len()).max_by(|i, j| width(i).total_cmp(&width(j))).unwrap_or(0);
            parts[widest] += 1;
        }
        for (span, parts) in spans.into_iter().zip(parts) {
            let mut rest = span;
            for part in 1..parts {
                let from_outer = if span.end == End::Left { part } else { parts - part };
                let [left, right] = rest.cut(span.outer + span.width() * from_outer as f64 / parts as f64);
                self.first_grid.push(left)?;
                rest = right;
            }
            self.first_grid.push(rest)?;
        }
        Ok(())
    }
}

/// Each axis's number, with each of its ends.
pub fn sides(dimensions: usize) -> impl Iterator<Item = (usize, End)> + Clone {
    (0..dimensions).flat_map(|index| End::BOTH.map(|end| (index, end)))
}

/// Says which axis an error is about.
pub fn naming(index: usize) -> impl Fn(Error) -> Error {
    move |error| error.reworded(|message| format!("Axis {index}: {message}"))
}

/// Whether the data may jump at a panel's left or right edge, inside the axis.
pub fn may_jump(grid: &Grid, panel: usize, side: End) -> bool {
    let before = (panel + side.index()).checked_sub(1).filter(|&before| before + 1 < grid.len());
    before.is_some_and(|before| grid.joint_after(before) == Joint::Jump)
}

/// The power of the distance with which `p` goes at an end, area included.
fn exponent_of_p(model: &Model, end: End) -> f64 {
    model.components[0].behaviour(end).map_or(0.0, |behaviour| behaviour.p.exponent)
}

/// The map at an end.
fn map_at(model: &Model, end: End) -> f64 {
    let own = model.maps[end.index()];
    let Some(behaviour) = model.components[0].behaviour(end) else { return own };
    let exponent = behaviour.p.exponent;
    if exponent < 1.0 - SAME_EXPONENT {
        // Under a steeper one, `s` itself has no finite energy, and the stiffness loses its digits to a penalty on it.
        return own.min((1.0 - exponent).recip().max(1.0));
    }
    // At a sphere's pole in `cos(angle)`, `p` goes as `d` and `w` as `1/d`. The other angle's modes go as half powers.
    let is_pole = !behaviour.plain && exponent < 1.0 + SAME_EXPONENT && model.interval.area_exponent(end) == 0.0;
    // With a drift, those half powers could stand in for the solution that a reflecting end leaves out.
    if is_pole && own == 1.0 && behaviour.drift == 0.0 { 2.0 } else { own }
}

fn side(model: &Model, end: End, has_function: bool) -> Result<Side> {
    let inward_area = end.sign() * model.end_area(end);
    let stated = model.problems[0].conditions[end.index()].filter(|_| !model.is_periodic());
    let (cu, cflux, value) = stated.unwrap_or(Condition::Bounded).weights();
    let imposed = match model.role(0, end) {
        Role::Periodic => Imposed::Periodic,
        Role::Stated(Condition::Neumann(_)) => {
            Imposed::Flux { gain: -inward_area * model.end_stiffness(0, end), loss: 0.0 }
        }
        Role::Stated(_) if cflux == 0.0 => Imposed::Value,
        Role::Stated(_) => Imposed::Flux { gain: inward_area / cflux, loss: inward_area * cu / cflux },
        Role::Vanishes => Imposed::Vanishes,
        _ => Imposed::NoFlux,
    };
    let is_unimposed = matches!(imposed, Imposed::Vanishes | Imposed::NoFlux);
    if is_unimposed && cu == 0.0 && (value != 0.0 || has_function) {
        fail!(
            Unsupported,
            "No flux can pass the {end} end, x = {}, while u stays bounded. Use Condition::Bounded, or move that end inward.",
            Number(model.interval.end(end))
        );
    }
    let factor = if imposed == Imposed::Value || (is_unimposed && cu != 0.0) { 1.0 / cu } else { 0.0 };
    let exponent = exponent_of_p(model, end) - model.interval.area_exponent(end);
    let power = model.maps[end.index()] * (exponent - 1.0) + 1.0;
    Ok(Side { imposed, value, factor, conductance_power: if power.abs() < SAME_EXPONENT { 0.0 } else { power } })
}
