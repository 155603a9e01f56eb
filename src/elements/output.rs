//! The error of a result, from two orders on one grid, and the solutions that the user gets.

use super::conserved::{Passage, corrections};
use super::equations::Equations;
use super::model::{Model, Role};
use super::residual::{Evaluator, Instant, area_at, as_globals, interface_at};
use super::space::Space;
use super::terms::{Geometry, distances};
use crate::ends::{EndKind, Frame};
use crate::error::{Result, fail};
use crate::grid::{End, Grid, Span};
use crate::limits;
use crate::numerics::elementary::{Gain, powers};
use crate::numerics::{Basis, EPS, HIGH, Nodal, chebyshev, dot, peak, product};
use crate::problem::{Boundary, Globals, Term};
use crate::solution::{Accuracy, EndState, Form, Piece, Piecewise, Solution};
use std::sync::OnceLock;

/// The finer result's error is at most this multiple of the difference, provided it is no more than two thirds of the
/// coarser one's. Even at a kink, its higher order does that.
const MARGIN: f64 = 2.0;
/// The roundings of its size that any result carries.
const ROUNDINGS: f64 = 16.0;
/// A series is that of a singular function if its last coefficients keep this share of its middle ones, and the next
/// share of its peak.
const SLOW_DECAY: f64 = 0.01;
/// See `SLOW_DECAY`.
const SINGULAR_TAIL: f64 = 1e-6;

/// The sizes and errors of the finer of two results.
#[derive(Clone, Default)]
pub struct Comparison {
    /// For each component and scalar.
    pub sizes: Vec<f64>,
    pub errors: Vec<f64>,
    /// For each component, the error on each panel.
    pub panels: Vec<f64>,
    /// The finer result's values, and the difference as a vector and as fields.
    pub values: Vec<f64>,
    difference: Vec<f64>,
    pub gaps: Vec<f64>,
    pub slope_gaps: Vec<f64>,
}

impl Comparison {
    pub fn update(&mut self, (coarse, coarse_y): (&Space, &[f64]), (fine, y): (&Space, &[f64])) -> Result<()> {
        self.difference.clear();
        limits::reserve(&mut self.difference, y.len())?;
        self.difference.extend_from_slice(y);
        fine.add_lifted(&mut self.difference, -1.0, coarse, coarse_y);
        for field in [&mut self.values, &mut self.gaps, &mut self.slope_gaps] {
            limits::refill(field, fine.field_len(), 0.0)?;
        }
        fine.synthesise(y, &mut self.values, None);
        fine.synthesise(&self.difference, &mut self.gaps, Some(&mut self.slope_gaps));
        limits::refill(&mut self.panels, fine.components * fine.panels(), 0.0)?;
        self.sizes.clear();
        self.errors.clear();
        for (component, errors) in self.panels.chunks_mut(fine.panels()).enumerate() {
            let largest = |vector: &[f64], field: &[f64], panel: usize| {
                let edges = fine.edges[panel].map(|vertex| vector[fine.vertex(vertex).start + component].abs());
                peak(&field[fine.on_panel(component, panel)]).max(edges[0]).max(edges[1])
            };
            let size = (0..fine.panels()).map(|panel| largest(y, &self.values, panel)).fold(0.0, f64::max);
            for (panel, error) in errors.iter_mut().enumerate() {
                let shown = largest(&self.difference, &self.gaps, panel) + fine.tail(y, component, panel);
                *error = MARGIN * fine.error_factor_of(y, component, panel) * shown + ROUNDINGS * EPS * size;
            }
            self.sizes.push(size);
            self.errors.push(peak(errors) + fine.unreachable * size);
        }
        for (z, gap) in y.iter().zip(&self.difference).skip(fine.first_scalar()) {
            self.sizes.push(z.abs());
            self.errors.push(MARGIN * gap.abs() + ROUNDINGS * EPS * z.abs());
        }
        Ok(())
    }

    /// Adds the errors of turning `x` into a distance, which both orders make alike.
    pub fn add_displacements(&mut self, fine: &Space) {
        for (component, errors) in self.panels.chunks_mut(fine.panels()).enumerate() {
            let mut largest: f64 = 0.0;
            for (panel, error) in errors.iter_mut().enumerate() {
                let values = &self.values[fine.on_panel(component, panel)];
                let displacement = fine.grid.span(panel).displacement(&fine.interval, fine.basis.nodes, values);
                *error += displacement;
                largest = largest.max(displacement);
            }
            self.errors[component] += largest;
        }
    }

    /// The panel with a component's largest error.
    pub fn worst_panel(&self, component: usize, panels: usize) -> usize {
        let errors = &self.panels[component * panels..][..panels];
        (0..panels).max_by(|&i, &j| errors[i].total_cmp(&errors[j])).unwrap_or(0)
    }
}

/// All that is needed to make solutions, with no callback.
#[derive(Clone, Default, Debug, PartialEq)]
pub struct Readout {
    /// The fields of `u` and of the flux.
    pub values: Vec<f64>,
    pub fluxes: Vec<f64>,
    /// What a global function is given, in the order of [`Globals`].
    pub globals: Vec<f64>,
    /// For each component, the error of `u` on each panel, and that of the flux.
    pub value_errors: Vec<f64>,
    pub flux_errors: Vec<f64>,
}

impl Readout {
    /// Reads an instant. If it is `balanced`, the equations hold there, and the flux is found by integrating the balance
    /// from each panel's edge. That is conservative, and more accurate than `-p k u'`.
    pub fn new(
        equations: &Equations,
        space: &Space,
        evaluator: &mut Evaluator,
        at: &Instant,
        comparison: &Comparison,
        balanced: bool,
    ) -> Result<Self> {
        evaluator.densities(equations, space, at)?;
        evaluator.gather_globals(equations, space, at);
        let basis = space.basis;
        let count = space.order.nodes;
        let model = equations.model;
        let mut fluxes = limits::filled(0.0, space.field_len())?;
        let mut flux_errors = limits::filled(0.0, comparison.panels.len())?;
        let mut globals = evaluator.globals.clone();
        let mut passages = Vec::new();
        let mut shifts = Vec::new();
        for (index, error) in flux_errors.iter_mut().enumerate() {
            let component = index / space.panels();
            let panel = index % space.panels();
            if panel == 0 && balanced && model.components[component].outline.is_some() {
                passages = passages_of(equations, space, evaluator, at, component)?;
                shifts = corrections(&passages);
            }
            let nodes = space.on_panel(component, panel);
            let span = space.grid.span(panel);
            let balance = &evaluator.balance[nodes.clone()];
            let flux = &evaluator.flux[nodes.clone()];
            let section = &space.geometry(Geometry::Section)[space.on_panel(0, panel)];
            let out = &mut fluxes[nodes.clone()];
            (0..count).for_each(|i| out[i] = if flux[i] == 0.0 { 0.0 } else { flux[i] / section[i] });
            // The quadrature's corrections are no part of the flux at a point.
            for (i, factor) in model.end_rule(component, Term::P, span, count)?.factors.into_iter().enumerate() {
                let node = nodes.start + i;
                let diffusion = space.term(Term::P)[node] * evaluator.parts.conductivity.get(node).unwrap_or(&1.0);
                if factor != 1.0 && diffusion != 0.0 {
                    out[i] += (1.0 - 1.0 / factor) * diffusion * at.fields.slope[node] / section[i];
                }
            }
            let slope = peak(&at.fields.slope[nodes.clone()]);
            *error = if slope > 0.0 {
                MARGIN * peak(out) * (peak(&comparison.slope_gaps[nodes]) / slope).min(1.0)
            } else {
                0.0
            };
            // Where the flux or the area vanishes with the distance, the sum would lose the digits of the quotient.
            // Far out, so would one of terms that outweigh diffusion.
            let is_singular = |end: End| {
                model.interval.area_exponent(end) > 0.0
                    || matches!(model.role(component, end), Role::Vanishes | Role::Open)
            };
            if !balanced
                || model.components[component].outline.is_none()
                || (span.touches_end() && is_singular(span.end))
                || (model.is_far(span) && passages[panel].balance_rounding > passages[panel].rounding)
            {
                continue;
            }
            let (shift, rounding) = shifts[panel];
            let at_outer = span.end.sign() * (passages[panel].edges[span.end.index()] + shift);
            let [mut density, mut spent] = [[0.0; HIGH]; 2];
            (0..count).for_each(|i| density[i] = balance[i] / basis.weights[i]);
            product(pulp::Scalar::new(), [(basis.integrate, &density[..count])], &mut spent[..count]);
            let mut change: f64 = 0.0;
            for i in 0..count {
                let conserved = (at_outer - spent[i]) * basis.weights[i] / section[i];
                change = change.max((conserved - std::mem::replace(&mut out[i], conserved)).abs());
            }
            let per_area = (0..count).map(|i| (basis.weights[i] / section[i]).abs()).fold(0.0, f64::max);
            *error += change + rounding * per_area;
            for end in End::BOTH.into_iter().filter(|&end| space.end_panel(end).0 == panel) {
                // The unknown flux there has the same rounding as the panel's own.
                if model.role(component, end).weights().1 == 0.0 && rounding < passages[panel].rounding {
                    let carried = passages[panel].edges[end.index()] + shift;
                    globals[(2 + end.index()) * space.components + component] = carried / model.end_area(end);
                }
            }
        }
        if !balanced {
            for (index, end) in
                End::BOTH.into_iter().flat_map(|end| std::iter::repeat_n(end, space.components)).enumerate()
            {
                globals[2 * space.components + index] = space.at_end(&fluxes, index % space.components, end);
            }
        }
        if !at.fields.u.iter().chain(at.y).all(|value| value.is_finite()) {
            fail!(Unsupported, "The solution or its flux is past the range of doubles. Rescale u, x or t.");
        }
        let values = limits::copied(&at.fields.u)?;
        let value_errors = limits::copied(&comparison.panels)?;
        Ok(Self { values, fluxes, globals, value_errors, flux_errors })
    }

    /// Lowers the flux's errors to what its difference from a coarser readout on the same grid shows. That leaves out the
    /// rounding of the slope, which the conserved flux is rid of.
    pub fn compare_fluxes(&mut self, space: &Space, coarse: &Self) {
        let simd = pulp::Scalar::new();
        let count = coarse.fluxes.len() / self.flux_errors.len();
        let t = Nodal::<HIGH>::padded(space.basis.nodes);
        let panels = self.fluxes.chunks(space.order.nodes).zip(coarse.fluxes.chunks(count));
        for ((fine, coarse), error) in panels.zip(&mut self.flux_errors) {
            let mut series = [0.0; HIGH];
            product(simd, [(Basis::get(count).series, coarse)], &mut series[..count]);
            let gap = (chebyshev::values(simd, &series[..count], &t) - Nodal::padded(fine)).peak(simd);
            *error = error.min(MARGIN * gap + ROUNDINGS * EPS * peak(fine));
        }
    }

    /// Adds to the flux's errors what uncertain sources of these sizes, one for each component, may carry.
    pub fn add_sources(&mut self, space: &Space, sources: &[f64]) {
        let sections = space.geometry(Geometry::Section).chunks(space.order.nodes).cycle();
        for (index, (error, section)) in self.flux_errors.iter_mut().zip(sections).enumerate() {
            let inner = space.order.nodes - 1;
            *error += sources[index / space.panels()] * (space.basis.weights[inner] / section[inner]).abs();
        }
    }

    pub fn globals(&self, t: f64, components: usize) -> Globals<'_> {
        as_globals(t, components, &self.globals)
    }

    /// A component as a solution, whose error is at least `error`.
    pub fn solution(&self, model: &Model, grid: &Grid, component: usize, error: f64) -> Result<Solution> {
        self.pieces(model, grid, component, error)
            .map(|pieces| Solution(Form::Piecewise(pieces)).unwarped(&model.warp, false))
    }

    fn pieces(&self, model: &Model, grid: &Grid, component: usize, error: f64) -> Result<Box<Piecewise>> {
        let simd = pulp::Scalar::new();
        let interval = model.interval;
        let panels = grid.len();
        let count = self.values.len() / (model.count() * panels);
        let basis = Basis::get(count);
        let globals = self.globals(0.0, model.count());
        let frames = End::BOTH.map(|end| frame(model, component, end));
        let mut solution = Box::new(Piecewise {
            interval,
            frames,
            flux_gain: Gain(1.0, 1.0),
            order: count,
            grid: grid.try_clone()?,
            pieces: limits::with_capacity(panels)?,
            data: limits::filled(0.0, 2 * (count + 1) * panels)?,
            end_data: Vec::new(),
            end_states: End::BOTH.map(|end| {
                let index = end.index() * model.count() + component;
                let flux = -end.sign() * model.end_area(end) * globals.flux[index];
                let is_singular = frames[end.index()].kappa < interval.area_exponent(end)
                    || interval.area_exponent(end) < 0.0
                    || model.role(component, end) == Role::Vanishes;
                EndState { value: globals.u[index], flux, flux_is_exact: !is_singular, ..EndState::default() }
            }),
            hidden_kink: 0.0,
            accuracy: Accuracy { value_error: error, ..Accuracy::default() },
            unknown: [0.0; 2],
            has_unplaced_fronts: false,
            tolerance: model.tolerances[component].relative,
            expansions: OnceLock::new(),
        });
        for (panel, span) in grid.spans().iter().enumerate() {
            let index = component * panels + panel;
            let values = &self.values[index * count..][..count];
            let fluxes = &self.fluxes[index * count..][..count];
            let distance = distances(span, basis.nodes);
            let exponent = interval.area_exponent(span.end) - frames[span.end.index()].kappa;
            let per_flux =
                interval.areas(simd, span.end, &distance) * powers(simd, distance, exponent) * -span.end.sign();
            let w = Nodal::<HIGH>(std::array::from_fn(|i| fluxes.get(i).map_or(0.0, |flux| flux * per_flux[i])));
            let (v_series, w_series) = solution.data[2 * (count + 1) * panel..].split_at_mut(count + 1);
            product(simd, [(basis.series, values)], &mut v_series[..count]);
            product(simd, [(basis.series, &w[..count])], &mut w_series[..count]);
            let flux_tail = (w_series[count - 1].abs() + w_series[count - 2].abs() + ROUNDINGS * EPS * peak(&*w))
                / per_flux.peak(simd);
            // A flux that peaks at an end, with coefficients that hardly fall, may blow up there as callbacks make it.
            let last = peak(&w_series[count - 2..count]);
            let is_slow = last > SLOW_DECAY * peak(&w_series[count / 2..count]) && last > SINGULAR_TAIL * peak(&*w);
            let is_rounding = (values[count - 1] - values[0]).abs() < SINGULAR_TAIL.powi(2) * peak(values);
            let may_blow_up = span.touches_end() && is_slow && !is_rounding && w[0].abs() == peak(&*w);
            let flux_error = if may_blow_up { f64::INFINITY } else { self.flux_errors[index] + MARGIN * flux_tail };
            if may_blow_up {
                solution.hidden_kink = f64::INFINITY;
            }
            if span.touches_end() {
                let t = Nodal::<HIGH>(std::array::from_fn(|i| basis.nodes[i.min(count - 1)]));
                solution.end_states[span.end.index()].offset = solution.end_data.len();
                solution.end_data.extend_from_slice(&chebyshev::slopes(simd, v_series, &t)[..count]);
            }
            solution.pieces.push(Piece {
                value_error: self.value_errors[index],
                flux_error: flux_error * per_flux.peak(simd),
                compliance: 0.0,
            });
            let accuracy = &mut solution.accuracy;
            accuracy.value_peak = accuracy.value_peak.max(peak(values));
            accuracy.flux_peak = accuracy.flux_peak.max(peak(fluxes));
            accuracy.flux_error = accuracy.flux_error.max(flux_error);
        }
        let accuracy = &mut solution.accuracy;
        accuracy.value_peak =
            solution.end_states.iter().fold(accuracy.value_peak, |most, state| most.max(state.value.abs()));
        accuracy.flux_error += accuracy.relative() * accuracy.flux_peak;
        Ok(solution)
    }

    /// Refuses a result that does not meet a stated condition which could not be imposed. `errors` and `peaks` are
    /// each component's.
    pub fn check_conditions(&self, equations: &Equations, grid: &Grid, errors: &[f64], peaks: &[f64]) -> Result<()> {
        self.check_values(equations.model, |own, end| equations.values[own][end], grid, [errors, peaks])
    }

    /// The same, with a value for each component's condition at each end.
    pub(super) fn check_values(
        &self,
        model: &Model,
        value: impl Fn(usize, usize) -> f64,
        grid: &Grid,
        [errors, peaks]: [&[f64]; 2],
    ) -> Result<()> {
        for (component, own) in model.components.iter().enumerate() {
            let Some(outline) = &own.outline else { continue };
            let boundaries = [0, 1].map(|end| {
                let value = value(component, end);
                // The weak form itself leaves no flux there.
                let holds = |weight: f64| weight == 0.0 && value == 0.0 && own.roles[end] == Role::NoFlux;
                let unimposed = outline.boundaries[end].unimposed.filter(|stated| !holds(stated.weights().0));
                Boundary { value, unimposed, ..outline.boundaries[end] }
            });
            let problem = &model.problems[component];
            if boundaries.iter().any(|boundary| boundary.unimposed.is_some()) || problem.cutoffs != [None; 2] {
                let mut solution = self.pieces(model, grid, component, errors[component])?;
                solution.accuracy.value_peak = solution.accuracy.value_peak.max(peaks[component]);
                let checked = outline.check_conditions(&boundaries, &solution, &model.tolerances[component]);
                checked
                    .and_then(|()| problem.check_settled(&solution))
                    .map_err(|error| model.naming(component, error))?;
            }
        }
        Ok(())
    }
}

/// What each panel says of a component's flux.
fn passages_of(
    equations: &Equations,
    space: &Space,
    evaluator: &Evaluator,
    at: &Instant,
    component: usize,
) -> Result<Vec<Passage>> {
    let count = space.order.nodes;
    let mut interfaces = space.interfaces.iter().zip(&equations.model.interfaces).peekable();
    let passage = |(panel, span): (usize, &Span)| {
        let nodes = space.on_panel(component, panel);
        let magnitude = |field: &[f64]| field[nodes.clone()].iter().map(|value| value.abs()).sum::<f64>();
        let balance = &evaluator.balance[nodes.clone()];
        let flux = &evaluator.flux[nodes.clone()];
        let at_outer = dot(&space.basis.values[..count], balance) - dot(&space.basis.slopes[..count], flux);
        let mut edges = [at_outer, at_outer - balance.iter().sum::<f64>()].map(|flux| span.end.sign() * flux);
        edges.rotate_left(span.end.index());
        let k = evaluator.parts.conductivity.get(nodes.clone()).map_or(1.0, peak);
        let of_u = EPS * peak(&at.fields.u[nodes.clone()]);
        let [p, c, q, f] = [Term::P, Term::C, Term::Q, Term::Rhs].map(|term| magnitude(space.term(term)));
        let right = space.edges[panel][span.edge_facing(End::Right)];
        let interface = interfaces.next_if(|&(&vertex, _)| vertex == right + 1);
        Passage {
            edges,
            rounding: of_u * k * p + EPS * magnitude(&evaluator.flux),
            balance_rounding: of_u * (c + q) + EPS * (f + magnitude(&evaluator.balance)),
            source: interface.map_or(0.0, |(&vertex, &x)| {
                let flux = |vertex: usize| at.y[space.vertex(vertex)][component];
                let gain = equations.model.function_at(x).map(|_| flux(vertex + 1) - flux(vertex));
                area_at(equations, x) * gain.unwrap_or(interface_at(equations, component, x).source)
            }),
        }
    };
    limits::collect(space.grid.spans().iter().enumerate().map(passage))
}

/// The frame in which a component's series are held. It divides out only a power with which the flux blows up.
fn frame(model: &Model, component: usize, end: End) -> Frame {
    let map = model.maps[end.index()];
    let area_exponent = model.interval.area_exponent(end);
    let plain = Frame { map, kappa: area_exponent, rise: 1.0, ..Frame::default() };
    let Some(behaviour) = model.components[component].behaviour(end) else { return plain };
    let own = &behaviour.frame;
    let leading = match model.role(component, end) {
        _ if own.sigma > 0.0 => own.sigma,
        Role::NoFlux => own.rise + own.growth,
        _ if behaviour.kind == EndKind::Regular => own.rise,
        _ => own.growth,
    };
    let blow_up =
        if behaviour.kind == EndKind::Regular { 0.0 } else { behaviour.p.exponent - area_exponent - 1.0 + leading };
    Frame { kappa: area_exponent + blow_up.min(0.0), rise: leading.clamp(1.0 / map, 1.0), ..plain }
}
