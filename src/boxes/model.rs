//! What follows from a stated box before any solve: its axes, its callbacks, and the condition at each point of a side.

use super::callbacks::{Arguments, Callback, product};
use super::stated::{BoxProblem, Progress};
use crate::elements::Order;
use crate::ends::EndKind;
use crate::error::{Error, Number, Result, fail};
use crate::grid::{End, Grid};
use crate::limits;
use crate::problem::{Condition, Part, Problem, Tolerance};
use crate::separable::{self, Axis, Imposed, PointFunction, Samples, Source, Tolerances, naming};
use std::cell::Cell;
use std::sync::Arc;

/// The condition at a point of a side.
#[derive(Clone, Copy)]
pub enum Law<'m, 'a> {
    /// `u` is `factor` times the datum.
    Value { factor: f64 },
    /// The inflow is `gain * datum - loss * u`.
    Flux { gain: f64, loss: f64 },
    /// The inflow is `gain * datum * k`, and what the added flux brings.
    Slope { gain: f64 },
    /// It is a stretch's own flux, which may depend on `u`.
    Function(&'m Callback<'a>),
    /// Nothing passes.
    Sealed,
}

/// What a side's law is stated in terms of.
#[derive(Clone, Copy)]
pub enum Datum<'m, 'a> {
    Constant(f64),
    Function(&'m Callback<'a>),
}

struct Stretch<'a> {
    range: [f64; 2],
    is_value: bool,
    callback: Option<Callback<'a>>,
}

pub struct Model<'a> {
    pub axes: [Axis<'a>; 2],
    pub parts: [Option<Callback<'a>>; Part::ALL.len()],
    /// The separable problem's `f`, as a function or as samples.
    pub load: Option<Callback<'a>>,
    samples: Option<Arc<Samples>>,
    pub initial: Option<Callback<'a>>,
    /// For each axis and end: the separable problem's function, and the stretches in the order of their stating.
    side_functions: [[Option<Callback<'a>>; 2]; 2],
    stretches: [[Vec<Stretch<'a>>; 2]; 2],
    pub mean: Option<f64>,
    pub tolerances: [Tolerance; 1],
    pub is_transient: bool,
    /// The length of the run, if there is one.
    pub duration: f64,
    pub progress: Option<Progress<'a>>,
    /// The points at which the equations have been evaluated, or their like in other work.
    pub work: Cell<f64>,
    /// The error of a solve, which has no way to return one. The next residual or comparison does that.
    pub deferred: Cell<Option<Error>>,
}

/// The tolerance that the axes set, or else a default. It allows no more than any of them.
pub fn tolerance(stated: &BoxProblem, default: f64) -> Tolerance {
    let set = stated.separable.axes.iter().filter(|axis| axis.has_tolerance).map(|axis| axis.tolerance);
    let least = |one: Tolerance, other: Tolerance| match () {
        // Neither kind bounds the other, so the relative one is kept.
        () if one.relative == 0.0 && other.absolute == 0.0 => other,
        () if other.relative == 0.0 && one.absolute == 0.0 => one,
        () => Tolerance { relative: one.relative.min(other.relative), absolute: one.absolute.min(other.absolute) },
    };
    set.reduce(least).unwrap_or(Tolerance::relative(default))
}

fn of_points<'a>(function: &PointFunction<'a>, name: String) -> Callback<'a> {
    let function = function.clone();
    Callback { function: Arc::new(move |at, out| function(at.points, out)), columns: 1, name }
}

fn side_name(axis: usize, end: End) -> String {
    format!("the {end} side of axis {axis}")
}

impl<'a> Model<'a> {
    pub fn new(stated: &BoxProblem<'a>, tolerance: Tolerance, orders: [Order; 2], is_transient: bool) -> Result<Self> {
        let separable = &stated.separable;
        let (load, samples) = match &separable.source {
            Source::Zero => (None, None),
            Source::Function(f) => (Some(of_points(f, "the source f".into())), None),
            Source::Samples(samples) => (None, Some(samples.clone())),
        };
        let of_terms = Tolerance::relative(Tolerances(vec![tolerance]).relative());
        let axis = |index: usize| {
            let has_function = separable.sides[index].each_ref().map(Option::is_some);
            let problem = axis_problem(stated, index, samples.as_deref())?;
            Axis::with_orders(&problem, has_function, of_terms, Some(orders)).map_err(naming(index))
        };
        let mut axes = [axis(0)?, axis(1)?];
        separable::grade(&mut axes)?;
        for axis in &mut axes {
            // A junction that never moves makes every edge a distance from one end for good.
            if let [whole] = axis.first_grid.spans() {
                axis.first_grid = Grid::of(whole.halves())?;
            }
        }
        let part = |part: Part| {
            let columns = if matches!(part, Part::Conductivity | Part::AddedFlux) { 2 } else { 1 };
            let is_used = is_transient || !matches!(part, Part::Capacity | Part::Storage);
            let function = stated.parts[part as usize].clone().filter(|_| is_used)?;
            Some(Callback { function, columns, name: part.name().into() })
        };
        let side_function = |axis: usize, end: End| {
            separable.sides[axis][end.index()].as_ref().map(|function| of_points(function, side_name(axis, end)))
        };
        let stretches = |axis: usize, end: End| {
            let own = stated.stretches.iter().filter(|stretch| (stretch.axis, stretch.end) == (axis, end));
            let callback = |function| Callback { function, columns: 1, name: side_name(axis, end) };
            own.map(|own| Stretch {
                range: own.range,
                is_value: own.is_value,
                callback: own.function.clone().map(callback),
            })
            .collect()
        };
        let model = Self {
            axes,
            parts: Part::ALL.map(part),
            load,
            samples,
            initial: stated.initial.as_ref().map(|u| of_points(u, "the initial state".into())),
            side_functions: [0, 1].map(|axis| End::BOTH.map(|end| side_function(axis, end))),
            stretches: [0, 1].map(|axis| End::BOTH.map(|end| stretches(axis, end))),
            mean: separable.mean,
            tolerances: [tolerance],
            is_transient,
            duration: 0.0,
            progress: stated.progress.clone(),
            work: Cell::new(0.0),
            deferred: Cell::new(None),
        };
        model.check_stretches()?;
        let panels = model.axes.each_ref().map(|axis| axis.first_grid.len());
        limits::check("The number of unknowns", model.unknowns(panels), 3 * model.most_unknowns() / 2)?;
        Ok(model)
    }

    /// Refuses a stretch on a side that cannot take its kind of condition.
    fn check_stretches(&self) -> Result<()> {
        for (axis, end) in separable::sides(2) {
            let model = &self.axes[axis].model;
            let Some(behaviour) = model.components[0].behaviour(end) else { continue };
            let (name, x) = (side_name(axis, end), Number(model.interval.end(end)));
            for stretch in self.stretches[axis][end.index()].iter().filter(|stretch| stretch.callback.is_some()) {
                if behaviour.kind == EndKind::Principal || model.interval.area_exponent(end) != 0.0 {
                    fail!(
                        IllPosed,
                        "No condition can be imposed on {name}, at {x}, as only one solution is bounded there. State none, \
                         or move that side inward. The axis's own terms decide this, so state a drift at that side as its c."
                    );
                }
                if behaviour.kind == EndKind::ValueOnly && (!stretch.is_value || behaviour.frame.sigma != 0.0) {
                    fail!(
                        Unsupported,
                        "On {name}, at {x}, the terms are too singular for this condition on a stretch."
                    );
                }
            }
        }
        Ok(())
    }

    pub fn part(&self, part: Part) -> Option<&Callback<'a>> {
        self.parts[part as usize].as_ref()
    }

    pub fn tolerance(&self) -> Tolerance {
        self.tolerances[0]
    }

    /// The fine order's unknowns on so many panels.
    pub fn unknowns(&self, panels: [usize; 2]) -> usize {
        panels.map(|count| count * (self.axes[0].orders[1].modes - 1) + 1).into_iter().fold(1, usize::saturating_mul)
    }

    /// Those up to which refinement goes.
    pub fn most_unknowns(&self) -> usize {
        if self.is_transient { limits::REFINED_BOX_UNKNOWNS_IN_TIME } else { limits::REFINED_BOX_UNKNOWNS }
    }

    /// A result, or else an empty one, whose error is deferred.
    pub fn defer<T: Default>(&self, result: Result<T>) -> T {
        result.map_err(|error| self.deferred.set(Some(error))).unwrap_or_default()
    }

    pub fn add_work(&self, points: usize) {
        self.work.set(self.work.get() + points as f64);
    }

    /// `f` on a product of coordinates. It is empty if it is 0.
    pub fn load_on(&self, x: &[f64], y: &[f64]) -> Result<Vec<f64>> {
        if let Some(samples) = &self.samples {
            return samples.on(&self.axes, &[x, y]);
        }
        let Some(load) = &self.load else { return Ok(Vec::new()) };
        let [x, y] = product(x, y)?;
        load.call(&Arguments { coordinates: [&x, &y], t: 0.0, state: [&[]; 3] })
    }

    /// The stretch that holds at a coordinate along a side, if any does.
    pub fn stretch_at(&self, axis: usize, end: End, along: f64) -> Option<usize> {
        let stretches = &self.stretches[axis][end.index()];
        let last = stretches.iter().rposition(|stretch| stretch.range[0] <= along && along <= stretch.range[1]);
        last.filter(|&number| stretches[number].callback.is_some())
    }

    /// The separable problem's datum for a side.
    pub fn own_datum(&self, axis: usize, end: End) -> Datum<'_, 'a> {
        let function = self.side_functions[axis][end.index()].as_ref();
        function.map_or(Datum::Constant(self.axes[axis].sides[end.index()].value), Datum::Function)
    }

    /// Whether a datum is a stretch's own function.
    pub fn is_stretch(&self, datum: Datum<'_, 'a>) -> bool {
        let mut callbacks = self.stretches.iter().flatten().flatten().filter_map(|stretch| stretch.callback.as_ref());
        matches!(datum, Datum::Function(own) if callbacks.any(|callback| std::ptr::eq(callback, own)))
    }

    /// The condition of a stretch, or of the rest of its side.
    pub fn condition(&self, axis: usize, end: End, stretch: Option<usize>) -> (Law<'_, 'a>, Datum<'_, 'a>) {
        let stretch = stretch.map(|number| &self.stretches[axis][end.index()][number]);
        if let Some(Stretch { is_value, callback: Some(callback), .. }) = stretch {
            let law = if *is_value { Law::Value { factor: 1.0 } } else { Law::Function(callback) };
            return (law, Datum::Function(callback));
        }
        let own = &self.axes[axis];
        let is_slope = matches!(own.model.problems[0].conditions[end.index()], Some(Condition::Neumann(_)));
        let has_parts = self.part(Part::Conductivity).or(self.part(Part::AddedFlux)).is_some();
        let side = own.sides[end.index()];
        let law = match side.imposed {
            Imposed::Value => Law::Value { factor: side.factor },
            Imposed::Vanishes => return (Law::Value { factor: 0.0 }, Datum::Constant(0.0)),
            Imposed::Flux { gain, .. } if is_slope && has_parts => Law::Slope { gain },
            Imposed::Flux { gain, loss } => Law::Flux { gain, loss },
            Imposed::NoFlux | Imposed::Periodic => return (Law::Sealed, Datum::Constant(0.0)),
        };
        (law, self.own_datum(axis, end))
    }

    /// Whether the equations are linear, and the same at all times.
    pub fn is_linear(&self) -> bool {
        let mut stretches = self.stretches.iter().flatten().flatten();
        self.parts.iter().all(Option::is_none)
            && stretches.all(|stretch| stretch.is_value || stretch.callback.is_none())
    }
}

/// An axis with edges at the ends of the stretches along it and at the samples' knots. A side that stretches cover needs
/// no condition of its own.
fn axis_problem<'a>(stated: &BoxProblem<'a>, index: usize, samples: Option<&Samples>) -> Result<Problem<'a>> {
    let mut problem = stated.separable.axes[index].try_clone()?;
    let mut edges = limits::copied(&problem.breakpoints)?;
    edges.extend(stated.stretches.iter().filter(|stretch| stretch.axis != index).flat_map(|stretch| stretch.range));
    edges.extend(samples.map_or(&[][..], |samples| samples.knots(index)));
    edges.retain(|&x| problem.interval.a < x && x < problem.interval.b);
    problem.set_breakpoints(&edges)?;
    for end in End::BOTH {
        let own: Vec<_> = stated.stretches.iter().filter(|own| (own.axis, own.end) == (index, end)).collect();
        let along = &stated.separable.axes[1 - index].interval;
        let mut cuts: Vec<f64> = own.iter().flat_map(|stretch| stretch.range).chain([along.a, along.b]).collect();
        cuts.sort_unstable_by(f64::total_cmp);
        cuts.dedup();
        let is_covered = |piece: &[f64]| {
            let last = own.iter().rfind(|stretch| stretch.range[0] <= piece[0] && piece[1] <= stretch.range[1]);
            last.is_some_and(|stretch| stretch.function.is_some())
        };
        if problem.conditions[end.index()].is_none() && cuts.windows(2).all(is_covered) {
            problem.conditions[end.index()] = Some(Condition::Dirichlet(0.0));
        }
    }
    Ok(problem)
}
