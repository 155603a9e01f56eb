//! What all cells share: the problem, its callbacks, and the method.

use super::kernels::Form;
use super::mesh::Mesh;
use super::method::{FINE, Method};
use crate::elements::{Bounds, Equations, Model, Role, Start, survey};
use crate::error::{Number, Result, fail};
use crate::grid::{End, Joint, Span};
use crate::limits;
use crate::problem::{
    CallbackResult, Callbacks, Condition, Part, Problem, SharedStateFunction, System, Term, Tolerance,
};
use std::sync::Arc;

/// What cells get unless their problem asks for another.
const DEFAULT_TOLERANCE: f64 = 1e-4;
/// The terms are resolved by so many modes before any solution is known.
pub const SURVEYED_MODES: usize = 8;

/// Points of many cells. Point `i` belongs to `cell[i]`, which counts from 0.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the fields are the symbols of the equation")]
pub struct CellPoints<'p> {
    pub cell: &'p [usize],
    pub x: &'p [f64],
    pub u: &'p [f64],
}

/// Writes a [`Part`] at points of many cells.
pub type CellFunction<'a> = Arc<dyn Fn(&CellPoints, &mut [f64]) -> CallbackResult + Send + Sync + 'a>;

/// A function of `u` in the equation.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Law {
    Conductivity,
    Source,
    Reaction,
    Capacity,
    Storage,
}

impl Law {
    pub const ALL: [Self; 5] = [Self::Conductivity, Self::Source, Self::Reaction, Self::Capacity, Self::Storage];

    pub fn name(self) -> &'static str {
        ["the conductivity", "the source", "the reaction", "the capacity", "the storage"][self as usize]
    }

    /// The least value that it may have.
    #[inline]
    pub fn least(self) -> f64 {
        if matches!(self, Self::Conductivity | Self::Capacity) { 0.0 } else { f64::MIN }
    }

    pub fn admits(self, value: f64) -> bool {
        (self.least()..=f64::MAX).contains(&value)
    }
}

/// The `value` and `cu` of a cell's condition at one end.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct EndData {
    pub value: f64,
    pub cu: f64,
}

pub struct Setup<'a> {
    pub model: Model<'a>,
    pub method: Method,
    /// The cells' own callback for each [`Law`].
    functions: [Option<CellFunction<'a>>; 5],
    pub tolerance: Tolerance,
    pub range: Bounds,
    /// The area at each end.
    pub areas: [f64; 2],
    has_lower_terms: bool,
}

impl<'a> Setup<'a> {
    pub fn new(problem: &Problem<'a>) -> Result<Self> {
        let refuse = |what: &str| fail!(Unsupported, "Cells do not serve {what}. Use an evolution for each cell.");
        if !problem.interval.is_finite() {
            return refuse("an infinite interval");
        } else if problem.is_periodic {
            return refuse("periodic ends");
        } else if problem.term(Term::P).constant() == Some(0.0) {
            return refuse("p = 0");
        } else if problem.has_obstacle() {
            return refuse("an obstacle");
        }
        let mut problem = problem.try_clone()?;
        if !problem.has_tolerance {
            problem.set_tolerance(DEFAULT_TOLERANCE, 0.0)?;
        }
        let model = Model::new(&System::new(&[&problem])?, true)?;
        if model.warp.is_some() || *model.problems[0].interfaces != *problem.interfaces {
            return refuse("a term that vanishes or blows up inside the interval");
        }
        for end in End::BOTH {
            let unimposed = model.components[0].outline.as_ref().and_then(|own| own.boundaries[end.index()].unimposed);
            let holds = |stated: Condition| {
                stated.weights().2 == 0.0 && (model.role(0, end) == Role::Vanishes) == (stated.weights().0 != 0.0)
            };
            if unimposed.is_some_and(|stated| !holds(stated)) {
                let x = Number(problem.interval.end(end));
                return refuse(&format!("a condition at the singular end x = {x}, which can take none"));
            }
        }
        let is_smooth = model.maps == [1.0; 2]
            && model.error_factors == [1.0; 2]
            && (problem.interval.area_exponent(End::Left).fract() == 0.0)
            && (0.0..=2.0).contains(&problem.interval.area_exponent(End::Left))
            && problem.terms.iter().all(|term| term.exponents == [0.0; 2]);
        let [low, high] = problem.range;
        Ok(Self {
            method: Method::new(model.tightest(), is_smooth)?,
            functions: Default::default(),
            tolerance: problem.tolerance,
            range: Bounds { low, high },
            areas: End::BOTH.map(|end| model.end_area(end)),
            has_lower_terms: [Term::C, Term::Q, Term::Rhs]
                .iter()
                .any(|&term| problem.term(term).constant() != Some(0.0)),
            model,
        })
    }

    #[inline]
    pub fn problem(&self) -> &Problem<'a> {
        &self.model.problems[0]
    }

    /// The panels that resolve the terms and the initial state.
    pub fn first_spans(&self) -> Result<Vec<Span>> {
        let callbacks = Callbacks::default();
        let equations = Equations::new(&self.model, &callbacks).with(|settings| {
            settings.has_conductivity = false;
            settings.has_reaction = false;
        });
        let is_uniform = self.problem().initial.constant().is_some();
        let modes = if is_uniform { SURVEYED_MODES } else { self.method.shapes[FINE].modes };
        match survey(&equations, Start::Initial, modes, 0.0, &[])?.spans() {
            [whole] if whole.joint == Joint::End => Ok(whole.halves().to_vec()),
            spans => limits::copied(spans),
        }
    }

    pub fn set(&mut self, part: Part, function: Option<CellFunction<'a>>) -> Result<()> {
        let law = match part {
            Part::Conductivity => Law::Conductivity,
            Part::Source => Law::Source,
            Part::Capacity => Law::Capacity,
            Part::Storage => Law::Storage,
            Part::AddedFlux => fail!(Unsupported, "Cells do not serve an added flux. Use an evolution for each cell."),
        };
        if function.is_some() && matches!(law, Law::Capacity | Law::Storage) {
            self.functions[Law::Capacity as usize] = None;
            self.functions[Law::Storage as usize] = None;
        }
        self.functions[law as usize] = function;
        Ok(())
    }

    /// The problem's own function for a law, unless the cells have another.
    #[inline]
    pub fn own(&self, law: Law) -> Option<&SharedStateFunction<'a>> {
        match law {
            Law::Conductivity if self.functions[law as usize].is_none() => self.problem().conductivity.as_ref(),
            Law::Reaction => self.problem().reaction.as_ref(),
            _ => None,
        }
    }

    #[inline]
    pub fn has(&self, law: Law) -> bool {
        self.functions[law as usize].is_some() || self.own(law).is_some()
    }

    /// The laws that are set, and that act in time or in a steady state.
    pub fn laws(&self, is_steady: bool) -> impl Iterator<Item = Law> + Clone {
        Law::ALL.into_iter().take(if is_steady { 3 } else { 5 }).filter(|&law| self.has(law))
    }

    /// A bit for each law that is set.
    pub fn shape(&self) -> u64 {
        self.laws(false).map(|law| 1 << law as u64).sum()
    }

    /// Writes a law at some points. Only the problem's own functions read `du`.
    pub fn call(&self, law: Law, points: &CellPoints, du: &[f64], out: &mut [f64]) -> Result<()> {
        out.fill(f64::NAN);
        let status = match (&self.functions[law as usize], self.own(law)) {
            (Some(function), _) => function(points, out),
            (None, Some(function)) => function(points.x, points.u, &du[..out.len()], out),
            (None, None) => Ok(()),
        };
        let Err(code) = status else { return Ok(()) };
        let [first, last] = [points.cell.iter().min(), points.cell.iter().max()].map(|cell| cell.copied().unwrap_or(0));
        let cells = if first == last { format!("cell {first}") } else { format!("one of the cells {first} to {last}") };
        fail!(CallbackFailed, "The callback for {} failed with status {code}, for {cells}.", law.name())
    }

    /// What the problem states at an end. One that takes no condition has a zero flux, or a zero value.
    pub fn stated(&self, end: End) -> EndData {
        match self.model.role(0, end) {
            Role::Stated(condition) => EndData { value: condition.weights().2, cu: condition.weights().0 },
            role => EndData { value: 0.0, cu: role.weights().0 },
        }
    }

    #[inline]
    pub fn has_stated_slope(&self, end: End) -> bool {
        matches!(self.model.role(0, end), Role::Stated(Condition::Neumann(_)))
    }

    /// The weight of the flux in an end's condition.
    #[inline]
    pub fn cflux(&self, end: End) -> f64 {
        self.model.role(0, end).weights().1
    }

    #[inline]
    pub fn form<'f>(&'f self, mesh: &'f Mesh, track: usize, is_steady: bool) -> Form<'f> {
        Form {
            shape: &self.method.shapes[track],
            stages: if is_steady { &self.method.euler } else { &self.method.stages[track] },
            samples: &mesh.samples[track],
            links: &mesh.links,
            has_lower_terms: self.has_lower_terms,
            has_stated_slope: End::BOTH.into_iter().any(|end| self.has_stated_slope(end)),
        }
    }
}
