//! The residual of the weak form.
//!
//! Against each mode `phi`, it is the integral of `balance phi - flux phi'`, where the *balance* holds every term but
//! the flux's derivative. The fluxes through the ends and interfaces are unknowns, with equations of their own.

use super::equations::Equations;
use super::first_order::exchange;
use super::model::Role;
use super::parts::Parts;
use super::space::Space;
use super::terms::Geometry;
use crate::discretisation::{self, NodalValues};
use crate::error::Result;
use crate::grid::End;
use crate::interrupt;
use crate::limits::{self, MAX_COMPONENTS};
use crate::numerics::elementary::power;
use crate::numerics::simd::{Simd, with_simd};
use crate::numerics::{dot, update_field};
use crate::problem::{EndValues, Globals, Interface, Part, Points, Term};

/// A vector at the nodes.
#[derive(Clone, Default)]
pub struct Fields {
    pub u: Vec<f64>,
    /// The derivative by each panel's `t`.
    pub slope: Vec<f64>,
    /// The derivative by `x`, if a callback needs it.
    pub du: Vec<f64>,
    /// `theta`, if there is a storage.
    storage: Vec<f64>,
}

impl NodalValues for Fields {
    /// It is `theta`, or else `u`.
    #[inline(always)]
    fn stored(&self) -> &[f64] {
        if self.storage.is_empty() { &self.u } else { &self.storage }
    }
}

pub type Instant<'i> = discretisation::Instant<'i, Fields>;

impl Instant<'_> {
    pub(super) fn points<'p>(&'p self, space: &'p Space) -> Points<'p> {
        let z = &self.y[space.first_scalar()..];
        Points { x: space.geometry(Geometry::X), t: self.t, u: &self.fields.u, du: &self.fields.du, z }
    }
}

/// Evaluates residuals, and keeps what it found at the last instant.
#[derive(Clone, Default)]
pub struct Evaluator {
    pub parts: Parts,
    /// Both are weighted for quadrature.
    pub balance: Vec<f64>,
    pub flux: Vec<f64>,
    /// What a global function is given, in the order of [`Globals`]: see [`Self::gather_globals`].
    pub globals: Vec<f64>,
}

/// A list in the order of [`Globals`], as that.
pub fn as_globals(t: f64, count: usize, list: &[f64]) -> Globals<'_> {
    let (u, rest) = list.split_at(2 * count);
    let (flux, rest) = rest.split_at(2 * count);
    let (integral, rest) = rest.split_at(count);
    let (z, dz) = rest.split_at(rest.len() / 2);
    Globals { t, u, flux, integral, z, dz }
}

/// A component's interface at an `x`. One that states none is continuous there.
pub fn interface_at(equations: &Equations, component: usize, x: f64) -> Interface {
    equations.model.problems[component].interface(x)
}

/// The area at an `x` inside the interval.
pub fn area_at(equations: &Equations, x: f64) -> f64 {
    let interval = &equations.model.interval;
    let distance = interval.distance(End::Right, x);
    interval.area(End::Right, distance) * power(distance, interval.area_exponent(End::Right))
}

impl Evaluator {
    /// Finds the fields of a vector.
    pub fn expand(
        &mut self,
        equations: &Equations,
        space: &Space,
        t: f64,
        y: &[f64],
        fields: &mut Fields,
    ) -> Result<()> {
        if fields.u.len() != space.field_len() {
            limits::refill(&mut fields.u, space.field_len(), 0.0)?;
            limits::refill(&mut fields.slope, space.field_len(), 0.0)?;
        }
        space.synthesise(y, &mut fields.u, Some(&mut fields.slope));
        self.complete(equations, space, t, &y[space.first_scalar()..], fields)
    }

    /// Finds the fields that follow from `u` and its slope.
    pub fn complete(
        &mut self,
        equations: &Equations,
        space: &Space,
        t: f64,
        z: &[f64],
        fields: &mut Fields,
    ) -> Result<()> {
        if equations.has_parts() {
            fields.du.clear();
            limits::reserve(&mut fields.du, space.field_len())?;
            for slope in fields.slope.chunks(space.points()) {
                fields.du.extend(slope.iter().zip(space.geometry(Geometry::PerSlope)).map(|(slope, per)| slope * per));
            }
        }
        if equations.callbacks.has(Part::Storage) {
            limits::refill(&mut fields.storage, space.field_len(), 0.0)?;
            let points = Points { x: space.geometry(Geometry::X), t, u: &fields.u, du: &fields.du, z };
            self.parts.storage(equations, &points, &mut fields.storage)?;
        }
        Ok(())
    }

    /// Finds the balance and the flux at the nodes.
    pub fn densities(&mut self, equations: &Equations, space: &Space, at: &Instant) -> Result<()> {
        interrupt::poll()?;
        equations.count_work(space.points());
        if equations.has_parts() {
            self.parts.evaluate(equations, &at.points(space))?;
        }
        if self.balance.len() != space.field_len() {
            limits::refill(&mut self.balance, space.field_len(), 0.0)?;
            limits::refill(&mut self.flux, space.field_len(), 0.0)?;
        }
        with_simd!(|simd| combine(simd, space, at, &self.parts, &mut self.balance, &mut self.flux));
        Ok(())
    }

    pub fn residual(&mut self, equations: &Equations, space: &Space, at: &Instant, out: &mut [f64]) -> Result<()> {
        self.densities(equations, space, at)?;
        out.fill(0.0);
        let model = equations.model;
        exchange(model, space, &mut self.balance, &mut self.flux);
        space.add_tested(&self.balance, &self.flux, out);
        exchange(model, space, &mut self.balance, &mut self.flux);
        for end in End::BOTH {
            let (value, flux) = space.end_vertices(end);
            let value = space.vertex(value);
            let flux = space.vertex(flux);
            let state = EndValues {
                t: at.t,
                u: &at.y[value.clone()],
                flux: &at.y[flux.clone()],
                z: &at.y[space.first_scalar()..],
            };
            let slopes = end_slopes(equations, space, at, end);
            equations.end_residuals(end, &state, &slopes[..space.components], &mut out[flux.clone()])?;
            for component in 0..space.components {
                let through = match model.role(component, end) {
                    Role::Open => self.arriving(space, component, end),
                    _ => model.end_area(end) * state.flux[component],
                };
                out[value.start + model.receiver(component, end)] -= end.sign() * through;
                if model.role(component, end) == Role::Periodic {
                    // The left end's equation joins the values, and the right end's the fluxes.
                    let [first, last] = End::BOTH.map(|side| <[usize; 2]>::from(space.end_vertices(side))[end.index()]);
                    out[flux.start + component] =
                        at.y[space.vertex(first)][component] - at.y[space.vertex(last)][component];
                }
            }
        }
        for (&vertex, &x) in space.interfaces.iter().zip(&model.interfaces) {
            if let Some(number) = model.function_at(x) {
                equations.add_interface_residuals(space, at, number, out)?;
                continue;
            }
            let area = area_at(equations, x);
            for component in 0..space.components {
                let interface = interface_at(equations, component, x);
                let [of_before, of_after, of_flux] = interface.weights();
                let [before, flux, after] =
                    [vertex - 1, vertex, vertex + 1].map(|vertex| space.vertex(vertex).start + component);
                out[before] += area * interface.sides[0] * at.y[flux];
                out[after] -= area * (interface.sides[1] * at.y[flux] + interface.source);
                out[flux] = of_before * at.y[before] + of_after * at.y[after] + of_flux * at.y[flux];
            }
        }
        if let Some(function) = &equations.callbacks.scalars {
            self.gather_globals(equations, space, at);
            let globals = as_globals(at.t, space.components, &self.globals);
            equations.call_global("scalars' function", function, &globals, &mut out[space.first_scalar()..])?;
        }
        Ok(())
    }

    /// The area times the flux that the nodes next to an end extrapolate to.
    fn arriving(&self, space: &Space, component: usize, end: End) -> f64 {
        let (panel, edge) = space.end_panel(end);
        let weights = space.basis.extrapolate[edge].iter().zip(space.basis.weights);
        let sum: f64 = weights
            .zip(&self.flux[space.on_panel(component, panel)])
            .map(|((share, weight), flux)| share / weight * flux)
            .sum();
        sum * space.grid.span(panel).end.sign()
    }

    /// Lists what a global function is given. An open end needs the densities of this instant.
    pub fn gather_globals(&mut self, equations: &Equations, space: &Space, at: &Instant) {
        let model = equations.model;
        let mut list = std::mem::take(&mut self.globals);
        list.clear();
        End::BOTH.into_iter().for_each(|end| list.extend_from_slice(&at.y[space.vertex(space.end_vertices(end).0)]));
        for end in End::BOTH {
            let unknowns = at.y[space.vertex(space.end_vertices(end).1)].iter().enumerate();
            list.extend(unknowns.map(|(component, &flux)| match model.role(component, end) {
                Role::Open => self.arriving(space, component, end) / model.end_area(end),
                _ => flux,
            }));
        }
        let measure = model.interval.measure() / model.interval.unit;
        list.extend(at.fields.u.chunks(space.points()).map(|u| measure * dot(u, space.geometry(Geometry::Volume))));
        list.extend_from_slice(&at.y[space.first_scalar()..]);
        list.extend_from_slice(at.dz);
        self.globals = list;
    }
}

/// Each component's derivative at an end, if a callback needs it.
#[inline]
pub fn end_slopes(equations: &Equations, space: &Space, at: &Instant, end: End) -> [f64; MAX_COMPONENTS] {
    let mut slopes = [0.0; MAX_COMPONENTS];
    if space.components > 1 && equations.has_parts() {
        (0..space.components).for_each(|component| slopes[component] = space.at_end(&at.fields.du, component, end));
    }
    slopes
}

#[inline(always)]
fn combine<S: Simd>(simd: S, space: &Space, at: &Instant, parts: &Parts, balance: &mut [f64], flux: &mut [f64]) {
    let term = |term: Term| space.term(term);
    let Fields { u, slope, .. } = at.fields;
    update_field(
        balance,
        [at.rate],
        #[inline(always)]
        |_, [rate]| rate,
    );
    update_field(
        balance,
        [&parts.capacity],
        #[inline(always)]
        |rate, [capacity]| rate.by(simd, &capacity),
    );
    update_field(
        balance,
        [&parts.reaction],
        #[inline(always)]
        |rate, [reaction]| rate.plus(simd, &reaction),
    );
    update_field(
        balance,
        [term(Term::W), term(Term::C), slope, term(Term::Q), u, term(Term::Rhs)],
        #[inline(always)]
        |rate, [w, c, slope, q, u, f]| w.by(simd, &rate) + c.by(simd, &slope) + (q.by(simd, &u) - f),
    );
    update_field(
        flux,
        [term(Term::P), slope],
        #[inline(always)]
        |_, [p, slope]| -p.by(simd, &slope),
    );
    update_field(
        flux,
        [&parts.conductivity],
        #[inline(always)]
        |flux, [k]| flux.by(simd, &k),
    );
    for (sums, part, row, sign) in
        [(balance, &parts.source, Geometry::Volume, -1.0), (flux, &parts.added_flux, Geometry::Section, 1.0)]
    {
        for (sums, part) in sums.chunks_mut(space.points()).zip(part.chunks(space.points())) {
            update_field(
                sums,
                [part, space.geometry(row)],
                #[inline(always)]
                |sum, [part, weight]| sum + weight.by(simd, &part) * sign,
            );
        }
    }
}
