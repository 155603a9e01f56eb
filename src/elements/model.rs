//! What follows from a system's problems before any solve: each end's role and map, and where edges must lie.

use super::quadrature::Quadrature;
use crate::ends::{EndBehaviour, EndKind, Powers, Weight};
use crate::error::{Error, Number, Result, fail};
use crate::grid::{Break, End, Grid, Interval, Joint, Layout, Span, Warp, sort_breaks};
use crate::limits;
use crate::problem::{
    Condition, Domain, Equation, Factor, Interface, Outline, Power, Problem, Source, System, Term, Tolerance, Unknowns,
};
use std::sync::Arc;

/// The weak form's weight on a panel at an end goes as a power of `s`. Beyond this one, its matrix loses too many digits.
const STEEPEST_WEIGHT: f64 = 5.0;
/// Two orders converge to `s^n` as their power `-2n`. Below this `n`, their error grows beside their difference as `1/n`.
pub(super) const QUICK_POWER: f64 = 4.0;
/// A power that depends on time is taken to be as low as this.
const MOVING_POWER: f64 = 0.4;
/// A panel is at least this share of its distance from the end. Beside a stiffer one, its neighbours would round away.
const NARROWEST_PANEL: f64 = 1e-11;
/// Nor is one nearer an end than this, where the powers in its matrix would leave the range of doubles.
const NEAREST_EDGE: f64 = 1e-60;
/// The series of a logarithm halves with each mode on a span whose edges are at distances in this ratio from its pole.
const WIDEST_RATIO: f64 = 9.0;
/// Edges toward an infinite end. Storage or a reaction must outweigh diffusion at some node, whatever the scale.
/// A steady state whose `q` does so needs none.
const FAR_EDGES: [f64; 5] = [1e-3, 1e-6, 1e-9, 1e-12, 1e-15];

/// The equation that a component has for its flux at an end.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    Stated(Condition),
    /// This residual of the end function.
    Function(usize),
    /// `u` is a positive power of the distance.
    Vanishes,
    NoFlux,
    /// The flux is whatever arrives.
    Open,
    Periodic,
}

/// What a component does at an interface function.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Crossing {
    /// It has a flux, and takes two of the residuals.
    Conditions,
    /// A flow carries it across, so it is continuous.
    Carried,
    /// Nothing joins its two sides.
    Free,
}

pub struct Component {
    /// Absent where `p` is 0.
    pub outline: Option<Outline>,
    /// What was found of each callback near each end.
    pub found: [[Option<Box<Power>>; 5]; 2],
    pub roles: [Role; 2],
    /// The sign that `k` must have.
    pub orientation: f64,
    /// Whether it is a first-order equation that is [collocated](super::first_order).
    pub is_collocated: bool,
    /// At each end, the component whose equation gives way to this one's condition, if it is another.
    pub displaces: [Option<usize>; 2],
}

pub struct Model<'a> {
    pub problems: Arc<[Problem<'a>]>,
    pub components: Vec<Component>,
    pub interval: Interval,
    /// If there is one, the problems and the grid are in its variable.
    pub warp: Option<Arc<Warp>>,
    pub maps: [f64; 2],
    /// The factor by which errors on the panel at each end may exceed what its series shows.
    pub error_factors: [f64; 2],
    /// The least distance from each end at which a panel may be cut.
    pub(super) nearest_edges: [f64; 2],
    pub breaks: Vec<Break>,
    /// The `x` of every component's interfaces, rising.
    pub interfaces: Vec<f64>,
    /// The `x` of those that a function gives, and what each component does there.
    pub interface_functions: Vec<(f64, Vec<Crossing>)>,
    /// For each component, and then each scalar.
    pub tolerances: Vec<Tolerance>,
    pub scalars: usize,
    /// Whether the terms are constant powers that one panel from the left can sample.
    pub is_plain: bool,
    pub quadrature: Quadrature,
}

impl<'a> Model<'a> {
    pub fn new(system: &System<'a>, is_transient: bool) -> Result<Self> {
        Self::keeping(system, is_transient, |_, _| false)
    }

    /// The same, where some components keep their stated conditions beside an end function.
    pub(super) fn keeping(system: &System<'a>, is_transient: bool, keeps: impl Fn(usize, End) -> bool) -> Result<Self> {
        let (problems, warp) = Domain::for_weak_form(&system.problems_with_interfaces()?, is_transient)?;
        let interval = problems[0].interval;
        if interval.inside().0 > interval.inside().1 {
            fail!(Unsupported, "No double lies between a and b. Shift the interval toward 0.");
        }
        let mut components = Vec::with_capacity(problems.len());
        for (index, problem) in problems.iter().enumerate() {
            let has_function = End::BOTH.map(|end| system.callbacks.ends[end.index()].is_some() && !keeps(index, end));
            let has_terms_in_u = problem.is_nonlinear() || system.callbacks.are_in_equations();
            let component = Component::new(problem, has_function, is_transient).map(|mut component| {
                if has_terms_in_u && !is_transient {
                    component.impose_limits(problem);
                }
                component
            });
            components.push(component.map_err(|error| naming(problems.len(), index, error))?);
        }
        for end in End::BOTH.into_iter().filter(|end| system.callbacks.ends[end.index()].is_some()) {
            let roles = components.iter_mut().map(|component| &mut component.roles[end.index()]);
            for (index, role) in roles.filter(|role| matches!(role, Role::Function(_))).enumerate() {
                *role = Role::Function(index);
            }
        }

        let mut breaks = Vec::new();
        let mut interfaces = Vec::new();
        for problem in problems.iter() {
            problem
                .terms
                .iter()
                .chain([&problem.obstacle])
                .try_for_each(|term| term.add_knots(&interval, &mut breaks))?;
            limits::reserve(&mut breaks, problem.breakpoints.len() + problem.interfaces.len())?;
            limits::reserve(&mut interfaces, problem.interfaces.len())?;
            let joined = problem.interfaces.iter().map(|interface| interface.x);
            breaks.extend(problem.breakpoints.iter().copied().chain(joined.clone()).map(|x| (x, Joint::Jump)));
            interfaces.extend(joined);
        }
        let is_unsettled = |end: &End| {
            let by_q = |own: &Component| own.behaviour(*end).is_some_and(|own| own.is_irregular() && own.absorbs);
            interval.infinite[end.index()] && (is_transient || !components.iter().all(by_q))
        };
        for end in End::BOTH.into_iter().filter(is_unsettled) {
            breaks.extend(FAR_EDGES.map(|distance| (interval.position(end, distance), Joint::Jump)));
        }
        breaks.iter_mut().for_each(|(_, joint)| *joint = Joint::Jump);
        sort_breaks(&mut breaks)?;
        interfaces.sort_unstable_by(f64::total_cmp);
        interfaces.dedup();
        let crossing = |own: &Component| if own.outline.is_some() { Crossing::Conditions } else { Crossing::Carried };
        let mut interface_functions = Vec::new();
        for &(x, _) in &system.callbacks.interfaces {
            let is_joined = |Interface { resistance, sides, .. }| resistance.is_finite() && sides == [1.0; 2];
            if !problems.iter().all(|problem| is_joined(problem.interface(x))) {
                fail!(
                    Unsupported,
                    "An interface function cannot stand at x = {}: p vanishes there, so a flux cannot cross.",
                    Number(x)
                );
            }
            interface_functions.push((x, components.iter().map(crossing).collect()));
        }

        let default = if is_transient { Tolerance::TRANSIENT } else { Tolerance::STEADY };
        let of_problem = |problem: &Problem| if problem.has_tolerance { problem.tolerance } else { default };
        let mut tolerances: Vec<Tolerance> = problems.iter().map(of_problem).collect();
        let least = tolerances.iter().map(|tolerance| tolerance.relative).filter(|&relative| relative > 0.0);
        let of_scalars = least.reduce(f64::min).map_or(default, Tolerance::relative);
        tolerances.extend(system.scalars.iter().map(|scalar| scalar.1.unwrap_or(of_scalars)));

        let maps = End::BOTH.map(|end| components.iter().map(|component| component.map(end)).fold(1.0, f64::max));
        let error_factors = End::BOTH.map(|end| {
            let error_factor = |component: &Component| QUICK_POWER / component.roughest(end, maps[end.index()]);
            components.iter().map(error_factor).fold(1.0, f64::max)
        });
        let is_constant = problems
            .iter()
            .flat_map(|problem| problem.terms.iter().chain([&problem.initial]))
            .all(|term| matches!(term.factor, Factor::Constant(_)) && term.exponents[1] == 0.0);
        let is_plain = is_constant && interval.is_finite() && maps == [1.0; 2] && breaks.is_empty();

        let scalars = system.scalars.len();
        Ok(Self {
            problems,
            warp,
            components,
            interval,
            maps,
            error_factors,
            nearest_edges: [NEAREST_EDGE; 2],
            breaks,
            interfaces,
            interface_functions,
            tolerances,
            scalars,
            is_plain,
            quadrature: Quadrature::Gauss,
        })
    }

    #[inline(always)]
    pub fn count(&self) -> usize {
        self.components.len()
    }

    #[inline(always)]
    pub fn role(&self, component: usize, end: End) -> Role {
        self.components[component].roles[end.index()]
    }

    /// The number of the interface function at an `x`, if there is one.
    pub fn function_at(&self, x: f64) -> Option<usize> {
        let place = self.interface_functions.partition_point(|function| function.0 < x);
        self.interface_functions.get(place).filter(|function| function.0 == x).map(|_| place)
    }

    /// The component to whose equation at an end a component's flux there is added.
    #[inline(always)]
    pub(super) fn receiver(&self, component: usize, end: End) -> usize {
        self.components[component].displaces[end.index()].unwrap_or(component)
    }

    pub fn has_collocated(&self) -> bool {
        self.components.iter().any(|component| component.is_collocated)
    }

    pub fn is_periodic(&self) -> bool {
        self.problems.iter().any(|problem| problem.is_periodic)
    }

    pub fn has_open_end(&self) -> bool {
        self.components.iter().any(|component| component.roles.contains(&Role::Open))
    }

    /// Whether no end feeds a disturbance: a Robin condition lets it out, and a ring does not multiply it.
    pub fn ends_only_lose(&self) -> bool {
        let loses = |component: &Component, end: End| {
            let (by_value, by_flux) = component.roles[end.index()].weights();
            end.sign() * by_value * by_flux >= 0.0
        };
        let is_even_ring = !self.is_periodic() || self.interfaces.is_empty();
        is_even_ring && self.components.iter().all(|component| End::BOTH.into_iter().all(|end| loses(component, end)))
    }

    pub fn layout(&self) -> Layout<'_> {
        Layout { interval: &self.interval, breaks: &self.breaks, maps: self.maps, calls_back: true, walls: [0.0; 2] }
    }

    /// Whether a grid has an edge at every break.
    pub fn is_served_by(&self, grid: &Grid) -> bool {
        let is_edge = |&(x, _): &Break| {
            let point = Grid::signed_distance(&self.interval, grid.junction_distance(), x);
            let span = grid.span(grid.locate(point));
            point.abs() == [span.outer, span.inner][span.edge_facing(End::Left)] || point.abs() < NEAREST_EDGE
        };
        self.breaks.iter().all(is_edge)
    }

    /// Whether a span lies beyond the first of the edges toward an infinite end, or as near an irregular one.
    pub fn is_far(&self, span: &Span) -> bool {
        let is_irregular = |own: &Component| own.behaviour(span.end).is_some_and(EndBehaviour::is_irregular);
        span.outer < 0.5 * FAR_EDGES[0]
            && (self.interval.infinite[span.end.index()] || self.components.iter().any(is_irregular))
    }

    /// Whether a span comes so near the centre or a degenerate end, without reaching it, that the solution which is singular
    /// there has a series that hardly falls. Two orders would then agree on too much.
    pub fn nears_a_singular_point(&self, span: &Span) -> bool {
        let is_degenerate = |own: &Component| own.behaviour(span.end).is_some_and(|own| own.p.exponent > 0.0);
        let radius = if self.interval.geometry > 0.0 { self.interval.a / self.interval.unit } else { 0.0 };
        let offset = match span.end {
            end if self.interval.infinite[end.index()] => return false,
            _ if self.components.iter().any(is_degenerate) => 0.0,
            End::Left if radius > 0.0 => radius,
            _ => return false,
        };
        span.outer + offset > 0.0 && span.inner + offset > WIDEST_RATIO.powf(span.map) * (span.outer + offset)
    }

    /// The relative error of any component that no mesh can lower.
    pub fn unreachable(&self) -> f64 {
        self.problems.iter().map(|problem| problem.unreachable).fold(0.0, f64::max)
    }

    /// Whether a cut would leave panels that the weak form can use.
    pub fn can_cut(&self, span: &Span, at: f64) -> bool {
        let narrowest = (at - span.outer).min(span.inner - at);
        self.layout().can_cut(span, at) && at > self.nearest_edges[span.end.index()] && narrowest > NARROWEST_PANEL * at
    }

    pub fn can_split(&self, span: &Span) -> bool {
        self.can_cut(span, span.natural_cut())
    }

    /// The area at an end, without any power with which it vanishes there.
    pub fn end_area(&self, end: End) -> f64 {
        self.interval.area(end, 0.0)
    }

    pub fn unknowns(&self) -> Unknowns<'_> {
        Unknowns { tolerances: &self.tolerances, scalars: self.scalars }
    }

    /// See [`Unknowns::tightest`].
    pub fn tightest(&self) -> f64 {
        self.unknowns().tightest()
    }

    /// See [`Unknowns::worst`].
    pub fn worst(&self, errors: &[f64], sizes: &[f64]) -> (usize, f64) {
        self.unknowns().worst(errors, sizes)
    }

    /// See [`Unknowns::name`].
    pub fn name(&self, unknown: usize) -> String {
        self.unknowns().name(unknown)
    }

    /// Says which component an error is about, if there are several.
    pub fn naming(&self, component: usize, error: Error) -> Error {
        naming(self.count(), component, error)
    }
}

fn naming(count: usize, component: usize, error: Error) -> Error {
    if count == 1 { error } else { error.reworded(|message| format!("Component {component}: {message}")) }
}

impl Component {
    fn new(problem: &Problem, has_function: [bool; 2], is_transient: bool) -> Result<Self> {
        let mut component = Self {
            outline: None,
            found: Default::default(),
            roles: [Role::Open; 2],
            orientation: 1.0,
            is_collocated: false,
            displaces: [None; 2],
        };
        if problem.is_periodic && has_function != [false; 2] {
            fail!(
                InvalidArgument,
                "The ends are periodic, so they can have no end function. State conditions instead."
            );
        }
        if problem.term(Term::P).constant() == Some(0.0) {
            component.roles = End::BOTH.map(|end| match problem.conditions[end.index()] {
                _ if problem.is_periodic => Role::Periodic,
                Some(_) if has_function[end.index()] && problem.interval.area_exponent(end) == 0.0 => Role::Function(0),
                Some(stated) if stated.fixed_value().is_some() && !has_function[end.index()] => Role::Stated(stated),
                _ if problem.interval.area_exponent(end) > 0.0 => Role::NoFlux,
                Some(Condition::Bounded) => Role::NoFlux,
                Some(stated) => Role::Stated(stated),
                None => Role::Open,
            });
            return Ok(component);
        }

        let weight = problem.weight(is_transient);
        // Where something else replaces the conditions, any that an end admits will do to classify it.
        let is_replaced = has_function.map(|has_function| has_function || problem.is_periodic);
        let mut equation = Equation::blank(problem, Source::Stated, weight);
        equation.conditions =
            [0, 1].map(|end| if is_replaced[end] { Some(Condition::Dirichlet(1.0)) } else { problem.conditions[end] });
        equation.prepare([0.0; 2])?;
        for end in End::BOTH {
            let found = |term: Term| equation.term(end, term)?.profile.probed().cloned().map(Box::new);
            component.found[end.index()] = Term::ALL.map(found);
        }
        if let (Weight::Storage, Some(w)) = (weight, equation.term(End::Left, Term::W)) {
            component.orientation = if w.gain.apply(w.profile.limit) < 0.0 { -1.0 } else { 1.0 };
        }
        let mut outline = equation.outline;
        for end in End::BOTH {
            let behaviour = &outline.ends[end.index()];
            let boundary = &mut outline.boundaries[end.index()];
            let is_regular = behaviour.kind == EndKind::Regular
                && problem.interval.area_exponent(end) == 0.0
                && problem.interval.is_finite();
            if problem.is_periodic && !is_regular {
                let x = Number(problem.interval.end(end));
                fail!(
                    Unsupported,
                    "The ends cannot be joined: u or its flux has no limit of its own at x = {x}. State conditions instead."
                );
            }
            component.roles[end.index()] = match problem.conditions[end.index()] {
                _ if problem.is_periodic => Role::Periodic,
                _ if behaviour.kind == EndKind::Principal && behaviour.frame.sigma > 0.0 => Role::Vanishes,
                _ if behaviour.kind == EndKind::Principal => Role::NoFlux,
                _ if has_function[end.index()] => Role::Function(0),
                Some(stated) if boundary.unimposed.is_none() && stated != Condition::Bounded => Role::Stated(stated),
                _ => Role::NoFlux,
            };
            boundary.unimposed = boundary.unimposed.filter(|_| !is_replaced[end.index()]);
        }
        component.outline = Some(outline);
        Ok(component)
    }

    /// Imposes the stated limits at infinity, which choose among the states that callbacks allow there.
    fn impose_limits(&mut self, problem: &Problem) {
        for end in
            (0..2).filter(|&end| problem.interval.infinite[end] && self.roles[end] == Role::NoFlux).collect::<Vec<_>>()
        {
            if let (Some(stated), Some(outline)) =
                (problem.conditions[end].filter(|stated| stated.fixed_value().is_some()), &mut self.outline)
            {
                self.roles[end] = Role::Stated(stated);
                outline.boundaries[end].unimposed = None;
            }
        }
    }

    pub fn behaviour(&self, end: End) -> Option<&EndBehaviour> {
        self.outline.as_ref().map(|outline| &outline.ends[end.index()])
    }

    /// The least power of `s` in `u` that a map leaves rough, or infinity.
    fn roughest(&self, end: End, map: f64) -> f64 {
        let Some(behaviour) = self.behaviour(end) else { return f64::INFINITY };
        if behaviour.has_moving_powers {
            return MOVING_POWER;
        }
        let all = behaviour.all_powers();
        let mapped = all.iter().map(|(exponent, has_logarithm)| (map * exponent, has_logarithm));
        let rough = mapped.filter(|&(power, has_logarithm)| !Powers::is_smooth(power, has_logarithm));
        rough.fold(f64::INFINITY, |least, (power, _)| least.min(power))
    }

    /// The map that makes all powers smooth, if the weak form can bear it. Otherwise it is the one that makes the
    /// leading power `s`, or as near that as can be borne, and grading takes care of the others.
    fn map(&self, end: End) -> f64 {
        let Some(behaviour @ EndBehaviour { frame, p, least_gap, .. }) = self.behaviour(end) else { return 1.0 };
        let all = behaviour.all_powers();
        let steepest = (STEEPEST_WEIGHT - 1.0) / (p.exponent - 1.0).abs().max(1.0 - p.exponent - least_gap);
        let smoothest = all.map();
        let leading = if frame.rise > 0.0 { frame.rise } else { all.least() };
        if smoothest <= steepest.min(Span::STEEP_MAP) { smoothest } else { leading.recip().min(steepest).max(1.0) }
    }
}
