//! What follows from one axis's problem before any solve: its sides, and its first grid.

use crate::elements::{Equations, Model, Order, Role, STEADY_ORDERS, Start, survey};
use crate::ends::SAME_EXPONENT;
use crate::error::{Number, Result, fail};
use crate::grid::{End, Grid, Span};
use crate::limits;
use crate::numerics::elementary::power;
use crate::numerics::{LOW, MILD};
use crate::problem::{Condition, Problem, Statement, System, Term, Tolerance};

/// An axis with more breaks than this has short panels, which take lower orders.
const CROWDED: usize = 64;
const SHORT_ORDERS: [Order; 2] = [Order { nodes: LOW, modes: 8 }, Order { nodes: MILD, modes: 12 }];
/// At an end where `u` is free, a panel is at most this many times as stiff as the axis. The factors lose that many
/// roundings, and iterative refinement must win them back.
const STIFFEST_PANEL: f64 = 1e12;
/// A panel is at least this many roundings of `x` wide, so that data can tell its nodes apart.
const LEAST_ROUNDINGS: f64 = 256.0;

/// How a side enters the weak form.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Imposed {
    /// `u` is this multiple of the side's value.
    Value(f64),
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
    /// If a stated value cannot be imposed, the multiple of it that `u` must turn out to be.
    pub checked: Option<f64>,
}

impl Side {
    pub fn is_fixed(&self) -> bool {
        matches!(self.imposed, Imposed::Value(_) | Imposed::Vanishes)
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
        if model.warp.is_some() || !model.interfaces.is_empty() {
            fail!(Unsupported, "A term vanishes or blows up inside the interval. End the axis there.");
        }
        for end in End::BOTH {
            model.maps[end.index()] = map_at(&model, end);
        }
        model.has_graded_rule = true;
        model.is_plain &= model.maps == [1.0; 2];
        let sides = [side(&model, End::Left, has_function[0])?, side(&model, End::Right, has_function[1])?];
        let orders = if model.breaks.len() > CROWDED { SHORT_ORDERS } else { STEADY_ORDERS };
        limits::check("The number of breakpoints and samples", model.breaks.len(), limits::MAX_AXIS_UNKNOWNS)?;
        let mut equations = Equations::new(&model, &system.callbacks);
        let first_grid = survey(&mut equations, Start::Initial, orders[0].modes, 0.0, &[])?;
        Ok(Self { model, sides, orders, first_grid })
    }

    pub fn has(&self, term: Term) -> bool {
        self.model.problems[0].term(term).constant() != Some(0.0)
    }

    /// The power of the distance with which `p` goes at an end, area included.
    pub fn exponent_of_p(&self, end: End) -> f64 {
        self.model.components[0].behaviour(end).map_or(0.0, |behaviour| behaviour.p.exponent)
    }

    /// Whether a cut would leave panels that the factors can bear.
    pub fn can_cut(&self, span: &Span, at: f64) -> bool {
        let is_free_end = span.touches_end() && !self.sides[span.end.index()].is_fixed();
        let is_too_stiff = is_free_end && power(at, self.exponent_of_p(span.end) - 1.0) > STIFFEST_PANEL;
        let narrowest = (at - span.outer).min(span.inner - at);
        let is_too_narrow = narrowest < LEAST_ROUNDINGS * self.model.interval.resolution(span.end, at);
        self.model.can_cut(span, at) && !is_too_stiff && !is_too_narrow
    }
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
    if is_pole && own == 1.0 { 2.0 } else { own }
}

fn side(model: &Model, end: End, has_function: bool) -> Result<Side> {
    let inward_area = end.sign() * model.end_area(end);
    let stated = model.problems[0].conditions[end.index()].unwrap_or(Condition::Bounded);
    let (cu, cflux, value) = stated.weights();
    let imposed = match model.role(0, end) {
        Role::Periodic => return Ok(Side { imposed: Imposed::Periodic, value: 0.0, checked: None }),
        Role::Stated(Condition::Neumann(_)) => {
            Imposed::Flux { gain: -inward_area * model.end_stiffness(0, end), loss: 0.0 }
        }
        Role::Stated(_) if cflux == 0.0 => Imposed::Value(1.0 / cu),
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
    Ok(Side { imposed, value, checked: (is_unimposed && cu != 0.0).then(|| 1.0 / cu) })
}
